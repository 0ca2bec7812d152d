"""The plant on the site: its turbine, its losses and the uncertainty of its yield."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windlab.analysis import energy, power_curve, profile, scada, shear, trends, turbulence, wakes
from windlab.analysis.mcp._uncertainty import TYPICAL_VARIABILITY
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError, InsufficientDataError
from windlab.io import plant, turbines

if TYPE_CHECKING:
    from windlab.study._study import Study

# In %: of speed (DTU's defaults), and of energy.
_MEASUREMENT, _HORIZONTAL, _POWER_CURVE, _GENERIC_CURVE = 2.0, 3.6, 3.0, 6.0
_LOSS_SHARE = 0.25  # of the total loss
_EXPONENT_FLOOR, _EXPONENT_ASSUMED = 0.03, 0.1  # standard deviations of α, measured and not


@dataclass(frozen=True)
class Budget:
    """What lies between the gross energy and P90. All in %."""

    losses: dict[str, float]
    of_speed: dict[str, float]  # uncertainties
    of_energy: dict[str, float]
    variability: float  # of one year's energy
    notes: list[str]


def load_turbine(study: "Study", name: str | None, own: bool) -> PowerCurve:
    """`own` marks the site's turbine, to which the rating, rotor and class settings apply."""
    settings = study.settings
    rated, diameter = (settings.rated_power, settings.rotor_diameter) if own else (None, None)
    if name is None:
        # A rotor that clears the ground, on a low mast too.
        diameter = diameter or (None if rated else min(113, round(1.5 * study.hub_height)))
        curve = power_curve.generic(
            rated or float(f"{0.3 * np.pi / 4 * (diameter or 0) ** 2:.2g}"), diameter
        )
    elif name == "scada":
        if study.scada is None:
            raise InputError("`turbine: scada` needs a `scada:` block in site.yml. Add one.")
        curve = scada.fit_curve(
            study.scada,
            settings.scada_method,
            rated,
            diameter,
            density=study.hub_wind["density"].mean(),
        )
    else:
        path = study.folder / name
        curve = turbines.load(
            path if path.is_file() else name, study.hub_wind["density"].mean(), rated, diameter
        )
    curve = curve.with_cut_out(settings.cut_out) if own and settings.cut_out else curve
    return (
        replace(curve, iec_class=settings.turbine_class)
        if own and settings.turbine_class
        else curve
    )


def layout(study: "Study") -> pd.DataFrame | None:
    given = study.site.layout
    if given is None:
        return None
    if given.file:
        return plant.read_layout(study.folder / given.file)
    return (
        pd.DataFrame([position.model_dump() for position in given.turbines])
        .set_index("name")
        .rename_axis("turbine")
    )


def corrected(study: "Study", curve: PowerCurve, corrections: list[str]) -> pd.DataFrame:
    wind = study.long_term_hub
    factor = pd.Series(1.0, wind.index)
    if "turbulence" in corrections:
        table = turbulence.by_speed(study.hub_wind).query("records >= 10")
        if table.empty:
            raise InsufficientDataError(
                "The turbulence correction needs more records with a deviation."
            )
        ti = np.interp(wind["speed"], table.index, table["mean"])
        factor = turbulence.corrected_speed(factor, ti, study.settings.reference_ti)
    if "rotor" in corrections:
        if not curve.rotor_diameter:
            raise InsufficientDataError("The rotor correction needs `rotor_diameter`.")
        factor *= profile.rotor_equivalent_factor(
            study.shear.exponent, study.hub_height, curve.rotor_diameter
        )
    return wind.assign(equivalent=factor).drop(
        columns=[] if "density" in corrections else "density"
    )


def vertical_uncertainty(study: "Study") -> float:
    """The error of α, from predicting the top height where possible, times the log of the rise."""
    model, settings, spread = study.shear, study.settings, _EXPONENT_ASSUMED
    if model.records:
        speeds = study.mast.by_height()
        spread = 1.5 * _EXPONENT_FLOOR
        try:
            errors = shear.validate(
                speeds.loc[:, : study.height],
                None,
                settings.sectors,
                settings.shear_min_speed,
                settings.displacement_height,
            )
            below = speeds.columns[speeds.columns < study.height].max()
            error = errors["mean_error_pct"].get(
                (model.law, model.by), errors["mean_error_pct"].iloc[0]
            )
            spread = float(np.hypot(_EXPONENT_FLOOR, error / 100 / np.log(study.height / below)))
        except InsufficientDataError:
            pass
    return 100 * spread * abs(float(np.log(study.hub_height / study.height)))


