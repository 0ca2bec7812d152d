"""What a notebook uses to open its site, and to put words, figures and numbers in the report."""

import ast
import math
import re
import warnings
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from windlab.errors import InputError, InsufficientDataError, _suggest
from windlab.io.export import write_csv
from windlab.io.tab import write_tab
from windlab.report import _tables
from windlab.study import Settings, Study, open_site

KEY = "windlab"  # in an output's metadata: what the report reads back
OWN_PARAMETERS = ("site_file", "export_dir")


def open_chapter(name: str, namespace: Mapping[str, Any]) -> "Chapter":
    """Start a chapter from a notebook's `globals()`: its `site_file`, and any settings it defines.

    A misspelt parameter, which papermill only warns of, is an error here.
    """
    from windlab import plots

    _check_injected(namespace.get("In", []))
    settings = {key: namespace[key] for key in Settings.model_fields if key in namespace}
    chapter = Chapter(
        name, open_site(namespace.get("site_file"), **settings), namespace.get("export_dir")
    )
    plots.use_style()
    site = chapter.study.site
    title = f"Site: {site.name}" + (" (synthetic data)" if site.synthetic else "")
    _show(
        title,
        f"<p><b>{escape(title)}</b></p>",
        settings=chapter.study.settings.model_dump(mode="json"),
        hidden=True,
    )
    return chapter


def assigned_names(source: str) -> list[str]:
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return []
    targets = [t for s in statements if isinstance(s, ast.Assign) for t in s.targets]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def _check_injected(cells: list[str]) -> None:
    known = {*OWN_PARAMETERS, *Settings.model_fields}
    for source in cells:
        names = assigned_names(source)
        for name in names if source.startswith("# Parameters\n") else []:
            if name not in known:
                raise InputError(f"Unknown parameter {name!r}. {_suggest(name, sorted(known))}")
        known.update(names)


def _show(text: str, html: str | None = None, **facts: Any) -> None:
    from IPython.display import display

    data = {"text/plain": text}
    if html:  # the classes keep JupyterLab from typesetting dollar signs in users' text
        data["text/html"] = f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
    display(data, raw=True, metadata={KEY: facts})


def _plain(value: Any) -> Any:
    """A value as strict JSON holds it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index) and np.ndim(
        np.array(value, dtype=object)
    ):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.3g}") if isinstance(value, float) else value


class Chapter:
    """All text given here is shown as plain text, so names from users' files are safe in it."""

    def __init__(self, name: str, study: Study, export_dir: str | Path | None = None) -> None:
        self.name, self.study = name, study
        self._exports = Path(str(export_dir)) if export_dir else None

    @property
    def interactive(self) -> bool:
        """True at a person's keyboard, and False under papermill or any other headless run."""
        from IPython.core.getipython import get_ipython

        kernel = getattr(get_ipython(), "kernel", None)
        return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))

    def say(self, text: str) -> None:
        _show(text, f"<p>{sentence_html(text)}</p>")

    def conclude(self, text: str) -> None:
        """A finding, set apart from the text around it."""
        _callout("finding", "", text, "#0072b2")

    def warn(self, text: str) -> None:
        """A warning, repeated in the report's summary."""
        _callout("warning", "Warning: ", text, "#d55e00", warning=text)

    def assume(self, text: str) -> None:
        """A sentence that starts with "Assumed", repeated in the report's summary."""
        _callout("assumption", "", text, "#999999", assumption=text)

    def notes(self, notes: Iterable[str]) -> None:
        """Show the notes of a record or a model, each as what it is."""
        for note in notes:
            if note.startswith("Warning: "):
                self.warn(as_sentence(note))
            elif note.startswith("Assumed"):
                self.assume(note)
            else:
                self.say(note)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        digits: int | Mapping[str, int] | None = None,
    ) -> None:
        """Show a table, and export it unrounded as `<chapter>_<name>.csv`."""
        self.export(table, f"{self.name}_{name}")
        title, body = f"<figcaption>{escape(caption)}</figcaption>", _tables.to_html(table, digits)
        _show(caption, f'<figure class="table">{title}{body}</figure>')

    def figure(self, axes: Any, caption: str) -> None:
        """Show the figure that holds `axes` (or a figure itself), and close it."""
        from IPython.display import display

        from windlab import plots

        figure = np.ravel(axes)[0].figure
        image = plots.to_png(figure)
        size = {"width": round(100 * figure.get_figwidth())}
        display(
            {"image/png": b64encode(image).decode(), "text/plain": caption},
            raw=True,
            metadata={"image/png": size, KEY: {"caption": caption}},
        )
        _show(caption, f"<p><i>{escape(caption)}</i></p>", hidden=True)

    def record(self, **results: Any) -> None:
        """Key numbers for results.json. Names end in their unit."""
        plain = _plain(results)
        _show(
            "\n".join(f"{key}: {_rounded(value)}" for key, value in plain.items()),
            results=plain,
            hidden=True,
        )

    def export(self, table: pd.DataFrame, name: str) -> None:
        """Write `<name>.csv` to the notebook's `export_dir`, if it has one."""
        if self._exports:
            write_csv(table, self._exports / f"{name}.csv")

    def export_tab(self, wind: pd.DataFrame, name: str, height: float) -> None:
        """Write `<name>.tab` there too, if the wind has directions."""
        study = self.study
        if self._exports and "direction" in wind and wind["direction"].count():
            title = f"{study.site.name}: {name.replace('_', ' ')}"
            write_tab(
                wind,
                self._exports / f"{name}.tab",
                height,
                study.latitude,
                study.longitude,
                title,
                study.settings.sectors,
            )

    def leave_out(self, reason: str) -> None:
        """Say why a section is not there."""
        _show(
            f"Left out: {reason}", f'<p class="absent"><i>Left out: {sentence_html(reason)}</i></p>'
        )

    def skip(self, reason: str) -> NoReturn:
        """End the chapter here because it lacks its input. That is not a failure."""
        _callout("skipped", "Skipped: ", reason, "#999999", skipped=reason)
        warnings.filterwarnings("ignore", "To exit: use")
        raise SystemExit(0)  # which papermill takes for an orderly end

    @contextmanager
    def optional(self) -> Iterator[None]:
        """A section that is left out, with the reason, if the data cannot support it."""
        try:
            yield
        except InsufficientDataError as error:
            self.leave_out(str(error))

    @contextmanager
    def required(self) -> Iterator[None]:
        """A section without which the chapter is skipped, with the reason."""
        try:
            yield
        except InsufficientDataError as error:
            self.skip(str(error))


def as_sentence(note: str) -> str:
    """A warning without its prefix.

    A leading name, which has more than plain letters, keeps its case.
    """
    text = note.removeprefix("Warning: ")
    return text[0].upper() + text[1:] if text.split()[0].isalpha() else text


def sentence_html(text: str) -> str:
    """Escaped text, with `keys` in code type and real minus signs."""
    html = re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))
    return re.sub(r"(?<=[ (])-(?=\d)", "−", re.sub(r"(?<=\d) %", "\u00a0%", html))


def _callout(kind: str, label: str, text: str, colour: str, **facts: Any) -> None:
    html = (
        f'<p class="{kind}" style="border-left:4px solid {colour};padding:.3em '
        f'.8em"><b>{label}</b>{sentence_html(text)}</p>'
    )
    _show(label + text, html, **facts)
