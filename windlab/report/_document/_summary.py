"""The figures and findings that open a report, and those that compare sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from windlab.analysis import iec
from windlab.analysis.direction import compass_name
from windlab.report._chapter._wording import (
    DEVIATIONS_90,
    counted,
    decimals_for,
    energy_text,
    in_a_sentence,
    listed,
    storm_decimals,
)
from windlab.report._document._review import Review

COMPARED = {
    "statistics": ("height_m", "mean_speed_ms"),
    "shear_turbulence": ("hub_height_m", "shear_exponent", "representative_ti_15"),
    "mcp": ("long_term_speed_ms", "long_term_hub_speed_ms"),
    "extremes": ("v50_ms", "iec_class"),
    "energy_yield": (
        "p50_mwh",
        "p90_mwh",
        "capacity_factor_pct",
        "turbine",
        "turbines",
        "wake_loss_pct",
    ),
}
_FEWEST_YEARS = 5  # for a variability worth quoting; with fewer, the yield assumes one
_OFTEN = 1.08  # times the frequency of the design, from which a verdict would be "fail"
_POINTS = {"N": "north", "E": "east", "S": "south", "W": "west"}


@dataclass(frozen=True)
class KeyFigure:
    chapter: str
    topics: tuple[str, ...]  # by which the checks say what they affect
    label: str
    value: float | str
    unit: str
    shown: str  # the value, rounded. An energy has its own unit.
    remark: str
    interval: tuple[float, float] | None = None  # 90 %
    is_main: bool = False
    is_doubted: bool = False  # it rests on a failed check

    @property
    def text(self) -> str:
        if self.unit == "MWh/yr":
            return f"{self.shown}/yr"
        return f"{self.shown} {self.unit}".replace(" °", "°").strip()


def _numbers(results: dict[str, Any], chapter: str, *keys: str) -> dict[str, Any]:
    """A chapter's results if it recorded all these, as an analyst's own version may not have."""
    values = results.get(chapter, {})
    is_whole = all(values.get(key) is not None for key in keys)
    is_usable = is_whole and not any(isinstance(values[key], list | dict) for key in keys)
    return values if is_usable else {}


def _interval(value: float, deviation_pct: float) -> tuple[float, float]:
    reach = DEVIATIONS_90 * value * deviation_pct / 100
    return max(value - reach, 0), value + reach


def _hub_speed(results: dict[str, Any], review: Review) -> Iterator[KeyFigure]:
    mcp = _numbers(results, "mcp", "long_term_hub_speed_ms")
    is_uncorrected = results["status"].get("mcp") == "skipped" and results["mean_speed_steps"]
    if not (mcp or is_uncorrected):
        return
    speed = mcp["long_term_hub_speed_ms"] if mcp else results["mean_speed_steps"][-1]["mean_ms"]
    kind = "Long-term mean" if review.has_reference else "Mean speed"
    label = f"{kind} at the {review.hub_height:g}\u00a0m hub"
    shown = f"{speed:.2f}"
    interval = None
    remark = ""
    if review.hub_uncertainty_pct is not None:
        decimals = decimals_for(speed * review.hub_uncertainty_pct / 100)
        interval = _interval(speed, review.hub_uncertainty_pct)
        shown = f"{speed:.{decimals}f}"
        remark = f"{interval[0]:.1f} to {interval[1]:.1f} m/s (90 %)"
    chapter = "mcp" if mcp else "checks"
    yield KeyFigure(chapter, ("hub",), label, speed, "m/s", shown, remark, interval, is_main=True)


def _storms(results: dict[str, Any]) -> Iterator[KeyFigure]:
    if found := _numbers(results, "extremes", "v50_ms", "v50_low_ms", "v50_high_ms"):
        v50, low, high = (found[key] for key in ("v50_ms", "v50_low_ms", "v50_high_ms"))
        decimals = storm_decimals(low, high)
        shown = f"{v50:.{decimals}f}"
        remark = f"{low:.{decimals}f} to {high:.{decimals}f} m/s (90 %)"
        label = "50-year wind at the hub"
        yield KeyFigure("extremes", ("v50",), label, v50, "m/s", shown, remark, (low, high))


def _has_category(found: dict[str, Any]) -> bool:
    return found.get("is_turbulence_assessed", True)


def _site_class(results: dict[str, Any]) -> Iterator[KeyFigure]:
    if found := _numbers(results, "extremes", "site_class"):
        name = found["site_class"]
        possible = found.get("possible_classes") or []
        remark = "without wakes" if _has_category(found) else "turbulence not assessed"
        if len(possible) > 1:
            remark = f"open: V50 allows {listed(possible, 'or')}"
        topics = "v50", "class"
        yield KeyFigure("extremes", topics, "IEC class", name, "", name, remark, is_main=True)


def _energy(results: dict[str, Any]) -> Iterator[KeyFigure]:
    if found := _numbers(results, "energy_yield", "p50_mwh", "p90_mwh", "uncertainty_pct"):
        p50, p90, spread = (found[key] for key in ("p50_mwh", "p90_mwh", "uncertainty_pct"))
        figure = KeyFigure(
            "energy_yield",
            ("energy",),
            "Net energy, P50",
            p50,
            "MWh/yr",
            energy_text(p50),
            f"± {spread:.1f} % (standard deviation)",
            _interval(p50, spread),
            is_main=True,
        )
        yield figure
        shown = {"value": p90, "shown": energy_text(p90, p50), "remark": "as a mean over ten years"}
        yield replace(figure, label="Net energy, P90", interval=None, **shown)


# Chapter, topic, label, key, unit, format and remark.
_LESSER = (
    (
        "statistics",
        "measured",
        "{kind} mean at {height_m:g}\u00a0m",
        "mean_speed_ms",
        "m/s",
        ".2f",
        "{balanced_speed_ms:.2f} m/s, seasons balanced",
    ),
    (
        "mcp",
        "long_term",
        "Long-term mean at {height_m:g}\u00a0m",
        "long_term_speed_ms",
        "m/s",
        ".2f",
        "± {uncertainty_pct:.1f} % from the correction",
    ),
    (
        "energy_yield",
        "energy",
        "Net capacity factor",
        "capacity_factor_pct",
        "%",
        ".0f",
        "after {total_loss_pct:.0f} % of losses",
    ),
    (
        "statistics",
        "measured",
        "Power density at {height_m:g}\u00a0m",
        "balanced_power_density_wm2",
        "W/m²",
        ",.0f",
        "Weibull k {balanced_weibull_k:.2f}, c {balanced_weibull_c_ms:.1f} m/s",
    ),
    (
        "shear_turbulence",
        "shear",
        "Shear exponent",
        "shear_exponent",
        "",
        ".2f",
        "as used for the hub",
    ),
    (
        "direction",
        "direction",
        "Prevailing direction",
        "prevailing_deg",
        "°",
        ".0f",
        "most energy from {energy_prevailing_deg:.0f}°",
    ),
    (
        "climate_sensitivity",
        "long_term",
        "Year-to-year variability",
        "speed_variability_pct",
        "%",
        ".1f",
        "of speed; {energy_variability_pct:.1f} % of energy",
    ),
)


def _lesser_figures(results: dict[str, Any]) -> Iterator[KeyFigure]:
    """One whose keys a chapter did not record is left out."""
    kind = {"kind": "Modelled" if results["modelled"] else "Measured"}
    for chapter, topic, label, key, unit, form, remark in _LESSER:
        values = {key: item for key, item in results.get(chapter, {}).items() if item is not None}
        if values.get("years", _FEWEST_YEARS) < _FEWEST_YEARS:
            continue
        if topic == "long_term" and chapter == "mcp" and values.get("method") == "complementary":
            label, remark = (
                "Mean at {height_m:g}\u00a0m, with gaps filled",
                "± {uncertainty_pct:.1f} %",
            )
        try:
            label, remark = (text.format_map(kind | values) for text in (label, remark))
            shown = format(values[key], form).replace("-", "−")
        except (KeyError, ValueError, TypeError):
            continue
        yield KeyFigure(chapter, (topic,), label, values[key], unit, shown, remark)


def key_figures(results: dict[str, Any], review: Review) -> list[KeyFigure]:
    """The four that decide come first."""
    doubted = {topic for check in failed_checks(results) for topic in check["affects"]}
    main = [*_hub_speed(results, review), *_site_class(results), *_energy(results)]
    figures = [*main, *_storms(results), *_lesser_figures(results)]
    return [replace(one, is_doubted=not doubted.isdisjoint(one.topics)) for one in figures]


def findings(results: dict[str, Any], review: Review) -> str:
    """What the key figures rest on and what they mean, in one paragraph."""
    sentences = [
        *_wind_findings(results, review),
        *_class_findings(results, review),
        *_energy_findings(results),
    ]
    statuses = [check["status"] for check in results["checks"]]
    made = counted(len(statuses) - statuses.count("not_run"), "check")
    if "fail" not in statuses:
        near = f", and {statuses.count('warn')} gave a warning" if "warn" in statuses else ""
        sentences.append(f"None of the {made} that could be made failed{near}.")
    return " ".join(sentences)


def _wind_findings(results: dict[str, Any], review: Review) -> Iterator[str]:
    for figure in _hub_speed(results, review):
        found = _numbers(results, "mcp", "first_day", "last_day")
        basis = "No long reference corrects it, so it holds for the period of the data"
        if review.has_reference and found:
            # A clock that is moved by some hours must not add a year.
            first = date.fromisoformat(found["first_day"]) + timedelta(days=7)
            last = date.fromisoformat(found["last_day"]) - timedelta(days=7)
            basis = f"It holds for {first.year} to {last.year}"
        # With a layout, each turbine has its own.
        start = "At the mast, the" if "suitability" in results else "The"
        yield f"{start} mean wind at {review.hub_height:g} m is {figure.text}. {basis}."
    if found := _numbers(results, "direction", "energy_prevailing_deg"):
        letters = compass_name(45 * round(found["energy_prevailing_deg"] / 45))
        yield f"Most energy comes from the {'-'.join(_POINTS[one] for one in letters)}."


def _class_findings(results: dict[str, Any], review: Review) -> Iterator[str]:
    if found := _numbers(results, "extremes", "site_class", "class_decided_by"):
        name = found["site_class"]
        reason = found["class_decided_by"]
        need = f"needs a turbine of class {name}"
        if name == "S":
            need = "is beyond the standard classes, and needs a turbine designed for it"
        if name == "S" and found.get("iec_class") != "S":
            reason = "the turbulence"
        finding = f"At the mast and without wakes, the site {need}, as decided by {reason}."
        if len(possible := found.get("possible_classes") or []) > 1:
            finding = (
                f"The class is open, since V50's interval allows {listed(possible, 'or')}. At the "
                f"mast and without wakes, the best estimate is {name}."
            )
        yield finding
        limit = iec.REFERENCE_SPEED.get(found.get("iec_class", ""), math.inf) / 5
        if any(one.interval and one.interval[1] > limit for one in _hub_speed(results, review)):
            yield "The mean speed's interval reaches into a stronger class."
        if not _has_category(found):
            yield "Its turbulence category could not be assessed."
        if (ratio := found.get("frequency_ratio") or 0) > _OFTEN:
            yield f"Some speeds are {ratio:.1f} times as frequent as that class is designed for."
    yield from _suitability_findings(results)


def _suitability_findings(results: dict[str, Any]) -> Iterator[str]:
    found = _numbers(results, "suitability", "turbines_fail", "turbines_marginal")
    if not found:
        return
    failing = found["turbines_fail"]
    marginal = found["turbines_marginal"]
    which = "the turbine's class"
    if found.get("classes_assumed"):
        which = "the class that was assumed for the turbine"
    missing = found.get("not_assessed") or []
    if failing:
        causes = f", in {listed(found['failed'])}" if found.get("failed") else ""
        yield f"The conditions at {counted(failing, 'turbine')} exceed {which}{causes}."
    elif not missing:
        near = f", but a limit is reached or just passed at {counted(marginal, 'turbine')}"
        near *= bool(marginal)
        yield f"With wakes, the conditions nowhere clearly exceed {which}{near}."
    if missing:
        unknown = "" if failing else f", so it is not known whether {which} suits the site"
        partly = " in full" * bool(set(missing) & set(found.get("failed") or ()))
        yield f"The suitability could not be assessed{partly} for {listed(missing)}{unknown}."


def _energy_findings(results: dict[str, Any]) -> Iterator[str]:
    keys = "p50_mwh", "p90_mwh", "turbines", "turbine", "total_loss_pct"
    if found := _numbers(results, "energy_yield", *keys):
        kinds = found.get("turbine_in_words") or found["turbine"]
        p50 = found["p50_mwh"]
        plant = f"One {in_a_sentence(kinds)} would deliver"
        if found["turbines"] != 1:
            kinds = kinds.replace("kW turbine", "kW")
            plant = f"The {found['turbines']} turbines ({kinds}) would deliver"
        yield (
            f"{plant} {energy_text(p50)} a year after losses of {found['total_loss_pct']:.0f} %, "
            f"and the mean over ten years exceeds {energy_text(found['p90_mwh'], p50)} with a "
            "probability of 90 %."
        )
        if largest := found.get("largest_uncertainty"):
            yield f"The largest uncertainty is that of {largest}."


def failed_checks(results: dict[str, Any]) -> list[dict[str, Any]]:
    return [check for check in results.get("checks", []) if check["status"] == "fail"]


def check_value(check: dict[str, Any]) -> str:
    value = check["value"]
    if value is None:
        return "–"
    if check["name"] == "measured":
        return "yes" if value else "no"
    number = f"{value:.2f}" if 0 < abs(value) < 1 else f"{float(f'{value:.3g}'):,.10g}"
    if check["unit"] == "R²":
        return f"R² {number}"
    return f"{number.replace('-', '−')} {check['unit']}".replace(" °", "°").strip()
