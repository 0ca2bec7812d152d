"""Filled gaps, the references, and the long-term wind."""

import pandas as pd

from windlab.analysis import mcp
from windlab.report._chapter import _key_numbers
from windlab.report._chapter._page import Page, TabHeader
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import listed
from windlab.study import LongTerm

_METHODS = {
    "smooth": "a regression that varies with direction, season and hour",
    "multiple": "a multiple regression on all references",
    "linear": "a linear regression by sector",
    "variance_ratio": "the variance ratio method",
    "matrix": "the matrix method",
    "speedsort": "the SpeedSort method",
}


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
        parts = [
            f"{_METHODS.get(name, spaced(name))} ({100 * share:.0f} %)"
            for name, share in weights.items()
            if share >= 0.005
        ]
        page.say(f"The long-term wind is predicted by {listed(parts)}.")
    page._keep(r2=model.r2)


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