def budget(study: "Study") -> Budget:
    site, curve, wind, notes = study.site, study.turbine, study.turbine_wind(), []
    if curve.cut_out < 20 and not study.settings.cut_out:
        notes.append(
            f"Warning: the power curve ends at {curve.cut_out:g} m/s, and gives nothing above. "
            "Set `cut_out:`."
        )
    if study.hub_height <= (curve.rotor_diameter or 0) / 2:
        notes.append(
            f"Warning: the rotor of {curve.name} cannot turn at {study.hub_height:g} m. Set "
            "`hub_height:`."
        )
    if not study.settings.rated_power and (
        study.settings.turbine == "scada" or curve.name == Path(study.settings.turbine or "").name
    ):
        notes.append(
            f"Assumed a nameplate of {curve.rated_kw:,.0f} kW; `rated_power:` sets another."
        )
    stated = site.losses.model_dump(exclude_none=True)
    other = stated.pop("other")
    if "wakes" not in stated and study.wakes is not None:
        stated["wakes"] = float(study.wakes["loss_pct"].mean())
    elif "wakes" not in stated:
        notes.append("Assumed one turbine with no wakes; `layout:` or `losses:` adds them.")
    if defaults := [
        f"{name.replace('_', ' ')} {value:g} %"
        for name, value in energy.DEFAULT_LOSSES.items()
        if name not in stated
    ]:
        notes.append(f"Assumed losses: {', '.join(defaults)}.")
    losses = {"wakes": 0.0, **energy.DEFAULT_LOSSES, **stated, **other}

    assumed = {
        "measurement": _MEASUREMENT,
        "horizontal": _HORIZONTAL if study.layout is not None else 0.0,
        "power_curve": _POWER_CURVE if study.settings.turbine else _GENERIC_CURVE,
        "losses": _LOSS_SHARE * sum(map(abs, losses.values())),
    }
    given = site.uncertainties.model_dump(exclude_none=True)
    if defaults := [
        f"{name.replace('_', ' ')} {value:.1f} %"
        for name, value in assumed.items()
        if value and name not in given
    ]:
        notes.append(f"Assumed uncertainties: {', '.join(defaults)}.")
    measured = {
        "mcp": 100 * study.long_term.uncertainty,
        "long_term_period": 100 * study.long_term.period_uncertainty,
        "vertical": vertical_uncertainty(study),
    }
    parts = assumed | measured | given

    annual = trends.yearly(energy.power_series(wind, curve))
    if len(annual) >= 5:
        variability = trends.variability(annual)
    else:
        variability = 100 * TYPICAL_VARIABILITY * abs(energy.sensitivity(wind, curve))
        notes.append(
            f"Assumed that mean speed varies by {100 * TYPICAL_VARIABILITY:g} % from year to year."
        )
    of_speed = {
        name: parts[name]
        for name in ("measurement", "mcp", "long_term_period", "vertical", "horizontal")
    }
    return Budget(
        losses,
        of_speed,
        {name: parts[name] for name in ("power_curve", "losses")},
        variability,
        notes,
    )


def farm_wakes(study: "Study") -> pd.DataFrame | None:
    if study.layout is None:
        return None
    wind = study.turbine_wind()
    if not wind["direction"].count():  # the references have none, so the campaign's rose must do
        wind = study.hub_wind
    return wakes.farm_energy(wind, study.layout, study.turbine, study.settings.wake_decay)


def exceedance(study: "Study", wind: pd.DataFrame) -> pd.DataFrame:
    curve, parts = study.turbine, study.budget
    gross = study.turbine_count * energy.annual_energy(wind, curve)
    table = energy.uncertainty_table(
        parts.of_speed, parts.of_energy, energy.sensitivity(wind, curve)
    )
    return energy.exceedance(
        energy.loss_table(gross, parts.losses)["remaining_mwh"].iloc[-1],
        table["energy_pct"],
        parts.variability,
    )
