"""From rows as written to one row per time step. Whatever is dropped or changed is noted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windlab._util.arrays import YEAR, divide, group_angle, group_mean, micros, turn, utc_index
from windlab._util.notes import Note, warning
from windlab.analysis.channels import Channel, companion, of_kind
from windlab.analysis.timeseries import time_step
from windlab.errors import InputError
from windlab.io import _limits

TEN_MINUTES = pd.Timedelta(minutes=10)
_MOST_STRAYS = 12  # rows in one run; a longer run is kept, however far it lies from the rest
_USUAL_STEPS = pd.to_timedelta([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440], unit="min")


def usual_step(index: pd.DatetimeIndex) -> pd.Timedelta:
    """The step that the stamps keep to or, for irregular reports, one that holds most of them."""
    step = time_step(index)
    gaps = np.diff(np.sort(micros(index))) / (step.value / 1000)
    gaps = gaps[gaps > 0]
    if np.mean(gaps % 1 == 0) >= 0.8:
        return step
    typical = step * float(np.median(gaps))
    if typical < 0.9 * _USUAL_STEPS[0]:
        return typical
    return next((usual for usual in _USUAL_STEPS if usual >= 0.9 * typical), typical)


def drop_strays(data: pd.DataFrame, where: str, notes: list[Note]) -> pd.DataFrame:
    """Sorted rows, without the few that a reset clock put over a year from the rest."""
    times = micros(data.index)
    breaks = np.flatnonzero(np.diff(times) > YEAR.value / 1000) + 1
    sizes = np.diff(breaks, prepend=0, append=len(times))
    is_dwarfed = sizes * np.where(sizes == 1, 3, 10) <= sizes.max()
    stray = np.repeat((sizes <= _MOST_STRAYS) & is_dwarfed, sizes)
    if stray.any():
        notes.append(
            warning(
                f"dropped {stray.sum()} rows dated over a year from all others, "
                f"such as {data.index[stray][0]:%Y-%m-%d %H:%M}."
            )
        )
        data = data[~stray]
    if data.index[-1].year - data.index[0].year > _limits.MAX_YEARS:
        raise span_error(data, where)
    return data


def span_error(data: pd.DataFrame, where: str) -> InputError:
    return InputError(
        f"{where}: the stamps run from {data.index[0]:%Y-%m-%d} to {data.index[-1]:%Y-%m-%d}, over "
        "the limit for a record of this step and width. Correct or remove the rows with a wrong "
        "date."
    )


def merge_repeats(
    data: pd.DataFrame, where: str, notes: list[Note], measured: list[str]
) -> pd.DataFrame:
    """One row for each stamp; of rows that differ, each column's first value is kept."""
    if data.index.is_unique:
        return data
    repeated = data.index.duplicated(keep=False)
    groups = data[repeated].groupby(level=0)
    extra = int(repeated.sum()) - groups.ngroups
    differing = int(((groups.max() - groups.min())[measured] > 1e-9).any(axis=1).sum())
    if differing > max(12, 0.5 * (len(data) - extra)):
        raise InputError(
            f"{where}: {differing} of its times stand on several rows with different values. If "
            "the rows are different masts or heights, give each its own columns or file; if the "
            "time of day is in another column, name it `time`."
        )
    outcome = f"at {differing} times their values differ, and the first was kept"
    rows = f"{extra} rows that repeat a time stamp; {outcome if differing else 'all agree'}."
    is_serious = differing > 0.01 * len(data)
    notes.append(warning(f"merged {rows}") if is_serious else Note(f"Merged {rows}"))
    return pd.concat([data[~repeated], groups.first()]).sort_index()


