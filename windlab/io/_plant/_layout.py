"""A farm's layout, from a table of its turbines."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windlab._util.arrays import utc_index
from windlab._util.columns.names import words_of
from windlab._util.columns.units import FOOT, fold
from windlab._util.columns.vocabulary import has
from windlab._util.files import PathLike
from windlab._util.notes import Note, from_source, warning
from windlab.analysis.wakes import check_count
from windlab.io import _file
from windlab.io._plant import _positions
from windlab.io._tables._source import open_source
from windlab.io._tables._table import Table, read_named_rows
from windlab.io._time._dates import AmbiguousDatesError, parse_stamps

_YES = {"yes", "y", "true", "1", "x"}
_NO = {"no", "n", "false", "0", "", "nan", "-"}
_NUMBER = "id|label|no|nr|number"
_TEXTS = {"model": r"(turbine|wtg)(type|model)?|model|type", "mast": "(met)?mast", "mode": "mode"}
_SIZES = {
    "hub_height": r"(hub(height|ht)?|hh|nabenhohe)\W?(m|ft|feet)?\W?(agl)?\W?",
    "rated_power": r"(ratedpower|rating)\W?(kw|mw)?\W?",
    "rotor_diameter": r"rotor(diameter)?\W?(m|ft|feet)?\W?",
    "elevation": r"((ground|base|terrain)?(elev(ation)?|altitude)|groundlevel|z)\W?(m|ft|feet)?"
    r"\W?(a\.?m?\.?s\.?l\.?)?\W?",
}
_SINCE = r"(running|operating)(since|from)|commission(ed|ing)(date)?|inbetriebnahme"
_SCALES = {"ft": FOOT, "feet": FOOT, "mw": 1000}
_HARMLESS = r"manufacturer|comments?|notes?|x|y|easting|northing|(utm)?zone"


def _axis(table: Table, meaning: str) -> str | None:
    """The column such as `UTM X (m)`. One that says more, such as `x offset`, comes last."""
    words = {name: words_of(fold(name)) for name in table.frame}
    found = [name for name in words if has(words[name], meaning)]
    return min(found, key=lambda name: len(words[name]), default=None)


def _coordinates(table: Table, name: str, labels: list[str]) -> np.ndarray:
    values = table.numbers(name)
    if np.isnan(values).any():
        label = labels[int(np.isnan(values).argmax())]
        raise table.source.error(f"{label} has no number for its {name}. Complete it.", label)
    return values


def _keep_turbines(table: Table) -> None:
    """A list of positions may also hold masts and the like, and a row of totals."""
    first = table.frame.iloc[:, 0].astype(str)
    is_sum = first.str.fullmatch(r"(?i)\W*(totals?|sum|summe|mean|average)\W*")
    if is_sum.any():
        table.frame = table.frame[~is_sum].reset_index(drop=True)
        table.source.notes.append(Note(f"Skipped {is_sum.sum()} rows of totals."))
    for name in (n for n in table.find_all(r"(object)?(type|typ|kind)") if not table.is_numeric(n)):
        others = table.frame[name].str.contains("mast|lidar|sodar|substation", case=False, na=False)
        if 0 < others.sum() < len(others):
            table.frame = table.frame[~others].reset_index(drop=True)
            text = f"left out {others.sum()} rows whose {name} is no turbine."
            table.source.notes.append(warning(text))


def _label_column(table: Table) -> str | None:
    """The column of names. One called "turbine" may hold types instead, and then they repeat."""
    label = table.find("name") or _file.station_column(table)
    if label and fold(label).lower() in ("turbine", "wtg"):
        is_a_type = table.frame[label].dropna().astype(str).str.contains(r"[/.]\w").any()
        is_a_type |= table.frame[label].nunique() <= table.frame[label].count() / 2
        return table.find(_NUMBER) or (None if is_a_type else label)
    first = next((name for name in list(table.frame)[:1] if not table.is_numeric(name)), None)
    is_other = first and any(first in table.find_all(pattern) for pattern in _TEXTS.values())
    return label or (None if is_other else first)


def _further_columns(table: Table, taken: list[str | None], names: list[str]) -> dict[str, Any]:
    """What a layout says of each turbine besides its position. It notes the columns left over."""
    found: dict[str, Any] = {}
    used = [*taken]
    for key, pattern in _TEXTS.items():
        name = next((name for name in table.find_all(pattern) if name not in taken), None)
        if name and not (key == "model" and table.is_numeric(name)):
            labels = _file.station_labels(table, name)
            found[key] = labels.to_numpy(object)
            used.append(name)
    for key, pattern in _SIZES.items():
        name = table.find(pattern)
        if name and not (key == "elevation" and _is_no_ground(table, name)):
            words = re.findall("[a-z]+", " ".join([name, *table.subheadings[name]]).lower())
            scale = next((_SCALES[word] for word in words if word in _SCALES), 1)
            found[key] = table.numbers(name) * scale
            used.append(name)
    if name := table.find(r"(is)?neighbou?r"):
        answers = _file.station_labels(table, name).fillna("").str.lower()
        if unclear := sorted(set(answers) - _YES - _NO):
            raise table.source.error(f"{name} holds {unclear[0]!r}. Write yes or no.")
        found["neighbour"] = answers.isin(_YES).to_numpy()
        used.append(name)
        if answers.isin(["no", "n", "false"]).any() and (answers == "").any():
            blank = ", ".join(np.array(names)[answers == ""][:6])
            table.source.notes.append(warning(f"{name} is blank for {blank}, and is taken as no."))
    if name := table.find(_SINCE):
        found["running_since"] = _dates(table, name)
        used.append(name)
    harmless = [name for name in table.find_all(f"{_HARMLESS}|z\\W?m?\\W?") if name not in used]
    table.note_the_rest(name for name in table.frame if name not in harmless)
    if rest := [name for name in table.frame if name not in [*used, *harmless]]:
        known = ", ".join(["turbine", "mast", "mode", *_SIZES, "neighbour", "running_since"])
        text = (
            f"these columns of the layout are not used: {', '.join(rest[:10])}. It reads {known}."
        )
        table.source.notes.append(warning(text))
    return found


def _dates(table: Table, name: str) -> pd.DatetimeIndex:
    """In UTC. A year alone means its start."""
    texts = _file.station_labels(table, name).astype("str")
    texts = texts.str.replace(r"^(\d{4})$", r"\1-01-01", regex=True)
    try:
        wall = parse_stamps(texts, table.source, None, regular=False).wall
    except AmbiguousDatesError:
        raise table.source.error(
            f"{name} may start with the day or the month. Write its dates as 2024-01-31."
        ) from None
    for text in texts[np.isnan(wall) & texts.notna()]:
        raise table.source.error(f"{text!r} under {name} is no date. Write it as 2024-01-31.", text)
    return utc_index(np.nan_to_num(wall).astype(np.int64)).where(np.isfinite(wall))


def _is_no_ground(table: Table, name: str) -> bool:
    """A drawing's `z` that is the same everywhere is a placeholder, or a hub height."""
    return name.lower().startswith("z") and table.frame[name].nunique() == 1


