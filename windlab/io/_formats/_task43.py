"""IEA Wind Task 43 metadata: which column is which sensor, where, when, and on what clock."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.arrays import turn, wrap
from windlab._util.columns.names import claim
from windlab._util.columns.units import QUANTITY, STANDARD, find_unit
from windlab._util.notes import Note, warning
from windlab.analysis.channels import Channel, Kind
from windlab.io._columns._codes import is_code
from windlab.io._columns._history import Entry, number_or_none, text_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import open_source
from windlab.io._time._dates import HOUR_US

_KINDS: dict[tuple[str, str], Kind] = {
    ("wind_speed", "avg"): "speed",
    ("wind_speed", "sd"): "speed_sd",
    ("wind_speed", "max"): "speed_max",
    ("wind_speed", "gust"): "speed_max",
    ("wind_speed", "min"): "speed_min",
    ("wind_speed", "ti"): "turbulence_intensity",
    ("wind_speed", "availability"): "availability",
    ("wind_direction", "avg"): "direction",
    ("wind_direction", "sd"): "direction_sd",
    ("air_temperature", "avg"): "temperature",
    ("temperature", "avg"): "temperature",
    ("air_pressure", "avg"): "pressure",
    ("pressure", "avg"): "pressure",
    ("relative_humidity", "avg"): "humidity",
    ("availability", "avg"): "availability",
    ("availability", "availability"): "availability",
    ("u", "avg"): "u",
    ("v", "avg"): "v",
}
_STATISTICS = {statistic for _, statistic in _KINDS}
_STATISTICS |= {"count", "quality", "sum", "median", "mode", "range", "text"}
_SYNONYMS = {"mean": "avg", "average": "avg", "std": "sd", "stdev": "sd"}


@dataclass(frozen=True)
class _Use:
    """A column's meaning in one period. Times are microseconds on the logger's clock."""

    channel: Channel
    point: str
    start: float
    stop: float
    is_ignored: bool
    turned_by: (
        float  # degrees that a dead band, or a lidar's north, lies beyond the logger's offset
    )
    doubt: Note | None


def apply_metadata(path: Path, parsed: Parsed, wall: np.ndarray, options: ReadOptions) -> None:
    """Give `parsed` the metadata's heights, booms, units, position and clock."""
    source = open_source(path)
    try:
        locations = json.loads(source.document())["measurement_location"]
        present = set(parsed.table.frame)
        location = max(locations, key=lambda place: len(present & set(_uses(place))))
        uses = {name: found for name, found in _uses(location).items() if name in present}
        clocks = location.get("logger_main_config") or location.get("model_config") or []
        _apply_clock(parsed, clocks, wall)
        parsed.latitude = location.get("latitude_ddeg", parsed.latitude)
        parsed.longitude = location.get("longitude_ddeg", parsed.longitude)
        history = [entry for point in location["measurement_point"] for entry in _history(point)]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise source.error(
            f"is not IEA Task 43 metadata ({type(error).__name__}: {error}). "
            "Check it against the WRA data model's schema."
        ) from None
    if not uses:
        raise source.error(
            f"names no column of {parsed.table.source.name}. Check that they belong together."
        )
    parsed.is_modelled |= bool(location.get("model_config"))
    notes = parsed.table.source.notes
    notes.append(Note(f"Heights and booms of {len(uses)} columns come from {path.name}."))
    begins = min(use.start for found in uses.values() for use in found)
    if wall.max(initial=-np.inf) < begins:
        notes.append(warning(f"the data end before {path.name} begins. Its first set-up is used."))
        wall = np.full(len(wall), begins)
    for name, found in uses.items():
        given = options.channels.get(name)
        if given and given.calibration:  # the analyst corrects this sensor
            for degrees in sorted({use.turned_by for use in found if abs(use.turned_by) >= 0.5}):
                text = f"{name}'s calibration takes the place of the metadata's {degrees:+g}°."
                notes.append(Note(text))
            found = [replace(use, turned_by=0, doubt=None) for use in found]
        _apply_uses(parsed, name, sorted(found, key=lambda use: use.start), wall, options)
    for entry, point in history:
        names = {entry.channel, f"{entry.channel} ({point})"} & set(parsed.table.frame)
        for name in names:
            parsed.state(replace(entry, channel=name, stated_in=path.name))


