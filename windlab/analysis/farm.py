"""A wind farm: the wind, wakes and energy at each turbine, from one series at the mast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windlab._util import arrays
from windlab._util.frames import converts
from windlab._util.messages import check_choice
from windlab._util.notes import Note
from windlab._util.readable import readable
from windlab.analysis import _yield, timeseries
from windlab.analysis._records import Records, degrees_of, records_of, speed_from
from windlab.analysis._wake_model import WakeModel
from windlab.analysis.curtailment import Rule
from windlab.analysis.power_curve import PowerCurve
from windlab.errors import InsufficientDataError

# isort: split
# Also for windlab's other packages, and not public.
from windlab.analysis import _wake_table as wake_table
from windlab.analysis._records import (
    missing_months,  # noqa: F401
    with_directions,  # noqa: F401
)

__all__ = ["Farm", "Production", "net_power", "typical_year"]

_SCALES = (0.98, 1.02)  # of the speed, between which a sensitivity is found
# A sensitivity is found from cells of like records, once records times turbines are this many.
_MOST_PAIRS = 1_000_000


@readable
@dataclass(frozen=True, eq=False)
class Production:
    """What a farm's own turbines give in a mean year, before the losses that are flat shares.

    Attributes
    ----------
    turbines : DataFrame
        `mean_speed_ms` of the free wind, and the energy: `free_mwh`, `waked_mwh`, and
        `curtailed_mwh` once the rules have been applied too.
    losses : dict of str to float
        For each rule and for the grid limit, in % of what the one before left.
    power : Series
        Of the whole plant in kW, after all these.
    """

    turbines: pd.DataFrame
    losses: dict[str, float]
    power: pd.Series

    @property
    def wake_loss_pct(self) -> float:
        """The whole plant's loss to wakes, in % of its free energy."""
        free, waked = self.turbines[["free_mwh", "waked_mwh"]].sum()
        return float(100 * (1 - waked / free)) if free else 0.0


