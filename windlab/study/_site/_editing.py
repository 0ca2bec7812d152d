"""Changing values in a site file, and taking the change back."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from windlab._util import resources
from windlab._util.files import PathLike, write_atomically
from windlab.errors import InputError
from windlab.io import Source, open_source
from windlab.study._site import _yaml
from windlab.study._site._schema import FRAMES_FOLDER, Site, load_site, parse_site
from windlab.study._site._splice import set_value
from windlab.study._site._yaml import Changes, value_at, with_changes


@dataclass(frozen=True)
class Edit:
    path: Path
    changes: Changes
    before: bytes
    after: bytes
    values_before: Any


def site_path(site_file: PathLike) -> Path:
    path = Path(site_file).expanduser().absolute()
    return path / "site.yml" if path.is_dir() else path


def is_fixed(path: Path) -> bool:
    """Whether a site file is windlab's own: the demo's, or that of a study of DataFrames."""
    return (
        path.parent.name.startswith(FRAMES_FOLDER)
        or path.resolve().parent == resources.DEMO.resolve()
    )


def values_in(path: Path) -> Any:
    """What a site file says now, as plain text, lists and mappings."""
    load_site(path)
    return _yaml.parse(open_source(path).document(), str(path))[0]


def preview(path: Path, changes: Changes) -> Site:
    """The site as it would be."""
    return parse_site(changed_text(open_source(path).document(), changes, path), path)


def edit(path: Path, changes: Changes, seen: Any = None) -> Edit:
    """Write the changes, and nothing else.

    `seen` is what `values_in` gave earlier. A key that somebody has changed since is not written
    over. The file is replaced in one step, and only by one that opens.
    """
    if path.parent.name.startswith(FRAMES_FOLDER):
        raise InputError("This study has no site file. Pass the setting to `open_data` instead.")
    if is_fixed(path):
        raise InputError("The demo site is not changed. `windlab init mysite` makes your own copy.")
    current = values_in(path)
    for place, value in changes.items() if seen is not None else ():
        now = value_at(current, place)
        if now not in (_as_read(value_at(seen, place)), _as_read(value)):
            raise InputError(
                f"{path.name} has been changed meanwhile: `{place[-1]}` is now "
                f"{'gone' if now is None else _yaml.inline(now)}. Nothing was written. Run the "
                "notebook again to start from the file as it is."
            )
    source = open_source(path)
    codec = source.exact_codec
    try:
        text = source.raw.decode(codec)
        mark = "\ufeff" * text.startswith("\ufeff")
        changed = changed_text(text.removeprefix(mark), changes, path)
        parse_site(changed, path)
        after = (mark + changed).encode(codec)
    except UnicodeError:
        raise InputError(
            f"{path}: is in {codec}, which cannot hold this. Save it as UTF-8."
        ) from None
    if after != source.raw:
        _write(path, after)
    return Edit(path, changes, source.raw, after, current)


def changed_lines(before: bytes, after: bytes) -> list[str]:
    """The lines that went, each after a minus, and those that came, each after a plus."""
    old, new = (Source("site.yml", content).document().splitlines() for content in (before, after))
    return [line for line in difflib.ndiff(old, new) if line[0] in "+-"]


def undo(done: Edit) -> None:
    """Take an edit back, and keep whatever else was changed since."""
    if done.path.read_bytes() == done.after:
        _write(done.path, done.before)
        return
    edit(done.path, reversal(done), with_changes(done.values_before, done.changes))


def reversal(done: Edit) -> Changes:
    """A list comes back whole if its items have moved up, or several of them were changed."""
    items = {place: value for place, value in done.changes.items() if isinstance(place[-1], int)}
    counts = Counter(place[:-1] for place in items)
    lists = {p[:-1] for p, value in items.items() if value is None or counts[p[:-1]] > 1}
    places = [
        next((whole for whole in lists if place[: len(whole)] == whole), place)
        for place in done.changes
    ]
    return {place: _typed(value_at(done.values_before, place)) for place in places}


def still_stands(done: Edit) -> bool:
    """Whether the file still says what an edit wrote."""
    now = values_in(done.path)
    return all(value_at(now, place) == _as_read(value) for place, value in done.changes.items())


def changed_text(text: str, changes: Changes, path: Path) -> str:
    before = _yaml.parse(text, str(path))[0]
    try:
        for place, value in changes.items():
            if value_at(before, place) != _as_read(value):
                text = set_value(text, place, value)
        after = _yaml.parse(text, str(path))[0]
        intended = _as_read(with_changes(before, changes))
        is_right = _pruned(after) == _pruned(intended)
    except (yaml.YAMLError, InputError):
        is_right = False
    if not is_right:  # as where an alias makes one value stand in several places
        wanted = ", ".join(f"`{p[-1]}: {_yaml.inline(value)}`" for p, value in changes.items())
        raise InputError(f"{path}: cannot be edited without changing more. Write {wanted} by hand.")
    return text


def _typed(value: Any) -> Any:
    """Text that is a plain number, as that number, so that it is written without quotes."""
    is_number = isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+)?", value)
    number = yaml.safe_load(value) if is_number else value
    return number if _as_read(number) == value else value


def _as_read(value: Any) -> Any:
    return _yaml.parse(_yaml.inline(value), "")[0]


def _pruned(values: Any) -> Any:
    """Without empty keys and lists, which mean the same as none."""
    if isinstance(values, dict):
        kept = {key: _pruned(value) for key, value in values.items()}
        return {key: value for key, value in kept.items() if value is not None} or None
    return [_pruned(item) for item in values] or None if isinstance(values, list) else values


def _write(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it elsewhere, and try again."
        ) from None
