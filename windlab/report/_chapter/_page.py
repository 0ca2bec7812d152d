"""Putting words, tables, figures and numbers in a notebook, and so in the report."""

import math
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windlab._util.files import safe_name, without_twin
from windlab._util.notes import Note, as_note, assumption, sentence, warning
from windlab.errors import InsufficientDataError
from windlab.io.export import write_csv
from windlab.io.tab import write_tab
from windlab.report._chapter import _plan, _tables

KEY = "windlab"  # in an output's metadata: what the report reads back
NO_FONT = (
    "Some names show as boxes in the figures or the PDF, because the computer that made them has "
    "no font for their script. The Noto fonts cover nearly all scripts."
)
_LONG_TABLE = 25  # rows, from which it may go on over a page's end
_MOST_ROWS_IN_A_SHEET = 1000  # a longer export is a series, and stays a CSV file


def _show(text: str, html: str | None = None, **facts: Any) -> None:
    from IPython.display import display

    data = {"text/plain": text}
    if html:  # the classes keep JupyterLab from typesetting dollar signs in users' text
        data["text/html"] = f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
    display(data, raw=True, metadata={KEY: facts})


def _plain(value: Any) -> Any:
    """A value as strict JSON holds it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    is_sequence = isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index)
    if is_sequence and np.ndim(np.array(value, dtype=object)):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.3g}") if isinstance(value, float) else value


class TabHeader(NamedTuple):
    site: str
    latitude: float | None
    longitude: float | None
    sectors: int


class Page:
    """All text given here is shown as plain text, so names from users' files are safe in it."""

    def __init__(self, name: str, export_dir: str | Path | None = None) -> None:
        self.name = name
        self._exports = Path(str(export_dir)) if export_dir else None
        self._recorded: dict[str, Any] = {}

    def _path(self, name: str) -> Path:
        """In the export folder, under a name that is a file of its own on every system."""
        assert self._exports is not None
        return without_twin(self._exports.joinpath(*map(safe_name, name.split("/"))))

    def say(self, text: str) -> None:
        """Write a paragraph.

        Parameters
        ----------
        text : str
            Plain text. Words in backticks are set as code.
        """
        _show(text, f"<p>{sentence_html(text)}</p>")

    def conclude(self, text: str, lead: bool = False) -> None:
        """Write a finding, set apart from the text around it.

        Parameters
        ----------
        text : str
            The finding, as plain text.
        lead : bool
            Put it at the top of the chapter in the report, as the chapter's conclusion.
        """
        _callout("finding", "", text, "#0072b2", **({"lead": text} if lead else {}))

    def warn(self, text: str, hint: str | None = None) -> None:
        """Write a warning, which the report's summary repeats.

        Parameters
        ----------
        text : str
            The warning, as plain text. The word "Warning" is put before it.
        hint : str, optional
            What the analyst can do about it. The client's report leaves that out.
        """
        note = hinted(text, hint)
        _callout("warning", "Warning: ", note, "#d55e00", **facts_of("warning", note))

    def assume(self, text: str, hint: str | None = None) -> None:
        """Write an assumption, which the report's summary repeats.

        Parameters
        ----------
        text : str
            A sentence that starts with "Assumed".
        hint : str, optional
            What the analyst can do about it. The client's report leaves that out.
        """
        note = hinted(text, hint)
        _callout("assumption", "", note, "#999999", **facts_of("assumption", note))

    def notes(self, notes: Iterable[str]) -> None:
        """Show the notes of a record or a model, each as a warning, an assumption or a remark.

        Parameters
        ----------
        notes : iterable of Note or str
            A `Note` is shown by its level. A plain string is a warning if it starts with
            "Warning: ", an assumption if it starts with "Assumed", and otherwise a remark.
        """
        for note in map(_with_level, notes):
            if note.level == "warning":
                self.warn(sentence(note))
            elif note.level == "assumption":
                self.assume(sentence(note))
            else:
                kind = "unused" if note.level == "unused" else "remark"
                _show(note, f"<p>{sentence_html(note)}</p>", **facts_of(kind, sentence(note)))

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        digits: int | Mapping[str, int] | None = None,
    ) -> None:
        """Show a table, and export it as ``<chapter>_<name>.csv`` if there is an export folder.

        The table is rounded for the reader, and the file keeps six decimals.

        Parameters
        ----------
        table : DataFrame
            A column whose name ends in a unit, such as ``mean_ms``, gets that unit and its
            decimals. A number that is NaN is shown as a dash.
        name : str
            The last part of the file's name.
        caption : str
            The sentence that goes with the table.
        digits : int or dict of str to int, optional
            Other numbers of decimals, for all columns or by column.
        """
        self._export_csv(table, f"{self.name}_{name}")
        self._table(table, caption, digits)

    def _export_csv(self, table: pd.DataFrame, name: str) -> None:
        if self._exports:
            write_csv(table, self._path(f"{name}.csv"))

    def _table(
        self,
        table: pd.DataFrame,
        caption: str,
        digits: int | Mapping[str, int] | None = None,
        numbers: pd.DataFrame | None = None,
    ) -> None:
        """The workbook gets the `numbers`, where the table has them as text."""
        title = f"<figcaption>{escape(caption)}</figcaption>"
        body = _tables.to_html(table, digits)
        sheet = {"caption": caption, "rows": _tables.to_rows(table if numbers is None else numbers)}
        kind = "table long" if body.count("<tr>") > _LONG_TABLE else "table"
        _show(caption, f'<figure class="{kind}">{title}{body}</figure>', table=sheet)

    def figure(self, axes: Any, caption: str) -> None:
        """Show a figure with its caption, and close it.

        Parameters
        ----------
        axes : Axes, array of Axes, or Figure
            What a function of `windlab.plots` returned. The whole figure that holds it is shown.
        caption : str
            The sentence that goes with the figure.
        """
        from IPython.display import display

        from windlab.plots import style

        figure = np.ravel(axes)[0].figure
        description = _description(figure)
        image, lacks_a_font = style.drawn(figure)
        size = {"width": round(100 * figure.get_figwidth())}
        display(
            {"image/png": b64encode(image).decode(), "text/plain": caption},
            raw=True,
            metadata={"image/png": size, KEY: {"caption": caption, "description": description}},
        )
        _show(caption, f"<p><i>{escape(caption)}</i></p>", hidden=True)
        if lacks_a_font:
            self.warn(NO_FONT)

    def record(self, **results: Any) -> None:
        """Record key numbers in results.json, under the chapter's name.

        Parameters
        ----------
        **results
            Numbers, text, or lists or dicts of them. End each name in its unit, as in
            ``night_speed_ms``. NaN and infinity are written as null.
        """
        plain = _plain(results)
        self._recorded |= plain
        _show(
            "\n".join(f"{key}: {_rounded(value)}" for key, value in plain.items()),
            results=plain,
            hidden=True,
        )

    def _keep(self, **results: Any) -> None:
        """Key numbers that `key_numbers` will record."""
        self._recorded |= _plain(results)

    def export(self, table: pd.DataFrame, name: str) -> None:
        """Write a table as ``<name>.csv`` in the export folder, if any, without showing it.

        In a run, a table of up to 1,000 rows also joins results.xlsx.

        Parameters
        ----------
        table : DataFrame
            The table. Its index is written too, and times are written in UTC.
        name : str
            The file's name, without ``.csv``.
        """
        self._export_csv(table, name)
        if _plan.current() and len(table) <= _MOST_ROWS_IN_A_SHEET:
            sheet = {"caption": f"{name}.csv", "rows": _tables.to_rows(table)}
            _show(f"Exported {name}.csv", sheet=sheet, hidden=True)

    def _export_tab(self, wind: pd.DataFrame, name: str, height: float, header: TabHeader) -> None:
        if self._exports and "direction" in wind and wind["direction"].count():
            title = f"{header.site}: {name.replace('_', ' ')}"
            place = header.latitude, header.longitude
            write_tab(wind, self._path(f"{name}.tab"), height, *place, title, header.sectors)

    def leave_out(self, reason: str, hint: str | None = None) -> None:
        """Say why a section is not there. The report lists all such reasons in one place.

        Parameters
        ----------
        reason : str
            A sentence that says what the section needs.
        hint : str, optional
            What the analyst can do about it. The client's report leaves that out.
        """
        note = hinted(reason, hint)
        html = f'<p class="absent"><i>Left out: {sentence_html(note)}</i></p>'
        _show(f"Left out: {note}", html, **facts_of("left_out", note))

    @contextmanager
    def optional(self) -> Iterator[None]:
        """Mark a section that the data may not support, as ``with chapter.optional():``.

        An `InsufficientDataError` inside the block ends the block, and goes to `leave_out` with
        its message as the reason. The chapter then goes on. Any other error still fails it.
        """
        try:
            yield
        except InsufficientDataError as error:
            self.leave_out(as_note(error))


