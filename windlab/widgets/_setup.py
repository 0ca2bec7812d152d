"""From files to a site.yml, checking how they were read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import ipywidgets as w
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab.analysis import timeseries
from windlab.analysis.channels import KINDS, Channel, of_kind
from windlab.errors import InputError
from windlab.io._read import read_any
from windlab.io._source import PathLike, find_files, write_atomically
from windlab.io._units import UNIT_NAMES
from windlab.study._scaffold import copy_notebooks, site_text
from windlab.widgets._base import Explorer, menu, plain

_EDITABLE = ("kind", "height", "boom", "unit")


class SiteSetup(Explorer):
    """Pick or upload a mast's files, correct what was found, and save `folder/site.yml`.

    `result` is the `Record`. `channels` holds the corrections, as in site.yml.
    """

    files = t.Tuple(help="Paths or wildcards, from `folder`.")
    timezone = t.Unicode("")
    timestamps = t.Unicode("")
    date_order = t.Unicode("")
    station = t.Unicode("")
    channels = t.Dict()
    _height = 2.4

    def __init__(
        self, folder: PathLike = ".", files: Iterable[PathLike] = (), **choices: Any
    ) -> None:
        super().__init__()
        self._folder, self.files = Path(folder), tuple(map(str, files))
        self._picker = w.SelectMultiple(options=self._candidates(), rows=5)
        self._upload, self._grid, self._status = (
            w.FileUpload(multiple=True),
            w.VBox(layout={"max_height": "22em", "overflow": "auto"}),
            w.HTML(),
        )
        self._upload.observe(self._store_uploads, "value")
        self._text_of_site = ""
        self._shown: tuple[Channel, ...] = ()
        save = w.Button(description="Save site.yml")
        save.on_click(self._press_save)
        found = ("as found", "")
        controls = {
            "files": ("Files", self._picker),
            "timezone": (
                "Time zone",
                w.Text(placeholder="as found, or Europe/Dublin", continuous_update=False),
            ),
            "timestamps": ("Stamps mark the", menu([found, "start", "end"])),
            "date_order": ("Order of dates", menu([found, "dmy", "mdy", "ymd"])),
            "station": (
                "Station",
                w.Text(placeholder="if several share a file", continuous_update=False),
            ),
        }
        self._start(controls, choices, (self._grid, w.HBox([self._upload, save]), self._status))
        self.observe(lambda _: self._refresh(), "channels")

    def _candidates(self) -> list[str]:
        paths = (
            path
            for pattern in ("*", "*/*")
            for path in sorted(self._folder.glob(pattern))
            if path.is_file()
        )
        names = [
            path.relative_to(self._folder).as_posix()
            for path in paths
            if path.suffix not in (".ipynb", ".yml", ".html")
        ]
        return list(
            dict.fromkeys(
                [*self.files, *(name for name in names if not name.startswith((".", "report/")))]
            )
        )

    def _store_uploads(self, change: dict[str, Any]) -> None:
        names = []
        for upload in change["new"]:
            path, content = (
                self._folder / "data" / Path(upload["name"].replace("\\", "/")).name,
                bytes(upload["content"]),
            )
            while path.exists() and not (path.is_file() and path.read_bytes() == content):
                path = path.with_name(f"new {path.name}")
            write_atomically(path, content)
            names.append(f"data/{path.name}")
        self.files = tuple(dict.fromkeys([*self.files, *names]))

    def _draw(self, figure: Figure) -> tuple[Any, str]:
        self._text_of_site = ""
        if not self.files:
            raise InputError("Pick the mast's files, or upload them.")
        options: dict[str, Any] = {
            name: getattr(self, name)
            for name in ("timezone", "timestamps", "date_order", "station")
            if getattr(self, name)
        }
        paths = find_files(self.files, self._folder)
        # Read even without a speed, so that the columns can be shown and one of them named.
        record = read_any(paths, options | {"channels": self.channels})
        self._show_channels(record.channels.values())
        speeds = [channel.source for channel in of_kind(record.channels, "speed")]
        if not speeds:
            raise InputError(
                "No column was recognised as a wind speed. Set one's kind to speed below."
            )
        options |= {"channels": self.channels} if self.channels else {}
        self._text_of_site = site_text(self._folder, paths, record, [], options)
        daily = timeseries.resample(
            record.data[speeds[:4]],
            max(
                record.step,
                (record.data.index[-1] - record.data.index[0]) // 400 // record.step * record.step,
            ),
        )
        plots.lines(daily, "", "Speed (m/s)", figure.subplots())
        return (
            record,
            f"Read as {record.format}: {len(record.data):,} records of "
            f"{record.step.total_seconds() / 60:g} min. {' '.join(record.notes)}",
        )

    def _show_channels(self, channels: Iterable[Channel]) -> None:
        channels = tuple(channels)
        if channels == self._shown:
            return
        self._shown, wide, narrow = channels, {"width": "22em"}, {"width": "10em"}
        rows = [
            [
                w.HTML(f"<b>{text}</b>", layout=narrow if i else wide)
                for i, text in enumerate(
                    ("Column", "Kind", "Height (m)", "Boom (°)", "Unit in the file")
                )
            ]
        ]
        for channel in channels:
            fields = [
                w.Dropdown(options=KINDS, value=channel.kind, layout=narrow),
                *(
                    w.Text("" if v is None else f"{v:g}", continuous_update=False, layout=narrow)
                    for v in (channel.height, channel.boom)
                ),
                w.Dropdown(options=["", *UNIT_NAMES], value=channel.unit or "", layout=narrow),
            ]
            for key, field in zip(_EDITABLE, fields, strict=True):
                field.observe(
                    lambda change, name=channel.source, key=key: self._correct(
                        name, key, change["new"]
                    ),
                    "value",
                )
            rows.append([w.HTML(plain(channel.source), layout=wide), *fields])
        self._grid.children = [w.HBox(row, layout={"flex": "none"}) for row in rows]

    def _correct(self, name: str, key: str, value: str) -> None:
        entry = {
            k: v for k, v in (self.channels.get(name, {}) | {key: _typed(value)}).items() if v != ""
        }
        self.channels = {
            column: given for column, given in (self.channels | {name: entry}).items() if given
        }

    def _site_lines(self) -> str:
        return self._text_of_site

    def save(self) -> Path:
        """Write site.yml and the notebooks. An existing site.yml is never overwritten."""
        path = self._folder / "site.yml"
        if self.result is None:
            raise InputError(f"There is nothing to save yet. {self.message}")
        if path.exists():
            raise InputError(
                f"{path} exists, and is never overwritten. Copy the lines below into it, or "
                "rename it."
            )
        copy_notebooks(self._folder)
        write_atomically(path, self.site_lines)
        return path

    def _press_save(self, _: w.Button) -> None:
        try:
            self._status.value = plain(f"Saved {self.save()}.")
        except (InputError, OSError) as error:
            self._status.value = plain(str(error), style="color:#d55e00")


def _typed(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text.strip()
