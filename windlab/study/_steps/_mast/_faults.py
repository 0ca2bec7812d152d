"""What the faults that cleaning found mean for the assessment: ice, drift, and lost storms."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, warning
from windlab.analysis import maxima, quality, timeseries
from windlab.analysis.channels import Channel, of_kind
from windlab.analysis.quality import Flag, levels
from windlab.analysis.statistics import balanced_mean
from windlab.io import Record

MUCH_ICE_PCT = 1.0
# The energy that turbines lose, as shares of the time that instruments are iced. It is a rough
# reading of the ice classes of IEA Wind Task 19.
LOSS_PER_ICING = (0.3, 0.8)
_STRONGEST = 10  # storms that count as the record's strongest; in a short record, five a year
_NEAR = pd.Timedelta(days=10)  # a fault and a logged change this close are one event
_LASTING = 0.6  # a peak is no lone spike if a record next to it has over this share of its speed
_WHAT = {
    "drift": "{sensor} drifts from {start}, by {size:+.1f} % at the end, against {witness}",
    "step": "{sensor} reads {size:+.1f} % off {witness} from around {start} to {stop}",
    "offset": "{sensor} turns by {size:+.0f}° from around {start}, against {witness}",
    "pressure": "{sensor} is up to {size:+.0f} hPa off {witness} between {start} and {stop}",
    "flips": "{sensor} is reversed by 180° in {size:.1f} % of the windy records, against {witness}",
    "dead": "{sensor} is dead from {start} to {stop}, as {witness} shows",
    "clock": "{sensor} moves by {size:+.0f} h around {start}, against {witness}",
}
_BEYOND_ANY_WIND = 100  # m/s, as a mean
_REMEDY = {
    "offset": "Correct it with `calibration:`.",
    "clock": "If stamps without an offset follow summer time, name the zone as `timezone:`.",
}


def icing_pct(iced: pd.Series) -> float:
    """The share of the time, with the seasons balanced, in which an unheated sensor is iced."""
    return 100 * balanced_mean(iced.astype(float))


def notes(flags: quality.Flags, iced: pd.Series, record: Record) -> list[Note]:
    found = [_describe(fault, record) for fault in flags.faults.to_dict("records")]
    share = icing_pct(iced)
    if share > MUCH_ICE_PCT:
        low, high = (share * factor for factor in LOSS_PER_ICING)
        found.append(
            warning(
                f"the instruments are iced for {share:.1f} % of the time. Turbines without blade "
                f"heating may lose {low:.1f} to {high:.1f} % of their energy to ice. The winter "
                "wind also rests on fewer records, and on cups that ice may have slowed unseen, so "
                "the measurement is less sure."
            )
        )
    return found


def _describe(fault: dict, record: Record) -> Note:
    days = {end: f"{fault[end]:%Y-%m-%d}" for end in ("start", "stop")}
    text = _WHAT[fault["kind"]].format_map(fault | days)
    history = record.history
    if fault["sensor"] in history.index:
        changes = history.loc[[fault["sensor"]]].query("change != ''")
        near = changes[(changes["since"] - fault["start"].tz_localize(None)).abs() < _NEAR]
        text += f", when its {near['change'].iloc[0]} changed" if len(near) else ""
    remedy = _REMEDY.get(
        fault["kind"], "Exclude the wrong period, or correct it with `calibration:`."
    )
    if not fault["confirmed"]:
        text += ". No third sensor or station tells which of the two is wrong"
    if fault["removed"]:
        return warning(f"{text}. Those values are left out.")
    return warning(f"{text}. It is used as it reads.", hint=remedy)


def cups_at(channels: Mapping[str, Channel], height: float) -> list[str]:
    """The cups that make the assessed series."""
    plain = levels({name: channel for name, channel in channels.items() if not channel.heated})
    any_cup = [cup.source for cup in of_kind(channels, "speed")[:1]]
    return plain.get(height) or levels(channels).get(height) or any_cup


def removed_storms(
    record: Record, flags: quality.Flags, speed: pd.Series, height: float
) -> tuple[pd.DataFrame, pd.Series]:
    """Strong storms that a check took out of `speed`: their `speed` and `check` by time.

    Also returns `speed` with them put back. A lone spike is no storm.
    """
    cups = cups_at(record.channels, height)
    bits = flags.bits[cups].reindex(speed.index, fill_value=0)
    automatic = (bits & int(~(Flag.EXCLUDED | Flag.REVIEW | Flag.SHADOW))) > 0
    logged = record.data[cups].reindex(speed.index)
    logged = logged.where(logged < _BEYOND_ANY_WIND)
    lost = logged.where(automatic).max(axis=1).where(speed.isna())
    series = logged.max(axis=1)
    lasts = np.fmax(series.shift(1), series.shift(-1)) > _LASTING * lost

    peaks = maxima._storm_peaks(speed).nlargest(_STRONGEST)
    count = int(np.clip(5 * timeseries.years_observed(speed), 3, _STRONGEST))
    candidates = lost.where(lasts & (lost >= peaks.iloc[:count].min()))
    storms = maxima._storm_peaks(speed.fillna(candidates))
    storms = storms[candidates.reindex(storms.index).notna()]
    restored = speed.copy()
    checks = []
    for time in storms.index:
        around = slice(time - arrays.DAY, time + arrays.DAY)
        restored[around] = speed[around].fillna(lost[around].where(lasts[around]))
        flag = Flag(int(bits.loc[time, automatic.loc[time]].iloc[0])) & ~Flag.REVIEW
        checks.append(str(flag.name).lower())
    return pd.DataFrame({"speed": storms, "check": checks}), restored


def storm_note(storms: pd.DataFrame, v50: float | None, v50_with: float | None) -> Note:
    listed = "; ".join(
        f"{storm['speed']:.1f} m/s at {time:%Y-%m-%d %H:%M} UTC, as {storm['check']}"
        for time, storm in storms.nlargest(5, "speed").iterrows()
    )
    several = len(storms) > 1
    what, it = (f"{len(storms)}", "them") if several else ("one", "it")
    effect = "The record is too short for a V50."
    if v50 is not None and v50_with is not None:
        effect = f"V50 is {v50:.1f} m/s without {it} and {v50_with:.1f} m/s with {it}."
    return warning(
        f"the checks removed {what} of the strongest storms ({listed}). {effect}",
        hint="If the wind was real, protect it with a `keep:` list.",
    )
