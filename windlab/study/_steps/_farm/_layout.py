"""Where the turbines and masts stand, and which turbine stands where."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

from windlab._util.messages import check_choice
from windlab._util.notes import Note, assumption, warning
from windlab.analysis.flow import Place
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InputError
from windlab.io import plant, positions, turbines
from windlab.study._site._schema import Layout, Station
from windlab.study._steps._farm._turbine import TurbineOptions
from windlab.study._steps._inputs import with_curve_paths

Degrees = tuple[float | None, float | None]  # latitude and longitude
_OF_CURVE = {
    "mode": "turbine_mode",
    "rated_power": "rated_power",
    "rotor_diameter": "rotor_diameter",
}
OF_A_TYPE = ["model", *_OF_CURVE]  # the columns that say which turbine stands in a row
_SIZES = ["rated_power", "rotor_diameter"]
_PLAUSIBLE_HUB = (5, 300)  # m
_PLAUSIBLE_GROUND = (-450, 6000)  # m
_CLOSE = 3  # rotor diameters, under which IEC 61400-1 calls its wake model uncertain
_STRAY = (2000.0, 5)  # metres from the nearest turbine, and times the usual distance


def read(given: Layout, folder: Path, needs_grid: bool) -> pd.DataFrame:
    """The layout, with a column for each key that any turbine has.

    `needs_grid` says that other positions are in metres, which degrees must then match.
    """
    if given.file:
        layout = plant.read_layout(
            folder / given.file, given.crs or ("utm" if needs_grid else None)
        )
        layout.attrs["notes"] += _blank_notes(layout, given.file)
        if "model" in layout:
            layout["model"] = with_curve_paths(layout["model"], folder, folder / given.file)
        if needs_grid and not given.crs and layout.attrs["crs"]:
            text = f"Assumed that the metres of the masts and the flow are {layout.attrs['crs']}"
            layout.attrs["notes"] += [
                assumption(f"{text}.", hint="`crs:` under `layout:` sets another.")
            ]
    else:
        layout = pd.DataFrame([one.model_dump(exclude_none=True) for one in given.turbines])
        layout = (
            layout.rename(columns={"turbine": "model"}).set_index("name").rename_axis("turbine")
        )
        layout.attrs |= {"crs": given.crs, "notes": []}
    for name in layout.index[layout.index.duplicated()].unique():
        text = f"several turbines are called {name}, and the second becomes {name} (2)."
        layout.attrs["notes"] += [warning(f"{text} What names {name} holds for the first alone.")]
    repeats = zip(layout.index, layout.groupby(level=0).cumcount(), strict=True)
    names = [f"{name} ({earlier + 1})" if earlier else name for name, earlier in repeats]
    layout.index = pd.Index(names, name="turbine")
    if "running_since" in layout:
        layout["running_since"] = pd.to_datetime(layout["running_since"], utc=True)
    if "neighbour" in layout:
        layout["neighbour"] = layout["neighbour"].eq(True)
    if own(layout).empty:
        raise InputError("Every turbine of `layout:` is a neighbour. Add the farm's own.")
    for name, height in _column(layout, "hub_height").dropna().items():
        if not _PLAUSIBLE_HUB[0] <= height <= _PLAUSIBLE_HUB[1]:
            raise InputError(f"Turbine {name} has a hub height of {height:g}. Give it in metres.")
    for name, level in _column(layout, "elevation").dropna().items():
        if not _PLAUSIBLE_GROUND[0] <= level <= _PLAUSIBLE_GROUND[1]:
            raise InputError(f"Turbine {name} has an elevation of {level:g}. Give it in metres.")
    sizes = layout.reindex(columns=_SIZES).astype(float)
    for name in sizes.query("rated_power < 30 and not rotor_diameter < 30").index:
        raise InputError(f"Turbine {name} has a `rated_power` under 30. Give it in kW.")
    return layout


def _blank_notes(layout: pd.DataFrame, file: str) -> list[Note]:
    """A few filled cells are exceptions to the site's settings. A few blank ones may be slips."""
    notes = []
    for key, column in layout.filter([*OF_A_TYPE, "hub_height", "mast"]).items():
        blank = column.index[column.isna()]
        if 0 < len(blank) < len(column):
            what = "type" if key == "model" else str(key).replace("_", " ")
            text = f"{Path(file).name} gives no {what} for {_few(blank)}, so the site's holds."
            is_a_slip = len(blank) <= len(column) / 2
            notes.append(warning(text) if is_a_slip else assumption(text))
    return notes


