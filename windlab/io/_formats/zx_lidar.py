"""ZX Lidars (ZephIR) ten-minute averages."""

from windlab._util.notes import assumption
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*CSV Converter:"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^.*Time.and.Date")
    parsed = Parsed(
        table,
        zone=source.number("Time sync: UTC"),
        marks="end" if source.search("indicate the end of") else "start",
        missing=(9998,),
    )
    source.notes.append(assumption("Assumed that 9998, like 9999, is a code for a missing value."))
    for name in table.frame:
        # Heights belong to the lidar's gates. Of the rest, only its weather station's air is used.
        is_air = name.lower().startswith(("met air", "met p"))
        if parsed.channel(name).height is None and not is_air:
            parsed.amend(name, kind="other")
    gps = table.find("GPS")
    position = (
        str(next(iter(table.frame[gps].dropna()), "")).replace(",", ".").split() if gps else []
    )
    if len(position) == 2 and all(
        part.lstrip("-").replace(".", "", 1).isdigit() for part in position
    ):
        parsed.latitude, parsed.longitude = map(float, position)
    return parsed
