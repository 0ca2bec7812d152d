"""The one table parser: any delimited text, workbook or Parquet file to named columns."""

import csv
import io
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from windlab._util.columns.names import words_of
from windlab._util.columns.units import fold
from windlab._util.columns.vocabulary import has, pattern
from windlab._util.notes import Note, unused, warning
from windlab.io import _limits
from windlab.io._tables import _cells
from windlab.io._tables._delimited import BLANKS, Layout, find_layout, split, whole_rows
from windlab.io._tables._source import Source, plain_text

_NULLS = sorted({form(t) for t in _cells.MISSING for form in (str.lower, str.upper)} | {"NaN"})
# The headings of a column that names each row's station or turbine, the clearer kind first.
STATIONS = (rf"{pattern('station', 'turbine')}(id|name|no|nr|number|code)?", r"unit(id|no)|id")
_WHOLE = r"\s*\d+([.,]0+)?\s*"


@lru_cache(maxsize=1024)  # a logger's daily files repeat their names
def _matching(pattern: str, names: tuple[str, ...]) -> tuple[str, ...]:
    test = re.compile(pattern, re.I)
    return tuple(name for name in names if any(map(test.fullmatch, _spellings(name))))


def _spellings(name: str) -> list[str]:
    """The name as one word, and the Latin half of one in two scripts, such as 年/Year."""
    halves = name.split("/")
    latin = [half for half in halves if fold(half).isascii()]
    is_bilingual = len(halves) == 2 and len(latin) == 1
    return [re.sub(r"[\s_-]+", "", fold(text)) for text in [name, *latin * is_bilingual]]


@dataclass
class Table:
    """Columns of floats where they hold numbers, and of text otherwise."""

    source: Source
    frame: pd.DataFrame
    subheadings: dict[str, list[str]] = field(default_factory=dict)  # units and statistics
    attributes: dict[str, dict[str, str]] = field(default_factory=dict)  # of NetCDF variables
    titles: str = ""  # the lines above the header
    preamble: str = ""  # those, and all that a format has passed over before them

    def find_all(self, pattern: str) -> list[str]:
        """The columns whose name matches, ignoring case, accents and word breaks."""
        return list(_matching(pattern, tuple(self.frame.columns.to_numpy())))

    def find(self, pattern: str) -> str | None:
        return next(iter(self.find_all(pattern)), None)

    def require(self, pattern: str, what: str) -> str:
        name = self.find(pattern)
        if name is None:
            found = ", ".join(self.frame.columns[:20])
            raise self.source.error(f"has no column for {what}. Add one; its columns are: {found}.")
        return name

    def note_the_rest(self, taken: Iterable[str | None]) -> None:
        """Name the columns that a reader has not taken."""
        if rest := list(self.frame.columns.difference(list(taken), sort=False)):
            more = f" and {len(rest) - 12} more" * (len(rest) > 12)
            self.source.notes.append(unused(f"Columns not used: {', '.join(rest[:12])}{more}."))

    def is_numeric(self, name: str) -> bool:
        return self.frame[name].dtype.kind == "f"

    def numbers(self, name: str) -> np.ndarray:
        column = self.frame[name]
        if column.dtype.kind != "f":
            example = next(iter(column.dropna()), "")
            raise self.source.error(
                f"column {name!r} should hold numbers, not {example!r}. Correct the file.", example
            )
        return column.to_numpy()


def read_table(
    source: Source, start: str | None = None, end: str | None = None, header: bool = True
) -> Table:
    """Parse the table, searching from the line that matches `start` to the one that matches `end`.

    Rows and cells that cannot be used are counted in `source.notes`.
    """
    if source.is_parquet:
        return _read_parquet(source)
    if source.is_netcdf:
        raise source.error("is a NetCDF file, and a table is needed here. Export it as CSV.")
    text = source.text
    before = b""
    if start and (match := re.search(start.encode(), text, re.I | re.M)):
        before, text = text[: match.start()], text[match.start() :]
    if end and (match := re.search(end.encode(), text, re.I | re.M)):
        text = text[: match.start()]
    return read_as(source, text, find_layout(source, text, header), before)


