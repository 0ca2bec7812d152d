"""Which columns of a power curve, a SCADA file or a forecast hold the speed and the power."""

import re

import numpy as np

from windlab._util.columns.names import STATISTICS, describe, take_apart, words_of
from windlab._util.columns.units import Unit, find_unit, fold
from windlab._util.columns.vocabulary import has
from windlab.io._columns._evidence import judge
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._table import Table

_QUANTITY = ("speed", "wind", "power", "active", "filler", *STATISTICS)


def unit_of(table: Table, name: str) -> Unit | None:
    words, _, _, unit = take_apart(name)
    texts = [*table.subheadings[name], *words[-1:]]
    return unit or next(filter(None, map(find_unit, texts)), None)


def in_standard_unit(table: Table, name: str, values: np.ndarray | None = None) -> np.ndarray:
    """A speed in m/s, or a power in kW."""
    unit = unit_of(table, name)
    scale = unit.scale if unit and unit.quantity in ("speed", "power") else 1
    return (table.numbers(name) if values is None else values) * scale


def speed_columns(table: Table) -> list[str]:
    """The mean wind speeds, by the same evidence as a mast's. The plainest name comes first."""
    speeds = {
        name: table.numbers(name)
        for name in table.frame
        if table.is_numeric(name) and describe(name, table.subheadings[name]).kind == "speed"
    }
    # Each is judged alone: two turbines need not agree as two cups do.
    found = [
        name
        for name, values in speeds.items()
        if judge(Parsed(table), ReadOptions(), {name: values})[name].kind == "speed"
    ]
    return sorted(found, key=oddness)


def power_columns(table: Table, of_curve: bool = False) -> list[str]:
    """The powers that were produced, and not expected or set. Active ones, if any say so."""
    found = []
    for name in (name for name in table.frame if table.is_numeric(name)):
        words = [word for word in take_apart(name)[0] if not (of_curve and word == "curve")]
        unit = unit_of(table, name)
        is_bare = all(w == "p" or has([w], "mean") or find_unit(w) for w in words)
        is_bare = is_bare and bool(words[:1] == ["p"] or (unit and unit.quantity == "power"))
        is_other = has(words, "not_produced", "flag", "sd", "max", "min") or "%" in name
        if (has(words, "power") or is_bare) and not is_other and "kwh" not in words:
            found.append(name)
    return [name for name in found if has(take_apart(name)[0], "active")] or found


def label_in(name: str) -> str:
    """What a name says beyond the quantity, such as `T1` in `T1 Wind speed (m/s)`."""
    words = words_of(re.sub(r"[(\[].*?[)\]]|m/s", " ", fold(name)))
    words = [word for word in words if len(word) == 1 or not find_unit(word)]
    return "".join(word for word in words if not has([word], *_QUANTITY)).upper()


def oddness(name: str) -> int:
    return sum(not (has([w], *_QUANTITY) or find_unit(w)) for w in take_apart(name)[0])
