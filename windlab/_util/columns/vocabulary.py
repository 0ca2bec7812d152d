"""What words mean, in the languages of the files in `_languages`."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from windlab._util.columns.units import fold

_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")  # Chinese, Japanese, Korean


def _plain(text: str) -> str:
    return fold(text).lower()


@cache
def _languages() -> list[dict[str, Any]]:
    folder = files("windlab._util.columns") / "languages"
    paths = sorted(folder.iterdir(), key=lambda path: path.name)
    return [tomllib.loads(p.read_text("utf-8")) for p in paths if p.name.endswith(".toml")]


@cache
def _words_by_meaning() -> dict[str, list[str]]:
    words: dict[str, list[str]] = {}
    for language in _languages():
        for meaning, listed in language.items():
            if isinstance(listed, str):
                words.setdefault(meaning, []).extend(_plain(listed).split())
    return words


@cache
def pattern(*meanings: str) -> str:
    """A regular expression for any word with one of these meanings."""
    words = (word for meaning in meanings for word in _words_by_meaning()[meaning])
    return "(?:" + "|".join(re.escape(word).replace(r"\*", r"[^\W\d]*") for word in words) + ")"


@cache
def _index() -> tuple[dict[str, set[str]], dict[str, re.Pattern[str]]]:
    """The meanings of each whole word, and for each meaning a test of its words with a *."""
    whole: dict[str, set[str]] = {}
    open_ended = {}
    for meaning, words in _words_by_meaning().items():
        for word in words:
            whole.setdefault(word, set()).add(meaning)
        if starred := [word.replace("*", ".*") for word in words if "*" in word]:
            open_ended[meaning] = re.compile("|".join(starred))
    return whole, open_ended


@lru_cache(maxsize=16_384)
def meanings(word: str) -> frozenset[str]:
    """The meanings of a word in lower case and without accents."""
    whole, open_ended = _index()
    matched = (meaning for meaning, test in open_ended.items() if test.fullmatch(word))
    return frozenset([*whole.get(word, ()), *matched])


def has(words: Iterable[str], *wanted: str) -> bool:
    """Whether any of the words has any of these meanings."""
    return any(not meanings(word).isdisjoint(wanted) for word in words)


@cache
def _unspaced_words() -> re.Pattern[str]:
    words = [word for word in _index()[0] if _UNSPACED.match(word) and len(word) > 1]
    return re.compile("|".join(sorted(words, key=len, reverse=True)))


def spaced(text: str) -> str:
    """Text with blanks around the known words of scripts that are written without any."""
    return text if text.isascii() else _unspaced_words().sub(r" \g<0> ", text)


def known_foreign_words(text: str) -> int:
    """How many of the words with a letter beyond ASCII are known: a test of a code page."""
    words = {word for word in re.findall(r"[^\W\d_]+", spaced(text)) if not word.isascii()}
    return sum(len(word) > 1 and bool(meanings(_plain(word))) for word in words)


@cache
def whole_names() -> dict[str, str]:
    """Short names that weather models and turbines use, and words that say what each is."""
    return {name: text for one in _languages() for name, text in one.get("names", {}).items()}


@lru_cache(maxsize=1024)
def month_of(word: str) -> int | None:
    for language in _languages():
        for month, starts in enumerate(language.get("months", []), 1):
            if word.startswith(tuple(_plain(starts).split())):
                return month
    return None


@cache
def compasses() -> list[str]:
    """Each language's letters for north, east, south and west."""
    return [_plain("".join(one["compass"])) for one in _languages() if "compass" in one]
