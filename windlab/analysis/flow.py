"""Speed-ups from a mast to a turbine, out of what a flow model wrote. No terrain is modelled."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from windlab._notes import Note
from windlab.analysis._readable import readable
from windlab.analysis.direction import sector_of
from windlab.errors import InputError

__all__ = ["Flow", "Layer", "Place", "SpeedUp"]

_DEGREES = np.arange(360) + 0.5
_SAME_POINT = 25.0  # m
_SAME_HEIGHT = 0.5  # m
_SAME_WIND = 0.005  # relative, in any sector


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
        By point and sector, of which the first is centred on north.
    is_relative : bool
        Whether `speeds` are speed-ups, which hold no shear, and not speeds.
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
        points = self.points
        if self.is_grid:
            weights = self._corner_weights(place)
        elif points["x"].isna().all():
            weights = points["name"].str.casefold().to_numpy() == place.name.casefold()
        else:
            distance = np.hypot(points["x"] - place.x, points["y"] - place.y).to_numpy()
            weights = (distance <= _SAME_POINT) & (distance == distance.min())
        rows = np.flatnonzero(weights)
        if not len(rows):
            return None
        values = np.column_stack([self.speeds[rows], points["elevation"].to_numpy()[rows]])
        return np.average(values, axis=0, weights=weights[rows])

    def _corner_weights(self, place: Place) -> np.ndarray:
        """Bilinear weights of the nodes; all zero unless every node that counts is there."""
        weights = np.ones(len(self.points))
        for axis, position in (("x", place.x), ("y", place.y)):
            nodes = self.points[axis].to_numpy()
            cell = np.median(np.diff(np.sort(pd.unique(nodes))))
            weights *= np.nan_to_num(1 - np.abs(nodes - position) / cell).clip(0)
        return weights * (weights.sum() > 0.95)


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
        return all(layer.points["x"].isna().all() for layer in self.layers)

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
            If either place is off the grid, or is none of the points.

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
            return SpeedUp(ratio[:-1], (height, height), float(ratio[-1]))
        if not alike:
            raise InputError(
                f"The flow files give speeds for one of {mast.name} and {turbine.name}, and "
                "speed-ups for the other. Give both in one form."
            )
        start, end = min(alike, key=lambda pair: sum(abs(np.log(p.height / height)) for p in pair))
        ratio = _ratio(starts[start], ends[end])
        heights = (height, height) if end.is_relative else (start.height, end.height)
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
        grids = {layer: at for layer, at in self._found(mast).items() if layer.is_grid}
        if not grids:
            return None
        layer = min(grids, key=lambda layer: abs(np.log(_level(layer, height) / height)))
        sectors = layer.speeds.shape[1]
        weights = np.bincount(sector_of(_DEGREES, sectors), shares / shares.sum(), sectors)
        nodes = layer.points.assign(speed_up=layer.speeds / grids[layer][:-1] @ weights)
        return nodes.pivot_table("speed_up", "y", "x")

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
            "nearest. Correct its position, or have the flow model cover it."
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


def _level(layer: Layer, otherwise: float) -> float:
    return otherwise if np.isnan(layer.height) else layer.height


def _ratio(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each degree, and then the rise of the ground."""
    below, above = (values[sector_of(_DEGREES, len(values) - 1)] for values in (start, end))
    return np.append(above / below, np.nan_to_num(end[-1] - start[-1]))


def _interpolated(by_height: dict[float, np.ndarray], height: float) -> np.ndarray:
    heights: Sequence[float] = sorted(by_height)
    position = float(np.interp(np.log(height), np.log(heights), range(len(heights))))
    lower, upper = (by_height[heights[int(step(position))]] for step in (np.floor, np.ceil))
    return lower + position % 1 * (upper - lower)
