"""The topics of cleaning, statistics, shear and turbulence."""

from calendar import month_name
from collections.abc import Mapping

import pandas as pd

from windlab._util.notes import Note
from windlab.analysis import iec, timeseries
from windlab.analysis.mast import Mast
from windlab.analysis.shear import Shear
from windlab.io import Record
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._presenters.quality import clean_mast, largest_shares
from windlab.report._chapter._tables import words
from windlab.report._chapter._wording import listed, significant
from windlab.study import Settings, icing_pct

_MUCH_LOST_PCT = 5
_UNITS_OF_FAULTS = {
    "drift": "%",
    "step": "%",
    "offset": "°",
    "pressure": "hPa",
    "flips": "% of records",
    "clock": "h",
}
_FLAT_DAY = 0.04  # the range of the hourly means, over their mean
_FEWEST_DAYS = 5  # for a month to be called the windiest or the calmest
_DENSITIES = {
    "each_record": "Each record's",
    "monthly": "Monthly means",
    "one_mean": "One mean",
    "standard": "Standard, 1.225 kg/m³",
}
_LEAST_ROUGHNESS = 1e-5  # m; calm water is rougher
_LEAST_VEER = 0.05  # degrees in 10 m
_FACTORS = {
    "density": "air density",
    "turbulence": "turbulence, against steady wind",
    "rotor_mean": "mean over the rotor's height",
    "rotor_equivalent": "rotor-equivalent, from the profile",
    "rotor_measured": "rotor-equivalent, measured",
}


@presents("history")
def _history(page: Page, history: pd.DataFrame) -> None:
    stated = history.dropna(axis=1, how="all")
    caption = "Each sensor's set-up and its changes, on the logger's clock."
    page.table(stated, "sensor_history", caption, {"height_m": 1, "slope": 4, "offset": 3})


@presents("icing")
def _icing(page: Page, iced: pd.Series, mast: Mast, settings: Settings) -> None:
    hours = timeseries.time_step(iced.index) / pd.Timedelta(hours=1)
    by_month = iced.groupby(iced.index.strftime("%Y-%m").rename("month"))
    table = pd.DataFrame({"iced_h": hours * by_month.sum(), "iced_pct": 100 * by_month.mean()})
    page._keep(icing_pct=icing_pct(iced.tz_convert("UTC")), icing_h=table["iced_h"].sum())
    if not iced.any():
        has_thermometer = not mast.by_height("temperature").empty
        limit = "" if has_thermometer else " With no thermometer here, only a long stop would show."
        looked = "icing" in settings.quality_checks
        page.say(f"No instrument was found to be iced.{limit}" if looked else "Ice was not sought.")
        return
    caption = "The months in which an unheated cup or a vane was iced."
    page.table(table[table["iced_h"] > 0], "icing", caption, {"iced_h": 0})


@presents("faults")
def _faults(
    page: Page, faults: pd.DataFrame, witnesses: tuple[str, ...], record: Record, settings: Settings
) -> None:
    others = f" and against {', '.join(witnesses)}" if witnesses else ""
    outcome = "" if len(faults) else " No change was found in mid-campaign."
    channels = record.channels.values()
    if not witnesses and sum(channel.kind == "speed" for channel in channels) < 2:
        page.leave_out("Finding a cup that drifts needs a second cup, or another station.")
    elif "drift" in settings.quality_checks:
        page.say(f"The sensors were held against one another{others}.{outcome}")
    if len(faults):
        table = faults.assign(
            start=faults["start"].dt.strftime("%Y-%m-%d"),
            stop=faults["stop"].dt.strftime("%Y-%m-%d"),
            **{
                key: faults[key].map({True: "yes", False: "no"}) for key in ("removed", "confirmed")
            },
        )
        table.insert(list(table).index("size") + 1, "unit", faults["kind"].map(_UNITS_OF_FAULTS))
        table = table.astype({"size": float}).set_index("sensor")
        page.table(table, "faults", "Changes in mid-campaign.", {"size": 1})


@presents("coverage")
def _coverage(page: Page, coverage: pd.DataFrame, read: pd.Series, kept: pd.Series) -> None:
    page.export(coverage, "coverage")
    if listed := largest_shares(100 * (1 - kept / read), _MUCH_LOST_PCT):
        page.warn(f"Faults or exclusions remove over {_MUCH_LOST_PCT} % of {listed}.")
    page._keep(removed_pct=100 * (1 - kept.sum() / read.sum()))


@presents("cleaning")
def _cleaning(
    page: Page,
    effect: pd.DataFrame,
    mast: Mast,
    wind: pd.DataFrame,
    height: float,
    station_notes: list[Note],
) -> None:
    caption = "Each cup's mean before and after faults are removed."
    page.table(effect.rename_axis("channel"), "means", caption)
    clean_mast(page, mast, effect["change_pct"], wind, height, station_notes)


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
