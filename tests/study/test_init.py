import hashlib
import json
import zipfile
from dataclasses import replace

import pytest
from planted import cli, main, small_site, wind

import windlab
from windlab import InputError
from windlab.study import init
from windlab.study._project import _examples


def test_from_files_with_references(tmp_path):
    small_site(tmp_path / "raw [1]")
    long = wind(3 * 8766)
    for name, part in {
        "era_2020": long.loc["2020"],
        "era_2021": long.loc["2021":],
        "airport": long,
    }.items():
        part.to_csv(tmp_path / f"{name}.csv")
    done = cli(
        "init",
        "my site",
        "--from",
        "raw [1]/mast.csv",
        "--reference",
        "era_2020.csv",
        "era_2021.csv",
        "airport.csv",
        "-p",
        "timezone=+10:00",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    study = windlab.open_site(tmp_path / "my site")
    study.check()
    assert [len(station.files) for station in study.site.references] == [2, 1]
    assert study.utc_offset == 10
    notebooks = sorted((tmp_path / "my site/notebooks").glob("*.ipynb"))
    assert len(notebooks) >= 10 and "../site.yml" in notebooks[0].read_text("utf-8")


def test_the_commented_channels_are_valid_when_uncommented(write, tmp_path):
    data = write('time,"a: {b} #speed 80m (km/h)"\n2021-01-01 00:00,36\n2021-01-01 00:10,36\n')
    site = init(tmp_path / "s", [data])
    site.write_text(
        site.read_text().replace("# channels:", "channels:").replace("    #   ", "      ")
    )
    assert windlab.open_site(site).wind["speed"].tolist() == [10, 10]


def test_init_never_overwrites(tmp_path, write):
    mine = write("mine", "notebooks/04_mcp.ipynb")
    init(tmp_path)
    assert mine.read_text() == "mine"
    assert windlab.open_site(tmp_path).site.synthetic
    with pytest.raises(InputError, match="never overwrites"):
        init(tmp_path)


def test_bad_files_leave_nothing_behind(tmp_path, write):
    with pytest.raises(InputError, match="is empty"):
        init(tmp_path / "s", [write("")])
    assert not (tmp_path / "s").exists()


@pytest.fixture
def local_index(tmp_path, monkeypatch):
    """pip sees only a folder, which holds a wheel of the right name and the wrong content."""
    (tmp_path / "index").mkdir()
    for name, value in {
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": tmp_path / "index",
        "WINDLAB_CACHE": tmp_path / "cache",
    }.items():
        monkeypatch.setenv(name, str(value))
    example = _examples._EXAMPLES["brightwind"]
    with zipfile.ZipFile(path := tmp_path / "index" / example.wheel, "w") as wheel:
        wheel.writestr(
            "brightwind-2.7.0.dist-info/METADATA",
            "Metadata-Version: 2.1\nName: brightwind\nVersion: 2.7.0\n",
        )
        wheel.writestr(
            "brightwind-2.7.0.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n"
        )
        for member in example.files.values():
            wheel.writestr(member, "data")
    return path


def test_a_wrong_checksum_and_a_failed_download_are_named(tmp_path, local_index):
    with pytest.raises(InputError, match="wrong checksum"):
        init(tmp_path / "m", example="brightwind")
    local_index.unlink()
    with pytest.raises(InputError, match=r"could not download brightwind==2\.7\.0.*network"):
        init(tmp_path / "m", example="brightwind")
    assert not (tmp_path / "m").exists()


def test_a_wheel_is_fetched_once(tmp_path, local_index, monkeypatch):
    digest = hashlib.sha256(local_index.read_bytes()).hexdigest()
    monkeypatch.setitem(
        _examples._EXAMPLES, "brightwind", replace(_examples._EXAMPLES["brightwind"], sha256=digest)
    )
    init(tmp_path / "a", example="brightwind")
    local_index.unlink()
    assert "BrightWind" in windlab.open_site(init(tmp_path / "b", example="brightwind")).site.credit


def example_or_skip(folder, name):
    try:
        return init(folder, example=name)
    except InputError as error:
        if "could not download" not in str(error):
            raise
        pytest.skip(f"the {name} wheel cannot be downloaded here")


@pytest.mark.slow
def test_the_real_masts_report(tmp_path):
    site = example_or_skip(tmp_path, "brightwind")
    # As the reference values were made: the north boom, the publishers' list and no other check.
    done = main(
        "run", site, "-p", "quality_checks=[]", "-p", "merge_booms=false", "-p", "hub_height=80"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    results = json.loads((tmp_path / "report/results.json").read_bytes())
    for chapter in ("suitability", "terrain", "scenarios"):  # whose blocks it lacks
        assert results["status"].pop(chapter) == "skipped"
    assert set(results["status"].values()) == {"done"}
    expected = {
        "records": 95_180,
        "mean_speed_ms": 7.5186,
        "sd_speed_ms": 3.9946,
        "momm_speed_ms": 7.5758,
        "weibull_k": 1.9393,
        "weibull_c_ms": 8.4582,
    }
    assert {key: results["statistics"][key] for key in expected} == pytest.approx(
        expected, abs=5e-5
    )
    assert results["statistics"]["power_density_wm2"] * 1.225 / results["statistics"][
        "air_density_kgm3"
    ] == pytest.approx(503.35, rel=0.005)
    assert [
        results["shear_turbulence"][key] for key in ("shear_exponent", "representative_ti_15")
    ] == pytest.approx([0.14343, 0.1616], abs=5e-5)
    assert results["direction"]["prevailing_deg"] == 210
    assert results["mcp"]["long_term_speed_ms"] == pytest.approx(7.57, abs=0.03)


@pytest.mark.slow
def test_la_haute_borne(tmp_path):
    study = windlab.open_site(example_or_skip(tmp_path, "la-haute-borne"))
    study.check()
    assert (study.turbine_count, study.turbine.rated_kw, study.utc_offset) == (4, 2050, 1)
    assert "Dropped 48 SCADA rows" in " ".join(study.scada.attrs["notes"])
    assert "was moved -2 h" in " ".join(study.long_term.notes)
