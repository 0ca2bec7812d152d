"""Time steps, averaging, coverage and seasonal balance."""

from collections.abc import Mapping
from datetime import timedelta, timezone
from typing import TypeVar

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts, needs_times
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "align",
    "annual_means",
    "coverage",
    "local_time",
    "monthly_means",
    "on_grid",
    "repeated_year",
    "resample",
    "seasonal_weights",
    "time_step",
    "years_observed",
]

_Data = TypeVar("_Data", pd.Series, pd.DataFrame)
_EVEN_HOURS = 0.85  # the least measured hour of the day, over the most
_SPARSE = 0.3  # the share of the gaps below which the commonest one proves nothing
_FINEST_GRID = 300_000_000  # µs: five minutes
_MICROS_PER_HOUR = 3_600_000_000
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def time_step(index: pd.DatetimeIndex) -> pd.Timedelta:
    """Find the time step of a record.

    Parameters
    ----------
    index : DatetimeIndex
        The time stamps, in any order. Repeated stamps are ignored.

    Returns
    -------
    Timedelta
        The commonest interval between stamps or, in a sparse record, the grid that they lie on.

    Raises
    ------
    InputError
        If the index does not hold times.
    InsufficientDataError
        If there are under two different stamps.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> timeseries.time_step(pd.date_range("2020", periods=6, freq="10min").delete(2))
    Timedelta('0 days 00:10:00')
    """
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError("The data need a DatetimeIndex: use data.set_index(<time column>).")
    gaps = np.diff(arrays.micros(index if index.is_monotonic_increasing else index.sort_values()))
    gaps = gaps[gaps > 0]
    if not len(gaps):
        raise InsufficientDataError("A time step needs at least two different time stamps.")
    middle = gaps[len(gaps) // 2]
    if 2 * np.count_nonzero(gaps == middle) <= len(gaps):
        values, counts = np.unique(gaps, return_counts=True)
        middle = values[counts.argmax()]
        if counts.max() < _SPARSE * len(gaps):
            middle = _grid(values, counts) or middle
    return pd.Timedelta(microseconds=int(middle))


def _grid(gaps: np.ndarray, counts: np.ndarray) -> int | None:
    """The longest step, of five minutes or more, that nearly all gaps are multiples of."""
    order = np.argsort(-counts, kind="stable")
    for step in sorted(set(np.gcd.accumulate(gaps[order]).tolist()), reverse=True):
        if step >= _FINEST_GRID and counts[gaps % step == 0].sum() >= 0.95 * counts.sum():
            return step
    return None


def local_time(data: _Data, utc_offset: float) -> _Data:
    """Index the same data in local standard time.

    Parameters
    ----------
    data : Series or DataFrame
        Indexed by time. Times without a zone are taken as UTC.
    utc_offset : float
        The hours by which local standard time is ahead of UTC.

    Returns
    -------
    Series or DataFrame
        The same values at the same instants, on a clock that has no summer time.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> speed = pd.Series([7.0], pd.to_datetime(["2020-01-01 12:00"], utc=True))
    >>> timeseries.local_time(speed, -8).index[0].hour
    4
    """
    data = needs_times(data, "data")
    aware = data.tz_localize("UTC") if data.index.tz is None else data
    return aware.tz_convert(timezone(timedelta(hours=utc_offset)))


def on_grid(data: _Data) -> _Data:
    """Give the data a row for every time step from the first to the last.

    Parameters
    ----------
    data : Series or DataFrame
        Indexed by time. Only columns of numbers are kept.

    Returns
    -------
    Series or DataFrame
        The data on a regular index. Gaps are NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> times = pd.date_range("2020", periods=5, freq="h").delete(2)
    >>> timeseries.on_grid(pd.Series([5, 6, 8, 9], times)).tolist()
    [5.0, 6.0, nan, 8.0, 9.0]
    """
    data = needs_times(data, "data")
    if isinstance(data, pd.Series):
        return resample(data.to_frame("value"), time_step(data.index))["value"].rename(data.name)
    return resample(data, time_step(data.index))


def resample(
    wind: pd.DataFrame,
    step: pd.Timedelta | str,
    min_coverage: float = 2 / 3,
    origin: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """Average a frame to a longer time step.

    The column `direction` is averaged as an angle, and `gust` takes its maximum. `sd` holds both
    the variance within the records and that between their speeds. The frame's own step changes no
    value.

    Parameters
    ----------
    wind : DataFrame
        A wind frame or any other table that is indexed by time. Only columns of numbers are kept.
    step : Timedelta or str
        The new step, such as ``"1h"``.
    min_coverage : float
        The share of its values, from 0 to 1, that an interval needs in a column. With fewer it is
        NaN.
    origin : Timestamp, optional
        A time that the new grid passes through. By default a longer step counts from midnight UTC
        on 1 January 1970.

    Returns
    -------
    DataFrame
        A row for every interval from the first to the last, indexed by its start.

    Raises
    ------
    InputError
        If `step` is shorter than the frame's own.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> times = pd.date_range("2020", periods=2, freq="30min")
    >>> wind = pd.DataFrame({"speed": [6, 8], "direction": [350, 10]}, times)
    >>> timeseries.resample(wind, "1h").iloc[0].tolist()
    [7.0, 0.0]
    """
    wind = needs_times(wind, "wind")
    step = pd.Timedelta(step)
    own = time_step(wind.index)
    if step < own:
        raise InputError(f"Cannot average data with a step of {own} to the shorter step {step}.")
    times = arrays.micros(wind.index)
    width = step // arrays.MICROSECOND
    if origin is not None:
        anchor = int(origin.value // 1000)
    else:
        anchor = int(times[len(times) // 2]) if step == own else 0
    slots = (times - anchor) // width
    first = int(slots.min())
    slots -= first
    size = int(slots.max()) + 1
    one_each = bool(np.all(np.diff(slots) > 0))
    columns = {}
    for name in wind.select_dtypes("number"):
        values = arrays.floats(wind[name])
        if one_each and step == own:
            columns[name] = np.full(size, np.nan)
            columns[name][slots] = values
            continue
        mean, count = arrays.group_mean(slots, values, size)
        if name == "direction":
            mean = arrays.group_angle(slots, values, size)
        elif name == "gust":
            mean = np.full(size, np.nan)
            np.fmax.at(mean, slots, values)
        elif name == "sd":
            mean = _pooled_deviation(wind, slots, size)
        columns[name] = np.where(count >= min_coverage * (step / own) - 1e-9, mean, np.nan)
    index = arrays.utc_index(anchor + (first + np.arange(size)) * width)
    return pd.DataFrame(columns, index=index.tz_convert(wind.index.tz))


def _pooled_deviation(wind: pd.DataFrame, slots: np.ndarray, size: int) -> np.ndarray:
    within, _ = arrays.group_mean(slots, arrays.floats(wind["sd"]) ** 2, size)
    if "speed" not in wind:
        return np.sqrt(within)
    speed = arrays.floats(wind["speed"])
    mean, _ = arrays.group_mean(slots, speed, size)
    between, _ = arrays.group_mean(slots, (speed - mean[slots]) ** 2, size)
    return np.sqrt(within + np.nan_to_num(between))


@converts(series="times")
def align(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Put series side by side, averaged to the longest of their time steps.

    Parameters
    ----------
    series : mapping of str to Series
        Each is indexed by time, and taken as UTC if it has no zone. The means are arithmetic, so
        use `resample` for directions.

    Returns
    -------
    DataFrame
        A column for each name, on one full UTC grid from the earliest time to the latest. An
        interval with under two thirds of its values is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> mast = pd.Series([4, 6, 7, 9], pd.date_range("2020", periods=4, freq="30min"))
    >>> model = pd.Series([5, 7], pd.date_range("2020", periods=2, freq="h"))
    >>> timeseries.align({"mast": mast, "model": model})["mast"].tolist()
    [5.0, 8.0]
    """
    frames = _common_grid({name: values.to_frame("value") for name, values in series.items()})
    return pd.DataFrame({name: frame["value"] for name, frame in frames.items()})


def _common_grid(frames: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    steps = {name: time_step(frame.index) for name, frame in frames.items()}
    coarsest = max(steps, key=steps.__getitem__)
    step = steps[coarsest]
    origin = frames[coarsest].index[len(frames[coarsest]) // 2]
    averaged = {
        name: resample(local_time(frame, 0), step, origin=origin) for name, frame in frames.items()
    }
    first = min(frame.index[0] for frame in averaged.values())
    last = max(frame.index[-1] for frame in averaged.values())
    index = pd.date_range(first, last, freq=step, name="time", unit="us")
    return {name: frame.reindex(index) for name, frame in averaged.items()}


@converts(series="times")
def years_observed(series: pd.Series) -> float:
    """Measure the time for which a series has values.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.

    Returns
    -------
    float
        The number of values times the time step, in years of 365.25 days.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> timeseries.years_observed(pd.Series(7.0, pd.date_range("2020", periods=1461, freq="D")))
    4.0
    """
    return float(series.count() * (time_step(series.index) / arrays.YEAR))


def _month_numbers(index: pd.DatetimeIndex) -> np.ndarray:
    """Months since January 1970 on the index's own clock."""
    days = index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    first = days.min()  # a table of days is far quicker than converting every stamp
    table = np.arange(first, days.max() + 1).astype("datetime64[D]").astype("datetime64[M]")
    return table.astype(np.int64)[days - first]


@converts()
def seasonal_weights(series: pd.Series) -> pd.Series:
    """Weight the records so that each calendar month has its share of the year.

    A month with under five days of data counts in proportion, so that a few stray records cannot
    stand for all of it.

    Parameters
    ----------
    series : Series
        Values indexed by time. Without a time index, the weights are equal.

    Returns
    -------
    Series
        Weights that sum to one, on the same index. They are zero where a value is NaN.

    Raises
    ------
    InsufficientDataError
        If the series has no values.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> speed = pd.Series(7.0, pd.date_range("2021-03-22", "2021-04-30"))
    >>> round(61 * float(timeseries.seasonal_weights(speed).loc["2021-03"].sum()))  # of 61 days
    31
    """
    valid = series.notna().to_numpy()
    if not valid.any():
        raise InsufficientDataError("The series has no values.")
    weights = valid.astype(float)
    if isinstance(series.index, pd.DatetimeIndex) and series.index[0] != series.index[-1]:
        month = _month_numbers(series.index) % 12
        count = np.bincount(month[valid], minlength=12)
        enough = min(5 * arrays.DAY / time_step(series.index), count.max())
        weights *= (_MONTH_DAYS / np.maximum(count, enough))[month]
    return pd.Series(weights / weights.sum(), index=series.index)


def _hour_factors(series: pd.Series) -> np.ndarray | float:
    """What evens out the hours of the day, where some were measured much less than others.

    A thin hour counts ten times at most, so that a few stray records cannot stand for it.
    """
    if not isinstance(series.index, pd.DatetimeIndex):
        return 1.0
    hour = arrays.micros(series.index) // _MICROS_PER_HOUR % 24
    count = np.bincount(hour[series.notna().to_numpy()], minlength=24)
    if count.max() < 30 or count[count > 0].min() >= _EVEN_HOURS * count.max():
        return 1.0
    return (count.max() / np.maximum(count, count.max() / 10))[hour]


def _periods(index: pd.DatetimeIndex, months: int) -> tuple[np.ndarray, pd.PeriodIndex, np.ndarray]:
    """For periods of one month or twelve: each row's, their first months, and the steps in each."""
    number = _month_numbers(index) // months
    first = number.min()
    size = int(np.ptp(number)) + 1
    edges = (
        ((first + np.arange(size + 1)) * months).astype("datetime64[M]").astype("datetime64[us]")
    )
    possible = np.maximum(np.diff(edges) / time_step(index).to_timedelta64(), 1)
    return number - first, pd.DatetimeIndex(edges[:-1]).to_period("M").rename("month"), possible


@converts(data="times")
def coverage(data: pd.DataFrame) -> pd.DataFrame:
    """Compute the share of each month for which each column has a value.

    Parameters
    ----------
    data : DataFrame
        Any columns, indexed by time. NaN and absent rows both count as missing.

    Returns
    -------
    DataFrame
        Shares in %, with the same columns and a row for every `month` from the first to the last.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> data = pd.DataFrame({"speed": 7.0}, pd.date_range("2021-04-01", "2021-04-15"))
    >>> timeseries.coverage(data)["speed"].tolist()
    [50.0]
    """
    month, labels, possible = _periods(data.index, 1)
    gaps = [
        np.bincount(month[column.isna().to_numpy()], minlength=len(labels))
        for _, column in data.items()
    ]
    shares = 100 * (np.bincount(month) - np.reshape(gaps, (-1, len(labels)))) / possible
    return pd.DataFrame(shares.T.clip(0, 100), labels, data.columns)


def _period_means(series: pd.Series, months: int) -> pd.DataFrame:
    period, labels, possible = _periods(series.index, months)
    mean, count = arrays.group_mean(period, arrays.floats(series), len(labels))
    return pd.DataFrame(
        {"mean": mean, "coverage_pct": (100 * count / possible).clip(0, 100)}, labels
    )


@converts(series="times")
def monthly_means(series: pd.Series) -> pd.DataFrame:
    """Compute the mean of every month from the first to the last.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.

    Returns
    -------
    DataFrame
        By `month`, on the index's own clock: the `mean`, which is NaN for an empty month, and
        `coverage_pct`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> speed = pd.Series(7.0, pd.date_range("2021-04-01", "2021-04-15"))
    >>> timeseries.monthly_means(speed).to_dict("records")
    [{'mean': 7.0, 'coverage_pct': 50.0}]
    """
    return _period_means(series, 1)


@converts(series="times")
def annual_means(series: pd.Series, min_coverage: float = 0.0) -> pd.DataFrame:
    """Compute the plain mean of each calendar year.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.
    min_coverage : float
        Years with less than this share of their values, from 0 to 1, are left out.

    Returns
    -------
    DataFrame
        By `year`: the `mean`, which is NaN for an empty year, and `coverage_pct`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> speed = pd.Series(7.0, pd.date_range("2020-01-01", "2021-03-31"))
    >>> timeseries.annual_means(speed, min_coverage=0.9)["mean"].to_dict()
    {2020: 7.0}
    """
    table = _period_means(series, 12)
    table.index = table.index.year.rename("year")
    return table[table["coverage_pct"] >= 100 * min_coverage]


def _month_hour(index: pd.DatetimeIndex) -> np.ndarray:
    """24 × month (from 0) + hour: the cell of a month-by-hour table."""
    hours = arrays.micros(index.tz_localize(None)) // _MICROS_PER_HOUR % 24
    return _month_numbers(index) % 12 * 24 + hours


def _months_covered(series: pd.Series, days: float = 5) -> np.ndarray:
    """For each calendar month, whether the series has so many days of values in it."""
    month = _month_numbers(series.index)[series.notna().to_numpy()] % 12
    return np.bincount(month, minlength=12) >= days * arrays.DAY / time_step(series.index)


@converts(series="times")
def repeated_year(series: pd.Series, index: pd.DatetimeIndex) -> pd.Series:
    """Lay one measured year over other years, as for a load or a temperature.

    Parameters
    ----------
    series : Series
        Values in any unit, indexed by time. NaN is skipped.
    index : DatetimeIndex
        The times wanted.

    Returns
    -------
    Series
        For each time, the first hourly mean of that day of the year and hour. A missing day takes
        one up to 15 days away, and is else NaN. Days of the week are not kept.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import timeseries
    >>> load = pd.Series(range(24), pd.date_range("2021", periods=24, freq="h"))
    >>> timeseries.repeated_year(load, pd.to_datetime(["2030-01-01 06:00"])).tolist()
    [6.0]
    """

    def hour_of_year(times: pd.DatetimeIndex) -> np.ndarray:
        times = times if times.tz is None else times.tz_convert("UTC")
        return 24 * (times.day_of_year.to_numpy() - 1) + times.hour.to_numpy()

    hourly = series.resample("h").mean()
    step = time_step(series.index)
    if step > arrays.HOUR:
        hours = pd.date_range(series.index[0], series.index[-1] + step, freq="h", inclusive="left")
        hourly = _held(series, hours)
    year = hourly.groupby(hour_of_year(hourly.index)).first().reindex(range(24 * 366))
    by_day = pd.DataFrame(year.to_numpy().reshape(366, 24)).ffill(limit=15).bfill(limit=15)
    return pd.Series(by_day.to_numpy().ravel()[hour_of_year(index)], index, name=series.name)


def _held(data: _Data, index: pd.DatetimeIndex) -> _Data:
    """For each time, the values of the record whose interval holds it."""
    step = time_step(data.index)
    longest = 31 * arrays.DAY if step >= 28 * arrays.DAY else step  # months differ in length
    return data.sort_index().reindex(index, method="ffill", tolerance=longest - arrays.MICROSECOND)
