"""Dates and times written as text."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windlab._util.columns.units import fold
from windlab._util.columns.vocabulary import month_of, pattern
from windlab._util.notes import Note, unused
from windlab.errors import InputError
from windlab.io._tables._source import Source

DAY_US = 86_400_000_000
HOUR_US = 3_600_000_000.0
_MINUTE_US = 60_000_000.0
_EPOCH = date(1970, 1, 1).toordinal()
# The first that fits some of a column's cells parts them all; the last fits any.
_DATE_AND_CLOCK = (
    r"^\s*(?P<day>\d\d[A-Za-z]{3}\d{4}):(?P<clock>[\d:.]+)\s*$",
    r"^\s*(?P<day>\d{8})[T\s_](?P<clock>\d{2,6}Z?)\s*$",
    r"^\s*(?P<day>\d+[-/.]\d+[-/.]\d+)[T\s_]+"
    r"(?P<clock>\d{1,2}[.h]\d\d|\d{4}|\d{1,2} ?[AaPp][Mm])\s*$",
    r"^\s*(?P<clock>\d{1,2}:[\d:]+)[\s,]+(?P<day>\d+[-/.]\d+[-/.]\d+)\s*$",
    r"^\s*(?P<day>.*?)[T\s,_]*(?P<clock>\d{1,2}:\d{2}.*)?$",
)
# Abbreviations that mean one offset nearly everywhere. IST, CST and BST do not.
ZONE_HOURS: dict[str, float] = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2}
ZONE_HOURS |= {"mesz": 2, "sast": 2, "awst": 8, "北京时": 8, "jst": 9, "kst": 9, "acst": 9.5}
ZONE_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "brt": -3, "edt": -4, "est": -5}
ZONE_HOURS |= {"cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "akst": -9}
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.]?(\d{2}))?(?::?(\d{2}(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m?\.?)?\s*(?:uhr|h)?"
    rf"\s*(?:({'|'.join(ZONE_HOURS)})?\s*"
    r"(?:([-+])(\d{1,2}):?(\d{2})?)?)"
)
SINCE = re.compile(r"(?i)(millisecond|second|minute|hour|day)s? since (\d{4}-\d\d?-\d\d?[ T\d:.]*)")
_WEEKDAY = r"(?i:^\s*(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)"
# Rarer spellings, each with the usual one that it is turned into.
_RESPELT = (
    (_WEEKDAY, ""),
    (
        r"^([A-Za-z]{3,9} +\d\d?) +(\d\d?:[\d:.]+(?: *[A-Z]{2,4})?(?: *[-+]\d+)?) +(\d{4})",
        r"\1 \3 \2",
    ),
    (r"(\d)(?:st|nd|rd|th)\b(?: of)?", r"\1"),
    (r" (?:at|um|à|a las) ", " "),
    (r"(\d\d:\d\d) +(?:-|–|to) +\d\d:\d\d$", r"\1"),  # a range, whose start is the stamp
    (
        r"^(\d{4})[-_:. /](\d\d)[-_:. /](\d\d)[-_:. /T](\d\d)[-_. h](\d\d)[-_. m](\d\d)s?$",
        r"\1-\2-\3 \4:\5:\6",
    ),
    (r"^(\d{4})[-_:. /](\d\d)[-_:. /](\d\d)[-_:. /T](\d\d)[-_ ](\d\d)$", r"\1-\2-\3 \4:\5"),
    (r"^(\d{4})[_:](\d\d)[_:](\d\d)(?:[_: ]|$)", r"\1-\2-\3 "),
    (r"^(\d+[-/.]\d+[-/.]\d+)(?: - |[-:/])(\d\d?:\d\d)", r"\1 \2"),
    (r"^(\d+[-/.]\d+[-/.]\d+) (\d\d?)\.(\d\d)\.(\d\d)$", r"\1 \2:\3:\4"),
    (r"^(\d+[-/.]\d+[-/.]\d+)[ T](\d\d?)(Z?)[hH]?$", r"\1 \2:00\3"),
    (r"^(\d{8})[-T_ ](\d\d)(\d\d)(\d\d)?(\.\d+)?(Z|[-+]\d\d:?\d\d)$", r"\1 \2:\3\6"),
    (r"^(\d{8})-(\d{4,6})$", r"\1 \2"),
    (r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?)[ ,]+(\S*[A-Za-z]{3}.*\d{4})$", r"\2 \1"),
    (r" *[(\[][A-Za-z][^()\[\]]*[)\]]$", ""),  # a zone's name after its offset
)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

Triple = tuple[int, int, int]
_Result = TypeVar("_Result")


@dataclass
class Stamps:
    """Times as written, in microseconds (NaN where unreadable), and any offsets written on them."""

    wall: np.ndarray
    offset: np.ndarray | None = None
    order: str | None = None  # of day, month and year, where that had to be worked out
    triples: list[Triple] = field(default_factory=list)  # the dates that it was worked out from
    runs_to_24: bool = False  # days end with 24:00, and none starts with 00:00


class AmbiguousDatesError(InputError):
    """Day and month cannot be told apart in this file alone."""

    triples: list[Triple]


def parse_stamps(
    cells: pd.Series, source: Source, order: str | None = None, regular: bool = True
) -> Stamps:
    """Read a column of dates with or without times. `regular` lets the step settle the order."""
    column = pa.array(cells, pa.string())
    try:
        wall = column.cast(pa.timestamp("us")).cast(pa.int64()).cast(pa.float64(), safe=False)
        return Stamps(wall.to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        pass
    column = _respelt(_in_western_form(column.fill_null("")))
    layout = next(
        p
        for p in _DATE_AND_CLOCK
        if pc.any(pc.match_substring_regex(column[:20], p), min_count=0).as_py()
        or p is _DATE_AND_CLOCK[-1]
    )
    parts = pc.extract_regex(column, layout)
    day_codes, days = pd.factorize(pc.struct_field(parts, "day").to_pandas().fillna(""))
    dates = _day_numbers([fold(day).lower() for day in days], source, order, regular)
    clock = parse_clock(pc.struct_field(parts, "clock").to_pandas().fillna("").replace("", "0:00"))
    wall = dates.wall[day_codes] * DAY_US + clock.wall
    return Stamps(wall, clock.offset, dates.order, dates.triples, clock.runs_to_24)


def _respelt(column: pa.Array) -> pa.Array:
    sample = column[:: len(column) // 20 + 1].to_pylist()
    for rare, usual in _RESPELT:
        if any(re.search(rare, text) for text in sample):
            column = pc.replace_substring_regex(column, rare, usual)
            sample = [re.sub(rare, usual, text) for text in sample]
    return column


def runs_to_24(hours: np.ndarray) -> bool:
    return bool(np.any(hours == 24) and 0 < np.nanmin(hours) <= 6)


def _in_western_form(column: pa.Array) -> pa.Array:
    """Chinese, Japanese and Korean clocks put the half of the day first, and name their parts."""
    if all(text.isascii() for text in column[:20].to_pylist()):
        return column
    column = pc.replace_substring_regex(column, r"(\d+) ?[時时시] ?(\d\d) ?[分분]?", r" \1:\2")
    column = pc.replace_substring_regex(column, r"(\d+) ?[時时시]", r" \1:00")
    for meaning, half in (("before_noon", "am"), ("after_noon", "pm")):
        before_clock = rf"{pattern(meaning)} *(\d+:[\d:]+)"
        column = pc.replace_substring_regex(column, before_clock, rf" \1 {half}")
    return column


def parse_clock(cells: pd.Series) -> Stamps:
    """Read times of day, 24:00 and AM/PM included."""
    codes, clocks = pd.factorize(cells)
    wall, offset = np.full((2, len(clocks) + 1), np.nan)
    for position, text in enumerate(clocks):
        match = _CLOCK.fullmatch(fold(text).lower().strip())
        if not match:
            continue
        hour, minute, second, half, zone, sign, zone_hour, zone_minute = match.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        seconds = 3600 * hours + 60 * int(minute or 0) + float((second or "0").replace(",", "."))
        if seconds <= 86_400 and int(minute or 0) < 60:
            wall[position] = round(seconds * 1e6)
        if sign:
            minutes = 60 * int(zone_hour) + int(zone_minute or 0)
            offset[position] = (-_MINUTE_US if sign == "-" else _MINUTE_US) * minutes
        elif zone:
            offset[position] = ZONE_HOURS[zone] * HOUR_US
    # So many "offsets" are the ends of ranges such as 00:00-00:10, whose start is the stamp.
    has_offsets = 0 < len(set(offset[np.isfinite(offset)])) <= 3
    is_ending = runs_to_24(wall / HOUR_US)
    return Stamps(wall[codes], offset[codes] if has_offsets else None, runs_to_24=is_ending)


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970, or NaN if there is no such date."""
    if year < 100:
        year += 2000 if 2000 + year <= date.today().year + 1 else 1900  # nothing is measured ahead
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _in_order(triple: Triple, order: str) -> float:
    parts = dict(zip(order, triple, strict=True))
    return day_number(parts["y"], parts["m"], parts["d"])


