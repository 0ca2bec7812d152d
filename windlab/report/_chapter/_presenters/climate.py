"""The wind from year to year, what-ifs, and projections."""

from collections.abc import Mapping, Sequence

import pandas as pd

from windlab.analysis import trends
from windlab.analysis.projections import Signal
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import counted
from windlab.study._steps._mast._long_term import FEWEST_YEARS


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


@presents(trends.Trend)
def _trend(page: Page, trend: trends.Trend, step: trends.Step) -> None:
    page.say(
        f"The trend is {trend.pct_per_decade:+.1f} % a decade ({_verdict(trend.p_value)}). The "
        f"likeliest step is {step.change_pct:+.1f} % in {step.year} ({_verdict(step.p_value)})."
    )
    page._keep(trend_pct_per_decade=trend.pct_per_decade, trend_p_value=trend.p_value)


def _verdict(p_value: float) -> str:
    return f"p = {p_value:.2f}, {'unlikely to be chance' if p_value < 0.05 else 'within chance'}"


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
