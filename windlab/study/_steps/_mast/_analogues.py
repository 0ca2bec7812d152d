"""Giving daily or six-hourly means the variation within them, from like periods that were measured.

A power curve is not a straight line, so a series of means yields less energy than the wind did.
"""

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import timeseries
from windlab.errors import InsufficientDataError

_FEWEST_PERIODS = 20
_REACH = 0.04  # of all measured periods, ranked by their mean: how far off a like one may be
_CANDIDATES = 8


def refine(coarse: pd.DataFrame, measured: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """`coarse` at an hourly step, or at the measurements' if that is longer. Each mean is kept.

    Each period takes the course of a measured one of a similar mean speed, and of the nearest
    season and time of day among a few drawn at random.
    """
    step = timeseries.time_step(coarse.index)
    fine_step = max(timeseries.time_step(measured.index), arrays.HOUR)
    parts = step // fine_step
    if parts < 2 or step % fine_step:
        raise InsufficientDataError("The measurements are no finer than the long-term series.")
    starts, speeds, directions = _whole_periods(measured, step, fine_step, coarse.index[0])
    means = speeds.mean(axis=1)
    chosen = _like(coarse, starts, means, seed)

    course = speeds / means[:, None]
    periods = np.repeat(np.arange(len(means)), parts)
    heading = arrays.group_angle(periods, directions.ravel(), len(means))
    turning = np.nan_to_num(arrays.turn(directions - heading[:, None]))
    speed = arrays.floats(coarse["speed"])[:, None] * course[chosen]
    direction = arrays.wrap(arrays.floats(coarse["direction"])[:, None] + turning[chosen])
    offsets = np.arange(parts) * (fine_step // arrays.MICROSECOND)
    index = arrays.utc_index((arrays.micros(coarse.index)[:, None] + offsets).ravel())
    return pd.DataFrame({"speed": speed.ravel(), "direction": direction.ravel()}, index)


def _whole_periods(
    measured: pd.DataFrame, step: pd.Timedelta, fine_step: pd.Timedelta, origin: pd.Timestamp
) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """The start, speeds and directions of each period that has wind and no gap, calmest first."""
    wind = measured.reindex(columns=["speed", "direction"])
    fine = timeseries.resample(wind, fine_step, origin=origin)
    starts = timeseries.resample(fine, step, origin=origin).index
    parts = step // fine_step
    fine = fine.reindex(pd.date_range(starts[0], periods=len(starts) * parts, freq=fine_step))
    speeds, directions = (arrays.floats(fine[name]).reshape(-1, parts) for name in wind)
    means = speeds.mean(axis=1)
    whole = np.flatnonzero(means > 0)
    if len(whole) < _FEWEST_PERIODS:
        raise InsufficientDataError("Too few whole periods were measured to refine the series.")
    order = whole[np.argsort(means[whole])]
    return starts[order], speeds[order], directions[order]


def _like(
    coarse: pd.DataFrame, starts: pd.DatetimeIndex, means: np.ndarray, seed: int
) -> np.ndarray:
    """For each row of `coarse`, the measured period whose course it takes."""
    reach = max(3, round(_REACH * len(means)))
    rank = np.searchsorted(means, np.nan_to_num(arrays.floats(coarse["speed"])))
    drawn = np.random.default_rng(seed).integers(-reach, reach, (len(coarse), _CANDIDATES))
    candidates = rank.clip(reach, len(means) - reach)[:, None] + drawn
    days = (arrays.micros(coarse.index)[:, None] - arrays.micros(starts)[candidates]) / 86_400e6
    likeness = np.cos(2 * np.pi * days / 365.25) + 2 * np.cos(2 * np.pi * days)
    return candidates[np.arange(len(coarse)), likeness.argmax(axis=1)]
