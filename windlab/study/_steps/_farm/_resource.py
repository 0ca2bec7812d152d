"""The long-term wind at hub height over a grid. Its masts are weighted as a turbine's are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import timeseries, weibull
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.farm import degrees_of
from windlab.analysis.flow import Flow, Place
from windlab.study._steps._farm._horizontal import by_distance

_SECTORS = 12
_DEGREES = np.arange(360) + 0.5


@dataclass(frozen=True)
class Winds:
    """What each degree of direction adds to a long-term mean."""

    shares: np.ndarray  # of the time
    cubes: np.ndarray  # of the lead mast's speed
    lead: np.ndarray  # its speed
    masts: dict[str, np.ndarray]  # the speeds of those that give the turbines their wind


def winds(lead: pd.DataFrame, speeds: Mapping[str, pd.Series]) -> Winds:
    weights = timeseries.seasonal_weights(lead["speed"]).to_numpy()
    degrees = degrees_of(lead) + 1

    def by_degree(values: pd.Series | float) -> np.ndarray:
        sums = np.bincount(degrees, np.nan_to_num(weights * values), 361) / weights.sum()
        return sums[1:] * sums.sum() / sums[1:].sum()  # with the records that have no direction

    masts = {name: by_degree(speed) for name, speed in speeds.items()}
    return Winds(by_degree(1.0), by_degree(lead["speed"] ** 3), by_degree(lead["speed"]), masts)


def _binned(by_degree: np.ndarray, sectors: int) -> np.ndarray:
    return np.bincount(sector_of(_DEGREES, sectors), by_degree, sectors)


def carried(
    nodes: pd.DataFrame, masts: list[Place], speed_ups: Iterable[np.ndarray], found: Winds
) -> np.ndarray:
    """What each direction adds to each node's mean. `speed_ups` are alike, from each mast."""
    km = [np.hypot(nodes["x"] - mast.x, nodes["y"] - mast.y) / 1000 for mast in masts]
    weights = by_distance(np.column_stack(km)).T
    return sum(  # type: ignore[return-value]
        weight[:, None] * ratios * _binned(found.masts[mast.name], ratios.shape[1])
        for mast, weight, ratios in zip(masts, weights, speed_ups, strict=True)
    )


def as_map(nodes: pd.DataFrame, parts: np.ndarray) -> pd.DataFrame:
    return nodes.assign(speed=parts.sum(axis=1)).pivot_table("speed", "y", "x")


def of_files(flow: Flow, masts: list[Place], found: Winds, height: float) -> pd.DataFrame | None:
    """The mean on a flow file's grid. It is None if no mast lies on one."""
    grids = {mast: flow._grid_ratios(mast, height) for mast in masts}
    on_a_grid = {mast: grid for mast, grid in grids.items() if grid}
    if not on_a_grid:
        return None
    nodes = max(on_a_grid.values(), key=lambda grid: len(grid[0]))[0]
    ratios = {mast: own for mast, (points, own) in on_a_grid.items() if points is nodes}
    return as_map(nodes, carried(nodes, list(ratios), ratios.values(), found))


def by_sector(nodes: pd.DataFrame, parts: np.ndarray, found: Winds) -> pd.DataFrame:
    """Each node's Weibull distributions, which keep the mean speed and the mean cube."""
    steps = parts.shape[1]
    factors = np.nan_to_num(arrays.divide(parts, _binned(found.lead, steps)))
    into_sectors = np.eye(_SECTORS)[sector_of(sector_centres(steps), _SECTORS)]
    shares = _binned(found.shares, steps) @ into_sectors
    means = arrays.divide(parts @ into_sectors, shares)
    cubes = arrays.divide((factors**3 * _binned(found.cubes, steps)) @ into_sectors, shares)
    shapes, scales = weibull._with_mean_and_cube(means, cubes)
    columns = {
        "frequency_pct": np.tile(100 * shares, len(nodes)),
        "mean_ms": means.ravel(),
        "weibull_c_ms": scales.ravel(),
        "weibull_k": shapes.ravel(),
    }
    places = [np.repeat(nodes[axis].to_numpy(), _SECTORS) for axis in "yx"]
    levels = [*places, np.tile(sector_centres(_SECTORS), len(nodes))]
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(levels, names=["y", "x", "sector_deg"]))
