"""Made-up files in the layouts of real ones, each with the result that was planted in it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windlab
from windlab import InputError, io
from windlab.analysis import energy, mast, quality, wakes
from windlab.io import climate, plant, turbines
from windlab.io._time._zones import parse_zone
from windlab.study._site._schema import load_site

CASES = Path(__file__).parents[1] / "cases"
OTHER = CASES / "other-inputs"


def warnings_of(notes):
    return " ".join(note for note in notes if note.level == "warning")


def by_height(record, quantity="speed"):
    merged = mast.merge(record.data, record.channels)
    return merged.by_height(quantity).mean().to_dict()


@pytest.mark.parametrize("case", sorted((CASES / "tables").iterdir()), ids=lambda case: case.name)
def test_tables(case):
    wanted = json.loads((case / "expected.json").read_bytes())
    found = io.inspect([path for path in sorted(case.iterdir()) if path.suffix != ".json"])
    kinds = {channel["source"]: channel["kind"] for channel in found["channels"]}
    speeds = sorted((c["mean"], c["height_m"]) for c in found["channels"] if c["kind"] == "speed")
    expected = sorted((speed["mean_ms"], speed["height_m"]) for speed in wanted["speeds"])
    assert [mean for mean, _ in speeds] == pytest.approx([mean for mean, _ in expected], rel=0.005)
    for (_, height), (_, stated) in zip(speeds, expected, strict=True):
        assert stated is None or (height or 10) == pytest.approx(stated, abs=0.2)
    for key, kind in {
        "directions": "direction",
        "deviations": "speed_sd",
        "other": "other",
    }.items():
        for name in wanted.get(key, []):
            assert kinds[name] in (kind, wanted.get("may_be", {}).get(name))
    assert found["records"] == wanted.get("records", found["records"])
    assert pd.Timestamp(found["start"]) == pd.Timestamp(wanted.get("start", found["start"]))


@pytest.mark.parametrize(
    "name",
    [
        "ampm-column/a-p.csv",
        "ampm-column/mast.csv",
        "ampm-column/mast.txt",
        "date-first-row-only/mast.csv",
        "date-first-row-only/mast.xlsx",
        "sheets-with-titles/mast.xlsx",
    ],
)
def test_three_days_of_ten_minutes(name):
    record = windlab.read(OTHER / name)
    assert record.data.index.equals(
        pd.date_range("2024-03-13", periods=432, freq="10min", tz="UTC")
    )
    assert record.data.iloc[:, 0].mean() == pytest.approx(7.15, abs=0.005)
    assert record.data.iloc[:2, 0].tolist() == [7.09, 6.81]


@pytest.mark.parametrize(
    ("name", "vanes"),
    [
        ("long-format/mast.csv", []),
        ("long-format/sheet-per-height.xlsx", [60, 80]),
        ("two-row-header/heights-above-names.csv", [78]),
        ("two-row-header/heights-above-names2.csv", [78]),
        ("two-row-header/mast.csv", [78]),
        ("two-row-header/merged-height.xlsx", [60, 80]),
        ("two-row-header/merged-sensor.xlsx", []),
    ],
)
def test_two_heights(name, vanes):
    record = windlab.read(OTHER / name)
    assert by_height(record) == pytest.approx({80: 7.15, 60: 6.44}, abs=0.006)
    assert list(by_height(record, "direction")) == vanes


def test_merged_name_over_its_statistics():
    record = windlab.read(OTHER / "two-row-header/merged-sensor-max-first.xlsx")
    assert [c.kind for c in record.channels.values()] == ["speed_max", "speed_min", "speed"]
    assert by_height(record) == pytest.approx({80: 7.15}, abs=0.005)


def test_hours_as_columns():
    speed = windlab.read(OTHER / "hours-as-columns/station.csv").data["WIND_SPEED"]
    assert (speed.count(), speed.mean()) == (96, pytest.approx(2.995, abs=5e-4))
    assert speed["2022-01-01 02:00Z"] == 4.8


def test_a_height_does_not_revive_a_code_column():
    path = OTHER / "height-revives-code-column/station.csv"
    record = windlab.read(path, channels={"Wspd (m/s)": {"height": 10}})
    assert record.channels["Wspd uncert (code)"].kind == "other"
    assert by_height(record) == pytest.approx({10: 3.586}, abs=5e-4)


def test_isd_quality_codes():
    record = windlab.read(OTHER / "isd-quality-codes/isd_codes.csv")
    lenient = quality.Thresholds(review_speed=70)
    flags = quality.find_flags(record.data, record.channels, ["range"], lenient)
    assert record.data["WND"][flags.marked(quality.Flag.REVIEW)["WND"]].min() >= 25
    assert record.data["TMP"].max() == 10


@pytest.mark.parametrize(("elevation", "density"), [(183, 1.198), (0, 1.224)])
def test_buoys_reduce_their_pressure_to_sea_level(write, elevation, density):
    path = OTHER / "ndbc-sea-level-pressure/ndbc_great_lakes.txt"
    masts = f"[{{name: B, files: ['{path}']}}]"
    site = write(f"version: 1\nname: L\nelevation: {elevation}\nmasts: {masts}\n", "site.yml")
    study = windlab.open_site(site, quality_checks=[])
    assert study.mast.air_density(2, elevation).mean() == pytest.approx(density, abs=0.0015)


def test_netcdf_look_alikes():
    neutral = windlab.read(OTHER / "netcdf-look-alikes/era5_neutral.nc")
    assert by_height(neutral) == pytest.approx({10: 5.05}, abs=0.005)
    towards = windlab.read(OTHER / "netcdf-look-alikes/cf_wind_to_direction.nc")
    assert by_height(towards, "direction") == pytest.approx({50: 225, 100: 225})


def test_open_meteo_with_two_places():
    record = windlab.read(OTHER / "open-meteo-two-places/open_meteo_two_places.csv", station=1)
    assert (record.latitude, record.elevation, record.timezone) == (40.25, 760, "UTC")


def test_a_projection_needs_the_sites_position():
    path = OTHER / "projection-without-position/cmip_global.nc"
    with pytest.raises(InputError, match="the site has no position"):
        climate.read_projection(path)
    assert climate.read_projection(path, latitude=53, longitude=0).mean() == 6


# Exclusion lists


def test_40m_is_not_140m():
    record = windlab.read(OTHER / "excl-40m-matches-140m/mast.csv")
    periods = io.read_exclusions(OTHER / "excl-40m-matches-140m/ex.csv", record)
    assert quality.period_mask(periods, record.data).sum().tolist() == [0, 24, 0, 0]


@pytest.mark.parametrize(
    ("name", "sensors"),
    [
        ("excl-line-break/excl.csv", ["Spd80m", "Dir78m", "All"]),
        ("excl-other-delimiter/ex.csv", ["Spd80m", "Dir78m"]),
        ("excl-other-delimiter/ex-semicolon.csv", ["Spd80m", "Dir78m"]),
    ],
)
def test_no_period_is_swallowed(name, sensors):
    periods = io.read_exclusions(OTHER / name)
    assert periods["sensor"].tolist() == sensors
    assert periods[["start", "stop"]].notna().all(axis=None)


def test_a_period_outside_the_record_is_warned_of(write):
    files = OTHER / "excl-40m-matches-140m/mast.csv", OTHER / "excl-outside-record/ex.csv"
    block = "{{name: M, files: ['{}'], exclusions: '{}'}}".format(*files)
    study = windlab.open_site(write(f"version: 1\nname: A\nmasts: [{block}]\n", "site.yml"))
    assert "1 of 1 periods touch no data (line 2)" in warnings_of(study.notes)


@pytest.mark.parametrize("name", ["cp1250.csv", "gbk.csv"])
def test_saving_keeps_a_legacy_list(tmp_path, name):
    path = Path(shutil.copy(OTHER / "browser-save-garbles" / name, tmp_path))
    before, start = path.read_bytes(), pd.Timestamp("2024-03-01", tz="UTC")
    mark = {"sensor": "Spd", "start": start, "stop": start + pd.Timedelta("1h"), "reason": "Ice"}
    io.append_exclusions(path, pd.DataFrame([mark]))
    assert path.read_bytes().startswith(before)
    assert io.read_exclusions(path)["start"].iloc[1] == start


# The plant


def test_an_empty_thrust_column_counts_as_absent():
    curve = turbines.load(OTHER / "curve-empty-ct/curve.csv", rotor_diameter=112)
    layout = plant.read_layout(OTHER / "curve-empty-ct/l.csv")
    wind = pd.DataFrame({"speed": 8.0, "direction": np.arange(0.0, 360)})
    wind.index = pd.date_range("2024", periods=360, freq="D", tz="UTC")
    assert curve.thrust is None
    assert wakes.farm_energy(wind, layout, curve).notna().all(axis=None)
    assert energy.power_series(wind, curve).min() > 0


def test_blanks_and_thousands_in_a_curve(write):
    dashed = OTHER / "curve-one-blank-cell/curve.csv"
    assert turbines.load(dashed).power[:4].tolist() == [0, 0, 0, 12]
    assert turbines.load(OTHER / "curve-thousands/curve.csv").rated_kw == 3000
    with pytest.raises(InputError, match="line 6: the power at 5 m/s is missing"):
        turbines.load(write(dashed.read_text().replace("\n5,55.0", "\n5,")))


@pytest.mark.parametrize("density", [1.0, 1.21, 1.3])
def test_wtg_modes(density):
    path = OTHER / "wtg-modes/modes.wtg"
    full, quiet = (turbines.load(path, density, mode=mode) for mode in (None, "mode 4"))
    assert (full.power.max(), quiet.power.max()) == (3000, 2100)
    assert "`turbine_mode:` selects 'Noise mode 4'" in full.notes[0]
    assert quiet.density == (1.225 if density > 1.22 else 1.2)
    with pytest.raises(InputError, match="Choose from: Mode 0, Noise mode 4"):
        turbines.load(path, mode="7")


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("de.csv", (500, -100)),
        ("utm-names.csv", (500, -100)),
        ("utm-thousands.csv", (500, -100)),
        # A second of latitude is 30.9 m, and a degree 111.2 km.
        ("latlon-dms.csv", (20 * 30.89 * np.cos(np.radians(52)), 15 * 30.89)),
        ("latlon-hemi.csv", (-6 * 111.2 * np.cos(np.radians(33.9)), -4 * 111.2)),
    ],
)
def test_layouts(name, step):
    layout = plant.read_layout(OTHER / "layout-refused" / name)
    assert (layout.loc["T2"] - layout.loc["T1"]).tolist() == pytest.approx(step, rel=0.005)


def test_a_layout_with_an_empty_cell():
    with pytest.raises(InputError, match="line 2: North one has no number for its Easting"):
        plant.read_layout(OTHER / "layout-blank-first-cell/layout.csv")


def test_scada():
    def read(name, **options):
        return plant.read_scada(OTHER / f"scada-{name}/scada.csv", **options)

    assert read("bar-in-name")["turbine"].tolist() == ["Park|T1"] * 29
    assert "`power_unit: MW`" in warnings_of(read("mw").attrs["notes"])
    assert read("mw", power_unit="MW")["power"].max() == 3000
    assert read("theoretical-power")["power"].max() == 2400
    assert "Wind speed, Active Power (kW)" in read("theoretical-power").attrs["notes"][-1]
    assert read("turbine-column")["turbine"].value_counts().tolist() == [432, 432]
    assert read("wide").iloc[:2].round(1).to_numpy().tolist() == [
        ["T1", 7.1, 1425.6],
        ["T2", 6.4, 997.9],
    ]


@pytest.mark.parametrize(
    ("name", "months", "first"),
    [
        ("index-refused/mon-yy.csv", 36, 0.5),
        ("index-refused/nao.txt", 36, 0.5),
        ("index-refused/trailing-separator.csv", 36, 0.23),
        ("index-refused/wide-annual.csv", 72, -0.23),
        ("index-refused/wide-comma.csv", 72, -0.23),
        ("index-refused/yyyymm.csv", 36, 0.5),
        ("index-whole-number/nao.csv", 72, -0.23),
    ],
)
def test_indices(name, months, first):
    index = climate.read_index(OTHER / name).dropna()
    assert index.index.equals(pd.date_range("2000", periods=months, freq="MS", tz="UTC"))
    assert index.iloc[0] == first


def test_an_index_names_its_missing_code():
    index = climate.read_index(OTHER / "index-missing-code/psl_index.data")
    assert (index.count(), index.min()) == (30, -1.8)


# site.yml


def test_a_site_file_in_a_legacy_code_page_is_warned_of():
    site = load_site(OTHER / "legacy-code-page/site.yml")
    assert "save it as UTF-8" in warnings_of(site._notes)


def test_an_availability_is_no_loss():
    with pytest.raises(InputError, match="write 3"):
        load_site(OTHER / "site-availability-97/site.yml")


def test_a_windows_path():
    assert load_site(OTHER / "site-backslash/site.yml").masts[0].files == ["data/mast.csv"]


def test_zones_as_people_write_them():
    written = load_site(OTHER / "site-timezone/site.yml").masts[0].timezone
    zones = {written: 5.5, "5.5": 5.5, "+5.45": 5.75, "AEST": 10, "UTC−3": -3, "-0330": -3.5}
    assert {z: parse_zone(z).utcoffset(None).total_seconds() / 3600 for z in zones} == zones
    for zone in ("IST", "5.2"):
        with pytest.raises(InputError, match="Write a place or an offset"):
            parse_zone(zone)


# IEA Task 43


def task43(name, **options):
    path = next(OTHER.glob(f"task43-*/{name}.csv"))
    return windlab.read(path, metadata=path.with_suffix(".json"), **options)


@pytest.mark.parametrize(
    ("name", "records"),
    [("t43_date_to", 288), ("t43_ignored_period", 144), ("t43_unit_change", 288)],
)
def test_task43_periods(name, records):
    record = task43(name)
    speed = mast.merge(record.data, record.channels).wind(80)["speed"]
    assert (speed.count(), speed.mean()) == (records, pytest.approx(8, abs=0.002))


@pytest.mark.parametrize(("name", "day"), [("t43_no_serial", "01"), ("t43_sensor_swap", "02")])
def test_task43_calibration(name, day):
    text = warnings_of(task43(name).notes)
    assert f"+8.7 % off its sensor's calibration from 2020-01-{day}" in text
    assert text.count("Warning") == 1
    # 0.05 f + 0.24 as logged is 0.046 f + 0.24 in truth.
    assert "`slope: 0.9200` and `offset: 0.019`" in text


def test_task43_dead_band():
    assert task43("t43_deadband").data["CH7"].iloc[0] == 98 + 135
    corrected = task43("t43_deadband", channels={"CH7": {"calibration": [{"offset": 135}]}})
    assert corrected.data["CH7"].iloc[0] == 98 + 135


def test_task43_clock_of_a_model():
    assert task43("t43_model_config").data.index[0] == pd.Timestamp("2020-01-01 04:50Z")


def test_task43_other_points():
    availability = task43("t43_quality").channels["80m Data Availability (%)"]
    assert (availability.kind, availability.sensor) == ("availability", "CH1")
    air = task43("t43_temperature")
    assert air.channels["Temp_2m"].kind == "temperature"
    assert air.data["CH9"].iloc[0] == pytest.approx(0.9 * 1013.25)


def test_task43_statistics(write):
    top = task43("t43").channels["CH1"]
    assert (top.kind, top.height) == ("speed", 80.5)
    path = OTHER / "task43-unknown-statistic/t43.csv"
    odd = write(path.with_suffix(".json").read_text().replace("AVG", "mittel"), "odd.json")
    assert "unknown statistic 'mittel'" in warnings_of(windlab.read(path, metadata=odd).notes)
