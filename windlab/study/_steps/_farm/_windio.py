"""The plant in the terms of windIO's `wind_energy_system`. `_table` says what the step is given."""

from typing import Any

import numpy as np
import pandas as pd

from windlab.analysis import weibull
from windlab.analysis.direction import sector_centres, sector_of
from windlab.analysis.farm import Farm, Records
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError
from windlab.study._steps._farm import _turbines
from windlab.study._steps._given import Given

_SECTORS = 36
_FEWEST_IN_A_SECTOR = 10
_DEFICITS = {"jensen": "Jensen", "gaussian": "Bastankhah2014", "turbopark": "TurbOPark"}


def windio(given: Given) -> dict[str, Any]:
    """Its turbines' curves hold for their own mean air, and its directions are the grid's."""
    farm, wind = given.plant, given.plant_wind
    if given.layout is None or "direction" not in wind or not wind["direction"].count():
        raise InsufficientDataError("A plant for windIO needs a layout and the wind's directions.")
    if not all(curve.rotor_diameter for curve in farm.curves):
        raise InsufficientDataError("A plant for windIO needs the rotors' diameters.")
    name = given.site.name
    ti, _ = _turbines.ambient_ti(given.of(given.gust_mast).hub_wind, given.settings.offshore)
    resource = _resource(farm, farm._records(wind))
    resource["turbulence_intensity"] = {"data": ti, "dims": []}
    density = float(wind["density"].mean()) if "density" in wind else None
    return {
        "name": name,
        "site": {
            "name": name,
            "boundaries": {"polygons": [_around(farm)]},
            "energy_resource": {"name": "Long-term wind at the hubs", "wind_resource": resource},
        },
        "wind_farm": {"name": name, **_turbines_of(farm, density, given.crs)},
        "attributes": {"analysis": _analysis(given)},
    }


def _listed(values: Any, digits: int) -> list[Any]:
    return np.round(np.asarray(values, float), digits).tolist()


def _around(farm: Farm) -> dict[str, Any]:
    points = farm.turbines.loc[list(farm.own), ["x", "y"]]
    margin = max(curve.rotor_diameter or 0 for curve in farm.curves)
    (west, south), (east, north) = points.min() - margin, points.max() + margin
    return {
        "x": _listed([west, east, east, west], 1),
        "y": _listed([south, south, north, north], 1),
    }


def _resource(farm: Farm, records: Records) -> dict[str, Any]:
    """Weibulls that keep each sector's mean speed and its power; by turbine, where they differ."""
    sectors = sector_of(records.direction - farm.grid_north, _SECTORS)
    shares = np.bincount(sectors, records.weights, _SECTORS)
    is_thin = np.bincount(sectors, minlength=_SECTORS) < _FEWEST_IN_A_SECTOR

    def means(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(sectors, values * records.weights, _SECTORS)
        return np.where(is_thin, sums.sum() / shares.sum(), sums / np.where(is_thin, 1, shares))

    lines = pd.concat([farm.slopes, farm.offsets], axis=1)
    is_uniform = not np.ptp(lines.to_numpy(), axis=0).any()
    fits = []
    for name in farm.turbines.index[: 1 if is_uniform else None]:
        speed = farm._speed(name, records.speed, records.degrees)
        fits.append(weibull._with_mean_and_cube(means(speed), means(speed * speed * speed)))
    shapes, scales = np.swapaxes(fits, 0, 1)
    tables = {
        "sector_probability": np.tile(shares / shares.sum(), (len(fits), 1)),
        "weibull_a": scales,
        "weibull_k": shapes,
    }
    found: dict[str, Any] = {"wind_direction": _listed(sector_centres(_SECTORS), 1)}
    found |= {} if is_uniform else {"wind_turbine": list(range(len(fits)))}
    dims = ["wind_turbine"] * (not is_uniform) + ["wind_direction"]
    return found | {
        key: {"data": _listed(table[0] if is_uniform else table, 6), "dims": list(dims)}
        for key, table in tables.items()
    }


def _turbines_of(farm: Farm, density: float | None, crs: str | None) -> dict[str, Any]:
    table = farm.turbines
    thinning = table["density_factor"].round(2) if density else [1.0] * len(table)
    each = list(zip(farm.curves, table["hub_height"], thinning, strict=True))
    kinds = list(dict.fromkeys(each))
    coordinates: dict[str, Any] = {axis: _listed(table[axis], 2) for axis in "xy"}
    layout: dict[str, Any] = {
        "coordinates": coordinates | ({"crs": crs} if crs else {}),
        "turbine_identifiers": [
            f"{name}{' (neighbour)' * bool(is_one)}" for name, is_one in table["neighbour"].items()
        ],
    }
    types = [_turbine(curve, hub, density, thinner) for curve, hub, thinner in kinds]
    if len(types) == 1:
        return {"layouts": [layout], "turbines": types[0]}
    layout["turbine_types"] = [kinds.index(one) for one in each]
    return {"layouts": [layout], "turbine_types": dict(enumerate(types))}


def _turbine(
    curve: PowerCurve, hub_height: float, density: float | None, thinner: float
) -> dict[str, Any]:
    """As in the wake tables, the thrust is that in the mast's air."""
    speeds = np.union1d(np.arange(0, curve.cut_out, 0.25), curve.cut_out + np.array([0, 0.01, 25]))
    felt = np.minimum(curve._felt(speeds, density), curve.cut_out)
    thrust = np.where(speeds > curve.cut_out, 0, curve.thrust_coefficient(felt)).clip(0, 1)
    power = 1000 * curve.output(speeds, density and density * thinner)
    return {
        "name": curve.name,
        "hub_height": float(hub_height),
        "rotor_diameter": float(curve.rotor_diameter or 0),
        "performance": {
            "power_curve": {
                "power_values": _listed(power, 0),
                "power_wind_speeds": _listed(speeds, 2),
            },
            "Ct_curve": {"Ct_values": _listed(thrust, 4), "Ct_wind_speeds": _listed(speeds, 2)},
        },
    }


def _analysis(given: Given) -> dict[str, Any]:
    model, _ = given.wake_model
    wakes, _, blockage = model.name.partition("_")
    found: dict[str, Any] = {
        "wind_deficit_model": {"name": _DEFICITS[wakes]},
        "axial_induction_model": "1D",
        "rotor_averaging": {"background_averaging": "center", "wake_averaging": "grid"},
        "superposition_model": {"ws_superposition": "Linear" if wakes == "gaussian" else "Squared"},
        "blockage_model": {"name": "SelfSimilarityDeficit2020" if blockage else "None"},
    }
    if wakes == "jensen":
        widening = {"wake_expansion_coefficient": {"k_a": model.decay, "k_b": 0.0}}
        found["wind_deficit_model"] |= widening | {"use_effective_ws": False}
    if wakes == "gaussian":  # as Niayifar and Porté-Agel (2016) widen it
        widening = {"wake_expansion_coefficient": {"k_a": 0.003678, "k_b": 0.3837}}
        found["wind_deficit_model"] |= widening | {"ceps": 0.2, "use_effective_ws": True}
        added = {"coefficents": [0.73, 0.8325, 0.0325, -0.32]}  # the schema's spelling
        found["turbulence_model"] = {"name": "CrespoHernandez"} | added
        found["superposition_model"]["ti_superposition"] = "Max"
    return found
