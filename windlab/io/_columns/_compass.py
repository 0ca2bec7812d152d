"""Directions written as points of the compass."""

import re

import numpy as np
import pandas as pd

from windlab._util.columns.units import fold
from windlab._util.columns.vocabulary import compasses
from windlab._util.notes import Note
from windlab.analysis.direction import _POINTS
from windlab.io._tables._source import Source

# Chinese writes north-east as east-north, so the order of the letters does not count.
_DEGREES = {"".join(sorted(point.lower())): 22.5 * i for i, point in enumerate(_POINTS)}
_ENDINGS = re.compile(r"[\s偏风風-]|(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est")


def to_degrees(source: Source, cells: pd.Series) -> np.ndarray:
    """The language is the one that reads most cells, since O is east in some and west in others."""
    codes, distinct = pd.factorize(cells)
    texts = [_ENDINGS.sub("", fold(text).lower()) for text in distinct]
    readings = np.array([[_read(text, letters) for text in texts] for letters in compasses()])
    counts = np.isfinite(readings).sum(axis=1)
    best = readings[counts == counts.max()]
    agreed = np.where((best == best[0]).all(axis=0), best[0], np.nan)
    degrees = np.append(agreed, np.nan)[codes]
    if len(unread := cells[np.isnan(degrees)].dropna()):
        source.notes.append(
            Note(
                f"{len(unread)} cells of {cells.name} are no compass point, such as "
                f"{unread.iloc[0][:20]!r}, and are missing."
            )
        )
    return degrees


def _read(text: str, letters: str) -> float:
    if not set(text) <= set(letters):
        return np.nan
    return _DEGREES.get("".join(sorted(text.translate(str.maketrans(letters, "nesw")))), np.nan)
