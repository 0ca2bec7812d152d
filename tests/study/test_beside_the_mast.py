"""A mast among running turbines, a lidar's short stay, and a lidar beside a mast."""

import numpy as np
import pandas as pd
import pytest
from farms import CURVE, LONG, MEAN, YEAR, at, build_farm
from planted import profile, red_noise, related

from windlab import InputError
from windlab.analysis.mast import Mast
from windlab.report._document._checks import _CHECKS

ORIGIN = at(0, 0)
OWN = at(2000, 0)
UPWIND = at(-291, -168, neighbour=True)  # three diameters away, at 240°


def behind(turbine, model, since="2000"):
    """The year's wind at the origin, by Jensen's top hat or Bastankhah and Porté-Agel's bell."""
    angle = np.radians(YEAR["direction"])
    along = (turbine["x"] * np.sin(angle) + turbine["y"] * np.cos(angle)) / 112
    aside = (turbine["x"] * np.cos(angle) - turbine["y"] * np.sin(angle)) / 112
    thrust = CURVE.thrust_coefficient(YEAR["speed"]).clip(0, 0.9)
    root = np.sqrt(1 - thrust)
    if model == "top hat":
        radius = 0.5 + 0.075 * along.abs()
        deficit = (1 - root) * (0.5 / radius) ** 2 * (aside.abs() < radius)
    else:
        width = 0.0325 * along.abs() + 0.2 * np.sqrt((1 + root) / root / 2)
        centre = 1 - np.sqrt((1 - thrust / (8 * width**2)).clip(lower=0.1))
        deficit = centre * np.exp(-0.5 * (aside / width) ** 2)
    runs = (along > 1) & (YEAR.index >= since)
    return YEAR.assign(speed=YEAR["speed"] * (1 - deficit * runs))


def as_mast(wind):
    return pd.DataFrame({"Spd80m": wind["speed"], "Dir78m": wind["direction"]})


def farm(folder, wind, turbine=UPWIND, references=(), mast=ORIGIN, **more):
    return build_farm(folder, [OWN, turbine], [(as_mast(wind), mast)], references, **more)


def check_of(study):
    return next(check for check in _CHECKS if check.name == "mast_in_wake").on(study)


def said(study):
    return " ".join(study.notes)


@pytest.mark.parametrize(
    ("model", "since", "references"),
    [("top hat", None, []), ("top hat", "2021-06-01", []), ("bell", "2020-06-01", [LONG])],
)
def test_the_wakes_of_a_running_neighbour_are_taken_out(tmp_path, model, since, references):
    planned = UPWIND | {"running_since": "2030-01-01"}
    waked = behind(UPWIND, model, since or "2000")
    truth = farm(tmp_path / "a", YEAR, planned, references)
    left_in = farm(tmp_path / "b", waked, planned, references)
    study = farm(tmp_path / "c", waked, UPWIND | {"running_since": since}, references)
    gross = [one.energy_yield.gross_mwh for one in (truth, left_in, study)]
    assert gross[1] < 0.985 * gross[0] and gross[2] == pytest.approx(gross[0], rel=0.01)

    step = study.mean_speed_steps.loc["Turbines' wakes"]
    assert step["mean_ms"] == study.wind["speed"].mean() == pytest.approx(MEAN, rel=0.006)
    assert "Own changes" not in study.mean_speed_steps.index
    assert (check_of(truth)["status"], check_of(study)["status"]) == ("pass", "warn")
    assert check_of(study)["value"] == pytest.approx(step["change_pct"])
    assert study.budget.of_speed["measurement"] > left_in.budget.of_speed["measurement"]
    assert ("assumed without a date" in said(study)) == (since is None)
    before = YEAR.index < (since or "2000")
    assert study.wind["speed"][before].tolist() == YEAR["speed"][before].tolist()


def test_a_neighbour_with_no_date_whose_wake_does_not_show_is_taken_as_planned(tmp_path):
    study = farm(tmp_path, YEAR, references=[LONG])
    assert study.wind["speed"].mean() == MEAN and "no neighbour ran" in said(study)


def test_without_the_masts_position_nothing_is_claimed(tmp_path):
    study = farm(tmp_path, behind(UPWIND, "top hat"), mast={})
    assert check_of(study)["status"] == "not_run" and "stay in the mast's wind" in said(study)


