"""Finding the day on which the difference between two sensors began to change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays

_FEWEST_DAYS = 10  # with data, on each side of a change
_LEAST_SCORE = 4.0  # standard errors, with a fortnight as one sample
_FORTNIGHT = 14
_SEASON = 90  # days; a change that holds for fewer counts as a spell
_SPELL_MISFIT = 0.5


@dataclass(frozen=True)
class Change:
    day: int  # the first that is affected
    size: float  # for a gradual change, what it has reached at the end
    is_gradual: bool
    course: np.ndarray  # the fitted change on every day


def daily(values: np.ndarray, per_day: int, groups: np.ndarray | None = None) -> np.ndarray:
    """Each day's mean, after taking out the usual value of each group, such as a direction."""
    if groups is not None:
        usual = pd.Series(values).groupby(groups).transform("median").to_numpy()
        values = np.where(groups >= 0, values - usual, np.nan)
    day = np.arange(len(values)) // per_day
    means, counts = arrays.group_mean(day, values, int(day[-1]) + 1)
    return np.where(counts >= max(1, per_day // 12), means, np.nan)


def find(series: np.ndarray, least: float, least_spell: float) -> Change | None:
    """The step, spell or drift that fits a daily series best, if it is clear and large enough."""
    days = np.flatnonzero(np.isfinite(series))
    if len(days) < 3 * _FEWEST_DAYS:
        return None
    # A running median lets no single event, such as a day of ice, pass for a change.
    values = pd.Series(series[days]).rolling(5, center=True, min_periods=1).median().to_numpy()
    rest = values - values.mean()
    before = np.arange(_FEWEST_DAYS, len(days) - _FEWEST_DAYS + 1)
    gains = np.cumsum(rest)[before - 1] ** 2 * len(days) / (before * (len(days) - before))
    every_day = np.arange(len(series))
    step_day = days[before[gains.argmax()]]
    shapes = [(step_day, False, (every_day >= step_day).astype(float))]
    for start in days[np.unique(np.linspace(0, len(days) - 2 * _FEWEST_DAYS, 40).astype(int))]:
        shapes.append((start, True, ((every_day - start) / (days[-1] - start)).clip(0, 1)))

    first, last = _likeliest_spell(rest)
    spell = (days[first], False, ((every_day >= days[first]) & (every_day <= days[last])) * 1.0)

    def misfit(shape: tuple[int, bool, np.ndarray]) -> float:
        slope, offset = arrays.line_fit(shape[2][days], values)
        return float(np.sum((values - slope * shape[2][days] - offset) ** 2))

    best = min(shapes, key=misfit)
    # A spell has two ends to choose, and can mimic a season, so it must fit far better.
    spell_size = arrays.line_fit(spell[2][days], values)[0]
    is_spell = misfit(spell) < _SPELL_MISFIT * misfit(best) and abs(spell_size) >= least_spell
    day, is_gradual, shape = spell if is_spell else best
    size, offset = arrays.line_fit(shape[days], values)
    fortnights = (days - days[0]) // _FORTNIGHT
    residuals, _ = arrays.group_mean(
        fortnights, values - size * shape[days] - offset, fortnights[-1] + 1
    )
    levels, _ = arrays.group_mean(fortnights, shape[days], fortnights[-1] + 1)
    error = np.nanstd(residuals) / np.sqrt(max(np.nansum((levels - np.nanmean(levels)) ** 2), 1e-9))
    is_brief = min(np.sum(shape[days] > 0), np.sum(shape[days] < 1)) < _SEASON
    if abs(size) < max(least_spell if is_brief else least, _LEAST_SCORE * error):
        return None
    return Change(int(day), size, is_gradual, size * shape)


def _likeliest_spell(rest: np.ndarray) -> tuple[int, int]:
    """The first and last position of the stretch that stands out most from the others."""
    sums = np.append(0, np.cumsum(rest))
    count = len(rest)
    found = []
    for length in range(_FEWEST_DAYS, count - 2 * _FEWEST_DAYS + 1):
        gains = (sums[length:] - sums[:-length]) ** 2 / (length * (count - length))
        found.append((gains.max(), int(gains.argmax()), length))
    _, first, length = max(found)
    return first, first + length - 1


def daily_angle(degrees: np.ndarray, per_day: int) -> np.ndarray:
    """Each day's mean angle, on a scale that is cut where fewest of them lie."""
    radians = np.radians(degrees)
    angles = np.degrees(np.arctan2(*(daily(part(radians), per_day) for part in (np.sin, np.cos))))
    cuts = np.arange(0, 360, 10)
    distances = np.abs(arrays.turn(arrays.finite(angles)[:, None] - cuts))
    cut = cuts[(90 - distances).clip(0).sum(axis=0).argmin()]
    return (angles - cut) % 360


def size_in(series: np.ndarray, change: Change) -> float:
    """How much of a change of that course another daily series shows; NaN if it cannot tell."""
    days = np.isfinite(series)
    shape = change.course[days] / change.size
    if min(np.sum(shape < 0.3), np.sum(shape > 0.7)) < _FEWEST_DAYS / 2:
        return np.nan
    return arrays.line_fit(shape, series[days])[0]