def _description(figure: Any) -> str:
    """What the panels show, for a reader who cannot see them."""
    panels = []
    for ax in (ax for ax in figure.axes if ax.get_label() != "<colorbar>"):
        against = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
        panels.append(": ".join(filter(None, [ax.get_title(), against])))
    return "; ".join(dict.fromkeys(filter(None, panels)))


def _with_level(text: str) -> Note:
    """Notebooks of release 0.1.0 may give a plain string, whose first word is then its level."""
    if isinstance(text, Note):
        return text
    if text.startswith("Warning: "):
        return warning(text.removeprefix("Warning: "))
    return assumption(text) if text.startswith("Assumed") else Note(text)


def hinted(text: str, hint: str | None) -> Note:
    note = as_note(text)
    return Note(note.text, source=note.source, hint=hint or note.hint)


def facts_of(kind: str, note: Note) -> dict[str, Any]:
    """A note as an output's metadata hold it, from which `note_in` makes it again."""
    return {kind: note.text, "source": note.source, "hint": note.hint}


def note_in(facts: Mapping[str, Any], kind: str) -> Note:
    return Note(facts[kind], source=facts.get("source"), hint=facts.get("hint"))


def sentence_html(text: str) -> str:
    """Escaped text, with `keys` in code type and real minus signs."""
    html = re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))
    return re.sub(r"(?<![^ (])-(?=\d)", "−", re.sub(r"(?<=\d) %", "\u00a0%", html))


def _callout(kind: str, label: str, text: str, colour: str, **facts: Any) -> None:
    html = (
        f'<p class="{kind}" style="border-left:4px solid {colour};padding:.3em '
        f'.8em"><b>{label}</b>{sentence_html(text)}</p>'
    )
    _show(label + text, html, **facts)
