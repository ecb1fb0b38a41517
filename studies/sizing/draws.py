"""One replication's demand, prices and sun, to be met by any purchase."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.conditions import Conditions, draw_conditions, sites_of
from roadwatt.models.energy.microgrids import MarketSettings
from roadwatt.models.energy.sizes import size_sites
from roadwatt.models.grid.outages import draw_outages
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import Constant
from roadwatt.models.streams import Streams
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.policies.registry import BASELINE
from roadwatt.sim.engine import Engine
from roadwatt.studies.sizing.equipment import SOLAR_KW, equipped, equipped_site, nothing


@dataclass(frozen=True, eq=False)
class SiteDraw:
    """Matrices have a row for each slot and a column for each site."""

    replication: int
    conditions: Conditions
    """With nothing bought."""
    cars_kwh: Floats
    """What the cars draw if nothing holds them back, until the last has left."""
    sun_kwh: Floats
    """From 1 kW peak."""
    trips_unservable: int = 0
    before: "SiteDraw | None" = None
    """Another draw, whose first days the policy has seen when this one begins."""

    def same_as(self, other: "SiteDraw") -> bool:
        return all(np.array_equal(*pair) for pair in zip(self._drawn(), other._drawn(), strict=True))

    def _drawn(self) -> tuple[np.ndarray, ...]:
        own = self.conditions
        return self.cars_kwh, self.sun_kwh, own.price, own.load_kwh, own.renewable_kwh, own.connected


def site_draw(scenario: Scenario, replication: int) -> SiteDraw:
    clock = scenario.clock
    streams = Streams(scenario.seed, replication)
    names = scenario.sites
    outages = draw_outages(scenario.outages, clock, names, scenario.grid, streams)
    conditions = draw_conditions(equipped(scenario, nothing(len(names))), streams, outages.connected)
    cars_kwh = np.zeros((clock.slots, len(names)))
    sun_kwh = np.zeros((clock.max_slots, len(names)))
    unservable = 0
    if scenario.has_cars:
        free = replace(scenario, outages=(), grid=None, microgrids=None, market=MarketSettings(Constant(1.0)))
        if any(station.minds_prices for station in scenario.stations.values()):
            free = replace(equipped(scenario, nothing(len(names))), outages=(), grid=None)
        engine = Engine(free, replication, MemorySink(keep=()), BASELINE)
        while not engine.done:
            engine.step()
        cars_kwh = engine.supply.cars_kwh[: engine.slot]
        unservable = int(engine.finish().get("trips_unservable", 0))
    if scenario.sizing.solar_per_kw and (solar := scenario.sizing.solar):
        sun_kw = [solar.draw(clock, streams.generator("weather", name).spawn(1)[0]) for name in names]
        sun_kwh = np.column_stack(sun_kw) * clock.slot_hours
    return SiteDraw(replication, conditions, cars_kwh, sun_kwh, unservable)


def side_by_side(
    scenario: Scenario, pairs: Sequence[tuple[SiteDraw, Floats]], sites: Sequence[int]
) -> tuple[Conditions, Floats]:
    """The conditions and the cars of these sites under each draw and purchase, as if all were sites of one scenario.

    The draws must have the same prices. The sites keep their links only if there is one pair.
    """
    own = sites_of(scenario)
    first = pairs[0][0].conditions
    at = list(sites)
    settings = [
        equipped_site(own.settings[site], scenario.sizing, purchase[site] / own.scale[site])
        for _, purchase in pairs
        for site in at
    ]
    names = [own.names[site] for site in at]
    if len(pairs) > 1:
        names = list(map(str, range(len(settings))))
        settings = [replace(site, link_kw=0.0) for site in settings]
    slots = max(len(draw.cars_kwh) for draw, _ in pairs)
    renewable_kwh = [draw.conditions.renewable_kwh + draw.sun_kwh * bought[:, SOLAR_KW] for draw, bought in pairs]
    conditions = replace(
        first,
        sizes=size_sites(names, settings, np.tile(own.scale[at], len(pairs)), first.clock.slot_hours),
        load_kwh=np.hstack([draw.conditions.load_kwh[:, at] for draw, _ in pairs]),
        renewable_kwh=np.hstack([kwh[:, at] for kwh in renewable_kwh]),
        connected=np.hstack([draw.conditions.connected[:, at] for draw, _ in pairs]),
    )
    cars_kwh = [np.pad(draw.cars_kwh[:, at], ((0, slots - len(draw.cars_kwh)), (0, 0))) for draw, _ in pairs]
    return conditions, np.hstack(cars_kwh)
