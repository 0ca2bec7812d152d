"""What a kind of widget has written into a site file, kept so that Undo outlives the widget."""

from contextlib import suppress
from pathlib import Path

from windlab._util import cache, codec
from windlab.errors import InputError
from windlab.study import editing

_STEPS_KEPT = 20


def _file(site_file: Path, widget: str) -> Path:
    name = codec.digest([str(site_file.resolve()), widget])
    return cache.cache_folder(site_file.parent) / "undo" / f"{name}.parquet"


def save(site_file: Path, widget: str, edits: list[editing.Edit]) -> None:
    steps = [
        [edit.changes, edit.before, edit.after, edit.values_before]
        for edit in edits[-_STEPS_KEPT:]
        if edit.path == site_file
    ]
    with suppress(OSError):  # Undo then lasts as long as the widget
        cache.save(_file(site_file, widget), steps)


def load(site_file: Path, widget: str) -> list[editing.Edit]:
    """The edits, the latest last. There are none if the file no longer says what that one wrote."""
    edits = [editing.Edit(site_file, *step) for step in cache.load(_file(site_file, widget), [])]
    with suppress(OSError, InputError):
        if edits and editing.still_stands(edits[-1]):
            return edits
    return []
