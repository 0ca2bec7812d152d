"""Keeping an unchanged chapter's outputs, to spare it a run while what it rests on is the same."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from windlab._util import cache
from windlab._util.cache import cache_folder, code_version
from windlab._util.codec import digest
from windlab._util.files import write_atomically
from windlab.report._chapter._notebook import Notebook, import_nbformat
from windlab.study import Settings, Study


def whole_state(study: Study) -> str:
    """A hash of all that any result of a study may rest on."""
    files = list(study.checksums.items())[1:]  # after the site file
    offered = [
        (one.name, one.chapter, one.content, one.bases) for one in study._calculation.offered
    ]
    return digest([study.site.model_dump(mode="json"), study.site._notes, files, offered])


class Shelf:
    """The place in the cache for the last good run of one chapter of one site."""

    def __init__(self, study: Study, notebook: Notebook, parameters: Mapping[str, Any]) -> None:
        self._notebook = notebook
        self._site_file = study.path
        self._sites = cache_folder(study.folder) / "chapters"
        # The names are short, since a path on Windows may have only 260 characters.
        self._folder = self._sites / digest(str(study.path))[:12] / digest(notebook.name)[:8]
        own = {key: value for key, value in parameters.items() if key not in Settings.model_fields}
        cells = [{key: cell[key] for key in cell if key != "id"} for cell in notebook.node.cells]
        self._source = digest([code_version(), str(notebook.path), cells, own])[:12]

    def _key(self, study: Study) -> str:
        row = self._notebook.row
        if row is None:
            return digest([self._source, whole_state(study)])
        calculation = study._calculation
        used = filter(None, map(calculation.settled, sorted(self._notebook.rests_on)))
        return digest([self._source, calculation.made_from(row), [one.chapter for one in used]])

    def _entry(self, study: Study) -> Path:
        return self._folder / f"{self._source}-{self._key(study)}.parquet"

    def holds(self, study: Study) -> bool:
        """Whether outputs of this very notebook and study are kept."""
        return any(self._folder.glob(f"{self._source}-*")) and self._entry(study).is_file()

    def restore(self, study: Study, exports: Path) -> bool:
        """Put the kept outputs in place. False if there are none that fit, or they are damaged."""
        with suppress(OSError, ValueError):
            if self.holds(study) and (kept := cache.load(self._entry(study))):
                notebook, files = kept
                for name, content in files.items():
                    write_atomically(exports / name, content)
                self._notebook.node = import_nbformat().reads(notebook.decode(), as_version=4)
                self._notebook.is_reused = True
        return self._notebook.is_reused

    def keep(self, study: Study, exports: Path) -> None:
        """Replace the kept run by this one. Without a cache, windlab is only slower."""
        shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(OSError):
            self._drop_sites_that_are_gone()
            write_atomically(self._folder.parent / "site", str(self._site_file))
            files = {path.name: path.read_bytes() for path in exports.iterdir()}
            notebook = json.dumps(self._notebook.node).encode()
            cache.save(self._entry(study), [notebook, files])

    def _drop_sites_that_are_gone(self) -> None:
        if self._folder.parent.is_dir():
            return
        for label in self._sites.glob("*/site"):
            site_file = label.read_text("utf-8", errors="replace")
            if site_file and not Path(site_file).exists():
                shutil.rmtree(label.parent, ignore_errors=True)
