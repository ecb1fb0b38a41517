"""The days that a policy has seen when the sized horizon begins. A battery is bought for years, not for its first day.

They come from another draw. A series that is the same in every draw and differs from day to day is a record of the
horizon's own future, and is never shown.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import Series
from roadwatt.policies.base import Past
from roadwatt.policies.peaks.past_days import DAYS
from roadwatt.studies.sizing.draws import SiteDraw
from roadwatt.studies.sizing.equipment import SOLAR_KW


def after(draws: Sequence[SiteDraw], others: Sequence[SiteDraw]) -> list[SiteDraw]:
    """Each draw with one of the others before it, in turn."""
    return [replace(draw, before=replace(other, before=None)) for draw, other in zip(draws, cycle(others))]


def past_of(scenario: Scenario, pairs: Sequence[tuple[SiteDraw, Floats]]) -> Past | None:
    """With a column for each site under each draw and purchase. The draws must have the same prices."""
    earlier = [(draw.before, purchase) for draw, purchase in pairs if draw.before]
    if not (earlier and (slots := _past_slots(scenario))):
        return None
    net_kwh = [
        draw.cars_kwh[:slots]
        + (draw.conditions.load_kwh - draw.conditions.renewable_kwh - draw.sun_kwh * purchase[:, SOLAR_KW])[:slots]
        for draw, purchase in earlier
    ]
    first = earlier[0][0].conditions
    known = scenario.market and not _is_record(scenario.market.price, scenario.clock)
    price = (first.price - first.billing.energy_rate)[:slots] if known else None
    return Past(scenario.clock.slot_time_of_day_min[:slots].copy(), np.hstack(net_kwh), price)


def _past_slots(scenario: Scenario) -> int:
    """Whole days, as many as a policy remembers or the horizon has. 0 if demand or sun is a record."""
    clock = scenario.clock
    series = [own for site in sites_of(scenario).settings for own in (site.load_kw, site.renewable_kw)]
    if scenario.sizing.solar_per_kw and scenario.sizing.solar:
        series.append(scenario.sizing.solar)
    demand = scenario.traffic.demand if scenario.traffic else None
    if demand and demand.arrivals == "even":
        series.append(demand.profile)
    replayed = (demand and demand.listed) or (scenario.visits and scenario.visits.log and scenario.visits.scale is None)
    if replayed or any(_is_record(own, clock) for own in series):
        return 0
    return round(min(math.floor(clock.days), DAYS) * DAY_MIN / clock.slot_min)


def _is_record(series: Series, clock: Clock) -> bool:
    """Unless its expected value is constant, or is seen to be the same every day."""
    values = series.mean(clock)[: clock.slots]
    if np.allclose(values, values[0]):
        return False
    _, first, alike, counts = np.unique(
        clock.slot_time_of_day_min[: clock.slots].round(6), return_index=True, return_inverse=True, return_counts=True
    )
    return bool(counts.min() < 2 or not np.allclose(values, values[first[alike]]))


def past_note(scenario: Scenario) -> str:
    """What the policy knew at the start, for the results."""
    if not (slots := _past_slots(scenario)):
        return (
            "The policy starts with nothing learnt: the horizon is under a day, or its demand or sun is a record, and "
            "no other draw could teach it. One that learns may set the first month's peak on the first day, which "
            "favours too large a battery. Size on many months or, for a log, on draws from it with visits.scale: 1."
        )
    days = round(slots * scenario.clock.slot_min / DAY_MIN)
    return (
        f"Before the horizon the policy is shown {days} day{'s' * (days > 1)} of another draw, as if it were already "
        "in service. `run` starts without them, so under a policy that learns its first month may cost more."
    )
