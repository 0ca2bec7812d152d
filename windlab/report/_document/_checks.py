"""The checks that a reviewer would make of the campaign, the data and the answer."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.notes import as_note
from windlab.analysis import density, direction, energy, timeseries, turbulence
from windlab.errors import InputError, InsufficientDataError
from windlab.report._chapter._wording import significant
from windlab.study import (
    ABOUT_TEN_YEARS,
    FAR_KM,
    GENTLE_PCT,
    LEVEL,
    MUCH_ICE_PCT,
    STEEP_PCT,
    Study,
    icing_pct,
    is_fallback,
    other_energies,
)

_MEASNET = "MEASNET"
_PRACTICE = "Common practice"
_OURS = "windlab's own limit"
_MUCH_OF_THE_WIND = 0.05
# The key figures that rest on a check. Each set holds those that follow from its first.
_ENERGY = ("energy",)
_HUB = ("hub", "v50", *_ENERGY)
_LONG_TERM = ("long_term", *_HUB)
_ALL = ("measured", "shear", "direction", *_LONG_TERM)

_Limits = tuple[float | None, float | None]
_Measure = tuple[float, str]  # the value, and what it was found from


@dataclass(frozen=True)
class _Check:
    name: str
    group: str
    title: str
    unit: str
    sound: _Limits  # a value within these passes
    tolerable: _Limits  # and within these it only warns
    source: str
    affects: tuple[str, ...]
    measure: Callable[[Study], _Measure]

    def on(self, study: Study) -> dict[str, Any]:
        value: float | None
        try:
            value, detail = self.measure(study)
        except InputError as error:
            value, detail = None, as_note(error)
        if value is None or not np.isfinite(value):
            status, value = "not_run", None
        elif _is_within(value, self.sound):
            status = "pass"
        else:
            status = "warn" if _is_within(value, self.tolerable) else "fail"
        ends = [end for end in self.sound if end is not None]
        return {
            "name": self.name,
            "status": status,
            "value": value if value is None else float(value),
            "limit": ends[0] if len(ends) == 1 else ends,
            "unit": self.unit,
            "rule": _rule(self.sound),
            "source": self.source,
            "group": self.group,
            "title": self.title,
            "detail": detail,
            "affects": list(self.affects),
        }


def _is_within(value: float, limits: _Limits) -> bool:
    low, high = limits
    return (low is None or value >= low - 1e-9) and (high is None or value <= high + 1e-9)


def _rule(limits: _Limits) -> str:
    low, high = limits
    if low is None:
        return f"at most {high:.3g}"
    return f"at least {low:.3g}" if high is None else f"{low:.3g} to {high:.3g}"


_CHECKS: list[_Check] = []
_ANY: _Limits = (None, None)


def _check(
    group: str,
    title: str,
    unit: str,
    sound: _Limits,
    tolerable: _Limits,
    source: str,
    affects: tuple[str, ...],
) -> Callable[[Callable[[Study], _Measure]], None]:
    def register(measure: Callable[[Study], _Measure]) -> None:
        name = measure.__name__.strip("_")
        _CHECKS.append(_Check(name, group, title, unit, sound, tolerable, source, affects, measure))

    return register


def run_checks(study: Study) -> list[dict[str, Any]]:
    is_mapped = study.site.terrain and study.layout is not None and not study.site.flow
    checks = [_ON_A_MAP if is_mapped and one.name == "terrain" else one for one in _CHECKS]
    return [check.on(study) for check in checks]


def _steep_ground(study: Study) -> _Measure:
    places = study._result("terrain").places
    steep = places.loc[places["is_needed"], "steep_pct"].droplevel("kind")
    return steep.max(), f"Slopes over 17° within 1 or 3.5 km of {steep.idxmax()}"


_ON_A_MAP = _Check(
    "terrain",
    "Campaign",
    "Ground too steep for the terrain model",
    "%",
    (None, GENTLE_PCT),
    (None, STEEP_PCT),
    _OURS,
    _ENERGY,
    _steep_ground,
)


def _campaign(study: Study) -> pd.Series:
    speed = study.wind["speed"]
    return speed.loc[speed.first_valid_index() : speed.last_valid_index()]


def _with_references(study: Study) -> dict[str, Any]:
    if not study.references:
        raise InsufficientDataError("There is no reference.")
    return study._result("against_references")


def _furthest(own: float, others: Mapping[str, float]) -> _Measure:
    """The largest difference from the study's figure, in %."""
    if not others:
        raise InsufficientDataError("The record allows no second method.")
    worst = max(abs(value / own - 1) for value in others.values())
    listed = "; ".join(
        f"{significant(value)} by {name.replace('_', ' ')}" for name, value in others.items()
    )
    return 100 * worst, f"{significant(own)} here; {listed}"


