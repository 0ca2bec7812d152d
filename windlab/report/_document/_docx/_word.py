"""What Word has, and python-docx gives no method for: fields, shading, bookmarks and formulas."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

WIDTH = Mm(174)  # of the text
_BLUE, _GREY = RGBColor(0, 0x5A, 0x8E), RGBColor(0x56, 0x61, 0x6B)
# The size in points, the colour, and the points before and after.
_STYLES = {
    "Normal": (10, None, 0, 5),
    "Title": (24, _BLUE, 0, 4),
    "Subtitle": (10, _GREY, 0, 4),
    "Heading 1": (15, _BLUE, 18, 6),
    "Heading 2": (12, _BLUE, 10, 3),
    "Heading 3": (10.5, _BLUE, 8, 2),
    "Caption": (9, _GREY, 6, 4),
    "Footer": (8, _GREY, 0, 0),
    "Table Text": (8.5, None, 1, 1),
    "Conclusion": (10, None, 4, 6),
    "Warning": (10, None, 4, 6),
    "TOC Heading": (15, _BLUE, 0, 6),
    "toc 1": (10, None, 0, 1),
}
SHADES = {"Conclusion": "EEF6FB", "Warning": "FDF0E6"}
# MathML's scripts and fractions as Word's, each with the names of its parts.
_FORMULAS = {
    "msup": ("sSup", "e", "sup"),
    "mover": ("limUpp", "e", "lim"),
    "msub": ("sSub", "e", "sub"),
    "munder": ("limLow", "e", "lim"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
    "munderover": ("sSubSup", "e", "sub", "sup"),
    "mfrac": ("f", "num", "den"),
}
_EITHER = (
    '<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006" '
    'xmlns:w15="http://schemas.microsoft.com/office/word/2012/wordml">'
    '<mc:Choice Requires="w15"/><mc:Fallback/></mc:AlternateContent>'
)
# The schema fixes the order of a paragraph's properties. These come after its shading.
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc", "w:outlineLvl")


def element(tag: str, *children: Any, **attributes: Any) -> Any:
    prefix = tag.partition(":")[0]
    node = OxmlElement(tag, {qn(f"{prefix}:{key}"): str(one) for key, one in attributes.items()})
    node.extend(children)
    return node


def shading(colour: str) -> Any:
    return element("w:shd", val="clear", color="auto", fill=colour)


def new_document(title: str) -> Any:
    """On A4, with the report's styles and its footer."""
    file = docx.Document()
    properties = file.core_properties
    properties.title, properties.comments = title[:255], ""
    properties.created = properties.modified = datetime.now(UTC)
    section = file.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.bottom_margin = Mm(18)
    section.top_margin = Mm(16)
    section.footer_distance = Mm(9)
    for name, (size, colour, before, after) in _STYLES.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # which name the theme's fonts
        style.font.name, style.font.size, style.font.color.rgb = "Calibri", Pt(size), colour
        form = style.paragraph_format
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1.0
        if name in SHADES:
            style.element.pPr.insert_element_before(shading(SHADES[name]), *_AFTER_SHADING)
    file.styles["Caption"].font.bold = file.styles["Subtitle"].font.italic = False
    for name, leader in {"toc 1": WD_TAB_LEADER.DOTS, "Footer": WD_TAB_LEADER.SPACES}.items():
        stops = file.styles[name].paragraph_format.tab_stops
        stops.clear_all()
        stops.add_tab_stop(WIDTH, WD_TAB_ALIGNMENT.RIGHT, leader)
    footer = section.footer.paragraphs[0]
    footer.add_run(f"{title[:90]}\tPage ")
    field(footer, "PAGE")
    footer.add_run(" of ")
    field(footer, "NUMPAGES")
    # Only the program that lays the pages out knows their numbers.
    file.settings.element.insert_element_before(
        element("w:updateFields", val="true"), "w:footnotePr", "w:compat", "w:rsids"
    )
    return file


def mark(paragraph: Any, kind: str) -> None:
    paragraph.add_run()._r.append(element("w:fldChar", fldCharType=kind))


def begin_field(paragraph: Any, code: str) -> None:
    mark(paragraph, "begin")
    instruction = element("w:instrText")
    instruction.text = code
    paragraph.add_run()._r.append(instruction)
    mark(paragraph, "separate")


def for_word_alone(runs: Iterable[Any]) -> None:
    """Hide these runs' content from other programs, by the standard's own means for that."""
    for run in runs:
        either = parse_xml(_EITHER)
        either[0].extend(list(run._r))
        run._r.append(either)


def field(paragraph: Any, code: str, text: str = "") -> None:
    """`text` is what it shows until it is updated."""
    begin_field(paragraph, code)
    paragraph.add_run(text)
    mark(paragraph, "end")


def bookmark(paragraph: Any, number: int) -> None:
    paragraph._p.append(element("w:bookmarkStart", id=number, name=f"_Toc{number}"))
    paragraph._p.append(element("w:bookmarkEnd", id=number))


def rule_under_rows(table: Any) -> None:
    lines = (
        element(f"w:{side}", val="single", sz=4, color="C9D3DC") for side in ("bottom", "insideH")
    )
    later = "w:shd", "w:tblLayout", "w:tblCellMar", "w:tblLook"
    table._tbl.tblPr.insert_element_before(element("w:tblBorders", *lines), *later)
    sides = (element(f"w:{side}", w=50, type="dxa") for side in ("left", "right"))
    table._tbl.tblPr.insert_element_before(element("w:tblCellMar", *sides), "w:tblLook")


def formula(node: Any) -> list[Any]:
    """The parts of a MathML element, as Word's."""
    parts = [formula(child) for child in node]
    if node.tag in _FORMULAS and len(parts) == len(_FORMULAS[node.tag]) - 1:
        kind, *names = _FORMULAS[node.tag]
        inner = (element(f"m:{name}", *part) for name, part in zip(names, parts, strict=True))
        return [element(f"m:{kind}", *inner)]
    flat = [one for part in parts for one in part]
    if node.tag == "msqrt":
        hidden = element("m:radPr", element("m:degHide", val=1))
        return [element("m:rad", hidden, element("m:deg"), element("m:e", *flat))]
    if flat or not (node.text or "").strip():
        return flat
    text = element("m:t")
    text.text = node.text
    is_upright = node.tag != "mi" or len(node.text) > 1
    return [element("m:r", *[element("m:rPr", element("m:nor"))] * is_upright, text)]
