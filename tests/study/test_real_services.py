"""The three download services themselves. Only the scheduled workflow turns these tests on."""

import os

import pytest
from planted import small_site

import windlab
from windlab.analysis.direction import circular_mean
from windlab.study import fetch

pytestmark = pytest.mark.skipif(
    os.environ.get("WINDLAB_TEST_SERVICES") != "1", reason="set WINDLAB_TEST_SERVICES=1 to download"
)


@pytest.mark.parametrize("source", ["nasa-power", "open-meteo", "copernicus"])
def test_a_year_over_the_north_sea_has_its_known_climate(tmp_path, source):
    if source == "copernicus" and not os.environ.get("CDSAPI_KEY"):
        pytest.skip("needs a token in CDSAPI_KEY")
    site = small_site(tmp_path, extra="latitude: 55.5\nlongitude: 7.0\n", reference=False)
    fetch(site, source, (2020, 2020))
    (wind,) = windlab.open_site(site, quality_checks=[]).references.values()
    assert wind["speed"].count() == 8784 and str(wind.index[0].year) in ("2019", "2020")
    assert 8.5 < wind["speed"].mean() < 11.5
    assert 200 < circular_mean(wind["direction"]) < 290
