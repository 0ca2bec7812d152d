"""Means, power density and distributions of the measured wind."""

from calendar import month_name

import pandas as pd

from windlab.analysis import timeseries
from windlab.analysis.statistics import Summary
from windlab.analysis.weibull import Weibull
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page, TabHeader
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._tables import words
from windlab.report._chapter._wording import counted
from windlab.study import Settings

_FLAT_DAY = 0.04  # the range of the hourly means, over their mean
_FEWEST_DAYS = 5  # for a month to be called the windiest or the calmest
_DENSITIES = {
    "each_record": "Each record's",
    "monthly": "Monthly means",
    "one_mean": "One mean",
    "standard": "Standard, 1.225 kg/m³",
}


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
    months = ""
    if speed is not None:
        covered = timeseries._months_covered(speed).sum()
        months = f" in {counted(max(covered, 1), 'calendar month')}"
        wind = wind.reindex(speed.index).assign(speed=speed)
        page._keep(**_key_numbers.of_speed(speed, height))
    page.conclude(
        f"The mean speed at {height:g} m is {summary.mean:.2f} m/s, from {summary.records:,} "
        f"records{months}. The mean of monthly means is {momm:.2f} m/s.",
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


@presents("patterns")
def _patterns(
    page: Page,
    by_hour: pd.DataFrame,
    monthly: pd.DataFrame,
    utc_offset: float,
    annual: pd.DataFrame | None = None,
) -> None:
    hours = by_hour.mean(axis=1)
    days = monthly["coverage_pct"] / 100 * monthly.index.days_in_month
    covered = days.groupby(monthly.index.month).sum() >= _FEWEST_DAYS
    months = by_hour.mean()[covered.index[covered]]
    sentences = []
    if hours.count() > 1 and hours.max() - hours.min() < _FLAT_DAY * hours.mean():
        sentences.append("The mean speed hardly changes through the day.")
    elif hours.count() > 1:
        sentences.append(
            f"The wind is strongest around {hours.idxmax():02d}:00 ({hours.max():.1f} m/s) and "
            f"weakest around {hours.idxmin():02d}:00 ({hours.min():.1f} m/s), in "
            f"UTC{utc_offset:+g}."
        )
    if months.count() > 1:
        sentences.append(
            f"The windiest month is {month_name[months.idxmax()]} ({months.max():.1f} m/s), and "
            f"the calmest is {month_name[months.idxmin()]} ({months.min():.1f} m/s)."
        )
    if sentences:
        page.say(" ".join(sentences))
    page.export(by_hour, "month_by_hour")
    page.export(monthly, "monthly_means")
    if annual is not None:
        _annual(page, annual)


@presents("annual_means")
def _annual(page: Page, annual: pd.DataFrame) -> None:
    caption = "Means by calendar year. A year with low coverage is no annual mean."
    page.table(annual.rename(columns={"mean": "mean_ms"}), "annual", caption)


@presents("power_density")
def _power_density(page: Page, table: pd.DataFrame, power_class: int, density: pd.Series) -> None:
    labelled = table.rename(index=_DENSITIES).rename_axis("air_density")
    page.table(labelled, "power_density", "Power density, by the air density used.")
    first = table.iloc[0]
    page.conclude(
        f"With the seasons balanced, the wind carries {first['balanced_wm2']:,.0f} W/m², which is "
        f"wind power class {power_class} of 7. The air density averages {density.mean():.3f} "
        "kg/m³.",
        lead=True,
    )
    page._keep(
        power_density_wm2=first["as_measured_wm2"],
        balanced_power_density_wm2=first["balanced_wm2"],
        air_density_kgm3=density.mean(),
        power_class=power_class,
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


@presents("months")
def _months(page: Page, table: pd.DataFrame) -> None:
    caption = "The data, air density and Weibull fit of each calendar month."
    page.table(table.rename_axis("month"), "months", caption, {"days": 0})


@presents("distributions")
def _distributions(page: Page, ranking: pd.DataFrame) -> None:
    digits = {"r2": 4, "ks": 3, "rmse": 4, "score": 1}
    page.table(ranking, "distributions", "Distributions, best first.", digits)
    errors = ranking["energy_error_pct"]
    if errors.notna().any():
        best = errors.index[0]
        plain = "" if best == "weibull" else f" The Weibull fit errs by {errors['weibull']:+.1f} %."
        page.say(
            f"The best fit is {words(best)}, which errs by {errors.iloc[0]:+.1f} % in energy."
            f"{plain} The yield itself is computed from the series, and not from a fit."
        )
    page._keep(best_distribution=ranking.index[0])
