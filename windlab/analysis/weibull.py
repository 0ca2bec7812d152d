"""The two-parameter Weibull distribution, F(v) = 1 − exp(−(v/c)^k), and its estimators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import gamma, lgamma

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from windlab._util.arrays import divide, floats, line_fit
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis._sample import Sample, prepare
from windlab.analysis.density import STANDARD_DENSITY
from windlab.errors import InsufficientDataError

__all__ = ["METHODS", "Weibull", "compare", "fit", "fit_groups", "from_mean_and_sd"]

_SHAPES = (0.2, 60.0)  # the range in which k is sought


@readable
@dataclass(frozen=True)
class Weibull:
    r"""A Weibull distribution of wind speed, with a share of dead calms besides.

    Attributes
    ----------
    k : float
        The shape. A higher one means a steadier wind.
    c : float
        The scale, in m/s.
    calm_share : float
        The share of the time, from 0 to 1, at which the speed is exactly zero.

    Notes
    -----
    For a calm share :math:`p_0`, the cumulative distribution is

    .. math::

        F(v) = 1 - (1 - p_0) \exp[-(v/c)^k]

    Without calms, this is equation 14 of Belu (2020).

    Examples
    --------
    >>> from windlab.analysis import weibull
    >>> round(weibull.Weibull(k=2, c=8).mean, 2)  # c·√π/2
    7.09
    """

    k: float
    c: float
    calm_share: float = 0.0

    def pdf(self, speed: ArrayLike) -> np.ndarray:
        """Compute the probability density.

        Parameters
        ----------
        speed : array_like
            Speeds in m/s. NaN gives NaN.

        Returns
        -------
        ndarray
            The probability per m/s. It leaves out the calms, so its integral is ``1 - calm_share``.
        """
        ratio = floats(speed).clip(1e-12) / self.c
        windy = 1 - self.calm_share
        return windy * self.k / self.c * ratio ** (self.k - 1) * np.exp(-(ratio**self.k))

    def cdf(self, speed: ArrayLike) -> np.ndarray:
        """Compute the share of the time at or below each speed.

        Parameters
        ----------
        speed : array_like
            Speeds in m/s. NaN gives NaN.

        Returns
        -------
        ndarray
            Shares from 0 to 1, with the calms included.
        """
        return 1 - (1 - self.calm_share) * np.exp(-((floats(speed).clip(0) / self.c) ** self.k))

    def moment(self, order: int) -> float:
        r"""Compute the mean of a power of the speed.

        Parameters
        ----------
        order : int
            The power n, such as 3 for the mean cube.

        Returns
        -------
        float
            :math:`(1 - p_0) \, c^n \, \Gamma(1 + n/k)` for the calm share :math:`p_0`, in (m/s)ⁿ.
        """
        return (1 - self.calm_share) * self.c**order * gamma(1 + order / self.k)

    @property
    def mean(self) -> float:
        """The mean speed in m/s, with the calms included."""
        return self.moment(1)

    def power_density(self, density: float = STANDARD_DENSITY) -> float:
        r"""Compute the mean power of the wind through one square metre.

        Parameters
        ----------
        density : float
            The air density in kg/m³.

        Returns
        -------
        float
            :math:`\tfrac{1}{2} \rho c^3 \, \Gamma(1 + 3/k)` times the share that is not calm, in
            W/m².
        """
        return 0.5 * density * self.moment(3)


def from_mean_and_sd(mean: float, sd: float) -> Weibull:
    r"""Estimate a Weibull distribution by the empirical rule of Justus.

    Parameters
    ----------
    mean, sd : float
        The speed's mean and standard deviation, in m/s.

    Returns
    -------
    Weibull
        It has exactly this mean, and no calms.

    Notes
    -----
    .. math::

        k = (s / \bar{v})^{-1.086}, \qquad c = \bar{v} / \Gamma(1 + 1/k)

    See Belu (2020), equations 18 and 19.

    Examples
    --------
    >>> from windlab.analysis import weibull
    >>> weibull.from_mean_and_sd(5, 5)  # the exponential distribution
    Weibull(k=1, c=5, calm_share=0)
    """
    return Weibull(*_with_mean((sd / mean) ** -1.086, mean))


def _with_mean(k: float, mean: float) -> tuple[float, float]:
    return k, mean / gamma(1 + 1 / k)


def _solve_shape(equation: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    if not equation(_SHAPES[0]) * equation(_SHAPES[1]) < 0:
        raise InsufficientDataError("The Weibull fit did not converge: the speeds hardly vary.")
    return float(brentq(equation, *_SHAPES, xtol=1e-9))


def _maximise(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    logs = np.log(values / values[-1])
    mean_log = weights @ logs

    def score(k: float) -> float:
        powers = weights * np.exp(k * logs)
        return float(powers @ logs / powers.sum() - 1 / k - mean_log)

    k = _solve_shape(score)
    return k, float(values[-1] * (weights @ np.exp(k * logs)) ** (1 / k))


def _likelihood(sample: Sample) -> tuple[float, float]:
    first = np.flatnonzero(np.diff(sample.values, prepend=-1))  # loggers repeat few values
    return _maximise(sample.values[first], np.add.reduceat(sample.weights, first))


def _bin_edges(sample: Sample) -> np.ndarray:
    width = min(0.5, sample.mean / 15)
    return np.arange(0, sample.values[-1] + 1.5 * width, width)


def _binned_likelihood(sample: Sample) -> tuple[float, float]:
    edges = _bin_edges(sample)
    shares = np.diff(sample.share_below(edges))
    return _maximise((edges[1:] + edges[:-1])[shares > 0] / 2, shares[shares > 0])


def _least_squares(sample: Sample) -> tuple[float, float]:
    edges = _bin_edges(sample)
    below = sample.share_below(edges)
    inner = (below > 0.01) & (below < 0.999)  # the double logarithm magnifies both tails
    if inner.sum() < 3:
        raise InsufficientDataError("The speeds fill too few bins for a least-squares fit.")
    k, intercept = line_fit(np.log(edges[inner]), np.log(-np.log(1 - below[inner])))
    return k, float(np.exp(-intercept / k))


def _moments(sample: Sample) -> tuple[float, float]:
    return _with_moments(sample.mean, sample.sd)


def _with_moments(mean: float, sd: float) -> tuple[float, float]:
    target = np.log1p((sd / mean) ** 2)
    k = _solve_shape(lambda k: lgamma(1 + 2 / k) - 2 * lgamma(1 + 1 / k) - target)
    return _with_mean(k, mean)


def _with_mean_and_cube(mean: np.ndarray, cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k and c of many distributions at once."""
    shapes = np.geomspace(20, 0.5, 400)
    patterns = special.gamma(1 + 3 / shapes) / special.gamma(1 + 1 / shapes) ** 3
    k = np.interp(divide(cube, mean**3), patterns, shapes)
    return k, mean / special.gamma(1 + 1 / k)


