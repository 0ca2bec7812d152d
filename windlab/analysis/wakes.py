"""Wakes: the Jensen–Katić model, and through PyWake a Gaussian one, TurbOPark and blockage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import _pywake
from windlab.analysis.direction import frequency_table
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError

__all__ = ["MODELS", "WakeModel", "farm_energy", "local_metres", "waked_speeds"]

MODELS = ("jensen", "gaussian", "turbopark", "gaussian_blockage", "turbopark_blockage")

_MOST_TURBINES = 2_000  # the work grows as their square
_METRES_PER_DEGREE = 111_195.0
_HOURS_PER_PERCENT = 87.6  # of a year of 8,760 hours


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


@readable
@dataclass(frozen=True)
class WakeModel:
    """A wake model with its parameters.

    Attributes
    ----------
    name : str
        One of `MODELS`. All but "jensen" need PyWake.
    decay : float
        How fast Jensen's wakes widen: about 0.075 on land and 0.05 at sea.
    ti : float
        The ambient turbulence intensity as a fraction, by which the other models' wakes widen.
    """

    name: str = "jensen"
    decay: float = 0.075
    ti: float = 0.1

    def __post_init__(self) -> None:
        check_choice("wake model", self.name, MODELS)

    def speeds(
        self,
        layout: pd.DataFrame,
        curves: Sequence[PowerCurve],
        free: ArrayLike,
        directions: ArrayLike,
        density: float | None = None,
    ) -> np.ndarray:
        """Compute the speed at each turbine in the others' wakes.

        Parameters
        ----------
        layout : DataFrame
            `x`, `y` and `hub_height` in metres.
        curves : list of PowerCurve
            One for each turbine.
        free : array_like
            Speeds in m/s without wakes: a list, or an array by turbine, direction and speed.
        directions : array_like
            Where the wind comes from, in degrees clockwise from the y axis.
        density : float, optional
            In kg/m³. Thrust is read at the speed normalised for it, as power is.

        Returns
        -------
        ndarray
            In m/s, by turbine, direction and speed.

        Raises
        ------
        InputError
            If a curve has no rotor diameter, two turbines are under a diameter apart, or the model
            needs PyWake and that is not installed.
        """
        directions, free = np.atleast_1d(arrays.floats(directions), arrays.floats(free))
        free = np.broadcast_to(free, (len(layout), len(directions), free.shape[-1]))
        kinds = list(dict.fromkeys(curves))
        thrusts = np.array([_thrust_table(curve, density) for curve in kinds])
        table_of = np.array([kinds.index(curve) for curve in curves])[:, None, None]
        return self._speeds(layout, curves, free, directions, thrusts, table_of)

    def _speeds(
        self,
        layout: pd.DataFrame,
        curves: Sequence[PowerCurve],
        free: np.ndarray,
        directions: np.ndarray,
        thrusts: np.ndarray,
        table_of: np.ndarray,
    ) -> np.ndarray:
        """`speeds`, with the row of `thrusts` that each turbine has in each direction and speed."""
        _check_layout(layout, *curves)
        points = arrays.floats(layout[["x", "y", "hub_height"]])
        points = points - [*points[:, :2].mean(axis=0), 0]
        diameters = arrays.floats([curve.rotor_diameter or 0 for curve in curves])
        table_of = np.broadcast_to(table_of, free.shape)
        turbines = _pywake.Turbines(points, diameters, thrusts, table_of)
        if self.name != "jensen":
            return _pywake.waked(self.name, turbines, free, directions, self.ti)
        waked = np.empty(free.shape)
        for angle in np.unique(directions):  # the cases of one direction share its geometry
            cases = directions == angle
            speeds, tables = (one[:, cases].reshape(len(free), -1) for one in (free, table_of))
            found = _jensen(turbines, speeds, tables, angle, self.decay)
            waked[:, cases] = found.reshape(waked[:, cases].shape)
        return waked


def _thrust_table(
    curve: PowerCurve,
    density: float | None,
    read: Callable[[np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """The thrust by real speed. `read` gives it in the curve's air, in place of the curve's own."""
    speed = _pywake.THRUST_SPEEDS
    felt = np.minimum(curve._felt(speed, density), curve.cut_out)
    thrust = (read or curve.thrust_coefficient)(felt)
    return np.where(speed > curve.cut_out, 0.0, thrust).clip(0, 1)


def _covered(distance: np.ndarray, wake: np.ndarray, rotor: np.ndarray) -> np.ndarray:
    """The share of a rotor's disc that lies in a wake whose centre is `distance` away."""
    d = np.clip(distance, np.abs(wake - rotor) + 1e-9, wake + rotor)
    inner = np.arccos(np.clip((d**2 + rotor**2 - wake**2) / (2 * d * rotor), -1, 1))
    outer = np.arccos(np.clip((d**2 + wake**2 - rotor**2) / (2 * d * wake), -1, 1))
    return (rotor**2 * inner + wake**2 * outer - d * rotor * np.sin(inner)) / (np.pi * rotor**2)


