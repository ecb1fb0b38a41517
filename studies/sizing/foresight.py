"""The sizes that would cost least if the whole horizon were known: the ledger's linear program with sizes to choose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.dispatch import CHARGE, CURTAILED, DISCHARGE, UNSERVED
from roadwatt.models.finance.settings import YEAR_DAYS
from roadwatt.models.scenario import Scenario
from roadwatt.policies.optimisation.offline import offline_program
from roadwatt.studies.sizing.draws import SiteDraw, side_by_side
from roadwatt.studies.sizing.equipment import BATTERY_KW, BATTERY_KWH, SOLAR_KW, nothing, rounded

_MOST_HOURS = 48
_MOST_PEAKS = 20
"""Selling can make any size pay. So a battery holds at most `_MOST_HOURS` of the site's peak demand, and panels and
inverters have at most `_MOST_PEAKS` times that peak."""


@dataclass(frozen=True, eq=False)
class Foresight:
    purchase: Floats
    """A row for each site of the group."""
    saving_per_year: float
    """Against buying nothing, after the yearly cost of the purchase."""


def peak_demand_kw(draw: SiteDraw) -> Floats:
    clock = draw.conditions.clock
    demand_kwh = draw.conditions.load_kwh[: clock.slots] + draw.cars_kwh[: clock.slots]
    return np.asarray(demand_kwh.max(axis=0) / clock.slot_hours)


def largest_purchase(scenario: Scenario, draw: SiteDraw) -> Floats:
    sizing = scenario.sizing
    peak_kw = peak_demand_kw(draw)
    if not peak_kw.any():
        peak_kw = peak_kw + 1
    most = nothing(len(peak_kw))
    peak_kw = np.where(peak_kw > 0, peak_kw, peak_kw.max())
    if sizing.battery_per_kwh:
        stated = np.isfinite(sizing.max_battery_kwh)
        most[:, BATTERY_KWH] = sizing.max_battery_kwh if stated else _MOST_HOURS * peak_kw
        most[:, BATTERY_KW] = np.maximum(_MOST_PEAKS * peak_kw, most[:, BATTERY_KWH])
    if sizing.solar_per_kw:
        most[:, SOLAR_KW] = sizing.max_solar_kw if np.isfinite(sizing.max_solar_kw) else _MOST_PEAKS * peak_kw
    return most


def size_with_foresight(scenario: Scenario, draw: SiteDraw, group: Sequence[int]) -> Foresight:
    """For sites that are linked to no others. `battery_fixed` is weighed by dropping the smallest battery in turn."""
    program = _SizingProgram(scenario, draw, group)
    sites = len(group)
    most = largest_purchase(scenario, draw)[list(group)]
    bare_cost, _ = program.solve(nothing(sites))
    best_cost = bare_cost
    best = nothing(sites)
    while True:
        cost, purchase = program.solve(most)
        if cost < best_cost:
            best_cost = cost
            best = purchase
        if not (scenario.sizing.battery_fixed and purchase[:, BATTERY_KWH].any()):
            break
        smallest_kwh = purchase[purchase[:, BATTERY_KWH] > 0, BATTERY_KWH].min()
        most[purchase[:, BATTERY_KWH] <= smallest_kwh, :SOLAR_KW] = 0
    return Foresight(best, (bare_cost - best_cost) * YEAR_DAYS / scenario.clock.days)


class _SizingProgram:
    def __init__(self, scenario: Scenario, draw: SiteDraw, group: Sequence[int]) -> None:
        sizing = scenario.sizing
        clock = scenario.clock
        sites = len(group)
        largest = largest_purchase(scenario, draw)
        conditions, cars_kwh = side_by_side(scenario, [(draw, largest * [1, 1, 0])], group)
        self._program = program = offline_program(conditions, cars_kwh)
        lp = program.lp
        flows = program.flows
        self._slot_hours = clock.slot_hours
        share = scenario.finance.yearly_share * clock.days / YEAR_DAYS
        prices = [sizing.battery_per_kwh or 0.0, sizing.battery_per_kw, sizing.solar_per_kw or 0.0]
        self._sizes = lp.add_columns(np.tile(prices, (sites, 1)) * share)
        self._fixed = sizing.battery_fixed * share

        def at_most(columns: np.ndarray, size: int, factor: float | Floats, besides: float | Floats = 0.0) -> None:
            rows = lp.add_rows(columns.shape, high=besides)
            lp.add_terms(rows, columns, 1)
            lp.add_terms(rows, self._sizes[:, size], -np.asarray(factor))

        # Cars that the grid cannot supply would wait. Here they count as lost load.
        net_kwh = lp.row_low[program.balance_rows]
        grid_kwh = np.where(conditions.connected[: clock.slots], conditions.sizes.grid_kwh, 0.0)
        lp.high[flows[:, UNSERVED]] = np.maximum(lp.high[flows[:, UNSERVED]], net_kwh - grid_kwh)
        if sizing.battery_per_kwh:
            at_most(program.levels, BATTERY_KWH, 1.0)
            at_most(flows[:, CHARGE], BATTERY_KW, clock.slot_hours)
            at_most(flows[:, DISCHARGE], BATTERY_KW, clock.slot_hours)
            # The horizon stands for one of many, so the battery starts at the level at which it ends.
            lp.row_low[program.level_rows[0]] = lp.row_high[program.level_rows[0]] = lp.high[program.kept] = 0
            lp.add_terms(program.level_rows[0], program.levels[-1], -1)
        if sizing.solar_per_kw:
            sun_kwh = draw.sun_kwh[: clock.slots, list(group)]
            lp.add_terms(program.balance_rows, self._sizes[:, SOLAR_KW], sun_kwh)
            at_most(flows[:, CURTAILED], SOLAR_KW, sun_kwh, np.maximum(-net_kwh, 0))
            lp.high[flows[:, CURTAILED]] = np.inf

    def solve(self, most: Floats) -> tuple[float, Floats]:
        """The least cost over the horizon with sizes up to `most`, less what no choice changes, and those sizes."""
        program = self._program
        lp = self._program.lp
        lp.high[self._sizes] = most
        solution = lp.solve()
        purchase = solution[self._sizes]
        # Where power costs nothing, the program may take any amount of it. Give what it uses.
        used_kw = solution[program.flows[:, [CHARGE, DISCHARGE]]].max(axis=(0, 1)) / self._slot_hours
        purchase[:, BATTERY_KW] = np.minimum(purchase[:, BATTERY_KW], used_kw)
        purchase = rounded(purchase)
        purchase[purchase[:, BATTERY_KWH] == 0, BATTERY_KW] = 0
        return float(lp.costs @ solution) + self._fixed * int(np.count_nonzero(purchase[:, BATTERY_KWH])), purchase
