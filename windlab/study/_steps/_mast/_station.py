"""One mast or reference, from its files to its clean series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windlab import io
from windlab._util.cache import Call, cache_folder
from windlab._util.notes import Note, from_source, warning
from windlab.analysis import quality
from windlab.analysis.mast import _HEIGHTS, Mast, merge
from windlab.errors import InputError
from windlab.study._site._schema import Station
from windlab.study._steps._inputs import Inputs
from windlab.study._steps._mast import _rules

_ICE = r"\bic(?:e|ed|ing|y)\b|fro[sz]|freez|\beis|vereis|givr|hielo|helad|\bijs"
_TRITON_AVAILABILITY = 90.0  # %, which is customary for that sodar
_LEAST_HEIGHT_RATIO = 1.5  # of a reference's top and lowest heights, for a shear exponent
_CALM_GUARD = 0.1  # m/s, added to both speeds so that a calm has a logarithm

_Place = tuple[float | None, float | None, float | None]  # latitude, longitude and elevation


@dataclass(frozen=True)
class Cleaning:
    checks: list[str]
    limits: dict[str, float]
    merge_booms: bool


def read(
    files: list[Path], metadata: list[Path], options: dict[str, Any], instrument: str | None = None
) -> io.Record:
    record = io.read(files, **options, metadata=metadata[0] if metadata else None)
    return _of_one_instrument(record, instrument)


def _of_one_instrument(record: io.Record, instrument: str | None) -> io.Record:
    """A file may hold a mast's columns beside a lidar's, and a station is only one of them."""
    wind = {n: c for n, c in record.channels.items() if c.kind.startswith(("speed", "direction"))}
    remote = {name for name in wind if re.search("lidar|sodar", name, re.I)}
    if len({name in remote for name, one in wind.items() if one.kind == "speed"}) < 2:
        return record
    if instrument is None:
        text = "the speeds of cups and of a lidar or sodar are used as one mast's."
        hint = "List the file twice under `masts:`, as `instrument: cups` and `instrument: lidar`."
        return replace(record, notes=[*record.notes, warning(text, hint)])
    others = sorted(wind.keys() - remote if instrument in ("lidar", "sodar") else remote)
    channels = {name: replace(wind[name], kind="other", sensor=None) for name in others}
    note = Note(f"{len(others)} columns, such as {others[0]}, are another instrument's.")
    return replace(record, channels=record.channels | channels, notes=[*record.notes, note])


def describe(record: io.Record) -> dict[str, Any]:
    """What the files say of the station, without their data."""
    keys = ("utc_offset", "latitude", "longitude", "elevation", "notes", "is_modelled")
    facts = {key: getattr(record, key) for key in (*keys, "nodes_around")}
    return facts | {"end": record.data.index[-1], "columns": list(record.data)}


def listed(
    record: io.Record, lists: list[Path], date_order: str | None, reason: str = ""
) -> pd.DataFrame | None:
    """Which values the lists of periods name, if there are any, for a reason that matches."""
    mask = None
    for path in lists:
        periods = io.read_exclusions(path, record, date_order)
        periods = periods[periods["reason"].astype(str).str.contains(reason, case=False)]
        try:
            named = quality.period_mask(periods, record.data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        mask = named if mask is None else mask | named
    return mask


def list_notes(record: io.Record, lists: list[Path], date_order: str | None) -> list[Note]:
    periods = (io.read_exclusions(path, record, date_order) for path in lists)
    return [note for one in periods for note in one.attrs["notes"]]


def keep_notes(excluded: pd.DataFrame | None, kept: pd.DataFrame | None) -> list[Note]:
    count = 0 if excluded is None or kept is None else (excluded & kept).any(axis=1).sum()
    text = f"{count:,} records of the keep list are also excluded, and stay out."
    return [warning(text, hint="Remove or shorten the exclusion.")] if count else []


def ruled(
    record: io.Record, excluded: pd.DataFrame | None, rules: list[_rules.Values], name: str
) -> list[_rules.Ruled]:
    try:
        return _rules.apply(record, excluded, rules)
    except InputError as error:
        raise InputError(f"{name}, {error}") from None


def thresholds(record: io.Record, limits: dict[str, float]) -> quality.Thresholds:
    customary = {"min_availability": _TRITON_AVAILABILITY} if record.format == "triton" else {}
    return quality.Thresholds(**customary | limits)


def opinion(mast: Mast) -> pd.DataFrame:
    """What a station can say of another's data: its top wind, its temperature and its pressure."""
    wind = mast.wind().filter(["speed", "direction"])
    air = {kind: mast._nearest(kind, 0) for kind in ("temperature", "pressure")}
    return wind.assign(**{kind: series for kind, series in air.items() if series is not None})


def as_reference(mast: Mast) -> pd.DataFrame:
    """The top wind, with what tells of stability: the `temperature`, and the `shear` exponent."""
    wind = mast.wind()
    speeds = mast.by_height()
    if (temperature := mast._nearest("temperature", 0)) is not None:
        wind["temperature"] = temperature
    low = min(speeds)
    top = mast.top_height
    if top >= _LEAST_HEIGHT_RATIO * low:
        speed_ratio = (speeds[top] + _CALM_GUARD) / (speeds[low] + _CALM_GUARD)
        wind["shear"] = np.log(speed_ratio) / np.log(top / low)
    return wind


