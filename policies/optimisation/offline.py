"""The least cost that perfect foresight could reach: the bound on every policy."""

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.energy.conditions import Conditions
from roadwatt.models.energy.dispatch import BOUGHT, CHARGE, DISCHARGE, FLOWS, RECEIVED, SENT, Dispatch
from roadwatt.models.energy.ledger import Ledger
from roadwatt.models.energy.ledger_rules import checked
from roadwatt.policies.optimisation.bill_terms import BillTerms
from roadwatt.policies.optimisation.linear_program import LedgerProgram, Outlook, only_when_short

_SIMULTANEOUS_KWH = 1e-6


def offline_optimum(conditions: Conditions, cars_kwh: Floats, sink: Sink | None = None) -> dict[str, float]:
    """Solve the horizon, book as many slots as `cars_kwh` has rows in the ledger, and return its summary."""
    program, terms = _program_and_terms(conditions, cars_kwh, bound=True)
    solution = program.lp.solve()
    flows = solution[program.flows]
    ledger = Ledger(conditions, sink)
    for index, drawn_kwh in enumerate(cars_kwh):
        slot = ledger.open(drawn_kwh)
        planned = Dispatch(**dict(zip(FLOWS, flows[index], strict=True))) if index < len(flows) else slot.balance(0.0)
        ledger.book(slot, checked(slot, planned))
    bounded = terms.charged(solution) if terms and not conditions.billing.tariff.convex else None
    both = np.minimum(flows[:, CHARGE], flows[:, DISCHARGE]) > _SIMULTANEOUS_KWH
    return ledger.finish(bounded) | {"simultaneous_slots": int(both.any(axis=1).sum())}


def offline_program(conditions: Conditions, cars_kwh: Floats) -> LedgerProgram:
    """The horizon as a linear program, with the tariff's terms. More columns and rows may be added to it."""
    return _program_and_terms(conditions, cars_kwh, bound=False)[0]


def _program_and_terms(conditions: Conditions, cars_kwh: Floats, bound: bool) -> tuple[LedgerProgram, BillTerms | None]:
    sizes = conditions.sizes
    billing = conditions.billing
    slots = conditions.clock.slots
    load_kwh = conditions.load_kwh[:slots]
    connected = conditions.connected[:slots]
    net_kwh = load_kwh + cars_kwh[:slots] - conditions.renewable_kwh[:slots]
    sheddable_kwh = np.clip(net_kwh, 0, load_kwh)
    monthly = billing.tariff.charges_demand or billing.minimum_bills() or any(map(billing.surcharges, billing.months))
    if monthly:
        sheddable_kwh = only_when_short(sheddable_kwh, net_kwh, np.where(connected, sizes.grid_kwh, 0.0))
    outlook = Outlook(conditions.price[:slots], net_kwh, sheddable_kwh, connected)
    program = LedgerProgram(sizes, conditions.market, np.ones(slots))
    program.face(outlook, sizes.start_kwh, sizes.start_kwh, max(outlook.price[-1], 0) / sizes.charge_efficiency)
    program.end_within_last_step(conditions.clock.within_horizon(slice(slots - 1, slots)).item())
    if not monthly:
        return program, None
    if len(sizes) == 1:  # It has nobody to share with, and the solver is quicker for knowing it.
        program.lp.high[program.flows[:, [SENT, RECEIVED]]] = 0
    terms = BillTerms(program.lp, program.flows[:, BOUGHT], conditions, outlook, bound)
    terms.add_minimum_bills(conditions.late_purchases(slice(0, len(cars_kwh)), cars_kwh)[1])
    return program, terms
