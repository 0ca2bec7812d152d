"""Designs side by side: each as the site alone would give it, and how sure the differences are."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from farms import CURVE, YEAR, at, build_farm
from planted import main
from whole import shown_by

from windlab import InputError, open_site
from windlab._util import resources
from windlab.io import turbines
from windlab.report import run, run_sites

ROW = [at(0), at(500), at(1000)]
MASTS = [(YEAR, at(0, -300))]
COSTS = {"capital_per_kw": 1500, "annual_per_kw": 50, "discount_rate_pct": 0, "years": 20}
OTHER = "name,x,y\nA,0,0\nB,0,700\n"


def with_scenarios(folder, scenarios, layout=ROW, **blocks):
    folder.mkdir(exist_ok=True)
    (folder / "other.csv").write_text(OTHER)
    return build_farm(
        folder, layout, MASTS if layout else [(YEAR, {})], scenarios=scenarios, **blocks
    )


def said_of(study):
    return " ".join(text for text, _ in shown_by(study, "scenarios"))


def test_each_scenario_has_the_numbers_of_the_site_run_alone(tmp_path):
    rule = {"rules": [{"hours": [22, 6], "limit_kw": 1000}]}
    each = {"turbine": ["V90/3000"], "hub_height": [80, 110], "layout": [{"file": "other.csv"}]}
    scenarios = [
        {"name": "Quiet", "curtailment": rule, "losses": {"availability": 6}},
        {"name": "Dear", "each": each, "costs": COSTS},
        {"name": "At sea", "settings": {"offshore": True}},
    ]
    study = with_scenarios(tmp_path, scenarios)
    table = study.compare().table
    values = yaml.safe_load(study.path.read_text()) | {"scenarios": None}
    new = {"layout": {"file": "other.csv"}, "costs": COSTS}
    alone = {
        "Base": ({}, {}),
        "Quiet": ({"curtailment": rule, "losses": {"availability": 6}}, {}),
        "Dear: 80 m, other, V90/3000": (new, {"turbine": "V90/3000"}),
        "Dear: 110 m, other, V90/3000": (new, {"turbine": "V90/3000", "hub_height": 110}),
        "At sea": ({}, {"offshore": True}),
    }
    assert list(table.index) == list(alone) == ["Base", *study.scenarios]
    for name, (blocks, settings) in alone.items():
        (tmp_path / "alone.yml").write_text(yaml.safe_dump(values | blocks))
        site = open_site(tmp_path / "alone.yml", **settings)
        row, levels = table.loc[name], site.energy_yield.levels.loc[10]
        assert [row.p50_mwh, row.p90_mwh] == pytest.approx(levels[["p50_mwh", "p90_mwh"]], 1e-12)
        kept = (1 - row.wake_loss_pct / 100) * (1 - row.other_loss_pct / 100)
        assert row.gross_mwh * kept == pytest.approx(row.p50_mwh)
        assert row.wake_loss_pct == pytest.approx(site.production.wake_loss_pct)
        assert row.capacity_factor_pct == pytest.approx(row.p50_mwh / row.capacity_mw / 87.6)
        assert row.suitability in set(site.suitability["verdict"])
    dear = table.loc["Dear: 110 m, other, V90/3000"]
    assert dear.levelised_cost_per_mwh == pytest.approx(6000 * (1500 / 20 + 50) / dear.p50_mwh)
    assert dear.mean_speed_ms == pytest.approx(YEAR["speed"].mean() * (110 / 80) ** 0.2, rel=1e-3)


@pytest.mark.parametrize(
    ("base_hub", "hub", "name"),
    [
        (80, 120, "V112/3000"),
        (100, 120, "V112/3000"),
        (75, 90, "V112/3000"),
        (100, 100, "V90/3000"),
    ],
)
def test_a_differences_uncertainty_is_that_of_a_simulation(tmp_path, base_hub, hub, name):
    """Each draw has one error in the cups, one in the exponent, and one in each power curve."""
    nothing = dict.fromkeys(["mcp", "long_term_period", "future", "horizontal", "losses"], 0)
    study = with_scenarios(
        tmp_path,
        [{"name": "Other", "hub_height": hub, "turbine": name}],
        None,
        settings={"hub_height": base_hub},
        uncertainties=nothing | {"measurement": 4, "power_curve": 3},
    )
    row = study.compare().table.loc["Other"]
    exponent_error = study._result("exponent_error").size
    of_years = study.budget.variability / study.energy_yield.sensitivity / np.sqrt(10)
    random = np.random.default_rng(0)
    cups, shear, *curves = random.standard_normal((4, 4000))
    factors = np.linspace(0.7, 1.4, 71)

    def energy(curve, height, curve_error):
        means = [curve.output(factor * YEAR["speed"]).mean() for factor in factors]
        wind = 1 + np.hypot(4, of_years) / 100 * cups
        wind *= (height / 80) ** (0.2 + exponent_error * shear)
        return np.interp(wind, factors, means) * (1 + 0.03 * curve_error)

    base = energy(CURVE, base_hub, curves[0])
    other = energy(turbines.load(name), hub, curves[name != CURVE.name])
    assert row.difference_sd_pct == pytest.approx(100 * (other - base).std() / base.mean(), rel=0.1)


def test_layouts_share_their_errors_as_far_as_they_stand_alike(tmp_path):
    def row(y):
        return {"turbines": [{"name": f"T{n}", **at(500 * n, y)} for n in range(3)]}

    scenarios = [{"name": str(y), "layout": row(y)} for y in (0, 50, 30_000)]
    study = with_scenarios(tmp_path, scenarios, uncertainties={"horizontal": 4})
    same, near, far = study.compare().table["difference_sd_pct"].iloc[1:]
    sizes = study.energy_yield.uncertainties["energy_pct"]
    assert same == pytest.approx(0, abs=1e-6) and 0 < near < far / 3
    assert far == pytest.approx(2**0.5 * np.hypot(sizes["horizontal"], sizes["wakes"]), rel=0.01)


def test_the_conclusion_names_a_failure_and_the_best_that_does_not_fail(tmp_path):
    scenarios = [
        {"name": "Weak", "hub_height": 120, "turbine_class": "IIIC"},
        {"name": "Strong", "hub_height": 100, "turbine_class": "S (Vref 70, Vave 14, Iref 0.2)"},
        {"name": "Low", "hub_height": 50},
    ]
    study = with_scenarios(tmp_path, scenarios, settings={"turbine_class": "IIIC"})
    text = said_of(study)
    assert "“Weak” has the most energy" in text and "But it fails the screening" in text
    assert "The best that does not fail is “Strong”" in text
    assert "Low cannot be computed. The rotor of V112/3000 would strike the ground" in text
    assert "Every design fails" in said_of(study.variant(scenarios=scenarios[:1]))
    dear = [scenarios[1] | {"costs": COSTS | {"capital_per_kw": 3000}}]
    assert "“Base” has the lowest cost" in said_of(study.variant(scenarios=dear, costs=COSTS))


def test_a_change_that_does_less_or_more_than_it_seems_is_warned_of(tmp_path):
    typed = [one | {"turbine": "V112/3000"} for one in ROW]
    scenarios = [{"name": "A", "turbine": "V90/3000"}, {"name": "B", "losses": {"electrical": 1}}]
    blocks = {"losses": {"other": {"bats": 1}}, "settings": {"cut_out": 22}}
    text = " ".join(with_scenarios(tmp_path, scenarios, typed, **blocks).compare().notes)
    assert "scenario A: the turbine V90/3000 is not used" in text
    assert "scenario A: the new turbine keeps the old one's cut out" in text
    assert "scenario B: the site's losses block is replaced whole, and loses its other" in text


def test_a_notebooks_own_loss_that_overrules_a_scenarios_is_warned_of(tmp_path):
    scenarios = [{"name": "A", "losses": {"availability": 10}}, {"name": "B", "hub_height": 90}]
    study = with_scenarios(tmp_path, scenarios)
    result = study.energy_yield
    budget = replace(result.budget, losses=result.budget.losses | {"availability": 4.0})
    study.energy_yield = replace(result, budget=budget)
    said = [note for note in study.compare().notes if "analyst's own figure" in note]
    assert len(said) == 1
    assert "scenario A: the analyst's own figure for availability holds" in said[0]


def test_costs_that_only_some_designs_have_are_said_to_be_unused(tmp_path):
    study = with_scenarios(tmp_path, [{"name": "A", "hub_height": 90, "costs": COSTS}])
    assert "not by their costs, as there are none for Base" in said_of(study)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ([{"name": "A", "hub_hight": 90}], r"line \d+.*Did you mean 'hub_height'"),
        ([{"name": "A", "masts": []}], "may change any setting, and layout"),
        ([{"each": {"hub_height": [90, -1]}}], r"line \d+: scenario '-1 m': settings.hub_height"),
        ([{"name": "A", "cut_out": None}], "`cut_out:` is blank"),
        ([{"hub_height": 90}], "Give the scenario a `name:`"),
        ([{"name": "A", "sectors": 8}] * 2, r"line \d\d+: .*used twice"),
        ([{"name": "A", "hub_height": [90, 99]}], "Put it under `each:`"),
        ([{"name": "A", "layout": "other.csv"}], "layout: {file: other.csv}"),
        ([{"each": {"hub_height": [90, 90]}}], "used twice"),
        ([{"each": {"hub_height": []}}], "lists nothing"),
        ([{"hub_height": 90, "each": {"hub_height": [80]}}], "both by itself and under"),
        ([{"each": {key: list(range(50, 99)) for key in ("seed", "hub_height")}}], "limit is 200"),
        ([{"name": "A", "turbine": "V113/300"}], "scenario 'A': .*V113/300"),
        ([{"name": "A", "layout": {"file": "gone.csv"}}], "gone.csv: no such file"),
        ([{"name": "A", "curtailment": {"rules": [{"turbines": "T9", "hours": [1, 2]}]}}], "T9"),
    ],
)
def test_a_mistake_is_found_before_any_work(tmp_path, scenarios, message):
    with pytest.raises(InputError, match=message):
        with_scenarios(tmp_path, scenarios)


def test_the_report_follows_a_scenarios_file_and_shows_its_progress(tmp_path):
    study = with_scenarios(tmp_path, [{"name": "=Two", "layout": {"file": "other.csv"}}])
    told = []
    for text in (OTHER, f"{OTHER}C,0,1400\n"):
        (tmp_path / "other.csv").write_text(text)
        result = run(study.path, chapters=["scenarios"], progress=lambda *step: told.append(step))
        table = pd.read_csv(result.folder / "exports/scenarios.csv", index_col="scenario")
        expected = open_site(study.path).scenarios["=Two"].energy_yield.net_mwh
        assert table.at["'=Two", "p50_mwh"] == pytest.approx(expected)
        assert told[-1][0] == told[-1][1]
    assert result.results["scenarios"]["best"] == "=Two"
    again = open_site(result.folder / "site.resolved.yml").compare().table
    assert again["p50_mwh"].tolist() == pytest.approx(table["p50_mwh"].tolist())


def test_a_site_with_no_scenarios_hears_nothing_of_them(tmp_path):
    study = build_farm(tmp_path, ROW)
    (tmp_path / "notebooks").mkdir()
    for path in resources.NOTEBOOKS.glob("*.ipynb"):
        if path.name.startswith(("07", "1")):
            shutil.copy(path, tmp_path / "notebooks")
    (row,) = run_sites([study.path], tmp_path / "all").to_dict("records")
    assert (row["turbine"], row["turbines"], row["hub_height_m"]) == ("V112/3000", 3, 80)
    assert row["wake_loss_pct"] == pytest.approx(study.production.wake_loss_pct)
    said = main("run", study.path).stdout.replace(str(tmp_path), "")
    results = json.loads((tmp_path / "report/results.json").read_bytes())
    assert results["status"] == {
        "energy_yield": "done",
        "terrain": "skipped",
        "scenarios": "skipped",
    }
    assert "cenario" not in said + (tmp_path / "report/report.html").read_text("utf-8")
