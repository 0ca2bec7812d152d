"""Figures that reach the yield or the class, each against a closed form or a planted value."""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import red_noise, related, times, weibull_series, wind

import windlab
from windlab import InsufficientDataError, Note
from windlab.analysis import (
    energy,
    extremes,
    finance,
    iec,
    mcp,
    power_curve,
    profile,
    shear,
    timeseries,
    trends,
    wakes,
    weibull,
)
from windlab.analysis.power_curve import PowerCurve

RAMP = PowerCurve("ramp", [3, 6, 9, 12, 25], [0, 1000, 2000, 3000, 3000], 3000, 130)


def test_a_winter_that_was_measured_twice_counts_once_in_the_energy():
    index = times(24 * (365 + 90), start="2021-01-01")
    frame = pd.DataFrame({"speed": np.where(index.month <= 3, 12.0, 6.0)}, index)
    winter = 90.25 / 365.25
    assert energy.annual_energy(frame, RAMP) == pytest.approx(8.76 * (1000 + 2000 * winter))


def test_the_wakes_table_is_in_megawatt_hours():
    frame = pd.DataFrame({"speed": 9.25, "direction": 270.0}, times(8760))
    layout = pd.DataFrame({"x": [0, 0], "y": [0, 2000]}, ["A", "B"])
    table = wakes.farm_energy(frame, layout, RAMP)
    np.testing.assert_allclose(table[["free_mwh", "waked_mwh"]], 8.76 * 6250 / 3)


@pytest.mark.parametrize("induction", [0.05, 0.15, 0.25])
def test_beyond_the_best_efficiency_thrust_falls_as_momentum_theory_says(induction):
    best = (1 - np.sqrt(1 - 0.81)) / 2
    # Power is level from 10 m/s on, so at this speed the rotor works at that induction.
    later = 10 * np.cbrt(best * (1 - best) ** 2 / (induction * (1 - induction) ** 2))
    speed = np.array([4.0, 6, 8, 10, later, 25])
    curve = PowerCurve("ideal", speed, 2 * speed.clip(max=10) ** 3, 2000, 100)
    expected = [0.81, 4 * induction * (1 - induction)]
    assert curve.thrust_coefficient([8, later]) == pytest.approx(expected, rel=1e-3)


def test_net_present_value():
    found = finance.economics(1000, 500_000, 20_000, 5, 20, price=80)
    annuity = (1 - 1.05**-20) / 0.05
    assert found.net_present_value == pytest.approx(60_000 * annuity - 500_000)
    assert found.levelised_cost == pytest.approx((500_000 / annuity + 20_000) / 1000)


def test_a_trend_is_given_in_per_cent_a_decade():
    annual = pd.Series(8 + 0.016 * np.arange(-10, 11), range(2000, 2021))
    assert trends.trend(annual).pct_per_decade == pytest.approx(2)


def test_a_further_uncertainty_adds_to_the_interval_of_a_return_level():
    fitted = extremes.fit(30 + 0.01 * np.random.default_rng(0).gumbel(size=30))
    level = fitted.return_level(50, resamples=20_000, extra_uncertainty=0.1)
    assert (level.high - level.low) / level.value == pytest.approx(2 * 0.1645, rel=0.03)


def test_the_stated_sampling_error_is_the_real_one():
    """Sites that differ from their reference by noise alone, which forgets within a day."""
    long = wind(10 * 8766)
    errors, stated = [], []
    for seed in range(40):
        true = long.assign(speed=long["speed"] + 5 + 1.5 * red_noise(len(long), 0.9, 100 + seed))
        model = mcp.fit(true.iloc[:8766], long, "linear", sectors=1, time_shift=0, residuals=False)
        errors.append(model.long_term_speed / true["speed"].mean() - 1)
        stated.append(model.uncertainties["sampling"])
    assert np.mean(stated) == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.3)


def test_the_other_parts_of_the_uncertainty_follow_their_formulas():
    """As the manual gives them, for a windy quarter whose ratio swings through the day."""
    long = wind(10 * 8766)
    long.iloc[:2191, 0] *= 1.2
    swing = np.cos(long.index.hour.to_numpy() * np.pi / 12)
    true = long.assign(speed=long["speed"] + 0.8 * swing).iloc[:2191]
    parts = mcp.fit(true, long, "linear", sectors=1, time_shift=0).uncertainties
    amplitude = 0.8 / true["speed"].mean()
    scatter, unmeasured = amplitude / 2**0.5, 1 - 0.25 / 10
    one_sided = np.sinc(0.25)
    anomaly = long["speed"].iloc[:2191].mean() / long["speed"].mean() - 1
    # Whole days and weeks have no residual, so the daily means correlate fully.
    expected = {
        "seasons": 0.5 * np.hypot(0.06 * scatter, 0.5 * amplitude) * one_sided * unmeasured,
        "slope": 0.39 * 0.32 / true["speed"].var() * anomaly,
    }
    assert {name: parts[name] for name in expected} == pytest.approx(expected, rel=0.03)


