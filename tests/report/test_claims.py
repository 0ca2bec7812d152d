"""No check, verdict or sentence passes on evidence that is missing."""

import numpy as np
import pytest
from farms import LONG, YEAR, at, said, scaled
from planted import profile, related, standard_pressure, temperature, wind
from whole import shown_by

from windlab import InsufficientDataError
from windlab.report._document._checks import run_checks
from windlab.report._document._review import review
from windlab.report._document._summary import check_value, findings, key_figures

CALM = scaled(0.7)
WHOLE = profile(CALM, 0.15).assign(
    Spd80mStd=0.07 * (0.75 * CALM["speed"] + 5.6),
    T2m=temperature(YEAR.index, mean=15, swing=4),
    P2m=standard_pressure(202) + np.sin(np.arange(len(YEAR)) / 40),
)
ROW = [at(0, elevation=200), at(0, 1200, elevation=205)]
SETTINGS = {"hub_height": 100, "turbine_class": "IA", "mcp_method": "variance_ratio"}


def opening(study, chapters=("extremes", "suitability")):
    """What page 1 says, and the results that it is made from."""
    seen = review(study, study)
    results = {"status": {}, "checks": seen.checks, "mean_speed_steps": [], "modelled": False}
    for chapter in chapters:
        parts = [facts["results"] for _, facts in shown_by(study, chapter) if "results" in facts]
        results |= {chapter: parts[-1]} if parts else {}
    remarks = [f"{figure.label}: {figure.remark}" for figure in key_figures(results, seen)]
    return " ".join([findings(results, seen), *remarks, str(seen.campaign)]), results


def statuses(study):
    return {check["name"]: check["status"] for check in run_checks(study)}


def without(*columns):
    return {"masts": [(WHOLE.drop(columns=list(columns)), at(0, 600))]}


# What is taken away, and the checks and verdicts that then cannot be made.
STRIPPED = {
    "nothing": ({}, "", ""),
    "deviations": (without("Spd80mStd"), "turbulence", "turbulence extreme_turbulence"),
    "direction": (
        {"masts": [(WHOLE.assign(Dir78m=np.nan), {})], "layout": None},
        "direction vane_and_clock terrain mast_in_wake",
        "turbulence extreme_turbulence",
    ),
    "thermometer": (without("T2m"), "icing", "density"),
    "second height": (without("Spd60m", "Spd40m"), "shear cup_drift", "shear"),
    "reference": (
        {"references": []},
        "reference_correlation direction vane_and_clock long_term_routes",
        "",
    ),
    "elevations": ({"layout": [at(0), at(0, 1200)]}, "terrain", ""),
    "positions": ({"layout": None}, "terrain mast_in_wake", ""),
}


@pytest.mark.parametrize("evidence", STRIPPED)
def test_nothing_passes_on_what_is_missing(farm_site, evidence):
    changes, checks, criteria = STRIPPED[evidence]
    site = {"layout": ROW, "references": [LONG], "settings": SETTINGS} | without() | changes
    study = farm_site(**site, elevation=200)
    text, results = opening(study)
    unmade = {check["name"] for check in results["checks"] if check["status"] == "not_run"}
    assert unmade == set(checks.split())
    verdicts = study.suitability.loc["T1", "verdict"]
    assert set(verdicts.index[verdicts == "not assessed"]) == set(criteria.split())
    assert set(verdicts) <= {"pass", "not assessed"}

    has_layout = study.layout is not None
    assert ("nowhere clearly exceed" in text) == (has_layout and not criteria)
    assert ("so it is not known whether" in text) == (has_layout and bool(criteria))
    assert ("turbulence category could not" in text) == (evidence == "deviations")
    assert ("References" in text) == (evidence != "reference")
    if has_layout:
        assert results["suitability"]["turbines_pass"] == (0 if criteria else 2)


@pytest.mark.parametrize(
    ("name", "columns", "is_modelled"),
    [
        ("era5_site.csv", ["u_100", "v_100"], True),
        ("site.csv", ["u100", "v100"], True),
        ("MERRA2_point.csv", ["speed", "direction"], True),
        ("mast_against_era5.csv", ["Spd80m", "Spd80mStd"], False),
        ("newark.csv", ["speed", "direction"], False),
    ],
)
def test_a_plain_table_of_a_weather_model_is_no_measurement(
    farm_site, write, name, columns, is_modelled
):
    table = YEAR.assign(direction=YEAR["direction"] / 300).set_axis(columns, axis=1)
    table.to_csv(write("", name))
    study = farm_site(None, [(YEAR, {"files": name})])
    assert statuses(study)["measured"] == ("fail" if is_modelled else "pass")
    assert study.budget.of_speed["measurement"] == pytest.approx(10 if is_modelled else 2)


