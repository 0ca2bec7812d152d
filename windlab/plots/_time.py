"""Figures of the wind through time: trends, what-ifs, correlations and spectra."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windlab._util.frames import converts
from windlab.analysis.trends import Trend
from windlab.plots import _style
from windlab.plots._generic import bars

_BANDS_PER_DECADE = 60


@converts()
def annual_anomalies(
    annual: pd.Series, label: str, trend: Trend | None = None, ax: Axes | None = None
) -> Axes:
    """Plot each year's difference from the mean of all years as a bar, in %.

    Parameters
    ----------
    annual : Series
        A value for each year, indexed by the year's number.
    label : str
        The name of the quantity, for the vertical axis.
    trend : Trend, optional
        A trend of the same values, whose line is drawn too.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = bars(100 * (annual / annual.mean() - 1), "Year", f"{label}, from the mean (%)", ax)
    if trend:
        line = 100 * ((trend.intercept + trend.slope * annual.index.to_numpy()) / annual.mean() - 1)
        _style.legend(ax, ax.plot(annual.index, line, color=_style.RED, label="Sen's slope"))
    return ax


@converts(table="low_pct high_pct")
def tornado(table: pd.DataFrame, ax: Axes | None = None, of: str = "P50") -> Axes:
    """Plot the change in energy at the low and the high end of each what-if.

    Parameters
    ----------
    table : DataFrame
        From `climate.tornado`: `low_pct` and `high_pct`, by the name of the change.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    of : str
        The name of what changes, for the label of the axis.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, f"Change in {of} (%)")
    labels = [name.replace(" ±", "\n±") for name in table.index]
    for column, name in (("low_pct", "low end"), ("high_pct", "high end")):
        ax.barh(
            labels, table[column], 0.3 if column == "low_pct" else -0.3, align="edge", label=name
        )
    ax.axvline(0, color="black", linewidth=0.8)
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    _style.legend(ax)
    return ax


@converts()
def response_surface(table: pd.DataFrame, ax: Axes | None = None, of: str = "P50") -> Axes:
    """Show the change in energy for each warming and change of speed, in colour.

    Parameters
    ----------
    table : DataFrame
        From `climate.response_surface`: in %, with a row for each warming in °C and a column for
        each change of speed in %.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    of : str
        The name of what changes, for the label of the colour bar.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Change in mean speed (%)", "Warming (°C)")
    reach = np.abs(table.to_numpy()).max()
    filled = ax.contourf(
        table.columns, table.index, table, 12, cmap="RdBu", vmin=-reach, vmax=reach
    )
    ax.figure.colorbar(filled, ax=ax, label=f"Change in {of} (%)")
    ax.grid(False)
    return ax


@converts()
def ensemble(changes: pd.Series, natural_pct: float, ax: Axes | None = None) -> Axes:
    """Plot each climate model's change by scenario, against the band that chance alone fills.

    Parameters
    ----------
    changes : Series
        The change in energy in %, by `scenario` and `model`, such as a column of
        `projections.ensemble`.
    natural_pct : float
        Half the width of the 90 % band of natural variability, in %.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Change in energy (%)", "Scenario", 2.6)
    ax.axvspan(
        -natural_pct, natural_pct, color=_style.PALE, alpha=0.5, label="natural variability (90 %)"
    )
    for (model, column), marker in zip(
        changes.unstack("model").items(), "osD^vP<>" * len(changes), strict=False
    ):
        ax.plot(column, column.index, marker, markersize=6, label=str(model))
    ax.margins(y=0.4)
    _style.legend(ax)
    return ax


@converts(tables="correlation")
def correlations(tables: Mapping[str, pd.DataFrame], label: str, ax: Axes | None = None) -> Axes:
    """Plot correlations by lag, with the band of chance of the first.

    Parameters
    ----------
    tables : dict of str to DataFrame
        By label, `correlation` and `band` by the lag in hours, as `spectra.autocorrelation` gives
        them.
    label : str
        The label of the vertical axis.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Lag (hours)", label)
    first = next(iter(tables.values()))
    for name, table in tables.items():
        ax.plot(table["correlation"], label=name)
    ax.fill_between(
        first.index, -first["band"], first["band"], color=_style.PALE, label="chance (95 %)"
    )
    _style.legend(ax)
    return ax


@converts(peaks="period_days")
def spectrum(
    spectra: Mapping[str, pd.Series], peaks: pd.DataFrame | None = None, ax: Axes | None = None
) -> Axes:
    """Plot spectra as frequency times density, against the period on a log axis.

    Equal areas thus hold equal variance. Values are averaged in 60 bands to each factor of ten.

    Parameters
    ----------
    spectra : dict of str to Series
        By label, the density by frequency in cycles a day, as `spectra.welch` gives it. The first
        value, at zero frequency, is left out.
    peaks : DataFrame, optional
        `period_days` by the name of each cycle that is to be marked. A row "other" is left out.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Period (days)", "Frequency × density (m²/s²)", 3.4)
    for name, density in spectra.items():
        frequency = density.index.to_numpy()[1:]
        # Averaged in bands, or the short periods are a smear.
        bands = (_BANDS_PER_DECADE * np.log10(frequency / frequency[0])).astype(int)
        means = (
            pd.DataFrame({"f": frequency, "s": frequency * density.to_numpy()[1:]})
            .groupby(bands)
            .mean()
        )
        ax.plot(1 / means["f"], means["s"], linewidth=1.1, label=name)
    marked = {} if peaks is None else peaks["period_days"].drop("other", errors="ignore")
    for name, period in marked.items():
        ax.axvline(period, color=_style.GREY, linestyle=":", linewidth=0.8)
        ax.text(
            period,
            0.98,
            f"{name} ",
            transform=ax.get_xaxis_transform(),
            rotation=90,
            ha="right",
            va="top",
            color=_style.GREY,
        )
    _style.log_axis(ax, "x")
    ax.set_ylim(0, None)
    _style.legend(ax)
    return ax
