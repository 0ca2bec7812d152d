"""Several masts: which of them leads the farm, and each one's wind as a function of the lead's.

The lead gives the farm its series: the hours, the directions and the course of the speed. It is
chosen by the masts' data and places, and never by their order or their names.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.notes import Note, assumption, warning
from windlab.analysis import shear, timeseries
from windlab.analysis.direction import sector_of
from windlab.analysis.farm import degrees_of, speed_from
from windlab.analysis.statistics import balanced_mean
from windlab.study._steps._mast._long_term import Frames

_SECTORS = 12
_FEWEST_HOURS = 48  # in a sector, for it to have a relation of its own
_FEWEST_RECORDS = 20  # for any relation
_LONGER = 1.5  # how much longer a record must be, for another to lean on it
_NEARLY_AS_LONG = 0.75  # of the longest record
_TIGHT_R2 = 0.8  # for a mast with a whole year to lean on a longer one
_CLOSE_R2 = 0.5  # and for one without
_LEAST_R2 = 0.3  # for a mast to be used that has no long term of its own
_SHORTEST_OVERLAP = 20 / 365  # years
_SHORTEST_IF_TIGHT = 5 / 365
_BLOCKS = 6  # of a short stay, each of which is predicted from the rest
_SHORT_OVERLAP = 0.5  # years
_ENOUGH_DIRECTIONS = 0.8  # of the records with a speed
_TURNED = 30.0  # degrees between two masts, beyond what terrain does
_FAR_TURNED = 45.0  # degrees from the references


class Relation(NamedTuple):
    """One wind is `offsets` plus `slopes` times another, by degree of the other's direction."""

    slopes: np.ndarray
    offsets: np.ndarray
    r2: float
    years: float  # that both have
    turn: float = np.nan  # degrees from the other's direction to its own, in the stronger winds


@dataclass(frozen=True)
class MastWind:
    """At hub height, this mast's speed is its offset plus its slope times the lead's."""

    name: str
    height: float  # that it starts from
    shear: shear.Shear
    measured_ms: float
    shear_lender: str | None = None
    basis: str = ""  # what its long term rests on; empty if it has none
    r2: float = np.nan
    leans: bool = False  # its long term is that of the mast `basis`, through their common records
    turn: float = 0.0  # degrees from the lead's direction to its own
    slopes: np.ndarray = field(default_factory=lambda: np.ones(360))  # by degree of direction
    offsets: np.ndarray = field(default_factory=lambda: np.zeros(360))
    notes: list[Note] = field(default_factory=list)

    def speed(self, lead: pd.DataFrame) -> pd.Series:
        speed = arrays.floats(lead["speed"])
        return pd.Series(speed_from(self.slopes, self.offsets, speed, degrees_of(lead)), lead.index)


def relation(own: pd.DataFrame, other: pd.DataFrame) -> Relation:
    """The variance ratio in each sector, which keeps mean and spread.

    Without common records it is that of the two whole series, and its R² is NaN.
    """
    winds = {"own": own, "other": other}
    frames = timeseries._common_grid(
        {name: wind.reindex(columns=["speed", "direction"]) for name, wind in winds.items()}
    )
    both = frames["other"].assign(own=frames["own"]["speed"], heading=frames["own"]["direction"])
    step = timeseries.time_step(both.index) if len(both) > 1 else arrays.HOUR
    both = both.dropna(subset=["speed", "own"])
    if len(both) < _FEWEST_RECORDS or not both[["speed", "own"]].std().all():
        slope, offset = _line(own["speed"], other["speed"])
        return Relation(np.full(360, slope), np.full(360, offset), np.nan, 0.0)
    lines = np.tile(_line(both["own"], both["speed"]), (_SECTORS, 1))
    for sector, rows in both.groupby(sector_of(both["direction"], _SECTORS)):
        is_enough = len(rows) >= max(_FEWEST_RECORDS, _FEWEST_HOURS * arrays.HOUR / step)
        if sector >= 0 and is_enough and rows["speed"].std() and rows["own"].std():
            lines[sector] = _line(rows["own"], rows["speed"])
    slopes, offsets = lines[sector_of(np.arange(360) + 0.5, _SECTORS)].T
    r2 = max(arrays.correlation(both["speed"].to_numpy(), both["own"].to_numpy()), 0.0) ** 2
    windy = both[both["speed"] > both["speed"].median()]
    turns = arrays.floats(windy["heading"] - windy["direction"])
    turn = arrays.turn(arrays.group_angle(np.zeros(len(turns), int), turns, 1)[0])
    return Relation(slopes, offsets, r2, len(both) * (step / arrays.YEAR), float(np.squeeze(turn)))


