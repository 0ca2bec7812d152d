"""Which references help, and the long-term period that they give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, warning
from windlab.errors import InputError

USELESS_R2 = 0.1  # below this, a series says next to nothing of the site's weather
_LEAST_SHARE = 1 / 3  # of the time beyond the campaign that the fullest reference covers


def helpful(
    table: pd.DataFrame,
    index: pd.DatetimeIndex,
    speeds: np.ndarray,
    target: np.ndarray,
    step: pd.Timedelta,
    years: int | None,
    notes: list[Note],
) -> pd.DataFrame:
    """The table of references without those that add nothing to a better one.

    An unrelated one could only shorten the period. One that covers little but the campaign would
    make the fit look good, while the long term came from another.
    """
    unrelated = (table["r2"] < USELESS_R2) & (table["r2"].max() >= 2 * USELESS_R2)
    for name, r2 in table.loc[unrelated, "r2"].items():
        notes.append(warning(f"{name} is left out, as its R² is only {max(r2, 0):.2f}."))
    table = table[~unrelated]

    speeds = speeds[:, table["position"]]
    start, stop = long_term_period(index, speeds, step, years, [])
    beyond = (index >= start) & (index < stop) & np.isnan(target)
    covered = np.isfinite(speeds[beyond]).sum(axis=0)
    is_extrapolated = covered.max() > 0.5 * np.isfinite(target).sum()
    short = (covered < _LEAST_SHARE * covered.max()) & is_extrapolated
    for name in table.index[short]:
        notes.append(warning(f"{name} is left out, as it covers little of the long-term period."))
    return table[~short]


def long_term_period(
    index: pd.DatetimeIndex,
    speeds: np.ndarray,
    step: pd.Timedelta,
    years: int | None,
    notes: list[Note],
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The most whole years that all references cover, counted back from their common end."""
    spans = np.array([np.flatnonzero(np.isfinite(column))[[0, -1]] for column in speeds.T])
    first = spans[:, 0].max()
    last = spans[:, 1].min()
    longest = spans[np.diff(spans).argmax()]
    if last - first < min(0.7 * np.diff(longest)[0], 10 * arrays.YEAR / step):
        first, last = longest
        text = (
            "The references share few years, so the longest sets the period and fills the others."
        )
        notes.append(Note(text))
    start = index[first]
    stop = index[last] + step
    whole = int((stop - start + 2 * arrays.DAY) / arrays.YEAR)
    if years and years > whole:
        notes.append(warning(f"{years} years were asked for, and the references have {whole}."))
    if not whole:
        return start, stop
    return max(start, stop - pd.DateOffset(years=min(whole, years or whole))), stop


def given_period(
    index: pd.DatetimeIndex,
    speeds: np.ndarray,
    steady: np.ndarray,
    years: Sequence[int],
    notes: list[Note],
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The calendar years from the first of `years` to the last, as far as a reference has them."""
    if len(years) != 2 or not 1700 < years[0] <= years[1] < 2200:
        raise InputError("Give the long-term period as a first and a last year: [2005, 2024].")
    asked = [pd.Timestamp(year, 1, 1, tz="UTC") for year in (years[0], years[1] + 1)]
    known = np.isfinite(speeds).any(axis=1)
    inside = known & (index >= asked[0]) & (index < asked[1])
    step = index[1] - index[0]
    if inside.sum() * step < 180 * arrays.DAY:
        first, last = index[known][[0, -1]]
        raise InputError(
            f"The references run from {first:%Y-%m} to {last:%Y-%m}, and have too little of "
            f"{years[0]} to {years[1]}. Choose another `long_term_period`."
        )
    start = index[inside][0]
    stop = index[inside][-1] + step
    if max(start - asked[0], asked[1] - stop) > 15 * arrays.DAY:
        text = f"of the years {years[0]} to {years[1]}, the references have only"
        notes.append(warning(f"{text} {start:%Y-%m} to {stop - step:%Y-%m}."))
    if np.isnan(steady[inside]).all(axis=1).any():
        notes.append(warning("the period that was asked for is used, although it crosses a step."))
    return start, stop