def flag(
    record: io.Record,
    checks: list[str],
    limits: dict[str, float],
    excluded: pd.DataFrame | None,
    kept: pd.DataFrame | None,
    elevation: float | None = None,
    names: Sequence[str] = (),
    *masts: Mast,
) -> quality.Flags:
    """`masts` are the other stations, which `names` label."""
    others = {name: opinion(mast) for name, mast in zip(names, masts, strict=True)}
    chosen = thresholds(record, limits)
    return quality.find_flags(
        record.data, record.channels, checks, chosen, excluded, kept, others, elevation
    )


def clean(record: io.Record, flags: quality.Flags, merge_booms: bool, name: str) -> Mast:
    data = record.data.loc[flags.bits.index]  # an analyst may have left a period out
    shadowed = flags.apply(data, keep=quality.Flag.SHADOW)
    sound = flags.apply(data) if merge_booms else shadowed
    try:
        return merge(sound, record.channels, shadowed, merge_booms)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def stations(
    masts: Sequence[Station],
    references: Sequence[Station],
    place: _Place,
    cleaning: Cleaning,
    inputs: Inputs,
) -> dict[str, "StationData"]:
    """Every station by its name. Each mast is cleaned with all the others as its witnesses."""
    found = {
        one.name: StationData(one, place, cleaning, inputs, one in masts, one is masts[0])
        for one in [*masts, *references]
    }
    for mast in masts:
        found[mast.name]._others = [one for name, one in found.items() if name != mast.name]
    return found


