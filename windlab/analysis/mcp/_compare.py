"""Testing the methods on the site's own data."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab.analysis.mcp import _select
from windlab.analysis.mcp._fit import METHODS, SERIES_METHODS, configured, fit_pair
from windlab.analysis.mcp._pair import Frames, Pair, prepare
from windlab.analysis.statistics import balanced_mean
from windlab.errors import InputError

_THINNING = 5  # every fifth hour visits all hours of the day, and gives the mean within 0.1 %


@converts(target="times", references="times")
def compare(
    target: pd.DataFrame,
    references: Frames,
    methods: Iterable[str] = METHODS,
    *,
    sectors: int = 12,
    time_shift: float | None = None,
    years: int | None = None,
    period: Sequence[int] | None = None,
    weights: ArrayLike | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare the methods by their long-term mean, and by their errors on the site's own data.

    The overlap is cut into six blocks of time, and each is predicted from the other five. `auto` is
    tested with the weights that it chose on all the data, which flatters it a little.

    Parameters
    ----------
    target, references
        The campaign's wind frame and the long ones, as for `fit`.
    methods : list of str
        Any of `METHODS`.
    sectors, time_shift, years, period, weights, seed
        As for `fit`.

    Returns
    -------
    DataFrame
        By `method`: `long_term_ms`; the fit's `r2`; the RMS errors of the blocks' mean speed and
        mean cube, `speed_error_pct` and `energy_error_pct`; the `rmse_ms` of single records; and a
        `note`. A method that cannot be fitted has NaN, and its note says why. One that makes no
        series has NaN for the three errors.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> reference = pd.DataFrame({"speed": [4.0, 8, 6] * 1218}, pd.date_range("2015", periods=3654))
    >>> table = mcp.compare(reference.tail(365) + 1, reference, ["ratio", "linear"])
    >>> table["rmse_ms"].idxmin()  # a ratio cannot follow an offset
    'linear'
    """
    pair = prepare(target, references, sectors, time_shift, years, period=period)

    @cache
    def blocks(name: str) -> _select.Blocks:
        return _select.left_out(pair, pair.rows, configured(pair, name, weights, seed))

    rows: dict[str, dict[str, Any]] = {}
    for name in methods:
        check_choice("MCP method", name, METHODS)
        try:
            model = fit_pair(pair, name, False, weights, seed)
        except InputError as error:
            rows[name] = {"note": str(error)}
            continue
        rows[name] = {
            "long_term_ms": model.long_term_speed,
            "r2": model.r2,
            "note": "makes no series",
        }
        if name in SERIES_METHODS:
            is_blend = name == "auto"
            tested = (
                _select.blended(model.parameters["weight"], blocks) if is_blend else blocks(name)
            )
            restores_spread = SERIES_METHODS[name][1] is not None
            rows[name] |= _select.score(pair, pair.rows, tested, restores_spread)
            rows[name]["note"] = ""
    columns = ["long_term_ms", "r2", "speed_error_pct", "energy_error_pct", "rmse_ms", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="method"), columns)


