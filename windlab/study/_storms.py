"""The hub-height series from which extremes are drawn, and the class that follows from them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windlab.analysis import extremes, iec, maxima, shear, timeseries, turbulence
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InsufficientDataError

if TYPE_CHECKING:
    from windlab.study._study import Study

_STRONG = 0.95  # the quantile of speed above which the shear of storms is fitted
_HOURLY_TO_TEN_MINUTES = 1.06


@dataclass(frozen=True)
class StormWind:
    """Wind frames at hub height whose peaks stand for 10-minute means."""

    measured: pd.DataFrame
    long_term: pd.DataFrame | None  # with its flattened peaks corrected
    correction: maxima.PeakCorrection | None
    exponent: float  # the shear of strong winds
    source: str  # measured or long_term: the one that the settings choose
    notes: list[str]

    @property
    def chosen(self) -> pd.DataFrame:
        return (
            self.measured if self.long_term is None or self.source == "measured" else self.long_term
        )

    @property
    def uncertainty(self) -> float:
        """What the correction adds to the chosen series: relative, one standard deviation."""
        return (
            self.correction.uncertainty if self.correction and self.source == "long_term" else 0.0
        )


def storm_wind(study: "Study") -> StormWind:
    settings, notes, profile = study.settings, [], study.shear
    if profile.records:
        speeds = study.shear_speeds
        level = speeds.mean(axis=1)
        try:
            profile = shear.fit(
                speeds[level >= level.quantile(_STRONG)], displacement=settings.displacement_height
            )
        except InsufficientDataError:
            notes.append(
                "Assumed the mean shear for storms, as too few strong winds were measured."
            )
    factor = profile.factor(study.height, study.hub_height)
    step = timeseries.time_step(study.wind.index)
    if step > pd.Timedelta(hours=1):
        notes.append(
            "Warning: the measurements are over an hour apart, so they miss the peaks of storms."
        )
    if step > pd.Timedelta(minutes=30):
        factor *= _HOURLY_TO_TEN_MINUTES
        notes.append(
            f"Assumed that 10-minute peaks are {_HOURLY_TO_TEN_MINUTES} times the hourly peaks "
            "measured."
        )

    def scaled(wind: pd.DataFrame, by: float) -> pd.DataFrame:
        return wind.reindex(columns=["speed", "direction"]).assign(speed=wind["speed"] * by)

    long_term = correction = None
    if study.long_term.method:
        try:
            correction = maxima.peak_correction(
                study.wind["speed"], study.long_term.wind["speed"], settings.seed
            )
            long_term = scaled(study.long_term.wind, factor * correction.factor)
        except InsufficientDataError as error:
            notes.append(f"Warning: {error} The long-term series is not used for extremes.")
    # Without a reference, the record that other masts complete is the longest that there is.
    record = study.wind if study.long_term.method else study.completed
    if (filled := 1 - study.wind["speed"].count() / record["speed"].count()) > 0.2:
        notes.append(
            f"Warning: {filled:.0%} of the record used for extremes is filled from other sensors, "
            "whose error is not in the interval."
        )
    measured, source = scaled(record, factor), settings.extreme_source
    if (settings.extreme_threshold or np.inf) < measured["speed"].quantile(0.95):
        notes.append(
            "Warning: over 5 % of the wind is above `extreme_threshold`, which makes V50 too "
            "high. Raise it."
        )
    if source == "long_term" and long_term is None:
        raise InsufficientDataError(
            "`extreme_source: long_term` needs a reference with a few months of overlap."
        )
    if source == "auto":
        years = timeseries.years_observed(measured["speed"])
        longer = long_term is not None and years < min(
            10, timeseries.years_observed(long_term["speed"]) / 2
        )
        source = "long_term" if longer else "measured"
    return StormWind(measured, long_term, correction, profile.exponent, source, notes)


def turbulence_category(study: "Study") -> iec.TurbulenceCategory | None:
    try:
        return iec.turbulence_category(turbulence.by_speed(study.hub_wind))
    except InsufficientDataError:
        return None


def v50(study: "Study") -> extremes.ReturnLevel:
    settings, wind = study.settings, study.storm_wind
    sample = maxima.sample(
        wind.chosen["speed"], settings.extreme_sample, settings.extreme_threshold
    )
    return extremes.fit(sample, settings.extreme_method).return_level(
        50, seed=settings.seed, extra_uncertainty=wind.uncertainty
    )


def site_class(study: "Study") -> iec.SiteClass:
    level = study.v50
    return iec.site_class(
        level.value,
        balanced_mean(study.long_term_hub["speed"]),
        study.turbulence_category,
        (level.low, level.high),
    )
