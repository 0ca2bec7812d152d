"""WAsP turbine files, which hold a table for each mode and air density."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

import numpy as np

from windlab._util.messages import suggest
from windlab._util.notes import assumption
from windlab.analysis.density import STANDARD_DENSITY
from windlab.analysis.power_curve import _DENSITIES, PowerCurve
from windlab.io._tables._source import Source


@dataclass(frozen=True)
class _Table:
    label: str  # what its comment says of the mode
    noise: str
    density: float
    speed: np.ndarray
    kw: np.ndarray
    thrust: np.ndarray


def read_wtg(
    source: Source, density: float, rated_kw: float | None, mode: str | None
) -> PowerCurve:
    text = re.sub(r"\A\s*<\?xml.*?\?>", "", source.document())
    try:
        if "<!ENTITY" in text:  # which could swell without limit
            raise ValueError("it defines entities")
        root = fromstring(text)
        modes = _modes([_table(element) for element in root.iter("PerformanceTable")])
        fullest = max(modes, key=lambda name: _output(modes[name]))
        diameter = float(root.attrib["RotorDiameter"])
    except (ParseError, KeyError, ValueError, IndexError) as error:
        raise source.error(
            f"is not a plain WAsP turbine file ({type(error).__name__}: {error}). Export it again."
        ) from None
    for one in (one for tables in modes.values() for one in tables):
        if not _DENSITIES[0] <= one.density <= _DENSITIES[1]:
            raise source.error(f"has a table for air of {one.density:g} kg/m³. Check that number.")
    chosen = _named(source, mode, list(modes)) if mode else fullest
    if not mode and len(modes) > 1:
        others = " or ".join(repr(name) for name in modes if name != chosen)
        text = f"Assumed the mode {chosen!r}, which gives most power"
        source.notes.append(assumption(f"{text}.", hint=f"`turbine_mode:` selects {others}."))
    table = min(modes[chosen], key=lambda table: abs(table.density - density))
    name = root.get("Description") or Path(source.name).name
    peak = float(table.kw.max())
    # The file has no field for the nameplate, but its description usually states it.
    stated = re.search(r"(\d+(?:\.\d+)?) ?MW", name)
    full = max(float(one.kw.max()) for one in modes[fullest])
    if not rated_kw and stated and abs(1000 * float(stated[1]) / full - 1) < 0.1:
        rated_kw = 1000 * float(stated[1]) if peak > 0.5 * full else None
    thrust = table.thrust if np.isfinite(table.thrust).all() else None
    return PowerCurve(
        name, table.speed, table.kw, rated_kw or peak, diameter, table.density, thrust
    )


def _table(element: Any) -> _Table:
    keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = np.array(
        [[float(p.get(key, "nan")) for key in keys] for p in element.iter("DataPoint")]
    )
    strategy = element.find("StartStopStrategy")
    cut_out = float(strategy.get("HighSpeedCutOut", "inf")) if strategy is not None else np.inf
    speed, watts, thrust = points[points[:, 0] <= cut_out].T
    comment = element.findtext("Comments") or ""
    label = " ".join(re.sub(r"\b[01][.,]\d+ *(kg/m\S*)?", "", comment).split())  # less the density
    noise = element.get("MaximumNoiseLevel", "")
    density = float(element.attrib["AirDensity"])
    return _Table(label[:80], noise, density, speed, watts / 1000, thrust)


def _modes(tables: list[_Table]) -> dict[str, list[_Table]]:
    """Tables differ in mode if their comments or noise levels do, or if a density comes again."""
    groups: dict[tuple[str, str, int], list[_Table]] = {}
    seen: Counter[tuple[str, str, float]] = Counter()
    for table in tables:
        key = table.label, table.noise
        seen[*key, table.density] += 1
        groups.setdefault((*key, seen[*key, table.density]), []).append(table)
    labels = Counter(label for label, _, _ in groups)
    return {
        label if label and labels[label] == 1 else f"{label} #{number}".strip(): group
        for number, ((label, _, _), group) in enumerate(groups.items(), 1)
    }


def _output(tables: list[_Table]) -> float:
    """A mode's summed power at 4 to 16 m/s in standard air."""
    table = min(tables, key=lambda table: abs(table.density - STANDARD_DENSITY))
    felt = np.arange(4, 17) * np.cbrt(STANDARD_DENSITY / table.density)
    return round(float(np.interp(felt, table.speed, table.kw).sum()), -1)


def _named(source: Source, mode: str, names: list[str]) -> str:
    part = rf"(?<!\w){re.escape(mode.lower())}(?!\w)"
    found = [name for name in names if name.lower() == mode.lower()]
    found = found or [name for name in names if re.search(part, name.lower())]
    if len(found) != 1:
        raise source.error(f"has no single mode {mode!r}. {suggest('', names)}")
    return found[0]
