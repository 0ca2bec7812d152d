"""What a plain table says of its clock: in the time's heading, in a column, or in its titles."""

import re
from contextlib import suppress

from windlab._util.columns.units import fold
from windlab._util.notes import assumption
from windlab.errors import InputError
from windlab.io._columns._parsed import Parsed
from windlab.io._time._dates import ZONE_HOURS
from windlab.io._time._zones import parse_zone

_ZONE = r"[A-Z][a-z]+/[A-Z][\w/-]+|[-+] ?\d{1,4}(?::[0-5]\d|\.\d+)?(?!\d)|\b[A-Z]{3,4}\b(?! ?[-+])"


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
    marks = re.search(r"\b(?:(end|ending|ende|fin)|start|begin\w*)\b", heading)
    sentence = r"stamps?\b.{0,30}\b(?:(end)|start|beginning) of\b"
    marks = marks or re.search(sentence, table.titles, re.I)
    if marks:
        parsed.marks = parsed.marks or ("end" if marks[1] else "start")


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
    line = re.search(r"^\W*(time ?zone|zeitzone|utc.offset)(.*)", fold(table.titles), re.I | re.M)
    if len(cells) == 1:
        text = str(cells[0])
    elif line:
        text = line[2]
    else:
        return None
    for zone in re.findall(_ZONE, text):
        with suppress(InputError, ValueError):
            hours = float(zone.replace(" ", "")) / 60 if "min" in text.lower() else zone
            clock = parse_zone(hours)
            said = f"Assumed {clock}, which the file gives as its zone"
            table.source.notes.append(assumption(f"{said}.", hint="`timezone:` sets another."))
            return hours
    return None
