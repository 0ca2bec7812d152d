"""The site that is open in this process, for widgets to start from and to write to."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

_Study = TypeVar("_Study")
_latest: dict[str, Any] = {}


def note(study: _Study, is_chapters: bool = False) -> _Study:
    _latest["chapter" if is_chapters else "site"] = study
    return study


def latest() -> Any:
    """The notebook's study, or else the one that was opened last, or None."""
    return _latest.get("chapter") or _latest.get("site")


def source_of(data: object) -> Any:
    """The open study, if these data came from it."""
    study = latest()
    if study is None or study is _latest.get("chapter"):
        return study
    made = [*study._calculation.results.values(), *vars(study.station).values()]
    tables = [getattr(one, "data", one) for one in made if not isinstance(one, pd.DataFrame)]
    tables = [one for one in [*made, *tables] if isinstance(one, pd.DataFrame)]
    return study if any(_shares_a_column(one, data) for one in tables) else None


def _shares_a_column(own: pd.DataFrame, other: object) -> bool:
    """Whether the first column of `other` is one of `own`, as their lengths and sums tell."""
    if not (isinstance(other, pd.DataFrame | pd.Series) and len(own) == len(other) > 0):
        return False
    first = pd.DataFrame(other).select_dtypes("number").iloc[:, :1].sum()
    return bool(np.isclose(own.select_dtypes("number").sum(), first.sum(), rtol=1e-12).any())
