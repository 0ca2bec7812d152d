"""Means, power density and distributions of the measured wind."""

import pandas as pd

from windlab.analysis import timeseries
from windlab.analysis.statistics import Summary, balanced_mean
from windlab.analysis.weibull import Weibull
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page, TabHeader
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import counted
from windlab.study import Settings


@presents(Summary)
def _summary(
    page: Page,
    summary: Summary,
    momm: float,
    wind: pd.DataFrame,
    height: float,
    settings: Settings,
    tab_header: TabHeader,
    speed: pd.Series | None = None,
) -> None:
    """`speed` is the series that was summarised. Notebooks of release 0.2.0 do not give it."""
    months = by_days = ""
    if speed is not None:
        covered = timeseries._months_covered(speed).sum()
        months = f" in {counted(max(covered, 1), 'calendar month')}"
        if (balanced := f"{balanced_mean(speed):.2f}") != f"{momm:.2f}":
            by_days = f", or {balanced} with each month counted by its length"
        wind = wind.reindex(speed.index).assign(speed=speed)
        page._keep(**_key_numbers.of_speed(speed, height))
    page.conclude(
        f"The mean speed at {height:g} m is {summary.mean:.2f} m/s, from {summary.records:,} "
        f"records{months}. The mean of monthly means is {momm:.2f} m/s{by_days}.",
        lead=True,
    )
    page.say(
        f"The standard deviation is {summary.sd:.1f} m/s, the skewness {summary.skewness:.1f} and "
        f"the highest mean {summary.maximum:.1f} m/s. It is calm (under "
        f"{settings.calm_speed:g} m/s) for {summary.calm_pct:.1f} % of the time."
    )
    page._export_tab(wind, "measured", height, tab_header)
    page._keep(
        height_m=height,
        records=summary.records,
        mean_speed_ms=summary.mean,
        momm_speed_ms=momm,
        sd_speed_ms=summary.sd,
        calm_pct=summary.calm_pct,
    )


@presents(Weibull)
def _weibull(
    page: Page,
    balanced: Weibull,
    as_measured: Weibull,
    estimators: pd.DataFrame,
    settings: Settings,
) -> None:
    page.table(estimators, "weibull", "Weibull parameters by estimator.")
    page.conclude(
        f"The Weibull shape k is {balanced.k:.2f}, and the scale c is {balanced.c:.2f} m/s.",
        lead=True,
    )
    page.say(
        f"The estimator in use is {spaced(settings.weibull_method)}. Without balancing, "
        f"it gives a k of {as_measured.k:.2f} and a c of {as_measured.c:.2f} m/s."
    )
    page._keep(
        weibull_k=as_measured.k,
        weibull_c_ms=as_measured.c,
        balanced_weibull_k=balanced.k,
        balanced_weibull_c_ms=balanced.c,
    )
