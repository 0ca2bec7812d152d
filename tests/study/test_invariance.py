"""Changes to a site that carry no information, and so must leave its answer nearly as it was."""

import json

import numpy as np
import pandas as pd
import pytest
from planted import profile, related, temperature, wind, write_site

import windlab
from windlab.analysis.statistics import balanced_mean

POSITIONS = np.array([[0, 0], [450, 250], [900, 500], [200, -500]])


def made(seed):
    """A mast whose shear and speed-up follow the hour and the direction, and its reference."""
    long = wind(12 * 8766, start="2009-01-01", seed=seed)
    true = related(long, 1.05, 0.1, seed=seed + 50).loc["2019":"2020"]
    true["speed"] *= 1 + 0.1 * np.cos(np.radians(true["direction"]))
    exponent = 0.2 + 0.1 * np.cos(true.index.hour.to_numpy() * np.pi / 12)
    mast = profile(true, exponent).assign(T2m=temperature(true.index))
    return {"mast": mast, "neighbours": [], "references": [long], "positions": POSITIONS}


def answer(folder, mast, neighbours, references, positions, **settings):
    turbines = [{"name": str(n), "x": x, "y": y} for n, (x, y) in enumerate(positions.tolist())]
    extra = f"layout: {json.dumps({'turbines': turbines})}\n"
    site = write_site(folder, mast, neighbours, references, extra)
    study = windlab.open_site(site, hub_height=110, turbine="V112/3000", **settings)
    levels = study.energy_yield.levels.loc[10]
    return {
        "speed": balanced_mean(study.long_term_hub["speed"]),
        "p50": levels["p50_mwh"],
        "p90": levels["p90_mwh"],
        "v50": study.v50.value,
    }


def in_another_zone(site, random):
    zone = f"Etc/GMT{random.choice([-11, -5, 7]):+d}"
    return site | {"mast": site["mast"].tz_convert(zone)}


def turned(site, random):
    angle = random.uniform(20, 340)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return site | {
        "mast": site["mast"].assign(Dir78m=(site["mast"]["Dir78m"] + angle) % 360),
        "references": [
            r.assign(direction=(r["direction"] + angle) % 360) for r in site["references"]
        ],
        "positions": site["positions"] @ np.array([[cos, -sin], [sin, cos]]),
    }


def with_a_duplicate_cup(site, random):
    return site | {"mast": site["mast"].assign(Spd80mB=site["mast"]["Spd80m"])}


def with_a_control_cup(site, random):
    return site | {"mast": site["mast"].assign(Spd78m=site["mast"]["Spd80m"] * (78 / 80) ** 0.2)}


def with_a_dead_cup(site, random):
    return site | {"mast": site["mast"].assign(Spd100m=0.0)}


def with_a_duplicate_mast(site, random):
    return site | {"neighbours": [site["mast"]]}


def with_a_useless_mast(site, random):
    return site | {
        "neighbours": [wind(8 * 8766, start="2014-01-01", seed=random.integers(99, 999))]
    }


def with_a_duplicate_reference(site, random):
    return site | {"references": site["references"] * 2}


def with_a_useless_reference(site, random):
    useless = wind(10 * 8766, start="2012-06-01", seed=random.integers(99, 999))
    return site | {"references": [useless, *site["references"]]}


def with_records_removed(site, random):
    return site | {"mast": site["mast"][random.random(len(site["mast"])) > 0.1]}


def with_values_removed(site, random):
    return site | {"mast": site["mast"].mask(random.random(site["mast"].shape) < 0.1)}


# The relative change that is allowed in the mean speed, in P50 and P90, and in V50.
EXACT, SLIGHT, SAMPLED = (1e-4, 1e-4, 1e-3), (0.002, 0.004, 0.015), (0.004, 0.008, 0.05)
CHANGES = {
    in_another_zone: SLIGHT,
    turned: SLIGHT,
    with_a_duplicate_cup: EXACT,
    with_a_control_cup: SLIGHT,
    with_a_dead_cup: EXACT,
    with_a_duplicate_mast: EXACT,
    with_a_useless_mast: EXACT,
    with_a_duplicate_reference: SLIGHT,
    with_a_useless_reference: EXACT,
    with_records_removed: SAMPLED,
    with_values_removed: SAMPLED,
}


@pytest.fixture(scope="module", params=[(1, True), (3, False)], ids=str)
def base(request, tmp_path_factory):
    seed, has_reference = request.param
    site = made(seed)
    site["references"] = site["references"] if has_reference else []
    return seed, site, answer(tmp_path_factory.mktemp("base"), **site)


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
@pytest.mark.slow
def test_the_answer_stays(base, change, tmp_path):
    seed, site, expected = base
    found = answer(tmp_path, **change(site, np.random.default_rng(seed)))
    speed, energy, v50 = CHANGES[change]
    for key, tolerance in {"speed": speed, "p50": energy, "p90": energy, "v50": v50}.items():
        assert found[key] == pytest.approx(expected[key], rel=tolerance), key


def test_a_warm_cache_gives_exactly_what_a_cold_one_does(base, tmp_path, monkeypatch):
    _, site, _ = base
    monkeypatch.setenv("WINDLAB_CACHE", str(tmp_path / "cache"))
    cold = answer(tmp_path, **site)
    answer(tmp_path, **site, mcp_method="linear", sectors=8, merge_booms=False)
    entries = {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").glob("*.parquet")}
    assert answer(tmp_path, **site) == cold
    assert {
        path: path.stat().st_mtime_ns for path in (tmp_path / "cache").glob("*.parquet")
    } == entries


def test_a_useless_reference_is_named(study):
    site = made(1)
    found = study(site["mast"], references=[wind(12 * 8766, start="2009-01-01", seed=9)]).long_term
    assert found.method is None and "none is used" in found.notes[0]
    pd.testing.assert_series_equal(
        found.wind["speed"], site["mast"]["Spd80m"], check_names=False, check_freq=False
    )
