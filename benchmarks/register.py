"""How a year's energy varies beyond the wind, from Denmark's register of metered turbines.

Half of the municipalities give the figures, and the other half test windlab's defaults.
"""

import warnings
import zlib

import numpy as np
import pandas as pd
from common import DATA, target
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from windlab.analysis import energy, power_curve
from windlab.study import Settings
from windlab.study._steps._energy._budget import operation_pct

YEARS = np.arange(1991, 2022)
LIFE = 20  # years
FEWEST_YEARS = 8
NEIGHBOURS = 25


def read_plants() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Like turbines of 500 kW or more that were built together, and their kWh in whole years."""
    path = DATA / "denmark/turbines_annual_kwh.csv.gz"
    turbines = pd.read_csv(path, dtype={"gsrn": str}, parse_dates=["connected", "decommissioned"])
    turbines = turbines.query("kw >= 500").dropna(subset="x_utm32")
    built = turbines["connected"].dt.year.to_numpy()[:, None]
    gone = turbines["decommissioned"].dt.year.fillna(9999).to_numpy()[:, None]
    metered = turbines[YEARS.astype(str)].set_axis(YEARS, axis=1)
    metered = metered.where((built < YEARS) & (gone > YEARS) & (built + LIFE >= YEARS))
    points, kw = turbines[["x_utm32", "y_utm32"]], turbines[["kw"]].to_numpy()
    is_alike = (cdist(points, points) < 1500) & (kw == kw.T) & (abs(built - built.T) <= 1)
    plant = connected_components(is_alike)[1]
    plants = turbines.assign(built=built).groupby(plant)
    facts = plants.agg(
        {"x_utm32": "mean", "y_utm32": "mean", "kw": "first", "built": "min", "site": "first"}
    )
    facts["turbines"] = plants.size()
    facts["is_test"] = [
        zlib.crc32(str(name).encode()) % 2 == 1 for name in plants["municipality"].first()
    ]
    is_whole = metered.groupby(plant).count().eq(facts["turbines"], axis=0)
    metered = metered.groupby(plant).sum().where(is_whole)
    is_long = metered.count(axis=1) >= FEWEST_YEARS
    return facts[is_long], metered[is_long]


def era5_index() -> pd.Series:
    """Each year's energy over the mean, for a turbine with Denmark's usual capacity factor."""
    era5 = pd.read_csv(DATA / "denmark/era5_n9_1990_2023.csv.gz", index_col=0, parse_dates=True)
    power = pd.Series(power_curve.generic(750, 47).output(0.66 * era5["ws100"]), era5.index)
    annual = power.groupby(power.index.year).sum()[YEARS]
    return annual / annual.mean()


def beyond_the_wind(plants: pd.DataFrame, metered: pd.DataFrame, index: pd.Series) -> pd.DataFrame:
    """In % of each plant's mean. A year's wind is what the nearest other plants made of it."""
    windiness = metered.div((metered / index).median(axis=1), axis=0)
    points = plants[["x_utm32", "y_utm32"]]
    nearest = np.argsort(cdist(points, points))[:, 1 : NEIGHBOURS + 1]
    around = windiness.to_numpy()[nearest]
    with warnings.catch_warnings(action="ignore"):  # of years that no neighbour has
        wind = np.where(np.isfinite(around).sum(axis=1) >= 5, np.nanmedian(around, axis=1), np.nan)
    ratios = metered / wind
    return 100 * ratios.div(ratios.mean(axis=1), axis=0) - 100


def measure(plants: pd.DataFrame, metered: pd.DataFrame, index: pd.Series) -> None:
    left = beyond_the_wind(plants, metered, index)
    is_land = plants["site"] == "land"
    variances = (left[is_land] ** 2).mean(axis=1).dropna()
    own, shared = np.polyfit(1 / plants["turbines"][variances.index], variances, 1) ** 0.5
    print(
        f"On land, {len(variances)} plants: shared {shared:.1f} %, each turbine's own {own:.1f} %"
    )
    at_sea = left[~is_land & (plants["turbines"] > 1)].stack().dropna()
    print(f"At sea, {at_sea.index.unique(0).size} farms: {at_sea.std():.1f} %")
    values = left.stack().dropna()
    tail = values.quantile(0.01) / values.std()
    print(f"The worst 1 % of {len(values):,} years lie {-tail:.1f} deviations low; normal: 2.3")
    ratios = metered / index
    ratios = 100 * ratios.div(ratios.mean(axis=1), axis=0)
    years = (0 * ratios + YEARS).pipe(lambda ages: ages.sub(ages.mean(axis=1), axis=0))
    print(f"Ageing: {(years * ratios).sum(axis=None) / (years**2).sum(axis=None):.2f} % a year")


def test(plants: pd.DataFrame, metered: pd.DataFrame, index: pd.Series) -> None:
    """P50 is a plant's mean in its other years, so that only the variation is tested."""
    wind = 100 * index.std()
    ageing = Settings().ageing_pct / 100
    rows = []
    for name, plant in plants.iterrows():
        years = metered.loc[name].dropna()
        for_age = 1 - ageing * (years.index - plant["built"] - (LIFE + 1) / 2).to_numpy()
        usual = years / index[years.index] / for_age
        p50 = (usual.sum() - usual) / (len(usual) - 1)
        operation = operation_pct(plant["turbines"], plant["site"] == "sea")
        budgets = {
            "wind alone": energy.Budget({}, {}, {}, wind, []),
            "windlab": energy.Budget(
                {}, {}, {}, np.hypot(wind, operation), [], operation=operation
            ),
        }
        levels = {key: energy.Yield(1, one, 1).levels.loc[1] for key, one in budgets.items()}
        found = {
            f"P{n}, {key}": years > p50 * one[f"p{n}_mwh"]
            for n in (90, 99)
            for key, one in levels.items()
        }
        found["P90 for the age"] = years > p50 * for_age * levels["windlab"]["p90_mwh"]
        rows.append(pd.DataFrame(found).assign(plant=name))
    table = pd.concat(rows).set_index("plant")
    groups = {
        "all": plants["kw"] > 0,
        "one turbine": plants["turbines"] == 1,
        "five or more, on land": (plants["turbines"] >= 5) & (plants["site"] == "land"),
        "1.5 MW or more, on land": (plants["kw"] >= 1500) & (plants["site"] == "land"),
        "at sea": plants["site"] == "sea",
    }
    shares = {
        f"{name} ({has.sum()} plants, {len(own):,} years)": 100 * own.mean()
        for name, has in groups.items()
        for own in [table.loc[plants.index[has]]]
    }
    print(pd.DataFrame(shares).T.round(1).to_string())
    target("years over their one-year P90 (%)", 100 * table["P90, windlab"].mean(), 85, 95)


if __name__ == "__main__":
    facts, kwh = read_plants()
    for part, chosen in ((measure, ~facts["is_test"]), (test, facts["is_test"])):
        part(facts[chosen], kwh[chosen], era5_index())