def read_named_rows(source: Source, names: str) -> Table:
    """A table whose columns that match `names` keep their cells as written, such as 1.10 or 03A.

    One that holds only whole numbers is read as numbers, since site files refer to 01 as 1.
    """
    names = "|".join([names, *STATIONS])
    if source.is_parquet:
        table = _read_parquet(source, names)
    elif source.is_netcdf:
        return read_table(source)  # which refuses it
    else:
        layout = find_layout(source, source.text)
        named = map(layout.names.index, _matching(names, tuple(layout.names)))
        layout = replace(layout, text_columns=layout.text_columns.union(named))
        table = read_as(source, source.text, layout)
    for name in (name for name in table.find_all(names) if not table.is_numeric(name)):
        cells = table.frame[name].dropna()
        if cells.str.fullmatch(_WHOLE).all():
            for cell in cells[cells.str.fullmatch(r"0\d+")][:1]:
                text = f"The cells of {name} are numbers, so {cell} is called {int(cell)}."
                source.notes.append(Note(text))
            _try_numbers(table, name, _cells.uses_decimal_comma(list(cells)))
    return table


def read_as(source: Source, text: bytes, layout: Layout, before: bytes = b"") -> Table:
    """`before` is what comes ahead of `text` in the file."""
    source.cuts.append((before, text, layout))
    if len(text) > 2 * _limits.MAX_ROWS and text.count(b"\n") > _limits.MAX_ROWS:
        raise source.error(f"has over {_limits.MAX_ROWS:,} rows. Split it by year.")
    table = Table(
        source,
        _read_body(source, text, layout),
        dict(zip(layout.names, layout.subheadings, strict=True)),
        titles=layout.titles,
        preamble=plain_text(before[:200_000]) + layout.titles,
    )
    _refuse_changed_header(table, layout)
    for position, name in enumerate(layout.names):
        if position not in layout.text_columns and not table.is_numeric(name):
            _try_numbers(table, name, layout.decimal_comma)
    if table.frame.empty:
        raise source.error("holds no rows of data. Export it again, or leave it out.")
    return table


def _read_body(source: Source, text: bytes, layout: Layout) -> pd.DataFrame:
    body: bytes | memoryview = memoryview(text)[layout.body_start :]
    delimiter = layout.delimiter
    if delimiter == BLANKS:
        lines = text[layout.body_start :].splitlines()
        body = b"\n".join(b"\t".join(line.split()) for line in lines)
        delimiter = "\t"
    elif f'{delimiter} "'.encode() in text[layout.body_start : layout.body_start + 10_000]:
        body = re.sub(re.escape(delimiter).encode() + b' +"', f'{delimiter}"'.encode(), bytes(body))

    try:
        frame, ragged = _parse_leniently(_arrows_own(body), delimiter, layout)
        if any(map(_looks_like_data, ragged)):
            even = _even_out(source, bytes(body), delimiter, layout)
            frame = _parse(_arrows_own(even), delimiter, layout)
        elif notes := [line for line in ragged if line.strip(delimiter + " ")]:
            source.notes.append(
                Note(f"Skipped {len(notes)} lines of text, such as {notes[0][:40]!r}.")
            )
    except (pa.ArrowInvalid, csv.Error) as error:
        raise source.error(f"cannot be read as a table ({error}). Export it as CSV.") from None
    return frame


def _arrows_own(content: bytes | memoryview) -> pa.Buffer:
    """A copy that Python does not own.

    Arrow's threads may drop their work after a read has ended. If that holds a Python object while
    the interpreter shuts down, the process aborts.
    """
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return buffer


