"""What reading gives back: the data, and what each column was taken to be."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.arrays import group_angle
from windlab._util.columns.units import QUANTITY, STANDARD
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis.channels import Channel


@readable
@dataclass(frozen=True)
class Record:
    """Measurements as they were read: in standard units, and not yet checked for faults.

    Attributes
    ----------
    data : DataFrame
        A column for each channel, in m/s, degrees, °C, hPa or %. The index is in UTC and marks
        the start of each interval. A missing value is NaN, and a gap in the files has no rows.
    channels : dict of str to Channel
        What each column measures, and where, by the column's name.
    step : Timedelta
        The length of one interval, from ten minutes to one day.
    notes : list of Note
        What reading assumed, dropped or doubted.
    format : str
        The name of the files' format, or of several with commas between them.
    timezone : str
        The zone of the stamps in the files.
    timestamps : {"start", "middle", "end", "instant"}
        What the stamps in the files marked.
    utc_offset : float or None
        The hours from UTC to the site's standard time, if the files tell.
    latitude, longitude : float or None
        The position in degrees north and east, if the files tell.
    elevation : float or None
        The ground's height above sea level in metres, if the files tell.
    history : DataFrame
        A row for each sensor and each change to it, indexed by channel. The columns are ``since``
        (on the logger's clock), ``height_m``, ``boom_deg``, ``model``, ``serial``, ``slope``,
        ``offset``, ``heated``, ``change`` and ``stated_in``.
    is_modelled : bool
        Whether the format is that of a model's output.
    nodes_around : list of tuple of float
        On a grid, the latitude and longitude of the other nodes that surround the site.
    """

    data: pd.DataFrame
    channels: dict[str, Channel]
    step: pd.Timedelta
    notes: list[Note]
    format: str
    timezone: str
    timestamps: str
    utc_offset: float | None
    latitude: float | None
    longitude: float | None
    elevation: float | None
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    is_modelled: bool = False
    nodes_around: list[tuple[float, float]] = field(default_factory=list)
    _has_offsets: bool = False  # the stamps state theirs, so that `timezone:` does not move them
    _text_columns: tuple[str, ...] = ()

    def channel_table(self) -> pd.DataFrame:
        """Tabulate what each column was taken to be, with its count and mean.

        Returns
        -------
        DataFrame
            A row for each channel, indexed by ``source``, its name. The columns are ``kind``,
            ``height_m``, ``boom_deg``, ``unit`` (that of the data), ``file_unit`` (that of the
            file), ``valid`` (the count of values that are not missing) and ``mean``. The mean of
            a direction is taken round the circle.

        Examples
        --------
        >>> import pandas as pd
        >>> import windlab
        >>> times = pd.date_range("2024-01-01", periods=3, freq="h", tz="UTC")
        >>> record = windlab.read(pd.DataFrame({"WS80": [4.0, None, 8.0]}, times))
        >>> record.channel_table().loc["WS80", ["height_m", "valid", "mean"]].astype(float).tolist()
        [80.0, 2.0, 6.0]
        """
        return pd.DataFrame(channel_rows(self.data, self.channels)).set_index("source")

    def _facts(self) -> dict[str, str]:
        index, minutes = self.data.index, self.step.total_seconds() / 60
        return {
            "format": self.format,
            "period": f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}",
            "records": f"{len(index):,} of {minutes:g} min",
        }

    def _details(self) -> pd.DataFrame:
        used = self.channel_table().query("kind != 'other'")
        return used[["kind", "height_m", "valid", "mean", "unit"]].rename_axis(None)


def channel_rows(data: pd.DataFrame, channels: dict[str, Channel]) -> list[dict[str, Any]]:
    rows = []
    for name, channel in channels.items():
        values = data[name].to_numpy()
        values = values[np.isfinite(values)]
        if not len(values):
            mean = None
        elif channel.kind == "direction":
            mean = group_angle(np.zeros(len(values), int), values, 1)[0]
        else:
            mean = values.mean()
        rows.append(
            {
                "source": name,
                "kind": channel.kind,
                "height_m": channel.height,
                "boom_deg": channel.boom,
                "unit": STANDARD.get(QUANTITY.get(channel.kind, "")),
                "file_unit": channel.unit,
                "valid": len(values),
                "mean": None if mean is None else float(mean),
            }
        )
    return rows
