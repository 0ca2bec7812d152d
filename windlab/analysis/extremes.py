"""Return levels of extreme wind, from the samples of `windlab.analysis.maxima`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import maxima, timeseries
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.maxima import Maxima
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "METHODS",
    "Extremes",
    "ReturnLevel",
    "by_sector",
    "compare",
    "fit",
    "threshold_sensitivity",
]

# Location, scale and shape, for each sample.
_Parameters = tuple[np.ndarray, np.ndarray, np.ndarray]
_GRINGORTEN = 0.44  # the shift of the ranks in his plotting positions
_FEWEST_BLOCKS = 5
_FEWEST_STORMS = 8
_SHORTEST_YEARS = 0.75


def _reduced(probability: np.ndarray) -> np.ndarray:
    return -np.log(-np.log(probability))


# Every estimator takes sorted samples along the last axis, so a bootstrap is one call.
def _regression(x: np.ndarray, shift: float) -> _Parameters:
    count = x.shape[-1]
    y = _reduced((np.arange(1, count + 1) - shift) / (count + 1 - 2 * shift))
    scale = x @ (y - y.mean()) / (count * y.var())
    return x.mean(axis=-1) - scale * y.mean(), scale, 0 * scale


def _moments(x: np.ndarray) -> _Parameters:
    scale = x.std(axis=-1, ddof=1) * np.sqrt(6) / np.pi
    return x.mean(axis=-1) - np.euler_gamma * scale, scale, 0 * scale


def _l_moments(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = x.shape[-1]
    rank = np.arange(count)
    b0 = x.mean(axis=-1)
    b1 = x @ rank / (count * (count - 1))
    b2 = x @ (rank * (rank - 1)) / (count * (count - 1) * (count - 2))
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


def _gumbel_l_moments(x: np.ndarray) -> _Parameters:
    mean, spread, _ = _l_moments(x)
    scale = spread / np.log(2)
    return mean - np.euler_gamma * scale, scale, 0 * scale


def _likelihood(x: np.ndarray) -> _Parameters:
    above = x - x[..., :1]
    scale = _moments(x)[1]
    for _ in range(50):  # Newton's method on the likelihood equation for the scale
        weights = np.exp(-above / scale[..., None])
        weights /= weights.sum(axis=-1, keepdims=True)
        mean = (weights * above).sum(axis=-1)
        variance = (weights * above**2).sum(axis=-1) - mean**2
        change = (scale - above.mean(axis=-1) + mean) / (1 + variance / scale**2)
        scale = np.maximum(scale - change, scale / 4)
        if np.max(np.abs(change / scale)) < 1e-10:
            break
    return (
        x[..., 0] - scale * np.log(np.exp(-above / scale[..., None]).mean(axis=-1)),
        scale,
        0 * scale,
    )


def _gev_l_moments(x: np.ndarray) -> _Parameters:
    from scipy.special import gamma

    mean, spread, skew = _l_moments(x)
    # A polynomial approximation of k, the negative of the shape, from the L-skewness.
    c = 2 / (3 + skew / spread) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2 + 1e-12
    scale = spread * k / ((1 - 2**-k) * gamma(1 + k))
    return mean - scale * (1 - gamma(1 + k)) / k, scale, -k


def _gev_likelihood(x: np.ndarray) -> _Parameters:
    from scipy.optimize import minimize

    def cost(parameters: np.ndarray) -> float:
        location, log_scale, shape = parameters
        z = shape * (x - location) / np.exp(log_scale)
        if z.min() <= -1 or abs(shape) >= 1:
            return 1e30
        y = np.log1p(z) / shape
        return float(np.sum(log_scale + (1 + shape) * y + np.exp(-y.clip(-50))))

    location, scale, _ = _likelihood(x)
    best = minimize(
        cost,
        [location, np.log(scale), 0.05],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    if not best.success or abs(best.x[2]) > 0.95:
        raise InsufficientDataError(
            "The GEV fit did not converge: the sample is too small to give a shape."
        )
    return best.x[0], np.exp(best.x[1]), best.x[2]


def _exponential(excess: np.ndarray) -> _Parameters:
    scale = excess.mean(axis=-1)
    return 0 * scale, scale, 0 * scale


def _pareto(excess: np.ndarray) -> _Parameters:
    mean, spread, _ = _l_moments(excess)
    shape = 2 - mean / spread
    return 0 * mean, mean * (1 - shape), shape


_ESTIMATORS: dict[str, Callable[[np.ndarray], _Parameters]] = {
    "least_squares": lambda x: _regression(x, 0.0),
    "gringorten": lambda x: _regression(x, _GRINGORTEN),
    "moments": _moments,
    "l_moments": _gumbel_l_moments,
    "likelihood": _likelihood,
    "gev": _gev_likelihood,
    "exponential": _exponential,
    "exponential_squared": _exponential,
    "pareto": _pareto,
}
METHODS = ("auto", *_ESTIMATORS)
_TAILS = ("exponential", "exponential_squared", "pareto")  # of excesses over a threshold


@readable
@dataclass(frozen=True)
class ReturnLevel:
    """The speed of a return period, with its confidence interval.

    Attributes
    ----------
    value : float
        The best estimate, in m/s.
    low, high : float
        The ends of the interval, in m/s.
    interval : str
        How the interval was found.
    """

    value: float
    low: float
    high: float
    interval: str


@readable
@dataclass(frozen=True)
class Extremes:
    """A distribution of extreme speeds, as `fit` returns it.

    Attributes
    ----------
    sample : Maxima
        The sample that was fitted.
    method : str
        The one of `METHODS` that was used, and never "auto".
    location, scale : float
        In m/s. For `exponential_squared` they are of v², in m²/s². The location of a tail is its
        threshold.
    shape : float
        Zero for Gumbel and exponential distributions, and negative where speeds have an upper
        bound.
    """

    sample: Maxima
    method: str
    location: float
    scale: float
    shape: float

    @property
    def _power(self) -> int:
        return 2 if self.method == "exponential_squared" else 1

    def _variate(self, period: ArrayLike) -> np.ndarray:
        events = self.sample.rate * arrays.floats(period)
        if np.any(events <= 1):
            raise InputError(
                f"The return period must be longer than {1 / self.sample.rate:.3g} years."
            )
        return np.log(events) if self.method in _TAILS else _reduced(1 - 1 / events)

    def level(self, period: ArrayLike = 50) -> np.ndarray:
        r"""Find the speed that is exceeded once in `period` years on average.

        Parameters
        ----------
        period : float or array_like
            The return period, in years.

        Returns
        -------
        ndarray
            The speed in m/s, in the shape of `period`.

        Raises
        ------
        InputError
            If a period is no longer than the mean time between the sample's events.

        Notes
        -----
        With location μ, scale β and shape ξ, the level is

        .. math:: v = \mu + \beta\,\frac{e^{\xi y} - 1}{\xi}

        which is μ + βy for ξ = 0. For λ events a year and a period T, y is ln(λT) for a tail over a
        threshold, and otherwise −ln(−ln(1 − 1/(λT))). For `exponential_squared` the equation gives
        v².

        Examples
        --------
        >>> import pandas as pd
        >>> from windlab.analysis import extremes, maxima
        >>> gumbel = extremes.Extremes(maxima.Maxima("annual", pd.Series(), 1), "moments", 25, 2, 0)
        >>> round(float(gumbel.level(50)), 2)  # 25 + 2 × 3.902
        32.8
        """
        powered = self.location + self.scale * _bend(self._variate(period), self.shape)
        return powered.clip(0) ** (1 / self._power)

    def return_level(
        self,
        period: float = 50,
        confidence: float = 0.9,
        resamples: int = 1000,
        seed: int = 0,
        extra_uncertainty: float = 0.0,
    ) -> ReturnLevel:
        """Find the level, with an interval from refitting samples that are drawn from the fit.

        With no shape to fit, the standardised error is the same for every site, which makes the
        interval exact. GEV and Pareto fits take the percentiles of the refitted levels. The
        interval does not hold the error of choosing the wrong distribution.

        Parameters
        ----------
        period : float
            The return period, in years.
        confidence : float
            The probability that the interval covers, from 0 to 1.
        resamples : int
            The number of samples to draw.
        seed : int
            The seed of the draws.
        extra_uncertainty : float
            A further standard deviation, such as a correction's, as a fraction of the level.

        Returns
        -------
        ReturnLevel
            The level and the ends of its interval, in m/s.

        Examples
        --------
        >>> from windlab.analysis import extremes
        >>> v50 = extremes.fit([22, 22, 25, 28, 28], "moments").return_level(50)
        >>> round(v50.value, 1), v50.low < v50.value < v50.high  # the mean plus 2.592 deviations
        (32.8, True)
        """
        random = np.random.default_rng(seed)
        count = len(self.sample.values)
        draw = random.exponential if self.method in _TAILS else random.gumbel
        samples = _bend(np.sort(draw(size=(resamples, count))), self.shape)
        estimate = _gev_l_moments if self.method == "gev" else _ESTIMATORS[self.method]
        location, scale, shape = estimate(samples)
        variate = self._variate(period)
        # The rate of storms is estimated too, so each sample sees another variate.
        rate_error = random.normal(0, count**-0.5, resamples) if self.method in _TAILS else 0
        seen = variate + rate_error
        error = (_bend(variate, self.shape) - location - scale * _bend(seen, shape)) / scale
        value = float(self.level(period))
        if self.shape:
            # Here that error is not the same for every site, so the levels are spread as they came.
            error = location + scale * _bend(seen, shape) - _bend(variate, self.shape)
        levels = (value**self._power + self.scale * error).clip(0) ** (1 / self._power)
        levels *= 1 + extra_uncertainty * random.standard_normal(resamples)
        low, high = np.quantile(levels, [(1 - confidence) / 2, (1 + confidence) / 2])
        kind = "percentile" if self.shape else "studentised"
        return ReturnLevel(
            value,
            float(low),
            float(high),
            f"{kind} parametric bootstrap, {resamples} samples, seed {seed}",
        )

    def plotting_positions(self) -> pd.Series:
        """Give each of the sample's speeds its empirical return period, to plot beside the fit.

        Returns
        -------
        Series
            The speeds in m/s in rising order, by `period_years`.

        Notes
        -----
        The i-th lowest of n has the probability (i − 0.44)/(n + 0.12) of not being exceeded, which
        is Gringorten's. The method `least_squares` takes i/(n + 1).

        Examples
        --------
        >>> from windlab.analysis import extremes
        >>> fitted = extremes.fit([22, 24, 25, 27, 31], "least_squares")
        >>> fitted.plotting_positions().index.round(1).tolist()
        [1.2, 1.5, 2.0, 3.0, 6.0]
        """
        values = np.sort(self.sample.values.to_numpy())
        shift = 0.0 if self.method == "least_squares" else _GRINGORTEN
        exceeded = 1 - (np.arange(1, len(values) + 1) - shift) / (len(values) + 1 - 2 * shift)
        return pd.Series(values, pd.Index(1 / (self.sample.rate * exceeded), name="period_years"))


def _bend(variate: np.ndarray, shape: ArrayLike) -> np.ndarray:
    """(exp(ξ·y) − 1)/ξ, which is y for ξ = 0."""
    shape = np.where(np.abs(shape) < 1e-12, 1e-12, shape)
    return np.expm1(shape * variate) / shape


@converts()
def fit(sample: Maxima | ArrayLike, method: str = "auto") -> Extremes:
    r"""Fit a distribution to a sample of extreme speeds.

    Parameters
    ----------
    sample : Maxima or array_like
        A sample from `windlab.analysis.maxima`, or plain annual maxima in m/s, of which NaN is
        dropped.
    method : str
        One of `METHODS`. "least_squares", "gringorten", "moments", "l_moments" and "likelihood" fit
        a Gumbel distribution, and "gev" adds a shape. "exponential", "exponential_squared" and
        "pareto" fit the excess of storms over their threshold. "auto" is L-moments for annual or
        monthly maxima, and an exponential tail of v² for storms.

    Returns
    -------
    Extremes
        Its `return_level` gives V50.

    Raises
    ------
    InsufficientDataError
        If there are under five maxima, eight storms or nine months; if all values are equal; if a
        tail is asked of a sample with no threshold; or if the GEV fit does not converge.

    Notes
    -----
    Gumbel's distribution, with location μ and scale β, is

    .. math:: F(v) = \exp\left(-e^{-(v - \mu)/\beta}\right)

    Nam and Oh (2020) fit it by least squares, in equations 9 to 12.

    Examples
    --------
    >>> from windlab.analysis import extremes
    >>> fitted = extremes.fit([22, 22, 25, 28, 28], "moments")
    >>> round(fitted.scale, 2)  # √6/π times the standard deviation of 3
    2.34
    """
    check_choice("method for extremes", method, METHODS)
    if not isinstance(sample, Maxima):
        sample = Maxima("annual", pd.Series(arrays.finite(sample)), 1.0)
    of_storms = sample.threshold is not None
    if method == "auto":
        method = "exponential_squared" if of_storms else "l_moments"
    x = np.sort(arrays.floats(sample.values))
    fewest = _FEWEST_STORMS if of_storms else _FEWEST_BLOCKS
    if len(x) < fewest or sample.years < _SHORTEST_YEARS:
        raise InsufficientDataError(
            f"The record is too short for an extreme wind: it gives a sample of {len(x)} in "
            f"{sample.years:.1f} years, and at least {fewest} maxima and nine months are needed."
        )
    if np.ptp(x) == 0:
        raise InsufficientDataError("All the maxima are equal, so no distribution can be fitted.")
    start = 0.0
    if method in _TAILS:
        if sample.threshold is None:
            raise InsufficientDataError(
                f"The {method} method needs storms over a threshold, not {sample.kind} maxima."
            )
        power = 2 if method == "exponential_squared" else 1
        start = sample.threshold**power
        x = x**power - start
    location, scale, shape = _ESTIMATORS[method](x)
    return Extremes(sample, method, start + float(location), float(scale), float(shape))


def _row(make: Callable[[], Extremes], period: float, seed: int) -> dict[str, object]:
    try:
        fitted = make()
    except InsufficientDataError as error:
        return {"note": str(error)}
    level = fitted.return_level(period, seed=seed)
    return {
        "maxima": len(fitted.sample.values),
        "level_ms": level.value,
        "low_ms": level.low,
        "high_ms": level.high,
        "note": "",
    }


def _table(rows: dict, name: str | list[str]) -> pd.DataFrame:
    columns = ["maxima", "level_ms", "low_ms", "high_ms", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)).set_names(name), columns)


@converts(speed="times")
def compare(speed: pd.Series, period: float = 50, seed: int = 0) -> pd.DataFrame:
    """Find the return level by each kind of sample, and each method that suits it.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    period : float
        The return period, in years.
    seed : int
        The seed of the intervals.

    Returns
    -------
    DataFrame
        By `sample` and `method`: the number of `maxima`, `level_ms`, its 90 % interval from
        `low_ms` to `high_ms`, and a `note`. A fit that the record does not allow has NaN, and its
        note says why.
    """
    plan = {
        "annual": ("least_squares", "gringorten", "moments", "l_moments", "likelihood", "gev"),
        "monthly": ("least_squares", "l_moments"),
        "storms": ("least_squares", "exponential_squared", "exponential", "pareto"),
    }
    samples = {kind: maxima.sample(speed, kind) for kind in plan}
    rows = {
        (kind, m): _row(partial(fit, samples[kind], m), period, seed)
        for kind in plan
        for m in plan[kind]
    }
    return _table(rows, ["sample", "method"])


@converts(speed="times")
def threshold_sensitivity(
    speed: pd.Series,
    period: float = 50,
    per_year: Iterable[float] = (2, 3, 5, 7, 10, 14, 20, 28),
    seed: int = 0,
) -> pd.DataFrame:
    """Show how the return level depends on the threshold that picks the storms.

    Each sample is fitted with an exponential tail of v².

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    period : float
        The return period, in years.
    per_year : list of float
        The numbers of storms a year to try. Each sets a threshold.
    seed : int
        The seed of the intervals.

    Returns
    -------
    DataFrame
        By `threshold_ms`, with the columns of `compare`. A sample that cannot be fitted is left
        out.
    """
    samples = [maxima.storms(speed, rate) for rate in per_year]
    return _table(
        {s.threshold: _row(partial(fit, s), period, seed) for s in samples}, "threshold_ms"
    ).dropna(subset="level_ms")


@converts(wind="times speed direction")
def by_sector(
    wind: pd.DataFrame, sectors: int = 12, period: float = 50, seed: int = 0
) -> pd.DataFrame:
    """Find the return level of the winds from each sector, from that sector's own storms.

    A record of over eight years gives three storms a year in each sector, and a shorter one ten.
    They are fitted with an exponential tail of v².

    Parameters
    ----------
    wind : DataFrame
        `speed` in m/s and `direction` in degrees, by time. A record with no direction counts as
        time observed, but belongs to no sector.
    sectors : int
        The number of direction sectors.
    period : float
        The return period, in years.
    seed : int
        The seed of the intervals.

    Returns
    -------
    DataFrame
        By `sector_deg`, with the columns of `compare`. A sector that cannot be fitted has NaN.
    """
    sector = sector_of(wind["direction"], sectors)
    per_year = 3 if timeseries.years_observed(wind["speed"]) > 8 else 10

    def fit_sector(number: int) -> Extremes:
        # Other sectors' winds become calms and not gaps, so that their time counts as observed.
        speed = wind["speed"].mask((sector != number) & wind["speed"].notna(), 0.0)
        return fit(maxima.storms(speed, per_year))

    rows = {
        centre: _row(partial(fit_sector, n), period, seed)
        for n, centre in enumerate(sector_centres(sectors))
    }
    return _table(rows, "sector_deg")
