"""Power curves in the JSON of IEC 61400-16, as its draft schema lays them out."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from windlab._util.notes import assumption, unused
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.iec import designs
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.io._plant._wtg import _named
from windlab.io._tables._source import Source

# The values for which a curve is read along its other axes.
_USUAL = {
    "turbulence-intensity": 0.1,
    "reference-turbulence-intensity": 0.1,
    "shear-coefficient": 0.2,
    "vertical-shear-exponent": 0.2,
}
_TEN_MINUTES = 600
_OF_CLASS_S = {
    "reference_wind_speed": "v_ref",
    "annual_average_wind_speed": "v_ave",
    "weibull_shape_factor": "shape",
    "vertical_shear_exponent": "shear",
    "annual_average_air_density": "density",
}


def read_json(source: Source, density: float, mode: str | None) -> PowerCurve:
    try:
        return _curve(source, json.loads(source.document()), density, mode)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise source.error(
            f"is no power curve in the JSON of IEC 61400-16 ({type(error).__name__}: {error}). "
            "Export it again, or give a table of speed and power."
        ) from None


def _curve(source: Source, document: Any, density: float, wanted: str | None) -> PowerCurve:
    turbine = document["turbine"]
    mode = _mode(source, document["power_curves"], wanted)
    index, speed, chosen = _slice(source, mode["parameters"], density)
    power = np.array(mode["power"], dtype=float)[index] / 1000
    thrust = mode.get("thrust_coefficient")
    rated = (mode.get("overrides") or {}).get("rated_power", turbine["rated_power"])
    if 0 < 1000 * power.max() < rated / 100 or rated < turbine["rotor_diameter"] ** 2:
        raise source.error("has powers that seem to be in kW. This format holds them in W.")
    _note_the_rest(source, document, mode)
    regulation = turbine.get("regulation_type", "").lower()
    curve = PowerCurve(
        turbine.get("model_name") or Path(source.name).name,
        speed,
        power,
        rated / 1000,
        float(turbine["rotor_diameter"]),
        chosen.get("air-density", STANDARD_DENSITY),
        None if thrust is None else np.array(thrust, dtype=float)[index],
        _classes(source, document.get("design_bases", []), mode),
        # Active stall turns the blades, and so holds rated power as pitching does.
        is_stall_regulated="stall" in regulation and "active" not in regulation,
        reference_ti=chosen.get(
            "turbulence-intensity", chosen.get("reference-turbulence-intensity")
        ),
    )
    cuts = [cut for cut in mode.get("cuts", []) if cut["cut_type"] == "high-cut-out"]
    if not cuts:
        return curve
    cut = min(cuts, key=lambda cut: abs(cut.get("period", _TEN_MINUTES) - _TEN_MINUTES))
    return curve.with_cut_out(cut["wind_speed"])


def _mode(source: Source, curves: Any, wanted: str | None) -> Any:
    modes = {mode["label"]: mode for mode in curves["operating_modes"]}
    if wanted:
        names = {mode.get("name", label): mode for label, mode in modes.items()}
        return modes.get(wanted) or (modes | names)[_named(source, wanted, [*modes | names])]
    chosen = curves.get("default_operating_mode_label") or next(iter(modes))
    if others := " or ".join(repr(label) for label in modes if label != chosen):
        text = f"Assumed the default mode, {chosen!r}."
        source.notes.append(assumption(text, hint=f"`turbine_mode:` selects {others}."))
    return modes[chosen]


def _slice(
    source: Source, parameters: list[Any], density: float
) -> tuple[tuple[Any, ...], np.ndarray, dict[str, float]]:
    """The index of one curve in a mode's nested tables, its speeds, and what else it holds for."""
    by_label = {parameter["label"]: parameter for parameter in parameters}
    speeds = by_label.pop("wind-speed")
    index: dict[int, Any] = {speeds["axis"]: slice(None)}
    chosen = {}
    for label, parameter in by_label.items():
        values = _centres(
            parameter["values"] if "axis" in parameter else [parameter.get("value", parameter)]
        )
        aim = density if label == "air-density" else _USUAL.get(label, np.median(values))
        nearest = int(np.argmin(np.abs(values - aim)))
        if "axis" in parameter:
            index[parameter["axis"]] = nearest
        chosen[label] = float(values[nearest])
        if label != "air-density" and len(values) > 1:
            text = f"Assumed the curve for a {label.replace('-', ' ')} of {values[nearest]:g}."
            source.notes.append(assumption(text))
    return tuple(index[axis] for axis in sorted(index)), _centres(speeds["values"]), chosen


def _centres(values: list[Any]) -> np.ndarray:
    """A value may be a range."""
    middles = [(v["min"] + v["max"]) / 2 if isinstance(v, dict) else v for v in values]
    return np.array(middles, dtype=float)


def _classes(source: Source, bases: list[Any], mode: Any) -> str | None:
    own = [one for one in bases if one["label"] in mode.get("design_bases", [one["label"]])]
    names = {one["label"]: _class(one) for one in own}
    known = [name for name in names.values() if _has_turbulence(name)]
    if others := [label for label, name in names.items() if name not in known]:
        outcome = "so they are not used" if known else "so that is not assessed"
        text = f"The design bases {', '.join(others)} give no turbulence category or Iref"
        source.notes.append(unused(f"{text}, {outcome}."))
    return "/".join(dict.fromkeys(known or filter(None, names.values()))) or None


def _has_turbulence(name: str) -> bool:
    return any(design.i_ref > 0 for design in designs.named(name))


def _class(basis: Any) -> str:
    design = basis.get("design_class", {})
    turbulence = basis.get("turbulence", {})
    label = design.get("class_label")
    letter = (
        turbulence.get("category") if turbulence.get("category") in designs.REFERENCE_TI else ""
    )
    i_ref = designs.REFERENCE_TI.get(letter) or turbulence.get("reference_turbulence_intensity")
    if label == "S":
        limits = {field: design.get(key) for key, field in _OF_CLASS_S.items()}
        return designs.special_name(**limits, i_ref=i_ref)
    if label not in designs.REFERENCE_SPEED:
        return ""
    name = label + letter + ",T" * ("T" in design.get("class_modifiers", []))
    if letter or not i_ref:
        return name
    (standard,) = designs.named(name)
    return designs.special_name(v_ref=standard.v_ref, v_ave=standard.v_ave, i_ref=i_ref)


def _note_the_rest(source: Source, document: Any, mode: Any) -> None:
    """What the file says that could change the losses."""
    if document["turbine"].get("thermal_regulation"):
        text = "The limits on power in cold and heat are not used."
        source.notes.append(unused(text, hint="`curtailment:` and `temperature_limits:` set such."))
    for cut in (cut for cut in mode.get("cuts", []) if cut["cut_type"] == "high-cut-in"):
        text = (
            f"The restart after storms, at {cut['wind_speed']:g} m/s, is not taken from the file."
        )
        source.notes.append(unused(text, hint="`restart_speed:` sets it."))
