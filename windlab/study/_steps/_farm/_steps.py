"""The steps from the masts' wind to each turbine's.

`_table` says what each is given. A site with no layout is one turbine at its first mast.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from windlab._util.cache import Keyed
from windlab._util.notes import Note
from windlab.analysis import climate
from windlab.analysis.curtailment import Rule
from windlab.analysis.farm import Farm
from windlab.analysis.flow import Place
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._steps._farm import _ground, _horizontal, _layout, _masts, _turbine, _turbines
from windlab.study._steps._farm._masts import MastWind
from windlab.study._steps._given import Given

# The masts


def stated_places(given: Given) -> tuple[list[Place], list[Note]]:
    site = given.site
    if given.layout is None and site.terrain is None:
        return [], []
    degrees = {
        name: (station._fact("latitude"), station._fact("longitude"))
        for name, station in given.stations.items()
        if station.is_mast
    }
    masts = site.masts[:1] if given.layout is None else site.masts
    return _layout.mast_places(masts, degrees, (site.latitude, site.longitude), given.crs)


def places(given: Given) -> tuple[list[Place], list[Note]]:
    """A nacelle's cup stands where its turbine does."""
    stated, notes = given.stated_places
    on_turbines = {
        name: Place(name, *given.layout.loc[turbine, ["x", "y"]].astype(float))
        for name, turbine in given.carriers.items()
    }
    notes = [note for note in notes if note.source not in on_turbines]
    return [on_turbines.get(place.name, place) for place in stated], notes


def positions(given: Given) -> pd.DataFrame:
    names = [mast.name for mast in given.site.masts]
    layout = given.layout
    if layout is None:
        mast = next(iter(given.places[0]), Place(given.first))
        layout = pd.DataFrame({"x": mast.x, "y": mast.y}, [_turbines.LONE])
    return _layout.completed(layout, given.hub_height, names)


def lazy_flow(given: Given) -> Keyed:
    """A grid may be large, so it is read only if the step that it is given to has to run."""
    if given.site.flow is None and given.terrain:
        return Keyed(lambda: given.terrain_flow, given.terrain)
    files = given.inputs.files(given.site.flow.files if given.site.flow else None)
    return Keyed(lambda: given.flow, [(path.name, one) for path, one in files.checksums.items()])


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
    shares = given.cached(_horizontal.shares, given.positions, given.places[0], lazy_flow(given))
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
            and _masts.should_lean(campaigns[name], campaigns[other], given.references)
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
    found = {name: _mast_wind(given, name, longest) for name in names}
    sources = [one for one in found.values() if one.basis and not one.leans]
    return {name: _by_best_source(given, one, sources, longest) for name, one in found.items()}


def _by_best_source(
    given: Given, mast: MastWind, sources: list[MastWind], longest_years: float
) -> MastWind:
    """A short stay beside another long mast than the lead takes its long term from that."""
    own = given.of(mast.name)
    lead = given.ranked[0]
    if mast.name == lead or _masts.is_whole(own.wind, longest_years) or len(sources) < 2:
        return mast
    errors = {
        one.name: _masts.held_out(own.wind, [given.of(one.name).wind])
        for one in sources
        if _masts.is_whole(given.of(one.name).wind, longest_years)
    }
    best = min(errors, key=errors.__getitem__, default=lead)
    if best == lead or not _masts.should_lean(own.wind, given.of(best).wind, given.references):
        return mast
    if own.height <= own.hub_shear.displacement:
        return mast
    source = next(one for one in sources if one.name == best)
    return _masts.leaning(mast, source, _masts.relation(own.hub_wind, given.of(best).hub_wind))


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
            or (given.references and _masts.should_lean(own.wind, lead.wind, given.references))
            or not _stands_alone(own, longest_years)
        ):
            found = _masts.leaning(found, replace(found, name=lead.name), direct)
            return replace(found, notes=[*found.notes, *doubts])
        found = _masts.following(found, own.todays_hub, lead.name, lead.todays_hub)
        found = replace(found, notes=[*found.notes, *doubts])
    long_term = own.long_term
    uncorrected = "its own record" if long_term.r2 is None else "the other masts"
    basis = "the references" if long_term.method else uncorrected
    return replace(found, basis=basis, r2=long_term.r2 or np.nan)


def masts(given: Given) -> pd.DataFrame:
    return _masts.table(list(given.mast_winds.values()), given.of(given.ranked[0]).long_term_hub)


