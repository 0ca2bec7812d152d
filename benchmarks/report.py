"""The real mast's cold report, side by side with that of the last release."""

import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from itertools import product
from pathlib import Path

from common import real_site, target, watch

RELEASE = "7ef7b63"
ROOT = Path(__file__).parents[1]
# Without forking, kernels start as they do on Windows and macOS.
RUN = """
import os, sys
package, kernels, site = sys.argv[1:]
sys.path.insert(0, package)
os.environ["PYTHONPATH"] = package
from windlab.report import run
(forks,) = (module for name, module in sys.modules.items() if name.endswith("._forks"))
forks.IS_POSSIBLE = kernels == "forked"
sys.exit(bool(run(site).failed))
"""


def cold_reports(folder: Path) -> None:
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder / RELEASE, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / RELEASE], check=True)
    cases = [(folder / RELEASE, ""), (ROOT, ""), (ROOT, "report: {appendix: false}\n")]
    for kernels in ("forked", "fresh"):
        laps: list[list[tuple[float, float]]] = [[] for _ in cases]
        for turn, (case, (package, more)) in product(range(3), enumerate(cases)):
            site = real_site(folder / f"{kernels}-{turn}-{case}")
            site.write_text(site.read_text("utf-8") + more, "utf-8")
            command = [sys.executable, "-c", RUN, package, kernels, site]
            laps[case].append(watch(command, site.parent / "cache"))
        (old, _), (new, memory), (short, _) = map(min, laps)
        what = f"the cold report with {kernels} kernels ({new:.0f} s), against {RELEASE}"
        target(what, new / old, at_most=0.85)
        target("its largest process (GB)", memory, at_most=1)
        print(f"Without the appendix it takes {short:.0f} s, which is {short / old:.2f} of that.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cold_reports(Path(scratch))
