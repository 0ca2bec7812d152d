"""The widget in which turbines are moved, added and removed."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t

from windlab._util.codec import digest
from windlab._util.files import PathLike, write_atomically
from windlab._util.messages import check_choice
from windlab._util.notes import sentence
from windlab.analysis.suitability import Screening
from windlab.errors import InputError
from windlab.io import Area, find_files, read_areas, turbines
from windlab.study import Place, Study, editing, inline, redesign, variants, with_changes
from windlab.widgets import _layout_view
from windlab.widgets._base import Explorer
from windlab.widgets._controls import labelled, menu, show_value, slider, tidy

_SAME_GROUND = 25.0  # m, within which a moved turbine keeps its stated elevation
_Files = PathLike | Iterable[PathLike] | None


class LayoutExplorer(Explorer):
    """Move, add and remove turbines on a map, and see each one's energy and verdict.

    `apply` never changes a layout's file. It writes a new one beside it, and names that in
    site.yml.

    Parameters
    ----------
    study : Study
        If it has no layout, the widget starts with one turbine at the mast.
    boundary, excluded : path or list of path, optional
        GeoJSON files, from the site's folder, of the areas within which turbines must stand and
        those in which they must not. They only mark turbines, and are not saved.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    turbines : list of dict
        Each turbine's keys, as `layout` in site.yml has them. `place` and `remove` change it.
    least_spacing : float
        In diameters of the larger rotor. A turbine that stands nearer to another is marked.
    result : DataFrame or None
        ``study.turbines``, with each one's `verdict` and the limits that it `breaks`.
    """

    turbines: Any = t.List(t.Dict())
    least_spacing = t.CFloat(3)

    def __init__(
        self, study: Study, boundary: _Files = None, excluded: _Files = None, **choices: Any
    ) -> None:
        super().__init__()
        if not isinstance(study, Study):
            raise InputError("LayoutExplorer needs a study, as `windlab.open_site` makes one.")
        self._bind(study)
        self._areas = [_areas(study, files) for files in (boundary, excluded)]
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._new_file = ""  # while a layout is being written
        self._rotors: dict[str, float] = {}
        self._view = _layout_view.LayoutView(ground=_layout_view.ground_of(study, *self._areas))
        self._view.on_msg(lambda _, content, __: self._attempt(lambda: self._on_page(content)))
        rows = choices.pop("turbines", None)
        self._start({"least_spacing": ("Least spacing (D)", slider(1, 10, 0.1))}, choices)
        self.observe(lambda _: None if self._muted else self._refresh(), "turbines")
        self._view.observe(lambda _: self._show_selected(), "selected")
        if rows is not None:
            self.turbines = rows

    def _parts(self, extra: tuple[Any, ...]) -> list[Any]:
        def row(*children: Any) -> w.HBox:
            return w.HBox(children, layout={"flex_flow": "row wrap"})

        settings = self._site.settings
        named = [settings.turbine, *settings.candidates, *(r.get("turbine") for r in self.turbines)]
        types = dict.fromkeys(filter(None, [*named, *turbines.catalogue().index]))
        self._fields = {
            "turbine": labelled(menu([("the site's", ""), *((n, n) for n in types)]), "Type"),
            "hub_height": labelled(w.FloatText(), "Hub height (m)"),
        }
        for key, field in self._fields.items():
            field.observe(lambda change, key=key: self._on_field(key, change["new"]), "value")
        self._which = labelled(menu([]), "Turbine")
        self._which.observe(self._on_which, "value")
        self._name = labelled(w.Text(placeholder="a name"), "Scenario")
        keep = self._button("Keep as a scenario", lambda: self.keep_as_scenario(self._name.value))
        keep.layout.width = "auto"
        return [
            self._view,
            row(self._which, *self._fields.values(), *self.controls.values()),
            self._text,  # under the map, which would jump as the text's length changes
            row(self._apply, self._revert, self._button("Start again", self._start_again)),
            row(self._name, keep, self._pending),
            self._status,
        ]

    @property
    def _site(self) -> Study:
        assert self._study is not None
        return self._study

    # Changes

    def place(
        self,
        name: str | None = None,
        x: float | None = None,
        y: float | None = None,
        turbine: str | None = None,
        hub_height: float | None = None,
    ) -> None:
        """Move or change a turbine, or add one.

        Parameters
        ----------
        name : str, optional
            A name that the layout lacks, or none, adds a turbine like the nearest one.
        x, y : float, optional
            In the layout's metres. A new turbine needs both.
        turbine : str, optional
            A name from the catalogue, or a curve's file. An empty text gives it the site's type.
        hub_height : float, optional
            In metres.
        """
        rows = {row["name"]: row for row in self.turbines}
        taken = rows.keys() | {row["name"] for row in self._saved}
        name = name or next(f"T{n}" for n in count(1) if f"T{n}" not in taken)
        row = dict(rows.get(name) or self._like_the_nearest(name, x, y))
        given = {"x": x, "y": y, "hub_height": hub_height}
        row |= {key: tidy(float(value)) for key, value in given.items() if value is not None}
        saved = next((one for one in self._saved if one["name"] == name), row)
        row.pop("elevation", None)
        if "elevation" in saved and _apart(row, saved) <= _SAME_GROUND:
            row["elevation"] = saved["elevation"]
        if turbine is not None and turbine != row.get("turbine", ""):
            row = {key: value for key, value in row.items() if key not in redesign.OF_A_TYPE}
            row |= {"turbine": turbine} if turbine else {}
        self._view.selected = name
        self.turbines = list((rows | {name: row}).values())

    def _like_the_nearest(self, name: str, x: float | None, y: float | None) -> dict[str, Any]:
        if x is None or y is None:
            raise InputError(f"There is no turbine {name!r}. To add it, give its `x` and `y`.")
        row = {"name": name, "x": x, "y": y}
        own = [one for one in self.turbines if not one.get("neighbour")]
        nearest: redesign.Row = min(own, key=lambda one: _apart(one, row), default={})
        return row | {
            k: nearest[k] for k in (*redesign.OF_A_TYPE, "hub_height", "mast") if k in nearest
        }

    def remove(self, name: str) -> None:
        """Take a turbine out of the layout, and out of any curtailment rule that names it.

        Parameters
        ----------
        name : str
            The turbine's name.
        """
        check_choice("turbine", name, [row["name"] for row in self.turbines])
        left = [row for row in self.turbines if row["name"] != name]
        if all(row.get("neighbour") for row in left):
            raise InputError("A farm needs a turbine. Add another, before you remove this one.")
        self.turbines = left

    def _on_page(self, content: Mapping[str, Any]) -> None:
        if content["type"] == "remove":
            self.remove(content["name"])
        else:
            self.place(content.get("name"), content["x"], content["y"])

    def _on_which(self, change: Mapping[str, Any]) -> None:
        if not self._muted:
            self._view.selected = change["new"] or ""

    def _on_field(self, key: str, value: Any) -> None:
        if not self._muted:
            self._attempt(lambda: self.place(self._view.selected, **{key: value}))

    def _start_again(self) -> None:
        self.turbines = self._saved

    # Results

    def _from_site(self, study: Study) -> dict[str, Any]:
        self._saved = redesign.rows_of(study._calculation)
        return {"turbines": self._saved}

    def _make_variant(self, study: Study) -> Study:
        if not self._changed():
            return study
        content = redesign.as_table(study._calculation, self.turbines)
        path = Path(self._scratch.name, digest(content.hex())[:12], "the new layout")
        if study.site.layout and study.site.layout.file:
            write_atomically(path, content)
        changes = redesign.changes_for(study._calculation, self.turbines, str(path))
        return self._changed_study(study, changes)

    def _changed_study(self, study: Study, changes: Mapping[Place, Any]) -> Study:
        variant = study._with(changes)
        variants.carry_edits(study._calculation, variant._calculation)
        return variant

    def _render(self) -> tuple[Any, str]:
        """The page gets the places at once, then the energies, and then the verdicts."""
        for row in self.turbines:
            if not {"name", "x", "y"} <= row.keys():
                raise InputError("Each of `turbines` needs its `name`, `x` and `y`.")
        self._show(pd.DataFrame())
        variant = self._make_variant(self._site)
        table = variant.turbines.copy()
        farm = variant._result("plant")
        rotors = [curve.rotor_diameter or math.nan for curve in farm.curves]
        self._rotors = dict(zip(farm.turbines.index, rotors, strict=True))
        table["breaks"] = self._show(table)
        table["verdict"] = Screening(variant.suitability).verdicts
        self._show(table)
        self._variant = variant
        return table, " ".join([*self._findings(variant, table), *self._lost_results(variant)])

    def _findings(self, variant: Study, table: pd.DataFrame) -> Iterable[str]:
        result = variant.energy_yield
        change = ""
        with suppress(InputError):
            size = 100 * (result.net_mwh / self._site.energy_yield.net_mwh - 1)
            change = f" ({size:+.1f} %)" * bool(self._changed())
        yield (
            f"{len(table)} turbine{'s' * (len(table) > 1)}: P50 {result.net_mwh:,.0f} MWh a "
            f"year{change}, after wakes of {result.budget.losses.get('wakes', 0):.1f} %; P90 over "
            f"ten years {result.levels.at[10, 'p90_mwh']:,.0f} MWh."
        )
        yield from (f"{name} is {text}." for name, text in table["breaks"].items() if text)
        if variant.conditions["is_class_assumed"].any():
            yield "A turbine with no stated class is judged against the mast's."
        if self._changed():
            flow = variant._result("flow")
            if flow and flow.is_by_name:
                yield "The flow table goes by names, so a moved turbine keeps its speed-up."
            with suppress(InputError):
                new = [note for note in result.budget.notes if note not in self._site.budget.notes]
                yield from (sentence(note) for note in new if note.level == "warning")

    def _show(self, results: pd.DataFrame) -> pd.Series:
        """Send the turbines to the page, with the results so far. Returns what each breaks."""
        table = (
            pd.DataFrame(self.turbines).set_index("name").reindex(columns=["x", "y", "neighbour"])
        )
        table = table.assign(neighbour=table["neighbour"].eq(True), rotor_m=pd.Series(self._rotors))
        boundary, excluded = self._areas
        breaks = _layout_view.breaches(table, boundary, excluded, self.least_spacing)
        table = table.assign(breaks=breaks, radius=table["rotor_m"] * self.least_spacing / 2)
        table = table.join(results.filter(["net_mwh", "wake_loss_pct", "verdict"]))
        table = table.astype(object).where(table.notna(), None)
        self._view.turbines = table.reset_index(names="name").to_dict("records")
        self._show_selected()
        return breaks

    def _show_selected(self) -> None:
        row: redesign.Row = next(
            (one for one in self.turbines if one["name"] == self._view.selected), {}
        )
        values = {"turbine": "", "hub_height": self._site.hub_height} | row
        own = [one["name"] for one in self.turbines if not one.get("neighbour")]
        with self._quietly():
            self._which.options = [("none", ""), *((name, name) for name in own)]
            self._which.value = self._view.selected if self._view.selected in own else ""
            for key, field in self._fields.items():
                show_value(field, values[key])
                field.disabled = not row

    # Saving

    def _changed(self) -> dict[str, Any]:
        before, now = (
            {row.get("name"): row for row in rows} for rows in (self._saved, self.turbines)
        )
        groups = {
            "changed": [name for name in now if before.get(name, now[name]) != now[name]],
            "added": [name for name in now if name not in before],
            "removed": [name for name in before if name not in now],
        }
        return {how: names for how, names in groups.items() if names}

    def _site_lines(self) -> str:
        lines = [f"    - {inline(row)}" for row in self.turbines]
        return "\n".join(["layout:", "  turbines:", *lines])

    def _changes(self, path: Path) -> dict[Place, Any]:
        if not self._changed():
            return {}
        return redesign.changes_for(self._site._calculation, self.turbines, self._new_file)

    def apply(self, site_file: PathLike | None = None) -> list[str]:
        """Make this layout the site's. One that is in a file gets a new file beside it.

        Parameters
        ----------
        site_file : path, optional
            If it is given, it must be this study's own.

        Returns
        -------
        list of str
            The lines that went and came, as `Explorer.apply` gives them.
        """
        if self._target(site_file) != self._site.path:
            raise InputError(f"This layout is for {self._site.path}. Open the other site instead.")
        self._require_the_files_layout()
        return self._with_its_file(super().apply)

    def _require_the_files_layout(self) -> None:
        """Changes go to places in the file's lists, which must be the lists that were edited."""
        shown = self._site.site
        filed = editing.preview(self._site.path, {})
        is_same = (filed.layout, filed.curtailment.rules) == (shown.layout, shown.curtailment.rules)
        if is_same and filed.layout and filed.layout.file:
            is_same = redesign.rows_of(Study(filed, self._site.path)._calculation) == self._saved
        if not is_same:
            raise InputError(
                "The site's layout or its curtailment is not the one that this map started from, "
                "so nothing was written. Keep this one as a scenario, or open the site again."
            )

    def _remarks(self, path: Path) -> list[str]:
        try:
            if self._site.site.scenarios:
                self._site.check()
        except InputError as error:
            return [f"The report will not run until this is mended: {error}"]
        return []

    def keep_as_scenario(self, name: str = "") -> list[str]:
        """Add this layout to the site's scenarios. The site's own stays, and so do the edits.

        Parameters
        ----------
        name : str, optional
            By default it is "Layout" with the first free number.

        Returns
        -------
        list of str
            The lines that came into site.yml. `revert` takes them back.
        """
        if self.result is None or not self._changed():
            why = "is the site's own" if self.result is not None else "gives no result"
            raise InputError(f"This layout {why}, so nothing was written. Change it first.")
        assert self._variant is not None
        redesign.require_clearance(self._variant._calculation)
        path = self._site.path
        known = [one.name for one in editing.preview(path, {}).scenarios]
        name = name.strip() or next(f"Layout {n}" for n in count(2) if f"Layout {n}" not in known)
        if name in known:
            raise InputError(f"There is a scenario {name!r} already. Give this one another name.")

        def add() -> list[str]:
            changes = self._changes(path)
            values = self._site.site.model_dump(mode="json", exclude_unset=True)
            blocks = {key: with_changes(values, changes)[key] for key, *_ in changes}
            done = editing.edit(
                path, {("scenarios", len(known)): {"name": name, **_tidied(blocks)}}
            )
            self._undo_steps.append(done)
            self._follow(path, done.changes)
            return editing.changed_lines(done.before, done.after)

        lines = self._with_its_file(add)
        self._show_pending()
        said = f"Added the scenario {name}. Run the report to compare it."
        self._say(" ".join([said, *self._differences(path)]), lines)
        return lines

    def _with_its_file(self, write: Any) -> list[str]:
        site = self._site
        block = site.site.layout
        if not (block and block.file and self._changed() and self.result is not None):
            return write()
        editing.edit(site.path, {})  # a site that cannot be changed gets no file
        old = Path(block.file)
        stem = old.name.partition(".")[0].rstrip("0123456789").removesuffix("-") or "layout"
        folder = old.parent if (site.folder / old).resolve().is_relative_to(site.folder) else Path()
        names = (folder / f"{stem}-{n}.csv" for n in count(2))
        new = next(name for name in names if not (site.folder / name).exists())
        write_atomically(site.folder / new, redesign.as_table(site._calculation, self.turbines))
        self._new_file = new.as_posix()
        try:
            return write()
        except InputError:
            (site.folder / new).unlink()
            raise

    def _follow(self, path: Path, changes: Mapping[Place, Any]) -> None:
        """Whole blocks are read again, as turbines may have moved up in their list."""
        filed = editing.preview(path, {}).model_dump(exclude_unset=True)
        super()._follow(path, {(key,): filed.get(str(key)) for key, *_ in changes})
        if any(place[0] == "layout" for place in changes):
            self._seen[path] = editing.values_in(path)
            self._take_from_site()

    def revert(self) -> None:
        """Take back the last `apply` or `keep_as_scenario`."""
        rows = self.turbines
        is_scenario = any(
            p[0] == "scenarios" for step in self._undo_steps[-1:] for p in step.changes
        )
        file = next((step.changes.get(("layout", "file")) for step in self._undo_steps[-1:]), None)
        self._undone_choices = []
        super().revert()
        if is_scenario:
            self.turbines = rows
        if file:
            self._say(f"Took the change to {self._site.path.name} back. {file} stays, unused.")


def _areas(study: Study, files: _Files) -> list[Area]:
    paths = find_files(files, study.folder) if files else []
    return [area for path in paths for area in read_areas(path, study._result("crs"))]


def _apart(one: Mapping[str, Any], other: Mapping[str, Any]) -> float:
    return math.hypot(one["x"] - other["x"], one["y"] - other["y"])


def _tidied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidied(item) for key, item in value.items()}
    return list(map(_tidied, value)) if isinstance(value, list) else tidy(value)
