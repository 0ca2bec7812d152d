"""The steps from the masts' wind to each turbine's, and to its conditions.

`_table` says what each is given. A site with no layout is one turbine at its first mast.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd

from windlab._notes import Note
from windlab.analysis import climate
from windlab.analysis import suitability as judging
from windlab.analysis._records import degrees_of, speed_from
from windlab.analysis.curtailment import Rule
from windlab.analysis.farm import Farm
from windlab.analysis.flow import Place
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError, _check_choice
from windlab.study import _across, _farm, _hub, _layout, _masts, _plant
from windlab.study._cache import Files
from windlab.study._given import Given
from windlab.study._masts import MastWind

# The masts


def places(given: Given) -> tuple[list[Place], list[Note]]:
    if given.layout is None:
        return [], []
    site = given.site
    degrees = {
        name: (station._fact("latitude"), station._fact("longitude"))
        for name, station in given.stations.items()
        if station.is_mast
    }
    crs = given.layout.attrs.get("crs")
    return _layout.mast_places(site.masts, degrees, (site.latitude, site.longitude), crs)


def positions(given: Given) -> pd.DataFrame:
    names = [mast.name for mast in given.site.masts]
    return _layout.completed(given.layout, given.hub_height, names)


def _flow_files(given: Given) -> Files:
    return given.inputs.files(given.site.flow.files if given.site.flow else None)


def _stands_alone(mast: Given, longest_years: float) -> bool:
    """Whether a mast's own long term can be used."""
    try:
        return mast.long_term.r2 is not None or _masts.is_whole(mast.wind, longest_years)
    except InputError:  # as where the references do not overlap it
        return False


def _turn(given: Given, name: str) -> float:
    """Of a mast's vane from the references', in degrees; NaN if that cannot be told."""
    with suppress(InputError):
        if given.references:
            return given.of(name).against_references["turn"]
    return np.nan


def ranked(given: Given) -> list[str]:
    """The masts that speak for the farm, with its lead first."""
    if given.layout is None or len(given.places[0]) == 1:
        return [given.first]
    shares = given.cached(_across.shares, given.positions, given.places[0], _flow_files(given))
    campaigns = {name: given.of(name).wind for name in shares.index}
    longest = max(map(_masts.years_of, campaigns.values()))
    fitness = {
        name: _masts.fitness(campaign, longest, _turn(given, name))
        for name, campaign in campaigns.items()
    }

    def merit(name: str) -> tuple[float, ...]:
        campaign = campaigns[name]
        rest = _masts.years_of(campaign), given.of(name).height, campaign["speed"].mean()
        return *fitness[name], round(shares[name], 6), *rest

    names = sorted(campaigns, key=merit, reverse=True)

    def lead_for(name: str) -> str | None:
        longer = [
            other
            for other in (names if given.references else [])
            if fitness[other] >= fitness[name]
            and _masts.should_lean(campaigns[name], campaigns[other])
        ]
        longer.sort(key=lambda other: -_masts.years_of(campaigns[other]))
        return next((one for one in [*longer, name] if _stands_alone(given.of(one), longest)), None)

    # A long term that an analyst has settled is the one that the other masts must follow.
    leads = [] if given.is_settled("long_term") else map(lead_for, names)
    lead = next(filter(None, leads), given.first)
    return [lead, *(name for name in names if name != lead)]


def air_mast(given: Given) -> str:
    """The mast that gives the farm its temperature and its air density."""

    def sensors(name: str) -> list[bool]:
        return [given.of(name).mast.by_height(q).size > 0 for q in ("temperature", "pressure")]

    return max(given.ranked, key=sensors)


def gust_mast(given: Given) -> str:
    """The mast that gives the farm its turbulence."""
    return max(given.ranked, key=lambda name: "sd" in given.of(name).wind)


def mast_winds(given: Given) -> dict[str, MastWind]:
    names = [name for name, station in given.stations.items() if station.is_mast]
    longest = max(_masts.years_of(given.of(name).wind) for name in names)
    return {name: _mast_wind(given, name, longest) for name in names}


def _mast_wind(given: Given, name: str, longest_years: float) -> MastWind:
    own = given.of(name)
    lead = given.of(given.ranked[0])
    measured = float(own.wind["speed"].mean())
    found = MastWind(name, own.height, own.hub_shear, measured, own.shear_lender)
    if name != lead.name:
        if own.height <= own.hub_shear.displacement or (
            own.height <= lead.hub_shear.displacement and not own.hub_shear.records
        ):
            return _masts.unusable(found, "it measures below the displacement height")
        direct = _masts.relation(own.hub_wind, lead.hub_wind)
        doubts = _masts.vane_notes(name, lead.name, direct)
        if (
            (given.is_settled("long_term") and _masts.is_close(direct))
            or (given.references and _masts.should_lean(own.wind, lead.wind))
            or not _stands_alone(own, longest_years)
        ):
            found = _masts.leaning(found, lead.name, direct)
            return replace(found, notes=[*found.notes, *doubts])
        found = _masts.following(found, own.todays_hub, lead.name, lead.todays_hub)
        found = replace(found, notes=[*found.notes, *doubts])
    long_term = own.long_term
    uncorrected = "its own record" if long_term.r2 is None else "the other masts"
    basis = "the references" if long_term.method else uncorrected
    return replace(found, basis=basis, r2=long_term.r2 or np.nan)


