"""Which function shows which result."""

from collections.abc import Callable
from typing import Any, TypeVar

from windlab._util.messages import suggest
from windlab.errors import InputError

_Presenter = TypeVar("_Presenter", bound=Callable[..., None])
_PRESENTERS: dict[type | str, Callable[..., None]] = {}


def presents(kind: type | str) -> Callable[[_Presenter], _Presenter]:
    """Mark a function as the one for a type of result, or for a topic."""

    def register(presenter: _Presenter) -> _Presenter:
        _PRESENTERS[kind] = presenter
        return presenter

    return register


def presenter_of(result: Any, topic: str | None) -> Callable[..., None]:
    for kind in [topic] if topic else type(result).__mro__:
        if kind in _PRESENTERS:
            return _PRESENTERS[kind]
    if topic:
        topics = [kind for kind in _PRESENTERS if isinstance(kind, str)]
        raise InputError(f"Unknown topic {topic!r}. {suggest(topic, topics)}")
    raise InputError(
        f"A {type(result).__name__} has no form of its own in a report. Use `chapter.table` or "
        "`chapter.say`."
    )


def spaced(name: str) -> str:
    return name.replace("_", " ")
