"""What a run hands to an analyst, a lender, a manufacturer and other tools, on a planted farm."""

import html
import json
import re
import warnings

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import windIO
from farms import CURVE, MEAN, YEAR, at, build_farm
from matplotlib import font_manager
from PIL import Image, ImageFont
from planted import profile, small_site
from whole import shown_by

from windlab import InputError, open_site
from windlab.report import run
from windlab.report._document import _own_words
from windlab.report._document._repeats import condensed

LAYOUT = [
    at(0, name="09"),
    at(450, 60),
    at(900, -40, hub_height=100),
    at(300, 500, turbine="V90/3000"),
    at(-500, neighbour=True, running_since="2030-01-01"),
]
WORDS = """# Access
A **gravel** road. <script>alert(1)</script> {{ 7 * 7 }} [here](javascript:alert(2))

| Cup | Slope |
|---|---|
| A | 0.046 |

![The mast from the **south**](photo.png)

<!-- not for the client -->

[^1]: Footnote.
"""
REPORT = {
    "checked_by": "Team <2>",
    "approved_by": "Team 3",
    "site_description": "site.md",
    "remarks": {"energy_yield": "energy.md"},
}


def measured():
    """Turbulence is 20 % from the west and else 10 %, and the first ten days are bitterly cold."""
    is_west = YEAR["direction"].between(255, 285, "left")
    sd = YEAR["speed"] * np.where(is_west, 0.2, 0.1)
    celsius = 5 + np.sin(np.arange(len(YEAR))) - 30 * (YEAR.index < "2021-01-11")
    return profile(YEAR).assign(Spd80mStd=sd, T80m=celsius)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deliverables")
    (folder / "site.md").write_text(WORDS, "utf-16")
    (folder / "energy.md").write_text("The offer is dated.")
    Image.new("RGB", (60, 40), "red").save(folder / "photo.png")
    settings = {"quality_checks": ["range"]}
    study = build_farm(folder, LAYOUT, [(measured(), at(0, -300))], (), settings, report=REPORT)
    return run(study.path, chapters=["energy_yield", "suitability"], docx=True)


@pytest.fixture(scope="module")
def form(result):
    return json.loads((result.folder / "exports/site_conditions.json").read_text("utf-8"))


def test_the_analysts_words_are_shown_and_their_markup_is_not_run(result):
    page = (result.folder / "report.html").read_text("utf-8")
    assert "<strong>gravel</strong>" in page and "&lt;script&gt;alert(1)" in page
    assert "{{ 7 * 7 }}" in page and 'href="javascript' not in page
    assert "Team &lt;2&gt;" in page and "The mast from the south" in page
    assert "not for the client" not in page and "Footnote." in page
    assert page.index('id="energy_yield"') < page.index("The offer is dated.")


@pytest.mark.parametrize(
    ("text", "remarks", "message"),
    [
        ("![a](https://example.org/a.png)", "summary", "nothing from the network"),
        ("![a](gone.png)", "summary", "gone.png, which is not there"),
        ("![a](site.yml)", "summary", "neither Markdown nor a picture"),
        ("Fine.", "energy_yeld", "Did you mean 'energy_yield'"),
    ],
)
def test_own_words_that_cannot_be_shown_stop_the_run(tmp_path, text, remarks, message):
    site = small_site(tmp_path, days=3, extra=f"report: {{remarks: {{{remarks}: a.md}}}}\n")
    (tmp_path / "a.md").write_text(text)
    with pytest.raises(InputError, match=message):
        run(site)


def test_the_word_file_has_the_pages_headings_tables_and_figures(result):
    page = (result.folder / "report.html").read_text("utf-8")
    word = docx.Document(result.folder / "report.docx")

    def styled(name):
        return [one.text for one in word.paragraphs if one.style.name.startswith(name)]

    headings = " ".join(styled("Heading"))
    for heading in re.findall(r"<h[23][^>]*>(.*?)</h[23]>", page):
        assert re.sub("<.*?>", "", heading).split()[-1] in headings or heading == "Contents"
    assert len(word.inline_shapes) == page.count("<img")
    assert len(styled("Caption")) == page.count("<figcaption")
    cells = {cell.text for table in word.tables for row in table.rows for cell in row.cells}
    assert {"0.046", "Team <2>"} <= cells
    assert "<script>alert(1)</script>" in " ".join(one.text for one in word.paragraphs)
    assert "TOC " in word.element.xml


