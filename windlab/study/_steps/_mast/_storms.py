"""The hub-height series from which extremes are drawn, and the class that follows from them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab._util.readable import readable
from windlab.analysis import extremes, iec, maxima, shear, timeseries, turbulence
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InsufficientDataError

_STRONG = 0.95  # the quantile of speed above which the shear of storms is fitted
_HOURLY_TO_TEN_MINUTES = 1.06
_TEN_MINUTES = pd.Timedelta(minutes=10)
_LONGEST_STEP = pd.Timedelta(hours=3)
_MUCH_FILLED = 0.2
_STORMS_BETWEEN_YEARS = 0.06  # of V50, from `benchmarks/accuracy.py storms`
_ENOUGH_YEARS = 10  # of measurements, for the long-term series to add nothing


@readable
@dataclass(frozen=True)
class StormWind:
    """The wind at hub height from which extremes are drawn. Its peaks stand for 10-minute means.

    ``study.storm_wind`` is one. Both of its series have ``speed`` in m/s and ``direction`` in
    degrees on a UTC index, and gaps are NaN.

    Attributes
    ----------
    measured : DataFrame
        The measured wind. If no reference is used, its gaps are filled from other sensors.
    long_term : DataFrame or None
        The long-term wind, with its flattened peaks corrected by `correction`. It is None if no
        reference is used, or if the overlap holds too few storms.
    correction : PeakCorrection or None
        The factor by which the measured storms exceed those of the long-term series.
    exponent : float
        The shear exponent of strong winds, by which both series were carried to the hub.
    source : {"measured", "long_term"}
        The series that the setting ``extreme_source`` chooses.
    notes : list of Note
        What was assumed or doubted in making the series.

    Notes
    -----
    The site's shear is changed by as much as that of the strongest 5 % of the records differs
    from the usual one. Measurements that are over ten minutes apart flatten the peaks, so both
    series are then multiplied by an assumed factor: 1.04 for half-hourly means and 1.06 for hourly.
    """

    measured: pd.DataFrame
    long_term: pd.DataFrame | None
    correction: maxima.PeakCorrection | None
    exponent: float
    source: str
    notes: list[Note]

    @property
    def chosen(self) -> pd.DataFrame:
        """The series that `source` names, from which V50 is computed."""
        if self.long_term is None or self.source == "measured":
            return self.measured
        return self.long_term

    @property
    def uncertainty(self) -> float:
        """The standard deviation of V50 beyond that of the fit, as a fraction of speed.

        It is the error of the `correction`, and what a few years may miss of the site's storms.
        """
        of_the_years = shortness(timeseries.years_observed(self.chosen["speed"]))
        if self.correction and self.source == "long_term":
            return float(np.hypot(self.correction.uncertainty, of_the_years))
        return of_the_years


def shortness(years: float, of_one_year: float = _STORMS_BETWEEN_YEARS) -> float:
    return of_one_year * float(np.sqrt(max(1 / years - 1 / _ENOUGH_YEARS, 0)))


@dataclass(frozen=True)
class StormOptions:
    extreme_source: str
    extreme_sample: str
    extreme_method: str
    extreme_threshold: float | None
    shear_min_speed: float
    seed: int


def storm_shear(
    model: shear.Shear, speeds: pd.DataFrame, min_speed: float
) -> tuple[shear.Shear, list[Note]]:
    """The site's profile, changed by as much as the strongest winds' differs from the usual one."""
    if not model.records:
        return model, []
    speeds = speeds.loc[:, speeds.columns > model.displacement]
    level = speeds.mean(axis=1)
    try:
        usual, strong = (
            shear.fit(part, model.law, min_speed=min_speed, displacement=model.displacement)
            for part in (speeds, speeds[level >= level.quantile(_STRONG)])
        )
    except InsufficientDataError:
        text = "Assumed the mean shear for storms, as too few strong winds were measured."
        return model, [assumption(text)]
    return replace(model, slope=model.slope + strong.slope - usual.slope), []


def storm_wind(
    wind: pd.DataFrame,
    record: pd.DataFrame,
    modelled: pd.DataFrame | None,
    model: shear.Shear,
    speeds: pd.DataFrame,
    height: float,
    hub_height: float,
    options: StormOptions,
) -> StormWind:
    """Both series at the hub.

    `wind` was measured, `record` is the same with any fills that are to count, and `modelled` is
    the long-term series where references gave one. All are at `height`.
    """
    profile, notes = storm_shear(model, speeds, options.shear_min_speed)
    factor = profile.factor(height, hub_height)
    step = timeseries.time_step(wind.index)
    if step > _LONGEST_STEP:
        raise InsufficientDataError(
            f"Values that are {step / arrays.HOUR:g} hours apart miss the peaks of storms, so "
            "there is no 50-year wind and no class. Give the logger's own records."
        )
    if step > arrays.HOUR:
        text = "the measurements are over an hour apart, so they miss the peaks of storms."
        notes.append(warning(text))
    if step < _TEN_MINUTES:  # a shorter mean has higher peaks
        wind, record = (timeseries.resample(one, _TEN_MINUTES) for one in (wind, record))
    if step > _TEN_MINUTES:
        # Peaks fall with the log of the time over which they are means.
        peaks = 1 + (_HOURLY_TO_TEN_MINUTES - 1) * np.log(step / _TEN_MINUTES) / np.log(6)
        factor *= peaks
        means = "hourly" if step == arrays.HOUR else f"{step / pd.Timedelta('1min'):g}-minute"
        text = f"Assumed that 10-minute peaks are {peaks:.2f} times the {means} peaks measured."
        notes.append(assumption(text))

    long_term = correction = None
    if modelled is not None:
        try:
            correction = maxima.peak_correction(wind["speed"], modelled["speed"], options.seed)
            long_term = _scaled(modelled, factor * correction.factor)
        except InsufficientDataError as error:
            notes.append(warning(f"{error} The long-term series is not used for extremes."))
    filled = 1 - wind["speed"].count() / record["speed"].count()
    if filled > _MUCH_FILLED:
        text = f"{filled:.0%} of the record used for extremes is filled from other sensors"
        notes.append(warning(f"{text}, whose error is not in the interval."))
    measured = _scaled(record, factor)
    if (options.extreme_threshold or np.inf) < measured["speed"].quantile(0.95):
        text = "over 5 % of the wind is above the storms' threshold, which makes V50 too high."
        notes.append(warning(text, hint="Raise `extreme_threshold`."))
    source = _source(options.extreme_source, measured, long_term)
    return StormWind(measured, long_term, correction, profile.exponent, source, notes)


def _scaled(wind: pd.DataFrame, factor: float) -> pd.DataFrame:
    return wind.reindex(columns=["speed", "direction"]).assign(speed=wind["speed"] * factor)


def _source(wanted: str, measured: pd.DataFrame, long_term: pd.DataFrame | None) -> str:
    if wanted == "long_term" and long_term is None:
        raise InsufficientDataError(
            Note(
                "Extremes from the long-term series need a reference with a few months of overlap.",
                hint="Add one, or remove `extreme_source: long_term`.",
            )
        )
    if wanted != "auto":
        return wanted
    if long_term is None:
        return "measured"
    years, longer = (timeseries.years_observed(wind["speed"]) for wind in (measured, long_term))
    return "long_term" if years < min(_ENOUGH_YEARS, longer / 2) else "measured"


def fit(storms: StormWind, options: StormOptions) -> extremes.Extremes:
    speed = storms.chosen["speed"]
    sample = maxima.sample(speed, options.extreme_sample, options.extreme_threshold)
    return extremes.fit(sample, options.extreme_method)


def site_class(
    level: extremes.ReturnLevel | None,
    long_term: pd.DataFrame,
    campaign: pd.DataFrame,
    edition: int,
) -> tuple[iec.SiteClass, iec.TurbulenceCategory | None]:
    """Both winds are at the hub. Without a V50, the mean speed alone sets the speeds to check."""
    try:
        by_speed = turbulence.by_speed(campaign)
    except InsufficientDataError:
        by_speed = None
    v50, interval = (level.value, (level.low, level.high)) if level else (0.0, None)
    return iec._class_and_category(
        v50, balanced_mean(long_term["speed"]), by_speed, interval, edition
    )
