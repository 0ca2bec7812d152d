"""Extrapolation to hidden heights on three lidars. `accuracy.py heights` runs this."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from common import DATA, target

from windlab.analysis import power_curve, shear
from windlab.study._steps._mast import _hub

LARGEST_RISE = 1.5
CURVE = power_curve.generic()


def lidar(number: int) -> pd.DataFrame:
    path = DATA / f"lidar-profiles/site{number}.csv.gz"
    speeds = pd.read_csv(path, index_col=0, parse_dates=True).filter(like="lidar_speed").dropna()
    speeds.columns = [float(name.rpartition("_")[2]) for name in speeds]
    return speeds.tz_localize("UTC").sort_index(axis=1)


def masts(heights: list[float]) -> Iterator[list[float]]:
    """Three heights as a mast has them, and all from 0.45 of the top as a lidar has them."""
    for top in heights[3:]:
        yield [height for height in heights if 0.45 * top <= height <= top]
    for low, middle, top in combinations(heights, 3):
        if 0.45 <= low / top <= 0.76 and abs((middle - low) / (top - low) - 0.5) < 0.11:
            yield [low, middle, top]


def trials(number: int) -> Iterator[dict]:
    speeds = lidar(number)
    for heights in masts(list(speeds)):
        seen, top = speeds[heights], heights[-1]
        hidden = [height for height in speeds if 1.1 * top < height <= LARGEST_RISE * top]
        found = shear.displacement_height(seen) if hidden else 0.0
        for name, displacement in {"none": 0.0, "auto": found}.items() if hidden else ():
            options = _hub.ShearOptions("power", "month_hour", None, 3.0, displacement, 12)
            model = _hub.fit_shear(seen, None, options)
            for hub in hidden:
                guess = model.apply(seen[top].to_frame("speed"), top, hub).speed
                energies = [CURVE.output(speed).mean() for speed in (guess, speeds[hub])]
                yield {
                    "site": number,
                    "displacement": name,
                    "heights": (*heights, hub),
                    "found_m": displacement,
                    "speed": 100 * (guess.mean() / speeds[hub].mean() - 1),
                    "energy": 100 * (energies[0] / energies[1] - 1),
                    "stated": _hub._tested_error(model, seen, None, options)
                    * 100
                    * _hub._log_ratio(hub, top, displacement),
                }


def summarise() -> None:
    runs = pd.DataFrame([row for number in (1, 2, 3) for row in trials(number)])

    def rms(values: pd.Series) -> float:
        return float(np.sqrt(np.mean(values**2)))

    def worst(values: pd.Series) -> float:
        return float(values.abs().max())

    measures = {"speed": ["size", rms, worst], "energy": [rms, worst], "stated": rms}
    print(f"Error in %\n{runs.groupby(['displacement', 'site']).agg(measures).round(2)}")
    auto = runs[runs["displacement"] == "auto"]
    target("the worst error in speed (%)", worst(auto["speed"]), at_most=2.5)
    held = 100 * (auto["speed"].abs() < 1.645 * auto["stated"]).mean()
    target("the 90 % interval holds the truth (%)", held, 85, 95)
    print(f"stated over real RMS: {rms(auto['stated']) / rms(auto['speed']):.2f}")
