"""Suitability by the rules of IEC 61400-1:2005, against its formulas worked by hand."""

import numpy as np
import pandas as pd
import pytest
from farms import CURVE, YEAR, at
from planted import profile, temperature, times, weibull_series, wind
from scipy import special, stats
from whole import curve_json

from windlab import InputError
from windlab.analysis import _complexity, power_curve, suitability
from windlab.analysis.farm import Farm
from windlab.io import turbines

KNOWN = {"rated_speed_ms": 11, "cut_out_ms": 25}
SMALL = power_curve.generic(2000, 80)


def farm_of(x, y):
    layout = pd.DataFrame({"x": x, "y": y, "hub_height": 80.0, "neighbour": False})
    slopes = pd.DataFrame(1.0, layout.index, range(360))
    return Farm(layout.assign(density_factor=1.0), [SMALL] * len(layout), slopes, 0 * slopes)


def test_a_narrow_distribution_fails_a_class_whose_mean_it_keeps(farm_site):
    scale = 8.4 / special.gamma(4 / 3)
    speed = weibull_series(len(YEAR), 3, scale, keep=0.3)
    study = farm_site([at(0)], [(YEAR.assign(speed=speed), {})], settings={"turbine_class": "IIA"})
    table = study.suitability.loc["T1"]
    grid = np.arange(8.5, 17, 0.1)
    design = stats.rayleigh.pdf(grid, scale=8.5 * np.sqrt(2 / np.pi))
    expected = (stats.weibull_min.pdf(grid, 3, scale=scale) / design).max()
    assert table.at["distribution", "site"] == pytest.approx(expected, rel=0.03)
    assert table["verdict"][["mean_speed", "distribution"]].tolist() == ["pass", "fail"]


@pytest.mark.parametrize(("is_flat", "needed"), [(True, 0.159), (False, 0.135)])
def test_turbulence_is_carried_on_and_checked_up_to_the_cut_out(is_flat, needed):
    series = wind(20_000).round()  # so that no bin has a spread of its own
    normal = 0.135 * (0.75 * series["speed"] + 5.6)
    series["sd"] = normal.mask(is_flat & (series["speed"] > 17.5), 0.155 * series["speed"])
    series["speed"] = series["speed"].mask(series["speed"] > 22)
    table = suitability.effective_turbulence(series, farm_of([0], 0), 0)
    assert table["is_extrapolated"][[15, 25]].tolist() == [False, True]
    known, unknown = (suitability.judge(one, table, "IIB").loc["turbulence"] for one in (KNOWN, {}))
    assert [known["site"], unknown["site"]] == pytest.approx([needed, 0.135], abs=0.001)
    assert known["verdict"] == ("fail" if is_flat else "pass")


@pytest.mark.parametrize(("intensity", "verdict"), [(0.08, "not assessed"), (0.3, "fail")])
def test_light_winds_alone_can_fail_the_turbulence_but_not_pass_it(intensity, verdict):
    series = wind(20_000).query("speed < 10")
    series["sd"] = intensity * series["speed"]
    table = suitability.effective_turbulence(series, farm_of([0], 0), 0)
    assert suitability.judge(KNOWN, table, "IIB").at["turbulence", "verdict"] == verdict


def steady(speed=10.0):
    directions = (np.arange(7200) + 0.5) % 360
    return pd.DataFrame({"speed": speed, "direction": directions, "sd": 0.1 * speed}, times(7200))


def test_extreme_turbulence_is_that_in_the_nearest_wake():
    table = suitability.effective_turbulence(steady(), farm_of([0, 200], 0), 0)
    in_wake = 10 * np.hypot(0.1, 1 / (1.5 + 0.8 * 2.5 / np.sqrt(SMALL.thrust_coefficient(10))))
    allowed = 2 * (0.072 * (8.5 / 2 + 3) * (10 / 2 - 4) + 10)
    row = suitability.judge(KNOWN, table, "IIC").loc["extreme_turbulence"]
    assert (row["site"], row["verdict"]) == (pytest.approx(in_wake / allowed), "fail")