def test_a_mast_far_from_the_site_did_not_measure_there(farm_site):
    study = farm_site(None, [(YEAR, {"latitude": 52.3, "longitude": 9})], latitude=52, longitude=9)
    assert statuses(study)["measured"] == "fail"
    assert study.budget.of_speed["horizontal"] == pytest.approx(3.6 * np.sqrt(33.4), rel=0.01)


def test_a_turbine_far_below_the_mast_fails_the_terrain_and_is_less_sure(farm_site):
    study = farm_site([at(900, elevation=380)], [(YEAR, at(0))], elevation=800)
    (check,) = [check for check in run_checks(study) if check["name"] == "terrain"]
    assert (check["status"], check["value"], check["affects"]) == ("fail", 420, ["energy"])
    assert study.budget.of_speed["horizontal"] == pytest.approx(np.hypot(3.6, 42))
    assert study.conditions["is_complex"].all()


def test_the_sea_is_more_even_than_the_land(farm_site):
    land = farm_site([at(6000)], [(YEAR, at(0))])
    assert land.budget.of_speed["horizontal"] == pytest.approx(3.6 * np.sqrt(6))
    assert 1 < land.variant(offshore=True).budget.of_speed["horizontal"] < 2


@pytest.mark.parametrize("apart", [100, 1000, 2000])
def test_a_mast_that_disagrees_raises_the_horizontal_uncertainty(farm_site, apart):
    def horizontal(*masts):
        return farm_site([at(0, 200)], [(YEAR, at(0)), *masts]).budget.of_speed["horizontal"]

    assert horizontal((YEAR, at(apart))) < horizontal() < horizontal((scaled(1.07), at(apart)))


def test_two_heights_cannot_test_the_step_to_the_hub(farm_site):
    for heights, is_tested in {(80, 40): False, (80, 60, 40): True}.items():
        mast = profile(YEAR, heights=heights)
        budget = farm_site(None, [(mast, {})], settings={"hub_height": 110}).budget
        assert ("vertical" in budget.measured_uncertainties) == is_tested
        assert ("vertical" in budget.assumed_uncertainties) != is_tested


def test_page_one_lists_only_the_references_that_were_used(farm_site):
    study = farm_site(None, references=[wind(4 * 8766, seed=9), LONG], settings=SETTINGS)
    assert review(study, study).campaign["References"] == "references1"


def test_daily_means_give_no_v50_and_no_class(farm_site):
    study = farm_site(None, [(YEAR.resample("D").mean(), {})])
    for name in ("v50", "site_class"):
        with pytest.raises(InsufficientDataError, match="24 hours apart"):
            getattr(study, name)
    (step,) = [check for check in run_checks(study) if check["name"] == "time_step"]
    assert check_value(step) == "1,440 minutes"


@pytest.mark.parametrize(("step", "factor"), [("10min", 1), ("30min", 1.037), ("1h", 1.06)])
def test_longer_means_get_a_peak_factor(farm_site, step, factor):
    series = wind(2000, step)
    storms = farm_site(None, [(series, {})]).storm_wind.measured["speed"]
    assert storms.max() / series["speed"].max() == pytest.approx(factor, abs=0.001)


def test_shorter_means_become_ten_minute_ones(farm_site):
    series = wind(20_000, "1min")
    storms = farm_site(None, [(series, {})]).storm_wind.measured["speed"]
    assert storms.max() == pytest.approx(series["speed"].resample("10min").mean().max(), rel=1e-3)


def test_a_class_that_the_interval_of_v50_leaves_open_is_called_so(farm_site):
    study = farm_site(None, [(related(wind(8766, seed=4), 0.95, 0.2), {})])
    text, results = opening(study, ["extremes"])
    assert len(results["extremes"]["possible_classes"]) > 1
    assert "The class is open" in text and "needs a turbine of class" not in text
    assert study.storm_wind.uncertainty == pytest.approx(0.06 * np.sqrt(0.9), rel=0.01)


