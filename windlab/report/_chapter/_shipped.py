"""Telling a notebook as windlab ships it, or once shipped it, from one that an analyst changed.

The hashes are kept in the package, since the notebooks of a checkout can be edited in place.
`make outputs` writes them again.
"""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from windlab._util.codec import digest

HASHES = Path(__file__).with_suffix(".json")
TODAY = "today"  # among the releases in that file
INJECTED = "# Parameters\n"  # how the cell that papermill adds begins
SITE_LINE = re.compile(r"(?m)^site_file = .*$")


def cell_hash(source: str) -> str:
    """Of a cell, whichever site it points at."""
    return digest(SITE_LINE.sub("", source).strip())[:12]


def code_hash(sources: Iterable[str]) -> str:
    """Of a notebook's code cells."""
    return digest([cell_hash(source) for source in sources if source.strip()])[:12]


def text_hash(cells: Iterable[Mapping[str, Any]]) -> str:
    """Of all that an analyst can write in a notebook: its cells' text, kinds and tags."""
    parts = [
        [cell_hash("".join(cell["source"])), cell["cell_type"], cell["metadata"].get("tags", [])]
        for cell in cells
        if "".join(cell["source"]).strip()
    ]
    return digest(parts)[:12]


@cache
def hashes() -> dict[str, dict[str, dict[str, list[str]]]]:
    """By release and chapter: those of its `code` and its `text`, with lessons and without."""
    return json.loads(HASHES.read_bytes())


def releases_with(chapter: str, kind: str, found: str) -> list[str]:
    """The releases whose notebook of this name has that hash, from the oldest to `TODAY`."""
    return [name for name, own in hashes().items() if found in own.get(chapter, {}).get(kind, [])]


def are_shipped_cells(chapter: str, history: Iterable[str]) -> bool:
    """Whether a kernel has run some of the chapter's own cells, and nothing else."""
    ran = {cell_hash(cell) for cell in history if cell.strip() and not cell.startswith(INJECTED)}
    return bool(ran) and ran <= set(hashes()[TODAY].get(chapter, {}).get("cells", []))
