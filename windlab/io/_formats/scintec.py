"""Scintec sodars' main data (.mnd): for each time a line, and then a row for each height."""

import re
from dataclasses import replace

from windlab._util.columns.units import find_unit
from windlab.analysis.channels import Channel, Kind
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import read_table

_KINDS: dict[str, Kind] = {"speed": "speed", "dir": "direction", "sigSpeed": "speed_sd"}
_TIME = r"^(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) +\d\d:\d\d:\d\d *$"


def detect(source: Source) -> bool:
    return bool(source.search(r"\AFORMAT-1\b") and source.search("variable definitions"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    header, *blocks = re.split(_TIME, plain_text(source.text), flags=re.M)
    # Such a line reads: wind speed # speed # m/s # G1 # 0 # 99.99, which last is its missing code.
    lines = [[cell.strip() for cell in line.split("#")] for line in header.splitlines()]
    variables = {cells[1]: cells for cells in lines if len(cells) == 6 and cells[0]}
    rows: dict[str, dict[str, str]] = {}
    channels: dict[str, Channel] = {}
    for time, block in zip(blocks[::2], blocks[1::2], strict=True):
        names, *levels = [
            line.lstrip("# ").split() for line in block.splitlines() if line.strip()
        ] or [[]]
        for level in (level for level in levels if len(level) == len(names)):
            for variable, value in zip(names[1:], level[1:], strict=True):
                if variable in _KINDS and variable in variables and value != variables[variable][5]:
                    name = f"{variable} {level[0]}m"
                    rows.setdefault(time, {})[name] = value
                    unit = find_unit(variables[variable][2])
                    channels[name] = Channel(
                        name, _KINDS[variable], float(level[0]), None, unit.name if unit else None
                    )
    if not rows:
        raise source.error("holds no wind speeds. Export the main data again.")
    table = [
        ["time", *channels],
        *([time, *(row.get(n, "") for n in channels)] for time, row in rows.items()),
    ]
    text = "\n".join(map("\t".join, table)).encode()
    found = replace(read_table(source.with_text(text)), preamble=header)
    return Parsed(found, marks="end", channels=channels)
