"""An entry under `scenarios:` in site.yml, and the named changes that it stands for."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import PureWindowsPath
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from windlab._util.messages import suggest
from windlab.io import MAX_SCENARIOS
from windlab.study._site._settings import Settings
from windlab.study._site._yaml import inline

BLOCKS = ("layout", "flow", "terrain", "curtailment", "losses", "uncertainties", "costs")
Changes = dict[str, Any]  # as `Study.variant` takes them


class Scenario(BaseModel):
    """Its other keys are changes. They are validated as part of the site that they give."""

    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True)

    name: str | None = Field(None, max_length=200)
    each: dict[str, list[Any]] = {}

    @model_validator(mode="before")
    @classmethod
    def _flat(cls, values: Any) -> Any:
        """Settings may also stand under `settings:`, as they do in the site."""
        if not isinstance(values, dict) or not isinstance(values.get("settings"), dict):
            return values
        own = {key: value for key, value in values.items() if key != "settings"}
        for key in own.keys() & values["settings"].keys():
            raise ValueError(f"`{key}` is given twice. Keep one.")
        return own | values["settings"]

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        fixed = self.model_extra or {}
        known = [*Settings.model_fields, *BLOCKS]
        for key in (key for key in [*fixed, *self.each] if key not in known):
            advice = f"A scenario may change any setting, and {', '.join(BLOCKS)}."
            raise ValueError(
                f"Unknown key {key!r}. {suggest(key, [*known, 'each', 'name'])} {advice}"
            )
        for key in ("hub_height", "turbine", *BLOCKS):
            if isinstance(fixed.get(key), list):
                raise ValueError(f"`{key}` lists several values. Put it under `each:` to try each.")
        if isinstance(file := fixed.get("layout"), str):
            raise ValueError(f"A layout's file is given as `layout: {{file: {file}}}`.")
        for key, values in self.each.items():
            if key in fixed:
                raise ValueError(f"`{key}` is given both by itself and under `each:`. Keep one.")
            if not values:
                raise ValueError(f"`{key}` under `each:` lists nothing. Give it values.")
        if not (self.name or "").strip() and not self.each:
            raise ValueError("Give the scenario a `name:`.")
        return self

    def _combinations(self) -> Iterator[tuple[str, Changes]]:
        choices = [list(zip(_labels(*item), item[1], strict=True)) for item in self.each.items()]
        for chosen in product(*choices):
            labels = ", ".join(label for label, _ in chosen)
            changes = dict(zip(self.each, (value for _, value in chosen), strict=True))
            name = ": ".join(filter(None, [(self.name or "").strip(), labels]))
            yield name, (self.model_extra or {}) | changes


def _labels(key: str, values: list[Any]) -> list[str]:
    """Short ones if those differ, and else numbered ones."""
    words = key.replace("_", " ")

    def label(number: int, value: Any) -> str:
        file = value.get("file") if isinstance(value, dict) else None
        if file or (key == "turbine" and str(value).partition(".")[2][:1].isalpha()):
            return PureWindowsPath(str(file or value)).stem
        if value is None or isinstance(value, dict):
            return f"{words} {number}" if value else f"default {words}"
        text = inline(value).replace("'", "") if isinstance(value, list) else str(value)
        return {"turbine": text, "hub_height": f"{text} m"}.get(key, f"{words} {text}")

    short = [label(number, value) for number, value in enumerate(values, 1)]
    if len(set(short)) == len(set(map(repr, values))):
        return short
    return [f"{text} ({number})" for number, text in enumerate(short, 1)]


def require_few(scenarios: Sequence[Scenario]) -> None:
    count = sum(math.prod(map(len, one.each.values())) for one in scenarios)
    if count > MAX_SCENARIOS:
        raise ValueError(
            f"`scenarios:` makes {count:,} scenarios, and the limit is {MAX_SCENARIOS}. Give fewer."
        )


def named_changes(scenarios: Sequence[Scenario]) -> list[tuple[str, Changes]]:
    return [combination for one in scenarios for combination in one._combinations()]
