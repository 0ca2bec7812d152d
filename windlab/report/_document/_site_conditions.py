"""The form of IEC 61400-15-1, version 1.1, as JSON and as a workbook.

The working group's example is the only specification, so its keys, units and slips are kept: one
key ends in a space, and the summary's turbulence is a fraction where the tables' is in %.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windlab.report._document._contents import Document
from windlab.study import Conditions, LoadConditions, load_conditions

_Places = Mapping[str, Conditions]
_Rows = list[tuple[list[Any], bool]]  # a row's cells, and whether its floats are shares
_VERSION = "1.1"
SECTORS, SPEEDS = load_conditions.SECTORS, load_conditions.SPEEDS
_EAST, _NORTH = "Easting or Longitude", "Northing or Latitude"
_GROUND = "Ground Elevation Above Sea Level (m)"
_DIRECTION, _SPEED = "Wind Direction (Midpoint) (°)", "Wind Speed (Midpoint) (m/s)"
_CENTRES = [360 // SECTORS * number for number in range(SECTORS)]
# A fact's name, its key in the JSON file, and its heading in the workbook.
_OF_A_MAST = (
    ("x", _EAST, _EAST),
    ("y", _NORTH, _NORTH),
    ("elevation", "Ground Elevation", _GROUND),
    ("height", "Measurement Device Height", "Measurement device height (m)"),
)
_OF_A_TURBINE = (
    ("project", "Project Name", "Project Name"),
    *_OF_A_MAST[:3],
    ("manufacturer", "Wind Turbine Manufacturer", "Wind Turbine Manufacturer"),
    ("model", "Model", "Wind Turbine Model"),
    ("rated_mw", "Rated Power", "Wind Turbine Rated Power (MW)"),
    ("rotor_diameter", "Rotor Diameter", "Rotor Diameter (m) [D]"),
    ("hub_height", "Hub Height", "Hub Height (m) [Zhub]"),
    ("source", "Data Source", "Associated Data Source"),
    ("gust", "Ve50", "Ve50 (3-sec, 50 year) (m/s)"),
    ("v50_ms", "V50", "V50 (10-min, 50 year) (m/s)"),
    ("variation", "COV", "COV (if applicable)"),
    ("density_kgm3", "Air Density", "Air Density (kg/m3) [ρ]"),
    (
        "mean_speed_ms",
        "Annual Average Wind Speed",
        "Annual Average Wind Speed at Hub Height (m/s) [Vave]",
    ),
    ("weibull_c_ms", "Weibull Scale Parameter", "Scale Parameter of Weibull Function (m/s) [C]"),
    ("weibull_k", "Weibull Shape Parameter ", "Shape Parameter of Weibull Function (-) [k]"),
    ("structure", "CCT", "Turbulence Structure Correction Parameter (-)[CCT]"),
    ("shear_exponent", "Annual Mean Wind Shear", "Annual Mean Wind Shear (-)"),
    ("ti15", "TI15", "Annual Average Turbulence Intensity at 15 m/s (%) [TI15]"),
    ("sd15", "Sigma I", "Standard Deviation of Turbulence Intensity at 15 m/s (%) [σI]"),
    ("mean_inflow", "Inflow Angle", "Inflow Angle (°)"),
)
_PROJECT_HEADINGS = {
    "Project number": "Project number (if applicable)",
    "Name": "Name of person & organization completing form",
    "Date": "Date when form was completed",
}


def write_site_conditions(found: LoadConditions, document: Document, folder: Path) -> None:
    turbines = {name: _completed(one, document) for name, one in found.turbines.items()}
    masts = {f"{n} (mast)" if n in turbines else n: one for n, one in found.masts.items()}
    project = _project(found, document)
    text = json.dumps(_plain(_form(project, masts, turbines)), allow_nan=False)
    (folder / "site_conditions.json").write_text(text + "\n", encoding="utf-8")
    _write_workbook(dict(_sheets(project, masts, turbines)), folder / "site_conditions.xlsx")


def _completed(one: Conditions, document: Document) -> Conditions:
    storms = document.results.get("extremes", {})
    gust, v50 = storms.get("gust50_ms"), storms.get("v50_ms")
    more = {
        "project": document.study.site.name,
        "gust": one.facts["v50_ms"] * gust / v50 if gust and v50 else None,
        "ti15": one.mean_ti[0, 15],
        "sd15": one.sd_ti[0, 15],
    }
    return replace(one, facts=one.facts | more)


def _project(found: LoadConditions, document: Document) -> dict[str, Any]:
    about = document.study.site.report
    datum, projection = ("WGS84", "Geographic") if found.is_in_degrees else _system(found.crs)
    return {
        "Project name": document.study.site.name,
        "Project owner": about.client,
        "Project number": None,
        "Name": about.author,
        "Date": document.results["created"][:10],
        "Revision number": about.revision,
        "Reason for revision": None,
        "Country & state": None,
        "Turbine Coordinates Datum": datum,
        "Turbine Coordinates Projection": projection,
        "Accompanying report file name": "report.html",
        "Accompanying report revision number": about.revision,
    }


def _system(crs: str | None) -> tuple[str | None, str | None]:
    """Its datum and its projection, in words."""
    if crs is None:
        return None, None
    from pyproj import CRS

    system = CRS(crs)
    geodetic = system.geodetic_crs
    return geodetic.name if geodetic else None, f"{system.name.split(' / ')[-1]} ({crs})"


def _plain(value: Any) -> Any:
    """With None for NaN, and nine digits."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if value == value else None
    return value


