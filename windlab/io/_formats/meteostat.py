"""Meteostat: its exports and bulk files. Speeds are in km/h, and gaps may be filled by a model."""

from windlab._util.notes import assumption, warning
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table

# The older bulk files have no header.
_SHARED = "prcp,snow,wdir,wspd,wpgt,pres,tsun"
_BULK = {
    r"\A\d{4}-\d\d-\d\d,\d\d(,[-\d.]*){11}$": f"date,hour,temp,dwpt,rhum,{_SHARED},coco",
    r"\A\d{4}-\d\d-\d\d(,[-\d.]*){10}$": f"date,tavg,tmin,tmax,{_SHARED}",
}


def _bulk_header(source: Source) -> str | None:
    return next((header for row, header in _BULK.items() if source.search(row)), None)


def detect(source: Source) -> bool:
    """Others write `wspd` too, but not beside these names."""
    header = r'^(?=.*\b(wpgt|coco|tsun|wspd_source|tavg\b.*\bprcp)\b).*\bwspd[" ]*([,;\t]|$)'
    return bool(source.search(header) or _bulk_header(source))


def parse(source: Source, options: ReadOptions) -> Parsed:
    if header := _bulk_header(source):
        source.notes.append(warning("the file has no header, and is taken for Meteostat's."))
        source = source.with_text(f"{header}\n".encode() + source.text)
    table = read_table(source)
    is_daily = table.find("tavg|tmin") is not None
    parsed = Parsed(table, zone=0, marks="start" if is_daily else "end")
    if options.elevation is not None:
        parsed.sea_level_pressure = table.find("pres")
    parsed.keep(
        {
            "wspd": ("speed", "km/h"),
            "wpgt": ("speed_max", "km/h"),
            "wdir": ("direction", "deg"),
            "temp|tavg": ("temperature", "°C"),
            "rhum": ("humidity", "%"),
            **({"pres": ("pressure", "hPa")} if parsed.sea_level_pressure else {}),
        }
    )
    source.notes.append(
        assumption("Assumed Meteostat's km/h and UTC.", hint="`unit:` and `timezone:` set others.")
    )
    origin = table.find("wspdsource")
    if origin and not table.is_numeric(origin):
        modelled = table.frame[origin].str.contains("mosmix|forecast", na=False)
        if modelled.any():
            share = f"{100 * modelled.mean():.2g} %"
            source.notes.append(warning(f"{share} of the speeds are forecasts that fill gaps."))
    return parsed
