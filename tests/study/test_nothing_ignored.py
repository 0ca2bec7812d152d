"""Input that could be passed over: in flow files, layouts, rules and losses. And the limits."""

import numpy as np
import pandas as pd
import pytest
import yaml
from farms import CURVE, YEAR, at, said, speeds
from planted import dry_air_density, profile, temperature
from whole import curve_json

import windlab
from windlab import InputError
from windlab._util import cache
from windlab.analysis import energy, suitability
from windlab.report._document._checks import run_checks
from windlab.study import Settings, Site
from windlab.study._site._schema import with_absolute_paths

PAIR = [at(0), at(4 * 112)]
GUSTY = profile(YEAR).assign(Spd80mStd=0.12 * YEAR["speed"])


def flow(write, text):
    return {"files": write(text, "flow.csv").name}


# Flow files


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("masts0,1.2,,1.2,1.2\nT1,1.2,1.2,1.2,1.2", "masts0 has no wind in the sector at 90°"),
        ("masts0,1.2,1.2,1.2,1.2\nT1,1.2,1.2,0,1.2", "T1 has no wind in the sector at 180°"),
        ("masts0,,,,\nT1,1.2,1.2,1.2,1.2", "masts0 has no wind"),
        ("masts0,1,1,1,1\nT1,1,1,1,1\nt1,1,1.1,1,1", "gives T1 twice"),
    ],
)
def test_a_gap_in_a_table_of_speed_ups_is_refused_by_its_place(farm_site, write, rows, message):
    with pytest.raises(InputError, match=message):
        farm_site([at(0)], flow=flow(write, f"name,0,90,180,270\n{rows}"))


def test_speed_ups_without_their_mast_are_not_taken_in_silence(farm_site, write):
    study = farm_site([at(0)], flow=flow(write, "name,speed_up\nT1,1.2"))
    (note,) = [note for note in study.budget.notes if "does not list masts0" in note]
    assert note.level == "warning" and "1.20 on average" in note


def test_speed_ups_and_mean_speeds_between_two_heights_count_the_shear_once(farm_site, write):
    for column, mast in (("speed_up", 1), ("mean_speed", 8)):
        table = f"name,height,{column}\nmasts0,80,{mast}\nT1,100,{1.046 * mast}"
        study = farm_site([at(0, hub_height=100)], flow=flow(write, table))
        assert speeds(study) == pytest.approx(1.046, rel=2e-3)


@pytest.mark.parametrize("slip", [0.72, 72])
def test_a_misplaced_decimal_mark_in_a_mean_speed_is_refused(farm_site, write, slip):
    rows = [f"{name},{sector},7.2" for name in ("masts0", "T1") for sector in (0, 90, 180, 270)]
    rows[5] = f"T1,90,{slip}"
    with pytest.raises(InputError, match=r"T1.* (at|about) (89|90)°"):
        farm_site([at(0)], flow=flow(write, "\n".join(["name,sector,mean_speed", *rows])))


# Layouts


def test_each_turbine_has_the_air_of_its_own_elevation(farm_site, write):
    write("Name,x,y,Elevation (m)\nT1,0,0,100\nT2,3000,0,700\n", "farm.csv")
    settings = {"energy_corrections": ["density"]}
    study = farm_site({"file": "farm.csv"}, [(YEAR, at(0, 200))], (), settings, elevation=100)
    expected = [dry_air_density(15 - 0.0065 * height, height) for height in (180, 780)]
    np.testing.assert_allclose(study.conditions["density_kgm3"], expected, rtol=0.005)
    assert 0.95 < np.divide(*study.turbines["gross_mwh"][::-1]) < 0.98


def test_a_rotor_that_every_row_gives_is_that_of_a_table_of_power(farm_site, write):
    pd.DataFrame({"speed": CURVE.speed, "power": CURVE.power}).to_csv(write("", "curve.csv"))
    write("name,x,y,rotor_diameter\nA,0,0,110\nB,600,0,110\n", "farm.csv")
    study = farm_site({"file": "farm.csv"}, settings={"turbine": "curve.csv"})
    assert study.turbine.rotor_diameter == 110 and study.production.wake_loss_pct > 0.5


def test_a_curve_that_a_layout_names_is_found_from_the_resolved_site_file(farm_site, write):
    write(curve_json(), "curves/own.json")
    write("name,x,y,turbine\nA,0,0,curves\\own.json\n", "gis/farm.csv")
    study = farm_site({"file": "gis/farm.csv"}, losses={"availability": {"turbine": 2}})
    resolved = write(yaml.safe_dump(with_absolute_paths(study.site, study.folder)), "out/site.yml")
    assert windlab.open_site(resolved).turbines["model"].tolist() == ["Made-up"]
    (study.folder / "curves/own.json").unlink()
    with pytest.raises(InputError, match=r"own\.json, and there is no such file"):
        windlab.open_site(resolved).check()


