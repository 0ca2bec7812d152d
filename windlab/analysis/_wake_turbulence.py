"""The turbulence at a turbine: the ambient one by speed and direction, and what wakes add."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import _designs, turbulence
from windlab.analysis.curtailment import Rule, _parts_of_the_day, _parts_of_the_year
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.farm import Farm

ENOUGH_RECORDS = 50  # for a bin of speed to be judged as it was measured
_FEWEST_IN_CELL = 10
_DEGREES = np.arange(360) + 0.5
_REACH = 10  # rotor diameters
_HALF_VIEW = 10.8  # degrees: a wake counts for 6 % of the compass
_COMPLEX_TERRAIN = 1.15  # on the ambient turbulence, where its three components were not measured
# Turbulence is carried on to these speeds from so many of the strongest records, if they reach far.
_STRONGEST = 100
_CARRIED = (12, 40)  # m/s
# The inside of a large farm lies behind so many turbines, or behind a row as dense as this.
_DEEP = 5
_DENSE_ROW = 3  # rotor diameters
_OTHER_LINE = 30  # degrees
_FARM_SECTOR = 10  # degrees


class Ambient(NamedTuple):
    """The arrays are by speed and degree of direction."""

    counts: pd.Series  # of the records, by speed
    weights: np.ndarray
    intensity: np.ndarray  # the representative one
    mean: np.ndarray
    is_carried: np.ndarray  # by speed: whether it is extrapolated


def ambient(wind: pd.DataFrame, matrix: pd.DataFrame, sectors: int) -> Ambient:
    """`matrix` is the wind's `turbulence_matrix`."""
    overall = turbulence.by_speed(wind)
    overall = overall.loc[overall.index.intersection(matrix.index.get_level_values("speed_ms"))]
    strongest = wind[["speed", "direction", "sd"]].dropna().query("sd > 0")
    strongest = strongest.nlargest(_STRONGEST, "speed")
    carried = _carried_on(strongest)
    counts = overall["records"].reindex(overall.index.union(carried.index), fill_value=0)
    is_carried = counts.index.isin(carried.index) & (counts < ENOUGH_RECORDS).to_numpy()
    sector = sector_of(_DEGREES, sectors)

    def by_degree(name: str) -> np.ndarray:
        cells = matrix[name].unstack().reindex(index=counts.index, columns=sector_centres(sectors))
        return cells.to_numpy()[:, sector]

    records = np.nan_to_num(by_degree("records"))
    intensities = []
    for name in ("representative", "mean"):
        everywhere = overall[name].reindex(counts.index).mask(is_carried, carried[name])
        has_own = (records >= _FEWEST_IN_CELL) & ~is_carried[:, None]
        intensities.append(np.where(has_own, by_degree(name), everywhere.to_numpy()[:, None]))
    weights = _frequencies(wind, counts.index, is_carried, sectors)[:, sector]
    return Ambient(counts, weights, intensities[0], intensities[1], is_carried)


def _frequencies(
    wind: pd.DataFrame, speeds: pd.Index, is_carried: np.ndarray, sectors: int
) -> np.ndarray:
    """The records by speed and sector. Those without a deviation count, for they meet wakes too."""
    known = wind[["speed", "direction"]].dropna()
    rows = speeds.get_indexer(np.floor(known["speed"] + 0.5).astype(int))
    cells = (rows * sectors + sector_of(known["direction"], sectors))[rows >= 0]
    counts = np.bincount(cells, minlength=len(speeds) * sectors).reshape(-1, sectors)
    strongest = known.nlargest(_STRONGEST, "speed")["direction"]
    rose = np.bincount(sector_of(strongest, sectors), minlength=sectors)
    return np.where(is_carried[:, None], rose, counts)


def _carried_on(strongest: pd.DataFrame) -> pd.DataFrame:
    """The intensity beyond the strongest winds, along the line of their deviations.

    It falls no faster than the normal turbulence model's, and does not rise.
    """
    speed, sd = arrays.floats(strongest[["speed", "sd"]]).T
    if len(speed) < _STRONGEST or speed.mean() < _CARRIED[0] or not np.ptp(speed):
        return pd.DataFrame(
            columns=["mean", "representative"], index=pd.Index([], int), dtype=float
        )
    middle = speed.mean()
    beyond = np.arange(np.ceil(middle), _CARRIED[1] + 1)
    slope, offset = np.polyfit(speed, sd, 1)
    least = _designs.normal_deviation(beyond) / _designs.normal_deviation(middle)
    growth = ((offset + slope * beyond) / sd.mean()).clip(least, beyond / middle)
    spread = np.std(sd - offset - slope * speed, ddof=2)
    deviations = {"mean": sd.mean(), "representative": sd.mean() + 1.28 * spread}
    columns = {name: size * growth / beyond for name, size in deviations.items()}
    return pd.DataFrame(columns, beyond.astype(int))


