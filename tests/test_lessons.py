"""The lessons and their exercises. nbval runs the cells that check a method written by hand."""

import re
import tomllib
from math import exp, gamma

import nbformat
import numpy as np
import pytest

from windlab._util import resources
from windlab.analysis import (
    mcp,
    projections,
    scada,
    shadow,
    spectra,
    timeseries,
    turbulence,
    von_mises,
    weibull,
)
from windlab.report import check_exercise
from windlab.report._chapter import _exercise, _notebook
from windlab.study import init

NOTEBOOKS = {p.stem[3:]: nbformat.read(p, 4).cells for p in resources.NOTEBOOKS.glob("*.ipynb")}
EXERCISES = tomllib.loads(_exercise._EXERCISES.read_text("utf-8"))
PEAKS = np.array([24.1, 27.3, 22.8, 25.6, 29.4, 23.5, 26.2, 24.9, 28.1, 25.0, 23.9, 26.8])
SCALE = PEAKS.std(ddof=1) * 6**0.5 / np.pi
ANGLES = np.radians([320, 340, 10])
ADDED_TI = 1 / (1.5 + 0.8 * 4 / 0.9)
each_chapter = pytest.mark.parametrize("chapter", sorted({name.split()[0] for name in EXERCISES}))


def lowest_ratio(data):
    return shadow.sector_ratio(data["Spd80mN"], data["Spd80mS"], data["Dir78m"])["ratio"].min()


def model_c(demo, years):
    return projections.period_mean(demo.projections["high", "C"], years)


def lost_pct(records, possible):
    return 100 * (1 - records["power"].sum() / possible.sum())


def lag_h(first, second):
    return spectra.cross_correlation(first["speed"], second["speed"])["correlation"].idxmax()


def gain_without_terrain(study):
    return 100 * (
        study.variant(terrain=None).energy_yield.gross_mwh / study.energy_yield.gross_mwh - 1
    )


