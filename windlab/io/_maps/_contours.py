"""WAsP's .map files: contours of elevation, and lines that part two roughnesses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import interpolate, spatial

from windlab.io._maps._grid import Bounds, Grid, covering
from windlab.io._tables._source import Source

_CELL = 25.0  # m


@dataclass(frozen=True)
class _Line:
    points: np.ndarray  # x and y
    elevation: float | None
    sides: tuple[float, ...]  # the roughness to the left and the right, if it has any


def read(source: Source, is_roughness: bool, window: Bounds) -> pd.DataFrame:
    lines = _lines(source)
    own = [one for one in lines if (one.sides if is_roughness else one.elevation is not None)]
    if not own:
        what = "lines of roughness" if is_roughness else "contours of elevation"
        raise source.error(f"has no {what}. Give a map that has them.")
    points = np.vstack([line.points for line in lines])
    rim = 2 * _CELL * is_roughness  # for a coast that is one straight line
    extent = *(points.min(axis=0) - rim), *(points.max(axis=0) + rim)
    grid = covering(source.name, extent, window, _CELL)
    if is_roughness:  # the outermost lines say what lies beyond them
        grid = covering(source.name, window, window, _CELL)
    nodes = np.stack(np.meshgrid(grid.x, grid.y), axis=-1)
    return grid.frame((_roughness if is_roughness else _elevation)(own, nodes, grid))


def _lines(source: Source) -> list[_Line]:
    """After a title and three lines that give the scale, each line has a heading and its points."""
    try:
        text = source.document().replace(",", " ").split("\n")[1:]
        rows = iter([[float(cell) for cell in row.split()] for row in text if row.strip()])
        first, second = (np.array(next(rows)[:4]).view(complex) for _ in range(2))
        scale, offset = next(rows)[:2]
        stretch = (second[1] - first[1]) / (second[0] - first[0])
        lines = []
        for *heading, count in rows:
            numbers: list[float] = []
            while len(numbers) < 2 * count:
                numbers += next(rows)
            if len(heading) > 3 or len(numbers) != 2 * count:
                raise ValueError
            points = first[1] + stretch * (np.array(numbers).view(complex) - first[0])
            elevation = scale * (heading[-1] + offset) if len(heading) % 2 else None
            sides = tuple(heading[:2]) if len(heading) > 1 else ()
            lines += [_Line(points[:, None].view(float), elevation, sides)] * (count > 1)
    except (ValueError, StopIteration, IndexError):
        raise source.error("is no whole WAsP map. Save it again as a .map of text.") from None
    return lines


def _pieces(line: _Line, length: float) -> tuple[np.ndarray, np.ndarray]:
    """The middles of short pieces of a line, and the way that each runs."""
    steps = np.diff(line.points, axis=0)
    counts = np.ceil(np.hypot(*steps.T) / length).astype(int)
    which = np.repeat(np.arange(len(steps)), counts)
    shares = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which] + 0.5) / counts[which]
    return line.points[which] + shares[:, None] * steps[which], steps[which]


def _elevation(lines: list[_Line], nodes: np.ndarray, grid: Grid) -> np.ndarray:
    """Linear between the contours, and level beyond them."""
    middles = [_pieces(line, grid.cell)[0] - nodes[0, 0] for line in lines]
    levels = np.repeat([line.elevation for line in lines], list(map(len, middles)))
    points, nodes = np.vstack(middles), nodes - nodes[0, 0]
    try:
        values = interpolate.LinearNDInterpolator(points, levels)(nodes)
    except spatial.QhullError:  # one straight line
        values = np.full(nodes.shape[:2], np.nan)
    beyond = np.isnan(values)
    values[beyond] = levels[spatial.KDTree(points).query(nodes[beyond])[1]]
    return values


def _roughness(lines: list[_Line], nodes: np.ndarray, grid: Grid) -> np.ndarray:
    """What the nearest line has on the node's side. Near a corner, both its arms have a say."""
    middles, ways = zip(*(_pieces(line, grid.cell / 2) for line in lines), strict=True)
    counts = list(map(len, middles))
    points, ways = np.vstack(middles), np.vstack(ways)
    ways = ways / np.hypot(*ways.T)[:, None]
    # With its neighbours on the line, a piece at a corner runs across the corner's tip.
    owner = np.repeat(np.arange(len(lines)), counts)
    shared = (owner[1:] == owner[:-1])[:, None]
    smooth = ways.copy()
    smooth[1:] += shared * ways[:-1]
    smooth[:-1] += shared * ways[1:]
    nearest = spatial.KDTree(points, balanced_tree=False, compact_nodes=False).query(nodes)[1]
    apart, way = nodes - points[nearest], smooth[nearest]
    is_right = way[..., 0] * apart[..., 1] < way[..., 1] * apart[..., 0]
    return np.array([line.sides for line in lines])[owner[nearest], is_right.astype(int)]
