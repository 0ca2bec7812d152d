"""A widget of a user's own, which is the example in the manual."""

import re
from pathlib import Path

import ipywidgets as w
import pytest
from planted import small_site

import windlab
from windlab import InputError, widgets

MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8")
EXAMPLE = re.search(r"### A widget of your own.*?```python\n(.*?)```", MANUAL, re.S)[1]


@pytest.fixture
def site(tmp_path):
    return small_site(tmp_path, extra="settings: {hub_height: 75}\n", reference=False)


def example(site):
    variables = {"study": windlab.open_site(site)}
    exec(EXAMPLE, variables)
    return variables["night"]


class Mean(widgets.Explorer):
    def draw(self, figure, study):
        return study.hub_wind["speed"].mean(), "A mean."


def test_the_example_starts_from_the_site_and_follows_its_controls(site):
    night = example(site)
    measured = windlab.open_site(site).wind["speed"]
    at_night = measured[(measured.index.hour >= 22) | (measured.index.hour < 6)].mean()
    assert night.hub_height == 75 and night.result == pytest.approx(at_night * 1.25**0.2, 1e-3)
    picture = bytes(night.image.value)
    night.controls["hub_height"].value = 120
    assert night.result == pytest.approx(at_night * 2**0.2, 1e-3)
    assert night.study.hub_height == 120 and bytes(night.image.value) != picture
    night.dusk = 18
    assert night.controls["dusk"].value == 18 and night.result != pytest.approx(at_night * 2**0.2)


def test_apply_writes_the_changed_settings_alone_and_undo_outlives_the_widget(site):
    before = site.read_text()
    night = example(site)
    night.hub_height, night.dusk = 120, 18
    night.apply()
    assert site.read_text() == before.replace("hub_height: 75", "hub_height: 120")
    later = example(site)
    later.revert()
    assert (site.read_text(), later.hub_height) == (before, 75)


def test_a_setting_that_the_site_leaves_open_is_what_its_slider_shows(site):
    widget = Mean(windlab.open_site(site), shear_exponent=w.FloatSlider(0.3, max=0.5))
    assert widget.result == pytest.approx(widget.study.wind["speed"].mean() * 1.25**0.3)
    widget.shear_exponent = 7
    assert widget.result is None and "shear_exponent" in widget.message


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"hub_heigth": w.IntSlider()}, "Did you mean 'hub_height'"),
        ({"layout": w.IntSlider()}, "another name"),
        ({"hub_height": 100}, "must be a control"),
    ],
)
def test_a_control_that_would_do_nothing_is_refused(site, controls, message):
    with pytest.raises(InputError, match=message):
        Mean(windlab.open_site(site), **controls)


@pytest.mark.parametrize("kind", [w.Dropdown, w.RadioButtons, w.ToggleButtons, w.SelectionSlider])
@pytest.mark.parametrize("options", [[8, 16], [8, 12], [("few", 8), ("many", 16)]])
def test_any_menu_shows_the_sites_value_once(site, kind, options):
    widget = Mean(windlab.open_site(site), sectors=kind(options=options))
    control = widget.controls["sectors"]
    assert control.value == 12 and len(control.options) == 2 + (12 not in options)
    control.value = 8
    assert widget.study.settings.sectors == 8


def test_a_list_of_labelled_choices_gains_no_stray_one(site):
    control = w.SelectMultiple(options=[("Air", "density"), ("Rotor", "rotor")])
    Mean(windlab.open_site(site), energy_corrections=control)
    assert (control.value, len(control.options)) == (("density",), 2)


def test_an_untouched_control_follows_a_default_that_another_one_moves(site):
    decay = w.FloatSlider(0.075, max=0.1, step=0.005)
    widget = Mean(windlab.open_site(site), offshore=w.Checkbox(), wake_decay=decay)
    widget.offshore = True
    assert decay.value == widget.study.settings.wake_decay == 0.05
    assert "wake_decay" not in "".join(widget.apply())
