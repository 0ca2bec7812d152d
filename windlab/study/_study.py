"""A site, opened: what earlier chapters settle, computed when a later one asks."""

import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from windlab import _resources
from windlab.analysis import extremes, iec, mcp, shear, timeseries
from windlab.analysis.mast import Mast
from windlab.analysis.mcp._pair import require_overlap
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.wakes import _check_layout
from windlab.errors import InputError
from windlab.io import climate, plant
from windlab.io._options import validate
from windlab.io._source import PathLike, find_files
from windlab.study import _hub, _inputs, _long_term, _plant, _storms
from windlab.study._cache import Entry, cache_folder, cached
from windlab.study._long_term import LongTerm
from windlab.study._settings import Settings
from windlab.study._site import Site, load_site
from windlab.study._station import StationData

_Data = TypeVar("_Data", pd.Series, pd.DataFrame)


def open_site(site_file: PathLike | None = None, **settings: Any) -> "Study":
    """Open a site.yml, or with None the synthetic demo site.

    `settings` override the file's, and None means "as the file says". No data are read yet.
    """
    path = _resources.DEMO / "site.yml" if site_file is None else Path(str(site_file)).expanduser()
    path = path / "site.yml" if path.is_dir() else path
    site = load_site(path)
    validate(Settings, settings, "parameters")
    given = {name: value for name, value in settings.items() if value is not None}
    merged = validate(Settings, site.settings.model_dump(exclude_unset=True) | given, "parameters")
    return Study(site.model_copy(update={"settings": merged}), path.absolute())


def demo_truth() -> dict[str, Any]:
    """The values that were planted in the demo site."""
    return json.loads((_resources.DEMO / "truth.json").read_text(encoding="utf-8"))


