"""Power curves from windpowerlib's catalogue, WAsP .wtg files, IEC 61400-16 JSON and tables."""

import re
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from windlab._util.files import PathLike
from windlab._util.messages import suggest
from windlab._util.notes import Note, from_source, warning
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.io._columns import _roles
from windlab.io._plant._pow import read_pow
from windlab.io._plant._several_curves import curve_table
from windlab.io._plant._turbine_json import read_json
from windlab.io._plant._wtg import read_wtg
from windlab.io._tables._header import DENSITY
from windlab.io._tables._source import Source, open_source
from windlab.io._tables._table import Table

__all__ = ["catalogue", "load", "read_power_curve"]

_LOWEST_CUT_OUT = 18  # m/s
_USUAL_CUT_OUT = 25.0  # m/s
_ROUNDING = 0.01  # sizes that differ by less than this share are the same
_NO_NAME = "$^"  # a pattern that no column matches, so that `Table.require` raises its error


@cache
def _catalogue_file(name: str) -> pd.DataFrame:
    with (files("windpowerlib") / "oedb" / name).open("rb") as stream:
        return pd.read_csv(stream, index_col="turbine_type")


def catalogue() -> pd.DataFrame:
    """List the turbines that have a power curve in windpowerlib's copy of the OpenEnergy Database.

    Returns
    -------
    DataFrame
        ``manufacturer``, ``rated_kw``, ``rotor_diameter_m`` and ``iec_class``, indexed by the name
        that `load` takes. A class that the database does not give is NaN.

    Examples
    --------
    >>> from windlab.io import turbines
    >>> float(turbines.catalogue().loc["V112/3000", "rotor_diameter_m"])
    112.0
    """
    data = _catalogue_file("turbine_data.csv").loc[_catalogue_file("power_curves.csv").index]
    columns = {
        "rated_kw": data["nominal_power"] / 1000,
        "rotor_diameter_m": data["rotor_diameter"],
        "iec_class": data["wind_class_iec"],
    }
    return pd.DataFrame({"manufacturer": data["manufacturer"], **columns})


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def load(
    turbine: PathLike,
    density: float = STANDARD_DENSITY,
    rated_kw: float | None = None,
    rotor_diameter: float | None = None,
    mode: str | None = None,
) -> PowerCurve:
    """Load a turbine's power curve by its name in the catalogue, or from a file.

    Parameters
    ----------
    turbine : str or path
        A name from `catalogue`, such as "V112/3000", in which case and punctuation do not count.
        Or it is a file, which `read_power_curve` reads.
    density : float, default 1.225
        The air density in kg/m³, which selects among a file's curves. The curve is not adjusted.
    rated_kw, rotor_diameter : float, optional
        The nameplate power in kW and the rotor's diameter in metres, for a file that lacks them.
    mode : str, optional
        The name of one of a file's operating modes.

    Returns
    -------
    PowerCurve
        The power in kW by speed in m/s. A curve of the catalogue that stops below 18 m/s holds
        its last power up to 25 m/s.

    Raises
    ------
    InputError
        If there is no such turbine or file, or if a turbine of the catalogue is given a mode, or
        a rating or rotor other than its own.

    Examples
    --------
    >>> from windlab.io import turbines
    >>> curve = turbines.load("V112/3000")
    >>> curve.rated_kw, curve.rotor_diameter
    (3000.0, 112.0)
    """
    if Path(turbine).is_file() or re.search(r"\.[a-z]{3,7}$", str(turbine), re.I):
        return read_power_curve(turbine, density, rated_kw, rotor_diameter, mode)
    if mode:
        raise InputError("The catalogue's turbines have no modes. Remove `turbine_mode:`.")
    listed = catalogue()
    name = next((name for name in listed.index if _plain(name) == _plain(str(turbine))), None)
    if name is None:
        raise InputError(
            f"No turbine {str(turbine)!r} is in the catalogue, and no file has that name. "
            f"{suggest(turbine, listed.index, 3)}"
        )
    watts = _catalogue_file("power_curves.csv").loc[name].dropna()
    row = listed.loc[name]
    iec_class = row["iec_class"] if isinstance(row["iec_class"], str) else None
    if (rated_kw or row["rated_kw"], rotor_diameter or row["rotor_diameter_m"]) != (
        row["rated_kw"],
        row["rotor_diameter_m"],
    ):
        raise InputError(
            f"{name} has its own rating and rotor. Remove `rated_power` and `rotor_diameter`."
        )
    curve = PowerCurve(
        name,
        watts.index.astype(float),
        watts / 1000,
        float(row["rated_kw"]),
        float(row["rotor_diameter_m"]),
        iec_class=iec_class,
    )
    # Some tables stop once the power is level, far short of any turbine's cut-out.
    return curve.with_cut_out(_USUAL_CUT_OUT) if curve.cut_out < _LOWEST_CUT_OUT else curve


