"""Setting one value in YAML text, with every other character left as it is.

A round trip through a YAML library would keep the comments, but not the spacing, the quotes or
the indentation of lines that nobody asked to change. The parser's positions are enough to do that.
"""

import re
from typing import Any

import yaml

from windlab.study._site._yaml import Place, inline


def set_value(text: str, place: Place, value: Any) -> str:
    """The text with `value` at `place`. None removes it, and a list's length adds an item."""
    node = yaml.compose(text, yaml.BaseLoader)
    key_node = None
    for depth, step in enumerate(place):
        child = _child(node, step)
        if child is None and value is None:
            return text
        if child is None:
            return _add(text, node, key_node, step, _nested(place[depth + 1 :], value))
        parent = node
        key_node, node = child
    if value is None and isinstance(parent, yaml.SequenceNode):
        return _without_item(text, parent, node)
    if value is None and key_node is not None and parent.flow_style:
        start, stop = key_node.start_mark.index, _end(text, node, key_node)
        comma = re.compile(r" *, *").match(text, stop)
        if "#" not in text[start:stop]:
            before = text[:start] if comma else re.sub(r", *\Z", "", text[:start])
            return before + text[comma.end() if comma else stop :]
    if value is None and key_node is not None and not parent.flow_style:
        start = text.rfind("\n", 0, key_node.start_mark.index) + 1
        stop = _line_end(text, _end(text, node, key_node))
        is_alone = not text[start : key_node.start_mark.index].strip()
        if is_alone and "#" not in text[start:stop]:
            return text[:start] + text[stop:].removeprefix("\r").removeprefix("\n")
    return _replace(text, node, key_node, value)


def _without_item(text: str, parent: Any, node: Any) -> str:
    start, stop = node.start_mark.index, _end(text, node)
    if parent.flow_style:
        comma = re.compile(r"\s*, *").match(text, stop)
        before = text[:start] if comma else re.sub(r",\s*\Z", "", text[:start])
        return before + text[comma.end() if comma else stop :]
    line = text.rfind("\n", 0, text.rindex("-", 0, start)) + 1
    return text[:line] + text[_line_end(text, stop) :].removeprefix("\r").removeprefix("\n")


def _child(node: Any, step: int | str) -> tuple[Any, Any] | None:
    """The node of a key and that of its value, or None and a list's item."""
    if isinstance(node, yaml.MappingNode):
        return next((pair for pair in node.value if str(pair[0].value).strip() == step), None)
    if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
        return None, node.value[step]
    return None


def _nested(place: Place, value: Any) -> Any:
    for step in reversed(place):
        value = [value] if isinstance(step, int) else {step: value}
    return value


def _is_empty(node: Any) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.value and not node.style


def _is_block(node: Any) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _end(text: str, node: Any, key_node: Any = None) -> int:
    """Where a node's own text ends. The parser's end for a block takes in the comments after it."""
    if _is_block(node):
        last = node.value[-1]
        return _end(text, last[1], last[0]) if isinstance(last, tuple) else _end(text, last)
    if _is_empty(node) and key_node is not None:
        return text.index(":", key_node.end_mark.index) + 1
    return len(text[: node.end_mark.index].rstrip())


def _line_end(text: str, position: int) -> int:
    match = re.compile(r"[\r\n]|\Z").search(text, position)
    return match.start() if match else len(text)


def _replace(text: str, node: Any, key_node: Any, value: Any) -> str:
    stop = _end(text, node, key_node)
    if key_node is not None and (_is_empty(node) or _is_block(node)):
        start = text.index(":", key_node.end_mark.index) + 1
        # The comments among the lines that go stay, after the new value.
        comments = re.findall(r"\s+#[^\r\n]*", text[start:stop]) if _is_block(node) else []
        return f"{text[:start]} {inline(value)}{''.join(comments)}{text[stop:]}"
    return text[: node.start_mark.index] + inline(value) + text[stop:]


def _add(text: str, node: Any, key_node: Any, step: int | str, value: Any) -> str:
    is_item = isinstance(step, int)
    if isinstance(node, yaml.ScalarNode) and not _is_empty(node):  # `null`, or `~`
        return _replace(text, node, key_node, _nested((step,), value))
    if getattr(node, "flow_style", False):
        entry = inline(value) if is_item else inline({step: value})[1:-1]
        last = node.value[-1] if node.value else None
        if last is None:
            at = node.start_mark.index + 1
        else:
            at = _end(text, last[1], last[0]) if isinstance(last, tuple) else _end(text, last)
        return text[:at] + ", " * bool(node.value) + entry + text[at:]
    indent = key_node.start_mark.column + 2 if _is_empty(node) else _indent(text, node)
    at = _line_end(text, _end(text, node, key_node))
    ending = "\r\n" if "\r\n" in text else "\n"
    lines = _lines(step, value, is_top=key_node is None and indent == 0)
    added = ending.join(" " * indent + line for line in lines)
    if not is_item and (hint := _hint(text, node, key_node, indent, str(step))):
        rest = ending + text[hint.start() :] if hint[1] else text[hint.end() :]
        return text[: hint.start()] + added + rest
    # Comments that are indented further belong to the entry above.
    deeper = re.compile(rf"(?:\r?\n {{{indent + 1},}}#[^\r\n]*)*").match(text, at)
    at = deeper.end() if deeper else at
    return text[:at] + ending + added + text[at:]


def _indent(text: str, node: Any) -> int:
    if isinstance(node, yaml.MappingNode):
        return node.value[0][0].start_mark.column
    dash = text.rindex("-", 0, node.value[0].start_mark.index)
    return dash - text.rfind("\n", 0, dash) - 1


def _lines(step: int | str, value: Any, is_top: bool) -> list[str]:
    if isinstance(step, int):
        return [f"- {inline(value)}"]
    if is_top and isinstance(value, dict | list) and value:
        inner = value.items() if isinstance(value, dict) else enumerate(value)
        return [f"{step}:", *(f"  {_lines(key, item, False)[0]}" for key, item in inner)]
    return [inline({step: value})[1:-1]]


def _hint(text: str, node: Any, key_node: Any, indent: int, key: str) -> re.Match[str] | None:
    """A line of this block such as `# hub_height: 120`, which shows where the key belongs."""
    start = (key_node if _is_empty(node) else node).start_mark.index
    end = _line_end(text, _end(text, node, key_node))
    trailing = re.compile(r"(?:\r?\n *(?:#[^\r\n]*)?(?=[\r\n]|\Z))*").match(text, end)
    hint = re.compile(rf"^ {{{indent}}}# {re.escape(key)}: *([^\r\n]*)", re.M)
    return hint.search(text, start, trailing.end() if trailing else end)
