"""Hindcasts on real data: long-term prediction, its interval, gap filling, and V50.

Usage: python benchmarks/accuracy.py PART..., where a part is one of those at the end of this file.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import heights
import numpy as np
import pandas as pd
import regions
import storms
from common import DATA, MAST, NODES, as_wind, clean_mast, merra_nodes, target

import windlab
from windlab.analysis import extremes, maxima, mcp, timeseries

PAIRS = [(312, 313), (315, 310), (324, 331), (316, 312)]  # target, reference
STATIONS = (310, 312, 313, 315, 316, 324, 331)
CLASSIC = {
    "least squares": {"method": "linear", "sectors": 1, "residuals": False},
    "least squares, 12 sectors": {"method": "linear", "residuals": False},
    "variance ratio": {"method": "variance_ratio", "sectors": 1},
    "variance ratio, 12 sectors": {"method": "variance_ratio"},
}


@cache
def station(number: int) -> pd.DataFrame:
    data = windlab.read(DATA / f"knmi-zeeland/uurgeg_{number}_*.zip").data
    return as_wind(data, "FH", "DD").loc["2011":"2024"]


def errors(predicted: pd.Series, measured: pd.Series) -> dict[str, float]:
    both = pd.concat([predicted, measured], axis=1, join="inner").dropna().to_numpy()
    return {
        name: 100 * (np.divide(*(both**power).mean(axis=0)) - 1)
        for name, power in (("speed", 1), ("cube", 3))
    }


def rms(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))


def hindcast(pair: tuple[int, int]) -> list[dict]:
    """A window in each year, a quarter later each time, if both stations have 80 % of it."""
    site, reference, rows = station(pair[0]), station(pair[1]), []
    everyone = [station(number) for number in STATIONS if number != pair[0]]
    for months in (3, 6, 12):
        for count, year in enumerate(range(2011, 2024)):
            start = pd.Timestamp(year, 1 + 3 * (count % 4), 1, tz="UTC")
            window = site[start : start + pd.DateOffset(months=months) - pd.Timedelta("1h")]
            if (window["speed"] + reference["speed"]).count() < 0.8 * 730 * months:
                continue
            runs = {
                name: ([reference], options | {"time_shift": 0})
                for name, options in CLASSIC.items()
            }
            runs |= {"auto": ([reference], {}), "auto, six references": (everyone, {})}
            for name, (references, options) in runs.items():
                model = mcp.fit(window, references, **options)
                error = errors(model.predict(references)["speed"], site["speed"])
                rows.append({"method": name, "months": months, **error})
    return rows


def knmi() -> None:
    with ProcessPoolExecutor() as pool:
        runs = pd.DataFrame([row for rows in pool.map(hindcast, PAIRS) for row in rows])
    table = runs.pivot_table(["speed", "cube"], "method", "months", rms, sort=False)
    print(f"RMS error in % on {len(PAIRS)} pairs\n{table.round(3)}")
    best = table.loc[table.index.isin(CLASSIC)].min()
    for (measure, months), ratio in (table.loc["auto"] / best).items():
        target(f"auto over the best classic method, {measure}, {months} months", ratio, at_most=1)


def hold_out(site: pd.DataFrame, references: list[pd.DataFrame]) -> Iterator[dict]:
    """Train on twelve months, starting each month in turn, and predict the months left out."""
    hourly = timeseries.resample(site, "1h").loc[: references[0].index[-1]]
    for start in pd.date_range(
        hourly.index[0].normalize(),
        hourly.index[-1] - pd.DateOffset(months=12),
        freq=pd.DateOffset(months=1),
    ):
        inside = (hourly.index >= start) & (hourly.index < start + pd.DateOffset(months=12))
        runs = {
            "variance ratio, one reference as stamped": (
                references[:1],
                CLASSIC["variance ratio, 12 sectors"] | {"time_shift": 0},
            ),
            "auto": (references, {}),
        }
        for name, (used, options) in runs.items():
            predicted = mcp.fit(hourly[inside], used, **options).predict(used)["speed"]
            yield {"method": name, **errors(predicted, hourly["speed"][~inside])}


def sites() -> None:
    folder = DATA / "la-haute-borne"
    nacelle = windlab.read(
        folder / "la-haute-borne-data-2014-2015.csv.gz",
        station="R80711",
        channels={"Wa_avg": {"kind": "direction"}},
    )
    reanalysis = windlab.read(folder / "era5_wind_la_haute_borne.csv.gz").data
    era5 = as_wind(reanalysis, "ws_100m", "direction (u_100, v_100)")
    era5["temperature"] = reanalysis["t_2m"]
    nodes = [
        node.assign(temperature=windlab.read(MAST / f"MERRA-2_{name}.csv.gz").data["T2M_degC"])
        for name, node in zip(NODES, merra_nodes(), strict=True)
    ]
    cases = {
        "Real mast": (as_wind(clean_mast(), "Spd80mN", "Dir38mS"), nodes),
        "La Haute Borne": (as_wind(nacelle.data, "Ws_avg", "Wa_avg"), [era5]),
    }
    for name, case in cases.items():
        runs = pd.DataFrame(hold_out(*case))
        print(
            f"{name}: RMS error in % over {len(runs) // 2} "
            f"windows\n{runs.groupby('method').agg(rms).round(2)}"
        )


def filling() -> None:
    frames, rows = {str(number): station(number) for number in STATIONS}, {}
    for name, frame in frames.items():
        hidden = frames | {name: frame[frame.index.year != 2015]}
        rows[name] = {}
        for label, together in (("best neighbour", False), ("together", True)):
            filled = mcp.complete(hidden, min_r2=0.5, together=together, targets=[name])[name]
            rows[name][label] = rms((filled["speed"] - frame["speed"]).loc["2015"].dropna())
    table = pd.DataFrame(rows)
    print(f"Hourly RMS error in m/s with 2015 hidden\n{table.round(3)}")
    for label, (low, high) in {"best neighbour": (1.04, 1.36), "together": (0.89, 1.11)}.items():
        target(f"{label}, best station", round(table.loc[label].min(), 2), at_most=low)
        target(f"{label}, worst station", round(table.loc[label].max(), 2), at_most=high)


def two_year_pieces() -> None:
    rows = []
    for speed in (station(number)["speed"] for number in STATIONS):
        whole = float(extremes.fit(maxima.annual(speed)).level(50))
        pieces = (speed.loc[str(year) : str(year + 1)] for year in range(2011, 2024, 2))
        for piece in (piece for piece in pieces if piece.count() > 12_000):
            for method in ("auto", "least_squares", "exponential"):
                level = extremes.fit(maxima.storms(piece), method).return_level(50)
                rows.append(
                    {
                        "method": method,
                        "error": 100 * (level.value / whole - 1),
                        "held": 100.0 * (level.low < whole < level.high),
                    }
                )
    summary = (
        pd.DataFrame(rows)
        .groupby("method")
        .agg(
            pieces=("error", "size"),
            bias=("error", "mean"),
            rms=("error", rms),
            held=("held", "mean"),
        )
    )
    print(f"V50 of two-year pieces against the whole record, in %\n{summary.round(1)}")


if __name__ == "__main__":
    parts = {
        "regions": lambda: regions.summarise(regions.all_runs()),
        "heights": heights.summarise,
        "knmi": knmi,
        "sites": sites,
        "filling": filling,
        "extremes": two_year_pieces,
        "storms": storms.summarise,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
