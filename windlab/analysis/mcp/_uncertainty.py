"""How wrong the long-term mean may be. All parts are relative standard deviations."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, warning
from windlab.analysis import timeseries
from windlab.analysis.mcp._classic import Predictor
from windlab.analysis.mcp._pair import Pair
from windlab.analysis.mcp._smooth import imbalance, seasonal_contrast

TYPICAL_VARIABILITY = 0.05  # of annual mean speed, where the reference is too short to tell
LONG_TERM_YEARS = 10
_RARE = 0.02  # a set of references that holds for less of the long term than this is passed over
# Each part's factor, from `benchmarks/accuracy.py regions`.
_FACTORS = {
    "sampling": 1.1,
    "seasons": 0.5,
    "slope": 0.39,
    "years": 0.86,
    "shelter": 0.45,
    "drift": 1.25,
    "outages": 0.018,
}
_OUTAGE = pd.Timedelta(days=14)
_MOST_OUTAGES = 1.5  # a year; no station with more was tested
_EXPOSED = 6.0  # m/s: a sensor with this mean stands clear of its surroundings
_HELPS = 0.8  # a correction must leave less than this share of the campaign's own uncertainty


def variability(pair: Pair) -> float:
    """The reference's year-to-year variability of mean speed."""
    rows = pair.long_term
    speed = pd.Series(pair.grid.speed[rows], pair.grid.index[rows])
    years = timeseries.annual_means(speed, min_coverage=0.8)["mean"]
    return float(years.std() / years.mean()) if len(years) >= 5 else TYPICAL_VARIABILITY


def parts(pair: Pair, predict: Predictor, yearly: float) -> dict[str, float]:
    """The parts, from the campaign as predicted by the references that the long term has.

    Where the long term lacks a reference, the campaign is predicted without it too.
    """
    present = pair.grid.present[pair.long_term]
    codes, _ = pd.factorize(present @ 2.0 ** np.arange(present.shape[1]))
    shares = np.bincount(codes) / len(codes)
    found = []
    weights = []
    for code in np.flatnonzero(shares >= min(_RARE, shares.max())):
        reduced = _with_only(pair, present[np.argmax(codes == code)])
        found.append(_parts(reduced, predict(reduced.grid, reduced.rows), yearly))
        weights.append(shares[code])
    return {
        name: float(np.average([each[name] for each in found], weights=weights))
        for name in found[0]
    }


def _with_only(pair: Pair, available: np.ndarray) -> Pair:
    """The pair as if the other references were missing throughout."""
    grid = pair.grid
    if available.all():
        return pair
    own = grid.present & available
    in_place = replace(pair.alignment, shifts=[0] * len(available))
    speeds, directions = (np.where(own, part, np.nan) for part in (grid.speeds, grid.directions))
    reduced = in_place.finish(grid.index, speeds, directions, grid.signs)
    reduced.speeds = np.where(np.isnan(reduced.speeds), grid.speeds, reduced.speeds)
    return replace(pair, grid=reduced, rows=pair.rows[own[pair.rows].any(axis=1)])


def _parts(pair: Pair, fitted: np.ndarray, yearly: float) -> dict[str, float]:
    rows = pair.rows
    step = pair.alignment.step
    measured = pair.speed[rows]
    rest = (measured - fitted) / measured.mean()
    years = len(pair.long_term) * (step / arrays.YEAR)
    unmeasured = max(1 - len(rows) / len(pair.long_term), 0.0)
    # Residuals hang together for days, so whole weeks are the samples (or sixths of a short
    # record).
    weeks = np.array_split(rest, max(6, int(len(rows) * (step / arrays.DAY) / 7)))
    weekly = np.std([week.mean() for week in weeks], ddof=1)
    # The further the campaign was from normal, the more an error in the slope costs.
    anomaly = pair.grid.speed[rows].mean() / (pair.weights @ pair.grid.speed[pair.long_term]) - 1
    unexplained = min(rest.var() / (measured / measured.mean()).var(), 1)
    # What the reference misses from day to day, it also misses of its swing through the year.
    missed_swing = 0.6 * _seasonal_swing(pair) * np.sqrt(1 - _daily_r2(pair))
    swing = np.hypot(seasonal_contrast(pair, rows), missed_swing)
    # Low in the surface layer, the wind changes as trees grow and houses are built.
    shelter = np.clip(1 - measured.mean() / _EXPOSED, 0, 0.5)
    sizes = {
        "sampling": weekly / np.sqrt(len(weeks)) * np.sqrt(unmeasured),
        "seasons": swing * imbalance(pair, rows) * unmeasured,
        "slope": unexplained * abs(anomaly),
        "years": weekly * unmeasured / np.sqrt(52 * max(years * (1 - unmeasured), 1)),
        "shelter": shelter * min(rest.std(), 0.2) * unmeasured,
        "drift": _drift(pair, yearly) * unmeasured,
        "outages": _outages_a_year(pair) * unmeasured,
    }
    shortness = yearly * float(np.sqrt(max(1 / years - 1 / LONG_TERM_YEARS, 0)))
    found = {name: _FACTORS[name] * float(size) for name, size in sizes.items()}
    return found | {"reference_length": shortness}


