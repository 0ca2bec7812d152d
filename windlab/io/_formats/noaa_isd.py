"""NOAA Integrated Surface Database, CSV: each element packs its value and quality."""

import numpy as np
import pandas as pd

from windlab._util.notes import Note
from windlab.analysis.quality import suspect_column
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import Table, read_table

# NOAA's quality codes.
_SUSPECT = ["2", "6"]
_ERRONEOUS = ["3", "7"]


def detect(source: Source) -> bool:
    return bool(source.search(r"^(?=.*REPORT.TYPE).*\bWND\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    table = read_table(source)
    parsed = Parsed(table, zone=0, marks="instant")
    parsed.latitude, parsed.longitude, parsed.elevation = map(
        parsed.first, ("LATITUDE", "LONGITUDE", "ELEVATION")
    )
    name = table.require("WND", "the wind")
    # The groups are the direction, its quality, the type (C is calm), the speed and its quality.
    wind = table.frame[name].astype(str).str.extract(r"(\d+),(\w),(\w),(\d+),(\w)")
    speed = pd.to_numeric(wind[3]).astype(float).mask(wind[2] == "C", 0.0)
    table.frame[name] = speed.mask(wind[4].isin(_ERRONEOUS))
    table.frame["WND direction"] = (
        pd.to_numeric(wind[0]).astype(float).mask(wind[1].isin(_ERRONEOUS))
    )
    if rejected := int((wind[4].isin(_ERRONEOUS) | wind[1].isin(_ERRONEOUS)).sum()):
        source.notes.append(
            Note(f"{rejected} winds that NOAA marks as erroneous were read as missing.")
        )
    suspect = wind[4].isin(_SUSPECT)
    if suspect.any():
        table.frame[suspect_column(name)] = suspect.astype(float)
        source.notes.append(Note(f"{suspect.sum()} speeds that NOAA doubts are marked for review."))
    if air := table.find("TMP"):
        table.frame[air] = _temperatures(table, air)
    parsed.keep(
        {
            "WND": ("speed", "0.1m/s"),
            "WNDdirection": ("direction", "deg"),
            "TMP": ("temperature", "0.1°C"),
        }
    )
    return parsed


def _temperatures(table: Table, name: str) -> pd.Series:
    cells = table.frame[name]
    if table.is_numeric(name):  # "+0240,1" also passes for a number with a decimal comma
        tenths = np.trunc(cells)
        code = (10 * (cells.abs() % 1)).map("{:.0f}".format)
    else:
        tenths = pd.to_numeric(cells.str[:5], errors="coerce")
        code = cells.str[6:]
    if rejected := int(code.isin(_ERRONEOUS).sum()):
        text = f"{rejected} temperatures that NOAA marks as erroneous were read as missing."
        table.source.notes.append(Note(text))
    return tenths.astype(float).mask(code.isin(_ERRONEOUS))
