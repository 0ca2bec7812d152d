"""One site, from its site file to its folder of results."""

import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock

from windlab import __version__, _resources
from windlab.errors import InputError, _suggest
from windlab.io._source import PathLike
from windlab.report._chapter import OWN_PARAMETERS, as_sentence
from windlab.report._execute import Kernels, Notebook, load_notebook
from windlab.study import Settings, Study, _yaml, open_site
from windlab.study._cache import checksum, code_version, digest
from windlab.study._site import with_absolute_paths

RESULTS_VERSION = 1
Progress = Callable[[int, int], None]  # cells started, and cells in all
_MANIFEST = ".windlab-files.json"


@dataclass(frozen=True)
class RunResult:
    folder: Path
    results: dict[str, Any]  # what results.json holds

    @property
    def failed(self) -> list[str]:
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
    progress: Progress | None = None,
) -> RunResult:
    """Run the notebooks beside a site file, or else the packaged ones, and write the report.

    `output` is `report` beside the site file by default. Bad input raises `InputError` before
    anything is written, and a failed chapter is reported in the result. `timeout` is seconds for
    one cell. With `reuse`, a finished report whose inputs have not changed is left as it is.
    """
    parameters = dict(parameters or {})
    study = open_site(
        site_file, **{k: v for k, v in parameters.items() if k in Settings.model_fields}
    )
    notebooks = find_notebooks(study.folder, chapters, teaching)
    check_parameters(parameters, notebooks)
    folder = Path(output).absolute() if output else study.folder / "report"
    if folder.resolve() in {notebook.path.parent.resolve() for notebook in notebooks}:
        raise InputError(f"{folder} holds the notebooks themselves. Choose another folder with -o.")
    fingerprint = digest(
        [
            code_version(),
            study.checksums,
            [(n.path.name, checksum(n.path)) for n in notebooks],
            parameters,
            teaching,
        ]
    )
    if reuse and (finished := _finished(folder, fingerprint)):
        return finished
    study.check()
    # Validated values go to the notebooks, so that "120" and "[range]" arrive as what they mean.
    parameters |= study.settings.model_dump(
        mode="json", include={k for k, v in parameters.items() if v is not None}
    )

    with _staging(folder) as draft:
        injected = {
            "site_file": str(study.path),
            "export_dir": str(draft / "exports"),
            **parameters,
        }
        (draft / "exports").mkdir()
        _execute_all(notebooks, injected, jobs, timeout, progress)
        results = _results(study, notebooks, fingerprint)
        _write(draft, folder, study, notebooks, results)
        _publish(draft, folder)
    return RunResult(folder, results)


def find_notebooks(
    site_folder: Path, chapters: Iterable[str] | None, teaching: bool
) -> list[Notebook]:
    paths = sorted((site_folder / "notebooks").glob("[0-9]*.ipynb")) or sorted(
        _resources.NOTEBOOKS.glob("*.ipynb")
    )
    notebooks = [load_notebook(path, teaching) for path in paths]
    names = [notebook.name for notebook in notebooks]
    for notebook in notebooks:
        if names.count(notebook.name) > 1 or notebook.name in _RESERVED:
            raise InputError(
                f"{notebook.path}: the chapter name {notebook.name!r} is taken. Rename the file."
            )
    if chapters is None:
        return notebooks
    wanted = [chapter.strip() for chapter in chapters]
    for chapter in wanted:
        if chapter not in {*names, *(notebook.path.stem for notebook in notebooks)}:
            raise InputError(f"Unknown chapter {chapter!r}. {_suggest(chapter, names)}")
    return [notebook for notebook in notebooks if {notebook.name, notebook.path.stem} & set(wanted)]


def check_parameters(parameters: Iterable[str], notebooks: list[Notebook]) -> None:
    known = {
        *Settings.model_fields,
        *(name for notebook in notebooks for name in notebook.parameters),
    } - set(OWN_PARAMETERS)
    for name in parameters:
        if name not in known:
            raise InputError(f"Unknown parameter {name!r}. {_suggest(name, sorted(known))}")


