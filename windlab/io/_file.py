"""One file, understood: its rows as written, in standard units and UTC."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.arrays import micros, utc_index, wrap
from windlab._util.messages import suggest
from windlab._util.notes import Note, assumption, warning
from windlab.analysis.channels import Channel, of_kind
from windlab.errors import InputError
from windlab.io import _formats
from windlab.io._columns import _history, _values
from windlab.io._columns._parsed import Parsed
from windlab.io._formats import _reshape
from windlab.io._formats import table as table_format
from windlab.io._formats._stated_clock import read_stated_clock
from windlab.io._formats._task43 import apply_metadata
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import STATIONS, Table, blank_words
from windlab.io._time._dates import DAY_US, HOUR_US, AmbiguousDatesError, Stamps, in_one_order
from windlab.io._time._times import at_mid_interval
from windlab.io._time._zones import parse_zone, standard_offset, to_utc

_MODELS = (
    r"(?<![a-z])(era.?(5|interim)|merra|cfs(r|v2)|reanaly|(wrf|newa|cerra|nora3|jra)(?![a-z]))"
)
_MODEL_COLUMNS = r"(?i:[uv]_?(10|100)(_?m)?|[uv]50m|.*[uv].component.of.wind)|WS(10|50)M"
_OF_A_SENSOR = ("speed_sd", "speed_min", "direction_sd", "turbulence_intensity", "availability")
_DESCRIBING = "separator decimal skip_rows header_row columns time_format time_column".split()
_EARLIEST, _LATEST = (
    pd.Timestamp(year, 1, 1).as_unit("us").asm8.astype(float) for year in (1700, 2250)
)


@dataclass
class FileData:
    name: str
    format: str
    data: pd.DataFrame  # every row with a time, in the file's order
    channels: dict[str, Channel]
    notes: list[Note]
    timezone: str  # of the stamps
    marks: str
    utc_offset: float | None  # standard time at the site, where the file tells
    position: tuple[float | None, float | None, float | None]
    unread: list[str]  # the columns that hold no numbers
    history: list[_history.Entry]
    is_modelled: bool
    nodes_around: list[tuple[float, float]]
    has_offsets: bool
    time_columns: list[str]


def read_sources(sources: Iterable[Source], options: ReadOptions) -> list[FileData]:
    """Read each file. Where one cannot tell day from month, the others settle it."""

    def read(source: Source, order: str | None) -> tuple[FileData, Stamps]:
        settled = options.model_copy(update={"date_order": order})
        try:
            return read_file(source, settled)
        except AmbiguousDatesError:
            raise
        except InputError as error:
            if key := _option_at_fault(source, settled):
                raise InputError(f"{error} Without `{key}:`, the file can be read.") from None
            raise

    return in_one_order(sources, read, options.date_order)


def _option_at_fault(source: Source, options: ReadOptions) -> str | None:
    """The part of the user's description without which a refused file gives a wind."""
    for key in (key for key in _DESCRIBING if getattr(options, key)):
        default = ReadOptions.model_fields[key].default
        fresh = Source(source.name, source.raw, source.encoding)
        with suppress(InputError):
            file, _ = read_file(fresh, options.model_copy(update={key: default}))
            if of_kind(file.channels, "speed"):
                return key
    return None


