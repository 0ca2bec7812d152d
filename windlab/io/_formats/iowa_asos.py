"""Airport reports from the Iowa Environmental Mesonet."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^(?=.*\bvalid\b)(?=.*\bstation\b).*\b(sknt|sped)\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    zone = source.search(r"Time Zone *-> *([\w/+-]+)")
    parsed = Parsed(read_table(source), zone=zone[1] if zone else None, marks="instant")
    parsed.latitude, parsed.longitude = parsed.first("lat"), parsed.first("lon")
    parsed.blank_calms("drct")
    parsed.keep(
        {
            "sknt": ("speed", "knots"),
            "gust": ("speed_max", "knots"),
            "drct": ("direction", "deg"),
            "tmpf": ("temperature", "°F"),
            "relh": ("humidity", "%"),
            **({} if parsed.table.find("sknt") else {"sped": ("speed", "mph")}),
        }
    )
    return parsed
