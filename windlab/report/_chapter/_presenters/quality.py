"""What was read, and what cleaning did to it."""

import pandas as pd

from windlab._util.notes import Note
from windlab.analysis import timeseries
from windlab.analysis.mast import Mast
from windlab.analysis.quality import Flags
from windlab.io import Record
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.study import Settings
from windlab.study._steps._mast._faults import icing_pct

_MUCH_LOST_PCT = 5
_MUCH_DOUBTED_PCT = 5
_UNITS_OF_FAULTS = {
    "drift": "%",
    "step": "%",
    "offset": "°",
    "pressure": "hPa",
    "flips": "% of records",
    "clock": "h",
}


@presents(Record)
def _record(page: Page, record: Record, station: str, channels: list[str] | None = None) -> None:
    first, last = record.data.index[[0, -1]]
    page.say(
        f"{station} spans {len(record.data):,} records of "
        f"{record.step.total_seconds() / 60:g} minutes, from {first:%Y-%m-%d %H:%M} to "
        f"{last:%Y-%m-%d %H:%M} UTC."
    )
    table = record.channel_table().loc[channels or slice(None)]
    table = table.drop(columns="file_unit").rename_axis("channel")
    page.table(table, "channels", "The mean channels, before cleaning.", {"mean": 2})
    page._keep(records=len(record.data))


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


@presents(Flags)
def _flags(page: Page, flags: Flags, data: pd.DataFrame) -> None:
    summary = flags.summary(data)
    page.table(summary.loc[:, summary.any()], "flags", "The number of values with each flag.")
    periods = flags.periods(data.columns).query("flag != 'shadow'")
    page.export(periods.set_index("channel"), "flagged_periods")
    doubted = 100 * summary["review"] / summary["values"]
    if listed := _listed(doubted, _MUCH_DOUBTED_PCT):
        page.warn(
            "Doubtful values, such as those of a cup near ice or alone in the tower's shadow, are "
            f"kept for review in {listed}."
        )


@presents("coverage")
def _coverage(page: Page, coverage: pd.DataFrame, read: pd.Series, kept: pd.Series) -> None:
    page.export(coverage, "coverage")
    if listed := _listed(100 * (1 - kept / read), _MUCH_LOST_PCT):
        page.warn(f"Faults or exclusions remove over {_MUCH_LOST_PCT} % of {listed}.")
    page._keep(removed_pct=100 * (1 - kept.sum() / read.sum()))


def _listed(shares: pd.Series, above: float) -> str:
    largest = shares[shares > above].nlargest(6)
    return ", ".join(f"{name} ({share:.0f} %)" for name, share in largest.items())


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
    page.export(mast.data, "clean_series")
    speed = wind["speed"]
    page._keep(**_key_numbers.of_clean_wind(speed))
    largest = effect["change_pct"].fillna(0).abs().idxmax()
    change = effect.at[largest, "change_pct"]
    outcome = "Cleaning moved no mean speed by more than 0.1 %."
    if abs(change) > 0.1:
        which = f"the mean of {largest} most," if len(effect) > 1 else "the mean"
        outcome = f"Cleaning changed {which} by {change:+.1f} %."
    if iced_hours := page._recorded.get("icing_h"):
        outcome += (
            f" Instruments were iced for {iced_hours:,.0f} hours, which is "
            f"{page._recorded['icing_pct']:.1f} % of the time with the seasons balanced."
        )
    page.conclude(
        f"The clean series at {height:g} m has a mean of {speed.mean():.2f} m/s and covers "
        f"{100 * speed.notna().mean():.1f} % of the campaign. {outcome}",
        lead=True,
    )
    page.notes(station_notes)
