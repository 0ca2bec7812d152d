"""Wind direction: circular statistics, sectors and roses.

A direction is where the wind comes from, in degrees clockwise from north. Any angle wraps, except
that codes beyond ±720 (such as 990 and 999) are missing. The first sector is centred on north.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts, needs_times
from windlab._util.readable import readable
from windlab.analysis import timeseries, weibull
from windlab.errors import InputError, InsufficientDataError

__all__ = [
    "Rose",
    "circular_mean",
    "circular_sd",
    "compass_name",
    "frequency_table",
    "rose",
    "sector_centres",
    "sector_of",
    "sector_table",
    "split_by_daylight",
    "split_by_season",
]

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()
_STEPS = (45, 30, 22.5, 11.25, 10, 5)  # degrees, to which stations round
_GOLDEN = 0.6180339887  # its multiples fill the range from 0 to 1 evenly, with no random numbers
_SEASONS = {
    "Dec–Feb": (12, 1, 2),
    "Mar–May": (3, 4, 5),
    "Jun–Aug": (6, 7, 8),
    "Sep–Nov": (9, 10, 11),
}


def _angles(direction: ArrayLike) -> np.ndarray:
    degrees = arrays.floats(direction)
    return arrays.wrap(np.where(np.abs(degrees) <= 720, degrees, np.nan))


def _resultant(direction: ArrayLike) -> complex:
    radians = np.radians(arrays.finite(_angles(direction)))
    if not len(radians):
        return complex("nan")
    return complex(np.cos(radians).mean(), np.sin(radians).mean())


@converts()
def circular_mean(direction: ArrayLike) -> float:
    """Compute the mean of directions, as that of their unit vectors.

    Parameters
    ----------
    direction : array_like
        Directions in degrees. NaN is skipped.

    Returns
    -------
    float
        Degrees in [0, 360). It is NaN if there is no mean, as for 0° and 180°.

    Examples
    --------
    >>> from windlab.analysis import direction
    >>> direction.circular_mean([350, 10])
    0.0
    """
    vector = _resultant(direction)
    if abs(vector) > 1e-9:
        return float(arrays.wrap(np.round(np.angle(vector, deg=True), 9)))
    return np.nan


@converts()
def circular_sd(direction: ArrayLike) -> float:
    r"""Compute the circular standard deviation of directions.

    Parameters
    ----------
    direction : array_like
        Directions in degrees. NaN is skipped.

    Returns
    -------
    float
        The deviation in degrees, or NaN if there are no directions.

    Notes
    -----
    For the length R of the mean unit vector, the deviation in radians is

    .. math::

        \sigma = \sqrt{-2 \ln R}

    Examples
    --------
    >>> from windlab.analysis import direction
    >>> round(direction.circular_sd([350, 10]))
    10
    """
    return float(np.degrees(np.sqrt(-2 * np.log(np.clip(abs(_resultant(direction)), 1e-300, 1)))))


def compass_name(degrees: float) -> str:
    """Name the nearest of the sixteen points of the compass.

    Parameters
    ----------
    degrees : float
        A direction. It must not be NaN.

    Returns
    -------
    str
        The point's abbreviation.

    Examples
    --------
    >>> from windlab.analysis import direction
    >>> direction.compass_name(250)
    'WSW'
    """
    return _POINTS[round(degrees / 22.5) % 16]


def sector_centres(sectors: int = 12) -> pd.Index:
    """List the centres of the direction sectors.

    Parameters
    ----------
    sectors : int
        The number of direction sectors. The first is centred on north.

    Returns
    -------
    Index
        The centres in degrees, named `sector_deg`.

    Examples
    --------
    >>> from windlab.analysis import direction
    >>> direction.sector_centres(4).tolist()
    [0.0, 90.0, 180.0, 270.0]
    """
    return pd.Index(np.arange(sectors) * 360 / sectors, name="sector_deg")


def sector_of(direction: ArrayLike, sectors: int = 12) -> np.ndarray:
    """Find the sector of each direction.

    Parameters
    ----------
    direction : array_like
        Directions in degrees.
    sectors : int
        The number of sectors, from 1 to 360. Each includes its lower edge.

    Returns
    -------
    ndarray
        Each sector's number, clockwise from 0 at north, or -1 if the direction is missing.

    Examples
    --------
    >>> from windlab.analysis import direction
    >>> direction.sector_of([350, 15, 180, float("nan")]).tolist()
    [0, 1, 6, -1]
    """
    if not 1 <= sectors <= 360:
        raise InputError(f"The number of sectors must be from 1 to 360, not {sectors}.")
    position = np.floor(_angles(direction) * (sectors / 360) + (0.5 + 1e-9))
    position[position == sectors] = 0
    return np.where(np.isnan(position), -1, position).astype(int)


def _weights(wind: pd.DataFrame, balanced: bool) -> np.ndarray:
    speed = wind["speed"]
    if not speed.count():
        raise InsufficientDataError("There are no wind speeds in this selection.")
    return arrays.floats(
        timeseries.seasonal_weights(speed) if balanced else speed.notna() / speed.count()
    )


def _unrounded(direction: ArrayLike) -> np.ndarray:
    """Directions reported as compass points or in steps such as 10°, spread over their step.

    They would otherwise fall unevenly into the sectors: 16 points into 12, for example.
    """
    degrees = _angles(direction)
    known = arrays.finite(degrees)
    if len(known) <= 100 or len(np.unique(known[:2000])) > 72:
        return degrees
    values = np.unique(known)
    for step in _STEPS:
        # A compass point may itself be rounded, as 23 for 22.5. A few values prove no step.
        off_step = np.abs(values - np.round(values / step) * step)
        tolerance = 0.5 if step % 1 else 0
        fewest = 2 if step == 10 else 6
        if off_step.max() <= tolerance and len(values) >= fewest:
            spread = np.arange(len(degrees)) * _GOLDEN % 1 - 0.5
            return np.round(degrees / step) * step + 0.9998 * step * spread
    return degrees


def _sectors(wind: pd.DataFrame, sectors: int) -> np.ndarray:
    if "direction" not in wind:
        return np.full(len(wind), -1)
    return sector_of(_unrounded(wind["direction"]), sectors)


@readable
@dataclass(frozen=True)
class Rose:
    """A wind rose, as returned by `rose`.

    Attributes
    ----------
    table : DataFrame
        The share of the time that is not calm, in %. It has a row for each `sector_deg`, and a
        column for each speed bin, named by its lowest speed in m/s.
    energy : Series
        The share of the wind's energy in each sector, in %.
    calm_pct : float
        The calms' share of all the time that has a speed.
    """

    table: pd.DataFrame
    energy: pd.Series
    calm_pct: float

    @property
    def frequency(self) -> pd.Series:
        """Each sector's share of the time that is not calm, in %."""
        return self.table.sum(axis=1)

    @property
    def prevailing(self) -> float:
        """The centre of the sector that the wind comes from most often."""
        return float(self.frequency.idxmax())


