"""Means, tables and power density of a wind-speed series.

Tables by hour or month use the index's own clock: see `timeseries.local_time`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.readable import readable
from windlab.analysis import shear, timeseries
from windlab.analysis.density import STANDARD_DENSITY
from windlab.errors import InsufficientDataError

__all__ = [
    "Summary",
    "balanced_mean",
    "histogram",
    "mean_of_monthly_means",
    "month_by_hour",
    "power_class",
    "power_density",
    "summarise",
]

# Upper limits of classes 1 to 6 at 50 m, in W/m² (Wind Energy Resource Atlas of the United States).
_CLASS_LIMITS = (200, 300, 400, 500, 600, 800)


@readable
@dataclass(frozen=True)
class Summary:
    """Plain statistics of a speed series, as returned by `summarise`.

    Attributes
    ----------
    records : int
        The number of values.
    coverage_pct : float
        The share of the time steps that have a value, from the first value to the last.
    mean, sd : float
        The mean and the sample's standard deviation, in m/s.
    skewness : float
        The third central moment over the cube of `sd`.
    maximum : float
        The highest value, in m/s.
    calm_pct : float
        The share of the values that are calms.
    calendar_months : int
        How many of the twelve months have data.
    """

    records: int
    coverage_pct: float
    mean: float
    sd: float
    skewness: float
    maximum: float
    calm_pct: float
    calendar_months: int


@converts(speed="times")
def summarise(speed: pd.Series, calm: float = 0.5) -> Summary:
    """Compute plain statistics of the speeds that are present.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, indexed by time. NaN is skipped.
    calm : float
        A speed below this, in m/s, is a calm.

    Returns
    -------
    Summary
        Every record counts equally. For a mean with the seasons balanced, see `balanced_mean`.

    Raises
    ------
    InsufficientDataError
        If there are under two values.

    Notes
    -----
    The mean, deviation and skewness are those of Belu (2020), equations 10 to 12.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> found = statistics.summarise(pd.Series([4.0, 6.0, 8.0], pd.date_range("2020", periods=3)))
    >>> found.mean, found.sd, found.skewness
    (6.0, 2.0, 0.0)
    """
    present = speed.dropna()
    if len(present) < 2:
        raise InsufficientDataError("Statistics need at least two valid speeds.")
    values = present.to_numpy()
    sd = float(values.std(ddof=1))
    possible = (present.index.max() - present.index.min()) / timeseries.time_step(speed.index) + 1
    return Summary(
        records=len(values),
        coverage_pct=100 * len(values) / possible,
        mean=float(values.mean()),
        sd=sd,
        skewness=float(arrays.divide(np.mean((values - values.mean()) ** 3), sd**3)),
        maximum=float(values.max()),
        calm_pct=100 * float(np.mean(values < calm)),
        calendar_months=present.index.month.nunique(),
    )


@converts()
def balanced_mean(series: pd.Series) -> float:
    """Compute the mean in which each calendar month counts by its length.

    A season that was measured twice thus counts once. The hours of the day are evened out too, if
    one has under 85 % of another's values.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.

    Returns
    -------
    float
        The mean in the series' unit, weighted by `timeseries.seasonal_weights`.

    Raises
    ------
    InsufficientDataError
        If the series has no values.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> speed = pd.Series([9.0] * 31 + [5.0] * 10, pd.date_range("2021-07-01", periods=41))
    >>> round(statistics.balanced_mean(speed), 2)  # ten days stand for all of August
    7.0
    """
    weights = timeseries.seasonal_weights(series).to_numpy() * timeseries._hour_factors(series)
    return float(np.nansum(arrays.floats(series) * weights) / weights.sum())


@converts(series="times")
def mean_of_monthly_means(series: pd.Series) -> float:
    """Average the calendar months' means, over the months that have data.

    A month with under five days of data counts in proportion, so that a few stray records cannot
    stand for all of it.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.

    Returns
    -------
    float
        The mean, in the series' unit.

    Raises
    ------
    InsufficientDataError
        If the series has no values.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> speed = pd.Series([9.0] * 31 + [5.0] * 10, pd.date_range("2021-01-01", periods=41))
    >>> statistics.mean_of_monthly_means(speed)
    7.0
    """
    month = timeseries._month_numbers(series.index) % 12
    means, counts = arrays.group_mean(month, arrays.floats(series), 12)
    if not counts.any():
        raise InsufficientDataError("The series has no values.")
    if len(series) < 2:
        return float(series.iloc[0])
    weights = counts.clip(max=5 * arrays.DAY / timeseries.time_step(series.index))
    return float(np.average(np.nan_to_num(means), weights=weights))


@converts(series="times")
def month_by_hour(series: pd.Series) -> pd.DataFrame:
    """Tabulate the means by hour of the day and calendar month, on the index's own clock.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.

    Returns
    -------
    DataFrame
        A row for each `hour` (0 to 23) and a column for each `month` (1 to 12). A cell without data
        is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> speed = pd.Series(range(24), pd.date_range("2021-03-01", periods=24, freq="h"))
    >>> float(statistics.month_by_hour(speed).loc[6, 3])
    6.0
    """
    means, _ = arrays.group_mean(
        timeseries._month_hour(series.index), arrays.floats(series), 12 * 24
    )
    return pd.DataFrame(
        means.reshape(12, 24).T, pd.RangeIndex(24, name="hour"), pd.RangeIndex(1, 13, name="month")
    )


@converts()
def histogram(speed: pd.Series, width: float = 1.0, balanced: bool = True) -> pd.Series:
    """Compute the share of the time in each speed bin.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, indexed by time. NaN is skipped.
    width : float
        The bins' width in m/s. They start at zero, and each includes its lower edge.
    balanced : bool
        Weight each calendar month by its length, however much of it was measured.

    Returns
    -------
    Series
        Shares in % that sum to 100, indexed by each bin's centre in m/s.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> statistics.histogram(pd.Series([0.2, 1.0, 1.4, 1.9])).to_dict()
    {0.5: 25.0, 1.5: 75.0}
    """
    weights = timeseries.seasonal_weights(speed) if balanced else speed.notna() / speed.count()
    valid = speed.notna().to_numpy()
    bins = (arrays.floats(speed)[valid].clip(0) / width + 1e-9).astype(int)
    shares = 100 * np.bincount(bins, weights.to_numpy()[valid])
    return pd.Series(shares, pd.Index((np.arange(len(shares)) + 0.5) * width, name="speed"))


@converts()
def power_density(
    speed: pd.Series, density: float | pd.Series = STANDARD_DENSITY, balanced: bool = True
) -> float:
    r"""Compute the mean power of the wind through one square metre.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, indexed by time. NaN is skipped.
    density : float or Series
        The air density in kg/m³: one value, or one for each record. A missing one takes the mean.
    balanced : bool
        Weight each calendar month by its length, however much of it was measured.

    Returns
    -------
    float
        The power density in W/m².

    Notes
    -----
    .. math::

        P/A = \tfrac{1}{2} \, \overline{\rho v^3}

    See Koračin and others (2012), section 2.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import statistics
    >>> round(statistics.power_density(pd.Series([0.0, 10.0]), density=1.2), 1)
    300.0
    """
    if isinstance(density, pd.Series):
        density = density.reindex(speed.index).fillna(density.mean())
    flux = 0.5 * density * speed**3
    return balanced_mean(flux) if balanced else float(flux.mean())


def power_class(
    power_density: float, height: float, shear_exponent: float = 1 / 7, displacement: float = 0.0
) -> int:
    r"""Give the wind power class of a power density.

    Parameters
    ----------
    power_density : float
        In W/m². It must not be NaN.
    height : float
        The height at which it holds, in metres.
    shear_exponent : float
        The power law's α, which carries it to 50 m.
    displacement : float
        The displacement height d, in metres. If it is 50 m or more, the class is 1.

    Returns
    -------
    int
        The class, from 1 (poor) to 7.

    Notes
    -----
    .. math::

        P_{50} = P \left( \frac{50 - d}{z - d} \right)^{3 \alpha}

    Classes 2 to 7 begin at 200, 300, 400, 500, 600 and 800 W/m² at 50 m, as in the Wind Energy
    Resource Atlas of the United States.

    Examples
    --------
    >>> from windlab.analysis import statistics
    >>> statistics.power_class(450, height=50)
    4
    """
    if np.isnan(power_density):
        raise InsufficientDataError("The power density is missing, so it has no class.")
    if displacement >= 50:
        return 1
    at_50_m = power_density * shear.assumed(shear_exponent, displacement).factor(height, 50) ** 3
    return int(np.searchsorted(_CLASS_LIMITS, at_50_m, side="right")) + 1
