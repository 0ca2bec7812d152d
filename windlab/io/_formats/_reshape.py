"""Tables with several rows for a time, or several times in a row, brought to a row for each."""

import re

import numpy as np
import pandas as pd

from windlab._util.columns.names import STATISTICS, claim, stated_height, take_apart
from windlab._util.columns.units import FOOT
from windlab._util.columns.vocabulary import has, pattern
from windlab._util.notes import Note, warning
from windlab.io import _limits
from windlab.io._columns._parsed import Parsed
from windlab.io._tables._header import hour_columns
from windlab.io._tables._table import Table
from windlab.io._time._dates import DAY_US, HOUR_US, Stamps

_VALUE = "value"
_HEIGHT_NAME = rf"(sensor|measure\w*)?{pattern('height')}\W?(m|ft|agl)?\W?"
_WIND = ("speed", "direction")
_TALLEST = 300  # m; more is a station's elevation


def hours_to_rows(parsed: Parsed, stamps: Stamps) -> None:
    """A row for each day, with a column for each hour."""
    table = parsed.table
    hours = hour_columns(list(table.frame))
    if not hours or np.any(stamps.wall % DAY_US):
        return
    cells = table.frame[list(hours)].apply(pd.to_numeric, errors="coerce")
    if unread := int((table.frame[list(hours)].count() - cells.count()).sum()):
        table.source.notes.append(Note(f"{unread} cells are not numbers, and are missing."))
    rest = table.frame.drop(columns=list(hours))
    table.frame = rest.loc[rest.index.repeat(24)].reset_index(drop=True)
    table.frame[_VALUE] = cells.to_numpy(float).ravel()
    table.subheadings[_VALUE] = []
    stamps.wall = (stamps.wall[:, None] + HOUR_US * np.array(list(hours.values()))).ravel()
    stamps.offset = None if stamps.offset is None else stamps.offset.repeat(24)
    parsed.marks = parsed.marks or ("end" if 24 in hours.values() else None)
    table.source.notes.append(Note("Each row holds a day, with a column for each hour."))


def rows_to_columns(parsed: Parsed, stamps: Stamps) -> None:
    """Long format: a column says which height or which quantity a row holds."""
    table = parsed.table
    variable = _variable_column(parsed)
    height = _height_column(table)
    if height and not variable and len(np.unique(stamps.wall)) > 0.75 * len(stamps.wall):
        return
    keys = [name for name in (variable, height) if name]
    spread = _spread_columns(parsed, keys, has_variable=bool(variable))
    if not (keys and spread):
        return
    labels = table.frame[variable].fillna("unnamed").str.strip() if variable else ""
    labels = labels + _height_labels(table, height) if height else labels
    codes, distinct = pd.factorize(labels)
    if len(distinct) * len(spread) > _limits.MAX_COLUMNS:
        raise table.source.error(
            f"column {keys[0]!r} has {len(distinct):,} different values. Export the wind alone."
        )
    # A time that repeats for one label, as when the clocks go back, stays two rows.
    offset = 0 if stamps.offset is None else np.nan_to_num(stamps.offset)
    place = pd.DataFrame({"wall": stamps.wall, "offset": offset, "label": codes})
    place["label"] = place.groupby(list(place)).cumcount()
    rows = place.groupby(list(place), sort=False).ngroup().to_numpy()
    first = np.unique(rows, return_index=True)[1]
    unit = table.find(pattern("unit"))
    columns = {}
    for code, label in enumerate(distinct):
        own = codes == code
        units = [] if unit is None else [str(u) for u in table.frame[unit][own].dropna().unique()]
        if len(units) > 1:
            raise table.source.error(f"{label} has several units ({', '.join(units)}). Use one.")
        for name in spread:
            is_plain = variable and (len(spread) == 1 or has(take_apart(name)[0], "value"))
            if is_plain:
                title = label
            elif variable:
                title = f"{label} {name}"
            else:
                title = f"{name}{label}"
            columns[title] = table.frame[name][own].set_axis(rows[own]).reindex(range(len(first)))
            table.subheadings[title] = [*(units if variable else []), *table.subheadings[name]]
    gone = [*keys, *spread, *([unit] if unit and variable else [])]
    rest = table.frame.drop(columns=gone).iloc[first].reset_index(drop=True)
    table.frame = pd.concat([rest, pd.DataFrame(columns)], axis=1)
    stamps.wall = stamps.wall[first]
    stamps.offset = None if stamps.offset is None else stamps.offset[first]
    table.source.notes.append(Note(f"The rows were sorted into columns by {' and '.join(keys)}."))


def lone_height(parsed: Parsed) -> None:
    """One height that a column gives in every row, where no sensor's name has any."""
    table = parsed.table
    winds = [name for name in table.frame if parsed.channel(name).kind.startswith(_WIND)]
    if not winds or any(parsed.channel(name).height for name in winds):
        return
    for name in table.find_all(_HEIGHT_NAME):
        cells = table.frame[name].dropna().unique()
        if len(cells) == 1 and table.is_numeric(name) and 0 < cells[0] <= _TALLEST:
            label = _height_labels(table, name).max().strip()
            for wind in winds:
                table.subheadings[wind].append(label)
            text = f"the column {name} ({label}) is taken for the sensors' height above ground."
            table.source.notes.append(warning(text, hint="If it is not, give their `height:`."))
            return


def _variable_column(parsed: Parsed) -> str | None:
    """The column of text whose cells are names of quantities, among them the wind's."""
    table = parsed.table
    if any(parsed.channel(name).kind in ("speed", "u") for name in table.frame):
        return None
    for name in table.frame:
        if table.is_numeric(name) or name in parsed.time_columns or name in parsed.channels:
            continue
        labels = table.frame[name].dropna().unique()
        if has(take_apart(name)[0], "variable") or 1 < len(labels) <= 200:
            said = [claim(label) for label in labels[:200]]
            if any(
                c.basis == "word" and c.channel.kind in ("speed", "direction", "u") for c in said
            ):
                return name
    return None


def _height_column(table: Table) -> str | None:
    for name in table.find_all(_HEIGHT_NAME):
        cells = table.frame[name].dropna().unique()
        if 1 < len(cells) <= 200 and (table.is_numeric(name) or all(map(stated_height, cells))):
            return name
    return None


def _height_labels(table: Table, name: str) -> pd.Series:
    cells = table.frame[name]
    if table.is_numeric(name):
        in_feet = re.search(r"(?<![a-z])ft", " ".join([name, *table.subheadings[name]]), re.I)
        metres = cells * (FOOT if in_feet else 1)
    else:
        metres = cells.map(stated_height, na_action="ignore").astype(float)
    return metres.map({h: f" {round(h, 2):g}m" for h in metres.dropna().unique()}).fillna("")


def _spread_columns(parsed: Parsed, keys: list[str], has_variable: bool) -> list[str]:
    """The columns whose meaning changes from row to row."""
    table = parsed.table
    free = [name for name in table.frame if name not in (*keys, *parsed.time_columns)]
    if not has_variable:
        return [name for name in free if parsed.channel(name).kind != "other"]
    numeric = [name for name in free if table.is_numeric(name) and table.frame[name].count()]
    words = {name: take_apart(name)[0] for name in numeric if claim(name).basis != "flag"}
    values = [name for name in words if has(words[name], "value", *STATISTICS)]
    return values or (list(words) if len(words) == 1 else [])
