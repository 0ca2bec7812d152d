"""V50 from one or two years alone, with its interval tested on each station in turn.

`accuracy.py storms` runs this. The truth is V50 from the annual maxima of the whole record.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import regions
from common import target

from windlab.analysis import extremes, maxima
from windlab.study._steps._mast._storms import shortness

STATIONS = sorted({name for pair in regions.PAIRS for name in pair[1:]} - {*regions.MODELS})
ALLOWANCES = np.arange(0, 0.121, 0.005)  # for the storms that one year misses


def pieces(name: str) -> Iterator[dict]:
    speed = regions.station(name)["speed"]
    whole = float(extremes.fit(maxima.annual(speed)).level(50))
    for years in (1, 2):
        for first in range(speed.index[0].year, speed.index[-1].year + 1, years):
            piece = speed.loc[str(first) : str(first + years - 1)]
            if piece.count() < 0.8 * 8760 * years:
                continue
            fitted = extremes.fit(maxima.sample(piece))
            row = {"station": name, "years": years, "error": 100 * (fitted.level(50) / whole - 1)}
            for allowance in ALLOWANCES:
                level = fitted.return_level(50, extra_uncertainty=shortness(years, allowance))
                row[allowance] = 100.0 * (level.low < whole < level.high)
            yield row


def calibrate(runs: pd.DataFrame) -> float:
    """The least allowance with which the interval holds in 90 % of the pieces."""
    held = runs[list(ALLOWANCES)].mean()
    return held.index[held >= 90].min()


def summarise() -> None:
    runs = pd.DataFrame([row for name in STATIONS for row in pieces(name)])
    print(f"{len(STATIONS)} stations. The allowance that fits them all: {calibrate(runs):.3f}")
    for name, own in runs.groupby("station"):
        runs.loc[own.index, "held"] = own[calibrate(runs[runs["station"] != name])]
    for years, part in runs.groupby("years"):
        errors = part["error"].astype(float)
        print(
            f"{len(part)} pieces of {years} years: bias {errors.mean():.1f} %, RMS "
            f"{np.sqrt(np.mean(errors**2)):.1f} %, held with no allowance {part[0.0].mean():.0f} %"
        )
        target(f"the interval holds, {years} years (%)", part["held"].mean(), 85, 95)
