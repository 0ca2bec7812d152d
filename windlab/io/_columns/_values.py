"""From a parsed table to channels in standard units, with missing codes removed."""

import re
from dataclasses import replace

import numpy as np

from windlab._util.arrays import finite, wrap
from windlab._util.columns.names import claim, describe, stated_height, take_apart
from windlab._util.columns.units import QUANTITY, STANDARD, Unit, find_unit, unit_by_size
from windlab._util.columns.vocabulary import pattern
from windlab._util.messages import suggest
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import density
from windlab.analysis.channels import Channel, Kind, companion, of_kind
from windlab.io._columns import _compass
from windlab.io._columns._codes import is_code
from windlab.io._columns._evidence import first_claim, judge, with_options
from windlab.io._columns._parsed import Parsed
from windlab.io._columns._sensors import link_sensors
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import Table

Columns = dict[str, np.ndarray]


def convert(parsed: Parsed, options: ReadOptions) -> tuple[Columns, dict[str, Channel]]:
    table, source = parsed.table, parsed.table.source
    _use_unit_column(table)
    columns = _numbers(parsed, options)
    channels = judge(parsed, options, columns)
    _remove_codes(source, columns, channels, (*parsed.missing, *options._missing_numbers))
    for name, channel in channels.items():
        if channel.sensor and name in options.channels and channel.sensor not in channels:
            raise source.error(
                f"has no sensor {channel.sensor!r} for {name}. {suggest(channel.sensor, channels)}"
            )
    channels = _linked_as_named(parsed, options, channels)
    channels = link_sensors(_with_height_from_titles(table, channels))
    channels = _with_unit_from_titles(table, channels)
    _to_standard_units(source, columns, channels)
    _turn_directions(parsed, columns, channels)
    _to_station_pressure(parsed, columns, channels, options)
    _add_speed_from_components(source, columns, channels, options)
    channels = link_sensors(channels)
    _add_deviation_from_intensity(columns, channels)
    _blank_calm_directions(source, columns, channels)
    return columns, channels


def _linked_as_named(
    parsed: Parsed, options: ReadOptions, channels: dict[str, Channel]
) -> dict[str, Channel]:
    """A deviation or a gust follows its cup, when only the cup's height or boom is corrected."""
    given = {name: one for name, one in options.channels.items() if name in channels}
    moved = [name for name, one in given.items() if (one.height, one.boom) != (None, None)]
    if not moved:
        return channels
    named = {name: first_claim(parsed, name).channel for name in moved}
    before = {
        name: replace(channels[name], height=one.height, boom=one.boom)
        for name, one in named.items()
    }
    linked = link_sensors(channels | before)
    return channels | {
        name: replace(one, height=channels[one.sensor].height, boom=channels[one.sensor].boom)
        for name, one in linked.items()
        if one.sensor in moved and name not in moved
    }


def _numbers(parsed: Parsed, options: ReadOptions) -> Columns:
    """The columns of numbers and of compass points."""
    table = parsed.table
    columns = {}
    for name in (name for name in table.frame if name not in parsed.time_columns):
        if table.is_numeric(name):
            columns[name] = table.numbers(name)
            continue
        kind = with_options(first_claim(parsed, name).channel, options).kind
        if kind == "direction":
            columns[name] = _compass.to_degrees(table.source, table.frame[name])
        elif kind not in ("other", "availability"):
            table.source.notes.append(warning(f"{name} holds mostly text, and is not used."))
    return columns


def _remove_codes(
    source: Source, columns: Columns, channels: dict[str, Channel], codes: tuple[float, ...]
) -> None:
    removed = {}
    for name, channel in channels.items():
        if channel.kind != "other" and (coded := is_code(columns[name], channel, codes)).any():
            columns[name] = np.where(coded, np.nan, columns[name])
            removed[name] = coded.sum()
    if removed:
        listed = ", ".join(f"{count} in {name}" for name, count in list(removed.items())[:8])
        more = f" and {len(removed) - 8} more columns" if len(removed) > 8 else ""
        source.notes.append(Note(f"Missing-value codes were read as missing: {listed}{more}."))


