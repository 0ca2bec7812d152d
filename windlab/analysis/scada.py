"""Power curves from turbine records: a frame with `speed`, `power` (kW) and perhaps `pitch`."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis import energy, timeseries
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "METHODS",
    "classify",
    "compare",
    "curves_by_class",
    "energy_by_model",
    "estimate_rated",
    "fit_curve",
    "method_of_bins",
]

METHODS = ("bins", "logistic4", "logistic5")
_STRAYS = 3  # so many wrong values cannot set the rated power
_BIN = 0.5  # m/s
_SD_PER_MAD = 1.48  # a normal distribution's deviation over its median absolute deviation
_FEWEST_IN_BIN = 10  # for a class, whose curve is compared closely with others


@converts(scada="power")
def estimate_rated(scada: pd.DataFrame) -> float:
    """Estimate the power at which a turbine levels off.

    Parameters
    ----------
    scada : DataFrame
        The turbine's records, with `power` in kW. NaN is skipped.

    Returns
    -------
    float
        In kW: the median of the records that reach 95 % of the 99.8th percentile.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import scada
    >>> scada.estimate_rated(pd.DataFrame({"power": [0, 700, 1990, 2000, 2010]}))
    2000.0
    """
    power = scada["power"]
    top = 1 - max(0.002, min(_STRAYS / max(power.count(), 1), 0.05))
    return float(power[power >= 0.95 * power.quantile(top)].median())


@converts(scada="speed power")
def classify(scada: pd.DataFrame, rated_kw: float | None = None) -> pd.Series:
    """Label each record as normal, missing, stopped, curtailed or outlier.

    Parameters
    ----------
    scada : DataFrame
        The turbine's records: `speed` in m/s, `power` in kW and, if known, `pitch` in degrees.
    rated_kw : float, optional
        The nameplate power in kW. By default it comes from `estimate_rated`.

    Returns
    -------
    Series
        The `state` of each record. One that lacks a power or a possible speed is "missing".

    Raises
    ------
    InputError
        If the power and the rating seem to be in different units.
    InsufficientDataError
        If under six speed bins have five records each.

    Notes
    -----
    Records are compared with others in their 0.5 m/s bin. A stopped turbine gives under 0.5 % of
    its rating where over 3 % is usual. A curtailed one gives far less than is usual, or has its
    blades turned out of the wind below rated power. An outlier is over four robust standard
    deviations, and over 4 % of the rating, from the median curve.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import power_curve, scada
    >>> records = pd.DataFrame({"speed": [step / 50 for step in range(1000)]})
    >>> records["power"] = power_curve.generic().output(records["speed"]) * (records.index != 500)
    >>> scada.classify(records).loc[499:501].tolist()
    ['normal', 'stopped', 'normal']
    """
    rated = rated_kw or estimate_rated(scada)
    if not 0.3 < estimate_rated(scada) / rated < 1.3:
        raise InputError(
            f"The SCADA power reaches {estimate_rated(scada):g} for a rating of {rated:g} kW. "
            "Give both in kW."
        )
    speed = arrays.floats(scada["speed"])
    power = arrays.floats(scada["power"]) / rated  # so all limits below are shares of the rating
    known = (speed >= 0) & (speed < 75) & np.isfinite(power)
    bins = np.round(np.where(known, speed, 0) / _BIN)

    def per_bin(values: np.ndarray, rows: np.ndarray, quantile: float) -> np.ndarray:
        return (
            pd.Series(np.where(rows, values, np.nan))
            .groupby(bins)
            .transform("quantile", quantile)
            .to_numpy()
        )

    def expected(rows: np.ndarray, quantile: float) -> np.ndarray:
        """A rising curve through a quantile of each well-filled bin."""
        groups = pd.DataFrame({"speed": speed, "power": power})[rows].groupby(bins[rows])
        points = groups.quantile(quantile)[groups.size() >= 5]
        if len(points) < 6:
            raise InsufficientDataError("The SCADA data fill too few speed bins for a power curve.")
        return np.interp(speed, points["speed"], points["power"].cummax())

    sane = known & (np.abs(power) < 1.3)
    # The upper part of the cloud is normal operation even when a third of the time is not.
    upper = expected(sane, 0.75)
    stopped = sane & (power < 0.005) & (upper > 0.03)
    running = sane & ~stopped
    curtailed = running & (power < 0.7 * upper - 0.05)
    if "pitch" in scada:  # blades turned out of the wind while power is short of rated
        pitch = arrays.floats(scada["pitch"])
        fine = pd.Series(pitch[running & (upper > 0.2) & (upper < 0.6)]).median()
        curtailed |= (
            running & (pitch > fine + 3) & (power < 0.85) & (upper > 0.15) & (power < upper - 0.05)
        )
    rest = power - expected(running & ~curtailed, 0.5)
    deviation = _SD_PER_MAD * per_bin(np.abs(rest), running & ~curtailed, 0.5)
    limit = np.maximum(4 * deviation, 0.04)
    curtailed |= running & (rest < -np.maximum(limit, 0.15)) & (upper > 0.9)
    outlier = known & ~(sane & (np.abs(rest) <= limit))
    states = np.select(
        [~known, stopped, curtailed, outlier],
        ["missing", "stopped", "curtailed", "outlier"],
        "normal",
    )
    return pd.Series(states, scada.index, name="state")


@converts(normal="speed power")
def method_of_bins(normal: pd.DataFrame) -> pd.DataFrame:
    """Average speed and power in bins of 0.5 m/s, as IEC 61400-12-1 does.

    Parameters
    ----------
    normal : DataFrame
        Records of normal operation, with `speed` in m/s and `power` in kW. NaN is skipped.

    Returns
    -------
    DataFrame
        A row for each bin of at least three records: the mean `speed` and `power`, and the number
        of `records`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import scada
    >>> records = pd.DataFrame({"speed": [7.9, 8.0, 8.1, 12.0], "power": [780, 800, 820, 2000]})
    >>> scada.method_of_bins(records).round(1).to_dict("records")
    [{'speed': 8.0, 'power': 800.0, 'records': 3}]
    """
    groups = normal[["speed", "power"]].groupby(np.round(arrays.floats(normal["speed"]) / _BIN))
    return groups.mean().assign(records=groups.size()).query("records >= 3").reset_index(drop=True)


def _logistic(speed: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Sohoni's d + (a − d)/(1 + (v/c)^b)^g as a share of rated power, and no more than it."""
    low, steepness, middle, high, *asymmetry = parameters
    exponent = asymmetry[0] if asymmetry else 1
    rise = np.exp(-exponent * np.logaddexp(0, steepness * np.log(speed.clip(0.01) / middle)))
    return np.clip(high + (low - high) * rise, 0, 1)


