"""Store the key numbers that nbval checks in each notebook, and no other output."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

if __name__ == "__main__":
    for path in sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb")):
        stored = nbformat.read(path, as_version=4)
        executed = NotebookClient(nbformat.read(path, as_version=4)).execute()
        for cell, fresh in zip(stored.cells, executed.cells, strict=True):
            if cell.cell_type == "code":
                checked = "nbval-check-output" in cell.metadata.get("tags", [])
                cell.outputs = (
                    [nbformat.from_dict(output | {"metadata": {}}) for output in fresh.outputs]
                    if checked
                    else []
                )
                cell.execution_count = 1 if checked else None  # nbval skips a cell that never ran
        nbformat.write(stored, path)
