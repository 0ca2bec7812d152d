"""Lists of periods to leave out, in brightwind's layout or Windographer's."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windlab.analysis._arrays import utc_index
from windlab.errors import InputError
from windlab.io._dates import parse_stamps
from windlab.io._layout import split
from windlab.io._read import Record
from windlab.io._source import PathLike, Source, open_source, write_atomically
from windlab.io._times import parse_zone, to_utc
from windlab.io.export import _as_text

_HEADINGS = {
    "sensor": ("sensor", "data column", "column", "channel"),
    "start": ("start", "start date", "start time", "from", "date from", "von"),
    "stop": (
        "stop",
        "end",
        "stop date",
        "end date",
        "end time",
        "stop time",
        "to",
        "date to",
        "bis",
    ),
    "reason": ("reason", "flag name", "flag", "comment"),
}
_HEADER = "Sensor,Start,Stop,Reason"


@dataclass(frozen=True)
class _List:
    delimiter: str
    header: list[str]
    places: dict[str, int]
    rows: list[list[str]]


def _parse(source: Source) -> _List:
    lines = [line for line in source.document().split("\n") if line.strip(" \t,;")]
    for number, line in enumerate(lines):
        delimiter = max("\t;,", key=line.count)
        header = [cell.lower().replace("_", " ") for cell in split(line, delimiter)]
        places = {
            key: header.index(n)
            for key, names in _HEADINGS.items()
            for n in names[::-1]
            if n in header
        }
        if {"sensor", "start", "stop"} <= set(places):
            body = [line for line in lines[number + 1 :] if delimiter in line and line[0] != "#"]
            rows = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
            padded = [[cell.strip() for cell in row] + [""] * len(header) for row in rows]
            return _List(delimiter, header, places, padded)
    raise source.error(f"is not an exclusion list. Give it the header `{_HEADER}`.")


def read_exclusions(
    path: PathLike, record: Record | None = None, date_order: str | None = None
) -> pd.DataFrame:
    """The periods as `sensor`, `start`, `stop` (UTC, stop exclusive), `reason` and `exact`.

    A time without an offset is a stamp as the logger of `record` writes it. An empty start or stop
    is open. `exact` marks Windographer's whole column names; otherwise a part of a name matches.
    """
    source = open_source(path)
    found = _parse(source)
    cells = {key: [row[place] for row in found.rows] for key, place in found.places.items()}
    for key, names in {"start": ["start time"], "stop": ["stop time", "end time"]}.items():
        clock = next((found.header.index(name) for name in names if name in found.header), None)
        if clock not in (None, found.places[key]):  # the date and the time of day stand apart
            cells[key] = [
                f"{row[found.places[key]]} {row[clock or 0]}".strip() for row in found.rows
            ]
    if "" in cells["sensor"]:
        nameless = found.rows[cells["sensor"].index("")]
        raise source.error(
            "a period names no sensor. Write a column's name, or All.", max(nameless, key=len)
        )
    texts = pd.Series(cells["start"] + cells["stop"], dtype="str")
    stamps = parse_stamps(texts.mask(texts == ""), source, date_order, regular=False)
    known = np.isfinite(stamps.wall)
    for text in texts[~known & (texts != "")]:
        raise source.error(f"{text!r} is not a time. Write it as 2024-01-31 13:50.", text)
    zone = parse_zone(record.timezone if record else "UTC")
    exact = "data column" in found.header
    times = np.full(len(texts), np.nan)
    for row in np.flatnonzero(known):
        if stamps.offset is not None and np.isfinite(stamps.offset[row]):
            times[row] = stamps.wall[row] - stamps.offset[row]
            continue
        # A time that the clocks skip is the moment at which they jump.
        now, later = (to_utc(stamps.wall[row : row + 1] + ahead, zone)[0] for ahead in (0, 3.6e9))
        times[row] = later if np.isnan(now) else now
        if record and record.timestamps == "end" and not exact:
            times[row] -= record.step.value / 1000
    index = utc_index(np.nan_to_num(times).astype(np.int64)).where(known)
    count = len(found.rows)
    periods = pd.DataFrame(
        {
            "sensor": [name.removeprefix("'") for name in cells["sensor"]],
            "start": index[:count],
            "stop": index[count:],
            "reason": cells.get("reason", ""),
            "exact": exact,
        }
    )
    for row in np.flatnonzero(periods["stop"] <= periods["start"]):
        start, stop = cells["start"][row], cells["stop"][row]
        raise source.error(
            f"the period from {start} to {stop} is empty. The stop is exclusive, and must be "
            "later.",
            start,
        )
    return periods


def append_exclusions(path: PathLike, periods: pd.DataFrame) -> None:
    """Add periods to a list in its own layout, keeping every line that is there."""
    path = Path(path)
    exists = path.exists() and path.read_bytes().strip()
    source = open_source(path) if exists else Source(str(path), _HEADER.encode())
    if source.is_workbook or (exists and source.raw != path.read_bytes()):
        raise InputError(f"{path}: periods can only be added to plain text. Save the list as CSV.")
    found = _parse(source)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=found.delimiter, lineterminator="\n")
    for period in periods.to_dict("records"):
        row: list[object] = [""] * len(found.header)
        for key, place in found.places.items():
            value = period[key]
            row[place] = (
                value.isoformat(" ")
                if key in ("start", "stop")
                else _as_text(" ".join(value.split()))
            )
        writer.writerow(row)
    write_atomically(path, source.document().rstrip("\n") + "\n" + text.getvalue())
