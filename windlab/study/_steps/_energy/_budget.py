"""The losses and uncertainties of the yield: measured, given in site.yml, or assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import energy, timeseries, trends
from windlab.analysis.mcp import TYPICAL_VARIABILITY
from windlab.analysis.power_curve import PowerCurve
from windlab.study._site._schema import Uncertainties
from windlab.study._steps._energy import _losses
from windlab.study._steps._mast._long_term import FEWEST_YEARS, LongTerm

# In % of speed.
_LIKE_A_FRACTION = 0.15  # %
_FUTURE = 1.0  # assumed: how far the coming decades' climate may lie from the past one
# In % of energy.
_POWER_CURVE = 3.0
_GENERIC_CURVE = 6.0
_DAILY_MEANS = 6.0  # where the variation within each day is unknown
_REFINED_DAILY_MEANS = 1.5  # where it comes from the campaign's days
_LOSS_SHARE = 0.25  # of the total loss
_WAKE_SHARE = 0.25  # of the wake loss: the models' error on measured farms
# Of one year's energy beyond the wind, from Denmark's register by benchmarks/register.py.
_SHARED_OPERATION, _OWN_OPERATION, _OPERATION_AT_SEA = 5.2, 5.9, 7.5
OF_THE_MEASUREMENT = "measurement"  # the source of the note on its parts
_OF_SPEED = ("measurement", "mcp", "long_term_period", "future", "vertical", "horizontal")


@dataclass(frozen=True)
class WindErrors:
    """The uncertainties of the wind that a mast, or several together, give the turbines."""

    sizes: dict[str, float]  # in % of speed
    assumed: dict[str, float]  # how much of each rests on assumptions, in the same unit
    of_measurement: dict[str, float]  # the parts of that one

    def with_part(self, name: str, size: float, is_assumed: bool) -> "WindErrors":
        assumed = self.assumed | {name: size * is_assumed}
        return replace(self, sizes=self.sizes | {name: size}, assumed=assumed)


def wind_errors(
    measurement: dict[str, float],
    long_term: LongTerm,
    vertical_pct: float,
    is_shear_tested: bool,
    relation_error: float = 0.0,
) -> WindErrors:
    """Those of one mast. `relation_error` is a fraction, for one that has another's `long_term`."""
    measured = float(np.linalg.norm(list(measurement.values())))
    correction = 100 * float(np.hypot(long_term.uncertainty, relation_error))
    return (
        WindErrors({}, {}, measurement)
        .with_part("measurement", measured, True)
        .with_part("mcp", correction, long_term.r2 is None)
        .with_part("long_term_period", 100 * long_term.period_uncertainty, False)
        .with_part("vertical", vertical_pct, not is_shear_tested)
        .with_part("horizontal", 0.0, True)
    )


def weighted(shares: Sequence[tuple[float, WindErrors]]) -> WindErrors:
    """The mean by these shares. Masts of one site may share any error, so none is divided."""

    def mean(parts: list[dict[str, float]]) -> dict[str, float]:
        weights = [share for share, _ in shares]
        names = list(dict.fromkeys(name for part in parts for name in part))
        sizes = [[part.get(name, 0.0) for name in names] for part in parts]
        return dict(zip(names, np.average(sizes, axis=0, weights=weights).tolist(), strict=True))

    return WindErrors(
        mean([errors.sizes for _, errors in shares]),
        mean([errors.assumed for _, errors in shares]),
        mean([errors.of_measurement for _, errors in shares]),
    )


def operation_pct(turbines: int, is_offshore: bool) -> float:
    """Each turbine has outages of its own, which even out in a farm. At sea, they last longer."""
    on_land = float(np.hypot(_SHARED_OPERATION, _OWN_OPERATION / np.sqrt(turbines)))
    return max(on_land, _OPERATION_AT_SEA * is_offshore)


