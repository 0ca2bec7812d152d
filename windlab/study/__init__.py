"""site.yml, and the chain that the chapters share: read, clean, long term, hub height."""

from windlab.study._from_frames import open_data
from windlab.study._project._fetch import fetch
from windlab.study._project._init import init
from windlab.study._site._schema import Site
from windlab.study._site._settings import Settings
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._steps._mast._storms import StormWind
from windlab.study._study import Study, demo_truth, open_site

__all__ = [
    "LongTerm",
    "Settings",
    "Site",
    "StormWind",
    "Study",
    "demo_truth",
    "fetch",
    "init",
    "open_data",
    "open_site",
]
