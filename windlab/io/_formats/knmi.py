"""KNMI hourly station data. Its pressure is reduced to sea level, so it is not used."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import DAY_US, HOUR_US, Stamps
from windlab.io._time._times import days_from_parts


def detect(source: Source) -> bool:
    return bool(source.search(r"\bSTN\W+YYYYMMDD\W+HH?\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^\W*STN\W+YYYYMMDD")
    day, hour = (table.numbers(table.require(name, "the time")) for name in ("YYYYMMDD", "HH?"))
    days = days_from_parts(day // 10_000, day // 100 % 100, day % 100)
    parsed = Parsed(table, Stamps(days * DAY_US + hour * HOUR_US), zone=0, site_zone=1, marks="end")
    parsed.time_columns = table.find_all("YYYYMMDD|HH?")
    parsed.blank_calms("DD")
    parsed.keep(
        {
            "FH" if table.find("FH") else "FF": ("speed", "0.1m/s"),
            "FX": ("speed_max", "0.1m/s"),
            "DD": ("direction", "deg"),
            "T": ("temperature", "0.1°C"),
            "U": ("humidity", "%"),
        }
    )
    return parsed
