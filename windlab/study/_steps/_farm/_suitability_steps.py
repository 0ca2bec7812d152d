"""The steps from each turbine's wind to its conditions, and to the verdict on its class.

`_table` says what each is given.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd

from windlab._util.messages import check_choice
from windlab.analysis import suitability as judging
from windlab.analysis import timeseries, weibull
from windlab.analysis.farm import degrees_of, speed_from
from windlab.analysis.suitability import wake_turbulence
from windlab.errors import InsufficientDataError
from windlab.study._steps._farm import _masts, _turbines
from windlab.study._steps._farm._steps import leads_wind
from windlab.study._steps._given import Given
from windlab.study._steps._mast import _hub

_Found = TypeVar("_Found")
_COARSEST = pd.Timedelta(hours=3)
_KNOWN_DENSITY = 0.005  # the relative error that months without a temperature may leave
_FEWEST_STRONG = 50  # records at and above the rated speed, for a density of their own


def conditions(given: Given) -> pd.DataFrame:
    turbines = given.plant
    wind = leads_wind(given)
    stated = given.site.layout.classes if given.site.layout else {}
    for name in stated:
        check_choice("turbine in `classes:`", name, list(turbines.own))
    witnesses = _storm_masts(given)
    site_class = None
    if witnesses:  # one that measures turbulence can also tell the category
        site_class = given.of(max(witnesses, key=lambda m: "sd" in given.of(m).wind)).site_class
    table = _turbine_storms(given, wind, witnesses).assign(
        mean_speed_ms=given.production.turbines["mean_speed_ms"],
        shear_exponent=_turbine_shears(given),
    )
    table = table.join(
        [_of_the_series(given, wind), _turbines.classes(turbines, stated, site_class)]
    )
    if given.terrain:
        table["inflow_deg"] = given.terrain.places.loc["turbine", "inflow_deg"]
    air = given.of(given.air_mast)
    is_measured = air.hub_temperature is not None and air.hub_air.uncertainty < _KNOWN_DENSITY
    return table.assign(
        is_density_assumed=not is_measured, is_complex=turbines.turbines["is_complex"]
    ).rename_axis("turbine")


def _of_the_series(given: Given, wind: pd.DataFrame) -> pd.DataFrame:
    """Each turbine's distribution of speeds, and its air's density at and above its rated speed."""
    farm = given.plant
    cells = farm._condensed(farm._records(wind))
    air = given.of(given.air_mast)
    campaign = air.hub_wind
    # The long term has the usual air of each month and hour, but strong winds bring their own.
    anomaly = campaign["density"] / air.hub_air.typical(campaign.index)

    is_narrowed = is_coarse(given.of(given.ranked[0]).wind)

    @cache
    def anomaly_from(speed: float) -> float:
        strong = anomaly[campaign["speed"] >= speed]
        return strong.mean() if strong.count() >= _FEWEST_STRONG else 1.0

    rows = {}
    for name, curve, speed in farm._winds(cells):
        is_strong = speed >= curve._rated_speed
        weights = cells.weights * is_strong if is_strong.any() else cells.weights
        density = np.average(cells.root_density**3, weights=weights)
        density *= anomaly_from(curve._rated_speed) * farm.turbines.at[name, "density_factor"]
        shape = scale = np.nan
        with suppress(InsufficientDataError):
            spread = float(np.sqrt(np.cov(speed, aweights=cells.weights, ddof=0)))
            shape, scale = weibull._with_moments(np.average(speed, weights=cells.weights), spread)
        rows[name] = {
            "density_kgm3": density,
            "weibull_k": np.nan if is_narrowed else shape,
            "weibull_c_ms": scale,
            "rated_speed_ms": curve._rated_speed,
            "cut_out_ms": curve.cut_out,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _storm_masts(given: Given) -> list[str]:
    """The masts whose own V50 counts, the best first. Others take the first one's."""

    def has_v50(name: str) -> bool:
        with suppress(InsufficientDataError):
            return given.of(name).v50_in_climate is not None
        return False

    if given.is_settled("v50"):
        return [given.first]
    lead, *others = given.ranked
    winds = {name: given.mast_winds[name] for name in others}
    usable = [lead, *(name for name, mast in winds.items() if mast.basis and not mast.leans)]
    sound = [name for name in usable if _masts.sees_storms(given.of(name).wind) and has_v50(name)]
    return sound or [*islice(filter(has_v50, usable), 1)]


