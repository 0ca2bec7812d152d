"""A year of planted wind, and small farms in it."""

import yaml
from planted import profile, related, wind, write_site

import windlab
from windlab.io import turbines

LONG = wind(4 * 8766)
YEAR = related(LONG).loc["2021"]
MEAN = YEAR["speed"].mean()
CURVE = turbines.load("V112/3000")


def build_farm(folder, layout, masts=((YEAR, {}),), references=(), settings=None, **blocks):
    """A site whose masts are frames, each with further keys, in air of standard density."""
    frames = [frame if "Dir78m" in frame else profile(frame) for frame, _ in masts]
    path = write_site(folder, frames[0], frames[1:], references)
    site = yaml.safe_load(path.read_text()) | blocks
    for block, (_, keys) in zip(site["masts"], masts, strict=True):
        block |= keys
    if isinstance(layout, list):
        layout = {"turbines": [{"name": f"T{n}", **one} for n, one in enumerate(layout, 1)]}
    usual = {"hub_height": 80, "turbine": "V112/3000", "energy_corrections": []}
    site |= {"layout": layout, "settings": usual | {"utc_offset": 0} | (settings or {})}
    path.write_text(yaml.safe_dump(site))
    study = windlab.open_site(path)
    study.check()
    return study


def at(x, y=0, **keys):
    return {"x": x, "y": y, **keys}


def scaled(factor):
    return YEAR.assign(speed=YEAR["speed"] * factor)


def speeds(study):
    return study.turbines["mean_speed_ms"].to_numpy() / MEAN


def said(study):
    return " ".join(study.budget.notes)
