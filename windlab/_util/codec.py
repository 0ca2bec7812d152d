"""Results as JSON and tables: to tell them apart by content, and to keep them as Parquet."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from windlab._util.notes import Note

_Table = Callable[[pd.DataFrame | bytes], Any]  # what stands for a table or a file in the JSON


def digest(value: Any) -> str:
    """A short hash of plain values, whatever the order of their keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def fingerprint(value: Any) -> str:
    """A hash of a result's whole content, which is the same after `to_parquet` and back."""
    return digest(_encode(value, _table_hash))


def to_parquet(value: Any) -> bytes:
    """One Parquet file with a row for each of the value's tables, and the rest in its metadata."""
    tables: list[bytes] = []

    def keep(part: pd.DataFrame | bytes) -> int:
        if isinstance(part, pd.DataFrame):
            part = _written(pa.Table.from_pandas(part, preserve_index=True), "lz4")
        tables.append(part)
        return len(tables) - 1

    tree = json.dumps(_encode(value, keep)).encode()
    metadata = {b"windlab": tree, b"seal": _seal(tree, tables)}
    return _written(pa.table({"table": pa.array(tables, pa.large_binary())}, metadata=metadata))


def from_parquet(content: bytes) -> Any:
    """The value again. Any damage raises ValueError."""
    try:
        outer = _read(content)
        tree, seal = (outer.schema.metadata[key] for key in (b"windlab", b"seal"))
        tables = outer["table"].to_pylist()
        if seal != _seal(tree, tables):
            raise ValueError("The entry does not match its seal.")
        return _decode(json.loads(tree), tables)
    except (OSError, KeyError, TypeError, pa.ArrowException) as error:
        raise ValueError(f"The entry is damaged: {error}") from None


def _written(table: pa.Table, compression: str = "none") -> bytes:
    sink = pa.BufferOutputStream()
    options = {"write_statistics": False, "use_dictionary": False}  # each only costs time here
    parquet.write_table(table, sink, compression=compression, **options)
    return sink.getvalue().to_pybytes()


def _read(content: bytes) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(content)).read()


def _seal(tree: bytes, tables: list[bytes]) -> bytes:
    hashed = hashlib.sha256(tree)
    for table in tables:
        hashed.update(table)
    return hashed.hexdigest().encode()


def _table_hash(frame: pd.DataFrame | bytes) -> str:
    if isinstance(frame, bytes):
        return hashlib.sha256(frame).hexdigest()
    index = frame.index
    zone = _encode(getattr(index, "tz", None), _table_hash)
    hashed = hashlib.sha256(str([list(index.names), zone]).encode())
    labels = index.as_unit("us").asi8 if isinstance(index, pd.DatetimeIndex) else _hashes(index)
    hashed.update(labels.tobytes())
    for _, column in frame.items():
        if column.dtype.kind in "fiub":
            values = column.to_numpy(float)
            values = np.where(np.isnan(values), np.nan, values)  # NaN has many bit patterns
            hashed.update(values.tobytes())
        else:
            hashed.update(_hashes(column).tobytes())
    return hashed.hexdigest()


def _hashes(values: pd.Index | pd.Series) -> np.ndarray:
    return pd.util.hash_pandas_object(values, index=False).to_numpy()


def _encode(value: Any, table: _Table) -> Any:
    """A plain value as it is, and any other as a list that starts with its kind."""

    def each(items: Any) -> list[Any]:
        return [_encode(item, table) for item in items]

    if isinstance(value, Note):
        return ["note", value.text, value.level, value.source, value.hint]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, bytes):
        return ["bytes", table(value)]
    if isinstance(value, pd.DataFrame):
        bare = value.set_axis([str(number) for number in range(value.shape[1])], axis=1)
        bare.attrs = {}
        labels = each([list(value.columns), value.columns.name, value.attrs])
        return ["frame", table(bare), *labels]
    if isinstance(value, pd.Series):
        return ["series", *each([value.to_frame("value"), value.name])]
    if isinstance(value, np.ndarray):
        return ["array", value.tolist()]
    if isinstance(value, datetime):
        return ["timestamp", value.isoformat()]
    if isinstance(value, pd.Timedelta):
        return ["timedelta", value.isoformat()]
    if isinstance(value, tzinfo):
        offset = value.utcoffset(None)
        return ["zone", str(value) if offset is None else offset.total_seconds()]
    if isinstance(value, Mapping):
        return ["mapping", each(value.keys()), each(value.values())]
    if isinstance(value, list | tuple):
        return ["list" if isinstance(value, list) else "tuple", each(value)]
    kind = type(value)
    if is_dataclass(value) and kind.__module__.startswith("windlab."):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
        return ["result", kind.__module__, kind.__name__, _encode(parts, table)]
    raise TypeError(f"A {kind.__name__} cannot be kept.")


def _decode(tree: Any, tables: list[bytes]) -> Any:
    def each(items: list[Any]) -> list[Any]:
        return [_decode(item, tables) for item in items]

    match tree:
        case ["note", *parts]:
            return Note(*parts)
        case ["bytes", number]:
            return tables[number]
        case ["frame", number, *labels]:
            columns, name, attrs = each(labels)
            frame = _read(tables[number]).to_pandas().set_axis(pd.Index(columns, name=name), axis=1)
            frame.attrs = attrs
            return frame
        case ["series", *parts]:
            frame, name = each(parts)
            return frame["value"].rename(name)
        case ["array", values]:
            return np.array(values)
        case ["timestamp", text]:
            return pd.Timestamp(text)
        case ["timedelta", text]:
            return pd.Timedelta(text)
        case ["zone", zone]:
            return ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(seconds=zone))
        case ["mapping", keys, values]:
            return dict(zip(each(keys), each(values), strict=True))
        case ["list", items]:
            return each(items)
        case ["tuple", items]:
            return tuple(each(items))
        case ["result", module, name, parts]:
            return _result_class(module, name)(**_decode(parts, tables))
    return tree


def _result_class(module: str, name: str) -> Any:
    """Only windlab's own dataclasses are built, so that an entry cannot run code."""
    found = getattr(import_module(module), name, None) if module.startswith("windlab.") else None
    if not is_dataclass(found):
        raise ValueError(f"{module}.{name} is no result of windlab.")
    return found
