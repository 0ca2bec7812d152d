"""The series at one node of a NetCDF file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.columns.units import FOOT
from windlab._util.notes import Note, warning
from windlab.errors import InputError
from windlab.io import _limits
from windlab.io._tables._source import Source
from windlab.io._tables._table import Table

FARTHEST_DEGREES = 3.0  # wider than a climate model's cell
_KM_PER_DEGREE = 111
_METRES = dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0)
_METRES |= {"ft": FOOT, "feet": FOOT, "km": 1000.0}
_HEIGHT_AXES = ("height", "heights", "heightaboveground", "range", "z", "altitude", "alt", "level")
_PRESSURE_AXES = ("pressure_level", "isobaricinhpa", "level", "plev", "lev")


@dataclass(frozen=True)
class Point:
    frame: pd.DataFrame  # on a DatetimeIndex, or a CFTimeIndex for a model's calendar
    units: dict[str, list[str]]
    latitude: float | None
    longitude: float | None
    around: list[tuple[float, float]]  # the latitude and longitude of the site's other neighbours
    attributes: dict[str, dict[str, str]]  # what each column's variable says of itself
    unread: list[str]  # the variables that are no series at one point and level
    starts: pd.Index | None  # of the intervals, if the file has their bounds
    extent: float  # of the grid, in degrees

    def table(self, source: Source) -> Table:
        return Table(source, self.frame.reset_index(drop=True), self.units, self.attributes)


def open_point(source: Source, latitude: float | None, longitude: float | None) -> Point:
    import netCDF4
    import xarray as xr

    try:
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=source.raw))
        with xr.open_dataset(store, decode_timedelta=False) as dataset:
            return _point(source, dataset, latitude, longitude)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise source.error(f"cannot be read as NetCDF ({error}). Download it again.") from None


def _point(source: Source, dataset: Any, latitude: float | None, longitude: float | None) -> Point:
    dated = [name for name, v in dataset.variables.items() if v.dtype.kind == "M" and v.ndim == 1]
    time = next((n for n in ("valid_time", "time", *dated) if n in dataset.variables), None)
    if time is None or dataset[time].ndim != 1 or dataset[time].dtype.kind not in "MO":
        raise source.error("has no single time axis. Save it with one named `time`.")
    if dataset[time].size > _limits.MAX_ROWS:
        raise source.error(f"has over {_limits.MAX_ROWS:,} times. Split it by year.")
    if time not in dataset.dims:
        dataset = dataset.swap_dims({dataset[time].dims[0]: time})
    north, east = (
        next((name for name in dataset.variables if name.lower() in names), None)
        for names in (("latitude", "lat"), ("longitude", "lon"))
    )
    node: tuple[float | None, float | None] = (None, None)
    around = []
    extent = 0.0
    if north and east:
        for name in (name for name in (north, east) if time in dataset[name].dims):  # a buoy
            middle = dataset[name].median(time)
            dataset = dataset.drop_vars(name).assign_coords({name: middle})
        extent = max(float(dataset[name].max() - dataset[name].min()) for name in (north, east))
        around = _around(dataset[north], dataset[east], latitude, longitude)
        dataset = _nearest(source, dataset, north, east, latitude, longitude)
        node = float(dataset[north]), (float(dataset[east]) + 180) % 360 - 180
    columns, units, attributes, unread = {}, {}, {}, []
    bounds = dataset[time].attrs.get("bounds")
    for name, variable in dataset.data_vars.items():
        if name in (north, east, bounds):
            continue
        if "expver" in variable.dims:  # final and preliminary data, each missing where the other is
            variable = variable.mean("expver", keep_attrs=True)
        variable = variable.squeeze(
            [d for d in variable.dims if d != time and variable.sizes[d] == 1]
        )
        for label, part in _levels(str(name), variable, time).items():
            if part.dims != (time,) or part.dtype.kind not in "fiu":
                unread.append(label)
                continue
            columns[label] = _valid_values(source, label, part)
            level = _level_of(part) or _sensor_height(variable) or _sensor_height(dataset)
            units[label] = [str(variable.attrs.get("units", "")), *level]
            keys = ("standard_name", "long_name", "cell_methods")
            said = {key: str(variable.attrs.get(key, "")) for key in keys}
            attributes[label] = {k: text for k, text in said.items() if text not in ("", "unknown")}
    if not columns:
        raise source.error("has no series at one point and level. Download a single level.")
    index = dataset.indexes[time]
    starts = None
    if isinstance(index, pd.DatetimeIndex):
        index = _rounded(index)
        if bounds in dataset.variables and dataset[bounds].dtype.kind == "M":
            starts = _rounded(pd.DatetimeIndex(dataset[bounds].to_numpy().min(axis=-1)))
    frame = pd.DataFrame(columns, index=index)
    return Point(frame, units, *node, around, attributes, unread, starts, extent)


def _rounded(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times that were stored as floats miss the minute by a little."""
    minutes = index.round("min")
    return minutes if minutes.nunique() == index.nunique() else index.round("ms")


def _is_height(axis: Any) -> bool:
    unit = str(axis.attrs.get("units", "")).lower()
    is_named = str(axis.name).lower() in _HEIGHT_AXES or axis.attrs.get("standard_name") == "height"
    is_plain = not unit and str(axis.name).lower().startswith("height")
    return is_named and axis.dtype.kind in "fiu" and (is_plain or unit.partition(" ")[0] in _METRES)


