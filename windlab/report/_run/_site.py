"""One site, from its site file to its folder of results."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from windlab._util.cache import Call, Keyed, cache_folder, code_version
from windlab._util.codec import digest
from windlab._util.files import PathLike, checksum
from windlab._util.messages import suggest
from windlab._util.notes import as_note
from windlab.errors import InputError
from windlab.report._chapter import _notebook, _shipped
from windlab.report._chapter._chapter import OWN_PARAMETERS
from windlab.report._chapter._notebook import Notebook, tags
from windlab.report._chapter._page import NO_FONT
from windlab.report._document import _own_words, _pdf, _results, _review
from windlab.report._document._contents import Document, assemble, logo_address
from windlab.report._document._docx import write_docx
from windlab.report._document._exports import write_exports
from windlab.report._document._html import render_report
from windlab.report._document._repeats import condensed
from windlab.report._run import _changes, _output
from windlab.report._run._exchange import written
from windlab.report._run._execute import Kernels
from windlab.report._run._reuse import whole_state
from windlab.report._run._schedule import Job, Progress, Schedule, plan_jobs
from windlab.study import Settings, Study, open_site, settled_store, site_yaml, with_absolute_paths

_MOST_AT_ONCE = 5
_CHANGED_MEANWHILE = (
    "The site file or one of its inputs changed while the report was made, so its chapters may not "
    "agree. Run it again."
)
_PAGES = ("report.html", "results.json", "site.resolved.yml")


@dataclass(frozen=True)
class RunResult:
    """What `run` made of one site.

    Attributes
    ----------
    folder : Path
        The output folder, which holds report.html.
    results : dict
        What results.json holds. Each chapter's key numbers are under the chapter's name.
    reused : tuple of str
        The chapters that had not changed, and were not run again.
    set_aside : tuple of Path
        Files of the last run that somebody had changed, under the new names that keep them.
    changes : tuple of str
        Lines that say how the key figures moved since the last run into this folder, and what
        else differs.
    hints : tuple of str
        What the client's report leaves out: the setting that changes each assumption, the input
        that was not used, and the analyses that could not be made and that nobody asked for.

    Examples
    --------
    >>> from pathlib import Path
    >>> from windlab.report import RunResult
    >>> status = {"statistics": "done", "mcp": "skipped", "extremes": "failed"}
    >>> RunResult(Path("report"), {"site": "Ridge", "status": status}).failed
    ['extremes']
    """

    folder: Path
    results: dict[str, Any]
    reused: tuple[str, ...] = ()
    set_aside: tuple[Path, ...] = ()
    changes: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"RunResult({self.results['site']!r}, failed={self.failed})"

    @property
    def failed(self) -> list[str]:
        """The names of the chapters that failed."""
        return [name for name, status in self.results["status"].items() if status == "failed"]


def run(
    site_file: PathLike,
    output: PathLike | None = None,
    *,
    chapters: Iterable[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    teaching: bool = False,
    jobs: int | None = None,
    timeout: int = 600,
    reuse: bool = False,
    force: bool = False,
    progress: Progress | None = None,
    pdf: bool = False,
    docx: bool = False,
) -> RunResult:
    """Run the notebooks beside a site file, or else the packaged ones, and write the report.

    A packaged chapter whose inputs have not changed since its last run is not run again. A
    notebook that you have changed or written runs every time.

    Parameters
    ----------
    site_file : path
        A site.yml, or the folder that holds one.
    output : path, optional
        The folder for report.html, results.json, the executed notebooks and the exports. By
        default it is the folder ``report`` beside the site file.
    chapters : list of str, optional
        The names of the chapters to report, such as "mcp", in place of those that site.yml
        chooses. Their results are the same as in a whole run.
    parameters : dict, optional
        Settings, or parameters of your own notebooks, by name.
    teaching : bool
        Keep the lessons and exercises.
    jobs : int, optional
        How many chapters run at a time. By default it is the number of cores, from two to five.
    timeout : int
        The seconds that one cell may take.
    reuse : bool
        Leave a finished report untouched if nothing has changed, and no notebook is your own.
    force : bool
        Run every chapter, changed or not.
    progress : callable, optional
        It is called with the number of cells started and the number of cells in all.
    pdf : bool
        Also write report.pdf, through an installed Chrome, Edge or Chromium.
    docx : bool
        Also write report.docx, for Word.

    Returns
    -------
    RunResult
        The folder and the results. A chapter that failed is listed there, and raises nothing.

    Raises
    ------
    InputError
        For bad input, or if the folder holds a file of the same name that windlab did not write.
        If only the PDF fails, all else has been written.
    """
    parameters = dict(parameters or {})
    settings = {name: value for name, value in parameters.items() if name in Settings.model_fields}
    study = open_site(site_file, **settings)
    chapters = (study.site.report.chapters or None) if chapters is None else list(chapters)
    notebooks = _notebook.find_notebooks(study.folder, teaching, chapters, study.site)
    shown = _notebook.chosen(notebooks, chapters)
    unasked = _notebook.unasked(shown, study.site) if chapters is None else []
    shown = [notebook for notebook in shown if notebook not in unasked]
    for notebook in [] if study.site.report.appendix or teaching else notebooks:
        notebook.drop_diagnostics()
    check_parameters(parameters, notebooks)
    folder = Path(os.path.abspath(output or study.folder / "report"))  # noqa: PTH100
    if folder.resolve() in {notebook.path.parent.resolve() for notebook in notebooks}:
        raise InputError(f"{folder} holds the notebooks themselves. Choose another folder with -o.")
    logo_address(study)
    own_words = _own_words.read(study, [notebook.name for notebook in notebooks])
    outputs = [*_PAGES, *["report.pdf"] * pdf, *["report.docx"] * docx]
    outputs += [notebook.path.name for notebook in shown]
    recovered = _output.recover(folder)
    _output.refuse_others_files(folder, outputs, written(folder))
    sources = [(notebook.path.name, checksum(notebook.path)) for notebook in notebooks]
    names = [notebook.name for notebook in shown]
    forms = teaching, pdf, docx, own_words.pictures
    fingerprint = digest([code_version(), study.checksums, sources, names, parameters, forms])

    # Validated values go to the notebooks, so that "120" and "[range]" arrive as what they mean.
    given = {name for name, value in settings.items() if value is not None}
    parameters |= study.settings.model_dump(mode="json", include=given)
    planned = plan_jobs(study, notebooks, shown, parameters)
    ran = [job.notebook for job in planned]
    may_stay = reuse and not force and not any(notebook.is_edited for notebook in ran)
    if may_stay and (finished := _finished(folder, fingerprint)):
        return replace(finished, set_aside=tuple(recovered))
    has_work = force or not all(job.shelf and job.shelf.holds(study) for job in planned)
    with ExitStack() as stack:
        kernels = stack.enter_context(Kernels(timeout, start_now=has_work))
        at_once = jobs or min(max(cores(), 2), _MOST_AT_ONCE)
        if has_work and (packaged := [one for one in ran if not one.is_edited]):
            kernels.start_ahead(min(at_once, cores() - 1, len(packaged)), packaged[0].path.parent)
        if has_work or len(shown + unasked) < len(notebooks):
            _check_inputs(study)
        draft = stack.enter_context(_output.staging(folder))
        (draft / "exports").mkdir()
        schedule = Schedule(study, planned, draft, kernels, progress, force)
        review = schedule.run(at_once, lambda final: _reviewed(final, study))
        final = schedule.study
        results = _results.gather(study, final, review, notebooks, shown, ran, fingerprint)
        results["status"] |= {notebook.name: "skipped" for notebook in unasked}
        if has_work and _has_changed(study):
            results["warnings"].insert(0, _CHANGED_MEANWHILE)
            results["fingerprint"] += " of changing inputs"
        else:
            schedule.shelve()
        results["inputs"] = results["inputs"] | own_words.pictures
        document = assemble(final, review, results, shown, ran, teaching, own_words)
        if docx:
            write_docx(document, draft / "report.docx")
        no_pdf = _write_report(draft, document, pdf)
        _write_notebooks(draft, folder, study, planned)
        _write_results(draft, study, results)
        changes = _changes.since_last_run(folder, draft)
        settled_store.replace_all(settled_store.folder_of(study.path), final._calculation.offered)
        set_aside = (*recovered, *_output.publish(draft, folder))
    if no_pdf:
        raise InputError(
            f"{no_pdf} All else is written, and the report is {folder / 'report.html'}"
        )
    reused = tuple(notebook.name for notebook in shown if notebook.is_reused)
    plain = json.loads(json.dumps(results))
    return RunResult(folder, plain, reused, set_aside, changes, _hints(results, shown))


def _hints(results: dict[str, Any], shown: list[Notebook]) -> tuple[str, ...]:
    """Those of skipped chapters are among the run's reasons."""
    left_out = [note for notebook in shown for note in notebook.notes("left_out")]
    asides = [note for notebook in shown for note in notebook.asides]
    notes = [note for note in results["not_assessed"] if note in left_out] + results["assumptions"]
    notes = [note for note in notes if as_note(note).hint or note in asides] + results["unused"]
    return tuple(condensed(map(str, notes)).values())


