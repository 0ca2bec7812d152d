"""Turbine power curves. Speeds are in m/s and power in kW."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util.arrays import floats
from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis import _normalisation
from windlab.analysis.density import STANDARD_DENSITY
from windlab.errors import InputError

__all__ = [
    "PowerCurve",
    "from_coefficient",
    "from_rated_speed",
    "generic",
    "in_turbulence",
    "power_coefficient",
]

_USUAL_THRUST = 0.81  # of a rotor at its best tip speed: the mean of a V80, a V112 and an N80
_IMPOSSIBLE = 0.8  # a power coefficient; Betz's limit is 0.59, which a few published curves pass
_DENSITIES = (0.5, 1.7)  # kg/m³
_FASTEST = 60.0  # m/s
_MOST_THRUST = 2.0  # published curves pass 1 near cut-in
_GENERIC_COEFFICIENT = 0.46
_GENERIC_KW_PER_M2 = 0.3
_KNEE_SHARPNESS = 8  # a larger exponent rounds the generic curve's knee less


@readable
@dataclass(frozen=True, eq=False)
class PowerCurve:
    """A turbine's power at each wind speed.

    Power is interpolated between the points, and is zero outside them.

    Attributes
    ----------
    name : str
        The name that tables and figures show.
    speed : ndarray
        At least four speeds at hub height in m/s, in rising order and without NaN.
    power : ndarray
        The power at each speed, in kW.
    rated_kw : float
        The nameplate power in kW, which the curve's peak may pass.
    rotor_diameter : float, optional
        In metres. Wakes need it.
    density : float
        The density of the air for which the curve holds, in kg/m³.
    thrust : ndarray, optional
        The thrust coefficient at each speed.
    iec_class : str, optional
        The turbine's class, such as "IIA".
    is_generic : bool
        Whether the curve was made from a formula, as by `generic`, and is no real turbine's.
    notes : tuple of Note
        What was assumed when its file was read.
    is_stall_regulated : bool
        Whether its blades do not pitch, so that its peak follows the density.
    reference_ti : float, optional
        The turbulence intensity for which the curve holds, as a fraction, if its file states one.

    Raises
    ------
    InputError
        If the points are too few or out of order, or if they suggest a wrong unit or a typing
        error.

    Examples
    --------
    >>> from windlab.analysis.power_curve import PowerCurve
    >>> curve = PowerCurve("small", [3, 8, 12, 25], [0, 800, 2000, 2000], rated_kw=2000)
    >>> curve.output([2, 10, 26]).tolist()
    [0.0, 1400.0, 0.0]
    """

    name: str
    speed: np.ndarray = field(repr=False)
    power: np.ndarray = field(repr=False)
    rated_kw: float
    rotor_diameter: float | None = None
    density: float = STANDARD_DENSITY
    thrust: np.ndarray | None = field(default=None, repr=False)
    iec_class: str | None = None
    is_generic: bool = False
    notes: tuple[Note, ...] = field(default=(), repr=False)
    is_stall_regulated: bool = False
    reference_ti: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "speed", floats(self.speed))
        object.__setattr__(self, "power", floats(self.power))
        if problem := self._problem():
            raise InputError(f"Power curve {self.name}: {problem}")

    def _problem(self) -> str | None:
        speed = self.speed
        power = self.power
        if len(speed) < 4 or len(speed) != len(power) or not np.isfinite(speed + power).all():
            return "it needs at least four points, each with a speed and a power. Complete it."
        if not _DENSITIES[0] <= self.density <= _DENSITIES[1]:
            return f"it is for air of {self.density:g} kg/m³. Check that number."
        if self.thrust is not None and np.max(self.thrust) > _MOST_THRUST:
            return f"it has a thrust coefficient of {np.max(self.thrust):g}. Check that number."
        backwards = np.diff(speed) <= 0
        if backwards.any():
            at = int(backwards.argmax())
            return (
                f"the speeds are out of order, with {speed[at + 1]:g} after {speed[at]:g}. Sort "
                "them, each once."
            )
        peak = power.max()
        if not 0 < peak <= 30_000 or not 0.5 <= peak / self.rated_kw <= 1.15:
            return (
                f"it peaks at {peak:g} kW for a rating of {self.rated_kw:g} kW. Give the power in "
                "kW, or name its unit."
            )
        from_peak = power[power.argmax() :]
        if np.sum((from_peak > 0) & (from_peak < 0.02 * peak)) > 1:
            return (
                f"the power collapses after {peak:g} kW. Write the numbers without thousands marks."
            )
        reached = speed[np.argmax(power >= 0.9 * peak)]
        if not 6 <= reached <= 19:
            return (
                f"it nears full power at {reached:g} m/s. Give the speeds in m/s, or name their "
                "unit."
            )
        if speed[-1] > _FASTEST and power[-1] > 0:
            return f"it gives power at {speed[-1]:g} m/s. Check that speed, or name its unit."
        rising = power[: int(power.argmax()) + 1]
        falls = np.diff(rising) < -0.05 * peak
        if falls.any():
            return (
                f"the power falls at {speed[falls.argmax() + 1]:g} m/s, before its peak. Check "
                "that point."
            )
        if self.rotor_diameter:
            available = _wind_power(speed, self.rotor_diameter, self.density)
            best = np.max(power[speed >= 5] / available[speed >= 5])
            if not 0.1 < best < _IMPOSSIBLE:
                return (
                    f"it takes {best:.0%} of the wind's power through a {self.rotor_diameter:g} m "
                    "rotor. Check the units and the diameter."
                )
        return None

    @property
    def cut_out(self) -> float:
        """The highest speed at which the curve gives power, in m/s."""
        return float(self.speed[self.power > 0][-1])

    @property
    def _rated_speed(self) -> float:
        return float(self.speed[np.argmax(self.power >= 0.99 * self.power.max())])

    def with_cut_out(self, cut_out: float) -> "PowerCurve":
        """Cut the curve short at a speed, or hold its last power up to that speed.

        Parameters
        ----------
        cut_out : float
            The new cut-out speed in m/s.

        Returns
        -------
        PowerCurve
            A copy, whose thrust is cut or held in the same way.

        Examples
        --------
        >>> from windlab.analysis import power_curve
        >>> power_curve.from_rated_speed(2000, 12).with_cut_out(20).output([19, 21]).tolist()
        [2000.0, 0.0]
        """
        running = self.speed <= self.cut_out
        speed = np.append(self.speed[running & (self.speed < cut_out)], cut_out)
        power = np.interp(speed, self.speed[running], self.power[running])
        thrust = (
            None
            if self.thrust is None
            else np.interp(speed, self.speed[running], self.thrust[running])
        )
        return replace(self, speed=speed, power=power, thrust=thrust)

    def output(
        self, speed: ArrayLike, density: ArrayLike | None = None, equivalent: ArrayLike = 1.0
    ) -> np.ndarray:
        r"""Read the power at each speed.

        Parameters
        ----------
        speed : array_like
            At hub height, in m/s.
        density : array_like, optional
            Of the air, in kg/m³. By default it is the curve's own.
        equivalent : array_like
            A factor on the speed, such as a turbulence or rotor correction.

        Returns
        -------
        ndarray
            In kW. NaN stays NaN.

        Notes
        -----
        The curve is read at `equivalent` times the speed normalised for density (IEC 61400-12-1):

        .. math:: v_n = v \, (\rho / \rho_0)^{1/3}

        The turbine still cuts out at the real speed. For a stall turbine, the power is multiplied
        by :math:`\rho / \rho_0` instead.

        Examples
        --------
        >>> from windlab.analysis.power_curve import PowerCurve
        >>> curve = PowerCurve("small", [3, 8, 12, 25], [0, 800, 2000, 2000], rated_kw=2000)
        >>> round(float(curve.output(10, density=1.225 * 0.9**3)))  # read at 9 m/s
        1100
        """
        real = floats(speed)
        felt = self._felt(real * equivalent, density)
        power = np.interp(np.minimum(felt, self.cut_out), self.speed, self.power, left=0.0)
        if self.is_stall_regulated and density is not None:
            power = power * floats(density) / self.density
        return np.where(real > self.cut_out, 0.0, power)

    def _felt(self, speed: ArrayLike, density: ArrayLike | None) -> np.ndarray:
        """The speed at which the curve is read in air of this density."""
        if density is None or self.is_stall_regulated:
            return floats(speed)
        return floats(speed) * np.cbrt(floats(density) / self.density)

    def thrust_coefficient(self, speed: ArrayLike) -> np.ndarray:
        """Read the thrust coefficient at each speed, or estimate it if the curve has none.

        Parameters
        ----------
        speed : array_like
            At hub height, in m/s.

        Returns
        -------
        ndarray
            The coefficient, which is zero outside the curve. A NaN speed gives NaN from the curve's
            own thrust, and zero from the estimate.

        Notes
        -----
        The estimate comes from the shape of the power curve. It is 0.81 up to the turbine's best
        efficiency, and from there falls as momentum theory says.
        """
        if self.thrust is not None:
            return np.interp(floats(speed), self.speed, self.thrust, left=0.0, right=0.0)
        thrust = np.interp(floats(speed), self.speed, _estimated_thrust(self.speed, self.power))
        return np.where(self.output(speed) > 0, thrust, 0.0)


def _estimated_thrust(speed: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The usual thrust up to the best efficiency, and then as momentum theory lets it fall.

    Only the fall of the power coefficient counts. Its level holds the losses of blades and
    generator, which take power away and leave the thrust.
    """
    efficiency = np.where(power >= 0.1 * power.max(), power / speed.clip(0.1) ** 3, 0.0)
    best_from_here = np.maximum.accumulate(efficiency[::-1])[::-1]
    induction = np.linspace(0, (1 - np.sqrt(1 - _USUAL_THRUST)) / 2, 200)
    thrust = 4 * induction * (1 - induction)
    ideal = thrust * (1 - induction)
    return np.interp(best_from_here / best_from_here[0], ideal / ideal[-1], thrust)


