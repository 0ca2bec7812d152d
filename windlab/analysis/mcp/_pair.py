"""Target and references on one clock and one grid, and the long-term period they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note, warning
from windlab.analysis import timeseries
from windlab.analysis.mcp import _screening, _steps
from windlab.analysis.mcp._grid import (
    Alignment,
    Frames,
    Grid,
    as_frames,
    checked,
    links_between,
    on_one_grid,
    signs_of,
    within_spans,
)
from windlab.errors import InputError

_FEWEST_PAIRS = 48
_LARGEST_OFFSET = pd.Timedelta(hours=14)
_LEAST_PEAK = 0.3  # a weaker correlation says nothing of the clocks


@dataclass
class Pair:
    grid: Grid
    alignment: Alignment
    speed: np.ndarray  # the target's, on the grid
    direction: np.ndarray
    rows: np.ndarray  # where target and reference both have a speed
    period: tuple[pd.Timestamp, pd.Timestamp]
    long_term: np.ndarray  # the rows of the period that have a reference
    references: pd.DataFrame
    notes: list[Note] = field(default_factory=list)

    def only(self, column: int) -> "Pair":
        """The pair with one reference alone, over the same rows and period."""
        return replace(
            self,
            grid=self.grid.only(column),
            alignment=replace(self.alignment, order=[self.alignment.order[column]]),
            references=self.references.iloc[[column]],
        )

    @cached_property
    def weights(self) -> np.ndarray:
        """Seasonal weights of the long-term rows: a reference may have long gaps."""
        return arrays.floats(
            timeseries.seasonal_weights(pd.Series(1.0, self.grid.index[self.long_term]))
        )


def _lag(target: np.ndarray, reference: np.ndarray, step: pd.Timedelta) -> float:
    """The steps, with their fraction, by which the reference must move later to match best."""
    reach = _LARGEST_OFFSET // step
    known = np.flatnonzero(np.isfinite(target))
    if reach < 1 or len(known) < 7 * arrays.DAY / step:
        return 0.0
    padded = np.pad(reference, reach, constant_values=np.nan)
    scores = np.nan_to_num(
        [
            arrays.correlation(target[known], padded[known + reach - lag])
            for lag in range(-reach, reach + 1)
        ]
    )
    best = int(scores.argmax())
    if best in (0, 2 * reach) or scores[best] < _LEAST_PEAK:
        return 0.0
    # The top of the parabola through the best lag and its neighbours.
    before, peak, after = scores[best - 1 : best + 2]
    return best - reach + float(0.5 * (before - after) / min(before - 2 * peak + after, -1e-12))


@converts(target="times", reference="times")
def clock_offset(target: pd.DataFrame, reference: pd.DataFrame) -> float:
    """Find the hours by which a reference's stamps must move later to match the target best.

    Parameters
    ----------
    target, reference : DataFrame
        Wind frames that overlap, with `speed` in m/s. NaN is skipped.

    Returns
    -------
    float
        The lag of the highest correlation within 14 hours either way, interpolated between the time
        steps. It is zero if the target has under a week of data, or if there is no peak of at least
        0.3 inside that range.

    Raises
    ------
    InputError
        If the frames share under 48 records, or a speed is constant.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> time = pd.date_range("2024", periods=999, freq="h")
    >>> site = pd.DataFrame({"speed": 7 + np.sin(np.arange(999) / 9)}, time)
    >>> round(mcp.clock_offset(site, site.shift(-2, freq="h")))
    2
    """
    return float(prepare(target, [reference]).references["offset_h"].iloc[0])


def prepare(
    target: pd.DataFrame,
    references: Frames,
    sectors: int = 12,
    time_shift: float | None = None,
    years: int | None = None,
    names: Sequence[str] | None = None,
    period: Sequence[int] | None = None,
) -> Pair:
    target = checked(target)
    frames = as_frames(references)
    if names is None and isinstance(references, Mapping):
        names = list(references)
    labels = list(names or [f"reference {i + 1}" for i in range(len(frames))])
    count = len(frames)
    positions, notes = _comparable(target, frames, labels)
    frames = [frames[i] for i in positions]
    labels = [labels[i] for i in positions]
    steps = [timeseries.time_step(frame.index) for frame in [*frames, target]]
    step = max(steps)
    if step > arrays.DAY:
        raise InputError(
            "A long-term correction needs daily values or finer. Use an hourly reference."
        )
    coarsest = [*frames, target][steps.index(step)]
    origin = coarsest.index[len(coarsest) // 2]
    index, speeds, directions = on_one_grid(frames, step, origin)
    site = timeseries.resample(target, step, origin=origin).reindex(index)
    speed = arrays.floats(site["speed"])

    rows = []
    problems = []
    for column, label in enumerate(labels):
        both = np.isfinite(speed) & np.isfinite(speeds[:, column])
        if problem := _unusable(label, speed[both], speeds[both, column], target, frames[column]):
            problems.append(problem)
            continue
        lag = _lag(speed, speeds[:, column], step)
        shift = round(lag if time_shift is None else time_shift * (arrays.HOUR / step))
        r = arrays.correlation(speed, pd.Series(speeds[:, column]).shift(shift).to_numpy())
        hours = step / arrays.HOUR
        rows.append(
            {
                "position": column,
                "name": label,
                "r2": r * abs(r),
                "records": int(both.sum()),
                "offset_h": lag * hours,
                "shift_h": shift * hours,
                "shift": shift,
            }
        )
    if not rows:
        raise problems[0]
    notes += [warning(f"a reference is left out. {problem}") for problem in problems]
    table = pd.DataFrame(rows).sort_values("r2", ascending=False, kind="stable").set_index("name")
    table = _screening.helpful(table, index, speeds, speed, step, years, notes)
    order = table.pop("position").tolist()
    speeds = speeds[:, order]
    directions = directions[:, order]
    spans, steps_found = _steps.steady_spans(index, speeds, np.isfinite(speed), list(table.index))
    notes += steps_found
    steady = within_spans(index, speeds, spans)
    if period is None:
        start, stop = _screening.long_term_period(index, steady, step, years, notes)
    else:
        start, stop = _screening.given_period(index, speeds, steady, period, notes)
    alignment = Alignment(
        step,
        origin,
        [positions[i] for i in order],
        count,
        table.pop("shift").tolist(),
        links_between(steady),
        sectors,
        spans,
    )
    grid = alignment.finish(index, speeds, directions, signs_of([frames[i] for i in order], index))
    inside = (index >= start) & (index < stop) & np.isfinite(grid.speed)
    concurrent = np.flatnonzero(np.isfinite(speed) & np.isfinite(grid.speed))
    pair = Pair(
        grid,
        alignment,
        speed,
        arrays.floats(site["direction"]),
        concurrent,
        (start, stop),
        np.flatnonzero(inside),
        table,
        notes,
    )
    notes += _cautions(pair)
    return pair


def _comparable(
    target: pd.DataFrame, frames: list[pd.DataFrame], labels: list[str]
) -> tuple[list[int], list[Note]]:
    """The references to use: one with a step over an hour must not coarsen a finer one."""
    steps = [timeseries.time_step(frame.index) for frame in frames]
    overlapping = [
        step
        for step, frame in zip(steps, frames, strict=True)
        if frame.index[0] < target.index[-1] and frame.index[-1] > target.index[0]
    ]
    longest = max(
        min(overlapping, default=max(steps)), timeseries.time_step(target.index), arrays.HOUR
    )
    notes = [
        warning(f"{label} is left out, as its step is longer than the other references'.")
        for label, step in zip(labels, steps, strict=True)
        if step > longest
    ]
    return [i for i, step in enumerate(steps) if step <= longest], notes


def _unusable(
    label: str, site: np.ndarray, reference: np.ndarray, target: pd.DataFrame, frame: pd.DataFrame
) -> InputError | None:
    if len(site) < _FEWEST_PAIRS:
        spans = [f"{f.index[0]:%Y-%m-%d} to {f.index[-1]:%Y-%m-%d}" for f in (target, frame)]
        overlap = f"overlap in only {len(site)} records" if len(site) else "do not overlap"
        return InputError(
            f"The measurements ({spans[0]}) and {label} ({spans[1]}) {overlap}. "
            "Use a reference that covers the campaign."
        )
    for values, what in ((reference, label), (site, "the target")):
        if np.ptp(values) == 0:
            return InputError(
                f"The speed of {what} is constant over the overlap, so nothing can be fitted. "
                "Check its column."
            )
    return None


def require_overlap(target: pd.DataFrame, references: Mapping[str, pd.DataFrame]) -> None:
    """Raise what `prepare` would if no reference can be used, at a fraction of its cost."""
    margin = pd.Timedelta(days=2)
    near = [
        frame[target.index[0] - margin : target.index[-1] + margin] for frame in references.values()
    ]
    frames = [
        part if len(part) > 2 * _FEWEST_PAIRS else whole
        for part, whole in zip(near, references.values(), strict=True)
    ]
    prepare(target, frames, names=list(references))


def _cautions(pair: Pair) -> list[Note]:
    step = pair.alignment.step
    notes = []
    months = len(pair.rows) * (step / arrays.YEAR) * 12
    years = len(pair.long_term) * (step / arrays.YEAR)
    r2 = pair.references["r2"].iloc[0]
    if months < 10.5:
        notes.append(
            warning(
                f"the overlap holds {months:.1f} months of data. Under a year, seasons are missed."
            )
        )
    if r2 < 0.6:
        notes.append(warning(f"the best reference has a low correlation, R² = {max(r2, 0):.2f}."))
    if years < 9.5:
        notes.append(
            warning(f"the long-term period holds {years:.1f} years of data; ten or more are usual.")
        )
    if step > arrays.HOUR:
        notes.append(
            warning(
                f"means over {step / arrays.HOUR:g} h lack the variation within them, so energy "
                "and extremes are less sure. An hourly reference is better."
            )
        )
    for name, row in pair.references[pair.references["shift_h"] != 0].iterrows():
        notes.append(
            Note(
                f"{name} matches best when moved {row['offset_h']:+.1f} h, and was moved "
                f"{row['shift_h']:+g} h."
            )
        )
    if abs(pair.references["offset_h"].iloc[0]) > 3:
        notes.append(
            warning("the clocks differ by over 3 h.", hint="Check the mast's `timezone:`.")
        )
    return notes


def hybrid_weights(
    distance: ArrayLike, elevation_difference: ArrayLike | None = None
) -> np.ndarray:
    r"""Weigh references for the method `hybrid`, so that the nearer ones count more.

    Parameters
    ----------
    distance : array_like
        Each reference's distance from the site, in any one unit.
    elevation_difference : array_like, optional
        Each reference's elevation less the site's, in any one unit. The sign is ignored.

    Returns
    -------
    ndarray
        A weight for each reference. They sum to one.

    Notes
    -----
    For n references, each of the two measures d gives the weights

    .. math:: w_i = \frac{1 - d_i / \sum_j d_j}{n - 1}

    and the result is their mean. A measure that is zero for all references says nothing, and is
    left out, as is one with a NaN. With no measure left, the weights are equal. The hybrid method
    is equation 68 of Belu (2020); this form of its weights is not confirmed against its source.

    Examples
    --------
    >>> from windlab.analysis import mcp
    >>> mcp.hybrid_weights([10, 30]).tolist()
    [0.75, 0.25]
    """
    measures = [np.abs(arrays.floats(m)) for m in (distance, elevation_difference) if m is not None]
    count = len(measures[0])
    shares = [(1 - m / m.sum()) / (count - 1) for m in measures if m.sum() > 0 and count > 1]
    return np.mean(shares, axis=0) if shares else np.full(count, 1 / count)
