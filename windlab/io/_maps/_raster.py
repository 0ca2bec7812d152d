"""Maps that are grids: GeoTIFF, ESRI ASCII and Surfer."""

import re
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from windlab._util.columns.units import FOOT
from windlab.analysis.terrain import _ROUGHEST, _WATER
from windlab.errors import InputError
from windlab.io._maps._grid import Bounds, Grid, covering

_DRIVERS = ["GTiff", "AAIGrid", "GSAG", "GSBG", "GS7BG"]  # none of which names other files
_DISAGREE = 10.0  # m between two tiles
_MOST_MERGED = 3000  # cells along a side
_VOIDS = (-9999, -32768, -32767)  # also where a file does not declare them
# Roughness lengths in metres for the classes of ESA's WorldCover, as windkit has them.
_WORLD_COVER = {10: 1.5, 20: 0.3, 30: 0.03, 40: 0.1, 50: 0.5, 60: 0.005, 70: 0.003, 80: 0.0}
_WORLD_COVER |= {90: 0.1, 95: 0.7, 100: 0.01}


def read(
    paths: list[Path],
    is_roughness: bool,
    window: Bounds,
    crs: str | None,
    classes: Mapping[int, float],
) -> pd.DataFrame:
    """NaN where the map has no value."""
    path = paths[0]
    rasterio = import_rasterio(str(path))
    try:
        with warnings.catch_warnings(), rasterio.Env(), ExitStack() as stack:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            tiles = {}
            for path in paths:
                tiles[path] = stack.enter_context(rasterio.io.DatasetReader(path, driver=_DRIVERS))
            path, dataset = paths[0], tiles[paths[0]]
            is_in_feet = _is_in_feet(dataset)
            scale, offset = dataset.scales[0], dataset.offsets[0]
            if len(tiles) > 1:
                dataset = _mosaic(tiles, window, crs, is_roughness, stack)
            grid, rows, columns = _nodes(path, dataset, window, crs)
            values, rows, columns = _part(dataset, rows, columns, is_roughness)
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{path}: is no whole GeoTIFF, ESRI ASCII or Surfer grid, and no WAsP .map. Export "
            "it again as one of those."
        ) from None
    values = values * scale + offset
    if is_roughness:
        values = np.log(np.maximum(_lengths(path, values, classes), _WATER))
    found = ndimage.map_coordinates(values, [rows, columns], order=1, mode="nearest")
    found[np.isnan(rows)] = np.nan
    return grid.frame(np.exp(found) if is_roughness else found * (FOOT if is_in_feet else 1))


def import_rasterio(user: str) -> Any:
    if not find_spec("rasterio"):
        raise InputError(f'{user}: needs rasterio. Run `pip install "windlab[terrain]"`.')
    import rasterio

    return rasterio


def _mosaic(
    tiles: Mapping[Path, Any], window: Bounds, crs: str | None, is_roughness: bool, stack: ExitStack
) -> Any:
    """The tiles' cells within the window, as one map in memory."""
    from rasterio import MemoryFile, merge
    from rasterio.enums import Resampling

    (first_path, first), *_ = tiles.items()
    forth = _transformer(first_path, first, crs)
    for path, tile in tiles.items():
        _transformer(path, tile, crs)
        facts = [(one.crs, one.scales, one.offsets, _is_in_feet(one)) for one in (first, tile)]
        if facts[0] != facts[1]:
            raise InputError(
                f"{path}: has another coordinate system or unit than {first_path.name}. Give the "
                "tiles of one map."
            )
    wanted = forth.transform_bounds(*window, direction="INVERSE") if forth else window
    edges = np.array([tile.bounds for tile in tiles.values()])
    low = np.maximum(wanted[:2], edges[:, :2].min(axis=0))
    high = np.minimum(wanted[2:], edges[:, 2:].max(axis=0))
    if np.any(high <= low):
        return first  # which is then refused, as any map that lies elsewhere is
    finest = min(tiles.values(), key=lambda tile: tile.res)
    cell = np.array(finest.res) * np.ceil(max((high - low) / finest.res) / _MOST_MERGED)
    corner = np.array(finest.bounds[:2])
    low = corner + cell * np.floor((low - corner) / cell + 1e-6)
    high = corner + cell * np.ceil((high - corner) / cell - 1e-6)
    merged = partial(
        merge.merge,
        list(tiles.values()),
        (*low, *high),
        tuple(cell),
        nodata=np.nan,
        dtype="float32",
        indexes=[1],
        resampling=Resampling.nearest if is_roughness else Resampling.bilinear,
    )
    values, transform = merged(method="max")
    if np.mean(values - merged(method="min")[0] > (0 if is_roughness else _DISAGREE)) > 0.02:
        names = ", ".join(path.name for path in list(tiles)[:8])
        raise InputError(
            f"{names}: overlap and disagree, so they are no tiles of one map. Narrow the wildcard."
        )
    size = {"count": 1, "height": values.shape[1], "width": values.shape[2], "dtype": "float32"}
    memory = stack.enter_context(MemoryFile())
    with memory.open(driver="GTiff", crs=first.crs, transform=transform, **size) as file:
        file.write(values)
    return stack.enter_context(memory.open())


def _is_in_feet(dataset: Any) -> bool:
    """As its band says, or the vertical part of its coordinate system."""
    import pyproj

    axes = pyproj.CRS(dataset.crs.to_wkt()).axis_info if dataset.crs else []
    unit = dataset.units[0] or "".join(axis.unit_name for axis in axes[2:])
    return bool(re.search("ft|foot|feet", unit, re.I))


