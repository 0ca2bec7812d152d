"""How wind and power vary: by time scale, in ramps and lulls, and across sites."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis import direction, timeseries, turbulence, weibull
from windlab.errors import InsufficientDataError

__all__ = ["lulls", "moving_average", "overview", "ramps", "smoothing", "variation_by_scale"]

_SCALES = {
    "1 hour": "1h",
    "6 hours": "6h",
    "1 day": "1D",
    "1 week": "7D",
    "1 month": "30D",
    "3 months": "91D",
    "1 year": "365D",
}


@converts(series="times")
def moving_average(
    series: pd.Series, window: pd.Timedelta | str, min_coverage: float = 2 / 3
) -> pd.Series:
    """Take the centred mean over a moving window.

    Parameters
    ----------
    series : Series
        Values by time. NaN is a gap.
    window : str or Timedelta
        The window's length, such as "28D". It is rounded to whole time steps.
    min_coverage : float
        The share of the window, from 0 to 1, that must have values.

    Returns
    -------
    Series
        The mean at every step from first to last, and NaN where the window holds too few values.

    Notes
    -----
    This is equation 7 of Belu and Koračin (2013), with the sum divided by its number of terms.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> series = pd.Series([2.0, 4, 9, 5], pd.date_range("2024", periods=4, freq="h"))
    >>> variability.moving_average(series, "3h").tolist()
    [3.0, 5.0, 6.0, 7.0]
    """
    full = timeseries.on_grid(series)
    size = max(round(pd.Timedelta(window) / (full.index[1] - full.index[0])), 1)
    return full.rolling(size, center=True, min_periods=int(np.ceil(min_coverage * size))).mean()


@converts(series="times")
def variation_by_scale(series: pd.Series) -> pd.Series:
    """Find how much a series still varies when it is averaged over ever longer times.

    Parameters
    ----------
    series : Series
        Speed or power, by time. NaN is a gap.

    Returns
    -------
    Series
        `variation_pct`, the standard deviation of `moving_average` in % of the series' mean, by
        `time_scale` from "1 hour" to "1 year". It has only the windows that are no shorter than the
        time step, and fit four times into the record.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> series = pd.Series([6.0, 10.0] * 500, pd.date_range("2024", periods=1000, freq="h"))
    >>> variability.variation_by_scale(series).head(2).round().to_dict()
    {'1 hour': 25.0, '6 hours': 0.0}
    """
    step = timeseries.time_step(series.index)
    length = series.index[-1] - series.index[0]
    scales = {
        name: window
        for name, window in _SCALES.items()
        if step <= pd.Timedelta(window) <= length / 4
    }
    values = {
        name: 100 * moving_average(series, window).std() / series.mean()
        for name, window in scales.items()
    }
    return pd.Series(values, name="variation_pct", dtype=float).rename_axis("time_scale")


@converts(winds="times speed")
def overview(winds: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The level of several winds, and how much each varies on three time scales.

    Parameters
    ----------
    winds : dict of str to DataFrame
        Wind frames, such as one for each mast and height. NaN is skipped.

    Returns
    -------
    DataFrame
        A row for each: `mean_ms`, `direction_deg`, `sd_ms`, and Weibull's `k` and `c_ms`. Three
        coefficients of variation follow: `within_records_pct`, which is the mean turbulence
        intensity, `between_records_pct`, and `between_months_pct`, of the four-week moving average.
        What a wind cannot give is NaN.

    References
    ----------
    Belu and Koračin (2013), tables 4 and 5, and equations 6 and 9.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> wind = pd.DataFrame({"speed": [6.0, 8, 10]}, pd.date_range("2024", periods=3, freq="h"))
    >>> float(variability.overview({"mast": wind}).loc["mast", "between_records_pct"])
    25.0
    """
    rows = {}
    for name, wind in winds.items():
        speed = wind["speed"]
        row = rows[name] = {"mean_ms": speed.mean(), "sd_ms": speed.std()}
        row["between_records_pct"] = 100 * speed.std() / speed.mean()
        if timeseries.years_observed(speed) > 0.25:
            row["between_months_pct"] = 100 * moving_average(speed, "28D").std() / speed.mean()
        if "direction" in wind:
            row["direction_deg"] = direction.circular_mean(wind["direction"])
        with suppress(InsufficientDataError):
            fitted = weibull.fit(speed)
            row |= {"k": fitted.k, "c_ms": fitted.c}
        with suppress(InsufficientDataError):
            row["within_records_pct"] = 100 * turbulence.intensity(wind).mean()
    columns = ["mean_ms", "direction_deg", "sd_ms", "k", "c_ms"]
    columns += ["within_records_pct", "between_records_pct", "between_months_pct"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns)