# The campaign


@_check("Campaign", "Length", "months", (12, None), (12, None), _MEASNET, _LONG_TERM)
def _campaign_months(study: Study) -> _Measure:
    speed = _campaign(study)
    span = speed.index[-1] - speed.index[0] + timeseries.time_step(speed.index)
    months = round(span / pd.Timedelta(days=365 / 12), 1)
    covered = int(timeseries._months_covered(speed).sum())
    if covered < 12:
        months = min(months, covered)
    return months, f"{covered} of 12 calendar months have five days of data"


@_check("Campaign", "Coverage after cleaning", "%", (90, None), (90, None), _MEASNET, _ALL)
def _coverage(study: Study) -> _Measure:
    return 100 * study.wind["speed"].notna().mean(), f"At {study.height:g} m"


@_check("Campaign", "Height against the hub", "%", (200 / 3, None), (200 / 3, None), _MEASNET, _HUB)
def _measurement_height(study: Study) -> _Measure:
    detail = f"{study.height:g} m, for a hub at {study.hub_height:g} m"
    return 100 * study.height / study.hub_height, detail


@_check("Campaign", "Time step", "minutes", (None, 60), (None, 180), _OURS, ("v50", *_ENERGY))
def _time_step(study: Study) -> _Measure:
    minutes = timeseries.time_step(study.wind.index) / pd.Timedelta(minutes=1)
    return minutes, "Long means hide storms and part of the energy" if minutes > 60 else ""


@_check("Campaign", "Measured at the site", "", (1, None), (1, None), _PRACTICE, _ALL)
def _measured(study: Study) -> _Measure:
    """At this site, and by every mast that gives the turbines much of their wind."""
    masts = [study.station.name]
    with suppress(InputError):
        shares = study._result("mast_weights").mean()
        masts += list(shares.index[shares >= _MUCH_OF_THE_WIND])
    if modelled := {name for name in masts if study._calculation.result("is_modelled", name)}:
        return 0.0, f"A model's output: {', '.join(sorted(modelled))}"
    if (km := study._result("distance_km") or 0) > FAR_KM:
        return 0.0, f"Measured {km:.0f} km from the site"
    with suppress(InputError):
        across = study._result("across")
        if across and (km := across.turbines["distance_m"].min() / 1000) > FAR_KM:
            return 0.0, f"Measured {km:.0f} km from the nearest turbine"
    return 1.0, ""


@_check(
    "Campaign", "Correlation with the reference", "R²", (0.6, None), (0.4, None), _OURS, _LONG_TERM
)
def _reference_correlation(study: Study) -> _Measure:
    return _with_references(study)["r2"], "Of the best reference"


@_check(
    "Campaign", "Length of the long term", "years", (10, None), (5, None), _PRACTICE, _LONG_TERM
)
def _long_term_years(study: Study) -> _Measure:
    years = timeseries.years_observed(study.long_term.wind["speed"])
    detail = "" if study.long_term.method else "With no reference"
    return (max(years, 10) if years >= ABOUT_TEN_YEARS else years), detail


@_check(
    "Campaign",
    "Terrain between masts and turbines",
    "m",
    (None, LEVEL),
    (None, 100),
    _OURS,
    _ENERGY,
)
def _terrain(study: Study) -> _Measure:
    """The most that a turbine stands above or below its masts, if there is no flow model."""
    if study.layout is None:
        raise InsufficientDataError("It needs a layout.")
    if study.site.flow:
        raise InsufficientDataError("A flow model allows for it, and its accuracy is not known.")
    ground = study._result("ground").turbines
    apart = ground["apart_m"].dropna()
    if len(apart):
        is_unknown = ground["is_apart_assumed"].any() and not study.settings.offshore
        if is_unknown and apart.max() <= LEVEL:
            raise InsufficientDataError("It needs the masts' elevations.")
        return apart.max(), f"In elevation, at {apart.idxmax()}, with no flow model"
    if study.settings.offshore:
        return 0.0, "At sea"
    raise InsufficientDataError("It needs the turbines' elevations.")


