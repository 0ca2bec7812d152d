import numpy as np
import pandas as pd
import pytest
from planted import red_noise, related, wind

import windlab
from windlab import InputError
from windlab._util.arrays import turn
from windlab.analysis import mcp, timeseries

REFERENCE = wind(4 * 8766)
SITE = related(REFERENCE, scatter=0.2)
CAMPAIGN = SITE.loc["2021"]
SERIES_METHODS = [
    method for method in mcp.METHODS if method not in ("weibull_scaling", "wind_index")
]


def cube_error(series, truth=SITE):
    return (series["speed"] ** 3).mean() / (truth["speed"] ** 3).mean() - 1


@pytest.mark.parametrize("method", mcp.METHODS)
def test_identical_target_and_reference(method):
    model = mcp.fit(REFERENCE.loc["2021"], [REFERENCE], method)
    assert model.r2 == pytest.approx(1)
    assert model.long_term_speed == pytest.approx(REFERENCE["speed"].mean(), rel=0.004)
    if method in SERIES_METHODS:
        predicted = model.predict([REFERENCE])
        np.testing.assert_allclose(predicted["speed"], REFERENCE["speed"], atol=1e-3)
        np.testing.assert_allclose(
            turn(predicted["direction"] - REFERENCE["direction"]), 0, atol=1e-6
        )


@pytest.mark.parametrize("method", SERIES_METHODS)
def test_mean_energy_and_direction_are_recovered(method):
    model = mcp.fit(CAMPAIGN, [REFERENCE], method)
    predicted = model.predict([REFERENCE])
    assert predicted.index.equals(REFERENCE.index)
    assert model.long_term_speed == pytest.approx(SITE["speed"].mean(), rel=0.012)
    assert predicted["speed"].mean() == pytest.approx(model.long_term_speed, rel=0.002)
    assert abs(cube_error(predicted)) < (0.15 if method == "ratio" else 0.05)
    assert np.abs(turn(predicted["direction"] - SITE["direction"])).max() < 0.01
    assert predicted.equals(mcp.fit(CAMPAIGN, [REFERENCE], method).predict([REFERENCE]))


def test_types_say_what_a_method_yields():
    scaled, index = (
        mcp.fit(CAMPAIGN, REFERENCE, method) for method in ("weibull_scaling", "wind_index")
    )
    assert isinstance(scaled, mcp.DistributionModel) and isinstance(index, mcp.IndexModel)
    assert not hasattr(scaled, "predict")
    assert scaled.mean_cube == pytest.approx((SITE["speed"] ** 3).mean(), rel=0.04)
    assert index.parameters["index"].mean() == pytest.approx(1, abs=0.01)
    assert mcp.long_term_series(index, CAMPAIGN, REFERENCE)["speed"].mean() == pytest.approx(
        index.long_term_speed, rel=1e-3
    )


def test_plain_regression_loses_energy():
    assert (
        cube_error(mcp.fit(CAMPAIGN, REFERENCE, "linear", residuals=False).predict(REFERENCE))
        < -0.07
    )


def test_lines_against_closed_forms():
    x, y = REFERENCE.loc["2021", "speed"], CAMPAIGN["speed"]
    axis = np.linalg.svd(np.column_stack([x - x.mean(), y - y.mean()]), full_matrices=False)[2][0]
    slopes = {
        "linear": np.polyfit(x, y, 1)[0],
        "variance_ratio": y.std() / x.std(),
        "orthogonal": axis[1] / axis[0],
        "ratio": y.mean() / x.mean(),
    }
    for method, slope in slopes.items():
        assert mcp.fit(CAMPAIGN, REFERENCE, method).parameters.at["all", "slope"] == pytest.approx(
            slope
        )


def test_auto_finds_what_the_classic_methods_miss():
    other = wind(len(REFERENCE), seed=5)
    daily = 1 + 0.15 * np.cos(2 * np.pi * REFERENCE.index.hour / 24)
    site = related(
        REFERENCE.assign(speed=(0.7 * REFERENCE["speed"] + 0.3 * other["speed"]) * daily),
        scatter=0.05,
    )
    auto, classic = (
        mcp.fit(site.loc["2021"], [REFERENCE, other], method)
        for method in ("auto", "variance_ratio")
    )
    errors = [
        (model.predict([REFERENCE, other])["speed"] - site["speed"]).std()
        for model in (auto, classic)
    ]
    assert errors[0] < 0.5 * errors[1]
    assert auto.parameters["weight"].sum() == pytest.approx(1)


