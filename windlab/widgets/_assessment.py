"""Widgets for the assessment: long-term correction, extremes and climate."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.messages import check_choice
from windlab.analysis import climate, extremes, iec, maxima, mcp, statistics
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError
from windlab.io import turbines
from windlab.study import Study
from windlab.widgets import _inputs
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider

_ALL = "All"
_AS_SITE = "As in site.yml"
_DAYS_PER_MONTH = 30.4
_NO_FORECAST = "This is a what-if, not a forecast."


class McpExplorer(Explorer):
    """Correct a measured wind to the long term, with a choice of reference and method.

    Parameters
    ----------
    target : DataFrame or Study
        A wind frame by time, with `speed` in m/s and `direction`. A study gives its own.
    references : dict of str to DataFrame, optional
        Long wind frames by name. By default they are those of the study that `target` is from.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    reference : str
        The name of one reference, or "All". If the site chooses several, "As in site.yml" takes
        those.
    method : str
        One of `mcp.METHODS`.
    sectors : int
        The number of direction sectors.
    time_shift : float or None
        The references' clock offset in hours. None finds it from the data.
    window : (int, int)
        The part of the campaign that is used, in months from its start. `apply` does not write it.
    result : Model or None
        The model, as `mcp.fit` gives it. The long term in use is ``study.long_term``.
    """

    reference = t.Unicode(_ALL)
    method = t.Unicode("variance_ratio")
    sectors = t.CInt(12)
    time_shift = t.CFloat(None, allow_none=True, help="Hours; None finds it.")
    window = t.Tuple(
        t.CInt(), t.CInt(), default_value=(0, 1), help="Months from the campaign's start."
    )
    _left_out = "This takes all years of the references, with equal weights."

    def __init__(
        self,
        target: pd.DataFrame | Study,
        references: Mapping[str, pd.DataFrame] | None = None,
        **choices: Any,
    ) -> None:
        super().__init__()
        self._bind(target)
        study = self._study
        self._of_site = list[str]()
        if study and (references is None or references is study.references):
            references = study.variant(long_term_references=None).references
            self._of_site = list(study.settings.long_term_references or study.references)
        else:  # these are not the site's, so the study's long term is another
            self._is_of_study = False
        self._wind = target = _inputs.wind(target, "target")
        self._references = references = _inputs.references({} if references is None else references)
        is_several = study is not None and len(study.settings.long_term_references) > 1
        self._options = [_ALL, *[_AS_SITE] * (is_several and bool(self._of_site)), *references]
        self._months = int((target.index[-1] - target.index[0]).days / _DAYS_PER_MONTH) + 2
        self.window = (0, self._months)
        shifts = [
            ("found from the data", None),
            *((f"{hours:+d} h", float(hours)) for hours in range(-12, 13)),
        ]
        controls = {
            "reference": ("Reference", menu((name, name) for name in self._options)),
            "method": ("Method", menu(mcp.METHODS)),
            "sectors": ("Sectors", menu((1, 4, 8, 12, 16, 36))),
            "time_shift": ("Time shift", menu(shifts)),
            "window": (
                "Campaign months",
                w.IntRangeSlider(min=0, max=self._months, continuous_update=False),
            ),
        }
        self._start(controls, choices)

    def _bounds(self) -> list[pd.Timestamp]:
        return [self._wind.index[0] + pd.DateOffset(months=months) for months in self.window]

    def _within_window(self, wind: pd.DataFrame) -> pd.DataFrame:
        start, stop = self._bounds()
        part = wind[(wind.index >= start) & (wind.index < stop)]
        if part["speed"].count() < 2:
            raise InsufficientDataError("No measurements are left in this window. Widen it.")
        return part

    def _make_variant(self, study: Study) -> Study:
        check_choice("reference", self.reference, self._options)
        variant = super()._make_variant(study)
        if self.window != (0, self._months):
            mast = variant.mast
            start, stop = self._within_window(variant.wind).index[[0, -1]]
            variant = variant.variant()
            variant.mast = replace(mast, data=mast.data[start:stop])
        return variant

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        model = study._result("mcp_model")
        self._plot(figure, model)
        found = study.long_term
        fit = "" if found.r2 is None else f", R² {found.r2:.3f}"
        texts = [
            f"Long-term mean {found.long_term_speed:.2f} m/s ± "
            f"{100 * found._stated_uncertainty:.1f} % at {study.height:g} m{fit}, and "
            f"{statistics.balanced_mean(study.long_term_hub['speed']):.2f} m/s at the hub.",
            *(note for note in found.notes if note.level == "warning"),
            *self._remarks(study.path),
        ]
        if study._calculation.settled("long_term"):
            texts.append("That is the analyst's long term. The figure shows windlab's own fit.")
        return model, " ".join(texts)

    def _plot(self, figure: Figure, model: mcp.Model) -> None:
        left, right = figure.subplots(1, 2)
        plots.mcp_scatter(model, left)
        plots.mcp_residuals(model, right)

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        check_choice("reference", self.reference, self._options)
        # A grid's name stands for all its nodes, as it does in site.yml.
        names = [
            n for n in self._references if self.reference in (_ALL, n, n.rpartition(" at ")[0])
        ]
        names = (
            list(self._study.references) if self._study and self.reference == _AS_SITE else names
        )
        model = mcp.fit(
            self._within_window(self._wind),
            [self._references[name] for name in names],
            self.method,
            sectors=self.sectors,
            time_shift=self.time_shift,
            names=names,
        )
        self._plot(figure, model)
        warnings = " ".join(note for note in model.notes if note.level == "warning")
        return (
            model,
            f"Long-term mean {model.long_term_speed:.2f} m/s ± {100 * model.uncertainty:.1f} %, "
            f"R² {model.r2:.3f}. {warnings}",
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        settings = study.settings
        chosen = settings.long_term_references if self._of_site else []
        return {
            "reference": _AS_SITE if len(chosen) > 1 else [*chosen, _ALL][0],
            "method": settings.mcp_method,
            "sectors": settings.sectors,
            "time_shift": settings.time_shift,
        }

    def _settings(self) -> dict[str, Any]:
        chosen = {_ALL: None, _AS_SITE: self._of_site}.get(self.reference, [self.reference])
        return {
            "mcp_method": self.method,
            "sectors": self.sectors,
            "time_shift": self.time_shift,
            "long_term_references": chosen,
        }

    def _remarks(self, path: Path) -> list[str]:
        text = "The campaign's months are only for looking; the data browser leaves periods out."
        return [text] * (self.window != (0, self._months))

    def _site_lines(self) -> str:
        lines = [super()._site_lines()]
        if self.window != (0, self._months):
            start, stop = (moment.isoformat(" ") for moment in self._bounds())
            lines += [
                "# Add to the mast's exclusion list:",
                f"#   All,,{start},Before the window",
                f"#   All,{stop},,After the window",
            ]
        return "\n".join(lines)


class ExtremesExplorer(Explorer):
    """Estimate an extreme wind, with a choice of sample and method.

    Parameters
    ----------
    speed : Series or Study
        The speed at hub height in m/s, by time. A study gives its series for storms.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    sample : str
        One of `maxima.SAMPLES`.
    method : str
        One of `extremes.METHODS`.
    threshold : float
        In m/s, for the sample "threshold". It starts at the site's, or near the 99.5th percentile.
    return_period : float
        In years.
    result : ReturnLevel or None
        The speed of that return period, with its interval.
    """

    sample = t.Unicode("auto")
    method = t.Unicode("auto")
    threshold = t.CFloat(20, help="m/s, for the `threshold` sample.")
    return_period = t.CFloat(50)
    _left_out = "The interval is that of the fit alone, without any correction of the series."

    def __init__(self, speed: pd.Series | Study, **choices: Any) -> None:
        super().__init__()
        self._bind(speed)
        speed = _inputs.series(
            speed.storm_wind.chosen if isinstance(speed, Study) else speed, "speed"
        )
        self._speed = speed
        self.threshold = round(speed.quantile(0.995))
        controls = {
            "sample": ("Sample", menu(maxima.SAMPLES)),
            "method": ("Method", menu(extremes.METHODS)),
            "threshold": ("Threshold (m/s)", slider(5, 40, 0.5)),
            "return_period": ("Period (years)", slider(2, 200, 1.0)),
        }
        self._start(controls, choices)

    def _threshold(self) -> float | None:
        return self.threshold if self.sample == "threshold" else None

    def _refresh(self) -> None:
        self.controls["threshold"].disabled = self._threshold() is None
        super()._refresh()

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        fitted = study._result("storm_fit")
        interval = {"seed": study.settings.seed, "extra_uncertainty": study.storm_wind.uncertainty}
        level = study.v50
        if self.return_period != 50:
            level = fitted.return_level(self.return_period, **interval)
        text = self._levels(figure, fitted, level, interval)
        if study._calculation.settled("v50"):
            text += f" V50 is the analyst's, {study.v50.value:.1f} m/s, and not that of this fit."
        return level, f"{text} The site needs class {study.site_class.name}."

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        sample = maxima.sample(self._speed, self.sample, self._threshold())
        fitted = extremes.fit(sample, self.method)
        level = fitted.return_level(self.return_period)
        needed = iec.site_class(float(fitted.level(50))).speed_class
        return (
            level,
            f"{self._levels(figure, fitted, level, {})} V50 alone calls for class {needed}.",
        )

    def _levels(
        self, figure: Figure, fitted: extremes.Extremes, level: extremes.ReturnLevel, interval: dict
    ) -> str:
        fits = {fitted.method.replace("_", " "): fitted}
        plots.return_levels(fits, figure.subplots(), self.return_period, **interval)
        return (
            f"{self.return_period:g}-year wind {level.value:.1f} m/s ({level.low:.1f} to "
            f"{level.high:.1f}), from {len(fitted.sample.values)} maxima."
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        settings = study.settings
        threshold = settings.extreme_threshold
        if threshold is None and settings.extreme_sample == "threshold":
            threshold = study._result("storm_fit").sample.threshold
        return {
            "sample": settings.extreme_sample,
            "method": settings.extreme_method,
            "threshold": threshold or self.threshold,
            "return_period": settings.return_period,
        }

    def _settings(self) -> dict[str, Any]:
        return {
            "extreme_sample": self.sample,
            "extreme_method": self.method,
            "extreme_threshold": self._threshold(),
            "return_period": self.return_period,
        }


class ClimateExplorer(Explorer):
    """See how the annual energy responds to a changed wind. This is a what-if, and no forecast.

    Parameters
    ----------
    wind : DataFrame or Study
        A wind frame at hub height, by time. A study gives its whole farm.
    curve : PowerCurve or str, optional
        A curve, or a catalogue name such as "V112/3000". It is needed unless `wind` is a study.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    speed_pct : float
        The change in the mean speed, in %.
    shape_pct : float
        The change in Weibull's k, in %.
    warming : float
        The rise in temperature in °C, which thins the air.
    result : float or None
        The change from all three together, in %: of a study's P50, or else of the gross energy.
    """

    speed_pct = t.CFloat(-4)
    shape_pct = t.CFloat(0)
    warming = t.CFloat(2)
    _left_out = "That is one turbine's gross energy, without wakes, rules or losses."

    def __init__(
        self, wind: pd.DataFrame | Study, curve: PowerCurve | str | None = None, **choices: Any
    ) -> None:
        super().__init__()
        curve = turbines.load(curve) if isinstance(curve, str | Path) else curve
        if isinstance(wind, Study):
            self._bind(wind.variant(turbine=curve) if curve else wind)
            self._effects: dict[climate.Change, float] = {}
        elif curve is None:
            raise InputError("Give a power curve too, or a catalogue name such as 'V112/3000'.")
        else:
            self._wind = _inputs.wind(wind)
            self._curve = curve
        controls = {
            "speed_pct": ("Mean speed (%)", slider(-20, 20, 0.5)),
            "shape_pct": ("Weibull k (%)", slider(-30, 30, 1.0)),
            "warming": ("Warming (°C)", slider(-2, 6, 0.5)),
        }
        self._start(controls, choices)

    def _cases(self) -> dict[str, climate.Change]:
        """Each change alone, and all together."""
        return {
            "speed": climate.Change(speed_pct=self.speed_pct),
            "shape": climate.Change(shape_pct=self.shape_pct),
            "warming": climate.Change(warming=self.warming),
            "together": climate.Change(self.speed_pct, self.shape_pct, self.warming),
        }

    def _make_variant(self, study: Study) -> Study:
        return study.variant(climate=self._cases()["together"])

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        today = self._study
        assert today is not None
        cases = self._cases()
        known = self._effects
        known |= {climate.Change(): today.energy_yield.net_mwh}
        known |= {cases["together"]: study.energy_yield.net_mwh}
        for change in set(cases.values()) - known.keys():
            known[change] = today.variant(climate=change).energy_yield.net_mwh
        energies = pd.Series({label: known[change] for label, change in cases.items()})
        effects = 100 * (energies / today.energy_yield.net_mwh - 1)
        self._plot(figure, effects, today.long_term_hub, study.long_term_hub)
        return float(effects["together"]), (
            f"P50 changes by {effects['together']:+.1f} %, to {energies['together']:,.0f} MWh a "
            f"year. {_NO_FORECAST}"
        )

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        cases = self._cases()
        effects = climate.energy_changes(self._wind, self._curve, cases)
        self._plot(figure, effects, self._wind, climate.apply(self._wind, cases["together"]))
        together = float(effects["together"])
        return together, f"{_NO_FORECAST} Annual energy changes by {together:+.1f} %."

    def _plot(
        self, figure: Figure, effects: pd.Series, today: pd.DataFrame, changed: pd.DataFrame
    ) -> None:
        winds = {"today": today, "what if": changed}
        left, right = figure.subplots(1, 2)
        plots.lines(
            pd.DataFrame(
                {name: statistics.histogram(wind["speed"], 0.5) * 2 for name, wind in winds.items()}
            ),
            "Wind speed (m/s)",
            "Share of time (% per m/s)",
            left,
        )
        plots.bars(effects, "", "Change in energy (%)", right)