def _day_numbers(days: list[str], source: Source, order: str | None, regular: bool) -> Stamps:
    """Days since 1970."""
    numbers = np.full(len(days), np.nan)
    open_ones: dict[int, Triple] = {}
    for position, text in enumerate(days):
        if ordinal := re.fullmatch(r"(\d{4})[-/ ](\d{3})", text):  # the day of the year
            is_a_day = 1 <= int(ordinal[2]) <= 366
            first = day_number(int(ordinal[1]), 1, 1) if is_a_day else np.nan
            numbers[position] = first + int(ordinal[2]) - 1
            continue
        if re.fullmatch(r"\d{8}", text):
            text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
        digits = re.findall(r"\d+", text)
        values = [int(part[:9]) for part in digits]
        # The last name is the month's: Spanish Tuesday is "mar." too.
        named = list(filter(None, map(month_of, re.findall("[a-z]+", text))))
        if named and len(digits) == 2:
            day, year = values[::-1] if len(digits[0]) == 4 else values
            numbers[position] = day_number(year, named[-1], day)
        elif len(digits) in (2, 3) and len(digits[0]) == 4:
            numbers[position] = day_number(*[*values, 1][:3])
        elif len(digits) == 3:
            open_ones[position] = (values[0], values[1], values[2])
    has_short_years = not any(re.search(r"\d{4}", day) for day in days[:20])
    if not open_ones:
        return Stamps(_in_one_run(numbers, source) if has_short_years else numbers)
    triples = list(open_ones.values())
    example = days[min(open_ones)]
    if order is None:
        dotted = re.fullmatch(r"\d+\.\d+\.\d{4}", example)  # nobody writes the month first so
        orders = likely_orders(triples, regular)
        if len(orders) == 1:
            order = orders[0]
        elif dotted and "dmy" in orders:
            order = "dmy"
        else:
            ways = " or ".join(_ORDER_WORDS[o] for o in orders)
            lines = " or ".join(f"`date_order: {o}`" for o in orders)
            problem = (
                f"the date {example!r} can be read {ways}. Say which with {lines} in site.yml."
            )
            error = AmbiguousDatesError(*source.error(problem, example).args)
            error.triples = triples
            raise error
        if any(first != second for first, second, _ in triples):
            source.notes.append(Note(f"Dates were read {_ORDER_WORDS[order]}."))
    numbers[list(open_ones)] = [_in_order(triple, order) for triple in triples]
    if regular and _half_swapped(triples, order):
        raise source.error(
            "day and month are swapped on the 1st to the 12th only, as a spreadsheet of another "
            "country leaves them. Export the data again, with dates as 2024-01-31."
        )
    wrong = [days[position] for position in open_ones if np.isnan(numbers[position])]
    if len(wrong) > max(1, 0.02 * len(triples)) or len(wrong) == len(triples):
        raise source.error(
            f"{wrong[0]!r} is no date when read {_ORDER_WORDS[order]}. Write all dates one way, "
            "and check `date_order:` in site.yml.",
            wrong[0],
        )
    if has_short_years:
        numbers = _in_one_run(numbers, source)
    return Stamps(numbers, order=order, triples=triples)


