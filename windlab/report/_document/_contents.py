"""All that a report holds, in the client's words and order. The page and the workbook show it."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from windlab._util.notes import without_hint
from windlab.errors import InputError
from windlab.report._chapter import _tables
from windlab.report._chapter._notebook import Notebook
from windlab.report._chapter._wording import counted, listed, tally
from windlab.report._document import _summary
from windlab.report._document._own_words import CHECKS, SUMMARY, OwnWords
from windlab.report._document._repeats import condensed
from windlab.report._document._review import Review
from windlab.report._document._sections import Block, Parts, sort_out
from windlab.study import CURVE_KEYS, SETTLED, Study, unused_settings

# A reader wants the energy before what may change it, although it is computed the other way round.
_READING_ORDER = (
    "terrain",
    "energy_yield",
    "suitability",
    "scenarios",
    "climate_sensitivity",
    "variability",
)
_OUTCOMES = {
    "pass": "passed",
    "warn": "gave a warning",
    "fail": "failed",
    "not_run": "could not be made",
}
_RANGES = ("baseline_years", "future_years", "long_term_period", "temperature_limits")
_MOST_INPUTS_NAMED = 30
_LARGEST_LOGO = 5_000_000  # bytes
_IMAGE_STARTS = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


@dataclass(frozen=True)
class ChapterText:
    name: str
    title: str
    failure: str | None
    parts: Parts
    is_in_the_body: bool = True


@dataclass(frozen=True)
class Document:
    study: Study
    review: Review
    results: dict[str, Any]
    chapters: list[ChapterText]
    sheets: list[dict[str, Any]]  # short tables that were exported, and are not shown
    edited: list[str]  # the notebooks that an analyst changed
    own_settings: dict[str, dict[str, Any]]  # that notebooks set for themselves, by their names
    own_words: OwnWords
    asides: list[str]  # analyses that were left out, and that nobody asked for
    has_appendix: bool

    @property
    def in_the_body(self) -> list[ChapterText]:
        return [chapter for chapter in self.chapters if chapter.is_in_the_body]

    @property
    def in_the_appendix(self) -> list[ChapterText]:
        return [one for one in self.chapters if self.has_appendix and one.parts.appendix]

    @property
    def signatures(self) -> dict[str, str | None]:
        """None are asked for, unless somebody is named who checked or approved the report."""
        about = self.study.site.report
        names = {
            "Prepared": about.author,
            "Checked": about.checked_by,
            "Approved": about.approved_by,
        }
        return names if about.checked_by or about.approved_by else {}

    @property
    def key_figures(self) -> list[_summary.KeyFigure]:
        return _summary.key_figures(self.results, self.review)

    @property
    def findings(self) -> str:
        return _summary.findings(self.results, self.review)

    @property
    def notes(self) -> dict[str, list[str]]:
        """What the reader should keep in mind, by heading."""
        missing = [note for note in self.results["not_assessed"] if note not in self.asides]
        lists = {
            "Warnings": self.results["warnings"],
            "Assumptions": self.results["assumptions"],
            "Not assessed": missing,
        }
        return {
            heading: list(condensed(map(without_hint, notes)).values())
            for heading, notes in lists.items()
        }

    @property
    def checks(self) -> list[dict[str, Any]]:
        return [
            check | {"detail": without_hint(check["detail"])} for check in self.results["checks"]
        ]

    @property
    def outcome_of_checks(self) -> str:
        counts = Counter(check["status"] for check in self.checks)
        return tally(counts, "check", _OUTCOMES)

    @property
    def closing_tables(self) -> list[Block]:
        """The tables that follow the chapters."""
        heading = ["Check", "Result", "Value", "Unit", "Limit", "Source of the limit", "Remark"]
        keys = ["title", "status", "value", "unit", "rule", "source", "detail"]
        rows = [heading, *([check[key] for key in keys] for check in self.checks)]
        tables = [Block("", "What a reviewer would check.", rows=rows)]
        if (steps := self.review.steps) is not None:
            caption = "From the mean speed as it was logged to the long-term mean at hub height."
            tables.append(Block(_tables.to_html(steps), caption, rows=_tables.to_rows(steps)))
        return tables

    def blocks(self) -> Iterator[Block]:
        """In the order in which the report numbers its figures and tables."""
        yield from self.own_words.remarks.get(SUMMARY, [])
        for chapter in self.in_the_body:
            yield from chapter.parts.body
        yield from self.closing_tables
        yield from self.own_words.remarks.get(CHECKS, [])
        for chapter in self.in_the_appendix:
            yield from chapter.parts.appendix

    @property
    def choices(self) -> list[str]:
        """The settings that differ from windlab's defaults, and the results that analysts gave.

        A setting is named where it counts: not if only a result that was replaced rests on it.
        """
        used = list(filter(None, map(self.study._calculation.settled, SETTLED)))
        idle = unused_settings({one.name for one in used})
        site = self.study.settings.model_dump(exclude_defaults=True, exclude=idle)
        choices = [self._choice(key, value) for key, value in site.items()]
        for file, own in self.own_settings.items():
            choices += [f"{self._choice(key, value)} (in {file})" for key, value in own.items()]
        return choices + [f"{SETTLED[one.name]}: as {one.file} settles it" for one in used]

    def _choice(self, key: str, value: Any) -> str:
        """In words, and without folders."""
        values = value if isinstance(value, list) else [value]
        if key in CURVE_KEYS:
            values = [Path(v).name if (self.study.folder / v).is_file() else v for v in values]
        texts = [f"{v:g}" if isinstance(v, float) else str(v) for v in values]
        texts = [{"True": "yes", "False": "no"}.get(text, text) for text in texts]
        last = "to" if key in _RANGES else "and"
        return f"{key.replace('_', ' ')}: {listed(texts or ['none'], last)}"

    @property
    def inputs(self) -> list[str]:
        """The files' names. Those of one station share a line."""
        site = self.study.site
        named = {one.name: self.study._inputs.named_in("files", one.files) for one in site.masts}
        named |= {
            one.name: self.study._inputs.named_in("files", one.files) for one in site.references
        }
        taken = {path for paths in named.values() for path in paths}
        others = [path for path in list(self.results["inputs"])[1:] if path not in taken]

        def names(paths: Iterable[str], most: int) -> str:
            files = [PurePosixPath(path).name for path in paths]
            if len(files) <= most:
                return listed(files)
            return f"{counted(len(files), 'file')}, from {files[0]} to {files[-1]}"

        lines = [f"{name}: {names(paths, 3)}" for name, paths in named.items()]
        return [*lines, f"Other files: {names(others, _MOST_INPUTS_NAMED)}"] if others else lines


