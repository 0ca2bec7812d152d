"""Small array helpers that the analysis modules share."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
YEAR = pd.Timedelta(days=365.25)
MICROSECOND = pd.Timedelta(microseconds=1)


def floats(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=float)


def finite(values: ArrayLike) -> np.ndarray:
    array = floats(values).ravel()
    return array[np.isfinite(array)]


def micros(index: pd.DatetimeIndex) -> np.ndarray:
    """Microseconds since 1970 UTC, whatever the index's own resolution."""
    return (index if index.unit == "us" else index.as_unit("us")).asi8


def utc_index(microseconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(microseconds.astype("datetime64[us]"), name="time").tz_localize("UTC")


def divide(top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    """`top / bottom`, and NaN where `bottom` is zero."""
    top, bottom = np.broadcast_arrays(floats(top), floats(bottom))
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom != 0)


def group_mean(
    groups: np.ndarray, values: np.ndarray, size: int, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and count (or total weight) per group. NaN values and negative groups are left out."""
    keep = np.isfinite(values) & (groups >= 0)
    if not keep.all():
        groups = groups[keep]
        values = values[keep]
        weights = None if weights is None else weights[keep]
    count = np.bincount(groups, weights, size)
    totals = np.bincount(groups, values if weights is None else values * weights, size)
    return divide(totals, count), count


def row_mean(values: np.ndarray) -> np.ndarray:
    """Mean across columns that skips NaN, and is NaN for an empty row."""
    return divide(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))


def wrap(degrees: ArrayLike) -> np.ndarray:
    """Angles in [0, 360)."""
    degrees = floats(degrees)
    wrapped = degrees - 360.0 * np.floor(degrees / 360.0)  # several times faster than np.mod
    return np.where(wrapped >= 360.0, 0.0, wrapped)


def turn(degrees: ArrayLike) -> np.ndarray:
    """Angles in [-180, 180)."""
    return wrap(floats(degrees) + 180.0) - 180.0


def group_angle(groups: np.ndarray, degrees: np.ndarray, size: int) -> np.ndarray:
    """Circular mean per group."""
    radians = np.radians(degrees)
    east, north = (group_mean(groups, part(radians), size)[0] for part in (np.sin, np.cos))
    return wrap(np.degrees(np.arctan2(east, north)).round(9))


def runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Start and end (exclusive) of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def from_runs(starts: np.ndarray, ends: np.ndarray, size: int) -> np.ndarray:
    """The mask that is True inside the given stretches, which may overlap."""
    opened, closed = (
        np.bincount(np.clip(at, 0, size), minlength=size + 1) for at in (starts, ends)
    )
    return np.cumsum(opened - closed)[:size] > 0


def long_runs(mask: np.ndarray, length: int) -> np.ndarray:
    """`mask` without its stretches shorter than `length`."""
    starts, ends = runs(mask)
    keep = ends - starts >= length
    return from_runs(starts[keep], ends[keep], len(mask))


def line_fit(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Least-squares slope and intercept."""
    dx = x - x.mean()
    slope = float(dx @ (y - y.mean()) / (dx @ dx))
    return slope, float(y.mean() - slope * x.mean())


def correlation(x: np.ndarray, y: np.ndarray) -> float:
    """Pearson's r over the pairs that are complete; NaN if either side is constant."""
    keep = np.isfinite(x) & np.isfinite(y)
    if keep.sum() < 3 or np.ptp(x[keep]) == 0 or np.ptp(y[keep]) == 0:
        return np.nan
    dx = x[keep] - x[keep].mean()
    dy = y[keep] - y[keep].mean()
    return float(dx @ dy / np.sqrt((dx @ dx) * (dy @ dy)))


def lagged_products(x: np.ndarray, y: np.ndarray, max_lag: int) -> np.ndarray:
    """Σ x[t]·y[t + lag] for lags from -max_lag to max_lag, by FFT."""
    from scipy.fft import irfft, next_fast_len, rfft

    # In blocks that fit the processor's cache, so that the time grows only with the length.
    block = min(len(x), max(14 * max_lag, 30_000))
    size = next_fast_len(block + 2 * max_lag, real=True)
    padded = np.pad(y, max_lag)
    spectrum = sum(
        np.conj(rfft(x[at : at + block], size)) * rfft(padded[at : at + block + 2 * max_lag], size)
        for at in range(0, len(x), block)
    )
    return irfft(spectrum, size)[: 2 * max_lag + 1]
