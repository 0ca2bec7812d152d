"""Measure-correlate-predict: from a short campaign and long references to the long-term wind.

All data are wind frames: DataFrames with `speed` and, where known, `direction`, on a time index.
"""

from windlab.analysis.mcp._compare import alternatives, compare, error_by_campaign_length
from windlab.analysis.mcp._complete import complete, rank_sources
from windlab.analysis.mcp._effect import effect_of_completion
from windlab.analysis.mcp._fit import METHODS, fit, long_term_series
from windlab.analysis.mcp._model import DistributionModel, IndexModel, Model, SeriesModel
from windlab.analysis.mcp._pair import clock_offset, hybrid_weights

# isort: split
# What else windlab's other packages use. It is not public, and may change.
from windlab.analysis.mcp._fit import fit_pair, over_period
from windlab.analysis.mcp._pair import _lag as lag_between
from windlab.analysis.mcp._pair import prepare, require_overlap
from windlab.analysis.mcp._screening import USELESS_R2
from windlab.analysis.mcp._uncertainty import TYPICAL_VARIABILITY

__all__ = [
    "METHODS",
    "DistributionModel",
    "IndexModel",
    "Model",
    "SeriesModel",
    "alternatives",
    "clock_offset",
    "compare",
    "complete",
    "effect_of_completion",
    "error_by_campaign_length",
    "fit",
    "hybrid_weights",
    "long_term_series",
    "rank_sources",
]
