"""The matrix method: speed-up and veer for each bin of the reference's speed and direction."""

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note
from windlab.analysis.direction import sector_centres
from windlab.analysis.mcp._classic import Fit, veer
from windlab.analysis.mcp._pair import Grid, Pair

_FEWEST_IN_BIN = 10
_TOP_BIN = 40  # m/s


def _bins(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """1 m/s by sector; a missing direction has a sector of its own."""
    speed = np.clip(grid.speed[rows], 0, _TOP_BIN).astype(int)
    return speed * (grid.sectors + 1) + grid.sector[rows] % (grid.sectors + 1)


def _surface_terms(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """Linear in speed, with two harmonics in direction: the smooth surface for thin bins."""
    angle = np.radians(grid.direction[rows])
    speed = grid.speed[rows]
    waves = [
        np.ones(len(rows)),
        *(np.nan_to_num(f(n * angle)) for n in (1, 2) for f in (np.sin, np.cos)),
    ]
    return np.column_stack(waves + [speed / 10 * wave for wave in waves])


def matrix(pair: Pair, rows: np.ndarray, gaussian: bool = False) -> Fit:
    """Each record draws from its bin's pairs, or from their joint Gaussian."""
    grid = pair.grid
    size = (_TOP_BIN + 1) * (pair.grid.sectors + 1)
    mean_veer = veer(pair)
    gain = pair.speed[rows] - grid.speed[rows]
    turned = np.nan_to_num(
        arrays.turn(pair.direction[rows] - grid.direction[rows] - mean_veer(grid, rows))
    )
    terms = _surface_terms(grid, rows)
    damping = np.diag([0, 1, 1, 1, 1] * 2) * 10.0 + 1e-9 * np.eye(10)
    surface = np.linalg.solve(terms.T @ terms + damping, terms.T @ gain)

    bins = _bins(grid, rows)
    counts = np.bincount(bins, minlength=size)
    full = counts >= _FEWEST_IN_BIN
    rest = np.column_stack([gain - terms @ surface, turned])
    means = np.column_stack(
        [np.where(full, arrays.group_mean(bins, part, size)[0], 0) for part in rest.T]
    )
    scatter = rest - means[bins]
    # A thin bin borrows the scatter of all bins, which are kept after its own.
    pool = np.vstack([scatter[np.argsort(bins, kind="stable")], scatter - scatter.mean(axis=0)])
    first = np.where(full, np.cumsum(counts) - counts, len(rows))
    count = np.where(full, counts, len(rows))
    products = (scatter[:, 0] ** 2, scatter[:, 1] ** 2, scatter[:, 0] * scatter[:, 1])
    var_gain, var_turn, covariance = (
        np.where(full, arrays.group_mean(bins, p, size)[0], p.mean()) for p in products
    )

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        return grid.speed[at] + _surface_terms(grid, at) @ surface + means[_bins(grid, at), 0]

    def draw(
        grid: Grid, at: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        cell = _bins(grid, at)
        if gaussian:
            one, two = random.standard_normal((2, len(at)))
            shared = np.nan_to_num(arrays.divide(covariance, np.sqrt(var_gain)))[cell]
            own = np.sqrt((var_turn[cell] - shared**2).clip(0))
            noise = np.column_stack([np.sqrt(var_gain[cell]) * one, shared * one + own * two])
        else:
            noise = pool[first[cell] + random.integers(count[cell])]
        return speed(grid, at) + noise[:, 0], mean_veer(grid, at) + means[cell, 1] + noise[:, 1]

    gains = np.where(full, arrays.group_mean(bins, gain, size)[0], np.nan).reshape(
        _TOP_BIN + 1, -1
    )[:, :-1]
    table = pd.DataFrame(
        gains, pd.RangeIndex(_TOP_BIN + 1, name="speed_up_from_ms"), sector_centres(grid.sectors)
    )
    thin = 100 * np.mean(~full[_bins(grid, pair.long_term)])
    note = Note(
        f"{thin:.1f} % of the long term falls in thin or empty bins, and uses the smooth surface."
    )
    return Fit(speed, table.dropna(how="all"), [note], draw)
