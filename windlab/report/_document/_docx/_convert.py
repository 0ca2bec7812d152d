"""The report's HTML, element by element, as Word's paragraphs and tables."""

import io
import re
from base64 import b64decode
from collections import Counter
from typing import Any

import lxml.html
import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.image.exceptions import UnrecognizedImageError
from docx.shared import Mm, Pt

from windlab.report._document._docx import _word
from windlab.report._document._docx._word import SHADES, WIDTH, element

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INLINE = {"a", "b", "strong", "i", "em", "s", "code", "span", "small", "sub", "sup", "br", "math"}
_FONTS = {"b": "bold", "strong": "bold", "th": "bold", "i": "italic", "em": "italic", "s": "strike"}
_FONTS |= {"sub": "subscript", "sup": "superscript"}
_STYLE_OF = {"h1": "Title", "h2": "Heading 1", "h3": "Heading 2", "blockquote": "Quote"}
_STYLE_OF |= dict.fromkeys(["h4", "h5", "h6"], "Heading 3")
_STYLE_OF |= {"lead": "Conclusion", "finding": "Conclusion", "banner": "Warning"}
_STYLE_OF |= {"kicker": "Subtitle", "facts": "Subtitle"}
_ROW_SHADES = {"fail": SHADES["Warning"], "warn": "FDF8E1"}
_LETTER, _PADDING = Mm(1.6), Mm(3)  # of a table's cell
_WIDE_LETTER, _WIDE_PADDING = Mm(2), Mm(5.5)  # where another font stands in for Calibri
_TALLEST = Mm(105)
_SHORT_TABLE = 25  # rows, which stay on one page


def convert(html: str, title: str) -> Any:
    page = lxml.html.fromstring(_NOT_IN_XML.sub(" ", html)).find(".//main")
    writer = _Writer(_NOT_IN_XML.sub(" ", title), page)
    writer.blocks(page)
    return writer.file


