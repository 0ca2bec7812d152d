"""ipywidgets for any notebook.

Each takes a study or plain data, has its choices and `result` as traits, and can `apply` them.
"""

from windlab.widgets._assessment import (
    ClimateExplorer,
    ExtremesExplorer,
    McpExplorer,
)
from windlab.widgets._base import Explorer
from windlab.widgets._browser import DataBrowser
from windlab.widgets._layout import LayoutExplorer
from windlab.widgets._setup import SiteSetup
from windlab.widgets._suitability import SuitabilityExplorer
from windlab.widgets._terrain import TerrainExplorer
from windlab.widgets._wind import DistributionExplorer, RoseExplorer, ShearExplorer, StorageExplorer
from windlab.widgets._yield import YieldExplorer

__all__ = [
    "ClimateExplorer",
    "DataBrowser",
    "DistributionExplorer",
    "Explorer",
    "ExtremesExplorer",
    "LayoutExplorer",
    "McpExplorer",
    "RoseExplorer",
    "ShearExplorer",
    "SiteSetup",
    "StorageExplorer",
    "SuitabilityExplorer",
    "TerrainExplorer",
    "YieldExplorer",
]