@converts()
def in_turbulence(
    curve: PowerCurve, ti: float | pd.Series, reference_ti: float = 0.1
) -> PowerCurve:
    """Move a curve to another turbulence, by the normalisation of IEC 61400-12-1.

    Gusts add power where the curve bends up, and lulls take more away at its knee.

    Parameters
    ----------
    curve : PowerCurve
        The curve as it was measured.
    ti : float or Series
        The site's turbulence intensity as a fraction; a Series is indexed by the speed in m/s.
    reference_ti : float
        The turbulence intensity in which the curve was measured, as a fraction.

    Returns
    -------
    PowerCurve
        With the same rating and cut-out. Its power is capped at the peak of `curve`.

    Notes
    -----
    The curve's zero-turbulence form is smoothed with a normal distribution of speeds, once for each
    intensity. The difference between the two results is added to the curve.

    Examples
    --------
    >>> from windlab.analysis import power_curve
    >>> curve = power_curve.generic()
    >>> rough = power_curve.in_turbulence(curve, 0.2)
    >>> (rough.output([5, 11]) > curve.output([5, 11])).tolist()
    [True, False]
    """
    grid = _normalisation.SPEEDS
    by_speed = ti if isinstance(ti, pd.Series) else pd.Series([ti])
    added = _normalisation.change(
        curve.speed, curve.power, np.interp(grid, by_speed.index, by_speed), reference_ti
    )
    speed = np.union1d(curve.speed, grid[::2][grid[::2] > curve.speed[0]].round(2))
    speed = speed[speed <= curve.cut_out]
    power = (curve.output(speed) + np.interp(speed, grid, added)).clip(0, curve.power.max())
    thrust = None if curve.thrust is None else np.interp(speed, curve.speed, curve.thrust)
    return replace(curve, speed=speed, power=power, thrust=thrust)


