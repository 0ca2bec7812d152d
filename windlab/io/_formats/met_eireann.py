"""Met Éireann, hourly and daily. The daily `ddhm` is the direction of the strongest wind alone."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*date\b.*[,;\t] *\"?wdsp\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(
        read_table(source, start=r"^\W*date\b.*\bwdsp\b"),
        zone=0,
        latitude=source.number("Latitude"),
        longitude=source.number("Longitude"),
        elevation=source.number("Station Height"),
    )
    parsed.marks = None if parsed.table.find("wddir") else "start"
    parsed.sea_level_pressure = parsed.table.find("msl")
    parsed.blank_calms("wddir")
    parsed.keep(
        {
            "wdsp": ("speed", "knots"),
            "hg": ("speed_max", "knots"),
            "wddir": ("direction", "deg"),
            "temp": ("temperature", "°C"),
            "rhum": ("humidity", "%"),
            "cbl|msl": ("pressure", "hPa"),
        }
    )
    return parsed