def _form(project: dict[str, Any], masts: _Places, turbines: _Places) -> dict[str, Any]:
    def summary(places: _Places, keys: tuple[tuple[str, str, str], ...]) -> dict[str, Any]:
        return {n: {key: p.facts.get(fact) for fact, key, _ in keys} for n, p in places.items()}

    form: dict[str, Any] = {
        "DEF version": _VERSION,
        "Meta Data": {
            "Number of wind direction sectors": SECTORS,
            "Wind speed bin width": 1,
            "Number of measurement devices": len(masts),
            "Measurement device IDs": list(masts),
            "Number of wind turbines": len(turbines),
            "Wind turbine IDs": list(turbines),
        },
        "Project Information": project,
        "Turbine Layout Summary": summary(turbines, _OF_A_TURBINE),
        "Measurement Device Summary": summary(masts, _OF_A_MAST),
    }
    for name, one in {**masts, **turbines}.items():
        for section, values in _sections(one, name in masts).items():
            form.setdefault(section, {})[name] = values
    return form


def _sections(one: Conditions, is_mast: bool) -> dict[str, dict[str, Any]]:
    samples = {"WS number of samples": one.samples} if is_mast else {}
    return {
        "WS frequency": {"WS frequency": 100 * one.frequency, **samples},
        "WS Weibull": {
            "WS Weibull scale parameter all directions": one.weibull_c[0],
            "WS Weibull shape parameter all directions": one.weibull_k[0],
            "WS Weibull scale parameter": one.weibull_c[1:],
            "WS Weibull shape parameter": one.weibull_k[1:],
            "WS Weibull frequency": 100 * one.frequency.sum(axis=1),
        },
        "Ambient Mean TI": {
            "Ambient mean TI all directions": 100 * one.mean_ti[0],
            "Ambient mean TI": 100 * one.mean_ti[1:],
        },
        "SD TI": {"SD TI all directions": 100 * one.sd_ti[0], "SD TI": 100 * one.sd_ti[1:]},
        "Extreme Ambient TI": {"Extreme ambient TI": 100 * one.extreme_ti},
        "Temperature": {
            "Yearly mean ambient Temperature": one.mean_temperature,
            "Days per year with at least 1 hour below -20 deg": one.cold_days,
            "Temperature frequency": one.temperature_frequency,
            "Number of samples": one.temperature_samples,
        },
        "Shear": {"Shear all directions": one.shear[0], "Directional shear": one.shear[1:]},
        "Inflow Angle": {
            "Inflow angle all directions": None,
            "Inflow angle max": one.facts.get("inflow_deg"),
            "Directional Inflow angle": [None] * SECTORS,
        },
        "CcT": {
            "sigma 3/sigma 1": None,
            "sigma 2/sigma 1": None,
            "CcT": one.facts.get("structure"),
        },
    }


