"""How predictable the wind is, scored on a rolling origin: no forecast sees its own future."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis import _arima, timeseries
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError

__all__ = ["HORIZONS", "METHODS", "backtest", "score", "with_weather_model"]

METHODS = ("persistence", "climatology", "autoregressive", "neural_network")
HORIZONS = ("10min", "30min", "1h", "3h", "6h", "12h", "24h", "48h")
_ROWS = 6000  # at most, for training and for each fold's origins


def _past(values: np.ndarray, per_hour: float) -> np.ndarray:
    """What is known at each step: its last values, and means over the last hours and days."""
    series = pd.Series(values)
    lags = [series.shift(lag).fillna(series) for lag in range(3)]
    means = [
        series.rolling(max(round(hours * per_hour), 2), min_periods=1).mean()
        for hours in (2, 6, 24, 120)
    ]
    return np.column_stack(lags + means)


def _thin(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _ROWS + 1]


@converts(speed="times")
def backtest(
    speed: pd.Series,
    horizons: Iterable[str] = HORIZONS,
    methods: Iterable[str] = METHODS,
    folds: int = 3,
    seed: int = 0,
    *,
    curve: PowerCurve | None = None,
    order: tuple[int, int, int] = (2, 0, 1),
) -> pd.DataFrame:
    """Forecast the later half of a series, as it could have been done at the time.

    Parameters
    ----------
    speed : Series
        In m/s. It needs 30 days of data, and may have gaps.
    horizons : list of str
        The lead times, such as "6h".
    methods : list of str
        Any of `METHODS`, and "arima", which needs statsmodels.
    folds : int
        The number of stretches. Each is forecast by models fitted on all that came before it,
        whose errors there give the 90 % interval.
    seed : int
        The seed of the neural network.
    curve : PowerCurve, optional
        Forecast this turbine's power in kW, and not the speed.
    order : (int, int, int)
        ARIMA's p, d and q. It models what is left once the mean daily cycle is taken away.

    Returns
    -------
    DataFrame
        `forecast`, `low`, `high`, `observed`, `method` and `lead_h`, by the time forecast for.
        Forecasts of power also have `unit`.

    References
    ----------
    Koračin and others (2012), section 7.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import forecast
    >>> speed = pd.Series([4.0, 8.0] * 500, pd.date_range("2024", periods=1000, freq="h"))
    >>> forecasts = forecast.backtest(speed, ["1h"], ["persistence"])
    >>> float((forecasts["forecast"] - forecasts["observed"]).abs().mean())
    4.0
    """
    methods = list(methods)
    for method in methods:
        check_choice("forecast method", method, [*METHODS, "arima"])
    full = timeseries.on_grid(speed)
    if curve:
        full = pd.Series(curve.output(full), full.index)
    ceiling = curve.power.max() if curve else None
    values = arrays.floats(full)
    step = full.index[1] - full.index[0]
    leads = np.unique(
        [pd.Timedelta(h) // step for h in horizons if pd.Timedelta(h) >= step]
    ).astype(int)
    if not len(leads) or full.count() * step < 30 * arrays.DAY:
        raise InsufficientDataError(
            "A test of forecasts needs 30 days of data, at a step within the horizons."
        )
    past = _past(values, arrays.HOUR / step)
    hour = np.asarray(full.index.hour)
    origins = np.flatnonzero(np.isfinite(values[: -leads[-1]]))
    parts = []
    for test in np.array_split(origins[len(origins) // 2 :], folds):
        known = values[: test[0] + 1]
        train = origins[origins + leads[-1] <= test[0]]
        test = _thin(test)
        train = _thin(train[np.isfinite(values[train[:, None] + leads]).all(axis=1)])
        if len(train) < 100:
            continue
        usual = np.nan_to_num(
            arrays.group_mean(hour[: len(known)], known, 24)[0], nan=np.nanmean(known)
        )
        rows = np.append(train, test)
        truth = values[rows[:, None] + leads]
        normal = usual[hour[rows[:, None] + leads]]
        inputs = np.column_stack(
            [
                past[rows],
                usual[hour[rows]],
                np.sin(hour[rows] * np.pi / 12),
                np.cos(hour[rows] * np.pi / 12),
            ]
        )
        guesses = _guesses(methods, inputs, normal, truth[: len(train)], seed)
        if "arima" in methods:
            anomalies = values - usual[hour]
            guesses["arima"] = normal + _arima.forecasts(anomalies, len(known), rows, leads, order)
        for method in methods:
            guess = guesses[method]
            low, high = np.quantile(truth[: len(train)] - guess[: len(train)], [0.05, 0.95], axis=0)
            ahead = guess[len(train) :]
            columns = {
                "forecast": ahead,
                "low": ahead + low,
                "high": ahead + high,
                "observed": truth[len(train) :],
            }
            frame = pd.DataFrame(
                {name: column.ravel().clip(0, ceiling) for name, column in columns.items()},
                full.index[(test[:, None] + leads).ravel()],
            )
            parts.append(
                frame.assign(method=method, lead_h=np.tile(leads * (step / arrays.HOUR), len(test)))
            )
    if not parts:
        raise InsufficientDataError("The series has too many gaps to fit a forecast.")
    forecasts = pd.concat(parts).dropna(subset="observed")
    return forecasts.assign(unit="kw") if curve else forecasts


def _guesses(
    methods: list[str], inputs: np.ndarray, normal: np.ndarray, truth: np.ndarray, seed: int
) -> dict[str, np.ndarray]:
    """Forecasts for all rows of `inputs`, fitted on the first, for which there is `truth`."""
    count = len(truth)
    scaled = (inputs - inputs[:count].mean(axis=0)) / np.maximum(inputs[:count].std(axis=0), 1e-9)
    design = np.column_stack([scaled, np.ones(len(scaled))])
    linear = (
        normal + design @ np.linalg.lstsq(design[:count], truth - normal[:count], rcond=1e-6)[0]
    )
    guesses = {
        "persistence": np.repeat(inputs[:, :1], normal.shape[1], axis=1),
        "climatology": normal,
        "autoregressive": linear,
    }
    if "neural_network" in methods:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        # It learns what the linear model leaves.
        rest = truth - linear[:count]
        spread = np.maximum(rest.std(axis=0), 1e-9)
        network = MLPRegressor(
            hidden_layer_sizes=(16,),
            activation="tanh",
            alpha=1.0,
            batch_size=min(256, count),
            learning_rate_init=0.005,
            max_iter=20,
            random_state=seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            network.fit(scaled[:count], np.squeeze(rest / spread))
        guesses["neural_network"] = linear + spread * network.predict(scaled).reshape(linear.shape)
    return guesses


@converts(forecasts="times", model="times lead_h speed", speed="times", same_zone=True)
def with_weather_model(
    forecasts: pd.DataFrame, model: pd.DataFrame, speed: pd.Series, curve: PowerCurve | None = None
) -> pd.DataFrame:
    """Add a weather model's forecasts to those of `backtest`, so that `score` compares them.

    Parameters
    ----------
    forecasts : DataFrame
        What `backtest` gave. The model's forecasts from before its first time are left out.
    model : DataFrame
        `lead_h` in hours and `speed` in m/s at the measured height, by the time forecast for.
    speed : Series
        The measured speeds in m/s, by time. A forecast with no measurement is left out.
    curve : PowerCurve, optional
        Forecasts of power need the same curve here as in `backtest`.

    Returns
    -------
    DataFrame
        `forecasts`, and then rows whose `method` is "weather_model". These have NaN for `low` and
        `high`.

    Raises
    ------
    InputError
        If only one of this call and `backtest` was given a curve.
    InsufficientDataError
        If none of the model's forecasts is left.
    """
    if ("unit" in forecasts) != (curve is not None):
        raise InputError(
            "Give the same `curve` to `backtest` and to `with_weather_model`, or none."
        )
    model = model[model.index >= forecasts.index.min()]
    step = timeseries.time_step(speed.index)
    observed = speed.reindex(model.index, method="ffill", tolerance=step - arrays.MICROSECOND)
    rows = pd.DataFrame(
        {
            "method": "weather_model",
            "lead_h": model["lead_h"].to_numpy(),
            "forecast": model["speed"].to_numpy(),
            "observed": observed.to_numpy(),
        },
        model.index,
    ).dropna()
    if rows.empty:
        raise InsufficientDataError(
            "The weather model has no forecast within the later half of the measurements."
        )
    if curve:
        rows[["forecast", "observed"]] = curve.output(rows[["forecast", "observed"]])
        rows["unit"] = "kw"
    return pd.concat([forecasts, rows])


@converts(forecasts="forecast low high observed method lead_h")
def score(forecasts: pd.DataFrame) -> pd.DataFrame:
    r"""Score forecasts by method and lead time.

    Parameters
    ----------
    forecasts : DataFrame
        What `backtest` or `with_weather_model` gave: `method`, `lead_h`, `forecast`, `low`, `high`
        and `observed`.

    Returns
    -------
    DataFrame
        By `method` and `lead_h`: `rmse_ms`; `bias_ms`, which is positive if forecasts are too high;
        the `coverage_pct` of the interval, or NaN if there is none; and `skill_pct`, or NaN if
        persistence has no forecast at that lead. Forecasts of power have `rmse_kw` and `bias_kw`.

    Notes
    -----
    The skill is the share of the error of persistence that a method removes:

    .. math:: 100\,(1 - \mathrm{RMSE} / \mathrm{RMSE}_\mathrm{persistence})

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import forecast
    >>> rows = pd.DataFrame({"method": ["persistence", "mine"], "forecast": [10.0, 8.5]})
    >>> forecast.score(rows.assign(lead_h=1, observed=8, low=7, high=11))["skill_pct"].tolist()
    [0.0, 75.0]
    """
    error = forecasts["forecast"] - forecasts["observed"]
    inside = (
        forecasts["observed"]
        .between(forecasts["low"], forecasts["high"])
        .where(forecasts["low"].notna())
        .astype(float)
    )
    terms = pd.DataFrame({"rmse_ms": error**2, "bias_ms": error, "coverage_pct": 100 * inside})
    table = terms.groupby([forecasts["method"], forecasts["lead_h"]], sort=False).mean()
    table["rmse_ms"] **= 0.5
    baseline = (
        table["rmse_ms"]
        .get("persistence", pd.Series(dtype=float))
        .reindex(table.index.get_level_values("lead_h"))
    )
    table["skill_pct"] = 100 * (1 - arrays.divide(table["rmse_ms"], baseline))
    in_kw = {"rmse_ms": "rmse_kw", "bias_ms": "bias_kw"}
    return table.rename(columns=in_kw) if "unit" in forecasts else table
