"""The one ledger: it holds the batteries' levels, and books the flows and the cost of every slot."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Sink
from roadwatt.models.energy.conditions import Conditions
from roadwatt.models.energy.dispatch import BOUGHT, CURTAILED, DISCHARGE, FLOWS, RECEIVED, SOLD, UNSERVED, Slot
from roadwatt.models.energy.ledger_rules import flow_prices, level_after
from roadwatt.models.energy.meter import TieredCharges, UtilityMeter

_BLOCK_ROWS = 8192


class Ledger:
    """Slots are opened and booked in order from 0. `sink`, if any, gets the `bills` and the `energy` rows.

    The totals cover the horizon. Slots after it are booked too, for the cars that are still on their way, but only
    those cars' energy is added, at each slot's price, and as bought if the grid could have supplied it.
    """

    def __init__(self, conditions: Conditions, sink: Sink | None) -> None:
        self._conditions = conditions
        self._sizes = conditions.sizes
        self._clock = conditions.clock
        self._sink = sink
        self._names = np.array(self._sizes.names, dtype=object)
        sites = len(self._sizes)
        self._horizon = self._clock.slots
        self._meter = UtilityMeter(conditions.billing, sites, self._clock.slot_hours)
        self._level_kwh = self._sizes.start_kwh
        self.last_flows: Floats = np.zeros((len(FLOWS), sites))

        self._written = self._held = 0
        block = min(_BLOCK_ROWS // max(sites, 1) + 1, self._clock.max_slots)
        self._flows = np.empty((block, len(FLOWS), sites))
        self._cars_kwh, self._levels_kwh = np.empty((2, block, sites))

        self._totals_kwh = np.zeros((len(FLOWS), sites))
        self._other_cost = np.zeros((len(conditions.billing.months), sites))
        self._late_kwh, self._late_cost = np.zeros((2, sites))
        self._peak_kwh = self._islanded_received_kwh = 0.0

    @property
    def deliverable_kwh(self) -> Floats:
        """What each battery can supply in the coming slot."""
        return np.minimum(self._level_kwh * self._sizes.discharge_efficiency, self._sizes.discharge_kwh)

    def open(self, cars_kwh: Floats, known_slots: int = 0) -> Slot:
        """The next slot, with `known_slots` prices after its own. It holds copies: a view would show the future."""
        conditions = self._conditions
        sizes = self._sizes
        index = self._written + self._held
        self._cars_kwh[self._held] = cars_kwh
        renewable_kwh = conditions.renewable_kwh[index]
        connected = conditions.connected[index].copy()
        net_kwh = conditions.load_kwh[index] + cars_kwh - renewable_kwh
        arrays = np.maximum(
            (
                net_kwh,
                -net_kwh,
                cars_kwh - renewable_kwh,
                self._level_kwh,
                np.minimum((sizes.battery_kwh - self._level_kwh) / sizes.charge_efficiency, sizes.charge_kwh),
                self.deliverable_kwh,
                np.where(connected, sizes.grid_kwh, 0.0),
            ),
            0.0,
        )
        known_prices = conditions.price[index + 1 : index + 1 + known_slots].copy()
        for array in (arrays, connected, known_prices):
            array.setflags(write=False)
        return Slot(
            index=index,
            time_of_day_min=self._clock.slot_time_of_day_min.item(index),
            price=conditions.price.item(index),
            known_prices=known_prices,
            deficit_kwh=arrays[0],
            surplus_kwh=arrays[1],
            firm_kwh=arrays[2],
            level_kwh=arrays[3],
            charge_max_kwh=arrays[4],
            discharge_max_kwh=arrays[5],
            grid_max_kwh=arrays[6],
            connected=connected,
            sizes=sizes,
            market=conditions.market,
            peaks=self._meter.peaks(index),
        )

    def book(self, slot: Slot, flows: Floats) -> None:
        """Enter flows that `ledger_rules.checked` has passed."""
        before_kwh = self._level_kwh
        self._level_kwh = np.minimum(np.maximum(level_after(slot, flows), 0.0), self._sizes.battery_kwh)
        self._flows[self._held] = flows
        self._levels_kwh[self._held] = self._level_kwh
        self.last_flows = flows
        self._meter.record_peak(flows[BOUGHT])
        self._held += 1
        if slot.index + 1 == self._horizon:  # The horizon may fall inside this slot.
            share = self._clock.within_horizon(slice(slot.index, self._horizon))
            short_kwh = self._sizes.start_kwh - (share * self._level_kwh + (1 - share) * before_kwh)
            self._other_cost[-1] += max(slot.price, 0) * np.maximum(short_kwh, 0) / self._sizes.charge_efficiency
        if self._held == len(self._flows) or slot.index + 1 == self._horizon:
            self._flush()

    def finish(self, at_most: TieredCharges | None = None) -> dict[str, float]:
        """Write the remaining rows and return the summary columns. `at_most` caps the terms that have tiers."""
        self._flush()
        totals = self._totals_kwh
        bills = self._meter.bills(self._late_kwh, self._late_cost, at_most) | {"other_cost": self._other_cost}
        if self._sink is not None:
            labels = np.array([month.label for month in self._conditions.billing.months], dtype=object)
            names = {"site": np.repeat(self._names, len(labels)), "month": np.tile(labels, len(self._sizes))}
            self._sink.write("bills", names | {name: values.T.ravel() for name, values in bills.items()})
        drawn_kwh = totals[DISCHARGE] / self._sizes.discharge_efficiency
        return {
            "energy_cost": float((bills["energy_charge"] + bills["other_cost"]).sum()),
            "demand_charge": float(bills["demand_charge"].sum()),
            "fixed_charge": float(bills["fixed_charge"].sum()),
            "bought_kwh": float(bills["bought_kwh"].sum()),
            "sold_kwh": float(totals[SOLD].sum()),
            "shared_kwh": float(totals[RECEIVED].sum()),
            "islanded_received_kwh": self._islanded_received_kwh,
            "curtailed_kwh": float(totals[CURTAILED].sum()),
            "unserved_kwh": float(totals[UNSERVED].sum()),
            "battery_cycles": float(drawn_kwh.sum() / (self._sizes.battery_kwh.sum() or 1.0)),
            "peak_import_kw": self._peak_kwh / self._clock.slot_hours,
        }

    def _flush(self) -> None:
        """Total and write the slots that are held. They all begin within the horizon, or all after it."""
        if not self._held:
            return
        conditions = self._conditions
        held = self._held
        slots = slice(self._written, self._written + held)
        flows = self._flows[:held]
        cars_kwh = self._cars_kwh[:held]
        prices = conditions.price[slots]
        costs = flow_prices(conditions.market, self._sizes, prices) * flows
        cost = costs.sum(axis=1)
        connected = conditions.connected[slots]
        if slots.start < self._horizon:
            share = self._clock.within_horizon(slots)[:, None]
            counted = flows * share[:, None]
            other_cost = (cost - costs[:, BOUGHT]) * share
            self._meter.record_energy(slots, counted[:, BOUGHT], prices)
            np.add.at(self._other_cost, conditions.billing.peaks_of_slot[slots, 0], other_cost)
            self._totals_kwh += counted.sum(axis=0)
            self._peak_kwh = max(self._peak_kwh, float(flows[:, BOUGHT].sum(axis=1).max()))
            self._islanded_received_kwh += float(counted[:, RECEIVED][~connected].sum())
        late_kwh, late_cost, unbought_cost = conditions.late_purchases(slots, cars_kwh)
        self._late_kwh += late_kwh
        self._late_cost += late_cost
        self._other_cost[-1] += unbought_cost
        if self._sink is not None:
            self._write_energy(self._sink, slots, connected, cost)
        self._written = slots.stop
        self._held = 0

    def _write_energy(self, sink: Sink, slots: slice, connected: Bools, cost: Floats) -> None:
        held = self._held
        sites = len(self._sizes)
        columns = {
            "slot": np.repeat(np.arange(slots.start, slots.stop), sites),
            "site": np.tile(self._names, held),
            "connected": connected.flatten(),
            "price": np.repeat(self._conditions.price[slots], sites),
            "demand_kwh": (self._conditions.load_kwh[slots] + self._cars_kwh[:held]).ravel(),
            "renewable_kwh": self._conditions.renewable_kwh[slots].flatten(),
            "level_kwh": self._levels_kwh[:held].flatten(),
            **{name: self._flows[:held, row].flatten() for row, name in enumerate(FLOWS)},
            "cost": cost.ravel(),
        }
        sink.write("energy", columns)


def energy_and_charges(summary: dict[str, float]) -> float:
    """All that the ledger books, from its summary columns."""
    return summary["energy_cost"] + summary["demand_charge"] + summary["fixed_charge"]


def total_cost(summary: dict[str, float], wait_per_min: float) -> float:
    """With the drivers' time, so that a policy cannot look cheap by holding cars back."""
    return energy_and_charges(summary) + wait_per_min * delay_min(summary)


def delay_min(summary: dict[str, float]) -> float:
    return summary.get("wait_total_min", 0.0) + summary.get("paused_total_min", 0.0)
