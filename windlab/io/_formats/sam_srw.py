"""NREL SAM's wind resource file. It has no stamps: its first row starts the year."""

import numpy as np
import pandas as pd

from windlab._util.arrays import micros
from windlab._util.columns.units import find_unit
from windlab._util.notes import assumption
from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import Stamps

_NAME = r"(temp|temperature|pres|pressure|speed|velocity|dir|direction)"
_HOURS = 8760
_UNSTATED_YEAR = 2001
# SAM reads these units whatever the file's fourth row says.
_UNITS = {"temp": "°C", "pres": "atm", "spe": "m/s", "vel": "m/s", "dir": "deg"}


def _names_line(source: Source) -> int | None:
    """Normally the third, with the units and the heights under it."""
    return source.line_of(rf"^\W*{_NAME}(\W+{_NAME})+\W*$")


def detect(source: Source) -> bool:
    line = _names_line(source)
    if line is None:
        return False
    names, heights = (list(filter(None, source.cells(line + below))) for below in (0, 2))
    has_units = any(map(find_unit, source.cells(line + 1)))
    return has_units and len(names) == len(heights) and None not in map(number_or_none, heights)


def parse(source: Source, options: ReadOptions) -> Parsed:
    line = _names_line(source) or 0
    place = max((source.cells(above) for above in range(line)), key=_numbers_in, default=[])
    year, latitude, longitude, elevation = map(number_or_none, (place + [""] * 8)[4:8])
    lines = source.text.split(b"\n", line + 3)
    table = read_table(source.with_text(lines[-1]), header=False)
    # Without stamps, one lost row would put all later ones at the wrong time.
    rows = len(lines[-1].strip(b" \t\r\n,;").splitlines())
    if len(table.frame) != rows:
        raise source.error(f"{rows - len(table.frame)} rows are empty or damaged. Complete them.")
    named = [(n, h) for n, h in zip(source.cells(line), source.cells(line + 2), strict=False) if n]
    names = [f"{name} {number_or_none(height):g}m" for name, height in named]
    if len(set(names)) != len(names) or len(names) > table.frame.shape[1]:
        raise source.error("its names and heights do not fit its columns. Correct the header.")
    table.frame = table.frame.iloc[:, : len(names)].set_axis(names, axis=1)
    table.subheadings = {
        name: [unit for start, unit in _UNITS.items() if name.lower().startswith(start)]
        for name in names
    }
    if not (year and 1900 <= year <= 2200):
        year = _UNSTATED_YEAR
        source.notes.append(assumption(f"Assumed the year {year}, as the file states none."))
    stamps = Stamps(_times(int(year), rows))
    parsed = Parsed(table, stamps, marks="start", is_modelled=True)
    parsed.latitude, parsed.longitude, parsed.elevation = latitude, longitude, elevation
    return parsed


def _numbers_in(cells: list[str]) -> int:
    return sum(number_or_none(cell) is not None for cell in cells)


def _times(year: int, rows: int) -> np.ndarray:
    """Whole years of 8,760 hours have no 29 February, and may have several rows to an hour."""
    is_whole = rows % _HOURS == 0
    step = pd.Timedelta(hours=1) / (rows // _HOURS if is_whole else 1)
    index = pd.date_range(str(year), periods=2 * rows, freq=step)
    index = index[(index.month != 2) | (index.day != 29)] if is_whole else index
    return micros(index[:rows]).astype(float)
