"""The key numbers of each result. A page records those of what it shows, by these functions.

The same functions give the study's numbers, against which a changed chapter is held.
"""

from collections.abc import Callable, Mapping
from math import isclose
from typing import Any

import pandas as pd

from windlab.analysis import energy, iec
from windlab.analysis.extremes import ReturnLevel
from windlab.analysis.farm import Farm
from windlab.analysis.shear import Shear
from windlab.analysis.statistics import balanced_mean
from windlab.study import LongTerm, Settings, Study, is_fallback

_ROUNDING = 5e-4  # relative
_EXPONENT_ROUNDING = 2e-3  # the power law and the log law differ by about this


def of_clean_wind(speed: pd.Series) -> dict[str, Any]:
    return {"coverage_pct": 100 * speed.notna().mean(), "clean_mean_ms": speed.mean()}


def of_speed(speed: pd.Series, height: float) -> dict[str, Any]:
    return {
        "height_m": height,
        "records": speed.count(),
        "mean_speed_ms": speed.mean(),
        "balanced_speed_ms": balanced_mean(speed),
    }


def of_shear(
    model: Shear, hub_speed: pd.Series, hub_height: float, settings: Settings
) -> dict[str, Any]:
    is_unknown = is_fallback(model, settings.shear_exponent)
    return {
        "shear_exponent": None if is_unknown else model.exponent,
        "hub_height_m": hub_height,
        "hub_speed_ms": hub_speed.mean(),
    }


def of_long_term(
    result: LongTerm, height: float, at_hub: pd.DataFrame, hub_height: float
) -> dict[str, Any]:
    return {
        "method": result.method or "complementary",
        "height_m": height,
        "long_term_speed_ms": result.long_term_speed,
        "uncertainty_pct": 100 * result._stated_uncertainty,
        "hub_height_m": hub_height,
        "long_term_hub_speed_ms": balanced_mean(at_hub["speed"]),
        "first_day": f"{result.wind.index[0]:%Y-%m-%d}",
        "last_day": f"{result.wind.index[-1]:%Y-%m-%d}",
    }


def of_v50(level: ReturnLevel) -> dict[str, Any]:
    return {"v50_ms": level.value, "v50_low_ms": level.low, "v50_high_ms": level.high}


def of_class(found: iec.SiteClass) -> dict[str, Any]:
    return {"iec_class": found.speed_class, "site_class": found.name}


def of_yield(result: energy.Yield, farm: Farm) -> dict[str, Any]:
    levels = result.levels
    return {
        "turbine": ", ".join(sorted({curve.name for curve in farm.own.values()})),
        "turbines": len(farm.own),
        "hub_height_m": farm.turbines["hub_height"][list(farm.own)].mean(),
        "gross_mwh": result.gross_mwh,
        "wake_loss_pct": result.budget.losses.get("wakes", 0.0),
        "total_loss_pct": 100 * (1 - result.net_mwh / result.gross_mwh),
        "p50_mwh": result.net_mwh,
        **{key: levels.at[10, key] for key in ("p75_mwh", "p90_mwh", "p99_mwh")},
        "p90_1_year_mwh": levels.at[1, "p90_mwh"],
        "p90_20_years_mwh": levels.at[20, "p90_mwh"],
        "uncertainty_pct": levels.at[10, "uncertainty_pct"],
        "capacity_factor_pct": energy.capacity_factor(result.net_mwh, farm.rated_kw),
    }


OF_CHAPTER: dict[str, Callable[[Study], dict[str, Any]]] = {
    "data_quality": lambda study: of_clean_wind(study.wind["speed"]),
    "statistics": lambda study: of_speed(study.local(study.wind["speed"]), study.height),
    "shear_turbulence": lambda study: of_shear(
        study.shear, study.hub_wind["speed"], study.hub_height, study.settings
    ),
    "mcp": lambda study: of_long_term(
        study.long_term, study.height, study.long_term_hub, study.hub_height
    ),
    "extremes": lambda study: of_v50(study.v50) | of_class(study.site_class),
    "energy_yield": lambda study: of_yield(study.energy_yield, study.farm),
}
# The keys of the sections that a chapter may leave out. They are then null.
OPTIONAL_KEYS = {
    "statistics": (
        "weibull_k weibull_c_ms balanced_weibull_k balanced_weibull_c_ms best_distribution"
    ),
    "shear_turbulence": (
        "measured_shear_exponent top_height_error_pct representative_ti_15 turbulence_category"
    ),
    "direction": "von_mises_components",
    "mcp": "r2",
    "climate_sensitivity": (
        "speed_variability_pct energy_variability_pct trend_pct_per_decade trend_p_value"
    ),
    "energy_yield": "levelised_cost_per_mwh",
    "variability": "persistence_rmse_1h_ms firm_without_storage_pct",
}


def differing(recorded: Mapping[str, Any], expected: Mapping[str, Any]) -> list[str]:
    shared = [key for key in expected if key in recorded]
    return [key for key in shared if not _agree(key, recorded[key], expected[key])]


def _agree(key: str, recorded: Any, expected: Any) -> bool:
    if not all(isinstance(value, int | float) for value in (recorded, expected)):
        return recorded is None or expected is None or recorded == expected
    slack = _EXPONENT_ROUNDING if key == "shear_exponent" else 0.0
    return isclose(recorded, expected, rel_tol=_ROUNDING, abs_tol=slack)
