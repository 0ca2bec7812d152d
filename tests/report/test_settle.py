"""An edit in a chapter reaches every later number, in a run and in notebooks opened alone."""

import json
import re
import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from planted import notebook, profile, related, wind, write_site

import windlab
from windlab import InputError
from windlab._util import resources
from windlab.analysis import extremes, mcp, shear
from windlab.analysis.statistics import balanced_mean
from windlab.report import Chapter, open_chapter, run
from windlab.study._project._init import copy_notebooks

LONG = wind(12 * 8766, start="2010-01-01").loc["2014":"2020"]
TRUE = related(LONG, 1.0, 0.05)
# The cups read a tenth high through 2019, which an analyst will want to drop.
READ = TRUE.assign(speed=TRUE["speed"] * np.where(TRUE.index.year == 2019, 1.1, 1)).loc["2019":]
SETTINGS = "settings: {hub_height: 120, turbine: V112/3000, turbine_class: IIA}\n"
# The cells of the appendix that compare methods. Nothing rests on them.
SLOW_COMPARISONS = re.compile(
    r"(mcp|extremes)\.compare\(|error_by_campaign_length|fit_all\(speed, t"
)
OWN_LONG_TERM = """
from dataclasses import replace
usual = chapter.study.long_term
chapter.settle(long_term=replace(usual, wind=usual.wind.assign(speed=0.8 * usual.wind["speed"])))
"""


def make_site(folder):
    site = write_site(folder, profile(READ), references=[LONG], extra=SETTINGS)
    copy_notebooks(folder)
    return site


def edit(site, chapter, old, new):
    (path,) = (site.parent / "notebooks").glob(f"*_{chapter}.ipynb")
    node = nbformat.read(path, 4)
    (cell,) = [cell for cell in node.cells if cell.cell_type == "code" and old in cell.source]
    cell.source = cell.source.replace(old, new, 1)
    node.cells = [cell for cell in node.cells if not SLOW_COMPARISONS.search(cell.source)]
    nbformat.write(node, path)


def headline(results):
    return {
        "hub": results["mcp"]["long_term_hub_speed_ms"],
        "v50": results["extremes"]["v50_ms"],
        "p50": results["energy_yield"]["p50_mwh"],
    }


def of_study(study):
    hub = balanced_mean(study.long_term_hub["speed"])
    return {"hub": hub, "v50": study.v50.value, "p50": study.energy_yield.net_mwh}


def page_of(site):
    return (site.parent / "report/report.html").read_text("utf-8")


def about_notebooks(results):
    return [text for text in results["warnings"] if "ipynb" in text or "settle" in text]


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    site = make_site(tmp_path_factory.mktemp("site"))
    return site, run(site).results


@pytest.fixture
def site(unedited):
    """The same site for every test, so that chapters which do not change are not run again."""
    path, _ = unedited
    shutil.rmtree(path.parent / "notebooks")
    return make_site(path.parent)


def run_to_the_yield(site, *more):
    result = run(site, chapters=["mcp", "extremes", "energy_yield", *more])
    assert not result.failed, result.results["reasons"]
    assert about_notebooks(result.results) == []
    return result


def test_the_chapters_as_shipped_settle_what_the_study_computes(unedited):
    site, results = unedited
    assert headline(results) == pytest.approx(of_study(windlab.open_site(site)), rel=1e-12)
    assert results["mcp"]["long_term_speed_ms"] > 1.04 * TRUE["speed"].mean()


def test_a_year_dropped_in_the_cleaning_is_gone_from_every_chapter(site, tmp_path):
    edit(site, "data_quality", "data = record.data  #", 'data = record.data.loc["2020":]  #')
    results = run_to_the_yield(site, "statistics").results
    alone = write_site(tmp_path, profile(READ.loc["2020":]), references=[LONG], extra=SETTINGS)
    assert headline(results) == pytest.approx(of_study(windlab.open_site(alone)), rel=1e-6)
    assert results["statistics"]["records"] == 8784
    page = (site.parent / "report/report.html").read_text("utf-8")
    assert "from 2020-01-01 to" in page and "ships them: 00_data_quality.ipynb" in page


