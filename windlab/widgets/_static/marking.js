// The form that turns a selection into marks, and the list of the marks that there are.

const REASONS = ["Icing", "Sensor fault", "Maintenance", "Logger fault"];
const MOST_LISTED = 200;

/** Sets of sensors that one click picks. */
function sensorGroups(sensors) {
  const names = (test) => sensors.filter(test).map((series) => series.name);
  const isWind = (series) => ["speed", "direction"].includes(series.kind);
  const heights = new Set(sensors.filter((s) => isWind(s) && s.height).map((s) => s.height));
  const groups = [
    ["All cups", names((series) => series.kind === "speed" && !series.heated)],
    ["All vanes", names((series) => series.kind === "direction")],
    ["Cups and vanes", names((series) => isWind(series) && !series.heated)],
    ...[...heights].map((h) => [
      `${h} m`,
      names((series) => isWind(series) && series.height === h),
    ]),
  ];
  return [["Everything", ["All"]], ...groups.filter(([, members]) => members.length > 1)];
}

function markingForm(browser) {
  const node = element("div", { className: "wl-form", hidden: true, title: "Mark the selection" });
  const lastPicked = {}; // by panel, since the next event usually takes the same sensors
  const ownReasons = new Set();

  function draw() {
    const { selection } = browser;
    node.hidden = !selection?.isOpen;
    if (node.hidden) return;
    const key = selection.panel?.key;
    const inPanel = selection.panel?.series.filter((s) => !s.heated).map(browser.sensorOf);
    selection.sensors ??= lastPicked[key] ?? [...new Set(inPanel)];
    const picked = selection.sensors;
    const pick = (sensors) => browser.select({ ...selection, sensors });
    const toggle = (name) => {
      const others = picked.filter((one) => one !== name && one !== "All");
      pick(picked.includes(name) ? others : [...others, name]);
    };
    const { edited, sector } = selection;
    const isRule = sector && selection.isRule;
    const keys = edited?.keys ?? [];
    const isSame = (members) =>
      members.length === picked.length && members.every((m) => picked.includes(m));
    const finish = (action, reason) => {
      if (!reason.trim() || !picked.length) return;
      if (key) lastPicked[key] = picked;
      if (action === "exclude" && !REASONS.includes(reason)) ownReasons.add(reason);
      const sensors = edited && isSame(edited.sensors) ? null : picked;
      const what = isRule
        ? { type: "rule", directions: sector }
        : { type: "mark", action, runs: selection.runs };
      browser.model.send({ ...what, reason, sensors, keys });
      browser.select(null);
    };
    const disabled = !picked.length;
    const typed = element("input", {
      placeholder: "Another reason, then Enter",
      title: "Another reason",
      value: selection.typed ?? edited?.reason ?? "",
      oninput: () => Object.assign(selection, { typed: typed.value }),
    });
    const done = () =>
      finish(edited?.action ?? "exclude", typed.value || (edited ? "No reason given" : ""));
    typed.onkeydown = (event) => event.key === "Enter" && done();
    const reasons = new Set([...REASONS, ...ownReasons]);
    const isOwnText = selection.typed || edited?.action === "keep";
    const keep = () => finish("keep", (isOwnText && typed.value) || "Checked and sound");
    const remove = () => {
      browser.model.send({ type: "remove", keys });
      browser.select(null);
    };
    node.replaceChildren(
      row(
        ...(sector ? scope(selection) : [element("b", {}, described(selection.runs))]),
        edited && button("Done", done, { disabled }),
        edited && onceButton("Remove this mark", remove),
        button("Cancel", () => browser.select(null), { className: "wl-right" }),
      ),
      row(
        ...sensorGroups(browser.sensors()).map(([text, members]) =>
          chip(text, isSame(members), () => pick(members)),
        ),
        "or",
        ...browser
          .sensors()
          .map((one) =>
            chip(labelOf(one), picked.includes(one.name), () => toggle(one.name), one.colour),
          ),
      ),
      row(
        "Leave out for",
        ...[...reasons].map((reason) =>
          button(reason, () => finish("exclude", reason), { disabled, className: "wl-exclude" }),
        ),
        typed,
        !isRule && button("Keep despite flags", keep, { disabled, className: "wl-keep" }),
      ),
    );
    // A notebook's cell cuts off what lies below its edge.
    const lowest = node.parentElement.clientHeight - node.offsetHeight - 4;
    const top = Math.min(selection.near.offsetTop + selection.y, lowest);
    node.style.top = `${Math.max(top, 0)}px`;
  }

  /** A box in the view by direction means its own records, or all the wind from its sector. */
  function scope(selection) {
    const choose = (isRule) => () => browser.select({ ...selection, isRule });
    const ends = ["From (°)", "To (°)"].map((title, end) => {
      const field = element("input", { type: "number", min: 0, max: 360, title });
      field.value = selection.sector[end];
      field.oninput = () => selection.sector.splice(end, 1, field.valueAsNumber);
      return field;
    });
    return [
      chip(described(selection.runs), !selection.isRule, choose(false)),
      "or",
      chip("A rule for this sector", Boolean(selection.isRule), choose(true)),
      ...(selection.isRule ? ["from", ends[0], "clockwise to", ends[1]] : []),
    ];
  }

  function described(runs) {
    const length = duration(runs.reduce((sum, [start, stop]) => sum + stop - start, 0));
    if (runs.length > 1) return `${runs.length} periods, ${length} in all`;
    return `${stamp(runs[0][0])} to ${stamp(runs[0][1])} (${length})`;
  }

  return { node, draw };
}

