"""How high each turbine stands, as far as the layout, the masts and the flow files tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util.notes import Note, assumption, unused, warning
from windlab.analysis.flow import Place, complexity
from windlab.study._steps._farm._horizontal import Across

LEVEL = 30.0  # m: within this, a turbine and its masts stand on the same ground
_CONTRADICTS = 50.0  # m between the layout's ground and the flow model's
_UPLAND = 100.0  # m, at which the air is 1 % thinner
_FAR_OFF = 500.0  # m from the other turbines' ground
_TOO_NEAR = 2  # hub heights, within which rounded elevations would make a slope


@dataclass(frozen=True)
class Ground:
    # `rise_m` above the mast that gives the air, `apart_m` from its own masts, and `is_complex`.
    # `is_apart_assumed` if a mast's own elevation is not known.
    turbines: pd.DataFrame
    notes: list[Note]


def of_turbines(
    turbines: pd.DataFrame,
    across: Across,
    masts: Sequence[Place],
    elevations: Mapping[str, float | None],
    air_mast: str,
    air_level: float | None,
) -> Ground:
    """`elevations` are the masts' own. `air_level` is that at which the air was taken to be."""
    ground = turbines["elevation"]
    levels = {mast.name: _level(mast, elevations[mast.name], turbines) for mast in masts}
    by_layout = ground - (levels[air_mast] if air_level is None else air_level)
    by_flow = across.turbines["rise_m"]
    gaps = pd.DataFrame({name: (ground - levels[name]).abs() for name in across.weights})
    table = pd.DataFrame(
        {
            "rise_m": by_flow.where(by_flow.abs() > 1e-6, by_layout.fillna(0.0)),
            "apart_m": (gaps * across.weights).sum(axis=1, min_count=1),
            "is_apart_assumed": any(elevations[name] is None for name in across.weights),
            "is_complex": across.turbines["is_complex"] | _are_complex(turbines, masts, elevations),
        },
        turbines.index,
    )
    notes = []
    if ground.notna().any():
        own = ground[across.weights.index]
        if len(blank := own.index[own.isna() & (by_flow[own.index] == 0)]):
            text = f"the layout gives no elevation for {', '.join(blank[:6])}"
            notes.append(warning(f"{text}, so the ground there is taken to be the mast's."))
        if (by_flow.abs() > 1e-6).all():
            notes.append(
                unused("The layout's elevations are not used for the air: the flow's are.")
            )
        elif unknown := [name for name in across.weights if elevations[name] is None]:
            text = f"Assumed that {', '.join(unknown)} stands as high as the nearest turbine"
            notes.append(assumption(f"{text}.", hint="the mast's `elevation:` sets another."))
        if air_level == 0 and elevations[air_mast] is None and ground.median() > _UPLAND:
            text = (
                f"the turbines have the air of their ground, at {ground.median():,.0f} m, but the"
            )
            text += f" figures for {air_mast} itself have that of sea level."
            notes.append(warning(text, hint="Give the mast's `elevation:`."))
    off = (ground - levels[air_mast] - by_flow).abs().where(by_flow.abs() > 1e-6)
    if off.max() > _CONTRADICTS:
        text = f"above {air_mast}, the layout and the flow model put {off.idxmax()}"
        notes.append(warning(f"{text} {off.max():,.0f} m apart. The flow model's ground is used."))
    rises = table["rise_m"]
    if (furthest := (rises - np.median([0, *rises])).abs()).max() > _FAR_OFF:
        name = furthest.idxmax()
        text = f"{name} stands {abs(rises[name]):,.0f} m {'above' if rises[name] > 0 else 'below'}"
        notes.append(warning(f"{text} {air_mast}, and has the air of that height."))
    return Ground(table, notes)


def _level(mast: Place, own: float | None, turbines: pd.DataFrame) -> float:
    """A mast's elevation, or else that of the nearest turbine that has one."""
    known = turbines.dropna(subset="elevation")
    if own is not None or known.empty:
        return np.nan if own is None else own
    if np.isnan(mast.x):
        return float(known["elevation"].median())
    distances = np.hypot(known["x"] - mast.x, known["y"] - mast.y)
    return float(known["elevation"][distances == distances.min()].mean())


def _are_complex(
    turbines: pd.DataFrame, masts: Sequence[Place], elevations: Mapping[str, float | None]
) -> np.ndarray:
    towers = turbines[["x", "y", "elevation"]].to_numpy(float)
    of_masts = np.array([(mast.x, mast.y, elevations[mast.name]) for mast in masts], float)
    found = []
    for base, hub in zip(towers, turbines["hub_height"], strict=True):
        points = np.vstack([towers, of_masts]) - base
        is_apart = np.hypot(points[:, 0], points[:, 1]) > _TOO_NEAR * hub
        found.append(complexity.is_complex(points[is_apart], hub))
    return np.array(found)
