"""Putting one run's files in the place of another's, all or none.

The old files move aside, the new ones move in, and then the manifest names those. On Windows a file
that is open cannot be moved, so each step can be taken back. A journal allows that after a crash.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from windlab._util.files import checksum, move, remove_folder, write_atomically
from windlab._util.messages import system_fault
from windlab.errors import InputError

MANIFEST = ".windlab-files.json"
_JOURNAL = ".windlab-exchange.json"


def written(folder: Path, manifest: str = MANIFEST) -> dict[str, str | None]:
    """The files of the last run, each with its checksum where that is known."""
    with suppress(OSError, ValueError, TypeError):
        listed = json.loads((folder / manifest).read_bytes())
        return listed if isinstance(listed, dict) else dict.fromkeys(listed)
    return {}


def checksum_of(path: Path) -> str | None:
    """None for a file that cannot be read, which therefore counts as edited."""
    with suppress(OSError):
        return checksum(path)
    return None


@dataclass(frozen=True)
class Exchange:
    folder: Path
    old: dict[str, str]  # the checksum that windlab gave each file, by its name
    new: dict[str, str]
    aside: str  # the folder in which the old files wait
    manifest: str

    @classmethod
    def unfinished(cls, folder: Path) -> Self | None:
        with suppress(OSError, ValueError, TypeError):
            old, new, aside, manifest = json.loads((folder / _JOURNAL).read_bytes())
            paths = [Path(name) for name in (*old, *new, aside, manifest)]
            is_inside = not any(path.anchor or ".." in path.parts for path in paths)
            if is_inside and aside.startswith(".windlab"):
                return cls(folder, old, new, aside, manifest)
        return None

    def carry_out(self, draft: Path) -> list[Path]:
        """Returns where the old files now are that somebody had edited."""
        name = _JOURNAL
        try:
            journal = [self.old, self.new, self.aside, self.manifest]
            write_atomically(self.folder / name, json.dumps(journal))
            for name in self.old:
                _move(self.folder / name, self._waiting(name))
            for name in sorted(self.new, key=lambda name: name in ("results.json", "report.html")):
                _move(draft / name, self.folder / name)
            name = self.manifest
            write_atomically(self.folder / name, json.dumps(self.new))
        except OSError as error:
            self._take_back()
            error.filename = str(self.folder / name)
            raise InputError(
                f"{system_fault(error)} The folder still holds the last run, and the next one "
                "will be quick."
            ) from None
        return self._finish()

    def settle(self) -> list[Path]:
        """After a crash. Returns where the files now are that somebody had edited."""
        has_all = all((self.folder / name).exists() for name in self.new)
        if written(self.folder, self.manifest) == self.new and (has_all or self.old != self.new):
            return self._finish()
        return self._take_back()

    def _waiting(self, name: str) -> Path:
        return self.folder / self.aside / name

    def _take_back(self) -> list[Path]:
        kept = []
        moved = [name for name in self.old if self._waiting(name).is_file()]
        for name in self.new if len(moved) == len(self.old) else ():  # or else none came in
            path = self.folder / name
            if checksum_of(path) == self.new[name]:
                path.unlink()
            elif path.is_file():
                kept.append(self._keep(path, name))
        for name in moved:
            path = self.folder / name
            if path.is_file():  # it was saved again from a program that had it open
                kept.append(self._keep(path, name))
            try:
                _move(self._waiting(name), path)
            except OSError:
                shutil.copy2(self._waiting(name), path)
        self._clear()
        return kept

    def _finish(self) -> list[Path]:
        """Keep the old files that were edited. They are judged now, when nobody can save them."""
        kept = []
        for name, content in self.old.items():
            path = self._waiting(name)
            if path.is_file() and checksum_of(path) not in (content, self.new.get(name, content)):
                kept.append(self._keep(path, name))
        self._clear()
        return kept

    def _keep(self, edited: Path, name: str) -> Path:
        own = self.folder / name
        names = (own.with_stem(f"{own.stem} (edited {number})") for number in count(1))
        target = next(path for path in names if not path.exists())
        try:
            _move(edited, target)
        except OSError as error:
            raise InputError(
                f"{system_fault(error)} It holds your changes, and the next run will keep it as "
                f"{target.name}."
            ) from None
        return target

    def _clear(self) -> None:
        (self.folder / _JOURNAL).unlink(missing_ok=True)
        remove_folder(self.folder / self.aside)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    move(source, target)
