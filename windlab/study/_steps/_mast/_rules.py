"""A station's rules, which remove values by condition: what each takes, and what that does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windlab import io
from windlab._util import arrays
from windlab._util.columns.units import QUANTITY, STANDARD
from windlab._util.messages import suggest
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import quality
from windlab.analysis.channels import of_kind
from windlab.analysis.curtailment import _on_arc
from windlab.analysis.mast import _vane_for
from windlab.errors import InputError
from windlab.study._site._schema import CleaningRule

Values = dict[str, Any]  # a rule as plain values, by which the cache knows it
_MANY_UNTOLD = 0.01  # of the values that a rule may concern
_MUCH_OF_THE_ROSE = 0.01  # of the records
_MUCH_OF_THE_MEAN = 0.3  # %


@dataclass(frozen=True)
class Ruled:
    """What one rule takes of a record."""

    reason: str
    conditions: str  # in words
    is_by_direction: bool
    mask: pd.DataFrame  # for the columns that it names
    untold_pct: float  # of their records, in which a value that it asks about is missing


def apply(record: io.Record, excluded: pd.DataFrame | None, rules: Sequence[Values]) -> list[Ruled]:
    """`excluded` is what the exclusion list names, since a faulty vane must not place a record."""
    checked = [CleaningRule.model_validate(values) for values in rules]
    vanes = _sound_vanes(record, excluded) if any(rule.directions for rule in checked) else None
    found = []
    for number, rule in enumerate(checked, 1):
        try:
            found.append(_apply_one(record, rule, vanes))
        except InputError as error:
            raise InputError(f"rule {number}: {error}") from None
    return found


def combined(
    record: io.Record, listed: pd.DataFrame | None, ruled: Sequence[Ruled]
) -> pd.DataFrame:
    """Which values the exclusion list or a rule names."""
    mask = pd.DataFrame(False, record.data.index, record.data.columns) if listed is None else listed
    mask = mask.copy()
    for one in ruled:
        mask[one.mask.columns] |= one.mask
    return mask


def _sound_vanes(record: io.Record, excluded: pd.DataFrame | None) -> pd.DataFrame:
    checks = ["range", "icing", "stuck"]
    flags = quality.find_flags(record.data, record.channels, checks, excluded=excluded)
    return flags.apply(record.data[[vane.source for vane in of_kind(record.channels, "direction")]])


def _apply_one(record: io.Record, rule: CleaningRule, vanes: pd.DataFrame | None) -> Ruled:
    names = _columns(record, rule.sensors or ["All"])
    # 1 where a condition is met, 0 where it is not, and NaN where its value is missing.
    conditions = [_in_time(record, rule).astype(float)]
    conditions += [_in_range(record, name, *ends) for name, ends in rule.where.items()]
    heights = {name: record.channels[name].height for name in names}
    met: dict[float | None, Any] = {}
    untold: dict[float | None, Any] = {}
    for height in dict.fromkeys(heights.values()):
        own = [*conditions]
        if rule.directions and vanes is not None:
            own.append(_in_sector(record, vanes, height, rule.directions))
        met[height] = np.all(np.equal(own, 1), axis=0)
        untold[height] = np.isnan(own).any(axis=0) & ~np.equal(own, 0).any(axis=0)
    mask = pd.DataFrame({name: met[heights[name]] for name in names}, record.data.index)
    doubtful = [untold[heights[name]][record.data[name].notna()] for name in _judged(record, names)]
    share = 100 * np.concatenate(doubtful).mean() if sum(map(len, doubtful)) else 0.0
    return Ruled(rule.reason, in_words(record, rule), bool(rule.directions), mask, float(share))


def _columns(record: io.Record, sensors: Sequence[str]) -> list[str]:
    """As an exclusion list names them, except that a column's whole name means that alone."""
    names = list(record.data)
    places: set[int] = set()
    for sensor in sensors:
        if not (found := quality._named_columns(sensor, True, names)):
            raise InputError(
                f"The sensor {sensor!r} is in no column's name. {suggest(sensor, names)}"
            )
        places |= set(found)
    return [names[place] for place in sorted(places)]


