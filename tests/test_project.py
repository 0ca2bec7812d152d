"""Packaging, the public surface, and the docs that list it."""

import ast
import inspect
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import yaml

from windlab.io import _formats
from windlab.report._chapter._presenters import _context, _registry
from windlab.study import Settings, Site
from windlab.study._site._schema import Station

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = {
    *PROJECT["dependencies"],
    *(r for extra in PROJECT["optional-dependencies"].values() for r in extra),
}


def test_environment_and_constraints_keep_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {re.sub("python-(tzdata|isal)", r"\1", name) for name in conda + pip["pip"]}
    assert listed == REQUIRED | {f"python{PROJECT['requires-python']}", "pip", "-e ."}
    pinned = set(re.findall(r"^(\S+)==", (ROOT / "constraints.txt").read_text(), re.M))
    assert pinned == {name.partition(">")[0] for name in REQUIRED}


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, windlab, windlab.cli; print(sorted({'pandas', 'numpy', 'papermill'} & "
        "set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def public_modules():
    for path in sorted((ROOT / "windlab").rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if not any(part.startswith("_") for part in parts):
            yield ".".join(parts), ast.parse(path.read_text("utf-8"))


def test_a_name_is_exported_or_starts_with_an_underscore():
    for module, tree in public_modules():
        names, exported = set(), []
        for node in tree.body:
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            names |= {
                n.id for t in targets if t for n in ast.walk(t) if isinstance(n, ast.Name)
            } | {getattr(node, "name", "_")}
            if getattr(targets[0], "id", "") == "__all__":
                exported = ast.literal_eval(node.value)
        assert {name for name in names if not name.startswith("_")} <= set(exported), module


def test_the_docs_name_every_key_setting_format_and_module():
    def undocumented(names, page):
        text = (ROOT / "docs" / page).read_text("utf-8")
        return [name for name in names if not re.search(rf"`{re.escape(name)}[`:]", text)]

    assert (
        undocumented(
            [*Settings.model_fields, *Site.model_fields, *Station.model_fields], "site-file.md"
        )
        == []
    )
    assert undocumented(_formats.FORMATS, "formats.md") == []
    assert (
        undocumented(
            [module.removeprefix("windlab.") for module, _ in public_modules()], "python.md"
        )
        == []
    )


def test_the_manual_lists_each_result_that_a_chapter_can_show_with_what_it_takes():
    rows = (ROOT / "docs/chapters.md").read_text("utf-8").splitlines()
    for kind, presenter in _registry._PRESENTERS.items():
        if isinstance(kind, type):
            (row,) = [row for row in rows if row.startswith(f"| `{kind.__name__}` |")]
            takes = set(re.findall(r"`(\w+)`", row.split("|")[3]))
            assert set(_context.own_parameters(presenter)) <= takes, row
            assert takes <= set(inspect.signature(presenter).parameters), row


def public_objects():
    found = {}
    for module, _ in public_modules():
        imported = import_module(module)
        for name in getattr(imported, "__all__", []):
            value = getattr(imported, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                found[value] = f"{module}.{name}"
    return found


def test_every_public_function_describes_its_parameters():
    objects = public_objects()
    missing = []
    for value, name in objects.items():
        text = inspect.getdoc(value) or ""
        section = text.partition("Parameters\n---")[2].partition("\nReturns\n")[0]
        headings = re.findall(r"(?m)^\S[^:\n]*", section)
        described = set(re.findall(r"\w+", " ".join(headings)))
        parameters = inspect.signature(value).parameters if inspect.isfunction(value) else {}
        missing += [f"{name}({one})" for one in parameters if one not in described]
        missing += [name] * (not text)
    assert missing == []


def test_the_api_reference_has_every_module_and_the_citation_the_version():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs/api").glob("*.rst"))
    listed = set(re.findall(r"automodule:: (\S+)", pages))
    left_out = {module for module, _ in public_modules()} - listed
    assert left_out == {"windlab", "windlab.analysis", "windlab.cli"}
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == import_module("windlab").__version__
