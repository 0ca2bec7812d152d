"""The linear flow model, against closed forms and what must not change it."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

from windlab import InputError
from windlab.analysis import terrain

COMPASS = np.arange(0, 360, 30)


def mapped(shape, reach=6000, cell=40):
    axis = np.arange(-reach, reach + 1, cell)
    return pd.DataFrame(shape(*np.meshgrid(axis, axis)), axis, axis)


def at(*points, **columns):
    return pd.DataFrame(points, columns=["x", "y"]).assign(**columns)


def hill(x, y):
    return 80 * np.exp(-((x / 400) ** 2) - (y / 900) ** 2)


def test_a_gentle_ridge_by_quadrature():
    """The ridge h / (1 + x²/a²) has the spectrum h a exp(−k a)."""
    top, width, height, roughness = 20, 300, 50, 0.03

    def summed(power, wave, x, is_amplified):
        def part(k):
            inner = 0.3 * roughness * (1 / k / roughness) ** 0.67
            felt = min(max(height, inner), 1 / k)
            gain = (np.log(1 / k / roughness) / np.log(felt / roughness)) ** 2
            waves = top * width * np.exp(-k * (width + height)) * k**power * wave(k * x)
            return waves * (gain if is_amplified else 1)

        return integrate.quad(part, 1e-7, 0.05, limit=400)[0]

    ridge = mapped(lambda x, y: top / (1 + (x / width) ** 2), 12_000)
    flow = terrain.over_hills(ridge, height, roughness).at(at((0, 0), (-400, 0)), [270, 0, 225])
    crest, slope = (summed(1, np.cos, x, True) for x in (0, -400))
    assert flow.loc[(0, 270), "speed_up"] - 1 == pytest.approx(crest, rel=0.02)
    assert flow.loc[(1, 270), "speed_up"] - 1 == pytest.approx(slope, abs=0.002)
    assert flow.loc[(0, 0), "speed_up"] == pytest.approx(1, abs=0.001)
    # From the south-west, only the part across the ridge is sped up, so the wind veers.
    veer = np.degrees(np.arctan(1 + crest)) - 45
    assert flow.loc[(0, 225), "turn_deg"] == pytest.approx(veer, rel=0.03)
    # Potential flow's streamline is the same ridge, widened by the height.
    wider = width + height
    rise = 2 * top * width * wider * 400 / (wider**2 + 400**2) ** 2
    assert flow.loc[(1, 270), "inflow_deg"] == pytest.approx(np.degrees(rise), rel=0.01)


def test_a_plateau_and_an_even_roughness_change_nothing():
    places = at((0, 0), (5000, -3000), height=80)
    flow = terrain.over_hills(mapped(lambda x, y: 900 + 0 * x), 80).at(places, COMPASS)
    assert flow.to_numpy() == pytest.approx(np.tile([1, 0, 0], (24, 1)), abs=1e-4)
    even = terrain.behind_changes(mapped(lambda x, y: 0.1 + 0 * x), places, COMPASS)
    assert np.ptp(even) < 1e-9


def turned(x, y, angle=30):
    """Clockwise."""
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return x * cosine + y * sine, y * cosine - x * sine


@pytest.mark.parametrize(
    ("ground", "moved", "turn"),
    [
        (mapped(lambda x, y: hill(*turned(x, y, -30))), turned, 30),
        (mapped(lambda x, y: hill(x - 1513, y + 777)), lambda x, y: (x + 1513, y - 777), 0),
        (mapped(hill, 12_000), lambda x, y: (x, y), 0),
        (mapped(hill, cell=20), lambda x, y: (x, y), 0),
        (mapped(hill).iloc[::-1], lambda x, y: (x, y), 0),
    ],
    ids=["turned", "shifted", "enlarged", "refined", "north first"],
)
def test_how_the_map_is_drawn_does_not_matter(ground, moved, turn):
    points = (0, 0), (300, 200), (-700, -400)
    before = terrain.over_hills(mapped(hill), 80).at(at(*points), COMPASS)
    after = terrain.over_hills(ground, 80).at(at(*(moved(*p) for p in points)), COMPASS + turn)
    assert after["speed_up"].to_numpy() == pytest.approx(before["speed_up"], rel=0.005)
    assert after["turn_deg"].to_numpy() == pytest.approx(before["turn_deg"], abs=0.2)


@pytest.mark.parametrize(("upwind", "local"), [(0.0002, 0.1), (0.5, 0.03)])
def test_a_step_in_roughness_by_the_wind_atlas(upwind, local, monkeypatch):
    monkeypatch.setattr(terrain, "_FADING", np.inf)
    fetch, rougher = 1500, max(upwind, local)
    depth = optimize.brentq(lambda h: h * (np.log(h / rougher) - 1) - 0.9 * fetch, 10, 1e4)
    friction = np.log(depth / upwind) / np.log(depth / local)
    coast = mapped(lambda x, y: np.where(x < 0, upwind, local), cell=32)

    def change(height):
        places = at((fetch, 0), (-3000, 0), height=height)
        behind, before = terrain.behind_changes(coast, places, [270])
        return behind / before

    assert change(10) == pytest.approx(
        friction * np.log(10 / local) / np.log(10 / upwind), rel=0.01
    )
    assert change(0.45 * depth) == pytest.approx(1, abs=0.002)


def test_the_sea_is_windier_than_the_land_far_from_it():
    places = at((0, 0), height=100)
    sea, land = (
        terrain.behind_changes(mapped(lambda x, y, z=z: z + 0 * x, 200), places, [0]).iloc[0]
        for z in (0, 0.03)
    )
    for speed, roughness in ((sea, 0.0002), (land, 0.03)):
        friction = 10 * speed * 0.4 / np.log(100 / roughness)
        aloft = friction / 0.4 * np.hypot(np.log(friction / 1.1e-4 / roughness) - 1.8, 4.5)
        assert aloft == pytest.approx(10, rel=1e-3)
    assert sea > 1.1 * land


def test_the_ruggedness_of_a_cone():
    cone = mapped(lambda x, y: np.maximum(350 - 0.5 * np.hypot(x, y), 0), 4000, 20)
    assert terrain.ruggedness(cone, at((0, 0))).iloc[0] == pytest.approx(20, abs=0.7)
    assert terrain.ruggedness(0.5 * cone, at((0, 0))).iloc[0] == 0


@pytest.mark.parametrize(
    ("ground", "place", "message"),
    [
        (mapped(hill, 400).mask(np.eye(21, dtype=bool)), (0, 0), "no value in 21 cells"),
        (mapped(hill, 400).drop(index=0), (0, 0), "evenly spaced"),
        (mapped(hill, 400), (500, 0), "off the map"),
    ],
)
def test_an_unfit_map_is_refused(ground, place, message):
    with pytest.raises(InputError, match=message):
        terrain.over_hills(ground, 80).at(at(place), [0])
