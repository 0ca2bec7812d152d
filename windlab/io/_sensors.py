"""Which columns belong to one sensor, and which only look like a mean speed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from windlab.analysis.channels import Channel, of_kind
from windlab.io._names import ANY_STATISTIC, has_word, take_apart, unknown_words
from windlab.io._units import find_unit


def _stem(name: str) -> list[str]:
    """The name without its statistic or unit: the same for all columns of one sensor."""
    return [
        word
        for word in take_apart(name)[0]
        if not has_word([word], ANY_STATISTIC) and not find_unit(word)
    ]


def link_sensors(channels: Mapping[str, Channel]) -> dict[str, Channel]:
    """Tie each deviation, gust and availability to the mean that it belongs to."""
    linked, stem = dict(channels), cache(_stem)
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
            [c for c in level if c.boom == channel.boom],
            level,
        )
        owner = next((found[0] for found in tests if len(found) == 1), None)
        if owner:
            linked[name] = replace(
                channel, sensor=owner.source, height=owner.height, boom=owner.boom
            )
    return linked


def false_speeds(
    channels: Mapping[str, Channel], columns: Mapping[str, np.ndarray]
) -> dict[str, str]:
    """Each oddly named speed that is far from a plainer-named one at its height, and that one."""
    speeds, found = of_kind(channels, "speed"), {}
    for channel in speeds:
        level = [other.source for other in speeds if other.height == channel.height]
        plainest = min(level, key=unknown_words) if len(level) > 1 else channel.source
        if plainest != channel.source and unknown_words(channel.source) > unknown_words(plainest):
            windy = (columns[plainest] > 1) & (columns[channel.source] > 0)
            ratios = columns[channel.source][windy] / columns[plainest][windy]
            if len(ratios) and not 0.9 < np.median(ratios) < 1.1:
                found[channel.source] = plainest
    return found
