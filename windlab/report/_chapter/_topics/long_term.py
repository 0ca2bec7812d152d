"""The topics of the long term, extremes and the climate."""

from collections.abc import Mapping, Sequence

import pandas as pd

from windlab.analysis.extremes import ReturnLevel
from windlab.analysis.projections import Signal
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents, spaced
from windlab.report._chapter._wording import counted
from windlab.study import FEWEST_YEARS, Frames, Settings

_WORTH_A_TABLE = 0.001  # the share of the records that was filled
_UNLIKELY_BY_CHANCE = 0.05
_LEVEL_DIGITS = dict.fromkeys(["level_ms", "low_ms", "high_ms"], 1)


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


@presents("gust_factor")
def _gust(page: Page, factor: float, is_measured: bool, v50: ReturnLevel) -> None:
    gust = factor * v50.value
    basis = "the measured" if is_measured else "the IEC's"
    page.say(f"With {basis} gust factor of {factor:.2f}, the 50-year gust is {gust:.0f} m/s.")
    page._keep(gust50_ms=gust)


@presents("return_levels")
def _return_levels(page: Page, table: pd.DataFrame, period: float) -> None:
    caption = (
        f"The {period:g}-year wind by series, sample and method, with 90 % intervals of the fit "
        "alone. Those that the record is too short for are left out."
    )
    page.table(table, "methods", caption, _LEVEL_DIGITS)


@presents("years")
def _years(page: Page, annual: pd.DataFrame, variability: pd.Series) -> None:
    power = annual["mean_power_kw"]
    worst = 100 * (1 - power.min() / power.mean())
    page.conclude(
        f"Over {len(annual)} full years, the annual mean speed varies by "
        f"{variability['speed_ms']:.1f} % and the energy by {variability['mean_power_kw']:.1f} % "
        f"(one standard deviation). The worst year gave {worst:.0f} "
        "% less energy than the mean.",
        lead=True,
    )
    if len(annual) < FEWEST_YEARS:
        page.say("So few years say little, and the yield assumes the usual variability instead.")
    page.export(annual, "annual_long_term")
    page._keep(
        years=len(annual),
        speed_variability_pct=variability["speed_ms"],
        energy_variability_pct=variability["mean_power_kw"],
    )


@presents("climate_index")
def _index(page: Page, table: pd.DataFrame, name: str) -> None:
    caption = f"Monthly speed anomalies against {name}."
    page.table(table, "index", caption, {"correlation": 2, "p_value": 3})


@presents("response")
def _response(
    page: Page,
    surfaces: Mapping[str, pd.DataFrame],
    tornadoes: Mapping[str, pd.DataFrame],
    sensitivity: float,
) -> None:
    for name in surfaces:
        page.export(tornadoes[name], f"tornado_{name.lower()}")
        page.export(surfaces[name], f"response_surface_{name.lower()}")
    warmed = surfaces["P50"][0].drop(0)
    per_degree = warmed.iloc[0] / warmed.index[0]
    page.conclude(
        f"Each 1 % of mean speed changes the net energy by {sensitivity:.1f} %, and each degree "
        f"of warming by {per_degree:+.2f} %.",
        lead=True,
    )
    page._keep(
        energy_per_speed=sensitivity, energy_per_degree_pct=per_degree, projected_energy_pct={}
    )


@presents("what_ifs")
def _what_ifs(page: Page, table: pd.DataFrame) -> None:
    caption = (
        "Net energy in each what-if, with P90 over ten years. Storms are taken to change as the "
        "rest of the wind does. Ren's range is for area averages at northern latitudes."
    )
    page.table(table.rename_axis("what_if"), "what_ifs", caption, {"v50_ms": 1})


@presents("projections")
def _projections(
    page: Page,
    changes: pd.DataFrame,
    signals: Mapping[str, Signal],
    baseline: Sequence[int],
    future: Sequence[int],
) -> None:
    caption = (
        f"Change from {baseline[0]}–{baseline[1]} to {future[0]}–{future[1]}. The energy is the "
        "gross of one turbine at the mast."
    )
    page.table(changes, "projections", caption)
    for scenario, signal in signals.items():
        verdict = "exceeds" if signal.exceeds_variability else "does not stand out from"
        page.conclude(
            f"Scenario {scenario}: across {counted(signal.models, 'model')}, the energy changes by "
            f"{signal.mean_pct:+.1f} % on average ({signal.lowest_pct:+.1f} to "
            f"{signal.highest_pct:+.1f} %), and {signal.agreement_pct:.0f} % agree on the sign. "
            f"The signal {verdict} natural variability, which is ± {signal.natural_pct:.1f} % over "
            "these periods."
        )
    means = {scenario: round(signal.mean_pct, 1) for scenario, signal in signals.items()}
    page._keep(projected_energy_pct=means)