def _empirical(sample: Sample) -> tuple[float, float]:
    fitted = from_mean_and_sd(sample.mean, sample.sd)
    return fitted.k, fitted.c


def _energy_pattern(sample: Sample) -> tuple[float, float]:
    pattern_factor = sample.moment(3) / sample.mean**3
    return _with_mean(1 + 3.69 / pattern_factor**2, sample.mean)


def _percentiles(sample: Sample) -> tuple[float, float]:
    # Seki and Yokoyama's pair: c is the 63.2nd percentile, and the 31st gives k.
    low, c = sample.quantile([0.31, 1 - np.exp(-1)])
    if low >= c:
        raise InsufficientDataError("The speeds hardly vary, so their percentiles give no shape.")
    return float(np.log(-np.log(1 - 0.31)) / np.log(low / c)), float(c)


def _wasp(sample: Sample) -> tuple[float, float]:
    cube = sample.moment(3)
    above = 1 - float(sample.share_below(sample.mean))

    def scale(k: float) -> float:
        return (cube / gamma(1 + 3 / k)) ** (1 / 3)

    k = _solve_shape(lambda k: k * np.log(sample.mean / scale(k)) - np.log(-np.log(above)))
    return k, scale(k)


def _average(sample: Sample) -> tuple[float, float]:
    k, c = np.mean([one(sample) for one in (_moments, _likelihood, _least_squares)], axis=0)
    return float(k), float(c)


_ESTIMATORS = {
    "likelihood": _likelihood,
    "binned_likelihood": _binned_likelihood,
    "least_squares": _least_squares,
    "moments": _moments,
    "empirical": _empirical,
    "energy_pattern": _energy_pattern,
    "percentiles": _percentiles,
    "wasp": _wasp,
    "average": _average,
}
METHODS = tuple(_ESTIMATORS)


