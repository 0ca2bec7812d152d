"""What masts, references, turbines and models make of the true wind, faults included."""

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from windlab._demo import weather
from windlab._demo.weather import noise
from windlab._util.arrays import turn
from windlab.analysis.power_curve import PowerCurve

# Times are the loggers' own (UTC+1); a stop is exclusive.
FAULTS = {
    "installation": {"sensor": "All", "start": "2024-01-01 00:00", "stop": "2024-01-01 12:00"},
    "icing": {"sensor": "Spd80mN", "start": "2024-02-10 02:00", "stop": "2024-02-11 08:00"},
    "spike": {"sensor": "Spd60mN", "start": "2024-06-12 14:20", "stop": "2024-06-12 14:30"},
    "gap": {"sensor": "All", "start": "2024-08-05 00:00", "stop": "2024-08-26 00:00"},
    "stuck_vane": {"sensor": "Dir78m", "start": "2025-01-15 00:00", "stop": "2025-03-01 00:00"},
    "dead_cup": {"sensor": "Spd80mS", "start": "2025-03-01 00:00", "stop": "2025-04-01 00:00"},
}
SHADOW_DEPTH = 0.16
ENSEMBLE_SPREAD = 0.6
AIRPORT_CLOCK_HOURS = 2
PROJECTED_CHANGE_PCT = {
    "low": {"A": -1.0, "B": 1.0, "C": -2.0},
    "high": {"A": -5.0, "B": -4.0, "C": -7.0},
}
BASELINE = (2006, 2025)
FUTURE = (2031, 2055)


