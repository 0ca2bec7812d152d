"""Excel and OpenDocument workbooks, turned into text for the table parser."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook

from windlab._util.columns.names import describe, take_apart
from windlab._util.notes import Note, warning
from windlab.errors import InputError
from windlab.io import _limits
from windlab.io._tables import _cells


@dataclass(frozen=True)
class _Sheet:
    name: str
    titles: list[list[object]]
    columns: list[tuple[object, ...]]  # each with its name, what stands under that, and its count
    rows: list[list[object]]


def sheet_as_text(name: str, raw: bytes) -> tuple[bytes, list[Note]]:
    """The workbook's largest sheet, and the others that have its columns.

    Sheets that cover the same times are told apart in a further column: `height` if their names
    are heights, and `sheet` otherwise.
    """
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [workbook.get_sheet_by_name(name) for name in workbook.sheet_names]
    except CalamineError as error:
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Save it as CSV."
        ) from None
    main = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    if main.width > _limits.MAX_COLUMNS:
        raise InputError(
            f"{name}: has over {_limits.MAX_COLUMNS} columns. Export the wind data alone."
        )
    tables = [
        _split(sheet.name, [[_cell(value) for value in row] for row in sheet.to_python()])
        for sheet in sorted(sheets, key=lambda sheet: sheet is not main)
        if sheet.height
    ]
    if not tables:
        raise InputError(f"{name}: the workbook is empty. Export it again, or leave it out.")
    used = [table for table in tables if table is tables[0] or _are_alike(table, tables[0])]
    used.sort(key=lambda table: workbook.sheet_names.index(table.name))
    notes = []
    if left := [table.name for table in tables if table not in used]:
        notes.append(
            warning(
                f"sheet {', '.join(repr(table.name) for table in used)} was read, and not "
                f"{', '.join(left)}. To use another sheet, save it as a file of its own."
            )
        )
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([*tables[0].titles, *_joined(used, tables[0])])
    return text.getvalue().encode(), notes


def _split(name: str, rows: list[list[object]]) -> _Sheet:
    """A sheet's header starts at the fullest row above its data."""

    def is_data(row: list[object]) -> bool:
        cells = [str(cell) for cell in row if cell != ""]
        return len(cells) > 1 and sum(map(_cells.is_value, cells)) > 0.5 * len(cells)

    counts = [sum(cell != "" for cell in row) for row in rows[:1000]]
    wide = (i for i, count in enumerate(counts) if count > 0.5 * max(counts))
    first = next((i for i in wide if i and is_data(rows[i])), 0)
    if not first:
        return _Sheet(name, rows, [], [])
    top = max(range(first), key=lambda i: (counts[i], i))
    seen: Counter[tuple[object, ...]] = Counter()
    columns = []
    for heading in zip(*rows[top:first], strict=True):
        seen[heading] += 1
        columns.append((*heading, seen[heading]))
    return _Sheet(name, rows[:top], columns, rows[first:])


def _are_alike(one: _Sheet, other: _Sheet) -> bool:
    """Whether one has all of the other's columns, as a later month or another height does."""
    own, others = ({c for c in sheet.columns if any(c[:-1])} for sheet in (one, other))
    # A row of groups above the names must be the same too; a title need not be.
    groups = [[r for r in s.titles[-1:] if len(list(filter(None, r))) > 1] for s in (one, other)]
    is_within = own <= others or others <= own
    return (len(own & others) > 1 and is_within and groups[0] == groups[1]) or _complete(one, other)


def _complete(one: _Sheet, other: _Sheet) -> bool:
    """Whether two sheets hold different quantities for the same times."""
    kinds = [{describe(str(c[0])).kind for c in s.columns} - {"other"} for s in (one, other)]
    if not (all(kinds) and kinds[0].isdisjoint(kinds[1]) and one.columns[0] == other.columns[0]):
        return False
    own, others = ({_time(row) for row in sheet.rows} - {()} for sheet in (one, other))
    return len(own & others) > 0.7 * len(own | others)


def _joined(sheets: list[_Sheet], main: _Sheet) -> list[list[object]]:
    columns = list(dict.fromkeys(c for sheet in [main, *sheets] for c in sheet.columns))
    header = [list(row) for row in zip(*columns, strict=True)][:-1]
    labels = _labels(sheets)
    for number, row in enumerate(header if labels else []):
        row.append("" if number else labels[0])
    rows = header
    for position, sheet in enumerate(sheets, 1):
        places = [sheet.columns.index(c) if c in sheet.columns else None for c in columns]
        label = labels[position : position + 1]
        rows += [["" if i is None else row[i] for i in places] + label for row in sheet.rows]
    return rows


def _labels(sheets: list[_Sheet]) -> list[object]:
    """A heading and a label for each sheet, if their times repeat; and otherwise nothing."""
    if len(sheets) < 2 or any(_complete(sheets[0], other) for other in sheets[1:]):
        return []
    heights = [take_apart(sheet.name)[1] for sheet in sheets]
    if all(re.search(r"\d ?(m|ft)\b", sheet.name) for sheet in sheets) and all(heights):
        return ["height", *heights]
    times = [{_time(row) for row in sheet.rows} - {()} for sheet in sheets]
    if len(set().union(*times)) < 0.7 * sum(map(len, times)):
        return ["sheet", *(sheet.name for sheet in sheets)]
    return []


def _time(row: list[object]) -> tuple[object, ...]:
    """The cells of a row that hold its date and time; none if it has no date."""
    dates = [c for c in row[:4] if isinstance(c, datetime) or _cells.DATE.search(str(c))]
    clocks = [cell for cell in row[:4] if _cells.CLOCK.fullmatch(str(cell))]
    return (*dates, *clocks) if dates else ()


def _cell(value: object) -> object:
    if isinstance(value, datetime):  # stored as a fraction of a day, so a hair off the second
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}"
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return " ".join(value.split()) if isinstance(value, str) else value
