"""Scores of an ensemble: several forecasts for each time, whose spread tells how sure they are.

`forecasts` is indexed by the time for which they hold. It has `lead_h`, and a column of speeds in
m/s for each member, as `io.plant.read_ensemble` gives it.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis import timeseries
from windlab.errors import InputError, InsufficientDataError

__all__ = ["crps", "rank_histogram", "score"]

_FEWEST = 10


def crps(members: ArrayLike, observed: ArrayLike) -> np.ndarray:
    r"""Find the continuous ranked probability score of each forecast. Less is better.

    Parameters
    ----------
    members : array_like
        A row for each time, and a column for each member.
    observed : array_like
        A value for each time.

    Returns
    -------
    ndarray
        The score for each time, in the values' unit. With one member it is the absolute error. A
        row with a NaN gives NaN.

    Notes
    -----
    For m members x and the observation y, the score is

    .. math:: \frac{1}{m} \sum_i |x_i - y| - \frac{1}{2 m^2} \sum_i \sum_j |x_i - x_j|

    Examples
    --------
    >>> from windlab.analysis import ensemble
    >>> ensemble.crps([[4, 6]], [5]).tolist()
    [0.5]
    """
    ordered = np.sort(arrays.floats(members), axis=-1)
    count = ordered.shape[-1]
    error = np.abs(ordered - arrays.floats(observed)[..., None]).mean(axis=-1)
    return error - ordered @ (2 * np.arange(count) - count + 1) / count**2


def _verified(forecasts: pd.DataFrame, speed: pd.Series) -> tuple[pd.DataFrame, np.ndarray]:
    """The forecasts that have all their members and a measurement, and that measurement."""
    if "lead_h" not in forecasts:
        raise InputError("The forecasts need a column `lead_h`, beside one for each member.")
    observed = arrays.floats(timeseries._held(speed, forecasts.index))
    usable = np.isfinite(observed) & forecasts.notna().all(axis=1).to_numpy()
    if forecasts.shape[1] < 3 or usable.sum() < _FEWEST:
        raise InsufficientDataError(
            f"Scoring an ensemble needs two members, and {_FEWEST} times at which all its members "
            "and a measurement have a value."
        )
    measured = forecasts["lead_h"][np.isfinite(observed)].dropna()
    if lost := sorted(set(measured) - set(forecasts["lead_h"][usable])):
        raise InsufficientDataError(
            f"No forecast for {lost[0]:g} hours ahead has all its members. Leave out that lead, or "
            "the members that stop short of it."
        )
    return forecasts[usable], observed[usable]


@converts(forecasts="times", speed="times", same_zone=True)
def score(forecasts: pd.DataFrame, speed: pd.Series) -> pd.DataFrame:
    """An ensemble's errors against measurements, by lead time.

    Parameters
    ----------
    forecasts : DataFrame
        `lead_h` and a column of speeds in m/s for each member, by the time forecast for. A time
        that lacks a member is passed over.
    speed : Series
        Measured at the forecasts' height, in m/s.

    Returns
    -------
    DataFrame
        By `lead_h`: the number of `forecasts`; `crps_ms`; the `bias_ms` and `rmse_ms` of the
        members' mean; their `spread_ms`; and `spread_ratio`, which is 1 if the spread is as large
        as the error calls for, and less if the ensemble is too sure of itself.

    References
    ----------
    Koračin and others (2012), section 7.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import ensemble
    >>> speed = pd.Series(5.0, pd.date_range("2024", periods=12, freq="h"))
    >>> forecasts = pd.DataFrame({"lead_h": 6, "one": speed, "two": speed + 2})
    >>> ensemble.score(forecasts, speed).loc[6, ["crps_ms", "bias_ms"]].tolist()
    [0.5, 1.0]
    """
    rows, observed = _verified(forecasts, speed)
    members = arrays.floats(rows.drop(columns="lead_h"))
    error = members.mean(axis=1) - observed
    terms = {
        "crps_ms": crps(members, observed),
        "bias_ms": error,
        "rmse_ms": error**2,
        "spread_ms": members.var(axis=1, ddof=1),
    }
    by_lead = pd.DataFrame(terms).groupby(pd.Index(rows["lead_h"], name="lead_h"))
    table = by_lead.mean()
    table[["rmse_ms", "spread_ms"]] **= 0.5
    table.insert(0, "forecasts", by_lead.size())
    # The mean of few members errs by more than their spread, even in a perfect ensemble.
    expected = table["spread_ms"] * np.sqrt(1 + 1 / members.shape[1])
    return table.assign(spread_ratio=arrays.divide(expected, table["rmse_ms"]))


@converts(forecasts="times", speed="times", same_zone=True)
def rank_histogram(forecasts: pd.DataFrame, speed: pd.Series) -> pd.Series:
    """How often the measurement falls below all members, between each two, and above all.

    Parameters
    ----------
    forecasts, speed
        As for `score`.

    Returns
    -------
    Series
        In %, by `rank` from 1. A sound ensemble is flat, one with too little spread is a U, and a
        biased one slopes. A measurement that equals members is shared among their ranks.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import ensemble
    >>> speed = pd.Series(5.0, pd.date_range("2024", periods=12, freq="h"))
    >>> forecasts = pd.DataFrame({"lead_h": 6, "one": speed + 1, "two": speed + 2})
    >>> ensemble.rank_histogram(forecasts, speed).tolist()  # always below both members
    [100.0, 0.0, 0.0]
    """
    rows, observed = _verified(forecasts, speed)
    members = arrays.floats(rows.drop(columns="lead_h"))
    lowest = (members < observed[:, None]).sum(axis=1)[:, None]
    highest = (members <= observed[:, None]).sum(axis=1)[:, None]
    ranks = np.arange(members.shape[1] + 1)
    shares = ((ranks >= lowest) & (ranks <= highest)) / (highest - lowest + 1)
    return pd.Series(100 * shares.mean(axis=0), pd.Index(ranks + 1, name="rank"), name="share_pct")
