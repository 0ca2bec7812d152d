"""NREL's Measurement and Instrumentation Data Center. The clock's column is named by its zone."""

from windlab._util.notes import Note
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table

_ZONES = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_HEADER = rf"\b(?:Year\W+DOY|(DATE \(MM/DD/YYYY))\W+({'|'.join(_ZONES)})\b"


def detect(source: Source) -> bool:
    return bool(source.search(_HEADER))


def parse(source: Source, options: ReadOptions) -> Parsed:
    header = source.search(_HEADER)
    assert header is not None
    width = len(source.cells(0))
    if len(source.cells(1)) > width > 3:  # raw files run on unnamed
        source.notes.append(Note(f"The cells after the {width} named columns are not used."))
        source = source.cut_to(width, ",")
    parsed = Parsed(read_table(source), zone=_ZONES[header[2].upper()])
    parsed.find_stamps(options, "mdy" if header[1] else None).triples = []
    return parsed
