"""Many sites, in local processes and on a real Dask cluster on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest
from planted import command, is_alive, main, notebook, small_site, wait_until

from windlab.report._run._batch import _executor

# Runs until the file `go` exists, and logs each kernel that starts on it.
WAITING = """import os, pathlib, time
pathlib.Path(f"pid-{os.getpid()}").touch()
while not pathlib.Path("../../go").exists():
    time.sleep(0.1)"""
RECORD = "chapter.record(mean_speed_ms=chapter.study.wind['speed'].mean())"


def sites(root, names, *cells):
    paths = [small_site(root / name, "Same <name>", reference=False) for name in names]
    for path in paths:
        notebook(path.parent, "01_statistics", *cells, RECORD)
    return paths


@contextmanager
def running(root, *arguments):
    """The command in the background. Its kernels are let go at the end, or it would hang."""
    with subprocess.Popen(command(*arguments)) as process:
        try:
            yield process
        finally:
            (root / "go").touch()


def kernels(root):
    return [int(path.name[4:]) for path in root.glob("*/notebooks/pid-*")]


def test_bad_sites_equal_names_and_a_second_run(tmp_path):
    names, extra = ["north/a", "south/a", "bad"], "report: {chapters: [direction]}\n"
    paths = [small_site(tmp_path / name, "Same <name>", extra, reference=False) for name in names]
    (tmp_path / "bad/mast.csv").write_text("")
    out = tmp_path / "out"
    assert main("run", *paths, "-o", out).returncode == 1
    summary = pd.read_csv(out / "summary.csv")
    assert summary["status"].tolist() == ["done", "done", "failed"]
    assert summary["folder"].nunique() == 3 and "is empty" in summary["message"][2]
    index = (out / "index.html").read_text("utf-8")
    assert all(
        f'href="{folder}/report.html">Same &lt;name&gt;' in index
        for folder in summary["folder"][:2]
    )

    reports = [out / folder / "report.html" for folder in summary["folder"][:2]]
    before = [path.stat().st_mtime_ns for path in reports]
    paths[1].write_text(paths[1].read_text() + "settings: {sectors: 8}\n")
    assert main("run", paths[1], paths[0], "-o", out).returncode == 0  # in the other order
    assert [path.stat().st_mtime_ns == old for path, old in zip(reports, before, strict=True)] == [
        True,
        False,
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_ctrl_c_leaves_no_kernel(tmp_path):
    paths = sites(tmp_path, "abc", WAITING)
    with subprocess.Popen(
        command("run", *paths, "--jobs", 2, "-o", tmp_path / "out"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(lambda: len(kernels(tmp_path)) == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(40) == 130
    assert len(kernels(tmp_path)) == 2 and not any(map(is_alive, kernels(tmp_path)))


@pytest.mark.slow
def test_a_killed_local_process_is_tried_again(tmp_path):
    paths = sites(tmp_path, "ab", WAITING)
    with running(tmp_path, "run", *paths, "--jobs", 2, "-o", tmp_path / "out") as process:
        wait_until(lambda: len(kernels(tmp_path)) == 2)
        ancestors = psutil.Process(kernels(tmp_path)[0]).parents()
        next(worker for worker in ancestors if worker.ppid() == process.pid).kill()
        (tmp_path / "go").touch()
        assert process.wait(90) == 0
    assert len(kernels(tmp_path)) == 3


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own."""

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
        return subprocess.Popen(
            [
                sys.executable,
                "-m",
                *arguments,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ],
            **quiet,
        )

    announced = tmp_path / "scheduler.json"
    processes = [
        start("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", announced)
    ]
    try:
        wait_until(lambda: announced.exists() and announced.read_text().rstrip().endswith("}"))
        address = json.loads(announced.read_text())["address"]
        processes += [
            start("distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_killed_worker_does_not_stop_the_rest(tmp_path, cluster):
    address, workers = cluster
    paths = sites(tmp_path, "abc", WAITING)
    with running(
        tmp_path, "run", *paths, "--scheduler", address, "-o", tmp_path / "out"
    ) as process:
        wait_until(lambda: len(kernels(tmp_path)) == 2)
        orphans = [child.pid for child in psutil.Process(workers[0].pid).children(recursive=True)]
        workers[0].kill()
        wait_until(lambda: not set(filter(is_alive, orphans)) & set(kernels(tmp_path)), 30)
        (tmp_path / "go").touch()
        assert process.wait(120) == 0
    assert pd.read_csv(tmp_path / "out/summary.csv")["status"].tolist() == ["done"] * 3
    assert len(kernels(tmp_path)) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.slow
def test_ctrl_c_reaches_the_workers(tmp_path, cluster):
    paths = sites(tmp_path, "abc", WAITING)
    with subprocess.Popen(
        command("run", *paths, "--scheduler", cluster[0], "-o", tmp_path / "out"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(lambda: len(kernels(tmp_path)) == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(40) == 130
    wait_until(lambda: not any(map(is_alive, kernels(tmp_path))), 30)
    assert len(kernels(tmp_path)) == 2


def test_an_interrupt_cancels_the_work_that_waits():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None
    ) as cluster:
        with pytest.raises(KeyboardInterrupt), _executor(cluster.scheduler_address, 1) as executor:
            futures = [executor.submit(time.sleep, 0.5) for _ in range(30)]
            raise KeyboardInterrupt
        assert futures[-1].cancelled()
