"""Plain figures of a table, for any chapter."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from windlab._util.frames import converts
from windlab.plots import _style


def _frame(data: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return data.to_frame() if isinstance(data, pd.Series) else data


def _positions(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    return (
        index.tz_localize(None).to_numpy()
        if isinstance(index, pd.DatetimeIndex)
        else index.to_numpy()
    )


def _tick(ax: Axes, index: pd.Index) -> None:
    """Ticks that suit hours, months, sectors and years."""
    if index.name == "hour":
        ax.set_xticks(range(0, 24, 3))
    elif index.name == "sector_deg":
        ax.set_xticks(range(0, 360, 60))
    elif index.name == "month" and index.dtype.kind == "i":
        ax.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
    elif index.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def lines(
    data: pd.Series | pd.DataFrame, x: str, y: str, ax: Axes | None = None, log_x: bool = False
) -> Axes:
    """Plot each column of a table as a line against the index.

    Parameters
    ----------
    data : Series or DataFrame
        Indexed by numbers or times. NaN breaks a line, except with `log_x`.
    x, y : str
        The labels of the axes.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    log_x : bool
        Whether the horizontal axis is logarithmic.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, x, y)
    table = _frame(data)
    for name, column in table.items():
        known = column.dropna() if log_x else column
        style: dict[str, Any] = {"marker": "o"} if len(table) < 40 else {"linewidth": 1.1}
        ax.plot(_positions(known.index), known, label=str(name).replace("_", " "), **style)
    if log_x:
        _style.log_axis(ax, "x")
    else:
        _tick(ax, table.index)
    if table.shape[1] > 1:
        _style.legend(ax)
    return ax


def bars(data: pd.Series | pd.DataFrame, x: str, y: str, ax: Axes | None = None) -> Axes:
    """Plot each column of a table as bars over the index.

    Parameters
    ----------
    data : Series or DataFrame
        Indexed by rising numbers or by labels. Several columns stand side by side.
    x, y : str
        The labels of the axes.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, x, y)
    table = _frame(data)
    numeric = table.index.dtype.kind in "fi"
    places = table.index.to_numpy(float) if numeric else np.arange(len(table))
    width = 0.8 * (np.diff(places).min() if len(places) > 1 else 1) / table.shape[1]
    for number, (name, column) in enumerate(table.items()):
        ax.bar(places + (number - (table.shape[1] - 1) / 2) * width, column, width, label=str(name))
    if numeric:
        _tick(ax, table.index)
    else:
        ax.set_xticks(places, [str(label).replace(" ", "\n", 1) for label in table.index])
    ax.grid(False, axis="x")
    if table.shape[1] > 1:
        _style.legend(ax)
    return ax


@converts()
def month_by_hour(table: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """Show a table of hours and months in colour.

    Parameters
    ----------
    table : DataFrame
        A row for each of the 24 hours, and a column for each of the 12 months. NaN is left blank.
    label : str
        The label of the colour bar, with its unit.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Month", "Hour (local standard time)")
    hours = table.dropna(how="all")
    is_daily = len(hours) == 1 < len(table)  # such means tell nothing of the hours
    image = ax.imshow(
        hours if is_daily else table,
        aspect="auto",
        origin="lower",
        extent=(0.5, 12.5, 0, 24),
        cmap="viridis",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label=label)
    ax.set_yticks(range(0, 25, 6))
    if is_daily:
        ax.set(yticks=[], ylabel="One value a day")
    ax.grid(False)
    _tick(ax, table.columns)
    return ax