# What a student does wrong, in the order of each exercise's hints. `d` is the demo site.
MISTAKES = {
    "data_quality 1": lambda d: ["Dir78m", "Spd80mN"],
    "data_quality 2": lambda d: [
        100 * (1 - lowest_ratio(d.station.flags.apply(d.station.record.data))),
        84,
    ],
    "data_quality 3": lambda d: [100 * (1 - 0.96**3)],
    "statistics 1": lambda d: [
        d.wind["speed"].resample("MS").mean().mean(),
        d.wind["speed"].median(),
    ],
    "statistics 2": lambda d: [d.wind["speed"].mean() ** 3, weibull.fit(d.wind["speed"]).c ** 3],
    "statistics 3": lambda d: [100 * (1 - exp(-2.25))],
    "shear_turbulence 1": lambda d: [1 / 7, 1 / d.shear.exponent],
    "shear_turbulence 2": lambda d: [
        turbulence.by_speed(d.wind).at[15, "representative"],
        (d.wind["sd"] / d.wind["speed"]).mean(),
        11.5,
    ],
    "shear_turbulence 3": lambda d: [100 * (2**0.2 - 1), 300 * (2**0.2 - 1)],
    "direction 1": lambda d: [
        von_mises.fit(d.wind["direction"], 2).components["mean_deg"].iloc[0],
        d.wind["direction"].mean(),
    ],
    "direction 2": lambda d: [d.wind["direction"].between(156, 336).mean(), 72.7],
    "direction 3": lambda d: [
        np.mean([320, 340, 10]),
        np.degrees(np.arctan2(np.sin(ANGLES).sum(), np.cos(ANGLES).sum())),
        np.degrees(np.arctan2(np.cos(ANGLES).sum(), np.sin(ANGLES).sum())),
    ],
    "mcp 1": lambda d: [mcp.clock_offset(d.wind, d.references["Airport"])],
    "mcp 2": lambda d: [
        d.wind["speed"].mean(),
        d.references["Reanalysis"]["speed"].mean(),
        d.long_term_hub["speed"].mean(),
    ],
    "mcp 3": lambda d: [
        d.neighbours["M2"].loc["2024-08-05":"2024-08-25", "speed"].mean(),
        d.wind["speed"].mean(),
    ],
    "extremes 1": lambda d: [
        PEAKS.max(),
        PEAKS.mean() + 2.054 * PEAKS.std(ddof=1),
        PEAKS.mean() + 3.902 * SCALE,
        PEAKS.mean() + (3.902 - 0.5772) * PEAKS.std(ddof=1),
    ],
    "extremes 2": lambda d: ["III", "I"],
    "extremes 3": lambda d: [100 * 25 / 50, 100 * 0.98**25],
    "climate_sensitivity 1": lambda d: [
        d.long_term.wind["speed"].resample("YS").mean().std(),
        100 * d.long_term.wind["speed"].std() / d.long_term.wind["speed"].mean(),
    ],
    "climate_sensitivity 2": lambda d: [
        100 * (model_c(d, (2006, 2025)) / model_c(d, (2031, 2055)) - 1),
        model_c(d, (2031, 2055)) - model_c(d, (2006, 2025)),
    ],
    "climate_sensitivity 3": lambda d: [6 / 9],
    "energy_yield 1": lambda d: [
        d.turbine.output(11.0),
        d.turbine.output(11.0) * 1.1 / 1.225,
        d.turbine.output(11 * (1.225 / 1.1) ** (1 / 3)),
    ],
    "energy_yield 2": lambda d: [
        lost_pct(d.scada, d.scada.groupby("speed")["power"].transform("mean")),
        100 * (scada.classify(d.scada) != "normal").mean(),
        100 * (d.turbine.output(d.scada["speed"]).sum() / d.scada["power"].sum() - 1),
    ],
    "energy_yield 3": lambda d: [
        50_000 * (1 - 1.282 * 0.12),
        50_000 * (1 - 1.645 * 0.0707),
        50_000 * (1 + 1.282 * 0.0707),
    ],
    "variability 1": lambda d: [
        lag_h(d.wind, d.neighbours["M2"]),
        60 * lag_h(d.neighbours["M2"], d.wind),
    ],
    "variability 2": lambda d: [d.wind["speed"].groupby(d.wind.index.hour).mean().idxmax()],
    "variability 3": lambda d: [2 * 16 * 0.2, (16 * 0.2) ** 0.5],
    "terrain 1": lambda d: [100 * 50 * 2 * np.pi / 3000, 100 * 50 / 3000 * exp(-100 / 3000)],
    "terrain 2": lambda d: [9 * 1.1, 9 * (1 - 0.15)],
    "terrain 3": lambda d: [gain_without_terrain(d), gain_without_terrain(d.variant(flow=None))],
    "scenarios 1": lambda d: [(2 * (7**2 + 3**2)) ** 0.5, 3 + 3],
    "scenarios 2": lambda d: [4 * np.log(140 / 80) * 1.6, 4 * np.log(1.4)],
    "scenarios 3": lambda d: [100 * d.turbines.at["T4", "net_mwh"] / d.energy_yield.net_mwh],
    "suitability 1": lambda d: [0.12 + ADDED_TI, ADDED_TI],
    "suitability 2": lambda d: [100 * (1 - 6.986 / 9)],
    "suitability 3": lambda d: [0.1 * 0.2 + 0.9 * 0.1, (0.1 * 0.2**2 + 0.9 * 0.1**2) ** 0.5],
}


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


@each_chapter
def test_each_chapter_has_a_whole_lesson(chapter):
    cells = NOTEBOOKS[chapter]
    text = " ".join(c.source for c in tagged(cells, "teaching") if c.cell_type == "markdown")
    parts = "What you will learn", "Change this and run again", "The usual mistake", "read next"
    assert [part for part in parts if part not in text] == []
    by_hand = tagged(cells, "by-hand")
    assert by_hand and all("assert_allclose" in cell.source for cell in by_hand)


@each_chapter
def test_solutions_pass_and_no_hint_shows_beforehand(chapter, demo, capsys):
    cells = NOTEBOOKS[chapter]
    opening = next(cell.source for cell in cells if "open_chapter(" in cell.source)
    namespace = {"demo": demo, "check_exercise": check_exercise}
    exec(opening.partition("\nchapter = ")[0], namespace)
    pairs = list(zip(tagged(cells, "exercise"), tagged(cells, "solution"), strict=True))
    assert len(pairs) == 3
    for number, (exercise, solution) in enumerate(pairs, 1):
        call = f'check_exercise("{chapter} {number}", answer)'
        assert exercise.source == f"answer = None\n{call}"
        code, explanation = re.search(r"```python\n(.*)```(.*)", solution.source, re.S).groups()
        exec(code + call, namespace)
        assert "Right" in capsys.readouterr().out, (call, namespace["answer"])
        assert len(explanation.split()) > 15


