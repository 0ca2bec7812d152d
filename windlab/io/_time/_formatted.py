"""Times whose columns or format the user has named, and times that count from a stated moment."""

import re

import numpy as np
import pandas as pd

from windlab._util.arrays import micros
from windlab.io._tables._table import Table
from windlab.io._time._dates import DAY_US, SINCE, Stamps, parse_stamps, runs_to_24

_SECONDS = {"millisecond": 0.001, "second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_DIGITS = {"Y": 4, "j": 3} | dict.fromkeys("ymdHIMS", 2)


def read(table: Table, names: list[str], form: str | None, order: str | None) -> Stamps:
    if form and (since := SINCE.fullmatch(form)):
        return _since(table, names[0], since)
    parts = (form or "").split()
    parts = parts if len(parts) == len(names) else [""] * len(names)
    texts = [_as_text(table, name, part) for name, part in zip(names, parts, strict=True)]
    if form is None and len(names) > 3 and all(map(table.is_numeric, names)):
        return read(table, names, " ".join("%Y %m %d %H %M %S".split()[: len(names)]), order)
    joined = texts[0].str.cat(texts[1:], sep=" ") if len(texts) > 1 else texts[0]
    if form is None:
        return parse_stamps(joined, table.source, order)
    return _by_format(table, joined.str.strip(), form)


def counted(table: Table) -> tuple[Stamps, list[str]] | None:
    """A column that is headed as in `time (seconds since 2024-01-31)`."""
    for name in filter(table.is_numeric, table.frame):
        for text in [name, *table.subheadings.get(name, [])]:
            if since := SINCE.search(text.replace("_", " ")):
                return _since(table, name, since), [name]
    return None


def _since(table: Table, name: str, since: re.Match[str]) -> Stamps:
    origin = pd.to_datetime(since[2].strip(), errors="coerce")
    if pd.isna(origin):
        raise table.source.error(f"{since[2]!r} is no time. Write it as 2024-01-31 13:50.")
    seconds = np.round(table.numbers(name) * _SECONDS[since[1].lower()], 3)
    return Stamps(micros(pd.DatetimeIndex([origin]))[0] + np.round(seconds) * 1e6)


def _as_text(table: Table, name: str, form: str) -> pd.Series:
    """A number gets back the zeros that it began with, as 10 for 00:10."""
    if not table.is_numeric(name):
        return table.frame[name].astype("str")
    width = sum(_DIGITS.get(code, 0) for code in re.findall("%(.)", form))
    texts = table.frame[name].map("{:.15g}".format, na_action="ignore")
    return texts.astype("str").str.zfill(width)


def _by_format(table: Table, texts: pd.Series, form: str) -> Stamps:
    def parsed(cells: pd.Series) -> np.ndarray:
        try:
            times = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise table.source.error(
                f"`time_format:` is not valid ({error}). Correct it."
            ) from None
        return np.where(times.isna(), np.nan, micros(pd.DatetimeIndex(times)))

    if not re.search("%[YyGcxFD]", form):
        raise table.source.error(
            f"`time_format:` {form!r} has no year. Add a column that holds the year, or the whole "
            "date, to the file and to `time_column:`."
        )
    wall = parsed(texts)
    hours = wall % DAY_US / 3.6e9
    if "%H" in form:  # which has no 24
        ending = np.isnan(wall) & texts.notna().to_numpy()
        at_zero = texts[ending].str.replace(r"24(?=(\D?00){0,2}$)", "00", regex=True)
        wall[ending] = parsed(at_zero) + DAY_US
        hours[ending & np.isfinite(wall)] = 24
    if np.isnan(wall).mean() > 0.5:
        example = texts[np.isnan(wall)].dropna().head(1).tolist()
        raise table.source.error(
            f"{example[0] if example else ''!r} is not written as {form!r}. Correct `time_format:`."
        )
    has_zone = "%z" in form.lower()
    return Stamps(wall, np.zeros(len(wall)) if has_zone else None, runs_to_24=runs_to_24(hours))
