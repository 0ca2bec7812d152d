import numpy as np
import pandas as pd
import pytest
from planted import weibull_series
from scipy import integrate, stats

from windlab import InsufficientDataError
from windlab.analysis import distributions, weibull

SAMPLE = weibull_series(40_000, k=2.0, c=8.0, keep=0)


@pytest.mark.parametrize("method", weibull.METHODS)
@pytest.mark.parametrize(("k", "c"), [(1.6, 5), (2, 8), (2.8, 10)])
def test_estimators_recover_known_parameters(method, k, c):
    fitted = weibull.fit(weibull_series(40_000, k, c, keep=0), method)
    assert (fitted.k, fitted.c) == (pytest.approx(k, rel=0.035), pytest.approx(c, rel=0.015))


@pytest.mark.parametrize("method", weibull.METHODS)
@pytest.mark.parametrize(("resolution", "scale"), [(1, 1), (1, 0.5), (0.514444, 1)])
def test_calms_and_rounding_do_not_move_the_fit(method, resolution, scale):
    exact = weibull.fit(scale * SAMPLE, method)
    rough = weibull.fit(
        np.append(np.round(scale * SAMPLE / resolution) * resolution, np.zeros(400)), method
    )
    assert (rough.k, rough.c) == pytest.approx((exact.k, exact.c), rel=0.008)
    assert rough.calm_share == pytest.approx(0.01, abs=0.002)


def test_exact_zeros_are_reported_apart():
    fitted = weibull.fit(np.append(SAMPLE, [0.0] * 400 + [np.nan]))
    assert (fitted.k, fitted.calm_share) == pytest.approx((weibull.fit(SAMPLE).k, 400 / 40_400))


def test_wasp_keeps_the_cube_and_the_share_above_the_mean():
    speeds = stats.gamma(4, scale=2).rvs(5000, 0)
    fitted = weibull.fit(speeds, "wasp")
    assert fitted.moment(3) == pytest.approx(np.mean(speeds**3))
    assert 1 - fitted.cdf(speeds.mean()) == pytest.approx(np.mean(speeds > speeds.mean()))


