"""The losses that windlab computes from the site's own weather. `STEPS` lists them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import energy, farm, timeseries
from windlab.analysis.energy import LossPart
from windlab.analysis.farm import Farm
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError
from windlab.study._steps._energy._losses import WORTH_A_WORD
from windlab.study._steps._given import Given, Step
from windlab.study._steps._mast import _faults

_LEAST_OF_A_SEASON = 0.5  # a loss that was seen in part of a year is at most doubled
_NEAR_A_LIMIT = 10.0  # K
_RESTART_BELOW_CUT_OUT = 3.0  # m/s


Computed = tuple[list[LossPart], list[Note]]


def restarts(given: Given) -> dict[str, float]:
    """The speed at which each turbine restarts after a storm; none if the series is too coarse."""
    if timeseries.time_step(given.plant_wind.index) > arrays.HOUR:
        return {}
    curves = given.plant.own
    restart_speed = given.settings.restart_speed
    lowest = min(curve.cut_out for curve in curves.values())
    if (restart_speed or 0) > lowest:
        raise InputError(
            f"`restart_speed` is above the cut-out of {lowest:g} m/s. Set a lower one."
        )
    return {
        name: restart_speed or curve.cut_out - _RESTART_BELOW_CUT_OUT
        for name, curve in curves.items()
    }


def after_storms(given: Given) -> Computed:
    if not given.restarts:
        return [], []
    lost = given.plant._lost_after_storms(given.records, given.restarts)
    size = float(100 * lost / given.production.turbines["free_mwh"].sum())
    notes = []
    if given.settings.restart_speed is None and size > WORTH_A_WORD:
        listed = " or ".join(f"{speed:g}" for speed in sorted(set(given.restarts.values())))
        text = f"Assumed that a turbine restarts at {listed} m/s after a storm."
        notes.append(assumption(text, hint="`restart_speed:` sets another."))
    return [LossPart("turbine_performance", "hysteresis", size, "measured")], notes


def cold_and_heat(given: Given) -> Computed:
    air = given.of(given.air_mast)
    temperature = air.hub_temperature
    if temperature is None or not temperature.count():
        return [], []
    limits = given.settings.temperature_limits
    gross = given.production.turbines["free_mwh"]
    ruled = replace(given.plant, rules=given.rules)
    size = _temperature_loss(air.hub_wind, ruled, gross / gross.sum(), temperature, limits)
    part = _for_the_year("temperature", size, temperature)
    is_near = not temperature.dropna().between(limits[0] + _NEAR_A_LIMIT, limits[1]).all()
    notes = []
    if part.basis == "estimated":
        notes.append(_estimate_note(part, temperature) if is_near else _unseen_note(temperature))
    if part.loss_pct > WORTH_A_WORD:
        text = "Assumed that turbines run from {:g} to {:g} °C.".format(*limits)
        notes.append(assumption(text, hint="`temperature_limits:` sets others."))
    return [part] if size or part.basis == "measured" else [], notes


def icing(given: Given) -> Computed:
    iced = _iced(given)
    if iced is None:
        return [], []
    air = given.of(given.air_mast)
    temperature = air.hub_temperature
    if temperature is not None:  # a turbine that the cold has stopped loses nothing to ice
        iced = iced & ~(temperature.reindex(iced.index) < given.settings.temperature_limits[0])
    watched = air.hub_wind["speed"].reindex(iced.index).mask(iced, 0.0)
    size = float(np.mean(_faults.LOSS_PER_ICING)) * _faults.icing_pct(iced)
    part = _for_the_year("icing", size, watched)
    saw_a_year = temperature is not None and timeseries._months_covered(temperature).all()
    if not saw_a_year and not part.loss_pct > energy.SAM_LOSSES["environmental"]["icing"]:
        return [], []
    return [part], [_estimate_note(part, watched)] if part.basis == "estimated" else []


def net_power(given: Given) -> pd.Series:
    """Ice and cold take their share in the months and hours in which the mast met them."""
    result = given.energy_yield
    power = given.production.power.dropna()
    temperature = given.of(given.air_mast).hub_temperature
    stops = {"icing": _iced(given)}
    if temperature is not None:
        stops["temperature"] = ~temperature.dropna().between(*given.settings.temperature_limits)
    for part in result.budget.loss_parts:
        stopped = stops.get(part.name) if part.category == "environmental" else None
        if stopped is not None and stopped.any() and timeseries._months_covered(stopped).all():
            power = _less(power, part.loss_pct / 100, stopped)
    return farm.net_power(power, result.net_mwh)


def _less(power: pd.Series, loss: float, stopped: pd.Series) -> pd.Series:
    """It loses this share, or as much of it as fits, at the times of the year of `stopped`."""
    cells = timeseries._month_hour(power.index)
    shares, _ = arrays.group_mean(
        timeseries._month_hour(stopped.index), arrays.floats(stopped), 288
    )
    shares = np.nan_to_num(shares)
    energies = np.bincount(cells, power, 288)
    scales = np.append(0, np.geomspace(1e-3, 1e3, 400))
    losses = np.minimum(scales[:, None] * shares, 1) @ energies / energies.sum()
    return power * (1 - np.minimum(np.interp(loss, losses, scales) * shares, 1))[cells]


# These rows are part of the study's table. Each step's parts take the place of their defaults.
STEPS = {
    "temperature_loss": Step(
        cold_and_heat,
        "plant production rules air_mast",
        of_each="hub_wind hub_temperature",
        settings="temperature_limits",
    ),
    "icing_loss": Step(
        icing,
        "ranked air_mast",
        of_each="hub_wind hub_temperature iced instrument",
        settings="temperature_limits quality_checks",
    ),
    "hysteresis_loss": Step(
        after_storms, "plant records restarts production", settings="restart_speed"
    ),
}


def _iced(given: Given) -> pd.Series | None:
    """When the best-equipped mast with cups was iced, if that was looked for."""
    for mast in map(given.of, [given.air_mast, *given.ranked]):
        if mast.instrument == "cups":
            is_known = "icing" in given.settings.quality_checks or mast.iced.any()
            return mast.iced if is_known else None
    return None


def _unseen_note(temperature: pd.Series) -> Note:
    unseen = min((~timeseries._months_covered(temperature)).sum(), 11)
    text = f"that the turbines lose nothing to cold or heat in the {unseen} months without"
    if unseen > 6:
        return warning(f"it is assumed {text} a temperature.")
    return assumption(f"Assumed {text} a temperature.")


def _for_the_year(name: str, size: float, watched: pd.Series) -> LossPart:
    """A loss that was `size` in the months that were `watched`, for a whole year.

    Ice, cold and heat each come in one half of the year, and most in its middle.
    """
    covered = timeseries._months_covered(watched)
    if covered.all():
        return LossPart("environmental", name, size, "measured")
    season = np.cos(2 * np.pi * (np.arange(12) - 0.15) / 12).clip(0) ** 2  # around 20 January
    seen = max(half @ covered / season.sum() for half in (season, np.roll(season, 6)))
    watched_years = min(timeseries.years_observed(watched), 1 / 12)
    yearly = size * max(covered.mean(), watched_years) / max(seen, _LEAST_OF_A_SEASON)
    return LossPart("environmental", name, float(yearly), "estimated")


def _estimate_note(part: LossPart, watched: pd.Series) -> Note:
    months = max(timeseries._months_covered(watched).sum(), 1)
    return warning(
        f"the {part.name} loss of {part.loss_pct:.1f} % is an estimate from {months} of the "
        "twelve months.",
        hint="If you know it, give it under `losses:`.",
    )


def _temperature_loss(
    campaign: pd.DataFrame,
    plant: Farm,
    shares: pd.Series,
    temperature: pd.Series,
    limits: list[float],
) -> float:
    """In % of what the rules leave, so that a stop which a rule makes does not count again.

    Ice takes cold records away, so one without a speed counts with the mean power.
    """
    if temperature.dropna().between(*limits).all():
        return 0.0
    wind = campaign.assign(temperature=temperature)
    kinds: dict[tuple, float] = defaultdict(float)
    for name, curve in plant.own.items():
        own = [
            n for n, rule in enumerate(plant.rules) if rule.temperatures and rule._applies_to(name)
        ]
        kinds[curve, name if own else "", *own] += shares[name]
    lost = left = 0.0
    for (curve, name, *own), share in kinds.items():
        power = energy.power_series(wind, curve)
        power = power.fillna(power.mean()).where(wind["temperature"].notna())
        if not power.sum() > 0:
            continue
        power_mean = balanced_mean(power)
        for rule in (plant.rules[number] for number in own):
            holds = rule.share(wind) * rule._in_speeds(wind["speed"].fillna(wind["speed"].mean()))
            mode = rule.curves.get(name)
            limit = energy.power_series(wind, mode).fillna(power) if mode else rule.limit_kw
            power = power - holds * (power - limit).clip(0)
        lost += share * balanced_mean(power * ~wind["temperature"].between(*limits)) / power_mean
        left += share * balanced_mean(power) / power_mean
    return 100 * lost / left if left else 0.0
