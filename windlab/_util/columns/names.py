"""What a column's name, and the rows under it, claim that it measures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from windlab._util.columns.channel import Channel, Kind
from windlab._util.columns.units import FOOT, QUANTITY, Unit, find_unit, fold
from windlab._util.columns.vocabulary import has, meanings, spaced, whole_names

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()
_BOOMS = {name: 22.5 * i for i, name in enumerate(_COMPASS)}
_BOOMS |= {"north": 0.0, "east": 90.0, "south": 180.0, "west": 270.0}
_BOOMS |= {"nord": 0.0, "ost": 90.0, "sud": 180.0, "norte": 0.0, "sur": 180.0, "sul": 180.0}

STATISTICS = ("sd", "sd_initial", "max", "gust", "min", "mean")
# The first meaning that a name holds decides.
_KINDS: dict[str, Kind] = {
    "availability": "availability",
    "quality": "availability",
    "turbulence": "turbulence_intensity",
    "direction": "direction",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
    "speed": "speed",
    "speed_or_direction": "speed",
    "wind": "speed",
    "temperature_initial": "temperature",
    "pressure_initial": "pressure",
    "humidity_initial": "humidity",
}
_AIR = ("temperature", "pressure", "humidity")
_UNDERSTOOD = (*_KINDS, *STATISTICS, "bearing", "eastward", "northward", "filler", "numbering")
_WITH_STATISTIC: dict[tuple[str, str], Kind] = {
    **{(of, "sd"): "speed_sd" for of in ("speed", "v")},
    **{(of, "max"): "speed_max" for of in ("speed", "v")},
    ("speed", "min"): "speed_min",
    ("direction", "sd"): "direction_sd",
}
_GLUED = re.compile(
    r"([nsew]{1,3}|[abtv])(avg|mean|std|sd|max|min)|(windspeed|windgust|speed)(mph|kmh|kts|knots)"
    r"|(temp|dewpoint)([cf])"
)
_HEIGHT = re.compile(
    r"(?<![\d.,])(\d{1,4}(?:[.,p]\d{1,2})?)[ _]?"
    r"(cm(?![a-z])|meters?|metres?|metros?|metri|feet|ft|'|米|미터|м(?!/)|m(?!ax|in|ean|ph|x))"
)
_PRESSURE_LEVEL = re.compile(r"(?<![\d.,])(\d{3}|1000)[ _]?(hpa|mbar|mb)(?![a-z])", re.I)
_DATUM = re.compile(
    r"above[ _](the[ _])?(mean[ _])?(sea|ground|water)([ _](level|surface))?|(?<=m)[ _]a?msl\b",
    re.I,
)
_VOLTS = re.compile(r"\S.*[(\[] *(m?V|[Vv]olts?|mA) *[)\]]|^\((m?V|[Vv]olts?|mA)\)|[ _]mV$")
_THREE_SECONDS = re.compile(r"(?<![^\W_])3[ _-]?(s|sec)(?![^\W_])")
_DECIMAL_HEIGHT = re.compile(r"([A-Za-z]+)_?([2-9]\d|[12]\d\d)_(\d ?m)(?![a-z])")
_INTERVAL = re.compile(
    r"(?<![\d.])(1|2|5|10|15|20|30|60)([ _-]?)(min(?:ute[ns]?|utos)?|分[钟鐘間]?|분)(?![a-z])", re.I
)
_UNITS_IN_NAMES = (
    re.compile(r"[(\[][^()\[\]]+[)\]]"),
    re.compile(
        r"(?<![a-z])(km[/_ ]?(hr?|std|u)|m[/_ ]s(ec|n)?|mps|mi/h|ft/s|cm/s|deg[_ ]?[cfk])(?![a-z])"
        r"|°[cf]|deg[cf]$",
        re.I,
    ),
    re.compile(r"(?<=_)ms(?![a-zA-Z])"),
)

# What a claim rests on: a word for the quantity, one that has two meanings, the unit alone,
# a word for something else, a word for a flag, or nothing.
Basis = Literal["word", "ambiguous", "unit", "other", "flag", "nothing"]


@dataclass(frozen=True)
class Claim:
    channel: Channel
    basis: Basis
    unknown_words: int = 0
    is_raw: bool = False
    level_hpa: float | None = None  # of a wind or a temperature aloft
    conflict: str | None = None  # between the pieces of evidence


def _unglued(word: str) -> list[str]:
    """Two words that were written as one, such as `maxws` or `tempavg`."""
    if glued := _GLUED.fullmatch(word):
        return [part for part in glued.groups() if part]
    if not meanings(word) and word.isalpha():
        for at in range(len(word) - 2, 1, -1):
            parts = [word[:at], word[at:]]
            is_known = all(has([part], *_UNDERSTOOD, "other") for part in parts)
            is_chance = any(len(part) < 3 and has([part], "filler", "numbering") for part in parts)
            if has(parts, *_KINDS) and is_known and not is_chance:
                return parts
    return [word]


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?i:s\.d\.|st\.?d(?:v|ev))|σ", " sd ", spaced(text))
    text = re.sub(
        r"(hPa|kPa|inHg|mmHg|万?kWh?|MWh?)(?![a-z])", lambda unit: f" {unit[0].lower()} ", text
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    words = re.findall(r"[^\W\d_]+|[0-9]+(?:\.[0-9]+)?", text.lower())
    return [part for word in words for part in _unglued(word)]


def _cut(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]} {text[match.end() :]}"


def _without_unit(text: str) -> tuple[str, Unit | None]:
    unit = None
    for pattern in _UNITS_IN_NAMES:
        for match in reversed(list(pattern.finditer(text))):
            found = find_unit(match[0]) or find_unit(re.sub("[_ ]", "/", match[0]))
            after_height = re.search(r"\d[ _]?$", text[: match.start()])
            if found and not (after_height and re.fullmatch("m[_ ]s", match[0], re.I)):  # 80m_S
                text = _cut(text, match)
                unit = unit or found
    return text, unit


def _without_interval(text: str) -> str:
    """Drop "10 min" as the averaging time, but not the height and statistic of WS_10_Min."""
    match = _INTERVAL.search(text)
    if not match:
        return text
    rest = _cut(text, match)
    as_in_prose = match[3].islower() and (
        match[2] in " -" and not text[: match.start()][-1:].isalpha()
    )
    explained = (
        re.search(r"\d\d", rest) or has(words_of(rest), *STATISTICS) or match[3].lower() != "min"
    )
    return rest if as_in_prose or explained else text


def _bare_height(words: list[str]) -> int | None:
    """Where the height is in WS80 or u_100. WS1 and Ch12 number a channel, and M12_WS_80 a mast."""
    places = [
        i
        for i, word in enumerate(words)
        if word[0] in "123456789"
        and 10 <= float(word) <= 400
        and not has(words[i - 1 : i], "numbering")
        and not has(words[i + 1 : i + 2], "measure")
        and not (word in ("12", "24", "48", "72") and words[i + 1 : i + 2] == ["h"])
    ]
    spelt_out = [meaning for meaning in _KINDS if not meaning.endswith("_initial")]
    named = next((i for i, word in enumerate(words) if has([word], *spelt_out)), 0)
    return next((i for i in places if i > named), places[0] if places else None)


def averaging_minutes(name: str) -> float | None:
    """The time over which a name says that its values are means, as in "24h average"."""
    if interval := _INTERVAL.search(name):
        return float(interval[1]) if _without_interval(name) != name else None
    hours = re.search(r"(?<![\d.])(1|2|3|6|12|24|48|72)[ _-]?(h|hrs?|hours?)(?![a-z])", name, re.I)
    if hours:
        return 60 * float(hours[1])
    return 1440.0 if re.search(r"daily|(?<![\d.])\d[ _-]?days?(?![a-z])", name, re.I) else None


def stated_height(text: str) -> float | None:
    """The metres that a text states with their unit, as in "Speed 80 m" or "262 ft"."""
    match = _HEIGHT.search(_without_unit(fold(text))[0].lower())
    return _metres(match) if match else None


def _metres(match: re.Match[str]) -> float:
    scale = {"f": FOOT, "'": FOOT, "c": 0.01}.get(match[2][0], 1)
    return float(re.sub("[,p]", ".", match[1])) * scale


def _with_point(match: re.Match[str]) -> str:
    """Spd_80_5m is at 80.5 m, but Ch21_5m at 5 m."""
    is_height = has(words_of(match[1])[-1:], *_KINDS) and len(match[1]) > 1
    return f"{match[1]} {match[2]}.{match[3]}" if is_height else match[0]


def take_apart(name: str) -> tuple[list[str], float | None, float | None, Unit | None]:
    """The name's words, and the height, boom and unit that it states."""
    text = fold(whole_names().get(name.lower(), name))
    text = _DATUM.sub(" ", text)
    text = _PRESSURE_LEVEL.sub(" ", text)
    text = _THREE_SECONDS.sub(" gust ", text)
    text = _DECIMAL_HEIGHT.sub(_with_point, text)
    text, unit = _without_unit(text)
    text = _without_interval(text)
    height = None
    boom = None
    after: list[str] = []
    if match := _HEIGHT.search(text.lower()):
        height = _metres(match)
        after = words_of(text[match.end() :])
        if bearing := re.match(r"[ _-]*(\d{1,3}) ?(°|deg)", text[match.end() :].lower()):
            boom = float(bearing[1]) % 360
        text = _cut(text, match)
    words = words_of(text)
    if height is None and (place := _bare_height(words)) is not None:
        height = float(words[place])
        after = [] if re.search(r"\dS\d", text) else words[place + 1 :]  # 90S1 is sensor 1
    if boom is None:
        boom = next((_BOOMS[word] for word in after if word in _BOOMS), None)
    for word in words[1:] if unit is None else []:
        found = None if word == "atm" else find_unit(word)
        if found and found.quantity != "power" and (len(word) > 1 or word == words[-1]):
            unit = found
    return words, height, boom, unit


