"""The wind through time: memory, cycles, lulls, forecasts and storage."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windlab.analysis import timeseries
from windlab.analysis.power_curve import PowerCurve
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import significant
from windlab.study import Settings, Site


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
