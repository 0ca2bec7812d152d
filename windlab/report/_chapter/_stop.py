"""Ending a notebook early, without the look of a failure."""

from typing import Any, NoReturn


class Skipped(BaseException):
    """Leaves the running cell. `except Exception` in a notebook does not hold it back."""


def _shell() -> Any:
    from IPython.core.getipython import get_ipython

    return get_ipython()


def is_interactive() -> bool:
    kernel = getattr(_shell(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


def end_notebook() -> NoReturn:
    """Leave this cell with no traceback, and run none of those that follow.

    JupyterLab drops the rest of "Run All" after a cell that did not finish, and the kernel stays
    usable. Headless runners take such a cell for a failure, so for them it finishes, and the later
    cells do nothing.
    """
    shell = _shell()
    if shell is None:
        raise SystemExit(0)
    shell.set_custom_exc((Skipped,), lambda *_, **__: [])
    if not is_interactive():
        shell.events.register("post_run_cell", _count_as_finished)
        shell.input_transformers_cleanup.append(_nothing)
    raise Skipped


def resume() -> None:
    """Let cells run again, for a chapter that is opened in the same kernel."""
    shell = _shell()
    if shell is not None and _nothing in shell.input_transformers_cleanup:
        shell.input_transformers_cleanup.remove(_nothing)
        shell.events.unregister("post_run_cell", _count_as_finished)


def _count_as_finished(result: Any) -> None:
    if result is not None and isinstance(result.error_in_exec, Skipped):
        result.error_in_exec = None


def _nothing(lines: list[str]) -> list[str]:
    return lines if any("open_chapter(" in line for line in lines) else []
