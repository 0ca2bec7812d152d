"""Figures of the long-term correction, extremes and energy."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from windlab._util.frames import converts
from windlab.analysis.extremes import Extremes
from windlab.analysis.mcp import Model
from windlab.analysis.power_curve import PowerCurve
from windlab.plots import _style


def _cloud(ax: Axes, x: pd.Series, y: pd.Series) -> None:
    rows = _style.thinned(len(x))
    ax.plot(
        x.iloc[rows],
        y.iloc[rows],
        ".",
        color=_style.SKY,
        alpha=0.35,
        markersize=3,
        markeredgewidth=0,
        label="records",
    )


def _binned(x: pd.Series, y: pd.Series) -> pd.DataFrame:
    groups = pd.DataFrame({"x": x, "y": y}).groupby(x.round().to_numpy())
    return groups.mean().assign(sd=groups["y"].std())[groups.size() >= 5]


def mcp_scatter(model: Model, ax: Axes | None = None) -> Axes:
    """Plot the measured speed against the reference's, with the model's mean in each 1 m/s bin.

    Parameters
    ----------
    model : Model
        From `mcp.fit`. At most 4,000 of its concurrent records are shown.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Reference speed (m/s)", "Measured speed (m/s)")
    data = model.concurrent
    _cloud(ax, data["reference"], data["measured"])
    fitted = _binned(data["reference"], data["fitted"])
    ax.plot(fitted["x"], fitted["y"], color=_style.RED, label="model, mean")
    _style.legend(ax)
    return ax


def mcp_residuals(model: Model, ax: Axes | None = None) -> Axes:
    """Plot a model's residuals against its fitted speed, with their mean and deviation by bin.

    Parameters
    ----------
    model : Model
        From `mcp.fit`. At most 4,000 of its concurrent records are shown.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Fitted speed (m/s)", "Measured − fitted (m/s)")
    data = model.concurrent
    rest = data["measured"] - data["fitted"]
    _cloud(ax, data["fitted"], rest)
    binned = _binned(data["fitted"], rest)
    ax.errorbar(
        binned["x"], binned["y"], binned["sd"], color=_style.RED, elinewidth=0.8, label="mean ± SD"
    )
    _style.legend(ax)
    return ax


def _time_between(fitted: Extremes, periods: ArrayLike) -> np.ndarray:
    """A year's maximum hides its other storms, so they come more often than the maxima say."""
    periods = np.asarray(periods, float)
    if fitted.sample.threshold is not None:
        return periods
    return -1 / (fitted.sample.rate * np.log1p(-1 / (fitted.sample.rate * periods)))


def return_levels(
    fits: Mapping[str, Extremes],
    ax: Axes | None = None,
    period: float = 50,
    extra_uncertainty: float = 0.0,
    seed: int = 0,
) -> Axes:
    """Draw the Gumbel plot: each sample and its fit, with the 90 % band of the first.

    The axis is the mean time between storms of that strength, for every kind of sample.

    Parameters
    ----------
    fits : dict of str to Extremes
        Results of `extremes.fit`, by their labels.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    period : float
        The return period that is marked, in years.
    extra_uncertainty : float
        A relative standard deviation that widens the band, as a fraction.
    seed : int
        For the resampling that gives the band.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    label = "Return period: mean years between such storms"
    ax = _style.axes(ax, label, "10-minute mean speed (m/s)", 3.0)
    for number, (name, fitted) in enumerate(fits.items()):
        points = fitted.plotting_positions()
        colour = _style.COLOURS[number % len(_style.COLOURS)]
        periods = np.geomspace(
            max(points.index.min(), 1.02 / fitted.sample.rate),
            max(2 * period, points.index.max()),
            14,
        )
        between = _time_between(fitted, periods)
        ax.plot(_time_between(fitted, points.index), points, "o", color=colour, markersize=3)
        ax.plot(between, fitted.level(periods), color=colour, label=name)
        if number == 0:
            levels = [
                fitted.return_level(p, seed=seed, extra_uncertainty=extra_uncertainty)
                for p in periods
            ]
            ax.fill_between(
                between,
                [v.low for v in levels],
                [v.high for v in levels],
                color=colour,
                alpha=0.15,
                linewidth=0,
                label="90 % interval",
            )
    ax.axvline(period, color=_style.GREY, linestyle=":", label=f"{period:g} years")
    _style.log_axis(ax, "x")
    _style.legend(ax)
    return ax


@converts(table="level_ms low_ms high_ms")
def level_intervals(table: pd.DataFrame, x: str, ax: Axes | None = None) -> Axes:
    """Plot return levels and their intervals against a table's index.

    Parameters
    ----------
    table : DataFrame
        `level_ms`, `low_ms` and `high_ms` in m/s, by threshold or sector, for example.
    x : str
        The label of the horizontal axis.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, x, "Return level, 90 % interval (m/s)")
    level = table["level_ms"].astype(float)
    ax.vlines(
        table.index, table["low_ms"].astype(float), table["high_ms"].astype(float), color=_style.SKY
    )
    ax.plot(level, "o", color=_style.BLUE)
    return ax


