"""Simple project economics, in real terms and before tax."""

from dataclasses import dataclass

import numpy as np

from windlab._util.readable import readable
from windlab.errors import InputError

__all__ = ["Economics", "economics"]


@readable
@dataclass(frozen=True)
class Economics:
    """A project's costs and returns, as `economics` gives them.

    Attributes
    ----------
    levelised_cost : float
        The cost of each MWh, in the currency of the inputs. It is NaN without energy.
    payback_years : float
        Undiscounted. It is NaN without a price, or if the running costs eat the income.
    benefit_cost_ratio : float
        The present value of the income over that of all costs. It is NaN without a price.
    net_present_value : float
        The present value of the income less that of all costs. It is NaN without a price.
    """

    levelised_cost: float
    payback_years: float
    benefit_cost_ratio: float
    net_present_value: float


def economics(
    annual_mwh: float,
    capital: float,
    annual_cost: float,
    discount_rate_pct: float,
    years: int,
    price: float | None = None,
) -> Economics:
    r"""Compute a project's cost of energy and its returns, in real terms and before tax.

    Parameters
    ----------
    annual_mwh : float
        The net energy in MWh a year.
    capital : float
        What is spent at the start, in any currency.
    annual_cost : float
        The running costs of a year, in the same currency.
    discount_rate_pct : float
        The real discount rate, in % a year.
    years : int
        The project's life.
    price : float, optional
        The income from each MWh.

    Returns
    -------
    Economics
        Without a price, only the levelised cost is known.

    Notes
    -----
    Energy, income and running costs fall at each year's end. With the capital :math:`C`, the
    running costs :math:`O`, the energy :math:`E` and the rate :math:`r`, the levelised cost is

    .. math:: \frac{C + a \, O}{a \, E}, \quad a = \sum_{t=1}^{N} (1 + r)^{-t}

    Examples
    --------
    >>> from windlab.analysis import finance
    >>> result = finance.economics(1000, 800_000, 10_000, discount_rate_pct=0, years=20, price=90)
    >>> result.levelised_cost, result.payback_years
    (50.0, 10.0)
    """
    if years < 1:
        raise InputError(f"A project cannot last {years} years. Give `years` as 1 or more.")
    annuity = float(np.sum((1 + discount_rate_pct / 100) ** -np.arange(1.0, years + 1)))
    costs = capital + annual_cost * annuity
    income = np.nan if price is None else price * annual_mwh
    payback = capital / (income - annual_cost) if income > annual_cost else np.nan
    return Economics(
        levelised_cost=costs / (annual_mwh * annuity) if annual_mwh > 0 else np.nan,
        payback_years=payback,
        benefit_cost_ratio=income * annuity / costs,
        net_present_value=income * annuity - costs,
    )
