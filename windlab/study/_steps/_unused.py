"""The keys of site.yml that were given, and have no effect at this site.

`_table` says what each step is given. A key that could have moved P50, V50 or the class gets a
warning. tests/study/test_every_input.py changes each key in turn, and so finds any that is missing.
"""

from collections.abc import Iterator

from windlab._util.notes import Note, unused, warning
from windlab.analysis.channels import Channel
from windlab.study._site._schema import Station
from windlab.study._site._settings import Settings
from windlab.study._steps._farm._turbine import OF_ONE_TURBINE
from windlab.study._steps._given import Given

_OF_A_CHECK = {
    "range": "max_speed review_speed",
    "stuck": "stuck_hours",
    "spike": "spike_speed",
    "icing": "icing_temperature",
    "disagreement": "disagreement_pct",
    "shadow": "shadow_width",
    "availability": "min_availability",
}


def _note(keys: list[str], reason: str, is_grave: bool = False) -> list[Note]:
    if not keys:
        return []
    listed = " and ".join(f"`{key}`" for key in keys)
    text = f"{listed} {'are' if len(keys) > 1 else 'is'} not used, as {reason}."
    return [warning(text) if is_grave else unused(text)]


def _idle(given: Given, keys: str, reason: str, is_grave: bool = False) -> list[Note]:
    """The note on those of these settings that differ from their defaults."""
    usual = Settings(offshore=getattr(given.settings, "offshore", False))
    chosen = [key for key in keys.split() if getattr(given.settings, key) != getattr(usual, key)]
    return _note(chosen, reason, is_grave)


def _set_in(station: Station, *keys: str) -> list[str]:
    return [key for key in keys if getattr(station, key) != Station.model_fields[key].default]


def _channels_of_masts(given: Given) -> list[Channel]:
    records = (given.stations[one.name].record for one in given.site.masts)
    return [channel for record in records for channel in record.channels.values()]


def of_the_wind(given: Given) -> list[Note]:
    return [*_of_the_stations(given), *_of_the_chain(given), *_of_the_chapters(given)]


def _of_the_stations(given: Given) -> Iterator[Note]:
    site = given.site
    for one in site.references:
        of_a_mast = _set_in(one, "x", "y", "instrument", "modelled", "shear_from")
        yield from _note(of_a_mast, f"{one.name} is a reference")
        if len(given.stations[one.name]._facts["nodes_around"]) == 0:
            yield from _note(_set_in(one, "nodes_around"), f"{one.name} is no grid")
    for one in site.masts:
        yield from _note(_set_in(one, "nodes_around"), f"{one.name} is a mast")
        if site.layout is None and not (site.terrain and one is site.masts[0]):
            yield from _note(_set_in(one, "x", "y"), f"there is no layout to place {one.name} in")
    for name, one in given.stations.items():
        if None in (one._fact("latitude"), one._fact("longitude")):
            reason = f"the other half of {name}'s position is missing"
            yield from _note(_set_in(one._station, "latitude", "longitude"), reason)
    for check, keys in _OF_A_CHECK.items():
        if check not in given.settings.quality_checks:
            yield from _idle(given, keys, f"the check for {check} is switched off", True)
    if not any(channel.kind == "availability" for channel in _channels_of_masts(given)):
        yield from _idle(given, "min_availability", "no mast logs an availability", True)


def _of_the_chain(given: Given) -> Iterator[Note]:
    settings = given.settings
    if settings.shear_exponent is not None or settings.roughness is not None:
        yield from _idle(given, "shear_law shear_by shear_min_speed", "the profile is given", True)
    elif not given.hub_shear.records and not given.shear_lender:
        yield from _idle(given, "shear_law shear_by shear_min_speed", "no shear is measured", True)
    elif settings.shear_by == "sector" and given.hub_shear.by != "sector":
        yield from _idle(given, "shear_by", "the mast has no direction", True)
    if not given.site.references and len(given.site.masts) == 1:
        yield from _idle(given, "mcp_method time_shift", "there is no reference", True)
    if settings.long_term_period:
        yield from _idle(given, "long_term_years", "the period is given", True)
    if settings.extreme_sample not in ("auto", "threshold"):
        yield from _idle(given, "extreme_threshold", "the sample needs no threshold", True)


def _of_the_chapters(given: Given) -> Iterator[Note]:
    site = given.site
    if not site.projections:
        yield from _idle(given, "baseline_years future_years", "there are no projections")
    if site.layout is None:
        yield from _note(["flow"] * bool(site.flow), "there is no layout", True)
        yield from _idle(given, "wake_model wake_decay", "there is no layout", True)
        of_a_farm = "wohler_exponent complex_terrain"
        yield from _idle(
            given, of_a_farm, "there is no layout, whose turbines are judged one by one"
        )
    elif not any(c.kind in ("speed_sd", "turbulence_intensity") for c in _channels_of_masts(given)):
        yield from _idle(given, "wohler_exponent complex_terrain", "no mast measures turbulence")
    of_papers = [key for key in ("load", "ensemble") if getattr(site, key)]
    of_papers += ["sound_power"] * (given.settings.sound_power is not None)
    yield from _note(of_papers, "only the notebooks that repeat papers, and your own, read that")


def of_the_plant(given: Given) -> list[Note]:
    return [*_of_the_turbines(given), *_of_the_losses(given)]


def _of_the_turbines(given: Given) -> Iterator[Note]:
    settings = given.settings
    options = [given.curve_options[0][name] for name in given.plant.own]
    for key in OF_ONE_TURBINE:
        if all(getattr(one, key) != getattr(settings, key) for one in options):
            yield from _idle(given, key, "the layout gives each turbine its own", True)
    if given.site.layout and set(given.plant.own) <= set(given.site.layout.classes):
        yield from _idle(given, "turbine_class", "the layout gives each turbine its own", True)
    if all(one.turbine != "scada" for one in options):
        reason = "no turbine has the curve from SCADA, which is only shown"
        yield from _idle(given, "scada_method", reason)
        if given.site.scada:
            yield unused(
                "SCADA does not count for the yield.", hint="`turbine: scada` takes its curve."
            )
    if "turbulence" not in settings.energy_corrections:
        reason = "the yield is not corrected for turbulence"
        yield from _idle(given, "reference_ti turbulence_method", reason, True)
    elif all(curve.reference_ti is not None for curve in given.plant.own.values()):
        yield from _idle(given, "reference_ti", "the curve's file states its own", True)


def _of_the_losses(given: Given) -> Iterator[Note]:
    parts, _ = given.losses
    computed = {p.name for p in parts if p.basis in ("measured", "estimated")}
    if "hysteresis" not in computed:
        yield from _idle(given, "restart_speed", "the loss after storms is not computed", True)
    if "temperature" not in computed:
        yield from _idle(given, "temperature_limits", "no loss is computed for them", True)
    if given.site.layout is None:
        return
    if len(given.plant.curves) == 1:
        yield from _idle(given, "wake_model wake_decay", "one turbine meets no wake")
    elif given.site.losses.wakes is not None:
        reason = "the wake loss is given, and the model only shares it among the turbines"
        yield from _idle(given, "wake_model wake_decay", reason, True)
    elif given.settings.wake_model != "jensen":
        yield from _idle(given, "wake_decay", "only Jensen's model has it", True)
