"""Sentences and numbers as the client reads them."""

import math
import re
from collections.abc import Iterable
from functools import cache
from typing import Any, get_args

from windlab.study import Site

DEVIATIONS_90 = 1.645  # a normal 90 % interval reaches so many standard deviations each way
_CODE = re.compile(r"`([^`]+)`")
_CLAUSE_END = re.compile(r"(?<=[.;]) (?=(?:[^`]*`[^`]*`)*[^`]*$)")  # outside backticks
_SOURCE = re.compile(r" \[[^`]*\]$")
_WHERE_IN_THE_FILE = re.compile(r"( under `\w+:`)?( in site\.yml)|( under `\w+:`)")


@cache
def _keys() -> frozenset[str]:
    """Those of every block of site.yml."""
    keys: set[str] = set()
    pending: list[Any] = [Site]
    while pending:
        kind = pending.pop()
        fields = getattr(kind, "model_fields", {})
        keys.update(fields)
        pending += [*get_args(kind), *(field.annotation for field in fields.values())]
    return frozenset(keys)


def _is_key(code: str) -> bool:
    return code.partition(":")[0] in _keys()


def has_hint(text: str) -> bool:
    """Whether the text names site.yml, or one of its keys in backticks."""
    return "site.yml" in text or any(map(_is_key, _CODE.findall(text)))


def for_client(text: str) -> str:
    """A note without its hints, which are the later clauses that name a key of site.yml.

    The first clause says what was found, and always stays. A key in it is written as plain words.
    """
    if not has_hint(text):
        return text
    found = _SOURCE.search(text)
    source = found[0] if found else ""
    first, *others = _CLAUSE_END.split(text.removesuffix(source))
    first = _CODE.sub(_as_words, _WHERE_IN_THE_FILE.sub("", first))
    sentence = first
    for clause in others:
        if not has_hint(clause):
            sentence += f" {clause}"
        elif sentence.endswith(";") and not clause.endswith(";"):
            sentence = f"{sentence[:-1]}."
    return sentence[:1].upper() + sentence[1:] + source


def _as_words(code: re.Match[str]) -> str:
    key, _, value = code[1].partition(":")
    return key.replace("_", " ") + value if _is_key(code[1]) else code[0]


def significant(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent. No energy is known to more than three."""
    if not math.isfinite(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded))) if rounded else 0
    return f"{rounded + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def decimals_for(deviation: float) -> int:
    """The decimals that a standard deviation supports: 7.83 ± 0.25, but 7.8 ± 0.4 and 41 ± 4."""
    if deviation < 0.35:
        return 2
    return 1 if deviation < 3.5 else 0


def storm_decimals(low: float, high: float) -> int:
    """For a return level with this 90 % interval."""
    return min(decimals_for((high - low) / (2 * DEVIATIONS_90)), 1)


def listed(items: Iterable[object], last: str = "and") -> str:
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_a_sentence(turbine: str) -> str:
    """A generic turbine's name has a comma, which would break the sentence around it."""
    return re.sub(r"^(generic .* turbine), (.* rotor)$", r"\1 with a \2", turbine)
