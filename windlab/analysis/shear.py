"""Wind shear: how speed grows with height, and carrying a series to hub height.

`speeds` is a DataFrame with one column per height, named by the height in metres. The power law is
v ∝ (z − d)^α and the log law v ∝ ln((z − d)/z₀), for a displacement height d.
"""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, get_args

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts, needs_times
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.analysis import _displacement, timeseries
from windlab.analysis.direction import sector_centres, sector_of
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "GROUPINGS",
    "LAWS",
    "Extrapolation",
    "Shear",
    "assumed",
    "displacement_height",
    "extrapolation_warning",
    "fit",
    "from_roughness",
    "record_exponents",
    "validate",
]

_Law = Literal["power", "log"]
_Grouping = Literal["overall", "sector", "month_hour", "record"]
LAWS: tuple[str, ...] = get_args(_Law)
GROUPINGS: tuple[str, ...] = get_args(_Grouping)
_FEWEST_IN_GROUP = 10
_RECORD_LIMITS = (-0.5, 1.0)  # exponents beyond these come from a lull or a fault, not a profile
# The highest of a profile's heights over the lowest. Below this, 1 % between two cups is over 0.1
# in the exponent.
_LEAST_SPAN = 1.1


@readable
@dataclass(frozen=True)
class Extrapolation:
    """A speed series at a new height, as returned by `Shear.apply`.

    Attributes
    ----------
    speed : Series
        In m/s, for every row of the input. It is NaN only where the input is.
    fallbacks : int
        The number of rows for which the overall shear stood in.
    """

    speed: pd.Series
    fallbacks: int


@readable
@dataclass(frozen=True)
class Shear:
    """A wind profile, as returned by `fit`, `assumed` or `from_roughness`.

    Both laws are held as a slope: d ln v / d ln(z − d) at the height `anchor`.

    Attributes
    ----------
    law : str
        One of `LAWS`.
    by : str
        One of `GROUPINGS`.
    slope : float
        The slope of the mean profile.
    slopes : Series or None
        The slopes by sector, by (month, hour) or by time, with NaN where data are few. It is None
        for an overall fit.
    profile : Series
        The mean speed in m/s by height, of the rows used.
    records : int
        The number of rows used.
    anchor : float
        The height at which the slopes hold, in metres.
    displacement : float
        The displacement height d, in metres.
    clock : tzinfo or None
        The time zone in which the months and hours of `slopes` are told.
    """

    law: str
    by: str
    slope: float
    slopes: pd.Series | None
    profile: pd.Series
    records: int
    anchor: float
    displacement: float = 0.0
    clock: tzinfo | None = None

    @property
    def exponent(self) -> float:
        """The power law's α; for the log law, its local value at the heights' geometric mean."""
        return self.slope

    @property
    def roughness(self) -> float:
        """The z₀ in metres that gives this slope; NaN when speed does not grow with height."""
        if self.slope > 0:
            return float((self.anchor - self.displacement) * np.exp(-1 / self.slope))
        return np.nan

    def factor(self, height: float, to: float) -> float:
        """Give the mean profile's speed at one height over its speed at another.

        Parameters
        ----------
        height, to : float
            The height to start from and the height wanted, in metres.

        Returns
        -------
        float
            The speed at `to` over the speed at `height`.
        """
        return float(self._factors(np.array(self.slope), height, to))

    @converts(wind="speed", keeps_index=True)
    def apply(self, wind: pd.DataFrame, height: float, to: float) -> Extrapolation:
        """Carry a wind frame's speed from one height to another.

        A row whose sector, hour or record has no usable slope takes the overall one. Shear by month
        and hour is looked up on the clock of the fit, whichever `wind` has.

        Parameters
        ----------
        wind : DataFrame
            A wind frame with `speed` in m/s, and with `direction` for shear by sector.
        height, to : float
            The height of `wind` and the height wanted, in metres.

        Returns
        -------
        Extrapolation
            The speed at `to`, and how often the overall shear stood in.

        Raises
        ------
        InputError
            If a height is not above the displacement height.
        """
        if self.by == "month_hour" and self.slopes is not None:
            wind = needs_times(wind, "wind")
        slopes = np.full(len(wind), self.slope)
        if self.slopes is not None and self.by == "record":
            slopes = self.slopes.reindex(wind.index).to_numpy()
        elif self.slopes is not None:
            index = wind.index
            if self.clock is not None and getattr(index, "tz", None) is not None:
                index = index.tz_convert(self.clock)
            groups = _groups(self.by, index, wind.get("direction"), len(self.slopes))
            slopes = np.append(self.slopes, np.nan)[groups]
        factors = self._factors(slopes, height, to)
        unknown = ~(factors > 0)
        speed = wind["speed"] * np.where(unknown, self.factor(height, to), factors)
        return Extrapolation(speed, int((unknown & wind["speed"].notna()).sum()))

    def _exponent_from_ground(self, height: float) -> float:
        """The α that gives the same slope at this height when heights count from the ground."""
        return self.exponent * height / (height - self.displacement)

    def _factors(self, slopes: np.ndarray, height: float, to: float) -> np.ndarray:
        start, end = (_log_heights([z], self.displacement)[0] for z in (height, to))
        if self.law == "power":
            return np.exp(slopes * (end - start))
        middle = np.log(self.anchor - self.displacement)
        return arrays.divide(1 + slopes * (end - middle), 1 + slopes * (start - middle))