def test_an_own_shear_moves_the_hub_wind_v50_and_p50(site, unedited):
    edit(site, "shear_turbulence", "settle(shear=model)", "settle(shear=shear.assumed(0.3))")
    result = run_to_the_yield(site, "shear_turbulence")
    found, before = headline(result.results), headline(unedited[1])
    for key in ("hub", "v50"):
        assert found[key] == pytest.approx(before[key] * 1.5**0.1, rel=1e-6)
    assert found == pytest.approx(of_study(windlab.open_site(site, shear_exponent=0.3)))
    cards = (result.folder / "report.html").read_text("utf-8").partition("Warnings")[0]
    three_digits = float(f"{found['p50']:.3g}")
    assert "<b>0.30<" in cards
    assert f"<b>{three_digits:,.0f} MWh" in cards


def test_a_year_dropped_in_the_correlation_moves_all_that_follows(site, unedited):
    edit(site, "mcp", "wind = study.wind  #", 'wind = study.wind.loc["2020":]  #')
    results = run_to_the_yield(site).results
    found, before = headline(results), headline(unedited[1])
    assert results["mcp"]["long_term_speed_ms"] == pytest.approx(TRUE["speed"].mean(), rel=0.003)
    assert found["hub"] == pytest.approx(results["mcp"]["long_term_speed_ms"] * 1.5**0.2)
    assert found["p50"] < 0.95 * before["p50"] and found["v50"] != before["v50"]
    exported = pd.read_csv(site.parent / "report/exports/long_term_hub_series.csv")
    assert exported["speed"].mean() == pytest.approx(found["hub"], rel=1e-4)

    only = run(site, site.parent / "only", chapters=["energy_yield"])
    assert only.results["energy_yield"] == results["energy_yield"] and "mcp" not in only.results
    assert not (only.folder / "exports/long_term_hub_series.csv").exists()


def test_an_own_v50_and_yield_reach_the_class_and_the_what_ifs(site, unedited):
    own = 'extremes.ReturnLevel(48.0, 46.0, 49.5, "given")'
    edit(site, "extremes", "settle(v50=v50)", f"settle(v50={own})")
    advice = '# To change one, or to add one: losses["availability"] = 4.0'
    edit(site, "energy_yield", advice, 'losses["availability"] = 15.0')
    results = run_to_the_yield(site, "climate_sensitivity").results
    assert (results["extremes"]["v50_ms"], results["extremes"]["iec_class"]) == (48, "I")
    assert any("does not cover class I." in text for text in results["warnings"])
    p50 = results["energy_yield"]["p50_mwh"]
    assert p50 == pytest.approx(0.85 / (0.9642 * 0.995 * 0.985) * headline(unedited[1])["p50"])
    errors = pd.read_csv(site.parent / "report/exports/energy_yield_uncertainties.csv", index_col=0)
    others = 2.01 + 3.57 + 2.19  # SAM's other categories, at a site with no storm loss or ice
    assert errors.at["losses", "energy_pct"] == pytest.approx((others + 15) / 4, abs=0.15)
    assert not [text for text in results["assumptions"] if "availability" in text]
    today = pd.read_csv(site.parent / "report/exports/climate_sensitivity_what_ifs.csv").iloc[0]
    expected = [p50, results["energy_yield"]["p90_mwh"], 48]
    assert list(today[["p50_mwh", "p90_mwh", "v50_ms"]]) == pytest.approx(expected)


def test_each_step_of_the_yield_can_be_edited_and_the_page_keeps_no_stale_claim(tmp_path):
    row = "layout: {turbines: [{name: A, x: 0, y: 0}, {name: B, x: 500, y: 300}]}\n"
    site = write_site(tmp_path, profile(READ), extra=SETTINGS + row)
    copy_notebooks(tmp_path)
    for old, new in {
        'production.turbines["free_mwh"].sum()': "20_000",
        'wake_pct = usual.losses["wakes"]': "wake_pct = 10",
        'usual.losses | {"wakes": wake_pct}': '{"wakes": wake_pct, "all else": 5}',
        "dict(usual.of_speed)": 'usual.of_speed | {"measurement": 4.0}',
    }.items():
        edit(site, "energy_yield", old, new)
    found = run(site, chapters=["energy_yield"]).results["energy_yield"]
    assert found["p50_mwh"] == pytest.approx(20_000 * 0.9 * 0.95)
    page = page_of(site)
    assert "The analyst set the gross energy" in page
    assert "Wakes follow Jensen" not in page and "uncertainty is made of" not in page


