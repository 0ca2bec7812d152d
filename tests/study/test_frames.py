"""A blank notebook: DataFrames as people have them."""

import gc
from typing import NewType

import numpy as np
import pandas as pd
import pytest
from planted import related, wind

import windlab
from windlab import InputError, plots, widgets
from windlab._util import frames
from windlab.analysis import (
    direction,
    energy,
    extremes,
    mcp,
    shear,
    statistics,
    timeseries,
    turbulence,
    wakes,
    weibull,
)
from windlab.io import turbines

LONG = wind(4 * 8766)
YEAR = related(LONG).loc["2021"]
MAST = pd.DataFrame(
    {"WS80": YEAR["speed"], "WS40": YEAR["speed"] * 0.5**0.2, "WD78": YEAR["direction"]}
)
OWN_NAMES = YEAR.rename(columns={"speed": "Wind Speed", "direction": "WD"})
PAIR = pd.DataFrame({"x": [0, 600], "y": 0})
CURVE = turbines.load("V112/3000")


@pytest.mark.parametrize(
    "frame",
    [
        MAST,
        MAST.tz_convert("Asia/Kolkata"),
        MAST.tz_localize(None),
        MAST.reset_index(),
        MAST.set_axis(MAST.index.strftime("%d/%m/%Y %H:%M")),
        MAST.astype("Float64").assign(remark="fine", odd=[1, "a"] * 4380),
        MAST.set_axis(
            pd.MultiIndex.from_tuples([("speed", 80), ("speed", 40), ("dir", 78)]), axis=1
        ),
        MAST.iloc[:, :2].set_axis([80, 40], axis=1),
        MAST["WS80"],
    ],
)
def test_a_frame_reads_as_a_file_does(frame):
    record = windlab.read(frame)
    top = next(iter(record.channels.values()))
    assert (top.kind, top.height, record.format) == ("speed", 80, "frame")
    pd.testing.assert_series_equal(
        record.data[top.source], MAST["WS80"], check_names=False, check_freq=False
    )


def test_a_study_of_frames_finds_the_planted_truth_and_leaves_no_file():
    study = windlab.open_data(
        MAST, {"ERA5": LONG}, hub_height=120, latitude=50, mcp_method="linear"
    )
    assert study.long_term_hub["speed"].mean() == pytest.approx(
        1.2 * LONG["speed"].mean() * 1.5**0.2, rel=0.01
    )
    assert (list(study.references), study.latitude) == (["ERA5"], 50)
    assert "mean " in study._repr_html_() and "ERA5" in study._repr_html_()
    folder = study.folder
    del study
    windlab.open_site()
    gc.collect()
    assert not folder.exists()


