"""No reader drops a row or a period without a note, and no writer changes what is there."""

import errno
import os
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import times

import windlab
from windlab import InputError, cli, io
from windlab._util.files import write_atomically
from windlab.io import _limits, climate, plant

SEEDED = settings(max_examples=60, derandomize=True, deadline=None, database=None)
DAMAGE = {
    "long": lambda row: row + ",7,7",
    "short": lambda row: row.rpartition(",")[0],
    "no time": lambda row: "2021-13-45 10:00" + row[16:],
    "twice": lambda row: f"{row}\n{row}",
    "words": lambda row: "the logger was opened",
}
FAULTS = st.dictionaries(st.integers(1, 58), st.sampled_from(list(DAMAGE)), max_size=5)
INDEX = times(60, start="2021-03-20")


def damaged(header, cells, faults):
    rows = [f"{time:%Y-%m-%d %H:%M},{cells(i)}" for i, time in enumerate(INDEX)]
    rows = [DAMAGE[faults[i]](row) if i in faults else row for i, row in enumerate(rows)]
    return "\n".join([header, *rows]) + "\n"


def counted(notes):
    found = (re.search(r"(?:Dropped|Skipped|Merged) (\d+)", note) for note in notes)
    return sum(int(match[1]) for match in found if match)


@SEEDED
@given(faults=FAULTS, reader=st.sampled_from(["mast", "scada", "forecast"]))
def test_each_row_is_kept_or_counted(tmp_path_factory, faults, reader):
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    third = {"mast": "Direction", "scada": "Power (kW)", "forecast": "lead"}[reader]
    text = damaged(f"Time,Wind speed,{third}", lambda i: f"{i / 4},{100 + i}", faults)
    path.write_text(text)
    if reader == "mast":
        record = windlab.read(path)
        speed, notes = record.data["Wind speed"], record.notes
    else:
        table = (plant.read_scada if reader == "scada" else plant.read_forecast)(path)
        speed, notes = table["speed"], table.attrs["notes"]
    assert len(speed) + counted(notes) == text.count("\n") - 1
    assert speed.tolist() == [INDEX.get_loc(time) / 4 for time in speed.index]


@SEEDED
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(",;\t"),
            st.sampled_from(
                [
                    "",
                    "Ice",
                    '"a, b"',
                    '"two\nlines"',
                    '"left open',
                    '6" bolt',
                    "one\nmore",
                    '"x\n\ny"',
                ]
            ),
        ),
        min_size=1,
        max_size=8,
    ),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_each_period_is_read(tmp_path_factory, rows, ending):
    lines = [
        mark.join([f"S{i}", f"2021-03-{i + 1:02}", f"2021-04-{i + 1:02}", reason])
        for i, (mark, reason) in enumerate(rows)
    ]
    path = tmp_path_factory.getbasetemp() / "periods.csv"
    path.write_bytes("\n".join(["Sensor,Start,Stop,Reason", *lines]).replace("\n", ending).encode())
    periods = io.read_exclusions(path)
    assert periods["sensor"].tolist() == [f"S{i}" for i in range(len(rows))]
    assert periods["stop"].dt.day.tolist() == list(range(1, len(rows) + 1))
    loose = sum(reason == "one\nmore" for _, reason in rows)
    assert [f"skipped {loose} lines" in note for note in periods.attrs["notes"]] == [True] * bool(
        loose
    )


