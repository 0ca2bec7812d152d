"""Data about the plant: turbine SCADA, the layout, a load, and weather models' forecasts."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.columns.names import describe
from windlab._util.files import PathLike
from windlab._util.notes import Note, assumption, merged
from windlab.analysis.timeseries import time_step
from windlab.errors import InputError
from windlab.io import _file
from windlab.io._columns import _roles
from windlab.io._plant._forecasts import read_ensemble, read_forecast
from windlab.io._plant._layout import read_layout
from windlab.io._plant._timed import notes_of, pick_column, power_in_kw, speed_in_ms, timed_tables
from windlab.io._tables._table import Table

__all__ = ["read_ensemble", "read_forecast", "read_layout", "read_load", "read_scada"]

_USUAL_LOADS_KW = (25, 1e9)
_MOST_REPEATS = 0.2  # the share of rows; with more repeated times, a file holds several series
_WATTS = re.compile(r"(?<![a-z])(?P<size>[kmg]?)w(?P<hours>h?)(?![a-z])", re.I)
_KW_PER_UNIT = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}


def _side_by_side(table: Table) -> dict[str, tuple[str, str]]:
    """Each turbine's speed and power, in a file that gives every turbine its own columns."""
    speeds = {_roles.label_in(name): name for name in reversed(_roles.speed_columns(table))}
    powers = {_roles.label_in(name): name for name in _roles.power_columns(table)}
    pairs = {label: (speeds[label], powers[label]) for label in sorted(powers) if label in speeds}
    return pairs if len(pairs) > 1 else {}


def _turbine_column(table: Table, index: pd.DatetimeIndex, given: str | None) -> str | None:
    """The column that is named as the turbine's, or the one that tells rows of one time apart."""
    if given:
        return pick_column(table, given, [], "turbine")
    named = _file.station_column(table)
    if named or index.duplicated().mean() < _MOST_REPEATS:
        return named
    for name in (name for name in table.frame if not table.is_numeric(name)):
        if pd.MultiIndex.from_arrays([index, table.frame[name]]).duplicated().mean() < 0.02:
            return name
    return None


def _turbines(
    table: Table, index: pd.DatetimeIndex, given: dict[str, str | None]
) -> Iterable[pd.DataFrame]:
    label = _turbine_column(table, index, given["turbine"])
    pairs = {} if label or given["speed"] or given["power"] else _side_by_side(table)
    pitches = table.find_all(r"ba(avg)?|(?!.*(std|min|max)).*pitch.*")
    pitches = [name for name in pitches if table.is_numeric(name)]
    is_wide = bool(pairs)
    if not is_wide:
        speed = pick_column(table, given["speed"], _roles.speed_columns(table), "speed")
        power = pick_column(table, given["power"], _roles.power_columns(table), "power")
        pairs = {Path(table.source.name).name.partition(".")[0]: (speed, power)}
    taken = [label] if label else []
    for turbine, (speed, power) in pairs.items():
        columns = {
            "turbine": _file.station_labels(table, label).fillna("").to_numpy()
            if label
            else turbine,
            "speed": speed_in_ms(table, speed),
            "power": power_in_kw(table, power, given["unit"]),
        }
        own = [
            name
            for name in pitches
            if not is_wide or _roles.label_in(re.sub("(?i)pitch|angle", "", name)) == turbine
        ]
        if own:
            columns["pitch"] = table.numbers(own[0])
        deviations = [
            name
            for name in table.frame
            if describe(name, table.subheadings[name]).kind == "speed_sd"
            and _roles.label_in(name) == _roles.label_in(speed)
        ]
        if deviations:
            columns["sd"] = speed_in_ms(table, deviations[0])
        taken += [speed, power, *own[:1], *deviations[:1]]
        yield pd.DataFrame(columns, index)
    table.note_the_rest(taken)
    table.source.notes.append(Note(f"SCADA is from the columns {', '.join(taken)}."))