def _on_logger_clock(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(
        (frame.index.tz_localize(None) + pd.Timedelta(hours=weather.UTC_OFFSET)).rename("Timestamp")
    )


def _during(frame: pd.DataFrame, fault: str) -> np.ndarray:
    return (frame.index >= FAULTS[fault]["start"]) & (frame.index < FAULTS[fault]["stop"])


def main_mast(random: np.random.Generator, wind: pd.DataFrame, air: pd.DataFrame) -> pd.DataFrame:
    size = len(wind)
    speed = wind["speed"].to_numpy()
    data = pd.DataFrame(index=wind.index)
    for height, boom in ((80, "N"), (80, "S"), (60, "N"), (40, "N")):
        true = speed * (height / weather.HEIGHT) ** wind["exponent"]
        behind = turn(wind["direction"] - (180 if boom == "N" else 0))
        shadow = 1 - SHADOW_DEPTH * np.exp(-((behind / 11) ** 2)) * (height == 80)
        data[f"Spd{height}m{boom}"] = (
            true * shadow * (1 + 0.004 * random.standard_normal(size))
        ).round(2)
    sd = speed * weather.turbulence_intensity(speed) * (1 + 0.18 * noise(random, size, 4)).clip(0.3)
    peak = sd * (2.4 + 0.25 * random.gumbel(size=size))
    for boom in "NS":
        data[f"Spd80m{boom}Std"] = sd.round(2)
        data[f"Spd80m{boom}Max"] = (data[f"Spd80m{boom}"] + peak).round(1)
    data["Dir78m"] = wind["direction"].round() % 360
    data["Dir38m"] = (
        wind["direction"] - 16 * wind["exponent"] + random.normal(0, 1.5, size)
    ).round() % 360
    data["T2m"] = air["temperature"].round(1)
    data["T78m"] = (air["temperature"] - 0.745 + 9 * (wind["exponent"] - 0.16)).round(1)
    data["P2m"] = air["pressure"].round()
    data["RH2m"] = air["humidity"].round()

    data = _on_logger_clock(data)
    data.loc[_during(data, "installation"), data.columns.str.startswith("Spd")] *= 0.5
    iced = _during(data, "icing")
    data.loc[iced, ["T2m", "T78m", "RH2m"]] = [-2.0, -2.6, 99.0]
    data.loc[iced, ["Spd80mN", "Spd80mNStd", "Spd80mNMax"]] = [0.3, 0.0, 0.3]
    data.loc[_during(data, "spike"), "Spd60mN"] += 25
    data.loc[_during(data, "stuck_vane"), "Dir78m"] = 137.0
    data.loc[_during(data, "dead_cup"), ["Spd80mS", "Spd80mSStd", "Spd80mSMax"]] = 0.0
    return data[~_during(data, "gap")]


def neighbour(
    random: np.random.Generator,
    wind: pd.DataFrame,
    factor: float,
    lag: int,
    gaps: list[tuple[str, str]],
) -> pd.DataFrame:
    moved = wind.shift(lag).bfill()
    terrain = factor * (1 + 0.04 * np.cos(np.radians(moved["direction"] - 100 * lag)))
    speed = moved["speed"] * terrain * np.exp(0.08 * noise(random, len(wind), 9))
    direction = (moved["direction"] + 3 * lag + 5 * noise(random, len(wind), 6)).round() % 360
    data = _on_logger_clock(
        pd.DataFrame({"Speed 60m (m/s)": speed.round(1), "Direction 58m (deg)": direction})
    )
    for start, stop in gaps:
        data = data[(data.index < start) | (data.index >= stop)]
    return data


def references(
    random: np.random.Generator, regional: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A smooth reanalysis, and an airport in whole knots whose clock is ahead."""
    size = len(regional)
    _, night = weather.cycles(regional.index)
    index = regional.index.tz_localize(None).rename("time")
    smooth = regional["speed"].rolling(3, center=True, min_periods=1).mean().to_numpy()
    speed = (0.9 * smooth + 0.5) * np.exp(0.11 * noise(random, size, 12))
    direction = (regional["direction"].to_numpy() + 9 * noise(random, size, 12)).round() % 360
    reanalysis = pd.DataFrame(
        {"Speed 100m (m/s)": speed.round(1), "Direction 100m (deg)": direction}, index
    )
    knots = (
        0.6
        * regional["speed"].to_numpy()
        * (1 - 0.17 * night)
        * np.exp(0.18 * noise(random, size, 5))
        * 3600
        / 1852
    ).round()
    tens = (
        ((regional["direction"].to_numpy() - 15 + 13 * noise(random, size, 4)) / 10).round()
        % 36
        * 10
    )
    airport = pd.DataFrame(
        {"Speed 10m (knots)": knots, "Direction 10m (deg)": np.where(knots > 0, tens, 0)},
        index + pd.Timedelta(hours=AIRPORT_CLOCK_HOURS),
    )
    return reanalysis, airport


def scada(random: np.random.Generator, hub_speed: pd.Series, curve: PowerCurve) -> pd.DataFrame:
    """Two turbines in long format, with stops, curtailment to 40 % and wild values."""
    size = len(hub_speed)
    parts = []
    for name in ("T1", "T2"):
        speed = hub_speed * np.exp(0.03 * noise(random, size, 3))
        power = curve.output(speed) * (1 + 0.01 * random.standard_normal(size))
        power = np.where(
            noise(random, size, 60) > 1.6, np.minimum(power, 0.4 * curve.rated_kw), power
        )
        power = np.where(noise(random, size, 40) > 1.9, 0.0, power)
        power = np.where(
            random.random(size) < 0.002, random.uniform(0, curve.rated_kw, size), power
        )
        measured = (speed + random.normal(0, 0.12, size)).clip(lower=0)
        parts.append(
            pd.DataFrame(
                {
                    "Turbine": name,
                    "Wind speed (m/s)": measured.round(1),
                    "Power (kW)": power.round(),
                }
            )
        )
    return _on_logger_clock(pd.concat(parts).sort_index(kind="stable"))


def projections(random: np.random.Generator) -> pd.DataFrame:
    """Daily winds of three models in a 360-day calendar, changing between baseline and future."""
    years = np.arange(BASELINE[0], FUTURE[1] + 1)
    dates = [
        f"{year}-{month:02d}-{day:02d}"
        for year in years
        for month in range(1, 13)
        for day in range(1, 31)
    ]
    year = np.repeat(years, 360)
    size = len(dates)
    columns = {}
    for model, bias in zip("ABC", (4.5, 5.5, 3.8), strict=True):
        base = (
            bias
            * (-log_ndtr(-noise(random, size, 2))) ** (1 / 2.8)
            * (1 + 0.14 * np.cos(np.arange(size) * np.pi / 180))
        )
        for scenario, changes in PROJECTED_CHANGE_PCT.items():
            columns[f"{model} {scenario}"] = base * np.interp(
                year, [BASELINE[1], FUTURE[0]], [1, 1 + changes[model] / 100]
            )
    return pd.DataFrame(columns, pd.Index(dates, name="date")).round(1)


def weather_forecast(random: np.random.Generator, speed: pd.Series) -> pd.DataFrame:
    hourly = speed.resample("h").mean().iloc[::6]
    parts = [
        pd.DataFrame(
            {
                "lead_h": lead,
                "Speed (m/s)": (hourly + random.normal(0, 1.1 + lead / 50, len(hourly)))
                .clip(lower=0)
                .round(1),
            }
        )
        for lead in (3, 6, 12, 24, 48)
    ]
    return pd.concat(parts).tz_localize(None).rename_axis("valid_time").sort_index(kind="stable")


def ensemble(random: np.random.Generator, speed: pd.Series) -> pd.DataFrame:
    """Eight members whose spread is `ENSEMBLE_SPREAD` of what their errors call for."""
    daily = speed.iloc[:: 6 * 24]
    parts = []
    for lead in (12, 24, 48):
        error = 1.0 + lead / 50
        centre = daily + random.normal(0, error, len(daily))
        members = centre.to_numpy()[:, None] + random.normal(
            0, ENSEMBLE_SPREAD * error, (len(daily), 8)
        )
        names = [f"member {number} (m/s)" for number in range(1, 9)]
        parts.append(pd.DataFrame(members.clip(0).round(1), daily.index, names).assign(lead_h=lead))
    return pd.concat(parts).tz_localize(None).rename_axis("valid_time").sort_index(kind="stable")


def load() -> pd.DataFrame:
    """A town's hourly demand in 2024, highest on winter evenings."""
    hours = pd.date_range("2024", "2025", freq="h", inclusive="left", name="time")
    season = np.cos(2 * np.pi * (hours.day_of_year - 20) / 366)
    day = np.cos(2 * np.pi * (hours.hour - 17) / 24)
    return pd.DataFrame({"Load (kW)": np.round(4000 + 800 * season + 1000 * day, -1)}, hours)
