"""Lists of periods to leave out, in brightwind's layout or Windographer's."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.arrays import MICROSECOND, utc_index
from windlab._util.files import PathLike, write_atomically
from windlab._util.notes import Note, from_source, unused, warning
from windlab.errors import InputError
from windlab.io._logger_clock import from_logger, on_logger, stamp_delay, wall_to_utc
from windlab.io._record import Record
from windlab.io._tables._cells import DATE
from windlab.io._tables._delimited import split
from windlab.io._tables._source import Source, open_source
from windlab.io._time._dates import parse_stamps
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
_IN_UTC = re.compile(r" *[(\[]?\b(utc|gmt)[)\]]?$")
_CLOCK_COLUMNS = {"start time", "stop time", "end time"}
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
_HEADER = "Sensor,Start,Stop,Reason"
_EXAMPLE = "All,2024-01-31 13:50,2024-02-01 08:00,Icing"


@dataclass(frozen=True)
class _List:
    delimiter: str
    header: list[str]
    places: dict[str, int]
    is_utc: bool  # by its header
    rows: list[list[str]]
    lines: list[range]  # on which each row stands, from 0
    skipped: list[str]  # lines that are no period, and no comment


def _parse(source: Source) -> _List:
    lines = source.document().split("\n")
    for number, line in enumerate(lines):
        delimiter = max("\t;,", key=line.count)
        header = [cell.lower().replace("_", " ") for cell in split(line, delimiter)]
        is_utc = any(_IN_UTC.search(cell) for cell in header)
        header = [_IN_UTC.sub("", cell) for cell in header]
        places = {
            key: header.index(n)
            for key, names in _HEADINGS.items()
            for n in names[::-1]
            if n in header
        }
        if {"sensor", "start", "stop"} <= set(places):
            found = _List(delimiter, header, places, is_utc, [], [], [])
            _read_rows(source, found, lines, number + 1)
            return found
    raise source.error(f"is not an exclusion list. Give it the header `{_HEADER}`.")


def _read_rows(source: Source, found: _List, lines: list[str], at: int) -> None:
    while at < len(lines):
        span = range(at, _end_of_row(found, lines, at))
        text = " ".join(lines[number] for number in span)
        at = span.stop
        if not text.strip(" \t,;") or text.lstrip().startswith("#"):
            continue
        row = _period_in(found, text)
        if row is None and DATE.search(text):
            raise source.error(
                f"this row does not have the header's cells. Write it as `{_EXAMPLE}`.",
                lines[span.start],
            )
        if row is None:
            found.skipped.append(text)
            continue
        found.rows.append(row)
        found.lines.append(span)


def _period_in(found: _List, text: str) -> list[str] | None:
    """A row's cells, also if it was pasted in with another delimiter."""
    padding = [""] * len(found.header)
    rows = [split(text, delimiter) + padding for delimiter in (found.delimiter, *"\t;,")]
    start, stop = found.places["start"], found.places["stop"]
    dated = [row for row in rows if DATE.search(row[start]) or DATE.search(row[stop])]
    is_open = found.delimiter in text and (len(rows[0]) - len(found.header) > max(start, stop))
    if dated:
        return dated[0]
    return rows[0] if is_open else None


def _end_of_row(found: _List, lines: list[str], at: int) -> int:
    """A quoted reason may run over several lines. A quote left open never takes the next period."""
    if lines[at].count('"') % 2 == 0:
        return at + 1
    for last in range(at + 1, len(lines)):
        row = _period_in(found, lines[last].replace('"', ""))
        if row and any(DATE.match(row[found.places[key]]) for key in ("start", "stop")):
            break
        if lines[last].count('"') % 2:
            return last + 1
    return at + 1


