"""Across the site: from the masts to each turbine, and how far that can be trusted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from windlab._util.notes import Note, assumption, warning
from windlab.analysis.farm import degrees_of
from windlab.analysis.flow import Flow, Place, SpeedUp
from windlab.errors import InputError
from windlab.study._steps._farm._masts import MastWind
from windlab.study._steps._mast._hub import FAR_KM

# The horizontal uncertainty at 1 km, in % of speed: DTU's default on land, and ours at sea.
_AT_A_KILOMETRE = {False: 3.6, True: 0.6}
_PER_METRE_OF_HEIGHT = 0.1  # % of speed, where no flow model carries the wind uphill or down
_PER_POINT_OF_RIX = 1.0  # % of speed, between a turbine and its mast
_OF_THE_CHANGE = 0.25  # that the terrain model makes from a mast to a turbine
_UNCERTAINTY_RANGE = (1.0, 50.0)  # %: masts that agree may still share an error
_UNLIKE = 0.05  # of the mast's wind: so far from it, a table's speed-ups may not be relative to it
_NEAR_THE_HUB = 1.6  # times: beyond this, a flow model's height says little of the hub's
_MOST_NAMED = 6
_ELSEWHERE = 50.0  # km, beyond which a mast must be in another coordinate system


@dataclass(frozen=True)
class Across:
    slopes: pd.DataFrame  # as `Farm` has them
    offsets: pd.DataFrame
    turbines: pd.DataFrame  # `masts`, `distance_m`, and the flow's `rise_m` and `is_complex`
    weights: pd.DataFrame  # of each mast that has any, in each own turbine's wind
    predictions: pd.DataFrame  # of each mast by each other
    notes: list[Note]


def _km(one: Place, other: Place) -> float:
    return float(np.hypot(one.x - other.x, one.y - other.y)) / 1000


def _turbine_places(turbines: pd.DataFrame) -> list[Place]:
    return [Place(str(name), row["x"], row["y"]) for name, row in turbines.iterrows()]


def check(
    turbines: pd.DataFrame, masts: Sequence[Place], given: Sequence[str], flow: Flow | None
) -> None:
    """Refuse positions that do not fit together. `given` names the masts that must fit."""
    places = _turbine_places(turbines)
    for mast in (mast for mast in masts if mast.name in given):
        if flow and not flow.is_by_name and not flow.covers(mast):
            raise InputError(flow._absence("Mast", mast))
        if (gap := min(_km(mast, place) for place in places)) > _ELSEWHERE:
            raise InputError(
                f"Mast {mast.name} is {gap:,.0f} km from the turbines, so it seems to be in "
                "another coordinate system. Give its `x:` and `y:` in the layout's metres."
            )
    if flow and flow.is_by_name:
        _check_names(turbines, masts, flow)
    by_name = {mast.name: mast for mast in masts}
    for place, row in zip(places, turbines.itertuples(), strict=True):
        if flow and not (row.neighbour and not flow.covers(place)):
            mast = by_name.get(row.mast) or next(filter(flow.covers, masts), masts[0])
            flow.speed_up(mast, place, row.hub_height)


def _strangers(turbines: pd.DataFrame, masts: Sequence[Place], flow: Flow) -> list[str]:
    """The names in a table of speed-ups that are neither a turbine's nor a mast's."""
    known = {str(name).casefold() for name in [*turbines.index, *(mast.name for mast in masts)]}
    names = pd.concat([layer.points["name"] for layer in flow.layers]).dropna().unique()
    return [name for name in names if name.casefold() not in known]


def _check_names(turbines: pd.DataFrame, masts: Sequence[Place], flow: Flow) -> None:
    """A mast that a table does not list counts as 1, which must not come of a misspelling."""
    for name in _strangers(turbines, masts, flow):
        if not flow.covers(masts[0]) and re.search(r"mast|met|lidar|sodar|^m\W?\d", name, re.I):
            raise InputError(
                f"The flow table lists {name!r}, but not {masts[0].name}. Name its masts as "
                "site.yml does."
            )
    if any(map(flow.covers, masts)):
        for mast in (mast for mast in masts[1:] if mast.name in set(turbines["mast"])):
            if not flow.covers(mast):
                raise InputError(flow._absence("Mast", mast))


def by_distance(km: Sequence[float] | np.ndarray) -> np.ndarray:
    """The weights of masts that are so far away. The masts lie along the last axis."""
    weights = np.nan_to_num(km, nan=1.0).clip(0.01) ** -2.0
    return weights / weights.sum(axis=-1, keepdims=True)


def _is_placed(mast: Place, flow: Flow | None) -> bool:
    return not np.isnan(mast.x) and (flow is None or flow.covers(mast))


def shares(turbines: pd.DataFrame, masts: Sequence[Place], flow: Flow | None) -> pd.Series:
    """The masts that can speak for the farm, each with its share in the own turbines' wind.

    One with no share may still lend its thermometer or its turbulence, if it is on the site.
    """
    own = turbines[~turbines["neighbour"]]
    placed = [mast for mast in masts if _is_placed(mast, flow)]
    pool = placed if masts[0] in placed else masts[:1]
    found = pd.Series(0.0, [mast.name for mast in masts])
    places = _turbine_places(own)
    for place, named in zip(places, own["mast"], strict=True):
        names = [named] if named else [mast.name for mast in pool]
        found[names] += 1.0 if named else by_distance([_km(mast, place) for mast in pool])
    gaps = np.array([min(_km(mast, place) for place in places) for mast in masts])
    is_on_site = (gaps <= FAR_KM) | (np.isnan(gaps) & all(own["mast"]))
    is_near = ~(gaps > FAR_KM) | (found == found.max())
    return found[((found > 0) & is_near) | is_on_site] / len(own)


def carry(
    turbines: pd.DataFrame,
    masts: Sequence[MastWind],
    places: Sequence[Place],
    must_fit: Sequence[str],
    flow: Flow | None,
    wind: pd.DataFrame,
    air_mast: str,
    hub_height: float,
) -> Across:
    """Each turbine's wind as a function of `wind`, the lead mast's long term at `hub_height`."""
    check(turbines, places, must_fit, flow)
    site = _Site(masts, places, flow, hub_height)
    by_mast = {}
    slopes = {}
    offsets = {}
    rows = {}
    for place, row in zip(_turbine_places(turbines), turbines.itertuples(), strict=True):
        # Only its wake counts, so a neighbour beyond the flow model takes the masts' wind.
        has_flow = flow is not None and (not row.neighbour or flow.covers(place))
        speed_ups = site.speed_ups(place, row.hub_height, row.mast, has_flow)
        used = [site.masts[name] for name in speed_ups]
        distances = np.array([_km(site.places[name], place) for name in speed_ups])
        weights = by_distance(distances)
        if not row.neighbour:
            by_mast[place.name] = dict(zip(speed_ups, weights, strict=True))
        factors = [site.factors(m, speed_ups[m.name], row.hub_height) for m in used]
        slopes[place.name] = weights @ [m.slopes * f for m, f in zip(used, factors, strict=True)]
        offsets[place.name] = weights @ [m.offsets * f for m, f in zip(used, factors, strict=True)]
        rises = [one.rise + site.rise(air_mast, name) for name, one in speed_ups.items()]
        ranked = sorted(zip(weights, speed_ups, strict=True), reverse=True)
        rows[place.name] = {
            "masts": ", ".join(
                f"{name} {share:.0%}" if share < 0.995 else name
                for share, name in ranked
                if share >= 0.005
            ),
            "distance_m": 1000 * float(weights @ distances),
            "rise_m": weights @ rises,
            "is_complex": bool(flow and flow._is_complex(place, row.hub_height)),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    own = table[~turbines["neighbour"].to_numpy()]
    return Across(
        pd.DataFrame.from_dict(slopes, orient="index"),
        pd.DataFrame.from_dict(offsets, orient="index"),
        table,
        pd.DataFrame(list(by_mast.values()), list(by_mast)).fillna(0.0),
        site.predictions(wind),
        [*site.notes(turbines), *_distance_notes(own["distance_m"] / 1000)],
    )


class _Site:
    """The masts that can speak for a turbine, and the speed-ups between places."""

    def __init__(
        self,
        masts: Sequence[MastWind],
        places: Sequence[Place],
        flow: Flow | None,
        hub_height: float,
    ) -> None:
        self.masts = {mast.name: mast for mast in masts}
        self.places = {place.name: place for place in places}
        self._flow = flow
        self._hub_height = hub_height
        self._first = places[0]
        self._other_heights: dict[tuple[float, float], list[str]] = {}  # with their turbines
        self._doubts: list[Note] = []
        self._placed = [p for p in places if self.masts[p.name].basis and _is_placed(p, flow)]
        # Distance can only weigh the first mast against the others if it has a position too.
        can_weigh = self._placed and _is_placed(self._first, flow)
        self._pool = self._placed if can_weigh else [self._first]

    def _speed_up(self, mast: Place, place: Place, height: float, has_flow: bool = True) -> SpeedUp:
        if self._flow is None or not has_flow:
            return SpeedUp(np.ones(360), (height, height))
        return self._flow.speed_up(mast, place, height)

    def speed_ups(
        self, turbine: Place, height: float, named: str, has_flow: bool
    ) -> dict[str, SpeedUp]:
        pool = [self.places[named]] if named else self._pool
        for mast in (self.masts[place.name] for place in pool):
            if not mast.basis:
                raise InputError(
                    f"Turbine {turbine.name} takes the mast {mast.name}, but "
                    f"{mast.notes[0].text} Name another mast, or add a reference."
                )
        found = {mast.name: self._speed_up(mast, turbine, height, has_flow) for mast in pool}
        level = {name: one for name, one in found.items() if not np.ptp(one.heights)}
        if not level:
            for name, one in found.items():
                self._other_heights.setdefault(one.heights, []).append(turbine.name)
                self._doubt_height(name, one.heights[0], self.masts[name].height)
                self._doubt_height(turbine.name, one.heights[1], height)
        return level or found

    def _doubt_height(self, name: str, modelled: float, real: float) -> None:
        if abs(np.log(modelled / real)) > np.log(_NEAR_THE_HUB):
            text = (
                f"the flow files give {name} at {modelled:g} m, and its wind counts at {real:g} m."
            )
            self._doubts.append(warning(f"{text} The shear between them moves the energy."))

    def factors(self, mast: MastWind, speed_up: SpeedUp, height: float) -> np.ndarray:
        """The mast's own shear covers just the heights that the speed-up does not."""
        start, end = speed_up.heights
        profile = mast.shear
        return (
            profile.factor(self._hub_height, start) * speed_up.factors * profile.factor(end, height)
        )

    def rise(self, start: str, end: str) -> float:
        """Of the ground, from one mast to another."""
        both = self.places[start], self.places[end]
        if self._flow is None or not all(map(self._flow.covers, both)):
            return 0.0
        return self._speed_up(*both, self._hub_height).rise

    def predictions(self, wind: pd.DataFrame) -> pd.DataFrame:
        """Each mast's long-term mean at hub height, as each other mast predicts it."""
        speeds = {place: self.masts[place.name].speed(wind) for place in self._placed}
        degrees = degrees_of(wind)
        rows = {}
        for pair in (pair for pair in combinations(self._placed, 2) if _km(*pair) <= FAR_KM):
            for source, target in (pair, pair[::-1]):
                speed_up = self._speed_up(source, target, self._hub_height)
                factors = self.factors(self.masts[source.name], speed_up, self._hub_height)
                predicted = speeds[source] * np.append(factors, factors.mean())[degrees]
                error = 100 * (predicted.mean() / speeds[target].mean() - 1)
                rows[source.name, target.name] = [1000 * _km(source, target), error]
        index = pd.MultiIndex.from_tuples(list(rows), names=["from_mast", "to_mast"])
        return pd.DataFrame(list(rows.values()), index, ["distance_m", "error_pct"], float)

    def notes(self, turbines: pd.DataFrame) -> list[Note]:
        used = {place.name for place in self._pool} | set(turbines["mast"]) - {""}
        notes = [*self._flow.notes] if self._flow else []
        if self._flow is None:
            notes.append(
                assumption(
                    "Assumed that each turbine has the wind of its masts, as windlab does not "
                    "model terrain without a map.",
                    hint="`terrain:` gives one, and `flow:` another model's speed-ups.",
                )
            )
        else:
            notes += self._flow_notes(self._flow, turbines)
        idle = [name for name, mast in self.masts.items() if name not in used and mast.basis]
        if idle and not all(turbines["mast"]):
            place = "a position that the flow model covers" if self._flow else "a position"
            hint = "Give each its `x:` and `y:`."
            text = f"No turbine takes its wind from {', '.join(idle)}: weighting by distance needs"
            notes.append(warning(f"{text} {place} for each mast, the first included.", hint))
        for one, other in combinations(sorted(place.name for place in self._placed), 2):
            if self.masts[one].measured_ms == self.masts[other].measured_ms:
                text = f"{one} and {other} have the very same wind, so their agreement proves"
                notes.append(warning(f"{text} nothing. Check that they name different files."))
        others = [self.masts[name] for name in sorted(used - {self._first.name})]
        borrowers: dict[str, list[str]] = {}
        for mast in others:
            if mast.height != self._hub_height and not mast.shear.records:
                shear = f"a shear exponent of {mast.shear.exponent:.3f}"
                shear = f"the shear of {mast.shear_lender}" if mast.shear_lender else shear
                borrowers.setdefault(shear, []).append(mast.name)
            if mast.height < self._hub_height / 2:
                text = f"{mast.name} is carried from {mast.height:g} m to {self._hub_height:g} m"
                notes.append(warning(f"{text}, so its wind depends heavily on the shear."))
        for shear, names in borrowers.items():
            notes.append(assumption(f"Assumed {shear} for {', '.join(names)}."))
        return notes

    def _flow_notes(self, flow: Flow, turbines: pd.DataFrame) -> Iterator[Note]:
        if flow.is_by_name:
            if strangers := _strangers(turbines, list(self.places.values()), flow):
                yield warning(
                    f"the flow table lists {', '.join(strangers[:6])}, which the site lacks."
                )
            if not flow.covers(self._first):
                typical = np.nanmean(np.concatenate([one.speeds.ravel() for one in flow.layers]))
                text = f"Assumed that the speed-ups, of {typical:.2f} on average, are from the"
                text += f" turbines' masts, as the flow table does not list {self._first.name}."
                yield warning(text) if abs(typical - 1) > _UNLIKE else assumption(text)
        yield from list(dict.fromkeys(self._doubts))[:_MOST_NAMED]
        for (start, end), names in sorted(self._other_heights.items()):
            named = sorted(set(names))
            which = ", ".join(named) if len(named) <= _MOST_NAMED else f"{len(named)} turbines"
            text = f"Assumed that the flow files hold the shear from the mast at {start:g} m"
            yield assumption(f"{text} to {which} at {end:g} m, as they give those heights.")
        heights = [layer.height for layer in flow.layers if layer.height > 0]
        for hub in sorted(set(turbines["hub_height"][~turbines["neighbour"]])) if heights else []:
            nearest = float(np.clip(hub, min(heights), max(heights)))
            text = (
                f"Assumed that the flow files' speed-ups at {nearest:g} m hold at a {hub:g} m hub."
            )
            if abs(np.log(hub / nearest)) > np.log(_NEAR_THE_HUB):
                yield warning(text)
            elif abs(hub - nearest) > 1:
                yield assumption(text)


