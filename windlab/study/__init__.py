"""site.yml, and the chain that the chapters share: read, clean, long term, hub height."""

from windlab.study._comparison import Comparison
from windlab.study._from_frames import open_data
from windlab.study._project._fetch import fetch
from windlab.study._project._init import init
from windlab.study._site._schema import Site
from windlab.study._site._settings import Settings
from windlab.study._steps._farm._resource_steps import SiteTerrain
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._steps._mast._storms import StormWind
from windlab.study._study import Study, demo_truth, open_site

# isort: split
# What else windlab's other packages use. It is not public, and may change.
from windlab.study import _open_site as open_studies
from windlab.study import _redesign as redesign
from windlab.study import _variants as variants
from windlab.study._project._fetch import TERMS
from windlab.study._project._init import copy_notebooks, notebook_text, site_text
from windlab.study._project._lab import lab_command
from windlab.study._project._services import SERVICES
from windlab.study._settling import _forms as settled_forms
from windlab.study._settling import _stored as settled_store
from windlab.study._settling._handover import Handover, study_with
from windlab.study._site import _editing as editing
from windlab.study._site import _yaml as site_yaml
from windlab.study._site._scenario import named_changes
from windlab.study._site._schema import (
    CURVE_KEYS,
    FILE_KEYS,
    CleaningRule,
    parse_site,
    with_absolute_paths,
)
from windlab.study._site._yaml import Place, inline, value_at, with_changes
from windlab.study._steps._energy._budget import OF_THE_MEASUREMENT
from windlab.study._steps._farm import _load_conditions as load_conditions
from windlab.study._steps._farm._ground import LEVEL
from windlab.study._steps._farm._load_conditions import Conditions, LoadConditions
from windlab.study._steps._farm._terrain_steps import GENTLE_PCT, STEEP_PCT
from windlab.study._steps._farm._turbine import OF_ONE_TURBINE, reference_ti
from windlab.study._steps._given import Step
from windlab.study._steps._inputs import relative
from windlab.study._steps._mast._cross_checks import other_energies
from windlab.study._steps._mast._faults import MUCH_ICE_PCT, icing_pct
from windlab.study._steps._mast._hub import FAR_KM, is_fallback
from windlab.study._steps._mast._long_term import ABOUT_TEN_YEARS, FEWEST_YEARS, Frames
from windlab.study._steps._mast._rules import in_words as rule_in_words
from windlab.study._steps._mast._station import StationData
from windlab.study._table import CHAPTERS, SETTLED, rests_on, unused_settings, upstream

__all__ = [
    "Comparison",
    "LongTerm",
    "Settings",
    "Site",
    "SiteTerrain",
    "StormWind",
    "Study",
    "demo_truth",
    "fetch",
    "init",
    "open_data",
    "open_site",
]
