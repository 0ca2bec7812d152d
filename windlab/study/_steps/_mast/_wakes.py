"""Taking the wakes of running turbines out of a mast's wind.

The site's wake model says where and when the mast is waked. How deeply is partly the model's word
and partly that of a reference, against which the wakes show as dips by direction.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import timeseries
from windlab.analysis.direction import sector_of
from windlab.analysis.mast import Mast
from windlab.analysis.mcp import lag_between
from windlab.analysis.wakes import WakeModel
from windlab.study._steps._mast._running import Running

_SOURCE = "wakes"  # of the note by which a mast shows that its wakes are out
_DIRECTIONS = np.arange(0, 360, 2.0)
_SPEEDS = np.concatenate([np.arange(1, 16, 0.5), np.arange(16, 41.0)])
_WANDER = 3.0  # degrees: the deviation of the wind's path about a record's mean direction
_TOUCHED = 0.02  # the deficit from which a record counts as waked
_SHALLOWEST = 0.005  # wakes that never reach this deficit are left in
_MOST_DEFICIT = 0.7
_USUAL_EXPONENT = 1 / 7  # which only tells the rotor's speed from a cup's, for the thrust
# Standard deviations, which are assumptions: of a wake model's deficits, and of the share by
# which the ground alone changes a mast's ratio to a reference from one sector of 30° to the next.
_OF_THE_MODEL = 0.3
_OF_THE_GROUND = 0.03
_BLOCKS = 12
_FEWEST_HOURS = 1000
_LEAST_R = 0.6
WORTH_A_WARNING = 0.5  # % of the mean speed


@dataclass(frozen=True)
class Correction:
    """The deficits at a mast, as shares of the free speed."""

    starts: list[pd.Timestamp]  # of each time with its own set of turbines
    deficits: pd.DataFrame  # by time, height and direction, with a column for each of `_SPEEDS`
    hub_height: float
    scale: float = 1.0


@dataclass(frozen=True)
class MastWakes:
    correction: Correction | None = None
    turbines: list[str] = field(default_factory=list)  # that ran
    change_pct: float = 0.0  # of the mean speed
    error_pct: float = 0.0
    waked_pct: float = 0.0  # of the records
    notes: list[Note] = field(default_factory=list)
    lacks: str = ""  # what keeps them from being assessed


def assess(
    mast: Mast,
    height: float,
    place: tuple[float, float],
    running: Running,
    carrier: str | None,
    model: WakeModel,
    witnesses: Mapping[str, pd.DataFrame],
) -> MastWakes:
    """`carrier` is the turbine that the mast stands on, and casts no wake on it."""
    wind = mast.wind(height)
    speed = wind["speed"].dropna()
    casts = (running.turbines.index != carrier) & ~(running.turbines["since"] > speed.index[-1])
    turbines = running.turbines[casts].fillna({"hub_height": height})
    names = list(turbines.index)
    if not names:
        return MastWakes()
    if np.isnan(place).any() or "direction" not in wind:
        lacks = "position" if np.isnan(place).any() else "direction"
        text = f"the wakes of {_few(names)} stay in the mast's wind, as its {lacks} is not known."
        hint = "Give it `x:` and `y:`." if lacks == "position" else None
        return MastWakes(turbines=names, notes=[warning(text, hint)], lacks=lacks)
    curves = [curve for curve, is_used in zip(running.curves, casts, strict=True) if is_used]
    found = _modelled(mast, place, replace(running, turbines=turbines, curves=curves), model)
    if found.deficits.max(axis=None) < _SHALLOWEST:
        return MastWakes(turbines=names)

    gain = _free_speed(wind, height, found) - wind["speed"]
    exposure = pd.Series(_exposure(wind, found), wind.index)
    seen = _seen_scale(wind, gain, exposure, witnesses)
    for _ in range(2 if seen else 0):  # a deeper wake gains more than in proportion
        tried = float(np.clip(seen[0] if seen else 1, 0.5, 2))
        gained = _free_speed(wind, height, replace(found, scale=tried)) - wind["speed"]
        seen = _seen_scale(wind, gained / tried, exposure, witnesses)
    undated = list(turbines.index[turbines["since"].isna()])
    scale, error, notes = _weighed(seen, is_assumed=undated == names and carrier is None)
    found = replace(found, scale=scale)
    free = _free_speed(wind, height, found)
    change = 100 * float(free.mean() / speed.mean() - 1)
    waked = 100 * float((free > (1 + _TOUCHED) * wind["speed"]).sum() / len(speed))
    size = 100 * error * float(gain.mean() / speed.mean())
    if not scale:
        return MastWakes(turbines=names, notes=notes)
    text = f"The wakes of {_few(names)} are taken out of the mast's wind"
    notes.insert(0, assumption(f"{text}, which raises its mean by {change:.1f} ± {size:.1f} %."))
    if undated:
        text = f"{_few(undated)} ran all through the campaign, as is assumed without a date."
        hint = "`running_since:` gives a turbine's date, also one in the future."
        is_grave = change > WORTH_A_WARNING
        notes.append((warning if is_grave else assumption)(text, hint))
    return MastWakes(found, names, change, size, waked, notes)


def _few(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} turbines"


def _modelled(
    mast: Mast, place: tuple[float, float], running: Running, model: WakeModel
) -> Correction:
    heights = sorted({*mast.by_height(), *mast.by_height("heated")})
    places = np.array([[*place, height] for height in heights])
    turbines = running.turbines
    since = turbines["since"].fillna(mast.data.index[0]).clip(lower=mast.data.index[0])
    starts = sorted(set(since))
    tables = []
    for start in starts:
        runs = (since <= start).to_numpy()
        curves = [curve for curve, is_on in zip(running.curves, runs, strict=True) if is_on]
        bearings = _DIRECTIONS - running.grid_north
        left = model._left_at(places, turbines[runs], curves, _SPEEDS, bearings)
        spread = _WANDER / (_DIRECTIONS[1] - _DIRECTIONS[0])
        tables.append(gaussian_filter1d(1 - left, spread, axis=1, mode="wrap"))
    index = pd.MultiIndex.from_product([range(len(starts)), heights, _DIRECTIONS])
    deficits = pd.DataFrame(np.reshape(tables, (len(index), -1)).round(5).clip(0), index)
    return Correction(starts, deficits, float(turbines["hub_height"].median()))


def _cases(wind: pd.DataFrame, found: Correction) -> tuple[np.ndarray, np.ndarray]:
    """Each record's time, which is -1 before any turbine ran, and its direction's place."""
    times = pd.DatetimeIndex(found.starts).searchsorted(wind.index, side="right") - 1
    return times, sector_of(wind["direction"], len(_DIRECTIONS))


def _exposure(wind: pd.DataFrame, found: Correction) -> np.ndarray:
    """The deepest deficit of each record's time and direction, whatever its speed."""
    deepest = found.deficits.max(axis=1).groupby(level=[0, 2]).max().unstack().to_numpy()
    times, sectors = _cases(wind, found)
    return np.where(sectors < 0, np.nan, np.where(times < 0, 0.0, deepest[times, sectors]))


