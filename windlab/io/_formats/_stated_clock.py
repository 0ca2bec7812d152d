"""What a plain table says of its clock: in the time's heading, in a column, or in its titles."""

import re
from contextlib import suppress
from datetime import date, timezone

from windlab._util.columns.units import fold
from windlab._util.notes import Note, assumption, warning
from windlab.errors import InputError
from windlab.io._columns._parsed import Marks, Parsed
from windlab.io._time._dates import ZONE_HOURS
from windlab.io._time._zones import parse_zone, standard_offset

_ZONE = (
    r"[A-Z][a-z]+/[A-Z][\w/+-]+|[-+] ?\d{1,4}(?::[0-5]\d|\.\d+)?(?![\d-])"
    r"|\b[A-Z]{3,4}\b(?! ?[-+] ?\d)|^\W*\d{1,3}(?:\.\d+)?(?=[\s,;\"]*(?:$|h|min))"
)
_LABEL = (
    r"time.?zone|zeitzone|zona horaria|fuseau horaire|fuso horario|时区|\btz\b"
    r"|(?:utc|gmt|time).offset"
    r"|offset (?:from|to) (?:utc|gmt)|\b(?:all )?time(?:s|stamps?)? "
    r"(?:(?:is|are)(?: given| reported)?(?: in)?|in)(?= \(?(?-i:[A-Z]{3,4})\b)"
)
_IF_NO_OTHER = r"local time *(?:=|:|is)(?= *(?:utc|gmt))"
# Names that no single offset stands for, or that are spelt out.
_NAMED = {
    r"\bE[SD]T ?/ ?E[SD]T\b": "America/New_York",
    r"\bC[SD]T ?/ ?C[SD]T\b": "America/Chicago",
    r"\bM[SD]T ?/ ?M[SD]T\b": "America/Denver",
    r"\bP[SD]T ?/ ?P[SD]T\b": "America/Los_Angeles",
    r"\b(CET ?/ ?CEST|MEZ ?/ ?MESZ)\b": "CET",
    r"\bGMT ?/ ?BST\b": "Europe/London",
    r"(?<!Australian )(?<!AUS )Eastern Standard Time": "-5",
    r"(?<!Australian )(?<!AUS )Central Standard Time": "-6",
    r"Mountain Standard Time": "-7",
    r"(?<!SA )Pacific Standard Time": "-8",
    r"China Standard Time|北京时间": "+8",
    r"Indian? Standard Time": "+05:30",
}
_SUMMER = r"(?:daylight.savings?(?: time)?|summer.?time|sommerzeit|\bdst\b)"
_NO_SUMMER = rf"\b(?:no|without|ohne|keine) {_SUMMER}|{_SUMMER}\W+(?:no|off|false|not|nein|0)\b"
_HAS_SUMMER = rf"\b(?:with|mit|follows) {_SUMMER}|{_SUMMER}\W+(?:yes|on|true|ja|1)\b"
_END = r"end|ends|ending|ende|fin|preceding|previous"
_START = r"start|starts|starting|anfang|begin\w*|following"


def read_stated_clock(parsed: Parsed, needs_zone: bool) -> None:
    """Set the zone and what the stamps mark, where the format has not."""
    table = parsed.table
    texts = (
        text for name in parsed.time_columns for text in [name, *table.subheadings.get(name, [])]
    )
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", fold(" ".join(texts))).lower()
    if parsed.zone is None:
        parsed.zone = _in_heading(heading)
    if parsed.zone is None and needs_zone:
        parsed.zone = _elsewhere(parsed)
    if parsed.marks is None:
        parsed.marks = _marks(heading, table.preamble)


