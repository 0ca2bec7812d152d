"""Files whose months were picked from different years."""

import numpy as np

from windlab._util.arrays import utc_index
from windlab._util.notes import warning
from windlab.io._tables._source import Source
from windlab.io._time._dates import DAY_US, HOUR_US
from windlab.io._time._times import days_from_parts


def in_one_year(source: Source, wall: np.ndarray) -> np.ndarray:
    """Stamps that end their intervals, all moved into the first row's year."""
    known = np.isfinite(wall)
    last_moment = np.where(known, wall - 1, 0)
    index = utc_index(last_moment.astype(np.int64))
    years = np.asarray(index.year)[known]
    if len(np.unique(years)) < 2 or np.ptp(wall[known]) < 1.05 * len(years) * HOUR_US:
        return wall
    source.notes.append(
        warning(
            f"this is a typical year, made of months from {years.min()} to {years.max()}. All "
            f"were put in {years[0]}, so it cannot serve as a reference for a mast."
        )
    )
    days = days_from_parts(np.full(len(wall), years[0]), index.month.values, index.day.values)
    return np.where(known, days * DAY_US + last_moment % DAY_US + 1, np.nan)
