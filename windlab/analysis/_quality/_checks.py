"""The automatic checks. Each takes values with earlier faults already NaN, and yields findings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis.channels import Channel, of_kind

Finding = tuple[str, np.ndarray, bool]  # channel, where, and whether it is certain enough to remove
_STALLED = 0.6  # m/s: a cup at rest reads its offset
_AT_REST = 1.1  # m/s: the largest offset, which a heated cup has
_BREEZE = 2.0  # m/s: enough to turn any cup or vane
_WITNESS_HEIGHT = 1.35  # times a cup's own height, up to which another is in much the same wind
_WEEK_HOURS = 168
# A week's ratio that is this far from the usual one is marked for review.
_PAIR_DRIFT = 0.04
_LONE_DRIFT = 0.15
_RANGES = {
    "speed_sd": (0, 15),
    "speed_max": (0, 115),
    "temperature": (-70, 60),
    "pressure": (450, 1100),
    "humidity": (0, 110),
}


@dataclass(frozen=True)
class Thresholds:
    """The limits of the automatic checks. Each is also a setting of the same name.

    Attributes
    ----------
    max_speed : float
        A mean speed above this, in m/s, is removed.
    review_speed : float
        A mean speed above this, in m/s, is kept and marked for review.
    stuck_hours : float
        A cup or vane that repeats one value for this many hours is stuck. Coarsely rounded data,
        thermometers and barometers are allowed at least 48 hours.
    spike_speed : float
        A speed this far from the running median of five records, in m/s, is a spike.
    icing_temperature : float
        Ice is looked for in air colder than this, in °C.
    disagreement_pct : float
        Two cups at one height disagree if they differ by this share of the faster one, and by 1
        m/s.
    shadow_width : float
        The width of the tower's shadow in degrees, where it comes from a boom's direction.
    min_availability : float
        A lidar's or sodar's value is removed if its availability is below this, in %.
    """

    max_speed: float = 75.0
    review_speed: float = 25.0
    stuck_hours: float = 3.0
    spike_speed: float = 10.0
    icing_temperature: float = 2.0
    disagreement_pct: float = 20.0
    shadow_width: float = 30.0
    min_availability: float = 80.0


@dataclass
class Subject:
    """What the checks look at. `values` has a row for every step."""

    values: dict[str, np.ndarray]
    channels: Mapping[str, Channel]
    step: pd.Timedelta
    limits: Thresholds
    # Other stations' `speed`, `direction`, `temperature` and `pressure`, on the same rows.
    opinions: dict[str, pd.DataFrame] = field(default_factory=dict)
    elevation: float | None = None

    def names(self, kind: str) -> list[str]:
        return [channel.source for channel in of_kind(self.channels, kind)]  # type: ignore[arg-type]

    def steps(self, hours: float, fewest: int = 1) -> int:
        return max(fewest, int(np.ceil(hours * arrays.HOUR / self.step)))

    def fastest(self, names: list[str]) -> np.ndarray:
        size = len(next(iter(self.values.values())))
        return np.fmax.reduce([np.full(size, np.nan), *(self.values[name] for name in names)])

    def witnesses(self, name: str) -> list[str]:
        """The other cups that cannot be in much more wind than this one."""
        height = self.channels[name].height or 0
        return [
            n
            for n in self.names("speed")
            if n != name and (self.channels[n].height or 0) <= _WITNESS_HEIGHT * height
        ]

    def pairs(self) -> list[tuple[str, str]]:
        return [pair for level in self.plain_levels().values() for pair in combinations(level, 2)]

    def plain_levels(self) -> dict[float, list[str]]:
        """`levels` without the heated cups, which read too differently to judge others by."""
        plain = {name: channel for name, channel in self.channels.items() if not channel.heated}
        return levels(plain) or levels(self.channels)


def suspect_column(name: str) -> str:
    """The name of the column in which a reader marks the values that their owner doubts."""
    return f"{name} suspect"


def levels(channels: Mapping[str, Channel]) -> dict[float, list[str]]:
    """The cups of each known height. Those within 1 % of one another are a pair."""
    found: dict[float, list[str]] = {}
    for cup in of_kind(channels, "speed"):
        if cup.height:
            level = next((h for h in found if h - cup.height <= 0.01 * h), cup.height)
            found.setdefault(level, []).append(cup.source)
    return found


def out_of_range(subject: Subject) -> Iterator[Finding]:
    for name in subject.channels:
        if suspect_column(name) in subject.values:
            yield name, subject.values[suspect_column(name)] > 0, False
    limits = subject.limits
    for name, channel in subject.channels.items():
        values = subject.values[name]
        if bounds := {**_RANGES, "speed": (0, limits.max_speed)}.get(channel.kind):
            yield name, (values < bounds[0]) | (values > bounds[1]), True
        if channel.kind == "speed":
            yield name, values > limits.review_speed, False
        if channel.kind == "speed_max" and channel.sensor in subject.values:
            mean = subject.values[channel.sensor]
            yield name, (values < 0.9 * mean - 0.5) | (values > 2.5 * mean + 20), True


def low_availability(subject: Subject) -> Iterator[Finding]:
    for gauge in of_kind(subject.channels, "availability"):
        for name in subject.names("speed") + subject.names("direction"):
            is_level = gauge.height is not None and subject.channels[name].height == gauge.height
            if is_level or name == gauge.sensor:
                yield name, subject.values[gauge.source] < subject.limits.min_availability, True


def _unchanged(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Start, end and number of values of each stretch that repeats one value, gaps ignored."""
    present = np.flatnonzero(np.isfinite(values))
    starts, ends = arrays.runs(np.diff(values[present]) == 0)
    return present[starts], present[ends] + 1, ends - starts + 1