def test_a_record_is_not_converted_twice():
    record = windlab.read((3.6 * YEAR["speed"]).rename("Speed (km/h)"))
    study = windlab.open_data(record, height=60, quality_checks=[])
    assert (study.height, study.wind["speed"].mean()) == (60, pytest.approx(YEAR["speed"].mean()))
    assert "Speed (km/h)" in record._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: windlab.open_data(MAST, hub_heigth=100), "Did you mean 'hub_height'"),
        (lambda: windlab.open_data("mast.csv"), "windlab.read"),
        (lambda: windlab.read(MAST.reset_index(drop=True)), "no date and time"),
        (lambda: windlab.read([MAST, MAST]), "pd.concat"),
        (lambda: weibull.fit(MAST), "must be one series"),
        (lambda: direction.rose(MAST), "wind frame.*WS80, WS40, WD78.*open_data"),
        (lambda: direction.rose(YEAR["speed"]), "direction"),
        (lambda: turbulence.by_speed(YEAR), "sd|deviation"),
        (lambda: shear.fit(YEAR), "a column for each height"),
        (lambda: mcp.fit(YEAR.reset_index(drop=True), LONG), "DatetimeIndex"),
        (lambda: extremes.compare(np.arange(9.0)), "must be a Series"),
        (lambda: timeseries.resample(MAST.reset_index(drop=True), "1D"), "times as its index"),
        (lambda: energy.annual_energy(YEAR.add_suffix(" (km/h)"), CURVE), "wind frame"),
        (lambda: plots.turbulence(MAST), "is needed, but `table` has WS80"),
        (lambda: widgets.McpExplorer(MAST, LONG), "wind frame"),
        (lambda: widgets.ShearExplorer(YEAR), "a column for each height"),
        (lambda: widgets.DataBrowser(MAST.reset_index(drop=True)), "times as its index"),
    ],
)
def test_the_wrong_shape_is_told_what_is_wanted(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_plain_names_and_times_in_a_column_are_coped_with():
    assert weibull.fit(YEAR).c == weibull.fit(OWN_NAMES).c == weibull.fit(YEAR["speed"]).c
    assert direction.rose(OWN_NAMES).prevailing == direction.rose(YEAR).prevailing
    assert shear.fit(MAST).exponent == pytest.approx(0.2)
    assert energy.annual_energy(YEAR["speed"], CURVE) == energy.annual_energy(YEAR, CURVE)
    fits = (mcp.fit(target, LONG, "linear") for target in (OWN_NAMES.reset_index(), YEAR))
    assert len({model.long_term_speed for model in fits}) == 1
    assert widgets.RoseExplorer(MAST).result.prevailing == direction.rose(YEAR).prevailing
    assert widgets.ShearExplorer(MAST.reset_index(), hub_height=80).result.mean() == pytest.approx(
        YEAR["speed"].mean()
    )


@pytest.mark.parametrize("array_like", [list | tuple, NewType("Alias", list)])
@pytest.mark.parametrize("is_optional", [False, True])
def test_the_speed_is_picked_however_numpy_defines_its_array_type(
    monkeypatch, array_like, is_optional
):
    monkeypatch.setattr(frames, "ArrayLike", array_like)
    annotation = array_like | None if is_optional else array_like

    @frames.converts()
    def mean(speed: annotation):
        return np.asarray(speed).mean()

    assert mean(pd.DataFrame({"speed": [4.0, 6.0], "direction": [180.0, 270.0]})) == 5


def test_tab_leads_to_what_people_need():
    assert {"read", "open_data", "open_site", "analysis", "plots", "widgets"} <= set(dir(windlab))
    assert all(getattr(windlab.analysis, name).__all__ for name in dir(windlab.analysis))


@pytest.mark.parametrize("code", [-999, 9999])
@pytest.mark.parametrize(
    "call",
    [
        lambda year: mcp.fit(year, LONG, "linear"),
        lambda year: mcp.fit(YEAR, {"a": year}, "linear"),
        lambda year: energy.annual_energy(year, CURVE),
        lambda year: weibull.fit(year["speed"]),
        lambda year: direction.rose(year.assign(speed=YEAR["speed"], direction=year["speed"])),
        lambda year: widgets.ShearExplorer(MAST.assign(WS80=year["speed"].to_numpy())),
        lambda year: widgets.YieldExplorer(year),
    ],
)
def test_a_code_for_missing_is_never_taken_for_wind(call, code):
    year = YEAR.copy()
    year.iloc[::500, 0] = code
    with pytest.raises(InputError, match=f"of {code}. If that means missing"):
        call(year)


@pytest.mark.parametrize("call", [weibull.fit, widgets.DistributionExplorer, widgets.YieldExplorer])
def test_a_series_that_names_another_unit_is_warned_of(call):
    with pytest.warns(UserWarning, match="still in km/h"):
        call((3.6 * YEAR["speed"]).rename("Wind Speed (km/h)"))


def test_a_widget_takes_the_settings_of_its_own_data_alone():
    study = windlab.open_data(MAST, displacement_height=25, shear_exponent=0.1)
    speeds = study.mast.by_height()
    own, other = widgets.ShearExplorer(speeds), widgets.ShearExplorer(1.1 * speeds)
    assert own.displacement == 25 and "the site sets `shear_exponent: 0.1`" in own.message
    assert other.displacement == 0 and "Exponent 0.200" in other.message


def test_a_function_runs_once_and_its_own_fault_shows_as_it_is():
    calls = []

    @frames.converts(wind="speed")
    def faulty(wind: pd.DataFrame):
        calls.append(wind)
        return {}["oversight"]

    with pytest.raises(KeyError, match="oversight"):
        faulty(OWN_NAMES.reset_index())
    assert len(calls) == 1


def test_a_result_for_each_row_fits_back_into_a_table_without_times():
    table = OWN_NAMES.reset_index()
    table["power"] = energy.power_series(table, CURVE)
    assert table["power"].tolist() == CURVE.output(YEAR["speed"]).tolist()


def test_a_column_that_shared_a_tables_rows_shares_its_times():
    table = MAST.assign(WS60=MAST["WS80"] * 0.75**0.2).reset_index()
    errors = shear.validate(table, direction=table["WD78"])
    assert errors.at[("power", "sector"), "mean_error_pct"] == pytest.approx(0, abs=1e-6)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_file_in_another_unit_is_converted_without_a_warning_of_its_name():
    study = windlab.open_data((3.6 * YEAR["speed"]).rename("Speed 80m (km/h)"), {"long": LONG})
    assert study.energy_yield.net_mwh > 0 and study.v50.value < 60


@pytest.mark.parametrize(
    "call",
    [
        lambda frame: energy.annual_energy(frame, CURVE),
        lambda frame: wakes.farm_energy(frame, PAIR, CURVE)["free_mwh"].sum(),
        lambda frame: direction.sector_table(frame)["mean_ms"].max(),
        statistics.balanced_mean,
    ],
)
def test_the_seasons_are_balanced_whether_times_are_the_index_or_a_column(call):
    frame = LONG.loc["2020-10":"2022-03"]
    frame = frame.assign(speed=frame["speed"] * np.where(frame.index.quarter == 1, 1.3, 1))
    assert call(frame.reset_index()) == pytest.approx(call(frame))
    assert call(frame.reset_index(drop=True)) > 1.01 * call(frame)


def test_an_array_or_one_series_is_taken_where_a_table_is_usual():
    assert statistics.balanced_mean([4.0, 6.0]) == 5
    assert timeseries.coverage(YEAR["speed"]).min(axis=None) == 100


def test_a_farms_energy_skips_no_record_for_its_density():
    frame = YEAR.assign(density=np.where(YEAR.index.month < 5, np.nan, 1.225), equivalent=0.9)
    found = wakes.farm_energy(frame, PAIR, CURVE)["free_mwh"]
    assert found.tolist() == pytest.approx([energy.annual_energy(YEAR, CURVE)] * 2)