@converts(target="times", references="times")
def alternatives(
    target: pd.DataFrame,
    references: Frames,
    method: str = "smooth",
    *,
    sectors: int = 12,
    time_shift: float | None = None,
    years: int | None = None,
    period: Sequence[int] | None = None,
) -> pd.DataFrame:
    """Show how the long-term mean moves with the period, and with the reference.

    Parameters
    ----------
    target, references
        The campaign's wind frame and the long ones, as for `fit`.
    method : str
        One of `METHODS` that makes a series.
    sectors, time_shift, years, period
        As for `fit`.

    Returns
    -------
    DataFrame
        By `choice`: `long_term_ms` and its `change_pct` from the first row, which has all
        references over the whole period. Then come other periods and, if there are several
        references, each alone over the whole period.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import mcp
    >>> near = pd.DataFrame({"speed": [4.0, 8, 6] * 1218}, pd.date_range("2015", periods=3654))
    >>> table = mcp.alternatives(1.25 * near.tail(365), {"A": near, "B": 2 * near}, "ratio")
    >>> round(float(table.loc["B alone", "long_term_ms"]), 1)  # 1.25 times A's 6 m/s
    7.5
    """
    check_choice("MCP method that makes a series", method, SERIES_METHODS)
    pair = prepare(target, references, sectors, time_shift, years, period=period)
    grid = pair.grid
    start, stop = pair.period
    sample = grid.valid[:: _THINNING if pair.alignment.step <= arrays.HOUR else 1]

    def series(one: Pair) -> pd.Series:
        fitted = SERIES_METHODS[method][0](one, one.rows)
        return pd.Series(fitted.speed(one.grid, sample), grid.index[sample])

    together = series(pair)
    means = {"As chosen": balanced_mean(together[start:stop])}
    for length in (5, 10, 15, 20, 30):
        first = stop - pd.DateOffset(years=length)
        if first > start + arrays.YEAR / 2:
            means[f"The latest {length} years"] = balanced_mean(together[first:stop])
    last = start + pd.DateOffset(years=10)
    if last < stop - arrays.YEAR / 2:
        means["The first 10 years"] = balanced_mean(together[start:last])
    if together.index[-1] - together.index[0] > stop - start + arrays.YEAR:
        means["All that the references hold"] = balanced_mean(together)
    for column, name in enumerate(pair.references.index if len(pair.references) > 1 else []):
        means[f"{name} alone"] = balanced_mean(series(pair.only(column))[start:stop])
    table = pd.DataFrame({"long_term_ms": means}).rename_axis("choice")
    return table.assign(change_pct=100 * (table["long_term_ms"] / means["As chosen"] - 1))


@converts(target="times", references="times")
def error_by_campaign_length(
    target: pd.DataFrame,
    references: Frames,
    method: str = "smooth",
    months: Sequence[int] = (1, 2, 3, 6, 9, 12),
    *,
    sectors: int = 12,
    time_shift: float | None = None,
) -> pd.DataFrame:
    """Find the error in the overlap's mean speed, had only a window of it been measured.

    Six evenly spread windows of each length are tried. A window counts towards the mean that it
    predicts, so lengths near the whole look too good. Those over 70 % of it are left out, as are
    those of under 48 records.

    Parameters
    ----------
    target, references
        The campaign's wind frame and the long ones, as for `fit`.
    method : str
        One of `METHODS` that makes a series.
    months : list of int
        The windows' lengths, in months of concurrent data. Gaps do not count.
    sectors, time_shift
        As for `fit`.

    Returns
    -------
    DataFrame
        By `months`: the RMS error of the window's own mean, `uncorrected_pct`, and that of the
        method fitted on the window, `corrected_pct`.
    """
    check_choice("MCP method that makes a series", method, SERIES_METHODS)
    pair = prepare(target, references, sectors, time_shift)
    rows = pair.rows
    truth = pair.speed[pair.rows].mean()
    table = {}
    for length in months:
        size = int(length / 12 * (arrays.YEAR / pair.alignment.step))
        if not 48 <= size <= 0.7 * len(rows):
            continue
        windows = [
            rows[first : first + size] for first in np.linspace(0, len(rows) - size, 6).astype(int)
        ]
        windows = [w for w in windows if np.ptp(pair.grid.speed[w]) > 0 and pair.speed[w].any()]
        means = [
            (pair.speed[w].mean(), SERIES_METHODS[method][0](pair, w).speed(pair.grid, rows).mean())
            for w in windows
        ]
        table[length] = 100 * np.sqrt(np.mean((np.array(means) / truth - 1) ** 2, axis=0))
    return pd.DataFrame(
        list(table.values()),
        pd.Index(list(table), name="months"),
        ["uncorrected_pct", "corrected_pct"],
    )