def read_layout(path: PathLike, crs: str | None = None) -> pd.DataFrame:
    r"""Read a farm's turbine positions, given in metres or in degrees.

    Parameters
    ----------
    path : path
        A table with a row for each turbine, and columns for x and y in metres or for latitude and
        longitude. Turbines without names are called T1, T2 and so on.
    crs : str, optional
        The system to which degrees are projected, such as "EPSG:32632", or "utm" for the zone of
        the first turbine. By default they become metres east and north of that turbine.

    Returns
    -------
    DataFrame
        ``x`` (east) and ``y`` (north) in metres, indexed by turbine. Where the file has them, there
        are also ``model``, ``mode``, ``hub_height`` (m), ``rated_power`` (kW), ``rotor_diameter``
        (m), ``elevation`` (m), ``mast`` and ``neighbour`` (true or false). ``attrs["notes"]`` says
        which columns were taken, and ``attrs["crs"]`` is the coordinate system if it is known.

    Raises
    ------
    InputError
        If a position is missing, is in neither metres nor degrees, or the table mixes UTM zones.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.plant import read_layout
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "layout.csv")
    ...     _ = path.write_text("name,x,y\nT1,0,0\nT2,300,400\n")
    ...     layout = read_layout(path)
    >>> layout.loc["T2"].tolist()
    [300.0, 400.0]
    """
    table = read_named_rows(open_source(path), f"name|{_NUMBER}|(met)?mast|mode")
    _keep_turbines(table)
    check_count(len(table.frame))
    label = _label_column(table)
    labels = [f"T{i + 1}" for i in range(len(table.frame))]
    if label:
        given = _file.station_labels(table, label)
        if 0 < given.isna().sum() < len(given):
            blank = ", ".join(np.array(labels)[given.isna()][:6])
            table.source.notes.append(warning(f"rows without a name are called {blank}."))
        labels = list(given.fillna(pd.Series(labels, given.index)))
    in_degrees = bool(_axis(table, "latitude") and _axis(table, "longitude"))
    east = _axis(table, "longitude" if in_degrees else "x")
    north = _axis(table, "latitude" if in_degrees else "y")
    if not (east and north):
        raise table.source.error(
            f"has no columns for x and y in metres, or for latitude and longitude, among "
            f"{', '.join(table.frame.columns[:20])}. Name two so."
        )
    x, y = (_coordinates(table, name, labels) for name in (east, north))
    # No farm fits into a metre.
    is_tiny = 0 < np.hypot(np.ptp(x), np.ptp(y)) < 1 and np.abs(y).max() <= 90
    if is_tiny and not in_degrees:
        in_degrees = True
        table.source.notes.append(
            warning(f"{east} and {north} were read as longitude and latitude.")
        )
    zone = table.find("(utm)?zone")
    if zone and not in_degrees and table.frame[zone].nunique() > 1:
        raise table.source.error("mixes zones. Give all positions in one, or in degrees.")
    if in_degrees and (np.abs(y).max() > 90 or np.abs(x).max() > 360):
        raise table.source.error(f"{north} and {east} are not in degrees. Name them y and x.")
    if in_degrees:
        own_system = _positions.utm_system if crs == "utm" else _positions.local_system
        crs = own_system(y[0], x[0]) if crs in (None, "utm") else crs
        x, y = _positions.to_metres(y, x, str(crs))
    elif any(re.search(r"(?<![a-z])(km|ft|feet)(?![a-z])", name, re.I) for name in (east, north)):
        raise table.source.error(f"{east} and {north} are not in metres. Convert them.")
    columns = {"x": x, "y": y, **_further_columns(table, [label, east, north], labels)}
    layout = pd.DataFrame(columns, pd.Index(labels, name="turbine"))
    layout.attrs["crs"] = None if crs == "utm" else crs
    table.source.notes.append(Note(f"The positions are from the columns {east}, {north}."))
    layout.attrs["notes"] = from_source(Path(table.source.name).name, table.source.notes)
    return layout
