"""The conditions at each mast and turbine, in the tables that IEC 61400-15-1 asks for.

Whatever was not assessed is NaN. `_table` says what the step is given.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import shear, timeseries, turbulence, weibull
from windlab.analysis.density import _LAPSE_RATE
from windlab.analysis.direction import sector_of
from windlab.analysis.farm import with_directions
from windlab.analysis.suitability import wake_turbulence
from windlab.errors import InsufficientDataError
from windlab.io import positions
from windlab.study._steps._farm._steps import leads_wind
from windlab.study._steps._farm._suitability_steps import is_coarse, of_each_campaign
from windlab.study._steps._given import Given

SECTORS = 12
SPEEDS = 41  # bins, centred on 0 to 40 m/s
TEMPERATURES = np.arange(-40, 51)  # °C; the outermost bins are open
_FEWEST_FOR_A_FIT = 30
_Fit = Callable[[np.ndarray, np.ndarray], tuple[float, float]]  # speeds and weights, to k and c


def _unknown(*shape: int) -> Callable[[], np.ndarray]:
    return lambda: np.full(shape, np.nan)


@dataclass
class Conditions:
    """Shares are fractions. A table of thirteen rows has all directions in the first."""

    facts: dict[str, Any]
    frequency: np.ndarray = field(default_factory=_unknown(SECTORS, SPEEDS))
    samples: np.ndarray = field(default_factory=_unknown(SECTORS, SPEEDS))
    weibull_k: np.ndarray = field(default_factory=_unknown(SECTORS + 1))
    weibull_c: np.ndarray = field(default_factory=_unknown(SECTORS + 1))
    mean_ti: np.ndarray = field(default_factory=_unknown(SECTORS + 1, SPEEDS))
    sd_ti: np.ndarray = field(default_factory=_unknown(SECTORS + 1, SPEEDS))
    extreme_ti: np.ndarray = field(default_factory=_unknown(SPEEDS))
    shear: np.ndarray = field(default_factory=_unknown(SECTORS + 1))
    mean_temperature: float = np.nan
    cold_days: float = np.nan
    temperature_frequency: np.ndarray = field(default_factory=_unknown(len(TEMPERATURES)))
    temperature_samples: np.ndarray = field(default_factory=_unknown(len(TEMPERATURES)))


@dataclass(frozen=True)
class LoadConditions:
    masts: dict[str, Conditions]  # as measured
    turbines: dict[str, Conditions]  # in the long term, at the hub, without wakes
    crs: str | None
    is_in_degrees: bool  # as where there is no layout, or one in degrees


def load_conditions(given: Given) -> LoadConditions:
    by_sector = {name: _sector_shear(given, name) for name in given.ranked}
    masts = {name: _at_a_mast(given, name, by_sector[name]) for name in given.ranked}
    turbines = _at_the_turbines(given, by_sector)
    if given.layout is None:
        facts = masts[given.first].facts
        for one in turbines.values():
            one.facts |= {key: facts[key] for key in ("x", "y", "elevation")}
    if is_local := positions.is_local(given.crs):  # metres that nobody else knows
        for facts in (one.facts for one in [*masts.values(), *turbines.values()]):
            if np.isfinite(facts["x"]):
                facts["x"], facts["y"] = positions.to_degrees(facts["x"], facts["y"], given.crs)
    return LoadConditions(masts, turbines, given.crs, given.layout is None or is_local)


def _at_a_mast(given: Given, name: str, by_sector: np.ndarray) -> Conditions:
    mast = given.of(name)
    facts = {"x": np.nan, "y": np.nan, "height": mast.height}
    is_first = name == given.first
    facts["elevation"] = mast.elevation if is_first else mast.station._fact("elevation")
    if given.layout is None:
        degrees = (mast.latitude, mast.longitude) if is_first else mast.station._own_degrees
        facts["y"], facts["x"] = degrees
    for place in given.places[0] if given.layout is not None else ():
        facts |= {"x": place.x, "y": place.y} if place.name == name else {}

    def fit(speed: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        found = weibull.fit(speed, given.settings.weibull_method, weights)
        return found.k, found.c

    wind = mast.wind[mast.wind["speed"].notna()]
    speed = arrays.floats(wind["speed"])
    weights = timeseries.seasonal_weights(mast.wind["speed"])[wind.index].to_numpy()
    measured, filled = (_sectors(one) for one in (wind, with_directions(wind)))
    tables = _of_the_speeds(speed, filled, weights, None if is_coarse(mast.wind) else fit)
    tables["samples"] = _by_cell(speed, measured, None)
    with suppress(InsufficientDataError):
        tables |= {} if is_coarse(mast.wind) else _of_the_turbulence(wind)
    if mast.hub_temperature is not None:
        lower = given.hub_height - mast.height
        tables |= _of_the_temperature(mast.hub_temperature + _LAPSE_RATE * lower)
    model = mast.hub_shear
    if model.records:
        from_ground = mast.height / (mast.height - model.displacement)
        tables["shear"] = from_ground * np.append(model.exponent, by_sector)
    return Conditions(facts, **tables)


def _at_the_turbines(given: Given, by_sector: dict[str, np.ndarray]) -> dict[str, Conditions]:
    farm = given.plant
    records = farm._records(leads_wind(given))
    sectors = sector_of(records.direction, SECTORS)
    turbulent = {}
    with suppress(InsufficientDataError):
        turbulent = of_each_campaign(given, _of_the_turbulence)
    measured = given.of(given.air_mast).hub_temperature
    at_a_rise = cache(lambda rise: _of_the_temperature(measured - _LAPSE_RATE * rise))
    alike: dict[tuple, dict[str, Any]] = {}
    found = {}
    for name, curve in farm.own.items():
        facts = _facts(given, name)
        if (key := farm._free_key(name, curve)) not in alike:
            speed = farm._speed(name, records.speed, records.degrees)
            fit = None if np.isnan(facts["weibull_k"]) else _by_moments
            alike[key] = _of_the_speeds(speed, sectors, records.weights, fit)
        tables = alike[key] | turbulent.get(name, {})
        hub = facts["hub_height"]
        if measured is not None:
            rise = given.ground.turbines.at[name, "rise_m"] + hub - given.hub_height
            tables |= at_a_rise(10 * round(np.nan_to_num(rise) / 10))
        shears = sum(
            weight * by_sector[mast] * hub / (hub - given.of(mast).hub_shear.displacement)
            for mast, weight in given.mast_weights.loc[name].items()
            if weight
        )
        found[name] = Conditions(facts, shear=np.append(facts["shear_exponent"], shears), **tables)
        found[name].weibull_k = np.append(facts["weibull_k"], found[name].weibull_k[1:])
        found[name].weibull_c = np.append(facts["weibull_c_ms"], found[name].weibull_c[1:])
    return found


def _facts(given: Given, name: str) -> dict[str, Any]:
    """The turbine's row of `conditions`, and what it is and where it stands."""
    facts = dict(given.conditions.loc[name])
    facts |= dict(given.plant.turbines.loc[name, ["x", "y", "hub_height"]])
    curve = given.plant.own[name]
    elevation = given.positions.reindex(columns=["elevation"]).at[name, "elevation"]
    if given.terrain and pd.isna(elevation):
        elevation = given.terrain.places.at[("turbine", name), "elevation_m"]
    is_simple = given.terrain or given.settings.complex_terrain is not None
    structure = 1.0 if is_simple else np.nan
    if np.isnan(facts["weibull_k"]):
        facts["weibull_c_ms"] = np.nan
    weights = given.mast_weights.loc[name].round(2).sort_values(ascending=False)
    return facts | {
        "elevation": elevation,
        "model": curve.name,
        "rated_mw": curve.rated_kw / 1000,
        "rotor_diameter": curve.rotor_diameter,
        "source": ", ".join(weights.index[weights > 0]),
        "density_kgm3": np.nan if facts["is_density_assumed"] else facts["density_kgm3"],
        "structure": wake_turbulence._COMPLEX_TERRAIN if facts["is_complex"] else structure,
    }


