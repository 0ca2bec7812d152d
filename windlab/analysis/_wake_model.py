"""A wake model, and Jensen's wakes for any layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import _pywake
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError

MODELS = ("jensen", "gaussian", "turbopark", "gaussian_blockage", "turbopark_blockage")
_MOST_TURBINES = 2_000  # the work grows as their square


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
        thrusts = np.array([thrust_table(curve, density) for curve in kinds])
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
        check_layout(layout, *curves)
        points = arrays.floats(layout[["x", "y", "hub_height"]])
        points = points - [*points[:, :2].mean(axis=0), 0]
        diameters = arrays.floats([curve.rotor_diameter or 0 for curve in curves])
        table_of = np.broadcast_to(table_of, free.shape)
        turbines = _pywake.Turbines(points, diameters, thrusts, table_of)
        return self._waked(turbines, free, directions)

    def _left_at(
        self,
        places: np.ndarray,
        layout: pd.DataFrame,
        curves: Sequence[PowerCurve],
        speeds: np.ndarray,
        directions: np.ndarray,
    ) -> np.ndarray:
        """The share of the free speed that is left at each x, y and height, as in `speeds`."""
        check_layout(layout, *curves)
        kinds = list(dict.fromkeys(curves))
        tables = [thrust_table(curve, None) for curve in kinds]
        # A place is a small rotor with no thrust.
        points = np.vstack([arrays.floats(layout[["x", "y", "hub_height"]]), places])
        diameters = [*(curve.rotor_diameter or 0 for curve in curves), *[1.0] * len(places)]
        table_of = np.array([*map(kinds.index, curves), *[len(kinds)] * len(places)])
        free = np.broadcast_to(speeds, (len(points), len(directions), len(speeds)))
        turbines = _pywake.Turbines(
            points - [*places[0, :2], 0],
            arrays.floats(diameters),
            np.array([*tables, 0 * tables[0]]),
            np.broadcast_to(table_of[:, None, None], free.shape),
        )
        return self._waked(turbines, free, directions)[len(curves) :] / speeds

    def _waked(
        self, turbines: _pywake.Turbines, free: np.ndarray, directions: np.ndarray
    ) -> np.ndarray:
        if self.name != "jensen":
            return _pywake.waked(self.name, turbines, free, directions, self.ti)
        table_of = turbines.table_of
        waked = np.empty(free.shape)
        for angle in np.unique(directions):  # the cases of one direction share its geometry
            cases = directions == angle
            speeds, tables = (one[:, cases].reshape(len(free), -1) for one in (free, table_of))
            found = _jensen(turbines, speeds, tables, angle, self.decay)
            waked[:, cases] = found.reshape(waked[:, cases].shape)
        return waked


def thrust_table(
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


def check_count(turbines: int) -> None:
    if turbines > _MOST_TURBINES:
        raise InputError(
            f"The layout has {turbines:,} turbines, over the limit of {_MOST_TURBINES:,}. Leave "
            "out distant neighbours, or assess the farm in parts."
        )


def check_layout(layout: pd.DataFrame, *curves: PowerCurve) -> None:
    check_count(len(layout))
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
            f"Turbines {pair} are {gaps.min():.0f} m apart, under a rotor diameter. Move one, "
            "and check that x and y are in metres."
        )
