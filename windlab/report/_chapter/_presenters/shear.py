"""The profile, the wind at the hub, and turbulence."""

import pandas as pd

from windlab.analysis import iec
from windlab.analysis.shear import Shear, extrapolation_warning
from windlab.analysis.turbulence import GustFit
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import counted
from windlab.study import Settings

_CLEAR_GUST_FIT = 0.5  # a rank correlation
_GROUPS = {"overall": "to all records", "month_hour": "by month and hour"}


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
def _gusts(page: Page, fit: GustFit, in_storms: float, height: float) -> None:
    tie = fit.points["speed"].rank().corr(fit.points["excess"].rank())
    law = f"G = A·Uⁿ, with A = {fit.a:.2f} and n = {fit.n:.2f}"
    if abs(tie) >= _CLEAR_GUST_FIT and tie * fit.n > 0:
        text = f"The daily gust factor {'rises' if tie > 0 else 'falls'} with the speed, as {law}."
    else:
        text = f"The days scatter widely, so the fit {law}, describes them poorly."
    strongest = f"In the strongest records at {height:g} m"
    page.say(f"{text} {strongest}, the gust is {in_storms:.2f} times the mean.")
