"""Faults that show only against a second opinion: a worn cup, a turned vane, a wrong barometer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import density
from windlab.analysis._quality import _change_points, _other_stations
from windlab.analysis._quality._change_points import Change
from windlab.analysis._quality._checks import _BREEZE, Subject, _run_means
from windlab.analysis.direction import sector_of

_STEADY_WIND = 5.0  # m/s, above which ratios and directions are steady
# The least change that is told from the weather, by the kind of witness.
_PARTNER = 0.015
_PER_LOG_HEIGHT = 0.07  # more for a cup at another height, since the shear follows the season
_OTHER_STATION = 0.1
_VANE, _OTHER_STATIONS_VANE = 8.0, 15.0  # degrees
_WORN = 0.03  # a cup that is this far from its partner is removed
_PRESSURE = 5.0  # hPa from the usual difference to another barometer
_PRESSURE_ALONE = 35.0  # hPa between a month's mean and the usual pressure
_FLIPPED = 140.0  # degrees from the witness
_LONGEST_FLIP_HOURS = 12
_RARE_FLIPS = 0.001  # of the windy records: fewer may be fronts, or a valley's winds


@dataclass(frozen=True)
class Fault:
    sensor: str
    kind: str  # drift, step, offset, pressure, flips, clock or dead
    rows: np.ndarray  # where it holds
    size: float  # in %, degrees, hPa or hours; for flips and dead, the % of the records
    witness: str
    is_removed: bool
    is_confirmed: bool = True  # False if the witness may as well be the wrong one


@dataclass(frozen=True)
class _Witness:
    name: str
    difference: np.ndarray  # by day
    least: float


def faults(subject: Subject) -> Iterator[Fault]:
    if subject.step > arrays.HOUR or not subject.names("speed"):
        return
    flipped = {fault.sensor: fault for fault in _flips(subject)}
    turned = list(_vanes(subject, flipped))
    yield from _cups(subject, turned)
    yield from [*flipped.values(), *turned, *_barometers(subject)]


def _blamed(subject: Subject, witnesses: list[_Witness]) -> tuple[Change, list[str]] | None:
    """A change against the closest witness that shows one, unless the next witness clears it."""
    for position, witness in enumerate(witnesses[:2]):
        # The weather itself parts two stations for weeks at a time.
        least_spell = witness.least * (2 if witness.name in subject.opinions else 1)
        change = _change_points.find(witness.difference, witness.least, least_spell)
        if change is None:
            continue
        others = witnesses[:position] + witnesses[position + 1 :]
        sizes = [(other.name, _change_points.size_in(other.difference, change)) for other in others]
        sizes = [(name, size) for name, size in sizes if np.isfinite(size)]
        if not sizes:
            return change, [witness.name]
        if sizes[0][1] / change.size > 0.5:
            return change, [witness.name, sizes[0][0]]
    return None


def _rows(subject: Subject, days: np.ndarray) -> np.ndarray:
    return np.repeat(days, subject.steps(24))[: len(subject.fastest([]))]


def _sectors(subject: Subject, turned: list[Fault]) -> np.ndarray | None:
    """Groups of direction, by a sound vane. If there is none, the turned time has its own."""
    vanes = subject.names("direction")
    doubts = {fault.sensor: fault for fault in turned}
    doubts |= {fault.witness: fault for fault in turned if not fault.is_confirmed}
    if not vanes:
        return None
    sound = [name for name in vanes if name not in doubts]
    name = max(sound or vanes, key=lambda name: np.isfinite(subject.values[name]).sum())
    sectors = sector_of(subject.values[name], 24) + 1  # 25 groups, with 0 for no direction
    return sectors if sound else sectors + 25 * doubts[name].rows


def _cups(subject: Subject, turned: list[Fault]) -> Iterator[Fault]:
    sectors = _sectors(subject, turned)
    levels = subject.plain_levels()
    heights = {name: height for height, names in levels.items() for name in names}
    heights = heights or dict.fromkeys(subject.names("speed")[:1], 1.0)

    def difference(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        steady = (own + other > 2 * _STEADY_WIND) & (own > 1) & (other > 1)
        ratio = np.log(np.where(steady, arrays.divide(own, other), np.nan))
        return _change_points.daily(ratio, subject.steps(24), sectors)

    for name, height in heights.items():
        own = subject.values[name]
        rises = {n: abs(np.log(h / height)) for n, h in heights.items() if n != name}
        witnesses = [
            _Witness(n, difference(own, subject.values[n]), _PARTNER + _PER_LOG_HEIGHT * rises[n])
            for n in sorted(rises, key=rises.__getitem__)[:3]
        ]
        if len(witnesses) < 2 and (elsewhere := _other_stations.best(subject.opinions, "speed")):
            level = np.nanmean(own) / np.nanmean(elsewhere[1]) if np.isfinite(own).any() else 1
            witnesses.append(
                _Witness(elsewhere[0], difference(own, level * elsewhere[1]), _OTHER_STATION)
            )
        if (found := _blamed(subject, witnesses)) is None:
            continue
        change, names = found
        has_partner = rises.get(names[0]) == 0
        if has_partner:
            change = _as_the_wrong_time(subject, change, own, subject.values[names[0]])
        is_confirmed = len(names) > 1 or names[0] not in heights
        if not is_confirmed and change.size > 0:
            continue  # of two that part, the slower is named: cups fail low
        # A step may be a new calibration of either cup, but wear only ever slows one.
        is_confirmed |= change.is_gradual
        is_removed = has_partner and is_confirmed and abs(change.size) >= _WORN
        days = np.abs(change.course) >= min(abs(change.size), _PARTNER) - 1e-9
        kind = "drift" if change.is_gradual else "step"
        size = 100 * float(np.expm1(change.size))
        witness = " and ".join(names)
        yield Fault(name, kind, _rows(subject, days), size, witness, is_removed, is_confirmed)


def _as_the_wrong_time(
    subject: Subject, change: Change, own: np.ndarray, partner: np.ndarray
) -> Change:
    """A step that brings a cup back to its partner is a repair: the time before it was wrong."""
    after = _rows(subject, change.course != 0)
    ratio = np.where(partner > _STEADY_WIND, arrays.divide(own, partner), np.nan)
    errors = [abs(pd.Series(ratio[rows]).median() - 1) for rows in (~after, after)]
    if change.is_gradual or not errors[1] < errors[0]:
        return change
    return Change(0, -change.size, False, change.course - change.size)


def _directions(subject: Subject, name: str) -> dict[str, tuple[np.ndarray, float]]:
    """Other vanes, the nearest first, and another station's: each with its least change."""
    height = subject.channels[name].height or 0
    others = [other for other in subject.names("direction") if other != name]
    others.sort(key=lambda other: abs((subject.channels[other].height or 0) - height))
    found = {other: (subject.values[other], _VANE) for other in others[:2]}
    if elsewhere := _other_stations.best(subject.opinions, "direction"):
        found[elsewhere[0]] = elsewhere[1], _OTHER_STATIONS_VANE
    return found


