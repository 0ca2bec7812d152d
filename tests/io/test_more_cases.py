"""Made-up exports of other programs, power curves and metadata, each with its planted result."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windlab
from windlab import InputError
from windlab.analysis import quality
from windlab.io import plant, turbines
from windlab.io.flow import read_flow

OTHER = Path(__file__).parents[1] / "cases" / "other-inputs"
SPEEDS = np.arange(3, 26)
POWER = np.minimum(2400, 1.7 * SPEEDS**3).round()


def warnings_of(notes):
    return " ".join(note for note in notes if note.level == "warning")


def means(record):
    return {c.kind: record.data[name].mean() for name, c in record.channels.items()}


@pytest.mark.parametrize("name", ["wasp.pow", "one-column.pow"])
def test_pow_files(name):
    curve = turbines.load(OTHER / "curve-pow-files" / name)
    assert (curve.rated_kw, curve.rotor_diameter, curve.cut_out) == (2400, 98, 25)
    assert curve.output(8) == 870 and (curve.thrust is not None) == (name == "wasp.pow")


def several(folder, name):
    if "." in name:
        return OTHER / "curves-of-several-turbines" / name
    long = pd.concat(
        pd.DataFrame({"turbine": label, "speed": SPEEDS, "power": size * POWER})
        for label, size in {"Alpha 2.4": 1, "Beta 3.6": 1.5}.items()
    )
    wide = (1000 * long.pivot(index="turbine", columns="speed", values="power")).reset_index()
    {"long": long, "wide": wide}[name].to_csv(folder / "curves.csv", index=False)
    return folder / "curves.csv"


@pytest.mark.parametrize("name", ["side-by-side.csv", "one-row-each.xlsx", "long", "wide"])
def test_one_of_several_turbines_is_chosen(tmp_path, name):
    path = several(tmp_path, name)
    with pytest.raises(InputError, match=r"Alpha 2.4, Beta 3.6.*`turbine_mode: 'Alpha 2.4'`"):
        turbines.load(path)
    curve = turbines.load(path, mode="Alpha 2.4")
    assert (curve.output(8), curve.rated_kw) == (870, 2400)
    assert turbines.load(path, mode="beta 3.6").rated_kw == 3600


def test_a_title_in_kw_does_not_make_mw_small_and_a_repeated_point_counts_once(tmp_path):
    with pytest.raises(InputError, match=r"power \(MW\)"):
        turbines.load(OTHER / "curve-mw-under-kw-title/curve.csv")
    text = (OTHER / "curve-mw-under-kw-title/curve.csv").read_text()
    (tmp_path / "c.csv").write_text(
        text.replace(",Power", ",Power (MW)").replace("4,0.012", "4,0.012\n4,0.012")
    )
    assert turbines.load(tmp_path / "c.csv").rated_kw == 3000


def test_curves_in_the_standards_json():
    def load(name):
        return turbines.load(OTHER / "curve-iec-61400-16" / f"{name}.json")

    assert load("class_T").iec_class == "IB,T" and "37.5" in load("class_S").iec_class
    assert (load("density_range").density, load("reference_ti").reference_ti) == (1.225, 0.16)
    with pytest.raises(InputError, match=r"\bW\b"):
        load("kw")


def test_scada_without_times_gives_its_pairs():
    scada = plant.read_scada([OTHER / "scada-hint-unknown-key/scada.csv"])
    assert len(scada) == 720 and "no times" in warnings_of(scada.attrs["notes"])


def test_a_sector_with_no_wind_leaves_a_grid_readable():
    assert len(read_flow([OTHER / "wrg-empty-sector/empty_sector.wrg"]).layers[0].points) == 16


def test_met_eireanns_hours_end_and_its_defective_ones_are_marked():
    record = windlab.read(OTHER / "met-eireann-stamps/hourly.csv")
    flags = quality.find_flags(record.data, record.channels, ["range"])
    assert str(record.data.index[0]) == "2021-02-28 23:00:00+00:00"
    assert flags.marked(quality.Flag.REVIEW)["wdsp"].sum() == 10


def test_a_unit_that_the_values_rule_out():
    path = OTHER / "pressure-wrong-unit-label/mast.csv"
    assert "`unit: hPa`" in warnings_of(windlab.read(path).notes)
    record = windlab.read(path, channels={"Air pressure (Pa)": {"unit": "hPa"}})
    assert means(record)["pressure"] == pytest.approx(845, abs=1)


def test_units_that_are_glued_to_names():
    record = windlab.read(OTHER / "short-sensor-codes/mast.dat")
    assert set(means(record)) == {"speed", "direction", "temperature"}
    assert (record.channels["Anem25MS"].boom, record.utc_offset) == (None, -5)


@pytest.mark.parametrize(
    ("case", "direction", "hour", "warned"),
    [
        ("clock-error", 200, 17, "offset_from_utc_hrs"),
        ("lidar-orientation", 240, 0, "+40"),
        ("logger-boom", 200, 0, ""),
        ("magnetic-north", 200, 0, "magnetic north"),
    ],
)
def test_task_43s_north_and_clock(case, direction, hour, warned):
    folder = OTHER / f"task43-{case}"
    record = windlab.read(folder / "data.csv", metadata=next(folder.glob("*.json")))
    assert (round(means(record)["direction"]), record.data.index[0].hour) == (direction, hour)
    assert warned in warnings_of(record.notes) and bool(warned) == bool(warnings_of(record.notes))


@pytest.mark.parametrize("name", ["semicolon.txt", "comma_zone.csv", "meteo_export.txt"])
def test_windpros_exports(name):
    record = windlab.read(OTHER / "windpro-old-export" / name)
    (speed,) = [one for one in record.channels.values() if one.kind == "speed"]
    assert speed.height == 62 and means(record)["speed"] == pytest.approx(7.055, abs=0.01)
    assert record.data[speed.source].iloc[100:250].isna().all() and "direction" in means(record)
    if name == "comma_zone.csv":
        assert str(record.data.index[0]) == "2023-04-30 15:00:00+00:00"
    if name == "meteo_export.txt":
        assert "humidity" in means(record) and (record.latitude, record.longitude) == (52.25, 10.5)


def test_knmis_daily_file(tmp_path):
    rows = "".join(
        f"  260,202301{day:02},  230,   40,   52,   90,  150,   61,   88\n" for day in range(1, 20)
    )
    header = "# FG : Daily mean\n# STN,YYYYMMDD,DDVEC,FHVEC,   FG,  FHX,  FXX,   TG,   UG\n\n"
    (tmp_path / "etmgeg_260.txt").write_text(header + rows)
    record = windlab.read(tmp_path / "etmgeg_260.txt")
    wanted = {"speed": 5.2, "speed_max": 15, "direction": 230, "temperature": 6.1, "humidity": 88}
    assert {kind: means(record)[kind] for kind in wanted} == pytest.approx(wanted)
    assert str(record.data.index[0]) == "2023-01-01 00:00:00+00:00"


def test_meteostats_hours_end(tmp_path):
    rows = "".join(f"2023-01-02 {hour:02}:00:00,5,200,18,1\n" for hour in range(24))
    (tmp_path / "m.csv").write_text("time,temp,wdir,wspd,coco\n" + rows)
    assert str(windlab.read(tmp_path / "m.csv").data.index[0]) == "2023-01-01 23:00:00+00:00"


def test_what_the_headers_of_nsrdb_logr_and_scintec_say():
    tables = OTHER.parent / "tables"
    solar = windlab.read(tables / "metadata-rows-wider-than-table/download.csv")
    assert (solar.is_modelled, solar.utc_offset, solar.latitude) == (True, 7, 45.5)
    assert windlab.read(tables / "nrg-logr-channel-blocks/statistical.dat").utc_offset == 2
    sodar = windlab.read(tables / "sodar-profile-blocks/sodar.mnd")
    assert str(sodar.data.index[0]) == "2023-05-14 00:00:00+00:00"


def test_metadata_wider_than_any_table_are_passed_over(tmp_path):
    text = (OTHER.parent / "tables/metadata-rows-wider-than-table/download.csv").read_text()
    (tmp_path / "other.csv").write_text(text.replace("Source,Location ID", "Maker,Place"))
    assert means(windlab.read(tmp_path / "other.csv"))["speed"] == pytest.approx(7.6664, abs=1e-3)


POINTS = [(speed, min(2000, 2 * speed**3)) for speed in range(3, 26)]


def curve_file(folder, header, row, rest=""):
    rows = "".join(row.format(v=v, p=p, q=2 * p, mw=p / 500) + "\n" for v, p in POINTS)
    (folder / "curve.csv").write_text(f"{header}\n{rows}{rest}", "utf-8")
    return folder / "curve.csv"


@pytest.mark.parametrize(
    ("header", "row", "rest"),
    [
        ("Wind speed,Alpha (kW),Beta (MW)", "{v},{p},{mw}", ""),
        ("Alpha speed,Alpha power (kW),Beta speed,Beta power (kW)", "{v},{p},{v},{q}", ""),
        (
            "Alpha\nWind speed,Power (kW)",
            "{v},{p}",
            "\nBeta\nWind speed,Power (kW)\n" + "".join(f"{v},{2 * p}\n" for v, p in POINTS),
        ),
    ],
    ids=["units", "pairs", "tables"],
)
def test_more_ways_to_hold_several_turbines(tmp_path, header, row, rest):
    path = curve_file(tmp_path, header, row, rest)
    with pytest.raises(InputError, match="turbine_mode: 'Alpha"):
        turbines.load(path)
    assert turbines.load(path, mode="Beta").power == pytest.approx([2 * p for _, p in POINTS])


def test_a_step_at_cut_out_may_be_two_points(tmp_path):
    curve = turbines.load(curve_file(tmp_path, "Wind speed,Power (kW)", "{v},{p}", "25,0\n"))
    assert list(zip(curve.speed, curve.power, strict=True)) == POINTS


def test_a_power_of_a_few_kw_is_doubted(tmp_path):
    curve = turbines.load(curve_file(tmp_path, "Wind speed,Power (kW)", "{v},{mw}"))
    assert "only 4 kW" in warnings_of(curve.notes)
    with pytest.raises(InputError, match="stays under 25"):
        turbines.load(curve_file(tmp_path, "Wind speed,Power (100 kW)", "{v},{mw}"))


def test_a_layout_whose_first_turbine_has_no_date(tmp_path):
    rows = "name,x,y,neighbour,running_since\nT1,600,5500,no,\nN1,-260,5630,yes,2016-07-03\n"
    (tmp_path / "layout.csv").write_text(rows)
    assert plant.read_layout(tmp_path / "layout.csv").index.tolist() == ["T1", "N1"]
