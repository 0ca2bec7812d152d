"""Distributions of wind speed behind one interface, and how well each fits.

All are fitted by maximum likelihood, after calms are set apart and coarse rounding is undone.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from windlab._util.arrays import divide, floats
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import energy, power_curve, spectra, weibull
from windlab.analysis._sample import Sample, prepare
from windlab.analysis.density import STANDARD_DENSITY
from windlab.errors import InsufficientDataError

__all__ = [
    "FAMILIES",
    "Distribution",
    "fit",
    "fit_all",
    "from_mean_and_sd",
    "goodness",
    "places",
    "rank",
    "weibull_goodness",
]

_KS_AT_95 = 1.36  # over √N, the largest D at 95 % confidence (Belu 2020, equation 32)

_Parts = list[tuple[float, Any]]  # weights, and objects with scipy's pdf, cdf and moment
_Fitted = tuple[dict[str, float], _Parts]


@readable
@dataclass(frozen=True)
class Distribution:
    """A distribution of wind speed from any family, as returned by `fit`.

    Attributes
    ----------
    family : str
        One of `FAMILIES`.
    parameters : dict of str to float
        The family's parameters by name, for speeds in m/s.
    calm_share : float
        The share of the time, from 0 to 1, at which the speed is exactly zero.
    """

    family: str
    parameters: dict[str, float]
    calm_share: float
    _parts: _Parts = field(repr=False)

    def _sum(self, method: str, argument: Any) -> Any:
        return (1 - self.calm_share) * sum(
            w * getattr(part, method)(argument) for w, part in self._parts
        )

    def pdf(self, speed: ArrayLike) -> np.ndarray:
        """Compute the probability density.

        Parameters
        ----------
        speed : array_like
            Speeds in m/s.

        Returns
        -------
        ndarray
            The probability per m/s. It leaves out the calms, so its integral is ``1 - calm_share``.
        """
        return self._sum("pdf", floats(speed))

    def cdf(self, speed: ArrayLike) -> np.ndarray:
        """Compute the share of the time at or below each speed.

        Parameters
        ----------
        speed : array_like
            Speeds in m/s.

        Returns
        -------
        ndarray
            Shares from 0 to 1, with the calms included.
        """
        return self.calm_share + self._sum("cdf", floats(speed))

    def moment(self, order: int) -> float:
        """Compute the mean of a power of the speed.

        Parameters
        ----------
        order : int
            The power n, such as 3 for the mean cube.

        Returns
        -------
        float
            The moment in (m/s)ⁿ, with the calms counted as zero.
        """
        return float(self._sum("moment", order))

    @property
    def mean(self) -> float:
        """The mean speed in m/s, with the calms included."""
        return self.moment(1)

    def power_density(self, density: float = STANDARD_DENSITY) -> float:
        """Compute the mean power of the wind through one square metre.

        Parameters
        ----------
        density : float
            The air density in kg/m³.

        Returns
        -------
        float
            Half the density times the mean cube of the speed, in W/m².
        """
        return 0.5 * density * self.moment(3)


def _minimise(
    cost: Callable[[np.ndarray], Any], starts: list[list[float]], **options: Any
) -> np.ndarray:
    with np.errstate(all="ignore"):
        tries = [optimize.minimize(cost, start, method="L-BFGS-B", **options) for start in starts]
    settled = [
        one
        for one in tries
        if np.isfinite(one.fun) and (one.success or np.abs(one.jac).max() < 1e-3)
    ]
    if not settled:
        raise InsufficientDataError("The fit did not converge.")
    return min(settled, key=lambda one: one.fun).x


def _log_weibull(v: np.ndarray, k: float, c: float) -> np.ndarray:
    return np.log(k / c) + (k - 1) * np.log(v / c) - np.minimum((v / c) ** k, 1e6)


def _log_gamma(v: np.ndarray, shape: float, scale: float) -> np.ndarray:
    return (shape - 1) * np.log(v) - v / scale - shape * np.log(scale) - special.gammaln(shape)


def _as_weibull(k: float, c: float) -> _Fitted:
    return {"k": k, "c": c}, [(1, stats.weibull_min(k, scale=c))]


def _as_rayleigh(c: float) -> _Fitted:
    return {"c": c}, [(1, stats.rayleigh(scale=c / np.sqrt(2)))]


def _as_gamma(shape: float, scale: float) -> _Fitted:
    return {"shape": shape, "scale": scale}, [(1, stats.gamma(shape, scale=scale))]


def _as_lognormal(mu: float, sigma: float) -> _Fitted:
    return {"mu": mu, "sigma": sigma}, [(1, stats.lognorm(sigma, scale=np.exp(mu)))]


def _as_inverse_gaussian(mean: float, shape: float) -> _Fitted:
    return {"mean": mean, "shape": shape}, [(1, stats.invgauss(mean / shape, scale=shape))]


def _weibull(sample: Sample) -> _Fitted:
    fitted = weibull._fit(sample, "likelihood")
    return _as_weibull(fitted.k, fitted.c)


def _weibull3(sample: Sample) -> _Fitted:
    values, weights = sample.condensed

    def cost(location: float) -> float:
        shifted = values - location
        return -float(weights @ _log_weibull(shifted, *weibull._maximise(shifted, weights)))

    bounds = (-sample.mean, sample.values[0] - 1e-6)
    location = float(optimize.minimize_scalar(cost, bounds=bounds, method="bounded").x)
    k, c = weibull._maximise(values - location, weights)
    return {"k": k, "c": c, "location": location}, [(1, stats.weibull_min(k, location, c))]


def _gamma(sample: Sample) -> _Fitted:
    gap = np.log(sample.mean) - sample.weights @ np.log(sample.values)
    shape = float(optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 1e-3, 1e12))
    return _as_gamma(shape, sample.mean / shape)


def _lognormal(sample: Sample) -> _Fitted:
    logs = np.log(sample.values)
    mu = float(sample.weights @ logs)
    return _as_lognormal(mu, float(np.sqrt(sample.weights @ (logs - mu) ** 2)))


def _truncated_normal(sample: Sample) -> _Fitted:
    mean = sample.mean
    square = sample.moment(2)

    def cost(p: np.ndarray) -> float:
        return (
            p[1]
            + (square - 2 * p[0] * mean + p[0] ** 2) / (2 * np.exp(2 * p[1]))
            + special.log_ndtr(p[0] / np.exp(p[1]))
        )

    mu, log_sigma = _minimise(
        cost, [[mean, np.log(sample.sd)]], bounds=[(-10 * mean, None), (None, None)], tol=1e-12
    )
    sigma = float(np.exp(log_sigma))
    return {"mu": float(mu), "sigma": sigma}, [(1, stats.truncnorm(-mu / sigma, 40, mu, sigma))]


def _maximum_entropy(sample: Sample) -> _Fitted:
    """exp(−Σ aᵢ·vⁱ) up to i = 4, with the sample's four moments, from zero to past its top."""
    top = 1.1 * sample.values[-1]
    orders = np.arange(1, 5)
    edges = np.linspace(0, top, 1001)
    powers = ((edges[1:] + edges[:-1]) / 2 / sample.mean)[:, None] ** orders
    target = np.array([sample.moment(i) / sample.mean**i for i in orders.tolist()])

    def shares(a: np.ndarray) -> np.ndarray:
        return special.softmax(-powers @ a)

    def curvature(a: np.ndarray) -> np.ndarray:
        centred = powers - shares(a) @ powers
        return centred.T * shares(a) @ centred

    best = optimize.minimize(
        lambda a: special.logsumexp(-powers @ a) + a @ target,
        [-1.0, 1, 0, 0],
        jac=lambda a: target - shares(a) @ powers,
        hess=curvature,
        method="trust-exact",
        options={"gtol": 1e-8},
    )
    if np.abs(best.jac / target).max() > 1e-4:
        raise InsufficientDataError("The fit did not converge.")
    constant = special.logsumexp(-powers @ best.x) + np.log(edges[1])
    parameters = {
        "a0": float(constant),
        **{f"a{i}": float(best.x[i - 1] / sample.mean**i) for i in orders},
    }
    return parameters, [(1, stats.rv_histogram((shares(best.x), edges), density=False))]


