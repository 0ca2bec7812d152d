"""The menus, sliders and texts that widgets are made of."""

from collections.abc import Mapping
from html import escape
from typing import Any

import ipywidgets as w


def plain(text: str, tag: str = "div", style: str = "") -> str:
    """Text as HTML in which nothing is markup or a formula."""
    return (
        f'<{tag} class="tex2jax_ignore mathjax_ignore" '
        f'style="line-height:1.4;{style}">{escape(text)}</{tag}>'
    )


def labelled(control: Any, label: str) -> Any:
    control.description = label
    control.style.description_width = "10.5em"
    control.layout.width = "30em"
    return control


def slider(low: float, high: float, step: float) -> Any:
    if isinstance(step, int):
        return w.IntSlider(min=low, max=high, step=step, continuous_update=False)
    if step < 0.1:
        readout = ".2f"
    elif step < 1:
        readout = ".1f"
    else:
        readout = ".0f"
    return w.FloatSlider(
        min=low, max=high, step=step, continuous_update=False, readout_format=readout
    )


def menu(options: Any) -> w.Dropdown:
    return w.Dropdown(options=[_menu_entry(option) for option in options])


def _menu_entry(option: Any) -> tuple[str, Any]:
    """The label and the value of an option, which may be such a pair already."""
    if isinstance(option, tuple):
        return option
    label = f"{option:g}" if isinstance(option, float) else str(option).replace("_", " ")
    return label, option


def show_value(control: Any, value: Any) -> None:
    """Move a control to a value set from code, widening it if the value lies outside."""
    if hasattr(control, "options"):
        is_multiple = isinstance(control, w.SelectMultiple | w.SelectionRangeSlider)
        _offer(control, value if is_multiple else (value,))
    elif hasattr(control, "max"):
        ends = value if isinstance(value, tuple) else (value,)
        control.max = max(control.max, *ends)
        control.min = min(control.min, *ends)
    control.value = value


def _offer(control: Any, values: tuple[Any, ...]) -> None:
    """Add to a menu the values that it lacks. Its options are values, or pairs with a label."""
    options = control.options
    options = list(options.items() if isinstance(options, Mapping) else options)
    has_labels = all(isinstance(one, tuple | list) and len(one) == 2 for one in options)
    has_labels &= bool(options) or isinstance(control, w.Dropdown)
    known = [one[1] for one in options] if has_labels else options
    if lacking := [value for value in dict.fromkeys(values) if value not in known]:
        control.options = options + [(str(one), one) if has_labels else one for one in lacking]


def tidy(value: Any) -> Any:
    """A number as a person would write it in site.yml."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else round(float(value), 6)
    return value
