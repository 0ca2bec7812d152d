"""Any table is read: unaided, by following a message, or as its user describes it."""

import ast
import re
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from planted import main, wind
from pydantic import BaseModel

import windlab
from windlab import InputError, io, widgets
from windlab.io import _file
from windlab.study._site import _schema

WIND = wind(300, "10min", "2023-05-14").round(1).tz_localize(None)
TIMES = WIND.index
MEAN = WIND["speed"].mean()


def write(folder, header, rows, name="mast.csv"):
    (folder / name).write_text(header + "".join(f"{row}\n" for row in rows), "utf-8")
    return folder / name


def rows_of(form="%Y-%m-%d %H:%M", mark=",", ending=""):
    return [f"{time:{form}}{mark}{speed}{ending}" for time, speed in WIND["speed"].items()]


def assert_right(record, late="0h"):
    (speed,) = [name for name, one in record.channels.items() if one.kind == "speed"]
    assert record.data[speed].tolist() == WIND["speed"].tolist()
    assert record.data.index.tz_localize(None).equals(TIMES + pd.Timedelta(late))


def warnings_of(record):
    return " ".join(note for note in record.notes if note.level == "warning")


# Times


@pytest.mark.parametrize(
    "form",
    [
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a %b %d %H:%M:%S %Y",
        "%A, %B %d, %Y %I:%M %p",
        "%B %d, %Y at %I:%M %p",
        "%dth %B %Y %H:%M",
        "%b %dth, %Y %H:%M",
        "%Y-%j %H:%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%dT%H%M%S+0000",
        "%Y%m%d-%H%M",
        "%Y_%m_%d_%H_%M",
        "%Y-%m-%d-%H-%M-%S",
        "%Y-%m-%d_%H:%M:%S",
        "%Y:%m:%d %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%d/%m/%Y - %H:%M",
        "%d/%m/%Y:%H:%M:%S",
        "%Y-%m-%d %Hh%M",
        "%H:%M %d-%b-%Y",
        "%Y-%m-%dT%H:%M:%S.000+00:00[UTC]",
        "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
    ],
)
def test_any_unambiguous_spelling(tmp_path, form):
    assert_right(windlab.read(write(tmp_path, "When;Speed\n", rows_of(form, ";"))))


@pytest.mark.parametrize(
    ("title", "number"),
    [
        ("time (minutes since 2023-05-14 00:00)", lambda t: (t - TIMES[0]).total_seconds() / 60),
        ("t", lambda t: t.timestamp()),
        ("time", lambda t: 719_529 + t.timestamp() / 86_400),
        ("time", lambda t: t.to_julian_date()),
    ],
)
def test_times_as_numbers(tmp_path, title, number):
    rows = [f"{number(time)},{speed}" for time, speed in WIND["speed"].items()]
    assert_right(windlab.read(write(tmp_path, f"{title},Speed\n", rows)))


def test_a_days_file_takes_its_date_from_its_name(tmp_path):
    record = windlab.read(write(tmp_path, "Time,Speed\n", rows_of("%H:%M"), "lidar_20230514.csv"))
    assert_right(record)
    assert "date in its name" in " ".join(record.notes)


