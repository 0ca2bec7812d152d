"""Choices reach site.yml, and nothing else in it changes."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import small_site

import windlab
from windlab import InputError, widgets
from windlab.study import _open_site
from windlab.study._site import _editing, _yaml

SETTINGS = "settings:   # mine\n    sectors: 16   # as agreed\n    hub_height:   100\n"
FARM = "layout: {turbines: [{name: A, x: 0,   y: 0}, {name: B, x: 400, y: 0}]}\n"


@pytest.fixture(autouse=True)
def no_site_is_open(monkeypatch):
    monkeypatch.setattr(_open_site, "_latest", {})


@pytest.fixture
def site(tmp_path):
    return small_site(tmp_path, extra=f"{SETTINGS}\n# the end\n")


def test_only_the_changed_choice_is_written_and_can_be_taken_back(site):
    before, study = site.read_text(), windlab.open_site(site)
    widget = widgets.McpExplorer(study.wind, study.references)
    assert (widget.method, widget.sectors, widget.apply()) == ("auto", 16, [])
    widget.method = "linear"
    assert widget.apply() == ["+     mcp_method: linear"]
    assert site.read_text() == before.replace("100\n", "100\n    mcp_method: linear\n")
    assert windlab.open_site(site).long_term.long_term_speed == pytest.approx(
        widget.result.long_term_speed, rel=1e-3
    )
    widget.sectors = 8
    assert "+     sectors: 8   # as agreed" in widget.apply()
    widget.revert()
    widget.revert()
    assert site.read_text() == before


def test_an_edit_made_meanwhile_stays(site):
    widget = widgets.RoseExplorer(windlab.open_site(site))
    site.write_text(site.read_text().replace("  100", "  120"))
    widget.sectors = 8
    widget.apply()
    site.write_text(site.read_text().replace("name: Small", "name: Renamed"))
    widget.revert()
    found = windlab.open_site(site)
    assert (found.hub_height, found.site.name, found.settings.sectors) == (120, "Renamed", 16)

    widget = widgets.RoseExplorer(found)
    site.write_text(theirs := site.read_text().replace("sectors: 16", "sectors: 36"))
    widget.sectors = 4
    with pytest.raises(InputError, match="`sectors` is now"):
        widget.apply()
    assert site.read_text() == theirs


def test_the_yield_widget_keeps_the_wakes_and_reaches_its_totals(tmp_path):
    site = small_site(tmp_path, extra=f"settings: {{rated_power: 2000, hub_height: 100}}\n{FARM}")
    study = windlab.open_site(site)
    widget = widgets.YieldExplorer(study)
    widget.turbine = "V90/3000"
    widget.apply()
    changed = windlab.open_site(site)
    assert (changed.site.losses, changed.site.uncertainties) == (
        study.site.losses,
        study.site.uncertainties,
    )
    widget.loss_pct, widget.speed_uncertainty_pct = 25, 14
    widget.apply()
    result = windlab.open_site(site).energy_yield
    assert result.budget.losses["wakes"] == changed.budget.losses["wakes"] > 0
    assert result.net_mwh / result.gross_mwh == pytest.approx(0.75, abs=1e-4)
    assert math.hypot(*result.budget.of_speed.values()) == pytest.approx(14, abs=0.01)
    widget.speed_uncertainty_pct = 0.5
    with pytest.raises(InputError, match="even with a perfect measurement"):
        widget.apply()


def test_a_chosen_reference_is_the_only_one_used_and_the_others_stay_on_offer(tmp_path):
    site = small_site(tmp_path, extra="  - {name: Other, files: [long.csv]}\n")
    widgets.McpExplorer(windlab.open_site(site), reference="Other", method="linear").apply()
    study = windlab.open_site(site)
    assert list(study.references) == ["Other"]
    widget = widgets.McpExplorer(study.wind, study.references)
    assert widget.reference == "Other"
    widget.reference = "All"
    widget.apply()
    assert list(windlab.open_site(site).references) == ["R", "Other"]


def test_sites_that_are_not_the_users_are_refused(site):
    frame = pd.read_csv(site.with_name("mast.csv"))
    with pytest.raises(InputError, match="No site is open"):
        widgets.DistributionExplorer(frame[["time", "Spd60m"]], method="wasp").apply()
    for study, message in (
        (windlab.open_data(frame), "no site file"),
        (windlab.open_site(), "demo"),
    ):
        with pytest.raises(InputError, match=message):
            widgets.DistributionExplorer(study, method="wasp").apply()


LAYOUTS = [
    "version: 1\nname: A  # x\nmasts:\n- name: M\n  files: a.csv\n  # note\nsettings:\n  # none\n",
    "version: 1\nname: 'A'\nmasts: [{name: M, files: [a.csv],}]\nsettings: {}\nreferences: []",
    "# top\nversion: 1\nname: A\n# latitude:\nmasts:\n    -   name: M\n        files:\n"
    "          - a.csv  # first\n        timezone: +10:00\n\nreferences:  # none\nsettings: ~\n",
    "version: 1\nname: >\n  A\nsettings:\n  sectors: 007\n  time_shift: 2  # why\n"
    "masts:\n  - {name: M,\n     files: [a.csv]}  # two lines\n",
]
CHANGES = {
    ("settings", "sectors"): 8,
    ("settings", "time_shift"): None,
    ("settings", "candidates"): ["V90/3000", "a: b.csv"],
    ("name",): "Süd #1",
    ("latitude",): -3.5,
    ("masts", 0, "exclusions"): "list.csv",
    ("masts", 0, "files"): ["b.csv"],
    ("masts", 0, "channels", "WS [m/s]", "height"): 80,
    ("references", 0): {"name": "R", "files": ["r/*.csv"]},
    ("losses", "other", "adjustment"): 1.5,
}


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    text=st.sampled_from(LAYOUTS),
    places=st.lists(st.sampled_from(list(CHANGES)), min_size=1, unique=True),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_site_file_keeps_its_comments_and_spelling(
    tmp_path_factory, text, places, ending, encoding
):
    path = tmp_path_factory.getbasetemp() / "edited.yml"
    path.write_bytes(before := text.replace("\n", ending).encode(encoding))
    done = _editing.edit(path, {place: CHANGES[place] for place in places})
    after = path.read_bytes().decode(encoding)
    site = windlab.open_site(path).site.model_dump()
    assert [_editing.value_at(site, place) for place in places if place != ("references", 0)] == [
        CHANGES[place] for place in places if place != ("references", 0)
    ]
    comments = [line.partition("#")[2] for line in text.splitlines() if line != "# latitude:"]
    assert all(comment in after for comment in comments)
    assert ("+10:00" in after, after.count("\n")) == ("+10:00" in text, after.count(ending))
    assert path.read_bytes()[:2] == before[:2]
    _editing.undo(done)
    assert path.read_bytes() == before


def test_an_alias_is_not_changed_in_two_places(write):
    text = "version: 1\nname: A\nmasts: [{name: M, files: &f [a]}, {name: N, files: *f}]\n"
    path = write(text, "site.yml")
    with pytest.raises(InputError, match="by hand"):
        _editing.edit(path, {("masts", 0, "files"): ["b"]})
    assert path.read_text() == text


def test_a_repeated_key_says_where_the_first_is():
    with pytest.raises(InputError, match="Move what it holds to line 1"):
        _yaml.parse("settings: {}\nname: A\nsettings: {}\n", "site.yml")


# The data browser


def test_saved_marks_are_registered_and_change_the_mean_as_shown(site):
    study = windlab.open_site(site, quality_checks=[])
    widget, raw = widgets.DataBrowser(study), study.station.record.data["Spd60m"]
    widget.mark("2021-01-10", "2021-01-20", "Icing")
    expected = raw.drop(raw["2021-01-10":"2021-01-19"].index).mean()
    assert f"→ {expected:.3f} m/s" in widget.effect and "-240 values" in widget.effect
    widget.save()
    assert windlab.open_site(site, quality_checks=[]).wind["speed"].mean() == pytest.approx(
        expected
    )

    again = widgets.DataBrowser(windlab.open_site(site))
    assert again.periods[["sensor", "reason", "saved"]].to_numpy().tolist() == [
        ["Spd60m", "Icing", True]
    ]
    again.remove(0)
    again.save()
    assert windlab.open_site(site, quality_checks=[]).wind["speed"].count() == len(raw)


def test_an_automatic_flag_is_overruled(site):
    study = windlab.open_site(site, max_speed=15)
    fastest = study.station.record.data["Spd60m"]
    assert study.wind["speed"].max() <= 15 < fastest.max()
    widget = widgets.DataBrowser(study)
    widget.keep(fastest.idxmax(), fastest.idxmax() + pd.Timedelta("1h"), "A real storm")
    assert "+1 values" in widget.effect
    assert widget.apply() != []
    assert windlab.open_site(site, max_speed=15).wind["speed"].max() == fastest.max()


def test_removing_a_mark_keeps_every_other_byte_and_what_was_added_meanwhile(site):
    lines = [
        "# für uns",
        "Sensor;Start;Stop;Reason",
        'All;2021-01-02;2021-01-03;"a\r\nb"',
        "Dir;2021-01-05;;Böe",
    ]
    path = site.with_name("own.csv")
    path.write_bytes("\r\n".join(lines).encode("cp1252"))
    site.write_text(site.read_text().replace("[mast.csv]", "[mast.csv], exclusions: own.csv"))
    widget = widgets.DataBrowser(windlab.open_site(site))
    widget.remove(0)
    lines.insert(2, "Spd;2021-02-01;2021-02-02;Theirs")
    path.write_bytes("\r\n".join(lines).encode("cp1252"))
    widget.save()
    assert path.read_bytes() == "\r\n".join(lines[:3] + lines[4:]).encode("cp1252")


def test_a_mark_takes_one_sensor_even_if_its_name_is_part_of_another(site):
    data = site.with_name("mast.csv")
    data.write_text(data.read_text().replace("Spd30m", "Spd60mB"))
    widget = widgets.DataBrowser(windlab.open_site(site), channel="Spd60m")
    widget.mark("2021-01-10", "2021-01-11", "Fault")
    widget.save()
    assert windlab.open_site(site).station.excluded.sum().tolist() == [24, 0, 0]


def test_marks_in_a_list_that_the_site_does_not_read_are_refused(site):
    site.with_name("own.csv").write_text("Sensor,Start,Stop\n")
    site.write_text(site.read_text().replace("[mast.csv]", "[mast.csv], exclusions: own.csv"))
    record = windlab.open_site(site).station.record
    widget = widgets.DataBrowser(record.data, exclusions=site.with_name("other.csv"))
    widget.mark("2021-01-10", "2021-01-11", "Fault")
    with pytest.raises(InputError, match="would be ignored"):
        widget.save()
    assert len(widget.marks) == 1


# The set-up


def test_a_whole_site_is_set_up_and_then_changed(site):
    site.unlink()
    form = widgets.SiteSetup(site.parent, ["mast.csv"], latitude=53.5, longitude=-6, hub_height=100)
    form.timezone, form.turbine = "Europe/Dublin", "V90/3000"
    form.add_reference(["long.csv"], "Long")
    form.channels = {"speed": {"height": 50}}
    form.add_mast(["mast.csv"])
    study = windlab.open_site(form.save())
    assert (study.latitude, study.hub_height, study.turbine.name) == (53.5, 100, "V90/3000")
    assert (list(study.neighbours), study.stations["Long"].mast.top_height) == (["M2"], 50)
    assert [mast.timezone for mast in study.site.masts] == ["Europe/Dublin", None]

    before, opened = site.read_text(), widgets.SiteSetup(site.parent)
    assert (opened.files, opened.hub_height, opened.apply()) == (("mast.csv",), 100, [])
    opened.hub_height = 120
    opened.apply()
    assert site.read_text() == before.replace("hub_height: 100", "hub_height: 120")
    opened.turbine = "V90/3001"
    with pytest.raises(InputError, match="Did you mean 'V90/3000'"):
        opened.apply()
