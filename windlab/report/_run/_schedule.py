"""Running a site's chapters side by side, each whole, once those that it rests on have ended.

A chapter rests only on notebooks that an analyst has changed or written, and that settle a result.
Those run first, one after the other. What an unchanged one settles, every study computes itself.
"""

import shutil
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from windlab._util.files import move, twin_of, without_twin
from windlab._util.notes import Note
from windlab.report._chapter._chapter import OWN_PARAMETERS
from windlab.report._chapter._notebook import Notebook
from windlab.report._chapter._plan import Plan
from windlab.report._run._execute import Kernels
from windlab.report._run._output import WORK
from windlab.report._run._reuse import Shelf
from windlab.study import (
    SETTLED,
    Settings,
    Study,
    named_changes,
    settled_store,
    study_with,
    upstream,
)

_Result = TypeVar("_Result")
Progress = Callable[[int, int], None]  # cells started, and cells in all
# These go first, and compute the steps that the others then find.
_LONGEST = ("scenarios", "climate_sensitivity", "mcp")
_SHORTEST = ("statistics", "extremes")  # these go last, so that all cores end together


@dataclass(eq=False)
class Job:
    """One chapter's part in a run."""

    notebook: Notebook
    is_shown: bool  # if not, it runs only for what it settles
    parameters: dict[str, Any]
    shelf: Shelf | None  # none for a changed notebook, which runs every time
    source: Any  # the notebook's cells before they ran

    @property
    def settles(self) -> set[str]:
        """What it may hand on to the others."""
        return self.notebook.settles if self.notebook.is_edited else set()


def plan_jobs(
    study: Study, notebooks: list[Notebook], shown: list[Notebook], parameters: Mapping[str, Any]
) -> list[Job]:
    """The chapters to run. One that is not shown runs too, if it may hand a result on."""
    jobs = []
    for notebook in notebooks:
        known = {*Settings.model_fields, *notebook.parameters} - set(OWN_PARAMETERS)
        own = {name: value for name, value in parameters.items() if name in known}
        shelf = None if notebook.is_edited else Shelf(study, notebook, own)
        is_shown = any(notebook is other for other in shown)
        jobs.append(Job(notebook, is_shown, own, shelf, deepcopy(notebook.node)))
    return [job for job in jobs if job.is_shown or job.settles]


def _in_turn(jobs: list[Job]) -> list[Job]:
    """Those that settle, each after those whose results its own rest on, and else by name.

    Where two rest on each other, the one with the earliest result goes first.
    """

    def rests_on(job: Job, other: Job) -> bool:
        return any((upstream(name) - {name}) & other.settles for name in job.settles)

    def earliest(job: Job) -> int:
        return min(map(list(SETTLED).index, job.settles))

    waiting = [job for job in jobs if job.settles]
    ordered = []
    while waiting:
        free = [j for j in waiting if not any(rests_on(j, o) for o in waiting if o is not j)]
        ordered.append(free[0] if free else min(waiting, key=earliest))
        waiting.remove(ordered[-1])
    return ordered


