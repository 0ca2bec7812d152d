"""What each column is: the one place that weighs names, units, values and neighbours.

A format's header, or else the name and the unit, make a claim. The values and the other columns
can refute it, and then the column is left out with a warning. `channels:` in site.yml outweighs
any name, but not values that no such sensor can read.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windlab._util.arrays import finite, turn
from windlab._util.columns.names import Claim, averaging_minutes, claim, take_apart
from windlab._util.columns.units import QUANTITY, find_unit, unit_by_size
from windlab._util.columns.vocabulary import has
from windlab._util.notes import Note, assumption, warning
from windlab.analysis.channels import Channel
from windlab.io._columns._attributes import with_attributes
from windlab.io._columns._codes import is_code
from windlab.io._columns._history import is_heated
from windlab.io._columns._parsed import Parsed
from windlab.io._columns._sensors import link_sensors, stem
from windlab.io._options import ChannelOptions, ReadOptions

_SAMPLE = 2000
_ENOUGH = 24  # rows from which a relation or a spread is believed
_NO_WIND = 60.0  # m/s; no site has a fifth of its records above this
_MEDIANS = {"temperature": (-70, 60), "pressure": (450, 1100), "humidity": (0.1, 110)}
_LEVELS_HPA = (200, 250, 300, 400, 500, 600, 700, 800, 850, 900, 925, 950, 975, 1000)
_MEANS = ("speed", "direction", "u", "v", *_MEDIANS)
_KM_PER_MILE = 1.609344
_REMEDY = "If it should be, give it a `kind:` and a `unit:` under `channels:`."


@dataclass(eq=False)
class _Column:
    claim: Claim
    channel: Channel  # as judged so far, with what site.yml says
    given: ChannelOptions
    is_stated: bool  # by a format or by metadata
    sample: np.ndarray  # the same rows of every column, as written
    codes: tuple[float, ...]

    @property
    def name(self) -> str:
        return self.channel.source

    @property
    def kind(self) -> str:
        return self.channel.kind

    @cached_property
    def values(self) -> np.ndarray:
        """The sample in standard units, without missing-value codes."""
        values = np.where(is_code(self.sample, self.channel, self.codes), np.nan, self.sample)
        quantity = QUANTITY.get(self.kind)
        unit = quantity and find_unit(self.channel.unit or unit_by_size(quantity, finite(values)))
        return values * unit.scale + unit.offset if unit else values

    def becomes(self, channel: Channel) -> None:
        self.channel = channel
        vars(self).pop("values", None)

    def leave_out(self) -> None:
        self.becomes(Channel(self.name, height=self.channel.height))


def first_claim(parsed: Parsed, name: str) -> Claim:
    """What the header says of a column, before its values are seen."""
    under = tuple(parsed.table.subheadings.get(name, ()))
    found = claim(name, under)
    if name in parsed.channels:
        if parsed.channels[name].kind == found.channel.kind:
            return replace(found, channel=parsed.channels[name], conflict=None)
        stated = parsed.channels[name]
        return Claim(stated, "other" if stated.kind == "other" else "word")
    attributes = parsed.table.attributes.get(name)
    return with_attributes(found, attributes, under) if attributes else found


def with_options(channel: Channel, options: ReadOptions) -> Channel:
    given = options.channels.get(channel.source)
    if given is None:
        return channel
    changes = given.model_dump(exclude={"calibration", "serial"}, exclude_none=True)
    if QUANTITY.get(given.kind or channel.kind) != QUANTITY.get(channel.kind):
        unit = find_unit(channel.unit) or take_apart(channel.source)[3]
        fits = unit and unit.quantity == QUANTITY.get(given.kind or "")
        changes.setdefault("unit", unit.name if unit and fits else None)
    if given.kind and given.kind != channel.kind:
        changes.setdefault("sensor", None)
    return replace(channel, **changes)


def judge(
    parsed: Parsed, options: ReadOptions, numbers: Mapping[str, np.ndarray]
) -> dict[str, Channel]:
    """The channel of each column of numbers. What is doubted goes to the source's notes."""
    source = parsed.table.source
    columns = []
    for name, values in numbers.items():
        said = first_claim(parsed, name)
        channel = said.channel
        if channel.kind == "speed" and is_heated(name):
            channel = replace(channel, heated=True)
        columns.append(
            _Column(
                said,
                with_options(channel, options),
                options.channels.get(name) or ChannelOptions(),
                name in parsed.channels,
                values[:: len(values) // _SAMPLE + 1],
                (*parsed.missing, *options._missing_numbers),
            )
        )
    _settle_flags_and_vanes(columns)
    _settle_glued_units(columns)
    source.notes += _settle_leading_zeros(columns)
    source.notes += _settle_axes(columns)
    source.notes += _settle_pressure_levels(columns)
    source.notes += _guess_speeds(columns)
    for column in columns:
        if column.given.kind == "speed" and (reason := _impossible(column)):
            raise source.error(f"{column.name} {reason}. Correct its `kind:` or its `unit:`.")
    _guess_vanes(columns)
    tests = _conflicts, _impossible_values, _raw_copies, _other_intervals, _false_twins
    for test in (*tests, _false_companions):
        for column, reason in list(test(columns)):
            if column.given.kind:
                text = f"{column.name} {reason}, but is used as stated."
                if reason and column.kind != "other":
                    source.notes.append(warning(text, hint="Check its `kind:`."))
                continue
            cure = _unit_by_values(column)
            hint = f"If it is in {cure}, write `unit: {cure}`." if cure else _REMEDY
            column.leave_out()
            if reason:
                source.notes.append(warning(f"{column.name} {reason}, so it is not used.", hint))
    source.notes += [*_doubts(columns), *_overlooked(columns)]
    return {column.name: column.channel for column in columns}


def _open(columns: list[_Column]) -> list[_Column]:
    """Those whose kind neither site.yml nor a format has stated."""
    return [column for column in columns if not (column.given.kind or column.is_stated)]


def _is_flag(column: _Column, names: set[str]) -> bool:
    """Whether a column such as `f_wind` or `WS80 quality` holds a few codes."""
    name = column.name.lower()
    is_marked = re.sub("^[fq]_?|_?[fq]$", "", name) in names - {name}
    is_quality = has(take_apart(column.name)[0], "quality") and column.channel.unit != "%"
    if not (is_marked or is_quality):
        return False
    values = column.sample[column.sample > -99]
    return bool(np.all(values % 1 == 0)) and np.abs(values).max(initial=0) < 10


def _is_switch(column: _Column, columns: list[_Column]) -> bool:
    """Whether a wind's column holds only ones and zeros, while another one measures."""
    values = finite(column.sample)
    is_on_or_off = np.any(values == 1) and np.all((values == 0) | (values == 1))
    if column.kind not in ("speed", "direction") or not is_on_or_off:
        return False
    return any(other.kind == "speed" and np.any(other.sample > 2) for other in columns)


def _settle_flags_and_vanes(columns: list[_Column]) -> None:
    """The values decide where a word has two meanings."""
    names = {column.name.lower() for column in columns}
    for column in (column for column in _open(columns) if column.kind != "other"):
        if _is_flag(column, names) or _is_switch(column, columns):
            column.claim = replace(column.claim, basis="flag")
            column.leave_out()
        elif column.claim.basis == "ambiguous" and column.kind == "speed":
            values = finite(column.values)
            if np.sum(values > _NO_WIND) > 0.2 * len(values) and values.max() <= 360:
                column.becomes(replace(column.channel, kind="direction"))


def _settle_glued_units(columns: list[_Column]) -> None:
    """The MS of Anem25MS is m/s, unless another name, such as Anem25MN, shows it to be a boom."""
    if any(re.search(r"\d ?m[new]", column.name, re.I) for column in columns):
        return
    for column in _open(columns):
        if column.kind.startswith("speed") and re.search(r"\d(MS|ms)$", column.name):
            unit = column.channel.unit or "m/s"
            column.becomes(replace(column.channel, boom=column.given.boom, unit=unit))


def _settle_leading_zeros(columns: list[_Column]) -> Iterator[Note]:
    """WS_05m is at 0.5 m in a file that writes WS_2m, and so pads no height with zeros."""
    if not any(re.search(r"(?<![\d.,])[1-9]_?m(?![a-z])", column.name) for column in columns):
        return
    for column in _open(columns):
        padded = re.search(r"(?<![\d.,])0(\d\d?)_?m(?![a-z])", column.name)
        if padded and column.channel.height == float(padded[1]) and not column.given.height:
            column.becomes(replace(column.channel, height=float(f"0.{padded[1]}")))
            yield warning(
                f"{column.name} is taken to be at {column.channel.height:g} m, as other heights "
                "have no leading zero.",
                hint="Confirm it with `height:`.",
            )


def _settle_axes(columns: list[_Column]) -> Iterator[Note]:
    """An X and a Y wind that go below zero are components, on axes that the file does not name."""
    axes = {
        kind: [c for c in _open(columns) if c.kind == "speed" and axis in take_apart(c.name)[0]]
        for axis, kind in (("x", "u"), ("y", "v"))
    }
    both = [*axes["u"], *axes["v"]]
    if not all(axes.values()) or not any(np.any(c.values < -0.5) for c in both):
        return
    for column in both:
        column.becomes(replace(column.channel, kind="u" if column in axes["u"] else "v"))
    yield warning(
        f"{axes['u'][0].name} is taken to blow to the east, and {axes['v'][0].name} to the north. "
        "The speeds do not depend on that, but the directions do.",
        hint="If X points north, give it `kind: v`, and Y `kind: u`.",
    )


def _goes_round(column: _Column) -> bool:
    """Whether a column's values can be directions in degrees, and are unlike much else."""
    values = finite(column.sample)
    values = values[~is_code(values, replace(column.channel, kind="direction"))]
    if len(np.unique(values)) < 5 or values.min() < -180 or values.max() > 360:
        return False
    is_counter = np.mean(np.diff(values) > 0) > 0.9 and column.channel.unit != "deg"
    return bool((values.max() > 120 or np.ptp(values) > 100) and not is_counter)


def _unclaimed(columns: list[_Column]) -> list[_Column]:
    return [c for c in _open(columns) if c.kind == "other" and c.claim.basis == "nothing"]


def _guess_vanes(columns: list[_Column]) -> None:
    """A column in degrees is a direction, unless its level has one or it is a place or a course."""
    levels = {c.channel.height for c in columns if c.kind == "direction"}
    if None in levels or not any(c.kind == "speed" for c in columns):
        return
    for column in _unclaimed(columns):
        words = take_apart(column.name)[0]
        is_else = has(words, "latitude", "longitude") or {"heading", "compass", "course"} & set(
            words
        )
        is_free = column.channel.height not in levels and (column.channel.height or not levels)
        if column.channel.unit == "deg" and is_free and not is_else and _goes_round(column):
            column.claim = replace(column.claim, basis="unit", unknown_words=1)
            column.becomes(replace(column.channel, kind="direction"))


def _overlooked(columns: list[_Column]) -> Iterator[Note]:
    """A warning if a column that is left out may be the file's only vane or thermometer."""
    kinds = {column.kind for column in columns}
    for column in _unclaimed(columns) if "speed" in kinds else []:
        values = finite(column.sample)
        if len(values) < _ENOUGH or column.channel.unit not in (None, "deg"):
            continue
        kind = None
        if not kinds & {"direction", "u"} and _goes_round(column) and np.ptp(values) > 200:
            kind = "direction"
        elif "temperature" not in kinds and re.search("^p?t|te?mp|deg|°", column.name, re.I):
            is_smooth = 0 < np.mean(np.abs(np.diff(values))) < np.std(values)
            kind = "temperature" if is_smooth and -45 < np.median(values) < 45 else None
        if kind:
            yield warning(
                f"{column.name} is not used, and may be the file's only {kind}.",
                hint=f"If it is, give it `kind: {kind}`. If not, `kind: other` ends this warning.",
            )


def _settle_pressure_levels(columns: list[_Column]) -> Iterator[Note]:
    """A wind at 250 hPa is not at 250 m. It is used only where the file has no other."""
    bare = {
        column.name: float(match[1])
        for column in _open(columns)
        if (match := re.fullmatch(r"[a-z]{1,4}_?(\d{3,4})", column.name, re.I))
        and column.kind in _MEANS
        and float(match[1]) in _LEVELS_HPA
    }
    # Beside U50M or U850, U250 is in hPa. Alone, u200 is at 200 m.
    in_hpa = max(bare.values(), default=0) >= 500 or any(
        re.fullmatch(r"[uv]\d+m", column.name, re.I) for column in columns
    )
    aloft = [
        column
        for column in columns
        if not column.given.kind and (column.claim.level_hpa or (in_hpa and column.name in bare))
    ]
    levels = {c.name: c.claim.level_hpa or bare[c.name] for c in aloft}
    winds = [column for column in columns if column.kind in ("speed", "u")]
    lowest = max((levels[c.name] for c in winds if c.name in levels), default=None)
    lowest = lowest if all(column.name in levels for column in winds) else None
    for column in aloft:
        if levels[column.name] == lowest and column.kind in ("speed", "direction", "u", "v"):
            column.becomes(replace(column.channel, height=column.given.height))
        else:
            column.leave_out()
    if lowest:
        yield warning(f"the wind is that at {lowest:g} hPa, and not at a height above the ground.")


def _guess_speeds(columns: list[_Column]) -> Iterator[Note]:
    """A v with no u is a speed, and so, if nothing else is, is a column in a speed's unit."""
    kinds = {column.kind for column in columns}
    if {"u", "v"} <= kinds or any(column.given.kind == "speed" for column in columns):
        return
    for column in (column for column in columns if not column.given.kind):
        unit = find_unit(column.channel.unit)
        by_unit = column.claim.basis == "nothing" and unit is not None and unit.quantity == "speed"
        lone = column.kind in ("u", "v")
        likely = (lone and column.channel.height) if "speed" in kinds else (lone or by_unit)
        if likely and not np.any((column.sample < 0) & (column.sample > -99)):
            column.becomes(replace(column.channel, kind="speed"))
            yield warning(
                f"{column.name} was taken for a wind speed.", hint="Confirm it with `kind:`."
            )


_Findings = Iterator[tuple[_Column, str | None]]  # with the reason, if that is worth a warning


def _conflicts(columns: list[_Column]) -> _Findings:
    for column in columns:
        said = column.claim
        if said.conflict and not column.given.unit:
            yield column, said.conflict
        elif column.given.kind == "speed" and said.basis == "flag":
            yield column, "is named as a flag"
        elif column.given.kind == "speed" and said.channel.kind == "direction":
            yield column, "is named as a direction"


def _impossible(column: _Column) -> str | None:
    """Why no sensor of this kind can have read these values."""
    values = finite(column.values)
    if not len(values):
        return None
    is_sure = column.claim.basis == "word" and bool(column.claim.channel.unit)
    if column.kind == "speed":
        if np.mean(values > _NO_WIND) > (0.5 if is_sure else 0.2):
            if values.max() <= 360 and not column.channel.unit:
                return f"runs up to {values.max():.0f}, like a direction or a speed in other units"
            return (
                f"reads as {np.median(values):,.0f} m/s, as if its unit were wrong or the file "
                "did not keep to one decimal mark"
            )
        below = values[values < -0.5]
        if len(below) > 0.2 * len(values) and len(np.unique(below)) > 5 and values.max() > 0.5:
            return "is often negative, which a wind speed never is"
    if column.channel.unit and _unit_by_values(column):
        level = f"{np.nanmedian(column.sample):g} {column.channel.unit}"
        return f"reads about {level}, which is no {column.kind} of the air"
    if column.kind == "turbulence_intensity" and len(values) >= _ENOUGH and not column.is_stated:
        is_level = np.std(values) < 0.08 * np.mean(values) and np.mean(values) > 1.5
        return "hardly varies, unlike a turbulence intensity" if is_level else None
    # A broken sensor is for the quality checks to find.
    if (is_sure and not column.claim.unknown_words) or column.is_stated:
        return None
    low, high = _MEDIANS.get(column.kind, (-np.inf, np.inf))
    if column.kind in _MEDIANS and not low <= np.median(values) <= high:
        return f"reads about {np.nanmedian(column.sample):g}, which is no {column.kind} of the air"
    is_odd = column.claim.unknown_words and not column.channel.unit and len(values) >= _ENOUGH
    if column.kind == "direction" and is_odd and np.abs(values).max() <= 36:
        return "never passes 36, which is unlike a direction in degrees"
    return None


def _unit_by_values(column: _Column) -> str | None:
    """The unit that makes sense of a column, where its own does not."""
    if column.kind not in ("temperature", "pressure"):
        return None
    low, high = _MEDIANS[column.kind]
    known = np.isfinite(column.values)
    if not known.any() or low <= np.median(column.values[known]) <= high:
        return None
    written = column.sample[known]
    unit = find_unit(unit_by_size(column.kind, written))
    assert unit is not None
    is_sound = low <= np.median(written) * unit.scale + unit.offset <= high
    return unit.name if is_sound and np.ptp(written) > 0 else None


def _impossible_values(columns: list[_Column]) -> _Findings:
    for column in columns:
        if column.kind != "other" and (reason := _impossible(column)):
            yield column, reason


def _peers(column: _Column, columns: list[_Column]) -> list[_Column]:
    """The other columns of its kind and height. A height given to one of those moves this too."""
    return [
        other
        for other in columns
        if other is not column
        and other.kind == column.kind
        and (
            other.channel.height == column.channel.height
            or (not column.given.height and other.claim.channel.height == column.channel.height)
        )
    ]


def _raw_copies(columns: list[_Column]) -> _Findings:
    """A copy would count as a second sensor, and a raw one refill what was screened out."""
    for column in columns:
        if column.claim.is_raw and not column.given.kind:
            own = [word for word in stem(column.name) if not has([word], "raw")]
            twins = (other for other in _peers(column, columns) if not other.claim.is_raw)
            if any(stem(other.name) == own or not other.claim.unknown_words for other in twins):
                yield column, None
        elif not column.given.kind and any(_is_converted(column, other) for other in columns):
            yield column, None


def _other_intervals(columns: list[_Column]) -> _Findings:
    """Of one sensor's means over several times, that nearest ten minutes is taken."""

    def off(column: _Column) -> float:
        return abs(np.log((averaging_minutes(column.name) or 10) / 10))

    for column in (c for c in _open(columns) if c.kind in _MEANS and off(c)):
        if any(
            off(peer) < off(column) and finite(peer.values).size for peer in _peers(column, columns)
        ):
            yield column, None


def _is_converted(column: _Column, other: _Column) -> bool:
    """Whether a column is the other's wind again, in a unit that is coarser or not m/s."""
    if column.kind != "speed" or other.kind != "speed" or column.channel.unit in (None, "m/s"):
        return False
    own, others = (find_unit(one.channel.unit) for one in (column, other))
    is_worse = own and others and (others.name == "m/s" or own.scale > others.scale)
    is_level = column.channel.height == other.channel.height
    return (
        bool(is_worse and is_level)
        and stem(column.name) == stem(other.name)
        and not _is_far(column, other)
    )


def _is_far(column: _Column, other: _Column) -> bool:
    own, others = column.values, other.values
    if column.kind == "direction":
        gaps = finite(turn(own - others))
        return bool(len(gaps)) and np.median(np.abs(gaps)) > 45
    windy = (others > 1) & (own > 0)
    return bool(windy.any()) and not 0.9 < np.median(own[windy] / others[windy]) < 1.1


def _doubt(column: _Column) -> tuple[int, bool]:
    return 0 if column.is_stated else column.claim.unknown_words, column.claim.basis != "word"


def _false_twins(columns: list[_Column]) -> _Findings:
    """An oddly named column is not what it seems if it is far from a plainer one at its height."""
    paired = {c.channel.height for c in columns if c.kind == "u"}
    paired &= {c.channel.height for c in columns if c.kind == "v"}
    cups = [c for c in columns if c.kind == "speed" and c.claim.basis != "ambiguous"]
    kinds = ("speed", "direction", *_MEDIANS)
    for column in (c for c in columns if c.kind in kinds and not c.given.kind):
        is_vague = column.kind == "speed" and column.claim.basis == "unit"
        if is_vague and column.claim.unknown_words and column.channel.height in paired:
            yield column, "has only its unit to show that it is a mean speed"
        elif column.claim.basis == "ambiguous" and column.kind == "speed" and cups:
            fastest = np.fmax.reduce([cup.values for cup in cups])
            if np.mean(column.values > 2 * fastest + 2) > 0.5:
                yield column, "may be a speed or a direction, and is far from the other speeds"
        elif any(_doubt(column)):
            plainest = min(_peers(column, columns), key=_doubt, default=column)
            is_odder = _doubt(plainest) < _doubt(column)
            works = 2 * len(finite(plainest.values)) > len(finite(column.values))
            if is_odder and column.kind in _MEDIANS and works and not _impossible(plainest):
                yield column, None  # one thermometer is used at each height
            elif is_odder and column.kind not in _MEDIANS and _is_far(column, plainest):
                yield column, f"is far from {plainest.name}"


def _false_companions(columns: list[_Column]) -> _Findings:
    """A gust lies above its mean, and a lull and a deviation below it."""
    by_name = {column.name: column for column in columns}
    linked = link_sensors({name: column.channel for name, column in by_name.items()})
    for column in (c for c in columns if c.kind.startswith("speed_") and not c.is_stated):
        owner = by_name.get(linked[column.name].sensor or "")
        if owner is None:
            continue
        values = column.values
        if not column.channel.unit and (unit := find_unit(owner.channel.unit)):
            values = values * unit.scale
        windy = (owner.values > 3) & (values != 0) & np.isfinite(values)
        ratios = values[windy] / owner.values[windy]
        if len(ratios) < _ENOUGH:
            continue
        if column.kind == "speed_max" and np.mean((ratios < 0.9) | (ratios > 5)) > 0.3:
            yield column, f"is often below {owner.name} or far above it, unlike a gust"
        elif column.kind != "speed_max" and np.mean((ratios > 1.1) | (ratios < 0)) > 0.3:
            yield column, f"is often above {owner.name} or negative, unlike its deviation or lull"


def _is_in_steps_of_mph(column: _Column) -> bool:
    levels = np.unique(finite(column.values)) / _KM_PER_MILE
    return len(levels) > 5 and bool(np.all(np.abs(levels - levels.round()) < 0.04))


def _doubts(columns: list[_Column]) -> Iterator[Note]:
    for column in _open(columns):
        said = column.claim
        if column.kind in _MEANS and said.basis == "unit" and said.unknown_words:
            yield assumption(
                f"Assumed from its unit alone that {column.name} is a {column.kind}.",
                hint="`kind: other` leaves it out.",
            )
        bracket = re.search(r"[(\[][^()\[\]]*(\D/\D| per )[^()\[\]]*[)\]]", column.name)
        if column.kind == "speed" and not column.channel.unit and bracket:
            yield warning(
                f"{bracket[0]} in {column.name} is no known unit.", hint="Check its `unit:`."
            )
        if column.kind == "speed" and not column.channel.unit and _is_in_steps_of_mph(column):
            yield warning(
                f"{column.name} states no unit, and moves in steps of 1.6 as km/h does on "
                "instruments that count in mph.",
                hint="If so, write `unit: km/h`.",
            )
    flags = [
        column.name
        for column in _open(columns)
        if column.claim.basis == "flag"
        and has(take_apart(column.name)[0], "speed", "wind")
        and len(np.unique(finite(column.sample))) > 1
    ]
    if flags:
        yield assumption(
            f"Assumed that the flags in {', '.join(flags[:3])} reject nothing, as their codes are "
            "not known; an exclusion list removes bad periods."
        )


def could_be_speed(channel: Channel, values: np.ndarray) -> bool:
    """Whether nothing in an unused column's name or values speaks against a wind speed."""
    said = claim(channel.source)
    values = finite(values[:: len(values) // _SAMPLE + 1])
    values = values[~is_code(values, replace(channel, kind="speed"))]
    if said.basis != "nothing" or said.channel.unit or len(np.unique(values)) < 8:
        return False
    is_counter = np.mean(np.diff(values) == 1) > 0.8
    mean, spread = values.mean(), values.std()
    is_skewed = 0.2 < spread / mean < 1.1 if mean > 0 else False
    in_range = values.min() >= 0 and values.max() < _NO_WIND and 1 < mean < 20
    return bool(in_range and is_skewed and not is_counter)
