"""The output folder, which always holds one whole run. Only windlab's own files are replaced."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from windlab._util.files import checksum, remove_folder, unique_name
from windlab.errors import InputError
from windlab.report._run._exchange import MANIFEST, Exchange, checksum_of, written

WORK = ".work"  # in a draft: what is not published
_LOCK = ".windlab-lock"
_DRAFT = ".windlab~"


def refuse_others_files(folder: Path, names: Iterable[str], own: Iterable[str]) -> None:
    own_paths = {name.casefold(): folder / name for name in own}

    def is_own(name: str) -> bool:
        """On Windows and macOS, names that differ only in case are of one file."""
        with suppress(KeyError, OSError):
            return own_paths[name.casefold()].samefile(folder / name)
        return False

    paths = (folder / name for name in sorted(set(names) - set(own)) if not is_own(name))
    found = [path for path in paths if path.exists() or path.is_symlink()]
    if found := [path for path in found if not path.name.startswith(".windlab")]:
        listed = ", ".join(path.relative_to(folder).as_posix() for path in found[:5])
        raise InputError(
            f"{folder} holds {listed}, which windlab did not write and will not replace. Move "
            "that away, or choose another folder with -o."
        )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """One run at a time."""
    with ExitStack() as stack:
        with _writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK))
        yield


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written to ({error.strerror}). Choose another folder with -o."
        ) from None


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A draft folder inside the output, so that the old report stays whole until the new one is."""
    draft = folder / unique_name(_DRAFT)
    with _locked(folder):
        with _writing_to(folder):
            _settle(folder)
            draft.mkdir()
        try:
            yield draft
        finally:
            remove_folder(draft)


def recover(folder: Path) -> list[Path]:
    """Finish or take back an exchange that was cut off, as by a power cut. See `publish`."""
    if not Exchange.unfinished(folder):
        return []
    with _locked(folder), _writing_to(folder):
        return _settle(folder)


def _settle(folder: Path) -> list[Path]:
    unfinished = Exchange.unfinished(folder)
    kept = unfinished.settle() if unfinished else []
    for abandoned in [*folder.glob(f"{_DRAFT}*"), *folder.glob(".windlab-draft-*")]:
        remove_folder(abandoned)
    return kept


def publish(draft: Path, folder: Path, manifest: str = MANIFEST) -> list[Path]:
    """Move the draft in, and remove what only the last run wrote. Other files are left alone.

    Returns
    -------
    list of Path
        Where the last run's files now are that somebody has changed since.
    """
    files = {p.relative_to(draft).as_posix(): p for p in draft.rglob("*") if p.is_file()}
    new = {name: checksum(p) for name, p in files.items() if not name.startswith(f"{WORK}/")}
    old = _known(folder, manifest)
    refuse_others_files(folder, new, old)
    with _uninterrupted():
        return Exchange(folder, old, new, unique_name(_DRAFT), manifest).carry_out(draft)


def _known(folder: Path, manifest: str) -> dict[str, str]:
    """The last run's files that are still there, each with the checksum that it was given."""
    root = folder.resolve()
    known = {}
    for name, content in written(folder, manifest).items():
        path = folder / name
        if path.is_file() and (parent := path.parent.resolve()).is_relative_to(root):
            inside = parent.relative_to(root) / path.name
            known[inside.as_posix()] = content or likely_checksum(path, folder / manifest)
    return known


def likely_checksum(path: Path, written_with: Path) -> str:
    """Early releases kept no checksums. A file then counts as edited if it is the younger."""
    if path.stat().st_mtime > written_with.stat().st_mtime + 2:
        return "edited"
    return checksum_of(path) or "edited"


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
