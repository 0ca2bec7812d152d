"""The table of steps against the packaged chapters, whose cells are run here in plain Python."""

import sys

import pytest
from varied import saved, varied_site

from windlab._util import resources
from windlab.report._chapter import _notebook
from windlab.study import Settings, Site
from windlab.study._calculation import Calculation
from windlab.study._project._init import copy_notebooks
from windlab.study._settling import _stored
from windlab.study._table import CHAPTERS, STEPS, rests_on


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    values = varied_site(folder, 2)
    for turbine in values["layout"]["turbines"][2:]:  # so that the first mast does not lead
        turbine["mast"] = "Low"
    values["settings"] |= {"candidates": ["V90/3000"], "energy_corrections": ["density"]}
    values["costs"] = {"capital_per_kw": 1500, "annual_per_kw": 50, "discount_rate_pct": 6}
    values["terrain"] = {"elevation": str(resources.DEMO / "synthetic_ground.map.gz")}
    values["scenarios"] = [{"name": "Higher", "hub_height": 130}]
    copy_notebooks(folder)
    return saved(folder, values)


def spy(monkeypatch, kind, method, found):
    """Collect the names that a notebook, or a presenter on its behalf, asks for."""
    real = getattr(kind, method)

    def noting(self, name, *more):
        caller = sys._getframe(1)
        while caller.f_code.co_filename.endswith("_study.py"):
            caller = caller.f_back
        if caller.f_code.co_filename.endswith(("<string>", "_context.py")):
            found.add(name)
        return real(self, name, *more)

    monkeypatch.setattr(kind, method, noting)


@pytest.mark.parametrize("path", sorted(resources.NOTEBOOKS.glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_chapter_reads_only_what_its_row_names_and_settles_what_the_study_has(
    site, path, monkeypatch
):
    steps, keys = set(), set()
    spy(monkeypatch, Calculation, "result", steps)
    for model in (Settings, Site):
        spy(monkeypatch, model, "__getattribute__", keys)
    notebook = _notebook.load_notebook(path, teaching=False)
    variables = {}
    for cell in notebook.code_cells:
        exec(cell.source, variables)
        variables["site_file"] = site

    row = CHAPTERS.get(notebook.name) or pytest.skip("without a row, it may read anything")
    rows = [row, *(STEPS[name] for name in rests_on(row))]
    named = {key for one in rows for key in f"{one.settings} {one.blocks}".split()}
    assert steps and steps - rests_on(row) == set()
    assert keys & {*Settings.model_fields, *Site.model_fields} - named <= {"settings"}
    # Without a kernel's history the cells count as changed, so each result was compared.
    assert _stored.found_in(_stored.folder_of(site)) == []


def test_every_setting_and_block_is_read_by_a_step_or_a_chapter():
    rows = [*STEPS.values(), *CHAPTERS.values()]
    named = {key for row in rows for key in f"{row.settings} {row.blocks}".split()}
    elsewhere = {"version", "settings", "credit", "report"}  # in the frame
    elsewhere |= {"scenarios"}  # whose chapter rests on everything
    assert named == {*Settings.model_fields, *Site.model_fields} - elsewhere
