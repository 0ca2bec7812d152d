"""The widget for one turbine's conditions against a class."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import traitlets as t
from matplotlib.figure import Figure

from windlab import plots
from windlab._util.messages import check_choice
from windlab.analysis import iec
from windlab.errors import InputError, InsufficientDataError
from windlab.study import Place, Study, inline
from windlab.widgets._base import Explorer
from windlab.widgets._controls import menu, slider


class SuitabilityExplorer(Explorer):
    """Judge one of a study's turbines against an IEC class.

    Parameters
    ----------
    study : Study
        It gives the farm, the wind and each turbine's conditions.
    **choices
        Starting values for the choices that are listed under Attributes.

    Attributes
    ----------
    turbine : str
        The turbine's name in the layout.
    turbine_class : str
        Such as "IIA". It is that turbine's alone, and follows when another is chosen.
    edition : {3, 4}
        That of IEC 61400-1.
    wohler_exponent : float
        For the effective turbulence: about 10 for blades and 4 for steel.
    result : DataFrame or None
        The table of `suitability.judge`.
    """

    turbine = t.Unicode()
    turbine_class = t.Unicode("IIA")
    edition = t.Int(3)
    wohler_exponent = t.CFloat(10)

    def __init__(self, study: Study, **choices: Any) -> None:
        super().__init__()
        if not isinstance(study, Study):
            raise InputError(
                "SuitabilityExplorer needs a study, as `windlab.open_data(frame)` makes one."
            )
        self._bind(study)
        self._tried: dict[str, str] = {}  # the class that was chosen for each turbine
        classes = [speed + letter for speed in ("I", "II", "III") for letter in iec._CATEGORIES[4]]
        controls = {
            "turbine": ("Turbine", menu((name, name) for name in study.conditions.index)),
            "turbine_class": ("Class", menu([*classes, "IA,T", "IIA,T"])),
            "edition": ("Edition", menu([3, 4])),
            "wohler_exponent": ("Wöhler exponent", slider(3, 14, 1.0)),
        }
        self.turbine = choices.get("turbine") or study.conditions.index[0]
        self._start(controls, choices)

    def _class_of(self, turbine: str) -> str:
        assert self._study is not None
        classes = self._study.conditions["iec_class"]
        check_choice("turbine", turbine, classes.index)
        return classes[turbine]

    def _on_choice(self, change: Mapping[str, Any]) -> None:
        if change["name"] == "turbine" and not self._muted:
            self._tried = self._classes(change["old"])
            with suppress(InputError), self._quietly():  # the message will name an unknown one
                self.turbine_class = self._tried.get(self.turbine) or self._class_of(self.turbine)
        super()._on_choice(change)

    def _classes(self, turbine: str) -> dict[str, str]:
        """The classes that differ from the site's, if `turbine_class` is this turbine's."""
        assert self._study is not None
        own = self._study.conditions["iec_class"]
        tried = self._tried | {turbine: self.turbine_class}
        return {name: one for name, one in tried.items() if one != own.get(name, one)}

    def draw(self, figure: Figure, study: Study) -> tuple[Any, str]:
        check_choice("turbine", self.turbine, study.conditions.index)
        table = study.suitability.loc[self.turbine]
        conditions = study.conditions.loc[self.turbine]
        ax = figure.subplots()
        try:
            effective = study.effective_turbulence[self.turbine]
            plots.effective_turbulence(effective, table["class"].iloc[0], ax, conditions=conditions)
        except InsufficientDataError:
            ax.set_axis_off()
            ax.text(0.5, 0.5, "Turbulence could not be assessed.", ha="center")
        verdicts = "; ".join(
            f"{name.replace('_', ' ').replace('v50', 'V50')}{_against(row)}: {row.verdict}"
            for name, row in table.iterrows()
        )
        assumed = ", which is assumed" * bool(study.conditions.at[self.turbine, "is_class_assumed"])
        return table, f"{self.turbine} as class {table['class'].iloc[0]}{assumed}. {verdicts}."

    def _from_site(self, study: Study) -> dict[str, Any]:
        self._tried = {}
        return {
            "turbine_class": self._class_of(self.turbine),
            "edition": study.settings.iec_edition,
            "wohler_exponent": study.settings.wohler_exponent,
        }

    def _settings(self) -> dict[str, Any]:
        return {"iec_edition": self.edition, "wohler_exponent": self.wohler_exponent}

    def _changed(self) -> dict[str, Any]:
        classes = self._classes(self.turbine)
        if not classes:
            return super()._changed()
        assert self._study is not None
        is_lone = self._study.layout is None
        return super()._changed() | (
            {"turbine_class": self.turbine_class} if is_lone else {"classes": classes}
        )

    def _changes(self, path: Path) -> dict[Place, Any]:
        changes = super()._changes(path)
        classes = changes.pop(("settings", "classes"), {})
        return changes | {("layout", "classes", name): one for name, one in classes.items()}

    def _site_lines(self) -> str:
        changed = self._changed()
        lines = [super()._site_lines()]
        if "turbine_class" in changed:
            lines.append(f"  turbine_class: {inline(self.turbine_class)}")
        if "classes" in changed:
            lines.append(f"# Under `layout:`\n#   classes: {inline(changed['classes'])}")
        return "\n".join(lines)


def _against(row: pd.Series) -> str:
    return "" if row.isna().any() else f" {row.site:.3g} against {row.limit:g}"
