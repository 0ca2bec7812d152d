"""A packaged chapter is run again only if what it rests on has changed. One's own always is."""

import json
import os
import shutil

import pytest
from planted import main, notebook, small_site

from windlab._util import resources
from windlab.report import run
from windlab.report._run import _reuse
from windlab.study._project._init import copy_notebooks

CURVE = "speed,power\n3,0\n6,400\n9,1400\n12,{0}\n25,{0}\n"


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.delenv("WINDLAB_CACHE")
    return small_site(tmp_path / "site")


def ran(site, **options):
    result = run(site, **options)
    assert not result.failed, result.results["reasons"]
    return set(result.results["status"]) - set(result.reused), result.results


def all_that_it_says(folder):
    results = json.loads((folder / "results.json").read_bytes())
    exports = {path.name: path.read_bytes() for path in (folder / "exports").glob("*.csv")}
    return results | {"created": None, "fingerprint": None}, exports


def test_only_the_chapters_that_rest_on_a_change_run_again_and_a_warm_run_equals_a_cold_one(site):
    folder = site.parent
    chapters = ["direction", "extremes", "energy_yield"]
    text = site.read_text() + "layout: {file: farm.csv}\n"
    site.write_text(text + "settings: {hub_height: 80}\n")
    (folder / "farm.csv").write_text(
        "name,x,y,turbine,rotor_diameter\nA,0,0,curve.csv,90\nB,500,0,V90/3000,\n"
    )
    (folder / "curve.csv").write_text(CURVE.format(2000))
    names, first = ran(site, chapters=chapters)
    assert names == set(chapters)
    assert ran(site, chapters=chapters, output=folder / "other")[0] == set()
    assert all_that_it_says(folder / "other") == all_that_it_says(folder / "report")

    (folder / "curve.csv").write_text(CURVE.format(2400))  # which only the layout's file names
    names, second = ran(site, chapters=chapters)
    assert names == {"energy_yield"}
    assert second["energy_yield"]["p50_mwh"] > first["energy_yield"]["p50_mwh"]

    site.write_text(text + "settings: {hub_height: 90}\n")
    assert ran(site, chapters=chapters)[0] == {"extremes", "energy_yield"}
    cold = shutil.copytree(
        folder, folder.with_name("cold"), ignore=shutil.ignore_patterns(".*", "report")
    )
    assert ran(cold, chapters=chapters)[0] == set(chapters)
    assert all_that_it_says(cold / "report") == all_that_it_says(folder / "report")


def test_a_settled_result_runs_the_chapters_that_rest_on_it(site):
    copy_notebooks(site.parent)
    options = {"chapters": ["direction", "shear_turbulence"]}
    ran(site, **options)
    notebook(site.parent, "10_mine", "chapter.settle(shear=float(open('../x.txt').read()))")
    for exponent, expected in [
        (0.3, {"shear_turbulence"}),
        (0.3, set()),
        (0.4, {"shear_turbulence"}),
    ]:
        (site.parent / "x.txt").write_text(str(exponent))
        names, results = ran(site, **options)
        assert (names, results["shear_turbulence"]["shear_exponent"]) == (expected, exponent)


def test_an_own_notebook_runs_every_time_whatever_it_reads(site, monkeypatch):
    notebook(site.parent, "01_a", "import os", "chapter.record(x=os.environ['ANY_NAME'])")
    for value in "12":
        monkeypatch.setenv("ANY_NAME", value)
        names, results = ran(site, reuse=True)
        assert (names, results["a"]) == ({"a"}, {"x": value})


def test_force_another_version_and_damage_each_run_it_again(site, monkeypatch):
    ran(site, chapters=["direction"])
    assert "not run again" in main("run", site, "--chapters", "direction").stdout
    assert ran(site, chapters=["direction"], force=True)[0] == {"direction"}
    (kept,) = (site.parent / ".windlab-cache").glob("chapters/*/*/*.parquet")
    kept.write_bytes(kept.read_bytes().replace(b"frequency_pct", b"damaged_there"))
    assert ran(site, chapters=["direction"])[0] == {"direction"}
    assert "frequency" in (site.parent / "report/exports/direction_sectors.csv").read_text()
    monkeypatch.setattr(_reuse, "code_version", lambda: "another")
    assert ran(site, chapters=["direction"])[0] == {"direction"}


def test_an_input_that_changes_during_a_run_is_told(site):
    notebook(site.parent, "01_a", "open('../site.yml', 'a').write('credit: Ours')")
    assert "changed while the report was made" in ran(site)[1]["warnings"][0]


def test_python_warnings_and_install_paths_stay_out_of_the_report(site):
    warn = "import numpy as np, warnings\nnp.log(np.zeros(1))\nwarnings.warn('mind this')"
    notebook(site.parent, "01_a", warn, "print(np.__file__)", "np")
    notebook(site.parent, "02_b", "from windlab import nothing")
    result = run(site)
    text = (result.folder / "report.html").read_text("utf-8") + json.dumps(result.results)
    assert f"numpy{os.sep}__init__.py" in text and "cannot import name" in text
    hidden = ("RuntimeWarning", "mind this", "site-packages", str(resources.PACKAGE))
    assert [part for part in hidden if part in text] == []
    assert "mind this" in (result.folder / "01_a.ipynb").read_text("utf-8")
