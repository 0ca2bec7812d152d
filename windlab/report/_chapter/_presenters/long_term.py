"""Filled gaps, the references, and the long-term wind."""

import pandas as pd

from windlab.analysis import mcp
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page, TabHeader
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import listed
from windlab.study import LongTerm, Settings
from windlab.study._steps._mast._long_term import Frames

_WORTH_A_TABLE = 0.001  # the share of the records that was filled
_UNLIKELY_BY_CHANCE = 0.05


@presents("filling")
def _filling(
    page: Page,
    completed: pd.DataFrame,
    effect: pd.DataFrame,
    r2: pd.DataFrame,
    station: str,
    height: float,
    neighbours: Frames,
    references: Frames,
    settings: Settings,
) -> None:
    filled = (completed["source"].notna() & (completed["source"] != station)).sum()
    page.export(completed, "completed_series")
    page._keep(filled_records=filled, r2=r2.reindex(columns=list(neighbours)).mean().max())
    if filled <= _WORTH_A_TABLE * len(completed):
        has_gaps = completed["speed"].isna().mean() > _WORTH_A_TABLE
        reason = "The other sensors share the gaps or correlate too weakly, so next to nothing"
        page.say(f"{reason} could be filled." if has_gaps else "There are next to no gaps to fill.")
        return
    caption = f"The record at {height:g} m before and after filling, over all masts' period."
    page.table(effect.rename(index=str.capitalize), "completion", caption, {"v50_ms": 1})
    span = pd.DataFrame({"lowest_r2": r2.min(), "highest_r2": r2.max()}).rename_axis("sensor")
    needed = f"{settings.min_r2:g} is needed over all of them together"
    page.table(span, "sources", f"R² of each source in the sectors; {needed}.")
    use = "The long-term correction rests on the measured ones alone."
    if not references:
        use = "With no reference, they serve the long term and the extremes."
    page.say(f"{filled:,} records were filled. {use}")


@presents(mcp.Model)
def _model(page: Page, model: mcp.Model) -> None:
    caption = (
        "Correlation with the site, concurrent records, and the clock offset found and applied."
    )
    page.table(model.references.rename_axis("reference"), "references", caption)
    page.notes(model.notes)
    page.export(model.parameters, "mcp_parameters")
    if model.method == "auto":
        weights = model.parameters["weight"].sort_values(ascending=False)
        parts = [f"{100 * share:.0f} % {spaced(name)}" for name, share in weights.items() if share]
        page.say(f"The prediction weighs its methods as {listed(parts)}.")
    page._keep(r2=model.r2)


@presents("screening")
def _screening(page: Page, table: pd.DataFrame) -> None:
    caption = (
        "Trend and likeliest step in each reference's annual means; p under "
        f"{_UNLIKELY_BY_CHANCE} is unlikely to be chance."
    )
    page.table(table, "screening", caption, {"trend_p": 2, "step_p": 2})
    doubtful = table.index[table[["trend_p", "step_p"]].min(axis=1) < _UNLIKELY_BY_CHANCE]
    if len(doubtful):
        page.warn(
            f"A trend or step shows in {', '.join(doubtful)}. It may be the weather's, or the "
            "reference's own.",
            hint="`long_term_period` or `long_term_references` leaves it out.",
        )


@presents("mcp_methods")
def _methods(page: Page, table: pd.DataFrame) -> None:
    caption = (
        "Long-term mean by method, and RMS errors of the blocks left out (about two months each in "
        "a year's campaign)."
    )
    page.table(table, "methods", caption)


@presents("alternatives")
def _alternatives(page: Page, table: pd.DataFrame, method: str) -> None:
    caption = (
        f"The long-term mean with another period or reference, by the method {spaced(method)}."
    )
    page.table(table, "alternatives", caption)


@presents(LongTerm)
def _long_term(
    page: Page,
    result: LongTerm,
    wind: pd.DataFrame,
    height: float,
    long_term_hub: pd.DataFrame,
    hub_height: float,
    tab_header: TabHeader,
    shown: mcp.Model | None = None,
) -> None:
    """`shown` is a model whose notes already stand in the chapter."""
    page.notes(note for note in result.notes if shown is None or note not in shown.notes)
    numbers = _key_numbers.of_long_term(result, height, long_term_hub, hub_height)
    page._keep(**numbers)
    difference = 100 * (wind["speed"].mean() / numbers["long_term_speed_ms"] - 1)
    text = (
        "From {first_day} to {last_day}, the mean at {height_m:g} m is {long_term_speed_ms:.2f} "
        "m/s, with a standard deviation of {uncertainty_pct:.1f} % from this step. "
    )
    if hub_height != height:
        text += "At the {hub_height_m:g} m hub it is {long_term_hub_speed_ms:.2f} m/s. "
    campaign = f"{abs(difference):.1f} % {'windier' if difference > 0 else 'calmer'} than"
    if abs(difference) < 0.05:
        campaign = "as windy as"
    page.conclude(f"{text.format(**numbers)}The campaign was {campaign} the long term.", lead=True)
    page.export(long_term_hub, "long_term_hub_series")
    page._export_tab(long_term_hub, "long_term_hub", hub_height, tab_header)
    if result.r2 is not None:
        page._keep(r2=result.r2)
