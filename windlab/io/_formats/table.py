"""Any other table, in text, a workbook or Parquet."""

from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._described import read_described
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table


def detect(source: Source) -> bool:
    return True


def parse(source: Source, options: ReadOptions) -> Parsed:
    for pattern, what in (
        (r"<WindTurbineGenerator", "a power curve. Give it as `turbine:` under `settings:`"),
        (r'"measurement_location"', "IEA Task 43 metadata. Give it as the mast's `metadata:`"),
        (r"\A\s*<(!doctype|html|\?xml)", "a web page or XML. Download or export the data again"),
    ):
        if source.search(pattern):
            raise source.error(f"is no time series but {what}.")
    if options._describes_the_table:
        return Parsed(read_described(source, options._description))
    return Parsed(read_table(source))
