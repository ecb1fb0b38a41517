"""Microgrids under a policy: inside a simulation, or alone on a demand that is already known."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.energy.conditions import Conditions
from roadwatt.models.energy.dispatch import Slot
from roadwatt.models.energy.ledger import Ledger
from roadwatt.models.energy.sizes import without_batteries
from roadwatt.models.progress import checkpoint
from roadwatt.models.streams import Streams
from roadwatt.policies.base import Past, Setup, Totals
from roadwatt.policies.controller import Controller
from roadwatt.policies.registry import PolicyLike, resolve


class Operation:
    """A policy and the ledger that it runs. `expected_net_kwh()` is demand less renewables, by slot and site."""

    def __init__(
        self,
        conditions: Conditions,
        policy: PolicyLike,
        expected_net_kwh: Callable[[], Floats],
        sink: Sink | None,
        has_cars: bool,
        streams: Streams,
        past: Past | None = None,
    ) -> None:
        self.controller = Controller(resolve(policy))
        if not self.controller.uses_batteries:
            conditions = replace(conditions, sizes=without_batteries(conditions.sizes))
        self.sizes = conditions.sizes
        clock = conditions.clock
        self.ledger = Ledger(conditions, sink)
        self._known_slots = int(self.controller.known_prices_hours / clock.slot_hours + 1e-9)
        self._conditions = conditions
        self._expected_net_kwh = expected_net_kwh
        self.setup = Setup(
            self.sizes,
            conditions.market,
            clock.slot_min,
            self._get_totals,
            clock.slots,
            conditions.billing,
            has_cars,
            past,
            streams.replication,
            streams.generator("policies", "dispatch"),
        )
        self.controller.start(self.setup)

    def open(self, cars_kwh: Floats) -> Slot:
        return self.ledger.open(cars_kwh, self._known_slots)

    def finish(self) -> dict[str, float]:
        return self.ledger.finish() | self.controller.summary()

    def _get_totals(self) -> Totals:
        """A method, where a closure would keep a `Setup` from being pickled."""
        return self._totals

    @cached_property
    def _totals(self) -> Totals:
        slots = self._conditions.clock.slots
        net_kwh = self._expected_net_kwh()[:slots]
        deficit_kwh = np.maximum(net_kwh, 0).sum(axis=0)
        surplus_kwh = np.maximum(-net_kwh, 0).sum(axis=0)
        return Totals(deficit_kwh, surplus_kwh, self._conditions.connected[:slots].mean(axis=0))


def replay(
    conditions: Conditions,
    cars_kwh: Floats,
    policy: PolicyLike,
    sink: Sink | None = None,
    past: Past | None = None,
    streams: Streams | None = None,
) -> dict[str, float]:
    """Dispatch as many slots as `cars_kwh` has rows, and return the ledger's summary. Cars are not held back."""
    slots = len(cars_kwh)
    net_kwh = conditions.load_kwh[:slots] + cars_kwh - conditions.renewable_kwh[:slots]
    operation = Operation(
        conditions, policy, lambda: net_kwh, sink, bool(cars_kwh.any()), streams or Streams(0, 0), past
    )
    for drawn_kwh in cars_kwh:
        checkpoint()
        slot = operation.open(drawn_kwh)
        operation.ledger.book(slot, operation.controller.flows(slot))
    return operation.finish()
