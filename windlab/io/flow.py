"""What flow models write: WAsP's .wrg and .rsf, and tables of speed-ups."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.files import PathLike
from windlab._util.notes import Note, from_source, merged, warning
from windlab.analysis.flow import Flow, Layer
from windlab.io._file import station_labels
from windlab.io._plant import _wrg
from windlab.io._plant._layout import _axis
from windlab.io._tables._source import Source, find_files, open_sources
from windlab.io._tables._table import Table, read_named_rows

__all__ = ["read_flow"]

_PLAUSIBLE = (0.2, 3.0)  # speed-ups
_FASTEST_MEAN = 40.0  # m/s
_WEIBULL_SHAPES = (0.5, 10.0)
_LIMITS = {"height": (0.5, 600.0), "elevation": (-450.0, 6000.0)}  # m
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
_NAME = r"name|(turbine|wtg|point|site)(name|id|no)?|id|label"
_UNIT = r"([(\[].*|%|pct|percent|deg|°|m|ms|m/s)?"


def read_flow(files: PathLike | Iterable[PathLike]) -> Flow:
    r"""Read a flow model's wind by sector, at points or on a grid.

    Parameters
    ----------
    files : path or list of path
        Each is a WAsP .wrg or .rsf file, or a table. A table has ``x`` and ``y`` in metres or a
        ``name``, and may have a ``height`` and an ``elevation`` in metres. It has a row for each
        ``sector``, with a ``speed_up``, or a ``mean_speed`` or ``weibull_a`` in m/s; or it has a
        column of speed-ups for each sector. Speed-ups are factors unless the heading says %.

    Returns
    -------
    Flow
        A layer for each file and height, with notes on the reading. A point with no wind at all is
        left out, as is a node of a grid that lacks a sector.

    Raises
    ------
    InputError
        If a line is damaged, a point lacks a value or is given twice with other values, or the
        sectors do not go evenly round the compass from north. Also if a value is implausible: a
        mean speed over 40 m/s, or speed-ups outside 0.2 to 3, or with a median outside 0.6 to 1.6.

    Notes
    -----
    A sector's Weibull scale :math:`A` and shape :math:`k` become the mean of that distribution,
    :math:`A \, \Gamma(1 + 1/k)`. In a table without ``weibull_k``, the scale is used as it is.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.flow import read_flow
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flow.csv")
    ...     _ = path.write_text("name,sector,speed_up\nT1,0,1.05\nT1,180,0.95\n")
    ...     flow = read_flow(path)
    >>> flow.layers[0].speeds.tolist()
    [[1.05, 0.95]]
    """
    layers: list[Layer] = []
    notes: list[Note] = []
    for source in (source for path in find_files(files) for source in open_sources(path)):
        name = Path(source.name).name
        if re.search(r"\.(wrg|rsf)\b", name, re.I):
            layers += _layers(source, *_wrg.read_points(source), is_relative=False)
        else:
            layers += _layers(source, *_table(read_named_rows(source, _NAME)))
        notes += from_source(name, source.notes)
    return Flow(layers, merged(notes))


def _layers(
    source: Source, points: pd.DataFrame, speeds: np.ndarray, is_relative: bool
) -> Iterator[Layer]:
    """A speed of zero or less is a missing one."""
    numbers = dict.fromkeys(_wrg.FIELDS, float)
    points = points.reindex(columns=["name", *numbers]).astype(numbers).reset_index(drop=True)
    points["elevation"] = points["elevation"].mask(points["elevation"] <= -999)  # a code
    has_wind = (speeds > 0).any(axis=1)
    if not has_wind.any():
        raise source.error("has no point with a wind. Export it again.")
    _refuse_gaps(source, points[has_wind], points[~has_wind])
    for height, level in points.groupby("height", dropna=False):
        level = _each_once(source, level.drop(columns="height"), speeds)
        is_grid = _is_grid(level)
        level = _whole(source, level, speeds[level.index], is_grid)
        if len(level):
            own = level.reset_index(drop=True), speeds[level.index]
            yield Layer(Path(source.name).name, height, *own, is_relative, is_grid)


def _called(point: pd.Series) -> str:
    place = f"x {point['x']:.10g}, y {point['y']:.10g}"
    if pd.isna(point["name"]):
        return f"the point at {place}"
    return point["name"] if pd.isna(point["x"] + point["y"]) else f"{point['name']} at {place}"


def _refuse_gaps(source: Source, points: pd.DataFrame, windless: pd.DataFrame) -> None:
    """What a file gives for any point, it must give for all that have a wind."""
    is_by_name = points[["x", "y"]].isna().all(axis=None)
    for key in ("name",) if is_by_name else ("x", "y"):
        if points[key].isna().any():
            raise source.error(f"a row has no {key}. Complete it.")
    if is_by_name and len(windless):  # a mast that was left out would count as 1
        raise source.error(f"{windless['name'].iloc[0]} has no wind. Complete its rows.")
    for key, (low, high) in _LIMITS.items():
        for _, point in points[(points[key] < low) | (points[key] > high)].iterrows():
            text = f"{_called(point)} has the {key} {point[key]:g}."
            raise source.error(f"{text} Give it in metres, from {low:g} to {high:g}.")
        if points[key].isna().any() and points[key].notna().any():
            text = f"{_called(points[points[key].isna()].iloc[0])} has no {key}, as others have."
            if key == "height":
                raise source.error(f"{text} Complete it.")
            source.notes.append(warning(f"{text} It is taken to be level with the masts."))


def _each_once(source: Source, points: pd.DataFrame, speeds: np.ndarray) -> pd.DataFrame:
    keys = points[["x", "y"]] if points["x"].notna().any() else points[["name"]].map(str.casefold)
    repeated = keys[keys.duplicated(keep=False)]
    for _, rows in repeated.groupby(list(keys)):
        if not np.allclose(speeds[rows.index], speeds[rows.index[0]], 0.005, equal_nan=True):
            point = _called(points.loc[rows.index[0]])
            raise source.error(f"gives {point} twice, with other winds. Keep one of them.")
    return points[~keys.duplicated()]


def _whole(source: Source, points: pd.DataFrame, speeds: np.ndarray, is_grid: bool) -> pd.DataFrame:
    """The points with a plausible wind in every sector. A grid may do without some nodes."""
    is_windless = np.sum(speeds > 0, axis=1) == 0  # outside the model's mask
    if is_windless.any():
        source.notes.append(Note(f"{is_windless.sum()} points have no wind, and are left out."))
    is_wrong = ((speeds <= 0) | (speeds > _FASTEST_MEAN)) & ~is_windless[:, None]
    if is_wrong.any():
        row, sector = np.argwhere(is_wrong)[0]
        speed = speeds[row, sector]
        has = f"a mean wind of {speed:.3g} m/s" if speed > 0 else "no wind"
        angle = 360 * sector / speeds.shape[1]
        fault = f"{_called(points.iloc[row])} has {has} in the sector at {angle:g}°"
        if not is_grid:
            raise source.error(f"{fault}. Correct that value.")
        count = is_wrong.any(axis=1).sum()
        source.notes.append(warning(f"{fault}. Such nodes are left out: {count} of {len(points)}."))
    return points[~(is_windless | is_wrong.any(axis=1))]


def _is_grid(points: pd.DataFrame) -> bool:
    """Nameless nodes on evenly spaced lines, most of which have a neighbour along both."""
    if points["name"].nunique() > 0.5 * len(points) or points["x"].isna().any():
        return False
    for axis in "xy":
        steps = np.diff(np.unique(points[axis]))
        if not len(steps) or len(steps) + 1 > len(points) / 2:
            return False
        if np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) < 0.9:
            return False
    return True


def _table(table: Table) -> tuple[pd.DataFrame, np.ndarray, bool]:
    """The points, their wind by sector with 0 for a blank, and whether that is speed-ups."""
    columns = _point_columns(table)
    points = _points(table, columns)
    by_angle = {name: _angle(name) for name in table.frame if _angle(name) is not None}
    sector = table.find(rf"(sector|(wind)?direction|wd|dir)(cent(re|er))?{_UNIT}")
    if len(by_angle) >= 4 and not sector:
        wide = pd.DataFrame({by_angle[name]: table.numbers(name) for name in by_angle})
        values = _factors(table, next(iter(by_angle)), _in_sector_order(table, wide).to_numpy())
        table.note_the_rest([*columns.values(), *by_angle])
        return points, np.nan_to_num(values), True
    values, is_relative, taken = _values(table)
    table.note_the_rest([*columns.values(), sector, *taken])
    angles = table.frame[sector].map(_angle) if sector else pd.Series(0.0, points.index)
    if angles.isna().any():
        raise table.source.error(f"a row has no sector under {sector}. Give its centre in degrees.")
    point = points.groupby(list(points), dropna=False, sort=False).ngroup()
    rows = pd.DataFrame({"point": point, "angle": angles, "value": values}).drop_duplicates()
    if rows.duplicated(["point", "angle"]).any():
        raise table.source.error(
            "gives a point twice for one sector. Keep one row for each point, height and sector; "
            "for several masts, list them as points."
        )
    wide = _in_sector_order(table, rows.pivot(index="point", columns="angle", values="value"))
    return points[~point.duplicated()], np.nan_to_num(wide.to_numpy()), is_relative


def _point_columns(table: Table) -> dict[str, str]:
    columns = {
        "name": table.find(_NAME),
        "x": _axis(table, "x"),
        "y": _axis(table, "y"),
        "height": table.find(rf"(hub)?height{_UNIT}"),
        "elevation": table.find(rf"elevation{_UNIT}"),
    }
    if not (columns["name"] or (columns["x"] and columns["y"])):
        raise table.source.error(
            "is no .wrg or .rsf file, and has no columns `x` and `y`, or `name`, among "
            f"{', '.join(table.frame.columns[:12])}. Name them so."
        )
    return {key: name for key, name in columns.items() if name}


def _points(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    points = pd.DataFrame(index=table.frame.index)
    for key, name in columns.items():
        points[key] = station_labels(table, name) if key == "name" else table.numbers(name)
    return points


def _values(table: Table) -> tuple[np.ndarray, bool, list[str]]:
    """The wind, whether it is speed-ups, and the columns that it is from."""
    factor = table.find(rf"((total)?speedup(factor|ratio)?|(speed)?(ratio|factor)){_UNIT}")
    speed = table.find(rf"(mean)?(wind)?speed{_UNIT}")
    scale, shape = (table.find(rf"(weibull)?{letter}{_UNIT}") for letter in "ak")
    name = factor or speed or scale
    if not name:
        raise table.source.error(
            "has no column `speed_up`, `mean_speed` or `weibull_a` among "
            f"{', '.join(table.frame.columns[:12])}. Name one so."
        )
    table.source.notes.append(Note(f"The flow is from the column {name}."))
    values = table.numbers(name)
    if factor:
        return _factors(table, name, values), True, [name]
    if speed or not shape:
        return values, False, [name]
    shapes = table.numbers(shape)
    low, high = _WEIBULL_SHAPES
    for wrong in shapes[(shapes > 0) & ((shapes < low) | (shapes > high))]:
        raise table.source.error(f"{shape} holds {wrong:g}. Give a shape of {low:g} to {high:g}.")
    return _wrg.mean_speed(values, shapes), False, [name, shape]


def _factors(table: Table, name: str, values: np.ndarray) -> np.ndarray:
    if np.isnan(values).all():
        raise table.source.error(f"{name} holds no numbers. Give each speed-up as a factor near 1.")
    if re.search("%|pct|percent", " ".join([name, *table.subheadings.get(name, [])]), re.I):
        is_change = np.nanmedian(values) < 50  # 5 % and 105 % both mean a factor of 1.05
        values = values / 100 + is_change
    low, high = _PLAUSIBLE
    if (
        np.any((values < low) & (values != 0))
        or not 0.6 < np.nanmedian(values) < 1.6
        or np.nanmax(values) > high
    ):
        raise table.source.error(
            f"its speed-ups run from {np.nanmin(values):g} to {np.nanmax(values):g}. Give factors "
            f"near 1, from {low:g} to {high:g}, or name the unit: `speed_up (%)`."
        )
    return values


def _angle(label: object) -> float | None:
    """The number of a sector's label, such as `30°` or `sector 2`, or a compass point's angle."""
    text = str(label).strip()
    if text.upper() in _COMPASS:
        return 22.5 * _COMPASS.index(text.upper())
    found = re.fullmatch(
        r"(?:s|sec|sector|dir)?[ _]?(\d+(?:\.\d+)?) ?(?:°|deg)?(?: \(%\))?", text, re.I
    )
    return float(found[1]) if found else None


def _in_sector_order(table: Table, wide: pd.DataFrame) -> pd.DataFrame:
    """Sectors that are numbered from 0 or 1, or are labelled by their centres, from north on."""
    wide = wide.rename(columns={360.0: 0.0}).sort_index(axis=1)
    labels = wide.columns.to_numpy(float)
    numbers = np.arange(wide.shape[1])
    is_numbered = labels[0] in (0, 1) and np.array_equal(labels - labels[0], numbers)
    if not (is_numbered or np.allclose(labels, numbers * 360 / len(labels), atol=0.6)):
        raise table.source.error(
            f"its sectors ({', '.join(f'{label:g}' for label in labels[:16])}) do not go evenly "
            "round the compass from north. Give each by its centre in degrees, the first at 0."
        )
    return wide
