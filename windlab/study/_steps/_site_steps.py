"""The steps that read what site.yml names. `_table` says what each is given."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.messages import check_choice
from windlab.analysis import quality, wakes
from windlab.analysis.flow import Flow
from windlab.io import climate, find_files, positions
from windlab.io.flow import read_flow
from windlab.study._steps import _inputs
from windlab.study._steps._farm import _layout
from windlab.study._steps._given import Given
from windlab.study._steps._mast import _long_term, _station
from windlab.study._steps._mast._station import StationData


def stations(given: Given) -> dict[str, StationData]:
    settings = given.settings
    site = given.site
    limits = {field.name: getattr(settings, field.name) for field in fields(quality.Thresholds)}
    cleaning = _station.Cleaning(
        settings.quality_checks,
        {name: limit for name, limit in limits.items() if limit is not None},
        settings.merge_booms,
    )
    place = site.latitude, site.longitude, site.elevation
    return _station.stations(site.masts, site.references, place, cleaning, given.inputs)


def latitude(given: Given) -> float | None:
    stated = given.site.latitude
    return given.station._fact("latitude") if stated is None else stated


def longitude(given: Given) -> float | None:
    stated = given.site.longitude
    return given.station._fact("longitude") if stated is None else stated


def distance_km(given: Given) -> float | None:
    """From the site's position to the first mast's own, if both are known."""
    own = [given.station._fact(key) for key in ("latitude", "longitude")]
    if None in own or None in (given.latitude, given.longitude):
        return None
    x, y = wakes.local_metres([given.latitude, own[0]], [given.longitude, own[1]])
    return float(np.hypot(x[1], y[1])) / 1000


def utc_offset(given: Given) -> float:
    for offset in (given.settings.utc_offset, given.station._fact("utc_offset")):
        if offset is not None:
            return offset
    return round(((given.longitude or 0) + 180) % 360 / 15) - 12


def layout(given: Given) -> pd.DataFrame | None:
    site = given.site
    if site.layout is None:
        return None
    needs_grid = bool(site.flow or site.terrain) or any(mast.x is not None for mast in site.masts)
    return _layout.read(site.layout, given.inputs.folder, needs_grid)


def crs(given: Given) -> str | None:
    """The system of the site's metres. A map with no layout is read in the mast's UTM zone."""
    if given.layout is not None:
        return given.layout.attrs.get("crs")
    has_degrees = None not in (given.latitude, given.longitude)
    if given.site.terrain and has_degrees and given.site.masts[0].x is None:
        return positions.utm_system(given.latitude, given.longitude)
    return None


def flow(given: Given) -> Flow | None:
    block = given.site.flow
    return read_flow(list(given.inputs.files(block.files).checksums)) if block else None


def given_hub_height(given: Given) -> float | None:
    if given.settings.hub_height or given.layout is None:
        return given.settings.hub_height
    return _layout.usual_hub_height(given.layout)


def hub_height(given: Given) -> float:
    return given.given_hub_height or given.height


def reference_nodes(given: Given) -> list[StationData]:
    nodes = {name: one._nodes for name, one in given.stations.items() if not one.is_mast}
    chosen = given.settings.long_term_references
    for name in chosen:
        check_choice("reference", name, [node.name for own in nodes.values() for node in own])
    # A grid's name stands for all its nodes.
    kept = [(name, node) for name, own in nodes.items() for node in own]
    return [node for name, node in kept if not chosen or {name, node.name} & set(chosen)]


def references(given: Given) -> dict[str, pd.DataFrame]:
    return {node.name: _station.as_reference(node.mast) for node in given.reference_nodes}


def reference_weights(given: Given) -> np.ndarray | None:
    places = [
        (node._fact("latitude"), node._fact("longitude"), node._fact("elevation"))
        for node in given.reference_nodes
    ]
    return _long_term.reference_weights((given.latitude, given.longitude, given.elevation), places)


def _table(given: Given, block: Any, read: Callable[..., pd.DataFrame]) -> pd.DataFrame | None:
    if block is None:
        return None
    options = block.model_dump()
    return given.cached(read, given.inputs.files(options.pop("files")), options)


def scada(given: Given) -> pd.DataFrame | None:
    return _table(given, given.site.scada, _inputs.read_scada)


def forecast(given: Given) -> pd.DataFrame | None:
    return _table(given, given.site.forecast, _inputs.read_forecast)


def ensemble(given: Given) -> pd.DataFrame | None:
    return _table(given, given.site.ensemble, _inputs.read_ensemble)


def load(given: Given) -> pd.DataFrame | None:
    return _table(given, given.site.load, _inputs.read_load)


def climate_index(given: Given) -> pd.Series | None:
    index = given.site.climate_index
    if index is None:
        return None
    return climate.read_index(given.inputs.folder / index.file).rename(index.name)


def projections(given: Given) -> dict[tuple[str, str], pd.Series]:
    return {
        (run.scenario, run.model): climate.read_projection(
            find_files(run.files, given.inputs.folder), run.columns, given.latitude, given.longitude
        )
        for run in given.site.projections
    }
