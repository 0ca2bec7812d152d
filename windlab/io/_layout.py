"""Where the table is in a text file: its delimiter, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from windlab.io import _cells, _limits
from windlab.io._source import Source, plain_text
from windlab.io._units import find_unit

BLANKS = " "  # as a delimiter: any run of blanks
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_SUBHEADING = re.compile(
    r"ts|rn|avg|mean|std|sd|smp|max|min|tot|wvc|mm|m|v|volts?|"
    r"[dmyhs]+[-/.:][-/.: dmyhs]+|[(\[<].*[)\]>]|-"
)
_PLAIN = re.compile(r"(-?\d+([.,]\d+)?)?")
_LINES_SEARCHED = 1000


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]
    subheadings: list[list[str]]  # per column: its unit, its statistic and the like
    body_start: int  # offset in the text
    decimal_comma: bool
    text_columns: set[int]  # those that hold dates or times
    value_columns: list[int]  # those that mostly hold numbers, dates or times
    number_columns: set[int]  # those whose sample holds plain numbers alone


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line:
        cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def whole_rows(lines: list[bytes]) -> list[bytes]:
    """The lines, with those joined that a line break inside a quoted cell has parted."""
    rows, at = [], 0
    while at < len(lines):
        size = 1
        if lines[at].count(b'"') % 2:
            size += next(
                (n for n, line in enumerate(lines[at + 1 : at + 6], 1) if line.count(b'"') % 2), 0
            )
        rows.append(b" ".join(lines[at : at + size]))
        at += size
    return rows


def find_layout(source: Source, text: bytes, header: bool = True) -> Layout:
    """Find the table among titles, metadata and notes."""
    raw_lines = whole_rows(text[:2_000_000].split(b"\n", _LINES_SEARCHED)[:_LINES_SEARCHED])
    if max(map(len, raw_lines)) > 500 * _limits.MAX_COLUMNS:
        raise source.error(f"is no table of up to {_limits.MAX_COLUMNS} columns. Export it as CSV.")
    lines = [plain_text(line) for line in raw_lines]
    sample = _likely_data(lines)
    if not sample:
        raise source.error("holds no rows of data. Export it again as a table, or leave it out.")
    delimiter = _find_delimiter(sample)
    rows = [split(line, delimiter) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > _limits.MAX_COLUMNS:
        raise source.error(f"has over {_limits.MAX_COLUMNS} columns. Export the wind data alone.")
    rows = [row for row in rows if len(row) == width]
    columns = list(zip(*rows, strict=True))
    plain = [
        i for i, cells in enumerate(columns) if any(cells) and all(map(_PLAIN.fullmatch, cells))
    ]
    others = [(i, cells) for i, cells in enumerate(columns) if i not in plain]
    dated = [i for i, cells in others if _mostly(cells, _cells.DATE.search)]
    clocked = [i for i, cells in others if _mostly(cells, _cells.CLOCK.fullmatch)]
    numeric = plain + [i for i, cells in others if _mostly(cells, _cells.is_value)]
    filled = sum(any(cells) for cells in columns)

    def is_data(row: list[str]) -> bool:
        if dated:
            wide = 2 * len(row) > width
            return wide and dated[0] < len(row) and bool(_cells.DATE.search(row[dated[0]]))
        cells = [row[i] for i in numeric if i < len(row)]
        known = sum(_cells.is_value(c) or (bool(c) and _cells.is_missing(c)) for c in cells)
        return known > 0.6 * len(numeric)

    # The first data row follows a header; a date or number in a title does not.
    above: list[tuple[int, list[str]]] = []
    first = None
    for number, line in enumerate(lines):
        row = split(line, delimiter)
        if is_data(row):
            if above or not header:
                first = number
                break
        elif _is_heading(row, filled):
            above.append((number, row))
    if first is None:
        raise source.error("has no row of column names above its data. Add one.")
    if not header:
        names, subheadings = [f"field {i + 1}" for i in range(width)], [[""] for _ in range(width)]
    else:
        ends_empty = not any(columns[-1])  # rows may end in a delimiter that the header lacks
        names, subheadings, last = _read_header(
            above[-5:], width, delimiter, dated, clocked, ends_empty
        )
        first = last + 1
    return Layout(
        delimiter,
        names,
        subheadings,
        sum(len(line) + 1 for line in raw_lines[:first]),
        _cells.uses_decimal_comma([row[i] for row in rows for i in numeric]),
        {*dated, *clocked},
        numeric,
        set(plain),
    )


def _likely_data(lines: list[str]) -> list[str]:
    """Up to 40 lines, spread over those that look most like rows of data."""
    lines = [line for line in lines if not line.startswith("#")]
    spread = lines[:: max(1, len(lines) // 150)]
    counts = [len(re.findall(r"\d+", re.sub(r"[^\W\d]\d+", "", line[:400]))) for line in spread]
    rich = sorted(counts)[-1 - len(counts) // 10]
    found = [line for line, count in zip(spread, counts, strict=True) if count > 0.6 * rich]
    return found[:: len(found) // 40 + 1]


def _find_delimiter(sample: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    for delimiter in _DELIMITERS:
        if sum(delimiter in line.strip(" ") for line in unquoted) > 0.6 * len(sample):
            return delimiter
    return ","


def _mostly(cells: tuple[str, ...], test: Callable[[str], object]) -> bool:
    present = [cell for cell in cells if not _cells.is_missing(cell)]
    return sum(bool(test(cell)) for cell in present) > 0.5 * len(present)


def _is_heading(row: list[str], columns: int) -> bool:
    cells = [cell for cell in row if cell]
    words = sum(not _cells.is_value(cell) for cell in cells)
    if _is_subheading(row):
        return True
    return len(cells) >= min(columns, max(2, 0.5 * columns)) and words >= 0.5 * len(cells) > 0


def _is_subheading(row: list[str]) -> bool:
    cells = [cell.lower() for cell in row if cell]
    known = sum(bool(find_unit(cell) or _SUBHEADING.fullmatch(cell)) for cell in cells)
    return bool(cells) and known >= 0.5 * len(cells)


def _read_header(
    above: list[tuple[int, list[str]]],
    width: int,
    delimiter: str,
    dated: list[int],
    clocked: list[int],
    ends_empty: bool,
) -> tuple[list[str], list[list[str]], int]:
    """Column names, what stands under each, and the header's last line."""

    def merit(position: int) -> tuple[bool, bool, bool, int]:
        row = above[position][1]
        distinct = len({cell for cell in row if cell})
        units = sum(bool(find_unit(cell)) for cell in row if len(cell) > 1)
        return not _is_subheading(row), units < 2, distinct >= 0.6 * width, position

    chosen = max(range(len(above)), key=merit)
    rows = [list(row) for _, row in above[chosen:]]
    if rows[0][0].startswith("#"):
        rows[0][0] = rows[0][0].lstrip("# ")
        rows[0] = rows[0][1:] if delimiter == BLANKS and not rows[0][0] else rows[0]
    if delimiter == BLANKS and dated and dated[0] + 1 in clocked and len(rows[0]) == width - 1:
        rows[0].insert(dated[0] + 1, "time of day")  # one name stood over date and time
    while len(rows[0]) > width and not rows[0][-1]:
        rows[0].pop()
    size = len(rows[0]) + (len(rows[0]) == width - 1 and ends_empty)
    names, *under = [(row + [""] * size)[:size] for row in rows]
    if chosen and _is_subheading(units := above[chosen - 1][1]) and len(units) == size:
        under.append(units)
    subheadings = [[row[i] for row in under] for i in range(size)]

    # A name that repeats is told apart by the group above it, or by what stands under it.
    groups = (above[chosen - 1][1] if chosen else []) + [""] * size
    repeated = {name for name, count in Counter(names).items() if count > 1}
    seen: Counter[str] = Counter()
    for i, name in enumerate(names):
        groups[i] = groups[i] or (groups[i - 1] if i else "")
        if name and name in repeated:
            name = " ".join(filter(None, [groups[i], name, *subheadings[i]]))
        name = " ".join(name.split()) or f"column {i + 1}"
        seen[name] += 1
        names[i] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return names, subheadings, above[-1][0]