# The data


@_check(
    "Data",
    "Instrument icing",
    "% of the time",
    (None, MUCH_ICE_PCT),
    (None, 10),
    _OURS,
    _ALL,
)
def _icing(study: Study) -> _Measure:
    if "icing" not in study.settings.quality_checks and not study.iced.any():
        raise InsufficientDataError("The check for icing is switched off.")
    share = icing_pct(study.iced)
    has_thermometer = study.mast.by_height("temperature").size > 0
    if not share and not has_thermometer:
        raise InsufficientDataError("None was found, but the mast has no thermometer.")
    if not share and timeseries.time_step(study.wind.index) > pd.Timedelta(hours=3):
        raise InsufficientDataError("None was found, but such long means would hide it.")
    return share, "" if has_thermometer else "The mast has no thermometer"


@_check("Data", "Calms by season", "times", (None, 3), (None, 6), _OURS, _ALL)
def _calms_by_season(study: Study) -> _Measure:
    """The calmest season's share of calms over the least calm one's, each counted from 1 %."""
    seasons = direction.split_by_season(study.wind[["speed"]].dropna())
    least = pd.Timedelta(days=20) / timeseries.time_step(study.wind.index)
    calm = study.settings.calm_speed
    shares = {
        name: 100 * (s["speed"] < calm).mean() for name, s in seasons.items() if len(s) >= least
    }
    if len(shares) < 2:
        raise InsufficientDataError("It needs two seasons.")
    listed = ", ".join(f"{name} {share:.1f} %" for name, share in shares.items())
    ratio = (max(shares.values()) + 1) / (min(shares.values()) + 1)
    return ratio, f"{listed}; each counts plus 1 %"


def _count_of(study: Study, kinds: list[str]) -> _Measure:
    if "drift" not in study.settings.quality_checks:
        raise InsufficientDataError("The check for drift is switched off.")
    faults = study.flags.faults
    found = faults[faults["kind"].isin(kinds) & ~faults["removed"].astype(bool)]
    return len(found), ", ".join(found["sensor"])


@_check("Data", "Cups in use that drift or step", "", (None, 0), (None, 0), _OURS, _ALL)
def _cup_drift(study: Study) -> _Measure:
    count, sensors = _count_of(study, ["drift", "step"])
    cups = [c for c in study.station.record.channels.values() if c.kind == "speed"]
    if len(cups) < 2 and not count:  # another station shows only the largest faults
        raise InsufficientDataError("None was found, but it needs a second cup.")
    return count, sensors


@_check("Data", "Vanes that turn, or a moved clock", "", (None, 0), _ANY, _OURS, ("direction",))
def _vane_and_clock(study: Study) -> _Measure:
    count, sensors = _count_of(study, ["offset", "clock"])
    vanes = study.mast.by_height("direction").shape[1]
    if not count and vanes < (1 if study.flags.witnesses else 2):
        raise InsufficientDataError("It needs a vane, and a second vane or station.")
    return count, sensors


@_check("Data", "Turbines' wakes at the mast", "% of speed", (None, 0.5), (None, 8), _OURS, _ALL)
def _mast_in_wake(study: Study) -> _Measure:
    """What the correction adds to the mean speed, at the mast that is waked most."""
    if study.layout is None:
        raise InsufficientDataError("It needs a layout, with any turbines that ran.")
    found = {
        one.name: study._calculation.result("mast_wakes", one.name) for one in study.site.masts
    }
    name, worst = max(found.items(), key=lambda item: item[1].change_pct)
    for other, one in found.items():
        if one.lacks and worst.change_pct <= 0.5:
            raise InsufficientDataError(f"It needs the {one.lacks} of {other}.")
    if not worst.correction:
        ran = any(one.turbines for one in found.values())
        return 0.0, "No wake is found at a mast" if ran else "No turbine of the layout ran"
    share = f"{worst.waked_pct:.0f} % of the records at {name}"
    return worst.change_pct, f"Taken out of {share}, with an uncertainty of {worst.error_pct:.1f} %"