def test_a_result_settled_again_at_the_end_is_the_one_that_the_whole_chapter_shows(site):
    own = 'chapter.settle(v50=extremes.ReturnLevel(48.0, 46.0, 49.5, "given"))'
    edit(site, "extremes", "chapter.key_numbers()", f"chapter.key_numbers()\n{own}")
    results = run(site, chapters=["extremes"]).results
    found = [results["extremes"][key] for key in ("v50_ms", "return_level_ms", "gust50_ms")]
    assert found == pytest.approx([48, 48, 1.4 * 48])
    assert not [text for text in results["warnings"] if re.search("straddles|settle|ipynb", text)]


def test_a_later_notebook_of_ones_own_settles_last_and_the_summary_follows(site, unedited):
    notebook(site.parent, "09_mine", "chapter.settle(shear=0.3)")
    results = run(site, chapters=["shear_turbulence", "mcp"]).results
    assert results["shear_turbulence"]["shear_exponent"] == 0.3
    assert results["mcp"]["long_term_hub_speed_ms"] == pytest.approx(
        headline(unedited[1])["hub"] * 1.5**0.1
    )
    assert about_notebooks(results) == []
    page = page_of(site)
    assert "The shear that counts is the one that the chapter mine settles" in page
    assert "By an assumed exponent of 0.300" in page


def test_an_own_long_term_beats_the_packaged_one_whatever_else_its_notebook_settles(site):
    notebook(site.parent, "10_mine", OWN_LONG_TERM, "chapter.settle(shear=0.3)")
    edit(site, "mcp", "The measured and the long-term rose.", "Roses.")  # but none of its results
    results = run_to_the_yield(site).results
    expected = 0.8 * windlab.open_site(site).long_term.long_term_speed
    assert results["mcp"]["long_term_speed_ms"] == pytest.approx(expected)
    assert results["mcp"]["long_term_hub_speed_ms"] == pytest.approx(expected * 1.5**0.3)
    assert f"the mean at 80 m is {expected:.2f} m/s" in page_of(site)
    assert "long-term wind: as 10_mine.ipynb settles it" in page_of(site)


def test_a_chapter_of_three_months_has_one_mean_on_its_page_and_in_the_results(site):
    spring = 'study.local(study.wind).loc["2020-04":"2020-06"]'
    edit(site, "statistics", "wind = study.local(study.wind)", f"wind = {spring}")
    results = run(site, chapters=["statistics"]).results
    speed = READ.loc["2020-04":"2020-06", "speed"]
    found = results["statistics"]
    assert (found["records"], found["mean_speed_ms"]) == (len(speed), pytest.approx(speed.mean()))
    assert found["balanced_speed_ms"] == pytest.approx(speed.mean(), rel=0.005)
    assert f"is {speed.mean():.2f} m/s, from 2,184 records in 3 calendar months" in page_of(site)
    (warning,) = about_notebooks(results)
    assert "01_statistics.ipynb differs from the study" in warning


def test_a_notebooks_own_method_is_the_one_that_the_report_names(site):
    site.write_text(site.read_text().replace("{hub_height", "{mcp_method: ratio, hub_height"))
    edit(site, "mcp", "mcp_method = None", 'mcp_method = "linear"')
    assert run(site, chapters=["mcp"]).results["mcp"]["method"] == "linear"
    assert "mcp method: linear (in 04_mcp.ipynb)" in page_of(site)
    assert "mcp method: ratio" not in page_of(site)


@pytest.fixture
def bare(tmp_path):
    """The site without windlab's notebooks."""
    return write_site(tmp_path, profile(READ), references=[LONG], extra=SETTINGS)


def test_a_notebook_that_settles_nothing_is_held_against_the_study(bare):
    notebook(bare.parent, "04_mcp", "chapter.record(long_term_speed_ms=8.27, height_m=80)")
    results = run(bare).results
    (warning,) = about_notebooks(results)
    expected = windlab.open_site(bare).long_term.long_term_speed
    assert f"long_term_speed_ms = 8.27, not {expected:.5g}." in warning
    assert results["mcp"]["long_term_speed_ms"] == 8.27


