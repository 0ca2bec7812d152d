"""From a map in site.yml to each turbine's wind, energy and suitability."""

import json
import shutil
from math import gamma

import numpy as np
import pandas as pd
import pyproj
import pytest
from farms import MEAN, YEAR, at, build_farm, said, scaled, speeds
from maps import AXIS, CRS, EAST, MAST, NORTH, SPOTS, expected, farm, grid, hill, raster
from planted import main
from whole import shown_by

from windlab import InputError, open_site, widgets
from windlab._util import resources
from windlab.analysis import terrain
from windlab.report._document._checks import run_checks


def check_of(study):
    return next(check for check in run_checks(study) if check["name"] == "terrain")


def in_degrees(folder):
    system = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True)
    west, north = np.add(system.transform(EAST, NORTH, direction="INVERSE"), [-0.2, 0.1])
    cell = 1 / 1800, 1 / 3600
    x, y = system.transform(
        *np.meshgrid(west + cell[0] * np.arange(0.5, 720), north - cell[1] * np.arange(0.5, 720))
    )
    values = hill(x - EAST, y - NORTH)
    return raster(folder, "map.tif", values, (west, north), cell, driver="GTiff", crs="EPSG:4326")


def tiles(folder, crs=CRS):
    """Four, which meet beside the hill's top. The last may be in another system."""
    values = hill(*np.meshgrid(AXIS, AXIS[::-1]))
    parts = [(row, column) for row in (0, 141) for column in (0, 141)]
    for (row, column), own in zip(parts, [CRS, CRS, CRS, crs], strict=True):
        corner = EAST + AXIS[column] - 25, NORTH - AXIS[row] + 25
        part = values[row : row + 141, column : column + 141]
        raster(folder, f"tile{row}_{column}.tif", part, corner, (50, 50), driver="GTiff", crs=own)
    return "tile*.tif"


def ring(x, y):
    """Anticlockwise, so that its inside is to the left."""
    angles = np.radians(np.arange(0, 361, 4))
    points = zip(EAST + x * np.cos(angles), NORTH + y * np.sin(angles), strict=True)
    return f"{len(angles)}\n" + "".join(f"{east:.1f} {north:.1f}\n" for east, north in points)


def as_contours(folder, lines=""):
    folder.mkdir(exist_ok=True)
    for reach in [*np.arange(0.02, 3, 0.05), 9]:
        lines += f"{hill(700 * reach, 0):.3f} {ring(700 * reach, 1200 * reach)}"
    (folder / "hill.map").write_text(f"A hill\n0 0 0 0\n1 0 1 0\n1 0\n{lines}")
    return "hill.map"


@pytest.mark.parametrize(
    ("make", "crs"),
    [
        (lambda folder: grid(folder, "map.tif", hill), None),
        (lambda folder: grid(folder, "map.asc", hill, "AAIGrid", None), None),
        (lambda folder: grid(folder, "map.grd", hill, "GS7BG", None), CRS),
        (
            lambda folder: grid(
                folder, "f.tif", lambda x, y: hill(x, y) / 0.3048, units="US survey foot"
            ),
            CRS,
        ),
        (in_degrees, CRS),
        (as_contours, None),
        (tiles, None),
    ],
    ids=["GeoTIFF", "ESRI", "Surfer", "feet", "degrees", "contours", "tiles"],
)
def test_each_kind_of_map_gives_the_same_farm(tmp_path, make, crs):
    study = farm(tmp_path, make(tmp_path), crs)
    assert speeds(study) == pytest.approx(expected(), rel=0.003) and speeds(study)[0] > 1.05
    levels = [hill(*spot) for spot in SPOTS]
    assert study.turbines["elevation_m"].to_numpy() == pytest.approx(levels, abs=0.5)
    assert study.elevation == pytest.approx(400, abs=0.2)
    assert check_of(study)["status"] == "pass"


def test_a_mast_on_the_hill_counts_the_hill_once(tmp_path):
    study = farm(tmp_path, grid(tmp_path, "map.tif", hill), mast=(0, 0), keys={"hub_height": 120})
    at_the_hub = expected(height=120)
    assert speeds(study) == pytest.approx(1.5**0.2 * at_the_hub / at_the_hub[0], rel=0.003)


