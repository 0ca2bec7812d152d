"""The plant on the site: its turbine, and the wind as that feels it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import power_curve, profile, scada, shear, turbulence
from windlab.analysis.farm import with_directions
from windlab.analysis.iec import designs
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError
from windlab.io import turbines

# The generic turbine. Its rotor shrinks so as to clear the ground at a low hub.
_GENERIC_ROTOR = 113  # m
_GENERIC_KW_PER_M2 = 0.3
_ROTOR_PER_HUB_HEIGHT = 1.5
_LOWEST_USUAL_CUT_OUT = 20  # m/s
_BELOW_STORM_CONTROL = 19  # m/s
_DROOP = 0.97  # of the peak power; a curve that falls below this may be a stall turbine's


@dataclass(frozen=True)
class TurbineOptions:
    turbine: str | None
    scada_method: str
    rated_power: float | None = None
    rotor_diameter: float | None = None
    cut_out: float | None = None
    turbine_class: str | None = None
    turbine_mode: str | None = None
    turbine_regulation: str | None = None


# The settings that describe the site's turbine, and so go when another is chosen.
OF_ONE_TURBINE = (
    "turbine_mode",
    "rated_power",
    "rotor_diameter",
    "cut_out",
    "turbine_class",
    "turbine_regulation",
)


@dataclass(frozen=True)
class Corrections:
    energy_corrections: list[str]
    reference_ti: float
    turbulence_method: str


def load_turbine(
    options: TurbineOptions,
    folder: Path,
    hub_height: float,
    density: float,
    records: pd.DataFrame | None,
) -> PowerCurve:
    """The curve from the catalogue, a file in `folder` or SCADA `records`; else a generic one."""
    name = options.turbine
    rated = options.rated_power
    diameter = options.rotor_diameter
    if options.turbine_mode and name in (None, "scada"):
        raise InputError(
            f"This curve has no modes, so none is {options.turbine_mode!r}. Give a file that has "
            "them as `turbine:`."
        )
    if name is None:
        curve = _generic(rated, diameter, hub_height)
    elif name != "scada":
        given = folder / name if (folder / name).is_file() else name
        curve = turbines.load(given, density, rated, diameter, options.turbine_mode)
    elif records is not None:
        curve = scada.fit_curve(records, options.scada_method, rated, diameter, density=density)
    else:
        raise InputError("`turbine: scada` needs a `scada:` block in site.yml. Add one.")
    if options.cut_out:
        curve = curve.with_cut_out(options.cut_out)
    if options.turbine_class and designs.named(options.turbine_class):
        curve = replace(curve, iec_class=options.turbine_class)
    if options.turbine_regulation:
        curve = replace(curve, is_stall_regulated=options.turbine_regulation == "stall")
    return curve


def _generic(rated: float | None, diameter: float | None, hub_height: float) -> PowerCurve:
    if rated:
        return power_curve.generic(rated, diameter)
    diameter = diameter or min(_GENERIC_ROTOR, round(_ROTOR_PER_HUB_HEIGHT * hub_height))
    rating = _GENERIC_KW_PER_M2 * np.pi / 4 * diameter**2
    return power_curve.generic(float(f"{rating:.2g}"), diameter)


def turbine_notes(curve: PowerCurve, options: TurbineOptions, hub_height: float) -> list[Note]:
    notes = list(curve.notes)
    if curve.cut_out < _LOWEST_USUAL_CUT_OUT and not options.cut_out:
        text = f"the power curve ends at {curve.cut_out:g} m/s, and gives nothing above."
        notes.append(warning(text, hint="Set `cut_out:`."))
    if hub_height <= (curve.rotor_diameter or 0) / 2:
        text = f"the rotor of {curve.name} cannot turn at {hub_height:g} m."
        notes.append(warning(text, hint="Set `hub_height:`."))
    if _droops_like_stall(curve) and not (curve.is_stall_regulated or options.turbine_regulation):
        text = (
            f"Assumed that {curve.name} pitches its blades, although its power falls after a peak"
        )
        notes.append(
            assumption(
                f"{text}.", hint="`turbine_regulation: stall` corrects it as a stall turbine."
            )
        )
    if options.turbine_class and not designs.named(options.turbine_class):
        text = f"{options.turbine_class!r} is no IEC class with plausible limits, and is not used."
        notes.append(
            warning(
                text, hint="Write `turbine_class:` as IIA, or as S (Vref 45, Vave 9, Iref 0.15)."
            )
        )
    states_no_rating = options.turbine == "scada" or curve.name == Path(options.turbine or "").name
    if states_no_rating and not options.rated_power:
        text = f"Assumed a nameplate of {curve.rated_kw:,.0f} kW."
        notes.append(assumption(text, hint="`rated_power:` sets another."))
    return notes


def _droops_like_stall(curve: PowerCurve) -> bool:
    """Storm control also lowers the power, but only from about 20 m/s."""
    peak_speed = curve.speed[curve.power.argmax()]
    running = curve.power[(curve.speed >= peak_speed) & (curve.speed <= _BELOW_STORM_CONTROL)]
    return len(running) > 1 and 0 < running[-1] < _DROOP * running[0]


def with_a_direction(wind: pd.DataFrame, campaign: pd.DataFrame) -> pd.DataFrame:
    """A long term with no direction at all gets the campaign's, for wakes and rules to go by."""
    return wind if wind["direction"].count() else with_directions(wind, campaign)


