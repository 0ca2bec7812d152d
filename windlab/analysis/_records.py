"""A mast's wind series as plain arrays, ready to be run through many turbines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import _yield, timeseries
from windlab.analysis.curtailment import Rule, _parts_of_the_day, _parts_of_the_year, _within_hours


@dataclass(frozen=True)
class Records:
    """The records that have a wind, from the calmest up: a curve is read fastest in that order."""

    rows: np.ndarray  # where each stands in the series
    speed: np.ndarray
    degrees: np.ndarray  # as `degrees_of` gives them
    direction: np.ndarray  # with the missing ones borrowed
    weights: np.ndarray  # what turns its kW into its part of a mean year's MWh
    factor: np.ndarray  # on the speed, where a curve is read
    root_density: np.ndarray | None  # the density's cube root
    share: np.ndarray  # of its row's time, where a rule starts or ends within that
    state: np.ndarray  # its place in `states`
    states: list[tuple[bool, ...]]  # which rules hold, speeds aside; in the first, none does

    def take(self, chosen: np.ndarray | slice) -> "Records":
        taken = {
            name: values[chosen]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, **taken)  # type: ignore[arg-type]

    def under(self, rule: int) -> np.ndarray:
        """The places of the records in which the rule of this number holds, speeds aside."""
        return np.flatnonzero(np.array([state[rule] for state in self.states])[self.state])

    def condensed(self, speed_step: float, sector: float) -> "Records":
        """One record for each cell of speed, direction and state of the rules, with its means.

        The speeds of a cell lie within the share `speed_step`, and its directions in one `sector`.
        """
        speeds = np.log(self.speed.clip(1)) // speed_step
        sectors = np.nan_to_num(self.direction / sector + 0.5) // 1
        cells = pd.factorize(1000 * speeds + 2 * sectors + (self.degrees < 0))[0]
        cells = pd.factorize(cells * len(self.states) + self.state)[0]
        weights = np.bincount(cells, self.weights)
        means = {
            name: np.bincount(cells, values * self.weights) / weights
            for name in ("speed", "factor", "root_density")
            if (values := getattr(self, name)) is not None
        }
        firsts = np.unique(cells, return_index=True)[1]
        return replace(self.take(firsts), weights=weights, **means)  # type: ignore[arg-type]

    def total(self, power: np.ndarray) -> float:
        return float(np.sum(power * self.weights))


def records_of(wind: pd.DataFrame, factor: np.ndarray, rules: Sequence[Rule] = ()) -> Records:
    speed = arrays.floats(wind["speed"])
    weights = _yearly_weights(wind)
    directed = with_directions(wind)
    everything = Records(
        np.arange(len(wind)),
        speed,
        degrees_of(wind),
        arrays.floats(directed.reindex(columns=["direction"])["direction"]),
        weights,
        np.broadcast_to(factor, len(wind)),
        np.cbrt(arrays.floats(wind["density"])) if "density" in wind else None,
        np.ones(len(wind)),
        np.zeros(len(wind), int),
        [(False,) * len(rules)],
    )
    records = _by_state(everything, directed, rules) if rules else everything
    valid = np.flatnonzero(records.weights > 0)
    return records.take(valid[np.argsort(records.speed[valid], kind="stable")])


def _by_state(records: Records, wind: pd.DataFrame, rules: Sequence[Rule]) -> Records:
    """The records, parted so that each rule holds in all of a part or in none of it.

    The months that the series lacks borrow its wind, so that a rule counts for its own share of
    the year. They have no temperature, and no share in the series' own time.
    """
    clock = timeseries.local_time(wind, 0).index
    weather = np.array([rule._in_weather(wind) for rule in rules])
    months = {
        offset: timeseries.local_time(wind, offset).index.month
        for offset in {rule.utc_offset for rule in rules}
    }
    in_months = np.array([rule._in_months(months[rule.utc_offset]) for rule in rules])
    needs_no_temperature = np.array([rule.temperatures is None for rule in rules])
    unseen = _parts_of_the_year(rules, missing_months(wind) if _are_seasonal(rules) else [])
    seasons = [(weather & in_months, 1 - sum(unseen.values()), 1.0)]
    for holds, share in unseen.items():
        seasons.append((weather & (holds & needs_no_temperature)[:, None], share, 0.0))
    pieces = []
    for start, stop, in_hours in _parts_of_the_day(rules):
        time = _within_hours(clock, start, stop) if stop - start < 24 else np.ones(len(wind))
        rows = np.flatnonzero(time > 1e-9)
        for flags, of_the_year, is_own in seasons:
            shares = time[rows] * of_the_year, time[rows] * is_own
            pieces.append((rows, *shares, flags[:, rows] & np.array(in_hours)[:, None]))
    rows, of_weight, of_time, flags = (np.concatenate(one, -1) for one in zip(*pieces, strict=True))
    flags = np.column_stack([np.zeros(len(rules), bool), flags])  # so that the first state is none
    state = np.zeros(flags.shape[1], int)
    for holding in flags:
        state = pd.factorize(2 * state + holding)[0]
    states = list(map(tuple, flags[:, np.unique(state, return_index=True)[1]].T.tolist()))
    parted = records.take(rows)
    weights = parted.weights * of_weight
    return replace(parted, weights=weights, share=of_time, state=state[1:], states=states)


def _are_seasonal(rules: Sequence[Rule]) -> bool:
    return any(rule.months or rule.temperatures for rule in rules)


def missing_months(wind: pd.DataFrame) -> list[int]:
    """The calendar months, from 1, of which the series has too little to stand for them."""
    covered = timeseries._months_covered(wind["speed"])
    if not covered.any():
        covered = timeseries._months_covered(wind["speed"], days=1e-6)
    return (np.flatnonzero(~covered) + 1).tolist()


def _yearly_weights(wind: pd.DataFrame) -> np.ndarray:
    speed = wind["speed"].where(wind["density"].notna()) if "density" in wind else wind["speed"]
    weights = timeseries.seasonal_weights(speed).to_numpy() * timeseries._hour_factors(speed)
    return weights / weights.sum() * _yield.HOURS_PER_YEAR / 1000


def degrees_of(wind: pd.DataFrame) -> np.ndarray:
    """Each record's whole degree of direction, or -1."""
    direction = (
        arrays.floats(wind["direction"]) if "direction" in wind else np.full(len(wind), np.nan)
    )
    return np.nan_to_num(np.floor(direction) % 360, nan=-1).astype(int)


