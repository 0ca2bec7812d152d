"""The key figures by other routes than the study's own, to see whether they agree."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import energy, extremes, maxima, timeseries, weibull
from windlab.analysis.mcp import fit_pair, prepare
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError
from windlab.study._steps._mast._long_term import Frames
from windlab.study._steps._mast._storms import StormWind


@dataclass(frozen=True)
class PairOptions:
    sectors: int
    time_shift: float | None
    long_term_years: int | None
    long_term_period: list[int] | None


def against_references(wind: pd.DataFrame, references: Frames, options: PairOptions) -> dict:
    """The best reference's `r2` and `turn` in degrees, and long-term `means` by classic methods.

    `used` names the references that were not left out.
    """
    years = options.long_term_years
    period = options.long_term_period
    pair = prepare(wind, references, options.sectors, options.time_shift, years, period=period)
    means = {
        method: fit_pair(pair, method, residuals=False).long_term_speed
        for method in ("linear", "variance_ratio")
    }
    windy = pair.rows[pair.speed[pair.rows] > np.median(pair.speed[pair.rows])]
    turned = pair.direction[windy] - pair.grid.direction[windy]
    turn = arrays.turn(arrays.group_angle(np.zeros(len(windy), int), turned, 1)[0])
    r2 = pair.references["r2"]
    return {"r2": float(r2.max()), "turn": float(turn), "means": means, "used": list(r2.index)}


def other_v50s(storms: StormWind) -> dict[str, float]:
    """V50 from the series that was not chosen, and from a Gumbel line through the storms."""
    found = {}
    other = storms.measured if storms.source == "long_term" else storms.long_term
    with suppress(InsufficientDataError):
        if other is not None:
            label = (
                "the measured storms" if storms.source == "long_term" else "the long-term series"
            )
            found[label] = float(extremes.fit(maxima.sample(other["speed"])).level(50))
    with suppress(InsufficientDataError):
        line = extremes.fit(maxima.storms(storms.chosen["speed"]), "least_squares")
        found["a Gumbel line"] = float(line.level(50))
    return found


def other_energies(
    wind: pd.DataFrame, campaign: pd.DataFrame, curve: PowerCurve
) -> dict[str, float]:
    """One turbine's gross energy from a Weibull fit, and from the campaign's own distribution."""
    speed = wind["speed"] * wind["equivalent"]
    density = wind["density"].mean() if "density" in wind else None
    weights = timeseries.seasonal_weights(speed)
    fitted = weibull.fit(speed, weights=weights)
    own = campaign["speed"]
    scale = np.nansum(speed * weights) / np.nansum(own * timeseries.seasonal_weights(own))
    scaled = pd.DataFrame({"speed": scale * own} | ({"density": density} if density else {}))
    return {
        "a Weibull fit": energy.from_distribution(fitted, curve, density),
        "the campaign, scaled": energy.annual_energy(scaled, curve),
    }
