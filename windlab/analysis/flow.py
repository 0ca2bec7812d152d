"""Speed-ups from a mast to a turbine, out of the results of a flow model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis.direction import sector_of
from windlab.errors import InputError

# isort: split
# Also for windlab's other packages, and not public.
from windlab.analysis import _complexity as complexity

__all__ = ["Flow", "Layer", "Place", "SpeedUp"]

_DEGREES = np.arange(360) + 0.5
_SAME_POINT = 25.0  # m
_SAME_HEIGHT = 0.5  # m
_SAME_WIND = 0.005  # relative, in any sector
_MOST_APART = 4  # times: no ground parts two winds by more, but a misplaced decimal mark does


@dataclass(frozen=True)
class Place:
    """A mast or a turbine at which a flow model is read.

    Attributes
    ----------
    name : str
        It finds the place in files that give no positions, whatever its letters' case.
    x, y : float
        Its position in the flow model's metres, or NaN if that is not known.
    """

    name: str
    x: float = np.nan
    y: float = np.nan


@readable
@dataclass(frozen=True, eq=False)
class Layer:
    """What one file says of the wind at one height.

    Attributes
    ----------
    source : str
        The file's name, for messages.
    height : float
        Above the ground in metres, or NaN for any height.
    points : DataFrame
        `name`, `x`, `y` and `elevation`, each of which may be missing.
    speeds : ndarray
        By point and sector, of which the first is centred on north. NaN marks a sector from which
        the model's wind never blows.
    is_relative : bool
        Whether `speeds` are speed-ups, and not speeds.
    is_grid : bool
        Whether the wind between the points can be interpolated.
    """

    source: str
    height: float
    points: pd.DataFrame
    speeds: np.ndarray
    is_relative: bool = False
    is_grid: bool = False

    def _at(self, place: Place) -> np.ndarray | None:
        """The speed in each sector and then the ground's elevation, or None off the layer."""
        rows, weights = self._corners(place) if self.is_grid else self._point(place)
        if not len(rows):
            return None
        speeds = self.speeds[rows]
        whose = f"{self.source}: the nodes around {place.name}"
        _refuse_a_slip(speeds.max(axis=0) / speeds.min(axis=0), whose)
        values = np.column_stack([speeds, self.points["elevation"].to_numpy()[rows]])
        return np.average(values, axis=0, weights=weights)

    def _point(self, place: Place) -> tuple[np.ndarray, np.ndarray]:
        points = self.points
        if self._is_by_name:
            is_it = points["name"].str.casefold().to_numpy() == place.name.casefold()
        else:
            distance = np.hypot(points["x"] - place.x, points["y"] - place.y).to_numpy()
            is_it = (distance <= _SAME_POINT) & (distance == distance.min())
        return np.flatnonzero(is_it), np.ones(is_it.sum())

    def _corners(self, place: Place) -> tuple[np.ndarray, np.ndarray]:
        """The nodes around a place and their bilinear weights; none if one that counts is gone."""
        (width, height), order, ordered_x = self._grid
        rows = order[slice(*ordered_x.searchsorted([place.x - width, place.x + width]))]
        weights = np.ones(len(rows))
        for axis, position, cell in (("x", place.x, width), ("y", place.y, height)):
            nodes = self.points[axis].to_numpy()[rows]
            weights *= np.nan_to_num(1 - np.abs(nodes - position) / cell).clip(0)
        counts = (weights > 0) & (weights.sum() > 0.95)
        return rows[counts], weights[counts]

    @cached_property
    def _grid(self) -> tuple[list[float], np.ndarray, np.ndarray]:
        """The sides of a cell, the nodes' rows from west to east, and their x in that order."""
        sides = [np.median(np.diff(np.unique(self.points[axis]))) for axis in "xy"]
        x = self.points["x"].to_numpy()
        order = np.argsort(x, kind="stable")
        return sides, order, x[order]

    @cached_property
    def _is_by_name(self) -> bool:
        return bool(self.points["x"].isna().all())


@readable
@dataclass(frozen=True, eq=False)
class SpeedUp:
    """The wind at one place over the wind at another.

    Attributes
    ----------
    factors : ndarray
        For each degree of direction, from 0° to 1° on.
    heights : (float, float)
        Those at the mast and at the turbine. If they differ, `factors` hold the shear between them.
    rise : float
        Of the ground from mast to turbine in metres, or 0 if it is not known.
    """

    factors: np.ndarray
    heights: tuple[float, float]
    rise: float = 0.0


