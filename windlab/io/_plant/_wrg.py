"""WAsP's resource files, .wrg and .rsf: a line of fixed width for each point and height."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gamma

from windlab._util.files import write_atomically
from windlab._util.notes import assumption
from windlab.analysis import weibull
from windlab.analysis.density import STANDARD_DENSITY
from windlab.io._tables._source import Source, plain_text

# Where the fields of a line lie. They can touch.
FIELDS = {"x": (10, 20), "y": (20, 30), "elevation": (30, 38), "height": (38, 43)}
_NAME_WIDTH = 10
_SECTOR_COUNT = slice(69, 72)
_FIRST_SECTOR = 72
_SECTOR_WIDTH = 13
_BLOCK_BYTES = 8 * 1024**2  # read at once, so that a large grid is never held as Python's numbers

_Lines = tuple[list[str | None], np.ndarray]  # each line's name, and its numbers


def read_points(source: Source) -> tuple[pd.DataFrame, np.ndarray]:
    """The points, and each one's mean speed by sector.

    That is NaN where the wind never blows from a sector, and 0 where the file has no wind.
    """
    stream = io.BytesIO(source.text)
    first = stream.readline()
    while first and not plain_text(first).strip():
        first = stream.readline()
    if len(plain_text(first).split()) != 5:  # which a grid's header has
        stream.seek(0)
    lines_read = source.text.count(b"\n", 0, stream.tell())
    names: list[str | None] = []
    places = []
    speeds = []
    width = None
    while lines := stream.readlines(_BLOCK_BYTES):
        own_names, values = _at_once(lines, width) or _one_by_one(source, lines, lines_read, width)
        lines_read += len(lines)
        if own_names:
            width = values.shape[1]
            names += own_names
            places.append(values[:, : len(FIELDS)].copy())
            speeds.append(_sector_speeds(values[:, len(FIELDS) :]))
    if not names:
        raise source.error("has no points. Export it again.")
    by_sector = np.concatenate(speeds)
    if count := np.isnan(by_sector).any(axis=1).sum():
        text = (
            f"Assumed the speed-up of the other sectors where one has no wind, at {count} points."
        )
        source.notes.append(assumption(text))
    points = pd.DataFrame(np.concatenate(places), columns=list(FIELDS))
    return points.assign(name=names), by_sector


def mean_speed(scale: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return np.where(shape > 0, scale * gamma(1 + 1 / shape.clip(0.1)), np.nan)


def _sector_speeds(values: np.ndarray) -> np.ndarray:
    """Each sector has its share, ten times its A and a hundred times its k."""
    shares, scale, shape = (values[:, start::3] for start in range(3))
    speeds = np.nan_to_num(mean_speed(scale / 10, shape / 100))
    is_blowing = (speeds > 0).any(axis=1, keepdims=True)
    return np.where((shares == 0) & (speeds <= 0) & is_blowing, np.nan, speeds)


def _spans(line: str | bytes) -> list[tuple[int, int]]:
    """Where each number of a line lies. A line of another length raises ValueError."""
    end = _FIRST_SECTOR + _SECTOR_WIDTH * int(line[_SECTOR_COUNT])
    if not len(line.rstrip()) == end > _FIRST_SECTOR:
        raise ValueError("The line does not end after its last sector.")
    spans = [*FIELDS.values()]
    for at in range(_FIRST_SECTOR, end, _SECTOR_WIDTH):
        spans += [(at, at + 4), (at + 4, at + 8), (at + 8, at + 13)]
    return spans


def _at_once(lines: list[bytes], width: int | None) -> _Lines | None:
    """A block whose lines are all alike in their layout, or else None."""
    content = b"".join(lines)
    if len(set(map(len, lines))) > 1 or not content.isascii():
        return None
    letters = np.frombuffer(content, np.uint8).reshape(len(lines), -1)

    def cut(start: int, stop: int) -> np.ndarray:
        return letters[:, start:stop].copy().view(f"S{stop - start}")[:, 0]

    try:
        values = np.column_stack([cut(*span).astype(float) for span in _spans(lines[0])])
    except ValueError:
        return None
    names = [sys.intern(name.decode().strip()) or None for name in cut(0, _NAME_WIDTH).tolist()]
    return (names, values) if width in (None, values.shape[1]) else None


def _one_by_one(source: Source, lines: list[bytes], before: int, width: int | None) -> _Lines:
    names = []
    rows = []
    for number, line in enumerate(map(plain_text, lines), before + 1):
        if not line.strip(" \t\n\x1a"):
            continue
        name, row = _cut(line) or _split(line) or ("", [])
        width = width or len(row)
        if not row or len(row) != width:
            raise source.error(
                f"line {number} is no whole line of a .wrg or .rsf file. Export the file again."
            )
        names.append(sys.intern(name) or None)
        rows.append(row)
    return names, np.array(rows)


def _cut(line: str) -> tuple[str, list[float]] | None:
    """A line's name, its four fields and each sector's share, A and k, by position."""
    try:
        return line[:_NAME_WIDTH].strip(), [float(line[start:stop]) for start, stop in _spans(line)]
    except ValueError:
        return None


def _split(line: str) -> tuple[str, list[float]] | None:
    """The same from a writer that parts the fields by spaces, and keeps to no widths."""
    words = line.split()
    for sectors in (12, 16, 8, 18, 24, 32, 36, 72):
        first = len(words) - 3 * sectors - 8
        if 0 <= first <= 3 and words[first + 7] == str(sectors):
            try:
                values = [float(word) for word in words[first:]]
            except ValueError:
                return None
            return " ".join(words[:first]), values[:4] + values[8:]
    return None


def write_wrg(by_sector: pd.DataFrame, ground: np.ndarray, height: float, path: Path) -> None:
    """`by_sector` is by `y`, `x` and sector, in that order. `ground` is that of each node."""
    y, x = (by_sector.index.unique(axis).to_numpy(float) for axis in "yx")
    shares, scales, shapes = (
        np.nan_to_num(by_sector[name].to_numpy()).reshape(len(ground), -1)
        for name in ("frequency_pct", "weibull_c_ms", "weibull_k")
    )
    means, cubes = (
        (shares / 100 * scales**power * gamma(1 + power / shapes.clip(0.1))).sum(axis=1)
        for power in (1, 3)
    )
    shape, scale = weibull._with_mean_and_cube(means, cubes)
    nodes = [np.tile(x, len(y)), np.repeat(y, len(x)), ground, scale, shape]
    sectors = np.stack([10 * shares, 10 * scales, 100 * shapes], axis=-1).reshape(len(ground), -1)
    count = shares.shape[1]
    form = f"GridPoint %10.1f%10.1f%8.1f{height:5.1f}%5.2f%6.3f%15.1f{count:3d}"
    form += "%4.0f%4.0f%5.0f" * count
    rows = np.column_stack([*nodes, STANDARD_DENSITY / 2 * cubes, sectors]).tolist()
    header = f"{len(x)} {len(y)} {x[0]:.1f} {y[0]:.1f} {x[1] - x[0]:.1f}"
    write_atomically(path, "\r\n".join([header, *(form % tuple(row) for row in rows), ""]).encode())