def _free_speed(wind: pd.DataFrame, height: float, found: Correction) -> pd.Series:
    """A record with no direction takes the deficit of all directions, by how often they blow."""
    speed = arrays.floats(wind["speed"])
    free = speed.copy()
    times, sectors = _cases(wind, found)
    rose = np.bincount(sectors[sectors >= 0], minlength=len(_DIRECTIONS))
    at_height = _SPEEDS * (height / found.hub_height) ** _USUAL_EXPONENT
    cases = pd.DataFrame({"time": times, "sector": sectors}).groupby(["time", "sector"]).indices
    tables = [found.deficits.loc[time, height].to_numpy() for time in range(len(found.starts))]
    for (time, sector), rows in cases.items():
        if time >= 0:
            deficit = tables[time][sector] if sector >= 0 else rose @ tables[time] / rose.sum()
            # Around cut-in, two free speeds give one waked speed. Sorting keeps their number.
            waked = np.sort(at_height * (1 - np.minimum(found.scale * deficit, _MOST_DEFICIT)))
            free[rows] = speed[rows] * np.interp(speed[rows], waked, at_height / waked)
    return pd.Series(free, wind.index)


def _seen_scale(
    wind: pd.DataFrame, gain: pd.Series, exposure: pd.Series, witnesses: Mapping[str, pd.DataFrame]
) -> tuple[float, float, str] | None:
    """How many times the model's `gain` the best witness asks for, its error, and the witness."""
    found = (_against(wind, gain, exposure, other) for other in witnesses.values())
    seen = [(*one, name) for name, one in zip(witnesses, found, strict=True) if one]
    return min(seen, key=lambda one: one[1], default=None)