def read_exclusions(
    path: PathLike, record: Record | None = None, date_order: str | None = None
) -> pd.DataFrame:
    r"""Read a list of periods to leave out, in brightwind's layout or Windographer's.

    Parameters
    ----------
    path : path
        A table with a header such as ``Sensor,Start,Stop,Reason``. The reason is optional.
    record : Record, optional
        The measurements to which the list belongs. A time without an offset is then a stamp as
        their logger writes it, unless the header says UTC. Without a record it is in UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates themselves do not settle it.

    Returns
    -------
    DataFrame
        A row for each period, with ``sensor``, ``start``, ``stop``, ``reason`` and ``exact``. The
        times are in UTC, and the stop is exclusive. An empty start or stop is NaT, and leaves that
        end open. ``exact`` marks Windographer's whole column names; otherwise a part of a name
        matches. ``attrs["notes"]`` tells of lines that were skipped, and of periods that touch
        none of the record's data.

    Raises
    ------
    InputError
        If the header is not found, or a period has no sensor, has a time that cannot be read, or
        does not stop after it starts.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io import read_exclusions
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "exclusions.csv")
    ...     _ = path.write_text("Sensor,Start,Stop\nAll,2024-01-31 06:00,2024-01-31 18:00")
    ...     periods = read_exclusions(path)
    >>> str(periods.loc[0, "stop"])
    '2024-01-31 18:00:00+00:00'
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
    serial = texts.str.fullmatch(r"[2-6]\d{4}([.,]\d+)?")  # as a spreadsheet keeps a time
    days = pd.to_timedelta(texts[serial].str.replace(",", ".").astype(float), unit="D")
    moments = _SPREADSHEET_EPOCH + days.dt.round("min")
    texts[serial] = moments.dt.strftime("%Y-%m-%d %H:%M")
    stamps = parse_stamps(texts.mask(texts == ""), source, date_order, regular=False)
    known = np.isfinite(stamps.wall)
    for text in texts[~known & (texts != "")]:
        raise source.error(f"{text!r} is not a time. Write it as 2024-01-31 13:50.", text)
    zone = record.timezone if record and not found.is_utc else "UTC"
    exact = "data column" in found.header
    times = np.full(len(texts), np.nan)
    for row in np.flatnonzero(known):
        if stamps.offset is not None and np.isfinite(stamps.offset[row]):
            times[row] = stamps.wall[row] - stamps.offset[row]
            continue
        times[row] = wall_to_utc(stamps.wall[row], zone)
        if record and not exact:
            times[row] -= stamp_delay(record) / MICROSECOND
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
    notes = [note for note in source.notes if note.level == "warning"]
    taken = {name for place, name in enumerate(found.header) if place in found.places.values()}
    if rest := [name for name in found.header if name and name not in taken | _CLOCK_COLUMNS]:
        notes.append(unused(f"Columns not used: {', '.join(rest[:12])}."))
    notes += _doubts(found, periods, record)
    periods.attrs["notes"] = from_source(Path(path).name, notes)
    return periods


def _doubts(found: _List, periods: pd.DataFrame, record: Record | None) -> list[Note]:
    notes = []
    if found.skipped:
        count = len(found.skipped)
        example = found.skipped[0][:40]
        notes.append(warning(f"skipped {count} lines that are no period, such as {example!r}."))
    if record is None:
        return notes
    index = record.data.index
    first = index.searchsorted(periods["start"].fillna(index[0]))
    last = index.searchsorted(periods["stop"].fillna(index[-1] + record.step))
    if len(idle := np.flatnonzero(last <= first)):
        lines = ", ".join(str(found.lines[row].start + 1) for row in idle[:8])
        notes.append(
            warning(
                f"{len(idle)} of {len(periods)} periods touch no data (line {lines}). The record "
                f"runs from {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}; check the dates."
            )
        )
    return notes


def append_exclusions(path: PathLike, periods: pd.DataFrame) -> None:
    """Add periods to the end of an exclusion list, in the list's own layout and encoding.

    Every byte that is already in the list stays.

    Parameters
    ----------
    path : path
        The list. If it is missing or empty, it is given the header ``Sensor,Start,Stop,Reason``.
    periods : DataFrame
        A row for each period, with ``sensor``, ``start``, ``stop`` and, if the list has reasons,
        ``reason``. A time with a zone is written with its offset. NaT leaves that end open.

    Raises
    ------
    InputError
        If the file is no exclusion list, is a workbook or is compressed, or if its encoding lacks
        a character of the new text.
    """
    path = Path(path)
    if not _has_text(path):
        is_ascii = periods.to_csv().isascii()  # or Excel needs a mark to know the encoding
        write_atomically(path, f"{_HEADER}\n".encode("ascii" if is_ascii else "utf-8-sig"))
    source = _plain_source(path)
    found = _parse(source)
    codec, ending = _spelling(source)
    is_ended = source.raw.endswith((ending.encode(codec), "\n".encode(codec)))
    text = "".join(_line(found, period) + ending for period in periods.to_dict("records"))
    added = _encoded(text if is_ended else ending + text, codec, path)
    with path.open("r+b", buffering=0) as file:
        size = file.seek(0, io.SEEK_END)
        try:
            while added:
                added = added[file.write(added) :]
        except OSError:
            file.truncate(size)
            raise


def as_stamps(path: Path, periods: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Periods in UTC, as the logger's stamps that the list at `path` should hold for them.

    A mark then stays on its records when the zone or the stamps' meaning is corrected. A time
    keeps its offset where the files have one, or where a stamp would be read as another time.
    """
    found = _parse(_plain_source(path)) if _has_text(path) else None
    if record._has_offsets or (found and found.is_utc):
        return periods
    is_exact = found is not None and "data column" in found.header
    delay = stamp_delay(record)

    def written(moment: pd.Timestamp) -> pd.Timestamp:
        if pd.isna(moment):
            return moment
        stamp = on_logger(pd.DatetimeIndex([moment if is_exact else moment + delay]), record)[0]
        read = from_logger(stamp, record) + (delay if is_exact else pd.Timedelta(0))
        return stamp if read == moment else moment

    ends = {
        end: pd.Series(map(written, periods[end]), periods.index, object)
        for end in ("start", "stop")
    }
    return periods.assign(**ends)


