"""The papers' notebooks run only when they are asked for. nbval runs each on the demo."""

import pytest
from planted import small_site

from windlab import InputError, report
from windlab.report._chapter import _notebook
from windlab.study._project._init import copy_notebooks

PAPERS = ["belu", "belu_koracin", "koracin", "nam_oh", "sohoni"]


def names(folder, chapters):
    found = _notebook.find_notebooks(folder, False, chapters)
    return [notebook.name for notebook in _notebook.chosen(found, chapters)]


def test_papers_are_chosen_by_name_or_all_together(tmp_path):
    assert not set(PAPERS) & set(names(tmp_path, None))
    assert names(tmp_path, ["sohoni", "mcp"]) == ["mcp", "sohoni"]
    assert names(tmp_path, ["papers"]) == PAPERS
    with pytest.raises(InputError, match="nam_oh"):
        names(tmp_path, ["namoh"])


def test_a_sites_own_copies_run_on_a_site_that_lacks_most_inputs(tmp_path):
    site = small_site(tmp_path, days=100, extra="settings: {sound_power: 100}\n")
    copy_notebooks(tmp_path)
    assert "../../site.yml" in (tmp_path / "notebooks/papers/belu.ipynb").read_text("utf-8")
    results = report.run(site, chapters=["papers"]).results
    assert results["status"] == dict.fromkeys(PAPERS, "done"), results["reasons"]
    assert results["koracin"]["distance_to_40_db_m"] == pytest.approx(394, abs=1)  # a 60 m hub
