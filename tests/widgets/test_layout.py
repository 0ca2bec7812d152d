"""The layout widget: what it shows is what the site gives once it is applied."""

import json

import pyproj
import pytest
import yaml
from farms import YEAR, at, build_farm

from windlab import InputError, open_site
from windlab.widgets import LayoutExplorer

ROW = [at(0), at(500), at(1000), at(-600, neighbour=True, name="N1")]
FILES = {
    "metres": "name,x,y,comment\nT1,0,0,a\nT2,500,0,b\nT3,1000,0,c\n",
    "degrees": "name,lat,lon,type\nT1,52,9,WTG-A\nT2,52,9.007,WTG-A\nT3,52,9.014,WTG-A\n",
}


def square(west, south, side):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    return [[west + side * x, south + side * y] for x, y in corners]


def site(folder, kind):
    if kind in FILES:
        (folder / "layout.csv").write_text(FILES[kind])
    layout = {"file": "layout.csv"} if kind in FILES else ROW
    rules = [{"turbines": ["T3"], "hours": [1, 3]}, {"turbines": ["T2", "T3"], "months": [1]}]
    return build_farm(folder, layout, curtailment={"rules": rules})


def rearrange(widget):
    widget.place("T1", y=600)
    widget.place("T2", turbine="V90/3000", hub_height=105)
    widget.remove("T3")
    widget.place(x=-400, y=900)
    widget.place(x=400, y=1500)


@pytest.mark.parametrize("kind", ["list", *FILES])
def test_an_applied_layout_gives_the_widgets_figures_and_can_be_undone(tmp_path, kind):
    study = site(tmp_path, kind)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*") if path.is_file()}
    widget = LayoutExplorer(study)
    assert widget.study.energy_yield.net_mwh == study.energy_yield.net_mwh
    rearrange(widget)
    shown = widget.result
    assert shown["model"].to_dict() == dict.fromkeys(("T1", "T4", "T5"), "V112/3000") | {
        "T2": "V90/3000"
    }
    widget.apply()
    applied = open_site(tmp_path)
    assert applied.turbines["net_mwh"].to_dict() == pytest.approx(shown["net_mwh"].to_dict(), 1e-9)
    assert f"P50 {applied.energy_yield.net_mwh:,.0f} MWh" in widget.message
    assert [rule.turbines for rule in applied.site.curtailment.rules] == [["T2"]]
    assert all(path.read_bytes() == before[path] for path in before if path != study.path)

    widget.place("T4", x=-900)  # a second round starts from the first
    widget.apply()
    assert open_site(tmp_path).layout.at["T4", "x"] == -900
    widget.revert()
    widget.revert()
    assert study.path.read_bytes() == before[study.path]
    assert widget.study.energy_yield.net_mwh == pytest.approx(study.energy_yield.net_mwh, 1e-9)


def test_undo_keeps_what_was_changed_in_the_file_since(tmp_path):
    study = site(tmp_path, "list")
    widget = LayoutExplorer(study)
    rearrange(widget)
    widget.apply()
    study.path.write_text(f"{study.path.read_text()}credit: Later\n")
    widget.revert()
    assert open_site(tmp_path).site == study.variant(credit="Later").site


@pytest.mark.parametrize("kind", ["list", "metres"])
def test_a_kept_layout_is_a_scenario_with_the_widgets_p50(tmp_path, kind):
    study = site(tmp_path, kind)
    widget = LayoutExplorer(study)
    rearrange(widget)
    widget.keep_as_scenario("Mine")
    with pytest.raises(InputError, match="Give this one another name"):
        widget.keep_as_scenario("Mine")
    table = open_site(tmp_path).compare().table
    expected = [study.energy_yield.net_mwh, widget.result["net_mwh"].sum()]
    assert table["p50_mwh"].tolist() == pytest.approx(expected, 1e-9)
    assert len(list(tmp_path.glob("layout-*.csv"))) == (kind != "list")
    widget.revert()
    assert not open_site(tmp_path).site.scenarios and "T5" in widget.result.index


def test_one_changed_turbine_does_not_become_the_default_of_the_others(tmp_path):
    study = build_farm(tmp_path, ROW[:3], settings={"hub_height": None, "turbine": None})
    widget = LayoutExplorer(study)
    widget.place("T2", turbine="V90/3000", hub_height=120)
    columns = ["hub_height_m", "rated_kw", "gross_mwh"]
    for name in ("T1", "T3"):
        usual = study.turbines.loc[name, columns].tolist()
        assert widget.result.loc[name, columns].tolist() == pytest.approx(usual, rel=1e-3)


def test_a_site_with_no_layout_gets_one(tmp_path):
    widget = LayoutExplorer(build_farm(tmp_path, None))
    widget.place(x=0, y=700)
    widget.apply()
    assert open_site(tmp_path).turbines["net_mwh"].tolist() == widget.result["net_mwh"].tolist()


