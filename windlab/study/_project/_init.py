"""A new site folder: a site.yml that runs as it is, and the notebooks."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from windlab import io
from windlab._util import resources
from windlab._util.files import PathLike, write_atomically
from windlab._util.messages import check_choice
from windlab.analysis.channels import of_kind
from windlab.errors import InputError
from windlab.io import find_files
from windlab.study._project import _examples
from windlab.study._site._yaml import inline
from windlab.study._steps._inputs import relative

_SETTINGS = """\
settings:                   # the same names as notebook parameters and -p
  # hub_height: 120         # m; without it, the top measured height
  # turbine: V112/3000      # a catalogue name or a file; without it, a generic one
  sectors: 12
  mcp_method: auto
  return_period: 50
"""


def init(
    folder: PathLike,
    files: Iterable[PathLike] = (),
    references: Iterable[PathLike] = (),
    example: str | None = None,
    *,
    teaching: bool = True,
    **options: Any,
) -> Path:
    """Write `folder/site.yml` for these files or an example, and copy the notebooks beside it.

    Parameters
    ----------
    folder : path
        The site's folder, which may be new. Nothing in it is ever overwritten.
    files, references : list of paths
        The mast's files, and those of long series. They stay where they are.
    example : {"demo", "brightwind", "la-haute-borne"}, optional
        A site that brings its own data. With no files, the default is the demo.
    teaching : bool, default True
        False copies the notebooks without their lessons and exercises.
    **options
        Those of `windlab.read`, for the mast.

    Returns
    -------
    Path
        The new site.yml.
    """
    folder, files, references = Path(folder), list(files), list(references)
    site_file = folder / "site.yml"
    if site_file.exists():
        raise InputError(
            f"{site_file} exists, and init never overwrites. Edit it, or choose another folder."
        )
    if example and (files or references or options):
        raise InputError(
            "An example brings its own data. Leave out --example, or --from, --reference and -p."
        )
    if not files and (references or options):
        raise InputError("Name the mast's files too, with --from.")
    try:
        if files:
            paths = find_files(files)
            text = site_text(
                folder,
                paths,
                io.read(paths, **options),
                find_files(references) if references else [],
                options,
            )
        else:
            check_choice("example", example or "demo", _examples.NAMES)
            text = _examples.install(example or "demo", folder)
        copy_notebooks(folder, teaching=teaching)
        write_atomically(site_file, text)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Choose another "
            "folder."
        ) from None
    return site_file


def copy_notebooks(folder: Path, site_name: str = "site.yml", teaching: bool = True) -> None:
    """The chapters, pointed at this site and without the demo's outputs."""
    for source in resources.notebooks():
        target = folder / "notebooks" / source.relative_to(resources.NOTEBOOKS)
        if not target.exists():
            write_atomically(target, notebook_text(source, site_name, teaching))


def notebook_text(
    source: Path, site_name: str, teaching: bool, site_line: str | None = None
) -> str:
    """A packaged notebook for a site's own folder. `site_line` replaces the one that names it."""
    depth = len(source.relative_to(resources.NOTEBOOKS).parts)
    path = json.dumps("../" * depth + site_name, ensure_ascii=False)
    own_site = f"site_file = {path}  # Default: this site. The path of a site.yml."
    if site_line and site_line != f"site_file = {path}":
        own_site = site_line
    notebook = json.loads(source.read_bytes())
    if not teaching:
        notebook["cells"] = [
            cell for cell in notebook["cells"] if "teaching" not in cell["metadata"].get("tags", [])
        ]
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        cell["outputs"], cell["execution_count"] = [], None
        cell["source"] = [
            f"{own_site}\n" if line.startswith("site_file = None") else line
            for line in cell["source"]
        ]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def site_text(
    folder: Path,
    files: list[Path],
    record: io.Record,
    references: list[Path],
    options: dict[str, Any],
) -> str:
    place = {
        key: options.get(key, getattr(record, key))
        for key in ("latitude", "longitude", "elevation")
    }
    lines = [
        "# A windlab site. Paths are relative to this file.",
        "version: 1",
        f"name: {inline(folder.resolve().name or 'Site')}",
    ]
    lines += [
        f"# {key}:" if value is None else f"{key}: {float(value):.6g}"
        for key, value in place.items()
    ]
    lines += ["", "masts:                      # the first is assessed; others fill its gaps"]
    if "metadata" in options:
        options = options | {
            "metadata": relative(Path(options["metadata"]).resolve(), folder.resolve())
        }
    lines += _station_lines("M1", _paths(files, folder), record, options)
    lines += ["", "references:                 # long series, with the same keys as a mast"]
    position = {key: place[key] for key in ("latitude", "longitude")}
    names = {"M1"}
    for group, series in _group_references(references, position):
        name = group[0].name.partition(".")[0]
        name = f"{name} ({len(names)})" if name in names else name
        names.add(name)
        lines += _station_lines(name, _paths(group, folder), series, {})
    if not references:
        lines.append("  # - {name: ERA5, files: [era5.nc]}")
    return "\n".join([*lines, "", _SETTINGS])


def _paths(files: list[Path], folder: Path) -> list[str]:
    return [relative(path.resolve(), folder.resolve()) for path in files]


def _group_references(
    paths: list[Path], position: dict[str, Any]
) -> list[tuple[list[Path], io.Record]]:
    """Files that follow one another in time, with one layout and place, are one reference."""
    groups: list[list[tuple[Path, io.Record]]] = []
    for path in paths:
        record = io.read(path, **position)
        group = next(
            (g for g in groups if all(_continues(path, record, *member) for member in g)), None
        )
        if group is None:
            groups.append(group := [])
        group.append((path, record))
    return [([path for path, _ in group], group[0][1]) for group in groups]


def _continues(path: Path, record: io.Record, other_path: Path, other: io.Record) -> bool:
    first, second = record.data.index, other.data.index
    overlap = min(first[-1], second[-1]) - max(first[0], second[0])
    # Names that differ in more than their dates are different stations.
    names = {re.sub(r"(19|20)\d\d([-_]?\d\d){0,2}", "", p.name) for p in (path, other_path)}
    same = (record.format, record.latitude, record.longitude) == (
        other.format,
        other.latitude,
        other.longitude,
    )
    return same and len(names) == 1 and overlap.days < 32


def _station_lines(
    name: str, files: Sequence[str], record: io.Record, options: Mapping[str, Any]
) -> list[str]:
    """A mast's block: what was given, then as comments what was found and what can be added."""
    lines = [
        f"  - name: {inline(name)}",
        "    files:",
        *(f"      - {inline(file)}" for file in files),
    ]
    lines += [f"    {key}: {inline(value)}" for key, value in options.items()]
    hints = {
        "timezone": inline(record.timezone),
        "timestamps": "end" if record.timestamps == "end" else "start",
        "exclusions": "cleaning.csv",
    }
    lines += [f"    # {key}: {value}" for key, value in hints.items() if key not in options]
    if "channels" not in options:
        lines.append("    # channels:             # as detected; uncomment to correct")
        for channel in [*of_kind(record.channels, "speed"), *of_kind(record.channels, "direction")]:
            facts = {
                key: getattr(channel, key)
                for key in ("kind", "height", "boom", "unit")
                if getattr(channel, key) is not None
            }
            lines.append(f"    #   {inline({channel.source: facts})[1:-1]}")
    doubts = [note for note in record.notes if note.level in ("assumption", "warning")]
    return lines + [f"    # {' '.join(note.split())}" for note in doubts[:10]]