def test_no_word_of_a_table_is_broken_where_a_wide_font_stands_in(result):
    """Linux sets the file in DejaVu Sans if it has no font with Calibri's widths."""
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 85)
    tables = docx.Document(result.folder / "report.docx").tables
    (losses,) = (table for table in tables if table.cell(0, 0).text == "Category")
    for cell in (cell for row in losses.rows for cell in row.cells):
        indent = cell.paragraphs[0].paragraph_format.left_indent
        room = cell.width.pt - 2 * 5.4 - (indent.pt if indent else 0)  # Word's margins
        assert max(map(font.getlength, cell.text.split(" "))) / 10 < room, cell.text


def test_the_months_the_hours_and_the_turbines_add_up_to_p50(result):
    p50 = result.results["energy_yield"]["p50_mwh"]
    months = pd.read_csv(result.folder / "exports/net_by_month.csv")
    hours = pd.read_csv(result.folder / "exports/net_by_month_and_hour_mwh.csv", index_col="hour")
    assert months["p50_mwh"].sum() == pytest.approx(p50) and len(months) == 12
    assert hours.sum().to_numpy() == pytest.approx(months["p50_mwh"].to_numpy())
    power = pd.Series(CURVE.output(YEAR["speed"]), YEAR.index).mask(YEAR.index < "2021-01-11", 0)
    expected = power.resample("MS").sum() / power.sum()  # the cold stops it for ten days
    assert months["p50_mwh"].to_numpy() / p50 == pytest.approx(expected.to_numpy(), rel=0.04)


def test_a_month_that_the_clock_only_touches_has_no_p50(tmp_path):
    summer = [(YEAR["2021-06":"2021-08"], {})]
    study = build_farm(tmp_path, None, summer, settings={"utc_offset": 9.5})
    shown_by(study, "energy_yield", variables := {})
    assert list(variables["by_month"]["p50_mwh"].dropna().index) == [6, 7, 8]


