"""Tables out, for spreadsheets."""

import codecs
import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from windlab._util.files import PathLike, write_atomically

__all__ = ["write_csv"]

_QUOTED_TIME = re.compile(rb'"(?<![^,\n]")(\d{4}-\d\d-\d\d \d\d:\d\d:\d\dZ)"(?![^,\n])')


def _as_text(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    is_risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    return f"'{value}" if is_risky and not re.fullmatch(r"[-+]?\d+\.?\d*", str(value)) else value


def _texts(column: pd.Series) -> pa.Array:
    if column.dtype == "str":  # a long series has few different ones
        codes, values = pd.factorize(column)
        return _texts(pd.Series(values, dtype=object)).take(pa.array(codes, mask=codes < 0))
    return pa.array(
        [None if pd.isna(cell) else str(_as_text(cell)) for cell in column], pa.string()
    )


def _times(column: pd.Series) -> pa.Array:
    """As text, since Arrow needs a database of zones even for UTC, and Windows has none."""
    in_utc = pa.array(column.dt.tz_convert(None).dt.as_unit("s"))
    return pc.binary_join_element_wise(in_utc.cast(pa.string()), "Z", "")


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table and its index as CSV in UTF-8.

    Times with a zone are written in UTC, to the second. Numbers are rounded to six decimals, and
    NaN is an empty cell. Text stays text: if a spreadsheet would run it as a formula, it gets a
    leading apostrophe. A file with letters beyond ASCII starts with a byte-order mark, by which
    Excel knows its encoding.

    Parameters
    ----------
    table : DataFrame
        Any table. Its index becomes the first column or columns.
    path : path
        The file, which is replaced in one step if it exists. Its folder is made if need be.

    Examples
    --------
    >>> import pathlib, tempfile, pandas as pd
    >>> from windlab.io.export import write_csv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_csv(pd.DataFrame({"share": [1 / 3]}), f"{folder}/table.csv")
    ...     print(pathlib.Path(folder, "table.csv").read_text())
    "index","share"
    0,0.333333
    """
    flat = table.reset_index(allow_duplicates=True)
    columns = []
    for _, column in flat.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            columns.append(_times(column))
        elif column.dtype.kind in "fiu":
            columns.append(pa.array(column.round(6)))
        else:
            columns.append(_texts(column))
    sink = pa.BufferOutputStream()
    arrow_csv.write_csv(
        pa.table(columns, names=[str(_as_text(name)) for name in flat.columns]), sink
    )
    content = b"".join(_QUOTED_TIME.split(sink.getvalue().to_pybytes()))  # less the times' quotes
    write_atomically(path, content if content.isascii() else codecs.BOM_UTF8 + content)
