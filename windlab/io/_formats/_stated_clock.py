"""What a plain table says of its clock: in the time's heading, in a column, or in its titles."""

import re
from contextlib import suppress

from windlab._util.columns.units import fold
from windlab._util.notes import assumption
from windlab.errors import InputError
from windlab.io._columns._parsed import Marks, Parsed
from windlab.io._time._dates import ZONE_HOURS
from windlab.io._time._zones import parse_zone

_ZONE = (
    r"[A-Z][a-z]+/[A-Z][\w/-]+|[-+] ?\d{1,4}(?::[0-5]\d|\.\d+)?(?![\d-])"
    r"|\b[A-Z]{3,4}\b(?! ?[-+] ?\d)|^\W*\d{1,3}(?:\.\d+)?(?=[\s,;\"]*(?:$|h|min))"
)
_LABEL = (
    r"time.?zone|zeitzone|zona horaria|fuseau horaire|fuso horario|\btz\b|(?:utc|gmt|time).offset"
    r"|offset (?:from|to) (?:utc|gmt)|\b(?:all )?time(?:s|stamps?)? "
    r"(?:(?:is|are)(?: given| reported)?(?: in)?|in)(?= \(?(?-i:[A-Z]{3,4})\b)"
)
_END = r"end|ends|ending|ende|fin|preceding|previous"
_START = r"start|starts|starting|begin\w*|following"


def read_stated_clock(parsed: Parsed) -> None:
    """Set the zone and what the stamps mark, where the format has not."""
    table = parsed.table
    texts = (
        text for name in parsed.time_columns for text in [name, *table.subheadings.get(name, [])]
    )
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", fold(" ".join(texts))).lower()
    if parsed.zone is None:
        parsed.zone = _in_heading(heading)
    if parsed.zone is None:
        parsed.zone = _elsewhere(parsed)
    if parsed.marks is None:
        parsed.marks = _marks(heading, table.preamble)


def _marks(heading: str, preamble: str) -> Marks | None:
    which = rf"(?:({_END})|{_START}|(middle|cent(?:re|er)))"
    sentences = (
        rf"(?:stamps?|\btimes?)\b[^\n\d]{{0,40}}\b{which} of (?:the |each |an? )?[\w -]{{0,14}}"
        r"(?:interval|period|step|hour|record|averag|minutes)",
        rf"^\W*time.?stamps?(?: (?:position|convention|marks?|type))?\W+{which}\W*$",
        rf"(?:stamps?\b[^\n]{{0,30}}\b(?:interval|period|hour)[ -]"
        rf"|averages? (?:of|over) the ){which}\b",
    )
    found = re.search(rf"\b{which}\b", heading)
    for sentence in sentences:
        found = found or re.search(sentence, preamble, re.I | re.M)
    return None if found is None else "end" if found[1] else "middle" if found[2] else "start"


def _in_heading(heading: str) -> str | float | None:
    """A name such as "Period end (UTC+1)"."""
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
    for label, text in said or re.findall(lines, fold(table.preamble), re.I):
        if (zone := _zone_in(label.lower(), text)) is not None:
            note = f"Assumed {parse_zone(zone)}, which the file gives as its zone."
            table.source.notes.append(assumption(note, hint="`timezone:` sets another."))
            return zone
    return None


def _zone_in(label: str, text: str) -> str | float | None:
    """An offset outweighs a word: in `GMT offset -6`, GMT is not the zone."""
    found = re.findall(_ZONE, text)
    for zone in sorted(found, key=str.isalpha):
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
