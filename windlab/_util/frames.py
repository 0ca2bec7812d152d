"""Tables as people bring them: a function copes with them, or says what it wants."""

import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Table = TypeVar("_Table", pd.Series, pd.DataFrame)

# Only names that leave no doubt. One with a unit, such as km/h, is for `windlab.read` to convert.
_HEIGHT = r"[ _]?(?:(\d{1,3}(?:\.\d+)?) ?m?)?"
_NAMES = {
    "speed": re.compile(rf"(?:(?:wind[ _]?)?speed|ws|w?spd){_HEIGHT}( ?[(\[]m/s[)\]])?", re.I),
    "direction": re.compile(rf"(?:(?:wind[ _]?)?dir(?:ection)?|wd|wdir){_HEIGHT}", re.I),
}
_OTHER_UNIT = re.compile(r"(?<![a-z])(km[/_ ]?h|kph|mph|kts?|kn|knots?|ft/s)(?![a-z])", re.I)
_POSSIBLE = {"speed": (-5, 200), "direction": (-900, 990)}  # beyond these lie codes, such as -999
_CODE = re.compile(r"-?([679]9*(\.9+)?|3276[78])")
_WINDS = ("wind", "target", "reference")
_BY_HEIGHT = {"speeds": "speed", "directions": "direction"}
_FAULTS = (KeyError, AttributeError, TypeError, IndexError, ValueError)
_TIME_ADVICE = "`windlab.read(frame).data` finds them."
_WIND_ADVICE = "`windlab.open_data(frame).wind` makes one from any table."


