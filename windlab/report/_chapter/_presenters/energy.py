"""Gross and net energy, the turbines compared, and the economics."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from windlab.analysis import energy, iec, trends
from windlab.analysis.farm import Farm
from windlab.analysis.finance import Economics
from windlab.analysis.iec import SiteClass
from windlab.analysis.power_curve import PowerCurve
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import counted, in_a_sentence, significant
from windlab.study import LongTerm, Settings, Site
from windlab.study._steps._farm import _turbine
from windlab.study._steps._mast._long_term import FEWEST_YEARS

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
_TURBULENCE_METHODS = {"iec": "IEC 61400-12-1", "koracin": "Koračin's equation 7"}
_SUITS: dict[bool | str | None, str] = {True: "yes", False: "NO", None: "unknown"}
_SUITS |= {"pass": "yes", "fail": "NO", "not assessed": "unknown"}


@presents("gross")
def _gross(
    page: Page,
    result: energy.Yield,
    pattern: pd.DataFrame,
    turbine: PowerCurve,
    turbine_wind: pd.DataFrame,
    farm: Farm,
    hub_height: float,
    long_term: LongTerm,
    site: Site,
) -> None:
    curve = turbine
    name = in_a_sentence(curve.name)
    if curve.is_generic:
        page.assume(f"Assumed a {name}, since none is named.", hint="`turbine:` names one.")
    if long_term.method is None:
        page.notes(long_term.notes)
    each = result.gross_mwh
    if site.layout is not None:
        each = energy.annual_energy(turbine_wind, curve)
        page.say(
            f"The farm has {counted(len(farm.own), 'turbine')} and "
            f"{farm.rated_kw / 1000:.1f} MW, and yields {significant(result.gross_mwh)} MWh "
            "a year gross."
        )
    page.say(
        f"At the mast, one {name} at {hub_height:g} m yields {significant(each)} MWh a "
        f"year gross: {energy.capacity_factor(each, curve.rated_kw):.0f} % of its nameplate of "
        f"{curve.rated_kw:,.0f} kW. Its curve peaks at {curve.power.max():,.0f} kW and cuts out at "
        f"{curve.cut_out:g} m/s."
    )
    page.export(pattern, "power_month_by_hour_kw")


@presents("energy_corrections")
def _corrections(page: Page, table: pd.DataFrame, settings: Settings, turbine: PowerCurve) -> None:
    reference = _turbine.reference_ti(turbine, settings.reference_ti)
    applied = ["yes" if name in settings.energy_corrections else "" for name in table.index]
    caption = (
        "Each correction alone. Turbulence is relative to a curve measured at TI "
        f"{reference:g}, by {_TURBULENCE_METHODS[settings.turbulence_method]}."
    )
    page.table(table.assign(applied=applied).rename_axis("correction"), "corrections", caption)


@presents("energy_by_distribution")
def _by_distribution(page: Page, table: pd.DataFrame) -> None:
    page.export(table.rename_axis("distribution"), "energy_yield_distributions")
    errors = table.iloc[:, -1].dropna()
    page.say(
        f"From fitted distributions in place of the series, the gross energy would differ by "
        f"{errors.min():+.1f} to {errors.max():+.1f} %."
    )


def _in_words(verdict: bool | str | None) -> str:
    return "unknown" if pd.isna(verdict) else _SUITS.get(verdict, str(verdict))


@presents("candidates")
def _candidates(
    page: Page,
    table: pd.DataFrame,
    site_class: SiteClass | None,
    turbine: PowerCurve,
    hub_height: float,
    site: Site,
    is_yield_settled: bool,
) -> None:
    verdicts = table["suits_the_site"].astype(object)
    if site_class and not site_class.category:  # the True of `iec.suits` then ignores turbulence
        verdicts = verdicts.map(lambda verdict: None if verdict in (True,) else verdict)
    verdicts = verdicts.map(_in_words)
    table = table.assign(suits_the_site=verdicts).rename_axis("turbine")
    is_farm = site.layout is not None and "p50_mwh" in table  # notebooks of 0.2.0 give no P50
    caption = "The farm, with each kind in place of the site's turbine, and with its wakes."
    if not is_farm:
        where = f", on a site of class {site_class.name}" if site_class else ""
        caption = f"One turbine of each kind at {hub_height:g} m, without wakes{where}."
    if is_yield_settled and "p50_mwh" in table:
        caption += " The analyst's changes to the yield are carried over to each."
    if len(table) > 1:
        page.table(table, "candidates", caption, {"cut_out_ms": 1})
    else:
        page.export(table, "energy_yield_candidates")
    if site_class and not is_farm and iec.suits(turbine.iec_class, site_class) is False:
        listed = f"{turbine.name} is listed as {turbine.iec_class}"
        page.warn(f"{listed}, which does not cover class {site_class.name}.")


@presents("scada")
def _scada(page: Page, records: pd.DataFrame, errors: pd.DataFrame) -> None:
    page.notes(records.attrs.get("notes", []))
    shares = 100 * records["state"].value_counts(normalize=True).rename({"outlier": "outliers"})
    states = ", ".join(f"{share:.1f} % are {state}" for state, share in shares.items())
    page.say(f"Of {len(records):,} SCADA records, {states}.")
    caption = "Errors on the later half of the records, for a curve fitted to the earlier half."
    page.table(errors, "scada", caption)


@presents(energy.Budget)
def _budget(page: Page, budget: energy.Budget) -> None:
    page.notes(budget.notes)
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
    largest = result.uncertainties["energy_pct"].idxmax()
    page.table(levels, "exceedance", "Net annual energy, averaged over so many years.")
    plant_kw = farm.rated_kw
    source = _SOURCES.get(names.get(largest, largest), spaced(largest))
    page.conclude(
        f"The net energy (P50) is {significant(result.net_mwh)} MWh a year, a capacity factor of "
        f"{energy.capacity_factor(result.net_mwh, plant_kw):.0f} %. P90 over ten years is "
        f"{significant(levels.at[10, 'p90_mwh'])} MWh. The largest uncertainty is that of "
        f"{source}.",
        lead=True,
    )
    page._keep(**_key_numbers.of_yield(result, farm), largest_uncertainty=source)


@presents("economics")
def _economics(page: Page, cases: Mapping[str, Economics], site: Site) -> None:
    costs = site.costs
    table = pd.DataFrame([asdict(case) for case in cases.values()], list(cases))
    caption = "Before tax."
    if costs:
        caption = (
            f"In {costs.currency} (levelised cost per MWh), over {costs.years} years at a real "
            f"discount rate of {costs.discount_rate_pct:g} %, before tax."
        )
    page.export(table, "energy_yield_economics")
    shown = table.astype(float).map(lambda value: float(f"{value:.3g}"))
    page._table(shown, caption, {"payback_years": 1})
    page._keep(levelised_cost_per_mwh=table["levelised_cost"].get("P50"))
