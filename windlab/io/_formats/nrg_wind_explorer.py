"""NRG's Wind Explorer, as its Data Retriever exports it: one cup and one vane, in blocks above."""

import re

from windlab._util.columns.units import FOOT, find_unit
from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*\[Channel0?1\]") and source.search(r"^.*Average Speed"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^.*Average Speed")
    parsed = Parsed(table)
    parsed.keep(
        {
            "AverageSpeed": ("speed", "m/s"),
            "(Speed)?StandardDeviation": ("speed_sd", "m/s"),
            "AverageDirection": ("direction", "deg"),
        }
    )
    is_english = bool(source.search(r"^\W*Units\W+English"))
    for number, kinds in ((1, ("speed", "speed_sd")), (2, ("direction",))):
        block = re.search(rf"\[Channel0?{number}\]([^\[]*)", source.head, re.I)
        height, unit = (_field(block[1] if block else "", key) for key in ("Height", "Units"))
        metres = (number_or_none(height) or 0) * (FOOT if is_english else 1)
        for name in (name for name in table.frame if parsed.channel(name).kind in kinds):
            parsed.amend(name, height=round(metres, 2) or None)
            if number == 1:
                stated = find_unit(unit)
                usual = "mph" if is_english else None
                parsed.amend(name, unit=stated.name if stated else usual)
    return parsed


def _field(block: str, key: str) -> str:
    match = re.search(rf'^\W*{key}[\t ,;"]+([^\t,;"\n]*)', block, re.M)
    return match[1].strip() if match else ""
