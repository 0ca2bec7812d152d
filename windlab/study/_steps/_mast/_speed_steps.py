"""From the mean as it was logged to the long-term mean at the hub, one step at a time."""

from dataclasses import replace

import pandas as pd

from windlab.analysis import quality
from windlab.analysis.mast import merge
from windlab.analysis.statistics import balanced_mean
from windlab.io import Record
from windlab.study._steps._mast import _faults, _station
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._steps._mast._wakes import MastWakes

_Step = tuple[str, float, str]  # its name, the mean after it, and what it did
_UNCHANGED = 1e-5


def cleaning_steps(
    record: Record, flags: quality.Flags, height: float, merge_booms: bool
) -> list[_Step]:
    cups = _faults.cups_at(record.channels, height)
    if not merge_booms:
        cups = cups[:1]
    vanes = [name for name, channel in record.channels.items() if channel.kind == "direction"]
    channels = {name: replace(record.channels[name], heated=False) for name in [*cups, *vanes]}
    data = record.data[list(channels)]
    logged = data[cups].mean(axis=1)
    sound = flags.apply(data.loc[flags.bits.index], quality.Flag.SHADOW)
    cleaned = merge(sound, channels).wind()
    unshadowed = _station.clean(
        replace(record, data=data, channels=channels), flags, merge_booms, ""
    )
    removed = data[cups].count().sum() - sound[cups].count().sum()
    shadow = "A shadowed cup gives way to its partner" if len(cups) > 1 else "One sensor is used"
    return [
        ("As logged", logged.mean(), f"{logged.count():,} records of {' and '.join(cups)}"),
        ("Cleaning", cleaned["speed"].mean(), f"{removed:,} values lost to faults and exclusions"),
        ("Tower shadow", unshadowed.wind()["speed"].mean(), shadow),
    ]


def table(
    cleaning: list[_Step],
    wakes: MastWakes,
    wind: pd.Series,
    completed: pd.DataFrame | None,
    name: str,
    long_term: LongTerm,
    hub: pd.Series,
    heights: tuple[float, float],
) -> pd.DataFrame:
    """`mean_ms`, `change_pct` and `remark` after each step. `completed` is None if unused."""
    steps = list(cleaning)
    waked = wind.mean() / (1 + wakes.change_pct / 100)
    if abs(waked / steps[-1][1] - 1) > _UNCHANGED:
        steps.append(("Own changes", waked, "Made in a notebook"))
    if wakes.correction:
        remark = f"Taken out of {wakes.waked_pct:.0f} % of the records"
        steps.append(("Turbines' wakes", wind.mean(), remark))
    campaign = wind
    filling = "Not needed: the reference stands in for the gaps"
    if completed is not None:
        within = completed.loc[wind.first_valid_index() : wind.last_valid_index()]
        campaign = within["speed"]
        filling = _filling(within["source"], name)
    first, last = long_term.wind.index[[0, -1]]
    period = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    basis = f"by the method {long_term.method}" if long_term.method else "with no reference"
    rise = "From {:g} m to the hub at {:g} m".format(*heights)
    rise = "The hub is at the measured height" if heights[0] == heights[1] else rise
    steps += [
        ("Gap filling", campaign.mean(), filling),
        ("Seasons", balanced_mean(campaign), "Each calendar month counts once"),
        ("Long term", long_term.long_term_speed, f"{period}, {basis.replace('_', ' ')}"),
        ("Height", balanced_mean(hub), rise),
    ]
    found = pd.DataFrame(steps, columns=["step", "mean_ms", "remark"]).set_index("step")
    found.insert(1, "change_pct", 100 * found["mean_ms"].pct_change())
    return found


def _filling(source: pd.Series, own_name: str) -> str:
    counts = source[source != own_name].value_counts().rename({"several": "several together"})
    if counts.empty:
        return "Nothing was filled"
    listed = ", ".join(f"{count:,} from {name}" for name, count in counts.items())
    return f"{counts.sum():,} records filled: {listed}"
