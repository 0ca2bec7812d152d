"""Ice, drift and offsets, planted in a sound mast; and the calms and sites that must survive."""

import numpy as np
import pandas as pd
import pytest
from planted import red_noise, related, standard_pressure, temperature, times, wind

import windlab
from windlab.analysis import direction, mast, quality, statistics, timeseries, weibull
from windlab.analysis.channels import Channel
from windlab.analysis.quality import Flag

HOURLY = wind(8760, start="2021-01-01", seed=3)
INDEX = times(6 * 8760 - 5, "10min", "2021-01-01")
SPEED = HOURLY["speed"].reindex(INDEX).interpolate() * (1 + 0.05 * red_noise(len(INDEX), 0.3, 1))
DIRECTION = (HOURLY["direction"].reindex(INDEX).ffill() + 4 * red_noise(len(INDEX), 0.3, 2)) % 360
PRESSURE = pd.Series(standard_pressure(300) + 8 * red_noise(len(INDEX), 0.998, 4), INDEX)
AIR = temperature(INDEX, 6, 12)
OTHER = related(HOURLY, 0.9, 0.15).assign(temperature=AIR + 1, pressure=PRESSURE + 20)
CHANNELS = {
    channel.source: channel
    for channel in [
        Channel("A", "speed", 80),
        Channel("B", "speed", 80),
        Channel("Mid", "speed", 60),
        Channel("Low", "speed", 40),
        Channel("Hot", "speed", 59, heated=True),
        Channel("Vane", "direction", 78),
        Channel("Vane 2", "direction", 38),
        Channel("Vane sd", "direction_sd", 78, sensor="Vane"),
        Channel("T", "temperature", 2),
        Channel("P", "pressure", 2),
    ]
}
CUPS = ["A", "B", "Mid", "Low"]
# A January day on which the wind stays fresh, with the six hours on each side.
START = (SPEED.loc["2021-01"].rolling(216).min().idxmax() - pd.Timedelta(hours=30)).floor("h")
HOURS = pd.Series((INDEX - START) / pd.Timedelta(hours=1), INDEX)
STOP = HOURS.between(0, 23.9)


@pytest.fixture
def data():
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal((5, len(INDEX)))
    shares = {"A": 1, "B": 1, "Mid": 0.94, "Low": 0.87, "Hot": 0.99}
    cups = {
        name: 0.3 + SPEED * share * n
        for (name, share), n in zip(shares.items(), noise, strict=True)
    }
    vanes = {
        "Vane": DIRECTION,
        "Vane 2": (DIRECTION - 5 + 100 * (noise[0] - 1)) % 360,
        "Vane sd": 6.0,
    }
    return pd.DataFrame(cups | vanes | {"T": AIR, "P": PRESSURE}).round(2)


def flagged(data, columns=None, other=False):
    columns = list(columns or data)
    channels = {name: CHANNELS[name] for name in columns}
    flags = quality.find_flags(data[columns], channels, others={"R": OTHER} if other else None)
    return flags, flags.apply(data[columns]).isna()


def test_a_sound_mast_in_a_cold_climate_loses_nothing(data):
    flags, removed = flagged(data, other=True)
    assert not removed.any(axis=None) and flags.faults.empty and flags.witnesses == ("R",)


@pytest.mark.parametrize(
    ("columns", "other"),
    [(["A", "T"], False), (["A"], True), ([*CUPS, "Vane", "T"], False), (None, True)],
)
def test_a_frozen_mast_is_found_with_the_hours_in_which_it_runs_down(data, columns, other):
    running = np.maximum(-HOURS / 4, (HOURS - 23.9) / 2).clip(0, 1)
    data[CUPS] = (0.3 + (data[CUPS] - 0.3).mul(running, axis=0)).round(2)
    flags, removed = flagged(data, columns, other)
    assert flags.marked(Flag.ICING)["A"][running < 0.8].all()
    assert not removed["A"][~HOURS.between(-8, 32)].any()
    assert "Hot" not in removed or not removed["Hot"].any()


@pytest.mark.parametrize("witness", ["its flicker", "the reference", "dry air"])
def test_a_real_calm_in_the_cold_survives(data, witness):
    calming = np.maximum(-HOURS / 6, (HOURS - 12) / 6).clip(0, 1)
    flicker = np.random.default_rng(1).uniform(0, 0.25, len(data)) * (witness == "its flicker")
    cup = (0.3 + (data["A"] - 0.3) * calming + flicker).round(2)
    frame = pd.DataFrame({"A": cup, "T": AIR, "RH": 60.0 if witness == "dry air" else 95.0})
    others = (
        {"R": OTHER.assign(speed=OTHER["speed"] * calming)} if witness == "the reference" else {}
    )
    channels = {"A": CHANNELS["A"], "T": CHANNELS["T"], "RH": Channel("RH", "humidity")}
    assert quality.find_flags(frame, channels, others=others).apply(frame)["A"].notna().all()


