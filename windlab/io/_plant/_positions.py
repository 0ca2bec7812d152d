"""Latitude and longitude as metres."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from windlab.errors import InputError

_LOCAL = "+proj=aeqd"


def local_system(latitude: float, longitude: float) -> str:
    """East and north of a point."""
    return f"{_LOCAL} +lat_0={latitude:.8f} +lon_0={longitude:.8f} +ellps=WGS84"


def is_local(crs: str | None) -> bool:
    return str(crs).startswith(_LOCAL)


def utm_system(latitude: float, longitude: float) -> str:
    zone = int((longitude + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def _projected(crs: str) -> Any:
    import pyproj

    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        system = None
    if system is None or not system.is_projected or system.axis_info[0].unit_name != "metre":
        raise InputError(
            f"`crs: {crs}` is no known coordinate system in metres. Give one such as EPSG:32632."
        )
    return system


def to_metres(latitude: ArrayLike, longitude: ArrayLike, crs: str) -> tuple[Any, Any]:
    import pyproj

    transformer = pyproj.Transformer.from_crs("EPSG:4326", _projected(crs), always_xy=True)
    return transformer.transform(np.asarray(longitude), np.asarray(latitude))


def to_degrees(x: float, y: float, crs: str) -> tuple[float, float]:
    """The longitude and the latitude."""
    import pyproj

    return pyproj.Proj(_projected(crs))(x, y, inverse=True)


def grid_north(x: float, y: float, crs: str) -> float:
    """The bearing of the system's y axis at a point, in degrees east of true north."""
    import pyproj

    projection = pyproj.Proj(_projected(crs))
    ends = projection(x, y, inverse=True) + projection(x, y + 100, inverse=True)
    bearing, _, length = pyproj.Geod(ellps="WGS84").inv(*ends)
    if not (abs(bearing) < 45 and abs(length - 100) < 1):
        raise InputError(
            f"`crs: {crs}` does not give true metres at the layout. Give the site's own UTM zone."
        )
    return float(bearing)
