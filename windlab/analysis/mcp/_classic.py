"""The methods that fit a curve in each direction sector."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption
from windlab.analysis.direction import sector_centres
from windlab.analysis.mcp._pair import Grid, Pair

Predictor = Callable[[Grid, np.ndarray], np.ndarray]  # a value for each of the grid's given rows
FEWEST_IN_SECTOR = 30


@dataclass(frozen=True)
class Fit:
    speed: Predictor  # the best estimate for each record
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Note] = field(default_factory=list)
    # For a method that draws its own scatter: speed and veer, given a random generator.
    draw: (
        Callable[[Grid, np.ndarray, np.random.Generator], tuple[np.ndarray, np.ndarray]] | None
    ) = None


def by_sector(
    grid: Grid,
    rows: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    estimate: Callable[..., object],
    names: list[str],
) -> tuple[pd.DataFrame, list[Note]]:
    """Parameters for each sector, and in a last row for all; a thin sector takes that last row."""
    sector = grid.sector[rows]
    overall = np.asarray(estimate(x, y), dtype=float)
    table = np.tile(overall, (grid.sectors + 1, 1))
    counts = []
    thin = []
    for number in range(grid.sectors):
        inside = sector == number
        counts.append(int(inside.sum()))
        if counts[-1] >= FEWEST_IN_SECTOR and np.ptp(x[inside], axis=0).min() > 0:
            table[number] = estimate(x[inside], y[inside])
        elif np.any(grid.sector == number):
            thin.append(f"{number * 360 / grid.sectors:g}°")
    notes = []
    if thin and grid.sectors > 1:
        notes.append(
            Note(
                f"Sectors with under {FEWEST_IN_SECTOR} concurrent records use the fit for all "
                f"sectors: {', '.join(thin)}."
            )
        )
    labels = pd.Index(
        [*(f"{centre:g}" for centre in sector_centres(grid.sectors)), "all"], name="sector_deg"
    )
    return pd.DataFrame(table, labels, names).assign(records=[*counts, len(rows)]), notes


def _ratio(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    return y.mean() / x.mean(), 0.0


def _variance_ratio(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    slope = y.std() / x.std()
    return slope, y.mean() - slope * x.mean()


def _orthogonal(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    (xx, xy), (_, yy) = np.cov(x, y)
    # With hardly any correlation the principal axis stands upright; the spreads still give a line.
    if xy < 0.2 * np.sqrt(xx * yy):
        return _variance_ratio(x, y)
    slope = np.tan(0.5 * np.arctan2(2 * xy, xx - yy))
    return slope, y.mean() - slope * x.mean()


def _line_method(estimate: Callable[..., object]) -> Callable[..., Fit]:
    def method(pair: Pair, rows: np.ndarray, column: int = 0) -> Fit:
        x = pair.grid.speeds[rows, column]
        table, notes = by_sector(
            pair.grid, rows, x, pair.speed[rows], estimate, ["slope", "offset"]
        )
        slope = table["slope"].to_numpy()
        offset = table["offset"].to_numpy()

        def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
            sector = grid.sector[at]
            return slope[sector] * grid.speeds[at, column] + offset[sector]

        return Fit(speed, table, notes)

    return method


ratio = _line_method(_ratio)
linear = _line_method(arrays.line_fit)
orthogonal = _line_method(_orthogonal)
variance_ratio = _line_method(_variance_ratio)


def speedsort(pair: Pair, rows: np.ndarray) -> Fit:
    """A line through both series sorted, above a cut-off, and joined to the origin below it."""

    def estimate(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
        cutoff = min(4.0, x.mean() / 2)
        x = np.sort(x)
        y = np.sort(y)
        above = x >= cutoff if np.ptp(x[x >= cutoff]) > 0 else np.full(len(x), True)
        return *arrays.line_fit(x[above], y[above]), cutoff

    table, notes = by_sector(
        pair.grid,
        rows,
        pair.grid.speed[rows],
        pair.speed[rows],
        estimate,
        ["slope", "offset", "cutoff"],
    )

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        slope, offset, cutoff, _ = table.to_numpy()[grid.sector[at]].T
        x = grid.speed[at]
        return np.where(x >= cutoff, slope * x + offset, (slope + offset / cutoff) * x)

    return Fit(speed, table, notes)


def polynomial(pair: Pair, rows: np.ndarray) -> Fit:
    """A parabola, continued by its mean slope beyond the speeds that were seen."""

    def estimate(x: np.ndarray, y: np.ndarray) -> list[float]:
        coefficients = np.linalg.lstsq(np.vander(x, 3, increasing=True), y)[0]
        return [*coefficients, np.quantile(x, 0.995), arrays.line_fit(x, y)[0]]

    names = ["offset", "slope", "curvature", "up_to", "slope_beyond"]
    table, notes = by_sector(
        pair.grid, rows, pair.grid.speed[rows], pair.speed[rows], estimate, names
    )

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        offset, slope, curvature, top, beyond, _ = table.to_numpy()[grid.sector[at]].T
        x = np.minimum(grid.speed[at], top)
        return offset + slope * x + curvature * x**2 + beyond * (grid.speed[at] - x)

    return Fit(speed, table, notes)


def multiple(pair: Pair, rows: np.ndarray) -> Fit:
    """Least squares on all references at once."""

    def estimate(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y, rcond=1e-8)[0]

    names = [*(f"slope, {name}" for name in pair.references.index), "offset"]
    table, notes = by_sector(
        pair.grid, rows, pair.grid.speeds[rows], pair.speed[rows], estimate, names
    )

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        coefficients = table[names].to_numpy()[grid.sector[at]]
        return (coefficients[:, :-1] * grid.speeds[at]).sum(axis=1) + coefficients[:, -1]

    return Fit(speed, table, notes)


def _on_one_reference(method: Callable[..., Fit], pair: Pair, rows: np.ndarray, column: int) -> Fit:
    fit = method(pair.only(column), rows)
    return Fit(lambda grid, at: fit.speed(grid.only(column), at), notes=fit.notes)


def hybrid(
    pair: Pair,
    rows: np.ndarray,
    weights: np.ndarray | None = None,
    methods: Mapping[int, Callable[..., Fit]] | None = None,
) -> Fit:
    """The weighted mean of one prediction from each reference.

    `weights` and `methods` go by the references' places in the caller's list. The default method
    is the variance ratio.
    """
    order = pair.alignment.order
    shares = np.ones(len(order)) if weights is None else weights[order]
    shares = shares / shares.sum()
    fits = [
        _on_one_reference(methods[place], pair, rows, column)
        if methods and place in methods
        else variance_ratio(pair, rows, column)
        for column, place in enumerate(order)
    ]
    notes = []
    if weights is None and len(order) > 1:
        notes.append(
            assumption("Assumed equal weights for the references, as their positions are unknown.")
        )

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        return shares @ np.array([fit.speed(grid, at) for fit in fits])

    return Fit(
        speed, pd.DataFrame({"weight": shares}, pair.references.index), notes + fits[0].notes
    )


def veer(pair: Pair) -> Predictor:
    """The mean turn from the reference's direction to the target's, smooth across sectors."""
    rows = pair.rows
    sectors = 36
    turned = np.radians(pair.direction[rows] - pair.grid.direction[rows])
    known = np.isfinite(turned)
    sector = (pair.grid.direction[rows][known] / 10 + 0.5).astype(int) % sectors
    vectors = pair.grid.speed[rows][known] ** 2 * np.exp(1j * turned[known])
    sums = np.bincount(sector, vectors.real, sectors) + 1j * np.bincount(
        sector, vectors.imag, sectors
    )
    # Neighbours, and a little of the whole, steady the thin sectors.
    sums = np.roll(sums, 1) + 2 * sums + np.roll(sums, -1) + 0.002 * sums.sum()
    overall = np.angle(sums.sum(), deg=True)
    turns = overall + arrays.turn(np.angle(sums, deg=True) - overall)

    def predict(grid: Grid, at: np.ndarray) -> np.ndarray:
        return np.interp(
            grid.direction[at], np.arange(sectors + 1) * 10, np.append(turns, turns[0])
        )

    return predict