def _parse_leniently(
    body: pa.Buffer, delimiter: str, layout: Layout
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the rows that do not have its width."""
    # Naming the types is quicker than inferring them, but one dirty cell fails it.
    for numbers in (layout.number_columns, ()):
        try:
            return _parse(body, delimiter, layout, numbers=numbers), []
        except pa.ArrowInvalid as error:
            if "parse error" in str(error):
                break
    ragged: list[str] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged.append(row.text)
        return "skip"

    return _parse(body, delimiter, layout, set_aside), ragged


def _parse(
    body: pa.Buffer,
    delimiter: str,
    layout: Layout,
    on_ragged: object = None,
    numbers: Collection[int] = (),
) -> pd.DataFrame:
    types = dict.fromkeys(numbers, pa.float64()) | dict.fromkeys(layout.text_columns, pa.string())
    parsed = arrow_csv.read_csv(
        pa.BufferReader(body),
        # No thread may hold the handler, which is a Python object.
        arrow_csv.ReadOptions(
            use_threads=on_ragged is None, block_size=1 << 20, column_names=layout.names
        ),
        arrow_csv.ParseOptions(delimiter=delimiter, invalid_row_handler=on_ragged),
        arrow_csv.ConvertOptions(
            column_types={name: types[i] for i, name in enumerate(layout.names) if i in types},
            null_values=_NULLS,
            true_values=[],
            false_values=[],
            strings_can_be_null=True,
            decimal_point="," if layout.decimal_comma else ".",
        ),
    )
    columns = dict(zip(parsed.column_names, parsed.columns, strict=True))
    del parsed
    frame = _to_frame(columns)
    first = frame[layout.names[0]]
    return frame.dropna(how="all").reset_index(drop=True) if first.hasnans else frame


def _to_frame(parsed: dict[str, pa.ChunkedArray]) -> pd.DataFrame:
    """Each column leaves `parsed` as it is converted, so the data are never held twice."""
    columns = {}
    for name in list(parsed):
        column = parsed.pop(name)
        kind = column.type
        numeric = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null
        if any(test(kind) for test in numeric):
            columns[name] = column.cast(pa.float64(), safe=False).to_numpy()
        elif pa.types.is_timestamp(kind) and kind.tz:
            columns[name] = _zoned_texts(column)
        else:
            columns[name] = column.cast(pa.string()).to_pandas()
    return pd.DataFrame(columns, copy=False)


def _zoned_texts(column: pa.ChunkedArray) -> pd.Series:
    """Times with their offsets. pandas finds those, as Arrow has no zone database on Windows."""
    times = column.to_pandas()
    wall = times.dt.tz_localize(None)
    codes, offsets = pd.factorize(wall - times.dt.tz_convert(None))
    minutes = [round(offset.total_seconds() / 60) for offset in offsets]
    endings = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}{abs(m) % 60:02d}" for m in minutes]
    endings = ["Z"] if column.type.tz == "UTC" else endings
    ending = pa.array(endings, pa.string()).take(pa.array(codes, mask=codes < 0))
    return pc.binary_join_element_wise(pa.array(wall).cast(pa.string()), ending, "").to_pandas()


def _looks_like_data(line: str) -> bool:
    return len(re.findall(r"\d+", line)) >= 3 and sum(map(str.isdigit, line)) > 0.2 * len(line)


def _even_out(source: Source, body: bytes, delimiter: str, layout: Layout) -> bytes:
    """Rows of the header's width. A row whose cells may have shifted is dropped, never guessed."""
    width = len(layout.names)
    lines = [line.decode() for line in whole_rows(body.splitlines())]
    rows = [(line, split(line, delimiter)) for line in lines if line.strip(delimiter + " ")]
    short = sum(len(row) < width and _looks_like_data(line) for line, row in rows)
    # Some programs leave out the empty cells that end a row.
    trimmed = short > 2 and layout.delimiter != BLANKS
    whole = [row for _, row in rows if len(row) == width]
    cut_short = [row for line, row in rows if len(row) < width and _looks_like_data(line)]
    trimmed = trimmed and _stand_in_place(cut_short, whole)
    kept, dropped = [], []
    for line, row in rows:
        if (len(row) >= width and not any(row[width:])) or (trimmed and len(row) < width):
            kept.append((row + [""] * width)[:width])
        else:
            dropped.append(line)
    if len(dropped) > max(5, 0.2 * len(rows)) or not kept:
        dropped.sort(key=lambda line: not _looks_like_data(line))
        raise source.error(
            f"this row has {len(split(dropped[0], delimiter))} cells under {width} column names, "
            f"and {len(dropped) - 1} more do not fit. {_cure(source, layout, dropped[0])}",
            dropped[0],
        )
    if trimmed:
        source.notes.append(
            warning(f"{short} rows end early; their last cells were read as missing.")
        )
    if dropped:
        source.notes.append(
            Note(
                f"Dropped {len(dropped)} rows that do not have the header's {width} cells, "
                f"such as {dropped[0][:40]!r}."
            )
        )
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(kept)
    return text.getvalue().encode()


def _cure(source: Source, layout: Layout, line: str) -> str:
    cells = split(line, layout.delimiter)
    is_split = layout.delimiter == "," and len(cells) > len(layout.names) and "." not in line
    if is_split:
        return "Its decimal mark may also be its separator. Export it with semicolons."
    keys = f"Or name its {len(cells)} columns in site.yml, as in `columns: [time, speed]`."
    return f"Give the header a name for each cell.{source.advice(keys)}"


def _stand_in_place(short: list[list[str]], whole: list[list[str]]) -> bool:
    """Whether the numbers of short rows are of the size that whole rows have in those columns."""
    samples = [rows[:: len(rows) // 500 + 1] for rows in (short, whole)]
    own, usual = (
        pd.DataFrame(rows).replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
        for rows in samples
    )
    if usual.empty:
        return True
    low = usual.min()[own.columns]
    high = usual.max()[own.columns]
    middle = own.median()
    reach = 2 * (high - low) + 0.5 * high.abs()
    return not ((middle < low - reach) | (middle > high + reach)).any()


def _refuse_changed_header(table: Table, layout: Layout) -> None:
    """Files joined end to end repeat their header, which is harmless only if it is the same."""
    names = [
        name
        for i, name in enumerate(layout.names)
        if i in set(layout.value_columns) - layout.text_columns
    ]
    worded = [name for name in names if not table.is_numeric(name)]
    if len(worded) < max(1, len(names) / 2):
        return
    rows = table.frame.iloc[:-1]  # words in the last row are a footer
    letters = sum(rows[name].str.contains("[A-Za-z]", na=False) for name in worded)
    headings = rows[letters >= max(1, len(names) / 2)].drop_duplicates(worded)
    for _, row in headings.head(50).iterrows():
        cells = {name: cell.strip() for name, cell in row.items() if isinstance(cell, str)}
        if any(_cells.is_figure(cell) for cell in cells.values()):
            continue
        for name in (name for name in worded if name in cells):
            if cells[name].lower() not in " ".join([name, *table.subheadings[name]]).lower():
                raise table.source.error(
                    f"the header repeats further down, with {cells[name]!r} under {name!r}. Split "
                    "the file there."
                )


def blank_words(table: Table, words: list[str]) -> None:
    """Words that stand for a missing value may be so many that their column passed for text."""
    codes = {word.lower() for word in words}
    for name in [name for name in table.frame if codes and not table.is_numeric(name)]:
        cells = table.frame[name]
        if (is_code := cells.str.strip().str.lower().isin(codes)).any():
            table.frame[name] = cells.mask(is_code)
            sample = list(table.frame[name].dropna().head(200))
            _try_numbers(table, name, _cells.uses_decimal_comma(sample))


def _try_numbers(table: Table, name: str, decimal_comma: bool) -> None:
    """Turn a text column into numbers, if numbers are what it mostly holds."""
    cells = table.frame[name]
    if has(words_of(fold(name)), "latitude", "longitude"):
        angles = cells.map({cell: _cells.degrees(cell) for cell in cells.dropna().unique()})
        if angles.count() == cells.count():
            table.frame[name] = angles.astype(float)
            return
    present = cells.dropna()
    probe = [fold(cell).strip(" \"'") for cell in present.iloc[:: len(present) // 200 + 1]]
    probe = [cell for cell in probe if not _cells.is_missing(cell)]
    if probe and sum(map(_cells.is_value, probe)) < 0.3 * len(probe):
        return
    values, unread, units = _cells.to_numbers(cells, decimal_comma)
    if unread and len(unread) > 2 * np.isfinite(values).sum():
        return
    is_whole = not np.nansum(values % 1)
    if (unread or units) and is_whole and _matching("|".join(STATIONS), (name,)):
        return  # such as turbine 5A among numbered ones
    if len(units) > 1:
        raise table.source.error(
            f"column {name!r} mixes units ({', '.join(sorted(units))}). Convert it to one."
        )
    table.frame[name] = values
    table.subheadings[name] = [*units, *table.subheadings[name]]
    if unread:
        table.source.notes.append(
            Note(
                f"{len(unread)} cells of {name} are not numbers, such as {unread[0][:20]!r}, "
                "and were read as missing."
            )
        )


def _read_parquet(source: Source, as_text: str | None = None) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(_arrows_own(source.raw)))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        too_long = rows > _limits.MAX_ROWS or rows * columns > _limits.MAX_CELLS
        if too_long or columns > _limits.MAX_COLUMNS:
            raise source.error(f"{rows:,} rows of {columns} columns are over the limit. Split it.")
        parsed = file.read()
        table = Table(
            source, _to_frame(dict(zip(parsed.column_names, parsed.columns, strict=True)))
        )
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"cannot be read as Parquet ({error}). Write it again.") from None
    table.subheadings = {name: [] for name in table.frame}
    kept = table.find_all(as_text) if as_text else []
    for name in table.frame:
        if not table.is_numeric(name) and name not in kept:
            _try_numbers(table, name, decimal_comma=False)
    return table
