"""Each turbine's air, storms, turbulence, losses and uncertainty, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import dry_air_density, profile, related, temperature, wind

from windlab.analysis import climate, energy, farm, suitability
from windlab.analysis.curtailment import Rule
from windlab.analysis.profile import rotor_equivalent_factor
from windlab.analysis.statistics import balanced_mean
from windlab.io import turbines

LONG = wind(6 * 8766)
YEAR = related(LONG, 1.0).loc["2021"]
CURVE = turbines.load("V112/3000")
GUSTY = profile(YEAR).assign(Spd80mStd=0.1 * YEAR["speed"])


def at(x, y=0, **keys):
    return {"x": x, "y": y, **keys}


def scaled(factor):
    return YEAR.assign(speed=YEAR["speed"] * factor)


@pytest.fixture
def site(study):
    """A farm of these rows, with masts that are frames with further keys."""

    def build(rows, masts=((YEAR, {}),), references=(), **changes):
        frames = [frame if "Dir78m" in frame else profile(frame) for frame, _ in masts]
        opened = study(frames[0], frames[1:], references)
        blocks = [mast.model_dump(exclude_unset=True) for mast in opened.site.masts]
        usual = {"hub_height": 80, "turbine": "V112/3000", "energy_corrections": []}
        layout = {"turbines": [{"name": f"T{n}", **row} for n, row in enumerate(rows, 1)]}
        return opened.variant(
            masts=[block | keys for block, (_, keys) in zip(blocks, masts, strict=True)],
            layout=layout if rows else None,
            **usual | {"quality_checks": [], "utc_offset": 0} | changes,
        )

    return build


def gross(speed, density=None):
    return 8.76 * CURVE.output(speed, density).mean()


def test_a_higher_turbine_has_thinner_air_and_so_less_energy(site, write):
    write("x,y,height,elevation,mean_speed\n0,0,80,0,7\n900,0,80,600,7\n", "flow.csv")
    changes = {
        "flow": {"files": "flow.csv"},
        "energy_corrections": ["density"],
        "shear_exponent": 0,
    }
    study = site([at(900, hub_height=180)], [(YEAR, at(0))], **changes)
    expected = dry_air_density(15 - 0.0065 * 780, 780)
    assert study.conditions["density_kgm3"].item() == pytest.approx(expected, rel=0.002)
    assert study.energy_yield.gross_mwh == pytest.approx(gross(YEAR["speed"], expected), rel=0.002)


def test_the_farm_takes_its_air_from_the_mast_that_measures_it(site):
    cold = profile(YEAR).assign(T80m=-10 + temperature(YEAR.index, 0, 0))
    masts = [(YEAR, at(0)), (cold, at(2000))]
    study = site([at(0, 300)], masts, energy_corrections=["density"], temperature_limits=[-9, 40])
    density = study.conditions["density_kgm3"].item()
    assert density == pytest.approx(dry_air_density(-10, 80), rel=0.002)
    assert study.energy_yield.gross_mwh == pytest.approx(gross(YEAR["speed"], density), rel=0.003)
    assert "Assumed the air of masts1" in " ".join(study.budget.notes)
    stopped = CURVE.output(YEAR["speed"], density)[cold["T80m"] < -9].sum()
    (loss,) = [part.loss_pct for part in study.budget.loss_parts if part.name == "temperature"]
    assert loss == pytest.approx(
        100 * stopped / CURVE.output(YEAR["speed"], density).sum(), abs=0.3
    )
    far = site([at(0, 300)], [(YEAR, at(0)), (cold, at(20_000))])
    assert far.conditions["density_kgm3"].item() == pytest.approx(1.2156, abs=0.001)


def test_each_hub_and_each_mast_has_its_own_rotor_correction(site):
    masts = [(profile(YEAR, 0.4), {}), (profile(YEAR, 0.0), {})]
    rows = [
        at(0, hub_height=60),
        at(9000, hub_height=160),
        at(0, 9000, hub_height=60, mast="masts1"),
    ]
    study = site(rows, masts, energy_corrections=["rotor"], shear_by="overall")
    expected = [
        8.76 * CURVE.output(speed, equivalent=rotor_equivalent_factor(exponent, hub, 112)).mean()
        for hub, exponent in [(60, 0.4), (160, 0.4), (60, 0)]
        for speed in [YEAR["speed"] * (hub / 80) ** exponent]
    ]
    assert study.turbines["gross_mwh"].tolist() == pytest.approx(expected, rel=5e-4)
    assert study.conditions["shear_exponent"].tolist() == pytest.approx([0.4, 0.4, 0], abs=1e-6)


def test_a_turbines_v50_is_its_masts_times_its_speed_up(site, write):
    write("turbine,speed_up\nT1,1.2\nT2,0.9\n", "ups.csv")
    study = site([at(0), at(900)], flow={"files": "ups.csv"})
    expected = np.outer([1.2, 0.9], [study.v50.value, study.v50.high])
    np.testing.assert_allclose(study.conditions[["v50_ms", "v50_high_ms"]], expected)

    stormy = YEAR.assign(speed=YEAR["speed"] + (YEAR["speed"] - 15).clip(lower=0))
    masts = [(YEAR, {}), (stormy, {})]
    rows = [at(0, mast="masts0"), at(900, mast="masts0"), at(1800, mast="masts1")]
    own = [site([], [mast]).v50.value for mast in masts]
    study = site(rows, masts)
    assert study.conditions["v50_ms"].tolist() == pytest.approx([own[0], *own]) != [own[0]] * 3
    study.v50 = replace(study.v50, value=50)
    assert study.conditions["v50_ms"].iloc[0] == pytest.approx(50)


def test_turbulence_is_that_of_the_turbines_own_wind_and_of_its_nearest_mast(site, write):
    write("turbine,speed_up\nT1,1.25\n", "ups.csv")
    study = site([at(0)], [(GUSTY, {})], flow={"files": "ups.csv"})
    assert study.effective_turbulence["T1"].at[10, "ambient"] == pytest.approx(0.08, rel=1e-3)
    found = suitability.effective_turbulence(study.hub_wind, study.farm, "T1")
    pd.testing.assert_frame_equal(found, study.effective_turbulence["T1"])

    rough = profile(scaled(0.8)).assign(Spd80mStd=0.2 * 0.8 * YEAR["speed"])
    rows = [at(0, mast="masts0"), at(5000, mast="masts0"), at(0, 5000, mast="masts1")]
    study = site(rows, [(GUSTY, {}), (rough, {})])
    found = [table.at[10, "ambient"] for table in study.effective_turbulence.values()]
    assert found == pytest.approx([0.1, 0.1, 0.2], rel=1e-3)


@pytest.mark.parametrize(("direction", "is_waked"), [(20, True), (340, False), (0, False)])
def test_grid_north_turns_the_wakes_and_their_turbulence_alike(site, direction, is_waked):
    """T2 lies along the y axis, which points 20° east of north."""
    turned = replace(site([at(0), at(0, 450)]).farm, grid_north=20)
    steady = YEAR.assign(direction=direction + 0.5, sd=0.1 * YEAR["speed"])
    row = suitability.effective_turbulence(steady, turned, "T1", sectors=36).loc[8]
    assert (row["effective"] > 1.5 * row["ambient"]) == is_waked
    assert (turned.production(steady).wake_loss_pct > 5) == is_waked


def test_a_rules_speeds_are_those_of_the_free_wind(site):
    pair = site([at(0), at(400)]).farm
    west = pd.DataFrame({"speed": [8.0, 8.1], "direction": 270.0}, YEAR.index[:2])
    usual = pair.production(west).turbines
    assert usual.at["T2", "waked_mwh"] < 0.7 * usual.at["T2", "free_mwh"]
    for speeds, stops in [([0, 7.5], False), ([7.5, 9], True)]:
        found = pair.production(west, rules=[Rule("bats", ["T2"], speeds=speeds)]).turbines
        assert found.at["T2", "curtailed_mwh"] == (0 if stops else usual.at["T2", "waked_mwh"])


def test_the_internal_and_external_wakes_make_the_total_and_the_first_is_the_farm_alone(site):
    own = [at(0), at(300, 170), at(600, 340)]
    neighbours = [at(-300, y, neighbour=True) for y in (-400, -170, 60)]
    study = site([*own, *neighbours])
    parts = {p.name: p.loss_pct for p in study.budget.loss_parts if p.category == "wakes"}
    waked, free = study.wakes[["waked_mwh", "free_mwh"]].sum()
    assert (1 - parts["internal"] / 100) * (1 - parts["external"] / 100) == pytest.approx(
        waked / free
    )
    assert parts["internal"] == pytest.approx(site(own).budget.losses["wakes"])


GRID = [at(448 * (n % 4), 448 * (n // 4)) for n in range(16)]


@pytest.mark.parametrize(
    ("windiness", "changes"),
    [
        (1.0, {}),
        (1.0, {"curtailment": {"grid_limit_kw": 28_800}}),
        (1.0, {"losses": {"wakes": 8}}),
        (1.7, {"restart_speed": 16}),
    ],
)
def test_the_sensitivity_is_that_of_the_net_energy(site, windiness, changes):
    low, usual, high = (
        site(GRID, [(scaled(windiness * factor), {})], **changes).energy_yield
        for factor in (0.98, 1, 1.02)
    )
    expected = np.log(high.net_mwh / low.net_mwh) / np.log(1.02 / 0.98)
    assert usual.sensitivity == pytest.approx(expected, abs=1e-6)
    assert usual.uncertainties.at["future", "energy_pct"] == pytest.approx(abs(expected), abs=1e-6)


def test_cells_of_like_records_give_the_sensitivity_of_all(site, monkeypatch):
    rules = [{"hours": [22, 6], "speeds": [0, 7]}, {"directions": [200, 260], "limit_kw": 900}]
    changes = {"references": [LONG], "curtailment": {"rules": rules}}
    of_all = site(GRID, **changes).energy_yield.sensitivity
    monkeypatch.setattr(farm, "_MOST_PAIRS", 0)
    of_cells = site(GRID, **changes).energy_yield.sensitivity
    assert of_all != of_cells == pytest.approx(of_all, rel=0.01)  # under 0.1 % of P90


def test_each_turbine_waits_after_its_own_storms(site, write):
    write("turbine,speed_up\nT1,1.5\nT2,0.7\n", "ups.csv")
    study = site([at(0), at(0, 90_000)], flow={"files": "ups.csv"})
    each = [energy.hysteresis_loss(scaled(factor), CURVE, 22) for factor in (1.5, 0.7)]
    (loss,) = [part.loss_pct for part in study.budget.loss_parts if part.name == "hysteresis"]
    assert 0 < loss == pytest.approx(np.average(each, weights=study.turbines["gross_mwh"]))


def test_each_uncertainty_is_the_masts_own_by_their_share_of_the_energy(site):
    masts = [(YEAR, {}), (profile(scaled(0.7), heights=(40,)), {"instrument": "sodar"})]
    rows = [at(0, mast="masts0"), at(9000, mast="masts1", hub_height=120)]
    study = site([*rows[:1], rows[1] | {"rated_power": 3000, "rotor_diameter": 110}], masts)
    first, second = study.turbines["net_mwh"] / study.energy_yield.net_mwh
    budget = study.budget
    assert budget.of_speed["measurement"] == pytest.approx(2 * first + 3.5 * second, rel=1e-3)
    assert budget.of_speed["vertical"] == pytest.approx(10 * np.log(3) * second, rel=1e-3)
    assert budget.of_energy["power_curve"] == pytest.approx(3 * first + 6 * second, rel=1e-3)
    assert "vertical" in budget.assumed_uncertainties
    assert "Assumed the shear of masts0 for masts1" in " ".join(budget.notes)
    expected = 0.7 * YEAR["speed"].mean() * 1.5**0.2
    assert study.turbines["mean_speed_ms"].iloc[1] == pytest.approx(expected, rel=1e-3)


def test_years_vary_as_the_plants_own_power_does(site):
    study = site(GRID[:4], references=[LONG], curtailment={"grid_limit_kw": 5000})
    power = study.production.power
    annual = power.groupby(power.index.year).mean().loc[:2025]
    of_wind = 100 * annual.std() / annual.mean()
    assert study.budget.variability == pytest.approx(np.linalg.norm([of_wind, 5.2, 5.9 / 2]))


def test_a_settled_long_term_moves_the_turbines_of_every_mast(site):
    masts = [(YEAR, at(0)), (related(YEAR, 0.9, 0.03, seed=3), at(900))]
    study = site([at(800)], masts, [LONG])
    before = study.turbines["mean_speed_ms"].item()
    usual = study.long_term
    study.long_term = replace(usual, wind=usual.wind.assign(speed=0.9 * usual.wind["speed"]))
    assert study.turbines["mean_speed_ms"].item() == pytest.approx(0.9 * before, rel=0.004)


def test_rules_on_masts_with_other_clocks_ask_for_the_sites(site):
    masts = [(profile(YEAR), at(0)), (profile(YEAR).tz_localize(None), at(900, timezone="+03:00"))]
    masts[0] = masts[0][0].tz_localize(None), at(0, timezone="+01:00")
    rules = {"rules": [{"hours": [22, 6]}]}
    notes = site([at(500)], masts, curtailment=rules, utc_offset=None).budget.notes
    assert "the rules' hours are taken in UTC+1" in " ".join(notes)


@pytest.mark.parametrize("is_stall", [False, True])
def test_turbines_in_one_wind_keep_their_own_air_and_corrections(site, is_stall):
    curve = replace(CURVE, is_stall_regulated=is_stall)
    row = site([at(0), at(9000), at(18_000)]).farm
    row = replace(
        row,
        curves=[curve] * 3,
        turbines=row.turbines.assign(density_factor=[1, 0.9, 1]),
        corrections={"T3": pd.Series(1.1, [0.0, 40.0])},
    )
    cases = [(1.2, 1), (0.9 * 1.2, 1), (1.2, 1.1)]
    expected = [8.76 * curve.output(YEAR["speed"], *case).mean() for case in cases]
    found = row.production(YEAR.assign(density=1.2)).turbines["free_mwh"]
    assert found.tolist() == pytest.approx(expected, rel=5e-4)  # the plain mean is not balanced


def test_cells_keep_the_time_in_which_each_rule_holds(site):
    records = site([at(0)]).farm._records(YEAR, [Rule("night", hours=[22, 6.5])])
    cells = records.condensed(0.5, 90)
    assert len(cells.speed) < 200
    held = [one.take(one.under(0)) for one in (cells, records)]
    assert held[0].total(held[0].speed) == pytest.approx(held[1].total(held[1].speed))


def test_a_mast_with_an_offset_from_the_lead_gives_its_own_turbulence_at_every_speed(site):
    speed = 0.7 * YEAR["speed"] + 2
    other = profile(YEAR.assign(speed=speed)).assign(Spd80mStd=0.2 * speed)
    rows = [at(0, mast="masts0"), at(5000, mast="masts0"), at(0, 5000, mast="masts1")]
    found = site(rows, [(GUSTY, {}), (other, {})]).effective_turbulence["T3"]
    assert found.loc[[5, 14], "ambient"].tolist() == pytest.approx([0.2, 0.2], rel=1e-3)


def test_a_whole_year_keeps_its_own_long_term_unless_a_far_longer_mast_is_alike(site):
    own = related(LONG, 0.9, seed=5).loc["2021"]
    alone = site([], [(own, {})], [LONG]).masts["long_term_hub_ms"].item()
    rows = [at(0, mast="masts0"), at(900, mast="masts0"), at(1800, mast="masts1")]
    beside = site(rows, [(YEAR, {}), (own, {})], [LONG])
    assert beside.turbines.at["T3", "mean_speed_ms"] == pytest.approx(alone, rel=1e-6)
    apart = site(rows, [(YEAR, {}), (related(LONG, 0.9, seed=5).loc["2021-02":"2022-02"], {})])
    own_mean = balanced_mean(apart._calculation.result("long_term_hub", "masts1")["speed"])
    assert apart.turbines.at["T3", "mean_speed_ms"] == pytest.approx(own_mean, rel=1e-6)
    longer = related(LONG, 1.0).loc["2021":"2022"]
    for turbines_of in (rows, rows[2:]):
        study = site(turbines_of, [(longer, {}), (own, {})], [LONG])
        assert study.masts["related_to"].tolist() == ["the references", "masts0"]


def test_borrowed_air_thins_with_the_ground_and_with_warming(site, write):
    write("x,y,height,elevation,mean_speed\n0,0,80,500,7\n2000,0,80,0,7\n0,300,80,500,7\n", "f.csv")
    low = profile(YEAR).assign(T80m=15 + temperature(YEAR.index, 0, 0))
    study = site([at(0, 300)], [(YEAR, at(0)), (low, at(2000))], flow={"files": "f.csv"})
    expected = dry_air_density(15 - 0.0065 * 500, 580)
    assert study.conditions["density_kgm3"].item() == pytest.approx(expected, rel=0.003)
    warmer = study.variant(climate=climate.Change(warming=4)).conditions["density_kgm3"].item()
    assert warmer == pytest.approx(expected * 283 / 287, rel=0.003)


def test_above_a_forest_a_turbines_shear_counts_from_the_ground(site):
    study = site([at(0, hub_height=120)], shear_exponent=0.2, displacement_height=20)
    assert study.conditions["shear_exponent"].item() == pytest.approx(0.2 * 120 / 100)
