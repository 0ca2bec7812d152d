"""The steps from one mast's files to its wind and its storms at hub height.

`_table` says what each is given.
"""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from windlab._util.cache import Keyed
from windlab._util.notes import Note, from_source, merged, warning
from windlab.analysis import climate, density, extremes, iec, mcp, quality, timeseries
from windlab.analysis.mast import Mast, air
from windlab.analysis.shear import Shear, displacement_height
from windlab.errors import InsufficientDataError
from windlab.study._site._settings import FromTheData
from windlab.study._steps._given import Given
from windlab.study._steps._mast import (
    _cross_checks,
    _faults,
    _hub,
    _long_term,
    _measurement,
    _rules,
    _speed_steps,
    _station,
    _storms,
)
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._steps._mast._station import StationData

_MOST_DISPLACED = 0.8  # of the hub height; a fitted displacement from there up is not believed


# Measurements


def station(given: Given) -> StationData:
    return given.stations[given.name]


def elevation(given: Given) -> float | None:
    stated = given.station._elevation
    return given.mast_elevations.get(given.name) if stated is None else stated


def is_modelled(given: Given) -> bool:
    return bool(given.station._fact("is_modelled", "modelled"))


def flags(given: Given) -> quality.Flags:
    return given.station.flags


def iced(given: Given) -> pd.Series:
    found = given.flags.iced(given.station.record.channels)
    return found | given.station.excluded_as_ice.loc[found.index]


def mast(given: Given) -> Mast:
    own = given.station
    if given.name != given.first or not given.is_settled("flags"):
        return own.mast
    merged = _station.clean(own.record, given.flags, given.settings.merge_booms, own.name)
    return own._with_reading_notes(merged)


def height(given: Given) -> float:
    stated = given.settings.measurement_height if given.name == given.first else None
    if stated:
        return stated
    station = given.station
    ruled_out = pd.Series(dtype=float)
    if station._station.rules:  # the record need not be loaded otherwise
        ruled_out = _rules.by_height(station.record, station._ruled.result)
    return _hub.starting_height(given.mast, given.given_hub_height, ruled_out)


def other_temperature(given: Given) -> pd.Series | None:
    """Another station's thermometer that saw every month, named by that station.

    A mast's comes before a reference's, and among masts the one with most records.
    """
    of_masts: list[pd.Series] = []
    of_references: list[pd.Series] = []
    for other in given.stations.values():
        found = other._as_witness.mast._air_sensors(given.height).temperature
        is_whole = found is not None and timeseries._months_covered(found).all()
        if is_whole and other.name != given.name:
            (of_masts if other.is_mast else of_references).append(found.rename(other.name))
    of_masts.sort(key=lambda series: (-series.count(), series.mean()))
    return next(iter([*of_masts, *of_references]), None)


def _air_at(given: Given, level: float) -> air.Air:
    sensors = given.mast._air_sensors(level)
    other = given.other_temperature if sensors.misses_months else None
    return air.at_height(sensors, level, given.elevation, given.latitude, other)


def wind(given: Given) -> pd.DataFrame:
    return given.free_mast.wind(given.height).assign(density=_air_at(given, given.height).density)


def _other_masts(given: Given) -> list[str]:
    return [name for name, one in given.stations.items() if one.is_mast and name != given.name]


def neighbours(given: Given) -> dict[str, pd.DataFrame]:
    return {name: given.of(name).free_mast.wind() for name in _other_masts(given)}


# The long term


def fill_sources(given: Given) -> dict[str, pd.DataFrame]:
    own = given.free_mast
    others = own.by_height().columns.drop(given.height, errors="ignore")
    nearest = sorted(others, key=lambda level: abs(level - given.height))[:2]
    levels = {f"{given.name} at {level:g} m": own.wind(level) for level in nearest}
    for level in own.by_height("heated"):
        levels[f"{given.name}'s heated cup at {level:g} m"] = own.heated_wind(level)
    return {given.name: given.wind, **levels, **given.neighbours}


def completed(given: Given) -> pd.DataFrame:
    options = given.options(_long_term.FillOptions)
    return given.cached(_long_term.complete, given.fill_sources, given.name, options)


def _mcp_inputs(given: Given) -> tuple:
    measured = given.wind.filter(["speed", "direction"])
    return measured, given.references, given.reference_weights, given.options(_long_term.McpOptions)


def mcp_model(given: Given) -> mcp.Model:
    return _long_term.fit(*_mcp_inputs(given))


def uncorrected(given: Given) -> LongTerm:
    """The long term without the references."""
    inputs = given.completed, given.name, given.neighbours, given.options(_long_term.McpOptions)
    return given.cached(_long_term.without_reference, *inputs)


def long_term(given: Given) -> LongTerm:
    if not given.references:
        return given.uncorrected
    model = Keyed(lambda: given.mcp_model, _mcp_inputs(given))
    found = given.cached(_long_term.from_model, model)
    return found or _long_term.despite_references(given.uncorrected)


# Hub height


