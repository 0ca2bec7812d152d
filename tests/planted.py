"""Series of known truth, for the tests."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import log_ndtr


def times(count, step="1h", start="2020-01-01"):
    return pd.date_range(start, periods=count, freq=step, tz="UTC", name="time")


def red_noise(count, keep=0.95, seed=0):
    white = np.random.default_rng(seed).standard_normal(count + 200)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], white)[200:]


def weibull_series(count, k=2.0, c=8.0, keep=0.95, seed=0):
    return c * (-log_ndtr(-red_noise(count, keep, seed))) ** (1 / k)


def wind(count, step="1h", start="2020-01-01", seed=0):
    direction = (240 + 90 * red_noise(count, 0.95, seed + 1000)) % 360
    columns = {"speed": weibull_series(count, seed=seed), "direction": direction}
    return pd.DataFrame(columns, times(count, step, start))


def related(reference, slope=1.2, scatter=0.12, veer=10, seed=1):
    """A wind whose mean is `slope` times the reference's."""
    noise = 1 + scatter * red_noise(len(reference), 0.5, seed)
    return reference.assign(
        speed=slope * reference["speed"] * noise, direction=(reference["direction"] + veer) % 360
    )


def small_site(folder, name="Small", extra="", days=60, reference=True):
    """A site with two heights and two months of hourly data; returns its site.yml."""
    folder.mkdir(parents=True, exist_ok=True)
    long = wind(3 * 8766)
    site = related(long).iloc[8766 : 8766 + 24 * days]
    columns = {
        "Spd60m": site["speed"],
        "Spd30m": site["speed"] * 0.5**0.2,
        "Dir58m": site["direction"],
    }
    pd.DataFrame(columns).round(3).to_csv(folder / "mast.csv")
    text = f"version: 1\nname: {name}\nmasts:\n  - {{name: M, files: [mast.csv]}}\n"
    if reference:
        long.round(2).to_csv(folder / "long.csv")
        text += "references:\n  - {name: R, files: [long.csv]}\n"
    (folder / "site.yml").write_text(text + extra, encoding="utf-8")
    return folder / "site.yml"


def notebook(folder, name, *cells):
    """A chapter of the site in `folder`, made of these code cells."""
    import nbformat
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

    opening = (
        f"from windlab.report import open_chapter\nchapter = open_chapter({name[3:]!r}, globals())"
    )
    parameters = new_code_cell(
        "site_file = None\nexport_dir = None", metadata={"tags": ["parameters"]}
    )
    node = new_notebook(
        cells=[
            new_markdown_cell(f"# Title of {name}"),
            parameters,
            *map(new_code_cell, [opening, *cells]),
        ]
    )
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(node, folder / "notebooks" / f"{name}.ipynb")


def command(*arguments):
    return [sys.executable, "-m", "windlab", *map(str, arguments)]


def cli(*arguments, **options):
    text = {"encoding": "utf-8", "errors": "replace"}  # Windows pipes are in its code page
    return subprocess.run(command(*arguments), capture_output=True, check=False, **text | options)


def main(*arguments):
    """As `cli`, but in this process, which spares the seconds that Python takes to start."""
    from windlab.cli import main

    streams = io.StringIO(), io.StringIO()
    status = 0
    with (
        patch.object(sys, "argv", ["windlab", *map(str, arguments)]),
        patch("signal.signal"),
        redirect_stdout(streams[0]),
        redirect_stderr(streams[1]),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
    return subprocess.CompletedProcess(arguments, status, *(one.getvalue() for one in streams))


def wait_until(condition, seconds=90):
    import time

    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def is_alive(pid):
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def profile(site, exponent=0.2, heights=(80, 60, 40)):
    """A mast's columns, for a wind that `site` gives at 80 m."""
    cups = {f"Spd{h}m": site["speed"] * (h / 80) ** exponent for h in heights}
    return pd.DataFrame(cups).assign(Dir78m=site["direction"])


def write_site(folder, mast, neighbours=(), references=(), extra=""):
    """A site whose masts and references are these frames; returns its site.yml."""
    folder.mkdir(parents=True, exist_ok=True)
    text = "version: 1\nname: S\n" + extra
    for block, frames in {"masts": [mast, *neighbours], "references": references}.items():
        names = [f"{block}{number}" for number in range(len(frames))]
        for name, frame in zip(names, frames, strict=True):
            frame.to_parquet(folder / f"{name}.parquet")
        text += f"{block}: {[{'name': name, 'files': f'{name}.parquet'} for name in names]}\n"
    (folder / "site.yml").write_text(text)
    return folder / "site.yml"


def dry_air_density(celsius, altitude):
    """By the gas law, in the standard atmosphere's pressure."""
    return 100 * standard_pressure(altitude) / 287.05 / (celsius + 273.15)


def standard_pressure(altitude):
    return 1013.25 * (1 - altitude / 44_330.8) ** 5.2559


def temperature(index, mean=9.0, swing=11.0):
    """Coldest on 20 January, with a little weather."""
    season = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 20) / 365.25)
    return pd.Series(mean - swing * season + red_noise(len(index), 0.9, 77), index)
