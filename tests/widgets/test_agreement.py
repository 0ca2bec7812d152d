"""What a widget shows before Apply is what the report shows afterwards."""

import re

import pandas as pd
import pytest
from planted import small_site
from varied import saved, varied_site

import windlab
from windlab import widgets
from windlab.report import Chapter, open_chapter, run
from windlab.study import _open_site

# Each widget's choices, in the order in which the results rest on one another.
CHOICES = {
    "RoseExplorer": {"sectors": 8},
    "ShearExplorer": {"hub_height": 70, "law": "log"},
    "DistributionExplorer": {"method": "wasp"},
    "McpExplorer": {"method": "hybrid"},
    "ExtremesExplorer": {"sample": "threshold", "threshold": 19, "return_period": 20},
    "YieldExplorer": {"turbine": "V90/2000", "loss_pct": 35, "speed_uncertainty_pct": 18},
    "SuitabilityExplorer": {"turbine": "T3", "turbine_class": "IA", "wohler_exponent": 4},
    "StorageExplorer": {"target_pct": 50},
    "ClimateExplorer": {},
}


@pytest.fixture(autouse=True)
def no_site_is_open(monkeypatch):
    monkeypatch.setattr(_open_site, "_latest", {})


@pytest.fixture(scope="module")
def applied(tmp_path_factory):
    """Each widget as it was just before Apply, and the report after them all."""
    folder = tmp_path_factory.mktemp("varied")
    values = varied_site(folder, 4)
    values["settings"] |= {"long_term_years": 5, "calm_speed": 2, "candidates": ["V90/3000"]}
    site = saved(folder, values)
    shown = {}
    for name, choices in CHOICES.items():
        widget = getattr(widgets, name)(windlab.open_site(site))
        for trait, value in choices.items():
            setattr(widget, trait, value)
        shown[name] = widget.message, widget.result, widget.study
        assert bool(widget.apply()) == bool(choices)
        assert widget.study.site.model_dump() == windlab.open_site(site).site.model_dump()
    result = run(site)
    assert not result.failed, result.results["reasons"]

    def export(name, **options):
        return pd.read_csv(result.folder / f"exports/{name}.csv", index_col=0, **options)

    return shown, result.results, export


def agree(message, expected):
    """The message has just these numbers, each as far as it is written."""
    written = re.findall(r"(?<![\w/.²])[-+]?\d[\d,]*(?:\.\d+)?", message)
    assert len(written) == len(expected), message
    for text, value in zip(written, expected, strict=True):
        rounding = 0.5001 * 10 ** -len(text.partition(".")[2])
        assert value is ... or float(text.replace(",", "")) == pytest.approx(value, abs=rounding)


def test_the_wind(applied):
    shown, results, _ = applied
    found = results["statistics"]
    expected = [found["balanced_weibull_k"], found["balanced_weibull_c_ms"], ..., ...]
    agree(shown["DistributionExplorer"][0], expected)
    found = results["shear_turbulence"]
    expected = [found["shear_exponent"], results["mcp"]["height_m"], found["hub_speed_ms"], 70]
    agree(shown["ShearExplorer"][0], expected)
    assert results["mcp"]["height_m"] == 60  # the hub lies under the top cup


def test_the_rose(applied):
    shown, results, _ = applied
    widget = widgets.RoseExplorer(shown["ShearExplorer"][2])  # the later hub has another cup
    found = results["direction"]
    most = max(found["sector_frequency_pct"])
    agree(widget.message, [found["prevailing_deg"], most, found["energy_prevailing_deg"], ...])
    assert widget.result.frequency.tolist() == pytest.approx(found["sector_frequency_pct"])
    assert widget.result.calm_pct == pytest.approx(results["statistics"]["calm_pct"], abs=0.05)


def test_the_long_term_and_the_storms(applied):
    shown, results, _ = applied
    keys = "long_term_speed_ms uncertainty_pct height_m r2 long_term_hub_speed_ms".split()
    agree(shown["McpExplorer"][0].partition("Warning")[0], [results["mcp"][key] for key in keys])
    message, level, study = shown["ExtremesExplorer"]
    found = results["extremes"]
    agree(message, [20, found["return_level_ms"], level.low, level.high, ...])
    assert message.endswith(f"class {found['site_class']}.")
    untouched = widgets.ExtremesExplorer(study, return_period=50).message
    agree(untouched, [50, found["v50_ms"], found["v50_low_ms"], found["v50_high_ms"], ...])


