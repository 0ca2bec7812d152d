"""Correlation in time, and spectra. Gaps are left as gaps: only pairs that exist are counted."""

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis import timeseries
from windlab.errors import InsufficientDataError

__all__ = [
    "autocorrelation",
    "blackman_tukey",
    "cross_correlation",
    "direction_autocorrelation",
    "direction_cross_correlation",
    "find_peaks",
    "independent_records",
    "speed_direction_correlation",
    "welch",
]

_TWO_PARTS = 1.25  # how much wider the 95 % band is for the length of two correlations
_LEAST_PEAK = 0.001  # of the variance
_NAMED_PERIODS = {
    "annual": 365.25,
    "half-yearly": 182.625,
    "daily": 1.0,
    "half-daily": 0.5,
    "8-hourly": 1 / 3,
}


def _regular(series: pd.Series) -> tuple[np.ndarray, pd.Timedelta]:
    full = timeseries.on_grid(series)
    if full.count() < 50 or full.min() == full.max():
        raise InsufficientDataError("Correlations and spectra need 50 values that vary.")
    return arrays.floats(full), full.index[1] - full.index[0]


def _covariance(x: np.ndarray, y: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean product of anomalies at lags from -reach to reach, and the pairs behind each."""
    pairs = arrays.lagged_products(np.isfinite(x) * 1.0, np.isfinite(y) * 1.0, reach).round()
    dx, dy = (np.nan_to_num(values - np.nanmean(values)) for values in (x, y))
    return arrays.divide(arrays.lagged_products(dx, dy, reach), pairs), pairs


def _own_products(values: np.ndarray, reach: int) -> np.ndarray:
    """Σ x[t]·x[t + lag] for lags from 0 to `reach`.

    Each block is paired with itself and the next. Transforms of two blocks' length fit the
    processor's cache far better than one of the whole record, and run several at a time.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    block = next_fast_len(reach + 1, real=True)
    blocks = np.pad(values, (0, -len(values) % block)).reshape(-1, block)
    spectra = rfft(blocks, 2 * block)
    within = np.einsum("ij,ij->j", spectra.conj(), spectra)
    between = np.einsum("ij,ij->j", spectra[:-1].conj(), spectra[1:])
    between[1::2] *= -1  # which moves the next block on by half of the transform
    return irfft(within + between)[: reach + 1]


def _reach(max_lag: pd.Timedelta | str, step: pd.Timedelta, size: int) -> int:
    return int(np.clip(pd.Timedelta(max_lag) // step, 1, size // 2))


def _own(parts: list[np.ndarray], step: pd.Timedelta, max_lag: pd.Timedelta | str) -> pd.DataFrame:
    reach = _reach(max_lag, step, len(parts[0]))
    covariances, counts = zip(*(_covariance(part, part, reach) for part in parts), strict=True)
    r = np.sum(covariances, axis=0)[reach:]
    r /= r[0]
    # Bartlett: the band at a lag, if all correlation ended just before it.
    variance = arrays.divide(
        2 * np.cumsum(np.append(1, np.nan_to_num(r[:-1]) ** 2)) - 3, counts[0][reach:]
    ).clip(0)
    return _table(r, variance, counts[0][reach:], np.arange(reach + 1), step)


def _table(
    r: np.ndarray, variance: np.ndarray, pairs: np.ndarray, lags: np.ndarray, step: pd.Timedelta
) -> pd.DataFrame:
    columns = {
        "correlation": r.clip(-1, 1),
        "band": 1.96 * np.sqrt(variance),
        "pairs": pairs.astype(int),
    }
    return pd.DataFrame(columns, pd.Index(lags * (step / arrays.HOUR), name="lag_h"))


@converts(series="times")
def autocorrelation(series: pd.Series, max_lag: pd.Timedelta | str = "5D") -> pd.DataFrame:
    r"""Find how well a series correlates with itself at each lag.

    Parameters
    ----------
    series : Series
        Values by time. Gaps stay gaps, and only the pairs that exist are counted.
    max_lag : str or Timedelta
        The longest lag, which is cut to half of the record.

    Returns
    -------
    DataFrame
        By `lag_h`, in hours from zero: the `correlation`, the 95 % `band` within which it may be
        chance, and the number of `pairs`. A lag with no pairs has NaN.

    Raises
    ------
    InsufficientDataError
        If there are under 50 values, or they are all equal.

    Notes
    -----
    With N pairs at the lag k, and the series' variance σ²,

    .. math:: r_k = \frac{1}{N \sigma^2} \sum_t (x_t - \bar x)(x_{t+k} - \bar x)

    The band is Bartlett's. Belu and Koračin (2013) show such curves in figures 7 to 9.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> series = pd.Series([4.0, 8.0] * 50, pd.date_range("2024", periods=100, freq="h"))
    >>> spectra.autocorrelation(series, "2h")["correlation"].round(3).tolist()
    [1.0, -1.0, 1.0]
    """
    values, step = _regular(series)
    return _own([values], step, max_lag)


@converts(direction="times")
def direction_autocorrelation(
    direction: pd.Series, max_lag: pd.Timedelta | str = "5D"
) -> pd.DataFrame:
    """Find the autocorrelation of the direction's unit vector, in which 359° and 1° are close.

    Parameters
    ----------
    direction : Series
        Directions in degrees, by time. Gaps are passed over.
    max_lag : str or Timedelta
        The longest lag, which is cut to half of the record.

    Returns
    -------
    DataFrame
        `correlation`, `band` and `pairs` by `lag_h`, as from `autocorrelation`.

    Notes
    -----
    The autocovariances of the sine and the cosine are added, and divided by their sum at lag zero.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> vane = pd.Series([0.0, 90, 180, 270] * 25, pd.date_range("2024", periods=100, freq="h"))
    >>> round(float(spectra.direction_autocorrelation(vane).loc[2.0, "correlation"]), 3)
    -1.0
    """
    values, step = _regular(direction)
    return _own([np.sin(np.radians(values)), np.cos(np.radians(values))], step, max_lag)


@converts(first="times", second="times")
def cross_correlation(
    first: pd.Series, second: pd.Series, max_lag: pd.Timedelta | str = "1D"
) -> pd.DataFrame:
    """Find how well two series correlate at each lag.

    Parameters
    ----------
    first, second : Series
        Values by time. They are averaged to the longer of their steps, and gaps are passed over.
    max_lag : str or Timedelta
        The longest lag either way, which is cut to half of the record.

    Returns
    -------
    DataFrame
        By `lag_h`, in hours: the `correlation`, the 95 % `band` within which it may be chance, and
        the number of `pairs`. A peak at a positive lag means that `second` follows `first`.

    Raises
    ------
    InsufficientDataError
        If the series share under 50 records, or one of them is constant.

    Notes
    -----
    This is Pearson's correlation of :math:`x_t` with :math:`y_{t+k}`, as in Belu and Koračin
    (2013), equation 8. The means and spreads are those of the very pairs at each lag k.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> time = pd.date_range("2024", periods=200, freq="h")
    >>> first = pd.Series(np.random.default_rng(0).normal(size=200), time)
    >>> float(spectra.cross_correlation(first, first.shift(3))["correlation"].idxmax())
    3.0
    """
    both = timeseries.align({"first": first, "second": second})
    x, step = _regular(both["first"])
    y, _ = _regular(both["second"])
    shared = np.isfinite(x + y)
    if shared.sum() < 50:
        raise InsufficientDataError("The two series share under 50 records.")
    reach = _reach(max_lag, step, len(x))
    # Means and spreads are those of the very pairs at each lag, as the gaps differ.
    ones_x = np.isfinite(x) * 1.0
    ones_y = np.isfinite(y) * 1.0
    dx = np.nan_to_num(x - np.nanmean(x))
    dy = np.nan_to_num(y - np.nanmean(y))
    pairs = arrays.lagged_products(ones_x, ones_y, reach).round()
    products = [(dx, ones_y), (ones_x, dy), (dx**2, ones_y), (ones_x, dy**2), (dx, dy)]
    mx, my, xx, yy, xy = (
        arrays.divide(arrays.lagged_products(a, b, reach), pairs) for a, b in products
    )
    r = arrays.divide(xy - mx * my, np.sqrt(((xx - mx**2) * (yy - my**2)).clip(0)))
    memory = _reach("10D", step, len(x) // 5)
    own_x, own_y = (np.nan_to_num(_covariance(v, v, memory)[0]) / np.nanvar(v) for v in (x, y))
    return _table(
        r, arrays.divide(max(own_x @ own_y, 1), pairs), pairs, np.arange(-reach, reach + 1), step
    )


def _parts(direction: pd.Series) -> tuple[pd.Series, pd.Series]:
    return np.sin(np.radians(direction)), np.cos(np.radians(direction))


@converts(wind="times speed direction")
def speed_direction_correlation(
    wind: pd.DataFrame, max_lag: pd.Timedelta | str = "5D"
) -> pd.DataFrame:
    """How well the direction predicts the speed, by lag: Mardia's circular–linear correlation.

    Parameters
    ----------
    wind : DataFrame
        `speed` in m/s and `direction` in degrees. Gaps are passed over.
    max_lag : str or Timedelta
        The longest lag either way, which is cut to half of the record.

    Returns
    -------
    DataFrame
        As `cross_correlation`, but from 0 to 1, and the same wherever north lies. At a positive
        lag, the direction is the later one.

    References
    ----------
    Belu and Koračin (2013), section 3.2.
    """
    east, north = _parts(wind["direction"])
    by_east, by_north = (cross_correlation(wind["speed"], part, max_lag) for part in (east, north))
    a = by_east["correlation"]
    b = by_north["correlation"]
    shared = arrays.correlation(arrays.floats(east), arrays.floats(north))
    explained = (a**2 + b**2 - 2 * a * b * shared) / max(1 - shared**2, 1e-9)
    band = _TWO_PARTS * np.maximum(by_east["band"], by_north["band"])
    return by_east.assign(correlation=np.sqrt(explained.clip(0, 1)), band=band)


@converts(first="times", second="times")
def direction_cross_correlation(
    first: pd.Series, second: pd.Series, max_lag: pd.Timedelta | str = "1D"
) -> pd.DataFrame:
    """The correlation of two vanes' unit vectors by lag, which a steady turn does not change.

    Parameters
    ----------
    first, second : Series
        Directions in degrees. Gaps are passed over.
    max_lag : str or Timedelta
        The longest lag either way, which is cut to half of the record.

    Returns
    -------
    DataFrame
        As `cross_correlation`, but from 0 to 1. A peak at a positive lag means that `second`
        follows `first`.

    References
    ----------
    Belu and Koračin (2013), section 3.2, with the complex correlation of Kundu (1976).
    """
    both = timeseries.align(dict(zip("abcd", [*_parts(first), *_parts(second)], strict=True)))
    if len(both.dropna()) < 50:
        raise InsufficientDataError("The two series share under 50 records.")
    both = both.loc[both.dropna().index[0] : both.dropna().index[-1]]
    spread = both.std(ddof=0)
    tables = {x + y: cross_correlation(both[x], both[y], max_lag) for x in "ab" for y in "cd"}
    products = {key: t["correlation"] * spread[list(key)].prod() for key, t in tables.items()}
    along = products["ac"] + products["bd"]
    across = products["ad"] - products["bc"]
    scale = np.hypot(spread["a"], spread["b"]) * np.hypot(spread["c"], spread["d"])
    band = _TWO_PARTS * np.maximum(tables["ac"]["band"], tables["bd"]["band"])
    return tables["ac"].assign(correlation=(np.hypot(along, across) / scale).clip(0, 1), band=band)


@converts(series="times")
def independent_records(series: pd.Series) -> float:
    r"""Find how many independent values a series is worth.

    Parameters
    ----------
    series : Series
        Values by time. Gaps are passed over.

    Returns
    -------
    float
        The effective number of values, which is no more than their real number N.

    Notes
    -----
    The effective number is

    .. math:: N_\mathrm{eff} = \frac{N}{1 + 2 \sum_k \rho_k}

    The autocorrelation ρ is summed until it first reaches zero, and for ten days at most. Each lag
    counts by the share of the values that have a partner there.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> series = pd.Series([4.0, 8.0] * 50, pd.date_range("2024", periods=100, freq="h"))
    >>> spectra.independent_records(series)  # no value is like the one before it
    100.0
    """
    table = autocorrelation(series, "10D").dropna(subset="correlation").iloc[1:]
    remembered = table[table["correlation"].cummin() > 0]
    count = series.count()
    return float(count / (1 + 2 * remembered["correlation"] @ remembered["pairs"] / count))


def _spectrum(density: np.ndarray, step: pd.Timedelta) -> pd.Series:
    frequency = np.linspace(0, 0.5 * (arrays.DAY / step), len(density))
    return pd.Series(density * (step / arrays.DAY), pd.Index(frequency, name="cycles_per_day"))


@converts(series="times")
def blackman_tukey(series: pd.Series, max_lag: pd.Timedelta | str | None = None) -> pd.Series:
    r"""Estimate the spectrum as the Hanning-smoothed transform of the autocovariance.

    Parameters
    ----------
    series : Series
        Speeds in m/s, by time. Gaps stay gaps, and only the pairs that exist are counted.
    max_lag : str or Timedelta, optional
        The longest lag: a fifth of the record by default, and half at most. A longer one gives a
        finer but noisier spectrum.

    Returns
    -------
    Series
        The density in (m/s)² per cycle a day, by `cycles_per_day`. It is one-sided, and integrates
        to the variance. Small values can be negative.

    Raises
    ------
    InsufficientDataError
        If there are under 50 values, or they are all equal.

    Notes
    -----
    With the autocovariance C, the time step Δt in days and M lags,

    .. math:: S(f) = \Delta t \sum_{k=-M}^{M} C_k\,(1 + \cos(\pi k / M))\,\cos(2 \pi f k \Delta t)

    These are equations 10 and 11 of Belu and Koračin (2013), scaled to the variance.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> speed = pd.Series([6.0, 8, 8, 6] * 100, pd.date_range("2024", periods=400, freq="6h"))
    >>> round(float(spectra.blackman_tukey(speed).idxmax()), 2)  # one cycle a day
    1.0
    """
    from scipy.fft import dct, next_fast_len

    values, step = _regular(series)
    reach = _reach(max_lag or len(values) // 5 * step, step, len(values))
    pairs = _own_products(np.isfinite(values) * 1.0, reach).round()
    products = _own_products(np.nan_to_num(values - np.nanmean(values)), reach)
    covariance = np.nan_to_num(arrays.divide(products, pairs))
    smoothed = covariance * 0.5 * (1 + np.cos(np.pi * np.arange(reach + 1) / reach))
    return _spectrum(2 * dct(smoothed, 1, next_fast_len(reach, real=True) + 1), step)


@converts(series="times")
def welch(series: pd.Series, segment: pd.Timedelta | str | None = None) -> pd.Series:
    """Estimate the spectrum as the mean periodogram of half-overlapping Hann segments.

    Parameters
    ----------
    series : Series
        Speeds in m/s, by time. Gaps count as the mean, which lifts the high-frequency end a little.
    segment : str or Timedelta, optional
        The length of a segment, by default a quarter of the record.

    Returns
    -------
    Series
        The density in (m/s)² per cycle a day, by `cycles_per_day`. It is one-sided, and scaled so
        that it integrates to the variance.

    Raises
    ------
    InsufficientDataError
        If there are under 50 values, or they are all equal.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> speed = pd.Series([6.0, 8, 8, 6] * 100, pd.date_range("2024", periods=400, freq="6h"))
    >>> round(float(spectra.welch(speed).idxmax()), 2)  # one cycle a day
    1.0
    """
    from scipy.fft import next_fast_len, rfft

    values, step = _regular(series)
    half = _reach(pd.Timedelta(segment or len(values) // 4 * step) / 2, step, len(values))
    pieces = np.lib.stride_tricks.sliding_window_view(
        np.nan_to_num(values - np.nanmean(values)), 2 * half
    )[::half]
    window = np.hanning(2 * half + 1)[:-1]
    size = 2 * next_fast_len(half, real=True)
    power = np.zeros(size // 2 + 1)
    for piece in pieces:
        power += np.abs(rfft(piece * window, size)) ** 2
    spectrum = _spectrum(power, step)
    return spectrum * (np.nanvar(values) / np.trapezoid(spectrum, spectrum.index))


def _period_name(frequency: float, spacing: float) -> str:
    """The known period that lies within one spacing of the spectrum, or 0.1 %, of a frequency."""
    for name, days in _NAMED_PERIODS.items():
        if abs(frequency - 1 / days) <= max(spacing, 0.001 / days):
            return name
    return "other"


@converts()
def find_peaks(spectrum: pd.Series, prominence: float = 4.0) -> pd.DataFrame:
    """Find the peaks of a spectrum that stand out from their surroundings.

    The surroundings are the running median of 41 frequencies. A peak must also hold 0.1 % of the
    variance.

    Parameters
    ----------
    spectrum : Series
        What `blackman_tukey` or `welch` gave.
    prominence : float
        How many times above its surroundings a peak must stand. One at no known period must stand
        twice as high, since chance has thousands of places to put it.

    Returns
    -------
    DataFrame
        `period_days`, and the `variance_pct` that the peak holds above its surroundings, largest
        first. The index is its `name`: "annual", "half-yearly", "daily", "half-daily", "8-hourly"
        or "other".

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import spectra
    >>> speed = pd.Series([6.0, 8, 8, 6] * 100, pd.date_range("2024", periods=400, freq="6h"))
    >>> spectra.find_peaks(spectra.welch(speed)).index[0]
    'daily'
    """
    from scipy.ndimage import median_filter

    density = arrays.floats(spectrum)
    frequency = spectrum.index.to_numpy()
    background = median_filter(density.clip(0), 41, mode="mirror")
    spacing = frequency[1]
    total = np.trapezoid(density, frequency)
    rows = []
    above = (density - background).clip(0)
    is_top = (density > np.roll(density, 1)) & (density >= np.roll(density, -1))
    is_large = np.convolve(above, np.ones(5), "same") * spacing >= _LEAST_PEAK * total
    stands_out = is_top & is_large & (density > prominence * background)
    for at in np.flatnonzero(stands_out[2:-1]) + 2:
        near = slice(at - 2, at + 3)
        excess = above[near]
        centre = float(frequency[near] @ excess / excess.sum())
        name = _period_name(centre, spacing)
        if name == "other" and density[at] < 2 * prominence * background[at]:
            continue
        rows.append(
            {
                "name": name,
                "period_days": 1 / centre,
                "variance_pct": 100 * excess.sum() * spacing / total,
            }
        )
    return (
        pd.DataFrame(rows, columns=["name", "period_days", "variance_pct"])
        .sort_values("variance_pct", ascending=False)
        .set_index("name")
    )