def _mixture(sample: Sample, with_gamma: bool) -> _Fitted:
    values, weights = sample.condensed
    log_first = _log_gamma if with_gamma else _log_weibull

    def cost(p: np.ndarray) -> float:
        first = log_first(values, *np.exp(p[1:3]))
        second = _log_weibull(values, *np.exp(p[3:]))
        return -float(weights @ np.logaddexp(np.log(p[0]) + first, np.log1p(-p[0]) + second))

    starts = []
    for one, other in ((0.6, 1.4), (1.4, 0.7), (1.0, 1.1)):
        first = (5, one * sample.mean / 5) if with_gamma else (2.5, one * sample.mean)
        starts.append([0.5, *np.log([*first, 2.5, other * sample.mean])])
    # The bounds keep a component from collapsing onto one value, such as a cup's offset.
    scales = (np.log(sample.mean / 4), np.log(sample.mean * 5))
    own = (
        [(0, np.log(60)), (np.log(sample.mean / 100), scales[1])]
        if with_gamma
        else [(0, np.log(15)), scales]
    )
    best = _minimise(cost, starts, bounds=[(0.01, 0.99), *own, (0, np.log(15)), scales], tol=1e-11)
    share, (a, b, k, c) = float(best[0]), np.exp(best[1:]).tolist()
    if not with_gamma and b > c:
        share, a, b, k, c = 1 - share, k, c, a, b
    names = ("shape", "scale", "k", "c") if with_gamma else ("k1", "c1", "k2", "c2")
    parts = [
        (share, (stats.gamma if with_gamma else stats.weibull_min)(a, scale=b)),
        (1 - share, stats.weibull_min(k, scale=c)),
    ]
    return {"weight": share, **dict(zip(names, (a, b, k, c), strict=True))}, parts


