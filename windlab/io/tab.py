"""WAsP .tab files: the share of time in each speed bin and direction sector."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util.files import PathLike, write_atomically
from windlab._util.frames import converts
from windlab._util.readable import readable
from windlab.analysis.direction import frequency_table, sector_centres
from windlab.io._tables._source import open_source

__all__ = ["Tab", "read_tab", "write_tab"]


@readable
@dataclass(frozen=True)
class Tab:
    """The wind climate that a WAsP .tab file holds.

    Attributes
    ----------
    title : str
        The file's first line.
    latitude, longitude : float
        The position as the file states it, normally in degrees north and east.
    height : float
        The height above the ground in metres.
    table : DataFrame
        The per cent of the time in each speed bin and sector; the whole table sums to 100. The
        index is a bin's upper edge in m/s, and the columns are the sectors' centres in degrees.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.io.tab import Tab
    >>> Tab("M1", 53.0, -7.0, 80.0, pd.DataFrame({0.0: [50, 50]}, index=[4.0, 8.0])).mean_speed
    4.0
    """

    title: str
    latitude: float
    longitude: float
    height: float
    table: pd.DataFrame

    @property
    def mean_speed(self) -> float:
        """The mean speed in m/s, with each bin's time placed at the middle of the bin."""
        upper = self.table.index.to_numpy()
        middle = upper - np.diff(upper, prepend=0) / 2
        return float(middle @ self.table.sum(axis=1) / 100)


def read_tab(path: PathLike) -> Tab:
    """Read a WAsP .tab file, applying its speed factor and direction offset.

    Parameters
    ----------
    path : path
        The file. Its numbers may have a decimal point or a decimal comma.

    Returns
    -------
    Tab
        The title, the position, the height, and the per cent of the time by speed and sector.

    Raises
    ------
    InputError
        If the file does not have the layout of a .tab file.

    Examples
    --------
    >>> import tempfile, pandas as pd
    >>> from windlab.io.tab import read_tab, write_tab
    >>> wind = pd.DataFrame({"speed": [4.5, 7.5], "direction": [90.0, 270.0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_tab(wind, f"{folder}/mast.tab", height=80)
    ...     round(read_tab(f"{folder}/mast.tab").mean_speed, 2)
    6.0
    """
    source = open_source(path)
    title, *lines = source.document().split("\n")
    try:
        place, layout, shares, *bins = (
            [float(cell) for cell in line.replace(",", ".").split()]
            for line in lines
            if line.strip()
        )
        latitude, longitude, height = place[:3]
        sectors = int(layout[0])
        factor = layout[1]
        offset = layout[2]
        rows = np.array(bins).reshape(len(bins), sectors + 1)
        if not sum(shares) > 0:
            raise ValueError("its sectors have no frequency")
        within = rows[:, 1:] / np.maximum(rows[:, 1:].sum(axis=0), 1e-12)
        table = 100 * within * np.reshape(shares, sectors) / sum(shares)
    except (ValueError, IndexError) as error:
        raise source.error(f"is not a WAsP .tab file ({error}). Export it again.") from None
    upper = pd.Index(rows[:, 0] * factor, name="upper_ms")
    centres = (sector_centres(sectors) + offset) % 360
    return Tab(title.strip(), latitude, longitude, height, pd.DataFrame(table, upper, centres))


@converts(wind="speed")
def write_tab(
    wind: pd.DataFrame,
    path: PathLike,
    height: float,
    latitude: float | None = None,
    longitude: float | None = None,
    title: str = "windlab",
    sectors: int = 12,
) -> None:
    """Write a wind frame as a seasonally balanced WAsP .tab file, in bins of 1 m/s.

    The file keeps the series' mean, because every speed counts: one without a direction is shared
    among the sectors as the others of its bin are. Rows without a speed are left out.

    Parameters
    ----------
    wind : DataFrame
        A wind frame with ``speed`` in m/s and ``direction`` in degrees.
    path : path
        The file, which is replaced in one step if it exists.
    height : float
        The height of the wind above the ground, in metres.
    latitude, longitude : float, optional
        The position in degrees north and east. An unknown one is written as 0.
    title : str, default "windlab"
        The file's first line.
    sectors : int, default 12
        The number of direction sectors. The first is centred on north.

    Raises
    ------
    InsufficientDataError
        If no record has both a speed and a direction.

    See Also
    --------
    read_tab : Reads the file back, and has an example of both.
    """
    table = frequency_table(wind, sectors)
    shares = table.sum()
    per_mille = (1000 * table / shares).fillna(0)
    lines = [
        " ".join(title.split()),
        f"{latitude or 0:.5f} {longitude or 0:.5f} {height:g}",
        f"{sectors} 1.00 0.00",
        "      " + "".join(f"{share:9.4f}" for share in shares),
        *(
            f"{upper:6.1f}" + "".join(f"{value:9.3f}" for value in row)
            for upper, row in per_mille.iterrows()
        ),
    ]
    write_atomically(path, "\r\n".join(lines) + "\r\n")