def test_a_moved_turbine_does_not_solve_the_flow_again(tmp_path, monkeypatch):
    monkeypatch.setenv("WINDLAB_CACHE", str(tmp_path / "cache"))
    study = farm(tmp_path, grid(tmp_path, "map.tif", hill))
    before = speeds(study)
    monkeypatch.setattr(terrain, "over_hills", None)
    layout = {"turbines": [{"name": "T1", **at(EAST + 700, NORTH)}]}
    layout["turbines"] += [{"name": "T3", **at(EAST + 2500, NORTH + 2000)}]
    assert speeds(study.variant(layout=layout)) == pytest.approx(before[1:])


def test_a_changed_map_changes_the_next_result(tmp_path):
    before = speeds(farm(tmp_path, grid(tmp_path, "map.tif", hill)))
    after = speeds(farm(tmp_path, grid(tmp_path, "map.tif", lambda x, y: hill(x, y, 35))))
    assert after[0] - 1 == pytest.approx((before[0] - 1) / 2, rel=0.05)


def test_a_forest_slows_the_wind_however_it_is_given(tmp_path):
    flat = grid(tmp_path, "flat.tif", lambda x, y: 400 + 0 * x)

    def cover(name, inside, outside):
        return grid(tmp_path, name, lambda x, y: np.where(np.hypot(x, y) < 1500, inside, outside))

    by_length = speeds(farm(tmp_path, flat, roughness=cover("z0.tif", 1.5, 0.03)))
    assert by_length[0] < 0.98 and by_length[2] == pytest.approx(1, abs=0.03)
    for block in (
        {"roughness": cover("classes.tif", 10, 30)},
        {"roughness": cover("own.tif", 7, 40), "classes": {7: 1.5, 40: 0.03}},
        {"roughness": as_contours(tmp_path, f"1.5 0.03 {ring(1500, 1500)}")},
    ):
        assert speeds(farm(tmp_path, flat, **block)) == pytest.approx(by_length, abs=0.003)
    assert speeds(farm(tmp_path, flat, roughness=0.5)) == pytest.approx(1, rel=1e-3)


def test_one_roughness_sets_how_much_the_shear_amplifies(tmp_path):
    name = grid(tmp_path, "map.tif", hill)
    assert speeds(farm(tmp_path, name, roughness="0,5"))[0] > 1.003 * expected()[0]


def test_steep_ground_is_flagged_and_is_less_sure(tmp_path):
    gentle = farm(tmp_path / "a", grid(tmp_path / "a", "map.tif", lambda x, y: hill(x, y, 20)))
    steep = farm(tmp_path / "b", grid(tmp_path / "b", "map.tif", lambda x, y: hill(x, y, 350)))
    assert check_of(steep)["status"] == "fail" and check_of(steep)["affects"] == ["energy"]
    assert "far more so behind them" in said(steep) and "behind them" not in said(gentle)
    assert steep.budget.of_speed["horizontal"] > 1.3 * gentle.budget.of_speed["horizontal"]
    assert "horizontal" in steep.budget.assumed_uncertainties
    assert steep.conditions["is_complex"].tolist() == [True, True, False]
    assert not gentle.conditions["is_complex"].any()
    inflow = [one.suitability.loc[("T2", "inflow"), "verdict"] for one in (gentle, steep)]
    assert inflow == ["pass", "fail"]
    factors = steep.farm.turbines["density_factor"]
    assert factors["T1"] / factors["T3"] == pytest.approx(1 - 350 * 0.965e-4, abs=0.003)


def test_flow_files_take_precedence(tmp_path):
    name = grid(tmp_path, "map.tif", hill)
    (tmp_path / "ups.csv").write_text("turbine,speed_up\nT1,1.01\nT2,1.02\nT3,0.99\n")
    study = farm(tmp_path, name, flow={"files": "ups.csv"})
    assert speeds(study) == pytest.approx([1.01, 1.02, 0.99], rel=1e-3)
    assert study.turbines.at["T2", "inflow_deg"] > 2 and "roughness" not in said(study)
    factors = study.farm.turbines["density_factor"]
    assert factors["T1"] / factors["T3"] == pytest.approx(1 - 70 * 0.965e-4, abs=5e-4)


