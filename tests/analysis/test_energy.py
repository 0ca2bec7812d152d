import numpy as np
import pandas as pd
import pytest
from planted import wind

from windlab import InputError
from windlab.analysis import energy, finance, power_curve, scada, wakes
from windlab.analysis.weibull import Weibull
from windlab.io import plant, turbines

V112 = turbines.load("V112/3000")


@pytest.mark.parametrize(
    ("turbine", "k", "c", "with_this_curve", "published"),
    [
        ("V112/3000", 2.05, 7.49, 9270, 9158),
        ("V90/3000", 2.05, 7.49, 6723, 6656),
        ("V80/2000", 2.05, 7.49, 4995, 4896),
        ("V90/3000", 2.529, 8.849, 9304, 9287),
        ("V90/3000", 1.241, 2.564, 633, 616),
        ("V90/3000", 1.385, 12.846, 11_933, 12_077),
    ],
)
def test_the_papers_yields(turbine, k, c, with_this_curve, published):
    annual = energy.from_distribution(Weibull(k, c), turbines.load(turbine))
    assert annual == pytest.approx(with_this_curve, rel=0.002)
    assert annual == pytest.approx(published, rel=0.03)


def test_series_and_distribution_agree():
    assert energy.annual_energy(wind(400_000), V112) == pytest.approx(
        energy.from_distribution(Weibull(2, 8), V112), rel=0.015
    )


def test_cut_out_applies_to_the_real_speed():
    assert V112.output([30, 25.5, 24.9], density=1.0).tolist() == [0, 0, 3075]
    assert V112.output(24.9, density=1.35) == 3075
    assert V112.output(8, density=1.0) == pytest.approx(V112.output(8 * (1 / 1.225) ** (1 / 3)))
    assert np.isnan(V112.output(np.nan))


def test_capacity_factor_uses_the_nameplate():
    assert (V112.rated_kw, V112.power.max()) == (3000, 3075)
    assert energy.capacity_factor(9158, V112.rated_kw) == pytest.approx(34.8, abs=0.05)


def test_generic_curve_starts_from_zero_and_resembles_a_real_one():
    curve = power_curve.generic(3075, 112)
    assert curve.output(3.001) < 1
    assert energy.from_distribution(Weibull(2, 8), curve) == pytest.approx(
        energy.from_distribution(Weibull(2, 8), V112), rel=0.04
    )


def test_losses_multiply_and_uncertainties_add_as_squares():
    assert energy.loss_table(1000, {"a": 10, "b": 10})["remaining_mwh"].tolist() == [900, 810]
    table = energy.uncertainty_table({"speed": 1.5}, {"curve": 4}, sensitivity=2)
    levels = energy.exceedance(1000, table["energy_pct"], variability=12, years=[1, 144])
    assert levels["uncertainty_pct"].tolist() == pytest.approx([13, 26**0.5])
    assert levels.loc[1].iloc[1:].tolist() == pytest.approx(
        [1000, 1000 - 0.674 * 130, 1000 - 1.282 * 130, 1000 - 2.326 * 130], abs=0.1
    )


def test_sensitivity_of_a_cubic_curve_is_three():
    speeds = np.linspace(0, 18, 500)
    assert energy.sensitivity(
        wind(500).assign(speed=9.0), power_curve.PowerCurve("cubic", speeds, speeds**3, 18**3)
    ) == pytest.approx(3, abs=1e-3)


def test_economics_by_hand():
    result = finance.economics(
        100, capital=1000, annual_cost=100, discount_rate_pct=10, years=2, price=8
    )
    annuity = 1 / 1.1 + 1 / 1.21
    assert (
        result.levelised_cost,
        result.payback_years,
        result.benefit_cost_ratio,
    ) == pytest.approx((10 / annuity + 1, 1000 / 700, 8 / (10 / annuity + 1)))


STEADY = power_curve.PowerCurve(
    "steady", V112.speed, V112.power, 3000, 112, thrust=np.full(len(V112.speed), 0.75)
)
ROW = pd.DataFrame({"x": [0.0, 560, 1120], "y": 0.0})


def test_wakes_in_a_row_against_the_closed_form():
    first, second = 0.5 / 1.75**2, 0.5 / 2.5**2
    assert wakes.waked_speeds(ROW, STEADY, 10, 270)[:, 0] == pytest.approx(
        [10, 10 * (1 - first), 10 * (1 - np.hypot(first, second))]
    )
    assert wakes.waked_speeds(ROW, STEADY, 10, 90)[2] == 10
    assert wakes.waked_speeds(ROW, STEADY, 10, 0).tolist() == [[10]] * 3


def test_partial_wakes_against_pywake():
    # PyWake's NOJDeficit (k = 0.075, momentum induction), area overlap and squared sum.
    layout = pd.DataFrame({"x": [0.0, 500, 1000, 1100], "y": [0.0, 60, -40, 150]})
    assert wakes.waked_speeds(layout, STEADY, 10, 268)[:, 0] == pytest.approx(
        [10.0, 8.2525, 9.0193, 8.6242], abs=2e-3
    )


def test_farm_loss_follows_the_rose_and_degrees_are_caught():
    along, across = (
        wakes.farm_energy(wind(3000).assign(direction=d), ROW, STEADY)["loss_pct"]
        for d in (270.0, 0.0)
    )
    assert along.iloc[0] == pytest.approx(0, abs=1e-9) and along.iloc[2] > along.iloc[1] > 15
    assert across.abs().max() < 1e-9
    with pytest.raises(InputError, match="in metres"):
        wakes.farm_energy(wind(3000), ROW / 1e5, STEADY)


@pytest.mark.parametrize(
    ("method", "within"), [("bins", 0.01), ("logistic4", 0.02), ("logistic5", 0.02)]
)
def test_curve_from_faulty_scada(demo, method, within):
    curve = scada.fit_curve(demo.scada, method, 3075)
    assert energy.from_distribution(Weibull(2, 8), curve) == pytest.approx(
        energy.from_distribution(Weibull(2, 8), V112), rel=within
    )
    assert curve.output([16, 20, 25]) == pytest.approx(3075, rel=0.02)


def test_scada_states(demo):
    assert scada.estimate_rated(demo.scada) == pytest.approx(3075, rel=0.003)
    records = demo.scada.assign(state=scada.classify(demo.scada).to_numpy()).query(
        "speed > 11 and speed < 24"
    )
    assert set(records.query("power == 0")["state"]) == {"stopped"}
    assert set(records.query("power == 1200")["state"]) == {"curtailed"}


@pytest.fixture(scope="module")
def la_haute_borne(shared):
    return plant.read_scada(shared / "data/la-haute-borne/la-haute-borne-data-2014-2015.csv.gz")


@pytest.mark.parametrize("method", scada.METHODS)
def test_2014_predicts_2015(la_haute_borne, method):
    for _, records in la_haute_borne.groupby("turbine"):
        before, after = records.loc["2014"].copy(), records.loc["2015"]
        normal = after[(scada.classify(after, 2050) == "normal").to_numpy()]
        curve = scada.fit_curve(before, method, 2050)
        assert curve.output(normal["speed"]).sum() == pytest.approx(normal["power"].sum(), rel=0.03)
        assert curve.output(24) == pytest.approx(2050, rel=0.02)
        before.iloc[100, before.columns.get_loc("power")] = 1e6
        np.testing.assert_allclose(
            scada.fit_curve(before, method, 2050).output(np.arange(25)),
            curve.output(np.arange(25)),
            atol=1,
        )
