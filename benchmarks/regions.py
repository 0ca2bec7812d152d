"""Hindcasts of the long-term mean by region, with the uncertainty tested on unseen stations.

`accuracy.py regions` runs this. Each pair is trained on one window a year of 3, 6 and 12 months.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
from common import DATA, NODES, as_wind, merra_nodes, target
from scipy.optimize import minimize

import windlab
from windlab.analysis.mast import merge
from windlab.analysis.mcp._fit import fit_pair
from windlab.analysis.mcp._pair import prepare
from windlab.analysis.mcp._uncertainty import _FACTORS
from windlab.analysis.statistics import balanced_mean

REGIONS = {  # each pair is a target and its reference
    "coast": "312-313 315-310 324-331 316-312 313-316 310-315 331-324 312-324 315-313 331-310",
    "inland": "260-356 275-260 283-290 290-283 350-370 356-350 370-375 375-391 377-380 380-377 "
    "391-370 283-275 260-375 377-350",
    "coast and inland": "310-350 356-312 370-315 324-260",
    "Alps": "sattelberg-ellboegen ellboegen-sattelberg",
    "sea": "44013-44005 44005-44013",
    "station and ERA5": "380-borne 377-borne 310-borne 313-borne 312-sea 316-sea 290-sea 260-sea "
    "sattelberg-borne ellboegen-borne",
    "two reanalyses": "rev-sea sea-rev borne-sea NE-SW NW-borne",
}
ERA5 = {
    "rev": "denmark/era5_horns_rev_1997_2008.csv.gz",
    "sea": "denmark/era5_n9_1990_2023.csv.gz",
    "borne": "la-haute-borne/era5_wind_la_haute_borne.csv.gz",
}
MODELS = [*ERA5, *NODES]
PAIRS = [(region, *pair.split("-")) for region, pairs in REGIONS.items() for pair in pairs.split()]
CLASSIC = ["linear", "variance_ratio"]
PARTS = list(_FACTORS)
Z_90 = 1.645


@cache
def station(name: str) -> pd.DataFrame:
    if name in NODES:
        return merra_nodes()[NODES.index(name)]
    if name in ERA5:
        record = windlab.read(DATA / ERA5[name])
        return merge(record.data, record.channels).wind()[["speed", "direction"]]
    if list(DATA.glob(pattern := f"knmi-zeeland/uurgeg_{name}_*.zip")):
        return as_wind(windlab.read(DATA / pattern).data, "FH", "DD").loc["2011":"2024"]
    return windlab.read(DATA / f"station-pairs/*{name}.csv.gz").data[["speed", "direction"]]


def hindcast(region: str, name: str, reference_name: str) -> list[dict]:
    """The truth is the target's own mean, over the model's period and the hours that both have."""
    site, reference = station(name), station(reference_name)
    both = site["speed"].dropna().index.intersection(reference["speed"].dropna().index)
    site, reference = site.loc[both], reference.loc[both]
    rows = []
    for months in (3, 6, 12):
        for count, year in enumerate(range(both[0].year, both[-1].year)):
            # A region of two stations gets two windows a year.
            for quarter in (count, count + 2) if region in ("Alps", "sea") else (count,):
                start = pd.Timestamp(year, 1 + 3 * (quarter % 4), 1, tz="UTC")
                window = site[start : start + pd.DateOffset(months=months) - pd.Timedelta("1h")]
                if len(window) < 0.8 * 730 * months:
                    continue
                pair = prepare(window, [reference])
                truth = balanced_mean(site["speed"][slice(*pair.period)])
                models = {m: fit_pair(pair, m, residuals=False) for m in ("auto", *CLASSIC)}
                errors = {m: model.long_term_speed / truth - 1 for m, model in models.items()}
                labels = {"region": region, "target": name, "reference": reference_name}
                is_poor = any("too poor" in note for note in models["auto"].notes)
                is_cut = any("not relied on" in note for note in pair.notes)
                findings = {"months": months, "too_poor": is_poor, "step": is_cut}
                rows.append(labels | findings | errors | models["auto"].uncertainties)
    return rows


def rms(values: pd.Series) -> float:
    return 100 * float(np.sqrt(np.mean(values**2)))


def calibrate(runs: pd.DataFrame) -> np.ndarray:
    """What each part should be multiplied by, for the interval to hold 90 % of the errors.

    The loss is that of a quantile, so that a few stations that drift cannot set it.
    """
    squares, errors = runs[PARTS].to_numpy() ** 2, np.log(runs["auto"].abs().to_numpy() + 1e-4)
    weights = runs["region"].map(runs["region"].value_counts() ** -0.7).to_numpy()

    def loss(logs: np.ndarray) -> float:
        beyond = errors - np.log(Z_90 * np.sqrt(squares @ np.exp(2 * logs)))
        return float(np.average(np.maximum(0.9 * beyond, -0.1 * beyond), weights=weights))

    # The sampling error follows from theory, and keeps its factor.
    bounds = [(0, 0) if part == "sampling" else (-2.5, 2.5) for part in PARTS]
    return np.exp(minimize(loss, np.zeros(len(PARTS)), method="Powell", bounds=bounds).x)


def unseen_uncertainty(runs: pd.DataFrame) -> pd.Series:
    """Each pair's uncertainty, with factors from the pairs that have neither of its stations."""
    stated = pd.Series(np.nan, runs.index)
    for stations, own in runs.groupby(["target", "reference"]):
        others = runs[~runs[["target", "reference"]].isin(stations).any(axis=1)]
        stated[own.index] = np.linalg.norm(own[PARTS] * calibrate(others), axis=1)
    return stated


def summarise(runs: pd.DataFrame) -> None:
    factors = pd.Series(_FACTORS) * calibrate(runs)
    print(f"{len(runs)} campaigns. The factors that fit them all: {factors.round(2).to_dict()}")
    runs = runs.assign(stated=unseen_uncertainty(runs))
    runs["held"] = 100 * (runs["auto"].abs() < Z_90 * runs["stated"])
    print(runs.pivot_table("held", "region", "months", margins=True, sort=False).round())
    errors = runs.pivot_table(["stated", "auto", *CLASSIC], "region", "months", rms, sort=False)
    print(f"RMS error in %\n{errors.round(2).to_string()}")
    print((100 * runs.groupby("region", sort=False)[["too_poor", "step"]].mean()).round())
    for months, part in runs.groupby("months"):
        target(f"the interval holds, {months} months (%)", part["held"].mean(), 85, 95)
        ratio = rms(part["stated"]) / rms(part["auto"])
        target(f"stated over real RMS, {months} months", ratio, 1 / 1.3, 1.3)
    by_place = runs["region"].mask(runs["region"] == "Alps", runs["target"])
    for region, part in runs.groupby("region", sort=False):
        target(f"the interval holds, {region} (%)", part["held"].mean(), at_least=78)
        ratio = rms(part["stated"]) / rms(part["auto"])
        target(f"stated over real RMS, {region}", ratio, 1 / 1.3, 1.3)
    for place, part in runs.groupby(by_place, sort=False):
        by_length = part.groupby("months")[["auto", *CLASSIC]].agg(rms)
        ratios = by_length["auto"] / by_length[CLASSIC].min(axis=1)
        label = (
            f"auto over the best classic method, {place}, at worst of {ratios.round(2).tolist()}"
        )
        target(label, ratios.max(), at_most=1.1)


def all_runs() -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(
            [r for rows in pool.map(hindcast, *zip(*PAIRS, strict=True)) for r in rows]
        )