def holed(x0):
    return lambda x, y: np.where(np.hypot(x - x0, y) < 150, -9999, hill(x, y))


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        (holed(-1500), {}, "takes the value of the nearest cell"),
        (lambda x, y: np.where(x > 5000, -40, hill(x, y) - 400), {}, "taken for sea"),
        (hill, {"axis": np.arange(-3000, 3001, 50)}, "ends 0.5 km from"),
        (hill, {"axis": np.arange(-7000, 7001, 250)}, "cells of 250 m"),
    ],
)
def test_a_doubtful_map_is_warned_of(tmp_path, shape, options, words):
    study = farm(tmp_path, grid(tmp_path, "map.tif", shape, **options))
    assert words in " ".join(note for note in study.budget.notes if note.level == "warning")
    assert speeds(study) == pytest.approx(expected(), rel=0.01)


def test_the_layouts_elevations_test_the_map(tmp_path):
    name = grid(tmp_path, "map.tif", lambda x, y: 400 + 0 * x)
    assert "at 400 m, and the site at 450 m" in said(farm(tmp_path, name, keys={"elevation": 450}))
    with pytest.raises(InputError, match="seems to be in feet"):
        farm(tmp_path, name, keys={"elevation": 122})
    with pytest.raises(InputError, match="seems to be in feet"):
        farm(tmp_path, name).variant(elevation=122).check()


@pytest.mark.parametrize(
    ("make", "more", "message"),
    [
        (lambda f: grid(f, "m.tif", holed(700)), {}, "a void 0 m from T2"),
        (lambda f: grid(f, "m.tif", hill, axis=AXIS[100:-100]), {}, "is off m.tif"),
        (lambda f: grid(f, "m.tif", hill, crs="EPSG:32633"), {"crs": CRS}, "far from the turb"),
        (lambda f: grid(f, "m.tif", hill, crs="EPSG:3857"), {}, "system is not known"),
        (in_degrees, {}, "Name that as `crs:`"),
        (lambda f: grid(f, "m.tif", hill, axis=AXIS[::20]), {}, "cells of 1,000 m"),
        (lambda f: grid(f, "m.tif", hill), {"mast": None}, "needs the position of"),
        (lambda f: grid(f, "m.tif", hill), {"roughness": "m.tif"}, "no class of WorldCover"),
        (lambda f: grid(f, "m.tif", hill), {"roughness": 30}, "from 0 to 5 m"),
        (lambda f: grid(f, "m.tif", hill), {"classes": {10: 1}}, "needs a map"),
        (as_contours, {"roughness": "hill.map"}, "no lines of roughness"),
        (lambda f: "site.yml", {}, "no whole GeoTIFF"),
        (lambda f: "", {}, "name is blank"),
        (lambda f: tiles(f, crs="EPSG:32633"), {"crs": CRS}, "another coordinate system or unit"),
        (lambda f: grid(f, "tile_slope.tif", lambda x, y: 3 + 0 * x) and tiles(f), {}, "disagree"),
        (lambda f: ["a.tif", "b.tif"], {}, "a wildcard for the tiles"),
        (lambda f: grid(f, "h.tif", hill) and as_contours(f) and "h*", {}, "Merge"),
        (lambda f: "gone.tif", {}, "gone.tif"),
    ],
)
def test_an_unfit_map_is_refused_before_any_work(tmp_path, make, more, message):
    with pytest.raises(InputError, match=message):
        farm(tmp_path, make(tmp_path), **more)


def test_the_map_has_each_turbines_wind_from_two_masts_and_a_forest(tmp_path):
    cover = grid(tmp_path, "z0.tif", lambda x, y: np.where(x < -1000, 1.0, 0.03))
    masts = [(YEAR, at(EAST - 2500, NORTH - 2000)), (scaled(1.1), at(EAST + 2000, NORTH + 1000))]
    layout = [at(EAST + x, NORTH + y) for x, y in SPOTS]
    block = {"elevation": grid(tmp_path, "map.tif", hill), "roughness": cover}
    study = build_farm(tmp_path, layout, masts, terrain=block)
    on_the_map = [study.resource.at[NORTH + y, EAST + x] for x, y in SPOTS]
    assert on_the_map == pytest.approx(study.turbines["mean_speed_ms"].tolist(), rel=0.002)


def test_with_no_layout_the_map_is_drawn_around_the_mast(tmp_path):
    system = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    longitude, latitude = system.transform(EAST + 700, NORTH)
    place = {"latitude": latitude, "longitude": longitude}
    study = build_farm(tmp_path, None, terrain={"elevation": in_degrees(tmp_path)}, **place)
    top, at_the_mast, _ = expected()
    assert study.resource.at[NORTH, EAST] / MEAN == pytest.approx(top / at_the_mast, rel=0.003)
    assert study.elevation == pytest.approx(hill(700, 0), abs=0.5)
    assert speeds(study) == pytest.approx([1], rel=1e-3)
    assert not [note for note in study.notes if "not used" in note]


