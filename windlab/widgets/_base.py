"""What every widget shares: controls tied to traits, a figure, a message and site.yml lines."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import ipywidgets as w
import matplotlib.pyplot as plt
import traitlets as t
from matplotlib.figure import Figure

from windlab.errors import InputError, _check_choice
from windlab.plots import _style
from windlab.study._yaml import inline


def plain(text: str, tag: str = "div", style: str = "") -> str:
    """Text as HTML in which nothing is markup or a formula."""
    return (
        f'<{tag} class="tex2jax_ignore mathjax_ignore" '
        f'style="line-height:1.4;{style}">{escape(text)}</{tag}>'
    )


def labelled(control: Any, label: str) -> Any:
    control.description, control.style.description_width, control.layout.width = (
        label,
        "10.5em",
        "30em",
    )
    return control


def slider(low: float, high: float, step: float) -> Any:
    if isinstance(step, int):
        return w.IntSlider(min=low, max=high, step=step, continuous_update=False)
    return w.FloatSlider(
        min=low,
        max=high,
        step=step,
        continuous_update=False,
        readout_format=".2f" if step < 0.1 else ".1f" if step < 1 else ".0f",
    )


def menu(options: Any) -> w.Dropdown:
    return w.Dropdown(
        options=[
            o
            if isinstance(o, tuple)
            else (f"{o:g}" if isinstance(o, float) else str(o).replace("_", " "), o)
            for o in options
        ]
    )


def show_value(control: Any, value: Any) -> None:
    """Move a control to a value set from code, widening it if the value lies outside."""
    if isinstance(control, w.Dropdown) and value not in dict(control.options).values():
        control.options = [*control.options, (str(value), value)]
    elif isinstance(control, w.SelectMultiple) and set(value) - set(control.options):
        control.options = list(dict.fromkeys([*control.options, *value]))
    elif hasattr(control, "max"):
        ends = value if isinstance(value, tuple) else (value,)
        control.max = max(control.max, *ends)
        control.min = min(control.min, *ends)
    control.value = value


class Explorer(w.VBox):
    """The base of the widgets. Setting a choice, by its control or from code, redraws at once."""

    result = t.Any(None, allow_none=True, help="What the choices give; None if they leave no data.")
    message = t.Unicode(help="The finding in words, or why there is none.")
    site_lines = t.Unicode(help="The site.yml lines that reproduce the choices.")
    busy = t.Bool(False)

    _height = 3.3

    def _start(
        self,
        controls: Mapping[str, tuple[str, Any]],
        choices: Mapping[str, Any],
        extra: tuple[Any, ...] = (),
    ) -> None:
        """`controls` has a label and a control for each trait that is a choice."""
        for name, value in choices.items():
            _check_choice("choice", name, controls)
            if value is not None:
                setattr(self, name, value)
        self.controls = {
            name: labelled(control, label) for name, (label, control) in controls.items()
        }
        self.image = w.Image(
            format="png", layout={"max_width": "100%", "width": f"{100 * _style.WIDTH:.0f}px"}
        )
        self._text, self._lines, self._muted = w.HTML(), w.HTML(), False
        for name, control in self.controls.items():
            show_value(control, getattr(self, name))
            control.observe(partial(self._on_control, name), "value")
        self.observe(self._on_choice, list(controls))
        folded = w.Accordion([self._lines], titles=("Lines for site.yml",))
        self.children = [
            w.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"}),
            self._text,
            self.image,
            *extra,
            folded,
        ]
        self._refresh()

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change traits or controls without a redraw for each."""
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def _on_control(self, name: str, change: Mapping[str, Any]) -> None:
        if not self._muted:
            setattr(self, name, change["new"])

    def _on_choice(self, change: Mapping[str, Any]) -> None:
        with self._quietly():
            show_value(self.controls[change["name"]], change["new"])
        if not self._muted:
            self._refresh()

    def _refresh(self) -> None:
        self.busy, self._text.value = True, plain("Working…", style="color:#888")
        self.result, self.message, colour = None, "The calculation failed.", "#d55e00"
        try:
            with plt.rc_context(_style.STYLE):
                figure = Figure((_style.WIDTH, self._height))
                result, message = self._draw(figure)
                self.image.value = _style.to_png(figure, 110)
            self.result, self.message, colour = result, message, "#0072b2"
        except InputError as error:
            self.message = str(error)
        finally:
            self.image.layout.display = "none" if self.result is None else None
            self.site_lines = self._site_lines()
            self._lines.value = plain(self.site_lines, "pre")
            self._text.value = plain(
                self.message, style=f"border-left:4px solid {colour};padding-left:.6em"
            )
            self.busy = False

    def _draw(self, figure: Figure) -> tuple[Any, str]:
        """Compute, draw on `figure`, and return the result and its message."""
        raise NotImplementedError

    def _settings(self) -> dict[str, Any]:
        return {}

    def _site_lines(self) -> str:
        lines = [
            f"  {name}: {inline(value)}"
            for name, value in self._settings().items()
            if value is not None
        ]
        return (
            "\n".join(["settings:", *lines])
            if lines
            else "# These choices are only for looking; no setting holds them."
        )
