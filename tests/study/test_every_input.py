"""Each key of site.yml and each part of each small file, changed in turn, on one whole site.

The keys come from the schema, so a new one is tried without being listed here.
"""

import re
import shutil
import zlib
from contextlib import suppress
from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import pytest
from maps import farm, grid, hill
from pydantic import BaseModel
from varied import figures
from whole import TURBINES, shown_by, whole_site

import windlab
from windlab import InputError, InsufficientDataError
from windlab._util import codec
from windlab.io._tables import _source
from windlab.study import Site
from windlab.study._site._schema import Terrain
from windlab.study._table import CHAPTERS

# Other values for the keys whose choices the schema does not show.
OTHER = {
    "quality_checks": [["range"]],
    "weibull_method": ["wasp"],
    "shear_law": ["log"],
    "shear_by": ["overall"],
    "mcp_method": ["linear"],
    "long_term_references": [["Other"]],
    "long_term_period": [[2020, 2021]],
    "long_term_years": [2],
    "extreme_sample": ["monthly"],
    "extreme_method": ["exponential"],
    "extreme_threshold": [17],
    "turbine": ["V112/3000"],
    "turbine_class": ["IB"],
    "candidates": [["V90/3000"]],
    "scada_method": ["logistic4"],
    "energy_corrections": [[]],
    "temperature_limits": [[-10, 40]],
    "wake_model": ["gaussian"],
    "baseline_years": [[2001, 2015]],
    "future_years": [[2025, 2045]],
    "roughness": [0.3],
    "shear_exponent": [0.3],
    "displacement_height": [12],
    "measurement_height": [60],
    "timezone": ["+03:00"],
    "power_unit": ["W"],
    "missing": [[6.5, 4.0]],
    "unit": ["knots"],
    "classes": [{"A1": "IIIA"}],
    "crs": ["EPSG:32632"],
    "other": [{"birds": 2}],
    "reasons": [{"wakes": "A reason."}],
    "columns": [["b"]],
    "start": ["2020-06-01"],
    "stop": ["2020-06-01"],
    "months": [[1, 2]],
    "hours": [[1, 5]],
    "directions": [[10, 100]],
    "speeds": [[0, 8]],
    "temperatures": [[0, 10]],
    "limit_kw": [500],
    "turbines": [["A2"]],
    "icing_temperature": [-40],
    "min_r2": [1],
    "max_speed": [20],
    "stuck_hours": [1000],
    "spike_speed": [1],
    "disagreement_pct": [60],
    "date_order": ["dmy"],
    "time_format": ["%d.%m.%Y"],
    "skip_rows": [[9]],
    "separator": [";"],
    "time_column": [["nonsense"]],
    "sensors": [["Spd40m"]],
    "reason": ["Ice"],
    "where": [{"Spd80m": [0, 5]}],
    "shear_from": ["M2"],
}
# These are printed in the report's frame, where tests/report/test_client.py reads them.
OF_THE_FRAME = {"name", "synthetic", "credit", "report"}
READ = "scada forecast ensemble load climate_index projections"