def _log_heights(heights: object, displacement: float) -> np.ndarray:
    above = np.asarray(heights, dtype=float) - displacement
    if np.any(above <= 0):
        raise InputError(
            f"Every height must be above the displacement height, {displacement:g} m. Lower it."
        )
    return np.log(above)


def _spans_enough(present: np.ndarray, heights: pd.Index) -> np.ndarray:
    """For each row, whether the heights that it has are far enough apart to give a profile."""
    order = np.argsort(heights)
    ascending = arrays.floats(heights)[order]
    present = present[:, order]
    lowest = ascending[present.argmax(axis=1)]
    highest = ascending[::-1][present[:, ::-1].argmax(axis=1)]
    return present.any(axis=1) & (highest >= _LEAST_SPAN * lowest - 1e-9)


def _groups(by: str, index: pd.Index, direction: pd.Series | None, sectors: int) -> np.ndarray:
    if by == "month_hour":
        return timeseries._month_hour(index)
    return np.full(len(index), -1) if direction is None else sector_of(direction, sectors)


def _slopes(speeds: np.ndarray, logs: np.ndarray, law: str) -> np.ndarray:
    """The least-squares slope of each row, through its valid heights; NaN with under two."""
    valid = speeds > 0
    x = logs - logs.mean()
    y = np.where(valid, speeds, 1.0 if law == "power" else 0.0)
    y = np.log(y) if law == "power" else y
    present = valid.astype(float)
    count = present.sum(axis=1)
    sum_x = present @ x
    sum_xx = present @ x**2
    sum_y = y.sum(axis=1)
    slope = arrays.divide(
        count * (y @ x) - sum_x * sum_y, np.where(count > 1, count * sum_xx - sum_x**2, 0)
    )
    return slope if law == "power" else arrays.divide(slope * count, sum_y - slope * sum_x)


@converts()
def record_exponents(
    speeds: pd.DataFrame, min_speed: float = 3.0, displacement: float = 0.0
) -> pd.Series:
    """Fit the power law's exponent α to each record.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.
    min_speed : float
        Every speed that a record has must be above this, in m/s.
    displacement : float
        The displacement height d, in metres.

    Returns
    -------
    Series
        The least-squares slope of ln v on ln(z − d), on the same index. It is NaN if a speed is too
        low, or if the record has no two heights that are 10 % apart.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shear
    >>> speeds = pd.DataFrame({40: [5.0, 2.0], 80: [5 * 2**0.2, 4.0]})
    >>> shear.record_exponents(speeds).round(2).tolist()
    [0.2, nan]
    """
    values = arrays.floats(speeds)
    unfit = (values <= min_speed).any(axis=1) | ~_spans_enough(np.isfinite(values), speeds.columns)
    usable = np.where(unfit[:, None], np.nan, values)
    return pd.Series(
        _slopes(usable, _log_heights(speeds.columns, displacement), "power"), speeds.index
    )


