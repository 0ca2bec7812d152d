"""The services that give a reanalysis at a point. Each returns CSV that `windlab.read` knows."""

import io
import os
import re
import ssl
import tempfile
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from windlab import __version__
from windlab.errors import InputError

Tell = Callable[[str], None]
_ATTEMPTS = 5
_LONGEST_WAIT = 120  # s; a service that asks for more is left, to be resumed later
RESUME = "What was downloaded is kept, and the same command goes on from there."
_UNTRUSTED = (
    "has a certificate that this computer does not trust, as happens behind a company's proxy. Ask "
    "your IT staff for its root certificate as a PEM file, and name that file in the environment "
    "variable REQUESTS_CA_BUNDLE."
)
_PROXY = (
    "The proxy on the way to {host} cannot be reached, or wants a password. Give its address, with "
    "any user and password, in the environment variable HTTPS_PROXY."
)
_ASKED = "the position, the years and any key"
_PLAN = "Open-Meteo's archive needs its Professional plan, or a higher one."


@dataclass(frozen=True)
class Request:
    latitude: float
    longitude: float
    first: date
    last: date
    tell: Tell


@dataclass(frozen=True)
class Service:
    name: str  # of the reference in site.yml
    first_year: int
    years_at_once: int
    pause: float  # seconds between two requests
    credit: str
    terms: str
    download: Callable[[Request], bytes]
    provisional: str  # what its latest months come from, until they are replaced


def _session() -> Any:
    """One that also trusts the system's certificates, among which a company puts its own."""
    import requests

    context = ssl.create_default_context()

    class Trusting(requests.adapters.HTTPAdapter):
        def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
            super().init_poolmanager(*arguments, ssl_context=context, **options)

        def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
            return super().proxy_manager_for(proxy, ssl_context=context, **options)

    session = requests.Session()
    session.mount("https://", Trusting())
    return session


def _get(url: str, query: dict[str, Any], request: Request, secret: str | None = None) -> bytes:
    return answer(url, request.tell, query, secret).content


def answer(
    url: str,
    tell: Tell,
    query: dict[str, Any] | None = None,
    secret: str | None = None,
    part: range | None = None,
) -> Any:
    """A reply, after as many attempts as a busy service needs.

    If only a `part` of a file's bytes is asked for, the reply may be that there is no such file.
    """
    import requests

    host = url.split("/")[2]
    for attempt in range(1, _ATTEMPTS + 1):
        wait = 2.0**attempt
        try:
            headers = {"User-Agent": f"windlab/{__version__}"}
            headers |= {"Range": f"bytes={part.start}-{part.stop - 1}"} if part else {}
            with _session() as session:
                reply = session.get(url, params=query, headers=headers, timeout=(20, 180))
        except requests.RequestException as error:  # its text holds the address, with any key
            _refuse_for_good(error, host)
            problem = f"{host} gave no answer ({type(error).__name__})"
        else:
            if (reply.ok and reply.content.strip()) or (part and reply.status_code in (206, 404)):
                return reply
            reason = _reason(reply).replace(secret or "\0", "***")
            problem = f"{host} answered {reply.status_code}: {reason}"
            if reply.status_code == 429:
                wait = _wait_for_limit(reply.headers.get("Retry-After", ""), reason)
            elif reply.status_code == 407:
                raise InputError(_PROXY.format(host=host))
            elif secret and reply.status_code in (401, 403):
                raise InputError(f"{problem}. Check the key. {_PLAN}")
            elif 400 <= reply.status_code < 500:
                raise InputError(f"{problem}. Check {'any proxy' if part else _ASKED}.")
        if wait > _LONGEST_WAIT or attempt == _ATTEMPTS:
            break
        tell(f"{problem}. Trying again in {wait:.0f} s.")
        time.sleep(wait)
    raise InputError(f"{problem}. Try again later. {RESUME}")


def _refuse_for_good(error: Exception, host: str) -> None:
    """Name the cure at once, for a fault that no second try mends."""
    import requests

    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        raise InputError(f"{host} {_UNTRUSTED}") from None
    if isinstance(error, requests.exceptions.ProxyError):
        raise InputError(_PROXY.format(host=host)) from None


def _reason(reply: Any) -> str:
    try:
        said = reply.json()
        text = said.get("reason") or said.get("messages") or said.get("detail") or said
    except (ValueError, AttributeError):
        text = re.sub(r"<[^>]*>", " ", reply.text) if reply.text.strip() else "an empty reply"
    text = " ".join(map(str, text)) if isinstance(text, list) else str(text)
    return " ".join(text.split())[:300].rstrip(".")


def _wait_for_limit(header: str, reason: str) -> float:
    if header.isdigit():
        return float(header)
    return 3600.0 if re.search("hourly|daily|monthly", reason, re.I) else 60.0