def _in_metres(axis: Any) -> np.ndarray:
    unit = str(axis.attrs.get("units", "")).lower().partition(" ")[0]
    return axis.to_numpy() * _METRES.get(unit, 1)


def _valid_values(source: Source, name: str, series: Any) -> np.ndarray:
    """The values, without those outside the range that the variable calls valid."""
    values = series.to_numpy().astype(float)
    facts = series.attrs
    stated = [facts.get("valid_min", -np.inf), facts.get("valid_max", np.inf)]
    limits = np.ravel(facts.get("valid_range", stated))
    if limits.dtype.kind not in "fiu" or len(limits) != 2:
        return values
    if any(np.asarray(facts.get(f"valid_{key}")).dtype.kind in "iu" for key in ("range", "max")):
        packing = series.encoding  # whole limits are those of the packed numbers
        limits = limits * packing.get("scale_factor", 1) + packing.get("add_offset", 0)
    invalid = (values < limits.min()) | (values > limits.max())
    if not 0 < invalid.mean() < 0.5:  # else the range is what is wrong
        return values
    source.notes.append(Note(f"{invalid.sum()} values of {name} are outside its valid range."))
    return np.where(invalid, np.nan, values)


def _levels(name: str, variable: Any, time: str) -> dict[str, Any]:
    """A variable as one series for each of its heights, and each of its named components."""
    axes = [d for d in variable.dims if d != time and d in variable.coords]
    for axis in axes:
        labels = variable[axis].to_numpy().astype(str).tolist()
        if set(labels) <= set("xyzuvw"):
            parts = {label: variable.isel({axis: i}) for i, label in enumerate(labels)}
            named = (_levels(f"{name} {label}", part, time) for label, part in parts.items())
            return {title: series for levels in named for title, series in levels.items()}
    if variable.ndim != 2 or not axes or not _is_height(variable[axes[0]]):
        return {name: variable}
    heights = _in_metres(variable[axes[0]])
    return {f"{name} {h:g}m": variable.isel({axes[0]: i}) for i, h in enumerate(heights)}


def _level_of(series: Any) -> list[str]:
    """The one height or pressure level that a series is at, as a row under a name would give it."""
    levels = []
    for name, axis in series.coords.items():
        if axis.ndim or axis.dtype.kind not in "fiu":
            continue
        if _is_height(axis) and str(name).lower().startswith("height"):
            levels.append(f"{float(_in_metres(axis)):g} m")
        elif str(name).lower() in _PRESSURE_AXES and float(axis) >= 200 and not _is_height(axis):
            is_in_pascal = float(axis) > 1100
            levels.append(f"{float(axis) / (100 if is_in_pascal else 1):g} hPa")
    return levels


def _sensor_height(holder: Any) -> list[str]:
    """The one height that an attribute gives for a variable, or for all of a file's."""
    said = str(holder.attrs.get("sensor_height", "")).strip()
    found = re.fullmatch(r"([\d.]+) ?(m|meters?|metres?)?( ?agl)?", said, re.I)
    return [f"{found[1]} m"] if found else []


def _around(
    north: Any, east: Any, latitude: float | None, longitude: float | None
) -> list[tuple[float, float]]:
    """The nearest node in each quarter of the compass, except for the nearest of all."""
    import xarray as xr

    if latitude is None or longitude is None:
        return []
    north, east = (part.to_numpy().ravel() for part in xr.broadcast(north, east))
    east = (east + 180) % 360 - 180
    up = north - latitude
    across = ((east - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    quarter = 2 * (up >= 0) + (across >= 0)
    distance = pd.Series(np.hypot(up, across))
    nodes = distance[distance.groupby(quarter).idxmin()].sort_values(kind="stable")
    near = nodes[nodes < FARTHEST_DEGREES].index
    return [(float(north[node]), float(east[node])) for node in near if node != distance.idxmin()]


def _nearest(
    source: Source,
    dataset: Any,
    north: str,
    east: str,
    latitude: float | None,
    longitude: float | None,
) -> Any:
    known = latitude is not None and longitude is not None
    site = (
        (latitude, longitude) if known else (dataset[n].to_numpy().flat[0] for n in (north, east))
    )
    lat, lon = site
    across = ((dataset[east] - lon + 180) % 360 - 180) * np.cos(np.radians(lat or 0))
    distance = np.sqrt((dataset[north] - lat) ** 2 + across**2)
    dataset = dataset.isel(distance.argmin(...)) if distance.ndim else dataset
    place = f"{float(dataset[north]):.3f}, {float(dataset[east]):.3f}"
    if float(distance.min()) > FARTHEST_DEGREES:
        km = _KM_PER_DEGREE * float(distance.min())
        source.notes.append(
            warning(
                f"the nearest node ({place}) is {km:.0f} km from the site.",
                hint="Check `latitude:` and `longitude:`.",
            )
        )
    elif distance.size > 1 and known:
        source.notes.append(Note(f"The node nearest the site was taken: {place}."))
    elif distance.size > 1:
        source.notes.append(
            warning(
                f"the first of {distance.size} grid nodes was taken ({place}).",
                hint="Give `latitude:` and `longitude:` to take the nearest.",
            )
        )
    return dataset
