"""Screening a site against the turbine classes of IEC 61400-1, in its editions 3 and 4.

This looks at ambient conditions only, and is no load assessment. `suitability` adds wakes.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util.arrays import floats
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.readable import readable
from windlab.errors import InsufficientDataError

# isort: split
# Also for windlab's other packages, and not public.
from windlab.analysis import _designs as designs

__all__ = [
    "EDITION",
    "REFERENCE_SPEED",
    "REFERENCE_TI",
    "SiteClass",
    "TurbulenceCategory",
    "checked_speeds",
    "normal_turbulence",
    "site_class",
    "suits",
    "turbulence_category",
]

EDITION = "IEC 61400-1 edition 3"
REFERENCE_SPEED = designs.REFERENCE_SPEED
REFERENCE_TI = {letter: designs.REFERENCE_TI[letter] for letter in "CBA"}
_CATEGORIES = {3: REFERENCE_TI, 4: designs.REFERENCE_TI}


def _edition_name(edition: int) -> str:
    return f"IEC 61400-1 edition {edition}"


def normal_turbulence(speed: ArrayLike, category: str) -> np.ndarray:
    r"""Find the turbulence intensity that a category of turbine is designed for.

    Parameters
    ----------
    speed : array_like
        The mean speed at the hub, in m/s. NaN gives NaN.
    category : str
        "C", "B", "A" or "A+", whose Iref is 0.12, 0.14, 0.16 and 0.18.

    Returns
    -------
    ndarray
        The intensity at each speed, as a fraction.

    Notes
    -----
    This is the normal turbulence model of IEC 61400-1:

    .. math:: TI = I_\mathrm{ref}\,\frac{0.75\,v + 5.6}{v}

    Examples
    --------
    >>> from windlab.analysis import iec
    >>> round(float(iec.normal_turbulence(15, "A")), 2)
    0.18
    """
    return _CATEGORIES[4][category] * designs.normal_deviation(speed) / floats(speed)


def checked_speeds(speed_class: str) -> tuple[float, float]:
    """Give the speeds between which a class's turbulence is checked: 0.2 to 0.4 of its Vref.

    Edition 4's range, from the class's mean speed to twice that, is the same.

    Parameters
    ----------
    speed_class : str
        "I", "II" or "III". Class S, and any other name, takes the speeds of class I.

    Returns
    -------
    (float, float)
        The lowest and the highest speed, in m/s.

    Examples
    --------
    >>> from windlab.analysis import iec
    >>> iec.checked_speeds("II")
    (8.5, 17.0)
    """
    reference = REFERENCE_SPEED.get(speed_class, REFERENCE_SPEED["I"])
    return reference / 5, 2 * reference / 5


@readable
@dataclass(frozen=True)
class TurbulenceCategory:
    """The turbulence category that a site needs.

    Attributes
    ----------
    category : str
        "C", "B", "A", "A+", or "S" if none of the edition's categories is enough.
    needed_iref : float
        The lowest Iref whose curve covers every bin, as a fraction.
    deciding_speed : float
        The speed of the bin that needs that Iref, in m/s.
    speed_range : (float, float)
        The lowest and the highest bin that had enough records, in m/s.
    """

    category: str
    needed_iref: float
    deciding_speed: float
    speed_range: tuple[float, float]


@converts(table="records representative")
def turbulence_category(
    table: pd.DataFrame,
    speed_range: tuple[float, float] = (7.5, 20.0),
    min_records: int = 50,
    edition: int = 3,
) -> TurbulenceCategory:
    """Find the lightest category whose curve lies above the site's representative turbulence.

    Parameters
    ----------
    table : DataFrame
        What `turbulence.by_speed` gives: the `representative` intensity as a fraction and the
        number of `records`, by speed in m/s.
    speed_range : (float, float)
        The speeds to check, in m/s. `checked_speeds` gives a class's own range, and the default
        spans those of all three.
    min_records : int
        A bin with fewer records is passed over.
    edition : int
        The edition of IEC 61400-1, 3 or 4. Edition 4 adds the category A+.

    Returns
    -------
    TurbulenceCategory
        The category, and the bin that decides it. The curves are those of `normal_turbulence`.

    Raises
    ------
    InsufficientDataError
        If no bin in the range has enough records.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import iec
    >>> table = pd.DataFrame({"representative": [0.15], "records": [200]}, index=[15])
    >>> iec.turbulence_category(table).category  # at 15 m/s, C allows 0.135 and B 0.157
    'B'
    """
    check_choice("edition", edition, list(_CATEGORIES))
    bins = table[
        (table.index >= speed_range[0])
        & (table.index <= speed_range[1])
        & (table["records"] >= min_records)
    ]
    if bins.empty:
        raise InsufficientDataError(
            f"No speed bin from {speed_range[0]:g} to {speed_range[1]:g} m/s has {min_records} "
            "records, so the turbulence category is open."
        )
    needed = bins["representative"] / (0.75 + 5.6 / bins.index.to_numpy())
    return TurbulenceCategory(
        _lightest(_CATEGORIES[edition], needed.max()),
        float(needed.max()),
        float(needed.idxmax()),
        (float(bins.index.min()), float(bins.index.max())),
    )


def _lightest(limits: dict[str, float], value: float) -> str:
    return next((name for name, limit in limits.items() if value <= limit), "S")


@readable
@dataclass(frozen=True)
class SiteClass:
    """The turbine class that a site needs.

    Attributes
    ----------
    speed_class : str
        "III", "II", "I", or "S" for a turbine that is designed for the site.
    category : str or None
        The turbulence category, if it is known.
    decided_by : str
        What sets the speed class, in words.
    plausible : tuple of str
        The classes within V50's interval. There are several if it straddles a limit.
    margins : DataFrame
        By `criterion` and `class`: each `limit`, the value at the `site`, and the room that is left
        as `margin_pct`, which is negative beyond the limit.
    edition : int
        The edition of IEC 61400-1.
    is_tropical : bool
        Whether V50 needs class T. `speed_class` then follows the mean speed.
    """

    speed_class: str
    category: str | None
    decided_by: str
    plausible: tuple[str, ...]
    margins: pd.DataFrame
    edition: int = 3
    is_tropical: bool = False

    @property
    def name(self) -> str:
        """The class as it is written, such as "IIB", "IA,T" or "S"."""
        if "S" in (self.speed_class, self.category):
            return "S"
        return self.speed_class + (self.category or "") + ",T" * self.is_tropical


def site_class(
    v50: float,
    mean_speed: float | None = None,
    turbulence: TurbulenceCategory | None = None,
    v50_interval: tuple[float, float] | None = None,
    edition: int = 3,
) -> SiteClass:
    """Find the lightest class that covers the hub-height V50, mean speed and turbulence.

    Parameters
    ----------
    v50 : float
        The ten-minute mean speed with a return period of 50 years, in m/s.
    mean_speed : float, optional
        The long-term mean speed, in m/s.
    turbulence : TurbulenceCategory, optional
        What `turbulence_category` gave.
    v50_interval : (float, float), optional
        The ends of V50's confidence interval in m/s, which set the `plausible` classes.
    edition : int
        The edition of IEC 61400-1, 3 or 4.

    Returns
    -------
    SiteClass
        The class, what decides it, and the margin to each limit.

    Notes
    -----
    Classes III, II and I of IEC 61400-1 allow a V50 of 37.5, 42.5 and 50 m/s, and a mean speed of a
    fifth of that. By edition 4, a V50 from 50 to 57 m/s needs class T, and no longer a design for
    the site.

    Examples
    --------
    >>> from windlab.analysis import iec
    >>> iec.site_class(v50=36, mean_speed=8).name  # the mean is over class III's 7.5 m/s
    'II'
    """
    check_choice("edition", edition, list(_CATEGORIES))
    if np.isnan([v50, mean_speed or 0.0]).any():
        raise InsufficientDataError("V50 or the mean speed is NaN, so the class is open.")
    limits = REFERENCE_SPEED | ({"T": designs.TROPICAL_SPEED} if edition == 4 else {})
    from_mean = 5 * (mean_speed or 0.0)
    by_v50 = _lightest(limits, v50)
    by_mean = _lightest(REFERENCE_SPEED, from_mean)
    order = [*limits, "S"]
    low, high = (
        max(order.index(_lightest(limits, end)), order.index(by_mean))
        for end in v50_interval or (v50, v50)
    )
    rows = [("V50 (m/s)", name, limit, v50) for name, limit in limits.items()]
    if mean_speed is not None:
        rows += [
            ("Mean speed (m/s)", name, limit / 5, mean_speed)
            for name, limit in REFERENCE_SPEED.items()
        ]
    if turbulence:
        rows += [
            ("Iref", name, limit, turbulence.needed_iref)
            for name, limit in _CATEGORIES[edition].items()
        ]
    margins = pd.DataFrame(rows, columns=["criterion", "class", "limit", "site"]).set_index(
        ["criterion", "class"]
    )
    margins["margin_pct"] = 100 * (1 - margins["site"] / margins["limit"])
    decided_by = "V50" if v50 >= from_mean else "the mean speed"
    if by_v50 == by_mean and mean_speed is not None:
        decided_by = "both V50 and the mean speed"
    return SiteClass(
        by_mean if by_v50 == "T" else max(by_v50, by_mean, key=order.index),
        turbulence.category if turbulence else None,
        decided_by,
        tuple(order[low : high + 1]),
        margins,
        edition,
        by_v50 == "T",
    )


def _class_and_category(
    v50: float,
    mean_speed: float,
    by_speed: pd.DataFrame | None,
    v50_interval: tuple[float, float] | None,
    edition: int,
) -> tuple[SiteClass, TurbulenceCategory | None]:
    """The class, with the turbulence checked at that class's own speeds.

    A stronger class checks higher speeds, so it may cover turbulence that a lighter one cannot.
    """
    plain = site_class(v50, mean_speed, None, v50_interval, edition)
    order = [*REFERENCE_SPEED, "S"]
    found = {}
    for name in order[order.index(plain.speed_class) :] if by_speed is not None else []:
        with suppress(InsufficientDataError):
            found[name] = turbulence_category(by_speed, checked_speeds(name), edition=edition)
    if plain.speed_class not in found:
        return plain, None
    # Too few storms were measured to show that a stronger class's speeds are covered.
    sure = [n for n, one in found.items() if one.speed_range[1] >= 0.75 * checked_speeds(n)[1]]
    options = [plain.speed_class, *sure]
    name = next((n for n in options if found[n].category != "S"), plain.speed_class)
    result = site_class(v50, mean_speed, found[name], v50_interval, edition)
    if name != plain.speed_class:
        result = replace(result, speed_class=name, decided_by="the turbulence", plausible=(name,))
    return result, found[name]


def suits(turbine_class: str | None, site: SiteClass) -> bool | None:
    """Tell whether a turbine's certified class covers a site.

    Parameters
    ----------
    turbine_class : str or None
        The class as the maker writes it, such as "IEC IIA/IIIA". Of several, one is enough. The
        standard's number and edition, and German wind zones, are not taken for a class.
    site : SiteClass
        What `site_class` gave.

    Returns
    -------
    bool or None
        None if it is unknown: the text names no class with limits, or it lacks a turbulence
        category where the site has one.

    Examples
    --------
    >>> from windlab.analysis import iec
    >>> site = iec.site_class(v50=40)
    >>> iec.suits("IEC IIA", site), iec.suits("IEC IIIA", site), iec.suits("unknown", site)
    (True, False, None)
    """
    known = [one for one in designs.named(turbine_class or "") if one.v_ref + one.v_ave > 0]
    if not known:
        return None
    speed = REFERENCE_SPEED.get(site.speed_class, np.inf)
    v50 = designs.TROPICAL_SPEED if site.is_tropical else speed
    ti = _CATEGORIES[4].get(site.category, np.inf) if site.category else 0.0
    # The Iref of each design that covers the site's speeds.
    covering = [one.i_ref for one in known if one.v_ref >= v50 and one.v_ave >= speed / 5]
    if not ti:
        return bool(covering)
    if any(i_ref >= ti for i_ref in covering):
        return True
    return None if np.isnan(covering).any() else False
