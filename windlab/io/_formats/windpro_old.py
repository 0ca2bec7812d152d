"""windPRO's older time series export, which holds one height."""

import re

from windlab._util.notes import Note
from windlab.io._columns._parsed import Parsed
from windlab.io._formats.windpro import kind_of
from windlab.io._options import ReadOptions
from windlab.io._tables._delimited import split
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return bool(source.search(r"\A\W*WindPRO time series export version"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    lines = plain_text(source.text).split("\n")
    at = source.line_of("MeanWindSpeedUID")
    if not at or len(lines) < at + 4:
        raise source.error("has no mean wind speed. Export it again with that signal.")
    delimiter = max(";\t,", key=lines[at].count)
    signals, units = (split(lines[number], delimiter) for number in (at, at + 2))
    table = read_table(source.with_text("\n".join(lines[at + 1 :]).encode()))
    zone = re.search(r"UTC *([-+]\d\d?:\d\d)?", lines[at + 1])
    parsed = Parsed(table, zone=(zone[1] or 0) if zone else None)
    order = re.search(r"[dmy]", " ".join(units[:2]), re.I)
    parsed.find_stamps(options, order and {"d": "dmy", "m": "mdy", "y": "ymd"}[order[0].lower()])
    height = re.match(r"\W*(\d+(?:[.,]\d+)?)", lines[at - 1].replace(delimiter, " "))
    for name, signal in zip(table.frame, signals, strict=False):
        level = float(height[1].replace(",", ".")) if height else None
        parsed.amend(name, kind=kind_of(signal), height=level)
    if (disabled := table.find("Disabled")) and table.frame[disabled].count():
        marks = table.frame[disabled]
        is_off = marks.notna() & ~marks.astype(str).str.fullmatch(r"(?i)0(\.0)?|false| *")
        wind = [name for name in table.frame if parsed.channel(name).kind != "other"]
        table.frame[wind] = table.frame[wind].mask(is_off, axis=0)
        source.notes.append(Note(f"{is_off.sum()} rows are disabled, and were read as missing."))
    return parsed
