"""Environment and Climate Change Canada, hourly. Stamps are in a local standard time not stated."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"Wind.Dir \(10s deg\)"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^.*Wind.Dir \(10s")
    parsed = Parsed(table, marks="instant")
    parsed.latitude = parsed.first("Latitude.*") or source.number("Latitude")
    parsed.longitude = parsed.first("Longitude.*") or source.number("Longitude")
    parsed.blank_calms(r"WindDir\(.*")
    parsed.keep(
        {
            r"WindSpd\(km/h\)": ("speed", "km/h"),
            r"WindDir\(10sdeg\)": ("direction", "10deg"),
            r"Temp\(.*C\)": ("temperature", "°C"),
            r"RelHum\(%\)": ("humidity", "%"),
            r"StnPress\(kPa\)": ("pressure", "kPa"),
        }
    )
    return parsed