@readable
@dataclass(frozen=True, eq=False)
class Flow:
    """A flow model's results, as `io.flow.read_flow` gives them.

    Attributes
    ----------
    layers : list of Layer
        What each file says of the wind at each height.
    notes : list of Note
        What a reader should know about the files.
    """

    layers: list[Layer]
    notes: list[Note] = field(default_factory=list)

    def covers(self, place: Place) -> bool:
        """Tell whether any file has the wind at a place.

        Parameters
        ----------
        place : Place
            A mast or a turbine.

        Returns
        -------
        bool
            True if it is on a grid, within 25 m of a point, or named in a file without positions.
        """
        return bool(self._found(place))

    @property
    def is_by_name(self) -> bool:
        """Whether the files name their points, and give no positions."""
        return all(layer._is_by_name for layer in self.layers)

    def speed_up(self, mast: Place, turbine: Place, height: float) -> SpeedUp:
        """Find the speed-up from a mast to a turbine.

        It is taken at the same height above the ground at both, where the files allow.

        Parameters
        ----------
        mast, turbine : Place
            A mast that a table of named speed-ups does not list is that table's reference.
        height : float
            In metres. Between two heights of the files, speed-ups are interpolated in its log.

        Returns
        -------
        SpeedUp
            The model's speed at the turbine over that at the mast, for each degree of direction.

        Raises
        ------
        InputError
            If either place is off the grid or is none of the points, or if the wind at one is over
            four times that at the other in some sector.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from windlab.analysis.flow import Flow, Layer, Place
        >>> points = pd.DataFrame({"x": [0, 900], "y": 0, "elevation": 0})
        >>> flow = Flow([Layer("model", 100, points, np.array([[8.0], [10.0]]))])
        >>> float(flow.speed_up(Place("M", 0, 0), Place("T", 900, 0), 100).factors[0])
        1.25
        """
        ends = self._found(turbine)
        starts = self._found(mast)
        if not starts and self.is_by_name:
            starts = {layer: np.array([1.0, np.nan]) for layer in ends if layer.is_relative}
        for kind, place, found in (("Turbine", turbine, ends), ("Mast", mast, starts)):
            if not found:
                raise InputError(self._absence(kind, place))
        for place, found in ((turbine, ends), (mast, starts)):
            _refuse_disagreement(place, found, starts.keys() & ends.keys())
        # Two points of one file are of one run of the model, so they come first.
        pairs = [(layer, layer) for layer in ends if layer in starts]
        alike = [(a, b) for a in starts for b in ends if a.is_relative == b.is_relative]
        pairs += [(a, b) for a, b in alike if not abs(a.height - b.height) > _SAME_HEIGHT]
        if pairs:
            by_height = {_level(b, height): _ratio(starts[a], ends[b]) for a, b in reversed(pairs)}
            ratio = _interpolated(by_height, height)
            heights = height, height
        elif alike:
            start, end = min(
                alike, key=lambda two: sum(abs(np.log(p.height / height)) for p in two)
            )
            ratio = _ratio(starts[start], ends[end])
            heights = start.height, end.height
        else:
            raise InputError(
                f"The flow files give speeds for one of {mast.name} and {turbine.name}, and "
                "speed-ups for the other. Give both in one form."
            )
        sources = ", ".join(sorted({layer.source for layer in [*starts, *ends]}))
        _refuse_a_slip(ratio[:-1], f"{sources}: {mast.name} and {turbine.name}")
        return SpeedUp(ratio[:-1], heights, float(ratio[-1]))

    def over_grid(self, mast: Place, height: float, shares: np.ndarray) -> pd.DataFrame | None:
        """The mean speed-up from a mast to each node of the grid that is nearest in height.

        Parameters
        ----------
        mast : Place
            The place to which the speed-ups are relative.
        height : float
            In metres.
        shares : ndarray
            The weight of each degree of direction.

        Returns
        -------
        DataFrame or None
            A row for each y and a column for each x; None if the mast lies on no grid.
        """
        found = self._grid_ratios(mast, height)
        if found is None:
            return None
        nodes, ratios = found
        sectors = ratios.shape[1]
        weights = np.bincount(sector_of(_DEGREES, sectors), shares / shares.sum(), sectors)
        return nodes.assign(speed_up=ratios @ weights).pivot_table("speed_up", "y", "x")

    def _grid_ratios(self, mast: Place, height: float) -> tuple[pd.DataFrame, np.ndarray] | None:
        """The nodes of the grid that is nearest in height, and their speed-ups in each sector."""
        grids = {layer: at for layer, at in self._found(mast).items() if layer.is_grid}
        if not grids:
            return None
        layer = min(grids, key=lambda layer: abs(np.log(_level(layer, height) / height)))
        ratios = layer.speeds / grids[layer][:-1]
        usual = arrays.divide(np.nansum(ratios, axis=1), np.isfinite(ratios).sum(axis=1))
        return layer.points, np.where(np.isnan(ratios), usual[:, None], ratios)

    def _is_complex(self, place: Place, hub_height: float) -> bool:
        """Whether the elevations of any file show complex terrain around a place."""
        return any(
            complexity.is_complex(
                layer.points[["x", "y", "elevation"]].to_numpy() - [place.x, place.y, at[-1]],
                hub_height,
            )
            for layer, at in self._found(place).items()
        )

    def _found(self, place: Place) -> dict[Layer, np.ndarray]:
        values = {layer: layer._at(place) for layer in self.layers}
        return {layer: at for layer, at in values.items() if at is not None}

    def _absence(self, kind: str, place: Place) -> str:
        sources = ", ".join(dict.fromkeys(layer.source for layer in self.layers))
        points = pd.concat([layer.points for layer in self.layers])
        if self.is_by_name:
            listed = ", ".join(points["name"].unique()[:12])
            return f"{kind} {place.name} is not in {sources}, which names {listed}. Add its rows."
        if np.isnan(place.x):
            return f"{kind} {place.name} has no position. Give its `x:` and `y:` as in {sources}."
        gap = np.hypot(points["x"] - place.x, points["y"] - place.y).min()
        where = f"{kind} {place.name} at x {place.x:.0f}, y {place.y:.0f}"
        extent = " and ".join(
            f"{axis} {points[axis].min():.0f} to {points[axis].max():.0f}" for axis in "xy"
        )
        if gap > max(5000, np.ptp(points["x"].dropna()), np.ptp(points["y"].dropna())):
            return (
                f"{where} is {gap / 1000:,.0f} km off the grid or points of {sources} ({extent}), "
                "so it seems to be in another coordinate system. Give the positions in the flow "
                "model's metres, or in degrees with its system as `crs:` under `layout:`."
            )
        return (
            f"{where} is off the grid or points of {sources} ({extent}), {gap:,.0f} m from the "
            "nearest. A node whose wind is missing or implausible does not count. Correct the "
            "position, or have the flow model cover it."
        )