_FITS: dict[str, Callable[[Sample], _Fitted]] = {
    "weibull": _weibull,
    "rayleigh": lambda sample: _as_rayleigh(sample.moment(2) ** 0.5),
    "weibull3": _weibull3,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "inverse_gaussian": lambda sample: _as_inverse_gaussian(
        sample.mean, 1 / (sample.moment(-1) - 1 / sample.mean)
    ),
    "truncated_normal": _truncated_normal,
    "maximum_entropy": _maximum_entropy,
    "weibull_weibull": lambda sample: _mixture(sample, with_gamma=False),
    "gamma_weibull": lambda sample: _mixture(sample, with_gamma=True),
}
FAMILIES = tuple(_FITS)


@converts()
def fit(
    speed: ArrayLike, family: str = "weibull", weights: ArrayLike | None = None
) -> Distribution:
    """Fit one family of distributions to wind speeds, by maximum likelihood.

    Parameters
    ----------
    speed : array_like
        Speeds in m/s. NaN is skipped.
    family : str
        One of `FAMILIES`. ``weibull3`` has a location as its third parameter, ``maximum_entropy``
        keeps the first four moments, and ``weibull_weibull`` and ``gamma_weibull`` are mixtures of
        two parts.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.

    Returns
    -------
    Distribution
        Exact zeros become its `calm_share`.

    Raises
    ------
    InputError
        If a speed is negative, or the family is unknown.
    InsufficientDataError
        If under 30 speeds are above zero, if they have under three different values, or if the fit
        does not converge.

    Notes
    -----
    See Belu (2020), equations 33 to 48, and Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import distributions
    >>> fitted = distributions.fit(np.random.default_rng(0).lognormal(2, 0.5, 20_000), "lognormal")
    >>> {name: round(value, 1) for name, value in fitted.parameters.items()}
    {'mu': 2.0, 'sigma': 0.5}
    """
    return _fit(prepare(speed, weights), family)


def _fit(sample: Sample, family: str) -> Distribution:
    check_choice("distribution", family, FAMILIES)
    parameters, parts = _FITS[family](sample)
    return Distribution(family, parameters, sample.calm_share, parts)


@converts()
def fit_all(
    speed: ArrayLike, weights: ArrayLike | None = None, families: Iterable[str] = FAMILIES
) -> dict[str, Distribution]:
    """Fit several families of distributions to the same speeds.

    Parameters
    ----------
    speed : array_like
        Speeds in m/s. NaN is skipped.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.
    families : iterable of str
        Some of `FAMILIES`. The default is all of them.

    Returns
    -------
    dict of str to Distribution
        The fits by family. One that does not converge is left out, and `rank` reports it.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import distributions
    >>> speed = 8 * np.random.default_rng(0).weibull(2, 1000)
    >>> list(distributions.fit_all(speed, families=["weibull", "gamma"]))
    ['weibull', 'gamma']
    """
    sample = prepare(speed, weights)
    fits = {}
    for family in families:
        with suppress(InsufficientDataError):
            fits[family] = _fit(sample, family)
    return fits


