"""The steps of the assessment, each with all that it rests on.

What is computed again, what a variant shares, whether a settled result still holds, the order of
the chapters and what a second run keeps all follow from this table. A step is given nothing that
its row does not name, so the table cannot fall behind the code.
"""

from functools import cache

from windlab.study._steps import _beside_steps as beside
from windlab.study._steps import _site_steps as site
from windlab.study._steps import _unused
from windlab.study._steps._energy import _computed_losses
from windlab.study._steps._energy import _steps as plant
from windlab.study._steps._farm import _load_conditions, _windio
from windlab.study._steps._farm import _resource_steps as mapping
from windlab.study._steps._farm import _steps as farm
from windlab.study._steps._farm import _suitability_steps as judging
from windlab.study._steps._farm import _terrain_steps as terrain
from windlab.study._steps._given import Step
from windlab.study._steps._mast import _steps as wind

_CLEANING = (
    "quality_checks max_speed review_speed stuck_hours spike_speed icing_temperature "
    "disagreement_pct shadow_width min_availability merge_booms"
)
_SHEAR = "shear_law shear_by shear_exponent roughness shear_min_speed displacement_height sectors"
_PAIR = "sectors time_shift long_term_years long_term_period"
_MCP = f"{_PAIR} mcp_method seed"
_STORMS = "extreme_source extreme_sample extreme_method extreme_threshold shear_min_speed seed"
_TURBINE = (
    "turbine scada_method rated_power rotor_diameter cut_out turbine_class turbine_mode "
    "turbine_regulation"
)
_CORRECTIONS = "energy_corrections reference_ti turbulence_method"

# What site.yml and its files say.
_OF_THE_SITE = {
    "stations": Step(
        site.stations, settings=_CLEANING, blocks="masts references latitude longitude elevation"
    ),
    "latitude": Step(site.latitude, "station", blocks="latitude", by_value=True),
    "longitude": Step(site.longitude, "station", blocks="longitude", by_value=True),
    "distance_km": Step(site.distance_km, "station latitude longitude", by_value=True),
    "utc_offset": Step(site.utc_offset, "station longitude", settings="utc_offset", by_value=True),
    "layout": Step(site.layout, blocks="layout flow terrain masts", by_value=True),
    "crs": Step(site.crs, "layout latitude longitude", blocks="terrain masts", by_value=True),
    "flow": Step(site.flow, blocks="flow"),
    "given_hub_height": Step(site.given_hub_height, "layout", settings="hub_height", by_value=True),
    "hub_height": Step(site.hub_height, "given_hub_height height", by_value=True),
    "reference_nodes": Step(site.reference_nodes, "stations", settings="long_term_references"),
    "references": Step(site.references, "reference_nodes"),
    "reference_weights": Step(
        site.reference_weights, "reference_nodes latitude longitude elevation"
    ),
    "scada": Step(site.scada, blocks="scada"),
    "forecast": Step(site.forecast, blocks="forecast"),
    "ensemble": Step(site.ensemble, blocks="ensemble"),
    "load": Step(site.load, blocks="load"),
    "climate_index": Step(site.climate_index, blocks="climate_index"),
    "projections": Step(site.projections, "latitude longitude", blocks="projections"),
    "unused": Step(
        _unused.of_the_wind,
        "stations hub_shear shear_lender",
        settings=f"{_CLEANING} {_SHEAR} {_MCP} {_STORMS} baseline_years future_years sound_power "
        "wake_model wake_decay offshore wohler_exponent complex_terrain",
        blocks="masts references layout flow terrain projections load ensemble",
    ),
    "climate": Step(lambda _: None),  # a what-if, which only a variant has
}

