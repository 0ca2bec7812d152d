"""What a step of the table is, and what it is given to work with."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any, Protocol, TypeVar

from windlab._util.cache import Call, cache_folder
from windlab.study._site._schema import Site
from windlab.study._steps._inputs import Inputs

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Step:
    """A function, and all that it rests on. Each text holds names, parted by blanks."""

    compute: Callable[["Given"], Any]
    steps: str = ""  # of the same mast or, in a step of the whole site, of the first mast
    of_each: str = ""  # steps of every mast
    settings: str = ""
    blocks: str = ""  # of site.yml
    # It is small, so later steps rest on its value, and stay if it comes out the same.
    by_value: bool = False
    # What may change, of all the above, without spoiling a result that an analyst settled.
    settled_despite: str = ""


class Source(Protocol):
    site: Site
    inputs: Inputs

    def result(self, name: str, mast: str | None = None) -> Any: ...

    def settled(self, name: str) -> Any: ...


class Given:
    """The results, `settings` and `site` blocks that a step lists, and no others.

    A result is an attribute, and is computed only if the step asks for it.
    """

    def __init__(self, source: Source, step: Step, mast: str, steps: str) -> None:
        self._source = source
        self._step = step
        self._steps = steps.split()
        self.name = mast
        self.first = source.site.masts[0].name
        self.inputs = source.inputs
        self.settings = _only(source.site.settings, step.settings)
        self.site = _only(source.site, step.blocks)

    def __getattr__(self, name: str) -> Any:
        if name not in self._steps:
            raise AttributeError(f"The table does not let this step rest on {name!r}.")
        return self._source.result(name, self.name)

    def of(self, mast: str) -> "Given":
        """The results of any mast."""
        return Given(self._source, self._step, mast, self._step.of_each)

    def is_settled(self, name: str) -> bool:
        """Whether an analyst gave the first mast's result."""
        if name not in f"{self._step.steps} {self._step.of_each}".split():
            raise AttributeError(f"The table does not let this step rest on {name!r}.")
        return self._source.settled(name) is not None

    def options(self, kind: type[_Value]) -> _Value:
        """A function's options, which are the settings of the same names."""
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        return kind(**{name: getattr(self.settings, name) for name in names})

    def cached(self, function: Callable[..., _Value], *arguments: Any) -> _Value:
        """Call a slow function, or read from the disk what it gave for these arguments."""
        return Call(cache_folder(self.inputs.folder), function, *arguments).result


def _only(block: Any, names: str) -> SimpleNamespace:
    return SimpleNamespace(**{name: getattr(block, name) for name in names.split()})
