// The record as the browser holds it, and what is computed from it. Times are UTC milliseconds.

const HOUR = 3600e3;
const DAY = 24 * HOUR;

/** The position of the first time at or after `time`. */
function locate(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The first record of each of `width` pixel columns, and one past the last. */
function pixelEdges(times, [start, stop], width) {
  const edges = new Uint32Array(width + 1);
  for (let x = 0; x <= width; x++) edges[x] = locate(times, start + ((stop - start) * x) / width);
  return edges;
}

const BLOCK = 32; // records that are summed up once, so that a long view need not read each again
const SECTOR = 4; // degrees to a cell, where directions are too many to draw one by one

/** Room for `size` summaries: lowest and highest value, all flags, and the sectors as 96 bits. */
function summaries(size) {
  return {
    low: new Float32Array(size).fill(Infinity),
    high: new Float32Array(size).fill(-Infinity),
    bits: new Uint16Array(size),
    sectors: new Uint32Array(3 * size),
  };
}

function addRecords(into, at, { values, flags, kind }, first, last) {
  const isAngle = kind === "direction";
  for (let i = first; i < last; i++) {
    const value = values[i];
    if (value < into.low[at]) into.low[at] = value;
    if (value > into.high[at]) into.high[at] = value;
    into.bits[at] |= flags[i];
    if (!isAngle || !(value >= 0 && value <= 360)) continue;
    const cell = (value / SECTOR) | 0;
    into.sectors[3 * at + (cell >> 5)] |= 1 << (cell & 31);
  }
}

function blocksOf(series) {
  const count = Math.floor(series.values.length / BLOCK);
  const blocks = summaries(count);
  for (let at = 0; at < count; at++) addRecords(blocks, at, series, at * BLOCK, (at + 1) * BLOCK);
  return blocks;
}

/** A summary of every record in each pixel column, so that no spike and no flag is lost. */
function thin(series, edges) {
  series.blocks ??= blocksOf(series);
  const blocks = series.blocks;
  const pixels = summaries(edges.length - 1);
  for (let x = 0; x < edges.length - 1; x++) {
    const first = Math.min(Math.ceil(edges[x] / BLOCK) * BLOCK, edges[x + 1]);
    const last = Math.max(Math.floor(edges[x + 1] / BLOCK) * BLOCK, first);
    addRecords(pixels, x, series, edges[x], first);
    addRecords(pixels, x, series, last, edges[x + 1]);
    for (let block = first / BLOCK; block < last / BLOCK; block++) {
      pixels.low[x] = Math.min(pixels.low[x], blocks.low[block]);
      pixels.high[x] = Math.max(pixels.high[x], blocks.high[block]);
      pixels.bits[x] |= blocks.bits[block];
      for (let n = 0; n < 3; n++) pixels.sectors[3 * x + n] |= blocks.sectors[3 * block + n];
    }
  }
  return pixels;
}

/** The periods in which `isIn(position)` holds, joined across pauses of up to `pause`. */
function runs(times, step, isIn, pause = 0, [first, last] = [0, times.length]) {
  const found = [];
  for (let i = first; i < last; i++) {
    if (!isIn(i)) continue;
    const previous = found.at(-1);
    if (previous && times[i] - previous[1] <= pause) previous[1] = times[i] + step;
    else found.push([times[i], times[i] + step]);
  }
  return found;
}

/** 1 for each record inside any of the periods. */
function covered(times, periods) {
  const inside = new Uint8Array(times.length);
  for (const [start, stop] of periods) inside.fill(1, locate(times, start), locate(times, stop));
  return inside;
}

function stamp(time) {
  return new Date(time).toISOString().slice(0, 16).replace("T", " ");
}

function duration(length) {
  if (length < 2 * HOUR) return `${Math.round(length / 60e3)} min`;
  return length < 3 * DAY
    ? `${+(length / HOUR).toFixed(1)} h`
    : `${+(length / DAY).toFixed(1)} days`;
}

/** Round values between two ends, about `count` of them. */
function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(+(n * step).toPrecision(9));
  return ticks;
}

/** Round times in a view, each with its label. */
function timeTicks([start, stop], count) {
  const rough = (stop - start) / count;
  const hours = [1 / 6, 0.5, 1, 3, 6, 12, 24, 48, 96, 168, 336].find((h) => h * HOUR >= rough);
  const ticks = [];
  if (hours) {
    const step = Math.round(hours * HOUR);
    for (let time = Math.ceil(start / step) * step; time <= stop; time += step) {
      ticks.push([time, time % DAY ? stamp(time).slice(11) : stamp(time).slice(0, 10)]);
    }
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24, 60].find((m) => m * 30 * DAY >= rough) ?? 120;
  const first = new Date(start).getUTCFullYear() * 12;
  for (
    let month = first - (first % months);
    Date.UTC(month / 12, month % 12) <= stop;
    month += months
  ) {
    const time = Date.UTC(month / 12, month % 12);
    if (time >= start) ticks.push([time, stamp(time).slice(0, months < 12 ? 7 : 4)]);
  }
  return ticks;
}
