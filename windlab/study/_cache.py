"""Steps kept on disk as Parquet, keyed by their inputs' content, their settings and the code."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from filelock import FileLock
from platformdirs import user_cache_path
from pyarrow import parquet

from windlab import _resources
from windlab.io._source import write_atomically

Entry = tuple[pd.DataFrame, dict[str, Any]]
_ENTRIES_KEPT = 60


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


@cache
def code_version() -> str:
    """Changes with any edit to the package, and not only with a release."""
    sources = sorted(
        p for p in _resources.PACKAGE.rglob("*.*") if p.suffix in (".py", ".j2", ".css")
    )
    return digest([pd.__version__, *map(checksum, sources)])


def cache_folder(site_folder: Path | None = None) -> Path:
    """Beside the site file; the user's cache for no site, the demo or a read-only folder."""
    if chosen := os.environ.get("WINDLAB_CACHE"):
        return Path(chosen)
    if site_folder is None or site_folder == _resources.DEMO or not os.access(site_folder, os.W_OK):
        return user_cache_path("windlab")
    return site_folder / ".windlab-cache"


def cached(folder: Path, step: str, key: Any, compute: Callable[[], Entry]) -> Entry:
    """The stored entry, or else the computed one. A second process waits for the first's result."""
    path = folder / f"{step}-{digest([code_version(), key])}.parquet"
    if entry := _load(path):
        return entry
    with ExitStack() as stack:
        with suppress(OSError):  # without a cache, windlab is only slower
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=600))
        if entry := _load(path):
            return entry
        frame, facts = compute()
        with suppress(OSError):
            _store(path, frame, facts)
        return frame, json.loads(json.dumps(facts))


# Pages carry their own checksums, and the facts a seal, so that any damage is noticed.
def _store(path: Path, frame: pd.DataFrame, facts: dict[str, Any]) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=True)
    stored = json.dumps([facts, digest([facts, table.column_names, len(table)])])
    table = table.replace_schema_metadata({**table.schema.metadata, b"windlab": stored})
    sink = pa.BufferOutputStream()
    parquet.write_table(table, sink, write_page_checksum=True, write_statistics=False)
    write_atomically(path, sink.getvalue().to_pybytes())
    for old in sorted(path.parent.glob("*-*.parquet"), key=lambda p: p.stat().st_mtime)[
        :-_ENTRIES_KEPT
    ]:
        old.unlink()
        old.with_suffix(".lock").unlink(missing_ok=True)


def _load(path: Path) -> Entry | None:
    try:
        table = parquet.ParquetFile(
            pa.BufferReader(path.read_bytes()), page_checksum_verification=True
        ).read()
        facts, seal = json.loads(table.schema.metadata[b"windlab"])
        return (
            (table.to_pandas(), facts)
            if seal == digest([facts, table.column_names, len(table)])
            else None
        )
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return None
