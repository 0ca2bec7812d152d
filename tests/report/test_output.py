"""The output folder holds one whole run, and an analyst's edits, whatever goes wrong."""

import json
import os
import sys
from itertools import count
from pathlib import Path

import pytest

from windlab import InputError
from windlab.report._run import _batch, _output

FIRST = {name: f"old {name}" for name in ("report.html", "exports/a.csv", "exports/gone.csv")}
FIRST |= {"exports/results.xlsx": "old workbook", "results.json": "old results"}
SECOND = {name: f"new {name}" for name in FIRST if "gone" not in name} | {"exports/b.csv": "new"}
EDITS = {"exports/results.xlsx": "my sums", "exports/gone.csv": "my remarks"}
KEPT = {"exports/results (edited 1).xlsx": "my sums", "exports/gone (edited 1).csv": "my remarks"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, files):
    with _output.staging(folder) as draft:
        put(draft, files)
        return _output.publish(draft, folder)


def contents(folder):
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    return {
        name: (folder / name).read_text("utf-8")
        for name in names
        if not name.startswith(".windlab")
    }


def edited_run(folder):
    publish(folder, FIRST)
    put(folder, EDITS)
    return folder


def spoil_a_move(monkeypatch, is_spoilt, error):
    replace = Path.replace

    def spoilt(source, target):
        if is_spoilt(source, Path(target)):
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", spoilt)


@pytest.mark.parametrize("name", [*FIRST | SECOND, ".windlab-files.json"])
def test_a_file_that_is_open_leaves_the_last_run_whole_and_loses_no_edit(
    tmp_path, monkeypatch, name
):
    folder = edited_run(tmp_path)
    with monkeypatch.context() as patch:
        denied = PermissionError(13, "Access is denied")
        spoil_a_move(patch, lambda *paths: folder / name in paths, denied)
        with pytest.raises(InputError, match=rf"{Path(name).name}: Access is denied. Close"):
            publish(folder, SECOND)
    assert contents(folder) == FIRST | EDITS
    put(folder, {"report.html": "saved afterwards"})
    assert len(publish(folder, SECOND)) == 3
    assert contents(folder) == SECOND | KEPT | {"report (edited 1).html": "saved afterwards"}
    assert {path.name for path in folder.glob(".*")} <= {".windlab-files.json", ".windlab-lock"}


@pytest.mark.parametrize("step", range(14))
def test_a_crash_at_any_step_is_mended_by_the_next_run(tmp_path, monkeypatch, step):
    folder = edited_run(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        moves = count()
        spoil_a_move(patch, lambda *_: next(moves) == step, SystemExit())
        publish(folder, SECOND)
    before = contents(folder)
    told = {path.relative_to(folder).as_posix() for path in _output.recover(folder)}
    assert contents(folder) in (FIRST | EDITS, SECOND | KEPT)
    assert told == {name for name in contents(folder) if name in KEPT and name not in before}
    publish(folder, SECOND)
    assert contents(folder) == SECOND | KEPT


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")
def test_a_workbook_that_is_really_open(tmp_path):
    folder = edited_run(tmp_path)
    with (folder / "exports/results.xlsx").open(), pytest.raises(InputError, match="Close any"):
        publish(folder, SECOND)
    assert contents(folder) == FIRST | EDITS


def test_a_manifest_that_lost_its_checksums_still_keeps_a_later_edit(tmp_path):
    put(tmp_path, FIRST | {".windlab-files.json": json.dumps(list(FIRST))} | EDITS)
    for name in EDITS:
        later = (tmp_path / name).stat().st_mtime + 60
        os.utime(tmp_path / name, (later, later))
    publish(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND | KEPT


def test_a_name_may_change_its_case_between_runs(tmp_path):
    publish(tmp_path, {"exports/Night.csv": "old"})
    publish(tmp_path, {"exports/night.csv": "new"})
    assert contents(tmp_path) == {"exports/night.csv": "new"}


def test_a_journal_cannot_have_a_file_outside_the_output_moved(tmp_path):
    journal = json.dumps([{}, {"../thesis.txt": "?"}, ".windlab~1", ".windlab-files.json"])
    put(tmp_path, {"thesis.txt": "mine", "out/.windlab-exchange.json": journal})
    publish(tmp_path / "out", SECOND)
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_a_run_that_was_in_place_stays_though_a_file_is_deleted_after_a_crash(
    tmp_path, monkeypatch
):
    folder = edited_run(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        spoil_a_move(patch, lambda _, target: "(edited" in target.name, SystemExit())
        publish(folder, SECOND)
    (folder / "report.html").unlink()
    publish(folder, SECOND)
    assert contents(folder) == SECOND | KEPT


def test_an_edit_that_cannot_be_moved_is_named_and_kept_by_the_next_run(tmp_path, monkeypatch):
    folder = edited_run(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="holds your changes"):
        spoil_a_move(patch, lambda _, target: "(edited" in target.name, PermissionError(13, "No"))
        publish(folder, SECOND)
    assert len(_output.recover(folder)) == 2 and contents(folder) == SECOND | KEPT


def test_a_read_only_file_leaves_nothing_behind(tmp_path):
    publish(tmp_path, FIRST)
    (tmp_path / "report.html").chmod(0o444)
    publish(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND


@pytest.fixture
def batch(tmp_path, monkeypatch):
    """Runs a batch of one site, which fails with the message given."""

    def run(message):
        monkeypatch.setattr(_batch, "run_apart", lambda *_: {"error": message})
        return _batch.run_sites([tmp_path / "ridge.yml"], tmp_path).attrs["set_aside"]

    return run


@pytest.mark.parametrize("is_from_a_release", [False, True])
def test_a_batch_keeps_an_edited_summary_and_a_single_run_beside_it(
    tmp_path, batch, is_from_a_release
):
    publish(tmp_path, FIRST)
    batch("first")
    if is_from_a_release:
        (tmp_path / ".windlab-summary.json").unlink()
        os.utime(tmp_path / "index.html", (1e9, 1e9))
    put(tmp_path, {"summary.csv": "my ranking"})
    assert [Path(path).read_text() for path in batch("second")] == ["my ranking"]
    assert not batch("third") and FIRST.items() <= contents(tmp_path).items()


def test_a_summary_that_is_open_is_named_and_agrees_with_the_index(tmp_path, batch, monkeypatch):
    batch("first")
    before = contents(tmp_path)
    spoil_a_move(monkeypatch, lambda *p: tmp_path / "summary.csv" in p, PermissionError(13, "No"))
    with pytest.raises(InputError, match=r"summary.csv: No. Close .* still holds the last run"):
        batch("second")
    assert contents(tmp_path) == before
