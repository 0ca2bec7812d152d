"""Deutscher Wetterdienst, hourly and ten-minute wind."""

from windlab.io._options import ReadOptions
from windlab.io._parsed import Parsed
from windlab.io._source import Source
from windlab.io._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"MESS.DATUM"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source), zone=0, marks="end")
    parsed.keep(
        {
            "F|FF|FF10": ("speed", "m/s"),
            "D|DD|DD10": ("direction", "deg"),
            "FX10|FX911": ("speed_max", "m/s"),
        }
    )
    return parsed
