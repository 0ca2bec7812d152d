"""Each turbine's site conditions against its IEC class, with the turbulence of wakes.

This is a screening by chapter 11 of IEC 61400-1:2005, and no load assessment.
docs/methods/suitability.md says which of its rules are not confirmed from the standard's text.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import _designs, turbulence
from windlab.analysis._designs import Design
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.farm import Farm
from windlab.errors import InputError, InsufficientDataError

# isort: split
# Also for windlab's other packages, and not public.
from windlab.analysis import _wake_turbulence as wake_turbulence

__all__ = ["VERDICTS", "Screening", "effective_turbulence", "judge", "turbulence_matrix"]

VERDICTS = ("pass", "not assessed", "marginal", "fail")  # from the best to the worst
_MARGIN = 0.05  # of a limit; for shear, in the exponent itself
_STEEPEST_INFLOW = 8.0  # degrees
_SHEAR_LIMITS = {3: (0.0, 0.2), 4: (0.05, 0.25)}
_OF_RATED_SPEED = 0.6  # from which a known turbine's turbulence is checked


@readable
@dataclass(frozen=True, eq=False)
class Screening:
    """A farm's turbines, each judged against its class.

    Attributes
    ----------
    table : DataFrame
        The tables of `judge`, one under another, by `turbine` and `criterion`.
    """

    table: pd.DataFrame

    @property
    def verdicts(self) -> pd.Series:
        """Each turbine's worst verdict."""
        by_turbine = self.table["verdict"].groupby("turbine", sort=False)
        return by_turbine.agg(lambda verdicts: max(verdicts, key=VERDICTS.index))

    def _details(self) -> pd.DataFrame:
        return self.table


@converts(wind="speed")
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
    bins = np.nan_to_num(np.floor(arrays.floats(wind["speed"]) + 0.5), nan=0).astype(int)
    sector = sector_of(wind["direction"], sectors)
    cells = pd.MultiIndex.from_product(
        [range(bins.max() + 1), sector_centres(sectors)], names=["speed_ms", "sector_deg"]
    )
    table = turbulence._table(ti, np.where(sector < 0, -1, bins * sectors + sector), cells)
    return table[table["records"] > 0]


@converts(wind="speed")
def effective_turbulence(
    wind: pd.DataFrame, farm: Farm, turbine: str, wohler_exponent: float = 10.0, sectors: int = 12
) -> pd.DataFrame:
    r"""Compute Frandsen's effective turbulence intensity at one turbine, by speed.

    Parameters
    ----------
    wind : DataFrame
        As measured at the mast's hub height: `speed` and `sd` in m/s, and `direction`.
    farm : Farm
        The layout, whose neighbours cast wakes too. Its `rules` are followed, apart from those that
        need a temperature.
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
        By `speed_ms`: `records`, and as fractions the `ambient` and the `effective` intensity and
        the `highest` of any direction. Up to the cut-out, a speed with too few records
        `is_extrapolated` from the strongest winds, if those reach 12 m/s.

    Notes
    -----
    From each direction, the nearest turbine within 10 diameters adds to the representative
    intensity :math:`I_0`. At a distance of :math:`d` diameters, over 6 % of the compass,

    .. math:: I^2 = I_0^2 + \left(1.5 + 0.8 \, d / \sqrt{C_T}\right)^{-2}

    Directions are then averaged by how often they occur, with the Wöhler exponent :math:`m`:

    .. math:: I_\mathrm{eff} = \left(\sum p(\theta) \, I(\theta)^m\right)^{1/m}

    A turbine that a rule stops adds nothing, and meets only :math:`I_0` itself. That is raised by
    15 % in complex terrain, and by Frandsen's term inside a large farm.
    """
    local = farm.wind_at(wind.filter(["speed", "direction", "sd"]), turbine)
    return wake_turbulence.with_wakes(_ambient(local, sectors), farm, turbine, wohler_exponent)


