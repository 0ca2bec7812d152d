"""The workbench under double clicks, corrections and restarts: what is saved, and the next mean."""

import re
import threading

import numpy as np
import pandas as pd
import pytest
from page import BROWSER, drag, launch, show
from planted import related, wait_until, wind

import windlab
from windlab import widgets
from windlab.study import editing
from windlab.study._project import _fetch
from windlab.widgets import _build

in_chromium = pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")
WIND = wind(2400).tz_localize(None)
OTHER = related(WIND, 1.0, 0.01, 0)["speed"]
MAST = pd.DataFrame(
    {"Spd80mN": WIND["speed"], "Spd80mNStd": 0.1 * WIND["speed"], "Spd80mNMax": 1.3 * WIND["speed"]}
    | {"Spd80mS": OTHER, "Spd80mSStd": 0.2 * OTHER, "Dir78m": WIND["direction"]}
).round(3)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch(playwright)


def site(folder, rows="", mast=MAST, keys="", rest="", keep=""):
    mast.to_csv(folder / "mast.csv")
    for name, text in {"exclusions": rows, "keep": keep}.items():
        if text:
            (folder / f"{name}.csv").write_text(f"Sensor,Start,Stop,Reason\n{text}")
            keys += f"    {name}: {name}.csv\n"
    text = f"version: 1\nname: S\nmasts:\n  - name: M\n    files: [mast.csv]\n{keys}{rest}"
    (folder / "site.yml").write_text(text)
    return windlab.open_site(folder)


def next_mean(folder):
    return windlab.open_site(folder).wind["speed"].mean()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def click(widget, label):
    def buttons(box):
        for child in getattr(box, "children", ()):
            yield from [child] if getattr(child, "description", "") == label else buttons(child)

    next(buttons(widget)).click()


# The data browser


@in_chromium
def test_a_double_click_removes_one_mark_and_saves_once(browser, tmp_path):
    rows = "".join(f"All,2020-01-{day:02},2020-01-{day:02} 12:00,Icing\n" for day in range(1, 13))
    widget = widgets.DataBrowser(site(tmp_path, rows))
    page = show(browser, widget)
    keys = widget._view.periods[-1]["keys"]
    page.get_by_role("button", name="Remove", exact=True).first.dblclick(delay=400)
    page.get_by_text("Marks (11)").wait_for()
    widget._on_message(None, {"type": "remove", "keys": keys}, [])  # as from a page that lags
    for _ in range(2):
        click(widget, "Save marks")
    assert "Saved to exclusions.csv" in widget._status.value
    assert (tmp_path / "exclusions.csv").read_text().count("Icing") == 11
    left = MAST[~((MAST.index < "2020-01-12") & (MAST.index.hour < 12))]
    assert next_mean(tmp_path) == pytest.approx(
        left[["Spd80mN", "Spd80mS"]].mean(axis=None), rel=1e-3
    )


@pytest.mark.parametrize("action", ["rows", "keep"])
def test_the_effect_of_removing_a_saved_mark_is_the_reports(tmp_path, action):
    stuck = MAST[["Spd80mN", "Dir78m"]].copy()
    stuck.loc["2020-01-10":"2020-01-15", "Spd80mN"] = 20.0
    study = site(tmp_path, mast=stuck, **{action: "Spd80mN,2020-01-09,2020-01-16,Odd\n"})
    before = study.wind["speed"].mean()
    widget = widgets.DataBrowser(study)
    widget.remove(0)
    shown = widget.effect
    widget.save()
    assert f"at 80 m {before:.3f} → {next_mean(tmp_path):.3f}" in shown
    assert next_mean(tmp_path) == pytest.approx(stuck["Spd80mN"][stuck["Spd80mN"] != 20].mean())


