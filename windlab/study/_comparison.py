"""The site's scenarios as variants, and their results side by side."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.notes import Note, as_note, warning
from windlab._util.readable import readable
from windlab.analysis import energy, finance, suitability
from windlab.errors import InputError
from windlab.study import _difference, _redesign, _variants
from windlab.study._calculation import Calculation
from windlab.study._site._scenario import BLOCKS, Changes, named_changes
from windlab.study._steps._farm._turbine import OF_ONE_TURBINE
from windlab.study._table import SETTLED

Progress = Callable[[int, int, str], None]
_OF_THE_GROUND = ("layout", "flow", "terrain")
_OF_THE_PLANT = {"turbine", *OF_ONE_TURBINE, *BLOCKS} - set(_OF_THE_GROUND)
_COLUMNS = (
    "turbine turbines capacity_mw hub_height_m mean_speed_ms gross_mwh wake_loss_pct "
    "other_loss_pct p50_mwh p90_mwh capacity_factor_pct suitability is_class_assumed "
    "levelised_cost_per_mwh currency difference_pct difference_sd_pct reason"
)
_MOST_NAMED = 4


@readable
@dataclass(frozen=True, eq=False)
class Comparison:
    """A site and its scenarios side by side, as `Study.compare` gives them.

    Attributes
    ----------
    table : DataFrame
        A row for each `scenario`, after one for the site as it is. It has the `turbine`, the number
        of `turbines`, `capacity_mw`, the turbines' mean `hub_height_m` and `mean_speed_ms`,
        `gross_mwh`, `wake_loss_pct`, `other_loss_pct`, `p50_mwh`, `p90_mwh` over ten years,
        `capacity_factor_pct`, the worst verdict of `suitability`, `is_class_assumed`, and
        `levelised_cost_per_mwh` in its `currency`. `difference_pct` is P50 against the first row's,
        and `difference_sd_pct` is the standard deviation of that. A scenario that cannot be
        computed has only its `reason`.
    notes : list of Note
        The warnings that scenarios have and the site has not.
    """

    table: pd.DataFrame
    notes: list[Note]

    def _details(self) -> pd.DataFrame:
        return self.table


def designs(base: Calculation) -> Iterator[tuple[str, Changes, Calculation]]:
    """Those with the same wind, and then the same ground, come together and share that work."""

    def stages(changes: Changes) -> list[Changes]:
        kinds = {key: (key in _OF_THE_GROUND) + 2 * (key in _OF_THE_PLANT) for key in changes}
        return [{key: changes[key] for key in sorted(kinds) if kinds[key] == n} for n in range(3)]

    plain = _variants.variant(base, {"scenarios": None})
    path: list[tuple[Changes, Calculation]] = []
    for name, changes in sorted(
        named_changes(base.site.scenarios), key=lambda s: repr(stages(s[1]))
    ):
        design = plain
        for depth, stage in enumerate(stages(changes)):
            if depth == len(path) or path[depth][0] != stage or depth == 2:
                path[depth:] = [(stage, _variants.variant(design, stage, f"scenario {name!r}"))]
            design = path[depth][1]
        yield name, changes, design


def compare(base: Calculation, progress: Progress) -> Comparison:
    names = [name for name, _ in named_changes(base.site.scenarios)]
    first = "Base"
    while first.casefold() in map(str.casefold, names):
        first += " (the site)"
    rows = {first: _row(base) | {"difference_pct": 0.0}}
    errors = _difference.errors_of(base)
    p50 = rows[first]["p50_mwh"]
    usual = set(_doubts(base))
    doubts: dict[Note, list[str]] = defaultdict(list)
    for done, (name, changes, design) in enumerate(designs(base)):
        progress(done, len(names), name)
        try:
            _variants.carry_edits(base, design)
            _redesign.require_clearance(design)
            rows[name] = _row(design)
            deviation = _difference.deviation(errors, _difference.errors_of(design))
            own = [*_left_behind(base, changes), *_doubts(design)]
        except InputError as error:
            fault = as_note(error)
            text = fault.text.replace(f"{base.inputs.folder}{os.sep}", "")
            rows[name] = {"reason": Note(text, hint=fault.hint)}
            continue
        rows[name]["difference_pct"] = 100 * (rows[name]["p50_mwh"] / p50 - 1)
        rows[name]["difference_sd_pct"] = 100 * deviation / p50
        for note in dict.fromkeys(note for note in own if note not in usual):
            doubts[note].append(name)
    progress(len(names), len(names), "")
    table = pd.DataFrame([rows[name] for name in [first, *names]], columns=_COLUMNS.split())
    table.index = pd.Index([first, *names], name="scenario")
    return Comparison(table, [_of_scenarios(*item, names) for item in doubts.items()])


def _row(design: Calculation) -> dict[str, Any]:
    result = design.result("energy_yield")
    turbines = design.result("turbines")
    rated_kw = turbines["rated_kw"].sum()
    wakes = result.budget.losses.get("wakes", 0.0)
    row = {
        "turbine": ", ".join(sorted(set(turbines["model"]))),
        "turbines": len(turbines),
        "capacity_mw": rated_kw / 1000,
        "hub_height_m": turbines["hub_height_m"].mean(),
        "mean_speed_ms": turbines["mean_speed_ms"].mean(),
        "gross_mwh": result.gross_mwh,
        "wake_loss_pct": wakes,
        "other_loss_pct": 100 - 1e4 * result.net_mwh / result.gross_mwh / (100 - wakes),
        "p50_mwh": result.net_mwh,
        "p90_mwh": result.levels.at[10, "p90_mwh"],
        "capacity_factor_pct": energy.capacity_factor(result.net_mwh, rated_kw),
        "suitability": max(design.result("suitability")["verdict"], key=suitability.VERDICTS.index),
        "is_class_assumed": bool(design.result("conditions")["is_class_assumed"].any()),
        "levelised_cost_per_mwh": np.nan,
    }
    if costs := design.site.costs:
        spent = costs.capital_per_kw * rated_kw, costs.annual_per_kw * rated_kw
        found = finance.economics(result.net_mwh, *spent, costs.discount_rate_pct, costs.years)
        row |= {"levelised_cost_per_mwh": found.levelised_cost, "currency": costs.currency}
    return row


def _doubts(design: Calculation) -> list[Note]:
    """Its warnings, and its input that has no effect."""
    notes = [*design.result("hub_notes"), *design.result("unused")]
    notes += design.result("energy_yield").budget.notes
    if (layout := design.result("layout")) is not None:
        notes += layout.attrs["notes"]
    for one in (one for one in design.passed_over() if one.name in SETTLED):
        notes.append(warning(f"the {SETTLED[one.name]} that the analyst gave does not apply."))
    return [note for note in notes if note.level in ("warning", "unused")]


def _left_behind(base: Calculation, changes: Changes) -> Iterator[Note]:
    """What a scenario drops from the site, or keeps of it, perhaps unawares."""
    site = base.site.model_dump(exclude_unset=True)
    for key in (key for key in BLOCKS if changes.get(key) and site.get(key)):
        lost = site[key].keys() - changes[key].keys() - {"file", "turbines", "reasons"}
        if lost := {name for name in lost if site[key][name]}:
            text = f"the site's {key} block is replaced whole, and loses its"
            text += f" {', '.join(sorted(lost)).replace('_', ' ')}."
            yield warning(text, hint="Repeat in the scenario what is to stay.")
    if "layout" in changes and bool(changes["layout"]) != bool(site.get("layout")):
        text = "one design stands at the mast and the other has a layout, so their difference"
        yield warning(f"{text} has the whole uncertainty of the wind across the site.")
    if changes.get("turbine") not in (None, base.site.settings.turbine):
        kept = [k for k in OF_ONE_TURBINE if getattr(base.site.settings, k) and k not in changes]
        has_classes = site.get("layout", {}).get("classes") and "layout" not in changes
        if kept := kept + ["classes"] * bool(has_classes):
            text = f"the new turbine keeps the old one's {', '.join(kept).replace('_', ' ')}."
            yield warning(text, hint=f"`{kept[0]}: null` in the scenario removes it.")


def _of_scenarios(note: Note, having: list[str], names: list[str]) -> Note:
    having = [name for name in names if name in having]
    which = "; ".join(having[:_MOST_NAMED])
    which += f"; and {len(having) - _MOST_NAMED} more" * (len(having) > _MOST_NAMED)
    text = f"for the scenario{'s' * (len(having) > 1)} {which}: {note.text}"
    return Note(text, note.level, hint=note.hint)
