"""From files to a site.yml and its report, checking how the files were read."""

import re
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ipywidgets as w
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.files import PathLike, safe_name, write_atomically
from windlab.analysis import timeseries
from windlab.analysis.channels import Channel, of_kind
from windlab.errors import InputError
from windlab.io import ReadOptions, Record, find_files, first_look, open_source, read_any, turbines
from windlab.study import (
    OF_ONE_TURBINE,
    SERVICES,
    TERMS,
    Place,
    Site,
    Study,
    copy_notebooks,
    editing,
    fetch,
    parse_site,
    site_text,
    value_at,
    with_changes,
)
from windlab.widgets import _build, _first_lines
from windlab.widgets._base import Explorer
from windlab.widgets._channel_rows import channel_rows
from windlab.widgets._controls import labelled, menu, tidy
from windlab.widgets._form_words import in_form_words

_OF_A_STATION = {"files": (), "timezone": "", "timestamps": "", "date_order": "", "station": ""}
_OF_A_STATION |= dict.fromkeys(_first_lines.KEYS, "")
_PREVIEW_POINTS = 400
_PLACES: dict[str, Place] = {
    "name": ("name",),
    "latitude": ("latitude",),
    "longitude": ("longitude",),
    "elevation": ("elevation",),
    "hub_height": ("settings", "hub_height"),
    "turbine": ("settings", "turbine"),
}


@dataclass
class _Station:
    key: str  # masts or references
    name: str
    choices: dict[str, Any]  # the traits' values for it
    others: dict[str, Any]  # what else its block says of reading


