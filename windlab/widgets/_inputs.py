"""What a widget is given, as the table that it needs. A study gives its own."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from windlab._util import frames
from windlab.errors import InputError


def _timed(data: Any, name: str) -> Any:
    data = frames.needs_times(data, name)
    return data.to_timestamp() if isinstance(data.index, pd.PeriodIndex) else data


def wind(data: Any, name: str = "wind") -> pd.DataFrame:
    frame = frames.as_wind(frames.warn_of_units(data))
    frames.needs_columns(frame, name, ["speed"])
    return frames.refuse_codes(_timed(frame, name), name)


def series(data: Any, name: str) -> pd.Series:
    data = _timed(data if frames.is_table(data) else frames.as_wind(data), name)
    values = frames.one_series(data, name)
    if not isinstance(values, pd.Series) or values.dtype.kind not in "fiu":
        raise InputError(f"`{name}` must be one series of numbers. Pick a column of the table.")
    return frames.refuse_codes(frames.warn_of_units(values), name)


def by_height(data: Any, quantity: str) -> pd.DataFrame:
    name = f"{quantity}s"
    frame = _timed(data, name)
    frame = frames.by_height(frame.to_frame() if frame.ndim == 1 else frame, name)
    is_by_height = all(isinstance(label, int | float) and label > 0 for label in frame)
    if not is_by_height or (frame.empty and quantity == "speed"):
        raise InputError(f"`{name}` must have a column for each height, named by its metres.")
    if len(frame.select_dtypes("number").columns) < frame.shape[1]:
        raise InputError(f"`{name}` must hold numbers. Convert it, as in frame.astype(float).")
    return frames.refuse_codes(frame, name)


def references(data: Any) -> dict[str, pd.DataFrame]:
    if not isinstance(data, Mapping):
        listed = data if isinstance(data, list | tuple) else [data]
        data = {f"Reference {number}": one for number, one in enumerate(listed, 1)}
    if not data:
        raise InputError("There is no reference. `windlab fetch` downloads one for a site.")
    return {str(name): wind(frame, "references") for name, frame in data.items()}