@converts(wind="speed")
def rose(
    wind: pd.DataFrame,
    sectors: int = 12,
    calm: float = 0.5,
    bins: ArrayLike = (0, 4, 8, 12, 16),
    balanced: bool = True,
) -> Rose:
    """Compute the shares of the wind by sector and speed.

    Calms and missing directions are left out before the shares are taken. Directions that were
    rounded, as to compass points, are spread evenly over their step.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` in m/s and `direction` in degrees.
    sectors : int
        The number of direction sectors. The first is centred on north.
    calm : float
        A speed below this, in m/s, is a calm.
    bins : array_like
        The lowest speed of each bin in m/s, in rising order. The last bin has no upper end.
    balanced : bool
        Weight each calendar month by its length, however much of it was measured.

    Returns
    -------
    Rose
        The shares of time and of energy. The energy is the cube of the speed, at a constant
        density.

    Raises
    ------
    InsufficientDataError
        If no record has both a direction and a speed above calm.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import direction
    >>> wind = pd.DataFrame({"speed": [10.0, 5.0, 5.0, 0.0], "direction": [90, 270, 270, 0]})
    >>> found = direction.rose(wind, sectors=4)
    >>> found.prevailing, found.calm_pct, found.energy.round().tolist()
    (270.0, 25.0, [0.0, 80.0, 0.0, 20.0])
    """
    speed = arrays.floats(wind["speed"])
    edges = arrays.floats(bins)
    is_calm = (speed < calm) | (speed == 0)
    sector = _sectors(wind, sectors)
    used = (sector >= 0) & ~is_calm & np.isfinite(speed)
    if not used.any():
        raise InsufficientDataError("No record has both a direction and a speed above calm.")
    weight = _weights(wind.assign(speed=wind["speed"].where(used)), balanced)[used]
    speed_bin = (np.searchsorted(edges, speed[used], side="right") - 1).clip(0)
    cells = sector[used] * len(edges) + speed_bin
    table = np.bincount(cells, weight, sectors * len(edges)).reshape(sectors, -1)
    energy = np.bincount(sector[used], weight * speed[used] ** 3, sectors)
    centres = sector_centres(sectors)
    return Rose(
        pd.DataFrame(100 * table, centres, pd.Index(edges, name="speed_from_ms")),
        pd.Series(100 * energy / energy.sum(), centres),
        100 * float(_weights(wind, balanced) @ is_calm),
    )


