"""Plain tables with times, and the speeds and powers in them."""

import re
from collections.abc import Iterable
from itertools import count, islice
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.arrays import utc_index
from windlab._util.columns.units import find_unit
from windlab._util.files import PathLike
from windlab._util.messages import suggest
from windlab._util.notes import Note, from_source, warning
from windlab.analysis.channels import Channel
from windlab.errors import InputError
from windlab.io import _file
from windlab.io._columns import _roles
from windlab.io._columns._codes import is_code
from windlab.io._tables._source import Source, find_files, open_sources
from windlab.io._tables._table import Table, read_table
from windlab.io._time._dates import Stamps, in_one_order
from windlab.io._time._times import NoTimesError, find_stamps

_TEN_MINUTES = 6e8  # microseconds
_USUAL_PEAKS_KW = (25, 30_000)
_POWER_CODES = (-999, -9999, -99_999, 99_999)  # for a missing value


def pick_column(table: Table, given: str | None, found: list[str], what: str) -> str:
    """The column that was named, or else the one that was found with the plainest name."""
    if given and given not in table.frame:
        raise table.source.error(f"has no column {given!r}. {suggest(given, table.frame.columns)}")
    if given:
        return given
    if not found:
        raise table.source.error(
            f"has no column for the {what} among {', '.join(table.frame.columns[:12])}. Name it "
            f"with `{what}_column:`."
        )
    best = min(found, key=_roles.oddness)
    if others := [name for name in found if name != best]:
        text = f"{best} was taken for the {what}, and not {', '.join(others[:6])}."
        table.source.notes.append(warning(text, hint=f"`{what}_column:` names another."))
    return best


def timed_tables(
    files: PathLike | Iterable[PathLike],
    timezone: str | None,
    date_order: str | None,
    time_pattern: str = "$^",
    needs_times: bool = True,
) -> list[tuple[Table, pd.DatetimeIndex]]:
    undated = count()

    def read(source: Source, order: str | None) -> tuple[tuple[Table, pd.DatetimeIndex], Stamps]:
        table = read_table(source)
        try:
            stamps, used = find_stamps(table, order, table.find(time_pattern))
        except NoTimesError:
            if needs_times:
                raise
            # Each row gets a time of its own, which no other file's rows have.
            wall = _TEN_MINUTES * np.array(list(islice(undated, len(table.frame))))
            source.notes.append(warning("it has no times, so its rows give only the power curve."))
            return (table, utc_index(wall.astype(np.int64))), Stamps(wall)
        _file.keep_rows(table, stamps, _file.readable_times(table, stamps, used))
        times = _file.utc_times(source, stamps, timezone)[0]
        _file.keep_rows(table, stamps, np.isfinite(times))
        table.frame = table.frame.drop(columns=used)
        table.frame.attrs["time_columns"] = list(used)
        return (table, utc_index(times[np.isfinite(times)].astype(np.int64))), stamps

    sources = (source for path in find_files(files) for source in open_sources(path))
    return in_one_order(sources, read, date_order)


def notes_of(table: Table) -> list[Note]:
    return from_source(Path(table.source.name).name, table.source.notes)


def speed_in_ms(table: Table, name: str) -> np.ndarray:
    unit = _roles.unit_of(table, name)
    values = table.numbers(name)
    coded = is_code(values, Channel(name, "speed", unit=unit.name if unit else None))
    if coded.any():
        table.source.notes.append(Note(f"{coded.sum()} codes in {name} were read as missing."))
    speed = _roles.in_standard_unit(table, name, np.where(coded, np.nan, values))
    if np.mean(speed > 60) > 0.2:
        raise table.source.error(f"{name} is too high for a wind speed. Check `speed_column:`.")
    return speed


def power_in_kw(
    table: Table, name: str, unit: str | None, usual_peaks: tuple[float, float] = _USUAL_PEAKS_KW
) -> np.ndarray:
    if unit and getattr(find_unit(unit), "quantity", None) != "power":
        raise InputError(f"Unknown `power_unit:` {unit!r}. Write W, kW or MW.")
    values = table.numbers(name)
    coded = np.isin(values, _POWER_CODES)
    if coded.any():
        table.source.notes.append(Note(f"{coded.sum()} codes in {name} were read as missing."))
    values = np.where(coded, np.nan, values)
    if given := find_unit(unit):
        return values * given.scale
    if re.search(r"[kM]Wh|%|\bp\.?u\b", " ".join([name, *table.subheadings[name]]), re.I):
        raise table.source.error(f"{name} is an energy or a share. Convert it to a power in kW.")
    power = _roles.in_standard_unit(table, name, values)
    peak = np.nanmax(power, initial=0)
    low, high = usual_peaks
    if peak and not (low <= peak <= high or _roles.unit_of(table, name)):
        likely = "MW" if peak < low else "W"
        table.source.notes.append(
            warning(
                f"{name} states no unit, and peaks at {peak:,.3g} when read in kW.",
                hint=f"If it is in {likely}, write `power_unit: {likely}`.",
            )
        )
    return power