def _line(own: pd.Series, other: pd.Series) -> tuple[float, float]:
    slope = own.std() / other.std() if own.std() > 0 and other.std() > 0 else 1.0
    return slope, own.mean() - slope * other.mean()


def years_of(campaign: pd.DataFrame) -> float:
    return timeseries.years_observed(campaign["speed"])


def has_every_month(campaign: pd.DataFrame) -> bool:
    return bool(timeseries._months_covered(campaign["speed"]).all())


def is_whole(campaign: pd.DataFrame, longest_years: float) -> bool:
    """Whether a record can stand for the long term as well as any other of the site."""
    return has_every_month(campaign) or years_of(campaign) >= _NEARLY_AS_LONG * longest_years


def is_close(found: Relation) -> bool:
    return found.r2 >= _CLOSE_R2 and found.years >= _SHORT_OVERLAP


def _can_carry(found: Relation) -> bool:
    shortest = _SHORTEST_IF_TIGHT if found.r2 >= _TIGHT_R2 else _SHORTEST_OVERLAP
    return found.r2 >= _LEAST_R2 and found.years >= shortest


def should_lean(campaign: pd.DataFrame, other: pd.DataFrame, references: Frames) -> bool:
    """Whether another mast's campaign tells this one's long term better than the references do."""
    if has_every_month(campaign):
        if years_of(other) < _LONGER * years_of(campaign):
            return False
        found = relation(campaign, other)
        return is_close(found) and found.r2 >= _TIGHT_R2
    if is_whole(campaign, years_of(other)):
        return False
    found = relation(campaign, other)
    if not _can_carry(found) or found.years < years_of(campaign) / 3:
        return False
    if found.years < _SHORTEST_OVERLAP:  # too few days to hold any out
        return not any(relation(campaign, one).r2 > found.r2 for one in references.values())
    sources = [[one] for one in references.values()] + [list(references.values())]
    return all(held_out(campaign, [other]) <= held_out(campaign, one) for one in sources)


def held_out(stay: pd.DataFrame, sources: Sequence[pd.DataFrame]) -> float:
    """The RMS error in m/s of a stay's daily means, each predicted from other blocks of days.

    It is infinite if the sources saw too little of the stay.
    """
    speed = stay["speed"].dropna()
    within = slice(speed.index[0], speed.index[-1])
    winds = [one.reindex(columns=["speed", "direction"])[within] for one in [stay, *sources]]
    if not sources or min(one["speed"].count() for one in winds) < _FEWEST_RECORDS:
        return np.inf
    own, *others = timeseries._common_grid(dict(enumerate(winds))).values()  # type: ignore[arg-type]
    columns = [np.ones(len(own))]
    for other in others:
        heading = np.radians(other["direction"])
        columns += [other["speed"] * one.fillna(0) for one in (np.sin(heading), np.cos(heading))]
        columns.append(other["speed"])
    rows = pd.DataFrame(np.column_stack([own["speed"], *columns]), own.index).dropna()
    days = rows.groupby(rows.index.floor("D")).mean().to_numpy()
    if len(days) < 365 * _SHORTEST_OVERLAP:
        return np.inf
    blocks = np.arange(len(days)) * _BLOCKS // len(days)
    errors = []
    for block in range(_BLOCKS):
        taught, tried = days[blocks != block], days[blocks == block]
        errors += list(tried[:, 1:] @ np.linalg.lstsq(taught[:, 1:], taught[:, 0])[0] - tried[:, 0])
    return float(np.sqrt(np.mean(np.square(errors))))


