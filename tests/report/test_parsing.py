"""Cells are parsed while other threads work."""

import ast
import gc

import pytest

from windlab.report._chapter._notebook import settled_in
from windlab.report._chapter._syntax import assigned_names


@pytest.fixture
def interruptions():
    """Each garbage collection parses code, as a thread that takes over at that moment may."""

    def parse_other_code(*_):
        ast.parse("1")

    gc.callbacks.append(parse_other_code)
    yield
    gc.callbacks.remove(parse_other_code)


def test_a_cell_is_understood_while_other_code_is_parsed(interruptions):
    source = "total = [a + b for a, b in pairs]\n" * 5000 + "chapter.settle(mast=mast)"
    assert settled_in(source) == {"mast"}
    assert gc.isenabled()


def test_parameters_are_understood_while_other_code_is_parsed(interruptions):
    assert assigned_names("total = [a + b for a, b in pairs]\n" * 5000) == ["total"] * 5000
