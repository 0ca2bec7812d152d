"""Downloading a reference for a site, a plain file for each year."""

import re
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from windlab._util.files import PathLike, write_atomically
from windlab._util.messages import check_choice
from windlab.analysis.channels import of_kind
from windlab.errors import InputError
from windlab.io import ReadOptions, Source, read_sources
from windlab.study._project import _fetch_maps
from windlab.study._project._services import RESUME, SERVICES, Request, Service
from windlab.study._site import _editing
from windlab.study._site._schema import load_site
from windlab.study._steps._inputs import relative
from windlab.study._study import Study

Progress = Callable[[int, int, str], None]
TERMS = {source: one.terms for source, one in SERVICES.items()}
TERMS[_fetch_maps.SOURCE] = _fetch_maps.TERMS
_YEARS = 20
_DELAY = timedelta(days=7)  # by which a reanalysis lags behind today
_NEARLY_A_YEAR = 0.95 * 8760  # hours
_RECENT = timedelta(days=90)  # the latest months may not be out yet
_PROVISIONAL = timedelta(days=120)  # within which a service replaces its early data
_DOWNLOADED = re.compile(r"(?m)^(\d{4})\.csv was downloaded on (\d{4}-\d\d-\d\d)")


def fetch(
    site_file: PathLike,
    source: str = "nasa-power",
    years: tuple[int, int] | None = None,
    progress: Progress | None = None,
) -> Path:
    """Download a long reference series, or maps of the terrain, and add them to site.yml.

    Years that are already there are not downloaded again, so a second call resumes the first. A
    year that was downloaded within four months of its end is provisional, and is fetched again.

    Parameters
    ----------
    site_file : path
        A site.yml, or the folder that holds one. It or its mast's files must give the latitude
        and the longitude. The reference and its credit are written into this file.
    source : {"nasa-power", "open-meteo", "copernicus", "terrain"}
        The service to ask. The first gives MERRA-2, and the next two give ERA5. Open-Meteo is free
        only for non-commercial use, and Copernicus needs an account. "terrain" gives Copernicus'
        elevation and ESA's WorldCover, for at least 10 km around the masts and turbines.
    years : (int, int), optional
        The first and the last year. By default they are the last twenty, and this one so far.
    progress : callable, optional
        It is called with the years done, the years in all, and a line of text.

    Returns
    -------
    Path
        The folder, under ``references`` beside the site file, that holds an hourly CSV file for
        each year. Their credit and terms are in README.txt. For the maps, it is ``terrain``.

    Raises
    ------
    InputError
        If the site has no position or is the demo, if the service does not cover the years, or if
        it does not deliver them. What was downloaded until then is kept.
    """
    check_choice("source", source, TERMS)
    path = _editing.site_path(site_file)
    _editing.edit(path, {})  # a site that cannot be changed is refused before any download
    progress = progress or (lambda *_: None)
    if source == _fetch_maps.SOURCE:
        if years:
            raise InputError("The maps are of no particular years. Leave the years out.")
        return _fetch_maps.fetch_maps(path, progress)
    service = SERVICES[source]
    study = Study(load_site(path), path)
    if study.latitude is None or study.longitude is None:
        raise InputError(f"{path}: has no position. Give it `latitude:` and `longitude:`.")
    place = round(study.latitude, 4), round((study.longitude + 180) % 360 - 180, 4)
    folder = path.parent / "references" / f"{source}_{place[0]:.3f}_{place[1]:.3f}"
    _download(service, place, _years(service, years), folder, progress)
    files = f"{relative(folder, path.parent)}/*.csv"
    _register(path, service, files, _provisional_from(_downloaded(folder)))
    return folder


def _years(service: Service, years: tuple[int, int] | None) -> list[int]:
    latest = (date.today() - _DELAY).year
    first, last = years or (max(service.first_year, latest - _YEARS), latest)
    if not service.first_year <= first <= last <= latest:
        raise InputError(
            f"{service.name} runs from {service.first_year} to {latest}. Choose years in between, "
            "the earlier first."
        )
    return list(range(first, last + 1))


def _download(
    service: Service, place: tuple[float, float], years: list[int], folder: Path, progress: Progress
) -> None:
    dates = _downloaded(folder)
    final = [year for year, day in dates.items() if day - _PROVISIONAL > date(year, 12, 31)]
    missing = [y for y in years if y not in final or not _is_whole(folder / f"{y}.csv", y)]
    count = len(missing)

    def tell(text: str) -> None:
        progress(len(years) - len(missing), len(years), text)

    tell(service.terms)
    while missing:
        time.sleep(service.pause if len(missing) < count else 0)
        batch = [year for year in missing if year < missing[0] + service.years_at_once]
        tell(f"Downloading {batch[0]}" + (f" to {batch[-1]}" if len(batch) > 1 else ""))
        last = min(date(batch[-1], 12, 31), date.today() - _DELAY)
        reply = service.download(Request(*place, date(batch[0], 1, 1), last, tell))
        for year in batch:
            content = _of_year(reply, year)
            hours = _hours_in(content, year)
            path = folder / f"{year}.csv"
            _refuse_too_few(service, len(hours), path, is_alone=len(years) == 1)
            if len(hours):
                write_atomically(path, content)
                dates[year] = date.today()
                write_atomically(folder / "README.txt", _readme(service, place, dates))
            missing.remove(year)
    if dates:  # a year's file may have been removed since
        write_atomically(folder / "README.txt", _readme(service, place, dates))
    if since := _provisional_from(dates):
        tell(f"{_caution(service, since)} Fetch again in some months, to replace them.")
    tell("Done")


