"""YAML read as plain text, lists and mappings, so that the schema alone decides each type.

YAML's own guesses would turn the zone +10:00 into 600, the name NO into false and 007 into 7.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from windlab.errors import InputError

Place = tuple[int | str, ...]
Changes = Mapping[Place, Any]  # None removes a key
_MOST_NODES = 200_000  # after aliases are expanded
_DEEPEST = 20


def parse(text: str, where: str) -> tuple[Any, dict[Place, int]]:
    """The document, and the line of every key and item."""
    lines: dict[Place, int] = {}

    def build(node: yaml.Node, place: Place) -> Any:
        lines.setdefault(place, node.start_mark.line + 1)
        if len(lines) > _MOST_NODES or len(place) > _DEEPEST:
            raise InputError(
                f"{where}: is too large or too deeply nested. Remove repeated aliases."
            )
        is_collection = node.tag.rpartition(":")[2] in ("seq", "map")
        if node.tag != yaml.BaseLoader.DEFAULT_SCALAR_TAG and not is_collection:
            raise InputError(
                f"{where}, line {lines[place]}: tags such as {node.tag!r} are not allowed. Remove "
                "it."
            )
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*place, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            mapping, inherited = {}, {}
            for key_node, value in node.value:
                key = str(key_node.value).strip()
                line = key_node.start_mark.line + 1
                if key in mapping:
                    raise InputError(
                        f"{where}, line {line}: the key {key!r} is given twice. Move what it "
                        f"holds to line {lines[(*place, key)]}, and keep one."
                    )
                lines[(*place, key)] = line
                built = build(value, (*place, key))
                if key == "<<" and isinstance(built, dict):
                    inherited = built
                else:
                    mapping[key] = built
            return inherited | mapping
        assert isinstance(node, yaml.ScalarNode)
        is_null = node.style is None and node.value in ("", "~", "null", "None")
        return None if is_null else node.value

    try:
        root = yaml.compose(text.replace("\u00a0", " "), yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{where}, line {line}: not valid YAML ({error.problem}). Indent with spaces, and put "
            "text that holds : * # or \\ in single quotes."
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(
            f"{where}: not valid YAML ({type(error).__name__}). Save it as plain text."
        ) from None
    return (None if root is None else build(root, ())), lines


def line_of(place: Sequence[int | str], lines: dict[Place, int]) -> int:
    """The line of a place, or of the nearest block around it."""
    for depth in range(len(place), 0, -1):
        block = tuple(place[:depth])
        if block in lines:
            return lines[block]
    return 1


def value_at(values: Any, place: Place) -> Any:
    for step in place:
        try:
            values = values[step]
        except (KeyError, IndexError, TypeError):
            return None
    return values


def with_changes(values: Any, changes: Changes) -> Any:
    """A copy of plain values, with these changes."""
    values = copy.deepcopy(values)
    for place, value in changes.items():
        holder = values
        for step, following in zip(place, [*place[1:], None], strict=True):
            if following is None and value is None and isinstance(holder, list):
                del holder[int(step) : int(step) + 1]
                break
            if isinstance(holder, list) and step == len(holder):
                holder.append(None)
            if following is None and value is None and isinstance(holder, dict):
                holder.pop(step, None)
                break
            if following is None:
                holder[step] = value
            elif value_at(holder, (step,)) is None:
                holder[step] = [] if isinstance(following, int) else {}
            holder = holder[step]
    return values


def dump(values: Any) -> str:
    return yaml.safe_dump(
        values, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )


def inline(value: Any) -> str:
    """A value on one line, quoted as needed."""
    return yaml.safe_dump(
        [value], allow_unicode=True, default_flow_style=True, sort_keys=False, width=1e9
    ).strip()[1:-1]