def models_in(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return [kind]
    return [model for part in get_args(kind) for model in models_in(part)]


def keys_of(model, place=()):
    """Each key's place and field. A list of blocks is tried in its first entry."""
    for key, field in model.model_fields.items():
        blocks = models_in(field.annotation)
        if not blocks:
            yield (*place, key), field
        elif (*place, key) != ("layout", "turbines"):  # which the layout's file stands for
            entry = {list: [0], dict: ["Spd80m"]}.get(get_origin(field.annotation), [])
            yield from keys_of(blocks[0], (*place, key, *entry))


OF_ANY_STATION = [("references", 0, "channels"), ("references", 0, "rules")]
KEYS = {place: field for place, field in keys_of(Site) if place[0] not in OF_THE_FRAME}
# The site's flow files would overrule these, so they are tried on a site of their own.
KEYS = {place: field for place, field in KEYS.items() if place[0] != "terrain"}
# A scenario has the keys of the site itself. test_scenarios.py tries those of its own.
KEYS = {place: field for place, field in KEYS.items() if place[0] != "scenarios"}
KEYS = {place: f for place, f in KEYS.items() if place[:3] not in OF_ANY_STATION}


def kinds_in(kind):
    if get_origin(kind) is Literal:
        return [kind]
    return [kind, *(inner for part in get_args(kind) for inner in kinds_in(part))]


def other_values(key, field, now):
    kinds = kinds_in(field.annotation)
    choices = [one for kind in kinds if get_origin(kind) is Literal for one in get_args(kind)]
    if key in OTHER:
        return OTHER[key]
    if choices or bool in kinds:
        return [choice for choice in choices or [True, False] if choice != now]
    if float in kinds or int in kinds:
        numbers = [1.5 * now, now + 1, now / 2, now / 20] if isinstance(now, int | float) else []
        return [*numbers, 7, 20, 100, 3000]
    return ["nonsense"]


def value_at(site, place):
    for step in place:
        site = getattr(site, step) if isinstance(site, BaseModel) else site[step]
    return site


def notes_of(study):
    study.check()
    notes = [*study.notes, *study._file_notes, *study.budget.notes, *study.long_term.notes]
    return set(notes)


def results_of(study):
    """All that the study gives its chapters, but for the notes, from the quickest on."""
    masts = [study.stations[name] for name in study.stations]
    yield [study.utc_offset, study.latitude, study.longitude, study._result("distance_km")]
    yield [one.record.history for one in masts]
    yield [getattr(study, name) for name in READ.split()]
    for one in masts:
        yield one.flags.bits
    yield [study.wind, study.iced]
    yield study.reference_weights
    yield study.completed
    yield study.long_term_hub
    yield study.v50
    yield study.candidates
    yield study.masts
    yield study.production
    yield [study.turbines, study.energy_yield.levels, study.energy_yield.uncertainties]
    yield [part.reason for part in study.budget.loss_parts]
    yield [study.conditions, study.suitability, figures(study)]


def has_moved(study, base):
    """Whether any result differs. The later ones are not computed once one does."""
    pairs = zip(results_of(study), usual(base)[0], strict=True)
    return any(codec.fingerprint(result) != before for result, before in pairs)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    study = windlab.open_site(whole_site(tmp_path_factory.mktemp("whole")))
    study.check()
    return study


@cache
def usual(base):
    return list(map(codec.fingerprint, results_of(base))), notes_of(base), answer_of(base)


@cache
def page_of(study, chapter):
    variables = {}
    return repr(shown_by(study, chapter, variables)), variables


def has_another_page(study, base, place):
    """For the costs, only the cell that reads them is run again."""
    chapter = chapter_for(place)
    if chapter is None:
        return False
    page, variables = page_of(base, chapter)
    if place[0] == "costs":
        shown = [shown_by(one, chapter, dict(variables), "site.costs") for one in (study, base)]
        return repr(shown[0]) != repr(shown[1])
    return repr(shown_by(study, chapter)) != page


def chapter_for(place):
    """The one that reads a key itself."""
    key = place[1] if place[0] == "settings" else place[0]
    names = [
        name for name, row in CHAPTERS.items() if key in f"{row.settings} {row.blocks}".split()
    ]
    return next(iter(names), "energy_yield" if key == "uncertainties" else None)


@pytest.mark.parametrize("place", KEYS, ids=lambda place: ".".join(map(str, place)))
def test_each_key_moves_a_result_or_is_refused_or_is_named_as_unused(base, place):
    silent = []
    for value in other_values(place[-1], KEYS[place], value_at(base.site, place)):
        with suppress(InputError):
            study = base._with({place: value})
            if has_moved(study, base):
                return
            named = [note for note in notes_of(study) if "not used" in note or "count" in note]
            keys = [key for key in place if isinstance(key, str)]
            if any(f"`{key}`" in note for note in named for key in keys):
                return
            if place[-1] in ("name", "model", "scenario") or has_another_page(study, base, place):
                return
            silent.append(value)
    assert silent == []


@pytest.mark.parametrize("place", KEYS, ids=lambda place: ".".join(map(str, place)))
def test_each_number_and_each_list_has_a_limit(base, place):
    kinds = kinds_in(KEYS[place].annotation)
    now = value_at(base.site, place)
    is_a_list = any(get_origin(kind) is list for kind in kinds)
    values = []
    if place[-1] == "where":  # its ranges may be any numbers, but are not endless in number
        values, kinds, is_a_list = [{f"C{n}": [0, 1] for n in range(100_001)}], [], False
    if (float in kinds or int in kinds) and place[-1] not in ("missing", "other"):
        values += [[size, size] if is_a_list else size for size in (1e30, -1e30)]
    if is_a_list and place[-1] not in ("quality_checks", "energy_corrections"):
        values += [(now or OTHER[place[-1]][0])[:1] * 100_001]
    for value in values:
        with pytest.raises(InputError, match=str(place[-1])):
            base._with({place: value})


def test_the_listed_inputs_are_the_files_that_readers_open(tmp_path, monkeypatch):
    opened = set()
    unpack = _source._unpack
    monkeypatch.setattr(_source, "_unpack", lambda name, raw: opened.add(name) or unpack(name, raw))
    monkeypatch.setenv("WINDLAB_CACHE", str(tmp_path / "cache"))
    study = windlab.open_site(whole_site(tmp_path / "site"))
    study.check()
    assert {str(study.folder / name) for name in study.checksums} == opened
    assert len(opened) == len(list(study.folder.iterdir()))


# The small files

OF_THE_ANSWER = ["layout.csv", "flow.csv", "curve.csv", "exclusions.csv", "keep.csv"]
OTHER_TABLES = [f"{name}.csv" for name in "scada forecast ensemble load index runs".split()]
ROWS_TRIED = 1  # of each column, for each kind of slip


def answer_of(study):
    levels = study.energy_yield.levels.loc[10]
    return np.array([levels["p50_mwh"], levels["p90_mwh"], study.conditions["v50_ms"].max()])


def with_file(base, folder, name, text):
    shutil.copytree(base.folder, folder, dirs_exist_ok=True)
    (folder / name).write_text(text, "utf-8")
    study = windlab.open_site(folder)
    study._calculation._parent = base._calculation  # which spares the steps that are the same
    return study


def table_of(base, name):
    return pd.read_csv(base.folder / name, dtype=str, keep_default_na=False)


def shifted(column):
    """Other values of the same kind."""
    with suppress(ValueError):
        numbers = column.astype(float)
        return (numbers * 0.95).map("{:.5g}".format) if numbers.nunique() > 1 else numbers + 7
    if column.str.match(r"\d{4}-").all():
        later = pd.to_datetime(column) + pd.Timedelta("2h" if ":" in column.iloc[0] else "31D")
        return later.dt.strftime("%Y-%m-%d %H:%M")
    return np.roll(column, 1) if column.nunique() > 1 else column.replace("40", "60", regex=True)


@pytest.mark.parametrize("name", OF_THE_ANSWER + OTHER_TABLES)
def test_each_column_moves_a_result_or_is_refused_or_is_named(base, tmp_path, name):
    notes = usual(base)[1]
    table = table_of(base, name)
    labels = {"reason": "ice", "turbine": "S2"} if name != "layout.csv" else {}
    silent = []
    for column in table.columns.drop(["b"], errors="ignore"):  # `columns:` chooses another run
        changed = table.assign(**{column: labels.get(column) or shifted(table[column])})
        with suppress(InputError):
            study = with_file(base, tmp_path, name, changed.to_csv(index=False))
            if has_moved(study, base):
                continue
            found = notes_of(study)
            is_named = any(column in note for note in found if note.level == "unused")
            is_named |= any(name.removesuffix(".csv") in note for note in found - notes)
            silent += [column] * (not is_named)
    assert silent == []


@pytest.mark.parametrize("name", OF_THE_ANSWER + OTHER_TABLES[:-1])  # the runs' are chosen by name
def test_a_further_column_is_refused_or_named(base, tmp_path, name):
    text = table_of(base, name).assign(derate=0.9).to_csv(index=False)
    with suppress(InputError):
        assert any("derate" in note for note in notes_of(with_file(base, tmp_path, name, text)))


def slips(table, name):
    """What was done, a word that names the place, and the table then."""
    random = np.random.default_rng(zlib.crc32(name.encode()))

    def rows():
        return random.permutation(len(table))[:ROWS_TRIED]

    for row in rows():
        yield f"row {row} dropped", row, table.drop(row)
    for row in rows():
        yield f"row {row} repeated", row, table.loc[sorted([row, *table.index])]
    for column in table:
        for row in rows():
            changed = table.copy()
            changed.loc[row, column] = ""
            yield f"{column} blank in row {row}", row, changed
        for row in rows():
            with suppress(ValueError):
                changed = table.copy()
                changed.loc[row, column] = f"{10 * float(table.at[row, column]):g}"
                yield f"{column} times ten in row {row}", row, changed


def is_harmless(base, folder, name, text, places):
    """Whether the answer stays close, is refused, or has a new warning that names the place."""
    _, notes, answer = usual(base)
    try:
        study = with_file(base, folder, name, text)
        study.check()
        if np.allclose(answer_of(study), answer, rtol=0.01):
            return True
        warnings = [note for note in notes_of(study) - notes if note.level == "warning"]
    except InputError as error:
        return not isinstance(error, InsufficientDataError)
    return any(place in note for note in warnings for place in places)


@pytest.mark.parametrize("name", OF_THE_ANSWER + OTHER_TABLES[:1])
@pytest.mark.slow
def test_a_slip_in_a_table_is_harmless_or_refused_or_warned_of(base, tmp_path, name):
    if name == "scada.csv":
        layout = table_of(base, "layout.csv").replace("curve.csv", "scada").to_csv(index=False)
        base = with_file(base, tmp_path / "scada", "layout.csv", layout)
    table = table_of(base, name)
    silent = [
        slip
        for slip, row, changed in slips(table, name)
        for places in [[name, *set(table.loc[row]) & {*TURBINES, "M1", "M2"}]]
        if not is_harmless(base, tmp_path / "site", name, changed.to_csv(index=False), places)
    ]
    assert silent == []


@pytest.mark.parametrize("name", ["modes.wtg", "curve.json"])
def test_a_slip_in_a_curves_document_is_harmless_or_refused_or_warned_of(base, tmp_path, name):
    text = (base.folder / name).read_text("utf-8")
    numbers = list(re.finditer(r"\d+(\.\d+)?", text))
    sizes = [one for one in numbers if re.search("(ter|ity|wer|lue)\\W+$", text[: one.start()])]
    random = np.random.default_rng(0)
    silent = []
    for found in [*sizes[:4], *random.permutation(np.array(numbers, object))[: 3 * ROWS_TRIED]]:
        for new in ("", f"{10 * float(found[0]):.10g}"):
            changed = text[: found.start()] + new + text[found.end() :]
            if not is_harmless(base, tmp_path, name, changed, [name]):
                silent.append(f"{text[found.start() - 20 : found.end()]!r} as {new!r}")
    assert silent == []


@pytest.mark.parametrize("key", Terrain.model_fields)
def test_each_key_of_the_terrain_moves_the_energy(tmp_path, key):
    maps = {
        "hill.tif": hill,
        "low.tif": lambda x, y: hill(x, y, 30),
        "wood.tif": lambda x, y: np.where(x < -500, 10, 30),
        "town.tif": lambda x, y: np.where(x < -500, 50, 30),
    }
    for name, shape in maps.items():
        grid(tmp_path, name, shape)
    study = farm(tmp_path, "hill.tif", roughness="wood.tif")
    other = {"elevation": "low.tif", "roughness": "town.tif", "classes": {10: 0.5}}[key]
    ratio = study._with({("terrain", key): other}).energy_yield.net_mwh / study.energy_yield.net_mwh
    assert abs(ratio - 1) > 0.003
