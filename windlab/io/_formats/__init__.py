"""One module per format, each with `detect(source)` and `parse(source, options)`."""

from importlib import import_module
from types import ModuleType

from windlab.io._tables._source import Source

# Tried in this order. A module's name is the name that `windlab inspect` reports.
FORMATS = [
    "netcdf",
    "nrg_symphonie_pro",
    "nrg_logr",
    "nrg_data_retriever",
    "nrg_wind_explorer",
    "campbell_toa5",
    "windographer",
    "windpro_old",
    "windpro",
    "ammonit",
    "windcube",
    "zx_lidar",
    "triton",
    "scintec",
    "vortex",
    "open_meteo",
    "nasa_power",
    "wind_toolkit",
    "nsrdb",
    "ndbc",
    "noaa_isd",
    "noaa_isd_lite",
    "dwd",
    "knmi",
    "jma",
    "environment_canada",
    "iowa_asos",
    "met_eireann",
    "smhi",
    "inmet",
    "nrel_midc",
    "tmy3",
    "epw",
    "sam_srw",
    "meteostat",
    "era5_csv",
    "table",
]
MODELLED = {"vortex", "open_meteo", "nasa_power", "wind_toolkit", "nsrdb", "era5_csv"}


def recognise(source: Source) -> tuple[str, ModuleType]:
    modules = ((name, import_module(f"{__name__}.{name}")) for name in FORMATS)
    return next((name, module) for name, module in modules if module.detect(source))
