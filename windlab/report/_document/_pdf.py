"""The report as a PDF, printed by a browser that is installed."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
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
_HANDOVER = 20  # seconds in which a browser shows itself, once its launcher has ended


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
    browser = find_browser()
    try:
        _print(browser, render_report(document), work / "first.pdf")
        _print(browser, render_report(document, _pages(work / "first.pdf")), work / "second.pdf")
        shutil.copyfile(work / "second.pdf", path)
    except Exception as error:  # whatever it was, the report must not be lost with it
        path.unlink(missing_ok=True)
        raise InputError(
            f"{browser} did not print the PDF ({str(error) or type(error).__name__}). Name another "
            f"browser in the environment variable {_CHOSEN}, or print report.html yourself."
        ) from None


def _pages(path: Path) -> dict[str, int]:
    from pypdf import PdfReader

    with PdfReader(path) as reader:
        return {
            unquote(name.lstrip("/")): (reader.get_destination_page_number(place) or 0) + 1
            for name, place in reader.named_destinations.items()
        }


def _print(browser: str, html: str, path: Path) -> None:
    """The file says when it is done. Chrome may live on after that, and Edge's launcher not."""
    page = path.with_suffix(".html")
    page.write_bytes(html.encode(errors="replace"))
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom it has no sandbox
    # A profile has long paths, and may stay locked, so it is kept out of the output folder.
    with tempfile.TemporaryDirectory(prefix="wl", ignore_cleanup_errors=True) as scratch:
        profile, log = Path(scratch, "profile"), Path(scratch, "log")
        command = [browser, *_OPTIONS, *["--no-sandbox"] * is_root]
        command += [f"--user-data-dir={profile}", f"--print-to-pdf={path}", page.as_uri()]
        with log.open("wb") as stream:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                start_new_session=True,
            )
        try:
            is_printed = _watch(process, path, profile)
        finally:
            _end(process)
        if not is_printed:
            said = log.read_bytes().decode(errors="replace").strip().rpartition("\n")[2]
            raise ChildProcessError(said or "it gave no reason")


def _watch(process: subprocess.Popen[bytes], path: Path, profile: Path) -> bool:
    start = time.monotonic()
    while not _is_whole(path):
        status = process.poll()
        limit = _HANDOVER if status == 0 and not profile.exists() else _TIMEOUT
        if status:
            return _is_whole(path)
        if time.monotonic() - start > limit:
            raise TimeoutError(f"there was none after {limit} s")
        time.sleep(0.1)
    return True


def _is_whole(path: Path) -> bool:
    try:
        return path.read_bytes().rstrip().endswith(b"%%EOF")
    except OSError:
        return False


def _end(process: subprocess.Popen[bytes]) -> None:
    """Give the browser a moment to close by itself, and then stop it with its helpers."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.kill()
    process.wait()
