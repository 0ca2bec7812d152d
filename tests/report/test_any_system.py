"""What differs between Linux, Windows and macOS: names, paths, encodings, kernels and browsers."""

import codecs
import csv
import json
import os
import sys
import threading
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from planted import cli, is_alive, notebook, small_site, wait_until, wind
from pyarrow import parquet

import windlab
from windlab import InputError
from windlab._util import cache
from windlab._util.files import safe_name
from windlab.io import append_exclusions, read_exclusions
from windlab.io.export import write_csv
from windlab.report import run
from windlab.report._document import _pdf
from windlab.report._run import _batch, _execute, _forks

on_posix = pytest.mark.skipif(os.name != "posix", reason="its browser is a script")

# Text


def test_times_are_exported_as_the_releases_wrote_them(tmp_path):
    times = pd.DatetimeIndex(["2021-07-01 14:30:00.4", None], tz="Asia/Kolkata", name="time")
    write_csv(pd.DataFrame({"speed": [5.5, 6], "end": times}, times), tmp_path / "a.csv")
    rows = b'"time","speed","end"\n2021-07-01 09:00:00Z,5.5,2021-07-01 09:00:00Z\n,6,\n'
    assert (tmp_path / "a.csv").read_bytes() == rows


def test_only_an_export_with_other_letters_has_the_mark_that_excel_needs(tmp_path):
    table = pd.DataFrame({"unit": ["°C", "kg/m³", "風速", 'a,"2021-07-01 09:00:00Z",b']})
    write_csv(table.rename_axis("n"), path := tmp_path / "a.csv")
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    assert pd.read_csv(path).to_dict("list") == {"n": [0, 1, 2, 3], "unit": list(table["unit"])}
    write_csv(table.iloc[3:].rename_axis("n"), path)
    assert next(csv.reader(path.read_text("ascii").splitlines())) == ["n", "unit"]


def test_a_new_exclusion_list_with_other_letters_has_that_mark_too(tmp_path):
    start, stop = pd.to_datetime(["2021-01-01", "2021-01-02"])
    period = {"sensor": ["All"], "start": start, "stop": stop, "reason": "givre à −5 °C"}
    for _ in range(2):
        append_exclusions(path := tmp_path / "list.csv", pd.DataFrame(period))
    assert path.read_bytes().count(codecs.BOM_UTF8) == 1
    assert set(read_exclusions(path)["reason"]) == {"givre à −5 °C"}


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "-03:30"])
def test_times_with_a_zone_are_read_from_parquet_and_from_a_second_column(tmp_path, zone):
    data = wind(24 * 200)
    table = pa.Table.from_pandas(data.reset_index())
    times = table["time"].cast(pa.timestamp("us", zone))
    parquet.write_table(table.set_column(0, "time", times), tmp_path / "a.parquet")
    assert windlab.read(tmp_path / "a.parquet").data.index.equals(data.index)
    data.assign(sent=data.index.strftime("%Y-%m-%dT%H:%M:%SZ")).to_csv(tmp_path / "a.csv")
    assert windlab.read(tmp_path / "a.csv").data.index.equals(data.index)


@pytest.mark.parametrize("code_page", ["ascii", "cp437", "cp932"])
def test_the_console_prints_in_any_code_page(write, code_page):
    path = write("time,Скорость ветра (м/с),T (°C)\n2021-01-01 00:00,5,3\n2021-01-01 01:00,6,4\n")
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    done = cli("inspect", path, env=environment, errors="replace")
    assert (done.returncode, done.stderr) == (0, "")
    assert "temperature" in done.stdout and "\\xb0" not in done.stdout


# Names and paths


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("NUL", "NUL_"),
        ("con.csv", "con_.csv"),
        ("Com1 .tar.gz", "Com1_.tar.gz"),
        ("console.csv", "console.csv"),
        ("a:b?.csv", "a_b_.csv"),
        ("end. ", "end"),
    ],
)
def test_a_name_is_one_that_windows_takes(name, safe):
    assert safe_name(name) == safe


def test_a_wildcard_passes_over_what_excel_and_windows_leave_in_a_folder(tmp_path):
    wind(48).tz_localize(None).to_excel(tmp_path / "mast.xlsx")
    for name in ("~$mast.xlsx", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).write_bytes(b"\x05Owner\0\0")
    assert len(windlab.read(tmp_path / "*").data) == 48


def test_sites_of_a_batch_get_folders_that_windows_takes_and_tells_apart(tmp_path):
    sites = [tmp_path / "a" / "Aux!.yml", tmp_path / "b" / "prn .yml", tmp_path / "c" / "AUX!.yml"]
    names = [name.lower() for name in _batch._folders(sites, tmp_path / "out")]
    assert len(set(names)) == 3 and not {"aux", "prn"} & set(names)


def test_exports_with_reserved_or_like_names_are_all_kept(tmp_path):
    site = small_site(tmp_path, reference=False)
    names = ["aux", "Night", "night", "a: b", "Direction_Sectors"]
    export = "chapter.export(pd.DataFrame({'n': [n]}), name)"
    notebook(
        tmp_path, "01_own", "import pandas as pd", f"for n, name in enumerate({names}): {export}"
    )
    shipped = windlab._util.resources.NOTEBOOKS / "03_direction.ipynb"
    (tmp_path / "notebooks" / shipped.name).write_bytes(shipped.read_bytes())
    exports = run(site, jobs=1).folder / "exports"
    tables = {path.name: pd.read_csv(path) for path in exports.glob("*.csv")}
    assert sorted(table["n"].item() for table in tables.values() if "n" in table) == [0, 1, 2, 3, 4]
    assert len({name.lower() for name in tables}) == len(tables)
    assert "frequency_pct" in tables["direction_sectors.csv"] and "aux_.csv" in tables


