"""The figures that open a report, and those that compare sites."""

from contextlib import suppress
from typing import Any

# Chapter, label, value and remark. A figure whose keys a chapter did not record is left out.
_FIGURES = (
    (
        "statistics",
        "Measured mean at {height_m:g}\u00a0m",
        "{mean_speed_ms:.2f} m/s",
        "{balanced_speed_ms:.2f} m/s, seasons balanced",
    ),
    (
        "mcp",
        "Long-term mean at {height_m:g}\u00a0m",
        "{long_term_speed_ms:.2f} m/s",
        "± {uncertainty_pct:.1f} % from the correction",
    ),
    (
        "mcp",
        "Long-term mean at hub height",
        "{long_term_hub_speed_ms:.2f} m/s",
        "{hub_height_m:g} m, {first_day:.4} to {last_day:.4}",
    ),
    (
        "statistics",
        "Power density at {height_m:g}\u00a0m",
        "{balanced_power_density_wm2:,.0f} W/m²",
        "Weibull k {balanced_weibull_k:.2f}, c {balanced_weibull_c_ms:.2f} m/s",
    ),
    (
        "shear_turbulence",
        "Shear exponent",
        "{shear_exponent:.3f}",
        "{hub_speed_ms:.2f} m/s at the hub, campaign",
    ),
    (
        "direction",
        "Prevailing direction",
        "{prevailing_deg:.0f}°",
        "most energy from {energy_prevailing_deg:.0f}°",
    ),
    (
        "extremes",
        "50-year wind at hub height",
        "{v50_ms:.1f} m/s",
        "{v50_low_ms:.1f} to {v50_high_ms:.1f} m/s (90 %)",
    ),
    ("extremes", "IEC class", "{site_class}", "ambient conditions only"),
    ("energy_yield", "Net energy, P50", "{p50_mwh:,.0f} MWh/yr", "{turbines} × {turbine}"),
    (
        "energy_yield",
        "Net energy, P90",
        "{p90_mwh:,.0f} MWh/yr",
        "over 10 years; ± {uncertainty_pct:.1f} %",
    ),
    (
        "energy_yield",
        "Net capacity factor",
        "{capacity_factor_pct:.1f} %",
        "after {total_loss_pct:.1f} % of losses",
    ),
    (
        "climate_sensitivity",
        "Year-to-year variability",
        "{speed_variability_pct:.1f} %",
        "of speed; {energy_variability_pct:.1f} % of energy",
    ),
)
COMPARED = {
    "statistics": ("height_m", "mean_speed_ms"),
    "shear_turbulence": ("hub_height_m", "shear_exponent", "representative_ti_15"),
    "mcp": ("long_term_speed_ms", "long_term_hub_speed_ms"),
    "extremes": ("v50_ms", "iec_class"),
    "energy_yield": ("p50_mwh", "p90_mwh", "capacity_factor_pct"),
}


def key_figures(results: dict[str, Any]) -> list[tuple[str, ...]]:
    figures = []
    for chapter, *texts in _FIGURES:
        values = {
            key: value for key, value in results.get(chapter, {}).items() if value is not None
        }
        with suppress(KeyError, ValueError, TypeError):
            figures.append((chapter, *(text.format_map(values) for text in texts)))
    return figures
