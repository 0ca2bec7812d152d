"""ERA5 and other NetCDF series. On a grid, the node nearest the site is taken."""

import re

import pandas as pd

from windlab._util.arrays import micros
from windlab.io._columns._parsed import Parsed
from windlab.io._formats._netcdf_series import open_point
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._time._dates import Stamps
from windlab.io._time._times import at_mid_interval


def detect(source: Source) -> bool:
    return source.is_netcdf


def parse(source: Source, options: ReadOptions) -> Parsed:
    point = open_point(source, options.latitude, options.longitude)
    if not isinstance(point.frame.index, pd.DatetimeIndex):
        raise source.error("has a climate model's calendar. List it under `projections:`.")
    # ERA5 and MERRA-2 name their wind components so: u100, V50M.
    is_modelled = any(re.fullmatch(r"[uv]\d+m?", name, re.I) for name in point.frame)
    parsed = Parsed(
        point.table(source),
        Stamps(micros(point.frame.index).astype(float)),
        zone=0,
        marks="instant",
        latitude=point.latitude,
        longitude=point.longitude,
        is_modelled=is_modelled,
        nodes_around=point.around,
        unread=point.unread,
    )
    if point.starts is not None and not options.timestamps:
        parsed.stamps = Stamps(micros(point.starts).astype(float))
        parsed.marks = "start"
    elif at_mid_interval(micros(point.frame.index)):  # as MERRA-2's hourly means are, at hh:30
        parsed.marks = "middle"
    return parsed
