"""Handing an analyst's results from one chapter to the others.

A result that is just what the study computes is not handed on: every study can compute it. Any
other is kept with a hash of what its step rests on, and is used for as long as that holds.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from windlab._util import codec
from windlab._util.notes import Note, reworded
from windlab.errors import InputError
from windlab.study._calculation import FAILED, Settled
from windlab.study._settling import _forms, _stored
from windlab.study._site._schema import Site
from windlab.study._study import Study
from windlab.study._table import CHAPTERS, SETTLED, upstream

_AT_A_HEIGHT = {
    "completed": "height",
    "long_term": "height",
    "v50": "hub_height",
    "energy_yield": "hub_height",
}
_BRIEF: dict[str, Callable[[Any], str]] = {
    "flags": lambda flags: f"{(flags.bits > 0).sum(axis=None):,} flagged values",
    "mast": lambda mast: f"{mast.wind()['speed'].mean():.2f} m/s at {mast.top_height:g} m",
    "shear": lambda model: f"an exponent of {model.exponent:.3f}",
    "completed": lambda wind: f"{wind['speed'].mean():.2f} m/s",
    "long_term": lambda result: f"{result.long_term_speed:.2f} m/s",
    "v50": lambda level: f"{level.value:.1f} m/s",
    "turbine": lambda curve: curve.name,
    "energy_yield": lambda result: f"{result.net_mwh:,.0f} MWh",
}


def _brief(name: str, result: Any) -> str:
    return "none" if result is None else _BRIEF[name](result)


def study_with(site: Site, path: Path, offered: list[Settled]) -> Study:
    study = Study(site, path)
    study._calculation.offer(offered)
    return study


class Handover:
    """The results that one chapter's `study` may use, and those that it settles.

    `shared` is the site as the other chapters have it, without what this notebook sets for itself.
    Results come from and go to `folder`, if there is one. Until the chapter has settled one of the
    names in `settles`, it sees that result only as notebooks with earlier names leave it.
    """

    def __init__(
        self,
        chapter: str,
        study: Study,
        shared: Site,
        folder: Path | None = None,
        file: str = "",
        settles: list[str] | None = None,
    ) -> None:
        self._chapter = chapter
        self._study = study
        self._sites = [study.site] if shared == study.site else [study.site, shared]
        self._folder = folder
        self._file = file or chapter
        self._is_alone = settles is None
        self._stored = _stored.found_in(folder) if folder else []
        self._last_time = {one.name: one for one in self._stored if one.file == self._file}
        self._pending = set(self._last_time if settles is None else settles)
        self._mine: dict[str, Settled] = {}
        self._offer()

    @property
    def _others(self) -> list[Settled]:
        found = self._stored if self._folder else self._study._calculation.offered
        return [one for one in found if one.file != self._file]

    def _visible(self, without: str = "") -> list[Settled]:
        found = [*self._others, *self._mine.values()]
        seen = [one for one in found if one.name not in self._pending or one.file <= self._file]
        return _stored.in_order(one for one in seen if one.name != without)

    def _offer(self) -> None:
        calculation = self._study._calculation
        assigned = [one for one in calculation.offered if not one.chapter]
        calculation.offer([*assigned, *(one for one in self._visible() if one.chapter)])

    def settle(self, name: str, value: Any, is_edited: bool) -> None:
        """Make `value` the chapter's result. That of an unchanged notebook is the study's own."""
        result = _forms.as_result(self._study, name, value) if is_edited else None
        name = _forms.slot(name)
        settled = self._as_settled(name, result) if is_edited else None
        self._hold(name, settled)
        # Outside a run, the other notebooks can do without it.
        with suppress(OSError) if self._is_alone else nullcontext():
            if self._folder and settled:
                _stored.save(self._folder, settled)
            elif self._folder:
                _stored.remove(self._folder, name, self._file)

    def take_up_last(self, name: str) -> None:
        """Hold the result that the chapter settled last in its first pass of this run."""
        self._hold(name, self._last_time.get(name))

    def _hold(self, name: str, settled: Settled | None) -> None:
        self._pending.discard(name)
        self._mine.pop(name, None)
        self._mine |= {name: settled} if settled else {}
        self._offer()

    def content(self, name: str) -> str | None:
        """The fingerprint of the chapter's own result, if it differs from the study's."""
        return self._mine[name].content if name in self._mine else None

    def _as_settled(self, name: str, result: Any) -> Settled | None:
        try:
            content = codec.fingerprint(result)
        except TypeError as error:
            raise InputError(f"The {name} cannot be settled. {error}") from None
        # New studies, since the chapter may have changed its own study's results in place.
        studies = [self._without(name, site) for site in self._sites]
        is_contested = self._chapter not in CHAPTERS and any(o.name == name for o in self._others)
        if not is_contested and all(content in _usual(study, name) for study in studies):
            return None
        height = _AT_A_HEIGHT.get(name)
        fitting = [
            study
            for study in studies
            if not height or getattr(study, height) == getattr(self._study, height)
        ]
        bases = [study._calculation.basis(name) for study in [self._study, *fitting]]
        return Settled(name, result, content, sorted(set(bases)), self._chapter, self._file)

    def _without(self, name: str, site: Site) -> Study:
        return study_with(site, self._study.path, self._visible(without=name))

    def overruled(self, name: str) -> Note | None:
        """A remark if the result in use is not the one that this chapter has just settled."""
        used = self._study._calculation.settled(name)
        if used is None or used.file == self._file or used.content in (FAILED, self.content(name)):
            return None
        return Note(
            f"The {SETTLED[name]} that counts is the one that the chapter {used.chapter} settles "
            f"({_brief(name, used.value)}). This chapter's own is shown only to compare."
        )

    def departures(self) -> Iterator[Note]:
        """Where other chapters' results differ from the study's own, or can no longer be used."""
        for name in SETTLED:
            if used := self._study._calculation.settled(name):
                default = None
                with suppress(InputError):
                    default = self._without(name, self._study.site)._result(name)
                ours, usual = (_brief(name, one) for one in (used.value, default))
                usual = "in detail only" if usual == ours else usual
                yield Note(
                    f"This study uses the {SETTLED[name]} that the chapter {used.chapter} settled "
                    f"({ours}), which differs from the default ({usual})."
                )
        yield from self.passed_over()

    def passed_over(self) -> Iterator[Note]:
        """The results that do not fit, less those that wait for one of this chapter's."""
        for name, note in self._study._passed_over().items():
            if not upstream(name) & self._pending:
                yield reworded(note, f"{note.text} Run that chapter again.")


def _usual(study: Study, name: str) -> Iterator[str]:
    """The fingerprint of the study's own result, by each route that a packaged chapter takes."""
    with suppress(InputError):
        yield codec.fingerprint(study._result(name))
        if name == "energy_yield":
            yield codec.fingerprint(study.farm.net_yield(study.turbine_wind(), study.budget))
