"""Monin–Obukhov similarity: the log law, bent by the stability that two thermometers show.

The theory holds over even ground in the lowest tenth of the boundary layer, which on a calm night
may be under 30 m deep. `speeds` and `temperatures` have one column per height, in metres.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.notes import Note
from windlab.analysis import profile, shear, timeseries
from windlab.errors import InputError, InsufficientDataError

__all__ = ["extrapolate", "stability_correction"]

_KARMAN = 0.4
_GRAVITY = 9.81
_DRY_LAPSE_RATE = 0.0098  # K/m
_LIMITS = (-5.0, 2.0)  # of z/L at the top cup; the functions were not measured beyond them
_NEUTRAL = 0.02  # Richardson number
_FEWEST_NEUTRAL = 30
_A, _B, _C, _D = 1.0, 2 / 3, 5.0, 0.35  # Beljaars and Holtslag (1991)


def stability_correction(zeta: ArrayLike, of_heat: bool = False) -> np.ndarray:
    r"""Compute the term ψ by which stability bends the log law.

    Parameters
    ----------
    zeta : array_like
        The height over the Obukhov length L. It is negative in unstable air.
    of_heat : bool
        Give the term of the temperature's profile instead of the speed's.

    Returns
    -------
    ndarray
        ψ, which is zero in neutral air. NaN stays NaN.

    Notes
    -----
    .. math::

        v(z) = \frac{u_*}{\kappa} \left[ \ln \frac{z}{z_0} - \psi(z/L) \right]

    The functions are Businger and Dyer's in unstable air, and Beljaars and Holtslag's in stable
    air.

    Examples
    --------
    >>> from windlab.analysis import similarity
    >>> similarity.stability_correction([-1, 0, 0.1]).round(2).tolist()
    [1.12, 0.0, -0.49]
    """
    zeta = arrays.floats(zeta)
    x = (1 - 16 * zeta.clip(max=0)) ** 0.25
    above = zeta.clip(min=0)
    damped = _B * (above - _C / _D) * np.exp(-_D * above) + _B * _C / _D
    if of_heat:
        unstable = 2 * np.log((1 + x**2) / 2)
        stable = 1 - (1 + 2 / 3 * _A * above) ** 1.5 - damped
    else:
        unstable = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
        stable = -_A * above - damped
    return np.where(zeta > 0, stable, unstable)


def _rise(low: float, high: float, per_length: np.ndarray, of_heat: bool = False) -> np.ndarray:
    """How far a profile grows between two heights, in units of its scale over κ."""
    upper = stability_correction(high * per_length, of_heat)
    lower = stability_correction(low * per_length, of_heat)
    return np.log(high / low) - upper + lower


def _neutral_roughness(speeds: pd.DataFrame, richardson: pd.Series) -> float:
    neutral = speeds[richardson.abs() < _NEUTRAL].dropna()
    if speeds.shape[1] > 1 and len(neutral) >= _FEWEST_NEUTRAL:
        roughness = shear.fit(neutral, "log").roughness
        if 1e-6 < roughness < min(speeds) / 2:
            return roughness
    raise InsufficientDataError(
        Note(
            "A Monin–Obukhov profile needs a roughness, or two cups that show one in neutral air.",
            hint="`roughness:` gives one.",
        )
    )


@converts(same_zone=True)
def extrapolate(
    speeds: pd.DataFrame, temperatures: pd.DataFrame, to: float, roughness: float | None = None
) -> pd.DataFrame:
    """Carry the top cup's speed to another height, in each record's own stability.

    Parameters
    ----------
    speeds : DataFrame
        Speeds in m/s, with a column for each of one or more heights in metres.
    temperatures : DataFrame
        In °C, at two heights at least 5 m apart. An offset of 0.2 °C between them already matters.
    to : float
        The height wanted, in metres.
    roughness : float, optional
        z₀ in metres. By default it is fitted to the records in neutral air.

    Returns
    -------
    DataFrame
        On the index of `speeds`: `speed` at `to` in m/s, `friction_velocity` in m/s, and
        `stability`, which is z/L at the top cup and is held from −5 to 2. A record that lacks an
        input, or is calm, is NaN. ``attrs["roughness"]`` is the z₀ that was used.

    Raises
    ------
    InsufficientDataError
        If the thermometers are too close, or if no roughness is given and none can be fitted.

    Notes
    -----
    The profile is that of `stability_correction`. Its Obukhov length is the one that gives both the
    measured speed and the measured difference between the outermost thermometers. See Koračin and
    others (2012), section 3.4.2.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import similarity
    >>> neutral = pd.DataFrame({2: [15.0], 10: [15 - 0.0098 * 8]})
    >>> found = similarity.extrapolate(pd.DataFrame({10: [6.0]}), neutral, to=100, roughness=0.1)
    >>> found["speed"].round(2).tolist()  # the log law: 6 × ln 1000 / ln 100
    [9.0]
    """
    if (temperatures > 150).any(axis=None):
        raise InputError("Give the temperatures in °C, and not in K.")
    if not temperatures.index.equals(speeds.index):
        temperatures = timeseries._held(temperatures, speeds.index)
    richardson = profile.bulk_richardson(temperatures, speeds)
    roughness = roughness or _neutral_roughness(speeds, richardson)
    top = max(speeds)
    low = min(temperatures)
    high = max(temperatures)
    shear.from_roughness(roughness, top, to)  # refuses heights within the roughness

    speed = speeds[top].where(speeds[top] > 0)
    warming = temperatures[high] - temperatures[low] + _DRY_LAPSE_RATE * (high - low)
    kelvin = temperatures[[low, high]].mean(axis=1) + 273.15
    measured = _GRAVITY * warming / (kelvin * speed**2)
    # The same quantity rises steadily with 1/L, so a table of it can be read backwards.
    steps = np.geomspace(1e-6, 1, 1000)
    tried = np.concatenate([_LIMITS[0] * steps[::-1], _LIMITS[1] * steps]) / top
    implied = tried * _rise(low, high, tried, of_heat=True) / _rise(roughness, top, tried) ** 2
    per_length = np.interp(measured, np.maximum.accumulate(implied), tried)

    friction = _KARMAN * speed / _rise(roughness, top, per_length)
    columns = {
        "speed": friction / _KARMAN * _rise(roughness, to, per_length),
        "friction_velocity": friction,
        "stability": top * per_length,
    }
    result = pd.DataFrame(columns, speeds.index)
    result.attrs["roughness"] = roughness
    return result
