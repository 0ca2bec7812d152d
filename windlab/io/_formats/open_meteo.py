"""Open-Meteo CSV: the place in two rows, then the table."""

import re

from windlab._util.notes import assumption
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"latitude\W+longitude\W+elevation\W+utc.offset.seconds"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source, start=r"^\W*(location.id\W+)?time\b")
    latitude, longitude, elevation, offset = _place(source, options.station)
    parsed = Parsed(
        table,
        zone=offset / 3600,
        marks="instant",
        latitude=latitude,
        longitude=longitude,
        elevation=elevation,
    )
    if table.is_numeric(table.require("time", "the time")):  # Unix times, which are in UTC
        parsed.zone = 0
        parsed.site_zone = offset / 3600 or None
    for name in parsed.table.frame:
        channel = parsed.channel(name)
        if channel.kind.startswith("speed") and not channel.unit:
            parsed.amend(name, unit="km/h")
            source.notes.append(
                assumption(f"Assumed that {name} is in km/h, Open-Meteo's default.")
            )
    return parsed


def _place(source: Source, station: str | None) -> list[float]:
    """Latitude, longitude, elevation and the clock's offset. Several places have a row each."""
    places = r"^(.*)utc.offset.seconds.*\n\s*((?:[^\w\n]*\d.*\n)+)"
    match = re.search(places, plain_text(source.text[:200_000]), re.I | re.M)
    rows = []
    for row in match[2].replace('"', "").splitlines() if match else []:
        row = re.sub("[;\t]", " ", row.replace(",", ".")) if re.search("[;\t]", row) else row
        rows.append(re.split(r"[, ]+", row.strip()))
    if match and "location" in match[1].lower():
        rows = [row[1:] for row in sorted(rows, key=lambda row: row[0] != station)]
    try:
        return [float(rows[0][place]) for place in range(4)]
    except (ValueError, IndexError):
        raise source.error("the row under `latitude` is damaged. Download it again.") from None