@in_chromium
def test_a_change_changes_nothing_else(browser, tmp_path):
    study = site(
        tmp_path, "Spd80,2020-03-01,,Dead\n", keep="Spd80mN,2020-01-02,2020-01-03,A real storm\n"
    )
    before = study.wind["speed"].mean()
    widget = widgets.DataBrowser(study)
    page = show(browser, widget)
    reason = page.get_by_label("Another reason")
    page.get_by_role("row", name="Dead").get_by_role("button", name="Change").click()
    reason.fill("Lightning")
    reason.press("Enter")
    page.get_by_role("row", name="A real storm").get_by_role("button", name="Change").click()
    reason.fill("A real storm, seen")
    page.locator(".wl-form").get_by_role("button", name="Spd80mS").click()
    reason.press("Enter")
    page.get_by_role("cell", name="Kept: A real storm, seen").wait_for()
    widget.save()
    assert (tmp_path / "exclusions.csv").read_text().splitlines()[1:] == [
        "Spd80,2020-03-01 00:00:00,,Lightning"
    ]
    assert (tmp_path / "keep.csv").read_text().count("A real storm, seen") == 2
    assert next_mean(tmp_path) == before


@in_chromium
def test_a_rule_is_made_from_the_view_by_direction_and_removed_after_a_restart(browser, tmp_path):
    widget = widgets.DataBrowser(site(tmp_path, keys="    # my remark\n"), channel="Spd80mN")
    text = (tmp_path / "site.yml").read_text()
    page = show(browser, widget)
    page.get_by_label("Scatter view").select_option("ratio")
    drag(page, page.locator(".wl-scatter"), (0.6, 0.1), (0.7, 0.9))
    press(page, "A rule for this sector")
    assert 200 < float(page.get_by_label("From (°)").input_value()) < 220
    page.get_by_label("From (°)").fill("350")
    page.get_by_label("To (°)").fill("200")
    press(page, "All cups")
    press(page, "Sensor fault")
    page.get_by_text("wind from 350° to 200°").wait_for()
    page.get_by_text("rule", exact=True).first.wait_for(state="attached")
    shown = page.locator(".wl-effect").inner_text()
    widget.save()
    left = MAST.loc[MAST["Dir78m"].between(200, 350, "left"), ["Spd80mN", "Spd80mS"]]
    assert next_mean(tmp_path) == pytest.approx(left.mean(axis=None), rel=1e-3)
    assert f"→ {next_mean(tmp_path):.3f}" in shown

    widget = widgets.DataBrowser(windlab.open_site(tmp_path))
    page = show(browser, widget)
    press(page, "Remove")
    page.get_by_text("wind from 350°").wait_for(state="hidden")
    widget.save()
    assert not windlab.open_site(tmp_path).site.masts[0].rules
    assert set(text.splitlines()) <= set((tmp_path / "site.yml").read_text().splitlines())


@in_chromium
def test_the_page_asks_again_stays_readable_and_keeps_its_form_in_view(browser, tmp_path):
    spiked = MAST.copy()
    spiked.loc["2020-02-01 03:00", "Spd80mN"] = 90
    page = show(browser, widgets.DataBrowser(site(tmp_path, mast=spiked)), lost=1)
    page.add_style_tag(content=":root { color-scheme: dark }")
    page.set_viewport_size({"width": 640, "height": 1400})
    for field in ("input[type=date]", "select"):
        colour = page.locator(field).first.evaluate(
            "node => getComputedStyle(node).backgroundColor"
        )
        assert colour == "rgb(255, 255, 255)"
    press(page, "Event ▶")
    page.keyboard.press("Enter")
    form, whole = (page.locator(name).bounding_box() for name in (".wl-form", ".wl-browser"))
    assert "2020-02-01 03:00" in page.locator(".wl-form").inner_text()
    assert form["y"] + form["height"] <= whole["y"] + whole["height"]


def test_a_keep_inside_an_exclusion_is_said_to_do_nothing(tmp_path):
    widget = widgets.DataBrowser(site(tmp_path, "All,2020-01-01,2020-01-09,Icing\n"))
    widget.keep("2020-01-02", "2020-01-03", "Sound")
    assert "24 kept records are also left out" in widget._status.value
    widget.save()
    assert "also excluded, and stay out" in " ".join(windlab.open_site(tmp_path).notes)


