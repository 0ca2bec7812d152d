"""Giving a regression back the spread that it loses, and with it the energy."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from windlab._util.arrays import group_mean

_STORM_SHARE = 2000  # one value in so many is a storm's peak: some four hours a year
_STORM_POOL = 200  # times as many predictions can be scattered up among those
_STORM_DRAWS = 40


class Scatter(Protocol):
    def __call__(
        self, predicted: np.ndarray, random: np.random.Generator, keeps_mean: bool = True
    ) -> np.ndarray: ...


def lost_variance(fitted: np.ndarray, measured: np.ndarray) -> float:
    return max(float(measured.var() - fitted.var()), 0.0)


def residual_scatter(fitted: np.ndarray, measured: np.ndarray, whole: bool = False) -> Scatter:
    """Adds to each prediction one of the residuals seen at a similar speed.

    They are centred and sized to make up the lost variance. With `whole` they are added as they
    were, which also straightens out any bend that the model missed.
    """
    order = np.argsort(fitted)
    classes = np.array_split(order, int(np.clip(len(order) // 200, 1, 20)))
    edges = np.array([fitted[members[0]] for members in classes[1:]])
    pools = [
        np.sort(part if whole else part - part.mean())
        for part in ((measured - fitted)[members] for members in classes)
    ]
    variance = float(np.mean(np.concatenate(pools) ** 2))
    gain = np.sqrt(lost_variance(fitted, measured) / variance) if variance > 1e-18 else 0.0
    gain = 1.0 if whole else gain

    def scatter(
        predicted: np.ndarray, random: np.random.Generator, keeps_mean: bool = True
    ) -> np.ndarray:
        result = predicted.copy()
        which = np.searchsorted(edges, predicted).astype(np.int8)
        for number, pool in enumerate(pools):
            members = np.flatnonzero(which == number)
            # Every residual is used equally often, so the draw adds no noise to the mean.
            picks = (
                (random.permutation(len(members)) + 0.5) / max(len(members), 1) * len(pool)
            ).astype(int)
            result[members] += gain * pool[picks]
        return keep_mean(result, predicted) if keeps_mean else result

    return scatter


def keep_mean(speeds: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Speeds reflected at zero, and scaled so that this does not raise their mean."""
    speeds = np.abs(speeds)
    return speeds * (max(like.sum(), 0) / speeds.sum()) if speeds.any() else speeds


def weather_of(predicted: np.ndarray, days: np.ndarray) -> np.ndarray:
    """What is left after the running monthly mean and the mean daily cycle.

    The model has those two about right; it is the weather in between that it flattens.
    """
    first = np.searchsorted(days, days - 15)
    last = np.searchsorted(days, days + 15)
    total = np.append(0, np.cumsum(predicted))
    rest = predicted - (total[last] - total[first]) / (last - first)
    hour = (days * 24 + 0.01).astype(int) % 24
    return rest - group_mean(hour, rest, 24)[0][hour]


def restorer(
    long_term: np.ndarray, days: np.ndarray, scatter: Scatter, random: np.random.Generator
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """What gives predictions the distribution that `scatter` would, without adding noise to them.

    The order of the hours is kept, so storms and lulls stay whole.
    """
    scattered = _expected_order(long_term, scatter, random)
    weather = weather_of(long_term, days)
    gain = np.sqrt(1 + lost_variance(long_term, scattered) / max(weather.var(), 1e-12)) - 1
    curve = _quantile_map(long_term + gain * weather, scattered)
    return lambda predicted, days: curve(predicted + gain * weather_of(predicted, days))


def _expected_order(
    predicted: np.ndarray, scatter: Scatter, random: np.random.Generator
) -> np.ndarray:
    """The scattered speeds, sorted. The highest set V50, so they are the mean of many draws."""
    ordered = np.sort(scatter(predicted, random))
    count = len(predicted) // _STORM_SHARE
    if count:
        windiest = np.sort(predicted)[-_STORM_POOL * count :]
        draws = [np.sort(scatter(windiest, random, False))[-count:] for _ in range(_STORM_DRAWS)]
        ordered[-count:] = np.mean(draws, axis=0)
    return np.sort(ordered)


def _quantile_map(
    long_term: np.ndarray, scattered: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """The rising curve that turns the first distribution into the second."""
    count = len(long_term)
    tail = np.geomspace(1, count / 2, 60).astype(int)
    starts = np.unique(np.concatenate([[0], tail, count - tail]).clip(0, count - 1))
    sizes = np.diff(starts, append=count)
    before, after = (
        np.add.reduceat(np.sort(values), starts) / sizes for values in (long_term, scattered)
    )

    def curve(predicted: np.ndarray) -> np.ndarray:
        return np.interp(predicted, before, after) + (predicted - before[-1]).clip(0)

    return curve