def needs_times(data: _Table, name: str) -> _Table:
    """The table with times as its index, for a function that takes any columns."""
    data = with_time_index(data)
    if not isinstance(getattr(data, "index", None), pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError(f"`{name}` must be a table with times as its index. {_TIME_ADVICE}")
    return data


def warn_of_units(value: Any) -> Any:
    """A series keeps its name when it is converted, so a unit there is only a sign."""
    if isinstance(value, pd.Series) and (unit := _OTHER_UNIT.search(str(value.name))):
        warnings.warn(
            f"{value.name!r} is taken to be in m/s. If it is still in {unit[0]}, convert it: "
            "`windlab.open_data(series).wind` does that.",
            stacklevel=4,
        )
    return value


def refuse_codes(value: Any, name: str) -> Any:
    """Refuse speeds or directions that can only stand for a missing value."""
    found = {}
    if isinstance(value, pd.DataFrame) and name in (*_WINDS, "references"):
        found = {quantity: value[quantity] for quantity in _POSSIBLE if quantity in value}
    elif isinstance(value, pd.DataFrame) and name in _BY_HEIGHT:
        is_by_height = not any(isinstance(label, str) for label in value)
        found = {_BY_HEIGHT[name]: value} if is_by_height else {}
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


def copes(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Fit a function's tables to what their parameters' names and types ask for."""
    signature = inspect.signature(function)
    types = {name: _type_text(entry.annotation) for name, entry in signature.parameters.items()}

    @wraps(function)
    def coping(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        bound = signature.bind(*arguments, **options)
        given = bound.arguments
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("windlab."):
            for name in given.keys() & {*_WINDS, "references", "speed", "speeds"}:
                _each(given[name], warn_of_units)
        given.update({name: _fitted(name, types[name], value) for name, value in given.items()})
        for name, value in given.items():
            _each(value, partial(refuse_codes, name=name))
        try:
            return function(*bound.args, **bound.kwargs)
        except _FAULTS as error:
            failure = error
        timed = {name: _each(given[name], with_time_index) for name in given if name != "periods"}
        if any(value is not given[name] for name, value in timed.items()):
            given.update(timed)
            return coping(*bound.args, **bound.kwargs)
        if isinstance(failure, InputError):
            raise failure
        if problem := next(_problems(given, types, failure), None):
            raise InputError(
                f"{function.__qualname__.removesuffix('.__init__')}: {problem}"
            ) from None
        raise failure

    return coping


def _type_text(annotation: Any) -> str:
    """A type in words. How ArrayLike prints depends on numpy's version, so it is named here."""
    array_types = get_args(ArrayLike) or (ArrayLike,)
    allowed = (annotation, *get_args(annotation))
    takes_arrays = all(kind in allowed for kind in array_types)
    return f"{annotation} | ArrayLike" if takes_arrays else str(annotation)


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    """The change made to a table, or to each of several. What needs none is returned itself."""
    if isinstance(value, dict | list | tuple) and any(map(_is_table, _items(value))):
        changed = [change(item) for item in _items(value)]
        if all(new is old for new, old in zip(changed, _items(value), strict=True)):
            return value
        return dict(zip(value, changed, strict=True)) if isinstance(value, dict) else changed
    return change(value)


def _items(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value[:100]) if isinstance(value, list | tuple) else [value]


def _is_table(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _fitted(name: str, wanted: str, value: Any) -> Any:
    if (name in _WINDS or name == "references") and "DataFrame" in wanted:
        return _each(value, _as_wind)
    if name in _BY_HEIGHT and "DataFrame" in wanted and isinstance(value, pd.DataFrame):
        return _by_height(value, _BY_HEIGHT[name])
    is_one_series = "DataFrame" not in wanted and ("Series" in wanted or "ArrayLike" in wanted)
    if isinstance(value, pd.DataFrame) and is_one_series and name != "speeds":
        return _one_column(value, name)
    return value


def _column(frame: pd.DataFrame, quantity: str) -> Any:
    """The label of the only column that is plainly this quantity, or None."""
    found = [label for label in frame if _NAMES[quantity].fullmatch(str(label).strip())]
    if quantity in frame:
        return quantity
    return found[0] if len(found) == 1 else None


def _as_wind(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value.to_frame("speed")
    if isinstance(value, pd.DataFrame) and value.columns.nlevels > 1:
        value = value.set_axis([" ".join(map(str, label)) for label in value.columns], axis=1)
    if not isinstance(value, pd.DataFrame):
        wind = getattr(value, "wind", value)  # of a study or a mast
        return wind() if callable(wind) else wind
    labels = {quantity: _column(value, quantity) for quantity in _NAMES if quantity not in value}
    added = {quantity: value[label] for quantity, label in labels.items() if label is not None}
    return value.assign(**added) if added else value


def _by_height(frame: pd.DataFrame, quantity: str) -> pd.DataFrame:
    if not any(isinstance(label, str) for label in frame):
        return frame
    pattern = re.compile(rf"(?:{_NAMES[quantity].pattern})|(\d+(?:\.\d+)?) ?m?", re.I)
    matches = {label: pattern.fullmatch(str(label).strip()) for label in frame}
    stated = {label: m[1] or m.groups()[-1] for label, m in matches.items() if m}
    heights = {label: float(text) for label, text in stated.items() if text}
    if not heights or len(set(heights.values())) < len(stated):
        return frame
    return frame[list(heights)].rename(columns=heights)


def _one_column(frame: pd.DataFrame, name: str) -> Any:
    label = _column(frame, "direction" if name == "direction" else "speed")
    if label is not None and name in ("speed", "direction", "series", "sample"):
        return frame[label]
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if not any(isinstance(label, str) for label in frame):  # one quantity at several heights
        return frame
    raise InputError(
        f"`{name}` must be one series, and not a table of {_listed(frame)}. Pick a column, as in "
        f"frame[name]. If its unit is not the standard one, use `windlab.open_data(frame).wind`."
    )


def with_time_index(value: Any) -> Any:
    """A table whose times are in a column, or are text, with them as its index."""
    if not _is_table(value) or isinstance(value.index, pd.DatetimeIndex) or value.empty:
        return value
    columns = list(value.items()) if isinstance(value, pd.DataFrame) else []
    for label, cells in [(None, value.index), *columns]:
        if cells.dtype.kind == "M" or re.match(r"\d{4}-\d\d-\d\d", str(next(iter(cells)))):
            times = pd.DatetimeIndex(
                pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
            )
            if not times.hasnans:
                return (value if label is None else value.drop(columns=label)).set_axis(times)
    return value


def _listed(frame: pd.DataFrame) -> str:
    return ", ".join(map(str, frame.columns[:10])) + (" and more" if frame.shape[1] > 10 else "")


def _problems(given: dict[str, Any], types: dict[str, str], failure: Exception) -> Iterator[str]:
    """What about the arguments may have caused a failure, the likeliest first."""
    tables = [(n, item) for n, value in given.items() for item in _items(value) if _is_table(item)]
    for name, value in given.items():
        yield from _wrong_type(name, types[name], value)
    for name, frame in ((name, t) for name, t in tables if isinstance(t, pd.DataFrame)):
        if name in (*_WINDS, "references") and "speed" not in frame:
            wanted = "a wind frame, with the columns speed (m/s) and direction"
            yield f"`{name}` must be {wanted}, but has {_listed(frame)}. {_WIND_ADVICE}"
        if name in (*_BY_HEIGHT, "temperatures") and any(isinstance(h, str) for h in frame):
            yield (
                f"`{name}` must have a column for each height, named by its metres, but has "
                f"{_listed(frame)}. `windlab.open_data(frame).mast.by_height()` makes one."
            )
    frames = {name: table for name, table in tables if isinstance(table, pd.DataFrame)}
    if isinstance(failure, KeyError) and frames:
        name, frame = next(iter(frames.items()))
        yield f"{failure} is needed, but `{name}` has {_listed(frame)}. Add or rename a column."
    timed = [table.index for _, table in tables if isinstance(table.index, pd.DatetimeIndex)]
    if len({index.tz is None for index in timed}) > 1:
        yield "only some tables have a time zone. Give each one, as in frame.tz_localize('UTC')."
    for name, table in tables:
        if isinstance(table.index, pd.RangeIndex) or table.index.dtype == "str":
            yield f"`{name}` needs times as its index. {_TIME_ADVICE}"
        if isinstance(table, pd.Series) and table.dtype.kind not in "fiub":
            yield f"`{name}` must hold numbers, and not {table.dtype}. Convert it first."


def _wrong_type(name: str, wanted: str, value: Any) -> Iterator[str]:
    kinds = {"DataFrame": pd.DataFrame, "Series": pd.Series, "Mapping": Mapping}
    kinds |= {"dict": Mapping, "Sequence": list | tuple, "float": float | int}
    allowed = {word: kind for word, kind in kinds.items() if re.search(rf"\b{word}\b", wanted)}
    if wanted.startswith(("collections.abc.Mapping", "dict")):
        allowed = {"dict of tables by name": Mapping}
    is_tabular = "DataFrame" in wanted or "Series" in wanted
    if is_tabular and value is not None and not any(isinstance(value, k) for k in allowed.values()):
        advice = f" {_WIND_ADVICE}" if name in _WINDS else " Convert it, with times as its index."
        yield f"`{name}` must be a {next(iter(allowed))}, and not a {type(value).__name__}.{advice}"
