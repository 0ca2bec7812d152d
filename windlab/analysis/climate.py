"""What-ifs: the same wind series, changed in speed, shape or temperature, through a power curve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis import timeseries
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError

__all__ = [
    "DEFAULT_RANGES",
    "WARMING_CASES",
    "Change",
    "apply",
    "energy_changes",
    "extreme_factor",
    "response_surface",
    "tornado",
]

_TYPICAL_KELVIN = 283.0
_P90_DEVIATIONS = 1.282  # how far P90 lies below P50, in standard deviations


@dataclass(frozen=True)
class Change:
    """One what-if: a change in the wind's speed, the shape of its distribution, or the air.

    Attributes
    ----------
    speed_pct : float
        The change of the mean speed, in %.
    shape_pct : float
        The change of Weibull's k at the same mean speed, in %.
    warming : float
        The rise in temperature in °C, which thins the air.
    """

    speed_pct: float = 0.0
    shape_pct: float = 0.0
    warming: float = 0.0


# Ren (2010), as area averages at northern latitudes, and Pryor's finding. What-ifs, not forecasts.
WARMING_CASES = {
    "2 °C, wind unchanged (Pryor)": Change(warming=2),
    "2 °C, 4 % less wind (Ren, low)": Change(speed_pct=-4, warming=2),
    "4 °C, 12 % less wind (Ren, high)": Change(speed_pct=-12, warming=4),
}
DEFAULT_RANGES = {
    "Mean speed ±5 %": (Change(speed_pct=-5), Change(speed_pct=5)),
    "Weibull k ±10 %": (Change(shape_pct=-10), Change(shape_pct=10)),
    "Temperature ±3 °C": (Change(warming=-3), Change(warming=3)),
}


def _transform(speed: np.ndarray, change: Change) -> tuple[float, float]:
    """Factor a and power b of v → a·vᵇ, which turns a Weibull with shape k into one with k/b."""
    power = 1 / (1 + change.shape_pct / 100)
    keep_mean = np.nanmean(speed) / np.nanmean(speed**power) if change.shape_pct else 1.0
    return float(keep_mean * (1 + change.speed_pct / 100)), power


def _thinning(change: Change) -> float:
    return _TYPICAL_KELVIN / (_TYPICAL_KELVIN + change.warming)


@converts(wind="speed", keeps_index=True)
def apply(wind: pd.DataFrame, change: Change) -> pd.DataFrame:
    r"""Change a wind frame as a what-if says.

    Parameters
    ----------
    wind : DataFrame
        `speed` in m/s and, if known, `density` in kg/m³, which is otherwise 1.225. NaN stays NaN.
    change : Change
        The what-if.

    Returns
    -------
    DataFrame
        A copy with the new `speed` and `density`. Other columns are as they were.

    Notes
    -----
    Speed and density become

    .. math:: v' = a\,v^b, \qquad \rho' = \rho\,\frac{283}{283 + \Delta T}

    The power b turns a Weibull distribution of shape k into one of shape k/b, and the factor a sets
    the mean. ΔT is the warming, of air at a typical 283 K.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import climate
    >>> wind = pd.DataFrame({"speed": [5.0, 10.0]})
    >>> climate.apply(wind, climate.Change(speed_pct=-10))["speed"].tolist()
    [4.5, 9.0]
    """
    factor, power = _transform(arrays.floats(wind["speed"]), change)
    return wind.assign(
        speed=factor * wind["speed"] ** power,
        density=wind.get("density", STANDARD_DENSITY) * _thinning(change),
    )


def _condensed(wind: pd.DataFrame) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Means in speed bins of 0.05 m/s, and their weights: many what-ifs are then quick."""
    weights = arrays.floats(timeseries.seasonal_weights(wind["speed"]))
    bins = np.nan_to_num(arrays.floats(wind["speed"]) * 20, nan=-1).astype(int)
    columns = {
        c: arrays.group_mean(bins, arrays.floats(wind[c]), bins.max() + 1, weights)
        for c in ("speed", "density", "equivalent")
        if c in wind
    }
    shares = columns["speed"][1]
    return {c: mean[shares > 0] for c, (mean, _) in columns.items()}, shares[shares > 0]


def _energy_changes(
    wind: pd.DataFrame,
    curve: PowerCurve,
    changes: Iterable[Change],
    uncertainty: tuple[float, float] | None = None,
) -> list[float]:
    bins, shares = _condensed(wind)
    speed = arrays.floats(wind["speed"])
    equivalent = bins.get("equivalent", 1.0)

    def mean_power(change: Change) -> float:
        factor, power = _transform(speed, change)
        real = factor * bins["speed"] ** power
        density = bins.get("density", STANDARD_DENSITY) * _thinning(change)
        low, mean, high = (
            shares @ curve.output(real * f, density, equivalent) for f in (0.98, 1, 1.02)
        )
        if uncertainty is None or not low > 0:
            return float(mean)
        sensitivity = np.log(high / low) / np.log(1.02 / 0.98)
        total_pct = np.hypot(sensitivity * uncertainty[0], uncertainty[1])
        return float(mean * (1 - _P90_DEVIATIONS * total_pct / 100))

    base = mean_power(Change())
    if not base > 0:
        raise InsufficientDataError(f"The wind never turns {curve.name}, so it yields nothing.")
    return [100 * (mean_power(change) / base - 1) for change in changes]


