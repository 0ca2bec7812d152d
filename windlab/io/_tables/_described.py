"""A table that is read as its user describes it. What is not said is found as usual."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

from windlab._util.notes import unused, warning
from windlab.errors import InputError
from windlab.io._tables import _cells
from windlab.io._tables._delimited import BLANKS, Layout, find_layout, split
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import Table, read_as

_SEPARATORS = {"tab": "\t", "space": BLANKS}


@dataclass(frozen=True)
class Description:
    """The options of these names."""

    header_row: int | None
    columns: list[str]
    skip_rows: list[int]
    separator: str | None
    decimal: str | None


def read_described(source: Source, options: Description) -> Table:
    if source.is_binary:
        raise source.error(
            "has no lines of text. Remove `header_row`, `columns`, `skip_rows`, `separator` and "
            "`decimal`."
        )
    text, delimiter = prepared(source, options)
    if options.header_row:
        layout = _under_header(source, text, options.header_row, delimiter)
    else:
        layout = _found(source, text, delimiter, options)
    if options.decimal:
        if options.decimal == layout.delimiter and b'"' not in text[:100_000]:
            raise source.error("is parted by its decimal mark. Correct `decimal:` or `separator:`.")
        if layout.decimal_comma and options.decimal == ".":
            source.notes.append(warning("its numbers seem to have commas.", "Check `decimal:`."))
        if layout.decimal_comma == (options.decimal == ","):
            source.notes.append(unused("`decimal` is not used, as the file shows that mark."))
        layout = replace(layout, decimal_comma=options.decimal == ",")
    table = read_as(source, text, _named(source, layout, options.columns))
    # What skipped titles say of the clock still holds.
    titles = source.text.split(b"\n", text.count(b"\n", 0, layout.body_start))[:-1]
    skipped = [titles[number - 1] for number in options.skip_rows if number <= len(titles)]
    return replace(table, preamble=plain_text(b"\n".join([*skipped, b""])) + table.preamble)


def prepared(source: Source, options: Description) -> tuple[bytes, str | None]:
    """The text with the skipped lines emptied, so that the others keep their numbers."""
    text = source.text
    if options.skip_rows:
        lines = text.split(b"\n", max(options.skip_rows))
        for number in (n for n in options.skip_rows if n <= len(lines) and n != options.header_row):
            lines[number - 1] = b""
        text = b"\n".join(lines)
    delimiter = _SEPARATORS.get(options.separator or "", options.separator)
    if source.is_workbook:  # whose cells are apart already
        return text, "\t"
    if delimiter and len(delimiter.encode()) > 1:
        return text.replace(delimiter.encode(), b"\t"), "\t"
    return text, delimiter


def _found(source: Source, text: bytes, delimiter: str | None, options: Description) -> Layout:
    """With names of the user's own, it does not matter whether the file has any."""
    if options.header_row is None and not options.columns:
        return find_layout(source, text, True, delimiter)
    layout = find_layout(source, text, False, delimiter)
    if options.header_row is None:
        with suppress(InputError):
            headed = find_layout(source, text, True, delimiter)
            names = headed.names if len(headed.names) == len(layout.names) else layout.names
            start = max(layout.body_start, headed.body_start)
            return replace(layout, names=names, body_start=start)
    return layout


def _under_header(source: Source, text: bytes, number: int, delimiter: str | None) -> Layout:
    *above, rest = text.split(b"\n", number)
    if len(above) < number or not above[-1].strip():
        raise source.error(f"has no names in line {number}. Correct `header_row:`.")
    layout = find_layout(source, rest, False, delimiter)
    names = split(plain_text(above[-1]).lstrip("#"), layout.delimiter)
    width = len(layout.names)
    if any(names[width:]) or len(names) < width - 1:
        raise source.error(
            f"line {number} has {len(names)} names for {width} columns. Correct `header_row:` or "
            "`separator:`, or give the names as `columns:` with `header_row: 0`."
        )
    if all(_cells.is_value(name) for name in names if name):
        source.notes.append(warning(f"line {number} is taken for names, and looks like data."))
    under = [split(line, layout.delimiter) for line in layout.titles.split("\n") if line.strip()]
    return replace(
        layout,
        names=_distinct([*names, ""][:width]),
        subheadings=[[row[i] for row in under if i < len(row)] for i in range(width)],
        body_start=len(text) - len(rest) + layout.body_start,
        titles=plain_text(b"\n".join(above[:-1])),
        header_line=number - 1,
    )


def _named(source: Source, layout: Layout, names: list[str]) -> Layout:
    if not names:
        return layout
    width = len(layout.names)
    if len(names) > width:
        raise source.error(
            f"has {width} columns, and `columns:` names {len(names)}. Name fewer, or correct "
            "`separator:`."
        )
    if len(names) < max(layout.value_columns, default=0) + 1:
        text = f"`columns:` names only the first {len(names)} of {width} columns."
        source.notes.append(warning(text))
    # The file's own name for its times may give their zone.
    under = [[own if i in layout.text_columns else ""] for i, own in enumerate(layout.names)]
    return replace(layout, names=_distinct(names + [""] * (width - len(names))), subheadings=under)


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    found = []
    for number, given in enumerate(names, 1):
        name = " ".join(given.split()) or f"column {number}"
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return found
