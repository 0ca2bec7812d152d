"""The steps from each turbine's wind to the plant's P50 and P90.

`_table` says what each is given.
"""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.notes import Note, assumption, from_source, warning
from windlab.analysis import energy, farm, timeseries
from windlab.analysis.farm import Records, wake_table
from windlab.analysis.statistics import balanced_mean
from windlab.analysis.wakes import WakeModel
from windlab.errors import InputError
from windlab.study._steps._energy import _budget, _computed_losses, _losses
from windlab.study._steps._farm import _horizontal, _turbine, _turbines
from windlab.study._steps._given import Given
from windlab.study._steps._mast import _faults, _hub, _long_term

_WORTH_A_WORD = 0.05  # of the turbines' wind, from which a further mast's doubts are told
_AT_THE_SITE = 2.0  # km: a site's position is seldom given more exactly

# Wakes and rules


def wake_model(given: Given) -> tuple[WakeModel, list[Note]]:
    settings = given.settings
    if given.layout is None or settings.wake_model == "jensen":
        return WakeModel(decay=settings.wake_decay), []
    ti, notes = _turbines.ambient_ti(given.of(given.gust_mast).hub_wind, settings.offshore)
    return WakeModel(settings.wake_model, ti=ti), notes


def _wakes(given: Given, cases: np.ndarray, *rules: Any) -> list[pd.DataFrame]:
    """The table of the farm and, if it has neighbours, that of the farm without them."""
    density = None
    if "density" in given.settings.energy_corrections:
        density = float(given.of(given.air_mast).todays_hub["density"].mean())
    whole = replace(given.plant, corrections={})
    farms = [whole, whole.without_neighbours()] if whole.turbines["neighbour"].any() else [whole]
    model, _ = given.wake_model
    if model.name == "jensen":  # which is as quick as reading it from the disk
        return [one._wakes(model, density, cases, *rules) for one in farms]
    return [given.cached(farm.Farm._wakes, one, model, density, cases, *rules) for one in farms]


def plain_wakes(given: Given) -> list[pd.DataFrame]:
    """While no rule holds. They are the same in any wind."""
    return _wakes(given, np.arange(wake_table.SECTORS))


def wake_tables(given: Given) -> list[pd.DataFrame]:
    cases = np.unique(wake_table.cases_of(given.records))
    cases = cases[cases >= wake_table.SECTORS]
    if not len(cases) or given.plain_wakes[0].empty:
        return given.plain_wakes
    ruled = _wakes(given, cases, given.records.states, given.rules)
    return [pd.concat(tables) for tables in zip(given.plain_wakes, ruled, strict=True)]


def rule_wind(given: Given) -> pd.DataFrame:
    """`plant_wind`, with the measured year's temperature if a rule asks for one."""
    wind = given.plant_wind
    if not any(rule.temperatures for rule in given.rules):
        return wind
    measured = given.of(given.air_mast).hub_temperature
    if measured is None:
        return wind
    return wind.assign(temperature=timeseries.repeated_year(measured, wind.index))


def records(given: Given) -> Records:
    return given.plant._records(given.rule_wind, given.rules)


def _run(given: Given, chosen: Records, scale: float = 1.0) -> farm.Production:
    limits = given.rules, given.site.curtailment.grid_limit_kw
    output = given.plant._run(chosen, given.plant_wind.index, given.wake_tables[0], *limits, scale)
    for name, size in output.losses.items():
        if size > 100 - 1e-6:
            raise InputError(
                f"The curtailment {name!r} leaves the plant no energy, as it holds whenever the "
                "turbines would run. Narrow its conditions."
            )
    return output


def production(given: Given) -> farm.Production:
    return _run(given, given.records)


def wakes(given: Given) -> pd.DataFrame | None:
    if given.layout is None:
        return None
    table = given.production.turbines[["free_mwh", "waked_mwh"]]
    return table.assign(loss_pct=100 * (1 - table["waked_mwh"] / table["free_mwh"]))


# Losses


def scaled_runs(given: Given) -> list[farm.Production]:
    """In a wind that is a little weaker, and a little stronger."""
    cells = given.plant._condensed(given.records)
    return [_run(given, cells, scale) for scale in farm._SCALES]


