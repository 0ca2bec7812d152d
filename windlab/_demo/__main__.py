"""Write the demo site's files and its true values."""

import gzip
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windlab._demo import instruments, terrain, weather
from windlab.io import turbines

SEED = 2026
HUB_HEIGHT = 100.0
ELEVATION = 320.0
TURBINE = "V112/3000"
# Fifteen months, so that the windy first quarter is measured twice.
CAMPAIGN = slice("2023-12-31 23:00", "2025-03-31 22:50")
NETWORK = slice("2023-09-30 23:00", "2025-06-30 22:50")


def _hours(first_year: int, years: int) -> pd.DatetimeIndex:
    return pd.date_range(
        f"{first_year}", f"{first_year + years}", freq="h", tz="UTC", inclusive="left"
    )


def _at_hub(wind: pd.DataFrame) -> pd.Series:
    return wind["speed"] * (HUB_HEIGHT / weather.HEIGHT) ** wind["exponent"]


def generate(seed: int = SEED) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables by file name, and the true values (all but V50, which takes longer)."""
    random = np.random.default_rng(seed)
    regional = weather.region(random, _hours(2006, 20))
    wind = weather.site(random, regional)
    campaign = wind.loc[CAMPAIGN]
    hub = _at_hub(wind)
    curve = turbines.load(TURBINE)
    reanalysis, airport = instruments.references(random, regional)
    index = regional["index"].resample("MS").first().round(2).tz_localize(None)
    tables = {
        "mast_1": instruments.main_mast(random, campaign, weather.air(random, campaign, ELEVATION)),
        "mast_2": instruments.neighbour(
            random,
            wind.loc[NETWORK],
            0.93,
            1,
            [("2024-03-10", "2024-05-01"), ("2025-05-01", "2026")],
        ),
        "mast_3": instruments.neighbour(
            random,
            wind.loc[NETWORK],
            0.88,
            -2,
            [("2023", "2023-12-01"), ("2024-08-18", "2024-10-10")],
        ),
        "reanalysis": reanalysis,
        "airport": airport,
        "scada": instruments.scada(random, hub.loc["2025-09":"2025-11"], curve),
        "projections": instruments.projections(random),
        "forecast": instruments.weather_forecast(random, campaign["speed"]),
        "index": index.rename_axis("month").to_frame("index"),
        "ensemble": instruments.ensemble(random, campaign["speed"]),
        "load": instruments.load(),
    }
    annual = wind["speed"].groupby(wind.index.year).mean()
    windy = campaign[campaign["speed"] > 3.4]
    sector = ((campaign["direction"] + 15) // 30 % 12).value_counts(normalize=True).sort_index()
    truth = {
        "synthetic": True,
        "seed": seed,
        "long_term_speed_80m_ms": wind["speed"].mean(),
        "long_term_hub_speed_ms": hub.mean(),
        "campaign_speed_80m_ms": campaign["speed"].mean(),
        "campaign_hub_speed_ms": hub.loc[CAMPAIGN].mean(),
        "campaign_momm_80m_ms": campaign["speed"].groupby(campaign.index.month).mean().mean(),
        "campaign_mean_cube_80m": (campaign["speed"] ** 3).mean(),
        "gap_speed_80m_ms": wind.loc["2024-08-04 23:00":"2024-08-25 22:50", "speed"].mean(),
        "shear_exponent": np.average(windy["exponent"], weights=windy["speed"]),
        "mean_ti_15": float(weather.turbulence_intensity(np.array(15.0))),
        "prevailing_deg": [direction + 6 for direction in weather.PREVAILING],
        "south_west_share": float((np.cos(np.radians(campaign["direction"] - 246)) > 0).mean()),
        "campaign_sector_pct": (100 * sector).round(2).tolist(),
        "speed_variability_pct": 100 * annual.std() / annual.mean(),
        "trend_pct_per_decade": 0.0,
        "gross_mwh_at_standard_density": curve.output(hub).mean() * terrain.MWH_A_YEAR_PER_KW,
        "scada_power_at_8_ms_kw": float(curve.output(8.0)),
        "windiest_hour_local": 14,
        "mast_2_lag_min": 10,
        "airport_clock_ahead_h": instruments.AIRPORT_CLOCK_HOURS,
        "shadow_depth_pct": 100 * instruments.SHADOW_DEPTH,
        "projected_change_pct": instruments.PROJECTED_CHANGE_PCT,
        "faults": instruments.FAULTS,
        "turbines": terrain.truth(wind, weather.HEIGHT, curve),
    }
    return tables, truth


def true_v50(seed: int = SEED, years: int = 2000) -> float:
    """The hub-height speed that one year in fifty exceeds, from more of the same weather."""
    random = np.random.default_rng(seed + 1)
    peaks = []
    for _ in range(years // 20):
        hub = _at_hub(weather.site(random, weather.region(random, _hours(2006, 20))))
        peaks += hub.groupby(hub.index.year).max().tolist()
    return float(np.quantile(peaks, 0.98))


def main(folder: Path) -> None:
    tables, truth = generate()
    for name, table in tables.items():
        text = "SYNTHETIC DATA made by windlab. Nothing here was measured.\n"
        text += table.to_csv(float_format="%.6g", date_format="%Y-%m-%d %H:%M", lineterminator="\n")
        (folder / f"synthetic_{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    grid = terrain.resource_grid(ELEVATION).encode()
    (folder / "synthetic_flow.wrg.gz").write_bytes(gzip.compress(grid, mtime=0))
    contours = terrain.contour_map(ELEVATION).encode()
    (folder / "synthetic_ground.map.gz").write_bytes(gzip.compress(contours, mtime=0))
    truth["v50_hub_ms"] = true_v50()
    rounded = {
        key: round(value, 3) if isinstance(value, float) else value for key, value in truth.items()
    }
    (folder / "truth.json").write_text(json.dumps(rounded, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