class StationData:
    """The steps of one station, wired together. Each is computed when first asked for."""

    def __init__(
        self,
        station: Station,
        place: _Place,
        cleaning: Cleaning,
        inputs: Inputs,
        is_mast: bool = False,
        is_assessed: bool = False,
    ) -> None:
        self.name = station.name
        self.is_mast = is_mast
        self._station = station
        self._place = place
        self._cleaning = cleaning
        self._inputs = inputs
        self._is_assessed = is_assessed
        self._others: list[StationData] = []  # those that give a mast a second opinion
        self._cache = cache_folder(inputs.folder)

    @cached_property
    def _record(self) -> Call[io.Record]:
        station = self._station
        keys = set(io.ReadOptions.model_fields) - {"metadata"}
        latitude, longitude, elevation = self._place
        position = {"latitude": latitude, "longitude": longitude}
        position |= {"elevation": elevation} if self._is_assessed else {}
        options = position | station.model_dump(include=keys, exclude_none=True)
        files, metadata = map(self._inputs.files, (station.files, station.metadata))
        return Call(self._cache, read, files, metadata, options, station.instrument)

    @cached_property
    def _as_witness(self) -> "StationData":
        """The station as its own data alone clean it, which is how it can judge another."""
        if not self._others:
            return self
        parts = self._station, self._place, self._cleaning, self._inputs
        alone = StationData(*parts, self.is_mast, self._is_assessed)
        alone._record = self._record
        return alone

    def _listed(self, name: str | None, reason: str = "") -> Call[pd.DataFrame | None] | None:
        if name is None:
            return None
        lists = self._inputs.files(name)
        return Call(self._cache, listed, self._record, lists, self._station.date_order, reason)

    @cached_property
    def _ruled(self) -> Call[list[_rules.Ruled]]:
        rules = [rule.model_dump(mode="json", exclude_unset=True) for rule in self._station.rules]
        listed = self._listed(self._station.exclusions)
        return Call(self._cache, ruled, self._record, listed, rules, self.name)

    @cached_property
    def _excluded(self) -> Call[Any] | None:
        listed = self._listed(self._station.exclusions)
        if not self._station.rules:
            return listed
        return Call(self._cache, _rules.combined, self._record, listed, self._ruled)

    @cached_property
    def _list_notes(self) -> list[Note]:
        """What the rules remove, and what is doubtful in them and in the lists."""
        notes = []
        if names := [name for name in (self._station.exclusions, self._station.keep) if name]:
            inputs = self._record, self._inputs.files(names), self._station.date_order
            notes += Call(self._cache, list_notes, *inputs).result
        if self._station.keep and self._excluded:
            masks = self._excluded, self._listed(self._station.keep)
            notes += from_source(self.name, Call(self._cache, keep_notes, *masks).result)
        if self._station.rules:
            of_rules = Call(self._cache, _rules.notes, self._record, self._ruled).result
            notes += from_source(self.name, of_rules)
        return notes

    @cached_property
    def _flags(self) -> Call[quality.Flags]:
        lists = self._excluded, self._listed(self._station.keep)
        own = self._record, self._cleaning.checks, self._cleaning.limits, *lists
        names = [other.name for other in self._others]
        others = [other._as_witness._clean for other in self._others]
        return Call(self._cache, flag, *own, self._elevation, names, *others)

    @property
    def _elevation(self) -> float | None:
        """The station's own in site.yml. The site's is the first mast's, and stands in for any."""
        of_site = self._place[2] if self.is_mast else None
        if self._station.elevation is not None:
            return self._station.elevation
        if self._is_assessed and of_site is not None:
            return of_site
        return of_site if self._facts["elevation"] is None else self._facts["elevation"]

    @cached_property
    def _clean(self) -> Call[Mast]:
        merge_booms = self._cleaning.merge_booms
        return Call(self._cache, clean, self._record, self._flags, merge_booms, self.name)

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return Call(self._cache, describe, self._record).result

    @cached_property
    def record(self) -> io.Record:
        """The files as read."""
        # A copy, so that a change in a notebook is not cached as what the files give.
        record = self._record.result
        return replace(record, data=record.data.copy(deep=False))

    @cached_property
    def excluded(self) -> pd.DataFrame | None:
        """Which values the exclusion list and the rules name, if there are any."""
        return None if self._excluded is None else self._excluded.result

    @property
    def rules(self) -> pd.DataFrame:
        """Each rule's `reason` and `conditions`, its `records` and their share, `removed_pct`."""
        return _rules.table(self.record, self._ruled.result if self._station.rules else [])

    @cached_property
    def kept(self) -> pd.DataFrame | None:
        """Which values the `keep` list protects from the checks, if there is one."""
        call = self._listed(self._station.keep)
        return None if call is None else call.result

    @property
    def excluded_as_ice(self) -> pd.Series:
        """For each record, whether the exclusion list or a rule names a value of it for ice."""
        call = self._listed(self._station.exclusions, _ICE)
        mask = None if call is None else call.result
        masks = [] if mask is None else [mask]
        if self._station.rules:
            masks += [one.mask for one in self._ruled.result if re.search(_ICE, one.reason, re.I)]
        none = pd.Series(False, self.record.data.index)
        return pd.concat([none, *masks], axis=1).any(axis=1) if masks else none

    @property
    def thresholds(self) -> quality.Thresholds:
        """The limits of the checks, from the settings."""
        return thresholds(self.record, self._cleaning.limits)

    @cached_property
    def flags(self) -> quality.Flags:
        """What the automatic checks and the exclusion list found."""
        return self._flags.result

    @cached_property
    def mast(self) -> Mast:
        """The data as those flags leave them, one series for each height."""
        return self._with_reading_notes(self._clean.result)

    @property
    def notes(self) -> list[Note]:
        """What reading and merging assumed, changed or doubted, each with this station's name."""
        notes = self.mast.notes
        if not self._is_assessed:  # the others' heights do not matter
            notes = [note for note in notes if note.source != _HEIGHTS]
        return from_source(self.name, notes)

    @cached_property
    def _nodes(self) -> list["StationData"]:
        """The station itself and, if it is a node of a grid, the others around the site."""
        nodes = [self]
        for north, east in self._facts["nodes_around"] if self._station.nodes_around else []:
            name = f"{self.name} at {north:.2f}, {east:.2f}"
            moved = self._station.model_copy(
                update={"name": name, "latitude": north, "longitude": east}
            )
            nodes.append(StationData(moved, self._place, self._cleaning, self._inputs))
        return nodes

    def _with_reading_notes(self, merged: Mast) -> Mast:
        return Mast(merged.data, list(dict.fromkeys([*self._facts["notes"], *merged.notes])))

    def _checked_with(
        self, listed: pd.DataFrame | None, kept: pd.DataFrame | None, rules: list[_rules.Values]
    ) -> tuple[quality.Flags, pd.DataFrame]:
        """The flags under other lists and rules, and which values those rules name."""
        by_rules = _rules.combined(self.record, None, ruled(self.record, listed, rules, self.name))
        excluded = by_rules if listed is None else by_rules | listed
        own = self.record, self._cleaning.checks, self._cleaning.limits, excluded, kept
        names = [other.name for other in self._others]
        others = [other._as_witness._clean.result for other in self._others]
        return flag(*own, self._elevation, names, *others), by_rules

    def _mast_under(self, flags: quality.Flags) -> Mast:
        return clean(self.record, flags, self._cleaning.merge_booms, self.name)

    def _unchecked(self) -> Mast:
        """The data with only the exclusions applied, which is enough to judge the inputs."""
        record = self.record
        flags = flag(record, [], {}, self.excluded, self.kept)
        return clean(record, flags, False, self.name)

    @property
    def _own_degrees(self) -> tuple[float | None, float | None]:
        """Its latitude and longitude. The site's are the first mast's, and no other's."""
        own = self._fact("latitude"), self._fact("longitude")
        if self._station.latitude is None and (None in own or own == self._place[:2]):
            return self._place[:2] if self._is_assessed else (None, None)
        return own

    def _fact(self, key: str, in_site_file: str | None = None) -> float | None:
        """A position, clock or the like from site.yml or, failing that, from the files."""
        given = getattr(self._station, in_site_file or key, None)
        return self._facts[key] if given is None else given
