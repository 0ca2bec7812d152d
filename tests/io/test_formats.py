"""Each format, on real files and on one written here."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import times

import windlab
from windlab import InputError
from windlab.io import _formats, inspect

# Hours from the first stamp as written to the start of its interval in UTC, from each format's
# notes.
SHIFTS = {
    "ammonit": 3,
    "dwd": -1,
    "knmi": -1,
    "nasa_power": -8,
    "ndbc": -1 / 6,
    "nrg_sdr": 9,
    "nrg_sympro": 5,
    "vortex": 4,
    "windcube_sta": -1 / 6,
}


@pytest.mark.parametrize("number", range(29))
def test_real_file(shared, number):
    expected = json.loads((shared / "formats/expected.json").read_bytes())[number]
    path = shared / "formats" / expected["file"]
    if expected["column"] is None:
        with pytest.raises(InputError, match="u and v must be a pair"):
            inspect(path)
        return
    if "multistation" in path.name:
        with pytest.raises(InputError, match=r"mixes 28 stations.*`station: EHVL`"):
            inspect(path)
        stations = pd.read_csv(path)["station"].value_counts()
        assert inspect(path, station="EHRD")["rows"] == stations["EHRD"]
        return
    found = inspect(path)
    assert found["rows"] == expected["rows"]
    speeds = [
        c
        for c in found["channels"]
        if c["kind"] == "speed" and c["height_m"] == expected["height_m"]
    ]
    assert [(c["valid"], c["mean"]) for c in speeds][:1] == [
        (expected["valid"], pytest.approx(expected["mean_ms"], abs=2e-6))
    ]
    if path.parent.name != "campbell_toa5":
        shift = pd.Timedelta(minutes=round(60 * SHIFTS.get(path.parent.name, 0)))
        assert pd.Timestamp(found["start"]) == pd.to_datetime(expected["first"], utc=True) + shift


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("windcube_sta/abc_2020_10_07__00_10_00.sta", 12),
        ("windcube_sta/WLS7-72_2016_12_06__00_00_00.sta", 10),
        ("zx_zephir/Wind10*", 11),
        ("triton/*", 10),
    ],
)
def test_remote_sensors_have_one_speed_at_each_height(shared, name, count):
    speeds = [
        c["height_m"]
        for c in inspect(shared / "formats" / name)["channels"]
        if c["kind"] == "speed"
    ]
    assert len(speeds) == len(set(speeds)) == count


# Each holds 5 and 7 m/s from 90°, in intervals that start at 00:00 and 01:00 UTC on 25 March 2021.
SAMPLES = {
    "nrg_symphonie_pro": (
        50,
        "NRG Systems SymphoniePRO Desktop\nTime Zone:\tUTC+02:00\n\nData\n"
        "Timestamp\tCh1_Anem_50.00m_E_Avg_m/s\tCh13_Vane_48.00m_N_Avg_Deg\n"
        "2021-03-25 02:00:00\t5\t90\n2021-03-25 03:00:00\t7\t90\n",
    ),
    "nrg_data_retriever": (
        30.48,
        "SDR\t7.0\nTime offset (hrs)\t1\nChannel #\t1\nType\t1\nHeight\t100 ft\nUnits\tmph\n"
        "Channel #\t7\nType\t3\nHeight\t90 ft\nUnits\tdeg\nDate & Time Stamp\tCH1Avg\tCH7Avg\n"
        "25/03/2021 01:00:00\t11.18468\t90\n25/03/2021 02:00:00\t15.65855\t90\n",
    ),
    "campbell_toa5": (
        40,
        '"TOA5","hill"\n"TIMESTAMP","RECORD","WS_40m","WindDir"\n"TS","RN","m/s","Deg"\n"","","Avg","WVc"\n'
        '"2021-03-25 01:00:00",1,5,90\n"2021-03-25 02:00:00",2,7,90\n"2021-03-25 '
        '03:00:00",3,"NAN",-7999\n',
    ),
    "windographer": (
        70,
        "Created 2021-04-01 by Windographer 5\n\nTime stamps indicate the end of the time step.\n\n"
        "Date/Time\tSpeed 70 m [km/h]\tDirection 68 m [°]\t\n2021-03-25 "
        "01:00\t18\t90\n2021-03-25 02:00\t25.2\t90\n",
    ),
    "windpro": (
        100,
        "Date time format:\tdd.MM.yyyy HH:mm\nUTC offset [minutes]:\t60\n"
        "TimeStamp\tMeanWindSpeedUID_100.0m|Mean wind speed|L-1.00\tDirectionUID_100.0m|Wind "
        "direction\tDataStatus_MeanWindSpeedUID_100.0m\n"
        "25.03.2021 01:00\t5,0\t90\t0\n25.03.2021 02:00\t7,0\t90\t0\n25.03.2021 "
        "03:00\t50,0\t90\t1\n",
    ),
    "ammonit": (
        85,
        "Date/time,Top;wind_speed;Avg,Fahne;wind_direction;Avg\n2021-03-25 "
        "01:00:00,5,90\n2021-03-25 02:00:00,7,90\n"
        "2021-03-25 "
        "03:00:00,---,---\n\n[System]\ntimezone=UTC+01:00\n[Top;wind_speed]\nunit=m/s\nsensor_height=85\n",
    ),
    "windcube": (
        120,
        "HeaderSize=2\ntimezone=UTC+1\nTimestamp (end of interval)\t120m Wind Speed (m/s)\t120m "
        "Wind Direction (°)\n"
        "2021/03/25 02:00\t5\t90\n2021/03/25 03:00\t7\t90\n",
    ),
    "zx_lidar": (
        99,
        "CSV Converter: v1;Time sync: UTC +1 hrs\nReference;Time and Date;Wind Direction (deg) "
        "at 99m;Horizontal Wind Speed (m/s) at 99m\n"
        "1;25/03/2021 01:00:00;90,0;5,0\n2;25/03/2021 02:00:00;90,0;7,0\n3;25/03/2021 "
        "03:00:00;9999;9998\n",
    ),
    "triton": (
        60,
        "Date and Time,60m Wind Direction,60m Wind Speed,Quality (Station Height 60m)\n,°,m/s,%\n"
        "3/25/2021 0:00,90,5,99\n3/25/2021 1:00,90,7,99\n",
    ),
    "vortex": (
        110,
        "Lat=1.0  Lon=2.0  Hub-Height=110  Timezone=01.0\n\nYYYYMMDD HHMM  M(m/s) "
        "D(deg)\n20210325 0100  5.0  90\n20210325 0200  7.0  90\n",
    ),
    "open_meteo": (
        100,
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n50.0,8.0,100.0,3600,Europe/Berlin\n\n"
        "time,wind_speed_100m (km/h),wind_direction_100m "
        "(°)\n2021-03-25T01:00,18.0,90\n2021-03-25T02:00,25.2,90\n",
    ),
    "nasa_power": (
        50,
        "-BEGIN HEADER-\nDates (month/day/year): 03/25/2021 through 03/25/2021 in LST\nLocation: "
        "Latitude 40.0 Longitude 31.0\n"
        "-END "
        "HEADER-\nYEAR,MO,DY,HR,WS50M,WD50M\n2021,3,25,2,5,90\n2021,3,25,3,7,90\n2021,3,25,4,-999,-999\n",
    ),
    "wind_toolkit": (
        80,
        "SiteID,1,Site Timezone,-6,Data Timezone,0,Longitude,-100,Latitude,40\n"
        "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s),wind direction at 80m "
        "(deg)\n2021,3,25,0,0,5,90\n2021,3,25,1,0,7,90\n",
    ),
    "ndbc": (
        None,
        "#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s\n2021 03 25 03 00  MM   "
        "MM  MM\n"
        "2021 03 25 02 00  90  7.0  MM\n2021 03 25 01 00  90  5.0  MM\n",
    ),
    "noaa_isd": (
        None,
        '"STATION","DATE","REPORT_TYPE","WND"\n"1","2021-03-25T00:00:00","FM-12","090,1,N,0050,1"\n'
        '"1","2021-03-25T01:00:00","FM-12","090,1,N,0070,1"\n"1","2021-03-25T02:00:00","FM-12","999,9,9,9999,9"\n',
    ),
    "noaa_isd_lite": (
        None,
        "2021 03 25 00  10  5 10100  90  50  0 -9999 -9999\n2021 03 25 01  10  5 10100  90  70  "
        "0 -9999 -9999\n",
    ),
    "dwd": (
        None,
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n  1;2021032501; 10;  5.0;  90;eor\n  "
        "1;2021032502; 10;  7.0;  90;eor\n",
    ),
    "knmi": (
        None,
        "# STN,YYYYMMDD,   HH,   DD,   FH\n\n  1,20210325,    1,   90,   50\n  1,20210325,    2, "
        "  90,   70\n",
    ),
    "environment_canada": (
        None,
        '"Date/Time (LST)","Wind Dir (10s deg)","Wind Spd (km/h)"\n"2021-03-25 '
        '00:00","9","18"\n"2021-03-25 01:00","9","25.2"\n',
    ),
    "iowa_asos": (
        None,
        "station,valid,drct,sknt\nAAA,2021-03-25 00:00,90,9.71922\nAAA,2021-03-25 "
        "01:00,90,13.60691\nAAA,2021-03-25 02:00,M,M\n",
    ),
    "nrg_wind_explorer": (
        30.48,
        "Units,English\n[Channel01]\nHeight,100\nUnits,mph\n[Channel02]\nHeight,100\n"
        "Time Stamp,Average Speed,Average Direction\n"
        "3/25/2021 0:00,11.18468,90\n3/25/2021 1:00,15.65855,90\n",
    ),
    "met_eireann": (
        None,
        "Station Name: HILL\nStation Height: 71 M\n\ndate,ind,temp,msl,ind,wdsp,ind,wddir\n"
        "25-mar-2021 01:00,0,5.0,1010.0,2,9.71922,2,90\n"
        "25-mar-2021 02:00,0,5.0,1010.0,2,13.60691,2,90\n25-mar-2021 03:00,0, , ,7, ,7, \n",
    ),
    "smhi": (
        12,
        "Stationsnamn;Stationsnummer;Mäthöjd (meter över marken)\nKullen;1;12.0\n\n"
        "Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet;Kvalitet;;Tidsutsnitt:\n"
        "2021-03-25;00:00:00;90.0;G;5.0;G;;Data från 2021\n2021-03-25;01:00:00;90.0;G;7.0;Y\n",
    ),
    "inmet": (
        None,
        "REGIAO:;NE\nLATITUDE:;-5,5\nData;Hora UTC;VENTO, DIREÇÃO HORARIA (gr) (° (gr));"
        "VENTO, RAJADA MAXIMA (m/s);VENTO, VELOCIDADE HORARIA (m/s);\n"
        "2021/03/25;0000 UTC;90;9,5;5;\n2021/03/25;0100 UTC;90;9,9;7;\n"
        "2021/03/25;0200 UTC;-9999;-9999;-9999;\n",
    ),
    "nrel_midc": (
        12.8016,
        "DATE (MM/DD/YYYY),MST,Avg Wind Speed @ 42ft [m/s],Avg Wind Direction @ 42ft [deg from N]\n"
        "03/24/2021,17:00,5,90\n03/24/2021,18:00,7,90\n03/24/2021,19:00,-99999,-99999\n",
    ),
    "tmy3": (
        None,
        '1,"FIELD",XX,1.0,40.0,8.0,200\nDate (MM/DD/YYYY),Time (HH:MM),Wdir (degrees),Wspd (m/s)\n'
        "03/25/2021,02:00,90,5\n03/25/2021,03:00,90,7\n03/25/2021,04:00,-9900,-9900\n",
    ),
    "epw": (
        None,
        "LOCATION,A,-,XX,Made,0,50.0,5.0,2.0,10.0\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n"
        + "".join(
            f"2021,3,25,{hour},60,A7,5.1,1.8,79,100100{',0' * 10},{wind},6,6\n"
            for hour, wind in ((3, "90,5"), (4, "90,7"), (5, "999,999"))
        ),
    ),
    "meteostat": (
        None,
        "year,month,day,hour,wdir,wdir_source,wspd,wspd_source\n"
        "2021,3,25,1,90,metar,18,metar\n2021,3,25,2,90,metar,25.2,metar\n",
    ),
    "nrg_logr": (
        60,
        "NRG Systems Data Logger\nTime Zone:\t1\n\nChannel:\t1\nDescription:\tAnemometer\n"
        "Height:\t60\nUnits:\tm/s\n\nChannel:\t2\nDescription:\tVane\nUnits:\tdeg\n\nData\n"
        "Timestamp\tCh1_Avg\tCh2_Avg\n2021-03-25 01:00\t5\t90\n2021-03-25 02:00\t7\t90\n",
    ),
    "windpro_old": (
        62.5,
        "WindPRO time series export version 1\n62,5m\n62,5\n;Time stamp;MeanWindSpeedUID;"
        "DirectionUID\nDisabled;Time stamp;Speed;Direction\n;dd.MM.yyyy hh:mm;m/s;Degrees\n"
        ";25.03.2021 00:00;5,0;90\n;25.03.2021 01:00;7,0;90\n1;25.03.2021 02:00;9,0;90\n",
    ),
    "scintec": (
        40,
        "FORMAT-1\n# variable definitions\nheight # z # m # Z1 # 0 # 99999\n"
        "wind speed # speed # m/s # G1 # 0 # 99.99\nwind direction # dir # deg # R1 # 0 # 999.9\n"
        + "".join(
            f"\n2021-03-25 0{hour}:00:00 01:00:00\n# z speed dir\n 40 {speed} 90\n 50 99.99 999.9\n"
            for hour, speed in [(1, 5), (2, 7)]
        ),
    ),
    "nsrdb": (
        2,
        "Source,Location ID,Latitude,Longitude,Time Zone\nNSRDB,1,40,-100,-1\n"
        "Year,Month,Day,Hour,Minute,Wind Speed,Wind Direction\n2021,3,24,23,0,5,90\n"
        "2021,3,25,0,0,7,90\n",
    ),
    "jma": (
        None,
        "ダウンロードした時刻:2023/01/05 10:00:00\n\n,甲,甲,甲,甲\n"
        "年月日時,風速(m/s),風速(m/s),風速(m/s),風速(m/s)\n,,,風向,風向\n,,品質情報,,品質情報\n"
        "2021/3/25 10:00:00,5,8,東,8\n2021/3/25 11:00:00,7,8,東,8\n2021/3/25 12:00:00,9,2,東,2\n",
    ),
    "era5_csv": (100, "valid_time,u100,v100\n2021-03-25 00:00:00,-5,0\n2021-03-25 01:00:00,-7,0\n"),
    "table": (25, "time,speed 25m,direction\n2021-03-25 00:00,5,90\n2021-03-25 01:00,7,90\n"),
}


def test_every_format_has_a_sample():
    assert {*SAMPLES, "netcdf", "sam_srw"} == set(_formats.FORMATS)


@pytest.mark.parametrize("name", SAMPLES)
def test_written_sample(write, name):
    height, text = SAMPLES[name]
    record = windlab.read(write(text, "no-telling-name"))
    speed, direction = (
        next(c for c in record.channels.values() if c.kind == kind)
        for kind in ("speed", "direction")
    )
    assert (record.format, speed.height) == (name, pytest.approx(height))
    assert record.data[speed.source].dropna().to_dict() == pytest.approx(
        dict(zip(times(2, start="2021-03-25"), [5, 7], strict=True)), abs=1e-4
    )
    assert record.data[direction.source].iloc[0] == pytest.approx(90)


def srw(year, rows):
    header = f"1,a,b,c,{year},40,-100,700,1,8760\n\nSpeed,Pressure\nm/s,atm\n80,80\n"
    return header + "".join(f"{row % 20},0.9\n" for row in range(rows))


def test_srw_starts_with_its_year_and_has_no_leap_day(write):
    record = windlab.read(write(srw(2012, 8760)))
    assert record.data.index[[0, 59 * 24, -1]].strftime("%F %H").tolist() == [
        "2012-01-01 00",
        "2012-03-01 00",
        "2012-12-31 23",
    ]
    assert record.data.iloc[3].to_dict() == pytest.approx(
        {"Speed 80m": 3, "Pressure 80m": 0.9 * 1013.25}
    )
    assert (record.elevation, record.is_modelled) == (700, True)
    assert windlab.read(write(srw(2013, 2 * 8760))).step == pd.Timedelta("30min")
    with pytest.raises(InputError, match="1 rows are empty or damaged"):
        windlab.read(write(srw(2012, 48).replace("\n7,0.9\n", "\n,\n", 1)))


def test_a_typical_year_is_put_into_one_year_with_a_warning(write):
    stamps = ["01/31/1988,23:00", "01/31/1988,24:00", "02/01/1996,01:00", "02/01/1996,02:00"]
    head = SAMPLES["tmy3"][1].partition("03/25")[0]
    record = windlab.read(write(head + "".join(f"{stamp},90,5\n" for stamp in stamps)))
    assert record.data.index.equals(times(4, start="1988-01-31 21:00"))
    assert any("typical year" in note and note.level == "warning" for note in record.notes)


def test_meteostat_bulk_files_and_forecasts(write):
    rows = "".join(f"2021-03-25,0{hour},5,1,80,0,,90,36,,1010,,3\n" for hour in range(3))
    assert windlab.read(write(rows)).data["wspd"].tolist() == pytest.approx([10] * 3)
    filled = SAMPLES["meteostat"][1].replace("25.2,metar", "25.2,dwd_mosmix")
    assert any("50 % of the speeds are forecasts" in n for n in windlab.read(write(filled)).notes)


def test_grib_is_told_what_to_download(write):
    with pytest.raises(InputError, match=r"GRIB.*NetCDF or CSV"):
        windlab.read(write(b"GRIB\0\0\0\2" + bytes(200), "era5.grib"))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_takes_the_nearest_node_and_joins_versions(tmp_path, kind):
    u = np.full((4, 2, 2, 2), np.nan)
    u[:2, 0], u[2:, 1] = [[1, 2], [3, 4]], [[5, 6], [7, 8]]
    axes = {
        "time": times(4).tz_localize(None),
        "expver": [1, 5],
        "latitude": [51.0, 50.0],
        "longitude": [358.0, 359.0],
    }
    dataset = xr.Dataset({"u100": (list(axes), u), "v100": (list(axes), 0 * u)}, axes)
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    dataset.to_netcdf(tmp_path / "e.nc", format=kind, encoding={"u100": packing})
    (tmp_path / "e.nc").rename(tmp_path / "é.nc")  # netCDF would misspell that on Windows
    record = windlab.read(tmp_path / "é.nc", latitude=50.1, longitude=-1.9)
    assert record.data["speed (u100, v100)"].tolist() == pytest.approx([3, 3, 7, 7])
    assert record.data["direction (u100, v100)"].iloc[0] == 270
    assert any("first of 4 grid nodes" in note for note in windlab.read(tmp_path / "é.nc").notes)


def task43(column_uses, **logger):
    points = [
        {
            "name": f"cup {height}",
            "measurement_type_id": "wind_speed",
            "height_m": height,
            "mounting_arrangement": [{"boom_orientation_deg": 315}],
            "logger_measurement_config": [
                {
                    "date_from": start,
                    "measurement_units_id": "m/s",
                    "column_name": [{"column_name": "CH1", "statistic_type_id": "avg"}],
                }
            ],
        }
        for height, start in column_uses
    ]
    return json.dumps(
        {
            "measurement_location": [
                {"latitude_ddeg": 50, "logger_main_config": [logger], "measurement_point": points}
            ]
        }
    )


LOGGER = "time,CH1\n2021-01-01 03:00,5\n2021-01-01 04:00,6\n2021-01-01 05:00,7\n"


def test_task43_gives_height_boom_and_clock(write):
    metadata = write(
        task43([(77, None)], offset_from_utc_hrs=2, timestamp_is_end_of_period=True), "m.json"
    )
    record = windlab.read(write(LOGGER), metadata=metadata)
    assert (record.channels["CH1"].height, record.channels["CH1"].boom, record.latitude) == (
        77,
        315,
        50,
    )
    assert record.data.index[0] == pd.Timestamp("2021-01-01 00:00Z")


def test_task43_splits_a_column_that_changed_sensor(write):
    metadata = write(task43([(40, "2020-01-01"), (80, "2021-01-01T05:00:00")]), "m.json")
    record = windlab.read(write(LOGGER), metadata=metadata)
    assert {
        c.height: record.data[name].dropna().tolist() for name, c in record.channels.items()
    } == {40: [5, 6], 80: [7]}


@pytest.mark.parametrize("text", ["{}", "[1", task43([(40, None)]).replace("CH1", "other")])
def test_task43_that_does_not_fit_is_refused(write, text):
    with pytest.raises(InputError, match=r"m\.json"):
        windlab.read(write(LOGGER), metadata=write(text, "m.json"))


@pytest.mark.parametrize(
    "name", ["E06_wraMetaData", "floating_lidar_demo_iea43_wra_data_model", "iea43_wra_data_model"]
)
def test_real_task43_files(shared, write, name):
    path = shared / f"formats/iea43/{name}.json"
    points = json.loads(path.read_bytes())["measurement_location"][0]["measurement_point"]
    point = next(p for p in points if p["measurement_type_id"] == "wind_speed" and p["height_m"])
    column = next(
        c["column_name"]
        for c in point["logger_measurement_config"][0]["column_name"]
        if c["statistic_type_id"] == "avg"
    )
    record = windlab.read(write(LOGGER.replace("CH1", column)), metadata=path)
    assert point["height_m"] in [c.height for c in record.channels.values() if c.kind == "speed"]
