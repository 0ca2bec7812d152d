"""The form of IEC 61400-15-1, version 1.1, as JSON and as a workbook.

The working group's example is the only specification, so its keys, units and slips are kept: one
key ends in a space, and the summary's turbulence is a fraction where the tables' is in %.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from windlab.report._document._contents import Document
from windlab.report._document._site_conditions._json import write_json
from windlab.report._document._site_conditions._workbook import write_workbook
from windlab.study import Conditions, LoadConditions


def write_site_conditions(found: LoadConditions, document: Document, folder: Path) -> None:
    turbines = {name: _completed(one, document) for name, one in found.turbines.items()}
    masts = {f"{n} (mast)" if n in turbines else n: one for n, one in found.masts.items()}
    project = _project(found, document)
    write_json(project, masts, turbines, folder / "site_conditions.json")
    write_workbook(project, masts, turbines, folder / "site_conditions.xlsx")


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