@_check("Data", "Strong storms removed", "", (None, 0), _ANY, _OURS, ("v50",))
def _storms_removed(study: Study) -> _Measure:
    storms = study._result("removed_storms")[0]
    return len(storms), ", ".join(f"{time:%Y-%m-%d}" for time in storms.index[:5])


@_check(
    "Data", "Density against elevation", "%", (-3, 3), (-6, 6), "The standard atmosphere", _ENERGY
)
def _density(study: Study) -> _Measure:
    """Against air of the site's own temperature, so that a cold site passes."""
    if study.elevation is None or study.mast.by_height("pressure").empty:
        raise InsufficientDataError("It needs a barometer and the elevation.")
    celsius, pressure = density.standard_atmosphere(study.elevation + study.height)
    densities = study.wind["density"]
    thermometer = study.mast._air_sensors(study.height).temperature
    if thermometer is not None:
        celsius = density.lift(thermometer.mean(), pressure, study.height - thermometer.name)[0]
        densities = densities[thermometer.notna()]
    found = densities.mean()
    expected = density.air_density(celsius, pressure)
    return 100 * (found / expected - 1), f"{found:.3f} kg/m³, where {expected:.3f} is usual"


@_check("Data", "Shear exponent", "", (0.03, 0.4), (-0.05, 0.55), _OURS, ("shear", *_HUB))
def _shear(study: Study) -> _Measure:
    if is_fallback(study.shear, study.settings.shear_exponent):
        raise InsufficientDataError("No shear was measured.")
    return study.shear.exponent, ""


@_check("Data", "Turbulence intensity", "%", (4, 25), (2, 35), _OURS, ("class",))
def _turbulence(study: Study) -> _Measure:
    return 100 * turbulence.intensity(study.wind, 6.0).mean(), "The mean above 6 m/s"


@_check("Data", "Direction against the reference", "°", (-20, 20), (-45, 45), _OURS, ("direction",))
def _direction(study: Study) -> _Measure:
    turn = _with_references(study)["turn"]
    detail = "The mean turn in the stronger winds" if np.isfinite(turn) else "It needs directions."
    return turn, detail


# The answer


@_check(
    "Results", "Long-term mean by other methods", "% apart", (None, 2), (None, 5), _OURS, _LONG_TERM
)
def _long_term_routes(study: Study) -> _Measure:
    return _furthest(study.long_term.long_term_speed, _with_references(study)["means"])


@_check("Results", "V50 by other methods", "% apart", (None, 15), (None, 30), _OURS, ("v50",))
def _v50_routes(study: Study) -> _Measure:
    return _furthest(study.v50.value, study._result("other_v50s"))


def _yield_of(study: Study) -> energy.Yield:
    if timeseries.years_observed(study.long_term.wind["speed"]) < 1 / 12:
        raise InsufficientDataError("A yield needs at least a month of data.")
    return study.energy_yield


@_check(
    "Results", "Gross energy by other methods", "% apart", (None, 5), (None, 12), _OURS, _ENERGY
)
def _energy_routes(study: Study) -> _Measure:
    wind = study.turbine_wind()
    result = _yield_of(study)
    # One turbine at the mast, with whatever an analyst has done to the plant's gross energy.
    changed = result.gross_mwh / study.production.turbines["free_mwh"].sum()
    own = changed * energy.annual_energy(wind, study.turbine)
    apart, detail = _furthest(own, other_energies(wind, study.hub_wind, study.turbine))
    return apart, f"One turbine's MWh at the mast: {detail}"


@_check("Results", "Net capacity factor", "%", (15, 60), (5, 70), _OURS, _ENERGY)
def _capacity_factor(study: Study) -> _Measure:
    return energy.capacity_factor(_yield_of(study).net_mwh, study.farm.rated_kw), ""


@_check("Results", "Total loss", "%", (3, 30), (0, 50), _OURS, _ENERGY)
def _losses(study: Study) -> _Measure:
    result = _yield_of(study)
    return 100 * (1 - result.net_mwh / result.gross_mwh), ""
