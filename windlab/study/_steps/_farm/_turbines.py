"""A farm's energy and conditions, turbine by turbine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from windlab._util.messages import suggest
from windlab._util.notes import Note, assumption, unused, warning
from windlab.analysis import energy, iec, timeseries
from windlab.analysis.curtailment import Rule
from windlab.analysis.energy import LossPart
from windlab.analysis.farm import Farm, Production, missing_months
from windlab.analysis.iec import designs
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.study._site._schema import Curtailment, CurtailmentRule

LONE = "T1"  # the turbine of a site without a layout
_THINNER_PER_METRE = 0.96e-4  # of the air's density, in the standard atmosphere
_USUAL_TI = {False: 0.10, True: 0.06}  # on land and at sea
_STORMS = 0.999  # the quantile of speed above which records count as storms
_WAKE_SPEEDS = (5, 12)  # m/s, between which wakes cost most
_FEWEST_TI_RECORDS = 100
_TUNINGS = 3  # each leaves about a hundredth of the error
_MUCH_UNKNOWN = 0.02  # the share of the year without a temperature


def lone_turbine(curve: PowerCurve, hub_height: float) -> Farm:
    """One turbine at the mast."""
    turbines = pd.DataFrame(
        {"x": 0.0, "y": 0.0, "hub_height": hub_height, "neighbour": False, "density_factor": 1.0},
        pd.Index([LONE], name="turbine"),
    )
    slopes = pd.DataFrame(1.0, turbines.index, range(360))
    return Farm(turbines, [curve], slopes, 0 * slopes)


def density_factor(ground_rise: pd.Series, hub_rise: pd.Series) -> pd.Series:
    return np.exp(-_THINNER_PER_METRE * (ground_rise + hub_rise))


def tuned(farm: Farm, wind: pd.DataFrame, wanted: pd.Series) -> Farm:
    """The farm with each own turbine's wind scaled a little, to give the `wanted` gross energy."""
    records = farm._records(wind)
    gross = farm._gross(records)
    with np.errstate(divide="ignore", invalid="ignore"):
        sensitivity = np.log(farm._gross(records, 1.01) / gross) / np.log(1.01)
        for _ in range(_TUNINGS):
            steps = np.nan_to_num((wanted / gross) ** (1 / sensitivity.clip(0.3)), nan=1.0)
            scale = pd.Series(steps.clip(0.8, 1.25), wanted.index)
            scale = scale.reindex(farm.turbines.index, fill_value=1.0)
            slopes, offsets = (lines.mul(scale, axis=0) for lines in (farm.slopes, farm.offsets))
            farm = replace(farm, slopes=slopes, offsets=offsets)
            gross = farm._gross(records)
    return farm


def shares_by_curve(farm: Farm, gross: pd.Series) -> dict[PowerCurve, float]:
    """Each kind of turbine's share of the energy."""
    shares: dict[PowerCurve, float] = {}
    for name, curve in farm.own.items():
        shares[curve] = shares.get(curve, 0.0) + gross[name] / gross.sum()
    return shares


def thrust_notes(curves: Sequence[PowerCurve]) -> list[Note]:
    names = dict.fromkeys(c.name for c in curves if c.thrust is None or c.is_generic)
    if not names or len(curves) == 1:
        return []
    text = f"Assumed a thrust curve for {', '.join(names)}, as an estimate from the power curve"
    return [
        assumption(
            f"{text}.", hint="`turbine:` takes the real one from a .wtg file or a column ct."
        )
    ]


def ambient_ti(campaign: pd.DataFrame, is_offshore: bool) -> tuple[float, list[Note]]:
    """The mean at the speeds where wakes cost most."""
    rows = (
        campaign[campaign["speed"].between(*_WAKE_SPEEDS)].reindex(columns=["speed", "sd"]).dropna()
    )
    if len(rows) >= _FEWEST_TI_RECORDS:
        return round(float((rows["sd"] / rows["speed"]).mean()), 3), []
    usual = _USUAL_TI[is_offshore]
    return usual, [assumption(f"Assumed a turbulence intensity of {usual:g} for the wakes.")]


def rules(
    given: Curtailment,
    turbines: Sequence[str],
    in_mode: Callable[[str, str], PowerCurve],
    utc_offset: float,
) -> list[Rule]:
    """`in_mode` gives a turbine's curve in a named mode.

    The rules come in an order of their own, the strictest first, so that neither their order in
    site.yml nor their names move a loss.
    """

    def strictness(numbered: tuple[int, CurtailmentRule]) -> tuple[bool, float, str]:
        rule = numbered[1]
        return bool(rule.mode), rule.limit_kw, rule.model_dump_json(exclude={"name", "turbines"})

    found = []
    for number, rule in sorted(enumerate(given.rules, 1), key=strictness):
        values = rule.model_dump(exclude={"mode"})
        values["name"] = rule.name or f"rule {number}"
        try:
            for turbine in rule.turbines:
                if turbine not in turbines:
                    raise InputError(
                        f"Unknown turbine {turbine!r}. A rule holds only for the farm's own "
                        f"turbines, and not for neighbours. {suggest(turbine, turbines)}"
                    )
            names = (rule.turbines or turbines) if rule.mode else []
            curves = {name: in_mode(name, rule.mode or "") for name in names}
        except InputError as error:
            reason = str(error).replace("`turbine_mode:`", "`mode:`")
            raise InputError(f"Curtailment {values['name']!r}: {reason}") from None
        found.append(Rule(**values, curves=curves, utc_offset=utc_offset))
    return found