def _few(names: pd.Index) -> str:
    return ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)


def _column(layout: pd.DataFrame, name: str) -> pd.Series:
    return layout.reindex(columns=[name])[name]


def own(layout: pd.DataFrame) -> pd.DataFrame:
    return layout[~_column(layout, "neighbour").eq(True)]


def usual_hub_height(layout: pd.DataFrame) -> float | None:
    """The commonest among the farm's own turbines, if any states one."""
    commonest = _column(own(layout), "hub_height").mode()
    return None if commonest.empty else float(commonest.iloc[0])


def usual_turbine(layout: pd.DataFrame, folder: Path) -> str | None:
    """The commonest type among the farm's own turbines that there is a curve for."""
    models = _column(own(layout), "model")
    counts = models.value_counts()
    counts = counts[[_has_curve(model, folder) for model in counts.index]]
    commonest = sorted(counts.index[counts == counts.max()])
    is_sized = own(layout).reindex(columns=_SIZES).notna().all(axis=1)
    if len(commonest) > 1 and len(untyped := models.index[models.isna() & ~is_sized]):
        raise InputError(
            f"The layout gives {', '.join(untyped[:6])} no type, and has {' and '.join(commonest)} "
            "equally often. Which is meant? Name it for each turbine, or as `turbine:`."
        )
    return next(iter(commonest), None)


def _has_curve(model: str, folder: Path) -> bool:
    listed = map(turbines._plain, turbines.catalogue().index)
    return model == "scada" or (folder / model).is_file() or turbines._plain(model) in listed


def with_sizes(options: TurbineOptions, layout: pd.DataFrame, folder: Path) -> TurbineOptions:
    """The site's turbine, with a size that all rows give and that its table or SCADA lack."""
    name = options.turbine or ""
    is_a_table = (folder / name).is_file() and not re.search(r"\.(wtg|json)\b", name, re.I)
    if not (is_a_table or name == "scada"):
        return options
    sizes = layout.reindex(columns=_SIZES).drop_duplicates()
    shared = sizes.iloc[0].dropna() if len(sizes) == 1 else {}
    return replace(options, **{key: getattr(options, key) or size for key, size in shared.items()})


def completed(layout: pd.DataFrame, hub_height: float, masts: Sequence[str]) -> pd.DataFrame:
    """`x`, `y`, `elevation`, `hub_height`, `neighbour` and `mast`, by default the site's."""
    named = _column(layout, "mast").astype(object).fillna("").astype(str)
    for mast in filter(None, named):
        check_choice("mast", mast, masts)
    table = layout.reindex(columns=["x", "y", "elevation"]).astype(float)
    table.attrs = {}
    return table.assign(
        hub_height=_column(layout, "hub_height").astype(float).fillna(hub_height),
        neighbour=_column(layout, "neighbour").eq(True),
        mast=named,
    )


def curve_options(
    layout: pd.DataFrame, usual: TurbineOptions, folder: Path, is_from_file: bool
) -> tuple[dict[str, TurbineOptions], list[Note]]:
    """What each turbine's curve is loaded by."""
    models = _column(layout, "model").astype(object)
    stated = list(models.dropna().unique())
    notes = []
    # An asset table's column of types is a label, unless it names curves.
    if stated and is_from_file and not any(_has_curve(model, folder) for model in stated):
        models = pd.Series(None, layout.index, object)
        listed = ", ".join(stated[:6])
        text = f"The layout's types ({listed}) name no power curve, so each turbine has the site's."
        if usual.turbine and len(stated) == 1:
            notes.append(assumption(f"Assumed that the layout's {listed} is {usual.turbine}."))
        else:
            notes.append(warning(text))
    options = {}
    keys = layout.reindex(columns=list(_OF_CURVE))
    if is_from_file and usual.turbine and len(keys[_SIZES].drop_duplicates()) == 1:
        keys = keys.drop(columns=_SIZES)  # they describe the site's turbine: see `size_notes`
    for name, row in keys.iterrows():
        is_usual = pd.isna(models[name]) or models[name] == usual.turbine
        base = usual if is_usual else TurbineOptions(models[name], usual.scada_method)
        given = {_OF_CURVE[key]: value for key, value in row.dropna().items()}
        if pd.isna(models[name]) and {"rated_power", "rotor_diameter"} <= given.keys():
            base = TurbineOptions(None, usual.scada_method)  # a generic one of that size
        options[name] = replace(base, **given)
    if usual.turbine and all(options[name].turbine != usual.turbine for name in own(layout).index):
        notes.append(
            warning(
                f"the turbine {usual.turbine} is not used: the layout names others.",
                hint=f"Remove `turbine: {usual.turbine}`.",
            )
        )
    return options, notes


