"""Each turbine's site conditions against its IEC class, with the turbulence of wakes.

This is a screening, and no load assessment. The limits were not checked against the standard's
text: docs/methods/suitability.md lists them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from windlab.analysis import _arrays, iec, turbulence
from windlab.analysis._shapes import copes
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.farm import Farm
from windlab.errors import InputError, InsufficientDataError, _check_choice

__all__ = ["VERDICTS", "effective_turbulence", "judge", "turbulence_matrix"]

VERDICTS = ("pass", "not assessed", "marginal", "fail")  # from the best to the worst
_REACH = 10  # rotor diameters
_HALF_VIEW = 10.8  # degrees: a wake counts for 6 % of the compass
_FEWEST_IN_CELL = 10
_MARGIN = 0.05  # of a limit; for shear, in the exponent itself
_SHEAR_LIMITS = {3: (0.0, 0.2), 4: (0.05, 0.25)}
_DEGREES = np.arange(360) + 0.5


@copes
def turbulence_matrix(wind: pd.DataFrame, sectors: int = 12) -> pd.DataFrame:
    """Tabulate the ambient turbulence by speed and sector, as manufacturers ask for it.

    Parameters
    ----------
    wind : DataFrame
        `speed` and `sd` in m/s, and `direction`. A record that lacks one, or is under 2.5 m/s, is
        left out.
    sectors : int
        The number of sectors, of which the first is centred on north.

    Returns
    -------
    DataFrame
        By `speed_ms` in bins of 1 m/s and `sector_deg`: `records`, and the `mean`, `sd` and
        `representative` turbulence intensity as fractions. Empty cells are left out.

    Raises
    ------
    InsufficientDataError
        If `wind` has no direction or no standard deviation.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import suitability
    >>> wind = pd.DataFrame({"speed": 10.0, "direction": 270.0, "sd": [1.0, 1.2, 1.4]})
    >>> round(float(suitability.turbulence_matrix(wind).at[(10, 270), "mean"]), 2)
    0.12
    """
    ti = turbulence.intensity(wind, 2.5)
    if "direction" not in wind:
        raise InsufficientDataError("Turbulence by sector needs a wind direction.")
    bins = np.nan_to_num(np.floor(_arrays.floats(wind["speed"]) + 0.5), nan=0).astype(int)
    sector = sector_of(wind["direction"], sectors)
    cells = pd.MultiIndex.from_product(
        [range(bins.max() + 1), sector_centres(sectors)], names=["speed_ms", "sector_deg"]
    )
    table = turbulence._table(ti, np.where(sector < 0, -1, bins * sectors + sector), cells)
    return table[table["records"] > 0]


@copes
def effective_turbulence(
    wind: pd.DataFrame, farm: Farm, turbine: str, wohler_exponent: float = 10.0, sectors: int = 12
) -> pd.DataFrame:
    r"""Compute Frandsen's effective turbulence intensity at one turbine, by speed.

    Parameters
    ----------
    wind : DataFrame
        As measured at the mast's hub height: `speed` and `sd` in m/s, and `direction`.
    farm : Farm
        The layout, whose neighbours cast wakes too.
    turbine : str
        The turbine's name.
    wohler_exponent : float
        About 10 for blades and 4 for steel.
    sectors : int
        The number of sectors. One with under 10 records at a speed takes the turbulence of all
        directions.

    Returns
    -------
    DataFrame
        By `speed_ms`: `records`, and the `ambient` and `effective` intensity as fractions.

    Notes
    -----
    From each direction, the nearest turbine within 10 diameters adds to the representative
    intensity :math:`I_0`. At a distance of :math:`d` diameters, over 6 % of the compass,

    .. math:: I^2 = I_0^2 + \left(1.5 + 0.8 \, d / \sqrt{C_T}\right)^{-2}

    Directions are then averaged by how often they occur, with the Wöhler exponent :math:`m`:

    .. math:: I_\mathrm{eff} = \left(\sum p(\theta) \, I(\theta)^m\right)^{1/m}

    The further term of IEC 61400-1 for the inside of large farms is not applied.
    """
    local = farm.wind_at(wind.filter(["speed", "direction", "sd"]), turbine)
    return _with_wakes(_ambient(local, sectors), farm, turbine, wohler_exponent)


class _Ambient(NamedTuple):
    counts: pd.Series  # of the records, by speed
    records: np.ndarray  # by speed and degree of direction
    intensity: np.ndarray  # the representative one, likewise


def _ambient(wind: pd.DataFrame, sectors: int) -> _Ambient:
    overall = turbulence.by_speed(wind)
    matrix = turbulence_matrix(wind, sectors)
    speeds = overall.index.intersection(matrix.index.get_level_values("speed_ms"))
    overall = overall.loc[speeds]

    def by_degree(column: pd.Series) -> np.ndarray:
        cells = column.unstack().reindex(index=speeds, columns=sector_centres(sectors))
        return cells.to_numpy()[:, sector_of(_DEGREES, sectors)]

    records = np.nan_to_num(by_degree(matrix["records"]))
    everywhere = overall[["representative"]].to_numpy()
    ambient = np.where(records >= _FEWEST_IN_CELL, by_degree(matrix["representative"]), everywhere)
    return _Ambient(overall["records"], records, ambient)


def _with_wakes(ambient: _Ambient, farm: Farm, turbine: str, exponent: float) -> pd.DataFrame:
    added = _added(farm, turbine, _arrays.floats(ambient.counts.index))
    intensities = {"ambient": ambient.intensity, "effective": np.hypot(ambient.intensity, added)}
    means = {
        name: np.average(ti**exponent, axis=1, weights=ambient.records) ** (1 / exponent)
        for name, ti in intensities.items()
    }
    return pd.DataFrame({"records": ambient.counts, **means}).rename_axis("speed_ms")


def _added(farm: Farm, turbine: str, speeds: np.ndarray) -> np.ndarray:
    """The intensity that wakes add, by speed and degree of direction."""
    points = farm.turbines[["x", "y"]]
    east, north = _arrays.floats(points - points.loc[turbine]).T
    bearings = np.degrees(np.arctan2(east, north)) + farm.grid_north
    spacings = np.hypot(east, north) / [curve.rotor_diameter or np.nan for curve in farm.curves]
    added = np.zeros((len(speeds), 360))
    # The nearest comes last, and hides those behind it. Their bearings part two that are as near.
    for other in np.lexsort((bearings, -spacings)):
        if 0 < spacings[other] <= _REACH:
            root = np.sqrt(farm.curves[other].thrust_coefficient(speeds))
            in_view = np.abs(_arrays.turn(_DEGREES - bearings[other])) <= _HALF_VIEW
            added[:, in_view] = (root / (1.5 * root + 0.8 * spacings[other]))[:, None]
    return added


def judge(
    conditions: Mapping[str, float],
    effective: pd.DataFrame | None,
    turbine_class: str,
    edition: int = 3,
) -> pd.DataFrame:
    """Judge one turbine's conditions against its class.

    A value passes within its limit, is marginal up to 5 % beyond it (shear: 0.05), and else fails.
    V50 is also marginal if its interval reaches beyond the limit.

    Parameters
    ----------
    conditions : mapping
        `v50_ms`, `v50_high_ms`, `mean_speed_ms`, `shear_exponent` and `density_kgm3`. One that is
        missing or NaN is not assessed.
    effective : DataFrame or None
        From `effective_turbulence`. With None, turbulence is not assessed.
    turbine_class : str
        Such as "IIA". Of several, as in "IIB/IIIA", the one that fares best is taken.
    edition : {3, 4}
        That of IEC 61400-1, which sets the limits of shear.

    Returns
    -------
    DataFrame
        By `criterion`: the `site`'s value, the `limit`, the `verdict` and the `class`. The value
        for turbulence is the lowest Iref that covers the speeds which the class checks.

    Raises
    ------
    InputError
        If `turbine_class` names no IEC class.

    Examples
    --------
    >>> from windlab.analysis import suitability
    >>> table = suitability.judge({"v50_ms": 40, "mean_speed_ms": 8.7}, None, "IIA")
    >>> table["verdict"].iloc[:3].tolist()  # against 42.5 and 8.5 m/s
    ['pass', 'marginal', 'not assessed']
    """
    _check_choice("edition", edition, list(_SHEAR_LIMITS))
    listed = iec._listed_classes(turbine_class)
    if not listed:
        raise InputError(f"{turbine_class!r} names no IEC class. Write one such as IIA or IIIB.")
    tables = [_against(conditions, effective, *one, edition) for one in listed]
    return min(tables, key=lambda table: sorted(map(VERDICTS.index, table["verdict"]))[::-1])


def _against(
    conditions: Mapping[str, float],
    effective: pd.DataFrame | None,
    numeral: str,
    letter: str,
    is_tropical: bool,
    edition: int,
) -> pd.DataFrame:
    def value(key: str) -> float:
        return conditions.get(key, np.nan)

    v_ref = iec.REFERENCE_SPEED[numeral]
    low, high = _SHEAR_LIMITS[edition]
    exponent = value("shear_exponent")
    rows = {
        "v50": (value("v50_ms"), iec._TROPICAL_SPEED if is_tropical else v_ref),
        "mean_speed": (value("mean_speed_ms"), v_ref / 5),
        "turbulence": (_needed_iref(effective, numeral), iec._CATEGORIES[4].get(letter, np.nan)),
        "shear": (exponent, low if exponent < low else high),
        "density": (value("density_kgm3"), STANDARD_DENSITY),
    }
    table = pd.DataFrame(rows, ["site", "limit"]).T.rename_axis("criterion")
    excess = table["site"] / table["limit"].where(table.index != "shear") - 1
    excess["shear"] = np.maximum(low - exponent, exponent - high)
    verdicts = np.select(
        [excess.isna(), excess <= 0, excess <= _MARGIN],
        ["not assessed", "pass", "marginal"],
        "fail",
    )
    table["verdict"] = verdicts
    if table.at["v50", "verdict"] == "pass" and value("v50_high_ms") > table.at["v50", "limit"]:
        table.loc["v50", "verdict"] = "marginal"
    return table.assign(**{"class": numeral + letter + ",T" * is_tropical})


def _needed_iref(effective: pd.DataFrame | None, numeral: str) -> float:
    if effective is None:
        return np.nan
    table = effective.assign(representative=effective["effective"])
    try:
        return iec.turbulence_category(table, iec.checked_speeds(numeral)).needed_iref
    except InsufficientDataError:
        return np.nan
