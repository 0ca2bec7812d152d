"""From the measured height to the hub."""

from contextlib import suppress
from typing import TYPE_CHECKING

import pandas as pd

from windlab.analysis import shear, timeseries
from windlab.errors import InsufficientDataError

if TYPE_CHECKING:
    from windlab.study._study import Study

_ASSUMED_EXPONENT = 1 / 7


def fit_shear(study: "Study", by: str) -> shear.Shear:
    settings = study.settings
    if settings.shear_exponent is None:
        direction = study.wind.get("direction")
        with suppress(InsufficientDataError):
            return shear.fit(
                study.local(study.shear_speeds),
                settings.shear_law,
                "overall" if by == "sector" and direction is None else by,
                direction,
                settings.sectors,
                settings.shear_min_speed,
                settings.displacement_height,
            )
    return shear.assumed(
        _ASSUMED_EXPONENT if settings.shear_exponent is None else settings.shear_exponent,
        settings.displacement_height,
    )


def measured(study: "Study") -> pd.DataFrame:
    speed = study.shear.apply(study.local(study.wind), study.height, study.hub_height).speed
    hub = study.wind.assign(
        speed=speed.to_numpy(), density=study.mast.air_density(study.hub_height, study.elevation)
    )
    return (
        hub.assign(gust=hub["gust"] + hub["speed"] - study.wind["speed"]) if "gust" in hub else hub
    )


def long_term(study: "Study") -> pd.DataFrame:
    wind = study.long_term.wind
    model, density = study.shear, study.hub_wind["density"]
    if model.by == "record" and study.long_term.method:  # earlier years have no profiles
        model = fit_shear(study, "month_hour")
    if timeseries.time_step(wind.index) > pd.Timedelta(hours=1):  # no one hour stands for it
        model = fit_shear(study, "overall") if model.by == "month_hour" else model
        density = density.groupby(density.index.month).transform("mean")
    speed = model.apply(study.local(wind), study.height, study.hub_height).speed
    return wind.assign(speed=speed.to_numpy(), density=timeseries._typical(density, wind.index))
