"""Turbulence intensity (TI = σ/v) and gusts, from a wind frame with `sd` and `gust` columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.readable import readable
from windlab.analysis import timeseries
from windlab.analysis.direction import sector_centres, sector_of
from windlab.errors import InsufficientDataError

__all__ = [
    "GustFit",
    "by_hour",
    "by_sector",
    "by_speed",
    "corrected_speed",
    "gust_factor",
    "gust_fit",
    "intensity",
]

_Z_90 = 1.28  # deviations from the mean to the 90th percentile
_FEWEST_GUSTS = 30


@converts(wind="speed", keeps_index=True)
def intensity(wind: pd.DataFrame, min_speed: float = 3.0) -> pd.Series:
    r"""Compute each record's turbulence intensity (TI).

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and its standard deviation `sd`, both in m/s.
    min_speed : float
        Below this speed, in m/s, the ratio says little and is NaN.

    Returns
    -------
    Series
        TI as a fraction, on the same index. It is NaN where an input is.

    Raises
    ------
    InsufficientDataError
        If `sd` is absent, or never above zero.

    Notes
    -----
    .. math::

        TI = \sigma_v / v

    See Belu (2020), equation 2.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import turbulence
    >>> turbulence.intensity(pd.DataFrame({"speed": [10.0, 2.0], "sd": 1.0})).tolist()
    [0.1, nan]
    """
    if "sd" not in wind or not (wind["sd"] > 0).any():
        raise InsufficientDataError("Turbulence needs the standard deviation of the speed.")
    return (wind["sd"] / wind["speed"]).where((wind["speed"] >= min_speed) & (wind["speed"] > 0))


def _table(ti: pd.Series, groups: np.ndarray, labels: pd.Index) -> pd.DataFrame:
    values = arrays.floats(ti)
    mean, count = arrays.group_mean(groups, values, len(labels))
    square, _ = arrays.group_mean(groups, values**2, len(labels))
    sd = np.sqrt(arrays.divide((square - mean**2).clip(0) * count, count - 1).clip(0))
    columns = {
        "records": count.astype(int),
        "mean": mean,
        "sd": sd,
        "representative": mean + _Z_90 * sd,
    }
    return pd.DataFrame(columns, labels)


@converts(wind="speed")
def by_speed(wind: pd.DataFrame, min_speed: float = 2.5) -> pd.DataFrame:
    """Tabulate the turbulence intensity in bins of 1 m/s that are centred on whole speeds.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and its standard deviation `sd`, both in m/s.
    min_speed : float
        Records below this speed, in m/s, are left out.

    Returns
    -------
    DataFrame
        By `speed_ms`, for the bins that have data: the number of `records`, and the `mean`, `sd`
        and `representative` value of TI as fractions. The last two are NaN with one record.

    Notes
    -----
    The representative value is the mean plus 1.28 deviations, which is the 90th percentile of a
    normal distribution (IEC 61400-1, edition 3).

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import turbulence
    >>> wind = pd.DataFrame({"speed": 10.0, "sd": [0.9, 1.0, 1.1]})
    >>> turbulence.by_speed(wind).loc[10].round(4).tolist()
    [3.0, 0.1, 0.01, 0.1128]
    """
    bins = np.nan_to_num(np.floor(arrays.floats(wind["speed"]) + 0.5), nan=-1).astype(int)
    table = _table(intensity(wind, min_speed), bins, pd.RangeIndex(bins.max() + 1, name="speed_ms"))
    return table[table["records"] > 0]


@converts(wind="speed direction")
def by_sector(wind: pd.DataFrame, sectors: int = 12, min_speed: float = 3.0) -> pd.DataFrame:
    """Tabulate the turbulence intensity by wind direction.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and `sd` in m/s, and `direction` in degrees.
    sectors : int
        The number of direction sectors. The first is centred on north.
    min_speed : float
        Records below this speed, in m/s, are left out.

    Returns
    -------
    DataFrame
        By `sector_deg`, with the columns of `by_speed`. An empty sector has no records and NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import turbulence
    >>> wind = pd.DataFrame({"speed": 10.0, "sd": [1.0, 2.0], "direction": [0, 180]})
    >>> turbulence.by_sector(wind, sectors=2)["mean"].to_dict()
    {0.0: 0.1, 180.0: 0.2}
    """
    return _table(
        intensity(wind, min_speed), sector_of(wind["direction"], sectors), sector_centres(sectors)
    )


@converts(wind="times speed")
def by_hour(wind: pd.DataFrame, min_speed: float = 3.0) -> pd.DataFrame:
    """Tabulate the turbulence intensity by hour of the day, on the index's own clock.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and `sd` in m/s, indexed by time.
    min_speed : float
        Records below this speed, in m/s, are left out.

    Returns
    -------
    DataFrame
        By `hour` (0 to 23), with the columns of `by_speed`. An empty hour has no records and NaN.
    """
    return _table(
        intensity(wind, min_speed), np.asarray(wind.index.hour), pd.RangeIndex(24, name="hour")
    )


def corrected_speed(speed: Any, ti: ArrayLike, reference_ti: float = 0.0) -> Any:
    r"""Give the steady speed that carries the same power as a turbulent wind.

    Parameters
    ----------
    speed : float, ndarray or Series
        The mean speed in m/s.
    ti : array_like
        The turbulence intensity, as a fraction.
    reference_ti : float
        A measured power curve already holds its test site's turbulence. Give that here.

    Returns
    -------
    float, ndarray or Series
        The speed in m/s. It is NaN where an input is.

    Notes
    -----
    .. math::

        v_c = v \left( \frac{1 + 3 \, TI^2}{1 + 3 \, TI_0^2} \right)^{1/3}

    With no reference turbulence, this is equation 3 of Belu (2020).

    Examples
    --------
    >>> from windlab.analysis import turbulence
    >>> round(float(turbulence.corrected_speed(10, 0.2)), 2)  # 10 × ∛1.12
    10.38
    """
    return speed * np.cbrt((1 + 3 * np.square(ti)) / (1 + 3 * reference_ti**2))


def _with_gusts(wind: pd.DataFrame) -> pd.DataFrame:
    both = wind.reindex(columns=["speed", "gust"]).dropna()
    both = both[(both["gust"] > both["speed"]) & (both["speed"] > 0)]
    if len(both) < _FEWEST_GUSTS:
        raise InsufficientDataError("Gust factors need the highest speed within each record.")
    return both


@converts()
def gust_factor(wind: pd.DataFrame, quantile: float = 0.99) -> float:
    """Compute the median of gust over mean speed, in the strongest winds.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and `gust` in m/s. A record counts if its gust is above its mean.
    quantile : float
        The strongest winds are those at or above this quantile of the speed, from 0 to 1.

    Returns
    -------
    float
        The ratio, which is above one.

    Raises
    ------
    InsufficientDataError
        If under 30 records count.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import turbulence
    >>> turbulence.gust_factor(pd.DataFrame({"speed": [20.0] * 30, "gust": 28.0}))
    1.4
    """
    both = _with_gusts(wind)
    strong = both[both["speed"] >= both["speed"].quantile(quantile)]
    return float((strong["gust"] / strong["speed"]).median())


@readable
@dataclass(frozen=True)
class GustFit:
    """How gustiness changes with the mean speed, as returned by `gust_fit`.

    Attributes
    ----------
    a, n : float
        The factor and the exponent of :math:`G = a U^n`, for the mean speed U in m/s.
    points : DataFrame
        What was fitted: the `speed` U, and the `excess` G, which is gust/U − 1.
    """

    a: float
    n: float
    points: pd.DataFrame


@converts()
def gust_fit(wind: pd.DataFrame, period: str | None = "1D") -> GustFit:
    r"""Fit the gusts' excess over the mean speed as a power of that speed.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` and `gust` in m/s, indexed by time. NaN is skipped.
    period : str or None
        Each point is the mean speed and the highest gust of such a period, by default a day. With
        None, each record is a point.

    Returns
    -------
    GustFit
        The two parameters and the points.

    Raises
    ------
    InsufficientDataError
        If under 30 points have a gust above their mean.

    Notes
    -----
    .. math::

        G = u_g / U - 1 = a \, U^n

    The fit is a line through ln G against ln U. See Belu (2020), equations 8 and 9.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import turbulence
    >>> wind = pd.DataFrame({"speed": range(1, 41)}).eval("gust = speed * (1 + 2 * speed**-0.5)")
    >>> fitted = turbulence.gust_fit(wind, period=None)
    >>> round(fitted.a, 3), round(fitted.n, 3)
    (2.0, -0.5)
    """
    both = _with_gusts(timeseries.resample(wind, period) if period else wind)
    points = pd.DataFrame({"speed": both["speed"], "excess": both["gust"] / both["speed"] - 1})
    n, log_a = arrays.line_fit(*np.log(points.to_numpy().T))
    return GustFit(float(np.exp(log_a)), n, points)
