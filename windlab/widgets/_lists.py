"""A station's two lists of periods: those that are left out, and those that are kept."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from windlab.errors import InputError
from windlab.io import Record, append_exclusions, as_stamps, read_exclusions, remove_rows

Period = dict[str, Any]  # `sensor`, `start`, `stop` and `reason`
KEYS = {"exclude": "exclusions", "keep": "keep"}  # each list's key in site.yml


@dataclass
class Lists:
    paths: dict[str, Path]  # by action
    record: Record | None = None  # on whose clock the lists' times are
    date_order: str | None = None
    saved: dict[str, list[Period]] = field(default_factory=dict)

    def load(self) -> None:
        self.saved = {action: self._read(action) for action in self.paths}

    def _read(self, action: str) -> list[Period]:
        path = self.paths[action]
        if not path.is_file() or not path.read_bytes().strip():
            return []
        return read_exclusions(path, self.record, self.date_order).to_dict("records")

    def write(self, action: str, added: list[Period], removed: list[Period]) -> None:
        """The file is read again first, so whatever somebody else has put into it stays."""
        path = self.paths[action]
        wanted = Counter(map(_identity, removed))
        rows = []
        for row, period in enumerate(self._read(action)):
            if wanted[_identity(period)] > 0:
                wanted[_identity(period)] -= 1
                rows.append(row)
        try:
            if added:  # first, so that a failure loses no period
                periods = pd.DataFrame(added)
                append_exclusions(
                    path, as_stamps(path, periods, self.record) if self.record else periods
                )
                added.clear()
            if rows:
                remove_rows(path, set(rows))
        except OSError as error:
            raise InputError(
                f"{path} cannot be written ({error.strerror}). The marks are kept; close it and "
                "try again."
            ) from None


def _identity(period: Period) -> tuple[str, ...]:
    return tuple(str(period[key]) for key in ("sensor", "start", "stop", "reason"))
