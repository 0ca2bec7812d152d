"""Wind resource assessment: from logger files to a report.

Start with `read` for one file or DataFrame, `open_data` for a study of DataFrames, or `open_site`
for a site.yml. The methods are in `analysis`, the figures in `plots` and the widgets in `widgets`.
"""

from typing import TYPE_CHECKING

from windlab._util import lazy
from windlab._util.notes import Note
from windlab.errors import InputError, InsufficientDataError

if TYPE_CHECKING:
    from windlab.io import read
    from windlab.study import open_data, open_site

__version__ = "0.3.0"
__all__ = ["InputError", "InsufficientDataError", "Note", "open_data", "open_site", "read"]

# Loaded on first use, so that `import windlab` and `windlab --help` do not wait for pandas.
_PACKAGES = ("analysis", "io", "plots", "report", "study", "widgets")
_HOMES = {"read": "windlab.io", "open_data": "windlab.study", "open_site": "windlab.study"}
__getattr__ = lazy.attributes(__name__, _HOMES | {name: f"windlab.{name}" for name in _PACKAGES})


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
