"""The wind, the energy and the suitability of each turbine."""

from math import isclose

import pandas as pd

from windlab._util.notes import Note, assumption
from windlab.analysis import iec, suitability
from windlab.analysis.farm import Farm, Production
from windlab.analysis.wakes import WakeModel
from windlab.report._chapter._page import Page
from windlab.report._chapter._presenters._registry import presents
from windlab.report._chapter._wording import counted, energy_text, listed, tally
from windlab.study import Settings, Site

_CRITERIA = {
    "v50": ("V50 (m/s)", "V50", ".1f"),
    "mean_speed": ("Mean speed (m/s)", "the mean speed", ".2f"),
    "distribution": ("Frequency over the design's", "the distribution of speeds", ".2f"),
    "turbulence": ("Iref with wakes", "turbulence", ".3f"),
    "extreme_turbulence": ("Iref for extremes", "extreme turbulence", ".3f"),
    "shear": ("Shear exponent", "shear", ".2f"),
    "density": ("Density (kg/m³)", "air density", ".3f"),
    "inflow": ("Inflow (°)", "the inflow angle", ".1f"),
}
_OUTCOMES = {
    "pass": "passed",
    "not assessed": "could not be assessed in full",
    "marginal": "lay at or just beyond a limit",
    "fail": "failed the screening",
}
_MOST_NAMED = 8


@presents(Farm)
def _farm(
    page: Page,
    farm: Farm,
    turbines: pd.DataFrame,
    production: Production,
    wakes: pd.DataFrame | None,
    wake_model: WakeModel,
    site: Site,
) -> None:
    gross = turbines["gross_mwh"].sum()
    if site.layout is not None:
        plant_size(page, farm, gross)
    if not isclose(gross, computed := production.turbines["free_mwh"].sum(), rel_tol=1e-3):
        page.say(
            f"The analyst set the gross energy to {energy_text(gross)} a year. The power "
            f"curves give {energy_text(computed, gross)}."
        )
    each_turbine(page, turbines, wakes, wake_model, site)


def plant_size(page: Page, farm: Farm, gross_mwh: float) -> None:
    page.say(
        f"The farm has {counted(len(farm.own), 'turbine')} and {farm.rated_kw / 1000:.1f} MW, and "
        f"yields {energy_text(gross_mwh)} a year gross."
    )


def each_turbine(
    page: Page, table: pd.DataFrame, wakes: pd.DataFrame | None, wake_model: WakeModel, site: Site
) -> None:
    page.export(table, "turbines")
    if wakes is None:
        return
    page.export(wakes, "energy_yield_wakes")
    model = wake_model
    if site.losses.wakes is not None:
        basis = "are brought to the loss that the site gives"
    elif (table["wake_loss_pct"] - wakes["loss_pct"]).abs().max() > 0.01:
        basis = "are brought to the loss that the analyst gives"
    elif model.name == "jensen":
        basis = f"follow Jensen's model, with a decay constant of {model.decay:g}"
    else:
        basis = f"follow PyWake's {model.name} model, at a turbulence intensity of {model.ti:g}"
    of_ground = ["x", "y", "distance_m", "elevation_m", "rix_pct", "inflow_deg"]
    shown = table.drop(columns=[*of_ground, "rated_kw", "capacity_factor_pct"], errors="ignore")
    shown = shown.rename(columns={"net_mwh": "p50_mwh"})
    shown.insert(shown.columns.get_loc("p50_mwh") + 1, "p90_mwh", shown.pop("p90_mwh"))
    optional = shown.filter(["model", "hub_height_m", "curtailment_pct", "masts"])
    shown = shown.drop(columns=[name for name, column in optional.items() if column.nunique() == 1])
    page._table(
        shown, f"Each turbine's free wind and energy, with P90 over ten years. Wakes {basis}."
    )


def _named(turbines: pd.Index, count: int) -> str:
    if len(turbines) == count > 1:
        return "every turbine"
    return ", ".join(turbines) if len(turbines) <= _MOST_NAMED else f"{len(turbines)} turbines"


