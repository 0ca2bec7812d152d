"""What a notebook uses to open its site, to show its results and to hand them on."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from time import monotonic_ns
from typing import Any, NoReturn

import pandas as pd

from windlab._util.messages import suggest
from windlab._util.notes import Note, as_note
from windlab.errors import InputError, InsufficientDataError
from windlab.report._chapter import (
    _key_numbers,
    _plan,
    _presenters,
    _shipped,
    _stop,
    _topics,  # noqa: F401 (it registers its presenters)
)
from windlab.report._chapter._notebook import name_of, own_notebooks
from windlab.report._chapter._page import Page, _callout, _plain, _show, facts_of, hinted
from windlab.report._chapter._syntax import assigned_names
from windlab.study import (
    SETTLED,
    Handover,
    Settings,
    Site,
    Study,
    open_site,
    open_studies,
    settled_forms,
    settled_store,
)

OWN_PARAMETERS = ("site_file", "export_dir")


def open_chapter(name: str, namespace: Mapping[str, Any]) -> "Chapter":
    """Start a chapter of the report. A notebook calls this once, after its parameters.

    It opens the site, shows the site's name and any settings that the notebook has for itself, and
    gives matplotlib windlab's style.

    Parameters
    ----------
    name : str
        The chapter's name, such as "mcp".
    namespace : mapping
        The notebook's ``globals()``, which give its ``site_file``, its ``export_dir`` and any
        settings that it defines. Without a ``site_file``, the demo site is opened.

    Returns
    -------
    Chapter
        Its ``study`` holds what earlier chapters settled, where that fits the data and settings.

    Raises
    ------
    InputError
        If the site file or a setting is not valid. A misspelt parameter, which papermill only
        warns of, is an error here too.
    """
    from windlab import plots

    _stop.resume()
    earlier = open_studies.latest()
    history = namespace.get("In", [])
    injected = _injected_names(history)
    settings = {key: namespace[key] for key in Settings.model_fields if key in namespace}
    of_run = {key: value for key, value in settings.items() if key in injected}
    study = open_site(namespace.get("site_file"), **settings)
    if (plan := _plan.current()) and earlier and not plan["is_edited"]:
        study._calculation.share(earlier._calculation)  # of the chapter that had this kernel
    shared = open_site(namespace.get("site_file"), **of_run)
    given = {key for key, value in settings.items() if value is not None} - injected
    study._own_settings = study.settings.model_dump(mode="json", include=given)

    chapter = Chapter(name, study, namespace.get("export_dir"))
    chapter._connect(shared.site, history)
    open_studies.note(study, is_chapters=_stop._shell() is not None)
    plots.use_style()
    _show_title(study)
    if _plan.current() is None:
        chapter._tell(*chapter._handover.departures())
    elif given:
        chapter._tell(*chapter._handover.passed_over())
    return chapter


def _show_title(study: Study) -> None:
    title = f"Site: {study.site.name}" + (" (synthetic data)" if study.site.synthetic else "")
    own = study._own_settings
    _show(title, f"<p><b>{escape(title)}</b></p>", settings=own, hidden=True)
    if own:
        listed = ", ".join(f"`{key} = {value!r}`" for key, value in own.items())
        text = (
            f"This notebook sets {listed} for itself, in place of site.yml. Any variable with a "
            "setting's name counts. Set it to None, or restart the kernel, to have the site's."
        )
        _callout("assumption", "", text, "#e69f00", hidden=True)


def _file_of(chapter: str, site_folder: Path) -> str:
    """The name of a chapter's notebook. One that the site's report lacks comes after them all."""
    paths = own_notebooks(site_folder)
    return next((path.name for path in paths if name_of(path) == chapter), f"~{chapter}")


def _injected_names(cells: list[str]) -> set[str]:
    """The parameters that papermill gave. Each must be a setting, or the notebook's own."""
    known = {*OWN_PARAMETERS, *Settings.model_fields}
    injected: set[str] = set()
    for source in cells:
        names = assigned_names(source)
        if source.startswith(_shipped.INJECTED):
            for name in (name for name in names if name not in known):
                raise InputError(f"Unknown parameter {name!r}. {suggest(name, sorted(known))}")
            injected.update(names)
        else:
            injected.difference_update(names)
        known.update(names)
    return injected