def test_a_frozen_vane_does_not_take_cups_that_turn_and_agree(data):
    data.loc[STOP, ["Vane", "Vane sd"]] = 200.0, 0.0
    flags, removed = flagged(data)
    assert removed["Vane"][STOP].all() and not removed[[*CUPS, "Vane 2"]].any(axis=None)
    assert flags.marked(Flag.REVIEW)["A"][STOP].all()
    assert flags.iced(CHANNELS).sum() == pytest.approx(144, abs=6)


def test_a_heated_cup_shows_that_all_the_others_are_slowed(data):
    data.loc[STOP, CUPS] *= 0.6
    assert not flagged(data, [*CUPS, "T"])[1].any(axis=None)
    removed = flagged(data)[1]
    assert removed.loc[STOP, CUPS].all(axis=None) and not removed["Hot"].any()


def test_a_heated_cup_is_kept_apart_unless_it_is_needed(data):
    merged = mast.merge(data, CHANNELS)
    assert (list(merged.by_height()), list(merged.by_height("heated"))) == ([40, 60, 80], [59])
    alone = mast.merge(data[["Hot"]], {"Hot": CHANNELS["Hot"]})
    assert list(alone.by_height()) == [59]


JULY = pd.Timestamp("2021-07-01", tz="UTC")
LATER = (INDEX >= JULY).astype(float)
RAMP = np.clip((INDEX - JULY) / (INDEX[-1] - JULY), 0, None).to_numpy()


def only_fault(flags):
    (fault,) = flags.faults.to_dict("records")
    return fault


@pytest.mark.parametrize(
    ("columns", "other", "size", "is_removed"),
    [(CUPS, False, -5, True), (["A", "Mid", "Low"], False, -8, False), (["A"], True, -25, False)],
)
def test_a_worn_cup(data, columns, other, size, is_removed):
    data["A"] *= 1 + size / 100 * RAMP
    flags, removed = flagged(data, columns, other)
    fault = only_fault(flags)
    assert (fault["sensor"], fault["kind"], fault["removed"]) == ("A", "drift", is_removed)
    assert fault["size"] == pytest.approx(size, rel=0.2)
    assert removed["A"].iloc[-1] == is_removed and not removed[:JULY].any(axis=None)


@pytest.mark.parametrize(("sensor", "size"), [("B", 2.5), ("A", -2), ("Mid", 6)])
def test_a_step_is_laid_on_the_cup_that_made_it(data, sensor, size):
    data[sensor] *= 1 + size / 100 * LATER
    fault = only_fault(flagged(data, CUPS)[0])
    assert (fault["sensor"], fault["kind"]) == (sensor, "step")
    assert fault["size"] == pytest.approx(size, rel=0.1) and abs(fault["start"] - JULY).days <= 2


@pytest.mark.parametrize(
    ("first", "last"), [("2021-04-01", "2021-04-30"), ("2021-01-01", "2021-08-31")]
)
def test_a_cup_that_was_wrong_until_it_was_replaced(data, first, last):
    data.loc[first:last, "A"] *= 0.9
    flags, removed = flagged(data, CUPS)
    assert only_fault(flags)["size"] == pytest.approx(-10, abs=1)
    assert removed.loc[first:last, "A"].mean() > 0.95
    assert removed.drop(removed[first:last].index).mean().max() < 0.01


def test_neither_of_two_cups_that_step_apart_is_removed(data):
    data["A"] *= 1 + 0.08 * LATER
    flags, removed = flagged(data, ["A", "B"])
    assert not only_fault(flags)["confirmed"] and not removed.any(axis=None)


@pytest.mark.parametrize("degrees", [25, 175])
def test_two_vanes_that_part_are_one_finding(data, degrees):
    data["Vane"] = (data["Vane"] + degrees * LATER) % 360
    fault = only_fault(flagged(data, ["A", "B", "Vane", "Vane 2"])[0])
    assert not fault["confirmed"] and fault["size"] == pytest.approx(degrees, abs=2)


def test_the_elevation_tells_which_level_of_a_barometer_is_sound(data):
    data.loc["2021-04":, "P"] -= 30
    channels = {name: CHANNELS[name] for name in ("A", "P")}
    flags = quality.find_flags(data[["A", "P"]], channels, others={"other": OTHER}, elevation=300)
    removed = flags.marked(Flag.DRIFT)["P"]
    assert removed["2021-04":].all() and not removed[:"2021-03"].any()


def test_a_crest_and_its_valley_do_not_take_each_others_winds_for_flips(shared):
    crest, valley = (
        windlab.read(shared / f"data/station-pairs/{name}.csv.gz")
        for name in ("sattelberg", "ellboegen")
    )
    for own, other in ((crest, valley), (valley, crest)):
        flags = quality.find_flags(own.data["2009":"2010"], own.channels, others={"": other.data})
        assert "flips" not in set(flags.faults["kind"])


@pytest.mark.parametrize("columns", [["A", "Vane", "Vane 2"], ["A", "Vane"]])
def test_a_vane_that_was_turned(data, columns):
    data["Vane"] = (data["Vane"] - 25 * LATER) % 360
    fault = only_fault(flagged(data, columns, other=True)[0])
    assert (fault["sensor"], fault["kind"]) == ("Vane", "offset")
    assert fault["size"] == pytest.approx(-25, abs=2) and abs(fault["start"] - JULY).days <= 2