# From a mast's files to its long-term wind and its storms at hub height. Each mast has its own.
OF_A_MAST = {
    "station": Step(wind.station, "stations"),
    "elevation": Step(wind.elevation, "station mast_elevations", by_value=True),
    "is_modelled": Step(wind.is_modelled, "station", by_value=True),
    "flags": Step(wind.flags, "station"),
    "iced": Step(wind.iced, "station flags"),
    "mast": Step(wind.mast, "station flags", settings="merge_booms"),
    "height": Step(
        wind.height, "station mast given_hub_height", settings="measurement_height", by_value=True
    ),
    "other_temperature": Step(wind.other_temperature, "stations height"),
    "mast_wakes": Step(
        beside.mast_wakes,
        "running is_modelled places mast height stations carriers",
        settings="wake_model wake_decay",
    ),
    "wake_correction": Step(beside.wake_correction, "mast_wakes", by_value=True),
    "free_mast": Step(beside.free_mast, "mast wake_correction"),
    "wind": Step(wind.wind, "mast free_mast height elevation latitude other_temperature"),
    "neighbours": Step(wind.neighbours, "stations", of_each="free_mast"),
    "fill_sources": Step(wind.fill_sources, "free_mast height wind neighbours"),
    "completed": Step(wind.completed, "fill_sources", settings="min_r2 sectors fill_together"),
    "mcp_model": Step(wind.mcp_model, "wind references reference_weights", settings=_MCP),
    "uncorrected": Step(wind.uncorrected, "completed neighbours", settings=_MCP),
    "long_term": Step(
        wind.long_term, "wind references reference_weights mcp_model uncorrected", settings=_MCP
    ),
    "shear_speeds": Step(wind.shear_speeds, "free_mast height hub_height"),
    "displacement": Step(
        wind.displacement, "shear_speeds hub_height", settings=_SHEAR, by_value=True
    ),
    "shear": Step(
        wind.shear,
        "mast wind height hub_height shear_speeds displacement utc_offset",
        settings=_SHEAR,
        settled_despite="wind height hub_height shear_speeds displacement utc_offset sectors",
    ),
    "lidar_shear": Step(
        beside.lidar_shear,
        "stations hub_height",
        of_each="shear height wind free_mast",
        settings="shear_exponent roughness",
    ),
    "shear_lender": Step(
        wind.shear_lender,
        "stations lidar_shear",
        of_each="shear height wind",
        settings="shear_exponent",
    ),
    "hub_shear": Step(wind.hub_shear, "shear_lender lidar_shear", of_each="shear"),
    "hub_air": Step(wind.hub_air, "mast hub_height elevation latitude other_temperature"),
    "hub_temperature": Step(wind.hub_temperature, "mast hub_height climate"),
    "hub_wind": Step(wind.hub_wind, "wind hub_shear height hub_height hub_air"),
    "todays_hub": Step(
        wind.todays_hub, "long_term wind hub_shear height hub_height hub_air", settings="seed"
    ),
    "long_term_hub": Step(wind.long_term_hub, "todays_hub climate"),
    "storm_wind": Step(
        wind.storm_wind,
        "wind completed long_term shear_lender height hub_height",
        of_each="shear shear_speeds",
        settings=_STORMS,
    ),
    "storm_fit": Step(wind.storm_fit, "storm_wind", settings=_STORMS),
    "v50": Step(wind.v50, "storm_wind storm_fit", settings="seed"),
    "v50_in_climate": Step(wind.v50_in_climate, "v50 todays_hub climate"),
    "site_class": Step(
        wind.site_class, "v50_in_climate long_term_hub hub_wind", settings="iec_edition"
    ),
    "turbulence_category": Step(
        wind.turbulence_category, "v50_in_climate long_term_hub hub_wind", settings="iec_edition"
    ),
    "instrument": Step(wind.instrument, "station height is_modelled carriers"),
    "verification": Step(beside.verification, "stations", of_each="instrument mast"),
    "measurement_errors": Step(
        wind.measurement_errors,
        "station instrument verification mast_wakes height wind iced flags",
        settings="merge_booms",
    ),
    "exponent_error": Step(
        wind.exponent_error,
        "lidar_shear hub_shear free_mast wind height utc_offset",
        settings=_SHEAR,
    ),
    "rule_notes": Step(wind.rule_notes, "station height wind completed references"),
    "removed_storms": Step(wind.removed_storms, "station flags wind height"),
    "storm_notes": Step(
        wind.storm_notes,
        "removed_storms v50 storm_wind wind completed long_term shear_lender height hub_height",
        of_each="shear shear_speeds",
        settings=_STORMS,
    ),
    "against_references": Step(wind.against_references, "wind references", settings=_PAIR),
    "other_v50s": Step(wind.other_v50s, "storm_wind"),
    "station_notes": Step(wind.station_notes, "stations station mast flags iced"),
    "hub_notes": Step(
        wind.hub_notes,
        "mast wind elevation hub_air height given_hub_height hub_shear shear_lender is_modelled "
        "distance_km",
        settings=f"{_SHEAR} measurement_height",
    ),
    "mean_speed_steps": Step(
        wind.mean_speed_steps,
        "station flags mast_wakes wind completed long_term long_term_hub height hub_height",
        settings="merge_booms",
    ),
}