class Chapter(Page):
    """One notebook's part of the report. `open_chapter` makes it.

    Its methods put words, tables and figures in the notebook, and `run` gathers them into the
    report. All text is shown as plain text, so names from users' files are safe in it.

    Parameters
    ----------
    name : str
        The chapter's name, such as "mcp".
    study : Study
        The site that the chapter is about.
    export_dir : path, optional
        The folder for exported files. Without it, nothing is exported.

    Attributes
    ----------
    name : str
        The chapter's name, with which the file names of its tables start.
    study : Study
        The site's study, with the results that this and earlier chapters have settled.
    """

    def __init__(self, name: str, study: Study, export_dir: str | Path | None = None) -> None:
        super().__init__(name, export_dir)
        self.study = study
        self._history: list[str] = []
        self._told: set[Note] = set()
        self._settled: set[str] = set()
        self._shown: set[str] = set()  # those of them that the text so far may rest on

    @cached_property
    def _handover(self) -> Handover:
        """For a chapter that is made by hand, whose results stay in its own study."""
        return Handover(self.name, self.study, self.study.site, file=f"~~{monotonic_ns():020}")

    def __repr__(self) -> str:
        return f"Chapter({self.name!r})"

    def _connect(self, shared: Site, history: list[str]) -> None:
        """Join the run that started this kernel or, without one, the site's other notebooks."""
        study = self.study
        if plan := _plan.current():
            place = Path(plan["settled"]), plan["file"], plan["settles"]
            self._handover = Handover(name_of(Path(plan["file"])), study, shared, *place)
        else:
            folder = settled_store.folder_of(study.path)
            file = _file_of(self.name, study.folder)
            self._handover = Handover(self.name, study, shared, folder, file)
        self._history = history

    def _tell(self, *notes: Note | None) -> None:
        for note in (note for note in notes if note and note not in self._told):
            self._told.add(note)
            if note.level == "warning":
                self.notes([note])
            else:
                _callout("assumption", "", note, "#e69f00")

    @property
    def interactive(self) -> bool:
        """True at a person's keyboard, and False under papermill or any other headless run."""
        return _stop.is_interactive()

    def progress(self, done: int, total: int, text: str = "") -> None:
        """Show how far a long cell has come. It does not appear in the report.

        Parameters
        ----------
        done, total : int
            The parts that are done, and the parts in all.
        text : str
            What is being worked on.
        """
        from IPython.display import display

        if _plan.current():
            print(f"{_plan.PROGRESS}{done} of {total}", file=sys.stderr, flush=True)
        elif self.interactive:
            line = {"text/plain": f"{done} of {total} done. {text}"}
            display(line, raw=True, display_id=f"progress{id(self)}", update=done > 0)

    def settle(self, **results: Any) -> None:
        """Hand results on. From here on the study holds them, in this notebook and in later ones.

        Write the call in a cell of the notebook, with each name spelt out, because `run` reads
        the notebooks to put them in order. A changed result wins over one of windlab's own, and
        among changed ones that of the notebook with the later file name wins.

        Parameters
        ----------
        **results
            One or more results, under these names:

            - ``flags``: the faults in the record, from ``quality.find_flags``.
            - ``mast``: the clean data at every height, from ``mast.merge``.
            - ``wind``: the clean wind at the assessed height, a DataFrame like ``study.wind``. A
              record that it drops or scales is dropped or scaled at every height.
            - ``shear``: a profile from ``shear.fit``, or an exponent from -0.5 to 1.
            - ``completed``: the record with its gaps filled, a DataFrame from ``mcp.complete``.
            - ``long_term``: a model from ``mcp.fit``, or a changed ``study.long_term``.
            - ``v50``: the 50-year wind at hub height, from a fit's ``return_level``.
            - ``turbine``: a ``PowerCurve``.
            - ``energy_yield``: a result of ``energy.net_yield``.

        Raises
        ------
        InputError
            If a name is not one of these, or its value is not of the kind described.

        Examples
        --------
        >>> import pandas as pd, windlab
        >>> speed = pd.Series([5.0, 6.0, 8.0], pd.date_range("2024", periods=3, freq="h", tz="UTC"))
        >>> chapter = windlab.report.Chapter("mine", windlab.open_data(speed, height=80))
        >>> chapter.settle(shear=0.2)
        >>> chapter.study.shear.exponent
        0.2
        """
        lost_before = self.study._passed_over()
        for name in sorted(results, key=settled_forms.rank):
            self._settle(name, results[name])
        lost = self.study._passed_over()
        self._tell(*(lost[name] for name in lost if name in self._settled - lost_before.keys()))

    def _settle(self, name: str, value: Any) -> None:
        slot = settled_forms.slot(name)
        handover = self._handover
        before = handover.content(slot)
        plan = _plan.current()
        if plan is None:
            handover.settle(name, value, not _shipped.are_shipped_cells(self.name, self._history))
        elif plan["is_edited"] and slot not in plan["settles"]:
            raise InputError(
                f"Write `chapter.settle({name}=...)` in a cell of the notebook itself, so that "
                "`windlab run` can put the chapters in order."
            )
        elif plan["is_second_pass"]:
            handover.take_up_last(slot)
        else:
            handover.settle(name, value, plan["is_edited"])
        self._settled.add(slot)
        self._tell(handover.overruled(slot))
        if slot not in self._shown or handover.content(slot) == before:
            return
        if plan:
            _show(f"The {SETTLED[slot]} is settled again.", resettled=slot, hidden=True)
        elif not self.interactive:
            self.warn(
                f"The chapter {self.name} changes the {SETTLED[slot]} here. Its text and exports "
                "up to this point show the earlier one."
            )

    def show(self, result: Any, topic: str | None = None, **context: Any) -> None:
        """Put a result in the report, with its standard wording, tables and key numbers.

        Parameters
        ----------
        result : object
            One of the results that the manual lists under "Changing a chapter", such as a shear
            profile or a yield. A plain table or figure goes to `table` or `figure`.
        topic : str, optional
            Only for notebooks of release 0.2.0, which name what a plain table holds.
        **context
            Further results that the manual lists for this kind of result. What only describes
            the result, such as its ``height``, is the study's.

        Raises
        ------
        InputError
            If the result has no form of its own, or something that it needs is not given.
        """
        self._shown |= self._settled
        presenter = _presenters.presenter_of(result, topic)
        context |= _presenters.missing(presenter, result, context, self.study)
        _presenters.check_context(presenter, result, context)
        presenter(self, result, **context)

    def export_tab(self, wind: pd.DataFrame, name: str, height: float) -> None:
        """Write a wind's frequency table as ``<name>.tab`` in the export folder, for WAsP.

        The seasons are balanced, and the number of sectors is the setting ``sectors``. Nothing is
        written if there is no export folder, or if the wind has no directions.

        Parameters
        ----------
        wind : DataFrame
            A wind frame with ``speed`` in m/s and ``direction`` in degrees.
        name : str
            The file's name, without ``.tab``.
        height : float
            The wind's height above the ground in metres, for the file's header.
        """
        self._export_tab(wind, name, height, _presenters.tab_header(self.study))

    def key_numbers(self) -> None:
        """Record the chapter's key numbers in results.json. Call it at the end of the notebook.

        They are the numbers of the results that `show` has shown. In a chapter that has the name
        of a packaged one, the study gives any usual number that was not shown, unless the chapter
        shows other data than the study's. The numbers of a section that was left out are null.
        """
        absent = dict.fromkeys(_key_numbers.OPTIONAL_KEYS.get(self.name, "").split())
        usual = _plain(_key_numbers.OF_CHAPTER.get(self.name, lambda study: {})(self.study))
        if _key_numbers.differing(self._recorded, usual):
            usual = dict.fromkeys(usual)
        self.record(**usual | absent | self._recorded)

    def skip(self, reason: str, hint: str | None = None) -> NoReturn:
        """End the chapter here because it lacks its input. That is not a failure.

        The call does not return, and the notebook's later cells are not run.

        Parameters
        ----------
        reason : str
            A sentence that says what is missing. The report lists it under what was not assessed.
        hint : str, optional
            What the analyst can do about it. The client's report leaves that out.
        """
        note = hinted(reason, hint)
        _callout("skipped", "Skipped: ", note, "#999999", **facts_of("skipped", note))
        _stop.end_notebook()

    @contextmanager
    def required(self) -> Iterator[None]:
        """Mark a section without which the chapter is skipped, as ``with chapter.required():``.

        An `InsufficientDataError` inside the block goes to `skip`, with its message as the
        reason. Any other error still fails the chapter.
        """
        try:
            yield
        except InsufficientDataError as error:
            self.skip(as_note(error))
