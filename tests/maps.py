"""A planted hill as a map, and a small farm on it."""

import numpy as np
import pandas as pd
import pytest
from farms import YEAR, at, build_farm

from windlab.analysis import terrain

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
    rasterio = pytest.importorskip("rasterio")
    folder.mkdir(parents=True, exist_ok=True)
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