class Schedule:
    """Runs jobs into a draft folder: `exports` for the report, and `WORK` for all else."""

    def __init__(
        self,
        study: Study,
        jobs: list[Job],
        draft: Path,
        kernels: Kernels,
        progress: Progress | None,
        force: bool,
    ) -> None:
        self.study = study  # once the run has ended, with all that was settled
        self._jobs = jobs
        self._draft = draft
        self._settled = draft / WORK / "settled"
        self._settled.mkdir(parents=True)
        self._kernels = kernels
        self._progress = progress
        self._force = force
        self._started = count(1)
        self._cells = sum(map(self._parts_of, jobs))

    def _parts_of(self, job: Job) -> int:
        """Its cells, and each scenario that one of them works through."""
        parts = len(job.notebook.code_cells) + 1
        if job.notebook.name == "scenarios":
            parts += len(named_changes(self.study.site.scenarios)) + 1
        return parts

    def run(self, at_once: int, then: Callable[[Study], _Result]) -> _Result:
        """Run the jobs and, beside them, `then` on the study with all its results."""
        settlers = _in_turn(self._jobs)
        names = {name for job in settlers for name in job.settles}
        others = [job for job in self._jobs if not job.settles]
        others.sort(key=lambda job: job.notebook.name in _SHORTEST)
        others.sort(key=lambda job: job.notebook.name not in _LONGEST)
        free = [job for job in others if not job.notebook.rests_on & names]
        with ThreadPoolExecutor(at_once) as pool:
            try:
                settling = pool.submit(self._settle, settlers)
                calls = [partial(self._execute, job) for job in self._to_run(free)]
                first = [pool.submit(call) for call in calls[:at_once]]
                # Where nothing can be settled, `then` need not wait, and leaves no core idle later.
                last = None if settlers else pool.submit(then, self.study)
                futures = first + [pool.submit(call) for call in calls[at_once:]]
                _wait([settling])
                if offered := settled_store.found_in(self._settled):
                    self.study = study_with(self.study.site, self.study.path, offered)
                later = self._to_run([job for job in others if job not in free])
                futures += [pool.submit(self._execute, job) for job in later]
                futures += [pool.submit(self._execute, job, True) for job in settling.result()]
                last = last or pool.submit(then, self.study)
                _wait([*futures, last])
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                self._kernels.stop()
                raise
        return last.result()

    def shelve(self) -> None:
        """Keep what ran."""
        for job in self._jobs:
            if job.shelf and not (job.notebook.is_reused or job.notebook.failure):
                job.shelf.keep(self.study, self._exports(job))

    def _settle(self, settlers: list[Job]) -> list[Job]:
        """Run them in turn. Returns those that must run again, to show the results that count."""
        for job in settlers:
            self._execute(job)
            notebook = job.notebook
            if notebook.failure:
                whose = notebook.name, notebook.path.name
                settled_store.mark_failed(self._settled, *whose, notebook.left_unsettled)
        files = {one.file for one in settled_store.found_in(self._settled)}

        def is_outdated(turn: int, job: Job) -> bool:
            has_later = any(later.notebook.path.name in files for later in settlers[turn + 1 :])
            return has_later or bool(job.notebook.all_of("resettled"))

        outdated = [job for turn, job in enumerate(settlers) if is_outdated(turn, job)]
        return [job for job in outdated if job.is_shown and not job.notebook.failure]

    def _to_run(self, jobs: list[Job]) -> list[Job]:
        """Those that need a kernel. The others get their outputs here."""
        spared = [job for job in jobs if self._reuse(job) or self._skip(job)]
        for job in spared:
            self._publish(job)
            for _ in range(self._parts_of(job)):
                self._tick()
        return [job for job in jobs if job not in spared]

    def _reuse(self, job: Job) -> bool:
        return not self._force and bool(
            job.shelf and job.shelf.restore(self.study, self._exports(job))
        )

    def _skip(self, job: Job) -> bool:
        """Spare a kernel for the packaged chapter that would only say that it has no layout."""
        notebook = job.notebook
        if notebook.name != "suitability" or notebook.is_edited or self.study.site.layout:
            return False
        notebook.skip(
            Note("It needs the turbines' positions.", hint="`layout:` in site.yml gives them.")
        )
        return True

    def _exports(self, job: Job) -> Path:
        """One that may be kept has a folder of its own, so that its files are known."""
        folder = self._draft / "exports"
        if job.shelf or not job.is_shown:
            folder = self._draft / WORK / str(self._jobs.index(job))
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _publish(self, job: Job) -> None:
        """A packaged chapter's files keep their names. One's own that differ in case give way."""
        for path in self._exports(job).iterdir() if job.shelf else ():
            target = self._draft / "exports" / path.name
            if twin := twin_of(target):
                move(twin, without_twin(twin, taken=[target.name]))
            shutil.copyfile(path, target)

    def _tick(self) -> None:
        if self._progress:
            self._progress(min(next(self._started), self._cells), self._cells)

    def _execute(self, job: Job, is_second_pass: bool = False) -> None:
        notebook = job.notebook
        notebook.node = deepcopy(job.source)
        plan: Plan = {
            "file": notebook.path.name,
            "settles": sorted(job.settles),
            "is_edited": notebook.is_edited,
            "is_second_pass": is_second_pass,
            "settled": str(self._settled),
        }
        paths = {"site_file": str(self.study.path), "export_dir": str(self._exports(job))}
        self._kernels.execute(notebook, paths | job.parameters, plan, self._tick)
        self._publish(job)


def _wait(futures: Iterable[Future[Any]]) -> None:
    futures = list(futures)
    while wait(futures, timeout=0.2).not_done:  # short waits let Ctrl-C through on Windows
        pass
    for future in futures:
        future.result()
