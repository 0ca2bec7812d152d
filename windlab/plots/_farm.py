"""Figures of a wind farm."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windlab._util.frames import converts
from windlab.analysis import suitability
from windlab.analysis.direction import Rose
from windlab.analysis.farm import Farm
from windlab.analysis.iec import designs
from windlab.plots import _style

_FEW_PLACES, _MOST_LABELS = 40, 120  # beyond the first, marks and names are smaller
_NARROWEST = 0.5  # of a map's length
_LETTER = 0.075  # inches, about, in width and in half its height


def layout(
    farm: Farm,
    masts: pd.DataFrame | None = None,
    rose: Rose | None = None,
    resource: pd.DataFrame | None = None,
    ax: Axes | None = None,
    elevation: pd.DataFrame | None = None,
) -> Axes:
    """Draw a map of the turbines.

    Parameters
    ----------
    farm : Farm
        Its turbines and neighbours. A name that has no room is left out.
    masts : DataFrame, optional
        `x` and `y` in metres, by name.
    rose : Rose, optional
        Its frequencies are drawn beside the map.
    resource : DataFrame, optional
        Mean speeds in m/s, with a row for each y and a column for each x.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    elevation : DataFrame, optional
        The ground in metres, in the form of `resource`. It is drawn as contours.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "East (m)", "North (m)", height=4.6)
    turbines = farm.turbines
    groups = {
        "turbines": (turbines[~turbines["neighbour"]], "o", "black"),
        "neighbours": (turbines[turbines["neighbour"]], "o", "white"),
        "masts": (turbines[:0] if masts is None else masts, "^", _style.RED),
    }
    points = pd.concat(group[["x", "y"]] for group, _, _ in groups.values())
    margin = max(300, 0.1 * np.ptp(points.to_numpy(), axis=0).max())
    sides = points.max() - points.min()
    margin = np.maximum(margin, (_NARROWEST * sides.max() - sides) / 2)
    low = points.min() - margin
    high = points.max() + margin

    def near(grid: pd.DataFrame) -> pd.DataFrame:
        start, stop = low - margin, high + margin
        shown = grid.loc[start["y"] : stop["y"], start["x"] : stop["x"]]
        return shown if min(shown.shape) > 1 else grid

    if resource is not None and _varies(near(resource)):
        shown = near(resource)
        filled = ax.contourf(shown.columns, shown.index, shown, 10, cmap="YlGnBu", alpha=0.6)
        ax.figure.colorbar(filled, cax=ax.inset_axes((1.04, 0.02, 0.035, 0.36)), label="m/s")
    ax.set(xlim=(low["x"], high["x"]), ylim=(low["y"], high["y"]))
    if elevation is not None:
        _contours(ax, near(elevation))
    _mark(ax, groups)
    _style.legend(ax)
    if rose is not None:
        _small_rose(ax, rose.frequency)
    return ax