def test_a_mast_that_is_handed_back_is_not_corrected_twice(tmp_path):
    study = farm(tmp_path, behind(UPWIND, "top hat"))
    once = study.wind["speed"].mean()
    study.mast = Mast(study.mast.data.copy(), study.mast.notes)
    assert study.wind["speed"].mean() == once


def test_the_dates_of_a_layouts_file_count(tmp_path):
    rows = f"name,x,y,neighbour,commissioned\nT,2000,0,no,\nN,{UPWIND['x']},{UPWIND['y']},yes,"
    masts = [(as_mast(behind(UPWIND, "top hat", "2021-06-21")), ORIGIN)]
    (tmp_path / "layout.csv").write_text(f"{rows}21.06.2021\n")
    study = build_farm(tmp_path, {"file": "layout.csv"}, masts)
    assert study.wind["speed"].mean() == pytest.approx(MEAN, rel=0.003)
    (tmp_path / "layout.csv").write_text(f"{rows}soon\n")
    with pytest.raises(InputError, match="soon"):
        build_farm(tmp_path, {"file": "layout.csv"}, masts)


@pytest.mark.parametrize("told_by", ["instrument", "columns", "date"])
def test_a_nacelles_cup_is_waked_once(tmp_path, told_by):
    date = {"running_since": "2015-01-01"} if told_by == "date" else {}
    layout = [ORIGIN | date, at(UPWIND["x"], UPWIND["y"]) | date]
    cup = as_mast(behind(UPWIND, "top hat"))
    cup = cup.assign(Pitch=2.0) if told_by == "columns" else cup
    keys = {"instrument": "nacelle"} if told_by == "instrument" else {}
    free = build_farm(
        tmp_path / "a", [ORIGIN, at(UPWIND["x"], UPWIND["y"])], [(as_mast(YEAR), ORIGIN)]
    )
    study = build_farm(tmp_path / "b", layout, [(cup, ORIGIN | keys)])
    assert study.wakes["waked_mwh"].sum() == pytest.approx(free.wakes["waked_mwh"].sum(), rel=0.007)
    assert "on T1's nacelle" in said(study) and "nacelle" not in said(free)


# Short stays


def in_seasons(wind, swing):
    return wind.assign(
        speed=wind["speed"] * (1 + swing * np.cos(2 * np.pi * wind.index.month / 12))
    )


SITE = in_seasons(related(LONG, scatter=0.2), 0.08).loc["2021":"2022"]  # a reference misses that
PLACE = related(SITE, 1.02, 0.04, 0, seed=5)
TWO = [at(0, 100), at(3000, 100)]


def with_stay(folder, *masts, references=(LONG,)):
    study = build_farm(folder, TWO, masts, references)
    speeds = study.masts["long_term_hub_ms"]
    return study, speeds.iloc[-1] / speeds.iloc[0]


@pytest.mark.parametrize("months", [slice("2021-01", "2021-01"), slice("2021-06", "2021-09")])
def test_a_short_stay_is_related_to_the_mast_and_its_error_counts(tmp_path, months):
    study, ratio = with_stay(tmp_path / "a", (SITE, ORIGIN), (PLACE.loc[months], at(3000)))
    assert study.masts["related_to"].iloc[1] == "masts0" and ratio == pytest.approx(1.02, rel=0.01)
    whole, _ = with_stay(tmp_path / "b", (SITE, ORIGIN), (PLACE, at(3000)))
    assert study.budget.of_speed["mcp"] > whole.budget.of_speed["mcp"]


def test_a_short_stay_cannot_make_two_masts_seem_to_agree(tmp_path):
    twin = related(SITE, 1, 0.04, 0, seed=5)
    whole, _ = with_stay(tmp_path / "a", (SITE, ORIGIN), (twin, at(3000)))
    short, _ = with_stay(tmp_path / "b", (SITE, ORIGIN), (twin.loc["2021-06":"2021-09"], at(3000)))
    seen = [(one.cross_prediction["error_pct"] ** 2).mean() for one in (short, whole)]
    unseen = (100 * short._result("relation_errors")["masts1"]) ** 2
    ratio = short.budget.of_speed["horizontal"] / whole.budget.of_speed["horizontal"]
    usual = 3.6**2  # in %, at a kilometre on land
    assert ratio**2 == pytest.approx((usual + seen[0] + unseen) / (usual + seen[1]), rel=1e-5)


