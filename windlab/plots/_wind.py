"""Figures of the wind's distribution, profile and turbulence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windlab._util.frames import converts
from windlab.analysis import iec
from windlab.analysis.shear import Shear
from windlab.analysis.turbulence import GustFit
from windlab.plots import _style

_FAMILIES = {
    "weibull": "Weibull",
    "weibull3": "Weibull, 3 parameters",
    "weibull_weibull": "two Weibulls",
    "gamma_weibull": "gamma and Weibull",
    "rayleigh": "Rayleigh",
}


@converts()
def distribution(histogram: pd.Series, fits: Mapping[str, Any], ax: Axes | None = None) -> Axes:
    """Plot a histogram of speeds under the densities of fitted distributions.

    Parameters
    ----------
    histogram : Series
        From `statistics.histogram`: the % of the time by each bin's centre in m/s.
    fits : dict
        By label, anything with a method `pdf`, such as `weibull.fit` gives.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Wind speed (m/s)", "Share of time (% per m/s)")
    width = 2 * histogram.index[0]
    ax.stairs(
        histogram / width,
        np.arange(len(histogram) + 1) * width,
        fill=True,
        color=_style.PALE,
        label="measured",
    )
    speeds = np.linspace(0.1, histogram.index[-1], 200)
    for name, fitted in fits.items():
        ax.plot(speeds, 100 * fitted.pdf(speeds), label=_FAMILIES.get(name, name.replace("_", " ")))
    ax.set(xlim=(0, None), ylim=(0, 1.25 * histogram.max() / width))
    _style.legend(ax)
    return ax


def profile(models: Mapping[str, Shear], hub_height: float, ax: Axes | None = None) -> Axes:
    """Plot the measured mean profile, and each model carried from its top to the hub.

    Parameters
    ----------
    models : dict of str to Shear
        Results of `shear.fit`, by their labels. The first gives the measured profile.
    hub_height : float
        In metres.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Mean speed of the records used (m/s)", "Height (m)")
    first = next(iter(models.values()))
    measured = first.profile.sort_index()
    lowest = (measured.index[0] + first.displacement) / 2
    heights = np.linspace(lowest, 1.15 * max(hub_height, measured.index[-1]), 40)
    for name, model in models.items():
        ax.plot(
            [measured.iloc[-1] * model.factor(measured.index[-1], z) for z in heights],
            heights,
            label=name,
        )
    ax.plot(measured, measured.index, "o", color="black", label="measured")
    ax.axhline(hub_height, color=_style.GREY, linestyle=":", label="hub")
    _style.legend(ax)
    return ax


@converts(table="records mean representative")
def turbulence(table: pd.DataFrame, ax: Axes | None = None, min_records: int = 10) -> Axes:
    """Plot the turbulence intensity by speed, against the IEC categories A, B and C.

    Parameters
    ----------
    table : DataFrame
        From `turbulence.by_speed`: `records`, and the `mean` and `representative` intensity as
        fractions.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    min_records : int
        Speeds with fewer records are left out.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Wind speed (m/s)", "Turbulence intensity")
    table = table[table["records"] >= min_records]
    speeds = np.linspace(3, max([20, *table.index]), 80)
    for category, dashes in zip("ABC", ("-", "--", ":"), strict=True):
        ax.plot(
            speeds,
            iec.normal_turbulence(speeds, category),
            dashes,
            color=_style.GREY,
            linewidth=1,
            label=f"IEC {category}",
        )
    ax.plot(table["representative"], "o-", color=_style.RED, label="representative")
    ax.plot(table["mean"], "o-", color=_style.BLUE, label="mean")
    ax.set_ylim(0, max([0.35, *(1.1 * table["representative"])]))
    _style.legend(ax)
    return ax


@converts()
def stability(shares: pd.DataFrame, title: str, ax: Axes | None = None) -> Axes:
    """Plot the shares of the stability classes through the day, stacked.

    Parameters
    ----------
    shares : DataFrame
        From `profile.stability_by_hour`: in %, with a row for each hour and a column for each
        class. NaN counts as zero.
    title : str
        The words after "Stability" in the label of the vertical axis.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Hour (local standard time)", f"Stability {title} (%)")
    colours = (_style.RED, _style.ORANGE, _style.PALE, _style.SKY, _style.BLUE)
    ax.stackplot(
        shares.index, shares.fillna(0).T.to_numpy(), labels=list(shares.columns), colors=colours
    )
    ax.set(xlim=(0, 23), ylim=(0, 100), xticks=range(0, 24, 3))
    _style.legend(ax)
    return ax


def gust_factor(fit: GustFit, ax: Axes | None = None) -> Axes:
    """Plot each day's gust factor against its mean speed, with the fitted power law.

    Parameters
    ----------
    fit : GustFit
        From `turbulence.gust_fit`.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Daily mean speed U (m/s)", "G = gust / U − 1")
    points = fit.points.iloc[_style.thinned(len(fit.points))]
    ax.plot(points["speed"], points["excess"], ".", color=_style.SKY, alpha=0.6, label="days")
    speeds = np.linspace(points["speed"].min(), points["speed"].max(), 60)
    ax.plot(speeds, fit.a * speeds**fit.n, color=_style.RED, label="G = A·Uⁿ")
    ax.set_ylim(0, None)
    _style.legend(ax)
    return ax