def _ambient(wind: pd.DataFrame, sectors: int) -> wake_turbulence.Ambient:
    return wake_turbulence.ambient(wind, turbulence_matrix(wind, sectors), sectors)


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
        missing or NaN is not assessed, nor is the density if `is_density_assumed`. `weibull_k` and
        `weibull_c_ms` add the test of the distribution. `rated_speed_ms` and `cut_out_ms` set the
        speeds at which turbulence is checked, and add the test of extreme turbulence.
    effective : DataFrame or None
        From `effective_turbulence`. With None, turbulence is not assessed.
    turbine_class : str
        Such as "IIA", "IB,T" or "S (Vref 45, Vave 9, Iref 0.15)". Of several, as in "IIB/IIIA", the
        one that fares best is taken.
    edition : {3, 4}
        That of IEC 61400-1, which sets the limits of shear.

    Returns
    -------
    DataFrame
        By `criterion`: the `site`'s value, the `limit`, the `verdict` and the `class`. The value
        for either turbulence is the lowest Iref that covers the checked speeds. That for the
        distribution is the most that the site's probability density is of the design's.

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
    check_choice("edition", edition, list(_SHEAR_LIMITS))
    designs = _designs.named(turbine_class)
    if not designs:
        raise InputError(f"{turbine_class!r} names no IEC class. Write one such as IIA or IIIB.")
    tables = [_against(conditions, effective, design, edition) for design in designs]
    return min(tables, key=lambda table: sorted(map(VERDICTS.index, table["verdict"]))[::-1])


def _against(
    conditions: Mapping[str, float], effective: pd.DataFrame | None, design: Design, edition: int
) -> pd.DataFrame:
    def value(key: str) -> float:
        return conditions.get(key, np.nan)

    low, high = _SHEAR_LIMITS[edition]
    high = high if design.shear is None else design.shear
    exponent = value("shear_exponent")
    speeds = _checked_speeds(conditions, design)
    needed = partial(_needed_iref, effective, speeds)
    rows = {
        "v50": (value("v50_ms"), design.v_ref),
        "mean_speed": (value("mean_speed_ms"), design.v_ave),
        "turbulence": (needed("effective", _designs.normal_deviation), design.i_ref),
        "shear": (exponent, low if exponent < low else high),
        "density": (value("density_kgm3"), design.density),
    }
    if "weibull_k" in conditions:
        ratio = design.frequency_ratio(value("weibull_k"), value("weibull_c_ms"))
        rows["distribution"] = ratio, _designs.USUAL_FREQUENCY_RATIO
    if "cut_out_ms" in conditions:
        model = partial(_designs.extreme_deviation, v_ave=design.v_ave)
        rows["extreme_turbulence"] = needed("highest", model), design.i_ref
    if "inflow_deg" in conditions:
        rows["inflow"] = value("inflow_deg"), _STEEPEST_INFLOW
    table = pd.DataFrame(rows, ["site", "limit"]).T.rename_axis("criterion")
    excess = table["site"] / table["limit"].where(table.index != "shear") - 1
    excess["shear"] = np.maximum(low - exponent, exponent - high)
    if conditions.get("is_density_assumed"):
        excess["density"] = np.nan
    if "cut_out_ms" in conditions and not _judged(effective).index.max() >= speeds[1] - 1:
        # What was measured can show that a limit is passed, but not that it is kept.
        excess = excess.mask(excess.index.str.endswith("turbulence") & (excess <= 0))
    table["verdict"] = np.select(
        [excess.isna(), excess <= 0, excess <= _MARGIN],
        ["not assessed", "pass", "marginal"],
        "fail",
    )
    if table.at["v50", "verdict"] == "pass" and value("v50_high_ms") > table.at["v50", "limit"]:
        table.loc["v50", "verdict"] = "marginal"
    return table.assign(**{"class": design.name})


def _checked_speeds(conditions: Mapping[str, float], design: Design) -> tuple[float, float]:
    """Those at which turbulence with wakes is checked: the turbine's own, if it is known."""
    rated, cut_out = (conditions.get(key, np.nan) for key in ("rated_speed_ms", "cut_out_ms"))
    return (
        design.checked_speeds if np.isnan(rated + cut_out) else (_OF_RATED_SPEED * rated, cut_out)
    )


def _judged(effective: pd.DataFrame | None) -> pd.DataFrame:
    """The rows that have enough records, or are extrapolated."""
    if effective is None:
        return pd.DataFrame()
    has_enough = effective["records"] >= wake_turbulence.ENOUGH_RECORDS
    return effective[has_enough | effective.get("is_extrapolated", False)]


def _needed_iref(
    effective: pd.DataFrame | None,
    speeds: tuple[float, float],
    column: str,
    model: Callable[[pd.Index], np.ndarray],
) -> float:
    """`model` gives the standard deviation that an Iref of 1 allows."""
    intensity = _judged(effective).get(column)
    if intensity is None:
        return np.nan
    intensity = intensity[(intensity.index >= speeds[0]) & (intensity.index <= speeds[1])]
    return float((intensity * intensity.index / model(intensity.index)).max())
