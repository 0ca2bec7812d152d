"""The steps to the maps of the site's wind. `_table` says what each is given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis.flow import Place
from windlab.errors import InsufficientDataError
from windlab.study._steps._farm import _maps, _resource, _terrain_steps, _turbine
from windlab.study._steps._farm._steps import lazy_flow
from windlab.study._steps._given import Given

_MARGIN, _ALONE = 1500.0, 3000.0  # m around the masts and turbines, and around a lone mast
_NARROWEST = 0.4  # of its length
_CELLS = (25, 50, 100, 200, 500, 1000)  # m
_MOST_CELLS = 120  # along a side
_FEW = 17  # points along a side


@readable
@dataclass(frozen=True, eq=False)
class SiteTerrain:
    """The ground around a site, and the wind over it by windlab's own terrain model.

    It is that model's also where flow files give the turbines their wind.

    Attributes
    ----------
    elevation : DataFrame
        The ground in metres, with a row for each y and a column for each x.
    places : DataFrame
        By `kind`, which is mast or turbine, and `name`: `x`, `y`, `elevation_m`, `rix_pct`,
        `steep_pct` (the larger of that and its value within 1 km), `inflow_deg` (the largest from
        any direction) and `is_complex`. Neighbours are left out.
    speed_ups : DataFrame
        For each of `places`, its wind over the first mast's at the same height above the ground,
        with a column for every tenth degree of direction.
    resource : DataFrame
        The long-term mean at `hub_height` in m/s, by y and x.
    by_sector : DataFrame
        The same by `y`, `x` and `sector_deg`: `frequency_pct`, `mean_ms`, `weibull_c_ms` and
        `weibull_k`. A sector from which the wind never blows has NaN.
    roughness : DataFrame or None
        The roughness lengths in metres, by y and x, if a map gives them.
    crs : str or None
        The coordinate system of x and y, if the site names one or has its positions in degrees.
    hub_height : float
        In metres.
    notes : list of Note
        What is assumed or doubtful about the maps and the model.
    """

    elevation: pd.DataFrame
    places: pd.DataFrame
    speed_ups: pd.DataFrame
    resource: pd.DataFrame
    by_sector: pd.DataFrame
    roughness: pd.DataFrame | None
    crs: str | None
    hub_height: float
    notes: list[Note]

    @property
    def slopes(self) -> pd.DataFrame:
        """The ground's slope in degrees, by y and x."""
        ground = self.elevation
        rises = np.hypot(*np.gradient(ground, ground.index, ground.columns))
        return pd.DataFrame(np.degrees(np.arctan(rises)), ground.index, ground.columns)

    def _details(self) -> pd.DataFrame:
        return self.places


def _masts(given: Given) -> list[Place]:
    """Those that give the turbines their wind."""
    return [place for place in given.places[0] if place.name in given.mast_weights]


def grid_winds(given: Given) -> _resource.Winds:
    lead = given.of(given.ranked[0])
    wind = _turbine.with_a_direction(lead.long_term_hub, lead.hub_wind)
    if "direction" not in wind or not wind["direction"].count():
        raise InsufficientDataError("A map of the wind needs its direction.")
    speeds = {
        name: wind["speed"] if name == lead.name else given.mast_winds[name].speed(wind)
        for name in given.mast_weights
    }
    return _resource.winds(wind, speeds)


def resource(given: Given) -> pd.DataFrame | None:
    if given.site.flow is None or given.layout is None:
        return given.site_terrain and given.site_terrain.resource
    inputs = _masts(given), given.grid_winds, given.hub_height
    return given.cached(_resource.of_files, lazy_flow(given), *inputs)


