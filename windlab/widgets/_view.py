"""The data browser's canvas: what is sent to the page, which draws it by the files in `_static`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets as t

from windlab._util.arrays import micros
from windlab._util.columns.units import QUANTITY, STANDARD
from windlab.analysis import timeseries
from windlab.analysis.channels import Channel
from windlab.analysis.quality import Flag
from windlab.widgets._effect import RULE_BIT

_STATIC = Path(__file__).parent / "_static"
_SCRIPTS = ("data", "page", "timeline", "scatter", "marking", "browser")
_PANELS = {
    "speed": "Speed",
    "speed_sd": "Deviation",
    "direction": "Direction",
    "temperature": "Temperature",
    "speed_max": "Gust",
    "speed_min": "Lull",
    "direction_sd": "Direction's deviation",
    "humidity": "Humidity",
    "pressure": "Pressure",
    "availability": "Availability",
    "other": "Other",
}
_SHOWN = ("speed", "speed_sd", "direction", "temperature")
# Those that remove a value come first. What is excluded is shown by the marks, as they stand now.
_FLAGS = sorted(set(Flag) - {Flag.EXCLUDED}, key=lambda f: (f in (Flag.SHADOW, Flag.REVIEW), f))
_SENSORS = ("speed", "direction", "temperature", "pressure", "humidity")


class View(anywidget.AnyWidget):
    _esm = "\n".join((_STATIC / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    _css = (_STATIC / "browser.css").read_text("utf-8")

    _layout = t.Dict().tag(sync=True)
    view: Any = t.List(help="The first and last moment, in milliseconds.").tag(sync=True)
    periods: Any = t.List().tag(sync=True)
    rules: Any = t.List().tag(sync=True)
    flags: Any = t.Dict(help="The `kinds` of flag that there are, and their `version`.").tag(
        sync=True
    )
    effect = t.Unicode().tag(sync=True)
    channel = t.Unicode().tag(sync=True)
    compare_with = t.Unicode().tag(sync=True)

    def __init__(
        self, data: pd.DataFrame, channels: Mapping[str, Channel], bits: pd.DataFrame
    ) -> None:
        self._data = data
        self._bits = bits
        super().__init__(_layout=_layout(data, channels), layout={"width": "100%"})
        self.flags = {"kinds": _kinds(bits), "version": 0}
        self.on_msg(self._send_data)

    def show_flags(self, bits: pd.DataFrame) -> None:
        """The page loads them again, if they differ in what it draws."""
        if ((bits ^ self._bits).to_numpy() & ~np.uint16(Flag.EXCLUDED)).any():
            self._bits = bits
            self.flags = {"kinds": _kinds(bits), "version": self.flags["version"] + 1}

    def _send_data(self, _: object, content: dict[str, Any], __: object) -> None:
        if content["type"] == "load":
            self.send(content, self.buffers(content["names"], content["times"]))

    def buffers(self, names: list[str], with_times: bool) -> list[bytes]:
        arrays = [micros(self._data.index) / 1000] if with_times else []
        for name in names:
            values = self._data[name].to_numpy(float, na_value=np.nan)
            values = np.where(np.abs(values) < 1e30, values, np.nan)
            arrays += [values.astype("<f4"), self._bits[name].to_numpy().astype("<u2")]
        return [array.tobytes() for array in arrays]


def _kinds(bits: pd.DataFrame) -> list[list[Any]]:
    present = int(np.bitwise_or.reduce(bits.to_numpy(), axis=None))
    named = [["rule", RULE_BIT], *([str(flag.name).lower(), int(flag)] for flag in _FLAGS)]
    return [[name, bit] for name, bit in named if bit & present]  # type: ignore[operator]


def _layout(data: pd.DataFrame, channels: Mapping[str, Channel]) -> dict[str, Any]:
    series = [_series(channel, channels) for channel in channels.values()]
    series.sort(key=lambda one: (list(_PANELS).index(one["panel"]), -(one["height"] or 0)))
    kinds = list(dict.fromkeys(one["panel"] for one in series))
    shown = [kind for kind in kinds if kind in _SHOWN] or kinds[:1]
    step = timeseries.time_step(data.index)
    return {
        "series": series,
        "panels": [
            {
                "key": kind,
                "name": _PANELS[kind],
                "title": _PANELS[kind] + (f" ({_unit(kind)})" if _unit(kind) else ""),
                "isShown": kind in shown,
                "isAngle": kind == "direction",
                "fromZero": kind.startswith("speed"),
            }
            for kind in kinds
        ],
        "step": step.total_seconds() * 1000,
        "extent": [milliseconds(data.index[0]), milliseconds(data.index[-1] + step)],
    }


def _series(channel: Channel, channels: Mapping[str, Channel]) -> dict[str, Any]:
    sensor = channel.sensor if channel.sensor in channels else None
    has_sensors = any(other.kind in _SENSORS for other in channels.values())
    return {
        "name": channel.source,
        "kind": channel.kind,
        "panel": channel.kind if channel.kind in _PANELS else "other",
        "unit": _unit(channel.kind),
        "height": channel.height,
        "heated": channel.heated,
        "sensor": sensor,
        "isSensor": not sensor and (channel.kind != "other" or not has_sensors),
    }


def _unit(kind: str) -> str:
    return STANDARD.get(QUANTITY.get(kind, ""), "").replace("deg", "°")


def milliseconds(moment: pd.Timestamp) -> int:
    return moment.value // 1_000_000
