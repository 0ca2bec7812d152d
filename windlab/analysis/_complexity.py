"""Whether terrain is complex, by the planes that IEC 61400-1:2005 fits to it (11.2)."""

import numpy as np

_STEEPEST = np.tan(np.radians(10))
# Within so many hub heights of the tower, the ground may lie so many from the plane.
_VARIATIONS = {5: 0.3, 10: 0.6, 20: 1.2}
_IN_LINE = 0.2  # points that are spread less than this across a line tell no slope across it


def is_complex(points: np.ndarray, hub_height: float) -> bool:
    """`points` are metres east, north and up from the tower's base. Few can prove only a yes."""
    points = points[np.isfinite(points).all(axis=1)]
    distances = np.hypot(points[:, 0], points[:, 1])
    for reach, variation in _VARIATIONS.items():
        near = points[distances < reach * hub_height]
        if len(near):
            slope = np.linalg.lstsq(near[:, :2], near[:, 2], rcond=_IN_LINE)[0]
            furthest = np.abs(near[:, 2] - near[:, :2] @ slope).max()
            if np.hypot(*slope) >= _STEEPEST or furthest >= variation * hub_height:
                return True
    return False
