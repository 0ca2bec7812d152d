"""Other stations as a second opinion: laid on the mast's own rows and clock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import timeseries
from windlab.analysis.mcp._pair import _lag

COLUMNS = ["speed", "direction", "temperature", "pressure"]
_LEAST_R = 0.55  # of the speeds, for a station's wind to say anything of the mast's
_MARGIN = pd.Timedelta(days=1)


def on_rows(
    others: Mapping[str, pd.DataFrame], index: pd.DatetimeIndex, speed: np.ndarray
) -> dict[str, pd.DataFrame]:
    """Each station's values for the regular `index`, the best related first.

    `speed` is the mast's. It settles a constant difference between the clocks, and the wind of a
    station that hardly resembles it is left out.
    """
    step = max(timeseries.time_step(index), arrays.HOUR)
    index = timeseries.local_time(index.to_series(), 0).index
    own = timeseries.resample(pd.DataFrame({"speed": speed}, index), step)["speed"]
    rows = np.asarray((index - own.index[0]) // step)
    found = {}
    for name, frame in others.items():
        near = timeseries.local_time(frame.reindex(columns=COLUMNS), 0)
        near = near[index[0] - _MARGIN : index[-1] + _MARGIN]
        if len(near) < 48 or timeseries.time_step(near.index) > 3 * step:
            continue
        aligned = _on_steps(near, own.index, step)
        aligned = aligned.shift(round(_lag(own.to_numpy(), aligned["speed"].to_numpy(), step)))
        r = np.nan_to_num(arrays.correlation(own.to_numpy(), aligned["speed"].to_numpy()))
        if r < _LEAST_R:
            aligned[["speed", "direction"]] = np.nan
        found[name] = r, aligned.iloc[rows].reset_index(drop=True)
    return {name: found[name][1] for name in sorted(found, key=lambda name: -found[name][0])}


def _on_steps(frame: pd.DataFrame, index: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DataFrame:
    own = timeseries.time_step(frame.index)
    if own > step:
        return frame.reindex(index, method="nearest", tolerance=own / 2)
    return timeseries.resample(frame, step, origin=index[0]).reindex(index)


def best(opinions: Mapping[str, pd.DataFrame], column: str) -> tuple[str, np.ndarray] | None:
    """The first station that has this quantity for half of the time or more."""
    for name, frame in opinions.items():
        if frame[column].notna().mean() >= 0.5:
            return name, frame[column].to_numpy()
    return None
