"""Mutually complementary MCP (Nam and Oh): masts and sensors fill one another's gaps."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis import timeseries
from windlab.analysis.direction import sector_of
from windlab.analysis.mcp._pair import checked
from windlab.errors import InputError

_FEWEST = 50  # shared records for each source of a regression


@dataclass(frozen=True)
class _Network:
    """All frames on one grid, at the longest of their steps."""

    names: list[str]
    index: pd.DatetimeIndex
    speeds: np.ndarray
    directions: np.ndarray
    sectors: np.ndarray  # of each frame; where it has no direction, of another's
    count: int
    keep_spread: bool
    every_sector: bool


@dataclass(frozen=True)
class _Link:
    source: int
    sector: int
    r2: float
    slope: float
    offset: float
    veer: float


def _network(
    frames: dict[str, pd.DataFrame],
    sectors: int,
    keep_spread: bool = False,
    every_sector: bool = False,
) -> _Network:
    aligned = list(timeseries._common_grid(frames).values())
    speeds, directions = (
        np.column_stack([frame[part] for frame in aligned]) for part in ("speed", "direction")
    )
    shared = arrays.floats(pd.DataFrame(directions).bfill(axis=1)[0])
    numbers = sector_of(np.where(np.isnan(directions), shared[:, None], directions), sectors)
    return _Network(
        list(frames),
        aligned[0].index,
        speeds,
        directions,
        numbers,
        sectors,
        keep_spread,
        every_sector,
    )


def _veer(network: _Network, target: int, source: int, rows: np.ndarray) -> float:
    turned = network.directions[rows, target] - network.directions[rows, source]
    return float(np.nan_to_num(arrays.group_angle(np.zeros(len(rows), int), turned, 1)[0]))


def _links(network: _Network, target: int) -> Iterator[_Link]:
    """A regression from every other frame in every sector; a thin sector takes the overall one."""
    y = network.speeds[:, target]
    for source, x in enumerate(network.speeds.T):
        if source == target:
            continue
        both = np.flatnonzero(np.isfinite(x + y))
        sector = network.sectors[both, source]
        for number in range(-1, network.count):  # -1 holds the records without a direction
            rows = both[sector == number]
            rows = rows if len(rows) >= _FEWEST else both
            r = arrays.correlation(x[rows], y[rows])
            if len(rows) >= _FEWEST and r > 0:
                slope = y[rows].std() / x[rows].std() * (1 if network.keep_spread else r)
                offset = y[rows].mean() - slope * x[rows].mean()
                yield _Link(
                    source, number, r**2, slope, offset, _veer(network, target, source, rows)
                )
            elif len(rows) >= _FEWEST and network.every_sector:  # such as the source's calms
                yield _Link(source, number, 0.0, 0.0, y[rows].mean(), 0.0)


def _overall_r2(network: _Network, target: int, links: list[_Link]) -> float:
    """The share of the target's variance that one source's regressions explain together."""
    y = network.speeds[:, target]
    source = links[0].source
    both = np.isfinite(y + network.speeds[:, source])
    unexplained = 0.0
    for link in links:
        values = y[both & (network.sectors[:, source] == link.sector)]
        unexplained += (1 - link.r2) * len(values) * values.var() if len(values) else 0.0
    total = both.sum() * y[both].var()
    return 1 - unexplained / total if total else 0.0


def _passing_links(network: _Network, target: int, min_r2: float) -> list[_Link]:
    """The regressions that may fill, best first."""
    links = sorted(_links(network, target), key=lambda link: -link.r2)
    if not network.every_sector:
        return [link for link in links if link.r2 >= min_r2]
    overall = {
        source: _overall_r2(network, target, [link for link in links if link.source == source])
        for source in {link.source for link in links}
    }
    # Sources differ in direction, so a choice in each sector would give each a skewed part of it.
    passing = [link for link in links if overall[link.source] >= min_r2 - 1e-12]
    return sorted(passing, key=lambda link: -overall[link.source])


@converts(frames="times")
def rank_sources(
    frames: Mapping[str, pd.DataFrame], target: str, sectors: int = 12
) -> pd.DataFrame:
    """Find how well each other frame follows one frame, in each direction sector.

    Parameters
    ----------
    frames : mapping of str to DataFrame
        Wind frames by name. They are averaged to the longest of their steps, and NaN is skipped.
    target : str
        The name of the frame whose gaps are to be filled.
    sectors : int
        The number of direction sectors.

    Returns
    -------
    DataFrame
        R² between the speeds, with a column for each other frame, by that frame's `sector_deg`. A
        sector with under 50 shared records has the R² of all sectors. It is NaN if even those are
        too few, or if the correlation is not positive.

    Notes
    -----
    This is the ranking of Nam and Oh (2020), section 2.3.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> mast = pd.DataFrame({"speed": [4.0, 8, 6] * 40}, pd.date_range("2024", periods=120))
    >>> mcp.rank_sources({"A": mast, "B": 2 * mast}, "A", sectors=4)["B"].round(3).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """
    check_choice("target", target, frames)
    network = _network({name: checked(frame) for name, frame in frames.items()}, sectors)
    table = pd.DataFrame(
        np.nan, pd.Index(np.arange(sectors) * 360 / sectors, name="sector_deg"), network.names
    )
    for link in _links(network, network.names.index(target)):
        if link.sector >= 0:
            table.iloc[link.sector, link.source] = link.r2
    return table.drop(columns=target)


def _from_best(
    network: _Network, target: int, gaps: np.ndarray, min_r2: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    speed, direction = np.full((2, len(network.index)), np.nan)
    origin = np.full(len(speed), -1)
    for link in _passing_links(network, target, min_r2) if len(gaps) else ():
        in_sector = network.sectors[gaps, link.source] == link.sector
        has_speed = np.isfinite(network.speeds[gaps, link.source])
        rows = gaps[(origin[gaps] < 0) & in_sector & has_speed]
        speed[rows] = link.slope * network.speeds[rows, link.source] + link.offset
        direction[rows] = network.directions[rows, link.source] + link.veer
        origin[rows] = link.source
    return speed, direction, origin


def _regression(
    network: _Network, target: int, sources: np.ndarray, rows: np.ndarray, at: np.ndarray
) -> tuple[np.ndarray, float]:
    """The target at the rows `at`, by least squares on the sources over `rows`; and its r."""
    design, new = (
        np.column_stack([network.speeds[np.ix_(part, sources)], np.ones(len(part))])
        for part in (rows, at)
    )
    y = network.speeds[rows, target]
    weights = np.linalg.lstsq(design, y, rcond=1e-8)[0]
    return new @ weights, arrays.correlation(design @ weights, y)


def _from_all(
    network: _Network,
    target: int,
    gaps: np.ndarray,
    min_r2: float,
    speed: np.ndarray,
    direction: np.ndarray,
    origin: np.ndarray,
) -> None:
    """Replace fills by a regression on all the frames that have a value, where that passes."""
    y = network.speeds[:, target]
    present = np.isfinite(network.speeds)
    present[:, target] = False
    gaps = gaps[present[gaps].sum(axis=1) > 1]
    patterns, which = np.unique(present[gaps], axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        sources = np.flatnonzero(pattern)
        known = np.flatnonzero(np.isfinite(y) & present[:, sources].all(axis=1))
        wanted = gaps[which == number]
        fewest = _FEWEST * len(sources)
        if len(known) < fewest:
            continue
        _, overall_r = _regression(network, target, sources, known, wanted[:0])
        passes = overall_r**2 >= min_r2 or (origin[wanted] >= 0).all()
        correlations = [arrays.correlation(network.speeds[known, s], y[known]) for s in sources]
        lead = sources[np.nan_to_num(correlations).argmax()]
        for sector in np.unique(network.sectors[wanted, lead]):
            rows, at = (part[network.sectors[part, lead] == sector] for part in (known, wanted))
            rows = rows if len(rows) >= fewest else known
            estimate, r = _regression(network, target, sources, rows, at)
            if r > 0 and (passes if network.every_sector else r**2 >= min_r2):
                mean = y[rows].mean()
                speed[at] = mean + (estimate - mean) / (r if network.keep_spread else 1)
                origin[at] = len(network.names)
                turned = network.directions[at, lead] + _veer(network, target, lead, rows)
                direction[at] = np.where(np.isnan(direction[at]), turned, direction[at])


@converts(frames="times")
def complete(
    frames: Mapping[str, pd.DataFrame],
    min_r2: float = 0.8,
    *,
    sectors: int = 12,
    together: bool = False,
    keep_spread: bool = False,
    targets: Collection[str] | None = None,
    every_sector: bool = True,
) -> dict[str, pd.DataFrame]:
    """Fill each frame's gaps from the others, over the whole period that any of them covers.

    Each gap takes the best correlated frame that has a measurement, by a regression for its
    direction sector. Measured values are never changed, and filled ones are never a source.

    Parameters
    ----------
    frames : mapping of str to DataFrame
        Wind frames by name. Their time steps may differ.
    min_r2 : float
        The R² that a frame needs to serve as a source.
    sectors : int
        The number of direction sectors, each with its own regression.
    together : bool
        Regress on all the frames that have a value, and not on the best alone.
    keep_spread : bool
        Give the fills the spread that a regression loses, for energy and extremes.
    targets : collection of str, optional
        Fill only these frames.
    every_sector : bool
        Rank and test sources over all sectors together, so that each fills all or none. False
        does so in each sector, as Nam and Oh do; the filled record then lacks the directions
        that fail, and its mean is biased.

    Returns
    -------
    dict of str to DataFrame
        `speed`, `direction` and `source`. That is the frame's own name for a measurement, the
        name of the frame that filled it or "several", and NaN for a gap that remains.

    References
    ----------
    Nam and Oh (2020), section 2.3.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> mast = pd.DataFrame({"speed": [4.0, 8, 6] * 40}, pd.date_range("2024", periods=120))
    >>> last = mcp.complete({"A": mast, "B": 1.5 * mast.head(90)})["B"].iloc[-1]
    >>> round(float(last["speed"]), 3), last["source"]  # 1.5 times A's 6 m/s
    (9.0, 'A')
    """
    if not 0 <= min_r2 <= 1:
        raise InputError(f"min_r2 must be from 0 to 1, not {min_r2}.")
    own = {name: checked(frame) for name, frame in frames.items()}
    steps = {name: timeseries.time_step(frame.index) for name, frame in own.items()}
    first = min(frame.index[0] for frame in own.values())
    end = max(frame.index[-1] + steps[name] for name, frame in own.items())
    networks = {
        step: _network(
            {name: own[name] for name in own if steps[name] <= step},
            sectors,
            keep_spread,
            every_sector,
        )
        for step in sorted(set(steps.values()))
    }
    result = {}
    for name in (name for name in own if targets is None or name in targets):
        measured = timeseries.on_grid(own[name])
        step = steps[name]
        start = measured.index[0] - (measured.index[0] - first) // step * step
        filled = measured.reindex(pd.date_range(start, end - step, freq=step, name="time"))
        filled["source"] = pd.Series(name, filled.index).where(filled["speed"].notna())
        for longest, network in networks.items():  # a longer step fills only what is left
            if longest >= step:
                filled = _fill(filled, network, name, min_r2, together)
        result[name] = filled.tz_convert(frames[name].index.tz)
    return result


def _fill(
    wind: pd.DataFrame, network: _Network, name: str, min_r2: float, together: bool
) -> pd.DataFrame:
    target = network.names.index(name)
    size = len(network.index)
    row = np.asarray((wind.index - network.index[0]) // (network.index[1] - network.index[0]))
    gap = wind["speed"].isna().to_numpy() & (row >= 0) & (row < size)
    row = row.clip(0, size - 1)
    gaps = np.unique(row[gap])
    speed, direction, origin = _from_best(network, target, gaps, min_r2)
    if together:
        _from_all(network, target, gaps, min_r2, speed, direction, origin)
    labels = np.array([*network.names, "several", None], dtype=object)
    return wind.assign(
        speed=wind["speed"].mask(gap, speed[row].clip(0)),
        direction=wind["direction"].mask(
            gap & wind["direction"].isna(), arrays.wrap(direction[row])
        ),
        source=wind["source"].mask(gap, labels[origin[row]]),
    )
