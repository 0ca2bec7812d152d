"""What a report says of the study as a whole, whichever chapters ran."""

from base64 import b64encode
from contextlib import suppress
from dataclasses import dataclass
from math import hypot
from typing import Any

import pandas as pd

from windlab._util.notes import Note, warning
from windlab.analysis import direction, iec, statistics, timeseries
from windlab.errors import InputError, InsufficientDataError
from windlab.report._chapter._page import NO_FONT
from windlab.report._chapter._wording import listed
from windlab.report._document import _checks, _typical_wind
from windlab.study import LoadConditions, Study

_BEYOND_THE_MAST = ("horizontal", "future")  # uncertainties that are not of the wind at the hub
_MOST_NAMED = 4


@dataclass(frozen=True)
class Review:
    notes: list[Note]
    campaign: dict[str, str]  # a few lines for the first page, by their heading
    hub_height: float
    displacement: float
    hub_uncertainty_pct: float | None
    is_modelled: bool
    has_reference: bool
    checks: list[dict[str, Any]]
    steps: pd.DataFrame | None  # from the logged mean to the hub's; None if it cannot be had
    completed: pd.DataFrame | None  # the filled record, if the answer rests on it
    typical_year: pd.DataFrame | None  # of the long-term wind at the hub
    load_conditions: LoadConditions | None
    windio: dict[str, Any] | None
    checked_class: str | None  # whose speeds the site's turbulence is judged at
    picture: str  # a PNG in base 64, or nothing
    picture_caption: str


def review(final: Study, plain: Study) -> Review:
    """`final` holds what the chapters settled. `plain` stands in where one of them failed."""
    try:
        study, notes = final, final.notes
    except InputError:
        study, notes = plain, plain.notes
    notes = [*notes, *plain._file_notes]
    steps = completed = checked = uncertainty = typical = conditions = windio = None
    has_reference = False
    with suppress(InputError):
        steps = final.mean_speed_steps
        has_reference = final.long_term.method is not None
        if not has_reference:
            notes = [*notes, *final.long_term.notes]
            is_filled = final.completed["speed"].count() > study.wind["speed"].count()
            completed = final.completed if is_filled else None
    with suppress(InputError):
        checked = _checked_class(final)
    with suppress(InputError):
        uncertainty = _hub_uncertainty(final)
    with suppress(InputError):
        typical = _typical_year(final)
    with suppress(InputError):
        conditions = final._result("load_conditions")
    with suppress(InputError):
        windio = final._result("windio")
    image, caption = b"", ""
    with suppress(InputError):
        image, caption, lacks_a_font = _picture(final, has_reference)
        notes += [warning(NO_FONT)] * lacks_a_font
    return Review(
        notes=notes,
        campaign=_campaign(study),
        hub_height=study.hub_height,
        displacement=study.displacement,
        hub_uncertainty_pct=uncertainty,
        is_modelled=plain.is_modelled,
        has_reference=has_reference,
        checks=_checks.run_checks(final),
        steps=steps,
        completed=completed,
        typical_year=typical,
        load_conditions=conditions,
        windio=windio,
        checked_class=checked,
        picture=b64encode(image).decode(),
        picture_caption=caption,
    )


def _checked_class(study: Study) -> str:
    """Without a V50, the mean speed alone sets it."""
    found = iec.site_class(0, statistics.balanced_mean(study.long_term_hub["speed"]))
    with suppress(InsufficientDataError):
        found = study.site_class
    return found.speed_class.replace("S", "I")


def _hub_uncertainty(study: Study) -> float:
    """Of the first mast's long-term mean at the hub. A farm's turbines may rest on other masts."""
    parts = study.budget.of_speed
    if study.layout is not None:
        given = {n: size for n, size in study.site.uncertainties._sizes().items() if n in parts}
        parts = study._result("hub_errors").sizes | given
    return hypot(*(size for name, size in parts.items() if name not in _BEYOND_THE_MAST))


def _campaign(study: Study) -> dict[str, str]:
    lines = {}
    if study.latitude is not None and study.longitude is not None:
        north = f"{abs(study.latitude):.3f}° {'N' if study.latitude >= 0 else 'S'}"
        longitude = (study.longitude + 180) % 360 - 180
        east = f"{abs(longitude):.3f}° {'E' if longitude >= 0 else 'W'}"
        above = "" if study.elevation is None else f", {study.elevation:,.0f} m above the sea"
        lines["Site"] = f"{north}, {east}{above}"
    speed = study.wind["speed"]
    first, last = speed.dropna().index[[0, -1]]
    heights = [f"{height:g}" for height in study.mast.by_height().columns]
    if len(heights) > _MOST_NAMED:
        heights = [f"{len(heights)} heights from {heights[0]} to {heights[-1]}"]
    lines["Modelled" if study.is_modelled else "Measured"] = (
        f"{study.station.name}, at {listed(heights)} m, "
        f"from {first:%Y-%m-%d} to {last:%Y-%m-%d} (UTC). "
        f"{100 * speed.notna().mean():.0f} % of the records at {study.height:g} m are valid."
    )
    for heading, names in {
        "Other masts": study.neighbours,
        "References": _used_references(study),
    }.items():
        if names:
            named = list(names)[:_MOST_NAMED]
            rest = len(names) - _MOST_NAMED
            lines[heading] = listed([*named, f"{rest} more"] if rest > 0 else named)
    return lines


def _used_references(study: Study) -> list[str]:
    with suppress(InputError):
        if study.references and study.long_term.method:
            used = study._result("against_references")["used"]
            return [name for name in study.references if name in used]
    return []


def _typical_year(study: Study) -> pd.DataFrame:
    wind = study.long_term_hub
    if (measured := study._result("hub_temperature")) is not None:
        wind = wind.assign(temperature=timeseries.repeated_year(measured, wind.index))
    return _typical_wind.typical_year(study.local(wind), (study.elevation or 0) + study.hub_height)


def _picture(study: Study, has_reference: bool) -> tuple[bytes, str, bool]:
    """The picture, its caption, and whether a font was missing."""
    from windlab.plots import rose_and_layout

    wind = study.long_term_hub
    rose = None
    with suppress(InputError):
        rose = direction.rose(wind, study.settings.sectors, study.settings.calm_speed)
    farm = None if study.layout is None else study.farm
    histogram = statistics.histogram(wind["speed"])
    image, lacks_a_font = rose_and_layout(rose, histogram, farm, study.mast_positions)
    subject = f"the {'long-term ' * has_reference}wind at {study.hub_height:g} m"
    captions = {
        (True, True): f"Where {subject} comes from, and the layout.",
        (True, False): f"Where {subject} comes from, and how strong it is.",
        (False, True): "The layout.",
        (False, False): f"How strong {subject} is.",
    }
    return image, captions[rose is not None, farm is not None], lacks_a_font
