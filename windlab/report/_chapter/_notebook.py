"""A chapter's notebook: what its source says, and what its outputs recorded."""

import ast
import os
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from windlab._util import resources
from windlab._util.codec import digest
from windlab._util.messages import suggest
from windlab._util.notes import Note
from windlab.errors import InputError
from windlab.report._chapter import _shipped
from windlab.report._chapter._page import KEY, facts_of, note_in
from windlab.report._chapter._syntax import assigned_names, parse
from windlab.study import CHAPTERS, SETTLED, Site, Step, rests_on, settled_forms

SHORTENED = "windlab_shortened"  # in the metadata of a cell after which others were dropped
_PAPERS = "papers"  # the folder of the notebooks that run only when they are asked for
# The chapters that appear only if site.yml has the block of their name.
_ON_REQUEST = ("terrain", "scenarios")
# The keys of results.json that are not chapters.
_RESERVED = (
    "version",
    "site",
    "status",
    "windlab_version",
    "created",
    "synthetic",
    "settings",
    "inputs",
    "warnings",
    "assumptions",
    "reasons",
    "fingerprint",
    "checks",
    "modelled",
    "mean_speed_steps",
    "not_assessed",
    "unused",
    "notebooks",
    "code",
)


@dataclass
class Notebook:
    path: Path
    node: Any  # nbformat's NotebookNode
    releases: tuple[str, ...] = ()  # those that shipped a notebook with just this code
    failure: str | None = None
    is_reused: bool = False  # its outputs are those of an earlier run
    checksum: str = ""  # of its cells' text and tags, as they were loaded

    @property
    def name(self) -> str:
        return name_of(self.path)

    @property
    def is_edited(self) -> bool:
        return not self.releases

    @property
    def is_old(self) -> bool:
        return bool(self.releases) and _shipped.TODAY not in self.releases

    @property
    def row(self) -> Step | None:
        """What the table says that it reads. It knows that only of today's unchanged chapters."""
        return CHAPTERS.get(self.name) if _shipped.TODAY in self.releases else None

    @property
    def rests_on(self) -> set[str]:
        """The results that chapters can settle, and that it may use."""
        return set(SETTLED) & rests_on(self.row) if self.row else set(SETTLED)

    @property
    def title(self) -> str:
        for cell in self.node.cells:
            heading = re.match(r"# (.+)", cell.source)
            if cell.cell_type == "markdown" and heading:
                return heading[1]
        return self.name

    @property
    def code_cells(self) -> list[Any]:
        return [cell for cell in self.node.cells if cell.cell_type == "code"]

    @property
    def source(self) -> str:
        return "\n".join(cell.source for cell in self.code_cells)

    @property
    def parameters(self) -> list[str]:
        cells = [cell for cell in self.node.cells if "parameters" in tags(cell)]
        return [name for cell in cells for name in assigned_names(cell.source)]

    def syntax(self) -> Iterator[ast.AST]:
        for cell in self.code_cells:
            yield from ast.walk(_parsed(cell.source))

    @cached_property
    def settles(self) -> set[str]:
        return {name for cell in self.code_cells for name in settled_in(cell.source)}

    @property
    def left_unsettled(self) -> set[str]:
        """After a failure, what the cells that did not finish might have settled."""
        functions = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
        if any(_settled_names(node) for node in self.syntax() if isinstance(node, functions)):
            return self.settles
        cells = [cell for cell in self.code_cells if status_of(cell) != "completed"]
        return {name for cell in cells for name in settled_in(cell.source)}

    @property
    def facts(self) -> list[dict[str, Any]]:
        return _facts_of(self.code_cells)

    def all_of(self, kind: str) -> list[Any]:
        return [fact[kind] for fact in self.facts if kind in fact]

    def notes(self, kind: str) -> list[Note]:
        return [note_in(fact, kind) for fact in self.facts if kind in fact]

    @property
    def asides(self) -> list[Note]:
        """What only its cells for the appendix left out. Nobody asked for those analyses."""
        body = [] if self.is_appendix else [c for c in self.code_cells if "appendix" not in tags(c)]
        missed = [note_in(facts, "left_out") for facts in _facts_of(body) if "left_out" in facts]
        return [note for note in self.notes("left_out") if note not in missed]

    @property
    def is_appendix(self) -> bool:
        return self.name == "variability"

    def drop_diagnostics(self) -> None:
        """Cells that only the appendix shows, and that no other cell needs."""
        kept: list[Any] = []
        for cell in self.node.cells:
            if "diagnostic" not in tags(cell):
                kept.append(cell)
            elif kept:
                kept[-1].metadata[SHORTENED] = True
        self.node.cells = kept

    def skip(self, reason: Note) -> None:
        """Record what `chapter.skip` would, without running."""
        data = {"text/plain": f"Skipped: {reason}"}
        facts = {KEY: facts_of("skipped", reason)}
        output = import_nbformat().v4.new_output("display_data", data, metadata=facts)
        self.code_cells[0].outputs = [output]

    @property
    def status(self) -> str:
        if self.failure:
            return "failed"
        return "skipped" if self.all_of("skipped") else "done"

    @property
    def reason(self) -> str | None:
        return self.failure or next(iter(self.notes("skipped")), None)


def _facts_of(cells: list[Any]) -> list[dict[str, Any]]:
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [output.metadata[KEY] for output in outputs if KEY in output.get("metadata", {})]


def name_of(path: Path) -> str:
    return re.sub(r"^\d+[_-]", "", path.stem)


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def status_of(cell: Any) -> str:
    return cell.metadata.get("papermill", {}).get("status", "pending")


