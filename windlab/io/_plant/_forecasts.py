"""Weather models' forecasts: one for each time and lead, or an ensemble of them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from windlab._util.columns.names import describe
from windlab._util.files import PathLike
from windlab._util.notes import Note, assumption, merged, warning
from windlab.errors import InputError
from windlab.io._columns import _roles
from windlab.io._plant._timed import notes_of, pick_column, speed_in_ms, timed_tables
from windlab.io._tables._table import Table

_VALID = "(forecast)?valid.*"
_LEAD = r"(forecast)?(lead|horizon|step|hour|period).*|fhr?|fxx"
_ISSUED = re.compile(r"init|issue|\brun|base|reference|origin|analysis|cycle", re.I)
_MEMBER_COLUMN = r"(ens(emble)?)?(member|number|reali[sz]ation|mem)(id|no|number)?|ens(emble)?"
_MEMBER = re.compile(
    r"(?<![a-z])(?:member|mem|ens(?:emble)?|reali[sz]ation|pf|ge[cp]|m)[ _-]?\d+"
    r"|\b(?:control|ctrl|cf)\b",
    re.I,
)
_HOURS_IN = {r"min(ute)?s?": 1 / 60, r"s|sec(ond)?s?": 1 / 3600, r"d|days?": 24}


def _lead_hours(table: Table, name: str) -> np.ndarray:
    if not table.is_numeric(name):
        spans = pd.to_timedelta(table.frame[name], errors="coerce")
        if spans.isna().mean() > 0.2:
            raise table.source.error(f"{name} holds no lead times. Give them in hours.")
        return (spans / pd.Timedelta(hours=1)).to_numpy()
    words = re.split(r"[^a-z]+", " ".join([name, *table.subheadings[name]]).lower())
    scales = [h for unit, h in _HOURS_IN.items() if any(re.fullmatch(unit, w) for w in words)]
    return table.numbers(name) * (scales[0] if scales else 1)


def _valid_times(
    table: Table, index: pd.DatetimeIndex, leads: np.ndarray, stamps: str | None
) -> pd.DatetimeIndex:
    """The times for which forecasts hold, also where the file stamps them with their issue."""
    if stamps not in (None, "valid", "issued"):
        raise InputError(f"Unknown `stamps:` {stamps!r}. Write valid or issued.")
    name = " ".join(table.frame.attrs["time_columns"])
    spans = pd.to_timedelta(np.nan_to_num(leads), unit="h")
    if stamps == "issued" or (stamps is None and _ISSUED.search(name)):
        table.source.notes.append(Note(f"A forecast holds for {name} plus its lead time."))
        return (index + spans).as_unit("us").rename("time")
    if stamps is None and "valid" not in name.lower() and spans.max() > pd.Timedelta(0):
        text = "the time for which a forecast holds."
        hint = "`stamps: issued` adds the lead to it."
        # A model is started at a few hours of the day, and forecasts for many.
        if (index - spans).hour.nunique() > index.hour.nunique():
            note = warning(f"{name} looks like the time of issue, but is taken as {text}", hint)
        else:
            note = assumption(f"Assumed that {name} is {text}", hint)
        table.source.notes.append(note)
    return index


def _leads(table: Table, index: pd.DatetimeIndex, given: str | None) -> np.ndarray | None:
    """From their column, or else from a second column of times that tells the issue."""
    if given or table.find(_LEAD):
        return _lead_hours(table, pick_column(table, given, table.find_all(_LEAD), "lead"))
    for name in filter(_ISSUED.search, table.frame):
        issued = pd.to_datetime(table.frame[name], format="ISO8601", utc=True, errors="coerce")
        if issued.notna().all():
            table.source.notes.append(Note(f"A lead is the time since {name}, taken as UTC."))
            return ((index - pd.DatetimeIndex(issued)) / pd.Timedelta(hours=1)).to_numpy()
    return None


def read_forecast(
    files: PathLike | Iterable[PathLike],
    *,
    speed_column: str | None = None,
    lead_column: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    stamps: str | None = None,
) -> pd.DataFrame:
    r"""Read a weather model's forecasts of the wind speed.

    Parameters
    ----------
    files : path or list of path
        Tables with a time, a lead time and a speed in each row. A path may have wildcards.
    speed_column, lead_column : str, optional
        By default they are found by their names. A lead is in hours, unless its name has a unit.
    timezone : str, optional
        The zone of the stamps, such as "Europe/Dublin" or "+01:00". By default it is the offset
        written on them, or else UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates themselves do not settle it.
    stamps : {"valid", "issued"}, optional
        Whether a time is that for which the forecast holds, or that of its issue. By default it is
        the first, unless the column has a name such as ``init_time``.

    Returns
    -------
    DataFrame
        ``lead_h`` in hours and ``speed`` in m/s, indexed by the UTC time for which they hold. Codes
        for a missing speed become NaN. ``attrs["notes"]`` says which columns were taken, and counts
        the rows that were dropped.

    Raises
    ------
    InputError
        If the times, the leads or the speeds are not found.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.plant import read_forecast
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "forecast.csv")
    ...     _ = path.write_text("init_time,lead,speed\n2024-01-31 12:00,6,8.5\n")
    ...     forecast = read_forecast(path)
    >>> str(forecast.index[0])
    '2024-01-31 18:00:00+00:00'
    """
    parts, notes = [], []
    for table, index in timed_tables(files, timezone, date_order, _VALID):
        lead = pick_column(table, lead_column, table.find_all(_LEAD), "lead")
        speed = pick_column(table, speed_column, _roles.speed_columns(table), "speed")
        columns = {"lead_h": _lead_hours(table, lead), "speed": speed_in_ms(table, speed)}
        parts.append(pd.DataFrame(columns, _valid_times(table, index, columns["lead_h"], stamps)))
        table.source.notes.append(Note(f"The forecast is from the columns {lead}, {speed}."))
        table.note_the_rest([lead, speed])
        notes += notes_of(table)
    forecast = pd.concat(parts).sort_index()
    forecast.attrs["notes"] = merged(notes)
    return forecast


def _member_columns(table: Table, given: str | None) -> list[str]:
    """The columns of a file that has one for each member, perhaps of several quantities."""
    families: dict[str, list[str]] = {}
    for name in (name for name in table.frame if table.is_numeric(name)):
        stem = re.sub(r"[\s_]+", " ", _MEMBER.sub("", name)).strip()
        families.setdefault(stem, []).append(name)
    families = {stem: names for stem, names in families.items() if len(names) > 1}
    if given:
        found = [names for names in families.values() if given in names]
    else:
        is_speed = {stem: describe(stem).kind == "speed" for stem in families}
        is_bare = {stem: not re.sub(r"[(\[].*", "", stem).strip() for stem in families}
        found = [names for stem, names in families.items() if is_speed[stem] or is_bare[stem]]
    if len(found) > 1:
        firsts = " or ".join(names[0] for names in found)
        raise table.source.error(f"has several ensembles. Choose with `speed_column:` {firsts}.")
    if not found:
        raise table.source.error(
            "has no members. Name their columns member 1, member 2 and so on or, if each has its "
            "own rows, name the column that says which with `member_column:`."
        )
    return found[0]


def _members(table: Table, speed_column: str | None, member_column: str | None) -> pd.DataFrame:
    """A row for each value, with the `row` of the file, its `member` and its `speed`."""
    rows = np.arange(len(table.frame))
    labels = table.find_all(_MEMBER_COLUMN)
    if member_column or labels:
        label = pick_column(table, member_column, labels, "member")
        speed = pick_column(table, speed_column, _roles.speed_columns(table), "speed")
        table.source.notes.append(Note(f"The ensemble is from the columns {label}, {speed}."))
        table.note_the_rest([label, speed, *table.find_all(_LEAD)])
        names = [f"member {v:g}" if isinstance(v, float) else str(v) for v in table.frame[label]]
        return pd.DataFrame({"row": rows, "member": names, "speed": speed_in_ms(table, speed)})
    names = _member_columns(table, speed_column)
    table.source.notes.append(Note(f"The ensemble is from the columns {names[0]} to {names[-1]}."))
    table.note_the_rest([*names, *table.find_all(_LEAD)])
    each = ({"row": rows, "member": name, "speed": speed_in_ms(table, name)} for name in names)
    return pd.concat(map(pd.DataFrame, each))


def read_ensemble(
    files: PathLike | Iterable[PathLike],
    *,
    speed_column: str | None = None,
    lead_column: str | None = None,
    member_column: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    stamps: str | None = None,
) -> pd.DataFrame:
    """Read an ensemble's forecasts of the wind speed.

    Parameters
    ----------
    files : path or list of path
        Tables with a column for each member, or with rows for each. A path may have wildcards.
    speed_column : str, optional
        The speed or, in a file with a column for each member, any one of those columns.
    lead_column : str, optional
        The lead time, in hours unless its name has a unit. By default it is found by its name, or
        from a second column with the time of issue. Without either, every lead is 0 hours.
    member_column : str, optional
        The column that says to which member a row belongs.
    timezone : str, optional
        The zone of the stamps, such as "Europe/Dublin" or "+01:00". By default it is the offset
        written on them, or else UTC.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates themselves do not settle it.
    stamps : {"valid", "issued"}, optional
        Whether a time is that for which the forecast holds, or that of its issue. By default it is
        the first, unless the column has a name such as ``init_time``.

    Returns
    -------
    DataFrame
        ``lead_h`` in hours and a column of speeds in m/s for each member, indexed by the UTC time
        for which they hold. A missing speed is NaN, and a row without any speed is left out.
        ``attrs["notes"]`` says which columns were taken.

    Raises
    ------
    InputError
        If no single set of members is found, or one time, lead and member has different speeds.
    """
    parts, notes = [], []
    for table, index in timed_tables(files, timezone, date_order, _VALID):
        leads = _leads(table, index, lead_column)
        if leads is None:
            leads = np.zeros(len(index))
            text = "Assumed one lead time for the whole ensemble."
            table.source.notes.append(assumption(text, hint="`lead_column:` names its leads."))
        values = _members(table, speed_column, member_column)
        times = _valid_times(table, index, leads, stamps)
        parts.append(values.assign(time=times[values["row"]], lead_h=leads[values["row"]]))
        notes += notes_of(table)
    values = pd.concat(parts).drop(columns="row").dropna().drop_duplicates()
    if values.duplicated(["time", "lead_h", "member"]).any():
        raise InputError(
            "The ensemble has different speeds for one time, lead and member. Keep one place and "
            "height, and name the leads with `lead_column:`."
        )
    wide = values.pivot(index=["time", "lead_h"], columns="member", values="speed")
    ensemble = wide[values["member"].unique()].rename_axis(columns=None).reset_index("lead_h")
    ensemble.attrs["notes"] = merged(notes)
    return ensemble
