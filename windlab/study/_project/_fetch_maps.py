"""Downloading the elevation and the land cover around a site, and only the part that is needed."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from windlab._util.files import write_atomically
from windlab.errors import InputError
from windlab.io import import_rasterio
from windlab.study._project._services import Tell, answer
from windlab.study._site import _editing
from windlab.study._site._schema import load_site
from windlab.study._study import Study

SOURCE = "terrain"
TERMS = (
    "Both maps are free to use, with their credit. The elevation includes trees and buildings, so "
    "a national model of the bare ground is better."
)
_CREDIT = (
    "Terrain: Copernicus DEM GLO-30, © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
    "2014-2018, provided under COPERNICUS by the European Union and ESA; ESA WorldCover 2021, "
    "which contains modified Copernicus Sentinel data (CC BY 4.0)."
)
_FILES = {"elevation": "terrain/copernicus_glo30.tif", "roughness": "terrain/worldcover_2021.tif"}
_CELL = 30.0  # m
_WIDEST = 150_000.0  # m
_BLOCK = 2**16  # bytes, the fewest that are asked for at once
_SEA = 80  # WorldCover's class of water
_LITTLE = 0.002  # of the map: land that the two sets' coasts may disagree on


@dataclass(frozen=True)
class _Tiles:
    name: str
    degrees: int  # along a side
    variable: str  # of the environment, which names another host
    host: str
    path: str  # with the tile's south-western corner
    resampling: str


_TILE = "Copernicus_DSM_COG_10_{0}_00_{1}_00_DEM"
_ELEVATION = _Tiles(
    "Copernicus' elevation",
    1,
    "WINDLAB_ELEVATION_URL",
    "https://copernicus-dem-30m.s3.amazonaws.com",
    f"{_TILE}/{_TILE}.tif",
    "bilinear",
)
_COVER = _Tiles(
    "WorldCover",
    3,
    "WINDLAB_WORLDCOVER_URL",
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com",
    "v200/2021/map/ESA_WorldCover_10m_2021_v200_{0}{1}_Map.tif",
    "nearest",
)


class _RemoteFile(io.RawIOBase):
    """A file on a server. Its `size` is 0 if there is none.

    GDAL does not pass on an error in reading, so that is kept as `error`.
    """

    def __init__(self, url: str, tell: Tell) -> None:
        self._url = url
        self._tell = tell
        self._position = self.size = 0
        self._parts: dict[int, bytes] = {}  # by where each starts
        self.error: BaseException | None = None
        self._download(range(_BLOCK))

    def _download(self, part: range) -> None:
        reply = answer(self._url, self._tell, part=part)
        if reply.status_code == 206:
            self.size = int(reply.headers["Content-Range"].rpartition("/")[2])
            self._parts[part.start] = reply.content
        elif reply.ok:  # from a proxy that gives only whole files
            self.size = len(reply.content)
            self._parts[0] = reply.content

    def _held(self, start: int, stop: int) -> bytes | None:
        for first, content in self._parts.items():
            if first <= start and stop <= first + len(content):
                return content[start - first : stop - first]
        return None

    def read(self, size: int = -1, /) -> bytes:
        start = self._position
        stop = self.size if size < 0 else min(start + size, self.size)
        if start < stop and self._held(start, stop) is None and not self.error:
            try:
                self._download(range(start, min(max(stop, start + _BLOCK), self.size)))
            except BaseException as error:  # also Ctrl-C
                self.error = error
        content = self._held(start, stop) or b""
        self._position += len(content)
        return content

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        """GDAL opens and closes a file several times."""

    def opener(self, path: str, mode: str = "rb") -> "_RemoteFile":
        if path != "tile.tif":  # it also looks for files beside it
            raise FileNotFoundError(path)
        self.seek(0)
        return self


def fetch_maps(path: Path, progress: Callable[[int, int, str], None]) -> Path:
    """Save both maps beside a site file. Each is named there, unless the site has its own."""
    rasterio = import_rasterio("Downloading maps")
    site = load_site(path)
    study = Study(site, path).variant(terrain=_FILES)
    (west, south, east, north), crs = study._result("window")
    if crs is None:
        raise InputError(
            f"{path}: does not say where its metres lie on the earth. Name their system as `crs:` "
            "under `layout:`. With no layout, give `latitude:` and `longitude:` in place of `x:` "
            "and `y:`."
        )
    if max(east - west, north - south) > _WIDEST:
        raise InputError(f"{path}: the turbines lie over 100 km apart. Check their positions.")
    grid = {
        "crs": crs,
        "transform": rasterio.Affine(_CELL, 0, west, 0, -_CELL, north),
        "height": int((north - south) / _CELL),
        "width": int((east - west) / _CELL),
    }
    progress(0, 2, TERMS)
    ground = _downloaded(_ELEVATION, grid, lambda text: progress(0, 2, text))
    cover = _downloaded(_COVER, grid, lambda text: progress(1, 2, text))
    maps = dict(zip(_FILES, _with_the_sea(ground, cover), strict=True))
    for key, values in maps.items():
        with rasterio.MemoryFile() as memory:
            options = {"driver": "GTiff", "count": 1, "dtype": values.dtype, "compress": "deflate"}
            with memory.open(**options, **grid) as file:
                file.write(values, 1)
            write_atomically(path.parent / _FILES[key], memory.read())
    own = site.terrain.model_dump() if site.terrain else {}
    kept = [key for key, name in _FILES.items() if own.get(key) not in (None, name)]
    changes: dict[tuple[int | str, ...], object] = {
        ("terrain", key): name for key, name in _FILES.items() if key not in kept
    }
    if changes and _CREDIT not in (site.credit or ""):
        changes["credit",] = f"{site.credit or ''} {_CREDIT}".strip()
    _editing.edit(path, changes)
    said = [f"The site keeps its own `{key}:`. The new map is {_FILES[key]}." for key in kept]
    progress(2, 2, " ".join(said) or "Done")
    return (path.parent / _FILES["elevation"]).parent


def _downloaded(tiles: _Tiles, grid: dict[str, Any], tell: Tell) -> np.ndarray:
    """NaN where there is no tile."""
    import rasterio.warp

    values = np.full((grid["height"], grid["width"]), np.nan, np.float32)
    for corner in _corners(grid, tiles.degrees):
        tell(f"Downloading {tiles.name}, {''.join(corner)}")
        url = f"{os.environ.get(tiles.variable, tiles.host)}/{tiles.path.format(*corner)}"
        remote = _RemoteFile(url, tell)
        if not remote.size:
            continue
        try:
            with rasterio.open("tile.tif", driver="GTiff", opener=remote.opener) as tile:
                rasterio.warp.reproject(
                    rasterio.band(tile, 1),
                    values,
                    dst_transform=grid["transform"],
                    dst_crs=grid["crs"],
                    dst_nodata=np.nan,
                    init_dest_nodata=False,
                    resampling=rasterio.enums.Resampling[tiles.resampling],
                )
        except rasterio.errors.RasterioError:
            text = f"{tiles.name} sent something that is no map. Check any proxy, and try again."
            remote.error = remote.error or InputError(text)
        if remote.error:
            raise remote.error
    return values


def _corners(grid: dict[str, Any], degrees: int) -> list[tuple[str, str]]:
    """The tiles under a grid, each as ("N55", "E008")."""
    import pyproj

    cells = np.meshgrid(np.linspace(0, grid["width"], 200), np.linspace(0, grid["height"], 200))
    cell, _, west, _, _, north = grid["transform"][:6]
    system = pyproj.Transformer.from_crs(grid["crs"], "EPSG:4326", always_xy=True)
    places = np.array(system.transform(west + cell * cells[0], north - cell * cells[1]))
    corners = np.unique(degrees * (places.reshape(2, -1).T // degrees).astype(int), axis=0)
    return [
        (f"{'SN'[y >= 0]}{abs(y):02d}", f"{'WE'[x >= 0]}{abs(x):03d}") for x, y in corners.tolist()
    ]


def _with_the_sea(ground: np.ndarray, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neither set has tiles at sea, but some land is missing too. Each tells that of the other."""
    has_cover = cover > 0
    if np.mean(np.isnan(ground) & has_cover & (cover != _SEA)) > _LITTLE:
        raise InputError(
            "Copernicus gives no elevation for some of the land around the site, as it withholds a "
            "few countries. Get a map elsewhere, and name it under `terrain:`."
        )
    if np.mean(~has_cover & (ground > 1)) > _LITTLE:
        raise InputError(
            "WorldCover lacks some of the land around the site. Get maps elsewhere, and name them "
            "under `terrain:`."
        )
    if not np.any(has_cover & (cover != _SEA)):
        raise InputError(
            "The maps show no land within 10 km of the site. Check its position. A site on the "
            "open sea needs no terrain."
        )
    return np.nan_to_num(ground).round(1), np.where(has_cover, cover, _SEA).astype(np.uint8)
