"""Samples of extreme winds. Peaks under 48 hours apart are one storm, and count once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import timeseries
from windlab.errors import InsufficientDataError

__all__ = [
    "SAMPLES",
    "Maxima",
    "PeakCorrection",
    "annual",
    "monthly",
    "over_threshold",
    "peak_correction",
    "sample",
    "storms",
]

SAMPLES = ("auto", "annual", "monthly", "storms", "threshold")
_SEPARATION = pd.Timedelta(hours=48)
_YEARS_FOR_ANNUAL = 10
# The storms that a peak correction compares.
_COMPARED_PER_YEAR = 6
_FEWEST_COMPARED = 8


@readable
@dataclass(frozen=True)
class Maxima:
    """A sample of extreme speeds, which `extremes.fit` takes.

    Attributes
    ----------
    kind : str
        One of "annual", "monthly", "storms" and "threshold".
    values : Series
        The speeds in m/s, by the time of each peak.
    rate : float
        The number of events in a year of observation.
    threshold : float or None
        The speed in m/s that storms had to exceed. Annual and monthly maxima have none.
    """

    kind: str
    values: pd.Series
    rate: float
    threshold: float | None = None

    @property
    def years(self) -> float:
        """The years of observation that the sample stands for."""
        return len(self.values) / self.rate


def _storm_peaks(speed: pd.Series) -> pd.Series:
    """The values that are the highest within 48 hours either way; of equals, the first."""
    from scipy.ndimage import maximum_filter1d

    full = timeseries.on_grid(speed)
    reach = max(int(np.ceil(_SEPARATION / (full.index[1] - full.index[0]))) - 1, 1)
    values = np.nan_to_num(arrays.floats(full), nan=-1)
    at = np.flatnonzero((values == maximum_filter1d(values, 2 * reach + 1)) & (values >= 0))
    return full.iloc[at[np.diff(at, prepend=-2 * reach) > reach]]


def _block_maxima(speed: pd.Series, edges: pd.DatetimeIndex, min_coverage: float) -> pd.Series:
    present = speed.dropna()
    possible = (edges[1:] - edges[:-1]) / timeseries.time_step(speed.index)
    covered = np.diff(present.index.searchsorted(edges)) >= min_coverage * possible
    peaks = _storm_peaks(speed)
    block = edges.searchsorted(peaks.index, side="right") - 1
    counts = np.append(covered, False)[block]
    return peaks[peaks[counts].groupby(block[counts]).idxmax()]


@converts(speed="times")
def annual(speed: pd.Series, min_coverage: float = 0.8) -> Maxima:
    """Take each year's highest storm.

    Years are calendar years, unless years from the record's first day give more maxima. A storm
    that spans the turn of a year counts once.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    min_coverage : float
        The share of a year, from 0 to 1, that must have values for the year to count.

    Returns
    -------
    Maxima
        One value for each year that counts. It may be empty.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> speed = pd.Series(8.0, pd.date_range("2022", "2023-12-31"))
    >>> speed[["2022-02-01", "2022-11-01", "2023-03-01"]] = [25, 21, 28]
    >>> maxima.annual(speed).values.tolist()
    [25.0, 28.0]
    """
    first = speed.index[0].normalize()
    count = speed.index[-1].year - speed.index[0].year + 2
    starts = (first.replace(month=1, day=1), first)
    found = [
        _block_maxima(
            speed,
            pd.DatetimeIndex([s + pd.DateOffset(years=n) for n in range(count)]),
            min_coverage,
        )
        for s in starts
    ]
    return Maxima("annual", max(found, key=len), 1.0)


@converts(speed="times")
def monthly(speed: pd.Series, min_coverage: float = 0.8) -> Maxima:
    """Take each calendar month's highest storm.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    min_coverage : float
        The share of a month, from 0 to 1, that must have values for the month to count.

    Returns
    -------
    Maxima
        One value for each month that counts, at a rate of 12 a year. It may be empty.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> speed = pd.Series(8.0, pd.date_range("2023-01-01", "2023-02-28"))
    >>> speed[["2023-01-10", "2023-02-20"]] = [25, 21]
    >>> maxima.monthly(speed).values.tolist()
    [25.0, 21.0]
    """
    edges = pd.date_range(
        speed.index[0].normalize().replace(day=1),
        speed.index[-1] + pd.DateOffset(months=1),
        freq="MS",
    )
    return Maxima("monthly", _block_maxima(speed, edges, min_coverage), 12.0)


def _years(speed: pd.Series) -> float:
    years = timeseries.years_observed(speed)
    if not years:
        raise InsufficientDataError("The series has no values.")
    return years


@converts(speed="times")
def storms(speed: pd.Series, per_year: float = 10.0) -> Maxima:
    """Take the strongest independent storms.

    A storm's peak is the highest speed within 48 hours either way.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    per_year : float
        The number of storms to take for each year really observed.

    Returns
    -------
    Maxima
        Its `threshold` is the peak of the next strongest storm. If rounded speeds tie there, all
        the tied storms are taken, and the threshold lies halfway to the next lower peak.

    Raises
    ------
    InsufficientDataError
        If the record is too short to give one storm.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> speed = pd.Series(8.0, pd.date_range("2023", "2023-12-31"))
    >>> speed[["2023-02-01", "2023-03-01", "2023-11-01"]] = [25, 21, 28]
    >>> found = maxima.storms(speed, per_year=2)
    >>> found.values.tolist(), found.threshold
    ([25.0, 28.0], 21.0)
    """
    years = _years(speed)
    peaks = _storm_peaks(speed).sort_values(ascending=False, kind="stable")
    count = min(round(per_year * years), len(peaks) - 1)
    if count < 1:
        raise InsufficientDataError(
            f"{365.25 * years:.0f} days of data hold too few storms for an extreme wind."
        )
    threshold = float(peaks.iloc[count])
    if peaks.iloc[count - 1] == threshold and (peaks < threshold).any():  # rounded speeds tie
        count = int((peaks >= threshold).sum())
        threshold = (threshold + float(peaks.iloc[count])) / 2
    return Maxima("storms", peaks.iloc[:count].sort_index(), count / years, threshold)


@converts(speed="times")
def over_threshold(speed: pd.Series, threshold: float) -> Maxima:
    """Take the peak of each spell above a threshold. Spells under 48 hours apart are one.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    threshold : float
        The speed in m/s that a spell must exceed.

    Returns
    -------
    Maxima
        Its `rate` counts only the time really observed. For speeds that are rounded to 0.2 m/s or
        coarser, its `threshold` is moved to halfway between the two levels around the given one.

    Raises
    ------
    InsufficientDataError
        If no speed is above the threshold.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> speed = pd.Series([5.0, 22, 24, 5, 5, 21, 5], pd.date_range("2024", periods=7))
    >>> maxima.over_threshold(speed, 20).values.tolist()
    [24.0, 21.0]
    """
    above = speed[speed > threshold]
    if above.empty:
        raise InsufficientDataError(f"No speed is above {threshold:g} m/s. Lower the threshold.")
    spell = np.cumsum(above.index.diff() >= _SEPARATION)
    peaks = above[above.groupby(spell).idxmax()]
    # Rounded speeds above the threshold stand for those from half a step below the lowest of them.
    levels = np.unique(speed[speed > threshold - 2])
    lower = levels[levels <= threshold]
    if len(lower) and above.min() - lower[-1] >= 0.2 and len(levels) < len(above) / 3:
        threshold = float(above.min() + lower[-1]) / 2
    return Maxima("threshold", peaks, len(peaks) / _years(speed), threshold)


@converts(speed="times")
def sample(speed: pd.Series, kind: str = "auto", threshold: float | None = None) -> Maxima:
    """Take a sample of extremes of the kind that is named, or that suits the record.

    Parameters
    ----------
    speed : Series
        Speeds in m/s, by time. NaN is a gap.
    kind : str
        One of `SAMPLES`. "auto" takes the peaks over `threshold` if that is given, annual maxima if
        there are at least ten, and storms otherwise.
    threshold : float, optional
        In m/s, for the kinds "threshold" and "auto". The first defaults to the threshold that
        `storms` finds.

    Returns
    -------
    Maxima
        What `annual`, `monthly`, `storms` or `over_threshold` gives with its defaults.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> days = pd.date_range("2010", "2019-12-31")
    >>> maxima.sample(pd.Series(8.0 + days.day, days)).kind
    'annual'
    """
    check_choice("sample of extremes", kind, SAMPLES)
    if kind == "threshold" or (kind == "auto" and threshold is not None):
        if threshold is None:
            threshold = storms(speed).threshold or 0.0
        return over_threshold(speed, threshold)
    if kind == "auto":
        yearly = annual(speed)
        return yearly if len(yearly.values) >= _YEARS_FOR_ANNUAL else storms(speed)
    return {"annual": annual, "monthly": monthly, "storms": storms}[kind](speed)


@readable
@dataclass(frozen=True)
class PeakCorrection:
    """How much a modelled series flattens the peaks of storms.

    Attributes
    ----------
    factor : float
        The measured storm peaks over the modelled ones.
    averaging : float
        The part of that factor that is due to the modelled series' longer step.
    uncertainty : float
        One standard deviation of the factor, as a fraction of it.
    storms : int
        The number of storms that were compared.
    """

    factor: float
    averaging: float
    uncertainty: float
    storms: int


@converts(measured="times", modelled="times")
def peak_correction(measured: pd.Series, modelled: pd.Series, seed: int = 0) -> PeakCorrection:
    """Find how much a modelled series flattens peaks: the ratio of the strongest storms' means.

    Both series are ranked on their own, over the times they share. Six storms a year are compared,
    and eight at least, with no more than one from a week. The uncertainty comes from resampling
    weeks.

    Parameters
    ----------
    measured : Series
        The measured speeds in m/s, by time. NaN is a gap.
    modelled : Series
        The modelled speeds in m/s, at the same time step or a longer one.
    seed : int
        The seed of the resampling.

    Returns
    -------
    PeakCorrection
        Multiply the modelled extremes by its `factor`.

    Raises
    ------
    InsufficientDataError
        If the series share under 32 days.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import maxima
    >>> speed = pd.Series([5.0, 9, 20, 9, 5] * 73, pd.date_range("2023", periods=365))
    >>> round(maxima.peak_correction(speed, 0.8 * speed).factor, 3)
    1.25
    """
    step = timeseries.time_step(modelled.index)
    frame = measured.to_frame("speed")
    averaged = timeseries.resample(frame, step, origin=modelled.index[0])["speed"]
    shared = averaged.notna() & modelled.reindex(averaged.index).notna()
    own = measured[shared.to_numpy()[(measured.index - averaged.index[0]) // step]]
    count = max(_FEWEST_COMPARED, round(_COMPARED_PER_YEAR * shared.sum() * (step / arrays.YEAR)))
    if shared.sum() * step < 2 * count * _SEPARATION:
        raise InsufficientDataError("The overlap holds too few storms to correct the peaks.")
    weeks = int((averaged.index[-1] - averaged.index[0]).days // 7) + 1
    tops = np.zeros((3, weeks))
    compared = (own, averaged[shared], modelled.reindex(averaged.index)[shared])
    for row, series in zip(tops, compared, strict=True):
        peaks = _storm_peaks(series)
        week = ((peaks.index - averaged.index[0]).days // 7).to_numpy().clip(0)
        np.maximum.at(row, week, peaks.to_numpy())

    def strongest(values: np.ndarray) -> np.ndarray:
        return np.sort(values, axis=-1)[..., -count:].mean(axis=-1)

    fine, coarse, model = strongest(tops)
    again = strongest(tops[:, np.random.default_rng(seed).integers(weeks, size=(500, weeks))])
    return PeakCorrection(
        float(fine / model),
        float(fine / coarse),
        float(np.std(again[0] / again[2]) * model / fine),
        count,
    )
