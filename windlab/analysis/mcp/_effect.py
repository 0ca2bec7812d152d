"""What filling the gaps does to the figures that decide a project."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis import energy, extremes, iec, maxima, statistics, trends, weibull
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError

_DEVIATIONS_IN_INTERVAL = 2 * 1.645  # the width of a normal distribution's 90 % interval
_COLUMNS = [
    "availability_pct",
    "c_ms",
    "k",
    "mean_ms",
    "power_density_wm2",
    "annual_variation_pct",
    "v50_ms",
    "v50_variation_pct",
    "hub_v50_ms",
    "speed_class",
    "gross_mwh",
]


@converts(completed="times speed source")
def effect_of_completion(
    completed: Mapping[str, pd.DataFrame],
    curve: PowerCurve | None = None,
    to_hub: Mapping[str, float] | None = None,
    density: float = STANDARD_DENSITY,
) -> pd.DataFrame:
    """Each series' key figures as it was measured, and with its gaps filled.

    No mean is balanced by season here, since the point is what the gaps do to a plain one.

    Parameters
    ----------
    completed : dict of str to DataFrame
        What `complete` returned.
    curve : PowerCurve, optional
        For the energy.
    to_hub : dict of str to float, optional
        The factor that carries each series' speed to hub height; by default 1.
    density : float
        Of the air, in kg/m³.

    Returns
    -------
    DataFrame
        By `series` and `record`, which is "measured" or "completed". At the series' own height:
        `availability_pct`, `c_ms`, `k`, `mean_ms`, `power_density_wm2`, `v50_ms`, and the
        coefficients of variation of the annual means and of the estimate of V50. At the hub:
        `hub_v50_ms`, `speed_class` and `gross_mwh`. What a record is too short for is NaN.

    References
    ----------
    Nam and Oh (2020), tables 2, 4 and 5.
    """
    for name in to_hub or ():
        check_choice("series", name, list(completed))
    rows = {}
    for name, frame in completed.items():
        factor = (to_hub or {}).get(name, 1.0)
        measured = frame["speed"].where(frame["source"] == name)
        for record, speed in {"measured": measured, "completed": frame["speed"]}.items():
            rows[name, record] = _figures(speed, factor, curve, density)
    index = pd.MultiIndex.from_tuples(rows, names=["series", "record"])
    return pd.DataFrame(list(rows.values()), index, _COLUMNS)


def _figures(
    speed: pd.Series, to_hub: float, curve: PowerCurve | None, density: float
) -> dict[str, Any]:
    row: dict[str, Any] = {
        "availability_pct": 100 * speed.notna().mean(),
        "mean_ms": speed.mean(),
        "power_density_wm2": statistics.power_density(speed, density, balanced=False),
    }
    if curve:
        mean_kw = np.nanmean(curve.output(to_hub * speed, density))
        row["gross_mwh"] = mean_kw * energy.HOURS_PER_YEAR / 1000
    with suppress(InsufficientDataError):
        fitted = weibull.fit(speed)
        row |= {"c_ms": fitted.c, "k": fitted.k}
    with suppress(InsufficientDataError):
        row["annual_variation_pct"] = trends.variability(trends.yearly(speed))
    with suppress(InsufficientDataError):
        v50 = extremes.fit(maxima.sample(speed)).return_level(50)
        row["v50_ms"] = v50.value
        row["v50_variation_pct"] = 100 * (v50.high - v50.low) / _DEVIATIONS_IN_INTERVAL / v50.value
        row["hub_v50_ms"] = to_hub * v50.value
        row["speed_class"] = iec.site_class(row["hub_v50_ms"], to_hub * speed.mean()).speed_class
    return row
