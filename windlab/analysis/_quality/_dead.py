"""Sensors that are dead but not constant: they flicker about one value, or give only noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from windlab._util import arrays
from windlab.analysis._quality._checks import _BREEZE, _STALLED, Subject
from windlab.analysis._quality._drift import Fault
from windlab.analysis._quality._icing import _STILL_VANE
from windlab.analysis.channels import companion

# A spread is the distance from the middle within which this share of the values lies.
_MOST = 0.8
_NARROW = {"direction": 2.5, "speed": 0.15}  # degrees and m/s: the unit of all spreads below
_WIDEST = 5.0  # no sensor that moves more than this is called dead
# The widest spread that is too steady for any weather, if it lasts so many days.
_TOO_STEADY = ((1.0, 5), (2.0, 14))
_LIVELIER = 5.0  # times: a witness that moves so much more shows that the wind was not steady
_DAYS_AGAINST_A_SENSOR = 7  # unless the spread is narrow, for that sensor may be the wrong one
_DAYS_AGAINST_A_STATION = 14  # a valley or a pass steers its wind for days
_RANDOM_TURN = 50.0  # degrees from one record to the next, as a day's median in a fresh wind
_FRESH = 5.0  # m/s
_PILE, _FLANKS = 2, 12  # degrees to each side of a value on which a vane's readings pile up
_LEAST_PILE = 0.15  # of a day's values
_PILED_DAYS = (10, 14)  # on so many of so many days
_FEWEST_IN_A_DAY = 8  # records; a "day" of longer records is made longer


@dataclass(frozen=True)
class _Sensor:
    values: np.ndarray  # those that count: a sound vane may rest in a calm
    kind: str
    per_day: int

    def off(self, values: np.ndarray, middle: np.ndarray | float) -> np.ndarray:
        """How far values lie from a middle, in units of `_NARROW`."""
        apart = arrays.turn(values - middle) if self.kind == "direction" else values - middle
        return np.abs(apart) / _NARROW[self.kind]

    def middles(self, rows: np.ndarray) -> np.ndarray:
        """The median of each row. A direction's is taken about its mean round the circle."""
        if self.kind != "direction":
            return _quantiles(rows, 0.5)
        groups = np.repeat(np.arange(len(rows)), rows.shape[1])
        mean = arrays.group_angle(groups, rows.ravel(), len(rows))
        return mean + _quantiles(arrays.turn(rows - mean[:, None]), 0.5)

    def spreads(self, rows: np.ndarray) -> np.ndarray:
        return _quantiles(self.off(rows, self.middles(rows)[:, None]), _MOST)

    def spread(self, values: np.ndarray) -> float:
        return float(self.spreads(values[None])[0])

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """A row for each day, which is empty if under a quarter of its records count."""
        padded = np.pad(values, (0, -len(values) % self.per_day), constant_values=np.nan)
        days = padded.reshape(-1, self.per_day)
        return np.where(np.isfinite(days).mean(axis=1, keepdims=True) < 0.25, np.nan, days)


def _quantiles(rows: np.ndarray, share: float) -> np.ndarray:
    """Of each row's known values. numpy's own goes through the rows one by one."""
    place = (share * (np.isfinite(rows).sum(axis=1) - 1)).round().astype(int)
    return np.sort(rows, axis=1)[np.arange(len(rows)), place]


def faults(subject: Subject) -> Iterator[Fault]:
    """One for each spell in which a vane or a cup is dead."""
    wind = subject.fastest(subject.names("speed"))
    per_day = subject.steps(24, _FEWEST_IN_A_DAY)
    for name in subject.names("direction") + subject.names("speed"):
        values = subject.values[name]
        kind = subject.channels[name].kind
        is_calm = wind < _BREEZE if kind == "direction" else values < _STALLED
        sensor = _Sensor(np.where(is_calm, np.nan, values), kind, per_day)
        piles = list(_piled(sensor, values)) if kind == "direction" else []
        for rows in piles:
            sensor.values[rows] = np.nan
        spells = list(_flickering(subject, name, sensor))
        if kind == "direction" and subject.step <= arrays.HOUR:
            spells += _random(sensor, wind)
        found = [(rows, "its own course") for rows in piles] + [
            (arrays.from_runs(np.array([start]), np.array([end]), len(values)), witness)
            for start, end, witness in spells
        ]
        for rows, witness in found:
            share = 100 * np.isfinite(values[rows]).sum() / np.isfinite(values).sum()
            yield Fault(name, "dead", rows, float(share), witness, True)


