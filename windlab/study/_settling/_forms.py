"""The results that a chapter may hand on, and the forms in which it may give them."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.messages import suggest
from windlab._util.notes import Note, warning
from windlab.analysis import energy, extremes, mcp, quality, shear, timeseries
from windlab.analysis.mast import Mast
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._steps._energy import _budget
from windlab.study._steps._mast import _long_term
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._study import Study
from windlab.study._table import SETTLED

ALIASES = {"wind": "mast"}  # the clean wind is one height of the mast
_KINDS: dict[str, tuple[Any, str]] = {
    "flags": (quality.Flags, "what `quality.find_flags` returns"),
    "mast": (Mast, "what `mast.merge` returns"),
    "wind": (pd.DataFrame, "a DataFrame like `study.wind`"),
    "completed": (pd.DataFrame, "one of the frames that `mcp.complete` returns"),
    "shear": (shear.Shear | Real, "what `shear.fit` returns, or an exponent"),
    "long_term": (mcp.Model | LongTerm, "what `mcp.fit` returns, or a `LongTerm`"),
    "v50": (extremes.ReturnLevel, "what `extremes.fit(...).return_level(50)` returns"),
    "turbine": (PowerCurve, "a `PowerCurve`, as `turbines.load` returns"),
    "energy_yield": (energy.Yield, "what `energy.net_yield` returns"),
}
_SAME_WIND = 0.005  # the relative difference in mean speed that is put down to rounding


def slot(name: str) -> str:
    """The attribute of the study that a name settles."""
    if name not in _KINDS:
        raise InputError(f"{name!r} cannot be settled. {suggest(name, _KINDS)}")
    return ALIASES.get(name, name)


def rank(name: str) -> int:
    return list(SETTLED).index(slot(name))


def as_result(study: Study, name: str, value: Any) -> Any:
    """What the study is to hold for the value that a chapter settles."""
    kind, description = _KINDS[name]
    if not isinstance(value, kind):
        raise InputError(f"`settle({name}=...)` takes {description}, not a {type(value).__name__}.")
    match name, value:
        case "mast", _:
            merged = Mast(_on_utc_grid(value.data, name, []), value.notes)
            return study.station._with_reading_notes(merged)
        case "wind", _:
            return _with_wind(study, _on_utc_grid(value, name, ["speed"]))
        case "completed", _:
            _on_utc_grid(value, name, ["speed", "direction", "source"])
            return timeseries.local_time(value, 0)
        case "shear", Real():
            exponent = _plausible(float(value))
            return shear.assumed(exponent, float(study.settings.displacement_height))
        case "long_term", mcp.Model():
            result = _long_term.from_model(value)
            result = result or _long_term.despite_references(study._result("uncorrected"))
            return replace(result, notes=[*result.notes, *_other_wind(study, value)])
        case "long_term", _:
            wind = _on_utc_grid(value.wind, name, ["speed"])
            return replace(value, wind=wind.reindex(columns=["speed", "direction"]))
        case "energy_yield", _:
            return replace(value, budget=_budget.restated(value.budget))
    return value


def _plausible(exponent: float) -> float:
    if not -0.5 <= exponent <= 1:
        raise InputError(f"A shear exponent lies from -0.5 to 1, and {exponent:g} was settled.")
    return exponent


def _on_utc_grid(frame: pd.DataFrame, name: str, columns: list[str]) -> pd.DataFrame:
    where = f"`settle({name}=...)`"
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.tz is None:
        raise InputError(f"{where} needs a time index with a zone, as the study's frames have.")
    if not frame.index.is_unique:
        raise InputError(f"{where} was given a time stamp twice. Keep one row for each.")
    if missing := [column for column in columns if column not in frame]:
        raise InputError(f"{where} needs the column {missing[0]!r}.")
    if not frame.filter(like="speed").count().sum() > 1:
        raise InputError(f"{where} was given no wind speeds. Check the selection.")
    return timeseries.on_grid(timeseries.local_time(frame.sort_index(), 0))


def _with_wind(study: Study, wind: pd.DataFrame) -> Mast:
    """The mast with `wind` at the assessed height. The other heights follow, so the shear stays."""
    old = study.wind.reindex(wind.index)
    height = study.height
    if timeseries.time_step(wind.index) != timeseries.time_step(study.wind.index):
        raise InputError(
            "`settle(wind=...)` needs the mast's own time step. Settle `mast` instead."
        )
    if "density" in wind and (np.abs(wind["density"] / old["density"] - 1) > 1e-6).any():
        raise InputError(
            "The density follows from the mast's temperature and pressure. Change those, and "
            "settle `mast`."
        )
    data = study.mast.data.reindex(wind.index)
    dropped = old["speed"].notna() & wind["speed"].isna()
    of_wind = data.columns.str.match("speed|direction|sd|gust")
    data.loc[dropped, of_wind] = np.nan
    change = (wind["speed"] / old["speed"]).replace(np.inf, np.nan)
    change = change.fillna(np.nan_to_num(change.median(), nan=1.0))
    speeds = data.columns[data.columns.str.startswith("speed")]
    data[speeds] = data[speeds].mul(change, axis=0)
    vanes = study.mast.by_height("direction").columns
    vane = min(vanes, key=lambda level: abs(level - height), default=height)
    for column in wind.columns.intersection(["speed", "direction", "sd", "gust"]):
        data[f"{column}_{vane if column == 'direction' else height:g}m"] = wind[column]
    return Mast(data, study.mast.notes)


def _other_wind(study: Study, model: mcp.Model) -> list[Note]:
    """A warning if the model was fitted to another height or sensor than the study's."""
    fitted_to = model.concurrent["measured"]
    step = max(timeseries.time_step(fitted_to.index), timeseries.time_step(study.wind.index))
    own = timeseries.resample(study.wind[["speed"]], step, origin=fitted_to.index[0])["speed"]
    both = pd.concat([fitted_to, own], axis=1, join="inner").dropna()
    difference = both["measured"].mean() / both["speed"].mean() - 1
    if not abs(difference) > _SAME_WIND:
        return []
    text = f"the long-term model was fitted to speeds that are {100 * difference:+.1f} % off"
    return [warning(f"{text} the clean wind at {study.height:g} m, and is taken to hold there.")]