def snap_to_step(
    data: pd.DataFrame, channels: dict[str, Channel], step: pd.Timedelta, notes: list[Note]
) -> pd.DataFrame:
    """Move rows that are off the grid to its nearest stamp, averaging those that meet."""
    times = micros(data.index)
    width = step.value // 1000
    phases, counts = np.unique(times % width, return_counts=True)
    if len(phases) == 1:
        return data
    phase = phases[counts.argmax()] if counts.max() > 0.5 * len(times) else 0
    # Stamps that scatter about the half step would otherwise fall both ways, and collide.
    if not phase and np.mean(np.abs(times % width - width / 2) < width / 10) > 0.8:
        phase = width // 2
    slots, groups = np.unique((times - phase + (width - 1) // 2) // width, return_inverse=True)
    notes.append(
        Note(
            f"Moved {np.count_nonzero(times % width != phase)} irregular rows to the nearest "
            f"step of {step.total_seconds() / 60:g} min; {len(times) - len(slots)} were averaged "
            "with another."
        )
    )
    columns = {name: _combine(data, channels, name, groups, len(slots)) for name in data}
    return pd.DataFrame(columns, index=utc_index(slots * width + phase))


def average(
    data: pd.DataFrame,
    channels: dict[str, Channel],
    own: pd.Timedelta,
    step: pd.Timedelta,
    notes: list[Note],
) -> pd.DataFrame:
    """Average samples to `step`, adding each speed's deviation and gust to `channels`."""
    width = step.value // 1000
    slots, groups = np.unique(micros(data.index) // width, return_inverse=True)
    size = len(slots)
    columns = {}
    made = False
    for name in data:
        columns[name] = _combine(data, channels, name, groups, size)
    for speed in of_kind(channels, "speed") if step / own >= 2 else []:
        values = data[speed.source].to_numpy() if speed.source in data else None
        for kind, suffix in (("speed_sd", "sd"), ("speed_max", "max")):
            name = companion(channels, speed.source, kind) or f"{speed.source} {suffix}"  # type: ignore[arg-type]
            if values is not None and name not in data:
                channels[name] = replace(speed, source=name, kind=kind, sensor=speed.source)  # type: ignore[arg-type]
                spread = _variance(values, groups, size) ** 0.5
                columns[name] = (
                    spread if suffix == "sd" else _extreme(np.fmax, values, groups, size)
                )
                made = True
    thin = np.zeros(size, dtype=bool)
    for name in columns:
        basis = channels[name].sensor if name not in data else name
        count = np.bincount(groups, data[basis].notna(), size)
        short = count < 0.5 * (step / own)
        thin |= short & (count > 0)
        columns[name] = np.where(short, np.nan, columns[name])
    notes.append(
        Note(
            f"Averaged {len(data)} samples of {own.total_seconds():g} s to {size} rows of "
            f"{step.total_seconds() / 60:g} min; in {thin.sum()}, values with under half their "
            "samples are missing."
        )
    )
    if made and own > pd.Timedelta(seconds=10):
        notes.append(
            warning(
                "deviations and gusts from samples over 10 s apart are too low if those are means."
            )
        )
    return pd.DataFrame(columns, index=utc_index(slots * width))


def _combine(
    data: pd.DataFrame, channels: dict[str, Channel], name: str, groups: np.ndarray, size: int
) -> np.ndarray:
    channel = channels[name]
    values = data[name].to_numpy()
    if channel.kind == "direction":
        return group_angle(groups, values, size)
    if channel.statistic in ("max", "min"):
        return _extreme(np.fmax if channel.statistic == "max" else np.fmin, values, groups, size)
    if channel.statistic == "sd":  # the variance within the parts, plus that between their means
        between = np.zeros(size)
        if channel.sensor in data:
            means = data[channel.sensor].to_numpy()
            if channel.kind == "direction_sd":
                means = turn(means - group_angle(groups, means, size)[groups])
            between = _variance(means, groups, size)
        return np.sqrt(group_mean(groups, values**2, size)[0] + between)
    return group_mean(groups, values, size)[0]


def _variance(values: np.ndarray, groups: np.ndarray, size: int) -> np.ndarray:
    mean, count = group_mean(groups, values, size)
    return divide(np.bincount(groups, np.nan_to_num(values - mean[groups]) ** 2, size), count)


def _extreme(pick: np.ufunc, values: np.ndarray, groups: np.ndarray, size: int) -> np.ndarray:
    return pick.reduceat(values, np.searchsorted(groups, np.arange(size)))
