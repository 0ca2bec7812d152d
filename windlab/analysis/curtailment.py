"""Rules by which turbines are stopped or held back."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.readable import readable
from windlab.analysis import timeseries
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError

__all__ = ["Rule"]


@readable
@dataclass(frozen=True)
class Rule:
    """A set of conditions in which turbines stop or are held back.

    The rule holds while all its conditions do. Each range runs from its first value up to its
    second, which is outside. Directions and hours run on through north and through midnight.

    Attributes
    ----------
    name : str
        The name of its loss in the results.
    turbines : list of str
        The names of those that it applies to. By default it applies to all.
    directions, hours, speeds, temperatures : (float, float), optional
        In degrees, hours of local standard time, m/s of the turbine's free wind, and °C.
    months : list of int
        From 1 to 12. By default it holds in all.
    limit_kw : float
        The most that each turbine then gives, in kW. Zero stops it.
    curves : dict of str to PowerCurve
        In place of that limit, the curve of each turbine's quieter mode.
    utc_offset : float
        Hours from UTC to the clock of `hours` and `months`.
    """

    name: str
    turbines: Sequence[str] = ()
    directions: Sequence[float] | None = None
    hours: Sequence[float] | None = None
    months: Sequence[int] = ()
    speeds: Sequence[float] | None = None
    temperatures: Sequence[float] | None = None
    limit_kw: float = 0.0
    curves: Mapping[str, PowerCurve] = field(default_factory=dict)
    utc_offset: float = 0.0

    @converts(wind="times")
    def share(self, wind: pd.DataFrame) -> np.ndarray:
        """Find the share of each record in which all conditions but the speed's hold.

        Parameters
        ----------
        wind : DataFrame
            With a `direction` and a `temperature` if the rule asks for them. Each stamp is the
            start of its interval.

        Returns
        -------
        ndarray
            From 0 to 1. It lies between them where a record is only partly within `hours`, and is 0
            where a direction or temperature that the rule asks for is NaN.

        Raises
        ------
        InputError
            If the rule asks for a direction or a temperature, and `wind` has none.

        Examples
        --------
        >>> import pandas as pd
        >>> from windlab.analysis.curtailment import Rule
        >>> times = pd.date_range("2023-07-01 19:00", periods=3, freq="h", tz="UTC")
        >>> Rule("bats", hours=(20.5, 5)).share(pd.DataFrame({"speed": 5.0}, times)).tolist()
        [0.0, 0.5, 1.0]
        """
        clock = timeseries.local_time(wind, self.utc_offset).index
        share = (self._in_months(clock.month) & self._in_weather(wind)).astype(float)
        return share if self.hours is None else share * _within_hours(clock, *self.hours)

    def _in_months(self, months: ArrayLike) -> np.ndarray:
        return np.isin(months, self.months or range(13))

    def _at_hour(self, utc_hour: float) -> bool:
        return self.hours is None or bool(_on_arc(utc_hour + self.utc_offset, self.hours, 24))

    def _in_directions(self, directions: ArrayLike) -> np.ndarray:
        if self.directions is None:
            return np.ones(np.shape(directions), bool)
        return _on_arc(arrays.floats(directions), self.directions, 360)

    def _in_speeds(self, speeds: np.ndarray) -> np.ndarray:
        low, high = self.speeds or (0, np.inf)
        return (speeds >= low) & (speeds < high)

    def _in_weather(self, wind: pd.DataFrame) -> np.ndarray:
        """Where the direction and the temperature are those of the rule."""
        for column, limits in {
            "direction": self.directions,
            "temperature": self.temperatures,
        }.items():
            if limits is not None and not (column in wind and wind[column].count()):
                raise InputError(
                    f"The curtailment {self.name!r} needs a measured {column}. Remove that "
                    "condition, or give the loss under `losses:`."
                )
        holds = self._in_directions(wind.get("direction", np.zeros(len(wind))))
        if self.temperatures is not None:
            holds &= wind["temperature"].between(*self.temperatures, inclusive="left").to_numpy()
        return holds

    def _applies_to(self, turbine: str) -> bool:
        return not self.turbines or turbine in self.turbines

    def _thrust(self, turbine: str, curve: PowerCurve, speed: np.ndarray) -> np.ndarray:
        """A turbine's thrust coefficient while the rule holds. The speed is in the curve's air."""
        if mode := self.curves.get(turbine):
            return mode.thrust_coefficient(speed)
        if not self.limit_kw:
            return np.zeros(np.shape(speed))
        usual = curve.thrust_coefficient(speed).clip(0, 1)
        kept = self.limit_kw / np.maximum(curve.output(speed), self.limit_kw)
        # By momentum theory, the power is the thrust times what the rotor leaves of the speed.
        thrusts = np.linspace(0, 8 / 9, 200)  # up to that of the most power
        powers = thrusts * (1 + np.sqrt(1 - thrusts))
        limited = np.interp(kept * np.interp(usual, thrusts, powers), powers, thrusts)
        return np.where(kept < 1, limited, usual)


def _on_arc(values: Any, ends: Sequence[float], whole: float) -> np.ndarray:
    first, last = ends
    return (values - first) % whole < ((last - first) % whole or whole)


def _parts_of_the_day(rules: Sequence[Rule]) -> list[tuple[float, float, list[bool]]]:
    """The spans of hours in UTC within which no rule starts or ends, and the rules of each."""
    ends = {round((h - rule.utc_offset) % 24, 9) for rule in rules for h in rule.hours or ()}
    starts = sorted(ends) or [0.0]
    return [
        (start, stop, [rule._at_hour((start + stop) / 2) for rule in rules])
        for start, stop in pairwise([*starts, starts[0] + 24])
    ]


def _parts_of_the_year(rules: Sequence[Rule], months: Iterable[int]) -> dict[tuple, float]:
    """For each set of rules that some of these months have, those months' share of the year."""
    shares: dict[tuple, float] = defaultdict(float)
    for month in months:
        shares[tuple(bool(rule._in_months(month)) for rule in rules)] += (
            pd.Period(f"2001-{month}").days_in_month / 365
        )
    return shares


def _within_hours(clock: pd.DatetimeIndex, first: float, last: float) -> np.ndarray:
    length = (last - first) % 24 or 24
    step = timeseries.time_step(clock) / arrays.HOUR
    start = arrays.floats(clock.hour + clock.minute / 60) - first
    before, after = (t // 24 * length + np.minimum(t % 24, length) for t in (start, start + step))
    return (after - before) / step
