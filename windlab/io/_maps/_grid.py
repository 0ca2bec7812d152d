"""The even grid in metres that every map is brought to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab.errors import InputError

Bounds = tuple[float, float, float, float]  # west, south, east and north
_MOST_CELLS = 1500  # along a side


@dataclass(frozen=True)
class Grid:
    x: np.ndarray
    y: np.ndarray
    cell: float

    def frame(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, pd.Index(self.y, name="y"), pd.Index(self.x, name="x"))


def covering(name: str, extent: Bounds, window: Bounds, cell: float) -> Grid:
    """The nodes of a map that lie in a window. `extent` is that of its outermost nodes."""
    skipped = np.floor(np.subtract(window[:2], extent[:2]).clip(0) / cell)
    low, high = extent[:2] + cell * skipped, np.minimum(extent[2:], window[2:])
    if np.any(high < low):
        raise InputError(
            f"{name}: covers x {extent[0]:,.0f} to {extent[2]:,.0f} and y {extent[1]:,.0f} to "
            f"{extent[3]:,.0f}, which is far from the turbines. Give the site's own map, or name "
            "the layout's coordinate system as `crs:` under `layout:`."
        )
    cell *= max(np.ceil(max(high - low) / cell / _MOST_CELLS), 1)
    x, y = (
        np.arange(first, last + cell / 100, cell) for first, last in zip(low, high, strict=True)
    )
    if min(len(x), len(y)) < 3:
        raise InputError(f"{name}: has under three cells across the site. Give a finer map.")
    return Grid(x, y, float(cell))
