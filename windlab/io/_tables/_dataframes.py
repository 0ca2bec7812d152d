"""A DataFrame as a source, so that it is read exactly as a file is."""

import pandas as pd

from windlab._util.notes import assumption
from windlab.errors import InputError
from windlab.io._tables._source import Source


def as_source(data: pd.DataFrame | pd.Series) -> Source:
    frame = data
    if data.ndim == 1:
        frame = data.to_frame("speed" if data.name is None else data.name)
    if frame.empty:
        raise InputError("The DataFrame is empty. Give it rows with a time and a wind speed.")
    names = [_name(label) for label in frame.columns]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"The DataFrame has two columns {min(repeated)!r}. Rename one.")
    source = Source("DataFrame", _as_parquet(frame.set_axis(names, axis=1)))
    if any(map(_is_height, frame.columns)):
        text = "Assumed that columns named by a number are speeds at that height in metres."
        source.notes.append(assumption(text))
    return source


def _is_height(label: object) -> bool:
    return isinstance(label, int | float) and label >= 2


def _name(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(f"{part:g}m" if _is_height(part) else str(part) for part in label).strip()
    return f"speed {label:g}m" if _is_height(label) else str(label)


def _as_parquet(frame: pd.DataFrame) -> bytes:
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.dtype.kind not in "iu" or any(frame.index.names):
        labels = [str(name or "time") for name in frame.index.names]
        free = [f"{name} (index)" if name in frame else name for name in labels]
        frame = frame.rename_axis(free).reset_index()
    mixed = [name for name, cells in frame.items() if cells.dtype.kind in "Ob"]
    return frame.astype(dict.fromkeys(mixed, "str")).to_parquet(index=False)
