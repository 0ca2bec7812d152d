"""What a step tells its user beside its result."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Level = Literal["information", "unused", "assumption", "warning"]


class Note(str):
    """A sentence that a step tells its user, with a level and a source.

    A note is a string. That string is its full text: a warning begins with "Warning: ", and the
    source follows in square brackets. The three parameters are also kept as attributes.

    Parameters
    ----------
    text : str
        The sentence alone.
    level : {"information", "unused", "assumption", "warning"}, default "information"
        All but the first are repeated in the report's summary. "unused" names input that has no
        effect. Where that could move a key figure, the note is a warning instead.
    source : str, optional
        The masts, references or step that the note concerns.

    Examples
    --------
    >>> from windlab import Note
    >>> note = Note("the vane is stuck.", "warning", "M1")
    >>> note, note.level
    ('Warning: the vane is stuck. [M1]', 'warning')
    """

    text: str
    level: Level
    source: str | None

    def __new__(cls, text: str, level: Level = "information", source: str | None = None) -> Self:
        prefix = "Warning: " if level == "warning" else ""
        suffix = f" [{source}]" if source else ""
        note = super().__new__(cls, prefix + text + suffix)
        note.text = str(text)
        note.level = level
        note.source = source
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.text, self.level, self.source)


def warning(text: str) -> Note:
    return Note(text, "warning")


def assumption(text: str) -> Note:
    return Note(text, "assumption")


def unused(text: str) -> Note:
    return Note(text, "unused")


def from_source(source: str, notes: Iterable[Note]) -> list[Note]:
    return [Note(note.text, note.level, source) for note in notes]


def merged(notes: Iterable[Note]) -> list[Note]:
    """Each note once, with all the sources that gave it."""
    sources: dict[tuple[str, Level], dict[str | None, None]] = {}
    for note in notes:
        sources.setdefault((note.text, note.level), {})[note.source] = None
    return [
        Note(text, level, ", ".join(filter(None, names)) or None)
        for (text, level), names in sources.items()
    ]


def sentence(note: Note) -> str:
    """The note without its level's prefix. A leading name, such as Spd80m, keeps its case."""
    text = str(Note(note.text, source=note.source))
    is_plain_word = text.partition(" ")[0].isalpha()
    return text[0].upper() + text[1:] if is_plain_word else text
