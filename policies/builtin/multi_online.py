"""The threshold rule for microgrids that share (Zargari 2024, Algorithm 2), corrected to keep the ledger's rules."""

import math

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import Dispatch, Slot
from roadwatt.policies.base import Policy, Setup, number
from roadwatt.policies.optimisation.thresholds import MAX_RHO, multi_threshold, round_trip, surplus_ratio


class MultiOnline(Policy):
    """`rho` and `k` (the share of connected slots) are taken from the scenario's own future unless they are given."""

    def __init__(self, rho: float | None = None, k: float | None = None) -> None:
        self.rho = None if rho is None else number("rho", rho, 0, MAX_RHO)
        self.k = None if k is None else number("k", k, 0, 1)

    def start(self, setup: Setup) -> None:
        rho = surplus_ratio(setup, self.rho)
        k = setup.totals().connected_share if self.k is None else np.full(len(rho), self.k)
        beta = 1 + setup.market.sharing_fee / setup.market.price_max if (k < 1).any() else 1.0
        sites = zip(rho.tolist(), k.tolist(), round_trip(setup.sizes).tolist(), strict=True)
        claims = [multi_threshold(setup.market, rho, k, beta, efficiency) for rho, k, efficiency in sites]
        self.claimed_ratio, self.price_threshold = max(claims, key=lambda claim: (not math.isnan(claim[0]), claim))
        self.target_kwh = setup.sizes.battery_kwh * (1 - k * rho)

    def decide(self, slot: Slot) -> Dispatch:
        sizes = slot.sizes
        connected = slot.connected
        islanded_count = len(connected) - np.count_nonzero(connected)
        anyone_connected = islanded_count < len(connected)
        islanded = ~connected if islanded_count else None
        below_kwh = self.target_kwh - slot.level_kwh
        to_target = np.minimum(np.maximum(below_kwh, 0) / sizes.charge_efficiency, slot.charge_max_kwh)

        charge = np.minimum(slot.surplus_kwh, to_target if anyone_connected else 0.0)
        spare = slot.surplus_kwh - charge
        receive_max = sizes.link_kwh
        sent, received = _match(np.minimum(spare, sizes.link_kwh), np.minimum(slot.deficit_kwh, receive_max), islanded)
        charge = np.minimum(slot.surplus_kwh - sent, slot.charge_max_kwh)
        if anyone_connected and slot.price <= self.price_threshold:
            return slot.balance(np.maximum(charge, np.where(connected, to_target, 0.0)))

        deficit = slot.deficit_kwh - received
        own = np.minimum(deficit, slot.discharge_max_kwh)
        stored = (-below_kwh if anyone_connected else slot.level_kwh) + charge * sizes.charge_efficiency
        above = np.minimum(stored * sizes.discharge_efficiency, sizes.discharge_kwh) - own
        offers = np.maximum(np.minimum(above, sizes.link_kwh - sent), 0)
        lent, _ = _match(offers, np.minimum(deficit - own, receive_max - received), islanded)
        return slot.balance(charge - own - lent)


def _match(offers: Floats, needs: Floats, islanded: Bools | None) -> tuple[Floats, Floats]:
    """What is given and taken: islanded needs first, and pro rata among donors and among receivers."""
    offered = float(offers.sum())
    needed = float(needs.sum())
    if offered >= needed:
        return offers * (needed / (offered or 1.0)), needs
    if islanded is None:
        return offers, needs * (offered / needed)
    urgent = float(needs @ islanded)
    first = min(offered, urgent)
    return offers, needs * np.where(islanded, first / (urgent or 1.0), (offered - first) / (needed - urgent or 1.0))
