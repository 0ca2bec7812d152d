"""Energy: from wind and a power curve to gross, net and exceedance figures. Energy is in MWh."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from statistics import NormalDist
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis.power_curve import PowerCurve, _wind_power
from windlab.analysis.statistics import balanced_mean, power_density
from windlab.errors import InputError, InsufficientDataError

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

HOURS_PER_YEAR = 8760.0
_BETZ = 16 / 27
# The defaults of NREL's SAM in %, by the categories of IEC 61400-15-2. Wakes are apart, and
# curtailment is a matter of each project's permit and contract.
_SAM = {
    "availability": {"turbine": 3.58, "balance_of_plant": 0.5, "grid": 1.5},
    "electrical": {"efficiency": 1.91, "own_use": 0.1},
    "turbine_performance": {
        "sub_optimal": 1.1,
        "generic_curve": 1.7,
        "site_curve": 0.81,
        "hysteresis": 0.4,
    },
    "environmental": {
        "icing": 0.21,
        "temperature": 0.0,
        "degradation": 1.8,
        "other": 0.4,
        "exposure": 0.0,
    },
    "curtailment": {"load": 0.0, "grid": 0.0, "environmental": 0.0},
}


def _together(losses: Iterable[float]) -> float:
    return reduce(lambda total, size: total + size - total * size / 100, losses, 0.0)


DEFAULT_LOSSES = {category: _together(parts.values()) for category, parts in _SAM.items()}


class _Distribution(Protocol):
    def cdf(self, speed: ArrayLike) -> np.ndarray: ...


@converts(wind="speed")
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
    waits = _waits(arrays.floats(wind["speed"]), curve.cut_out, restart_speed)
    power = power_series(wind, curve)
    return 100 * float(
        np.nan_to_num(arrays.divide(balanced_mean(power * waits), balanced_mean(power)))
    )


def _waits(speed: np.ndarray, cut_out: float, restart_speed: float) -> np.ndarray:
    """Where the last speed that was outside the two limits was above the cut-out."""
    rows = np.arange(len(speed))
    stopped, restarted = (
        np.maximum.accumulate(np.where(happens, rows, -1))
        for happens in (speed > cut_out, speed < restart_speed)
    )
    return stopped > restarted


def loss_table(gross: float, losses: Mapping[str, float]) -> pd.DataFrame:
    """Apply losses in turn, each to what the last one left.

    Parameters
    ----------
    gross : float
        The gross energy in MWh.
    losses : dict of str to float
        Each loss in %, by name. A negative one is a gain.

    Returns
    -------
    DataFrame
        By `loss`: `loss_pct`, `lost_mwh` and `remaining_mwh`, of which the last is the net energy.

    Raises
    ------
    InputError
        If a loss is NaN, or is not between −100 and 100.

    Examples
    --------
    >>> from windlab.analysis import energy
    >>> energy.loss_table(1000, {"wakes": 10, "grid": 10})["remaining_mwh"].round().tolist()
    [900.0, 810.0]
    """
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
    """List the uncertainties, with those of speed turned into energy.

    Parameters
    ----------
    of_speed, of_energy : dict of str to float
        Standard deviations in % of the mean speed and of the energy, by their source.
    sensitivity : float
        The % of energy for each % of speed. Its sign is ignored.

    Returns
    -------
    DataFrame
        By `source`: `speed_pct`, which is NaN for those of energy, and `energy_pct`.

    Examples
    --------
    >>> from windlab.analysis import energy
    >>> energy.uncertainty_table({"cups": 2}, {"curve": 5}, 1.5)["energy_pct"].to_dict()
    {'cups': 3.0, 'curve': 5.0}
    """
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
    r"""Find the mean annual energy over so many years that is exceeded with each probability.

    Parameters
    ----------
    net : float
        The net energy, P50, in MWh a year.
    uncertainties : list of float
        Independent standard deviations, in % of the energy.
    variability : float
        The standard deviation of one year's energy, in %.
    years : list of int
        The numbers of years over which the energy is averaged.
    levels : list of int
        The probabilities of exceedance, in %.

    Returns
    -------
    DataFrame
        By `years`: the total `uncertainty_pct`, and a column such as `p90_mwh` for each level. No
        energy is below zero.

    Notes
    -----
    The energy is taken to be normally distributed. With the normal quantile :math:`z_x`, the
    variability :math:`\sigma_y` and :math:`N` years,

    .. math:: P_x = P_{50} \, (1 - z_x \sigma), \quad \sigma^2 = \sum \sigma_i^2 + \sigma_y^2 / N

    Examples
    --------
    >>> from windlab.analysis import energy
    >>> table = energy.exceedance(1000, [6], variability=8)
    >>> round(table.at[1, "p90_mwh"])  # 1.28 deviations of 10 %
    872
    """
    index = pd.Index(list(years), name="years")
    sigma = np.sqrt(sum(part**2 for part in uncertainties) + variability**2 / index.to_numpy())
    columns = {
        f"p{level}_mwh": (net * (1 - NormalDist().inv_cdf(level / 100) * sigma / 100)).clip(0)
        for level in levels
    }
    return pd.DataFrame({"uncertainty_pct": sigma, **columns}, index)


@dataclass(frozen=True)
class LossPart:
    """One row of the table of losses.

    Attributes
    ----------
    category : str
        Such as "availability".
    name : str
        The part of that category. It is empty for a whole category.
    loss_pct : float
        The loss in %.
    basis : {"measured", "estimated", "given", "assumed"}
        Where the figure comes from. An estimated one rests on data from part of a year.
    reason : str
        Why the analyst chose it, if site.yml says so.
    is_cap : bool
        Whether it is a computed limit on the plant's power, which is as sure as the wind is.
    """

    category: str
    name: str
    loss_pct: float
    basis: str
    reason: str = ""
    is_cap: bool = False


@readable
@dataclass(frozen=True)
class Budget:
    """What lies between the gross energy and P90. All figures are in %.

    Attributes
    ----------
    losses : dict of str to float
        Applied in turn, each to what the last one left.
    of_speed, of_energy : dict of str to float
        Independent standard deviations, of the mean speed and of the energy.
    variability : float
        The standard deviation of one year's energy.
    notes : list of Note
        What a reader should know about these figures.
    assumed_losses, assumed_uncertainties : dict of str to float
        The defaults that stand in for figures that were neither measured nor given.
    loss_parts : list of LossPart
        What `losses` were made of. Changing them changes nothing: change `losses`.
    measured_uncertainties : dict of str to float
        Those that come from the site's data.
    loss_sensitivity : float
        What the losses add to the % of energy for each % of speed. It is positive for wakes, which
        cost less in a stronger wind, and negative for a grid limit.
    """

    losses: dict[str, float]
    of_speed: dict[str, float]
    of_energy: dict[str, float]
    variability: float
    notes: list[Note]
    assumed_losses: dict[str, float] = field(default_factory=dict)
    assumed_uncertainties: dict[str, float] = field(default_factory=dict)
    loss_parts: list[LossPart] = field(default_factory=list)
    measured_uncertainties: dict[str, float] = field(default_factory=dict)
    loss_sensitivity: float = 0.0


@readable
@dataclass(frozen=True)
class Yield:
    """A plant's energy in a mean year. `net_yield` makes one.

    Attributes
    ----------
    gross_mwh : float
        The energy before all losses, in MWh a year.
    budget : Budget
        The losses and uncertainties.
    sensitivity : float
        The % of net energy for each % of speed.
    """

    gross_mwh: float
    budget: Budget
    sensitivity: float

    @property
    def losses(self) -> pd.DataFrame:
        """The `loss_table`, from gross to net."""
        return loss_table(self.gross_mwh, self.budget.losses or {"none": 0.0})

    @property
    def net_mwh(self) -> float:
        """The energy after losses, which is P50."""
        return float(self.losses["remaining_mwh"].iloc[-1])

    @property
    def uncertainties(self) -> pd.DataFrame:
        """The `uncertainty_table`."""
        return uncertainty_table(self.budget.of_speed, self.budget.of_energy, self.sensitivity)

    @property
    def levels(self) -> pd.DataFrame:
        """P50 to P99 over 1, 10 and 20 years, as `exceedance` gives them."""
        return exceedance(self.net_mwh, self.uncertainties["energy_pct"], self.budget.variability)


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
    of_net = sensitivity(wind, curve) + budget.loss_sensitivity
    return Yield(turbines * annual_energy(wind, curve), budget, of_net)
