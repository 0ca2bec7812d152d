"""After a change to a notebook: store its cells' hashes, and the key numbers that nbval checks."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from windlab._util import resources
from windlab.report._chapter import _notebook, _shipped

PATHS = resources.notebooks()
RELEASES = ["471d108", "7ef7b63"]
RELEASED_RUNS = Path(__file__).parent / "released"


def hashes_of(cells):
    def without(*dropped):
        return [cell for cell in cells if not set(dropped) & set(_notebook.tags(cell))]

    def code(chosen):
        return [cell.source for cell in chosen if cell.cell_type == "code"]

    return {
        "code": [
            _shipped.code_hash(code(without("explore", *more))) for more in ([], ["teaching"])
        ],
        "text": [_shipped.text_hash(without(*dropped)) for dropped in ([], ["teaching"])],
        "cells": list(map(_shipped.cell_hash, code(cells))),
    }


def cell_hashes():
    return {_notebook.name_of(path): hashes_of(nbformat.read(path, 4).cells) for path in PATHS}


def released_hashes(release):
    def git(*arguments):
        return subprocess.check_output(["git", "-C", resources.ROOT, *arguments], encoding="utf-8")

    names = git("ls-tree", "-r", "--name-only", release, "notebooks").split()
    found = {}
    for name in names:
        hashes = hashes_of(nbformat.reads(git("show", f"{release}:{name}"), 4).cells)
        found[_notebook.name_of(Path(name))] = {kind: hashes[kind] for kind in ("code", "text")}
    return found


def store_hashes():
    releases = {release: released_hashes(release) for release in RELEASES}
    blocks = []
    for release, chapters in (releases | {_shipped.TODAY: cell_hashes()}).items():
        rows = [f"{json.dumps(name)}: {json.dumps(lists)}" for name, lists in chapters.items()]
        blocks.append(f'"{release}": {{\n' + ",\n".join(rows) + "\n}")
    _shipped.HASHES.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def unpack(release, folder):
    archive = subprocess.check_output(["git", "-C", resources.ROOT, "archive", release])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))


def in_release(folder, *arguments):
    """What Python prints when it runs with the released package in place of today's."""
    environment = os.environ | {"PYTHONPATH": str(folder), "WINDLAB_CACHE": str(folder / "cache")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, env=environment, encoding="utf-8")


def store_released_run(release):
    """What the release itself writes for its demo: results.json, and the names of the exports."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        unpack(release, folder)
        in_release(folder, "-m", "windlab", "run", "data/demo/site.yml", "-o", "out")
        results = json.loads((folder / "out/results.json").read_bytes())
        exports = sorted(path.name for path in (folder / "out/exports").iterdir())
    text = json.dumps({"exports": exports, "results": results}, indent=1)
    (RELEASED_RUNS / f"{release}.json").write_text(f"{text}\n")


def store_outputs(path):
    stored = nbformat.read(path, as_version=4)
    executed = NotebookClient(nbformat.read(path, as_version=4)).execute()
    for cell, fresh in zip(stored.cells, executed.cells, strict=True):
        if cell.cell_type == "code":
            checked = "nbval-check-output" in cell.metadata.get("tags", [])
            outputs = fresh.outputs if checked else []
            cell.outputs = [nbformat.from_dict(output | {"metadata": {}}) for output in outputs]
            cell.execution_count = 1 if checked else None  # nbval skips a cell that never ran
    nbformat.write(stored, path)


if __name__ == "__main__":
    store_hashes()
    for release in RELEASES:
        if not (RELEASED_RUNS / f"{release}.json").exists():
            store_released_run(release)
    for path in [] if "--hashes" in sys.argv else PATHS:
        if path.name.startswith(tuple(sys.argv[1:]) or ""):  # such as 07
            store_outputs(path)
