"""The schema of site.yml."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from windlab._util.messages import suggest
from windlab._util.notes import Note, warning
from windlab.analysis.energy import SAM_LOSSES
from windlab.analysis.iec import designs
from windlab.analysis.terrain import _ROUGHEST
from windlab.errors import InputError
from windlab.io import (
    MAX_ENTRIES,
    MAX_NAMED_FILES,
    MAX_STATIONS,
    Elevation,
    FileName,
    Height,
    Latitude,
    Longitude,
    Moment,
    ReadOptions,
    Strict,
    as_list,
    describe_problem,
    open_source,
)
from windlab.study._site import _yaml
from windlab.study._site._scenario import Scenario, named_changes, require_few
from windlab.study._site._settings import Settings, _Celsius

VERSION = 1
FRAMES_FOLDER = "windlab-frames-"  # how the temporary folder of a study of DataFrames begins
FILE_KEYS = (
    "files",
    "file",
    "metadata",
    "exclusions",
    "keep",
    "logo",
    "site_description",
    "mast_documentation",
)
CURVE_KEYS = ("turbine", "candidates")  # each names a file, or else a turbine of the catalogue
_Files = Annotated[
    list[FileName], BeforeValidator(as_list), Field(min_length=1, max_length=MAX_NAMED_FILES)
]
_FEW = Field(max_length=MAX_ENTRIES)
_Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
_Deviation = Annotated[float, Field(ge=0, le=100)]
_Money = Annotated[float, Field(le=1e12)]
_Reasons = Annotated[dict[str, Annotated[str, Field(max_length=1000)]], _FEW]
_NEVER_HALF = ("availability", "electrical", "turbine_performance")
# From these sizes in %, a "loss" is more likely to be the share that remains.
_HALF_PCT = 50
_IMPLAUSIBLE_LOSS_PCT = 80


def _a_loss(size: float, info: ValidationInfo) -> float:
    if size >= (_HALF_PCT if info.field_name in _NEVER_HALF else _IMPLAUSIBLE_LOSS_PCT):
        advice = f"write {100 - size:.4g}" if size <= 100 else "write what is lost, in %"
        raise ValueError(
            f"This would lose {size:g} % of the energy. If that is what remains, {advice}."
        )
    return size


def _whole_or_parts(value: Any, _: Any, info: ValidationInfo) -> Any:
    """Validates each form by itself, so that an error speaks of the one that was written."""

    def checked(size: Any) -> float:
        try:
            return _a_loss(TypeAdapter(_Percent).validate_python(size), info)
        except ValidationError:
            raise ValueError(f"Give the loss in % as a number, and not {size!r}.") from None

    if not isinstance(value, dict):
        return None if value is None else checked(value)
    known = SAM_LOSSES[str(info.field_name)]
    for name in value:
        if name not in known:
            raise ValueError(f"Unknown key {name!r}. {suggest(name, known)}")
    return {name: checked(size) for name, size in value.items()}


def _a_class(text: str) -> str:
    if not designs.named(text):
        raise ValueError(f"{text!r} names no IEC class. Write one such as IIA or IIIB.")
    return text


def _require_distinct(names: list[str], kind: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"The name {name!r} is used twice. Give each {kind} its own.")


def _require_known(reasons: dict[str, str], names: list[str]) -> None:
    for name in reasons:
        if name not in names:
            raise ValueError(f"`reasons:` has the unknown key {name!r}. {suggest(name, names)}")


_Percent = Annotated[float, Field(gt=-100, le=1e9, allow_inf_nan=False)]
_Loss = Annotated[_Percent, AfterValidator(_a_loss)]
_Category = Annotated[float | dict[str, float] | None, WrapValidator(_whole_or_parts)]


def _both_ends(value: Any) -> Any:
    """One number is a range of just that value."""
    return [value, value] if re.fullmatch(r"-?[\d.]+", str(value)) else value


def _a_range(ends: list[float | None]) -> list[float | None]:
    low, high = ends
    if low is None and high is None:
        raise ValueError("Give at least one end of the range, as in [80, null].")
    if low is not None and high is not None and low > high:
        raise ValueError("Give the lower end of the range first.")
    return ends


def _open_end(value: Any) -> Any:
    return None if str(value).lower().strip("+-.") == "inf" else value


_TWO = Field(min_length=2, max_length=2)
_Arc = Annotated[list[Annotated[float, Field(ge=0, le=360)]], _TWO]
_Hours = Annotated[list[Annotated[float, Field(ge=0, le=24)]], _TWO]
_Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], BeforeValidator(as_list), _FEW]
_End = Annotated[float | None, BeforeValidator(_open_end)]
_Range = Annotated[list[_End], BeforeValidator(_both_ends), _TWO, AfterValidator(_a_range)]


def _require_spans(rule: Any) -> None:
    for key in ("directions", "hours"):
        if (ends := getattr(rule, key)) and ends[0] == ends[1]:
            raise ValueError(f"`{key}:` starts where it ends. Give two values that differ.")


class CleaningRule(Strict):
    """Removes the values of its `sensors` in each record that meets all its conditions."""

    sensors: Annotated[
        list[Annotated[str, Field(min_length=1)]], BeforeValidator(as_list), _FEW
    ] = []
    reason: str = Field("", max_length=1000)
    directions: _Arc | None = None
    months: _Months = []
    hours: _Hours | None = None
    start: Moment | None = None
    stop: Moment | None = None
    where: Annotated[dict[str, _Range], _FEW] = {}

    @model_validator(mode="before")
    @classmethod
    def _no_blanks(cls, values: Any) -> Any:
        """A blank would widen the rule in silence."""
        for key in values if isinstance(values, dict) else []:
            if values[key] is None and key in ("sensors", "directions", "months", "hours", "where"):
                raise ValueError(f"`{key}:` is blank. Give it a value, or remove it.")
        return values

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        _require_spans(self)
        if self.directions == [360, 0]:
            raise ValueError("`directions:` starts where it ends. Give two values that differ.")
        if "sensors" in self.model_fields_set and not self.sensors:
            raise ValueError("`sensors:` is empty. Name some, or write All.")
        if not any([self.directions, self.months, self.hours, self.start, self.stop, self.where]):
            raise ValueError("This rule would remove every record. Give it a condition.")
        start, stop = self.start, self.stop
        if start and stop and stop.replace(tzinfo=None) <= start.replace(tzinfo=None):
            raise ValueError("`stop:` is exclusive, and must be later than `start:`.")
        return self


class Station(ReadOptions):
    """A mast, lidar or reference."""

    name: str
    files: _Files
    exclusions: FileName | None = None
    keep: FileName | None = None
    rules: Annotated[list[CleaningRule], _FEW] = []
    modelled: bool | None = None
    instrument: Literal["cups", "lidar", "sodar", "nacelle"] | None = None
    shear_from: str | None = None
    nodes_around: bool = True
    x: _Metres | None = None
    y: _Metres | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("Give both `x:` and `y:`.")
        return self


class Scada(Strict):
    files: _Files
    turbine_column: str | None = None
    speed_column: str | None = None
    power_column: str | None = None
    power_unit: str | None = None
    timezone: str | None = None
    date_order: str | None = None


class Forecast(Strict):
    files: _Files
    speed_column: str | None = None
    lead_column: str | None = None
    stamps: Literal["valid", "issued"] | None = None
    timezone: str | None = None
    date_order: str | None = None


class Ensemble(Forecast):
    member_column: str | None = None


class Load(Strict):
    files: _Files
    power_column: str | None = None
    power_unit: str | None = None
    timezone: str | None = None
    date_order: str | None = None


class Position(Strict):
    name: str
    x: _Metres
    y: _Metres
    elevation: Elevation | None = None
    turbine: FileName | None = None
    mode: str | None = None
    rated_power: float | None = Field(None, gt=0, le=30_000)
    rotor_diameter: float | None = Field(None, gt=0, le=400)
    hub_height: Height | None = None
    mast: str | None = None
    neighbour: bool | None = None
    running_since: Moment | None = None


class Layout(Strict):
    file: FileName | None = None
    turbines: Annotated[list[Position], _FEW] = []
    crs: str | None = None
    classes: Annotated[dict[str, Annotated[str, AfterValidator(_a_class)]], _FEW] = {}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.file) == bool(self.turbines):
            raise ValueError("Give either `file:` or `turbines:`.")
        return self


class FlowFiles(Strict):
    files: _Files


def _one_name(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("Give one file, or a wildcard for the tiles of a map, as in dem/*.tif.")
    return value


def _length_or_file(value: Any) -> Any:
    value = _one_name(value)
    is_number = re.fullmatch(r"[-+]?[\d.,]+(e-?\d+)?( ?m)?", str(value))
    if not is_number:
        return value
    length = float(str(value).replace(",", ".").removesuffix("m"))
    if not 0 <= length <= _ROUGHEST:
        raise ValueError(f"Give a roughness length from 0 to {_ROUGHEST} m, or a map's file.")
    return length


class Terrain(Strict):
    elevation: Annotated[FileName, BeforeValidator(_one_name)]
    roughness: Annotated[float | FileName, BeforeValidator(_length_or_file)] | None = None
    classes: Annotated[dict[int, Annotated[float, Field(ge=0, le=_ROUGHEST)]], _FEW] = {}

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not all(name.strip(" ./") for name in self._files):
            raise ValueError("A map's name is blank. Give its file.")
        if self.classes and not isinstance(self.roughness, str):
            raise ValueError("`classes:` needs a map as `roughness:`. Give one, or remove them.")
        return self

    @property
    def _files(self) -> list[str]:
        return [one for one in (self.elevation, self.roughness) if isinstance(one, str)]


class CurtailmentRule(Strict):
    """As `curtailment.Rule` has it, with the name of a `mode` in place of its curves."""

    name: str | None = None
    turbines: Annotated[list[str], BeforeValidator(as_list), _FEW] = []
    directions: _Arc | None = None
    hours: _Hours | None = None
    months: _Months = []
    speeds: Annotated[list[Annotated[float, Field(ge=0, le=1e9)]], _TWO] | None = None
    temperatures: Annotated[list[_Celsius], _TWO] | None = None
    limit_kw: float = Field(0.0, ge=0, le=1e9)
    mode: str | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        for key in ("speeds", "temperatures"):
            if (ends := getattr(self, key)) and ends[0] >= ends[1]:
                raise ValueError(f"Give the lower of `{key}:` first.")
        _require_spans(self)
        if self.mode and self.limit_kw:
            raise ValueError("Give either `mode:` or `limit_kw:`.")
        ranges = self.directions, self.hours, self.speeds, self.temperatures
        if not any([*ranges, self.months, self.mode, self.limit_kw]):
            raise ValueError("This rule would stop its turbines for good. Give it a condition.")
        return self


class Curtailment(Strict):
    rules: Annotated[list[CurtailmentRule], _FEW] = []
    grid_limit_kw: float | None = Field(None, gt=0, le=1e12)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        _require_distinct([rule.name for rule in self.rules if rule.name], "rule")
        return self


class Losses(Strict):
    """In % of energy: each category as a whole, or by its parts. `wakes` comes from the layout."""

    defaults: Literal["sam", "dtu"] = "sam"
    wakes: _Loss | None = None
    availability: _Category = None
    electrical: _Category = None
    turbine_performance: _Category = None
    environmental: _Category = None
    curtailment: _Category = None
    other: Annotated[dict[str, _Loss], _FEW] = {}
    reasons: _Reasons = {}  # by category, part, or `category.part`

    @model_validator(mode="after")
    def _known_reasons(self) -> Self:
        parts = [(category, name) for category, names in SAM_LOSSES.items() for name in names]
        known = ["wakes", *SAM_LOSSES, *self.other, *map(".".join, parts)]
        names = [name for _, name in parts]
        _require_known(self.reasons, known + [name for name in names if names.count(name) == 1])
        return self


class Uncertainties(Strict):
    """Standard deviations in %: of speed, except for the last four, which are of energy."""

    measurement: _Deviation | None = None
    mcp: _Deviation | None = None
    long_term_period: _Deviation | None = None
    future: _Deviation | None = None
    vertical: _Deviation | None = None
    horizontal: _Deviation | None = None
    power_curve: _Deviation | None = None
    wakes: _Deviation | None = None
    losses: _Deviation | None = None
    operation: _Deviation | None = None  # of single years
    reasons: _Reasons = {}

    @model_validator(mode="after")
    def _known_reasons(self) -> Self:
        _require_known(self.reasons, [key for key in type(self).model_fields if key != "reasons"])
        return self

    def _sizes(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True, exclude={"reasons", "operation"})


class Costs(Strict):
    capital_per_kw: _Money = Field(gt=0)
    annual_per_kw: _Money = Field(ge=0)
    price_per_mwh: Annotated[_Money, Field(gt=0)] | None = None
    discount_rate_pct: float = Field(ge=0, lt=50)
    years: int = Field(20, ge=1, le=60)
    currency: str = "EUR"


class Projection(Strict):
    model: str
    scenario: str
    files: _Files
    columns: Annotated[list[str], _FEW] = []


class ClimateIndex(Strict):
    name: str
    file: FileName


class ReportOptions(Strict):
    """Who made the report, what the analyst adds to it, and which parts it holds."""

    client: str | None = None
    author: str | None = None
    checked_by: str | None = None
    approved_by: str | None = None
    revision: str | None = None
    logo: FileName | None = None
    site_description: _Files | None = None
    mast_documentation: _Files | None = None
    remarks: Annotated[dict[str, _Files], _FEW] = {}  # by chapter
    chapters: Annotated[list[str], BeforeValidator(as_list), _FEW] = []
    appendix: bool = True


def _supported(version: int) -> int:
    if version != VERSION:
        raise ValueError(
            f"This windlab reads version {VERSION}. Write `version: {VERSION}`, or upgrade windlab."
        )
    return version


class Site(Strict):
    """The validated content of a site.yml: the place, its masts and references, and the plant.

    Each key of the file is an attribute of the same name, and the manual's page on site.yml
    (docs/site-file.md) explains each one. A site names files but holds none of their data, and
    its paths are relative to the site file.

    `open_site` makes one and keeps it as ``study.site``. It cannot be changed in place.

    Examples
    --------
    >>> from windlab.study import Site
    >>> site = Site(version=1, name="Ridge", masts=[{"name": "M1", "files": "mast.csv"}])
    >>> site.masts[0].files
    ['mast.csv']
    """

    version: Annotated[int, AfterValidator(_supported)]
    name: str
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    elevation: Elevation | None = None
    synthetic: bool = False
    credit: str | None = None
    report: ReportOptions = ReportOptions()
    masts: list[Station] = Field(min_length=1, max_length=MAX_STATIONS)
    references: list[Station] = Field([], max_length=MAX_STATIONS)
    settings: Settings = Settings()
    scada: Scada | None = None
    layout: Layout | None = None
    flow: FlowFiles | None = None
    terrain: Terrain | None = None
    curtailment: Curtailment = Curtailment()
    losses: Losses = Losses()
    uncertainties: Uncertainties = Uncertainties()
    costs: Costs | None = None
    scenarios: Annotated[list[Scenario], _FEW] = []
    projections: Annotated[list[Projection], _FEW] = []
    climate_index: ClimateIndex | None = None
    forecast: Forecast | None = None
    ensemble: Ensemble | None = None
    load: Load | None = None
    _notes: list[Note] = []  # about the file itself

    @field_validator("scenarios")
    @classmethod
    def _distinct_scenarios(cls, scenarios: list[Scenario]) -> list[Scenario]:
        require_few(scenarios)
        _require_distinct([name for name, _ in named_changes(scenarios)], "scenario")
        return scenarios

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [station.name for station in [*self.masts, *self.references]]
        names += [f"{run.model}, {run.scenario}" for run in self.projections]
        _require_distinct(names, "mast, reference and projection")
        for mast in (mast for mast in self.masts if mast.shear_from):
            others = [other.name for other in self.masts if other is not mast]
            if mast.shear_from not in others:
                advice = suggest(mast.shear_from, others) if others else "List it under `masts:`."
                raise ValueError(
                    f"`shear_from:` names no other mast, {mast.shear_from!r}. {advice}"
                )
        return self


def load_site(path: Path) -> Site:
    if not path.is_file():
        raise InputError(
            f"{path}: no such site file. Check the path, or make one with `windlab init`."
        )
    source = open_source(path)
    site = parse_site(source.document(), path)
    if source.is_guessed:
        text = f"{path.name} is not in UTF-8, and was read as {source.code_page}."
        site._notes = [warning(f"{text} If its names look wrong, save it as UTF-8.")]
    return site


def parse_site(text: str, path: Path) -> Site:
    values, lines = _yaml.parse(text, str(path))
    try:
        site = Site.model_validate(values)
    except ValidationError as error:
        place, message = _problem(error)
        raise InputError(f"{path}, line {_yaml.line_of(place, lines)}: {message}") from None
    plain = {key: value for key, value in values.items() if key != "scenarios"}
    for number, scenario in enumerate(site.scenarios):
        for name, changes in scenario._combinations():
            where = f"{path}, line {_yaml.line_of(('scenarios', number), lines)}: scenario {name!r}"
            _require_a_change(plain, changes, scenario, where)
            places = {place_of(key): value for key, value in changes.items()}
            from_values(_yaml.with_changes(plain, places), site, where)
    return site


def place_of(key: str) -> _yaml.Place:
    """Where a block or a setting stands in the file."""
    return (key,) if key in Site.model_fields else ("settings", key)


def _require_a_change(values: Any, changes: dict[str, Any], scenario: Scenario, where: str) -> None:
    """A blank removes the site's value, and is a slip where the site has none."""
    for key in (key for key, value in changes.items() if value is None):
        if key not in scenario.each and _yaml.value_at(values, place_of(key)) is None:
            raise InputError(f"{where}: `{key}:` is blank. Give it a value, or remove it.")