def _in_one_run(days: np.ndarray, source: Source) -> np.ndarray:
    """Dates with two-digit years, moved back a century where the rows run on past its end."""
    known = np.flatnonzero(np.isfinite(days))
    if not len(known):
        return days
    steps = np.diff(days[known])
    back = np.flatnonzero(steps < 0)
    dates = pd.to_datetime(days[known], unit="D")
    if len(back) == 1 and steps[back[0]] < -90 * 365:
        earlier = dates[: back[0] + 1] - pd.DateOffset(years=100)
        days[known[: back[0] + 1]] = (earlier - pd.Timestamp(0)).days
        dates = earlier
    if dates.min().year < 1980:
        source.notes.append(Note(f"Two-digit years were read as from {dates.min().year} on."))
    return days


def in_one_order(
    sources: Iterable[Source],
    read: Callable[[Source, str | None], tuple[_Result, Stamps]],
    order: str | None,
) -> list[_Result]:
    """Read each source, with the order of day and month that all their dates point to."""
    results: dict[int, _Result] = {}
    doubtful: list[tuple[int, Source, Stamps]] = []
    question = None
    triples: list[Triple] = []
    for number, source in enumerate(sources):
        fresh = Source(source.name, source.raw, source.encoding, takes_options=source.takes_options)
        try:
            results[number], stamps = read(source, order)
        except AmbiguousDatesError as error:
            question = question or error
            stamps = Stamps(np.array([]), triples=error.triples)
        triples += stamps.triples
        if order not in (None, "ymd") and not stamps.triples:
            source.notes.append(
                unused(
                    "The date order is not used for dates that show their order.",
                    hint="Remove `date_order`.",
                )
            )
        if order is None and stamps.triples and len(likely_orders(stamps.triples, False)) > 1:
            doubtful.append((number, fresh, stamps))
    orders = likely_orders(list(dict.fromkeys(triples))) if doubtful else []
    misfits = sum(np.isnan(_in_order(triple, orders[0])) for triple in triples) if orders else 0
    if len(orders) == 1 and misfits <= 0.02 * len(triples):
        for number, source, stamps in doubtful:
            if stamps.order != orders[0]:
                source.notes.append(Note(f"Dates were read {_ORDER_WORDS[orders[0]]}."))
                results[number] = read(source, orders[0])[0]
    elif question:
        raise question
    return [results[number] for number in sorted(results)]