def _sheets(
    project: dict[str, Any], masts: _Places, turbines: _Places
) -> Iterator[tuple[str, _Rows]]:
    def table(
        title: str,
        heads: list[Any],
        labels: list[list[Any]],
        column: Callable[[Conditions], Any],
        shares_from: int | None = None,
        samples: Callable[[Conditions], Any] | None = None,
    ) -> _Rows:
        """A column for each place, and one more for its `samples`, if those are not None."""
        groups, names, columns = [], [], []
        for group, places in (("Measurement Device", masts), ("Wind Turbine", turbines)):
            for number, (name, one) in enumerate(places.items()):
                groups.append(None if number else group)
                names.append(name)
                columns.append(list(column(one)))
                if samples and (counts := samples(one)) is not None:
                    groups.append(None)
                    names.append("Number of samples")
                    columns.append(list(counts))
        blank = [None] * len(heads)
        top = [[*blank, title], [*blank, *groups], [*heads, *names]]
        rows = enumerate(zip(labels, *columns, strict=True))
        first = len(labels) if shares_from is None else shares_from
        body = [([*label, *cells], number >= first) for number, (label, *cells) in rows]
        return [(row, False) for row in top] + body

    about = [[_PROJECT_HEADINGS.get(key, key), value] for key, value in project.items()]
    yield "Project Information", [(row, False) for row in [*about, ["DEF version", _VERSION]]]
    yield "Turbine Layout Summary", _summary(turbines, _OF_A_TURBINE, "Wind Turbine ID", 1)
    yield "Measurement Device Summary", _summary(masts, _OF_A_MAST, "Measurement device ID", 0)

    heads = [_DIRECTION, _SPEED]
    cells = [[centre, speed] for centre in ["ALL", *_CENTRES] for speed in range(SPEEDS)]

    def samples(one: Conditions) -> Any:
        return one.samples.ravel() if "height" in one.facts else None

    title = "Annual Wind Speed Frequency Distribution (%)"
    rows = table(title, heads, cells[SPEEDS:], lambda one: one.frequency.ravel(), 0, samples)
    yield "WS Frequency", rows

    parameters = "Scale Parameter (m/s) [C]", "Shape Parameter (-) [k]"
    labels: list[list[Any]] = [
        [centre, name] for name in parameters for centre in ["All", *_CENTRES]
    ]
    rows = table(
        "Annual Wind Speed Weibull Distribution",
        [_DIRECTION, "Weibull parameter"],
        labels + [[centre, "Frequency (%)"] for centre in _CENTRES],
        lambda one: [*one.weibull_c, *one.weibull_k, *one.frequency.sum(axis=1)],
        len(labels),
    )
    yield "WS Weibull", rows

    ratio = "Turbulence Intensity (10-minute WS SD/10-minute mean WS) [%] "
    ratio += "{I(wind speed, direction)}"
    yield "Ambient Mean TI", table(f"Mean {ratio}", heads, cells, lambda p: p.mean_ti.ravel(), 0)
    title = "Standard Deviation of Turbulence Intensity (%) [σI]"
    yield "SD TI", table(title, heads, cells, lambda one: one.sd_ti.ravel(), 0)
    rows = table(f"Extreme Ambient {ratio}", heads, cells[:SPEEDS], lambda one: one.extreme_ti, 0)
    yield "Extreme Ambient TI", rows

    mean = "Yearly mean ambient Temperature [θmean]"
    labels = [[mean], ["Days per year with at least 1 hour below -20 deg °C"], [None], [None]]
    labels += [["Temperature (C)"], ["<=-40"], *([c] for c in range(-39, 50)), [">=50"]]
    rows = table(
        f"{mean} (°C)",
        [None],
        labels,
        lambda one: [one.mean_temperature, one.cold_days, *[None] * 3, *one.temperature_frequency],
        5,
        lambda one: [*[None] * 5, *one.temperature_samples],
    )
    rows[7][0][1] = "Temperature Frequency Distribution (% and number of samples)"
    yield "Temperature", rows

    labels = [[centre, "ALL"] for centre in ["ALL", *_CENTRES]]
    yield "Shear", table("Mean Wind Shear (power law) [α]", heads, labels, lambda one: one.shear)
    rows = table(
        "Inflow Angle (degrees)",
        [_DIRECTION],
        [[label] for label in ["All", "Max", *_CENTRES]],
        lambda one: [None, one.facts.get("inflow_deg"), *[None] * SECTORS],
    )
    yield "Inflow Angle", rows
    title = "Turbulence Structure Correction Parameter (CcT) [-1, ed 3 and ed 4]"
    labels = [["sigma 3/sigma 1"], ["sigma 2/sigma 1"], ["CcT "]]
    yield "CcT", table(title, [None], labels, lambda one: [None, None, one.facts.get("structure")])


def _summary(
    places: _Places, keys: tuple[tuple[str, str, str], ...], heading: str, column: int
) -> _Rows:
    """The places' names stand in this `column`, under this `heading`."""
    rows: list[list[Any]] = [[text for *_, text in keys]]
    rows += [[one.facts.get(fact) for fact, *_ in keys] for one in places.values()]
    for row, name in zip(rows, [heading, *places], strict=True):
        row.insert(column, name)
    return [(row, False) for row in rows]


def _write_workbook(sheets: Mapping[str, _Rows], path: Path) -> None:
    from xlsxwriter import Workbook

    with Workbook(path, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        share = book.add_format({"num_format": "0.00%"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.set_column(0, max(len(cells) for cells, _ in rows), 16)
            sheet.set_column(0, 0, 46 if name in ("Project Information", "Temperature") else 20)
            is_summary = name.endswith("Summary")
            if name != "Project Information":
                sheet.set_row(0 if is_summary else 2, 62 if is_summary else 32, heading)
            in_percent = ["(%)" in text for text in rows[0][0]] if is_summary else []
            for row, (cells, has_shares) in enumerate(rows):
                for column, value in enumerate(cells):
                    if isinstance(value, str):  # as a string, which cannot run as a formula
                        sheet.write_string(row, column, value)
                    elif value is not None and value == value:
                        is_share = in_percent[column] if is_summary else has_shares
                        style = share if is_share and isinstance(value, float) else None
                        sheet.write_number(row, column, value, style)