def read_power_curve(
    path: PathLike,
    density: float = STANDARD_DENSITY,
    rated_kw: float | None = None,
    rotor_diameter: float | None = None,
    mode: str | None = None,
) -> PowerCurve:
    r"""Read a power curve from a WAsP .wtg file, IEC 61400-16 JSON, or a table.

    Parameters
    ----------
    path : path
        The file. A table has a column of speeds and one of powers, in m/s and kW unless it states
        other units. It may also have thrust coefficients.
    density : float, default 1.225
        The air density in kg/m³. Of curves for several densities, the nearest is taken as it is.
    rated_kw : float, optional
        The nameplate power in kW, for a table or a .wtg file. By default it is what a .wtg file's
        description states, or else the curve's peak. A JSON file always gives its own.
    rotor_diameter : float, optional
        The rotor's diameter in metres, for a table. The other files always give their own.
    mode : str, optional
        The name of one of the file's modes. By default it is a JSON file's default, and the one of
        a .wtg file that gives most power.

    Returns
    -------
    PowerCurve
        The power in kW by speed in m/s. Its ``notes`` say which columns or which mode were taken,
        and warn if the file overrules a given rating or diameter.
        In a table, a blank power before cut-in, or after cut-out and from 20 m/s on, is zero.

    Raises
    ------
    InputError
        If the file holds no plausible curve, any other power is blank, or there is no such mode.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windlab.io.turbines import read_power_curve
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "curve.csv")
    ...     _ = path.write_text("speed,power (MW)\n3,0\n8,1\n12,2\n25,2\n")
    ...     curve = read_power_curve(path)
    >>> float(curve.output(10.0))
    1500.0
    """
    source = open_source(path)
    if source.search("<WindTurbineGenerator"):
        curve = read_wtg(source, density, rated_kw, mode)
    elif source.search(r"\A\s*\{") or ".json" in Path(path).suffixes:
        curve = read_json(source, density, mode)
    elif ".pow" in Path(str(path).lower()).suffixes and not mode:
        curve = read_pow(source, rated_kw)
    else:
        curve = _from_table(curve_table(source, mode), density, rated_kw, rotor_diameter)
        curve = replace(curve, name=f"{curve.name}, {mode}") if mode else curve
    notes = [*source.notes, *_unused_sizes(curve, rated_kw, rotor_diameter)]
    return replace(curve, notes=tuple(from_source(Path(path).name, notes)))


def _unused_sizes(
    curve: PowerCurve, rated_kw: float | None, rotor_diameter: float | None
) -> list[Note]:
    sizes = {
        "rated_power": (rated_kw, curve.rated_kw, "kW"),
        "rotor_diameter": (rotor_diameter, curve.rotor_diameter, "m"),
    }
    return [
        warning(
            f"The file's own {own:g} {unit} is used, not {given:g} {unit}.",
            hint=f"Remove `{key}:`.",
        )
        for key, (given, own, unit) in sizes.items()
        if given and own and abs(given / own - 1) > _ROUNDING
    ]


