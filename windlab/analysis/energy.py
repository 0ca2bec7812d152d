"""Energy: from wind and a power curve to gross, net and exceedance figures. Energy is in MWh."""

from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab.analysis import _arrays
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "DEFAULT_LOSSES",
    "HOURS_PER_YEAR",
    "annual_energy",
    "capacity_factor",
    "exceedance",
    "from_distribution",
    "loss_table",
    "power_series",
    "sensitivity",
    "uncertainty_table",
]

HOURS_PER_YEAR = 8760.0
# DTU's defaults, in %. Wakes are apart.
DEFAULT_LOSSES = {
    "availability": 1.5,
    "electrical": 0.7,
    "turbine_performance": 1.0,
    "environmental": 0.35,
    "curtailment": 0.5,
}


class _Distribution(Protocol):
    def cdf(self, speed: ArrayLike) -> np.ndarray: ...


def power_series(wind: pd.DataFrame, curve: PowerCurve) -> pd.Series:
    """Power in kW, using the frame's `density` and `equivalent` (a speed factor) if it has them."""
    equivalent = _arrays.floats(wind.get("equivalent", 1.0))
    return pd.Series(
        curve.output(wind["speed"], wind.get("density"), equivalent), wind.index, name="power_kw"
    )


def annual_energy(wind: pd.DataFrame, curve: PowerCurve) -> float:
    """One turbine's gross energy in a mean year of 8,760 hours, seasonally balanced."""
    return balanced_mean(power_series(wind, curve)) * HOURS_PER_YEAR / 1000


def from_distribution(
    distribution: _Distribution, curve: PowerCurve, density: float | None = None
) -> float:
    """The same from a fitted distribution: Σ P(v)·ΔF(v) over the period's hours."""
    edges = np.linspace(0, curve.cut_out, 1001)
    power = curve.output((edges[1:] + edges[:-1]) / 2, density)
    return float(power @ np.diff(distribution.cdf(edges))) * HOURS_PER_YEAR / 1000


def capacity_factor(energy: float, rated_kw: float) -> float:
    """Annual energy as % of running at the nameplate all year."""
    return 100 * energy / (rated_kw / 1000 * HOURS_PER_YEAR)


def sensitivity(wind: pd.DataFrame, curve: PowerCurve) -> float:
    """% of energy for each % of speed, by perturbing every speed by 2 %."""
    low, high = (annual_energy(wind.assign(speed=wind["speed"] * f), curve) for f in (0.98, 1.02))
    if not low > 0:
        raise InsufficientDataError(f"The wind never turns {curve.name}, so it yields nothing.")
    return float(np.log(high / low) / np.log(1.02 / 0.98))


def loss_table(gross: float, losses: Mapping[str, float]) -> pd.DataFrame:
    """Losses in % applied in turn; the last `remaining_mwh` is the net energy."""
    shares = pd.Series(losses, dtype=float).rename_axis("loss")
    if not shares.between(-100, 100, inclusive="neither").all():
        raise InputError("Give each loss in %, below 100.")
    remaining = gross * (1 - shares / 100).cumprod()
    return pd.DataFrame(
        {
            "loss_pct": shares,
            "lost_mwh": remaining.shift(fill_value=gross) - remaining,
            "remaining_mwh": remaining,
        }
    )


def uncertainty_table(
    of_speed: Mapping[str, float], of_energy: Mapping[str, float], sensitivity: float
) -> pd.DataFrame:
    """Standard deviations in %, with those of speed turned into energy."""
    speed = pd.Series(of_speed, dtype=float)
    energy = pd.concat([speed * abs(sensitivity), pd.Series(of_energy, dtype=float)])
    return pd.DataFrame(
        {"speed_pct": speed.reindex(energy.index), "energy_pct": energy}
    ).rename_axis("source")


def exceedance(
    net: float,
    uncertainties: Iterable[float],
    variability: float,
    years: Iterable[int] = (1, 10, 20),
    levels: Iterable[int] = (50, 75, 90, 99),
) -> pd.DataFrame:
    """The mean annual energy over so many years that is exceeded with each probability.

    `uncertainties` (% of energy) add in quadrature with the year-to-year `variability` over √years.
    """
    index = pd.Index(list(years), name="years")
    sigma = np.sqrt(sum(part**2 for part in uncertainties) + variability**2 / index.to_numpy())
    columns = {
        f"p{level}_mwh": (net * (1 - NormalDist().inv_cdf(level / 100) * sigma / 100)).clip(0)
        for level in levels
    }
    return pd.DataFrame({"uncertainty_pct": sigma, **columns}, index)
