"""A file with the power curves of several turbines, of which one is to be chosen."""

import csv
import re

import numpy as np
import pandas as pd

from windlab._util.columns.names import describe
from windlab._util.messages import suggest
from windlab.errors import InputError
from windlab.io._columns import _roles
from windlab.io._tables._header import DENSITY
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import Table, read_table

_LIST = re.compile(r"\[[-\d\s.,eE]{10,}\]")
_FEWEST_POINTS = 8


def curve_table(source: Source, name: str | None) -> Table:
    """The file's table, or that of the turbine or mode `name` if it holds several."""
    curves = _as_lists(source) or _one_row_each(source)
    table = None if curves else read_table(source)
    if table is not None:
        curves = _one_below_another(table) or _side_by_side(table) or _in_pairs(table)
        curves = curves or _table_after_table(table)
    if not curves and table is not None and not name:
        return table
    if not curves:
        raise source.error("is a table of one curve, and has no modes. Remove `turbine_mode:`.")
    if name is None and len(curves) > 1:
        first = next(iter(curves))
        raise source.error(
            f"holds several turbines, or several power columns ({', '.join(list(curves)[:12])}). "
            f"Choose one in site.yml, as in `turbine_mode: '{first}'`."
        )
    fitting = [one for one in curves if one.casefold() == (name or one).casefold()]
    fitting = fitting or [one for one in curves if str(name).casefold() in one.casefold().split()]
    if len(fitting) != 1:
        raise source.error(f"has no turbine {name!r}. {suggest(name, curves)}")
    frame = curves[fitting[0]]
    under = {column: table.subheadings.get(column, []) if table else [] for column in frame}
    return Table(source, frame.reset_index(drop=True), under)


def _rows(source: Source) -> list[list[str]]:
    lines = [line for line in plain_text(source.text[:20_000_000]).split("\n") if line.strip()]
    try:
        return list(csv.reader(lines, delimiter=max("\t;,", key="".join(lines[:1]).count)))
    except csv.Error as error:
        raise InputError(f"{source.name}: is no table ({error}). Export it as CSV.") from None


def _as_lists(source: Source) -> dict[str, pd.DataFrame]:
    """A row for each turbine, whose cells hold lists such as [3.0, 4.0, 5.0]."""
    if source.is_binary or not _LIST.search(source.head):
        return {}
    header, *rows = _rows(source)
    curves = {}
    for row in rows:
        cells = dict(zip(header, row, strict=False))
        lists = {
            name: pd.Series(
                pd.to_numeric(cell.strip(" []").split(","), errors="coerce"), dtype=float
            )
            for name, cell in cells.items()
            if _LIST.fullmatch(cell.strip())
        }
        label = next(
            (
                cell
                for name, cell in cells.items()
                if name not in lists and re.search(r"[^\W\d]", cell)
            ),
            None,
        )
        if len(lists) > 1:
            curves[label or row[0]] = pd.DataFrame(lists)
    return curves


def _one_row_each(source: Source) -> dict[str, pd.DataFrame]:
    """The speeds head the columns."""
    header, *rows = ([] if source.is_binary else _rows(source)) or [[]]

    def numbers(cells: list[str]) -> np.ndarray:
        return pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce").astype(
            float
        )

    speeds = numbers(header)
    places = np.flatnonzero(np.isfinite(speeds))
    if (
        len(places) < _FEWEST_POINTS
        or places[0] == 0
        or np.any(np.diff(speeds[places]) <= 0)
        or speeds[places[-1]] > 50
    ):
        return {}
    curves = {}
    for row in (row for row in rows if row and row[0]):
        power = numbers(row + [""] * len(header))[places]
        unit = "W" if np.nanmax(power, initial=0) > 30_000 else "kW"  # no turbine has 30 MW
        curves[row[0]] = pd.DataFrame({"speed": speeds[places], f"power ({unit})": power}).dropna()
    return curves


def _one_below_another(table: Table) -> dict[str, pd.DataFrame]:
    """A column names each row's turbine."""
    for name in (name for name in table.frame if not table.is_numeric(name)):
        labels = table.frame[name].str.strip().replace("", np.nan).ffill()
        if labels.nunique() > 1 and labels.value_counts().min() >= _FEWEST_POINTS:
            speeds = _roles.speed_columns(table)
            if speeds and table.frame[speeds[0]].duplicated().mean() > 0.3:
                return dict(iter(table.frame.drop(columns=name).groupby(labels, sort=False)))
    return {}


def _side_by_side(table: Table) -> dict[str, pd.DataFrame]:
    """A column of speeds, and one of powers for each turbine."""
    speeds = _roles.speed_columns(table)
    powers = _roles.power_columns(table, of_curve=True)
    if len(speeds) != 1 or len(powers) == 1:
        return {}
    others = [n for n in table.frame if table.is_numeric(n) and describe(n).kind == "other"]
    units = {name: _roles.unit_of(table, name) for name in others}
    by_unit = [name for name, unit in units.items() if unit and unit.quantity == "power"]
    powers = powers or [n for n in others if n in by_unit or table.frame[n].max() > 25]
    if len(powers) < 2 or all(DENSITY.search(name) for name in powers):
        return {}

    def alone(name: str) -> pd.DataFrame:
        unit = _roles.unit_of(table, name)
        title = f"power ({unit.name})" if unit and unit.quantity == "power" else "power"
        return table.frame[[speeds[0], name]].rename(columns={name: title})

    return {name: alone(name) for name in powers}


def _in_pairs(table: Table) -> dict[str, pd.DataFrame]:
    """Each turbine has a column of speeds, and then one of powers."""
    places = list(table.frame)
    speeds = sorted(_roles.speed_columns(table), key=places.index)
    powers = _roles.power_columns(table, of_curve=True)
    in_turn = [name for pair in zip(speeds, powers, strict=False) for name in pair]
    if not 1 < len(speeds) == len(powers) or in_turn != sorted(in_turn, key=places.index):
        return {}
    if all(DENSITY.search(name) for name in powers):
        return {}
    return {power: table.frame[[speed, power]] for speed, power in zip(speeds, powers, strict=True)}


def _table_after_table(table: Table) -> dict[str, pd.DataFrame]:
    """The speeds start again. Each table is named by its title, or else by its number."""
    speeds = _roles.speed_columns(table)
    if not speeds:
        return {}
    frame = table.frame.dropna(subset=speeds[0])
    parts = [part for _, part in frame.groupby((frame[speeds[0]].diff() < -5).cumsum())]
    if len(parts) < 2 or min(map(len, parts)) < _FEWEST_POINTS:
        return {}
    filled = ([cell for cell in row if cell.strip()] for row in _rows(table.source))
    titles = [row[0] for row in filled if len(row) == 1 and not re.search("[,;\t]", row[0])]
    is_titled = len(titles) == len(set(titles)) == len(parts)
    names = titles if is_titled else [str(number + 1) for number in range(len(parts))]
    return dict(zip(names, parts, strict=True))
