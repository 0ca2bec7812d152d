"""site.yml, the cache, and the chain that chapters share."""

import numpy as np
import pandas as pd
import pytest
from planted import small_site

import windlab
from windlab import InputError, io
from windlab.analysis import energy, statistics, trends
from windlab.study._site import _yaml
from windlab.study._site._schema import with_absolute_paths

BASE = "version: 1\nname: A\nmasts:\n  - name: M\n    files: [m.csv]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            BASE + "settings:\n  hub_hieght: 120\n",
            "line 7: settings: Unknown key 'hub_hieght'. Did you mean 'hub_height'",
        ),
        (
            BASE + "    timezon: UTC\n",
            "line 6: masts: Unknown key 'timezon'. Did you mean 'timezone'",
        ),
        (BASE + "settings: {mcp_method: variance}\n", "Did you mean 'variance_ratio'"),
        (BASE + "settings: {hub_height: -5}\n", "hub_height: The value should be greater than 0"),
        (BASE + "settings: {hub_height: .nan}\n", "hub_height"),
        (BASE + "name: B\n", "line 6: the key 'name' is given twice"),
        (BASE + "references: [{name: M, files: a}]\n", "'M' is used twice"),
        (BASE.replace("version: 1", "version: 2"), "upgrade windlab"),
        ("version: 1\nname: A\n", "masts: This key is required"),
        ("name: [A\n", "not valid YAML"),
        (BASE + "credit: !!python/object/apply:os.getcwd []\n", "not allowed"),
        (
            "a0: &a0 [1,1,1,1,1,1,1,1,1]\n"
            + "".join(f"a{i}: &a{i} [{f'*a{i - 1},' * 9}]\n" for i in range(1, 12)),
            "too large",
        ),
        ("", "is empty"),
    ],
)
def test_bad_site_files(write, text, message):
    with pytest.raises(InputError, match=message):
        windlab.open_site(write(text, "site.yml"))


def test_yaml_does_not_guess_types(write):
    text = BASE.replace("name: A", "name: NO") + "    timezone: +10:00\n    station: 007\n"
    site = windlab.open_site(write(text, "site.yml", "utf-16")).site
    assert (site.name, site.masts[0].timezone, site.masts[0].station) == ("NO", "+10:00", "007")


def test_arguments_override_the_file_and_are_validated(write):
    path = write(BASE + "settings: {hub_height: 120, sectors: 16}\n", "site.yml")
    settings = windlab.open_site(
        path, hub_height=None, sectors="8", merge_booms="false", quality_checks="[range, stuck]"
    ).settings
    assert (
        settings.hub_height,
        settings.sectors,
        settings.merge_booms,
        settings.quality_checks,
    ) == (120, 8, False, ["range", "stuck"])
    for bad in ({"hub_heigth": None}, {"hub_height": True}):
        with pytest.raises(InputError, match="hub_height"):
            windlab.open_site(path, **bad)


def test_the_resolved_site_opens_from_anywhere(demo, write):
    again = windlab.open_site(
        write(_yaml.dump(with_absolute_paths(demo.site, demo.folder)), "resolved.yml")
    )
    assert again.settings == demo.settings
    assert set(demo.checksums.values()) - set(again.checksums.values()) == {
        demo.checksums["site.yml"]
    }


@pytest.fixture
def counted(tmp_path, monkeypatch):
    """A site with a cache of its own, and a list that grows each time its files are read."""
    monkeypatch.delenv("WINDLAB_CACHE")
    reads, read = [], io.read
    monkeypatch.setattr(
        io, "read", lambda *args, **options: reads.append(1) or read(*args, **options)
    )
    return small_site(tmp_path, reference=False), reads


