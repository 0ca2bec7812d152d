"""Two farms at sea, predicted with the defaults from the years before each was built.

Usage: python benchmarks/horns_rev.py [FOLDER in which to keep their sites]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import DATA

import windlab

# The last year before it was built, its first whole year, its curve, and that one's sizes.
FARMS = {
    "horns_rev_1": (2001, 2003, "hornsrev1", {"hub_height": 70, "rated_power": 2000}, 80),
    "horns_rev_2": (2008, 2010, "lillgrund", {"hub_height": 68, "rated_power": 2300}, 92.6),
}


def write_site(folder: Path, farm: str) -> Path:
    """ERA5's nearest node stands in for a mast, and a far one with more years is its reference."""
    last, _, curve, settings, diameter = FARMS[farm]
    folder.mkdir(parents=True, exist_ok=True)
    near, far = (
        pd.read_csv(DATA / f"denmark/era5_{name}.csv.gz", index_col=0, parse_dates=True)[
            : str(last)
        ]
        for name in ("horns_rev_1997_2008", "n9_1990_2023")
    )
    node = near.filter(like="_55.5N_7.75E").set_axis(["ws10m", "ws100m", "wd100m"], axis=1)
    node.to_csv(folder / "era5_site.csv")
    far.add_suffix("m").to_csv(folder / "era5_far.csv")
    turbines = pd.read_csv(DATA / "denmark/turbines_annual_kwh.csv.gz").query("farm == @farm")
    turbines[["x_utm32", "y_utm32"]].to_csv(folder / "layout.csv", header=["x", "y"], index=False)
    pd.read_csv(DATA / f"farm-wakes/{curve}_turbine.csv").to_csv(folder / "curve.csv", index=False)
    settings = settings | {"turbine": "curve.csv", "rotor_diameter": diameter, "offshore": "true"}
    (folder / "site.yml").write_text(
        f"version: 1\nname: {farm.replace('_', ' ').title()}\nlatitude: 55.5\nlongitude: 7.75\n"
        "credit: ERA5 (ECMWF); the Danish Energy Agency.\n"
        "masts: [{name: ERA5, files: era5_site.csv, modelled: true}]\n"
        "references: [{name: ERA5 North Sea, files: era5_far.csv}]\n"
        f"layout: {{file: layout.csv, crs: 'EPSG:32632'}}\nsettings: {settings}\n"
    )
    return folder / "site.yml"


def compare(folder: Path, farm: str) -> None:
    result = windlab.open_site(write_site(folder / farm, farm)).energy_yield
    levels = result.levels / 1000
    metered = pd.read_csv(DATA / "denmark/offshore_annual_gwh.csv", index_col=0)[farm]
    metered = metered.loc[FARMS[farm][1] :]
    print(
        f"{farm}: P50 {levels.at[1, 'p50_mwh']:.0f} GWh, metered {metered.mean():.0f} "
        f"({100 * (levels.at[1, 'p50_mwh'] / metered.mean() - 1):+.1f} %); wakes "
        f"{result.budget.losses['wakes']:.1f} %; "
        f"P90 over ten years {levels.at[10, 'p90_mwh']:.0f}, "
        f"and the first ten gave {metered.iloc[:10].mean():.0f}; "
        f"over one {levels.at[1, 'p90_mwh']:.0f}, "
        f"missed in {(metered < levels.at[1, 'p90_mwh']).sum()} of {len(metered)} years"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in FARMS:
            compare(Path((sys.argv[1:] or [scratch])[0]), name)
