"""Parsing the code of a cell."""

import ast
import gc
import threading

_PARSING = threading.Lock()


def parse(text: str) -> ast.Module:
    """Parse with garbage collection paused.

    A collection lets other threads run. If one of them parses too, Python before 3.11.8 and
    3.12.2 raises a SystemError (CPython issue 106905).
    """
    with _PARSING:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return ast.parse(text)
        finally:
            if was_collecting:
                gc.enable()


def assigned_names(source: str) -> list[str]:
    try:
        statements = parse(source).body
    except SyntaxError:
        return []
    targets = [t for s in statements if isinstance(s, ast.Assign) for t in s.targets]
    return [target.id for target in targets if isinstance(target, ast.Name)]
