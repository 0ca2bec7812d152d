"""The steps from the maps to the flow at each place. `_table` says what each is given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util.cache import Keyed
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import terrain
from windlab.analysis.flow import Flow, Layer, Place, complexity
from windlab.errors import InputError
from windlab.io import positions
from windlab.study._steps._farm import _layout, _maps
from windlab.study._steps._given import Given

GENTLE_PCT, STEEP_PCT = 3.0, 15.0  # of the ground around a place
DIRECTIONS = np.arange(0, 360, 10)
_NEAR = 1000.0  # m
_MOST_CHANGE = 1.95  # times the site's usual wind, or that much less

Model = tuple[_maps.Maps, list[terrain.HillFlow]]  # with the flow at each hub height


@dataclass(frozen=True)
class Site:
    # By `kind` (mast or turbine) and name: `x`, `y`, `height`, `is_needed`, `elevation_m`,
    # `rix_pct`, `steep_pct` (the larger of that and its value within a kilometre), `inflow_deg`
    # (the largest of any direction) and `is_complex`.
    places: pd.DataFrame
    speeds: pd.DataFrame  # by height, kind and name, with a column for each direction
    source: str
    grid_north: float
    notes: list[Note]
    model_notes: list[Note]  # which concern the speeds alone


def _masts(places: list[Place]) -> pd.DataFrame:
    rows = [(place.x, place.y) for place in places]
    return pd.DataFrame(rows, [place.name for place in places], ["x", "y"]).dropna()


def window(given: Given) -> tuple[_maps.Window, str | None] | None:
    """The part of the maps that is read, and its coordinate system."""
    if given.site.terrain is None:
        return None
    masts = _masts(given.stated_places[0])
    if given.layout is None and masts.empty:
        raise _unplaced(given.first)
    turbines = masts if given.layout is None else _layout.own(given.layout)[["x", "y"]]
    is_near = np.hypot(*(masts - turbines.mean()).to_numpy().T) < 50_000
    return _maps.window(pd.concat([turbines, masts[is_near]])), given.crs


def _unplaced(mast: str) -> InputError:
    return InputError(f"The terrain needs the position of {mast}. Give its `x:` and `y:`.")


def maps(given: Given) -> _maps.Maps | None:
    block = given.site.terrain
    if given.window is None:
        return None
    elevation = list(given.inputs.files(block.elevation).checksums)
    roughness = block.roughness
    if isinstance(roughness, str):
        roughness = list(given.inputs.files(roughness).checksums)
    within, crs = given.window
    return _maps.read(elevation, roughness, block.classes, within, crs, given.settings.offshore)


def _key(given: Given) -> list:
    """What the maps are known by, so that they are read only if a step has to run."""
    state = given.inputs.state("terrain", given.site.terrain)
    return [state, given.window, given.settings.offshore]


def _elevations(found: _maps.Maps, places: pd.DataFrame) -> dict[str, float]:
    return found.elevation.at(places[found.elevation.covers(places)]).round(1).to_dict()


def mast_elevations(given: Given) -> dict[str, float]:
    if given.window is None:
        return {}
    lazily = Keyed(lambda: given.maps, _key(given))
    return given.cached(_elevations, lazily, _masts(given.stated_places[0]))


def hub_heights(given: Given) -> list[float]:
    if given.window is None:
        return []
    return sorted({given.hub_height, *given.positions["hub_height"]})


def hills(given: Given) -> list[terrain.HillFlow]:
    ground, roughness = given.maps.elevation.values, given.maps.usual_roughness
    return [terrain.over_hills(ground, height, roughness) for height in given.hub_heights]


def at_the_site(given: Given) -> Site | None:
    if given.window is None:
        return None
    masts = _masts(given.places[0]).assign(height=given.hub_height, is_needed=True)
    if given.first not in masts.index:
        raise _unplaced(given.first)
    stated = {name: given.stations[name]._fact("elevation") for name in masts.index}
    stated[given.first] = given.stations[given.first]._elevation
    masts["stated"] = pd.Series(stated, dtype=float)
    turbines = given.positions.rename(columns={"hub_height": "height", "elevation": "stated"})
    turbines = turbines.assign(is_needed=~turbines["neighbour"])[masts.columns]
    places = pd.concat({"mast": masts, "turbine": turbines}, names=["kind", "name"])
    x, y = turbines[["x", "y"]].mean()
    north = positions.grid_north(x, y, given.window[1]) if given.window[1] else 0.0
    return given.cached(_solved, lazy_model(given), places, north)


def lazy_model(given: Given) -> Keyed:
    return Keyed(lambda: (given.maps, given.hills), [*_key(given), given.hub_heights])


def behind_changes(
    found: _maps.Maps, places: pd.DataFrame, height: float, directions: np.ndarray
) -> np.ndarray:
    """By place and direction."""
    if found.roughness is None:
        return np.ones((len(places), len(directions)))
    speeds = terrain.behind_changes(
        found.roughness.values, places.assign(height=height), directions
    )
    return speeds.to_numpy().reshape(len(places), -1)


def _solved(model: Model, places: pd.DataFrame, grid_north: float) -> Site:
    found, flows = model
    ground, cover = found.elevation, found.roughness
    needed = places[places["is_needed"]].droplevel("kind")
    notes = [*found.notes, *_maps.doubts(ground, needed, True)]
    of_model = [*found.roughness_notes, *(_maps.doubts(cover, needed, False) if cover else [])]
    places = places[found.covers(places)]
    rows = places.reset_index(drop=True)
    directions = DIRECTIONS - grid_north
    speeds = {}
    inflow = pd.Series(np.nan, rows.index)
    for flow in flows:
        table = flow.at(rows, directions)
        speed = table["speed_up"].to_numpy().reshape(len(rows), -1)
        speed = speed * behind_changes(found, rows, flow.height, directions)
        speeds[flow.height] = pd.DataFrame(speed, places.index, list(map(str, DIRECTIONS)))
        steepest = table["inflow_deg"].abs().groupby("place").max()
        inflow = inflow.mask(rows["height"] == flow.height, steepest)
    rix = terrain.ruggedness(ground.values, rows)
    facts = rows[["x", "y", "height", "is_needed"]].assign(
        elevation_m=ground.at(rows),
        rix_pct=rix,
        steep_pct=np.maximum(rix, terrain.ruggedness(ground.values, rows, _NEAR)),
        inflow_deg=inflow,
        is_complex=[_is_complex(ground, place) for _, place in rows.iterrows()],
    )
    facts = facts.set_axis(places.index)
    both = facts.assign(stated=places["stated"]).set_axis(places.index.map(" ".join))
    notes += _maps.against_stated(ground.name, both["elevation_m"], both["stated"])
    of_model += _range_notes(facts[places["is_needed"]].droplevel("kind"))
    relative = pd.concat(speeds, names=["height"])
    relative /= relative.groupby("height").transform("median")
    if np.abs(np.log(relative)).max(axis=None) > np.log(_MOST_CHANGE):
        text = "the terrain model halves or doubles the wind somewhere, and is cut off there."
        of_model.append(warning(text, hint="Check the map's unit and its spikes."))
    relative = relative.clip(1 / _MOST_CHANGE, _MOST_CHANGE)
    return Site(facts, relative, ground.name, grid_north, notes, of_model)


def _is_complex(ground: _maps.Map, place: pd.Series) -> bool:
    """From points every half hub height, as far as the standard looks."""
    steps = place["height"] * np.arange(-20, 20.1, 0.5)
    x, y = (axis.ravel() for axis in np.meshgrid(steps, steps))
    points = pd.DataFrame({"x": place["x"] + x, "y": place["y"] + y})
    rises = ground.at(points).where(ground.covers(points))
    rises -= rises[len(rises) // 2]
    return complexity.is_complex(np.column_stack([x, y, rises]), place["height"])


def _range_notes(places: pd.DataFrame) -> list[Note]:
    steep = places["steep_pct"]
    if steep.max() <= GENTLE_PCT:
        return []
    is_near = (steep > places["rix_pct"]).iloc[steep.argmax()]
    within = f"within {1 if is_near else 3.5} km of {steep.idxmax()}"
    text = f"{steep.max():.0f} % of the ground {within} is steeper"
    text += " than 17°. The terrain model overstates the wind on such hills, and far more so"
    text += " behind them."
    return [warning(text, hint="Measure there, or give a CFD model's results as `flow:`.")]


def terrain_flow(given: Given) -> Flow | None:
    """The model's result in the form of a flow model's files."""
    site = given.terrain
    if site is None:
        return None
    points = site.places.reset_index().rename(columns={"elevation_m": "elevation"})
    layers = [
        Layer(site.source, height, points[["name", "x", "y", "elevation"]], rows.to_numpy(), True)
        for height, rows in site.speeds.groupby("height")
    ]
    text = f"The wind is carried to each turbine over {site.source}, by a model that assumes "
    return Flow(layers, [assumption(f"{text}neutral air and gentle slopes."), *site.model_notes])