function markList(browser) {
  const summary = element("summary");
  const table = element("tbody");
  const filter = element("input", {
    placeholder: "Sensor, date or reason",
    title: "Filter the marks",
    oninput: draw,
  });
  const removeShown = onceButton("", () => remove(shown()));
  const list = element("div", { className: "wl-list" }, element("table", {}, table));
  const node = element("details", { open: true }, summary, row(filter, removeShown), list);
  const remove = (periods) =>
    browser.model.send({ type: "remove", keys: periods.flatMap((p) => p.keys) });
  const cells = (period) => [
    `${stamp(period.start)} to ${stamp(period.stop)}`,
    period.sensors.join(", "),
    (period.action === "keep" ? "Kept: " : "") + period.reason,
    period.saved ? "saved" : "not saved",
  ];
  const matches = (period) =>
    cells(period).join(" ").toLowerCase().includes(filter.value.toLowerCase());
  const shown = () => browser.periods().filter(matches);

  function draw() {
    const [count, periods] = [browser.periods().length, shown()];
    const rules = browser.rules();
    node.hidden = !count && !rules.length;
    summary.textContent = `Marks (${count})${rules.length ? ` and rules (${rules.length})` : ""}`;
    removeShown.textContent = `Remove these ${periods.length}`;
    removeShown.hidden = !filter.value || !periods.length;
    const rows = periods
      .slice(-MOST_LISTED)
      .reverse()
      .map((period) => {
        const actions = [
          button("Change", () => browser.edit(period)),
          onceButton("Remove", () => remove([period])),
        ];
        const texts = cells(period).map((text) => element("td", {}, text));
        texts[0].prepend(swatch(MARK_COLOURS[period.action]));
        return element("tr", {}, ...texts, element("td", {}, ...actions));
      });
    table.replaceChildren(...rules.map(ruleRow), ...rows);
  }

  function ruleRow(rule) {
    return element(
      "tr",
      {},
      element("td", { colSpan: 2 }, swatch(FLAG_COLOURS.rule), rule.text),
      element("td", {}, rule.reason),
      element("td", {}, rule.saved ? "saved" : "not saved"),
      element(
        "td",
        {},
        onceButton("Remove", () => remove([rule])),
      ),
    );
  }

  return { node, draw };
}