def test_the_report_prints_the_reason_for_a_loss_and_an_uncertainty(farm_site):
    losses = {"availability": 3, "reasons": {"availability": "By contract", "degradation": "Grit"}}
    errors = {"measurement": 3, "reasons": {"measurement": "Uncalibrated cups"}}
    study = farm_site(None, losses=losses, uncertainties=errors)
    tables = [facts["table"] for _, facts in shown_by(study, "energy_yield") if "table" in facts]
    rows = [row for table in tables for row in table["rows"]]
    assert [
        (row[0].lower(), row[-1])
        for row in rows
        if row[-1] in ("By contract", "Grit", "Uncalibrated cups")
    ] == [
        ("availability", "By contract"),
        ("environmental", "Grit"),
        ("measurement", "Uncalibrated cups"),
    ]
    assert "reason" not in said(study)


def test_deviations_that_miss_a_sector_do_not_hide_its_wake(farm_site):
    def turbulence(mast):
        study = farm_site([at(0), at(4 * 112)], [(mast, {})], settings={"turbine_class": "IC"})
        return study.suitability.loc[("T2", "turbulence"), "site"], " ".join(study.notes)

    whole, notes = turbulence(WHOLE)
    assert "deviation is mostly missing" not in notes
    is_west = WHOLE["Dir78m"].between(225, 315)
    partial, notes = turbulence(WHOLE.assign(Spd80mStd=WHOLE["Spd80mStd"].mask(is_west)))
    assert partial == pytest.approx(whole, rel=0.02)
    assert "deviation is mostly missing in 3 of the sectors" in notes


def test_one_month_of_temperature_passes_no_density(farm_site):
    july = WHOLE.assign(T2m=WHOLE["T2m"].where(WHOLE.index.month == 7))
    study = farm_site(ROW, [(july, at(0, 600))], elevation=200)
    assert study.suitability.loc[("T1", "density"), "verdict"] == "not assessed"
    assert "Warning: it is assumed that the turbines lose nothing to cold" in said(study)


def test_terrain_does_not_pass_on_a_masts_assumed_elevation(farm_site):
    assert statuses(farm_site(ROW, [(WHOLE, at(0, 600))]))["terrain"] == "not_run"
    hilly = [ROW[0], at(0, 1200, elevation=450)]
    assert statuses(farm_site(hilly, [(WHOLE, at(0, 100))]))["terrain"] == "fail"


def test_a_far_mast_that_disagrees_does_not_lower_the_horizontal_uncertainty(farm_site):
    masts = [(YEAR, at(0)), (scaled(0.93), at(9000))]
    study = farm_site([at(500, mast="masts0")], masts)
    assert study.budget.of_speed["horizontal"] >= 3.6 - 1e-9


def test_daily_means_judge_neither_turbulence_nor_the_distribution(farm_site):
    verdicts = farm_site(ROW, [(WHOLE.resample("D").mean(), {})]).suitability.loc["T1", "verdict"]
    assert set(verdicts[["turbulence", "distribution", "v50"]]) == {"not assessed"}


def test_a_mast_far_from_every_turbine_did_not_measure_at_the_site(farm_site):
    checks = run_checks(farm_site(ROW, [(WHOLE, at(14_000))]))
    (check,) = [check for check in checks if check["title"] == "Measured at the site"]
    assert check["status"] == "fail" and "14 km" in check["detail"]


def test_an_unsure_mean_leaves_the_class_unsure(farm_site):
    low = WHOLE[["Spd40m", "Dir78m"]].rename(columns={"Spd40m": "Spd10m"})
    text, _ = opening(farm_site(None, [(low, {})], [LONG]), ["mcp", "extremes"])
    assert "The mean speed's interval reaches into a stronger class." in text


def test_daily_means_give_no_storm_and_no_empty_table(study):
    speed = wind(3 * 8766).resample("D").mean()
    mast = profile(speed)
    mast.loc["2021-03":"2021-04", "Spd80m"] = float("nan")
    site = study(mast, [profile(speed * [1.1, 1])])
    shown = [facts for chapter in ("mcp", "variability") for _, facts in shown_by(site, chapter)]
    tables = [facts["table"]["rows"] for facts in shown if "table" in facts]
    assert all(len(rows) > 1 for rows in tables)
    assert ["Measured"] in [rows[1][:1] for rows in tables] and "V50" not in str(tables)
