"""A column's kind follows from its name, unit, values and neighbours together."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from planted import times

import windlab
from windlab import InputError
from windlab._util.columns import vocabulary
from windlab._util.columns.names import describe

RANDOM = np.random.default_rng(5)
INDEX = times(200, "10min", "2023-03-14")
SPEED = (8 * RANDOM.weibull(2, 200)).round(2) + 0.3
ANGLE = RANDOM.uniform(0, 360, 200).round()
CODES = RANDOM.integers(0, 3, 200)


def table(columns):
    return pd.DataFrame(columns, INDEX).to_csv()


def kinds(record):
    return {name: channel.kind for name, channel in record.channels.items()}


def warnings_of(record):
    return [note for note in record.notes if note.level == "warning"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("时间,70米平均风速,70米风速标准差,70米风向,气温,气压,露点温度", "gb18030"),
        ("時間,70m平均風速,70m風速標準差,70m風向,氣溫,氣壓,露點溫度", "cp950"),
        ("日時,平均風速70m,風速標準偏差70m,風向70m,気温,現地気圧,露点温度", "cp932"),
        ("일시,70m 풍속,70m 풍속 표준편차,70m 풍향,기온,현지기압,이슬점온도", "cp949"),
        ("Tarih,Rüzgar Hızı 70m,Hız Sapması 70m,Rüzgar Yönü 70m,Sıcaklık,Basınç,Çiy", "cp1254"),
        (
            "Data,Velocità 70m,Deviazione velocità 70m,Direzione 70m,Temperatura,Pressione,Rugiada",
            "cp1252",
        ),
        (
            "Tijd,Windsnelheid 70m,Snelheid standaardafwijking 70m,Windrichting 70m,"
            "Temperatuur,Luchtdruk,Dauwpunt",
            "cp1252",
        ),
        (
            "Czas,Prędkość 70m,Odchylenie prędkości 70m,Kierunek wiatru 70m,"
            "Temperatura,Ciśnienie,Temperatura rosy",
            "cp1250",
        ),
        (
            "Tid,Vindhastighet 70m,Vindhastighet standardavvik 70m,Vindretning 70m,"
            "Lufttemperatur,Lufttrykk,Duggpunktstemperatur",
            "cp1252",
        ),
        (
            "Aika,Tuulen nopeus 70m,Nopeus keskihajonta 70m,Tuulen suunta 70m,"
            "Lämpötila,Ilmanpaine,Kastepistelämpötila",
            "cp1252",
        ),
    ],
)
def test_languages_in_their_own_code_pages(write, names, encoding):
    time, *columns = names.split(",")
    values = [SPEED, SPEED / 10, ANGLE, 10, 1000, 4]
    text = time + table(dict(zip(columns, values, strict=True))).removeprefix("time")
    record = windlab.read(write(text, encoding=encoding))
    expected = ["speed", "speed_sd", "direction", "temperature", "pressure", "other"]
    assert kinds(record) == dict(zip(columns, expected, strict=True))
    assert [channel.height for channel in record.channels.values()][:3] == [70] * 3


def test_every_language_uses_the_known_keys():
    english = next(one for one in vocabulary._languages() if "names" in one)
    known = {*english, "sd_initial", "humidity_initial"}
    assert [set(one) - known for one in vocabulary._languages() if set(one) - known] == []


@pytest.mark.parametrize(
    "points",
    [("北", "北東", "東南東", "西"), ("北风", "东北", "东南偏东", "西"), ("N", "NO", "OZO", "W")],
)
def test_compass_points_in_other_languages(write, points):
    record = windlab.read(write(table({"WS": SPEED, "WD": points * 50})))
    assert record.data["WD"].tolist()[:4] == [0, 45, 112.5, 270]


@pytest.mark.parametrize("name", ["Tide_Height", "ET", "maxtp", "d2m", "wind_speed_flag", "T2MDEW"])
def test_names_of_other_things(name):
    assert describe(name).kind == "other"


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("WS60", ANGLE, "like a direction"),
        ("WS60 (deg)", ANGLE / 10, "named as a speed, but is in deg"),
        ("WS60", SPEED - 7, "often negative"),
        ("WS80 Max", SPEED * 0.5, "unlike a gust"),
        ("WS80 SD", SPEED * 3, "unlike its deviation"),
        ("Pressure", 7, "no pressure of the air"),
        ("smd_wd", SPEED, "unlike a direction"),
        ("WV60", SPEED * 2 + 25, "may be a speed or a direction"),
    ],
)
def test_a_side_column_that_conflicts_is_left_out_with_a_warning(write, name, values, reason):
    record = windlab.read(write(table({"WS80": SPEED, name: values})))
    assert kinds(record) == {"WS80": "speed", name: "other"}
    assert [reason in note for note in warnings_of(record)] == [True]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("f_WS80", CODES),
        ("WS80 quality", CODES),
        ("WS80_QC", CODES),
        ("WS80 raw", SPEED),
        ("WS80 (knots)", (SPEED / 0.514444).round()),
        ("WS_850hPa", SPEED * 2),
    ],
)
def test_flags_and_copies_are_no_sensors(write, name, values):
    record = windlab.read(write(table({name: values, "WS80 (m/s)": SPEED, "WS80": np.nan})))
    assert (record.channels[name].kind, warnings_of(record)) == ("other", [])
    assert f"Not used: {name}." in record.notes


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("WV", SPEED, "speed"),
        ("WV", ANGLE, "direction"),
        ("WS raw", SPEED, "speed"),
        ("Quality", 90 + CODES, "availability"),
        ("Wind speed 10 m above sea level", SPEED, "speed"),
    ],
)
def test_values_settle_what_a_name_leaves_open(write, name, values, kind):
    assert windlab.read(write(table({name: values, "WS80": SPEED}))).channels[name].kind == kind


def test_every_column_that_is_left_out_is_listed(write):
    path = write(table({"WS": SPEED, "Battery": 12.1, "Remark": "fine", "Rain": 0}))
    assert "Not used: Battery, Rain, Remark." in windlab.read(path).notes


def test_an_override_does_not_switch_a_guard_off(write):
    path = write(table({"Richtung": ANGLE, "WS80 xyz": SPEED * 0.3, "WS80": SPEED}))
    with pytest.raises(InputError, match="Richtung runs up to"):
        windlab.read(path, channels={"Richtung": {"kind": "speed"}})
    assert kinds(windlab.read(path, channels={"WS80": {"height": 82}}))["WS80 xyz"] == "other"
    assert kinds(windlab.read(path, channels={"WS80 xyz": {"height": 10}}))["WS80 xyz"] == "speed"


def test_the_suggested_line_is_right_if_followed(write):
    columns = {"Foo": ANGLE, "Count": range(200), "Baz": 15 + SPEED / 10, "Qux, x: [1]": SPEED}
    path = write(table(columns))
    with pytest.raises(InputError) as refusal:
        windlab.read(path)
    options = yaml.safe_load(re.search("`(channels: .*?)`", str(refusal.value))[1])
    record = windlab.read(path, **options)
    assert [record.data[n].mean() for n, kind in kinds(record).items() if kind == "speed"] == [
        pytest.approx(SPEED.mean())
    ]


def test_a_unit_or_a_zone_above_the_table_is_used_and_said(write):
    record = windlab.read(
        write("Time zone: -5\nSpeeds in knots\n" + table({"WS": SPEED}).replace("+00:00", ""))
    )
    assert record.data["WS"].iloc[0] == pytest.approx(SPEED[0] * 0.514444)
    assert record.data.index[0] == INDEX[0] + pd.Timedelta("5h")
    assert "read in knots" in warnings_of(record)[0]


def test_steps_of_one_mile_an_hour_betray_the_unit(write):
    record = windlab.read(write(table({"WS": (SPEED.round() * 1.609344).round(1)})))
    assert "`unit: km/h`" in warnings_of(record)[0]


def test_a_column_that_one_file_refutes_stays_one_channel(write):
    good = table({"WS80": SPEED, "WS60": SPEED})
    bad = table({"WS80": SPEED, "WS60": ANGLE}).replace("2023-", "2024-")
    record = windlab.read([write(good, "a.csv"), write(bad, "b.csv")])
    assert record.data.count().to_dict() == {"WS80": 400, "WS60": 200}


def netcdf(tmp_path, variables, index=INDEX, **coordinates):
    data = {name: ("time", values, facts) for name, (values, facts) in variables.items()}
    xr.Dataset(data, {"time": index.tz_localize(None), **coordinates}).to_netcdf(tmp_path / "a.nc")
    return windlab.read(tmp_path / "a.nc")


def test_netcdf_attributes(tmp_path):
    record = netcdf(
        tmp_path,
        {
            "a": (SPEED, {"standard_name": "wind_speed", "long_name": "speed at 50 m"}),
            "b": (SPEED * 1.4, {"standard_name": "wind_speed", "cell_methods": "time: maximum"}),
            "temp": (SPEED, {"long_name": "Dew point temperature", "units": "degC"}),
            "wdir": (SPEED, {"standard_name": "wind_speed"}),
        },
    )
    assert kinds(record) == {"a": "speed", "b": "speed_max", "temp": "other", "wdir": "other"}
    assert record.channels["a"].height == 50
    assert "a direction by its name and a speed by its standard_name" in warnings_of(record)[0]


def test_a_wind_aloft_is_used_only_alone_and_has_no_height(tmp_path):
    record = netcdf(tmp_path, {"u": (SPEED, {}), "v": (SPEED, {})}, pressure_level=850.0)
    assert record.channels["speed (u, v)"].height is None
    assert "at 850 hPa" in warnings_of(record)[0]


def test_half_past_marks_the_middle_of_the_hour(tmp_path, write):
    hours = times(200, start="2023-03-14")
    late = hours + pd.Timedelta("30min")
    assert netcdf(tmp_path, {"ws": (SPEED, {})}, late).data.index.equals(hours)
    path = write(pd.DataFrame({"WS": SPEED}, late).to_csv())
    assert windlab.read(path).data.index.equals(hours)
    assert windlab.read(path, timestamps="start").data.index.equals(late)


def test_values_outside_the_valid_range_are_missing(tmp_path):
    values = np.where(np.arange(200) % 20, 7.0, 50)
    assert netcdf(tmp_path, {"wspd": (values, {"valid_max": 40.0})}).data["wspd"].mean() == 7


def test_a_direction_to_is_turned_and_a_height_above_the_table_is_used(write):
    record = windlab.read(write("Height: 50 m\n" + table({"WS": SPEED, "Direction (To)": 240})))
    assert (record.data.iloc[0, 1], record.channels["WS"].height) == (60, 50)
