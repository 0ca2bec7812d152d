"""Tables as people bring them: a function's input is converted, or is told what is wanted."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util.columns.names import claim
from windlab._util.columns.units import STANDARD, find_unit
from windlab.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Table = TypeVar("_Table", pd.Series, pd.DataFrame)

_WIND_UNITS = {quantity: STANDARD[quantity] for quantity in ("speed", "direction")}
_POSSIBLE = {"speed": (-5, 200), "direction": (-900, 990)}  # beyond these lie codes, such as -999
_CODE = re.compile(r"-?([679]9*(\.9+)?|3276[78])")
_METRES = re.compile(r"(\d+(?:\.\d+)?) ?m?")
# The names of parameters say what they take.
_WINDS = ("wind", "target", "reference", "references")
_BY_HEIGHT = {"speeds": "speed", "directions": "direction", "temperatures": "temperature"}
_BALANCED = ("wind", "speed", "series")  # whose seasons count alike, if their times are known
_SERIES = ("speed", "direction", "series", "sample")
_TIME_ADVICE = "`windlab.read(frame).data` finds them."
_WIND_ADVICE = "`windlab.open_data(frame).wind` makes one from any table."


def converts(
    same_zone: bool = False, keeps_index: bool = False, **needs: str
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Before a function runs, fit its tables to what their parameters' names and types ask for.

    `needs` lists, by parameter, the columns that its table must have, and "times" if they must be
    its index. With `same_zone`, either all tables have a time zone or none has. The times of a
    wind or a speed always become its index, unless the result `keeps_index` to fit its table.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        types = {name: _type_text(entry.annotation) for name, entry in signature.parameters.items()}

        @wraps(function)
        def converting(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            bound = signature.bind(*arguments, **options)
            given = bound.arguments
            stated = {name: needs[name].split() for name in needs if given.get(name) is not None}
            for name in given:
                if "times" in stated.get(name, ()) or (name in _BALANCED and not keeps_index):
                    _index_by_time(given, name)
            for name in given:
                given[name] = _converted(given[name], name, types[name])
            for name in stated:
                _check(given[name], name, stated[name])
            if same_zone:
                _check_zones(given.values())
            return function(*bound.args, **bound.kwargs)

        return converting

    return decorate


def needs_times(data: _Table, name: str) -> _Table:
    """The table with times as its index."""
    if not is_table(data):
        raise InputError(
            f"`{name}` must be a Series or a DataFrame with times as its index, and not a "
            f"{type(data).__name__}. Convert it first."
        )
    data = _with_time_index(data)
    if len(data) and not isinstance(data.index, pd.DatetimeIndex | pd.PeriodIndex):
        wanted = f"a {type(data).__name__} with times as its index, a DatetimeIndex"
        raise InputError(f"`{name}` must be {wanted}. {_TIME_ADVICE}")
    return data


def needs_columns(data: Any, name: str, columns: list[str]) -> None:
    is_frame = isinstance(data, pd.DataFrame)
    missing = [column for column in columns if not is_frame or column not in data]
    if not missing:
        return
    found = f"has {_listed(data)}" if is_frame else f"is a {type(data).__name__}"
    if name in _WINDS and missing[0] == "speed":
        wanted = "a wind frame, with the columns speed (m/s) and direction"
        raise InputError(f"`{name}` must be {wanted}, but {found}. {_WIND_ADVICE}")
    raise InputError(
        f"The column {missing[0]!r} is needed, but `{name}` {found}. Add or rename a column."
    )


def warn_of_units(value: Any) -> Any:
    """A series keeps its name when it is converted, so a unit there is only a sign."""
    if not isinstance(value, pd.Series) or not isinstance(value.name, str):
        return value
    unit = find_unit(claim(f"speed {value.name}").channel.unit or "m/s")
    if unit is None or unit.quantity != "speed" or unit.name == "m/s":
        return value
    warnings.warn(
        f"{value.name!r} is taken to be in m/s. If it is still in {unit.name}, convert it: "
        "`windlab.open_data(series).wind` does that.",
        stacklevel=5,
    )
    return value.rename("speed")  # so that the functions which it goes on to do not warn again


def refuse_codes(value: Any, name: str) -> Any:
    """Refuse speeds or directions that can only stand for a missing value."""
    found = {}
    if isinstance(value, pd.DataFrame) and name in _WINDS:
        found = {quantity: value[quantity] for quantity in _POSSIBLE if quantity in value}
    elif isinstance(value, pd.DataFrame) and _BY_HEIGHT.get(name) in _POSSIBLE:
        found = {_BY_HEIGHT[name]: value}
    elif isinstance(value, pd.Series) and name in _POSSIBLE:
        found = {name: value}
    for quantity, table in found.items():
        values, (low, high) = table.to_numpy(), _POSSIBLE[quantity]
        wrong = values[(values < low) | (values > high)] if values.dtype.kind in "fi" else []
        # Some functions also serve for other quantities, such as power, so only a code counts.
        if not len(wrong):
            continue
        code = f"{np.sort(wrong)[len(wrong) // 2]:g}"
        if _CODE.fullmatch(code):
            raise InputError(
                f"`{name}` holds a {quantity} of {code}. If that means missing, make it NaN. "
                f"{_WIND_ADVICE}"
            )
    return value


def _type_text(annotation: Any) -> str:
    """A type in words. How ArrayLike prints depends on numpy's version, so it is named here."""
    array_types = get_args(ArrayLike) or (ArrayLike,)
    allowed = (annotation, *get_args(annotation))
    takes_arrays = all(kind in allowed for kind in array_types)
    return f"{annotation} | ArrayLike" if takes_arrays else str(annotation)