def test_chapters_run_in_the_order_of_what_they_settle_and_a_failure_is_not_papered_over(bare):
    record = "chapter.record(exponent=chapter.study.shear.exponent)"
    notebook(bare.parent, "01_uses", record)
    notebook(bare.parent, "02_needs_v50", "chapter.study.v50")
    notebook(bare.parent, "03_broken", "1 / 0", "chapter.settle(v50=None)")
    notebook(bare.parent, "04_slow", "import time; time.sleep(3)", "chapter.settle(shear=0.31)")
    results = run(bare, jobs=4).results
    assert results["uses"] == {"exponent": 0.31}
    assert "the chapter broken failed before settling" in results["reasons"]["needs_v50"]


def test_among_own_notebooks_the_later_name_wins_and_every_page_shows_that(bare):
    record = "chapter.record(exponent=chapter.study.shear.exponent, v50=chapter.study.v50.value)"
    notebook(bare.parent, "01_a", "chapter.settle(shear=0.25)", record)
    more = "chapter.settle(shear=chapter.study.shear.exponent + 0.05)"
    notebook(bare.parent, "02_b", more, "chapter.settle(wind=1 * chapter.study.wind)", record)
    notebook(bare.parent, "03_c", "chapter.settle(shear=0.35)", record)
    results = run(bare).results
    expected = {"exponent": 0.35, "v50": windlab.open_site(bare, shear_exponent=0.35).v50.value}
    assert [results[name] for name in "abc"] == [pytest.approx(expected)] * 3


def test_a_result_that_a_later_one_spoils_is_not_dropped_in_silence(bare):
    shorter = 'chapter.settle(wind=chapter.study.wind.loc["2020":])'
    notebook(bare.parent, "01_a", OWN_LONG_TERM, shorter)
    (warning,) = about_notebooks(run(bare).results)
    assert "long-term wind that the chapter a settled does not fit" in warning


# Notebooks that are opened alone


def opened(site, name, **settings):
    return open_chapter(name, {"site_file": site, **settings})


def test_a_notebook_opened_alone_uses_what_was_settled_and_says_so(bare, capsys):
    default = windlab.open_site(bare).energy_yield.net_mwh
    chapter = opened(bare, "mcp")
    model = mcp.fit(chapter.study.wind.loc["2020":], chapter.study.references, "variance_ratio")
    chapter.settle(long_term=model)
    assert chapter.study.long_term.long_term_speed == pytest.approx(model.long_term_speed)
    capsys.readouterr()

    later = opened(bare, "energy_yield").study
    said = capsys.readouterr().out
    assert f"chapter mcp settled ({model.long_term_speed:.2f} m/s), which differs" in said
    assert (
        later.long_term.method == "variance_ratio" and later.energy_yield.net_mwh < 0.95 * default
    )
    for settings in ({"turbine": "V90/3000"}, {"hub_height": 140}, {"return_period": 100}):
        assert opened(bare, "energy_yield", **settings).study.long_term.method == "variance_ratio"
    assert opened(bare, "mcp").study.long_term.method == "auto"  # run again, it starts afresh
    assert windlab.open_site(bare).long_term.method == "auto"


@pytest.mark.parametrize("change", ["data", "setting", "height", "earlier result"])
def test_a_result_that_no_longer_fits_is_not_used(bare, capsys, change):
    chapter = opened(bare, "mcp")
    study = chapter.study
    chapter.settle(
        long_term=mcp.fit(study.wind, study.references, "ratio", sectors=study.settings.sectors)
    )
    settings = {"setting": {"sectors": 8}, "height": {"hub_height": 55}}.get(change, {})
    if change == "data":
        profile(READ.loc["2020":]).to_parquet(bare.parent / "masts0.parquet")
    if change == "earlier result":
        cleaning = opened(bare, "data_quality")
        cleaning.settle(wind=cleaning.study.wind.loc["2020":])
    capsys.readouterr()
    assert opened(bare, "energy_yield", **settings).study.long_term.method == "auto"
    assert "that the chapter mcp settled does not fit" in capsys.readouterr().out


def test_a_setting_that_a_variable_gives_is_shown_at_the_top(bare, capsys):
    assert not opened(bare, "energy_yield", roughness=0.5).study.shear.records
    assert "This notebook sets `roughness = 0.5` for itself" in capsys.readouterr().out
    opened(bare, "energy_yield", roughness=None)
    assert "for itself" not in capsys.readouterr().out


