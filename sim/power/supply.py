"""The stations' power: a ceiling at each slot's start, and the policy's dispatch at its end."""

from collections.abc import Callable
from functools import cache

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.energy.conditions import draw_conditions, sites_of
from roadwatt.models.energy.dispatch import BOUGHT, SOLD
from roadwatt.models.energy.pool import pro_rata
from roadwatt.models.grid.outages import Outages
from roadwatt.models.scenario import Scenario
from roadwatt.models.streams import Streams
from roadwatt.policies.base import Past
from roadwatt.policies.registry import BASELINE, PolicyLike, choose
from roadwatt.sim.power.protection import GridProtection
from roadwatt.sim.power.replay import Operation

_MOST_KW = 1e9
"""Stands in for a demand without bound."""
_SPREADS = 3
"""Under `protect` a station is first given its expected draw and this many standard deviations."""


class Supply:
    """Arrays run over `scenario.sites`. Slots are opened and closed in order from 0.

    `expected_kwh()` is the cars' expected demand by slot and site, and `own_load` the feeder's kW and kvar by bus.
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
        past: Past | None = None,
    ) -> None:
        clock = scenario.clock
        equipped = bool(scenario.microgrids or scenario.market)
        self._connected = outages.connected
        self._hours = clock.slot_hours
        self._priced = scenario.market is not None
        protected = scenario.grid is not None and scenario.grid.protect
        self._plain = not scenario.sites or not (equipped or protected)
        if self._plain:
            return
        self.conditions = conditions = draw_conditions(scenario, streams, outages.connected)
        self.cars_kwh = np.zeros_like(conditions.load_kwh)
        """As metered, by slot and site."""
        self._expected_kwh = cache(expected_kwh) if expected_kwh else None
        self._sites = sites_of(scenario)
        chosen = choose(policy if equipped else BASELINE, scenario.policy)
        self.operation = Operation(
            conditions, chosen, self._expected_net_kwh, sink if equipped else None, scenario.has_cars, streams, past
        )
        self._sizes = self.operation.sizes
        self._protection: GridProtection | None = None
        if protected and scenario.grid and own_load:
            self._protection = GridProtection(scenario.grid, clock.slot_hours, scenario.sites, outages, own_load)
        self._units = np.array([(scenario.layout or {}).get(site, 1) for site in scenario.sites], dtype=np.float64)
        self._unlimited = np.zeros(clock.max_slots, dtype=bool)
        if not protected and np.isinf(self._sizes.grid_kwh).all():
            self._unlimited = np.asarray(outages.connected.all(axis=1))

    def open_slot(self, slot: int, wanted_kw: Floats) -> Floats:
        """Each site's ceiling for cars in kW: what it can be given though the others draw all their `wanted_kw`."""
        connected = self._connected[slot]
        if self._plain or self._unlimited[slot]:
            return np.where(connected, np.inf, 0.0)
        sizes = self._sizes
        wanted_kwh = np.minimum(wanted_kw, _MOST_KW) * self._hours
        net_kwh = self.conditions.load_kwh[slot] - self.conditions.renewable_kwh[slot]
        outside_kwh = np.where(connected, sizes.grid_kwh, 0.0)
        most_kw = np.full(len(sizes), np.inf)
        offers_kwh = np.minimum(np.maximum(outside_kwh - np.maximum(net_kwh + wanted_kwh, 0), 0), sizes.link_kwh)
        if self._protection:
            goals_kwh = [
                self._purchases(slot, net_kwh + cars_kwh, offers_kwh)
                for cars_kwh in (0.0, self._likely_kwh(slot, wanted_kwh), wanted_kwh)
            ]
            allotted_kwh = self._protection.allot(slot, goals_kwh)
            most_kw = wanted_kw
            if allotted_kwh is not None:
                outside_kwh, offers_kwh = allotted_kwh
        if not connected.all():
            parts_kwh = self._units / self._units[~connected].sum() * offers_kwh.sum()
            outside_kwh = np.where(connected, outside_kwh, np.minimum(parts_kwh, sizes.link_kwh))
            # Exponential charges can exceed any figure, so a site that gave away its spare supply is held to its own.
            most_kw = np.where((offers_kwh > 0) & np.isfinite(sizes.grid_kwh), wanted_kw, most_kw)
        ceiling_kwh = np.maximum(outside_kwh + self.operation.ledger.deliverable_kwh - net_kwh, 0)
        return np.asarray(np.minimum(ceiling_kwh / self._hours, most_kw))

    def close_slot(self, slot: int, cars_kwh: Floats) -> Floats:
        """Dispatch the metered demand, and return each site's mean net draw from the grid in kW."""
        if self._plain:
            return cars_kwh / self._hours
        self.cars_kwh[slot] = cars_kwh
        present = self.operation.open(cars_kwh)
        flows = self.operation.controller.flows(present)
        if self._protection:
            flows = self._protection.restrain(present, flows)
        self.operation.ledger.book(present, flows)
        return np.asarray((flows[BOUGHT] - flows[SOLD]) / self._hours)

    def finish(self) -> dict[str, float]:
        """Write the remaining `energy` rows and return the summary columns."""
        if self._plain:
            return {}
        summary = self.operation.finish()
        return summary if self._priced else {}

    def _expected_net_kwh(self) -> Floats:
        """Demand less renewables: as drawn without cars, and as expected with them."""
        if self._expected_kwh:
            return self._sites.mean_net_load_kwh(self.conditions.clock) + self._expected_kwh()
        return self.conditions.load_kwh - self.conditions.renewable_kwh

    def _likely_kwh(self, slot: int, wanted_kwh: Floats) -> Floats:
        """A generous guess at the cars' draw. It follows the last slot's, so that a backlog earns a larger share."""
        mean_kwh = np.maximum(self.cars_kwh[slot - 1], self._expected_kwh()[slot] if self._expected_kwh else 0.0)
        unit_kwh = wanted_kwh / self._units
        return np.asarray(np.minimum(mean_kwh + _SPREADS * np.sqrt(mean_kwh * unit_kwh) + unit_kwh, wanted_kwh))

    def _purchases(self, slot: int, net_kwh: Floats, offers_kwh: Floats) -> Floats:
        """What each site would buy to meet these deficits: a row for its own, and a row for the islanded sites'."""
        connected = self._connected[slot]
        need_kwh = np.maximum(net_kwh, 0)
        islanded_kwh = float(np.minimum(need_kwh, self._sizes.link_kwh)[~connected].sum())
        own_kwh = np.where(connected, np.minimum(need_kwh, self._sizes.grid_kwh), 0.0)
        return np.array([own_kwh, pro_rata(islanded_kwh, self._sizes.link_kwh, offers_kwh)])
