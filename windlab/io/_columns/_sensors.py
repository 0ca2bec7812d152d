"""Which columns belong to one sensor."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from windlab._util.columns import names
from windlab.analysis.channels import Channel

stem = lru_cache(maxsize=4096)(names.stem)


def link_sensors(channels: Mapping[str, Channel]) -> dict[str, Channel]:
    """Tie each deviation, gust and availability to the mean that it belongs to."""
    linked = dict(channels)
    for name, channel in channels.items():
        family = "direction" if channel.kind == "direction_sd" else "speed"
        belongs = channel.statistic != "mean" or channel.kind in (
            "availability",
            "turbulence_intensity",
        )
        if channel.sensor or not belongs:
            continue
        means = [c for c in channels.values() if c.kind == family]
        level = [c for c in means if c.height == channel.height or len(means) == 1]
        tests = (
            [c for c in level if c.boom == channel.boom and stem(c.source) == stem(name)],
            [c for c in means if channel.height is None and stem(c.source) == stem(name)],
            [c for c in level if channel.boom is None and stem(c.source) == stem(name)],
            [c for c in level if c.boom == channel.boom],
            level,
        )
        owner = next((found[0] for found in tests if len(found) == 1), None)
        if owner:
            linked[name] = replace(
                channel, sensor=owner.source, height=owner.height, boom=owner.boom
            )
    return linked