# The set-up form


@pytest.mark.parametrize("correction", [{"height": "81,5"}, {"boom": "355"}, {"height": "60"}])
def test_a_deviation_and_a_gust_follow_their_cup(tmp_path, correction):
    site(tmp_path)
    form = widgets.SiteSetup(tmp_path)
    form._correct("Spd80mN", *next(iter(correction.items())))
    form.apply()
    channels = windlab.open_site(tmp_path).station.record.channels
    owners = {name: one.sensor for name, one in channels.items() if one.sensor}
    assert owners == {"Spd80mNStd": "Spd80mN", "Spd80mNMax": "Spd80mN", "Spd80mSStd": "Spd80mS"}
    assert channels["Spd80mNStd"].height == channels["Spd80mN"].height


@pytest.mark.parametrize("has_offsets", [False, True])
@pytest.mark.parametrize("clock", [{"timezone": "Asia/Tokyo"}, {"timestamps": "end"}])
def test_marks_stay_on_their_records_when_the_clock_is_corrected(tmp_path, clock, has_offsets):
    widget = widgets.DataBrowser(
        site(tmp_path, mast=MAST.tz_localize("UTC") if has_offsets else MAST)
    )
    widget.mark("2020-01-05 06:00", "2020-01-06", "Icing", "All")
    widget.save()
    before = next_mean(tmp_path)
    form = widgets.SiteSetup(tmp_path, **clock)
    form.apply()
    if has_offsets and "timestamps" in clock:  # such marks name moments, and no stamps
        assert "has times with an offset" in form._status.value
    else:
        assert next_mean(tmp_path) == before


def test_a_mark_in_the_hour_that_comes_twice_keeps_its_place(tmp_path):
    stamps = pd.date_range("2020-10-01", periods=len(MAST), freq="h", tz="Europe/Berlin")
    mast = MAST.set_axis(stamps.tz_localize(None))
    widget = widgets.DataBrowser(site(tmp_path, mast=mast, keys="    timezone: Europe/Berlin\n"))
    for start in ("2020-10-25 00:00", "2020-10-25 01:00"):
        widget.mark(start, "2020-10-26", "Icing", "All")
    marked = widget.periods["start"].tolist()
    widget.save()
    assert widget.periods["start"].tolist() == marked


def test_a_released_list_keeps_its_moments_and_the_form_says_so(tmp_path):
    site(tmp_path, "All,2020-01-05 06:00:00+00:00,2020-01-06 00:00:00+00:00,Icing\n")
    form = widgets.SiteSetup(tmp_path, timezone="+02:00")
    form.apply()
    speed = windlab.open_site(tmp_path).wind["speed"]
    assert str(speed.index[speed.isna()][0]) == "2020-01-05 06:00:00+00:00"
    assert "exclusions.csv has times with an offset" in form._status.value


@pytest.fixture
def service(monkeypatch):
    """A download that waits until it is let go."""
    gate = threading.Event()

    def download(service, place, years, folder, progress):
        gate.wait(30)
        progress(1, 1, "Done")
        folder.mkdir(parents=True, exist_ok=True)
        WIND.to_csv(folder / "2020.csv")

    monkeypatch.setattr(_fetch, "_download", download)
    return gate


def form_with_a_place(folder):
    site(folder, rest="latitude: 52\nlongitude: 10\n")
    return widgets.SiteSetup(folder)


def references(folder):
    return [one.files[0] for one in windlab.open_site(folder).site.references]


