"""The cheapest charging for one who knows every session, price and blackout: a yardstick for the other rules."""

import numpy as np

from roadwatt.policies.sharing.base import SharingPolicy, SharingSetup, SiteView
from roadwatt.policies.sharing.program import SiteOutlook, cheapest_courses, usual_limit_kw
from roadwatt.policies.sharing.schedule import follow


class Offline(SharingPolicy):
    """It plans once, as if every car found a working unit. Any that does not catches up as it can."""

    def start(self, setup: SharingSetup) -> None:
        clock = setup.clock
        future = setup.foresight()
        slots = np.arange(-clock.warm_up_slots, clock.max_slots)
        like = clock.like_slots(slots)
        other_kw = future.other_kw[like]
        limit_kw = usual_limit_kw(setup, other_kw, np.where(future.connected[like], setup.grid_kw, 0.0))
        limit_kw[slots < 0] = setup.site_kw
        no_peaks_kw = np.zeros(len(setup.billing.peak_charges))
        outlook = SiteOutlook(
            slots[0] * clock.slot_min, slots, future.price[like], other_kw, limit_kw, no_peaks_kw, no_peaks_kw + 1, True
        )
        self._courses = cheapest_courses(setup, outlook, future.cars) if future.cars else {}

    def share(self, site: SiteView) -> list[float]:
        shares = follow(self._courses, site)
        self.ask_again_min = shares.until_min
        return shares.kw
