// Small helpers for the page. Text always goes in as text, and never as markup.

const LEFT = 46; // pixels for the labels of the value axes
const FLAG_COLOURS = {
  rule: "#f4777f",
  icing: "#56b4e9",
  range: "#d55e00",
  stuck: "#e69f00",
  spike: "#cc79a7",
  disagreement: "#c9bc20",
  drift: "#8c6d31",
  availability: "#7570b3",
  shadow: "#999999",
  review: "#b08900",
};
const MARK_COLOURS = { exclude: "#d7191c", keep: "#009e73" };

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  if (properties.title && tag !== "button") node.setAttribute("aria-label", properties.title);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

function row(...children) {
  return element("div", { className: "wl-row" }, ...children);
}

function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

/** After the first click of a double click, another row's button may be in its place. */
function onceButton(text, onclick, properties) {
  return button(text, (event) => event.detail < 2 && onclick(), properties);
}

function chip(text, isOn, onclick, colour) {
  const node = button(text, onclick, { className: "wl-chip" });
  node.setAttribute("aria-pressed", isOn);
  if (colour) node.prepend(swatch(colour));
  return node;
}

/** A sensor's name with its height, since a logger's own names may be as bare as CH1Avg. */
function labelOf({ name, height, heated }) {
  const facts = [height && !name.includes(height) && `${height} m`, heated && "heated"].filter(
    Boolean,
  );
  return facts.length ? `${name} (${facts.join(", ")})` : name;
}

function swatch(colour) {
  return element("i", { className: "wl-swatch", style: `background:${colour}` });
}

function checkbox(text, checked, onchange) {
  const box = element("input", {
    type: "checkbox",
    checked,
    onchange: () => onchange(box.checked),
  });
  return element("label", {}, box, text);
}

/** `options` are pairs of a value and its text. */
function menu(title, options, value, onchange) {
  const items = options.map(([value, text]) => element("option", { value }, text));
  const node = element("select", { title, onchange: () => onchange(node.value) }, ...items);
  node.value = value;
  return node;
}

/** A cleared drawing context of this size, sharp on any screen. */
function surface(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px sans-serif";
  return pen;
}

function fill(pen, colour, opacity, x, y, width, height) {
  Object.assign(pen, { fillStyle: colour, globalAlpha: opacity });
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

function write(pen, text, x, y, textAlign = "left") {
  Object.assign(pen, { fillStyle: "#333", textAlign, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

function pointOf(event, node) {
  const box = node.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** `begin(point, event)` returns what to do as the pointer moves, and when it is let go. */
function onDrag(node, begin) {
  node.onpointerdown = (event) => {
    const { move, end } = begin(pointOf(event, node), event);
    const follow = (next) => move(pointOf(next, node));
    node.setPointerCapture(event.pointerId);
    node.addEventListener("pointermove", follow);
    node.onpointerup = node.onpointercancel = (last) => {
      node.removeEventListener("pointermove", follow);
      node.onpointerup = node.onpointercancel = null;
      end?.(pointOf(last, node));
    };
  };
}
