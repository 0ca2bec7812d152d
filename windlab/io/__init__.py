"""Files in and out. Power curves, .tab files and the like have modules of their own here."""

from windlab.io._exclusions import append_exclusions, read_exclusions
from windlab.io._options import ReadOptions
from windlab.io._read import inspect, read
from windlab.io._record import Record

# isort: split
# What else windlab's other packages use. It is not public, and may change.
from windlab.io._columns._sensors import link_sensors
from windlab.io._exclusions import as_stamps, remove_rows
from windlab.io._file import read_sources
from windlab.io._first_look import FirstLook, first_look
from windlab.io._limits import (
    MAX_CANDIDATES,
    MAX_ENTRIES,
    MAX_NAMED_FILES,
    MAX_SCENARIOS,
    MAX_STATIONS,
)
from windlab.io._logger_clock import from_logger, on_logger
from windlab.io._maps._areas import Area, read_areas
from windlab.io._maps._raster import import_rasterio
from windlab.io._maps._read import read_map
from windlab.io._options import (
    Elevation,
    FileName,
    Height,
    Latitude,
    Longitude,
    Moment,
    Strict,
    as_list,
    describe_problem,
    validate,
)
from windlab.io._plant import _positions as positions
from windlab.io._plant._srw import write_srw
from windlab.io._plant._windio import write_windio
from windlab.io._plant._wrg import write_wrg
from windlab.io._read import read_any
from windlab.io._tables._dataframes import as_source
from windlab.io._tables._source import Source, find_files, open_source

__all__ = ["ReadOptions", "Record", "append_exclusions", "inspect", "read", "read_exclusions"]