def _judged(record: io.Record, names: Sequence[str]) -> list[str]:
    """Those by which a rule's effect is counted: its cups, if it has any."""
    return [name for name in names if record.channels[name].kind == "speed"] or list(names)


def _in_time(record: io.Record, rule: CleaningRule) -> np.ndarray:
    index = record.data.index
    clock = io.on_logger(index, record)
    met = np.isin(clock.month, rule.months or range(13))
    if rule.hours:
        if record.step > arrays.HOUR * ((rule.hours[1] - rule.hours[0]) % 24 or 24):
            raise InputError("`hours:` spans less than one record. Remove it, or widen it.")
        met &= _on_arc(arrays.floats(clock.hour + clock.minute / 60), rule.hours, 24)
    if rule.start:
        met &= index >= io.from_logger(rule.start, record)
    if rule.stop:
        met &= index < io.from_logger(rule.stop, record)
    return met


def _in_range(record: io.Record, name: str, low: float | None, high: float | None) -> np.ndarray:
    values = arrays.floats(record.data[_column(record, name)])
    rounding = 1e-9  # that a conversion of units leaves
    met = (values >= (-np.inf if low is None else low - rounding)) & (
        values <= (np.inf if high is None else high + rounding)
    )
    return np.where(np.isnan(values), np.nan, met)


def _column(record: io.Record, name: str) -> str:
    alike = [one for one in record.data if one.casefold() == name.casefold()]
    if name in record.data or len(alike) == 1:
        return name if name in record.data else alike[0]
    if name in record._text_columns:
        raise InputError(
            f"{name} holds text, and `where:` takes a range of numbers. Export that column as "
            "numbers, or list its periods under `exclusions:`."
        )
    raise InputError(f"`where:` names no column, {name!r}. {suggest(name, record.data.columns)}")


def _in_sector(
    record: io.Record, vanes: pd.DataFrame, height: float | None, arc: Sequence[float]
) -> np.ndarray:
    """By the nearest sound vane. A sensor with no height goes by the highest."""
    channels = of_kind(record.channels, "direction")
    if not vanes.count().sum():
        raise InputError("`directions:` needs a vane, and the files have no sound one. Remove it.")
    direction = arrays.floats(_vane_for(vanes, channels, height or channels[0].height or 0))
    return np.where(np.isnan(direction), np.nan, _on_arc(np.nan_to_num(direction), arc, 360))


def in_words(record: io.Record, rule: CleaningRule) -> str:
    parts = []
    if rule.directions:
        parts.append("wind from {:g}° to {:g}°".format(*rule.directions))
    if rule.months:
        parts.append(" and ".join(f"{pd.Timestamp(2001, month, 1):%b}" for month in rule.months))
    if rule.hours:
        parts.append("{:g} to {:g} h".format(*rule.hours))
    for word, moment in (("from", rule.start), ("until", rule.stop)):
        parts += [f"{word} {moment:%Y-%m-%d %H:%M}"] if moment else []
    for name, (low, high) in rule.where.items():
        unit = STANDARD.get(QUANTITY.get(record.channels[_column(record, name)].kind, ""), "")
        ends = [
            f"{word} {end:g}" for word, end in (("from", low), ("up to", high)) if end is not None
        ]
        parts.append(f"{name} {f'is {low:g}' if low == high else ' '.join(ends)} {unit}".strip())
    return f"{', '.join(rule.sensors or ['All'])}: {', '.join(parts)}"


def table(record: io.Record, ruled: Sequence[Ruled]) -> pd.DataFrame:
    """What each rule removes, as if it were the only one."""
    rows = []
    for one in ruled:
        data = record.data[_judged(record, list(one.mask))]
        removed = one.mask[data.columns] & data.notna()
        records = removed.any(axis=1).sum()
        share = 100 * arrays.divide(records, data.notna().any(axis=1).sum())
        rows.append([one.reason, one.conditions, records, float(share)])
    index = pd.RangeIndex(1, len(rows) + 1, name="rule")
    return pd.DataFrame(rows, index, ["reason", "conditions", "records", "removed_pct"])


