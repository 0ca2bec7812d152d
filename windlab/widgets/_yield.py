"""The widget for the energy, whose two totals become single entries of site.yml."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab.analysis import energy
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.io import turbines
from windlab.study import Place, Study, editing, inline, value_at, variants
from windlab.widgets import _inputs
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider, tidy

_ADJUSTMENT = "adjustment"  # the loss that makes up the difference to the chosen total
_TOTALS = {"loss_pct": "all losses", "speed_uncertainty_pct": "speed error"}  # and their labels


class YieldExplorer(Explorer):
    """Estimate the net energy, with a choice of turbine, losses and uncertainty.

    Parameters
    ----------
    wind : DataFrame or Study
        A study gives its whole farm, and its candidates. A wind frame at hub height, by time, gives
        one turbine.
    curves : list of PowerCurve or str
        Turbines to offer besides those of the catalogue.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    turbine : str
        The name of one of `curves`, or one from the catalogue.
    loss_pct : float
        All losses together, in %. `apply` reaches this total by one loss, named "adjustment".
        Until you set it, it follows the losses that a study computes for each turbine.
    speed_uncertainty_pct : float
        The standard deviation of the mean speed, in %. `apply` reaches it by changing the
        measurement's uncertainty.
    result : DataFrame or None
        P50 to P99 over ten years. For a wind frame they hold the speed's uncertainty alone.
    """

    turbine = t.Unicode("V112/3000")
    loss_pct = t.CFloat(10, help="All losses together.")
    speed_uncertainty_pct = t.CFloat(4)
    _left_out = "That is one turbine in this wind, with no farm and no computed losses."

    def __init__(
        self, wind: pd.DataFrame | Study, curves: Iterable[PowerCurve] = (), **choices: Any
    ) -> None:
        super().__init__()
        self._bind(wind)
        curves = [curves] if isinstance(curves, PowerCurve | str) else list(curves)
        curves = [c if isinstance(c, PowerCurve) else turbines.load(c) for c in curves]
        if self._study is not None:
            curves += [c for c in self._study.candidates if c.name not in [o.name for o in curves]]
        if not isinstance(wind, Study):
            self._wind = _inputs.wind(wind)
        self._curves = {curve.name: curve for curve in curves}
        self._names: dict[str, str] = {}  # what site.yml calls each curve
        self._listed = list(turbines.catalogue().index)
        self.turbine = next(iter(self._curves), self.turbine)
        controls = {
            "turbine": (
                "Turbine",
                menu((name, name) for name in dict.fromkeys([*self._curves, *self._listed])),
            ),
            "loss_pct": ("All losses (%)", slider(0, 30, 0.1)),
            "speed_uncertainty_pct": ("Speed error (%)", slider(0, 15, 0.1)),
        }
        self._start(controls, choices)

    def _make_variant(self, study: Study) -> Study:
        if "turbine" in self._changed() and self._turbine_setting(study) is None:
            study = study.variant(turbine=self._curves[self.turbine])
            return self._changed_study(study, self._total_changes(study, {}))
        return super()._make_variant(study)

    def _changed_study(self, study: Study, changes: Mapping[Place, Any]) -> Study:
        """A notebook that changes the yield will change it in the report too."""
        variant = study._with(changes)
        variants.carry_edits(study._calculation, variant._calculation)
        return variant

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        farm = study.farm
        levels = study.energy_yield.levels.loc[[10]]
        curves = {curve.name: curve for curve in farm.own.values()}
        self._plot(figure, list(curves.values()), levels)
        self._follow_totals(study)
        p50, p90 = levels.loc[10, ["p50_mwh", "p90_mwh"]]
        count = len(farm.own)
        texts = [
            f"{count} turbine{'s' * (count > 1)} ({', '.join(sorted(curves))}): P50 {p50:,.0f} MWh "
            f"a year, capacity factor {energy.capacity_factor(p50, farm.rated_kw):.1f} %; P90 over "
            f"ten years {p90:,.0f} MWh."
        ]
        if study.turbine.name not in curves:
            texts.append(f"{study.turbine.name} is not used, as the layout names each one's type.")
        if study._calculation.settled("energy_yield"):
            texts.append("That holds the changes that your notebook makes to the yield.")
        if "turbine" in self._changed() and self._study and (cleared := _cleared(self._study)):
            texts.append(f"What described the old turbine is cleared: {', '.join(cleared)}.")
        return levels, " ".join(texts)

    def _follow_totals(self, study: Study) -> None:
        """A total that nobody has set shows what the variant has."""
        changed = self._changed()
        with self._quietly():
            for name, label in _TOTALS.items():
                if label not in changed:
                    self._applied[label] = _totals(study)[name]
                    setattr(self, name, self._applied[label])

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        curve = self._curves.get(self.turbine) or turbines.load(self.turbine)
        net = energy.annual_energy(self._wind, curve) * (1 - self.loss_pct / 100)
        table = energy.exceedance(
            net, [self.speed_uncertainty_pct * energy.sensitivity(self._wind, curve)], 0, years=[10]
        )
        self._plot(figure, [curve], table)
        return (
            table,
            f"P50 {net:,.0f} MWh a year, capacity factor "
            f"{energy.capacity_factor(net, curve.rated_kw):.1f} %; P90 "
            f"{table['p90_mwh'].iloc[0]:,.0f} MWh from the speed's error alone.",
        )

    def _plot(self, figure: Figure, curves: list[PowerCurve], levels: pd.DataFrame) -> None:
        left, right = figure.subplots(1, 2)
        plots.power_curves(curves, left)
        energies = levels.iloc[0, 1:].rename(lambda name: name[:3].upper())
        plots.bars(energies, "", "Net energy (MWh a year)", right)

    def _from_site(self, study: Study) -> dict[str, Any]:
        return {"turbine": study.turbine.name} | _totals(study)

    def _settings(self) -> dict[str, Any]:
        totals = {label: getattr(self, name) for name, label in _TOTALS.items()}
        return {"turbine": self.turbine} | totals

    def _changes(self, path: Path) -> dict[Place, Any]:
        study = self._study
        if study is None or path != study.path:
            study = Study(editing.preview(path, {}), path)
        changes: dict[Place, Any] = {}
        if "turbine" in self._changed():
            name = self._turbine_setting(study)
            if name is None:
                text = f"site.yml knows no file for {self.turbine}."
                raise InputError(f"{text} Give it as `turbine:`.")
            changes = variants.for_turbine(study._calculation, name)
        return changes | self._total_changes(study, changes)

    def _total_changes(self, study: Study, others: dict[Place, Any]) -> dict[Place, Any]:
        """Each total is reached by one entry. The wakes and all other parts stay as they are."""
        changed = self._changed()
        changes: dict[Place, Any] = {}
        if not changed.keys() & _TOTALS.values():
            return changes
        budget = self._changed_study(study, others).budget
        if "all losses" in changed:
            changes["losses", "other", _ADJUSTMENT] = _adjustment(budget.losses, self.loss_pct)
        if "speed error" in changed:
            rest = math.hypot(*(size for n, size in budget.of_speed.items() if n != "measurement"))
            if rest > self.speed_uncertainty_pct:
                raise InputError(
                    f"The speed's error is {rest:.1f} % even with a perfect measurement. Choose "
                    "more, or set its parts under `uncertainties:` in site.yml."
                )
            measurement = math.sqrt(self.speed_uncertainty_pct**2 - rest**2)
            changes["uncertainties", "measurement"] = round(measurement, 2)
        return changes

    def _turbine_setting(self, study: Study) -> str | None:
        """What site.yml calls the chosen turbine; None for a curve that it knows no file for."""
        self._names |= {curve.name: name for name, curve in study._result("candidates").items()}
        if study.settings.turbine:
            self._names.setdefault(study.turbine.name, study.settings.turbine)
        is_other = self.turbine in self._curves and self.turbine not in self._listed
        return self._names.get(self.turbine, None if is_other else self.turbine)

    def _site_lines(self) -> str:
        changed = self._changed()
        lines = []
        if self.turbine in self._listed:
            lines += ["settings:", f"  turbine: {inline(self.turbine)}"]
        if "all losses" in changed:
            losses = self._study.budget.losses if self._study else energy.DEFAULT_LOSSES
            size = _adjustment(losses, self.loss_pct)
            lines.append(f"losses: {inline({'other': {_ADJUSTMENT: size}})}")
        if "speed error" in changed:
            lines.append(f"# Apply sets the speed's error to {self.speed_uncertainty_pct:g} %.")
        return "\n".join(lines) or "# No choice has been changed."


def _cleared(study: Study) -> list[str]:
    values = study.site.model_dump(exclude_unset=True)
    places = variants.for_turbine(study._calculation).keys() - {("settings", "turbine")}
    return sorted(f"`{'.'.join(map(str, p[1:]))}`" for p in places if value_at(values, p))


def _totals(study: Study) -> dict[str, float]:
    return {
        "loss_pct": round(float(energy.together(study.budget.losses.values())), 1),
        "speed_uncertainty_pct": round(math.hypot(*study.budget.of_speed.values()), 1),
    }


def _adjustment(losses: Mapping[str, float], total: float) -> float:
    others = energy.together([size for name, size in losses.items() if name != _ADJUSTMENT])
    return tidy(round(100 * (1 - (100 - total) / (100 - others)), 2))
