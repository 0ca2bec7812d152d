"""From the measured height to the hub."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import shear, timeseries
from windlab.analysis.mast import _FULL_SHARE, Air, Mast
from windlab.errors import InsufficientDataError
from windlab.study._steps._mast import _analogues

ASSUMED_EXPONENT = 1 / 7
_ENOUGH_DEVIATIONS = 0.5  # of the records of a month or a sector
FAR_KM = 10.0  # beyond which a mast says little of a place
# Shear is fitted from this share of the lower of mast and hub to this multiple of the higher.
_LEAST_LEFT = 0.4  # of the fullest height's records, for one that a rule has thinned
_LOWEST = 0.45
_HIGHEST = 1.5
# Standard deviations of the exponent. They are assumptions.
_SPREAD_AT_BEST = 0.03
_SPREAD_UNTESTED = 0.045  # with no third height to test it on
_SPREAD_UNMEASURED = 0.1
_SPREAD_OF_SEASONS = 0.04  # between one season and the year
_CUP_MISMATCH = 0.01  # the relative error of one cup against another


@dataclass(frozen=True)
class ShearOptions:
    shear_law: str
    shear_by: str
    shear_exponent: float | None
    roughness: float | None
    shear_min_speed: float
    displacement_height: float
    sectors: int


@dataclass(frozen=True)
class ExponentError:
    size: float  # one standard deviation
    is_tested: bool  # on a third height


def starting_height(mast: Mast, hub_height: float | None, ruled_out: pd.Series) -> float:
    """The well-covered height that is nearest the hub, or the top one.

    `ruled_out` counts by height the records that rules removed. Other heights can fill those.
    """
    counts = mast.by_height().count()
    before = counts + ruled_out.reindex(counts.index, fill_value=0)
    is_thinned = (before >= _FULL_SHARE * before.max()) & (counts >= _LEAST_LEFT * counts.max())
    heights = sorted({*mast.full_heights, *counts.index[is_thinned & (before > counts)]})
    target = hub_height or heights[-1]
    return min(heights, key=lambda height: abs(np.log(height / target)))


def passed_over_notes(mast: Mast, height: float, hub_height: float | None) -> list[Note]:
    """That a height nearer the hub has too many gaps to start from."""
    counts = mast.by_height().count()
    target = hub_height or max(counts.index)
    nearest = min(counts.index, key=lambda level: abs(np.log(level / target)))
    if nearest == height or nearest in mast.full_heights:
        return []
    text = f"The wind is taken from {height:g} m, as {nearest:g} m has only "
    text += f"{100 * counts[nearest] / counts.max():.0f} % as many records as the fullest height."
    return [assumption(text, hint="`measurement_height:` sets another.")]


def speeds_near(speeds: pd.DataFrame, height: float, hub_height: float) -> pd.DataFrame:
    """The heights around mast and hub, if they give a profile, and else all."""
    low, high = sorted([height, hub_height])
    near = speeds.loc[:, _LOWEST * low : _HIGHEST * high]
    gives_profile = near.shape[1] > 1 and max(near) >= shear._LEAST_SPAN * min(near)
    return near if gives_profile else speeds


def fit_shear(
    speeds: pd.DataFrame,
    direction: pd.Series | None,
    height: float,
    hub_height: float,
    options: ShearOptions,
) -> shear.Shear:
    """The profile that the options ask for or, if the data give none, an exponent of 1/7."""
    if options.roughness is not None:
        return shear.from_roughness(
            options.roughness, height, hub_height, options.displacement_height
        )
    if options.shear_exponent is not None:
        return shear.assumed(options.shear_exponent, options.displacement_height)
    can_group = options.shear_by != "sector" or direction is not None
    try:
        return shear.fit(
            speeds,
            options.shear_law,
            options.shear_by if can_group else "overall",
            direction,
            options.sectors,
            options.shear_min_speed,
            options.displacement_height,
        )
    except InsufficientDataError:
        return shear.assumed(ASSUMED_EXPONENT, options.displacement_height)


def measured(
    wind: pd.DataFrame, model: shear.Shear, height: float, hub_height: float, air: Air
) -> pd.DataFrame:
    """The campaign at the hub. The deviation, and the gust's excess, stay as measured."""
    speed = model.apply(wind, height, hub_height).speed
    hub = wind.assign(speed=speed, density=air.density)
    if "gust" in hub:
        hub["gust"] += speed - wind["speed"]
    return hub


def long_term(
    wind: pd.DataFrame,
    campaign: pd.DataFrame,
    model: shear.Shear,
    height: float,
    hub_height: float,
    air: Air,
    seed: int,
) -> pd.DataFrame:
    """The long-term `wind` at the hub, with the density for its month and hour.

    Means over more than an hour get their variation from the `campaign`, where it allows.
    """
    if timeseries.time_step(wind.index) > arrays.HOUR:
        with suppress(InsufficientDataError):
            wind = _analogues.refine(wind, campaign, seed)
    if timeseries.time_step(wind.index) > arrays.HOUR:  # no one hour stands for such a mean
        model = model if model.by == "sector" else replace(model, by="overall", slopes=None)
    elif model.by == "record":  # other years have no profiles
        model = _by_month_and_hour(model, campaign["speed"])
    speed = model.apply(wind, height, hub_height).speed
    return wind.assign(speed=speed, density=air.typical(wind.index))


