"""What a column measures, by its name in English, German, Spanish, French or Portuguese."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from windlab.analysis.channels import Channel, Kind
from windlab.io._units import FOOT, QUANTITY, Unit, find_unit, fold

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()
_BOOMS = {name: 22.5 * i for i, name in enumerate(_COMPASS)}
_BOOMS |= {"north": 0.0, "east": 90.0, "south": 180.0, "west": 270.0}
_BOOMS |= {"nord": 0.0, "ost": 90.0, "sud": 180.0, "norte": 0.0, "sur": 180.0, "sul": 180.0}

# Patterns match whole words of the name; the first that matches decides.
_NOT_WIND = (
    r"vert\w*|z|upflow|inflow|rotor|gen|generator|rpm|chill|dew\w*|taupunkt|rocio|rosee|orvalho|"
    r"wave|swell|water|sea|sst|soil|current|batt\w*|flags?|status|qc|count|packets|cnr|snr|"
    r"int|internal|panel|cabinet|pod|logger|nacelle|yaw|shear|veer|power|energy|density|"
    r"broad\w*|weibull|slp|msl|mslp|sound|friction|ustar|apparent|feels?|bulb|vapou?r|specific|delta|diff\w*"
)
_QUANTITIES: dict[Kind, str] = {
    "availability": r"avail\w*|quality|verfugbarkeit|disponibili\w+",
    "turbulence_intensity": r"ti|turb\w*",
    "direction": r"(wind|w)?dir|(wind)?dire[cx]\w*|wd|wr|dd|drct|vane|\w*richtung|\w*fahne|"
    r"veleta|girouette|azim\w*|rumbo|dv",
    "temperature": r"(air)?temp\w*|\w*temperatur\w*|t|ta|tt|tair|tmp|atmp",
    "pressure": r"(air)?pres\w*|\w*druck|baro\w*|p|ps|sp|bp|pre|psfc",
    "humidity": r"rh|relh|(rel)?hum\w*|umid\w*|\w*feuchte?\w*|hr|ur",
    "speed": r"(wind|w)?speed|(wind|w)?spd|ws|wsp|wv|ff|\w*geschw\w*|wg|vel|veloc\w*|vitesse|vv|"
    r"anem\w*|cup|wind|viento|vent|vento|vh",
}
_STATISTICS = {
    "sd": r"sd|std|stdev|stddev|stdv|stdabw|sig|sigma|dev|deviation|dispersion|\w*abweichung|"
    r"desv\w*|ecart",
    "max": r"max\w*|gusts?|gst|peak|\w*boen?|\w*spitze|rafaga|racha|rafales?|rajada",
    "min": r"min|minim\w*",
    "mean": r"avg|ave|average|mean|mittel\w*|media|moy\w*|prom\w*|smp|val",
}
_GUST = r"(wind)?gusts?|gst|\w*boen?|windspitze|rafaga|racha|rafales?|rajada"
_GLUED = re.compile(r"(ws|wd|spd|dir|speed|temp|[nsew]{0,3}|[ab])(avg|mean|std|sd|max|min)")
_HEIGHT = re.compile(
    r"(?<![\d.,])(\d{1,4}(?:[.,p]\d{1,2})?)[ _]?(meters?|metres?|metros?|feet|ft|m(?!ax|in|ean|ph))"
)
_UNIT_IN_NAME = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]"
    r"|(?<![a-z])(km[/_ ]?h|m[/_ ]s(?:ec)?|ft/s|cm/s|deg[_ ]?[cfk])(?![a-z])|(°[cf])"
)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", text)
    words = []
    for word in re.findall(r"[a-z]+|\d+(?:\.\d+)?", text.lower()):
        glued = _GLUED.fullmatch(word)
        words += [part for part in glued.groups() if part] if glued else [word]
    return words


def _has(words: Sequence[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _cut(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]} {text[match.end() :]}"


def _take_apart(name: str) -> tuple[list[str], float | None, float | None, Unit | None]:
    """The name's words, and the height, boom and unit that it states."""
    text, unit, height, boom = fold(name), None, None, None
    for match in reversed(list(_UNIT_IN_NAME.finditer(text.lower()))):
        found = find_unit(match[0]) or find_unit(re.sub("[_ ]", "/", match[0]))
        is_south_boom = re.fullmatch("m[_ ]s", match[0]) and re.search(
            r"\d[ _]?$", text[: match.start()]
        )
        if found and not is_south_boom:
            text, unit = _cut(text, match), unit or found
    after: list[str] = []
    if match := _HEIGHT.search(text.lower()):  # type: ignore[assignment]
        height = float(re.sub("[,p]", ".", match[1])) * (FOOT if match[2][0] == "f" else 1)
        after = _words(text[match.end() :])
        if bearing := re.match(r"[ _-]*(\d{1,3}) ?(°|deg)", text[match.end() :].lower()):
            boom = float(bearing[1]) % 360
        text = _cut(text, match)
    words = _words(text)
    if height is None:  # WS80 and u_100 give a height; WS1 and Ch12 give a channel number
        for i, word in enumerate(words):
            numbered = i > 0 and words[i - 1] in ("ch", "channel", "sensor", "no", "id", "mast")
            if word[0].isdigit() and 10 <= float(word) <= 400 and word[0] != "0" and not numbered:
                height, after = float(word), words[i + 1 :]
                break
    if boom is None:
        boom = next((_BOOMS[word] for word in after if word in _BOOMS), None)
    for word in words[1:] if unit is None else []:
        found = find_unit(word)
        if found and found.quantity != "power" and (len(word) > 1 or word == words[-1]):
            unit = found
    return words, height, boom, unit


