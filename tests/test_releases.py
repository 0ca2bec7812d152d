"""The two promises: what was written against a release, or stored with it, still works."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import griffe
import pandas as pd
import pytest
from planted import main, related, wind
from refresh_outputs import RELEASED_RUNS, RELEASES, in_release, released_hashes, unpack

import windlab
from windlab import widgets
from windlab._util import resources
from windlab.io import read_exclusions, turbines
from windlab.report._chapter import _shipped
from windlab.report._run._update import old_notebooks, update
from windlab.study import init

# A release's own tests that today's package is meant to fail, by the start of their names.
INTENDED = {
    "471d108": {
        "test_icing_needs_cold": "A cup that turns beside an iced one is kept, for review.",
        "test_real_mast_with_no_list": "The barometer's drift is found, and more of the ice.",
        "test_every_format_has_a_sample": "There are more formats than it has samples of.",
        "test_doubtful_power_curves[Speed;Power (kW)": "Thousands marks are read.",
        "test_doubtful_power_curves[Speed;Power 1.0": "Curves for several densities are read.",
        "test_appending_keeps_the_list": "A list keeps its encoding, and is not turned to UTF-8.",
        "test_layout_from_degrees": "Degrees become metres on the ellipsoid, not on a sphere.",
    },
    "7ef7b63": {
        "test_the_other_parts_of_the_uncertainty": "Its factors are fitted to more stations.",
        "test_slow_residuals_and_a_sheltered_site": "So are these, and the part for years is new.",
        "test_every_format_has_a_sample": "There are more formats than it has samples of.",
        "test_real_mast_with_no_list": "Its two stuck vanes are also named among the faults.",
        "test_written_sample[met_eireann": "Its stamps end the hour.",
        "test_written_sample[meteostat": "So do these.",
    },
}

# The releases' tests import a few private names, which have other homes today.
MOVED = {
    "windlab.analysis._arrays": "windlab._util.arrays",
    "windlab.io._names": "windlab._util.columns.names",
    "windlab.io import _vocabulary": "windlab._util.columns import vocabulary as _vocabulary",
    "windlab.io._source import write_atomically": "windlab._util.files import write_atomically",
    "windlab.io._zones": "windlab.io._time._zones",
    "windlab.report._worker": "windlab.report._run._worker",
    "windlab.study._site import": "windlab.study._site._schema import",
}

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """The project's files as they were released."""
    folder = tmp_path_factory.mktemp(request.param)
    try:
        unpack(request.param, folder)
    except (OSError, subprocess.CalledProcessError):
        reason = f"release {request.param} is not in this copy's git history"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


def test_the_released_package_is_the_one_that_runs(release):
    location = in_release(release, "-c", "import windlab; print(windlab.__file__)")
    assert Path(location.strip()).is_relative_to(release)


def test_the_package_knows_the_released_notebooks(release):
    assert _shipped.hashes()[release.name[:7]] == released_hashes(release.name[:7])


def test_the_public_api_is_whole(release):
    old, new = (griffe.load("windlab", search_paths=[root]) for root in (release, ROOT))
    breaks = [
        found.explain()
        for found in griffe.find_breaking_changes(old, new)
        # How an attribute is computed is no part of the promise; that it exists is.
        if found.kind != griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE
    ]
    assert breaks == []


def with_todays_imports(path):
    text = path.read_text("utf-8")
    for old, new in MOVED.items():
        text = text.replace(old, new)
    return text


def statements(path):
    """The code of a file's tests by their names, and that of all its other statements."""
    body = ast.parse(with_todays_imports(path)).body if path.is_file() else []
    tests = {n.name: ast.dump(n) for n in body if getattr(n, "name", "").startswith("test_")}
    others = [node for node in body if not isinstance(node, ast.Import | ast.ImportFrom)]
    return tests, set(map(ast.dump, others)) - set(tests.values())


def changed_tests(release):
    """A release's tests of analysis and io, less those that today's suite runs word for word."""

    def changed_helpers(name):
        return statements(release / name)[1] - statements(ROOT / name)[1]

    def keeps_helpers(name):
        """A changed function of planted.py counts only if it, or this file, calls that function."""
        callers = " ".join(
            ast.dump(ast.parse((release / one).read_bytes())) for one in (name, "tests/planted.py")
        )
        for code in changed_helpers("tests/planted.py"):
            function = re.match(r"FunctionDef\(name=('\w+')", code)
            if not function or f"Call(func=Name(id={function[1]}" in callers:
                return False
        return not changed_helpers("conftest.py") and not changed_helpers(name)

    for path in sorted([*release.glob("tests/analysis/*.py"), *release.glob("tests/io/*.py")]):
        name = path.relative_to(release).as_posix()
        todays = statements(ROOT / name)[0] if keeps_helpers(name) else {}
        for test, code in statements(path)[0].items():
            if todays.get(test) != code:
                yield f"{name}::{test}"