def _against(
    wind: pd.DataFrame, gain: pd.Series, exposure: pd.Series, other: pd.DataFrame
) -> tuple[float, float] | None:
    """The scale at which the waked hours' ratio to the witness is no different from the others'.

    That ratio may vary smoothly with the direction, and with the season.
    """
    step = max(arrays.HOUR, *(timeseries.time_step(one.index) for one in (wind, other)))
    own = wind[["speed", "direction"]].assign(gain=gain, exposure=exposure).dropna()
    if step > 3 * arrays.HOUR or len(own) < 2:
        return None
    own = timeseries.resample(own, step)
    theirs = other["speed"][own.index[0] - arrays.DAY : own.index[-1] + arrays.DAY].to_frame()
    if len(theirs) < 2:
        return None
    witness = timeseries.resample(theirs, step, origin=own.index[0])["speed"].reindex(own.index)
    lag = lag_between(own["speed"].to_numpy(), witness.to_numpy(), step)
    hours = own.assign(witness=witness.shift(round(lag))).dropna()
    r = arrays.correlation(arrays.floats(hours["speed"]), arrays.floats(hours["witness"]))
    if len(hours) * step < _FEWEST_HOURS * arrays.HOUR or not r >= _LEAST_R:
        return None

    speed, gained, level = (arrays.floats(hours[name]) for name in ("speed", "gain", "witness"))
    heading = np.radians(arrays.floats(hours["direction"]))
    angles = [heading, 2 * heading, 2 * np.pi * arrays.floats(hours.index.day_of_year) / 365.25]
    smooth = [level * wave(angle) for angle in angles for wave in (np.sin, np.cos)]
    sectors = sector_of(hours["direction"], 12)
    deepest = hours["exposure"].groupby(sector_of(hours["direction"], 72)).transform("max")
    if (hours["exposure"] < deepest / 4)[deepest > deepest.max() / 2].mean() > 0.15:
        smooth.append(level * arrays.floats(deepest))  # the same directions, before the turbines
    known = np.column_stack([np.ones(len(level)), level, *smooth])
    exposed = level * arrays.floats(hours["exposure"])
    new = exposed - known @ np.linalg.lstsq(known, exposed)[0]
    if new @ gained <= 0:
        return None
    scale = -(new @ speed) / (new @ gained)
    free = speed + scale * gained
    left = free - known @ np.linalg.lstsq(known, free)[0]
    by_block = np.bincount(np.arange(len(new)) * _BLOCKS // len(new), new * left)
    by_sector = _OF_THE_GROUND * np.bincount(sectors, new * speed)
    return float(scale), float(np.linalg.norm([*by_block, *by_sector]) / (new @ gained))


def _weighed(
    seen: tuple[float, float, str] | None, is_assumed: bool
) -> tuple[float, float, list[Note]]:
    """The scale on the model's deficits and its error, from the model and from what is `seen`."""
    if seen is None:
        return 1.0, _OF_THE_MODEL, []
    scale, error, witness = seen
    surprise = abs(scale - 1) / np.hypot(error, _OF_THE_MODEL)
    if is_assumed and surprise > 2 and scale < 2 * error:
        text = f"Assumed that no neighbour ran during the campaign, as {witness} shows no wake."
        return 0.0, 0.0, [assumption(text, hint="`running_since:` gives a turbine's date.")]
    if surprise > 2.5:
        text = f"against {witness}, the wakes at the mast are {scale:.1f} times the model's"
        hint = "Check the turbines' dates and positions, and the vane's north."
        return float(np.clip(scale, 0, 2)), max(error, _OF_THE_MODEL), [warning(f"{text}.", hint)]
    weight = _OF_THE_MODEL**2 / (_OF_THE_MODEL**2 + error**2)
    scale = 1 + weight * (scale - 1)
    note = Note(f"The wakes at the mast count as {scale:.2f} times the model's, by {witness}.")
    return scale, _OF_THE_MODEL * float(np.sqrt(1 - weight)), [note]


def without(mast: Mast, found: Correction | None) -> Mast:
    """The mast in free wind. A waked record's turbulence is the wake's, and is left out."""
    if found is None or any(note.source == _SOURCE for note in mast.notes):
        return mast
    data = mast.data.copy()
    for kind, frame in (("speed", mast.wind), ("heated", mast.heated_wind)):
        for height in mast.by_height(kind):
            wind = frame(height)
            free = data[f"{kind}_{height:g}m"] = _free_speed(wind, height, found)
            is_waked = (free > (1 + _TOUCHED) * wind["speed"]) & wind["direction"].notna()
            if "gust" in wind:
                data[f"gust_{height:g}m"] += free - wind["speed"]
            if "sd" in wind:
                data[f"sd_{height:g}m"] = wind["sd"].mask(is_waked)
    note = Note("The speeds are those of the free wind, without turbines' wakes.", source=_SOURCE)
    return Mast(data, [*mast.notes, note])
