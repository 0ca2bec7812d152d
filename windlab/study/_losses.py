"""The plant's losses in the categories of IEC 61400-15-2: measured, given or assumed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windlab._notes import Note, assumption, warning
from windlab.analysis import _arrays, energy, timeseries
from windlab.analysis.energy import LossPart
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError
from windlab.study import _faults
from windlab.study._site import Losses

_DTU = {
    "availability": {"turbine": 1.0, "grid": 0.5},
    "electrical": {"efficiency": 0.5, "own_use": 0.2},
    "turbine_performance": {"sub_optimal": 1.0},
    "environmental": {"degradation": 0.25, "other": 0.1},
    "curtailment": {"load": 0.5},
}
_COMPUTED = ("hysteresis", "temperature", "icing")
_NEAR_A_LIMIT = 10.0  # K
_RESTART_BELOW_CUT_OUT = 3.0  # m/s
_WORTH_A_WORD = 0.5  # % of energy


def restarts(
    wind: pd.DataFrame, curves: Mapping[str, PowerCurve], restart_speed: float | None
) -> dict[str, float]:
    if timeseries.time_step(wind.index) > _arrays.HOUR:
        return {}
    lowest = min(curve.cut_out for curve in curves.values())
    if (restart_speed or 0) > lowest:
        raise InputError(
            f"`restart_speed` is above the cut-out of {lowest:g} m/s. Set a lower one."
        )
    return {
        name: restart_speed or curve.cut_out - _RESTART_BELOW_CUT_OUT
        for name, curve in curves.items()
    }


def restart_notes(size: float, speeds: Mapping[str, float], stated: float | None) -> list[Note]:
    if stated is not None or size <= _WORTH_A_WORD:
        return []
    listed = " or ".join(f"{speed:g}" for speed in sorted(set(speeds.values())))
    text = f"Assumed that a turbine restarts at {listed} m/s after a storm"
    return [assumption(f"{text}; `restart_speed:` sets another.")]


def from_weather(
    campaign: pd.DataFrame,
    curves: Mapping[PowerCurve, float],
    temperature: pd.Series | None,
    limits: list[float],
    iced: pd.Series | None,
) -> tuple[dict[str, float], list[Note]]:
    """The losses to cold, heat and ice, in %. `curves` has each one's share of the energy."""
    found = {}
    notes = []
    if temperature is not None and temperature.count():
        size = sum(
            share * _temperature_loss(campaign, curve, temperature, limits)
            for curve, share in curves.items()
        )
        months = int(timeseries._months_covered(temperature).sum())
        if size or months == 12:
            found["temperature"] = size
        is_near = not temperature.dropna().between(limits[0] + _NEAR_A_LIMIT, limits[1]).all()
        if months < 12 and is_near:
            text = f"the temperature loss of {size:.1f} % rests on {months} months, not on a year."
            notes.append(warning(f"{text} Give it under `losses:`."))
        if size > _WORTH_A_WORD:
            text = "Assumed that turbines run from {:g} to {:g} °C".format(*limits)
            notes.append(assumption(f"{text}; `temperature_limits:` sets others."))
    if iced is not None:
        size = float(np.mean(_faults.LOSS_PER_ICING)) * _faults.icing_pct(iced)
        saw_a_year = temperature is not None and timeseries._months_covered(temperature).all()
        if saw_a_year or size > energy._SAM["environmental"]["icing"]:
            found["icing"] = size
    return found, notes


def _temperature_loss(
    campaign: pd.DataFrame, curve: PowerCurve, temperature: pd.Series, limits: list[float]
) -> float:
    """Ice takes cold records away, so one without a speed counts with the mean power."""
    if temperature.dropna().between(*limits).all():
        return 0.0
    power = energy.power_series(campaign, curve)
    temperature = temperature.reindex(power.index)
    power = power.fillna(power.mean()).where(temperature.notna())
    if not power.sum() > 0:
        return 0.0
    return 100 * balanced_mean(power * ~temperature.between(*limits)) / balanced_mean(power)


def parts(
    given: Losses, wakes: list[LossPart], rules: Mapping[str, float], measured: Mapping[str, float]
) -> tuple[list[LossPart], list[Note]]:
    """Each loss as site.yml gives it, or else as measured, or else by default."""
    found = wakes or [LossPart("wakes", "", 0.0, "assumed")]
    if given.wakes is not None:
        found = [LossPart("wakes", "", given.wakes, "given")]
    notes = []
    for category, defaults in energy._SAM.items():
        stated = getattr(given, category)
        if isinstance(stated, float):
            own = [LossPart(category, "", stated, "given")]
        elif given.defaults == "dtu" and stated is None:
            own = [LossPart(category, "", round(sum(_DTU[category].values()), 2), "assumed")]
        else:
            is_sam = given.defaults == "sam"
            assumed = defaults if is_sam else _DTU[category]
            sizes = {name: (size, "assumed") for name, size in assumed.items()}
            sizes |= {n: (measured[n], "measured") for n in defaults if n in measured and is_sam}
            sizes |= {name: (size, "given") for name, size in (stated or {}).items()}
            own = [LossPart(category, name, *size) for name, size in sizes.items()]
        found = found + own
        if not own[0].name:
            notes += _more_in_the_data(own[0], {n: s for n, s in measured.items() if n in defaults})
    if rules:  # they take the place of the defaults, and add to what is given
        found = [p for p in found if (p.category, p.basis) != ("curtailment", "assumed")]
        found += [LossPart("curtailment", name, size, "measured") for name, size in rules.items()]
    if isinstance(given.availability, float) and 0.9 <= given.availability < 1:
        text = f"`availability: {given.availability:g}` is taken as a loss in %. If the plant runs"
        loss = 100 * (1 - given.availability)
        notes.append(warning(f"{text} for that share of the time, write {loss:.3g}."))
    # A loss of the user's own takes the place of its namesake, or it would count twice.
    names = {name.lower() for name in given.other}
    found = [p for p in found if not {p.category, p.name if p.name in _COMPUTED else ""} & names]
    found += [LossPart(name, "", size, "given") for name, size in given.other.items()]
    return found, notes


def _more_in_the_data(whole: LossPart, measured: Mapping[str, float]) -> list[Note]:
    if sum(measured.values()) <= max(whole.loss_pct, 0) + _WORTH_A_WORD:
        return []
    listed = " and ".join(f"{size:.1f} % for {name}" for name, size in measured.items() if size)
    name = whole.category.replace("_", " ")
    return [warning(f"the {name} loss is set to {whole.loss_pct:g} %, but the data give {listed}.")]


def sensitivity(found: list[LossPart], of_each: Mapping[str, float]) -> float:
    """What the losses add to the sensitivity. Only those that were computed follow the wind."""
    computed = [part for part in found if part.basis == "measured"]
    names = {
        part.name if part.category == "turbine_performance" else part.category for part in computed
    }
    return sum(of_each[name] for name in ("wakes", "curtailment", "hysteresis") if name in names)


def by_category(found: list[LossPart]) -> dict[str, float]:
    sizes: dict[str, list[float]] = {}
    for part in found:
        sizes.setdefault(part.category, []).append(part.loss_pct)
    return {category: energy._together(each) for category, each in sizes.items()}
