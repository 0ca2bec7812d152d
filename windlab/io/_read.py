"""Reading one mast or reference from any number of files."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import yaml

from windlab._util.arrays import DAY
from windlab._util.files import PathLike
from windlab._util.messages import suggest
from windlab._util.notes import Note, reworded, sentence, warning
from windlab.analysis.channels import Channel, of_kind
from windlab.errors import InputError
from windlab.io import _limits
from windlab.io._columns import _history
from windlab.io._columns._evidence import could_be_speed
from windlab.io._columns._sensors import link_sensors
from windlab.io._file import FileData, read_sources
from windlab.io._options import ReadOptions, validate
from windlab.io._record import Record, channel_rows
from windlab.io._tables._dataframes import as_source
from windlab.io._tables._source import find_files, open_sources
from windlab.io._time import _regular

Readable: TypeAlias = PathLike | Iterable[PathLike] | pd.DataFrame | pd.Series
_Item = TypeVar("_Item")
_FIRST_BYTES = 300
_FEW_ROWS = 12  # a file this short takes the step that most rows keep
SHARE_OF_STEP = {"middle": 0.5, "end": 1}  # by which a stamp lies after its interval's start


def read(files: Readable, **options: Any) -> Record:
    """Read one mast, lidar or reference series.

    The files are joined in order of time, and brought to standard units and UTC. Codes for a
    missing value become NaN. Samples under ten minutes apart are averaged to ten minutes.

    Parameters
    ----------
    files : path, list of path, DataFrame or Series
        A path may have wildcards. A file's format is recognised by its content. A DataFrame is
        read as a file is, with its times in the index or in columns.
    **options
        The keys of a mast in site.yml, such as ``timezone="Europe/Dublin"`` or
        ``channels={"WS": {"height": 80}}``. `windlab.io.ReadOptions` lists them all.

    Returns
    -------
    Record
        The data, what each column is, and notes on whatever was assumed, dropped or doubted.

    Raises
    ------
    InputError
        If a file cannot be read, an option is wrong, no wind speed is found, there are under two
        time stamps, or the step is longer than a day.

    Examples
    --------
    >>> import pandas as pd
    >>> import windlab
    >>> times = pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC")
    >>> record = windlab.read(pd.DataFrame({"Speed 80 m (km/h)": [18, 36, 27]}, times))
    >>> record.data.iloc[:, 0].round(1).tolist()
    [5.0, 10.0, 7.5]
    """
    parts, settings = _read_parts(files, options)
    record = _assemble(parts, settings)
    if not any(record.data[c.source].notna().any() for c in of_kind(record.channels, "speed")):
        raise InputError(f"{_where(parts)}: {_no_speed(record)}")
    return record


def read_any(files: Readable, options: dict[str, Any]) -> Record:
    """As `read`, but a record with no wind speed is no error."""
    return _assemble(*_read_parts(files, options))


def inspect(files: Readable, **options: Any) -> dict[str, Any]:
    """Tell how files are understood, as the command ``windlab inspect`` does.

    Parameters
    ----------
    files : path, list of path, DataFrame or Series
        What to read, as for `read`.
    **options
        The keys of a mast in site.yml, which `ReadOptions` lists.

    Returns
    -------
    dict
        ``format`` is the format's name. ``rows`` counts the rows as written, and ``records`` the
        time steps made of them. ``start`` and ``end`` are the first and last UTC stamps as ISO
        8601 text, and ``step_s`` is the step in seconds. ``channels`` has a dict for each column,
        with the fields of `Record.channel_table`; its counts and means are of the rows as written.
        ``notes`` lists what was assumed, dropped or doubted.

    Raises
    ------
    InputError
        If the files cannot be read, or no column is a wind speed.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.io import inspect
    >>> times = pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC")
    >>> found = inspect(pd.DataFrame({"WS80": [4.0, 6.0, 8.0]}, times))
    >>> found["rows"], found["step_s"], found["channels"][0]["kind"]
    (3, 3600.0, 'speed')
    """
    parts, settings = _read_parts(files, options)
    record = _assemble(parts, settings)
    written = pd.concat([part.data for part in parts])
    channels = {name: channel for name, channel in record.channels.items() if name in written}
    if not of_kind(channels, "speed"):
        raise InputError(f"{_where(parts)}: {_no_speed(record)}")
    return {
        "format": record.format,
        "rows": len(written),
        "records": len(record.data),
        "start": record.data.index[0].isoformat(),
        "end": record.data.index[-1].isoformat(),
        "step_s": record.step.total_seconds(),
        "channels": channel_rows(written, channels),
        "notes": record.notes,
    }


def _read_parts(files: Readable, options: dict[str, Any]) -> tuple[list[FileData], ReadOptions]:
    settings = validate(ReadOptions, options, "options")
    if isinstance(files, pd.DataFrame | pd.Series):
        parts = read_sources([as_source(files)], settings)
        return [replace(part, format="frame") for part in parts], settings
    if not isinstance(files, str | os.PathLike | Iterable) or isinstance(files, np.ndarray | dict):
        raise InputError(f"Give a path or a DataFrame to read, and not a {type(files).__name__}.")
    paths = _odd_ones_first(find_files(files), _start_of)
    sources = (
        one
        for path in paths
        for one in _odd_ones_first(open_sources(path, settings.encoding), lambda one: one.raw)
    )
    return read_sources(sources, settings), settings


def _start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as stream:
        start = stream.read(_FIRST_BYTES)
        return start[:2] if start.startswith((b"\x1f\x8b", b"PK", b"BZh")) else start
    return b""


def _odd_ones_first(items: Iterable[_Item], start_of: Callable[[_Item], bytes]) -> list[_Item]:
    """A file that begins unlike the rest may be a wrong one, which is then refused at once."""
    items = list(items)
    lines = (start_of(item)[:_FIRST_BYTES].partition(b"\n")[0] for item in items)
    shapes = [re.sub(rb"\d+", b"", line) for line in lines]
    counts = Counter(shapes)
    return [items[at] for at in sorted(range(len(items)), key=lambda at: counts[shapes[at]])]


def _where(parts: list[FileData]) -> str:
    return parts[0].name + (f" and {len(parts) - 1} more" if len(parts) > 1 else "")


def _no_speed(record: Record) -> str:
    names = list(record.channels)
    if of_kind(record.channels, "speed"):
        return "every wind speed is missing. Check the file, any `missing:` codes and any metadata."
    if of_kind(record.channels, "u") or of_kind(record.channels, "v"):
        return (
            f"no wind speed can be formed from {', '.join(names[:8])}: u and v must be a pair at "
            "one height. Download both, or name a speed under `channels:` in site.yml."
        )
    unused = of_kind(record.channels, "other")
    likely = [c.source for c in unused if could_be_speed(c, record.data[c.source].to_numpy())]
    name = likely[0] if len(likely) == 1 else "NAME"
    line = yaml.safe_dump({name: {"kind": "speed"}}, allow_unicode=True, default_flow_style=True)
    doubts = [sentence(note) for note in record.notes if note.level == "warning"][:3]
    return " ".join(
        [
            f"no wind speed column among {', '.join(names[:12]) or 'its columns'}.",
            *doubts,
            *([f"By its values, {' or '.join(likely[:4])} could be one."] if likely else []),
            f"If a column is the wind speed, write `channels: {line.strip()}` in site.yml, with "
            "its `height:` and, unless that is m/s, its `unit:`.",
        ]
    )


def _assemble(parts: list[FileData], options: ReadOptions) -> Record:
    where = _where(parts)
    parts = sorted((p for p in parts if len(p.data)), key=lambda p: (p.data.index.min(), p.name))
    if not parts or len({t for p in parts for t in p.data.index[[0, len(p.data) // 2, -1]]}) < 2:
        raise InputError(
            f"{where}: holds under two time stamps. A record needs more; check the export."
        )
    channels = _join_channels(parts)
    for name in options.channels:
        if name not in channels:
            raise InputError(
                f"{where}: has no column {name!r} for `channels:`. {suggest(name, channels)}"
            )
    notes = _join_notes(parts)
    kept = [name for name, channel in channels.items() if channel.kind != "other"]
    unused = [name for part in parts for name in [*part.channels, *part.unread] if name not in kept]
    if unused:
        notes.append(Note(f"Not used: {', '.join(dict.fromkeys(unused))}.", "unused"))

    # Files of one step and stamp convention are handled together, so intervals can span files.
    steps = [
        _regular.usual_step(p.data.index) if p.data.index.nunique() > 2 else None for p in parts
    ]
    rows: Counter[pd.Timedelta] = Counter()
    for part, own in zip(parts, steps, strict=True):
        if own:
            rows[own] += len(part.data)
    if rows:
        main = max(rows, key=rows.__getitem__)
    else:
        main = _regular.usual_step(pd.concat([p.data for p in parts]).index)
    groups: dict[tuple[pd.Timedelta, str], list[pd.DataFrame]] = {}
    for part, own in zip(parts, steps, strict=True):
        believed = own if own and len(part.data) > _FEW_ROWS else main
        groups.setdefault((believed, part.marks), []).append(part.data)
    step = max(_regular.TEN_MINUTES, *(own for own, _ in groups))
    if step > DAY:
        raise InputError(
            f"{where}: has a step of {step / DAY:.3g} days. windlab needs daily values or finer; "
            "check `date_order:`."
        )
    frames = []
    for (own, marks), members in groups.items():
        data = _regular.drop_strays(_stack(members), where, notes)
        data = _regular.merge_repeats(data, where, notes, [name for name in kept if name in data])
        if marks in SHARE_OF_STEP:
            data = data.set_axis(data.index - own * SHARE_OF_STEP[marks])
        if own < step:
            frames.append(_regular.average(data, channels, own, step, notes))
        else:
            frames.append(data)
    if len({max(own, _regular.TEN_MINUTES) for own, _ in groups}) > 1:
        notes.append(
            warning(
                "the files have different steps; all were averaged to "
                f"{step.total_seconds() / 60:g} min."
            )
        )
    data = _regular.merge_repeats(_stack(frames), where, notes, kept)
    data = _regular.snap_to_step(data, channels, step, notes)
    span = (data.index[-1] - data.index[0]) / step
    is_too_large = span * len(channels) > _limits.MAX_CELLS
    is_too_empty = span > max(_limits.MAX_EMPTY_STEPS, 100 * len(data))
    if is_too_large or is_too_empty:
        raise _regular.span_error(data, where)
    _warn_of_sparse_stretch(data.index, step, notes)

    first = parts[0]
    latitude, longitude, elevation = (
        next((v for v in values if v is not None), None)
        for values in zip(*(p.position for p in parts), strict=True)
    )
    formats = ", ".join(dict.fromkeys(part.format for part in parts))
    return Record(
        data[list(channels)],
        channels,
        step,
        notes,
        formats,
        first.timezone,
        first.marks,
        first.utc_offset,
        latitude,
        longitude,
        elevation,
        _history.table([entry for part in parts for entry in part.history], channels, options),
        any(part.is_modelled for part in parts),
        first.nodes_around,
        any(part.has_offsets for part in parts),
        tuple(dict.fromkeys(name for part in parts for name in part.unread)),
    )


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    data = pd.concat(frames) if len(frames) > 1 else frames[0]
    return data if data.index.is_monotonic_increasing else data.sort_index(kind="stable")


def _warn_of_sparse_stretch(index: pd.DatetimeIndex, step: pd.Timedelta, notes: list[Note]) -> None:
    gaps = np.diff(index.asi8)
    steady = (gaps[1:] == gaps[:-1]) & (gaps[1:] > gaps.min(initial=2**62))
    if steady.sum() > max(24, 0.02 * len(gaps)):
        notes.append(
            warning(
                f"{steady.sum()} rows keep a longer step than {step.total_seconds() / 60:g} "
                "min, and count as single records. Put each step in a file of its own."
            )
        )


def _join_channels(parts: list[FileData]) -> dict[str, Channel]:
    """All files' channels. A column whose height or kind changes becomes a second channel."""
    channels: dict[str, Channel] = {}
    used = {name for part in parts for name, c in part.channels.items() if c.kind != "other"}
    for part in parts:
        # What one file's values refuted is a gap in the channel that the other files have.
        if refuted := [n for n, c in part.channels.items() if c.kind == "other" and n in used]:
            part.data = part.data.drop(columns=refuted)
            part.channels = {n: c for n, c in part.channels.items() if n not in refuted}
        spelling = {name.lower(): name for name in channels if name not in part.channels}
        names = {}
        for name, channel in part.channels.items():
            names[name] = spelling.get(name.lower(), name)
            known = channels.get(names[name], channel)
            has_changed = (known.kind, known.height) != (channel.kind, channel.height)
            if has_changed and {known.kind, channel.kind} != {"other"}:
                level = f" at {channel.height:g} m" if channel.height else ""
                names[name] = f"{name} ({channel.kind}{level})"
        for name, channel in part.channels.items():
            channels.setdefault(
                names[name],
                replace(channel, source=names[name], sensor=names.get(channel.sensor or "")),
            )
        part.data = part.data.rename(columns=names)
        part.history = [replace(entry, channel=names[entry.channel]) for entry in part.history]
        part.channels = {name: channels[name] for name in names.values()}
    return link_sensors(channels)  # a gust may come in a file of its own


def _join_notes(parts: list[FileData]) -> list[Note]:
    """Each note once, with the files it concerns unless that is all of them."""
    files: dict[Note, list[str]] = {}
    for part in parts:
        for note in dict.fromkeys(part.notes):
            files.setdefault(note, []).append(Path(part.name).name)
    notes = []
    for note, names in files.items():
        general = len(names) == len(parts) and (len(parts) == 1 or note.level == "assumption")
        others = f" and each of {len(names) - 1} more" if len(names) > 1 else ""
        notes.append(note if general else reworded(note, f"{note.text} ({names[0]}{others})"))
    return notes