def budget(
    wind: pd.DataFrame,
    unrefined: pd.DataFrame,
    power: pd.Series,
    curves: Mapping[PowerCurve, float],
    loss_parts: list[energy.LossPart],
    errors: WindErrors,
    density_error: float,
    sensitivity: float,
    given_uncertainties: Uncertainties,
    usual_operation: float,
) -> energy.Budget:
    """The budget of a plant that gives this `power` in the long-term hub `wind`.

    `unrefined` is the long term at its own time step. `curves` has each one's share of the energy,
    and `density_error` is relative.
    """
    losses = _losses.by_category(loss_parts)
    assumed_losses = _losses.by_category([p for p in loss_parts if p.basis == "assumed"])
    notes = []
    generic_share = round(sum(share for curve, share in curves.items() if curve.is_generic), 9)
    assumed = {
        "measurement": errors.sizes["measurement"],
        "future": _FUTURE,
        "power_curve": _POWER_CURVE + (_GENERIC_CURVE - _POWER_CURVE) * generic_share,
    }
    # A given uncertainty of the losses holds that of the wakes, unless this is given too.
    has_wakes = losses.get("wakes") and given_uncertainties.losses is None
    assumed |= _loss_errors(loss_parts, bool(has_wakes) or given_uncertainties.wakes is not None)
    if step_error := _time_step_error(unrefined, wind):
        assumed["time_step"] = step_error
        notes.append(_time_step_note(unrefined, wind))
    given = given_uncertainties._sizes()
    for name in (name for name, size in given.items() if 0 < size < _LIKE_A_FRACTION):
        text = f"the {name.replace('_', ' ')} uncertainty of {given[name]:g} is taken to be in %."
        notes.append(
            warning(text, hint=f"If it is a fraction, write `{name}: {100 * given[name]:.3g}`.")
        )
    defaults = {name: size for name, size in assumed.items() if size and name not in given}
    if "measurement" not in given:
        notes += _measurement_notes(errors.of_measurement)
    measured = {name: size for name, size in errors.sizes.items() if name != "measurement"}
    if density_error and "density" in wind:  # the curve is read at the cube root of the density
        measured["air_density"] = 100 * density_error / 3 * abs(sensitivity)
    parts = assumed | measured | given

    annual = trends.yearly(power)
    if len(annual) >= FEWEST_YEARS:
        variability = trends.variability(annual)
    else:
        typical = 100 * TYPICAL_VARIABILITY
        variability = typical * abs(sensitivity)
        notes.append(
            assumption(f"Assumed that mean speed varies by {typical:g} % from year to year.")
        )
    operation = given_uncertainties.operation
    if operation is None:
        operation = usual_operation
        text = f"Assumed that outages make a year's energy vary by a further {operation:.1f} %, as"
        notes.append(assumption(f"{text} at Danish farms.", hint="`uncertainties:` sets another."))
    of_speed = {name: parts[name] for name in _OF_SPEED}
    of_energy = {name: size for name, size in parts.items() if name not in _OF_SPEED}
    from_data = {name: size for name, size in measured.items() if name not in given}
    unmeasured = [name for name, size in errors.assumed.items() if size > errors.sizes[name] / 2]
    defaults |= {name: from_data.pop(name) for name in unmeasured if name in from_data}
    if not errors.sizes["horizontal"]:
        from_data.pop("horizontal", None)
    notes += _assumptions(assumed_losses, defaults)
    return energy.Budget(
        losses,
        of_speed,
        of_energy,
        float(np.hypot(variability, operation)),
        notes,
        assumed_losses,
        defaults,
        loss_parts,
        from_data,
        operation=operation,
    )


