"""How Sphinx builds the manual. The site needs no network: its formulas are MathML."""

import os
import re
from pathlib import Path

import nbformat
from docutils import nodes
from latex2mathml.converter import convert

import windlab

ROOT = Path(__file__).parents[1]
os.environ["WINDLAB_CACHE"] = str(ROOT / "build" / "cache")
os.environ["OMP_NUM_THREADS"] = "1"  # two notebooks run at once

project = "windlab"
release = windlab.__version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False
myst_heading_anchors = 3
myst_update_mathjax = False
nb_execution_mode = "auto"
nb_execution_excludepatterns = ["lessons/*"] if os.environ.get("LESSONS") == "unrun" else []
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_output_stderr = "remove"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"windlab {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_context = {"default_mode": "light"}
html_theme_options = {"navbar_end": [], "footer_start": [], "footer_end": []}


def copy_lessons(app):
    """The chapters without their widgets, which need a running kernel."""
    folder = Path(app.srcdir, "lessons")
    folder.mkdir(exist_ok=True)
    for source in (ROOT / "notebooks").glob("*.ipynb"):
        notebook = nbformat.read(source, as_version=4)
        notebook.cells = [c for c in notebook.cells if "explore" not in c.metadata.get("tags", [])]
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            tags = cell.metadata.setdefault("tags", [])
            cell.outputs = []
            if "teaching" not in tags:
                tags.append("hide-input")
        target = folder / source.name
        text = nbformat.writes(notebook)
        if not target.exists() or target.read_text("utf-8") != text:  # or it would run again
            target.write_text(text, "utf-8")


def to_mathml(latex, display):
    """With room around the names of functions, which browsers would run into their neighbours."""
    spaced = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'
    return re.sub(r"<mi>(ln|exp|sin|cos|tan)</mi>", spaced, convert(latex, display=display))


def inline_formula(translator, node):
    translator.body.append(to_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def block_formula(translator, node):
    for formula in filter(str.strip, node.astext().split("\n\n")):
        translator.body.append(f'<div class="formula">{to_mathml(formula, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("builder-inited", copy_lessons)
    app.add_html_math_renderer("mathml", (inline_formula, None), (block_formula, None))
