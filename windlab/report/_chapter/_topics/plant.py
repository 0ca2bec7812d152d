"""The topics of the yield, suitability and variability."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from windlab.analysis import energy, iec, suitability, timeseries
from windlab.analysis.farm import Farm
from windlab.analysis.finance import Economics
from windlab.analysis.iec import SiteClass
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.wakes import WakeModel
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._presenters.energy import one_turbine
from windlab.report._chapter._presenters.farm import each_turbine, plant_size, screening
from windlab.report._chapter._wording import significant
from windlab.study import LongTerm, Settings, Site, reference_ti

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
    one_turbine(page, turbine, turbine_wind, hub_height, long_term)
    if site.layout is not None:
        plant_size(page, farm, result.gross_mwh)
    page.export(pattern, "power_month_by_hour_kw")


@presents("energy_corrections")
def _corrections(page: Page, table: pd.DataFrame, settings: Settings, turbine: PowerCurve) -> None:
    reference = reference_ti(turbine, settings.reference_ti)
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


@presents("masts")
def _masts(
    page: Page, table: pd.DataFrame, hub_height: float, predictions: pd.DataFrame, site: Site
) -> None:
    page.notes(table.attrs.get("notes", []))
    caption = f"Each mast's mean as measured, and in the long term at {hub_height:g} m."
    page.table(table, "masts", caption, {"shear_exponent": 3, "r2": 2})
    if len(predictions):
        by = "the flow model" if site.flow or site.terrain else "no speed-up"
        caption = f"Each mast's long-term mean, as each other mast predicts it with {by}."
        page.table(predictions, "cross_prediction", caption)
        page._keep(cross_prediction_error_pct=(predictions["error_pct"] ** 2).mean() ** 0.5)


@presents("turbines")
def _turbines(
    page: Page, table: pd.DataFrame, wakes: pd.DataFrame | None, wake_model: WakeModel, site: Site
) -> None:
    each_turbine(page, table, wakes, wake_model, site)


@presents("net_power")
def _net_power(page: Page, power: pd.Series) -> None:
    page.export(power.to_frame("power_kw").rename_axis("time"), "net_power_series")


@presents("suitability")
def _suitability(
    page: Page, table: pd.DataFrame, conditions: pd.DataFrame, settings: Settings
) -> None:
    screening(page, suitability.Screening(table), conditions, settings)


@presents("time_scales")
def _time_scales(page: Page, by_scale: pd.Series) -> None:
    row = by_scale.to_frame().T.rename_axis(columns=None).reset_index(drop=True)
    caption = "Coefficient of variation (%) of the means over each time scale."
    page.table(row, "time_scales", caption, 1)


@presents("memory")
def _memory(
    page: Page,
    own: pd.DataFrame,
    between: Mapping[str, pd.DataFrame],
    neighbours: Mapping[str, pd.DataFrame],
) -> None:
    faded = own.index[own["correlation"] < np.exp(-1)]
    hours = faded[0] if len(faded) else None
    if hours:
        page.say(f"The speed's autocorrelation falls to 1/e after {hours:.0f} hours.")
    for name, table in between.items():
        correlation = table["correlation"]
        lag = f"{60 * correlation.idxmax():+.0f} minutes"
        page.say(f"{name} correlates best ({correlation.max():.2f}) at a lag of {lag}.")
    if not neighbours:
        page.leave_out("The smoothing between sites needs a second mast.")
    page._keep(memory_h=hours)


@presents("cycles")
def _cycles(page: Page, peaks: pd.DataFrame) -> None:
    page.export(peaks, "spectral_peaks")
    named = peaks.drop("other", errors="ignore")["variance_pct"]
    listed = ", ".join(f"{name} ({share:.1f} % of the variance)" for name, share in named.items())
    if listed:
        page.say(f"The cycles that stand out are: {listed}.")
    else:
        page.say("No daily or annual cycle stands out.")
    page._keep(cycles=sorted(named.index))


@presents("ramps")
def _ramps(page: Page, table: pd.DataFrame) -> None:
    caption = (
        "Changes in the power of one turbine, in % of its rating. A large one is over half of "
        "the rating."
    )
    page.table(table, "ramps", caption, {"large_per_year": 0})


@presents("lulls")
def _lulls(
    page: Page, hours: pd.Series, power: pd.Series, threshold: float, turbine: PowerCurve
) -> None:
    page._keep(longest_lull_h=hours.max())
    if hours.empty:
        return
    long_lulls = (hours >= 24).sum()
    years = timeseries.years_observed(power)
    often = f", and lulls of a day or more come about {long_lulls / years:.0f} times a year"
    often = often if long_lulls >= 2 * years and years >= 0.9 else ""
    page.conclude(
        f"Power is under {100 * threshold / turbine.rated_kw:.0f} % of rated for "
        f"{100 * (power < threshold).sum() / power.count():.0f} % of the time. The longest lull "
        f"lasted {hours.max():.0f} hours{often}.",
        lead=True,
    )


@presents("smoothing")
def _smoothing(page: Page, table: pd.DataFrame) -> None:
    table = table.set_axis(["variation_pct", "sd_of_hourly_change_pct", "time_in_lull_pct"], axis=1)
    caption = "A turbine in each mast's measured wind, and their combined output."
    page.table(table, "smoothing", caption)


@presents("forecasts")
def _forecasts(page: Page, scores: pd.DataFrame, site: Site) -> None:
    page.export(scores, "forecast_scores")
    rmse = scores["rmse_ms"].unstack("method")
    beaten = rmse.index[rmse["climatology"] < rmse["persistence"]]
    crossing = (
        f"Climatology beats persistence from {beaten[0]:.3g} hours ahead. " if len(beaten) else ""
    )
    autoregressive = scores.loc["autoregressive"]
    skill = autoregressive["skill_pct"].max()
    gain = f"improves on persistence by up to {skill:.0f} %"
    gain = gain if skill >= 1 else "is no better than persistence"
    page.say(
        f"{crossing}The autoregressive model {gain}, and its 90 % intervals hold "
        f"{autoregressive['coverage_pct'].mean():.0f} % of the outcomes."
    )
    if site.forecast is None:
        page.leave_out(
            "Scoring a weather model needs its forecasts.", hint="`forecast:` names their file."
        )
    page._keep(persistence_rmse_1h_ms=rmse["persistence"].get(1.0))


@presents("storage")
def _storage(page: Page, firm: pd.DataFrame, target_kw: float, settings: Settings) -> None:
    page.export(firm, "storage")
    hydro = firm["pumped hydro"]
    page.say(
        f"Of a firm {significant(target_kw)} kW per turbine "
        f"({settings.firm_target_pct:g} % of the mean), the wind alone meets "
        f"{hydro[0]:.0f} %. Pumped hydro raises that to "
        f"{hydro[8]:.0f} % with 8 hours of storage, and {hydro[128]:.0f} % with 128."
    )
    page._keep(firm_without_storage_pct=firm.iloc[0, 0])
