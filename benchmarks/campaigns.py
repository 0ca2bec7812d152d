"""A mast among turbines, a lidar's short stay, and a lidar beside a mast, all on real data.

Usage: python benchmarks/campaigns.py [wakes] [stays] [lidars]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import DATA, MAST, as_wind, clean_mast, target

import windlab
from windlab.analysis.statistics import balanced_mean
from windlab.io import turbines
from windlab.study import Study

CURVE = turbines.load("V112/3000")


def open_frames(masts: list[tuple], references: list, **blocks: object) -> Study:
    """Each mast is a frame, with further keys for site.yml."""
    folder = Path(tempfile.mkdtemp())
    site: dict = {"version": 1, "name": "S", "masts": [], "references": [], **blocks}
    for block, stations in {"masts": masts, "references": [(r, {}) for r in references]}.items():
        for number, (frame, keys) in enumerate(stations):
            name = f"{block}{number}"
            frame.to_parquet(folder / f"{name}.parquet")
            site[block].append({"name": name, "files": f"{name}.parquet", **keys})
    (folder / "site.yml").write_text(yaml.safe_dump(site))
    return windlab.open_site(folder)


# Wakes


def left_by(model: str, wind: pd.DataFrame, diameters: float, bearing: float) -> pd.Series:
    """The share of the speed behind one turbine, by a model that is written out here."""
    angle = np.radians((wind["direction"] - bearing + 180) % 360 - 180)
    along, aside = (diameters * np.cos(angle)).clip(lower=1), diameters * np.sin(angle)
    thrust = CURVE.thrust_coefficient(wind["speed"]).clip(0, 0.9)
    if model == "top hat":  # Jensen's
        radius = 0.5 + 0.075 * along
        deficit = (1 - np.sqrt(1 - thrust)) * (0.5 / radius) ** 2 * (aside.abs() < radius)
    else:  # Bastankhah and Porté-Agel's, in calm or in turbulent air
        root = np.sqrt(1 - thrust)
        width = {"deep": 0.025, "shallow": 0.09}[model] * along + 0.2 * np.sqrt(
            (1 + root) / root / 2
        )
        centre = 1 - np.sqrt((1 - thrust / (8 * width**2)).clip(lower=0.1))
        deficit = centre * np.exp(-0.5 * (aside / width) ** 2)
    return (1 - deficit * (angle.abs() < np.pi / 2)).fillna(1)


@cache
def real_mast() -> tuple[pd.DataFrame, pd.DataFrame]:
    data = clean_mast().loc["2016-02":"2017-06"]
    node = as_wind(windlab.read(MAST / "MERRA-2_NE.csv.gz").data, "WS50m_m/s", "WD50m_deg")
    return as_wind(data, "Spd80mN", "Dir38mS"), node.loc["2010":]


def waked(model: str, diameters: float, bearing: float, since: str, has_node: bool) -> list[float]:
    """The error of the gross energy in %, with the wakes left in and taken out, and its bound."""
    wind, node = real_mast()
    runs = wind.index >= pd.Timestamp(since, tz="UTC")
    planted = wind["speed"] * left_by(model, wind, diameters, bearing).where(runs, 1)
    x, y = 112 * diameters * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])

    def study(speed: pd.Series, date: str) -> Study:
        other = {
            "name": "N",
            "x": float(x),
            "y": float(y),
            "neighbour": True,
            "running_since": date,
        }
        return open_frames(
            [(pd.DataFrame({"Spd80m": speed, "Dir78m": wind["direction"]}), {"x": 0, "y": 0})],
            [node] * has_node,
            layout={"turbines": [{"name": "T", "x": 900, "y": 0}, other]},
            settings={"turbine": "V112/3000", "hub_height": 80, "mcp_method": "variance_ratio"},
        )

    studies = (
        study(wind["speed"], "2030-01-01"),
        study(planted, "2030-01-01"),
        study(planted, since),
    )
    truth, left_in, taken_out = (one.energy_yield.gross_mwh for one in studies)
    stated = studies[2]._result("mast_wakes").error_pct * studies[2].energy_yield.sensitivity
    return [100 * (left_in / truth - 1), 100 * (taken_out / truth - 1), stated]


def wakes(pool: ProcessPoolExecutor) -> None:
    places = [(3, 210, "2015-01-01"), (3, 275, "2016-09-01"), (5, 240, "2015-01-01")]
    cases = [
        (model, *place, has_node)
        for has_node in (True, False)
        for model in ("top hat", "deep", "shallow")
        for place in places
    ]
    index = pd.MultiIndex.from_tuples(cases, names=["model", "D", "bearing", "since", "node"])
    found = list(pool.map(waked, *zip(*cases, strict=True)))
    table = pd.DataFrame(found, index, ["left_in", "taken_out", "stated"])
    print(table.round(2).to_string())
    for has_node, errors in table["taken_out"].abs().groupby("node"):
        target(f"worst error of energy (%), reference {has_node}", errors.max(), at_most=1)


# Short stays


@cache
def triples() -> dict[str, tuple[pd.DataFrame, ...]]:
    """A place, a mast near it, and a reference, each over the same whole years."""

    def wind_of(files: object, years: slice, **options: object) -> pd.DataFrame:
        wind = windlab.open_data(windlab.read(files, **options)).wind
        return wind.loc[years, ["speed", "direction"]]

    farm = DATA / "la-haute-borne"
    years = slice("2014", "2015")
    era5 = wind_of(next(farm.glob("era5*")), years)
    scada = next(farm.glob("*haute-borne-data*"))
    kinds = {"Wa_avg": {"kind": "direction"}, "P_avg": {"kind": "other"}}
    names = "R80711", "R80721", "R80736", "R80790"
    own = {name: wind_of(scada, years, station=name, channels=kinds) for name in names}
    coast = {
        number: wind_of(sorted(DATA.glob(f"knmi-zeeland/*{number}_2011*")), slice("2015", "2016"))
        for number in (310, 312, 313, 316, 331)
    }
    inland = wind_of(DATA / "station-pairs/knmi_350.csv.gz", slice("2015", "2016"))
    return {
        "turbines 1": (own["R80711"], own["R80790"], era5),
        "turbines 2": (own["R80736"], own["R80721"], era5),
        "sea 1": (coast[312], coast[316], inland),
        "sea 2": (coast[331], coast[316], inland),
        "reference nearer": (coast[313], inland, coast[312]),
    }


def stay(name: str, months: int, first: int) -> list[float]:
    """The error in % of the place's mean, by the references alone and as chosen, and its bound."""
    place, mast, reference = triples()[name]
    start = place.index[0] + pd.DateOffset(months=first)
    short = place.loc[start : start + pd.DateOffset(months=months)]
    names = {"speed": "Spd80m", "direction": "Dir78m"}
    study = open_frames(
        [
            (mast.rename(columns=names), {"x": 0, "y": 0}),
            (short.rename(columns=names), {"x": 900, "y": 0}),
        ],
        [reference],
        layout={"turbines": [{"name": "T1", "x": 0, "y": 9}, {"name": "T2", "x": 900, "y": 9}]},
        settings={"turbine": "V112/3000", "hub_height": 80},
    )
    own = study._calculation.result("long_term", "masts1")
    truth = balanced_mean(place["speed"])
    chosen = study.masts.at["masts1", "long_term_hub_ms"]
    relation = study._result("relation_errors").get("masts1")
    before = chosen if months >= 6 and relation else own.long_term_speed
    errors = [100 * (speed / truth - 1) for speed in (before, chosen)]
    return [*errors, 100 * (relation or own.uncertainty), bool(relation)]


