"""The real mast with 50 turbines: what a variant costs."""

import os
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import real_site, seconds, target

import windlab
from windlab import widgets

CHOICES = {
    widgets.DistributionExplorer: ("method", "wasp"),
    widgets.ShearExplorer: ("hub_height", 120),
    widgets.RoseExplorer: ("sectors", 16),
    widgets.McpExplorer: ("method", "linear"),
    widgets.ExtremesExplorer: ("sample", "storms"),
    widgets.ClimateExplorer: ("speed_pct", 3),
    widgets.YieldExplorer: ("turbine", "V90/3000"),
    widgets.StorageExplorer: ("target_pct", 50),
    widgets.SuitabilityExplorer: ("turbine_class", "IA"),
}


def grid(east: int, north: int) -> list[dict]:
    return [{"name": f"T{n}", "x": east * (n % 10), "y": north * (n // 10)} for n in range(50)]


def farm_site(folder: Path) -> Path:
    site = real_site(folder)
    pd.DataFrame(grid(560, 560)).to_csv(folder / "layout.csv", index=False)
    site.write_text(site.read_text("utf-8") + "layout: {file: layout.csv}\n", "utf-8")
    return site


def variants(folder: Path) -> None:
    os.environ["WINDLAB_CACHE"] = str(folder / "cache")
    open_site = windlab.open_site  # so that importing is not counted
    site = farm_site(folder)
    start = time.perf_counter()
    study = open_site(site)
    _ = study.energy_yield.levels
    first = time.perf_counter() - start
    cases = {
        "turbine": ("V90/3000", 0.3),
        "layout": ({"turbines": grid(500, 700)}, 0.3),
        "hub_height": (120, 0.4),
    }
    for key, (value, limit) in cases.items():
        lap = seconds(lambda c={key: value}: study.variant(**c).energy_yield.levels, repeats=1)
        target(f"another {key}, against the first P90 ({first:.1f} s)", lap / first, at_most=limit)
    for kind, (trait, value) in CHOICES.items():
        widget = kind(study)
        lap = seconds(lambda w=widget, t=trait, v=value: setattr(w, t, v), repeats=1)
        print(f"       {kind.__name__} answers another {trait} in {lap:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        variants(Path(scratch) / "variants")
