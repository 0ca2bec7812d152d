"""Finding a logger whose clock was moved in mid-campaign, against another station's."""

from itertools import pairwise

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis._quality import _other_stations
from windlab.analysis._quality._checks import Subject
from windlab.analysis._quality._drift import Fault

_REACH = 14  # hours either way
# What a change of lag must gain, in the log-likelihood of the hourly values. They are far from
# independent, so this is set by real stations, which then raise no alarm.
_COST_OF_A_CHANGE = 120.0
_FEWEST_DAYS = 14
_LEAST_HOURS = 0.8
SENSOR = "the logger's clock"


def change(subject: Subject) -> Fault | None:
    """The days on which the mast's stamps lead or lag those of its first weeks."""
    per_hour = round(arrays.HOUR / subject.step)
    if per_hour < 1 or not subject.names("speed"):
        return None
    own = {kind: subject.fastest(subject.names(kind)) for kind in ("speed", "temperature")}
    costs = []
    witness = None
    for kind, values in own.items():
        elsewhere = _other_stations.best(subject.opinions, kind)
        if elsewhere and np.isfinite(values).mean() > 0.3:
            witness = witness or elsewhere[0]
            costs.append(
                _daily_costs(*(_fast_part(part, per_hour) for part in (values, elsewhere[1])))
            )
    if witness is None or len(costs[0]) < 3 * _FEWEST_DAYS:
        return None
    cost = np.sum(costs, axis=0)
    path = _cheapest_path(cost)
    edges = [0, *(np.flatnonzero(np.diff(path)) + 1), len(path)]
    spells = [slice(a, b) for a, b in pairwise(edges) if b - a >= _FEWEST_DAYS]
    if len(spells) < 2:
        return None
    moved = np.zeros(len(path))
    for spell in spells[1:]:
        moved[spell] = _best_lag(cost[spell]) - _best_lag(cost[spells[0]])
    days = np.abs(moved) >= _LEAST_HOURS
    if not days.any():
        return None
    rows = np.repeat(days, 24 * per_hour)[: len(own["speed"])]
    return Fault(SENSOR, "clock", rows, float(np.round(moved[days][0])), witness, False)


def _fast_part(values: np.ndarray, per_hour: int) -> np.ndarray:
    """Hourly means less their running day, in standard deviations. Only these tell the hour."""
    hours = np.arange(len(values)) // per_hour
    means = pd.Series(arrays.group_mean(hours, values, int(hours[-1]) + 1)[0])
    rest = means - means.rolling(25, center=True, min_periods=12).mean()
    return arrays.divide(rest, rest.std()).clip(-4, 4)


def _daily_costs(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each day (rows) and lag (columns), how badly the two series match."""
    padded = np.pad(other, _REACH, constant_values=np.nan)
    lagged = [padded[_REACH - lag :][: len(own)] for lag in range(-_REACH, _REACH + 1)]
    products = np.nan_to_num(own * np.array(lagged))
    day = np.arange(len(own)) // 24
    r = np.clip(products.sum(axis=1).max() / max(np.isfinite(own * other).sum(), 1), 0, 0.95)
    return -r / (1 - r**2) * np.array([np.bincount(day, row) for row in products]).T


def _cheapest_path(cost: np.ndarray) -> np.ndarray:
    """The lag of each day, where each change of lag has its price (Viterbi's method)."""
    total = np.zeros(cost.shape[1])
    came_from = np.zeros(cost.shape, int)
    for day, today in enumerate(cost):
        changed = total.min() + _COST_OF_A_CHANGE
        came_from[day] = np.where(total <= changed, np.arange(len(total)), total.argmin())
        total = np.minimum(total, changed) + today
    path = [int(total.argmin())]
    for day in range(len(cost) - 1, 0, -1):
        path.append(came_from[day, path[-1]])
    return np.array(path[::-1])


def _best_lag(cost: np.ndarray) -> float:
    """In hours and their fraction, from a parabola through the three best."""
    total = cost.sum(axis=0)
    best = int(np.clip(total.argmin(), 1, len(total) - 2))
    before, least, after = total[best - 1 : best + 2]
    return best - _REACH + float(0.5 * (before - after) / max(before - 2 * least + after, 1e-12))
