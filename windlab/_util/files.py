"""Files: their checksums, and writing them so that none is ever half written."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def draft_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """A folder for files on their way into `parent`, which is removed afterwards.

    It is not from `tempfile`, whose files on Windows stay readable by their owner alone.
    """
    folder = parent / f"{prefix}{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Replace a file in one step, so that a reader sees the old content or the new, whole.

    A link stays a link, and the file keeps its permissions.
    """
    path = Path(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with draft_folder(path.parent, ".writing-") as folder:
        draft = folder / path.name
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
