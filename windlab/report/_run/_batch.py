"""Many sites, on this machine or on a Dask cluster.

Either way, each runs in a process of its own.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from windlab import __version__
from windlab._util.codec import digest
from windlab._util.files import PathLike, safe_name, write_atomically
from windlab.errors import InputError
from windlab.io.export import write_csv
from windlab.report._chapter import _tables
from windlab.report._document._html import render_page
from windlab.report._document._summary import COMPARED, failed_checks
from windlab.report._run import _output
from windlab.report._run._exchange import written
from windlab.report._run._execute import ONE_THREAD
from windlab.report._run._site import cores

_ATTEMPTS = 2  # a process that was killed gets one more
_FOLDERS = ".windlab-sites.json"
_MANIFEST = ".windlab-summary.json"  # a single site's run may share the folder
_SUMMARIES = ("summary.csv", "index.html")
_running: set[subprocess.Popen[str]] = set()


def run_sites(
    site_files: Iterable[PathLike],
    output: PathLike = "reports",
    *,
    chapters: Iterable[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    teaching: bool = False,
    jobs: int | None = None,
    timeout: int = 600,
    force: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    pdf: bool = False,
    docx: bool = False,
) -> pd.DataFrame:
    """Run each of many sites into a folder of its own, and write a summary that compares them.

    A bad site does not stop the rest, and one that is finished and unchanged is not run again.

    Parameters
    ----------
    site_files : list of path
        Each is a site.yml, or the folder that holds one.
    output : path
        The folder for the sites' folders, summary.csv and index.html.
    chapters : list of str, optional
        The names of the chapters to report, in place of those that each site.yml chooses.
    parameters : dict, optional
        Settings, or parameters of your own notebooks, for every site.
    teaching : bool
        Keep the lessons and exercises.
    jobs : int, optional
        How many sites run at a time on this machine. By default it is one for each core.
    timeout : int
        The seconds that one cell may take.
    force : bool
        Run every chapter of every site, changed or not.
    scheduler : str, optional
        The address of a Dask scheduler. One site then runs on each worker thread.
    progress : callable, optional
        It is called with the number of sites finished and the number of sites in all.
    pdf : bool
        Also write each site's report.pdf, through an installed Chrome, Edge or Chromium.
    docx : bool
        Also write each site's report.docx, for Word.

    Returns
    -------
    DataFrame
        The summary, with a row for each ``site``. Its ``status`` is "done", "partly failed" or
        "failed", and ``message`` says why. The key figures, such as ``v50_ms`` and ``p50_mwh``,
        are missing where a site did not give them. ``warnings`` and ``failed_checks`` are counts,
        and ``folder`` and ``site_file`` say where the site's report and file are. Its
        ``attrs["set_aside"]`` lists the files that somebody had changed, as in `RunResult`.

    Raises
    ------
    InputError
        If no site is given, `output` cannot be written to or holds somebody else's summary, or the
        scheduler cannot be used.
    """
    root = Path(output).absolute()
    set_aside = _output.recover(root)
    _claim_summaries(root)
    folders = _folders([Path(path).absolute() for path in site_files], root)
    options = {
        "chapters": None if chapters is None else list(chapters),
        "parameters": dict(parameters or {}),
        "teaching": teaching,
        "timeout": timeout,
        "reuse": True,
        "force": force,
        "pdf": pdf,
        "docx": docx,
        "jobs": 1 if scheduler else max(1, (jobs or cores()) // len(folders)),
    }
    with _executor(scheduler, jobs) as executor:
        futures = {
            name: executor.submit(
                run_apart,
                {"site_file": str(site), "output": str(root / name), **options},
                __version__,
            )
            for name, site in folders.items()
        }
        while waiting := wait(futures.values(), timeout=0.2).not_done:
            if progress:
                progress(len(futures) - len(waiting), len(futures))
        answers = {name: _answer(future) for name, future in futures.items()}
    rows = [
        {"folder": name, "site": name, "site_file": str(folders[name]), **_row(answer)}
        for name, answer in answers.items()
    ]
    set_aside += [Path(path) for one in answers.values() for path in one.get("set_aside", ())]
    summary = pd.DataFrame(
        rows,
        columns=[
            "site",
            "folder",
            "status",
            *(key for keys in COMPARED.values() for key in keys),
            "warnings",
            "failed_checks",
            "message",
            "site_file",
        ],
    ).set_index("site")
    with _output.staging(root) as draft:
        write_csv(summary, draft / "summary.csv")
        write_atomically(draft / "index.html", _index_page(summary))
        set_aside += _output.publish(draft, root, _MANIFEST)
    summary.attrs["set_aside"] = [str(path) for path in set_aside]
    return summary


def _claim_summaries(root: Path) -> None:
    """Refuse somebody else's. Those of an earlier release get the manifest that they lack."""
    found = [root / name for name in _SUMMARIES if (root / name).is_file()]
    if found and (root / _FOLDERS).exists() and not (root / _MANIFEST).exists():
        oldest = min(found, key=lambda path: path.stat().st_mtime)
        known = {path.name: _output.likely_checksum(path, oldest) for path in found}
        write_atomically(root / _MANIFEST, json.dumps(known))
    _output.refuse_others_files(root, _SUMMARIES, written(root, _MANIFEST))


