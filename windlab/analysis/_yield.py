"""From gross energy to P90: the losses and the uncertainties. Energy is in MWh."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from statistics import NormalDist

import numpy as np
import pandas as pd

from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.errors import InputError

HOURS_PER_YEAR = 8760.0
_HEAVY_TAIL = 1.3  # the worst 1 % of years in operation lie this much lower than normal ones would
# The defaults of NREL's SAM in %, by the categories of IEC 61400-15-2. Wakes are apart, and
# curtailment is a matter of each project's permit and contract.
SAM_LOSSES = {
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


def together(losses: Iterable[float]) -> float:
    return reduce(lambda total, size: total + size - total * size / 100, losses, 0.0)


DEFAULT_LOSSES = {category: together(parts.values()) for category, parts in SAM_LOSSES.items()}


def waits(speed: np.ndarray, cut_out: float, restart_speed: float) -> np.ndarray:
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
    operation : float
        The part of `variability`, as a standard deviation, that comes from outages and the like,
        and not from the wind. Its heavy low tail lowers the one-year P99.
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
    operation: float = 0.0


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
        """P50 to P99 over 1, 10 and 20 years, as from `exceedance`, with `operation`'s tail."""
        budget = self.budget
        parts = self.uncertainties["energy_pct"]
        table = exceedance(self.net_mwh, parts, budget.variability)
        tail = min(budget.operation, budget.variability) * np.sqrt(_HEAVY_TAIL**2 - 1)
        worst = exceedance(self.net_mwh, [*parts, tail], budget.variability, [1], [99])
        table.loc[1, "p99_mwh"] = worst.at[1, "p99_mwh"]
        return table
