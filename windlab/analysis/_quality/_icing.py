"""Ice on cups and vanes. Each sensor is judged by itself, with the others as witnesses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis._quality import _other_stations
from windlab.analysis._quality._checks import (
    _AT_REST,
    _BREEZE,
    _STALLED,
    Finding,
    Subject,
    _run_means,
    repeats_often,
)
from windlab.analysis.channels import companion
from windlab.analysis.direction import sector_of

_THAW = 1.0  # °C: ice outlasts the weather that made it, until the air is this warm
_MILD = 5.0  # °C: a sensor that stands still for a day of this is broken, and not iced
_DAMP = 80.0  # % humidity, without which no new ice forms
_CREEP = 0.3  # m/s above its offset, at which a cup in ice may still creep
_FRESH = 4.0  # m/s: a wind that does not drop to a dead calm from one record to the next
_STILL_VANE = 0.5  # degrees of deviation
_MONTH_HOURS = 720
_SECTORS = 72
_LONGEST_CALM_HOURS = 72
# A cup is slowed below these shares of what the others lead one to expect.
_SLOWED_NEAR_ICE = 0.85
_SLOWED_ANYWHERE = 0.7


@dataclass(frozen=True)
class _Air:
    cold: np.ndarray  # cold enough for ice; false where no thermometer tells
    unknown: np.ndarray
    thawing: np.ndarray
    mild: np.ndarray
    damp: np.ndarray  # within the last half day


def icing(subject: Subject) -> Iterator[Finding]:
    """Values that ice spoiled are removed, and those of sensors beside them marked for review."""
    cups = subject.names("speed")
    vanes = subject.names("direction")
    air = _air(subject)
    if not cups or not (air.cold | air.unknown).any():
        return
    resting = {name: _resting(subject.values[name]) for name in cups}
    frozen, doubtful = _frozen_mast(subject, air, resting)
    stopped = {name: _stopped(subject, air, name, resting[name], frozen) for name in cups}
    held = {name: _held_vane(subject, air, name, frozen) for name in vanes}
    share = _shares_of_expected(subject, air)
    share = {name: _unless_failed(subject, air, values) for name, values in share.items()}
    dragging = [
        arrays.long_runs(air.cold & (share[name] < _SLOWED_ANYWHERE), subject.steps(1, 3))
        for name in cups
        if subject.witnesses(name)
    ]
    signs = np.any([*stopped.values(), *held.values(), *dragging], axis=0)
    episode = _until_thaw(subject, air, signs)

    iced = {
        name: stopped[name] | arrays.long_runs(episode & (share[name] < _SLOWED_NEAR_ICE), 2)
        for name in cups
    }
    for name in cups:
        slowing = _slowing(subject, air, name, stopped[name])
        iced[name] |= slowing & ~_is_confirmed(subject, name, stopped, share)
    for name in cups:
        alone = _turns_alone(subject, name, stopped) & episode
        yield name, iced[name] | alone, True
        yield name, (episode | doubtful) & ~(iced[name] | alone), False
    for name in vanes:
        yield name, _widened(held[name], subject.steps(0.5)) & (air.cold | held[name]), True


def may_explain(subject: Subject, spell: np.ndarray) -> bool:
    """Whether ice can have held a sensor for all of a spell."""
    air = _air(subject)
    is_thawed = (air.mild & spell).sum() > subject.steps(24)
    return not is_thawed and spell.sum() < subject.steps(2 * _MONTH_HOURS)


def _air(subject: Subject) -> _Air:
    coldest = -np.fmax.reduce(
        [subject.fastest([]), *(-subject.values[name] for name in subject.names("temperature"))]
    )
    if elsewhere := _other_stations.best(subject.opinions, "temperature"):
        offset = arrays.finite(coldest - elsewhere[1])
        stand_in = elsewhere[1] + (offset.mean() if len(offset) else 0)
        coldest = np.where(np.isnan(coldest), stand_in, coldest)
    coldest = pd.Series(coldest).ffill(limit=subject.steps(24)).to_numpy()
    # Ice kills thermometers too. The usual temperature of the weeks around then has to do.
    usual = pd.Series(coldest).rolling(subject.steps(60 * 24), center=True, min_periods=1).mean()
    coldest = np.where(np.isnan(coldest), usual, coldest)
    dry = subject.fastest(subject.names("humidity")) < _DAMP
    damp = _widened(~dry, subject.steps(12), before=0)
    thawing = arrays.long_runs(coldest > _THAW, subject.steps(1))
    cold = coldest < subject.limits.icing_temperature
    return _Air(cold, np.isnan(coldest), thawing, coldest > _MILD, damp)


def _widened(mask: np.ndarray, after: int, before: int | None = None) -> np.ndarray:
    starts, ends = arrays.runs(mask)
    return arrays.from_runs(starts - (after if before is None else before), ends + after, len(mask))


def _resting(speed: np.ndarray) -> np.ndarray:
    """Where a cup reads its offset, which is its lowest common value, or hardly more."""
    known = arrays.finite(speed)
    low = known[known <= _AT_REST]
    if not len(low):
        return np.zeros(len(speed), bool)
    values, counts = np.unique(low, return_counts=True)
    common = values[counts > 0.03 * len(low)]
    offset = common[0] if len(common) and counts.max() > 0.3 * len(low) else 0.0
    return speed < max(_STALLED, offset + _CREEP)


def _frozen_mast(
    subject: Subject, air: _Air, resting: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Where every cup rests because of ice, and where that may be ice or a calm.

    A calm comes and goes gently, shows at other stations, and seldom leaves all cups dead still
    for much longer than the site's warm calms do.
    """
    speeds = np.array([subject.values[name] for name in resting])
    present = np.isfinite(speeds)
    fastest = subject.fastest(list(resting))
    at_rest = (np.array(list(resting.values())) | ~present).all(axis=0) & present.any(axis=0)
    flickers = ~arrays.long_runs(~at_rest, subject.steps(0.5) + 1) & ~(fastest > _BREEZE)
    starts, ends = arrays.runs(at_rest | flickers)
    hours = subject.step / arrays.HOUR
    length = (ends - starts) * hours
    unmoved = (np.diff(speeds, prepend=np.nan) == 0) | ~present
    dead_still = _run_means((unmoved.all(axis=0) & at_rest).astype(float), starts, ends) * length
    is_cold = _run_means(air.cold.astype(float), starts, ends) > 0.5
    is_unknown = _run_means(air.unknown.astype(float), starts, ends) > 0.5

    is_coarse = all(repeats_often(values) for values in speeds)
    warm_calms = dead_still[~is_cold & ~is_unknown & (length < _LONGEST_CALM_HOURS)]
    longest_calm = np.quantile(warm_calms, 0.99) if len(warm_calms) else 0.0
    too_long = max(24.0 if is_coarse else 4.0, 1.5 * longest_calm)
    edges = np.pad(np.nan_to_num(fastest), 1)
    jumps = np.array([edges[starts], edges[ends + 1]]) > _FRESH
    expected, scatter = _wind_elsewhere(subject, fastest)
    likely = _run_means(expected, starts, ends)
    outside = likely - scatter / 2  # the least that there can have been

    has_lasted = dead_still >= (6 if is_coarse else 1.5)  # hours
    is_abrupt = jumps.any(axis=0) & has_lasted
    is_contradicted = (outside > _FRESH) & has_lasted
    is_long = (dead_still >= too_long) & air.damp[starts] & ~((likely < _BREEZE) & (length < 48))
    ice = is_cold & (is_abrupt | is_contradicted | is_long | (length >= _LONGEST_CALM_HOURS))
    # Without a thermometer, it takes both a long rest and a sign that there was wind.
    ice |= is_unknown & (jumps.all(axis=0) | (outside > 1.5 * _FRESH)) & (dead_still >= too_long)
    maybe = is_cold & ~ice & air.damp[starts] & (length >= too_long / 4)
    size = len(fastest)
    return (
        arrays.from_runs(starts[ice], ends[ice], size),
        _widened(arrays.from_runs(starts[maybe], ends[maybe], size), subject.steps(1)) & air.cold,
    )