class SiteSetup(Explorer):
    """Set a site up from its files, or change an existing one, and build its report.

    The traits from `files` to `channels` are those of the mast or reference that is shown. Those
    from `name` to `turbine` are the site's. An empty text or None leaves a value out of site.yml.

    Parameters
    ----------
    folder : path or Study
        The site's folder, site file or study. Without `files`, a site that is there is opened.
    files : list of path
        The mast's files, for a new site.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    files : tuple of str
        Paths or wildcards, from `folder`.
    timezone : str
        That of the files' times, such as "Europe/Dublin".
    timestamps : {"", "start", "middle", "end"}
        The part of its interval that each stamp marks.
    date_order : {"", "dmy", "mdy", "ymd"}
        The order of day, month and year in the files.
    station : str
        The station to read, if several share a file.
    header_row, skip_rows, separator, decimal, columns, time_column, time_format, missing : str
        How the table is to be cut, as the keys of site.yml say it. A list has commas.
    channels : dict of str to dict
        Corrections by column, such as its `kind`, `height`, `boom` and `unit`.
    name : str
        The site's name.
    latitude, longitude : float or None
        In degrees, with north and east positive.
    elevation, hub_height : float or None
        Of the ground above the sea, and of the hub above the ground, in metres.
    turbine : str
        A name from the catalogue, or a power curve's file.
    result : Record or None
        What was read from the files of the station that is shown.
    """

    files = t.Tuple(help="Paths or wildcards, from `folder`.")
    timezone = t.Unicode("")
    timestamps = t.Unicode("")
    date_order = t.Unicode("")
    station = t.Unicode("")
    header_row = t.CUnicode("")
    skip_rows = t.CUnicode("")
    separator = t.Unicode("")
    decimal = t.Unicode("")
    columns = t.Unicode("")
    time_column = t.Unicode("")
    time_format = t.Unicode("")
    missing = t.CUnicode("")
    channels = t.Dict()
    name = t.Unicode("")
    latitude = t.CFloat(None, allow_none=True)
    longitude = t.CFloat(None, allow_none=True)
    elevation = t.CFloat(None, allow_none=True)
    hub_height = t.CFloat(None, allow_none=True)
    turbine = t.Unicode("")
    _height = 2.0

    def __init__(
        self, folder: PathLike | Study = ".", files: Iterable[PathLike] = (), **choices: Any
    ) -> None:
        super().__init__()
        path = folder.path if isinstance(folder, Study) else Path(folder)
        self._path = path if path.suffix in (".yml", ".yaml") else path / "site.yml"
        self._folder = self._path.parent
        self._muted = True
        files = [files] if isinstance(files, str | Path) else list(files)
        self._stations = [_Station("masts", "M1", _OF_A_STATION | {"channels": {}}, {})]
        self._station, self._is_open = self._stations[0], self._path.is_file() and not files
        self._last_read: tuple[Any, Record] | None = None
        self._shown: tuple[Channel, ...] | None = None
        self.files = tuple(map(str, files))
        if self._is_open:
            self._load()
        site_choices = {
            name: choices.pop(name) for name in (*_PLACES, "channels") if name in choices
        }
        self._picker = w.SelectMultiple(options=self._candidates(), rows=5)
        self._upload = w.FileUpload(multiple=True)
        self._upload.observe(
            lambda change: self._attempt(lambda: self._store_uploads(change)), "value"
        )
        self._grid = w.VBox(layout={"max_height": "16em", "overflow": "auto"})
        self._tabs = w.ToggleButtons()
        self._tabs.observe(self._on_tab, "index")
        self._progress = w.IntProgress(layout={"display": "none"})
        self._job = threading.local()  # with `cancelled`, in a thread of `_in_background`
        self._cancelled = threading.Event()
        self._undo_names: dict[int, str] = {}  # of the steps that are no plain save, by their id
        found = ("as found", "")
        controls = {
            "files": ("Files", self._picker),
            "timezone": ("Time zone", _text("as found, or Europe/Dublin")),
            "timestamps": ("Stamps mark the", menu([found, "start", "middle", "end"])),
            "date_order": ("Order of dates", menu([found, "dmy", "mdy", "ymd"])),
            "station": ("Station", _text("if several share a file")),
        }
        self._lines = w.HTML(layout={"overflow": "auto"})
        self._cutting = w.Accordion()
        self.observe(self._follow_names, "columns")  # before the form is drawn again
        self._start(controls | _first_lines.controls(), choices)
        self.observe(lambda _: None if self._muted else self._refresh(), "channels")
        for name, value in site_choices.items():
            setattr(self, name, value)
        self._show_tabs()

    @property
    def study(self) -> Study | None:
        """The site as the form would save it, or None while the form is incomplete."""
        text = self._site_lines()
        if not text:
            return None
        return Study(parse_site(text, self._path), self._path.absolute())

    def _parts(self, extra: tuple[Any, ...]) -> list[Any]:
        def row(*children: Any) -> w.HBox:
            return w.HBox(children, layout={"flex_flow": "row wrap"})

        adding = [
            self._button("Add a mast", self.add_mast),
            self._button("Add a reference", self.add_reference),
            self._button("Remove", self._remove_station),
        ]
        self._cancel = self._button("Cancel", self._cancel_job)
        self._cancel.layout.display = "none"
        sources = [(f"{one.name}: {key}", key) for key, one in SERVICES.items()]
        self._source = labelled(menu([*sources, ("Maps of the terrain", "terrain")]), "Source")
        self._actions = [
            self._button("Save site.yml", self._save_or_apply, "primary"),
            self._button("Build the report", lambda: self._in_background(self.build), "success"),
            self._button(
                "Download", lambda: self._in_background(lambda: self.fetch(self._source.value))
            ),
        ]
        controls = dict(self.controls)
        of_cutting = [controls.pop(key) for key in _first_lines.KEYS]
        self._cutting.children = [w.VBox([self._lines, row(*of_cutting)])]
        self._cutting.titles = ["The file's first lines, and how to read them"]
        return [
            w.HTML("<b>Masts and references</b>"),
            row(self._tabs, *adding),
            row(*controls.values(), self._upload, self._button("Find new files", self._list_files)),
            self._text,
            self._cutting,
            self.image,
            self._grid,
            w.HTML("<b>The site</b>"),
            row(*self._site_fields()),
            row(self._source, self._actions[2]),
            row(*self._actions[:2], self._revert, self._progress, self._cancel),
            self._status,
        ]

    def _site_fields(self) -> list[Any]:
        names = list(turbines.catalogue().index)
        fields = {
            "name": ("Name", _text(self._folder.resolve().name)),
            "latitude": ("Latitude (°)", _text("north is positive")),
            "longitude": ("Longitude (°)", _text("east is positive")),
            "elevation": ("Elevation (m)", _text("of the ground")),
            "hub_height": ("Hub height (m)", _text("the top measured height")),
            "turbine": (
                "Turbine",
                w.Combobox(options=names, placeholder="generic, a name or a file"),
            ),
        }
        self._fields = {name: labelled(control, label) for name, (label, control) in fields.items()}
        for name, control in self._fields.items():
            control.continuous_update = False
            self._show_field({"name": name, "new": getattr(self, name)})
            control.observe(
                lambda _, name=name: self._attempt(lambda: self._take_field(name)), "value"
            )
        self.observe(self._show_field, list(fields))
        return list(self._fields.values())

    def _show_field(self, change: Mapping[str, Any]) -> None:
        value = change["new"]
        self._fields[change["name"]].value = "" if value is None else str(tidy(value))

    def _take_field(self, name: str) -> None:
        text = self._fields[name].value.strip()
        try:
            if name in ("name", "turbine"):
                setattr(self, name, text)
            else:
                setattr(self, name, text.replace(",", ".") or None)
        except t.TraitError:
            label = self._fields[name].description
            raise InputError(f"{label}: {text!r} is no number. Write it as 53.25.") from None

    # Masts and references

    def add_mast(self, files: Iterable[PathLike] = (), name: str | None = None) -> None:
        """Add a further mast, and show it.

        Parameters
        ----------
        files : list of path
            Its files or wildcards, from the site's folder.
        name : str, optional
            A name that no other station has. By default it is the first free one of M1, M2 and so
            on.
        """
        self._add_station("masts", files, name, "M")

    def add_reference(self, files: Iterable[PathLike] = (), name: str | None = None) -> None:
        """Add a long reference series, and show it.

        Parameters
        ----------
        files : list of path
            Its files or wildcards, from the site's folder.
        name : str, optional
            A name that no other station has. By default it is "Reference" with the first free
            number.
        """
        self._add_station("references", files, name, "Reference ")

    def _add_station(
        self, key: str, files: Iterable[PathLike], name: str | None, stem: str
    ) -> None:
        taken = [station.name for station in self._stations]
        name = name or next(
            f"{stem}{n}" for n in range(1, len(taken) + 2) if f"{stem}{n}" not in taken
        )
        if name in taken:
            raise InputError(f"The name {name!r} is used. Give each mast and reference its own.")
        paths = tuple(map(str, [files] if isinstance(files, str | Path) else files))
        self._stations.append(
            _Station(key, name, _OF_A_STATION | {"files": paths, "channels": {}}, {})
        )
        self._show_station(self._stations[-1])

    def _worded(self, message: str) -> str:
        return in_form_words(message)

    def _remove_station(self) -> None:
        """One that is saved leaves site.yml at once, which Undo takes back. Its files stay."""
        station = self._station
        place = self._place_of(station)
        if self._actions[0].disabled:
            raise InputError("Wait for the download or the build to end, or cancel it.")
        if [other.key for other in self._stations].count("masts") == 1 and station.key == "masts":
            raise InputError("A site needs a mast. Pick other files for this one, or add another.")
        if self._is_saved(place):
            chosen = editing.preview(self._path, {}).settings.long_term_references
            changes: dict[Place, Any] = {place: None}
            if station.name in chosen:
                rest = [name for name in chosen if name != station.name]
                changes["settings", "long_term_references"] = rest or None
            done = editing.edit(self._path, changes, self._seen.get(self._path.absolute()))
            self._note_edit(done, f"the removal of {station.name}")
        self._stations.remove(station)
        self._show_station(self._stations[0])
        self._say(f"Removed {station.name}. Its files are still there.")

    def _note_edit(self, done: editing.Edit, name: str) -> None:
        """Follow a change to the file's stations. What is typed and not yet saved stays."""
        self._undo_steps.append(done)
        self._undo_names[id(done)] = name
        applied: dict[Any, Any] = self._applied
        of_the_site: dict[Any, Any] = {place: applied.get(place) for place in _PLACES.values()}
        self._applied = of_the_site | _values_of(self._stations_in(editing.preview(self._path, {})))
        self._seen = {self._path.absolute(): editing.values_in(self._path)}
        self._show_pending()

    def _is_saved(self, place: Place) -> bool:
        return self._is_open and (*place, "name") in self._applied

    def _place_of(self, station: _Station) -> Place:
        alike = [other.name for other in self._stations if other.key == station.key]
        return station.key, alike.index(station.name)

    def _on_tab(self, change: Mapping[str, Any]) -> None:
        if not self._muted and change["new"] is not None:
            self._show_station(self._stations[change["new"]])

    def _show_station(self, station: _Station) -> None:
        self._station = station
        with self._quietly():
            for name, value in station.choices.items():
                setattr(self, name, value)
        self._show_tabs()
        self._refresh()

    def _list_files(self) -> None:
        with self._quietly():
            if list(self._picker.options) != (found := self._candidates()):
                self._picker.options = found
            self._picker.value = self.files

    def _show_tabs(self) -> None:
        with self._quietly():
            self._tabs.options = [station.name for station in self._stations]
            self._tabs.value = self._station.name

    def _keep_station(self) -> None:
        self._station.choices = {name: getattr(self, name) for name in self._station.choices}

    def _read(self, station: _Station) -> Record:
        options = _options_of(station)
        place = {"latitude": self.latitude, "longitude": self.longitude}
        paths = find_files(station.choices["files"], self._folder)
        key = [(path, path.stat().st_mtime_ns) for path in paths], place | station.others | options
        if self._last_read is None or self._last_read[0] != key:
            self._last_read = key, read_any(paths, key[1])
        return self._last_read[1]

    def _stations_in(self, site: Site) -> list[_Station]:
        stations = []
        for key in ("masts", "references"):
            for block in getattr(site, key):
                said = block.model_dump(exclude_defaults=True, mode="json")
                choices: dict[str, Any] = {
                    key: _first_lines.as_text(key, said.get(key, "")) for key in _OF_A_STATION
                }
                choices |= {"files": tuple(block.files), "channels": said.get("channels", {})}
                others = {
                    k: v
                    for k, v in said.items()
                    if k in ReadOptions.model_fields and k not in choices
                }
                others |= {"metadata": self._folder / block.metadata} if block.metadata else {}
                stations.append(_Station(key, block.name, choices, others))
        return stations

    def _load(self) -> None:
        """Take up what the site file says."""
        site = editing.preview(self._path, {})
        self._stations = self._stations_in(site)
        shown = [station for station in self._stations if station.name == self._station.name]
        self._station = (shown or self._stations)[0]
        with self._quietly():
            for name, value in self._station.choices.items():
                setattr(self, name, value)
            self.name = site.name
            self.turbine = site.settings.turbine or ""
            self.latitude = site.latitude
            self.longitude = site.longitude
            self.elevation = site.elevation
            self.hub_height = site.settings.hub_height

    def _reopen(self) -> None:
        self._is_open = True
        self._load()
        self._applied = self._settings()
        self._seen = {self._path.absolute(): editing.values_in(self._path)}
        self._show_station(self._station)

    def _candidates(self) -> list[str]:
        paths = (
            path
            for pattern in ("*", "*/*", "*/*/*")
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
                [*self.files, *(name for name in names if not re.search(r"(^|/)\.|^report/", name))]
            )
        )

    def _store_uploads(self, change: dict[str, Any]) -> None:
        names = []
        for upload in change["new"]:
            path = self._folder / "data" / safe_name(re.split(r"[/\\]", upload["name"])[-1])
            content = bytes(upload["content"])
            while path.exists() and not (path.is_file() and path.read_bytes() == content):
                path = path.with_name(f"new {path.name}")
            write_atomically(path, content)
            names.append(f"data/{path.name}")
        if names:
            self._upload.value = ()  # or the same file could not be uploaded again
            self.files = tuple(dict.fromkeys([*self.files, *names]))

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        self._keep_station()
        self._list_files()
        if not self.files:
            self._show_channels([])
            self._lines.value = ""
            owner = "mast's" if self._station.key == "masts" else "reference's"
            raise InputError(f"Pick the {owner} files, or upload them.")
        # Read even without a speed, so that the columns can be shown and one of them named.
        self._show_first_lines()
        try:
            record = self._read(self._station)
        except InputError:
            self._show_channels([])
            self._cutting.selected_index = 0
            raise
        self._show_channels(record.channels.values())
        speeds = [channel.source for channel in of_kind(record.channels, "speed")]
        if not speeds:
            raise InputError(
                "No column was recognised as a wind speed. Set one's kind to speed below."
            )
        span = record.data.index[-1] - record.data.index[0]
        step = max(record.step, span // _PREVIEW_POINTS // record.step * record.step)
        preview = timeseries.resample(record.data[speeds[:4]], step)
        plots.lines(preview, "", "Speed (m/s)", figure.subplots())
        # The form below shows which columns are not used.
        doubts = [note for note in record.notes if note.level in ("assumption", "warning")]
        return (
            record,
            f"Read as {record.format}: {len(record.data):,} records of "
            f"{record.step.total_seconds() / 60:g} min. {' '.join(doubts)}",
        )

    def _show_first_lines(self) -> None:
        self._lines.value = ""
        path = find_files(self.files, self._folder)[0]
        look = first_look(path, self._station.others | _options_of(self._station))
        self._lines.value = _first_lines.as_html(look)
        self.controls["time_column"].options = list(look.kinds)

    def _follow_names(self, change: dict[str, Any]) -> None:
        """What was chosen for a column stays with it, when it gets another name."""
        if self._muted or not (self.files and self.channels):
            return
        with suppress(InputError), self._quietly():
            path = find_files(self.files, self._folder)[0]
            options = self._station.others | _options_of(self._station)
            options.pop("channels", None)
            old, new = (first_look(path, options | {"columns": change[k]}) for k in ("old", "new"))
            names = dict(zip(old.kinds, new.kinds, strict=False))
            self.channels = {names.get(name, name): said for name, said in self.channels.items()}

    def _show_channels(self, channels: Iterable[Channel]) -> None:
        channels = tuple(channels)
        if channels != self._shown:
            self._shown = channels
            self._grid.children = channel_rows(channels, self._correct)
            self._grid.layout.display = None if channels else "none"

    def _correct(self, name: str, key: str, value: str) -> None:
        entry = {
            k: v for k, v in (self.channels.get(name, {}) | {key: _typed(value)}).items() if v != ""
        }
        self.channels = {
            column: given for column, given in (self.channels | {name: entry}).items() if given
        }

    # Saving

    def _start(self, *arguments: Any) -> None:
        self._keep_station()
        super()._start(*arguments)
        self._seen = {self._path.absolute(): editing.values_in(self._path)} if self._is_open else {}

    def _settings(self) -> dict[Any, Any]:
        """Every value that the form holds, by its place in site.yml."""
        values = {place: getattr(self, name) for name, place in _PLACES.items()}
        return _as_written(values) | _values_of(self._stations)

    def _changed(self) -> dict[Any, Any]:
        now = self._settings()
        return {p: now.get(p) for p in [*now, *self._applied] if now.get(p) != self._applied.get(p)}

    def _show_pending(self) -> None:
        self._revert.disabled = not self._undo_steps or self._actions[0].disabled

    def _changes(self, path: Path) -> dict[Place, Any]:
        return self._as_changes(self._changed())

    def _as_changes(self, changed: dict[Place, Any]) -> dict[Place, Any]:
        """Checked, with each new station as one item of its list."""
        changes = {place: value for place, value in changed.items() if place != ("name",) or value}
        if changes.get(_PLACES["turbine"]) and self.turbine != "scada":
            is_file = (self._folder / self.turbine).is_file()
            turbines.load(self._folder / self.turbine if is_file else self.turbine)
        if _PLACES["turbine"] in changes and self._is_open:  # these described the old one
            filed = editing.values_in(self._path)
            places = [("settings", key) for key in OF_ONE_TURBINE]
            changes |= {place: None for place in places if value_at(filed, place) is not None}
        for station in self._stations:
            place = self._place_of(station)
            own = {key: value for key, value in changes.items() if key[:2] == place}
            if own:
                self._check(station)
            if (*place, "name") in own:
                block = with_changes({}, {k[2:]: v for k, v in own.items() if v is not None})
                changes = {k: v for k, v in changes.items() if k not in own} | {place: block}
        return changes

    def _check(self, station: _Station) -> Record:
        if not station.choices["files"]:
            raise InputError(f"{station.name} has no files. Pick them, or remove it.")
        record = self._read(station)
        if not of_kind(record.channels, "speed"):
            raise InputError(f"{station.name} has no wind speed. Set a column's kind to speed.")
        return record

    def _site_lines(self) -> str:
        try:
            return "" if self.result is None else self._text_of_site()
        except InputError:
            return ""

    def _text_of_site(self) -> str:
        if self._is_open:
            text = open_source(self._path).document()
            return editing.changed_text(text, self._changes(self._path), self._path)
        first = self._stations[0]
        options = _options_of(first)
        paths = find_files(first.choices["files"], self._folder)
        text = site_text(self._folder, paths, self._check(first), [], options)
        others = {
            p: v for p, v in self._settings().items() if v is not None and p[:2] != ("masts", 0)
        }
        return editing.changed_text(text, self._as_changes(others), self._path)

    def save(self) -> Path:
        """Write a new site.yml and the notebooks. An existing one is changed by `apply` alone.

        Returns
        -------
        Path
            The site file.

        Raises
        ------
        InputError
            If the files give no record, or the site file exists.
        """
        if self.result is None:
            raise InputError(f"There is nothing to save yet. {self.message}")
        if self._path.exists():
            raise InputError(
                f"{self._path} exists, and is never overwritten. Open it with SiteSetup(folder), "
                "and apply your changes."
            )
        text = self._text_of_site()
        parse_site(text, self._path)
        copy_notebooks(self._folder, self._path.name)
        write_atomically(self._path, text)
        self._reopen()
        self._say(f"Saved {self._path.name}, and put the chapters into the folder notebooks.")
        return self._path

    def apply(self, site_file: PathLike | None = None) -> list[str]:
        """Write what was changed into the site file, or write a new site.

        Parameters
        ----------
        site_file : path, optional
            If it is given, it must be this form's own.

        Returns
        -------
        list of str
            The lines that went and came, as `Explorer.apply` gives them.
        """
        if site_file is not None and editing.site_path(site_file) != self._path.absolute():
            raise InputError(f"This form is for {self._path}. Open the other with SiteSetup(path).")
        if not self._is_open:
            return editing.changed_lines(b"#", self.save().read_bytes())[1:]
        return super().apply(self._path)

    def _remarks(self, path: Path) -> list[str]:
        """Of marks that will not follow a corrected clock."""
        places = self._undo_steps[-1].changes if self._undo_steps else {}
        site = editing.preview(path, {})
        moved = {place[:2] for place in places if place[-1] in ("timezone", "timestamps")}
        blocks = [getattr(site, str(key))[number] for key, number in moved]
        names = [name for block in blocks for name in (block.exclusions, block.keep) if name]
        return [
            f"{one.name} has times with an offset, which stay where they are while the data move. "
            "Check those marks."
            for one in (find_files(names, self._folder) if names else [])
            if re.search(rb"\d:\d\d(Z|[+-]\d\d:?\d\d)", one.read_bytes())
        ]

    def revert(self) -> None:
        """Take back the last save, download or removal, and show the site as it then is."""
        self._undone_choices = []  # the form reads them from the file
        last = self._undo_steps[-1] if self._undo_steps else None
        super().revert()
        self._reopen()
        assert last is not None
        name = self._undo_names.pop(id(last), "the last save")
        self._say(f"Took back {name}.", editing.changed_lines(last.after, last.before))

    def _save_or_apply(self) -> None:
        for name in _PLACES:  # one that holds no number must not be passed over
            self._take_field(name)
        if not self._is_open or self._changed():
            self.apply()
        else:
            self._say(f"{self._path.name} already says all this.")

    # What takes a while

    def fetch(self, source: str = "nasa-power", years: tuple[int, int] | None = None) -> Path:
        """Save the site, and download a reference or maps for it as `windlab.study.fetch` does.

        Parameters
        ----------
        source : {"nasa-power", "open-meteo", "copernicus", "terrain"}
            The service to ask.
        years : (int, int), optional
            The first and the last year.

        Returns
        -------
        Path
            The folder of the downloaded files.
        """

        def tell(done: int, total: int, text: str) -> None:
            if cancelled.is_set():
                raise InputError("The download was cancelled.")
            self._progress.max = total
            self._progress.value = done
            told.append(text)
            self._say(text if text == TERMS[source] else f"{text.rstrip('.')}. {TERMS[source]}")

        told: list[str] = []
        self._save_or_apply()
        cancelled = getattr(self._job, "cancelled", threading.Event())
        before = editing.edit(self._path, {})
        folder = fetch(self._path, source, years, tell)
        self._take_up_download(before)
        what = "reference" if source in SERVICES else "maps"
        outcome = f"Added the {what} to {self._path.name}." if told[-1] == "Done" else told[-1]
        self._say(f"{outcome} {TERMS[source]}")
        return folder

    def _take_up_download(self, before: editing.Edit) -> None:
        now = editing.edit(self._path, {})
        if now.before == before.before:
            return
        changes: dict[Place, Any] = {
            (key,): now.values_before.get(key) for key in ("references", "terrain", "credit")
        }
        known = len(before.values_before.get("references") or [])
        filed = self._stations_in(editing.preview(self._path, {}))
        added = [one for one in filed if one.key == "references"][known:]
        # A station that is not yet saved will come after these in the file.
        at = sum(self._is_saved(self._place_of(one)) for one in self._stations)
        self._stations[at:at] = added
        done = replace(before, changes=changes, after=now.before)
        self._note_edit(done, " ".join(["the download", *(f"of {one.name}" for one in added)]))
        self._show_tabs()

    def build(self) -> Path:
        """Save the site, and run its chapters in another process.

        Returns
        -------
        Path
            The report's HTML file.

        Raises
        ------
        InputError
            If the run gives no report.
        """
        self._save_or_apply()
        self._progress.max = 1
        self._progress.value = 1
        self._say("Building the report. The first time takes about a minute.")
        cancelled = getattr(self._job, "cancelled", threading.Event())
        page, self._status.value = _build.build(self._path, cancelled)
        return page

    def _in_background(self, work: Callable[[], Any]) -> None:
        """The kernel stays free meanwhile. Work that is cancelled ends unseen, when it can."""
        if self._actions[0].disabled:  # the second click of a double click
            return
        cancelled = self._cancelled = threading.Event()

        def attempt() -> None:
            try:
                work()
            except (InputError, OSError):
                if not cancelled.is_set():
                    raise

        def run() -> None:
            self._job.cancelled = cancelled
            try:
                self._attempt(attempt)
            finally:
                if not cancelled.is_set():
                    self._show_busy(False)

        self._show_busy(True)
        threading.Thread(target=run, daemon=True).start()

    def _show_busy(self, is_busy: bool) -> None:
        for part in (self._progress, self._cancel):
            part.layout.display = None if is_busy else "none"
        for button in self._actions:
            button.disabled = is_busy
        self._show_pending()

    def _cancel_job(self) -> None:
        self._cancelled.set()
        self._show_busy(False)
        self._say("Cancelled. A download goes on from where it was, when you start it again.")


def _options_of(station: _Station) -> dict[str, Any]:
    return {key: value for key, value in station.choices.items() if value and key != "files"}


def _values_of(stations: list[_Station]) -> dict[Any, Any]:
    values: dict[Any, Any] = {}
    for number, station in enumerate(stations):
        place = station.key, sum(other.key == station.key for other in stations[:number])
        choices = dict(station.choices)
        values[*place, "name"] = station.name
        values[*place, "files"] = list(choices.pop("files"))
        for column, given in choices.pop("channels").items():
            values |= {(*place, "channels", column, key): value for key, value in given.items()}
        values |= {(*place, key): value for key, value in choices.items()}
    return _as_written(values)


def _as_written(values: Mapping[Any, Any]) -> dict[Any, Any]:
    return {place: None if value == "" else tidy(value) for place, value in values.items()}


def _text(hint: str) -> w.Text:
    return w.Text(placeholder=hint, continuous_update=False)


def _typed(text: str) -> str | float:
    try:
        return float(re.sub(r",(?!\d{3})", ".", text))
    except ValueError:
        return text.strip()
