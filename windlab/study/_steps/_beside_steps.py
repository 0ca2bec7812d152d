"""The steps about what stands beside a mast: running turbines, and lidars.

`_table` says what each is given.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from windlab._util.notes import Note, assumption, from_source, unused, warning
from windlab.analysis import turbulence, wakes
from windlab.analysis.mast import Mast
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._steps._farm import _layout, _turbine
from windlab.study._steps._farm._masts import has_every_month, should_lean
from windlab.study._steps._given import Given
from windlab.study._steps._mast import _lidar, _running, _station, _wakes
from windlab.study._steps._mast._station import StationData

_STANDARD_AIR = 1.225
_REMOTE = ("lidar", "sodar")


def _masts(given: Given) -> dict[str, StationData]:
    return {name: one for name, one in given.stations.items() if one.is_mast}


# Running turbines


def carriers(given: Given) -> dict[str, str]:
    """The turbine of each mast that is a nacelle's cup."""
    if given.layout is None:
        return {}
    found = {
        place.name: _running.carrier(given.stations[place.name], place, given.layout)
        for place in given.stated_places[0]
    }
    return {name: turbine for name, turbine in found.items() if turbine}


def running(given: Given) -> _running.Running | None:
    layout = given.layout
    if layout is None:
        return None

    def load(options: _turbine.TurbineOptions) -> PowerCurve:
        records = given.scada if options.turbine == "scada" else None
        hub = given.given_hub_height or max(given.station.mast.by_height())
        return _turbine.load_turbine(options, given.inputs.folder, hub, _STANDARD_AIR, records)

    def curves(names: list[str]) -> list[PowerCurve]:
        return _layout.curves({name: given.curve_options[0][name] for name in names}, load)

    end = max(one._facts["end"] for one in _masts(given).values())
    inputs = given.carriers, given.given_hub_height, end, curves, _layout.grid_north(layout)
    return _running.running(layout, *inputs)


def mast_wakes(given: Given) -> _wakes.MastWakes:
    if given.running is None or given.is_modelled:
        return _wakes.MastWakes()
    place = next(place for place in given.places[0] if place.name == given.name)
    wind = given.mast.wind(given.height)
    ti = wakes.WakeModel().ti
    with suppress(InputError):
        ti = float(np.nan_to_num(turbulence.intensity(wind, 4.0).median(), nan=ti))
    name = given.settings.wake_model.removesuffix("_blockage")
    model = wakes.WakeModel(name, given.settings.wake_decay, ti)
    witnesses = {
        one.name: _station.opinion(one.mast)[["speed"]]
        for one in given.stations.values()
        if not one.is_mast
    }
    inputs = given.height, (place.x, place.y), given.running, given.carriers.get(given.name)
    return given.cached(_wakes.assess, given.mast, *inputs, model, witnesses)


def wake_correction(given: Given) -> _wakes.Correction | None:
    return given.mast_wakes.correction


def free_mast(given: Given) -> Mast:
    return _wakes.without(given.mast, given.wake_correction)


# Lidars


def _apart_m(one: StationData, other: StationData) -> float | None:
    blocks = one._station, other._station
    if all(block.x is not None for block in blocks):
        x, y = (np.diff([getattr(block, axis) for block in blocks]) for axis in "xy")
        return float(np.hypot(x, y)[0])
    if blocks[0].files == blocks[1].files and blocks[0].station == blocks[1].station:
        return 0.0
    places = np.array([station._own_degrees for station in (one, other)], float)
    if np.isnan(places).any():
        return None
    return float(np.hypot(*wakes.local_metres(*places.T))[1])


def verification(given: Given) -> _lidar.Verification | None:
    """Against the mast with which it has the most records in common."""
    own = given.of(given.name)
    if own.instrument not in _REMOTE:
        return None
    found = []
    for name, station in _masts(given).items():
        apart = _apart_m(given.stations[given.name], station)
        if given.of(name).instrument == "cups" and (apart or 0) <= _lidar.BESIDE:
            mast = given.of(name).mast
            found.append(_lidar.verify(own.mast, own.instrument, mast, name, apart is not None))
    return max(filter(None, found), key=lambda one: (one.records, one.height), default=None)


def verifications(given: Given) -> dict[str, _lidar.Verification]:
    found = {name: given.of(name).verification for name in _masts(given)}
    return {name: one for name, one in found.items() if one}


def lidar_shear(given: Given) -> _lidar.LidarShear | None:
    name = given.stations[given.name]._station.shear_from
    own = given.of(given.name)
    is_fixed = given.settings.roughness is not None or given.settings.shear_exponent is not None
    if name is None or is_fixed or np.isclose(own.height, given.hub_height, rtol=0.01):
        return None
    inputs = own.shear, own.wind, own.height, given.hub_height, given.of(name).free_mast
    return _lidar.carrying(*inputs, name)


def notes(given: Given) -> list[Note]:
    """Of every mast, since the chapters assess only the first."""
    found = []
    for name, station in _masts(given).items():
        own = given.of(name)
        of_mast = [*own.mast_wakes.notes, *own.rule_notes, *_shear_notes(given, station)]
        if turbine := given.carriers.get(name):
            text = f"Assumed that {name} is the cup on {turbine}'s nacelle"
            of_mast.append(assumption(f"{text}.", hint="`instrument:` says what it is."))
        found += from_source(name, of_mast)
        if own.verification:
            found += _lidar.notes(name, own.verification)
        elif own.instrument in _REMOTE and len(_masts(given)) > 1:
            text = f"{name} is not verified, as no mast with cups is known to have stood beside it."
            found.append(Note(text, hint="Their `x:` and `y:` tell."))
    return [*found, *_better_sources(given)]


def _better_sources(given: Given) -> list[Note]:
    """With a layout, the farm takes the better source by itself."""
    own = given.of(given.first).wind
    others = [name for name in _masts(given) if name != given.first]
    if given.layout is not None or not given.references or has_every_month(own):
        return []
    return [
        warning(
            f"{name} predicts the short record of {given.first} better than the references do, "
            "but the long term rests on those.",
            hint=f"Add a `layout:`, whose turbines then take it from {name}.",
        )
        for name in others
        if should_lean(own, given.of(name).wind, given.references)
    ]


def _shear_notes(given: Given, station: StationData) -> list[Note]:
    own = given.of(station.name)
    lidar = station._station.shear_from
    if lidar is None:
        return _offers(given, station.name)
    if own.lidar_shear is None:
        is_level = np.isclose(own.height, given.hub_height, rtol=0.01)
        reason = "the mast measures at the hub" if is_level else "the profile is given"
        return [(unused if is_level else warning)(f"`shear_from` is not used, as {reason}.")]
    found = [own.lidar_shear.note]
    if (apart := _apart_m(station, given.stations[lidar]) or 0) > _lidar.BESIDE:
        found.append(warning(f"{lidar} stands {apart:,.0f} m away, where the shear may differ."))
    return found


def _offers(given: Given, name: str) -> list[Note]:
    """Of a lidar beside the mast that measures at the hub, where the mast does not."""
    if given.of(name).height * 1.05 > given.hub_height:
        return []
    checked = {one: given.of(one).verification for one in _masts(given)}
    return [
        assumption(
            f"The mast's own shear carries its wind to the hub, where {lidar} measures too.",
            hint=f"`shear_from: {lidar}` takes that shear.",
        )
        for lidar, found in checked.items()
        if found and found.mast == name
        if isinstance(_lidar.speed_at(given.of(lidar).mast, given.hub_height), pd.Series)
    ]
