"""The notebooks' shape, and their exercises. nbval runs the notebooks themselves."""

import ast
import re

import nbformat
import pytest

from windlab import _resources
from windlab.study import Settings

PATHS = sorted(_resources.NOTEBOOKS.glob("*.ipynb"))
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
def test_each_is_a_lesson_with_a_widget_and_stored_key_numbers(cells):
    lessons = " ".join(cell.source for cell in tagged(cells, "teaching"))
    assert all(
        part in lessons
        for part in ("What you will learn", "The usual mistake", "Summary and references")
    )
    assert len(tagged(cells, "exercise")) in (2, 3)
    assert "if chapter.interactive" in tagged(cells, "explore")[-1].source
    assert (
        [cell for cell in cells if cell.get("outputs")] == tagged(cells, "nbval-check-output") != []
    )


@each_notebook
def test_solutions_pass_their_checks_and_wrong_answers_get_a_hint(cells, capsys):
    imports = next(cell.source for cell in cells if "open_chapter(" in cell.source).partition(
        "\nchapter = "
    )[0]
    namespace = {}
    exec(f"{imports}\n{tagged(cells, 'exercise-setup')[0].source}", namespace)
    for exercise, solution in zip(
        tagged(cells, "exercise"), tagged(cells, "solution"), strict=True
    ):
        check = exercise.source.removeprefix("answer = None")
        exec(re.search(r"```python\n(.*)```", solution.source, re.S)[1] + check, namespace)
        assert "Right" in capsys.readouterr().out, (exercise.source, namespace["answer"])
        exec("answer = -999" + check, namespace)
        assert "Hint" in capsys.readouterr().out
