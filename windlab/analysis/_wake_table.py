"""Each turbine's waked speed over its free one, for each case of rules, direction and speed."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from windlab.analysis._records import Records
from windlab.analysis._wake_model import WakeModel, thrust_table
from windlab.analysis.curtailment import Rule
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError

SECTOR = 3  # degrees to each direction for which wakes are computed
SECTORS = 360 // SECTOR
# The mast's speeds for which they are, which lie closest where thrust changes fast.
_SPEEDS = np.concatenate([np.arange(2, 16, 0.5), np.arange(16, 33.0)])
_COARSE_SPEEDS = np.concatenate([np.arange(2, 16.0), np.arange(16, 33, 2.0)])


def speeds_for(model: WakeModel) -> np.ndarray:
    return _COARSE_SPEEDS if "blockage" in model.name else _SPEEDS


def cases_of(records: Records) -> np.ndarray:
    """A number for each record's state of the rules and its sector. Those of no rule come first."""
    sector = np.nan_to_num(records.direction / SECTOR + 0.5) % SECTORS
    return SECTORS * records.state + sector.astype(int)


def thrusts_under_rules(
    curves: dict[str, PowerCurve],
    free: np.ndarray,
    rules: Mapping[str, Sequence[tuple[Rule, np.ndarray]]],
    density: float | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Tables of thrust, and the one that each turbine has in each case and at each `free` speed.

    `rules` has each turbine's own, with the cases in which they hold. The least thrust counts.
    """
    tables: dict[bytes, int] = {}
    usual = cache(partial(thrust_table, density=density))

    def number(table: np.ndarray) -> int:
        return tables.setdefault(table.tobytes(), len(tables))

    table_of = np.zeros(free.shape, int)
    for row, (name, curve) in enumerate(curves.items()):
        table_of[row] = number(usual(curve))
        for rule, in_case in rules.get(name, ()):
            holds = in_case[:, None] & rule._in_speeds(free[row])
            ruled = thrust_table(curve, density, partial(rule._thrust, name, curve))
            before = table_of[row].copy()
            for old in np.unique(before[holds]):
                least = np.minimum(np.frombuffer(list(tables)[old]), ruled)
                table_of[row][holds & (before == old)] = number(least)
    return np.array([np.frombuffer(table) for table in tables]), table_of


class Lookup:
    """Each record's place in a table of `Farm._wakes`."""

    def __init__(self, table: pd.DataFrame, records: Records, scale: float) -> None:
        self._table = table
        if table.empty:
            return
        if np.isnan(records.direction).all():
            raise InputError("Wakes need a wind direction. Remove `layout:`, and give `losses:`.")
        cases, speeds = (table.index.unique(level) for level in ("case", "speed"))
        position = np.interp(scale * records.speed, speeds, range(len(speeds)))
        below = position.astype(int).clip(max=len(speeds) - 2)
        self._cell = cases.searchsorted(cases_of(records)) * len(speeds) + below
        self._fraction = position - below

    def ratio(self, turbine: str) -> np.ndarray | float:
        if self._table.empty:
            return 1.0
        ratios = self._table[turbine].to_numpy()
        return ratios[self._cell] + self._fraction * np.diff(ratios)[self._cell]
