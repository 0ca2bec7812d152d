"""The displacement height, the losses, the measurement's uncertainty, and a grid's nodes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import profile, red_noise, related, temperature, times, wind, write_site

import windlab
from windlab import InputError, InsufficientDataError
from windlab.analysis import energy, power_curve, shear
from windlab.io import turbines
from windlab.study._steps._energy._budget import restated

LONG = wind(3 * 8766, start="2018-01-01")
YEAR = related(LONG, 1.0, 0.1).loc["2019"]
MAST = profile(YEAR)
V112 = {"turbine": "V112/3000"}


def cups(displacement, swing=0.08, heights=(40, 60, 80)):
    exponent = 0.25 + swing * red_noise(len(YEAR), 0.9, 3)
    noise = 1 + 0.005 * np.random.default_rng(0).standard_normal((len(heights), len(YEAR)))
    return pd.DataFrame(
        {
            height: YEAR["speed"]
            * own
            * ((height - displacement) / (80 - displacement)) ** exponent
            for height, own in zip(heights, noise, strict=True)
        }
    )


@pytest.mark.parametrize(("swing", "heights"), [(0.08, (40, 60, 80)), (0, (40, 50, 65, 80))])
def test_a_planted_displacement_is_found(swing, heights):
    assert shear.displacement_height(cups(20, swing, heights)) == pytest.approx(20, abs=1.5)


@pytest.mark.parametrize(("height", "bias"), [(40, 0.95), (60, 1.02), (80, 0.97)])
@pytest.mark.parametrize("heights", [(40, 60, 80), (40, 50, 60, 80)])
def test_a_biased_cup_is_no_forest(height, bias, heights):
    speeds = cups(0, heights=heights)
    speeds[height] *= bias
    assert shear.displacement_height(speeds) == 0


@pytest.mark.parametrize(("exponent", "displacement"), [(0.25, 20), (0.3, 30)])
def test_the_rotor_correction_follows_the_profile_above_a_forest(study, exponent, displacement):
    given = {"shear_exponent": exponent, "displacement_height": displacement}
    found = study(MAST, hub_height=100, **given, **V112)
    above_hub = np.linspace(-56, 56, 2001)
    cubes = (1 + above_hub / (100 - displacement)) ** (3 * exponent)
    expected = np.cbrt(np.average(cubes, weights=np.sqrt(56**2 - above_hub**2)))
    factor = found.turbine_wind(corrections=["rotor"])["equivalent"].iloc[0]
    assert factor == pytest.approx(expected, abs=2e-5)


def test_a_lone_turbine_is_judged_by_the_shear_that_its_rotor_meets_above_a_forest(study):
    found = study(MAST, hub_height=100, shear_exponent=0.18, displacement_height=25, **V112)
    across_hub = 0.18 * np.log((101 - 25) / (99 - 25)) / np.log(101 / 99)
    assert found.conditions["shear_exponent"].item() == pytest.approx(across_hub, abs=1e-4)


def test_a_rotor_that_dips_into_the_forest_gets_no_correction(study):
    found = study(MAST, hub_height=80, displacement_height=30, **V112)
    with pytest.raises(InsufficientDataError, match="displacement_height"):
        found.turbine_wind(corrections=["rotor"])


def test_the_curved_lidar_profile_is_carried_to_a_hidden_height(study, shared):
    path = shared / "data/lidar-profiles/site3.csv.gz"
    lidar = pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("UTC")
    seen = pd.DataFrame({f"Spd{h}m": lidar[f"lidar_speed_{h}"] for h in (40, 60, 80)})
    truth = lidar["lidar_speed_120"].mean()
    found = study(seen, hub_height=120)
    assert found.hub_wind["speed"].mean() == pytest.approx(truth, rel=0.015)
    assert any("displacement height" in note for note in found.notes)
    assert found.settings.displacement_height == 0  # to programs that expect a number
    assert found.settings.model_dump()["displacement_height"] == "auto"
    plain = study(seen, hub_height=120, displacement_height=0)
    assert plain.hub_wind["speed"].mean() == pytest.approx(1.066 * truth, rel=0.005)


def total(budget):
    return 100 * (1 - energy.loss_table(1, budget.losses)["remaining_mwh"].iloc[-1])


def basis(budget):
    parts = [part for part in budget.loss_parts if part.category != "curtailment"]
    return {part.name or part.category: (part.loss_pct, part.basis) for part in parts}


def test_the_defaults_are_sams_and_dtus_remain(study):
    as_sam = "losses: {turbine_performance: {hysteresis: 0.4}}\n"
    assert total(study(MAST, extra=as_sam, **V112).budget) == pytest.approx(13.2, abs=0.05)
    losses = study(MAST, extra="losses: {defaults: dtu}\n", **V112).budget.losses
    assert list(losses.values()) == [0, 1.5, 0.7, 1.0, 0.35, 0.5]
    one_part = study(MAST, extra="losses: {defaults: dtu, availability: {grid: 1}}\n", **V112)
    assert one_part.budget.losses["availability"] == pytest.approx(1.99)


def test_a_loss_under_other_is_not_counted_twice(study):
    budget = study(MAST, extra="losses: {other: {Icing: 3, availability: 2}}\n", **V112).budget
    assert (budget.losses["Icing"], budget.losses["availability"]) == (3, 2)
    assert budget.losses["environmental"] == pytest.approx(100 * (1 - 0.982 * 0.996))


def test_each_loss_says_where_it_comes_from(study):
    extra = "losses: {availability: 3, electrical: {own_use: 0.5}, other: {bats: 1}}\n"
    budget = study(MAST, extra=extra, **V112).budget
    parts = basis(budget)
    assert parts["availability"] == (3, "given") and "turbine" not in parts
    assert (parts["own_use"], parts["efficiency"]) == ((0.5, "given"), (1.91, "assumed"))
    assert (parts["bats"][1], parts["hysteresis"][1]) == ("given", "measured")
    assert budget.losses["electrical"] == pytest.approx(2.40045)
    assert "vertical" in budget.measured_uncertainties and "future" in budget.assumed_uncertainties
    budget.losses["environmental"] = 6.0
    parts = basis(restated(budget))
    assert parts["environmental"] == (6, "given") and "degradation" not in parts


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("availability: 97", "write 3\\."),
        ("electrical: {efficiency: 98}", "write 2\\."),
        ("other: {grid: 99.5}", "write 0.5\\."),
        ("availability: 100", "write 0\\."),
        ("environmental: {iceing: 2}", "icing"),
        ("availability: high", "as a number"),
    ],
)
def test_a_loss_that_is_a_mistake_is_refused(study, block, message):
    with pytest.raises(InputError, match=message):
        study(MAST, extra=f"losses: {{{block}}}\n")


def test_hysteresis_by_hand():
    speed = [20.0, 24, 26, 24, np.nan, 23, 21, 24]  # it waits at 24 and 23, of six hours at rated
    frame = pd.DataFrame({"speed": speed * 30}, times(240))
    loss = energy.hysteresis_loss(frame, power_curve.generic(), 22)
    assert loss == pytest.approx(100 * 2 / 6, abs=0.1)


def test_by_default_a_turbine_restarts_3_ms_under_its_cut_out(study):
    cycle = [18.0, 26.0, 23.0, 21.0]  # at full power, stopped, waiting, and at full power again
    stormy = pd.DataFrame({"Spd80m": np.resize(cycle, len(YEAR))}, YEAR.index)
    found = study(stormy, quality_checks=[], **V112)
    assert basis(found.budget)["hysteresis"] == (pytest.approx(100 / 3, abs=0.1), "measured")


def test_heat_stops_the_turbines(study):
    air = temperature(YEAR.index, 30, 15)
    found = study(MAST.assign(T80m=air), **V112)
    power = energy.power_series(found.hub_wind, found.turbine)
    expected = 100 * power[air > 40].sum() / power.sum()
    assert expected > 10
    assert basis(found.budget)["temperature"] == (pytest.approx(expected, rel=0.02), "measured")


def test_net_yield_counts_every_turbine():
    steady = pd.DataFrame({"speed": 18.0}, YEAR.index)
    budget = energy.Budget({"availability": 10.0}, {}, {}, 0.0, [])
    result = energy.net_yield(steady, power_curve.generic(3000), budget, turbines=7)
    assert result.net_mwh == pytest.approx(7 * 3 * 8760 * 0.9)


def test_a_frost_stops_the_turbines(study):
    air = temperature(YEAR.index, -5, 20)
    found = study(MAST.assign(T80m=air), **V112)
    power = energy.power_series(found.hub_wind, found.turbine)
    expected = 100 * power[air < -20].sum() / power.sum()
    assert expected > 15
    assert basis(found.budget)["temperature"] == (pytest.approx(expected, rel=0.02), "measured")
    winter = study(MAST.assign(T80m=air).loc[:"2019-03"], **V112)
    assert "an estimate from 3 of the twelve months" in " ".join(winter.budget.notes)
    with pytest.raises(InputError, match="above the cut-out"):
        _ = study(MAST, restart_speed=30, **V112).budget
    cold_climate = study(MAST.assign(T80m=air), temperature_limits=[-40, 40], **V112)
    assert basis(cold_climate.budget)["temperature"][0] == 0


def test_ice_costs_energy_and_certainty_and_a_given_loss_does_not_hide_it(tmp_path, write):
    site = write_site(tmp_path, MAST)
    write("Sensor,Start,Stop,Reason\nSpd,2019-01-04,2019-01-22 06:00,Icing\n", "list.csv")
    site.write_text(site.read_text().replace("'files'", "'exclusions': 'list.csv', 'files'"))
    budget = windlab.open_site(site, **V112).budget  # iced for 5 % of the year
    assert basis(budget)["icing"] == (pytest.approx(0.55 * 5, abs=0.05), "measured")
    assert budget.of_speed["measurement"] == pytest.approx(np.hypot(2, np.hypot(0.75, 0.25)), 0.01)
    site.write_text(site.read_text() + "losses: {environmental: 1}\n")
    assert "but the data give 2.7 % for icing" in " ".join(windlab.open_site(site).budget.notes)


def test_a_lidar_and_a_shadowed_cup_are_less_sure(tmp_path):
    def measurement(key):
        site = write_site(tmp_path, MAST)
        site.write_text(site.read_text().replace("'files'", f"{key}'files'"))
        return windlab.open_site(site).budget.of_speed["measurement"]

    behind = YEAR["direction"].between(225, 255).mean()
    assert (measurement(""), measurement("instrument: lidar, ")) == (2, 2.5)
    shadowed = measurement("channels: {Spd80m: {boom: 60}}, ")
    assert shadowed == pytest.approx(np.hypot(2, 15 * behind), rel=0.02)


def test_turbulence_gains_at_the_ankle_and_loses_at_the_knee():
    curve = turbines.load("V112/3000")
    rough, same = (power_curve.in_turbulence(curve, ti) for ti in (0.2, 0.1))
    speeds = np.arange(0, 27, 0.3)
    np.testing.assert_allclose(same.output(speeds), curve.output(speeds), atol=1e-6)
    # Where the curve is a cubic, the closed form holds.
    assert rough.output(6.0) / curve.output(6.0) == pytest.approx(1.12 / 1.03, abs=0.03)
    assert rough.output(12.0) < 0.95 * curve.output(12.0) and rough.cut_out == curve.cut_out


@pytest.mark.parametrize(("method", "change"), [("iec", -1.5), ("koracin", 3.2)])
def test_the_turbulence_corrections_of_a_v112(study, method, change):
    """At a mean of 7.5 m/s, in a TI of 0.18 against 0.10; PCWG's method gives about -1.5 %."""
    speed = LONG["speed"] * 7.5 / LONG["speed"].mean()
    mast = pd.DataFrame({"Spd80m": speed, "Spd80mStd": 0.18 * speed})
    found = study(mast, turbulence_method=method, **V112)
    plain, corrected = (
        energy.annual_energy(found.turbine_wind(corrections=chosen), found.turbine)
        for chosen in ([], ["turbulence"])
    )
    assert 100 * (corrected / plain - 1) == pytest.approx(change, abs=0.7)


