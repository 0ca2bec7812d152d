"""A site's layout as plain rows, and the changes to site.yml that give it other rows."""

import csv
import io
from pathlib import Path
from typing import Any

import pandas as pd

from windlab._util.notes import Note
from windlab.errors import InputError
from windlab.study._calculation import Calculation
from windlab.study._site._schema import Position
from windlab.study._site._yaml import Place
from windlab.study._steps._inputs import relative

Row = dict[str, Any]  # the keys of one turbine, as site.yml has them
OF_A_TYPE = ("turbine", "mode", "rated_power", "rotor_diameter")


def rows_of(site: Calculation) -> list[Row]:
    """A site with no layout has one turbine, at its mast."""
    layout = site.result("layout")
    if layout is None:
        ((name, place),) = site.result("positions").fillna(0).iterrows()
        return [{"name": name, "x": round(float(place["x"])), "y": round(float(place["y"]))}]
    options, _ = site.result("curve_options")
    table = layout.rename(columns={"model": "turbine"}).filter(Position.model_fields)
    rows = []
    for name, cells in table.to_dict("index").items():
        row = {key: value for key, value in cells.items() if not pd.isna(value)}
        if row.get("turbine") != options[name].turbine:  # a label, which names no curve
            row.pop("turbine", None)
        elif "turbine" in row and Path(row["turbine"]).is_absolute():
            row["turbine"] = relative(Path(row["turbine"]), site.inputs.folder)
        if "running_since" in row:
            row["running_since"] = f"{row['running_since']:%Y-%m-%d %H:%M}"
        if not row.get("neighbour", True):
            del row["neighbour"]
        rows.append({"name": str(name)} | row)
    return rows


def require_clearance(design: Calculation) -> None:
    farm = design.result("plant")
    for name, curve in farm.own.items():
        if (hub := farm.turbines.at[name, "hub_height"]) <= (curve.rotor_diameter or 0) / 2:
            text = f"The rotor of {curve.name} would strike the ground from a hub at {hub:g} m."
            raise InputError(Note(text, hint="Give it a higher `hub_height`."))


def _spelt_out(site: Calculation, rows: list[Row]) -> list[Row]:
    """With the type and the height that a row leaves to the site, where those would now shift.

    A site that sets none takes the layout's commonest, which one changed turbine could become.
    """
    settings = site.site.settings
    before = rows_of(site)

    def have_shifted(key: str) -> bool:
        return [row.get(key) for row in rows if key in row] != [r[key] for r in before if key in r]

    if not settings.hub_height and have_shifted("hub_height"):
        usual = {"hub_height": site.result("hub_height")}
        rows = [row if "hub_height" in row else row | usual for row in rows]
    is_set = settings.turbine or settings.rated_power or settings.rotor_diameter
    if not is_set and have_shifted("turbine"):
        curve = site.result("turbine")
        name = site.result("turbine_options").turbine
        generic = {"rated_power": curve.rated_kw, "rotor_diameter": curve.rotor_diameter}
        usual = {"turbine": name} if name else generic
        rows = [
            row if "turbine" in row or generic.keys() <= row.keys() else row | (usual | row)
            for row in rows
        ]
    return rows


def as_table(site: Calculation, rows: list[Row]) -> bytes:
    """The rows as a layout's file."""
    rows = _spelt_out(site, rows)
    keys = [key for key in Position.model_fields if any(key in row for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, keys, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        is_neighbour = {"neighbour": "yes" if row.get("neighbour") else "no"}
        writer.writerow(row | (is_neighbour if "neighbour" in keys else {}))
    return text.getvalue().encode("utf-8-sig")


def changes_for(site: Calculation, rows: list[Row], file: str) -> dict[Place, Any]:
    """Only what differs. A layout in a file is given the new `file`, which holds `as_table`."""
    block = site.site.layout
    before = {row["name"]: row for row in rows_of(site)}
    now = {row["name"]: row for row in _spelt_out(site, rows)}
    changes: dict[Place, Any] = {}
    if block is None:
        changes["layout", "turbines"] = list(now.values())
    elif block.file:
        changes["layout", "file"] = file
    else:
        changes = _of_the_list(before, now)
    if site.result("crs") and not (block and block.crs):  # the metres that degrees were turned into
        changes["layout", "crs"] = site.result("crs")
    chosen = {row["name"]: row.get("turbine") for row in rows}
    for name in block.classes if block else ():
        if name not in now or chosen[name] != before[name].get("turbine"):
            changes["layout", "classes", name] = None
    return changes | _of_the_rules(site, before.keys() - now.keys())


def _of_the_list(before: dict[str, Row], now: dict[str, Row]) -> dict[Place, Any]:
    """Removals come last and from the end, so that no change moves the place of a later one."""
    added = [row for name, row in now.items() if name not in before]
    changes: dict[Place, Any] = {
        ("layout", "turbines", number): row for number, row in enumerate(added, len(before))
    }
    for number, (name, old) in reversed(list(enumerate(before.items()))):
        if name not in now:
            changes["layout", "turbines", number] = None
            continue
        for key in (key for key in old | now[name] if old.get(key) != now[name].get(key)):
            changes["layout", "turbines", number, key] = now[name].get(key)
    return changes


def _of_the_rules(site: Calculation, removed: set[str]) -> dict[Place, Any]:
    """A rule forgets a turbine that is gone, and goes with its last one."""
    changes: dict[Place, Any] = {}
    for number, rule in reversed(list(enumerate(site.site.curtailment.rules))):
        if removed & set(rule.turbines):
            left = [name for name in rule.turbines if name not in removed]
            changes["curtailment", "rules", number, *["turbines"] * bool(left)] = left or None
    return changes
