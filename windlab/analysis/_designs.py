"""The wind that a turbine is designed for, by IEC 61400-1, and the text that names it."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma

# From the lightest design to the strongest. S is a design for the site.
REFERENCE_SPEED = {"III": 37.5, "II": 42.5, "I": 50.0}  # the mean speed is a fifth of it
REFERENCE_TI = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
TROPICAL_SPEED = 57.0  # edition 4's class T, which leaves the mean speed to I, II or III
# At a class's mean speed, a calmer wind of the very same shape is up to so much more frequent.
USUAL_FREQUENCY_RATIO = 1.03
_NOT_A_CLASS = re.compile(
    r"61\s?400(\s?[-–/]\s?\d+)*"  # the standard and its part
    r"|\b(ed|edition|rev|amd|amendment|part)\.?\s*\d+(\.\d+)?"
    r"|\b(WZ|GK|wind\s?zone|DIBt)\s*(IV|I{1,3}|\d)\b"
    r"|IEC|class",
    re.IGNORECASE,
)
_STANDARD = re.compile(
    r"(?<![A-Za-z\d.])(III|II|I|[123])[\s-]?([Aa]\+|[ABCabc])?([,\s/-]*T)?(?![A-Za-z\d]|\.\d)"
)
_SPECIAL = re.compile(r"(?<![A-Za-z\d])S ?\(([^)]*)\)")
# The words of a class S, as in "S (Vref 45, Vave 9, Iref 0.15)", and what each may be.
_LIMITS = {
    "Vref": ("v_ref", 15, 100),
    "Vave": ("v_ave", 3, 20),
    "Iref": ("i_ref", 0.04, 0.4),
    "k": ("shape", 1, 6),
    "shear": ("shear", 0.01, 1),
    "density": ("density", 0.6, 1.6),
}


@dataclass(frozen=True)
class Design:
    """A limit that is not known is NaN."""

    name: str
    v_ref: float = np.nan  # the 50-year wind
    v_ave: float = np.nan
    i_ref: float = np.nan
    shape: float = 2.0  # Weibull's k
    shear: float | None = None  # none: that of the standard's edition
    density: float = 1.225

    @property
    def checked_speeds(self) -> tuple[float, float]:
        """From 0.2 to 0.4 of a standard class's Vref."""
        lowest = self.v_ref / 5 if np.isnan(self.v_ave) else self.v_ave
        return lowest, 2 * lowest

    def frequency_ratio(self, shape: float, scale: float) -> float:
        """The most that a site's Weibull density is of the design's, at the checked speeds."""
        speeds = np.linspace(*self.checked_speeds, 35)
        own_scale = self.v_ave / gamma(1 + 1 / self.shape)
        return float(
            np.max(_density(speeds, shape, scale) / _density(speeds, self.shape, own_scale))
        )


def _density(speed: np.ndarray, shape: float, scale: float) -> np.ndarray:
    return shape / scale * (speed / scale) ** (shape - 1) * np.exp(-((speed / scale) ** shape))


def normal_deviation(speed: ArrayLike) -> np.ndarray:
    """The normal turbulence model's standard deviation in m/s, for an Iref of 1 (6.3.1.3)."""
    return 0.75 * np.asarray(speed, float) + 5.6


def extreme_deviation(speed: ArrayLike, v_ave: float) -> np.ndarray:
    """That of the extreme turbulence model (6.3.2.3)."""
    return 2 * (0.072 * (v_ave / 2 + 3) * (np.asarray(speed, float) / 2 - 4) + 10)


def named(text: str) -> list[Design]:
    """Each class in a text. An S without its limits counts only if it stands alone."""
    special = [found for limits in _SPECIAL.findall(text) if (found := _special(limits))]
    rest = _NOT_A_CLASS.sub(" ", _SPECIAL.sub(" ", text))
    designs = [_standard(*parts) for parts in _STANDARD.findall(rest)] + special
    if not designs and re.search(r"(?<![A-Za-z\d])S(?![A-Za-z\d])", rest):
        return [Design("S", shear=np.nan, density=np.nan)]
    return designs


def _standard(numeral: str, letter: str, tropical: str) -> Design:
    numeral = "I" * int(numeral) if numeral.isdigit() else numeral
    speed = REFERENCE_SPEED[numeral]
    return Design(
        numeral + letter.upper() + ",T" * bool(tropical),
        TROPICAL_SPEED if tropical else speed,
        speed / 5,
        REFERENCE_TI.get(letter.upper(), np.nan),
    )


def _special(limits: str) -> Design | None:
    """None if any limit is misspelt or implausible, so that none is passed over."""
    known = {word.lower(): entry for word, entry in _LIMITS.items()}
    values = {}
    for part in re.split("[,;]", limits):
        found = re.fullmatch(r"\s*([a-z]+)[\s=:]*(\d*\.?\d+)\s*(m/s)?\s*", part.lower())
        if not found or found[1] not in known:
            return None
        field, low, high = known[found[1]]
        if field in values or not low <= float(found[2]) <= high:
            return None
        values[field] = float(found[2])
    return Design(special_name(**values), **values)


def special_name(**limits: float | None) -> str:
    """The text of a class S with these fields of a `Design`."""
    given = {word: limits.get(field) for word, (field, *_) in _LIMITS.items()}
    listed = ", ".join(f"{word} {value:g}" for word, value in given.items() if value)
    return f"S ({listed})" if listed else "S"
