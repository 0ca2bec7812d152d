"""From a parsed table to channels in standard units, with missing codes removed."""

from dataclasses import replace

import numpy as np

from windlab.analysis._arrays import finite, wrap
from windlab.analysis.channels import Channel, companion, of_kind
from windlab.io._names import link_sensors
from windlab.io._options import ReadOptions
from windlab.io._parsed import Parsed
from windlab.io._source import Source
from windlab.io._units import QUANTITY, STANDARD, Unit, find_unit

Columns = dict[str, np.ndarray]
_CODES = (9999, 9999.9, 99999, 999999, 7999, 6999, 32767, 32768, 65535)
_NEGATIVE_CODES = (-99.9, -99.99, -999, -999.9, -999.99, -1000, *(-code for code in _CODES))
_NINES = (999, 999.9, 999.99)


def convert(
    parsed: Parsed, options: ReadOptions, skip: list[str]
) -> tuple[Columns, dict[str, Channel]]:
    table, source = parsed.table, parsed.table.source
    columns: Columns = {}
    channels: dict[str, Channel] = {}
    removed: dict[str, int] = {}
    found = {name: parsed.channel(name) for name in table.frame if name not in skip}
    if not any(given.kind == "speed" for given in options.channels.values()):
        _guess_speeds(parsed, found)
    for name, detected in found.items():
        channel = _with_options(detected, options)
        if table.is_numeric(name) or channel.kind == "speed":
            values = table.numbers(name)
        elif channel.kind == "direction":
            values = _from_compass(table.frame[name].tolist())
        else:
            continue
        if channel.kind != "other":
            coded = _is_code(values, channel, (*parsed.missing, *options.missing))
            if coded.any():
                values, removed[name] = np.where(coded, np.nan, values), int(coded.sum())
        columns[name], channels[name] = values, channel
    if removed:
        listed = ", ".join(f"{count} in {name}" for name, count in list(removed.items())[:8])
        more = f" and {len(removed) - 8} more columns" if len(removed) > 8 else ""
        source.notes.append(f"Missing-value codes were read as missing: {listed}{more}.")

    channels = link_sensors(channels)
    _to_standard_units(source, columns, channels)
    _add_speed_from_components(source, columns, channels)
    _add_deviation_from_intensity(columns, channels)
    _blank_calm_directions(source, columns, channels)
    return columns, channels


def _guess_speeds(parsed: Parsed, channels: dict[str, Channel]) -> None:
    """With no speed by name and no pair of components, a lone v or a speed's unit must do."""
    kinds = {channel.kind for channel in channels.values()}
    if "speed" in kinds or {"u", "v"} <= kinds:
        return
    for name, channel in channels.items():
        unit = find_unit(channel.unit)
        by_unit = channel.kind == "other" and unit is not None and unit.quantity == "speed"
        if (by_unit or channel.kind in ("u", "v")) and parsed.table.is_numeric(name):
            values = parsed.table.numbers(name)
            if not np.any((values < 0) & (values > -99)):
                channels[name] = replace(channel, kind="speed")
                parsed.table.source.notes.append(
                    f"Warning: {name} was taken for a wind speed. Confirm it with `kind:`."
                )


def _with_options(channel: Channel, options: ReadOptions) -> Channel:
    given = options.channels.get(channel.source)
    if given is None:
        return channel
    changes = given.model_dump(exclude={"calibration"}, exclude_none=True)
    if QUANTITY.get(given.kind or channel.kind) != QUANTITY.get(channel.kind):
        changes.setdefault("unit", None)
    if given.kind and given.kind != channel.kind:
        changes.setdefault("sensor", None)
    return replace(channel, **changes)


def _from_compass(cells: list[object]) -> np.ndarray:
    """Sixteen-point names in English; in any other language "O" could be east or west."""
    points = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
    degrees = {name: 22.5 * i for i, name in enumerate(points)}
    names = [str(cell).strip().upper() for cell in cells]
    if any("O" in name and len(name) <= 3 for name in set(names)):
        return np.full(len(names), np.nan)
    return np.array([degrees.get(name, np.nan) for name in names])


