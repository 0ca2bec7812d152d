"""ERA5 time series from the Copernicus Climate Data Store, as CSV."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^(?=.*\bvalid.time\b).*\b[uv]100?\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source), zone=0, marks="instant")
    parsed.latitude, parsed.longitude = parsed.first("latitude"), parsed.first("longitude")
    for name in parsed.table.frame:
        if parsed.channel(name).kind in ("u", "v"):
            parsed.amend(name, unit="m/s")
    return parsed