def _wind_elsewhere(subject: Subject, speed: np.ndarray) -> tuple[np.ndarray, float]:
    """The wind to expect at the mast from the best other station, and the scatter about it."""
    elsewhere = _other_stations.best(subject.opinions, "speed")
    if elsewhere is None:
        return np.full(len(speed), np.nan), 0.0
    other = elsewhere[1]
    both = (speed > _AT_REST) & np.isfinite(other)
    if both.sum() < 100 or np.ptp(other[both]) == 0:
        return np.full(len(speed), np.nan), 0.0
    slope, offset = arrays.line_fit(other[both], speed[both])
    expected = slope * other + offset
    return expected, float(np.std((speed - expected)[both]))


def _is_broken(subject: Subject, air: _Air, still: np.ndarray) -> np.ndarray:
    starts, ends = arrays.runs(still)
    broken = _run_means(air.mild.astype(float), starts, ends) * (ends - starts) > subject.steps(24)
    return arrays.from_runs(starts[broken], ends[broken], len(still))


def _stopped(
    subject: Subject, air: _Air, name: str, resting: np.ndarray, frozen: np.ndarray
) -> np.ndarray:
    """A cup's whole rest, if it is cold and the mast is frozen or another cup shows wind."""
    windy = subject.fastest(subject.witnesses(name)) > _BREEZE - 0.5
    windy |= subject.fastest(subject.names("speed")) > _FRESH
    sign = frozen | arrays.long_runs(resting & windy & air.cold, subject.steps(0.5, 3))
    starts, ends = arrays.runs(resting | frozen)
    has_sign = _run_means(sign.astype(float), starts, ends) > 0
    # One that alone stands still for a month of wind has failed, whatever the weather.
    lasts = (ends - starts) * _run_means(windy.astype(float), starts, ends) > subject.steps(
        _MONTH_HOURS
    )
    chosen = has_sign & ~lasts
    stopped = arrays.from_runs(starts[chosen], ends[chosen], len(resting))
    return stopped & ~_is_broken(subject, air, resting)