# From the masts to each turbine's wind, and to its conditions.
_OF_THE_FARM = {
    "stated_places": Step(
        farm.stated_places,
        "layout crs stations",
        blocks="masts latitude longitude terrain",
        by_value=True,
    ),
    "carriers": Step(beside.carriers, "layout stations stated_places", by_value=True),
    "places": Step(farm.places, "layout stated_places carriers"),
    "running": Step(
        beside.running, "layout station stations carriers curve_options scada given_hub_height"
    ),
    "verifications": Step(beside.verifications, "stations", of_each="verification"),
    "beside_notes": Step(
        beside.notes,
        "stations carriers hub_height layout references",
        of_each="mast wind height instrument mast_wakes rule_notes verification lidar_shear",
    ),
    "positions": Step(farm.positions, "layout places hub_height", blocks="masts"),
    "window": Step(terrain.window, "layout crs stated_places", blocks="terrain", by_value=True),
    "maps": Step(terrain.maps, "window", settings="offshore", blocks="terrain"),
    "mast_elevations": Step(
        terrain.mast_elevations,
        "window maps stated_places",
        settings="offshore",
        blocks="terrain",
        by_value=True,
    ),
    "hub_heights": Step(terrain.hub_heights, "window positions hub_height", by_value=True),
    "hills": Step(terrain.hills, "maps hub_heights"),
    "terrain": Step(
        terrain.at_the_site,
        "window maps hills hub_heights hub_height positions places stations",
        settings="offshore",
        blocks="terrain",
        by_value=True,
    ),
    "terrain_flow": Step(terrain.terrain_flow, "terrain"),
    "ranked": Step(
        farm.ranked,
        "layout positions places references flow terrain terrain_flow",
        of_each="wind height long_term against_references",
        blocks="flow",
        by_value=True,
    ),
    "air_mast": Step(farm.air_mast, "ranked", of_each="mast", by_value=True),
    "gust_mast": Step(farm.gust_mast, "ranked", of_each="wind", by_value=True),
    "mast_winds": Step(
        farm.mast_winds,
        "stations ranked references hub_height",
        of_each="wind height hub_shear shear_lender hub_wind long_term todays_hub",
    ),
    "masts": Step(farm.masts, "ranked mast_winds", of_each="long_term_hub"),
    "across": Step(
        farm.across,
        "layout positions places ranked air_mast mast_winds hub_height flow terrain terrain_flow",
        of_each="todays_hub hub_wind",
        blocks="masts layout flow",
    ),
    "ground": Step(
        farm.ground,
        "across positions places air_mast terrain",
        of_each="station elevation mast",
        settings="complex_terrain",
        blocks="flow",
    ),
    "mast_weights": Step(farm.mast_weights, "across"),
    "grid_winds": Step(
        mapping.grid_winds, "ranked mast_weights mast_winds", of_each="long_term_hub hub_wind"
    ),
    "site_terrain": Step(
        mapping.site_terrain,
        "terrain window maps hills hub_heights hub_height layout places mast_weights grid_winds",
        settings="offshore",
        blocks="terrain flow",
    ),
    "resource": Step(
        mapping.resource,
        "layout places mast_weights grid_winds hub_height flow site_terrain",
        blocks="flow",
    ),
    "turbine_options": Step(farm.turbine_options, "layout", settings=_TURBINE),
    "turbine": Step(
        farm.turbine,
        "turbine_options scada hub_height air_mast",
        of_each="hub_air",
        settings=_TURBINE,
        settled_despite="turbine_options scada hub_height air_mast hub_air",
    ),
    "candidates": Step(
        farm.candidates,
        "turbine scada hub_height air_mast",
        of_each="hub_air",
        settings="candidates scada_method",
    ),
    "curve_options": Step(farm.curve_options, "layout turbine_options", blocks="layout"),
    "curves": Step(
        farm.curves,
        "curve_options turbine_options turbine scada hub_height air_mast",
        of_each="hub_air",
    ),
    "rules": Step(
        farm.rules,
        "layout curve_options scada hub_height air_mast utc_offset",
        of_each="hub_air",
        blocks="curtailment",
    ),
    "plant": Step(
        farm.plant,
        "layout positions places across mast_weights curve_options curves turbine hub_height "
        "ranked air_mast gust_mast ground",
        of_each="hub_shear hub_wind todays_hub",
        settings=_CORRECTIONS,
    ),
    "plant_wind": Step(
        farm.plant_wind,
        "ranked air_mast gust_mast turbine hub_height climate",
        of_each="long_term_hub hub_air hub_shear hub_wind",
        settings=_CORRECTIONS,
    ),
    "farm": Step(
        farm.farm, "plant plant_wind ranked air_mast mast_winds production turbine_wind rules"
    ),
    "gusty_wind": Step(farm.gusty_wind, "gust_mast", of_each="hub_wind"),
    "turbine_wind": Step(
        farm.turbine_wind,
        "long_term_hub hub_wind gusty_wind hub_shear hub_height turbine",
        settings=_CORRECTIONS,
    ),
    "conditions": Step(
        judging.conditions,
        "plant production ranked air_mast mast_weights mast_winds hub_height climate terrain",
        of_each="wind hub_wind long_term_hub hub_air hub_temperature hub_shear v50 v50_in_climate "
        "site_class",
        settings="shear_exponent",
        blocks="layout",
    ),
    "ambient_turbulence": Step(
        judging.ambient_turbulence,
        "across ranked gust_mast mast_weights mast_winds",
        of_each="hub_wind",
        settings="sectors",
    ),
    "effective_turbulence": Step(
        judging.effective_turbulence, "ambient_turbulence plant rules", settings="wohler_exponent"
    ),
    "suitability": Step(
        judging.suitability, "conditions effective_turbulence", settings="iec_edition"
    ),
    "load_conditions": Step(
        _load_conditions.load_conditions,
        "layout crs places positions terrain ground across plant conditions ranked air_mast "
        "gust_mast mast_weights mast_winds hub_height climate",
        of_each="station latitude longitude elevation wind height shear_speeds lidar_shear "
        "hub_shear hub_wind hub_air hub_temperature long_term_hub",
        settings="weibull_method shear_min_speed complex_terrain",
    ),
}

