"""Wind roses, drawn by windrose from data that windlab has already binned."""

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from windlab._util.frames import converts
from windlab.analysis.direction import Rose
from windlab.plots import _style

if TYPE_CHECKING:  # it loads scipy.optimize, which most chapters can do without
    from windlab.analysis.von_mises import Mixture


def _compass(figure: Figure, rows: int, columns: int, place: int) -> Any:
    return figure.add_subplot(rows, columns, place, axes_class=_rose_axes())


@cache
def _rose_axes() -> type:
    from windrose import WindroseAxes

    class RoseAxes(WindroseAxes):
        """The petals are in `patches`. Their white edges are one collection, which is quicker."""

        def bar(self, *arguments: Any, **options: Any) -> None:
            bars: list[Rectangle] = []
            self.add_patch = bars.append
            super().bar(*arguments, **options)
            del self.add_patch
            bars = [bar for bar in bars if bar.get_height() > 0]
            for bar in bars:
                bar.set(linewidth=0, in_layout=False)
                self.add_artist(bar)  # `add_patch` would search each for the axes' limits
            edges = PolyCollection(
                list(map(_outline, bars)), facecolors="none", edgecolors="white", linewidths=0.3
            )
            self.add_collection(edges, autolim=False)

    return RoseAxes


def _outline(bar: Rectangle) -> np.ndarray:
    """Points along both arcs of a bar, as angle and radius."""
    angles = np.linspace(bar.get_x(), bar.get_x() + bar.get_width(), 3 + int(20 * bar.get_width()))
    radii = np.repeat([bar.get_y(), bar.get_y() + bar.get_height()], len(angles))
    return np.column_stack([np.append(angles, angles[::-1]), radii])


def _petals(ax: Any, table: pd.DataFrame, colours: Any) -> None:
    """windrose counts records, so each cell becomes as many records as it has parts in 20,000."""
    counts = np.nan_to_num(table.to_numpy() / np.nansum(table) * 20_000).round().astype(int).ravel()
    sector, level = (
        np.repeat(grid.ravel(), counts)
        for grid in np.meshgrid(table.index, np.arange(table.shape[1]), indexing="ij")
    )
    ax.bar(
        sector,
        level + 0.5,
        nsector=len(table),
        bins=np.arange(table.shape[1]),
        normed=True,
        colors=list(colours),
        opening=0.9,
    )


def _scale(ax: Any, title: str, top: float, unit: str, total: float, free: float) -> None:
    """Rings in the data's unit, labelled along the emptiest direction. Petals add up to 100."""
    ticks = [tick for tick in MaxNLocator(4).tick_values(0, top) if 0 < tick <= 1.08 * top]
    ax.set_yticks(
        [100 * tick / total for tick in ticks],
        [f"{tick:g}{unit}" for tick in ticks],
        fontsize=7,
    )
    ax.set_ylim(0, 108 * top / total)
    ax.set_rlabel_position(90 - free)
    ax.set_xticks(np.radians([0, 90, 180, 270]), ["E", "N", "W", "S"])
    ax.tick_params(axis="x", pad=-2)
    ax.set_axisbelow(False)
    ax.grid(color=_style.GREY, alpha=0.25, linewidth=0.6)
    ax.set_title(title, pad=18)


def _emptiest(shares: pd.Series) -> float:
    diagonals = np.array([45, 135, 225, 315])
    return float(
        diagonals[np.interp(diagonals, shares.index, shares.fillna(0), period=360).argmin()]
    )


def roses(roses: Mapping[str, Rose], figure: Figure | None = None) -> Figure:
    """Draw frequency roses side by side, on one scale and up to four in a row.

    Parameters
    ----------
    roses : dict of str to Rose
        Results of `direction.rose` with the same speed bins, by their titles.
    figure : Figure, optional
        An empty figure to draw on. By default a new one is made.

    Returns
    -------
    Figure
        The figure that was drawn on.
    """
    columns = min(len(roses), 4)
    rows = -(-len(roses) // columns)
    figure = figure or plt.figure(
        figsize=(_style.WIDTH, 0.5 + rows * min(2.9, 0.3 + _style.WIDTH / columns))
    )
    edges = next(iter(roses.values())).table.columns
    colours = [
        tuple(colour) for colour in plt.get_cmap("viridis_r")(np.linspace(0.05, 0.95, len(edges)))
    ]
    top = max(rose.frequency.max() for rose in roses.values())
    for place, (title, rose) in enumerate(roses.items(), 1):
        ax = _compass(figure, rows, columns, place)
        _petals(ax, rose.table, colours)
        _scale(ax, title, top, " %", 100, _emptiest(rose.frequency))
    labels = [f"{low:g}–{high:g}" for low, high in pairwise(edges)] + [f"over {edges[-1]:g} m/s"]
    figure.legend(
        handles=[Patch(color=c, label=text) for c, text in zip(colours, labels, strict=True)],
        loc="outside lower center",
        ncols=len(labels) if isinstance(figure, Figure) else 3,  # a part of one is narrower
    )
    return figure


@converts()
def sector_roses(
    values: Mapping[str, pd.Series], unit: str = " %", figure: Figure | None = None
) -> Figure:
    """Draw a rose for each series, with one petal for each sector and a scale of its own.

    Parameters
    ----------
    values : dict of str to Series
        By title, values that are not negative, such as the energy's share or TI in %. The index is
        the sectors' centres in degrees. NaN gives no petal.
    unit : str
        The text after each ring's number.
    figure : Figure, optional
        An empty figure to draw on. By default a new one is made.

    Returns
    -------
    Figure
        The figure that was drawn on.
    """
    figure = figure or plt.figure(figsize=(_style.WIDTH, 3.3))
    for place, (title, series) in enumerate(values.items(), 1):
        ax = _compass(figure, 1, len(values), place)
        _petals(ax, series.to_frame(), [_style.COLOURS[(place - 1) % len(_style.COLOURS)]])
        _scale(ax, title, series.max(), unit, series.sum(), _emptiest(series))
    return figure


@converts()
def direction_fit(
    frequency: pd.Series, mixtures: Mapping[str, "Mixture"], ax: Axes | None = None
) -> Axes:
    """Plot the measured directions under the densities of fitted mixtures.

    Parameters
    ----------
    frequency : Series
        A rose's `frequency` in narrow sectors, in % of the time.
    mixtures : dict of str to Mixture
        Results of `von_mises.fit`, by their labels.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Direction (°)", "Share of time (% per 10°)")
    width = 360 / len(frequency)
    closed = np.append(frequency, frequency.iloc[0]) * 10 / width
    ax.stairs(
        closed,
        (np.arange(len(closed) + 1) - 0.5) * width,
        fill=True,
        color=_style.PALE,
        label="measured",
    )
    for (name, mixture), dashes in zip(mixtures.items(), ["-", "--"] * len(mixtures), strict=False):
        ax.plot(
            np.arange(361), 1000 * mixture.pdf(np.arange(361)), dashes, label=name.replace("_", " ")
        )
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    _style.legend(ax)
    return ax
