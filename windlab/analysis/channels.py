"""What a column of measurements is."""

from collections.abc import Mapping
from typing import get_args

from windlab._util.columns.channel import Channel, Kind

__all__ = ["KINDS", "Channel", "Kind", "companion", "of_kind"]

KINDS: tuple[Kind, ...] = get_args(Kind)


def of_kind(channels: Mapping[str, Channel], kind: Kind) -> list[Channel]:
    """List the channels of one kind, highest first.

    Parameters
    ----------
    channels : mapping of str to Channel
        The channels of a `Record`, by column name.
    kind : str
        One of `KINDS`.

    Returns
    -------
    list of Channel
        Channels of one height keep the file's order. Those without a height come last.

    Examples
    --------
    >>> from windlab.analysis import channels
    >>> cups = {f"WS{h}": channels.Channel(f"WS{h}", "speed", h) for h in (40, 80)}
    >>> [cup.source for cup in channels.of_kind(cups, "speed")]
    ['WS80', 'WS40']
    """
    found = [channel for channel in channels.values() if channel.kind == kind]
    return sorted(found, key=lambda channel: -(channel.height or 0))


def companion(channels: Mapping[str, Channel], sensor: str, kind: Kind) -> str | None:
    """Find the column that holds a sensor's deviation, gust or availability.

    Parameters
    ----------
    channels : mapping of str to Channel
        The channels of a `Record`, by column name.
    sensor : str
        The name of the column with the sensor's mean.
    kind : str
        The kind wanted, such as ``"speed_sd"`` or ``"speed_max"``.

    Returns
    -------
    str or None
        The column's name, or None if the sensor has no such column.

    Examples
    --------
    >>> from windlab.analysis import channels
    >>> found = {"SD80": channels.Channel("SD80", "speed_sd", 80, sensor="WS80")}
    >>> channels.companion(found, "WS80", "speed_sd")
    'SD80'
    """
    for channel in channels.values():
        if channel.sensor == sensor and channel.kind == kind:
            return channel.source
    return None
