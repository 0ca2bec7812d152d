"""Notes that repeat one another, as one line."""

import re
from collections.abc import Iterable

from windlab.report._chapter._wording import counted, listed

_FILES = re.compile(r"\S+\.[A-Za-z]\w{1,6}\b( and (each of )?[\d,]+ more)?")
_DETAILS = re.compile(r"'[^']*'|\"[^\"]*\"|\d[\d,.:-]*")
_FEW = 3  # notes that differ in their figures are each worth reading, up to so many
_MOST_NAMED = 12


def condensed(texts: Iterable[str]) -> dict[str, str]:
    """What is shown for the first of each kind, by its text. The others of that kind are absent."""
    of_columns: dict[tuple[str, ...], list[str]] = {}
    for text in dict.fromkeys(texts):
        name, _, rest = text.partition(" ")
        is_a_name = not (name.isalpha() and name.istitle()) and not name[:1].isdigit()
        of_columns.setdefault((rest,) if is_a_name else (name, rest), []).append(text)
    alike: dict[str, list[list[str]]] = {}
    for group in of_columns.values():
        alike.setdefault(_DETAILS.sub("", _FILES.sub("FILE", group[0])), []).append(group)
    shown = {}
    for pattern, groups in alike.items():
        if len(groups) > (1 if "FILE" in pattern else _FEW):
            others = sum(map(len, groups)) - 1
            more = f"{counted(others, 'further note')} like this {'is' if others == 1 else 'are'}"
            shown[groups[0][0]] = f"{groups[0][0]} {more} left out."
        else:
            shown |= {group[0]: _for_all(group) for group in groups}
    return shown


def _for_all(group: list[str]) -> str:
    names = [text.partition(" ")[0] for text in group[1:]]
    rest = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    return group[0] + (
        f" The same holds for {listed(names[:_MOST_NAMED] + rest)}." if names else ""
    )
