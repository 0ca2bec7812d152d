"""WindCube lidar statistics (.sta), in the present layout and the old numbered one."""

import re

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*Header(Size|Length)="))


def parse(source: Source, options: ReadOptions) -> Parsed:
    zone = source.search(r"^\W*timezone=(UTC[-+]?[\d:.]*)")
    parsed = Parsed(
        read_table(source, start=r"^.*(Vhm ?1|Wind Speed)"),
        zone=zone[1] if zone else None,
        marks="end",
    )
    if place := source.search(r"Lat:([\d.]+)\W*([NS]).*Long:([\d.]+)\W*([EW])"):
        parsed.latitude = float(place[1]) * (-1 if place[2] == "S" else 1)
        parsed.longitude = float(place[3]) * (-1 if place[4] == "W" else 1)
    if parsed.table.find("Vhm1"):
        listed = source.search(r"^\W*Altitudes ?\(m\)=(.*)")
        if not listed:
            raise source.error("has no Altitudes line to give the heights. Use the original file.")
        parsed.keep({})
        kinds = {"Vhm": "speed", "dVh": "speed_sd", "VhMax": "speed_max", "VhMin": "speed_min"}
        kinds |= {"Azim": "direction", r"Avail\.?": "availability"}
        for gate, height in enumerate(re.findall(r"\d+(?:\.\d+)?", listed[1]), 1):
            for prefix, kind in kinds.items():
                if name := parsed.table.find(f"{prefix}{gate}"):
                    unit = "m/s" if kind.startswith("speed") else None
                    parsed.amend(name, kind=kind, height=float(height), unit=unit)
    pressure = parsed.table.find(r"Pressure.*")
    if pressure and not parsed.table.frame[pressure].any():  # no weather probe is fitted
        for name in parsed.table.frame:
            if parsed.channel(name).kind in ("temperature", "pressure", "humidity"):
                parsed.amend(name, kind="other")
    return parsed