def across(given: Given) -> _horizontal.Across | None:
    if given.layout is None:
        return None
    lead = given.of(given.ranked[0])
    wind = _turbine.with_a_direction(lead.todays_hub, lead.hub_wind)[["speed", "direction"]]
    return given.cached(
        _horizontal.carry,
        given.positions,
        list(given.mast_winds.values()),
        given.places[0],
        _layout.placed_masts(given.site.masts, given.site.layout),
        lazy_flow(given),
        wind,
        given.air_mast,
        given.hub_height,
    )


def ground(given: Given) -> _ground.Ground:
    """How high the turbines stand, and whether their terrain is complex."""
    stated = given.settings.complex_terrain
    site = given.terrain
    if given.across is None:
        if site and stated is None:
            stated = site.places["is_complex"].any()
        lone = {"rise_m": 0.0, "apart_m": np.nan, "is_complex": bool(stated)}
        return _ground.Ground(pd.DataFrame(lone, [_turbines.LONE]), [])
    masts = given.places[0]
    elevations = {
        mast.name: one.elevation if mast.name == given.first else one.station._fact("elevation")
        for mast in masts
        for one in [given.of(mast.name)]
    }
    if site:
        elevations |= site.places.loc["mast", "elevation_m"].to_dict()
    turbines = given.positions
    if site and given.site.flow and not given.across.turbines["rise_m"].any():
        turbines = turbines.fillna({"elevation": site.places.loc["turbine", "elevation_m"]})
    air = given.of(given.air_mast)
    air_level = (air.elevation or 0.0) if air.mast.by_height("pressure").empty else None
    inputs = turbines, given.across, masts, elevations, given.air_mast, air_level
    found = _ground.of_turbines(*inputs)
    if site:
        by_map = site.places.loc["turbine", "is_complex"].reindex(found.turbines.index)
        found.turbines["is_complex"] = by_map.eq(True)
        found.notes.extend(site.notes)
    if stated is None:
        return found
    return replace(found, turbines=found.turbines.assign(is_complex=stated))


def mast_weights(given: Given) -> pd.DataFrame:
    """Each mast's share in the wind of each own turbine."""
    if given.across is None:
        return pd.DataFrame(1.0, [_turbines.LONE], [given.first])
    return given.across.weights


# The turbines


def turbine_options(given: Given) -> _turbine.TurbineOptions:
    options = given.options(_turbine.TurbineOptions)
    layout = given.layout
    folder = given.inputs.folder
    if layout is None:
        return options
    if not (options.turbine or options.rated_power or options.rotor_diameter):
        options = replace(options, turbine=_layout.usual_turbine(layout, folder))
    return _layout.with_sizes(options, layout, folder)


def _load(given: Given, options: _turbine.TurbineOptions) -> PowerCurve:
    records = given.scada if options.turbine == "scada" else None
    air = float(given.of(given.air_mast).hub_air.year.mean())
    return _turbine.load_turbine(options, given.inputs.folder, given.hub_height, air, records)


def turbine(given: Given) -> PowerCurve:
    return _load(given, given.turbine_options)


def candidates(given: Given) -> dict[str, PowerCurve]:
    """The curves to compare, by the names that the settings give them."""
    settings = given.settings
    others = {
        name: _load(given, _turbine.TurbineOptions(name, settings.scada_method))
        for name in settings.candidates
    }
    return {name: curve for name, curve in others.items() if curve.name != given.turbine.name}


def curve_options(given: Given) -> tuple[dict[str, _turbine.TurbineOptions], list[Note]]:
    if given.layout is None:
        return {_turbines.LONE: given.turbine_options}, []
    is_from_file = given.site.layout.file is not None
    folder = given.inputs.folder
    return _layout.curve_options(given.layout, given.turbine_options, folder, is_from_file)


def curves(given: Given) -> list[PowerCurve]:
    def load(options: _turbine.TurbineOptions) -> PowerCurve:
        return given.turbine if options == given.turbine_options else _load(given, options)

    return _layout.curves(given.curve_options[0], load)


def rules(given: Given) -> list[Rule]:
    options, _ = given.curve_options
    own = list(options if given.layout is None else _layout.own(given.layout).index)

    @cache
    def load(one: _turbine.TurbineOptions) -> PowerCurve:
        return _load(given, one)

    def in_mode(name: str, mode: str) -> PowerCurve:
        return load(replace(options[name], turbine_mode=mode))

    return _turbines.rules(given.site.curtailment, own, in_mode, given.utc_offset)


