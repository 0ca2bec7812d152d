"""Figures of coverage and faults."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import date2num
from matplotlib.patches import Patch

from windlab._util.frames import converts
from windlab.plots import _style

FLAG_COLOURS = {
    "review": _style.PALE,
    "availability": _style.YELLOW,
    "disagreement": _style.ORANGE,
    "stuck": _style.RED,
    "excluded": _style.GREY,
    "icing": _style.SKY,
    "range": _style.PINK,
    "spike": _style.GREEN,
    "drift": _style.BLUE,
    "shadow": "#000000",
}


def _channel_rows(ax: Axes | None, names: pd.Index | list[str]) -> Axes:
    ax = _style.axes(ax, height=1.1 + 0.19 * max(len(names), 4))
    ax.set_yticks(
        range(len(names)),
        [name if len(name) <= 32 else f"{name[:14]}…{name[-17:]}" for name in names],
    )
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False)
    return ax


@converts()
def coverage(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Show each channel's coverage in each month, in colour.

    Parameters
    ----------
    table : DataFrame
        From `timeseries.coverage`: in %, with a row for each month and a column for each channel.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _channel_rows(ax, table.columns)
    image = ax.imshow(
        table.T, aspect="auto", vmin=0, vmax=100, cmap="Blues", interpolation="nearest"
    )
    ax.figure.colorbar(image, ax=ax, label="Valid (%)")
    every = next((n for n in (1, 2, 3, 6, 12, 24, 60) if len(table) <= 9 * n), 120)
    ax.set_xticks(range(0, len(table), every), table.index[::every].strftime("%b\n%Y"))
    return ax


@converts(periods="channel flag start stop")
def flag_timeline(
    periods: pd.DataFrame, channels: list[str], span: pd.DatetimeIndex, ax: Axes | None = None
) -> Axes:
    """Show the flagged periods along the record, with a row for each channel.

    The shortest periods are widened so that they can be seen.

    Parameters
    ----------
    periods : DataFrame
        From `Flags.periods`: `channel`, `flag`, `start` and `stop`.
    channels : list of str
        The channels to show, from the top down.
    span : DatetimeIndex
        Its first and last times are the ends of the axis.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _channel_rows(ax, channels)
    first, last = date2num(span[[0, -1]].tz_localize(None))
    rows = {name: row for row, name in enumerate(channels)}
    handles = []
    for flag, colour in FLAG_COLOURS.items():
        found = periods[(periods["flag"] == flag) & periods["channel"].isin(channels)]
        if len(found):
            start, stop = (date2num(found[end].dt.tz_localize(None)) for end in ("start", "stop"))
            row = found["channel"].map(rows).to_numpy()
            segments = np.stack(
                [start, row, np.maximum(stop, start + (last - first) / 400), row], axis=1
            ).reshape(-1, 2, 2)
            ax.add_collection(LineCollection(list(segments), colors=colour, linewidths=9))
            handles.append(Patch(color=colour, label=flag))
    ax.set_xlim(first, last)
    ax.xaxis_date()
    if handles:
        _style.legend(ax, handles)
    return ax


@converts(ratio="ratio records")
def sector_ratio(
    ratio: pd.DataFrame,
    title: str,
    arcs: Mapping[str, tuple[float, float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the ratio of two cups by direction, with the shadowed arcs shaded.

    Parameters
    ----------
    ratio : DataFrame
        From `shadow.sector_ratio`: `ratio` and `records`, by direction. Sectors with under five
        records are left out.
    title : str
        The panel's title, such as the names of the cups.
    arcs : dict of str to (float, float), optional
        The start and end of each cup's shadow, in degrees clockwise.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Direction (°)", "Speed ratio")
    for start, stop in (arcs or {}).values():
        for low, high in [(start, stop)] if start < stop else [(start, 360), (0, stop)]:
            ax.axvspan(low, high, color=_style.ORANGE, alpha=0.2, linewidth=0)
    ax.axhline(1, color=_style.GREY, linewidth=0.8)
    ax.plot(ratio["ratio"].where(ratio["records"] >= 5))
    ax.set(
        title=title if len(title) < 45 else title.replace(" / ", " /\n"),
        xlim=(0, 360),
        xticks=range(0, 361, 90),
    )
    return ax


@converts(data="times")
def flagged_series(
    data: pd.DataFrame, marks: Mapping[str, pd.DataFrame], label: str, ax: Axes | None = None
) -> Axes:
    """Plot channels through time, with a dot on each flagged value.

    Parameters
    ----------
    data : DataFrame
        By time, with a column for each channel.
    marks : dict of str to DataFrame
        By a flag's name, such as "icing": a table in the shape of `data` that is True where the
        flag is set.
    label : str
        The label of the vertical axis.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "", label)
    times = data.index.tz_localize(None).to_numpy()
    for (name, column), colour in zip(
        data.items(), [_style.BLUE, _style.GREY, _style.SKY] * data.shape[1], strict=False
    ):
        ax.plot(times, column, linewidth=0.9, color=colour, label=name)
    for flag, marked in marks.items():
        rows, columns = np.nonzero(marked.to_numpy())
        if len(rows):
            ax.plot(
                times[rows],
                data.to_numpy()[rows, columns],
                ".",
                color=FLAG_COLOURS[flag],
                label=flag,
            )
    _style.legend(ax)
    return ax
