"""What reading a flow model's grid costs, as the grid grows to 1,000 × 1,000 nodes."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from common import seconds, target, watch

from windlab.io.flow import read_flow

SECTORS = 12


def write_grid(path: Path, nodes: int) -> None:
    """A square .wrg with 50 m between its nodes, whose wind differs from row to row."""
    with path.open("w") as file:
        file.write(f"{nodes} {nodes} 500000.0 6000000.0 50.0\n")
        for row in range(nodes):
            sectors = f"{83:4d}{70 + row % 20:4d}{200:5d}" * SECTORS
            rest = f"{100.0:8.1f}{100.0:5.1f}{8.0:5.2f}{2.0:6.3f}{500.0:15.4f}{SECTORS:3d}{sectors}"
            for column in range(nodes):
                place = f"{500_000 + 50 * column:10.1f}{6_000_000 + 50 * row:10.1f}"
                file.write(f"GridPoint {place}{rest}\n")


def cost(folder: Path, nodes: int) -> tuple[float, float]:
    """The seconds of the reading alone, and the process's memory in GB."""
    path = folder / "site.wrg"
    write_grid(path, nodes)
    program = f"from windlab.io.flow import read_flow; read_flow({str(path)!r})"
    _, memory = watch([sys.executable, "-c", program], folder)
    return seconds(partial(read_flow, path), 2), memory


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (small, _), (large, memory) = (cost(Path(scratch), nodes) for nodes in (500, 1000))
    target(f"four times the nodes ({large:.1f} s), times as long", large / small, at_most=5)
    target("the memory for 1,000 × 1,000 nodes (GB)", memory, at_most=2)