def _refuse_too_few(service: Service, hours: int, path: Path, is_alone: bool) -> None:
    """A recent year may be short or not out yet, but is never replaced by a shorter one."""
    year = int(path.stem)
    is_recent = date(year, 12, 31) > date.today() - _RECENT
    saved = len(_hours_in(path.read_bytes(), year)) if is_recent and path.is_file() else 0
    gave = f"{service.name} gave {hours:,} hours of wind for {year}"
    if hours < saved:
        raise InputError(
            f"{gave}, fewer than the {saved:,} that {path.name} has, so that file stays. Try "
            "again later, or delete it to take the shorter year."
        )
    if hours < (is_alone if is_recent else _NEARLY_A_YEAR):
        advice = "choose other years" if hours else "check the years and any proxy"
        raise InputError(f"{gave}. Try again later, or {advice}. {RESUME}")


def _downloaded(folder: Path) -> dict[int, date]:
    """When each year's file was downloaded: as the README says, or else as the file's date does."""
    readme = folder / "README.txt"
    stated = dict(
        _DOWNLOADED.findall(readme.read_text("utf-8", errors="replace") if readme.is_file() else "")
    )
    return {
        int(path.stem): date.fromisoformat(stated[path.stem])
        if path.stem in stated
        else date.fromtimestamp(path.stat().st_mtime)
        for path in sorted(folder.glob("[12][0-9][0-9][0-9].csv"))
    }


def _provisional_from(dates: dict[int, date]) -> date | None:
    starts = [(year, max(day - _PROVISIONAL, date(year, 1, 1))) for year, day in dates.items()]
    return min((start for year, start in starts if start.year == year), default=None)


def _caution(service: Service, since: date) -> str:
    return f"Its months from {since:%Y-%m} on may be provisional, from {service.provisional}."


def _of_year(reply: bytes, year: int) -> bytes:
    """The header, and the rows of one year."""
    other_year = re.compile(rb'"?(?!%d)(19|20)\d\d[-,]\d' % year)
    return b"".join(line for line in reply.splitlines(keepends=True) if not other_year.match(line))


def _hours_in(content: bytes, year: int) -> pd.DatetimeIndex:
    """The year's times that have a wind speed. A reply that is no table has none."""
    try:
        (file,) = read_sources([Source("the reply", content)], ReadOptions())
        times = file.data[of_kind(file.channels, "speed")[0].source].dropna().index
    except (InputError, IndexError):
        return pd.DatetimeIndex([])
    return times[times.year == year]


def _is_whole(path: Path, year: int) -> bool:
    hours = _hours_in(path.read_bytes(), year) if path.is_file() else []
    return len(hours) >= _NEARLY_A_YEAR and hours[-1].day_of_year >= 365


def _readme(service: Service, place: tuple[float, float], dates: dict[int, date]) -> str:
    since = _provisional_from(dates)
    paragraphs = [
        f"Hourly wind for latitude {place[0]} and longitude {place[1]}, in UTC.",
        f"Credit: {service.credit}.{f' {_caution(service, since)}' if since else ''}",
        f"Terms: {service.terms}",
        "\n".join(f"{year}.csv was downloaded on {dates[year]}." for year in sorted(dates)),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _register(path: Path, service: Service, files: str, provisional_from: date | None) -> None:
    site = load_site(path)
    changes: dict[tuple[int | str, ...], object] = {}
    if not any(files in reference.files for reference in site.references):
        taken = {station.name for station in [*site.masts, *site.references]}
        names = [service.name, *(f"{service.name} {number}" for number in range(2, len(taken) + 3))]
        name = next(name for name in names if name not in taken)
        changes["references", len(site.references)] = {"name": name, "files": [files]}
    earlier = rf" ?Its months from \S+ on may be provisional, from {service.provisional}\."
    credit = re.sub(earlier, "", site.credit or "")
    if service.credit not in credit:
        credit = f"{credit} Reference: {service.credit}.".strip()
    if provisional_from:  # after the sentence that credits the service
        sentence = rf"{re.escape(service.credit)}.*?(\.(?=\s)|$)"
        caution = _caution(service, provisional_from)
        credit = re.sub(sentence, rf"\g<0> {caution}", credit, count=1, flags=re.S)
    if credit != site.credit:
        changes["credit",] = credit
    _editing.edit(path, changes)