def _reviewed(final: Study, plain: Study) -> _review.Review:
    studies = [Keyed(lambda one=one: one, whole_state(one)) for one in (final, plain)]  # type: ignore[misc]
    with threadpool_limits(1):  # the chapters fill the other cores
        return Call(cache_folder(plain.folder), _review.review, *studies).result


def _check_inputs(study: Study) -> None:
    """Refuse bad input. A chapter may clean the mast its own way, so unchecked data will do."""
    try:
        study.check()
    except InputError:
        probe = study.variant()
        probe.mast = study.station._unchecked()
        probe.check()


def _has_changed(study: Study) -> bool:
    try:
        return Study(study.site, study.path).checksums != study.checksums
    except (InputError, OSError):
        return True


def check_parameters(parameters: Iterable[str], notebooks: list[Notebook]) -> None:
    known = {
        *Settings.model_fields,
        *(name for notebook in notebooks for name in notebook.parameters),
    } - set(OWN_PARAMETERS)
    for name in parameters:
        if name not in known:
            raise InputError(f"Unknown parameter {name!r}. {suggest(name, sorted(known))}")


def _finished(folder: Path, fingerprint: str) -> RunResult | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        results = json.loads((folder / "results.json").read_bytes())
        names = written(folder)
        result = RunResult(folder, results, tuple(chapters_said(results)))
        is_whole = all((folder / name).is_file() for name in names) and not result.failed
        if is_whole and results["fingerprint"] == fingerprint:
            return result
    return None


