"""The page of checks, the steps of the mean, and what they say of real and planted sites."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import (
    main,
    notebook,
    profile,
    red_noise,
    related,
    standard_pressure,
    temperature,
    wind,
    write_site,
)

import windlab
from windlab.analysis.statistics import balanced_mean
from windlab.report._document._checks import run_checks
from windlab.report._document._review import review
from windlab.report._document._summary import findings, key_figures

LONG = wind(12 * 8766, start="2009-01-01")
TRUE = related(LONG, 1.0, 0.1)
YEAR = TRUE.loc["2019"]
MAST = profile(YEAR).assign(
    Spd80mStd=0.12 * YEAR["speed"],
    T2m=temperature(YEAR.index),
    P2m=standard_pressure(402) + 3 * red_noise(len(YEAR)),
)
SETTINGS = {"hub_height": 100, "turbine": "V112/3000"}


def statuses(study):
    return {check["name"]: check["status"] for check in run_checks(study)}


def test_a_sound_site_passes_every_check(study):
    found = study(MAST, references=[LONG], extra="elevation: 400\n", **SETTINGS)
    need_a_layout = dict.fromkeys(["terrain", "mast_in_wake"], "not_run")
    assert {n: s for n, s in statuses(found).items() if s != "pass"} == need_a_layout
    assert [note for note in review(found, found).notes if note.level == "warning"] == []


def with_calm_winter(mast):
    calm = (mast.index.month <= 2) & (np.arange(len(mast)) % 4 == 0)
    return mast.assign(**{cup: mast[cup].mask(calm, 0.1) for cup in ("Spd80m", "Spd60m", "Spd40m")})


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("campaign_months", {"mast": MAST.loc[:"2019-10"]}),
        ("coverage", {"mast": MAST[np.arange(len(MAST)) // 48 % 7 > 0]}),
        ("measurement_height", {"hub_height": 125}),
        ("reference_correlation", {"references": [related(LONG, 1, 0.7, seed=5).clip(lower=0)]}),
        ("long_term_years", {"references": [LONG.loc["2018":]]}),
        ("calms_by_season", {"mast": with_calm_winter(MAST)}),
        ("cup_drift", {"mast": MAST.assign(Spd80m=MAST["Spd80m"] * np.repeat([1, 0.93], 4380))}),
        ("density", {"extra": "elevation: 1100\n"}),
        ("shear", {"mast": profile(YEAR, -0.1)}),
        ("turbulence", {"mast": MAST.assign(Spd80mStd=0.4 * YEAR["speed"])}),
        ("direction", {"mast": MAST.assign(Dir78m=(MAST["Dir78m"] + 90) % 360)}),
        ("capacity_factor", {"mast": profile(YEAR.assign(speed=0.4 * YEAR["speed"] + 0.3))}),
        ("losses", {"extra": "losses: {curtailment: 60}\n"}),
    ],
)
def test_each_fault_fails_its_check(study, name, change):
    arguments = {"mast": MAST, "references": [LONG], **SETTINGS} | change
    assert statuses(study(**arguments))[name] == "fail"


def test_an_answer_that_other_routes_do_not_give_fails(study):
    found = study(MAST, references=[LONG], **SETTINGS)
    found.long_term = replace(found.long_term, wind=found.long_term.wind * [1.08, 1])
    found.v50 = replace(found.v50, value=1.6 * found.v50.value)
    found.energy_yield = replace(found.energy_yield, gross_mwh=1.2 * found.energy_yield.gross_mwh)
    assert [statuses(found)[f"{name}_routes"] for name in ("long_term", "v50", "energy")] == [
        "fail"
    ] * 3


def test_the_steps_account_for_each_planted_change(study):
    months = TRUE.loc["2019":"2020-03"].copy()
    true = months["speed"]
    shadowed = true * np.where(months["direction"].between(232.5, 252.5), 0.8, 1)
    mast = pd.DataFrame(
        {
            "Spd80mA": shadowed,
            "Spd80mB": true,
            "Spd40m": true * 0.5**0.2,
            "Dir78m": months["direction"],
        }
    )
    mast.loc["2019-06-01":"2019-06-20", ["Spd80mA", "Spd80mB"]] = 0.0
    sound = mast["Spd80mB"] > 0
    steps = study(mast, hub_height=120).mean_speed_steps
    expected = {
        "As logged": mast[["Spd80mA", "Spd80mB"]].mean(axis=None),
        "Cleaning": (shadowed + true)[sound].mean() / 2,
        "Tower shadow": true[sound].mean(),
        "Gap filling": true.mean(),
        "Seasons": balanced_mean(true),
        "Long term": balanced_mean(true),
        "Height": balanced_mean(true) * 1.5**0.2,
    }
    assert steps["mean_ms"].to_dict() == pytest.approx(expected, rel=2e-4)
    assert steps.at["Height", "change_pct"] == pytest.approx(100 * (1.5**0.2 - 1), rel=0.002)
    assert steps.at["Gap filling", "remark"].startswith("480 records filled")


def test_a_storm_that_a_check_removes_is_named_with_v50_either_way(study):
    mast = profile(TRUE.loc["2018":"2019"])
    mast.loc["2019-02-10 03:00":"2019-02-10 05:00", ["Spd80m", "Spd60m", "Spd40m"]] = np.outer(
        [30, 36, 31], [1, 0.95, 0.9]
    )
    whole = study(mast)
    assert whole._storm_notes == []
    cut = study(mast, max_speed=29)
    (note,) = cut._storm_notes
    assert "36.0 m/s at 2019-02-10 04:00 UTC, as range" in note
    assert (
        f"V50 is {cut.v50.value:.1f} m/s without it and {whole.v50.value:.1f} m/s with it" in note
    )
    assert cut.v50.value < whole.v50.value - 1 and statuses(cut)["storms_removed"] == "warn"


def test_ice_in_the_exclusion_list_counts_as_ice(tmp_path, write):
    site = write_site(tmp_path, MAST)
    write(
        "Sensor,Start,Stop,Reason\nSpd,2019-01-01,2019-01-11,Icing\nAll,2019-06-01,2019-07-01,Service\n",
        "list.csv",
    )
    site.write_text(site.read_text().replace("'files'", "'exclusions': 'list.csv', 'files'"))
    found = windlab.open_site(site)
    assert found.iced.sum() == 240
    assert any("iced for 2.7 %" in note for note in found.notes)


def test_a_lone_spike_is_no_storm(study):
    mast = profile(YEAR)
    mast.iloc[5000, 0] = 60.0
    found = study(mast)
    assert np.isnan(found.wind["speed"].iloc[5000]) and found._storm_notes == []


def test_a_modelled_series_is_called_so_and_is_less_sure(tmp_path, write):
    rows = "".join(f"{t:%Y-%m-%dT%H:%M},{v:.2f}\n" for t, v in YEAR["speed"].items())
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    write(f"{head}52,10,40,0,GMT,GMT\n\ntime,wind_speed_100m (m/s)\n{rows}", "model.csv")
    text = "version: 1\nname: S\nmasts: [{name: M, files: model.csv%s}]\n"
    modelled = windlab.open_site(write(text % "", "site.yml"))
    assert (
        modelled.budget.of_speed["measurement"] == 10 and statuses(modelled)["measured"] == "fail"
    )
    assert not windlab.open_site(write(text % ", modelled: false", "site.yml")).is_modelled
    results = {
        "modelled": True,
        "status": {},
        "mean_speed_steps": [],
        "checks": run_checks(modelled),
    }
    results["statistics"] = {"height_m": 100, "mean_speed_ms": 7, "balanced_speed_ms": 7}
    (figure,) = key_figures(results, review=None)
    assert (figure.label, figure.is_doubted) == ("Modelled mean at 100\u00a0m", True)


def test_daily_means_fail_a_check_and_are_not_called_free_of_ice():
    days = pd.date_range("2022-01-01", periods=730, freq="D", tz="UTC")
    frame = pd.DataFrame({"WS80": 7 + np.sin(np.arange(730)), "Temperature": 10.0}, days)
    found = statuses(windlab.open_data(frame))
    assert (found["time_step"], found["icing"]) == ("fail", "not_run")


def test_the_findings_name_turbulence_where_it_alone_needs_class_s():
    extremes = {"site_class": "S", "iec_class": "I", "class_decided_by": "the mean speed"}
    farm = {"turbines_fail": 3, "turbines_marginal": 0, "classes_assumed": 3}
    results = {"status": {}, "checks": [], "extremes": extremes, "suitability": farm}
    text = findings(results, review=None)
    assert "as decided by the turbulence" in text and "mean speed" not in text
    assert "at 3 turbines exceed the class that was assumed" in text


def test_failed_checks_reach_the_terminal_the_front_page_and_a_batch(tmp_path):
    extra = "settings: {hub_height: 140}\n"
    site = write_site(tmp_path / "a", MAST, references=[LONG], extra=extra)
    record = "chapter.record(v50_ms=35, v50_low_ms=33, v50_high_ms=39)"
    notebook(
        site.parent,
        "01_statistics",
        "chapter.record(height_m=80, mean_speed_ms=7, balanced_speed_ms=7)",
    )
    notebook(site.parent, "05_extremes", record)
    done = main("run", site)
    assert done.returncode == 0
    assert "Failed check: Height against the hub: 57.1 % (limit: at least 66.7)" in done.stdout
    results = json.loads((site.parent / "report/results.json").read_bytes())
    (failed,) = [check for check in results["checks"] if check["status"] == "fail"]
    assert (failed["name"], failed["value"], failed["limit"]) == (
        "measurement_height",
        pytest.approx(100 * 80 / 140),
        pytest.approx(200 / 3),
    )
    page = (site.parent / "report/report.html").read_text("utf-8")
    assert "<b>35.0 m/s ⚠</b>" in page and "<b>7.00 m/s</b>" in page and "Tower shadow" in page
    main("run", tmp_path / "*/site.yml", "-o", tmp_path / "all")
    assert pd.read_csv(tmp_path / "all/summary.csv")["failed_checks"].tolist() == [1]


def test_a_sensors_history_joins_headers_metadata_and_the_site_file(write):
    def day(date, serial):
        blocks = [(1, "NRG #40C", serial, 40), (2, "NRG IceFree3", "SN:9", 30)]
        header = "".join(
            f"Channel #\t{n}\nType\t1\nDescription\t{model}\nSerial Number\t{number}\n"
            f"Height\t{height} m\nScale Factor\t0.765\nOffset\t0.35\nUnits\tm/s\n\n"
            for n, model, number, height in blocks
        )
        rows = "".join(f"{date} 00:{minute}0:00\t{5 + minute}\t6\n" for minute in range(4))
        return write(f"SDR\t7\n{header}Date & Time Stamp\tCH1Avg\tCH2Avg\n{rows}", f"{date}.txt")

    files = [day("2021-01-01", "SN:1"), day("2021-01-02", "SN:1"), day("2021-01-03", "SN:2")]
    given = {"CH1Avg": {"boom": 90, "calibration": [{"slope": 1.01, "start": "2021-01-03"}]}}
    record = windlab.read(files, channels=given)
    history = record.history.loc["CH1Avg"]
    assert history["change"].tolist() == ["", "serial", "corrected"]
    assert history["serial"].tolist()[:2] == ["1", "2"] and history["boom_deg"].iloc[0] == 90
    assert history["since"].iloc[1] == pd.Timestamp("2021-01-03")
    assert [record.channels[name].heated for name in ("CH1Avg", "CH2Avg")] == [False, True]
    assert not windlab.read(files, channels={"CH2Avg": {"heated": False}}).channels["CH2Avg"].heated


@pytest.mark.slow
def test_st_marys(shared, write):
    files = shared / "data/st-marys/daily_files.zip"
    text = f"version: 1\nname: S\nmasts: [{{name: M, files: '{files}', date_order: mdy}}]\n"
    found = windlab.open_site(write(text, "site.yml"), hub_height=50, turbine="E-53/800")
    speed = found.wind["speed"]
    assert found.height == 39 and 7.6 < speed.mean() < 8.0 and (speed.dropna() < 0.5).mean() < 0.025
    assert speed["2009-01-17 08:50"] > 27 and found._storm_notes == []
    assert found.site_class.speed_class == "II" and found.v50.value == pytest.approx(36.7, abs=0.5)
    assert list(found.shear_speeds) == [21, 30, 39]
    assert "heated cup at 29 m" in found.mean_speed_steps.at["Gap filling", "remark"]
    assert statuses(found)["icing"] == "fail" and any("lose" in note for note in found.notes)


def test_the_real_mast_raises_only_its_barometer(shared, write):
    folder = shared / "data/brightwind-mast"
    mast = {
        "name": "M",
        "files": str(folder / "demo_data.csv.gz"),
        "exclusions": str(folder / "demo_cleaning_file.csv"),
        "metadata": str(folder / "demo_data_iea43_wra_data_model.json"),
    }
    node = {"name": "NE", "files": str(folder / "MERRA-2_NE.csv.gz")}
    text = json.dumps({"version": 1, "name": "S", "masts": [mast], "references": [node]})
    found = windlab.open_site(write(text, "site.yml"), **SETTINGS)
    assert set(statuses(found).values()) <= {"pass", "not_run"}
    assert found.flags.faults["sensor"].tolist() == ["P2m"]
    pressure = found.mast.by_height("pressure").iloc[:, 0]
    assert pressure.loc["2016-05":"2016-09-20"].count() == 0 < pressure.loc["2016-11"].count()
    serials = found.station.record.history.loc["Dir58mS", "serial"].tolist()
    assert serials == ["0587654", "0587655"]


def test_a_value_that_no_wind_reaches_is_no_storm(study):
    mast = profile(TRUE.loc["2018":"2019"])
    mast.loc["2019-02-10":"2019-02-12", ["Spd80m", "Spd60m", "Spd40m"]] = 188.8
    assert study(mast)._storm_notes == []