def test_a_budget_that_is_changed_in_place_is_handed_on(bare):
    chapter = opened(bare, "energy_yield")
    study = chapter.study
    study.budget.losses["availability"] = 15.0
    chapter.settle(energy_yield=study.farm.net_yield(study.turbine_wind(), study.budget))
    assert opened(bare, "later").study.budget.losses["availability"] == 15


def test_settling_the_default_is_not_news_and_spoils_nothing(bare, capsys):
    opened(bare, "shear_turbulence").settle(shear=0.3)
    chapter = opened(bare, "extremes")
    chapter.settle(v50=chapter.study.v50)
    cleaning = opened(bare, "data_quality")
    cleaning.settle(mast=cleaning.study.mast)
    capsys.readouterr()
    assert opened(bare, "energy_yield").study.shear.exponent == 0.3
    assert set(re.findall(r"the chapter (\w+) settled", capsys.readouterr().out)) == {
        "shear_turbulence"
    }


def test_a_run_takes_nothing_from_notebooks_that_were_run_before_and_leaves_its_own(bare):
    opened(bare, "scratch").settle(shear=0.5)
    notebook(bare.parent, "01_uses", "chapter.record(exponent=chapter.study.shear.exponent)")
    assert run(bare).results["uses"]["exponent"] == pytest.approx(0.2)
    notebook(bare.parent, "02_mine", "chapter.settle(shear=0.31)")
    assert run(bare).results["uses"]["exponent"] == 0.31
    assert opened(bare, "later").study.shear.exponent == 0.31


def test_settling_drops_what_rested_on_the_old_result(bare):
    study = windlab.open_site(bare)
    chapter = Chapter("mine", study)
    before = of_study(study)
    chapter.settle(wind=study.wind.assign(speed=1.02 * study.wind["speed"]))
    assert of_study(study)["hub"] == pytest.approx(1.02 * before["hub"], rel=1e-6)
    chapter.settle(shear=shear.fit(study.mast.by_height()[[40, 60]] * [1, 1.5**0.1]))
    for key in ("hub", "v50"):
        assert of_study(study)[key] == pytest.approx(1.02 * 1.5**0.1 * before[key], rel=1e-6)
    chapter.settle(turbine=windlab.open_site(bare, turbine="V90/2000").turbine)
    assert of_study(study)["p50"] < 0.85 * before["p50"]


def test_records_dropped_from_the_wind_go_at_every_height(bare):
    study = windlab.open_site(bare)
    Chapter("mine", study).settle(wind=study.wind.mask(study.wind.index.to_series() < "2020"))
    assert study.height == 80 and study.mast.by_height().count().tolist() == [8784] * 3


def test_a_model_of_another_height_is_named(bare):
    study = windlab.open_site(bare)
    Chapter("mine", study).settle(long_term=mcp.fit(study.mast.wind(40), LONG, "wind_index"))
    assert "-12.9 % off the clean wind at 80 m" in study.long_term.notes[-1]


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (lambda study: {"longterm": 1}, "Did you mean 'long_term'"),
        (lambda study: {"v50": extremes.fit([30, 31, 33, 35, 29])}, "return_level"),
        (lambda study: {"shear": 14}, "from -0.5 to 1"),
        (lambda study: {"wind": study.wind.iloc[:0]}, "no wind speeds"),
        (lambda study: {"wind": study.wind.tz_localize(None)}, "with a zone"),
        (lambda study: {"wind": study.wind.assign(density=1.0)}, "temperature and pressure"),
    ],
)
def test_what_cannot_be_settled_is_refused(bare, results, message):
    study = windlab.open_site(bare)
    with pytest.raises(InputError, match=message):
        Chapter("mine", study).settle(**results(study))


def test_a_skipped_chapter_ends_without_an_error_under_any_runner(tmp_path):
    site = write_site(tmp_path, profile(READ))
    node = nbformat.read(resources.NOTEBOOKS / "04_mcp.ipynb", 4)
    node.cells[2].source = f"site_file = {str(site)!r}"
    NotebookClient(node).execute()
    outputs = json.dumps([cell.get("outputs") for cell in node.cells])
    assert "Skipped: " in outputs and not re.search("SystemExit|error|stderr|Not answered", outputs)