@converts()
def fit(
    speeds: pd.DataFrame,
    law: str = "power",
    by: str = "overall",
    direction: pd.Series | None = None,
    sectors: int = 12,
    min_speed: float = 3.0,
    displacement: float = 0.0,
) -> Shear:
    r"""Fit a wind profile to the speeds at two heights or more.

    A row that lacks a height is fitted from the others, if they are at least 10 % apart. Negative
    shear is allowed.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.
    law : {"power", "log"}
        The profile's form.
    by : {"overall", "sector", "month_hour", "record"}
        Fit one mean profile, one for each sector, one for each month and hour, or each record.
    direction : Series, optional
        Directions in degrees, which a fit by sector needs.
    sectors : int
        The number of direction sectors. The first is centred on north.
    min_speed : float
        A row counts if all of its speeds are above this, in m/s.
    displacement : float
        The displacement height d, in metres.

    Returns
    -------
    Shear
        A group of under ten records, or a record with a slope outside −0.5 to 1, has NaN in
        `slopes`.

    Raises
    ------
    InsufficientDataError
        If no row has enough wind at two heights 10 % apart, or a fit by sector has no direction.

    Notes
    -----
    The power law and the log law are fitted by least squares:

    .. math::

        v \propto (z - d)^\alpha, \qquad v \propto \ln \frac{z - d}{z_0}

    See Belu (2020), equations 4 to 6, in which d is zero.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shear
    >>> speeds = pd.DataFrame({height: [7 * (height / 40) ** 0.2] for height in (40, 60, 80)})
    >>> round(shear.fit(speeds).exponent, 3)
    0.2
    """
    check_choice("shear law", law, LAWS)
    check_choice("shear grouping", by, GROUPINGS)
    if by == "month_hour":
        speeds = needs_times(speeds, "speeds")
    speeds = speeds.loc[:, speeds.notna().any()]
    if speeds.shape[1] < 2:
        raise InsufficientDataError("Shear needs speeds at two heights or more.")
    if max(speeds) < _LEAST_SPAN * min(speeds) - 1e-9:
        raise InsufficientDataError(
            f"Shear needs heights at least 10 % apart. Between {min(speeds):g} and "
            f"{max(speeds):g} m, the cups' own errors outweigh it."
        )
    if by == "sector" and direction is None:
        raise InsufficientDataError("Shear by sector needs a direction. Choose another grouping.")
    values = np.asfortranarray(speeds, float)
    logs = _log_heights(speeds.columns, displacement)
    present = np.isfinite(values)
    usable = _spans_enough(present, speeds.columns) & ~(values <= min_speed).any(axis=1)
    if not usable.any():
        raise InsufficientDataError(
            f"No record has speeds above {min_speed:g} m/s at two heights at once, so there is no "
            "shear to fit. Lower the minimum speed, or check the heights' coverage."
        )
    # Heights are compared only within rows that have the same ones.
    patterns, _ = pd.factorize(present @ 2.0 ** np.arange(values.shape[1]))

    def pooled(groups: np.ndarray, size: int) -> np.ndarray:
        cells, labels = pd.factorize(np.where(usable & (groups >= 0), patterns * size + groups, -1))
        means = np.column_stack(
            [arrays.group_mean(cells, column, len(labels))[0] for column in values.T]
        )
        slopes = np.where(labels >= 0, _slopes(means, logs, law), np.nan)
        spread = np.array([np.var(logs[row]) if row.any() else 0 for row in np.isfinite(means)])
        count = np.bincount(cells)
        slope, _ = arrays.group_mean(labels % size, slopes, size, count * spread)
        records = np.bincount(labels % size, count * (labels >= 0), size)
        fewest = _FEWEST_IN_GROUP if size > 1 else 1
        return np.where(records >= fewest, slope, np.nan)

    slopes = None
    if by == "record":
        each = np.where(usable, _slopes(values, logs, law), np.nan)
        slopes = pd.Series(each, speeds.index).where(
            (each > _RECORD_LIMITS[0]) & (each < _RECORD_LIMITS[1])
        )
    elif by != "overall":
        labels = (
            sector_centres(sectors)
            if by == "sector"
            else pd.MultiIndex.from_product([range(1, 13), range(24)], names=["month", "hour"])
        )
        aligned = None if direction is None else direction.reindex(speeds.index)
        slopes = pd.Series(pooled(_groups(by, speeds.index, aligned, sectors), len(labels)), labels)
    # The profile shown is that of one set of heights: a common one, and above all a full one.
    votes = np.bincount(patterns[usable], present[usable].sum(axis=1) ** 4)
    fullest = usable & (patterns == votes.argmax())
    means = pd.Series([column[fullest].mean() for column in values.T], speeds.columns)
    return Shear(
        law=law,
        by=by,
        slope=float(pooled(np.zeros(len(values), int), 1)[0]),
        slopes=slopes,
        profile=means.dropna(),
        records=int(usable.sum()),
        anchor=float(np.exp(logs.mean()) + displacement),
        displacement=displacement,
        clock=getattr(speeds.index, "tz", None),
    )


