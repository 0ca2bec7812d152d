"""The widget for the wind over the terrain."""

from typing import Any

import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.messages import check_choice
from windlab.errors import InputError
from windlab.study import Study
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider

_SECTORS = range(0, 360, 30)


class TerrainExplorer(Explorer):
    """Show the terrain model's wind over the site, for any direction and hub height.

    Parameters
    ----------
    study : Study
        Its site must have a `terrain` block.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    direction : int or None
        The middle of a sector of 30°, or None for all directions. It is only for looking.
    hub_height : float
        In metres.
    result : DataFrame or None
        The long-term mean in m/s, with a row for each y and a column for each x.
    """

    direction = t.Int(None, allow_none=True)
    hub_height = t.CFloat(100)
    _height = 3.8

    def __init__(self, study: Study, **choices: Any) -> None:
        super().__init__()
        if not isinstance(study, Study) or study.site.terrain is None:
            raise InputError("TerrainExplorer needs a study whose site.yml has `terrain:`.")
        self._bind(study)
        directions = [("all", None), *((f"{sector}°", sector) for sector in _SECTORS)]
        controls = {
            "direction": ("Wind from", menu(directions)),
            "hub_height": ("Hub height (m)", slider(20, 200, 1.0)),
        }
        self._start(controls, choices)

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        terrain = study.terrain
        assert terrain is not None
        speeds = terrain.resource
        which = "The mean wind"
        if self.direction is not None:
            check_choice("direction", self.direction, _SECTORS)
            sector = terrain.by_sector.xs(self.direction, level="sector_deg")
            if not (share := sector["frequency_pct"].iloc[0]):
                raise InputError(f"The wind never comes from {self.direction}°. Choose another.")
            speeds = sector["mean_ms"].unstack()
            which = f"For {share:.0f} % of the time the wind is from {self.direction}°. Its mean"
        left, right = figure.subplots(1, 2)
        plots.site_map(terrain.elevation, terrain.places, "Elevation (m)", "YlOrBr", ax=left)
        plots.site_map(speeds, terrain.places, "Mean speed (m/s)", ax=right)
        right.set(ylabel="", yticklabels=[])
        basis = ", by the flow files and not by this map" * bool(study.site.flow)
        return speeds, (
            f"{which} at {study.hub_height:g} m is {speeds.min(axis=None):.1f} to "
            f"{speeds.max(axis=None):.1f} m/s. P50 is {study.energy_yield.net_mwh:,.0f} MWh a "
            f"year{basis}."
        )

    def _from_site(self, study: Study) -> dict[str, Any]:
        return {"hub_height": study.hub_height}

    def _settings(self) -> dict[str, Any]:
        return {"hub_height": self.hub_height}
