"""Power curves from windpowerlib's catalogue, WAsP .wtg files and tables."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, _suggest
from windlab.io._names import take_apart
from windlab.io._source import PathLike, Source, open_source
from windlab.io._table import Table, read_table
from windlab.io._units import find_unit

__all__ = ["catalogue", "load", "read_power_curve"]


@cache
def _catalogue_file(name: str) -> pd.DataFrame:
    with (files("windpowerlib") / "oedb" / name).open("rb") as stream:
        return pd.read_csv(stream, index_col="turbine_type")


def catalogue() -> pd.DataFrame:
    """The turbines that have a power curve in windpowerlib's copy of the OpenEnergy Database."""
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
) -> PowerCurve:
    """A turbine by its catalogue name, such as "V112/3000", or from a file."""
    if Path(turbine).is_file() or re.search(r"\.[a-z]{3,7}$", str(turbine), re.I):
        return read_power_curve(turbine, density, rated_kw, rotor_diameter)
    listed = catalogue()
    name = next((name for name in listed.index if _plain(name) == _plain(str(turbine))), None)
    if name is None:
        raise InputError(
            f"No turbine {str(turbine)!r} is in the catalogue, and no file has that name. "
            f"{_suggest(turbine, listed.index, 3)}"
        )
    watts, row = _catalogue_file("power_curves.csv").loc[name].dropna(), listed.loc[name]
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
    return curve.with_cut_out(25.0) if curve.cut_out < 18 else curve


def read_power_curve(
    path: PathLike,
    density: float = STANDARD_DENSITY,
    rated_kw: float | None = None,
    rotor_diameter: float | None = None,
) -> PowerCurve:
    """A .wtg file's table for the air density nearest `density`, or a table of speed and power."""
    source = open_source(path)
    if source.search("<WindTurbineGenerator"):
        return _read_wtg(source, density, rated_kw)
    table = read_table(source)
    thrust = table.find(r"ct.{0,3}|thrustcoeff.*|schubbeiwert.*")
    speed = _in_standard_unit(
        table,
        table.require(
            r"(?!.*(rotor|rpm|tip))"
            r"((.*speed|.*geschw|vel|vitesse|wind|ws).*|[uv](\(.*|\[.*|ms)?)",
            "the wind speed",
        ),
    )
    pattern = (
        r"(?!.*(coeff|beiwert|%))"
        r"((.*power|.*leistung|poten|puissance|output).*|p?[(\[]?([km]?w)?[)\]]?)"
    )
    if len(columns := table.find_all(pattern)) > 1:
        raise source.error(
            f"has several power columns ({', '.join(columns)}). Keep the one for 1.225 kg/m³."
        )
    power = _in_standard_unit(table, table.require(pattern, "the power in kW"))
    if not rated_kw and np.nanmax(power, initial=0) < 25 and not source.search(r"\b[_(\[]?kW"):
        raise source.error(
            "the power stays under 25. Give it in kW, or name its unit: `power (MW)`."
        )
    rows = np.isfinite(speed) | np.isfinite(power)
    rated = rated_kw or float(np.nanmax(power, initial=0))
    return PowerCurve(
        Path(path).name,
        speed[rows],
        power[rows],
        rated,
        rotor_diameter,
        thrust=table.numbers(thrust)[rows] if thrust else None,
    )


def _in_standard_unit(table: Table, name: str) -> np.ndarray:
    words, _, _, unit = take_apart(name)
    unit = unit or next(filter(None, map(find_unit, [*table.subheadings[name], *words[-1:]])), None)
    return table.numbers(name) * (unit.scale if unit else 1)


def _read_wtg(source: Source, density: float, rated_kw: float | None) -> PowerCurve:
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring(re.sub(r"\A\s*<\?xml.*?\?>", "", source.document()))
        table = min(
            root.iter("PerformanceTable"),
            key=lambda t: abs(float(t.attrib["AirDensity"]) - density),
        )
        keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
        points = np.array(
            [[float(p.get(key, "nan")) for key in keys] for p in table.iter("DataPoint")]
        )
        strategy = table.find("StartStopStrategy")
        cut_out = float(strategy.get("HighSpeedCutOut", "inf")) if strategy is not None else np.inf
        speed, watts, thrust = points[points[:, 0] <= cut_out].T
        diameter, own_density = (
            float(root.attrib["RotorDiameter"]),
            float(table.attrib["AirDensity"]),
        )
    except (ParseError, KeyError, ValueError, IndexError) as error:
        raise source.error(
            f"is not a plain WAsP turbine file ({type(error).__name__}: {error}). Export it again."
        ) from None
    name, peak = root.get("Description") or Path(source.name).name, float(watts.max()) / 1000
    # The file has no field for the nameplate, but its description usually states it.
    stated = re.search(r"(\d+(?:\.\d+)?) ?MW", name)
    if not rated_kw and stated and abs(1000 * float(stated[1]) / peak - 1) < 0.1:
        rated_kw = 1000 * float(stated[1])
    return PowerCurve(
        name,
        speed,
        watts / 1000,
        rated_kw or peak,
        diameter,
        own_density,
        thrust if np.isfinite(thrust).all() else None,
    )