def test_slow_residuals_and_a_sheltered_site_follow_their_formulas():
    """A site with half the wind, which is 10 % off it in turn from week to week."""
    long = wind(10 * 8766)
    half = long["speed"].iloc[: 52 * 168] / 2
    site = half + 0.1 * half.mean() * np.tile([1, -1], 26).repeat(168)
    parts = mcp.fit(site.to_frame("speed"), long, "linear", sectors=1, time_shift=0).uncertainties
    expected = {
        "years": 0.86 * 0.1 * 0.9 / 52**0.5,
        "shelter": 0.45 * 0.1 * (1 - half.mean() / 6) * 0.9,
    }
    assert {name: parts[name] for name in expected} == pytest.approx(expected, rel=0.04)


def test_a_longer_step_pools_the_deviations():
    frame = pd.DataFrame({"speed": [4.0, 12] * 6, "sd": 1.0}, times(12, "10min"))
    np.testing.assert_allclose(timeseries.resample(frame, "1h")["sd"], 17**0.5)


@pytest.mark.parametrize(
    ("text", "suits"),
    [
        ("IEC 61400-1 IIIA", False),
        ("IEC 61400-1:2019 Ed. 4, class III A", False),
        ("IEC61400-1 ed.3 IA", True),
        ("EN 61400-1 class 2A (2005)", False),
        ("DIBt WZ 1, GK I; IEC IIB", False),
        ("IEC 1A", True),
        ("IECIA+", True),
        ("IEC 61400-1 Ed. 3.1", None),
        ("IEC 61400-1 class S", None),
    ],
)
def test_only_the_class_is_read_from_a_certificate(text, suits):
    site = iec.site_class(46, 9.0, iec.TurbulenceCategory("B", 0.13, 15, (8, 20)))
    assert iec.suits(text, site) is suits


def test_sensors_that_are_close_together_give_no_gradient():
    with pytest.raises(InsufficientDataError, match="10 m apart"):
        profile.veer(pd.DataFrame({78.0: [200.0], 80.0: [204.0]}))
    speeds = pd.DataFrame({78.0: [8.0], 80.0: [8.0]})
    with pytest.raises(InsufficientDataError, match="5 m apart"):
        profile.bulk_richardson(pd.DataFrame({2.0: [10.0], 3.0: [10.2]}), speeds)
    richardson = profile.bulk_richardson(pd.DataFrame({2.0: [10.0], 80.0: [10.0]}), speeds)
    assert richardson[0] == pytest.approx(9.81 / 283.15 * 0.0098 / 0.1**2)
    assert shear.record_exponents(speeds).isna().all()


def test_shear_by_hour_is_looked_up_on_the_clock_of_its_fit():
    index = times(8760).tz_convert("+10:00")
    exponent = np.where(index.hour < 6, 0.4, 0.1)
    model = shear.fit(pd.DataFrame({40: 8 * 0.5**exponent, 80: 8.0}, index), by="month_hour")
    in_utc = pd.DataFrame({"speed": 8.0}, index.tz_convert("UTC"))
    np.testing.assert_allclose(model.apply(in_utc, 80, 160).speed, 8 * 2**exponent)


def test_results_have_a_short_repr_and_an_html_one(demo):
    long = wind(2 * 8766)
    results = [
        mcp.fit(related(long).iloc[:5000], {"<b>": long, "other": wind(len(long), seed=3)}),
        weibull.fit(weibull_series(1000)),
        power_curve.generic(),
        *(getattr(demo, name) for name in ("mast", "shear", "long_term", "storm_wind", "v50")),
        *(getattr(demo, name) for name in ("site_class", "budget", "energy_yield")),
        demo.station.record,
        demo.station.flags,
    ]
    for result in results:
        assert repr(result).startswith(type(result).__name__) and len(repr(result)) < 300
        assert "\n" not in repr(result) and "<table>" in result._repr_html_()
    assert repr(weibull.Weibull(2.00001, 8.0)) == "Weibull(k=2, c=8, calm_share=0)"
    assert "&lt;b&gt;" in replace(RAMP, name="<b>")._repr_html_()


def test_a_note_is_a_string_that_keeps_its_level_and_source():
    note = Note("it is <so>.", "warning", "M1")
    assert note == "Warning: it is <so>. [M1]"
    for copy in (deepcopy(note), pickle.loads(pickle.dumps(note))):
        assert (copy, copy.text, copy.level, copy.source) == (note, "it is <so>.", "warning", "M1")


def test_equal_notes_from_several_stations_are_one(write):
    for name in "abc":
        wind(200).tz_localize(None).to_csv(write("", f"{name}.csv"))
    text = "version: 1\nname: S\nmasts: [{name: A, files: a.csv}]\n"
    site = write(
        text + "references: [{name: B, files: b.csv}, {name: C, files: c.csv}]", "site.yml"
    )
    for _ in ("cold", "warm"):
        notes = windlab.open_site(site).notes
        assert [(n.level, n.source) for n in notes if "UTC" in n] == [("assumption", "A, B, C")]
        assert [(n.level, n.source) for n in notes if "no height" in n] == [("warning", "A")]
