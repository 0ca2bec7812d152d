"""The notebooks' shape. nbval runs the notebooks themselves."""

import ast
import re

import nbformat
import pytest
from refresh_outputs import cell_hashes

from windlab._util import resources
from windlab.report._chapter import _shipped
from windlab.study import Settings

PATHS = sorted(resources.NOTEBOOKS.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize(
    "cells", [nbformat.read(path, 4).cells for path in PATHS], ids=[path.stem for path in PATHS]
)


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


@each_notebook
def test_parameters_are_settings_and_no_variable_shadows_one(cells):
    (parameters,) = tagged(cells, "parameters")
    values = {}
    exec(parameters.source, {}, values)
    assert set(values.values()) == {None}
    assert set(values) - set(Settings.model_fields) == {"site_file", "export_dir"}
    code = ast.parse(
        "\n".join(c.source for c in cells if c.cell_type == "code" and c is not parameters)
    )
    assigned = {
        node.id
        for node in ast.walk(code)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
    assert not assigned & set(Settings.model_fields)


@each_notebook
def test_widgets_wait_for_a_person_and_only_key_numbers_are_stored(cells):
    explored = [cell.source for cell in tagged(cells, "explore") if cell.cell_type == "code"]
    assert all("if chapter.interactive" in source for source in explored)
    assert (
        [cell for cell in cells if cell.get("outputs")] == tagged(cells, "nbval-check-output") != []
    )


@each_notebook
def test_each_parameter_says_its_default(cells):
    (parameters,) = tagged(cells, "parameters")
    lines = [line for line in parameters.source.splitlines() if not line.startswith("#")]
    comments = dict(re.fullmatch(r"(\w+) = None  # Default: (.+)", line).groups() for line in lines)
    defaults = Settings().model_dump()
    for name in comments.keys() & defaults.keys():
        default = defaults[name]
        if isinstance(default, int | float | str):
            written = f"{default:g}" if isinstance(default, float) else str(default)
            assert re.match(rf"{re.escape(written)}\b", comments[name]), name


@each_notebook
def test_show_is_given_results_and_no_topic(cells):
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        calls = [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Call)]
        shows = [call for call in calls if ast.unparse(call.func) == "chapter.show"]
        assert [ast.unparse(call) for call in shows if len(call.args) != 1] == []


def test_the_package_knows_its_own_cells():
    assert _shipped.hashes()[_shipped.TODAY] == cell_hashes(), "run `make outputs`"


@each_notebook
def test_a_lesson_changes_no_variable_that_the_analysis_uses(cells):
    teaching = tagged(cells, "teaching")
    from_lesson, from_analysis = set(), set()
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        names = [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Name)]
        stored = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        if cell in teaching:
            from_lesson |= stored & from_analysis
        else:
            assert not ({node.id for node in names} - stored) & from_lesson, cell.source
            from_lesson -= stored
            from_analysis |= stored
