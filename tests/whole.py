"""A seeded site that uses every block of site.yml and every kind of small file."""

import json
from contextlib import suppress

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import yaml
from planted import profile, red_noise, related, standard_pressure, temperature, wind

from windlab._util import resources
from windlab.analysis import power_curve
from windlab.report._chapter import _chapter, _notebook, _page

LONG = wind(3 * 8766, start="2019-01-01", seed=3)
YEAR = related(LONG, 1.0, 0.1).loc["2020"]
CURVE = power_curve.generic(3000, 110)
SPEEDS = np.arange(3, 26.0)
TURBINES = ["A1", "A2", "A3", "A4", "B1"]


def _mast():
    """With a fault for each check to find."""
    mast = profile(YEAR, 0.15, (80, 60, 40))
    mast["Spd80mB"] = mast["Spd80m"] * (1 + 0.02 * red_noise(len(mast), 0.5, 8))
    mast["Spd80mStd"] = 0.09 * (0.75 * mast["Spd80m"] + 5.6) * (1 + 0.1 * red_noise(len(mast), 0.3))
    mast["T2m"] = temperature(mast.index, mean=2, swing=20)
    mast["P2m"] = standard_pressure(202) + 5 * red_noise(len(mast), 0.98, 4)
    mast.loc["2020-01-10":"2020-01-11", ["Spd80m", "Spd80mB", "Spd60m", "Spd40m"]] = 0.3
    mast.loc["2020-01-10":"2020-01-11", ["Spd80mStd", "Dir78m"]] = 0.0, 120.0
    mast.loc["2020-06-02 00:00":"2020-06-02 08:00", "Spd40m"] = 6.5
    mast.loc["2020-07-01":"2020-07-02", "Spd80mB"] *= 0.72
    mast.loc["2020-09-03":"2020-09-05", ["Spd80m", "Spd80mB"]] = np.nan
    mast.loc["2020-08-03":"2020-08-05"] = np.nan
    return mast.round(3)


def _tables():
    random = np.random.default_rng(0)
    day = YEAR.loc["2020-03-01":"2020-03-20", "speed"].round(2)
    stamps = day.index.strftime("%Y-%m-%d %H:%M")
    sectors = range(0, 360, 90)
    flow = [
        (name, 80, level, sector, round(random.uniform(7.6, 8.4), 2))
        for name, level in zip(["M1", "M2", *TURBINES], range(200, 270, 10), strict=True)
        for sector in sectors
    ]
    months = pd.date_range("2000", "2050", freq="MS")
    periods = {"sensor": ["Spd60m", "All"], "reason": ["loose", "service"]}
    return {
        "layout.csv": {
            "name": TURBINES,
            "x": [1000, 1450, 1900, 1200, 600],
            "y": [2000, 2050, 1950, 2600, 1500],
            "elevation": [220, 230, 240, 250, 260],
            "turbine": ["curve.csv", "curve.csv", "modes.wtg", "curve.json", "V90/3000"],
            "hub_height": [90, 90, 100, 110, 80],
            "rotor_diameter": [110, 110, 110, 110, 90],
            "mast": ["M1", "M1", "M2", "M2", "M1"],
            "neighbour": ["no", "no", "no", "no", "yes"],
        },
        "flow.csv": pd.DataFrame(flow, None, ["name", "height", "elevation", "sector", "speed"]),
        "curve.csv": {
            "speed": SPEEDS,
            "power (kW)": CURVE.output(SPEEDS).round(),
            "ct": CURVE.thrust_coefficient(SPEEDS).round(3),
        },
        "exclusions.csv": periods
        | {"start": ["2020-04-01 00:00", "2020-05-01 00:00"]}
        | {"stop": ["2020-04-02 00:00", "2020-05-01 12:00"]},
        "keep.csv": {"sensor": ["Spd40m"] * 2, "start": ["2020-06-02 00:00", "2020-06-02 05:00"]}
        | {"stop": ["2020-06-02 03:00", "2020-06-02 07:00"]},
        "scada.csv": {"time": stamps, "turbine": "S1", "wind speed": day.to_numpy()}
        | {"power (kW)": CURVE.output(day).round()},
        "forecast.csv": {"time": stamps, "lead_h": 3, "speed": (1.1 * day).round(2).to_numpy()},
        "ensemble.csv": {"time": stamps, "lead_h": 3}
        | {f"member {n}": (day + n / 2).to_numpy() for n in (1, 2)},
        "load.csv": {"time": stamps, "load": (5000 + 100 * day).to_numpy()},
        "index.csv": {"month": months.strftime("%Y-%m-%d"), "index": red_noise(601).round(2)},
        "runs.csv": {"date": months.strftime("%Y-%m-%d")}
        | {name: (6 + red_noise(601, 0.1, n)).round(2) for n, name in enumerate(["a", "b"])},
    }


def _wtg():
    def table(label, share):
        points = "".join(
            f'<DataPoint WindSpeed="{v:g}" PowerOutput="{1000 * share * CURVE.output(v):.0f}" '
            f'ThrustCoEfficient="{share * CURVE.thrust_coefficient(v):.3f}"/>\n'
            for v in SPEEDS
        )
        comment = f"<Comments>{label}</Comments>"
        return f'<PerformanceTable AirDensity="1.225">{comment}\n{points}</PerformanceTable>\n'

    tables = table("full", 1) + table("quiet", 0.8)
    return f'<WindTurbineGenerator RotorDiameter="110">\n{tables}</WindTurbineGenerator>'