def test_a_layout_that_gives_no_result_is_not_written(tmp_path):
    study = site(tmp_path, "metres")
    widget = LayoutExplorer(study)
    widget.place("T2", x=1)
    assert widget.result is None and widget.study is None
    for action in (widget.apply, widget.keep_as_scenario):
        with pytest.raises(InputError, match="no result"):
            action()
    assert yaml.safe_load(study.path.read_text())["layout"] == {"file": "layout.csv"}
    assert not list(tmp_path.glob("layout-*"))


def test_turbines_that_break_a_limit_are_marked(tmp_path):
    east, north = 500_000, 5_760_000
    spots = {
        "In": (0, 0),
        "Out": (3000, 0),
        "Hole": (1000, 1000),
        "Wood": (0, 1000),
        "Near": (300, 0),
    }
    rows = [{"name": name, **at(east + x, north + y)} for name, (x, y) in spots.items()]
    study = build_farm(
        tmp_path, {"turbines": rows, "crs": "EPSG:32632"}, [(YEAR, at(east, north - 200))]
    )
    system = pyproj.Transformer.from_crs("EPSG:32632", "EPSG:4326", always_xy=True)
    rings = [square(east - 500, north - 500, 2500), square(east + 900, north + 900, 200)]
    polygon = {"type": "Polygon", "coordinates": [[system.transform(*p) for p in r] for r in rings]}
    features = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon}]}
    (tmp_path / "site.geojson").write_text(json.dumps(features))
    wood = {"type": "MultiPolygon", "coordinates": [[square(east - 50, north + 950, 100)]]}
    (tmp_path / "wood.json").write_text(json.dumps(wood))
    widget = LayoutExplorer(study, "site.geojson", ["wood.json"])
    assert widget.result["breaks"].to_dict() == {
        "In": "2.6 diameters from Near",
        "Out": "outside the boundary",
        "Hole": "outside the boundary",
        "Wood": "in an excluded area",
        "Near": "2.6 diameters from In",
    }
    widget.least_spacing = 2.5
    assert widget.result.at["Near", "breaks"] == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"type": "Polygon", "coordinates": [square(9, 52, 0.1)]}, "Name that as `crs:`"),
        ({"type": "Point", "coordinates": [900, 900]}, "has no area"),
        ({"type": "FeatureCollection", "features": []}, "holds no area"),
        ({"type": "Polygon", "coordinates": [[[1], [2]]]}, "no whole GeoJSON"),
        ([1, 2], "no whole GeoJSON"),
    ],
)
def test_an_unfit_area_is_refused(tmp_path, content, message):
    (tmp_path / "area.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        LayoutExplorer(build_farm(tmp_path, ROW), excluded="area.json")


@pytest.mark.parametrize("kind", ["list", "metres"])
def test_a_layout_that_has_changed_since_is_not_written_over(tmp_path, kind):
    study = site(tmp_path, kind)
    late = LayoutExplorer(study)
    if kind == "list":
        early = LayoutExplorer(study)
        early.remove("T1")
        early.apply()
    else:
        (tmp_path / "layout.csv").write_text(f"{FILES[kind]}T4,1500,0,d\n")
    before = study.path.read_bytes()
    late.place("T2", y=400)
    with pytest.raises(InputError, match="not the one that this map started from"):
        late.apply()
    assert study.path.read_bytes() == before


def test_a_scenarios_map_does_not_change_the_sites_layout(tmp_path):
    other = {"name": "A", "layout": {"turbines": [at(0, name="P"), at(700, name="Q")]}}
    widget = LayoutExplorer(build_farm(tmp_path, ROW, scenarios=[other]).scenarios["A"])
    widget.place("Q", y=1200)
    with pytest.raises(InputError, match="Keep this one as a scenario"):
        widget.apply()
    widget.keep_as_scenario("B")
    kept = open_site(tmp_path).scenarios["B"]
    assert kept.energy_yield.net_mwh == pytest.approx(widget.result["net_mwh"].sum())


def test_what_the_report_will_not_show_is_said(tmp_path):
    rule = {"rules": [{"turbines": ["T3"], "hours": [1, 3]}]}
    build_farm(tmp_path, ROW, scenarios=[{"name": "Bats", "curtailment": rule}])
    widget = LayoutExplorer(open_site(tmp_path, hub_height=120))
    widget.remove("T3")
    widget.keep_as_scenario()
    assert "has another `hub_height`" in widget._status.value
    widget.apply()
    assert "will not run until this is mended" in widget._status.value
    widget.place("T1", hub_height=30)
    with pytest.raises(InputError, match="would strike the ground"):
        widget.keep_as_scenario()


def test_the_menu_chooses_the_turbine_that_the_fields_change(tmp_path):
    widget = LayoutExplorer(site(tmp_path, "list"))
    widget._which.value = "T2"
    widget._fields["hub_height"].value = 110
    assert widget.result["hub_height_m"].to_dict() == {"T1": 80, "T2": 110, "T3": 80}
