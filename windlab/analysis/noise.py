"""A first look at a layout's noise, by spreading alone. It is no ISO 9613 study.

Each turbine is a point at its hub, whose sound spreads over a hemisphere:
Lp = Lw − 10·log₁₀(2πR²) − a·R. Ground, terrain, wind, tones and the spectrum are left out.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.errors import InputError

__all__ = ["level", "setbacks"]

_FURTHEST = 20_000  # m


@converts(turbines="x y hub_height")
def level(
    x: ArrayLike,
    y: ArrayLike,
    turbines: pd.DataFrame,
    sound_power: ArrayLike,
    absorption: float = 0,
) -> np.ndarray:
    r"""Compute the sound level on the ground from all turbines together.

    Parameters
    ----------
    x, y : array_like
        Where it is heard, in the layout's metres.
    turbines : DataFrame
        `x`, `y` and `hub_height` in metres, such as `study.farm.turbines`.
    sound_power : float or array_like
        Lw in dB(A) as the maker states it, for all turbines or for each.
    absorption : float
        By the air, in dB per metre. About 0.005 is usual; with none, far places are too loud.

    Returns
    -------
    ndarray
        In dB(A), in the shape of `x`. A position that is NaN gives NaN.

    Notes
    -----
    Sound spreads over a hemisphere. At a distance :math:`R` from a hub, with the absorption
    :math:`a`, the level is

    .. math:: L_p = L_w - 10 \log_{10}(2 \pi R^2) - a R

    The turbines' intensities are added. Ground, terrain, wind and tones are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import noise
    >>> turbine = pd.DataFrame({"x": [0], "y": [0], "hub_height": [0]})
    >>> round(float(noise.level(400, 0, turbine, 100)))
    40
    """
    if not 0 <= absorption < 0.1:
        raise InputError("Give the absorption in dB per metre, such as 0.005.")
    if np.size(sound_power) not in (1, len(turbines)):
        raise InputError(f"Give one sound power, or one for each of the {len(turbines)} turbines.")
    powers = np.broadcast_to(arrays.floats(sound_power), len(turbines))
    x, y = np.broadcast_arrays(arrays.floats(x), arrays.floats(y))
    intensity = np.zeros(x.shape)
    places = arrays.floats(turbines[["x", "y", "hub_height"]])
    for (east, north, hub), power in zip(places, powers, strict=True):
        distance = np.sqrt((x - east) ** 2 + (y - north) ** 2 + hub**2).clip(1)
        intensity += 10 ** ((power - absorption * distance) / 10) / (2 * np.pi * distance**2)
    return 10 * np.log10(intensity.clip(1e-30))


@converts(turbines="x y hub_height")
def setbacks(
    turbines: pd.DataFrame, sound_power: ArrayLike, limit: float = 40, absorption: float = 0
) -> pd.Series:
    """How far from the nearest turbine the level falls to a limit, in each compass direction.

    Parameters
    ----------
    turbines : DataFrame
        `x`, `y` and `hub_height` in metres.
    sound_power : float or array_like
        Lw in dB(A), for all turbines or for each.
    limit : float
        In dB(A).
    absorption : float
        By the air, in dB per metre, as for `level`.

    Returns
    -------
    Series
        In metres along the ground, by direction in steps of 30°. Each is measured outwards from
        the turbine that stands furthest that way. It is NaN beyond 20 km.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import noise
    >>> turbine = pd.DataFrame({"x": [0], "y": [0], "hub_height": [0]})
    >>> round(noise.setbacks(turbine, 100).max())
    399
    """
    directions = pd.Index(range(0, 360, 30), name="sector_deg")
    distances = np.append(0, np.geomspace(1, _FURTHEST, 2000))
    points = arrays.floats(turbines[["x", "y"]])
    found = []
    for angle in np.radians(directions):
        way = np.array([np.sin(angle), np.cos(angle)])
        x, y = (points[np.argmax(points @ way)] + distances[:, None] * way).T
        levels = level(x, y, turbines, sound_power, absorption)
        found.append(np.interp(-limit, -levels, distances, right=np.nan))
    return pd.Series(found, directions, name="distance_m")