def corrected(
    wind: pd.DataFrame,
    campaign: pd.DataFrame,
    curve: PowerCurve,
    model: shear.Shear,
    hub_height: float,
    options: Corrections,
) -> pd.DataFrame:
    """The wind with the columns by which `energy.power_series` corrects the power."""
    wind = wind if "density" in options.energy_corrections else wind.drop(columns="density")
    return wind.assign(equivalent=equivalent(wind, campaign, curve, model, hub_height, options))


def equivalent(
    wind: pd.DataFrame,
    campaign: pd.DataFrame,
    curve: PowerCurve,
    model: shear.Shear,
    hub_height: float,
    options: Corrections,
) -> np.ndarray:
    """The factor on each speed for the `campaign`'s turbulence, and for the rotor's size."""
    factor = np.ones(len(wind))
    if "turbulence" in options.energy_corrections:
        ti = ti_by_speed(campaign)
        reference = reference_ti(curve, options.reference_ti)
        if options.turbulence_method == "koracin":
            factor *= cube_factor(wind["speed"], ti, reference)
        else:
            factor *= normalisation(wind, curve, ti, reference)
    if "rotor" in options.energy_corrections:
        factor *= rotor_factor(curve, model, hub_height)
    return factor


def reference_ti(curve: PowerCurve, setting: float) -> float:
    return setting if curve.reference_ti is None else curve.reference_ti


def ti_by_speed(campaign: pd.DataFrame) -> pd.Series:
    if "sd" not in campaign:
        raise InsufficientDataError(
            Note(
                "The turbulence correction needs the speed's standard deviation.",
                hint="Without that, `energy_corrections` must not list it.",
            )
        )
    table = turbulence.by_speed(campaign).query("records >= 10")
    if table.empty:
        raise InsufficientDataError(
            "The turbulence correction needs more records with a deviation."
        )
    return table["mean"]


def cube_factor(speed: pd.Series, ti: pd.Series, reference_ti: float) -> np.ndarray:
    """What each speed is multiplied by, to carry the power of the wind with its gusts."""
    return turbulence.corrected_speed(1.0, np.interp(speed, ti.index, ti), reference_ti)


def normalisation(
    wind: pd.DataFrame, curve: PowerCurve, ti: pd.Series, reference_ti: float
) -> np.ndarray:
    """The factor on each speed at which the curve gives its power in the site's turbulence."""
    felt = curve._felt(wind["speed"], wind.get("density"))
    on_site = power_curve.in_turbulence(curve, ti, reference_ti)
    wanted, usual = (one.output(np.minimum(felt, curve.cut_out)) for one in (on_site, curve))
    peak = int(curve.power.argmax())
    rising = slice(max(int(np.argmax(curve.power > 0)) - 1, 0), peak + 1)
    equivalent = np.interp(wanted, np.maximum.accumulate(curve.power[rising]), curve.speed[rising])
    is_changed = (np.abs(wanted - usual) > 1e-6 * curve.rated_kw) & (felt > 0)
    return np.where(is_changed, arrays.divide(equivalent, felt), 1.0)


def rotor_factor(curve: PowerCurve, model: shear.Shear, hub_height: float) -> float:
    if not curve.rotor_diameter:
        raise InsufficientDataError(
            Note("The rotor correction needs the diameter.", hint="`rotor_diameter:` gives it.")
        )
    if curve.rotor_diameter >= 2 * hub_height:
        raise InsufficientDataError("The rotor correction needs a rotor that clears the ground.")
    displaced_hub = hub_height - model.displacement  # the exponent counts from the displacement
    if curve.rotor_diameter >= 2 * displaced_hub:
        raise InsufficientDataError(
            Note(
                "The rotor correction needs a rotor that clears the displacement height of "
                f"{model.displacement:.0f} m.",
                hint="`displacement_height:` sets another.",
            )
        )
    return profile.rotor_equivalent_factor(model.exponent, displaced_hub, curve.rotor_diameter)