def read_scada(
    files: PathLike | Iterable[PathLike],
    *,
    turbine_column: str | None = None,
    speed_column: str | None = None,
    power_column: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    power_unit: str | None = None,
) -> pd.DataFrame:
    r"""Read turbines' SCADA records of wind speed and power.

    There may be a file for each turbine, a column that names them, or columns for each.

    Parameters
    ----------
    files : path or list of path
        The tables. A path may have wildcards, and an archive may hold several files.
    turbine_column, speed_column, power_column : str, optional
        The names of those columns. By default they are found by their names and values.
    timezone : str, optional
        The zone of the stamps, such as "Europe/Dublin" or "+01:00". By default it is the offset
        written on them, or else UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates themselves do not settle it.
    power_unit : {"W", "kW", "MW"}, optional
        By default it is the unit that the column states, or else kW.

    Returns
    -------
    DataFrame
        A row for each turbine and time, indexed by time in UTC. The columns are ``turbine``,
        ``speed`` in m/s, ``power`` in kW and, if they are logged, ``pitch`` and the speed's ``sd``.
        Codes for a missing speed or power become NaN. Of a turbine's rows with one time, the first
        is kept. ``attrs["notes"]`` says which columns were taken, and counts the dropped rows.

    Raises
    ------
    InputError
        If a column is not found, or over a fifth of the rows repeat a time with other values.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.plant import read_scada
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "T1.csv")
    ...     _ = path.write_text("time,wind speed,power (MW)\n2024-01-31 12:00,8,1.5\n")
    ...     scada = read_scada(path)
    >>> scada.to_numpy().tolist()
    [['T1', 8.0, 1500.0]]
    """
    given = {"turbine": turbine_column, "speed": speed_column, "power": power_column}
    parts: list[pd.DataFrame] = []
    notes = []
    for table, index in timed_tables(files, timezone, date_order, needs_times=False):
        parts += _turbines(table, index, given | {"unit": power_unit})
        notes += notes_of(table)
    scada = pd.concat(parts).sort_index(kind="stable")
    rows = scada.reset_index()
    repeated = rows.duplicated(["time", "turbine"]).to_numpy()
    if (
        repeated.mean() > _MOST_REPEATS
        and np.mean(repeated & ~rows.duplicated().to_numpy()) > _MOST_REPEATS
    ):
        raise InputError(
            f"{table.source.name}: {repeated.sum()} SCADA rows repeat a time with other values. If "
            "they are of several turbines, name the column that says which with `turbine_column:`."
        )
    scada = scada[~repeated]
    if repeated.any():
        notes.append(Note(f"Dropped {repeated.sum()} SCADA rows that repeat a time stamp."))
    scada.attrs["notes"] = merged(notes)
    return scada


def _load_in_kw(table: Table, name: str, index: pd.DatetimeIndex, unit: str | None) -> np.ndarray:
    """A meter's energy in each interval becomes that interval's mean power."""
    stated = _WATTS.search(" ".join([name, *table.subheadings[name]]))
    if stated and (stated["hours"] or not unit):
        power = power_in_kw(table, name, "kW") * _KW_PER_UNIT[stated["size"].lower()]
        how = ", as the energy of each interval" if stated["hours"] else ""
        table.source.notes.append(Note(f"The load is from the column {name}{how}."))
        return power / (time_step(index) / pd.Timedelta(hours=1)) if stated["hours"] else power
    if not unit:
        text = f"Assumed that the load, {name}, is in kW."
        table.source.notes.append(assumption(text, hint="`power_unit:` sets another."))
    return power_in_kw(table, name, unit, _USUAL_LOADS_KW)


def read_load(
    files: PathLike | Iterable[PathLike],
    *,
    power_column: str | None = None,
    power_unit: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    r"""Read a demand for power through time, such as a village's or a factory's.

    Parameters
    ----------
    files : path or list of path
        The tables. A path may have wildcards, and an archive may hold several files.
    power_column : str, optional
        By default it is the column named as a load, a demand or a power, or else the only one.
    power_unit : {"W", "kW", "MW"}, optional
        By default it is the unit that the column states, or else kW. A column that states Wh to
        GWh is always taken as the energy of each interval, and becomes that interval's mean power.
    timezone : str, optional
        The zone of the stamps, such as "Europe/Dublin" or "+01:00". By default it is the offset
        written on them, or else UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates themselves do not settle it.

    Returns
    -------
    DataFrame
        The column ``power`` in kW, indexed by time in UTC. A load below zero becomes NaN. Of rows
        with one time, the first is kept. ``attrs["notes"]`` tells how the column was taken.

    Raises
    ------
    InputError
        If the column is not found, over 1 % of a file's loads are below zero, or over a fifth of
        the rows repeat a time.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.plant import read_load
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "town.csv")
    ...     _ = path.write_text("time,load (MW)\n2024-01-31 12:00,2.5\n")
    ...     load = read_load(path)
    >>> load["power"].tolist()
    [2500.0]
    """
    parts, notes = [], []
    for table, index in timed_tables(files, timezone, date_order):
        numeric = [name for name in table.frame if table.is_numeric(name)]
        named = [name for name in table.find_all(".*(load|demand|consum).*") if name in numeric]
        only = numeric if len(numeric) == 1 else []
        found = named or _roles.power_columns(table) or only
        name = pick_column(table, power_column, found, "power")
        power = _load_in_kw(table, name, index, power_unit)
        table.note_the_rest([name])
        if np.mean(power < 0) > 0.01:
            raise table.source.error(f"{name} is below zero. Give the demand as a positive power.")
        if negative := int(np.sum(power < 0)):
            table.source.notes.append(Note(f"{negative} loads below zero were read as missing."))
        power = np.where(power < 0, np.nan, power)
        parts.append(pd.DataFrame({"power": power}, index))
        notes += notes_of(table)
    load = pd.concat(parts).sort_index(kind="stable")
    if load.index.duplicated().mean() > _MOST_REPEATS:
        raise InputError("The load has several rows for each time. Add them up into one series.")
    load = load[~load.index.duplicated()]
    load.attrs["notes"] = merged(notes)
    return load
