"""The long-term wind at the measured height: by MCP if there are references, else as measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, warning
from windlab._util.readable import readable
from windlab.analysis import mcp, timeseries, trends, wakes
from windlab.analysis.mcp import TYPICAL_VARIABILITY, USELESS_R2, over_period
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError

Frames = Mapping[str, pd.DataFrame]
Place = tuple[float | None, float | None, float | None]  # latitude, longitude and elevation

# Of the mean speed: what a campaign misses if it sees one season, or one time of day, alone.
_SEASONAL_SWING = 0.15
_DAILY_SWING = 0.15
_WORTH_EXTENDING = 0.25  # the time that neighbours add, over the time that was measured
_MUCH_ONE_SIDED = 0.25  # which three missing months pass
_NEGLIGIBLE_FILL = 0.02
FEWEST_YEARS = 5  # for the record's own variability; with fewer, the typical one is assumed
ABOUT_TEN_YEARS = 9.5  # which is long enough to stand for the long term


@readable
@dataclass(frozen=True)
class LongTerm:
    """The wind over many years at the measured height.

    ``study.long_term`` is one. It comes from measure-correlate-predict (MCP) if the site has a
    usable reference, and otherwise from the measurements and what other masts add to them.

    Attributes
    ----------
    wind : DataFrame
        The ``speed`` in m/s and the ``direction`` in degrees, on a UTC index. Gaps are NaN.
    method : str or None
        The MCP method, or None if no reference was used.
    uncertainty : float
        The correction's standard deviation, as a fraction of the mean speed: 0.02 is 2 %.
    period_uncertainty : float
        The standard deviation of the period as a sample of the climate, as the same fraction.
    notes : list of Note
        What the correction assumed or doubted.
    r2 : float or None
        The R² of the fit to the references or to other masts, or None if there was no fit.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.study import LongTerm
    >>> times = pd.date_range("2024-01-01", periods=48, freq="h", tz="UTC")
    >>> wind = pd.DataFrame({"speed": [6.0] * 24 + [8.0] * 24, "direction": 270.0}, times)
    >>> round(LongTerm(wind, None, 0.02, 0.06, []).long_term_speed, 2)
    7.0
    """

    wind: pd.DataFrame
    method: str | None
    uncertainty: float
    period_uncertainty: float
    notes: list[Note]
    r2: float | None = None

    @property
    def long_term_speed(self) -> float:
        """The mean speed in m/s, with the seasons balanced."""
        return balanced_mean(self.wind["speed"])

    @property
    def _stated_uncertainty(self) -> float:
        """Without a reference, the length of the record is the main doubt, and is included."""
        is_uncorrected = self.method is None
        return float(np.hypot(self.uncertainty, is_uncorrected * self.period_uncertainty))


@dataclass(frozen=True)
class McpOptions:
    mcp_method: str
    sectors: int
    time_shift: float | None
    long_term_years: int | None
    long_term_period: list[int] | None
    seed: int


@dataclass(frozen=True)
class FillOptions:
    min_r2: float
    sectors: int
    fill_together: bool


def complete(sources: Frames, name: str, options: FillOptions) -> pd.DataFrame:
    """The frame `name` of `sources`, with its gaps filled from the others."""
    filled = mcp.complete(
        sources,
        options.min_r2,
        sectors=options.sectors,
        together=options.fill_together,
        keep_spread=True,
        targets=[name],
    )
    return filled[name]


def fit(
    wind: pd.DataFrame, references: Frames, weights: np.ndarray | None, options: McpOptions
) -> mcp.Model:
    return mcp.fit(
        wind,
        references,
        options.mcp_method,
        sectors=options.sectors,
        time_shift=options.time_shift,
        years=options.long_term_years,
        period=options.long_term_period,
        weights=weights,
        seed=options.seed,
    )


def from_model(model: mcp.Model) -> LongTerm | None:
    """The long term by MCP; None if no reference resembles the site."""
    if model.references["r2"].max() < USELESS_R2:
        return None
    wind = over_period(model, model._series())
    errors = model.uncertainty, model.period_uncertainty
    return LongTerm(wind, model.method, *errors, model.notes, model.r2)


def despite_references(result: LongTerm) -> LongTerm:
    """A result that does without the references, and says so."""
    note = warning(
        f"no reference reaches an R² of {USELESS_R2:g} with the site, so none is used. Check their "
        "dates and positions."
    )
    return replace(result, notes=[note, *result.notes])


def without_reference(
    completed: pd.DataFrame, name: str, neighbours: Frames, options: McpOptions
) -> LongTerm:
    """The filled record, and as much more as the other masts can tell.

    Masts that add much time are used as references are, in every direction and whatever
    `min_r2` is: a weak relation to ten years says more than one year alone.
    """
    wind = completed[["speed", "direction"]]
    measured = wind[completed["source"] == name].reindex(wind.index)
    measured = _trimmed(measured)
    added = max((_years_beyond(measured, other) for other in neighbours.values()), default=0.0)
    is_extended = added > _WORTH_EXTENDING * timeseries.years_observed(measured["speed"])
    filled_share = 1 - measured["speed"].count() / wind["speed"].count()
    model = None
    if is_extended or (neighbours and filled_share > _NEGLIGIBLE_FILL):
        model = _relation(measured, neighbours, options)

    notes = []
    error = 0.0
    if model:
        error = _error_of_fit(model) * (1.0 if is_extended else filled_share)
    if model and is_extended:
        wind = _extended(wind.loc[measured.index[0] : measured.index[-1]], model)
        names = ", ".join(model.references.index)
        notes += [Note(f"The record is extended from {names}, as from a reference."), *model.notes]
    wind = _chosen_years(_trimmed(wind), options)

    speed = wind["speed"]
    years = timeseries.years_observed(speed)
    annual = trends.yearly(speed)
    yearly = (
        trends.variability(annual) / 100 if len(annual) >= FEWEST_YEARS else TYPICAL_VARIABILITY
    )
    one_sided = _one_sidedness(speed)
    hours_missed = _hours_missed(speed)
    if years < ABOUT_TEN_YEARS:
        length = f"{years:.1f} years" if years >= 0.5 else f"{365.25 * years:.0f} days"
        notes.append(
            warning(f"with no reference, {length} of measurements stand for the long term.")
        )
    if one_sided > _MUCH_ONE_SIDED:
        text = "whole seasons are missing, so the long term is too high if the windy ones were"
        notes.append(warning(f"{text} measured, and too low if the calm ones were."))
    if hours_missed:
        notes.append(warning(f"{hours_missed:.0%} of the hours of the day were hardly measured."))
    errors = [error, _SEASONAL_SWING * one_sided, _DAILY_SWING * hours_missed]
    period_error = yearly / float(np.sqrt(max(years, 0.01)))
    r2 = model.r2 if model else None
    return LongTerm(wind, None, float(np.linalg.norm(errors)), period_error, notes, r2)


def _trimmed(wind: pd.DataFrame) -> pd.DataFrame:
    return wind.loc[wind["speed"].first_valid_index() : wind["speed"].last_valid_index()]


def _chosen_years(wind: pd.DataFrame, options: McpOptions) -> pd.DataFrame:
    if options.long_term_period:
        first, last = options.long_term_period
        chosen = wind.loc[str(first) : str(last)]
        if chosen["speed"].count() < 2:
            raise InputError(
                f"With no reference, there is no wind from {first} to {last}. Remove "
                "`long_term_period`."
            )
        return _trimmed(chosen)
    years = options.long_term_years
    return wind[wind.index > wind.index[-1] - pd.DateOffset(years=years)] if years else wind


def _years_beyond(measured: pd.DataFrame, other: pd.DataFrame) -> float:
    """The time for which only the other mast has a speed."""
    both = timeseries.align({"own": measured["speed"], "other": other["speed"]})
    return timeseries.years_observed(both["other"].where(both["own"].isna()))


def _relation(measured: pd.DataFrame, neighbours: Frames, options: McpOptions) -> mcp.Model | None:
    try:
        model = fit(
            measured,
            neighbours,
            None,
            replace(options, long_term_years=None, long_term_period=None),
        )
    except InputError:  # no neighbour overlaps
        return None
    return model if model.references["r2"].max() >= USELESS_R2 else None


def _error_of_fit(model: mcp.Model) -> float:
    parts = [size for part, size in model.uncertainties.items() if part != "reference_length"]
    return float(np.linalg.norm(parts))


def relation_error(own: pd.DataFrame, other: pd.DataFrame, options: McpOptions) -> float:
    """The error of carrying a mast's campaign to all of another's, as a fraction of its mean."""
    own, other = (wind.filter(["speed", "direction"]) for wind in (own, other))
    model = _relation(own, {"other": other}, options)
    unseen = _years_beyond(own, other) / timeseries.years_observed(other["speed"])
    return _error_of_fit(model) * min(unseen, 1.0) if model else 0.0


def _extended(campaign: pd.DataFrame, model: mcp.Model) -> pd.DataFrame:
    """The campaign at the model's step, and the model's wind wherever that has none."""
    predicted = model._series()
    scale = model.long_term_speed / balanced_mean(predicted["speed"][slice(*model.period)])
    predicted["speed"] *= scale
    step = timeseries.time_step(predicted.index)
    own = timeseries.resample(campaign, step, origin=predicted.index[0])
    return timeseries.on_grid(own.combine_first(predicted))[["speed", "direction"]]


def _one_sidedness(speed: pd.Series) -> float:
    """The share of a yearly swing that the measured months keep: 0 for all twelve, 1 for one."""
    covered = timeseries._months_covered(speed, days=10)
    if not covered.any():
        return 1.0
    swing = abs(np.exp(2j * np.pi * np.flatnonzero(covered) / 12).mean())
    return float(max(swing, (1 - covered.mean()) / 2).round(9))


def _hours_missed(speed: pd.Series) -> float:
    """The share of the day that has under a tenth of the values of its fullest part."""
    parts = int(min(24, max(1, arrays.DAY // timeseries.time_step(speed.index))))
    counts = np.bincount(speed.dropna().index.hour * parts // 24, minlength=parts)
    return float(np.mean(counts < counts.max() / 10))


def reference_weights(site: Place, references: Sequence[Place]) -> np.ndarray | None:
    """Weights for the hybrid method, if every position is known."""
    latitudes, longitudes, elevations = np.array([site, *references], dtype=float).T
    if np.isnan(latitudes + longitudes).any():
        return None
    distances = np.hypot(*wakes.local_metres(latitudes, longitudes))[1:]
    rises = None if np.isnan(elevations).any() else elevations[1:] - elevations[0]
    return mcp.hybrid_weights(distances, rises)
