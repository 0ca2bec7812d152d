"""JupyterLab, opened on a notebook from which a site is set up and its report built."""

import json
import sys
from pathlib import Path
from urllib.parse import quote

from windlab._util.files import write_atomically

_WELCOME = """\
# Start here

Choose **Run > Run All Cells**. In the form that appears:

1. Pick or upload the mast's files, and check what each column was taken to be.
2. Give the position, the hub height and the turbine. Add a reference, or download one.
3. Press **Save site.yml**, and then **Build the report**.

The chapters are in the folder `notebooks`. In `00_data_quality.ipynb` you can look through the data
and mark bad periods. In the others, **Apply** makes a widget's choices the site's.
"""


def lab_command(site: Path, options: list[str]) -> tuple[list[str], Path]:
    """The command that starts JupyterLab, and the folder to run it in."""
    is_file = site.suffix in (".yml", ".yaml")
    folder, name = (site.parent, site.name) if is_file else (site, "site.yml")
    start = folder / ("start.ipynb" if name == "site.yml" else f"start-{site.stem}.ipynb")
    if not start.exists():
        write_atomically(start, json.dumps(_notebook(name), indent=1) + "\n")
    # A logger's file is often larger than the 10 MB that an upload may have by default.
    uploads = "--ServerApp.tornado_settings={'websocket_max_message_size': 1073741824}"
    printed = f"--LabApp.default_url=/lab/tree/{quote(start.name)}"  # or that opens the Launcher
    return [sys.executable, "-m", "jupyterlab", start.name, uploads, printed, *options], folder


def _notebook(site_name: str) -> dict[str, object]:
    argument = "" if site_name == "site.yml" else repr(site_name)
    code = f"from windlab.widgets import SiteSetup\n\nSiteSetup({argument})"
    cells: list[dict[str, object]] = [
        {"cell_type": "markdown", "source": _WELCOME},
        {"cell_type": "code", "source": code, "execution_count": None, "outputs": []},
    ]
    return {
        "cells": [cell | {"id": f"start-{i}", "metadata": {}} for i, cell in enumerate(cells)],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
