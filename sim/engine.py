"""One replication, a slot at a time: outages, power ceilings, cars, dispatch, power flow."""

import gc
from functools import partial

import numpy as np

from roadwatt.models.arrays import Floats, Sink, one_row
from roadwatt.models.energy.ledger import total_cost
from roadwatt.models.grid.outages import draw_outages
from roadwatt.models.memory import without_collection
from roadwatt.models.progress import Progress, checkpoint, silent
from roadwatt.models.scenario import Scenario
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.station_loads import expected_draw_kwh
from roadwatt.policies.base import Past
from roadwatt.policies.registry import PolicyLike
from roadwatt.sim.network import ChargingNetwork
from roadwatt.sim.power.feeder import FeederSlots
from roadwatt.sim.power.supply import Supply

_SLOTS_BETWEEN_COLLECTIONS = 200


class Engine:
    """Call `step` until `done`, then `finish`. A scenario with cars needs a layout, and must be prepared."""

    @without_collection()
    def __init__(
        self,
        scenario: Scenario,
        replication: int,
        sink: Sink,
        policy: PolicyLike | None = None,
        past: Past | None = None,
    ) -> None:
        self.slot = 0
        """The next slot to run."""
        self._scenario = scenario
        self._sink = sink
        grid = scenario.grid
        streams = Streams(scenario.seed, replication)
        self._outages = outages = draw_outages(scenario.outages, scenario.clock, scenario.sites, grid, streams)
        self._cars = ChargingNetwork(scenario, streams, outages.connected, sink) if scenario.has_cars else None
        self._feeder = FeederSlots(grid, scenario.clock, scenario.sites, streams, outages, sink) if grid else None
        expected_kwh = partial(expected_draw_kwh, scenario) if self._cars else None
        own_load = self._feeder.own_load if self._feeder else None
        self.supply = Supply(scenario, streams, outages, sink, policy, expected_kwh, own_load, past)

    @property
    def done(self) -> bool:
        """Past the horizon with every car arrived, or at the end of the overrun. Until then it may be stepped on."""
        clock = self._scenario.clock
        if self.slot < clock.slots:
            return False
        return self.slot >= clock.max_slots or not self._cars or self._cars.is_empty

    @without_collection()
    def step(self) -> None:
        self.dispatch(self.run_cars())

    def run_cars(self) -> Floats:
        """The first half of a step: cars charge as far as the supply allows. Returns the kWh that each site drew."""
        checkpoint()
        slot = self.slot
        if not self._cars:
            nothing = np.zeros(len(self._scenario.sites))
            self.supply.open_slot(slot, nothing)
            return nothing
        ceiling_kw = self.supply.open_slot(slot, self._cars.wanted_kw)
        return self._cars.run_slot(slot, ceiling_kw, self._outages.connected[slot], self._outages.reconnect_min[slot])

    def dispatch(self, cars_kwh: Floats) -> None:
        """The second half: the policy covers that demand, and the feeder carries the result."""
        site_kw = self.supply.close_slot(self.slot, cars_kwh)
        if self._feeder:
            self._feeder.close_slot(site_kw, cars_kwh / self._scenario.clock.slot_hours)
        self.slot += 1

    def finish(self) -> dict[str, float]:
        """Write the rows still held back, and return the `summary` row."""
        summary: dict[str, float] = {"slots": self.slot}
        if self._cars:
            summary |= self._cars.finish()
        if self._feeder:
            summary |= self._feeder.finish()
        summary |= self.supply.finish()
        self._sink.write("outages", self._outages.rows(self.slot))
        if self._scenario.outages:
            summary |= self._outages.summary()
        if self._cars:
            summary |= _network_costs(self._scenario, summary, self._cars.charging_min)
        if "energy_cost" in summary and self._scenario.market and self._scenario.market.tariff:
            summary["total_cost"] = total_cost(summary, self._scenario.planner.costs.wait_per_min)
        return summary


@without_collection()
def simulate(
    scenario: Scenario,
    replication: int,
    sink: Sink,
    policy: PolicyLike | None = None,
    progress: Progress = silent,
    past: Past | None = None,
) -> None:
    engine = Engine(scenario, replication, sink, policy, past)
    while not engine.done:
        progress("Simulating", min(engine.slot, scenario.clock.slots), scenario.clock.slots)
        engine.step()
        if engine.slot % _SLOTS_BETWEEN_COLLECTIONS == 0:
            gc.collect(0)  # A user's policy may leave cycles behind.
    sink.write("summary", one_row(engine.finish()))


def _network_costs(scenario: Scenario, summary: dict[str, float], charging_min: float) -> dict[str, float]:
    """The planner's terms as simulated: the running costs are divided by the horizon in days."""
    days = scenario.clock.days
    terms = scenario.planner.costs.of_network(
        scenario.planner.capital_of(scenario.stations, scenario.charging),
        (summary.get("detour_km", 0) + summary.get("local_km", 0)) / days,
        (summary["wait_total_min"] + summary["paused_total_min"]) / days,
        charging_min / days,
        (summary.get("added_loss_kwh", 0) / days, summary.get("added_deviation_pu_hours", 0) / days),
        (summary.get("trips_unservable", 0) + summary.get("visits_unserved", 0)) / days,
    )
    return {f"{term}_cost_per_day": cost for term, cost in terms.items()} | {"network_cost": sum(terms.values())}
