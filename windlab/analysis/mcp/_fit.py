"""One entry point for every method."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis.mcp import (
    _classic,
    _matrix,
    _select,
    _smooth,
    _spread,
    _summaries,
    _uncertainty,
)
from windlab.analysis.mcp._model import DistributionModel, IndexModel, Model, SeriesModel
from windlab.analysis.mcp._pair import Frames, Grid, Pair, prepare
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError

# Each series method, and how it gets back the spread that a best estimate lacks.
SERIES_METHODS: dict[str, tuple[_select.Method, str | None]] = {
    "auto": (_select.blend, "stretch"),
    "ratio": (_classic.ratio, None),
    "linear": (_classic.linear, "residuals"),
    "polynomial": (_classic.polynomial, "residuals"),
    "orthogonal": (_classic.orthogonal, "residuals"),
    "variance_ratio": (_classic.variance_ratio, None),
    "speedsort": (_classic.speedsort, None),
    "matrix": (_matrix.matrix, "own"),
    "matrix_gaussian": (partial(_matrix.matrix, gaussian=True), "own"),
    "multiple": (_classic.multiple, "residuals"),
    "hybrid": (_classic.hybrid, "stretch"),
    "smooth": (_smooth.smooth, "stretch"),
    "neural_network": (_smooth.neural_network, "stretch"),
}
METHODS = (*SERIES_METHODS, "weibull_scaling", "wind_index")


@converts(target="times", references="times")
def fit(
    target: pd.DataFrame,
    references: Frames,
    method: str = "auto",
    *,
    sectors: int = 12,
    time_shift: float | None = None,
    years: int | None = None,
    period: Sequence[int] | None = None,
    residuals: bool = True,
    weights: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    seed: int = 0,
    methods: Sequence[str] | Mapping[str, str] | None = None,
    curve: PowerCurve | None = None,
) -> Any:
    r"""Relate a short campaign to long references, and so estimate the site's long-term wind.

    All series are averaged to the longest of their time steps, which may be a day at most. Missing
    values are passed over.

    Parameters
    ----------
    target : DataFrame
        The campaign's wind frame: `speed` in m/s and, if known, `direction` in degrees.
    references : DataFrame, or a list or dict of them
        Wind frames that overlap it. A method that takes one reference uses the best correlated. One
        that is unrelated, or that covers little but the campaign, is left out with a warning.
        `auto` and `smooth` also use their `temperature` in °C and `shear` exponent, if any.
    method : str
        One of `METHODS`. The default blends four of them, by how well each predicts blocks of the
        campaign that it has not seen.
    sectors : int
        The number of direction sectors.
    time_shift : float, optional
        Hours by which the references move later. By default each one's offset is found.
    years : int, optional
        Limits the long-term period to the latest so many years.
    period : (int, int), optional
        The first and last calendar year of the long term, in place of `years`. By default it is the
        most whole years that the references share without a step.
    residuals : bool
        Give the predicted series the spread that a regression loses. False leaves it with too
        little spread, and so too little energy.
    weights : array_like, optional
        The weight of each reference, for the method `hybrid`. See `hybrid_weights`.
    names : list of str, optional
        Label the references in messages, as the keys of a dict do.
    seed : int
        The seed of the random residuals and of the neural network.
    methods : list or dict of str, optional
        For the method `hybrid`: each reference's own method, in their order or by their names. The
        default is `variance_ratio`.
    curve : PowerCurve, optional
        For the method `wind_index`: the site's own turbine, in place of a generic curve. `target`
        should then be at hub height.

    Returns
    -------
    Model
        A `SeriesModel`, except that `weibull_scaling` gives a `DistributionModel` and `wind_index`
        an `IndexModel`.

    Raises
    ------
    InputError
        If no reference shares 48 records of varying speed with the target.

    Notes
    -----
    The simplest methods fit a line in each sector, from the reference's speed x to the site's y:

    .. math:: \hat y = \bar y + b\,(x - \bar x)

    The slope b is the ratio of the means for `ratio`, that of the standard deviations for
    `variance_ratio`, and the least-squares slope for `linear`. Belu (2020) gives the ratio,
    regression and matrix methods in equations 58 to 67, the hybrid method in equation 68, and
    Weibull scaling in equation 69.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> reference = pd.DataFrame({"speed": [4.0, 8, 6] * 1218}, pd.date_range("2015", periods=3654))
    >>> model = mcp.fit(1.25 * reference.tail(365), reference, "ratio")
    >>> round(model.long_term_speed, 1)  # 1.25 times the reference's 6 m/s
    7.5
    """
    check_choice("MCP method", method, METHODS)
    if (methods and method != "hybrid") or (curve and method != "wind_index"):
        raise InputError("Only `hybrid` takes `methods`, and only `wind_index` takes `curve`.")
    pair = prepare(target, references, sectors, time_shift, years, names, period)
    labels = list(names or (references if isinstance(references, Mapping) else []))
    own_methods = _by_place(methods, labels, pair.alignment.count) if methods else {}
    return fit_pair(pair, method, residuals, weights, seed, own_methods, curve)


def _by_place(
    methods: Sequence[str] | Mapping[str, str], labels: list[str], count: int
) -> dict[int, str]:
    """Each reference's method, by its place in the caller's list."""
    if isinstance(methods, Mapping):
        for label in methods:
            check_choice("reference", label, labels)
        chosen = {labels.index(label): method for label, method in methods.items()}
    elif isinstance(methods, str) or len(methods) != count:
        raise InputError(f"Give a list of {count} methods, one for each reference.")
    else:
        chosen = dict(enumerate(methods))
    for method in chosen.values():
        check_choice("method for one reference", method, sorted({*SERIES_METHODS} - {"hybrid"}))
    return chosen


def configured(pair: Pair, method: str, weights: ArrayLike | None, seed: int) -> _select.Method:
    if method == "hybrid" and weights is not None:
        shares = arrays.floats(weights)
        if len(shares) != pair.alignment.count or not shares[pair.alignment.order].sum() > 0:
            raise InputError("Give one weight for each reference, and not all zero.")
        return partial(_classic.hybrid, weights=shares)
    if method == "neural_network":
        return partial(_smooth.neural_network, seed=seed)
    return SERIES_METHODS[method][0]


def fit_pair(
    pair: Pair,
    method: str,
    residuals: bool = True,
    weights: ArrayLike | None = None,
    seed: int = 0,
    own_methods: Mapping[int, str] | None = None,
    turbine: PowerCurve | None = None,
) -> Model:
    grid = pair.grid
    rows = pair.rows
    # A method that makes no series is as uncertain as the plain ratio that underlies it.
    fit_core = configured(pair, method if method in SERIES_METHODS else "ratio", weights, seed)
    if own_methods:
        each = {place: configured(pair, own, None, seed) for place, own in own_methods.items()}
        fit_core = partial(fit_core, methods=each)  # type: ignore[call-arg]
    core = fit_core(pair, rows)
    fitted = core.speed(grid, rows)
    measured = pair.speed[rows]
    yearly = _uncertainty.variability(pair)
    years = len(pair.long_term) * (pair.alignment.step / arrays.YEAR)
    parts = _uncertainty.parts(pair, core.speed, yearly)
    cautions = [*pair.notes, *_uncertainty.too_poor(pair, parts)]
    common: dict[str, Any] = {
        "method": method,
        "period": pair.period,
        "r2": float(np.nan_to_num(arrays.correlation(fitted, measured) ** 2)),
        "uncertainties": parts,
        "period_uncertainty": yearly / float(np.sqrt(max(years, _uncertainty.LONG_TERM_YEARS))),
        "references": pair.references,
        "concurrent": pd.DataFrame(
            {"reference": grid.speed[rows], "measured": measured, "fitted": fitted},
            grid.index[rows],
        ),
    }
    if method not in SERIES_METHODS:
        common["_series"] = lambda: fit_pair(pair, "variance_ratio")._series()
    if method == "weibull_scaling":
        table, mean, cube, notes = _summaries.weibull_scaling(pair)
        return DistributionModel(
            **common,
            long_term_speed=mean,
            parameters=table,
            notes=cautions + notes,
            mean_cube=cube,
        )
    if method == "wind_index":
        table, mean, correction = _summaries.wind_index(pair, turbine)
        return IndexModel(
            **common,
            long_term_speed=mean,
            parameters=table,
            notes=cautions,
            energy_correction=correction,
        )

    spread = SERIES_METHODS[method][1] if residuals else None
    scatter = (
        _spread.residual_scatter(fitted, measured, whole=spread == "stretch")
        if spread in ("residuals", "stretch")
        else None
    )
    best = core.speed(grid, pair.long_term)
    curve = None
    if scatter and spread == "stretch":
        days = grid.days[pair.long_term]
        curve = _spread.restorer(best, days, scatter, np.random.default_rng(seed))
    veer = _classic.veer(pair)

    def series(
        grid: Grid, at: np.ndarray, speed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        random = np.random.default_rng(seed)
        if core.draw and spread:
            drawn, turn = core.draw(grid, at, random)
            return _spread.keep_mean(drawn, speed), turn
        if curve:
            speed = curve(speed, grid.days[at])
        elif scatter:
            speed = scatter(speed, random)
        return speed.clip(0), None

    def predict(grid: Grid) -> pd.DataFrame:
        at = grid.valid
        columns = np.full((2, len(grid.index)), np.nan)
        columns[0, at], turn = series(grid, at, core.speed(grid, at))
        columns[1, at] = arrays.wrap(
            grid.direction[at] + (veer(grid, at) if turn is None else turn)
        )
        return pd.DataFrame({"speed": columns[0], "direction": columns[1]}, grid.index)

    mean = float(pair.weights @ (best if scatter or core.draw else best.clip(0)))
    return SeriesModel(
        **common,
        long_term_speed=mean,
        parameters=core.parameters,
        notes=cautions + core.notes,
        _predict=lambda references: predict(pair.alignment.grid(references)),
        _series=lambda: predict(pair.grid),
    )


@converts()
def long_term_series(model: Model, target: pd.DataFrame, references: Frames) -> pd.DataFrame:
    """Make the site's wind over a model's long-term period, with the model's long-term mean.

    Parameters
    ----------
    model : Model
        What `fit` returned. A model that makes no series lends its mean to a variance-ratio series,
        made from the references that it was fitted on.
    target : DataFrame
        The campaign's wind frame. It is not read, since the model holds what is needed of it.
    references : DataFrame, or a list or dict of them
        The wind frames that the model was fitted on, in the same order.

    Returns
    -------
    DataFrame
        `speed` in m/s and `direction` in degrees, by time in UTC. The seasonally balanced mean is
        `model.long_term_speed`. The speed is NaN where no reference has one.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> reference = pd.DataFrame({"speed": [4.0, 8, 6] * 1218}, pd.date_range("2015", periods=3654))
    >>> site = 1.25 * reference.tail(365)
    >>> wind = mcp.long_term_series(mcp.fit(site, reference, "ratio"), site, reference)
    >>> round(float(wind["speed"].max()), 1)
    10.0
    """
    if isinstance(model, SeriesModel):
        return over_period(model, model.predict(references))
    return over_period(model, model._series())


def over_period(model: Model, series: pd.DataFrame) -> pd.DataFrame:
    start, stop = model.period
    series = series[(series.index >= start) & (series.index < stop)]
    scale = model.long_term_speed / balanced_mean(series["speed"])
    return series.assign(speed=series["speed"] * scale)
