"""Ammonit Meteo-40: columns are `label;quantity;statistic`, and the metadata follow the data."""

import re

from windlab._util.columns.names import describe
from windlab._util.columns.units import fold
from windlab.io._columns._history import Entry
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r";wind.speed;Avg"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(read_table(source, end=r"^\W*\[System\]"))
    trailer = source.text.rpartition(b"[System]")[2][:1_000_000].decode(errors="ignore")
    trailer = fold(trailer)
    parsed.zone = _value(trailer, "timezone")
    parsed.latitude, parsed.longitude, parsed.elevation = (
        _number(trailer, key) for key in ("latitude", "longitude", "altitude")
    )
    for name in parsed.table.frame:
        sensor, _, statistic = name.rpartition(";")
        label, _, quantity = sensor.partition(";")
        section = re.search(rf"\[{re.escape(fold(sensor))}\]([^\[]*)", trailer, re.I)
        block = section[1] if section else ""
        like = describe(f"{quantity} {statistic}", [_value(block, "unit") or ""])
        height = _number(block, "sensor_height") or describe(label).height
        parsed.amend(name, kind=like.kind if quantity else "other", unit=like.unit, height=height)
        if statistic == "Avg" and block:
            facts = {
                "model": _value(block, "sensor_model"),
                "serial": _value(block, "sensor_serial_number"),
            }
            slope, offset = (_number(block, f"var_{key}") for key in ("slope", "offset"))
            parsed.state(Entry(name, "the header", slope=slope, offset=offset, **facts))  # type: ignore[arg-type]
    return parsed


def _value(block: str, key: str) -> str | None:
    match = re.search(rf'^"?{key}=([^\n,;\t"]+)', block, re.M)
    return match[1].strip() if match else None


def _number(block: str, key: str) -> float | None:
    match = re.fullmatch(r"-?\d+(\.\d+)?", _value(block, key) or "")
    return float(match[0]) if match else None
