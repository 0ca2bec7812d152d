"""The files that a site names, and what they hold."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from windlab._util.cache import Files
from windlab._util.codec import digest
from windlab._util.files import checksum
from windlab.errors import InputError
from windlab.io import find_files, plant, validate
from windlab.study._site._scenario import Scenario
from windlab.study._site._schema import CURVE_KEYS, FILE_KEYS, FlowFiles, Layout, Terrain

_CURVE_FILE = re.compile(r"\.(wtg|json|csv|txt|tsv|xlsx?|ods|pow)(\.gz)?$", re.I)
_CLOCK_TICK = 2.0  # seconds within which some file systems give two writes one time


class Inputs:
    """A site's folder. Each file in it is summed once.

    A file that has not been written since `earlier` summed it is not summed again.
    """

    def __init__(self, folder: Path, earlier: "Inputs | None" = None) -> None:
        self.folder = folder
        self._earlier = earlier
        self._sums: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, int, int]] = {}

    def files(self, patterns: str | Path | Iterable[str] | None) -> Files:
        paths = find_files(patterns, self.folder) if patterns else []
        return Files({path: self._sum(path) for path in paths})

    def _sum(self, path: Path) -> str:
        if path not in self._sums:
            status = path.stat()
            stamp = status.st_size, status.st_mtime_ns, status.st_ctime_ns
            earlier = self._earlier
            if earlier and earlier._stamps.get(path) == stamp:
                self._sums[path] = earlier._sums[path]
            else:
                self._sums[path] = checksum(path)
            if time.time() - status.st_mtime > _CLOCK_TICK:
                self._stamps[path] = stamp
        return self._sums[path]

    def named_in(self, key: str, value: Any) -> dict[str, str]:
        """The SHA-256 of each file that a key of site.yml names, by its path from the folder."""
        found = self.files(list(self._patterns(key, value))).checksums
        return {relative(path, self.folder): content for path, content in found.items()}

    def state(self, key: str, value: Any) -> str:
        """A hash of a key's value and of the files that it names."""
        try:
            return digest([_plain(value), self.named_in(key, value)])
        except InputError as error:  # whichever step needs the file will raise that again
            return digest([_plain(value), str(error)])

    def _patterns(self, key: str, value: Any) -> Iterator[str]:
        if isinstance(value, Layout) and value.file:  # whose rows may name curves in turn
            with suppress(InputError):
                file = self.folder / value.file
                models = pd.Series(plant.read_layout(file, value.crs).get("model", [])).dropna()
                curves = with_curve_paths(models, self.folder, file)
                yield from self._patterns("turbine", sorted(set(curves)))
        if isinstance(value, Scenario):
            fixed = {name: [one] for name, one in (value.model_extra or {}).items()}
            for name, values in (fixed | value.each).items():
                yield from self._patterns(name, [_typed(name, one) for one in values])
        elif key == "remarks":
            yield from self._patterns("files", list(value.values()))
        elif isinstance(value, Terrain):
            yield from value._files
            systems = (Path(name).with_suffix(".prj").as_posix() for name in value._files)
            yield from (name for name in systems if (self.folder / name).is_file())
        elif isinstance(value, BaseModel):
            for name, item in value:
                yield from self._patterns(name, item)
        elif isinstance(value, list):
            for item in value:
                yield from self._patterns(key, item)
        elif value and (
            key in FILE_KEYS or (key in CURVE_KEYS and (self.folder / value).is_file())
        ):
            yield value


def with_curve_paths(models: pd.Series, folder: Path, layout: Path) -> pd.Series:
    """A curve's file lies beside the site file, or else beside the layout or above it."""

    def path_of(model: str) -> str:
        name = model.replace("\\", "/")
        for parent in [folder, *layout.parents]:
            if (parent / name).is_file():
                return name if parent == folder else (parent / name).as_posix()
        if _CURVE_FILE.search(name):
            raise InputError(f"{layout}: names {model}, and there is no such file. Check the path.")
        return model

    return models.map(cache(path_of), na_action="ignore")


def _typed(key: str, value: Any) -> Any:
    """A scenario's value as the site would hold it, if it may name files."""
    block: Any = {"layout": Layout, "flow": FlowFiles, "terrain": Terrain}.get(key)
    return validate(block, value, f"scenarios: {key}") if block and value else value


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else value


def relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def read_scada(paths: list[Path], options: dict[str, Any]) -> pd.DataFrame:
    return plant.read_scada(paths, **options)


def read_forecast(paths: list[Path], options: dict[str, Any]) -> pd.DataFrame:
    return plant.read_forecast(paths, **options)


def read_ensemble(paths: list[Path], options: dict[str, Any]) -> pd.DataFrame:
    return plant.read_ensemble(paths, **options)


def read_load(paths: list[Path], options: dict[str, Any]) -> pd.DataFrame:
    return plant.read_load(paths, **options)
