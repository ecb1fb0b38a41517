"""What the microgrids face in one replication."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.clock import Clock
from roadwatt.models.energy.billing import Billing, billing_for
from roadwatt.models.energy.market import Market, derive_market
from roadwatt.models.energy.microgrids import MarketSettings, MicrogridSettings, Site
from roadwatt.models.energy.sizes import Sizes, size_sites
from roadwatt.models.energy.tariff import Tariff
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import Constant, Series
from roadwatt.models.streams import Stream, Streams

_PLAIN_STATION = Site(link_kw=0.0)
_NO_MARKET = MarketSettings(Constant(0.0))
_NO_TARIFF = Tariff()


@dataclass(frozen=True, eq=False)
class Conditions:
    """Matrices have a row for each slot and a column for each site."""

    clock: Clock
    sizes: Sizes
    market: Market
    billing: Billing
    price: Floats
    """The market's price plus the tariff's rate."""
    load_kwh: Floats
    renewable_kwh: Floats
    connected: Bools

    def late_purchases(self, slots: slice, cars_kwh: Floats) -> Floats:
        """By site, for what cars draw after the horizon in these slots: the kWh bought, their cost, and the rest's.

        The rest is more than the grid could have supplied. It is priced too, as a battery's final shortfall is.
        """
        late = (1 - self.clock.within_horizon(slots))[:, None]
        if self.clock.warm_up_min:  # The cars of the warm-up have been paid for in their place.
            late[:] = 0
        bought_kwh = np.minimum(cars_kwh, np.where(self.connected[slots], self.sizes.grid_kwh, 0.0)) * late
        price = self.price[slots]
        return np.array([bought_kwh.sum(axis=0), price @ bought_kwh, price @ (cars_kwh * late - bought_kwh)])


class Sites:
    """Each site's settings, and the factor on its sizes: its charging units under `per_unit`, else 1."""

    def __init__(self, names: tuple[str, ...], microgrids: MicrogridSettings | None, units: Mapping[str, int]) -> None:
        self.names = names
        self.settings = [
            microgrids.sites.get(name, microgrids.default) if microgrids else _PLAIN_STATION for name in names
        ]
        factors = [units.get(name, 1) if site.per_unit else 1 for name, site in zip(names, self.settings, strict=True)]
        self.scale = np.array(factors, dtype=np.float64)

    def mean_net_load_kwh(self, clock: Clock) -> Floats:
        """The expected load other than cars, less the expected renewables."""
        load_kwh = self._energies([site.load_kw.mean(clock) for site in self.settings], clock)
        return load_kwh - self._energies([site.renewable_kw.mean(clock) for site in self.settings], clock)

    def draw_kwh(self, series: list[Series], clock: Clock, streams: Streams, stream: Stream) -> Floats:
        """One outcome of a series of kW at each site."""
        # Seeding a generator takes longer than filling a constant.
        drawn = [
            own.mean(clock) if isinstance(own, Constant) else own.draw(clock, streams.generator(stream, name))
            for name, own in zip(self.names, series, strict=True)
        ]
        return self._energies(drawn, clock)

    def _energies(self, power_kw: list[Floats], clock: Clock) -> Floats:
        return np.asarray(np.maximum(np.column_stack(power_kw), 0) * (self.scale * clock.slot_hours))


def sites_of(scenario: Scenario) -> Sites:
    return Sites(scenario.sites, scenario.microgrids, scenario.layout or {})


def draw_conditions(scenario: Scenario, streams: Streams, connected: Bools) -> Conditions:
    clock = scenario.clock
    market = scenario.market or _NO_MARKET
    sites = sites_of(scenario)
    billing = billing_for(market.tariff or _NO_TARIFF, clock)
    price = market.price.draw(clock, streams.generator("prices")) + billing.energy_rate
    return Conditions(
        clock=clock,
        sizes=size_sites(sites.names, sites.settings, sites.scale, clock.slot_hours),
        market=derive_market(market, price[: clock.slots]),
        billing=billing,
        price=price,
        load_kwh=sites.draw_kwh([site.load_kw for site in sites.settings], clock, streams, "loads"),
        renewable_kwh=sites.draw_kwh([site.renewable_kw for site in sites.settings], clock, streams, "weather"),
        connected=connected,
    )
