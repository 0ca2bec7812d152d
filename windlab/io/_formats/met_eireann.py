"""Met Éireann, hourly and daily. The daily `ddhm` is the direction of the strongest wind alone."""

from windlab._util.notes import Note
from windlab.analysis.quality import suspect_column
from windlab.io._columns._parsed import Parsed
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import Table, read_table

_DEFECTIVE = (4, 6)  # wholly, and in part


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*date\b.*[,;\t] *\"?wdsp\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    parsed = Parsed(
        read_table(source, start=r"^\W*date\b.*\bwdsp\b"),
        zone=0,
        latitude=source.number("Latitude"),
        longitude=source.number("Longitude"),
        elevation=source.number("Station Height"),
    )
    parsed.marks = "end" if parsed.table.find("wddir") else "start"
    _mark_defective(parsed.table)
    parsed.sea_level_pressure = parsed.table.find("msl")
    parsed.blank_calms("wddir")
    parsed.keep(
        {
            "wdsp": ("speed", "knots"),
            "hg": ("speed_max", "knots"),
            "wddir": ("direction", "deg"),
            "temp": ("temperature", "°C"),
            "rhum": ("humidity", "%"),
            "cbl|msl": ("pressure", "hPa"),
        }
    )
    return parsed


def _mark_defective(table: Table) -> None:
    """The column before the speed holds its indicator."""
    names = list(table.frame)
    speed = table.require("wdsp", "the wind speed")
    indicator = names[names.index(speed) - 1]
    is_defective = table.frame[indicator].isin(_DEFECTIVE)
    if indicator.startswith("ind") and table.find("wddir") and is_defective.any():
        table.frame[suspect_column(speed)] = is_defective.astype(float)
        text = (
            f"{is_defective.sum()} speeds that Met Éireann calls defective are marked for review."
        )
        table.source.notes.append(Note(text))
