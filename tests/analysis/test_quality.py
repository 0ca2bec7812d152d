import numpy as np
import pandas as pd
import pytest
from planted import red_noise, wind

from windlab._util.arrays import turn
from windlab.analysis import mast, quality, shadow
from windlab.analysis.channels import Channel
from windlab.analysis.quality import Flag

TRUE = wind(20_000, "10min")
CHANNELS = {
    c.source: c
    for c in [
        Channel("A", "speed", 80),
        Channel("B", "speed", 80),
        Channel("Low", "speed", 40),
        Channel("A sd", "speed_sd", 80, sensor="A"),
        Channel("Vane", "direction", 78),
        Channel("Vane 2", "direction", 38),
        Channel("T", "temperature", 2),
    ]
}
SPELL = slice(1000, 1060)


@pytest.fixture
def data():
    speed = TRUE["speed"]
    columns = {
        "A": speed,
        "B": 1.02 * speed,
        "Low": 0.9 * speed,
        "A sd": 0.1 * speed,
        "Vane": TRUE["direction"],
        "Vane 2": (TRUE["direction"] - 8) % 360,
    }
    return pd.DataFrame(columns).assign(T=10 + red_noise(len(TRUE)))


def removed(data, channels=CHANNELS, **options):
    flags = quality.find_flags(data, channels, **options)
    return flags, flags.apply(data).isna().sum().loc[lambda counts: counts > 0].to_dict()


def test_sound_data_are_untouched(data):
    assert removed(data)[1] == {}


@pytest.mark.parametrize(
    ("column", "rows", "value", "flag"),
    [
        ("B", SPELL, 7.31, Flag.STUCK),
        ("Vane", SPELL, 12.0, Flag.STUCK),
        ("B", slice(1000, 9000), 0.0, Flag.STUCK),
        ("B", slice(50, 51), 80.0, Flag.RANGE),
        ("B", slice(50, 51), 40.0, Flag.SPIKE),
        ("T", slice(50, 51), 45.0, Flag.SPIKE),
    ],
)
def test_planted_faults(data, column, rows, value, flag):
    data.iloc[rows, data.columns.get_loc(column)] = value
    flags, counts = removed(data)
    assert counts == {column: rows.stop - rows.start}
    assert flags.marked(flag)[column].iloc[rows].all()
    assert flags.apply(data, keep=flag).equals(data)


def test_a_dragging_cup_is_told_from_its_partner_and_takes_its_deviation(data):
    windy = (data["A"] > 6).rolling(20).sum().eq(20).to_numpy().argmax()
    data.iloc[windy - 19 : windy + 1, 0] *= 0.6
    assert removed(data)[1] == {"A": 20, "A sd": 20}


def test_icing_needs_cold_and_takes_only_the_cup_that_stopped(data):
    start = (data["B"] > 4).rolling(12).sum().eq(12).to_numpy().argmax() - 11
    spell = slice(start, start + 12)
    data.iloc[spell, 0] = 0.2 + 0.001 * np.arange(12)
    assert not removed(data)[0].marked(Flag.ICING).any(axis=None)
    flags, counts = removed(data.assign(T=data["T"] - 15))
    assert flags.marked(Flag.ICING)["A"].iloc[spell].all() and set(counts) == {"A", "A sd"}
    assert flags.marked(Flag.REVIEW)["B"].iloc[spell].all()


def test_real_storms_and_calms_survive(data):
    data.iloc[500, :3] += 22
    data.iloc[SPELL, :3] = 0.2
    data.iloc[SPELL, 4:6] = 100.0
    flags, counts = removed(data)
    assert counts == {}
    assert flags.bits["A"].iloc[500] == Flag.REVIEW


def test_whole_units_are_not_stuck(data):
    coarse = data[["A", "Vane"]].assign(
        A=(data["A"] / 3).round(), Vane=data["Vane"].round(-1) % 360
    )
    assert removed(coarse, {name: CHANNELS[name] for name in coarse})[1] == {}


def test_thresholds_checks_and_keep_list(data):
    data.iloc[SPELL, 1] = data["A"].iloc[SPELL].mean()
    kept = pd.DataFrame(True, data.index, data.columns)
    for options in (
        {"checks": ["range"]},
        {"checks": ["stuck"], "thresholds": quality.Thresholds(stuck_hours=24)},
        {"kept": kept},
    ):
        assert removed(data, **options)[1] == {}