def _moment(text: str | None) -> float:
    return pd.Timestamp(text).tz_localize(None).value / 1000 if text else -np.inf


def _statistic(column: dict[str, Any]) -> str:
    text = str(column["statistic_type_id"]).strip().lower()
    return _SYNONYMS.get(text, text)


def _history(point: dict[str, Any]) -> Iterator[tuple[Entry, str]]:
    """An entry and the point's name, for each change of its sensor, mount or logger."""
    keys = ("sensor", "mounting_arrangement", "logger_measurement_config")
    lists = [sorted(point.get(key) or [], key=_start) for key in keys]
    for start in sorted({_start(item) for items in lists for item in items}):
        sensor, mount, config = (_in_force(items, start) for items in lists)
        model = " ".join(filter(None, map(text_or_none, (sensor.get("oem"), sensor.get("model")))))
        for column in config.get("column_name") or []:
            if _statistic(column) == "avg":
                entry = Entry(
                    column["column_name"],
                    "",
                    since=pd.Timestamp(int(start), unit="us") if np.isfinite(start) else None,
                    boom_deg=number_or_none(mount.get("boom_orientation_deg")),
                    model=model or None,
                    serial=text_or_none(sensor.get("serial_number") or config.get("serial_number")),
                    slope=number_or_none(config.get("slope")),
                    offset=number_or_none(config.get("offset")),
                )
                yield entry, point["name"]


def _in_force(items: list[dict[str, Any]], time: float) -> dict[str, Any]:
    begun = [item for item in items if _start(item) <= time]
    return (begun or items[:1] or [{}])[-1]


def _start(item: dict[str, Any]) -> float:
    return _moment(item.get("date_from"))


def _stop(item: dict[str, Any]) -> float:
    text = item.get("date_to")
    return _moment(text) if text and str(text) < "2100" else np.inf


def _uses(location: dict[str, Any]) -> dict[str, list[_Use]]:
    uses: dict[str, list[_Use]] = {}
    for point in location["measurement_point"]:
        sensors, mounts, configs = (
            sorted(point.get(key) or [], key=_start)
            for key in ("sensor", "mounting_arrangement", "logger_measurement_config")
        )
        devices = sorted(location.get("vertical_profiler_properties") or [], key=_start)
        for config in configs:
            changes = {_start(item) for item in [*sensors, *mounts, *devices]}
            edges = sorted(time for time in changes if _start(config) < time < _stop(config))
            # The last row of a set-up that nothing follows may be stamped with its very end.
            end = _stop(config) + (config is configs[-1])
            for start, stop in zip([_start(config), *edges], [*edges, end], strict=True):
                sensor, mount = _in_force(sensors, start), _in_force(mounts, start)
                device = _in_force(devices, start)
                for column in config.get("column_name") or []:
                    channel = _channel(point, config, column)
                    is_vane = channel.kind == "direction"
                    use = _Use(
                        channel,
                        point["name"],
                        start,
                        stop,
                        bool(column.get("is_ignored")),
                        _turn(config, mount, device) if is_vane else 0.0,
                        _doubt_of_north(config, mount, device)
                        if is_vane
                        else _doubt(channel, column, config, sensor, start),
                    )
                    uses.setdefault(channel.source, []).append(use)
    return uses


def _channel(point: dict[str, Any], config: dict[str, Any], column: dict[str, Any]) -> Channel:
    quantity = point["measurement_type_id"].strip().lower().removeprefix("motion_corrected_")
    name = column["column_name"]
    statistic = _statistic(column)
    kind = _KINDS.get((quantity, statistic), "other")
    is_vague = quantity in ("temperature", "pressure")
    if is_vague and "other" in (claim(name).basis, claim(point["name"]).basis):
        kind = "other"  # that of the logger, or of the water
    mounts = point.get("mounting_arrangement") or []
    booms = {mount.get("boom_orientation_deg") for mount in mounts} - {None}
    # A boom that moved has no one direction; its shadow is then found from the data.
    boom = float(booms.pop()) % 360 if len(booms) == 1 and quantity == "wind_speed" else None
    unit = find_unit(config.get("measurement_units_id"))
    means = [c["column_name"] for c in config["column_name"] if _statistic(c) == "avg"]
    return Channel(
        name,
        kind,
        float(point["height_m"]) if point.get("height_m") else None,
        boom,
        unit.name if unit and unit.quantity == QUANTITY.get(kind) else None,
        means[0] if means and name not in means else None,
        kind == "speed" and any(sensor.get("is_heated") for sensor in point.get("sensor") or []),
    )