def _folders(sites: list[Path], root: Path) -> dict[str, Path]:
    """A folder for each site file, which stays its own in later runs, whatever else is run."""
    if not sites:
        raise InputError("No site files were given. Name at least one.")
    owners: dict[str, str] = {}
    with suppress(OSError, ValueError):
        owners = json.loads((root / _FOLDERS).read_bytes())
    folders = {}
    for site in dict.fromkeys(path.resolve() for path in sites):
        site = site / "site.yml" if site.is_dir() else site
        label = site.parent.name if site.stem == "site" else site.stem
        name = safe_name(re.sub(r"[^\w -]+", "_", label).strip() or "site")
        if owners.get(name.lower(), str(site)) != str(site):
            name = f"{name}-{digest(str(site))[:6]}"
        owners[name.lower()] = str(site)
        folders[name] = site
    try:
        write_atomically(root / _FOLDERS, json.dumps(owners))
    except OSError as error:
        raise InputError(
            f"{root}: cannot be written to ({error.strerror}). Choose another folder with -o."
        ) from None
    return folders


@contextmanager
def _executor(scheduler: str | None, jobs: int | None) -> Iterator[Executor]:
    if scheduler is None:
        pool = ThreadPoolExecutor(jobs or cores())
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            stop_running()
            pool.shutdown()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install windlab with its `cluster` extra."
        ) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, and that it "
            "runs."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=120)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start some with `dask worker`."
            ) from None
        executor = client.get_executor(pure=False)
        try:
            yield executor
        except KeyboardInterrupt:
            executor.shutdown(wait=False)  # which cancels the sites that wait
            client.run(stop_running)
            raise


def stop_running() -> None:
    """Close each site's lifeline, on which it stops its kernels and ends."""
    for process in list(_running):
        if process.stdin:
            with suppress(OSError):
                process.stdin.close()


def run_apart(request: dict[str, Any], version: str) -> dict[str, Any]:
    """Run one site in a new process, and return its results or its error."""
    if version != __version__:
        return {
            "error": (
                f"The worker has windlab {__version__}, not {version}. Install the same version "
                "on all."
            )
        }
    for _ in range(_ATTEMPTS):
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
            (Path(scratch) / "log").open("w+", errors="replace") as log,
        ):
            answer = Path(scratch) / "answer.json"
            command = [sys.executable, "-m", "windlab.report._run._worker", str(answer)]
            with subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                env=ONE_THREAD | dict(os.environ),
            ) as process:
                _running.add(process)
                with suppress(OSError, ValueError):
                    print(json.dumps(request, default=str), file=process.stdin, flush=True)
                code = process.wait()
                _running.discard(process)
            if answer.exists():
                return json.loads(answer.read_bytes())
            log.seek(0)
            last_words = log.read().strip().rpartition("\n")[2]
    return {"error": f"Its process ended with status {code}. {last_words}".strip()}


def _answer(future: Future[dict[str, Any]]) -> dict[str, Any]:
    try:
        return future.result()
    except Exception as error:  # such as a site on which worker after worker died
        return {"error": f"{type(error).__name__}: {error}"}


def _row(answer: dict[str, Any]) -> dict[str, Any]:
    if "error" in answer:
        return {"status": "failed", "message": answer["error"]}
    results = answer["results"]
    failed = [
        f"{name}: {results['reasons'][name]}"
        for name, status in results["status"].items()
        if status == "failed"
    ]
    values = {
        key: results.get(chapter, {}).get(key) for chapter, keys in COMPARED.items() for key in keys
    }
    return values | {
        "hub_height_m": values["hub_height_m"]
        or results.get("energy_yield", {}).get("hub_height_m"),
        "site": results["site"],
        "status": "partly failed" if failed else "done",
        "warnings": len(results["warnings"]),
        "failed_checks": len(failed_checks(results)),
        "message": "; ".join(failed),
    }


def _index_page(summary: pd.DataFrame) -> str:
    shown = summary.drop(columns=["folder", "status", "message", "site_file"])
    cells = zip(*(_tables.cells(name, column) for name, column in shown.items()), strict=True)
    rows = [
        row
        | {
            "cells": texts,
            "link": row["status"] != "failed" and f"{quote(row['folder'])}/report.html",
        }
        for row, texts in zip(
            summary.fillna({"message": ""}).reset_index().to_dict("records"), cells, strict=True
        )
    ]
    return render_page("index.html.j2", rows=rows, headings=map(_tables.words, shown))