def curve_json(design_class=None, turbulence=None, parameters=(), watts=1000):
    """A curve in the layout of IEC 61400-16."""
    basis = {"label": "b", "design_class": design_class or {"class_label": "I"}}
    speeds = {"label": "wind-speed", "axis": 0, "values": SPEEDS.tolist()}
    mode = {
        "label": "m",
        "parameters": [speeds, *(parameters or [{"label": "air-density", "value": 1.225}])],
        "power": (watts * CURVE.output(SPEEDS)).round().tolist(),
        "thrust_coefficient": CURVE.thrust_coefficient(SPEEDS).round(3).tolist(),
    }
    document = {
        "turbine": {"model_name": "Made-up", "rated_power": 3e6, "rotor_diameter": 110},
        "design_bases": [basis | {"turbulence": turbulence or {"category": "A"}}],
        "power_curves": {"operating_modes": [mode]},
    }
    return json.dumps(document, indent=0)


def whole_site(folder):
    """Writes the files, and returns the site file."""
    folder.mkdir(parents=True, exist_ok=True)
    _mast().to_csv(folder / "m1.csv", date_format="%Y-%m-%d %H:%M")
    profile(related(YEAR, 1.02, 0.05, 0, 5), 0.15, (80, 40)).to_parquet(folder / "m2.parquet")
    LONG.round(2).to_csv(folder / "long.csv", date_format="%Y-%m-%d %H:%M")
    related(LONG, 0.9, 0.2, 5, 9).to_parquet(folder / "other.parquet")
    for name, columns in _tables().items():
        pd.DataFrame(columns).to_csv(folder / name, index=False)
    (folder / "modes.wtg").write_text(_wtg())
    (folder / "curve.json").write_text(curve_json())
    channels = {
        "Spd80m": {"boom": 0, "calibration": [{"slope": 1.01, "start": "2020-02-01"}]},
        "Spd80mB": {"kind": "speed", "height": 80, "boom": 180},
    }
    lists = {"exclusions": "exclusions.csv", "keep": "keep.csv"}
    lists["rules"] = [{"sensors": ["Spd60m"], "months": [1, 3, 8], "reason": "Loose"}]
    rule = {"name": "night", "turbines": ["A3"], "hours": [22, 6], "mode": "quiet"}
    site = {
        "version": 1,
        "name": "Whole",
        "latitude": 52.0,
        "longitude": 9.0,
        "elevation": 200,
        "report": {"client": "A client"},
        "masts": [
            {"name": "M1", "files": "m1.csv", "x": 1000, "y": 1700, "channels": channels} | lists,
            {"name": "M2", "files": "m2.parquet", "x": 1800, "y": 2400, "elevation": 210},
        ],
        "references": [
            {
                "name": "Long",
                "files": "long.csv",
                "latitude": 52.1,
                "longitude": 9,
                "elevation": 90,
            },
            {"name": "Other", "files": "other.parquet", "latitude": 52.3, "longitude": 9.2}
            | {"elevation": 150},
        ],
        "settings": {
            "hub_height": 90,
            "mcp_method": "variance_ratio",
            "future_years": [2030, 2049],
        },
        "layout": {"file": "layout.csv", "classes": {"A1": "IIA"}},
        "flow": {"files": "flow.csv"},
        "curtailment": {"rules": [{"directions": [250, 290], "turbines": ["A1"]}, rule]}
        | {"grid_limit_kw": 11_000},
        "losses": {"availability": {"turbine": 3}, "other": {"birds": 0.5}},
        "uncertainties": {"future": 1.5},
        "costs": {"capital_per_kw": 1500, "annual_per_kw": 50, "discount_rate_pct": 6},
        "projections": [{"model": "A", "scenario": "low", "files": "runs.csv", "columns": ["a"]}],
        "climate_index": {"name": "Index", "file": "index.csv"},
    }
    site |= {name: {"files": f"{name}.csv"} for name in ("scada", "forecast", "ensemble", "load")}
    (folder / "site.yml").write_text(yaml.safe_dump(site, sort_keys=False), "utf-8")
    return folder / "site.yml"


def shown_by(study, chapter, variables=None, naming=""):
    """The texts and facts that a packaged chapter shows of a study, run in plain Python.

    With `naming`, only the cells that hold that text are run, on the `variables` of a whole run.
    """
    (path,) = resources.NOTEBOOKS.glob(f"*_{chapter}.ipynb")
    shown = []
    variables = {} if variables is None else variables
    with pytest.MonkeyPatch.context() as patch, suppress(SystemExit):
        patch.setattr(_page, "_show", lambda text, *_, **facts: shown.append((text, facts)))
        patch.setattr(_page.Page, "figure", lambda *_: plt.close("all"))
        patch.setattr(_chapter, "open_site", lambda *_, **__: study.variant())
        for cell in _notebook.load_notebook(path, teaching=False).code_cells:
            if naming in cell.source or "open_chapter(" in cell.source:
                exec(cell.source, variables)
    return shown