@pytest.mark.parametrize(
    ("family", "peer", "fixed"),
    [
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("rayleigh", stats.rayleigh, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("inverse_gaussian", stats.invgauss, {"floc": 0}),
        ("weibull3", stats.weibull_min, {}),
    ],
)
def test_agrees_with_scipy(family, peer, fixed):
    speeds, at = SAMPLE[:5000] + 1, np.arange(1.5, 25)
    np.testing.assert_allclose(
        distributions.fit(speeds, family).cdf(at),
        peer(*peer.fit(speeds, **fixed)).cdf(at),
        atol=5e-4,
    )


def mixed(first, second):
    return np.append(first.rvs(24_000, 1), second.rvs(56_000, 2))


@pytest.mark.parametrize(
    ("family", "speeds", "expected"),
    [
        ("weibull3", stats.weibull_min(2, 1.5, 6).rvs(40_000, 0), [2, 6, 1.5]),
        ("truncated_normal", stats.truncnorm(-1.25, np.inf, 5, 4).rvs(40_000, 0), [5, 4]),
        (
            "weibull_weibull",
            mixed(stats.weibull_min(2.5, scale=4), stats.weibull_min(4, scale=12)),
            [0.3, 2.5, 4, 4, 12],
        ),
        (
            "gamma_weibull",
            mixed(stats.gamma(6, scale=0.5), stats.weibull_min(4, scale=12)),
            [0.3, 6, 0.5, 4, 12],
        ),
    ],
)
def test_recovers_planted_parameters(family, speeds, expected):
    assert list(distributions.fit(speeds, family).parameters.values()) == pytest.approx(
        expected, rel=0.04
    )


def test_maximum_entropy_has_the_samples_moments():
    fitted = distributions.fit(SAMPLE, "maximum_entropy")
    assert [fitted.moment(n) for n in range(1, 5)] == pytest.approx(
        [np.mean(SAMPLE**n) for n in range(1, 5)], rel=1e-4
    )
    assert fitted.pdf(7.0) == pytest.approx(
        np.exp(-np.polyval(list(fitted.parameters.values())[::-1], 7.0)), rel=0.01
    )


@pytest.mark.parametrize("family", distributions.FAMILIES)
def test_density_integrates_to_the_cumulative_curve(family):
    fitted, at = distributions.fit(SAMPLE, family), np.linspace(0, 12, 5000)
    assert integrate.trapezoid(fitted.pdf(at), at) == pytest.approx(
        fitted.cdf(12) - fitted.cdf(0), abs=1e-3
    )


@pytest.mark.parametrize(
    ("mean", "sd", "k", "c", "scale", "shape"),
    [
        (7.854, 3.342, 2.529, 8.849, 1.422, 5.523),
        (2.392, 1.96, 1.241, 2.564, 1.605, 1.489),
        (11.728, 8.685, 1.385, 12.846, 6.432, 1.823),
    ],
)
def test_sohoni_table_3(mean, sd, k, c, scale, shape):
    assert distributions.from_mean_and_sd("weibull", mean, sd).parameters == pytest.approx(
        {"k": k, "c": c}, rel=1e-3
    )
    assert distributions.from_mean_and_sd("gamma", mean, sd).parameters == pytest.approx(
        {"shape": shape, "scale": scale}, rel=1e-3
    )


@pytest.mark.parametrize(
    ("mean", "sd", "expected", "within"),
    [(7.854, 3.342, [464.2, 477.4, 566.2], 0.001), (2.392, 1.96, [31.33, 32.83, 15.99], 0.002)],
)
def test_sohoni_table_4(mean, sd, expected, within):
    densities = [
        distributions.from_mean_and_sd(family, mean, sd).power_density()
        for family in ("weibull", "gamma", "rayleigh")
    ]
    assert densities == pytest.approx(expected, rel=1.05 * within)


def test_other_papers_tables():
    assert (
        weibull.Weibull(2.25, 6.76).mean,
        weibull.Weibull(2.25, 6.76).power_density(1.056),
    ) == pytest.approx((5.99, 194.2), rel=5e-4)
    assert (
        weibull.Weibull(1.703, 6.041).mean,
        weibull.Weibull(1.415, 4.821).mean,
    ) == pytest.approx((5.39, 4.39), abs=0.005)


def test_goodness_against_scipy_and_by_hand():
    speeds = SAMPLE[:3000]
    fitted = distributions.fit(speeds, "gamma")
    scores = distributions.goodness(fitted, speeds)
    edges = np.arange(0, speeds.max() + 1)
    seen = np.histogram(speeds, edges)[0] / 3000
    squares = np.sum((seen - np.diff(fitted.cdf(edges))) ** 2)
    assert scores == pytest.approx(
        {
            "ks": stats.kstest(speeds, fitted.cdf).statistic,
            "rmse": np.sqrt(squares / len(seen)),
            "chi2": squares / (len(seen) - 2),
            "r2": 1 - squares / (len(seen) * seen.var()),
        }
    )


def test_ranking_prefers_the_true_family_and_lists_a_missing_fit():
    speeds = stats.lognorm(0.5, scale=6).rvs(20_000, 0)
    table = distributions.rank(
        distributions.fit_all(speeds, families=["weibull", "rayleigh", "lognormal"]), speeds
    )
    assert table.index[0] == "lognormal"
    assert table.at["gamma", "note"] == "no fit converged"


@pytest.mark.parametrize("speeds", [[5.0] * 100, SAMPLE[:10], [np.nan] * 100, [0.0] * 100])
def test_too_little_data_says_so(speeds):
    with pytest.raises(InsufficientDataError, match="at least 30"):
        weibull.fit(speeds)


def test_a_thin_group_has_a_note_and_the_rest_are_fitted():
    table = weibull.fit_groups(pd.Series(SAMPLE), np.arange(len(SAMPLE)) < 5)
    assert table.at[False, "k"] == pytest.approx(2, abs=0.03)
    assert "at least 30" in table.at[True, "note"]


def test_real_mast(real_mast, real_clean):
    clean, raw = weibull.fit(real_clean["Spd80mN"]), weibull.fit(real_mast.data["Spd80mN"], "wasp")
    assert (clean.k, clean.c, raw.k, raw.c) == pytest.approx(
        (1.9393, 8.4582, 1.9904, 8.4922), abs=5e-5
    )