# From each turbine's wind to P90.
_OF_THE_YIELD = {
    "wake_model": Step(
        plant.wake_model,
        "layout gust_mast",
        of_each="hub_wind",
        settings="wake_model wake_decay offshore",
    ),
    "windio": Step(
        _windio.windio,
        "layout crs plant plant_wind wake_model gust_mast",
        of_each="hub_wind",
        settings="offshore",
        blocks="name",
    ),
    "plain_wakes": Step(
        plant.plain_wakes,
        "plant wake_model air_mast",
        of_each="todays_hub",
        settings="energy_corrections",
    ),
    "rule_wind": Step(plant.rule_wind, "plant_wind rules air_mast", of_each="hub_temperature"),
    "records": Step(plant.records, "plant rule_wind rules"),
    "wake_tables": Step(
        plant.wake_tables,
        "plain_wakes plant wake_model air_mast records rules",
        of_each="todays_hub",
        settings="energy_corrections",
    ),
    "production": Step(
        plant.production, "plant plant_wind records wake_tables rules", blocks="curtailment"
    ),
    "wakes": Step(plant.wakes, "layout production"),
    "restarts": Step(_computed_losses.restarts, "plant plant_wind", settings="restart_speed"),
    "scaled_runs": Step(
        plant.scaled_runs, "plant plant_wind records wake_tables rules", blocks="curtailment"
    ),
    "sensitivities": Step(plant.sensitivities, "plant records restarts scaled_runs"),
    **_computed_losses.STEPS,
    "losses": Step(
        plant.losses,
        "layout plant plant_wind records production wake_tables rules curve_options "
        + " ".join(_computed_losses.STEPS),
        settings="energy_corrections",
        blocks="losses",
    ),
    "relation_errors": Step(
        plant.relation_errors,
        "mast_winds",
        of_each="hub_wind",
        settings="sectors seed",
    ),
    "mast_errors": Step(
        plant.mast_errors,
        "plant mast_winds mast_weights relation_errors",
        of_each="measurement_errors long_term hub_shear height exponent_error",
    ),
    "wind_errors": Step(plant.wind_errors, "plant production mast_weights mast_errors"),
    "hub_errors": Step(
        plant.hub_errors, "measurement_errors long_term hub_shear height hub_height exponent_error"
    ),
    "horizontal_errors": Step(
        plant.horizontal_errors,
        "across ground distance_km relation_errors terrain",
        settings="offshore",
        blocks="flow",
    ),
    "unused_by_the_plant": Step(
        _unused.of_the_plant,
        "plant curve_options losses",
        settings=f"{_TURBINE} {_CORRECTIONS} restart_speed temperature_limits wake_model "
        "wake_decay offshore",
        blocks="layout scada losses",
    ),
    "farm_notes": Step(
        plant.farm_notes,
        "layout plant curve_options wake_model rule_wind hub_height ranked air_mast "
        "mast_weights mast_winds utc_offset",
        of_each="station flags iced wind height hub_shear long_term todays_hub is_modelled",
        settings="shear_exponent utc_offset",
        blocks="curtailment",
    ),
    "budget": Step(
        plant.budget,
        "plant plant_wind production across losses sensitivities wind_errors farm_notes ranked "
        "air_mast horizontal_errors unused_by_the_plant",
        of_each="long_term hub_air",
        settings="offshore",
        blocks="uncertainties flow terrain",
    ),
    "energy_yield": Step(plant.energy_yield, "production budget sensitivities"),
    "net_power": Step(
        _computed_losses.net_power,
        "production energy_yield ranked air_mast",
        of_each="hub_temperature iced instrument",
        settings="temperature_limits quality_checks",
    ),
    "turbine_errors": Step(
        plant.turbine_errors,
        "plant production scaled_runs mast_weights mast_errors horizontal_errors energy_yield",
        settings="offshore",
        blocks="uncertainties",
    ),
    "turbines": Step(plant.turbines, "plant production energy_yield turbine_errors across terrain"),
}

