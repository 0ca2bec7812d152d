"""The wind over hills and behind changes of roughness, by linear theory in neutral air.

A map is a DataFrame whose index is y and whose columns are x, both in metres and evenly spaced.
The theory holds on slopes up to about 0.3. Behind steeper hills the flow separates, and the real
wind is much weaker than this one.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, ndimage, special

from windlab._util.readable import readable
from windlab.analysis.similarity import _KARMAN
from windlab.errors import InputError

__all__ = ["HillFlow", "behind_changes", "over_hills", "ruggedness"]

_WATER = 0.0002  # m, its roughness
_ROUGHEST = 5  # m, of any ground
_LEAST_SPEED_UP = 0.1  # linear theory would let the wind stop, or blow backwards
_FADING = 10_000.0  # m, over which a change of roughness is forgotten
_FETCHES = np.geomspace(10, 30_000, 201)  # m upwind
_RAYS = np.arange(-12.5, 15, 5)  # degrees, across a sector
# The geostrophic drag law's constants, for 10 m/s aloft at middle latitudes.
_DRAG_A, _DRAG_B, _ROSSBY_LENGTH = 1.8, 4.5, 10 / 1.1e-4
_STEEP = 0.3


@readable
@dataclass(frozen=True, eq=False)
class HillFlow:
    """What the ground does to the wind at one height, as returned by `over_hills`.

    Attributes
    ----------
    elevation : DataFrame
        The map, in metres.
    height : float
        Above the ground, in metres.
    fields : ndarray
        Five maps that hold for every direction. Three are the parts xx, xy and yy of the tensor
        that turns the undisturbed wind into its disturbance. Two are the streamlines' slopes.
    """

    elevation: pd.DataFrame
    height: float
    fields: np.ndarray

    def at(self, places: pd.DataFrame, directions: ArrayLike) -> pd.DataFrame:
        """Give the flow at some places.

        Parameters
        ----------
        places : DataFrame
            With the columns `x` and `y`, in the map's metres.
        directions : array_like
            In degrees, from which the undisturbed wind blows.

        Returns
        -------
        DataFrame
            By place and direction: `speed_up` over the wind of flat ground, `turn_deg` clockwise,
            and `inflow_deg` upwards.

        Raises
        ------
        InputError
            If a place is off the map.
        """
        _require_on(self.elevation, places)
        x, y = (places[[axis]].to_numpy(float) for axis in "xy")
        xx, xy, yy, slope_x, slope_y = (_sample(self.elevation, x, y, one) for one in self.fields)
        east, north = -np.sin(np.radians(directions)), -np.cos(np.radians(directions))
        more_east, more_north = xx * east + xy * north, xy * east + yy * north
        along = np.maximum(1 + more_east * east + more_north * north, _LEAST_SPEED_UP)
        to_the_right = more_east * north - more_north * east
        found = {
            "speed_up": np.hypot(along, to_the_right),
            "turn_deg": np.degrees(np.arctan2(to_the_right, along)),
            "inflow_deg": np.degrees(np.arctan(slope_x * east + slope_y * north)),
        }
        index = _by_place(places, directions)
        return pd.DataFrame({name: values.ravel() for name, values in found.items()}, index)


def over_hills(elevation: pd.DataFrame, height: float, roughness: float = 0.03) -> HillFlow:
    """Solve the flow over a map of the ground, for all directions at once.

    Each wave of the ground disturbs the wind as potential flow would. The shear amplifies that,
    because the pressure is set by the faster wind aloft.

    Parameters
    ----------
    elevation : DataFrame
        The map, in metres. The ground is taken to level out beyond its edges.
    height : float
        Above the ground, in metres.
    roughness : float
        The roughness length in metres.

    Returns
    -------
    HillFlow
        Its method `at` gives the flow at any place, without solving again.

    Raises
    ------
    InputError
        If the map is uneven or has voids, or the height is not above the roughness.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from windlab.analysis import terrain
    >>> x = np.arange(-5000, 5001, 50)
    >>> ridge = pd.DataFrame(np.tile(40 / (1 + (x / 400) ** 2), (len(x), 1)), x, x)
    >>> crest = pd.DataFrame({"x": [0], "y": [0]})
    >>> flow = terrain.over_hills(ridge, 80).at(crest, [0, 270])
    >>> flow["speed_up"].round(1).tolist()
    [1.0, 1.1]
    """
    elevation = _checked(elevation)
    if not 0 < roughness < height:
        raise InputError("The roughness length must lie between 0 and the height. Correct it.")
    ground, on_the_map = _continued(elevation.to_numpy())
    # The ground as a sum of cosines, and each one's wave numbers.
    north, east = (
        np.pi * np.arange(size) / (size * _cell(axis))
        for size, axis in zip(ground.shape, elevation.axes, strict=True)
    )
    north = north[:, None]
    number = np.hypot(east, north)
    number[0, 0] = 1  # the mean level, whose wave numbers of 0 make it count for nothing
    length = np.maximum(1 / number, math.e * roughness)
    inner_depth = np.maximum(0.3 * roughness * (length / roughness) ** 0.67, math.e * roughness)
    felt_at = np.clip(height, inner_depth, length)
    lifts = fft.dctn(ground) * np.exp(-number * height)
    pushes = lifts / number * (np.log(length / roughness) / np.log(felt_at / roughness)) ** 2
    fields = [
        _summed(pushes * east**2)[on_the_map],
        _summed(-pushes * east * north, sines="xy")[on_the_map],
        _summed(pushes * north**2)[on_the_map],
        _summed(-lifts * east, sines="x")[on_the_map],
        _summed(-lifts * north, sines="y")[on_the_map],
    ]
    return HillFlow(elevation, height, np.array(fields))


def _summed(waves: np.ndarray, sines: str = "") -> np.ndarray:
    """The map that waves add up to. They are cosines, except along the axes in `sines`."""
    waves = waves.astype(np.float32)
    for axis, name in enumerate("yx"):
        if name in sines:  # which have no wave of number 0
            waves = fft.idst(np.roll(waves, -1, axis), axis=axis)
        else:
            waves = fft.idct(waves, axis=axis)
    return waves


def _continued(ground: np.ndarray) -> tuple[np.ndarray, tuple[slice, ...]]:
    """The map at twice its width, with the ground level beyond its edges, and where it lies."""
    places = []
    for _ in "yx":
        rows = len(ground)
        before = rows // 2
        after = fft.next_fast_len(2 * rows, True) - rows - before
        ground = np.vstack([_beyond(ground[0], before)[::-1], ground, _beyond(ground[-1], after)]).T
        places.append(slice(before, before + rows))
    return ground, tuple(places)


def _beyond(edge: np.ndarray, rows: int) -> np.ndarray:
    """An edge's detail fades away from it, or each bump on it would become an endless ridge."""
    numbers = np.pi * np.arange(len(edge)) / len(edge)
    return fft.idct(fft.dct(edge) * np.exp(-np.outer(np.arange(1, rows + 1), numbers)))