def _parsed(source: str) -> ast.Module:
    """A cell's syntax, without its magics and shell commands. Of a faulty one, what it settles."""
    for text in (source, re.sub(r"(?m)^(\s*)(%%.*|[%!]\w*\s*)", r"\1", source)):
        try:
            return parse(text)
        except (SyntaxError, ValueError):
            continue
    names = set(re.findall(r"\.settle\(\s*(\w+)\s*=", source)) & {*SETTLED, *settled_forms.ALIASES}
    return parse("\n".join(f"chapter.settle({name}=None)" for name in names))


def _settled_names(tree: ast.AST) -> set[str]:
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    settling = [call for call in calls if getattr(call.func, "attr", None) == "settle"]
    names = {keyword.arg or "" for call in settling for keyword in call.keywords}
    return {settled_forms.ALIASES.get(name, name) for name in names} & set(SETTLED)


def settled_in(source: str) -> set[str]:
    return _settled_names(_parsed(source)) if "settle" in source else set()


def import_nbformat() -> Any:
    # JupyterLab brings a format checker that takes seconds to import, and notebooks never use it.
    unwanted = "rfc3987_syntax"
    blocked = sys.modules.setdefault(unwanted, None) is None  # type: ignore[arg-type]
    try:
        import nbformat
    finally:
        if blocked:
            sys.modules.pop(unwanted, None)
    return nbformat


def load_notebook(path: Path, teaching: bool) -> Notebook:
    """A notebook without its old outputs, its widgets or, unless asked for, its teaching cells."""
    nbformat = import_nbformat()
    try:
        node = nbformat.read(path, as_version=4)
    except (ValueError, OSError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(
            f"{path}: is not a notebook ({str(error)[:80]}). Restore or remove it."
        ) from None
    cells = digest([[cell.source, tags(cell)] for cell in node.cells])
    dropped = {"explore", "injected-parameters", *([] if teaching else ["teaching"])}
    node.cells = [cell for cell in node.cells if not dropped & set(tags(cell))]
    notebook = Notebook(path, node, checksum=cells)
    for cell in notebook.code_cells:
        cell.outputs, cell.execution_count = [], None
    code = _shipped.code_hash(cell.source for cell in notebook.code_cells)
    notebook.releases = tuple(_shipped.releases_with(notebook.name, "code", code))
    return notebook


def _papers(site_folder: Path) -> dict[str, Path]:
    """The notebooks that repeat a paper, by name. A site's own copy counts first."""
    folders = resources.NOTEBOOKS / _PAPERS, site_folder / "notebooks" / _PAPERS
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.ipynb"))}


def own_notebooks(site_folder: Path) -> list[Path]:
    """By their names as text, since paths would sort in another order on Windows."""
    return sorted((site_folder / "notebooks").glob("[0-9]*.ipynb"), key=lambda path: path.name)


def find_notebooks(
    site_folder: Path,
    teaching: bool,
    chapters: Iterable[str] | None = None,
    site: Site | None = None,
) -> list[Notebook]:
    """The notebooks beside a site file, or else the packaged ones; and the papers in `chapters`.

    A block of the `site` that has a chapter of its own brings that, if the folder lacks it.
    """
    packaged = sorted(resources.NOTEBOOKS.glob("*.ipynb"))
    paths = own_notebooks(site_folder) or packaged
    lacking = {name for name in _ON_REQUEST if getattr(site, name, None)} - set(map(name_of, paths))
    paths = paths + [path for path in packaged if name_of(path) in lacking]
    wanted = {chapter.strip() for chapter in chapters or ()} - {name_of(path) for path in paths}
    paths += [path for name, path in _papers(site_folder).items() if wanted & {name, _PAPERS}]
    notebooks = [load_notebook(path, teaching) for path in paths]
    names = [notebook.name for notebook in notebooks]
    for notebook in notebooks:
        if names.count(notebook.name) > 1 or notebook.name in _RESERVED:
            raise InputError(
                f"{notebook.path}: the chapter name {notebook.name!r} is taken. Rename the file."
            )
    return notebooks


def chosen(notebooks: list[Notebook], chapters: Iterable[str] | None) -> list[Notebook]:
    if chapters is None:
        return notebooks
    wanted = [chapter.strip() for chapter in chapters]
    for chapter in wanted:
        if not any(chapter in _answers_to(notebook) for notebook in notebooks):
            names = [*(n.name for n in notebooks), _PAPERS, *_papers(resources.ROOT)]
            raise InputError(f"Unknown chapter {chapter!r}. {suggest(chapter, names)}")
    return [notebook for notebook in notebooks if _answers_to(notebook) & set(wanted)]


def unasked(notebooks: list[Notebook], site: Site) -> list[Notebook]:
    """Those that are skipped without a word: the site has no block for them, or no appendix.

    A user's own chapter with a block's name runs, unless it too asks for that block.
    """
    idle = [n for n in notebooks if n.name in _ON_REQUEST and not getattr(site, n.name)]
    idle = [n for n in idle if not n.is_edited or f"site.{n.name}" in n.source]
    return idle + [n for n in notebooks if n.is_appendix and not site.report.appendix]


def _answers_to(notebook: Notebook) -> set[str]:
    return {notebook.name, notebook.path.stem} | ({notebook.path.parent.name} & {_PAPERS})


def without_install_paths(text: str) -> str:
    """The text with library files named from their package, and not from this machine's root."""
    folders = [sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib")]
    folders += [str(resources.DEMO), str(resources.NOTEBOOKS)]
    for folder in sorted(folders, key=len, reverse=True):
        start = f"{folder}{os.sep}"
        text = text.replace(start, "").replace(repr(start)[1:-1], "")  # which doubles backslashes
    return text.replace(str(resources.PACKAGE), "windlab")
