"""The report as one page that needs no network and runs no script."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from windlab.report._chapter._page import sentence_html
from windlab.report._chapter._wording import counted, listed
from windlab.report._document._contents import Document, logo_address
from windlab.report._document._summary import check_value

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
)
_TEMPLATES.filters |= {
    "sentence": lambda text: Markup(sentence_html(text)),
    "blocks": lambda blocks: Markup("\n".join(block.html for block in blocks)),
    "css_text": lambda text: Markup("".join(f"\\{ord(letter):06x}" for letter in text)),
    "check_value": check_value,
    "counted": counted,
    "listed": listed,
}


def render_page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def render_report(document: Document, pages: Mapping[str, int] | None = None) -> str:
    """`pages` has the printed page of each section, for the contents."""
    return render_page(
        "report.html.j2",
        document=document,
        study=document.study,
        results=document.results,
        review=document.review,
        logo=logo_address(document.study),
        pages=pages or {},
    )
