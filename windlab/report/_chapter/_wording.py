"""Sentences and numbers as the client reads them."""

import math
import re
from collections.abc import Iterable, Mapping

from windlab.analysis.power_curve import PowerCurve

DEVIATIONS_90 = 1.645  # a normal 90 % interval reaches so many standard deviations each way
LARGE_MWH = 99_950  # from which energies are given in GWh


def significant(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent. No energy is known to more than three."""
    if not math.isfinite(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded))) if rounded else 0
    return f"{rounded + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def energy_text(mwh: float, like: float | None = None) -> str:
    """With its unit, which is that of the energy that it is `like`."""
    is_large = abs(mwh if like is None else like) >= LARGE_MWH
    return f"{significant(mwh / 1000)} GWh" if is_large else f"{significant(mwh)} MWh"


def decimals_for(deviation: float) -> int:
    """The decimals that a standard deviation supports: 7.83 ± 0.25, but 7.8 ± 0.4 and 41 ± 4."""
    if deviation < 0.35:
        return 2
    return 1 if deviation < 3.5 else 0


def storm_decimals(low: float, high: float) -> int:
    """For a return level with this 90 % interval."""
    return min(decimals_for((high - low) / (2 * DEVIATIONS_90)), 1)


def listed(items: Iterable[object], last: str = "and") -> str:
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tally(counts: Mapping[str, int], noun: str, outcomes: Mapping[str, str]) -> str:
    """As "Of 5 checks, 3 passed and 2 failed." An outcome that none had is not named."""
    found = [f"{counts[name]} {text}" for name, text in outcomes.items() if counts[name]]
    return f"Of {counted(sum(counts.values()), noun)}, {listed(found)}."


def in_a_sentence(turbine: str) -> str:
    """A generic turbine's name has a comma, which would break the sentence around it."""
    return re.sub(r"^(generic .* turbine), (.* rotor)$", r"\1 with a \2", turbine)


def described(curve: PowerCurve) -> str:
    """A turbine by its size, where it has only the name of its file."""
    if not re.search(r"\.(csv|txt|tsv|xlsx?|ods|wtg|json|pow)(\.gz)?$", curve.name, re.I):
        return curve.name
    rotor = f" with a rotor of {curve.rotor_diameter:g} m" if curve.rotor_diameter else ""
    return f"{curve.rated_kw:,.0f} kW turbine{rotor}"
