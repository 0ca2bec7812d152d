"""Kernels as copies of one process that has done the importing, which takes each kernel seconds.

Only Linux can copy such a process safely. Elsewhere each kernel starts afresh.
"""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

IS_POSSIBLE = sys.platform == "linux"
_START = (
    "import gc, sys; gc.disable(); sys.path[:] = filter(None, sys.path); "
    "from windlab.report._run._forks import serve; serve(int(sys.argv[1]))"
)
_IMPORTED = (
    "ipykernel.kernelapp",
    "ipykernel.ipkernel",
    "ipykernel.debugger",
    "windlab.plots",
    "matplotlib.backends.backend_agg",
    "scipy.stats",
    "scipy.fft",
    "windlab.analysis.distributions",
    "windlab.analysis.von_mises",
    "sklearn.neural_network",
    "windrose",
)
_INLINE = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}  # as a kernel sets it


class Server:
    """The process that kernels are copied from. When this end closes, it kills them and ends."""

    def __init__(self, environment: dict[str, str]) -> None:
        own, other = socket.socketpair()
        command = [sys.executable, "-Xfrozen_modules=off", "-c", _START, str(other.fileno())]
        with own, other:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                env=_INLINE | environment,
                pass_fds=[other.fileno()],
                start_new_session=True,  # so that Ctrl-C reaches the run alone
            )
            self._socket = own.dup()
        self._answers = self._socket.makefile("r")
        self._lock = threading.Lock()
        self._has_kernels = False

    def ask(self, **request: Any) -> Any:
        with self._lock:
            self._has_kernels = True
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            answer = self._answers.readline()
        if not answer:
            raise ChildProcessError("The process that starts kernels has ended.")
        return json.loads(answer)

    def close(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        if not self._has_kernels:  # it may still be importing
            self._process.kill()
        self._process.wait()
        self._answers.close()
        self._socket.close()


class Kernel:
    """A copied process, with as much of `subprocess.Popen` as Jupyter uses."""

    stdin = stdout = stderr = None

    def __init__(self, server: Server, arguments: list[str], cwd: str, env: dict[str, str]) -> None:
        self._server = server
        self.pid = server.ask(arguments=arguments, cwd=cwd, env=env)
        self.returncode: int | None = None

    def poll(self) -> int | None:
        if self.returncode is None:
            try:
                self.returncode = self._server.ask(poll=self.pid)
            except (OSError, ValueError):
                self.kill()
                self.returncode = -signal.SIGKILL
        return self.returncode

    def wait(self) -> int | None:
        while self.poll() is None:
            time.sleep(0.005)
        return self.returncode

    def send_signal(self, number: int) -> None:
        for send in (os.killpg, os.kill) if self.returncode is None else ():
            with suppress(ProcessLookupError):  # it has no group of its own at first
                return send(self.pid, number)
        return None

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)


def serve(descriptor: int) -> None:
    from windlab._util.cache import code_version

    for name in _IMPORTED:
        import_module(name)
    code_version()
    gc.freeze()  # so that the copies share this memory, and never search it for garbage
    running: set[int] = set()
    line = socket.socket(fileno=descriptor)
    with suppress(ConnectionError):
        for request in map(json.loads, line.makefile("r")):
            answer = None
            if "poll" in request:
                ended, status = os.waitpid(request["poll"], os.WNOHANG)
                if ended:
                    running.remove(ended)
                    answer = os.waitstatus_to_exitcode(status)
            elif answer := os.fork():
                running.add(answer)
            else:
                os.close(line.detach())
                _become_kernel(**request)
            line.sendall(json.dumps(answer).encode() + b"\n")
    for pid in running:
        for send in (os.killpg, os.kill):
            with suppress(ProcessLookupError):
                send(pid, signal.SIGKILL)
    os._exit(0)


def _become_kernel(arguments: list[str], cwd: str, env: dict[str, str]) -> None:
    import numpy as np
    from ipykernel.kernelapp import launch_new_instance

    try:
        os.setsid()
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(_INLINE | env)
        np.random.seed()  # noqa: NPY002 (or every copy would draw the same numbers)
        gc.set_threshold(100_000)
        gc.enable()
        sys.argv = ["-c", *arguments, f"--IPKernelApp.parent_handle={os.getppid()}"]
        launch_new_instance()
    finally:
        os._exit(0)
