"""Downloads, from stand-ins on loopback that answer as each service documents. None is reached."""

import io
import json
import os
import shutil
import socket
import ssl
import subprocess
import threading
import zipfile
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from planted import cli, small_site

import windlab
from windlab import InputError, widgets
from windlab.study import fetch
from windlab.study._project import _fetch, _services

KEY = "secret-token-1234"
PROCESS = "/retrieve/v1/processes/reanalysis-era5-single-levels-timeseries"


def hours(first, last):
    return pd.date_range(first, pd.Timestamp(last) + pd.Timedelta("23h"), freq="h")


def open_meteo(query):
    assert (query["models"], query["wind_speed_unit"], query["format"]) == ("era5", "ms", "csv")
    assert (query["latitude"], query["longitude"]) == ("53.5", "-6.25")
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    head += "53.5,-6.25,20.0,0,GMT,GMT\n\ntime,wind_speed_100m (m/s),wind_direction_100m (°)\n"
    times = hours(query["start_date"], query["end_date"]).strftime("%Y-%m-%dT%H:%M")
    return head + "".join(f"{time},5.0,270\n" for time in times)


def nasa_power(query, speed=5):
    assert (query["time-standard"], query["community"]) == ("utc", "re")
    head = "-BEGIN HEADER-\nDates (month/day/year): 01/01/2020 through 12/31/2020 in UTC\n"
    head += "Location: Latitude  53.5   Longitude -6.25\n-END HEADER-\nYEAR,MO,DY,HR,WS50M,WD50M\n"
    times = hours(query["start"], query["end"])
    return head + "".join(f"{t.year},{t.month},{t.day},{t.hour},{speed},270\n" for t in times)


def copernicus(order):
    assert order["location"] == {"latitude": 53.5, "longitude": -6.25}
    times = hours(*order["date"][0].split("/")).rename("valid_time")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, value in (("u100", 5), ("v100", 0)):
            table = pd.DataFrame({name: value, "latitude": 53.5, "longitude": -6.25}, times)
            archive.writestr(f"{name}.csv", table.to_csv())
    return packed.getvalue()


@pytest.fixture
def service(monkeypatch):
    """`troubles` are replies that come first. A None among them lets one request through."""
    state = SimpleNamespace(troubles=[], asked=[], waits=[], result=b"")

    class Handler(BaseHTTPRequestHandler):
        def answer(self, body, status=200):
            body = json.dumps(body) if isinstance(body, dict) else body
            body = body.encode() if isinstance(body, str) else body
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body if self.command != "HEAD" else b"")

        def do_GET(self):
            address = urlsplit(self.path)
            reply = {"/v1/archive": open_meteo, "/api/temporal/hourly/point": nasa_power}
            if address.path not in reply:
                asset = {"href": "/result.zip", "file:size": len(state.result)}
                pages = {"/jobs/1": {"status": "successful"}, "/result.zip": state.result}
                pages["/jobs/1/results"] = {"asset": {"value": asset}}
                return self.answer(pages.get(address.path, {}))
            query = dict(parse_qsl(address.query))
            state.asked.append(query)
            status, body = (state.troubles and state.troubles.pop(0)) or (200, reply[address.path])
            return self.answer(body(query) if callable(body) else body, status)

        do_HEAD = do_GET

        def do_POST(self):
            assert self.path == f"{PROCESS}/execution"
            order = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
            state.asked.append(order)
            if state.troubles:
                return self.answer(*state.troubles.pop(0)[::-1])
            state.result = copernicus(order)
            return self.answer({"links": [{"rel": "monitor", "href": f"{url}/jobs/1"}]}, 201)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    state.server = server
    url = f"http://127.0.0.1:{server.server_port}"
    for name in ("WINDLAB_OPEN_METEO_URL", "WINDLAB_NASA_POWER_URL", "CDSAPI_URL"):
        monkeypatch.setenv(name, url)
    for name, value in {"CDSAPI_KEY": KEY, "OPEN_METEO_API_KEY": KEY, "NO_PROXY": "*"}.items():
        monkeypatch.setenv(name, value)
    for module in (_fetch, _services):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=state.waits.append))
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    yield state
    server.shutdown()
    server.server_close()


@pytest.fixture
def site(tmp_path):
    return small_site(
        tmp_path, extra="latitude: 53.5  # surveyed\nlongitude: 353.75\n", reference=False
    )


