"""The air's density at one height, through the campaign and through a typical year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import density, timeseries

ASSUMED_HEIGHT = 2.0  # m, of a sensor that states none
_SEA_LEVEL_MEANS = (980.0, 1030.0)  # hPa: the means of a season, anywhere that people build
_PRESSURE_TOLERANCE = 0.05  # between a mean pressure and the standard one at its altitude
_COLDEST_MONTH = 0.15  # late January, in months from its middle; the warmest in the south
_MONTH_SCATTER = 2.0  # K: how far one month's mean lies from the smooth yearly cycle
_REFERENCE_ERROR = 1.0  # K, of a month's mean that is taken from another thermometer
_TYPICAL_KELVIN = 283.0


@dataclass(frozen=True)
class Sensors:
    """A mast's thermometer, barometer and hygrometer. Each series is named by its height."""

    index: pd.DatetimeIndex
    temperature: pd.Series | None
    pressure: pd.Series | None
    humidity: pd.Series | None

    @property
    def misses_months(self) -> bool:
        if self.temperature is None:
            return False
        return not timeseries._months_covered(self.temperature).all()


@dataclass(frozen=True)
class Air:
    density: pd.Series  # kg/m³, for each row of the campaign
    year: np.ndarray  # the same for each of 12 months and 24 hours of UTC
    uncertainty: float  # of the year's mean, from months that were not measured; relative
    notes: list[Note]

    def typical(self, index: pd.DatetimeIndex) -> np.ndarray:
        """The density to expect at these times. For daily means it is that of the whole day."""
        year = self.year
        if timeseries.time_step(index) > arrays.HOUR:
            year = np.repeat(year.mean(axis=1, keepdims=True), 24, axis=1)
        utc = timeseries.local_time(index.to_series(), 0).index
        return year.ravel()[timeseries._month_hour(utc)]


def at_height(
    sensors: Sensors,
    height: float,
    elevation: float | None = None,
    latitude: float | None = None,
    other_temperature: pd.Series | None = None,
) -> Air:
    """The air at `height` above the ground.

    `other_temperature`, a longer record from nearby, supplies the months that the mast's own
    thermometer missed. Without one they come from a yearly cycle, which `latitude` helps to fit.
    """
    standard = density.standard_atmosphere((elevation or 0) + ASSUMED_HEIGHT)
    measured = (sensors.temperature, sensors.pressure, sensors.humidity)
    temperature, pressure, humidity = (
        pd.Series(default, sensors.index, name=ASSUMED_HEIGHT) if series is None else series
        for series, default in zip(measured, (*standard, 0.0), strict=True)
    )
    rise = float(pressure.name) - float(temperature.name)
    years = [_typical_year(series) for series in (temperature, pressure, humidity)]
    notes = []
    error = 0.0
    if sensors.misses_months:
        years[0], error, note = _whole_year(temperature, elevation, latitude, other_temperature)
        notes.append(note)
    sea_level_rise = 0.0
    if sensors.pressure is not None and elevation is not None:
        sea_level_rise, doubts = _check_pressure(pressure, elevation)
        notes += doubts

    def density_of(celsius: np.ndarray, hpa: np.ndarray, moisture: np.ndarray) -> np.ndarray:
        celsius, _ = density.lift(celsius, hpa, rise)
        at_sea_level, _ = density.lift(celsius, hpa, -sea_level_rise)
        _, hpa = density.lift(at_sea_level, hpa, sea_level_rise)
        lifted = density.lift(celsius, hpa, height - float(pressure.name))
        return density.air_density(*lifted, moisture.clip(max=100))

    cells = timeseries._month_hour(timeseries.local_time(temperature, 0).index)
    filled = [
        np.where(series.isna(), year.ravel()[cells], series)
        for series, year in zip((temperature, pressure, humidity), years, strict=True)
    ]
    through_campaign = pd.Series(density_of(*filled), sensors.index, name="density")
    return Air(through_campaign, density_of(*years), error / _TYPICAL_KELVIN, notes)


