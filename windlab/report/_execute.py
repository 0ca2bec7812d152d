"""Running notebooks through papermill, side by side, in kernels of this very Python."""

import logging
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windlab.errors import InputError
from windlab.report._chapter import KEY, assigned_names

# Two chapters at a time already fill two cores; more threads in each only contend.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# A kernel lives for seconds and spends a third of them importing, which frequent garbage
# collection slows. The notebook's folder joins the path only once the kernel is up.
_LAUNCH = (
    "import gc, sys; gc.set_threshold(100_000); sys.path[:] = filter(None, sys.path); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)


@dataclass
class Notebook:
    path: Path
    node: Any  # nbformat's NotebookNode
    failure: str | None = None
    facts: list[dict[str, Any]] = field(default_factory=list)  # what its outputs recorded

    @property
    def name(self) -> str:
        return re.sub(r"^\d+[_-]", "", self.path.stem)

    @property
    def title(self) -> str:
        headings = (
            re.match(r"# (.+)", cell.source)
            for cell in self.node.cells
            if cell.cell_type == "markdown"
        )
        return next((match[1] for match in headings if match), self.name)

    @property
    def parameters(self) -> list[str]:
        return [
            name
            for cell in self.node.cells
            if "parameters" in tags(cell)
            for name in assigned_names(cell.source)
        ]

    def all_of(self, kind: str) -> list[Any]:
        return [fact[kind] for fact in self.facts if kind in fact]

    @property
    def status(self) -> str:
        return "failed" if self.failure else "skipped" if self.all_of("skipped") else "done"

    @property
    def reason(self) -> str | None:
        return self.failure or next(iter(self.all_of("skipped")), None)


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def load_notebook(path: Path, teaching: bool) -> Notebook:
    """A notebook without its old outputs, its widgets or, unless asked for, its teaching cells."""
    # JupyterLab brings a format checker that takes seconds to import, and notebooks never use it.
    unwanted = "rfc3987_syntax"
    blocked = sys.modules.setdefault(unwanted, None) is None  # type: ignore[arg-type]
    try:
        import nbformat
    finally:
        if blocked:
            sys.modules.pop(unwanted, None)
    try:
        node = nbformat.read(path, as_version=4)
    except (ValueError, OSError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(
            f"{path}: is not a notebook ({str(error)[:80]}). Restore or remove it."
        ) from None
    dropped = {"explore", "injected-parameters", *([] if teaching else ["teaching"])}
    node.cells = [cell for cell in node.cells if not dropped & set(tags(cell))]
    for cell in node.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return Notebook(path, node)


class Kernels:
    """Starts one kernel for each notebook, and can stop them all from another thread."""

    def __init__(self, timeout: int, on_cell: Callable[[], None]) -> None:
        self._timeout, self._on_cell = timeout, on_cell
        self._managers: list[Any] = []
        self._stopped = threading.Event()

    def stop(self) -> None:
        self._stopped.set()
        for manager in list(self._managers):
            with suppress(AttributeError, OSError):
                manager.provisioner.process.kill()

    def execute(self, notebook: Notebook, parameters: Mapping[str, Any], folder: Path) -> None:
        """Run a notebook in place. A failure is kept in it, and not raised."""
        with tempfile.TemporaryDirectory(prefix="wl") as scratch:
            manager = _kernel_manager(Path(scratch))
            self._managers.append(manager)
            try:
                self._run(notebook, parameters, folder, manager)
            except Exception as error:  # whatever went wrong, the other chapters go on
                notebook.failure = self._explain(error)
            finally:
                self._managers.remove(manager)
                _shut_down(manager)
        for cell in notebook.node.cells:
            outputs = cell.get("outputs", [])
            notebook.facts += [
                out.metadata[KEY] for out in outputs if KEY in out.get("metadata", {})
            ]
            for raised in (out for out in outputs if out.output_type == "error"):
                if (raised.ename, raised.evalue) != ("SystemExit", "0"):
                    notebook.failure = f"{raised.ename}: {raised.evalue}"

    def _run(
        self, notebook: Notebook, parameters: Mapping[str, Any], folder: Path, manager: Any
    ) -> None:
        from papermill.engines import papermill_engines
        from papermill.execute import prepare_notebook_metadata
        from papermill.iorw import load_notebook_node
        from papermill.parameterize import parameterize_notebook

        def before_cell(**_: Any) -> None:
            if self._stopped.is_set():
                raise InterruptedError
            self._on_cell()

        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        node = parameterize_notebook(
            load_notebook_node(notebook.node),
            dict(parameters),
            kernel_name="python3",
            language="python",
        )
        notebook.node = prepare_notebook_metadata(node, notebook.path.name, None)
        manager.launch_options = {"cwd": str(folder), "env": _ONE_THREAD | dict(os.environ)}
        papermill_engines.execute_notebook_with_engine(
            None,
            notebook.node,
            kernel_name="python3",
            progress_bar=False,
            execution_timeout=self._timeout,
            start_timeout=120,
            km=manager,
            on_cell_execute=before_cell,
        )

    def _explain(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return (
                f"A cell ran for over {self._timeout} s and was stopped. Allow more with --timeout."
            )
        if type(error).__name__ == "DeadKernelError":
            return "The kernel died, perhaps for lack of memory. Try --jobs 1."
        return f"{type(error).__name__}: {error}"


def _kernel_manager(scratch: Path) -> Any:
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    class OwnPython(AsyncKernelManager):
        launch_options: dict[str, Any]
        clients: list[Any]

        @property
        def kernel_spec(self) -> Any:
            command = [
                sys.executable,
                "-Xfrozen_modules=off",
                "-c",
                _LAUNCH,
                "-f",
                "{connection_file}",
            ]
            return KernelSpec(
                argv=[*command, "--log-level=ERROR", "--HistoryManager.enabled=False"],
                language="python",
                display_name="Python 3",
            )

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | self.launch_options)

        def client(self, **options: Any) -> Any:
            self.clients.append(super().client(**options))
            return self.clients[-1]

    manager = OwnPython(connection_file=str(scratch / "kernel.json"))
    manager.clients = []
    # Kernels started side by side can race for TCP ports. Sockets in a folder cannot, but Windows
    # has none, and their paths must be short.
    if os.name == "posix" and len(os.fsencode(scratch)) < 90:
        manager.transport, manager.ip = "ipc", str(scratch / "k")
    return manager


def _shut_down(manager: Any) -> None:
    from jupyter_core.utils import run_sync

    for client in manager.clients:
        client.stop_channels()
    if manager.has_kernel:
        with suppress(RuntimeError, OSError):
            run_sync(manager.shutdown_kernel)(now=True)
