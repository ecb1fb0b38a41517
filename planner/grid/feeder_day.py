"""The feeder on the mean day, on the true AC power flow: its cost, and how near it comes to each limit."""

import math
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.errors import InputError, NoPlanError
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.limits import Limits
from roadwatt.models.grid.power_flow import Flows, PowerFlow
from roadwatt.models.plan import GridForecast, LineForecast
from roadwatt.models.series import mean_day


@dataclass(frozen=True, eq=False)
class Periods:
    """Parts of the day in each of which the load is taken as steady."""

    of_minute: Ints

    @property
    def hours(self) -> Floats:
        return np.bincount(self.of_minute) / 60

    def mean(self, by_minute: Floats) -> Floats:
        """Rows of minutes to rows of periods."""
        return np.asarray(
            (self.of_minute == np.arange(len(self.hours))[:, None]) @ by_minute / 60 / self.hours[:, None]
        )


class FeederDay:
    """Station power has a row for each period and a column for each site."""

    def __init__(self, grid: Grid, clock: Clock, sites: list[str], periods: Periods) -> None:
        self.grid = grid
        self.periods = periods
        self.limits = Limits(grid)
        self.own_kw, self.own_kvar = grid.own_load(*periods.mean(own_series(grid, clock)).T)
        self.attached = grid.attached(sites)
        self._flow = PowerFlow(grid.feeder)
        self.base = self._flow.solve(self.own_kw, self.own_kvar)
        if dead := [sites[site] for site in np.flatnonzero(self.attached @ ~self.base.live)]:
            raise InputError(
                f"grid.buses: no closed line leads to the bus of {', '.join(dead)}. "
                "Name another bus, or leave the node out of planner.candidates."
            )
        if broken := self.broken(self.base):
            raise NoPlanError(
                f"No feasible plan: even without any station, {broken}. Ease that limit, or lower the feeder's load."
            )

    def solve(self, station_kw: Floats, period: int | None = None) -> Flows:
        """With a `period`, every row is a load case for that one."""
        rows = slice(None) if period is None else [period] * len(station_kw)
        return self._flow.solve(self.own_kw[rows] + station_kw @ self.attached, self.own_kvar[rows], searching=True)

    def broken(self, flows: Flows) -> str | None:
        """The limit that `flows` passes by most, if any."""
        limit, excess = self.limits.worst(flows, self.limits.most)
        return limit if excess > 1e-9 else None

    def inside(self, margin: float, tolerance: float = 0.0) -> Floats:
        """The limits that load pushes against, moved in by a fraction but not past the feeder alone."""
        limits = self.limits
        base = limits.stress(self.base).max(axis=0) + 1e-7 * limits.scale
        aim = np.maximum(limits.most - margin * limits.scale, base)
        return np.where(limits.pushed, np.minimum(aim + tolerance * limits.scale, np.maximum(limits.most, aim)), np.inf)

    def added(self, flows: Flows) -> tuple[float, float]:
        """The kWh of losses and the pu-hours of voltage deviation, beyond those of the feeder without stations."""
        hours = self.periods.hours
        deviation_pu = flows.v_deviation_pu - self.base.v_deviation_pu
        return float(hours @ (flows.loss_kw - self.base.loss_kw)), float(hours @ deviation_pu)

    def forecast(self, flows: Flows) -> GridForecast:
        feeder = self.grid.feeder
        hours = self.periods.hours
        loss_kwh = (hours @ flows.line_loss_kw).tolist()
        base_kwh = (hours @ self.base.line_loss_kw).tolist()
        tails = feeder.buses[feeder.tail].tolist()
        heads = feeder.buses[feeder.head].tolist()
        return GridForecast(
            loss_kwh=math.fsum(loss_kwh),
            base_loss_kwh=math.fsum(base_kwh),
            v_min_pu=float(flows.v_min_pu.min()),
            base_v_min_pu=float(self.base.v_min_pu.min()),
            lines=tuple(
                LineForecast(tails[k], heads[k], loss_kwh[k], base_kwh[k]) for k in np.flatnonzero(feeder.energised)
            ),
        )


def own_series(grid: Grid, clock: Clock) -> Floats:
    """The arguments of `Grid.own_load` as columns, with a row for each minute."""
    return np.column_stack(
        [mean_day(own, clock) for own in (grid.load_profile, grid.extra_load_kw, grid.extra_load_kvar)]
    )


def every(minutes: float) -> Periods:
    return Periods((np.arange(DAY_MIN) // max(minutes, 1)).astype(np.int64))


def steady_periods(by_minute: Floats) -> Periods:
    """The minutes with equal rows, or the hours if that would make more than 48 periods."""
    distinct, of_minute = np.unique(by_minute.round(9), axis=0, return_inverse=True)
    return Periods(of_minute.ravel()) if len(distinct) <= 48 else every(60)
