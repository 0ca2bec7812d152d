"""What was read, and what cleaning did to it."""

import pandas as pd

from windlab._util.notes import Note
from windlab.analysis.mast import Mast
from windlab.analysis.quality import Flags
from windlab.io import Record
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents

_MUCH_DOUBTED_PCT = 5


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


@presents(Flags)
def _flags(page: Page, flags: Flags, data: pd.DataFrame) -> None:
    summary = flags.summary(data)
    page.table(summary.loc[:, summary.any()], "flags", "The number of values with each flag.")
    periods = flags.periods(data.columns).query("flag != 'shadow'")
    page.export(periods.set_index("channel"), "flagged_periods")
    doubted = 100 * summary["review"] / summary["values"]
    if listed := largest_shares(doubted, _MUCH_DOUBTED_PCT):
        page.warn(
            "Doubtful values, such as those of a cup near ice or alone in the tower's shadow, are "
            f"kept for review in {listed}."
        )


def largest_shares(shares: pd.Series, above: float) -> str:
    largest = shares[shares > above].nlargest(6)
    return ", ".join(f"{name} ({share:.0f} %)" for name, share in largest.items())


@presents(Mast)
def clean_mast(
    page: Page,
    mast: Mast,
    changes: pd.Series,
    wind: pd.DataFrame,
    height: float,
    station_notes: list[Note],
) -> None:
    page.export(mast.data, "clean_series")
    speed = wind["speed"]
    page._keep(**_key_numbers.of_clean_wind(speed))
    largest = changes.fillna(0).abs().idxmax()
    change = changes[largest]
    outcome = "Cleaning moved no mean speed by more than 0.1 %."
    if abs(change) > 0.1:
        which = f"the mean of {largest} most," if len(changes) > 1 else "the mean"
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