def site_terrain(given: Given) -> SiteTerrain | None:
    site = given.terrain
    if site is None:
        return None
    places = site.places[site.places["is_needed"]]
    if given.layout is None:
        places = places.loc[["mast"]]
    masts = [mast for mast in _masts(given) if ("mast", mast.name) in places.index]
    masts = masts or given.places[0][:1]
    points = places.loc["mast"].loc[[mast.name for mast in masts], ["x", "y"]]
    ground, cover, nodes, speeds = given.cached(
        _grid,
        _terrain_steps.lazy_model(given),
        _window(places),
        points,
        given.hub_height,
        site.grid_north,
    )
    at_masts, at_nodes = np.split(speeds, [len(masts)])
    found = given.grid_winds
    parts = _resource.carried(nodes, masts, (at_nodes / one for one in at_masts), found)
    rows = [(height, *key) for key, height in places["height"].items()]
    of_first = [(height, "mast", given.first) for height in places["height"]]
    speed_ups = site.speeds.loc[rows].to_numpy() / site.speeds.loc[of_first].to_numpy()
    directions = pd.Index(_terrain_steps.DIRECTIONS, name="direction_deg")
    return SiteTerrain(
        ground,
        places.drop(columns=["height", "is_needed"]),
        pd.DataFrame(speed_ups, places.index, directions),
        _resource.as_map(nodes, parts),
        _resource.by_sector(nodes, parts, found),
        cover,
        given.window[1],
        given.hub_height,
        [*site.notes, *site.model_notes * (given.site.flow is None or given.layout is None)],
    )


def _window(places: pd.DataFrame) -> _maps.Window:
    """Rounded outwards, so that a turbine that is moved a little keeps the grid."""
    low, high = places[["x", "y"]].agg(["min", "max"]).to_numpy()
    sides = high - low
    margins = np.maximum(_MARGIN if sides.any() else _ALONE, (_NARROWEST * sides.max() - sides) / 2)
    west, south = 500 * np.floor((low - margins) / 500)
    east, north = 500 * np.ceil((high + margins) / 500)
    return float(west), float(south), float(east), float(north)


def _grid(
    model: _terrain_steps.Model,
    window: _maps.Window,
    masts: pd.DataFrame,
    height: float,
    grid_north: float,
) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame, np.ndarray]:
    """The two maps, the nodes, and the model's speeds at the masts and then at the nodes."""
    maps, flows = model
    west, south, east, north = window
    ground = maps.elevation.values.loc[south:north, west:east]
    cell = next(
        (one for one in _CELLS if max(east - west, north - south) <= one * _MOST_CELLS), 2e3
    )
    x, y = np.meshgrid(np.arange(west, east + 1, cell), np.arange(south, north + 1, cell))
    nodes = pd.DataFrame({"x": x.ravel(), "y": y.ravel()})
    nodes = nodes[maps.covers(nodes)].reset_index(drop=True)
    (flow,) = (one for one in flows if one.height == height)
    directions = _terrain_steps.DIRECTIONS - grid_north
    speeds = flow.at(pd.concat([masts, nodes], ignore_index=True), directions)["speed_up"]
    speeds = speeds.to_numpy().reshape(-1, len(directions))
    cover = None
    if maps.roughness:
        cover = maps.roughness.values.loc[south:north, west:east]
        upwind = [
            _terrain_steps.behind_changes(maps, masts, height, directions),
            _smooth_changes(maps, nodes, height, directions),
        ]
        speeds = speeds * np.vstack(upwind)
    return ground, cover, nodes, speeds.astype(np.float32)


def _smooth_changes(
    maps: _maps.Maps, nodes: pd.DataFrame, height: float, directions: np.ndarray
) -> np.ndarray:
    """Roughness changes the wind at a hub only over kilometres, so a few points are enough."""
    axes = [np.linspace(nodes[axis].min(), nodes[axis].max(), _FEW) for axis in "xy"]
    points = pd.MultiIndex.from_product(axes, names=["x", "y"]).to_frame(index=False)
    speeds = _terrain_steps.behind_changes(maps, points, height, directions)
    return RegularGridInterpolator(axes, speeds.reshape(_FEW, _FEW, -1))(
        nodes[["x", "y"]].to_numpy()
    )