def test_an_empty_column_of_names_gives_numbered_turbines(farm_site, write):
    write("name,x,y\n,0,0\n,600,0\n", "farm.csv")
    assert farm_site({"file": "farm.csv"}).layout.index.tolist() == ["T1", "T2"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,0,0,90,no\nB,600,0,,no\nC,0,600,90,no", "no hub height for B"),
        ("A,0,0,90,no\nB,600,0,90,\nC,0,600,90,no", "blank for B"),
        ("A,0,0,90,no\nA,600,0,90,no", "several turbines are called A"),
        ("A,0,0,90,no\nB,250,0,90,no", "A, B stand within 3 rotor diameters"),
        ("A,0,0,90,no\nB,600,0,90,no\nC,0,600,90,no\nD,6000,0,90,no", "D stands 5.4 km"),
    ],
)
def test_what_is_doubtful_in_a_layout_is_warned_of(farm_site, write, rows, words):
    write(f"name,x,y,hub_height,neighbour\n{rows}", "farm.csv")
    study = farm_site({"file": "farm.csv"})
    notes = [*study._file_notes, *study.budget.notes]
    assert [note.level for note in notes if words in note] == ["warning"]


# Rules


def test_the_same_stop_twice_costs_what_it_does_once(farm_site):
    rule = {"hours": [0.5, 1]}
    once, twice = (farm_site(None, curtailment={"rules": [rule] * n}) for n in (1, 2))
    power = energy.power_series(YEAR, CURVE)
    lost = 100 * 0.5 * power[power.index.hour == 0].sum() / power.sum()
    assert once.budget.losses["curtailment"] == pytest.approx(lost, rel=0.01)
    assert twice.budget.losses["curtailment"] == pytest.approx(lost, rel=0.01)


@pytest.mark.parametrize("model", ["jensen", "gaussian"])
def test_a_stopped_turbine_casts_no_wake_and_no_turbulence(farm_site, model):
    if model != "jensen":
        pytest.importorskip("py_wake")
    rules = {"rules": [{"turbines": "T1", "directions": [235, 305]}]}
    free = farm_site(PAIR, [(GUSTY, {})], settings={"wake_model": model})
    managed = free.variant(curtailment=rules)
    assert free.turbines.at["T2", "wake_loss_pct"] > 2
    assert managed.turbines.at["T2", "wake_loss_pct"] == pytest.approx(0, abs=0.01)
    assert free.effective_turbulence["T2"].at[8, "effective"] > 0.17
    by_hand = suitability.effective_turbulence(managed.hub_wind, managed.farm, "T2")
    for table in (managed.effective_turbulence["T2"], by_hand):
        assert table.at[8, "effective"] == pytest.approx(0.12, rel=1e-3)


def test_a_turbine_that_stops_in_a_wake_is_spared_its_turbulence(farm_site):
    rules = {"rules": [{"turbines": "T2", "directions": [255, 285], "hours": [0, 18]}]}
    free = farm_site(PAIR, [(GUSTY, {})])
    always, seldom = (
        one.effective_turbulence["T2"].at[8, "effective"] ** 10 - 0.12**10
        for one in (free, free.variant(curtailment=rules))
    )
    assert seldom == pytest.approx(always / 4, rel=0.01)


