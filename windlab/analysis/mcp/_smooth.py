"""Methods that see more than one number at a time: smooth regression, and a neural network."""

import warnings

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis.mcp._classic import Fit
from windlab.analysis.mcp._pair import Grid, Pair

_CHUNK = 16_384
_HARMONICS = 10
# Each group's prior: the size that its coefficients are expected to have, relative to the mean
# speed. The weaker the evidence, the closer to zero they stay.
_PRIOR = {
    "line": 100.0,
    "neighbours": 0.2,
    "curve": 0.06,
    "direction": 0.05,
    "offset": 0.035,
    "hour": 0.035,
    "stability": 0.035,
}


def _around(values: np.ndarray, rows: np.ndarray, lag: int) -> np.ndarray:
    moved = values.take(rows + lag, mode="clip")
    gaps = np.isnan(moved)
    moved[gaps] = values[rows[gaps]]
    return moved


def _terms(grid: Grid, rows: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The terms (one per row of the result) and their priors.

    The last three are the day's mean speed and the season's two.
    """
    terms: list[np.ndarray] = []
    priors: list[float] = []

    def add(group: str, *columns: np.ndarray, order: int = 1) -> None:
        for column in columns:
            parts = (column.real, column.imag) if np.iscomplexobj(column) else (column,)
            terms.extend(parts)
            priors.extend([_PRIOR[group] / order] * len(parts))

    heading = grid.heading[rows]
    near = {lag: _around(grid.speed, rows, lag) / scale for lag in (-2, -1, 0, 1, 2)}
    x = ((near[-1] + 2 * near[0] + near[1]) / 4).clip(0)
    add("line", np.ones(len(rows)), near[0])
    add("neighbours", *(near[lag] - near[0] for lag in (-2, -1, 1, 2)))
    add("curve", np.minimum(x, 2.5) ** 2, np.sqrt(x), (near[1] - near[-1]) * heading)
    wave = np.ones(len(rows), complex)
    for order in range(1, _HARMONICS + 1):
        wave = wave * heading
        add("direction", wave * x, order=order)
        if order <= 4:
            add("offset", wave, order=order)
    for other in grid.speeds.T[1:]:
        level = {lag: _around(other, rows, lag) / scale for lag in (-1, 0, 1)}
        add("neighbours", *(level[lag] - near[0] for lag in level))
        add("direction", (level[0] - near[0]) * heading)
    for sign in grid.signs[rows].T:
        add("stability", sign, sign * x)
    day = grid.day_cycle[rows] * (grid.days[1] - grid.days[0] < 0.3)
    add("hour", day, day * day, day * heading.real, day * heading.imag)
    add("neighbours", grid.daily_speed[rows] / scale - near[0])
    add("hour", grid.year_cycle[rows] * x)
    return np.array(terms), np.array(priors)


def imbalance(pair: Pair, rows: np.ndarray) -> float:
    """How one-sided the campaign's seasons are: 0 for whole years, 0.9 for three months."""
    return float(abs(pair.grid.year_cycle[rows].mean()))


def strength(pair: Pair, rows: np.ndarray) -> float:
    """From 0 at an R² of 0.35 to 1 at 0.55: how far the reference's swings are the site's."""
    r = np.nan_to_num(arrays.correlation(pair.grid.speed[rows], pair.speed[rows]))
    return float(np.clip((r * abs(r) - 0.35) / 0.2, 0, 1))


def seasonal_contrast(pair: Pair, rows: np.ndarray) -> float:
    """How far the target-to-reference ratio is likely to swing over a year, relative to its mean.

    Sites whose ratio swings over the day differ in stability, and so swing over the year too.
    """
    y = pair.speed[rows]
    x = pair.grid.speed[rows]
    slope, offset = arrays.line_fit(x, y)
    rest = (y - slope * x - offset) / y.mean()
    daily = (
        2 * abs(np.mean(rest * pair.grid.day_cycle[rows])) * (pair.alignment.step < arrays.DAY / 3)
    )
    return float(np.hypot(0.06 * rest.std(), 0.5 * daily))


def smooth(pair: Pair, rows: np.ndarray) -> Fit:
    """Ridge regression on all references, their neighbouring hours, and smooth cycles."""
    scale = float(pair.grid.speed[rows].mean())
    level = float(pair.speed[rows].mean())
    terms, priors = _terms(pair.grid, rows, scale)
    y = pair.speed[rows] / level
    gram = terms @ terms.T
    moment = terms @ y
    # Ten hourly residuals tell as much about the season as one independent one. Over whole years
    # the season cannot bias the mean, and fitting it with the rest only adds noise.
    priors[-2:] = seasonal_contrast(pair, rows) / np.sqrt(12) * imbalance(pair, rows) ** 0.5 + 1e-9
    priors[-3] *= strength(pair, rows) + 1e-9
    noise = 0.03
    for _ in range(3):
        weights = np.linalg.solve(gram + np.diag(noise / priors**2), moment)
        noise = max(float(np.mean((y - weights @ terms) ** 2)), 1e-12)
    if imbalance(pair, rows) < 0.35:  # the year's shape is known: add it, leaving the mean alone
        years = len(rows) * (pair.alignment.step / arrays.YEAR)  # one year's is half weather
        shape = np.linalg.lstsq(terms[-2:].T, y - weights @ terms)[0] * years / (years + 1)
        weights[-2:] += shape
        days = pair.long_term[:: max(1, len(pair.long_term) // 20_000) | 1]
        weights[0] -= shape @ _terms(pair.grid, days, scale)[0][-2:].mean(axis=1)

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        chunks = np.array_split(at, len(at) // _CHUNK + 1)
        return level * np.concatenate([weights @ _terms(grid, chunk, scale)[0] for chunk in chunks])

    return Fit(speed)


def neural_network(pair: Pair, rows: np.ndarray, seed: int = 0) -> Fit:
    """One hidden layer that corrects a straight line, so that it extrapolates like the line."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    x = pair.grid.speed[rows]
    y = pair.speed[rows]
    slope, offset = arrays.line_fit(x, y)
    spread = float(np.std(y - slope * x - offset))

    def inputs(grid: Grid, at: np.ndarray) -> np.ndarray:
        speeds = [_around(column, at, lag) for column in grid.speeds.T for lag in (-1, 0, 1)]
        waves = [
            part
            for wave in (grid.heading[at], grid.day_cycle[at])
            for part in (wave.real, wave.imag)
        ]
        return np.column_stack([(speed - x.mean()) / x.std() for speed in speeds] + waves)

    network = MLPRegressor(
        hidden_layer_sizes=(16,),
        activation="tanh",
        alpha=0.05,
        batch_size=min(256, len(rows)),
        learning_rate_init=0.01,
        max_iter=max(12, 100_000 // len(rows)),
        random_state=seed,
    )
    rest = y - slope * x - offset
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the regulariser
        network.fit(inputs(pair.grid, rows), rest / (spread or 1))
    bias = float(np.mean(rest - spread * network.predict(inputs(pair.grid, rows))))

    def speed(grid: Grid, at: np.ndarray) -> np.ndarray:
        return slope * grid.speed[at] + offset + bias + spread * network.predict(inputs(grid, at))

    return Fit(speed, pd.DataFrame({"slope": [slope], "offset": [offset]}))
