"""The results that analysts' notebooks have settled, on disk. Each is one Parquet file."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from windlab._util import cache, codec
from windlab.study._calculation import FAILED, Settled


def folder_of(site_file: Path) -> Path:
    """Where a site's notebooks leave their results for those that are opened later."""
    return cache.cache_folder(site_file.parent) / "settled" / codec.digest(str(site_file.resolve()))


def _path(folder: Path, name: str, file: str) -> Path:
    return folder / f"{name}-{codec.digest(file)[:8]}.parquet"


def save(folder: Path, settled: Settled) -> None:
    cache.save(_path(folder, settled.name, settled.file), settled)


def remove(folder: Path, name: str, file: str) -> None:
    _path(folder, name, file).unlink(missing_ok=True)


def found_in(folder: Path) -> list[Settled]:
    """All that a folder holds, in the order of the notebooks' names."""
    found = map(cache.load, folder.glob("*.parquet"))
    return in_order(one for one in found if isinstance(one, Settled))


def in_order(settled: Iterable[Settled]) -> list[Settled]:
    return sorted(settled, key=lambda one: (one.file, one.name))


def mark_failed(folder: Path, chapter: str, file: str, names: Iterable[str]) -> None:
    """Say that a chapter failed before it settled these, so that no default takes their place."""
    for name in names:
        save(folder, Settled(name, None, FAILED, [], chapter, file))


def replace_all(folder: Path, settled: Iterable[Settled]) -> None:
    """Make a run's results those that notebooks opened later will use."""
    with suppress(OSError):  # those notebooks then compute their own
        for stale in [*folder.glob("*.json"), *folder.glob("*.parquet")]:
            stale.unlink(missing_ok=True)
        for one in (one for one in settled if one.content != FAILED):
            save(folder, one)