@converts(wind="speed")
def energy_changes(
    wind: pd.DataFrame, curve: PowerCurve, changes: Mapping[str, Change]
) -> pd.Series:
    """Find the change in a turbine's gross annual energy for each of several what-ifs.

    Parameters
    ----------
    wind : DataFrame
        `speed` at hub height in m/s and, if known, `density` in kg/m³. The seasons are balanced,
        and missing speeds are skipped.
    curve : PowerCurve
        The turbine.
    changes : dict of str to Change
        The what-ifs by name, such as `WARMING_CASES`, which are from Belu (2020), section 5.

    Returns
    -------
    Series
        `energy_pct`, the change in %, by the what-ifs' names.

    Raises
    ------
    InsufficientDataError
        If the unchanged wind yields no energy.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import climate, power_curve
    >>> curve = power_curve.PowerCurve("Ramp", [0, 6, 12, 25], [0, 1000, 2000, 2000], 2000)
    >>> wind = pd.DataFrame({"speed": [6.0, 8.0]})
    >>> climate.energy_changes(wind, curve, {"calmer": climate.Change(-5)}).round(1).to_dict()
    {'calmer': -5.0}
    """
    return pd.Series(
        _energy_changes(wind, curve, changes.values()), list(changes), name="energy_pct"
    )


@converts(wind="speed")
def extreme_factor(wind: pd.DataFrame, extreme_speed: float, change: Change) -> float:
    r"""Find what an extreme speed is multiplied by, if storms change as the rest of the wind does.

    Parameters
    ----------
    wind : DataFrame
        `speed` in m/s. NaN is skipped.
    extreme_speed : float
        The extreme before the change, such as V50, in m/s.
    change : Change
        The what-if. Its warming has no effect here.

    Returns
    -------
    float
        The factor :math:`a\,v^{b - 1}`, with a and b as in `apply`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import climate
    >>> wind = pd.DataFrame({"speed": [5.0, 10.0]})
    >>> round(climate.extreme_factor(wind, 40, climate.Change(speed_pct=5)), 3)
    1.05
    """
    factor, power = _transform(arrays.floats(wind["speed"]), change)
    return factor * extreme_speed ** (power - 1)


@converts(wind="speed")
def tornado(
    wind: pd.DataFrame,
    curve: PowerCurve,
    ranges: Mapping[str, tuple[Change, Change]] = DEFAULT_RANGES,
    uncertainty: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Find the change in energy at the low and the high end of each of several ranges.

    Parameters
    ----------
    wind, curve
        The hub-height wind frame and the turbine, as for `energy_changes`.
    ranges : dict of str to (Change, Change)
        The two ends of each range, by its name.
    uncertainty : (float, float), optional
        Standard deviations in % of the speed, and in % of the energy besides. With them, the result
        is the change in P90.

    Returns
    -------
    DataFrame
        `low_pct` and `high_pct`, by the name of the `change`. The widest range comes first.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import climate, power_curve
    >>> table = climate.tornado(pd.DataFrame({"speed": [5.0, 7.0]}), power_curve.generic())
    >>> table.index[0]
    'Mean speed ±5 %'
    """
    values = _energy_changes(
        wind, curve, [change for ends in ranges.values() for change in ends], uncertainty
    )
    table = pd.DataFrame(
        np.reshape(values, (-1, 2)), pd.Index(list(ranges), name="change"), ["low_pct", "high_pct"]
    )
    return table.iloc[np.argsort(-np.ptp(table.to_numpy(), axis=1))]


@converts(wind="speed")
def response_surface(
    wind: pd.DataFrame,
    curve: PowerCurve,
    speed_pct: Iterable[float] = range(-12, 13, 2),
    warming: Iterable[float] = range(6),
    uncertainty: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Find the change in energy for each pair of a warming and a change of speed.

    Parameters
    ----------
    wind, curve
        The hub-height wind frame and the turbine, as for `energy_changes`.
    speed_pct : list of float
        The changes of the mean speed, in %.
    warming : list of float
        The rises in temperature, in °C.
    uncertainty : (float, float), optional
        As for `tornado`. With it, the result is the change in P90.

    Returns
    -------
    DataFrame
        The change in %, with a row for each `warming_c` and a column for each `speed_pct`.
    """
    rows = pd.Index(list(warming), name="warming_c")
    columns = pd.Index(list(speed_pct), name="speed_pct")
    values = _energy_changes(
        wind, curve, [Change(s, 0, w) for w in rows for s in columns], uncertainty
    )
    return pd.DataFrame(np.reshape(values, (len(rows), -1)), rows, columns)
