"""Cross-validation in blocks of time, and the blend that `method="auto"` makes from it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from windlab.analysis.mcp import _classic, _smooth
from windlab.analysis.mcp._classic import Fit
from windlab.analysis.mcp._pair import Grid, Pair
from windlab.analysis.mcp._spread import lost_variance

Method = Callable[[Pair, np.ndarray], Fit]
# Each block's places among the rows, and the speeds of all rows by a fit without that block.
Blocks = list[tuple[np.ndarray, np.ndarray]]
BLOCKS = 6
_CANDIDATES: dict[str, Method] = {
    "smooth": _smooth.smooth,
    "variance_ratio": _classic.variance_ratio,
    "speedsort": _classic.speedsort,
    "multiple": _classic.multiple,
}
# Six blocks are thin evidence, so they update these weights (the smooth model has 1).
_PRIOR = {"variance_ratio": 0.4, "speedsort": 0.1, "multiple": 0.1}
_SHARPNESS = 3  # a quarter more error halves a weight


def left_out(pair: Pair, rows: np.ndarray, method: Method) -> Blocks:
    """Consecutive blocks, each predicted from the others."""
    blocks = []
    for held in np.array_split(np.arange(len(rows)), BLOCKS):
        train = np.delete(rows, held)
        if np.ptp(pair.grid.speed[train]) > 0 and pair.speed[train].any():
            blocks.append((held, method(pair, train).speed(pair.grid, rows)))
    return blocks


def blended(weights: pd.Series, of_each: Callable[[str], Blocks]) -> Blocks:
    """Those of a blend, from its candidates' own."""
    used = weights[weights > 0]
    return [
        (same[0][0], used.to_numpy() @ [speeds for _, speeds in same])
        for same in zip(*map(of_each, used.index), strict=True)
    ]


def score(pair: Pair, rows: np.ndarray, blocks: Blocks, restores_spread: bool) -> dict[str, float]:
    """RMS errors over the blocks."""
    errors = []
    squares = 0.0
    for held, speeds in blocks:
        train = np.delete(rows, held)
        fitted = speeds.clip(0)
        guess = fitted[held]
        truth = pair.speed[rows[held]]
        # Scatter of variance s² adds 3·v·s² to the mean cube.
        lost = lost_variance(np.delete(fitted, held), pair.speed[train]) * restores_spread
        errors.append([np.mean(guess - truth), np.mean(guess**3 + 3 * guess * lost - truth**3)])
        squares += float(np.sum((guess - truth) ** 2))
    measured = pair.speed[rows]
    speed, energy = (
        100 * np.sqrt(np.mean(np.square(errors), axis=0)) / [measured.mean(), np.mean(measured**3)]
    )
    return {
        "speed_error_pct": speed,
        "energy_error_pct": energy,
        "rmse_ms": np.sqrt(squares / len(rows)),
    }


def blend(pair: Pair, rows: np.ndarray) -> Fit:
    """The candidates' weighted mean, by how well each predicts blocks that it has not seen."""
    tested = {name: left_out(pair, rows, method) for name, method in _CANDIDATES.items()}
    table = pd.DataFrame({name: score(pair, rows, one, True) for name, one in tested.items()}).T
    error = np.hypot(table["speed_error_pct"], table["energy_error_pct"] / 3).clip(lower=1e-9)
    # Blocks of the campaign cannot show how a method fares in the seasons that it missed, and
    # only the smooth model allows for those.
    prior = pd.Series(_PRIOR) * (1 - 0.8 * _smooth.imbalance(pair, rows))
    # These two pass the reference's swings on in full, which is wrong if they are not the site's.
    prior[["variance_ratio", "speedsort"]] *= _smooth.strength(pair, rows)
    weights = prior.reindex(table.index, fill_value=1.0) * (error.min() / error) ** _SHARPNESS
    weights = weights.where(weights >= 0.05 * weights.max(), 0.0)
    table["weight"] = weights / weights.sum()
    used = table["weight"][weights > 0]
    fits = {name: _CANDIDATES[name](pair, rows) for name in used.index}

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        return np.sum([used[name] * fit.speed(grid, at) for name, fit in fits.items()], axis=0)

    notes = list(dict.fromkeys(note for fit in fits.values() for note in fit.notes))
    return Fit(speed, table.rename_axis("method"), notes=notes)
