"""The wording, tables and key numbers of each kind of result, in a module for each chapter."""

from windlab.report._chapter._presenters import (
    climate,
    direction,
    energy,
    extremes,
    farm,
    long_term,
    quality,
    scenarios,
    shear,
    statistics,
    terrain,
)
from windlab.report._chapter._presenters._context import check_context, missing, tab_header
from windlab.report._chapter._presenters._registry import presenter_of

__all__ = ["check_context", "missing", "presenter_of", "tab_header"]
