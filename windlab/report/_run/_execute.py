"""Running notebooks through papermill, side by side, in kernels of this very Python."""

import json
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from windlab.report._chapter import _plan
from windlab.report._chapter._notebook import Notebook, import_nbformat, tags, without_install_paths
from windlab.report._run import _forks

# Two chapters at a time already fill two cores; more threads in each only contend.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}

# A kernel lives for seconds and spends a third of them importing, which frequent garbage
# collection slows. The notebook's folder joins the path only once the kernel is up.
_LAUNCH = (
    "import gc, sys; gc.set_threshold(100_000); sys.path[:] = filter(None, sys.path); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
_IMPORT_FIRST = "--IPKernelApp.exec_lines=import windlab.plots, windlab.report"
_START_AGAIN = (
    "import os; os.chdir({folder!r}); os.environ.update({environment!r}); "
    "get_ipython().reset(new_session=True)"
)
_START_WAITS = (60, 120, 120)  # seconds, for each try to start a kernel
_NO_KERNEL = "Its kernel did not start. Check that a firewall lets Python connect to this computer."
_SOCKET_FOLDER_BYTES = 90  # a socket's whole path may have little over 100
_ERROR_BANNER = "papermill-error-cell-tag"  # of the cells that papermill adds to a failed notebook


class Kernels:
    """Gives each notebook a kernel, and can stop them all from another thread.

    Importing takes a new kernel seconds, so one packaged chapter hands its kernel to the next. A
    notebook that was changed may do anything to a kernel, and has one of its own.
    """

    def __init__(self, timeout: int, start_now: bool) -> None:
        self._timeout = timeout
        self._managers: list[Any] = []
        self._idle: list[Any] = []
        self._stopped = threading.Event()
        self._server: _forks.Server | None = None
        self._starting = threading.Lock()
        if start_now:  # it imports while the run reads the data
            self._fork_server()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._idle:
            self._discard(self._idle.pop())
        if self._server:
            self._server.close()

    def start_ahead(self, count: int, folder: Path) -> None:
        """Where kernels cannot be forked, let some import while the run reads the data."""
        from jupyter_core.utils import run_sync

        for _ in range(0 if self._fork_server() else count):
            manager = self._new_kernel(folder, {})
            try:
                run_sync(manager.start_kernel)(extra_arguments=[_IMPORT_FIRST])
            except OSError:  # the chapter that needs one will say so
                self._discard(manager)
            else:
                self._idle.append(manager)

    def _fork_server(self) -> _forks.Server | None:
        with self._starting:
            if _forks.IS_POSSIBLE and self._server is None:
                self._server = _forks.Server(ONE_THREAD | dict(os.environ))
        return self._server

    def stop(self) -> None:
        self._stopped.set()
        for manager in list(self._managers):
            with suppress(AttributeError, OSError):
                manager.provisioner.process.kill()

    def execute(
        self,
        notebook: Notebook,
        parameters: Mapping[str, Any],
        plan: _plan.Plan,
        on_cell: Callable[[], None],
    ) -> None:
        """Run a notebook in place. A failure is kept in it, and not raised."""
        for wait in _START_WAITS:
            if self._try(notebook, parameters, plan, on_cell, wait) or self._stopped.is_set():
                break
        for cell in notebook.code_cells:
            for raised in (out for out in cell.get("outputs", []) if out.output_type == "error"):
                if (raised.ename, raised.evalue) != ("SystemExit", "0"):
                    notebook.failure = f"{raised.ename}: {raised.evalue}"
        if notebook.failure:
            notebook.failure = without_install_paths(notebook.failure)

    def _try(
        self,
        notebook: Notebook,
        parameters: Mapping[str, Any],
        plan: _plan.Plan,
        on_cell: Callable[[], None],
        wait: int,
    ) -> bool:
        """False if its kernel did not start, as when its port was taken."""
        started = threading.Event()

        def start_cell() -> None:
            started.set()
            on_cell()

        notebook.failure = None
        environment = {_plan.VARIABLE: json.dumps(plan)}
        manager = None if notebook.is_edited else self._used_kernel(notebook, environment)
        manager = manager or self._new_kernel(notebook.path.parent, environment)
        executed = Path(manager.scratch.name) / "executed.ipynb"
        is_clean = False
        try:
            try:
                self._run(notebook, executed, parameters, manager, start_cell, wait)
            except Exception as error:  # whatever went wrong, the other chapters go on
                if not started.is_set():
                    notebook.failure = f"{_NO_KERNEL} ({type(error).__name__}: {error})"
                    return False
                notebook.failure = self._explain(error)
            is_packaged = not notebook.is_edited
            with suppress(OSError, ValueError):  # it has a failure then
                notebook.node = _as_executed(executed, notebook.path.name)
                executed.unlink()
                is_clean = is_packaged and notebook.status == "done"
        finally:
            while manager.clients:
                manager.clients.pop().stop_channels()
            (self._idle.append if is_clean else self._discard)(manager)
        return True

    def _new_kernel(self, folder: Path, environment: dict[str, str]) -> Any:
        scratch = tempfile.TemporaryDirectory(prefix="wl", ignore_cleanup_errors=True)
        manager = _kernel_manager(Path(scratch.name), self._fork_server())
        manager.scratch = scratch
        environment = ONE_THREAD | dict(os.environ) | environment
        manager.launch_options = {"cwd": str(folder), "env": environment}
        self._managers.append(manager)
        return manager

    def _used_kernel(self, notebook: Notebook, environment: dict[str, str]) -> Any:
        """An idle kernel, with no variables and no history, or else None."""
        from jupyter_client.blocking.client import BlockingKernelClient

        try:
            manager = self._idle.pop()
        except IndexError:
            return None
        client = BlockingKernelClient()
        client.load_connection_info(manager.get_connection_info())
        client.start_channels(iopub=False, stdin=False, hb=False, control=False)
        code = _START_AGAIN.format(folder=str(notebook.path.parent), environment=environment)
        try:
            with suppress(TimeoutError):
                reply = client.execute(code, silent=True, reply=True, timeout=_START_WAITS[0])
                if reply["content"]["status"] == "ok":
                    return manager
        finally:
            client.stop_channels()
        self._discard(manager)
        return None

    def _discard(self, manager: Any) -> None:
        from jupyter_core.utils import run_sync

        self._managers.remove(manager)
        if manager.has_kernel:
            with suppress(RuntimeError, OSError):
                run_sync(manager.shutdown_kernel)(now=True)
        manager.scratch.cleanup()

    def _run(
        self,
        notebook: Notebook,
        executed: Path,
        parameters: Mapping[str, Any],
        manager: Any,
        on_cell: Callable[[], None],
        wait: int,
    ) -> None:
        import papermill

        def count_cell(**_: Any) -> None:
            if self._stopped.is_set():
                raise InterruptedError
            on_cell()

        def count_parts(text: str) -> None:
            for _ in range(text.count(_plan.PROGRESS)):
                on_cell()

        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        papermill.execute_notebook(
            notebook.node,
            executed,
            dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=self._timeout,
            start_timeout=wait,
            km=manager,
            on_cell_execute=count_cell,
            log_output=True,
            stderr_file=SimpleNamespace(write=count_parts, flush=lambda: None),
        )

    def _explain(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return (
                f"A cell ran for over {self._timeout} s and was stopped. Allow more with --timeout."
            )
        if type(error).__name__ == "DeadKernelError":
            return "The kernel died, perhaps for lack of memory. Close other programs."
        return f"{type(error).__name__}: {error}"


def _as_executed(path: Path, name: str) -> Any:
    node = import_nbformat().read(path, as_version=4)
    node.cells = [cell for cell in node.cells if _ERROR_BANNER not in tags(cell)]
    node.metadata.papermill |= {"input_path": name, "output_path": None}
    return node


def _forking_provisioner(manager: Any, server: _forks.Server) -> Any:
    from jupyter_client.provisioning import LocalProvisioner

    class Forking(LocalProvisioner):
        process: Any
        pid: Any

        async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
            arguments = cmd[cmd.index(_LAUNCH) + 1 :]
            self.process = _forks.Kernel(server, arguments, options["cwd"], options["env"])
            self.pid = self.process.pid
            return self.connection_info

        async def wait(self) -> int | None:
            if self.process:  # Jupyter's own looks only ten times a second
                self.process.wait()
            return await super().wait()

    return Forking(kernel_spec=manager.kernel_spec, parent=manager)


def _kernel_manager(scratch: Path, server: _forks.Server | None) -> Any:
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
                argv=[
                    *command,
                    "--log-level=ERROR",
                    "--HistoryManager.enabled=False",
                ],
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
    if server:
        manager.provisioner = _forking_provisioner(manager, server)
    # Kernels started side by side can race for TCP ports. Sockets in a folder cannot, but Windows
    # has none, and their paths must be short.
    if os.name == "posix" and len(os.fsencode(scratch)) < _SOCKET_FOLDER_BYTES:
        manager.transport = "ipc"
        manager.ip = str(scratch / "k")
    return manager
