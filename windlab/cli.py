"""The command line. Heavy imports wait until a command needs them."""

import codecs
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from windlab import __version__
from windlab._util.messages import system_fault
from windlab.errors import InputError

__all__ = ["main"]

_PLAIN_SIGNS = {
    "°": "deg",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "²": "2",
    "³": "3",
    "×": "x",
    "·": "*",
    "’": "'",
}

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "-p", "--parameter", metavar="KEY=VALUE", help="A mast's key, such as date_order=dmy."
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"windlab {__version__}")
        raise typer.Exit


@_app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Wind resource assessment: from logger files to a report."""


def _parse_pairs(pairs: list[str] | None) -> dict[str, Any]:
    from windlab.study import site_yaml

    values = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"-p {pair}: expected NAME=VALUE, as in -p hub_height=120.")
        is_structured = text.startswith(("[", "{")) or text in ("", "null", "None")
        values[name.strip()] = site_yaml.parse(text, f"-p {name}")[0] if is_structured else text
    return values


@_app.command("init")
def _init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    files: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="FILE...", help="The mast's or lidar's files."),
    ] = None,
    references: Annotated[
        list[str] | None, typer.Option("--reference", metavar="FILE...", help="Long-term series.")
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="demo, brightwind or la-haute-borne.")
    ] = None,
    parameters: _ReadOptions = None,
    teaching: Annotated[
        bool, typer.Option(help="Copy the notebooks with their lessons and exercises.")
    ] = True,
) -> None:
    """Write DIR/site.yml and copy the notebooks. With no files, the site is the synthetic demo."""
    from windlab.study import init

    options = {"teaching": teaching} | _parse_pairs(parameters)
    site_file = init(folder, files or [], references or [], example, **options)
    quoted = _quoted(site_file)
    print(f"Wrote {site_file}. Look it over, then: windlab run {quoted}")
    if files and not references:
        print(f"For a long-term reference, give it a position, then: windlab fetch {quoted}")
    print(f"To see the data and make choices in JupyterLab: windlab lab {quoted}")


def _quoted(path: Path) -> str:
    """A path as it must be typed in a command."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


@_app.command("lab", context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def _lab(
    context: typer.Context,
    site: Annotated[str, typer.Argument(metavar="[SITE]", help="A site.yml, or a folder.")] = ".",
) -> None:
    """Open JupyterLab on a start notebook. Further options, such as --port, go to JupyterLab."""
    from windlab.study import lab_command

    options = [site, *context.args] if site.startswith("-") else context.args
    arguments, folder = lab_command(Path("." if site.startswith("-") else site), options)
    with subprocess.Popen(arguments, cwd=folder) as server:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # JupyterLab asks before it stops
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        raise typer.Exit(server.wait())


@_app.command("update")
def _update(
    site: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="A site.yml, or its folder.")
    ] = Path(),
) -> None:
    """Replace the site's old notebooks by today's. One that you have changed is kept as it is."""
    from windlab.report import update

    done = update(site / "site.yml" if site.is_dir() else site)
    said = {"Replaced": done.replaced, "Added": done.added, "Kept, as they are changed": done.kept}
    for what, names in said.items():
        if names:
            print(f"{what}: {', '.join(names)}")
    if not done.replaced:
        print("No untouched notebook is old, so nothing was replaced.")
    if done.kept:
        print("To see today's version of a kept one, run `windlab init` on a new folder.")


def _tell_of_old_notebooks(site: Path) -> None:
    from windlab.report import old_notebooks

    if old := old_notebooks(site if site.is_dir() else site.parent):
        print(
            f"Old notebooks, as an earlier windlab copied them: {', '.join(p.name for p in old)}. "
            f"To replace them, and keep any that you changed: windlab update {_quoted(site)}"
        )


