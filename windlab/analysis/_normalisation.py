"""The turbulence normalisation of IEC 61400-12-1, by way of a zero-turbulence power curve."""

import numpy as np

from windlab._util import arrays

SPEEDS = np.arange(0, 50, 0.05)
_ROUNDS = 8


def change(speed: np.ndarray, power: np.ndarray, ti: np.ndarray, reference_ti: float) -> np.ndarray:
    """The kW that the turbulence `ti` adds at each of `SPEEDS`, for a curve measured in another."""
    # Cutting out is no matter of turbulence within a record, so only the rising part counts.
    rising = slice(int(power.argmax()) + 1)
    measured = np.interp(SPEEDS, speed[rising], power[rising], left=0.0).clip(0)
    at_reference = _weights(np.full(len(SPEEDS), reference_ti))
    ideal = _ideal_curve(measured, at_reference)
    steady = measured - at_reference @ ideal + ideal
    return _weights(ti) @ steady - at_reference @ steady


def _weights(ti: np.ndarray) -> np.ndarray:
    """In each row, the normal distribution of the speeds within a record of that mean."""
    spread = np.maximum(ti * SPEEDS, 1e-3)[:, None]
    weights = np.exp(-0.5 * ((SPEEDS - SPEEDS[:, None]) / spread) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _ideal_curve(measured: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
    """A cubic between cut-in and rated power that, smoothed, has the measured curve's marks."""

    def marks(power: np.ndarray) -> tuple[float, float]:
        cut_in = SPEEDS[np.argmax(power >= 0.001 * measured.max())]
        return cut_in, np.nanmax(arrays.divide(power, SPEEDS**3)[SPEEDS >= 4])

    wanted_cut_in, wanted_efficiency = marks(measured)
    cut_in = wanted_cut_in
    efficiency = wanted_efficiency
    for _ in range(_ROUNDS):
        ideal = np.minimum(efficiency * SPEEDS**3, measured.max()) * (cut_in <= SPEEDS)
        found_cut_in, found_efficiency = marks(smoothing @ ideal)
        cut_in += wanted_cut_in - found_cut_in
        efficiency *= wanted_efficiency / found_efficiency
    return ideal