@converts()
def fit(speed: ArrayLike, method: str = "likelihood", weights: ArrayLike | None = None) -> Weibull:
    r"""Fit a Weibull distribution to wind speeds.

    Exact zeros become `calm_share`, and speeds that were rounded to 0.2 m/s or coarser are spread
    over their interval, so that neither biases k.

    Parameters
    ----------
    speed : array_like
        Speeds in m/s. NaN is skipped.
    method : str
        One of `METHODS`, which the notes describe.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.

    Returns
    -------
    Weibull
        The fitted distribution.

    Raises
    ------
    InputError
        If a speed is negative, or the method is unknown.
    InsufficientDataError
        If under 30 speeds are above zero, if they have under three different values, or if the fit
        does not converge.

    Notes
    -----
    See Belu (2020), section 3.1. The estimators are these:

    - ``likelihood`` maximises the likelihood of the speeds, and ``binned_likelihood`` that of their
      histogram.
    - ``least_squares`` fits a line to :math:`\ln[-\ln(1 - F)] = k \ln v - k \ln c`.
    - ``moments`` keeps the mean and the deviation, and ``empirical`` is `from_mean_and_sd`.
    - ``energy_pattern`` keeps the mean and takes :math:`k = 1 + 3.69 / E^2`, where E is the mean
      cube over the cube of the mean.
    - ``percentiles`` passes through the 31st and the 63.2nd percentile.
    - ``wasp`` keeps the mean cube and the share of the time above the mean.
    - ``average`` is the mean of ``likelihood``, ``moments`` and ``least_squares``.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import weibull
    >>> fitted = weibull.fit(8 * np.random.default_rng(0).weibull(2, 50_000))
    >>> round(fitted.k, 1), round(fitted.c, 1)
    (2.0, 8.0)
    """
    return _fit(prepare(speed, weights), method)


def _fit(sample: Sample, method: str) -> Weibull:
    check_choice("Weibull method", method, METHODS)
    return Weibull(*_ESTIMATORS[method](sample), sample.calm_share)


def _row(make: Callable[[], Weibull], density: float = STANDARD_DENSITY) -> dict[str, object]:
    try:
        fitted = make()
    except InsufficientDataError as error:
        return {"note": str(error)}
    power = fitted.power_density(density)
    return {
        "k": fitted.k,
        "c_ms": fitted.c,
        "mean_ms": fitted.mean,
        "power_density_wm2": power,
        "note": "",
    }


_COLUMNS = ["k", "c_ms", "mean_ms", "power_density_wm2", "note"]


@converts()
def compare(
    speed: ArrayLike, weights: ArrayLike | None = None, density: float = STANDARD_DENSITY
) -> pd.DataFrame:
    """Fit the same speeds by every estimator in `METHODS`.

    Parameters
    ----------
    speed : array_like
        Speeds in m/s. NaN is skipped.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.
    density : float
        The air density in kg/m³.

    Returns
    -------
    DataFrame
        By `method`: the fit's `k`, `c_ms`, `mean_ms` and `power_density_wm2`. An estimator that
        fails has NaN, and says why in `note`.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import weibull
    >>> table = weibull.compare(8 * np.random.default_rng(0).weibull(2, 50_000))
    >>> table.loc[["moments", "wasp"], "k"].round(1).tolist()
    [2.0, 2.0]
    """
    sample = prepare(speed, weights)
    rows = [_row(partial(_fit, sample, method), density) for method in METHODS]
    return pd.DataFrame(rows, pd.Index(METHODS, name="method"), _COLUMNS)


@converts()
def fit_groups(
    speed: pd.Series,
    groups: ArrayLike,
    method: str = "likelihood",
    weights: ArrayLike | None = None,
    density: float = STANDARD_DENSITY,
) -> pd.DataFrame:
    """Fit a Weibull distribution to each group of records, such as each month.

    Parameters
    ----------
    speed : Series
        Speeds in m/s. NaN is skipped.
    groups : array_like
        A label for each speed, such as ``speed.index.month``.
    method : str
        One of `METHODS`: see `fit`.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.
    density : float
        The air density in kg/m³.

    Returns
    -------
    DataFrame
        By label: `k`, `c_ms`, `mean_ms`, `power_density_wm2` and `note`. A group with too few data
        has NaN for its fit, and says why in `note`. The power density is that of the data
        themselves, since a poor fit can be far from it.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import weibull
    >>> scale = np.repeat([6, 9], 20_000)
    >>> speed = scale * np.random.default_rng(0).weibull(2, len(scale))
    >>> weibull.fit_groups(speed, groups=scale)["c_ms"].round().tolist()
    [6.0, 9.0]
    """
    frame = pd.DataFrame(
        {"speed": floats(speed), "weight": 1.0 if weights is None else floats(weights)}
    )
    rows = {
        label: _row(partial(fit, part["speed"], method, part["weight"]), density)
        for label, part in frame.groupby(np.asarray(groups))
    }
    valid = frame.assign(weight=frame["weight"].where(frame["speed"].notna()))
    sums = (
        valid.assign(cube=valid["weight"] * valid["speed"] ** 3).groupby(np.asarray(groups)).sum()
    )
    for label, row in rows.items():
        if sums.at[label, "weight"] > 0:
            mean_cube = sums.at[label, "cube"] / sums.at[label, "weight"]
            row["power_density_wm2"] = 0.5 * density * mean_cube
    return pd.DataFrame(list(rows.values()), list(rows), _COLUMNS)