@_app.command("fetch")
def _fetch(
    site: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="A site.yml, or its folder.")
    ] = Path(),
    source: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="nasa-power for MERRA-2; open-meteo or copernicus for ERA5; terrain for maps.",
        ),
    ] = "nasa-power",
    years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="By default the last twenty.")
    ] = None,
) -> None:
    """Download a long reference series, or maps of the terrain, and add them to site.yml."""
    from windlab.study import fetch

    span = re.fullmatch(r"(\d{4})(?:\D(\d{4}))?", years or "")
    if years and not span:
        raise InputError(f"--years {years}: write the first and the last, as in 2005-2024.")

    def tell(done: int, total: int, text: str) -> None:
        print(f"[{done}/{total}] {text}", file=sys.stderr)

    chosen = (int(span[1]), int(span[2] or span[1])) if span else None
    folder = fetch(site, source, chosen, tell)
    print(f"Saved in {folder}. Next: windlab run {_quoted(site)}")


@_app.command("inspect")
def _inspect(
    file: str,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    parameters: _ReadOptions = None,
) -> None:
    """Say how a file was understood."""
    from windlab.io import inspect

    options = _parse_pairs(parameters)
    if not as_json:
        _print_first_lines(file, options)
    found = inspect(file, **options)
    if as_json:
        print(json.dumps(found, indent=2, allow_nan=False))
        return
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(
        f"{found['format']}: {found['rows']:,} rows, read as {found['records']:,} records of "
        f"{found['step_s'] / 60:g} min"
    )
    console.print(f"from {found['start']} to {found['end']}")
    table = Table("Column", "Kind", "Height (m)", "Boom (°)", "Valid", "Mean", "Unit", box=None)
    table.columns[0].overflow = "fold"
    for channel in (channel for channel in found["channels"] if channel["kind"] != "other"):
        cells = [
            channel[key]
            for key in ("source", "kind", "height_m", "boom_deg", "valid", "mean", "unit")
        ]
        table.add_row(
            *("" if c is None else f"{c:.4g}" if isinstance(c, float) else str(c) for c in cells)
        )
    console.print(table)
    for note in found["notes"]:
        console.print(f"- {note}")


def _print_first_lines(pattern: str, options: dict[str, Any]) -> None:
    """Also of a file that is then refused, since they show what to correct."""
    from windlab.io import find_files, first_look

    look = first_look(find_files(pattern)[0], options)
    width = shutil.get_terminal_size((160, 0)).columns
    for number, role, cells in look.lines:
        print(f"{number:>4} {role:<6} {' | '.join(cells)}"[:width])
    if look.lines and look.kinds:
        print(
            "Taken for:",
            ", ".join(f"{name} = {kind}" for name, kind in list(look.kinds.items())[:40]),
        )
    print(end="\n" * bool(look.lines))