@converts(scada="speed power state")
def power_curves(
    curves: Iterable[PowerCurve], ax: Axes | None = None, scada: pd.DataFrame | None = None
) -> Axes:
    """Plot power curves, over a turbine's records if those are given.

    Parameters
    ----------
    curves : list of PowerCurve
        Each is drawn up to its cut-out speed.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.
    scada : DataFrame, optional
        `speed` in m/s, `power` in kW, and the `state` from `scada.classify`, which gives the
        colour. At most 8,000 records are shown.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, "Wind speed (m/s)", "Power (kW)")
    if scada is not None:
        shown = scada.iloc[_style.thinned(len(scada), 8000)]
        for state, colour in {
            "normal": _style.PALE,
            "curtailed": _style.PINK,
            "stopped": _style.GREY,
            "outlier": _style.RED,
        }.items():
            ax.plot(
                "speed",
                "power",
                ".",
                data=shown[shown["state"] == state],
                color=colour,
                markersize=2.5,
                label=state,
            )
    for curve in curves:
        speeds = np.append(np.linspace(0, curve.cut_out, 150), curve.cut_out + 1e-6)
        ax.plot(speeds, curve.output(speeds), linewidth=1.2, label=curve.name[:34])
    _style.legend(ax)
    return ax


def _three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


@converts(losses="loss_pct lost_mwh remaining_mwh")
def waterfall(losses: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the steps from gross to net energy. The axis does not start at zero.

    Parameters
    ----------
    losses : DataFrame
        From `energy.loss_table`: `loss_pct`, `lost_mwh` and `remaining_mwh`, by loss.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    is_large = losses["remaining_mwh"].iloc[-1] >= 99_950
    ax = _style.axes(ax, "", f"Energy ({'GWh' if is_large else 'MWh'} a year)")
    losses = losses / losses.columns.map(lambda name: 1000 if is_large and "mwh" in name else 1)
    remaining = losses["remaining_mwh"].to_numpy()
    gross = remaining[0] + losses["lost_mwh"].iloc[0]
    net = remaining[-1]
    colours = [_style.BLUE, *[_style.ORANGE] * len(losses), _style.GREEN]
    drawn = ax.bar(
        range(len(losses) + 2),
        [gross, *losses["lost_mwh"], net],
        bottom=[0, *remaining, 0],
        color=colours,
    )
    ax.bar_label(
        drawn,
        [
            _three_digits(gross),
            *(f"{-share + 0.0:.2g} %".replace("-", "−") for share in losses["loss_pct"]),
            _three_digits(net),
        ],
        padding=2,
    )
    ax.set_xticks(
        range(len(losses) + 2),
        ["gross", *(name.replace("_", "\n") for name in losses.index), "net"],
    )
    ax.tick_params(axis="x", labelrotation=25 * (len(losses) > 6))
    low = min(gross, *remaining)
    high = max(gross, *remaining)
    margin = max(high - low, 0.01 * gross)
    ax.set_ylim(low - 0.6 * margin, high + 0.2 * margin)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.grid(False, axis="x")
    return ax