def with_directions(wind: pd.DataFrame, donor: pd.DataFrame | None = None) -> pd.DataFrame:
    """Missing directions, from records of `donor` (or of `wind`) that rank alike in speed."""
    direction = arrays.floats(wind.reindex(columns=["direction"])["direction"]).copy()
    missing = np.isnan(direction) & wind["speed"].notna().to_numpy()
    if not missing.any():
        return wind
    known = (wind if donor is None else donor).reindex(columns=["speed", "direction"]).dropna()
    if known.empty:
        return wind
    pool = known.sort_values("speed")
    ranked = np.sort(arrays.floats(pool["speed"] if donor is None else wind["speed"].dropna()))
    speed = arrays.floats(wind["speed"])[missing]
    first, last = (np.searchsorted(ranked, speed, side) for side in ("left", "right"))
    spread = np.random.default_rng(0).random(len(speed))
    rows = (first + spread * (last - first)) / len(ranked) * len(pool)
    direction[missing] = pool["direction"].to_numpy()[rows.astype(int).clip(max=len(pool) - 1)]
    return wind.assign(direction=direction)


def speed_from(
    slope: np.ndarray, offset: np.ndarray, speed: np.ndarray, degrees: np.ndarray
) -> np.ndarray:
    """A line for each degree of direction. A record without one gets their mean."""
    if not (np.ptp(slope) or offset.any()):
        return speed * slope[0]
    if degrees.min(initial=0) < 0:
        shares = np.bincount(degrees + 1, minlength=361)[1:] + 1e-9
        slope, offset = (np.append(row, np.average(row, weights=shares)) for row in (slope, offset))
    return (offset[degrees] + slope[degrees] * speed).clip(0)