@converts(power="times")
def ramps(
    power: pd.Series,
    rated_kw: float,
    spans: Iterable[str] = ("10min", "1h", "4h", "12h"),
    large: float = 0.5,
) -> pd.DataFrame:
    """Find how much the power changes within several spans of time.

    Parameters
    ----------
    power : Series
        Power in kW, by time. A change from or to a missing value is skipped.
    rated_kw : float
        The rated power, in kW.
    spans : list of str
        The spans, such as "4h". Each is rounded down to whole time steps, and one that is shorter
        than a step is left out.
    large : float
        The change, as a fraction of the rated power, beyond which a ramp is large.

    Returns
    -------
    DataFrame
        By span (`within`), in % of the rated power: the changes' standard deviation `sd_pct`, and
        their 1st and 99th percentiles `fall_1_in_100_pct` and `rise_1_in_100_pct`. `large_per_year`
        counts the large rises and falls in a year of observation. Changes of one sign within a span
        of each other are one ramp.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> power = pd.Series([0.0, 600.0] * 50, pd.date_range("2024", periods=100, freq="h"))
    >>> round(float(variability.ramps(power, 2000).loc["1h", "rise_1_in_100_pct"]), 1)
    30.0
    """
    full = timeseries.on_grid(power) / rated_kw
    step = full.index[1] - full.index[0]
    rows = {}
    for span in (span for span in spans if pd.Timedelta(span) >= step):
        change = full.diff(pd.Timedelta(span) // step)
        if change.count():
            # Steps within one span of each other belong to the same ramp.
            steps = [np.flatnonzero(sign * change > large) for sign in (1, -1)]
            events = sum(
                np.sum(np.diff(at, prepend=-np.inf) > pd.Timedelta(span) // step) for at in steps
            )
            rows[span] = [
                100 * change.std(),
                *(100 * change.quantile([0.01, 0.99])),
                events / timeseries.years_observed(change),
            ]
    return pd.DataFrame(
        list(rows.values()),
        pd.Index(list(rows), name="within"),
        ["sd_pct", "fall_1_in_100_pct", "rise_1_in_100_pct", "large_per_year"],
    )


@converts(series="times")
def lulls(series: pd.Series, threshold: float) -> pd.Series:
    """Find how long each spell below a threshold lasts.

    Parameters
    ----------
    series : Series
        Speed or power, by time. A gap ends a spell.
    threshold : float
        The limit, in the series' unit. A value that equals it is no lull.

    Returns
    -------
    Series
        The `hours` that each spell lasts, by the time of its start.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> speed = pd.Series([2.0, 1, 6, 2, 7], pd.date_range("2024", periods=5, freq="h"))
    >>> variability.lulls(speed, 3).tolist()
    [2.0, 1.0]
    """
    full = timeseries.on_grid(series)
    starts, ends = arrays.runs((full < threshold).to_numpy())
    return pd.Series(
        (ends - starts) * ((full.index[1] - full.index[0]) / arrays.HOUR),
        full.index[starts],
        name="hours",
    )


@converts(powers="times")
def smoothing(powers: Mapping[str, pd.Series], rated_kw: float) -> pd.DataFrame:
    """Compare each site's variability with that of their mean, over the times they all share.

    Parameters
    ----------
    powers : dict of str to Series
        Each site's power in kW, by time. They are averaged to the longest of their steps.
    rated_kw : float
        The rated power of one site in kW, which is the same for all.

    Returns
    -------
    DataFrame
        By `site`, with a last row "combined": `variation_pct`, the standard deviation over the
        mean; `hourly_change_pct`, the standard deviation of the change in an hour (or in one step,
        if that is longer) over the rated power; and `below_5_pct`, the share of the time under 5 %
        of the rated power.

    Raises
    ------
    InsufficientDataError
        If there are not two sites with 100 records in common.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import variability
    >>> east = pd.Series([0.0, 2000.0] * 50, pd.date_range("2024", periods=100, freq="h"))
    >>> variability.smoothing({"east": east, "west": 2000 - east}, 2000)["below_5_pct"].to_dict()
    {'east': 50.0, 'west': 50.0, 'combined': 0.0}
    """
    both = timeseries.align(powers) / rated_kw
    both = both.where(both.notna().all(axis=1), axis=0)
    if len(powers) < 2 or both.count().iloc[0] < 100:
        raise InsufficientDataError("Smoothing needs two sites with 100 records in common.")
    both["combined"] = both.mean(axis=1)
    hour = max(arrays.HOUR // (both.index[1] - both.index[0]), 1)
    columns = {
        "variation_pct": both.std() / both.mean(),
        "hourly_change_pct": both.diff(hour).std(),
        "below_5_pct": (both < 0.05).sum() / both.count(),
    }
    return 100 * pd.DataFrame(columns).rename_axis("site")
