"""Energy: from wind and a power curve to gross, net and exceedance figures. Energy is in MWh."""

from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab.analysis._yield import (
    DEFAULT_LOSSES,
    HOURS_PER_YEAR,
    Budget,
    LossPart,
    Yield,
    exceedance,
    loss_table,
    uncertainty_table,
    waits,
)
from windlab.analysis._yield import SAM_LOSSES as SAM_LOSSES
from windlab.analysis._yield import together as together
from windlab.analysis.farm import Farm
from windlab.analysis.power_curve import PowerCurve, _wind_power
from windlab.analysis.statistics import balanced_mean, power_density
from windlab.errors import InsufficientDataError

__all__ = [
    "DEFAULT_LOSSES",
    "HOURS_PER_YEAR",
    "Budget",
    "LossPart",
    "Yield",
    "annual_energy",
    "capacity_factor",
    "exceedance",
    "extractable",
    "from_distribution",
    "hysteresis_loss",
    "loss_table",
    "net_yield",
    "power_series",
    "sensitivity",
    "uncertainty_table",
]

_BETZ = 16 / 27


class _Distribution(Protocol):
    def cdf(self, speed: ArrayLike) -> np.ndarray: ...


@converts(wind="speed", keeps_index=True)
def power_series(wind: pd.DataFrame, curve: PowerCurve) -> pd.Series:
    """Compute one turbine's power in each record of a wind frame.

    Parameters
    ----------
    wind : DataFrame
        By time: `speed` at hub height in m/s and, if they are to be applied, `density` in kg/m³ and
        the speed factor `equivalent`.
    curve : PowerCurve
        The turbine's power curve.

    Returns
    -------
    Series
        `power_kw`, on the index of `wind`. It is NaN where the speed is, and up to cut-out where
        the density is.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> wind = pd.DataFrame({"speed": [2, 15, None]})
    >>> energy.power_series(wind, power_curve.from_rated_speed(2000, 12)).tolist()
    [0.0, 2000.0, nan]
    """
    equivalent = arrays.floats(wind.get("equivalent", 1.0))
    return pd.Series(
        curve.output(wind["speed"], wind.get("density"), equivalent), wind.index, name="power_kw"
    )


@converts(wind="speed")
def annual_energy(wind: pd.DataFrame, curve: PowerCurve) -> float:
    """Compute one turbine's gross energy in a mean year of 8,760 hours.

    Parameters
    ----------
    wind : DataFrame
        By time: `speed` at hub height in m/s and, if they are to be applied, `density` in kg/m³ and
        the speed factor `equivalent`.
    curve : PowerCurve
        The turbine's power curve.

    Returns
    -------
    float
        In MWh. Missing records are skipped, and the seasons are balanced as in
        `statistics.balanced_mean`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> wind = pd.DataFrame({"speed": 15.0}, pd.date_range("2023", periods=365, freq="D"))
    >>> round(energy.annual_energy(wind, power_curve.from_rated_speed(1000, 12)))
    8760
    """
    return balanced_mean(power_series(wind, curve)) * HOURS_PER_YEAR / 1000


def from_distribution(
    distribution: _Distribution, curve: PowerCurve, density: float | None = None
) -> float:
    r"""Compute one turbine's gross annual energy from a distribution of speeds.

    Parameters
    ----------
    distribution : object
        The speeds at hub height: anything with a method `cdf`, such as `weibull.fit` gives.
    curve : PowerCurve
        The turbine's power curve.
    density : float, optional
        Of the air, in kg/m³. By default it is the curve's own.

    Returns
    -------
    float
        In MWh, for a year of 8,760 hours.

    Notes
    -----
    The sum runs over 1,000 steps up to the cut-out speed (Belu 2020, equations 49 and 54):

    .. math:: E = 8760 \, \mathrm{h} \sum P(v) \, \Delta F(v)

    Examples
    --------
    >>> from scipy.stats import uniform
    >>> from windlab.analysis import energy, power_curve
    >>> curve = power_curve.from_rated_speed(1000, 12, cut_out=25)
    >>> round(energy.from_distribution(uniform(20, 10), curve))  # half of 20 to 30 m/s
    4380
    """
    edges = np.linspace(0, curve.cut_out, 1001)
    power = curve.output((edges[1:] + edges[:-1]) / 2, density)
    return float(power @ np.diff(distribution.cdf(edges))) * HOURS_PER_YEAR / 1000


