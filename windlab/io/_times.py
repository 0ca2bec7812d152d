"""Finding a table's time columns, and bringing their stamps to UTC."""

import re
from collections.abc import Callable
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from windlab.analysis._arrays import micros, utc_index
from windlab.errors import InputError, _suggest
from windlab.io import _cells
from windlab.io._dates import DAY_US, Stamps, day_number, parse_clock, parse_stamps
from windlab.io._table import Table

_NOTE = r"([(\[].*[)\]]|utc|gmt)?"
_STAMP = (
    r"(date.?time|time.?stamp|valid.?time|date.?and.?time|time.?and.?date|valid|date|time|zeit(stempel|punkt)?|"
    r"datum(.?zeit)?|messdatum|fecha(.?hora)?|data(.?hora)?|horodatage|epoch|unix.*|"
    rf"yyyymmdd(hh(mm)?)?){_NOTE}"
)
_PARTS = {
    "year": r"(year|yr|yy|yyyy|jahr|ano|annee)",
    "month": r"(month|mon|mo|mm|monat|mes|mois)",
    "day": r"(day|dy|dd|tag|dia|jour)",
    "day_of_year": r"(doy|dayofyear|julianday|jday|jd)",
    "hour": r"(hours?|hourending|hr|hh|hhmm|hourminute|stunde|hora|heure|time|zeit|uhrzeit)",
    "minute": r"(minutes?|minuten|min|mn|minuto|mm(#2)?)",
    "second": r"(second|sec|ss|sekunde|segundo|seconde)",
}


def find_stamps(
    table: Table, order: str | None, column: str | None = None
) -> tuple[Stamps, list[str]]:
    """The table's times as written, and the columns that they came from."""
    frame, source = table.frame, table.source
    if column is not None and column not in frame:
        raise source.error(f"has no time column {column!r}. {_suggest(column, frame.columns)}")
    dated = [name for name in frame if _holds(table, name, _cells.DATE.search)]
    dated.sort(key=lambda name: not re.search("utc|gmt", name, re.I))
    used = [column] if column else dated[:1]
    if used and not table.is_numeric(used[0]):
        stamps = parse_stamps(frame[used[0]], source, order)
    elif found := _from_parts(table) if not used else None:
        stamps, used = found
    else:
        used = used or [name for name in [table.find(_STAMP)] if name and table.is_numeric(name)]
        wall = _from_number(frame[used[0]].to_numpy()) if used else None
        if wall is None:
            raise source.error(
                f"no date and time found in the columns {', '.join(frame.columns[:12])}. Write "
                "them "
                "as 2024-01-31 13:50, or name their column with `time_column:` in site.yml."
            )
        stamps = Stamps(wall)
    if not np.any(stamps.wall[np.isfinite(stamps.wall)] % DAY_US):
        _add_time_of_day(table, stamps, used)
    return stamps, used