def site_map(
    values: pd.DataFrame,
    places: pd.DataFrame,
    label: str,
    colours: str = "YlGnBu",
    levels: int | Sequence[float] = 10,
    ax: Axes | None = None,
) -> Axes:
    """Draw any quantity over a site, with its masts and turbines.

    Parameters
    ----------
    values : DataFrame
        With a row for each y and a column for each x, both in metres. NaN is left blank.
    places : DataFrame
        `x` and `y` by `kind` and `name`, as ``study.terrain.places`` has them.
    label : str
        Of the colour bar, with the unit.
    colours : str
        The name of one of matplotlib's colour maps.
    levels : int or list of float
        About how many shades there are, or the limits between them.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "East (m)", "North (m)", height=4.6)
    end = "neither" if isinstance(levels, int) else "max"
    if isinstance(levels, int) and not _varies(values):
        levels = list(round(values.mean(axis=None), 1) + np.array([-1.5, -0.5, 0.5, 1.5]))
    filled = ax.contourf(*values.axes[::-1], values, levels, cmap=colours, alpha=0.7, extend=end)
    ax.figure.colorbar(filled, ax=ax, label=label, shrink=0.8, pad=0.02)
    is_mast = places.index.get_level_values("kind") == "mast"
    places = places.droplevel("kind")
    groups = {"turbines": (places[~is_mast], "o", "black")}
    _mark(ax, groups | {"masts": (places[is_mast], "^", _style.RED)})
    return ax


def _varies(values: pd.DataFrame) -> bool:
    return bool(values.max(axis=None) - values.min(axis=None) > 0.01)


def _contours(ax: Axes, elevation: pd.DataFrame) -> None:
    if np.ptp(elevation.to_numpy()) > 1:
        lines = ax.contour(*elevation.axes[::-1], elevation, 8, colors=_style.GREY, linewidths=0.5)
        ax.clabel(lines, list(lines.levels)[::2], fontsize=7, fmt="%g m")


def _mark(ax: Axes, groups: Mapping[str, tuple[pd.DataFrame, str, str]]) -> None:
    """Each group has its places, its marker and its colour. A name needs room, the masts' first."""
    count = sum(len(group) for group, _, _ in groups.values())
    extent = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    size = 1 if count <= _FEW_PLACES else 0.6
    letter = size * _LETTER * max(extent / np.divide(ax.bbox.size, ax.figure.dpi))  # in metres
    taken: list[np.ndarray] = []
    for label, (group, marker, colour) in groups.items():
        if len(group):
            look: dict[str, Any] = {"marker": marker, "edgecolors": "black", "label": label}
            ax.scatter(group["x"], group["y"], 30 * size**2, colour, **look)
    for label, (group, _, _) in reversed(list(groups.items())):
        for name, (x, y) in group[["x", "y"]].iterrows():
            place = np.array([x, y + letter * (-2.2 if label == "masts" else 1)])
            room = letter * np.array([len(str(name)) + 1, 1.6])
            is_free = not any((np.abs(place - other) < room).all() for other in taken)
            if is_free and (count <= _MOST_LABELS or label == "masts"):
                ax.text(place[0], place[1], str(name), size=9 * size, ha="center", clip_on=True)
                taken.append(place)
    ax.set_aspect("equal")
    ax.ticklabel_format(style="plain")
    ax.locator_params(axis="y", nbins=4)
    ax.locator_params(axis="x", nbins=int(np.clip(4 * extent[0] / extent[1], 1, 4)))


def _small_rose(ax: Axes, shares: pd.Series) -> None:
    inset = ax.inset_axes((1.02, 0.44, 0.28, 0.28), projection="polar")
    inset.set(theta_zero_location="N", theta_direction=-1, yticks=[])
    inset.set_xticks([0], ["N"])
    inset.tick_params(pad=-3)
    inset.bar(np.radians(shares.index), shares, 0.9 * 2 * np.pi / len(shares), color=_style.BLUE)


@converts(table="records ambient effective")
def effective_turbulence(
    table: pd.DataFrame,
    turbine_class: str,
    ax: Axes | None = None,
    min_records: int = 10,
    conditions: Mapping[str, float] | None = None,
) -> Axes:
    """Plot one turbine's turbulence with and without wakes, against its class.

    Parameters
    ----------
    table : DataFrame
        From `suitability.effective_turbulence`: `records`, `ambient` and `effective`, by speed.
    turbine_class : str
        Such as "IIA". The speeds that it checks are shaded.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    min_records : int
        Speeds with fewer records are left out, unless they are extrapolated. Those are hollow.
    conditions : mapping, optional
        The turbine's, as `suitability.judge` takes them. Its own speeds are then the shaded ones.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Wind speed (m/s)", "Turbulence intensity")
    is_carried = table.get("is_extrapolated", table["records"] < 0)
    table = table[(table["records"] >= min_records) | is_carried]
    for design in designs.named(turbine_class)[:1]:
        checked = suitability._checked_speeds({} if conditions is None else conditions, design)
        if np.isfinite(checked).all():
            ax.axvspan(*checked, color=_style.PALE, alpha=0.4, label="checked")
        if design.i_ref > 0:
            speeds = np.linspace(3, max([20, *table.index]), 80)
            limit = design.i_ref * designs.normal_deviation(speeds) / speeds
            ax.plot(speeds, limit, color=_style.GREY, label=f"limit of {design.name.split()[0]}")
    lines = {"with wakes": ("effective", _style.RED), "ambient": ("ambient", _style.BLUE)}
    for label, (column, colour) in lines.items():
        ax.plot(table[column], "o-", color=colour, label=label)
        ax.plot(table[column][is_carried], "o", color=colour, markerfacecolor="white")
    ax.set_ylim(0, max([0.35, *(1.1 * table["effective"])]))
    _style.legend(ax)
    return ax
