"""Firming wind power with a store that starts empty, and loses nothing while it stands."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis import timeseries
from windlab.errors import InputError, InsufficientDataError

__all__ = ["EFFICIENCIES", "FLYWHEEL", "firm_share", "simulate"]

# Round trips, as reviewed by Koračin et al. (2012). Lithium batteries now reach about 0.9.
EFFICIENCIES = {"pumped hydro": 0.8, "battery": 0.7, "compressed air": 0.66}
FLYWHEEL = {"flywheel": 0.85}  # it runs down within hours, so only small sizes make sense


def _on_steps_of(power: pd.Series, load: pd.Series) -> pd.Series:
    step = timeseries.time_step(power.index)
    own = timeseries.time_step(load.index)
    if own < step:
        averaged = timeseries.resample(load.to_frame("load"), step, origin=power.index[0])
        return averaged["load"].reindex(power.index)
    return timeseries._held(load, power.index)


def _balance(
    power: pd.Series,
    target_kw: float | pd.Series,
    efficiencies: Iterable[float],
    limit_kw: float | None,
) -> tuple[pd.DataFrame, float]:
    """Each step's `target`, `surplus`, and the part that the store can move, in kWh; and its hours.

    The steps are the power's, since longer ones would hide its swings.
    """
    if isinstance(target_kw, pd.Series):
        table = power.to_frame("power").assign(target=_on_steps_of(power, target_kw))
        if table.dropna().empty:
            raise InsufficientDataError(
                "The load shares no time with the power. `timeseries.repeated_year` lays one "
                "year's load over other years."
            )
    else:
        table = power.to_frame("power").assign(target=target_kw)
    is_target = table["target"].mean() > 0 and table["target"].min() >= 0
    if not is_target or not all(0 < efficiency <= 1 for efficiency in efficiencies):
        raise InputError("The target must be above zero, and an efficiency above 0 and up to 1.")
    if limit_kw is not None and not limit_kw > 0:
        raise InputError("Give the store's limit in kW, above zero, or None for no limit.")
    hours = timeseries.time_step(table.index) / arrays.HOUR
    surplus = table["power"] - table["target"]
    movable = surplus if limit_kw is None else surplus.clip(-limit_kw, limit_kw)
    columns = {"target": table["target"], "surplus": surplus, "movable": movable}
    return hours * pd.DataFrame(columns), hours


@converts(power="times", same_zone=True)
def simulate(
    power: pd.Series,
    target_kw: float | pd.Series,
    capacity_kwh: float,
    efficiency: float,
    limit_kw: float | None = None,
) -> pd.DataFrame:
    """Run a store through a series of wind power.

    Parameters
    ----------
    power : Series
        The wind power in kW, by time.
    target_kw : float or Series
        A constant target, or a load through time, which is averaged or held to the power's step.
    capacity_kwh : float
        The most energy that the store holds, in kWh. It starts empty.
    efficiency : float
        Of the round trip, as a fraction. The whole loss is taken on charging.
    limit_kw : float, optional
        The most power that the store takes or gives. By default there is no limit.

    Returns
    -------
    DataFrame
        Each step's energy in kWh: `delivered`, `spilled`, `lost`, and `stored` at its end. A step
        that lacks the power or the load is NaN, and changes nothing.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import storage
    >>> power = pd.Series([300.0, 0.0], pd.date_range("2024", periods=2, freq="h"))
    >>> storage.simulate(power, 100, 500, 0.8, limit_kw=50)["delivered"].tolist()
    [100.0, 40.0]
    """
    if not capacity_kwh >= 0:
        raise InputError("Give the store's capacity in kWh, from 0.")
    every_step, _ = _balance(power, target_kw, [efficiency], limit_kw)
    steps = every_step.dropna()
    surplus = steps["surplus"]
    movable = steps["movable"]
    level = 0.0
    levels = []
    for change in np.where(movable > 0, efficiency * movable, movable).tolist():
        level = min(max(level + change, 0.0), capacity_kwh)
        levels.append(level)
    moved = np.diff(levels, prepend=0.0)
    taken = moved.clip(0) / efficiency
    columns = {
        "delivered": steps["target"] + surplus.clip(upper=0) - moved.clip(None, 0),
        "spilled": surplus.clip(lower=0) - taken,
        "lost": taken * (1 - efficiency),
        "stored": levels,
    }
    return pd.DataFrame(columns).reindex(every_step.index)


@converts(power="times", same_zone=True)
def firm_share(
    power: pd.Series,
    target_kw: float | pd.Series,
    hours: Iterable[float] = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512),
    efficiencies: Mapping[str, float] = EFFICIENCIES,
    limit_kw: float | None = None,
) -> pd.DataFrame:
    """The share of a target's energy that is met, for stores of several sizes and kinds.

    Parameters
    ----------
    power, target_kw, limit_kw
        As for `simulate`. Gaps are skipped.
    hours : list of float
        The stores' sizes, in hours of the mean target.
    efficiencies : dict of str to float
        Each kind's round trip, as a fraction.

    Returns
    -------
    DataFrame
        In %, by `store_hours`, with a column for each kind.

    References
    ----------
    Koračin and others (2012), section 6.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import storage
    >>> power = pd.Series([200.0, 0.0], pd.date_range("2024", periods=2, freq="h"))
    >>> storage.firm_share(power, 100, hours=[0, 1])["pumped hydro"].round(1).tolist()
    [50.0, 90.0]
    """
    every_step, step_hours = _balance(power, target_kw, efficiencies.values(), limit_kw)
    steps = every_step.dropna()
    values = arrays.floats(steps["movable"])
    sizes = pd.Index(list(hours), name="store_hours")
    if not (sizes >= 0).all():
        raise InputError("Give the stores' sizes in hours, from 0.")
    # Within a spell of surplus or of shortage the store only fills or empties, so each is one step.
    spells = np.add.reduceat(values, np.flatnonzero(np.diff(values > 0, prepend=~(values[:1] > 0))))
    capacity = sizes.to_numpy(float)[:, None] * steps["target"].mean() / step_hours
    kept = np.array(list(efficiencies.values()))
    level, short = np.zeros((2, len(sizes), len(kept)))
    short += (steps["movable"] - steps["surplus"]).clip(lower=0).sum()  # beyond the limit
    for spell in spells:
        level = np.minimum(level + spell * kept, capacity) if spell > 0 else level + spell
        if spell <= 0:
            short -= np.minimum(level, 0)
            level = np.maximum(level, 0)
    return pd.DataFrame(100 * (1 - short / steps["target"].sum()), sizes, list(efficiencies))