def behind_changes(
    roughness: pd.DataFrame, places: pd.DataFrame, directions: ArrayLike
) -> pd.Series:
    """Compute the wind that the roughness upwind leaves at some places.

    Behind each change an internal layer grows, as in the European Wind Atlas. Far changes fade, and
    the drag law links what is left of them to the wind aloft.

    Parameters
    ----------
    roughness : DataFrame
        The map of roughness lengths in metres, in which water may be 0. Its edges are taken to go
        on for ever.
    places : DataFrame
        With the columns `x` and `y` in the map's metres, and `height` above the ground.
    directions : array_like
        In degrees. Each stands for the 30° around it.

    Returns
    -------
    Series
        By place and direction: the speed as a share of the wind aloft. The ratio of two places'
        values is their speed-up.

    Raises
    ------
    InputError
        If the map is uneven or has voids, or a place is off it.
    """
    roughness = _checked(roughness)
    _require_on(roughness, places)
    logs = np.log(np.maximum(roughness.to_numpy(float), _WATER))
    x, y = (places[axis].to_numpy(float)[:, None, None] for axis in "xy")
    height = places[["height"]].to_numpy(float)
    speeds = []
    for direction in np.ravel(directions):
        bearings = np.radians(direction + _RAYS)[:, None]
        east, north = x + _FETCHES * np.sin(bearings), y + _FETCHES * np.cos(bearings)
        speeds.append(_along_a_fetch(_sample(roughness, east, north, logs).mean(axis=1), height))
    return pd.Series(np.column_stack(speeds).ravel(), _by_place(places, directions), name="speed")


