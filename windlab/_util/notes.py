"""What a step tells its user beside its result."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Level = Literal["information", "unused", "assumption", "warning"]


class Note(str):
    """A sentence that a step tells its user, with a level and a source.

    A note is a string. That string is its full text: a warning begins with "Warning: ", the hint
    follows the sentence, and the source comes last, in square brackets. The parameters are also
    kept as attributes.

    Parameters
    ----------
    text : str
        The sentence alone.
    level : {"information", "unused", "assumption", "warning"}, default "information"
        The last two are repeated in the report's summary. "unused" names input that has no
        effect. Where that could move a key figure, the note is a warning instead.
    source : str, optional
        The masts, references or step that the note concerns.
    hint : str, optional
        What the analyst can do about it, such as the key of site.yml to set. Notebooks, the
        terminal and results.json show it, and the client's report leaves it out. A hint that
        starts with no capital is joined to the sentence by a semicolon.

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
    hint: str | None

    def __new__(
        cls,
        text: str,
        level: Level = "information",
        source: str | None = None,
        hint: str | None = None,
    ) -> Self:
        prefix = "Warning: " if level == "warning" else ""
        suffix = f" [{source}]" if source else ""
        note = super().__new__(cls, prefix + _joined(text, hint) + suffix)
        note.text = str(text)
        note.level = level
        note.source = source
        note.hint = hint
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.text, self.level, self.source, self.hint)


def _joined(text: str, hint: str | None) -> str:
    if not hint:
        return text
    return f"{text} {hint}" if hint[0].isupper() else f"{text.removesuffix('.')}; {hint}"


def warning(text: str, hint: str | None = None) -> Note:
    return Note(text, "warning", hint=hint)


def assumption(text: str, hint: str | None = None) -> Note:
    return Note(text, "assumption", hint=hint)


def unused(text: str, hint: str | None = None) -> Note:
    return Note(text, "unused", hint=hint)


def reworded(note: Note, text: str) -> Note:
    return Note(text, note.level, note.source, note.hint)


def as_note(message: object) -> Note:
    """A text or an error's message as a note, with the hint that it was made with."""
    if isinstance(message, Exception) and len(message.args) == 1:
        message = message.args[0]
    return message if isinstance(message, Note) else Note(str(message))


def without_hint(message: str) -> str:
    note = as_note(message)
    return str(Note(note.text, source=note.source))


def from_source(source: str, notes: Iterable[Note]) -> list[Note]:
    return [Note(note.text, note.level, source, note.hint) for note in notes]


def merged(notes: Iterable[Note]) -> list[Note]:
    """Each note once, with all the sources that gave it."""
    sources: dict[tuple[str, Level, str | None], dict[str | None, None]] = {}
    for note in notes:
        sources.setdefault((note.text, note.level, note.hint), {})[note.source] = None
    return [
        Note(text, level, ", ".join(filter(None, names)) or None, hint)
        for (text, level, hint), names in sources.items()
    ]


def sentence(note: Note) -> Note:
    """The note without its level. A leading name, such as Spd80m, keeps its case."""
    text = note.text
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return Note(text, source=note.source, hint=note.hint)
