"""Variability, trends and steps in a series of annual (or other evenly spaced) values."""

from dataclasses import dataclass
from math import erfc

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.readable import readable
from windlab.analysis import timeseries
from windlab.errors import InsufficientDataError

__all__ = [
    "Step",
    "Trend",
    "index_correlation",
    "period_means",
    "screen",
    "step_change",
    "trend",
    "variability",
    "yearly",
]

_FEWEST = 8  # years for a test


@converts(series="times")
def yearly(series: pd.Series, min_coverage: float = 0.8) -> pd.Series:
    """Take the mean of each calendar year that has enough data.

    Parameters
    ----------
    series : Series
        Values by time. NaN is skipped.
    min_coverage : float
        The share of a year, from 0 to 1, that must have values.

    Returns
    -------
    Series
        The plain means, by `year`. A year with too little data is left out.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import trends
    >>> trends.yearly(pd.Series(7.0, pd.date_range("2022", "2024-03-31"))).to_dict()
    {2022: 7.0, 2023: 7.0}
    """
    return timeseries.annual_means(series, min_coverage)["mean"]


@converts()
def variability(annual: pd.Series) -> float:
    """Find the standard deviation of annual values, as a percentage of their mean.

    Parameters
    ----------
    annual : Series
        A value for each year, as `yearly` gives them. NaN is skipped.

    Returns
    -------
    float
        The sample standard deviation over the mean, in %.

    Raises
    ------
    InsufficientDataError
        If there are under three values.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import trends
    >>> round(trends.variability(pd.Series([7.6, 8.0, 8.4])), 1)
    5.0
    """
    if annual.count() < 3:
        raise InsufficientDataError(
            f"Year-to-year variability needs three full years, and the record has {annual.count()}."
        )
    return 100 * float(annual.std() / annual.mean())


def _points(annual: pd.Series, what: str) -> tuple[np.ndarray, np.ndarray]:
    annual = annual.dropna()
    if len(annual) < _FEWEST:
        raise InsufficientDataError(
            f"A test for {what} needs {_FEWEST} full years, and the record has {len(annual)}."
        )
    return arrays.floats(annual.index), arrays.floats(annual)


def _persistence(rest: np.ndarray, fitted: int) -> np.ndarray:
    """Lag-one autocorrelation of residuals, less the bias that `fitted` parameters cause."""
    count = rest.shape[-1]
    rest = rest - rest.mean(axis=-1, keepdims=True)
    raw = np.nan_to_num(
        arrays.divide((rest[..., 1:] * rest[..., :-1]).sum(axis=-1), (rest**2).sum(axis=-1))
    )
    return np.clip((count * raw + fitted) / max(count - fitted - 3, 1), 0, 0.95)


def _red_noise(persistence: float, count: int, seed: int, series: int = 2000) -> np.ndarray:
    noise = np.random.default_rng(seed).standard_normal((series, count))
    noise[:, 0] /= np.sqrt(1 - persistence**2)
    for i in range(1, count):
        noise[:, i] += persistence * noise[:, i - 1]
    return noise


def _inflation(persistence: np.ndarray, count: int) -> np.ndarray:
    """How much autocorrelation raises the variance of a mean."""
    lags = np.arange(1, count)
    return 1 + 2 * (np.asarray(persistence)[..., None] ** lags) @ (1 - lags / count)


@readable
@dataclass(frozen=True)
class Trend:
    """A straight trend through annual values, and its test.

    Attributes
    ----------
    slope : float
        Sen's slope, in the values' unit per year.
    intercept : float
        The line's value in the year zero.
    pct_per_decade : float
        The change in ten years, in % of the mean.
    p_value : float
        The two-sided probability of so clear a trend arising by chance.
    autocorrelation : float
        That of the residuals from one year to the next, held between 0 and 0.95.
    """

    slope: float
    intercept: float
    pct_per_decade: float
    p_value: float
    autocorrelation: float