def test_a_releases_own_tests_pass_on_todays_package(release, tmp_path):
    tests = list(changed_tests(release))
    shutil.copytree(release / "tests", tmp_path / "tests")
    for path in (tmp_path / "tests").rglob("*.py"):
        path.write_text(with_todays_imports(path), "utf-8")
    for name in ("conftest.py", "pyproject.toml"):
        shutil.copy(release / name, tmp_path)
    (tmp_path / "chosen.txt").write_text("\n".join(tests))
    data = Path(os.environ.get("WINDLAB_REFERENCE_DATA", ROOT / "../shared")).resolve()
    environment = os.environ | {"PYTHONPATH": str(ROOT), "WINDLAB_REFERENCE_DATA": str(data)}
    command = [sys.executable, "-m", "pytest", "--junitxml=found.xml", "@chosen.txt"]
    cases = []
    if tests:
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode in (0, 1), done.stdout.decode(errors="replace")
        cases = list(ElementTree.parse(tmp_path / "found.xml").iter("testcase"))
    assert len(cases) >= len(tests)

    def having(*tags):
        return [case.get("name") for case in cases if any(part.tag in tags for part in case)]

    intended = tuple(INTENDED[release.name[:7]])
    assert [name for name in having("failure", "error") if not name.startswith(intended)] == []
    not_passed = having("failure", "skipped")
    assert [one for one in intended if not any(n.startswith(one) for n in not_passed)] == []


FLAGS_AND_KEYS = """
import json, typer.main
from windlab import cli, io, study
commands = typer.main.get_command(cli._app).commands
names = [f"{n} {flag}" for n, c in commands.items() for p in c.params for flag in p.opts]
schema = study.Site.model_json_schema()
for model, block in {"Site": schema, **schema["$defs"]}.items():
    names += [f"{model}.{key}" for key in block["properties"]]
print(json.dumps(names))
"""


def test_every_flag_and_every_key_of_the_site_file_remains(release):
    old, new = (json.loads(in_release(root, "-c", FLAGS_AND_KEYS)) for root in (release, ROOT))
    assert {"run --chapters", "Settings.hub_height", "Losses.wakes"} <= set(old)
    assert set(old) - set(new) == set()


def parameters(path):
    cells = json.loads(path.read_bytes())["cells"]
    (cell,) = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    names = {}
    exec("".join(cell["source"]), {}, names)
    return set(names)


def test_every_notebook_keeps_its_parameters(release):
    for path in (release / "notebooks").glob("*.ipynb"):
        assert parameters(path) <= parameters(resources.NOTEBOOKS / path.name), path.name


@pytest.fixture(scope="module")
def released_run(release):
    return json.loads((RELEASED_RUNS / f"{release.name[:7]}.json").read_bytes())


def kinds(value, path=()):
    """The path of every key, with the kind of value that it holds."""
    if isinstance(value, dict):
        return {kind for key, item in value.items() for kind in kinds(item, (*path, key))}
    return {(path, float if type(value) is int else type(value))}


def test_released_notebooks_and_site_run_on_todays_package(release, released_run, tmp_path):
    shutil.copytree(release / "data/demo", tmp_path, dirs_exist_ok=True)
    shutil.copytree(release / "notebooks", tmp_path / "notebooks")
    done = main("run", tmp_path / "site.yml", "--teaching")
    assert done.returncode == 0, done.stdout + done.stderr
    results = json.loads((tmp_path / "report/results.json").read_bytes())
    assert results["status"] == released_run["results"]["status"]
    assert kinds(released_run["results"]) - kinds(results) == set()
    assert not [warning for warning in results["warnings"] if ".ipynb" in warning]
    assert "Old notebooks" in done.stdout and "windlab update" in done.stdout


def test_one_command_replaces_untouched_notebooks_and_keeps_changed_ones(release, tmp_path):
    site = tmp_path / "site"
    in_release(release, "-m", "windlab", "init", site)
    folder = site / "notebooks"
    (folder / "08_variability.ipynb").unlink()
    for name, old in {"01_statistics": "statistics.summarise(", "03_direction": "# Wind"}.items():
        path = folder / f"{name}.ipynb"
        path.write_text(path.read_text("utf-8").replace(old, f"{old} ", 1), "utf-8")
    changed = {name: (folder / name).read_bytes() for name in ("01_statistics.ipynb", path.name)}
    done = main("update", site)
    assert done.returncode == 0 and f"changed: {', '.join(changed)}" in done.stdout

    todays = init(tmp_path / "new").parent / "notebooks"
    expected = {path.name: path.read_bytes() for path in todays.rglob("*.ipynb")} | changed
    del expected["08_variability.ipynb"]
    assert {path.name: path.read_bytes() for path in folder.rglob("*.ipynb")} == expected
    assert update(site / "site.yml").replaced == old_notebooks(site) == []


def test_todays_notebooks_write_every_released_key_and_export(released_run, demo_report):
    results = json.loads((demo_report / "results.json").read_bytes())
    assert results["version"] == released_run["results"]["version"]
    assert kinds(released_run["results"]) - kinds(results) == set()
    exports = {path.name for path in (demo_report / "exports").iterdir()}
    assert set(released_run["exports"]) - exports == set()