def test_the_yield_its_what_ifs_and_its_storage(applied):
    shown, results, export = applied
    found = results["energy_yield"]
    keys = "turbines p50_mwh capacity_factor_pct p90_mwh".split()
    agree(shown["YieldExplorer"][0], [found[key] for key in keys])
    assert found["total_loss_pct"] == pytest.approx(35, abs=0.01)
    errors = export("energy_yield_uncertainties")["speed_pct"]
    assert (errors**2).sum() ** 0.5 == pytest.approx(18, abs=0.01)
    what_if = export("climate_sensitivity_what_ifs").loc["2 °C, 4 % less wind (Ren, low)"]
    agree(shown["ClimateExplorer"][0], what_if[["p50_change_pct", "p50_mwh"]].tolist())
    stores = export("storage")["pumped hydro"]
    bare = results["variability"]["firm_without_storage_pct"]
    agree(shown["StorageExplorer"][0], [..., bare, stores[32], 32])


def test_one_turbines_class(applied):
    shown, _, export = applied
    table = export("suitability")
    pd.testing.assert_frame_equal(
        shown["SuitabilityExplorer"][1], table.loc["T3"].set_index("criterion"), atol=1e-5
    )
    assert set(table.index[table["class"] == "IA"]) == {"T3"}


def test_the_reports_own_numbers_have_one_route(applied):
    shown, results, export = applied
    study = shown["ClimateExplorer"][2].variant(climate=None)
    tornado = export("tornado_p50").loc["Mean speed ±5 %"]
    what_ifs = export("climate_sensitivity_what_ifs")["p50_change_pct"]
    assert tornado.tolist() == pytest.approx(what_ifs[["5 % less wind", "5 % more wind"]].tolist())
    sensitivity = results["climate_sensitivity"]["energy_per_speed"]
    assert (tornado["high_pct"] - tornado["low_pct"]) / 10 == pytest.approx(sensitivity, abs=0.03)
    variability = results["climate_sensitivity"]["energy_variability_pct"]
    assert variability**2 + study.budget.operation**2 == pytest.approx(study.budget.variability**2)

    candidates = export("energy_yield_candidates")
    assert candidates.at["V90/2000", "p50_mwh"] == pytest.approx(results["energy_yield"]["p50_mwh"])
    other = study.variant(
        turbine="V90/3000", layout=study.site.layout.model_dump() | {"classes": {}}
    )
    assert candidates.at["V90/3000", "p90_mwh"] == pytest.approx(
        other.energy_yield.levels.at[10, "p90_mwh"]
    )
    fails = "fail" in set(other.suitability["verdict"])
    assert (candidates.at["V90/3000", "suits_the_site"] == "NO") == fails


@pytest.fixture
def site(tmp_path):
    farm = "layout: {turbines: [{name: A, x: 0, y: 0}, {name: B, x: 400, y: 200}]}\n"
    return small_site(tmp_path, extra=f"settings: {{hub_height: 100, turbine: V112/3000}}\n{farm}")


def test_an_untouched_total_follows_the_turbine(site):
    widget = widgets.YieldExplorer(windlab.open_site(site))
    before = widget.loss_pct
    widget.turbine = "N131/3300"
    assert widget.apply() == [
        "- settings: {hub_height: 100, turbine: V112/3000}",
        "+ settings: {hub_height: 100, turbine: N131/3300}",
    ]
    result = windlab.open_site(site).energy_yield
    assert widget.result.at[10, "p50_mwh"] == result.net_mwh
    assert before != widget.loss_pct == round(100 * (1 - result.net_mwh / result.gross_mwh), 1)


def test_a_choice_of_view_is_not_applied(site):
    widget = widgets.RoseExplorer(windlab.open_site(site), height=30, season="Dec–Feb")
    assert widget.apply() == [] and widget.study.height == 60


def test_each_turbine_keeps_the_class_that_was_tried_on_it(site):
    study = windlab.open_site(site)
    widget = widgets.SuitabilityExplorer(study, turbine_class="IIB")
    widget.turbine = "B"
    assert widget.turbine_class == study.conditions.at["B", "iec_class"] != "IIB"
    widget.turbine_class = "IIIC"
    widget.turbine = "A"
    assert widget.turbine_class == "IIB"
    widget.apply()
    assert windlab.open_site(site).site.layout.classes == {"A": "IIB", "B": "IIIC"}