@pytest.mark.parametrize(
    ("source", "requests"), [("nasa-power", 2), ("open-meteo", 2), ("copernicus", 1)]
)
def test_a_reference_is_downloaded_credited_and_added(service, site, source, requests):
    before, told = site.read_text(), []
    folder = fetch(site, source, (2020, 2021), lambda *step: told.append(step))
    study = windlab.open_site(site, quality_checks=[])
    (reference,) = study.references.values()
    assert reference.index.equals(hours("2020-01-01", "2021-12-31").tz_localize("UTC"))
    assert reference[["speed", "direction"]].mean().tolist() == pytest.approx([5, 270])
    assert sorted(path.name for path in folder.iterdir()) == ["2020.csv", "2021.csv", "README.txt"]
    assert _services.SERVICES[source].credit in study.site.credit
    assert "Terms: " in (folder / "README.txt").read_text()
    assert site.read_text().startswith(before) and told[-1][:2] == (2, 2)
    assert not any(KEY.encode() in p.read_bytes() for p in site.parent.rglob("*") if p.is_file())
    once = site.read_text()
    fetch(site, source, (2020, 2021))
    assert (len(service.asked), site.read_text()) == (requests, once)


def limit(period):
    return 429, {"error": True, "reason": f"{period} API request limit exceeded."}


def test_a_busy_service_is_waited_for_and_its_limit_respected(service, site):
    service.troubles = [limit("Minutely"), (503, "<h1>Busy</h1>"), (200, "")]
    fetch(site, "open-meteo", (2020, 2021))
    assert [wait for wait in service.waits if wait][:3] == [60, 4, 8]
    assert 60 / service.waits[-1] * 366 / 14 < 600  # the calls that a minute's years count as


def test_a_download_that_was_stopped_is_resumed(service, site):
    before, service.troubles = site.read_text(), [None, limit("Daily")]
    with pytest.raises(InputError, match=r"Daily API request limit.*goes on from there"):
        fetch(site, "open-meteo", (2019, 2021))
    assert site.read_text() == before
    fetch(site, "open-meteo", (2019, 2021))
    assert [query["start_date"][:4] for query in service.asked] == ["2019", "2020", "2020", "2021"]


@pytest.mark.parametrize(
    ("source", "troubles", "message"),
    [
        (
            "open-meteo",
            [(400, {"error": True, "reason": f"Bad key {KEY}"})],
            r"400: Bad key \*\*\*",
        ),
        ("nasa-power", [(422, {"messages": ["Out of range."]})], "422: Out of range"),
        ("nasa-power", [(500, "<html>Internal error</html>")] * 5, "500: Internal error"),
        ("nasa-power", [(200, "<!DOCTYPE html><p>Maintenance")], "gave 0 hours"),
        ("nasa-power", [(200, lambda query: nasa_power(query, -999))], "gave 0 hours"),
        (
            "copernicus",
            [(403, {"title": f"licences not accepted by {KEY}"})],
            r"accepted by \*\*\*",
        ),
    ],
)
def test_a_bad_reply_is_told_and_nothing_is_saved(service, site, source, troubles, message):
    before, service.troubles = site.read_text(), list(troubles)
    with pytest.raises(InputError, match=message):
        fetch(site, source, (2020, 2020))
    assert site.read_text() == before and not list(site.parent.glob("references/*/*"))


def test_what_cannot_be_fetched_is_told_before_any_request(service, site, tmp_path):
    with pytest.raises(InputError, match="has no position"):
        fetch(small_site(tmp_path / "nowhere"))
    with pytest.raises(InputError, match="runs from 2001"):
        fetch(site, years=(1990, 2000))
    assert service.asked == []


def test_the_command_and_the_widget(service, site):
    done = cli("fetch", site, "--years", "2020-2020")
    assert (done.returncode, "[0/1] Downloading 2020" in done.stderr) == (0, True)
    widgets.SiteSetup(site).fetch("open-meteo", (2021, 2021))
    assert list(windlab.open_site(site).stations) == ["M", "MERRA-2", "ERA5 (Open-Meteo)"]


def today_is(monkeypatch, text):
    class Today(date):
        @classmethod
        def today(cls):
            return date.fromisoformat(text)

    monkeypatch.setattr(_fetch, "date", Today)


def test_the_current_year_can_be_fetched_alone(service, site, monkeypatch):
    today_is(monkeypatch, "2022-03-08")
    fetch(site, years=(2022, 2022))
    assert len(windlab.open_site(site, quality_checks=[]).references["MERRA-2"]) == 24 * 60


