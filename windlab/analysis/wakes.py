"""Wakes: the Jensen–Katić model, and through PyWake a Gaussian one, TurbOPark and blockage."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis._wake_model import (
    MODELS,
    WakeModel,
)
from windlab.analysis._wake_model import check_count as check_count
from windlab.analysis._wake_model import check_layout as check_layout
from windlab.analysis.farm import Farm
from windlab.analysis.power_curve import PowerCurve

# isort: split
# For windlab's other packages, and not public.
from windlab.analysis import _pywake as pywake  # noqa: F401

__all__ = ["MODELS", "WakeModel", "farm_energy", "local_metres", "waked_speeds"]


_METRES_PER_DEGREE = 111_195.0


def local_metres(latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Turn positions in degrees into metres east and north of the first point.

    The earth is taken as a plane, which is good for tens of kilometres.

    Parameters
    ----------
    latitude, longitude : array_like
        In degrees, with north and east positive.

    Returns
    -------
    x, y : ndarray
        In metres east and north. One NaN latitude makes every `x` NaN.

    Examples
    --------
    >>> from windlab.analysis import wakes
    >>> x, y = wakes.local_metres([60, 60], [10, 10.01])
    >>> x.round().tolist()  # half of the 1,112 m at the equator
    [0.0, 556.0]
    """
    north = arrays.floats(latitude)
    east = arrays.floats(longitude)
    across = arrays.turn(east - east[0]) * np.cos(np.radians(north.mean()))
    return across * _METRES_PER_DEGREE, (north - north[0]) * _METRES_PER_DEGREE


@converts(layout="x y")
def waked_speeds(
    layout: pd.DataFrame,
    curve: PowerCurve,
    speeds: ArrayLike,
    direction: float,
    decay: float = 0.075,
) -> np.ndarray:
    r"""Compute the speed at each turbine for one direction, by the model of Jensen and Katić.

    Parameters
    ----------
    layout : DataFrame
        `x` and `y` in metres. All hubs are taken to be at one height.
    curve : PowerCurve
        That of every turbine. It needs a `rotor_diameter`.
    speeds : array_like
        The speeds without wakes, in m/s.
    direction : float
        Where the wind comes from, in degrees.
    decay : float
        How fast the wakes widen: about 0.075 on land and 0.05 at sea.

    Returns
    -------
    ndarray
        In m/s, with a row for each turbine and a column for each free speed.

    Notes
    -----
    At a distance :math:`x` behind a rotor of diameter :math:`D`, with the decay :math:`k`, the
    deficit is (Katić, Højstrup and Jensen 1986)

    .. math:: \frac{\Delta v}{v} = \frac{1 - \sqrt{1 - C_T}}{(1 + 2 k x / D)^2}

    Each deficit counts by the share of the rotor that it covers, and several add in quadrature.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import power_curve, wakes
    >>> layout = pd.DataFrame({"x": [0, 1000], "y": [0, 0]})
    >>> curve = power_curve.generic(3000, rotor_diameter=100)  # its thrust is 0.81 at 6 m/s
    >>> wakes.waked_speeds(layout, curve, [6], 270, decay=0.05).round(2).tolist()
    [[6.0], [5.15]]
    """
    level = layout[["x", "y"]].assign(hub_height=0.0)
    return WakeModel(decay=decay).speeds(level, [curve] * len(level), speeds, direction)[:, 0]


@converts(wind="speed", layout="x y")
def farm_energy(
    wind: pd.DataFrame, layout: pd.DataFrame, curve: PowerCurve, decay: float = 0.075
) -> pd.DataFrame:
    """Compute each turbine's annual energy with and without Jensen's wakes, all in one wind.

    Parameters
    ----------
    wind : DataFrame
        By time: `speed` at hub height in m/s, `direction` and, if known, `density` in kg/m³.
        Records without a speed are skipped, and those without a density get the mean.
    layout : DataFrame
        `x` and `y` in metres.
    curve : PowerCurve
        That of every turbine. It needs a `rotor_diameter`.
    decay : float
        How fast the wakes widen: about 0.075 on land and 0.05 at sea.

    Returns
    -------
    DataFrame
        On the index of `layout`: `free_mwh`, `waked_mwh` and `loss_pct`.

    Notes
    -----
    This is `Farm.production` for like turbines in one wind, with the seasons balanced.
    """
    farm = Farm._in_one_wind(layout if layout.index.is_unique else layout.reset_index(), curve)
    wind = wind.filter(["speed", "direction", "density"])
    if "density" in wind:
        wind = wind.fillna({"density": wind["density"].mean()})
    table = farm.production(wind, WakeModel(decay=decay)).turbines[["free_mwh", "waked_mwh"]]
    loss = 100 * (1 - table["waked_mwh"] / table["free_mwh"])
    return table.assign(loss_pct=loss).set_axis(layout.index)
