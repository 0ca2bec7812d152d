"""Areas from GeoJSON, such as a site's boundary."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from windlab.errors import InputError
from windlab.io._tables._source import Source, open_source

Area = list[np.ndarray]  # its outline and then its holes, each as rows of x and y


def read_areas(path: Path, crs: str | None) -> list[Area]:
    """In the metres of `crs`. A file that names no system is in degrees, or else in those."""
    source = open_source(path)
    try:
        document = json.loads(source.document())
        areas = [
            [np.array([point[:2] for point in ring], float).reshape(-1, 2) for ring in rings]
            for rings in _polygons(source, document)
        ]
        named = (document.get("crs") or {}).get("properties", {}).get("name")
        is_whole = all(len(ring) > 2 and np.isfinite(ring).all() for one in areas for ring in one)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        is_whole = False
    if not is_whole:
        raise source.error("is no whole GeoJSON. Export it again, as from QGIS.")
    areas = [area for area in areas if area]
    if not areas:
        raise source.error("holds no area. Draw a polygon in it.")
    points = np.vstack([ring for area in areas for ring in area])
    is_in_degrees = bool((np.abs(points) <= (360, 90)).all())
    if is_in_degrees and crs is None:
        raise source.error(
            "is in degrees, and the layout's system is not known. Name that as `crs:` under "
            "`layout:`."
        )
    if crs is None or not (named or is_in_degrees):
        return areas
    return _projected(source, areas, "EPSG:4326" if is_in_degrees and not named else named, crs)


def _polygons(source: Source, part: Any) -> Iterator[list[Any]]:
    kind = part["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for inner in part["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _polygons(source, inner)
    elif kind == "Feature":
        yield from _polygons(source, part["geometry"]) if part["geometry"] else ()
    elif kind in ("Polygon", "MultiPolygon"):
        yield from [part["coordinates"]] if kind == "Polygon" else part["coordinates"]
    elif kind == "LineString" and part["coordinates"][0] == part["coordinates"][-1]:
        yield [part["coordinates"]]
    else:
        raise source.error(f"holds a {kind}, which has no area. Give it a buffer, or remove it.")


def _projected(source: Source, areas: list[Area], own: str, crs: str) -> list[Area]:
    import pyproj

    try:
        system: Any = pyproj.Transformer.from_crs(own, crs, always_xy=True)
        return [[np.column_stack(system.transform(*r.T, errcheck=True)) for r in a] for a in areas]
    except pyproj.exceptions.ProjError:
        raise source.error(f"cannot be turned from {own} to {crs}. Save it in degrees.") from None
