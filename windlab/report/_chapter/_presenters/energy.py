"""Gross and net energy, the turbines compared, and the economics."""

from dataclasses import asdict

import pandas as pd

from windlab.analysis import energy, trends
from windlab.analysis.farm import Farm
from windlab.analysis.power_curve import PowerCurve
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import described, energy_text, in_a_sentence
from windlab.study import FEWEST_YEARS, OF_THE_MEASUREMENT, LongTerm, Site

_SOURCES = {
    "measurement": "the measurement",
    "model": "the modelled wind, which is assumed",
    "mcp": "the long-term correction",
    "missing_months": "the months or hours that were not measured, which is an assumed allowance",
    "long_term_period": "the period as a sample of the climate",
    "future": "the future climate",
    "vertical": "the step to hub height",
    "horizontal": "the wind across the site",
    "power_curve": "the power curve",
    "wakes": "the wakes",
    "air_density": "the air density",
    "time_step": "the long time step of the data",
    "losses": "the losses",
}


@presents(PowerCurve)
def one_turbine(
    page: Page,
    curve: PowerCurve,
    turbine_wind: pd.DataFrame,
    hub_height: float,
    long_term: LongTerm,
) -> None:
    name = in_a_sentence(described(curve))
    if curve.is_generic:
        page.assume(f"Assumed a {name}, since none is named.", hint="`turbine:` names one.")
    if long_term.method is None:
        page.notes(long_term.notes)
    gross = energy.annual_energy(turbine_wind, curve)
    peak = curve.power.max()
    peaks = f"peaks at {peak:,.0f} kW and " * (round(peak) != round(curve.rated_kw))
    page.say(
        f"At the mast, one {name} yields {energy_text(gross)} a year gross at {hub_height:g} m: "
        f"{energy.capacity_factor(gross, curve.rated_kw):.0f} % of its nameplate of "
        f"{curve.rated_kw:,.0f} kW. Its curve {peaks}cuts out at {curve.cut_out:g} m/s."
    )


@presents(energy.Budget)
def _budget(page: Page, budget: energy.Budget) -> None:
    page.notes(note for note in budget.notes if note.source != OF_THE_MEASUREMENT)
    parts = pd.DataFrame([asdict(part) for part in budget.loss_parts])
    if len(parts):
        parts = parts.rename(columns={"name": "part"})
        parts[["category", "part"]] = parts[["category", "part"]].map(spaced)
        has_reason = parts["reason"] != ""
        shown = parts[(parts["loss_pct"] != 0) | (parts["basis"] != "assumed") | has_reason]
        shown = shown.drop(columns=["is_cap", *["reason"] * (not has_reason.any())])
        shown = shown.assign(basis=shown["basis"].replace("measured", "computed"))
        caption = "The losses by category. A computed one follows from the site's own data."
        page.table(shown.set_index("category"), "loss_parts", caption, {"loss_pct": 2})


def _row_names(long_term: LongTerm, is_modelled: bool, site: Site) -> dict[str, str]:
    """Other names for the rows that mean something else at this site."""
    names = {"measurement": "model"} if is_modelled else {}
    if long_term.method is None and long_term.r2 is None and site.uncertainties.mcp is None:
        names["mcp"] = "missing_months"
    return names


def _basis(budget: energy.Budget, name: str, years: int) -> str:
    if (
        name == "long_term_period"
        and name in budget.measured_uncertainties
        and years < FEWEST_YEARS
    ):
        return "assumed"  # it rests on the usual variability
    if name in budget.measured_uncertainties:
        return "measured"
    is_default = name in budget.assumed_uncertainties or (
        name == "horizontal" and not budget.of_speed[name]
    )
    return "assumed" if is_default else "given"


@presents(energy.Yield)
def _yield(
    page: Page,
    result: energy.Yield,
    farm: Farm,
    farms_long_term: LongTerm,
    is_modelled: bool,
    site: Site,
) -> None:
    levels = result.levels
    page.export(result.losses, "losses")
    caption = (
        f"Standard deviations. 1 % of speed is {result.sensitivity:.2f} % of energy, and single "
        f"years vary by a further {result.budget.variability:.1f} %."
    )
    if 0 < (operation := result.budget.operation) < result.budget.variability:
        caption += f" That holds {operation:.1f} % for outages, beside the wind's variation."
        caption += f" {site.uncertainties.reasons.get('operation', '')}".rstrip()
    names = _row_names(farms_long_term, is_modelled, site)
    table = result.uncertainties
    years = len(trends.yearly(farms_long_term.wind["speed"]))
    table["basis"] = [_basis(result.budget, name, years) for name in table.index]
    stated = site.uncertainties._sizes()
    sizes = result.budget.of_speed | result.budget.of_energy
    reasons = site.uncertainties.reasons.items()
    # A reason is not that of a figure which a notebook has put in its place.
    if kept := {n: text for n, text in reasons if stated.get(n, sizes.get(n)) == sizes.get(n)}:
        table["reason"] = [kept.get(name, "") for name in table.index]
    page.table(table.rename(index=names), "uncertainties", caption)
    for note in result.budget.notes:
        if note.source == OF_THE_MEASUREMENT and not is_modelled:
            page.say(note.text)
    largest = result.uncertainties["energy_pct"].idxmax()
    page.table(levels, "exceedance", "Net annual energy, as a mean over so many years.")
    plant_kw = farm.rated_kw
    source = _SOURCES.get(names.get(largest, largest), spaced(largest))
    page.conclude(
        f"The net energy (P50) is {energy_text(result.net_mwh)} a year, a capacity factor of "
        f"{energy.capacity_factor(result.net_mwh, plant_kw):.0f} %. P90 over ten years is "
        f"{energy_text(levels.at[10, 'p90_mwh'], result.net_mwh)}. The largest uncertainty is "
        f"that of {source}.",
        lead=True,
    )
    kinds = ", ".join(sorted({described(curve) for curve in farm.own.values()}))
    page._keep(**_key_numbers.of_yield(result, farm), largest_uncertainty=source)
    page._keep(turbine_in_words=kinds)