@converts(scada="speed power")
def fit_curve(
    scada: pd.DataFrame,
    method: str = "bins",
    rated_kw: float | None = None,
    rotor_diameter: float | None = None,
    cut_out: float = 25.0,
    density: float = 1.225,
) -> PowerCurve:
    r"""Fit a power curve to the records that `classify` finds normal.

    Parameters
    ----------
    scada : DataFrame
        The turbine's records: `speed` in m/s, `power` in kW and, if known, `pitch` in degrees.
    method : {"bins", "logistic4", "logistic5"}
        The method of bins, or a logistic curve with four or five parameters through the bins.
    rated_kw : float, optional
        The nameplate power in kW. By default it comes from `estimate_rated`.
    rotor_diameter : float, optional
        In metres.
    cut_out : float
        In m/s. The curve holds its power up to this speed.
    density : float
        Of the air in which the records were made, in kg/m³.

    Returns
    -------
    PowerCurve
        It holds for the anemometer of the records, which on a nacelle is not the free wind.

    Raises
    ------
    InsufficientDataError
        If no bin reaches 90 % of rated power, or the logistic fit does not converge.

    Notes
    -----
    The logistic curves are those of Sohoni, Gupta and Nema (2016), equations 9 and 10, capped at
    rated power. With four parameters, :math:`g = 1`.

    .. math:: P = d + \frac{a - d}{[1 + (v / c)^b]^g}

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import power_curve, scada
    >>> records = pd.DataFrame({"speed": [step / 50 for step in range(1000)]})
    >>> records["power"] = power_curve.from_rated_speed(2000, 12).output(records["speed"])
    >>> round(float(scada.fit_curve(records).output(15)))
    2000
    """
    check_choice("power-curve method", method, METHODS)
    rated = rated_kw or estimate_rated(scada)
    is_normal = (classify(scada, rated) == "normal").to_numpy()
    bins = method_of_bins(scada[is_normal]).query("speed < @cut_out")
    if bins["power"].max() < 0.9 * rated:
        raise InsufficientDataError(
            "The SCADA data never come near rated power. Use a longer record."
        )
    # Past the last bin, the curve goes on to rated power within 2 m/s.
    speed = np.unique([*bins["speed"], min(bins["speed"].iloc[-1] + 2, cut_out), cut_out])
    power = np.append(bins["power"], [rated, rated])[: len(speed)]
    power = np.maximum.accumulate(power.clip(0, 1.1 * rated))
    if method != "bins":
        from scipy.optimize import least_squares

        weights = np.sqrt(bins["records"].to_numpy())
        size = 4 if method == "logistic4" else 5
        # In the order of `_logistic`: low, steepness, middle, high and asymmetry.
        start = [0, 5, float(np.interp(0.5 * rated, power, speed)), 1.05, 1]
        lowest = [-0.2, 1, 2, 1, 0.05]
        highest = [0.05, 30, 60, 3, 100]
        best = least_squares(
            lambda p: (
                weights
                * (_logistic(bins["speed"].to_numpy(), p) - bins["power"].to_numpy() / rated)
            ),
            start[:size],
            bounds=(lowest[:size], highest[:size]),
            max_nfev=2000,
        )
        if not best.success:
            raise InsufficientDataError(
                f"The {method} fit did not converge. Use the method of bins."
            )
        speed = np.append(np.arange(0, cut_out, 0.25), cut_out)
        power = rated * _logistic(speed, best.x)
    return PowerCurve(f"SCADA ({method})", speed, power, rated, rotor_diameter, density)


