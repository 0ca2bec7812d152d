"""Each step, and the whole chain to P50, P90, V50 and the class, on a site whose truth is planted.

The expected values are worked out here with numpy and scipy, from the true wind.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import (
    dry_air_density,
    profile,
    related,
    standard_pressure,
    temperature,
    wind,
    write_site,
)

import windlab

ELEVATION, HUB = 1200, 120
REFERENCE = wind(16 * 8766, start="2005-01-01").loc[:"2020"]
TRUE = related(REFERENCE, 0.95, 0.05)
LOCAL_HOUR = (TRUE.index.hour + 10) % 24
EXPONENT = pd.Series(0.22 + 0.12 * np.cos(LOCAL_HOUR * np.pi / 12), TRUE.index)
TRUE_HUB = TRUE["speed"] * (HUB / 80) ** EXPONENT
DENSITY = dry_air_density(temperature(TRUE.index) - 0.0065 * (HUB - 2), ELEVATION + HUB)
CURVE = {3: 0, 5: 300, 8: 1400, 11: 2800, 13: 3000, 25: 3000}
SITE = f"""elevation: {ELEVATION}
settings: {{hub_height: {HUB}, utc_offset: 10, turbine: curve.csv, rotor_diameter: 112}}
layout: {{turbines: [{{name: A, x: 0, y: 0}}, {{name: B, x: 0, y: 600}},
  {{name: C, x: 0, y: 1200}}]}}
losses: {{wakes: 5, availability: 3, electrical: 2, turbine_performance: 0, environmental: 0,
  curtailment: 0}}
