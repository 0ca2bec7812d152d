"""Faults planted in real data: the share that the checks find, and the good data that they lose.

The real mast, with its publishers' exclusions, takes each fault at several sizes and at four
dates, with a MERRA-2 node as the other station. Usage: python benchmarks/faults.py [kind ...]
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
from common import DATA, MAST, clean_mast, target

import windlab
from windlab.analysis import quality

CUPS = ["Spd80mN", "Spd80mS", "Spd60mN", "Spd60mS", "Spd40mN", "Spd40mS"]
VANES = ["Dir78mS", "Dir38mS"]
RIGS = {
    "full mast": [*CUPS, *VANES, "T2m", "P2m"],
    "three cups": ["Spd80mN", "Spd60mN", "Spd40mN", "Dir38mS", "T2m", "P2m"],
    "one cup": ["Spd80mN", "Dir38mS", "T2m", "P2m"],
}
DATES = [
    pd.Timestamp(day, tz="UTC") for day in ("2016-12-10", "2017-01-25", "2017-03-05", "2017-04-20")
]
PERIOD = slice(
    "2016-10-01", "2017-06-30"
)  # all cups and the barometer are sound, and MERRA-2 lasts
Planted = tuple[pd.DataFrame, str, pd.Series]  # the data, a sensor, and where that is wrong


@cache
def sources() -> tuple[pd.DataFrame, dict, pd.DataFrame]:
    channels = windlab.read(MAST / "demo_data.csv.gz").channels
    node = windlab.read(MAST / "MERRA-2_NE.csv.gz").data
    return (
        clean_mast().loc[PERIOD],
        channels,
        node.set_axis(["speed", "direction", "temperature", "pressure"], axis=1),
    )


def hours_from(data: pd.DataFrame, date: pd.Timestamp) -> pd.Series:
    return pd.Series((data.index - date) / pd.Timedelta(hours=1), data.index)


def frozen(data: pd.DataFrame, date: pd.Timestamp, hours: float) -> Planted:
    """Every sensor stands still, after the cups have run down for three hours in a frost."""
    time = hours_from(data, date)
    running = np.maximum(-time / 3, time - hours).clip(0, 1)
    cups, vanes = (data.columns.intersection(names) for names in (CUPS, VANES))
    data[cups] = (0.3 + (data[cups] - 0.3).mul(running, axis=0)).round(2)
    data.loc[running == 0, vanes] = 200.0
    data["T2m"] -= np.interp(time, [-48, -12, hours + 12, hours + 48], [0, 14, 14, 0])
    return data, "Spd80mN", running < 0.8


def worn_cup(data: pd.DataFrame, date: pd.Timestamp, pct: float) -> Planted:
    progress = hours_from(data, date).clip(lower=0)
    data["Spd80mN"] *= 1 - pct / 100 * progress / progress.max()
    return data, "Spd80mN", progress > 0


def cup_step(data: pd.DataFrame, date: pd.Timestamp, pct: float) -> Planted:
    data.loc[date:, "Spd80mN"] *= 1 - pct / 100
    return data, "Spd80mN", hours_from(data, date) >= 0


def cup_spell(data: pd.DataFrame, date: pd.Timestamp, pct: float) -> Planted:
    """A cup reads low for six weeks, and is then replaced."""
    wrong = hours_from(data, date).between(0, 42 * 24)
    data.loc[wrong, "Spd80mN"] *= 1 - pct / 100
    return data, "Spd80mN", wrong


def vane_offset(data: pd.DataFrame, date: pd.Timestamp, degrees: float) -> Planted:
    data.loc[date:, "Dir38mS"] = (data.loc[date:, "Dir38mS"] + degrees) % 360
    return data, "Dir38mS", hours_from(data, date) >= 0


def clock(data: pd.DataFrame, date: pd.Timestamp, hours: float) -> Planted:
    later = hours_from(data, date) >= 0
    return (
        data.mask(later, data.shift(freq=f"{hours}h").reindex(data.index)),
        "the logger's clock",
        later,
    )


def barometer(data: pd.DataFrame, date: pd.Timestamp, hpa: float) -> Planted:
    progress = hours_from(data, date).clip(lower=0)
    data["P2m"] -= hpa * progress / progress.max()
    return data, "P2m", progress > 0


def flips(data: pd.DataFrame, date: pd.Timestamp, pct: float) -> Planted:
    """Spells of two hours, in which every direction is reversed."""
    spell = np.arange(len(data)) // 12
    wrong = pd.Series(
        np.random.default_rng(date.day).random(spell[-1] + 1)[spell] < pct / 100, data.index
    )
    vanes = data.columns.intersection(VANES)
    data.loc[wrong, vanes] = (data.loc[wrong, vanes] + 180) % 360
    return data, "Dir38mS", wrong


def _dead(data: pd.DataFrame, date: pd.Timestamp, days: float) -> pd.Series:
    """From an odd hour on, so that the spell's ends are no day's ends."""
    return hours_from(data, date).between(7.5, 7.5 + 24 * days)


def dead_vane(data: pd.DataFrame, date: pd.Timestamp, days: float) -> Planted:
    """It reads 4°, and now and then 3° or 5°."""
    wrong = _dead(data, date, days)
    flicker = np.random.default_rng(date.day).choice([3.0, 4, 4, 4, 4, 5], wrong.sum())
    data.loc[wrong, "Dir38mS"] = flicker
    return data, "Dir38mS", wrong


def flickering_vane(data: pd.DataFrame, date: pd.Timestamp, degrees: float) -> Planted:
    """For six weeks it scatters about north by so much, and one record in twenty is anything."""
    wrong = _dead(data, date, 42)
    random = np.random.default_rng(date.day)
    values = random.normal(0, degrees, wrong.sum())
    values = np.where(
        random.random(len(values)) < 0.05, random.uniform(0, 360, len(values)), values
    )
    data.loc[wrong, "Dir38mS"] = values.round(1) % 360
    return data, "Dir38mS", wrong


def random_vane(data: pd.DataFrame, date: pd.Timestamp, days: float) -> Planted:
    wrong = _dead(data, date, days)
    data.loc[wrong, "Dir38mS"] = np.random.default_rng(date.day).uniform(0, 360, wrong.sum())
    return data, "Dir38mS", wrong


def dead_cup(data: pd.DataFrame, date: pd.Timestamp, days: float) -> Planted:
    """It reads the noise on its cable, which is about 2 m/s."""
    wrong = _dead(data, date, days)
    noise = np.random.default_rng(date.day).normal(2, 0.1, wrong.sum())
    data.loc[wrong, "Spd80mN"] = noise.round(2)
    return data, "Spd80mN", wrong


def cold_shadow(data: pd.DataFrame, date: pd.Timestamp, pct: float) -> Planted:
    """A frosty winter with no ice, in which the tower hides a cup from a common wind."""
    centre = 200 + date.day * 3
    depth = pct / 100 * np.exp(-0.5 * ((data["Dir38mS"] - centre) / 10) ** 2)
    data["Spd80mN"] *= 1 - depth.fillna(0)
    data["T2m"] -= 8
    return data, "Spd80mN", depth > 0.15


KINDS: dict[Callable[..., Planted], tuple[float, ...]] = {
    frozen: (2, 6, 24),
    worn_cup: (3, 8, 20),
    cup_step: (2, 5, 15),
    cup_spell: (2, 5, 15),
    vane_offset: (10, 20, 45),
    clock: (1, 2, 6),
    barometer: (8, 20, 50),
    flips: (1, 5, 20),
    dead_vane: (7, 30, 200),
    flickering_vane: (1, 3, 6),
    random_vane: (7, 30, 200),
    dead_cup: (7, 30, 200),
    cold_shadow: (25, 38, 50),
}
BY_RECORD = (frozen, flips, dead_vane, flickering_vane, random_vane, dead_cup)


def trial(
    kind: Callable[..., Planted], size: float, rig: str, date: pd.Timestamp
) -> tuple[float, float]:
    """The share of the fault that was found, and the share of the sound values that were lost."""
    sound, channels, node = sources()
    data, sensor, wrong = kind(sound[RIGS[rig]].copy(), date, size)
    flags = quality.find_flags(data, {name: channels[name] for name in data}, others={"node": node})
    removed = flags.apply(data, keep=quality.Flag.SHADOW).isna() & data.notna()
    if kind is cold_shadow:  # which counts as found where it is not taken for ice
        iced = flags.marked(quality.Flag.ICING)
        return 1 - iced[sensor][wrong].mean(), iced.mean(axis=None)
    if kind in BY_RECORD:
        found = removed[sensor][wrong & data[sensor].notna()].mean()
        return found, removed[~wrong].mean(axis=None)
    is_removed = sensor in data and removed[sensor][wrong].mean() > 0.5
    faults = flags.faults[flags.faults["sensor"] == sensor]
    if sensor in CUPS:  # these are all planted as losses, so a rise is some other finding
        faults = faults[faults["size"] < 0]
    found = len(faults) > 0 or is_removed
    removed.loc[wrong, data.columns.intersection([sensor])] = False
    return float(found), removed.mean(axis=None)


def sound_stations() -> None:
    """Real inland stations, each with another as its second opinion."""
    records = [windlab.read(path) for path in sorted(DATA.glob("station-pairs/knmi_*"))]
    worst, alarms = 0.0, 0
    for record, other in zip(records, [*records[1:], records[0]], strict=True):
        flags = quality.find_flags(record.data, record.channels, others={"other": other.data})
        worst = max(worst, 100 - flags.summary(record.data).at["speed", "kept_pct"])
        alarms += len(flags.faults)
    target("the most that an inland station loses (%)", worst, at_most=0.5)
    print(f"findings at {len(records)} stations of 14 years: {alarms}")


if __name__ == "__main__":
    kinds = [kind for kind in KINDS if kind.__name__ in sys.argv[1:] or len(sys.argv) == 1]
    cases = [
        (k, size, rig, date) for k in kinds for size in KINDS[k] for rig in RIGS for date in DATES
    ]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(trial, *zip(*cases, strict=True)))
    index = pd.MultiIndex.from_tuples([(k.__name__, size, rig) for k, size, rig, _ in cases])
    table = 100 * pd.DataFrame(results, index, ["found_pct", "lost_pct"])
    print(
        table["found_pct"].groupby(level=[0, 1, 2], sort=False).mean().unstack(sort=False).round()
    )
    print(table["lost_pct"].groupby(level=0, sort=False).max().round(2))
    sound_stations()
