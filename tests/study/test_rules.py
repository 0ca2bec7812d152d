"""Rules that remove values by condition."""

import numpy as np
import pandas as pd
import pytest
import yaml
from farms import LONG, YEAR
from planted import main, profile

import windlab
from windlab import InputError

MAST = profile(YEAR).assign(
    Quality=np.arange(len(YEAR)) % 10,
    Status="ok",
    T2m=10 + YEAR["speed"] * np.sin(range(len(YEAR))),
)
TIME = MAST.index
DIRECTION = MAST["Dir78m"]


def site(folder, *rules, mast=MAST, reference=False, **keys):
    mast.tz_localize(None).to_csv(folder / "mast.csv")
    LONG.to_csv(folder / "long.csv")
    values = {
        "version": 1,
        "name": "S",
        "references": [{"name": "R", "files": "long.csv"}] * reference,
    }
    values["masts"] = [{"name": "M", "files": "mast.csv", "rules": list(rules), **keys}]
    (folder / "site.yml").write_text(yaml.safe_dump(values))
    return windlab.open_site(folder)


def warnings_of(study):
    return " ".join(note for note in study.notes if note.level == "warning")


@pytest.mark.parametrize(
    ("rule", "taken"),
    [
        ({"directions": [350, 20]}, (DIRECTION >= 350) | (DIRECTION < 20)),
        (
            {"months": [12, 1], "hours": [22, 3]},
            TIME.month.isin([1, 12]) & TIME.hour.isin([22, 23, 0, 1, 2]),
        ),
        (
            {"start": "2021-03-01", "stop": "2021-03-05 12:00"},
            (TIME >= "2021-03") & (TIME < "2021-03-05 12:00"),
        ),
        ({"where": {"Quality": 0}}, MAST["Quality"] == 0),
        (
            {"where": {"quality": [7, None], "T2m": [None, 9]}},
            (MAST["Quality"] >= 7) & (MAST["T2m"] <= 9),
        ),
    ],
)
@pytest.mark.parametrize("clock", [{}, {"timezone": "+09:00"}])
def test_a_rule_takes_what_meets_all_its_conditions_on_the_loggers_clock(
    tmp_path, rule, taken, clock
):
    study = site(tmp_path, rule | {"sensors": ["Spd80m"], "reason": "Trial"}, **clock)
    assert study.mast.by_height()[80].isna().tolist() == list(taken)
    assert study.mast.by_height()[60].notna().all()
    assert study.station.rules.loc[1, ["reason", "records"]].tolist() == ["Trial", taken.sum()]


def test_a_dead_vane_places_no_record_and_that_is_said(tmp_path):
    is_dead = TIME < "2021-04"
    mast = MAST.assign(Dir78m=DIRECTION.mask(is_dead, np.arange(len(TIME)) % 3 + 3.0))
    study = site(tmp_path, {"directions": [0, 30]}, mast=mast)
    assert study.wind["speed"][is_dead].notna().mean() > 0.99
    assert "cannot judge 25 %" in warnings_of(study) and "Dir78m is dead" in warnings_of(study)


def test_a_sector_that_cannot_be_filled_is_warned_of(tmp_path):
    rule = {"directions": [220, 260]}
    share = 100 * DIRECTION.between(220, 260).mean()
    assert f"removes {share:.0f} % of the wind's" in warnings_of(site(tmp_path, rule))
    assert "Nothing can fill them" in warnings_of(site(tmp_path, rule))
    assert "from the reference" in warnings_of(site(tmp_path, rule, reference=True))
    filled = site(tmp_path, rule | {"sensors": "Spd80m"})
    assert "rule 1" not in warnings_of(filled)
    assert filled.long_term.long_term_speed == pytest.approx(YEAR["speed"].mean(), rel=0.003)


def test_a_rule_that_thins_the_top_cup_does_not_move_the_assessment_down(tmp_path):
    arc = DIRECTION.quantile([0.3, 0.65]).round().tolist()
    study = site(tmp_path, {"directions": arc, "sensors": "Spd80m"})
    assert study.height == 80
    assert study.long_term.long_term_speed == pytest.approx(YEAR["speed"].mean(), rel=0.005)
    study = site(tmp_path, {"start": "2021-03-01", "sensors": "Spd80m"})
    assert study.height == 60 and "as 80 m has only 16 %" in " ".join(study.notes)


def test_a_sector_that_is_taken_from_the_vane_is_warned_of(tmp_path):
    study = site(tmp_path, {"directions": [220, 260], "sensors": "Dir78m"})
    assert "The rose has a hole" in warnings_of(study)


def test_a_rule_that_takes_nothing_is_warned_of(tmp_path):
    assert "removes nothing" in warnings_of(site(tmp_path, {"where": {"Quality": [50, 60]}}))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"reason": "All of it"}, "Give it a condition"),
        ({"where": {"Qualty": [0, 1]}}, "rule 1: .* Did you mean 'Quality'"),
        ({"where": {"Status": [0, 1]}}, "Status holds text"),
        ({"where": {"Quality": [5, 1]}}, "lower end"),
        ({"where": {"Quality": "__import__('os')"}}, "valid list"),
        ({"directions": None, "months": 1}, "`directions:` is blank"),
        ({"directions": [360, 0]}, "starts where it ends"),
        ({"sensors": "WS99", "months": 1}, "in no column's name"),
        ({"start": "2021-02-01", "stop": "2021-01-01"}, "must be later"),
    ],
)
def test_a_bad_rule_is_refused_before_any_work(tmp_path, rule, message):
    with pytest.raises(InputError, match=message):
        site(tmp_path, rule).check()


def test_the_report_counts_what_each_rule_removed(tmp_path):
    rules = {"where": {"Quality": [0, 1]}, "reason": "<b>Low</b>"}, {"months": 2, "reason": "Ice"}
    site(tmp_path, *rules)
    assert main("run", tmp_path, "--chapters", "data_quality,statistics").returncode == 0
    results = yaml.safe_load((tmp_path / "report/results.json").read_text("utf-8"))
    left = MAST["Spd80m"][(MAST["Quality"] > 1) & (TIME.month != 2)]
    assert results["statistics"]["mean_speed_ms"] == pytest.approx(left.mean(), rel=1e-4)
    assert results["data_quality"]["icing_h"] == 28 * 24
    table = pd.read_csv(tmp_path / "report/exports/data_quality_rules.csv")
    assert table["records"].tolist() == [1752, 28 * 24]
    assert "&lt;b&gt;Low" in (tmp_path / "report/report.html").read_text("utf-8")