def plant(given: Given) -> Farm:
    """The turbines, with each one's wind as a function of `plant_wind`."""
    if given.layout is None:
        found = _turbines.lone_turbine(given.turbine, given.hub_height)
        found.turbines["is_complex"] = given.ground.turbines["is_complex"]
    else:
        turbines = given.positions.drop(columns=["mast", "elevation"])
        turbines["density_factor"] = _turbines.density_factor(
            given.ground.turbines["rise_m"], turbines["hub_height"] - given.hub_height
        )
        turbines["is_complex"] = given.ground.turbines["is_complex"]
        lines = given.across.slopes, given.across.offsets
        notes = [
            *given.curve_options[1],
            *given.places[1],
            *given.across.notes,
            *given.ground.notes,
            *_layout.size_notes(given.layout, given.curves),
            *_layout.spacing_notes(given.layout, given.curves),
            *_turbines.thrust_notes(given.curves),
        ]
        found = Farm(turbines, given.curves, *lines, _layout.grid_north(given.layout), notes=notes)
    return replace(found, corrections=_corrections(given, found))


def _corrections(given: Given, turbines: Farm) -> dict[str, pd.Series]:
    """Each turbine's `equivalent` by speed, and under "" that of `plant_wind`."""
    options = given.options(_turbine.Corrections)
    if not set(options.energy_corrections) - {"density"}:
        return {}
    steady = pd.DataFrame({"speed": np.arange(0, 40.0, 0.05)})
    if "density" in options.energy_corrections:
        steady["density"] = given.of(given.air_mast).todays_hub["density"].mean()
    campaign = given.of(given.gust_mast).hub_wind

    @cache
    def by_speed(curve: PowerCurve, hub: float, mast: str) -> pd.Series:
        profile = given.of(mast).hub_shear
        factors = _turbine.equivalent(steady, campaign, curve, profile, hub, options)
        return pd.Series(factors, steady["speed"])

    found = {"": by_speed(given.turbine, given.hub_height, given.ranked[0])}
    for name, curve in turbines.own.items():
        hub = turbines.turbines.at[name, "hub_height"]
        weights = given.mast_weights.loc[name]
        found[name] = sum(w * by_speed(curve, hub, mast) for mast, w in weights.items() if w)
    return found


def leads_wind(given: Given) -> pd.DataFrame:
    """The lead's long-term wind at the hub, in the air of the mast that measures it."""
    wind = given.of(given.ranked[0]).long_term_hub
    if given.air_mast == given.ranked[0]:
        return wind
    thinning = climate._thinning(given.climate) if given.climate else 1.0
    return wind.assign(density=thinning * given.of(given.air_mast).hub_air.typical(wind.index))


def plant_wind(given: Given) -> pd.DataFrame:
    """The series that the plant is run through."""
    lead = given.of(given.ranked[0])
    wind = _turbine.with_a_direction(leads_wind(given), lead.hub_wind)
    inputs = given.of(given.gust_mast).hub_wind, given.turbine, lead.hub_shear, given.hub_height
    return _turbine.corrected(wind, *inputs, given.options(_turbine.Corrections))


def gusty_wind(given: Given) -> pd.DataFrame:
    """The campaign whose turbulence corrects a turbine at the first mast: its own, if it can."""
    own = given.of(given.first).hub_wind
    return own if "sd" in own else given.of(given.gust_mast).hub_wind


def turbine_wind(given: Given) -> pd.DataFrame:
    wind = _turbine.with_a_direction(given.long_term_hub, given.hub_wind)
    inputs = given.gusty_wind, given.turbine, given.hub_shear, given.hub_height
    return _turbine.corrected(wind, *inputs, given.options(_turbine.Corrections))


def farm(given: Given) -> Farm:
    """`plant`, with each turbine's wind as a function of the first mast's."""
    found = replace(given.plant, rules=given.rules)
    if given.ranked[0] == given.air_mast == given.first:
        return found
    wind = given.turbine_wind
    slopes, offsets = _masts.seen_from(given.mast_winds[given.first], found.slopes, found.offsets)
    turbines = found.turbines.copy()
    if "density" in wind:
        turbines["density_factor"] *= given.plant_wind["density"].mean() / wind["density"].mean()
    moved = replace(found, turbines=turbines, slopes=slopes, offsets=offsets)
    return _turbines.tuned(moved, wind, given.production.turbines["free_mwh"])