def from_mean_and_sd(family: str, mean: float, sd: float) -> Distribution:
    """Make the distribution that has a given mean and standard deviation.

    Parameters
    ----------
    family : str
        One of weibull, rayleigh, gamma, lognormal and inverse_gaussian.
    mean, sd : float
        The speed's mean and standard deviation, in m/s.

    Returns
    -------
    Distribution
        It has no calms. Rayleigh's has one parameter and keeps only the mean. Weibull's comes from
        `weibull.from_mean_and_sd`, so its deviation is close but not exact.

    Notes
    -----
    This is how Sohoni, Gupta and Nema (2016) fit their table 2.

    Examples
    --------
    >>> from windlab.analysis import distributions
    >>> distributions.from_mean_and_sd("gamma", mean=6, sd=3).parameters
    {'shape': 4.0, 'scale': 1.5}
    """
    spread = np.log1p((sd / mean) ** 2)
    shape = weibull.from_mean_and_sd(mean, sd)
    makers = {
        "weibull": lambda: _as_weibull(shape.k, shape.c),
        "rayleigh": lambda: _as_rayleigh(2 * mean / np.sqrt(np.pi)),
        "gamma": lambda: _as_gamma((mean / sd) ** 2, sd**2 / mean),
        "lognormal": lambda: _as_lognormal(np.log(mean) - spread / 2, np.sqrt(spread)),
        "inverse_gaussian": lambda: _as_inverse_gaussian(mean, mean**3 / sd**2),
    }
    check_choice("distribution with a moment fit", family, makers)
    parameters, parts = makers[family]()
    return Distribution(family, parameters, 0.0, parts)


@converts()
def goodness(
    distribution: Distribution, speed: ArrayLike, weights: ArrayLike | None = None
) -> dict[str, float]:
    r"""Measure how well a distribution fits the speeds.

    Parameters
    ----------
    distribution : Distribution
        The fit to judge.
    speed : array_like
        Speeds in m/s. NaN is skipped.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.

    Returns
    -------
    dict of str to float
        `rmse`, `chi2` and `r2` compare the shares (0 to 1) in bins of 1 m/s. `ks` is Kolmogorov and
        Smirnov's D, the widest gap between the two cumulative curves.

    Notes
    -----
    For the observed shares y and the fitted shares x in N bins, and n parameters,

    .. math::

        \mathrm{RMSE} = \sqrt{\frac{\sum (y_i - x_i)^2}{N}}, \qquad \chi^2 = \frac{\sum (y_i -
        x_i)^2}{N - n}

    See Belu (2020), equations 28 to 31. This χ² is Belu's form, and not Pearson's.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import distributions
    >>> speed = np.random.default_rng(0).gamma(4, 1.5, 20_000)
    >>> truth = distributions.from_mean_and_sd("gamma", mean=6, sd=3)
    >>> round(distributions.goodness(truth, speed)["r2"], 2)
    1.0
    """
    return _goodness(distribution, prepare(speed, weights))


