"""A site's notebooks from an earlier release: finding them, and putting today's in their place."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windlab._util import resources
from windlab._util.files import write_atomically
from windlab.errors import InputError
from windlab.report._chapter import _shipped
from windlab.report._chapter._notebook import name_of
from windlab.study import notebook_text


@dataclass
class Update:
    """The names of the notebooks, by what became of each."""

    replaced: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)  # an analyst has changed them


def _cells(path: Path) -> list[Any]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        cells = json.loads(path.read_bytes())["cells"]
        _shipped.text_hash(cells)
        return cells
    return []


def _copies(site_folder: Path) -> dict[Path, Path]:
    """Each of today's notebooks, by where a site has its copy."""
    return {
        site_folder / "notebooks" / source.relative_to(resources.NOTEBOOKS): source
        for source in resources.notebooks()
    }


def _releases_of(copy: Path) -> list[str]:
    return _shipped.releases_with(name_of(copy), "text", _shipped.text_hash(_cells(copy)))


def old_notebooks(site_folder: Path) -> list[Path]:
    """Those that are just as an earlier release shipped them, and differ from today's."""
    releases = {copy: _releases_of(copy) for copy in _copies(site_folder) if copy.is_file()}
    return [copy for copy, found in releases.items() if found and _shipped.TODAY not in found]


def update(site_file: Path) -> Update:
    """Replace the old notebooks that nobody has changed, and add the chapters that are new."""
    if not site_file.is_file():
        raise InputError(f"{site_file}: no such site file. Name the site's folder, or its file.")
    copies = _copies(site_file.parent)
    old = old_notebooks(site_file.parent)
    done = Update()
    done.kept = [copy.name for copy in copies if copy.is_file() and not _releases_of(copy)]
    if not old:
        return done
    # A chapter that the site's release already had is missing because somebody removed it.
    newest = max((_releases_of(copy)[0] for copy in old), key=list(_shipped.hashes()).index)
    taken = {name_of(path) for path in (site_file.parent / "notebooks").rglob("*.ipynb")}
    new = [c for c in copies if name_of(c) not in {*_shipped.hashes()[newest], *taken}]
    has_lessons = any(map(_has_lessons, old))
    for copy in [*old, *new]:
        source = copies[copy]
        line = _site_line(copy) if copy in old else None
        teaching = _has_lessons(copy) if copy in old else has_lessons
        write_atomically(copy, notebook_text(source, site_file.name, teaching, line))
        (done.replaced if copy in old else done.added).append(copy.name)
    return done


def _has_lessons(copy: Path) -> bool:
    return any("teaching" in cell["metadata"].get("tags", []) for cell in _cells(copy))


def _site_line(copy: Path) -> str | None:
    """Which site the copy opens, with any remark on that line."""
    found = (_shipped.SITE_LINE.search("".join(cell["source"])) for cell in _cells(copy))
    return next((line[0] for line in found if line), None)