@converts()
def displacement_height(speeds: pd.DataFrame, min_speed: float = 3.0) -> float:
    """Estimate the height by which a forest or a town lifts the profile.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each of three or more heights in metres. Rows with a gap
        are passed over.
    min_speed : float
        Winds lighter than this, in m/s, are passed over.

    Returns
    -------
    float
        The displacement in metres that straightens the mean profile. It is 0 if that is under 4 m,
        if one sensor's bias could explain the curve, or if under 500 rows can be used.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shear
    >>> speeds = pd.DataFrame({z: [3 * (z - 15) ** 0.2] * 500 for z in (30, 50, 70, 100)})
    >>> shear.displacement_height(speeds)
    15.0
    """
    return _displacement.estimate(speeds, min_speed)


def assumed(exponent: float, displacement: float = 0.0) -> Shear:
    """Make a power law with a given exponent, for a site that measures at one height.

    Parameters
    ----------
    exponent : float
        The power law's α.
    displacement : float
        The displacement height d, in metres.

    Returns
    -------
    Shear
        An overall profile that rests on no records.

    Examples
    --------
    >>> from windlab.analysis import shear
    >>> round(shear.assumed(0.25).factor(10, 160), 3)  # the fourth root of 16
    2.0
    """
    return Shear(
        law="power",
        by="overall",
        slope=exponent,
        slopes=None,
        profile=pd.Series(dtype=float),
        records=0,
        anchor=displacement + 50,  # a power law has one slope, so only `roughness` depends on this
        displacement=displacement,
    )


def from_roughness(roughness: float, height: float, to: float, displacement: float = 0.0) -> Shear:
    r"""Make the log law for given ground, for a site that measures at one height.

    Parameters
    ----------
    roughness : float
        z₀ in metres: about 0.0002 for the sea, 0.03 for open farmland, 0.1 with hedges, and 0.5 to
        1 for forests and towns.
    height, to : float
        The measured height and the hub's, in metres.
    displacement : float
        The displacement height d, in metres.

    Returns
    -------
    Shear
        Its `exponent` is that of the power law which gives the same speed at `to`.

    Raises
    ------
    InputError
        If the roughness is not between zero and half of the lower height above d.

    Notes
    -----
    .. math::

        v \propto \ln \frac{z - d}{z_0}

    The law holds for neutral air over even ground. See Koračin and others (2012), equations 8 and
    10.

    Examples
    --------
    >>> from windlab.analysis import shear
    >>> round(shear.from_roughness(0.1, 10, 100).factor(10, 100), 3)  # ln 1000 / ln 100
    1.5
    """
    logs = _log_heights([height, to], displacement)
    lowest = min(height, to) - displacement
    if not 0 < roughness < lowest / 2:
        raise InputError(
            f"The log law holds only well above the roughness length, and {roughness:g} m does not "
            f"suit a height of {min(height, to):g} m. Give `roughness` in metres, such as 0.03."
        )
    start, end = logs - np.log(roughness)
    slope = float(np.log(end / start) / (end - start) if height != to else 1 / start)
    anchor = displacement + roughness * float(np.exp(1 / slope))
    return Shear("log", "overall", slope, None, pd.Series(dtype=float), 0, anchor, displacement)


