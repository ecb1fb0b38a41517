"""The stations' power: a ceiling at each slot's start, and the policy's dispatch at its end."""

from collections.abc import Callable
from functools import cache

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.conditions import Conditions, draw_conditions, mean_net_load_kwh
from roadwatt.models.dispatch import BOUGHT, SOLD
from roadwatt.models.ledger import Ledger
from roadwatt.models.outages import Outages
from roadwatt.models.scenario import Scenario
from roadwatt.models.sizes import without_batteries
from roadwatt.models.streams import Streams
from roadwatt.policies.base import Setup, Totals
from roadwatt.policies.controller import Controller
from roadwatt.policies.registry import BASELINE, PolicyLike, choose


class Supply:
    """Arrays run over `scenario.sites`. Slots are opened and closed in order from 0.

    `expected_kwh()` is the cars' expected demand by slot and site; `own_load` is the feeder's kW and kvar by slot and bus.
    """

    def __init__(
        self,
        scenario: Scenario,
        streams: Streams,
        outages: Outages,
        sink: Sink,
        policy: PolicyLike | None = None,
        expected_kwh: Callable[[], Floats] | None = None,
        own_load: tuple[Floats, Floats] | None = None,
    ) -> None:
        clock = scenario.clock
        self._connected, self._hours, self._priced = outages.connected, clock.slot_hours, scenario.market is not None
        self._plain = not scenario.sites or not (scenario.microgrids or scenario.market)
        if self._plain:
            return
        self.conditions = conditions = draw_conditions(scenario, streams, outages.connected)
        self.cars_kwh = np.zeros_like(conditions.load_kwh)
        """As metered, by slot and site."""
        equipped = scenario.microgrids or scenario.market
        self._controller = Controller(choose(policy if equipped else BASELINE, scenario.policy))
        self._sizes = conditions.sizes if self._controller.uses_batteries else without_batteries(conditions.sizes)
        self._ledger = Ledger(self._sizes, conditions.market, clock, sink if equipped else None)
        self._units = np.array([(scenario.layout or {}).get(site, 1) for site in scenario.sites], dtype=np.float64)
        self._known_slots = int(self._controller.known_prices_hours / clock.slot_hours + 1e-9)
        self._never_limited = (outages.connected & np.isinf(self._sizes.grid_kwh)).all(axis=1).tolist()
        totals = cache(lambda: _totals(scenario, conditions, expected_kwh))
        self._controller.start(Setup(self._sizes, conditions.market, clock.slot_min, totals))

    def open_slot(self, slot: int, wanted_kw: Floats) -> Floats:
        """Each site's ceiling for cars in kW: what it can be given whatever the others draw, up to their `wanted_kw`."""
        connected = self._connected[slot]
        if self._plain or self._never_limited[slot]:
            return np.where(connected, np.inf, 0.0)
        sizes = self._sizes
        net_kwh = self.conditions.load_kwh[slot] - self.conditions.renewable_kwh[slot]
        need_kwh = np.maximum(net_kwh + np.minimum(wanted_kw, _MOST_KW) * self._hours, 0)
        outside_kwh = np.where(connected, sizes.grid_kwh, 0.0)
        if not connected.all():
            offered_kwh = np.minimum(np.maximum(outside_kwh - need_kwh, 0), sizes.link_kwh).sum()
            parts_kwh = self._units / self._units[~connected].sum() * offered_kwh
            outside_kwh = np.where(connected, outside_kwh, np.minimum(parts_kwh, sizes.link_kwh))
        return np.asarray(np.maximum(outside_kwh + self._ledger.deliverable_kwh - net_kwh, 0) / self._hours)

    def close_slot(self, slot: int, cars_kwh: Floats) -> Floats:
        """Dispatch the metered demand, and return each site's mean net draw from the grid in kW."""
        if self._plain:
            return cars_kwh / self._hours
        conditions = self.conditions
        self.cars_kwh[slot] = cars_kwh
        present = self._ledger.open(
            float(conditions.price[slot]),
            conditions.load_kwh[slot],
            cars_kwh,
            conditions.renewable_kwh[slot],
            conditions.connected[slot],
            conditions.price[slot + 1 : slot + 1 + self._known_slots],
        )
        flows = self._controller.flows(present)
        self._ledger.book(present, flows)
        return np.asarray((flows[BOUGHT] - flows[SOLD]) / self._hours)

    def finish(self) -> dict[str, float]:
        """Write the remaining `energy` rows and return the summary columns."""
        if self._plain:
            return {}
        summary = self._ledger.finish() | self._controller.summary()
        return summary if self._priced else {}


_MOST_KW = 1e9
"""Stands in for a demand without bound."""


def _totals(scenario: Scenario, conditions: Conditions, expected_kwh: Callable[[], Floats] | None) -> Totals:
    if scenario.traffic and expected_kwh:
        net_kwh = mean_net_load_kwh(scenario) + expected_kwh()
    else:
        net_kwh = conditions.load_kwh - conditions.renewable_kwh
    horizon = slice(scenario.clock.slots)
    return Totals(
        deficit_kwh=np.maximum(net_kwh[horizon], 0).sum(axis=0),
        surplus_kwh=np.maximum(-net_kwh[horizon], 0).sum(axis=0),
        connected_share=conditions.connected[horizon].mean(axis=0),
    )
