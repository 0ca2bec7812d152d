"""NOAA ISD-Lite: twelve integers to a row, and no header."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import DAY_US, HOUR_US, Stamps
from windlab.io._time._times import days_from_parts


def detect(source: Source) -> bool:
    return bool(source.search(r"\A\s*(19|20)\d\d( \d\d){3}( +-?\d+){8} *$"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, header=False)
    year, month, day, hour = (table.numbers(f"field {i}") for i in (1, 2, 3, 4))
    stamps = Stamps(days_from_parts(year, month, day) * DAY_US + hour * HOUR_US)
    parsed = Parsed(table, stamps, zone=0, marks="instant")
    parsed.time_columns = table.find_all("field[1-4]")
    parsed.blank_calms("field8")
    parsed.keep(
        {
            "field5": ("temperature", "0.1°C"),
            "field8": ("direction", "deg"),
            "field9": ("speed", "0.1m/s"),
        }
    )
    return parsed
