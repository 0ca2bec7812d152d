"""Speeds made ready for fitting: calms set apart, and coarse rounding undone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from windlab._util.arrays import floats
from windlab.errors import InputError, InsufficientDataError

_FEWEST = 30
_COARSE = 0.2  # m/s; finer rounding moves no fit


@dataclass(frozen=True)
class Sample:
    values: np.ndarray  # sorted, above zero
    weights: np.ndarray  # sum to one
    calm_share: float  # exact zeros that rounding does not explain

    def moment(self, order: float) -> float:
        return float(self.weights @ self.values**order)

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def sd(self) -> float:
        count = len(self.values)
        return float(np.sqrt(self.weights @ (self.values - self.mean) ** 2 * count / (count - 1)))

    @cached_property
    def cumulative(self) -> np.ndarray:
        return np.cumsum(self.weights)

    def share_below(self, speeds: ArrayLike) -> np.ndarray:
        return np.append(0, self.cumulative)[np.searchsorted(self.values, floats(speeds) - 1e-9)]

    def quantile(self, share: ArrayLike) -> np.ndarray:
        return np.interp(floats(share), self.cumulative - self.weights / 2, self.values)

    @cached_property
    def condensed(self) -> tuple[np.ndarray, np.ndarray]:
        """A few hundred points and weights that stand for the sample in an iterative fit."""
        bins = (400 * np.sqrt(self.values / self.values[-1])).astype(int)
        weight = np.bincount(bins, self.weights)
        used = weight > 0
        return np.bincount(bins, self.weights * self.values)[used] / weight[used], weight[used]


def prepare(speed: ArrayLike | Sample, weights: ArrayLike | None = None) -> Sample:
    if isinstance(speed, Sample):
        return speed
    values = floats(speed).ravel()
    weight = np.ones(len(values)) if weights is None else floats(weights).ravel()
    keep = np.isfinite(values) & (weight > 0)
    order = np.argsort(values[keep])
    values = values[keep][order]
    weight = weight[keep][order]
    if len(values) and values[0] < 0:
        raise InputError(f"A wind speed cannot be {values[0]:g}. Make missing codes NaN first.")
    first = np.flatnonzero(np.diff(values, prepend=-1) > 1e-9)
    if np.count_nonzero(values) < _FEWEST or np.count_nonzero(values[first]) < 3:
        raise InsufficientDataError(
            f"A distribution needs at least {_FEWEST} speeds above zero, of three or more "
            f"different values; there are {np.count_nonzero(values)}."
        )
    weight = weight / weight.sum()
    shares = np.add.reduceat(weight, first)
    # The spacing around the levels that hold most of the data: rare filled-in values do not count.
    common = values[first][shares > 0.1 * shares.max()]
    spacing = float(np.median(np.diff(common))) if len(common) > 2 else 0.0
    if spacing >= _COARSE and len(first) < len(values) / 2:
        values, weight = _unround(values, weight, common, spacing)
    windy = values > 0
    total = weight[windy].sum()
    return Sample(values[windy], weight[windy] / total, float(weight[~windy].sum()))


def _unround(
    values: np.ndarray, weight: np.ndarray, common: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Spread each rounded speed over its interval, along a smooth cumulative curve."""
    from scipy.interpolate import PchipInterpolator

    spacing = float(np.ptp(common) / np.round(np.ptp(common) / spacing))
    phase = common[0] - spacing * np.floor(common[0] / spacing + 0.25)
    level = np.round((values - phase) / spacing).astype(int).clip(0)
    shares = np.bincount(level, weight)
    edges = np.append(0, phase + spacing * (np.arange(len(shares)) + 0.5))
    calm = 0.0
    if values[0] == 0:
        calm = float(
            np.clip(shares[0] - _expected_first_share(edges, shares), 0, weight[values == 0].sum())
        )
    shares[0] -= calm
    cumulative = np.append(0, np.cumsum(shares))
    fine = np.linspace(0, edges[-1], 200 * len(edges))
    curve = PchipInterpolator(edges, cumulative)(fine) + 1e-12 * fine
    position = np.cumsum(weight) - weight / 2 - calm
    return np.where(position > 0, np.interp(position, curve, fine), 0.0), weight


def _expected_first_share(edges: np.ndarray, shares: np.ndarray) -> float:
    """How much wind rounds to zero, by a Weibull fitted to the other intervals alone."""
    from scipy.optimize import minimize

    def above(logs: np.ndarray) -> np.ndarray:
        return np.exp(-((edges[1:] / np.exp(logs[1])) ** np.exp(logs[0])))

    def cost(logs: np.ndarray) -> float:
        left = above(logs) + 1e-300
        return float(-shares[1:] @ np.log(-np.diff(left) / left[0] + 1e-300))

    best = minimize(cost, [0.7, np.log(shares @ edges[1:])], method="Nelder-Mead").x
    beyond = max(float(above(best)[0]), 1e-9)
    return float(shares[1:].sum() * (1 - beyond) / beyond)
