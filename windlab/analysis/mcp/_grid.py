"""The references on one grid and one clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab.analysis import timeseries
from windlab.analysis.direction import _angles, sector_of
from windlab.errors import InputError, InsufficientDataError

Frames: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | Mapping[str, pd.DataFrame]
Span: TypeAlias = tuple[pd.Timestamp, pd.Timestamp]
_SIGNS = ["temperature", "shear"]


@dataclass
class Grid:
    """The references, best first, with a row for every step."""

    index: pd.DatetimeIndex
    speeds: np.ndarray  # a gap in one reference is filled from the others
    directions: np.ndarray
    sectors: int
    present: np.ndarray  # where each reference has a value of its own
    signs: np.ndarray  # of stability, as `signs_of` gives them

    @property
    def speed(self) -> np.ndarray:
        return self.speeds[:, 0]

    @property
    def direction(self) -> np.ndarray:
        return self.directions[:, 0]

    def only(self, column: int) -> "Grid":
        """The grid of one reference alone."""
        kept = [column]
        speeds = self.speeds[:, kept]
        directions = self.directions[:, kept]
        return Grid(self.index, speeds, directions, self.sectors, self.present[:, kept], self.signs)

    @cached_property
    def sector(self) -> np.ndarray:
        return sector_of(self.direction, self.sectors)

    @cached_property
    def days(self) -> np.ndarray:
        return arrays.micros(self.index) / 86_400e6

    @cached_property
    def day_cycle(self) -> np.ndarray:
        """The time of day, as a unit complex number."""
        return np.exp(2j * np.pi * (self.days % 1))

    @cached_property
    def year_cycle(self) -> np.ndarray:
        """The season, as a unit complex number."""
        return np.exp(2j * np.pi / 365.25 * self.days)

    @cached_property
    def heading(self) -> np.ndarray:
        """The direction over this step and the last, as a unit complex number or zero."""
        own = self.speed * np.exp(1j * np.radians(self.direction))
        own[np.isnan(own)] = 0
        vector = own + np.append(own[0], own[:-1])
        return vector / np.maximum(np.abs(vector), 1e-9)

    @cached_property
    def daily_speed(self) -> np.ndarray:
        """The running mean over a day, which follows the weather more surely than one hour does."""
        steps = arrays.DAY // (self.index[1] - self.index[0]) | 1  # odd, so that it has a centre
        return pd.Series(self.speed).rolling(steps, center=True, min_periods=1).mean().to_numpy()

    @cached_property
    def valid(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.speed))


@dataclass(frozen=True)
class Alignment:
    """How references are laid on the target's clock; the same for fitting and predicting."""

    step: pd.Timedelta
    origin: pd.Timestamp
    order: list[int]  # positions in the caller's list, best correlated first
    count: int
    shifts: list[int]  # steps by which each is moved later
    links: np.ndarray  # [i, j]: slope and intercept that estimate reference i from j
    sectors: int
    spans: list[Span | None]  # for a reference with a step, the time that is like the campaign's

    def grid(self, references: Frames) -> Grid:
        frames = as_frames(references)
        if len(frames) != self.count:
            raise InputError(
                f"The model was fitted on {self.count} references and got {len(frames)}. Give the "
                "same ones, in the same order."
            )
        frames = [frames[i] for i in self.order]
        index, speeds, directions = on_one_grid(frames, self.step, self.origin)
        return self.finish(index, speeds, directions, signs_of(frames, index))

    def finish(
        self, index: pd.DatetimeIndex, speeds: np.ndarray, directions: np.ndarray, signs: np.ndarray
    ) -> Grid:
        for column, shift in enumerate(self.shifts):
            if shift:
                earlier = np.clip(np.arange(len(index)) - shift, 0, len(index) - 1)
                speeds[:, column] = speeds[earlier, column]
                directions[:, column] = directions[earlier, column]
                if column == 0:  # the signs move with the best reference
                    signs = signs[earlier]
        steady = within_spans(index, speeds, self.spans)
        speeds = np.where(np.isfinite(steady).any(axis=1, keepdims=True), steady, speeds)
        measured = speeds.copy()
        for i, j in np.ndindex(self.links.shape[:2]):
            gaps = np.flatnonzero(np.isnan(speeds[:, i]) & np.isfinite(measured[:, j]))
            slope, intercept = self.links[i, j]
            speeds[gaps, i] = (slope * measured[gaps, j] + intercept).clip(0)
            borrowed = slice(None) if np.isnan(directions[:, i]).all() else gaps
            directions[borrowed, i] = directions[borrowed, j]
        return Grid(index, speeds, directions, self.sectors, np.isfinite(measured), signs)