def sensitivities(given: Given) -> dict[str, float]:
    """The % by which the gross energy, and the share that each loss leaves, follow 1 % of speed."""

    def at(scale: float, output: farm.Production) -> dict[str, float]:
        gross = output.turbines["free_mwh"].sum()
        waiting = 0.0
        if given.restarts and gross:
            waiting = given.plant._lost_after_storms(given.records, given.restarts, scale) / gross
        return {
            "gross": gross,
            "wakes": 100 - output.wake_loss_pct,
            "curtailment": 100 - energy.together(output.losses.values()),
            "hysteresis": 1 - waiting,
        }

    low, high = map(at, farm._SCALES, given.scaled_runs)
    return {name: farm._sensitivity(low[name], high[name]) for name in low}


def _wake_parts(given: Given) -> list[energy.LossPart]:
    if given.layout is None:
        return []
    alone = None
    if len(given.wake_tables) > 1:
        alone = given.plant._run(
            given.records, given.plant_wind.index, given.wake_tables[1], [], None
        )
    return _turbines.wake_parts(given.production, alone)


def losses(given: Given) -> tuple[list[energy.LossPart], list[Note]]:
    settings = given.settings
    gross = given.production.turbines["free_mwh"]
    shares = gross / gross.sum()
    each = [getattr(given, name) for name in _computed_losses.STEPS]
    computed = [part for parts, _ in each for part in parts]
    notes = [note for _, own in each for note in own]
    for number, (name, size) in enumerate(given.production.losses.items()):
        is_cap = number == len(given.rules)  # the grid limit comes last
        computed.append(energy.LossPart("curtailment", name, size, "measured", is_cap=is_cap))
    options, _ = given.curve_options
    from_scada = sum(share for name, share in shares.items() if options[name].turbine == "scada")
    elsewhere = _losses.counted_elsewhere(from_scada, settings.energy_corrections)
    parts, doubts = _losses.parts(given.site.losses, [*_wake_parts(given), *computed], elsewhere)
    return parts, [*notes, *doubts, *_turbines.idle_limits(given.production.losses)]


# Uncertainties


def relation_errors(given: Given) -> dict[str, float]:
    """For each mast that leans on another, the error of their relation, as a fraction."""
    settings = given.settings
    options = _long_term.McpOptions(
        "variance_ratio", settings.sectors, 0, None, None, settings.seed
    )
    return {
        name: given.cached(
            _long_term.relation_error,
            given.of(name).hub_wind,
            given.of(one.basis).hub_wind,
            options,
        )
        for name, one in given.mast_winds.items()
        if one.leans
    }


def mast_errors(given: Given) -> dict[tuple[float, str], _budget.WindErrors]:
    """By hub height and mast, for those that give any turbine its wind."""
    shares = given.mast_weights.groupby(given.plant.turbines["hub_height"]).sum().stack()
    return {(hub, name): _errors_of(given, name, hub) for hub, name in shares.index[shares > 0]}


def wind_errors(given: Given) -> _budget.WindErrors:
    """Each mast's own uncertainties, by its share of the energy."""
    hubs = given.plant.turbines["hub_height"]
    yields = given.production.turbines["curtailed_mwh"]
    shares = given.mast_weights.mul(yields / yields.sum(), axis=0).groupby(hubs).sum().stack()
    return _budget.weighted([(shares[key], errors) for key, errors in given.mast_errors.items()])


def _errors_of(given: Given, name: str, hub: float) -> _budget.WindErrors:
    mast = given.of(name)
    relation = given.relation_errors.get(name)
    long_term = (mast if relation is None else given.of(given.mast_winds[name].basis)).long_term
    rise = _hub.rise(mast.hub_shear, mast.height, hub)
    return _budget.wind_errors(
        mast.measurement_errors,
        long_term,
        100 * rise * mast.exponent_error.size if rise else 0.0,
        is_shear_tested=bool(rise) and mast.exponent_error.is_tested,
        relation_error=relation or 0.0,
    )