class _Writer:
    def __init__(self, title: str, page: Any) -> None:
        self.file = _word.new_document(title)
        self._numbers: Counter[str] = Counter()
        self._chapters = page.xpath(".//section/h2")
        self._starts_a_page = False

    def _paragraph(self, style: str | None = None) -> Any:
        paragraph = self.file.add_paragraph(style=style)
        paragraph.paragraph_format.page_break_before = self._starts_a_page or None
        self._starts_a_page = False
        return paragraph

    def blocks(self, parent: Any, style: str | None = None) -> None:
        """Text that stands between blocks becomes a paragraph of its own."""
        paragraph = None
        for part in parent.xpath("text()|*"):
            if isinstance(part, str) or part.tag in _INLINE:
                if paragraph is not None or not isinstance(part, str) or part.strip():
                    paragraph = paragraph or self._paragraph(style)
                    _inline(paragraph, part, {parent.tag})
            else:
                paragraph = None
                self._block(part, style)

    def _block(self, node: Any, style: str | None) -> None:
        self._starts_a_page |= node.tag == "nav" or "apart" in node.classes
        if node.tag in ("style", "script"):
            return
        special = {
            "nav": self._contents,
            "figure": self._figure,
            "img": self._picture,
            "svg": self._picture,
            "table": self._table,
            "dl": self._facts,
            "ul": self._list,
            "ol": self._list,
        }
        if write := self._cards if "cards" in node.classes else special.get(node.tag):
            write(node)
            return
        named = [_STYLE_OF[name] for name in [*node.classes, node.tag] if name in _STYLE_OF]
        self.blocks(node, next(iter(named), style))
        if node in self._chapters:
            _word.bookmark(self.file.paragraphs[-1], self._chapters.index(node))

    def _contents(self, _: Any) -> None:
        """LibreOffice fills the page numbers in only if it does not see the field around them."""
        self._paragraph("TOC Heading").add_run("Contents")
        for number, heading in enumerate(self._chapters):
            paragraph = self._paragraph("toc 1")
            if number == 0:
                _word.begin_field(paragraph, r'TOC \o "1-1" \h')
                _word.for_word_alone(paragraph.runs)
            paragraph.add_run(f"{heading.text_content()}\t")
            _word.field(paragraph, rf"PAGEREF _Toc{number} \h")
        _word.mark(paragraph, "end")
        _word.for_word_alone(paragraph.runs[-1:])

    def _list(self, node: Any) -> None:
        """Word's own numbers would run on from one list to the next."""
        depth = min(len(node.xpath("ancestor::li")), 2)
        number = int(node.get("start", 1)) - 1
        for item in node.findall("li"):
            number = int(item.get("value", number + 1))
            if node.tag == "ol":
                first = item[0] if len(item) and item[0].tag == "p" else item
                first.text = f"{number}.\u00a0{first.text or ''}"
            style = "List" if node.tag == "ol" else "List Bullet"
            self.blocks(item, style + f" {depth + 1}" * bool(depth))

    def _figure(self, node: Any) -> None:
        kind = next((one for one in ("table", "image") if one in node.classes), None)
        for part in node:
            if part.tag != "figcaption":
                self._block(part, None)
                continue
            caption = self._paragraph("Caption")
            caption.paragraph_format.keep_with_next = kind == "table"
            if label := {"table": "Table", "image": "Figure"}.get(kind or ""):
                self._numbers[label] += 1
                caption.add_run(f"{label} ")
                _word.field(caption, rf"SEQ {label} \* ARABIC", str(self._numbers[label]))
                caption.add_run(". ")
            _inline(caption, part, set())

    def _picture(self, node: Any) -> None:
        paragraph = self._paragraph()
        description = node.get("alt", "A drawing")
        content = b64decode(node.get("src", "").partition(";base64,")[2])
        try:
            shape = paragraph.add_run().add_picture(io.BytesIO(content))
        except UnrecognizedImageError:
            paragraph.add_run(f"{description}: see report.html, as Word takes no such picture.")
            return
        is_logo = node.getparent().tag == "header"
        width = min(WIDTH * int(node.get("width", 840)) / 840, WIDTH)
        scale = min(width / shape.width, (Mm(14) if is_logo else _TALLEST) / shape.height)
        shape.width, shape.height = int(scale * shape.width), int(scale * shape.height)
        shape._inline.docPr.set("descr", description)
        shape._inline.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice adds a margin
        paragraph.alignment = None if is_logo else WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = not is_logo

    def _grid(self, widths: list[float], rows: int) -> list[list[Any]]:
        """The cells of a new table, each with its paragraph in the tables' style."""
        table = self.file.add_table(rows, len(widths))
        table.autofit = False
        _word.rule_under_rows(table)
        style = self.file.styles["Table Text"].style_id
        for column, width in zip(table.columns, widths, strict=True):
            column.width = int(width)
        cells = [list(row.cells) for row in table.rows]
        for row, own in zip(table.rows, cells, strict=True):
            row._tr.get_or_add_trPr().append(element("w:cantSplit"))
            for cell, width in zip(own, widths, strict=True):
                cell.width = int(width)
                cell.paragraphs[0]._p.style = style
        self._paragraph("Table Text")  # or two tables would join
        return cells

    def _table(self, node: Any) -> None:
        rows = node.xpath("tr|*/tr")
        places = _places(rows)
        if not places:
            return
        widths = _widths(places)
        is_wide = sum(widths) > WIDTH
        if is_wide:
            widths = list(np.multiply(widths, WIDTH / sum(widths)))
        if is_signed := "signatures" in node.getparent().classes:
            widths = [WIDTH / len(widths)] * len(widths)
        cells = self._grid(widths, len(rows))
        for (row, column), part in places.items():
            cell = cells[row][column]
            paragraph = cell.paragraphs[0]
            _inline(paragraph, part, set())
            if _is_right(part):
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif _is_right(part.getprevious()):  # or the two would read as one
                paragraph.paragraph_format.left_indent = _LETTER
            is_kept = part.tag == "th" or row < len(rows) - 1 < _SHORT_TABLE
            paragraph.paragraph_format.keep_with_next = is_kept or None
            paragraph.paragraph_format.space_before = Pt(16) if is_signed and row else None
            for run in paragraph.runs if is_wide else ():
                run.font.size = Pt(7)
            if (span := int(part.get("colspan", 1))) > 1:
                cell.merge(cells[row][min(column + span, len(widths)) - 1])
            if shade := _ROW_SHADES.get(rows[row].get("class", "")):
                cell._tc.get_or_add_tcPr().append(_word.shading(shade))
        for row, own in zip(rows, cells, strict=True):
            if row.getparent().tag == "thead":
                own[0]._tc.getparent().trPr.append(element("w:tblHeader"))

    def _facts(self, node: Any) -> None:
        cells = self._grid([Mm(24), WIDTH - Mm(24)], len(node) // 2)
        for cell, part in zip((cell for row in cells for cell in row), node, strict=False):
            _inline(cell.paragraphs[0], part, set())

    def _cards(self, node: Any) -> None:
        cells = self._grid([WIDTH / 4] * 4, -(-len(node) // 4)) if len(node) else []
        for cell, card in zip((cell for row in cells for cell in row), node, strict=False):
            label, value, remark = (part.text_content() for part in card)
            paragraph = cell.paragraphs[0]
            paragraph.add_run(f"{label}\n")
            figure = paragraph.add_run(value)
            figure.bold, figure.font.size = True, Pt(12)
            paragraph.add_run(f"\n{remark}")
            shades = {"doubted": SHADES["Warning"], "main": SHADES["Conclusion"]}
            for shade in [shade for name, shade in shades.items() if name in card.classes][:1]:
                cell._tc.get_or_add_tcPr().append(_word.shading(shade))


def _inline(paragraph: Any, part: Any, around: set[str]) -> None:
    """`around` are the tags that it stands in."""
    if isinstance(part, str):
        text = part.strip("\n") if "pre" in around else re.sub(r"[ \t\r\n]+", " ", part)
        run = paragraph.add_run(text if len(paragraph._p) > 1 or "pre" in around else text.lstrip())
        for tag in around & _FONTS.keys():
            setattr(run.font, _FONTS[tag], True)
        if around & {"code", "pre"}:
            run.font.name = "Consolas"
    elif part.tag == "math":
        paragraph._p.append(element("m:oMath", *_word.formula(part)))
    elif part.tag == "br":
        paragraph.add_run().add_break()
    elif part.tag not in ("style", "script"):
        for inner in part.xpath("text()|*"):
            _inline(paragraph, inner, around | {part.tag})
        address = part.get("href", "")
        if re.match("https?:|mailto:", address) and part.text_content() not in address:
            paragraph.add_run(f" ({address})")


def _is_right(cell: Any) -> bool:
    return cell is not None and "text-align:right" in cell.get("style", "")


def _places(rows: list[Any]) -> dict[tuple[int, int], Any]:
    """Each cell by its row and its column, around those that span several."""
    places = {}
    taken: set[tuple[int, int]] = set()
    for row, cells in enumerate(rows):
        column = 0
        for cell in cells.xpath("th|td"):
            while (row, column) in taken:
                column += 1
            places[row, column] = cell
            down, across = (range(int(cell.get(span, 1))) for span in ("rowspan", "colspan"))
            taken.update((row + more, column + further) for more in down for further in across)
    return places


def _widths(places: dict[tuple[int, int], Any]) -> list[float]:
    """Each column gets its longest word, and then a share of what its longest text would need."""
    least, most = np.zeros((2, 1 + max(column for _, column in places)))
    for (_, column), cell in places.items():
        if cell.get("colspan", "1") == "1":
            text = cell.text_content()
            word = min(max(map(len, text.split(" "))), 24)
            is_whole = "nowrap" in cell.get("style", "")
            room = cell.tag == "th" or word < 5  # bold letters, or a few wide ones
            least[column] = max(least[column], (len(text) if is_whole else word) + room)
            most[column] = max(most[column], len(text) + (cell.tag == "th"))
    tight = _LETTER * least + _PADDING
    whole_words = _WIDE_LETTER * least + _WIDE_PADDING
    whole_lines = np.maximum(whole_words, (_LETTER + _WIDE_LETTER) / 2 * most + _WIDE_PADDING)
    stages = np.array([tight, whole_words, whole_lines])
    return [float(np.interp(WIDTH - 1, stages.sum(axis=1), column)) for column in stages.T]