def _turbine_storms(given: Given, wind: pd.DataFrame, witnesses: list[str]) -> pd.DataFrame:
    """Each turbine's V50: that of its masts, times its speed-up from them in storms."""
    storms = _turbines.storms(wind)

    def over_storms(name: str) -> list[float]:
        if not witnesses:
            return [np.nan, np.nan]
        name = name if name in witnesses else witnesses[0]
        is_lead = name == given.ranked[0]
        speed = storms["speed"] if is_lead else given.mast_winds[name].speed(storms)
        level = given.of(name).v50_in_climate
        return [level.value / speed.mean(), level.high / speed.mean()]

    weights = given.mast_weights
    ratios = weights.to_numpy() @ [over_storms(name) for name in weights.columns]
    speeds = [given.plant.wind_at(storms, name)["speed"].mean() for name in weights.index]
    return pd.DataFrame(ratios, weights.index, ["v50_ms", "v50_high_ms"]).mul(speeds, axis=0)


def _turbine_shears(given: Given) -> pd.Series:
    """Each turbine's exponent from the ground; NaN if one of its masts has none."""

    def exponent(mast: str, hub: float) -> float:
        model = given.of(mast).hub_shear
        is_unknown = _hub.is_fallback(model, given.settings.shear_exponent)
        return np.nan if is_unknown else model._exponent_from_ground(hub)

    hubs = given.plant.turbines["hub_height"]
    return pd.Series(
        {
            name: sum(weight * exponent(mast, hubs[name]) for mast, weight in row.items() if weight)
            for name, row in given.mast_weights.iterrows()
        }
    )


def ambient_turbulence(given: Given) -> dict[str, wake_turbulence.Ambient]:
    """At each turbine, by its nearest mast that measures turbulence."""
    return of_each_campaign(given, lambda wind: judging._ambient(wind, given.settings.sectors))


def is_coarse(wind: pd.DataFrame) -> bool:
    """Whether its means are too long to tell the turbulence, or the spread of the speeds."""
    return timeseries.time_step(wind.index) > _COARSEST


def of_each_campaign(given: Given, find: Callable[[pd.DataFrame], _Found]) -> dict[str, _Found]:
    """What `find` makes of the measured turbulence, once it is carried to each turbine."""
    if is_coarse(given.of(given.gust_mast).hub_wind):
        raise InsufficientDataError("Turbulence cannot be judged from means of over three hours.")
    if given.across is None:
        return {_turbines.LONE: find(given.of(given.first).hub_wind)}

    @cache
    def lines_from(mast: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return _masts.seen_from(given.mast_winds[mast], given.across.slopes, given.across.offsets)

    @cache  # turbines in one wind share it
    def ambient(mast: str, slopes: tuple[float], offsets: tuple[float]) -> _Found:
        wind = given.of(mast).hub_wind.filter(["speed", "direction", "sd"])
        inputs = wind["speed"].to_numpy(), degrees_of(wind)
        speed = speed_from(np.array(slopes), np.array(offsets), *inputs)
        return find(wind.assign(speed=speed))

    usable = [mast for mast in given.ranked if given.mast_winds[mast].basis]
    measuring = [mast for mast in usable if {"sd", "direction"} <= set(given.of(mast).hub_wind)]
    found = {}
    for name, weights in given.mast_weights.round(6).iterrows():
        mast = max(measuring, key=lambda m: weights.get(m, 0.0), default=given.gust_mast)
        found[name] = ambient(mast, *(tuple(lines.loc[name]) for lines in lines_from(mast)))
    return found


def effective_turbulence(given: Given) -> dict[str, pd.DataFrame]:
    farm = replace(given.plant, rules=given.rules)
    return {
        name: wake_turbulence.with_wakes(ambient, farm, name, given.settings.wohler_exponent)
        for name, ambient in given.ambient_turbulence.items()
    }


def suitability(given: Given) -> pd.DataFrame:
    effective = {}
    with suppress(InsufficientDataError):
        effective = given.effective_turbulence
    tables = {
        name: judging.judge(row, effective.get(name), row["iec_class"], given.settings.iec_edition)
        for name, row in given.conditions.iterrows()
    }
    return pd.concat(tables, names=["turbine"])
