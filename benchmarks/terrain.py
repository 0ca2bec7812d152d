"""The terrain model against Askervein's masts and two other models' grids, and its speed.

Usage: python benchmarks/terrain.py
"""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from common import DATA, MAST, NODES, real_site, seconds, target
from scipy import ndimage

import windlab
from windlab.analysis import terrain
from windlab.io import read_map
from windlab.io.flow import read_flow

SECTORS = np.arange(0, 360, 30)
HAWAII_ROSE = [76, 61, 66, 66, 50, 38, 41, 55, 103, 207, 130, 106]  # of the mast's file, in ‰


def askervein() -> None:
    """Each mast at 10 m, as predicted from the upwind one, RS."""
    flow = terrain.over_hills(pd.read_csv(DATA / "askervein/elevation.csv.gz", index_col=0), 10)
    errors = []
    for _, run in pd.read_csv(DATA / "askervein/runs.csv.gz").query("z_agl == 10").groupby("run"):
        masts = run.groupby("mast")[["x", "y", "speed", "direction"]].mean()
        ups = flow.at(masts, [masts.at["RS", "direction"]])["speed_up"].droplevel("direction")
        errors.append(100 * (masts.at["RS", "speed"] * ups / ups["RS"] / masts["speed"] - 1))
    table = pd.DataFrame(errors)
    summary = pd.DataFrame({"bias": table.mean(), "rms": np.sqrt((table**2).mean())})
    print(summary.round(1).T.to_string())
    target("Askervein's top, RMS (%)", summary.at["HT", "rms"], at_most=10)
    windward = summary.filter(like="SW", axis=0)["bias"]
    target("its windward masts, the worst bias (%)", windward.abs().max(), at_most=6)


def hawaii() -> None:
    files = [DATA / f"resource-grids/hawaii_M3_{name}" for name in ("100m.wrg", "turbines.rsf")]
    layers = sorted(read_flow(files).layers, key=lambda layer: len(layer.points))
    places = pd.concat([layer.points for layer in layers], ignore_index=True).assign(height=100)
    theirs = np.vstack([layer.speeds for layer in layers])
    path = DATA / "terrain-maps/hawaii_elevation_roughness.map"
    ground, cover = (read_map(path, kind, (19e4, 223e4, 21e4, 225e4)) for kind in (False, True))
    hills = terrain.over_hills(ground, 100).at(places, SECTORS)["speed_up"]
    for name, model in {
        "hills alone": hills,
        "with the coast": hills * terrain.behind_changes(cover, places, SECTORS),
    }.items():
        ups = model.unstack().to_numpy()
        errors = 100 * ((ups / ups[0] * theirs[0]) @ HAWAII_ROSE / (theirs @ HAWAII_ROSE) - 1)[1:]
        target(f"Hawaii, {name}: among the turbines (%)", abs(errors - errors.mean()).max(), 0, 1)
        target(f"Hawaii, {name}: their mean against the mast (%)", errors.mean(), -2, 2)


def parque_ficticio() -> None:
    """The only map is the grid's own 20 by 20 elevations, which is far too small and coarse."""
    table = pd.read_csv(DATA / "resource-grids/parque_ficticio.csv.gz")
    places = table.drop_duplicates(["x", "y"]).sort_values(["x", "y"])
    ground = places.pivot(index="y", columns="x", values="elevation")
    for height, rows in table.sort_values(["x", "y", "sector"]).groupby("height"):
        own = terrain.over_hills(ground, height).at(places, SECTORS)["speed_up"].to_numpy()
        theirs = rows["orographic_speed"].to_numpy()
        print(
            f"Parque Ficticio at {height} m: correlation {np.corrcoef(own, theirs)[0, 1]:.2f}, "
            f"bias {np.mean(own - theirs):+.2f}, RMS {np.sqrt(np.mean((own - theirs) ** 2)):.2f}"
        )


def hilly_site(folder: Path, side: float) -> Path:
    """The real mast, with 100 turbines spread over a map of hills and woods at 30 m."""
    random = np.random.default_rng(0)
    cells = int(side / 30)
    ground = 500 + 3000 * ndimage.gaussian_filter(random.normal(size=(cells, cells)), 20)
    site = real_site(folder)
    form = {"driver": "GTiff", "count": 1, "height": cells, "width": cells, "dtype": "float32"}
    transform = rasterio.Affine(30, 0, 0, 0, -30, side)
    for name, values in {"ground": ground, "cover": 0.03 + (ground > 520)}.items():
        with rasterio.open(folder / f"{name}.tif", "w", transform=transform, **form) as file:
            file.write(values.astype("float32"), 1)
    axis = np.linspace(5000, side - 5000, 10)
    places = pd.MultiIndex.from_product([axis, axis], names=["x", "y"]).to_frame(index=False)
    places.set_axis([f"T{n}" for n in range(100)]).to_csv(folder / "layout.csv", index_label="name")
    text = site.read_text().replace("name: Mast,", f"name: Mast, x: {side / 2}, y: {side / 2},")
    blocks = "layout: {file: layout.csv}\nterrain: {elevation: ground.tif, roughness: cover.tif}\n"
    site.write_text(text + blocks)
    return site


def speed() -> None:
    """From the maps' files to every turbine's speed-ups and the map of the wind."""

    def read_all() -> None:
        for name in ("demo_data", *(f"MERRA-2_{node}" for node in NODES)):
            windlab.read(MAST / f"{name}.csv.gz")

    def solving(side: float) -> float:
        with tempfile.TemporaryDirectory() as folder:
            study = windlab.open_site(hilly_site(Path(folder), side))
            plain = study.variant(terrain=None, elevation=500)
            _ = plain.long_term_hub
            return seconds(lambda: plain.variant(terrain=study.site.terrain).terrain, 1)

    usual = solving(20_000)
    target("20 km at 30 m, over reading the real mast", usual / seconds(read_all, 2), at_most=15)
    target("memory (GB)", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, at_most=1.5)
    target("ten times the area", solving(20_000 * 10**0.5) / usual, at_most=13)


if __name__ == "__main__":
    for part in (speed, askervein, hawaii, parque_ficticio):
        part()