def masts(given: Given) -> pd.DataFrame:
    return _masts.table(list(given.mast_winds.values()), given.of(given.ranked[0]).long_term_hub)


def across(given: Given) -> _across.Across | None:
    if given.layout is None:
        return None
    lead = given.of(given.ranked[0])
    wind = _plant.with_a_direction(lead.todays_hub, lead.hub_wind)[["speed", "direction"]]
    return given.cached(
        _across.carry,
        given.positions,
        list(given.mast_winds.values()),
        given.places[0],
        _layout.placed_masts(given.site.masts, given.site.layout),
        _flow_files(given),
        wind,
        given.air_mast,
        given.hub_height,
    )


def mast_weights(given: Given) -> pd.DataFrame:
    """Each mast's share in the wind of each own turbine."""
    if given.across is None:
        return pd.DataFrame(1.0, [_farm.LONE], [given.first])
    return given.across.weights


# The turbines


def turbine_options(given: Given) -> _plant.TurbineOptions:
    options = given.options(_plant.TurbineOptions)
    if options.turbine or options.rated_power or options.rotor_diameter or given.layout is None:
        return options
    return replace(options, turbine=_layout.usual_turbine(given.layout, given.inputs.folder))


def _load(given: Given, options: _plant.TurbineOptions) -> PowerCurve:
    records = given.scada if options.turbine == "scada" else None
    air = float(given.of(given.air_mast).hub_air.year.mean())
    return _plant.load_turbine(options, given.inputs.folder, given.hub_height, air, records)


def turbine(given: Given) -> PowerCurve:
    return _load(given, given.turbine_options)


def candidates(given: Given) -> dict[str, PowerCurve]:
    """The curves to compare, by the names that the settings give them."""
    settings = given.settings
    others = {
        name: _load(given, _plant.TurbineOptions(name, settings.scada_method))
        for name in settings.candidates
    }
    return {name: curve for name, curve in others.items() if curve.name != given.turbine.name}


def curve_options(given: Given) -> tuple[dict[str, _plant.TurbineOptions], list[Note]]:
    if given.layout is None:
        return {_farm.LONE: given.turbine_options}, []
    is_from_file = given.site.layout.file is not None
    folder = given.inputs.folder
    return _layout.curve_options(given.layout, given.turbine_options, folder, is_from_file)


def curves(given: Given) -> list[PowerCurve]:
    def load(options: _plant.TurbineOptions) -> PowerCurve:
        return given.turbine if options == given.turbine_options else _load(given, options)

    return _layout.curves(given.curve_options[0], load)


def rules(given: Given) -> list[Rule]:
    options, _ = given.curve_options
    own = list(options if given.layout is None else _layout.own(given.layout).index)

    @cache
    def load(one: _plant.TurbineOptions) -> PowerCurve:
        return _load(given, one)

    def in_mode(name: str, mode: str) -> PowerCurve:
        return load(replace(options[name], turbine_mode=mode))

    return _farm.rules(given.site.curtailment, own, in_mode, given.utc_offset)


def plant(given: Given) -> Farm:
    """The turbines, with each one's wind as a function of `plant_wind`."""
    if given.layout is None:
        found = _farm.lone_turbine(given.turbine, given.hub_height)
    else:
        turbines = given.positions.drop(columns="mast")
        turbines["density_factor"] = _farm.density_factor(
            given.across.turbines["rise_m"], turbines["hub_height"] - given.hub_height
        )
        lines = given.across.slopes, given.across.offsets
        notes = [
            *given.curve_options[1],
            *given.places[1],
            *given.across.notes,
            *_layout.size_notes(given.layout, given.curves),
            *_farm.thrust_notes(given.curves),
        ]
        found = Farm(turbines, given.curves, *lines, _layout.grid_north(given.layout), notes=notes)
    return replace(found, corrections=_corrections(given, found))


def _corrections(given: Given, turbines: Farm) -> dict[str, pd.Series]:
    """Each turbine's `equivalent` by speed, and under "" that of `plant_wind`."""
    options = given.options(_plant.Corrections)
    if not set(options.energy_corrections) - {"density"}:
        return {}
    steady = pd.DataFrame({"speed": np.arange(0, 40.0, 0.05)})
    if "density" in options.energy_corrections:
        steady["density"] = given.of(given.air_mast).todays_hub["density"].mean()
    campaign = given.of(given.gust_mast).hub_wind

    @cache
    def by_speed(curve: PowerCurve, hub: float, mast: str) -> pd.Series:
        profile = given.of(mast).hub_shear
        factors = _plant.equivalent(steady, campaign, curve, profile, hub, options)
        return pd.Series(factors, steady["speed"])

    found = {"": by_speed(given.turbine, given.hub_height, given.ranked[0])}
    for name, curve in turbines.own.items():
        hub = turbines.turbines.at[name, "hub_height"]
        weights = given.mast_weights.loc[name]
        found[name] = sum(w * by_speed(curve, hub, mast) for mast, w in weights.items() if w)
    return found


