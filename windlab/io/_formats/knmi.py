"""KNMI's hourly and daily station data. Its pressure is reduced to sea level, so it is not used."""

from windlab.analysis.channels import Kind
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import DAY_US, HOUR_US, Stamps
from windlab.io._time._times import days_from_parts

_DAILY: dict[str, tuple[Kind, str]] = {
    "FG": ("speed", "0.1m/s"),
    "FXX": ("speed_max", "0.1m/s"),
    "DDVEC": ("direction", "deg"),
    "TG": ("temperature", "0.1°C"),
    "UG": ("humidity", "%"),
}


def detect(source: Source) -> bool:
    return bool(source.search(r"\bSTN\W+YYYYMMDD\W+(HH?\b|.*\bFG\b)"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^\W*STN\W+YYYYMMDD")
    day = table.numbers(table.require("YYYYMMDD", "the time"))
    wall = days_from_parts(day // 10_000, day // 100 % 100, day % 100) * DAY_US
    parsed = Parsed(table, Stamps(wall), zone=0, site_zone=1, marks="start")
    parsed.time_columns = table.find_all("YYYYMMDD|HH?")
    if not (hour := table.find("HH?")):
        parsed.blank_calms("DDVEC")
        parsed.keep(_DAILY)
        return parsed
    parsed.stamps, parsed.marks = Stamps(wall + table.numbers(hour) * HOUR_US), "end"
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