def hub_errors(given: Given) -> _budget.WindErrors:
    """Those of the first mast's own long term at the hub."""
    rise = _hub.rise(given.hub_shear, given.height, given.hub_height)
    error = given.exponent_error if rise else _hub.ExponentError(0.0, False)
    inputs = given.measurement_errors, given.long_term, 100 * rise * error.size, error.is_tested
    return _budget.wind_errors(*inputs)


def horizontal_errors(given: Given) -> pd.Series:
    """Each own turbine's, in % of speed."""
    across = given.across
    if across is None:
        km = pd.Series([given.distance_km or 0.0], [_turbines.LONE])
        predictions = pd.DataFrame(columns=["distance_m", "error_pct"], dtype=float)
        alone = _horizontal.uncertainty(predictions, km, 0 * km, given.settings.offshore)
        return alone.where(km > _AT_THE_SITE, 0.0)
    km = across.turbines["distance_m"] / 1000
    rises = given.ground.turbines["apart_m"] * (not (given.site.flow or given.terrain))
    # Two masts cannot be seen to agree more closely than a short stay at one is known.
    own = given.relation_errors
    unsure = [
        100 * np.hypot(*(own.get(name, 0) for name in pair)) for pair in across.predictions.index
    ]
    predictions = across.predictions.assign(
        error_pct=np.hypot(across.predictions["error_pct"], unsure)
    )
    sizes = _horizontal.uncertainty(predictions, km, rises, given.settings.offshore)
    if given.terrain and not given.site.flow:
        speeds = given.terrain.speeds.groupby(["kind", "name"]).mean()
        model = _horizontal.of_the_model(across, given.terrain.places["rix_pct"], speeds)
        sizes = np.hypot(sizes[model.index], model)
    return sizes[across.weights.index]


def budget(given: Given) -> energy.Budget:
    sensitivities = given.sensitivities
    parts, remarks = given.losses
    is_untested = given.across is None or given.across.predictions.empty
    is_untested |= bool(given.site.terrain and not given.site.flow)  # by rules of thumb
    yields = given.production.turbines["curtailed_mwh"]
    horizontal = float(np.average(given.horizontal_errors[yields.index], weights=yields))
    errors = given.wind_errors.with_part("horizontal", horizontal, is_untested)
    of_losses = _losses.sensitivity(parts, sensitivities)
    found = _budget.budget(
        given.plant_wind,
        given.of(given.ranked[0]).long_term.wind,
        given.production.power,
        _turbines.shares_by_curve(given.plant, given.production.turbines["free_mwh"]),
        parts,
        errors,
        given.of(given.air_mast).hub_air.uncertainty,
        sensitivities["gross"] + of_losses,
        given.site.uncertainties,
        _budget.operation_pct(len(yields), given.settings.offshore),
    )
    notes = [*given.farm_notes, *remarks, *found.notes, *given.unused_by_the_plant]
    return replace(found, notes=notes, loss_sensitivity=of_losses)


def energy_yield(given: Given) -> energy.Yield:
    sensitivity = given.sensitivities["gross"] + given.budget.loss_sensitivity
    return energy.Yield(
        float(given.production.turbines["free_mwh"].sum()), given.budget, sensitivity
    )


def turbine_errors(given: Given) -> pd.DataFrame:
    """Each own turbine's uncertainties by their source, in % of its net energy."""
    hubs = given.plant.turbines["hub_height"]
    own = {
        name: _budget.weighted(
            [(share, given.mast_errors[hubs[name], mast]) for mast, share in row.items() if share]
        ).sizes
        for name, row in given.mast_weights.iterrows()
    }
    sizes = pd.DataFrame.from_dict(own, orient="index").assign(horizontal=given.horizontal_errors)
    rows = given.production.turbines
    sizes["wakes"] = (1 - rows["waked_mwh"] / rows["free_mwh"]).fillna(0).abs()
    low, high = (run.turbines["curtailed_mwh"] for run in given.scaled_runs)
    sensitivities = np.log(high / low.where(low > 0)) / np.log(farm._SCALES[1] / farm._SCALES[0])
    result = given.energy_yield
    operation = min(result.budget.operation, result.budget.variability)
    if given.site.uncertainties.operation is None and len(rows) > 1:
        operation = _budget.operation_pct(1, given.settings.offshore)
    return _budget.shared_out(result, rows["curtailed_mwh"], sizes, sensitivities, operation)


