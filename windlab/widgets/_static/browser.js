// The data browser: its state, its tool bar, and what it says to the kernel.
// The data stay in the page once loaded, so that panning and zooming need no kernel.

const SERIES_COLOURS = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#222222",
  "#d55e00",
  "#56b4e9",
  "#8c6d31",
];
const EVENT_PAUSE = 3 * HOUR; // flags closer than this are one event
const NO_EVENTS = ["shadow", "review", "rule"];
const PATIENCE = 4000; // milliseconds, after which data that have not come are asked for again

function render({ model, el }) {
  const layout = model.get("_layout");
  const browser = {
    model,
    series: layout.series.map((series) => ({ ...series, isShown: true })),
    panels: layout.panels.map((panel) => ({ ...panel })),
    step: layout.step,
    times: null,
    view: model.get("view"),
    selection: null,
    tool: "mark",
    showsShadow: false,
    eventKind: "",
  };
  for (const panel of browser.panels) {
    const own = browser.series.filter((series) => series.panel === panel.key);
    for (const [place, series] of own.entries()) {
      series.colour = SERIES_COLOURS[place % SERIES_COLOURS.length];
    }
  }
  for (const series of browser.series) {
    series.colour =
      browser.series.find((one) => one.name === series.sensor)?.colour ?? series.colour;
  }

  const requested = new Set();
  let [frame, report, retry, lastEvent] = [0, 0, 0, null];
  const flagKinds = () => model.get("flags").kinds;
  const isVisible = (series) =>
    series.isShown && browser.series.find((s) => s.name === series.sensor)?.isShown !== false;
  const inPanel = (panel) =>
    browser.series.filter((series) => series.panel === panel.key && isVisible(series));
  const wanted = () => browser.panels.filter((panel) => panel.isShown).flatMap(inPanel);

  Object.assign(browser, {
    extent: () => layout.extent,
    periods: () => model.get("periods"),
    rules: () => model.get("rules"),
    sensors: () => browser.series.filter((series) => series.isSensor),
    sensorOf: (series) => series.sensor ?? series.name,
    shownFlags: () => flagKinds().filter(([name]) => name !== "shadow" || browser.showsShadow),
    eventFlags: () =>
      flagKinds().filter(([name]) =>
        browser.eventKind ? name === browser.eventKind : !NO_EVENTS.includes(name),
      ),
    shownPanels: () =>
      browser.panels
        .filter((panel) => panel.isShown)
        .map((panel) => ({ ...panel, series: inPanel(panel).filter((series) => series.values) })),
    allowed: (length) =>
      Math.min(
        Math.max(length, 12 * browser.step),
        1.02 * (layout.extent[1] - layout.extent[0]) + DAY,
      ),

    /** Whether these series are in the page. Those that are not are asked for. */
    hasLoaded(list) {
      const names = list.map((series) => series.name).filter((name) => !requested.has(name));
      for (const name of names) requested.add(name);
      if (names.length) load(names);
      return list.every((series) => series.values);
    },

    /** The whole records that a period touches. */
    snap([start, stop]) {
      const down = (time) =>
        layout.extent[0] + Math.floor((time - layout.extent[0]) / browser.step) * browser.step;
      return [down(start), down(stop - 1) + browser.step];
    },

    show(start, length) {
      const [first, last] = layout.extent;
      const from = Math.round(Math.min(Math.max(start, first - 0.5 * length), last - 0.5 * length));
      browser.view = [from, from + Math.round(length)];
      lastEvent = null;
      if (!frame) frame = requestAnimationFrame(drawView);
      clearTimeout(report);
      report = setTimeout(() => browser.set("view", browser.view), 300);
    },

    centre(time, length = browser.view[1] - browser.view[0]) {
      browser.show(time - length / 2, length);
    },

    /** Bring a period into view, zooming only if it would be too long or too short to see. */
    reveal([start, stop]) {
      const now = browser.view[1] - browser.view[0];
      const length = Math.min(
        Math.max(now, 1.5 * (stop - start)),
        Math.max(7 * DAY, 5 * (stop - start)),
      );
      browser.centre((start + stop) / 2, browser.allowed(length));
    },

    set(name, value) {
      model.set(name, value);
      model.save_changes();
    },

    select(selection) {
      const wasOpen = browser.selection?.isOpen;
      if (selection?.isOpen) lastEvent = Math.max(selection.runs[0][0], lastEvent ?? -Infinity); // go on from here
      browser.selection = selection;
      form.draw();
      lines.drawSelection();
      if (selection?.isOpen || wasOpen) points.draw();
      if (!selection) root.focus({ preventScroll: true });
    },

    edit(period, place = lines.formPlace()) {
      const { start, stop, columns } = period;
      const own = browser
        .sensors()
        .map((series) => series.name)
        .filter((name) => columns.includes(name));
      const sensors = period.sensors.includes("All") ? ["All"] : own;
      if (stop < browser.view[0] || start > browser.view[1]) browser.reveal([start, stop]);
      browser.select({
        runs: [[start, stop]],
        sensors,
        edited: { ...period, sensors },
        isOpen: true,
        ...place,
      });
      form.node.scrollIntoView({ block: "nearest" });
    },

    /** A click selects the mark or the flagged event under it. */
    pick(time, pixel, panel, place) {
      const isHit = ([start, stop]) => start - 2 * pixel <= time && time <= stop + 2 * pixel;
      const isHere = (period) =>
        panel.series.some((series) => period.columns.includes(series.name));
      const mark = browser
        .periods()
        .findLast((period) => isHere(period) && isHit([period.start, period.stop]));
      if (mark) return browser.edit(mark, place);
      const event = events(panel.series).find(isHit);
      const sensors = event && flaggedIn(event, panel.series);
      browser.select(event ? { runs: [event], sensors, isOpen: true, ...place } : null);
    },

    refresh() {
      if (wanted().length && !browser.hasLoaded(wanted())) return;
      if (!browser.times) return;
      drawBar();
      points.drawControls();
      lines.draw();
      points.draw();
      marks.draw();
    },
  });

  /** A busy kernel may lose a message, so it is sent again, each time after a longer wait. */
  function load(names, wait = PATIENCE) {
    model.send({ type: "load", names, times: !browser.times });
    clearTimeout(retry);
    retry = setTimeout(() => {
      const missing = browser.series.filter((one) => requested.has(one.name) && !one.values);
      const again = missing.map((one) => one.name);
      if (again.length) load(again, 2 * wait);
    }, wait);
  }

  const eventBits = () => browser.eventFlags().reduce((bits, [, bit]) => bits | bit, 0);

  function events(list) {
    const bits = eventBits();
    return runs(
      browser.times,
      browser.step,
      (i) => list.some((series) => series.flags[i] & bits),
      EVENT_PAUSE,
    );
  }

  function flaggedIn(event, list) {
    const [first, last] = event.map((time) => locate(browser.times, time));
    const bits = eventBits();
    const flagged = list.filter((series) =>
      series.flags.subarray(first, last).some((flag) => flag & bits),
    );
    return [...new Set(flagged.map(browser.sensorOf))];
  }

  function goToEvent(sign) {
    const found = events(wanted());
    const [start, stop] = browser.view;
    const anchor = lastEvent ?? (sign > 0 ? start - 1 : stop);
    const place =
      sign > 0
        ? found.findIndex(([time]) => time > anchor)
        : found.findLastIndex(([time]) => time < anchor);
    if (place < 0) {
      eventText.textContent = `No ${sign > 0 ? "later" : "earlier"} event.`;
      return;
    }
    const event = found[place];
    browser.reveal(event);
    lastEvent = event[0];
    const sensors = flaggedIn(event, wanted());
    eventText.textContent = `Event ${place + 1} of ${found.length}: ${duration(event[1] - event[0])}, ${sensors.join(", ")}`;
    browser.select({ runs: [event], sensors, isOpen: false, ...lines.formPlace() });
    root.focus({ preventScroll: true }); // so that Enter opens it, and does not press the button
  }

  function drawView() {
    frame = 0;
    lines.draw();
    if (points.followsView()) points.draw();
  }

  function drawBar() {
    const change = (target, key) => (value) => {
      target[key] = value;
      browser.refresh();
    };
    const middle = () => (browser.view[0] + browser.view[1]) / 2;
    const spans = Object.entries({ Day: DAY, Week: 7 * DAY, Month: 30 * DAY });
    const kinds = [["", "any flag"], ...flagKinds().map(([name]) => [name, name])];
    const legend = browser.shownFlags();
    bar.replaceChildren(
      row(
        ...["mark", "pan"].map((tool) =>
          chip(`Drag to ${tool}`, browser.tool === tool, () => change(browser, "tool")(tool)),
        ),
        ...spans.map(([text, length]) =>
          button(text, () => browser.centre(middle(), browser.allowed(length))),
        ),
        button("All", () => browser.show(layout.extent[0], layout.extent[1] - layout.extent[0])),
        date,
        ...(flagKinds().length
          ? [
              button("◀ Event", () => goToEvent(-1), { title: "The previous flagged event (P)" }),
              button("Event ▶", () => goToEvent(1), { title: "The next flagged event (N)" }),
              menu("Kind of event", kinds, browser.eventKind, change(browser, "eventKind")),
            ]
          : []),
      ),
      row(
        ...browser.panels.map((panel) =>
          checkbox(panel.name, panel.isShown, change(panel, "isShown")),
        ),
        flagKinds().some(([name]) => name === "shadow") &&
          checkbox("Tower shadow", browser.showsShadow, change(browser, "showsShadow")),
      ),
      row(
        ...browser.panels
          .filter((panel) => panel.isShown)
          .flatMap((panel) => {
            const own = browser.series.filter(
              (series) => series.panel === panel.key && !series.sensor,
            );
            const toggle = (series) => () => change(series, "isShown")(!series.isShown);
            const chips = own.map((one) =>
              chip(labelOf(one), one.isShown, toggle(one), one.colour),
            );
            return own.length ? [`${panel.name}:`, ...chips] : [];
          }),
      ),
    );
    key.replaceChildren(
      ...legend.map(([name]) => element("span", {}, swatch(FLAG_COLOURS[name]), name)),
      element("span", {}, swatch(MARK_COLOURS.exclude), "marked"),
      element("span", {}, swatch(MARK_COLOURS.keep), "kept"),
      eventText,
    );
  }

  function onKey(event) {
    const [start, stop] = browser.view;
    const actions = {
      n: () => goToEvent(1),
      p: () => goToEvent(-1),
      ArrowLeft: () => browser.show(start - 0.8 * (stop - start), stop - start),
      ArrowRight: () => browser.show(start + 0.8 * (stop - start), stop - start),
      Enter: () => browser.selection && browser.select({ ...browser.selection, isOpen: true }),
      Escape: () => browser.select(null),
    };
    const isTyping = event.target.matches("input, select") && event.key !== "Escape";
    const isPress = event.key === "Enter" && event.target !== root;
    if (isTyping || isPress || event.ctrlKey || event.metaKey || !actions[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    actions[event.key]();
  }

  function onData({ names, times }, buffers) {
    const next = (Type) => {
      const { buffer, byteOffset, byteLength } = buffers[position++];
      return new Type(buffer.slice(byteOffset, byteOffset + byteLength));
    };
    let position = 0;
    if (times) browser.times = next(Float64Array);
    for (const name of names) {
      const series = browser.series.find((one) => one.name === name);
      [series.values, series.flags] = [next(Float32Array), next(Uint16Array)];
      series.blocks = null;
    }
    browser.refresh();
  }

  function onView() {
    if (String(model.get("view")) === String(browser.view)) return;
    browser.view = model.get("view");
    browser.refresh();
  }

  const [lines, points, form, marks] = [timeline, scatter, markingForm, markList].map((part) =>
    part(browser),
  );
  const bar = element("div", {}, "Loading the data…");
  const key = row();
  const date = element("input", { type: "date", title: "Go to a date" });
  date.onchange = () =>
    date.valueAsNumber >= layout.extent[0] - DAY &&
    browser.show(date.valueAsNumber, browser.view[1] - browser.view[0]);
  const eventText = element("span", { className: "wl-right" });
  const hint = element(
    "div",
    { className: "wl-hint" },
    "Drag over a period to mark it, or click a band. The wheel zooms. Drag the time axis, or hold Shift, to pan.",
  );
  const effect = element("div", { className: "wl-effect" });
  const parts = [bar, effect, lines.node, key, hint, points.node, marks.node, form.node];
  const root = element(
    "div",
    { className: "wl-browser mathjax_ignore tex2jax_ignore", tabIndex: 0, onkeydown: onKey },
    ...parts,
  );
  root.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes the keys for itself
  // JupyterLab moves the focus to the cell on a click.
  lines.node.addEventListener("pointerup", () =>
    setTimeout(() => root.focus({ preventScroll: true })),
  );
  const showEffect = () => {
    effect.textContent = model.get("effect");
    effect.title = effect.textContent;
  };
  const listeners = {
    "msg:custom": onData,
    "change:view": onView,
    "change:effect": showEffect,
    "change:periods": browser.refresh,
    "change:rules": browser.refresh,
    "change:flags": () => load([...requested]),
    "change:channel": browser.refresh,
    "change:compare_with": browser.refresh,
  };
  for (const [name, listener] of Object.entries(listeners)) model.on(name, listener);
  let width = 0;
  const resizing = new ResizeObserver(() => {
    if (root.clientWidth === width) return;
    width = root.clientWidth;
    browser.refresh();
  });
  el.append(root);
  resizing.observe(root);
  showEffect();
  browser.refresh();
  return () => {
    resizing.disconnect();
    clearTimeout(retry);
    for (const [name, listener] of Object.entries(listeners)) model.off(name, listener);
  };
}

export default { render };
