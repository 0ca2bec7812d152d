"""Twenty copies of the real mast, each with a cold cache, and then the same run again."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from common import WINDLAB, real_site, seconds

SITES = 20

if __name__ == "__main__":
    os.environ.pop("WINDLAB_CACHE", None)  # so that each site keeps its own
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        sites = [real_site(root / f"site {number}") for number in range(SITES)]
        run = partial(
            subprocess.run,
            [*WINDLAB, "run", *sites, "-o", root / "out"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        first, again = seconds(run, 1), seconds(run, 1)
        size = sum(path.stat().st_size for path in root.rglob("*")) / SITES / 1e6
        print(
            f"{SITES} sites on {os.cpu_count()} cores: {first:.0f} s; unchanged: {again:.0f} s; "
            f"{size:.0f} MB a site"
        )