@SEEDED
@given(
    values=st.lists(st.sampled_from([0, 1, -2, 0.25, -1.5, None]), min_size=25, max_size=60),
    mark=st.sampled_from(",;\t"),
)
def test_each_month_of_an_index_is_read(tmp_path_factory, values, mark):
    cells = ["" if value is None else str(value) for value in values]
    years = [[str(2000 + i // 12), *cells[i : i + 12]] for i in range(0, len(cells), 12)]
    path = tmp_path_factory.getbasetemp() / "index.csv"
    path.write_text("\n".join(map(mark.join, years)))
    np.testing.assert_array_equal(climate.read_index(path)[: len(values)], np.array(values, float))


@SEEDED
@given(rows=st.lists(st.tuples(st.integers(0, 5), st.sampled_from([40, 60])), min_size=30))
def test_each_value_of_a_long_table_is_kept(tmp_path_factory, rows):
    rows = [*rows, (0, 40), (0, 60), (1, 40), (1, 60), (2, 40), (2, 60)]
    path = tmp_path_factory.getbasetemp() / "long.csv"
    lines = (f"{INDEX[hour]},{height},{hour + height / 10}" for hour, height in rows)
    path.write_text("\n".join(["time,height,speed", *lines]))
    found = {c["height_m"]: c["valid"] for c in io.inspect(path)["channels"]}
    assert found == pd.Series([height for _, height in rows]).value_counts().to_dict()


PERIOD = pd.DataFrame([{"sensor": "A", "start": INDEX[0], "stop": INDEX[1], "reason": "Eis für"}])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_appending_keeps_bytes_mode_and_link(write, tmp_path, encoding, ending):
    before = f"Sensor;Start;Stop;Reason{ending}B;2021-01-01;2021-01-02;Böe"
    target, link = write(before, "shared.csv", encoding), tmp_path / "link.csv"
    target.chmod(0o664)
    if os.name == "posix":
        link.symlink_to(target)
    else:  # where links need special rights, and files have no such mode
        link = target
    io.append_exclusions(link, PERIOD)
    added = f"{ending}A;2021-03-20 00:00:00+00:00;2021-03-20 01:00:00+00:00;Eis für{ending}"
    assert target.read_bytes() == (before + added).encode(encoding)
    assert link is target or (link.is_symlink() and target.stat().st_mode & 0o777 == 0o664)


def test_text_that_the_code_page_lacks_is_refused(write):
    path = write("Sensor,Start,Stop,Reason\nB,2021-01-01,2021-01-02,Böe\n", encoding="cp1252")
    before = path.read_bytes()
    with pytest.raises(InputError, match="Save the list as UTF-8"):
        io.append_exclusions(path, PERIOD.assign(reason="结冰"))
    assert path.read_bytes() == before


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_new_files_have_the_usual_permissions_and_old_ones_keep_theirs(write, tmp_path):
    usual, private = write("a", "usual"), write("a", "private")
    private.chmod(0o600)
    for path in (tmp_path / "new", private):
        write_atomically(path, "b")
    assert (tmp_path / "new").stat().st_mode == usual.stat().st_mode
    assert private.stat().st_mode & 0o777 == 0o600


def test_a_full_disk_is_one_line(monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "report/results.json")

    monkeypatch.setattr("windlab.report.run", full)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["windlab", "run", "site.yml"])
    with pytest.raises(SystemExit, match="2"):
        cli.main()
    assert re.fullmatch(
        r"windlab: report/results.json: .*Free some space.*", capsys.readouterr().err.strip()
    )


def test_a_zip_with_too_many_members_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_MEMBERS", 2)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in "abc":
            archive.writestr(name, "x")
    with pytest.raises(InputError, match="holds 3 files, over the limit of 2"):
        windlab.read(tmp_path / "a.zip")


def test_no_thread_of_arrow_holds_a_python_object(write, monkeypatch):
    from pyarrow import csv

    calls, real = [], csv.read_csv

    def watched(reader, reading, parsing, converting):
        calls.append((reading.use_threads, parsing.invalid_row_handler is not None))
        return real(reader, reading, parsing, converting)

    monkeypatch.setattr(csv, "read_csv", watched)
    windlab.read(write(damaged("Time,WS,WD", lambda i: "5,90", {3: "long"})))
    assert (False, True) in calls and (True, True) not in calls


def test_a_batch_worker_leaves_standard_input_free():
    code = (
        "import os; from windlab.report._run._worker import _take_lifeline as take; "
        "print(os.read(take(), 9), os.read(0, 9))"
    )
    output = subprocess.run([sys.executable, "-c", code], input=b"alive", capture_output=True)
    assert output.stdout.split() == [b"b'alive'", b"b''"]


def daily_files(write, days, layout):
    def text(day):
        return "Time,WS\n" + "".join(f"{t:{layout} %H:%M},5\n" for t in times(24, start=day))

    return [write(text(day), f"{day}.csv") for day in days]


@pytest.mark.parametrize("layout", ["%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize("more", [[], ["2007-10-26"]])
def test_a_day_that_reads_both_ways_settles_nothing(write, layout, more):
    days = [*more, *(f"2008-02-{day:02}" for day in range(1, 13))]
    index = windlab.read(daily_files(write, days, layout)).data.index
    assert index.strftime("%F").unique().tolist() == days


def test_files_that_disagree_on_the_order_are_a_question(write):
    paths = daily_files(write, ["2008-02-20", "2008-02-03"], "%d/%m/%Y")
    with pytest.raises(InputError, match="date_order"):
        windlab.read(paths + daily_files(write, ["2008-02-21"], "%m/%d/%Y"))


def test_st_marys_needs_no_date_order(shared, tmp_path):
    with zipfile.ZipFile(shared / "data/st-marys/daily_files.zip") as archive:
        names = [name for name in archive.namelist() if re.search(r"200802(0\d|1[0-2])", name)]
        paths = [archive.extract(name, tmp_path) for name in names]
    days = windlab.read(paths, timezone="UTC").data.index.strftime("%F").unique()
    assert days.tolist() == [f"2008-02-{day:02}" for day in range(1, 13)]


@pytest.mark.parametrize(("start", "years"), [("1941", 20), ("1922", 98)])
def test_two_digit_years_are_never_in_the_future(write, start, years):
    days = times(365 * years, "1D", start)
    text = "date,speed\n" + "".join(f"{day},5\n" for day in days.strftime("%d-%b-%y"))
    assert windlab.read(write(text)).data.index.equals(days)


def test_a_missing_date_does_not_stretch_the_day_before(write):
    hours = times(96, start="2021-03-20")
    dates = [f"{t:%F}" if t.hour == 0 and t.day != 23 else "" for t in hours]
    rows = "".join(f"{date},{t:%H:%M},5\n" for date, t in zip(dates, hours, strict=True))
    with pytest.raises(InputError, match="23 more are not times"):
        windlab.read(write("Date,Time,WS\n" + rows))


def test_clocks_in_chinese(write):
    rows = "".join(
        f"{t.year}年{t.month}月{t.day}日 {'下午' if t.hour >= 12 else '上午'} {t:%I:%M},5\n"
        for t in INDEX
    )
    assert windlab.read(write("时间,风速\n" + rows)).data.index.equals(INDEX)


def test_fixed_widths_with_names_in_two_rows(write):
    header = "                   Wind   Wind     Hi\n  Date      Time  Speed    Run  Speed    Bar\n"
    rows = "".join(f"{t:%F %H:%M}    5.0   18.0    8.0   1001\n" for t in INDEX)
    record = windlab.read(write(header + rows))
    assert {n: c.kind for n, c in record.channels.items() if c.kind != "other"} == {
        "Wind Speed": "speed",
        "Hi Speed": "speed_max",
    }


def test_names_in_a_legend(write):
    legend = "# Col. 1 : Time\n# Col. 2 : Wind speed (km/h)\n# Col. 3 : Wind direction\n"
    rows = "".join(f"{t:%FT%T} 36 90\n" for t in INDEX)
    assert windlab.read(write(legend + rows)).data.mean().tolist() == pytest.approx([10, 90])


def test_sheets_of_two_masts_are_stations(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, speed in (("North", 5), ("South", 9)):
            pd.DataFrame({"WS": speed}, INDEX.tz_localize(None)).to_excel(book, sheet_name=name)
    with pytest.raises(InputError, match="`station: North`"):
        windlab.read(tmp_path / "a.xlsx")
    assert windlab.read(tmp_path / "a.xlsx", station="South").data["WS"].tolist() == [9] * 60


def test_sheets_of_two_quantities_are_joined(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, value in (("WS80", 5), ("WD78", 90)):
            pd.DataFrame({name: value}, INDEX.tz_localize(None)).to_excel(book, sheet_name=name)
    assert windlab.read(tmp_path / "a.xlsx").data.to_numpy().tolist() == [[5, 90]] * 60
