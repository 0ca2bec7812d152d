"""The two methods that correct a summary of the wind, and make no series."""

import numpy as np
import pandas as pd

from windlab._util.notes import Note
from windlab.analysis import weibull
from windlab.analysis.direction import sector_centres
from windlab.analysis.mcp._pair import Pair
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError

_RATED_OVER_MEAN = 1.6  # the speed at which a turbine that suits the site reaches rated power
# With fewer records than these, a sector takes those of all sectors.
_FEWEST_CONCURRENT = 100
_FEWEST_LONG_TERM = 200


def weibull_scaling(pair: Pair) -> tuple[pd.DataFrame, float, float, list[Note]]:
    """The reference's long-term k and c by sector, times the concurrent ratios of k and of c."""
    grid = pair.grid
    rows = pair.rows
    later = pair.long_term

    def scaled(now: np.ndarray, then: np.ndarray, fallback: np.ndarray) -> weibull.Weibull:
        site, short = (weibull.fit(values[now], "wasp") for values in (pair.speed, grid.speed))
        long = weibull.fit(grid.speed[then if len(then) >= _FEWEST_LONG_TERM else fallback], "wasp")
        return weibull.Weibull(
            long.k * site.k / short.k, long.c * site.c / short.c, site.calm_share
        )

    overall = scaled(rows, later, later)
    fits = []
    thin = []
    sector = grid.sector % (grid.sectors + 1)  # the last holds the records without a direction
    shares = np.bincount(sector[later], pair.weights, grid.sectors + 1)
    labels = [*(f"{centre:g}" for centre in sector_centres(grid.sectors)), "none"]
    for number, label in enumerate(labels):
        now = rows[sector[rows] == number]
        then = later[sector[later] == number]
        try:
            fits.append(scaled(now if len(now) >= _FEWEST_CONCURRENT else rows, then, later))
        except InsufficientDataError:
            fits.append(overall)
        if len(now) < _FEWEST_CONCURRENT and len(then) and number < grid.sectors:
            thin.append(f"{label}°")
    table = pd.DataFrame(
        {"frequency_pct": 100 * shares, "k": [f.k for f in fits], "c_ms": [f.c for f in fits]},
        pd.Index(labels, name="sector_deg"),
    )
    notes = []
    if thin:
        notes.append(
            Note(
                f"Sectors with under {_FEWEST_CONCURRENT} concurrent records use the ratios of "
                f"all sectors: {', '.join(thin)}."
            )
        )
    mean, cube = (float(shares @ [fit.moment(order) for fit in fits]) for order in (1, 3))
    return table[shares > 0], mean, cube, notes


def wind_index(pair: Pair, curve: PowerCurve | None = None) -> tuple[pd.DataFrame, float, float]:
    """A monthly energy index: through the curve, or from squared speeds that are cut off."""
    grid = pair.grid
    rows = pair.rows
    later = pair.long_term
    measured = pair.speed[rows].mean()
    speed = grid.speed * measured / grid.speed[rows].mean()
    energy = curve.output(speed) if curve else np.minimum(speed, _RATED_OVER_MEAN * measured) ** 2
    if not energy[rows].mean() > 0:
        raise InsufficientDataError("The campaign's wind never turns the turbine of the index.")
    index = pd.Series(energy / (pair.weights @ energy[later]), grid.index)
    monthly = index.iloc[later].resample("MS").mean().rename_axis("month")
    return (
        monthly.to_frame("index"),
        float(pair.weights @ speed[later]),
        1 / float(index.iloc[rows].mean()),
    )