def _typical_year(series: pd.Series) -> np.ndarray:
    """Means by month (rows) and hour of UTC. An empty cell takes its month's, or the year's."""
    cells = timeseries._month_hour(timeseries.local_time(series, 0).index)
    values = arrays.floats(series)
    table, _ = arrays.group_mean(cells, values, 12 * 24)
    months, _ = arrays.group_mean(cells // 24, values, 12)
    months = np.where(np.isnan(months), np.nanmean(months), months)
    return np.where(np.isnan(table), np.repeat(months, 24), table).reshape(12, 24)


def _whole_year(
    temperature: pd.Series, elevation: float | None, latitude: float | None, other: pd.Series | None
) -> tuple[np.ndarray, float, Note]:
    """The typical year with its unmeasured months estimated, and the error of its mean in K."""
    year = _typical_year(temperature)
    missed = ~timeseries._months_covered(temperature)
    offset = np.nan if other is None else _offset(temperature, other)
    opening = (
        f"Assumed the temperature of the {min(missed.sum(), 11)} months that were not measured"
    )
    if other is not None and np.isfinite(offset):
        year[missed] = _typical_year(other)[missed] + offset
        note = assumption(f"{opening}, from that at {other.name}.")
        return year, _REFERENCE_ERROR * float(missed.mean()), note
    seen = ~missed if not missed.all() else timeseries._months_covered(temperature, 1e-6)
    cycle, error = _yearly_cycle(year.mean(axis=1), seen, elevation or 0.0, latitude)
    year[~seen] = cycle[~seen, None]
    hint = "`latitude:` would improve it." if latitude is None else None
    return year, error, assumption(f"{opening}, from a yearly cycle fitted to the rest.", hint)


def _offset(temperature: pd.Series, other: pd.Series) -> float:
    both = timeseries.align({"own": temperature, "other": other}).dropna()
    return float((both["own"] - both["other"]).mean())


def _yearly_cycle(
    monthly: np.ndarray, seen: np.ndarray, elevation: float, latitude: float | None
) -> tuple[np.ndarray, float]:
    """A mean and one harmonic, fitted to the months seen and drawn towards the usual climate.

    The priors are rough figures for the world's land, which a few months soon outweigh. Returns
    each month's temperature, and the error that the months not seen leave in the year's mean.
    """
    if latitude is None:
        mean = density.standard_atmosphere(elevation)[0]
        swing = 0.0
        spread = [8.0, 8.0, 1.5]
    else:
        mean = 27 - 0.0055 * latitude**2 - 0.005 * elevation
        swing = -0.18 * latitude
        spread = [4.5, 4.0, 1.5]
    angle = 2 * np.pi * (np.arange(12) - _COLDEST_MONTH) / 12
    terms = np.column_stack([np.ones(12), np.cos(angle), np.sin(angle)])
    prior = np.array([mean, swing, 0.0])
    precision = np.diag(1 / np.square(spread)) + terms[seen].T @ terms[seen] / _MONTH_SCATTER**2
    surprise = terms[seen].T @ (monthly[seen] - terms[seen] @ prior) / _MONTH_SCATTER**2
    fitted = prior + np.linalg.solve(precision, surprise)
    influence = terms[~seen].sum(axis=0) / 12
    return terms @ fitted, float(np.sqrt(influence @ np.linalg.solve(precision, influence)))


def _check_pressure(pressure: pd.Series, elevation: float) -> tuple[float, list[Note]]:
    """The metres by which the readings were reduced to sea level, if they were; and any doubt."""
    altitude = elevation + float(pressure.name)
    mean = float(pressure.mean())
    expected = density.standard_atmosphere(altitude)[1]
    implied_at_sea = mean * density.standard_atmosphere(0)[1] / expected
    low, high = _SEA_LEVEL_MEANS
    # A few weeks can lie under one high, and show more than any season does.
    margin = 15.0 if timeseries.years_observed(pressure) < 1 / 6 else 0.0
    facts = (
        f"the barometer's mean is {mean:.0f} hPa, where {expected:.0f} is usual at {elevation:g} m"
    )
    if low <= mean <= high + margin < implied_at_sea:
        text = f"{facts}. It is taken as reduced to sea level, and corrected."
        return altitude, [warning(text, hint="Check `elevation:`.")]
    if abs(mean / expected - 1) > _PRESSURE_TOLERANCE:
        text = f"{facts}. It is used as it reads."
        return 0.0, [warning(text, hint="Check `elevation:`, and the barometer's `unit:`.")]
    return 0.0, []