def chapters_said(results: dict[str, Any]) -> dict[str, str]:
    """Each chapter's status, less those that were skipped without a word."""
    statuses = results["status"].items()
    return {n: status for n, status in statuses if status != "skipped" or n in results["reasons"]}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _write_notebooks(draft: Path, folder: Path, study: Study, jobs: list[Job]) -> None:
    """Each executed notebook, with parameters that let it run again where it ends up."""
    paths = {"site_file": str(study.path), "export_dir": str(folder / "exports")}
    for job in (job for job in jobs if job.is_shown):
        node = job.notebook.node
        lines = [f"{name} = {value!r}\n" for name, value in (paths | job.parameters).items()]
        for cell in (cell for cell in node.cells if "injected-parameters" in tags(cell)):
            cell.source = _shipped.INJECTED + "".join(lines)
        node.metadata.get("papermill", {}).pop("parameters", None)
        _notebook.import_nbformat().write(node, draft / job.notebook.path.name)


def _write_results(draft: Path, study: Study, results: dict[str, Any]) -> None:
    files = {
        "site.resolved.yml": site_yaml.dump(with_absolute_paths(study.site, study.folder)),
        "results.json": json.dumps(results, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
    }
    for name, text in files.items():
        (draft / name).write_bytes(text.encode(errors="replace"))


def _write_report(draft: Path, document: Document, pdf: bool) -> InputError | None:
    """The page, the exports and any PDF. Returns why the PDF could not be made, if so."""
    warnings = document.results["warnings"]
    if pdf and NO_FONT not in warnings and _pdf.lacks_a_font(document):
        warnings.append(NO_FONT)
    (draft / "report.html").write_bytes(render_report(document).encode(errors="replace"))
    write_exports(document, draft / "exports")
    try:
        if pdf:
            _pdf.write_pdf(document, draft / "report.pdf", draft / _output.WORK)
    except InputError as error:
        document.results["fingerprint"] += " without its PDF"  # so that it is tried again
        return error
    return None
