"""Finding a table's time columns, and reading the times as they are written."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.arrays import finite
from windlab._util.columns.names import words_of
from windlab._util.columns.units import fold
from windlab._util.columns.vocabulary import has, month_of, pattern
from windlab._util.messages import suggest
from windlab._util.notes import assumption
from windlab.errors import InputError
from windlab.io._tables import _cells
from windlab.io._tables._table import Table
from windlab.io._time import _formatted
from windlab.io._time._dates import (
    DAY_US,
    HOUR_US,
    Stamps,
    day_number,
    parse_clock,
    parse_stamps,
    runs_to_24,
)

_SERIAL_OF_1970 = 25_569  # a spreadsheet's number for 1 January 1970
_OTHER_ORIGINS = (719_529, 2_440_587.5)  # MATLAB's number for that day, and its Julian date
_NOTE = r"([(\[].*[)\]]|utc|gmt)?"


class NoTimesError(InputError):
    """No column holds times."""


def _named(table: Table, part: str) -> str | None:
    """The column that is named as a part of a time. Minutes may be the second `mm`."""
    digits = "|yyyymmdd(hh(mm)?)?|date.time" if part == "stamp" else ""
    again = "(#2)?" if part == "minute" else ""
    return table.find(f"({pattern(part)}{digits}){again}{_NOTE}")


def find_stamps(
    table: Table, order: str | None, column: str | list[str] | None = None, form: str | None = None
) -> tuple[Stamps, list[str]]:
    """The table's times as written, and the columns that they came from."""
    frame, source = table.frame, table.source
    used = _given_columns(table, column)
    dated = [name for name in frame if _holds(table, name, _cells.DATE.search)]
    dated.sort(key=lambda name: not re.search("utc|gmt", name, re.I))
    used = used or dated[:1]
    named = [name for name in [_named(table, "stamp")] if name]
    if form or len(used) > 1:
        used = used or named or list(frame)[:1]
        return _formatted.read(table, used, form, order), used
    if used and not table.is_numeric(used[0]):
        stamps = parse_stamps(frame[used[0]], source, order)
    elif not used and (found := _from_parts(table)):
        stamps, used = found
    elif not used and (found := _formatted.counted(table) or _on_the_files_day(table)):
        return found
    else:
        used = used or [name for name in named if table.is_numeric(name)]
        used = used or [name for name in list(frame)[:1] if _counts_up(table, name)]
        wall = _from_number(frame[used[0]].to_numpy()) if used else None
        if wall is None:
            keys = "Or name them in site.yml with `time_column:`, and their `time_format:`."
            raise NoTimesError(
                *source.error(
                    f"no date and time found in the columns {', '.join(frame.columns[:12])}. "
                    f"Write them as 2024-01-31 13:50.{source.advice(keys)}"
                ).args
            )
        stamps = Stamps(wall)
    if not np.any(stamps.wall[np.isfinite(stamps.wall)] % DAY_US):
        _add_time_of_day(table, stamps, used)
    _add_half_of_day(table, stamps, used)
    return stamps, used


def _given_columns(table: Table, column: str | list[str] | None) -> list[str]:
    names = [column] if isinstance(column, str) else list(column or [])
    if len(names) == 1 and names[0] not in table.frame:
        names = [name.strip() for name in names[0].split(",")]
    for name in (name for name in names if name not in table.frame):
        raise table.source.error(
            f"has no time column {name!r}. {suggest(name, table.frame.columns)}"
        )
    return names


def _counts_up(table: Table, name: str) -> bool:
    """Whether a column with no telling name holds large numbers that rise, as stamps do."""
    values = finite(table.frame[name]) if table.is_numeric(name) else np.array([])
    return len(values) > 2 and values.min() > 1e8 and bool(np.mean(np.diff(values) > 0) > 0.9)


def _on_the_files_day(table: Table) -> tuple[Stamps, list[str]] | None:
    """A day's file may hold only the time of day, and have its date in its name."""
    clock = next(
        (name for name in table.frame if _holds(table, name, _cells.CLOCK.fullmatch)), None
    )
    name = Path(table.source.name).name
    date = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)", name)
    day = day_number(*map(int, date.groups())) if date else np.nan
    if clock is None or np.isnan(day):
        return None
    stamps = parse_clock(table.frame[clock])
    midnights = np.diff(pd.Series(stamps.wall).ffill(), prepend=0) < -DAY_US / 2
    stamps.wall = stamps.wall + (day + np.cumsum(midnights)) * DAY_US
    text = "Assumed that each file starts on the date in its name, as its rows have none."
    table.source.notes.append(assumption(text))
    return stamps, [clock]


