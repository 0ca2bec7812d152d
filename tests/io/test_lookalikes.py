"""Names and cells that look like one thing and are another."""

import numpy as np
import pandas as pd
import pytest
from planted import times

import windlab
from windlab import InputError
from windlab._util.columns.names import describe
from windlab.analysis import mast, quality
from windlab.io import flow, plant, read_exclusions, turbines

INDEX = times(48, "30min", "2023-03-14")


def text(header, row, index=INDEX, stamp="%Y-%m-%d %H:%M"):
    return header + "\n" + "".join(f"{t:{stamp}}{row}\n" for t in index)


@pytest.mark.parametrize(
    ("name", "kind", "height"),
    [
        ("WS_80_Min", "speed_min", 80),
        ("WS_60_Min", "speed_min", 60),
        ("Spd60Min", "speed_min", 60),
        ("WS10_min", "speed_min", 10),
        ("WS_10min_80", "speed", 80),
        ("Wind speed 10 min", "speed", None),
        ("Velocidad media 10 min (m/s)", "speed", None),
        ("M12_WS_80", "speed", 80),
        ("T01_WS80", "speed", 80),
        ("WS_80_mps", "speed", 80),
        ("WS 100'", "speed", 30.48),
        ("Wind speed km/hr", "speed", None),
        ("Windgeschwindigkeit (km/Std)", "speed", None),
        ("Turbine wind speed", "speed", None),
        ("windspeedmph", "speed", None),
        ("WS80 σ", "speed_sd", 80),
        ("WS80 StDv", "speed_sd", 80),
        ("WS80_S.D.", "speed_sd", 80),
        ("Vitesse 80m ET", "speed_sd", 80),
        ("WS80_Mx", "speed_max", 80),
        ("Wind bearing 80m", "direction", 80),
        ("Sentido del viento", "direction", None),
        ("Wind (°)", "direction", None),
        ("Direct radiation (W/m2)", "other", None),
        ("Solar azimuth", "other", None),
        ("Wind Run", "other", None),
        ("Wind_turbine_name", "other", None),
        ("WS80_Cnt", "other", 80),
        ("Spd_80_5m", "speed", 80.5),
        ("Speed_Ch21_5m", "speed", 5),
        ("WS_3s_80m", "speed_max", 80),
        ("Wind speed at 120 m MSL", "speed", 120),
    ],
)
def test_names(name, kind, height):
    assert (describe(name).kind, describe(name).height) == (kind, pytest.approx(height))


@pytest.mark.parametrize(
    "content",
    [
        text("Time,Speed (km per hour)", ",36"),
        text('Time,"Speed (80m, km/h)"', ",36"),
        text("Time,Speed,Unit", ",36,km/h"),
        text(",km/h\nTime,Speed", ",36"),
        text("Date,Time,WS80\ndd/mm/yyyy,hh:mm,km/h", ",36", stamp="%d/%m/%Y,%H:%M"),
        text("Time,WS_80_ms", ",10"),
        text("Time,Wind speed (węzły)", ",19.438445"),
        text("Time,V80,WS10", ",10,7"),
        text("Time,WS80,WS60,Wind type", ",10,#DIV/0!,gale"),
    ],
)
def test_ten_metres_a_second(write, content):
    record = windlab.read(write(content))
    assert mast.merge(record.data, record.channels).wind()["speed"].tolist() == pytest.approx(
        [10] * 48
    )


def test_an_odd_name_far_from_the_cup_beside_it_is_no_speed(write):
    record = windlab.read(write(text("Time,WS80 xyz,WS80,WS80 Thies", ",2,10,10.1")))
    assert [c.kind for c in record.channels.values()] == ["other", "speed", "speed"]
    assert any(note.startswith("Warning: WS80 xyz is far from WS80") for note in record.notes)
    plain = windlab.read(write(text("Time,WS80 A,WS80 B", ",10,19")))
    assert "differ by 90 %" in mast.merge(plain.data, plain.channels).notes[0]


@pytest.mark.parametrize(
    ("heading", "hours"),
    [
        ("Time (UTC + 1)", 1),
        ("Time (UTC - 6h)", -6),
        ("Time (UTC−05:00)", -5),
        ("Time (UTC+5.5)", 5.5),
        ("Zeit (MEZ)", 1),
        ("Time (+01:00)", 1),
        ("PeriodEnd", 0.5),
        ("Time (AEST)", 10),
        ("时间(北京时)", 8),
        ("# Time zone: Europe/Berlin\nTime", 1),
        ("# UTC offset (min): -300\nTime", -5),
        ("# Timestamps mark the end of the interval\nTime", 0.5),
    ],
)
def test_the_clock_in_the_heading(write, heading, hours):
    assert windlab.read(write(text(f"{heading},WS", ",5"))).data.index[0] == INDEX[
        0
    ] - pd.Timedelta(hours=hours)


