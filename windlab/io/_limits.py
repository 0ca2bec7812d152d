"""Limits on input, far above real use, so that a damaged file is refused and not swallowed."""

MAX_BYTES = 1024**3  # of one file, or of one archive unpacked
MAX_PACKING = 300  # unpacked to packed size, once past PACKING_ALLOWANCE; real data reach about 30
PACKING_ALLOWANCE = 64 * 1024**2
MAX_MEMBERS = 20_000  # files in an archive
MAX_COLUMNS = 2_000
MAX_ROWS = 20_000_000
MAX_CELLS = 200_000_000  # time steps from first to last stamp, times channels
MAX_EMPTY_STEPS = 3_000_000  # 57 years of 10 minutes; it applies if under 1 % of steps have a row
MAX_YEARS = 300
MAX_DOCUMENT_BYTES = 32 * 1024**2  # YAML, JSON and XML
MAX_ENTRIES = 2_000  # in one list of site.yml, unless it is one of these:
MAX_STATIONS = 200  # masts, and as many references
MAX_CANDIDATES = 200
MAX_NAMED_FILES = 100_000
MAX_SCENARIOS = 200  # with every combination counted
