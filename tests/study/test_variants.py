"""A variant is the site with some changes, and shares all that they do not touch."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import profile, related, wind
from varied import figures, saved, varied_site

import windlab
from windlab import InputError
from windlab.analysis import climate, extremes, power_curve
from windlab.analysis.statistics import balanced_mean
from windlab.report import Chapter
from windlab.study import Settings

LONG = wind(6 * 8766)
YEAR = related(LONG, 1.0).loc["2021"]
ROW = {"turbines": [{"name": f"A{n}", "x": 450 * n, "y": 200 * n} for n in range(4)]}
ROW_END = {"name": "Z", "x": 3000, "y": 0}
CHANGES = [
    {"turbine": "V90/2000"},
    {"hub_height": 70},
    {"hub_height": 135, "turbine": "E-82/2300", "offshore": True},
    {"layout": ROW, "curtailment": None},
    {"layout": None, "curtailment": None, "flow": None},
    {"losses": {"availability": 2, "other": {"bats": 1}}, "uncertainties": {"measurement": 4}},
    {"mcp_method": "linear", "long_term_years": 5, "sectors": 8},
    {"shear_exponent": 0.3, "displacement_height": 10},
    {"merge_booms": False, "max_speed": 18, "elevation": 900},
    {"extreme_sample": "monthly", "wohler_exponent": 4, "turbine_class": None},
]


@pytest.fixture(scope="module", params=[3, 4])
def varied(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    site = varied_site(folder, request.param)
    study = windlab.open_site(saved(folder, site))
    return site, study, figures(study)


@pytest.mark.parametrize(
    ("varied", "changes"),
    [(3 + number % 2, changes) for number, changes in enumerate(CHANGES)],
    indirect=["varied"],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else None,
    scope="module",
)
def test_a_variant_equals_a_fresh_study_and_leaves_its_own_as_it_was(varied, changes):
    site, study, before = varied
    site = deepcopy(site)
    for key, value in changes.items():
        (site["settings"] if key in Settings.model_fields else site)[key] = value
    fresh = windlab.open_site(saved(study.folder, site, "changed.yml"))
    variant = study.variant(**changes)
    np.testing.assert_equal(figures(variant), figures(fresh))
    assert (variant.notes, variant.budget.notes) == (fresh.notes, fresh.budget.notes)
    assert variant.v50 == fresh.v50
    assert figures(variant) != pytest.approx(before, nan_ok=True)
    np.testing.assert_equal(figures(study), before)


@pytest.fixture
def plain(study):
    return study(profile(YEAR), references=[LONG], hub_height=100, turbine="V112/3000")


def test_a_variant_shares_what_it_does_not_touch_whichever_asks_first(plain):
    other = plain.variant(turbine="V90/2000")
    assert other.long_term_hub is plain.long_term_hub and other.v50 is plain.v50
    higher = other.variant(hub_height=120)
    assert higher.long_term is plain.long_term and higher.turbine.name == "V90/2000"
    assert plain.variant(losses={"electrical": 1}).production is plain.production
    assert plain.variant(hub_height=55).wind is not plain.wind  # it starts from another cup


def test_a_variant_reads_a_file_as_it_is_now(plain, write):
    for x in (500, 700):
        path = write(f"name,x,y\nA,0,0\nB,{x},0\n", "farm.csv")
        plain = plain.variant(layout={"file": path})
        assert plain.layout["x"].tolist() == [0, x]


def test_a_variant_of_frames_follows_the_defaults_and_the_working_folder(write, monkeypatch):
    curve = write("speed,power\n3,0\n6,400\n9,1400\n12,2000\n25,2000\n", "curve.csv")
    monkeypatch.chdir(curve.parent)
    variant = windlab.open_data(profile(YEAR)).variant(offshore=True, turbine="curve.csv")
    assert (variant.settings.wake_decay, variant.turbine.rated_kw) == (0.05, 2000)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"hub_height": "-5"}, "settings: {hub_height: -5}"),
        ({"quality_checks": False}, "settings: {quality_checks: false}"),
        ({"mcp_method": "lineer"}, "settings: {mcp_method: lineer}"),
        ({"losses": {"availability": 97}}, "losses: {availability: 97}"),
        ({"layout": {"turbins": []}}, "layout: {turbins: []}"),
        ({"roughness": 0.1, "shear_exponent": 0.2}, "settings: {roughness: 1, shear_exponent: 0}"),
    ],
)
def test_a_bad_change_gets_the_message_of_the_site_file(plain, study, changes, text):
    with pytest.raises(InputError) as of_variant:
        plain.variant(**changes)
    with pytest.raises(InputError) as of_file:
        study(profile(YEAR), extra=f"{text}\n")
    assert str(of_file.value).endswith(f"line 3{str(of_variant.value).removeprefix('variant')}")


def test_what_no_site_could_be_is_refused(plain):
    with pytest.raises(InputError, match="Did you mean 'losses'"):
        plain.variant(loses={})
    with pytest.raises(InputError, match=r"takes a climate\.Change"):
        plain.variant(climate=5)
    with pytest.raises(InputError, match="under a rotor diameter"):
        close = [{"name": n, "x": 50 * n, "y": 0} for n in range(2)]
        _ = plain.variant(layout={"turbines": close}).energy_yield


def test_settled_results_stay_while_they_hold_and_are_named_when_they_do_not(plain):
    usual = plain.long_term
    own = replace(usual, wind=usual.wind.assign(speed=0.9 * usual.wind["speed"]))
    chapter = Chapter("mine", plain)
    chapter.settle(long_term=own, shear=0.3, v50=extremes.ReturnLevel(48, 46, 50, "given"))
    other = plain.variant(turbine="V90/2000", layout=ROW)
    assert (other.v50.value, other.notes) == (48, plain.notes)
    higher = plain.variant(hub_height=120)
    expected = own.long_term_speed * 1.5**0.3
    assert balanced_mean(higher.long_term_hub["speed"]) == pytest.approx(expected)
    assert higher.v50.value != 48 and "V50 that the chapter mine settled" in higher.notes[-1]
    assert higher.variant(hub_height=100).v50.value == 48
    assert plain.variant(shear_exponent=0.1).shear.exponent == 0.1
    assert plain.variant(mcp_method="linear").long_term.method == "linear"


def test_an_assigned_result_stays_and_moves_all_that_rests_on_it(plain):
    before = plain.energy_yield.net_mwh
    plain.v50 = extremes.ReturnLevel(48, 46, 50, "given")
    plain.long_term_hub = plain.long_term_hub.assign(speed=0.9 * plain.long_term_hub["speed"])
    plain.shear = replace(plain.shear, slope=0.1)
    assert plain.site_class.speed_class == "I" and plain.energy_yield.net_mwh < 0.9 * before
    plain.energy_yield = replace(plain.energy_yield, gross_mwh=5000)
    windier = plain.variant(climate=climate.Change(speed_pct=10))
    assert windier.long_term_hub["speed"].equals(1.1 * plain.long_term_hub["speed"])
    assert 5500 < windier.energy_yield.gross_mwh < 6500


def test_a_curve_stands_wherever_the_sites_turbine_stood(plain):
    def layout(usual):
        types = [usual, usual, "E-82/2300", usual]
        rows = [row | {"turbine": one} for row, one in zip(ROW["turbines"], types, strict=True)]
        return {"turbines": rows}

    study = plain.variant(layout=layout("V112/3000"), candidates=["V90/3000"], cut_out=20)
    expected = plain.variant(layout=layout("V90/3000"), turbine="V90/3000")
    assert study.variant(turbine=study.candidates[1]).energy_yield == expected.energy_yield
    mixed = study.variant(layout={"turbines": [*layout("V112/3000")["turbines"], ROW_END]})
    by_name = mixed.variant(turbine="V90/3000", cut_out=None)
    assert mixed.variant(turbine=mixed.candidates[1]).energy_yield == by_name.energy_yield
    own = study.variant(turbine=power_curve.generic(4000, 130))
    assert own.turbines["rated_kw"].tolist() == [4000, 4000, 2300, 4000]


def test_a_what_if_is_the_farm_in_that_wind(plain, study):
    changes = {"layout": ROW, "curtailment": {"grid_limit_kw": 8000}}
    farm = plain.variant(**changes)
    what_if = farm.variant(climate=climate.Change(speed_pct=5))
    found = figures(what_if), what_if.v50.value
    by_wind = farm.exceedance(climate.apply(farm.turbine_wind(), climate.Change(speed_pct=5)))
    pd.testing.assert_frame_equal(by_wind, what_if.energy_yield.levels)
    assert what_if.variant(climate=None).energy_yield == farm.energy_yield
    windier = study(profile(related(YEAR, 1.05, 0, 0)), references=[LONG])
    windier = windier.variant(hub_height=100, turbine="V112/3000", **changes)
    assert found[0] == pytest.approx(figures(windier), rel=0.004, abs=0.03, nan_ok=True)
    assert found[1] == pytest.approx(windier.v50.value, rel=0.004)


def test_a_what_if_and_a_candidate_keep_the_analysts_changes_to_the_yield(plain):
    change = climate.Change(-8, 10, 3)
    usual = plain.variant(climate=change).energy_yield.net_mwh
    curve = power_curve.generic(4000, 130)
    other = plain.variant(turbine=curve, losses={"other": {"bats": 10}}).energy_yield.levels
    plain.budget.losses["bats"] = 10.0
    result = plain.farm.net_yield(plain.turbine_wind(), plain.budget)
    Chapter("mine", plain).settle(energy_yield=replace(result, gross_mwh=0.5 * result.gross_mwh))
    assert plain.variant(climate=change).energy_yield.net_mwh == pytest.approx(0.45 * usual)
    found = plain.variant(turbine=curve).energy_yield.levels
    np.testing.assert_allclose(found.filter(like="mwh"), 0.5 * other.filter(like="mwh"))
