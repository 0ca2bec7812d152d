"""Reading every input of a site, so that bad input is refused before any chapter runs."""

from functools import cache
from pathlib import Path

from windlab._util.messages import check_choice
from windlab.analysis import shear
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.mcp import require_overlap
from windlab.analysis.power_curve import PowerCurve
from windlab.analysis.wakes import check_layout, pywake
from windlab.errors import InputError
from windlab.study import _comparison
from windlab.study._calculation import Calculation
from windlab.study._steps._farm import _horizontal, _layout, _turbine

_READ = (
    "wind neighbours references turbine candidates scada forecast climate_index projections layout "
    "ensemble load terrain"
)


def check(calculation: Calculation, path: Path) -> None:
    result = calculation.result
    settings = calculation.site.settings
    for step in _READ.split():
        result(step)
    heights = [result("height"), result("hub_height")]
    if not settings._fixes_shear:
        heights += list(result("shear_speeds"))
    shear._log_heights(heights, settings.displacement_height)
    if settings.roughness:
        result("shear")
    for mast in (mast for mast in calculation.site.masts if mast.shear_from):
        result("lidar_shear", mast.name)
    try:
        if result("references"):
            require_overlap(result("wind"), result("references"))
        if result("layout") is not None:
            _check_farm(calculation)
        _check_rules(calculation)
        _check_scenarios(calculation)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_farm(calculation: Calculation) -> None:
    result = calculation.result
    site = calculation.site
    layout = result("layout")
    assert site.layout is not None
    check_layout(layout, *result("curves"))
    _layout.grid_north(layout)
    for name in site.layout.classes:
        check_choice("turbine in `classes:`", name, list(_layout.own(layout).index))
    if "direction" not in result("wind", result("ranked")[0]):
        raise InputError("Wakes need a wind direction. Remove `layout:`, and give `losses:`.")
    if site.settings.wake_model != "jensen":
        pywake.require(site.settings.wake_model)
    must_fit = _layout.placed_masts(site.masts, site.layout)
    flow = result("terrain_flow")
    _horizontal.check(result("positions"), result("places")[0], must_fit, result("flow") or flow)


def _check_rules(calculation: Calculation) -> None:
    result = calculation.result
    for rule in result("rules"):
        temperature = result("hub_temperature", result("air_mast"))
        wind = result("wind", result("ranked")[0])
        is_elsewhere = temperature is not None and not temperature.index.equals(wind.index)
        rule.share(wind.assign(temperature=temperature.mean() if is_elsewhere else temperature))


def _check_scenarios(base: Calculation) -> None:
    """Read what each names. Whether its parts fit together shows only when it is computed."""

    @cache
    def load(options: _turbine.TurbineOptions) -> PowerCurve:
        records = base.result("scada") if options.turbine == "scada" else None
        return _turbine.load_turbine(options, base.inputs.folder, 100, STANDARD_DENSITY, records)

    for name, changes, design in _comparison.designs(base):
        try:
            options, _ = design.result("curve_options")
            load(design.result("turbine_options"))
            _layout.curves(options, load)
            for step in ("reference_nodes", "positions", "flow"):
                design.result(step)
            for turbine in design.site.layout.classes if design.site.layout else ():
                check_choice("turbine in `classes:`", turbine, list(options))
            if "curtailment" in changes:
                design.result("rules")
        except InputError as error:
            raise InputError(f"scenario {name!r}: {error}") from None
