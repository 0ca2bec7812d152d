"""Time zones, and bringing stamps to UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from windlab._util.arrays import micros, utc_index
from windlab._util.columns.units import fold
from windlab.errors import InputError
from windlab.io._time._dates import DAY_US, ZONE_HOURS

_OFFSET = re.compile(r"(?:utc|gmt|z)?\s*(?:([-+]?)\s*(\d{1,2})(?:[.,](\d+)|:?(\d{2}))?)?")
# 5.5 and 5.30 both mean half past five: no zone lies 18 or 27 minutes from the hour.
_FRACTIONS = {"": 0, "25": 15, "5": 30, "3": 30, "75": 45, "45": 45}


def parse_zone(zone: str | float) -> tzinfo:
    """A zone from its name (Europe/Dublin), an offset (+01:00, UTC-5) or a number of hours."""
    text = fold(str(zone)).replace("–", "-").strip()
    hours = _hours(text.lower()) if isinstance(zone, str) else zone
    # A logger's clock may be set wrongly, and then lie beyond any zone.
    is_a_clock = not isinstance(zone, str) or re.fullmatch(r"UTC[-+]\d\d:\d\d", text)
    if hours is not None and (abs(hours) <= 14 or (is_a_clock and abs(hours) < 24)):
        return timezone(timedelta(hours=hours))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise InputError(f"Unknown time zone {zone!r}. {_advice(text)}") from None


def _hours(text: str) -> float | None:
    match = _OFFSET.fullmatch(text)
    if not match:
        return None if text == "cet" else ZONE_HOURS.get(text)  # CET is a zone with summer time
    minutes = int(match[4]) if match[4] else _FRACTIONS.get((match[3] or "").rstrip("0"))
    if minutes is None or minutes >= 60:
        return None
    return (int(match[2] or 0) + minutes / 60) * (-1 if match[1] == "-" else 1)


def _advice(text: str) -> str:
    """Only a place's name is corrected: an abbreviation one letter away is another continent's."""
    places = [name for name in available_timezones() if "/" in name and "Etc" not in name]
    names = {
        (name if "/" in text else name.rpartition("/")[2]).lower(): name for name in sorted(places)
    }
    near = get_close_matches(text.lower(), names, n=1, cutoff=0.85) if len(text) > 4 else []
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return "Write a place or an offset, such as Asia/Kolkata or +05:30."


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
            early[row] = late[row]
            passed[night] = np.inf  # the rest of this night is in the second pass
        else:
            passed[night] = wall[row]
    return early[::-1] if backwards else early
