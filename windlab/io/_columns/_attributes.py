"""What a NetCDF variable's attributes add to the claim of its name."""

import re
from collections.abc import Mapping
from dataclasses import replace

from windlab._util.columns.names import Claim, claim, with_statistic
from windlab._util.columns.units import QUANTITY
from windlab.analysis.channels import Channel, Kind

# From the CF conventions' table of standard names.
_STANDARD_NAMES: dict[str, Kind] = {
    "wind_speed": "speed",
    "wind_speed_of_gust": "speed_max",
    "wind_from_direction": "direction",
    "wind_to_direction": "direction",
    "eastward_wind": "u",
    "northward_wind": "v",
    "air_temperature": "temperature",
    "air_pressure": "pressure",
    "surface_air_pressure": "pressure",
    "relative_humidity": "humidity",
}
_CELL_METHODS = {"maximum": "max", "minimum": "min", "standard_deviation": "sd"}


def with_attributes(named: Claim, attributes: Mapping[str, str], under: tuple[str, ...]) -> Claim:
    """One claim from the name, `standard_name`, `long_name` and `cell_methods`."""
    standard, long = (attributes.get(key, "") for key in ("standard_name", "long_name"))
    claims = {"its name": named}
    if standard in _STANDARD_NAMES:
        channel = replace(claim(standard, under).channel, kind=_STANDARD_NAMES[standard])
        claims["its standard_name"] = Claim(channel, "word")
    elif standard:
        claims["its standard_name"] = claim(standard, under)
    if long:
        described = claim(long, under)
        # Prose has many words that are no verdict, as in "wind speed from the ship's mast".
        if described.basis != "other" or standard not in _STANDARD_NAMES:
            claims["its long_name"] = described
    against = next((c for c in claims.values() if c.basis in ("flag", "other")), None)
    if against:
        return replace(against, channel=Channel(named.channel.source))
    firm = {where: c.channel for where, c in claims.items() if c.basis == "word"}
    is_raw = any(c.is_raw for c in claims.values())
    if len({QUANTITY.get(channel.kind) for channel in firm.values()}) > 1:
        said = " and ".join(f"a {channel.kind} by {where}" for where, channel in firm.items())
        conflict = None if is_raw else f"is {said}"
        return Claim(Channel(named.channel.source), "other", conflict=conflict)
    channels = [c.channel for c in claims.values()]
    # "u" says more than "wind", and a gust more than a speed.
    kinds = [channel.kind for channel in firm.values()]
    kind = min(kinds, key=lambda kind: kind == "speed", default=named.channel.kind)
    method = re.search(r"time: *(\w+)", attributes.get("cell_methods", ""))
    stated = [c.statistic for c in channels] + [_CELL_METHODS.get(method[1] if method else "")]
    statistic = next((s for s in stated if s not in ("mean", None)), None)
    if statistic and Channel("", kind).statistic == "mean":
        kind = with_statistic(kind, statistic)
    unit = next((c.unit for c in channels if c.unit and c.kind != "other"), named.channel.unit)
    height = next((c.height for c in channels if c.height), None)
    return Claim(
        replace(named.channel, kind=kind, unit=unit, height=height),
        "word" if firm else named.basis,
        min(c.unknown_words for c in claims.values() if c.basis == "word" or not firm),
        is_raw,
        next((c.level_hpa for c in claims.values() if c.level_hpa), None),
    )
