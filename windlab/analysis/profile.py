"""The wind across the rotor and the state of the air: veer, equivalent speed, stability and jets.

`speeds`, `directions` and `temperatures` have one column per height, named by the height in metres.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis.shear import _LEAST_SPAN
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "STABILITY_CLASSES",
    "bulk_richardson",
    "low_level_jets",
    "rotor_average_factor",
    "rotor_equivalent_factor",
    "rotor_equivalent_speed",
    "stability_by_hour",
    "stability_from_richardson",
    "stability_from_shear",
    "veer",
]

STABILITY_CLASSES = ("very unstable", "unstable", "neutral", "stable", "very stable")
_SHEAR_LIMITS = (0.0, 0.1, 0.2, 0.3)  # Wharton and Lundquist (2012)
_RICHARDSON_LIMITS = (-0.2, -0.02, 0.02, 0.2)
_GRAVITY = 9.81  # m/s²
_DRY_LAPSE_RATE = 0.0098  # K/m: turns a temperature's gradient into the potential temperature's
_JET_HEIGHTS = 4
_JET_TOP = 120.0  # m
_JET_FALL = 2.0  # m/s above the core
_JET_FALL_SHARE = 0.25  # of the core's speed
# Over less, in metres, an offset between two sensors outweighs the gradient.
_LEAST_RISE = 10.0
_LEAST_THERMOMETER_RISE = 5.0


@converts()
def veer(directions: pd.DataFrame) -> pd.Series:
    """Compute how the direction turns with height, between the lowest and the highest vane.

    Parameters
    ----------
    directions : DataFrame
        Directions in degrees, with a column for each height in metres.

    Returns
    -------
    Series
        Degrees per metre, positive if clockwise going up. It is NaN where either vane is.

    Raises
    ------
    InsufficientDataError
        If there are no two vanes 10 m apart.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> profile.veer(pd.DataFrame({40: [355], 80: [5]})).tolist()
    [0.25]
    """
    if directions.shape[1] < 2:
        raise InsufficientDataError("Veer needs directions at two heights.")
    low, high = min(directions), max(directions)
    if high - low < _LEAST_RISE:
        raise InsufficientDataError(
            f"Veer needs vanes {_LEAST_RISE:g} m apart; closer ones show only their offset."
        )
    return pd.Series(
        arrays.turn(directions[high] - directions[low]) / (high - low), directions.index
    )


def _tips(hub_height: float, diameter: float) -> tuple[float, float]:
    if diameter >= 2 * hub_height:
        raise InputError(
            f"A {diameter:g} m rotor would touch the ground at a hub height of {hub_height:g} m. "
            "Set `hub_height`."
        )
    return hub_height - diameter / 2, hub_height + diameter / 2


def rotor_average_factor(exponent: ArrayLike, hub_height: float, diameter: float) -> np.ndarray:
    r"""Give the power law's mean from the lower tip to the upper, over its value at the hub.

    Parameters
    ----------
    exponent : array_like
        The power law's α. NaN gives NaN.
    hub_height, diameter : float
        The hub's height and the rotor's diameter, in metres.

    Returns
    -------
    ndarray
        A factor for each exponent.

    Raises
    ------
    InputError
        If the rotor would touch the ground.

    Notes
    -----
    .. math::

        \frac{\bar{v}}{v(H)} = \frac{1}{D} \int_{H - D/2}^{H + D/2} (z/H)^\alpha \, dz

    See Belu (2020), equation 7. Every height counts equally, whatever the disc's width there.

    Examples
    --------
    >>> from windlab.analysis import profile
    >>> round(float(profile.rotor_average_factor(2, 100, 100)), 4)  # 13/12
    1.0833
    """
    low, high = np.divide(_tips(hub_height, diameter), hub_height)
    power = arrays.floats(exponent) + 1
    return (high**power - low**power) / (power * (high - low))


@converts()
def rotor_equivalent_speed(
    speeds: pd.DataFrame, hub_height: float, diameter: float, directions: pd.DataFrame | None = None
) -> pd.Series:
    r"""Compute the uniform speed that carries the same power through the rotor as the profile.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.
    hub_height, diameter : float
        The hub's height and the rotor's diameter, in metres.
    directions : DataFrame, optional
        Directions in degrees on the same rows, by height. Each speed takes the nearest vane's.
        Without them there is no veer.

    Returns
    -------
    Series
        The speed in m/s. NaN at any height within the rotor gives NaN.

    Raises
    ------
    InsufficientDataError
        Unless three heights lie within the rotor, one of them above the hub.

    Notes
    -----
    .. math::

        v_{eq} = \left[ \sum_i (v_i \cos \varphi_i)^3 \, A_i / A \right]^{1/3}

    The disc of area A is cut into slices halfway between the heights, and φ is the veer from the
    hub's direction. See IEC 61400-12-1.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> speeds = pd.DataFrame({60: [8.0], 100: [8.0], 140: [8.0]})
    >>> profile.rotor_equivalent_speed(speeds, hub_height=100, diameter=120).round(3).tolist()
    [8.0]
    """
    low, high = _tips(hub_height, diameter)
    heights = np.array(sorted(h for h in speeds if low <= h <= high), dtype=float)
    if len(heights) < 3 or heights[-1] <= hub_height:
        raise InsufficientDataError(
            "A measured rotor-equivalent speed needs three heights in the rotor, one above the hub."
        )
    edges = np.concatenate([[low], (heights[1:] + heights[:-1]) / 2, [high]])
    cuts = ((edges - hub_height) / (diameter / 2)).clip(-1, 1)  # in radii from the hub
    shares = np.diff(cuts * np.sqrt(1 - cuts**2) + np.arcsin(cuts)) / np.pi
    facing = arrays.floats(speeds[heights])
    if directions is not None:
        vanes = [min(directions, key=lambda vane: abs(vane - h)) for h in [hub_height, *heights]]
        angles = np.radians(arrays.floats(directions[vanes]))
        facing = facing * np.cos(angles[:, 1:] - angles[:, :1])
    return pd.Series(np.cbrt(facing**3 @ shares), speeds.index)


def rotor_equivalent_factor(
    exponent: float, hub_height: float, diameter: float, veer_per_m: float = 0.0
) -> float:
    """Give the rotor-equivalent speed over the hub's, for a power law with a steady veer.

    Parameters
    ----------
    exponent : float
        The power law's α.
    hub_height, diameter : float
        The hub's height and the rotor's diameter, in metres.
    veer_per_m : float
        The veer in degrees per metre.

    Returns
    -------
    float
        The factor, from `rotor_equivalent_speed` with 201 slices.

    Examples
    --------
    >>> from windlab.analysis import profile
    >>> round(profile.rotor_equivalent_factor(1 / 3, 100, 120), 3)  # v³ is linear in height
    1.0
    """
    heights = np.linspace(*_tips(hub_height, diameter), 201)
    speeds, directions = (
        pd.DataFrame([row], columns=heights)
        for row in ((heights / hub_height) ** exponent, veer_per_m * heights)
    )
    return float(rotor_equivalent_speed(speeds, hub_height, diameter, directions).iloc[0])


def _classes(values: pd.Series, limits: tuple[float, ...]) -> pd.Series:
    return pd.cut(values, [-np.inf, *limits, np.inf], right=False, labels=STABILITY_CLASSES)


@converts()
def stability_from_shear(exponents: pd.Series) -> pd.Series:
    """Class the air's stability by each record's shear exponent.

    Parameters
    ----------
    exponents : Series
        The power law's α, as from `shear.record_exponents`.

    Returns
    -------
    Series
        One of `STABILITY_CLASSES` for each record, as a category. NaN stays NaN.

    Notes
    -----
    The limits between the classes are 0, 0.1, 0.2 and 0.3, and a value on a limit takes the more
    stable class. They are conventions, and rough ground also raises α.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> profile.stability_from_shear(pd.Series([0.05, 0.14, 0.35])).tolist()
    ['unstable', 'neutral', 'very stable']
    """
    return _classes(exponents, _SHEAR_LIMITS)


@converts(same_zone=True)
def bulk_richardson(temperatures: pd.DataFrame, speeds: pd.DataFrame) -> pd.Series:
    r"""Compute the bulk Richardson number, which is positive in stable air.

    Parameters
    ----------
    temperatures : DataFrame
        Temperatures in °C, with a column for each height in metres.
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.

    Returns
    -------
    Series
        The number for each record. It is NaN where a value that it needs is missing.

    Raises
    ------
    InsufficientDataError
        If there are no two thermometers 5 m apart.

    Notes
    -----
    .. math::

        Ri = \frac{g}{T} \, \frac{\Delta\theta / \Delta z}{(\Delta v / \Delta z)^2}

    Each gradient is taken between the outermost heights of its table. That of the potential
    temperature θ is the measured one plus 0.0098 K/m. Without two cups 10 % apart, that of the
    speed is taken from the ground to the top cup.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> air, speeds = pd.DataFrame({10: [15.0], 60: [15.0]}), pd.DataFrame({10: [5.0], 60: [10.0]})
    >>> profile.bulk_richardson(air, speeds).round(3).tolist()  # 9.81 / 288.15 × 0.0098 / 0.1²
    [0.033]
    """
    if temperatures.shape[1] < 2:
        raise InsufficientDataError("The Richardson number needs temperatures at two heights.")
    low, high = min(temperatures), max(temperatures)
    if high - low < _LEAST_THERMOMETER_RISE:
        raise InsufficientDataError(
            f"The Richardson number needs thermometers {_LEAST_THERMOMETER_RISE:g} m apart; "
            "closer ones show only their offset."
        )
    warming = (temperatures[high] - temperatures[low]) / (high - low) + _DRY_LAPSE_RATE
    bottom, top = min(speeds), max(speeds)
    if top >= _LEAST_SPAN * bottom:
        gradient = (speeds[top] - speeds[bottom]) / (top - bottom)
    else:
        gradient = speeds[top] / top
    kelvin = temperatures[[low, high]].mean(axis=1) + 273.15
    return _GRAVITY / kelvin * warming / (gradient**2).clip(lower=1e-8)


@converts()
def stability_from_richardson(richardson: pd.Series) -> pd.Series:
    """Class the air's stability by each record's Richardson number.

    Parameters
    ----------
    richardson : Series
        As from `bulk_richardson`.

    Returns
    -------
    Series
        One of `STABILITY_CLASSES` for each record, as a category. The limits between the classes
        are ±0.02 and ±0.2. NaN stays NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> profile.stability_from_richardson(pd.Series([-0.5, 0.0, 0.1])).tolist()
    ['very unstable', 'neutral', 'stable']
    """
    return _classes(richardson, _RICHARDSON_LIMITS)


@converts(classes="times")
def stability_by_hour(classes: pd.Series) -> pd.DataFrame:
    """Tabulate the stability classes by hour of the day, on the index's own clock.

    Parameters
    ----------
    classes : Series
        From `stability_from_shear` or `stability_from_richardson`, indexed by time. NaN is skipped.

    Returns
    -------
    DataFrame
        The share of each hour's records in %, with a row for each `hour` and a column for each
        class.
    """
    counts = classes.groupby([classes.index.hour, classes], observed=False).size().unstack()
    return 100 * counts.div(counts.sum(axis=1), axis=0).rename_axis("hour")


@converts()
def low_level_jets(speeds: pd.DataFrame) -> pd.DataFrame:
    """Find the records in which the wind peaks at a height and falls off above it.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.

    Returns
    -------
    DataFrame
        A row for each record that has four heights or more: whether there is a `jet`, and its
        core's `height` in metres and `speed` in m/s. These two are NaN without a jet.

    Raises
    ------
    InsufficientDataError
        Unless there are four heights, and the top one is at 120 m or more.

    Notes
    -----
    A jet is a maximum above the lowest height, over which the wind falls off by 2 m/s and by 25 %
    (Baas 2009). See also Koračin and others (2012), section 3.2.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import profile
    >>> speeds = pd.DataFrame({40: [7.0], 80: [12.0], 140: [10.0], 200: [8.0]})
    >>> profile.low_level_jets(speeds).to_dict("records")
    [{'jet': True, 'height': 80.0, 'speed': 12.0}]
    """
    heights = np.array(sorted(speeds), dtype=float)
    if len(heights) < _JET_HEIGHTS or heights[-1] < _JET_TOP:
        raise InsufficientDataError(
            f"Low-level jets need {_JET_HEIGHTS} heights up to {_JET_TOP:g} m or more: an "
            "ordinary mast is too short to see most."
        )
    rows = speeds[heights].dropna(thresh=_JET_HEIGHTS)
    values = arrays.floats(rows)
    core = np.nanargmax(values, axis=1)
    peak = np.nanmax(values, axis=1)
    from_core_up = np.where(np.arange(len(heights)) >= core[:, None], values, np.nan)
    fall = peak - np.fmin.reduce(from_core_up, axis=1)
    lowest = np.isfinite(values).argmax(axis=1)
    jet = (core > lowest) & (fall >= _JET_FALL) & (fall >= _JET_FALL_SHARE * peak)
    return pd.DataFrame(
        {
            "jet": jet,
            "height": np.where(jet, heights[core], np.nan),
            "speed": np.where(jet, peak, np.nan),
        },
        rows.index,
    )