def as_frames(references: Frames) -> list[pd.DataFrame]:
    if isinstance(references, Mapping):
        references = list(references.values())
    frames = [references] if isinstance(references, pd.DataFrame) else list(references)
    if not frames:
        raise InsufficientDataError("A long-term correction needs a reference. Add one.")
    return [checked(frame) for frame in frames]


def checked(wind: pd.DataFrame) -> pd.DataFrame:
    """A wind frame with `speed`, `direction` and any signs of stability, sorted and in UTC."""
    if not (
        isinstance(wind, pd.DataFrame)
        and "speed" in wind
        and isinstance(wind.index, pd.DatetimeIndex)
    ):
        raise InputError("Give wind frames: DataFrames with a `speed` column and a DatetimeIndex.")
    direction = _angles(wind["direction"]) if "direction" in wind else np.nan
    speed = arrays.floats(wind["speed"])
    frame = pd.DataFrame(
        {"speed": np.where(np.isfinite(speed), speed, np.nan), "direction": direction}, wind.index
    )
    frame = frame.assign(**{name: arrays.floats(wind[name]) for name in _SIGNS if name in wind})
    frame = timeseries.local_time(frame, 0)
    return frame if frame.index.is_monotonic_increasing else frame.sort_index()


def on_one_grid(
    frames: list[pd.DataFrame], step: pd.Timedelta, origin: pd.Timestamp
) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    averaged = [timeseries.resample(f[["speed", "direction"]], step, origin=origin) for f in frames]
    index = pd.date_range(
        min(f.index[0] for f in averaged),
        max(f.index[-1] for f in averaged),
        freq=step,
        name="time",
        unit="us",
    )
    speeds, directions = (np.full((len(index), len(frames)), np.nan, order="F") for _ in range(2))
    for column, frame in enumerate(averaged):
        first = (frame.index[0] - index[0]) // step
        speeds[first : first + len(frame), column] = frame["speed"]
        directions[first : first + len(frame), column] = frame["direction"]
    return index, speeds, directions


def within_spans(
    index: pd.DatetimeIndex, speeds: np.ndarray, spans: list[Span | None]
) -> np.ndarray:
    """The speeds, with NaN beyond each reference's step."""
    steady = speeds.copy(order="F")
    for column, span in enumerate(spans):
        if span:
            steady[(index < span[0]) | (index >= span[1]), column] = np.nan
    return steady


def links_between(speeds: np.ndarray) -> np.ndarray:
    links = np.zeros((speeds.shape[1], speeds.shape[1], 2))
    for i, j in np.ndindex(links.shape[:2]):
        a = speeds[::3, i]
        b = speeds[::3, j]
        both = np.isfinite(a) & np.isfinite(b)
        a, b = (a[both], b[both]) if both.sum() > 10 else (arrays.finite(a), arrays.finite(b))
        slope = a.std() / b.std() if b.std() else 1.0
        links[i, j] = slope, a.mean() - slope * b.mean()
    return links


def signs_of(frames: list[pd.DataFrame], index: pd.DatetimeIndex) -> np.ndarray:
    """Signs of stability, from the first reference that has each; zero where there is none.

    They are how much warmer the air is than in the month around, per 5 K, and how much steeper
    the profile is than usual, per 0.1 of the exponent.
    """
    step = index[1] - index[0]
    signs = np.zeros((len(index), len(_SIGNS)), order="F")
    for column, name in enumerate(_SIGNS):
        frame = next((f[[name]] for f in frames if name in f and f[name].count() > 1), None)
        if frame is None:
            continue
        values = timeseries.resample(frame, step, origin=index[0])[name].reindex(index)
        if name == "temperature":
            month = values.rolling(30 * arrays.DAY // step, center=True, min_periods=1).mean()
            signs[:, column] = (values - month) / 5
        else:
            signs[:, column] = (values - 0.15) / 0.1
    return np.nan_to_num(signs).clip(-3, 3)