def curves(
    options: Mapping[str, TurbineOptions],
    load: Callable[[TurbineOptions], PowerCurve],
) -> list[PowerCurve]:
    loaded: dict[TurbineOptions, PowerCurve] = {}
    for name, one in options.items():
        try:
            loaded[one] = loaded.get(one) or load(one)
        except InputError as error:
            raise InputError(f"Turbine {name}: {error}") from None
    return [loaded[one] for one in options.values()]


def size_notes(layout: pd.DataFrame, curves: Sequence[PowerCurve]) -> list[Note]:
    """A warning where the layout states another rating or rotor than a turbine's curve has."""
    sizes = np.array([(curve.rated_kw, curve.rotor_diameter) for curve in curves], float)
    differs = (np.abs(layout.reindex(columns=_SIZES).astype(float) / sizes - 1) > 0.05).any(axis=1)
    if not differs.any():
        return []
    name = curves[int(differs.argmax())].name
    return [
        warning(f"the layout gives {differs.idxmax()} another rating or rotor than {name} has.")
    ]


def spacing_notes(layout: pd.DataFrame, curves: Sequence[PowerCurve]) -> list[Note]:
    """Warnings of turbines that stand very close, and of one that stands far from all others."""
    if len(layout) < 2:
        return []
    gaps = squareform(pdist(layout[["x", "y"]].to_numpy(float))) + np.diag([np.inf] * len(layout))
    diameters = np.array([curve.rotor_diameter or np.nan for curve in curves])
    is_own = ~_column(layout, "neighbour").eq(True).to_numpy()
    spacings = pd.Series((gaps / diameters).min(axis=1), layout.index)[is_own]
    notes = []
    if len(close := spacings.index[spacings < _CLOSE]):
        notes.append(
            warning(
                f"{_few(close)} stand{'s' * (len(close) == 1)} within {_CLOSE} rotor diameters of "
                f"another turbine, and as near as {np.floor(10 * spacings.min() + 1e-9) / 10:.1f}. "
                "The models of wakes and their turbulence are unsure there."
            )
        )
    nearest = pd.Series(gaps.min(axis=1), layout.index)
    for name, gap in nearest[nearest > max(_STRAY[0], _STRAY[1] * nearest.median())].items():
        notes.append(warning(f"{name} stands {gap / 1000:.1f} km from any other turbine."))
    return notes[:6]


def grid_north(layout: pd.DataFrame) -> float:
    crs = layout.attrs.get("crs")
    return positions.grid_north(layout["x"].mean(), layout["y"].mean(), crs) if crs else 0.0


def placed_masts(masts: Sequence[Station], layout: Layout) -> list[str]:
    """The masts whose positions were given for this layout, and so must fit it."""
    names = [mast.name for mast in masts if mast.x is not None]
    return [*names, masts[0].name] if layout.crs else names


def mast_places(
    masts: Sequence[Station], degrees: Mapping[str, Degrees], site: Degrees, crs: str | None
) -> tuple[list[Place], list[Note]]:
    """Each mast in the layout's metres: by its `x` and `y`, or else by its own degrees."""
    places = []
    notes = []
    for mast in masts:
        position = degrees[mast.name]
        if None in position or position == site:
            position = site if mast is masts[0] else (None, None)
        if mast.x is not None and mast.y is not None:
            places.append(Place(mast.name, mast.x, mast.y))
        elif crs and None not in position:
            latitude, longitude = np.array(position, float)
            x, y = positions.to_metres(latitude, longitude, crs)
            places.append(Place(mast.name, float(x), float(y)))
            if position == site and mast.latitude is None:
                text = f"Assumed that {mast.name} stands at the site's latitude and longitude"
                hint = "its `x:` and `y:` set another place."
                notes.append(Note(f"{text}.", "assumption", mast.name, hint))
        else:
            places.append(Place(mast.name))
    return places, notes
