"""Any map, by its kind of file."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from windlab.errors import InputError
from windlab.io._maps import _contours, _raster
from windlab.io._maps._grid import Bounds
from windlab.io._tables._source import open_source


def read_map(
    path: Path,
    is_roughness: bool,
    window: Bounds,
    crs: str | None = None,
    classes: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """The elevations or roughness lengths within a window, by y and x. A void is NaN.

    `crs` is the layout's system, in which a map lies that names none.
    """
    if ".map" not in Path(path.name.lower()).suffixes:
        return _raster.read(path, is_roughness, window, crs, classes or {})
    if classes:
        raise InputError(f"{path}: holds roughness lengths, and no classes. Remove `classes:`.")
    return _contours.read(open_source(path), is_roughness, window)