def _half_swapped(triples: list[Triple], order: str) -> bool:
    """Whether the dates run in order only once the first twelve of each month are swapped."""
    swapped = [(b, a, c) if max(a, b) <= 12 else (a, b, c) for a, b, c in triples]
    as_read, mended = (
        np.diff([_in_order(t, order) for t in dates]) for dates in (triples, swapped)
    )
    return (
        order != "ymd"
        and np.sum(mended == 1) > max(np.sum(as_read == 1) + 4, 0.8 * len(mended))
        and any(max(t[:2]) > 12 for t in triples)
    )


def likely_orders(triples: list[Triple], regular: bool = True) -> list[str]:
    """The orders that fit these dates best: one if it is settled."""
    readings = {order: np.array([_in_order(t, order) for t in triples]) for order in _ORDER_WORDS}
    valid = {order: int(np.isfinite(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if valid[order] == max(valid.values())]
    if regular and len(triples) > 1:
        steps = {order: _steadiness(readings[order]) for order in orders}
        orders = [order for order in orders if steps[order] == max(steps.values())]
    same = all(np.array_equal(readings[orders[0]], readings[o], equal_nan=True) for o in orders)
    return orders[:1] if same else orders


def _steadiness(days: np.ndarray) -> int:
    """How many dates follow on from the one before: by a day, or by a month over a year or more."""
    gaps = np.array([b - a for a, b in pairwise(np.unique(days[np.isfinite(days)]))])
    monthly = int(np.sum((gaps >= 28) & (gaps <= 31)))
    return monthly if monthly == len(gaps) > 12 else int(np.sum(gaps == 1))
