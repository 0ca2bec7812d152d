"""Writing SAM's wind resource file."""

import re

import pandas as pd

from windlab._util.files import PathLike, write_atomically

_HPA_PER_ATM = 1013.25


def write_srw(
    year: pd.DataFrame,
    path: PathLike,
    height: float,
    name: str,
    place: tuple[float | None, float | None, float | None],
) -> None:
    """Write 8,760 hours of `speed`, `direction`, `temperature` in °C and `pressure` in hPa.

    `place` is the latitude, longitude and elevation. SAM wants numbers, so an unknown one is 0.
    """
    name = re.sub(r"^[=+\-@ ]+", "", re.sub(r"[,\"\s]+", " ", name)).strip()
    position = ",".join(f"{value or 0:g}" for value in place)
    remark = "" if year["direction"].count() else "; no direction was measured"
    header = [
        f"windlab,{name},,,2001,{position},1,{len(year)}",
        f"A typical year of the wind at hub height in local standard time{remark}",
        "Temperature,Pressure,Speed,Direction",
        "C,atm,m/s,degrees",
        ",".join([f"{height:g}"] * 4),
    ]
    columns = year["temperature"], year["pressure"] / _HPA_PER_ATM, year["speed"]
    values = zip(*columns, year["direction"].fillna(0).round() % 360, strict=True)
    rows = [f"{t:.1f},{p:.5f},{speed:.2f},{angle:.0f}" for t, p, speed, angle in values]
    write_atomically(path, "\n".join([*header, *rows, ""]))
