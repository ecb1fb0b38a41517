"""A few spare units for drivers who do not spread out as `choice` supposes.

Until a queue forms, a driver who watches the queues takes the very quickest way. The stations on those ways then get
more cars than under `choice`, and by the time that their queues show, more cars are on the road to them.
"""

import heapq
import math
from collections.abc import Collection

from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.design import Design

_WORTH_TIMES = 2.0
"""A spare unit must save this many times its cost if drivers take the quickest way."""


def spare_units(design: Design, budget_per_day: float, held: Collection[int]) -> dict[int, int]:
    """By site, the units that save most waiting if drivers take the quickest way. The sites `held` get none."""
    sites = design.sites
    settings = design.sites.settings
    days = sites.timetable.days(quickest_routes(sites.traffic, design.stations), design.stations, design.chosen)
    queues = {
        site: sites.sized(sites.names[site], day, sized.kw, sized.units, WaitModel(math.inf)).queue
        for (site, sized), day in zip(design.sized.items(), days, strict=True)
        if site not in held and not sized.left_alone
    }
    spare: dict[int, int] = {}
    best_first: list[tuple[float, float, int]] = []

    def consider(site: int) -> None:
        name = sites.names[site]
        sized = design.sized[site]
        queue = queues[site]
        units = sized.units + spare.get(site, 0)
        cost = settings.connected_unit_cost_per_day(name, sized.kw)
        if units < settings.unit_limit(name, sized.kw) and 0 < cost <= budget_per_day:
            saved = settings.costs.wait_per_min * (queue.lost_min(units) - queue.lost_min(units + 1))
            if saved > _WORTH_TIMES * cost:
                heapq.heappush(best_first, (-saved / cost, cost, site))

    for site in queues:
        consider(site)
    while best_first:
        _, cost, site = heapq.heappop(best_first)
        if cost <= budget_per_day:
            budget_per_day -= cost
            spare[site] = spare.get(site, 0) + 1
            consider(site)
    return spare
