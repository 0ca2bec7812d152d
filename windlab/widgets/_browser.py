"""Looking through a record, and marking bad periods for the exclusion list."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.columns.names import describe
from windlab._util.files import PathLike
from windlab._util.frames import needs_times
from windlab._util.messages import check_choice
from windlab.analysis.quality import Flag, Flags, _named_columns
from windlab.errors import InputError, InsufficientDataError
from windlab.io import Record, link_sensors, validate
from windlab.plots import style
from windlab.study import (
    CleaningRule,
    Place,
    StationData,
    Study,
    editing,
    inline,
    open_site,
    open_studies,
    relative,
    rule_in_words,
)
from windlab.widgets import _effect, _marks
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider, tidy
from windlab.widgets._lists import KEYS, Lists, Period
from windlab.widgets._marks import Entry, Moment, moment_at
from windlab.widgets._view import View, milliseconds

_DEFAULT_LIST = "exclusions.csv"


class DataBrowser(Explorer):
    """Look through a record with its flags, and mark periods to leave out or to keep.

    Times are in UTC.

    Parameters
    ----------
    data : Study, Record or DataFrame
        A study gives its mast's record and flags.
    flags : Flags, optional
        The flags to show, such as `study.flags`.
    exclusions : path, optional
        The list that marks are saved to. By default it is the open site's.
    **choices
        Starting values for `channel`, `compare_with`, `first_day` and `days`.

    Attributes
    ----------
    channel : str
        The column in view. It starts as the highest cup.
    compare_with : str
        A second column, or "" for none.
    first_day : int
        The start of the view, in days from the start of the record.
    days : int
        The length of the view in days.
    marks, keeps : list of dict
        The periods that are to be left out, and to be kept despite their flags, and are not yet
        saved. Each has a `sensor`, `start`, `stop` and `reason`.
    rules : list of dict
        The rules that are not yet saved, each with the keys that it has in site.yml.
    effect : str
        What the marks do to the mean speed, in words.
    result : DataFrame or None
        The data in view, of `channel` and `compare_with`.
    """

    channel = t.Unicode()
    compare_with = t.Unicode("")
    first_day = t.CInt(0, help="Days from the start of the record.")
    days = t.CInt(14)
    marks: Any = t.List(help="The periods that are marked and not yet saved.")
    keeps: Any = t.List(help="The periods that are to be kept despite their flags, not yet saved.")
    rules: Any = t.List(help="The rules that are not yet saved.")
    effect = t.Unicode(help="What the marks do to the mean speed.")

    def __init__(
        self,
        data: pd.DataFrame | Record | Study,
        flags: Flags | None = None,
        exclusions: PathLike = _DEFAULT_LIST,
        **choices: Any,
    ) -> None:
        super().__init__()
        study = data if isinstance(data, Study) else None
        if isinstance(data, Study):
            flags = flags or data.flags
            data = data.station.record
        record = data if isinstance(data, Record) else None
        self._data = _frame(data.data if isinstance(data, Record) else data)
        self._given_list = None if exclusions == _DEFAULT_LIST else Path(exclusions)
        self._opened_on = study
        self._attach(study or open_studies.latest(), record)
        self._bits = _bits(flags, self._data)
        self._history: list[tuple[list[Period], ...]] = []
        self._removed: list[Period] = []  # saved periods and rules
        self._keys = _marks.Keys()
        self._columns_of = cache(self._find_columns)

        known = self._lists.record.channels if self._lists.record else {}
        self._channels = link_sensors({n: known.get(n) or describe(n) for n in self._data})
        cups = [name for name, channel in self._channels.items() if channel.kind == "speed"]
        self.channel = max(
            cups, key=lambda n: self._channels[n].height or 0, default=self._data.columns[0]
        )
        self._cups = cups
        self._view = View(self._data, self._channels, self._bits)
        self._window: tuple[pd.Timestamp, pd.Timestamp] | None = None
        names = [(name, name) for name in self._data]
        length = (self._data.index[-1] - self._data.index[0]).days
        controls = {
            "channel": ("Channel", menu(names)),
            "compare_with": ("Compare with", menu([("nothing", ""), *names])),
            "first_day": ("From day", slider(0, max(length, 1), 1)),
            "days": ("Days shown", menu((1, 3, 7, 14, 30, 90, 365))),
        }
        self._start(controls, choices)
        self._last_cleaned: tuple[Any, _effect.Cleaned] | None = None
        self._at_opening = self._cleaned()
        self._save = self._button("Save marks", self._save_if_changed, "primary")
        self._undo = self._button("Undo", self.undo)
        self.children = [w.HBox([self._save, self._undo, self._status]), self._view]
        for name in ("channel", "compare_with"):
            t.link((self, name), (self._view, name))
        self._view.observe(self._follow_view, "view")
        self._view.on_msg(self._on_message)
        self.observe(self._show_marks, ["marks", "keeps", "rules"])
        self._show_marks()

    @property
    def study(self) -> Study | None:
        """The variant with the marks as they stand, saved or not. It is None for plain data."""
        study = self._opened_on
        if study is None:
            return None
        folder = Path(tempfile.mkdtemp(prefix="windlab-marks-"))
        clock = study.station.record, study.site.masts[0].date_order
        copies = Lists({action: folder / f"{action}.csv" for action in KEYS}, *clock)
        changes: dict[Place, Any] = {}
        for action, added in {"exclude": self.marks, "keep": self.keeps}.items():
            source = self._lists.paths[action]
            named = getattr(study.site.masts[0], KEYS[action])
            if self._site_file is None and named:  # the demo's list is not the browser's
                source = study.folder / named
            if source.is_file():
                shutil.copyfile(source, copies.paths[action])
            saved = set(map(id, self._lists.saved[action]))
            copies.write(action, list(added), [one for one in self._removed if id(one) in saved])
            if copies.paths[action].is_file():
                changes["masts", 0, KEYS[action]] = str(copies.paths[action])
        if self.rules or self._removed:
            changes["masts", 0, "rules"] = self._rules_in_force()
        variant = study._with(changes)
        weakref.finalize(variant._inputs, shutil.rmtree, folder, ignore_errors=True)
        return variant

    def _attach(self, study: Study | None, record: Record | None = None) -> None:
        """Find the station that the data are of, and its lists."""
        station = _station_of(study, self._data) if study else None
        self._site_file = study.path if study and station else None
        self._station_name = station.name if station else ""
        self._station = station or (self._opened_on.station if self._opened_on else None)
        self._height_shown = study.height if study and self._station is study.station else None
        exclusions = self._given_list or Path(_DEFAULT_LIST)
        keep = exclusions.with_name("keep.csv")
        date_order = None
        if self._site_file and station:
            _, block = self._block()
            folder = self._site_file.parent
            # Each station has lists of its own.
            own = "" if study and station is study.station else f" of {_safe(station.name)}"
            exclusions = self._given_list or folder / (block.exclusions or f"exclusions{own}.csv")
            keep = folder / (block.keep or f"keep{own}.csv")
            date_order = block.date_order
            record = station.record
        self._lists = Lists({"exclude": exclusions, "keep": keep}, record, date_order)
        self._lists.load()
        self._load_rules()

    def _load_rules(self) -> None:
        block = self._block()[1] if self._site_file else getattr(self._station, "_station", None)
        self._saved_rules = [_as_values(rule) for rule in block.rules] if block else []

    def _block(self) -> tuple[Place, Any]:
        """The station's place in site.yml, and what that says now."""
        assert self._site_file is not None
        site = editing.preview(self._site_file, {})
        for key in ("masts", "references"):
            for number, block in enumerate(getattr(site, key)):
                if block.name == self._station_name:
                    return (key, number), block
        raise InputError(f"{self._site_file} no longer has {self._station_name}. Put it back.")

    def _parts(self, extra: tuple[Any, ...]) -> list[Any]:
        return []

    # Marking

    def mark(self, start: Moment, stop: Moment, reason: str, sensor: str | None = None) -> None:
        """Mark a period to be left out. Nothing is written until `save`.

        Parameters
        ----------
        start, stop : str or Timestamp
            Such as "2024-01-31 13:50", in UTC unless a zone is given. The stop is exclusive.
        reason : str
            Why the period is left out. It must not be empty.
        sensor : str, optional
            A sensor as the exclusion list names it, or "All". By default it is `channel`.

        Raises
        ------
        InputError
            If the times cannot be read or are out of order, the reason is empty, or the sensor is
            unknown.
        """
        self._add("exclude", [(start, stop)], reason, [sensor or self._alone(self.channel)])

    def keep(self, start: Moment, stop: Moment, reason: str, sensor: str | None = None) -> None:
        """Overrule the automatic flags in a period. Nothing is written until `save`.

        Parameters
        ----------
        start, stop : str or Timestamp
            Such as "2024-01-31 13:50", in UTC unless a zone is given. The stop is exclusive.
        reason : str
            Why the period is kept. It must not be empty.
        sensor : str, optional
            A sensor as the exclusion list names it, or "All". By default it is `channel`.

        Raises
        ------
        InputError
            As for `mark`.
        """
        self._add("keep", [(start, stop)], reason, [sensor or self._alone(self.channel)])

    def add_rule(self, **rule: Any) -> None:
        """Leave values out by condition. Nothing is written until `save`.

        Parameters
        ----------
        **rule
            The keys of a rule in site.yml, such as ``sensors="WS80", directions=[170, 190]``.

        Raises
        ------
        InputError
            If the rule is not valid, or the data belong to no study.
        """
        if self._station is None:
            raise InputError("Rules are a site's. Open the browser on a study to make one.")
        values = _as_values(validate(CleaningRule, rule, "The rule"))
        self._cleaned([*self._rules_in_force(), values])  # which refuses an unknown name
        self._remember()
        self.rules = [*self.rules, values]

    @property
    def periods(self) -> pd.DataFrame:
        """Every mark, saved or not: `sensor`, `start`, `stop`, `reason`, `action` and `saved`."""
        columns = ["sensor", "start", "stop", "reason", "action", "saved"]
        rows = [e.item | {"action": e.action, "saved": e.is_saved} for e in self._entries(*KEYS)]
        return pd.DataFrame(rows, columns=columns)

    def remove(self, *rows: int) -> None:
        """Take marks away. A saved one leaves its file at the next `save`.

        Parameters
        ----------
        *rows : int
            The numbers of their rows in `periods`, from 0.

        Raises
        ------
        InputError
            If `periods` has no such row.
        """
        current = self._entries(*KEYS)
        if wrong := [row for row in rows if not 0 <= row < len(current)]:
            raise InputError(f"`periods` has no row {wrong[0]}. It has {len(current)} rows.")
        self._change([current[row] for row in rows])

    def undo(self) -> None:
        """Take back the last marking or removal that is not yet saved."""
        untold: Any = self.marks[:-1], self.keeps, self.rules, []
        self._set(*(self._history.pop() if self._history else untold))

    def _remember(self) -> None:
        self._history.append(tuple(map(list, (self.marks, self.keeps, self.rules, self._removed))))

    def _set(self, *state: list[Period]) -> None:
        with self._quietly():
            self.marks, self.keeps, self.rules, self._removed = state
        self._show_marks()

    def _entries(self, *actions: str) -> list[Entry]:
        """The saved ones that are not removed, and then the new ones."""
        gone = set(map(id, self._removed))
        saved = self._lists.saved | {"rule": self._saved_rules}
        new = {"exclude": self.marks, "keep": self.keeps, "rule": self.rules}
        return [
            Entry(item, action, lists is saved)
            for lists in (saved, new)
            for action in actions
            for item in lists[action]
            if id(item) not in gone
        ]

    def _rules_in_force(self) -> list[dict[str, Any]]:
        return [entry.item for entry in self._entries("rule")]

    def _change(
        self, gone: list[Entry], action: str = "exclude", added: Iterable[Period] = ()
    ) -> None:
        """Take some entries away and add periods, as one step."""
        self._remember()
        ids = {id(entry.item) for entry in gone}
        own = {"exclude": self.marks, "keep": self.keeps, "rule": self.rules}
        left = {key: [item for item in items if id(item) not in ids] for key, items in own.items()}
        left[action] += added
        self._set(*left.values(), [*self._removed, *(e.item for e in gone if e.is_saved)])

    def _add(
        self,
        action: str,
        runs: list[Any],
        reason: str,
        sensors: list[str],
        gone: Iterable[Entry] = (),
    ) -> None:
        periods = [
            _marks.new_period(start, stop, reason, sensor)
            for start, stop in runs
            for sensor in sensors
        ]
        if not gone and any(pd.isna([one["start"], one["stop"]]).any() for one in periods):
            raise InputError("Give a reason, and a stop that is after the start.")
        for sensor in (sensor for sensor in sensors if not self._columns_of(sensor, False)):
            check_choice("sensor", sensor, ["All", *self._data])
        self._change(list(gone), action, periods)

    def _find_columns(self, sensor: str, is_exact: bool) -> list[str]:
        """The columns that a list's sensor takes, with their deviations and gusts."""
        names = [self._data.columns[i] for i in _named_columns(sensor, is_exact, list(self._data))]
        return [n for n, channel in self._channels.items() if {n, channel.sensor} & set(names)]

    def _alone(self, name: str) -> str:
        """How a list names one column: WS80 would also take WS80B, and [WS80] does not."""
        channels = self._lists.record.channels if self._lists.record else self._channels
        taken = [list(channels.values())[i] for i in _named_columns(name, False, list(channels))]
        others = [c for c in taken if name not in (c.source, c.sensor) and c.kind != "other"]
        return f"[{name}]" if others and name != "All" else name

    def _columns_in(self, period: Period) -> list[str]:
        return self._columns_of(period["sensor"], bool(period.get("exact")))

    def _on_message(self, _: object, content: dict[str, Any], __: object) -> None:
        if content["type"] != "load":
            self._attempt(lambda: self._act(content))

    def _act(self, content: dict[str, Any]) -> None:
        named = [
            e for e in self._entries(*KEYS, "rule") if self._keys.of(e.item) in content["keys"]
        ]
        if content["keys"] and not named:  # they are gone already, as after a double click
            return
        if content["type"] == "remove":
            self._change(named)
        elif content["type"] == "rule":
            self.add_rule(**{key: content[key] for key in ("sensors", "reason", "directions")})
        else:
            old = named[0].item if named else None
            extent = self._view._layout["extent"]
            runs = [list(_marks.moved_ends(run, old, extent)) for run in content["runs"]]
            sensors = [entry.item["sensor"] for entry in named]  # unless others were picked
            sensors = list(map(self._alone, content["sensors"] or [])) or sensors
            self._add(content["action"], runs, content["reason"], sensors, named)

    def _show_marks(self, _: object = None) -> None:
        if self._muted:
            return
        extent = self._view._layout["extent"]
        groups = _marks.for_the_page(self._entries(*KEYS), self._keys, extent, self._columns_in)
        self._view.periods = groups
        self._view.rules = list(map(self._rule_for_the_page, self._entries("rule")))
        unsaved = sum(not group["saved"] for group in groups) + len(self.rules)
        self._save.disabled = self._undo.disabled = not (unsaved or self._removed)
        removed = f", and {len(self._removed)} removed," if self._removed else ""
        said = f"{unsaved} marked{removed} and not yet saved." if unsaved or removed else ""
        self._say(f"{said} {self._overruled_keeps()}".strip())
        now = self._cleaned()
        self._view.effect = self.effect = _effect.in_words(self._at_opening, now, self.channel)
        if now.bits is not None:  # a flag stays in view under a new mark
            self._view.show_flags(self._bits | _bits(Flags(now.bits, {}), self._data))

    def _rule_for_the_page(self, entry: Entry) -> dict[str, Any]:
        assert self._station is not None
        rule = CleaningRule(**entry.item)
        text = rule_in_words(self._station.record, rule)
        keys = [self._keys.of(entry.item)]
        return {"keys": keys, "text": text, "reason": rule.reason, "saved": entry.is_saved}

    def _overruled_keeps(self) -> str:
        if not self._entries("keep"):
            return ""
        masks = _marks.masks(self._entries(*KEYS), self._data, self._columns_in)
        excluded = masks["exclude"]
        if (bits := self._cleaned().bits) is not None:  # which know the rules too
            excluded = Flags(bits, {}).marked(Flag.EXCLUDED).reindex_like(excluded)
        count = (excluded & masks["keep"]).any(axis=1).sum()
        return f"{count:,} kept records are also left out, and stay out." if count else ""

    def _cleaned(self, rules: list[dict[str, Any]] | None = None) -> _effect.Cleaned:
        """What is left under the marks, and under the rules in force unless others are given."""
        entries = self._entries(*KEYS)
        rules = self._rules_in_force() if rules is None else rules
        state = [(entry.action, dict(entry.item)) for entry in entries], rules
        if self._last_cleaned is None or self._last_cleaned[0] != state:
            self._last_cleaned = state, self._clean(entries, rules)
        return self._last_cleaned[1]

    def _clean(self, entries: list[Entry], rules: list[dict[str, Any]]) -> _effect.Cleaned:
        station = self._station
        if station is None:
            masks = _marks.masks(entries, self._data, self._columns_in)
            return _effect.by_the_flags(self._data[self._cups], self._bits, masks)
        masks = dict(_marks.masks(entries, station.record.data, self._columns_in))
        for action, key in KEYS.items():  # the site may name lists that are not the browser's
            named = getattr(station._station, key)
            if (
                named
                and (station._inputs.folder / named).resolve()
                != self._lists.paths[action].resolve()
            ):
                masks[action] |= station._listed(named).result  # type: ignore[union-attr]
        return _effect.by_the_checks(station, self._height_shown, masks, rules, self._cups)

    # Saving

    def save(self) -> None:
        """Write the marks to their lists, and the rules and the lists' names to site.yml.

        All else in those files stays. Times are written as the logger's stamps.

        Raises
        ------
        InputError
            If nothing is marked or removed, a list cannot be written, or site.yml names another
            list.
        """
        if not self._is_changed:
            raise InputError("Nothing is marked. Mark a period first.")
        of_rules = self._rule_changes()
        registered = self._registration()
        pending = {"exclude": list(self.marks), "keep": list(self.keeps)}
        counts = {action: len(added) for action, added in pending.items()}
        try:
            for action, added in pending.items():
                own = set(map(id, self._lists.saved[action]))
                removed = [period for period in self._removed if id(period) in own]
                self._lists.write(action, added, removed)
                counts[action] += len(removed)
        finally:  # what was written is not written again, and what was not stays
            self.marks, self.keeps = pending.values()
        self._lists.load()
        self._removed = [item for item in self._removed if "sensor" not in item]  # the rules
        self._history = []
        try:
            if self._site_file:
                editing.edit(self._site_file, registered | of_rules)
            self._removed = []
            self._load_rules()
            self.rules = []
        finally:
            self._show_marks()
        saved = [self._lists.paths[action].name for action in KEYS if counts[action]]
        saved += [self._site_file.name] if self._site_file and of_rules else []
        names = " and ".join(saved)
        if self._site_file is None:
            self._say(f"Saved to {names}. No open site has these data, so name it in site.yml.")
        else:
            text = f"Saved to {names}. The next run of the notebooks or the report uses them."
            self._say(f"{text} {self._overruled_keeps()}".strip())

    @property
    def _is_changed(self) -> bool:
        return bool(self.marks or self.keeps or self.rules or self._removed)

    def _save_if_changed(self) -> None:
        """The second click of a double click finds all saved."""
        if self._is_changed:
            self.save()

    def _rule_changes(self) -> dict[Place, Any]:
        """site.yml is read again first, so whatever somebody else has put into it stays."""
        removed = [item for item in self._removed if "sensor" not in item]
        if not (self.rules or removed):
            return {}
        if self._site_file is None:
            raise InputError("Rules are saved in site.yml. `windlab init mysite` makes your own.")
        place, block = self._block()
        filed = [_as_values(rule) for rule in block.rules]
        changes: dict[Place, Any] = {
            (*place, "rules", len(filed) + number): rule for number, rule in enumerate(self.rules)
        }
        gone = sorted({filed.index(rule) for rule in removed if rule in filed}, reverse=True)
        return changes | {(*place, "rules", number): None for number in gone}

    def apply(self, site_file: PathLike | None = None) -> list[str]:
        """Save the marks, and name their lists in a site file.

        Parameters
        ----------
        site_file : path, optional
            By default that of the open site.

        Returns
        -------
        list of str
            The site file's lines that went, each after a minus, and that came, each after a plus.

        Raises
        ------
        InputError
            If no station of that site has these data.
        """
        if site_file is not None and editing.site_path(site_file) != self._site_file:
            self._attach(open_site(site_file), self._lists.record)
            self._removed = []
        if self._site_file is None:
            raise InputError("No station of that site has these columns. Give its site.yml.")
        before = self._site_file.read_bytes()
        self._save_if_changed()
        editing.edit(self._site_file, self._registration())
        return editing.changed_lines(before, self._site_file.read_bytes())

    def _registration(self) -> dict[Place, str]:
        """What site.yml lacks for the lists to count."""
        if self._site_file is None:
            return {}
        editing.edit(self._site_file, {})
        (place, block) = self._block()
        folder = self._site_file.parent
        changes = {}
        for action, is_used in (("exclude", self.marks), ("keep", self.keeps)):
            path = self._lists.paths[action]
            named = getattr(block, KEYS[action])
            if is_used and named and (folder / named).resolve() != path.resolve():
                raise InputError(
                    f"site.yml names the list {named}, so marks in {path.name} would be ignored. "
                    "Leave `exclusions` out of the call, or change site.yml."
                )
            if not named and (is_used or self._lists.saved[action]):
                changes[*place, KEYS[action]] = relative(path.resolve(), folder.resolve())
        return changes

    def _site_lines(self) -> str:
        name = inline(self._lists.paths["exclude"].name)
        return f"# Under the mast, with the path from site.yml:\n    exclusions: {name}"

    # The view

    def _follow_view(self, change: Mapping[str, Any]) -> None:
        start, stop = map(moment_at, change["new"])
        if (start, stop) == self._in_view():
            return
        with self._quietly():
            self.first_day = max((start - self._data.index[0].normalize()).days, 0)
            self.days = max(round((stop - start) / pd.Timedelta(days=1)), 1)
        self._window = start, stop
        self._refresh()

    def _on_choice(self, change: Mapping[str, Any]) -> None:
        if change["name"] in ("first_day", "days"):
            self._window = None
        super()._on_choice(change)

    def _in_view(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        start = self._data.index[0].normalize() + pd.Timedelta(days=self.first_day)
        return self._window or (start, start + pd.Timedelta(days=self.days))

    @cached_property
    def image(self) -> w.Image:
        """A still picture of `channel` and `compare_with`. It is drawn once it is asked for."""
        self.__dict__["image"] = image = self._new_image()
        self._refresh()
        return image

    def _render(self) -> tuple[Any, str]:
        self._view.view = list(map(milliseconds, self._in_view()))
        return super()._render() if "image" in vars(self) else self._look()[:2]

    def _look(self) -> tuple[pd.DataFrame, str, dict[str, pd.DataFrame]]:
        start, stop = self._in_view()
        names = list(dict.fromkeys(filter(None, [self.channel, self.compare_with])))
        for name in names:
            check_choice("channel", name, self._data.columns)
        rows = slice(*self._data.index.searchsorted([start, stop]))
        view = self._data[names].iloc[rows]
        period = f"from {start:%Y-%m-%d} to {stop:%Y-%m-%d}"
        if not view[self.channel].count():
            raise InsufficientDataError(f"{self.channel} has no data {period}.")
        bits = Flags(self._bits[names].iloc[rows], {})
        marked = {str(flag.name).lower(): bits.marked(flag) for flag in Flag}
        counts = {flag: mask[self.channel].sum() for flag, mask in marked.items()}
        listed = ", ".join(f"{count} {flag}" for flag, count in counts.items() if count) or "none"
        count = view[self.channel].count()
        return view, f"{self.channel} {period}: {count} values. Flags: {listed}.", marked

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        view, message, marked = self._look()
        ax = plots.flagged_series(view, marked, "Value", figure.subplots())
        for period in self._view.periods:
            if period["action"] == "exclude" and set(period["columns"]) & set(view):
                start, stop = (moment_at(period[key]) for key in ("start", "stop"))
                ax.axvspan(start, stop, color=style.RED, alpha=0.15, linewidth=0)
        ax.set_xlim(*self._in_view())
        return view, message


def _as_values(rule: CleaningRule) -> dict[str, Any]:
    values = rule.model_dump(mode="json", exclude_defaults=True)
    return {key: tidy(value) for key, value in values.items()}


def _frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        data = data.to_frame("speed" if data.name is None else data.name)
    data = needs_times(data, "data").select_dtypes("number").rename(columns=str)
    data = data.tz_localize("UTC") if data.index.tz is None else data.tz_convert("UTC")
    data = data[data.index.notna()]
    if data.shape[1] == 0 or data.index.nunique() < 2 or not data.columns.is_unique:
        raise InputError("`data` needs two times or more, and columns of numbers, each named once.")
    return data if data.index.is_monotonic_increasing else data.sort_index(kind="stable")


def _bits(flags: Flags | None, data: pd.DataFrame) -> pd.DataFrame:
    if flags is None:
        return pd.DataFrame(np.zeros(data.shape, np.uint16), data.index, data.columns)
    if not isinstance(flags, Flags):
        raise InputError("`flags` must be Flags, such as `study.flags`. Or leave it out.")
    bits = flags.bits if flags.bits.index.tz else flags.bits.tz_localize("UTC")
    return bits.reindex(index=data.index, columns=data.columns, fill_value=0).astype(np.uint16)


def _station_of(study: Study, data: pd.DataFrame) -> StationData | None:
    """The station whose record holds these very values."""
    if editing.is_fixed(study.path) or not study.path.is_file():
        return None
    for station in study.stations.values():
        with suppress(InputError):
            own = station.record.data
            if set(data) <= set(own) and data.index.isin(own.index).all():
                first = data.iloc[:, 0].dropna()
                if np.array_equal(own[first.name].loc[first.index], first):
                    return station
    return None


def _safe(name: str) -> str:
    return "".join(letter if letter.isalnum() else "_" for letter in name)
