"""Designs side by side, and which of them is best."""

from collections.abc import Iterator

import pandas as pd

from windlab._util.notes import as_note
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import DEVIATIONS_90, energy_text, listed
from windlab.study import Comparison

_HEADINGS = {
    "capacity_mw": "capacity_mw",
    "mean_speed_ms": "hub_wind_ms",
    "gross_mwh": "gross_mwh",
    "wake_loss_pct": "wakes_pct",
    "other_loss_pct": "other_losses_pct",
    "p50_mwh": "p50_mwh",
    "p90_mwh": "p90_mwh",
    "capacity_factor_pct": "capacity_factor_pct",
    "suitability": "suitability",
}
_VERDICTS = {
    "pass": "It passes the screening of suitability",
    "not assessed": "Its suitability could not be assessed in full",
    "marginal": "Its suitability is marginal",
    "fail": "But it fails the screening of suitability",
}


@presents(Comparison)
def _comparison(page: Page, result: Comparison) -> None:
    page.export(result.table, "scenarios")
    table = result.table[result.table["reason"].isna()]
    shown = table[list(_HEADINGS)].rename(columns=_HEADINGS)
    currencies = table["currency"].dropna().unique()
    caption = "Each design, with P90 over ten years and its turbines' worst verdict."
    if (is_assumed := table["is_class_assumed"].astype(bool)).any():
        shown["suitability"] += is_assumed.map({True: "*", False: ""})
        caption += " A star marks a turbine with no stated class, which is given the mast's."
    if len(currencies):
        shown["cost"] = table["levelised_cost_per_mwh"]
        caption += f" The cost is levelised, in {' or '.join(currencies)} per MWh."
    if len(currencies) > 1:
        shown["currency"] = table["currency"]
    shown["P50 against the base (%)"] = [
        "" if name == table.index[0] else _difference(row) for name, row in table.iterrows()
    ]
    caption += " The difference from the base has one standard deviation of its own."
    page._table(shown, caption, {"cost": 1})
    for name, reason in result.table["reason"].dropna().items():
        note = as_note(reason)
        page.warn(f"The scenario {name} cannot be computed. {note.text}", note.hint)
    page.notes(result.notes)
    has_costs = len(currencies) == 1 and table["currency"].notna().all()
    if len(currencies) and not has_costs:
        lacking = list(table.index[table["currency"].isna()])
        why = f"there are none for {listed(lacking)}" if lacking else "their currencies differ"
        hint = "Give the site and every scenario `costs:` in one currency."
        page.warn(f"The designs are ranked by energy and not by their costs, as {why}.", hint)
    merit = -table["levelised_cost_per_mwh"] if has_costs else table["p50_mwh"]
    ranked = table.loc[merit.round(6).sort_values(ascending=False, kind="stable").index]
    sound = ranked[ranked["suitability"] != "fail"]
    if len(table) > 1:
        page.conclude(" ".join(_conclusion(table, ranked, sound, has_costs)), lead=True)
    page._keep(
        computed=len(table) - 1,
        not_computed=len(result.table) - len(table),
        ranked_by="levelised_cost_per_mwh" if has_costs else "p50_mwh",
        best=ranked.index[0],
        best_p50_mwh=ranked["p50_mwh"].iloc[0],
        best_suitability=ranked["suitability"].iloc[0],
        best_that_does_not_fail=next(iter(sound.index), None),
    )


def _difference(row: pd.Series) -> str:
    size = round(row["difference_pct"], 1) + 0.0
    return f"{size:+.1f} ± {row['difference_sd_pct']:.1f}".replace("-", "−")


def _conclusion(
    table: pd.DataFrame, ranked: pd.DataFrame, sound: pd.DataFrame, has_costs: bool
) -> Iterator[str]:
    def described(name: str) -> Iterator[str]:
        row = table.loc[name]
        if name != table.index[0]:
            is_sure = abs(row["difference_pct"]) > DEVIATIONS_90 * row["difference_sd_pct"]
            sureness = "a sure difference" if is_sure else "which is within the uncertainty"
            yield f"Its P50 differs from the base's by {_difference(row)} %, {sureness}."
        assumed = ", against a class that is only assumed" * bool(row["is_class_assumed"])
        yield f"{_VERDICTS[row['suitability']]}{assumed}."

    def figure(name: str) -> str:
        row = table.loc[name]
        if has_costs:
            return f"{row['levelised_cost_per_mwh']:.1f} {row['currency']} per MWh"
        return f"{energy_text(row['p50_mwh'], table['p50_mwh'].max())} a year"

    best = ranked.index[0]
    yield f"“{best}” has the {'lowest cost' if has_costs else 'most energy'}, {figure(best)}."
    yield from described(best)
    if sound.empty:
        yield "Every design fails it, so none can be recommended without a calculation of loads."
    elif (other := sound.index[0]) != best:
        yield f"The best that does not fail is “{other}”, with {figure(other)}."
        yield from described(other)
    if not has_costs and table["capacity_mw"].nunique() > 1:
        yield "The designs differ in size, and more energy need not mean a lower cost."
