"""The workbench in real JupyterLab, in a real browser."""

import json
import os
import re
import secrets
import subprocess
from types import SimpleNamespace

import pandas as pd
import pytest
from farms import at, build_farm
from nbformat.v4 import new_code_cell, new_notebook
from page import BROWSER, drag, launch, share_of
from planted import command, small_site, wait_until

import windlab
from windlab.report import run
from windlab.study import init

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")


@pytest.fixture
def lab(tmp_path):
    """`windlab lab` on a folder that does not exist yet."""
    from playwright.sync_api import sync_playwright

    token, home = secrets.token_hex(), tmp_path / "jupyter"
    folders = {
        f"JUPYTER{name}_DIR": str(home)
        for name in ("_RUNTIME", "_CONFIG", "_DATA", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    options = [
        "--no-browser",
        "--ip=127.0.0.1",
        "--port=0",
        "--ServerApp.allow_root=True",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    server = subprocess.Popen(
        command("lab", tmp_path / "site", *options),
        env=os.environ | folders | {"JUPYTER_TOKEN": token},
        stderr=subprocess.DEVNULL,
    )

    def run_all(name):
        page = context.new_page()
        page.set_default_timeout(180_000)
        workspace = name.rpartition("/")[2]
        page.goto(f"{url}lab/workspaces/{workspace}/tree/{name}.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        return page

    try:
        wait_until(
            lambda: any(path.read_text().endswith("}") for path in home.glob("jpserver-*.json"))
        )
        url = json.loads(next(home.glob("jpserver-*.json")).read_text())["url"]
        with sync_playwright() as playwright:
            context = launch(playwright).new_context(viewport={"width": 1300, "height": 9000})
            yield SimpleNamespace(folder=tmp_path / "site", run_all=run_all)
    finally:
        server.terminate()
        server.wait(30)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.slow
def test_from_files_to_a_report_that_follows_marks_and_choices(lab):
    from playwright.sync_api import expect

    # Both cups run at 0.6 of the wind for a week, which no check can tell from the weather.
    small_site(lab.folder, days=120).unlink()
    mast = pd.read_csv(lab.folder / "mast.csv", index_col=0, parse_dates=True)
    start, stop = pd.Timestamp("2021-01-03", tz="UTC"), pd.Timestamp("2021-01-10", tz="UTC")
    is_iced = (mast.index >= start) & (mast.index < stop)
    mast.loc[is_iced, ["Spd60m", "Spd30m"]] *= 0.6
    mast.to_csv(lab.folder / "mast.csv")

    form = lab.run_all("start")
    form.get_by_role("option", name="mast.csv").click()
    form.get_by_text("2,880 records of 60 min").wait_for()
    press(form, "Add a reference")
    form.get_by_text("Pick the reference's files").wait_for()
    form.get_by_role("option", name="long.csv").click()
    form.get_by_text("26,298 records").wait_for()
    form.get_by_label("Hub height (m)").fill("80")
    form.get_by_label("Hub height (m)").press("Enter")
    press(form, "Save site.yml")
    form.get_by_text("Saved site.yml").wait_for()
    before = windlab.open_site(lab.folder, mcp_method="linear").long_term.long_term_speed

    quality = lab.run_all("notebooks/00_data_quality")
    quality.get_by_role("button", name="Drag to pan").wait_for()
    plot = quality.locator(".wl-overlay")
    view = mast.index[0].normalize(), mast.index[0].normalize() + pd.Timedelta(days=14)
    inside = start + pd.Timedelta("30min"), stop - pd.Timedelta("30min")
    drag(quality, plot, *((share_of(plot, moment, view), 0.2) for moment in inside))
    press(quality, "All cups")
    press(quality, "Icing")
    quality.get_by_text("1 marked and not yet saved").wait_for()
    press(quality, "Save marks")
    quality.get_by_text("Saved to exclusions.csv").wait_for()

    mcp = lab.run_all("notebooks/04_mcp")
    figure = mcp.locator("img.widget-image")
    source = figure.get_attribute("src")
    mcp.get_by_label("Method").select_option("linear")
    expect(figure).not_to_have_attribute("src", source, timeout=60_000)
    press(mcp, "Apply")
    mcp.get_by_text("+   mcp_method: linear").wait_for()
    expect(mcp.get_by_text("Not answered yet")).not_to_have_count(0, timeout=60_000)
    assert [page.get_by_text("Traceback").count() for page in (form, quality, mcp)] == [0] * 3

    press(form, "Build the report")
    with form.expect_popup(timeout=300_000) as opened:
        form.get_by_role("link", name="Open the report").click(timeout=300_000)
    opened.value.get_by_text("P50").first.wait_for()
    results = json.loads((lab.folder / "report/results.json").read_bytes())
    assert set(results["status"].values()) <= {"done", "skipped"}
    assert (results["mcp"]["method"], results["mcp"]["hub_height_m"]) == ("linear", 80)
    assert results["data_quality"]["icing_h"] == 168
    assert results["statistics"]["mean_speed_ms"] == pytest.approx(
        mast.loc[~is_iced, "Spd60m"].mean(), rel=1e-3
    )
    truth = 1.2 * pd.read_csv(lab.folder / "long.csv")["speed"].mean()
    assert results["mcp"]["long_term_speed_ms"] == pytest.approx(truth, rel=0.01)
    assert before < 0.99 * truth


def test_a_skipped_chapter_ends_calmly(lab):
    init(lab.folder)
    small_site(lab.folder, reference=False)
    page = lab.run_all("notebooks/04_mcp")
    page.locator(".jp-OutputArea-output", has_text="Skipped:").wait_for()
    page.wait_for_function("!document.body.innerText.includes('[*]')")
    assert page.locator("[data-mime-type*='stderr'], [data-mime-type*='error']").count() == 0
    assert page.get_by_text("Not answered yet").count() == 0


def test_a_dragged_turbine_reaches_the_report(lab):
    study = build_farm(lab.folder, [at(0), at(500), at(1000)])
    source = "import windlab.widgets\nwindlab.widgets.LayoutExplorer(windlab.open_site('.'))"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = new_notebook(cells=[new_code_cell(source)], metadata=kernel)
    (lab.folder / "map.ipynb").write_text(json.dumps(notebook))
    page = lab.run_all("map")
    page.get_by_text(f"P50 {study.energy_yield.net_mwh:,.0f} MWh").wait_for()
    first, second, third = (page.get_by_role("button", name=f"T{n}, ") for n in (1, 2, 3))
    spacing = second.bounding_box()["x"] - first.bounding_box()["x"]
    tower = second.locator(".wl-tower")
    drag(page, tower, (0.5, 0.5), (0.5, 0.5 - spacing / tower.bounding_box()["height"]))
    page.get_by_text("changed: [T2]").wait_for()
    third.focus()
    for key in ("Shift+ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
    page.get_by_text("changed: [T2, T3]").wait_for()
    press(page, "Apply")
    page.get_by_text("Changed site.yml").wait_for()
    shown = re.search(r"P50 ([\d,]+) MWh", page.get_by_text("3 turbines: P50").inner_text())[1]

    layout = windlab.open_site(lab.folder).layout
    assert layout.loc["T2", ["x", "y"]].tolist() == pytest.approx([500, 500], abs=10)
    assert layout.loc["T3", ["x", "y"]].tolist() == [1010, -100]
    results = run(lab.folder, chapters=["energy_yield"]).results
    assert f"{results['energy_yield']['p50_mwh']:,.0f}" == shown
    assert results["energy_yield"]["p50_mwh"] > study.energy_yield.net_mwh + 1