def _with_height_from_titles(table: Table, channels: dict[str, Channel]) -> dict[str, Channel]:
    """A file's only speed takes the height of a line such as `Measurement height: 50 m`."""
    speeds = of_kind(channels, "speed")
    line = r"(?:^\W*(?:hub )?|(?:measure\w*|sensor|anemometer) )height\W+(\d[^,;\t\n]*)"
    found = re.findall(line, table.titles, re.I | re.M)
    height = stated_height(found[0]) if len(found) == 1 else None
    if len(speeds) != 1 or speeds[0].height or not height or height > 300:
        return channels
    text = f"Assumed {height:g} m for {speeds[0].source}, which a line above the table gives"
    table.source.notes.append(assumption(f"{text}.", hint="`height:` sets another."))
    return channels | {speeds[0].source: replace(speeds[0], height=height)}


def _with_unit_from_titles(table: Table, channels: dict[str, Channel]) -> dict[str, Channel]:
    """Speeds that state no unit take the one that the lines above the table name, if only one."""
    bare = [speed for speed in of_kind(channels, "speed") if not speed.unit]
    words = re.findall(r"[a-z]+(?:/[a-z]+)?", table.titles.lower()) if bare else []
    found = (find_unit(word) for word in words if len(word) > 2 and word not in ("nos", "fps"))
    units = {unit.name for unit in found if unit and unit.quantity == "speed"}
    if len(units) != 1 or units == {"m/s"}:
        return channels
    table.source.notes.append(
        warning(
            f"{', '.join(speed.source for speed in bare)} is read in {min(units)}, which the "
            "lines above the table name.",
            hint="`unit:` sets another.",
        )
    )
    return channels | {speed.source: replace(speed, unit=min(units)) for speed in bare}


def _turn_directions(parsed: Parsed, columns: Columns, channels: dict[str, Channel]) -> None:
    """A direction towards which the wind blows becomes the one that it comes from."""
    for vane in of_kind(channels, "direction"):
        texts = [vane.source, *parsed.table.attributes.get(vane.source, {}).values()]
        if any(
            re.search(r"wind[ _]to[ _]dir|towards?\b|blowing to|[ _(\[]to\W*$", t, re.I)
            for t in texts
        ):
            columns[vane.source] = wrap(columns[vane.source] + 180)
            parsed.table.source.notes.append(
                Note(f"{vane.source} says where the wind goes to, so it was turned by 180°.")
            )


def _to_station_pressure(
    parsed: Parsed, columns: Columns, channels: dict[str, Channel], options: ReadOptions
) -> None:
    """Take a pressure that a service reduced to sea level back up to the station."""
    elevation = parsed.elevation if options.elevation is None else options.elevation
    reduced = [c for c in of_kind(channels, "pressure") if c.source == parsed.sea_level_pressure]
    for barometer in reduced:
        name = barometer.source
        notes = parsed.table.source.notes
        if elevation is None:
            text = f"Assumed that the station is at sea level, to which {name} is reduced"
            notes.append(assumption(f"{text}.", hint="`elevation:` corrects it."))
        elif elevation:
            celsius = np.full(len(columns[name]), density.standard_atmosphere(elevation)[0])
            for thermometer in of_kind(channels, "temperature")[-1:]:
                measured = columns[thermometer.source]
                celsius = np.where(np.abs(measured) < 60, measured, celsius)
            at_sea_level, _ = density.lift(celsius, columns[name], -elevation)
            _, columns[name] = density.lift(at_sea_level, columns[name], elevation)
            notes.append(Note(f"{name} was taken from sea level up to {elevation:g} m."))


def _use_unit_column(table: Table) -> None:
    """A column that repeats a speed's unit on every row counts as the speeds' units row."""
    name = table.find(pattern("unit"))
    cells = table.frame[name].dropna().unique() if name and not table.is_numeric(name) else []
    units = {unit.name for unit in map(find_unit, cells) if unit and unit.quantity == "speed"}
    if len(units) > 1:
        raise table.source.error(
            f"column {name!r} mixes units ({', '.join(sorted(units))}). Convert them to one."
        )
    for column, under in table.subheadings.items() if units else ():
        if describe(column).kind.startswith("speed"):
            under.extend(units)


