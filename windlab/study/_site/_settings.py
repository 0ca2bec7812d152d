"""The flat settings: the same names in site.yml, in notebook parameters and after -p."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationError,
    WrapValidator,
    model_validator,
)

from windlab._util.messages import check_choice
from windlab.analysis import extremes, maxima, mcp, quality, scada, shear, wakes, weibull
from windlab.io import MAX_CANDIDATES, MAX_ENTRIES, FileName, Height, Strict

CORRECTIONS = ("density", "turbulence", "rotor")
_LIMITS = quality.Thresholds()
_DECAY_AT_SEA = 0.05
_NEVER = 1e9  # the most for a check's limit, which some set out of reach to switch the check off


def _one_of(what: str, choices: tuple[str, ...]) -> AfterValidator:
    def check(value: Any) -> Any:
        for item in value if isinstance(value, list) else [value]:
            check_choice(what, item, choices)
        return value

    return AfterValidator(check)


def _split(value: Any) -> Any:
    """papermill leaves a list typed on the command line as text."""
    if not isinstance(value, str):
        return value
    items = [
        item.strip(" '\"") for item in value.strip().removeprefix("[").removesuffix("]").split(",")
    ]
    return [item for item in items if item and item != "none"]


def _in_order(years: list[int]) -> list[int]:
    if years[0] > years[1]:
        raise ValueError("Give the first year before the last.")
    return years


_Listed = BeforeValidator(_split)
_Year = Annotated[int, Field(ge=1, le=9999)]
_Celsius = Annotated[float, Field(ge=-_NEVER, le=_NEVER)]
_Years = Annotated[
    list[_Year], _Listed, Field(min_length=2, max_length=2), AfterValidator(_in_order)
]


class FromTheData(float):
    """`auto` in place of a number. It is 0 to code that expects a number."""

    def __repr__(self) -> str:
        return "auto"


def _or_auto(value: Any, as_number: Callable[[Any], float]) -> float:
    if isinstance(value, FromTheData) or value == "auto":
        return FromTheData()
    try:
        return as_number(value)
    except ValidationError:
        raise ValueError(f"Give `auto` or a height from 0 to 1000 m, and not {value!r}.") from None


def _written(value: float) -> float | str:
    return "auto" if isinstance(value, FromTheData) else value


_Displacement = Annotated[
    float, Field(ge=0, le=1000), WrapValidator(_or_auto), PlainSerializer(_written)
]
_Limits = Annotated[
    list[_Celsius], _Listed, Field(min_length=2, max_length=2), AfterValidator(sorted)
]


class Settings(Strict):
    """Every choice that changes a result, such as the hub height or the long-term method.

    This is the ``settings`` block of site.yml. The same names serve as keywords of `open_site`
    and `open_data`, as notebook parameters, and after ``-p`` on the command line. The manual's
    page on site.yml (docs/site-file.md) explains each one.

    A study's settings are ``study.settings``. They cannot be changed in place, so use
    `Study.variant` to try others.

    Examples
    --------
    >>> from windlab.study import Settings
    >>> settings = Settings(hub_height=120)
    >>> settings.hub_height, settings.sectors
    (120.0, 12)
    """

    hub_height: Height | None = None
    measurement_height: Height | None = None
    utc_offset: float | None = Field(None, ge=-12, le=14)
    sectors: int = Field(12, ge=1, le=72)
    calm_speed: float = Field(0.5, ge=0, le=5)
    seed: int = Field(0, ge=0, lt=2**63)

    quality_checks: Annotated[list[str], _Listed, _one_of("check", quality.CHECKS)] = list(
        quality.CHECKS
    )
    max_speed: float = Field(_LIMITS.max_speed, gt=0, le=_NEVER)
    review_speed: float = Field(_LIMITS.review_speed, gt=0, le=_NEVER)
    stuck_hours: float = Field(_LIMITS.stuck_hours, gt=0, le=1e6)
    spike_speed: float = Field(_LIMITS.spike_speed, gt=0, le=_NEVER)
    icing_temperature: _Celsius = _LIMITS.icing_temperature
    disagreement_pct: float = Field(_LIMITS.disagreement_pct, gt=0, le=_NEVER)
    shadow_width: float = Field(_LIMITS.shadow_width, gt=0, le=120)
    min_availability: float | None = Field(None, ge=0, le=100)
    merge_booms: bool = True

    weibull_method: Annotated[str, _one_of("method", weibull.METHODS)] = "likelihood"

    shear_law: Annotated[str, _one_of("law", shear.LAWS)] = "power"
    shear_by: Annotated[str, _one_of("grouping", shear.GROUPINGS)] = "month_hour"
    shear_exponent: float | None = Field(None, ge=-0.5, le=1)
    roughness: float | None = Field(None, gt=0, le=5)
    shear_min_speed: float = Field(3.0, ge=0, le=100)
    displacement_height: _Displacement = FromTheData()

    mcp_method: Annotated[str, _one_of("method", mcp.METHODS)] = "auto"
    long_term_references: Annotated[list[str], _Listed, Field(max_length=MAX_ENTRIES)] = []
    time_shift: float | None = Field(None, ge=-24, le=24)
    long_term_years: int | None = Field(None, ge=1, le=1000)
    long_term_period: _Years | None = None
    min_r2: float = Field(0.8, ge=0, le=1)
    fill_together: bool = True

    return_period: float = Field(50.0, gt=1, le=10_000)
    extreme_source: Literal["auto", "measured", "long_term"] = "auto"
    extreme_sample: Annotated[str, _one_of("sample", maxima.SAMPLES)] = "auto"
    extreme_method: Annotated[str, _one_of("method", extremes.METHODS)] = "auto"
    extreme_threshold: float | None = Field(None, gt=0, le=150)

    turbine: FileName | None = None
    turbine_mode: str | None = None
    rated_power: float | None = Field(None, gt=0, le=30_000)
    rotor_diameter: float | None = Field(None, gt=0, le=400)
    cut_out: float | None = Field(None, ge=12, le=40)
    turbine_class: str | None = None
    turbine_regulation: Literal["pitch", "stall"] | None = None
    sound_power: float | None = Field(None, ge=60, le=125)
    candidates: Annotated[list[FileName], _Listed, Field(max_length=MAX_CANDIDATES)] = []
    scada_method: Annotated[str, _one_of("method", scada.METHODS)] = "bins"
    energy_corrections: Annotated[list[str], _Listed, _one_of("correction", CORRECTIONS)] = [
        "density"
    ]
    reference_ti: float = Field(0.1, ge=0, le=0.5)
    turbulence_method: Literal["iec", "koracin"] = "iec"
    restart_speed: float | None = Field(None, ge=5, le=40)
    temperature_limits: _Limits = [-20.0, 40.0]
    ageing_pct: float = Field(0.6, ge=0, le=2)
    offshore: bool = False
    wake_model: Annotated[str, _one_of("wake model", wakes.MODELS)] = "jensen"
    wake_decay: float = Field(0.075, gt=0, le=0.5)
    iec_edition: Annotated[int, Field(ge=3, le=4)] = 3
    wohler_exponent: float = Field(10.0, ge=1, le=20)
    complex_terrain: bool | None = None

    baseline_years: _Years | None = None
    future_years: _Years | None = None
    firm_target_pct: float = Field(70.0, gt=0, le=200)

    @model_validator(mode="after")
    def _one_profile(self) -> Self:
        if self.roughness is not None and self.shear_exponent is not None:
            raise ValueError("`roughness` and `shear_exponent` each fix the profile. Give one.")
        return self

    @property
    def _fixes_shear(self) -> bool:
        return self.roughness is not None or self.shear_exponent is not None

    @model_validator(mode="after")
    def _decay_at_sea(self) -> Self:
        if self.offshore and "wake_decay" not in self.model_fields_set:
            vars(self)["wake_decay"] = _DECAY_AT_SEA  # still a default, and so not set
        return self