def _piled(sensor: _Sensor, values: np.ndarray) -> Iterator[np.ndarray]:
    """The bad rows of each spell in which a vane keeps falling back to the same values.

    Those are all its rows if most lie in such a pile, and else only the piled ones.
    """
    days = sensor.by_day(sensor.values)
    known = np.flatnonzero(np.isfinite(days).any(axis=1))
    needed, window = _PILED_DAYS
    if len(known) < window or _rounding(sensor) > 1:
        return
    day, record = np.nonzero(np.isfinite(days[known]))
    degrees = np.round(days[known][day, record]).astype(int) % 360
    counts = np.bincount(360 * day + degrees, minlength=360 * len(known)).reshape(-1, 360)
    shares = counts / counts.sum(axis=1, keepdims=True)
    pile, wide = (_summed(shares, 2 * reach + 1, 1, "wrap") for reach in (_PILE, _FLANKS))
    is_piled = (pile > _LEAST_PILE) & (pile > 3 * (wide - pile))
    # A day that lies wholly in one pile is ice, or is for `_flickering` to judge.
    often = _summed(is_piled & (pile < 0.9), window, 0, "constant") > needed - 0.5
    runs, _ = ndimage.label(ndimage.maximum_filter1d(often.any(axis=1), 2 * window))
    for (near,) in ndimage.find_objects(runs):
        places = often[near].any(axis=0)
        is_within = is_piled[near][:, places].any(axis=1)
        places &= shares[near][is_within].mean(axis=0) > _LEAST_PILE / 10
        first, last = known[near][is_within][[0, -1]] * sensor.per_day
        span = np.zeros(len(values), bool)
        span[max(first - sensor.per_day, 0) : last + 2 * sensor.per_day] = True
        in_pile = span & places[np.round(np.nan_to_num(values)).astype(int) % 360]
        in_pile &= np.isfinite(values)
        if in_pile.sum() > 0.5 * np.isfinite(values[span]).sum():
            lead = np.cumsum(np.where(in_pile, 3, -1) * (span & np.isfinite(values)))
            in_pile[lead[: first + sensor.per_day].argmin() + 1 : lead.argmax() + 1] = True
        if in_pile.any():
            yield in_pile


def _summed(table: np.ndarray, size: int, axis: int, mode: str) -> np.ndarray:
    return size * ndimage.uniform_filter1d(table, size, axis, float, mode)


def _rounding(sensor: _Sensor) -> float:
    """A direction in steps of 10° may lie anywhere within its step."""
    gaps = np.diff(np.unique(arrays.finite(sensor.values)))
    return float(gaps.min() if len(gaps) else 0) / 2 / _NARROW[sensor.kind]


def _flickering(subject: Subject, name: str, sensor: _Sensor) -> Iterator[tuple[int, int, str]]:
    """The first and last row of each spell about one value, and what shows that it is dead."""
    steady = list(_steady_days(sensor))
    if not steady:
        return
    rounding = _rounding(sensor)
    for days in steady:
        rows = slice(days[0] * sensor.per_day, (days[-1] + 1) * sensor.per_day)
        spread = max(sensor.spread(sensor.values[rows]), rounding)
        if witness := _evidence(subject, name, sensor, rows, spread, len(days)):
            yield *_ends(subject.values[name], sensor, rows, spread), witness
        elif sensor.kind == "direction" and len(days) >= _TOO_STEADY[-1][1]:  # it may creep
            daily = sensor.spreads(sensor.by_day(sensor.values)[days])
            if max(np.median(daily), rounding) <= 1:
                yield rows.start, min(rows.stop, len(sensor.values)), "its own course"