def _names_something_else(words: list[str]) -> bool:
    letters = [word for word in words if not word[0].isdigit()]
    following = dict(zip(words, [*words[1:], " "], strict=False))
    is_vertical = set(letters) == {"w", "wind"} or not following.get("z", "0")[0].isdigit()
    is_quality_of_turbulence = has(letters, "availability", "quality") and has(
        letters, "turbulence"
    )
    # In "wind turbine" the wind is not what is measured.
    is_turbine = has(letters, "wind") and has(letters, "turbine", "farm")
    is_turbine = is_turbine and not has(letters, *(set(_KINDS) - {"wind", "temperature_initial"}))
    return has(letters, "other") or is_vertical or is_quality_of_turbulence or is_turbine


def _is_quotient(name: str) -> bool:
    """Whether a name sets two heights against each other, as WS80/WS60 does."""
    halves = [take_apart(half) for half in _without_unit(fold(name))[0].split("/")]
    if len(halves) != 2 or not has(halves[0][0], "speed", "direction"):
        return False
    upper, lower = (half[1] for half in halves)
    return bool(upper and lower and abs(upper - lower) > 1)


def _quantity(letters: list[str], unit: Unit | None) -> tuple[Kind, Basis]:
    meaning = next((meaning for meaning in _KINDS if has(letters, meaning)), None)
    kind = _KINDS.get(meaning or "", "other")
    if kind == "speed" and has(letters, "bearing"):
        return "direction", "word"
    if kind in ("other", "speed"):
        naming = letters if kind == "speed" else letters[:1]
        if has(naming, "eastward", "northward"):
            return "u" if has(naming, "eastward") else "v", "word"
    if meaning in ("wind", "speed_or_direction") and unit and unit.quantity == "direction":
        return "direction", "word"
    if meaning:
        return kind, "ambiguous" if meaning == "speed_or_direction" and not unit else "word"
    if has(letters, "gust"):
        return "speed", "word"
    if [word for word in letters if not has([word], *STATISTICS)] == ["at"]:  # air temperature
        return "temperature", "unit"
    if unit and unit.quantity in ("temperature", "pressure"):
        return "temperature" if unit.quantity == "temperature" else "pressure", "unit"
    # Much else is measured in m/s, so the unit decides only if the name says nothing more.
    wordless = all(len(word) <= 3 or has([word], *_UNDERSTOOD) for word in letters)
    if unit and unit.quantity == "speed" and wordless:
        return "speed", "unit"
    is_bare = letters and all(has([word], *STATISTICS, "filler") for word in letters)
    if is_bare and has(letters, "sd", "max", "min"):  # "SD", "Max"
        return "speed", "unit"
    return "other", "nothing"


