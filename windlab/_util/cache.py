"""The one store of results. Each entry is a sealed Parquet file, which is whole or is ignored.

It holds slow steps, settled results, unchanged chapters and the widgets' edits.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Generic, TypeVar

from filelock import FileLock
from platformdirs import user_cache_path

import windlab
from windlab._util import codec, resources
from windlab._util.files import checksum, is_writable, write_atomically

_Result = TypeVar("_Result")
_ENTRIES_KEPT = 120  # for one site
_SHARED_ENTRIES_KEPT = 3000  # in the folder that WINDLAB_CACHE names, which all sites use
_ABSENT = object()
# Those whose version can change a number or a figure.
_LIBRARIES = (
    "numpy pandas scipy scikit-learn matplotlib windpowerlib tzdata py_wake pyproj statsmodels "
    "windrose pyarrow netCDF4 cftime xarray python-calamine"
)


@cache
def code_version() -> str:
    """Changes with any edit to the package, and not only with a release."""
    sources = sorted(
        p
        for p in resources.PACKAGE.rglob("*.*")
        if "_bundled" not in p.parts and p.suffix in (".py", ".j2", ".css", ".json", ".toml")
    )
    libraries = map(_version, _LIBRARIES.split())
    return codec.digest([windlab.__version__, *libraries, *map(checksum, sources)])


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:  # an extra
        return None


def cache_folder(site_folder: Path | None = None) -> Path:
    """Beside the site file; the user's cache for no site, the demo or a read-only folder."""
    if chosen := os.environ.get("WINDLAB_CACHE"):
        return Path(chosen).absolute()
    if site_folder is None or site_folder == resources.DEMO or not _takes_a_cache(site_folder):
        return user_cache_path("windlab")
    return site_folder / ".windlab-cache"


@cache
def _takes_a_cache(site_folder: Path) -> bool:
    """A colleague's cache may be read-only in a folder that is not."""
    own = site_folder / ".windlab-cache"
    return is_writable(own if own.is_dir() else site_folder)


def save(path: Path, value: Any) -> None:
    write_atomically(path, codec.to_parquet(value))


def load(path: Path, otherwise: Any = None) -> Any:
    """What `save` stored, or `otherwise` if it is missing or damaged."""
    try:
        return codec.from_parquet(path.read_bytes())
    except (OSError, ValueError):
        return otherwise


@dataclass(frozen=True)
class Files:
    """An argument that a step receives as a list of paths, and that counts by their content."""

    checksums: dict[Path, str]


@dataclass(frozen=True)
class Keyed:
    """An argument that counts by all that it is made from, and is made only if the step runs."""

    make: Callable[[], Any]
    made_from: Any


class Call(Generic[_Result]):
    """A step and its arguments. Its `result` is read from the cache, or computed and kept there.

    An argument may be another call, which is made only if this one is not in the cache.
    """

    def __init__(self, folder: Path, step: Callable[..., _Result], *arguments: Any) -> None:
        self._folder = folder
        self._step = step
        self._arguments = arguments

    @cached_property
    def key(self) -> str:
        step = [self._step.__module__, self._step.__qualname__]
        return codec.digest([code_version(), step, *map(_key_of, self._arguments)])

    @cached_property
    def result(self) -> _Result:
        path = self._folder / f"{self._step.__name__.strip('_')}-{self.key}.parquet"
        if (result := load(path, _ABSENT)) is not _ABSENT:
            return result
        with ExitStack() as stack:
            with suppress(OSError):  # without a cache, windlab is only slower
                self._folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=600))
            if (result := load(path, _ABSENT)) is not _ABSENT:  # another process made it meanwhile
                return result
            result = self._step(*map(_value_of, self._arguments))
            with suppress(OSError):
                save(path, result)
                _drop_oldest(self._folder)
            return result


def _key_of(argument: Any) -> Any:
    if isinstance(argument, Call):
        return argument.key
    if isinstance(argument, Files):
        return [(path.name, content) for path, content in argument.checksums.items()]
    return codec.fingerprint(argument.made_from if isinstance(argument, Keyed) else argument)


def _value_of(argument: Any) -> Any:
    if isinstance(argument, Call):
        return argument.result
    if isinstance(argument, Files):
        return list(argument.checksums)
    return argument.make() if isinstance(argument, Keyed) else argument


def _drop_oldest(folder: Path) -> None:
    most = _SHARED_ENTRIES_KEPT if os.environ.get("WINDLAB_CACHE") else _ENTRIES_KEPT
    names = [name for name in os.listdir(folder) if name.endswith(".parquet")]  # noqa: PTH208
    if len(names) <= most:
        return
    entries = sorted((folder / name for name in names), key=lambda path: path.stat().st_mtime)
    for old in entries[: -int(0.9 * most)]:
        old.unlink()
        old.with_suffix(".lock").unlink(missing_ok=True)
