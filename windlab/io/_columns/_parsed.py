"""What a format module hands back: its table, and whatever its header says about it."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from windlab._util.columns.names import describe
from windlab._util.notes import Note
from windlab.analysis.channels import Channel, Kind
from windlab.io._columns._history import Entry, is_heated
from windlab.io._options import ReadOptions
from windlab.io._tables._table import Table
from windlab.io._time._dates import Stamps
from windlab.io._time._times import find_stamps

Marks = Literal["start", "middle", "end", "instant"]


@dataclass
class Parsed:
    table: Table
    stamps: Stamps | None = None  # None: find the time columns
    zone: str | float | None = None  # of the stamps; None: not stated
    unclear_zone: str | None = None  # what the file says of it, if that names no one zone
    site_zone: float | None = None  # hours from UTC at the site, if the stamps use another zone
    marks: Marks | None = None  # None: not stated
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    missing: tuple[float, ...] = ()  # codes beyond the usual ones
    channels: dict[str, Channel] = field(default_factory=dict)  # the rest are judged by name
    history: list[Entry] = field(default_factory=list)  # what the header says of the sensors
    is_modelled: bool = False  # a model's output, and no measurement
    nodes_around: list[tuple[float, float]] = field(default_factory=list)  # on a grid
    time_columns: list[str] = field(default_factory=list)  # those that `stamps` came from
    unread: list[str] = field(default_factory=list)  # variables that are not in the table
    sea_level_pressure: str | None = None  # the column whose pressure is reduced to sea level

    def find_stamps(self, options: ReadOptions, order: str | None = None) -> Stamps:
        """Read the time columns. `order` is that of the format's dates, if it has one."""
        order = order if options.date_order is None else options.date_order
        self.stamps, self.time_columns = find_stamps(
            self.table, order, options.time_column, options.time_format
        )
        return self.stamps

    def channel(self, name: str) -> Channel:
        return self.channels.get(name) or describe(name, self.table.subheadings.get(name, ()))

    def amend(self, name: str, **changes: Any) -> None:
        """Correct what a column's name suggests."""
        self.channels[name] = replace(self.channel(name), **changes)

    def state(self, entry: Entry) -> None:
        """Add to a sensor's history. Its model may tell that it is heated."""
        self.history.append(entry)
        if self.channel(entry.channel).kind == "speed" and is_heated(entry.model):
            self.amend(entry.channel, heated=True)

    def keep(self, columns: dict[str, tuple[Kind, str]]) -> None:
        """For a fixed layout: the kind and unit of each column to read, by `Table.find` pattern."""
        self.channels = {name: Channel(name) for name in self.table.frame}
        for pattern, (kind, unit) in columns.items():
            if name := self.table.find(pattern):
                self.channels[name] = Channel(name, kind, unit=unit)

    def blank_calms(self, pattern: str) -> None:
        """For a direction column in which north is 360, and 0 a calm."""
        name = self.table.find(pattern)
        if name and self.table.is_numeric(name):
            column = self.table.frame[name]
            if count := int((column == 0).sum()):
                self.table.frame[name] = column.mask(column == 0)
                self.table.source.notes.append(Note(f"{count} calms have no direction in {name}."))

    def first(self, pattern: str) -> float | None:
        """The first value of a column that repeats a constant, such as the latitude."""
        name = self.table.find(pattern)
        values = self.table.frame[name].dropna() if name and self.table.is_numeric(name) else ()
        return next(map(float, values), None)
