"""What a user can say about their files, in site.yml or as arguments of `windlab.read`."""

import csv
import re
from dataclasses import fields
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
from windlab.io._tables._described import Description
from windlab.io._time._dates import SINCE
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


def _names(value: Any) -> Any:
    """A list, or one text such as `time, speed, direction`."""
    if not isinstance(value, str):
        return value
    bare = re.sub(r"^\s*\[(.*)\]\s*$", r"\1", value)
    return next(csv.reader([bare], skipinitialspace=True), [])


def _codes(value: Any) -> Any:
    """Numbers as numbers, and words such as ERR as they are."""
    cells = re.split(r"\s*;\s*|,\s+", value.strip()) if isinstance(value, str) else as_list(value)

    def code(cell: Any) -> Any:
        try:
            return float(cell.replace(",", ".")) if isinstance(cell, str) else cell
        except ValueError:
            return cell

    return [code(cell) for cell in cells] if isinstance(cells, list | tuple) else cells


def _lines(value: Any) -> Any:
    """A number alone counts the first lines. A list names lines, and spans such as 4-6."""
    if re.fullmatch(r"\s*\d+\s*", str(value)):
        value = [f"1-{value}"] if int(value) else []
    lines: list[int] = []
    if len(_names(value)) > MAX_ENTRIES:
        raise ValueError(f"There are over {MAX_ENTRIES:,} entries. Write spans, such as [4-60].")
    for item in _names(value):
        span = re.fullmatch(r"\s*([1-9]\d{0,3})(?: *- *(\d{1,4}))?\s*", str(item))
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"{item!r} is no line's number under 10,000. Write such as [2, 4-6].")
        lines += range(int(span[1]), int(span[2] or span[1]) + 1)
    return sorted(set(lines))


def _separator(text: str) -> str:
    name = {"\t": "tab", "\\t": "tab", " ": "space"}.get(text, text.strip().lower())
    name = {"comma": ",", "semicolon": ";", "blank": "space", "spaces": "space"}.get(name, name)
    if name not in ("tab", "space") and not re.fullmatch(r'[^\w"\n\r]{1,3}', name):
        raise ValueError(f"{text!r} cannot part columns. Write tab, space, or a sign such as ';'.")
    return name


def _a_time_format(text: str) -> str:
    if "%" not in text and not SINCE.fullmatch(text):
        raise ValueError("Write it such as '%d.%m.%Y %H:%M', or 'seconds since 2024-01-31 13:50'.")
    return text


def _no_header(value: Any) -> Any:
    return 0 if str(value).lower() in ("none", "no", "false") else value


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
    time_column : str, list of str or None
        The column that holds the times, or the columns that hold their parts.
    time_format : str or None
        How those are written, joined by blanks: in the codes of `strftime`, such as
        "%d.%m.%Y %H:%M", or as "seconds since 2024-01-31 13:50".
    header_row : int or None
        The line that holds the columns' names, counted from 1. It is 0 if there is none.
    columns : list of str
        Names for the columns, in place of the file's.
    skip_rows : list of int
        The lines to pass over, counted from 1. A number alone means that many first lines.
    separator : str or None
        What parts the columns: "tab", "space", or a sign such as ";".
    decimal : {".", ","} or None
        The decimal mark.
    encoding : str or None
        The encoding of the text, such as "cp1252".
    station : str or None
        The one to keep, where several stations or turbines share a file.
    missing : list of float or str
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
    time_column: str | Annotated[list[str], Field(min_length=1, max_length=9)] | None = None
    time_format: Annotated[str, AfterValidator(_a_time_format)] | None = None
    header_row: Annotated[int, BeforeValidator(_no_header), Field(ge=0, le=9999)] | None = None
    columns: Annotated[list[str], BeforeValidator(_names), Field(max_length=MAX_COLUMNS)] = []
    skip_rows: Annotated[list[int], BeforeValidator(_lines)] = []
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    station: str | None = None
    missing: Annotated[
        list[float | str], BeforeValidator(_codes), Field(max_length=MAX_ENTRIES)
    ] = []
    metadata: Annotated[Path, BeforeValidator(_with_slashes)] | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    elevation: Elevation | None = None
    channels: dict[str, ChannelOptions] = Field({}, max_length=MAX_COLUMNS)

    @property
    def _missing_numbers(self) -> tuple[float, ...]:
        return tuple(code for code in self.missing if not isinstance(code, str))

    @property
    def _description(self) -> Description:
        return Description(*(getattr(self, field.name) for field in fields(Description)))

    @property
    def _describes_the_table(self) -> bool:
        said = self.columns, self.skip_rows, self.separator, self.decimal
        return any(said) or self.header_row is not None


def describe_problem(error: ValidationError) -> tuple[tuple[int | str, ...], str]:
    """Where pydantic's first complaint is, and the complaint in plain words."""
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        message = "This key is required. Add it."
    elif problem["type"] == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").split(", ")
        choices = [one.strip("'") if re.search(r"\w", one) else one for one in choices]
        message = f"Unknown value {problem['input']!r}. {suggest(problem['input'], choices)}"
    elif problem["type"] in ("model_type", "dict_type"):
        message = "Expected `key: value` lines here. Name each value, and check the indentation."
    elif problem["type"] == "too_long" and problem["ctx"]["max_length"] > 2:
        message = f"There are over {problem['ctx']['max_length']:,} entries, which is the limit."
        message += " Give fewer."
    elif problem["type"] == "too_short" and not problem["input"]:
        message = "The list is empty. Give it an entry, or remove the key."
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
