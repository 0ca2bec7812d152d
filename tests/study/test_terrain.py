"""From a map in site.yml to each turbine's wind, energy and suitability."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
from farms import YEAR, at, build_farm, said, speeds
from planted import main

from windlab import InputError
from windlab.analysis import terrain
from windlab.report._document._checks import run_checks

rasterio = pytest.importorskip("rasterio")

EAST, NORTH = 620_000, 6_100_000  # in UTM zone 32, where the grid's north is 1.5° off
CRS = "EPSG:32632"
AXIS = np.arange(-7000, 7001, 50)
SPOTS = [(0, 0), (700, 0), (2500, 2000)]
MAST = (-2500, -2000)


def hill(x, y, top=70):
    return 400 + top * np.exp(-((x / 700) ** 2) - (y / 1200) ** 2)


def grid(folder, name, shape, driver="GTiff", crs=CRS, axis=AXIS, **more):
    cell = axis[1] - axis[0]
    corner = EAST + axis[0] - cell / 2, NORTH + axis[-1] + cell / 2
    values = shape(*np.meshgrid(axis, axis[::-1]))
    return raster(folder, name, values, corner, (cell, cell), driver=driver, crs=crs, **more)


def raster(folder, name, values, corner, cell, units=None, **more):
    folder.mkdir(exist_ok=True)
    transform = rasterio.Affine(cell[0], 0, corner[0], 0, -cell[1], corner[1])
    size = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(folder / name, "w", transform=transform, **size, **more) as file:
        file.write(values.astype("float32"), 1)
        if units:
            file.units = [units]
    return name


def farm(folder, elevation, crs=None, mast=MAST, keys=None, flow=None, **block):
    turbines = [
        {"name": f"T{n}", **at(EAST + x, NORTH + y), **(keys or {})}
        for n, (x, y) in enumerate(SPOTS, 1)
    ]
    masts = [(YEAR, at(EAST + mast[0], NORTH + mast[1]) if mast else {})]
    layout = {"turbines": turbines, "crs": crs}
    return build_farm(folder, layout, masts, terrain={"elevation": elevation, **block}, flow=flow)


def expected(shape=hill, height=80):
    """The model itself, run record by record."""
    ground = pd.DataFrame(shape(*np.meshgrid(AXIS, AXIS)), AXIS, AXIS)
    places = pd.DataFrame([MAST, *SPOTS], columns=["x", "y"])
    ups = terrain.over_hills(ground, height).at(places, range(360))["speed_up"].unstack().to_numpy()
    ratios = (ups[1:] / ups[0])[:, YEAR["direction"].round().astype(int) % 360]
    return ratios @ YEAR["speed"] / YEAR["speed"].sum()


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
    ],
    ids=["GeoTIFF", "ESRI", "Surfer", "feet", "degrees", "contours"],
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
        (lambda f: grid(f, "m.tif", holed(700)), {}, "no values within 0 m of T2"),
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
        (lambda f: grid(f, "a.tif", hill) and grid(f, "b.tif", hill) and "*.tif", {}, "Merge"),
        (lambda f: "gone.tif", {}, "gone.tif"),
    ],
)
def test_an_unfit_map_is_refused_before_any_work(tmp_path, make, more, message):
    with pytest.raises(InputError, match=message):
        farm(tmp_path, make(tmp_path), **more)


def test_the_report_has_the_studys_figures(tmp_path):
    study = farm(tmp_path, grid(tmp_path, "map.tif", hill))
    assert main("run", tmp_path, "--chapters", "energy_yield,suitability").returncode == 0
    results = json.loads((tmp_path / "report/results.json").read_text("utf-8"))
    assert results["energy_yield"]["p50_mwh"] == pytest.approx(study.energy_yield.net_mwh, 1e-4)
    table = pd.read_csv(tmp_path / "report/exports/turbines.csv", index_col=0)
    for column in ("mean_speed_ms", "elevation_m", "rix_pct", "inflow_deg"):
        assert table[column].to_numpy() == pytest.approx(study.turbines[column], abs=0.06)
    assert "Inflow (°)" in (tmp_path / "report/report.html").read_text("utf-8")
