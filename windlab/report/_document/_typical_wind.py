"""One year of hourly wind that stands for a long series, for programs that take no more."""

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import density, timeseries
from windlab.errors import InsufficientDataError

_GAS_CONSTANT = 287.058  # as SAM has it, so that SAM finds the series' density again
_KELVIN = 273.15


def typical_year(wind: pd.DataFrame, altitude: float) -> pd.DataFrame:
    """8,760 hours of `speed`, `direction`, `temperature` and `pressure`, on the wind's own clock.

    Each month is the real one whose directions are most like those of all such months. Its speeds
    keep their order, and take the distribution of all such months, so the energy is kept too. The
    pressure is that of dry air with the wind's `density`. A missing temperature is that of the
    standard atmosphere at `altitude`.
    """
    wind = wind.reindex(columns=["speed", "direction", "density", "temperature"]).tz_localize(None)
    step = timeseries.time_step(wind.index)
    hourly = wind.resample("h").first()  # a value, and no mean, so that the spread stays
    if step > arrays.HOUR:
        hourly = hourly.ffill(limit=int(step / arrays.HOUR) - 1)
    months = [_typical_month(hourly, wind["speed"], month) for month in range(1, 13)]
    year = pd.concat(months, ignore_index=True)
    year["temperature"] = year["temperature"].fillna(density.standard_atmosphere(altitude)[0])
    air = year.pop("density").fillna(wind["density"].mean())
    return year.assign(pressure=air * _GAS_CONSTANT * (year["temperature"] + _KELVIN) / 100)


def _rose(wind: pd.DataFrame) -> np.ndarray:
    speed = arrays.floats(wind["speed"])
    direction = arrays.floats(wind["direction"])
    known = np.isfinite(speed + direction)
    energy = np.bincount((direction[known] / 30 + 0.5).astype(int) % 12, speed[known] ** 2, 12)
    return energy / max(energy.sum(), 1e-9)


def _typical_month(hourly: pd.DataFrame, speed: pd.Series, month: int) -> pd.DataFrame:
    size = 24 * pd.Timestamp(2001, month, 1).days_in_month
    all_years = hourly[hourly.index.month == month]
    candidates = []
    for year in all_years.index.year.unique():
        hours = pd.date_range(pd.Timestamp(year, month, 1), periods=size, freq="h")
        candidates.append(all_years.reindex(hours))
    most = max((one["speed"].count() for one in candidates), default=0)
    if most < size / 2:
        raise InsufficientDataError("A typical year needs wind for half of every month.")
    whole = [one for one in candidates if one["speed"].count() >= 0.95 * most]
    usual = _rose(all_years)
    chosen = min(whole, key=lambda one: np.abs(_rose(one) - usual).sum())
    by_hour = chosen.groupby(chosen.index.hour)  # a gap takes the same hour of a day nearby
    filled = by_hour.ffill().fillna(by_hour.bfill()).ffill().bfill()
    ordered = np.sort(arrays.finite(speed[speed.index.month == month]))
    # The mean of each of `size` equal shares of the ordered speeds.
    sums = np.append(0, np.cumsum(ordered))
    at_edges = np.interp(np.linspace(0, len(ordered), size + 1), np.arange(len(sums)), sums)
    levels = np.diff(at_edges) * size / len(ordered)
    return filled.assign(speed=levels[filled["speed"].rank(method="first").astype(int) - 1])