def test_a_limited_turbine_casts_the_wake_of_momentum_theory(farm_site):
    steady = YEAR.assign(speed=8 + YEAR["speed"] / 1000, direction=270.0)
    half = float(CURVE.output(8)) / 2
    rules = {"rules": [{"turbines": "T1", "limit_kw": half}]}
    study = farm_site(PAIR, [(steady, {})], (), {"quality_checks": []}, curtailment=rules)
    usual = (1 - np.sqrt(1 - CURVE.thrust_coefficient(8))) / 2
    induction = min(np.roots([1, -2, 1, -usual * (1 - usual) ** 2 / 2]).real)
    waked = 8 * (1 - 2 * induction / (1 + 2 * 0.075 * 4) ** 2)
    expected = 100 * (1 - CURVE.output(waked) / CURVE.output(8))
    assert study.turbines.at["T2", "wake_loss_pct"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("measured", [("2021-06", "2021-09"), ("2021-01", "2021-04")])
def test_a_seasonal_rule_counts_for_its_months_whichever_were_measured(farm_site, measured):
    part = YEAR.loc[slice(*measured)]
    study = farm_site(None, [(part, {})], curtailment={"rules": [{"months": [7, 8, 9]}]})
    assert study.budget.losses["curtailment"] == pytest.approx(25, abs=3)


def test_a_rule_that_always_holds_is_named(farm_site):
    study = farm_site(None, curtailment={"rules": [{"name": "all day", "hours": [0, 24]}]})
    with pytest.raises(InputError, match="'all day' leaves the plant no energy"):
        _ = study.energy_yield


# Losses


def parts(study):
    return {(part.category, part.name): part.loss_pct for part in study.budget.loss_parts}


def test_a_loss_under_other_adds_to_rules_and_replaces_a_default(farm_site):
    ruled = farm_site(None, curtailment={"rules": [{"hours": [0, 4]}]})
    both = ruled.variant(losses={"other": {"curtailment": 0.5}})
    assert both.energy_yield.net_mwh == pytest.approx(0.995 * ruled.energy_yield.net_mwh)
    aged = ruled.variant(losses={"other": {"Degradation": 1}})
    assert aged.energy_yield.net_mwh == pytest.approx(0.99 / 0.982 * ruled.energy_yield.net_mwh)
    twice = ruled.variant(losses={"availability": 3, "other": {"availability": 2}})
    assert twice.budget.losses["availability"] == pytest.approx(100 * (1 - 0.97 * 0.98))
    assert "given twice" in said(twice)


def test_a_given_wake_loss_leaves_every_turbine_some_energy(farm_site):
    sparse = [*PAIR, *(at(20_000 * n, 15_000 * n**2) for n in range(1, 12))]
    losses = farm_site(sparse, losses={"wakes": 20}).turbines["wake_loss_pct"]
    assert losses.mean() == pytest.approx(20) and losses.between(19, 26).all()


def test_what_a_curve_or_a_correction_holds_is_not_lost_again(farm_site, write):
    speed = YEAR["speed"]
    pd.DataFrame({"wind speed": speed, "power": CURVE.output(speed)}).to_csv(write("", "s.csv"))
    usual = farm_site(None, [(GUSTY, {})], scada={"files": "s.csv"})
    keys = [("turbine_performance", "generic_curve"), ("turbine_performance", "site_curve")]
    keys += [("environmental", "degradation")]
    corrected = usual.variant(energy_corrections=["turbulence", "rotor"])
    for study, sizes in {
        usual: [1.7, 0.81, 1.8],
        usual.variant(turbine="scada"): [0, 0, 0],
        corrected: [1.7, 0, 1.8],
    }.items():
        assert [parts(study)[key] for key in keys] == sizes


def test_a_stop_for_cold_counts_once(farm_site):
    cold = profile(YEAR).assign(T80m=temperature(YEAR.index, mean=-8, swing=16))
    usual = farm_site(None, [(cold, {})], settings={"energy_corrections": ["density"]})
    ruled = usual.variant(curtailment={"rules": [{"temperatures": [-60, -20]}]})
    assert parts(usual)["environmental", "temperature"] > 10
    assert ruled.energy_yield.net_mwh == pytest.approx(usual.energy_yield.net_mwh, rel=0.005)


def test_two_winter_months_of_ice_are_not_taken_for_the_year(farm_site, write):
    write("sensor,start,stop,reason\nAll,2021-01-10,2021-01-22,icing\n", "list.csv")
    study = farm_site(None, [(YEAR.loc[:"2021-02"], {"exclusions": "list.csv"})])
    (icing,) = [part for part in study.budget.loss_parts if part.name == "icing"]
    assert 2 < icing.loss_pct < 4 and icing.basis == "estimated"
    assert "an estimate from 2 of the twelve months" in said(study)


def test_a_computed_cap_adds_no_uncertainty_whatever_a_rule_is_called(farm_site):
    usual = farm_site(None)
    capped = usual.variant(curtailment={"grid_limit_kw": 1200})
    assert capped.budget.losses["curtailment"] > 30
    assert capped.budget.of_energy["losses"] == usual.budget.of_energy["losses"]
    named = usual.variant(curtailment={"rules": [{"name": "grid_limit", "hours": [0, 6]}]})
    assert named.budget.of_energy["losses"] > usual.budget.of_energy["losses"] + 5


# Curves


def test_a_curves_own_turbulence_is_the_one_that_it_is_corrected_from(farm_site, write):
    stated = [{"label": "reference-turbulence-intensity", "value": 0.12}]
    write(curve_json(parameters=stated), "curve.json")
    usual = farm_site(None, [(GUSTY, {})], settings={"turbine": "curve.json"})
    corrected = usual.variant(energy_corrections=["turbulence"], reference_ti=0.05)
    assert corrected.energy_yield.gross_mwh == pytest.approx(usual.energy_yield.gross_mwh, rel=1e-4)
    assert "`reference_ti` is not used" in said(corrected)


# What has no effect


@pytest.mark.parametrize(
    ("settings", "level"),
    [
        ({"wake_decay": 0.1}, "warning"),
        ({"time_shift": 2}, "warning"),
        ({"temperature_limits": [-10, 30]}, "warning"),
        ({"shear_by": "overall", "shear_exponent": 0.2}, "warning"),
        ({"long_term_years": 5, "long_term_period": [2020, 2022]}, "warning"),
        ({"extreme_threshold": 20, "extreme_sample": "monthly"}, "warning"),
        ({"max_speed": 40, "quality_checks": []}, "warning"),
        ({"sound_power": 100}, "unused"),
        ({"wohler_exponent": 4}, "unused"),
    ],
)
def test_a_setting_that_a_bare_site_cannot_use_is_named(farm_site, settings, level):
    study = farm_site(None, settings=settings)
    named = [n for n in [*study.notes, *study.budget.notes] if "not used" in n]
    assert [(n.level, f"`{next(iter(settings))}`" in n) for n in named] == [(level, True)]


def test_a_cup_keeps_its_deviation_when_the_site_gives_its_boom(farm_site):
    mast = GUSTY.assign(Spd80mB=GUSTY["Spd80m"])
    booms = {"Spd80m": {"boom": 0}, "Spd80mB": {"boom": 180}}
    assert "sd" in farm_site(None, [(mast, {"channels": booms})]).wind


def test_another_version_of_pywake_makes_other_keys(monkeypatch):
    before = cache.code_version.__wrapped__()
    real = cache.version
    monkeypatch.setattr(cache, "version", lambda name: "99" if name == "py_wake" else real(name))
    assert cache.code_version.__wrapped__() != before


# Crashes and limits


def test_pywake_runs_east_of_a_zones_meridian(farm_site):
    pytest.importorskip("py_wake")
    row = [{"name": f"T{n}", "x": 595_100 + 500 * n, "y": 5_800_000} for n in range(2)]
    layout = {"turbines": row, "crs": "EPSG:32631"}
    study = farm_site(layout, settings={"wake_model": "gaussian"})
    assert 1 < study.production.wake_loss_pct < 6 and run_checks(study)


def test_too_many_turbines_are_refused_at_once(farm_site, write):
    write("x,y\n" + "".join(f"{500 * n},0\n" for n in range(20_000)), "farm.csv")
    with pytest.raises(InputError, match="20,000 turbines, over the limit of 2,000"):
        farm_site({"file": "farm.csv"})


def test_settings_and_sites_that_are_built_directly_are_refused_in_plain_words():
    with pytest.raises(InputError, match="Settings: Unknown key 'hub_hight'"):
        Settings(hub_hight=100)
    with pytest.raises(InputError, match="Site: masts: 0: files: This key is required"):
        Site(version=1, name="S", masts=[{"name": "M"}])


NIGHTS = {"name": "bats", "hours": [22, 6]}


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"losses": {"availability": 0.03}}, "write `availability: 3`"),
        ({"losses": {"availability": {"turbine": 0.97}}}, "write `turbine: 3`"),
        ({"losses": {"electrical": 0.98}}, "write `electrical: 2`"),
        ({"uncertainties": {"measurement": 0.02}}, "write `measurement: 2`"),
        ({"losses": {"other": {"Wake loss": 5}}}, "computed for wakes"),
        ({"losses": {"other": {"efficiency": 1}}}, "default of 1.91 % for efficiency"),
        ({"losses": {"other": {"bats": 1}}, "curtailment": {"rules": [NIGHTS]}}, "Both count"),
        ({"curtailment": {"rules": [NIGHTS | {"turbines": []}]}}, "lists no turbines"),
        ({"curtailment": {"rules": [NIGHTS | {"limit_kw": 15000}]}}, "'bats' costs nothing"),
        ({"masts": [(YEAR, at(0)), (YEAR, at(900))]}, "the very same wind"),
    ],
)
def test_a_likely_slip_is_named(farm_site, blocks, words):
    assert words in said(farm_site(PAIR, **blocks))


@pytest.mark.parametrize(("name", "rows"), [("T2", "80,80,8"), ("masts0", "8,80,80")])
def test_a_slip_in_a_flow_tables_height_is_named(farm_site, write, name, rows):
    heights = zip(("masts0", "T1", "T2"), rows.split(","), strict=True)
    table = "name,height,mean_speed\n" + "\n".join(f"{n},{h},7.5" for n, h in heights)
    study = farm_site(PAIR, flow=flow(write, table))
    assert f"Warning: the flow files give {name} at 8 m" in said(study)


def test_a_mistyped_class_leaves_the_curves_own(farm_site):
    study = farm_site(PAIR, settings={"turbine_class": "S (Vref 45, Vave 9, Iref 15)"})
    assert study.turbine.iec_class == CURVE.iec_class and "is no IEC class" in said(study)