def _converted(value: Any, name: str, wanted: str) -> Any:
    takes_frames = "DataFrame" in wanted
    if name in (*_WINDS, "speed", "speeds"):
        value = _each(value, warn_of_units)
    if name in _SERIES and "ArrayLike" not in wanted and isinstance(value, list | np.ndarray):
        value = pd.Series(value) if np.ndim(value) == 1 else value
    if name == "data" and "Series" not in wanted and isinstance(value, pd.Series):
        value = value.to_frame()
    if takes_frames and name in _WINDS:
        value = _each(value, as_wind)
    elif takes_frames and name in _BY_HEIGHT and value is not None:
        value = by_height(value, name)
    elif takes_frames and wanted.startswith(("collections.abc.Mapping", "dict")):
        _check_mapping(value, name)
    elif not takes_frames and ("Series" in wanted or "ArrayLike" in wanted) and name != "speeds":
        value = one_series(value, name)
    return _each(value, partial(refuse_codes, name=name))


def _index_by_time(given: dict[str, Any], name: str) -> None:
    """Make a table's times its index, and that of the tables which only shared its rows."""
    before = given[name]
    timed = given[name] = _each(before, _with_time_index)
    if not is_table(before) or timed is before:
        return
    for other, value in given.items():
        shares_rows = is_table(value) and value.index.equals(before.index)
        if shares_rows and _with_time_index(value) is value:
            given[other] = value.set_axis(timed.index)


def _check(value: Any, name: str, needs: list[str]) -> None:
    for table in _items(value):
        needs_columns(table, name, [need for need in needs if need != "times"])
        if "times" in needs:
            needs_times(table, name)


def _check_zones(values: Iterable[Any]) -> None:
    indexes = [value.index for value in values if is_table(value)]
    if len({index.tz is None for index in indexes if isinstance(index, pd.DatetimeIndex)}) > 1:
        raise InputError(
            "Only some tables have a time zone. Give each one, as in frame.tz_localize('UTC')."
        )


def _check_mapping(value: Any, name: str) -> None:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(
            f"`{name}` must be a dict of tables by name, and not a {type(value).__name__}."
        )


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    """The change made to a table, or to each of several. What needs none is returned itself."""
    items = _items(value)
    if len(items) == 1 and items[0] is value:
        return change(value)
    changed = [change(item) for item in items]
    if all(new is old for new, old in zip(changed, items, strict=True)):
        return value
    return dict(zip(value, changed, strict=True)) if isinstance(value, Mapping) else changed


