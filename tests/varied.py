"""Seeded sites that use everything at once: unlike masts, mixed turbines, a flow and rules."""

import numpy as np
import pandas as pd
import yaml
from planted import related, temperature, wind

TYPES = ["V112/3000", "V90/3000", "N131/3300"]


def _mast(long, random, heights, period, has_more):
    true = related(long, random.uniform(0.9, 1.1), 0.08, random.uniform(0, 15), random.integers(99))
    true = true.loc[slice(*period)]
    speed = true["speed"] * (
        1 + 0.08 * np.cos(np.radians(true["direction"] - random.integers(360)))
    )
    exponent = random.uniform(0.1, 0.25) + 0.05 * np.cos(true.index.hour.to_numpy() * np.pi / 12)
    columns = {f"Spd{height}m": speed * (height / 80) ** exponent for height in heights}
    if has_more:
        columns |= {f"Spd{height}mStd": 0.09 * (0.75 * speed + 5.6) for height in heights}
        columns["T2m"] = temperature(true.index, mean=4, swing=14)
    return pd.DataFrame(columns).assign(Dir40m=true["direction"])


def varied_site(folder, seed):
    """Writes the files, and returns what site.yml is to hold."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    long = wind(6 * 8766, start="2016-01-01", seed=seed)
    long.to_parquet(folder / "long.parquet")
    kinds = [
        ("Tall", (120, 90, 60), ("2020", "2020"), seed % 2 == 0),
        ("Low", (45, 30), ("2020", "2021") if seed % 3 == 0 else ("2020", "2020"), True),
        ("Short", (70,), ("2020-03", "2020-09"), False),
    ]
    masts = []
    for name, heights, period, has_more in kinds:
        frame = _mast(long, random, heights, period, has_more)
        frame.iloc[:2000].to_parquet(folder / f"{name}1.parquet")
        frame.iloc[2000:].to_parquet(folder / f"{name}2.parquet")
        x, y = random.integers(0, 1500, 2).tolist()
        masts.append(
            {"name": name, "files": [f"{name}1.parquet", f"{name}2.parquet"], "x": x, "y": y}
        )
    turbines = [
        {"name": f"T{n}", "x": 500 * (n % 3) + int(random.integers(80)), "y": 600 * (n // 3)}
        for n in range(7)
    ]
    turbines[1] |= {"hub_height": 75, "mast": "Low"}
    turbines[2] |= {"turbine": TYPES[1 + seed % 2]}
    turbines[4] |= {"hub_height": 140, "mast": "Short"}
    turbines[6] |= {"turbine": TYPES[1], "neighbour": True}
    for height in (60, 140):
        nodes = [(x, y) for x in (-500, 2000) for y in (-500, 2000)]
        rows = [(*at, height, d, random.uniform(7, 8)) for at in nodes for d in (0, 120, 240)]
        table = pd.DataFrame(rows, columns=["x", "y", "height", "sector", "mean_speed"])
        table.to_csv(folder / f"flow{height}.csv", index=False)
    rules = [
        {"name": "noise", "hours": [22.5, 6], "limit_kw": 1500, "turbines": ["T0", "T1"]},
        {"hours": [21, 22.75], "speeds": [0, 9]},
        {"name": "sector", "directions": [200, 260], "turbines": ["T1", "T3"]},
        {"temperatures": [-40, -8], "limit_kw": 800},
    ]
    settings = {"hub_height": 100, "turbine": TYPES[0], "mcp_method": "variance_ratio"}
    settings |= {"energy_corrections": ["density", "rotor", "turbulence"][: 1 + seed % 3]}
    return {
        "version": 1,
        "name": "Varied",
        "elevation": 200,
        "masts": masts,
        "references": [{"name": "Long", "files": "long.parquet"}],
        "layout": {"turbines": turbines},
        "flow": {"files": ["flow60.csv", "flow140.csv"]},
        "curtailment": {"rules": rules, "grid_limit_kw": 16_000},
        "settings": settings | {"turbine_class": "IIA"},
    }


def saved(folder, values, name="site.yml"):
    (folder / name).write_text(yaml.safe_dump(values, sort_keys=False), "utf-8")
    return folder / name


def figures(study):
    """The numbers that people decide on, with each turbine's by its position."""
    result = study.energy_yield
    found = {"sensitivity": result.sensitivity, "variability": result.budget.variability}
    found |= result.levels.loc[10].to_dict()
    found |= {f"loss {name}": size for name, size in result.budget.losses.items()}
    found |= {f"error {n}": size for n, size in result.uncertainties["energy_pct"].items()}
    for name, row in study.turbines.iterrows():
        place = f"{row['x']:g}, {row['y']:g}"
        found[f"net at {place}"] = row["net_mwh"]
        found |= {f"{k} at {place}": v for k, v in study.suitability.loc[name, "site"].items()}
    return found