@pytest.mark.parametrize(
    ("line", "late"),
    [
        ("Time Zone [hours from GMT]: -6", "6h"),
        ("Site: Heron, time zone: UTC-06:00 Central", "6h"),
        ("Time zone (hours behind UTC): 6", "6h"),
        ("GMT offset = 2", "-2h"),
        ("# UTC offset [minutes]: +330", "-330min"),
        ("All times are in AEST", "-10h"),
        ("Timezone,Asia/Tokyo", "-9h"),
        ("Time zone: Etc/GMT+5", "5h"),
        ("Times in CET", "-2h"),
        ("Times in CET (no daylight saving)", "-1h"),
        ("Time zone: EST/EDT", "4h"),
        ("Time zone: Pacific Standard Time", "8h"),
        ("Time zone: CST (China Standard Time)", "-8h"),
        ("时区: 北京时间", "-8h"),
        ("Local time = UTC + 8 h", "-8h"),
        ("Local time = UTC + 8 h\nTimes are in UTC", "0h"),
        ("Zeitstempel: Intervallende", "-10min"),
        ("Values are means of the preceding 10 minutes", "-10min"),
        ("Time stamps are not the end of the interval", "0h"),
        ("Time stamps mark the end of each 10-minute interval", "-10min"),
        ("Timestamp: End", "-10min"),
        ("Values are averages over the preceding ten minutes", "-10min"),
        ("The time is that of the start of the period", "0h"),
    ],
)
def test_what_a_header_says_of_the_clock_is_used(tmp_path, line, late):
    assert_right(windlab.read(write(tmp_path, f"{line}\n\nTime,Speed\n", rows_of())), late)


@pytest.mark.parametrize("line", ["Time Zone [hours from GMT]:", "Time zone: local", "Zone: 32N"])
def test_no_zone_is_claimed_that_the_file_does_not_give(tmp_path, line):
    record = windlab.read(write(tmp_path, f"{line}\n\nTime,Speed\n", rows_of()))
    assert "no time zone is stated" in " ".join(record.notes)


@pytest.mark.parametrize(
    ("line", "said"),
    [("Time zone: IST", "'IST', is unclear"), ("Time zone: +1\nDaylight saving: yes", "summer")],
)
def test_a_zone_that_is_given_in_part_is_a_warning_until_it_is_set(tmp_path, line, said):
    path = write(tmp_path, f"{line}\n\nTime,Speed\n", rows_of())
    assert said in warnings_of(windlab.read(path))
    assert "zone" not in " ".join(windlab.read(path, timezone="Asia/Kolkata").notes)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("period_end_utc_plus_2,Speed\n", {}),
        ("Period ending (UTC+2),x\n", {"columns": "[time, speed]"}),
        ("Time zone: UTC+2\nTimestamp: End\nTime,Speed\n", {"skip_rows": 2}),
    ],
)
def test_a_described_table_keeps_the_clock_that_it_states(tmp_path, header, options):
    assert_right(windlab.read(write(tmp_path, header, rows_of()), **options), "-130min")


def test_a_format_without_a_year_is_refused(tmp_path):
    path = write(tmp_path, "Time,Speed\n", rows_of("%m-%d %H:%M"))
    with pytest.raises(InputError, match="has no year"):
        windlab.read(path, time_format="%m-%d %H:%M")


def test_a_range_of_times_starts_its_interval(tmp_path):
    ends = TIMES + pd.Timedelta("10min")
    rows = [row.replace(",", f" - {end:%H:%M},") for row, end in zip(rows_of(), ends, strict=True)]
    assert_right(windlab.read(write(tmp_path, "Time,Speed\n", rows)))


@pytest.mark.parametrize(
    "wrong",
    [{"separator": ";"}, {"time_column": "Speed"}, {"skip_rows": 999}, {"time_format": "%d.%m.%Y"}],
)
def test_the_option_that_spoils_a_readable_file_is_named(tmp_path, wrong):
    with pytest.raises(InputError, match=f"Without `{next(iter(wrong))}:`, the file can be read"):
        windlab.read(write(tmp_path, "Time,Speed\n", rows_of()), **wrong)


# Columns


def with_column(folder, name, values):
    WIND[["speed"]].assign(**{name: values}).rename_axis("Time").to_csv(folder / "mast.csv")
    return windlab.read(folder / "mast.csv")


@pytest.mark.parametrize(
    "name", ["Wind speed 24h mean", "WS 2min avg", "Speed ratio 80", "WS80 (V)", "Anem 80m mV"]
)
def test_what_only_looks_like_a_second_cup_is_none(tmp_path, name):
    assert_right(with_column(tmp_path, name, WIND["speed"]))


