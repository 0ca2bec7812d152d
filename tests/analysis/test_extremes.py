import numpy as np
import pandas as pd
import pytest
from planted import times, weibull_series
from scipy import stats

from windlab import InsufficientDataError
from windlab.analysis import extremes, iec, maxima

GUMBEL = ("least_squares", "gringorten", "moments", "l_moments", "likelihood")


def record(years, start="2001-01-01", seed=0):
    count = round(8766 * years)
    return pd.Series(weibull_series(count, seed=seed), times(count, start=start))


@pytest.mark.parametrize(
    ("name", "method", "location", "scale", "level"),
    [
        ("east_sale", "least_squares", 27.811, 2.659, 38.2),
        ("east_sale", "gringorten", 27.840, 2.513, 37.6),
        ("east_sale", "moments", 27.827, 2.492, 37.6),
        ("east_sale", "gev", 27.891, 2.421, 37.3),
        ("sprogo", "least_squares", 25.412, 2.260, 34.23),
    ],
)
def test_published_fits(shared, name, method, location, scale, level):
    fitted = extremes.fit(
        pd.read_csv(shared / f"data/annual-maxima/{name}.csv").iloc[:, -1], method
    )
    assert (fitted.location, fitted.scale) == pytest.approx((location, scale), abs=6e-4)
    assert fitted.level(50) == pytest.approx(level, abs=0.05)


def test_likelihood_fits_agree_with_scipy():
    sample = stats.genextreme(0.1, 25, 3).rvs(200, 0)
    assert extremes.fit(sample, "likelihood").level(50) == pytest.approx(
        stats.gumbel_r(*stats.gumbel_r.fit(sample)).ppf(0.98)
    )
    assert extremes.fit(sample, "gev").level(50) == pytest.approx(
        stats.genextreme(*stats.genextreme.fit(sample, 0.1, loc=25)).ppf(0.98), rel=1e-4
    )


def test_tails_recover_planted_parameters():
    storms = maxima.Maxima(
        "threshold", pd.Series(stats.genpareto(-0.15, 20, 3).rvs(20_000, 0)), 4.0, 20.0
    )
    assert extremes.fit(storms, "pareto").level(50) == pytest.approx(
        stats.genpareto(-0.15, 20, 3).isf(1 / 200), rel=0.01
    )


def test_event_rate_enters_as_in_the_paper():
    fitted = extremes.fit(
        maxima.Maxima("monthly", pd.Series(stats.gumbel_r(18, 2).rvs(60, 0)), 12.0), "least_squares"
    )
    assert fitted.level(50) == pytest.approx(
        fitted.location - fitted.scale * np.log(np.log(600 / 599))
    )


@pytest.mark.parametrize("method", GUMBEL)
def test_interval_covers_the_truth(method):
    law = stats.gumbel_r(25, 2.5)
    levels = [
        extremes.fit(sample, method).return_level(seed=n)
        for n, sample in enumerate(law.rvs((400, 15), 0))
    ]
    assert 0.85 <= np.mean([level.low < law.ppf(0.98) < level.high for level in levels]) <= 0.95


def test_interval_covers_the_truth_on_two_year_records():
    truth = np.quantile(
        [weibull_series(8766 * 100, seed=1000 + n).reshape(100, -1).max(axis=1) for n in range(20)],
        0.98,
    )
    levels = [
        extremes.fit(maxima.sample(record(2, seed=n))).return_level(seed=n) for n in range(200)
    ]
    assert 0.85 <= np.mean([level.low < truth < level.high for level in levels]) <= 0.95


@pytest.mark.parametrize("start", ["2001-01-01", "2000-12-22", "2001-07-15"])
def test_ten_years_and_ten_days_give_ten_maxima(start):
    assert len(maxima.annual(record(10 + 10 / 365, start)).values) == 10


def test_a_storm_across_new_year_counts_once_and_a_thin_year_not_at_all():
    speed = record(6)
    speed["2002-12-31 22:00":"2003-01-01 02:00"] = [45, 50, 49, 48, 47]
    speed["2005-02":"2005-10"] = np.nan
    values = maxima.annual(speed).values
    assert values.index.year.tolist() == [2001, 2002, 2003, 2004, 2006]
    assert (values > 40).sum() == 1


def test_storms_are_independent_and_their_rate_uses_the_time_observed():
    speed = pd.Series(5.0, times(4 * 8766))
    speed.iloc[[100, 130, 500, 9000]] = [25, 27, 26, 24]
    speed.iloc[2 * 8766 : -1] = np.nan
    peaks = maxima.over_threshold(speed, 20)
    assert (peaks.values.tolist(), peaks.rate) == ([27, 26, 24], pytest.approx(1.5, rel=1e-3))
    assert maxima.storms(record(3)).values.index.diff().min() >= pd.Timedelta("48h")


def test_default_suits_the_length():
    assert [maxima.sample(record(years)).kind for years in (2, 12)] == ["storms", "annual"]
    with pytest.raises(InsufficientDataError, match="too short"):
        extremes.fit(maxima.sample(record(0.3)))


def test_whole_units_do_not_bias_storms():
    ratios = [
        extremes.fit(maxima.storms(s.round())).level() / extremes.fit(maxima.storms(s)).level()
        for s in (record(4, seed=n) for n in range(20))
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=0.015)


def test_peak_correction_finds_a_planted_flattening():
    measured = record(2)
    assert maxima.peak_correction(measured, measured / 1.2).factor == pytest.approx(1.2)


def test_stormy_sector_has_the_highest_level():
    speed = record(3)
    west = speed.index.day % 2 == 0
    table = extremes.by_sector(
        pd.DataFrame(
            {"speed": speed * np.where(west, 1.5, 1), "direction": np.where(west, 270, 90)}
        ),
        4,
    )
    assert table.at[270, "level_ms"] > 1.3 * table.at[90, "level_ms"]
    assert table["note"].astype(bool).tolist() == [True, False, True, False]


def test_classes_of_nam_and_oh():
    assert [iec.site_class(v50).speed_class for v50 in (35.7, 39.2, 42.6, 50.1)] == [
        "III",
        "II",
        "I",
        "S",
    ]


def test_what_decides_the_class_and_whether_it_is_sure():
    site = iec.site_class(36, 8.0, iec.TurbulenceCategory("B", 0.13, 15, (8, 20)), (33, 43))
    assert (site.name, site.decided_by, site.plausible) == ("IIB", "the mean speed", ("II", "I"))
    assert site.margins.at[("V50 (m/s)", "III"), "margin_pct"] == pytest.approx(4)
    listed = ["IEC IIA", "IEC IIIa", "IEC Ic", "IEC/EN IIIA; IEC/EN IB", "IEC 3", "IEC S", None]
    assert [iec.suits(name, site) for name in listed] == [
        True,
        False,
        False,
        True,
        False,
        None,
        None,
    ]


def test_the_interval_of_a_tail_holds_the_error_of_the_storms_rate():
    """For n storms, the level u + σ ln(λT) has the variance σ² (ln²(λT) + 1) / n."""
    speed = pd.Series(weibull_series(40 * 8766), times(40 * 8766))
    sample = maxima.sample(speed, "threshold", 22)
    fitted = extremes.fit(sample, "exponential")
    count = len(sample.values)
    period = 1.5
    variate = (float(fitted.level(period)) - 22) / fitted.scale
    level = fitted.return_level(period)
    deviation = fitted.scale * np.sqrt((variate**2 + 1) / count)
    assert variate < 1.2 and level.high - level.low == pytest.approx(2 * 1.645 * deviation, rel=0.1)