def _by_month_and_hour(model: shear.Shear, speed: pd.Series) -> shear.Shear:
    """Each record's shear as means by month and hour. Weighting by speed keeps the mean speed."""
    each = pd.Series(model.slopes)
    weights = np.nan_to_num(arrays.floats(speed.reindex(each.index)))
    cells = timeseries._month_hour(each.index)
    means, _ = arrays.group_mean(cells, arrays.floats(each), 12 * 24, weights)
    return replace(model, by="month_hour", slopes=pd.Series(means), clock=each.index.tz)


def borrowed(model: shear.Shear) -> shear.Shear:
    """Another mast's profile, which for this one is assumed."""
    if model.law == "power" and model.by != "record":
        return replace(model, records=0)
    return shear.assumed(model.exponent, model.displacement)


def rise(model: shear.Shear, height: float, hub_height: float) -> float:
    """The log of the rise above the displacement. Times the exponent's error, it is the speed's."""
    return abs(_log_ratio(hub_height, height, model.displacement))


def exponent_error(
    model: shear.Shear,
    speeds: pd.DataFrame,
    direction: pd.Series | None,
    height: float,
    options: ShearOptions,
) -> ExponentError:
    """That of the exponent by which the wind at `height` is carried."""
    if not model.records:
        return ExponentError(_SPREAD_UNMEASURED, False)
    tested = _tested_error(model, speeds.loc[:, :height], direction, options)
    heights = model.profile.index
    mismatch = _CUP_MISMATCH / _log_ratio(heights.max(), heights.min(), model.displacement)
    spread = tested or max(_SPREAD_UNTESTED, np.hypot(_SPREAD_AT_BEST, mismatch))
    fitted_on = speeds.reindex(columns=model.profile.index.intersection(speeds.columns))
    with_profile = speeds[height].where(fitted_on.count(axis=1) >= min(2, fitted_on.shape[1]))
    unseen = 1 - timeseries._months_covered(with_profile).mean()
    return ExponentError(float(np.hypot(spread, _SPREAD_OF_SEASONS * unseen)), tested is not None)


def _log_ratio(upper: float, lower: float, displacement: float) -> float:
    return float(np.diff(shear._log_heights([lower, upper], displacement))[0])


def _tested_error(
    model: shear.Shear, speeds: pd.DataFrame, direction: pd.Series | None, options: ShearOptions
) -> float | None:
    """The exponent's error, from predicting the top of `speeds` by the model's own method.

    The heights that the model was fitted on are tried first, and then all.
    """
    fitted_on = model.profile.index
    speeds = speeds.loc[:, speeds.columns > model.displacement]
    for tested in (speeds.loc[:, speeds.columns.isin(fitted_on)], speeds):
        with suppress(InsufficientDataError):
            *_, below, top = shear._test_heights(tested)
            errors = shear.validate(
                tested, direction, options.sectors, options.shear_min_speed, model.displacement
            )["mean_error_pct"]
            error = errors.get((model.law, model.by), errors.iloc[0]) / 100
            return float(
                np.hypot(_SPREAD_AT_BEST, error / _log_ratio(top, below, model.displacement))
            )
    return None


def air_notes(mast: Mast, elevation: float | None) -> list[Note]:
    missing = [kind for kind in ("temperature", "pressure") if mast.by_height(kind).empty]
    if not missing:
        return []
    level = "sea level" if elevation is None else f"{elevation:g} m"
    hint = "`elevation:` sets another." if elevation is None else None
    sensors = " and ".join(missing)
    return [assumption(f"Assumed the {sensors} of the standard atmosphere at {level}.", hint)]


def height_notes(
    height: float, hub_height: float | None, model: shear.Shear, given_exponent: float | None
) -> list[Note]:
    if hub_height is None:
        text = f"Assumed a hub height of {height:g} m, as measured."
        return [assumption(text, hint="`hub_height:` sets another.")]
    notes = []
    if hub_height != height and is_fallback(model, given_exponent):
        text = "no shear could be measured, so an exponent of 1/7 is assumed."
        notes.append(warning(text, hint="Set `shear_exponent:` or `roughness:`."))
    if hub_height != height and model.law == "log" and not model.records:
        text = f"Assumed the log law with a roughness of {model.roughness:.3g} m, in neutral air."
        notes.append(assumption(text))
    if too_far := shear.extrapolation_warning(height, hub_height):
        notes.append(warning(too_far))
    return notes


def displacement_notes(model: shear.Shear) -> list[Note]:
    if not model.displacement:
        return []
    return [
        assumption(
            f"Assumed a displacement height of {model.displacement:.0f} m, since the profile "
            "curves as above a forest. The exponent counts from there.",
            hint="`displacement_height:` sets another.",
        )
    ]


def is_fallback(model: shear.Shear, given_exponent: float | None) -> bool:
    """Whether the profile was neither measured nor chosen."""
    return not model.records and model.exponent == ASSUMED_EXPONENT and given_exponent is None


def deviation_notes(wind: pd.DataFrame) -> list[Note]:
    """A warning if the turbulence was measured for only some months or some directions."""
    turning = wind[wind["speed"] > 4]
    if "sd" not in wind or not turning["sd"].count():
        return []
    groups = {"months": turning.index.month}
    if "direction" in wind:
        groups["sectors of 30°"] = (turning["direction"] + 15) % 360 // 30
    shares = {name: turning["sd"].notna().groupby(by).mean() for name, by in groups.items()}
    gaps = {name: (share < _ENOUGH_DEVIATIONS).sum() for name, share in shares.items()}
    listed = " and ".join(f"{count} of the {name}" for name, count in gaps.items() if count)
    text = f"the speed's deviation is mostly missing in {listed}, which take the turbulence of"
    return [warning(f"{text} the others.")] if listed else []