def _open_meteo(request: Request) -> bytes:
    key = os.environ.get("OPEN_METEO_API_KEY")
    host = f"https://{'customer-' if key else ''}archive-api.open-meteo.com"
    query = {
        "latitude": request.latitude,
        "longitude": request.longitude,
        "start_date": request.first.isoformat(),
        "end_date": request.last.isoformat(),
        "hourly": "wind_speed_100m,wind_direction_100m,wind_speed_10m,"
        "temperature_2m,surface_pressure",
        "models": "era5",  # by default the model changes in 2017, which is a step
        "wind_speed_unit": "ms",
        "cell_selection": "nearest",
        "format": "csv",
        **({"apikey": key} if key else {}),
    }
    return _get(f"{os.environ.get('WINDLAB_OPEN_METEO_URL', host)}/v1/archive", query, request, key)


def _nasa_power(request: Request) -> bytes:
    host = os.environ.get("WINDLAB_NASA_POWER_URL", "https://power.larc.nasa.gov")
    query = {
        "latitude": request.latitude,
        "longitude": request.longitude,
        "start": f"{request.first:%Y%m%d}",
        "end": f"{request.last:%Y%m%d}",
        "community": "re",
        "parameters": "WS50M,WD50M,WS10M,T2M,PS",
        "format": "csv",
        "time-standard": "utc",
    }
    return _get(f"{host}/api/temporal/hourly/point", query, request)


def _copernicus(request: Request) -> bytes:
    try:
        import cdsapi
    except ImportError:
        raise InputError(
            "Copernicus needs cdsapi. Install windlab with its `copernicus` extra."
        ) from None
    try:
        key = cdsapi.api.get_url_key_verify(None, None, None)[1]
    except Exception:  # which is all that it raises
        raise InputError(
            "Copernicus needs your token in the file .cdsapirc in your home folder. Your profile "
            "at cds.climate.copernicus.eu shows its two lines."
        ) from None
    winds = [f"{height}m_{part}_component_of_wind" for height in (100, 10) for part in "uv"]
    order = {
        "variable": [*winds, "2m_temperature", "surface_pressure"],
        "location": {"latitude": request.latitude, "longitude": request.longitude},
        "date": [f"{request.first}/{request.last}"],
        "data_format": "csv",
    }

    def tell(text: object, *_: Any, **__: Any) -> None:
        request.tell(f"Copernicus: {text}".replace(key, "***"))

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            client = cdsapi.Client(
                quiet=True,
                progress=False,
                retry_max=_ATTEMPTS,
                sleep_max=20,
                info_callback=tell,
                session=_session(),
            )
            client.retrieve("reanalysis-era5-single-levels-timeseries", order, f"{scratch}/reply")
            return _joined(Path(scratch, "reply").read_bytes())
        except Exception as error:  # the client raises many kinds, and some are plain Exception
            _refuse_for_good(error, "Copernicus")
            said = " ".join(str(error).replace(key, "***").split())[:400]
            raise InputError(
                f"Copernicus did not deliver: {said}. Check your token, and that you have accepted "
                f"the data set's terms on its web page. {RESUME}"
            ) from None


def _joined(reply: bytes) -> bytes:
    """The reply is a zip, which may spread the variables over several tables."""
    parts = [reply]
    if zipfile.is_zipfile(io.BytesIO(reply)):
        with zipfile.ZipFile(io.BytesIO(reply)) as archive:
            parts = [archive.read(name) for name in archive.namelist() if name.endswith(".csv")]
    tables = [pd.read_csv(io.BytesIO(part), index_col="valid_time", dtype=str) for part in parts]
    table = pd.concat(tables, axis=1)
    return table.loc[:, ~table.columns.duplicated()].to_csv(lineterminator="\n").encode()


_ERA5 = "ERA5 (Hersbach et al.), from the Copernicus Climate Change Service"
_ERA5T = "ERA5T, the early release of ERA5"
SERVICES = {
    "nasa-power": Service(
        "MERRA-2",
        2001,
        1,
        1.0,
        "MERRA-2, from the POWER project of NASA's Langley Research Center",
        "Free to use, with this credit. See power.larc.nasa.gov/docs/referencing.",
        _nasa_power,
        "the forecast model GEOS FP-IT, and not from MERRA-2",
    ),
    "open-meteo": Service(
        "ERA5 (Open-Meteo)",
        1940,
        1,
        2.7,  # a year counts as 26 calls, of 600 that are allowed in a minute
        f"{_ERA5}, through Open-Meteo.com (CC BY 4.0)",
        "Open-Meteo's free service is for non-commercial use only. For commercial work, buy a key "
        f"and put it in OPEN_METEO_API_KEY. {_PLAN} See open-meteo.com/en/terms.",
        _open_meteo,
        _ERA5T,
    ),
    "copernicus": Service(
        "ERA5",
        1940,
        100,  # each request waits in a queue, so one is better than many
        0.0,
        _ERA5,
        "Use is under the licence that you accepted at cds.climate.copernicus.eu.",
        _copernicus,
        _ERA5T,
    ),
}
