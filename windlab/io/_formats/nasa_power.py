"""NASA POWER point data."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search("-BEGIN HEADER-"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    longitude = source.number("Longitude")
    parsed = Parsed(
        read_table(source, start="-END HEADER-"),
        latitude=source.number("Latitude"),
        longitude=longitude,
    )
    if source.search(r"Dates.* in UTC"):
        parsed.zone = 0
    elif longitude is not None:  # local solar time, in bands of 15°
        parsed.zone = round(longitude / 15)
    for name in parsed.table.frame:
        unit = {"speed": "m/s", "temperature": "°C"}.get(parsed.channel(name).kind)
        parsed.amend(name, unit=unit)
    return parsed
