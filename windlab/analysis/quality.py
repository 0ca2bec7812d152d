"""Finding bad data. Flags are kept beside the values, which stay as they were measured."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntFlag, auto

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice, suggest
from windlab._util.readable import readable
from windlab.analysis import shadow, timeseries
from windlab.analysis._quality import _checks, _clock, _dead, _drift, _icing, _other_stations
from windlab.analysis._quality._checks import Thresholds
from windlab.analysis.channels import Channel, of_kind
from windlab.analysis.mast import _vane_for
from windlab.errors import InputError

# isort: split
# For windlab's other packages, and not public.
from windlab.analysis._quality._checks import (
    levels,  # noqa: F401
    suspect_column,  # noqa: F401
)

__all__ = ["CHECKS", "Flag", "Flags", "Thresholds", "find_flags", "period_mask"]


class Flag(IntFlag):
    """Why a value is left out. `REVIEW` alone leaves it in.

    `EXCLUDED` marks the periods of an exclusion list, and `REVIEW` a doubtful value. Each other
    flag is set by the check of the same name in `CHECKS`. Flags combine with the ``|`` operator.
    """

    EXCLUDED = auto()
    RANGE = auto()
    AVAILABILITY = auto()
    ICING = auto()
    STUCK = auto()
    SPIKE = auto()
    SHADOW = auto()
    DISAGREEMENT = auto()
    REVIEW = auto()
    DRIFT = auto()


CHECKS = ("range", "availability", "icing", "stuck", "spike", "shadow", "disagreement", "drift")
_FAULT_COLUMNS = ["sensor", "kind", "start", "stop", "size", "witness", "removed", "confirmed"]


@readable
@dataclass(frozen=True)
class Flags:
    """What the quality checks found, as returned by `find_flags`.

    Attributes
    ----------
    bits : DataFrame
        A `Flag` for each value of the data, held as an integer. Zero means no flag.
    shadows : dict of str to tuple of float
        Each cup's shadowed arc, from and to in degrees clockwise.
    faults : DataFrame
        A row for each dead sensor's spell and each finding of the check `drift`, with `sensor`,
        `kind`, `start`, `stop`, `size`, `witness`, `removed` and `confirmed`. The size is in % of
        a cup's speed, in % of the records for a dead sensor or flips, and else in degrees, hPa or
        hours. `confirmed` is false if the witness may as well be the wrong one.
    witnesses : tuple of str
        The other stations that gave a second opinion.
    """

    bits: pd.DataFrame
    shadows: dict[str, tuple[float, float]]
    faults: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_FAULT_COLUMNS))
    witnesses: tuple[str, ...] = ()

    def marked(self, flag: Flag) -> pd.DataFrame:
        """Tell which values bear a flag.

        Parameters
        ----------
        flag : Flag
            One flag, or several combined.

        Returns
        -------
        DataFrame
            True where a value bears any of them, with the index and columns of `bits`.
        """
        return (self.bits & int(flag)) > 0

    @converts()
    def apply(self, data: pd.DataFrame, keep: Flag = Flag.REVIEW) -> pd.DataFrame:
        """Remove the flagged values from the data.

        Parameters
        ----------
        data : DataFrame
            The data that were checked. A column that was not checked is left as it is.
        keep : Flag
            Values that bear only these flags stay in. `REVIEW` never removes a value.

        Returns
        -------
        DataFrame
            A copy of the data, with NaN for each removed value.
        """
        return data.mask(
            self.marked(~(keep | Flag.REVIEW)).reindex(columns=data.columns, fill_value=False)
        )

    @converts()
    def summary(self, data: pd.DataFrame) -> pd.DataFrame:
        """Count the flags of each column.

        Parameters
        ----------
        data : DataFrame
            The data that were checked, or some of their columns.

        Returns
        -------
        DataFrame
            A row for each `channel`. `values` counts those that are not NaN, a column for each flag
            (in lower case) counts those that bear it, and `kept_pct` is the share that stays in.
        """
        bits = Flags(self.bits[data.columns], self.shadows)
        counts = {str(flag.name).lower(): bits.marked(flag).sum() for flag in Flag}
        kept = 100 * bits.apply(data).count() / data.count()
        return pd.DataFrame({"values": data.count(), **counts, "kept_pct": kept}).rename_axis(
            "channel"
        )

    def iced(self, channels: Mapping[str, Channel]) -> pd.Series:
        """Tell for each record whether ice has taken an unheated cup or a vane.

        Parameters
        ----------
        channels : mapping of str to Channel
            The channels of a `Record`, by column name.

        Returns
        -------
        Series
            True or False, by time. If every sensor is heated, the heated ones count.
        """
        sensors = [*of_kind(channels, "speed"), *of_kind(channels, "direction")]
        unheated = [sensor.source for sensor in sensors if not sensor.heated]
        bits = self.bits[unheated or [sensor.source for sensor in sensors]]
        return (bits & int(Flag.ICING)).any(axis=1)

    def periods(self, columns: Iterable[str] | None = None) -> pd.DataFrame:
        """List each unbroken stretch of one flag on one channel.

        Parameters
        ----------
        columns : iterable of str, optional
            The channels to list. The default is all of them.

        Returns
        -------
        DataFrame
            A row for each stretch, with `channel`, `flag`, `start`, `stop` (exclusive) and the
            number of `records`.
        """
        index = self.bits.index
        step = timeseries.time_step(self.bits.index)
        parts: list[pd.DataFrame] = []
        for name in self.bits if columns is None else columns:
            for flag in Flag:
                starts, ends = arrays.runs(self.bits[name].to_numpy() & int(flag) > 0)
                if parts and not len(starts):  # the first gives the columns their types
                    continue
                label = str(flag.name).lower()
                stretch = {
                    "start": index[starts],
                    "stop": index[ends - 1] + step,
                    "records": ends - starts,
                }
                parts.append(pd.DataFrame({"channel": name, "flag": label, **stretch}))
        return pd.concat(parts, ignore_index=True)


@converts(periods="sensor start stop", data="times")
def period_mask(periods: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    """Tell which values fall in the periods of an exclusion list.

    Parameters
    ----------
    periods : DataFrame
        As from `windlab.io.read_exclusions`, with `sensor`, `start` and `stop` (exclusive). A
        missing start or stop is open. The sensor is ``All`` or a part of a column's name, in any
        case. A whole name in square brackets, or with a true `exact`, means that column alone.
    data : DataFrame
        The measurements, indexed by time in rising order.

    Returns
    -------
    DataFrame
        True inside a period, with the index and columns of `data`.

    Raises
    ------
    InputError
        If a sensor is in no column's name.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import quality
    >>> data = pd.DataFrame({"WS80": 7.0}, pd.date_range("2020", periods=3, freq="D"))
    >>> periods = pd.DataFrame({"sensor": ["WS80"], "start": [data.index[1]], "stop": [pd.NaT]})
    >>> quality.period_mask(periods, data)["WS80"].tolist()
    [False, True, True]
    """
    mask = np.zeros(data.shape, dtype=bool, order="F")
    named: dict[tuple[str, bool], list[int]] = {}
    for period in periods.to_dict("records"):
        key = period["sensor"], bool(period.get("exact"))
        if key not in named:
            named[key] = _named_columns(*key, list(data.columns))
        columns = named[key]
        if not columns:
            raise InputError(
                f"The sensor {period['sensor']!r} is in no column's name. "
                f"{suggest(period['sensor'], data.columns)}"
            )
        start, stop = (
            None if pd.isna(period[end]) else data.index.searchsorted(period[end])
            for end in ("start", "stop")
        )
        mask[start:stop, columns] = True
    return pd.DataFrame(mask, data.index, data.columns)


def _named_columns(sensor: str, is_exact: bool, columns: list[str]) -> list[int]:
    """The positions of the columns that a list's `Sensor` means. [WS80] is that column alone."""
    sensor = sensor.lower()
    names = [str(name).lower() for name in columns]
    if sensor.startswith("[") and sensor[1:-1] in names:
        sensor = sensor[1:-1]
        is_exact = True
    is_whole = is_exact and sensor in names
    # WS10 is no part of WS100, nor 40m of 140m.
    part = re.escape(sensor)
    if sensor[0].isdigit():
        part = r"(?<!\d)(?<!\d[.,])" + part
    if sensor[-1].isdigit():
        part += r"(?!\d)"
    return [
        position
        for position, name in enumerate(names)
        if sensor in ("all", name) or (not is_whole and re.search(part, name))
    ]