def _to_standard_units(source: Source, columns: Columns, channels: dict[str, Channel]) -> None:
    assumed: dict[str, list[str]] = {}
    for name, channel in channels.items():
        quantity = QUANTITY.get(channel.kind)
        if quantity is None:
            continue
        owner = channels.get(channel.sensor or "")
        inherited = owner.unit if owner and QUANTITY.get(owner.kind) == quantity else None
        sample = finite(columns[name][:: len(columns[name]) // 5000 + 1])
        unit = find_unit(channel.unit or inherited or unit_by_size(quantity, sample))
        assert unit is not None
        if unit.quantity != quantity:
            raise source.error(
                f"{name} is a {channel.kind}, which cannot be in {unit.name}. Correct its `unit:` "
                "or `kind:`."
            )
        if not (channel.unit or owner) and quantity not in ("direction", "share"):
            assumed.setdefault(unit.name, []).append(name)
        if (unit.scale, unit.offset) != (1, 0):
            columns[name] = columns[name] * unit.scale + unit.offset
        _warn_of_wrong_unit(source, channel, unit, sample * unit.scale)
        if channel.kind == "direction" and np.any((columns[name] < 0) | (columns[name] >= 360)):
            columns[name] = wrap(columns[name])
        channels[name] = replace(channel, unit=unit.name)
    for unit_name, names in assumed.items():
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        source.notes.append(
            assumption(f"Assumed {unit_name} for {listed}.", hint="`unit:` sets another.")
        )


def _warn_of_wrong_unit(source: Source, channel: Channel, unit: Unit, sample: np.ndarray) -> None:
    if channel.kind not in ("speed", "direction") or len(sample) < 24:
        return
    is_long = len(sample) >= 500  # a short file may hold one storm, or one steady wind
    limit = 14 if is_long else 30  # m/s
    if channel.kind == "speed" and np.median(sample) > limit:
        doubt = f"is mostly above {limit} m/s when read in {unit.name}"
    elif channel.kind == "direction" and is_long and np.ptp(sample) > 3 and sample.max() <= 36:
        doubt = "never passes 36°, as if in radians (rad) or tens of degrees (10deg)"
    else:
        return
    source.notes.append(warning(f"{channel.source} {doubt}.", hint="Check its `unit:`."))


def _oddness(channel: Channel) -> tuple[int, int]:
    return claim(channel.source).unknown_words, len(take_apart(channel.source)[0])


def _unlikeness(one: Channel, other: Channel) -> int:
    """How many words only one of two names has."""
    return len(set(take_apart(one.source)[0]) ^ set(take_apart(other.source)[0]))


def _add_speed_from_components(
    source: Source, columns: Columns, channels: dict[str, Channel], options: ReadOptions
) -> None:
    for eastward in sorted(of_kind(channels, "u"), key=_oddness):
        level = [v for v in of_kind(channels, "v") if v.height == eastward.height]
        partner = min(level, key=lambda v: _unlikeness(eastward, v), default=None)
        if partner is None:
            source.notes.append(
                Note(f"{eastward.source} has no v at its height, so it gives no speed.")
            )
            continue
        u, v = columns[eastward.source], columns[partner.source]
        made: dict[Kind, np.ndarray] = {
            "speed": np.hypot(u, v),
            "direction": wrap(np.degrees(np.arctan2(-u, -v))),
        }
        for kind, values in made.items():
            if not any(c.kind == kind and c.height == eastward.height for c in channels.values()):
                name = f"{kind} ({eastward.source}, {partner.source})"
                columns[name] = values
                made_channel = Channel(name, kind, eastward.height, unit=STANDARD[kind])
                channels[name] = with_options(made_channel, options)


def _add_deviation_from_intensity(columns: Columns, channels: dict[str, Channel]) -> None:
    for intensity in of_kind(channels, "turbulence_intensity"):
        speed = channels.get(intensity.sensor or "")
        if speed and not companion(channels, speed.source, "speed_sd"):
            ratio = columns[intensity.source]
            known = finite(ratio)
            in_percent = intensity.unit == "%" or (len(known) and np.median(known) > 1.5)
            name = f"{speed.source} sd"
            columns[name] = ratio / (100 if in_percent else 1) * columns[speed.source]
            channels[name] = replace(speed, source=name, kind="speed_sd", sensor=speed.source)


def _blank_calm_directions(source: Source, columns: Columns, channels: dict[str, Channel]) -> None:
    """Stations write a calm as speed 0 and direction 0, which is not a wind from the north."""
    speeds = of_kind(channels, "speed")
    for vane in of_kind(channels, "direction") if speeds else []:
        cup = min(speeds, key=lambda speed: abs((speed.height or 0) - (vane.height or 0)))
        calm = (columns[cup.source] == 0) & (columns[vane.source] == 0)
        if calm.any():
            columns[vane.source] = np.where(calm, np.nan, columns[vane.source])
            source.notes.append(Note(f"{calm.sum()} calms have no direction in {vane.source}."))
