// One sensor against another, or their ratio by direction. A box selects records.

const SCATTER_HEIGHT = 330;
const LEAST_SPEED = 3; // m/s; below it a ratio of two cups is noise

function scatter(browser) {
  const canvas = element("canvas", { className: "wl-scatter" });
  const box = element("div", { className: "wl-box", hidden: true });
  const controls = row();
  const area = element("div", { className: "wl-timeline" }, canvas, box);
  const node = element("div", {}, controls, area);
  const choice = { mode: "", vane: "", isWhole: true };
  let placed = null; // the pixel of each record, as last drawn

  function chosen() {
    const sensors = browser.sensors();
    const find = (name) => browser.series.find((series) => series.name === name);
    const y = find(browser.model.get("channel")) ?? sensors[0];
    const others = sensors.filter((series) => series !== y);
    const alike = others.find((series) => series.kind === y.kind);
    const x = find(browser.model.get("compare_with")) ?? alike ?? others[0] ?? y;
    const vanes = sensors.filter((series) => series.kind === "direction");
    return { x, y, vanes, vane: find(choice.vane) ?? vanes[0] };
  }

  function drawControls() {
    const { x, y, vanes, vane } = chosen();
    const named = (list) => list.map((series) => [series.name, series.name]);
    const set = (key) => (value) => {
      choice[key] = value;
      browser.refresh();
    };
    const modes = [
      ["", "No scatter"],
      ["pair", "Scatter"],
    ];
    if (vanes.length) modes.push(["ratio", "Ratio by direction"]);
    controls.replaceChildren(menu("Scatter view", modes, choice.mode, set("mode")));
    if (!choice.mode) return;
    controls.append(
      menu("Sensor", named(browser.series), y.name, (name) => browser.set("channel", name)),
      choice.mode === "ratio" ? "over" : "against",
      menu("Other sensor", named(browser.series), x.name, (name) =>
        browser.set("compare_with", name),
      ),
      choice.mode === "ratio" ? menu("Vane", named(vanes), vane.name, set("vane")) : "",
      checkbox("Whole record", choice.isWhole, set("isWhole")),
    );
  }

  /** Each record's two coordinates, with their ranges and titles. */
  function coordinates({ x, y, vane }, [first, last]) {
    const title = (series) => `${series.name} (${series.unit})`;
    const range = (values) => {
      let [low, high] = [Infinity, -Infinity];
      for (const value of values) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
      return high > low ? [low, high] : [0, 1];
    };
    const [across, up] = [x, y].map((series) => series.values.subarray(first, last));
    if (choice.mode === "pair") {
      return { across, up, ranges: [range(across), range(up)], titles: [title(x), title(y)] };
    }
    const ratios = up.map((value, i) => (across[i] > LEAST_SPEED ? value / across[i] : NaN));
    return {
      across: vane.values.subarray(first, last),
      up: ratios,
      ranges: [
        [0, 360],
        [0.5, 1.5],
      ], // a ratio beyond these lies on the edge
      titles: [title(vane), `${y.name} / ${x.name}, above ${LEAST_SPEED} m/s`],
    };
  }

  function draw() {
    area.hidden = !choice.mode;
    if (!choice.mode) return;
    const picked = chosen();
    const needed = [picked.x, picked.y, ...(choice.mode === "ratio" ? [picked.vane] : [])];
    if (!browser.hasLoaded(needed)) return;
    const { times } = browser;
    const [first, last] = choice.isWhole
      ? [0, times.length]
      : browser.view.map((t) => locate(times, t));
    const { across, up, ranges, titles } = coordinates(picked, [first, last]);
    const width =
      Math.min(Math.floor(node.clientWidth), choice.mode === "pair" ? 620 : 2000) - LEFT - 12;
    const height = SCATTER_HEIGHT - 56;
    const pen = surface(canvas, LEFT + width + 12, SCATTER_HEIGHT);
    const share = (value, [low, high]) => Math.min(Math.max((value - low) / (high - low), 0), 1);
    const xOf = (value) => Math.round(LEFT + share(value, ranges[0]) * width);
    const yOf = (value) => Math.round(20 + (1 - share(value, ranges[1])) * height);
    for (const tick of roundTicks(...ranges[0], width / 70)) {
      fill(pen, "#000", 0.08, xOf(tick), 20, 1, height);
      write(pen, tick, xOf(tick), height + 32, "center");
    }
    for (const tick of roundTicks(...ranges[1], 6)) {
      fill(pen, "#000", 0.08, LEFT, yOf(tick), width, 1);
      write(pen, tick, LEFT - 5, yOf(tick), "right");
    }
    write(pen, titles[0], LEFT + width / 2, height + 47, "center");
    write(pen, titles[1], LEFT, 9);
    const [x, y] = [Float32Array.from(across, xOf), Float32Array.from(up, yOf)];
    placed = { first, width, x, y };
    drawPoints(pen, picked, LEFT + width + 1);
  }

  /** Plain points first, then the flagged, the marked and the selected ones over them. */
  function drawPoints(pen, { x, y }, rowLength) {
    const isOfPair = (period) => [x, y].some((series) => period.columns.includes(series.name));
    const marks = browser
      .periods()
      .filter((period) => period.action === "exclude" && isOfPair(period));
    const marked = covered(
      browser.times,
      marks.map((period) => [period.start, period.stop]),
    );
    const selected = covered(browser.times, browser.selection?.runs ?? []);
    const flags = browser.shownFlags().filter(([name]) => name !== "review");
    const colours = [
      "#34495e",
      ...flags.map(([name]) => FLAG_COLOURS[name]),
      MARK_COLOURS.exclude,
      "#ff00b4",
    ];
    const layers = new Uint8Array(rowLength * SCATTER_HEIGHT);
    placed.x.forEach((pixel, n) => {
      const [i, cell] = [placed.first + n, placed.y[n] * rowLength + pixel];
      if (!Number.isFinite(cell)) return;
      const bits = x.flags[i] | y.flags[i];
      const flag = bits ? flags.findIndex(([, bit]) => bits & bit) : -1;
      const layer = selected[i] ? colours.length : marked[i] ? colours.length - 1 : flag + 2;
      layers[cell] = Math.max(layers[cell], layer);
    });
    colours.forEach((fillStyle, place) => {
      Object.assign(pen, { fillStyle, globalAlpha: place ? 0.9 : 0.45 });
      for (
        let cell = layers.indexOf(place + 1);
        cell >= 0;
        cell = layers.indexOf(place + 1, cell + 1)
      ) {
        pen.fillRect((cell % rowLength) - 1, Math.floor(cell / rowLength) - 1, 2, 2);
      }
    });
  }

  onDrag(canvas, (start) => {
    const corners = (end) => [0, 1].map((side) => [start[side], end[side]].sort((a, b) => a - b));
    return {
      move(end) {
        const [[left, right], [top, bottom]] = corners(end);
        box.hidden = false;
        box.style.cssText = `left:${left}px;top:${top}px;width:${right - left}px;height:${bottom - top}px`;
      },
      end(end) {
        const [[left, right], [top, bottom]] = corners(end);
        const { first, x, y } = placed;
        const isIn = (i) => {
          const n = i - first;
          return x[n] >= left && x[n] <= right && y[n] >= top && y[n] <= bottom;
        };
        const found = runs(browser.times, browser.step, isIn, 0, [first, first + x.length]);
        const sensors = [browser.sensorOf(chosen().y)];
        box.hidden = true;
        const selection = { runs: found, sensors, isOpen: true, near: area, y: -110 };
        const degrees = (pixel) => Math.round((360 * (pixel - LEFT)) / placed.width);
        const within = (pixel) => Math.min(Math.max(degrees(pixel), 0), 360);
        if (choice.mode === "ratio") selection.sector = [left, right].map(within);
        browser.select(found.length ? selection : null);
      },
    };
  });
  return { node, draw, drawControls, followsView: () => choice.mode && !choice.isWhole };
}