@pytest.mark.parametrize("name", EXERCISES)
@pytest.mark.slow
def test_each_usual_mistake_fails_with_its_own_hint(name, demo, capsys):
    exercise = EXERCISES[name]
    for answer, (_, hint) in zip(MISTAKES[name](demo), exercise["mistakes"], strict=True):
        check_exercise(name, answer)
        assert capsys.readouterr().out == f"Not yet. Hint: {hint}\n", answer
    for answer in (-999, float("nan")):
        check_exercise(name, answer)
        assert capsys.readouterr().out == f"Not yet. Hint: {exercise['hint']}\n"


@each_chapter
def test_a_fraction_in_place_of_a_percentage_is_told_so(chapter, capsys):
    questions = [c.source for c in NOTEBOOKS[chapter] if c.source.startswith("**Exercise")]
    for number, question in enumerate(questions, 1):
        if re.search(r"per cent|in %", question):
            check_exercise(f"{chapter} {number}", EXERCISES[f"{chapter} {number}"]["truth"] / 100)
            assert "That is a fraction" in capsys.readouterr().out, question


def test_what_a_chapter_shows_is_a_right_answer(demo, capsys):
    speed = demo.local(demo.wind["speed"])
    shown = weibull.fit(speed, weights=timeseries.seasonal_weights(speed))
    k, c = round(shown.k, 2), round(shown.c, 2)
    check_exercise("statistics 2", c**3 * gamma(1 + 3 / k))
    check_exercise("extremes 2", demo.site_class.name)
    assert [line[:5] for line in capsys.readouterr().out.splitlines()] == ["Right"] * 2


def test_an_answer_of_the_wrong_kind_is_explained(demo, capsys):
    for answer in ("7.1 m/s", demo.wind["speed"], demo.wind):
        check_exercise("statistics 1", answer)
        assert "one number" in capsys.readouterr().out


def test_the_exercises_keep_step_with_what_was_planted(truth, demo):
    assert EXERCISES["data_quality 1"]["truth"] == truth["faults"]["dead_cup"]["sensor"]
    speeds = {name: turbine["mean_speed_ms"] for name, turbine in truth["turbines"].items()}
    planted = {
        "data_quality 2": truth["shadow_depth_pct"],
        "statistics 1": truth["campaign_momm_80m_ms"],
        "statistics 2": truth["campaign_mean_cube_80m"],
        "shear_turbulence 1": truth["shear_exponent"],
        "shear_turbulence 2": truth["mean_ti_15"],
        "direction 1": truth["prevailing_deg"][1],
        "direction 2": truth["south_west_share"],
        "mcp 1": truth["airport_clock_ahead_h"],
        "mcp 2": truth["long_term_speed_80m_ms"],
        "mcp 3": truth["gap_speed_80m_ms"],
        "climate_sensitivity 1": truth["speed_variability_pct"],
        "climate_sensitivity 2": truth["projected_change_pct"]["high"]["C"],
        "energy_yield 2": lost_pct(demo.scada, demo.turbine.output(demo.scada["speed"])),
        "variability 1": truth["mast_2_lag_min"],
        "variability 2": truth["windiest_hour_local"],
        "suitability 2": 100 * (speeds["T5"] / speeds["T1"] - 1),
    }
    assert {name: EXERCISES[name]["truth"] for name in planted} == pytest.approx(planted, rel=1e-3)


def test_notebooks_without_teaching_still_count_as_shipped(tmp_path):
    init(tmp_path, teaching=False)
    paths = sorted((tmp_path / "notebooks").glob("*.ipynb"))
    assert len(paths) == len(NOTEBOOKS)
    for path in paths:
        cells = nbformat.read(path, 4).cells
        assert not tagged(cells, "teaching")
        assert len(tagged(cells, "explore")) == len(tagged(NOTEBOOKS[path.stem[3:]], "explore"))
        assert not any(_notebook.load_notebook(path, keep).is_edited for keep in (False, True))