def test_the_cache_follows_content_and_only_the_settings_used(counted):
    site, reads = counted
    first = windlab.open_site(site).wind
    pd.testing.assert_frame_equal(
        windlab.open_site(site, hub_height=100, stuck_hours=9).wind, first, check_freq=False
    )
    assert len(reads) == 1
    assert windlab.open_site(site, max_speed=10).wind["speed"].max() <= 10
    data = site.with_name("mast.csv")
    data.write_text(data.read_text().replace("Spd60m", "Spd70m"))
    assert (windlab.open_site(site).height, len(reads)) == (70, 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b[: len(b) // 2],
        lambda b: b"",
        lambda b: b[: len(b) // 2] + bytes([b[len(b) // 2] ^ 1]) + b[len(b) // 2 + 1 :],
        lambda b: b.replace(b"Assumed UTC", b"Assumed CET"),
    ],
)
def test_a_damaged_entry_is_recomputed(counted, damage):
    site, _ = counted
    before = windlab.open_site(site)
    expected = before.wind, before.notes
    for entry in (site.parent / ".windlab-cache").glob("*.parquet"):
        entry.write_bytes(damage(entry.read_bytes()))
    after = windlab.open_site(site)
    pd.testing.assert_frame_equal(after.wind, expected[0], check_freq=False)
    assert after.notes == expected[1]


def test_hub_height_and_its_assumptions(tmp_path):
    site = small_site(tmp_path)
    study = windlab.open_site(site, hub_height=120)
    np.testing.assert_allclose(study.hub_wind["speed"], study.wind["speed"] * 2**0.2, rtol=1e-3)
    assert any("two thirds" in note for note in study.notes)
    assert any("standard atmosphere at sea level" in note for note in study.notes)
    assert windlab.open_site(site).hub_height == 60


def test_demo_results_against_its_truth(demo, truth):
    assert demo.wind["speed"].mean() == pytest.approx(
        demo.completed["speed"][demo.wind["speed"].dropna().index].mean()
    )
    assert demo.completed["speed"].reindex(demo.wind.index).mean() == pytest.approx(
        truth["campaign_speed_80m_ms"], rel=0.003
    )
    assert demo.shear.exponent == pytest.approx(truth["shear_exponent"], abs=0.005)
    assert statistics.balanced_mean(demo.long_term_hub["speed"]) == pytest.approx(
        truth["long_term_hub_speed_ms"], rel=3 * demo.long_term.uncertainty
    )
    assert trends.variability(trends.yearly(demo.long_term.wind["speed"])) == pytest.approx(
        truth["speed_variability_pct"], rel=0.15
    )
    assert demo.v50.low < truth["v50_hub_ms"] < demo.v50.high
    assert energy.annual_energy(demo.turbine_wind(corrections=[]), demo.turbine) == pytest.approx(
        truth["gross_mwh_at_standard_density"], rel=0.04
    )


def test_the_budget_takes_measured_errors_unless_given(demo, tmp_path):
    assert demo.variant(layout=None).budget.of_speed["mcp"] == 100 * demo.long_term.uncertainty
    lost = np.average(demo.wakes["loss_pct"], weights=demo.wakes["free_mwh"])
    assert demo.budget.losses["wakes"] == pytest.approx(lost) and lost > 0
    budget = windlab.open_site(
        small_site(
            tmp_path, extra="uncertainties: {mcp: 9}\nlosses: {wakes: 5, other: {bats: 1}}\n"
        )
    ).budget
    assert (
        budget.of_speed["mcp"],
        budget.losses["wakes"],
        budget.losses["bats"],
        budget.of_speed["vertical"],
    ) == (9, 5, 1, 0)


def test_the_demo_files_are_what_the_generator_makes(demo, truth):
    from windlab._demo.__main__ import generate

    tables, values = generate()
    np.testing.assert_allclose(demo.station.record.data, tables["mast_1"], atol=0.011)
    assert values["long_term_hub_speed_ms"] == pytest.approx(
        truth["long_term_hub_speed_ms"], abs=1e-3
    )
    assert sum(path.stat().st_size for path in demo.folder.glob("*.*")) < 8e6
