"""Keeping an unchanged chapter's outputs, to spare it a run while what it rests on is the same."""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from windlab._util.cache import cache_folder, code_version
from windlab._util.codec import digest
from windlab._util.files import checksum, draft_folder
from windlab.report._chapter._notebook import Notebook, import_nbformat
from windlab.study import Settings, Study

_RECORD = "record.json"
_NOTEBOOK = "chapter.ipynb"
_EXPORTS = "exports"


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
        self._folder = self._sites / digest(str(study.path)) / digest(notebook.name)
        own = {key: value for key, value in parameters.items() if key not in Settings.model_fields}
        cells = [{key: cell[key] for key in cell if key != "id"} for cell in notebook.node.cells]
        self._source = digest([code_version(), str(notebook.path), cells, own])

    def _key(self, study: Study) -> str:
        row = self._notebook.row
        if row is None:
            return digest([self._source, whole_state(study)])
        calculation = study._calculation
        used = filter(None, map(calculation.settled, sorted(self._notebook.rests_on)))
        return digest([self._source, calculation.made_from(row), [one.chapter for one in used]])

    def contents(self, study: Study) -> dict[str, str] | None:
        """The checksums of the kept files, if they are of this very notebook and study."""
        with suppress(OSError, ValueError, TypeError):
            source, contents, seal = json.loads((self._folder / _RECORD).read_bytes())
            if source == self._source and seal == digest([contents, self._key(study)]):
                return contents
        return None

    def restore(self, study: Study, exports: Path) -> bool:
        """Put the kept outputs in place. False if there are none that fit, or any is damaged."""
        contents = self.contents(study)
        with suppress(OSError, ValueError):
            if contents and all(checksum(self._folder / n) == one for n, one in contents.items()):
                node = import_nbformat().read(self._folder / _NOTEBOOK, as_version=4)
                shutil.copytree(self._folder / _EXPORTS, exports, dirs_exist_ok=True)
                self._notebook.node = node
                self._notebook.is_reused = True
        return self._notebook.is_reused

    def keep(self, study: Study, exports: Path) -> None:
        """Replace the kept run by this one. Without a cache, windlab is only slower."""
        shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(OSError):
            self._drop_sites_that_are_gone()
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            (self._folder.parent / "site").write_text(str(self._site_file), "utf-8")
            with draft_folder(self._folder.parent, ".writing-") as scratch:
                draft = scratch / "draft"
                shutil.copytree(exports, draft / _EXPORTS)
                import_nbformat().write(self._notebook.node, draft / _NOTEBOOK)
                files = [path for path in draft.rglob("*") if path.is_file()]
                contents = {path.relative_to(draft).as_posix(): checksum(path) for path in files}
                record = [self._source, contents, digest([contents, self._key(study)])]
                (draft / _RECORD).write_text(json.dumps(record))
                draft.rename(self._folder)

    def _drop_sites_that_are_gone(self) -> None:
        if self._folder.parent.is_dir():
            return
        for label in self._sites.glob("*/site"):
            site_file = label.read_text("utf-8", errors="replace")
            if site_file and not Path(site_file).exists():
                shutil.rmtree(label.parent, ignore_errors=True)
