"""The car that leaves first is served first."""

from math import inf

from roadwatt.policies.sharing.base import CarView, SharingPolicy, SiteView


class EarliestDeadline(SharingPolicy):
    def share(self, site: SiteView) -> list[float]:
        return site.fill(sorted(site.cars, key=due_min))


def due_min(car: CarView) -> float:
    """A driver who waits for the charge has wanted to leave ever since arriving."""
    return car.leave_min if car.leave_min < inf else car.arrive_min