class Study:
    """Made by `open_site`. All series are in UTC; `local` turns one to the site's clock."""

    def __init__(self, site: Site, path: Path) -> None:
        self.site, self.path, self.folder, self.settings = site, path, path.parent, site.settings
        self.stations = {
            s.name: StationData(s, site, self.folder) for s in [*site.masts, *site.references]
        }
        self.station = self.stations[site.masts[0].name]  # the one that is assessed

    def __repr__(self) -> str:
        return f"Study({self.site.name!r})"

    # The place

    def _place(self, key: str) -> float | None:
        given = getattr(self.site, key)
        return self.station._fact(key) if given is None else given

    @property
    def latitude(self) -> float | None:
        return self._place("latitude")

    @property
    def longitude(self) -> float | None:
        return self._place("longitude")

    @property
    def elevation(self) -> float | None:
        return self._place("elevation")

    @cached_property
    def utc_offset(self) -> float:
        """Hours from UTC to local standard time: as set, as logged, or by longitude."""
        solar = round(((self.longitude or 0) + 180) % 360 / 15) - 12
        return next(
            v
            for v in (self.settings.utc_offset, self.station._fact("utc_offset"), solar)
            if v is not None
        )

    def local(self, data: _Data) -> _Data:
        return timeseries.local_time(data, self.utc_offset)

    # Measurements

    @property
    def mast(self) -> Mast:
        return self.station.mast

    @property
    def height(self) -> float:
        """The height that the assessment starts from: the nearest to the hub, or the top."""
        hub = self.settings.hub_height or self.mast.top_height
        return self.settings.measurement_height or min(
            self.mast.full_heights, key=lambda height: abs(np.log(height / hub))
        )

    @cached_property
    def shear_speeds(self) -> pd.DataFrame:
        """The speeds by height that shear is fitted to: those around the hub, if two are."""
        speeds, (low, high) = self.mast.by_height(), sorted([self.height, self.hub_height])
        near = speeds.loc[:, 0.45 * low : 1.5 * high]
        return near if near.shape[1] > 1 else speeds

    @property
    def hub_height(self) -> float:
        return self.settings.hub_height or self.height

    @cached_property
    def wind(self) -> pd.DataFrame:
        """The clean wind frame at `height`, with its air `density`."""
        return self.mast.wind(self.height).assign(
            density=self.mast.air_density(self.height, self.elevation)
        )

    @cached_property
    def neighbours(self) -> dict[str, pd.DataFrame]:
        """The other masts' wind frames, each at its top height."""
        return {mast.name: self.stations[mast.name].mast.wind() for mast in self.site.masts[1:]}

    @cached_property
    def references(self) -> dict[str, pd.DataFrame]:
        return {
            station.name: self.stations[station.name].mast.wind()
            for station in self.site.references
        }

    @property
    def reference_weights(self) -> np.ndarray | None:
        """Weights for the hybrid method, if every position is known."""
        return _long_term.reference_weights(self)

    @property
    def fill_sources(self) -> dict[str, pd.DataFrame]:
        """The assessed wind, then all that can fill its gaps: its nearest heights and its
        neighbours.
        """
        heights = sorted(
            (h for h in self.mast.by_height() if h != self.height),
            key=lambda h: abs(h - self.height),
        )
        levels = {f"{self.station.name} at {h:g} m": self.mast.wind(h) for h in heights[:2]}
        return {self.station.name: self.wind, **levels, **self.neighbours}

    def _cached(
        self, step: str, stations: Iterable[Any], settings: set[str], compute: Any
    ) -> Entry:
        key = [
            [(s.name, s.elevation, self.stations[s.name]._key) for s in stations],
            self.height,
            self.site.elevation,
        ]
        return cached(
            cache_folder(self.folder),
            step,
            [key, self.settings.model_dump(include=settings)],
            compute,
        )

    @cached_property
    def completed(self) -> pd.DataFrame:
        """`wind` with its gaps filled from `fill_sources`, and each value's `source`."""
        settings, name = self.settings, self.station.name

        def compute() -> Entry:
            filled = mcp.complete(
                self.fill_sources,
                settings.min_r2,
                sectors=settings.sectors,
                together=settings.fill_together,
                keep_spread=True,
                targets=[name],
            )
            return filled[name], {}

        return self._cached(
            "completed", self.site.masts, {"min_r2", "sectors", "fill_together"}, compute
        )[0]

    @cached_property
    def long_term(self) -> LongTerm:
        """The long-term wind at `height`."""
        used = {
            "mcp_method",
            "sectors",
            "time_shift",
            "long_term_years",
            "seed",
            "min_r2",
            "fill_together",
        }
        wind, facts = self._cached(
            "long-term",
            [*self.site.masts, *self.site.references],
            used,
            lambda: _long_term.correct(self),
        )
        return LongTerm(wind, **facts)

    # Hub height

    @cached_property
    def shear(self) -> shear.Shear:
        """The profile that the settings ask for; `records` is 0 if it is assumed, not measured."""
        return _hub.fit_shear(self, self.settings.shear_by)

    @cached_property
    def hub_wind(self) -> pd.DataFrame:
        """The measured wind at hub height.

        The deviation is kept as measured, so TI falls with height.
        """
        return _hub.measured(self)

    @cached_property
    def long_term_hub(self) -> pd.DataFrame:
        """The long-term wind at hub height, with the mean density for its month and hour."""
        return _hub.long_term(self)

    @property
    def notes(self) -> list[str]:
        """What reading, cleaning and the step to hub height assumed or doubted."""
        notes = [note for station in self.stations.values() for note in station.notes]
        if missing := [q for q in ("temperature", "pressure") if self.mast.by_height(q).empty]:
            level = (
                "sea level; `elevation:` sets another"
                if self.elevation is None
                else f"{self.elevation:g} m"
            )
            notes.append(
                f"Assumed the {' and '.join(missing)} of the standard atmosphere at {level}."
            )
        if self.settings.hub_height is None:
            notes.append(
                f"Assumed a hub height of {self.height:g} m, as measured; `hub_height:` sets "
                "another."
            )
        elif (
            self.hub_height != self.height
            and not self.shear.records
            and self.settings.shear_exponent is None
        ):
            notes.append(
                "Warning: no shear could be measured, so an exponent of 1/7 is assumed. Set "
                "`shear_exponent:`."
            )
        if warning := shear.extrapolation_warning(self.height, self.hub_height):
            notes.append(f"Warning: {warning}")
        if (months := self.wind["speed"].dropna().index.month.nunique()) < 12:
            notes.append(f"Warning: the measurements cover {months} of the twelve calendar months.")
        return notes

    # Extremes and class

    @cached_property
    def storm_wind(self) -> _storms.StormWind:
        return _storms.storm_wind(self)

    @cached_property
    def turbulence_category(self) -> iec.TurbulenceCategory | None:
        return _storms.turbulence_category(self)

    @cached_property
    def v50(self) -> extremes.ReturnLevel:
        return _storms.v50(self)

    @cached_property
    def site_class(self) -> iec.SiteClass:
        return _storms.site_class(self)

    # The plant

    @cached_property
    def turbine(self) -> PowerCurve:
        """The turbine that the settings name, or else a generic one."""
        return _plant.load_turbine(self, self.settings.turbine, own=True)

    @cached_property
    def candidates(self) -> list[PowerCurve]:
        """The turbine, and those that it is to be compared with."""
        others = (_plant.load_turbine(self, name, own=False) for name in self.settings.candidates)
        return [self.turbine, *(curve for curve in others if curve.name != self.turbine.name)]

    def turbine_wind(
        self, curve: PowerCurve | None = None, corrections: list[str] | None = None
    ) -> pd.DataFrame:
        """`long_term_hub` with the columns that `energy.power_series` corrects by."""
        return _plant.corrected(
            self,
            curve or self.turbine,
            self.settings.energy_corrections if corrections is None else corrections,
        )

    @cached_property
    def layout(self) -> pd.DataFrame | None:
        return _plant.layout(self)

    @property
    def turbine_count(self) -> int:
        return 1 if self.layout is None else len(self.layout)

    @cached_property
    def wakes(self) -> pd.DataFrame | None:
        return _plant.farm_wakes(self)

    @cached_property
    def budget(self) -> _plant.Budget:
        """The losses and uncertainties: measured, given in site.yml or assumed."""
        return _plant.budget(self)

    def exceedance(self, wind: pd.DataFrame) -> pd.DataFrame:
        """The plant's P50 to P99 in a wind such as `turbine_wind()`, with this site's budget."""
        return _plant.exceedance(self, wind)

    # Further inputs; each is None or empty without its block in site.yml

    @cached_property
    def scada(self) -> pd.DataFrame | None:
        return _inputs.cached_block(self, "scada", self.site.scada, plant.read_scada)

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        return _inputs.cached_block(self, "forecast", self.site.forecast, plant.read_forecast)

    @cached_property
    def climate_index(self) -> pd.Series | None:
        index = self.site.climate_index
        return climate.read_index(self.folder / index.file).rename(index.name) if index else None

    @cached_property
    def projections(self) -> dict[tuple[str, str], pd.Series]:
        """Each run by scenario and model."""
        return {
            (run.scenario, run.model): climate.read_projection(
                find_files(run.files, self.folder), run.columns, self.latitude, self.longitude
            )
            for run in self.site.projections
        }

    # The inputs as a whole

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of every input file, by its path from the site file."""
        return _inputs.checksums(self)

    def check(self) -> None:
        """Read and clean every input, so that bad input is refused before any chapter runs."""
        _ = (
            self.checksums,
            self.notes,
            self.hub_wind,
            self.scada,
            self.forecast,
            self.climate_index,
            self.projections,
        )
        _ = self.candidates, self.layout
        try:
            if self.references:
                require_overlap(self.wind, self.references)
            if self.layout is not None:
                _check_layout(self.layout, self.turbine)
                if "direction" not in self.wind:
                    raise InputError(
                        "Wakes need a wind direction. Remove `layout:`, and give `losses:`."
                    )
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
