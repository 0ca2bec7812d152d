"""A site's input files, beyond those of its masts and references."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from windlab.io._source import find_files
from windlab.study._cache import cache_folder, cached, checksum

if TYPE_CHECKING:
    from windlab.study._study import Study


def cached_block(study: "Study", step: str, block: Any, read: Any) -> pd.DataFrame | None:
    if block is None:
        return None
    options = block.model_dump()
    paths = find_files(options.pop("files"), study.folder)
    key = [[(path.name, checksum(path)) for path in paths], options]
    return cached(cache_folder(study.folder), step, key, lambda: (read(paths, **options), {}))[0]


def checksums(study: "Study") -> dict[str, str]:
    site = study.site
    names = [
        name
        for block in (site.scada, site.forecast, *site.projections)
        if block
        for name in block.files
    ]
    names += [block.file for block in (site.layout, site.climate_index) if block and block.file]
    names += [
        name
        for name in (study.settings.turbine, *study.settings.candidates)
        if name and (study.folder / name).is_file()
    ]
    sums = {
        path: checksum(path)
        for path in [study.path, *(find_files(names, study.folder) if names else [])]
    }
    for station in study.stations.values():
        sums |= station._checksums
    return {relative(path, study.folder): value for path, value in sums.items()}


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
