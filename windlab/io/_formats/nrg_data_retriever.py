"""NRG Symphonie Data Retriever export: channels are described in blocks above the table."""

import re

from windlab._util.columns.names import describe
from windlab._util.columns.units import FOOT
from windlab.io._columns._history import Entry, number_or_none, text_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*SDR\b") and source.search(r"Channel #"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(
        read_table(source, start=r"^.*CH ?\d+ ?Avg"),
        zone=source.number(r"Time offset \(hrs\)"),
        latitude=_degrees(source, "Latitude"),
        longitude=_degrees(source, "Longitude"),
    )
    for number, block in re.findall(r"Channel #\W*(\d+)(.*?)(?=Channel #|\Z)", source.head, re.S):
        quantity = {"1": "speed", "3": "direction"}.get(_field(block, "Type"), "analog")
        height = re.match(r"(\d+(?:[.,]\d+)?)\s*(f)?", _field(block, "Height"), re.I)
        metres = float(height[1].replace(",", ".")) * (FOOT if height[2] else 1) if height else None
        for statistic in ("Avg", "SD", "Max", "Min"):
            if name := parsed.table.find(f"CH{number}{statistic}"):
                like = describe(f"{quantity} {statistic}", [_field(block, "Units")])
                parsed.amend(name, kind=like.kind, unit=like.unit, height=metres)
        if name := parsed.table.find(f"CH{number}Avg"):
            model, serial = (
                text_or_none(_field(block, key)) for key in ("Description", "Serial Number")
            )
            slope, offset = (
                number_or_none(_field(block, key)) for key in ("Scale Factor", "Offset")
            )
            parsed.state(
                Entry(name, "the header", None, metres, None, model, serial, slope, offset)
            )
    return parsed


def _field(block: str, key: str) -> str:
    match = re.search(rf"^\W*{key}\b[\t ,;\"]*([^\t;\"\n]*)", block, re.M)
    return match[1].strip(" ,") if match else ""


def _degrees(source: Source, key: str) -> float | None:
    match = source.search(rf"^{key}\W+([NSEW]) *(\d+)\D+(\d+(?:\.\d+)?)")
    if not match:
        return None
    return (int(match[2]) + float(match[3]) / 60) * (-1 if match[1] in "SW" else 1)
