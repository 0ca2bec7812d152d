"""Climate-model projections, carried to the site.

A run is a Series of wind speeds indexed by year and month (`windlab.io.climate.read_projection`).
Periods are a first and a last year. Only a model's relative change is used, never its speeds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis import energy, trends
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InsufficientDataError

__all__ = [
    "Signal",
    "apply_change_factors",
    "change_factors",
    "ensemble",
    "period_mean",
    "quantile_delta_map",
    "signal",
]

_QUANTILES = np.linspace(0.025, 0.975, 20)
_ONE_IN_TEN = 1.645  # the standard deviations that chance passes, either way, one time in ten
_COLUMNS = ["speed_pct", "energy_factors_pct", "energy_quantiles_pct", "note"]


def _period(run: pd.Series, years: Sequence[int]) -> pd.Series:
    year = run.index.get_level_values("year")
    part = run[(year >= years[0]) & (year <= years[1])].dropna()
    if len(part.index.unique()) < 0.8 * 12 * (years[1] - years[0] + 1):
        span = f"{year.min()} to {year.max()}" if len(year) else "no years"
        raise InsufficientDataError(
            Note(
                f"The run ({span}) does not cover {years[0]} to {years[1]}.",
                hint="Add its historical or scenario file, or set `baseline_years:` and "
                "`future_years:`.",
            )
        )
    return part


@converts()
def period_mean(run: pd.Series, years: Sequence[int]) -> float:
    """Take a climate model's mean speed over a period.

    Parameters
    ----------
    run : Series
        The model's speeds in m/s, with the index levels `year` and `month`. NaN is dropped.
    years : (int, int)
        The first and the last year.

    Returns
    -------
    float
        The plain mean, in m/s.

    Raises
    ------
    InsufficientDataError
        If the run has under 80 % of the period's months.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import projections
    >>> months = pd.MultiIndex.from_product([[2000, 2050], range(1, 13)], names=["year", "month"])
    >>> projections.period_mean(pd.Series([8.0] * 12 + [6.0] * 12, months), (2050, 2050))
    6.0
    """
    return float(_period(run, years).mean())


@converts()
def change_factors(run: pd.Series, baseline: Sequence[int], future: Sequence[int]) -> pd.Series:
    """Divide a model's future mean speed by its baseline's, for each calendar month.

    Parameters
    ----------
    run : Series
        The model's speeds in m/s, with the index levels `year` and `month`. NaN is dropped.
    baseline, future : (int, int)
        The first and the last year of each period.

    Returns
    -------
    Series
        The factors, by `month` from 1 to 12. A month that either period lacks takes the ratio of
        their means.

    Raises
    ------
    InsufficientDataError
        If the run has under 80 % of either period's months.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import projections
    >>> months = pd.MultiIndex.from_product([[2000, 2050], range(1, 13)], names=["year", "month"])
    >>> run = pd.Series([8.0] * 12 + [6.0] * 12, months)
    >>> float(projections.change_factors(run, (2000, 2000), (2050, 2050))[1])
    0.75
    """
    before, after = (
        _period(run, years).groupby(level="month").mean() for years in (baseline, future)
    )
    return (after / before).reindex(range(1, 13)).fillna(after.mean() / before.mean())


@converts(speed="times")
def apply_change_factors(speed: pd.Series, factors: pd.Series) -> pd.Series:
    """Multiply each speed by the factor of its calendar month.

    Parameters
    ----------
    speed : Series
        The site's speeds in m/s, by time. NaN stays NaN.
    factors : Series
        Twelve factors by month, as `change_factors` gives them.

    Returns
    -------
    Series
        The changed speeds in m/s, on the same index.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import projections
    >>> speed = pd.Series(8.0, pd.to_datetime(["2024-01-15", "2024-07-15"]))
    >>> projections.apply_change_factors(speed, pd.Series([1.25] * 6 + [0.5] * 6)).tolist()
    [10.0, 4.0]
    """
    by_month = factors.sort_index().to_numpy()
    return speed * by_month[speed.index.month - 1]


@converts(speed="times")
def quantile_delta_map(
    speed: pd.Series, run: pd.Series, baseline: Sequence[int], future: Sequence[int]
) -> pd.Series:
    r"""Scale each day by the model's change at that day's quantile, season by season.

    Unlike monthly factors, this lets windy and calm days change by different amounts.

    Parameters
    ----------
    speed : Series
        The site's speeds in m/s, by time. NaN stays NaN.
    run : Series
        The model's speeds in m/s, with the index levels `year` and `month`.
    baseline, future : (int, int)
        The first and the last year of each period.

    Returns
    -------
    Series
        The changed speeds in m/s, on the same index.

    Raises
    ------
    InsufficientDataError
        If the run has under 80 % of either period's months.

    Notes
    -----
    If a day's mean has the quantile p among the site's days of its three-month season, then

    .. math:: v' = v\,\frac{Q_\mathrm{future}(p)}{Q_\mathrm{baseline}(p)}

    where Q is the model's quantile in that season. The ratio is interpolated between 20 quantiles
    from 2.5 to 97.5 %, and is constant beyond them.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import projections
    >>> months = pd.MultiIndex.from_product([[2000, 2050], range(1, 13)], names=["year", "month"])
    >>> run = pd.Series([8.0] * 12 + [6.0] * 12, months)
    >>> speed = pd.Series([4.0, 12.0], pd.date_range("2024", periods=2))
    >>> projections.quantile_delta_map(speed, run, (2000, 2000), (2050, 2050)).tolist()
    [3.0, 9.0]
    """
    before, after = (_period(run, years) for years in (baseline, future))
    day, days = pd.factorize(speed.index.normalize())
    means, _ = arrays.group_mean(day, arrays.floats(speed), len(days))
    factors = np.ones(len(days))
    for season in range(4):
        old, new = (
            part[part.index.get_level_values("month") % 12 // 3 == season].quantile(_QUANTILES)
            for part in (before, after)
        )
        inside = (days.month % 12 // 3 == season) & np.isfinite(means)
        ranks = (pd.Series(means[inside]).rank() - 0.5) / max(inside.sum(), 1)
        factors[inside] = np.interp(ranks, _QUANTILES, (new / old.where(old > 0)).fillna(1))
    return speed * factors[day]


@converts(wind="times speed")
def ensemble(
    runs: Mapping[tuple[str, str], pd.Series],
    wind: pd.DataFrame,
    curve: PowerCurve,
    baseline: Sequence[int],
    future: Sequence[int],
) -> pd.DataFrame:
    """Carry each model's change to the site, and find what it does to speed and energy.

    Parameters
    ----------
    runs : dict of (str, str) to Series
        Each run by its scenario and model, as `change_factors` takes it.
    wind : DataFrame
        The site's `speed` at hub height in m/s and, if known, `density` in kg/m³, by time. The
        density is not changed, and missing speeds are skipped.
    curve : PowerCurve
        The turbine.
    baseline, future : (int, int)
        The first and the last year of each period.

    Returns
    -------
    DataFrame
        By `scenario` and `model`, the changes in %: `speed_pct` and `energy_factors_pct` by
        `change_factors`, and `energy_quantiles_pct` by `quantile_delta_map`. A run that does not
        cover both periods has NaN, and its `note` says so.

    Notes
    -----
    Belu (2020), section 5, and Koračin and others (2012), section 9, review such projections.
    """
    speed = wind["speed"]
    base = energy.annual_energy(wind, curve)
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for name, run in runs.items():
        try:
            scaled = apply_change_factors(speed, change_factors(run, baseline, future))
        except InsufficientDataError as error:
            rows[name] = {"note": str(error)}
            continue
        mapped = quantile_delta_map(speed, run, baseline, future)
        changes = [
            balanced_mean(scaled) / balanced_mean(speed),
            *(energy.annual_energy(wind.assign(speed=s), curve) / base for s in (scaled, mapped)),
        ]
        rows[name] = dict(
            zip(_COLUMNS, [*(100 * (ratio - 1) for ratio in changes), ""], strict=True)
        )
    return pd.DataFrame(
        list(rows.values()),
        pd.MultiIndex.from_tuples(list(rows), names=["scenario", "model"]),
        _COLUMNS,
    ).sort_index()


@readable
@dataclass(frozen=True)
class Signal:
    """The change that several models project, beside what chance alone would give.

    Attributes
    ----------
    models : int
        The number of models.
    mean_pct, lowest_pct, highest_pct : float
        The mean and the range of their changes, in %.
    agreement_pct : float
        The share of the models that have the mean's sign, in %.
    natural_pct : float
        The difference between the periods that chance alone passes one time in ten, in %.
    """

    models: int
    mean_pct: float
    lowest_pct: float
    highest_pct: float
    agreement_pct: float
    natural_pct: float

    @property
    def exceeds_variability(self) -> bool:
        """The mean change is beyond chance, and at least four models in five share its sign."""
        return abs(self.mean_pct) > self.natural_pct and self.agreement_pct >= 80


@converts()
def signal(
    changes: pd.Series, annual: pd.Series, baseline: Sequence[int], future: Sequence[int]
) -> Signal:
    r"""Hold the models' changes against what the site's own years do by chance.

    Parameters
    ----------
    changes : Series
        Each model's change in %, such as one scenario's part of a column of `ensemble`. NaN is
        dropped.
    annual : Series
        The site's annual values of the same quantity, as `trends.yearly` gives them.
    baseline, future : (int, int)
        The first and the last year of each period.

    Returns
    -------
    Signal
        Its `exceeds_variability` is the verdict.

    Raises
    ------
    InsufficientDataError
        If no model has a change, or there are under three annual values.

    Notes
    -----
    With the year-to-year variability σ and periods of n years, chance gives

    .. math:: 1.645\,\sigma \sqrt{f_1 / n_1 + f_2 / n_2}

    where f is how much the years' autocorrelation, taken as 0.5 at most, raises the variance of a
    period's mean.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import projections
    >>> changes, annual = pd.Series([-6.0, -5, -4, -6, 1]), pd.Series([7.6, 8.4, 8.0] * 5)
    >>> found = projections.signal(changes, annual, (1991, 2020), (2041, 2070))
    >>> found.mean_pct, found.agreement_pct, found.exceeds_variability
    (-4.0, 80.0, True)
    """
    changes = changes.dropna()
    if changes.empty:
        raise InsufficientDataError("No model covers both periods.")
    spread = trends.variability(annual)
    memory = trends._persistence(arrays.finite(annual), 1).clip(0, 0.5)
    lengths = [last - first + 1 for first, last in (baseline, future)]
    variance_factor = sum(trends._inflation(memory, n) / n for n in lengths)
    natural = _ONE_IN_TEN * spread * np.sqrt(variance_factor)
    agreement = 100 * float(np.mean(np.sign(changes) == np.sign(changes.mean())))
    return Signal(
        len(changes),
        float(changes.mean()),
        float(changes.min()),
        float(changes.max()),
        agreement,
        float(natural),
    )