def _jensen(
    turbines: _pywake.Turbines,
    free: np.ndarray,
    table_of: np.ndarray,
    direction: float,
    decay: float,
) -> np.ndarray:
    """Top-hat wakes, added as the root of their squares. Rows meet wakes, and columns cast them."""
    (x, y, z) = turbines.points.T
    radius = turbines.diameters / 2
    angle = np.radians(direction)
    along = -x * np.sin(angle) - y * np.cos(angle)
    across = x * np.cos(angle) - y * np.sin(angle)
    behind = along[:, None] - along
    aside = np.hypot(across[:, None] - across, z[:, None] - z)
    width = radius + decay * behind.clip(0)
    reach = (behind > 1e-6) * (radius / width) ** 2 * _covered(aside, width, radius[:, None])
    result, squared_deficit = np.zeros((2, *free.shape))
    for turbine in np.argsort(along):
        result[turbine] = (free[turbine] - np.sqrt(reach[turbine] ** 2 @ squared_deficit)).clip(0)
        thrust = turbines.thrust(result[turbine], table_of[turbine])
        squared_deficit[turbine] = (free[turbine] * (1 - np.sqrt(1 - thrust))) ** 2
    return result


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


def _check_count(turbines: int) -> None:
    if turbines > _MOST_TURBINES:
        raise InputError(
            f"The layout has {turbines:,} turbines, over the limit of {_MOST_TURBINES:,}. Leave "
            "out distant neighbours, or assess the farm in parts."
        )


def _check_layout(layout: pd.DataFrame, *curves: PowerCurve) -> None:
    _check_count(len(layout))
    for curve in curves:
        if not curve.rotor_diameter:
            raise InputError(
                f"Wakes need the rotor diameter of {curve.name}. Set `rotor_diameter`."
            )
    radius = arrays.floats([curve.rotor_diameter or 0 for curve in curves]) / 2
    points = arrays.floats(layout[["x", "y"]])
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    gaps[gaps >= radius[:, None] + radius] = np.inf
    if not np.isinf(gaps).all():
        pair = " and ".join(
            map(str, layout.index[list(np.unravel_index(gaps.argmin(), gaps.shape))])
        )
        raise InputError(
            f"Turbines {pair} are {gaps.min():.0f} m apart, under a rotor diameter. Give x and y "
            "in metres."
        )


@converts(wind="speed", layout="x y")
def farm_energy(
    wind: pd.DataFrame, layout: pd.DataFrame, curve: PowerCurve, decay: float = 0.075
) -> pd.DataFrame:
    """Compute each turbine's annual energy with and without Jensen's wakes, all in one wind.

    Parameters
    ----------
    wind : DataFrame
        By time: `speed` at hub height in m/s, `direction` and, if known, `density` in kg/m³, whose
        mean is used. Records without a speed are skipped.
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
    The wind is counted in bins of 3° and 0.5 m/s by `direction.frequency_table`, with the seasons
    balanced, and `waked_speeds` is applied to each bin.
    """
    table = frequency_table(wind, sectors=120, width=0.5)
    speeds = table.index.to_numpy() - 0.25  # from each bin's upper edge to its centre
    density = wind["density"].mean() if "density" in wind else None
    hours = table.to_numpy() * _HOURS_PER_PERCENT
    waked = sum(
        curve.output(waked_speeds(layout, curve, speeds, direction, decay), density)
        @ hours[:, sector]
        for sector, direction in enumerate(table.columns)
    )
    free = curve.output(speeds, density) @ hours.sum(axis=1)
    return pd.DataFrame(
        {"free_mwh": free / 1000, "waked_mwh": waked / 1000, "loss_pct": 100 * (1 - waked / free)},
        layout.index,
    )
