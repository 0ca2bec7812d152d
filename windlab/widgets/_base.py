"""What every widget shares: controls tied to traits, a figure, a message, and Apply."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import matplotlib.pyplot as plt
import traitlets as t
from matplotlib.figure import Figure

from windlab._util.files import PathLike
from windlab._util.messages import check_choice, system_fault
from windlab._util.notes import sentence
from windlab.errors import InputError
from windlab.plots import style as _style
from windlab.study import Place, Settings, Study, editing, inline, open_studies, with_changes
from windlab.widgets import _undo
from windlab.widgets._controls import labelled, plain, show_value, tidy

_FOR_THE_REPORT = "Give the widget the study, for the figures of the report."

_DOUBLE_CLICK_S = 0.4


class Explorer(w.VBox):
    """The base of the widgets. Setting a choice, by its control or from code, redraws at once.

    A widget that is given a study shows the results of a variant of it, and so what the report
    shows once the choices are applied. One that is given plain data says what it leaves out.

    For a widget of your own, make a subclass with a method `draw`. It then has Apply and Undo.

    Parameters
    ----------
    study : Study
        The site to explore.
    **controls : Widget
        An ipywidgets control for each choice, which becomes a trait of that name. One that has a
        setting's name starts at the site's value, changes the study that `draw` is given, and is
        written by `apply`. Any other is only for looking.

    Attributes
    ----------
    result : object
        What the choices give, or None if they leave no data.
    message : str
        The finding in words, or why there is none.
    site_lines : str
        The lines of site.yml that reproduce the choices.
    busy : bool
        Whether the widget is computing.
    controls : dict of str to Widget
        The control of each choice, by the name of its trait. Unlike the others, this is no trait.
    """

    result = t.Any(None, allow_none=True, help="What the choices give; None if they leave no data.")
    message = t.Unicode(help="The finding in words, or why there is none.")
    site_lines = t.Unicode(help="The site.yml lines that reproduce the choices.")
    busy = t.Bool(False)

    _height = 3.3
    _left_out = ""  # what plain data cannot tell
    _study: Study | None = None  # the one that the data came from, as site.yml now has it
    _is_of_study = False  # it was given that study itself
    _variant: Study | None = None
    _has_error = False
    _setting_controls: Mapping[str, Any] = {}  # of a user's own widget

    def __init__(self, study: Study | None = None, **controls: Any) -> None:
        if study is None:  # a subclass that sets itself up
            super().__init__(**controls)
            return
        super().__init__()
        if not isinstance(study, Study):
            raise InputError("The widget needs a study, as `windlab.open_data(frame)` makes one.")
        for name, control in controls.items():
            _check_control(name, control, is_taken=hasattr(self, name) or name == "controls")
        self.add_traits(**{name: t.Any(control.value) for name, control in controls.items()})
        self._setting_controls = {n: c for n, c in controls.items() if n in Settings.model_fields}
        self._bind(study)
        labels = {n: c.description or n.replace("_", " ").capitalize() for n, c in controls.items()}
        self._start({name: (labels[name], control) for name, control in controls.items()}, {})

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        """Draw the results of the present choices. A widget of your own defines this method.

        Parameters
        ----------
        figure : Figure
            An empty matplotlib figure, in windlab's style.
        study : Study
            The variant that has the chosen settings.

        Returns
        -------
        result : object
            It becomes the widget's `result`, and must not be None.
        message : str
            The finding in words. The message of an `InputError` is shown in its place.
        """
        raise NotImplementedError(f"Give {type(self).__name__} a method draw(self, figure, study).")

    @property
    def study(self) -> Study | None:
        """The variant that is shown. It is None for plain data, and while there is no result."""
        return self._variant

    def _bind(self, data: Any) -> None:
        """Find the open study that gave these data, so as to start from its settings."""
        self._is_of_study = isinstance(data, Study)
        self._study = data if isinstance(data, Study) else open_studies.source_of(data)

    def _start(
        self,
        controls: Mapping[str, tuple[str, Any]],
        choices: Mapping[str, Any],
        extra: tuple[Any, ...] = (),
    ) -> None:
        """`controls` has a label and a control for each trait that is a choice."""
        self._muted = False
        self._take_from_site()
        self._undo_steps = _undo.load(self._study.path, type(self).__name__) if self._study else []
        self._undone_choices: list[dict[str, Any]] = []  # for plain data, one for each step
        self._seen: dict[Path, Any] = {}
        self._choices = list(controls)
        self._applied_choices = self._chosen()
        if study := self._study or open_studies.latest():
            with suppress(InputError):
                self._seen[study.path] = editing.values_in(study.path)
        for name, value in choices.items():
            check_choice("choice", name, controls)
            if value is not None:
                setattr(self, name, value)
        self.controls = {
            name: labelled(control, label) for name, (label, control) in controls.items()
        }
        self._text = w.HTML()
        self._pending = w.HTML()
        self._status = w.HTML()
        self._apply = self._button("Apply", self.apply, "primary")
        self._revert = self._button("Undo", self.revert)
        for name, control in self.controls.items():
            show_value(control, getattr(self, name))
            control.observe(partial(self._on_control, name), "value")
        self.observe(self._on_choice, list(controls))
        self.children = self._parts(extra)
        self._refresh()

    def _take_from_site(self) -> None:
        """Give the choices the site's values."""
        values = {}
        if self._study is not None:
            with suppress(InputError), self._quietly():
                values = self._from_site(self._study)
                for name, value in values.items():
                    setattr(self, name, value)
        self._applied = self._settings()  # what the site has, as far as this widget knows
        self._applied |= dict.fromkeys(self._setting_controls.keys() - values.keys())

    def _chosen(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._choices}

    def _parts(self, extra: tuple[Any, ...]) -> list[Any]:
        controls = w.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        applying = [w.HBox([self._apply, self._revert, self._pending]), self._status]
        return [controls, self._text, self.image, *extra, *(applying if self._settings() else [])]

    @cached_property
    def image(self) -> w.Image:
        """The figure."""
        return self._new_image()

    def _new_image(self) -> w.Image:
        width = f"{100 * _style.WIDTH:.0f}px"
        return w.Image(format="png", layout={"max_width": "100%", "width": width})

    def _button(self, label: str, action: Callable[[], Any], style: str = "") -> w.Button:
        button = w.Button(description=label, button_style=style, layout={"flex": "none"})
        ended = -math.inf

        def on_click(_: w.Button) -> None:
            """A double click counts once. Its second click waits until the first is answered."""
            nonlocal ended
            if time.monotonic() - ended > _DOUBLE_CLICK_S:
                self._attempt(action)
                ended = time.monotonic()

        button.on_click(on_click)
        return button

    def _attempt(self, action: Callable[[], Any]) -> None:
        """An error in a callback would go unseen, so it is shown in the widget."""
        self._clear_error()
        try:
            action()
        except (InputError, OSError) as error:
            text = system_fault(error) if isinstance(error, OSError) else str(error)
            self._status.value = plain(self._worded(text), style="color:#d55e00")
            self._has_error = True

    def _worded(self, message: str) -> str:
        """As the widget shows it."""
        return message

    def _clear_error(self) -> None:
        if self._has_error:
            self._say("")

    def _say(self, text: str, lines: Sequence[str] = ()) -> None:
        self._status.value = plain(text) + (plain("\n".join(lines), "pre") if lines else "")
        self._has_error = False

    def apply(self, site_file: PathLike | None = None) -> list[str]:
        """Write the choices that were changed into a site file, and nothing else.

        Parameters
        ----------
        site_file : path, optional
            By default that of the open site.

        Returns
        -------
        list of str
            The lines that went, each after a minus, and those that came, each after a plus.

        Raises
        ------
        InputError
            If the choices give no result, or one of those keys was changed in the file meanwhile.
        """
        path = self._target(site_file)
        if self.result is None:
            raise InputError(
                f"These choices give no result, so nothing was written. {self.message}"
            )
        done = editing.edit(path, self._changes(path), self._seen.get(path))
        lines = editing.changed_lines(done.before, done.after)
        overruled = self._overruled()
        if lines:
            self._undo_steps.append(done)
            self._undone_choices.append(self._applied_choices)
            self._seen[path] = with_changes(self._seen.get(path, done.values_before), done.changes)
        self._follow(path, done.changes)
        self._applied = self._settings()
        self._applied_choices = self._chosen()
        said = [f"Changed {path.name}." if lines else f"Nothing was changed in {path.name}."]
        if lines and not overruled:
            said.append("Run the notebook or the report again to see the effect.")
        self._say(
            " ".join([*said, *overruled, *self._differences(path), *self._remarks(path)]), lines
        )
        self._show_pending()
        return lines

    def revert(self) -> None:
        """Take back the last `apply`, and show the choices that the site then has.

        A widget of a study can also take back what an earlier widget of its kind has applied.

        Raises
        ------
        InputError
            If nothing has been applied.
        """
        if not self._undo_steps:
            raise InputError("Nothing has been applied, so there is nothing to take back.")
        done = self._undo_steps[-1]
        editing.undo(done)
        self._undo_steps.pop()
        self._seen[done.path] = editing.values_in(done.path)
        self._follow(done.path, editing.reversal(done))
        if self._undone_choices:
            with self._quietly():
                for name, value in self._undone_choices.pop().items():
                    setattr(self, name, value)
        self._take_from_site()
        self._applied_choices = self._chosen()
        self._refresh()
        self._say(f"Took the change to {done.path.name} back.")

    def _follow(self, path: Path, changes: Mapping[Place, Any]) -> None:
        """Go on from the site as these changes have left it."""
        if self._study is not None:
            self._study = self._changed_study(self._study, changes)
            if path == self._study.path:
                _undo.save(path, type(self).__name__, self._undo_steps)

    def _overruled(self) -> list[str]:
        own = self._study._own_settings if self._study else {}
        return [
            f"This notebook sets `{name} = {own[name]!r}` for itself, which overrules site.yml "
            "here and in the results that it hands on. Set that to None, for the choice to count."
            for name in self._changed()
            if name in own
        ]

    def _differences(self, path: Path) -> list[str]:
        """A remark if the study that is shown is not the one that the file now gives."""
        if self._study is None:
            return []
        shown, filed = (site.model_dump() for site in (self._study.site, editing.preview(path, {})))
        shown, filed = (values.pop("settings") | values for values in (shown, filed))
        keys = ", ".join(f"`{key}`" for key in shown if shown[key] != filed[key])
        return [f"The report may differ, as {path.name} has another {keys} than here."] * bool(keys)

    def _target(self, site_file: PathLike | None) -> Path:
        study = self._study or open_studies.latest()
        if site_file is None and study is None:
            raise InputError("No site is open. Name its file, as in widget.apply('site.yml').")
        return editing.site_path(study.path if site_file is None else site_file)

    def _changed(self) -> dict[str, Any]:
        now = self._settings()
        return {
            name: tidy(value) for name, value in now.items() if value != self._applied.get(name)
        }

    def _changes(self, path: Path) -> dict[Place, Any]:
        """What `apply` writes."""
        return {("settings", name): value for name, value in self._changed().items()}

    def _remarks(self, path: Path) -> list[str]:
        """Why the site's result may differ from the widget's."""
        return []

    def _show_pending(self) -> None:
        changed = self._changed()
        if self._study is None:  # the site's values are unknown, so a choice that came back counts
            self._applied |= dict.fromkeys(changed, ...)
        listed = ", ".join(f"{name}: {inline(value)}" for name, value in changed.items())
        texts = [f"For site.yml: {listed}.", *self._overruled()] if changed else []
        self._pending.value = plain(" ".join(texts), style="padding:.3em")
        self._apply.disabled = not changed
        self._revert.disabled = not self._undo_steps

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change traits or controls without a redraw for each."""
        before = self._muted
        self._muted = True
        try:
            yield
        finally:
            self._muted = before

    def _on_control(self, name: str, change: Mapping[str, Any]) -> None:
        if not self._muted:
            setattr(self, name, change["new"])

    def _on_choice(self, change: Mapping[str, Any]) -> None:
        with self._quietly():
            show_value(self.controls[change["name"]], change["new"])
        if not self._muted:
            self._refresh()

    def _refresh(self) -> None:
        self.busy = True
        self._text.value = plain("Working…", style="color:#888")
        self._clear_error()
        self.result = self._variant = None
        self.message = "The calculation failed."
        colour = _style.RED
        try:
            self.result, self.message = self._render()
            colour = _style.BLUE
        except InputError as error:
            self.message = str(error)
        finally:
            if "image" in vars(self):
                self.image.layout.display = "none" if self.result is None else None
            self.site_lines = self._site_lines()
            self._show_pending()
            self._text.value = plain(
                self._worded(self.message),
                style=f"border-left:4px solid {colour};padding-left:.6em",
            )
            self.busy = False

    def _render(self) -> tuple[Any, str]:
        with plt.rc_context(_style.STYLE):
            figure = Figure((_style.WIDTH, self._height))
            if self._study is not None and self._is_of_study:
                variant = self._make_variant(self._study)
                self._follow_defaults(variant)
                result, message = self.draw(figure, variant)
                remarks = self._lost_results(variant)
                self._variant = variant
            else:
                result, message = self._draw_plain(figure)
                remarks = [self._left_out, _FOR_THE_REPORT] if self._left_out else []
            self.image.value = _style.to_png(figure, 110)
        return result, " ".join([message.strip(), *remarks])

    def _follow_defaults(self, variant: Study) -> None:
        """One setting may move the default of another, as `offshore` does that of `wake_decay`."""
        untouched = self._setting_controls.keys() - self._changed().keys()
        values = self._from_site(variant) if untouched else {}
        with self._quietly():
            for name in untouched & values.keys():
                setattr(self, name, values[name])
                self._applied[name] = self._settings()[name]

    def _make_variant(self, study: Study) -> Study:
        """The study with just the changes that `apply` would write."""
        changes = self._changes(study.path)
        return self._changed_study(study, changes) if changes else study

    def _changed_study(self, study: Study, changes: Mapping[Place, Any]) -> Study:
        return study._with(changes)

    def _lost_results(self, variant: Study) -> list[str]:
        assert self._study is not None
        before = self._study._passed_over()
        lost = [
            sentence(note) for name, note in variant._passed_over().items() if name not in before
        ]
        return [*lost, "The report runs your notebooks again, and may differ."] if lost else []

    def _from_site(self, study: Study) -> dict[str, Any]:
        """The value of each choice that the site's settings give, if its control can show it."""
        values = {}
        for name, control in self._setting_controls.items():
            value = getattr(study.settings, name)
            value = study.hub_height if name == "hub_height" else value
            value = study.displacement if name == "displacement_height" else value
            if value is not None or isinstance(control, w.Dropdown):
                values[name] = tuple(value) if isinstance(value, list) else value
        return values

    def _draw_plain(self, figure: Figure) -> tuple[Any, str]:
        """As `draw`, but from plain data, which the widget must work on itself."""
        raise NotImplementedError

    def _settings(self) -> dict[str, Any]:
        chosen = {name: getattr(self, name) for name in self._setting_controls}
        return {name: list(one) if isinstance(one, tuple) else one for name, one in chosen.items()}

    def _site_lines(self) -> str:
        lines = [
            f"  {name}: {inline(value)}"
            for name, value in self._settings().items()
            if value is not None
        ]
        return (
            "\n".join(["settings:", *lines])
            if lines
            else "# These choices are only for looking; no setting holds them."
        )


def _check_control(name: str, control: Any, is_taken: bool) -> None:
    if not isinstance(control, w.ValueWidget):
        raise InputError(f"`{name}` must be a control of ipywidgets, such as a slider or a menu.")
    if is_taken:
        raise InputError(f"Every widget has a `{name}` already. Give the control another name.")
    alike = get_close_matches(name, Settings.model_fields, cutoff=0.85)
    if alike and name not in alike:
        raise InputError(
            f"`{name}` is no setting. Did you mean {alike[0]!r}? If it is only for looking, give "
            "it a name that is less alike."
        )
