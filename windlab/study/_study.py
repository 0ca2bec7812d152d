"""A site, opened: the results of the table of steps, by their names."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np
import pandas as pd

from windlab._util import resources
from windlab._util.files import PathLike, checksum
from windlab._util.messages import check_choice
from windlab._util.notes import Note, merged, warning
from windlab._util.readable import as_html
from windlab.analysis import energy, extremes, iec, quality, timeseries
from windlab.analysis.farm import Farm, Production
from windlab.analysis.mast import Mast
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.shear import Shear
from windlab.errors import InputError
from windlab.io import validate
from windlab.study import _check, _comparison, _open_site, _variants
from windlab.study._calculation import Calculation
from windlab.study._site._scenario import named_changes
from windlab.study._site._schema import Site, load_site
from windlab.study._site._settings import CORRECTIONS, Settings
from windlab.study._site._yaml import Changes
from windlab.study._steps._farm import _layout, _turbine
from windlab.study._steps._farm._resource_steps import SiteTerrain
from windlab.study._steps._inputs import Inputs
from windlab.study._steps._mast import _station
from windlab.study._steps._mast._lidar import Verification
from windlab.study._steps._mast._long_term import LongTerm
from windlab.study._steps._mast._station import StationData
from windlab.study._steps._mast._storms import StormWind
from windlab.study._table import SETTLED

_Data = TypeVar("_Data", pd.Series, pd.DataFrame)
_Value = TypeVar("_Value")


def open_site(site_file: PathLike | None = None, **settings: Any) -> "Study":
    """Open a site file as a study. No data are read until a result is asked for.

    Parameters
    ----------
    site_file : path, optional
        A site.yml, or the folder that holds one. By default it is the synthetic demo site.
    **settings
        Settings that replace those of the file, such as ``hub_height=120``. A value of None
        leaves the setting as the file has it. The file itself is not changed.

    Returns
    -------
    Study
        It has windlab's own result for every step. Nothing that a notebook settled applies.

    Raises
    ------
    InputError
        If the site file is missing or not valid, or a setting is unknown or out of range.

    Examples
    --------
    >>> import pathlib, tempfile, windlab
    >>> text = "{version: 1, name: Ridge, masts: [{name: M1, files: [mast.csv]}]}"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "site.yml").write_text(text)
    ...     windlab.open_site(folder, hub_height=120).hub_height
    120.0
    """
    path = resources.DEMO / "site.yml" if site_file is None else Path(str(site_file)).expanduser()
    path = path / "site.yml" if path.is_dir() else path
    site = load_site(path)
    validate(Settings, settings, "parameters")
    given = {name: value for name, value in settings.items() if value is not None}
    merged = validate(Settings, site.settings.model_dump(exclude_unset=True) | given, "parameters")
    return _open_site.note(Study(site.model_copy(update={"settings": merged}), path.absolute()))


def demo_truth() -> dict[str, Any]:
    """Return the values that were planted in the synthetic demo site.

    The demo's data were generated from these values, so a result can be checked against them.

    Returns
    -------
    dict
        The content of the demo's truth.json, as plain numbers, text, lists and dicts.
    """
    return json.loads((resources.DEMO / "truth.json").read_text(encoding="utf-8"))


class _Result(Generic[_Value]):
    """An attribute of a study that is a step's result. A value assigned to it takes its place."""

    def __init__(self, doc: str, step: str = "", replaces: str = "") -> None:
        self.__doc__ = doc
        self._step = step  # the one that is read, if it has another name
        self._replaces = replaces  # and the one whose place a value takes

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, study: None, owner: type) -> Self: ...

    @overload
    def __get__(self, study: "Study", owner: type) -> _Value: ...

    def __get__(self, study: "Study | None", owner: type) -> Any:
        return self if study is None else study._result(self._step or self._name)

    def __set__(self, study: "Study", value: _Value) -> None:
        study._calculation.assign_beside(self._replaces or self._name, value)