def by_height(record: io.Record, ruled: Sequence[Ruled]) -> pd.Series:
    """How many records the rules take from every cup of each height."""
    cups = of_kind(record.channels, "speed")
    logged = record.data[[cup.source for cup in cups]].notna()
    left = logged & ~combined(record, None, ruled)[logged.columns]
    counts = {}
    for height in {cup.height for cup in cups}:
        names = [cup.source for cup in cups if cup.height == height]
        counts[height] = logged[names].any(axis=1).sum() - left[names].any(axis=1).sum()
    return pd.Series(counts, dtype=float)


def notes(record: io.Record, ruled: Sequence[Ruled]) -> list[Note]:
    found = []
    for one, row in zip(ruled, table(record, ruled).itertuples(), strict=True):
        rule = f"rule {row.Index} ({one.conditions})"
        if row.records:
            why = f" Its reason is: {one.reason.rstrip('.')}." if one.reason else ""
            found.append(Note(f"The {rule} removes {row.records:,} records.{why}"))
        else:
            found.append(warning(f"{rule} removes nothing.", hint="Check its conditions."))
        if one.untold_pct > 100 * _MANY_UNTOLD:
            text = f"{rule} cannot judge {one.untold_pct:.0f} % of the records, as a value that it"
            found.append(warning(f"{text} needs is missing or faulty there. They stay in."))
    return found


def bias_notes(
    record: io.Record,
    ruled: Sequence[Ruled],
    cups: Sequence[str],
    speed: pd.Series,
    filled: pd.Series,
    has_reference: bool,
) -> list[Note]:
    """What rules leave of the wind is no fair sample of it. `filled` has the gaps filled."""
    logged = record.data[list(cups)].mean(axis=1).reindex(speed.index)
    logged = logged.where(logged.between(0, quality.Thresholds().max_speed))
    is_filled = filled.reindex(speed.index, method="ffill").notna()
    found = []
    for number, one in enumerate(ruled, 1):
        named = one.mask.filter(cups).any(axis=1).reindex(speed.index, fill_value=False)
        lost = named & speed.isna() & logged.notna()
        share = lost.sum() / (lost.sum() + speed.count())
        change = 100 * (speed.mean() / speed.fillna(logged[lost]).mean() - 1)
        hollows_the_rose = one.is_by_direction and share > _MUCH_OF_THE_ROSE
        if not (hollows_the_rose or abs(change) > _MUCH_OF_THE_MEAN):
            continue
        text = f"rule {number} removes {100 * share:.0f} % of the wind's records"
        text += f", which moves the measured mean by {change:+.1f} %"
        text += " and leaves a hole in the rose." if hollows_the_rose else "."
        if is_filled[lost].mean() > 0.9:
            source = "the reference" if has_reference else "other sensors"
            found.append(assumption(f"The {text} The long term fills them from {source}."))
        elif has_reference:
            text += " No sensor can fill them. The long term takes them from the reference, by a"
            text += " relation that was not measured in those conditions. Its rose and the shear"
            found.append(warning(f"{text} stay biased."))
        else:
            text += " Nothing can fill them, so the long term and the energy are biased too."
            found.append(warning(text, hint="Add a reference, or leave one cup out of the rule."))
    return found


def vane_notes(record: io.Record, ruled: Sequence[Ruled], wind: pd.DataFrame) -> list[Note]:
    """A sector that is taken from the vanes alone leaves speeds without a direction."""
    vanes = [vane.source for vane in of_kind(record.channels, "direction")]
    is_undirected = wind.reindex(columns=["direction"])["direction"].isna() & wind["speed"].notna()
    found = []
    for number, one in enumerate(ruled, 1):
        named = one.mask.filter(vanes).any(axis=1).reindex(wind.index, fill_value=False)
        share = (named & is_undirected).sum() / max(wind["speed"].count(), 1)
        if one.is_by_direction and share > _MUCH_OF_THE_ROSE:
            text = (
                f"rule {number} leaves {100 * share:.0f} % of the speeds without a direction. The"
            )
            text += " rose has a hole there, which biases the prevailing direction and the wakes."
            found.append(warning(text, hint="Leave one vane out of the rule."))
    return found
