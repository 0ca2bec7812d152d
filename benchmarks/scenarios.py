"""Scenarios of 30 turbines on the real mast, and a drag in the layout widget."""

import os
import resource
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import WINDLAB, real_site, seconds, target, watch

import windlab
from windlab import widgets

TYPES = ["V90/3000", "E-115/3200", "N131/3300"]


def farm_site(folder: Path, heights: list[int]) -> Path:
    """With six scenarios for each height: three types on two layouts."""
    site = real_site(folder)
    for name, (east, north) in {"a": (560, 560), "b": (500, 700)}.items():
        rows = [{"name": f"T{n}", "x": east * (n % 6), "y": north * (n // 6)} for n in range(30)]
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    text = site.read_text("utf-8") + "layout: {file: a.csv}\n"
    each = {
        "turbine": TYPES,
        "hub_height": heights,
        "layout": [{"file": "a.csv"}, {"file": "b.csv"}],
    }
    site.write_text(text + f"scenarios: [{{each: {each}}}]\n" * bool(heights), "utf-8")
    return site


def reports(folder: Path) -> None:
    sites = [farm_site(folder / str(len(heights)), heights) for heights in ([], [100, 120])]
    (plain, memory), (twelve, more) = (
        watch([*WINDLAB, "run", s], s.parent / "cache") for s in sites
    )
    target(f"12 scenarios, against the report ({plain:.0f} s)", twelve / plain - 1, at_most=0.5)
    target("what they add to the largest process (GB)", more - memory, at_most=0.3)


def ten_times(folder: Path) -> None:
    laps = []
    for heights in ([100, 120], list(range(85, 185, 5))):
        os.environ["WINDLAB_CACHE"] = str(folder / f"cache{len(heights)}")
        study = windlab.open_site(farm_site(folder / str(len(heights)), heights))
        study.variant(scenarios=None).compare()
        laps.append(seconds(study.compare, 1))
    target(f"120 scenarios, against 12 ({laps[0]:.0f} s)", laps[1] / laps[0], at_most=11)
    target("all that (GB)", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, at_most=1)


def drag(folder: Path) -> None:
    widget = widgets.LayoutExplorer(windlab.open_site(farm_site(folder, [])))
    shown = []
    widget._view.observe(lambda _: shown.append(time.perf_counter()), "turbines")
    laps = []
    for y in (100, 150, 200):
        start = time.perf_counter()
        widget.place("T7", y=560 + y)
        laps.append([moment - start for moment in shown[-2:]])
    energies, verdicts = sorted(laps)[1]
    target(f"seconds to new energies (verdicts: {verdicts:.2f})", energies, at_most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (reports, drag, ten_times):
            part(Path(scratch) / part.__name__)
