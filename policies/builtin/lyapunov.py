"""Drift plus penalty: each site alone minimises V cost + (level - G) x the change of its level."""

import numpy as np

from roadwatt.models.energy.dispatch import Dispatch, Slot
from roadwatt.policies.base import Policy, Setup


class Lyapunov(Policy):
    def start(self, setup: Setup) -> None:
        sizes = setup.sizes
        market = setup.market
        into = sizes.charge_efficiency
        out = sizes.discharge_efficiency
        self.charge_kwh = np.minimum(sizes.charge_kwh, sizes.battery_kwh / 4)
        self.discharge_kwh = np.minimum(sizes.discharge_kwh, sizes.battery_kwh / 4)
        span_kwh = np.maximum(sizes.battery_kwh - self.charge_kwh * into - self.discharge_kwh / out, 0)
        # Where storing can never pay the published V is negative or infinite; a large one leaves the battery idle.
        margin = np.maximum(market.price_max * out - market.top_selling_price / into, 1e-6 * market.price_max)
        self.cost_weight = span_kwh / margin
        self.goal_kwh = self.cost_weight * market.price_max * out + self.discharge_kwh / out

    def decide(self, slot: Slot) -> Dispatch:
        net_kwh = slot.deficit_kwh - slot.surplus_kwh
        grid_kwh = slot.grid_max_kwh
        supply_kwh = np.where(slot.connected, grid_kwh, slot.sizes.link_kwh if slot.connected.any() else 0.0)
        supply_kwh = np.where(slot.connected, supply_kwh, np.minimum(supply_kwh, slot.deficit_kwh))
        most = np.minimum(np.minimum(self.charge_kwh, slot.charge_max_kwh), np.maximum(supply_kwh - net_kwh, 0))
        least = -np.minimum(np.minimum(self.discharge_kwh, slot.discharge_max_kwh), np.maximum(net_kwh + grid_kwh, 0))
        # The objective is piecewise linear in the move, so its minimum is at one of these corners.
        corners = (0 * net_kwh, -net_kwh, -slot.deficit_kwh, supply_kwh - net_kwh, -grid_kwh - net_kwh, least, most)
        moves = np.minimum(np.maximum(corners, least), most)

        need_kwh = net_kwh + moves + (slot.surplus_kwh if slot.price < 0 else 0.0)
        cost = (
            (slot.price + np.where(slot.connected, 0.0, slot.market.sharing_fee)) * np.clip(need_kwh, 0, supply_kwh)
            - slot.market.selling_price(slot.price) * np.clip(-need_kwh, 0, grid_kwh)
            + slot.market.lost_load * np.maximum(net_kwh + moves - supply_kwh, 0)
        )
        change_kwh = np.minimum(moves * slot.sizes.charge_efficiency, moves / slot.sizes.discharge_efficiency)
        best = (self.cost_weight * cost + (slot.level_kwh - self.goal_kwh) * change_kwh).argmin(axis=0)
        return slot.balance(moves[best, np.arange(len(slot.sizes))], share=False)