def _wind_power(
    speed: np.ndarray, diameter: float, density: float = STANDARD_DENSITY
) -> np.ndarray:
    return 0.5 * density * np.pi / 4 * diameter**2 * speed**3 / 1000


def generic(
    rated_kw: float = 3000.0,
    rotor_diameter: float | None = None,
    cut_in: float = 3.0,
    cut_out: float = 25.0,
) -> PowerCurve:
    """Make the curve of a typical pitch-regulated turbine.

    Parameters
    ----------
    rated_kw : float
        The nameplate power in kW.
    rotor_diameter : float, optional
        In metres. By default the turbine has 300 W for each m² of rotor.
    cut_in, cut_out : float
        In m/s.

    Returns
    -------
    PowerCurve
        For standard air. Its thrust is estimated as for any curve that has none.

    Notes
    -----
    The power coefficient is 0.46, and the power rises from zero at cut-in. The knee is rounded as
    turbulence rounds it.

    Examples
    --------
    >>> from windlab.analysis import power_curve
    >>> power_curve.generic(3000).rotor_diameter  # for 10,000 m²
    113
    """
    diameter = rotor_diameter or round(np.sqrt(rated_kw / _GENERIC_KW_PER_M2 * 4 / np.pi))
    speed = np.append(np.arange(cut_in, cut_out, 0.25), cut_out)
    above_cut_in = _wind_power(speed, diameter) - _wind_power(speed[:1], diameter)
    free = _GENERIC_COEFFICIENT * above_cut_in / rated_kw
    power = rated_kw * free / (1 + free**_KNEE_SHARPNESS) ** (1 / _KNEE_SHARPNESS)
    return PowerCurve(
        f"generic {rated_kw:,.0f} kW turbine, {diameter:g} m rotor",
        speed,
        power,
        rated_kw,
        diameter,
        thrust=_estimated_thrust(speed, power),
        is_generic=True,
    )


