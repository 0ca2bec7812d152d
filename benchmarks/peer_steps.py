"""brightwind's and pyextremes' side of peers.py. Runs in their environment, and writes JSON."""

import json
import sys
import time
from pathlib import Path

import brightwind as bw
import matplotlib.pyplot as plt
import pandas as pd
import pyextremes

folder, results = Path(sys.argv[1]), {}


def step(name, work, value=None):
    start = time.perf_counter()
    outcome = work()
    results[name] = {"seconds": time.perf_counter() - start, "value": float(value(outcome))}
    plt.close("all")
    return outcome


def long_term(model):
    model.run(show_params=False)
    return model, model.synthesize()


def load(name):
    return bw.load_csv(str(folder / name), print_progress=False)


def mean_of(outcome):
    return pd.DataFrame(outcome[1]).iloc[:, 0][:"2017-06-30"].mean()


raw, *nodes = step(
    "load",
    lambda: [load("mast.csv"), *(load(f"{n}.csv") for n in ("NE", "NW", "SE", "SW"))],
    lambda r: r[0].Spd80mN.mean(),
)
data = step(
    "clean",
    lambda: bw.apply_cleaning(raw, str(folder / "cleaning.csv")),
    lambda r: r.Spd80mN.count(),
)
speed, sd, vane, node = data.Spd80mN, data.Spd80mNStd, data.Dir38mS, nodes[0]
cups, heights = data[["Spd40mN", "Spd60mN", "Spd80mN"]], [40, 60, 80]
far, far_vane = node["WS50m_m/s"], node["WD50m_deg"]

step("coverage", lambda: bw.coverage(data, "1M"), lambda r: 100 * r.iloc[4, 0])
step("mean of monthly means", lambda: bw.momm(speed), float)
step("month by hour", lambda: bw.dist_12x24(speed, return_data=True), lambda r: r[1].iloc[14, 6])
step(
    "distribution",
    lambda: bw.dist(speed, bins=list(range(31)), return_data=True),
    lambda r: r[1].iloc[7],
)
step(
    "frequency table",
    lambda: bw.freq_table(speed, vane, return_data=True),
    lambda r: r[1].iloc[:, 7].sum(),
)
step(
    "balanced frequency table",
    lambda: bw.freq_table(
        speed, vane, seasonal_adjustment=True, coverage_threshold=0, return_data=True
    ),
    lambda r: r[1].iloc[:, 7].sum(),
)
step(
    "sector ratio",
    lambda: bw.sector_ratio(data.Spd60mS, data.Spd60mN, vane, return_data=True),
    lambda r: r[1].iloc[36, 0],
)
step(
    "TI by speed",
    lambda: bw.TI.by_speed(speed, sd, return_data=True),
    lambda r: r[1].loc[15, "Rep_TI"],
)
step(
    "TI by sector",
    lambda: bw.TI.by_sector(speed, sd, vane, return_data=True),
    lambda r: r[1].Mean_TI.iloc[7],
)
step("shear, overall", lambda: bw.Shear.Average(cups, heights), lambda r: r.alpha)
step("shear by sector", lambda: bw.Shear.BySector(cups, heights, vane), lambda r: r.alpha.iloc[7])
by_time = step(
    "shear by month and hour",
    lambda: bw.Shear.TimeOfDay(cups, heights),
    lambda r: r.alpha.iloc[14, 6],
)
step("shear per record", lambda: bw.Shear.TimeSeries(cups, heights), lambda r: r.alpha.median())
step("apply shear", lambda: by_time.apply(speed, 80, 100), lambda r: r.mean())
step("regression", lambda: long_term(bw.Correl.OrdinaryLeastSquares(far, speed, "1H")), mean_of)
step(
    "sector regression",
    lambda: long_term(bw.Correl.OrdinaryLeastSquares(far, speed, "1H", ref_dir=far_vane)),
    mean_of,
)
step("orthogonal", lambda: long_term(bw.Correl.OrthogonalLeastSquares(far, speed, "1H")), mean_of)
step("SpeedSort", lambda: long_term(bw.Correl.SpeedSort(far, far_vane, speed, vane, "1H")), mean_of)
step(
    "several references",
    lambda: long_term(
        bw.Correl.MultipleLinearRegression([n["WS50m_m/s"] for n in nodes], speed, "1H")
    ),
    mean_of,
)

analysis = pyextremes.EVA(far[:"2016"])
analysis.get_extremes("BM", block_size="365.2425D", errors="ignore")
analysis.fit_model("MLE", "gumbel_r")
step("gumbel", lambda: analysis.get_return_value(50, alpha=0.9, n_samples=1000), lambda r: r[0])
results["gumbel"]["sample"] = analysis.extremes.tolist()
(folder / "peers.json").write_text(json.dumps(results))
