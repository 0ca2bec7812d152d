"""NREL's Typical Meteorological Year 3: the station in line 1, and hours that run to 24:00."""

from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._formats._typical_year import in_one_year
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*Date \(MM/DD/YYYY\)\W+Time \(HH:MM\).*\bWspd\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source, start=r"^\W*Date \(MM"), marks="end")
    station = source.line_of(r"^\W*\d+\W.*[a-z].*(\W+\d[\d.,]*){4}") or 0
    place = map(number_or_none, (source.cells(station) + [""] * 7)[3:7])
    parsed.zone, parsed.latitude, parsed.longitude, parsed.elevation = place
    stamps = parsed.find_stamps(options, "mdy")
    stamps.wall = in_one_year(source, stamps.wall)
    stamps.triples = []
    parsed.blank_calms(r"Wdir\(.*")
    parsed.keep(
        {
            r"Wspd\(m/s\)": ("speed", "m/s"),
            r"Wdir\(degrees\)": ("direction", "deg"),
            r"Drybulb\(C\)": ("temperature", "°C"),
            r"RHum\(%\)": ("humidity", "%"),
            r"Pressure\(mbar\)": ("pressure", "hPa"),
        }
    )
    return parsed
