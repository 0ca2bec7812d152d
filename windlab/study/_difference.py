"""How sure the difference between two designs' energies is. Errors that they share cancel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from windlab.study._calculation import Calculation
from windlab.study._steps._mast._hub import _CUP_MISMATCH

_YEARS = 10  # as for P90
_GATE_MISMATCH = 0.002  # of a lidar's two heights, each a metre off in a shear of 0.2
_ALIKE = 1000.0  # m, over which the likeness of two places' errors falls to 1/e


@dataclass(frozen=True)
class Errors:
    """What is kept of a design, to compare it with another."""

    sizes: pd.Series  # by source, in MWh a year for one standard deviation
    per_speed: float  # MWh a year for 1 % of speed
    of_shear: float  # % of speed, as computed; negative if the wind is carried down
    stated_shear: float  # its size in the budget
    height: float  # that the wind starts from
    mismatch: float  # the relative error of that height's speed against another's
    turbines: pd.DataFrame  # `x`, `y`, `model` and `net_mwh`


def errors_of(design: Calculation) -> Errors:
    result = design.result("energy_yield")
    sizes = result.uncertainties["energy_pct"].copy()
    sizes["years"] = result.budget.variability / np.sqrt(_YEARS)
    turbines = design.result("turbines")
    mast = design.result("ranked")[0]
    height = design.result("height", mast)
    is_remote = design.result("instrument", mast) in ("lidar", "sodar")
    rise = np.log(turbines["hub_height_m"] / height) @ turbines["net_mwh"]
    return Errors(
        sizes.drop("vertical", errors="ignore") * result.net_mwh / 100,
        abs(result.sensitivity) * result.net_mwh / 100,
        float(np.copysign(design.result("wind_errors").sizes["vertical"], rise)),
        result.budget.of_speed.get("vertical", 0.0),
        height,
        _GATE_MISMATCH if is_remote else _CUP_MISMATCH,
        turbines[["x", "y", "model", "net_mwh"]],
    )


def deviation(base: Errors, other: Errors) -> float:
    """Of the difference in their mean energy over ten years, in MWh a year."""
    one, two = base.sizes.align(other.sizes, fill_value=0.0)
    both = pd.concat([base.turbines, other.turbines])
    places = both[["x", "y"]].to_numpy(float)
    models = both["model"].to_numpy()
    by_place = _likeness(base, other, np.exp(-cdist(places, places) / _ALIKE))
    by_model = _likeness(base, other, models[:, None] == models)
    shared = pd.Series({"horizontal": by_place, "wakes": by_place, "power_curve": by_model})
    shared = shared.reindex(one.index, fill_value=1.0)
    variance = ((one - two) ** 2 + 2 * (1 - shared) * one * two).sum()

    # One error in the exponent moves each design by its own rise, also where a size is given.
    scale = base.stated_shear / abs(base.of_shear) if base.of_shear else 1.0
    variance += (scale * (other.per_speed * other.of_shear - base.per_speed * base.of_shear)) ** 2
    if other.height != base.height:
        variance += (
            (100 * max(base.mismatch, other.mismatch)) ** 2 * base.per_speed * other.per_speed
        )
    return float(np.sqrt(variance))


def _likeness(base: Errors, other: Errors, between_turbines: np.ndarray) -> float:
    """The correlation of two farms' errors, from that of each turbine's with each other's."""
    one, two = (errors.turbines["net_mwh"].to_numpy() for errors in (base, other))
    weights = np.array([[*one, *0 * two], [*0 * one, *two]])
    products = weights @ between_turbines @ weights.T
    return min(float(products[0, 1] / np.sqrt(products[0, 0] * products[1, 1])), 1.0)
