"""The demo's hills, and the wind over them at 100 m."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab.analysis.power_curve import PowerCurve

HEIGHT = 100.0
MWH_A_YEAR_PER_KW = 8.76
MASTS = {"M1": (350, -100), "M2": (1150, 450), "M3": (-250, -950)}
# x, y and hub height.
TURBINES = {
    "T1": (0, 0, 100),
    "T2": (220, -400, 100),
    "T3": (440, -800, 100),
    "T4": (750, 250, 100),
    "T5": (970, -150, 120),
}
_HILLS = [(200, -350, 70, 450), (900, 50, 45, 350)]  # x, y, height and width
_GAIN_PER_METRE = 0.002
# What `instruments.neighbour` plants: each mast's mean over M1's at one height, its swing with
# direction, and the direction at which it is fastest.
_AT_MASTS = [
    (1.0, 0.0, 0),
    (0.93 * (80 / 60) ** 0.169, 0.04, 100),
    (0.88 * (80 / 60) ** 0.169, 0.04, -200),
]
_CELL = 100
_X = range(-900, 1501, _CELL)
_Y = range(-1200, 701, _CELL)


def rise(x: Any, y: Any) -> Any:
    """Of the ground, over that at M1."""

    def ground(x: Any, y: Any) -> Any:
        return sum(h * np.exp(-0.5 * (np.hypot(x - a, y - b) / w) ** 2) for a, b, h, w in _HILLS)

    return ground(x, y) - ground(*MASTS["M1"])


def speed_up(x: float, y: float, direction: ArrayLike) -> np.ndarray:
    """The wind over M1's: faster on the hills, and tilted so that it is right at each mast."""
    corners = np.array([[1, *place] for place in MASTS.values()])
    shares = np.linalg.solve(corners.T, [1, x, y])
    total = _GAIN_PER_METRE * rise(x, y) + np.zeros(np.shape(direction))
    for share, place, (mean, swing, peak) in zip(shares, MASTS.values(), _AT_MASTS, strict=True):
        at_mast = mean * (1 + swing * np.cos(np.radians(np.subtract(direction, peak))))
        total += share * (at_mast - _GAIN_PER_METRE * rise(*place))
    return total


def resource_grid(elevation: float) -> str:
    """A .wrg file. Like any flow model's, its level is a little off, which speed-ups cancel."""
    lines = [f"{len(_X)} {len(_Y)} {_X[0]} {_Y[0]} {_CELL}"]
    for y in _Y:
        for x in _X:
            scales = 9.5 * speed_up(x, y, np.arange(0, 360, 30))
            place = f"{'GridPoint':10}{x:10.1f}{y:10.1f}{elevation + rise(x, y):8.1f}{HEIGHT:5.1f}"
            sectors = "".join(f"{83:4d}{10 * scale:4.0f}{210:5d}" for scale in scales)
            lines.append(f"{place}{scales.mean():5.2f}{2.1:6.3f}{-9999:15d}{12:3d}{sectors}")
    return "\n".join(lines) + "\n"


def contour_map(elevation: float) -> str:
    """A WAsP .map of the hills, with the plain around them."""
    from contourpy import contour_generator

    axis = np.arange(-3000, 3001, 40)
    ground = elevation + rise(*np.meshgrid(axis, axis))
    plain = float(ground.min())
    contours = contour_generator(axis, axis, ground)
    levels = [plain + 0.2, plain + 1, *np.arange(plain + 2.5, ground.max(), 2.5)]
    lines: list[tuple[float, Any]] = [(one, line) for one in levels for line in contours.lines(one)]
    square = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)])
    text = ["SYNTHETIC DATA made by windlab.", "0 0 0 0", "1 0 1 0", "1 0"]
    for level, points in [*lines, (plain, 5000 * square)]:
        text += [f"{level:.1f} {len(points)}", *(f"{x:.0f} {y:.0f}" for x, y in points)]
    return "\n".join(text) + "\n"


def truth(wind: pd.DataFrame, height: float, curve: PowerCurve) -> dict[str, dict[str, float]]:
    """Each turbine's free wind and gross energy, from M1's true `wind` at `height`."""
    found = {}
    for name, (x, y, hub) in TURBINES.items():
        speed = (
            wind["speed"] * (hub / height) ** wind["exponent"] * speed_up(x, y, wind["direction"])
        )
        found[name] = {
            "mean_speed_ms": round(speed.mean(), 3),
            "gross_mwh_at_standard_density": round(curve.output(speed).mean() * MWH_A_YEAR_PER_KW),
        }
    return found
