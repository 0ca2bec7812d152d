"""Sensors that are dead but not constant, and what only looks like a fault."""

import numpy as np
import pandas as pd
import pytest
from planted import red_noise, temperature, wind

from windlab.analysis import quality
from windlab.analysis.channels import Channel

YEAR = wind(52_560, "10min")
RANDOM = np.random.default_rng(0)
DEAD = (YEAR.index >= "2020-02-03 07:20") & (YEAR.index < "2020-09-01 15:00")
KINDS = {"W": "speed", "D": "direction", "T": "temperature", "S": "direction_sd"}


def flags_of(others=None, **columns):
    data = pd.DataFrame({"W80": YEAR["speed"], "D78": YEAR["direction"]} | columns)
    channels = {
        name: Channel(
            name, KINDS[name[0]], float(name[1:3]), sensor="D78" * (name[0] == "S") or None
        )
        for name in data
    }
    return quality.find_flags(data, channels, others=others)


def removed(flags, name):
    return flags.marked(~quality.Flag.REVIEW & ~quality.Flag.SHADOW)[name]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("D78", RANDOM.choice([3.0, 4, 4, 4, 5], len(YEAR))),
        ("D78", RANDOM.normal(0, 3, len(YEAR)) % 360),
        ("D78", RANDOM.uniform(0, 360, len(YEAR))),
        ("D78", np.where(RANDOM.random(len(YEAR)) < 0.3, RANDOM.uniform(0, 360, len(YEAR)), 90.0)),
        ("D78", RANDOM.choice([0, 175], len(YEAR)) + RANDOM.uniform(0, 0.5, len(YEAR))),
        ("D78", np.linspace(0, 300, len(YEAR)) + RANDOM.normal(0, 0.7, len(YEAR))),
        ("W80", RANDOM.normal(2.5, 0.1, len(YEAR))),
    ],
)
def test_a_dead_sensor_is_removed_and_named_and_is_no_ice(name, values):
    sound = YEAR["direction" if name == "D78" else "speed"]
    flags = flags_of(**{name: sound.mask(DEAD, values), "T02": temperature(YEAR.index)})
    gone = removed(flags, name)
    assert gone[DEAD].mean() > 0.99 and gone[~DEAD].mean() < 0.002
    assert flags.faults[["sensor", "kind"]].to_numpy().tolist() == [[name, "dead"]]
    assert flags.marked(quality.Flag.ICING).mean(axis=None) < 0.001


def test_a_vane_that_drops_to_north_loses_those_readings_alone():
    drops = DEAD & (RANDOM.random(len(YEAR)) < 0.3)
    gone = removed(flags_of(D78=YEAR["direction"].mask(drops, 0)), "D78")
    assert gone[drops].mean() > 0.95 and gone[~drops].mean() < 0.01


@pytest.mark.parametrize("witness", ["vane", "deviation", "station"])
def test_a_witness_shows_a_vane_to_be_dead_that_alone_might_be_steady(witness):
    vane = YEAR["direction"].mask(DEAD, RANDOM.normal(70, 7, len(YEAR)))
    assert not removed(flags_of(D78=vane), "D78").any()
    more = {
        "vane": {"D38": YEAR["direction"]},
        "deviation": {"S78": pd.Series(np.where(DEAD, 0.1, 8), YEAR.index)},
        "station": {"others": {"airport": YEAR}},
    }
    assert removed(flags_of(D78=vane, **more[witness]), "D78")[DEAD].mean() > 0.99


@pytest.mark.parametrize("step", [0.1, 10, 22.5])
def test_a_trade_wind_is_kept_also_beside_a_broken_vane(step):
    trade = 70 + 5 * red_noise(len(YEAR), 0.995) + 3 * red_noise(len(YEAR), 0.3, 1)
    vane = pd.Series((trade / step).round() * step, YEAR.index)
    broken = pd.Series(RANDOM.uniform(0, 360, len(YEAR)), YEAR.index)
    flags = flags_of(D78=vane, D38=broken, others={"buoy": YEAR.assign(direction=trade)})
    assert flags.faults.query("kind == 'dead'")["sensor"].tolist() == ["D38"]


@pytest.mark.parametrize("has_vane", [True, False])
def test_the_towers_shadow_in_the_cold_is_no_ice_but_a_dragging_cup_is(has_vane):
    slow = (
        wind(8761).resample("10min").interpolate().loc[YEAR.index]
    )  # so that a direction lasts for hours
    turn = (slow["direction"] - 240 + 180) % 360 - 180
    north = slow["speed"] * (1 - 0.38 * np.exp(-0.5 * (turn / 12) ** 2))
    columns = {"W80": north, "W80b": slow["speed"], "T02": temperature(YEAR.index, mean=3)}
    columns["D78"] = slow["direction"] if has_vane else np.nan
    assert not flags_of(**columns).marked(quality.Flag.ICING).any(axis=None)
    drags = (YEAR.index >= "2020-01-20") & (YEAR.index < "2020-01-22")
    iced = flags_of(**columns | {"W80": north.mask(drags, 0.35 * north)}).marked(quality.Flag.ICING)
    assert iced["W80"][drags & (slow["speed"] > 4)].mean() > 0.9
