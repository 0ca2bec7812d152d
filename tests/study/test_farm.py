"""From masts to turbines: planted winds, flow files, curtailment, and what is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from farms import CURVE, LONG, MEAN, YEAR, at, said, scaled, speeds
from planted import profile, related, temperature, wind

import windlab
from windlab import InputError, widgets
from windlab._demo import weather
from windlab._demo.__main__ import SEED, _hours
from windlab.analysis import energy, farm
from windlab.io import turbines


def test_the_demo_farm_gives_each_turbine_its_planted_wind_and_energy(truth):
    """The true long term stands in for the estimate, whose own error is tested elsewhere."""
    random = np.random.default_rng(SEED)
    true = weather.site(random, weather.region(random, _hours(2006, 20)))[["speed", "direction"]]
    study = windlab.open_site(energy_corrections=[])
    study.long_term = replace(study.long_term, wind=true[::3])
    planted = pd.DataFrame(truth["turbines"]).T
    np.testing.assert_allclose(study.turbines["mean_speed_ms"], planted["mean_speed_ms"], rtol=0.01)
    gross = planted["gross_mwh_at_standard_density"]
    np.testing.assert_allclose(study.turbines["gross_mwh"], gross, rtol=0.01)
    assert np.ptp(planted["mean_speed_ms"]) > 1.5


def test_the_demo_turbines_add_up_to_the_plant(demo):
    table, result = demo.turbines, demo.energy_yield
    assert list(table.index) == ["T1", "T2", "T3", "T4", "T5"]
    assert table["net_mwh"].sum() == pytest.approx(result.net_mwh)
    assert demo.production.turbines["free_mwh"].sum() == pytest.approx(result.gross_mwh)
    weighted = np.average(table["wake_loss_pct"], weights=table["gross_mwh"])
    assert weighted == pytest.approx(result.budget.losses["wakes"])
    power = farm.net_power(demo.production.power, result.net_mwh)
    year = farm.typical_year(demo.local(power))
    assert len(year) == 8760 and year["power_kw"].max() <= power.max() <= 5 * 3075
    assert [8.76 * power.mean(), year["power_kw"].sum() / 1000] == pytest.approx(
        [result.net_mwh] * 2
    )


def test_a_farm_in_one_wind_is_so_many_turbines(farm_site):
    corrections = {"energy_corrections": ["density", "rotor"]}
    study = farm_site([at(0), at(0, 900), at(900)], settings=corrections)
    alone = energy.annual_energy(study.turbine_wind(), CURVE)
    assert study.energy_yield.gross_mwh == pytest.approx(3 * alone)
    assert study.wakes["free_mwh"].tolist() == pytest.approx([alone] * 3)
    assert study.budget.of_speed["horizontal"] == pytest.approx(3.6)
    assert "does not model terrain" in said(study) and "Assumed a thrust curve" in said(study)


def test_a_turbine_takes_its_named_mast_or_all_by_distance(farm_site):
    masts = [(YEAR, at(0)), (scaled(0.8), at(3000))]
    layout = [at(1000), at(1500, 800), at(0, 500, mast="masts1"), at(3000, 500, mast="masts0")]
    study = farm_site(layout, masts)
    assert speeds(study) == pytest.approx([0.8 * 1 + 0.2 * 0.8, 0.9, 0.8, 1], rel=2e-3)
    assert study.masts["long_term_hub_ms"].tolist() == pytest.approx([MEAN, 0.8 * MEAN], rel=2e-3)


def test_a_mast_is_related_sector_by_sector_and_with_its_own_shear(farm_site):
    local = scaled(np.where(YEAR["direction"].between(165, 345, inclusive="left"), 1.1, 0.7))
    second = profile(local, exponent=0.35, heights=(60, 40)).loc[:"2021-09"]
    study = farm_site([at(0, mast="masts1", hub_height=120)], [(YEAR, {}), (second, {})])
    expected = local["speed"].mean() * 1.5**0.35
    assert study.turbines["mean_speed_ms"].item() == pytest.approx(expected, rel=0.005)


def test_a_mast_of_another_year_is_corrected_by_the_references(farm_site):
    later = related(LONG, slope=0.9, seed=5).loc["2023"]
    study = farm_site([at(0, mast="masts1")], [(YEAR, {}), (later, {})], [LONG])
    assert study.masts["related_to"].tolist() == ["the references"] * 2
    expected = 0.9 * LONG["speed"].mean()
    assert study.turbines["mean_speed_ms"].item() == pytest.approx(expected, rel=0.01)


def test_a_mast_with_no_long_term_is_left_out_and_cannot_be_named(farm_site):
    masts = [(YEAR, at(0)), (wind(2000, start="2021-03-01", seed=9), at(1000))]
    study = farm_site([at(900)], masts)
    assert speeds(study) == pytest.approx(1, rel=2e-3)
    assert "masts1 has no long-term wind" in study.masts.attrs["notes"][0]
    with pytest.raises(InputError, match="T1 takes the mast masts1"):
        _ = farm_site([at(900, mast="masts1")], masts).energy_yield


def test_masts_that_disagree_and_distance_raise_the_horizontal_uncertainty(farm_site):
    def horizontal(factor, away):
        study = farm_site([at(500, away)], [(YEAR, at(0)), (scaled(factor), at(1000))])
        return study.budget.of_speed["horizontal"]

    at_a_km = (1000**2 - 500**2) ** 0.5
    assert horizontal(1.0, at_a_km) == pytest.approx(3.6 / np.sqrt(2), rel=1e-3)
    errors = np.mean(np.square([100 * (1 / 0.9 - 1), -10]))
    assert horizontal(0.9, at_a_km) == pytest.approx(np.sqrt((3.6**2 + errors) / 2), rel=0.01)
    assert horizontal(1.0, (4000**2 - 500**2) ** 0.5) == pytest.approx(3.6 * np.sqrt(2), rel=1e-3)


def flow_table(write, points):
    """Rows of x, y, height, and the mean speed in wind from the north, east, south and west."""
    rows = [(x, y, h, 90 * n, v) for x, y, h, *each in points for n, v in enumerate(each)]
    table = pd.DataFrame(rows, columns=["x", "y", "height", "sector", "mean_speed"])
    return {"files": write(table.to_csv(index=False), "flow.csv").name}


def test_speed_ups_go_by_sector_and_count_the_shear_once(farm_site, write):
    mast = [(0, 0, 80, 5, 5, 5, 5), (0, 0, 120, 7, 7, 7, 7)]  # the model's own shear is far off
    flow = flow_table(write, [*mast, (900, 0, 120, 7, 7, 7, 8.4)])
    study = farm_site([at(900, hub_height=120)], [(YEAR, at(0))], flow=flow)
    in_west = YEAR["direction"].between(225, 315, inclusive="left")
    expected = YEAR["speed"] * 1.5**0.2 * np.where(in_west, 1.2, 1)
    assert study.turbines["mean_speed_ms"].item() == pytest.approx(expected.mean(), rel=2e-3)
    assert study.energy_yield.gross_mwh == pytest.approx(
        8.76 * CURVE.output(expected).mean(), rel=3e-3
    )
    assert "does not model terrain" not in said(study)


def test_a_flow_from_one_height_to_another_holds_the_shear_itself(farm_site, write):
    flow = flow_table(write, [(0, 0, 60, 5, 5, 5, 5), (900, 0, 120, 6, 6, 6, 6)])
    study = farm_site([at(900, hub_height=120)], [(YEAR, at(0))], flow=flow)
    assert speeds(study) == pytest.approx(0.75**0.2 * 1.2, rel=2e-3)
    assert "hold the shear from the mast at 60 m to T1 at 120 m" in said(study)


def test_speed_ups_by_name_need_no_position_of_the_mast(farm_site, write):
    write("turbine,speed_up\nT1,1.1\nT2,0.9\n", "ups.csv")
    study = farm_site([at(0), at(900)], flow={"files": "ups.csv"})
    assert speeds(study) == pytest.approx([1.1, 0.9], rel=2e-3)


@pytest.mark.parametrize(
    ("turbine", "mast", "message"),
    [
        (at(2500, 500), at(0), "Turbine T1 at x 2500, y 500 is off the grid"),
        (at(500, 500), at(-1500), "Mast masts0 at x -1500, y 0 is off the grid"),
        (at(500_500, 6e6), at(500_000, 6e6), "another coordinate system"),
        (at(500, 500), {}, "masts0 has no position"),
        (at(500, 500, mast="M9"), at(0), "Unknown mast 'M9'"),
        (at(500, 500, turbine="V999"), at(0), "Turbine T1: No turbine 'V999'"),
        (at(500, 500, neighbour=True), at(0), "Every turbine"),
    ],
)
def test_what_does_not_fit_together_is_refused(farm_site, write, turbine, mast, message):
    flow = flow_table(write, [(x, y, 80, 5, 5, 5, 5) for x in (0, 1000) for y in (0, 1000)])
    with pytest.raises(InputError, match=message):
        farm_site([turbine], [(YEAR, mast)], flow=flow)


def test_a_mast_in_other_metres_is_refused_without_a_flow_too(farm_site):
    with pytest.raises(InputError, match="another coordinate system"):
        farm_site([at(0)], [(YEAR, at(500_000, 6e6))])


@pytest.mark.parametrize(("mast", "height"), [("M2", 60), ("M3", 100)])
def test_hawaii_gives_the_ratios_that_its_files_state(farm_site, shared, mast, height):
    """In a wind with the file's own rose, each turbine's mean over the mast's is the file's."""
    from scipy.special import gamma

    files = sorted((shared / "data/resource-grids").glob(f"hawaii_{mast}_*"))
    own, *lines = [line for path in files for line in path.read_text().splitlines()][1:]

    def sectors(line):
        share, scale, shape = np.array(line.split()[-36:], float).reshape(12, 3).T
        return share, scale / 10 * gamma(1 + 100 / shape)

    def place(line):
        return at(float(line[10:20]), float(line[20:30]))

    share, mean = sectors(own)
    sector = np.random.default_rng(0).choice(12, len(YEAR), p=share / share.sum())
    local = YEAR.assign(speed=YEAR["speed"] / MEAN * mean[sector], direction=30.0 * sector + 1)
    settings = {"hub_height": height, "quality_checks": [], "turbine": "V80/2000"}
    blocks = {"flow": {"files": list(map(str, files))}, "settings": settings}
    study = farm_site(list(map(place, lines)), [(local, place(own))], **blocks)
    found = study.turbines["mean_speed_ms"] / study.masts["long_term_hub_ms"].item()
    by_sector = [share @ sectors(line)[1] / (share @ mean) for line in lines]
    np.testing.assert_allclose(found, by_sector, rtol=0.002)
    overall = [
        float(a) * gamma(1 + 1 / float(k)) for a, k in (n.split()[-40:-38] for n in [own, *lines])
    ]
    np.testing.assert_allclose(found, np.array(overall[1:]) / overall[0], rtol=0.015)


def test_types_and_heights_mix_and_a_neighbour_only_casts_wakes(farm_site):
    other = turbines.load("V90/3000")
    own = [at(0), at(0, 5000, turbine="V90/3000", hub_height=120)]
    study = farm_site([*own, at(-400, -230, neighbour=True)])
    expected = [CURVE.output(YEAR["speed"]), other.output(YEAR["speed"] * 1.5**0.2)]
    assert study.turbines["gross_mwh"].tolist() == pytest.approx(
        8.76 * np.mean(expected, 1), rel=3e-3
    )
    assert (study.turbine_count, study.farm.rated_kw) == (2, 6000)
    parts = {p.name: p.loss_pct for p in study.budget.loss_parts if p.category == "wakes"}
    assert parts["internal"] < 0.1 < 1 < parts["external"]
    assert study.budget.of_energy["wakes"] == pytest.approx(study.budget.losses["wakes"] / 4)


def test_the_layout_gives_the_turbine_and_height_that_the_settings_lack(farm_site, write):
    write("name,x,y,turbine,hub height\nA,0,0,V90/3000,100\nB,900,0,V90/3000,100\n", "farm.csv")
    study = farm_site({"file": "farm.csv"}, settings={"turbine": None, "hub_height": None})
    assert (study.turbine.name, study.hub_height) == ("V90/3000", 100)
    overruled = said(farm_site({"file": "farm.csv"}))
    assert "turbine V112/3000 is not used" in overruled and "hub height of 80 m" in overruled


def test_degrees_meet_a_masts_metres_in_the_named_system(farm_site, write):
    write("name,latitude,longitude\nA,0,9\nB,0.01,9\n", "farm.csv")
    study = farm_site({"file": "farm.csv", "crs": "EPSG:32632"}, [(YEAR, at(500_000, 300))])
    np.testing.assert_allclose(study.layout[["x", "y"]], [[5e5, 0], [5e5, 1105.3]], atol=0.1)


def test_at_sea_wakes_last_longer_unless_the_decay_is_set(farm_site):
    def loss(**settings):
        return farm_site([at(0), at(500, 300)], settings=settings).budget.losses["wakes"]

    assert loss(offshore=True) == loss(wake_decay=0.05) > loss()
    assert loss(offshore=True, wake_decay=0.075) == loss()


WARMTH = temperature(YEAR.index)
POWER = pd.Series(CURVE.output(YEAR["speed"]), YEAR.index)
HOUR, MONTH = YEAR.index.hour, YEAR.index.month


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ({"directions": [300, 30]}, POWER * YEAR["direction"].between(30, 300, inclusive="left")),
        (
            {"hours": [22, 6], "limit_kw": 1000},
            POWER.mask((HOUR >= 22) | (HOUR < 6), POWER.clip(0, 1000)),
        ),
        ({"hours": [0, 0.5]}, POWER.mask(HOUR == 0, POWER / 2)),
        (
            {"months": [7, 8], "speeds": [0, 7], "temperatures": [19, 60]},
            POWER.mask(MONTH.isin([7, 8]) & (YEAR["speed"] < 7) & (WARMTH >= 19), 0),
        ),
    ],
)
def test_a_rule_takes_the_energy_of_its_records(farm_site, rule, kept):
    mast = profile(YEAR).assign(Temp80m=WARMTH)
    settings = {"quality_checks": []}
    study = farm_site(None, [(mast, {})], settings=settings, curtailment={"rules": [rule]})
    expected = 100 * (1 - kept.sum() / POWER.sum())
    assert study.budget.losses["curtailment"] == pytest.approx(expected, rel=0.005)
    np.testing.assert_allclose(study.production.power, kept, atol=0.01)
    assert "no curtailment" not in said(study)


def test_rules_go_by_the_local_clock_and_by_turbine_and_the_grid_limit_comes_last(farm_site):
    rules = {"rules": [{"name": "noise", "turbines": "T2", "hours": [0, 6]}], "grid_limit_kw": 4000}
    study = farm_site([at(0), at(0, 90_000)], settings={"utc_offset": 2}, curtailment=rules)
    second = POWER.mask((HOUR + 2) % 24 < 6, 0)
    np.testing.assert_allclose(study.production.power, (POWER + second).clip(0, 4000), atol=2)
    assert study.turbines["curtailment_pct"].iloc[0] == 0
    assert farm.net_power(study.production.power, study.energy_yield.net_mwh).max() <= 4000


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"name": "idle"}, "for good"),
        ({"speeds": [9, 3]}, "lower of `speeds:` first"),
        ({"hours": [22, 6], "turbines": ["T7"]}, "Unknown turbine 'T7'"),
        ({"temperatures": [10, 50]}, "needs a measured temperature"),
        ({"mode": "quiet"}, "no modes"),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(farm_site, rule, message):
    with pytest.raises(InputError, match=message):
        farm_site([at(0)], curtailment={"rules": [rule]})


def test_a_rule_switches_to_a_quieter_mode(farm_site, shared):
    path = shared / "data/power-curves/generic-274-20.json"
    rules = {"rules": [{"hours": [22, 6], "mode": "mode_2"}]}
    study = farm_site(None, settings={"turbine": str(path)}, curtailment=rules)
    at_night = (HOUR >= 22) | (HOUR < 6)
    assert study.production.power.groupby(at_night).max().tolist() == pytest.approx([20e3, 18e3])


def test_high_turbulence_beyond_a_classes_speeds_does_not_make_it_s(study):
    calm = related(wind(6 * 8766), slope=0.9)
    ti = np.where(calm["speed"] > 15.5, 0.3, 0.135 * (0.75 + 5.6 / calm["speed"]))
    mast = profile(calm).assign(Spd80mStd=ti * calm["speed"])
    assert study(mast, quality_checks=[]).site_class.name == "IIIB"


def test_the_suitability_widget_judges_and_applies(farm_site):
    mast = profile(YEAR).assign(Spd80mStd=0.1 * (0.75 * YEAR["speed"] + 5.6))
    study = farm_site([at(0), at(250, 150)], [(mast, {})], settings={"turbine_class": "IA"})
    widget = widgets.SuitabilityExplorer(study, turbine="T2")
    assert widget.result["verdict"]["mean_speed"] == "pass"
    widget.turbine_class = "IIIC"
    assert widget.result["verdict"][["mean_speed", "turbulence"]].tolist() == ["fail"] * 2
    widget.apply()
    assert windlab.open_site(study.path).conditions["iec_class"].tolist() == ["IA", "IIIC"]


def test_one_mast_in_other_metres_is_refused_although_another_fits(farm_site):
    with pytest.raises(InputError, match=r"masts0 is 6,0\d\d km from the turbines"):
        farm_site([at(5e5, 6e6)], [(YEAR, at(9, 52)), (scaled(1.1), at(5e5, 6.001e6))])


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("Mast 1,1.2\nT1,1.2", {}, "lists 'Mast 1', but not masts0"),
        ("masts0,1.2\nT1,1.2", {"mast": "masts1"}, "Mast masts1 is not in ups.csv"),
        ("T1,0.105\nT2,1\nT3,1", {}, "Give factors near 1"),
    ],
)
def test_a_table_of_speed_ups_must_fit_the_site(farm_site, write, rows, keys, message):
    write(f"name,speed_up\n{rows}\n", "ups.csv")
    with pytest.raises(InputError, match=message):
        farm_site([at(0, **keys)], [(YEAR, {}), (scaled(1.1), {})], flow={"files": "ups.csv"})


def test_a_layout_file_keeps_its_names_and_sizes_and_says_what_is_unused(farm_site, write):
    header = "name,x,y,Hub height (ft),Rated power (MW),Rotor diameter,Existing\n"
    write(
        header + "T3,0,0,400,2,90,no\nT1,900,0,300,5,150,yes\nT1,0,900,300,5,150,no\n", "farm.csv"
    )
    study = farm_site({"file": "farm.csv"})
    assert study.turbines["rated_kw"].to_dict() == {"T3": 2000, "T1": 5000, "T1 (2)": 5000}
    assert study.turbines["hub_height_m"].iloc[0] == pytest.approx(121.92)
    assert any("are not used: Existing" in note for note in study._file_notes)
    write(header + "A,0,0,300,2,90,no\n", "farm.csv")
    assert "another rating or rotor than V112/3000" in said(farm_site({"file": "farm.csv"}))


def test_a_system_that_stretches_distances_is_refused(farm_site, write):
    write("name,latitude,longitude\nA,52,9\nB,52.01,9\n", "farm.csv")
    with pytest.raises(InputError, match="does not give true metres"):
        farm_site({"file": "farm.csv", "crs": "EPSG:3857"})


def test_a_rule_for_months_without_wind_is_warned_of(farm_site):
    rules = {"rules": [{"name": "bats", "months": [7, 8], "limit_kw": 2}]}
    notes = said(farm_site(None, [(YEAR.loc[:"2021-03"], {})], curtailment=rules))
    assert (
        "'bats' is an estimate, as there is no wind for 9 months" in notes and "not in MW" in notes
    )