def shared_out(
    result: energy.Yield,
    yields: pd.Series,
    sizes: pd.DataFrame,
    sensitivities: pd.Series,
    operation: float,
) -> pd.DataFrame:
    """The plant's uncertainties at each turbine, in % of energy. `years` is the variability.

    Each keeps the plant's figure as its mean, whoever gave that. It differs between turbines as
    the column of that name in `sizes` does, and one of speed also as `sensitivities` do. Only
    outages do not even out, so one turbine has its own `operation`.
    """
    budget = result.budget
    shares = yields / yields.sum()
    of_wind = np.sqrt(max(budget.variability**2 - budget.operation**2, 0))
    of_plant = result.uncertainties["energy_pct"].to_dict() | {"years": of_wind}
    steepness = (sensitivities - shares @ sensitivities.fillna(0)).fillna(0) + result.sensitivity
    relative = sizes.reindex(index=shares.index, columns=list(of_plant), fill_value=1.0)
    for name in [*budget.of_speed, "years"]:
        relative[name] *= steepness.abs()
    table = (relative / (shares @ relative)).fillna(1.0) * pd.Series(of_plant)
    return table.assign(years=np.hypot(table["years"], operation))


def carried(own: energy.Yield, usual: energy.Yield, other: energy.Yield) -> energy.Yield:
    """A yield of one's `own` in another wind: it moves as the `usual` one does to the `other`."""

    def shifted(sizes: Mapping[str, float], kind: str) -> dict[str, float]:
        before, after = (getattr(one.budget, kind) for one in (usual, other))
        return {
            name: max(size + after.get(name, 0.0) - before.get(name, 0.0), 0.0)
            for name, size in sizes.items()
        }

    def moved(name: str, size: float) -> float:
        before, after = (100 - one.budget.losses.get(name, 0.0) for one in (usual, other))
        return 100 - (100 - size) * after / before

    budget = replace(
        own.budget,
        losses={name: moved(name, size) for name, size in own.budget.losses.items()},
        of_speed=shifted(own.budget.of_speed, "of_speed"),
        of_energy=shifted(own.budget.of_energy, "of_energy"),
        variability=own.budget.variability + other.budget.variability - usual.budget.variability,
    )
    gross = own.gross_mwh * other.gross_mwh / usual.gross_mwh
    return energy.Yield(gross, budget, own.sensitivity + other.sensitivity - usual.sensitivity)


def with_edits(own: energy.Yield, usual: energy.Yield, other: energy.Yield) -> energy.Yield:
    """windlab's `other` yield, with the changes that make an analyst's `own` of the `usual` one."""

    def edited(kind: str) -> dict[str, float]:
        mine, before, after = (getattr(one.budget, kind) for one in (own, usual, other))
        kept = {name: size for name, size in after.items() if name in mine or name not in before}
        is_default = own.budget.assumed_uncertainties.keys() if kind != "losses" else ()
        return kept | {n: s for n, s in mine.items() if s != before.get(n) and n not in is_default}

    is_usual = own.budget.variability == usual.budget.variability
    budget = replace(
        other.budget,
        losses=edited("losses"),
        of_speed=edited("of_speed"),
        of_energy=edited("of_energy"),
        variability=(other if is_usual else own).budget.variability,
    )
    if overruled := [
        name.replace("_", " ")
        for kind in ("losses", "of_speed", "of_energy")
        for name, size in getattr(other.budget, kind).items()
        if size not in (getattr(one, kind).get(name) for one in (usual.budget, budget))
    ]:
        text = f"the analyst's own figure for {', '.join(dict.fromkeys(overruled))} holds here too,"
        hint = "Move it from the energy chapter's notebook to site.yml, if it is not to."
        note = warning(f"{text} although this design would have another.", hint=hint)
        budget = replace(budget, notes=[*budget.notes, note])
    gross = own.gross_mwh * other.gross_mwh / usual.gross_mwh
    sensitivity = own.sensitivity + other.sensitivity - usual.sensitivity
    return energy.Yield(gross, restated(budget), sensitivity)