def assemble(
    study: Study,
    review: Review,
    results: dict[str, Any],
    notebooks: list[Notebook],
    ran: list[Notebook],
    teaching: bool,
    own_words: OwnWords,
) -> Document:
    shown = [notebook for notebook in notebooks if notebook.status != "skipped"]
    movable = [notebook for notebook in shown if notebook.name in _READING_ORDER]
    in_order = iter(sorted(movable, key=lambda notebook: _READING_ORDER.index(notebook.name)))
    shown = [next(in_order) if n.name in _READING_ORDER else n for n in shown]
    has_appendix = study.site.report.appendix
    chapters = [_chapter(one, teaching, has_appendix, own_words) for one in shown]
    openings = {
        ("site-description", "The site"): own_words.site_description,
        ("mast-documentation", "The measurements"): own_words.mast_documentation,
    }
    chapters[:0] = [
        ChapterText(*key, None, Parts(body=own)) for key, own in openings.items() if own
    ]
    for name in own_words.remarks.keys() - {SUMMARY, CHECKS, *(one.name for one in shown)}:
        text = f"The remarks on {name.replace('_', ' ')} are not shown, as that chapter is not."
        results["unused"].append(text)
    sheets = [sheet for notebook in shown for sheet in notebook.all_of("sheet")]
    edited = sorted(notebook.path.name for notebook in ran if notebook.is_edited)
    own = {n.path.name: used for n in ran for used in n.all_of("settings")[:1] if used}
    asides = [str(note) for notebook in shown for note in notebook.asides]
    extras = own_words, asides, has_appendix
    return Document(study, review, results, chapters, sheets, edited, own, *extras)


def _chapter(notebook: Notebook, teaching: bool, has_appendix: bool, own: OwnWords) -> ChapterText:
    is_moved = notebook.is_appendix and has_appendix and not (teaching or notebook.failure)
    parts = sort_out(notebook, teaching, is_whole=is_moved)
    if remarks := own.remarks.get(notebook.name):
        parts.body += [Block("<h3>The analyst's remarks</h3>", is_prose=True), *remarks]
    if is_moved:
        parts = Parts(parts.lead, appendix=[*parts.body, *parts.appendix])
    return ChapterText(notebook.name, notebook.title, notebook.failure, parts, not is_moved)


def logo_address(study: Study) -> str | None:
    """The logo as an address that holds the picture itself."""
    name = study.site.report.logo
    if name is None:
        return None
    path = next(iter(study._inputs.files(name).checksums))
    content = path.read_bytes()
    kinds = [kind for start, kind in _IMAGE_STARTS.items() if content.startswith(start)]
    kinds += ["svg+xml"] * (b"<svg" in content[:2000])
    if not kinds or len(content) > _LARGEST_LOGO:
        raise InputError(f"{path}: the logo must be a PNG, JPEG or SVG file of under 5 MB.")
    return f"data:image/{kinds[0]};base64,{b64encode(content).decode()}"
