"""One clean series for each height: booms merged, and failed vanes replaced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note, unused, warning
from windlab._util.readable import readable
from windlab.analysis import timeseries
from windlab.analysis._quality._checks import levels
from windlab.analysis.channels import Channel, companion, of_kind
from windlab.analysis.direction import sector_of
from windlab.errors import InputError, InsufficientDataError

# isort: split
# Also for windlab's other packages, and not public.
from windlab.analysis import _air as air
from windlab.analysis._air import Air  # noqa: F401

__all__ = ["Mast", "merge"]

_ASSUMED_CUP_HEIGHT = 10.0
_RATIO_SECTORS = 72
_STEADY_WIND = 3.0  # m/s, above which two cups are compared
_FULL_SHARE = 0.8  # of the values that the fullest level has
_HEIGHTS = "heights"  # the source of the notes about cups that have none


@readable
@dataclass(frozen=True)
class Mast:
    """A mast's clean data with one series for each height, as returned by `merge`.

    Attributes
    ----------
    data : DataFrame
        A row for every time step, in columns such as `speed_80m` and `direction_78m`. Gaps are NaN.
    notes : list of Note
        What the merging assumed, replaced or found doubtful.
    """

    data: pd.DataFrame
    notes: list[Note]

    def by_height(self, quantity: str = "speed") -> pd.DataFrame:
        """Give one quantity at all of its heights.

        Parameters
        ----------
        quantity : str
            One of speed, heated, sd, gust, direction, temperature, pressure and humidity.

        Returns
        -------
        DataFrame
            Indexed by time, with a column for each height in metres, lowest first. It has no
            columns if the quantity is not measured.
        """
        heights = {
            float(name.rpartition("_")[2][:-1]): name
            for name in self.data
            if name.startswith(f"{quantity}_")
        }
        return self.data[[heights[h] for h in sorted(heights)]].set_axis(
            pd.Index(sorted(heights), dtype=float, name="height_m"), axis=1
        )

    @cached_property
    def full_heights(self) -> list[float]:
        """The levels with at least 80 % as many values as the fullest one, lowest first."""
        counts = self.by_height().count()
        return counts.index[counts >= _FULL_SHARE * counts.max()].tolist()

    @property
    def top_height(self) -> float:
        """The highest of `full_heights`, in metres."""
        return self.full_heights[-1]

    def wind(self, height: float | None = None) -> pd.DataFrame:
        """Give the wind frame at a measured height.

        Parameters
        ----------
        height : float, optional
            In metres. The default is `top_height`. A height with only a heated cup gives that cup's
            wind.

        Returns
        -------
        DataFrame
            Indexed by time: `speed` in m/s and, where known, the nearest vane's `direction` in
            degrees, and `sd` and `gust` in m/s.

        Raises
        ------
        InputError
            If no speed is measured at that height.
        """
        height = self.top_height if height is None else height
        if f"speed_{height:g}m" not in self.data and f"heated_{height:g}m" in self.data:
            return self.heated_wind(height)
        if f"speed_{height:g}m" not in self.data:
            listed = ", ".join(f"{h:g}" for h in self.by_height())
            raise InputError(f"No speed is measured at {height:g} m. Choose from: {listed}.")
        columns = {"speed": self.data[f"speed_{height:g}m"]}
        if (vane := self._nearest("direction", height)) is not None:
            columns["direction"] = vane
        columns |= {
            q: self.data[f"{q}_{height:g}m"]
            for q in ("sd", "gust")
            if f"{q}_{height:g}m" in self.data
        }
        return pd.DataFrame(columns)

    def heated_wind(self, height: float) -> pd.DataFrame:
        """Give the wind frame of a heated cup.

        Parameters
        ----------
        height : float
            In metres: one of the heights that ``by_height("heated")`` lists.

        Returns
        -------
        DataFrame
            Indexed by time: `speed` in m/s and, if there is a vane, the nearest one's `direction`.
        """
        columns = {"speed": self.data[f"heated_{height:g}m"]}
        if (vane := self._nearest("direction", height)) is not None:
            columns["direction"] = vane
        return pd.DataFrame(columns)

    def _nearest(self, quantity: str, height: float) -> pd.Series | None:
        frame = self.by_height(quantity)
        return frame[min(frame, key=lambda h: abs(h - height))] if frame.shape[1] else None

    def air_density(self, height: float, elevation: float | None = None) -> pd.Series:
        """Compute the density of the moist air at a height, for every row.

        A gap takes the mean for its month and hour, and a month that the thermometer missed takes a
        fitted yearly cycle. With no thermometer or barometer, the standard atmosphere at
        `elevation` stands in for it. With no hygrometer, the air is dry. A pressure that was
        reduced to sea level is taken back up to `elevation`.

        Parameters
        ----------
        height : float
            The height above the ground, in metres.
        elevation : float, optional
            The ground's height above the sea, in metres. Without it, the standard atmosphere is
            that of sea level and the pressure is used as it reads.

        Returns
        -------
        Series
            The density in kg/m³, by time. See `density.air_density` for the equation.
        """
        return air.at_height(self._air_sensors(height), height, elevation).density

    def _air_sensors(self, height: float) -> air.Sensors:
        nearest = (self._nearest(q, height) for q in ("temperature", "pressure", "humidity"))
        return air.Sensors(self.data.index, *nearest)


@converts(clean="times")
def merge(
    clean: pd.DataFrame,
    channels: Mapping[str, Channel],
    shadowed: pd.DataFrame | None = None,
    merge_booms: bool = True,
) -> Mast:
    """Merge a record's cleaned channels into one series for each height.

    Paired cups are averaged. Where one is missing, the other is scaled to that average, so the
    record has no step. A vane's gaps are filled from the other vanes, less their usual offset. A
    heated cup is kept apart, in a column such as `heated_29m`, unless the mast needs it for its
    wind or its shear.

    Parameters
    ----------
    clean : DataFrame
        A column for each channel, indexed by time, with NaN for bad values: see `Flags.apply`.
    channels : mapping of str to Channel
        The channels of a `Record`, by column name.
    shadowed : DataFrame, optional
        The clean data with their shadowed values left in. Where nothing else is left these are
        used, corrected by their own ratio for that direction.
    merge_booms : bool
        If false, each height is its first cup alone.

    Returns
    -------
    Mast
        The merged series, and notes on what was done.

    Raises
    ------
    InsufficientDataError
        If no wind speed is left.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import channels, mast
    >>> clean = pd.DataFrame({"N": 7.0, "S": 7.5}, pd.date_range("2020", periods=2, freq="h"))
    >>> cups = {name: channels.Channel(name, "speed", 80) for name in clean}
    >>> mast.merge(clean, cups).data["speed_80m"].tolist()
    [7.25, 7.25]
    """
    channels = {name: channel for name, channel in channels.items() if clean[name].notna().any()}
    shadowed = clean if shadowed is None else shadowed
    heated = _set_apart(channels)
    cups = levels({name: channel for name, channel in channels.items() if name not in heated})
    vanes = of_kind(channels, "direction")
    notes = [Note(f"{name} is heated, so it only detects ice and fills gaps.") for name in heated]
    if unplaced := [cup.source for cup in of_kind(channels, "speed") if not cup.height]:
        if cups:
            text = f"{', '.join(unplaced)} has no height and is not used."
        else:
            cups = {_ASSUMED_CUP_HEIGHT: unplaced[:1]}
            text = f"{unplaced[0]} has no height, so {_ASSUMED_CUP_HEIGHT:g} m is assumed."
        notes.append(Note(text, "warning", _HEIGHTS, hint="Give it a `height:`."))
    if not cups:
        raise InsufficientDataError(
            Note(
                "No wind speed is left after cleaning.",
                hint="Check the exclusion list, or switch checks off with `quality_checks:`.",
            )
        )
    columns: dict[str, Any] = {}
    for height, names in cups.items():
        names = names if merge_booms else names[:1]
        sector = (
            sector_of(_vane_for(clean, vanes, height), _RATIO_SECTORS)
            if vanes and len(names) > 1
            else np.full(len(clean), -1)
        )
        together = clean[names][(clean[names] > _STEADY_WIND).all(axis=1)].mean()
        if together.max() > 1.1 * together.min():
            notes.append(
                warning(
                    f"{' and '.join(names)} are averaged, but differ by "
                    f"{100 * (together.max() / together.min() - 1):.0f} %.",
                    hint="Check their `kind:`, `height:` and `unit:`.",
                )
            )
        shares = _cup_shares(arrays.floats(clean[names]), arrays.floats(shadowed[names]), sector)
        for quantity, kind in (("speed", None), ("sd", "speed_sd"), ("gust", "speed_max")):
            sources = [companion(channels, name, kind) if kind else name for name in names]  # type: ignore[arg-type]
            if any(sources):
                # Turbulence in the tower's wake is the tower's own, so it is never used.
                origin = clean if quantity == "sd" else shadowed
                values = arrays.floats(origin.reindex(columns=sources))
                columns[f"{quantity}_{height:g}m"] = arrays.row_mean(values * shares)
    for height in dict.fromkeys(vane.height or max(cups) for vane in vanes):
        direction = _vane_for(clean, vanes, height)
        columns[f"direction_{height:g}m"] = direction
        own = [vane.source for vane in vanes if (vane.height or max(cups)) == height]
        filled = int((direction.notna() & clean[own].isna().all(axis=1)).sum())
        if filled:
            notes.append(
                Note(
                    f"{filled:,} directions at {height:g} m come from another vane, less its usual "
                    "offset."
                )
            )
    for name in heated:
        columns.setdefault(f"heated_{channels[name].height:g}m", clean[name])
    for channel in channels.values():
        if channel.kind in ("temperature", "pressure", "humidity"):
            name = f"{channel.kind}_{channel.height or air.ASSUMED_HEIGHT:g}m"
            if name in columns:
                text = f"{channel.source} is not used, as another sensor at its height comes first."
                notes.append(unused(text))
            columns.setdefault(name, clean[channel.source])
        elif channel.kind in ("speed_sd", "speed_max") and channel.sensor is None:
            text = f"{channel.source} is not used, as it is not known which cup it belongs to."
            notes.append(warning(text, hint="Name that as its `sensor:`."))
    return Mast(timeseries.on_grid(pd.DataFrame(columns, clean.index)), notes)


def _set_apart(channels: Mapping[str, Channel]) -> list[str]:
    """The heated cups, unless the mast cannot do without them for its wind or its shear."""
    cups = [cup for cup in of_kind(channels, "speed") if cup.height]
    plain = levels({cup.source: cup for cup in cups if not cup.heated})
    heated = levels({cup.source: cup for cup in cups if cup.heated})
    if len(plain) < min(2, len(heated)):
        return []
    return [name for names in heated.values() for name in names]


def _cup_shares(clean: np.ndarray, shadowed: np.ndarray, sector: np.ndarray) -> np.ndarray:
    """The factor for each cup in each row, or NaN where it is not used."""
    valid = np.isfinite(clean)
    if clean.shape[1] == 1:
        return np.where(valid, 1.0, np.nan)
    together = valid.all(axis=1) & (clean > _STEADY_WIND).all(axis=1)
    level = (
        clean[together].mean() / clean[together].mean(axis=0)
        if together.sum() >= 30
        else np.ones(clean.shape[1])
    )
    shares = np.where(valid, np.where(valid.all(axis=1, keepdims=True), 1.0, level), np.nan)
    merged = arrays.row_mean(clean * shares)
    # Where the partner has failed, a cup follows what the pair gave for that direction.
    sound = np.isfinite(shadowed).all(axis=1)
    for cup, values in enumerate(shadowed.T):
        learn = np.where(sound & (merged > _STEADY_WIND), sector, -1)
        target, count = arrays.group_mean(learn, merged, _RATIO_SECTORS)
        own, _ = arrays.group_mean(learn, values, _RATIO_SECTORS)
        by_sector = np.where(count >= 10, arrays.divide(target, own), level[cup])
        ratio = np.append(by_sector, level[cup])  # the last serves sector -1: no direction
        alone = np.isfinite(values) & (np.isnan(merged) | (np.isfinite(shadowed).sum(axis=1) == 1))
        shares[alone, cup] = ratio[sector[alone]]
    return shares


def _vane_for(data: pd.DataFrame, vanes: Sequence[Channel], height: float) -> pd.Series:
    """The nearest vane, with its gaps filled from the others, turned by their offset by sector."""
    names = [
        vane.source
        for vane in sorted(vanes, key=lambda vane: abs((vane.height or height) - height))
    ]
    direction = arrays.floats(data[names[0]]).copy()
    for name in names[1:]:
        other = arrays.floats(data[name])
        gaps = np.isnan(direction) & np.isfinite(other)
        if not gaps.any():
            continue
        difference = arrays.turn(direction - other)
        sector = sector_of(other, 12)
        overall = np.nan_to_num(arrays.group_angle(np.zeros(len(other), int), difference, 1)[0])
        rest, count = arrays.group_mean(sector, arrays.turn(difference - overall).clip(-30, 30), 12)
        offset = overall + np.where(count >= 30, rest, 0)
        direction[gaps] = arrays.wrap(other[gaps] + offset[sector[gaps]])
    return pd.Series(direction, data.index)
