"""Windographer text export."""

from windlab._util.columns.units import FOOT
from windlab.io._columns._parsed import Marks, Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table

_MARKS: dict[str, Marks] = {"beginning": "start", "middle": "middle", "end": "end"}


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*Created .* by Windographer"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    stated = source.search(r"Time stamps indicate the (beginning|middle|end)")
    marks = stated[1].lower() if stated else None
    parsed = Parsed(
        read_table(source, start=r"^\W*Date\W?Time"),
        marks=_MARKS.get(marks or ""),
    )
    latitude, longitude = (_degrees(source, key) for key in ("Latitude", "Longitude"))
    if latitude or longitude:  # zeros mean that nobody filled them in
        parsed.latitude, parsed.longitude = latitude, longitude
    if elevation := source.number("Elevation"):
        parsed.elevation = elevation * (FOOT if source.search(r"Elevation.*ft") else 1)
    return parsed


def _degrees(source: Source, key: str) -> float | None:
    match = source.search(rf"^\W*{key} = ([NSEW]) (\d+(?:\.\d+)?)")
    return float(match[2]) * (-1 if match[1] in "SW" else 1) if match else None
