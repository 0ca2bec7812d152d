"""PyWake's models, each with the parameters of its paper."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from windlab.errors import InputError

_MOST_PAIRS = 1_000_000  # turbine pairs times flow cases in one call, which bounds the memory


THRUST_SPEEDS = np.arange(901) / 20
_TABLES_APART = 100.0  # m/s; so laid end to end, all tables are read as one


@dataclass(frozen=True)
class Turbines:
    points: np.ndarray  # x, y and hub height of each
    diameters: np.ndarray
    thrusts: np.ndarray  # tables of coefficients, at `THRUST_SPEEDS`
    table_of: np.ndarray  # the row in `thrusts`, by turbine, direction and flow case

    def thrust(self, speed: np.ndarray, table: np.ndarray) -> np.ndarray:
        position = np.minimum(speed, THRUST_SPEEDS[-1]) + _TABLES_APART * table
        return np.interp(position, self._positions, self.thrusts.ravel())

    @cached_property
    def _positions(self) -> np.ndarray:
        return (THRUST_SPEEDS + _TABLES_APART * np.arange(len(self.thrusts))[:, None]).ravel()


def require(name: str) -> None:
    if not (find_spec("py_wake") and find_spec("h5py")):
        raise InputError(
            f'`wake_model: {name}` needs PyWake. Run `pip install "windlab[wakes]"`, or use '
            "`wake_model: jensen`."
        )


def waked(
    name: str, turbines: Turbines, free: np.ndarray, directions: np.ndarray, ti: float
) -> np.ndarray:
    """Speeds by turbine, direction and flow case, as `free` has them."""
    require(name)
    x, y, height = turbines.points.T
    speeds, tables = (by_case.reshape(len(x), -1) for by_case in (free, turbines.table_of))
    angles = np.repeat(directions % 360, free.shape[2])
    at_once = max(1, _MOST_PAIRS // len(x) ** 2)
    parts = []
    with warnings.catch_warnings(action="ignore"):
        model = _model(name, turbines, ti)
        sizes = np.unique(turbines.diameters, return_inverse=True)[1]
        for start in range(0, len(angles), at_once):
            chunk = slice(start, start + at_once)
            own = {"WS": speeds[:, chunk, None].clip(0.01), "table": tables[:, chunk, None]}
            labels = np.ones(len(angles[chunk]))  # each turbine's speed is given
            result = model(x, y, height, sizes, angles[chunk], labels, time=True, **own)
            parts.append(result.WS_eff_ilk)
    return np.concatenate(parts, axis=1).reshape(free.shape).clip(0)


def _model(name: str, turbines: Turbines, ti: float) -> Any:
    from py_wake.deficit_models import SelfSimilarityDeficit2020
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import UniformSite
    from py_wake.superposition_models import LinearSum
    from py_wake.wind_farm_models import All2AllIterative
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtFunction

    def read(ws: np.ndarray, run_only: int, table: np.ndarray) -> np.ndarray:
        """The thrust if `run_only` is 1. windlab reads the power curve itself."""
        return run_only * turbines.thrust(ws, table)

    diameters = np.unique(turbines.diameters)
    curves = [PowerCtFunction(["ws", "table"], read, "w") for _ in diameters]
    kinds = WindTurbines(list(map(str, diameters)), diameters, diameters, curves)
    site = UniformSite([1], ti)
    wakes, _, blockage = name.partition("_")
    model = {"gaussian": Niayifar_PorteAgel_2016, "turbopark": Nygaard_2022}[wakes](site, kinds)
    if not blockage:
        return model
    return All2AllIterative(
        site,
        kinds,
        model.wake_deficitModel,
        model.superpositionModel,
        SelfSimilarityDeficit2020(superpositionModel=LinearSum()),
        turbulenceModel=model.turbulenceModel,
    )
