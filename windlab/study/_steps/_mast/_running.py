"""The turbines that ran while a mast measured, and whether the mast is a nacelle's cup."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab.analysis.flow import Place
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._steps._mast._station import StationData

_ON_THE_TOWER = 15.0  # m from a turbine's position
_OF_A_NACELLE = r"nacel|gondel|yaw|pitch|rotor|active.?power|^p_|^power|\bkw\b"


@dataclass(frozen=True)
class Running:
    """Turbines that cast wakes. `since` is NaT for one that is assumed to have run all along."""

    turbines: pd.DataFrame  # `x`, `y`, `hub_height` and `since`
    curves: list[PowerCurve]
    grid_north: float


def carrier(station: StationData, place: Place, layout: pd.DataFrame) -> str | None:
    """The turbine on whose nacelle a station stands, if it does."""
    block = station._station
    if block.instrument not in (None, "nacelle"):
        return None
    gaps = np.hypot(layout["x"] - place.x, layout["y"] - place.y)
    near = [gaps.idxmin()] if (gaps <= _ON_THE_TOWER).any() else []
    if block.station in layout.index:  # the file is a farm's log
        return block.station
    found = [*near, *([block.name] if block.name in layout.index else [])]
    if block.instrument == "nacelle" and not found:
        raise InputError(
            f"{block.name} is a nacelle's cup, but of no turbine in the layout. Give it its "
            "turbine's name, or its `x:` and `y:`."
        )
    is_logged = any(re.search(_OF_A_NACELLE, name, re.I) for name in station._facts["columns"])
    stands_in_one = bool(near) and _since(layout)[near[0]] <= station._facts["end"]
    return found[0] if found and (block.instrument or is_logged or stands_in_one) else None


def _since(layout: pd.DataFrame) -> pd.Series:
    return pd.to_datetime(layout.reindex(columns=["running_since"])["running_since"], utc=True)


def running(
    layout: pd.DataFrame,
    carriers: Mapping[str, str],
    hub_height: float | None,
    until: pd.Timestamp,
    load: Callable[[list[str]], list[PowerCurve]],
    grid_north: float,
) -> Running | None:
    """Those that ran before `until`. A nacelle's cup shows that its whole farm did."""
    since = _since(layout)
    is_neighbour = layout.reindex(columns=["neighbour"])["neighbour"].eq(True)
    is_built = bool(len(is_neighbour.index[~is_neighbour].intersection(list(carriers.values()))))
    chosen = (since < until) | (since.isna() & (is_neighbour | is_built))
    if not chosen.any():
        return None
    turbines = layout.reindex(columns=["x", "y", "hub_height"]).astype(float)
    turbines.attrs = {}
    turbines = turbines.fillna({"hub_height": hub_height or np.nan}).assign(since=since)
    return Running(turbines[chosen], load(list(layout.index[chosen])), grid_north)