STEPS = _OF_THE_SITE | OF_A_MAST | _OF_THE_FARM | _OF_THE_YIELD

# What chapters can settle, from the earliest on, and what a sentence calls each.
SETTLED = {
    "flags": "flags",
    "mast": "clean wind",
    "shear": "shear",
    "completed": "filled record",
    "long_term": "long-term wind",
    "v50": "V50",
    "turbine": "turbine",
    "energy_yield": "yield",
}


def _chapter(steps: str, settings: str = "", blocks: str = "") -> Step:
    everywhere = "station utc_offset latitude longitude height wind"
    return Step(lambda _: None, f"{everywhere} {steps}", "", settings, f"name synthetic {blocks}")


# What each packaged chapter reads. It is run again only if that has changed.
CHAPTERS = {
    "data_quality": _chapter("stations elevation flags mast station_notes verifications"),
    "statistics": _chapter("hub_shear", "calm_speed weibull_method sectors"),
    "shear_turbulence": _chapter("hub_wind", "iec_edition"),
    "direction": _chapter("mast", "calm_speed sectors"),
    "mcp": _chapter("long_term_hub", "calm_speed"),
    "extremes": _chapter("site_class storm_notes", "return_period"),
    "climate_sensitivity": _chapter(
        "energy_yield turbine_wind site_class climate_index projections",
        "baseline_years future_years",
    ),
    "energy_yield": _chapter(
        "net_power turbines wakes farm masts candidates suitability site_class resource",
        "ageing_pct",
        blocks="costs",
    ),
    "variability": _chapter("turbine_wind forecast", "firm_target_pct"),
    "suitability": _chapter("suitability"),
    "terrain": _chapter("site_terrain turbines"),
}


@cache
def upstream(name: str) -> frozenset[str]:
    """A step, and every step that it rests on."""
    return rests_on(STEPS[name]) | {name}


def rests_on(step: Step) -> frozenset[str]:
    return frozenset().union(*map(upstream, f"{step.steps} {step.of_each}".split()))


def unused_settings(settled: set[str]) -> set[str]:
    """The settings that no headline figure rests on any more, once analysts give these results."""

    def read(replaced: set[str]) -> set[str]:
        waiting = {"energy_yield", "suitability", "site_class"} - replaced
        seen = set()
        while waiting:
            seen.add(name := waiting.pop())
            waiting |= set(f"{STEPS[name].steps} {STEPS[name].of_each}".split()) - seen - replaced
        return {setting for name in seen for setting in STEPS[name].settings.split()}

    return read(set()) - read(settled)