def test_a_grid_gives_the_nodes_around_the_site_and_its_signs_of_stability(tmp_path):
    places = {"latitude": [52.5, 52.25, 52.0], "longitude": [4.0, 4.25, 4.5]}
    speeds = np.array([related(LONG, 1, 0.2, 0, seed)["speed"] for seed in range(9)]).T.reshape(
        -1, 3, 3
    )
    fields = {"u100": speeds, "v100": 0 * speeds, "u10": 0.7 * speeds, "v10": 0 * speeds}
    fields["t2m"] = 280 + speeds
    axes = {"time": LONG.index.tz_localize(None), **places}
    xr.Dataset({n: (list(axes), v) for n, v in fields.items()}, axes).to_netcdf(tmp_path / "g.nc")
    site = write_site(tmp_path, MAST, extra="latitude: 52.3\nlongitude: 4.2\n")
    text = site.read_text().replace("references: []", "references: [{name: G, files: g.nc}]")
    site.write_text(text)
    found = windlab.open_site(site, long_term_period=[2018, 2019])
    assert set(found.references) == {
        "G",
        "G at 52.25, 4.00",
        "G at 52.50, 4.25",
        "G at 52.50, 4.00",
    }
    np.testing.assert_allclose(found.references["G at 52.50, 4.00"]["speed"], speeds[:, 0, 0], 1e-5)
    assert found.references["G"]["shear"].median() == pytest.approx(-np.log10(0.7), abs=0.005)
    assert "temperature" in found.references["G"] and found.long_term.wind.index[-1].year == 2019
    site.write_text(text.replace("g.nc", "g.nc, nodes_around: false"))
    alone = windlab.open_site(site, long_term_period=[2018, 2019])
    assert list(alone.references) == ["G"] and alone.long_term.r2 < found.long_term.r2 - 0.03