def shear_speeds(given: Given) -> pd.DataFrame:
    return _hub.speeds_near(given.free_mast.by_height(), given.height, given.hub_height)


def displacement(given: Given) -> float:
    settings = given.settings
    is_fixed = settings.roughness is not None or settings.shear_exponent is not None
    if is_fixed or not isinstance(settings.displacement_height, FromTheData):
        return float(settings.displacement_height)
    found = displacement_height(given.shear_speeds, settings.shear_min_speed)
    return found if found < _MOST_DISPLACED * given.hub_height else 0.0


def shear(given: Given) -> Shear:
    """The profile from the settings and this mast's own cups."""
    options = replace(given.options(_hub.ShearOptions), displacement_height=given.displacement)
    speeds = timeseries.local_time(given.shear_speeds, given.utc_offset)
    direction = given.wind.get("direction")
    return _hub.fit_shear(speeds, direction, given.height, given.hub_height, options)


def shear_lender(given: Given) -> str | None:
    """The mast whose profile this one takes, if it has none: the one that measured most."""

    def has_shear(name: str) -> bool:
        return not _hub.is_fallback(given.of(name).shear, given.settings.shear_exponent)

    def merit(name: str) -> tuple[float, ...]:
        other = given.of(name)
        return timeseries.years_observed(other.wind["speed"]), other.height, other.shear.exponent

    if has_shear(given.name) or given.lidar_shear:
        return None
    own_height = given.of(given.name).height
    lenders = filter(has_shear, _other_masts(given))
    fitting = [name for name in lenders if given.of(name).shear.displacement < own_height]
    return max(fitting, key=merit, default=None)


def hub_shear(given: Given) -> Shear:
    if given.lidar_shear:
        return given.lidar_shear.profile
    if given.shear_lender is None:
        return given.of(given.name).shear
    return _hub.borrowed(given.of(given.shear_lender).shear)


def hub_air(given: Given) -> air.Air:
    return _air_at(given, given.hub_height)


def hub_temperature(given: Given) -> pd.Series | None:
    measured = given.mast._air_sensors(given.hub_height).temperature
    if measured is None:
        return None
    # The series is named by its height. Any pressure will do, as only the temperature is used.
    lifted = density.lift(measured, 1000.0, given.hub_height - measured.name)[0]
    return lifted + given.climate.warming if given.climate else lifted


def hub_wind(given: Given) -> pd.DataFrame:
    return _hub.measured(given.wind, given.hub_shear, given.height, given.hub_height, given.hub_air)


def todays_hub(given: Given) -> pd.DataFrame:
    """The long-term wind at the hub, before any what-if."""
    profile = given.hub_shear, given.height, given.hub_height
    return _hub.long_term(
        given.long_term.wind, given.wind, *profile, given.hub_air, given.settings.seed
    )


def long_term_hub(given: Given) -> pd.DataFrame:
    return climate.apply(given.todays_hub, given.climate) if given.climate else given.todays_hub


# Extremes and class


def _storms_in(given: Given, measured: pd.DataFrame) -> _storms.StormWind:
    # Without a reference, the record that other masts complete is the longest that there is.
    has_reference = given.long_term.method is not None
    record = measured
    if not has_reference:
        filled = given.completed
        speed = measured["speed"].reindex(filled.index).fillna(filled["speed"])
        record = filled.assign(speed=speed)
    profiled = given.of(given.shear_lender or given.name)
    return _storms.storm_wind(
        measured,
        record,
        given.long_term.wind if has_reference else None,
        profiled.shear,
        profiled.shear_speeds,
        given.height,
        given.hub_height,
        given.options(_storms.StormOptions),
    )


def storm_wind(given: Given) -> _storms.StormWind:
    return _storms_in(given, given.wind)


def storm_fit(given: Given) -> extremes.Extremes:
    return _storms.fit(given.storm_wind, given.options(_storms.StormOptions))


def v50(given: Given) -> extremes.ReturnLevel:
    extra = given.storm_wind.uncertainty
    return given.storm_fit.return_level(50, seed=given.settings.seed, extra_uncertainty=extra)


def v50_in_climate(given: Given) -> extremes.ReturnLevel:
    level = given.v50
    if not given.climate:
        return level
    factor = climate.extreme_factor(given.todays_hub, level.value, given.climate)
    ends = {end: factor * getattr(level, end) for end in ("value", "low", "high")}
    return replace(level, **ends)


def site_class(given: Given) -> iec.SiteClass:
    inputs = given.long_term_hub, given.hub_wind, given.settings.iec_edition
    return _storms.site_class(given.v50_in_climate, *inputs)[0]


def turbulence_category(given: Given) -> iec.TurbulenceCategory | None:
    level = None
    with suppress(InsufficientDataError):
        level = given.v50_in_climate
    inputs = given.long_term_hub, given.hub_wind, given.settings.iec_edition
    return _storms.site_class(level, *inputs)[1]


# How sure the wind is


def instrument(given: Given) -> str:
    record = given.station.record
    by_files = _measurement.instrument(record, _faults.cups_at(record.channels, given.height))
    by_files = "nacelle" if given.name in given.carriers else by_files
    return "model" if given.is_modelled else given.station._station.instrument or by_files


