"""The report as a client gets it: its order and words, and the PDF, the workbook and SAM's file."""

import base64
import re

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.font_manager import findfont
from page import BROWSER, launch
from planted import main, notebook, small_site, times, wind
from pypdf import PdfReader

import windlab
from windlab import InputError, plots
from windlab.analysis import direction, extremes, maxima, power_curve, turbulence
from windlab.plots import _fonts, _style
from windlab.report import Chapter, run
from windlab.report._chapter import _wording
from windlab.report._document import _typical_wind
from windlab.report._run import _forks

needs_a_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
ABOUT = """report: {client: "=Acme <Ltd>", author: Team 7, revision: 1.10, logo: logo.svg}
settings: {hub_height: 80, turbine: V90/3000, quality_checks: [range], review_speed: 70}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client") / "private folder"
    site = small_site(folder, days=400, extra=ABOUT)
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 1"/>')
    site.write_text(site.read_text().replace("[mast.csv]", f"['../{folder.name}/mast.csv']"))
    return run(site, pdf=BROWSER is not None)


def done_in(result):
    """The chapters of the body that were done, and the page of checks."""
    done = [name for name, one in result.results["status"].items() if one == "done"]
    return [name for name in [*done, "checks"] if name != "variability"]


def text_of(result):
    page = (result.folder / "report.html").read_text("utf-8")
    return re.sub(r"(?s)<style>.*</style>|<math.*?</math>|<[^>]+>", " ", page)


def test_the_client_reads_no_key_no_path_and_one_list_of_what_is_missing(result):
    text = text_of(result)
    assert not re.search(r"site\.yml|`|private folder|Left out|hub_height|\btimezone", text)
    assert "For =Acme &lt;Ltd&gt; · By Team 7 · Revision 1.10" in text
    assert "needs turbine records" not in text  # which nobody asked for
    assert any("needs turbine records" in hint for hint in result.hints)
    assert any("`scada:`" in reason for reason in result.results["not_assessed"])
    p50 = result.results["energy_yield"]["p50_mwh"]
    assert text.count(f"{round(p50, -2):,.0f} MWh") == 3 and 10_000 < p50 < 99_000


def test_each_chapter_leads_with_its_conclusion_and_comparisons_are_in_the_appendix(result):
    page = (result.folder / "report.html").read_text("utf-8")
    body, _, appendix = page.partition('<div id="appendix"')
    openings = re.findall(r'class="chapter">\s*<h2>.*?</h2>\s*(<[^>]*>)', body)
    assert len(openings) == len(done_in(result)) and set(openings) == {'<p class="lead">'}
    assert "Weibull parameters by estimator" in appendix and "by estimator" not in body
    assert page.count("Inverse Gaussian") == 1
    assert all(len(alt) > 3 for alt in re.findall(r'<img [^>]*alt="([^"]*)"', page))
    assert page.count("<img") == page.count(" alt=")
    assert "No value failed a check" in body and "When each channel was flagged" not in page


def test_the_workbook_holds_every_table_with_numbers_as_numbers(result):
    book = openpyxl.load_workbook(result.folder / "exports/results.xlsx")
    summary = {row[0]: row for row in book["Summary"].values}
    assert summary["Net energy, P50"][1:3] == (
        pytest.approx(result.results["energy_yield"]["p50_mwh"]),
        "MWh/yr",
    )
    assert "=Acme <Ltd>" in summary["Client"]
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    page = (result.folder / "report.html").read_text("utf-8")
    captions = re.findall(r'<figure class="table[^>]*><figcaption>(.{12})', page)
    sheets = [book[f"Table {number}"] for number in range(1, len(captions) + 1)]
    assert [s["A1"].value[:4] for s in sheets] == [caption[:4] for caption in captions]
    (levels,) = [list(s.values) for s in sheets if s["A1"].value.startswith("Net annual")]
    assert levels[3][0] == 10 and levels[3][levels[1].index("P90 (MWh)")] == pytest.approx(
        result.results["energy_yield"]["p90_mwh"]
    )
    assert "month_by_hour" in book.sheetnames


def test_each_figure_is_exported_under_its_number(result):
    page = (result.folder / "report.html").read_text("utf-8")
    images = re.findall(r'src="data:image/png;base64,([^"]*)"', page)
    paths = sorted((result.folder / "exports/figures").iterdir())
    assert [path.read_bytes() for path in paths] == list(map(base64.b64decode, images))


def test_sams_file_gives_the_long_term_mean_and_the_gross_energy(result):
    path = result.folder / "exports/long_term_hub.srw"
    assert path.read_text().splitlines()[4] == "80,80,80,80"
    celsius, atm, speed, _ = np.loadtxt(path, delimiter=",", skiprows=5).T
    density = 101_325 * atm / 287.058 / (celsius + 273.15)
    power = windlab.io.turbines.load("V90/3000").output(speed, density)
    assert len(speed) == 8760
    assert speed.mean() == pytest.approx(result.results["mcp"]["long_term_hub_speed_ms"], rel=1e-3)
    assert power.sum() / 1000 == pytest.approx(
        result.results["energy_yield"]["gross_mwh"], rel=2e-3
    )
    assert windlab.read(path).data.shape[0] == 8760


def test_a_typical_year_keeps_the_energy_of_a_record_with_gaps():
    frame = wind(3 * 52_596, "10min").assign(density=1.1)
    frame.iloc[1000:9000] = np.nan
    year, curve = _typical_wind.typical_year(frame, 500), power_curve.generic()
    assert year.notna().all(axis=None)
    assert curve.output(year["speed"]).mean() == pytest.approx(
        np.nanmean(curve.output(frame["speed"])), rel=0.005
    )


@needs_a_browser
def test_the_pdf_has_one_deciding_page_true_contents_and_no_stranded_heading(result):
    pages = [page.extract_text() for page in PdfReader(result.folder / "report.pdf").pages]
    assert "P90" in pages[0] and "comes from" in pages[0] and "Contents" in pages[1]
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    entries = re.findall(r"(?m)^(\d+\. [A-Z][\w ,-]+?) ?(\d+)$", pages[1])
    assert len(entries) == len(done_in(result))
    assert all(title in pages[int(number) - 1] for title, number in entries)
    page = (result.folder / "report.html").read_text("utf-8")
    headings = set(re.findall(r"<h[23]>(.*?)</h", page))
    lines = [re.sub(r"Small ?|Page \d+ of \d+", "", text).strip().splitlines() for text in pages]
    assert not headings & {text[-1].strip() for text in lines}


@needs_a_browser
def test_the_page_fits_a_phone_and_keeps_its_contents_in_view(result):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 360, "height": 700})
        page.goto((result.folder / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.set_viewport_size({"width": 1280, "height": 800})
        page.locator("#checks").scroll_into_view_if_needed()
        contents, text = (page.locator(name).bounding_box() for name in ("nav", "#checks"))
        assert contents["y"] == 0 and contents["x"] + contents["width"] <= text["x"]


def test_without_a_browser_the_page_is_written_and_the_remedy_named(tmp_path, monkeypatch):
    site = small_site(tmp_path, reference=False)
    notebook(tmp_path, "01_own", "x = 1")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="needs Chrome, Edge or Chromium"):
        run(site, pdf=True)
    assert (tmp_path / "report/report.html").is_file()


def test_a_rerun_says_what_moved_and_why_and_site_yml_chooses_the_chapters(tmp_path):
    site = small_site(tmp_path, extra="report: {chapters: [statistics]}\n")
    first = run(site)
    assert (first.changes, list(first.results["status"])) == ((), ["statistics"])
    mast = pd.read_csv(tmp_path / "mast.csv", index_col=0)
    mast[["Spd60m", "Spd30m"]] *= 1.1
    mast.to_csv(tmp_path / "mast.csv")
    site.write_text(site.read_text() + "losses: {availability: 4}\n")
    said = main("run", site, "-p", "sectors=8").stdout
    assert re.search(r"Measured mean: \S+ m/s -> \S+ m/s \(\+10.0 %\)", said)
    for line in ("changed: site.yml and mast.csv", "sectors: 12 -> 8", "file, added: losses"):
        assert line in said
    assert "Hint: Assumed a hub height of 60 m, as measured; `hub_height:`" in said


@pytest.mark.parametrize("forks", {_forks.IS_POSSIBLE, False})
def test_an_own_chapter_uses_the_appendix_and_gets_one_thread(tmp_path, monkeypatch, forks):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name)
    monkeypatch.setattr(_forks, "IS_POSSIBLE", forks)
    site = small_site(tmp_path, reference=False)
    record = (
        "import numpy, scipy.linalg, pyarrow, threadpoolctl\n"
        "pools = [pool['num_threads'] for pool in threadpoolctl.threadpool_info()]\n"
        "chapter.record(threads=max(*pools, pyarrow.cpu_count()), drawn=numpy.random.rand())"
    )
    notebook(tmp_path, "01_a", record, "chapter.conclude('Verdict', lead=True)", "print('Detail')")
    notebook(tmp_path, "02_b", record)
    path = tmp_path / "notebooks/01_a.ipynb"
    node = nbformat.read(path, 4)
    node.cells[-1].metadata["tags"] = ["appendix"]
    nbformat.write(node, path)
    done = run(site)
    a, b = done.results["a"], done.results["b"]
    assert a["threads"] == 1 and a["drawn"] != b["drawn"]
    text = text_of(done)
    assert text.index("Verdict") < text.index("Appendix A.") < text.index("Detail")


def test_a_hint_reaches_the_analyst_and_not_the_client(tmp_path):
    site = small_site(tmp_path, reference=False)
    cells = [
        "chapter.warn('Owls nest here; see `sectors`.', hint='Ask the warden.')",
        "chapter.assume('Assumed no bats.', hint='`bats:` counts them.')",
        "chapter.leave_out('Ice throw needs a road.', hint='Draw one.')",
        "from windlab import InsufficientDataError, Note",
        "chapter.notes([Note('The sonic is idle.', 'unused', hint='Unplug it.')])",
        "with chapter.optional(): raise InsufficientDataError(Note('No moths.', hint='Wait.'))",
    ]
    notebook(tmp_path, "01_a", *cells)
    notebook(tmp_path, "02_b", "chapter.skip('It needs a lidar.', hint='Hire one.')")
    done = run(site)
    text = " ".join(text_of(done).split())
    for words in ("Owls nest here; see sectors", "no bats.", "a road.", "No moths.", "a lidar."):
        assert words in text
    assert not re.search("warden|counts them|Draw one|Wait|Hire one|Unplug", text)
    assert "Owls nest here; see `sectors`. Ask the warden." in done.results["warnings"]
    assert done.results["reasons"] == {"b": "It needs a lidar. Hire one."}
    assert {"Assumed no bats; `bats:` counts them.", "No moths. Wait."} <= set(done.hints)


def test_show_says_what_else_a_result_needs(demo):
    rose = direction.rose(demo.wind)
    with pytest.raises(InputError, match="takes `mean`, `spread`, `by_sector` with a Rose"):
        Chapter("own", demo).show(rose)


def test_numbers_have_the_digits_that_they_deserve():
    values = 123_456, 9996, 24.84, 0.06912, -1500, 0
    assert list(map(_wording.significant, values)) == "123,000 10,000 24.8 0.0691 −1,500 0".split()
    assert [_wording.storm_decimals(36, 45), _wording.storm_decimals(32, 47)] == [1, 0]


def test_gusts_are_said_to_follow_a_curve_only_if_they_do(demo, capsys):
    speed = pd.Series(np.linspace(2, 15, 200))
    for excess, words in [
        (2 * speed**-0.6, "falls with"),
        (speed**0 + np.sin(speed * 40), "poorly"),
    ]:
        fit = turbulence.GustFit(2, -0.6, pd.DataFrame({"speed": speed, "excess": excess}))
        Chapter("own", demo).show(fit, in_storms=1.3)
        assert words in capsys.readouterr().out


def test_maxima_and_storms_of_one_climate_lie_on_one_line():
    """Storms that come at random with an exponential tail have Gumbel maxima."""
    random = np.random.default_rng(0)
    peaks = 20 + 2 * random.exponential(size=100_000)
    annual = pd.Series(peaks).groupby(random.integers(0, 10_000, len(peaks))).max()
    fitted = extremes.fit(maxima.Maxima("annual", annual, 1.0))
    years, level = plots.return_levels({"annual": fitted}).lines[1].get_data()
    plt.close("all")
    assert years[0] < 0.5 and level == pytest.approx(20 + 2 * np.log(10 * years), abs=0.25)


def test_a_name_in_another_script_is_drawn_or_noted_and_never_warned_of(recwarn, monkeypatch):
    series = pd.Series([1, 2], times(2))
    assert _style.drawn(plots.lines(series, "", "Ветер é σ").figure)[1] is False
    monkeypatch.setattr(_fonts, "_installed", lambda: [findfont("STIXGeneral")])
    _fonts._family_with.cache_clear()
    in_stix = plots.bars(pd.Series({"\u1d81": 1}), "", "\u23b4")
    assert _style.drawn(in_stix.figure)[1] is False
    assert "STIXGeneral" in in_stix.yaxis.label.get_fontfamily()
    assert _style.drawn(plots.bars(pd.Series({"风速": 1}), "", "").figure)[1] is True
    _fonts._family_with.cache_clear()
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
