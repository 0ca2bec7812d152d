// The stacked panels, their time axis, and the overview of the whole record.

const AXIS = 24;
const TITLE = 17;
const OVERVIEW = 44;

function timeline(browser) {
  const [plot, overlay, overview] = ["wl-plot", "wl-overlay", "wl-overview"].map((className) =>
    element("canvas", { className }),
  );
  const readout = element("div", { className: "wl-readout", hidden: true });
  const node = element("div", { className: "wl-timeline" }, plot, overlay, overview, readout);
  let panels = [];
  let whole = null; // the overview's thinned series, which a pan does not change
  let drawnWidth = 200; // measured once to a drawing, since asking the page is slow
  const width = () => drawnWidth;
  const height = () => panels.at(-1)?.bottom ?? 0;
  const span = () => browser.view[1] - browser.view[0];
  const xOf = (time) => LEFT + ((time - browser.view[0]) / span()) * width();
  const timeAt = (x) => browser.view[0] + ((x - LEFT) / width()) * span();

  function draw() {
    drawnWidth = Math.max(200, Math.floor(node.clientWidth) - LEFT);
    let top = 0;
    panels = browser.shownPanels().map((panel, place) => {
      const bottom = top + (place ? 110 : 190);
      const placed = { ...panel, top: top + TITLE, bottom };
      top = bottom;
      return placed;
    });
    const pen = surface(plot, LEFT + width(), height() + AXIS);
    const edges = pixelEdges(browser.times, browser.view, width());
    const ticks = timeTicks(browser.view, width() / 95);
    for (const [time, text] of ticks) {
      fill(pen, "#000", 0.08, xOf(time), 0, 1, height() + 4);
      const x = Math.min(Math.max(xOf(time), LEFT + 14), LEFT + width() - 30);
      write(pen, text, x, height() + 13, "center");
    }
    write(pen, "UTC", 2, height() + 13);
    for (const panel of panels) drawPanel(pen, panel, edges);
    drawOverview();
    drawSelection();
  }

  function drawPanel(pen, panel, edges) {
    const { top, bottom } = panel;
    const lines = panel.series.map((series) => ({ series, ...thin(series, edges) }));
    const isDense = edges.at(-1) - edges[0] > 2 * width();
    const [low, high] = valueRange(panel, lines);
    const floor = bottom - 3 - 3 * Math.min(lines.length, 12);
    const yOf = (value) => floor - ((value - low) / (high - low)) * (floor - top - 3);
    write(pen, panel.title, LEFT, top - 7);
    for (const tick of panel.isAngle ? [0, 180, 360] : roundTicks(low, high, (floor - top) / 22)) {
      fill(pen, "#000", 0.08, LEFT, yOf(tick), width(), 1);
      write(pen, tick, LEFT - 5, yOf(tick), "right");
    }
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, top, width(), bottom - top);
    pen.clip();
    drawBands(pen, panel, lines, floor, isDense);
    for (const line of lines.toReversed()) {
      pen.fillStyle = pen.strokeStyle = line.series.colour;
      if (isDense) (panel.isAngle ? drawSectors : drawEnvelope)(pen, line, yOf);
      else (panel.isAngle ? drawDots : drawLine)(pen, line.series, edges, yOf);
    }
    pen.restore();
    fill(pen, "#000", 0.3, LEFT, bottom, width(), 1);
  }

  function valueRange(panel, lines) {
    if (panel.isAngle) return [0, 360];
    const low = Math.min(panel.fromZero ? 0 : Infinity, ...lines.map((l) => Math.min(...l.low)));
    const high = Math.max(...lines.map((line) => Math.max(...line.high)));
    if (!(high > -Infinity)) return [0, 1];
    return high > low ? [low, high] : [low - 1, high + 1];
  }

  /** A band where any series of the panel is flagged or marked, and a lane to say which. */
  function drawBands(pen, { top, bottom }, lines, floor, isDense) {
    const lane = (place) => floor + 3 + 3 * Math.min(place, 11);
    const record = Math.max(1, isDense ? 1 : (browser.step / span()) * width());
    const stretches = (isIn, paint) => {
      let [from, to] = [-1, -1];
      for (let x = 0; x <= width(); x++) {
        const isSet = x < width() && isIn(x);
        if (from >= 0 && (x === width() || (isSet && x > to + 1))) {
          paint(LEFT + from, to - from);
          from = -1;
        }
        if (isSet) [from, to] = [from < 0 ? x : from, x + record];
      }
    };
    let earlier = 0;
    for (const [name, bit] of browser.shownFlags()) {
      const colour = FLAG_COLOURS[name];
      const opacity = ["review", "shadow"].includes(name) ? 0.13 : 0.28;
      const has = (x, bits) => lines.some((line) => line.bits[x] & bits);
      // Colours that mix would be in no legend, so the first flag in the list is the one shown.
      const isAny = (x) => has(x, bit) && !has(x, earlier);
      stretches(isAny, (x, size) => fill(pen, colour, opacity, x, top, size, floor - top));
      lines.forEach((line, place) => {
        const paint = (x, size) => fill(pen, line.series.colour, 1, x, lane(place), size, 2);
        if (name !== "review") stretches((x) => line.bits[x] & bit, paint);
      });
      earlier |= bit;
    }
    for (const period of browser.periods()) {
      const isHere = lines.some((line) => period.columns.includes(line.series.name));
      if (!isHere || period.stop < browser.view[0] || period.start > browser.view[1]) continue;
      const x = Math.max(0, xOf(period.start));
      const size = Math.max(1, Math.min(xOf(period.stop), LEFT + width()) - x);
      fill(pen, MARK_COLOURS[period.action], 0.14, x, top, size, bottom - top);
      fill(pen, MARK_COLOURS[period.action], 1, x, top, size, 3);
    }
  }

  function drawEnvelope(pen, { low, high }, yOf) {
    pen.globalAlpha = 0.75;
    for (let x = 0; x < low.length; x++) {
      if (low[x] > high[x]) continue;
      // Each stroke reaches to its neighbour, so that a steep change stays one line.
      const isJoined = x > 0 && low[x - 1] <= high[x - 1];
      const upper = isJoined ? Math.max(high[x], low[x - 1]) : high[x];
      const lower = isJoined ? Math.min(low[x], high[x - 1]) : low[x];
      pen.fillRect(LEFT + x, yOf(upper), 1, Math.max(1, yOf(lower) - yOf(upper)));
    }
    pen.globalAlpha = 1;
  }

  function drawLine(pen, { values }, edges, yOf) {
    const { times, step } = browser;
    const isJoined = (i) =>
      i > 0 && !Number.isNaN(values[i - 1] + values[i]) && times[i] - times[i - 1] <= step;
    pen.beginPath();
    for (let i = Math.max(0, edges[0] - 1); i <= Math.min(edges.at(-1), times.length - 1); i++) {
      if (Number.isNaN(values[i])) continue;
      const [x, y] = [xOf(times[i] + step / 2), yOf(values[i])];
      if (isJoined(i)) pen.lineTo(x, y);
      else pen.moveTo(x, y);
      if (!isJoined(i) && !isJoined(i + 1)) pen.fillRect(x - 1, y - 1, 2, 2);
    }
    pen.stroke();
  }

  function drawDots(pen, { values }, edges, yOf) {
    for (let i = edges[0]; i < edges.at(-1); i++) {
      pen.fillRect(xOf(browser.times[i] + browser.step / 2) - 1, yOf(values[i]) - 1, 2, 2);
    }
  }

  /** A stroke for each unbroken stretch of the sectors that a pixel column has seen. */
  function drawSectors(pen, { sectors }, yOf) {
    for (let x = 0; x < sectors.length / 3; x++) {
      let from = -1;
      for (let cell = 0; cell < 96; cell++) {
        const isSeen = (sectors[3 * x + (cell >> 5)] >>> (cell & 31)) & 1;
        if (isSeen && from < 0) from = cell;
        if (isSeen || from < 0) continue;
        const top = yOf(cell * SECTOR);
        pen.fillRect(LEFT + x, top, 1, Math.max(1.5, yOf(from * SECTOR) - top));
        from = -1;
      }
    }
  }

  function drawOverview() {
    const pen = surface(overview, LEFT + width(), OVERVIEW);
    const [start, stop] = browser.extent();
    const place = (time) => LEFT + ((time - start) / (stop - start)) * width();
    const series = panels[0]?.series[0];
    if (series && (whole?.flags !== series.flags || whole.low.length !== width())) {
      const edges = pixelEdges(browser.times, [start, stop], width());
      whole = { flags: series.flags, ...thin(series, edges) };
    }
    const top = Math.max(1e-9, ...(whole?.high ?? []));
    whole?.high.forEach((value, x) => {
      if (value > 0) fill(pen, "#9fb3c2", 1, LEFT + x, 28, 1, (-26 * value) / top);
      const flag = browser.eventFlags().find(([, bit]) => whole.bits[x] & bit);
      if (flag) fill(pen, FLAG_COLOURS[flag[0]], 1, LEFT + x, 29, 1, 3);
    });
    for (const period of browser.periods()) {
      const x = Math.max(LEFT, place(period.start));
      fill(pen, MARK_COLOURS[period.action], 1, x, 0, Math.max(1, place(period.stop) - x), 3);
    }
    for (const [time, text] of timeTicks([start, stop], width() / 95)) {
      write(pen, text, Math.min(place(time), LEFT + width() - 25), 39, "center");
    }
    const [from, to] = browser.view.map(place);
    fill(pen, "#0072b2", 0.2, from, 0, Math.max(2, to - from), 32);
    pen.strokeStyle = "#0072b2";
    pen.strokeRect(from, 0.5, Math.max(2, to - from), 32);
  }

  function drawSelection(hoverX) {
    const pen = surface(overlay, LEFT + width(), height() + AXIS);
    for (const [start, stop] of browser.selection?.runs ?? []) {
      const [from, to] = [Math.max(LEFT, xOf(start)), Math.min(xOf(stop), LEFT + width())];
      if (to < from) continue;
      fill(pen, "#222", 0.08, from, 0, Math.max(1, to - from), height());
      if (browser.selection.runs.length > 1) continue;
      for (const x of [from, to]) fill(pen, "#222", 0.8, x, 0, 1, height());
    }
    if (hoverX) fill(pen, "#000", 0.4, hoverX, 0, 1, height());
  }

  const panelAt = (y) => panels.find((panel) => y <= panel.bottom);

  /** Under the time axis, where it hides no data, unless that is off the screen. */
  function formPlace(panel = panels[0]) {
    const fits = node.getBoundingClientRect().top + height() + 170 < window.innerHeight;
    return { near: node, y: fits ? height() + AXIS : panel.bottom + 4 };
  }

  function edgeAt(x) {
    const runs = browser.selection?.runs;
    return runs?.length === 1 ? runs[0].findIndex((time) => Math.abs(xOf(time) - x) < 5) : -1;
  }

  function hover(event) {
    const [x, y] = pointOf(event, overlay);
    const panel = panelAt(y);
    const isPan = !panel || browser.tool === "pan" || event.shiftKey;
    overlay.style.cursor = isPan ? "grab" : edgeAt(x) >= 0 ? "ew-resize" : "crosshair";
    const at = locate(browser.times, timeAt(x) - browser.step + 1);
    readout.hidden = !panel || x < LEFT || !(browser.times[at] <= timeAt(x + 1));
    drawSelection(readout.hidden ? 0 : x);
    if (readout.hidden) return;
    const lines = panels
      .flatMap(({ series }) => series)
      .map((series) => {
        const value = series.values[at];
        const flags = browser.shownFlags().filter(([, bit]) => series.flags[at] & bit);
        const text = Number.isFinite(value) ? `${+value.toPrecision(4)} ${series.unit}` : "missing";
        const said = [`${series.name}: ${text}`, ...flags.map(([name]) => name)].join(", ");
        return element("div", {}, swatch(series.colour), said);
      });
    readout.replaceChildren(element("b", {}, stamp(browser.times[at])), ...lines);
    const isRight = x > LEFT + width() / 2;
    readout.style.left = `${isRight ? x - readout.offsetWidth - 14 : x + 14}px`;
  }

  function pan(x) {
    const [start, length] = [browser.view[0], span()];
    const move = ([now]) => browser.show(start - ((now - x) / width()) * length, length);
    return { move };
  }

  function select([x, y]) {
    const edge = edgeAt(x);
    const earlier = edge >= 0 ? browser.selection : null;
    const anchor = earlier ? earlier.runs[0][1 - edge] : timeAt(x);
    const stretch = (now) => {
      const time = timeAt(Math.min(Math.max(now, LEFT), LEFT + width()));
      return [browser.snap([Math.min(anchor, time), Math.max(anchor, time)])];
    };
    return {
      move([now]) {
        browser.select({ ...earlier, runs: stretch(now), isOpen: false });
      },
      end([now]) {
        const place = formPlace(panelAt(y));
        if (earlier) browser.select({ ...earlier, runs: stretch(now), isOpen: true });
        else if (Math.abs(now - x) < 3)
          browser.pick(timeAt(x), span() / width(), panelAt(y), place);
        else browser.select({ runs: stretch(now), panel: panelAt(y), isOpen: true, ...place });
      },
    };
  }

  onDrag(overlay, ([x, y], event) => {
    const isPan = !panelAt(y) || browser.tool === "pan" || event.shiftKey || event.button > 0;
    return isPan ? pan(x) : select([x, y]);
  });
  onDrag(overview, (point) => {
    const [start, stop] = browser.extent();
    const move = ([x]) => browser.centre(start + ((x - LEFT) / width()) * (stop - start));
    move(point);
    return { move };
  });
  overlay.onpointermove = hover;
  overlay.onpointerleave = () => {
    readout.hidden = true;
    drawSelection();
  };
  const onWheel = (event) => {
    event.preventDefault();
    const share = (pointOf(event, overlay)[0] - LEFT) / width();
    const pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      browser.show(browser.view[0] + (event.deltaX * pixels * span()) / width(), span());
      return;
    }
    const length = browser.allowed(span() * Math.exp(0.003 * event.deltaY * pixels));
    browser.show(browser.view[0] + share * (span() - length), length);
  };
  overlay.addEventListener("wheel", onWheel, { passive: false });
  return { node, draw, drawSelection, formPlace };
}
