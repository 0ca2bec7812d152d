"""NRG SymphoniePRO text export."""

import re

import pandas as pd

from windlab.io._columns._history import Entry, number_or_none, text_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*NRG (Systems Symphonie|Export Service)"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    zone = source.search(r"^\W*Time Zone:\W*(UTC[-+]\d+(:\d+)?)")
    parsed = Parsed(
        read_table(source, start=r'^"?Data[ \t\r",;]*$'),
        zone=zone[1] if zone else None,
        latitude=source.number("Latitude"),
        longitude=source.number("Longitude"),
        elevation=source.number("Elevation"),
    )
    blocks = re.findall(r"Channel:\W*(\d+)(.*?)(?=Channel:|\Z)", source.head, re.S)
    bearings = {n: re.search(r"Bearing:[\t ,;]*(\d+(\.\d+)?)", block) for n, block in blocks}
    for name in parsed.table.frame:
        number = re.match(r"Ch(\d+)", name, re.I)
        bearing = bearings.get(number[1]) if number else None
        if bearing and parsed.channel(name).kind.startswith("speed"):
            parsed.amend(name, boom=float(bearing[1]) % 360)
        # With both, Gust is the 3-second peak and Max only the highest sample.
        has_gust = "_Max_" in name and name.replace("_Max_", "_Gust_") in parsed.table.frame
        if has_gust or "gustdir" in name.lower():
            parsed.amend(name, kind="other")
        for channel, block in blocks if number and "_avg" in name.lower() else []:
            if number and channel == number[1]:
                parsed.state(_entry(name, block))
    return parsed


def field(block: str, key: str) -> str | None:
    match = re.search(rf'^"?{key}:[\t ,;"]*([^\t,;"\n]*)', block, re.M)
    return text_or_none(match and match[1])


def _entry(name: str, block: str) -> Entry:
    """A channel has a block for each of its set-ups."""
    since = pd.to_datetime(field(block, "Effective Date"), format="ISO8601", errors="coerce")
    return Entry(
        name,
        "the header",
        since=None if pd.isna(since) else since.tz_localize(None),
        boom_deg=number_or_none(field(block, "Bearing")),
        model=field(block, "Description"),
        serial=field(block, "Serial Number"),
        slope=number_or_none(field(block, "Scale Factor")),
        offset=number_or_none(field(block, "Offset")),
    )
