"""Any map, by its kind of file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from windlab.errors import InputError
from windlab.io._maps import _contours, _raster
from windlab.io._maps._grid import Bounds
from windlab.io._tables._source import open_source

_BESIDE = (".prj", ".xml", ".tfw", ".ovr")  # files that come with a map


def read_map(
    files: Path | Sequence[Path],
    is_roughness: bool,
    window: Bounds,
    crs: str | None = None,
    classes: Mapping[int, float] | None = None,
) -> pd.DataFrame:
    """The elevations or roughness lengths within a window, by y and x. A void is NaN.

    Several files are the tiles of one grid. `crs` is the layout's system, in which a map lies that
    names none.
    """
    paths = [files] if isinstance(files, Path) else list(files)
    paths = [path for path in paths if path.suffix.lower() not in _BESIDE] or paths
    contours = [path for path in paths if ".map" in Path(path.name.lower()).suffixes]
    if not contours:
        return _raster.read(paths, is_roughness, window, crs, classes or {})
    if len(paths) > 1:
        raise InputError(f"{contours[0]}: is one of several maps. Merge them into one.")
    if classes:
        raise InputError(f"{paths[0]}: holds roughness lengths, and no classes. Remove `classes:`.")
    return _contours.read(open_source(paths[0]), is_roughness, window)