def read_file(source: Source, options: ReadOptions) -> tuple[FileData, Stamps]:
    source.takes_options = True
    name, module = _formats.recognise(source)
    if options._describes_the_table and name != "table":
        text = f"the file is read as it is described, and not as the format {name}."
        source.notes.append(warning(text, hint="Check its units, its zone and its stamps."))
        name, module = "table", table_format
    if name == "table" and source.is_parquet:
        name = "parquet"
    elif name == "table" and source.is_workbook:
        name = "workbook"
    parsed: Parsed = module.parse(source, options)
    table, stamps = parsed.table, parsed.stamps
    blank_words(table, [code for code in options.missing if isinstance(code, str)])
    if stamps is None:
        stamps = parsed.find_stamps(options)
    read_stated_clock(parsed, needs_zone=not options.timezone)
    keep_rows(table, stamps, readable_times(table, stamps, parsed.time_columns))
    keep_rows(table, stamps, _one_station(table, stamps, options.station))
    if not parsed.channels:
        _reshape.hours_to_rows(parsed, stamps)
        _reshape.rows_to_columns(parsed, stamps)
        _reshape.lone_height(parsed)
    if options.metadata:
        apply_metadata(options.metadata, parsed, stamps.wall, options)
    columns, channels = _values.convert(parsed, options)
    _calibrate(source, columns, channels, stamps.wall, options)

    stated = options.timezone or parsed.zone
    if stated is None and stamps.offset is None and parsed.unclear_zone:
        text = f"the file's time zone, {parsed.unclear_zone!r}, is unclear, so UTC is assumed."
        source.notes.append(warning(text, hint="Give it as `timezone:`."))
        stated = "UTC"
    times, zone, utc_offset = utc_times(source, stamps, stated)
    if not options.timezone and parsed.site_zone is not None:
        utc_offset = parsed.site_zone
    marks = options.timestamps or parsed.marks or _assumed_marks(source, stamps, times)
    exists = np.isfinite(times)
    start = pd.Timestamp(int(stamps.wall.min()) if len(stamps.wall) else 0, unit="us")
    data = pd.DataFrame(columns, index=utc_index(np.nan_to_num(times).astype(np.int64)), copy=False)
    unread = [n for n in table.frame if n not in columns and n not in parsed.time_columns]
    file = FileData(
        source.name,
        name,
        data if exists.all() else data[exists],
        channels,
        source.notes,
        zone,
        marks,
        utc_offset,
        (parsed.latitude, parsed.longitude, parsed.elevation),
        [*unread, *parsed.unread],
        _history.of_file(parsed.history, channels, options, start),
        parsed.is_modelled or name in _formats.MODELLED or _seems_modelled(source, channels),
        parsed.nodes_around,
        stamps.offset is not None,
        parsed.time_columns,
    )
    return file, stamps


def _assumed_marks(source: Source, stamps: Stamps, utc: np.ndarray) -> str:
    # India's hh:30 is on the UTC hour.
    is_middle = at_mid_interval(stamps.wall) and at_mid_interval(utc)
    marks = "end" if stamps.runs_to_24 else "middle" if is_middle else "start"
    why = ", as each day runs to 24:00" * stamps.runs_to_24
    text = f"Assumed that stamps mark the {marks} of each interval{why}."
    other = "end" if marks == "start" else "start"
    source.notes.append(assumption(text, hint=f"else `timestamps: {other}`."))
    return marks


def keep_rows(table: Table, stamps: Stamps, keep: np.ndarray) -> None:
    if not keep.all():
        table.frame = table.frame[keep].reset_index(drop=True)
        stamps.wall = stamps.wall[keep]
        stamps.offset = None if stamps.offset is None else stamps.offset[keep]


def readable_times(table: Table, stamps: Stamps, time_columns: list[str]) -> np.ndarray:
    readable = (stamps.wall > _EARLIEST) & (stamps.wall < _LATEST)
    if lost := int((~readable).sum()):
        cells = table.frame.loc[~readable, time_columns or list(table.frame)[:3]].iloc[0]
        example = " ".join(str(cell) for cell in cells.dropna())[:40]
        if lost > max(5, 0.2 * len(readable)) or not readable.any():
            raise table.source.error(
                f"{example!r} and {lost - 1} more are not times that windlab can read. "
                "Write them as 2024-01-31 13:50."
                + table.source.advice("Or say how, as in `time_format: '%d.%m.%Y %H:%M'`."),
                example,
            )
        table.source.notes.append(
            Note(f"Dropped {lost} rows without a valid time, such as {example!r}.")
        )
    return readable


def _seems_modelled(source: Source, channels: dict[str, Channel]) -> bool:
    """Whether a table has the names of a weather model, and nothing that only a sensor gives."""
    if any(channel.kind in _OF_A_SENSOR for channel in channels.values()):
        return False
    is_named = re.search(_MODELS, Path(source.name).name, re.I)
    return bool(is_named) or any(re.fullmatch(_MODEL_COLUMNS, name) for name in channels)


def station_column(table: Table) -> str | None:
    """The column that names each row's station or turbine."""
    return next(filter(None, map(table.find, STATIONS)), None)


def station_labels(table: Table, name: str) -> pd.Series:
    """A column as text, with NaN for a blank."""
    column = table.frame[name]
    if table.is_numeric(name):
        return column.astype(object).map("{:.15g}".format, na_action="ignore").astype(object)
    return column.str.strip().replace("", np.nan)


