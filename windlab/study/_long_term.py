"""The long-term wind at the measured height: by MCP if there are references, else as measured."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windlab.analysis import mcp, timeseries, trends, wakes
from windlab.analysis.mcp._uncertainty import TYPICAL_VARIABILITY
from windlab.errors import InputError
from windlab.study._cache import Entry

if TYPE_CHECKING:
    from windlab.study._study import Study

_SEASONAL_SWING = 0.15  # of the mean speed: what a campaign misses if it sees one season alone


@dataclass(frozen=True)
class LongTerm:
    wind: pd.DataFrame
    method: str | None  # None where there is no reference
    uncertainty: float  # of the correction: relative, one standard deviation
    period_uncertainty: float  # of the period as a sample of the climate
    notes: list[str]


def correct(study: "Study") -> Entry:
    if not study.references:
        return _as_measured(study)
    settings, references = study.settings, list(study.references.values())
    model = mcp.fit(
        study.wind,
        references,
        settings.mcp_method,
        sectors=settings.sectors,
        time_shift=settings.time_shift,
        years=settings.long_term_years,
        weights=study.reference_weights,
        names=list(study.references),
        seed=settings.seed,
    )
    facts = {
        "method": model.method,
        "uncertainty": model.uncertainty,
        "period_uncertainty": model.period_uncertainty,
        "notes": model.notes,
    }
    return mcp.long_term_series(model, study.wind, references), facts


def _as_measured(study: "Study") -> Entry:
    wind = study.completed[["speed", "direction"]]
    years, annual = timeseries.years_observed(wind["speed"]), trends.yearly(wind["speed"])
    yearly = trends.variability(annual) / 100 if len(annual) >= 5 else TYPICAL_VARIABILITY
    months = int(
        (
            wind["speed"].groupby(wind.index.month).count() * timeseries.time_step(wind.index)
            >= pd.Timedelta(days=10)
        ).sum()
    )
    notes = []
    if years < 9.5:
        length = f"{years:.1f} years" if years >= 0.5 else f"{365.25 * years:.0f} days"
        notes.append(
            f"Warning: with no reference, {length} of measurements stand for the long term."
        )
    return wind, {
        "method": None,
        "uncertainty": float(np.hypot(_SEASONAL_SWING * (1 - months / 12), _filling_error(study))),
        "period_uncertainty": yearly / float(np.sqrt(max(years, 0.01))),
        "notes": notes,
    }


def _filling_error(study: "Study") -> float:
    """The uncertainty of the relation to the neighbours, for the share that it fills."""
    filled = 1 - study.wind["speed"].count() / study.completed["speed"].count()
    if filled < 0.02 or not study.neighbours:
        return 0.0
    try:
        parts = mcp.fit(
            study.wind, list(study.neighbours.values()), "variance_ratio", time_shift=0
        ).uncertainties
    except InputError:  # no neighbour overlaps, so the mast's own heights filled it
        return 0.0
    return filled * float(np.linalg.norm([v for k, v in parts.items() if k != "reference_length"]))


def reference_weights(study: "Study") -> np.ndarray | None:
    stations = [study.stations[name] for name in study.references]
    places = [
        (study.latitude, study.longitude),
        *((s._fact("latitude"), s._fact("longitude")) for s in stations),
    ]
    if any(None in place for place in places):
        return None
    east, north = wakes.local_metres(*np.array(places).T)
    heights = np.array([study.elevation, *(s._fact("elevation") for s in stations)], dtype=float)
    return mcp.hybrid_weights(
        np.hypot(east, north)[1:], None if np.isnan(heights).any() else heights[1:] - heights[0]
    )
