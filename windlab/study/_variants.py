"""What if: a calculation with other settings, blocks of site.yml, turbines or winds."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from windlab._util.messages import suggest
from windlab.analysis import climate, energy
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._calculation import Calculation
from windlab.study._site._schema import FRAMES_FOLDER, Site, anchored, from_values, place_of
from windlab.study._site._settings import Settings
from windlab.study._site._yaml import Changes, Place, with_changes
from windlab.study._steps._energy import _budget
from windlab.study._steps._farm import _layout, _turbine
from windlab.study._steps._inputs import Inputs

_WHERE = "variant"  # what a message names in place of a file and a line


def variant(base: Calculation, changes: Mapping[str, Any], where: str = _WHERE) -> Calculation:
    """`changes` are the arguments of `Study.variant`."""
    changes = dict(changes)
    has_climate = "climate" in changes
    change = changes.pop("climate", None)
    if not isinstance(change, climate.Change | None):
        raise InputError(f"{_WHERE}: `climate` takes a climate.Change, and not {change!r}.")
    curve = changes.pop("turbine") if isinstance(changes.get("turbine"), PowerCurve) else None
    is_new = curve is not None and curve is not base.result("turbine")
    name = _name_of(base, curve) if is_new else None
    places = for_turbine(base, name) if is_new else {}
    # A block comes before the settings that may lie within it.
    for key in sorted(changes, key=lambda key: key not in Site.model_fields):
        places[_place_of(key)] = _plain(changes[key])
    found = changed(base, places, where)
    if is_new and "layout" not in changes:
        _free_positions(base, found)
    if is_new and name is None:
        found.assign(
            "turbine_options", _turbine.TurbineOptions(None, found.site.settings.scada_method)
        )
        found.assign("turbine", curve)
    if is_new:
        carry_edits(base, found)
    return _in_climate(found, change) if has_climate else found


def changed(base: Calculation, changes: Changes, where: str = _WHERE) -> Calculation:
    """The calculation of the site with these values, each at its place in site.yml."""
    values = with_changes(base.site.model_dump(exclude_unset=True), changes)
    site = from_values(values, base.site, where)
    folder = base.inputs.folder
    if folder.name.startswith(FRAMES_FOLDER):  # whose paths start from the working folder
        site = from_values(anchored(site, Path.cwd()), site, where)
    return Calculation(site, Inputs(folder, base.inputs), base.offered, base)


def for_turbine(base: Calculation, name: str | None = None) -> dict[Place, Any]:
    """The changes that make another turbine the site's, and clear what described the old one."""
    changes: dict[Place, Any] = {("settings", key): None for key in _turbine.OF_ONE_TURBINE}
    options, _ = base.result("curve_options")
    for turbine in base.site.layout.classes if base.site.layout else ():
        if (
            turbine in options
            and options[turbine].turbine == base.result("turbine_options").turbine
        ):
            changes["layout", "classes", turbine] = None
    return changes | {("settings", "turbine"): name}


def _name_of(base: Calculation, curve: PowerCurve | None) -> str | None:
    """What the setting `candidates` calls a curve, if it is one of them."""
    names = [name for name, one in base.result("candidates").items() if one is curve]
    return next((name for name in names if name in base.site.settings.candidates), None)


def _free_positions(base: Calculation, variant: Calculation) -> None:
    """Where every row names its type, let a new turbine stand where the site's old one does."""
    layout = base.result("layout")
    if layout is None or "model" not in layout or _layout.own(layout)["model"].isna().any():
        return
    own = _layout.own(layout)
    named = own.index[own["model"] == base.result("turbine_options").turbine]
    layout = layout.copy()
    layout.loc[named, layout.columns.intersection(_layout.OF_A_TYPE)] = np.nan
    variant.assign("layout", layout)


def _place_of(key: str) -> Place:
    if key in Site.model_fields or key in Settings.model_fields:
        return place_of(key)
    known = [*Settings.model_fields, *Site.model_fields, "climate"]
    raise InputError(f"{_WHERE}: Unknown key {key!r}. {suggest(key, known)}")


def _plain(value: Any) -> Any:
    """A value as a site file would hold it."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, bool):
        return str(value).lower()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_results(base: Calculation, **results: Any) -> Calculation:
    found = Calculation(base.site, base.inputs, base.offered, base)
    for name, value in results.items():
        found.assign(name, value)
    return found


def _in_climate(base: Calculation, change: climate.Change | None) -> Calculation:
    if change is None:
        offered = [one for one in base.offered if one.name != "climate"]
        return Calculation(base.site, base.inputs, offered, base)
    if min(change.speed_pct, change.shape_pct, change.warming) <= -100:
        raise InputError(f"{_WHERE}: `climate` changes by -100 or less. Give changes in % and °C.")
    found = _with_results(base, climate=change)
    carry_edits(base, found)
    return found


def carry_edits(base: Calculation, variant: Calculation) -> None:
    """Give a variant's yield the changes that an analyst made to the yield of its `base`."""
    if base.settled("energy_yield") and not variant.settled("energy_yield"):
        # The same climate again makes a calculation in which the settled yield does not hold.
        usual = _with_results(base, climate=base.result("climate"))
        yields = (one.result("energy_yield") for one in (base, usual, variant))
        variant.assign("energy_yield", _budget.with_edits(*yields))


def in_another_wind(base: Calculation, wind: pd.DataFrame) -> energy.Yield:
    """The yield, if the first mast's `turbine_wind` were this one."""
    farm = base.result("farm")
    usual = _with_results(base, plant=farm, plant_wind=base.result("turbine_wind"))
    other = _with_results(usual, plant_wind=wind)
    return _budget.carried(*(one.result("energy_yield") for one in (base, usual, other)))
