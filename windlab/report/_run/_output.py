"""The output folder, in which windlab replaces only what it wrote itself."""

import json
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

from windlab._util.files import checksum, draft_folder, write_atomically
from windlab.errors import InputError

_MANIFEST = ".windlab-files.json"


def written(folder: Path) -> dict[str, str | None]:
    """The files of the last run, each with its checksum where that is known."""
    with suppress(OSError, ValueError, TypeError):
        listed = json.loads((folder / _MANIFEST).read_bytes())
        return listed if isinstance(listed, dict) else dict.fromkeys(listed)
    return {}


def refuse_others_files(folder: Path, names: Iterable[str], own: Iterable[str]) -> None:
    paths = (folder / name for name in sorted(set(names) - set(own)))
    found = [path for path in paths if path.exists() or path.is_symlink()]
    if found := [path for path in found if not path.name.startswith(".windlab")]:
        listed = ", ".join(path.relative_to(folder).as_posix() for path in found[:5])
        raise InputError(
            f"{folder} holds {listed}, which windlab did not write and will not replace. Move "
            "that away, or choose another folder with -o."
        )


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A draft folder inside the output, so that the old report stays whole until the new one is."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".windlab-lock"))  # one run at a time
            for abandoned in folder.glob(".windlab-draft-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            draft = stack.enter_context(draft_folder(folder, ".windlab-draft-"))
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written to ({error.strerror}). Choose another folder with -o."
            ) from None
        yield draft


def publish(draft: Path, folder: Path) -> list[Path]:
    """Move the draft in, and remove what only the last run wrote. Other files are left alone.

    Returns
    -------
    list of Path
        Where the last run's files now are that somebody has changed since.
    """
    sums = {p.relative_to(draft).as_posix(): checksum(p) for p in draft.rglob("*") if p.is_file()}
    previous = {
        name: content
        for name, content in written(folder).items()
        if (folder / name).parent.resolve().is_relative_to(folder.resolve())
    }
    refuse_others_files(folder, sums, previous)
    with _uninterrupted():
        kept = [_set_aside(folder / name) for name in _changed(folder, previous, sums)]
        # Should this stop half way, the next run still knows every file for windlab's own.
        write_atomically(folder / _MANIFEST, json.dumps(sorted({*previous, *sums})))
        for name in sorted(sums, key=lambda name: name in ("results.json", "report.html")):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                (draft / name).replace(folder / name)
            except PermissionError:
                raise InputError(
                    f"{folder / name} cannot be replaced. Close the program that has it open."
                ) from None
        for name in set(previous) - set(sums):
            (folder / name).unlink(missing_ok=True)
        write_atomically(folder / _MANIFEST, json.dumps(sums))
    return kept


def _changed(folder: Path, previous: dict[str, str | None], sums: dict[str, str]) -> list[str]:
    known = [name for name, content in previous.items() if content and (folder / name).is_file()]
    return [n for n in known if checksum(folder / n) not in (previous[n], sums.get(n))]


def _set_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem} (edited {number})") for number in count(1))
    return path.rename(next(name for name in names if not name.exists()))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    is_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
