"""results.json: the chapters' numbers, held against the study's, and all that was assumed."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from windlab import __version__
from windlab._util.cache import code_version
from windlab._util.notes import Note, reworded, sentence
from windlab.errors import InputError
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._notebook import Notebook
from windlab.report._chapter._page import _plain
from windlab.report._document._review import Review
from windlab.study import Study

RESULTS_VERSION = 1


def gather(
    plain: Study,
    final: Study,
    review: Review,
    notebooks: list[Notebook],
    shown: list[Notebook],
    ran: list[Notebook],
    fingerprint: str,
) -> dict[str, Any]:
    """`plain` is the study that the settings give, and `final` holds what the chapters settled."""
    settings = plain.settings.model_dump(mode="json")
    settings["displacement_height"] = review.displacement  # a number, also where it is `auto`
    notes = review.notes
    steps = [] if review.steps is None else review.steps.reset_index().to_dict("records")
    values = {notebook.name: _recorded(notebook) for notebook in shown if notebook.status == "done"}
    _choose_category(values.get("shear_turbulence", {}), review)
    warnings = _of_level("warning", notes, shown)
    for notebook in ran:
        warnings += _own_settings(notebook, settings)
    for notebook in (notebook for notebook in shown if notebook.name in values):
        if notebook.is_edited or notebook.is_old:
            warnings += _reconcile(notebook, values[notebook.name], final)
    return {
        "version": RESULTS_VERSION,
        "site": plain.site.name,
        "status": {notebook.name: notebook.status for notebook in shown},
        **values,
        "reasons": {notebook.name: notebook.reason for notebook in shown if notebook.reason},
        "warnings": list(dict.fromkeys(warnings)),
        "assumptions": list(dict.fromkeys(_of_level("assumption", notes, shown))),
        "not_assessed": list(dict.fromkeys(_not_assessed(shown))),
        "unused": list(dict.fromkeys(_of_level("unused", notes, shown))),
        "checks": review.checks,
        "mean_speed_steps": _plain(steps),
        "modelled": review.is_modelled,
        "synthetic": plain.site.synthetic,
        "windlab_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": settings,
        "inputs": plain.checksums,
        "notebooks": {notebook.path.name: notebook.checksum for notebook in notebooks},
        "code": code_version(),
        "fingerprint": fingerprint,
    }


def _recorded(notebook: Notebook) -> dict[str, Any]:
    return {key: value for part in notebook.all_of("results") for key, value in part.items()}


def _choose_category(recorded: dict[str, Any], review: Review) -> None:
    """Of the turbulence categories that the page gives for each class, that of the site's class."""
    by_class = recorded.get("turbulence_category_by_class")
    if by_class and review.checked_class:
        recorded["turbulence_category"] = by_class.get(review.checked_class)


def _not_assessed(notebooks: list[Notebook]) -> Iterator[str]:
    of_chapters = {notebook.reason for notebook in notebooks}
    for notebook in notebooks:
        if notebook.status == "skipped":
            reason = notebook.notes("skipped")[0]
            yield reworded(reason, f"{notebook.title}. {reason.text}")
        else:
            yield from (one for one in notebook.notes("left_out") if one not in of_chapters)


def _of_level(level: str, notes: list[Note], notebooks: list[Notebook]) -> list[str]:
    """The study's notes of one level, then those of the chapters that say something else."""
    known = {sentence(note).text for note in notes}
    shown = [note for notebook in notebooks for note in notebook.notes(level)]
    return [
        *(sentence(note) for note in notes if note.level == level),
        *(note for note in shown if note.text not in known),
    ]


def _own_settings(notebook: Notebook, settings: dict[str, Any]) -> Iterator[str]:
    for used in notebook.all_of("settings")[:1]:
        own = [f"{key} = {value}" for key, value in used.items() if value != settings.get(key)]
        passed_on = " setting, but they use what it settles" if notebook.settles else ""
        if own:
            yield (
                f"{notebook.path.name} sets {', '.join(own)} for itself; the other chapters do not "
                f"use that{passed_on}."
            )


def _reconcile(notebook: Notebook, recorded: dict[str, Any], study: Study) -> list[str]:
    """A warning if a page shows other numbers than those that the other chapters work with."""
    expected: dict[str, Any] = {}
    with suppress(InputError, KeyError):
        expected = _plain(_key_numbers.OF_CHAPTER[notebook.name](study))
    differing = _key_numbers.differing(recorded, expected)
    if not differing:
        return []
    listed = "; ".join(
        f"{key} = {_short(recorded[key])}, not {_short(expected[key])}" for key in differing[:3]
    )
    if notebook.is_old:
        return [
            f"The chapter {notebook.name} is an old notebook, and computes in an outdated way: it "
            f"has {listed}. The command `windlab update` replaces it."
        ]
    return [
        f"{notebook.path.name} differs from the study that the other chapters use: it has "
        f"{listed}. Only a result given to `chapter.settle` reaches them."
    ]


def _short(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)