def _steady_days(sensor: _Sensor) -> Iterator[np.ndarray]:
    """Each run of days that stay about one value. A day without values does not end it."""
    days = sensor.by_day(sensor.values)
    known = np.flatnonzero(np.isfinite(days).any(axis=1))
    middles = sensor.middles(days[known])
    spreads = _quantiles(sensor.off(days[known], middles[:, None]), _MOST)
    is_steady = spreads <= _WIDEST
    least = np.minimum(spreads[1:], spreads[:-1])
    has_moved = sensor.off(middles[1:], middles[:-1]) > np.maximum(1, least)
    has_widened = np.maximum(spreads[1:], spreads[:-1]) > np.maximum(1, 3 * least)
    is_new = has_moved | has_widened | ~is_steady[1:] | ~is_steady[:-1]
    for run in np.split(np.arange(len(known)), np.flatnonzero(is_new) + 1):
        if len(run) > 1:
            yield known[run]


def _evidence(
    subject: Subject, name: str, sensor: _Sensor, rows: slice, spread: float, days: int
) -> str | None:
    """What shows that a steady spell was no steady wind, if anything does."""
    counts = np.isfinite(sensor.values[rows])

    def is_livelier(values: np.ndarray) -> bool:
        common = values[rows][counts]
        if np.isfinite(common).mean() <= 0.5:
            return False
        turn = _quantiles(sensor.off(common[None, 1:], common[None, :-1]), 0.5)[0]
        is_noise = turn * _NARROW[sensor.kind] > _RANDOM_TURN / 2  # so it is the dead one
        return not is_noise and sensor.spread(common) > _LIVELIER * max(spread, 1)

    beside = subject.witnesses(name) if sensor.kind == "speed" else subject.names("direction")
    beside = beside if spread <= 1 or days >= _DAYS_AGAINST_A_SENSOR else []
    elsewhere = subject.opinions if days >= _DAYS_AGAINST_A_STATION else {}
    witnesses = {other: subject.values[other] for other in beside if other != name}
    witnesses |= {other: frame[sensor.kind].to_numpy() for other, frame in elsewhere.items()}
    if moved := next((other for other, values in witnesses.items() if is_livelier(values)), None):
        return moved
    if deviation := companion(subject.channels, name, "direction_sd"):
        values = subject.values[deviation]
        # A column that is zero throughout was not logged.
        if (values[rows][counts] < _STILL_VANE).mean() > _MOST and (values > _STILL_VANE).any():
            return "its deviation"
    is_too_steady = any(spread <= widest and days >= least for widest, least in _TOO_STEADY)
    return "its own course" if is_too_steady else None


def _ends(values: np.ndarray, sensor: _Sensor, rows: slice, spread: float) -> tuple[int, int]:
    """A spell of whole days, moved at each end to where the values leave its middle for good."""
    middle = sensor.middles(sensor.values[None, rows])[0]
    off = sensor.off(values, middle)
    votes = np.where(np.isnan(off), 0, np.where(off <= 2.5 * spread + 0.2, 1, -1))
    day = sensor.per_day
    inner = min(rows.start + day, len(values)), max(rows.stop - day, 0)
    before = np.cumsum(votes[max(inner[0] - 5 * day, 0) : inner[0]][::-1])
    after = np.cumsum(votes[inner[1] : inner[1] + 5 * day])
    return inner[0] - int(before.argmax()) - 1, inner[1] + int(after.argmax()) + 1


def _random(sensor: _Sensor, wind: np.ndarray) -> Iterator[tuple[int, int, str]]:
    """The spells in which a vane points anywhere, as when its wire is broken."""
    turns = np.abs(arrays.turn(np.diff(sensor.values, prepend=np.nan)))
    usual = pd.Series(_quantiles(sensor.by_day(np.where(wind > _FRESH, turns, np.nan)), 0.5))
    is_random = (usual > _RANDOM_TURN).astype(float).where(usual.notna())
    # A day of light wind goes with the fresh ones on both sides of it.
    between = is_random.ffill().fillna(1) * is_random.bfill().fillna(1) > 0
    votes = np.where(np.isnan(turns), 0, np.where(turns > _RANDOM_TURN / 2, 1, -1))
    for first, last in zip(*arrays.runs(between.to_numpy()), strict=True):
        if is_random[first:last].sum() >= 2:
            day = sensor.per_day
            start, end = (first + 1) * day, (last - 1) * day
            start -= int(np.cumsum(votes[max(start - 3 * day, 0) : start][::-1]).argmax()) + 1
            end += int(np.cumsum(votes[end : end + 3 * day]).argmax()) + 1
            yield start, end, "its own course"
