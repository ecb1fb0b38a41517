"""The car that came first is served first."""

from roadwatt.policies.sharing.base import SharingPolicy, SiteView


class FirstCome(SharingPolicy):
    def share(self, site: SiteView) -> list[float]:
        return site.fill(site.cars)
