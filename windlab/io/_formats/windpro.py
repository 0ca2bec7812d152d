"""windPRO meteo export. Written from descriptions of the layout, with no real file to test on."""

import re

from windlab._util.notes import Note, assumption
from windlab.analysis.channels import Kind
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table

_KINDS: dict[str, Kind] = {
    "MeanWindSpeed": "speed",
    "Direction": "direction",
    "StdDevWindSpeed": "speed_sd",
    "MaxWindSpeed": "speed_max",
    "TurbInt": "turbulence_intensity",
    "Temperature": "temperature",
    "Pressure": "pressure",
    "RelativeHumidity": "humidity",
}


def kind_of(signal: str) -> Kind:
    return _KINDS.get(signal.partition("UID")[0], "other")


def detect(source: Source) -> bool:
    return bool(source.search(r"MeanWindSpeedUID"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^.*MeanWindSpeedUID")
    source.notes.append(
        assumption("Assumed windPRO's layout, with status 0 as good: check the means.")
    )
    layout = source.search(r"Date.{0,10}format\W+([dmy])")
    stated = {"d": "dmy", "m": "mdy", "y": "ymd"}[layout[1].lower()] if layout else None
    offset = source.number(r"UTC.{0,3}offset[^\d\n+-]*")
    zone = offset / 60 if offset and abs(offset) > 14 else offset  # in minutes, or in hours
    parsed = Parsed(table, zone=zone)
    parsed.latitude, parsed.longitude = map(source.number, ("Latitude", "Longitude"))
    parsed.find_stamps(options, stated)
    for name in table.frame:
        parsed.amend(name, kind=kind_of(name))
        level = name.partition("UID")[2].partition("|")[0]
        own = re.escape(re.sub(r"[\s_-]", "", name.partition("|")[0]))
        general = re.escape(re.sub(r"[\s_-]", "", level))
        for pattern in (rf"(Data)?Status{own}.*", rf"SampleStatus(UID)?({general})?"):
            status = table.find(pattern)
            if kind_of(name) != "other" and status and (bad := table.numbers(status) > 0).any():
                table.frame[name] = table.frame[name].mask(bad)
                source.notes.append(
                    Note(f"{bad.sum()} values of {name} have a bad status: missing.")
                )
    return parsed