def _refuse_disagreement(place: Place, found: dict[Layer, np.ndarray], both: set[Layer]) -> None:
    """Two files that could each give the speed-up at one height must give the same wind."""
    rivals = sorted((one for one in found if one in both or not both), key=lambda one: one.source)
    for one, other in combinations(rivals, 2):
        is_level = not abs(one.height - other.height) > _SAME_HEIGHT
        ratios = _ratio(found[one], found[other])[:-1]
        if is_level and np.abs(ratios - 1).max() > _SAME_WIND:
            raise InputError(
                f"{one.source} and {other.source} both give the wind at {place.name}, and differ "
                f"by up to {np.abs(ratios - 1).max():.1%}. Keep one of them under `flow:`."
            )


def _refuse_a_slip(ratios: np.ndarray, whose: str) -> None:
    """`ratios` are of two winds, in equal steps round the compass from north."""
    apart = np.nan_to_num(np.fmax(ratios, 1 / ratios))
    if apart.max() > _MOST_APART:
        angle = np.angle(
            np.exp(2j * np.pi * np.flatnonzero(apart == apart.max()) / len(apart)).sum()
        )
        raise InputError(
            f"{whose} differ by {apart.max():.1f} times in the wind from about "
            f"{round(np.degrees(angle)) % 360}°. Check those numbers and their decimal marks."
        )


def _level(layer: Layer, otherwise: float) -> float:
    return otherwise if np.isnan(layer.height) else layer.height


def _ratio(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each degree, and then the rise of the ground."""
    below, above = (values[sector_of(_DEGREES, len(values) - 1)] for values in (start, end))
    factors = above / below
    is_empty = np.isnan(factors)
    factors[is_empty] = above[~is_empty].sum() / below[~is_empty].sum()
    return np.append(factors, np.nan_to_num(end[-1] - start[-1]))


def _interpolated(by_height: dict[float, np.ndarray], height: float) -> np.ndarray:
    heights: Sequence[float] = sorted(by_height)
    position = float(np.interp(np.log(height), np.log(heights), range(len(heights))))
    lower, upper = (by_height[heights[int(step(position))]] for step in (np.floor, np.ceil))
    return lower + position % 1 * (upper - lower)
