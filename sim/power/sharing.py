"""Chooses what gives out each station's power, and tells the rules how their sites stand."""

from functools import cached_property, partial
from math import inf

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.charging.station import PLAIN_RULES
from roadwatt.models.energy.conditions import Conditions, draw_conditions, sites_of
from roadwatt.models.energy.meter import UtilityMeter
from roadwatt.models.errors import InputError
from roadwatt.models.scenario import Scenario
from roadwatt.models.streams import Streams
from roadwatt.policies.sharing.base import CarView, Foresight, SharingSetup
from roadwatt.policies.sharing.controller import SharingController
from roadwatt.policies.sharing.registry import fresh_rule
from roadwatt.sim.stations.allocator import MakeAllocator
from roadwatt.sim.stations.paused_power import PausedPower
from roadwatt.sim.stations.policy_power import PolicyPower, SlotFacts
from roadwatt.sim.stations.shared_power import SharedPower
from roadwatt.sim.traffic.visitors import foreseen_visits

_NO_PRICES = np.zeros(0)


class SharingRules:
    """Of one replication. A site goes by its position in `scenario.sites`."""

    def __init__(self, scenario: Scenario, streams: Streams, connected: Bools) -> None:
        self.slot = -scenario.clock.warm_up_slots
        """The one that is open."""
        self._scenario = scenario
        self._streams = streams
        self._connected = connected
        self._meter: UtilityMeter | None = None

    def allocator(self, site: int) -> MakeAllocator:
        """`equal` and `first-come` have allocators of their own, whose work does not grow with the number of cars."""
        scenario = self._scenario
        station = scenario.stations[scenario.sites[site]]
        if station.sharing in PLAIN_RULES:
            shares = scenario.charging.when_short == "share" and self._may_be_short
            return SharedPower if shares or station.site_kw < inf else PausedPower
        conditions = self._conditions
        hours = scenario.clock.slot_hours
        if conditions.billing.tariff.charges_demand and not self._meter:
            self._meter = UtilityMeter(conditions.billing, len(scenario.sites), hours)
            self._meter.peaks(0)
        setup = SharingSetup(
            station=scenario.sites[site],
            replication=self._streams.replication,
            generator=self._streams.generator("policies", "sharing", scenario.sites[site]),
            clock=scenario.clock,
            site_kw=station.site_kw,
            grid_kw=conditions.sizes.grid_kwh.item(site) / hours,
            efficiency=station.efficiency,
            billing=conditions.billing,
            selling_price=conditions.market.top_selling_price if scenario.market else 0.0,
            expected_other_kw=self._expected_other_kw[:, site].copy(),
            foresight=partial(self._foresight, site),
        )
        rule = SharingController(station.sharing, fresh_rule(station.sharing, scenario.charging.sharing_rule), setup)
        return partial(PolicyPower, rule, partial(self._facts, site, rule.known_slots))

    def close_slot(self, cars_kwh: Floats | None = None) -> None:
        """With what the sites drew for their cars, except in a warm-up."""
        if self._meter and cars_kwh is not None:
            self._meter.record_peak(
                np.maximum(cars_kwh + self._other_kw[self.slot] * self._scenario.clock.slot_hours, 0)
            )
            if self.slot + 1 < self._scenario.clock.max_slots:
                self._peaks_kw = self._meter.peaks(self.slot + 1).kw
        self.slot += 1

    def _facts(self, site: int, known_slots: int) -> SlotFacts:
        """Arrays are copies or read-only, as a view of the prices would show the future."""
        slot = self.slot
        price = self._conditions.price
        if slot >= 0:
            known = price[slot + 1 : slot + 1 + known_slots].copy() if known_slots else _NO_PRICES
            return slot, price.item(slot), known, self._other_kw.item(slot, site), self._peaks_kw[:, site]
        like = self._scenario.clock.like_slots(np.arange(slot, slot + 1 + known_slots))
        return slot, price.item(like[0]), price[like[1:]], self._other_kw.item(like[0], site), self._peaks_kw[:, site]

    def _foresight(self, site: int) -> Foresight:
        if self._scenario.traffic and self._scenario.traffic.demand.flow_per_hour.any():
            raise InputError("it must know every session, and those of trips on roads depend on the queues.")
        return Foresight(
            self._visits[site],
            self._conditions.price.copy(),
            self._other_kw[:, site].copy(),
            self._connected[:, site].copy(),
        )

    @cached_property
    def _may_be_short(self) -> bool:
        scenario = self._scenario
        limited = any(site.grid_kw < inf for site in sites_of(scenario).settings)
        return bool(limited or scenario.outages or (scenario.grid and scenario.grid.protect))

    @cached_property
    def _conditions(self) -> Conditions:
        """The same draws as the supply's."""
        return draw_conditions(self._scenario, self._streams, self._connected)

    @cached_property
    def _other_kw(self) -> Floats:
        return (self._conditions.load_kwh - self._conditions.renewable_kwh) / self._scenario.clock.slot_hours

    @cached_property
    def _expected_other_kw(self) -> Floats:
        return sites_of(self._scenario).mean_net_load_kwh(self._scenario.clock) / self._scenario.clock.slot_hours

    @cached_property
    def _peaks_kw(self) -> Floats:
        none_kw = np.zeros((len(self._conditions.billing.peak_charges), len(self._scenario.sites)))
        none_kw.flags.writeable = False
        return none_kw

    @cached_property
    def _visits(self) -> list[list[CarView]]:
        return foreseen_visits(self._scenario, self._streams)