def _sectors(wind: pd.DataFrame) -> np.ndarray:
    return sector_of(wind.reindex(columns=["direction"])["direction"], SECTORS)


def _bins(speed: np.ndarray) -> np.ndarray:
    return np.floor(speed + 0.5).clip(0, SPEEDS - 1).astype(int)


def _by_cell(speed: np.ndarray, sectors: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    sums = np.bincount((sectors + 1) * SPEEDS + _bins(speed), weights, (SECTORS + 1) * SPEEDS)
    table = sums.reshape(-1, SPEEDS)[1:]
    return table if table.any() else np.full(table.shape, np.nan)


def _by_moments(speed: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = np.average(speed, weights=weights)
    return weibull._with_moments(mean, np.sqrt(np.average((speed - mean) ** 2, weights=weights)))


def _of_the_speeds(
    speed: np.ndarray, sectors: np.ndarray, weights: np.ndarray, fit: _Fit | None
) -> dict[str, Any]:
    fits = np.full((SECTORS + 1, 2), np.nan)
    for row in range(SECTORS + 1):
        chosen = np.flatnonzero(sectors == row - 1) if row else np.arange(len(speed))
        if fit and len(chosen) >= _FEWEST_FOR_A_FIT:
            with suppress(InsufficientDataError):
                fits[row] = fit(speed[chosen], weights[chosen])
    frequency = _by_cell(speed, sectors, weights / weights.sum())
    return {"frequency": frequency, "weibull_k": fits[:, 0], "weibull_c": fits[:, 1]}


def _of_the_turbulence(wind: pd.DataFrame) -> dict[str, Any]:
    ti = turbulence.intensity(wind, 2.5)
    bins = _bins(arrays.floats(wind["speed"].fillna(0)))
    sectors = _sectors(wind)
    cells = np.where(sectors < 0, -1, sectors * SPEEDS + bins)
    parts = ((bins, SPEEDS), (cells, SECTORS * SPEEDS))
    table = pd.concat(turbulence._table(ti, groups, pd.RangeIndex(n)) for groups, n in parts)
    table = table.where(table["records"] >= wake_turbulence._FEWEST_IN_CELL)
    mean, sd = (table[name].to_numpy().reshape(-1, SPEEDS) for name in ("mean", "sd"))
    highest = ti.groupby(bins).max().reindex(range(SPEEDS)).mask(np.isnan(mean[0]))
    return {"mean_ti": mean, "sd_ti": sd, "extreme_ti": highest.to_numpy()}


def _of_the_temperature(temperature: pd.Series) -> dict[str, Any]:
    """Nothing, unless every season was measured."""
    if not timeseries._months_covered(temperature).all():
        return {}
    is_known = temperature.notna().to_numpy()
    weights = timeseries.seasonal_weights(temperature).to_numpy()[is_known]
    values = arrays.floats(temperature)[is_known]
    bins = (np.floor(values + 0.5) - TEMPERATURES[0]).clip(0, len(TEMPERATURES) - 1).astype(int)
    cold_days = 0.0 if values.min() >= -20 else _cold_days(temperature)
    return {
        "mean_temperature": np.average(values, weights=weights),
        "cold_days": np.nan if is_coarse(temperature.to_frame()) else cold_days,
        "temperature_frequency": np.bincount(bins, weights / weights.sum(), len(TEMPERATURES)),
        "temperature_samples": np.bincount(bins, minlength=len(TEMPERATURES)),
    }


def _cold_days(temperature: pd.Series) -> float:
    lowest = temperature.resample("h").mean().resample("D").min()
    weights = timeseries.seasonal_weights(lowest)
    return 365.25 * weights[lowest < -20].sum() / weights.sum()


def _sector_shear(given: Given, name: str) -> np.ndarray:
    """The exponents above the displacement, where the mast's own cups give its profile."""
    mast = given.of(name)
    model = mast.hub_shear
    if model.records and not mast.lidar_shear and "direction" in mast.wind:
        options = mast.wind["direction"], SECTORS, given.settings.shear_min_speed
        with suppress(InsufficientDataError):
            fitted = shear.fit(mast.shear_speeds, model.law, "sector", *options, model.displacement)
            return np.asarray(fitted.slopes, float)
    return np.full(SECTORS, np.nan)
