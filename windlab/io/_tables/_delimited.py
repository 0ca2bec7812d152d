"""Where the table is in a text file: its delimiter, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from windlab.io import _limits
from windlab.io._tables import _cells, _header
from windlab.io._tables._source import Source, plain_text

BLANKS = " "  # as a delimiter: any run of blanks
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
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
    titles: str  # the lines above the header
    header_line: int | None = None  # that of the names, from 0


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line:
        cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def whole_rows(lines: list[bytes]) -> list[bytes]:
    """The lines, with those joined that a line break inside a quoted cell has parted."""
    rows = []
    at = 0
    while at < len(lines):
        size = 1
        if lines[at].count(b'"') % 2:
            size += next(
                (n for n, line in enumerate(lines[at + 1 : at + 6], 1) if line.count(b'"') % 2), 0
            )
        rows.append(b" ".join(lines[at : at + size]))
        at += size
    return rows


def first_lines(text: bytes) -> list[bytes]:
    return whole_rows(text[:2_000_000].split(b"\n", _LINES_SEARCHED)[:_LINES_SEARCHED])


def likely_delimiter(lines: list[str]) -> str:
    return _find_delimiter(_likely_data(lines) or lines, lines)


def find_layout(
    source: Source, text: bytes, header: bool = True, delimiter: str | None = None
) -> Layout:
    """Find the table among titles, metadata and notes."""
    raw_lines = first_lines(text)
    if max(map(len, raw_lines)) > 500 * _limits.MAX_COLUMNS:
        raise source.error(f"is no table of up to {_limits.MAX_COLUMNS} columns. Export it as CSV.")
    lines = [plain_text(line) for line in raw_lines]
    sample = _likely_data(lines)
    if not sample:
        raise source.error("holds no rows of data. Export it again as a table, or leave it out.")
    delimiter = delimiter or _find_delimiter(sample, lines)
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
    halves = [i for i, cells in others if _mostly(cells, _cells.HALF_DAY.fullmatch)]
    numeric = plain + [i for i, cells in others if _mostly(cells, _cells.is_figure)]
    filled = sum(any(cells) for cells in columns)
    reach = max((i + 1 for i, cells in enumerate(columns) if any(cells)), default=0)

    def is_data(row: list[str]) -> bool:
        if sum(bool(cell) and not _cells.is_figure(cell) for cell in row[reach:]) > 2:
            return False  # metadata that are wider than the table
        # A layout's date, such as that of commissioning, may be blank.
        is_undated = bool(dated) and row[0] and not "".join(row[dated[0] : dated[0] + 1])
        if dated and not (is_undated and len(row) == width and len(numeric) > 1):
            wide = 2 * len(row) > width
            return wide and dated[0] < len(row) and bool(_cells.DATE.search(row[dated[0]]))
        places = [i for i in numeric if i not in dated]
        cells = [row[i] for i in places if i < len(row)]
        known = sum(_cells.is_figure(c) or (bool(c) and _cells.is_missing(c)) for c in cells)
        return known > 0.6 * len(places)

    def is_heading(row: list[str], follows_one: bool) -> bool:
        # A row of data with a damaged cell has few values, but those are where the numbers are.
        cells = [row[i] for i in numeric if i < len(row) and row[i]]
        enough = any if follows_one else all
        is_gapped = not dated and cells and enough(map(_cells.is_figure, cells))
        return _header.is_heading(row, filled) and (_header.names_by_numbers(row) or not is_gapped)

    # The first data row follows a header; a date or number in a title does not.
    above: list[_header.Line] = []
    first = None
    has_heading = not header
    for number, line in enumerate(lines):
        row = split(line, delimiter)
        if is_data(row) and not (_header.names_heights(row) or _header.names_by_numbers(row)):
            if has_heading:
                first = number
                break
        elif any(row):
            above.append(_header.Line(number, row, is_heading(row, has_heading)))
            has_heading = has_heading or above[-1].is_heading
    if first is None:
        named = f"Or name its {width} columns in site.yml, as in `columns: [time, speed]`."
        text_of_error = "has no row of column names above its data. Add one."
        raise source.error(text_of_error + source.advice(named))
    found = _header.Header([f"field {i + 1}" for i in range(width)], [[""]] * width, first, first)
    if header:
        # Rows may end in a delimiter that the header lacks.
        shape = _header.Shape(width, dated, clocked, halves, not any(columns[-1]))
        if delimiter == BLANKS and any(len(line.cells) != width for line in above[-3:]):
            data = [line for line in sample if len(line.split()) == width]
            above = [_aligned(line, lines[line.number], data, shape) for line in above]
        legend = _header.from_legend(lines[:first], width)
        found = replace(found, names=legend) if legend else _header.read(above, shape)
    return Layout(
        delimiter,
        found.names,
        [list(under) for under in found.subheadings],
        sum(len(line) + 1 for line in raw_lines[: found.stop]),
        _cells.uses_decimal_comma([row[i] for row in rows for i in numeric]),
        {*dated, *clocked},
        numeric,
        set(plain),
        "\n".join(lines[: found.start]),
        found.start if found.start < found.stop else None,
    )


def _aligned(line: _header.Line, text: str, data: list[str], shape: _header.Shape) -> _header.Line:
    """Names with blanks in them, or none over some columns, are placed by where they stand."""
    is_plain = len(line.cells) + len(shape.clocked[:1] + shape.halves[:1]) >= shape.width
    if text.startswith("#") or (is_plain and len(line.cells) <= shape.width):
        return line
    return replace(line, cells=_header.by_position(text, data) or line.cells)


def _likely_data(lines: list[str]) -> list[str]:
    """Up to 40 lines, spread over those that look most like rows of data."""
    lines = [line for line in lines if not line.startswith("#")]
    spread = lines[:: max(1, len(lines) // 150)]
    counts = [len(re.findall(r"\d+", re.sub(r"[^\W\d]\d+", "", line[:400]))) for line in spread]
    rich = sorted(counts)[-1 - len(counts) // 10]
    found = [line for line, count in zip(spread, counts, strict=True) if count > 0.6 * rich]
    return found[:: len(found) // 40 + 1]


def _find_delimiter(sample: list[str], lines: list[str]) -> str:
    """The first that most rows hold, unless it is only part of a name such as Park|T1."""
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in sample]
    held = [d for d in _DELIMITERS if sum(d in line for line in unquoted) > 0.6 * len(sample)]
    worded = [
        line
        for line in lines[:200]
        if sum(map(str.isalpha, line[:400])) > sum(map(str.isdigit, line[:400]))
        and not _cells.DATE.search(line[:400])
        and line not in sample
    ]
    if held and not any(held[0] in line for line in worded):
        for other in (d for d in held[1:] if d != BLANKS):
            if any(line.count(other) == unquoted[-1].count(other) for line in worded):
                return other
    return held[0] if held else ","


def _mostly(cells: tuple[str, ...], test: Callable[[str], object]) -> bool:
    present = [cell for cell in cells if not _cells.is_missing(cell)]
    return sum(bool(test(cell)) for cell in present) > 0.5 * len(present)
