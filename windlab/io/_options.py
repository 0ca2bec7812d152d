"""What a user can say about their files, in site.yml or as arguments of `windlab.read`."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from windlab._util.columns.units import FOOT, UNIT_NAMES, find_unit
from windlab._util.messages import suggest
from windlab.analysis.channels import Kind
from windlab.errors import InputError
from windlab.io._limits import MAX_COLUMNS, MAX_ENTRIES
from windlab.io._time._zones import parse_zone

_Model = TypeVar("_Model", bound=BaseModel)


def _known_unit(text: str) -> str:
    unit = find_unit(text)
    if unit is None:
        raise ValueError(
            f"Unknown unit {text!r}. Convert the column to one of {', '.join(UNIT_NAMES)}."
        )
    return unit.name


def _known_zone(text: str) -> str:
    parse_zone(text)
    return text


def _metres(value: Any) -> Any:
    if isinstance(value, str):
        value = re.sub(r"^(\s*\d+),(\d{1,2}(?!\d))", r"\1.\2", value)  # a decimal comma
    if isinstance(value, str) and value.strip().endswith("ft"):
        return float(value.strip().removesuffix("ft")) * FOOT
    return value.strip().removesuffix("m").strip() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _moment(value: Any) -> Any:
    text = value.isoformat() if isinstance(value, date) else str(value)
    if not re.match(r"\d{4}-\d\d-\d\d", text):  # a bare number would pass for a Unix time
        raise ValueError(f"{text!r} is not a time. Write it as 2024-01-31 13:50.")
    return text


def _with_slashes(name: Any) -> Any:
    """A path that was written on Windows, in the form that every system reads."""
    return name.replace("\\", "/") if isinstance(name, str) else name


FileName = Annotated[str, BeforeValidator(_with_slashes)]
Height = Annotated[float, BeforeValidator(_metres), Field(gt=0, le=1000)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Elevation = Annotated[float, Field(ge=-450, le=6000)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
UnitName = Annotated[str, AfterValidator(_known_unit)]


class Strict(BaseModel):
    """A block of site.yml: an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(
        frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _refusal(error, type(self).__name__) from None

    # So marked, it is passed over within other blocks, whose errors then keep their whole place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        for key in values:
            if key not in cls.model_fields:
                raise ValueError(f"Unknown key {key!r}. {suggest(key, cls.model_fields)}")
        for key, value in values.items():
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
                raise ValueError(f"{key!r} cannot be {str(value).lower()}. Give it a value.")
        return {key: value for key, value in values.items() if value is not None}


class Calibration(Strict):
    """value × slope + offset, from `start` up to `stop` on the logger's clock."""

    slope: float = Field(1.0, gt=0, le=1e6)
    offset: float = Field(0.0, ge=-1e6, le=1e6)
    start: Moment | None = None
    stop: Moment | None = None


class ChannelOptions(Strict):
    kind: Kind | None = None
    height: Height | None = None
    boom: float | None = Field(None, ge=0, le=360)
    unit: UnitName | None = None
    sensor: str | None = None
    heated: bool | None = None
    serial: str | None = None
    calibration: list[Calibration] = Field([], max_length=MAX_ENTRIES)


class ReadOptions(Strict):
    """The options of `read` and `inspect`, which are also the keys of a mast in site.yml.

    Everything here overrides what windlab finds in the files. An unknown key is an error.

    Attributes
    ----------
    timezone : str or None
        The zone of the stamps: a name such as "Europe/Dublin", or an offset such as "+01:00".
    timestamps : {"start", "middle", "end"} or None
        The point of its interval that a stamp marks.
    date_order : {"dmy", "mdy", "ymd"} or None
        The order of day, month and year in the dates.
    time_column : str or None
        The name of the column that holds the times.
    encoding : str or None
        The encoding of the text, such as "cp1252".
    station : str or None
        The one to keep, where several stations or turbines share a file.
    missing : list of float
        Further codes for a missing value, beyond the usual ones such as -999.
    metadata : Path or None
        An IEA Wind Task 43 file that gives the heights, booms, units, position and clock.
    latitude, longitude : float or None
        The site's position in degrees north and east. It selects the nearest node of a grid.
    elevation : float or None
        The ground's height above sea level in metres. A pressure that a weather service reduced
        to sea level is taken back up to it.
    channels : dict
        What is known of a column, by the column's name. The keys are ``kind``, ``height`` (m),
        ``boom`` (degrees), ``unit``, ``sensor`` (the mean to which a deviation or gust belongs),
        ``heated``, ``serial`` and ``calibration``. The last is a list of corrections, each with a
        ``slope``, an ``offset``, and a ``start`` and ``stop`` on the logger's clock.

    Examples
    --------
    >>> from windlab.io import ReadOptions
    >>> options = ReadOptions(channels={"WS": {"height": "100 ft"}})
    >>> round(options.channels["WS"].height, 2)
    30.48
    """

    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    timestamps: Literal["start", "middle", "end"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_column: str | None = None
    encoding: str | None = None
    station: str | None = None
    missing: Annotated[list[float], BeforeValidator(as_list), Field(max_length=MAX_ENTRIES)] = []
    metadata: Annotated[Path, BeforeValidator(_with_slashes)] | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    elevation: Elevation | None = None
    channels: dict[str, ChannelOptions] = Field({}, max_length=MAX_COLUMNS)


def describe_problem(error: ValidationError) -> tuple[tuple[int | str, ...], str]:
    """Where pydantic's first complaint is, and the complaint in plain words."""
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "This key is required. Add it."
    elif problem["type"] == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"Unknown value {problem['input']!r}. {suggest(problem['input'], choices)}"
    elif problem["type"] in ("model_type", "dict_type"):
        message = "Expected `key: value` lines here. Name each value, and check the indentation."
    elif problem["type"] == "too_long" and problem["ctx"]["max_length"] > 2:
        message = f"There are over {problem['ctx']['max_length']:,} entries, which is the limit."
        message += " Give fewer."
    elif problem["type"] != "value_error":
        message = f"{message.replace('Input', 'The value')}, not {str(problem['input'])[:60]!r}."
    return problem["loc"], message


def validate(model: type[_Model], values: Any, where: str) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise _refusal(error, where) from None


def _refusal(error: ValidationError, where: str) -> InputError:
    place, message = describe_problem(error)
    return InputError(": ".join([where, *map(str, place), message]))