@converts(scada="speed power")
def compare(scada: pd.DataFrame, rated_kw: float | None = None) -> pd.DataFrame:
    """Fit each of `METHODS` to the earlier half of the records, and test it on the later half.

    Parameters
    ----------
    scada : DataFrame
        As for `classify`, in order of time. Only normal operation counts.
    rated_kw : float, optional
        The nameplate power in kW. By default it comes from `estimate_rated`.

    Returns
    -------
    DataFrame
        By `method`: `rmse_kw`, `energy_error_pct` and `note`. If a method cannot be fitted, its
        errors are NaN and the note says why.
    """
    rated = rated_kw or estimate_rated(scada)
    half = len(scada) // 2
    later = scada.iloc[half:][(classify(scada.iloc[half:], rated) == "normal").to_numpy()]
    rows: dict[str, dict[str, object]] = {}
    for method in METHODS:
        try:
            error = (
                fit_curve(scada.iloc[:half], method, rated).output(later["speed"]) - later["power"]
            )
            rows[method] = {
                "rmse_kw": np.sqrt(np.mean(error**2)),
                "energy_error_pct": 100 * error.sum() / later["power"].sum(),
                "note": "",
            }
        except InsufficientDataError as problem:
            rows[method] = {"note": str(problem)}
    return pd.DataFrame(
        list(rows.values()),
        pd.Index(METHODS, name="method"),
        ["rmse_kw", "energy_error_pct", "note"],
    )