@converts(wind="speed")
def extractable(wind: pd.DataFrame, curve: PowerCurve) -> pd.Series:
    """How much of the wind's power density can be had, in four ever narrower senses.

    Parameters
    ----------
    wind : DataFrame
        `speed` at hub height in m/s and, if known, `density` in kg/m³. NaN is skipped.
    curve : PowerCurve
        It needs a `rotor_diameter`.

    Returns
    -------
    Series
        In W/m² of rotor, with the seasons balanced: what the `wind` carries; the 16/27 of that
        which is `betz`'s limit; what the turbine would take at its `best_efficiency` in every
        wind; and what the `turbine` does take, with its cut-in, rated power and cut-out.

    References
    ----------
    Belu (2020), section 3.3.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> wind = pd.DataFrame({"speed": 15.0}, pd.date_range("2023", periods=365, freq="D"))
    >>> round(energy.extractable(wind, power_curve.generic())["betz"])  # 16/27 of ½·1.225·15³
    1225
    """
    if not curve.rotor_diameter:
        raise InsufficientDataError(
            Note(
                "Power for each m² of rotor needs the diameter.", hint="`rotor_diameter:` gives it."
            )
        )
    carried = power_density(wind["speed"], wind.get("density", curve.density))
    working = curve.speed >= 4  # below this, rounding of the power decides
    available = _wind_power(curve.speed[working], curve.rotor_diameter, curve.density)
    area = np.pi / 4 * curve.rotor_diameter**2
    densities = {
        "wind": carried,
        "betz": _BETZ * carried,
        "best_efficiency": np.max(curve.power[working] / available) * carried,
        "turbine": 1000 * balanced_mean(power_series(wind, curve)) / area,
    }
    return pd.Series(densities, name="power_density_wm2").rename_axis("quantity")


def capacity_factor(energy: float, rated_kw: float) -> float:
    """Express an annual energy as a share of running at the nameplate all year.

    Parameters
    ----------
    energy : float
        In MWh a year.
    rated_kw : float
        The nameplate power in kW.

    Returns
    -------
    float
        In %.

    Examples
    --------
    >>> from windlab.analysis import energy
    >>> energy.capacity_factor(4380, rated_kw=1000)
    50.0
    """
    return 100 * energy / (rated_kw / 1000 * HOURS_PER_YEAR)


@converts(wind="speed")
def sensitivity(wind: pd.DataFrame, curve: PowerCurve) -> float:
    r"""Find the % by which the energy changes for each % of speed.

    Parameters
    ----------
    wind : DataFrame
        By time: `speed` at hub height in m/s and, if they are to be applied, `density` in kg/m³ and
        the speed factor `equivalent`.
    curve : PowerCurve
        The turbine's power curve.

    Returns
    -------
    float
        The ratio of the two changes. It is smaller at windier sites.

    Raises
    ------
    InsufficientDataError
        If the wind never turns the turbine.

    Notes
    -----
    Every speed is lowered and raised by 2 %, and the `annual_energy` is found for both:

    .. math:: s = \ln(E_{1.02} / E_{0.98}) \, / \, \ln(1.02 / 0.98)

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> wind = pd.DataFrame({"speed": 15.0}, pd.date_range("2023", periods=365, freq="D"))
    >>> energy.sensitivity(wind, power_curve.from_rated_speed(1000, 12))  # always at full power
    0.0
    """
    low, high = (annual_energy(wind.assign(speed=wind["speed"] * f), curve) for f in (0.98, 1.02))
    if not low > 0:
        raise InsufficientDataError(f"The wind never turns {curve.name}, so it yields nothing.")
    return float(np.log(high / low) / np.log(1.02 / 0.98))


@converts(wind="speed")
def hysteresis_loss(wind: pd.DataFrame, curve: PowerCurve, restart_speed: float) -> float:
    """Find the energy that is lost while a turbine waits for a storm to drop.

    Parameters
    ----------
    wind : DataFrame
        As for `power_series`, with a step of an hour or less. A wait goes on through a gap.
    curve : PowerCurve
        The turbine's power curve.
    restart_speed : float
        In m/s. After a cut-out, the turbine stands until the wind is below this.

    Returns
    -------
    float
        In % of the gross energy, with the seasons balanced. It is zero if there is no energy.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> times = pd.date_range("2023", periods=240, freq="h")
    >>> wind = pd.DataFrame({"speed": [26, 23, 15] * 80}, times)  # it waits at 23 m/s
    >>> round(energy.hysteresis_loss(wind, power_curve.from_rated_speed(1000, 12), 22))
    50
    """
    is_waiting = waits(arrays.floats(wind["speed"]), curve.cut_out, restart_speed)
    power = power_series(wind, curve)
    return 100 * float(
        np.nan_to_num(arrays.divide(balanced_mean(power * is_waiting), balanced_mean(power)))
    )


@converts(wind="speed")
def net_yield(wind: pd.DataFrame, curve: PowerCurve, budget: Budget, turbines: int = 1) -> Yield:
    """Compute the yield of so many turbines in one wind, with its losses and uncertainty.

    Parameters
    ----------
    wind : DataFrame
        The long-term wind at hub height: `speed` in m/s, and `density` in kg/m³ and the speed
        factor `equivalent` if they are to be applied. Missing speeds are passed over.
    curve : PowerCurve
        The turbine's power curve.
    budget : Budget
        The losses and uncertainties, such as `study.budget`. Wakes count only if they are in it.
    turbines : int
        The number of turbines.

    Returns
    -------
    Yield
        The gross and net energy, and P50 to P99.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import energy, power_curve
    >>> wind = pd.DataFrame({"speed": 15.0}, pd.date_range("2023", periods=365, freq="D"))
    >>> budget = energy.Budget({"wakes": 10}, {"cups": 2}, {}, variability=5, notes=[])
    >>> round(energy.net_yield(wind, power_curve.from_rated_speed(1000, 12), budget).net_mwh)
    7884
    """
    one = Farm._in_one_wind(pd.DataFrame({"x": [0.0], "y": [0.0]}), curve).net_yield(wind, budget)
    return replace(one, gross_mwh=turbines * one.gross_mwh)