def _transformer(path: Path, dataset: Any, crs: str | None) -> Any:
    """From the map's system to the layout's. It is None if they are taken to be the same."""
    import pyproj

    if dataset.transform.is_identity:
        raise InputError(f"{path}: does not say where it lies. Export it with its coordinates.")
    if dataset.count > 2:
        raise InputError(f"{path}: is a picture in colours. Give the map's values, in one band.")
    own = pyproj.CRS(dataset.crs.to_wkt()).to_2d() if dataset.crs else None
    if own is None and max(dataset.res) < 0.02 and np.abs(dataset.bounds).max() <= 360:
        own = pyproj.CRS("EPSG:4326")  # no map of the ground has cells of a centimetre
    if own and not crs and not _has_true_metres(own, dataset):
        raise InputError(
            f"{path}: is in {own.name}, and the layout's system is not known. Name that as `crs:` "
            "under `layout:`. With no layout, give the mast's latitude and longitude in place of "
            "its `x:` and `y:`."
        )
    return pyproj.Transformer.from_crs(own, crs, always_xy=True) if own and crs else None


def _nodes(
    path: Path, dataset: Any, window: Bounds, crs: str | None
) -> tuple[Grid, np.ndarray, np.ndarray]:
    """The grid, and where each of its nodes lies among the file's rows and columns."""
    forth = _transformer(path, dataset, crs)

    def in_metres(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        place = _applied(dataset.transform, columns + 0.5, rows + 0.5)
        return np.array(forth.transform(*place) if forth else place)

    def in_cells(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        place = forth.transform(x, y, direction="INVERSE") if forth else (x, y)
        return np.array(_applied(~dataset.transform, *place)) - 0.5

    last = np.array([dataset.width, dataset.height]) - 1
    sampled = in_metres(*np.meshgrid(*np.linspace(0, last, 11).T)).reshape(2, -1)
    sampled = sampled[:, np.isfinite(sampled).all(axis=0)]
    middle = np.nan_to_num(in_cells(*np.mean([window[:2], window[2:]], axis=0))).clip(0, last)
    steps = in_metres(middle[0] + np.array([0, 1, 0]), middle[1] + np.array([0, 0, 1]))
    cell = float(np.hypot(*(steps[:, 1:] - steps[:, :1])).max())
    if not (sampled.size and 0 < cell < np.inf):
        raise InputError(f"{path}: lies outside the layout's coordinate system. Check `crs:`.")
    grid = covering(str(path), (*sampled.min(axis=1), *sampled.max(axis=1)), window, cell)
    columns, rows = in_cells(*np.meshgrid(grid.x, grid.y))
    is_on = (np.abs(columns - last[0] / 2) <= last[0] / 2 + 0.5) & (
        np.abs(rows - last[1] / 2) <= last[1] / 2 + 0.5
    )
    if not is_on.any():
        raise InputError(f"{path}: does not reach the turbines. Check it, and the layout's `crs:`.")
    return grid, np.where(is_on, rows, np.nan), np.where(is_on, columns, np.nan)


def _applied(affine: Any, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, b, c, d, e, f = affine[:6]
    return a * first + b * second + c, d * first + e * second + f


def _has_true_metres(system: Any, dataset: Any) -> bool:
    """Web Mercator's metres are up to twice too long."""
    import pyproj

    if not system.is_projected or system.axis_info[0].unit_name != "metre":
        return False
    projection = pyproj.Proj(system)
    degrees = projection(dataset.bounds.left, dataset.bounds.top, inverse=True)
    return bool(abs(projection.get_factors(*degrees).meridional_scale - 1) < 0.01)


def _part(
    dataset: Any, rows: np.ndarray, columns: np.ndarray, is_roughness: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Only the cells that are needed, thinned if they are many, and the nodes' places in them."""
    from rasterio.enums import Resampling

    spans = [
        (max(int(np.nanmin(along)), 0), min(int(np.nanmax(along)) + 2, size))
        for along, size in zip((rows, columns), dataset.shape, strict=True)
    ]
    shape = tuple(min(stop - start, 2 * max(rows.shape)) for start, stop in spans)
    thinning = Resampling.nearest if is_roughness else Resampling.average  # classes have no mean
    stored = dataset.read(1, window=tuple(spans), out_shape=shape, masked=True, resampling=thinning)
    values = stored.astype(float).filled(np.nan)
    values[np.isin(values, _VOIDS) | (np.abs(values) > 1e30)] = np.nan
    rows, columns = (
        (along - start + 0.5) * size / (stop - start) - 0.5
        for along, (start, stop), size in zip((rows, columns), spans, shape, strict=True)
    )
    return values, rows, columns


def _lengths(path: Path, values: np.ndarray, classes: Mapping[int, float]) -> np.ndarray:
    """A map holds either roughness lengths or classes."""
    levels, places = np.unique(values, return_inverse=True)
    known = levels[np.isfinite(levels)]
    if not classes and np.all((known >= 0) & (known <= _ROUGHEST)):
        if len(known) > 1 and not np.any(known % 1):
            raise InputError(
                f"{path}: holds only whole numbers, which look like classes. Give their lengths "
                "in metres, as in `classes: {1: 0.03, 2: 0.1}`."
            )
        return values
    table: dict[Any, float] = {0: np.nan, **_WORLD_COVER, **classes}
    if unknown := [f"{level:g}" for level in known if level not in table]:
        raise InputError(
            f"{path}: holds {', '.join(unknown[:8])}, which is no roughness length and no class "
            f"of WorldCover. If they are classes, give each one's length in metres, as in "
            f"`classes: {{{unknown[0]}: 0.1}}`."
        )
    return np.array([table.get(level, np.nan) for level in levels])[places].reshape(values.shape)
