"""What a kind of widget has written into a site file, kept so that Undo outlives the widget."""

import json
from contextlib import suppress
from pathlib import Path

from windlab._util import codec
from windlab._util.cache import cache_folder
from windlab._util.files import write_atomically
from windlab.errors import InputError
from windlab.study._site import _editing

_STEPS_KEPT = 20


def _file(site_file: Path, widget: str) -> Path:
    name = codec.digest([str(site_file.resolve()), widget])
    return cache_folder(site_file.parent) / "undo" / f"{name}.json"


def save(site_file: Path, widget: str, edits: list[_editing.Edit]) -> None:
    steps = [
        [list(edit.changes.items()), edit.before.hex(), edit.after.hex(), edit.values_before]
        for edit in edits[-_STEPS_KEPT:]
        if edit.path == site_file
    ]
    with suppress(OSError):  # Undo then lasts as long as the widget
        write_atomically(_file(site_file, widget), json.dumps(steps))


def load(site_file: Path, widget: str) -> list[_editing.Edit]:
    """The edits, the latest last. There are none if the file no longer says what that one wrote."""
    with suppress(OSError, ValueError, TypeError, InputError):
        edits = [
            _editing.Edit(
                site_file,
                {tuple(place): value for place, value in changes},
                bytes.fromhex(before),
                bytes.fromhex(after),
                values,
            )
            for changes, before, after, values in json.loads(_file(site_file, widget).read_bytes())
        ]
        if edits and _editing.still_stands(edits[-1]):
            return edits
    return []
