"""One function per figure. Each takes results and an optional axes (for roses, a figure)."""

from windlab.plots._assessment import (
    level_intervals,
    mcp_residuals,
    mcp_scatter,
    power_curves,
    return_levels,
    waterfall,
)
from windlab.plots._farm import effective_turbulence, layout, site_map
from windlab.plots._generic import bars, lines, month_by_hour
from windlab.plots._quality import coverage, flag_timeline, flagged_series, sector_ratio
from windlab.plots._roses import direction_fit, roses, sector_roses
from windlab.plots._style import panels, to_png, use_style
from windlab.plots._time import (
    annual_anomalies,
    correlations,
    ensemble,
    response_surface,
    spectrum,
    tornado,
)
from windlab.plots._wind import distribution, gust_factor, profile, stability, turbulence

# isort: split
# What else windlab's other packages use. It is not public, and may change.
from windlab.plots import _fonts as fonts
from windlab.plots import _style as style
from windlab.plots._first_page import rose_and_layout

__all__ = [
    "annual_anomalies",
    "bars",
    "correlations",
    "coverage",
    "direction_fit",
    "distribution",
    "effective_turbulence",
    "ensemble",
    "flag_timeline",
    "flagged_series",
    "gust_factor",
    "layout",
    "level_intervals",
    "lines",
    "mcp_residuals",
    "mcp_scatter",
    "month_by_hour",
    "panels",
    "power_curves",
    "profile",
    "response_surface",
    "return_levels",
    "roses",
    "sector_ratio",
    "sector_roses",
    "site_map",
    "spectrum",
    "stability",
    "to_png",
    "tornado",
    "turbulence",
    "use_style",
    "waterfall",
]
