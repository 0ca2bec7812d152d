"""Air density, after IEC 61400-12-1. Temperature is in °C, pressure in hPa and humidity in %."""

from typing import Any

import numpy as np

from windlab.errors import InputError

__all__ = ["STANDARD_DENSITY", "air_density", "lift", "normalised_speed", "standard_atmosphere"]

STANDARD_DENSITY = 1.225
_DRY_AIR, _WATER_VAPOUR = 287.05, 461.5  # gas constants, J/(kg·K)
_LAPSE_RATE = 0.0065  # K/m
_GRAVITY = 9.80665
_KELVIN = 273.15


def air_density(temperature: Any, pressure: Any, humidity: Any = 0.0) -> Any:
    """ρ = [p/R₀ − φ·Pw·(1/R₀ − 1/Rw)] / T in kg/m³, for numbers, arrays or Series. NaN stays."""
    if np.any(np.asarray(temperature) > 150) or np.any(np.asarray(pressure) > 2000):
        raise InputError("Give the temperature in °C and the pressure in hPa, not in K or Pa.")
    kelvin = temperature + _KELVIN
    vapour = humidity / 100 * 2.05e-5 * np.exp(0.0631846 * kelvin)
    return (100 * pressure / _DRY_AIR - vapour * (1 / _DRY_AIR - 1 / _WATER_VAPOUR)) / kelvin


def lift(temperature: Any, pressure: Any, rise: float) -> tuple[Any, Any]:
    """Temperature and pressure `rise` metres higher, at the standard lapse rate."""
    higher = temperature - _LAPSE_RATE * rise
    ratio = (higher + _KELVIN) / (temperature + _KELVIN)
    return higher, pressure * ratio ** (_GRAVITY / (_DRY_AIR * _LAPSE_RATE))


def standard_atmosphere(altitude: float) -> tuple[float, float]:
    """Temperature and pressure at an altitude above the sea, for a site without sensors."""
    return lift(15.0, 1013.25, altitude)


def normalised_speed(speed: Any, density: Any, reference: float = STANDARD_DENSITY) -> Any:
    """v·(ρ/ρ₀)^⅓: the speed that carries the same power in air of the reference density."""
    return speed * np.cbrt(density / reference)