@contextmanager
def _progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = ("Running", BarColumn(), MofNCompleteColumn(), unit, TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@_app.command("run")
def _run(
    sites: Annotated[list[str], typer.Argument(metavar="SITE...")],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="DIR",
            help="Default: `report` beside the site file, or `reports` for several.",
        ),
    ] = None,
    chapters: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these chapters.")
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("-p", "--parameter", metavar="NAME=VALUE", help="Override a setting."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Chapters, or sites, at a time.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the sites on this Dask cluster.")
    ] = None,
    timeout: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="The limit for one cell.")
    ] = 600,
    teaching: Annotated[
        bool, typer.Option("--teaching", help="Keep the lessons and exercises.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Run every chapter, even one that has not changed.")
    ] = False,
    pdf: Annotated[
        bool, typer.Option("--pdf", help="Also write report.pdf, through Chrome, Edge or Chromium.")
    ] = False,
    docx: Annotated[bool, typer.Option("--docx", help="Also write report.docx, for Word.")] = False,
) -> None:
    """Run the chapters, and write the report, results.json and exports."""
    from windlab import report
    from windlab.io import find_files

    # Windows shells leave wildcards to the program.
    paths = [
        path
        for site in sites
        for path in (find_files(site) if "*" in site and not Path(site).exists() else [Path(site)])
    ]
    options: dict[str, Any] = {
        "chapters": chapters.split(",") if chapters else None,
        "parameters": _parse_pairs(parameters),
        "teaching": teaching,
        "jobs": jobs,
        "timeout": timeout,
        "force": force,
        "pdf": pdf,
        "docx": docx,
    }
    if len(sites) > 1 or "*" in sites[0] or scheduler:
        with _progress_bar("sites") as progress:
            summary = report.run_sites(
                paths, output or "reports", scheduler=scheduler, progress=progress, **options
            )
        for row in summary.fillna({"message": ""}).itertuples():
            checks = f" (failed checks: {row.failed_checks:.0f})" if row.failed_checks > 0 else ""
            print(f"{row.folder}: {row.status}{checks}{row.message and '. '}{row.message}")
            _tell_of_old_notebooks(Path(row.site_file))
        _tell_of_edits(summary.attrs["set_aside"])
        print(f"Index: {Path(output or 'reports') / 'index.html'}")
        raise typer.Exit(int((summary["status"] != "done").any()))
    with _progress_bar("steps") as progress:
        result = report.run(paths[0], output, progress=progress, **options)
    _tell_the_analyst(result)
    print(f"Next, read the report, and question it with: windlab lab {_quoted(paths[0])}")
    _tell_of_old_notebooks(paths[0])
    if pdf:
        print(f"PDF: {result.folder / 'report.pdf'}")
    if docx:
        print(f"Word: {result.folder / 'report.docx'}")
    print(f"Report: {result.folder / 'report.html'}")
    raise typer.Exit(int(bool(result.failed)))


def _tell_the_analyst(result: Any) -> None:
    """How the run went, with the hints about settings that the client's report leaves out."""
    from windlab.report import chapters_said, check_value, condensed, failed_checks

    results = result.results
    for name, status in chapters_said(results).items():
        reason = results["reasons"].get(name)
        print(f"{name}: {status}{f'. {reason}' if reason else ''}")
    for text in result.hints:
        print(f"Hint: {text}")
    for text in condensed(results["warnings"]).values():
        print(f"Warning: {text}")
    for check in failed_checks(results):
        print(f"Failed check: {check['title']}: {check_value(check)} (limit: {check['rule']})")
    if result.reused:
        print(f"Unchanged, so not run again (--force runs them): {', '.join(result.reused)}")
    if result.changes:
        print(*result.changes, sep="\n  ")
    _tell_of_edits(result.set_aside)


def _tell_of_edits(set_aside: Iterable[Path | str]) -> None:
    for path in set_aside:
        print(f"A file that you had changed is kept as {path}")


def _repeat_list_options(arguments: list[str]) -> list[str]:
    """`--from a b` as `--from a --from b`, so that the shell's wildcards work."""
    repeated: list[str] = []
    option = None
    for argument in arguments:
        if argument.startswith("-"):
            option = argument if argument in ("--from", "--reference") else None
        elif option and repeated[-1] != option:
            repeated.append(option)
        repeated.append(argument)
    return repeated


def _in_plain_letters(error: UnicodeError) -> tuple[str, int]:
    """A sign that a code page lacks, in ASCII. A letter, which may be in a path, as its number."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    number = letter.encode("ascii", "backslashreplace").decode()
    return _PLAIN_SIGNS.get(letter) or number, error.start + 1


def main() -> None:
    """Exit status: 0 done, 1 a chapter or site failed, 2 bad input, 130 interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    codecs.register_error("windlab", _in_plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot print every name
            stream.reconfigure(errors="windlab")
    try:
        _app(_repeat_list_options(sys.argv[1:]), prog_name="windlab")
    except InputError as error:
        print(f"windlab: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"windlab: {system_fault(error)}", file=sys.stderr)
        sys.exit(2)
