"""A table's header: the row of names, and the rows of groups, heights and units around it."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from windlab._util.columns.names import STATISTICS, stated_height, take_apart, words_of
from windlab._util.columns.units import FOOT, find_unit, fold
from windlab._util.columns.vocabulary import has
from windlab.io._tables import _cells

_SUBHEADING = re.compile(
    r"ts|rn|avg|mean|std|sd|smp|max|min|tot|wvc|mm|m|v|volts?|"
    r"[dmyhs]+[-/.:][-/.: dmyhs]+|[(\[<].*[)\]>]|-"
)
DENSITY = re.compile(r"(?<![\d.,])(0[.,][89]|1[.,][0-3])\d*(?![\d.,]| ?MW)")  # of air, in kg/m³
_METRES = re.compile(r"\d{1,3}([.,]\d+)?")
_HOUR = re.compile(r"(?:[a-z]{1,4}[ _]?)?(\d{1,2})(?::?00(?::00)?)? ?[h時时시]?", re.I)


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]
    is_heading: bool


@dataclass(frozen=True)
class Shape:
    """What the rows of data look like. The lists hold positions of columns."""

    width: int
    dated: list[int]
    clocked: list[int]
    halves: list[int]  # AM or PM
    ends_empty: bool


@dataclass(frozen=True)
class Header:
    names: list[str]
    subheadings: list[list[str]]  # per column: its unit, its statistic and the like
    start: int  # its first line
    stop: int  # the line after its last


def hour_columns(names: list[str]) -> dict[str, int]:
    """The columns that are named by the 24 hours of a day, and their hours; or none."""
    hours = {name: int(match[1]) for name in names if (match := _HOUR.fullmatch(name))}
    return hours if list(hours.values()) in (list(range(24)), list(range(1, 25))) else {}


def is_heading(row: list[str], columns: int) -> bool:
    cells = [cell for cell in row if cell]
    words = sum(not _cells.is_value(cell) for cell in cells)
    if _is_subheading(row) or hour_columns(row) or names_by_numbers(row):
        return True
    return len(cells) >= min(columns, max(2, 0.5 * columns)) and words >= 0.5 * len(cells) > 0


def _is_subheading(row: list[str]) -> bool:
    cells = [cell.lower() for cell in row if cell]
    known = sum(bool(find_unit(cell) or _SUBHEADING.fullmatch(cell)) for cell in cells)
    return bool(cells) and known >= 0.5 * len(cells)


def _is_statistic(cell: str) -> bool:
    words = take_apart(cell)[0]
    return bool(words) and all(has([word], *STATISTICS) for word in words)


def names_by_numbers(row: list[str]) -> bool:
    return _names_densities(row) or _names_sectors(row)


def _names_sectors(row: list[str]) -> bool:
    """Whether a row is like `turbine,0,90,180,270` or `x,y,1,2,3,4`, over a speed-up for each."""
    if not row or row[0].lower() not in ("name", "turbine", "wtg", "id", "x", "easting"):
        return False
    labels = [float(cell) for cell in row if re.fullmatch(r"\d+(\.\d+)?", cell)]
    steps = np.diff(labels)
    return len(labels) >= 4 and labels[0] <= 1 and np.ptp(steps) == 0 < steps[0]


def _names_densities(row: list[str]) -> bool:
    """Whether a row is like `Wind speed,1.15,1.225`, over a power curve for each."""
    is_speed = has(words_of(fold(row[0][:40])), "speed") and not _cells.is_value(row[0])
    return is_speed and len(set(row)) == len(row) > 2 and all(map(DENSITY.fullmatch, row[1:]))


def names_heights(row: list[str]) -> bool:
    """Whether a row is like `Height (m),80,60`."""
    label, *rest = [cell for cell in row if cell] or [""]
    is_labelled = len(label) < 40 and not re.search(r"\d", label)
    is_labelled = is_labelled and has(words_of(fold(label)), "height")
    return is_labelled and bool(rest) and all(map(_METRES.fullmatch, rest))


def _heights(row: list[str], shape: Shape) -> list[str] | None:
    """A row of heights as cells such as `80 m`, blank elsewhere; None for any other row."""
    if names_heights(row) and len(row) >= shape.width - 1:
        scale = FOOT if re.search(r"\b(ft|feet)\b", " ".join(row), re.I) else 1
        metres = [float(c.replace(",", ".")) * scale if _METRES.fullmatch(c) else 0 for c in row]
        pairs = zip(metres, row, strict=True)
        return [f"{height:g} m" if height else "-" * bool(cell) for height, cell in pairs]
    timed = {*shape.dated, *shape.clocked} or {0}
    heights = [cell if stated_height(cell) and not take_apart(cell)[0] else "" for cell in row]
    cells = [cell for i, cell in enumerate(row) if cell and i not in timed]
    return heights if len(list(filter(None, heights))) > 0.7 * len(cells) > 0 else None


def by_position(line: str, data: list[str]) -> list[str] | None:
    """In a table of fixed widths, the words that stand over each column; None in any other."""
    spans = [[match.span() for match in re.finditer(r"\S+", row)] for row in data]
    starts, ends = ([[span[side] for span in row] for row in spans] for side in (0, 1))
    left, right = np.min(starts, axis=0), np.max(ends, axis=0)
    if np.any(left[1:] <= right[:-1]) or "  " not in data[0] or "  " not in line.strip():
        return None
    cells = [""] * len(left)
    for word in re.finditer(r"\S+", line):
        overlap = np.minimum(right, word.end()) - np.maximum(left, word.start())
        cells[overlap.argmax()] += f" {word[0]}"
    return [cell.strip() for cell in cells]


def from_legend(lines: list[str], width: int) -> list[str] | None:
    """The names in lines such as `# Column 2: Wind speed`, if every column has one."""
    found = (re.match(r"\W*col(?:umn)?\.? *(\d+) *[:=-] *(\S.*)", line, re.I) for line in lines)
    names = {int(match[1]): match[2].strip() for match in found if match}
    is_whole = list(names) == list(range(1, width + 1)) and len(set(names.values())) == width
    return list(names.values()) if is_whole else None


def _spread(row: list[str], below: list[str]) -> list[str]:
    """Merged cells: an empty one repeats its neighbour, if something stands below it."""
    filled = list(row)
    for i in range(1, len(filled)):
        filled[i] = filled[i] or (filled[i - 1] if below[i] else "")
    return filled


def _choose(above: list[Line], shape: Shape) -> int:
    """Which line holds the names."""

    def merit(position: int) -> tuple[bool, bool, bool, bool, int]:
        row = above[position].cells
        distinct = len({cell for cell in row if cell})
        units = sum(bool(find_unit(cell)) for cell in row if len(cell) > 1)
        is_side_row = _is_subheading(row) or _heights(row, shape) is not None
        is_full = sum(map(bool, row)) >= shape.width
        is_distinct = distinct >= 0.6 * shape.width
        return not is_side_row, units < 2, is_distinct, is_full and not is_distinct, position

    chosen = max([i for i, line in enumerate(above) if line.is_heading][-5:], key=merit)
    # Merged names leave their row so empty that it does not look like a heading.
    over = above[chosen - 1] if chosen else None
    if over and over.number == above[chosen].number - 1 and not merit(chosen)[0]:
        return chosen - 1 if len(list(filter(None, over.cells))) > 1 else chosen
    return chosen


def _names_row(cells: list[str], shape: Shape) -> list[str]:
    """The names, one for each cell of the data."""
    names = list(cells)
    if names[0].startswith("#"):
        names[0] = names[0].lstrip("# ")
        names = names[1:] if not names[0] and len(names) > shape.width else names
    # One name may stand over the date, the time of day and AM or PM.
    parts = [(i, "time of day") for i in shape.clocked if i - 1 in shape.dated[:1]]
    parts += [(i, "AM/PM") for i in shape.halves if i - 1 in shape.clocked]
    for position, name in parts:
        lacking = shape.width - len(names) - shape.ends_empty
        word = take_apart(names[position])[0] if position < len(names) else []
        if lacking > 0 and not (name == "time of day" and has(word, "hour", "stamp")):
            names.insert(position, name)
    while len(names) > shape.width and not names[-1]:
        names.pop()
    return names + [""] * (len(names) == shape.width - 1 and shape.ends_empty)


def read(above: list[Line], shape: Shape) -> Header:
    """`above` holds the lines before the first row of data."""
    chosen = _choose(above, shape)
    names = _names_row(above[chosen].cells, shape)
    size = len(names)

    def padded(row: list[str]) -> list[str]:
        return (row + [""] * size)[:size]

    lower = [line for line in above[chosen + 1 :] if line.is_heading or _heights(line.cells, shape)]
    under = [padded(_heights(line.cells, shape) or line.cells) for line in lower]
    if under and not _is_subheading([cell for cell in under[0] if not _is_statistic(cell)]):
        names = _spread(names, under[0])
    over = above[chosen - 1].cells if chosen else []
    over = over if any(over[1:]) else []  # a title
    heights = _heights(over, shape)
    groups = _spread(padded(heights or over), names)
    if _is_subheading(over) and len(over) == size and not heights:
        under.append(over)

    # A name that repeats is told apart by the group above it, or by what stands under it.
    repeated = {name for name, count in Counter(names).items() if count > 1}
    is_grouped = bool(heights) or (len(list(filter(None, over))) > 1 and len(over) >= size - 1)
    is_stacked = bool(repeated) or not names[0]
    subheadings = [[row[i] for row in under] for i in range(size)]
    seen: Counter[str] = Counter()
    for i, name in enumerate(names):
        if name and (name in repeated or (is_grouped and _is_statistic(name) and is_stacked)):
            name = " ".join(part for part in [groups[i], name, *subheadings[i]] if part.strip("-"))
        elif is_grouped and (heights or repeated) and (height := stated_height(groups[i])):
            subheadings[i].append(f"{height:g} m")
        name = " ".join((name or (padded(over)[i] if is_grouped else "")).split())
        name = name or f"column {i + 1}"
        seen[name] += 1
        names[i] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    stop = max(line.number for line in [above[chosen], *lower]) + 1
    return Header(names, subheadings, above[chosen].number, stop)
