"""The site's maps, made fit for the flow model, and what is doubtful about them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from windlab._util.columns.units import FOOT
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import terrain
from windlab.errors import InputError
from windlab.io import read_map

Window = tuple[float, float, float, float]  # west, south, east and north
_USUAL_ROUGHNESS = 0.03  # m, of open farmland
_REACH = 10_000.0  # m around the site, beyond which the ground hardly matters
_ROUNDING = 5_000.0  # m, so that a moved turbine mostly keeps the window
_MARGIN = 3_500.0  # m that a map should reach beyond each place
_BESIDE = 200.0  # m, within which a void leaves a place's own ground unknown
_COARSE, _COARSEST = 100.0, 500.0  # m
_HIGHEST, _LOWEST_LAND = 8_900.0, -10.0  # m; but for a few basins
_SMOOTHEST_LAND = 0.001  # m of roughness
_MUCH_SEA = 0.05  # of the map
_DIFFERS = 25.0  # m between a stated elevation and the map's


@dataclass(frozen=True)
class Map:
    name: str
    values: pd.DataFrame  # with its voids filled from the nearest cell
    voids: np.ndarray

    @property
    def cell(self) -> float:
        return terrain._cell(self.values.index)

    def covers(self, places: pd.DataFrame) -> np.ndarray:
        return terrain._is_on(self.values, *places[["x", "y"]].to_numpy(float).T)

    def at(self, places: pd.DataFrame) -> pd.Series:
        x, y = places[["x", "y"]].to_numpy(float).T
        return pd.Series(terrain._sample(self.values, x, y, self.values.to_numpy()), places.index)


@dataclass(frozen=True)
class Maps:
    elevation: Map
    roughness: Map | None
    usual_roughness: float  # m, of the land
    notes: list[Note]
    roughness_notes: list[Note]

    def covers(self, places: pd.DataFrame) -> np.ndarray:
        return self.elevation.covers(places) & (self.roughness or self.elevation).covers(places)


def window(points: pd.DataFrame) -> Window:
    corners = points[["x", "y"]].agg(["min", "max"]).to_numpy()
    west, south = _ROUNDING * np.floor((corners[0] - _REACH) / _ROUNDING)
    east, north = _ROUNDING * np.ceil((corners[1] + _REACH) / _ROUNDING)
    return float(west), float(south), float(east), float(north)


def read(
    elevation: list[Path],
    roughness: list[Path] | float | None,
    classes: Mapping[int, float],
    within: Window,
    crs: str | None,
    is_offshore: bool,
) -> Maps:
    """Each map is one file, or several that are its tiles."""
    ground = _filled(elevation, read_map(elevation, False, within, crs))
    levels = ground.values.to_numpy()
    notes = []
    if levels.max() > _HIGHEST:
        raise InputError(
            f"{ground.name}: reaches {levels.max():,.0f}. Give it in metres, not feet."
        )
    if re.search("copernicus|dsm|srtm", ground.name, re.I):
        text = f"Assumed that {ground.name} shows the ground, although such a model of the surface"
        notes.append(assumption(f"{text} includes trees and buildings."))
    # Land below the sea's level has no shore that runs down through it, as a sea floor has.
    if levels.min() < _LOWEST_LAND and (levels.max() > 0 or is_offshore):
        text = f"{ground.name} goes down to {levels.min():,.0f} m. What lies below 0 is taken for"
        hint = "If it is land, add a constant to the map, and give the mast's `elevation:`."
        notes.append(warning(f"{text} sea.", hint))
        ground = Map(ground.name, ground.values.clip(lower=0), ground.voids)
    if isinstance(roughness, list):
        cover = _filled(roughness, read_map(roughness, True, within, crs, classes))
        lengths = cover.values.to_numpy()
        land = lengths[lengths > _SMOOTHEST_LAND]
        usual = np.exp(np.log(land).mean()) if len(land) else terrain._WATER
        return Maps(ground, cover, float(usual), notes, [])
    usual = _USUAL_ROUGHNESS if roughness is None else max(roughness, terrain._WATER)
    text = f"Assumed a roughness of {usual:g} m everywhere, so forests and coasts are not modelled."
    is_coastal = _MUCH_SEA < np.mean((ground.values == 0) | ground.voids) < 1 - _MUCH_SEA
    tell = warning if is_coastal else assumption
    hint = "A map as the terrain's `roughness:` adds them."
    return Maps(ground, None, usual, notes, [tell(text, hint)])


def _filled(paths: list[Path], values: pd.DataFrame) -> Map:
    name = paths[0].name + " with its other tiles" * (len(paths) > 1)
    voids = values.isna().to_numpy()
    if voids.all():
        raise InputError(f"{name}: has no values around the site. Give another map.")
    if voids.any():
        nearest = ndimage.distance_transform_edt(voids, return_distances=False, return_indices=True)
        values = pd.DataFrame(values.to_numpy()[tuple(nearest)], *values.axes)
    found = Map(name, values, voids)
    if found.cell > _COARSEST:
        raise InputError(f"{name}: has cells of {found.cell:,.0f} m. Give a map of 100 m or finer.")
    return found


def doubts(one: Map, places: pd.DataFrame, is_ground: bool) -> Iterator[Note]:
    """Of a map as it lies around the masts and the farm's own turbines. It may be refused."""
    x, y = one.values.columns.to_numpy(), one.values.index.to_numpy()
    for name, place in places[~one.covers(places)].iterrows():
        raise InputError(
            f"{name} at x {place['x']:,.0f}, y {place['y']:,.0f} is off {one.name}, which covers "
            f"x {x[0]:,.0f} to {x[-1]:,.0f} and y {y[0]:,.0f} to {y[-1]:,.0f} there. Give a larger "
            "map, or check the position and the layout's `crs:`."
        )
    if one.voids.any():
        apart = one.cell * ndimage.distance_transform_edt(~one.voids)
        gaps = Map(one.name, pd.DataFrame(apart, y, x), one.voids).at(places)
        lacks = f"{one.name} has a void {gaps.min():,.0f} m from {gaps.idxmin()}"
        if gaps.min() < _BESIDE:
            raise InputError(f"{lacks}. Add any missing tile, or fill it, with 0 for the sea.")
        if gaps.min() < _MARGIN:
            text = f"{lacks}. Each void takes the value of the nearest cell."
            yield warning(text, hint="If the voids are sea, fill them with 0.")
    edges = [places["x"] - x[0], x[-1] - places["x"], places["y"] - y[0], y[-1] - places["y"]]
    margins = pd.concat(edges, axis=1).min(axis=1)
    if margins.min() < _MARGIN:
        text = f"{one.name} ends {margins.min() / 1000:.1f} km from {margins.idxmin()}, and what"
        yield warning(f"{text} lies beyond is not known.", hint="Give 5 to 10 km on all sides.")
    if is_ground and one.cell > 1.02 * _COARSE:
        text = f"{one.name} has cells of {one.cell:.0f} m, which smooth the hills."
        yield warning(f"{text} Speed-ups and slopes come out too small.")


def against_stated(name: str, mapped: pd.Series, stated: pd.Series) -> Iterator[Note]:
    """The map's elevations against those that the layout and the masts state."""
    gaps = (mapped - stated).dropna()
    if not gaps.abs().max() > _DIFFERS:
        return
    worst = gaps.abs().idxmax()
    text = f"{name} puts {worst} at {mapped[worst]:,.0f} m, and the site at {stated[worst]:,.0f} m"
    if np.allclose(FOOT * mapped[gaps.index], stated[gaps.index], rtol=0.05):
        raise InputError(f"{text}, so the map seems to be in feet. Give it in metres.")
    hint = "Check the position, the coordinate system and the unit."
    yield warning(f"{text}. The map gives the hills, and a mast's stated elevation its air.", hint)
