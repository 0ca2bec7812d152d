"""Figures of a wind farm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windlab._util.frames import converts
from windlab.analysis import suitability
from windlab.analysis.direction import Rose
from windlab.analysis.farm import Farm
from windlab.analysis.iec import designs
from windlab.plots import _style

_MOST_LABELS = 40


def layout(
    farm: Farm,
    masts: pd.DataFrame | None = None,
    rose: Rose | None = None,
    resource: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of the turbines.

    Parameters
    ----------
    farm : Farm
        Its turbines and neighbours. With over 40 points on the map, names are left out.
    masts : DataFrame, optional
        `x` and `y` in metres, by name.
    rose : Rose, optional
        Its frequencies are drawn beside the map.
    resource : DataFrame, optional
        Mean speeds in m/s, with a row for each y and a column for each x.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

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
    low = points.min() - margin
    high = points.max() + margin
    if resource is not None:
        shown = resource.loc[
            low["y"] - margin : high["y"] + margin, low["x"] - margin : high["x"] + margin
        ]
        shown = shown if min(shown.shape) > 1 else resource
        filled = ax.contourf(shown.columns, shown.index, shown, 10, cmap="YlGnBu", alpha=0.6)
        ax.figure.colorbar(filled, cax=ax.inset_axes((1.04, 0.02, 0.035, 0.36)), label="m/s")
    for label, (group, marker, colour) in groups.items():
        if len(group):
            ax.scatter(
                group["x"],
                group["y"],
                s=30,
                c=colour,
                marker=marker,
                edgecolors="black",
                label=label,
            )
    if len(points) <= _MOST_LABELS:
        for name, point in points.iterrows():
            ax.annotate(str(name), (point["x"], point["y"]), (5, 4), textcoords="offset points")
    ax.set(xlim=(low["x"], high["x"]), ylim=(low["y"], high["y"]), aspect="equal")
    ax.ticklabel_format(style="plain")
    ax.locator_params(nbins=5)
    _style.legend(ax)
    if rose is not None:
        _small_rose(ax, rose.frequency)
    return ax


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
