"""An executed notebook, sorted into its conclusion, its body and its part of the appendix."""

import re
from dataclasses import dataclass, field
from html import escape
from typing import Any

from windlab._util.notes import without_hint
from windlab.report._chapter._notebook import (
    SHORTENED,
    Notebook,
    status_of,
    tags,
    without_install_paths,
)
from windlab.report._chapter._page import KEY, note_in, sentence_html
from windlab.report._document import _markdown
from windlab.report._document._repeats import condensed

# Outputs that the report gathers elsewhere: at the top of the chapter, or after the first page.
_GATHERED = ("lead", "assumption", "left_out", "unused")


@dataclass(frozen=True)
class Block:
    html: str
    caption: str = ""
    image: tuple[str, str] | None = None  # its file's suffix, and its content in base 64
    rows: list[list[Any]] | None = None  # of a table
    is_prose: bool = False  # from a Markdown cell


@dataclass
class Parts:
    lead: list[str] = field(default_factory=list)
    body: list[Block] = field(default_factory=list)
    appendix: list[Block] = field(default_factory=list)


def sort_out(notebook: Notebook, teaching: bool, is_whole: bool = False) -> Parts:
    """The chapter as far as it ran. A lesson keeps its order, as does a chapter that `is_whole`."""
    parts = Parts()
    remarks: list[Block] = []
    lines = condensed(map(without_hint, [*notebook.notes("warning"), *notebook.notes("remark")]))
    for section in _sections(notebook):
        body: list[Block] = []
        appendix: list[Block] = []
        has_lost_outputs = any(SHORTENED in cell.metadata for cell in section)
        for cell in section:
            target = appendix if "appendix" in tags(cell) and not (teaching or is_whole) else body
            blocks = [_prose(cell, notebook.title)] if cell.cell_type == "markdown" else []
            if "teaching" in tags(cell) and cell.cell_type == "code":
                blocks.append(Block(f"<pre><code>{escape(cell.source)}</code></pre>"))
            for output in cell.get("outputs", []):
                facts = output.get("metadata", {}).get(KEY, {})
                is_of_a_station = "warning" in facts and facts.get("source")
                if (facts.keys() & _GATHERED or is_of_a_station) and not teaching:
                    has_lost_outputs = True
                    parts.lead += [facts["lead"]] if "lead" in facts else []
                elif block := _block(output, lines):
                    is_a_remark = "remark" in facts and not teaching
                    has_lost_outputs |= is_a_remark
                    (remarks if is_a_remark else blocks).append(block)
            if "teaching" in tags(cell):
                blocks = [Block('<div class="teaching">'), *blocks, Block("</div>")]
            target += blocks
        _add_section(parts, _heading(section[0]), body, appendix, has_lost_outputs)
    parts.appendix += [Block("<h3>Notes</h3>"), *remarks] if remarks else []
    return parts


def _add_section(
    parts: Parts, heading: str, body: list[Block], appendix: list[Block], has_lost_outputs: bool
) -> None:
    """A heading and its text go where the results are, and nowhere if all were left out."""
    in_body, in_appendix = (any(not b.is_prose for b in blocks) for blocks in (body, appendix))
    if heading and not in_body and in_appendix:
        parts.appendix += [*body, *appendix]
    elif in_body or not (heading and has_lost_outputs):
        parts.body += body
        if heading and body and appendix:
            parts.appendix.append(Block(_markdown.to_html(heading)))
        parts.appendix += appendix


def _heading(cell: Any) -> str:
    found = cell.cell_type == "markdown" and re.match(r"## .+", cell.source)
    return found[0] if found else ""


def _sections(notebook: Notebook) -> list[list[Any]]:
    sections: list[list[Any]] = []
    for cell in notebook.node.cells:
        if notebook.failure and status_of(cell) == "pending":
            break
        if _heading(cell) or not sections:
            sections.append([])
        sections[-1].append(cell)
    return sections


def _prose(cell: Any, title: str) -> Block:
    html = _markdown.to_html(cell.source.removeprefix(f"# {title}"))
    for name, bundle in cell.get("attachments", {}).items():
        kind, data = next(iter(bundle.items()))
        html = html.replace(f"attachment:{name}", escape(f"data:{kind};base64,{data}"))
    return Block(html, is_prose=True)


def _block(output: Any, lines: dict[str, str]) -> Block | None:
    """A note takes its line out of `lines`, and is not shown if that has none."""
    facts = output.get("metadata", {}).get(KEY, {})
    data = output.get("data", {})
    # Warnings and tracebacks are for the analyst, who finds them in the executed notebook.
    if facts.get("hidden") or output.output_type == "error" or output.get("name") == "stderr":
        return None
    if output.output_type == "stream":
        return Block(f"<pre>{escape(without_install_paths(output.text))}</pre>")
    for kind, start in {"warning": '"banner"><b>Warning:</b> ', "remark": '"remark">'}.items():
        if kind in facts:
            line = lines.pop(without_hint(note_in(facts, kind)), None)
            return Block(f"<p class={start}{sentence_html(line)}</p>") if line else None
    if "table" in facts:
        return Block(data["text/html"], facts["table"]["caption"], rows=facts["table"]["rows"])
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return figure(kind, data[kind].strip(), output.metadata.get(kind, {}), facts)
    if markup := data.get("text/html") or data.get("image/svg+xml"):
        return Block(markup)
    if text := data.get("text/markdown") or data.get("text/latex"):
        return Block(_markdown.to_html(text))
    return Block(f"<pre>{escape(without_install_paths(data.get('text/plain', '')))}</pre>")


def figure(kind: str, content: str, size: dict[str, Any], facts: dict[str, Any]) -> Block:
    caption = facts.get("caption", "")
    description = facts.get("description")
    alternative = f"{caption} {f'It shows: {description}.' if description else ''}".strip()
    width = f' width="{int(size["width"])}"' if size.get("width") else ""
    source = f"data:{kind};base64,{escape(content)}"
    image = f'<img src="{source}" alt="{escape(alternative or "A figure")}"{width}>'
    html = f'<figure class="image">{image}<figcaption>{escape(caption)}</figcaption></figure>'
    return Block(html, caption, image=(kind.partition("/")[2], content))