@pytest.mark.parametrize(
    "name", ["WXT520 speed", "Turbine 12 wind speed", "Speed 30 sec", "NRG40 speed"]
)
def test_a_number_that_is_explained_is_no_height(tmp_path, name):
    record = windlab.read(write(tmp_path, f"Time,{name}\n", rows_of()))
    assert (record.channels[name].kind, record.channels[name].height) == ("speed", None)


def test_degrees_beside_a_speed_are_a_direction_unless_something_speaks_against_it(tmp_path):
    round_the_compass = np.arange(300) * 37 % 360
    kinds = {
        name: with_column(tmp_path, name, values).channels[name].kind
        for name, values in {
            "XYZ [deg]": round_the_compass,
            "Heading [deg]": round_the_compass,
            "Out [deg]": 10 + WIND["speed"],
        }.items()
    }
    assert list(kinds.values()) == ["direction", "other", "other"]
    assert "only direction" in warnings_of(with_column(tmp_path, "C7", round_the_compass))
    assert "only temperature" in warnings_of(with_column(tmp_path, "Tq2b", WIND["speed"] - 3))


# Advice


def followed(message):
    """The options that a message recommends, each as a text that site.yml would hold."""
    return [yaml.safe_load(text) for text in re.findall(r"`(\w+: [^`]+)`", message)]


TWO_STATIONS = [*rows_of(ending=",A"), *(f"{time},1.0,B" for time in TIMES)]
REFUSALS = {
    "no header": ("", rows_of()),
    "too few names": ("Time,Speed\n", rows_of(ending=",Z,Y,X,W,V")),
    "two stations": ("Time,Speed,Station\n", TWO_STATIONS),
    "no speed": ("Time,K7\n", rows_of()),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_following_a_refusal_gives_the_right_result(tmp_path, case):
    path = write(tmp_path, *REFUSALS[case])
    with pytest.raises(InputError) as refusal:
        windlab.read(path)
    site = {"version": 1, "name": "S", "masts": [{"name": "M", "files": path.name}]}
    site["masts"][0] |= followed(str(refusal.value))[0]
    (tmp_path / "site.yml").write_text(yaml.safe_dump(site))
    assert_right(windlab.open_site(tmp_path).station.record)


def test_following_the_advice_on_dates_and_units(tmp_path):
    path = write(tmp_path, "Time,Speed\n", rows_of("01/02/2023 %H:%M")[:100])
    with pytest.raises(InputError) as refusal:
        windlab.read(path)
    months = [windlab.read(path, **one).data.index[0].month for one in followed(str(refusal.value))]
    assert months == [2, 1]
    hint = warnings_of(with_column(tmp_path, "Temp (°C)", 280 + WIND["speed"]))
    record = windlab.read(tmp_path / "mast.csv", channels={"Temp (°C)": followed(hint)[0]})
    assert record.data["Temp (°C)"].mean() == pytest.approx(6.85 + MEAN)


def test_every_key_that_a_message_names_is_one_of_site_yml():
    models = [m for m in vars(_schema).values() if isinstance(m, type) and issubclass(m, BaseModel)]
    models += [io._options.ChannelOptions, io._options.Calibration]
    known = {key for model in models for key in model.model_fields}
    named = {
        key
        for path in Path(windlab.__file__).parent.rglob("*.py")
        for statement in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(statement, ast.Call)
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for key in re.findall(r"`([a-z_]+):[ `]", node.value)
    }
    assert len(named) > 40 and named <= known


# Descriptions

ODD = [f"{t:%d%m%y}~{t:%H%M}~{str(v).replace('.', ',')}~ERR" for t, v in WIND["speed"].items()]
DESCRIBED = {
    "header_row": 2,
    "skip_rows": [3],
    "separator": "~",
    "decimal": ",",
    "time_column": ["A", "B"],
    "time_format": "%d%m%y %H%M",
    "channels": {"C": {"kind": "speed"}},
}


def odd_file(folder):
    return write(folder, "Logger 7~1~2~3\nA~B~C~D\n010101~0000~99,0~0\n", ODD)


def test_a_table_is_read_as_it_is_described(tmp_path):
    path = odd_file(tmp_path)
    assert_right(windlab.read(path, **DESCRIBED))
    own_names = {"header_row": "none", "skip_rows": 3, "columns": "A, B, speed 50m, D"}
    assert_right(windlab.read(path, **DESCRIBED | own_names | {"channels": {}}))


def test_parts_of_a_time_words_for_missing_and_the_hour_24(tmp_path):
    ends = TIMES + pd.Timedelta("10min")
    rows = [
        f"{start:%Y,%j},{f'{end:%H%M}'.replace('0000', '2400').lstrip('0')},{speed}"
        for start, end, speed in zip(TIMES, ends, WIND["speed"], strict=True)
    ]
    options = {"columns": ["a", "b", "c", "speed"], "time_column": "a, b, c"}
    assert_right(windlab.read(write(tmp_path, "", rows), time_format="%Y %j %H%M", **options))
    rows = [row if n % 10 == 0 else f"{row[:16]},ICE" for n, row in enumerate(rows_of())]
    record = windlab.read(write(tmp_path, "Time,Speed\n", rows), missing=["ice"])
    assert record.data["Speed"].dropna().tolist() == WIND["speed"][::10].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header_row": 900}, "no names in line 900"),
        ({"columns": list("abcdef")}, "has 4 columns"),
        ({"time_format": "%Y-%m"}, "is not written as"),
        ({"time_format": "dd.mm.yy"}, "such as"),
        ({"skip_rows": ["x"]}, "no line's number"),
        ({"separator": "ab"}, "cannot part"),
    ],
)
def test_a_wrong_description_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        windlab.read(odd_file(tmp_path), **DESCRIBED | options)


