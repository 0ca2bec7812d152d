"""NRG LOGR statistical files. Their columns are named by channel, and the header says the rest."""

import re

from windlab._util.columns.names import describe, with_statistic
from windlab._util.columns.units import QUANTITY, find_unit
from windlab.analysis.channels import Kind
from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._formats import nrg_symphonie_pro
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source

_STATISTICS = {"avg": "mean", "sd": "sd", "max": "max", "gust": "max", "min": "min"}


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*NRG Systems (Data Logger|LOGR)"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = nrg_symphonie_pro.parse(source, options)
    blocks = dict(
        re.findall(r"^\W*Channel\W+(\d+)(.*?)(?=^\W*Channel\W|\Z)", source.head, re.S | re.M)
    )
    for name in parsed.table.frame:
        found = re.match(r"Ch(\d+)_.*?(Avg|SD|Max|Gust|Min)(?![a-z])", name, re.I)
        is_left_out = name in parsed.channels and parsed.channels[name].kind == "other"
        if found and found[1] in blocks and not is_left_out:
            _describe(parsed, name, blocks[found[1]], _STATISTICS[found[2].lower()])
    return parsed


def _describe(parsed: Parsed, name: str, block: str, statistic: str) -> None:
    def field(key: str) -> str:
        return nrg_symphonie_pro.field(block, key) or ""

    unit = find_unit(field("Units"))
    said = (
        describe(field(key), [field("Units")]).kind
        for key in ("Measurand", "Sensor Type", "Description")
    )
    kind: Kind = next((kind for kind in said if kind != "other"), "other")
    if kind != "other":
        kind = with_statistic(kind, statistic)
        own = parsed.channel(name)
        height = own.height or number_or_none(field("Height")) or None
        is_its_unit = unit and unit.quantity == QUANTITY.get(kind)
        parsed.amend(
            name, kind=kind, height=height, unit=unit.name if unit and is_its_unit else None
        )
