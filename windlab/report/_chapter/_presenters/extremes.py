"""Storms, V50 and the turbine class."""

import numpy as np
import pandas as pd

from windlab._util.notes import Note
from windlab.analysis import iec, timeseries, weibull
from windlab.analysis.extremes import Extremes, ReturnLevel
from windlab.analysis.iec import designs
from windlab.analysis.shear import Shear
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import storm_decimals
from windlab.study import StormWind

_FEW_YEARS = 7
_FITS = {
    "l_moments": "with Gumbel's distribution fitted by L-moments",
    "gringorten": "with Gumbel's distribution fitted by Gringorten's rule",
    "gev": "with a generalised extreme-value distribution",
    "exponential": "with an exponential tail",
    "exponential_squared": "with an exponential tail of the squared speeds",
    "pareto": "with a generalised Pareto tail",
}


@presents(StormWind)
def _storms(page: Page, storms: StormWind, height: float, hub_height: float, shear: Shear) -> None:
    correction = storms.correction
    page.notes(storms.notes)
    if hub_height != height:
        which = "measured in strong winds" if shear.records else "assumed"
        page.say(
            f"Storms are carried to {hub_height:g} m with an exponent of "
            f"{storms.exponent:.3f}, which is {which}."
        )
    if correction:
        page.say(
            f"The long-term series is multiplied by {correction.factor:.2f} ± "
            f"{correction.factor * correction.uncertainty:.2f}, so that its {correction.storms} "
            "strongest storms of the campaign match the measured ones."
        )
    page._keep(source=storms.source, peak_correction=correction and correction.factor)


@presents(Extremes)
def _extremes(
    page: Page,
    fitted: Extremes,
    period: float,
    level: ReturnLevel,
    v50: ReturnLevel,
    storm_wind: StormWind,
    storm_notes: list[Note],
) -> None:
    sample = fitted.sample
    events = "storms" if sample.threshold else f"{sample.kind} maxima"
    series = storm_wind.source.replace("_", "-")
    fit = _FITS.get(fitted.method, f"with Gumbel's distribution fitted by {spaced(fitted.method)}")
    basis = (
        f"It rests on {len(sample.values)} {events} in {sample.years:.1f} years of the {series} "
        f"series, {fit}."
    )
    if abs(float(fitted.level(50)) - v50.value) > 0.05:
        basis = f"The analyst chose it; the fit shown gives {float(fitted.level(50)):.1f} m/s."
    form = f".{storm_decimals(v50.low, v50.high)}f"
    page.conclude(
        f"V50 is {v50.value:{form}} m/s, with a 90 % interval from {v50.low:{form}} to "
        f"{v50.high:{form}} m/s. {basis}",
        lead=True,
    )
    page.notes([f"The interval of V50 is from a {v50.interval}."] if v50.interval else [])
    if period == 50:
        level = v50
    else:
        interval = f"{level.low:.1f} to {level.high:.1f}"
        page.conclude(f"The {period:g}-year wind is {level.value:.1f} m/s ({interval}).")
    page.notes(storm_notes)
    if sample.years < _FEW_YEARS:
        page.warn(
            f"V50 rests on only {sample.years:.1f} years, which may have missed the site's rarer "
            "kinds of storm."
        )
    page._keep(
        **_key_numbers.of_v50(v50),
        return_period_years=period,
        return_level_ms=level.value,
        sample=sample.kind,
        method=fitted.method,
    )


@presents(iec.SiteClass)
def _site_class(page: Page, found: iec.SiteClass, long_term_hub: pd.DataFrame) -> None:
    margins = found.margins.copy()
    for name in ("limit", "site"):  # speeds and intensities share a column
        forms = np.where(found.margins["limit"] < 1, "{:.4f}", "{:.2f}")
        margins[name] = list(map(str.format, forms, margins[name]))
    edition = iec._edition_name(found.edition)
    caption = f"The site against each limit of {edition}. A negative margin fails."
    page._export_csv(found.margins, f"{page.name}_class")
    page._table(margins, caption, numbers=found.margins)
    unknown = "" if found.category else " The turbulence category is open, for lack of data."
    special = ", for which a turbine must be designed specially" * (found.name == "S")
    reason = f"The speed class is decided by {found.decided_by}."
    if found.category == "S" and found.speed_class != "S":
        reason = f"That is for its turbulence; its speeds alone need class {found.speed_class}."
    need = "The site needs class"
    if len(found.plausible) > 1:
        need = "The class is open, and its best estimate is"
        classes = " or ".join(found.plausible)
        page.warn(f"The interval of V50 straddles a class limit: class {classes} is possible.")
    page.conclude(f"{need} {found.name}{special}. {reason}{unknown}", lead=True)
    page._keep(**_key_numbers.of_class(found), is_turbulence_assessed=found.category is not None)
    page._keep(class_decided_by=found.decided_by, possible_classes=found.plausible)
    speed = long_term_hub["speed"]
    for design in designs.named(found.speed_class.replace("S", "")):
        fitted = weibull.fit(speed, "moments", weights=timeseries.seasonal_weights(speed))
        ratio = design.frequency_ratio(fitted.k, fitted.c)
        low, high = design.checked_speeds
        page.say(
            f"From {low:g} to {high:g} m/s, a speed is at most {ratio:.2f} times as frequent as "
            f"class {design.name} is designed for. Where that ratio is clearly over 1, the "
            "standard asks for a calculation of the loads."
        )
        page._keep(frequency_ratio=ratio)
