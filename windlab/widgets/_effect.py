"""What the data browser's marks and rules do to the mean speed."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from windlab.analysis.quality import Flag
from windlab.errors import InputError
from windlab.study import StationData

RULE_BIT = 1 << 15  # beside those of `Flag`, for the page alone
_NOT_REMOVED = int(Flag.EXCLUDED | Flag.REVIEW | Flag.SHADOW)
_MOST_NAMED = 3


@dataclass(frozen=True)
class Cleaned:
    speeds: pd.DataFrame  # what is left of each cup
    merged: pd.Series | None = None  # the report's series, named by its height
    bits: pd.DataFrame | None = None


def by_the_checks(
    station: StationData,
    height: float | None,
    masks: Mapping[str, pd.DataFrame],
    rules: list[dict],
    cups: list[str],
) -> Cleaned:
    """As the next run will have it: a mark changes what the checks find, under it and beside it."""
    flags, by_rules = station._checked_with(masks["exclude"], masks["keep"], rules)
    speeds = flags.apply(station.record.data[cups], keep=Flag.SHADOW)
    bits = flags.bits | by_rules.astype("uint16") * RULE_BIT
    try:
        mast = station._mast_under(flags)
        height = height or mast.top_height
        return Cleaned(speeds, mast.wind(height)["speed"].rename(height), bits)
    except InputError:  # nothing is left at that height
        return Cleaned(speeds, None, bits)


def by_the_flags(
    speeds: pd.DataFrame, bits: pd.DataFrame, masks: Mapping[str, pd.DataFrame]
) -> Cleaned:
    """For plain data, whose checks cannot be run again."""
    excluded, kept = (masks[action][speeds.columns] for action in ("exclude", "keep"))
    flagged = (bits[speeds.columns] | _NOT_REMOVED) != _NOT_REMOVED
    return Cleaned(speeds.mask(excluded | (flagged & ~kept)))


def in_words(before: Cleaned, now: Cleaned, first_cup: str) -> str:
    cups = sorted(now.speeds, key=lambda cup: cup != first_cup)
    moved = [cup for cup in cups if now.speeds[cup].count() != before.speeds[cup].count()]
    texts = [f"{cup} {_change(before.speeds[cup], now.speeds[cup])}" for cup in moved[:_MOST_NAMED]]
    if before.merged is not None and now.merged is not None and moved:
        texts.insert(0, f"at {now.merged.name:g} m {_change(before.merged, now.merged)}")
    if texts:
        return f"Mean speed: {'; '.join(texts)}."
    return "".join(f"Mean speed of {cup}: {now.speeds[cup].mean():.3f} m/s." for cup in cups[:1])


def _change(before: pd.Series, now: pd.Series) -> str:
    old, new = before.mean(), now.mean()
    share = f"{100 * (new / old - 1):+.2f} %, " if old > 0 and now.count() else ""
    return f"{old:.3f} → {new:.3f} m/s ({share}{now.count() - before.count():+,} values)"
