"""Power curves in .pow files: WAsP's older table, and WindFarmer's single column."""

import re
from pathlib import Path

import numpy as np

from windlab._util.notes import Note
from windlab.analysis.power_curve import PowerCurve
from windlab.io._tables._source import Source

_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"


def read_pow(source: Source, rated_kw: float | None) -> PowerCurve:
    title, *lines = [line.strip(' \t"') for line in source.document().strip().split("\n")]
    starts = [re.match(rf'(?:{_NUMBER}(?:[\s,;"]+|$))*', line) for line in lines]
    rows = [[float(one) for one in re.findall(_NUMBER, start[0])] for start in starts if start]
    rows = [row for row in rows if row]
    if len(rows) > 8 and all(len(row) == 1 for row in rows[:9]):
        diameter, speed, power, thrust = _one_column([row[0] for row in rows if len(row) == 1])
    elif len(rows) > 5 and all(len(row) >= 2 for row in rows):
        diameter, speed, power, thrust = _table(rows)
    else:
        raise source.error(
            "is no .pow file of WAsP or WindFarmer. Give a table of speed and power."
        )
    source.notes.append(Note("A .pow file's curve is taken to be for air of 1.225 kg/m³."))
    rated = rated_kw or float(power.max())
    return PowerCurve(title or Path(source.name).name, speed, power, rated, diameter, thrust=thrust)


def _table(rows: list[list[float]]) -> tuple[float, np.ndarray, np.ndarray, np.ndarray | None]:
    """The hub and the rotor, the factors that give m/s and W, and then a row for each speed."""
    sizes, factors, *points = rows
    speed, power = (factors[i] * np.array([point[i] for point in points]) for i in (0, 1))
    has_thrust = all(len(point) > 2 for point in points)
    return sizes[1], speed, power / 1000, np.array([p[2] for p in points]) if has_thrust else None


def _one_column(numbers: list[float]) -> tuple[float, np.ndarray, np.ndarray, None]:
    """The rotor, a switch, the cut-out and the cut-in, and then the kW at 1, 2, 3 m/s and so on."""
    diameter, _, cut_out, _, *power = numbers
    count = min(len(power), 30, int(cut_out))
    return diameter, np.arange(1.0, count + 1), np.array(power[:count]), None
