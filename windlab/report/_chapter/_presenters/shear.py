"""The profile, the wind at the hub, and turbulence."""

from collections.abc import Mapping

import pandas as pd

from windlab.analysis import iec
from windlab.analysis.shear import Shear, extrapolation_warning
from windlab.analysis.turbulence import GustFit
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import counted, listed, significant
from windlab.study import Settings

_LEAST_ROUGHNESS = 1e-5  # m; calm water is rougher
_LEAST_VEER = 0.05  # degrees in 10 m
_CLEAR_GUST_FIT = 0.5  # a rank correlation
_GROUPS = {"overall": "to all records", "month_hour": "by month and hour"}
_FACTORS = {
    "density": "air density",
    "turbulence": "turbulence, against steady wind",
    "rotor_mean": "mean over the rotor's height",
    "rotor_equivalent": "rotor-equivalent, from the profile",
    "rotor_measured": "rotor-equivalent, measured",
}


@presents("laws")
def _laws(page: Page, laws: Mapping[str, Shear], by_time: pd.DataFrame) -> None:
    power = laws["power law"]
    roughness = laws["log law"].roughness
    log_law = "The speed grows too little with height for a log law."
    if roughness > _LEAST_ROUGHNESS:
        log_law = f"The log law has a roughness length of {significant(roughness, 2)} m."
    page.say(
        f"From {power.records:,} records, the measured exponent is {power.exponent:.3f}. {log_law}"
    )
    page.export(by_time, "shear_month_by_hour")
    page._keep(measured_shear_exponent=power.exponent)


@presents("shear_errors")
def _errors(page: Page, errors: pd.DataFrame, shear: Shear) -> None:
    page.table(errors, "validation", "Error in predicting the top height from the heights below.")
    if shear.records:
        page._keep(top_height_error_pct=errors["mean_error_pct"].get((shear.law, shear.by)))


@presents(Shear)
def _shear(
    page: Page,
    model: Shear,
    wind: pd.DataFrame,
    height: float,
    hub_height: float,
    hub_wind: pd.DataFrame,
    settings: Settings,
) -> None:
    hub = model.apply(wind, height, hub_height)
    basis = f"an assumed exponent of {model.exponent:.3f}"
    if model.law == "log":
        basis = f"the log law with a set roughness of {model.roughness:.3g} m"
    if model.records:
        grouping = _GROUPS.get(model.by, f"by {model.by}")
        basis = f"the {model.law} law, fitted {grouping} (exponent {model.exponent:.3f})"
    if hub_height == height:
        text = f"The hub is at the measured height, where the mean is {hub.speed.mean():.2f} m/s."
    else:
        text = (
            f"By {basis}, the campaign's {wind['speed'].mean():.2f} m/s at {height:g} "
            f"m becomes {hub.speed.mean():.2f} m/s at {hub_height:g} m. That is before gaps, "
            "seasons and the long term are allowed for."
        )
    page.conclude(text, lead=True)
    if hub.fallbacks:
        page.notes([f"The overall exponent stood in for {counted(hub.fallbacks, 'record')}."])
    if too_far := extrapolation_warning(height, hub_height):
        page.warn(too_far)
    page.export(hub_wind, "measured_hub_series")
    page._keep(**_key_numbers.of_shear(model, hub.speed, hub_height, settings))


@presents("veer")
def _veer(page: Page, degrees_per_metre: float) -> None:
    if not 10 * abs(degrees_per_metre) >= _LEAST_VEER:
        page.say("The vanes show no turn of the wind with height.")
        return
    way = "clockwise" if degrees_per_metre >= 0 else "anticlockwise"
    page.say(
        f"Going up, the wind turns {way} by {10 * abs(degrees_per_metre):.1f}° in 10 m (the median "
        "above 4 m/s), which includes any offset between the vanes."
    )


@presents("speed_factors")
def _speed_factors(
    page: Page, factors: Mapping[str, float], hub_wind: pd.DataFrame, name: str = "corrections"
) -> None:
    series = pd.Series(factors).rename(index=_FACTORS).rename_axis("correction")
    mean = hub_wind["speed"].mean()
    table = pd.DataFrame({"change_pct": 100 * (series - 1), "speed_ms": mean * series})
    page.table(table, name, "What each correction does to the campaign's speed at hub height.")


@presents("jets")
def _jets(page: Page, jets: pd.DataFrame) -> None:
    core = f", with a median core at {jets['height'].median():.0f} m" if jets["jet"].any() else ""
    page.say(f"A low-level jet shows in {100 * jets['jet'].mean():.1f} % of the profiles{core}.")


@presents("turbulence")
def _turbulence(page: Page, by_speed: pd.DataFrame) -> None:
    page.export(by_speed, "turbulence_by_speed")
    at_15 = by_speed.loc[by_speed["records"] >= 10, "representative"].get(15)
    if at_15:
        page.conclude(
            f"The representative turbulence intensity at 15 m/s is {at_15:.3f}.", lead=True
        )
    page._keep(representative_ti_15=at_15)


@presents("turbulence_categories")
def _categories(
    page: Page,
    by_class: Mapping[str, iec.TurbulenceCategory],
    hub_wind: pd.DataFrame,
    settings: Settings,
) -> None:
    """Which class the site is, and so which speeds count, is only known once V50 is."""
    if not by_class:
        page.leave_out("The turbulence category needs more records of strong wind.")
        return
    edition = iec._edition_name(settings.iec_edition)
    needs = listed(f"{found.category} for class {name}" for name, found in by_class.items())
    if len(categories := {found.category for found in by_class.values()}) == 1:
        needs = categories.pop()
    # Until a run puts that of the site's class in its place.
    by_mean = iec.site_class(0, hub_wind["speed"].mean()).speed_class
    page._keep(turbulence_category=by_class.get(by_mean, [*by_class.values()][-1]).category)
    page._keep(turbulence_category_by_class={name: one.category for name, one in by_class.items()})
    text = f"By {edition}, the turbulence category is {needs}, before wakes add to it."
    page.conclude(text, lead=True)


@presents(iec.TurbulenceCategory)
def _category(page: Page, found: iec.TurbulenceCategory) -> None:
    low, high = found.speed_range
    page.conclude(
        f"From {low:g} to {high:g} m/s the site needs an Iref of {found.needed_iref:.3f}, set at "
        f"{found.deciding_speed:g} m/s: category {found.category} of IEC 61400-1. Wakes would "
        "add to it."
    )
    page._keep(turbulence_category=found.category)


@presents(GustFit)
def _gusts(page: Page, fit: GustFit, in_storms: float) -> None:
    tie = fit.points["speed"].rank().corr(fit.points["excess"].rank())
    law = f"G = A·Uⁿ, with A = {fit.a:.2f} and n = {fit.n:.2f}"
    if abs(tie) >= _CLEAR_GUST_FIT and tie * fit.n > 0:
        text = f"The daily gust factor {'rises' if tie > 0 else 'falls'} with the speed, as {law}."
    else:
        text = f"The days scatter widely, so the fit {law}, describes them poorly."
    page.say(f"{text} In the strongest records the gust is {in_storms:.2f} times the mean.")