def _marks(heading: str, preamble: str) -> Marks | None:
    which = rf"(?:({_END})|{_START}|(middle|cent(?:re|er)))"
    sentences = (
        rf"(?:stamps?|\btimes?)\b[^\n\d]{{0,40}}\b(?<!not the ){which} of (?:the |each |an? )?"
        r"[\w -]{0,14}(?:interval|period|step|hour|record|averag|minutes)",
        rf"^\W*time.?stamps?(?: (?:position|convention|marks?|type))?\W+{which}\W*$",
        rf"(?:stamps?\b[^\n]{{0,30}}\b(?:interval|period|hour)[ -]"
        rf"|(?:averages?|means?) (?:of|over) the ){which}\b",
        rf"zeitstempel[^\n]{{0,30}}intervall{which}\b",
    )
    found = re.search(rf"\b{which}\b", heading)
    for sentence in sentences:
        found = found or re.search(sentence, preamble, re.I | re.M)
    return None if found is None else "end" if found[1] else "middle" if found[2] else "start"


def _in_heading(heading: str) -> str | float | None:
    """A name such as "Period end (UTC+1)"."""
    heading = heading.replace(" plus ", " +").replace(" minus ", " -")
    if zone := re.search(r"(?:\b(?:utc|gmt)|\()\s*([-+]\s*\d{1,2}(?:\.\d+|:?\d\d)?)", heading):
        return zone[1].replace(" ", "")
    zone = re.search(rf"\b({'|'.join(sorted(ZONE_HOURS.keys() - {'z'}))})间?\b", heading)
    return ZONE_HOURS[zone[1]] if zone else None


def _elsewhere(parsed: Parsed) -> str | float | None:
    """A column that repeats the zone, or a line above the table."""
    table = parsed.table
    column = table.find("tz|timezone|zeitzone")
    cells = table.frame[column].dropna().unique() if column else []
    said = [("", str(cells[0]))] if len(cells) == 1 else []
    # A label may say what its number counts, as `Time zone [hours from GMT]:` does.
    lines = (
        rf"((?:{_LABEL})(?: *[(\[][^()\[\]\d]*(?:from|to|of|hours|hrs|min)[^()\[\]\d]*[)\]])?)(.*)"
    )
    preamble = fold(table.preamble)
    said = said or re.findall(lines, preamble, re.I)
    for label, text in said or re.findall(f"({_IF_NO_OTHER})(.*)", preamble, re.I):
        if (zone := _zone_in(label.lower(), text)) is not None:
            return _with_summer_time(zone, preamble, table.source.notes)
        if re.search(r"[^\W\d]", re.sub("(?i)local|time", "", text)):
            parsed.unclear_zone = parsed.unclear_zone or text.strip(' :=,;"\t')[:40]
    return None


def _with_summer_time(zone: str, preamble: str, notes: list[Note]) -> str:
    """The zone, as far as what the file says of summer time allows."""
    is_fixed = isinstance(parse_zone(zone), timezone)
    if not is_fixed and re.search(_NO_SUMMER, preamble, re.I):
        zone = f"{standard_offset(parse_zone(zone), date.today().year):+g}"
    elif is_fixed and re.search(_HAS_SUMMER, preamble, re.I):
        text = f"the clock follows summer time, and is read as {parse_zone(zone)} all year."
        notes.append(warning(text, hint="Name the place, as in `timezone: Europe/Berlin`."))
    text = f"Assumed {parse_zone(zone)}, which the file gives as its zone."
    notes.append(assumption(text, hint="`timezone:` sets another."))
    return zone


def _zone_in(label: str, text: str) -> str | None:
    """An offset outweighs a word: in `GMT offset -6`, GMT is not the zone."""
    found = re.findall(_ZONE, text)
    named = [zone for name, zone in _NAMED.items() if re.search(name, text)]
    offsets = [zone for zone in found if not zone[-1].isalpha()]
    for zone in [*offsets, *named, *sorted(found, key=str.isalpha)]:
        with suppress(InputError, ValueError):
            if zone[-1].isdigit() and "/" not in zone:
                zone = re.sub(r"[^-+\d:.]", "", zone).lstrip(":")
                if "min" in f"{label} {text.lower()}":
                    zone = f"{float(zone) / 60:+g}"
                if re.search("behind|west", label):
                    zone = f"{-float(zone):+g}"
            parse_zone(zone)
            return zone
    return None
