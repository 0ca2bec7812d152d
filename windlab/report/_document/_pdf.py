"""The report as a PDF, printed by a browser that is installed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

from windlab.errors import InputError
from windlab.report._document._contents import Document
from windlab.report._document._html import render_report

_CHOSEN = "WINDLAB_BROWSER"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "msedge",
)
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")
_OPTIONS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-extensions",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
)
_TIMEOUT = 180  # seconds


def find_browser() -> str:
    if chosen := os.environ.get(_CHOSEN):
        if found := shutil.which(chosen):
            return found
        raise InputError(f"{_CHOSEN} names {chosen}, which is no program. Correct or remove it.")
    candidates: list[str] = list(_COMMANDS)
    for variable in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"):
        if folder := os.environ.get(variable):
            candidates += [str(Path(folder, program)) for program in _ON_WINDOWS]
    if sys.platform == "darwin":
        candidates += [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS]
    for found in filter(None, map(shutil.which, candidates)):
        return found
    raise InputError(
        "A PDF needs Chrome, Edge or Chromium. Install one of them, as with `apt install chromium`"
        f", or give its path in the environment variable {_CHOSEN}."
    )


def lacks_a_font(document: Document) -> bool:
    from windlab.plots import fonts

    text = re.sub(r"(?s)<math.*?</math>|<[^>]*>", "", render_report(document))
    return None in fonts.families_for(text)


def write_pdf(document: Document, path: Path, work: Path) -> None:
    """Print twice: the first print tells on which page each section starts."""
    from pypdf import PdfReader

    browser = find_browser()
    first = work / "first.pdf"
    _print(browser, render_report(document), first, work)
    with PdfReader(first) as reader:
        pages = {
            unquote(name.lstrip("/")): (reader.get_destination_page_number(place) or 0) + 1
            for name, place in reader.named_destinations.items()
        }
    _print(browser, render_report(document, pages), path, work)


def _print(browser: str, html: str, path: Path, work: Path) -> None:
    page = work / "print.html"
    page.write_bytes(html.encode(errors="replace"))
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom it has no sandbox
    command = [browser, *_OPTIONS, *["--no-sandbox"] * is_root]
    command += [f"--user-data-dir={work / 'browser'}", f"--print-to-pdf={path}", page.as_uri()]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT, check=False)
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except (OSError, subprocess.TimeoutExpired) as error:
        said = type(error).__name__
    if not (path.is_file() and path.read_bytes().rstrip().endswith(b"%%EOF")):
        path.unlink(missing_ok=True)
        raise InputError(
            f"{browser} did not print the PDF ({said or 'it gave no reason'}). Name another "
            f"browser in the environment variable {_CHOSEN}, or print report.html yourself."
        )