@pytest.mark.parametrize(
    ("header", "row", "stamp"),
    [
        ("Time,WS", ",5", "%d.%m.%Y %H.%M"),
        ("Time,WS", ",5", "%d/%m/%Y %Hh%M"),
        ("Time,WS", ",5", "%Y-%m-%d %H%M"),
        ("Time,WS", ",5", "%H:%M %d/%m/%Y"),
        ("Time,WS", ",5", "%y%m%d%H%M"),
        ("Time,WS", ",5", "%d%b%Y:%H:%M:%S"),
        ("Time,WS", ",5", "mar. %d mar %Y %H:%M"),
        ("Date,HHMM,WS,Max,Min", ",5,9,2", "%Y-%m-%d,%H%M"),
        ("Fecha,HR (%),Hora,WS", ",5", "%Y-%m-%d,80,%H%M"),
        ("Date,Time,WS", ",5", "%Y-%m-%d,%H:%M-%H:59"),
    ],
)
def test_more_stamps(write, header, row, stamp):
    assert windlab.read(write(text(header, row, stamp=stamp))).data.index.equals(INDEX)


def test_daily_rows_ignore_the_time_of_the_gust_and_a_weekday(write):
    days = times(20, "1D", "2023-01-03")
    assert windlab.read(
        write(text("Date,Wind speed,Time of gust,HR", ",5,14:35,80", days, "mar. %d ene %Y"))
    ).data.index.equals(days)


def test_dates_half_swapped_by_a_spreadsheet(write):
    rows = "".join(
        f"{t:%m/%d/%Y %H:%M},5\n" if t.day <= 12 else f"{t:%d/%m/%Y %H:%M},5\n"
        for t in times(365 * 4, "6h", "2023")
    )
    with pytest.raises(InputError, match="swapped on the 1st to the 12th"):
        windlab.read(write("Time,WS\n" + rows))


def test_more_missing_codes(tmp_path):
    columns = {"WS": [5, 99.9, -999.9, 5], "WD": [270, -1, 10, 20], "Temp": [10, 99.9, 10, 10]}
    pd.DataFrame(columns, times(4), dtype=np.float32).to_parquet(tmp_path / "a.parquet")
    assert windlab.read(tmp_path / "a.parquet").data.mean().tolist() == [5, 100, 10]


@pytest.mark.parametrize(
    "points",
    [("North", "NE", "East", "South-West"), ("N", "NO", "O", "SW"), ("N", "NE", "E", "SO")],
)
def test_compass_points(write, points):
    rows = "".join(f"{t},5,{point}\n" for t, point in zip(INDEX, points, strict=False))
    assert windlab.read(write("Time,WS,WD\n" + rows)).data["WD"].tolist() == [0, 45, 90, 225]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text("Zeit;WS;WD", ";5.500;100,5"), {}, "one decimal mark"),
        (
            text("Time,WS80,WS60", ",9,8") + text("Timestamp,WS60,WS80", ",8,9"),
            {},
            "header repeats",
        ),
        (text("Time,WS\n,m/s", ",9") + text("Time,WS\n,km/h", ",30"), {}, "header repeats"),
        (
            text("Time,WS", ",9"),
            {"channels": {"WS": {"calibration": [{"start": "20230320"}]}}},
            "not a time",
        ),
        (
            text("Time,u10,v10", ",9,1"),
            {"channels": {"u10": {"calibration": [{"slope": 2}]}}},
            "is a component",
        ),
        (text("Time,WS,SD", ",9,1"), {"channels": {"SD": {"sensor": "nope"}}}, "no sensor 'nope'"),
    ],
)
def test_refused(write, content, options, message):
    with pytest.raises(InputError, match=message):
        windlab.read(write(content), **options)


def test_exclusions_match_whole_numbers_and_separate_times(write):
    record = windlab.read(write(text("Time,WS10,WS100", ",5,7")))
    periods = read_exclusions(
        write(
            "Sensor,Start date,Start time,End date,End "
            "time\nWS10,2023-03-14,06:00,2023-03-14,18:00\n",
            "x.csv",
        ),
        record,
    )
    assert quality.period_mask(periods, record.data).sum().tolist() == [24, 0]


ROWS = [(3, 0), (6, 400), (7, 907), (9, 1441), (12, 3000), (25, 3000)]


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("Speed;Power A (kW);Power B (kW)", "{0};{1};{1}", "several power columns"),
        ("Speed;Power (%)", "{0};{1}", "power in kW"),
    ],
)
def test_doubtful_power_curves(write, header, row, message):
    with pytest.raises(InputError, match=message):
        turbines.load(write("\n".join([header, *(row.format(*point) for point in ROWS)])))


@pytest.mark.parametrize("mark", ",.")
def test_thousands_in_a_power_curve(write, mark):
    rows = "".join(f"{speed};{power:,}\n".replace(",", mark) for speed, power in ROWS)
    assert turbines.load(write("Speed;Power (kW)\n" + rows)).power.tolist() == [p for _, p in ROWS]


def test_power_curve_among_other_columns(write):
    rows = "".join(f"{speed + 4},{speed},{1000 * power},500,0.7\n" for speed, power in ROWS)
    curve = turbines.load(
        write("Rotor speed (rpm),Wind speed,Power (Watts),Thrust (kN),Ct\n" + rows)
    )
    assert (curve.output(7), curve.thrust_coefficient(7)) == (907, 0.7)


