"""What a policy has seen of blackouts."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import Slot


class Blackouts:
    """How often each site has been cut off from its usual supply, for how long, and what it could still get."""

    def __init__(self, sites: int) -> None:
        self.seen = False
        self.cut_off: Bools = np.zeros(sites, dtype=bool)
        self._slots = 0
        self._begun, self._slots_off, self._supply_kwh = np.zeros((3, sites))

    def add(self, slot: Slot) -> bool:
        """Returns whether any site is cut off."""
        self._slots += 1
        if np.count_nonzero(slot.connected) == len(slot.connected):
            self.cut_off = ~slot.connected
            return False
        islanded = ~slot.connected
        offered_kwh = np.minimum(slot.grid_max_kwh, slot.sizes.link_kwh).sum() / max(islanded.sum(), 1)
        supply_kwh = np.minimum(slot.sizes.link_kwh, offered_kwh)
        was_cut_off = self.cut_off
        self.cut_off = islanded & (supply_kwh < slot.sizes.grid_kwh)
        if not self.cut_off.any():
            return False
        self.seen = True
        self._begun += self.cut_off & ~was_cut_off
        self._slots_off += self.cut_off
        self._supply_kwh += np.where(self.cut_off, supply_kwh, 0.0)
        return True

    def rates(self) -> tuple[Floats, Floats, Floats]:
        """The chances that a blackout begins and ends in a slot, and the mean supply during one."""
        # Blackouts are rare, so each site learns from the others' as much as from its own.
        begun, slots_off, supply_kwh = (own + own.mean() for own in (self._begun, self._slots_off, self._supply_kwh))
        ended = begun - self.cut_off - self.cut_off.mean()
        return (
            begun / (2 * self._slots - slots_off + 2),
            (ended + 0.5) / (slots_off + 2),
            supply_kwh / (slots_off + 1e-9),
        )
