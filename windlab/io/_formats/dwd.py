"""Deutscher Wetterdienst, hourly and ten-minute wind."""

import numpy as np

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import DAY_US, HOUR_US, day_number

# Ten-minute data before this are stamped in Central European Time.
_UTC_SINCE = day_number(2000, 1, 1) * DAY_US


def detect(source: Source) -> bool:
    return bool(source.search(r"MESS.DATUM"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source), zone=0, marks="end")
    stamps = parsed.find_stamps(options)
    if parsed.table.find("FF10|FX10") and not options.timezone:
        stamps.offset = np.where(stamps.wall < _UTC_SINCE, HOUR_US, 0.0)
    parsed.keep(
        {
            "F|FF|FF10": ("speed", "m/s"),
            "D|DD|DD10": ("direction", "deg"),
            "FX10|FX911": ("speed_max", "m/s"),
        }
    )
    return parsed