"""


def mast(years=slice("2019", "2020")):
    wind = TRUE.loc[years]
    cups = profile(wind, EXPONENT.loc[years])
    pressure = standard_pressure(ELEVATION + 2) + 0.1 * np.sin(np.arange(len(wind)))
    return cups.assign(
        Spd80mStd=0.13 * (0.75 * wind["speed"] + 5.6),
        T2m=temperature(TRUE.index).loc[years],
        P2m=pressure,
    )


def open_planted(folder, references=(REFERENCE,), extra=SITE, **settings):
    site = write_site(folder, mast(), references=references, extra=extra)
    (folder / "curve.csv").write_text(
        "speed,power\n" + "".join(f"{v},{p}\n" for v, p in CURVE.items())
    )
    return windlab.open_site(site, **settings)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    return open_planted(tmp_path_factory.mktemp("planted"))


def true_power(scale=1.0, density=DENSITY):
    speed = scale * TRUE_HUB
    felt = speed * (density / 1.225) ** (1 / 3)
    power = np.interp(felt, list(CURVE), list(CURVE.values()), left=0)
    return pd.Series(np.where(speed > 25, 0, power), TRUE.index)


def test_the_long_term_wind(planted):
    found = planted.long_term
    assert found.long_term_speed == pytest.approx(TRUE["speed"].mean(), rel=0.003)
    assert (found.wind["speed"] ** 3).mean() == pytest.approx((TRUE["speed"] ** 3).mean(), rel=0.01)
    annual = TRUE["speed"].groupby(TRUE.index.year).mean()
    assert found.period_uncertainty == pytest.approx(annual.std() / annual.mean() / 4, rel=0.05)


@pytest.mark.parametrize("by", ["month_hour", "record"])
def test_each_hour_is_carried_up_by_its_own_shear(tmp_path, by):
    found = open_planted(tmp_path, shear_by=by)
    windy = found.wind["speed"] > 4.5
    np.testing.assert_allclose(
        found.hub_wind["speed"][windy], TRUE_HUB[windy.index[windy]], rtol=1e-3
    )
    rise = found.long_term_hub["speed"] / found.long_term.wind["speed"]
    np.testing.assert_allclose(rise.dropna(), (1.5**EXPONENT)[rise.dropna().index], rtol=1e-3)


def test_the_density_at_the_hub_follows_height_and_season(planted):
    months = planted.long_term_hub["density"].groupby(planted.long_term_hub.index.month).mean()
    np.testing.assert_allclose(months, DENSITY.groupby(DENSITY.index.month).mean(), rtol=0.003)
    campaign = planted.hub_wind["density"]
    np.testing.assert_allclose(campaign, DENSITY[campaign.index], rtol=0.002)


def test_p50(planted):
    gross = 3 * true_power().mean() * 8.76
    assert true_power(density=1.225).mean() > 1.06 * true_power().mean()
    assert planted.energy_yield.gross_mwh == pytest.approx(gross, rel=0.005)
    assert planted.energy_yield.net_mwh == pytest.approx(gross * 0.95 * 0.97 * 0.98, rel=0.005)


def test_p90(planted):
    annual_speed, annual_power = (
        series.groupby(series.index.year).mean() for series in (TRUE["speed"], true_power())
    )
    sensitivity = np.log(true_power(1.01).mean() / true_power(0.99).mean()) / np.log(1.01 / 0.99)
    period = 100 * annual_speed.std() / annual_speed.mean() / 4
    of_speed = np.linalg.norm([2, 1, 3.6, period, 3 * np.log(1.5)])  # the fit adds under 0.2
    outages = np.hypot(5.2, 5.9 / 3**0.5)
    yearly = np.hypot(100 * annual_power.std() / annual_power.mean(), outages)
    for years in (1, 10):
        sigma = np.linalg.norm([sensitivity * of_speed, 3, 5 / 4, 5 / 4, yearly / years**0.5])
        levels = planted.energy_yield.levels.loc[years]
        assert levels["uncertainty_pct"] == pytest.approx(sigma, rel=0.015)
        assert levels["p90_mwh"] / levels["p50_mwh"] == pytest.approx(
            1 - 0.012816 * sigma, abs=0.002
        )


def test_the_levels_in_another_wind_are_the_whole_plants(planted):
    wind = planted.turbine_wind()
    pd.testing.assert_frame_equal(planted.exceedance(wind), planted.energy_yield.levels)
    calmer = planted.exceedance(wind.assign(speed=0.8 * wind["speed"])).loc[10]
    net = 3 * true_power(0.8).mean() * 8.76 * 0.95 * 0.97 * 0.98
    assert calmer["p50_mwh"] == pytest.approx(net, rel=0.007)
    assert calmer["uncertainty_pct"] > 1.2 * planted.energy_yield.levels.at[10, "uncertainty_pct"]


def test_v50_and_the_class(planted):
    # Five hundred more years of the same weather, as 10-minute peaks at the hub.
    weather = related(wind(500 * 8760, start="1700-01-01", seed=5), 0.95, 0.05)["speed"].to_numpy()
    at_hub = 1.06 * weather.reshape(500, 365, 24) * 1.5 ** EXPONENT.to_numpy()[:24]
    true = np.quantile(at_hub.max(axis=(1, 2)), 0.98)
    assert planted.storm_wind.source == "long_term"
    assert planted.v50.low < true < planted.v50.high < 1.2 * planted.v50.low
    peaks = planted.storm_wind.chosen["speed"].resample("YS").max()
    assert peaks.mean() == pytest.approx(1.06 * TRUE_HUB.resample("YS").max().mean(), rel=0.03)
    assert TRUE_HUB.mean() < 7.5 and true < 37.5
    assert planted.site_class.speed_class == "III"
    margins = planted.site_class.margins["site"]
    assert margins["Mean speed (m/s)", "III"] == pytest.approx(TRUE_HUB.mean(), rel=0.003)
    assert margins["V50 (m/s)", "III"] == planted.v50.value


def test_turbulence_at_the_hub_keeps_the_measured_deviation(planted):
    assert 0.12 < planted.turbulence_category.needed_iref < 0.13
    assert planted.site_class.name == "IIIB"


def test_v50_hardly_depends_on_the_seed(planted):
    levels = [windlab.open_site(planted.path, seed=seed).v50.value for seed in range(4)]
    assert np.ptp(levels) < 0.012 * np.mean(levels)


def test_storms_take_the_shear_of_strong_winds_and_the_hourly_peak_factor(study):
    year = TRUE.loc["2019"]
    exponent = np.where(year["speed"] > year["speed"].quantile(0.85), 0.1, 0.25)
    storms = study(profile(year, exponent), hub_height=120).storm_wind
    assert storms.exponent == pytest.approx(0.1, abs=1e-3)
    np.testing.assert_allclose(storms.measured["speed"], year["speed"] * 1.5**0.1 * 1.06, rtol=1e-3)


def test_ten_minute_peaks_need_no_factor(study):
    year = wind(20_000, "10min")
    np.testing.assert_allclose(study(profile(year)).storm_wind.measured["speed"], year["speed"])


def test_a_reference_that_flattens_storms_is_corrected(study):
    true = TRUE.assign(speed=TRUE["speed"] * np.interp(TRUE["speed"], [11, 16], [1, 1.3]))
    found = study(profile(true.loc["2019":]), references=[TRUE], mcp_method="variance_ratio")
    annual = true["speed"].groupby(true.index.year).max().mean()

    def peaks(wind):
        return wind["speed"].groupby(wind.index.year).max().mean()

    assert peaks(found.long_term.wind) < 0.91 * annual
    assert peaks(found.storm_wind.long_term) == pytest.approx(1.06 * annual, rel=0.025)


def test_the_corrections_doubt_widens_the_interval_of_v50(planted, tmp_path):
    doubtful = open_planted(tmp_path)
    correction = replace(planted.storm_wind.correction, uncertainty=0.2)
    doubtful.storm_wind = replace(planted.storm_wind, correction=correction)
    assert doubtful.v50.low == pytest.approx(planted.v50.value * (1 - 1.645 * 0.2), rel=0.06)


@pytest.mark.parametrize(("months", "missed"), [(24, 0), (6, 2 / np.pi)])
def test_without_a_reference_the_campaigns_length_is_the_doubt(study, months, missed):
    found = study(profile(TRUE.loc["2019":].iloc[: 730 * months]))
    assert found.budget.of_speed["long_term_period"] == pytest.approx(
        5 / (months / 12) ** 0.5, rel=0.01
    )
    assert found.budget.of_speed["mcp"] == pytest.approx(15 * missed, rel=0.02)
    of_wind = 5 * found.energy_yield.sensitivity
    assert found.budget.variability == pytest.approx(np.linalg.norm([of_wind, 5.2, 5.9]))


def test_the_latest_years_can_be_chosen_with_a_reference_or_a_second_mast(study):
    true = TRUE["speed"].loc["2018":].mean()
    for role in ("references", "neighbours"):
        found = study(profile(TRUE.loc["2019"]), **{role: [REFERENCE]}, long_term_years=3).long_term
        assert (found.wind.index[0].year, found.long_term_speed) == (
            2018,
            pytest.approx(true, rel=0.003),
        )


def test_each_correction_of_the_energy_applies_only_when_asked_for(planted):
    planted = windlab.open_site(planted.path, turbulence_method="koracin")
    assert (planted.turbine_wind()["equivalent"] == 1).all()
    assert "density" not in planted.turbine_wind(corrections=[])
    rotor = planted.turbine_wind(corrections=["rotor"])["equivalent"].iloc[0]
    # To second order, the mean cube over a disc of radius R is 1 + 3α(3α − 1)/8 × (R/H)².
    assert rotor**3 == pytest.approx(1 + 0.66 * (0.66 - 1) / 8 * (56 / 120) ** 2, abs=6e-4)
    gusty = planted.turbine_wind(corrections=["turbulence"])
    ti = 0.13 * (0.75 * 10 / 1.5**0.22 + 5.6) / 10
    at_10 = gusty.loc[gusty["speed"].between(9.9, 10.1), "equivalent"].mean()
    assert at_10**3 == pytest.approx((1 + 3 * ti**2) / 1.03, abs=0.002)


def test_the_layouts_wakes_are_the_loss_unless_one_is_given(tmp_path):
    found = open_planted(tmp_path, extra=SITE.replace("wakes: 5, ", ""))
    assert found.wakes["free_mwh"].iloc[0] == pytest.approx(true_power().mean() * 8.76, rel=0.01)
    waked = found.wakes["waked_mwh"].sum() / found.wakes["free_mwh"].sum()
    assert 0.95 < waked < 0.995
    assert found.energy_yield.net_mwh / found.energy_yield.gross_mwh == pytest.approx(
        waked * 0.97 * 0.98
    )
    assert open_planted(tmp_path, wake_decay=0.04).wakes["loss_pct"].mean() > 110 * (1 - waked)


def test_a_generic_turbine_is_less_sure_than_a_real_one(study):
    year = profile(TRUE.loc["2019"])
    assert study(year).budget.of_energy["power_curve"] == 6
    assert study(year, turbine="V112/3000").budget.of_energy["power_curve"] == 3


@pytest.mark.parametrize(
    "change",
    [
        {"mcp_method": "ratio"},
        {"sectors": 4},
        {"time_shift": 3},
        {"long_term_years": 5},
        {"seed": 1},
        {"measurement_height": 60},
        {"max_speed": 15},
    ],
)
def test_no_setting_is_lost_in_the_cache(planted, change):
    before = planted.long_term.wind["speed"]
    assert not windlab.open_site(planted.path, **change).long_term.wind["speed"].equals(before)


@pytest.mark.parametrize("key", ["exclusions", "keep"])
def test_a_changed_list_is_not_lost_in_the_cache(tmp_path, key):
    year = TRUE.loc["2019"].copy()
    year.loc["2019-03-01":"2019-03-02", "speed"] = 7.0  # a stuck cup, for 48 hours
    site = write_site(tmp_path, profile(year, heights=[80]))
    site.write_text(site.read_text().replace("'files'", f"'{key}': 'list.csv', 'files'"))
    counts = []
    for stop in ("2019-01-02", "2019-04-01"):
        (tmp_path / "list.csv").write_text(f"Sensor,Start,Stop\nAll,2019-01-01,{stop}\n")
        counts.append(windlab.open_site(site).long_term.wind["speed"].count())
    expected = {"exclusions": [8760 - 48 - 24, 8760 - 90 * 24], "keep": [8760 - 48, 8760]}
    assert counts == expected[key]


def test_losses_that_are_not_given_take_their_defaults(study):
    extra = "losses: {availability: 3, defaults: dtu}\n"
    result = study(profile(TRUE.loc["2019"]), extra=extra).energy_yield
    assert result.net_mwh / result.gross_mwh == pytest.approx(0.97 * 0.993 * 0.99 * 0.9965 * 0.995)


def test_the_gust_at_the_hub_keeps_its_excess_over_the_mean(study):
    mast = profile(TRUE.loc["2019"])
    hub = study(mast.assign(Spd80mMax=mast["Spd80m"] + 2.5), hub_height=120).hub_wind
    np.testing.assert_allclose(hub["gust"], 1.5**0.2 * mast["Spd80m"] + 2.5)


def test_a_cup_near_the_ground_stays_out_of_the_shear(study):
    mast = profile(TRUE.loc["2019"])
    assert study(mast.assign(Spd10m=0.5 * mast["Spd80m"])).shear.exponent == pytest.approx(0.2)


def test_the_log_law_is_used_when_it_is_asked_for(study):
    speed = TRUE.loc["2019", "speed"]
    mast = pd.DataFrame({f"Spd{h}m": speed * np.log(h / 0.5) / np.log(160) for h in (80, 60, 40)})
    found = study(mast, hub_height=160, shear_law="log")
    np.testing.assert_allclose(found.hub_wind["speed"], speed * np.log(320) / np.log(160))


def test_the_method_for_extremes_is_used_when_it_is_asked_for(study):
    found = study(profile(TRUE), extreme_method="moments")
    peaks = 1.06 * TRUE["speed"].resample("YS").max()
    scale = peaks.std() * 6**0.5 / np.pi
    assert found.v50.value == pytest.approx(peaks.mean() + scale * (3.90194 - 0.57722), rel=1e-4)


def test_a_second_mast_never_replaces_what_was_measured(study):
    found = study(profile(TRUE.loc["2019"]), [REFERENCE]).long_term.wind["speed"]
    np.testing.assert_allclose(found.loc["2019"], TRUE.loc["2019", "speed"])


def test_fills_keep_the_spread_of_the_wind(study):
    mast = profile(TRUE.loc["2019"], heights=[80])
    filled = study(mast, [related(TRUE, 0.8, 0.2, seed=6)]).completed["speed"]
    assert filled.std() == pytest.approx(TRUE["speed"].std(), rel=0.025)


def test_a_curve_from_scada_holds_for_the_sites_own_air(tmp_path):
    speed = TRUE_HUB.loc["2019"]
    power = np.interp(speed, list(CURVE), list(CURVE.values()), left=0)
    pd.DataFrame({"wind speed": speed, "power (kW)": power}).to_csv(tmp_path / "scada.csv")
    found = open_planted(tmp_path, extra=SITE + "scada: {files: scada.csv}\n", turbine="scada")
    true = true_power(density=1.225 * DENSITY / DENSITY.mean()).mean()
    assert found.energy_yield.gross_mwh == pytest.approx(3 * 8.76 * true, rel=0.015)


def test_the_towers_shadow_is_taken_out_of_the_clean_wind(study):
    year = TRUE.loc["2019"]
    shadowed = year["speed"] * np.where(year["direction"].between(232.5, 252.5), 0.85, 1)
    mast = pd.DataFrame(
        {"Spd80mA": shadowed, "Spd80mB": year["speed"], "Dir78m": year["direction"]}
    )
    np.testing.assert_allclose(study(mast).wind["speed"], year["speed"], rtol=1e-3)
    np.testing.assert_allclose(study(mast, merge_booms=False).wind["speed"], shadowed)


def test_without_a_clock_the_local_time_follows_the_longitude(study):
    mast = profile(TRUE.loc["2019"].iloc[:99])
    assert [study(mast, extra=f"longitude: {east}\n").utc_offset for east in (-163, 151)] == [
        -11,
        10,
    ]
