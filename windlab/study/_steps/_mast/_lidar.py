"""A lidar or a sodar beside a mast: how true it is, and what it says of the wind above the mast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab._util.readable import readable
from windlab.analysis import shear, timeseries
from windlab.analysis.mast import Mast
from windlab.errors import InputError
from windlab.study._steps._mast._hub import _SPREAD_OF_SEASONS, ExponentError
from windlab.study._steps._mast._measurement import OF_INSTRUMENT

BESIDE = 250.0  # m
_SURELY_BESIDE = 0.95  # R² of ten-minute means, where a position is not known
_FEWEST_RECORDS = 300
_FEWEST_IN_BIN = 10
_REACH = 1.15  # times: how far beyond its heights a profile is continued
_ANOTHER_PLACE = 0.1  # of the speed: more than a working lidar errs by
_LEAST_SPEED = 2.0  # m/s
_BINS = np.arange(4, 17)
# Each figure's distance from its ideal, for best practice and at the most.
_LIMITS = {"slope": (1, 0.02, 0.03), "r2": (1, 0.02, 0.03), "direction_offset_deg": (0, 5, 10)}
_ELSEWHERE_PCT = 1.0  # of the speed: a lidar's error differs at other heights and in other weather
_AT_BEST = 0.015  # the standard deviation of an exponent from a whole year of a lidar


@readable
@dataclass(frozen=True)
class Verification:
    """A lidar or a sodar against the cups beside it.

    Attributes
    ----------
    mast : str
        The name of the mast.
    height : float
        The cups' height in metres, to which the lidar's profile is interpolated.
    records : int
        The number of common records above 2 m/s.
    criteria : DataFrame
        The `value`, the limits `best_practice` and `minimum`, and the `verdict`, for the slope
        through the origin, R² and the direction's offset.
    bins : DataFrame
        By the cups' speed: the `records`, and the lidar's `deviation_pct` and `scatter_pct`.
    uncertainty_pct : float
        The lidar's standard uncertainty in mean speed that follows.
    """

    mast: str
    height: float
    records: int
    criteria: pd.DataFrame
    bins: pd.DataFrame
    uncertainty_pct: float

    @property
    def failed(self) -> list[str]:
        """The criteria that miss the minimum."""
        return list(self.criteria.index[self.criteria["verdict"] == "fails"])


def speed_at(lidar: Mast, height: float) -> pd.Series | None:
    """By the power law through the two nearest heights; None if the profile does not reach it."""
    speeds = lidar.by_height()
    heights = arrays.floats(speeds.columns)
    if (is_there := np.isclose(heights, height, rtol=0.005)).any():
        return speeds.iloc[:, int(is_there.argmax())]
    if len(heights) < 2 or not heights[0] / _REACH <= height <= heights[-1] * _REACH:
        return None
    upper = int(np.clip(heights.searchsorted(height), 1, len(heights) - 1))
    low, high = heights[upper - 1 : upper + 1]
    share = np.log(height / low) / np.log(high / low)
    below, above = (speeds[level].clip(lower=0.01) for level in (low, high))
    return below ** (1 - share) * above**share


def verify(
    lidar: Mast, kind: str, mast: Mast, name: str, is_surely_beside: bool
) -> Verification | None:
    """At the highest cup that the lidar reaches. None if they cannot be compared."""
    reached = {height: speed_at(lidar, height) for height in mast.full_heights}
    height = max((h for h, speed in reached.items() if speed is not None), default=None)
    if height is None:
        return None
    own = pd.DataFrame({"speed": reached[height], "direction": lidar._nearest("direction", height)})
    winds = {"lidar": own.astype(float), "cups": mast.wind(height).reindex(columns=own.columns)}
    both = pd.concat(timeseries._common_grid(winds), axis=1)
    both = both[(both["cups", "speed"] > _LEAST_SPEED) & both["lidar", "speed"].notna()]
    if len(both) < _FEWEST_RECORDS:
        return None
    seen, true = (arrays.floats(both[one, "speed"]) for one in winds)
    r2 = arrays.correlation(seen, true) ** 2
    slope = seen @ true / (true @ true)
    if not (is_surely_beside or (r2 >= _SURELY_BESIDE and abs(slope - 1) <= _ANOTHER_PLACE)):
        return None
    turns = arrays.floats(both["lidar", "direction"] - both["cups", "direction"])[true > _BINS[0]]
    offset = arrays.turn(arrays.group_angle(np.zeros(len(turns), int), turns, 1)[0])
    criteria = _criteria([slope, r2, float(offset)])
    bins = _by_speed(seen, true)
    off = (
        np.sqrt(np.average(bins["deviation_pct"] ** 2, weights=bins["records"])) if len(bins) else 0
    )
    error = float(np.linalg.norm([OF_INSTRUMENT["cups"], _ELSEWHERE_PCT, off]))
    if (criteria["verdict"].iloc[:2] == "fails").any():  # it then earns nothing by the test
        error = float(np.hypot(OF_INSTRUMENT[kind], off))
    return Verification(name, height, len(both), criteria, bins, error)


def _criteria(values: list[float]) -> pd.DataFrame:
    rows = []
    for value, (name, (ideal, *limits)) in zip(values, _LIMITS.items(), strict=True):
        texts = [
            f"over {ideal - most:g}" if name == "r2" else f"{ideal - most:g} to {ideal + most:g}"
            for most in limits
        ]
        verdict = ("best practice", "minimum", "fails")[np.searchsorted(limits, abs(value - ideal))]
        rows.append([value, *texts, verdict if np.isfinite(value) else "not assessed"])
    index = pd.Index(list(_LIMITS), name="criterion")
    return pd.DataFrame(rows, index, ["value", "best_practice", "minimum", "verdict"])


def _by_speed(seen: np.ndarray, true: np.ndarray) -> pd.DataFrame:
    groups = pd.Series(100 * (seen / true - 1)).groupby(true.round())
    bins = groups.agg(records="count", deviation_pct="mean", scatter_pct="std")
    is_used = bins.index.isin(_BINS) & (bins["records"] >= _FEWEST_IN_BIN)
    return bins[is_used].rename_axis("speed_ms")


def notes(name: str, found: Verification) -> list[Note]:
    if not found.failed:
        return []
    words = {"slope": "a slope of {:.3f}", "r2": "an R² of {:.3f}"}
    listed = " and ".join(
        words.get(one, "directions {:+.0f}° apart").format(found.criteria.at[one, "value"])
        for one in found.failed
    )
    text = f"{name} fails its verification against {found.mast}, with {listed}. It is used as it"
    hint = "Check both clocks and heights, or correct the wrong one with `calibration:`."
    return [warning(f"{text} reads, with an uncertainty of {found.uncertainty_pct:.1f} %.", hint)]


@dataclass(frozen=True)
class LidarShear:
    profile: shear.Shear
    error: ExponentError
    note: Note


def carrying(
    model: shear.Shear, wind: pd.DataFrame, height: float, hub: float, lidar: Mast, name: str
) -> LidarShear:
    """The mast's profile, made as much steeper as it must be to give the lidar's rise to the hub.

    The mast so keeps its own course over the days and seasons that the lidar did not see.
    """
    low, high = (speed_at(lidar, level) for level in (height, hub))
    if low is None or high is None:
        raise InputError(
            f"{name} does not measure from {height:g} m to the hub at {hub:g} m, so its shear "
            "cannot carry the wind there. Remove `shear_from:`."
        )
    rise = pd.DataFrame({"speed": low, "at_hub": high}).dropna()
    if len(rise) < _FEWEST_RECORDS:
        raise InputError(
            f"{name} has only {len(rise)} records up to the hub. Remove `shear_from:`."
        )
    if "direction" in wind:
        rise["direction"] = wind["direction"].reindex(rise.index)
    model = model if model.law == "power" else shear.assumed(model.exponent, model.displacement)
    predicted = model.apply(rise, height, hub).speed
    span = np.diff(shear._log_heights([height, hub], model.displacement))[0]
    more = float(np.log(rise["at_hub"].mean() / predicted.mean()) / span)
    slopes = None if model.slopes is None else model.slopes + more
    profile = replace(model, slope=model.slope + more, slopes=slopes, records=len(rise))
    months = timeseries._months_covered(rise["speed"])
    of_seasons = _SPREAD_OF_SEASONS * (1 - months.mean()) * (1 if model.records else 2)
    days = 365 * timeseries.years_observed(rise["speed"])
    text = f"The wind is carried to the hub by the shear of {name}, over {days:.0f} days: an "
    text += f"exponent of {profile.exponent:.3f}, in place of {model.exponent:.3f}."
    note = assumption(text) if months.any() else warning(f"{text} That is not a whole month.")
    error = ExponentError(float(np.hypot(_AT_BEST, of_seasons)), True)
    return LidarShear(profile, error, note)