def _is_fine(campaign: pd.DataFrame) -> bool:
    return timeseries.time_step(campaign.index) <= arrays.HOUR


def sees_storms(campaign: pd.DataFrame) -> bool:
    """Whether a record can give a V50 of its own that is as good as any."""
    return _is_fine(campaign) and has_every_month(campaign)


def fitness(campaign: pd.DataFrame, longest_years: float, turn: float) -> tuple[float, ...]:
    """How well a record can give the farm its series. `turn` is its vane's from the references."""
    directed = campaign.reindex(columns=["speed", "direction"]).dropna()
    vane = min(len(directed) / campaign["speed"].count(), _ENOUGH_DIRECTIONS)
    is_true = not abs(turn) > _FAR_TURNED
    return vane > 0, _is_fine(campaign), is_whole(campaign, longest_years), vane, is_true


def vane_notes(name: str, lead: str, found: Relation) -> list[Note]:
    if not abs(found.turn) > _TURNED:
        return []
    text = f"the direction at {name} differs by {found.turn:+.0f}° from that at {lead}"
    return [
        warning(
            f"{text}, which the wakes follow.", hint="Check the vanes, or give a `calibration:`."
        )
    ]


def leaning(mast: MastWind, source: MastWind, found: Relation) -> MastWind:
    """A mast whose long term is another's, carried by the relation of their campaigns."""
    if not _can_carry(found):
        return unusable(mast, f"it has no month in which its wind resembles {source.name}'s")
    is_days = found.years < _SHORTEST_OVERLAP
    span = f"{365 * found.years:.0f} days" if is_days else f"{12 * found.years:.0f} months"
    text = f"{mast.name}'s long term rests on {span} beside {source.name}"
    tell = assumption if found.r2 >= _CLOSE_R2 and not is_days else warning
    notes = [] if is_close(found) else [tell(f"{text}, at an R² of {found.r2:.2f}.")]
    slopes, offsets = (np.roll(one, -round(source.turn)) for one in (found.slopes, found.offsets))
    mast = replace(mast, slopes=slopes * source.slopes, offsets=offsets + slopes * source.offsets)
    return replace(mast, basis=source.name, r2=found.r2, leans=True, notes=notes)


def following(mast: MastWind, own: pd.DataFrame, lead: str, leads: pd.DataFrame) -> MastWind:
    """A mast with a long term of its `own`, whose mean and spread the lead's series is given."""
    found = relation(own, leads)
    mast = replace(mast, slopes=found.slopes, offsets=found.offsets, turn=np.nan_to_num(found.turn))
    scale = balanced_mean(own["speed"]) / balanced_mean(mast.speed(leads))
    notes = []
    if found.r2 < _LEAST_R2:
        text = f"the winds of {mast.name} and {lead} hardly resemble each other (R² {found.r2:.2f})"
        notes.append(warning(f"{text}, but both count for the farm. Check their clocks and data."))
    return replace(mast, slopes=scale * mast.slopes, offsets=scale * mast.offsets, notes=notes)


def unusable(mast: MastWind, reason: str) -> MastWind:
    notes = [warning(f"{mast.name} has no long-term wind, as {reason}.")]
    return replace(mast, basis="", notes=notes)


def seen_from(
    mast: MastWind, slopes: pd.DataFrame, offsets: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Lines in the lead's speed, as lines in this mast's."""
    moved = slopes / mast.slopes
    return moved, offsets - moved * mast.offsets


def table(masts: Sequence[MastWind], lead: pd.DataFrame) -> pd.DataFrame:
    rows = {
        mast.name: {
            "height_m": mast.height,
            "measured_ms": mast.measured_ms,
            "shear_exponent": mast.shear.exponent,
            "long_term_hub_ms": balanced_mean(mast.speed(lead)) if mast.basis else np.nan,
            "related_to": mast.basis,
            "r2": mast.r2,
        }
        for mast in masts
    }
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("mast")
    found.attrs["notes"] = [note for mast in masts for note in mast.notes]
    return found
