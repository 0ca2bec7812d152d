"""What both forms hold."""

from collections.abc import Mapping

from windlab.study import Conditions

Places = Mapping[str, Conditions]
VERSION = "1.1"
_EAST, _NORTH = "Easting or Longitude", "Northing or Latitude"
_GROUND = "Ground Elevation Above Sea Level (m)"
# A fact's name, its key in the JSON file, and its heading in the workbook.
OF_A_MAST = (
    ("x", _EAST, _EAST),
    ("y", _NORTH, _NORTH),
    ("elevation", "Ground Elevation", _GROUND),
    ("height", "Measurement Device Height", "Measurement device height (m)"),
)
OF_A_TURBINE = (
    ("project", "Project Name", "Project Name"),
    *OF_A_MAST[:3],
    ("manufacturer", "Wind Turbine Manufacturer", "Wind Turbine Manufacturer"),
    ("model", "Model", "Wind Turbine Model"),
    ("rated_mw", "Rated Power", "Wind Turbine Rated Power (MW)"),
    ("rotor_diameter", "Rotor Diameter", "Rotor Diameter (m) [D]"),
    ("hub_height", "Hub Height", "Hub Height (m) [Zhub]"),
    ("source", "Data Source", "Associated Data Source"),
    ("gust", "Ve50", "Ve50 (3-sec, 50 year) (m/s)"),
    ("v50_ms", "V50", "V50 (10-min, 50 year) (m/s)"),
    ("variation", "COV", "COV (if applicable)"),
    ("density_kgm3", "Air Density", "Air Density (kg/m3) [ρ]"),
    (
        "mean_speed_ms",
        "Annual Average Wind Speed",
        "Annual Average Wind Speed at Hub Height (m/s) [Vave]",
    ),
    ("weibull_c_ms", "Weibull Scale Parameter", "Scale Parameter of Weibull Function (m/s) [C]"),
    ("weibull_k", "Weibull Shape Parameter ", "Shape Parameter of Weibull Function (-) [k]"),
    ("structure", "CCT", "Turbulence Structure Correction Parameter (-)[CCT]"),
    ("shear_exponent", "Annual Mean Wind Shear", "Annual Mean Wind Shear (-)"),
    ("ti15", "TI15", "Annual Average Turbulence Intensity at 15 m/s (%) [TI15]"),
    ("sd15", "Sigma I", "Standard Deviation of Turbulence Intensity at 15 m/s (%) [σI]"),
    ("mean_inflow", "Inflow Angle", "Inflow Angle (°)"),
)