SAVE_AND_READ = """
import sys, pandas as pd
from windlab import io, widgets
data = pd.DataFrame({"speed": 5.0}, pd.date_range("2021-02-01", periods=99, freq="h", tz="UTC"))
browser = widgets.DataBrowser(data, exclusions=sys.argv[1])
browser.mark("2021-02-01 03:00", "2021-02-01 09:00", '=ice, "rime"')
browser.save()
print(io.read_exclusions(sys.argv[1]).to_json(date_format="iso"))
"""


@pytest.mark.parametrize(
    "text",
    [
        None,  # the release's demo list
        "",  # one that its data browser starts
        "Sensor;Start;Stop;Reason\nSpd;25.02.2021 02:00;26.02.2021 08:00;Eis\nAll;;13.01.2021;\n",
        "Data Column\tFlag Name\tStart Time\tEnd Time\nSpd80mN\tIce\t2021-02-10\t2021-02-11\n",
    ],
)
def test_exclusion_lists_mean_what_they_meant(release, write, text):
    content = (release / "data/demo/exclusions.csv").read_bytes() if text is None else text
    path = write(content, "list.csv")
    expected = json.loads(in_release(release, "-c", SAVE_AND_READ, path))
    found = json.loads(read_exclusions(path).to_json(date_format="iso"))
    assert expected["sensor"] and {key: found[key] for key in expected} == expected


TRAITS = """
import json, ipywidgets
from windlab import widgets
classes = {name: getattr(widgets, name) for name in widgets.__all__}
stock = set(ipywidgets.VBox.class_trait_names())
own = {name: set(cls.class_trait_names()) - stock for name, cls in classes.items()}
print(json.dumps({name: sorted(traits) for name, traits in own.items()}))
"""
LONG = wind(6 * 8766)
YEAR = related(LONG).loc["2021"]
SPEEDS = pd.DataFrame({40.0: 0.87 * YEAR["speed"], 60.0: 0.95 * YEAR["speed"], 80.0: YEAR["speed"]})
# Each widget's arguments, and a value other than the default for each of its choices.
CHOICES = {
    "DataBrowser": (
        [YEAR],
        {"channel": "direction", "compare_with": "speed", "first_day": 9, "days": 3},
    ),
    "DistributionExplorer": (
        [YEAR["speed"]],
        {"method": "wasp", "family": "gamma", "season": "Sep–Nov"},
    ),
    "RoseExplorer": (
        [SPEEDS, YEAR[["direction"]].set_axis([78.0], axis=1)],
        {"height": 40, "sectors": 16, "season": "Sep–Nov", "hours": (6, 18)},
    ),
    "ShearExplorer": (
        [SPEEDS],
        {"hub_height": 140, "law": "log", "by": "overall", "min_speed": 4, "displacement": 5},
    ),
    "McpExplorer": (
        [YEAR, {"a": LONG, "b": related(LONG, seed=3)}],
        {"reference": "b", "method": "linear", "sectors": 8, "time_shift": 1, "window": (0, 6)},
    ),
    "ExtremesExplorer": (
        [LONG["speed"]],
        {"sample": "threshold", "threshold": 19, "method": "exponential", "return_period": 10},
    ),
    "YieldExplorer": ([YEAR], {"turbine": "V90/3000", "loss_pct": 5, "speed_uncertainty_pct": 6}),
    "ClimateExplorer": (
        [YEAR, turbines.load("V112/3000")],
        {"speed_pct": 3, "shape_pct": 5, "warming": 1},
    ),
    "StorageExplorer": ([YEAR["speed"] ** 2], {"target_pct": 50, "efficiency": 0.6}),
}


def test_widgets_keep_their_traits(release):
    old, new = (json.loads(in_release(root, "-c", TRAITS)) for root in (release, ROOT))
    assert "hub_height" in old["ShearExplorer"]
    assert {name: set(old[name]) - set(new[name]) for name in old} == {name: set() for name in old}


@pytest.mark.parametrize("name", CHOICES)
def test_each_released_trait_still_changes_its_widget(name):
    arguments, choices = CHOICES[name]
    widget = getattr(widgets, name)(*arguments)
    for trait, value in choices.items():
        before = repr(widget.result), widget.message, widget.site_lines, bytes(widget.image.value)
        setattr(widget, trait, value)
        after = repr(widget.result), widget.message, widget.site_lines, bytes(widget.image.value)
        assert widget.result is not None and after != before, (trait, widget.message)


def test_the_released_traits_of_the_setup_widget_still_reach_the_site_file(write):
    data = write("time,station,Foo\n03/04/2021 00:00,a,36\n03/04/2021 00:10,a,72\n")
    widget = widgets.SiteSetup(data.parent)
    widget.files, widget.date_order, widget.station = (data.name,), "dmy", "a"
    widget.timezone, widget.timestamps = "+01:00", "end"
    widget.channels = {"Foo": {"kind": "speed", "height": 50, "unit": "km/h"}}
    speed = windlab.open_site(widget.save()).wind["speed"]
    assert (speed.tolist(), speed.index[0]) == ([10, 20], pd.Timestamp("2021-04-02 22:50Z"))