def describe(name: str, subheadings: Sequence[str] = ()) -> Channel:
    """The channel that a column's name and the rows under it describe."""
    words, height, boom, unit = _take_apart(name)
    stated = next(filter(None, map(find_unit, subheadings)), None)
    unit = stated or unit
    height = height or next(filter(None, (_take_apart(text)[1] for text in subheadings)), None)
    letters = [word for word in words if not word[0].isdigit()]

    kind: Kind = next((k for k, p in _QUANTITIES.items() if _has(letters, p)), "other")
    if (
        _has(letters, _NOT_WIND)
        or (kind == "availability" and _has(letters, r"turb\w*"))
        or {"w", "wind"} == set(letters)
    ):
        return Channel(name, height=height)
    if kind in ("other", "speed"):
        naming = letters if kind == "speed" else letters[:1]
        if _has(naming, r"u|ugrd|uwnd|uas|ux|zonal|eastward"):
            kind = "u"
        elif _has(naming, r"v|vgrd|vwnd|vas|uy|meridional|northward"):
            kind = "v"
    if kind == "other" and _has(letters, _GUST):
        kind = "speed"
    bare_statistic = all(_has([w], "|".join(_STATISTICS.values())) for w in letters)
    if unit and (kind == "other" or letters[0] in ("wind", "viento", "vent", "vento")):
        by_unit: dict[str, Kind] = {
            "speed": "speed",
            "temperature": "temperature",
            "pressure": "pressure",
        }
        if kind == "speed":
            by_unit["direction"] = "direction"
        elif any(len(w) > 3 and not _has([w], "|".join(_STATISTICS.values())) for w in letters):
            del by_unit["speed"]  # much else is measured in m/s
        kind = by_unit.get(unit.quantity, kind)
    elif kind == "other" and letters and bare_statistic and not _has(letters, _STATISTICS["mean"]):
        kind = "speed"  # a bare "SD" or "Max" goes with the speed
    if unit and kind in QUANTITY and unit.quantity != QUANTITY[kind]:
        # "deg" on a speed is its boom, and on a temperature says too little.
        if unit.name != "deg" and (stated or len(unit.name) > 2):
            kind = "other"
        unit = None

    described = letters + [word for text in subheadings for word in _words(text)]
    if re.search(r"\d[ _-]?min", name, re.I) and "min" in described:
        described.remove("min")  # "10 min" is the interval
    statistic = next((s for s, p in _STATISTICS.items() if _has(described, p)), "mean")
    if statistic != "mean":
        kinds: dict[tuple[str, str], Kind] = {
            ("speed", "sd"): "speed_sd",
            ("speed", "max"): "speed_max",
            ("speed", "min"): "speed_min",
            ("direction", "sd"): "direction_sd",
            ("v", "sd"): "speed_sd",
            ("v", "max"): "speed_max",
        }
        kind = kinds.get((kind, statistic), "other")
    is_on_boom = kind.startswith(("speed", "direction"))
    return Channel(name, kind, height, boom if is_on_boom else None, unit.name if unit else None)


def _stem(name: str) -> list[str]:
    """The name without its statistic or unit: the same for all columns of one sensor."""
    ignored = "|".join(_STATISTICS.values())
    return [
        word for word in _take_apart(name)[0] if not _has([word], ignored) and not find_unit(word)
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
