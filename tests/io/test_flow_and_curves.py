"""Flow models' files, and power curves in IEC 61400-16 JSON."""

import json

import numpy as np
import pandas as pd
import pytest

from windlab import InputError
from windlab.analysis.flow import Place
from windlab.io import turbines
from windlab.io.flow import read_flow


def wasp_line(x, y, scale, name="", height=100):
    """Fields so wide that they touch."""
    sectors = "".join(f"{250:4d}{round(10 * scale * f):4d}{200:5d}" for f in (1, 1, 1, 1 + x % 2))
    place = f"{name:10}{x:10.2f}{y:10.2f}{1234.567:8.3f}{height:5.1f}"
    return f"{place}{scale:5.2f}{2:6.3f}{-9999:15d}  4{sectors}"


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_a_grid_is_cut_by_position_and_interpolated(write, newline, encoding):
    x, y = 1_500_000, 6_500_000
    nodes = [wasp_line(x + i, y + j, 8 + i / 100 + j / 50) for j in (0, 100) for i in (0, 100)]
    flow = read_flow(write(newline.join([f"2 2 {x} {y} 100", *nodes]), "a.wrg", encoding))
    found = flow.speed_up(Place("M", x, y), Place("T", x + 25, y + 50), 100)
    np.testing.assert_allclose(found.factors, 9.25 / 8)


def test_a_line_that_was_cut_off_is_refused(write):
    lines = [wasp_line(0, 0, 8), wasp_line(100, 0, 8)[:-9]]
    with pytest.raises(InputError, match="line 2 is no whole line"):
        read_flow(write("\n".join(lines), "a.rsf"))


@pytest.mark.parametrize(
    "text",
    [
        "name,0,90,180,270\nT1,1.1,1,1,0.9\n",
        "name,1,2,3,4\nT1,1.1,1,1,0.9\n",
        "name;N;E;S;W\nT1;1,1;1;1;0,9\n",
        "turbine,sector,speed_up (%)\nT1,4,-10\nT1,1,10\nT1,2,0\nT1,3,0\n",
    ],
)
def test_tables_of_speed_ups(write, text):
    factors = read_flow(write(text)).speed_up(Place("M"), Place("T1"), 100).factors
    assert factors[[0, 44, 45, 270, 314, 315]] == pytest.approx([1.1, 1.1, 1, 0.9, 0.9, 1.1])


def test_per_cent_without_a_unit_is_refused(write):
    with pytest.raises(InputError, match="name the unit"):
        read_flow(write("name,speed_up\nT1,4\nT2,-3\n"))


def test_a_wasp_grid_on_hills_gives_the_ratios_of_its_nodes(shared):
    path = shared / "data/resource-grids/parque_ficticio.csv.gz"
    means = pd.read_csv(path).dropna().pivot_table("mean_speed", ["height", "x", "y"], "sector")
    start, end = means.loc[200].index[[30, 250]]
    expected = [means.loc[(h, *end)] / means.loc[(h, *start)] for h in (30, 200)]
    between = np.sqrt(30 * 200)
    found = read_flow(path).speed_up(Place("M", *start), Place("T", *end), between)
    np.testing.assert_allclose(found.factors[::30], np.mean(expected, axis=0))


def test_json_gives_the_table_of_the_mode_and_density(shared):
    path = shared / "data/power-curves/generic-274-20.json"
    mode = json.loads(path.read_text())["power_curves"]["operating_modes"][1]
    curve = turbines.load(path, density=1.13, mode="mode_2")
    assert (curve.rated_kw, curve.rotor_diameter, curve.density) == (18_000, 274, 1.125)
    assert curve.output(8.0) == mode["power"][1][10] / 1000
    assert curve.thrust_coefficient(8.0) == mode["thrust_coefficient"][1][10]
    assert "Assumed the default mode" in turbines.load(path).notes[0]


def test_other_json_is_refused(write):
    with pytest.raises(InputError, match="no power curve in the JSON of IEC 61400-16"):
        turbines.load(write('{"power": [1, 2]}', "curve.json"))


def test_a_sector_from_which_the_wind_never_blows_takes_the_others_speed_up(write):
    def emptied(line):
        return f"{line[:85]}{0:4d}{0:4d}{0:5d}{line[98:]}"

    nodes = [emptied(wasp_line(x, y, 8 + x / 100)) for y in (0, 100) for x in (0, 100)]
    flow = read_flow(write("\n".join(["2 2 0 0 100", *nodes]), "a.wrg"))
    assert len(flow.layers[0].points) == 4 and flow.notes[0].level == "assumption"
    np.testing.assert_allclose(
        flow.speed_up(Place("M", 0, 0), Place("T", 100, 0), 100).factors, 9 / 8
    )


def test_a_large_grid_is_read_in_blocks_that_keep_their_order_and_their_line_numbers(
    write, monkeypatch
):
    monkeypatch.setattr("windlab.io._plant._wrg._BLOCK_BYTES", 1000)
    monkeypatch.setattr("windlab.io._limits.MAX_DOCUMENT_BYTES", 1000)
    lines = [
        "10 10 0 0 100",
        *(wasp_line(n % 10 * 100, n // 10 * 100, 5 + n / 10) for n in range(100)),
    ]
    lines[50] = "Größe" + lines[50][5:]
    layer = read_flow(write("\n".join(lines) + "\n", "a.wrg")).layers[0]
    np.testing.assert_allclose(layer.speeds[:, 0], (5 + np.arange(100) / 10) * np.sqrt(np.pi) / 2)
    lines[70] = lines[70][:-20]
    with pytest.raises(InputError, match="line 71 is no whole line"):
        read_flow(write("\n".join(lines), "a.wrg"))
