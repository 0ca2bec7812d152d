"""What a column of measurements is."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "speed",
    "speed_sd",
    "speed_max",
    "speed_min",
    "turbulence_intensity",
    "direction",
    "direction_sd",
    "u",
    "v",
    "temperature",
    "pressure",
    "humidity",
    "availability",
    "other",
]


@dataclass(frozen=True)
class Channel:
    """One column of measurements.

    Its values are in m/s, degrees, °C, hPa or %, whatever unit the file used.

    Attributes
    ----------
    source : str
        The column's name.
    kind : str
        What it measures: one of `KINDS`.
    height : float or None
        The sensor's height above the ground, in metres.
    boom : float or None
        Where the boom points as seen from the mast, in degrees.
    unit : str or None
        The unit in the file, before conversion.
    sensor : str or None
        For a deviation, gust or availability, the name of the mean that it belongs to.
    heated : bool
        Whether it is a heated cup, which stays free of ice but reads less truly than the others.
    """

    source: str
    kind: Kind = "other"
    height: float | None = None
    boom: float | None = None
    unit: str | None = None
    sensor: str | None = None
    heated: bool = False

    @property
    def statistic(self) -> str:
        """The statistic that the column holds: `mean`, `sd`, `max` or `min`."""
        ending = self.kind.rpartition("_")[2]
        return ending if ending in ("sd", "max", "min") else "mean"