def _items(value: Any) -> list[Any]:
    """The tables of a dict or a list of them, or else the value alone."""
    if not isinstance(value, Mapping | list | tuple):
        return [value]
    items = value.values() if isinstance(value, Mapping) else value
    return list(items) if not items or is_table(next(iter(items))) else [value]


def is_table(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _is_plainly(label: Any, quantity: str) -> bool:
    """Whether a name leaves no doubt. One in another unit is for `windlab.read` to convert."""
    found = claim(str(label).strip())
    is_standard = found.channel.unit in (None, _WIND_UNITS.get(quantity))
    is_clear = found.basis == "word" and not found.unknown_words
    return found.channel.kind == quantity and is_clear and is_standard


def _column(frame: pd.DataFrame, quantity: str) -> Any:
    """The label of the only column that is plainly this quantity, or None."""
    if quantity in frame:
        return quantity
    found = [label for label in frame if _is_plainly(label, quantity)]
    return found[0] if len(found) == 1 else None


def as_wind(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value.to_frame("speed")
    if isinstance(value, pd.DataFrame) and value.columns.nlevels > 1:
        value = value.set_axis([" ".join(map(str, label)) for label in value.columns], axis=1)
    if not isinstance(value, pd.DataFrame):
        wind = getattr(value, "wind", value)  # of a study or a mast
        return wind() if callable(wind) else wind
    labels = {name: _column(value, name) for name in _WIND_UNITS if name not in value}
    added = {quantity: value[label] for quantity, label in labels.items() if label is not None}
    return value.assign(**added) if added else value


def by_height(frame: Any, name: str) -> pd.DataFrame:
    """The table with a column for each height, named by its metres."""
    quantity = _BY_HEIGHT[name]
    is_frame = isinstance(frame, pd.DataFrame)
    if is_frame and not any(isinstance(label, str) for label in frame):
        return frame
    heights: dict[str, float | None] = {}
    for label in frame if is_frame else []:
        if metres := _METRES.fullmatch(str(label).strip()):
            heights[label] = float(metres[1])
        elif _is_plainly(label, quantity):
            heights[label] = claim(str(label).strip()).channel.height
    if not heights or None in heights.values() or len(set(heights.values())) < len(heights):
        found = f"has {_listed(frame)}" if is_frame else f"is a {type(frame).__name__}"
        raise InputError(
            f"`{name}` must have a column for each height, named by its metres, but {found}. "
            f"`windlab.open_data(frame).mast.by_height({quantity!r})` makes one."
        )
    return frame[list(heights)].rename(columns=heights)


def one_series(value: Any, name: str) -> Any:
    if isinstance(value, pd.DataFrame):
        value = _one_column(value, name)
    if name not in _SERIES or not isinstance(value, pd.Series) or value.dtype.kind in "fiub":
        return value
    try:
        return value.astype(float)
    except (ValueError, TypeError):
        raise InputError(
            f"`{name}` must hold numbers, and not {value.dtype}. Convert it first."
        ) from None


def _one_column(frame: pd.DataFrame, name: str) -> Any:
    label = _column(frame, "direction" if name == "direction" else "speed")
    if label is not None and name in _SERIES:
        return frame[label]
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if not any(isinstance(label, str) for label in frame):  # one quantity at several heights
        return frame
    raise InputError(
        f"`{name}` must be one series, and not a table of {_listed(frame)}. Pick a column, as in "
        f"frame[name]. If its unit is not the standard one, use `windlab.open_data(frame).wind`."
    )


def _with_time_index(table: Any) -> Any:
    """A table whose times are in a column, or are text, with them as its index."""
    if not is_table(table) or table.empty:
        return table
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        return table
    columns = list(table.items()) if isinstance(table, pd.DataFrame) else []
    for label, cells in [(None, table.index), *columns]:
        if cells.dtype.kind == "M" or re.match(r"\d{4}-\d\d-\d\d", str(next(iter(cells)))):
            times = pd.DatetimeIndex(
                pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
            )
            if not times.hasnans:
                return (table if label is None else table.drop(columns=label)).set_axis(times)
    return table


def _listed(frame: pd.DataFrame) -> str:
    return ", ".join(map(str, frame.columns[:10])) + (" and more" if frame.shape[1] > 10 else "")
