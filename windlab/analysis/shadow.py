"""Tower shadow: the directions from which the mast stands between the wind and a cup."""

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab.analysis.direction import sector_centres, sector_of

__all__ = ["behind_boom", "find", "inside", "sector_ratio"]

_BINS = 72
_FEWEST_IN_SECTOR = 10


@converts()
def sector_ratio(
    first: pd.Series,
    second: pd.Series,
    direction: pd.Series,
    sectors: int = _BINS,
    min_speed: float = 3.0,
) -> pd.DataFrame:
    """Compare two cups by wind direction.

    Parameters
    ----------
    first, second : Series
        The two cups' speeds in m/s, on the same rows.
    direction : Series
        Directions in degrees, on the same rows.
    sectors : int
        The number of direction sectors. The first is centred on north.
    min_speed : float
        A record counts if both cups are above this speed, in m/s. One with NaN is left out.

    Returns
    -------
    DataFrame
        By `sector_deg`: the mean `ratio` of the first cup to the second, which is NaN in an empty
        sector, and the number of `records`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shadow
    >>> first, second = pd.Series([8.0, 10.0]), pd.Series([10.0, 10.0])
    >>> shadow.sector_ratio(first, second, pd.Series([0, 180]), sectors=2)["ratio"].tolist()
    [0.8, 1.0]
    """
    a = arrays.floats(first)
    b = arrays.floats(second)
    ratio = np.where((a > min_speed) & (b > min_speed), arrays.divide(a, b), np.nan)
    mean, count = arrays.group_mean(sector_of(direction, sectors), ratio, sectors)
    return pd.DataFrame({"ratio": mean, "records": count.astype(int)}, sector_centres(sectors))


@converts(ratio="ratio records")
def find(ratio: pd.DataFrame, min_deficit: float = 0.05) -> tuple[float, float] | None:
    """Find the arc in which the first cup of a `sector_ratio` is shadowed.

    The arc is the deepest dip below the median ratio, out to where a third of its depth (and at
    least half of `min_deficit`) is left. It reaches 45° to each side at most.

    Parameters
    ----------
    ratio : DataFrame
        From `sector_ratio`, with `ratio` and `records`. Sectors with under ten records are ignored.
    min_deficit : float
        The least depth of a dip, as a fraction.

    Returns
    -------
    tuple of float or None
        From and to, in degrees clockwise. It is None if no dip is deep enough, or if under a
        quarter of the sectors have enough records.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shadow
    >>> ratio = pd.DataFrame({"ratio": 1.0, "records": 100}, range(0, 360, 5))
    >>> ratio.loc[170:190, "ratio"] = 0.8
    >>> shadow.find(ratio)
    (167.5, 192.5)
    """
    values = ratio["ratio"].where(ratio["records"] >= _FEWEST_IN_SECTOR)
    if values.count() < len(values) / 4:
        return None
    deficit = (1 - values / values.median()).fillna(0).to_numpy()
    deepest = int(deficit.argmax())
    size = len(deficit)
    if deficit[deepest] < min_deficit:
        return None
    around = np.roll(deficit, -deepest) > max(deficit[deepest] / 3, min_deficit / 2)
    widest = size // 8  # sectors to each side: 45°
    after = min(int(np.argmin(around[1:])), widest)
    before = min(int(np.argmin(around[::-1])), widest)
    width = 360 / size
    return (deepest - before - 0.5) * width % 360, (deepest + after + 0.5) * width % 360


def behind_boom(boom: float, width: float = 30.0) -> tuple[float, float]:
    """Give the arc opposite a boom, from which the wind passes the mast before the cup.

    Parameters
    ----------
    boom : float
        Where the boom points as seen from the mast, in degrees.
    width : float
        The arc's width in degrees.

    Returns
    -------
    tuple of float
        From and to, in degrees clockwise.

    Examples
    --------
    >>> from windlab.analysis import shadow
    >>> shadow.behind_boom(180)
    (345.0, 15.0)
    """
    return (boom + 180 - width / 2) % 360, (boom + 180 + width / 2) % 360


@converts()
def inside(direction: pd.Series, arc: tuple[float, float]) -> np.ndarray:
    """Tell which directions lie in an arc.

    Parameters
    ----------
    direction : Series
        Directions in degrees.
    arc : tuple of float
        From (inclusive) and to (exclusive), in degrees clockwise. It may cross north.

    Returns
    -------
    ndarray
        True or False for each direction. NaN gives False.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import shadow
    >>> shadow.inside(pd.Series([350, 10, 90]), (345, 15)).tolist()
    [True, True, False]
    """
    return arrays.wrap(arrays.floats(direction) - arc[0]) < (arc[1] - arc[0]) % 360
