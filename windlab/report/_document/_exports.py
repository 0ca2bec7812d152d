"""What a run exports beside the chapters' own files: workbooks, figures and other tools' files."""

import re
from base64 import b64decode
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from windlab.io import write_srw, write_windio
from windlab.io.export import write_csv
from windlab.report._document._contents import Document
from windlab.report._document._site_conditions import write_site_conditions

_Rows = list[list[Any]]
_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 70  # letters


def write_exports(document: Document, folder: Path) -> None:
    review = document.review
    study = document.study
    if review.steps is not None:
        write_csv(review.steps, folder / "mean_speed_steps.csv")
    if review.completed is not None and not (folder / "completed_series.csv").exists():
        write_csv(review.completed, folder / "completed_series.csv")
    if review.typical_year is not None:
        place = study.latitude, study.longitude, study.elevation
        path = folder / "long_term_hub.srw"
        write_srw(review.typical_year, path, review.hub_height, study.site.name, place)
    if review.load_conditions:
        write_site_conditions(review.load_conditions, document, folder)
    if review.windio:
        write_windio(review.windio, folder / "windio.yaml")
    _write_figures(document, folder / "figures")
    _write_workbook(document, folder / "results.xlsx")


def _write_figures(document: Document, folder: Path) -> None:
    images = {"00_summary.png": document.review.picture} if document.review.picture else {}
    figures = [(block.caption, block.image) for block in document.blocks() if block.image]
    for number, (caption, (suffix, content)) in enumerate(figures, 1):
        words = re.findall("[a-z0-9]+", caption.lower())[:6]
        images[f"{'_'.join([f'{number:02d}', *words])[:60]}.{suffix}"] = content
    for name, content in images.items():
        folder.mkdir(exist_ok=True)
        (folder / name).write_bytes(b64decode(content))


def _summary_rows(document: Document) -> _Rows:
    about = document.study.site.report
    rows: _Rows = [["Figure", "Value", "Unit", "90 % from", "90 % to", "Remark", "Checks"]]
    for figure in document.key_figures:
        low, high = figure.interval or (None, None)
        label = figure.label.replace("\u00a0", " ")
        doubt = "rests on a failed check" if figure.is_doubted else None
        rows.append([label, figure.value, figure.unit, low, high, figure.remark, doubt])
    facts = {
        "Client": about.client,
        "Author": about.author,
        "Revision": about.revision,
        "Issued": document.results["created"][:10],
        **document.review.campaign,
        "Findings": document.findings,
    }
    return [*rows, [], *([name, *[None] * 4, text] for name, text in facts.items() if text)]


def _tables(document: Document) -> Iterator[tuple[str, str, _Rows]]:
    """Each table's sheet, caption and rows. Those of the report have their number there."""
    shown = [(block.caption, block.rows) for block in document.blocks() if block.rows]
    for number, (caption, rows) in enumerate(shown, 1):
        yield f"Table {number}", caption, rows
    taken = {"summary", "notes", "contents", "history"}  # Excel keeps the last for itself
    for sheet in document.sheets:
        name = re.sub(r"\W", "_", sheet["caption"].removesuffix(".csv"))[: _LONGEST_SHEET_NAME - 3]
        names = (f"{name} {count}" if count > 1 else name for count in range(1, 100))
        name = next(name for name in names if name and name.lower() not in taken)
        taken.add(name.lower())
        yield name, f"The same as {sheet['caption']}", sheet["rows"]


def _write_workbook(document: Document, path: Path) -> None:
    from xlsxwriter import Workbook

    tables = list(_tables(document))
    notes = [[heading, text] for heading, texts in document.notes.items() for text in texts]
    contents = [[name, caption] for name, caption, _ in tables]
    sheets = [
        (
            "Summary",
            f"Wind resource assessment: {document.results['site']}",
            _summary_rows(document),
        ),
        ("Notes", "What to keep in mind", [["Kind", "Note"], *notes]),
        ("Contents", "The tables", [["Sheet", "Holds"], *contents]),
        *tables,
    ]
    with Workbook(path, {"in_memory": True}) as book:
        styles = {
            "title": book.add_format({"bold": True}),
            "heading": book.add_format({"bold": True, "bottom": 1}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
            "text": book.add_format({"text_wrap": True, "valign": "top"}),
            "large": book.add_format({"num_format": "#,##0"}),
            "usual": book.add_format({"num_format": "0.0##"}),
        }
        for name, caption, rows in sheets:
            _fill(book.add_worksheet(name), caption, rows, styles)


def _number_style(value: float, styles: dict[str, Any]) -> Any:
    """None for a small number, which keeps all its digits."""
    if abs(value) >= 1000:
        return styles["large"]
    return styles["usual"] if abs(value) >= 0.1 else None


def _fill(sheet: Any, caption: str, rows: _Rows, styles: dict[str, Any]) -> None:
    """Every text is written as a string, so that none can run as a formula."""
    sheet.write_string(0, 0, caption, styles["title"])
    sheet.freeze_panes(2, 0)
    widths: dict[int, int] = {}
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values):
            width = 10
            if isinstance(value, dict):
                moment = datetime.fromisoformat(value["time"])
                width = 16
                sheet.write_datetime(row, column, moment, styles["time"])
            elif isinstance(value, str) and value:
                width = min(len(value), _WIDEST_COLUMN)
                sheet.write_string(row, column, value, styles["text" if row > 1 else "heading"])
            elif isinstance(value, float):
                sheet.write_number(row, column, value, _number_style(value, styles))
            elif isinstance(value, int):
                sheet.write(row, column, value)
            widths[column] = max(widths.get(column, 0), width)
    for column, width in widths.items():
        sheet.set_column(column, column, width + 2)