def _along_a_fetch(logs: np.ndarray, height: np.ndarray) -> np.ndarray:
    """`logs` has a row for each place, of ln z₀ at each of `_FETCHES`."""
    distance = np.sqrt(_FETCHES[1:] * _FETCHES[:-1])
    changes = np.diff(logs) * np.exp(-distance / _FADING)
    faded = np.cumsum(np.hstack([logs[:, :1], changes]), axis=1)
    near, far = faded[:, :-1], faded[:, 1:]
    depth = np.log(_internal_depth(distance, np.exp(np.maximum(near, far))))
    level = np.log(np.maximum(height, np.exp(faded.max(axis=1, keepdims=True) + 1)))
    # The local profile holds below 0.09 of the layer's depth, and the upwind one above 0.3 of it.
    low, high = depth + np.log(0.09), depth + np.log(0.3)
    friction = (depth - far) / (depth - near)
    local = friction * (np.minimum(level, low) - near)
    upwind = np.maximum(level, high) - far
    share = np.clip((level - low) / (high - low), 0, 1)
    ratios = (local + share * (upwind - local)) / (level - far)
    return _drag(faded[:, -1]) / _KARMAN * (level[:, 0] - faded[:, -1]) * ratios.prod(axis=1)


def _internal_depth(distance: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Solves (h/z₀)(ln(h/z₀) − 1) = 0.9 x/z₀."""
    reach = 0.9 * distance / roughness
    return roughness * reach / special.lambertw(reach / math.e).real


def _drag(log_roughness: np.ndarray) -> np.ndarray:
    """The friction velocity as a share of the geostrophic wind."""
    share = np.full(len(log_roughness), 0.04)
    for _ in range(12):
        log_rossby = np.log(share * _ROSSBY_LENGTH) - log_roughness
        share = _KARMAN / np.hypot(log_rossby - _DRAG_A, _DRAG_B)
    return share


def ruggedness(elevation: pd.DataFrame, places: pd.DataFrame, radius: float = 3500.0) -> pd.Series:
    """Compute the ruggedness index RIX: how much of the ground around a place is steep.

    Parameters
    ----------
    elevation : DataFrame
        The map, in metres.
    places : DataFrame
        With the columns `x` and `y`, in the map's metres.
    radius : float
        In metres.

    Returns
    -------
    Series
        By place: the share in % of 72 radii along which the slope is over 0.3. Their
        parts that are off the map do not count.

    Raises
    ------
    InputError
        If the map is uneven or has voids, or a place is off it.
    """
    elevation = _checked(elevation)
    _require_on(elevation, places)
    step = min(_cell(elevation.index), _cell(elevation.columns), radius / 20)
    radii = np.arange(0, radius + step / 2, step)
    bearings = np.radians(np.arange(2.5, 360, 5))[:, None]
    shares = []
    for x, y in places[["x", "y"]].to_numpy(float):
        east, north = x + radii * np.sin(bearings), y + radii * np.cos(bearings)
        slopes = np.diff(_sample(elevation, east, north, elevation.to_numpy())) / step
        shares.append(100 * np.mean(np.abs(slopes[_is_on(elevation, east, north)[:, 1:]]) > _STEEP))
    return pd.Series(shares, places.index, name="rix_pct")


# Maps


def _checked(grid: pd.DataFrame) -> pd.DataFrame:
    """With numbers for axes, which rise to the east and the north."""
    grid = pd.DataFrame(grid.to_numpy(float), *(axis.astype(float) for axis in grid.axes))
    grid = grid.sort_index().sort_index(axis=1)
    for axis in (grid.index, grid.columns):
        if len(axis) < 3 or not np.allclose(np.diff(axis), _cell(axis), rtol=0.01):
            raise InputError("The map needs evenly spaced x and y, at least three of each.")
    if voids := int(np.sum(~np.isfinite(grid.to_numpy()))):
        raise InputError(f"The map has no value in {voids:,} cells. Fill them.")
    return grid


def _cell(axis: pd.Index) -> float:
    return float(axis[-1] - axis[0]) / (len(axis) - 1)


def _is_on(grid: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    is_within = (x >= grid.columns[0]) & (x <= grid.columns[-1])
    return is_within & (y >= grid.index[0]) & (y <= grid.index[-1])


def _require_on(grid: pd.DataFrame, places: pd.DataFrame) -> None:
    for name in places.index[~_is_on(grid, *places[["x", "y"]].to_numpy(float).T)]:
        raise InputError(f"{name} is off the map. Give a larger map, in the places' coordinates.")


def _sample(grid: pd.DataFrame, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Values on a map's nodes, interpolated. Off the map they are those of its edge."""
    rows = (y - grid.index[0]) / _cell(grid.index)
    columns = (x - grid.columns[0]) / _cell(grid.columns)
    return ndimage.map_coordinates(values, [rows, columns], float, order=1, mode="nearest")


def _by_place(places: pd.DataFrame, directions: ArrayLike) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([places.index, directions], names=["place", "direction"])