def test_undo_outlives_the_widget_and_the_controls_follow(site):
    before = site.read_text()
    widget = widgets.ShearExplorer(windlab.open_site(site))
    opening = widget.message
    widget.hub_height = 120
    widget.apply()
    again = widgets.ShearExplorer(windlab.open_site(site))
    assert again.hub_height == 120 and not again._revert.disabled
    again.revert()
    assert (site.read_text(), again.message) == (before, opening)
    assert again.controls["hub_height"].value == again.study.hub_height == 100
    assert widgets.ShearExplorer(windlab.open_site(site))._revert.disabled


def test_apply_says_when_it_cannot_have_its_effect(site):
    study = open_chapter("mcp", {"site_file": site, "mcp_method": "ratio", "sectors": 8}).study
    widget = widgets.McpExplorer(study, method="linear")
    assert "overrules site.yml" in widget._pending.value
    widget.apply()
    said = widget._status.value
    assert (
        "sets `mcp_method = &#x27;ratio&#x27;` for itself" in said
        and "to see the effect" not in said
    )
    assert "site.yml has another `sectors`" in said


def test_a_widget_says_when_an_analysts_result_no_longer_holds(site):
    study = windlab.open_site(site)
    Chapter("mine", study).settle(shear=0.3)
    widget = widgets.ShearExplorer(study, hub_height=140)
    assert "Exponent 0.300" in widget.message and "may differ" not in widget.message
    widget.law = "log"
    assert "Exponent 0.2" in widget.message and "the chapter mine settled" in widget.message


def test_a_refusal_goes_when_the_choice_is_corrected(site):
    widget = widgets.YieldExplorer(windlab.open_site(site), speed_uncertainty_pct=0.5)
    widget._apply.click()
    assert "nothing was written" in widget._status.value and widget.study is None
    widget.speed_uncertainty_pct = 15
    assert "nothing was written" not in widget._status.value
    form = widgets.SiteSetup(windlab.open_site(site))
    form._fields["hub_height"].value = "high"
    assert "d55e00" in form._status.value
    form._fields["hub_height"].value = "90"
    assert "d55e00" not in form._status.value and form.study.hub_height == 90


def test_plain_data_say_what_they_leave_out(site):
    study = windlab.open_site(site)
    widget = widgets.YieldExplorer(study.turbine_wind(), study.candidates)
    assert "That is one turbine" in widget.message and widget.study is None


def test_the_browsers_study_has_its_marks_before_they_are_saved(site):
    widget = widgets.DataBrowser(windlab.open_site(site))
    widget.mark("2021-01-10", "2021-01-20", "Icing")
    shown = widget.study.wind["speed"]
    assert shown.isna().sum() == 240 and not site.with_name("exclusions.csv").exists()
    widget.save()
    assert shown.equals(windlab.open_site(site).wind["speed"])


def test_another_turbine_clears_the_class_that_was_applied_to_the_old_one(site):
    widgets.SuitabilityExplorer(windlab.open_site(site), turbine_class="IIB").apply()
    widget = widgets.YieldExplorer(windlab.open_site(site), turbine="N131/3300")
    assert "cleared: `classes.A`" in widget.message
    widget.apply()
    assert windlab.open_site(site).site.layout.classes == {}


def test_the_yield_widget_keeps_the_loss_that_a_notebook_changes(site):
    def as_its_notebook_has_it():
        study = windlab.open_site(site)
        study.budget.losses["availability"] = 15.0
        result = study.farm.net_yield(study.turbine_wind(), study.budget)
        Chapter("energy_yield", study).settle(energy_yield=result)
        return study

    widget = widgets.YieldExplorer(as_its_notebook_has_it())
    for trait, value in {"turbine": "N131/3300", "loss_pct": 30}.items():
        setattr(widget, trait, value)
        widget.apply()
        result = as_its_notebook_has_it().energy_yield
        pd.testing.assert_frame_equal(widget.result, result.levels.loc[[10]])
    assert result.net_mwh / result.gross_mwh == pytest.approx(0.7, abs=1e-4)