def _speeds(cut_in: float, cut_out: float, *knots: float) -> np.ndarray:
    if not all(0 < cut_in < speed <= cut_out for speed in (*knots, cut_out)):
        raise InputError("Give the cut-in, rated and cut-out speeds in m/s, in rising order.")
    return np.union1d(np.arange(cut_in, cut_out, 0.1).round(6), [*knots, cut_out])


def from_rated_speed(
    rated_kw: float, rated_speed: float, cut_in: float = 3.0, cut_out: float = 25.0
) -> PowerCurve:
    r"""Make a curve from a brochure's cut-in, rated and cut-out speeds.

    Parameters
    ----------
    rated_kw : float
        The nameplate power in kW.
    rated_speed, cut_in, cut_out : float
        In m/s.

    Returns
    -------
    PowerCurve
        A real turbine gives more in the middle of the range than this cubic does.

    Raises
    ------
    InputError
        If the three speeds are not in rising order.

    Notes
    -----
    From the cut-in speed :math:`v_i` up to the rated speed :math:`v_r`, the power is

    .. math:: P = P_r \, \frac{v^3 - v_i^3}{v_r^3 - v_i^3}

    References
    ----------
    Belu (2020), equation 50, changed so that the power starts from zero at cut-in.

    Examples
    --------
    >>> from windlab.analysis import power_curve
    >>> float(power_curve.from_rated_speed(2000, 12).output(12))
    2000.0
    """
    speed = _speeds(cut_in, cut_out, rated_speed)
    share = (speed**3 - cut_in**3) / (rated_speed**3 - cut_in**3)
    name = f"{rated_kw:,.0f} kW from {rated_speed:g} m/s"
    return PowerCurve(name, speed, rated_kw * share.clip(max=1), rated_kw, is_generic=True)