def rule_notes(given: Curtailment, wind: pd.DataFrame, rated_kw: float) -> list[Note]:
    notes = []
    unknown = wind["temperature"].isna().mean() if "temperature" in wind else 0.0
    if unknown > _MUCH_UNKNOWN:
        text = f"no temperature is known for {unknown:.0%} of the year, in which the rules that"
        notes.append(warning(f"{text} ask for one do not apply. Their loss may be too low."))
    unseen = missing_months(wind) if given.rules else []
    for number, rule in enumerate(given.rules, 1):
        name = rule.name or f"rule {number}"
        if unseen and (rule.months or rule.temperatures):
            text = f"the loss to the curtailment {name!r} is an estimate, as there is no wind for"
            notes.append(warning(f"{text} {len(unseen)} months. Those take the others' wind."))
        for key in ("turbines", "months"):
            if key in rule.model_fields_set and not getattr(rule, key):
                notes.append(
                    warning(f"the curtailment {name!r} lists no {key}, so it holds for all.")
                )
        if 0 < rule.limit_kw < min(30, 0.01 * rated_kw):
            text = f"the curtailment {name!r} has a limit of {rule.limit_kw:g} kW."
            notes.append(warning(text, hint="Check that its `limit_kw` is not in MW."))
    if (given.grid_limit_kw or np.inf) < 0.3 * rated_kw:
        text = f"the grid's limit is {given.grid_limit_kw:g} kW, for a plant of {rated_kw:,.0f} kW."
        notes.append(warning(text, hint="Check that `grid_limit_kw` is not in MW."))
    is_coarse = timeseries.time_step(wind.index) > pd.Timedelta("1h")
    if is_coarse and (given.rules or given.grid_limit_kw):
        notes.append(warning("curtailment is judged on means of over an hour, which hide peaks."))
    return notes


def idle_limits(losses: Mapping[str, float]) -> list[Note]:
    return [
        unused(f"The curtailment {name!r} costs nothing, as it never limits a running turbine.")
        for name, size in losses.items()
        if not size
    ]


def wake_parts(together: Production, alone: Production | None) -> list[LossPart]:
    """The wake loss, parted into the farm's own and its neighbours' if it has any."""
    total = together.wake_loss_pct
    if alone is None:
        return [LossPart("wakes", "", total, "measured")]
    internal = alone.wake_loss_pct
    external = 100 * (1 - (100 - total) / (100 - internal))
    return [
        LossPart("wakes", "internal", internal, "measured"),
        LossPart("wakes", "external", external, "measured"),
    ]


def turbine_table(
    farm: Farm, output: Production, result: energy.Yield, details: pd.DataFrame
) -> pd.DataFrame:
    """Each turbine's part of `result`, to which the columns add up whatever an analyst changed."""
    rows = output.turbines
    modelled = 100 * (1 - rows["waked_mwh"] / rows["free_mwh"]).fillna(0)
    counted = result.budget.losses.get("wakes", output.wake_loss_pct)
    if 0 <= counted <= output.wake_loss_pct > 0:
        wakes = modelled * counted / output.wake_loss_pct
    else:  # what the model does not explain falls on every turbine alike
        wakes = 100 - (100 - modelled) * (100 - counted) / (100 - output.wake_loss_pct)
    gross = rows["free_mwh"] * result.gross_mwh / rows["free_mwh"].sum()
    kept = (rows["curtailed_mwh"] / rows["waked_mwh"]).fillna(1)
    net = gross * (1 - wakes / 100) * kept
    net *= result.net_mwh / net.sum()
    rated = pd.Series({name: curve.rated_kw for name, curve in farm.own.items()})
    table = pd.DataFrame(
        {
            "model": {name: curve.name for name, curve in farm.own.items()},
            "hub_height_m": farm.turbines["hub_height"],
            "mean_speed_ms": rows["mean_speed_ms"],
            "gross_mwh": gross,
            "wake_loss_pct": wakes,
            "curtailment_pct": 100 * (1 - kept),
            "net_mwh": net,
            "capacity_factor_pct": energy.capacity_factor(net, rated),
            "rated_kw": rated,
        },
        rows.index,
    )
    return table.join(farm.turbines[["x", "y"]]).join(details.filter(["masts", "distance_m"]))


def storms(wind: pd.DataFrame) -> pd.DataFrame:
    return wind[wind["speed"] >= wind["speed"].quantile(_STORMS)]


def classes(
    farm: Farm, stated: Mapping[str, str], site_class: iec.SiteClass | None
) -> pd.DataFrame:
    """Each own turbine's class: as `stated` for it, or its curve's, or else the site's."""
    rows = {}
    for name, curve in farm.own.items():
        own = stated.get(name) or curve.iec_class or ""
        has_class = bool(designs.named(own))
        rows[name] = {
            "iec_class": own if has_class else _class_for(site_class),
            "is_class_assumed": not has_class,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _class_for(site: iec.SiteClass | None) -> str:
    """The class that the mast's wind asks for or, beyond all classes, the strongest."""
    if site is None:
        return "IA"
    letter = "A" if site.category in (None, "S") else site.category
    return f"{site.speed_class.replace('S', 'I')}{letter}" + ",T" * site.is_tropical