def test_steep_ground_far_from_the_mast_is_told_of(tmp_path):
    name = grid(tmp_path, "map.tif", lambda x, y: hill(2 * x, 2 * y, 250))
    masts = [(YEAR, at(EAST - 2500, NORTH))]
    shown = shown_by(build_farm(tmp_path, None, masts, terrain={"elevation": name}), "terrain")
    assert "steep slopes elsewhere" in " ".join(text for text, _ in shown)


def test_the_widget_shows_a_sector_and_applies_the_height(tmp_path):
    study = farm(tmp_path, grid(tmp_path, "map.tif", hill))
    widget = widgets.TerrainExplorer(study, direction=270, hub_height=120)
    of_sector = YEAR[YEAR["direction"].between(255, 285)]["speed"].mean() * 1.5**0.2
    at_the_mast = widget.result.at[NORTH + MAST[1], EAST + MAST[0]]
    assert at_the_mast == pytest.approx(of_sector, rel=0.005)
    widget.apply()
    assert f"P50 is {open_site(tmp_path).energy_yield.net_mwh:,.0f} MWh" in widget.message


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A site that keeps its own notebooks, among which there is none for the terrain."""
    folder = tmp_path_factory.mktemp("reported")
    study = farm(folder, grid(folder, "map.tif", hill))
    (folder / "notebooks").mkdir()
    for name in ("07_energy_yield", "09_suitability"):
        shutil.copy(resources.NOTEBOOKS / f"{name}.ipynb", folder / "notebooks")
    assert main("run", folder).returncode == 0
    return study


def test_the_report_has_the_studys_figures(reported):
    report = reported.folder / "report"
    results = json.loads((report / "results.json").read_text("utf-8"))
    assert results["energy_yield"]["p50_mwh"] == pytest.approx(reported.energy_yield.net_mwh, 1e-4)
    assert results["terrain"]["highest_speed_ms"] == pytest.approx(MEAN * expected()[0], rel=0.003)
    assert "Nothing measured tests the terrain model" in " ".join(results["not_assessed"])
    table = pd.read_csv(report / "exports/turbines.csv", index_col=0)
    for column in ("mean_speed_ms", "elevation_m", "rix_pct", "inflow_deg", "p90_mwh"):
        assert table[column].to_numpy() == pytest.approx(reported.turbines[column], abs=0.06)
    assert "Inflow (°)" in (report / "report.html").read_text("utf-8")


def test_the_exported_grid_has_the_winds_distribution_and_gives_the_same_farm(reported):
    path = reported.folder / "report/exports/resource.wrg"
    header, *lines = path.read_text().splitlines()
    columns, rows, west, south, cell = map(float, header.split())
    line = lines[int((NORTH + MAST[1] - south) / cell * columns + (EAST + MAST[0] - west) / cell)]
    assert len(lines) == columns * rows
    x, y, ground, height, scale, shape, density, count = map(float, line[10:72].split())
    assert (x - EAST, y - NORTH, ground, height, count) == (*MAST, 400, 80, 12)
    assert scale * gamma(1 + 1 / shape) == pytest.approx(MEAN, rel=0.002)
    assert density == pytest.approx(1.225 / 2 * (YEAR["speed"] ** 3).mean(), rel=0.003)
    share, scale, shape = map(float, line[72 + 9 * 13 :].split()[:3])
    west_wind = YEAR["speed"][YEAR["direction"].between(255, 285)]
    assert share / 1000 == pytest.approx(len(west_wind) / len(YEAR), abs=0.002)
    assert scale / 10 * gamma(1 + 100 / shape) == pytest.approx(west_wind.mean(), rel=0.007)
    again = reported.variant(terrain=None, flow={"files": path})
    assert speeds(again) == pytest.approx(expected(), rel=0.005)


def test_each_turbine_has_its_own_p90(tmp_path):
    study = build_farm(tmp_path, [at(0), at(0, 8000)], [(YEAR, at(0, -300))])
    near, far = (
        study.variant(layout={"turbines": [one]}).energy_yield.levels.at[10, "p90_mwh"]
        for one in study.site.layout.turbines
    )
    assert study.turbines["p90_mwh"].tolist() == pytest.approx([near, far], rel=0.003)
    assert far < 0.95 * near
