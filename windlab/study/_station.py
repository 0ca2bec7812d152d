"""One mast or reference, from its files to its clean series."""

from dataclasses import asdict, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from windlab import io
from windlab.analysis import mast, quality
from windlab.analysis.channels import Channel
from windlab.errors import InputError
from windlab.io._source import find_files
from windlab.study._cache import Entry, cache_folder, cached, checksum
from windlab.study._settings import Settings
from windlab.study._site import Site, Station

_THRESHOLDS = [field.name for field in fields(quality.Thresholds)]


class StationData:
    """Each step is computed when first asked for, and cached on disk."""

    def __init__(self, station: Station, site: Site, folder: Path) -> None:
        self.name, self._station, self._site, self._folder = station.name, station, site, folder
        self._settings: Settings = site.settings

    def _path(self, name: str | Path | None) -> Path | None:
        return find_files(name, self._folder)[0] if name else None

    @cached_property
    def _files(self) -> list[Path]:
        return find_files(self._station.files, self._folder)

    @cached_property
    def _checksums(self) -> dict[Path, str]:
        lists = (self._station.metadata, self._station.exclusions, self._station.keep)
        return {
            path: checksum(path) for path in [*self._files, *filter(None, map(self._path, lists))]
        }

    @cached_property
    def _options(self) -> dict[str, Any]:
        position = {"latitude": self._site.latitude, "longitude": self._site.longitude}
        return position | self._station.model_dump(
            include=set(io.ReadOptions.model_fields), exclude_none=True
        )

    @cached_property
    def _read_key(self) -> list[Any]:
        inputs = [*self._files, *filter(None, [self._path(self._station.metadata)])]
        return [[(path.name, self._checksums[path]) for path in inputs], self._options]

    @cached_property
    def _flags_key(self) -> list[Any]:
        lists = [
            path and self._checksums[path]
            for path in map(self._path, (self._station.exclusions, self._station.keep))
        ]
        return [
            self._read_key,
            lists,
            self._settings.model_dump(include={"quality_checks", *_THRESHOLDS}),
        ]

    @property
    def _key(self) -> list[Any]:
        return [self._flags_key, self._settings.merge_booms]

    @cached_property
    def record(self) -> io.Record:
        """The files as read."""

        def compute() -> Entry:
            record = io.read(
                self._files, **self._options | {"metadata": self._path(self._station.metadata)}
            )
            channels = [asdict(channel) for channel in record.channels.values()]
            facts = vars(record) | {"channels": channels, "step": record.step.isoformat()}
            return facts.pop("data"), facts

        data, facts = cached(cache_folder(self._folder), "read", self._read_key, compute)
        channels = {values["source"]: Channel(**values) for values in facts["channels"]}
        facts.update(channels=channels, step=pd.Timedelta(facts["step"]))
        return io.Record(data, **facts)

    def _listed(self, name: str | None) -> pd.DataFrame | None:
        path = self._path(name)
        if path is None:
            return None
        periods = io.read_exclusions(path, self.record, self._station.date_order)
        try:
            return quality.period_mask(periods, self.record.data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @cached_property
    def excluded(self) -> pd.DataFrame | None:
        """Which values the exclusion list names, if there is one."""
        return self._listed(self._station.exclusions)

    @cached_property
    def kept(self) -> pd.DataFrame | None:
        """Which values the `keep` list protects from the checks, if there is one."""
        return self._listed(self._station.keep)

    @property
    def thresholds(self) -> quality.Thresholds:
        customary = {"min_availability": 90.0} if self.record.format == "triton" else {}
        return quality.Thresholds(
            **customary | self._settings.model_dump(include=set(_THRESHOLDS), exclude_none=True)
        )

    @cached_property
    def flags(self) -> quality.Flags:
        def compute() -> Entry:
            record, checks = self.record, self._settings.quality_checks
            found = quality.find_flags(
                record.data, record.channels, checks, self.thresholds, self.excluded, self.kept
            )
            return found.bits, found.shadows

        bits, shadows = cached(cache_folder(self._folder), "flags", self._flags_key, compute)
        return quality.Flags(bits, {name: tuple(arc) for name, arc in shadows.items()})

    @cached_property
    def _clean(self) -> Entry:
        def compute() -> Entry:
            record, both = self.record, self._settings.merge_booms
            shadowed = self.flags.apply(record.data, keep=quality.Flag.SHADOW)
            try:
                merged = mast.merge(
                    self.flags.apply(record.data) if both else shadowed,
                    record.channels,
                    shadowed,
                    both,
                )
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
            place = {
                key: getattr(record, key)
                for key in ("utc_offset", "latitude", "longitude", "elevation")
            }
            return merged.data, place | {"notes": record.notes + merged.notes}

        return cached(cache_folder(self._folder), "clean", self._key, compute)

    @cached_property
    def mast(self) -> mast.Mast:
        """The clean data, one series for each height."""
        return mast.Mast(self._clean[0], self._clean[1]["notes"])

    @property
    def notes(self) -> list[str]:
        """What reading and merging assumed, changed or doubted, each with this station's name."""
        notes = self.mast.notes
        if self._station is not self._site.masts[0]:  # only the assessed mast's heights matter
            notes = [note for note in notes if "has no height" not in note]
        return [f"{note} [{self.name}]" for note in notes]

    def _fact(self, key: str) -> float | None:
        """A position or clock from site.yml or, failing that, from the files."""
        given = getattr(self._station, key, None)
        return self._clean[1][key] if given is None else given
