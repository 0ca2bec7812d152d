"""NREL's solar database NSRDB, whose wind is MERRA-2's at 2 m."""

from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table

_HEIGHT = 2.0


def detect(source: Source) -> bool:
    return bool(source.search(r"\A\W*Source\W+Location ID\b.*Time Zone"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    facts = dict(zip(source.cells(0), source.cells(1), strict=False))

    def number(key: str) -> float | None:
        return number_or_none(facts.get(key, "").replace(",", "."))

    parsed = Parsed(
        read_table(source, start=r"^\W*Year\b"),
        zone=number("Time Zone"),
        site_zone=number("Local Time Zone"),
        marks="instant",
        latitude=number("Latitude"),
        longitude=number("Longitude"),
        elevation=number("Elevation"),
    )
    parsed.keep(
        {
            "WindSpeed": ("speed", "m/s"),
            "WindDirection": ("direction", "deg"),
            "Temperature": ("temperature", "°C"),
            "Pressure": ("pressure", "hPa"),
            "RelativeHumidity": ("humidity", "%"),
        }
    )
    for name in parsed.table.find_all("Wind(Speed|Direction)"):
        parsed.amend(name, height=_HEIGHT)
    return parsed