def test_only_the_inside_of_a_large_farm_has_the_farms_own_turbulence():
    def effective(side):
        x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(side) * 880.0] * 2))
        table = suitability.effective_turbulence(steady(), farm_of(x, y), side**2 // 2)
        return table.at[10, "effective"]  # at 11 diameters, no single wake counts

    of_the_farm = 0.36 / (1 + 0.2 * np.sqrt(11 * 11 / SMALL.thrust_coefficient(10)))
    assert effective(5) == pytest.approx(0.1)
    assert effective(21) == pytest.approx((np.hypot(of_the_farm, 0.1) + 0.1) / 2)


def test_complex_terrain_raises_the_turbulence_by_15_per_cent(farm_site):
    study = farm_site([at(0)], [(profile(YEAR).assign(Spd80mStd=0.1 * YEAR["speed"]), {})])
    for stated, expected in {None: 0.1, True: 0.115}.items():
        table = study.variant(complex_terrain=stated).effective_turbulence["T1"]
        assert table.at[10, "effective"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("slope", "knoll", "is_complex"),
    [(9, 0, False), (11, 0, True), (0, 25, False), (0, 35, True)],
)
def test_terrain_is_complex_by_its_plane_and_by_what_stands_out_of_it(slope, knoll, is_complex):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-2000, 2001, 100.0)] * 2))
    z = np.tan(np.radians(slope)) * x + knoll * ((x == 300) & (y == 0))
    assert _complexity.is_complex(np.column_stack([x, y, z]), 100) == is_complex


def test_the_density_is_that_at_and_above_the_rated_speed(farm_site):
    is_strong = YEAR["speed"] >= CURVE.speed[np.argmax(CURVE.power >= 0.99 * CURVE.power.max())]
    celsius = temperature(YEAR.index) - 5 * np.tanh(YEAR["speed"] / 2 - 6)
    study = farm_site([at(0)], [(profile(YEAR).assign(T80m=celsius), {})])
    density = study.hub_wind["density"]
    assert density[is_strong].mean() > 1.015 * density.mean()
    assert study.conditions["density_kgm3"].item() == pytest.approx(
        density[is_strong].mean(), 0.002
    )


CLASS_S = {"class_label": "S", "reference_wind_speed": 45, "annual_average_wind_speed": 7}


@pytest.mark.parametrize(
    ("design_class", "turbulence", "limits"),
    [
        ({"class_label": "II", "class_modifiers": ["T"]}, {"category": "B"}, [57, 8.5, 0.14, 0.2]),
        (CLASS_S | {"vertical_shear_exponent": 0.3}, {"category": "B"}, [45, 7, 0.14, 0.3]),
        (
            {"class_label": "III"},
            {"category": "S", "reference_turbulence_intensity": 0.15},
            [37.5, 7.5, 0.15, 0.2],
        ),
        ({"class_label": "S"}, {"category": "Ed2"}, [np.nan] * 4),
    ],
)
def test_a_curves_file_gives_the_limits_of_its_class(write, design_class, turbulence, limits):
    curve = turbines.load(write(curve_json(design_class, turbulence), "curve.json"))
    table = suitability.judge({"shear_exponent": 0.1}, None, curve.iec_class)
    np.testing.assert_array_equal(table["limit"][:4], limits)


def test_a_range_of_densities_is_its_middle_and_kilowatts_are_named(write):
    ranged = curve_json(parameters=[{"label": "air-density", "min": 1.1, "max": 1.2}])
    assert turbines.load(write(ranged, "curve.json")).density == pytest.approx(1.15)
    with pytest.raises(InputError, match="This format holds them in W"):
        turbines.load(write(curve_json(watts=1), "curve.json"))


@pytest.mark.parametrize("text", ["S (Vrf 45)", "S (Vref 450)", "S (Vref 45, Vref 50)"])
def test_a_class_s_with_a_doubtful_limit_is_refused(text):
    with pytest.raises(InputError, match="names no IEC class"):
        suitability.judge({}, None, text)
