"""The data browser's page without JupyterLab: Chromium, and a stand-in for the kernel's link."""

import base64
import shutil
from itertools import count

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_START = """async ([script, state]) => {
  const listeners = {};
  const emit = (name, ...parts) => listeners[name]?.forEach((listener) => listener(...parts));
  const bytes = (text) => fetch(`data:;base64,${text}`).then((reply) => reply.arrayBuffer());
  const model = {
    get: (name) => state[name],
    set(name, value) {
      if (JSON.stringify(state[name]) === JSON.stringify(value)) return;
      state[name] = value;
      emit(`change:${name}`);
    },
    save_changes() {},
    on: (name, listener) => (listeners[name] ??= []).push(listener),
    async send(content) {
      const [buffers, traits] = await toKernel(content);
      Object.entries(traits).forEach(([name, value]) => model.set(name, value));
      const views = (await Promise.all(buffers.map(bytes))).map((buffer) => new DataView(buffer));
      if (views.length) emit("msg:custom", content, views);
    },
  };
  const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  (await import(address)).default.render({ model, el: document.body });
  window.model = model;
}"""


def launch(playwright):
    return playwright.chromium.launch(
        executable_path=BROWSER, args=["--disable-background-networking"]
    )


def show(browser, widget, lost=0):
    """A page that shows a DataBrowser, and whose messages reach it, but for the first `lost`."""
    view = widget._view
    numbers = count()

    def to_kernel(content):
        if next(numbers) < lost:
            return [], {}
        widget._on_message(view, content, [])
        buffers = view.buffers(content["names"], content["times"]) if "names" in content else []
        traits = {name: getattr(view, name) for name in ("periods", "rules", "flags", "effect")}
        return [base64.b64encode(buffer).decode() for buffer in buffers], traits

    page = browser.new_page(viewport={"width": 1100, "height": 1400})
    page.expose_function("toKernel", to_kernel)
    page.add_style_tag(content=view._css)
    names = ("_layout", "view", "periods", "rules", "flags", "effect", "channel", "compare_with")
    page.evaluate(_START, [view._esm, {name: getattr(view, name) for name in names}])
    page.get_by_role("button", name="Drag to pan").wait_for()
    return page


def drag(page, element, start, stop, steps=4):
    """From one point of an element to another, each as shares of its width and height."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, stop)]
    page.mouse.move(*points[0])
    page.mouse.down()
    page.mouse.move(*points[1], steps=steps)
    page.mouse.up()


def share_of(element, moment, view):
    """Where a moment is on the time axis, as a share of the plot's width."""
    width, axis = element.bounding_box()["width"], 46
    return (axis + (width - axis) * ((moment - view[0]) / (view[1] - view[0]))) / width