@pytest.mark.parametrize("method", ["linear", "speedsort", "matrix", "auto", "weibull_scaling"])
def test_an_unseen_sector_falls_back_and_says_so(method):
    model = mcp.fit(
        CAMPAIGN[~REFERENCE.loc["2021", "direction"].between(40, 140)], REFERENCE, method
    )
    assert any("all sectors" in note or "smooth surface" in note for note in model.notes)
    assert model.long_term_speed == pytest.approx(SITE["speed"].mean(), rel=0.015)


@pytest.mark.parametrize("method", ["auto", "matrix", "multiple"])
def test_without_directions(method):
    predicted = mcp.fit(CAMPAIGN[["speed"]], REFERENCE[["speed"]], method).predict(
        REFERENCE[["speed"]]
    )
    assert predicted["speed"].count() == len(REFERENCE)
    assert predicted["speed"].mean() == pytest.approx(SITE["speed"].mean(), rel=0.012)


def test_clock_offset_other_step_and_zone():
    fine = CAMPAIGN.resample("10min").ffill().tz_convert("Asia/Tokyo")
    early = REFERENCE.shift(-3, freq="h")
    model = mcp.fit(fine, early, "variance_ratio")
    assert mcp.clock_offset(fine, early) == pytest.approx(3, abs=0.1)
    assert model.references["shift_h"].tolist() == [3]
    assert model.predict(early)["speed"].corr(SITE["speed"]) > 0.9
    assert mcp.fit(fine, early, "variance_ratio", time_shift=0).r2 < model.r2 - 0.1


def test_one_period_of_whole_years_and_gaps_filled_between_references():
    other = related(REFERENCE, seed=2).loc[:"2023-08-31"]
    gappy = REFERENCE.drop(REFERENCE.loc["2022-03"].index)
    model = mcp.fit(CAMPAIGN, [gappy, other])
    assert [str(end.date()) for end in model.period] == ["2020-09-01", "2023-09-01"]
    assert model.predict([gappy, other])["speed"].count() == len(REFERENCE)


def test_messages_and_warnings():
    with pytest.raises(InputError, match="do not overlap"):
        mcp.fit(CAMPAIGN, REFERENCE.loc["2022":])
    with pytest.raises(InputError, match="constant"):
        mcp.fit(CAMPAIGN, REFERENCE.assign(speed=5.0))
    with pytest.raises(InputError, match="Did you mean 'variance_ratio'"):
        mcp.fit(CAMPAIGN, REFERENCE, "variance")
    notes = " ".join(
        mcp.fit(
            CAMPAIGN.iloc[:2000], [wind(len(REFERENCE), seed=9), REFERENCE.loc["2023":]], "linear"
        ).notes
    )
    assert all(text in notes for text in ("2.7 months", "low correlation", "left out", "4.0 years"))


def test_uncertainty_grows_with_memory_missed_seasons_and_a_short_reference():
    def parts(target, reference=REFERENCE):
        return mcp.fit(target, reference, "linear").uncertainties

    slow = REFERENCE.assign(
        speed=1.2 * REFERENCE["speed"] * (1 + 0.2 * red_noise(len(REFERENCE), 0.98, 3)).clip(0)
    )
    assert parts(slow.loc["2021"])["sampling"] > 3 * parts(CAMPAIGN)["sampling"]
    assert parts(CAMPAIGN.iloc[:2200])["seasons"] > 50 * parts(CAMPAIGN)["seasons"]
    assert parts(CAMPAIGN, REFERENCE.loc[:"2021"])["reference_length"] == pytest.approx(
        0.05 * np.sqrt(1 / 2 - 1 / 10), rel=0.01
    )


def test_hybrid_weights():
    assert mcp.hybrid_weights([10, 30], [100, 100]).tolist() == [0.625, 0.375]
    assert mcp.hybrid_weights([10, 30], [0, 0]).tolist() == [0.75, 0.25]
    assert mcp.hybrid_weights([5]).tolist() == [1]