@converts(wind="speed")
def sector_table(
    wind: pd.DataFrame, sectors: int = 12, calm: float = 0.5, balanced: bool = True
) -> pd.DataFrame:
    """Tabulate the frequency, energy, mean speed and Weibull parameters by sector.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` in m/s and `direction` in degrees.
    sectors : int
        The number of direction sectors. The first is centred on north.
    calm : float
        A speed below this, in m/s, is a calm and is left out.
    balanced : bool
        Weight each calendar month by its length, however much of it was measured.

    Returns
    -------
    DataFrame
        By `sector_deg`: `records`, `frequency_pct`, `energy_pct`, `mean_ms`, and Weibull's `k` and
        `c_ms` by likelihood. The last two are NaN for a sector with too few data.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import direction
    >>> wind = pd.DataFrame({"speed": [10.0, 4.0, 6.0], "direction": [0, 180, 180]})
    >>> direction.sector_table(wind, sectors=2)["mean_ms"].round(1).tolist()
    [10.0, 5.0]
    """
    shares = rose(wind, sectors, calm, balanced=balanced)
    speed = arrays.floats(wind["speed"])
    sector = np.where(speed >= calm, _sectors(wind, sectors), -1)
    weight = _weights(wind, balanced)
    fits = weibull.fit_groups(wind["speed"], sector, weights=weight).reindex(range(sectors))
    return pd.DataFrame(
        {
            "records": np.bincount(sector[sector >= 0], minlength=sectors),
            "frequency_pct": shares.frequency,
            "energy_pct": shares.energy,
            "mean_ms": arrays.group_mean(sector, speed, sectors, weight)[0],
            "k": fits["k"].to_numpy(float),
            "c_ms": fits["c_ms"].to_numpy(float),
        }
    )


@converts(wind="speed")
def frequency_table(
    wind: pd.DataFrame, sectors: int = 12, width: float = 1.0, balanced: bool = True
) -> pd.DataFrame:
    """Tabulate the share of the time in each speed bin and sector.

    Every speed counts, so the table keeps the series' mean. One without a direction is shared among
    the sectors as the others of its bin are, and one on an edge counts half to each side.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with `speed` in m/s and `direction` in degrees.
    sectors : int
        The number of direction sectors. The first is centred on north.
    width : float
        The width of the speed bins, in m/s.
    balanced : bool
        Weight each calendar month by its length, however much of it was measured.

    Returns
    -------
    DataFrame
        Shares in % that sum to 100. It has a row for each bin, by its upper edge `upper_ms`, and a
        column for each `sector_deg`.

    Raises
    ------
    InsufficientDataError
        If no record has both a direction and a speed.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import direction
    >>> wind = pd.DataFrame({"speed": [0.5, 1.5], "direction": [0, 180]})
    >>> direction.frequency_table(wind, sectors=2).to_numpy().tolist()
    [[50.0, 0.0], [0.0, 50.0]]
    """
    speed = arrays.floats(wind["speed"])
    weight = _weights(wind, balanced)
    valid = np.isfinite(speed)
    sector = np.where(speed > 0, _sectors(wind, sectors), -1)[valid]
    if not np.any(sector >= 0):
        raise InsufficientDataError("No record has both a direction and a speed.")
    position = speed[valid].clip(0) / width
    weight = weight[valid]
    # A rounded speed that lies on an edge stands for both sides of it.
    above, below = (np.floor(position + nudge).clip(0).astype(int) for nudge in (1e-9, -1e-9))
    size = int(above.max()) + 1
    counts = sum(
        np.bincount(bins * (sectors + 1) + sector + 1, weight / 2, size * (sectors + 1))
        for bins in (above, below)
    )
    unknown, known = np.hsplit(np.reshape(counts, (size, sectors + 1)), [1])
    pattern = np.where(known.any(axis=1, keepdims=True), known, known.sum(axis=0))
    table = known + unknown * pattern / pattern.sum(axis=1, keepdims=True)
    return pd.DataFrame(
        100 * table,
        pd.Index((np.arange(size) + 1.0) * width, name="upper_ms"),
        sector_centres(sectors),
    )


def split_by_season(wind: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a frame into the four seasons of three months, on the index's own clock.

    Parameters
    ----------
    wind : DataFrame
        Any columns, indexed by time.

    Returns
    -------
    dict of str to DataFrame
        The rows of "Dec–Feb", "Mar–May", "Jun–Aug" and "Sep–Nov". A season may be empty.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import direction
    >>> wind = pd.DataFrame({"speed": 7.0}, pd.date_range("2021-01-01", "2021-12-31"))
    >>> [len(rows) for rows in direction.split_by_season(wind).values()]
    [90, 92, 92, 91]
    """
    wind = needs_times(wind, "wind")
    month = wind.index.month
    return {name: wind[month.isin(months)] for name, months in _SEASONS.items()}


def split_by_daylight(wind: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a frame into the rows from 06:00 to 18:00 and the rest, on the index's own clock.

    Parameters
    ----------
    wind : DataFrame
        Any columns, indexed by local time: see `timeseries.local_time`.

    Returns
    -------
    dict of str to DataFrame
        The rows of "Day (06–18 h)" and of "Night (18–06 h)".
    """
    wind = needs_times(wind, "wind")
    day = (wind.index.hour >= 6) & (wind.index.hour < 18)
    return {"Day (06–18 h)": wind[day], "Night (18–06 h)": wind[~day]}
