"""EnergyPlus weather: eight lines of header, then fields without names. Hours run from 1 to 24."""

from windlab.io._columns._history import number_or_none
from windlab.io._columns._parsed import Parsed
from windlab.io._formats._typical_year import in_one_year
from windlab.io._options import ReadOptions
from windlab.io._tables._source import Source
from windlab.io._tables._table import read_table
from windlab.io._time._dates import DAY_US, HOUR_US, Stamps
from windlab.io._time._times import days_from_parts

_NAMES = {7: "dry bulb", 9: "humidity", 10: "pressure", 21: "wind direction", 22: "wind speed"}


def detect(source: Source) -> bool:
    return bool(source.search(r"^\W*LOCATION\b") and source.search(r"^\W*DATA PERIODS\b"))


def parse(source: Source, options: ReadOptions) -> Parsed:
    body = source.text.partition(b"DATA PERIODS")[2].partition(b"\n")[2]
    table = read_table(source.with_text(body), header=False)
    if table.frame.shape[1] < max(_NAMES):
        raise source.error(f"its rows end before the wind, in field {max(_NAMES)}. Get it again.")
    year, month, day, hour, minute = (table.numbers(f"field {i}") for i in range(1, 6))
    is_hourly = source.number(r"DATA PERIODS\W+\d+") in (1, None)
    hours = hour if is_hourly else hour - 1 + minute / 60  # hourly files write minute 0 or 60
    wall = in_one_year(
        source, days_from_parts(year, month, day) * DAY_US + (hours * HOUR_US).round()
    )
    parsed = Parsed(table, Stamps(wall), marks="end")
    parsed.time_columns = [f"field {i}" for i in range(1, 6)]
    place = [cell for cell in source.cells(source.line_of(r"^\W*LOCATION") or 0) if cell][-4:]
    if len(place) < 4:
        raise source.error("its line LOCATION lacks the position or the time zone. Get it again.")
    parsed.latitude, parsed.longitude, parsed.zone, parsed.elevation = map(number_or_none, place)
    table.frame = table.frame.rename(columns={f"field {i}": name for i, name in _NAMES.items()})
    table.subheadings = {name: [] for name in table.frame}
    parsed.keep(
        {
            "windspeed": ("speed", "m/s"),
            "winddirection": ("direction", "deg"),
            "drybulb": ("temperature", "°C"),
            "humidity": ("humidity", "%"),
            "pressure": ("pressure", "Pa"),
        }
    )
    return parsed