@pytest.mark.parametrize(
    "header", ["Speed,Power 1.00 kg/m3,Power 1.225 kg/m3", "Wind speed,1.00,1.225"]
)
def test_power_curves_for_several_densities(write, header):
    rows = "".join(f"\n{speed},{0.9 * power},{power}" for speed, power in ROWS)
    curve = turbines.load(write(header + rows), density=1.05)
    assert (curve.density, curve.power[1]) == (1.0, 360)


@pytest.mark.parametrize(
    ("name", "cell"), [("Power_kW", 600), ("有功功率(万kW)", 0.06), ("WTUR_W", 600)]
)
def test_units_of_power(write, name, cell):
    scada = plant.read_scada(write(text(f"Time,Wind speed,{name}", f",7,{cell}")))
    assert scada["power"].iloc[0] == pytest.approx(600)


@pytest.mark.parametrize("name", ["Energy (kWh)", "Power (%)"])
def test_what_is_no_power_is_refused_even_if_named(write, name):
    with pytest.raises(InputError, match="an energy or a share"):
        plant.read_scada(write(text(f"Time,Wind speed,{name}", ",7,21")), power_column=name)


def test_layouts_that_are_not_what_they_seem(write):
    degrees = plant.read_layout(write("ID,X,Y\nA,8.10,60.0\nB,8.12,60.0\n"))
    assert degrees.at["B", "x"] - degrees.at["A", "x"] == pytest.approx(0.02 * 55_800, abs=1)
    mixed = "Name,Type,X,Y\nA,Turbine,0,0\nM,Met mast,300,0\nB,Turbine,600,0\n"
    assert plant.read_layout(write(mixed)).index.tolist() == ["A", "B"]
    with pytest.raises(InputError, match="mixes zones"):
        plant.read_layout(write("ID,Zone,X,Y\nA,32,705000,5800000\nB,33,295000,5800000\n"))


def test_a_list_in_utc_beside_a_logger_that_is_not(write):
    record = windlab.read(write(text("Time,WS", ",5")), timezone="+03:00")
    listed = write("Sensor,Start (UTC),Stop (UTC)\nWS,2023-03-14 02:00,2023-03-14 08:00\n", "x.csv")
    assert read_exclusions(listed, record).at[0, "start"] == pd.Timestamp("2023-03-14 02:00Z")


def test_a_row_of_totals_is_no_turbine(write):
    assert len(plant.read_layout(write("Name,X,Y\nA,0,0\nB,600,0\nTotal,600,0\n"))) == 2


@pytest.mark.parametrize(
    "names", [["01", "02", "03", "03A", "04"], ["1.1", "1.2", "1.10"], ["M1", "007", "1e3", "2"]]
)
@pytest.mark.parametrize("heading", ["name", "Turbine ID"])
def test_names_that_look_like_numbers_stay_as_written(write, heading, names):
    rows = "".join(f"{name},{500 * place},0,1.05\n" for place, name in enumerate(names))
    path = write(f"{heading},x,y,speed-up\n{rows}")
    assert plant.read_layout(path).index.tolist() == names
    assert flow.read_flow([path]).layers[0].points["name"].tolist() == names


def test_names_that_are_all_whole_numbers_lose_their_zeros_and_say_so(write):
    layout = plant.read_layout(write("name,x,y\n01,0,0\n02,500,0\n10,900,0\n"))
    assert layout.index.tolist() == ["1", "2", "10"]
    assert "01 is called 1" in " ".join(layout.attrs["notes"])


def test_lettered_turbines_among_numbered_ones_keep_their_own_rows(write):
    names = ["1", "2", "3", "4", "5", "5A", "5B"]
    rows = [f"{t:%Y-%m-%d %H:%M},{name},7,{100 * n}" for t in INDEX for n, name in enumerate(names)]
    scada = plant.read_scada(write("\n".join(["Time,Turbine,Wind speed,Power (kW)", *rows])))
    powers = scada.groupby("turbine")["power"].mean().to_dict()
    assert powers == {name: 100 * n for n, name in enumerate(names)}


def test_a_layout_in_parquet_keeps_its_names_too(tmp_path):
    names = ["1.1", "1.10", "03A", "4"]
    pd.DataFrame({"name": names, "x": [0, 500, 900, 1400], "y": 0}).to_parquet(
        tmp_path / "l.parquet"
    )
    assert plant.read_layout(tmp_path / "l.parquet").index.tolist() == names


@pytest.mark.parametrize(("station", "speed"), [("062A", 8), ("0626", 5), ("626", 5)])
def test_a_station_is_found_with_or_without_its_zeros(write, station, speed):
    speeds = {"0626": 5, "0627": 6, "0628": 7, "062A": 8}
    rows = [f"{t:%Y-%m-%d %H:%M},{name},{one}" for t in INDEX for name, one in speeds.items()]
    path = write("\n".join(["Time,Station,WS", *rows]))
    assert windlab.read(path, station=station).data["WS"].mean() == speed