def _held_vane(subject: Subject, air: _Air, name: str, frozen: np.ndarray) -> np.ndarray:
    """A vane's whole standstill, if it is cold and there is wind or the cups are frozen."""
    windy = subject.fastest(subject.names("speed")) > _BREEZE
    spread = companion(subject.channels, name, "direction_sd")
    still = np.diff(subject.values[name], prepend=np.nan) == 0
    if spread:
        still = subject.values[spread] < _STILL_VANE
    elif not windy.any() or still[windy & ~arrays.long_runs(still, 12)].mean() > 0.12:
        return frozen & still  # too coarse to tell by itself
    sign = arrays.long_runs(still & (frozen | (windy & air.cold)), subject.steps(0.5, 3))
    starts, ends = arrays.runs(still)
    chosen = _run_means(sign.astype(float), starts, ends) > 0
    held = arrays.from_runs(starts[chosen], ends[chosen], len(still))
    return held & ~_is_broken(subject, air, still)


def _shares_of_expected(subject: Subject, air: _Air) -> dict[str, np.ndarray]:
    """Each cup's speed over the most that another cup implies for it; NaN in light wind.

    Cold air is often steeply sheared, so a higher cup implies only its usual lower tenth. In the
    tower's shadow it implies less again.
    """
    cups = subject.names("speed")
    windy = np.flatnonzero(subject.fastest(cups) > _FRESH)
    mild = windy[~air.cold[windy]]
    sample = mild if len(mild) > 500 else windy
    sample = sample[:: len(sample) // 5000 + 1]
    sectors = _sectors(subject)
    shares = {}
    for name in cups:
        own = subject.values[name]
        expected = np.full(len(own), np.nan)
        for other in _nearest_cups(subject, name):
            theirs = subject.values[other]
            ratios = arrays.divide(own[sample], theirs[sample])
            ratios = ratios[(ratios > 0.4) & (ratios < 2.5)]
            if len(ratios) >= 30:
                left = _left_by_the_tower(
                    own[windy], theirs[windy], sectors[windy], air.cold[windy]
                )
                expected = np.fmax(expected, np.quantile(ratios, 0.1) * left[sectors] * theirs)
        shares[name] = np.where(expected > _BREEZE + 0.5, arrays.divide(own, expected), np.nan)
    return shares


def _sectors(subject: Subject) -> np.ndarray:
    """By the vane with most values, or else by the next. It is -1 with no direction."""
    vanes = [subject.values[name] for name in subject.names("direction")]
    direction = subject.fastest([])
    for values in sorted(vanes, key=lambda values: -np.isfinite(values).sum()):
        direction = np.where(np.isnan(direction), values, direction)
    return sector_of(direction, _SECTORS)


def _left_by_the_tower(
    own: np.ndarray, other: np.ndarray, sectors: np.ndarray, is_cold: np.ndarray
) -> np.ndarray:
    """For each sector, the share of its usual ratio that a cup keeps; last, for no direction.

    A shadow is there in any weather, and whenever the wind comes back to it. Ice is neither.
    """
    ratio = pd.Series(arrays.divide(own, other))
    ratio = ratio.where(ratio.between(0.3, 2.5))
    ratio /= ratio.median()
    by_sector = pd.DataFrame(index=range(_SECTORS))
    for name, rows, share in (("mild", ~is_cold, 0.5), ("any", np.ones(len(own), bool), 0.75)):
        groups = ratio[rows].groupby(sectors[rows])
        by_sector[name] = groups.quantile(share).where(groups.count() >= 10)
    usual = by_sector["mild"].fillna(by_sector["any"]).fillna(1).to_numpy()
    # A mean direction near the shadow's edge lies inside it for a part of its ten minutes.
    left = np.min([np.roll(usual, shift) for shift in range(-2, 3)], axis=0)
    undirected = ratio[~is_cold & (sectors < 0)].dropna()
    lowest = undirected.quantile(0.02) if len(undirected) > 500 else 1.0
    left = np.append(left, min(left.min(), lowest))
    return np.where(left < _SLOWED_NEAR_ICE + 0.05, left, 1.0)


def _unless_failed(subject: Subject, air: _Air, share: np.ndarray) -> np.ndarray:
    """NaN where a cup lags for a month of wind, or through a mild day: that is no ice."""
    lags = share < _SLOWED_NEAR_ICE
    starts, ends = arrays.runs(lags | np.isnan(share))
    counts = [_run_means(m * 1.0, starts, ends) * (ends - starts) for m in (lags, lags & air.mild)]
    failed = (counts[0] > subject.steps(_MONTH_HOURS)) | (counts[1] > subject.steps(24))
    return np.where(arrays.from_runs(starts[failed], ends[failed], len(share)), np.nan, share)


def _nearest_cups(subject: Subject, name: str) -> list[str]:
    def distance(other: str) -> float:
        heights = [subject.channels[cup].height or 1 for cup in (name, other)]
        return 0.0 if subject.channels[other].heated else abs(np.log(heights[0] / heights[1]))

    return sorted((other for other in subject.names("speed") if other != name), key=distance)[:3]


def _until_thaw(subject: Subject, air: _Air, signs: np.ndarray) -> np.ndarray:
    """From two hours before each sign of ice until the next thaw, or a day after it at most."""
    rows = np.arange(len(signs))
    last_sign = np.maximum.accumulate(np.where(signs, rows, -1))
    last_thaw = np.maximum.accumulate(np.where(air.thawing, rows, -1))
    lingers = (last_sign >= 0) & (last_sign >= last_thaw) & (rows - last_sign <= subject.steps(24))
    around = _widened(signs, subject.steps(2)) & air.cold
    return signs | around | (lingers & ~air.unknown)


def _slowing(subject: Subject, air: _Air, name: str, stopped: np.ndarray) -> np.ndarray:
    """The hours in which a cup runs down before a stop, and works itself free after it.

    They last a third of the stop, from one hour to six, and longer while the cup stays weak.
    They end at a thaw, or once the cup shows a wind that is strong for the site.
    """
    speed = subject.values[name]
    slowing = np.zeros(len(speed), bool)
    if not stopped.any() or not np.isfinite(speed[~stopped]).any():
        return slowing
    free = (speed > np.nanquantile(speed[~stopped], 0.75)) | air.thawing
    weak = ~(speed > _BREEZE + 1)
    day = subject.steps(24)
    for start, end in zip(*arrays.runs(stopped), strict=True):
        margin = int(np.clip((end - start) // 3, subject.steps(1), subject.steps(6)))
        reach = min(day, 2 * margin + end - start)
        for rows in (np.arange(start - 1, start - 1 - reach, -1), np.arange(end, end + reach)):
            rows = rows[(rows >= 0) & (rows < len(speed))]
            goes_on = ~free[rows] & (weak[rows] | (np.arange(len(rows)) < margin))
            slowing[rows[np.logical_and.accumulate(goes_on)]] = True
    return slowing


def _is_confirmed(
    subject: Subject, name: str, stopped: dict[str, np.ndarray], share: dict[str, np.ndarray]
) -> np.ndarray:
    """Where a cup keeps up with another that has not stopped within six hours either way."""
    clear = [
        ~_widened(stopped[other], subject.steps(6)) & np.isfinite(subject.values[other])
        for other in stopped
        if other != name
    ]
    return np.any([np.zeros(len(share[name]), bool), *clear], axis=0) & (share[name] >= 1)


def _turns_alone(subject: Subject, name: str, stopped: dict[str, np.ndarray]) -> np.ndarray:
    """Where an unheated cup turns weakly while two or more others are all frozen."""
    others = [mask for other, mask in stopped.items() if other != name]
    speed = subject.values[name]
    if subject.channels[name].heated or len(others) < 2 or not np.isfinite(speed).any():
        return np.zeros(len(speed), bool)
    return np.all(others, axis=0) & (speed < np.nanquantile(speed, 0.75))
