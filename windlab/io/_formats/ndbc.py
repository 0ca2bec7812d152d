"""NOAA National Data Buoy Center standard meteorological data."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*YY(YY)?\W+MM\W+DD\W+hh\b.*\bWSPD\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source), zone=0, marks="end")
    parsed.sea_level_pressure = parsed.table.find("PRES|BAR")
    parsed.keep(
        {
            "WDIR|WD": ("direction", "deg"),
            "WSPD": ("speed", "m/s"),
            "GST": ("speed_max", "m/s"),
            "PRES|BAR": ("pressure", "hPa"),
            "ATMP": ("temperature", "°C"),
        }
    )
    return parsed
