"""The layout widget's map: what is sent to the page, which draws it by `_static/layout.js`."""

import io
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets as t
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from scipy.spatial.distance import cdist

from windlab.analysis import direction
from windlab.errors import InputError
from windlab.io import Area
from windlab.study import Study

_STATIC = Path(__file__).parent / "_static"
_MARGIN = 5000.0  # m around the turbines, within which the ground is drawn


class LayoutView(anywidget.AnyWidget):
    _esm = (_STATIC / "layout.js").read_text("utf-8")
    _css = (_STATIC / "layout.css").read_text("utf-8")

    ground: Any = t.Dict(help="What does not move: pictures, areas, masts, rose.").tag(sync=True)
    turbines: Any = t.List().tag(sync=True)
    selected = t.Unicode().tag(sync=True)


def ground_of(study: Study, boundary: list[Area], excluded: list[Area]) -> dict[str, Any]:
    """A site that gives no results still has its areas."""
    found: dict[str, Any] = {
        "boundary": [[ring.tolist() for ring in area] for area in boundary],
        "excluded": [[ring.tolist() for ring in area] for area in excluded],
        "masts": study.mast_positions.reset_index().to_dict("records"),
        "pictures": [],
        "rose": [],
        "legend": "",
    }
    with suppress(InputError):
        found["rose"] = direction.rose(study.long_term_hub).frequency.tolist()
        places = study._result("positions")[["x", "y"]].fillna(0)
        (west, south), (east, north) = places.min() - _MARGIN, places.max() + _MARGIN
        if study.resource is not None:
            speeds = study.resource.loc[south:north, west:east]
            found["pictures"] += _picture(speeds, is_shaded=True)
            found["legend"] = (
                f"The mean at {study.hub_height:g} m runs from {speeds.min(axis=None):.1f} m/s "
                f"(yellow) to {speeds.max(axis=None):.1f} m/s (blue)."
            )
        if study.terrain:
            found["pictures"] += _picture(study.terrain.elevation, is_shaded=False)
    return found


def _picture(values: pd.DataFrame, is_shaded: bool) -> list[dict[str, Any]]:
    if min(values.shape) < 2 or not values.max(axis=None) > values.min(axis=None):
        return []
    (south, north), (west, east) = (map(float, axis[[0, -1]]) for axis in values.axes)
    size = np.array([east - west, north - south])
    figure = Figure(tuple(10 * size / size.max()))
    figure.set_layout_engine("none")
    ax = figure.add_axes((0, 0, 1, 1), xlim=(west, east), ylim=(south, north))
    ax.set_axis_off()
    if is_shaded:
        ax.contourf(values.columns, values.index, values, 14, cmap="YlGnBu", alpha=0.55)
    else:
        lines = ax.contour(*values.axes[::-1], values, 12, colors="#555555", linewidths=0.4)
        ax.clabel(lines, list(lines.levels)[::2], fontsize=5, fmt="%g m")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=160, transparent=True)
    address = f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"
    return [{"href": address, "x": west, "y": -north, "width": size[0], "height": size[1]}]


def _is_within(areas: Sequence[Area], points: np.ndarray) -> np.ndarray:
    found = np.zeros(len(points), bool)
    for area in areas:
        outline, *holes = (Outline(ring).contains_points(points) for ring in area)
        found |= outline & ~np.any([np.zeros_like(outline), *holes], axis=0)
    return found


def breaches(
    turbines: pd.DataFrame, boundary: list[Area], excluded: list[Area], least_spacing: float
) -> pd.Series:
    """In words, for each own turbine. They have `x`, `y`, `rotor_m` and `neighbour`."""
    points = turbines[["x", "y"]].to_numpy(float)
    rotors = turbines["rotor_m"].to_numpy(float)
    spacings = cdist(points, points) / np.fmax(rotors[:, None], rotors)
    np.fill_diagonal(spacings, np.inf)
    spacings = np.nan_to_num(spacings, nan=np.inf)
    is_outside = ~_is_within(boundary, points) & bool(boundary)
    rows = zip(is_outside, _is_within(excluded, points), spacings, strict=True)
    found = []
    for outside, is_excluded, own in rows:
        texts = ["outside the boundary"] * bool(outside)
        texts += ["in an excluded area"] * bool(is_excluded)
        if own.min() < least_spacing - 1e-9:
            nearest = turbines.index[own.argmin()]
            texts.append(f"{np.floor(10 * own.min()) / 10:.1f} diameters from {nearest}")
        found.append(", ".join(texts))
    return pd.Series(found, turbines.index)[~turbines["neighbour"]]