def test_two_weeks_beside_a_mast_that_they_follow_closely_are_related_to_it(tmp_path):
    study, ratio = with_stay(
        tmp_path, (SITE, ORIGIN), (PLACE.loc["2021-06":"2021-06-14"], at(3000))
    )
    assert ratio == pytest.approx(1.02, rel=0.01)
    assert abs(ratio / 1.02 - 1) < 2 * study._result("relation_errors")["masts1"]
    assert "rests on 14 days" in " ".join(study.budget.notes)


def test_a_short_stay_takes_the_source_that_predicts_it_best(tmp_path):
    far = related(LONG, scatter=0.3, seed=8).loc["2021":"2022"]
    near_the_reference = related(LONG, 1.1, 0.02, seed=9).loc["2021-03":"2021-09"]
    study, _ = with_stay(tmp_path / "a", (far, ORIGIN), (near_the_reference, at(3000)))
    assert study.masts["related_to"].iloc[1] == "the references"
    stay = PLACE.loc["2021-03":"2021-04"]
    study, _ = with_stay(tmp_path / "b", (far, ORIGIN), (SITE, at(5000)), (stay, at(3000)))
    speeds = study.masts["long_term_hub_ms"]
    assert study.masts["related_to"].iloc[2] == "masts1"
    assert speeds.iloc[2] / speeds.iloc[1] == pytest.approx(1.02, rel=0.01)


# A lidar beside a mast


def beside(folder, slope=1.0, turn=0, place=None, hub=80, **keys):
    """Above 80 m the exponent is 0.3, where the mast has 0.2 below."""
    noise = 1 + 0.01 * red_noise(len(YEAR), 0.1)
    rise = {h: (h / 80) ** (0.2 if h < 80 else 0.3) for h in (60, 80, 120, 150)}
    lidar = pd.DataFrame({f"Spd{h}m": slope * YEAR["speed"] * noise * r for h, r in rise.items()})
    lidar = lidar.assign(Dir78m=(YEAR["direction"] + turn) % 360).loc["2021-03":"2021-05"]
    masts = [(profile(YEAR), ORIGIN | keys), (lidar, (place or at(20)) | {"instrument": "lidar"})]
    return build_farm(folder, None, masts, settings={"hub_height": hub})


def test_a_verification_finds_what_is_planted_and_sets_the_uncertainty(tmp_path):
    good, bad = beside(tmp_path / "a"), beside(tmp_path / "b", slope=1.04, turn=-7)
    found = bad.verifications["masts1"]
    assert found.criteria["value"].tolist() == pytest.approx([1.04, 1, -7], abs=0.003)
    assert found.criteria["verdict"].tolist() == ["fails", "best practice", "minimum"]
    assert found.bins["deviation_pct"].to_numpy() == pytest.approx(4, abs=0.6)
    assert "fails its verification" in said(bad) and "fails" not in said(good)
    errors = [one._calculation.result("measurement_errors", "masts1") for one in (good, bad)]
    assert errors[0]["instrument"] < 2.5 and errors[1]["instrument"] > 4


def test_a_lidar_that_stood_elsewhere_is_not_verified(tmp_path):
    study = beside(tmp_path, place=at(900))
    assert not study.verifications and "is not verified" in said(study)


def test_a_lidars_shear_carries_the_masts_wind_to_the_hub(tmp_path):
    own = beside(tmp_path / "a", hub=130)
    study = beside(tmp_path / "b", slope=1.02, hub=130, shear_from="masts1")
    assert own.hub_wind["speed"].mean() == pytest.approx(MEAN * (130 / 80) ** 0.2, rel=1e-3)
    assert study.hub_wind["speed"].mean() == pytest.approx(MEAN * (130 / 80) ** 0.3, rel=1e-3)
    assert "shear_from: masts1" in said(own) and "by the shear of masts1" in said(study)
    with pytest.raises(InputError, match="does not measure from 80 m to the hub at 200 m"):
        beside(tmp_path / "c", hub=200, shear_from="masts1")


def test_one_file_may_hold_a_mast_and_a_lidar(tmp_path):
    both = as_mast(YEAR).assign(
        lidar_speed_80=1.01 * YEAR["speed"], lidar_speed_120=1.1 * YEAR["speed"]
    )
    masts = [(both, {"instrument": "cups"}), (both, {"instrument": "lidar"})]
    study = build_farm(tmp_path / "a", None, masts)
    assert list(study.mast.by_height()) == [80]
    assert study.verifications["masts1"].criteria.at["slope", "value"] == pytest.approx(1.01)
    assert "List the file twice" in said(build_farm(tmp_path / "b", None, [(both, {})]))
