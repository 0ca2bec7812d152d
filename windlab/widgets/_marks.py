"""The data browser's marks and rules, saved or not, and how the page names them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from windlab.errors import InputError
from windlab.widgets._lists import KEYS, Period
from windlab.widgets._view import milliseconds

Moment: TypeAlias = str | pd.Timestamp


@dataclass(frozen=True)
class Entry:
    """A period or a rule that is in force."""

    item: dict[str, Any]
    action: str  # exclude, keep or rule
    is_saved: bool


class Keys:
    """A number for each item, which no other ever gets. A row's number would pass to the next."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[int, object]] = {}  # it holds each item, so that its id lasts

    def of(self, item: object) -> int:
        return self._known.setdefault(id(item), (len(self._known), item))[0]


def new_period(start: Moment, stop: Moment, reason: str, sensor: str) -> Period:
    """NaT leaves an end open."""
    try:
        start, stop = (
            moment.tz_convert("UTC")
            if isinstance(moment, pd.Timestamp) and moment.tz
            else pd.to_datetime(moment, format="ISO8601", utc=True)
            for moment in (start, stop)
        )
    except ValueError:
        raise InputError("Write the start and the stop as 2024-01-31 13:50.") from None
    if start >= stop or not reason.strip():
        raise InputError("Give a reason, and a stop that is after the start.")
    return {"sensor": sensor, "start": start, "stop": stop, "reason": reason}


def moment_at(milliseconds: float) -> pd.Timestamp:
    return pd.Timestamp(int(milliseconds), unit="ms", tz="UTC").as_unit("us")


def shown_ends(period: Period, extent: Sequence[int]) -> tuple[int, int]:
    """The page draws an open end at the record's."""
    start, stop = (
        edge if pd.isna(period[key]) else milliseconds(period[key])
        for key, edge in zip(("start", "stop"), extent, strict=True)
    )
    return start, stop


def moved_ends(run: Sequence[int], old: Period | None, extent: Sequence[int]) -> Iterator[Any]:
    """The ends of a period from the page. One that was not moved stays as it was, also if open."""
    shown = shown_ends(old, extent) if old else (None, None)
    for key, time, before in zip(("start", "stop"), run, shown, strict=True):
        yield old[key] if old and time == before else moment_at(time)


def for_the_page(
    entries: Iterable[Entry],
    keys: Keys,
    extent: Sequence[int],
    columns_of: Callable[[Period], list[str]],
) -> list[dict[str, Any]]:
    """Periods that differ only in their sensor are shown as one."""
    groups: dict[tuple[Any, ...], dict[str, Any]] = {}
    for entry in entries:
        start, stop = shown_ends(entry.item, extent)
        facts = {"reason": entry.item["reason"], "action": entry.action, "saved": entry.is_saved}
        facts |= {"start": start, "stop": stop}
        empty: dict[str, Any] = facts | {"keys": [], "sensors": [], "columns": []}
        group = groups.setdefault(tuple(facts.values()), empty)
        group["keys"].append(keys.of(entry.item))
        group["sensors"].append(entry.item["sensor"])
        group["columns"] += columns_of(entry.item)
    return list(groups.values())


def masks(
    entries: Iterable[Entry], data: pd.DataFrame, columns_of: Callable[[Period], list[str]]
) -> Mapping[str, pd.DataFrame]:
    """Which values are marked, by action."""
    found = {action: np.zeros(data.shape, bool, order="F") for action in KEYS}
    for entry in entries:
        start, stop = (
            None if pd.isna(entry.item[key]) else data.index.searchsorted(entry.item[key])
            for key in ("start", "stop")
        )
        found[entry.action][start:stop, data.columns.get_indexer(columns_of(entry.item))] = True
    return {action: pd.DataFrame(one, data.index, data.columns) for action, one in found.items()}