def test_inspect_shows_the_lines_also_of_a_file_that_it_refuses(tmp_path):
    done = main("inspect", write(tmp_path, "Ridge\x1b[2J\nA;Speed\n", rows_of("x%H", ";")))
    assert done.returncode and "time_format" in done.stderr and "\x1b" not in done.stdout
    assert "2 names  A | Speed" in done.stdout and "Speed = speed" in done.stdout


def test_the_form_shows_the_lines_and_takes_the_description(tmp_path):
    form = widgets.SiteSetup(tmp_path, odd_file(tmp_path).name)
    assert form.result is None and "Logger 7" in form._lines.value
    form.header_row, form.skip_rows, form.separator, form.decimal = "2", "3-3", "~", ","
    assert ">140523<" in form._lines.value and "C" in form.controls["time_column"].options
    form.time_column, form.time_format = "A, B", "%d%m%y %H%M"
    form._correct("C", "kind", "speed")
    form.save()
    assert_right(windlab.open_site(tmp_path).station.record)
    again = widgets.SiteSetup(tmp_path)
    assert_right(again.result)
    assert not again._changed()


def test_a_wrong_file_among_many_is_refused_before_the_others_are_read(tmp_path, monkeypatch):
    for number in range(30):
        write(tmp_path, "Time,Speed\n", rows_of()[10 * number :][:10], f"{number:02}.csv")
    write(tmp_path, "Dear colleague,\nthe data follow.\n", [], "zz.csv")
    read, names = _file.read_file, []
    monkeypatch.setattr(_file, "read_file", lambda s, o: names.append(s.name) or read(s, o))
    with pytest.raises(InputError, match=r"zz\.csv"):
        windlab.read(tmp_path / "*.csv")
    assert len(names) == 1


# Heights and kinds that a name hardly tells


def heights_of(record):
    return {name: one.height for name, one in record.channels.items() if one.kind == "speed"}


