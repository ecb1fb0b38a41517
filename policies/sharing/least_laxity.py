"""The car with the least time to spare at its full power is served first."""

from math import inf

from roadwatt.policies.sharing.base import CarView, SharingPolicy, SiteView


class LeastLaxity(SharingPolicy):
    def share(self, site: SiteView) -> list[float]:
        return site.fill(sorted(site.cars, key=latest_start_min))


def latest_start_min(car: CarView) -> float:
    """From when it needs its full power to leave full. A driver who waits for the charge has no time to spare."""
    return car.leave_min - car.need_min if car.leave_min < inf else car.arrive_min