def _has_text(path: Path) -> bool:
    return path.exists() and bool(path.read_bytes().strip(b" \t\r\n\xef\xbb\xbf"))


def remove_rows(path: Path, rows: Collection[int]) -> None:
    """Take out the periods that `read_exclusions` gives at these positions, and no other byte."""
    source = _plain_source(path)
    found = _parse(source)
    gone = {line for row in rows for line in found.lines[row]}
    # Latin-1 keeps any byte, and line ends are single bytes in every code page but the wide ones.
    codec = source.exact_codec if source.code_page.startswith(("utf-16", "utf-32")) else "latin-1"
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n|\Z)", source.raw.decode(codec))
    kept = "".join(line for number, line in enumerate(lines) if number not in gone).encode(codec)
    expected = [row for number, row in enumerate(found.rows) if number not in rows]
    if _parse(Source(source.name, kept, source.code_page)).rows != expected:
        raise InputError(f"{path}: mixes line ends. Save it again, or remove the period by hand.")
    write_atomically(path, kept)


def _plain_source(path: Path) -> Source:
    source = open_source(path)
    if source.is_workbook or source.raw != path.read_bytes():
        raise InputError(f"{path}: periods can only be added to plain text. Save the list as CSV.")
    return source


def _spelling(source: Source) -> tuple[str, str]:
    """The codec that continues a file without a second byte-order mark, and its line end."""
    codec = source.exact_codec
    ending = re.search(r"\r\n|\r|\n", source.raw.decode(codec, errors="replace"))
    return codec, ending[0] if ending else "\n"


def _encoded(text: str, codec: str, path: Path) -> bytes:
    try:
        return text.encode(codec)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{path}: is in {codec}, which has no {text[error.start]!r}. Save the list as UTF-8, "
            "or use other words."
        ) from None


def _line(found: _List, period: Mapping[Any, Any]) -> str:
    row: list[object] = [""] * len(found.header)
    for key, place in found.places.items():
        value = period[key]
        if key in ("start", "stop"):
            row[place] = "" if pd.isna(value) else value.isoformat(" ")
        else:
            row[place] = _as_text(" ".join(value.split()))
    text = io.StringIO()
    csv.writer(text, delimiter=found.delimiter, lineterminator="").writerow(row)
    return text.getvalue()