def _leads_wind(given: Given) -> pd.DataFrame:
    """The lead's long-term wind at the hub, in the air of the mast that measures it."""
    wind = given.of(given.ranked[0]).long_term_hub
    if given.air_mast == given.ranked[0]:
        return wind
    thinning = climate._thinning(given.climate) if given.climate else 1.0
    return wind.assign(density=thinning * given.of(given.air_mast).hub_air.typical(wind.index))


def plant_wind(given: Given) -> pd.DataFrame:
    """The series that the plant is run through."""
    lead = given.of(given.ranked[0])
    wind = _plant.with_a_direction(_leads_wind(given), lead.hub_wind)
    inputs = given.of(given.gust_mast).hub_wind, given.turbine, lead.hub_shear, given.hub_height
    return _plant.corrected(wind, *inputs, given.options(_plant.Corrections))


def gusty_wind(given: Given) -> pd.DataFrame:
    """The campaign whose turbulence corrects a turbine at the first mast: its own, if it can."""
    own = given.of(given.first).hub_wind
    return own if "sd" in own else given.of(given.gust_mast).hub_wind


def turbine_wind(given: Given) -> pd.DataFrame:
    wind = _plant.with_a_direction(given.long_term_hub, given.hub_wind)
    inputs = given.gusty_wind, given.turbine, given.hub_shear, given.hub_height
    return _plant.corrected(wind, *inputs, given.options(_plant.Corrections))


def farm(given: Given) -> Farm:
    """`plant`, with each turbine's wind as a function of the first mast's."""
    found = given.plant
    if given.ranked[0] == given.air_mast == given.first:
        return found
    wind = given.turbine_wind
    slopes, offsets = _masts.seen_from(given.mast_winds[given.first], found.slopes, found.offsets)
    turbines = found.turbines.copy()
    if "density" in wind:
        turbines["density_factor"] *= given.plant_wind["density"].mean() / wind["density"].mean()
    moved = replace(found, turbines=turbines, slopes=slopes, offsets=offsets)
    return _farm.tuned(moved, wind, given.production.turbines["free_mwh"])


# The conditions at each turbine


def conditions(given: Given) -> pd.DataFrame:
    turbines = given.plant
    wind = _leads_wind(given)
    stated = given.site.layout.classes if given.site.layout else {}
    for name in stated:
        _check_choice("turbine in `classes:`", name, list(turbines.own))
    witnesses = _storm_masts(given)
    site_class = None
    if witnesses:  # one that measures turbulence can also tell the category
        site_class = given.of(max(witnesses, key=lambda m: "sd" in given.of(m).wind)).site_class
    table = _turbine_storms(given, wind, witnesses).assign(
        mean_speed_ms=given.production.turbines["mean_speed_ms"],
        shear_exponent=_turbine_shears(given),
        density_kgm3=wind["density"].mean() * turbines.turbines["density_factor"],
    )
    return table.join(_farm.classes(turbines, stated, site_class)).rename_axis("turbine")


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
    storms = _farm.storms(wind)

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


def ambient_turbulence(given: Given) -> dict[str, judging._Ambient]:
    """At each turbine, by its nearest mast that measures turbulence."""
    if given.across is None:
        campaign = given.of(given.first).hub_wind
        return {_farm.LONE: judging._ambient(campaign, given.settings.sectors)}

    @cache
    def lines_from(mast: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return _masts.seen_from(given.mast_winds[mast], given.across.slopes, given.across.offsets)

    @cache  # turbines in one wind share it
    def ambient(mast: str, slopes: tuple[float], offsets: tuple[float]) -> judging._Ambient:
        wind = given.of(mast).hub_wind.filter(["speed", "direction", "sd"])
        inputs = wind["speed"].to_numpy(), degrees_of(wind)
        speed = speed_from(np.array(slopes), np.array(offsets), *inputs)
        return judging._ambient(wind.assign(speed=speed), given.settings.sectors)

    usable = [mast for mast in given.ranked if given.mast_winds[mast].basis]
    measuring = [mast for mast in usable if {"sd", "direction"} <= set(given.of(mast).hub_wind)]
    found = {}
    for name, weights in given.mast_weights.round(6).iterrows():
        mast = max(measuring, key=lambda m: weights.get(m, 0.0), default=given.gust_mast)
        found[name] = ambient(mast, *(tuple(lines.loc[name]) for lines in lines_from(mast)))
    return found


def effective_turbulence(given: Given) -> dict[str, pd.DataFrame]:
    return {
        name: judging._with_wakes(ambient, given.plant, name, given.settings.wohler_exponent)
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