def measurement_errors(given: Given) -> dict[str, float]:
    cups = _faults.cups_at(given.station.record.channels, given.height)
    if not given.settings.merge_booms:
        cups = cups[:1]
    iced_pct = _faults.icing_pct(given.iced)
    parts = _measurement.parts(given.instrument, given.wind, iced_pct, given.flags, cups)
    if given.verification:
        parts["instrument"] = given.verification.uncertainty_pct
    if given.mast_wakes.error_pct:
        parts["turbines' wakes"] = given.mast_wakes.error_pct
    return parts


def exponent_error(given: Given) -> _hub.ExponentError:
    if given.lidar_shear:
        return given.lidar_shear.error
    speeds = timeseries.local_time(given.free_mast.by_height(), given.utc_offset)
    options = given.options(_hub.ShearOptions)
    inputs = speeds, given.wind.get("direction"), given.height, options
    return given.cached(_hub.exponent_error, given.hub_shear, *inputs)


# What the reader should know


def removed_storms(given: Given) -> tuple[pd.DataFrame, pd.Series]:
    inputs = given.station._record, given.flags, given.wind["speed"], given.height
    return given.cached(_faults.removed_storms, *inputs)


def storm_notes(given: Given) -> list[Note]:
    """A warning if a check took one of the strongest storms, with V50 either way."""
    storms, restored = given.removed_storms
    if storms.empty:
        return []
    level = level_with = None
    with suppress(InsufficientDataError):
        options = given.options(_storms.StormOptions)
        series = given.storm_wind, _storms_in(given, given.wind.assign(speed=restored))
        without, with_them = (float(_storms.fit(one, options).level(50)) for one in series)
        level = given.v50.value
        level_with = level * with_them / without
    return [_faults.storm_note(storms, level, level_with)]


def against_references(given: Given) -> dict:
    inputs = given.wind.filter(["speed", "direction"]), given.references
    return given.cached(
        _cross_checks.against_references, *inputs, given.options(_cross_checks.PairOptions)
    )


def other_v50s(given: Given) -> dict[str, float]:
    return given.cached(_cross_checks.other_v50s, given.storm_wind)


def station_notes(given: Given) -> list[Note]:
    stations = given.stations.values()
    own = from_source(given.name, given.mast.notes)
    others = [note for other in stations if other.name != given.name for note in other.notes]
    faults = _faults.notes(given.flags, given.iced, given.station.record)
    lists = [note for one in stations for note in one._list_notes]
    return merged([*own, *others, *lists, *faults])


def rule_notes(given: Given) -> list[Note]:
    station = given.station
    if not station._station.rules:
        return []
    cups = _faults.cups_at(station.record.channels, given.height)
    winds = given.wind["speed"], given.completed["speed"]
    inputs = station.record, station._ruled.result, cups, *winds, bool(given.references)
    holes = _rules.vane_notes(station.record, station._ruled.result, given.wind)
    return [*_rules.bias_notes(*inputs), *holes]


def hub_notes(given: Given) -> list[Note]:
    settings = given.settings
    model = given.hub_shear
    notes = [
        *_hub.air_notes(given.mast, given.elevation),
        *given.hub_air.notes,
        *_hub.deviation_notes(given.wind),
        *_hub.height_notes(given.height, given.given_hub_height, model, settings.shear_exponent),
    ]
    if given.shear_lender and given.given_hub_height not in (None, given.height):
        text = f"no shear could be measured at {given.name}, so that of {given.shear_lender} is"
        notes.append(warning(f"{text} assumed.", hint="Set `shear_exponent:` or `roughness:`."))
    if not (settings.measurement_height and given.name == given.first):
        notes += _hub.passed_over_notes(given.mast, given.height, given.given_hub_height)
    if isinstance(settings.displacement_height, FromTheData):
        notes += _hub.displacement_notes(model)
    if given.is_modelled:
        text = f"{given.name} is a model's output, and no measurement."
        text += " Its mean is unsure, and its storms are too weak."
        notes.append(warning(text, hint="If that is wrong, write `modelled: false`."))
    if given.name == given.first and (given.distance_km or 0) > _hub.FAR_KM:
        text = f"{given.name} stands {given.distance_km:.0f} km from the site's position"
        notes.append(warning(f"{text}, so its wind was not measured at the site."))
    months = max(timeseries._months_covered(given.wind["speed"]).sum(), 1)
    if months < 12:
        text = f"the measurements cover {months} of the twelve calendar months."
        notes.append(warning(text))
    return notes


def mean_speed_steps(given: Given) -> pd.DataFrame:
    inputs = given.station._record, given.flags, given.height, given.settings.merge_booms
    return _speed_steps.table(
        given.cached(_speed_steps.cleaning_steps, *inputs),
        given.mast_wakes,
        given.wind["speed"],
        None if given.long_term.method else given.completed,
        given.name,
        given.long_term,
        given.long_term_hub["speed"],
        (given.height, given.hub_height),
    )
