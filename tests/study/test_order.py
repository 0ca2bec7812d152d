"""The order and the names of masts, turbines, files and rules change no number of the farm."""

import json
import re
from copy import deepcopy

import numpy as np
import pytest
from planted import profile, related, wind, write_site
from varied import figures, saved, varied_site

import windlab
from windlab import InputError

LONG = wind(6 * 8766)
YEAR = related(LONG, 1.0).loc["2021"]


def shuffled(site, turn):
    site = deepcopy(site)
    site["masts"] = site["masts"][turn:] + site["masts"][:turn]
    lists = [site["layout"]["turbines"], site["curtailment"]["rules"], site["flow"]["files"]]
    for items in [*lists, *(mast["files"] for mast in site["masts"])]:
        items.reverse()
    return site


def renamed(site):
    """Each name sorts the other way round, and two take names that windlab uses itself."""
    names = {f"T{n}": f"WEA {9 - n}" for n in range(7)} | {"T0": "V112/3000"}
    names |= {"Tall": "A", "Short": "B", "Low": "the references"}
    names |= {"noise": "rule 2", "sector": "grid_limit"}
    return json.loads(re.sub(r'"(\w+)"', lambda m: f'"{names.get(m[1], m[1])}"', json.dumps(site)))


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.slow
def test_reordering_and_renaming_change_nothing(tmp_path, seed):
    site = varied_site(tmp_path, seed)
    expected = pytest.approx(figures(windlab.open_site(saved(tmp_path, site))), 1e-9, nan_ok=True)
    for other in (shuffled(site, 1), renamed(shuffled(site, 2))):
        study = windlab.open_site(saved(tmp_path, other))
        assert figures(study) == expected
        # `study.farm` starts from the first mast's wind, and gives the same farm.
        again = study.farm.net_yield(study.turbine_wind(), study.budget)
        assert again.gross_mwh == pytest.approx(study.energy_yield.gross_mwh, rel=1e-5)
        assert again.sensitivity == pytest.approx(study.energy_yield.sensitivity, rel=0.02)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_farm_on_one_mast_has_that_masts_own_figures_wherever_it_is_listed(tmp_path, order):
    masts = [profile(related(YEAR, 1.1), heights=(80, 60)), profile(YEAR, heights=(45, 30))]
    settings = "settings: {hub_height: 80, turbine: V112/3000, mcp_method: linear}\n"

    def opened(frames, name):
        turbines = [{"name": "T", "x": 0, "y": 0, "mast": name}]
        extra = f"{settings}layout: {json.dumps({'turbines': turbines})}\n"
        return windlab.open_site(write_site(tmp_path, frames[0], frames[1:], [LONG], extra))

    alone = opened(masts[1:], "masts0")
    expected = figures(alone)
    both = opened([masts[n] for n in order], f"masts{order.index(1)}")
    assert figures(both) == pytest.approx(expected, rel=1e-9, nan_ok=True)
    # Two heights leave the exponent untested, with a deviation of 0.045.
    assert both.budget.of_speed["vertical"] == pytest.approx(4.5 * np.log(80 / 45))


def test_a_short_first_mast_leans_on_a_long_one_and_the_report_says_so(tmp_path):
    short = profile(related(YEAR, 0.9, seed=4).loc["2021-03":"2021-09"])
    extra = "layout: {turbines: [{name: T, x: 0, y: 0, mast: masts0}]}\n"
    study = windlab.open_site(write_site(tmp_path, short, [profile(YEAR)], [LONG], extra))
    assert study.masts["related_to"].tolist() == ["masts1", "the references"]
    speed = study.turbines["mean_speed_ms"].item()
    assert speed == pytest.approx(0.9 * LONG["speed"].mean(), rel=0.01)
    assert f"That gives {speed:.2f} m/s at the hub" in " ".join(study.budget.notes)
    of_lead = study._calculation.result("long_term", "masts1")
    assert 100 * of_lead.uncertainty < study.budget.of_speed["mcp"] < 300 * of_lead.uncertainty


def test_a_tie_between_types_is_a_question_only_if_a_turbine_needs_the_answer(study):
    def opened(*types):
        rows = [{"name": n, "x": 900 * n, "y": 0, "turbine": one} for n, one in enumerate(types)]
        return study(profile(YEAR), extra=f"layout: {json.dumps({'turbines': rows})}\n")

    with pytest.raises(InputError, match="gives 2, 3 no type, and has N131/3300 and V90/3000"):
        opened("V90/3000", "N131/3300", None, None).check()
    assert (
        opened("V90/3000", "N131/3300").turbine.name == opened("N131/3300", "V90/3000").turbine.name
    )
    assert opened("V90/3000", "N131/3300", "V90/3000", None).farm.rated_kw == 12_300


def test_two_flow_files_that_disagree_at_one_place_are_refused(study, write):
    for name, speed in {"a": 7, "b": 8}.items():
        write(f"x,y,height,mean_speed\n0,0,80,7\n900,0,80,{speed}\n", f"flow_{name}.csv")
    opened = study(profile(YEAR), extra="layout: {turbines: [{name: T, x: 900, y: 0}]}\n")
    masts = [opened.site.masts[0].model_dump(exclude_unset=True) | {"x": 0, "y": 0}]
    with pytest.raises(InputError, match=r"flow_a\.csv and flow_b\.csv both give"):
        opened.variant(masts=masts, flow={"files": "flow_*.csv"}).check()


def daily(frame):
    return frame.resample("D").mean()


POORER = {
    "daily means": daily,
    "twenty days": lambda frame: frame.loc["2021-07-01":"2021-07-20"],
    "a summer": lambda frame: frame.loc["2021-06":"2021-08"],
    "a vane that died": lambda frame: frame.assign(Dir78m=frame["Dir78m"].loc[:"2021-01"]),
    "a turned vane": lambda frame: frame.assign(Dir78m=(frame["Dir78m"] + 90) % 360),
}


@pytest.mark.parametrize("spoil", POORER.values(), ids=POORER)
def test_a_poorer_mast_neither_leads_nor_spoils_the_storms_though_it_is_nearer(study, spoil):
    def opened(second):
        good = profile(YEAR).assign(Spd80mStd=0.1 * (0.75 * YEAR["speed"] + 5.6))
        site = study(good, [second], [LONG], hub_height=80, turbine="V112/3000")
        masts = [
            mast.model_dump(exclude_unset=True) | {"x": 1200 * number, "y": 0}
            for number, mast in enumerate(site.site.masts)
        ]
        rows = [{"name": n, "x": 400 * n + 100, "y": 100 * n} for n in range(4)]
        return site.variant(masts=masts, layout={"turbines": rows})

    windier = profile(YEAR.assign(speed=1.1 * YEAR["speed"]))
    sound = opened(windier)
    expected = sound.energy_yield, sound.conditions
    poor = opened(spoil(windier))
    assert poor.energy_yield.net_mwh == pytest.approx(expected[0].net_mwh, rel=0.03)
    assert poor.budget.losses["wakes"] == pytest.approx(expected[0].budget.losses["wakes"], rel=0.1)
    np.testing.assert_allclose(poor.conditions["v50_ms"], expected[1]["v50_ms"], rtol=0.04)
    assert set(poor.conditions["iec_class"]) == {poor.site_class.name}
    is_told = "differs by +90° from that at masts0" in " ".join(poor.budget.notes)
    assert is_told == (spoil is POORER["a turned vane"])
