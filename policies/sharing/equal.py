"""All cars get the same, and what one cannot use goes to the others."""

from roadwatt.models.charging.sharing import shared_kw
from roadwatt.policies.sharing.base import SharingPolicy, SiteView


class Equal(SharingPolicy):
    def share(self, site: SiteView) -> list[float]:
        return shared_kw([car.max_kw for car in site.cars], site.limit_kw, "equal")