def turbines(given: Given) -> pd.DataFrame:
    details = pd.DataFrame() if given.across is None else given.across.turbines
    table = _turbines.turbine_table(given.plant, given.production, given.energy_yield, details)
    errors = given.turbine_errors.assign(years=lambda own: own["years"] / np.sqrt(10))
    deviations = np.sqrt((errors**2).sum(axis=1)) / 100
    table["p90_mwh"] = (table["net_mwh"] * (1 - NormalDist().inv_cdf(0.9) * deviations)).clip(0)
    if given.terrain is None:
        return table
    return table.join(given.terrain.places.loc["turbine", ["elevation_m", "rix_pct", "inflow_deg"]])


# What the reader should know


def farm_notes(given: Given) -> list[Note]:
    plant = given.plant
    options, _ = given.curve_options
    hubs = plant.turbines["hub_height"][list(plant.own)]
    notes = [
        note
        for name, curve in plant.own.items()
        for note in _turbine.turbine_notes(curve, options[name], hubs[name])
    ]
    lead = given.of(given.ranked[0])
    for hub in sorted(set(hubs) - {given.hub_height}):
        notes += _hub.height_notes(lead.height, hub, lead.hub_shear, given.settings.shear_exponent)
    if given.hub_height not in set(hubs):
        text = f"no turbine has the hub height of {given.hub_height:g} m"
        notes.append(warning(f"{text}: the layout gives each its own.", hint="Check `hub_height`."))
    if given.layout is not None:
        notes += [*plant.notes, *_mast_notes(given)]
    rules = _turbines.rule_notes(given.site.curtailment, given.rule_wind, plant.rated_kw)
    return list(dict.fromkeys([*notes, *given.wake_model[1], *rules, *_clock_notes(given)]))


def _mast_notes(given: Given) -> Iterator[Note]:
    """What the chapters, which assess the first mast, do not tell of the others."""
    lead = given.ranked[0]
    if lead != given.first:
        yield Note(f"The farm's series of speeds and directions is that of {lead}.")
    if given.air_mast != lead:
        yield assumption(f"Assumed the air of {given.air_mast} for the farm, as {lead} lacks it.")
    first = given.mast_winds[given.first]
    yield from (note for mast in given.mast_winds.values() for note in mast.notes)
    if first.leans:
        own = balanced_mean(given.of(given.first).todays_hub["speed"])
        used = balanced_mean(first.speed(given.of(lead).todays_hub))
        yield warning(
            f"for the farm, {first.name} takes its long term from the longer record of "
            f"{first.basis}. "
            f"That gives {used:.2f} m/s at the hub, where its own correction gives {own:.2f}.",
            hint=f"List {first.basis} first under `masts:` to have the chapters assess it.",
        )
    shares = given.mast_weights.mean()
    for name in given.ranked:
        if name != given.first and (name == lead or shares.get(name, 0) >= _WORTH_A_WORD):
            mast = given.of(name)
            doubts = _faults.notes(mast.flags, mast.iced, mast.station.record)
            doubts += _hub.deviation_notes(mast.wind)
            doubts += [warning("it is a model's output, and no measurement.")] * mast.is_modelled
            doubts += [] if given.mast_winds[name].leans else mast.long_term.notes
            yield from from_source(name, [note for note in doubts if note.level == "warning"])


def _clock_notes(given: Given) -> list[Note]:
    offsets = {given.of(name).station._fact("utc_offset") for name in given.ranked} - {None}
    has_hours = any(rule.hours for rule in given.site.curtailment.rules)
    if not has_hours or len(offsets) < 2 or given.settings.utc_offset is not None:
        return []
    text = f"the masts' clocks differ, and the rules' hours are taken in UTC{given.utc_offset:+g}."
    return [warning(text, hint="Set `utc_offset:`.")]
