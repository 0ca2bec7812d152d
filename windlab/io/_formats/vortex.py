"""Vortex series."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"Lat=.*Lon=.*Hub-Height="))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(
        read_table(source, start=r"^\W*YYYYMMDD"),
        zone=source.number("Timezone"),
        marks="instant",
        latitude=source.number("Lat"),
        longitude=source.number("Lon"),
    )
    parsed.keep(
        {
            r"M\(m/s\)": ("speed", "m/s"),
            r"SD\(m/s\)": ("speed_sd", "m/s"),
            r"D\(deg\)": ("direction", "deg"),
            r"T\(C\)": ("temperature", "°C"),
            r"PRE\(hPa\)": ("pressure", "hPa"),
            r"RH\(%\)": ("humidity", "%"),
        }
    )
    for name in parsed.table.frame:
        parsed.amend(name, height=source.number("Hub-Height"))
    return parsed