def test_the_form_has_the_planted_wind(form):
    assert form["Meta Data"]["Wind turbine IDs"] == ["09", "T2", "T3", "T4"]
    low, tall = (form["Turbine Layout Summary"][name] for name in ("09", "T3"))
    assert low["Annual Average Wind Speed"] == pytest.approx(MEAN, 1e-3)
    assert tall["Annual Average Wind Speed"] == pytest.approx(MEAN * 1.25**0.2, 1e-3)
    assert (low["Rated Power"], low["Hub Height"], tall["Easting or Longitude"]) == (3, 80, 900)
    assert form["Shear"]["T3"]["Directional shear"] == pytest.approx([0.2] * 12)

    sectors = ((YEAR["direction"] + 15) // 30 % 12).astype(int)
    counts = pd.crosstab(sectors, (YEAR["speed"] + 0.5).astype(int))
    counts = counts.reindex(columns=range(41), fill_value=0).to_numpy()
    assert form["WS frequency"]["masts0"]["WS number of samples"] == counts.tolist()
    for name in ("masts0", "09"):
        shares = np.array(form["WS frequency"][name]["WS frequency"])
        assert shares == pytest.approx(100 * counts / counts.sum(), abs=0.01)
    west = YEAR["speed"][sectors == 9]
    scale = form["WS Weibull"]["09"]["WS Weibull scale parameter"][9]
    assert scale == pytest.approx(west.mean() / 0.887, 0.01)

    by_sector = form["Ambient Mean TI"]["09"]["Ambient mean TI"]
    assert (by_sector[9][8], by_sector[8][8]) == pytest.approx((20, 10))
    assert form["Extreme Ambient TI"]["09"]["Extreme ambient TI"][8] == pytest.approx(20)
    at_15 = sectors[YEAR["speed"].between(14.5, 15.5, "left")]
    assert low["TI15"] == pytest.approx(0.1 + 0.1 * (at_15 == 9).mean())
    cold = form["Temperature"]["09"]
    assert cold["Days per year with at least 1 hour below -20 deg"] == pytest.approx(10, 0.01)
    assert cold["Yearly mean ambient Temperature"] == pytest.approx(5 - 300 / 365, abs=0.01)


def test_the_form_leaves_empty_what_was_not_assessed(form, tmp_path):
    row = form["Turbine Layout Summary"]["09"]
    assert [row[key] for key in ("Inflow Angle", "CCT", "Ve50", "Ground Elevation")] == [None] * 4
    assert form["Ambient Mean TI"]["09"]["Ambient mean TI all directions"][40] is None
    bare = build_farm(tmp_path, None)._result("load_conditions")
    (turbine,) = bare.turbines.values()
    assert np.isnan([*turbine.mean_ti.flat, turbine.cold_days, turbine.facts["density_kgm3"]]).all()


def test_the_workbook_has_the_forms_figures_in_the_examples_cells(result, form):
    book = openpyxl.load_workbook(result.folder / "exports/site_conditions.xlsx")
    assert len(book.sheetnames) == 12
    summary = form["Turbine Layout Summary"]["09"]
    row = [cell.value for cell in book["Turbine Layout Summary"][2]]
    assert row.pop(1) == "09" and row == pytest.approx(list(summary.values()))
    shares = book["WS Frequency"]
    assert [cell.value for cell in shares[3][2:5]] == ["masts0", "Number of samples", "09"]
    expected = form["WS frequency"]["09"]["WS frequency"][9][8]
    assert [cell.value for cell in shares[4 + 9 * 41 + 8][:2]] == [270, 8]
    assert shares.cell(4 + 9 * 41 + 8, 5).value == pytest.approx(expected / 100)
    assert book["Ambient Mean TI"].cell(45 + 9 * 41 + 8, 4).value == pytest.approx(0.2)
    assert book["WS Weibull"]["D17"].value == pytest.approx(summary["Weibull Shape Parameter "])
    assert [book["Temperature"][f"A{row}"].value for row in (9, 49, 99)] == ["<=-40", 0, ">=50"]


def in_pywake(system):
    """The site, the turbines and their places, from the file alone."""
    import xarray as xr
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    (layout,) = system["wind_farm"]["layouts"]
    kinds = pd.DataFrame(system["wind_farm"]["turbine_types"]).T
    curves = [
        PowerCtTabular(
            one["power_curve"]["power_wind_speeds"],
            one["power_curve"]["power_values"],
            "W",
            one["Ct_curve"]["Ct_values"],
        )
        for one in kinds["performance"]
    ]
    turbines = WindTurbines(
        *(list(kinds[k]) for k in ("name", "rotor_diameter", "hub_height")), curves
    )
    wind = system["site"]["energy_resource"]["wind_resource"]
    keys = {"Weibull_A": "weibull_a", "Weibull_k": "weibull_k"}
    keys["Sector_frequency"] = "sector_probability"
    tables = {name: (("i", "wd"), wind[key]["data"]) for name, key in keys.items()}
    tables["TI"] = wind["turbulence_intensity"]["data"]
    site = XRSite(xr.Dataset(tables, {"wd": wind["wind_direction"], "i": range(5)}))
    return site, turbines, layout["coordinates"] | {"type": layout["turbine_types"]}


def free_and_waked(model, places):
    flow = model(**places, ws=np.arange(2.25, 26, 0.5))
    return [1000 * float(flow.aep(with_wake_loss=one)[:4].sum()) for one in (False, True)]


def test_the_plant_is_valid_windio_and_has_the_same_wakes_in_pywake(result):
    with warnings.catch_warnings(action="ignore"):
        from py_wake import NOJ
        from py_wake.deficit_models.utils import ct2a_mom1d

    path = result.folder / "exports/windio.yaml"
    windIO.validate(path, "plant/wind_energy_system")
    system = windIO.load_yaml(path)
    (layout,) = system["wind_farm"]["layouts"]
    assert layout["turbine_identifiers"] == ["09", "T2", "T3", "T4", "T5 (neighbour)"]
    site, turbines, places = in_pywake(system)
    deficit = system["attributes"]["analysis"]["wind_deficit_model"]
    model = NOJ(site, turbines, k=deficit["wake_expansion_coefficient"]["k_a"], ct2a=ct2a_mom1d)
    free, waked = free_and_waked(model, places)

    study = open_site(result.folder / "site.resolved.yml")
    assert 100 * (1 - waked / free) == pytest.approx(study.production.wake_loss_pct, abs=0.2)
    assert free == pytest.approx(study.energy_yield.gross_mwh, 0.015)


def test_the_gaussian_model_and_thin_air_on_a_hill_are_in_the_file(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        from py_wake import deficit_models, rotor_avg_models, superposition_models
        from py_wake.deficit_models.gaussian import NiayifarGaussianDeficit
        from py_wake.turbulence_models import CrespoHernandez
        from py_wake.wind_farm_models import PropagateDownwind

    layout = [one | {"elevation": 150 * number} for number, one in enumerate(LAYOUT)]
    settings = {"wake_model": "gaussian", "energy_corrections": ["density"]}
    study = build_farm(tmp_path, layout, [(YEAR, at(0, -300))], (), settings, elevation=0)
    path = run(study.path, chapters=["direction", "energy_yield"]).folder / "exports/windio.yaml"
    windIO.validate(path, "plant/wind_energy_system")
    system = windIO.load_yaml(path)
    site, turbines, places = in_pywake(system)
    told = system["attributes"]["analysis"]
    widening = told["wind_deficit_model"]["wake_expansion_coefficient"]
    induction = {"1D": deficit_models.utils.ct2a_mom1d}[told["axial_induction_model"]]
    assert told["rotor_averaging"]["wake_averaging"] == "grid"
    deficit = NiayifarGaussianDeficit(
        induction,
        [widening["k_b"], widening["k_a"]],
        told["wind_deficit_model"]["ceps"],
        use_effective_ws=told["wind_deficit_model"]["use_effective_ws"],
        rotorAvgModel=rotor_avg_models.CGIRotorAvg(7),
    )
    added = CrespoHernandez(induction, told["turbulence_model"]["coefficents"])
    summed = getattr(superposition_models, told["superposition_model"]["ws_superposition"] + "Sum")
    model = PropagateDownwind(site, turbines, deficit, summed(), turbulenceModel=added)
    free, waked = free_and_waked(model, places)
    assert 100 * (1 - waked / free) == pytest.approx(study.production.wake_loss_pct, abs=0.2)
    assert free == pytest.approx(study.energy_yield.gross_mwh, 0.01)


def test_notes_that_repeat_become_one_line_with_a_count():
    notes = [f"day{number:03}.csv has {number} rows with no time." for number in range(700)]
    notes += [f"Spd{height}m is stuck." for height in (40, 60)] + ["The vane is iced."]
    assert list(condensed(notes).values()) == [
        "day000.csv has 0 rows with no time. 699 further notes like this are left out.",
        "Spd40m is stuck. The same holds for Spd60m.",
        "The vane is iced.",
    ]


def test_an_appendix_that_is_left_out_is_not_computed(tmp_path):
    site = small_site(tmp_path, extra="report: {appendix: false}\n")
    result = run(site, chapters=["statistics", "shear_turbulence"])
    page = (result.folder / "report.html").read_text("utf-8")
    assert "by estimator" not in page and "Inverse Gaussian" not in page
    assert not (result.folder / "exports/months.csv").exists()
    assert not re.search(r"</h3>\s*(<h|</section)", page)
    assert result.results["statistics"]["weibull_k"] > 1


@pytest.mark.parametrize(
    ("losses", "ageing", "fall_pct"),
    [
        ({"availability": 8}, 0.6, 0.6),
        ({"availability": 2}, 0.6, 100 * (1 / 0.98 - 1) / 9.5),
        ({"availability": 0, "other": {"Degradation": 2}}, 1.5, 100 * (1 / 0.98 - 1) / 9.5),
        ({"availability": 0}, 0.6, 0),
    ],
)
def test_a_new_plant_regains_no_more_than_the_losses_that_come_with_age(
    tmp_path, losses, ageing, fall_pct
):
    losses = losses | {"electrical": 5, "turbine_performance": 0, "environmental": 0}
    study = build_farm(tmp_path, None, [(YEAR, {})], settings={"ageing_pct": ageing}, losses=losses)
    shown_by(study, "energy_yield", variables := {})
    years = variables["by_year"]["p50_mwh"] / study.energy_yield.net_mwh
    assert years.mean() == pytest.approx(1) and len(years) == 20
    assert 100 * (years[1] - years[2]) == pytest.approx(fall_pct, abs=1e-9)


def test_a_table_with_a_cell_too_many_is_refused(tmp_path):
    (tmp_path / "words.md").write_text(
        "Cups\n\n| A | B |\n|--|--|\n| 1 \\| 2 | 3 |\n| 1 | 2 | 3 |\n"
    )
    study = build_farm(tmp_path, None, [(YEAR, {})], report={"site_description": "words.md"})
    with pytest.raises(InputError, match=r"“1 \| 2 \| 3” has 3 cells"):
        run(study.path)


def test_photos_come_in_their_numbers_order_whatever_their_endings_case(tmp_path):
    for name in ("p10.jpg", "p2.JPG", "p1.jpg"):
        Image.new("RGB", (6, 4)).save(tmp_path / name, "jpeg")
    study = build_farm(tmp_path, None, [(YEAR, {})], report={"mast_documentation": "*.jpg"})
    page = (run(study.path, chapters=["direction"]).folder / "report.html").read_text("utf-8")
    assert re.findall(r"<figcaption>(p\d+)<", page) == ["p1", "p2", "p10"]


def test_missing_turbulence_is_told_to_the_client_although_the_appendix_misses_it_too(tmp_path):
    study = build_farm(tmp_path, None, [(profile(YEAR), {})])
    folder = run(study.path, chapters=["shear_turbulence"]).folder
    missing = (folder / "report.html").read_text("utf-8").partition("<h3>Not assessed</h3>")[2]
    assert "Turbulence needs the standard deviation" in missing.partition("</ul>")[0]
    assert "Richardson" not in missing


def as_shown(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    site = "version: 1\nname: S\nmasts: [{name: M, files: m.csv}]\n"
    (folder / "site.yml").write_text(f"{site}report: {{site_description: {name}}}")
    blocks = _own_words.read(open_site(folder), []).site_description
    return html.unescape("".join(block.html for block in blocks))


@pytest.mark.parametrize(
    "line",
    ["25. March", "> 25 m/s", "- 5 degrees", "\\\\server\\_raw", "# 3 *is* <!-- west -->", "    a"],
)
def test_a_text_file_is_shown_as_it_was_typed(tmp_path, line):
    assert f"12. March<br>{line.strip()}<" in as_shown(
        tmp_path, "a.txt", f"12. March\r\n{line}\r\n"
    )


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("Masts of 2*40 m and 3*25 m, with v**3 and u**2", "2*40 m and 3*25 m, with v**3 and u**2"),
        ("12. March\n25. March", '<li value="25">March'),
        ("25. March\n1. April", '<li value="1">April'),
        ("1. Cups\n1. Vanes", "<li>Vanes"),
        ("---\nOpinion: too high.\n\nMore.\n\n---\n", "Opinion: too high."),
        ("A <!-- west\n\nBetween\n\nB --> east", "Between"),
        ("Write `<!-- this -->`.", "<!-- this -->"),
        ("```\n<!-- this -->\n```", "<!-- this -->"),
    ],
)
def test_markdown_changes_no_number_and_drops_no_paragraph(tmp_path, text, kept):
    assert kept in as_shown(tmp_path, "a.md", text)


def test_a_header_and_comments_are_left_out(tmp_path):
    text = "---\ntitle: One\n---\n<!-- two\n\nthree -->\nThe *mast* <!-- four -->stands."
    assert as_shown(tmp_path, "a.md", text).strip() == "<p>The <em>mast</em> stands.</p>"


def test_a_layout_in_degrees_reaches_the_manufacturer_in_degrees(tmp_path):
    (tmp_path / "layout.csv").write_text("name,latitude,longitude\nA,62,11.9\nB,62.0042,11.907\n")
    mast = {"latitude": 62.001, "longitude": 11.88}
    study = build_farm(tmp_path, {"file": "layout.csv"}, [(YEAR, mast)])
    folder = run(study.path, chapters=["energy_yield"]).folder
    form = json.loads((folder / "exports/site_conditions.json").read_text("utf-8"))
    places = [form["Turbine Layout Summary"]["B"], *form["Measurement Device Summary"].values()]
    found = [(one["Northing or Latitude"], one["Easting or Longitude"]) for one in places]
    assert np.ravel(found) == pytest.approx([62.0042, 11.907, 62.001, 11.88], abs=1e-6)
    assert form["Project Information"]["Turbine Coordinates Datum"] == "WGS84"


def test_many_lines_that_only_start_like_a_header_are_shown(tmp_path):
    text = "---\n" + "visit: all cups were found to be in order\n" * 30 + "\nThe end."
    assert as_shown(tmp_path, "a.md", text).count("in order") == 30