def test_lidar_availability(data):
    channels = {"A": CHANNELS["A"], "q": Channel("q", "availability", 80, sensor="A")}
    assert removed(data[["A"]].assign(q=np.where(np.arange(len(data)) < 7, 50.0, 100)), channels)[
        1
    ] == {"A": 7}


def test_shadow_from_the_boom_alone_is_kept_for_review(data):
    flags, counts = removed(
        data[["A", "Vane"]], {"A": Channel("A", "speed", 80, boom=90), "Vane": CHANNELS["Vane"]}
    )
    assert (flags.shadows, counts) == ({"A": (255, 285)}, {})
    assert flags.marked(Flag.REVIEW)["A"][data["Vane"].between(255, 285)].all()


def test_merging_leaves_no_step_when_a_cup_and_a_vane_fail(data):
    data["A"] *= np.where(np.abs(turn(data["Vane"] - 250)) < 12.5, 0.8, 1)
    data.iloc[12_000:, [1, 4]] = np.nan
    flags = quality.find_flags(data, CHANNELS)
    merged = mast.merge(flags.apply(data), CHANNELS, flags.apply(data, keep=Flag.SHADOW)).wind()
    assert flags.shadows["A"] == (237.5, 262.5)
    np.testing.assert_allclose(merged["speed"], 1.01 * TRUE["speed"], rtol=1e-3)
    np.testing.assert_allclose(turn(merged["direction"] - TRUE["direction"]), 0, atol=1e-6)


def test_density_without_sensors_comes_from_elevation(data):
    bare = mast.merge(data[["A"]], {"A": CHANNELS["A"]})
    assert bare.air_density(100, elevation=900).mean() == pytest.approx(1.1116, abs=1e-4)


def test_demo_faults_are_found(demo, truth):
    flags = demo.station.flags
    for name, flag in {
        "icing": Flag.ICING,
        "spike": Flag.SPIKE,
        "stuck_vane": Flag.STUCK,
        "dead_cup": Flag.STUCK,
    }.items():
        fault = truth["faults"][name]
        start, stop = (pd.Timestamp(fault[end] + "+01:00") for end in ("start", "stop"))
        marked = flags.marked(flag | Flag.ICING)[fault["sensor"]]
        assert marked[(marked.index >= start) & (marked.index < stop)].mean() > 0.98, name


def test_real_mast_with_no_list_and_no_metadata(real_mast, real_clean, published_exclusions):
    data = real_mast.data
    flags = quality.find_flags(
        data, {name: Channel(**vars(c) | {"boom": None}) for name, c in real_mast.channels.items()}
    )
    clean = flags.apply(data, keep=Flag.SHADOW)
    for name, since in {
        "Spd80mS": "2017-09-05",
        "Dir58mS": "2016-12-27",
        "Dir78mS": "2017-08-12",
    }.items():
        assert clean.loc[since:, name].count() == 0
    assert clean["P2m"].min() > 850
    assert (clean["Spd80mN"].max(), clean.filter(like="Max").max(axis=None) >= 38.62) == (
        29.0,
        True,
    )
    assert shadow.inside(pd.Series([170, 180, 190]), flags.shadows["Spd60mN"]).all()
    assert shadow.inside(pd.Series([340, 350, 0]), flags.shadows["Spd60mS"]).all()
    lost = (clean.isna() & real_clean.notna()).mean()
    assert lost.drop("P2m").max() < 0.01  # the publishers kept a barometer that reads far too low
    iced = quality.period_mask(published_exclusions.query("reason == 'Icing'"), data)["Spd80mN"]
    assert iced.sum() == 446
    assert flags.marked(Flag.ICING | Flag.REVIEW)["Spd80mN"][iced].mean() >= 0.75
    assert flags.marked(Flag.REVIEW)["Spd80mN"].mean() < 0.03
    found = set(flags.faults[["sensor", "kind"]].itertuples(index=False, name=None))
    assert found == {("P2m", "pressure"), ("Dir58mS", "dead"), ("Dir78mS", "dead")}
