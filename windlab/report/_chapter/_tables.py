"""Result tables for people: units in the header, sensible rounding, and text kept as text."""

import re
from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from windlab.report._chapter._wording import LARGE_MWH, significant

# A column's name ends in its unit, which also sets its decimals.
_UNITS = {
    "pct": ("%", 1),
    "ms": ("m/s", 2),
    "wm2": ("W/m²", 0),
    "kgm3": ("kg/m³", 3),
    "mwh": ("MWh", 0),
    "gwh": ("GWh", 1),
    "kw": ("kW", 0),
    "mw": ("MW", 1),
    "deg": ("°", 0),
    "m": ("m", 0),
    "h": ("h", 1),
}
_WORDS = {
    "r2": "R²",
    "chi2": "χ²",
    "rmse": "RMSE",
    "ks": "K–S D",
    "crps": "CRPS",
    "sd": "SD",
    "ti": "TI",
    "rix": "RIX",
    "mcp": "MCP",
    "iec": "IEC",
    "gev": "GEV",
    "wasp": "WAsP",
    "weibull": "Weibull",
    "gaussian": "Gaussian",
    "speedsort": "SpeedSort",
    "weibull3": "Weibull, 3 parameters",
    "l": "L",
    "k": "k",
    "c": "c",
    "p": "p",
    "v50": "V50",
    **{f"p{n}": f"P{n}" for n in (50, 75, 90, 99)},
}
_PHRASES = {
    "trend_pct_per_decade": "Trend (% a decade)",
    "weibull_weibull": "Two Weibulls",
    "gamma_weibull": "Gamma and Weibull",
    "month_hour": "Month and hour",
    "energy_factors_pct": "Energy, by factors (%)",
    "energy_quantiles_pct": "Energy, by quantiles (%)",
    "long_term_period": "Long-term period",
    "witness": "Compared with",
}
_DECIMAL = re.compile(r"\d+\.\d+")
_SHORT = 14  # letters; a longer word may be broken, so that a table fits the page
_MANY_COLUMNS = 8
_OUR_LABELS = {
    "method",
    "distribution",
    "law",
    "by",
    "sample",
    "loss",
    "source",
    "correction",
    "quantity",
}


def words(name: object) -> str:
    """`power_density_wm2` as "Power density (W/m²)". Other text is left alone."""
    if not isinstance(name, str) or not re.fullmatch(r"[a-z0-9_]+", name):
        return "" if name is None else _label(name)
    if name in _PHRASES:
        return _PHRASES[name]
    *parts, last = name.split("_")
    unit = _UNITS[last][0] if parts and last in _UNITS else None
    parts += [] if unit else [last]
    text = " ".join(_WORDS.get(part, part) for part in parts)
    text = text if parts[0] in _WORDS else text[:1].upper() + text[1:]
    return f"{text} ({unit})" if unit else text


def _label(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def number(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def _decimals(name: object, column: pd.Series) -> int:
    values = np.abs(column.to_numpy(float)[np.isfinite(column.to_numpy(float))])
    unit = str(name).rpartition("_")[2]
    if not np.any(values % 1) and unit not in ("ms", "pct"):
        return 0
    if unit in _UNITS and "_" in str(name) and unit != "m":
        return _UNITS[unit][1]
    typical = np.median(values) if len(values) else 1
    magnitude = np.floor(np.log10(max(typical, 1e-9)))
    return int(np.clip(2 - magnitude, 0, 6))  # three significant digits


def _is_energy(name: object) -> bool:
    return str(name).endswith(("_mwh", "_gwh")) and "per" not in str(name).split("_")


def _in_fitting_units(table: pd.DataFrame) -> pd.DataFrame:
    """A large plant's energies in GWh."""
    names = [n for n, one in table.items() if _is_energy(n) and one.dtype.kind in "fiu"]
    names = [name for name in names if str(name).endswith("_mwh")]
    if not (names and table[names].abs().max(axis=None) >= LARGE_MWH):
        return table
    table = table.copy()
    table[names] = table[names] / 1000
    return table.rename(columns={name: f"{str(name)[:-3]}gwh" for name in names})


def cells(name: object, column: pd.Series, digits: int | None = None) -> list[str]:
    if column.dtype.kind not in "fiu":
        return ["" if pd.isna(value) else _label(value) for value in column]
    if str(name).endswith("_year") and "per" not in str(name):
        return [f"{value:.0f}" if np.isfinite(value) else "–" for value in column]
    if _is_energy(name) and digits is None:
        return [significant(value) for value in column]
    places = _decimals(name, column) if digits is None or column.dtype.kind != "f" else digits
    return [number(value, places) if np.isfinite(value) else "–" for value in column]


def _labels(table: pd.DataFrame) -> list[tuple[str, list[Any]]]:
    """The heading and the values of each level of the index, unless it only counts the rows."""
    levels = []
    for level, name in enumerate(table.index.names):
        values = list(table.index.get_level_values(level))
        if name is not None or not isinstance(table.index, pd.RangeIndex):
            levels.append(
                (words(name), list(map(words, values)) if name in _OUR_LABELS else values)
            )
    return levels


def _plain_cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, pd.Timestamp):
        return {"time": value.tz_localize(None).isoformat()}
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    return value if isinstance(value, int) else str(value)


def to_rows(table: pd.DataFrame) -> list[list[Any]]:
    """The headings with their units, and then each row unrounded, in values that JSON can hold."""
    columns = [*_labels(table), *((words(name), list(column)) for name, column in table.items())]
    cells = ([heading, *map(_plain_cell, values)] for heading, values in columns)
    return [list(row) for row in zip(*cells, strict=True)]


def to_html(table: pd.DataFrame, digits: int | Mapping[str, int] | None = None) -> str:
    columns = [(heading, list(map(_label, values)), False) for heading, values in _labels(table)]
    for name, column in _in_fitting_units(table).items():
        texts = cells(name, column, digits.get(name) if isinstance(digits, Mapping) else digits)
        if any(texts):  # a column of notes is left out while it has none
            is_numeric = column.dtype.kind in "fiu" or all(map(_DECIMAL.fullmatch, texts))
            columns.append((words(name), texts, is_numeric))

    def cell(tag: str, text: str, numeric: bool) -> str:
        style = f"text-align:{'right' if numeric else 'left'}"
        if tag == "td" and len(text) <= _SHORT:
            style += ";white-space:nowrap"
        elif max(map(len, text.split()), default=0) > _SHORT:
            style += ";overflow-wrap:anywhere;min-width:9em"
        return f'<{tag} style="{style}">{escape(text)}</{tag}>'

    head = "".join(cell("th", title, numeric) for title, _, numeric in columns)
    rows = list(zip(*(texts for _, texts, _ in columns), strict=True))
    if table.index.name == "turbine":
        rows = _equal_as_one(rows)
    kinds = [numeric for _, _, numeric in columns]
    body = "".join(f"<tr>{''.join(map(partial(cell, 'td'), row, kinds))}</tr>" for row in rows)
    kind = ' class="wide"' * (len(columns) > _MANY_COLUMNS)
    return f"<table{kind}><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _equal_as_one(rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Turbines that show the same share a row, which names them all."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for number, row in enumerate(rows):
        groups.setdefault(row[1:], []).append(number)

    def label(numbers: list[int]) -> str:
        if len(numbers) == len(rows) > 2:
            return f"All {len(rows)}"
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        names = ([rows[number][0] for number in run] for run in runs)
        return ", ".join(f"{n[0]} to {n[-1]}" if len(n) > 2 else ", ".join(n) for n in names)

    return [(label(numbers), *cells) for cells, numbers in groups.items()]