def _turn(config: dict[str, Any], mount: dict[str, Any], device: dict[str, Any]) -> float:
    """A logger that knows the boom's bearing counts its offset from there."""
    zero = mount.get("vane_dead_band_orientation_deg")
    zero = device.get("device_orientation_deg") if zero is None else zero
    if zero is None or config.get("offset") is None:
        return 0.0
    left = float(turn(np.array(float(zero) - float(config["offset"]))))
    from_boom = float(
        turn(np.array(left - float(config.get("logger_stated_boom_orientation_deg") or 0)))
    )
    return min(left, from_boom, key=abs)


def _doubt_of_north(
    config: dict[str, Any], mount: dict[str, Any], device: dict[str, Any]
) -> Note | None:
    north = mount.get("orientation_reference_id") or device.get("orientation_reference_id")
    if north in ("magnetic_north", "grid_north"):
        turned = _turn(config, mount, device)
        return warning(
            f"the metadata count directions from {north.replace('_', ' ')}, and they are not "
            "turned to true north.",
            hint="Under `channels:`, give each vane the angle between the two"
            + f", plus the {turned:g}° that it is turned by now" * bool(turned)
            + f". For 3°, that is `calibration: [{{offset: {turned + 3:g}}}]`.",
        )
    if (angle := device.get("device_orientation_deg")) and config.get("offset") is None:
        return warning(
            f"the device stands turned by {angle:g}°, and the metadata do not say whether its "
            "directions allow for that.",
            hint=f"If they do not, give each `calibration: [{{offset: {angle:g}}}]`.",
        )
    return None


def _doubt(
    channel: Channel,
    column: dict[str, Any],
    config: dict[str, Any],
    sensor: dict[str, Any],
    start: float,
) -> Note | None:
    """An unknown statistic, or a logger that reads over 0.5 % off the calibration at 8 m/s."""
    if _statistic(column) not in _STATISTICS:
        return warning(
            f"the metadata give {channel.source} the unknown statistic "
            f"{column['statistic_type_id']!r}, so it is not used.",
            hint="Write avg, sd, max or min.",
        )
    certificate = (sensor.get("calibration") or [{}])[-1]
    if channel.kind != "speed" or not (config.get("slope") and certificate.get("slope")):
        return None
    signal = (8 - (certificate.get("offset") or 0)) / certificate["slope"]
    error = (signal * config["slope"] + (config.get("offset") or 0)) / 8 - 1
    since = f" from {pd.Timestamp(int(start), unit='us'):%Y-%m-%d %H:%M}" if start > -np.inf else ""
    slope = certificate["slope"] / config["slope"]
    offset = (certificate.get("offset") or 0) - slope * (config.get("offset") or 0)
    text = (
        f"the logger's slope for {channel.source} is {100 * (1 / slope - 1):+.1f} % off its "
        f"sensor's calibration{since}, and it reads {100 * error:+.1f} % at 8 m/s. That is not "
        "corrected."
    )
    hint = f"`calibration:` with `slope: {slope:.4f}` and `offset: {offset:.3f}` does it."
    return warning(text, hint) if abs(error) > 0.005 else None


