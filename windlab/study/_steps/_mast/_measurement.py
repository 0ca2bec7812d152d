"""The uncertainty of the measured mean speed, in %. All its figures are assumptions."""

import numpy as np
import pandas as pd

from windlab.analysis import quality, shadow
from windlab.io import Record

# Sound cups have DTU's default.
OF_INSTRUMENT = {"cups": 2.0, "lidar": 2.5, "sodar": 3.5, "nacelle": 5.0, "model": 10.0}
_OF_FORMAT = {"windcube": "lidar", "zx_lidar": "lidar", "triton": "sodar", "scintec": "sodar"}
# What each adds if it holds for all of the time.
_FILLED = 5.0
_ICED = 15.0
_ON_ONE_BOOM = 3.0
_IN_SHADOW = 15.0


def instrument(record: Record, cups: list[str]) -> str:
    """What the files suggest; a table counts as a lidar's if the speed's name says so."""
    named = (kind for kind in ("lidar", "sodar") if kind in " ".join(cups).lower())
    return _OF_FORMAT.get(record.format) or next(named, "cups")


def parts(
    kind: str, wind: pd.DataFrame, iced_pct: float, flags: quality.Flags, cups: list[str]
) -> dict[str, float]:
    """The independent parts: the instrument's own, and those of gaps, ice and tower shadow."""
    speed = wind["speed"]
    campaign = speed.loc[speed.first_valid_index() : speed.last_valid_index()]
    return {
        "instrument": OF_INSTRUMENT[kind],
        "gaps": _FILLED * float(campaign.isna().mean()),
        "ice": _ICED * iced_pct / 100,
        "tower shadow": _of_shadow(wind[speed.notna()], flags, cups),
    }


def _of_shadow(wind: pd.DataFrame, flags: quality.Flags, cups: list[str]) -> float:
    arcs = [flags.shadows[cup] for cup in cups if cup in flags.shadows]
    if not arcs or "direction" not in wind:
        return 0.0
    hidden = np.sum([shadow.inside(wind["direction"], arc) for arc in arcs], axis=0)
    sizes = np.select([hidden == len(cups), hidden > 0], [_IN_SHADOW, _ON_ONE_BOOM])
    return float(sizes.mean())