def from_values(values: dict[str, Any], like: Site, where: str) -> Site:
    """The site `like` with other values, which are refused in the words of a site file."""
    try:
        site = Site.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{where}: {_problem(error)[1]}") from None
    site._notes = like._notes
    return site


def _problem(error: ValidationError) -> tuple[_yaml.Place, str]:
    place, message = describe_problem(error)
    unknown = (message.split("'")[1],) if message.startswith("Unknown key '") else ()
    keys = ".".join(str(key) for key in place if isinstance(key, str))
    return (*place, *unknown), f"{keys}: {message}" if keys else message


def with_absolute_paths(site: Site, folder: Path) -> dict[str, Any]:
    """The site as plain values, with paths that hold from anywhere."""

    def absolute(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            if key in (
                "channels",
                "where",
                "classes",
                "losses",
                "uncertainties",
            ):  # which name no file
                return value
            if key == "remarks":
                return {chapter: absolute("files", files) for chapter, files in value.items()}
            if key == "terrain":
                maps = {name: one for name, one in value.items() if isinstance(one, str)}
                return value | {name: absolute("file", one) for name, one in maps.items()}
            return {name: absolute(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [absolute(key, item) for item in value]
        if not isinstance(value, str):
            return value
        is_curve = key in CURVE_KEYS and (folder / value).is_file()
        if key in FILE_KEYS or is_curve:
            return (folder / Path(value).expanduser()).as_posix()
        return value

    values = site.model_dump(mode="json", exclude_defaults=True)
    values["settings"] = site.settings.model_dump(mode="json", exclude_none=True)
    return absolute("", values)


def anchored(site: Site, folder: Path) -> dict[str, Any]:
    """`with_absolute_paths`, with only the settings that were given."""
    values = with_absolute_paths(site, folder)
    given = values["settings"].keys() & site.settings.model_fields_set
    return values | {"settings": {name: values["settings"][name] for name in sorted(given)}}