def _kendall(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Mann–Kendall's S in standard deviations, allowing for each series' own autocorrelation."""
    count = len(x)
    dx = x - x.mean()
    s = sum(np.sign(y[..., lag:] - y[..., :-lag]).sum(axis=-1) for lag in range(1, count))
    rest = y - (y @ dx / (dx @ dx))[..., None] * dx
    return s / np.sqrt(
        count * (count - 1) * (2 * count + 5) / 18 * _inflation(_persistence(rest, 2), count)
    )


@converts()
def trend(annual: pd.Series, seed: int = 0) -> Trend:
    r"""Fit Sen's slope to annual values, and test it by Mann–Kendall's test.

    Parameters
    ----------
    annual : Series
        Values by year, in rising order of the years. NaN is dropped.
    seed : int
        The seed of the simulated noise.

    Returns
    -------
    Trend
        The line and its p-value.

    Raises
    ------
    InsufficientDataError
        If there are under eight values.

    Notes
    -----
    Sen's slope is the median over all pairs of years:

    .. math:: b = \operatorname{median}_{i < j} \frac{y_j - y_i}{t_j - t_i}

    Mann–Kendall's statistic is scaled for autocorrelation, and compared with that of 2,000 series
    of simulated noise of the same autocorrelation. Over 150 values, the normal approximation takes
    their place.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import trends
    >>> annual = pd.Series([7.0, 7.1, 7.2, 7.3, 9.0, 7.5, 7.6, 7.7], range(2010, 2018))
    >>> round(trends.trend(annual).slope, 3)  # the odd year does not move it
    0.1
    """
    x, y = _points(annual, "a trend")
    first, second = np.triu_indices(len(x), 1)
    slope = float(np.median((y[second] - y[first]) / (x[second] - x[first])))
    persistence = float(_persistence(y - arrays.line_fit(x, y)[0] * x, 2))
    score = abs(float(_kendall(x, y)))
    if len(x) > 150:  # long enough for the normal approximation
        p_value = erfc(score / np.sqrt(2))
    else:
        p_value = float(
            np.mean(np.abs(_kendall(x, _red_noise(persistence, len(x), seed))) >= score)
        )
    return Trend(
        slope,
        float(np.median(y - slope * x)),
        float(arrays.divide(1000 * slope, y.mean())),
        p_value,
        persistence,
    )


@readable
@dataclass(frozen=True)
class Step:
    """The likeliest shift in the mean of annual values, and its test.

    Attributes
    ----------
    year : int
        The first year after the step.
    change_pct : float
        The change from the mean before it to the mean after it, in %.
    p_value : float
        The probability of so clear a step arising by chance, in any year.
    """

    year: int
    change_pct: float
    p_value: float


def _largest_step(y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the homogeneity statistic peaks, its value allowing for autocorrelation, and that."""
    count = y.shape[-1]
    before = np.arange(2, count - 1)
    z = (y - y.mean(axis=-1, keepdims=True)) / np.maximum(y.std(axis=-1, keepdims=True), 1e-12)
    score = np.cumsum(z, axis=-1)[..., 1:-2] ** 2 * count / (before * (count - before))
    at = before[score.argmax(axis=-1)]
    late = np.arange(count) >= at[..., None]
    late = late - late.mean(axis=-1, keepdims=True)
    rest = z - late * ((z * late).sum(axis=-1) / (late**2).sum(axis=-1))[..., None]
    persistence = _persistence(rest, 3)
    noise = np.maximum(rest.var(axis=-1), 1e-12) * _inflation(persistence, count)
    return at, score.max(axis=-1) / noise, persistence


@converts()
def step_change(annual: pd.Series, seed: int = 0) -> Step:
    r"""Find the likeliest shift in the mean of annual values, by Alexandersson's test.

    Parameters
    ----------
    annual : Series
        Values by year, in rising order of the years. NaN is dropped.
    seed : int
        The seed of the simulated noise.

    Returns
    -------
    Step
        There always is one, with two values or more on each side. Its `p_value` tells whether to
        believe it.

    Raises
    ------
    InsufficientDataError
        If there are under eight values.

    Notes
    -----
    Of n standardised values z, the step follows the k-th, where k maximises

    .. math:: T_k = k\,\bar z_\mathrm{before}^2 + (n - k)\,\bar z_\mathrm{after}^2

    The statistic is scaled for autocorrelation, and compared with that of 2,000 series of simulated
    noise of the same autocorrelation.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import trends
    >>> step = trends.step_change(pd.Series([8.0] * 6 + [7.2] * 4, range(2010, 2020)))
    >>> step.year, round(step.change_pct, 1)
    (2016, -10.0)
    """
    x, y = _points(annual, "a step")
    at, score, persistence = _largest_step(y)
    before = y[:at]
    after = y[at:]
    p_value = float(
        np.mean(_largest_step(_red_noise(float(persistence), len(y), seed))[1] >= score)
    )
    return Step(int(x[at]), 100 * float(after.mean() / before.mean() - 1), p_value)


@converts(series="times")
def screen(series: dict[str, pd.Series]) -> pd.DataFrame:
    """Find each reference's variability, trend and likeliest step.

    Parameters
    ----------
    series : dict of str to Series
        Speeds in m/s by time, under each reference's name. A year needs 80 % of its values.

    Returns
    -------
    DataFrame
        By `reference`: the number of `years`, `variability_pct`, `trend_pct_per_decade` and its
        p-value `trend_p`, and `step_year`, `step_pct` and `step_p`. With under eight years, all but
        the first are NaN.
    """
    rows = {}
    for name, speed in series.items():
        annual = yearly(speed)
        rows[name] = {"years": float(len(annual))}
        if len(annual) >= _FEWEST:
            line = trend(annual)
            step = step_change(annual)
            rows[name] |= {
                "variability_pct": variability(annual),
                "trend_pct_per_decade": line.pct_per_decade,
                "trend_p": line.p_value,
                "step_year": step.year,
                "step_pct": step.change_pct,
                "step_p": step.p_value,
            }
    columns = [
        "years",
        "variability_pct",
        "trend_pct_per_decade",
        "trend_p",
        "step_year",
        "step_pct",
        "step_p",
    ]
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="reference"), columns, dtype=float
    )