@converts(data="times", others="times")
def find_flags(
    data: pd.DataFrame,
    channels: Mapping[str, Channel],
    checks: Iterable[str] = CHECKS,
    thresholds: Thresholds | None = None,
    excluded: pd.DataFrame | None = None,
    kept: pd.DataFrame | None = None,
    others: Mapping[str, pd.DataFrame] | None = None,
    elevation: float | None = None,
) -> Flags:
    """Run the automatic checks on a record's data.

    The checks run in the order of `CHECKS`, and a value gets the first flag that it earns. NaN gets
    no flag.

    Parameters
    ----------
    data : DataFrame
        The data of a `Record`: a column for each channel, indexed by time in rising order.
    channels : mapping of str to Channel
        The channels of a `Record`, by column name.
    checks : iterable of str
        The checks to run: some of `CHECKS`.
    thresholds : Thresholds, optional
        The limits of the checks, if not the default ones.
    excluded, kept : DataFrame, optional
        Masks from `period_mask`. An excluded value is always removed, and no automatic check
        removes a kept one.
    others : dict of str to DataFrame, optional
        Other stations, as a second opinion on ice and drift. Each may have `speed` in m/s,
        `direction` in degrees, `temperature` in °C and `pressure` in hPa.
    elevation : float, optional
        The site's elevation in metres. It tells which of a barometer's two levels is the sound one.

    Returns
    -------
    Flags
        A flag that removes a mean also applies to its deviation and gust.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import channels, quality
    >>> data = pd.DataFrame({"WS": [7.0, 99.0, 8.0]}, pd.date_range("2020", periods=3, freq="h"))
    >>> flags = quality.find_flags(data, {"WS": channels.Channel("WS", "speed", 80)}, ["range"])
    >>> flags.apply(data)["WS"].tolist()
    [7.0, nan, 8.0]
    """
    if not data.index.is_monotonic_increasing:
        raise InputError("The checks need the records in order of time. Use data.sort_index().")
    checks = list(checks)
    for check in checks:
        check_choice("quality check", check, CHECKS)
    step = timeseries.time_step(data.index)
    excluded, kept = (
        None if mask is None else mask.reindex(data.index, fill_value=False)
        for mask in (excluded, kept)
    )
    rows = np.asarray((data.index - data.index[0]) // step)
    size = int(rows[-1]) + 1

    def spread(column: pd.Series, fill: object) -> np.ndarray:
        full = np.full(size, fill)
        full[rows] = column.to_numpy()
        return full

    values = {name: spread(data[name], np.nan) for name in channels}
    subject = _checks.Subject(
        values, channels, step, thresholds or Thresholds(), elevation=elevation
    )
    bits = {name: np.zeros(size, np.uint16) for name in channels}
    shadows: dict[str, tuple[float, float]] = {}
    faults: list[_drift.Fault] = []
    grid = pd.date_range(data.index[0], periods=size, freq=step)
    if others and {"icing", "stuck", "drift"} & set(checks):
        speed = subject.fastest(subject.names("speed"))
        subject.opinions = _other_stations.on_rows(others, grid, speed)

    def mark(findings: Iterable[_checks.Finding], flag: Flag) -> None:
        for sensor, where, remove in sorted(findings, key=lambda finding: not finding[2]):
            if not where.any():
                continue
            if kept is not None and flag != Flag.EXCLUDED:
                where = where & ~spread(kept[sensor], False)
            followers = [
                c.source
                for c in channels.values()
                if c.sensor == sensor and c.kind != "availability"
            ]
            for name in [sensor, *(followers if remove else [])]:
                hit = where & np.isfinite(values[name])
                bits[name][hit] |= int(flag if remove else Flag.REVIEW)
                if remove:
                    values[name][hit] = np.nan

    if excluded is not None:
        mark([(name, spread(excluded[name], False), True) for name in channels], Flag.EXCLUDED)
    finders = {
        "range": _checks.out_of_range,
        "availability": _checks.low_availability,
        "icing": _icing.icing,
        "stuck": lambda subject: _stuck(subject, dead, faults),
        "spike": _checks.spikes,
        "shadow": lambda subject: _shadowed(subject, shadows),
        "disagreement": _checks.disagreement,
        "drift": lambda subject: _drifted(subject, faults),
    }
    dead: list[_drift.Fault] = []
    for check in CHECKS:
        if check == "icing" and "stuck" in checks:  # a sensor that is dead must not pass for iced
            dead += _dead.faults(subject)
            lasting = [fault for fault in dead if not _icing.may_explain(subject, fault.rows)]
            mark(_dead_values(subject, lasting, faults), Flag.STUCK)
        if check in checks:
            mark(finders[check](subject), Flag[check.upper()])
    table = pd.DataFrame({name: bits[name][rows] for name in channels}, data.index)
    return Flags(table, shadows, _fault_table(faults, grid, step), tuple(subject.opinions))


def _dead_values(
    subject: _checks.Subject, spells: list[_drift.Fault], faults: list[_drift.Fault]
) -> Iterator[_checks.Finding]:
    """A spell joins the `faults` unless an earlier check, such as that for ice, has found it."""
    for spell in spells:
        left = np.isfinite(subject.values[spell.sensor])
        if 100 * left[spell.rows].sum() > 0.9 * spell.size * left.sum() > 0:
            faults.append(spell)
        yield spell.sensor, spell.rows, True


def _stuck(
    subject: _checks.Subject, dead: list[_drift.Fault], faults: list[_drift.Fault]
) -> Iterator[_checks.Finding]:
    yield from _dead_values(subject, dead, faults)
    yield from _checks.stuck(subject)


def _drifted(subject: _checks.Subject, faults: list[_drift.Fault]) -> Iterator[_checks.Finding]:
    faults += _drift.faults(subject)
    yield from ((fault.sensor, fault.rows, fault.is_removed) for fault in faults)
    if moved := _clock.change(subject):
        faults.append(moved)


def _fault_table(
    faults: list[_drift.Fault], grid: pd.DatetimeIndex, step: pd.Timedelta
) -> pd.DataFrame:
    rows = []
    for fault in faults:
        first, last = grid[np.flatnonzero(fault.rows)[[0, -1]]]
        rows.append(
            [
                fault.sensor,
                fault.kind,
                first,
                last + step,
                fault.size,
                fault.witness,
                fault.is_removed,
                fault.is_confirmed,
            ]
        )
    return pd.DataFrame(rows, columns=_FAULT_COLUMNS)


def _shadowed(
    subject: _checks.Subject, arcs: dict[str, tuple[float, float]]
) -> Iterator[_checks.Finding]:
    """A shadowed value is removed only if a partner can replace it; else the rose would lose a
    sector.
    """
    vanes = of_kind(subject.channels, "direction")
    if not vanes:
        return
    frame = pd.DataFrame(subject.values, copy=False)
    for height, cups in _checks.levels(subject.channels).items():
        direction = _vane_for(frame, vanes, height)
        for name in cups:
            partners = [other for other in cups if other != name]
            boom = subject.channels[name].boom
            arc = None
            if partners:
                arc = shadow.find(shadow.sector_ratio(frame[name], frame[partners[0]], direction))
            if arc is None and boom is not None:
                arc = shadow.behind_boom(boom, subject.limits.shadow_width)
            if arc:
                arcs[name] = arc
        hidden = {
            name: shadow.inside(direction, arcs[name])
            if name in arcs
            else np.zeros(len(frame), bool)
            for name in cups
        }
        everywhere = np.all(list(hidden.values()), axis=0)
        for name in cups:
            yield name, hidden[name] & ~everywhere, True
            yield name, everywhere, False
