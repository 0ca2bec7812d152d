"""The ground at each mast and turbine, and how far the terrain model holds on it."""

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from windlab.io import write_wrg
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.study import GENTLE_PCT, STEEP_PCT, SiteTerrain

_STEEP_DEG = 17


@presents(SiteTerrain)
def _terrain(page: Page, terrain: SiteTerrain) -> None:
    page.notes(terrain.notes)
    places = terrain.places
    table = places[["elevation_m", "rix_pct", "inflow_deg"]].assign(
        complex=places["is_complex"].map({True: "yes", False: "no"})
    )
    caption = (
        "The ground at each place. RIX is the share of it within 3.5 km that is steeper than 17°. "
        "The inflow angle is the largest from any direction. Ground that is complex by IEC 61400-1 "
        "raises the turbulence, and may well be gentle enough for the flow model."
    )
    page.table(table, "places", caption, {"elevation_m": 0, "inflow_deg": 1})
    steep = places["steep_pct"].max()
    where = "the masts and turbines" if "turbine" in places.index else "the mast"
    verdict = f"Around {where}, the ground is gentle enough for the model."
    if steep > GENTLE_PCT:
        degree = "too steep" if steep > STEEP_PCT else "at the limit"
        verdict = f"Around {where}, up to {steep:.0f} % of the ground is steep, which is {degree}"
        verdict += " for the model."
    elif (terrain.slopes > _STEEP_DEG).mean(axis=None) > 0.002:
        verdict += " But the map has steep slopes elsewhere, on and behind which it is wrong."
    speeds = terrain.resource.stack()
    span = " to ".join(dict.fromkeys(f"{speed:.1f}" for speed in (speeds.min(), speeds.max())))
    page.conclude(
        f"Over the map, the terrain model gives {span} m/s at {terrain.hub_height:g} m. {verdict}",
        lead=True,
    )
    page._keep(
        crs=terrain.crs,
        lowest_speed_ms=speeds.min(),
        highest_speed_ms=speeds.max(),
        largest_rix_pct=places["rix_pct"].max(),
        largest_inflow_deg=places["inflow_deg"].max(),
    )
    if page._exports:
        ground = _ground_at(terrain.elevation, speeds.index)
        write_wrg(terrain.by_sector, ground, terrain.hub_height, page._path("resource.wrg"))


def _ground_at(elevation: pd.DataFrame, nodes: pd.Index) -> np.ndarray:
    axes = [axis.to_numpy() for axis in elevation.axes]
    ground = RegularGridInterpolator(axes, elevation.to_numpy(), "linear", False, None)
    return ground(nodes.to_frame().to_numpy())
