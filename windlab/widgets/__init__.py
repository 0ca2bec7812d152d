"""ipywidgets for any notebook.

Each takes plain data, and has its choices and `result` as traits.
"""

from windlab.widgets._assessment import (
    ClimateExplorer,
    ExtremesExplorer,
    McpExplorer,
    YieldExplorer,
)
from windlab.widgets._base import Explorer
from windlab.widgets._browser import DataBrowser
from windlab.widgets._setup import SiteSetup
from windlab.widgets._wind import DistributionExplorer, RoseExplorer, ShearExplorer, StorageExplorer

__all__ = [
    "ClimateExplorer",
    "DataBrowser",
    "DistributionExplorer",
    "Explorer",
    "ExtremesExplorer",
    "McpExplorer",
    "RoseExplorer",
    "ShearExplorer",
    "SiteSetup",
    "StorageExplorer",
    "YieldExplorer",
]
