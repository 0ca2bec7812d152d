"""The Japan Meteorological Agency's downloads. Each value is followed by a code for its quality."""

import re

from windlab._util.columns.names import describe
from windlab._util.notes import Note
from windlab.analysis.channels import Channel
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._delimited import split
from windlab.io._tables._source import Source, plain_text
from windlab.io._tables._table import read_table

_QUALITY = "品質情報"
_DOUBTFUL = 2  # and below that, missing or not observed
_NO_VALUE = "品質情報|均質番号|現象なし|最大|最高|最低"  # codes, and a day's extremes


def detect(source: Source) -> bool:
    return bool(source.search(r"\A\W*ダウンロードした時刻"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    lines = [line for line in plain_text(source.text).split("\n")[1:] if line.strip(" ,;\t")]
    first = next((n for n, line in enumerate(lines) if re.match(r'"?\d{4}', line)), 0)
    if first < 2:
        raise source.error("has no header above its data. Download it again.")
    delimiter = max(",;\t", key=lines[1].count)
    stations, *rows = [split(line, delimiter) for line in lines[:first]]
    if len(set(filter(None, stations))) > 1:
        raise source.error("holds several stations. Download one at a time.")
    names = [" ".join(filter(None, parts)) for parts in zip(*rows, strict=False)]
    # The direction stands under the speed's heading, and not in its unit.
    names = [
        re.sub(r".*?(風向|最多風向)", r"\1", name) if "最大" not in name else name for name in names
    ]
    text = "\n".join([delimiter.join(names), *lines[first:]])
    parsed = Parsed(read_table(source.with_text(text.encode())), zone=9)
    frame = parsed.table.frame
    for name in frame:
        if re.search(_NO_VALUE, name):
            parsed.channels[name] = Channel(name)
        elif describe(name).kind != "other" and f"{name} {_QUALITY}" in frame:
            is_bad = (frame[f"{name} {_QUALITY}"] <= _DOUBTFUL) & frame[name].notna()
            if is_bad.any():
                frame[name] = frame[name].mask(is_bad)
                source.notes.append(Note(f"{is_bad.sum()} doubtful values of {name} are missing."))
    has_hours = any(":" in line for line in lines[first : first + 1]) or "時" in rows[0]
    parsed.marks = "end" if has_hours else "start"
    return parsed