def _from_table(
    table: Table, density: float, rated_kw: float | None, rotor_diameter: float | None
) -> PowerCurve:
    source = table.source
    speeds = _roles.speed_columns(table) or table.find_all(r"[uv](\(.*|\[.*|ms)?")
    powers = _roles.power_columns(table, of_curve=True)
    # A column may be named by the air density for which it holds.
    found = {name: re.search(DENSITY, name) for name in powers or table.frame}
    densities = {name: float(match[0].replace(",", ".")) for name, match in found.items() if match}
    if densities and len(densities) >= len(powers):
        powers = [min(densities, key=lambda name: abs(densities[name] - density))]
    if len(powers) > 1:
        raise source.error(f"has several power columns ({', '.join(powers)}). Keep one.")
    names = [
        speeds[0] if speeds else table.require(_NO_NAME, "the wind speed"),
        powers[0] if powers else table.require(_NO_NAME, "the power in kW"),
    ]
    speed = _roles.in_standard_unit(table, names[0])
    power = _roles.in_standard_unit(table, names[1], _without_thousands(table, names[1]))
    if not rated_kw and np.nanmax(power, initial=0) < 25 and not _is_small(table, names[1], power):
        raise source.error(
            "the power stays under 25. Give it in kW, or name its unit: `power (MW)`."
        )
    if not (rated_kw or rotor_diameter) and np.nanmax(power, initial=0) < 25:
        text = f"the power peaks at only {np.nanmax(power):g} kW."
        source.notes.append(warning(text, "Check its unit, or confirm it with `rated_power:`."))
    rows = np.isfinite(speed) | np.isfinite(power)
    # A step at cut-in or cut-out may be drawn as two points at one speed.
    rows &= ~((power == 0) & np.isin(speed, speed[power > 0]))
    if repeats := int((is_repeat := pd.DataFrame([speed, power]).T.duplicated() & rows).sum()):
        source.notes.append(Note(f"{repeats} points are given twice, and count once."))
        rows &= ~is_repeat.to_numpy()
    speed = speed[rows]
    power = _without_blanks(source, speed, power[rows])
    thrust = table.find(r"ct.{0,3}|thrustcoeff.*|schubbeiwert.*")
    coefficients = _thrust(source, speed, table.numbers(thrust)[rows]) if thrust else None
    names += [thrust] if thrust and coefficients is not None else []
    source.notes.append(Note(f"The power curve is from the columns {', '.join(names)}."))
    table.note_the_rest([*names, thrust, *densities])
    rated = rated_kw or float(np.nanmax(power, initial=0))
    name = Path(source.name).name
    own_density = densities.get(names[1], STANDARD_DENSITY)
    return PowerCurve(name, speed, power, rated, rotor_diameter, own_density, coefficients)


def _is_small(table: Table, name: str, power: np.ndarray) -> bool:
    """Whether a turbine really has a few kW. A title's rating must then agree with its column."""
    if re.search(r"\b10(0+|\^\d) ?[kM]?W\b", name):
        return False  # in hundreds or thousands of its unit
    if _roles.unit_of(table, name):
        return True
    ratings = re.findall(r"(\d+(?:\.\d+)?) ?kW", table.titles.replace(",", ""), re.I)
    if ratings:
        return any(
            0.5 < np.nanmax(power) / float(rating) < 2 for rating in ratings if float(rating)
        )
    return bool(table.source.search(r"\b[_(\[]?kW"))


def _without_thousands(table: Table, name: str) -> np.ndarray:
    """After 907, a power of 1,441 or 1.441 is not one and a half."""
    power = table.numbers(name)
    below = np.fmax.accumulate(power)
    is_marked = (below >= 300) & (power >= 1) & (power < 30)
    mended = np.where(is_marked, np.round(1000 * power), power)
    if is_marked.sum() < 2 or mended[is_marked.argmax()] > 4 * below[is_marked.argmax()]:
        return power
    table.source.notes.append(Note(f"{is_marked.sum()} numbers of {name} have a thousands mark."))
    return mended


def _without_blanks(source: Source, speed: np.ndarray, power: np.ndarray) -> np.ndarray:
    """A blank before cut-in or after cut-out is no power. Any other is a fault."""
    if np.isnan(speed).any():
        raise source.error(f"the power {power[np.isnan(speed)][0]:g} has no speed. Complete it.")
    running = np.flatnonzero(power > 0)
    for row in np.flatnonzero(np.isnan(power)) if len(running) else []:
        if running[0] < row < running[-1] or (row > running[-1] and speed[row] < 20):
            raise source.error(
                f"the power at {speed[row]:g} m/s is missing. Complete it.", f"\n{speed[row]:g}"
            )
    return np.nan_to_num(power)


def _thrust(source: Source, speed: np.ndarray, thrust: np.ndarray) -> np.ndarray | None:
    known = np.isfinite(thrust)
    if known.sum() < max(4, 0.5 * len(speed)):
        source.notes.append(Note("The thrust coefficients are mostly empty, and are not used."))
        return None
    if not known.all():
        source.notes.append(Note(f"{np.sum(~known)} empty thrust coefficients were filled in."))
    return np.interp(speed, speed[known], thrust[known], left=0, right=0)