def with_wakes(free: Ambient, farm: Farm, turbine: str, exponent: float) -> pd.DataFrame:
    """The table of `suitability.effective_turbulence`."""
    speeds = arrays.floats(free.counts.index)
    is_complex = "is_complex" in farm.turbines and farm.turbines.at[turbine, "is_complex"]
    intensity, mean = (_COMPLEX_TERRAIN**is_complex * one for one in (free.intensity, free.mean))
    of_the_farm = _of_a_large_farm(farm, turbine, speeds)
    inside = intensity + (np.hypot(of_the_farm, mean) - mean) / 2
    near = _near(farm, turbine)
    rules = [
        rule
        for rule in farm.rules
        if not rule.temperatures and any(map(rule._applies_to, [turbine, *near.index]))
    ]
    damage = np.zeros(len(speeds))
    highest = np.zeros(len(speeds))
    for share, holding in _times_of(rules):
        waked = np.maximum(inside, np.hypot(intensity, _added(farm, near, speeds, holding)))
        is_stopped = _thrust(farm, turbine, speeds, holding)[1]
        met = np.where(is_stopped, intensity, waked)
        damage += share * np.average(met**exponent, axis=1, weights=free.weights)
        highest = np.maximum(highest, (met * (free.weights > 0)).max(axis=1))
    columns = {
        "records": free.counts,
        "ambient": np.average(intensity**exponent, axis=1, weights=free.weights) ** (1 / exponent),
        "effective": damage ** (1 / exponent),
        "highest": highest,
        "is_extrapolated": free.is_carried,
    }
    table = pd.DataFrame(columns).rename_axis("speed_ms")
    cut_out = farm.curves[farm.turbines.index.get_loc(turbine)].cut_out
    return table[~free.is_carried | (speeds <= np.ceil(cut_out))]


def _times_of(rules: Sequence[Rule]) -> Iterator[tuple[float, list[Rule]]]:
    """Each share of the year in which the same rules hold, directions and speeds aside."""
    for start, stop, in_hours in _parts_of_the_day(rules):
        for in_months, share in _parts_of_the_year(rules, range(1, 13)).items():
            flags = zip(rules, in_hours, in_months, strict=True)
            yield share * (stop - start) / 24, [rule for rule, *holds in flags if all(holds)]


def _thrust(
    farm: Farm, turbine: str, speeds: np.ndarray, rules: Sequence[Rule]
) -> tuple[np.ndarray, np.ndarray]:
    """A turbine's thrust coefficient, and where a rule stops it, by speed and degree."""
    curve = farm.curves[farm.turbines.index.get_loc(turbine)]
    thrust = np.tile(curve.thrust_coefficient(speeds)[:, None], 360)
    is_stopped = np.zeros(thrust.shape, bool)
    for rule in [] if farm.turbines.at[turbine, "neighbour"] else rules:
        if rule._applies_to(turbine):
            holds = np.outer(rule._in_speeds(speeds), rule._in_directions(_DEGREES))
            least = np.minimum(thrust, rule._thrust(turbine, curve, speeds)[:, None])
            thrust = np.where(holds, least, thrust)
            is_stopped |= holds & (not rule.limit_kw and turbine not in rule.curves)
    return thrust, is_stopped


def _others(farm: Farm, turbine: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every turbine's true bearing from this one, and its distance in metres and in its rotors."""
    points = arrays.floats(farm.turbines[["x", "y"]])
    east, north = (points - points[farm.turbines.index.get_loc(turbine)]).T
    distances = np.hypot(east, north)
    diameters = [curve.rotor_diameter or np.nan for curve in farm.curves]
    return np.degrees(np.arctan2(east, north)) + farm.grid_north, distances, distances / diameters


def _near(farm: Farm, turbine: str) -> pd.DataFrame:
    """Those whose wakes count, the nearest last. Their bearings part two that are as near."""
    bearings, _, spacings = _others(farm, turbine)
    order = np.lexsort((bearings, -spacings))
    order = order[(spacings[order] > 0) & (spacings[order] <= _REACH)]
    columns = {"bearing": bearings[order], "spacing": spacings[order]}
    return pd.DataFrame(columns, farm.turbines.index[order])


def _added(farm: Farm, near: pd.DataFrame, speeds: np.ndarray, rules: Sequence[Rule]) -> np.ndarray:
    """The intensity that wakes add, by speed and degree. A running turbine hides those behind."""
    added = np.zeros((len(speeds), 360))
    for name, bearing, spacing in near.itertuples():
        in_view = np.abs(arrays.turn(_DEGREES - bearing)) <= _HALF_VIEW
        thrust, is_stopped = (one[:, in_view] for one in _thrust(farm, name, speeds, rules))
        own = np.sqrt(thrust) / (1.5 * np.sqrt(thrust) + 0.8 * spacing)
        added[:, in_view] = np.where(is_stopped, added[:, in_view], own)
    return added


def _of_a_large_farm(farm: Farm, turbine: str, speeds: np.ndarray) -> np.ndarray:
    """The intensity that a farm adds as a rough surface would, by speed and degree (Frandsen)."""
    bearings, distances, spacings = _others(farm, turbine)
    others = np.lexsort((bearings, distances))[1:]
    turn = np.abs(arrays.turn(2 * (bearings[others] - bearings[others[:1]]))) / 2
    if not (turn > _OTHER_LINE).any():  # a single row
        return np.zeros((len(speeds), 360))
    nearest = [others[0], others[np.argmax(turn > _OTHER_LINE)]]  # along a row, and of the next
    angles = np.radians(bearings[others] - np.arange(0, 360, _FARM_SECTOR)[:, None])
    width = np.sqrt(distances[nearest].prod())
    ahead, aside = distances[others] * np.cos(angles), distances[others] * np.abs(np.sin(angles))
    upwind = np.sum((ahead > width / 2) & (aside < width / 2), axis=1)
    is_inside = upwind > (0 if spacings[nearest[0]] < _DENSE_ROW else _DEEP)
    root = np.sqrt(farm.curves[nearest[0]].thrust_coefficient(speeds))
    added = 0.36 * root / (root + 0.2 * np.sqrt(spacings[nearest].prod()))
    return np.outer(np.nan_to_num(added), is_inside[sector_of(_DEGREES, 360 // _FARM_SECTOR)])
