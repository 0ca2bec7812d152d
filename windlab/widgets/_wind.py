"""Widgets for the measured wind: its distribution, rose, profile and steadiness."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.messages import check_choice
from windlab.analysis import direction, energy, shear, statistics, storage, timeseries, weibull
from windlab.errors import InputError, InsufficientDataError
from windlab.study import Settings, Study, editing
from windlab.widgets import _inputs
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider

_SEASONS = ("All year", *direction._SEASONS)


def _select(wind: pd.DataFrame, season: str, hours: tuple[int, int] = (0, 24)) -> pd.DataFrame:
    check_choice("season", season, _SEASONS)
    part = wind if season == _SEASONS[0] else direction.split_by_season(wind)[season]
    part = part[(part.index.hour >= hours[0]) & (part.index.hour < hours[1])]
    if not part["speed"].count():
        raise InsufficientDataError(
            "No data are left by these choices. Widen the season or the hours."
        )
    return part


def _column(frame: pd.DataFrame, height: float) -> pd.Series:
    check_choice("height", height, frame.columns)
    return frame[height]


_FIXING_SHEAR = ("shear_exponent", "roughness")


class DistributionExplorer(Explorer):
    """Fit a distribution to a series of speeds.

    Parameters
    ----------
    speed : Series or Study
        In m/s, by time. A study gives its own.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    family : str
        One of `distributions.FAMILIES`.
    method : str
        One of `weibull.METHODS`. It counts only for the Weibull family.
    season : {"All year", "Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov"}
        The months that are used.
    result : object
        The fit, as `weibull.fit` or `distributions.fit` gives it, or None.
    """

    family = t.Unicode("weibull")
    method = t.Unicode("likelihood", help="For the Weibull family.")
    season = t.Unicode(_SEASONS[0])
    _left_out = "The seasons go by the clock of this series."

    def __init__(self, speed: pd.Series | Study, **choices: Any) -> None:
        from windlab.analysis import distributions

        super().__init__()
        self._bind(speed)
        if not isinstance(speed, Study):
            self._wind = _inputs.series(speed, "speed").to_frame("speed")
        self._fit = distributions.fit
        controls = {
            "family": ("Distribution", menu(distributions.FAMILIES)),
            "method": ("Weibull method", menu(weibull.METHODS)),
            "season": ("Season", menu(_SEASONS)),
        }
        self._start(controls, choices)

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        return self._fitted(figure, study.local(study.wind))

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        return self._fitted(figure, self._wind)

    def _fitted(self, figure: Figure, wind: pd.DataFrame) -> tuple[Any, str]:
        speed = _select(wind, self.season)["speed"]
        weights = timeseries.seasonal_weights(speed)
        self.controls["method"].disabled = self.family != "weibull"
        fitted: Any = (
            weibull.fit(speed, self.method, weights)
            if self.family == "weibull"
            else self._fit(speed, self.family, weights)
        )
        plots.distribution(statistics.histogram(speed), {self.family: fitted}, figure.subplots())
        values = {"k": fitted.k, "c": fitted.c} if self.family == "weibull" else fitted.parameters
        error = 100 * (fitted.power_density() / statistics.power_density(speed) - 1)
        return (
            fitted,
            f"{', '.join(f'{k} = {v:.2f}' for k, v in values.items())}. The fit has a mean of "
            f"{fitted.mean:.2f} m/s, and a power density {error:+.1f} % from the measured.",
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        return {"method": study.settings.weibull_method}

    def _settings(self) -> dict[str, Any]:
        return {"weibull_method": self.method}


class RoseExplorer(Explorer):
    """Draw the wind rose for a choice of height, season and hours.

    Parameters
    ----------
    speeds : DataFrame or Study
        In m/s, by time, with a column for each height in metres. A study gives its speeds and
        directions in local standard time.
    directions : DataFrame, optional
        In degrees, with a column for each vane's height. It is needed unless `speeds` is a study or
        names columns of both kinds, such as "WS80" and "WD78".
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    height : float
        One of the heights of `speeds`, in metres. The nearest vane is used. Like the season
        and the hours, it is only for looking, and `apply` does not write it.
    sectors : int
        The number of direction sectors.
    season : {"All year", "Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov"}
        The months that are used.
    hours : (int, int)
        From the first hour up to the second, on the clock of the index.
    result : Rose or None
        The rose, as `direction.rose` gives it.
    """

    height = t.CFloat()
    sectors = t.CInt(12)
    season = t.Unicode(_SEASONS[0])
    hours = t.Tuple(t.CInt(), t.CInt(), default_value=(0, 24))
    _height = 3.9
    _left_out = "Calms are those under 0.5 m/s, whatever the site sets."

    def __init__(
        self, speeds: pd.DataFrame | Study, directions: pd.DataFrame | None = None, **choices: Any
    ) -> None:
        super().__init__()
        self._bind(speeds)
        if isinstance(speeds, Study):
            speeds, directions = (
                speeds.local(speeds.mast.by_height(q)) for q in ("speed", "direction")
            )
        if directions is None and not all(
            isinstance(name, str) for name in getattr(speeds, "columns", [0])
        ):
            raise InputError("A rose needs `directions` too, with a column for each vane's height.")
        directions = speeds if directions is None else directions
        speeds = _inputs.by_height(speeds, "speed")
        directions = _inputs.by_height(directions, "direction")
        self._speeds = speeds
        self._directions = directions
        self.height = max(speeds)
        controls = {
            "height": ("Height (m)", menu(map(float, speeds))),
            "sectors": ("Sectors", menu((4, 8, 12, 16, 24, 36))),
            "season": ("Season", menu(_SEASONS)),
            "hours": ("Hours", w.IntRangeSlider(min=0, max=24, continuous_update=False)),
        }
        self._start(controls, choices)

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        wind = study.wind if self.height == study.height else study.mast.wind(self.height)
        return self._rose(figure, study.local(wind), study.settings.calm_speed)

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        vane = min(self._directions, key=lambda height: abs(height - self.height), default=None)
        wind = pd.DataFrame(
            {
                "speed": _column(self._speeds, self.height),
                "direction": self._directions.get(vane, np.nan),
            }
        )
        return self._rose(figure, wind, Settings().calm_speed)

    def _rose(self, figure: Figure, wind: pd.DataFrame, calm: float) -> tuple[Any, str]:
        rose = direction.rose(_select(wind, self.season, self.hours), self.sectors, calm)
        plots.roses(
            {f"{self.height:g} m, {self.season}, {self.hours[0]}–{self.hours[1]} h": rose}, figure
        )
        return (
            rose,
            f"Most often from {rose.prevailing:g}° ({rose.frequency.max():.0f} %); most energy "
            f"from {rose.energy.idxmax():g}°. Calm {rose.calm_pct:.1f} %.",
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        is_offered = self._is_of_study or study.height in self._speeds
        height = study.height if is_offered else self.height
        return {"height": height, "sectors": study.settings.sectors}

    def _settings(self) -> dict[str, Any]:
        return {"sectors": self.sectors}


class ShearExplorer(Explorer):
    """Fit a wind profile, and carry the measured speed to the hub.

    Parameters
    ----------
    speeds : DataFrame or Study
        In m/s, by time, with a column for each height in metres. The top one is carried. A study
        starts from the height that it assesses for each hub.
    direction : Series, optional
        In degrees, for a fit by sector.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    hub_height : float
        In metres.
    law : str
        One of `shear.LAWS`.
    by : str
        One of `shear.GROUPINGS`: the groups of records that each get a fit.
    min_speed : float
        In m/s. Only records above it are fitted.
    displacement : float
        The displacement height in metres.
    result : Series or None
        The speed at the hub, in m/s.
    """

    hub_height = t.CFloat(100)
    law = t.Unicode("power")
    by = t.Unicode("month_hour")
    min_speed = t.CFloat(3)
    displacement = t.CFloat(0)
    _left_out = "This fits all these heights and starts from the top one, as a study may not."

    def __init__(
        self, speeds: pd.DataFrame | Study, direction: pd.Series | None = None, **choices: Any
    ) -> None:
        super().__init__()
        self._bind(speeds)
        if not isinstance(speeds, Study):
            self._speeds = _inputs.by_height(speeds, "speed")
        self._direction = None if direction is None else _inputs.series(direction, "direction")
        controls = {
            "hub_height": ("Hub height (m)", slider(20, 200, 1.0)),
            "law": ("Law", menu(shear.LAWS)),
            "by": ("Fitted by", menu(shear.GROUPINGS)),
            "min_speed": ("Above (m/s)", slider(0, 15, 0.5)),
            "displacement": ("Displacement (m)", slider(0, 30, 1.0)),
        }
        self._start(controls, choices)

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        model = study.shear
        speeds = [study.local(wind["speed"]) for wind in (study.wind, study.hub_wind)]
        measured = model.profile if model.records else study.shear_speeds.mean()
        drawn = replace(model, profile=measured.loc[measured.index > model.displacement])
        _, message = self._profile(figure, drawn, study.height, *speeds)
        if not model.records and not study.settings._fixes_shear:
            message += " This mast gives no profile, so the exponent is assumed."
        if "displacement_height" not in self._changed():  # the data may give each hub its own
            self._applied["displacement_height"] = study.displacement
            with self._quietly():
                self.displacement = study.displacement
        return speeds[1], message

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        model = shear.fit(
            self._speeds,
            self.law,
            self.by,
            self._direction,
            min_speed=self.min_speed,
            displacement=self.displacement,
        )
        top = max(self._speeds)
        wind = pd.DataFrame(
            {
                "speed": self._speeds[top],
                "direction": np.nan if self._direction is None else self._direction,
            }
        )
        hub = model.apply(wind, top, self.hub_height).speed
        return self._profile(figure, model, top, wind["speed"], hub)

    def _profile(
        self, figure: Figure, model: shear.Shear, height: float, measured: pd.Series, hub: pd.Series
    ) -> tuple[Any, str]:
        left, right = figure.subplots(1, 2)
        plots.profile({f"{model.law} law": model}, self.hub_height, left)
        both = pd.DataFrame({f"{height:g} m": measured, "hub": hub})
        plots.lines(
            both.groupby(both.index.hour.rename("hour")).mean(), "Hour", "Mean speed (m/s)", right
        )
        texts = [
            f"Exponent {model.exponent:.3f}; from {height:g} m, the campaign's mean is "
            f"{hub.mean():.2f} m/s at {self.hub_height:g} m.",
            shear.extrapolation_warning(height, self.hub_height),
        ]
        for key in _FIXING_SHEAR if self._study else ():
            if (fixed := getattr(self._study and self._study.settings, key)) is not None:
                texts.append(f"The report uses no fit: the site sets `{key}: {fixed:g}`.")
        return hub, " ".join(filter(None, texts))

    def _from_site(self, study: Study) -> dict[str, Any]:
        settings = study.settings
        return {
            "hub_height": study.hub_height,
            "law": settings.shear_law,
            "by": settings.shear_by,
            "min_speed": settings.shear_min_speed,
            "displacement": study.displacement,
        }

    def _remarks(self, path: Path) -> list[str]:
        settings = editing.preview(path, {}).settings
        fixed = [key for key in _FIXING_SHEAR if getattr(settings, key) is not None]
        return [f"The site fixes `{key}`, so it fits no profile." for key in fixed]

    def _settings(self) -> dict[str, Any]:
        return {
            "hub_height": self.hub_height,
            "shear_law": self.law,
            "shear_by": self.by,
            "shear_min_speed": self.min_speed,
            "displacement_height": self.displacement,
        }


class StorageExplorer(Explorer):
    """See how much of a firm target is met with stores of several sizes.

    Parameters
    ----------
    power : Series or Study
        In kW, by time. A study gives one turbine's gross power in its long-term wind at the hub.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    target_pct : float
        The firm target, in % of the mean power.
    efficiency : float
        Of the store's round trip, as a fraction.
    result : Series or None
        The % of the target that is met, by the store's size in hours of the target.
    """

    target_pct = t.CFloat(70)
    efficiency = t.CFloat(0.8)
    _left_out = "This holds for the time of this series, which may not be the long term."

    def __init__(self, power: pd.Series | Study, **choices: Any) -> None:
        super().__init__()
        self._bind(power)
        if not isinstance(power, Study):
            self._power = _inputs.series(power, "power")
        self._start(
            {
                "target_pct": ("Target (% of mean)", slider(10, 150, 5.0)),
                "efficiency": ("Efficiency", slider(0.3, 1, 0.02)),
            },
            choices,
        )

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        return self._firmness(figure, energy.power_series(study.turbine_wind(), study.turbine))

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        return self._firmness(figure, self._power)

    def _firmness(self, figure: Figure, power: pd.Series) -> tuple[Any, str]:
        target = self.target_pct / 100 * power.mean()
        shares = storage.firm_share(power, target, efficiencies={"store": self.efficiency})["store"]
        plots.lines(
            shares.drop(0),
            "Store (hours of the target)",
            "Target met (%)",
            figure.subplots(),
            log_x=True,
        )
        return (
            shares,
            f"Of a firm {target:,.0f} kW, {shares[0]:.0f} % is met with no store and "
            f"{shares[32]:.0f} % with 32 hours.",
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        return {"target_pct": study.settings.firm_target_pct}

    def _settings(self) -> dict[str, Any]:
        return {"firm_target_pct": self.target_pct}