def _holds(table: Table, name: str, test: Callable[[str], object]) -> bool:
    if table.is_numeric(name):
        return False
    cells = table.frame[name]
    sample = cells.iloc[:: len(cells) // 50 + 1].dropna()
    return sum(bool(test(cell.strip())) for cell in sample) > 0.5 * len(sample)


def _from_parts(table: Table) -> tuple[Stamps, list[str]] | None:
    year, month, day, day_of_year = (
        table.find(_PARTS[part] + _NOTE) for part in ("year", "month", "day", "day_of_year")
    )
    if year and month:
        used = [year, month, *([day] if day else [])]
        days = days_from_parts(*(table.numbers(name) for name in used))
    elif year and day_of_year:
        used = [year, day_of_year]
        days = days_from_parts(table.numbers(year)) + table.numbers(day_of_year) - 1
    else:
        return None
    return Stamps(np.round(days * 86_400) * 1e6), used


def days_from_parts(
    year: np.ndarray, month: np.ndarray | int = 1, day: np.ndarray | int = 1
) -> np.ndarray:
    """Days since 1970; NaN where there is no such date."""
    packed = np.nan_to_num(year * 10_000 + month * 100 + day, posinf=0, neginf=0)
    distinct, codes = np.unique(packed.clip(0, 1e9).astype(np.int64), return_inverse=True)
    return np.array([day_number(p // 10_000, p // 100 % 100, p % 100) for p in distinct.tolist()])[
        codes
    ]


def _is_short_stamp(values: np.ndarray) -> bool:
    """Whether ten digits are YYMMDDhhmm. A Unix time or YYYYMMDDHH soon gives no such date."""
    values = values[np.isfinite(values)]
    day, clock = np.divmod(values, 10_000)
    is_date = np.isfinite(days_from_parts(day // 10_000 + 2000, day // 100 % 100, day % 100))
    return bool(np.all(is_date & (clock <= 2400) & np.isin(clock % 100, range(0, 60, 5))))


def _from_number(values: np.ndarray) -> np.ndarray | None:
    """Spreadsheet serials, Unix times and YYYYMMDD[HH[MM[SS]]], told apart by size."""
    if not np.isfinite(values).any():
        return None
    typical = np.nanmedian(values)
    if 1e8 < typical < 7e9 and _is_short_stamp(values):
        values, typical = values + 2e11, typical + 2e11
    for digits in (0, 2, 4, 6):
        if 18_000_101 <= typical / 10**digits <= 22_001_231:
            day, rest = np.divmod(values, 10**digits)
            days = days_from_parts(day // 10_000, day // 100 % 100, day % 100)
            rest = rest * 10 ** (6 - digits)
            if np.mean(np.isfinite(days) & (rest <= 240_000)) > 0.9:
                seconds = rest // 10_000 * 3600 + rest // 100 % 100 * 60 + rest % 100
                return days * DAY_US + seconds * 1e6
    if 10_000 < typical < 80_000:
        seconds = (values - 25_569) * 86_400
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
    hour = clock or free.find(_PARTS["hour"] + _NOTE)
    if hour is None:
        return
    used.append(hour)
    if not free.is_numeric(hour):
        time = parse_clock(free.frame[hour].str.replace(r"^\S+-\S+[ T]", "", regex=True))
        stamps.wall, stamps.offset = stamps.wall + time.wall, time.offset
        return
    hours = np.where(np.isfinite(stamps.wall), free.numbers(hour), np.nan)  # not a row of totals
    largest = np.nanmax(hours, initial=0)
    if packed := largest > 24 or "mm" in hour.lower():
        scale = 100 if largest > 2400 else 1
        hours = hours // (100 * scale) + hours // scale % 100 / 60 + hours % scale / 3600
    elif 0 < largest < 1:  # a spreadsheet's fraction of a day
        hours = hours * 24
    for part, size in (("minute", 60), ("second", 3600)):
        name, places = free.find(_PARTS[part] + _NOTE), list(table.frame)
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


def parse_zone(zone: str | float) -> tzinfo:
    """A zone from its name (Europe/Dublin), an offset (+01:00, UTC-5) or a number of hours."""
    pattern = r"(?:utc|gmt|z)?\s*(?:([-+]?)(\d{1,2}(?:\.\d+)?)(?::?(\d{2}))?)?"
    match = re.fullmatch(pattern, str(zone).strip().lower())
    if match:
        hours = float(match[2] or 0) + int(match[3] or 0) / 60
        if hours <= 14:
            return timezone(timedelta(hours=-hours if match[1] == "-" else hours))
    try:
        return ZoneInfo(str(zone).strip())
    except (KeyError, ValueError, OSError):
        hint = _suggest(zone, available_timezones())
        hint = hint if hint.startswith("Did") else "Write it as Europe/Dublin or +01:00."
        raise InputError(f"Unknown time zone {zone!r}. {hint}") from None


def standard_offset(zone: tzinfo, year: int) -> float:
    """Hours ahead of UTC in winter."""
    offsets = (pd.Timestamp(year, month, 15).tz_localize(zone).utcoffset() for month in (1, 7))
    return min(offsets).total_seconds() / 3600


def to_utc(wall: np.ndarray, zone: tzinfo) -> np.ndarray:
    """UTC microseconds; NaN for a time that the clocks skipped.

    In the hour that repeats in autumn, the order of the rows tells the first pass from the second.
    """
    backwards = len(wall) > 1 and np.median(np.diff(wall)) < 0
    wall = wall[::-1] if backwards else wall
    index = utc_index(wall.astype(np.int64)).tz_localize(None)
    readings = [
        index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
        for summer in (True, False)
    ]
    early, late = np.sort([np.where(r.isna(), np.nan, micros(r)) for r in readings], axis=0)
    passed: dict[float, float] = {}
    for row in np.flatnonzero(early < late):
        night = early[row] // DAY_US
        night = next((n for n in (night - 1, night + 1) if n in passed), night)
        if wall[row] <= passed.get(night, -np.inf):
            early[row], passed[night] = late[row], np.inf
        else:
            passed[night] = wall[row]
    return early[::-1] if backwards else early
