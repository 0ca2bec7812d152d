import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from planted import times
from scipy import stats

from windlab import InsufficientDataError, plots
from windlab.analysis import direction, von_mises


def frame(degrees, speed=8.0):
    return pd.DataFrame(
        {"speed": speed, "direction": np.array(degrees, float)}, times(len(degrees))
    )


def test_circular_statistics():
    assert direction.circular_mean([350, 10]) == 0
    assert np.isnan(direction.circular_mean([0, 180]))
    sample = np.random.default_rng(0).normal(20, 40, 500)
    assert (direction.circular_mean(sample), direction.circular_sd(sample)) == pytest.approx(
        (stats.circmean(sample, 360), stats.circstd(sample, 360))
    )


def test_sectors_wrap_and_codes_are_missing():
    assert direction.sector_of([345, 14.9, 15, 360, -90, 450, 990, 999, np.nan]).tolist() == [
        0,
        0,
        1,
        0,
        9,
        3,
        -1,
        -1,
        -1,
    ]


def test_calms_are_not_north_and_gaps_leave_the_denominator():
    rose = direction.rose(frame([0, 0, 90, 270, np.nan], [0, 0, 5, 10, 5]), sectors=4)
    assert rose.frequency.tolist() == [0, 50, 0, 50]
    assert rose.energy.tolist() == pytest.approx([0, 100 / 9, 0, 800 / 9])
    assert rose.calm_pct == pytest.approx(40)


def test_tens_of_degrees_fall_evenly_into_16_sectors():
    rose = direction.rose(
        frame(np.random.default_rng(0).permutation(np.tile(np.arange(0, 360, 10), 1000))),
        16,
        balanced=False,
    )
    np.testing.assert_allclose(rose.frequency, 6.25, atol=0.15)


def petal_tip(ax):
    outlines = [path.vertices for path in ax.collections[0].get_paths()]
    angles, radii = max(outlines, key=lambda outline: outline[:, 1].max()).T
    point = ax.transData.transform(((angles.min() + angles.max()) / 2, radii.max()))
    return ax.transAxes.inverted().transform(point) - 0.5


def test_an_east_wind_points_right_and_roses_share_a_scale():
    figure = plots.roses(
        {"east": direction.rose(frame([90] * 9)), "both": direction.rose(frame([0, 0, 180]))}
    )
    figure.draw_without_rendering()
    east, both = figure.axes
    assert petal_tip(east) == pytest.approx([0.5 / 1.08, 0], abs=0.01)
    assert petal_tip(both) == pytest.approx([0, 0.5 / 1.08 * 2 / 3], abs=0.01)
    assert max(petal.get_height() for petal in east.patches) == pytest.approx(100)
    rightmost = max(east.get_xticklabels(), key=lambda label: label.get_window_extent().x0)
    assert rightmost.get_text() == "E"
    assert east.get_yticklabels()[-1].get_text().endswith("%")
    plt.close(figure)


def regimes(*parts):
    random = np.random.default_rng(0)
    return random.permutation(
        np.concatenate(
            [
                np.degrees(random.vonmises(np.radians(mean), kappa, count))
                for count, mean, kappa in parts
            ]
        )
    )


@pytest.mark.parametrize("method", von_mises.METHODS)
def test_mixture_finds_its_components(method):
    sample = regimes((14_000, 355, 5), (6000, 140, 2.5))
    mixture = von_mises.fit(sample, method=method)
    np.testing.assert_allclose(mixture.components, [[0.7, 355, 5], [0.3, 140, 2.5]], rtol=0.07)
    np.testing.assert_allclose(
        mixture.sector_probabilities(),
        direction.rose(frame(sample), balanced=False).frequency,
        atol=0.6,
    )
    assert mixture.sector_probabilities().sum() == pytest.approx(100)


def test_one_component_agrees_with_scipy():
    sample = regimes((5000, 200, 3))
    kappa, mean, _ = stats.vonmises.fit(np.radians(sample), fscale=1)
    np.testing.assert_allclose(
        von_mises.fit(sample).components, [[1, np.degrees(mean) % 360, kappa]], rtol=0.003
    )


def test_too_little_data_says_so():
    with pytest.raises(InsufficientDataError):
        von_mises.fit([10, 20])
    with pytest.raises(InsufficientDataError):
        direction.rose(frame([np.nan] * 5))


def test_real_mast(real_clean):
    shares = direction.rose(
        real_clean[["Spd80mN", "Dir38mS"]].set_axis(["speed", "direction"], axis=1),
        calm=0,
        balanced=False,
    ).frequency
    assert shares.tolist() == pytest.approx(
        [3.62, 5.98, 4.05, 4.83, 5.15, 3.47, 15.82, 18.30, 11.57, 15.09, 9.11, 3.02], abs=0.006
    )
