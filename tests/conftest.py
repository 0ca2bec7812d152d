"""The tests' runs share the process that kernels are copied from, as it takes seconds to start."""

import os

import pytest

from windlab.report._run import _execute, _forks


@pytest.fixture(scope="session")
def fork_server():
    if not _forks.IS_POSSIBLE:
        yield None
        return
    server = _forks.Server(_execute.ONE_THREAD | dict(os.environ))
    yield server
    server.close()


@pytest.fixture(autouse=True)
def shared_fork_server(fork_server, monkeypatch):
    """A run through the command line still starts its own."""
    monkeypatch.setattr(
        _execute.Kernels, "_fork_server", lambda _: fork_server if _forks.IS_POSSIBLE else None
    )
