"""The displacement height that a curved mean profile implies, unless a sensor's bias may."""

import numpy as np
import pandas as pd

from windlab._util import arrays

_FEWEST_RECORDS = 500
_LEAST = 4.0  # m: less moves no hub's wind
_MOST = 0.8  # of the lowest height
_LEAST_CONTRAST = 0.04  # in the exponent, between the steeper and the flatter half of the records
_BEYOND_ANY_BIAS = 0.022  # a middle cup would have to read this much too high
_FOREST_EXPONENT = 0.4


def estimate(speeds: pd.DataFrame, min_speed: float) -> float:
    speeds = speeds.sort_index(axis=1)
    speeds = speeds.loc[:, speeds.count() >= 0.3 * speeds.count().max()]
    heights = arrays.floats(speeds.columns)
    values = arrays.floats(speeds[(speeds > max(min_speed, 0.5)).all(axis=1)])
    if len(values) < _FEWEST_RECORDS or not _can_curve(heights):
        return 0.0
    profile = np.log(values.mean(axis=0))
    found = _best_fit(heights, profile)
    if found < _LEAST:
        return 0.0
    others = [_by_contrast(heights, np.log(values)), _without_one(heights, profile)]
    is_clear = max(others) >= found / 2 or _is_beyond_bias(heights, profile)
    return found if is_clear else 0.0


def _can_curve(heights: np.ndarray) -> bool:
    """Whether a height lies well between the lowest and the highest."""
    return len(heights) > 2 and bool(
        np.any((heights > 1.1 * heights[0]) & (1.1 * heights < heights[-1]))
    )


def _best_fit(heights: np.ndarray, profile: np.ndarray) -> float:
    """The displacement at which the logarithms of the speeds lie straightest."""
    if not _can_curve(heights) or profile[-1] <= profile[0]:
        return 0.0
    trials = np.arange(0, _MOST * heights[0], 0.25)
    fits = [arrays.correlation(np.log(heights - trial), profile) for trial in trials]
    return float(trials[np.argmax(fits)])


def _by_contrast(heights: np.ndarray, logs: np.ndarray) -> float:
    """The same from the steep profiles over the flat ones, in which each sensor's bias cancels.

    A record is sorted by the one before it, so that its own noise has no part in that.
    """
    rise = logs[:-1, -1] - logs[:-1, 0]
    is_steep = rise > np.median(rise)
    if not is_steep.any():
        return 0.0
    contrast = logs[1:][is_steep].mean(axis=0) - logs[1:][~is_steep].mean(axis=0)
    exponent = (contrast[-1] - contrast[0]) / np.log(heights[-1] / heights[0])
    return _best_fit(heights, contrast) if exponent > _LEAST_CONTRAST else 0.0


def _without_one(heights: np.ndarray, profile: np.ndarray) -> float:
    """The least that is found with any one height left out."""
    return min(
        _best_fit(np.delete(heights, out), np.delete(profile, out)) for out in range(len(heights))
    )


def _is_beyond_bias(heights: np.ndarray, profile: np.ndarray) -> bool:
    logs = np.log(heights)
    bulge = profile - np.interp(logs, logs[[0, -1]], profile[[0, -1]])
    exponent = (profile[-1] - profile[0]) / (logs[-1] - logs[0])
    return bool(bulge.max() > _BEYOND_ANY_BIAS and exponent > _FOREST_EXPONENT)