def _goodness(distribution: Distribution, sample: Sample) -> dict[str, float]:
    def observed(speeds: np.ndarray) -> np.ndarray:
        return sample.calm_share + (1 - sample.calm_share) * sample.share_below(speeds)

    edges = np.arange(1, np.floor(sample.values[-1]) + 2)
    seen, fitted = (np.diff(cdf(edges), prepend=0) for cdf in (observed, distribution.cdf))
    squares = float(np.sum((seen - fitted) ** 2))
    points = np.unique(sample.values[:: len(sample.values) // 5000 + 1])
    curve = distribution.cdf(points)
    return {
        "rmse": float(np.sqrt(squares / len(edges))),
        "chi2": squares / max(len(edges) - len(distribution.parameters), 1),
        "r2": 1 - float(divide(squares, np.sum((seen - seen.mean()) ** 2))),
        "ks": float(max(np.abs(observed(side) - curve).max() for side in (points, points + 1e-8))),
    }


@converts()
def rank(
    fits: dict[str, Distribution],
    speed: ArrayLike,
    weights: ArrayLike | None = None,
    curve: power_curve.PowerCurve | None = None,
) -> pd.DataFrame:
    """Rank fitted distributions, best first.

    Parameters
    ----------
    fits : dict of str to Distribution
        The fits by family, as from `fit_all`, or by names of your own.
    speed : array_like
        Speeds in m/s. NaN is skipped.
    weights : array_like, optional
        One for each value, such as `timeseries.seasonal_weights(speed)`.
    curve : PowerCurve, optional
        The power curve for the error in energy. The default is a generic one.

    Returns
    -------
    DataFrame
        By `distribution`: the measures of `goodness`, `power_density_error_pct`,
        `energy_error_pct`, `score` and `note`. A family that is not in `fits` comes last, with NaN
        and a note.

    Notes
    -----
    The `score` is a fit's mean place in RMSE, Kolmogorov and Smirnov's D, power density and energy.
    χ² and R² order the fits much as RMSE does, so they are shown but not counted again.

    Examples
    --------
    >>> import numpy as np
    >>> from windlab.analysis import distributions
    >>> speed = 8 * np.random.default_rng(0).weibull(2, 5000)
    >>> fits = distributions.fit_all(speed, families=["lognormal", "weibull"])
    >>> distributions.rank(fits, speed).index[0]
    'weibull'
    """
    sample = prepare(speed, weights)
    curve = curve or power_curve.generic()
    windy = 1 - sample.calm_share
    yearly = windy * sample.weights @ curve.output(sample.values) * energy.HOURS_PER_YEAR / 1000
    rows = {}
    for family, fitted in fits.items():
        row = _goodness(fitted, sample)
        power_ratio = fitted.moment(3) / (windy * sample.moment(3))
        energy_ratio = float(divide(energy.from_distribution(fitted, curve), yearly))
        row["power_density_error_pct"] = 100 * (power_ratio - 1)
        row["energy_error_pct"] = 100 * (energy_ratio - 1)
        rows[family] = row
    table = pd.DataFrame.from_dict(rows, orient="index")
    errors = table[["rmse", "ks", "power_density_error_pct", "energy_error_pct"]].abs()
    table["score"] = errors.rank().mean(axis=1)
    listed = [*FAMILIES, *(name for name in fits if name not in FAMILIES)]
    table = table.reindex(listed).sort_values(["score", "rmse"]).rename_axis("distribution")
    return table.assign(note=np.where(table["score"].isna(), "no fit converged", ""))


@converts()
def places(errors: pd.DataFrame) -> pd.DataFrame:
    """Give each fit's place by each criterion, with 1 for the best.

    Parameters
    ----------
    errors : DataFrame
        A row for each fit and a column for each criterion, as from `rank`. The highest `r2` is
        best, and in any other column the value nearest to zero. NaN gets no place.

    Returns
    -------
    DataFrame
        The places, in the same rows and columns but without `score` or any text. Equal values share
        the better place.

    Notes
    -----
    See Sohoni, Gupta and Nema (2016), table 5.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import distributions
    >>> errors = pd.DataFrame({"r2": [0.9, 0.99], "error_pct": [1, -2]})
    >>> distributions.places(errors).to_numpy().tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """
    distance = errors.select_dtypes("number").drop(columns="score", errors="ignore").abs()
    if "r2" in errors:
        distance["r2"] = 1 - errors["r2"]
    return distance.rank(method="min")


@converts(speed="times")
def weibull_goodness(speed: pd.Series, weights: ArrayLike | None = None) -> pd.DataFrame:
    """Measure how well each Weibull estimator fits, beside Kolmogorov and Smirnov's limits.

    Parameters
    ----------
    speed : Series
        In m/s, by time. NaN is skipped.
    weights : array_like, optional
        Such as `timeseries.seasonal_weights(speed)`.

    Returns
    -------
    DataFrame
        By `method`: `k`, `c_ms`, the measures of `goodness`, and two values that `ks` may reach at
        95 % confidence. `ks_limit` is 1.36/√N. Wind records are far from independent, so nearly
        every fit fails that one. `ks_limit_independent` counts `spectra.independent_records`
        instead. It is lenient, as the parameters come from the same data.

    Notes
    -----
    See Belu (2020), equations 28 to 32.
    """
    sample = prepare(speed, weights)
    rows = {}
    for method in weibull.METHODS:
        with suppress(InsufficientDataError):
            fitted = weibull._fit(sample, method)
            parameters, parts = _as_weibull(fitted.k, fitted.c)
            measures = _goodness(Distribution(method, parameters, fitted.calm_share, parts), sample)
            rows[method] = {"k": fitted.k, "c_ms": fitted.c, **measures}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    table["ks_limit"] = _KS_AT_95 / np.sqrt(speed.count())
    table["ks_limit_independent"] = _KS_AT_95 / np.sqrt(spectra.independent_records(speed))
    return table