def test_provisional_months_are_named_and_later_replaced(service, site, monkeypatch):
    today_is(monkeypatch, "2022-02-10")
    told = []
    folder = fetch(site, years=(2020, 2021), progress=lambda *step: told.append(step[2]))
    said = [windlab.open_site(site).site.credit, (folder / "README.txt").read_text(), told[-2]]
    assert all("from 2021-10 on may be provisional" in text and "GEOS" in text for text in said)

    today_is(monkeypatch, "2022-09-01")
    service.troubles = [(200, lambda query: nasa_power(query, 6))]
    for _ in range(2):
        fetch(site, years=(2020, 2021))
    assert [query["start"][:4] for query in service.asked] == ["2020", "2021", "2021"]
    study = windlab.open_site(site, quality_checks=[])
    assert study.references["MERRA-2"].loc["2021", "speed"].mean() == 6
    assert study.site.credit == f"Reference: {_services.SERVICES['nasa-power'].credit}."


def test_a_year_from_an_earlier_windlab_is_judged_by_its_files_date(service, site):
    folder = fetch(site, years=(2020, 2021))
    (folder / "README.txt").write_text("Downloaded on 2022-01-20.")
    for year in (2020, 2021):
        os.utime(folder / f"{year}.csv", (pd.Timestamp("2022-01-20").timestamp(),) * 2)
    fetch(site, years=(2020, 2021))
    assert [query["start"][:4] for query in service.asked] == ["2020", "2021", "2021"]


def test_a_short_reply_does_not_replace_what_is_there(service, site, monkeypatch):
    today_is(monkeypatch, "2022-03-08")
    path = fetch(site, years=(2022, 2022)) / "2022.csv"
    before = path.read_bytes()
    service.troubles = [(200, lambda query: nasa_power(query | {"end": "20220105"}))]
    with pytest.raises(InputError, match=r"gave 120 hours .* so that file stays"):
        fetch(site, years=(2022, 2022))
    assert path.read_bytes() == before


def test_the_caution_follows_a_reworded_credit_and_a_removed_year(service, site, monkeypatch):
    today_is(monkeypatch, "2022-02-10")
    reworded = f"We thank {_services.SERVICES['nasa-power'].credit}, and our client."
    site.write_text(f"{site.read_text()}credit: {json.dumps(reworded)}\n")
    folder = fetch(site, years=(2020, 2021))
    assert windlab.open_site(site).site.credit.startswith(f"{reworded} Its months from 2021-10")
    (folder / "2021.csv").unlink()
    fetch(site, years=(2020, 2020))
    assert windlab.open_site(site).site.credit == reworded
    assert "2021" not in (folder / "README.txt").read_text()


def test_a_key_that_is_refused_is_told_which_plan_it_needs(service, site):
    service.troubles = [(403, {"error": True, "reason": "Forbidden"})]
    with pytest.raises(InputError, match="Professional plan"):
        fetch(site, "open-meteo", (2020, 2020))


@pytest.fixture
def company_certificate(service, tmp_path, monkeypatch):
    """The stand-in answers with a certificate that only a company's own computers trust."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    key, certificate = tmp_path / "key.pem", tmp_path / "company.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=company".split()
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    settings = tmp_path / "openssl.cnf"  # so that it needs none of its own
    settings.write_text("[req]\ndistinguished_name = names\n[names]\n")
    command += ["-config", settings, "-addext", "basicConstraints=critical,CA:TRUE"]
    command += ["-addext", "keyUsage=keyCertSign,digitalSignature"]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    accept = service.server.get_request

    def secured():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    service.server.get_request = secured
    for name in ("WINDLAB_NASA_POWER_URL", "CDSAPI_URL"):
        monkeypatch.setenv(name, f"https://127.0.0.1:{service.server.server_port}")
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    return certificate


@pytest.mark.parametrize("source", ["nasa-power", "copernicus"])
def test_an_unknown_certificate_is_told_its_cure_at_once(
    company_certificate, service, site, source
):
    with pytest.raises(InputError, match="REQUESTS_CA_BUNDLE"):
        fetch(site, source, (2020, 2020))
    assert not any(service.waits)


@pytest.mark.parametrize("place", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_the_systems_certificates_and_that_cure_are_trusted(
    company_certificate, site, monkeypatch, place
):
    monkeypatch.setenv(place, str(company_certificate))
    assert (fetch(site, years=(2020, 2020)) / "2020.csv").is_file()


def test_a_proxy_that_does_not_answer_is_named_at_once(service, site, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.delenv("NO_PROXY")
        monkeypatch.delenv("no_proxy", raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match="HTTPS_PROXY"):
            fetch(site, years=(2020, 2020))
    assert not any(service.waits)
