"""Sentences that many errors share."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches

from windlab.errors import InputError

_LONGEST_PATH = 248  # of a folder on Windows


def suggest(word: object, choices: Iterable[object], count: int = 1) -> str:
    """A sentence that offers the nearest choices, or lists them when none is near."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    near = get_close_matches(str(word).lower(), names, n=count, cutoff=0.55)
    if near:
        return f"Did you mean {' or '.join(repr(names[name]) for name in near)}?"
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else ''}."


def check_choice(what: str, value: object, choices: Iterable[object]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(f"Unknown {what} {value!r}. {suggest(value, choices)}")


def system_fault(error: OSError) -> str:
    """One line for what the operating system refused, such as a write to a full disk."""
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space, or choose another folder." if is_full else "Check it, and try again."
    if isinstance(error, PermissionError):
        remedy = "Close any program that has it open, and check that you may write there."
    elif len(str(error.filename or "")) >= _LONGEST_PATH:
        remedy = "Windows takes paths of under 260 characters, so move it to a shorter folder."
    where = f"{error.filename}: " if error.filename else ""
    return f"{where}{error.strerror or error}. {remedy}"
