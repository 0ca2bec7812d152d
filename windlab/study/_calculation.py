"""Working through the table of steps: each result once, and again only if its inputs change."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from windlab._util import codec
from windlab._util.cache import code_version
from windlab.errors import InputError
from windlab.study._site._schema import Site
from windlab.study._site._settings import FromTheData
from windlab.study._steps._given import Given, Step
from windlab.study._steps._inputs import Inputs
from windlab.study._table import OF_A_MAST, SETTLED, STEPS, upstream

FAILED = "failed"  # in place of a fingerprint
_Slot = tuple[str, str]  # a step, and the mast that it is computed for


@dataclass(frozen=True, eq=False)
class Settled:
    """A result that an analyst gave, in place of the first mast's or the site's own."""

    name: str
    value: Any
    content: str  # the value's fingerprint
    bases: list[str]  # it holds while `Calculation.basis` is one of these
    chapter: str = ""  # none, if it was assigned to the study
    file: str = ""  # the chapter's; the later one wins


class Calculation:
    """One site's results. Those that rest on the same as the `parent`'s are the parent's.

    Of the results that are `offered` under one name, the last that holds is used.
    """

    def __init__(
        self,
        site: Site,
        inputs: Inputs,
        offered: Sequence[Settled] = (),
        parent: "Calculation | None" = None,
    ) -> None:
        self.site = site
        self.inputs = inputs
        self.offered = list(offered)
        self.results: dict[_Slot, Any] = {}
        self._parent = parent
        self._states: dict[str, str] = {}
        self._keys: dict[_Slot, str] = {}
        self._tokens: dict[_Slot, str] = {}

    def result(self, name: str, mast: str | None = None) -> Any:
        """A step's result. One that each mast has is the first mast's, unless another is named."""
        slot = self._slot(name, mast)
        if slot not in self.results:
            self.results[slot] = self._find(slot)
        return self.results[slot]

    def _slot(self, name: str, mast: str | None = None) -> _Slot:
        return name, mast if mast and name in OF_A_MAST else self.site.masts[0].name

    def _find(self, slot: _Slot) -> Any:
        name, mast = slot
        if settled := self._settled_in(slot):
            if settled.content == FAILED:
                raise InputError(
                    f"It needs the {SETTLED[name]}, and the chapter {settled.chapter} failed "
                    "before settling that. Mend that chapter first."
                )
            return settled.value
        step = STEPS[name]
        self._own_states(step)  # so that a later change to one of its files is noticed
        if parent := self._sharer(slot):
            return parent.result(name, mast)
        return step.compute(Given(self, step, mast, step.steps))

    def share(self, parent: "Calculation") -> None:
        self._parent = parent

    def _sharer(self, slot: _Slot) -> "Calculation | None":
        parent = self._parent
        if parent is None or slot[1] not in [mast.name for mast in parent.site.masts]:
            return None
        theirs = parent._slot(*slot)
        is_same = not parent._settled_in(theirs) and parent._key(theirs) == self._key(slot)
        return parent if is_same else None

    # What a result rests on

    def made_from(self, step: Step, mast: str | None = None, despite: str = "") -> str:
        """A hash of all that a step rests on, less the names in `despite`."""
        skipped = despite.split()
        slots = [self._slot(name, mast) for name in step.steps.split()]
        slots += [(name, one.name) for name in step.of_each.split() for one in self.site.masts]
        tokens = [self._token(slot) for slot in slots if slot[0] not in skipped]
        states = {key: state for key, state in self._own_states(step).items() if key not in skipped}
        return codec.digest([code_version(), tokens, states])

    def _own_states(self, step: Step) -> dict[str, str]:
        values = {name: getattr(self.site.settings, name) for name in step.settings.split()}
        values |= {name: getattr(self.site, name) for name in step.blocks.split()}
        for name in values.keys() - self._states.keys():
            value = "auto" if isinstance(values[name], FromTheData) else values[name]
            self._states[name] = self.inputs.state(name, value)
        return {name: self._states[name] for name in values}

    def _key(self, slot: _Slot) -> str:
        if slot not in self._keys:
            name, mast = slot
            whose = mast if name in OF_A_MAST else ""
            self._keys[slot] = codec.digest([name, whose, self.made_from(STEPS[name], mast)])
        return self._keys[slot]

    def _token(self, slot: _Slot) -> str:
        """What stands for a result in the keys of later steps."""
        if slot not in self._tokens:
            settled = self._settled_in(slot)
            self._tokens[slot] = settled.content if settled else self._own_token(slot)
        return self._tokens[slot]

    def _own_token(self, slot: _Slot) -> str:
        if STEPS[slot[0]].by_value:
            with suppress(InputError):  # whichever step needs it will raise that again
                return codec.fingerprint(self.result(*slot))
        return self._key(slot)

    # Results that an analyst gave

    def basis(self, name: str) -> str:
        """A hash of what must stay as it is, for a result that is settled now to hold."""
        return self.made_from(STEPS[name], despite=STEPS[name].settled_despite)

    def settled(self, name: str) -> Settled | None:
        """The analyst's result that is used, if any."""
        offered = [one for one in self.offered if one.name == name]
        basis = self.basis(name) if offered else ""
        fitting = [one for one in offered if one.content == FAILED or basis in one.bases]
        return fitting[-1] if fitting else None

    def _settled_in(self, slot: _Slot) -> Settled | None:
        return self.settled(slot[0]) if slot == self._slot(slot[0]) else None

    def passed_over(self) -> list[Settled]:
        """The analyst's last results that no longer hold."""
        last = {one.name: one for one in self.offered}
        return [one for name, one in last.items() if self.settled(name) is not one]

    def offer(self, offered: Sequence[Settled]) -> None:
        """Replace what is offered, and forget the results that may rest on what differs."""
        changed = {one.name for one in set(self.offered) ^ set(offered)}
        self.offered = list(offered)
        if "energy_yield" in changed:  # it is usual to change the budget in place for that
            changed.add("budget")
        for store in (self.results, self._keys, self._tokens):
            for slot in [slot for slot in store if changed & upstream(slot[0])]:
                del store[slot]

    def assign(self, name: str, value: Any) -> None:
        """Put a value in a step's place. Any earlier value that rested on it no longer holds."""
        self._put(Settled(name, value, uuid4().hex, []))

    def assign_beside(self, name: str, value: Any) -> None:
        """The same, but what was assigned before stays, whatever it rests on."""
        earlier = [one for one in self.offered if not one.chapter and one.name != name]
        held = [one for one in earlier if self.settled(one.name) is one]
        self.assign(name, value)
        for one in sorted(held, key=lambda one: len(upstream(one.name))):
            if name in upstream(one.name):
                self._put(one)

    def _put(self, settled: Settled) -> None:
        others = [one for one in self.offered if one.chapter or one.name != settled.name]
        self.offer([*others, replace(settled, bases=[self.basis(settled.name)])])
