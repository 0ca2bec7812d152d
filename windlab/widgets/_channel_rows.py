"""A form in which the kind, height, boom and unit of each column can be corrected."""

from collections.abc import Callable, Iterable

import ipywidgets as w

from windlab._util.columns.units import UNIT_NAMES
from windlab.analysis.channels import KINDS, Channel
from windlab.widgets._controls import plain

_HEADINGS = {"kind": "Kind", "height": "Height (m)", "boom": "Boom (°)", "unit": "Unit in the file"}
_WIDE = {"width": "22em"}
_NARROW = {"width": "10em"}


def channel_rows(
    channels: Iterable[Channel], correct: Callable[[str, str, str], None]
) -> list[w.HBox]:
    """`correct` is called with a column's name, a key of `channels:` and the new text."""
    headings = [w.HTML(f"<b>{text}</b>", layout=_NARROW) for text in _HEADINGS.values()]
    rows = [[w.HTML("<b>Column</b>", layout=_WIDE), *headings]]
    for channel in channels:
        numbers = (
            "" if value is None else f"{value:g}" for value in (channel.height, channel.boom)
        )
        fields = [
            w.Dropdown(options=KINDS, value=channel.kind, layout=_NARROW),
            *(w.Text(text, continuous_update=False, layout=_NARROW) for text in numbers),
            w.Dropdown(options=["", *UNIT_NAMES], value=channel.unit or "", layout=_NARROW),
        ]
        for key, field in zip(_HEADINGS, fields, strict=True):
            field.observe(
                lambda change, name=channel.source, key=key: correct(name, key, change["new"]),
                "value",
            )
        rows.append([w.HTML(plain(channel.source), layout=_WIDE), *fields])
    return [w.HBox(row, layout={"flex": "none"}) for row in rows]