def stays(pool: ProcessPoolExecutor) -> None:
    cases = [
        (n, months, first) for n in triples() for months in (1, 2, 4, 6) for first in (1, 8, 15)
    ]
    index = pd.MultiIndex.from_tuples(cases, names=["pair", "months", "first"])
    found = list(pool.map(stay, *zip(*cases, strict=True)))
    table = pd.DataFrame(found, index, ["six_month_rule", "chosen", "stated", "by_mast"], float)
    for level in ("months", "pair"):
        print(np.sqrt((table.iloc[:, :3] ** 2).groupby(level).mean()).round(2))
    print(table["by_mast"].groupby("pair").mean())
    rms = np.sqrt((table**2).mean())
    target("RMS error over the six-month rule's", rms["chosen"] / rms["six_month_rule"], at_most=1)
    holds = 100 * (table["chosen"].abs() < 1.645 * table["stated"]).mean()
    target("the 90 % interval holds (%)", holds, at_least=80)


# Lidars beside masts


def lidars(_: ProcessPoolExecutor) -> None:
    """The lidar's first or second half carries the mast's wind up, and its other half judges."""
    for path, hub in zip(sorted(DATA.glob("lidar-profiles/*.gz")), (137.5, 139, 120), strict=True):
        data = windlab.read(path).data
        cups, lidar = (data.filter(regex=f"^{one}_(speed|direction)") for one in ("mast", "lidar"))
        found = open_frames([(cups, {}), (lidar, {})], []).verifications["masts1"]
        print(path.name, f"at {found.height:g} m, uncertainty {found.uncertainty_pct:.1f} %")
        print(found.criteria[["value", "verdict"]].round(3).to_string(header=False))
        at_top = np.apply_along_axis(
            lambda row, top=found.height, own=lidar: np.interp(top, *heights_of(own, row)),
            1,
            lidar.filter(like="speed").to_numpy(),
        )
        rise = lidar[f"lidar_speed_{hub:g}"] / at_top
        halves = np.array_split(np.arange(len(data)), 2)
        for seen, judged in (halves, halves[::-1]):
            errors = []
            for keys in ({}, {"shear_from": "masts1"}):
                masts = [(cups, keys), (lidar.iloc[seen], {})]
                study = open_frames(masts, [], settings={"hub_height": hub})
                rows = data.index[judged]
                truth = (study.wind["speed"] * rise)[rows]
                errors.append(100 * (study.hub_wind["speed"][rows].mean() / truth.mean() - 1))
            stated = study.budget.of_speed["vertical"]
            print(
                "  error at the hub (%): own shear {:+.2f}, the lidar's {:+.2f}".format(*errors),
                end="",
            )
            print(f", stated {stated:.2f}")


def heights_of(lidar: pd.DataFrame, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    heights = np.array([float(name.rpartition("_")[2]) for name in lidar.filter(like="speed")])
    return np.sort(heights), row[np.argsort(heights)]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as workers:
        for part in (wakes, stays, lidars):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(workers)
