"""SMHI's open data: blocks about the station, then the table with notes beside its first rows."""

import re

from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*Datum\W+Tid \(UTC\).*\bKvalitet\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    header = source.search(r"^\W*Datum\W*?([;,\t|])\W*Tid \(UTC\).*Kvalitet")
    if header is None:
        raise source.error("has lost the semicolons between its columns. Download it again.")
    without_notes = source.cut_to(header[0].count(header[1]) + 1, header[1])
    table = read_table(without_notes, start=r"^\W*Datum\W+Tid")
    parsed = Parsed(table, zone=0, marks="instant")
    keys = ("Latitud", "Longitud", r"Höjd \(meter över havet")
    parsed.latitude, parsed.longitude, parsed.elevation = (_below(source, key) for key in keys)
    parsed.blank_calms("Vindriktning")
    parsed.keep(
        {
            "Vindhastighet": ("speed", "m/s"),
            "Byvind": ("speed_max", "m/s"),
            "Vindriktning": ("direction", "deg"),
            "Lufttemperatur": ("temperature", "°C"),
        }
    )
    for name in table.frame:
        parsed.amend(name, height=_below(source, "Mäthöjd") or None)
    return parsed


def _below(source: Source, heading: str) -> float | None:
    """The number under a heading, for the station's last period."""
    found, place = None, None
    for line in range(min(60, source.head.count("\n"))):
        cells = source.cells(line)
        if not any(cells) or cells[0] == "Datum":
            place = None
        elif place is not None:
            found = number_or_none((cells + [""] * place)[place])
        else:
            place = next((i for i, cell in enumerate(cells) if re.match(heading, cell)), None)
    return found
