"""Building a site's report in another process, and linking to it from JupyterLab."""

import json
import os
import re
import subprocess
import sys
import threading
from contextlib import suppress
from html import escape
from pathlib import Path
from urllib.parse import quote

from windlab.errors import InputError
from windlab.widgets._controls import plain

_TERMINAL_CODE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")  # Jupyter asks programs for colours
_FIGURES = (
    ("mcp", "long_term_hub_speed_ms", "Long-term wind at the hub", "{:.2f} m/s"),
    ("extremes", "v50_ms", "V50", "{:.1f} m/s"),
    ("energy_yield", "p50_mwh", "P50", "{:,.0f} MWh a year"),
)


def build(site_file: Path, cancelled: threading.Event) -> tuple[Path, str]:
    """The report's path, and what to show of it: a link, and how the key figures have moved."""
    folder = site_file.parent / "report"
    before = _results(folder)
    status, printed, errors = _run(site_file, cancelled)
    if "Report: " not in printed:
        said = _TERMINAL_CODE.sub("", errors).strip().rpartition("\n")[2].removeprefix("windlab: ")
        raise InputError(said or f"The run ended with status {status}. Try it again.")
    now = _results(folder)
    lines = []
    for chapter, key, title, form in _FIGURES:
        old, new = (results.get(chapter, {}).get(key) for results in (before, now))
        if new is not None:
            has_moved = old is not None and form.format(old) != form.format(new)
            lines.append(
                f"{title}: {form.format(new)}" + (f" (was {form.format(old)})" if has_moved else "")
            )
    lines += [
        f"The chapter {name} failed. {now['reasons'][name]}"
        for name, status in now["status"].items()
        if status == "failed"
    ]
    failed = sum(check["status"] == "fail" for check in now["checks"])
    lines.append(f"{len(now['warnings'])} warnings and {failed} failed checks.")
    page = folder / "report.html"
    style = "color:#0072b2;text-decoration:underline;font-weight:bold"
    link = f'<a href="{escape(address(page))}" target="_blank" style="{style}">Open the report</a>'
    return page, link + "".join(map(plain, lines))


def _run(site_file: Path, cancelled: threading.Event) -> tuple[int, str, str]:
    with subprocess.Popen(
        [sys.executable, "-m", "windlab", "run", str(site_file)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
    ) as process:
        while not cancelled.is_set():
            with suppress(subprocess.TimeoutExpired):
                printed, errors = process.communicate(timeout=0.2)
                return process.returncode, printed, errors
        process.terminate()
    raise InputError("The build was cancelled.")


def _results(folder: Path) -> dict:
    with suppress(OSError, ValueError):
        return json.loads((folder / "results.json").read_bytes())
    return {}


def address(path: Path) -> str:
    """Where the server that started this kernel serves a file; else the file's own address."""
    from jupyter_server.serverapp import list_running_servers

    path = path.resolve()
    servers = [
        s for s in list_running_servers() if path.is_relative_to(Path(s["root_dir"]).resolve())
    ]
    servers.sort(key=lambda server: str(server["pid"]) != os.environ.get("JPY_PARENT_PID"))
    for server in servers:
        inside = path.relative_to(Path(server["root_dir"]).resolve()).as_posix()
        return f"{server['base_url']}files/{quote(inside)}"
    return path.as_uri()