def restated(budget: energy.Budget) -> energy.Budget:
    """The budget after an analyst's changes: only what is still a default is called assumed."""
    original = _losses.by_category(budget.loss_parts) or budget.assumed_losses
    kept = [name for name, size in budget.losses.items() if original.get(name) == size]
    losses = {name: size for name, size in budget.assumed_losses.items() if name in kept}
    parts = [
        part
        for name, size in budget.losses.items()
        for part in [p for p in budget.loss_parts if p.category == name and name in kept]
        or [energy.LossPart(name, "", size, "assumed" if name in losses else "given")]
    ]
    sizes = budget.of_speed | budget.of_energy
    errors = {n: size for n, size in budget.assumed_uncertainties.items() if sizes.get(n) == size}
    of_energy = dict(budget.of_energy)
    for name, size in _loss_errors(parts, "wakes" in of_energy).items():
        if name in errors:
            errors[name] = of_energy[name] = size
    before = _assumptions(budget.assumed_losses, budget.assumed_uncertainties)
    after = _assumptions(losses, errors)
    notes = (
        budget.notes if after == before else [n for n in budget.notes if n not in before] + after
    )
    if "measurement" in budget.assumed_uncertainties.keys() - errors.keys():
        notes = [note for note in notes if note.source != OF_THE_MEASUREMENT]
    return replace(
        budget,
        of_energy=of_energy,
        notes=notes,
        assumed_losses=losses,
        assumed_uncertainties=errors,
        loss_parts=parts,
        measured_uncertainties={
            name: size
            for name, size in budget.measured_uncertainties.items()
            if sizes.get(name) == size
        },
    )


def _measurement_notes(parts: Mapping[str, float]) -> list[Note]:
    shown = {name: size for name, size in parts.items() if size >= 0.05}
    text = f"The measurement's uncertainty is made of: {_listed(shown, '.1f')}."
    return [Note(text, source=OF_THE_MEASUREMENT)]


def _loss_errors(parts: Sequence[energy.LossPart], wakes_apart: bool) -> dict[str, float]:
    losses = _losses.by_category([part for part in parts if not part.is_cap])
    total = sum(map(abs, losses.values()))
    wakes = abs(losses.get("wakes", 0.0))
    if not wakes_apart:
        return {"losses": _LOSS_SHARE * total}
    return {"wakes": _WAKE_SHARE * wakes, "losses": _LOSS_SHARE * (total - wakes)}


def _assumptions(losses: Mapping[str, float], errors: Mapping[str, float]) -> list[Note]:
    notes = []
    if "wakes" in losses:
        hint = "`layout:` or `losses:` adds them."
        notes.append(assumption("Assumed one turbine with no wakes.", hint))
    if others := {name: size for name, size in losses.items() if name != "wakes" and size}:
        notes.append(assumption(f"Assumed losses: {_listed(others, '.3g')}."))
    if losses.get("curtailment") == 0:
        notes.append(assumption("Assumed no curtailment.", hint="`losses:` adds it."))
    if errors:
        # That of the correction is only assumed where there is no reference.
        named = {"missing months" if key == "mcp" else key: size for key, size in errors.items()}
        notes.append(assumption(f"Assumed uncertainties: {_listed(named, '.1f')}."))
    return notes


def _listed(sizes: Mapping[str, float], form: str) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {size:{form}} %" for name, size in sizes.items())


def _time_step_error(original: pd.DataFrame, used: pd.DataFrame) -> float:
    """In % of energy. The variance that a mean hides grows about as its length does."""
    steps = [timeseries.time_step(wind.index) for wind in (original, used)]
    before, after = ((step - arrays.HOUR) / (arrays.DAY - arrays.HOUR) for step in steps)
    return max(_REFINED_DAILY_MEANS * before, _DAILY_MEANS * after, 0.0)


def _time_step_note(original: pd.DataFrame, used: pd.DataFrame) -> Note:
    before, after = (timeseries.time_step(wind.index) / arrays.HOUR for wind in (original, used))
    if after < before:
        return assumption(
            f"Assumed that the wind varies within each {before:g} h of the long term as it did "
            "in like periods of the campaign."
        )
    return warning(
        f"the energy rests on values {after:g} h apart, and is too low if they are means."
    )