@pytest.mark.parametrize(("hours", "until"), [(1, "2021-10-31"), (-5, "2022")])
def test_a_clock_that_was_moved(data, hours, until):
    moved = pd.Series((INDEX >= JULY) & (until > INDEX), INDEX)
    data = data.mask(moved, data.shift(6 * hours))
    fault = only_fault(flagged(data, ["A", "T"], other=True)[0])
    assert (fault["kind"], fault["size"]) == ("clock", hours) and abs(
        fault["start"] - JULY
    ).days <= 7


@pytest.mark.parametrize(("other", "size"), [(True, -12), (False, -60)])
def test_a_drifting_barometer_is_removed(data, other, size):
    data["P"] += size * RAMP
    flags, removed = flagged(data, ["A", "P"], other)
    assert only_fault(flags)["size"] == pytest.approx(size, rel=0.25)
    assert removed["P"][RAMP > 0.6].mean() > 0.98 and not removed["P"][:"2021-06"].any()


@pytest.mark.parametrize("other", [True, False])
def test_a_lidars_flips_are_removed(data, other):
    flipped = np.random.default_rng(0).random(len(data) // 9 + 1).repeat(9)[: len(data)] < 0.03
    data.loc[flipped, "Vane"] = (data.loc[flipped, "Vane"] + 180) % 360
    flags, removed = flagged(data, ["A", "Vane"], other)
    assert only_fault(flags)["kind"] == "flips"
    assert removed["Vane"][flipped & (data["A"] > 5)].mean() > 0.85
    assert removed["Vane"][~flipped].mean() < (0.001 if other else 0.02)


@pytest.mark.parametrize("name", ["knmi_260", "knmi_283", "knmi_391", "ellboegen"])
def test_real_inland_stations_keep_their_calms(shared, name):
    """Each in the weather of an Alpine valley, since KNMI's files have no thermometer."""
    record = windlab.read(shared / f"data/station-pairs/{name}.csv.gz")
    data = record.data.assign(
        temperature=record.data.get("temperature", temperature(record.data.index, 5))
    )
    channels = record.channels | {"temperature": Channel("temperature", "temperature", 2)}
    kept = quality.find_flags(data, channels).summary(data)["kept_pct"]
    assert kept[["speed", "direction"]].min() > 99.5


# Statistics of awkward records


def test_a_stray_record_does_not_stand_for_its_month():
    speed = pd.Series(9.0, times(59 * 24 + 1, start="2021-01-01"))
    speed.iloc[-1] = 1.0
    assert statistics.mean_of_monthly_means(speed) == pytest.approx(8.99, abs=0.03)


@pytest.mark.parametrize(
    "points", [np.arange(16) * 22.5, np.round(np.arange(16) * 22.5), np.arange(8) * 45]
)
def test_compass_points_fall_evenly_into_twelve_sectors(points):
    frame = pd.DataFrame({"speed": 5.0, "direction": np.resize(points, 16_000)}, times(16_000))
    np.testing.assert_allclose(direction.rose(frame).frequency, 100 / 12, atol=0.1)


@pytest.mark.parametrize("step", ["10min", "1h"])
def test_a_sparse_record_keeps_its_step(write, step):
    frame = wind(50_000, step)[np.random.default_rng(0).random(50_000) < 0.015]
    assert timeseries.time_step(frame.index) == pd.Timedelta(step)
    record = windlab.read(write(frame.to_csv()))
    assert (record.step, len(record.data)) == (pd.Timedelta(step), len(frame))


def test_a_groups_power_density_is_that_of_its_data():
    speed = pd.Series(np.r_[np.full(300, 0.4), HOURLY["speed"].iloc[:700]])
    table = weibull.fit_groups(speed, np.zeros(1000))
    assert table["power_density_wm2"].iloc[0] == pytest.approx(0.6125 * (speed**3).mean())


@pytest.mark.parametrize(
    ("column", "good", "code"),
    [
        ("temperature", 12, -99725.9),
        ("pressure", 990, -7777),
        ("humidity", 70, 88888),
        ("gust", 9, -888),
    ],
)
def test_a_code_that_no_instrument_could_read_is_missing(write, column, good, code):
    frame = wind(100).assign(**{column: [good] * 89 + [code] * 11})
    record = windlab.read(write(frame.to_csv()))
    assert (record.data[column].count(), record.data[column].mean()) == (89, good)
    assert any(f"11 in {column}" in note for note in record.notes)


@pytest.mark.parametrize(("name", "value"), [("PS_hPa", 990), ("P_kPa", 99), ("BaroinHg", 29.235)])
def test_a_unit_with_a_capital_inside_is_not_split(write, name, value):
    record = windlab.read(write(wind(10).assign(**{name: value}).to_csv()))
    assert record.data[name].mean() == pytest.approx(990, abs=0.1)


def test_a_wind_that_turns_about_sooner_than_at_the_witness_is_no_flip(demo):
    """The demo's wind reverses within a record, and does so 20 minutes sooner at M3."""
    assert demo.stations["M3"].flags.faults.empty
