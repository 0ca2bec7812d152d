"""Files: their checksums, and writing them so that none is ever half written."""

import hashlib
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

PathLike = str | os.PathLike[str]

_PAUSES = (0.02, 0.1, 0.3, 0.6)  # seconds
_DEVICES = re.compile(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(?=\.|$)", re.I)


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def unique_name(prefix: str) -> str:
    """For a draft. Those of `tempfile` stay readable on Windows by their owner alone."""
    return f"{prefix}{uuid.uuid4().hex[:6]}"


def safe_name(name: str) -> str:
    """A file's name that Windows takes too. It has devices, such as NUL, in every folder."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).rstrip(". ") or "_"
    device = _DEVICES.match(name)
    return f"{device[1]}_{name[device.end() :]}" if device else name


def twin_of(path: Path) -> Path | None:
    """A file whose name differs only in case. On Windows and macOS it would be the same file."""
    others = [one for one in path.parent.glob("*") if one.name != path.name]
    return next((one for one in others if one.name.casefold() == path.name.casefold()), None)


def without_twin(path: Path, taken: Iterable[str] = ()) -> Path:
    """The path, with a number if its name differs only in case from a file's or a `taken` one."""
    folded = {name.casefold() for name in taken}
    names = chain([path], (path.with_stem(f"{path.stem} {number}") for number in count(2)))
    return next(one for one in names if not twin_of(one) and one.name.casefold() not in folded)


def is_writable(folder: Path) -> bool:
    """By trying, since `os.access` calls every folder writable on Windows."""
    probe = folder / unique_name(".windlab-")
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def move(source: Path, target: Path) -> None:
    """Rename a file. On Windows, a virus scanner or a reader may hold either for a moment."""
    for pause in _PAUSES if os.name == "nt" else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def remove_folder(folder: Path) -> None:
    """As much of it as can be removed. Windows keeps a file for as long as it is read-only."""
    for path in folder.rglob("*") if os.name == "nt" else ():
        with suppress(OSError):
            path.chmod(0o700)
    shutil.rmtree(folder, ignore_errors=True)


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Replace a file in one step, so that a reader sees the old content or the new, whole.

    A link stays a link, and the file keeps its permissions.
    """
    path = Path(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(unique_name(".writing-"))
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if path.exists():
            shutil.copymode(path, draft)
        move(draft, path)
    except OSError as error:
        error.filename, error.filename2 = str(path), None
        raise
    finally:
        with suppress(OSError):
            draft.chmod(0o600)  # or Windows would not remove the copy of a read-only file
            draft.unlink()
