import numpy as np
import pandas as pd
import pytest
from planted import times, wind
from scipy import integrate

from windlab import InputError, InsufficientDataError
from windlab.analysis import iec, profile, shear, turbulence

WIND = wind(9000)
HEIGHTS = (40.0, 60.0, 80.0)


def power_law(exponent, displacement=0):
    return pd.DataFrame(
        {z: WIND["speed"] * ((z - displacement) / (80 - displacement)) ** exponent for z in HEIGHTS}
    )


@pytest.mark.parametrize("by", shear.GROUPINGS)
@pytest.mark.parametrize(("exponent", "displacement"), [(0.2, 0), (-0.1, 0), (0.25, 15)])
def test_power_law(by, exponent, displacement):
    model = shear.fit(
        power_law(exponent, displacement),
        by=by,
        direction=WIND["direction"],
        displacement=displacement,
    )
    assert model.exponent == pytest.approx(exponent)
    np.testing.assert_allclose(
        model.apply(WIND, 80, 120).speed,
        WIND["speed"] * ((120 - displacement) / (80 - displacement)) ** exponent,
    )


@pytest.mark.parametrize("by", shear.GROUPINGS)
def test_log_law(by):
    speeds = pd.DataFrame(
        {z: WIND["speed"] * np.log((z - 10) / 0.3) / np.log(70 / 0.3) for z in HEIGHTS}
    )
    model = shear.fit(speeds, "log", by, WIND["direction"], displacement=10)
    assert model.roughness == pytest.approx(0.3)
    np.testing.assert_allclose(
        model.apply(WIND, 80, 120).speed, WIND["speed"] * np.log(110 / 0.3) / np.log(70 / 0.3)
    )


@pytest.mark.parametrize(
    ("by", "high"),
    [
        ("sector", WIND["direction"].between(165, 255, "left")),
        ("month_hour", WIND.index.hour < 6),
        ("record", WIND.index.day % 2 == 0),
    ],
)
def test_groups_recover_their_own_exponent(by, high):
    exponent = np.where(high, 0.3, 0.1)
    hub = (
        shear.fit(power_law(exponent), by=by, direction=WIND["direction"])
        .apply(WIND, 80, 160)
        .speed
    )
    windy = WIND["speed"] > 4
    np.testing.assert_allclose(hub[windy], (WIND["speed"] * 2**exponent)[windy])


def test_gaps_and_low_speeds_keep_their_rows_and_are_counted():
    speeds = power_law(0.2)
    speeds.iloc[:100, :2] = np.nan
    result = shear.fit(speeds, by="record").apply(WIND, 80, 100)
    assert result.speed.count() == len(WIND)
    assert result.fallbacks == ((speeds <= 3).any(axis=1) | speeds[40].isna()).sum()


def test_one_height_missing_for_a_while_uses_the_other_two():
    speeds = power_law(0.2)
    speeds.loc[WIND["speed"] > 9, 40.0] = np.nan
    assert shear.fit(speeds).exponent == pytest.approx(0.2)
    np.testing.assert_allclose(shear.record_exponents(speeds)[WIND["speed"] > 9], 0.2)


def test_no_valid_row_says_why():
    with pytest.raises(InsufficientDataError, match="above 3 m/s at two heights"):
        shear.fit(power_law(0.2) / 100)
    with pytest.raises(InputError, match="displacement height"):
        shear.fit(power_law(0.2), displacement=45)


def test_validation_finds_a_planted_error():
    speeds = power_law(0.2)
    speeds[80.0] /= 1.02
    assert shear.validate(speeds).at[("power", "overall"), "mean_error_pct"] == pytest.approx(2)
    assert shear.extrapolation_warning(60, 100) and not shear.extrapolation_warning(80, 120)


def test_rotor_speeds_against_integrals():
    def chord(z):
        return 2 * np.sqrt(60**2 - (z - 100) ** 2)

    mean = integrate.quad(lambda z: (z / 100) ** 0.3, 40, 160)[0] / 120
    cube = integrate.quad(
        lambda z: ((z / 100) ** 0.3 * np.cos(np.radians(0.2 * (z - 100)))) ** 3 * chord(z), 40, 160
    )[0]
    assert profile.rotor_average_factor(0.3, 100, 120) == pytest.approx(mean)
    assert profile.rotor_equivalent_factor(0.3, 100, 120, 0.2) == pytest.approx(
        np.cbrt(cube / (np.pi * 60**2)), abs=1e-4
    )


def test_veer_across_north():
    assert profile.veer(pd.DataFrame({40.0: [355.0], 80.0: [5.0]})).tolist() == [0.25]


def test_stability():
    richardson = profile.bulk_richardson(
        pd.DataFrame({10.0: [10.0, 10], 110.0: [9.02, 12]}),
        pd.DataFrame({10.0: [4.0, 4], 110.0: [8.0, 8]}),
    )
    assert richardson.tolist() == pytest.approx([0, 9.81 / 284.15 * 2.98 * 100 / 16], abs=1e-9)
    assert profile.stability_from_richardson(richardson).tolist() == ["neutral", "very stable"]
    assert profile.stability_from_shear(pd.Series([-0.1, 0.05, 0.14, 0.25, 0.4])).tolist() == list(
        profile.STABILITY_CLASSES
    )


def test_jets_need_both_falls_and_a_tall_profile():
    speeds = pd.DataFrame(
        [[6, 10, 8, 7], [6, 10, 9, 8], [3, 5, 4, 3.5], [10, 9, 8, 6]], columns=[50.0, 100, 150, 200]
    )
    assert profile.low_level_jets(speeds)["jet"].tolist() == [True, False, False, False]
    with pytest.raises(InsufficientDataError, match="too short"):
        profile.low_level_jets(power_law(0.2))


def test_iec_curves():
    assert [iec.normal_turbulence(15, c) for c in "ABC"] == pytest.approx(
        [0.180, 0.157, 0.135], abs=5e-4
    )


@pytest.mark.parametrize(
    ("iref", "category"), [(0.119, "C"), (0.139, "B"), (0.141, "A"), (0.17, "S")]
)
def test_category_compares_with_the_curve(iref, category):
    speed = WIND["speed"].round()
    table = turbulence.by_speed(pd.DataFrame({"speed": speed, "sd": iref * (0.75 * speed + 5.6)}))
    assert iec.turbulence_category(table).category == category


def test_gust_fit_recovers_its_law():
    daily = np.repeat(np.linspace(3, 15, 60), 24)
    fit = turbulence.gust_fit(
        pd.DataFrame({"speed": daily, "gust": daily * (1 + 2 * daily**-0.4)}, times(len(daily)))
    )
    assert (fit.a, fit.n) == pytest.approx((2, -0.4))


def test_turbulence_correction_is_relative_to_the_curves_own():
    assert turbulence.corrected_speed(10, 0.2) == pytest.approx(10 * 1.12 ** (1 / 3))
    assert turbulence.corrected_speed(10, 0.1, 0.1) == 10


def test_real_mast(real_clean):
    north = real_clean[["Spd40mN", "Spd60mN", "Spd80mN"]].set_axis(HEIGHTS, axis=1)
    assert shear.fit(north).exponent == pytest.approx(0.14343, abs=5e-6)
    row = turbulence.by_speed(
        real_clean[["Spd80mN", "Spd80mNStd"]].set_axis(["speed", "sd"], axis=1)
    ).loc[15]
    assert row[["records", "mean", "representative"]].tolist() == pytest.approx(
        [1933, 0.12236, 0.1616], abs=5e-5
    )
