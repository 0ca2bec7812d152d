"""Any table, however it was saved, reads like the clean one."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import times

import windlab
from windlab import InputError
from windlab._util.columns.names import describe
from windlab.io import _limits

CLEAN = (
    "Time,Speed 80m,Dir 78m\n2021-03-25 00:00,5.25,90\n2021-03-25 00:10,7.5,100\n2021-03-25 "
    "00:20,6.5,110\n"
)
SPEEDS = [5.25, 7.5, 6.5]


def speeds(path, **options):
    record = windlab.read(path, **options)
    return record.data[next(name for name, c in record.channels.items() if c.kind == "speed")]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.one_of(st.none(), st.integers(0, 4000)), min_size=3, max_size=40).filter(
        any
    ),
    delimiter=st.sampled_from(",;\t|"),
    comma=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.lists(
        st.sampled_from([[], ["Messmast Süd"], ["Exported", "2024-05-01"], ["# 80 m, 10 min"]]),
        max_size=3,
    ),
    units=st.booleans(),
    notes=st.lists(st.sampled_from([[], ["Ende der Datei"], ["", "", ""]]), max_size=2),
    case=st.sampled_from([str, str.upper, str.lower]),
    missing=st.sampled_from(["", "NaN", "-999", "n/a", "#N/A", "9999", "---"]),
    order=st.permutations(range(3)),
)
def test_however_saved(
    tmp_path_factory,
    values,
    delimiter,
    comma,
    quoting,
    encoding,
    ending,
    titles,
    units,
    notes,
    case,
    missing,
    order,
):
    index = times(len(values), "10min", "2021-03-25")
    cells = [
        missing if v is None else f"{v / 100:.2f}".replace(".", "," if comma else ".")
        for v in values
    ]
    table = [
        [case(name) for name in ("Time", "Speed 80m", "Direction 78m")],
        *[["", "m/s", "°"]] * units,
    ]
    table += [[f"{t:%Y-%m-%d %H:%M}", cell, "270"] for t, cell in zip(index, cells, strict=True)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(
        [*titles, *([row[i] for i in order] for row in table), *notes]
    )
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    read = speeds(path)
    assert read.index.equals(index)
    np.testing.assert_allclose(read, [np.nan if v is None else v / 100 for v in values])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed(write, pack):
    assert speeds(write(pack(CLEAN.encode()))).tolist() == SPEEDS


def test_zip_of_several_files_and_a_readme(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("b.csv", CLEAN.replace("03-25", "03-26"))
        archive.writestr("a.csv", CLEAN)
        archive.writestr("README.txt", "no data")
    assert speeds(tmp_path / "a.zip").tolist() == SPEEDS * 2


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_workbook_and_parquet(write, tmp_path, kind):
    frame = pd.read_csv(write(CLEAN), parse_dates=["Time"], index_col="Time")
    if kind == "xlsx":
        with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
            pd.DataFrame({"note": ["cover"]}).to_excel(book, sheet_name="Cover")
            frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    else:
        frame.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(tmp_path / "a.parquet")
    pd.testing.assert_series_equal(speeds(tmp_path / f"a.{kind}"), speeds(write(CLEAN)))


def test_legacy_code_page_keeps_names(write):
    assert (
        "Windgeschwindigkeit Süd 80m"
        in windlab.read(
            write(CLEAN.replace("Speed", "Windgeschwindigkeit Süd"), encoding="cp1252")
        ).data
    )
    russian = CLEAN.replace("Speed", "Скорость ветра на высоте мачты speed")
    assert speeds(write(russian, encoding="cp1251")).tolist() == SPEEDS


@pytest.mark.parametrize(
    ("name", "kind", "height", "boom", "unit"),
    [
        ("Spd80mN", "speed", 80, 0, None),
        ("Spd80mSStd", "speed_sd", 80, 180, None),
        ("SPD80MSMAX", "speed_max", 80, 180, None),
        ("WS_80m_S", "speed", 80, 180, None),
        ("WS50m_m/s", "speed", 50, None, "m/s"),
        ("Speed 60 m 315deg", "speed", 60, 315, None),
        ("Wind speed 100 ft (mph)", "speed", 30.48, None, "mph"),
        ("WS 10min avg 60m", "speed", 60, None, None),
        ("WS2", "speed", None, None, None),
        ("wind_kts", "speed", None, None, "knots"),
        ("Windgeschwindigkeit 98,5m [km/h]", "speed", 98.5, None, "km/h"),
        ("Windrichtung 80m", "direction", 80, None, None),
        ("Windböe", "speed_max", None, None, None),
        ("Luftdruck (hPa)", "pressure", None, None, "hPa"),
        ("Velocidad del viento 40m", "speed", 40, None, None),
        ("Dirección del viento", "direction", None, None, None),
        ("Desviación velocidad 40m", "speed_sd", 40, None, None),
        ("Vitesse du vent à 10 m (nœuds)", "speed", 10, None, "knots"),
        ("Direction du vent", "direction", None, None, None),
        ("Température (°F)", "temperature", None, None, "°F"),
        ("Velocidade do vento", "speed", None, None, None),
        ("Direção do vento", "direction", None, None, None),
        ("Umidade", "humidity", None, None, None),
        ("Rajada", "speed_max", None, None, None),
        ("Vertical wind speed 80m (m/s)", "other", 80, None, None),
        ("Rotor speed", "other", None, None, None),
        ("Dew point temperature", "other", None, None, None),
        ("Vbatt (V)", "other", None, None, None),
    ],
)
def test_names(name, kind, height, boom, unit):
    channel = describe(name)
    assert (channel.kind, channel.height, channel.boom, channel.unit) == (
        kind,
        pytest.approx(height),
        boom,
        unit,
    )


@pytest.mark.parametrize(
    ("unit", "per_ms"), [("knots", 1.943844), ("mph", 2.236936), ("km/h", 3.6), ("ft/s", 3.28084)]
)
def test_speed_units(write, unit, per_ms):
    text = (
        f"time,speed ({unit}),speed sd\n2021-01-01 00:00,{10 * per_ms},{per_ms}\n2021-01-01 "
        "00:10,1,1\n"
    )
    assert windlab.read(write(text)).data.iloc[0].tolist() == pytest.approx([10, 1], rel=1e-5)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("T (°F),P (kPa)", "59,101.325"),
        ("T (K),P (Pa)", "288.15,101325"),
        ("T,P", "288.15,101325"),
        ("T,P", "59,101.325"),
        ("T,P", '15,"1,013.25"'),
    ],
)
def test_air_units_stated_or_not(write, header, cells):
    text = f"time,speed,{header}\n2021-01-01 00:00,5.5,{cells}\n2021-01-01 00:10,5.5,{cells}\n"
    assert windlab.read(write(text)).data.iloc[0, 1:].tolist() == pytest.approx([15, 1013.25])


def test_codes_are_missing_and_angles_wrap(write):
    rows = zip(
        times(6),
        [0, 5, 99.9, 5, 5, 5],
        [0, -90, 450, 990, 999, 99],
        [999, 999.9, 9999, 1000, 1000, 1000],
        strict=True,
    )
    data = windlab.read(
        write("time,speed,dir,pressure\n" + "".join(f"{t},{s},{d},{p}\n" for t, s, d, p in rows))
    ).data
    np.testing.assert_array_equal(
        data.T,
        [
            [0, 5, np.nan, 5, 5, 5],
            [np.nan, 270, 90, np.nan, np.nan, 99],
            [999, 999.9, np.nan, 1000, 1000, 1000],
        ],
    )


def test_dirty_cells_and_shifted_rows_are_counted_not_guessed(write):
    record = windlab.read(
        write(CLEAN + "2021-03-25 00:30,ERR,120\n2021-03-25 00:40,130\n2021-03-25 00:50,4,140\n")
    )
    assert record.data["Speed 80m"].dropna().tolist() == [*SPEEDS, 4]
    assert any("1 cells of Speed 80m" in note for note in record.notes)
    assert any("Dropped 1 rows" in note for note in record.notes)


def test_files_joined_end_to_end(write):
    later = CLEAN.replace("03-25", "03-26")
    assert speeds(write(CLEAN + later)).tolist() == SPEEDS * 2
    with pytest.raises(InputError, match="header repeats"):
        speeds(write(CLEAN + later.replace("Speed 80m,Dir 78m", "Dir 78m,Speed 80m")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Time,Speed\n", "no rows of data"),
        (CLEAN.replace("Speed 80m", "Foo"), r"no wind speed column.*kind: speed"),
        (CLEAN.replace(".", ","), "decimal mark"),
        (CLEAN.split("\n", 1)[1], "no row of column names"),
        ("a,speed\n1,5\n2,6\n", "no date and time"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cannot be unpacked"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:10] + b"\xff" * 40, "cannot be unpacked"),
        ("<!DOCTYPE html><p>404 on 1 2 3</p>", "web page"),
        (bytes(range(256)) * 20, "data.csv"),
    ],
)
def test_bad_files(write, content, message):
    with pytest.raises(InputError, match=message):
        windlab.read(write(content))


def test_options_override_and_are_checked(write):
    path = write(CLEAN.replace("Speed 80m", "Foo"))
    assert speeds(path, channels={"Foo": {"kind": "speed", "unit": "knots"}}).iloc[
        0
    ] == pytest.approx(5.25 * 0.514444)
    with pytest.raises(InputError, match="Did you mean 'Foo'"):
        windlab.read(path, channels={"Fooo": {"kind": "speed"}})
    with pytest.raises(InputError, match="Did you mean 'timezone'"):
        windlab.read(path, time_zone="UTC")
    with pytest.raises(InputError, match="no such file"):
        windlab.read(path.with_name("*.dat"))


def test_calibration_by_period(write):
    text = (
        "time,Spd80m,Spd80mStd,Spd80mMax,Dir78m\n2021-01-01 00:00,10,1,12,355\n2021-01-01 "
        "00:10,10,1,12,355\n"
    )
    channels = {
        "Spd80m": {"calibration": [{"slope": 1.1, "offset": 0.2, "start": "2021-01-01 00:10"}]},
        "Dir78m": {"calibration": [{"offset": 10, "stop": "2021-01-01 00:10"}]},
    }
    data = windlab.read(write(text), channels=channels, timezone="+05:00").data
    np.testing.assert_allclose(data, [[10, 1, 12, 5], [11.2, 1.1, 13.4, 355]])


def test_archive_bombs_are_refused(write, tmp_path):
    zeros = b"0" * (_limits.PACKING_ALLOWANCE + 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", zeros)
    for path in (tmp_path / "a.zip", write(gzip.compress(zeros))):
        with pytest.raises(InputError, match="unpacks to more than"):
            windlab.read(path)


def test_limits_on_columns_rows_and_span(write, monkeypatch):
    wide = "time," + ",".join(f"c{i}" for i in range(2500)) + "\n2021-01-01 00:00" + ",1" * 2500
    with pytest.raises(InputError, match="over 2000 columns"):
        windlab.read(write(wide))
    with pytest.raises(InputError, match="rows with a wrong date"):
        windlab.read(write(CLEAN + "2200-01-01 00:00,5,5\n2200-01-01 00:10,5,5\n"))
    monkeypatch.setattr(_limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="over 2 rows"):
        windlab.read(write(CLEAN))


@pytest.mark.parametrize(
    ("unit", "value"), [("inHg", 29.921), ("kPa", 101.325), ("Pa", 101_325), ("mbar", 1013.25)]
)
def test_one_atmosphere_in_any_unit(write, unit, value):
    rows = "".join(f"2021-01-01 0{hour}:00,5,{value}\n" for hour in range(3))
    record = windlab.read(write(f"time,speed,pressure ({unit})\n{rows}"))
    assert record.data.iloc[0, 1] == pytest.approx(1013.25, abs=0.02)
