"""The report as a Word file. It is made from the HTML page, so the two hold the same."""

from pathlib import Path

from windlab.report._document._contents import Document
from windlab.report._document._html import render_report


def write_docx(document: Document, path: Path) -> None:
    from windlab.report._document._docx._convert import convert

    file = convert(render_report(document), document.results["site"])
    file.core_properties.author = document.study.site.report.author or ""
    file.save(str(path))