def _one_station(table: Table, stamps: Stamps, station: str | None) -> np.ndarray:
    """The rows of the chosen station, where several share the file."""
    name = station_column(table)
    if name is None and station:
        raise table.source.error(
            f"has no column of stations to find {station!r} in. Remove `station:`."
        )
    if name and (station or table.frame[name].nunique() > 1):
        labels = station_labels(table, name)
        choices = labels.dropna().unique()
        if station:
            if station not in choices:  # 0626 may be asked for as 626
                station = next((one for one in choices if one.lstrip("0") == station), station)
            if station not in choices:
                raise table.source.error(f"has no station {station!r}. {suggest(station, choices)}")
            chosen = (labels == station).to_numpy()
            table.source.notes.append(
                Note(f"Kept the {chosen.sum()} rows of {station}, of {len(chosen)}.")
            )
            return chosen
        spans = pd.Series(stamps.wall).groupby(labels).agg(["min", "max"]).sort_values("min")
        if (spans["min"].to_numpy()[1:] < spans["max"].cummax().to_numpy()[:-1]).any():
            raise table.source.error(
                f"column {name!r} mixes {len(choices)} stations ({', '.join(choices[:8])}). "
                f"Choose one in site.yml, as in `station: {choices[0]}`."
            )
    return np.ones(len(stamps.wall), dtype=bool)


def utc_times(
    source: Source, stamps: Stamps, zone: str | float | None
) -> tuple[np.ndarray, str, float | None]:
    """UTC microseconds, the zone of the stamps, and the site's standard time if that shows."""
    written = stamps.offset
    if zone is None and written is not None:
        zone = float(np.nanmin(written) / HOUR_US)
    if zone is None:
        source.notes.append(
            assumption("Assumed UTC, as no time zone is stated.", hint="`timezone:` sets one.")
        )
        _warn_of_clock_changes(source, stamps.wall)
        return stamps.wall, "UTC", 0.0
    clock = parse_zone(zone)
    offset = standard_offset(clock, utc_index(stamps.wall[-1:].astype(np.int64))[0].year)
    times = to_utc(stamps.wall, clock)
    if written is not None:
        times = np.where(np.isnan(written), times, stamps.wall - written)
    if skipped := int(np.isnan(times).sum()):
        source.notes.append(
            warning(
                f"dropped {skipped} rows at times that the clocks skip in {zone}.",
                hint="If the logger keeps standard time all year, write `timezone: "
                f'"{offset:+g}"`.',
            )
        )
    # Stamps in UTC say nothing about where the site is.
    is_local = (offset or "/" in str(zone)) and abs(offset) <= 14  # or else the clock is wrong
    return times, str(clock), offset if is_local else None


def _warn_of_clock_changes(source: Source, wall: np.ndarray) -> None:
    gaps = np.diff(wall)
    back = np.flatnonzero((gaps <= 0) & (gaps > -HOUR_US))
    index = utc_index(wall[back].astype(np.int64))
    # Summer time ends early on a Sunday: in October or November, or in April in the south.
    nights = index[(index.day_of_week == 6) & index.month.isin([4, 10, 11]) & (index.hour <= 3)]
    if len(nights) and len(back) <= 2 * (1 + np.ptp(wall) / DAY_US / 365):
        source.notes.append(
            warning(
                f"the clock goes back on {nights[0]:%Y-%m-%d}, as at the end of summer time.",
                hint="Give the zone's name, as in `timezone: Europe/Berlin`.",
            )
        )


def _calibrate(
    source: Source,
    columns: _values.Columns,
    channels: dict[str, Channel],
    wall: np.ndarray,
    options: ReadOptions,
) -> None:
    for name, given in options.channels.items():
        family = [c for c in channels.values() if name in (c.source, c.sensor)]
        for period in given.calibration if name in channels else []:
            if channels[name].kind in ("u", "v"):
                raise source.error(
                    f"{name} is a component. Calibrate the speed that is made from it."
                )
            start, stop = (
                micros(pd.DatetimeIndex([moment.replace(tzinfo=None)]))[0] if moment else default
                for moment, default in ((period.start, -np.inf), (period.stop, np.inf))
            )
            inside = (wall >= start) & (wall < stop)
            for channel in (
                c for c in family if c.kind not in ("availability", "turbulence_intensity")
            ):
                values = columns[channel.source]
                offset = 0 if channel.statistic == "sd" else period.offset
                corrected = values * period.slope + offset
                corrected = wrap(corrected) if channel.kind == "direction" else corrected
                columns[channel.source] = np.where(inside, corrected, values)
            source.notes.append(
                Note(
                    f"Calibrated {inside.sum()} rows of {name}: "
                    f"× {period.slope:g} {period.offset:+g}."
                )
            )
    # A deviation or gust follows its sensor to a height or boom given in site.yml.
    for name, channel in channels.items():
        if owner := channels.get(channel.sensor or ""):
            channels[name] = replace(channel, height=owner.height, boom=owner.boom)