def _turn_from_usual(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    turned = own - other
    usual = arrays.group_angle(np.zeros(len(own), int), turned, 1)[0]
    return arrays.turn(turned - usual)


def _vanes(subject: Subject, flipped: dict[str, Fault]) -> Iterator[Fault]:
    steady = subject.fastest(subject.names("speed")) > _STEADY_WIND
    for fault in flipped.values():
        steady &= ~fault.rows
    reported: set[str] = set()
    for name in subject.names("direction"):
        own = np.where(steady, subject.values[name], np.nan)
        witnesses = [
            _Witness(other, _change_points.daily_angle(own - values, subject.steps(24)), least)
            for other, (values, least) in _directions(subject, name).items()
        ]
        # The logger's north may have moved for all vanes alike, which only another station shows.
        outside = [witness for witness in witnesses if witness.name in subject.opinions]
        if (found := _blamed(subject, witnesses) or _blamed(subject, outside)) is None:
            continue
        change, names = found
        is_confirmed = len(names) > 1 or names[0] in subject.opinions
        if is_confirmed or names[0] not in reported:
            reported.add(name)
            days = np.abs(change.course) >= min(abs(change.size), _VANE / 2) - 1e-9
            size = float(arrays.turn(change.size))
            witness = " and ".join(names)
            yield Fault(name, "offset", _rows(subject, days), size, witness, False, is_confirmed)


def _flips(subject: Subject) -> Iterator[Fault]:
    """Spells in which a lidar, which cannot tell the sign of the wind, chose the wrong one."""
    speed = subject.fastest(subject.names("speed"))
    windy = speed > _STEADY_WIND - 1
    elsewhere = _other_stations.best(subject.opinions, "direction")
    for name in subject.names("direction"):
        own = subject.values[name]
        turning = np.where(speed > _BREEZE, own, np.nan)
        if elsewhere:
            apart = np.abs(_turn_from_usual(own, elsewhere[1]))
            witness = elsewhere[0]
            rows = _against(apart, windy)
            rows &= ~arrays.long_runs(rows, subject.steps(240))  # that is a turned vane
            rows &= _begin_abruptly(rows, turning)
            # A flip also ends so. A real turn, which the witness only sees later, does not.
            rows &= _begin_abruptly(rows[::-1], turning[::-1])
        elif subject.step < arrays.HOUR:  # within an hour, a valley's wind really does reverse
            witness = "its own course"
            bridged = pd.Series(turning).ffill(limit=subject.steps(1)).to_numpy()
            rows = _between_reversals(bridged, subject.steps(_LONGEST_FLIP_HOURS))
            rows &= np.isfinite(turning)
        else:
            continue
        share = (rows & windy).sum() / max(np.isfinite(own[windy]).sum(), 1)
        if share > _RARE_FLIPS and rows.sum() > 5:
            yield Fault(name, "flips", rows, 100 * float(share), witness, True)


def _peaks_at_180(angles: np.ndarray) -> bool:
    """Weather gives fewer records at each wider angle, and flips give a second peak."""
    return bool(np.sum(angles > 160) >= 6 + 3 * np.sum((angles > 100) & (angles <= 120)))


def _against(apart: np.ndarray, windy: np.ndarray) -> np.ndarray:
    """The spells that point away from the witness. One goes on through a lull."""
    if not _peaks_at_180(apart[windy]):
        return np.zeros(len(apart), bool)
    starts, ends = arrays.runs(apart > 110)
    is_sure = _run_means((windy & (apart > _FLIPPED)).astype(float), starts, ends) > 0
    return arrays.from_runs(starts[is_sure], ends[is_sure], len(apart))


def _begin_abruptly(spells: np.ndarray, direction: np.ndarray) -> bool:
    """Whether many spells begin with a reversal in a wind. In mountains they begin gently."""
    jumps = np.abs(arrays.turn(np.diff(direction, prepend=np.nan))) > _FLIPPED
    starts, _ = arrays.runs(spells)
    return bool(len(starts) and jumps[starts].mean() > 0.3)


def _between_reversals(direction: np.ndarray, longest: int) -> np.ndarray:
    jump = np.abs(arrays.turn(np.diff(direction, prepend=np.nan)))
    reversals = np.flatnonzero(jump > 120)
    rows = np.zeros(len(direction), bool)
    if not _peaks_at_180(jump):
        return rows
    # A reversal ends the spell that the one before began. The shortest spells are the surest.
    is_taken = np.zeros(len(reversals), bool)
    lengths = np.diff(reversals)
    for first in np.argsort(lengths, kind="stable"):
        if lengths[first] <= longest and not is_taken[first : first + 2].any():
            is_taken[first : first + 2] = True
            rows[reversals[first] : reversals[first + 1]] = True
    return rows & np.isfinite(direction)


def _barometers(subject: Subject) -> Iterator[Fault]:
    elsewhere = _other_stations.best(subject.opinions, "pressure")
    per_day = subject.steps(24)
    for name in subject.names("pressure"):
        own = subject.values[name]
        if elsewhere:
            witness = elsewhere[0]
            apart = pd.Series(_change_points.daily(own - elsewhere[1], per_day))
            usual = _commonest(apart.dropna().to_numpy())
            # The difference between two elevations follows the temperature, by a few per cent.
            least = max(_PRESSURE, 0.07 * abs(usual))
        else:
            witness = "its own usual level"
            means = pd.Series(_change_points.daily(own, per_day))
            apart = means.rolling(30, center=True, min_periods=15).mean()
            usual = _commonest(apart.dropna().to_numpy())
            least = _PRESSURE_ALONE
        days, error = _days_off(apart - usual, least)
        if days.any() and _fits_elevation_better(subject, own, _rows(subject, days)):
            days, error = _days_off(apart - _commonest(apart[days].dropna().to_numpy()), least)
        if days.any():
            worst = error[days][np.abs(error[days]).argmax()]
            yield Fault(name, "pressure", _rows(subject, days), float(worst), witness, True)


def _days_off(differences: pd.Series, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The spells that are half of `least` off, and all of it for three days; and the errors."""
    error = differences.interpolate(limit_area="inside").to_numpy()
    starts, ends = arrays.runs(np.abs(error) > least / 2)
    wrong = _run_means((np.abs(error) > least) * 1.0, starts, ends) * (ends - starts) > 2.5
    return arrays.from_runs(starts[wrong], ends[wrong], len(error)), error


def _fits_elevation_better(subject: Subject, pressure: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the odd rows are the sound ones, as where a barometer failed early."""
    if subject.elevation is None:
        return False
    expected = density.standard_atmosphere(subject.elevation)[1]
    odd, usual = (abs(pd.Series(pressure[part]).mean() - expected) for part in (rows, ~rows))
    return bool(odd < usual - 10)


def _commonest(values: np.ndarray) -> float:
    """The middle of the narrowest range that holds a quarter of the values."""
    if len(values) < 8:
        return np.nan
    ordered = np.sort(values)
    span = len(values) // 4
    first = int(np.argmin(ordered[span:] - ordered[:-span]))
    return float(ordered[first + span // 2])