def test_no_path_is_over_110_characters_longer_than_the_sites_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("WINDLAB_CACHE")
    site = small_site(tmp_path, reference=False)
    seen, done = set(), threading.Event()

    def watch():
        while not done.wait(0.05):
            for folder, _, names in os.walk(tmp_path):
                seen.update(os.path.relpath(Path(folder, name), tmp_path) for name in names)

    threading.Thread(target=watch).start()
    try:
        assert not run(site, chapters=["shear_turbulence"]).failed
    finally:
        done.set()
    assert any("chapters" in name for name in seen) and len(max(seen, key=len)) < 110


def test_a_share_that_only_seems_writable_gets_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("WINDLAB_CACHE")
    monkeypatch.setattr(cache, "user_cache_path", lambda _: tmp_path / "user")
    site = small_site(tmp_path / "share", reference=False)
    before = set(site.parent.iterdir())
    touch = Path.touch

    def refusing(path, *arguments, **options):
        if path.is_relative_to(site.parent):
            raise PermissionError(13, "Access is denied")
        return touch(path, *arguments, **options)

    monkeypatch.setattr(Path, "touch", refusing)
    assert windlab.open_site(site).wind["speed"].count() == 1440
    assert set(site.parent.iterdir()) == before and any((tmp_path / "user").glob("*.parquet"))


# Kernels


@pytest.mark.parametrize("fault", ["os._exit(1)", "time.sleep(100)"])
def test_a_kernel_that_does_not_start_is_started_again(tmp_path, monkeypatch, fault):
    site = small_site(tmp_path, reference=False)
    notebook(tmp_path, "01_own", "chapter.record(x=1)")
    once = f"import os, time\nif not os.path.exists('tried'): open('tried', 'w').close(); {fault}\n"
    monkeypatch.setattr(_forks, "IS_POSSIBLE", False)
    monkeypatch.setattr(_execute, "_LAUNCH", once + _execute._LAUNCH)
    monkeypatch.setattr(_execute, "_START_WAITS", (3, 120))
    assert run(site).results["own"] == {"x": 1}
    assert (tmp_path / "notebooks/tried").exists()


def test_a_kernel_that_dies_in_a_cell_is_not_started_again(tmp_path):
    site = small_site(tmp_path, reference=False)
    notebook(
        tmp_path, "01_own", "import os\nwith open('runs', 'a') as f: f.write('x')\nos._exit(1)"
    )
    assert "kernel died" in run(site).results["reasons"]["own"]
    assert (tmp_path / "notebooks/runs").read_text() == "x"


# Browsers

BROWSER = f"""#!{sys.executable}
import os, pathlib, sys, time
given = dict(word[2:].split("=", 1) for word in sys.argv if "=" in word)
pathlib.Path(sys.argv[0]).with_name("pid").write_text(str(os.getpid()))
def write(content=b"%PDF-1.4 %%EOF"):
    pathlib.Path(given["print-to-pdf"]).write_bytes(content)
"""


def browser(folder, code):
    path = folder / "browser"
    path.write_text(BROWSER + code)
    path.chmod(0o755)
    return str(path)


@on_posix
def test_a_browser_that_lives_on_is_not_waited_for(tmp_path):
    _pdf._print(browser(tmp_path, "write(); time.sleep(1000)"), "<p>", tmp_path / "a.pdf")
    wait_until(lambda: not is_alive(int((tmp_path / "pid").read_text())), 10)
    assert (tmp_path / "a.pdf").read_bytes().endswith(b"%%EOF")


@on_posix
def test_a_browser_that_hangs_is_said_to(tmp_path, monkeypatch):
    monkeypatch.setattr(_pdf, "_TIMEOUT", 1)
    with pytest.raises(TimeoutError, match="none after 1 s"):
        _pdf._print(browser(tmp_path, "time.sleep(1000)"), "<p>", tmp_path / "a.pdf")


@on_posix
def test_a_launcher_that_returns_early_is_waited_out(tmp_path):
    code = "if not os.fork(): write(b'%PDF-1.4'); time.sleep(2); write()"
    _pdf._print(browser(tmp_path, code), "<p>", tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().endswith(b"%%EOF")


@on_posix
@pytest.mark.parametrize(
    ("code", "reason"), [("sys.exit('No display')", "No display"), ("write()", "did not print")]
)
def test_a_failed_or_damaged_pdf_never_costs_the_report(tmp_path, monkeypatch, code, reason):
    site = small_site(tmp_path, reference=False)
    notebook(tmp_path, "01_own", "x = 1")
    monkeypatch.setenv("WINDLAB_BROWSER", browser(tmp_path, code))
    with pytest.raises(InputError, match=reason):
        run(site, pdf=True)
    assert json.loads((tmp_path / "report/results.json").read_bytes())["status"] == {"own": "done"}
    assert not (tmp_path / "report/report.pdf").exists()
