"""Between UTC and the stamps of a record's logger, by which lists and rules name their periods."""

from datetime import datetime

import numpy as np
import pandas as pd

from windlab._util.arrays import micros
from windlab.io._read import SHARE_OF_STEP
from windlab.io._record import Record
from windlab.io._time._dates import HOUR_US
from windlab.io._time._zones import parse_zone, to_utc


def wall_to_utc(wall: float, timezone: str) -> float:
    """In microseconds. A time that the clocks skip is read as the time an hour later."""
    now, later = (to_utc(np.array([wall + more]), parse_zone(timezone))[0] for more in (0, HOUR_US))
    return float(later if np.isnan(now) else now)


def stamp_delay(record: Record) -> pd.Timedelta:
    """By which a stamp lies after the start of its interval."""
    return record.step * SHARE_OF_STEP.get(record.timestamps, 0)


def from_logger(stamp: datetime, record: Record) -> pd.Timestamp:
    """The start in UTC of the record with this stamp. A time with an offset is taken as it is."""
    if stamp.tzinfo:
        return pd.Timestamp(stamp).tz_convert("UTC")
    utc = wall_to_utc(float(micros(pd.DatetimeIndex([stamp]))[0]), record.timezone)
    return pd.Timestamp(int(utc), unit="us", tz="UTC") - stamp_delay(record)


def on_logger(times: pd.DatetimeIndex, record: Record) -> pd.DatetimeIndex:
    """The same moments as the logger's clock shows them."""
    return times.tz_convert(parse_zone(record.timezone)).tz_localize(None)