@converts()
def period_means(annual: pd.Series) -> pd.DataFrame:
    """Show how far the mean of a shorter period can lie from that of the whole record.

    Parameters
    ----------
    annual : Series
        A value for each year, in order. NaN is dropped, and neighbouring rows count as
        consecutive years.

    Returns
    -------
    DataFrame
        By the period's length in `years`: the departures of the lowest, the highest and the latest
        such period, as `lowest_pct`, `highest_pct` and `latest_pct`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import trends
    >>> trends.period_means(pd.Series([7.6, 8.0, 8.4]))["highest_pct"].head(2).round(1).tolist()
    [5.0, 2.5]
    """
    annual = annual.dropna()
    rows = {}
    for years in range(1, len(annual) + 1):
        means = 100 * (annual.rolling(years).mean().dropna() / annual.mean() - 1)
        rows[years] = {
            "lowest_pct": means.min(),
            "highest_pct": means.max(),
            "latest_pct": means.iloc[-1],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("years")


@converts(speed="times", index="times")
def index_correlation(speed: pd.Series, index: pd.Series) -> pd.DataFrame:
    r"""Correlate monthly speed anomalies with a climate index, all year and by season.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. A month needs 80 % of its values.
    index : Series
        A climate index, such as the North Atlantic Oscillation's, by time. It is averaged by month.

    Returns
    -------
    DataFrame
        By `season`, after a first row "All year": the number of `months`, Pearson's `correlation`,
        and its two-sided `p_value`.

    Raises
    ------
    InsufficientDataError
        If the two share under 36 months.

    Notes
    -----
    Each calendar month's mean is first taken from both series. The p-value is from Student's t, and
    counts only as many of the n months as their lag-one autocorrelations leave independent:

    .. math:: n_\mathrm{eff} = n\,\frac{1 - \rho_1 \rho_2}{1 + \rho_1 \rho_2}

    Koračin and others (2012) review this variability in section 3.1.
    """
    from scipy.special import stdtr

    from windlab.analysis.direction import split_by_season

    months = timeseries.monthly_means(speed).query("coverage_pct >= 80")["mean"]
    both = pd.DataFrame(
        {
            "speed": months,
            "index": index.groupby(index.index.tz_localize(None).to_period("M")).mean(),
        }
    ).dropna()
    if len(both) < 36:
        raise InsufficientDataError(
            f"The index shares {len(both)} months with the wind; 36 are needed."
        )
    both -= both.groupby(both.index.month).transform("mean")
    rows = {}
    for name, part in {"All year": both, **split_by_season(both)}.items():
        x, y = part.to_numpy().T
        r = arrays.correlation(x, y)
        memory = float(_persistence(x, 1) * _persistence(y, 1))
        freedom = max(len(x) * (1 - memory) / (1 + memory) - 2 - part.index.month.nunique(), 1)
        rows[name] = {
            "months": len(x),
            "correlation": r,
            "p_value": 2 * stdtr(freedom, -abs(r) * np.sqrt(freedom / max(1 - r**2, 1e-12))),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("season")