@readable
@dataclass(frozen=True, eq=False)
class Farm:
    """Turbines, and how the wind at each follows from the wind at the mast's hub height.

    Attributes
    ----------
    turbines : DataFrame
        By name: `x`, `y` and `hub_height` in metres, `neighbour` for one that earns nothing, and
        `density_factor`, its air density over the mast's. Where `is_complex` is true, it stands in
        complex terrain.
    curves : list of PowerCurve
        One for each turbine.
    slopes, offsets : DataFrame
        By turbine and degree of direction. A turbine's speed is its offset plus its slope times
        the mast's speed.
    grid_north : float
        The bearing of the y axis, in degrees east of true north.
    corrections : dict of str to Series
        By a turbine's name or else its curve's, the factor on each speed for turbulence and for
        the rotor's size. That under "" is the mast's, which a wind's column `equivalent` holds
        already.
    notes : list of Note
        What a reader should know about how the farm was set up.
    rules : list of Rule
        The site's curtailment, which `suitability.effective_turbulence` follows. `production`
        applies only the rules that it is given.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import farm, power_curve
    >>> turbines = pd.DataFrame({"x": 0, "y": 0, "hub_height": 90, "neighbour": False}, ["T1"])
    >>> slopes = pd.DataFrame(1.1, ["T1"], range(360))
    >>> site = farm.Farm(turbines, [power_curve.generic()], slopes, offsets=0 * slopes)
    >>> site.wind_at(pd.DataFrame({"speed": [10.0]}), "T1")["speed"].round(1).tolist()
    [11.0]
    """

    turbines: pd.DataFrame
    curves: list[PowerCurve]
    slopes: pd.DataFrame
    offsets: pd.DataFrame
    grid_north: float = 0.0
    corrections: dict[str, pd.Series] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)

    @classmethod
    def _in_one_wind(cls, layout: pd.DataFrame, curve: PowerCurve) -> "Farm":
        """Like turbines at one height, all in the mast's own wind."""
        turbines = layout[["x", "y"]].assign(hub_height=0.0, neighbour=False, density_factor=1.0)
        slopes = pd.DataFrame(1.0, layout.index, range(360))
        return cls(turbines, [curve] * len(layout), slopes, offsets=0 * slopes)

    @property
    def own(self) -> dict[str, PowerCurve]:
        """The curve of each turbine that is no neighbour's."""
        rows = zip(self.turbines.index, self.curves, self.turbines["neighbour"], strict=True)
        return {name: curve for name, curve, is_neighbour in rows if not is_neighbour}

    @property
    def rated_kw(self) -> float:
        """The nameplate power of the plant in kW, without its neighbours."""
        return sum(curve.rated_kw for curve in self.own.values())

    def _facts(self) -> dict[str, str]:
        neighbours = len(self.curves) - len(self.own)
        return {
            "turbines": str(len(self.own)),
            "neighbours": str(neighbours),
            "rated_kw": f"{self.rated_kw:,.0f}",
        }

    def _details(self) -> pd.DataFrame:
        return self.turbines

    @converts(wind="speed", keeps_index=True)
    def wind_at(self, wind: pd.DataFrame, turbine: str) -> pd.DataFrame:
        """Carry the mast's wind at hub height to a turbine, without wakes.

        Parameters
        ----------
        wind : DataFrame
            `speed` in m/s and, if known, `direction` and `density`. A record without a direction
            gets the mean speed-up.
        turbine : str
            The turbine's name.

        Returns
        -------
        DataFrame
            A copy with the turbine's `speed` and `density`. The deviation and all other columns
            stay as they are. NaN stays NaN.
        """
        check_choice("turbine", turbine, list(self.turbines.index))
        moved = wind.assign(
            speed=self._speed(turbine, arrays.floats(wind["speed"]), degrees_of(wind))
        )
        if "density" in wind:
            moved["density"] *= self.turbines.at[turbine, "density_factor"]
        return moved

    def _speed(self, turbine: str, speed: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        tables = self.slopes, self.offsets
        slope, offset = (table.to_numpy()[table.index.get_loc(turbine)] for table in tables)
        return speed_from(slope, offset, speed, degrees)

    def _records(self, wind: pd.DataFrame, rules: Sequence[Rule] = ()) -> Records:
        factor = arrays.floats(wind.get("equivalent", 1.0))
        own = self.corrections.get("")
        if "equivalent" in wind and own is not None:
            factor = factor / np.interp(wind["speed"], own.index, own)
        return records_of(wind, factor, rules)

    def _condensed(self, records: Records) -> Records:
        if len(records.speed) * len(self.own) <= _MOST_PAIRS:
            return records
        # Each scale moves the wind by whole cells, so a limit of speed is crossed by its due share.
        return records.condensed(np.log(_SCALES[1] / _SCALES[0]) / 4, wake_table.SECTOR)

    def _power(
        self, curve: PowerCurve, turbine: str, speed: np.ndarray, records: Records
    ) -> np.ndarray:
        factor = records.factor
        by_speed = self.corrections.get(turbine, self.corrections.get(curve.name))
        if by_speed is not None:
            factor = factor * np.interp(speed, by_speed.index, by_speed)
        if records.root_density is None:
            return curve.output(speed, equivalent=factor)
        own = self.turbines.at[turbine, "density_factor"]
        if curve.is_stall_regulated:
            return curve.output(speed, own * records.root_density**3, factor)
        factor = factor * records.root_density * np.cbrt(own / curve.density)
        return curve.output(speed, equivalent=factor)

    def _winds(
        self, records: Records, scale: float = 1.0
    ) -> Iterator[tuple[str, PowerCurve, np.ndarray]]:
        for name, curve in self.own.items():
            yield name, curve, scale * self._speed(name, records.speed, records.degrees)

    def _free_key(self, turbine: str, curve: PowerCurve) -> tuple:
        """What is alike for turbines with the same free energy, as all of a farm at sea have."""
        row = self.turbines.index.get_loc(turbine)
        lines = (table.to_numpy()[row].tobytes() for table in (self.slopes, self.offsets))
        density = (
            self.turbines["density_factor"].iloc[row] if "density_factor" in self.turbines else 1
        )
        return curve, *lines, density, turbine in self.corrections and turbine

    def _gross(self, records: Records, scale: float = 1.0) -> np.ndarray:
        """Each own turbine's energy in its free wind."""
        keys = {name: self._free_key(name, curve) for name, curve in self.own.items()}
        found = {}
        for name, curve in self.own.items():
            if keys[name] not in found:
                speed = scale * self._speed(name, records.speed, records.degrees)
                found[keys[name]] = records.total(self._power(curve, name, speed, records))
        return np.array([found[key] for key in keys.values()])

    @converts(wind="speed")
    def net_yield(self, wind: pd.DataFrame, budget: _yield.Budget) -> _yield.Yield:
        """Compute the yield of all own turbines, each in its own wind.

        Parameters
        ----------
        wind : DataFrame
            The mast's long-term wind at hub height, such as `study.turbine_wind()`.
        budget : Budget
            The losses and uncertainties. Its losses must hold the wakes, which are not computed
            here.

        Returns
        -------
        Yield
            For the whole plant. Records without a speed are skipped.

        Raises
        ------
        InsufficientDataError
            If the wind never turns the turbines.
        """
        records = self._records(wind)
        cells = self._condensed(records)
        low, high = (self._gross(cells, scale).sum() for scale in _SCALES)
        sensitivity = _sensitivity(low, high) + budget.loss_sensitivity
        return _yield.Yield(float(self._gross(records).sum()), budget, sensitivity)

    @converts(wind="speed")
    def production(
        self,
        wind: pd.DataFrame,
        model: WakeModel | None = None,
        rules: Sequence[Rule] = (),
        grid_limit_kw: float | None = None,
    ) -> Production:
        """Run the farm through a series, record by record.

        Parameters
        ----------
        wind : DataFrame
            The mast's wind at hub height. A record without a direction borrows that of a record
            of like speed.
        model : WakeModel, optional
            By default Jensen's, on land.
        rules : list of Rule
            Applied in turn. A turbine casts the wake of its thrust under them, and none if stopped.
            Months that `wind` lacks borrow its wind, so a rule counts for its share of a year.
        grid_limit_kw : float, optional
            The most that the plant may feed in.

        Returns
        -------
        Production
            Each turbine's annual energy, the loss to each rule, and the plant's power.

        Raises
        ------
        InputError
            If there are several turbines and no directions, or a rule names an unknown turbine.
        """
        for turbine in (turbine for rule in rules for turbine in rule.turbines):
            check_choice("turbine", turbine, list(self.own))
        density = wind["density"].mean() if "density" in wind else None
        records = self._records(wind, rules)
        cases = np.unique(wake_table.cases_of(records))
        wakes = self._wakes(model or WakeModel(), density, cases, records.states, rules)
        return self._run(records, wind.index, wakes, rules, grid_limit_kw)

    def _wakes(
        self,
        model: WakeModel,
        density: float | None,
        cases: np.ndarray,
        states: Sequence[tuple[bool, ...]] = ((),),
        rules: Sequence[Rule] = (),
    ) -> pd.DataFrame:
        """Each turbine's waked speed over its free one, by `case` and the mast's `speed`."""
        if len(self.curves) == 1 or not len(cases):
            return pd.DataFrame()
        speeds = wake_table.speeds_for(model)
        state, sector = np.divmod(cases, wake_table.SECTORS)
        centres = wake_table.SECTOR * sector
        slopes, offsets = (t.to_numpy()[:, centres, None] for t in (self.slopes, self.offsets))
        free = (offsets + slopes * speeds).clip(0.01)
        holding = list(zip(rules, np.array(states)[state].T, strict=True))
        own_rules = {n: [one for one in holding if one[0]._applies_to(n)] for n in self.own}
        curves = dict(zip(self.turbines.index, self.curves, strict=True))
        thrusts = wake_table.thrusts_under_rules(curves, free, own_rules, density)
        waked = model._speeds(self.turbines, self.curves, free, centres - self.grid_north, *thrusts)
        cells = pd.MultiIndex.from_product([cases, speeds], names=["case", "speed"])
        return pd.DataFrame((waked / free).reshape(len(free), -1).T, cells, self.turbines.index)

    def _run(
        self,
        records: Records,
        times: pd.Index,
        wakes: pd.DataFrame,
        rules: Sequence[Rule],
        grid_limit_kw: float | None,
        scale: float = 1.0,
    ) -> Production:
        """`production` of the `records` from a series at these `times`, with its speeds scaled."""
        in_wakes = wake_table.Lookup(wakes, records, scale)
        ruled = [records.under(number) for number in range(len(rules))]
        plant = np.zeros(len(records.speed))
        rows = {}
        gross = dict(zip(self.own, self._gross(records, scale), strict=True))
        for name, curve, free in self._winds(records, scale):
            waked = free * in_wakes.ratio(name)
            power = self._power(curve, name, waked, records)
            totals = [gross[name], records.total(power)]
            for rule, under in zip(rules, ruled, strict=True):
                lost = 0.0
                if rule._applies_to(name):
                    at = under[rule._in_speeds(free[under])]
                    limit: np.ndarray | float = rule.limit_kw
                    if mode := rule.curves.get(name):
                        limit = self._power(mode, name, waked[at], records.take(at))
                    excess = (power[at] - limit).clip(0)
                    power[at] -= excess
                    lost = float(excess @ records.weights[at])
                totals.append(totals[-1] - lost)
            rows[name] = [records.total(free) / records.weights.sum(), *totals]
            plant += power
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("turbine")
        names = [rule.name for rule in rules]
        remaining = list(table.sum())[2:]
        if grid_limit_kw:
            plant = np.minimum(plant, grid_limit_kw)
            names.append("grid_limit")
            remaining.append(records.total(plant))
        losses = 100 * np.nan_to_num(1 - arrays.divide(remaining[1:], remaining[:-1]))
        sums = (np.bincount(records.rows, records.share * one, len(times)) for one in (plant, 1))
        series = arrays.divide(*sums)
        columns = ["mean_speed_ms", "free_mwh", "waked_mwh", "curtailed_mwh"]
        return Production(
            table.iloc[:, [0, 1, 2, -1]].set_axis(columns, axis=1),
            dict(zip(_distinct(names), losses.tolist(), strict=True)),
            pd.Series(series, times, name="power_kw"),
        )

    def _lost_after_storms(
        self, records: Records, restarts: Mapping[str, float], scale: float = 1.0
    ) -> float:
        """The MWh that turbines lose while they wait for their free wind to drop to `restarts`."""
        most = scale * (self.offsets.max(axis=None) + self.slopes.max(axis=None) * records.speed)
        count = len(records.rows)
        in_time = np.sort(records.rows * count + np.arange(count)) % count  # a quick stable argsort
        is_strong = (most >= min(restarts.values()))[in_time]
        # The record after each spell of strong wind is the one that restarts every turbine.
        stormy = records.take(in_time[is_strong | np.roll(is_strong, 1)])
        lost = 0.0
        for name, curve, speed in self._winds(stormy, scale):
            waits = _yield.waits(speed, curve.cut_out, restarts[name])
            lost += stormy.total(waits * self._power(curve, name, speed, stormy))
        return lost

    def without_neighbours(self) -> "Farm":
        """Make a copy of the farm that stands alone.

        Returns
        -------
        Farm
            With only the turbines of `own`.
        """
        names = list(self.own)
        return replace(
            self,
            turbines=self.turbines.loc[names],
            curves=list(self.own.values()),
            slopes=self.slopes.loc[names],
            offsets=self.offsets.loc[names],
        )


def _sensitivity(low: float, high: float) -> float:
    """The % of energy for each % of speed, from the energies at the two `_SCALES`."""
    if not low > 0:
        raise InsufficientDataError("The wind never turns the turbines, so they yield nothing.")
    return float(np.log(high / low) / np.log(_SCALES[1] / _SCALES[0]))


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number, so that no loss takes another's place."""
    found: list[str] = []
    for name in names:
        numbered = (f"{name} ({count})" for count in range(2, len(names) + 2))
        found.append(next(one for one in (name, *numbered) if one not in found))
    return found


@converts()
def net_power(power: pd.Series, net_mwh: float) -> pd.Series:
    """Scale a plant's power so that its plain mean gives an annual energy.

    Parameters
    ----------
    power : Series
        In kW. Records without a value are left out.
    net_mwh : float
        In MWh a year, such as P50. The losses that are flat shares are thus spread evenly over
        time.

    Returns
    -------
    Series
        In kW. It never passes the highest power that it had.

    Raises
    ------
    InsufficientDataError
        If that energy cannot be reached without passing the highest power.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import farm
    >>> farm.net_power(pd.Series([1000.0, 3000.0]), net_mwh=8760).tolist()
    [500.0, 1500.0]
    """
    power = power.dropna()
    wanted = 1000 * net_mwh / _yield.HOURS_PER_YEAR
    ceiling = power.max()
    if not wanted <= ceiling * (power > 0).mean():
        raise InsufficientDataError(
            f"No power series of this wind gives {net_mwh:,.0f} MWh a year."
        )
    for _ in range(200):
        power = power * (wanted / power.mean())
        if power.max() <= ceiling * (1 + 1e-9):
            break
        power = power.clip(upper=ceiling)
    return power.clip(upper=ceiling)


@converts(power="times")
def typical_year(power: pd.Series) -> pd.DataFrame:
    """Build 8,760 hours with the series' mean, from the real month that is most typical of each.

    Parameters
    ----------
    power : Series
        In kW, on the clock by which the months and hours are to be told.

    Returns
    -------
    DataFrame
        By `hour_of_year` from 1: `month`, `day`, `hour`, the `year` that the month is from, and
        `power_kw`. A gap takes the same hour of the nearest earlier day.

    Raises
    ------
    InsufficientDataError
        If some calendar month is not half covered in any year.

    Notes
    -----
    Of the best covered years, each month comes from the one whose mean is nearest to the mean of
    them all. The whole year is then scaled by `net_power`.

    Examples
    --------
    >>> import pandas as pd
    >>> from windlab.analysis import farm
    >>> times = pd.date_range("2021", "2023-12-31 23:00", freq="h")
    >>> power = pd.Series(100.0 * (times.year - 2020), times)
    >>> farm.typical_year(power)["year"].unique().tolist()
    [2022]
    """
    step = timeseries.time_step(power.index)
    hourly = power.tz_localize(None).resample("h").mean()
    if step > arrays.HOUR:
        hourly = hourly.ffill(limit=int(step / arrays.HOUR) - 1)
    hours = pd.date_range("2001", periods=8760, freq="h")
    year = pd.DataFrame({"month": hours.month, "day": hours.day, "hour": hours.hour})
    keys = [getattr(hourly.index, part) for part in ("month", "day", "hour", "year")]
    by_year = hourly.set_axis(keys).unstack().reindex(pd.MultiIndex.from_frame(year))
    months = []
    for _, block in by_year.groupby("month"):
        covered = block.notna().mean()
        if covered.max() < 0.5:
            raise InsufficientDataError("A typical year needs wind for half of every month.")
        whole = block.loc[:, covered >= covered.max() - 0.05]
        chosen = (whole.mean() - whole.mean().mean()).abs().idxmin()
        values = block[chosen].groupby("hour").ffill().groupby("hour").bfill().ffill().bfill()
        months.append(pd.DataFrame({"year": chosen, "power_kw": values.to_numpy()}))
    year = year.join(pd.concat(months, ignore_index=True))
    year["power_kw"] = net_power(year["power_kw"], power.mean() * _yield.HOURS_PER_YEAR / 1000)
    return year.set_axis(pd.RangeIndex(1, 8761, name="hour_of_year"))
