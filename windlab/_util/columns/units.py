"""Units as files spell them, and their conversion to m/s, degrees, °C, hPa and %."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    Unit("m/s", "speed"): "m.s-1 ms-1 ms^-1 ms**-1 ms mps m/sec m/seg metres/second meters/second "
    "meter/second metre/second meterspersecond metrespersecond "
    "metrepersecond meterpersecond m/sn m/sek m.s^-1 m/s-1 м/с 米/秒 米每秒",
    Unit("km/h", "speed", 1 / 3.6): "kmperhour km/std km.h-1 kmh kph kmph km/hr kmh-1 "
    "kilometers/hour kilometres/hour "
    "kilometresperhour kilometersperhour km/u km/t km/sa км/ч 公里/小时",
    Unit("knots", "speed", 1852 / 3600): "nds kt kts kn knot knoten nudos noeuds nos nodi "
    "knop knopen knob wezly wezlow узлы уз 节 節 ノット 노트 solmua",
    Unit("mph", "speed", 0.44704): "mp/h mi/h mi/hr miles/hour milesperhour",
    Unit("ft/s", "speed", 0.3048): "fps ft/sec feet/second",
    Unit("ft/min", "speed", 0.00508): "fpm",
    Unit("cm/s", "speed", 0.01): "cms-1 cm.s-1",
    Unit("0.1m/s", "speed", 0.1): "dm/s",
    Unit("deg", "direction"): "degfromn ° degree degrees degt degn °n °t grad grados graus "
    "degres degs degreetrue degreestrue gradi graden grader derece stopnie 度",
    Unit("10deg", "direction", 10): "10sdeg",
    Unit("rad", "direction", 180 / math.pi): "radian radians",
    Unit("°C", "temperature"): "c degc degreec degreesc celsius celcius oc gradc degreescelsius",
    Unit("0.1°C", "temperature", 0.1): "",
    Unit("°F", "temperature", 5 / 9, -160 / 9): "f degf degreef degreesf fahrenheit",
    Unit("K", "temperature", 1, -273.15): "kelvin degk °k",
    Unit("hPa", "pressure"): "mb mbar millibar millibars 百帕",
    Unit("Pa", "pressure", 0.01): "pascal",
    Unit("kPa", "pressure", 10): "",
    Unit("bar", "pressure", 1000): "",
    Unit("atm", "pressure", 1013.25): "",
    Unit("inHg", "pressure", 33.8639): "",
    Unit("mmHg", "pressure", 1.333224): "",
    Unit("%", "share"): "percent pct %rh",
    Unit("fraction", "share", 100): "",
    Unit("kW", "power"): "kilowatt kilowatts",
    Unit("W", "power", 0.001): "watt watts",
    Unit("MW", "power", 1000): "megawatt megawatts",
    Unit("10MW", "power", 10_000): "万kw 万千瓦",
}
_UNITS = {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in [unit.name.lower(), *others.split()]
}
UNIT_NAMES = [unit.name for unit in _SPELLINGS]
STANDARD = {
    "speed": "m/s",
    "direction": "deg",
    "temperature": "°C",
    "pressure": "hPa",
    "share": "%",
}
QUANTITY = {
    **dict.fromkeys(["speed", "speed_sd", "speed_max", "speed_min", "u", "v"], "speed"),
    **dict.fromkeys(["direction", "direction_sd"], "direction"),
    **dict.fromkeys(["humidity", "availability"], "share"),
    "temperature": "temperature",
    "pressure": "pressure",
}
FOOT = 0.3048
_LOOKALIKES = str.maketrans(
    {"º": "°", "˚": "°", "−": "-", "œ": "oe", "æ": "ae", "Æ": "AE", "ß": "ss"}
    | dict(zip("øØłŁıðÐ", "oOlLidD", strict=True))
)


def fold(text: str) -> str:
    """Text without accents or typographic variants; the letter case is kept."""
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.translate(_LOOKALIKES))
    return unicodedata.normalize("NFC", "".join(c for c in parts if not unicodedata.combining(c)))


def find_unit(text: str | None) -> Unit | None:
    """The unit that `text` spells, with or without brackets."""
    return _UNITS.get(re.sub(r"[\s_()\[\]<>]", "", fold(text).lower())) if text else None


def unit_by_size(quantity: str, sample: np.ndarray) -> str:
    """Temperature, pressure and humidity betray their unit by their size."""
    if not len(sample) or quantity in ("speed", "direction"):
        return STANDARD[quantity]
    ordered = np.sort(sample)
    middle = ordered[len(ordered) // 2]
    high = ordered[int(0.98 * (len(ordered) - 1) + 0.5)]  # the 98th percentile
    if quantity == "temperature":
        if middle > 150:
            return "K"
        return "°F" if high > 52 else "°C"
    if quantity == "pressure":
        sizes = {"Pa": 20_000, "hPa": 200, "kPa": 45, "inHg": 15, "bar": 0.4}
        return next((unit for unit, least in sizes.items() if middle > least), "hPa")
    return "fraction" if 0 < high <= 1.05 else "%"