def _add_half_of_day(table: Table, stamps: Stamps, used: list[str]) -> None:
    """AM or PM in a column of its own, which follows the time."""
    places = list(table.frame)
    after = places[max(map(places.index, used)) + 1 :][:1]
    for name in (name for name in after if _holds(table, name, _cells.HALF_DAY.fullmatch)):
        clock = stamps.wall % DAY_US
        if np.nanmax(clock, initial=0) >= 13 * HOUR_US:  # a flag such as A, beside a 24-hour clock
            return
        cells = table.frame[name].str.strip().str.lower()
        is_late = cells.str.fullmatch(pattern("after_noon")).to_numpy(bool, na_value=False)
        is_early = cells.str.fullmatch(pattern("before_noon")).to_numpy(bool, na_value=False)
        wall = stamps.wall - clock + clock % (DAY_US / 2) + is_late * DAY_US / 2
        stamps.wall = np.where(is_late | is_early, wall, np.nan)
        used.append(name)


def _holds(table: Table, name: str, test: Callable[[str], object]) -> bool:
    if table.is_numeric(name):
        return False
    cells = table.frame[name].dropna()
    sample = cells.iloc[:: len(cells) // 50 + 1]
    return sum(bool(test(cell.strip())) for cell in sample) > 0.5 * len(sample)


def _from_parts(table: Table) -> tuple[Stamps, list[str]] | None:
    year, month, day, day_of_year = (
        _named(table, part) for part in ("year", "month", "day", "day_of_year")
    )
    day_of_year = day_of_year or day
    if year and month:
        used = [year, month, *([day] if day else [])]
        days = days_from_parts(*(_part(table, name) for name in used))
    elif year and day_of_year:
        used = [year, day_of_year]
        days = days_from_parts(table.numbers(year)) + table.numbers(day_of_year) - 1
    else:
        return None
    return Stamps(np.round(days * 86_400) * 1e6), used


def _part(table: Table, name: str) -> np.ndarray:
    """A year, month or day as a number, also from cells such as `March` or `D01`."""
    if table.is_numeric(name):
        return table.numbers(name)

    def number(cell: str) -> float:
        digits = re.fullmatch(r"\D?(\d{1,4})\D?", cell.strip())
        return float(digits[1]) if digits else month_of(fold(cell).strip().lower()) or np.nan

    cells = table.frame[name]
    return cells.map({cell: number(cell) for cell in cells.dropna().unique()}).to_numpy(float)


def days_from_parts(
    year: np.ndarray, month: np.ndarray | int = 1, day: np.ndarray | int = 1
) -> np.ndarray:
    """Days since 1970; NaN where there is no such date."""
    packed = np.nan_to_num(year * 10_000 + month * 100 + day, posinf=0, neginf=0)
    distinct, codes = np.unique(packed.clip(0, 1e9).astype(np.int64), return_inverse=True)
    days = [day_number(p // 10_000, p // 100 % 100, p % 100) for p in distinct.tolist()]
    return np.array(days)[codes]


def _is_short_stamp(values: np.ndarray) -> bool:
    """Whether ten digits are YYMMDDhhmm. A Unix time or YYYYMMDDHH soon gives no such date."""
    values = values[np.isfinite(values)]
    day, clock = np.divmod(values, 10_000)
    is_date = np.isfinite(days_from_parts(day // 10_000 + 2000, day // 100 % 100, day % 100))
    return bool(np.all(is_date & (clock <= 2400) & np.isin(clock % 100, range(0, 60, 5))))


def _from_number(values: np.ndarray) -> np.ndarray | None:
    """Spreadsheet serials, Unix times and YYYYMM[DD[HH[MM[SS]]]], told apart by size."""
    if not np.isfinite(values).any():
        return None
    typical = np.nanmedian(values)
    if 1e8 < typical < 7e9 and _is_short_stamp(values):
        century = 2e11  # puts "20" before YYMMDDhhmm
        values = values + century
        typical = typical + century
    if 180_001 <= typical <= 220_012 and np.all(np.isin(finite(values) % 100, range(1, 13))):
        return days_from_parts(values // 100, values % 100) * DAY_US
    for digits in (0, 2, 4, 6):
        if 18_000_101 <= typical / 10**digits <= 22_001_231:
            day, rest = np.divmod(values, 10**digits)
            days = days_from_parts(day // 10_000, day // 100 % 100, day % 100)
            rest = rest * 10 ** (6 - digits)
            if np.mean(np.isfinite(days) & (rest <= 240_000)) > 0.9:
                seconds = rest // 10_000 * 3600 + rest // 100 % 100 * 60 + rest % 100
                return days * DAY_US + seconds * 1e6
    if origin := next((day for day in _OTHER_ORIGINS if 0 < typical - day + 25_000 < 60_000), 0):
        return np.round((values - origin) * 1440) * 6e7
    if 10_000 < typical < 80_000:
        seconds = (values - _SERIAL_OF_1970) * 86_400
        minutes = np.round(seconds / 60) * 60  # serials cut to five decimals miss by a second
        return (minutes if np.nanmax(np.abs(seconds - minutes)) < 5 else np.round(seconds)) * 1e6
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 < typical / per_second < 5e9:
            return np.round(values / per_second * 1e6)
    return None


def _add_time_of_day(table: Table, stamps: Stamps, used: list[str]) -> None:
    # Neither the time of a gust nor the relative humidity (HR) is the time of day.
    others = [
        name
        for name in table.frame
        if re.search("gust|max|min\\w*[ _]time|peak|sunrise|sunset", name, re.I)
        or (
            name.lower().startswith("hr")
            and table.is_numeric(name)
            and table.frame[name].median() > 24
        )
    ]
    free = Table(table.source, table.frame.drop(columns=[*used, *others]))
    clock = next((name for name in free.frame if _holds(free, name, _cells.CLOCK.fullmatch)), None)
    hour = clock or _named(free, "hour")
    if hour is None and len(np.unique(stamps.wall)) < 0.5 * len(stamps.wall):  # as "Hora local"
        hour = next((n for n in free.frame if has(words_of(fold(n))[:1], "hour")), None)
    if hour is None:
        return
    is_dateless = table.frame[used].isna().any(axis=1).to_numpy()
    used.append(hour)
    if not free.is_numeric(hour):
        time = parse_clock(free.frame[hour].str.replace(r"^(\S+-\S+[ T]|T)", "", regex=True))
        stamps.wall = _with_dates_repeated(stamps.wall, time.wall, is_dateless) + time.wall
        stamps.offset, stamps.runs_to_24 = time.offset, time.runs_to_24
        return
    stamps.wall = _with_dates_repeated(stamps.wall, free.numbers(hour), is_dateless)
    hours = np.where(np.isfinite(stamps.wall), free.numbers(hour), np.nan)  # not a row of totals
    largest = np.nanmax(hours, initial=0)
    packed = largest > 24 or "mm" in hour.lower()  # as hhmm or hhmmss
    if packed:
        scale = 100 if largest > 2400 else 1
        hours = hours // (100 * scale) + hours // scale % 100 / 60 + hours % scale / 3600
    elif 0 < largest < 1:  # a spreadsheet's fraction of a day
        hours = hours * 24
    for part, size in (("minute", 60), ("second", 3600)):
        name = _named(free, part)
        places = list(table.frame)
        # "Min" may also be a minimum; minutes stand beside the hour.
        if (
            name
            and not packed
            and (name.lower() != "min" or abs(places.index(name) - places.index(hour)) == 1)
        ):
            values = free.numbers(name)
            if not np.any(values[np.isfinite(hours)] % 1 > 0):
                hours = hours + values / size
                used.append(name)
    stamps.wall = stamps.wall + np.round(hours * 3600) * 1e6
    stamps.runs_to_24 = runs_to_24(hours)


def _with_dates_repeated(days: np.ndarray, clock: np.ndarray, is_blank: np.ndarray) -> np.ndarray:
    """Where only a day's first row has the date, the others take it while the clock runs on."""
    if is_blank.mean() < 0.5:
        return days
    day = np.cumsum(~is_blank)
    goes_back = is_blank & (np.diff(pd.Series(clock).ffill(), prepend=-np.inf) < 0)
    # A 12-hour clock goes back at one o'clock.
    one_hour = HOUR_US if np.nanmax(clock) > 1e6 else 1  # the clock is in microseconds or hours
    goes_back &= np.nanmax(clock, initial=0) >= 13 * one_hour
    is_lost = pd.Series(goes_back).groupby(day).cummax().to_numpy()
    repeated = np.append(np.nan, days[~is_blank])[day]
    ends_the_day = goes_back & (clock == 0) & np.append(~is_blank[1:], True)
    return np.where(ends_the_day, repeated + DAY_US, np.where(is_lost, np.nan, repeated))


def at_mid_interval(wall: np.ndarray) -> bool:
    """Whether stamps run as 00:05, 00:15 or as 00:30, 01:30."""
    minutes = np.unique(np.round(wall[:200] / 6e7))
    step = np.median(np.diff(minutes)) if len(minutes) > 3 else 0
    return step in (10, 20, 30, 60, 180) and np.mean(minutes % step == step / 2) > 0.9
