"""One site through the command line."""

import json
import re
import signal
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from planted import command, is_alive, main, notebook, small_site, wait_until

from windlab import InputError
from windlab._util import resources
from windlab.report import run, run_sites
from windlab.report._run import _output
from windlab.study import init

CHAPTERS = len(list(resources.NOTEBOOKS.glob("*.ipynb")))
HOSTILE = "<script>alert(1)</script> $x^2$ **b** {0} '\\\" =1+1"
SLEEP = (
    "import os, pathlib, "
    "time\npathlib.Path('pid.tmp').write_text(str(os.getpid()))\nos.replace('pid.tmp', "
    "'pid')\ntime.sleep(100)"
)


def results_of(folder):
    return json.loads((folder / "results.json").read_bytes(), parse_constant=pytest.fail)


def tags_of(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_all_chapters_are_done_with_their_keys(demo_report):
    results = results_of(demo_report)
    assert list(results["status"].values()) == ["done"] * CHAPTERS
    keys = {
        "statistics": (
            "height_m records mean_speed_ms momm_speed_ms weibull_k weibull_c_ms "
            "power_density_wm2 air_density_kgm3"
        ),
        "shear_turbulence": "shear_exponent hub_speed_ms representative_ti_15 turbulence_category",
        "direction": "prevailing_deg sector_frequency_pct",
        "mcp": "method r2 long_term_speed_ms uncertainty_pct",
        "extremes": "v50_ms v50_low_ms v50_high_ms iec_class",
        "energy_yield": "gross_mwh p50_mwh p90_mwh capacity_factor_pct",
    }
    assert all(results[chapter][key] for chapter, names in keys.items() for key in names.split())
    assert (
        results["version"],
        results["settings"]["hub_height"],
        len(results["inputs"]["synthetic_mast_1.csv.gz"]),
    ) == (1, 100, 64)


def test_chapters_agree_with_the_study_that_later_ones_use(demo_report, demo):
    results = results_of(demo_report)
    assert results["mcp"]["long_term_speed_ms"] == pytest.approx(
        demo.long_term.wind["speed"].mean(), rel=1e-4
    )
    assert results["extremes"]["v50_ms"] == pytest.approx(demo.v50.value)
    assert results["energy_yield"]["p90_mwh"] == pytest.approx(
        demo.exceedance(demo.turbine_wind()).at[10, "p90_mwh"]
    )


def test_the_report_stands_alone_and_hides_code_and_lessons(demo_report):
    page = (demo_report / "report.html").read_text("utf-8")
    tags = tags_of(page)
    assert not {"script", "link", "iframe", "pre"} & {tag for tag, _ in tags}
    assert all(
        value.startswith(("#", "data:"))
        for _, found in tags
        for key, value in found.items()
        if key in ("src", "href")
    )
    text = re.sub(r'src="[^"]*"', "", page)
    assert "<math" in text and "Synthetic data" in text
    assert not re.search(r"chapter\.|Exercise|\$|\bnan\b", text)
    assert len(list(demo_report.glob("*.ipynb"))) == CHAPTERS
    assert {
        "clean_series.csv",
        "long_term_hub_series.csv",
        "long_term_hub.tab",
        "statistics_weibull.csv",
    } <= {p.name for p in (demo_report / "exports").iterdir()}


def test_the_power_class_follows_the_profile_above_a_forest(write, tmp_path):
    rows = "".join(f"2021-01-01 {hour:02d}:00,{11 + hour % 2}\n" for hour in range(24))
    site = init(tmp_path / "s", [write("time,Spd100m\n" + rows)])
    forest = {"shear_exponent": 1 / 3, "displacement_height": 30}
    result = run(site, chapters=["statistics"], parameters=forest)
    # 937 W/m² at 100 m is 20 / 70 of that at 50 m, or 268 W/m².
    assert result.results["statistics"]["power_class"] == 2


def test_missing_inputs_skip_chapters(write, tmp_path):
    data = write(
        "time,speed\n" + "".join(f"2021-01-01 {hour:02d}:00,{hour % 7 + 3}\n" for hour in range(24))
    )
    result = run(init(tmp_path / "s", [data]))
    assert [name for name, status in result.results["status"].items() if status != "skipped"] == [
        "data_quality",
        "statistics",
    ]
    assert not result.failed
    assert "needs a long series" in (result.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "files",
    ["formats/nrg_sdr/*", "formats/zx_zephir/*", "data/knmi-zeeland/uurgeg_312_2021-2030.zip"],
)
@pytest.mark.slow
def test_init_then_run_works_unedited(shared, tmp_path, files):
    result = run(init(tmp_path, [shared / files]))
    assert not result.failed, result.results["reasons"]
    assert result.results["statistics"]["mean_speed_ms"] > 5


def test_users_text_stays_text(tmp_path):
    folder = tmp_path / "é {x} 'a'"
    quoted = "'" + HOSTILE.replace("'", "''") + "'"
    site = small_site(folder, quoted)
    site.write_text(
        site.read_text("utf-8").replace("name: R", f"name: {quoted}") + f"credit: {quoted}\n",
        "utf-8",
    )
    data = folder / "mast.csv"
    data.write_text(data.read_text().replace("Spd60m", "=<img src=x onerror=a>$Spd60m$"))
    result = run(site, chapters=["data_quality", "mcp"], parameters={"turbine_class": HOSTILE})
    assert not result.failed, result.results["reasons"]
    assert result.results["site"] == result.results["settings"]["turbine_class"] == HOSTILE
    assert not any("for itself" in warning for warning in result.results["warnings"])
    page = (result.folder / "report.html").read_text("utf-8")
    assert not [found for tag, found in tags_of(page) if tag == "script" or "onerror" in found]
    assert "$x^2$ **b**" in page
    assert "'=<img" in (result.folder / "exports/data_quality_channels.csv").read_text()


def test_failed_chapters_are_shown_while_the_others_finish(tmp_path):
    site = small_site(tmp_path)
    notebook(tmp_path, "01_broken", "chapter.say('before')", "raise KeyError('<b>')")
    notebook(tmp_path, "02_slow", "import time; time.sleep(100)")
    notebook(tmp_path, "03_dies", "import os; os._exit(1)")
    notebook(
        tmp_path,
        "04_mine",
        "import sys\nchapter.record(python=sys.executable, hub=chapter.study.hub_height, "
        "gap=float('nan'))",
    )
    done = main("run", site, "--timeout", 15, "-p", "hub_height=070")
    results = results_of(tmp_path / "report")
    assert (done.returncode, results["status"]) == (
        1,
        {"broken": "failed", "slow": "failed", "dies": "failed", "mine": "done"},
    )
    assert results["mine"] == {"python": sys.executable, "hub": 70, "gap": None}
    assert "over 15 s" in results["reasons"]["slow"] and "kernel died" in results["reasons"]["dies"]
    assert "This chapter failed: KeyError: &#x27;&lt;b&gt;&#x27;" in (
        tmp_path / "report/report.html"
    ).read_text("utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_the_old_report_and_no_kernel(tmp_path, how):
    site = small_site(tmp_path)
    notebook(tmp_path, "01_a", "chapter.record(x=1)")
    report = run(site).folder
    before = {path: path.read_bytes() for path in report.glob("[!.]*.*")}
    notebook(tmp_path, "01_a", SLEEP)
    with subprocess.Popen(
        command("run", site),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until((tmp_path / "notebooks/pid").exists)
        process.send_signal(getattr(signal, how))
        assert process.wait(30) == (130 if how == "SIGINT" else -9)
    wait_until(lambda: not is_alive(int((tmp_path / "notebooks/pid").read_text())), 20)
    assert {path: path.read_bytes() for path in report.glob("[!.]*.*")} == before


def test_a_new_run_removes_only_its_own_stale_files_and_warns_of_own_settings(tmp_path):
    site = small_site(tmp_path)
    notebook(tmp_path, "01_a", "chapter.export(chapter.study.wind, 'old')")
    report = run(site).folder
    (report / "exports/notes.txt").write_text("mine")
    notebook(tmp_path, "01_a", "pass")
    path = tmp_path / "notebooks/01_a.ipynb"
    path.write_text(path.read_text().replace("export_dir = None", "export_dir = None; sectors = 8"))
    assert "01_a.ipynb sets sectors = 8 for itself" in " ".join(run(site).results["warnings"])
    left = {path.name for path in (report / "exports").iterdir()}
    assert left == {
        "notes.txt",
        "mean_speed_steps.csv",
        "results.xlsx",
        "figures",
        "long_term_hub.srw",
        "site_conditions.json",
        "site_conditions.xlsx",
    }


@pytest.mark.parametrize(
    ("spoil", "arguments", "message"),
    [
        (lambda f: (f / "mast.csv").unlink(), [], "mast.csv: no such file"),
        (lambda f: (f / "mast.csv").write_text(""), [], "mast.csv: the file is empty"),
        (
            lambda f: (f / "mast.csv").write_text((f / "mast.csv").read_text().replace("Spd", "X")),
            [],
            "no wind speed column",
        ),
        (
            lambda f: (f / "mast.csv").write_text(
                (f / "mast.csv").read_text().replace("202", "201")
            ),
            [],
            "do not overlap",
        ),
        (lambda f: (f / "site.yml").unlink(), [], "no such site file"),
        (lambda f: None, ["-p", "hub_hight=100"], "Did you mean 'hub_height'"),
        (lambda f: None, ["-p", "turbine=V112/300"], "Did you mean 'V112/3"),
        (lambda f: None, ["--chapters", "extreme"], "Did you mean 'extremes'"),
    ],
)
def test_bad_input_gives_one_message(tmp_path, spoil, arguments, message):
    site = small_site(tmp_path)
    spoil(tmp_path)
    done = main("run", site, *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert not (tmp_path / "report").exists()


def test_inspect(tmp_path):
    small_site(tmp_path)
    found = json.loads(main("inspect", tmp_path / "mast.csv", "--json").stdout)
    assert (found["format"], found["rows"], found["step_s"], found["start"]) == (
        "table",
        1440,
        3600,
        "2020-12-31T06:00:00+00:00",
    )
    assert [(c["kind"], c["height_m"]) for c in found["channels"]] == [
        ("speed", 60),
        ("speed", 30),
        ("direction", 58),
    ]
    assert "Spd60m" in main("inspect", tmp_path / "mast.csv").stdout


def test_plain_papermill_applies_and_checks_parameters(tmp_path):
    site = small_site(tmp_path)

    def papermill(name, value):
        arguments = [
            resources.NOTEBOOKS / "04_mcp.ipynb",
            tmp_path / "out.ipynb",
            "-p",
            "site_file",
            site,
            "-p",
            name,
            value,
        ]
        return subprocess.run(
            [sys.executable, "-m", "papermill", *arguments],
            capture_output=True,
            text=True,
            check=False,
        )

    assert papermill("mcp_method", "variance_ratio").returncode == 0
    executed = (tmp_path / "out.ipynb").read_text("utf-8")
    assert "method: variance_ratio" in executed and "jupyter.widget" not in executed
    assert "Did you mean 'mcp_method'" in papermill("mcp_metod", "linear").stderr


def test_teaching_keeps_the_lessons(tmp_path):
    assert (
        main("run", small_site(tmp_path), "--chapters", "direction", "--teaching").returncode == 0
    )
    page = (tmp_path / "report/report.html").read_text("utf-8")
    assert all(
        text in page
        for text in ("What you will learn", "circular mean: 0", "Exercise 2", "<details>")
    )


@pytest.mark.parametrize("name", ["report.html", "results.json", "01_own.ipynb", "exports/a.csv"])
def test_a_file_that_windlab_did_not_write_is_never_replaced(tmp_path, write, name):
    site = small_site(tmp_path / "site", reference=False)
    notebook(site.parent, "01_own", "open(f'{export_dir}/a.csv', 'w').write('new')")
    own = write("mine", f"out/{name}")
    with pytest.raises(InputError, match=f"holds {name}, which windlab did not write"):
        run(site, tmp_path / "out")
    assert own.read_text() == "mine"
    assert [p for p in (tmp_path / "out").rglob("[!.]*") if p.is_file()] == [own]


def test_an_output_that_was_changed_since_is_kept(tmp_path):
    site = small_site(tmp_path, reference=False)
    notebook(tmp_path, "01_own", "x = 1")
    page = run(site).folder / "report.html"
    page.write_text("with my remarks")
    assert [path.read_text() for path in run(site).set_aside] == ["with my remarks"]
    assert "Title of 01_own" in page.read_text("utf-8")
    assert run(site).set_aside == ()


def test_a_manifest_cannot_have_a_file_outside_the_output_removed(tmp_path, write):
    own = write("mine", "thesis.txt")
    write(json.dumps(["../thesis.txt", str(own)]), "out/.windlab-files.json")
    draft = write("new", "draft/report.html").parent
    _output.publish(draft, tmp_path / "out")
    assert own.read_text() == "mine" and (tmp_path / "out/report.html").read_text() == "new"


def test_a_batch_leaves_an_index_that_it_did_not_write(tmp_path, write):
    own = write("mine", "out/index.html")
    with pytest.raises(InputError, match=r"holds index\.html"):
        run_sites([small_site(tmp_path / "a")], own.parent)
    assert list(own.parent.iterdir()) == [own]