def _is_understood(word: str) -> bool:
    is_letter = len(word) == 1 and word.isascii()
    is_plain = word[0].isdigit() or is_letter or word in _BOOMS
    return is_plain or has([word], *_UNDERSTOOD) or bool(find_unit(word))


def describe(name: str, subheadings: Sequence[str] = ()) -> Channel:
    """The channel that a column's name and the rows under it describe."""
    return claim(name, tuple(subheadings)).channel


@lru_cache(maxsize=4096)  # a logger's daily files repeat their names
def claim(name: str, subheadings: tuple[str, ...] = ()) -> Claim:
    words, height, boom, unit = take_apart(name)
    stated = next(filter(None, map(find_unit, subheadings)), None)
    unit = stated or unit
    height = height or next(filter(None, (take_apart(text)[1] for text in subheadings)), None)
    letters = [word for word in words if not word[0].isdigit()]
    if has(letters, "flag"):
        return Claim(Channel(name, height=height), "flag")
    is_in_volts = any(_VOLTS.search(text) for text in (name, *(f"({one})" for one in subheadings)))
    if _names_something_else(words) or is_in_volts or _is_quotient(name):
        return Claim(Channel(name, height=height), "other")
    kind, basis = _quantity(letters, unit)
    conflict = None
    if unit and kind in QUANTITY and unit.quantity != QUANTITY[kind]:
        # "deg" on a speed may be its boom, and on a temperature says too little.
        is_boom = kind == "speed" and not stated and not re.search(r"[(\[][^\d()]+[)\]]", name)
        is_vague = unit.name == "deg" and (is_boom or kind == "temperature")
        if not is_vague and (stated or len(unit.name) > 2):
            conflict = f"is named as a {kind}, but is in {unit.name}"
            kind, basis = "other", "other"
        unit = None
    described = letters + [word for text in subheadings for word in take_apart(text)[0]]
    statistic = next((meaning for meaning in STATISTICS if has(described, meaning)), "mean")
    if statistic != "mean":
        kind = with_statistic(kind, {"gust": "max", "sd_initial": "sd"}.get(statistic, statistic))
        conflict = None
        if kind == "other":
            basis = "other"
    unknown = sum(not _is_understood(word) for word in letters)
    if unknown and kind in _AIR and not any(map(stated_height, (name, *subheadings))):
        height = None if re.search(r"[A-Z]{2}\d", name) else height  # CM22 is a model's number
    is_on_boom = kind.startswith(("speed", "direction"))
    level = next(filter(None, map(_PRESSURE_LEVEL.search, (name, *subheadings))), None)
    return Claim(
        Channel(name, kind, height, boom if is_on_boom else None, unit.name if unit else None),
        basis,
        unknown,
        has(letters, "raw"),
        float(level[1]) if level else None,
        conflict,
    )


def with_statistic(kind: Kind, statistic: str) -> Kind:
    return kind if statistic == "mean" else _WITH_STATISTIC.get((kind, statistic), "other")


def stem(name: str) -> list[str]:
    """The name without its statistic or unit: the same for all columns of one sensor."""
    words = take_apart(name)[0]
    return [word for word in words if not has([word], *STATISTICS) and not find_unit(word)]
