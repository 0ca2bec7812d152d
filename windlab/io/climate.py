"""Climate-model series and climate indices."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.arrays import utc_index
from windlab._util.columns.names import describe
from windlab._util.columns.units import find_unit
from windlab._util.files import PathLike
from windlab._util.messages import suggest
from windlab._util.notes import Note, from_source
from windlab.io._columns._history import number_or_none
from windlab.io._file import keep_rows, readable_times
from windlab.io._formats._netcdf_series import FARTHEST_DEGREES, open_point
from windlab.io._tables import _cells
from windlab.io._tables._delimited import BLANKS, split
from windlab.io._tables._source import Source, find_files, open_source
from windlab.io._tables._table import Table, read_table
from windlab.io._time._times import find_stamps

__all__ = ["read_index", "read_projection"]

_LOWEST_SPEED_CODE = 99  # m/s; from here on a value stands for a missing one


def read_projection(
    files: PathLike | Iterable[PathLike],
    columns: Sequence[str] = (),
    latitude: float | None = None,
    longitude: float | None = None,
) -> pd.Series:
    r"""Read the wind speed of one climate-model run from NetCDF or CSV.

    Several files or columns, such as the historical run and a scenario, are joined. Where they
    share a month, the first counts.

    Parameters
    ----------
    files : path or list of path
        The run's files. A path may have wildcards.
    columns : sequence of str, optional
        The columns or variables that hold the run's speed. By default it is the only speed in the
        file, or else it is made from the only pair of eastward and northward components.
    latitude, longitude : float, optional
        The site's position in degrees north and east. On a grid, the nearest node is taken.

    Returns
    -------
    Series
        The speed in m/s, with one value for each time in the files. The index is ``year`` and
        ``month``, which are all that a 360-day or no-leap calendar shares with the real one.
        Values that are NaN, negative, or 99 m/s or more are dropped. ``attrs["notes"]`` tells what
        reading assumed or dropped.

    Raises
    ------
    InputError
        If no single wind speed is found, or if a grid spans over 3° and no position is given.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.climate import read_projection
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("date,speed\n2050-02-29,5.0\n2050-02-30,7.0\n")
    ...     run = read_projection(path)
    >>> run.groupby(["year", "month"]).mean().to_dict()
    {(2050, 2): 6.0}
    """
    parts: list[pd.Series] = []
    notes: list[Note] = []
    for path in find_files(files):
        source = open_source(path)
        table, year, month = _dated(source, latitude, longitude)
        index = pd.MultiIndex.from_arrays([year, month], names=["year", "month"])
        for speed in _speeds(table, columns):
            is_speed = (speed >= 0) & (speed < _LOWEST_SPEED_CODE)
            part = pd.Series(speed, index, name="speed")[is_speed]
            if parts:
                months_read = pd.concat(parts).index.unique()
                part = part[~part.index.isin(months_read)]
            parts.append(part)
            if lost := int(np.sum((speed < 0) | (speed >= _LOWEST_SPEED_CODE))):
                source.notes.append(Note(f"Dropped {lost} values that are no wind speed."))
        notes += from_source(path.name, source.notes)
    run = pd.concat(parts).sort_index(kind="stable")
    run.attrs["notes"] = notes
    return run


def _dated(
    source: Source, latitude: float | None, longitude: float | None
) -> tuple[Table, np.ndarray, np.ndarray]:
    if source.is_netcdf:
        point = open_point(source, latitude, longitude)
        if (latitude is None or longitude is None) and point.extent > FARTHEST_DEGREES:
            raise source.error(
                f"is a grid that spans {point.extent:g}°, and the site has no position. Give "
                "`latitude:` and `longitude:` in site.yml."
            )
        return (
            point.table(source),
            np.asarray(point.frame.index.year),
            np.asarray(point.frame.index.month),
        )
    table = read_table(source)
    year, month = table.find("year"), table.find("month")
    if year and month:
        frame = table.frame.dropna(subset=[year, month])
        if lost := len(table.frame) - len(frame):
            source.notes.append(Note(f"Dropped {lost} rows without a year or a month."))
        return (
            Table(source, frame, table.subheadings),
            frame[year].to_numpy(int),
            frame[month].to_numpy(int),
        )
    for name in (name for name in table.frame if not table.is_numeric(name)):
        text = table.frame[name].str.strip()
        if text.str.match(r"\d{4}-\d\d").all():  # read as text, since 30 February may occur
            return table, text.str[:4].to_numpy().astype(int), text.str[5:7].to_numpy().astype(int)
    index = _times(table)[0]
    return table, np.asarray(index.year), np.asarray(index.month)


def _times(table: Table) -> tuple[pd.DatetimeIndex, list[str]]:
    stamps, used = find_stamps(table, None)
    keep_rows(table, stamps, readable_times(table, stamps, used))
    return utc_index(stamps.wall.astype(np.int64)), used


def _speeds(table: Table, columns: Sequence[str]) -> list[np.ndarray]:
    def values(name: str) -> np.ndarray:
        unit = find_unit(describe(name, table.subheadings[name]).unit)
        return table.numbers(name) * (unit.scale if unit and unit.quantity == "speed" else 1)

    for name in columns:
        if name not in table.frame:
            raise table.source.error(
                f"has no column {name!r}. {suggest(name, table.frame.columns)}"
            )
    if columns:
        return [values(name) for name in columns]
    kinds = {name: describe(name, table.subheadings[name]).kind for name in table.frame}
    speeds, east, north = (
        [name for name in kinds if kinds[name] == kind] for kind in ("speed", "u", "v")
    )
    if len(speeds) == 1:
        return [values(speeds[0])]
    if not speeds and len(east) == len(north) == 1:
        return [np.hypot(values(east[0]), values(north[0]))]
    raise table.source.error(
        f"has no single wind speed among {', '.join(list(kinds)[:12])}. Name the run's with "
        "`columns:`."
    )


def read_index(path: PathLike) -> pd.Series:
    r"""Read a monthly climate index, such as that of the North Atlantic Oscillation.

    Parameters
    ----------
    path : path
        A table with dates and one column of values, or with a year and its twelve values in each
        row. Of several columns of values, one whose name begins with "anom" is taken.

    Returns
    -------
    Series
        The index by time in UTC. A month without a day is stamped with its first. Values of -99 or
        less and of 999 or more are codes, and become NaN. ``attrs["notes"]`` counts the lines that
        were skipped, or says which column was taken.

    Raises
    ------
    InputError
        If there is no single column of values, or a row has too many months.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.climate import read_index
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "nao.csv")
    ...     _ = path.write_text("date,nao\n2020-01-01,1.5\n2020-02-01,-99.9\n")
    ...     index = read_index(path)
    >>> index.tolist()
    [1.5, nan]
    """
    source = open_source(path)
    series = _year_to_a_row(source)
    if series is None:
        series = _month_to_a_row(source)
    series = series.where((series > -99) & (series < 999)).sort_index()
    series.attrs["notes"] = from_source(Path(path).name, source.notes)
    return series


def _year_to_a_row(source: Source) -> pd.Series | None:
    """Twelve values after the year, and perhaps their mean. The last year may stop early."""
    lines = [line.strip("\r ") for line in source.document().split("\n") if line.strip(" \t,;")]
    dated = [line for line in lines if re.match(r'"?(18|19|20|21)\d\d(\.0)?"?[ \t,;]', line)]
    delimiter = next((mark for mark in ";\t," if dated and mark in dated[-1]), BLANKS)
    # A code such as -99.90 may fill its field, and leave no blank before it.
    rows = [split(re.sub(r"(?<=\d)-(?=\d)", " -", line), delimiter) for line in dated]
    if sum(len(row) >= 13 for row in rows) <= 0.4 * len(rows):
        return None
    if len(rows[0]) == 2 and re.fullmatch(r"\d{4}", rows[0][1]):  # NOAA's first and last year
        del rows[0]
    if wide := [row for row in rows if any(row[14:])]:
        raise source.error("has more than twelve months in a row. Remove the others.", wide[0][0])
    cells = pd.Series([cell for row in rows for cell in (row + [""] * 12)[1:13]], dtype="str")
    values, unread, _ = _cells.to_numbers(cells, _cells.uses_decimal_comma(list(cells)))
    if unread:
        source.notes.append(Note(f"{len(unread)} cells are not numbers, such as {unread[0]!r}."))
    # NOAA's files name their code for a missing value on the line after the last year.
    after = lines[lines.index(dated[-1]) + 1 :]
    if after and (code := number_or_none(after[0])) is not None:
        values[values == code] = np.nan
    if skipped := len(lines) - len(rows):
        source.notes.append(Note(f"Skipped {skipped} lines that hold no year's values."))
    months = [pd.Timestamp(int(row[0][:4]), m, 1, tz="UTC") for row in rows for m in range(1, 13)]
    return pd.Series(values, pd.DatetimeIndex(months))


def _month_to_a_row(source: Source) -> pd.Series:
    if source.search(r"\A\s*(18|19|20)\d\d[ \t,;]+\d\d?[ \t,;]+\S+\s*$"):
        table = read_table(source, header=False)
        table.frame.columns = ["year", "month", *table.frame.columns[2:]]
    else:
        table = read_table(source.with_text(_with_days(source.text)) if source.text else source)
    index, used = _times(table)
    numeric = [name for name in table.frame if name not in used and table.is_numeric(name)]
    names = [name for name in numeric if table.frame[name].count()]
    names = [name for name in names if name.lower().startswith("anom")] or names
    if len(names) != 1:
        raise source.error(
            f"should have one column of values beside the date, not {len(names)}. Remove the "
            "others."
        )
    source.notes.append(Note(f"The index is from the column {names[0]}."))
    return pd.Series(table.numbers(names[0]), index)


def _with_days(text: bytes) -> bytes:
    """Months as a spreadsheet writes them, Jan-00 or 01/2000, as their first days."""
    text = re.sub(rb'(?m)^("?)([A-Za-z]{3,9}\.?[- /]\d\d(?:\d\d)?"?[,;\t])', rb"\g<1>01-\2", text)
    return re.sub(rb'(?m)^("?)(\d\d)[-/.](\d{4})("?[,;\t])', rb"\1\3-\2-01\4", text)
