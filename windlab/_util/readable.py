"""A short `repr` and an HTML one for results, so that they look right in any notebook."""

from dataclasses import fields
from html import escape
from typing import Any, TypeVar

import numpy as np
import pandas as pd

_Class = TypeVar("_Class", bound=type)
_MOST_ITEMS = 6
_LONGEST_REPR = 240


def readable(cls: _Class) -> _Class:
    """Give a dataclass both forms. Its own `_facts()` and `_details()` say what to show."""
    cls.__repr__ = _text  # type: ignore[method-assign, assignment]
    cls._repr_html_ = as_html  # type: ignore[attr-defined]
    return cls


def _brief(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return f"<{len(value):,} rows × {value.shape[1]} columns>"
    if isinstance(value, pd.Series | np.ndarray):
        return f"<{value.size:,} values>"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, dict | list | tuple) and len(value) > _MOST_ITEMS:
        return f"<{len(value)} items>"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "(" + ", ".join(map(_brief, value)) + ")"
    return str(value)


def _facts(result: Any) -> dict[str, str]:
    if hasattr(result, "_facts"):
        return result._facts()
    names = [field.name for field in fields(result)]
    shown = [name for name in names if name != "notes" and not name.startswith("_")]
    return {name: _brief(getattr(result, name)) for name in shown}


def _text(result: Any) -> str:
    parts = [f"{name}={text}" for name, text in _facts(result).items()]
    kept = len(parts)
    while kept > 1 and len(", ".join(parts[:kept])) > _LONGEST_REPR:
        kept -= 1
    more = ", ..." if kept < len(parts) else ""
    return f"{type(result).__name__}({', '.join(parts[:kept])}{more})"


def as_html(result: Any) -> str:
    rows = "".join(
        f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in _facts(result).items()
    )
    notes = "".join(f"<li>{escape(note)}</li>" for note in vars(result).get("notes", []))
    table = result._details() if hasattr(result, "_details") else None
    more = "" if table is None else table.to_html(max_rows=20, na_rep="", float_format=_brief)
    # The classes keep JupyterLab from typesetting dollar signs in users' text.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{type(result).__name__}</b>'
        f"<table>{rows}</table>{more}{f'<ul>{notes}</ul>' if notes else ''}</div>"
    )