@converts(scada="speed power")
def energy_by_model(
    scada: pd.DataFrame,
    curves: Iterable[PowerCurve],
    families: Iterable[str] = ("weibull", "rayleigh", "gamma"),
) -> pd.DataFrame:
    """Compare the energy that each distribution and curve predicts with what was produced.

    Parameters
    ----------
    scada : DataFrame
        As for `classify`. Records that lack the speed or the power are left out of both sides.
    curves : list of PowerCurve
        Such as the maker's, and those of `fit_curve`. Each is read without a density correction.
    families : list of str
        Distributions, which are fitted to the records' speeds by their moments.

    Returns
    -------
    DataFrame
        By `curve` and `distribution`, where "series" stands for the speeds themselves. The
        columns are `predicted_mwh` and `produced_mwh`, for one turbine and 8,760 hours, and
        `error_pct`. What was produced includes stops and curtailment, which no curve knows of.

    References
    ----------
    Sohoni, Gupta and Nema (2016), tables 4 and 6.
    """
    from windlab.analysis.distributions import from_mean_and_sd  # which loads scipy.stats

    known = scada[(classify(scada) != "missing").to_numpy()]
    speed = known["speed"]
    to_mwh = energy.HOURS_PER_YEAR / 1000
    fits = {family: from_mean_and_sd(family, speed.mean(), speed.std()) for family in families}
    predicted = {}
    for number, curve in enumerate(curves, 1):
        name = f"{curve.name} ({number})" if (curve.name, "series") in predicted else curve.name
        predicted[name, "series"] = curve.output(speed).mean() * to_mwh
        for family, fitted in fits.items():
            predicted[name, family] = energy.from_distribution(fitted, curve)
    table = pd.DataFrame({"predicted_mwh": pd.Series(predicted)})
    table["produced_mwh"] = known["power"].mean() * to_mwh
    table["error_pct"] = 100 * (table["predicted_mwh"] / table["produced_mwh"] - 1)
    return table.rename_axis(["curve", "distribution"])


@converts(scada="times speed power", same_zone=True)
def curves_by_class(
    scada: pd.DataFrame, classes: pd.Series, rated_kw: float | None = None
) -> pd.DataFrame:
    """Find the power curve of normal operation in each class of turbulence or stability.

    Parameters
    ----------
    scada : DataFrame
        The turbine's records: `speed` in m/s, `power` in kW and, if known, `pitch` in degrees.
    classes : Series
        A label for each of the records, or for each time of another series, such as
        `profile.stability_from_shear` gives. Records without a label are left out.
    rated_kw : float, optional
        The nameplate power in kW. By default it comes from `estimate_rated`.

    Returns
    -------
    DataFrame
        The power in kW at each 0.5 m/s, with a column for each class. It is NaN where a class has
        under ten records.

    Raises
    ------
    InsufficientDataError
        If under two classes have enough records.

    References
    ----------
    Koračin and others (2012), section 3.4.1.
    """
    if not classes.index.equals(scada.index):
        classes = timeseries._held(classes, scada.index)
    is_normal = (classify(scada, rated_kw) == "normal").to_numpy()
    normal = scada[is_normal].reset_index(drop=True)
    overall = method_of_bins(normal)
    curves = {}
    for label, records in normal.groupby(classes[is_normal].array, observed=True):
        bins = method_of_bins(records).query("records >= @_FEWEST_IN_BIN")
        centres = _BIN * np.round(bins["speed"] / _BIN)
        # Each bin's mean moves along the common curve to the centre, so that classes compare.
        at_centre = np.interp(centres, overall["speed"], overall["power"])
        at_mean = np.interp(bins["speed"], overall["speed"], overall["power"])
        if len(bins):
            curves[label] = (bins["power"] + at_centre - at_mean).set_axis(centres)
    if len(curves) < 2:
        raise InsufficientDataError("Power curves by class need SCADA records in two classes.")
    return pd.DataFrame(curves).sort_index().rename_axis("speed_ms")