def test_typing_outlasts_a_download_and_undo_names_the_last_action(tmp_path, service):
    form = form_with_a_place(tmp_path)
    form.hub_height = 90
    click(form, "Download")
    wait_until(lambda: windlab.open_site(tmp_path).hub_height == 90)
    form.elevation = 300
    form.add_reference("mast.csv", "Mine")
    service.set()
    wait_until(lambda: "Added the reference" in form._status.value)
    assert form.elevation == 300 and form._tabs.options == ("M", "MERRA-2", "Mine")
    form.apply()
    assert len(references(tmp_path)) == 2 and windlab.open_site(tmp_path).elevation == 300
    form.revert()
    form.revert()
    assert "Took back the download of MERRA-2" in form._status.value
    assert not references(tmp_path) and windlab.open_site(tmp_path).hub_height == 90


def test_a_saved_reference_is_removed_and_comes_back(tmp_path, service):
    service.set()
    form = form_with_a_place(tmp_path)
    form.fetch()
    form.longitude = 11
    form.fetch()
    form._tabs.index = 1
    form.hub_height = 99
    click(form, "Remove")
    assert references(tmp_path) == ["references/nasa-power_52.000_11.000/*.csv"]
    editing.edit(tmp_path / "site.yml", {("elevation",): 5})
    assert form.hub_height == 99 and list(form._changed()) == [("settings", "hub_height")]
    form.revert()
    assert len(references(tmp_path)) == 2 and windlab.open_site(tmp_path).elevation == 5


def test_a_download_that_hangs_is_cancelled(tmp_path, service):
    form = form_with_a_place(tmp_path)
    threads = set(threading.enumerate())
    click(form, "Download")
    click(form, "Cancel")
    assert not any(button.disabled for button in form._actions)
    service.set()
    for thread in set(threading.enumerate()) - threads:
        thread.join(30)
    assert not references(tmp_path) and "Cancelled" in form._status.value


def test_another_turbine_clears_what_described_the_old_one(tmp_path):
    speeds = np.arange(26.0)
    pd.DataFrame({"speed": speeds, "power": (speeds**3).clip(0, 2000)}).to_csv(
        tmp_path / "c.csv", index=False
    )
    site(tmp_path, rest="settings: {turbine: c.csv, rated_power: 2000, sectors: 8}\n")
    form = widgets.SiteSetup(tmp_path, turbine="V112/3000")
    form.apply()
    study = windlab.open_site(tmp_path)
    assert study.turbine.rated_kw == pytest.approx(3000, rel=0.03) and study.settings.sectors == 8


def test_errors_are_in_the_forms_words(tmp_path, monkeypatch):
    form = form_with_a_place(tmp_path)
    form.hub_height = 5000
    click(form, "Save site.yml")
    assert re.search(r">Hub height: ", form._status.value) and ", line" not in form._status.value
    form.timezone = "Mars/Olympus"
    assert ">Time zone: " in form._text.value
    monkeypatch.setattr(_build, "_run", lambda *_: (1, "", "\x1b[31mwindlab: No wind.\x1b[0m\n"))
    with pytest.raises(windlab.InputError, match=r"^No wind.$"):
        _build.build(tmp_path / "site.yml", threading.Event())


def test_files_can_be_uploaded_again_and_new_ones_are_found(tmp_path):
    form = form_with_a_place(tmp_path)
    facts = {"type": "text/csv", "size": 1, "last_modified": pd.Timestamp("2024-01-01")}
    upload = ({"name": "long.csv", "content": WIND.to_csv().encode(), **facts},)
    form._upload.value = upload
    form.add_reference()
    form._upload.value = upload
    assert form.files == ("data/long.csv",)
    (tmp_path / "later.csv").touch()
    click(form, "Find new files")
    assert "later.csv" in form._picker.options and form._picker.value == form.files


def test_a_double_click_adds_one_station_and_undoes_one_step(tmp_path):
    site(tmp_path)
    form = widgets.SiteSetup(tmp_path)
    for height in (100, 110, 120):
        form.hub_height = height
        form.apply()
    for label in ("Undo", "Undo", "Add a reference", "Add a reference"):
        click(form, label)
    assert windlab.open_site(tmp_path).hub_height == 110
    assert len(form._stations) == 2
