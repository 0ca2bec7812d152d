"""The set-up form's view of a file's first lines, and its choices about how to cut them."""

import csv
import io
from html import escape
from typing import Any

import ipywidgets as w

from windlab.io import FirstLook
from windlab.widgets._controls import menu, tidy

_FOUND = ("as found", "")
_TIME_FORMATS = [
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d%m%Y %H%M",
    "%y%m%d %H%M%S",
    "%Y %j %H%M",
    "seconds since 1970-01-01",
]
_MOST_COLUMNS = 40
KEYS = "header_row skip_rows separator decimal columns time_column time_format missing".split()


def controls() -> dict[str, tuple[str, Any]]:
    def text(hint: str) -> w.Text:
        return w.Text(placeholder=hint, continuous_update=False)

    def choice(hint: str, options: list[str]) -> w.Combobox:
        return w.Combobox(placeholder=hint, options=options, continuous_update=False)

    lines = [(f"line {number}", str(number)) for number in range(1, 101)]
    return {
        "header_row": ("Names are in", menu([_FOUND, ("no line", "0"), *lines])),
        "skip_rows": ("Lines to skip", text("such as 2-3, 7")),
        "separator": ("Separator", menu([_FOUND, ",", ";", "tab", "space", "|"])),
        "decimal": ("Decimal mark", menu([_FOUND, ("point", "."), ("comma", ",")])),
        "columns": ("Own names", text("such as time, speed 80m")),
        "time_column": ("Time columns", choice("as found, or Date, Time", [])),
        "time_format": ("Time format", choice("as found", _TIME_FORMATS)),
        "missing": ("Missing codes", text("such as -1, ERR")),
    }


def as_text(key: str, value: Any) -> str:
    """A value of site.yml, as its field holds it."""
    if not isinstance(value, list):
        return str(value)
    if key == "columns":
        text = io.StringIO()
        csv.writer(text, lineterminator="").writerow(value)
        return text.getvalue()
    spans = [f"{value[0]}-{value[0]}"] if key == "skip_rows" and len(value) == 1 else value
    return ", ".join(str(tidy(item)) for item in spans)


def as_html(look: FirstLook) -> str:
    def row(label: str, cells: list[str], style: str = "") -> str:
        span = f' colspan="{_MOST_COLUMNS}"' if len(cells) == 1 else ""
        own = "".join(
            f'<td{span} style="border:1px solid #8885;padding:0 .5em">{escape(cell[:120])}</td>'
            for cell in cells[:_MOST_COLUMNS]
        )
        return (
            f'<tr style="{style}"><td style="opacity:.6;padding-right:.6em">{label}</td>{own}</tr>'
        )

    styles = {"title": "opacity:.6", "names": "font-weight:bold"}
    rows = [
        row(f"{number} {role}", cells, styles.get(role, "")) for number, role, cells in look.lines
    ]
    if look.lines and look.kinds:
        if not any(role == "names" for _, role, _ in look.lines):
            rows.append(row("called", list(look.kinds), styles["names"]))
        rows.append(row("taken for", list(look.kinds.values()), "font-style:italic"))
    style = "border-collapse:collapse;white-space:nowrap;line-height:1.4;font-size:90%"
    return f'<table class="tex2jax_ignore mathjax_ignore" style="{style}">{"".join(rows)}</table>'
