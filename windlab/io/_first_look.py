"""A file's first lines as they were cut, and what each column was taken for, come what may."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windlab._util.columns.names import describe
from windlab.errors import InputError
from windlab.io._file import read_file
from windlab.io._options import ReadOptions, validate
from windlab.io._tables._delimited import Layout, likely_delimiter, split
from windlab.io._tables._described import prepared
from windlab.io._tables._source import Source, open_sources, plain_text

_TITLES = 8  # lines
_ROWS = 4
_ENOUGH = 400_000  # bytes of a text, from which its columns can be judged


@dataclass
class FirstLook:
    # Each has a number from 1, the role title, names, units, data or unread, and its cells.
    lines: list[tuple[int, str, list[str]]] = field(default_factory=list)
    kinds: dict[str, str] = field(default_factory=dict)  # by column; also "time" and "text"


def first_look(path: Path, values: dict[str, Any]) -> FirstLook:
    """Of a file, or of the first in an archive. It is empty if that cannot even be opened."""
    try:
        options = validate(ReadOptions, values, "options")
    except InputError:
        options = ReadOptions()
    try:
        source = _start_of(next(open_sources(path, options.encoding)))
    except (InputError, StopIteration):
        return FirstLook()
    kinds = {}
    with suppress(InputError):
        file, _ = read_file(source, options)
        kinds = dict.fromkeys(file.unread, "text") | dict.fromkeys(file.time_columns, "time")
        kinds |= {name: channel.kind for name, channel in file.channels.items()}
    if not source.cuts:
        return FirstLook(_uncut(source, options), kinds)
    before, text, layout = source.cuts[-1]
    by_name = map(describe, layout.names, layout.subheadings)
    kinds = {one.source: kinds.get(one.source, "other" if kinds else one.kind) for one in by_name}
    return FirstLook(_cut(before, text, layout), kinds)


def _start_of(source: Source) -> Source:
    if source.is_binary or len(source.text) < _ENOUGH:
        return source
    return source.with_text(source.text[: source.text.rfind(b"\n", 0, _ENOUGH) + 1])


def _lines(text: bytes) -> list[str]:
    return [line[:2000] for line in plain_text(text).split("\n")]


def _uncut(source: Source, options: ReadOptions) -> list[tuple[int, str, list[str]]]:
    with suppress(InputError):
        text, delimiter = prepared(source, options._description)
        lines = _lines(text[:50_000])
        delimiter = delimiter or likely_delimiter(lines)
        filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip()]
        return [(n, "unread", _cells(line, delimiter)) for n, line in filled[: _TITLES + _ROWS]]
    return []


def _cut(before: bytes, text: bytes, layout: Layout) -> list[tuple[int, str, list[str]]]:
    above = _lines(before + text[: layout.body_start])[:-1]
    body = _lines(text[layout.body_start : layout.body_start + 50_000])
    header = len(above) if layout.header_line is None else before.count(b"\n") + layout.header_line
    found: dict[str, list[tuple[int, str, list[str]]]] = {}
    for number, line in enumerate([*above, *body]):
        role = "title" if number < header else "names" if number == header else "units"
        role = "data" if number >= len(above) else role
        if line.strip(" \t,;"):
            cells = _cells(line, "\n" if role == "title" else layout.delimiter)
            found.setdefault(role, []).append((number + 1, role, cells))
    most = {"title": _TITLES, "data": _ROWS}
    return [line for role, lines in found.items() for line in lines[: most.get(role, _ROWS)]]


def _cells(line: str, delimiter: str) -> list[str]:
    """Without the characters that would steer a terminal."""
    cells = [line] if delimiter == "\n" else split(line, delimiter)
    return [re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell) for cell in cells]
