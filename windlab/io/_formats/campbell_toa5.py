"""Campbell Scientific TOA5: logger, names, units and processing, then the data."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*TOA5\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source), marks="end")
    for name in parsed.table.frame:
        # The wind-vector instruction writes the direction's deviation as SD1.
        if "_SD1_" in name.upper():
            parsed.amend(name, kind="direction_sd")
    return parsed
