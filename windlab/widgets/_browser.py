"""Looking through a record, and marking bad periods for the exclusion list."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab.analysis.quality import Flag, Flags
from windlab.errors import InputError, InsufficientDataError, _check_choice
from windlab.io import append_exclusions
from windlab.io._source import PathLike
from windlab.plots import _style
from windlab.study._yaml import inline
from windlab.widgets._base import Explorer, labelled, menu, plain, slider


class DataBrowser(Explorer):
    """Move through a frame's channels with their flags. `result` is the data in view.

    `mark`, `undo` and `save` do what the buttons do. Times are in UTC.
    """

    channel = t.Unicode()
    compare_with = t.Unicode("")
    first_day = t.CInt(0, help="Days from the start of the record.")
    days = t.CInt(14)
    marks: Any = t.List(help="The periods that are marked and not yet saved.")

    def __init__(
        self,
        data: pd.DataFrame,
        flags: Flags | None = None,
        exclusions: PathLike = "exclusions.csv",
        **choices: Any,
    ) -> None:
        super().__init__()
        self._data, self._flags, self._path = (
            data.tz_localize("UTC") if data.index.tz is None else data.tz_convert("UTC"),
            flags,
            Path(exclusions),
        )
        self._saved: list[dict[str, Any]] = []
        self.channel = data.columns[0]
        names = [(name, name) for name in data]
        controls = {
            "channel": ("Channel", menu(names)),
            "compare_with": ("Compare with", menu([("nothing", ""), *names])),
            "first_day": ("From day", slider(0, max((data.index[-1] - data.index[0]).days, 1), 1)),
            "days": ("Days shown", menu((1, 3, 7, 14, 30, 90, 365))),
        }
        self._fields = [
            labelled(w.Text(placeholder=hint), label)
            for label, hint in (
                ("Start (UTC)", "start of the view"),
                ("Stop (UTC)", "end of the view"),
                ("Reason", "icing"),
            )
        ]
        self._all, self._status = (
            w.Checkbox(description="All channels", indent=False, layout={"width": "9em"}),
            w.HTML(),
        )
        actions = {
            "◀ Earlier": lambda: self._page(-1),
            "Later ▶": lambda: self._page(1),
            "Mark": self._mark_fields,
            "Undo": self.undo,
            "Save": self.save,
        }
        buttons = [self._button(label, action) for label, action in actions.items()]
        rows = (
            w.HBox(row, layout={"flex_flow": "row wrap"})
            for row in ([*self._fields, self._all], buttons)
        )
        self._start(controls, choices, (*rows, self._status))
        self.observe(lambda _: self._refresh(), "marks")

    def _button(self, label: str, action: Any) -> w.Button:
        def press(_: w.Button) -> None:
            try:
                action()
            except InputError as error:
                self._status.value = plain(str(error), style="color:#d55e00")

        button = w.Button(description=label)
        button.on_click(press)
        return button

    def _view(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        start = self._data.index[0].normalize() + pd.Timedelta(days=self.first_day)
        return start, start + pd.Timedelta(days=self.days)

    def _page(self, sign: int) -> None:
        self.first_day = min(
            max(self.first_day + sign * self.days, 0), self.controls["first_day"].max
        )

    def _mark_fields(self) -> None:
        start, stop, reason = (field.value.strip() for field in self._fields)
        self.mark(
            start or self._view()[0],
            stop or self._view()[1],
            reason,
            "All" if self._all.value else None,
        )

    def mark(
        self,
        start: str | pd.Timestamp,
        stop: str | pd.Timestamp,
        reason: str,
        sensor: str | None = None,
    ) -> None:
        """Mark a period of the channel in view, or of `sensor`. The stop is exclusive."""
        try:
            start, stop = (
                pd.to_datetime(moment, format="ISO8601", utc=True) for moment in (start, stop)
            )
        except ValueError:
            raise InputError("Write the start and the stop as 2024-01-31 13:50.") from None
        if not start < stop or not reason.strip():
            raise InputError("Give a reason, and a stop that is after the start.")
        self.marks = [
            *self.marks,
            {"sensor": sensor or self.channel, "start": start, "stop": stop, "reason": reason},
        ]
        self._status.value = plain(f"{len(self.marks)} marked and not yet saved.")

    def undo(self) -> None:
        """Take back the last mark that is not yet saved."""
        self.marks = self.marks[:-1]
        self._status.value = plain(f"{len(self.marks)} marked and not yet saved.")

    def save(self) -> None:
        """Add the marks to the exclusion list, keeping all that is in it."""
        if not self.marks:
            raise InputError("Nothing is marked. Mark a period first.")
        try:
            append_exclusions(self._path, pd.DataFrame(self.marks))
        except OSError as error:
            raise InputError(
                f"{self._path} cannot be written ({error.strerror}). The marks are kept; close it "
                "and try again."
            ) from None
        self._status.value = plain(
            f"Added {len(self.marks)} to {self._path.name}. Run the notebook again to apply them."
        )
        self._saved += self.marks
        self.marks = []

    def _draw(self, figure: Figure) -> tuple[Any, str]:
        start, stop = self._view()
        names = list(dict.fromkeys(filter(None, [self.channel, self.compare_with])))
        for name in names:
            _check_choice("channel", name, self._data.columns)
        view = self._data.loc[start : stop - pd.Timedelta(microseconds=1), names]
        if not view[self.channel].count():
            raise InsufficientDataError(
                f"{self.channel} has no data from {start:%Y-%m-%d} to {stop:%Y-%m-%d}."
            )
        marked: Mapping[str, pd.DataFrame] = {}
        if self._flags:
            bits = Flags(self._flags.bits.loc[view.index, names], {})
            marked = {str(flag.name).lower(): bits.marked(flag) for flag in Flag}
        ax = plots.flagged_series(view, marked, "Value", figure.subplots())
        for mark in [*self._saved, *self.marks]:
            if mark["sensor"] in ("All", *names):
                ax.axvspan(mark["start"], mark["stop"], color=_style.RED, alpha=0.15, linewidth=0)
        ax.set_xlim(start, stop)
        counts = ", ".join(
            f"{count} {flag}"
            for flag, mask in marked.items()
            if (count := mask[self.channel].sum())
        )
        return (
            view,
            f"{self.channel} from {start:%Y-%m-%d} to {stop:%Y-%m-%d}: "
            f"{view[self.channel].count()} values. Flags: {counts or 'none'}.",
        )

    def _site_lines(self) -> str:
        return (
            "# Under the mast, with the path from site.yml:\n    exclusions: "
            f"{inline(self._path.name)}"
        )
