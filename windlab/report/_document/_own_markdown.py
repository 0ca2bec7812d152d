"""An analyst's Markdown as HTML, with no number changed and no text dropped."""

import re
from collections.abc import Iterator
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

from windlab.errors import InputError

_HEADER = re.compile(r"\A---\r?\n[a-z_-]+:.*\n([ \t]*\S.*\n)*?---[ \t\r]*\n")
_CODE_OR_COMMENT = re.compile(
    r"(?P<code>```.*?```|~~~.*?~~~|`[^`\n]+`)"
    r"|^ {0,3}<!--.*?-->"
    r"|<!--((?!\n\s*\n).)*?-->",  # one that starts within a line ends within its paragraph
    re.DOTALL | re.MULTILINE,
)
_TIMES = re.compile(r"(?<=[0-9A-Za-z)])\*+(?=[0-9A-Za-z(])")
_LINE_BREAK = re.compile("&lt;br ?/?&gt;")


def _times_sign(state: StateInline, is_silent: bool) -> bool:
    """A star between two figures or letters is no emphasis, or 2*40 would read as 240."""
    if found := _TIMES.match(state.src, state.pos, state.posMax):
        state.pending += "" if is_silent else found[0]
        state.pos = found.end()
    return bool(found)


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
_MARKDOWN.disable("reference")  # or a footnote would be taken for a link's address, and vanish
_MARKDOWN.inline.ruler.before("emphasis", "times_sign", _times_sign)


def parts_of(text: str, path: Path) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each paragraph, list or table, with the addresses and captions of the pictures in it."""
    text = _CODE_OR_COMMENT.sub(lambda found: found["code"] or "", _HEADER.sub("", text))
    tokens = _MARKDOWN.parse(text)
    _require_whole_rows(path, text, tokens)
    _put_under_the_chapter(tokens)
    _keep_numbers(tokens)
    part: list[Token] = []
    images: list[Token] = []
    for token in tokens:
        images += [one for one in token.children or [] if one.type == "image"]
        token.children = token.children and [one for one in token.children if one.type != "image"]
        part.append(token)
        if token.level == 0 and token.nesting <= 0:
            html = _MARKDOWN.renderer.render(part, _MARKDOWN.options, {})
            if token.type == "table_close":  # whose cells have no other way to break a line
                html = f'<div class="scroll">{_LINE_BREAK.sub("<br>", html)}</div>'
            pictures = [(str(one.attrs["src"]), _caption(one)) for one in images]
            yield re.sub(r"<p>\s*</p>", "", html), pictures
            part, images = [], []


def _caption(image: Token) -> str:
    description = "".join(one.content for one in image.children or [])
    return ": ".join(dict.fromkeys(filter(None, [description, str(image.attrs.get("title", ""))])))


def _put_under_the_chapter(tokens: list[Token]) -> None:
    headings = [token for token in tokens if token.type.startswith("heading_")]
    top = min((int(token.tag[1]) for token in headings), default=1)
    for token in headings:
        token.tag = f"h{min(int(token.tag[1]) - top + 3, 6)}"


def _keep_numbers(tokens: list[Token]) -> None:
    """An item such as "25. March" keeps its number. Items that are all called 1 count on."""
    before: dict[int, str] = {}  # the last item's number, at each depth
    for item in (token for token in tokens if token.type == "list_item_open"):
        if item.info and not item.info == before.get(item.level) == "1":
            item.attrs["value"] = item.info
        before[item.level] = item.info


def _require_whole_rows(path: Path, text: str, tokens: list[Token]) -> None:
    """Markdown drops the cells of a row that its table has no heading for."""
    lines = re.split(r"\r\n?|\n", text)
    width = 0
    for token in tokens:
        width = 0 if token.type == "table_open" else width + (token.type == "th_open")
        if token.type == "tr_open" and width and token.map:
            row = re.sub(r"^[\s>]*\|?|(?<!\\)[|\s]*$", "", lines[token.map[0]])
            if (cells := len(re.split(r"(?<!\\)\|", row))) > width:
                raise InputError(
                    f"{path}: the row “{row.strip()[:60]}” has {cells} cells, and its table has "
                    f"{width} headings. Add a heading, or write \\| for a bar within a cell."
                )