def power_coefficient(tip_speed_ratio: ArrayLike, pitch: ArrayLike = 0.0) -> np.ndarray:
    r"""Compute the share of the wind's power that a textbook rotor takes, Cp(λ, β).

    Parameters
    ----------
    tip_speed_ratio : array_like
        λ, the speed of the blades' tips over that of the wind.
    pitch : array_like
        β, in degrees from 0.

    Returns
    -------
    ndarray
        From 0 to 0.48, which is reached at λ = 8.1 with no pitch. NaN stays NaN.

    Notes
    -----
    This is Heier's formula, with negative values set to zero:

    .. math:: C_p = 0.5176 \, (116 x - 0.4 \beta - 5) \, e^{-21 x} + 0.0068 \lambda

    Here :math:`x = 1 / (\lambda + 0.08 \beta) - 0.035 / (\beta^3 + 1)`.

    Examples
    --------
    >>> from windlab.analysis import power_curve
    >>> round(float(power_curve.power_coefficient(8.1)), 2)
    0.48
    """
    ratio = floats(tip_speed_ratio).clip(1e-6)
    angle = floats(pitch)
    inverse = 1 / (ratio + 0.08 * angle) - 0.035 / (angle**3 + 1)
    lift = 0.5176 * (116 * inverse - 0.4 * angle - 5) * np.exp(-21 * inverse)
    return (lift + 0.0068 * ratio).clip(0)


def from_coefficient(
    rated_kw: float,
    rotor_diameter: float,
    coefficient: Callable[[np.ndarray, float], ArrayLike] | float = power_coefficient,
    tip_speeds: tuple[float, float] = (30.0, 85.0),
    efficiency: float = 0.94,
    cut_in: float = 3.0,
    cut_out: float = 25.0,
) -> PowerCurve:
    r"""Make a curve from a rotor's power coefficient, Cp(λ, β).

    Parameters
    ----------
    rated_kw : float
        The nameplate power in kW, at which pitching holds the curve.
    rotor_diameter : float
        In metres.
    coefficient : callable or float
        Gives Cp for an array of tip-speed ratios and a pitch in degrees, or is one fixed Cp.
    tip_speeds : (float, float)
        The slowest and the fastest that the tips can move, in m/s. At each wind speed, the rotor
        takes the best speed within these.
    efficiency : float
        Of gearbox and generator, as a fraction.
    cut_in, cut_out : float
        In m/s.

    Returns
    -------
    PowerCurve
        For steady wind of standard density. `in_turbulence` rounds its knee.

    Notes
    -----
    With the efficiency :math:`\eta` and the rotor's area :math:`A`, the power is

    .. math:: P = \tfrac{1}{2} \, \eta \, \rho \, A \, C_p \, v^3

    References
    ----------
    Belu (2020), equations 51 and 52.

    Examples
    --------
    >>> from windlab.analysis import power_curve
    >>> round(float(power_curve.from_coefficient(3000, 112, efficiency=1).output(8)))
    1483
    """
    if not (0 < efficiency <= 1 and 0 < tip_speeds[0] <= tip_speeds[1]):
        raise InputError("Give the efficiency as a fraction, and the slower tip speed first.")
    speed = _speeds(cut_in, cut_out)
    ratios = np.linspace(*tip_speeds, 200)[:, None] / speed
    best = floats(coefficient(ratios, 0.0)).max(axis=0) if callable(coefficient) else coefficient
    power = np.maximum.accumulate(efficiency * best * _wind_power(speed, rotor_diameter))
    name = f"{rated_kw:,.0f} kW from Cp, {rotor_diameter:g} m rotor"
    return PowerCurve(
        name, speed, power.clip(max=rated_kw), rated_kw, rotor_diameter, is_generic=True
    )