def _outages_a_year(pair: Pair) -> float:
    """A station that is often down for weeks often comes back with another sensor or mount."""
    times = pair.grid.index[pair.long_term]
    years = max((times[-1] - times[0]) / arrays.YEAR, 1)
    return min(np.sum(times.diff() > _OUTAGE) / years, _MOST_OUTAGES)


def _seasonal_swing(pair: Pair) -> float:
    """The amplitude of the reference's yearly cycle, relative to its mean."""
    rows = pair.long_term[::7]
    speed = pair.grid.speed[rows]
    return 2 * float(abs(np.mean((speed / speed.mean() - 1) * pair.grid.year_cycle[rows])))


def _daily_r2(pair: Pair) -> float:
    days = pair.grid.days[pair.rows].astype(int)
    days -= days[0]
    site, reference = (
        arrays.group_mean(days, speed[pair.rows], days[-1] + 1)[0]
        for speed in (pair.speed, pair.grid.speed)
    )
    return min(float(np.nan_to_num(arrays.correlation(site, reference))) ** 2, 1.0)


def _drift(pair: Pair, yearly: float) -> float:
    """How far the references' trend moves the campaign from the period's middle.

    A trend that chance could give is mostly the weather's, which the site shares.
    """
    rows = pair.long_term[::5]
    time = pair.grid.days[rows] / 365.25
    span = time[-1] - time[0]
    if span < 4:
        return 0.0
    speeds = pair.grid.speeds[rows]
    relative = (speeds / np.nanmean(speeds, axis=0)).mean(axis=1)
    wave = pair.grid.year_cycle[rows]
    terms = np.column_stack([time - time.mean(), np.ones(len(rows)), wave.real, wave.imag])
    trend = np.linalg.lstsq(terms, np.nan_to_num(relative, nan=1.0))[0][0]
    by_chance = min(yearly, TYPICAL_VARIABILITY) * np.sqrt(12 / span**3)
    believed = max(1 - by_chance**2 / (trend**2 + 1e-18), 0)
    distance = pair.grid.days[pair.rows].mean() / 365.25 - time.mean()
    return float(abs(believed * trend * distance))


def too_poor(pair: Pair, found: dict[str, float]) -> list[Note]:
    """A warning if the corrected mean is hardly surer than the campaign's own."""
    years = len(pair.rows) * (pair.alignment.step / arrays.YEAR)
    seasons = _seasonal_swing(pair) * imbalance(pair, pair.rows) / np.sqrt(2)
    plain = np.hypot(TYPICAL_VARIABILITY / np.sqrt(years), seasons)
    shared = ("shelter", "reference_length")  # a campaign has these with any reference, or none
    corrected = np.linalg.norm([size for name, size in found.items() if name not in shared])
    if corrected < _HELPS * plain:
        return []
    return [
        warning(
            "the reference is too poor to help. The parts of the uncertainty that a reference "
            f"can change come to {100 * corrected:.1f} % with it, and about {100 * plain:.1f} % "
            "without.",
            hint="Put a better one under `references:`, or do without.",
        )
    ]