def uncertainty(
    predictions: pd.DataFrame, distances: pd.Series, rises: pd.Series, is_offshore: bool
) -> pd.Series:
    """At each turbine in % of speed, from its km and its unmodelled metres of height to its masts.

    Errors grow as the root of distance beyond 1 km, at a rate that the masts show. The default
    counts as one more pair of masts, so that one lucky pair does not decide. A pair that is under
    1 km apart has seen only that part of what the ground does.
    """
    apart = predictions["distance_m"] / 1000
    usual = _AT_A_KILOMETRE[is_offshore] ** 2
    errors = predictions["error_pct"] ** 2
    # A far mast that errs by more than the default is no sign that near places differ less.
    squares = np.maximum(errors / apart.clip(lower=1), errors.clip(upper=usual)).sum() / 2
    pairs = apart.clip(upper=1).sum() / 2
    rate = np.sqrt((usual + squares) / (1 + pairs))
    level = rate * np.sqrt(distances.fillna(1).clip(lower=1))
    return np.hypot(level, _PER_METRE_OF_HEIGHT * rises.fillna(0)).clip(*_UNCERTAINTY_RANGE)


def of_the_model(across: Across, rix_pct: pd.Series, speeds: pd.DataFrame) -> pd.Series:
    """What windlab's terrain model adds at each own turbine, in % of speed.

    Both tables are by kind and name. `speeds` has a column for each direction.
    """
    weights = across.weights
    logs = 100 * np.log(speeds)
    sizes = {}
    for mast in weights:
        apart = rix_pct["turbine"] - rix_pct["mast", mast]
        change = np.sqrt(((logs.loc["turbine"] - logs.loc["mast", mast]) ** 2).mean(axis=1))
        sizes[mast] = np.hypot(_PER_POINT_OF_RIX * apart, _OF_THE_CHANGE * change)
    return (pd.DataFrame(sizes).loc[weights.index] * weights).sum(axis=1)


def _distance_notes(distances: pd.Series) -> list[Note]:
    if distances.isna().any():
        text = "Assumed that the turbines stand within 1 km of their mast, whose position is not"
        return [assumption(f"{text} known.", hint="the mast's `x:` and `y:` give it.")]
    if not distances.max() > FAR_KM:
        return []
    text = f"turbine {distances.idxmax()} is {distances.max():.0f} km from its masts"
    return [warning(f"{text}, which say little of the wind there.")]