@presents(suitability.Screening)
def screening(
    page: Page, result: suitability.Screening, conditions: pd.DataFrame, settings: Settings
) -> None:
    table = result.table
    page.export(table, "suitability")
    verdicts = table["verdict"].unstack(sort=False)
    classes = table["class"].groupby("turbine", sort=False).first()
    if len(unknown := conditions.query("is_class_assumed").index):
        page.assume(
            f"Assumed class {classes[unknown[0]]} for {_named(unknown, len(classes))}, as its "
            "curve states none.",
            hint="`turbine_class:` sets another.",
        )
    if table.xs("turbulence", level="criterion")["site"].count():
        page.notes(_terrain_notes(conditions, settings))
    shown = {"class": classes}
    for criterion in (name for name in _CRITERIA if name in verdicts):
        title, _, form = _CRITERIA[criterion]
        rows = table.xs(criterion, level="criterion")
        values = rows["site"].map(lambda value, form=form: f"{value:{form}}: ", na_action="ignore")
        shown[title] = values.astype(object).fillna("") + rows["verdict"]
    edition = iec._edition_name(settings.iec_edition)
    caption = (
        f"Each turbine against its class, by {edition}. Iref is the reference turbulence that the "
        "turbine needs: category A has 0.16, B 0.14 and C 0.12. The frequency is that of the speed "
        "which most exceeds the design's distribution, and should not be clearly over 1."
    )
    if table["site"][table["verdict"] == "not assessed"].count():
        caption += " A value that is not assessed is assumed, or lacks data for some speeds."
    page._table(pd.DataFrame(shown).rename_axis("turbine"), caption)
    findings = {
        verdict: [
            f"{_CRITERIA[name][1]} at {_named(column.index[column == verdict], len(column))}"
            for name, column in verdicts.items()
            if (column == verdict).any()
        ]
        for verdict in suitability.VERDICTS
    }
    worst = result.verdicts
    counts = {verdict: int((worst == verdict).sum()) for verdict in suitability.VERDICTS}
    page.conclude(tally(counts, "turbine", _OUTCOMES), lead=True)
    if findings["fail"]:
        page.warn(
            f"The site is beyond the turbine's class for {', and for '.join(findings['fail'])}. "
            "The standard then asks for a calculation of the loads."
        )
    if findings["marginal"]:
        page.say(f"Marginal: {'; '.join(findings['marginal'])}.")
    if missing := findings["not assessed"] + ["the inflow angle"] * ("inflow" not in verdicts):
        missing = [one.removesuffix(" at every turbine") for one in missing]
        page.leave_out(f"The suitability was not assessed for {listed(missing)}.")

    def criteria(verdict: str) -> list[str]:
        return [
            _CRITERIA[name][1] for name, column in verdicts.items() if (column == verdict).any()
        ]

    page._keep(
        iec_edition=settings.iec_edition,
        classes_assumed=len(unknown),
        turbines_pass=counts["pass"],
        turbines_not_assessed=counts["not assessed"],
        turbines_marginal=counts["marginal"],
        turbines_fail=counts["fail"],
        failed=criteria("fail"),
        not_assessed=criteria("not assessed"),
    )


def _terrain_notes(conditions: pd.DataFrame, settings: Settings) -> list[Note]:
    is_complex, is_mapped = conditions["is_complex"], "inflow_deg" in conditions
    if is_complex.any():
        where = _named(conditions.index[is_complex], len(conditions))
        text = f"Assumed 15 % more turbulence at {where}, as the standard does in complex terrain"
        return [assumption(f"{text}.", hint="`complex_terrain: false` leaves that out.")]
    if settings.complex_terrain is None and not settings.offshore and not is_mapped:
        hint = "`complex_terrain: true` raises the turbulence by 15 %."
        return [assumption("Assumed that the terrain is not complex.", hint)]
    return []
