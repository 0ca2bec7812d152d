"""Triton sodar. Rows of low quality still hold speeds; the availability check masks them."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"Quality \(Station Height"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    return Parsed(read_table(source))