def test_comparison_and_campaign_length():
    table = mcp.compare(CAMPAIGN, REFERENCE, ["linear", "auto", "wind_index"])
    assert table.at["linear", "rmse_ms"] == pytest.approx(1.2 * 0.2 * 8, rel=0.06)
    assert table.at["wind_index", "note"] == "makes no series"
    errors = mcp.error_by_campaign_length(SITE.loc["2021":"2022"], REFERENCE, "linear")
    assert (
        errors.at[1, "uncorrected_pct"]
        > errors.at[1, "corrected_pct"]
        > errors.at[12, "corrected_pct"]
    )


@pytest.fixture
def network():
    frames = {
        "A": REFERENCE,
        "near": related(REFERENCE, 0.9, 0.05, seed=2),
        "far": related(REFERENCE, 1.1, 0.1, seed=3),
        "unrelated": wind(len(REFERENCE), seed=4),
    }
    gaps = {
        "A": slice(1000, 4000),
        "near": slice(2000, 4000),
        "far": slice(3000, 4000),
        "unrelated": slice(0, 0),
    }
    return {name: frame.drop(frame.index[gaps[name]]) for name, frame in frames.items()}


def test_each_gap_is_filled_from_the_best_measurement(network):
    filled = mcp.complete(network, min_r2=0.8)["A"]
    assert filled["source"].iloc[[0, 1500, 2500]].tolist() == ["A", "near", "far"]
    assert (
        filled.iloc[3000:4000].isna().all(axis=None)
    )  # filled values are no source, nor is a poor one
    assert filled.loc[network["A"].index, ["speed", "direction"]].equals(network["A"])
    assert (filled["speed"] - REFERENCE["speed"]).iloc[1000:2000].std() < 0.5
    assert np.abs(turn(filled["direction"] - REFERENCE["direction"]))[1000:3000].max() < 0.01


def test_all_neighbours_together_do_better():
    frames = {
        "A": REFERENCE.iloc[3000:],
        **{str(n): related(REFERENCE, seed=n) for n in range(1, 5)},
    }
    alone, together = (
        (mcp.complete(frames, together=t)["A"]["speed"] - REFERENCE["speed"]).std()
        for t in (False, True)
    )
    assert together < 0.6 * alone


def test_filling_from_a_longer_step_changes_no_measurement():
    fine = CAMPAIGN.resample("10min").interpolate().iloc[3:-8]
    filled = mcp.complete({"fine": fine.drop(fine.index[600:900]), "hourly": REFERENCE}, 0.5)[
        "fine"
    ]
    assert timeseries.time_step(filled.index) == pd.Timedelta("10min")
    assert filled["speed"].count() == 6 * len(REFERENCE)
    assert filled.loc[fine.index[900:], "speed"].tolist() == fine["speed"].iloc[900:].tolist()


def test_real_mast(shared, real_clean):
    node = (
        windlab.read(shared / "data/brightwind-mast/MERRA-2_NE.csv.gz")
        .data.iloc[:, :2]
        .set_axis(["speed", "direction"], axis=1)
    )
    site = real_clean[["Spd80mN", "Dir38mS"]].set_axis(["speed", "direction"], axis=1)
    hourly = timeseries.resample(site, "1h", min_coverage=1)
    model = mcp.fit(hourly, node, "linear", sectors=1, time_shift=0)
    assert [*model.parameters.loc["all"], model.r2] == pytest.approx(
        [0.98922, -0.03616, 12_369, 0.73794], abs=6e-6
    )
    assert [
        mcp.fit(hourly, node, "linear", sectors=1, time_shift=h).r2 for h in (1, 2)
    ] == pytest.approx([0.759] * 2, abs=6e-4)
    assert mcp.clock_offset(site, node) == pytest.approx(1.5, abs=0.1)
    means = [
        mcp.fit(hourly, node, m, sectors=n, time_shift=0).long_term_speed
        for m, n in (("linear", 1), ("linear", 12), ("speedsort", 12))
    ]
    assert means == pytest.approx([7.58, 7.56, 7.57], abs=0.03)


def test_a_reference_that_is_often_down_for_weeks_is_less_sure():
    long = wind(10 * 8766)
    campaign = related(long).loc["2025"]
    is_down = (long.index.month == 3) & (long.index.year != 2025)
    whole, broken = (mcp.fit(campaign, [one], "ratio") for one in (long, long[~is_down]))
    assert whole.uncertainties["outages"] == 0
    assert broken.uncertainties["outages"] == pytest.approx(0.018 * 0.9 * 0.9, rel=0.05)
