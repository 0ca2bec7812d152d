"""Steps in references: a moved station, a new sensor, or trees that grew."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, warning
from windlab.analysis import timeseries

_FEWEST_MONTHS = 24  # on each side of a step; with as few as `_EDGE`, it must be twice as large
_EDGE = 6
_LEAST_SCORE = 4.0  # standard errors, with a year as one sample
# The least step, and the least scatter between years that is believed. A series by itself holds
# the weather, which the difference from another does not.
_ALONE = (0.08, 0.03)
_AGAINST_OTHERS = (0.03, 0.008)


@dataclass(frozen=True)
class _Step:
    month: int  # the first after it
    size: float  # in the logarithm of speed
    score: float


def steady_spans(
    index: pd.DatetimeIndex, speeds: np.ndarray, campaign: np.ndarray, names: list[str]
) -> tuple[list[tuple[pd.Timestamp, pd.Timestamp] | None], list[Note]]:
    """For each reference that has a step, the time in which it reads as in the `campaign` rows."""
    months = timeseries._month_numbers(index)
    months = months - months[0]
    per_day = arrays.DAY / (index[1] - index[0])
    anomalies = pd.DataFrame([_anomalies(column, months, per_day) for column in speeds.T]).T
    middle = np.median(months[campaign])
    spans = [[0, len(anomalies)] for _ in names]
    notes = []
    while anomalies.count().max() >= 2 * _FEWEST_MONTHS:
        found = _worst(anomalies)
        if found is None:
            break
        step, columns, witness = found
        is_later = step.month <= middle  # the campaign comes after the step
        unreliable = slice(step.month) if is_later else slice(step.month, None)
        for column in columns:
            spans[column][0 if is_later else 1] = step.month
            anomalies.iloc[unreliable, column] = np.nan
        who = " or ".join(names[column] for column in columns)
        when = index[months.searchsorted(step.month)]
        notes.append(
            warning(
                f"{who} changes by {100 * np.expm1(step.size):+.0f} % around {when:%Y-%m}, "
                f"{witness}. Its time {'before' if is_later else 'after'} that is not relied on."
            )
        )

    def time_of(month: int) -> pd.Timestamp:
        row = months.searchsorted(month)
        return index[row] if row < len(index) else index[-1] + arrays.DAY

    whole = [0, len(anomalies)]
    return [None if s == whole else (time_of(s[0]), time_of(s[1])) for s in spans], notes


def _anomalies(speed: np.ndarray, months: np.ndarray, per_day: float) -> np.ndarray:
    """Each month's log mean, less the usual one. Two readings a day will do, as in old records."""
    means, counts = arrays.group_mean(months, speed, int(months[-1]) + 1)
    enough = (counts >= 20 * min(per_day, 2)) & (means > 0)
    logs = np.log(np.where(enough, means, np.nan))
    calendar = np.arange(len(logs)) % 12
    return logs - arrays.group_mean(calendar, logs, 12)[0][calendar]


def _worst(anomalies: pd.DataFrame) -> tuple[_Step, list[int], str] | None:
    """The clearest step, the references that may have made it, and what shows it."""
    found = []
    for column in anomalies.columns[anomalies.count() > 0] if anomalies.shape[1] > 1 else []:
        others = anomalies.drop(columns=column).dropna(axis=1, how="all")
        if others.empty:
            continue
        step = _find(anomalies[column] - others.median(axis=1), *_AGAINST_OTHERS)
        if step is None:
            continue
        suspects = [column]
        if others.shape[1] == 1:  # of two, the one that moved against its own past
            both = anomalies[[column, others.columns[0]]].dropna()
            own, other = (both.loc[step.month :].mean() - both.loc[: step.month - 1].mean()).abs()
            if own < other:
                continue
            if own - other < abs(step.size) / 2:  # too close to tell
                suspects.append(others.columns[0])
        found.append((step, suspects, "against the other references"))
    if found:
        return max(found, key=lambda item: abs(item[0].size))
    for column in anomalies:
        if step := _find(anomalies[column], *_ALONE):
            found.append((step, [column], "which is more than the weather explains"))
    return max(found, key=lambda item: item[0].score, default=None)


def _find(monthly: pd.Series, least: float, least_scatter: float) -> _Step | None:
    monthly = monthly.dropna()
    values = monthly.to_numpy()
    count = len(monthly)
    if count < 2 * _FEWEST_MONTHS:
        return None
    before = np.arange(_EDGE, count - _EDGE + 1)
    gains = np.cumsum(values - values.mean())[before - 1] ** 2 / (before * (count - before))
    at = int(before[gains.argmax()])
    early = values[:at]
    late = values[at:]
    rest = np.concatenate([early - early.mean(), late - late.mean()])
    years = [year.mean() for year in np.array_split(rest, count // 12)]
    scatter = max(np.std(years, ddof=2), least_scatter)
    size = float(late.mean() - early.mean())
    score = abs(size) / scatter / np.sqrt(12 / len(early) + 12 / len(late))
    least *= 1 if min(at, count - at) >= _FEWEST_MONTHS else 2
    if abs(size) < least or score < _LEAST_SCORE:
        return None
    return _Step(int(monthly.index[at]), size, float(score))
