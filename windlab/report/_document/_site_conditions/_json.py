"""The form as JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from windlab.report._document._site_conditions._fields import (
    OF_A_MAST,
    OF_A_TURBINE,
    VERSION,
    Places,
)
from windlab.study import Conditions, load_conditions

SECTORS = load_conditions.SECTORS


def write_json(project: dict[str, Any], masts: Places, turbines: Places, path: Path) -> None:
    text = json.dumps(_plain(_form(project, masts, turbines)), allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    """With None for NaN, and nine digits."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if value == value else None
    return value


def _form(project: dict[str, Any], masts: Places, turbines: Places) -> dict[str, Any]:
    def summary(places: Places, keys: tuple[tuple[str, str, str], ...]) -> dict[str, Any]:
        return {n: {key: p.facts.get(fact) for fact, key, _ in keys} for n, p in places.items()}

    form: dict[str, Any] = {
        "DEF version": VERSION,
        "Meta Data": {
            "Number of wind direction sectors": SECTORS,
            "Wind speed bin width": 1,
            "Number of measurement devices": len(masts),
            "Measurement device IDs": list(masts),
            "Number of wind turbines": len(turbines),
            "Wind turbine IDs": list(turbines),
        },
        "Project Information": project,
        "Turbine Layout Summary": summary(turbines, OF_A_TURBINE),
        "Measurement Device Summary": summary(masts, OF_A_MAST),
    }
    for name, one in {**masts, **turbines}.items():
        for section, values in _sections(one, name in masts).items():
            form.setdefault(section, {})[name] = values
    return form


def _sections(one: Conditions, is_mast: bool) -> dict[str, dict[str, Any]]:
    samples = {"WS number of samples": one.samples} if is_mast else {}
    return {
        "WS frequency": {"WS frequency": 100 * one.frequency, **samples},
        "WS Weibull": {
            "WS Weibull scale parameter all directions": one.weibull_c[0],
            "WS Weibull shape parameter all directions": one.weibull_k[0],
            "WS Weibull scale parameter": one.weibull_c[1:],
            "WS Weibull shape parameter": one.weibull_k[1:],
            "WS Weibull frequency": 100 * one.frequency.sum(axis=1),
        },
        "Ambient Mean TI": {
            "Ambient mean TI all directions": 100 * one.mean_ti[0],
            "Ambient mean TI": 100 * one.mean_ti[1:],
        },
        "SD TI": {"SD TI all directions": 100 * one.sd_ti[0], "SD TI": 100 * one.sd_ti[1:]},
        "Extreme Ambient TI": {"Extreme ambient TI": 100 * one.extreme_ti},
        "Temperature": {
            "Yearly mean ambient Temperature": one.mean_temperature,
            "Days per year with at least 1 hour below -20 deg": one.cold_days,
            "Temperature frequency": one.temperature_frequency,
            "Number of samples": one.temperature_samples,
        },
        "Shear": {"Shear all directions": one.shear[0], "Directional shear": one.shear[1:]},
        "Inflow Angle": {
            "Inflow angle all directions": None,
            "Inflow angle max": one.facts.get("inflow_deg"),
            "Directional Inflow angle": [None] * SECTORS,
        },
        "CcT": {
            "sigma 3/sigma 1": None,
            "sigma 2/sigma 1": None,
            "CcT": one.facts.get("structure"),
        },
    }