def _test_heights(speeds: pd.DataFrame) -> list[float]:
    """The top height, after those that lie well below it."""
    measured = sorted(speeds.columns[speeds.notna().any()])
    below = [height for height in measured if _LEAST_SPAN * height <= measured[-1] + 1e-9]
    if len(below) < 2:
        raise InsufficientDataError("Testing the extrapolation needs three heights, 10 % apart.")
    return [*below, measured[-1]]


@converts(speeds="times", same_zone=True)
def validate(
    speeds: pd.DataFrame,
    direction: pd.Series | None = None,
    sectors: int = 12,
    min_speed: float = 3.0,
    displacement: float = 0.0,
) -> pd.DataFrame:
    """Measure each method's error in predicting the top height from those below it.

    A control cup just under the top one would give the answer away, and is left out.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each height, named by the height in metres.
    direction : Series, optional
        Directions in degrees. Without them, shear by sector is not tested.
    sectors : int
        The number of direction sectors. The first is centred on north.
    min_speed : float
        A row counts in the fits if all of its speeds are above this, in m/s.
    displacement : float
        The displacement height d, in metres.

    Returns
    -------
    DataFrame
        By `law` and `by`: `mean_error_pct`, `energy_error_pct` (of the mean cube) and `rmse_ms`. A
        positive error means that the prediction is too high.

    Raises
    ------
    InsufficientDataError
        If there are not three heights 10 % apart, or the top two have no wind at the same times.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shear
    >>> times = pd.date_range("2020", periods=24, freq="h")
    >>> speeds = pd.DataFrame({z: 3 * z**0.2 for z in (40, 60, 80)}, times)
    >>> round(float(shear.validate(speeds).loc[("power", "overall"), "rmse_ms"]), 6)
    0.0
    """
    heights = _test_heights(speeds)
    top = heights[-1]
    start = heights[-2]
    lower = pd.DataFrame(
        {
            "speed": speeds[start].where(speeds[top].notna()),
            "direction": np.nan if direction is None else direction,
        }
    )
    truth = speeds[top].where(lower["speed"].notna())
    if not truth.sum() > 0:
        raise InsufficientDataError("The top two heights have no wind at the same times.")
    rows = {}
    for law in LAWS:
        for by in GROUPINGS:
            if by == "sector" and direction is None:
                continue
            model = fit(speeds[heights[:-1]], law, by, direction, sectors, min_speed, displacement)
            guess = model.apply(lower, start, top).speed
            rows[law, by] = {
                "mean_error_pct": 100 * (guess.mean() / truth.mean() - 1),
                "energy_error_pct": 100 * ((guess**3).mean() / (truth**3).mean() - 1),
                "rmse_ms": float(np.sqrt(((guess - truth) ** 2).mean())),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["law", "by"])


def extrapolation_warning(height: float, to: float) -> str | None:
    """Word a warning if the measurement is below two thirds of the height it is carried to.

    Parameters
    ----------
    height, to : float
        The measured height and the hub's, in metres.

    Returns
    -------
    str or None
        The warning's text, or None if the measurement is high enough.

    Examples
    --------
    >>> from windlab.analysis import shear
    >>> shear.extrapolation_warning(80, 100) is None
    True
    """
    if height >= 2 / 3 * to:
        return None
    return (
        f"The wind is carried from {height:g} m to {to:g} m. Measuring below two thirds of hub "
        "height makes the result depend heavily on the shear."
    )