def repeats_often(values: np.ndarray) -> bool:
    """In whole units, or in steps of 10°, sound values repeat for many hours."""
    _, _, lengths = _unchanged(values)
    is_brief = lengths < 12
    moving = np.isfinite(values).sum() - lengths[~is_brief].sum()
    return bool((lengths[is_brief] - 1).sum() > 0.12 * moving)


def _run_means(values: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    total, count = (
        np.append(0, np.cumsum(part)) for part in (np.nan_to_num(values), np.isfinite(values))
    )
    return arrays.divide(total[ends] - total[starts], count[ends] - count[starts])


def stuck(subject: Subject) -> Iterator[Finding]:
    hours = subject.limits.stuck_hours
    for name, channel in subject.channels.items():
        if channel.kind not in ("speed", "direction", "temperature", "pressure"):
            continue
        values = subject.values[name]
        starts, ends, lengths = _unchanged(values)
        slow = repeats_often(values) or channel.kind in ("temperature", "pressure")
        certain = lengths >= subject.steps(max(hours, 48) if slow else hours, 8)
        if channel.kind == "speed":
            certain &= values[starts] >= _AT_REST
            yield from _resting(subject, name, arrays.from_runs(starts, ends, len(values)))
        elif channel.kind == "direction":
            wind = _run_means(subject.fastest(subject.names("speed")), starts, ends)
            certain &= ~(wind < _BREEZE)  # an unknown wind does not excuse the vane
        yield name, arrays.from_runs(starts[certain], ends[certain], len(values)), True


def _resting(subject: Subject, name: str, unchanged: np.ndarray) -> Iterator[Finding]:
    """A cup at rest is a calm, unless others show wind or it rests for days."""
    values = subject.values[name]
    hours = subject.limits.stuck_hours
    present = np.flatnonzero(np.isfinite(values))
    first, last = arrays.runs(((values < _STALLED) | (unchanged & (values < _AT_REST)))[present])
    starts = present[first]
    ends = present[last - 1] + 1
    lengths = last - first
    elsewhere = _run_means(subject.fastest(subject.witnesses(name)), starts, ends)
    contradicted = (elsewhere > _BREEZE + 1) & (lengths >= subject.steps(hours, 3))
    dead = contradicted | (lengths >= subject.steps(max(hours, 72)))
    for chosen, remove in (
        (dead, True),
        (np.isnan(elsewhere) & (lengths >= subject.steps(12)), False),
    ):
        yield name, arrays.from_runs(starts[chosen], ends[chosen], len(values)), remove


def _jump(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The values at `at`, less the median of the five around each."""
    window = np.pad(values, 2, constant_values=np.nan)[at[:, None] + np.arange(5)]
    return values[at] - pd.DataFrame(window).median(axis=1).to_numpy()


def spikes(subject: Subject) -> Iterator[Finding]:
    sizes = {"speed": subject.limits.spike_speed, "temperature": 10.0, "pressure": 10.0}
    for name, channel in subject.channels.items():
        if channel.kind not in sizes or subject.step > arrays.HOUR:
            continue
        values = subject.values[name]
        size = sizes[channel.kind]
        moved = np.abs(np.diff(values, prepend=np.nan, append=np.nan)) > size / 2
        at = np.flatnonzero(moved[1:] | moved[:-1])
        if not len(at):
            continue
        jump = _jump(values, at)
        large = certain = np.abs(jump) > size
        if channel.kind == "speed":
            # A squall shows on the other cups. With none, be slow to remove.
            seen = _jump(subject.fastest([n for n in subject.names("speed") if n != name]), at)
            certain = np.where(
                np.isnan(seen), np.abs(jump) > 2 * size, large & (seen * jump < 0.3 * jump**2)
            )
        for chosen, remove in ((certain, True), (large, False)):
            yield name, arrays.from_runs(at[chosen], at[chosen] + 1, len(values)), remove


def disagreement(subject: Subject) -> Iterator[Finding]:
    share = subject.limits.disagreement_pct / 100
    length = subject.steps(0.5, 3)
    cups = subject.names("speed")
    for name in cups:
        stalled = (subject.values[name] < _STALLED) & (
            subject.fastest(subject.witnesses(name)) > 2 * _BREEZE
        )
        yield name, arrays.long_runs(stalled, length), True
    for pair in subject.pairs():
        a, b = (subject.values[name] for name in pair)
        apart = arrays.long_runs(np.abs(a - b) > np.maximum(1.0, share * np.maximum(a, b)), length)
        # The other heights say which cup is wrong. Without them it is the slower: cups fail low.
        rest = subject.fastest([name for name in cups if name not in pair])
        usual = arrays.finite(arrays.divide(a + b, 2 * rest)[~apart][::7])
        expected = rest * (np.median(usual) if len(usual) else np.nan)
        first_wrong = np.where(
            np.isnan(expected), a < b, np.abs(a - expected) > np.abs(b - expected)
        )
        yield pair[0], apart & first_wrong, True
        yield pair[1], apart & ~first_wrong, True
        drift = _drift(
            np.where(np.minimum(a, b) > 4, arrays.divide(a, b), np.nan), subject.steps(_WEEK_HOURS)
        )
        yield pair[0], drift < -_PAIR_DRIFT, False
        yield pair[1], drift > _PAIR_DRIFT, False
    yield from _lone_cups(subject)
    yield from _vane_disagreement(subject, subject.steps(1, 3))


def _lone_cups(subject: Subject) -> Iterator[Finding]:
    """A cup with no partner is held against the next level, allowing for the shear between them."""
    by_level = subject.plain_levels()
    for height, (name, *partners) in by_level.items():
        below = [level for level in by_level if height / 2.2 <= level < height]
        above = [level for level in by_level if level > height]
        nearest = max(below) if below else min(above, default=None)
        if partners or nearest is None:
            continue
        other = subject.fastest(by_level[nearest])
        ratio = np.where(other > 2 * _BREEZE, arrays.divide(subject.values[name], other), np.nan)
        yield name, _drift(ratio, subject.steps(_WEEK_HOURS)) < -_LONE_DRIFT, False
        if below:  # no weather keeps the wind aloft far slower for a whole day
            day = subject.steps(24, 3)
            slow = pd.Series(ratio).rolling(day, center=True, min_periods=day // 6 + 1).mean()
            share = 1 - subject.limits.disagreement_pct / 100
            yield name, (slow.ffill().to_numpy() < share) & ~(ratio >= share), True


def _drift(ratio: np.ndarray, length: int) -> np.ndarray:
    """Each week's mean ratio against the usual week's: a worn bearing shows here."""
    week = np.arange(len(ratio)) // length
    means, counts = arrays.group_mean(week, ratio, int(week[-1]) + 1)
    means[counts < 0.2 * length] = np.nan
    return (means / np.nanmedian(means) - 1)[week] if np.isfinite(means).any() else means[week]


def _vane_disagreement(subject: Subject, length: int) -> Iterator[Finding]:
    vanes = subject.names("direction")
    windy = subject.fastest(subject.names("speed")) > 2 * _BREEZE
    for position, name in enumerate(vanes):
        height = subject.channels[name].height or 0
        others = sorted(
            vanes[:position] + vanes[position + 1 :],
            key=lambda n: abs((subject.channels[n].height or 0) - height),
        )[:2]
        apart = [
            np.abs(arrays.turn(subject.values[name] - subject.values[other])) > 45
            for other in others
        ]
        if apart:
            yield name, arrays.long_runs(np.any(apart, axis=0) & windy, length), False
        if len(apart) == 2:
            agree = np.abs(arrays.turn(subject.values[others[0]] - subject.values[others[1]])) < 20
            yield name, arrays.long_runs(apart[0] & apart[1] & agree & windy, length), True
