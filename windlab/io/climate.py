"""Climate-model series and climate indices."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from windlab.analysis._arrays import utc_index
from windlab.errors import _suggest
from windlab.io._names import describe
from windlab.io._netcdf import open_point
from windlab.io._source import PathLike, Source, find_files, open_source
from windlab.io._table import Table, read_table
from windlab.io._times import find_stamps
from windlab.io._units import find_unit

__all__ = ["read_index", "read_projection"]


def read_projection(
    files: PathLike | Iterable[PathLike],
    columns: Sequence[str] = (),
    latitude: float | None = None,
    longitude: float | None = None,
) -> pd.Series:
    """One model run's wind speed from NetCDF or CSV, indexed by year and month.

    Those two are all that a 360-day or no-leap calendar shares with the real one. Several files or
    `columns` (the historical run and a scenario) are joined; where they overlap, the first counts.
    """
    parts: list[pd.Series] = []
    for path in find_files(files):
        source = open_source(path)
        table, year, month = _dated(source, latitude, longitude)
        index = pd.MultiIndex.from_arrays([year, month], names=["year", "month"])
        for speed in _speeds(table, columns):
            part = pd.Series(speed, index, name="speed")[(speed >= 0) & (speed < 99)]
            parts.append(part[~part.index.isin(pd.concat(parts).index.unique())] if parts else part)
    return pd.concat(parts).sort_index(kind="stable")


def _dated(
    source: Source, latitude: float | None, longitude: float | None
) -> tuple[Table, np.ndarray, np.ndarray]:
    if source.is_netcdf:
        point = open_point(source, latitude, longitude)
        table = Table(source, point.frame.reset_index(drop=True), point.units)
        return table, np.asarray(point.frame.index.year), np.asarray(point.frame.index.month)
    table = read_table(source)
    year, month = table.find("year"), table.find("month")
    if year and month:
        frame = table.frame.dropna(subset=[year, month])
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
    known = np.isfinite(stamps.wall)
    table.frame = table.frame[known]
    return utc_index(stamps.wall[known].astype(np.int64)), used


def _speeds(table: Table, columns: Sequence[str]) -> list[np.ndarray]:
    def values(name: str) -> np.ndarray:
        unit = find_unit(describe(name, table.subheadings[name]).unit)
        return table.numbers(name) * (unit.scale if unit and unit.quantity == "speed" else 1)

    for name in columns:
        if name not in table.frame:
            raise table.source.error(
                f"has no column {name!r}. {_suggest(name, table.frame.columns)}"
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
    """A monthly index such as the NAO: a column of values with dates, or a year to each row."""
    source = open_source(path)
    if rows := re.findall(
        r"^\W*((?:18|19|20)\d\d)((?:[ \t,;]+-?\d*\.\d+){12})[ \t,;]*$", source.document(), re.M
    ):
        months = [
            pd.Timestamp(int(year), month, 1, tz="UTC")
            for year, _ in rows
            for month in range(1, 13)
        ]
        series = pd.Series(
            [float(v) for _, row in rows for v in re.findall(r"-?\d*\.\d+", row)],
            pd.DatetimeIndex(months),
        )
    else:
        table = read_table(source)
        index, used = _times(table)
        names = [name for name in table.frame if name not in used and table.is_numeric(name)]
        if len(names) != 1:
            raise source.error(
                f"should have one column of values beside the date, not {len(names)}. Remove the "
                "others."
            )
        series = pd.Series(table.numbers(names[0]), index)
    return series.where(series > -99).sort_index()