@pytest.mark.parametrize(
    ("names", "heights"), [(("WS_05m", "WS_2m"), [0.5, 2]), (("WS_05m", "WS_10m"), [5, 10])]
)
def test_a_leading_zero_is_a_decimal_where_no_other_height_is_padded(tmp_path, names, heights):
    rows = [f"{time},{speed},{1.1 * speed:.1f}" for time, speed in WIND["speed"].items()]
    record = io.read(write(tmp_path, f"time,{','.join(names)}\n", rows))
    assert list(heights_of(record).values()) == heights
    assert ("0.5 m" in warnings_of(record)) == (0.5 in heights)


@pytest.mark.parametrize(
    ("name", "value", "height"), [("WS", 12, 12), ("WS", 850, None), ("WS_40m", 12, 40)]
)
def test_a_column_of_one_height_serves_sensors_that_state_none(tmp_path, name, value, height):
    record = io.read(write(tmp_path, f"time,{name},height\n", rows_of(ending=f",{value}")))
    assert heights_of(record) == {name: height}
    assert ("height above ground" in warnings_of(record)) == (height == value)


def test_at_is_the_air_temperature(tmp_path):
    rows = [f"{row},{12 + i % 40 / 10}" for i, row in enumerate(rows_of())]
    record = io.read(write(tmp_path, "time,WS_100,AT_95\n", rows))
    assert (record.channels["AT_95"].kind, record.channels["AT_95"].height) == ("temperature", 95)


def test_parts_of_a_time_are_found_by_a_name_in_two_scripts(tmp_path):
    header = "年/Year,月/Month,日/Day,時/Hour,分/Minute,WS80\n"
    assert_right(io.read(write(tmp_path, header, rows_of("%Y,%m,%d,%H,%M"))))


def test_netcdf_gives_components_on_an_axis_and_a_height_as_an_attribute(tmp_path):
    import xarray as xr

    parts = np.outer([0.6, -0.8, 0], WIND["speed"])
    wind_speed = (("component", "time"), parts, {"units": "m/s"})
    axes = {"component": list("xyz"), "time": TIMES}
    xr.Dataset({"Windspeed": wind_speed}, axes, {"sensor_height": "3 m AGL"}).to_netcdf(
        tmp_path / "sonic.nc"
    )
    record = io.read(tmp_path / "sonic.nc")
    ((name, height),) = heights_of(record).items()
    assert height == 3
    assert record.data[name].to_numpy() == pytest.approx(WIND["speed"].to_numpy())


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("WS80/WS60", "1.07 1.1"),
        ("WS100_valid", "0 1"),
        ("WS100_F", "1"),
        ("WS 95th percentile", "9.5 12"),
    ],
)
def test_what_is_named_like_a_cup_and_is_none(tmp_path, name, values):
    rows = [f"{row},{value}" for row, value in zip(rows_of(), cycle(values.split()), strict=False)]
    assert heights_of(io.read(write(tmp_path, f"time,WS80,{name}\n", rows))) == {"WS80": 80}


@pytest.mark.parametrize(
    ("header", "height"),
    [
        ("time,WS_200cm", 2),
        ("time,WS 80m/262ft", 80),
        ("Elevation 120 m; anemometer height 10 m\ntime,WS", 10),
    ],
)
def test_other_ways_to_give_a_height(tmp_path, header, height):
    assert [*heights_of(io.read(write(tmp_path, f"{header}\n", rows_of()))).values()] == [height]


def test_the_forms_choices_follow_a_column_that_is_named_later(tmp_path):
    form = widgets.SiteSetup(tmp_path, write(tmp_path, "", rows_of()).name)
    form.header_row = "0"
    form._correct("field 2", "kind", "speed")
    form.columns = "when, cup"
    form.save()
    assert_right(windlab.open_site(tmp_path).station.record)
    assert form.channels == {"cup": {"kind": "speed"}}
