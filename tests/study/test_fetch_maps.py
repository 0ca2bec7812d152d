"""Maps, from a stand-in on loopback that serves parts of tiles as S3 does. S3 is not reached."""

import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
from farms import YEAR, at, build_farm, speeds
from maps import MAST, SPOTS, expected, hill, raster
from planted import main

from windlab import InputError, open_site, widgets
from windlab.study import fetch
from windlab.study._project import _services

CRS = "EPSG:32719"
TO_METRES = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True)
EAST, NORTH = TO_METRES.transform(-69.002, -40.5)  # on the border of two tiles of either set
HILL = "Copernicus_DSM_COG_10_S41_00_W0{0}_00_DEM/Copernicus_DSM_COG_10_S41_00_W0{0}_00_DEM.tif"
COVER = "v200/2021/map/ESA_WorldCover_10m_2021_v200_S42W0{}_Map.tif"


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiles")
    options = {"driver": "GTiff", "crs": "EPSG:4326", "tiled": True}
    steps = np.arange(1800) / 1800
    found = {}
    for west in (70, 69):
        x, y = TO_METRES.transform(*np.meshgrid(steps - west, -40 - steps))
        corner = -west - 1 / 3600, -40 + 1 / 3600
        raster(folder, "a.tif", hill(x - EAST, y - NORTH), corner, [1 / 1800] * 2, **options)
        found[HILL.format(west)] = (folder / "a.tif").read_bytes()
    for west in (72, 69):
        raster(folder, "a.tif", np.full((900, 900), 30), (-west, -39), [1 / 300] * 2, **options)
        found[COVER.format(west)] = (folder / "a.tif").read_bytes()
    return found


@pytest.fixture
def bucket(tiles, monkeypatch):
    """It answers 503 once it has sent `quota` bytes."""
    state = SimpleNamespace(files=dict(tiles), sent=0, quota=np.inf)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            content = state.files.get(self.path[1:], b"")
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            status = 503 if state.sent > state.quota else 206 if content else 404
            body = content[first : last + 1] if status == 206 else b"<Error/>"
            state.sent += len(body)
            self.send_response(status)
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(content)}")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    for name in ("WINDLAB_ELEVATION_URL", "WINDLAB_WORLDCOVER_URL"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("NO_PROXY", "*")
    monkeypatch.setattr(_services, "time", SimpleNamespace(sleep=lambda _: None))
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    yield state
    server.shutdown()
    server.server_close()


def site(folder, crs=CRS):
    turbines = [{"name": f"T{x}", **at(EAST + x, NORTH + y)} for x, y in SPOTS]
    masts = [(YEAR, at(EAST + MAST[0], NORTH + MAST[1]))]
    return build_farm(folder, {"turbines": turbines, "crs": crs}, masts).path


def test_only_the_window_is_downloaded_and_gives_the_hill(bucket, tmp_path):
    assert main("fetch", site(tmp_path), "--source", "terrain").returncode == 0
    study = open_site(tmp_path)
    assert speeds(study) == pytest.approx(expected(), rel=0.003)
    levels = [hill(*spot) for spot in SPOTS]
    assert study.turbines["elevation_m"].tolist() == pytest.approx(levels, abs=0.5)
    assert bucket.sent < 0.25 * sum(map(len, bucket.files.values()))
    assert "Airbus" in study.site.credit and "WorldCover" in study.site.credit
    assert "includes trees and buildings" in " ".join(study.budget.notes)


def test_a_tile_that_both_sets_lack_is_sea(bucket, tmp_path):
    del bucket.files[HILL.format(69)], bucket.files[COVER.format(69)]
    fetch(site(tmp_path), "terrain")
    maps = open_site(tmp_path)._result("maps")
    assert (maps.elevation.values.loc[:, EAST + 500 :] == 0).all(axis=None)
    assert maps.roughness.values.iloc[0, [0, -1]].tolist() == pytest.approx([0.03, 0.0002])


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        (lambda bucket: bucket.files.pop(HILL.format(69)), "withholds a few countries"),
        (lambda bucket: bucket.files.pop(COVER.format(69)), "WorldCover lacks"),
        (lambda bucket: bucket.files.clear(), "no land within"),
        (lambda bucket: bucket.files.update({HILL.format(69): b"<html>Log in"}), "is no map"),
        (lambda bucket: setattr(bucket, "quota", 400_000), "answered 503"),
    ],
)
def test_a_failed_download_leaves_the_site_as_it_was(bucket, tmp_path, trouble, message):
    path = site(tmp_path)
    before = path.read_bytes()
    trouble(bucket)
    with pytest.raises(InputError, match=message):
        fetch(path, "terrain")
    assert path.read_bytes() == before and not (tmp_path / "terrain").exists()


def test_metres_without_their_system_are_refused(bucket, tmp_path):
    with pytest.raises(InputError, match="Name their system as `crs:`"):
        fetch(site(tmp_path, None), "terrain")


def test_the_form_keeps_the_sites_own_map_and_can_undo(bucket, tmp_path):
    path = site(tmp_path)
    path.write_text(f"{path.read_text()}terrain:\n  elevation: own.tif\n")
    before = path.read_bytes()
    form = widgets.SiteSetup(tmp_path)
    form.fetch("terrain")
    block = open_site(path).site.terrain
    assert (block.elevation, block.roughness) == ("own.tif", "terrain/worldcover_2021.tif")
    assert "keeps its own `elevation:`" in form._status.value
    form.revert()
    assert path.read_bytes() == before