def _is_code(values: np.ndarray, channel: Channel, extra: tuple[float, ...]) -> np.ndarray:
    if not extra and values.min() > -99 and values.max() < 99:  # the usual case, and NaN fails it
        return np.zeros(len(values), dtype=bool)
    codes = [*extra, *_NEGATIVE_CODES, *_CODES]
    unit = find_unit(channel.unit)
    if channel.kind == "pressure":  # where 999 hPa and 99,999 Pa are ordinary
        in_pascal = np.any((values > 50_000) & (values < 99_990)) or np.any(values > 100_000)
        codes = [code for code in codes if not (in_pascal and code == 99_999)]
    elif channel.kind.startswith("direction"):
        negative_in_use = np.any((values < 0) & (values > -99))
        codes += [] if negative_in_use else [-99]
    else:
        codes += [*_NINES, -99] if not unit or unit.scale > 0.1 else []
        if QUANTITY.get(channel.kind) == "speed" and (not unit or unit.scale > 0.4):
            codes += [99, 99.9, 99.99]
    suspect = np.flatnonzero(np.abs(values) >= min(abs(code) for code in codes))
    coded = np.zeros(len(values), dtype=bool)
    odd = values[suspect]
    limit = 720 if channel.kind.startswith("direction") else 1e19
    coded[suspect] = np.isin(odd, codes) | (np.abs(odd) > limit)
    return coded


def _guess_unit(channel: Channel, values: np.ndarray) -> str:
    """Temperature, pressure and humidity betray their unit by their size."""
    quantity, sample = QUANTITY[channel.kind], finite(values[:: len(values) // 5000 + 1])
    if not len(sample) or channel.statistic != "mean" or quantity in ("speed", "direction"):
        return STANDARD[quantity]
    middle, high = np.percentile(sample, [50, 98])
    if quantity == "temperature":
        return "K" if middle > 150 else "°F" if high > 52 else "°C"
    if quantity == "pressure":
        sizes = {"Pa": 20_000, "hPa": 200, "kPa": 45, "inHg": 15, "bar": 0.4}
        return next((unit for unit, least in sizes.items() if middle > least), "hPa")
    return "fraction" if 0 < high <= 1.05 else "%"


def _to_standard_units(source: Source, columns: Columns, channels: dict[str, Channel]) -> None:
    assumed: dict[str, list[str]] = {}
    for name, channel in channels.items():
        quantity = QUANTITY.get(channel.kind)
        if quantity is None:
            continue
        owner = channels.get(channel.sensor or "")
        inherited = owner.unit if owner and QUANTITY.get(owner.kind) == quantity else None
        unit = find_unit(channel.unit or inherited or _guess_unit(channel, columns[name]))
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
        _warn_of_wrong_unit(source, channel, unit, columns[name])
        if channel.kind == "direction" and np.any((columns[name] < 0) | (columns[name] >= 360)):
            columns[name] = wrap(columns[name])
        channels[name] = replace(channel, unit=unit.name)
    for unit_name, names in assumed.items():
        listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        source.notes.append(f"Assumed {unit_name} for {listed}; `unit:` sets another.")


def _warn_of_wrong_unit(source: Source, channel: Channel, unit: Unit, values: np.ndarray) -> None:
    if (
        channel.kind not in ("speed", "direction")
        or len(sample := finite(values[:: len(values) // 5000 + 1])) < 500
    ):
        return
    if channel.kind == "speed" and np.median(sample) > 14:
        doubt = f"is mostly above 14 m/s when read in {unit.name}"
    elif channel.kind == "direction" and np.abs(sample).max() <= 36 and np.ptp(sample) > 3:
        doubt = "never passes 36°, as if in radians (rad) or tens of degrees (10deg)"
    else:
        return
    source.notes.append(f"Warning: {channel.source} {doubt}. Check its `unit:`.")


def _add_speed_from_components(
    source: Source, columns: Columns, channels: dict[str, Channel]
) -> None:
    northward = {channel.height: channel for channel in of_kind(channels, "v")}
    for eastward in of_kind(channels, "u"):
        partner = northward.get(eastward.height)
        if partner is None:
            source.notes.append(f"{eastward.source} has no v at its height, so it gives no speed.")
            continue
        u, v = columns[eastward.source], columns[partner.source]
        made = {"speed": np.hypot(u, v), "direction": wrap(np.degrees(np.arctan2(-u, -v)))}
        for kind, values in made.items():
            if not any(c.kind == kind and c.height == eastward.height for c in channels.values()):
                name = f"{kind} ({eastward.source}, {partner.source})"
                columns[name] = values
                channels[name] = Channel(name, kind, eastward.height, unit=STANDARD[kind])  # type: ignore[arg-type]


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
            source.notes.append(f"{calm.sum()} calms have no direction in {vane.source}.")