class Study:
    """The assessment of one site, from its files to its energy yield.

    `open_site` and `open_data` make a study. Each attribute is computed when it is first asked
    for, together with the steps that it rests on, so you can ask in any order. In a notebook,
    ``chapter.study`` also holds what chapters have settled. `variant` answers any "what if".

    All series are in UTC, and `local` turns one to the site's clock. A *wind frame* is a
    DataFrame with ``speed`` in m/s and, where they are known, ``direction`` in degrees, ``sd``
    and ``gust`` in m/s, and ``density`` in kg/m³. A missing value is NaN.

    An attribute raises `InputError` if an input that it needs is faulty, and
    `InsufficientDataError` if sound data cannot support it.

    Parameters
    ----------
    site : Site
        The content of the site file.
    path : Path
        The site file, to which the site's paths are relative.

    Attributes
    ----------
    site : Site
        The content of the site file.
    settings : Settings
        The choices that the study uses.
    path : Path
        The site file.
    folder : Path
        The folder that holds the site file.

    Examples
    --------
    A shear exponent of 0.5 doubles the speed from 25 m to 100 m.

    >>> import pandas as pd, windlab
    >>> times = pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC")
    >>> speed = pd.Series([5.0, 6.0, 8.0, 7.0], times)
    >>> study = windlab.open_data(speed, height=25, hub_height=100, shear_exponent=0.5)
    >>> study.hub_wind["speed"].round(2).tolist()
    [10.0, 12.0, 16.0, 14.0]
    """

    def __init__(self, site: Site, path: Path) -> None:
        self.site = site
        self.path = path
        self.folder = path.parent
        self.settings = site.settings
        self._calculation = Calculation(site, Inputs(self.folder))
        self._own_settings: dict[str, Any] = {}  # those that a notebook sets for itself

    def _result(self, step: str) -> Any:
        return self._calculation.result(step)

    @property
    def _inputs(self) -> Inputs:
        return self._calculation.inputs

    def __repr__(self) -> str:
        return f"Study({self.site.name!r})"

    def _repr_html_(self) -> str:
        return as_html(self)

    def _facts(self) -> dict[str, str]:
        """What the site says, and the results that there are so far. Nothing is computed."""
        first = self.site.masts[0].name
        computed = self._calculation.results.items()
        known = {name: value for (name, mast), value in computed if mast == first}
        settings = self.settings
        facts = {
            "site": self.site.name,
            "masts": ", ".join(mast.name for mast in self.site.masts),
            "references": ", ".join(one.name for one in self.site.references) or "none",
            "hub height": f"{settings.hub_height:g} m" if settings.hub_height else "as measured",
            "turbine": settings.turbine or "generic",
        }
        results: dict[str, Callable[[Any], str]] = {
            "wind": lambda wind: f"mean {wind['speed'].mean():.2f} m/s",
            "long_term_hub": lambda wind: f"mean {wind['speed'].mean():.2f} m/s",
            "v50": lambda level: f"{level.value:.1f} m/s",
            "energy_yield": lambda result: f"P50 {result.net_mwh:,.0f} MWh a year",
        }
        for name, brief in results.items():
            facts[f".{name}"] = brief(known[name]) if name in known else "computed when asked for"
        return facts

    # What if

    def variant(self, **changes: Any) -> "Study":
        """Return the study that this site would be with some changes. No file is changed.

        The variant shares every result that the changes do not touch, so it is quick. Treat the
        results as read-only for that reason. What chapters have settled stays, as long as the
        data and settings that it rests on are the same. Its `notes` name what does not.

        Parameters
        ----------
        **changes
            Settings, such as ``hub_height=120``, and blocks of site.yml, such as
            ``losses={"availability": 3}``. A block replaces the whole of the site's, and None
            removes a key. Two further forms have no place in site.yml:

            - ``turbine`` may be a `PowerCurve`, such as one of `candidates`. It takes the place of
              the site's turbine, even if the layout names that in every row. The settings that
              described the old one, such as ``rated_power``, are removed.
            - ``climate`` takes a `windlab.analysis.climate.Change`. It changes the long-term wind
              at the hub, the air and V50.

            Both carry over the changes that an analyst made to the yield, such as a loss.

        Returns
        -------
        Study
            Its results are those of a site file with these changes.

        Raises
        ------
        InputError
            If a key is unknown or its value is not valid, in the words that site.yml would get.

        Examples
        --------
        >>> import pandas as pd, windlab
        >>> speed = pd.Series([5.0, 6.0, 8.0], pd.date_range("2024", periods=3, freq="h", tz="UTC"))
        >>> study = windlab.open_data(speed, height=25, shear_exponent=0.5)
        >>> study.variant(hub_height=100).hub_wind["speed"].round(2).tolist()
        [10.0, 12.0, 16.0]
        """
        return self._of(_variants.variant(self._calculation, changes))

    @property
    def scenarios(self) -> dict[str, "Study"]:
        """The variant for each of the site's scenarios, by its name."""
        found = {name: design for name, _, design in _comparison.designs(self._calculation)}
        for design in found.values():
            _variants.carry_edits(self._calculation, design)
        return {name: self._of(found[name]) for name, _ in named_changes(self.site.scenarios)}

    def compare(self, progress: _comparison.Progress | None = None) -> _comparison.Comparison:
        """Compute each of the site's scenarios, and set it beside the site as it is.

        To compare others, give them to `variant` as ``scenarios=[...]`` first.

        Parameters
        ----------
        progress : callable, optional
            It is called with the scenarios done, the scenarios in all, and the next one's name.

        Returns
        -------
        Comparison
            A scenario that cannot be computed has its reason there, and raises nothing.
        """
        return _comparison.compare(self._calculation, progress or (lambda *_: None))

    def _with(self, changes: Changes) -> "Study":
        """The variant with these values, each at its place in site.yml."""
        return self._of(_variants.changed(self._calculation, changes))

    def _of(self, calculation: Calculation) -> "Study":
        study = Study(calculation.site, self.path)
        study._calculation = calculation
        study._own_settings = self._own_settings
        return study

    # The place

    latitude = _Result[float | None](
        "The site's latitude in degrees north, from site.yml or the mast's files, or None."
    )
    longitude = _Result[float | None](
        "The site's longitude in degrees east, from site.yml or the mast's files, or None."
    )
    elevation = _Result[float | None](
        "The ground's height above the sea in metres, from site.yml or the files, or None."
    )
    utc_offset = _Result[float](
        "The hours by which local standard time leads UTC: as set, as logged, or by longitude."
    )

    def local(self, data: _Data) -> _Data:
        """Put a series or a frame on the site's clock, for tables by hour or by month.

        Parameters
        ----------
        data : Series or DataFrame
            Any data with a time index. An index without a time zone is taken to be in UTC.

        Returns
        -------
        Series or DataFrame
            The same values at the same moments, indexed in the standard time that is `utc_offset`
            hours ahead of UTC. Summer time is never applied.

        Examples
        --------
        >>> import pandas as pd, windlab
        >>> times = pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC")
        >>> speed = pd.Series([5.0, 6.0, 8.0, 7.0], times)
        >>> windlab.open_data(speed, height=80, utc_offset=9).local(speed).index.hour.tolist()
        [9, 10, 11, 12]
        """
        return timeseries.local_time(data, self.utc_offset)

    # Measurements

    station = _Result[StationData](
        "The assessed mast, which is the first in the site file. Its ``record`` is the data as "
        "read, its ``flags`` are what the automatic checks and the exclusion list found, and its "
        "``mast`` is the series that those flags leave."
    )
    stations = _Result[dict[str, StationData]](
        "Every mast and reference by its name, each in the same form as `station`."
    )
    is_modelled = _Result[bool](
        "Whether the assessed series is a model's output, as site.yml or its format says."
    )
    flags = _Result[quality.Flags]("The faults in the assessed mast's record.")
    iced = _Result[pd.Series](
        "For each record, whether the checks or the exclusion list found an instrument iced."
    )
    mast = _Result[Mast](
        "The assessed mast's clean data, one series for each height, without turbines' wakes.",
        "free_mast",
    )
    verifications = _Result[dict[str, Verification]](
        "Each lidar or sodar that stood beside a mast, held against its cups, by its name."
    )
    height = _Result[float](
        "The measured height in metres that is assessed: as set, nearest the hub, or the top."
    )
    hub_height = _Result[float](
        "The hub height in metres: as set, or else the layout's commonest, or else `height`."
    )
    wind = _Result[pd.DataFrame](
        "The clean wind frame at `height`, with its air ``density`` in kg/m³."
    )
    neighbours = _Result[dict[str, pd.DataFrame]](
        "The other masts' wind frames by name, each at its top height."
    )
    references = _Result[dict[str, pd.DataFrame]](
        "The references' wind frames, by name. A grid gives the nodes around the site."
    )

    @property
    def other_stations(self) -> dict[str, pd.DataFrame]:
        """The other masts' and the references' wind and air, as a second opinion on the data."""
        return {one.name: _station.opinion(one._as_witness.mast) for one in self.station._others}

    @property
    def winds(self) -> dict[tuple[str, float], pd.DataFrame]:
        """Every mast's clean wind frame at every height, by the mast's name and the height."""
        masts = {
            one.name: self._calculation.result("free_mast", one.name) for one in self.site.masts
        }
        return {
            (name, height): mast.wind(height)
            for name, mast in masts.items()
            for height in mast.by_height().columns[::-1]
        }

    # The long term

    fill_sources = _Result[dict[str, pd.DataFrame]](
        "The assessed wind and the nearby cups and other masts that can fill its gaps, by name."
    )
    completed = _Result[pd.DataFrame](
        "The frame `wind` with its gaps filled from `fill_sources`, and each row's ``source``."
    )
    reference_weights = _Result[np.ndarray | None](
        "The references' weights for the hybrid method, or None if a position is unknown."
    )
    long_term = _Result[LongTerm]("The long-term wind at `height`, with its uncertainty.")

    # Hub height

    shear_speeds = _Result[pd.DataFrame](
        "The speeds in m/s by height that shear is fitted to: those around the hub, if two are."
    )
    displacement = _Result[float](
        "The displacement height in metres: as set, or else as the profile's curve shows it."
    )
    shear = _Result[Shear](
        "The profile that the settings ask for. Its ``records`` is 0 if it is only assumed, or is "
        "another mast's.",
        "hub_shear",
    )
    hub_wind = _Result[pd.DataFrame](
        "The measured wind frame at hub height. It keeps ``sd``, so TI falls with height."
    )
    long_term_hub = _Result[pd.DataFrame](
        "The long-term wind frame at hub height, with the mean density for its month and hour.",
        replaces="todays_hub",
    )
    mean_speed_steps = _Result[pd.DataFrame](
        "The mean speed after each step, from the logger's to the long term at the hub. It has a "
        "row for each ``step``. The columns are ``mean_ms`` in m/s, ``change_pct`` from the step "
        "before, and a ``remark``."
    )

    # Extremes and class

    storm_wind = _Result[StormWind]("The series at hub height from which extremes are drawn.")
    v50 = _Result[extremes.ReturnLevel](
        "The 10-minute mean at hub height that is exceeded once in 50 years, in m/s.",
        "v50_in_climate",
    )
    site_class = _Result[iec.SiteClass](
        "The lightest IEC class that covers V50, the long-term mean and the turbulence."
    )
    turbulence_category = _Result[iec.TurbulenceCategory | None](
        "The IEC turbulence category at the hub, at its class's speeds, or None without ``sd``."
    )

    # The turbines

    turbine = _Result[PowerCurve](
        "The turbine that the settings name, or else the layout's commonest, or a generic one."
    )
    layout = _Result[pd.DataFrame | None](
        "Each turbine's ``x`` and ``y`` in metres and what else the layout says of it, or None."
    )
    masts = _Result[pd.DataFrame](
        "Each mast's measured mean, shear, and long-term mean at hub height. It has a row for "
        "each ``mast``, with ``height_m``, ``measured_ms``, ``shear_exponent`` and "
        "``long_term_hub_ms``, which is NaN if the mast has no long term. ``related_to`` and "
        "``r2`` say what the long term rests on, and its ``attrs`` hold the ``notes``."
    )
    farm = _Result[Farm](
        "The turbines, each with its curve and its wind. With no layout it is one, at the mast."
    )
    conditions = _Result[pd.DataFrame](
        "Each own turbine's V50, speeds, shear, density and class, for `suitability.judge`. The "
        "density is the mean at and above its rated speed."
    )
    effective_turbulence = _Result[dict[str, pd.DataFrame]](
        "Each own turbine's turbulence with wakes, by the nearest mast that measures turbulence."
    )
    suitability = _Result[pd.DataFrame](
        "The table of `suitability.judge` for each own ``turbine``, against its class."
    )

    @property
    def candidates(self) -> list[PowerCurve]:
        """The power curve of `turbine`, and then those that it is to be compared with."""
        return [self.turbine, *self._result("candidates").values()]

    @candidates.setter
    def candidates(self, curves: list[PowerCurve]) -> None:
        others = {curve.name: curve for curve in curves if curve is not self.turbine}
        self._calculation.assign_beside("candidates", others)

    def turbine_wind(
        self, curve: PowerCurve | None = None, corrections: list[str] | None = None
    ) -> pd.DataFrame:
        """Return the long-term wind at hub height, with the corrections that a turbine needs.

        This is `long_term_hub` with the columns by which `windlab.analysis.energy.power_series`
        corrects the power. The speeds themselves are not changed.

        Parameters
        ----------
        curve : PowerCurve, optional
            The turbine that the corrections are for. By default it is `turbine`.
        corrections : list of {"density", "turbulence", "rotor"}, optional
            The corrections to apply. By default they are the setting ``energy_corrections``.

        Returns
        -------
        DataFrame
            On a UTC index, ``speed`` in m/s, ``direction`` in degrees and ``equivalent``, the
            factor on the speed for turbulence and the rotor, which is 1 if neither is applied.
            The column ``density``, in kg/m³, is there only if that correction is applied.

        Raises
        ------
        InsufficientDataError
            If the turbulence correction lacks the speed's standard deviation, or the rotor
            correction lacks the diameter of a rotor that clears the ground.
        """
        if curve is None and corrections is None:
            return self._result("turbine_wind").copy(deep=False)
        settings = self.settings
        corrections = settings.energy_corrections if corrections is None else corrections
        for name in corrections:
            check_choice("correction", name, CORRECTIONS)
        options = _turbine.Corrections(
            corrections, settings.reference_ti, settings.turbulence_method
        )
        wind = _turbine.with_a_direction(self.long_term_hub, self.hub_wind)
        inputs = self._result("gusty_wind"), curve or self.turbine, self.shear, self.hub_height
        return _turbine.corrected(wind, *inputs, options)

    @property
    def turbine_count(self) -> int:
        """The number of the farm's own turbines, which is 1 if there is no layout."""
        return 1 if self.layout is None else len(_layout.own(self.layout))

    @property
    def mast_positions(self) -> pd.DataFrame:
        """The ``x`` and ``y`` in metres of each mast whose place in the layout is known."""
        places, _ = self._result("places")
        return pd.DataFrame(places, columns=["name", "x", "y"]).set_index("name").dropna()

    @property
    def cross_prediction(self) -> pd.DataFrame:
        """Each mast's long-term mean as each other mast predicts it, with the ``error_pct``.

        It is empty without a layout, or without a second mast that has a position.
        """
        across = self._result("across")
        return pd.DataFrame() if across is None else across.predictions

    resource = _Result[pd.DataFrame | None](
        "The long-term mean at the hub in m/s by y and x, from the model that gives the turbines "
        "their wind. It is None without a map of the terrain, or a flow file that holds a grid."
    )
    terrain = _Result[SiteTerrain | None](
        "The ground and the wind over it by windlab's terrain model, or None without a map.",
        "site_terrain",
        "site_terrain",
    )

    # The yield

    production = _Result[Production](
        "The farm run through the long-term series, with its wakes and its curtailment."
    )
    wakes = _Result[pd.DataFrame | None](
        "Each own turbine's ``free_mwh``, ``waked_mwh`` and ``loss_pct``; None with no layout."
    )
    energy_yield = _Result[energy.Yield](
        "The plant's gross and net energy in MWh in a mean year, with its P50 to P99."
    )
    net_power = _Result[pd.Series](
        "The plant's power in kW through the long term after all losses, with P50 as its mean. Ice "
        "and cold count in their seasons, if a whole year was measured, and other losses evenly."
    )
    turbines = _Result[pd.DataFrame](
        "Each own turbine's free wind in m/s, and its gross and net MWh of `energy_yield`."
    )

    @property
    def budget(self) -> energy.Budget:
        """The losses and uncertainties in %, each measured, given in site.yml or assumed."""
        is_settled = self._calculation.settled("energy_yield")
        return self.energy_yield.budget if is_settled else self._result("budget")

    @budget.setter
    def budget(self, budget: energy.Budget) -> None:
        self._calculation.assign_beside("budget", budget)

    def exceedance(self, wind: pd.DataFrame) -> pd.DataFrame:
        """Compute the plant's P50 to P99 in another wind, such as that of a changed climate.

        The farm is run through that wind, with its wakes and its rules. Any changes that a chapter
        settled are carried over. For a change in %, ``variant(climate=...)`` is simpler.

        Parameters
        ----------
        wind : DataFrame
            The wind at the mast at hub height, with the columns that `turbine_wind` returns.
            For ``turbine_wind()`` itself, the result is ``energy_yield.levels``.

        Returns
        -------
        DataFrame
            A row for each averaging period of 1, 10 and 20 ``years``. The columns are
            ``uncertainty_pct``, which is one standard deviation of the energy, and ``p50_mwh``,
            ``p75_mwh``, ``p90_mwh`` and ``p99_mwh``, in MWh a year.

        Raises
        ------
        InsufficientDataError
            If the wind never turns the turbines.
        """
        return _variants.in_another_wind(self._calculation, wind).levels

    # Further inputs; each is None or empty without its block in site.yml

    scada = _Result[pd.DataFrame | None](
        "The turbines' records as `windlab.io.plant.read_scada` gives them, or None."
    )
    forecast = _Result[pd.DataFrame | None](
        "A weather model's forecasts as `windlab.io.plant.read_forecast` gives them, or None."
    )
    ensemble = _Result[pd.DataFrame | None](
        "An ensemble's forecasts as `windlab.io.plant.read_ensemble` gives them, or None."
    )
    load = _Result[pd.DataFrame | None](
        "A demand for power as `windlab.io.plant.read_load` gives it, or None."
    )
    climate_index = _Result[pd.Series | None](
        "A monthly climate index, such as the NAO, or None if site.yml names none."
    )
    projections = _Result[dict[tuple[str, str], pd.Series]](
        "Each climate model's run by scenario and model. It is empty if site.yml names none."
    )

    # The site as a whole

    @property
    def notes(self) -> list[Note]:
        """What reading, cleaning and the step to hub height assumed, doubted or left unused."""
        notes = [
            *self._result("station_notes"),
            *self._result("hub_notes"),
            *self._result("beside_notes"),
            *self._result("unused"),
        ]
        with suppress(InputError):
            notes += self._storm_notes
        return [*notes, *self._passed_over().values()]

    @property
    def _storm_notes(self) -> list[Note]:
        return self._result("storm_notes")

    def _passed_over(self) -> dict[str, Note]:
        """A warning for each of the analyst's results that no longer holds, by its name."""
        found = {}
        for one in (one for one in self._calculation.passed_over() if one.name in SETTLED):
            whose = f"the chapter {one.chapter} settled" if one.chapter else "was assigned"
            text = f"the {SETTLED[one.name]} that {whose} does not fit these data and settings,"
            found[one.name] = warning(f"{text} and is not used.")
        return found

    @property
    def _file_notes(self) -> list[Note]:
        """What reading site.yml and the plant's and the climate's files assumed or doubted."""
        tables = [self.layout, self.scada, self.forecast, self.climate_index]
        tables += [self.ensemble, self.load]
        read = [table for table in [*tables, *self.projections.values()] if table is not None]
        found = [note for table in read for note in table.attrs.get("notes", [])]
        return merged([*self.site._notes, *found])

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of every input file, by its path from the site file."""
        return {self.path.name: checksum(self.path), **self._inputs.named_in("", self.site)}

    def check(self) -> None:
        """Read every input, so that bad input is refused before any chapter runs.

        It also checks that the inputs fit together, such as that the references overlap the mast
        in time, and that the layout suits the masts and the flow model.

        Raises
        ------
        InputError
            For the first fault, with its cause and remedy.
        """
        _ = self.checksums
        _check.check(self._calculation, self.path)
