// The layout widget's map. The page's y runs down, so a place (x, y) is drawn at (x, -y).
// Text always goes in as text, and never as markup.

const HEIGHT = 520; // pixels
const VERDICTS = {
  pass: ["#009e73", "✓"],
  "not assessed": ["#666666", "?"],
  marginal: ["#b87800", "~"],
  fail: ["#d55e00", "✕"],
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const HINT =
  "Drag a turbine, or select it with Tab and move it with the arrows: 10 m, or 100 m with Shift. " +
  "Delete removes it. A double click adds one. Drag the ground to pan.";

function shape(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function outline(area, className) {
  const d = area.map((ring) => `M${ring.map(([x, y]) => `${x},${-y}`).join("L")}Z`).join("");
  return shape("path", { d, class: className });
}

function rose(shares) {
  const petals = shares.map((share, number) => {
    const length = (34 * share) / Math.max(...shares);
    const half = length * Math.tan((0.9 * Math.PI) / shares.length);
    const transform = `rotate(${(360 * number) / shares.length})`;
    return shape("path", { d: `M0,0L${-half},${-length}H${half}Z`, transform });
  });
  const north = shape("text", { y: -38, "text-anchor": "middle" }, "N");
  const box = { viewBox: "-42 -50 84 92", class: "wl-rose", role: "img" };
  return shape("svg", { ...box, "aria-label": "Wind rose" }, north, ...petals);
}

function figuresOf({ net_mwh, wake_loss_pct }) {
  if (net_mwh == null) return [];
  return [`${Math.round(net_mwh).toLocaleString("en")} MWh`, `wake ${wake_loss_pct.toFixed(1)} %`];
}

/** Its ring is half the least spacing, so that two rings overlap where it is broken. */
function drawTurbine(node, turbine, scale, isSelected) {
  const [colour, sign] = VERDICTS[turbine.verdict] ?? [turbine.neighbour ? "#fff" : "#222", ""];
  const lines = [turbine.name, ...figuresOf(turbine)];
  const spoken = [...lines, turbine.verdict, turbine.breaks].filter(Boolean).join(", ");
  const hasRoom = isSelected || (turbine.radius ?? 150) / scale > 16;
  node.setAttribute("aria-label", spoken);
  node.setAttribute("aria-pressed", isSelected);
  node.classList.toggle("wl-breaks", Boolean(turbine.breaks));
  node.replaceChildren(
    shape("title", {}, spoken),
    shape("circle", { r: Math.max((turbine.radius ?? 0) / scale, 12), class: "wl-ring" }),
    shape("circle", { r: 8, fill: colour, class: "wl-tower" }),
    shape("text", { y: 4, class: "wl-sign" }, sign),
    ...lines
      .slice(0, hasRoom ? 3 : 1)
      .map((line, number) => shape("text", { y: number ? 9 + 11 * number : -12 }, line)),
  );
}

function render({ model, el }) {
  const ground = model.get("ground");
  const world = shape(
    "g",
    {},
    ...ground.pictures.map((picture) =>
      shape("image", { ...picture, preserveAspectRatio: "none" }),
    ),
    ...ground.boundary.map((area) => outline(area, "wl-boundary")),
    ...ground.excluded.map((area) => outline(area, "wl-excluded")),
  );
  const masts = ground.masts.map(({ name }) =>
    shape(
      "g",
      {},
      shape("path", { d: "M0,-7L6,5H-6Z", class: "wl-mast" }),
      shape("text", { y: 17 }, name),
    ),
  );
  const bar = shape("g", { transform: `translate(12,${HEIGHT - 12})` });
  const map = shape("svg", { class: "wl-map", height: HEIGHT }, world, ...masts, bar);
  const nodes = new Map();
  const moved = new Map(); // places that the kernel has not yet been told
  const view = { x: 0, y: 0, scale: 1 }; // the middle, and the metres in a pixel
  let timer;

  const width = () => map.clientWidth || 800;
  const turbines = () => model.get("turbines").map((one) => ({ ...one, ...moved.get(one.name) }));
  const named = (name) => turbines().find((one) => one.name === name);
  const onPage = ({ x, y }) =>
    `translate(${width() / 2 + (x - view.x) / view.scale},${HEIGHT / 2 - (y - view.y) / view.scale})`;

  function placeOf(event) {
    const box = map.getBoundingClientRect();
    return {
      x: Math.round(view.x + (event.clientX - box.left - width() / 2) * view.scale),
      y: Math.round(view.y - (event.clientY - box.top - HEIGHT / 2) * view.scale),
    };
  }

  function draw() {
    world.setAttribute("transform", `${onPage({ x: 0, y: 0 })} scale(${1 / view.scale})`);
    for (const [number, node] of masts.entries()) {
      node.setAttribute("transform", onPage(ground.masts[number]));
    }
    const all = turbines();
    for (const [name, node] of nodes) {
      if (!all.some((one) => one.name === name) && nodes.delete(name)) node.remove();
    }
    for (const turbine of all) {
      const node = nodes.get(turbine.name) ?? newNode(turbine);
      node.setAttribute("transform", onPage(turbine));
      drawTurbine(node, turbine, view.scale, turbine.name === model.get("selected"));
    }
    const metres = 10 ** Math.floor(Math.log10(250 * view.scale));
    bar.replaceChildren(
      shape("path", { d: `M0,-4V0H${metres / view.scale}V-4`, class: "wl-bar" }),
      shape("text", { y: -7, class: "wl-left" }, `${metres.toLocaleString("en")} m`),
    );
    remover.disabled = !nodes.has(model.get("selected"));
  }

  function fit() {
    const corners = ground.boundary.flat(2).map(([x, y]) => ({ x, y }));
    const [xs, ys] = ["x", "y"].map((axis) => [...turbines(), ...corners].map((one) => one[axis]));
    const [west, east, south, north] = [xs, ys].flatMap((values) => [
      values.reduce((a, b) => Math.min(a, b)),
      values.reduce((a, b) => Math.max(a, b)),
    ]);
    view.x = (west + east) / 2;
    view.y = (south + north) / 2;
    view.scale = Math.max((east - west) / (width() - 200), (north - south) / (HEIGHT - 120), 3);
    draw();
  }

  function zoom(factor, about = { ...view }) {
    view.x = about.x + (view.x - about.x) * factor;
    view.y = about.y + (view.y - about.y) * factor;
    view.scale *= factor;
    draw();
  }

  function select(name) {
    model.set("selected", name);
    model.save_changes();
  }

  /** The turbine stays where it was put, until the kernel answers with that place. */
  function tell() {
    clearTimeout(timer);
    for (const [name, place] of moved) {
      if (!place.isTold) model.send({ type: "place", name, x: place.x, y: place.y });
      place.isTold = true;
    }
  }

  function remove(name) {
    tell();
    moved.delete(name);
    adder.focus();
    model.send({ type: "remove", name });
  }

  /** At the freest of some spots around the middle of the view. */
  function addOne() {
    const spots = [-150, -75, 0, 75, 150].flatMap((east, _, steps) =>
      steps.map((north) => ({ x: view.x + east * view.scale, y: view.y + north * view.scale })),
    );
    const room = ({ x, y }) =>
      Math.min(...turbines().map((one) => Math.hypot(one.x - x, one.y - y)));
    const { x, y } = spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best));
    model.send({ type: "place", x: Math.round(x), y: Math.round(y) });
  }

  function follow(node, event, move, end) {
    event.stopPropagation();
    node.setPointerCapture(event.pointerId);
    node.onpointermove = move;
    node.onpointerup = node.onpointercancel = () => {
      node.onpointermove = node.onpointerup = node.onpointercancel = null;
      end?.();
    };
  }

  function newNode({ name, neighbour }) {
    const node = shape("g", neighbour ? { role: "img" } : { role: "button", tabindex: 0 });
    nodes.set(name, node);
    map.append(node);
    if (neighbour) return node;
    node.addEventListener("focus", () => select(name));
    node.ondblclick = (event) => event.stopPropagation();
    node.onpointerdown = (event) => {
      const { x, y } = named(name);
      event.preventDefault();
      node.focus({ preventScroll: true });
      const drag = (next) => {
        const [east, south] = [next.clientX - event.clientX, next.clientY - event.clientY];
        if (Math.hypot(east, south) < 3 && !moved.has(name)) return;
        moved.set(name, {
          x: Math.round(x + east * view.scale),
          y: Math.round(y - south * view.scale),
        });
        node.setAttribute("transform", onPage(named(name)));
      };
      follow(node, event, drag, tell);
    };
    node.onkeydown = (event) => {
      if (event.key === "Delete" || event.key === "Backspace") remove(name);
      else if (event.key in ARROWS) {
        const [east, north] = ARROWS[event.key].map((way) => way * (event.shiftKey ? 100 : 10));
        const { x, y } = named(name);
        moved.set(name, { x: Math.round(x + east), y: Math.round(y + north) });
        draw();
        clearTimeout(timer);
        timer = setTimeout(tell, 300);
      } else return;
      event.preventDefault();
      event.stopPropagation();
    };
    return node;
  }

  map.onpointerdown = (event) => {
    const start = { ...view };
    follow(map, event, (next) => {
      view.x = start.x - (next.clientX - event.clientX) * view.scale;
      view.y = start.y + (next.clientY - event.clientY) * view.scale;
      draw();
    });
  };
  map.ondblclick = (event) => model.send({ type: "place", ...placeOf(event) });
  map.onwheel = (event) => {
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, placeOf(event));
  };

  const button = (text, action) =>
    element("button", { type: "button", onclick: (event) => event.detail < 2 && action() }, text);
  const adder = button("Add a turbine", addOne);
  const remover = button("Remove it", () => remove(model.get("selected")));
  const zooms = [1 / 1.5, 1.5].map((factor) =>
    element(
      "button",
      { type: "button", onclick: () => zoom(factor) },
      factor < 1 ? "Zoom in" : "Zoom out",
    ),
  );
  const keys = Object.entries(VERDICTS).map(([verdict, [colour, sign]]) =>
    element("span", {}, element("i", { style: `background:${colour}` }, sign), verdict),
  );
  const frame = element(
    "div",
    { className: "wl-layout" },
    element(
      "div",
      { className: "wl-tools" },
      adder,
      remover,
      ...zooms,
      button("Show all", fit),
      ...keys,
    ),
    element("div", { className: "wl-frame" }, map, ground.rose.length ? rose(ground.rose) : ""),
    element("div", { className: "wl-help" }, `${ground.legend} A red ring breaks a limit. ${HINT}`),
  );
  frame.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes the arrows for its cells
  el.append(frame);

  model.on("change:turbines", () => {
    for (const { name, x, y } of model.get("turbines")) {
      if (moved.get(name)?.isTold && moved.get(name).x === x && moved.get(name).y === y)
        moved.delete(name);
    }
    draw();
  });
  model.on("change:selected", draw);
  let isFitted = false;
  const watcher = new ResizeObserver(() => {
    if (isFitted) draw();
    else fit();
    isFitted = map.clientWidth > 0;
  });
  watcher.observe(frame);
  return () => watcher.disconnect();
}

export default { render };
