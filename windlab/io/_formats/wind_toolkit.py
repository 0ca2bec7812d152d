"""NREL WIND Toolkit CSV."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"Site.?ID.*Data.Timezone"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    return Parsed(
        read_table(source, start=r"^\W*Year\b"),
        zone=source.number("Data.Timezone"),
        site_zone=source.number("Site.Timezone"),
        marks="instant",
        latitude=source.number("Latitude"),
        longitude=source.number("Longitude"),
    )