def _finished(folder: Path, fingerprint: str) -> RunResult | None:
    with suppress(OSError, ValueError, KeyError):
        result = RunResult(folder, json.loads((folder / "results.json").read_bytes()))
        whole = all(
            (folder / name).is_file() for name in json.loads((folder / _MANIFEST).read_bytes())
        )
        if whole and result.results["fingerprint"] == fingerprint and not result.failed:
            return result
    return None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _execute_all(
    notebooks: list[Notebook],
    parameters: dict[str, Any],
    jobs: int | None,
    timeout: int,
    progress: Progress | None,
) -> None:
    cells = [
        sum(cell.cell_type == "code" for cell in notebook.node.cells) + 1 for notebook in notebooks
    ]
    started = count(1)
    kernels = Kernels(timeout, lambda: progress(next(started), sum(cells)) if progress else None)
    with ThreadPoolExecutor(jobs or min(cores(), 4)) as pool:
        try:
            futures = []
            for notebook in notebooks:
                known = {*OWN_PARAMETERS, *Settings.model_fields, *notebook.parameters}
                own = {name: value for name, value in parameters.items() if name in known}
                futures.append(pool.submit(kernels.execute, notebook, own, notebook.path.parent))
            while wait(futures, timeout=0.2).not_done:  # short waits let Ctrl-C through on Windows
                pass
            for future in futures:
                future.result()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()
            raise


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
)


def _results(study: Study, notebooks: list[Notebook], fingerprint: str) -> dict[str, Any]:
    settings = study.settings.model_dump(mode="json")
    warnings = [as_sentence(note) for note in study.notes if note.startswith("Warning: ")]
    assumptions = [note for note in study.notes if note.startswith("Assumed")]
    for notebook in notebooks:
        warnings += notebook.all_of("warning")
        assumptions += notebook.all_of("assumption")
        for used in notebook.all_of("settings")[:1]:
            if own := [
                f"{key} = {value}" for key, value in used.items() if value != settings.get(key)
            ]:
                warnings.append(
                    f"{notebook.path.name} sets {', '.join(own)} for itself; the other chapters "
                    "do not use that."
                )
    values = {
        notebook.name: {
            key: value for part in notebook.all_of("results") for key, value in part.items()
        }
        for notebook in notebooks
        if notebook.status == "done"
    }
    return {
        "version": RESULTS_VERSION,
        "site": study.site.name,
        "status": {notebook.name: notebook.status for notebook in notebooks},
        **values,
        "reasons": {notebook.name: notebook.reason for notebook in notebooks if notebook.reason},
        "warnings": list(dict.fromkeys(warnings)),
        "assumptions": list(dict.fromkeys(assumptions)),
        "synthetic": study.site.synthetic,
        "windlab_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": settings,
        "inputs": study.checksums,
        "fingerprint": fingerprint,
    }


def _write(
    draft: Path, folder: Path, study: Study, notebooks: list[Notebook], results: dict[str, Any]
) -> None:
    import nbformat

    from windlab.report._html import render_report

    for notebook in notebooks:
        # So that the executed notebook runs again, it names the folder where its exports end up.
        for cell in notebook.node.cells:
            if "injected-parameters" in cell.metadata.get("tags", []):
                cell.source = re.sub(
                    r"(?m)^export_dir = .*",
                    lambda _: f"export_dir = {str(folder / 'exports')!r}",
                    cell.source,
                )
        notebook.node.metadata.get("papermill", {}).get("parameters", {}).pop("export_dir", None)
        nbformat.write(notebook.node, draft / notebook.path.name)
    files = {
        "site.resolved.yml": _yaml.dump(with_absolute_paths(study.site, study.folder)),
        "results.json": json.dumps(results, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
        "report.html": render_report(study, notebooks, results),
    }
    for name, text in files.items():
        (draft / name).write_bytes(text.encode(errors="replace"))


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A draft folder inside the output, so that the old report stays whole until the new one is."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".windlab-lock"))  # one run at a time
            for abandoned in folder.glob(".windlab-draft-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            draft = stack.enter_context(
                tempfile.TemporaryDirectory(
                    dir=folder, prefix=".windlab-draft-", ignore_cleanup_errors=True
                )
            )
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written to ({error.strerror}). Choose another folder with -o."
            ) from None
        yield Path(draft)


def _publish(draft: Path, folder: Path) -> None:
    """Move the draft in, and remove what only the last run wrote. Other files are left alone."""
    names = sorted(
        (p.relative_to(draft).as_posix() for p in draft.rglob("*") if p.is_file()),
        key=lambda name: name in ("results.json", "report.html"),
    )
    previous: list[str] = []
    with suppress(OSError, ValueError):
        previous = json.loads((folder / _MANIFEST).read_bytes())
    with _uninterrupted():
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            try:
                (draft / name).replace(folder / name)
            except PermissionError:
                raise InputError(
                    f"{folder / name} cannot be replaced. Close the program that has it open."
                ) from None
        for name in set(previous) - set(names):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        (folder / _MANIFEST).write_text(json.dumps(names), encoding="utf-8")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    numbers = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