def _apply_uses(
    parsed: Parsed, name: str, uses: list[_Use], wall: np.ndarray, options: ReadOptions
) -> None:
    """Each row follows the set-up of its time. Several sensors in turn become several channels."""
    frame, notes = parsed.table.frame, parsed.table.source.notes
    current = np.full(len(wall), -1)
    for number, use in enumerate(uses):
        current[(wall >= use.start) & (wall < use.stop)] = number
    in_use = [uses[number] for number in np.unique(current[current >= 0])]
    notes += dict.fromkeys(use.doubt for use in in_use if use.doubt)
    counted = [use for use in uses if not use.is_ignored]
    if not parsed.table.is_numeric(name) or not any(u.channel.kind != "other" for u in counted):
        parsed.channels[name] = counted[0].channel if counted else Channel(name)
        return
    values = parsed.table.numbers(name)
    counts = np.array([*(not use.is_ignored for use in uses), False])[current]
    if lost := int(np.isfinite(values[~counts]).sum()):
        notes.append(
            Note(f"{lost} values of {name} are ignored by the metadata, or outside its periods.")
        )
    values = np.where(counts, values, np.nan)
    units = {use.channel.unit for use in counted} - {None}
    channels = {}
    for number, use in ((n, use) for n, use in enumerate(uses) if not use.is_ignored):
        channel = replace(use.channel, unit=use.channel.unit or parsed.channel(name).unit)
        rows = current == number
        if len(units) > 1 or use.turned_by:
            values[rows], channel = _in_standard_unit(values[rows], channel, options)
        if abs(use.turned_by) >= 0.5 and rows.any():
            values[rows] = wrap(values[rows] + use.turned_by)
            notes.append(_turned(name, use.turned_by))
        channels[use.point] = channel
    if len({(c.kind, c.height, c.boom) for c in channels.values()}) == 1:
        frame[name] = values
        parsed.channels[name] = channel
        return
    del frame[name]
    for point, channel in channels.items():
        label = f"{name} ({point})"
        is_own = np.array([use.point == point for use in uses])[current]
        frame[label] = np.where(is_own, values, np.nan)
        sensor = channel.sensor and f"{channel.sensor} ({point})"
        parsed.channels[label] = replace(channel, source=label, sensor=sensor)


def _in_standard_unit(
    values: np.ndarray, channel: Channel, options: ReadOptions
) -> tuple[np.ndarray, Channel]:
    values = np.where(is_code(values, channel, options._missing_numbers), np.nan, values)
    unit = find_unit(channel.unit)
    if unit is None or unit.quantity not in STANDARD:
        return values, channel
    return values * unit.scale + unit.offset, replace(channel, unit=STANDARD[unit.quantity])


def _turned(name: str, degrees: float) -> Note:
    return warning(
        f"{name} was turned by {degrees:+g}°, from the logger's offset to the vane's dead band, "
        "or the device's orientation, in the metadata.",
        hint="If the data were corrected before, write `calibration: [{offset: 0}]`.",
    )


def _apply_clock(parsed: Parsed, loggers: list[dict[str, Any]], wall: np.ndarray) -> None:
    stated = [logger for logger in loggers if logger.get("offset_from_utc_hrs") is not None]
    stated.sort(key=lambda logger: _moment(logger.get("date_from")))
    if stated and parsed.stamps:
        offsets = np.array([float(logger["offset_from_utc_hrs"]) for logger in stated])
        if np.abs(offsets).max() >= 24:
            raise ValueError("`offset_from_utc_hrs` is a day or more")
        if np.abs(offsets).max() > 14:
            text = f"`offset_from_utc_hrs` is {max(offsets, key=abs):g} in the metadata, which is"
            parsed.table.source.notes.append(
                warning(f"{text} no zone. It is taken as the clock's.")
            )
        parsed.zone = float(offsets.min())
        if np.ptp(offsets) and parsed.stamps.offset is None:  # the clock was reset on the way
            starts = [_moment(logger.get("date_from")) for logger in stated]
            current = np.maximum(np.searchsorted(starts, wall, side="right") - 1, 0)
            parsed.stamps.offset = offsets[current] * HOUR_US
    ends = {logger.get("timestamp_is_end_of_period") for logger in loggers} - {None}
    if len(ends) == 1:
        parsed.marks = "end" if ends.pop() else "start"
    elif ends:
        parsed.table.source.notes.append(
            warning(
                "the metadata say both that stamps start and that they end their interval.",
                hint="Set `timestamps:`.",
            )
        )
