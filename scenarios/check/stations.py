"""What `roadwatt check` says of visits and of the stations' equipment."""

import math

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import PLAIN_RULES, Station
from roadwatt.models.clock import Clock
from roadwatt.models.traffic.drivers import Impatience
from roadwatt.models.visits.visits import Visits
from roadwatt.scenarios.formats.text import counted, listed

_MOST_DESCRIBED = 8


def describe_visits(visits: Visits, clock: Clock) -> str:
    parts = []
    if log := visits.log:
        parts.append(f"{counted(len(log.station), 'session')} of {log.energy_kwh.mean():,.1f} kWh on average")
    hours = clock.hours_within_horizon
    parts += [
        f"about {rate.factor * rate.per_hour.mean(clock) @ hours:,.0f} cars of {rate.energy_kwh:.4g} kWh at {name}"
        for name, rate in visits.rates.items()
    ]
    parts += [
        f"about {sum(own.factors.values()) * own.rate.per_hour.mean(clock) @ hours:,.0f} cars of "
        f"{own.rate.energy_kwh:.4g} kWh from {listed(own.factors, 2)}, which choose within {own.reach_km:g} km"
        for own in visits.local.values()
    ]
    scaled = "" if visits.scale is None else f"; all times {visits.scale:g}"
    stays = " Cars stay until their logged or given time." if visits.stay_at() else ""
    return f"Visits: {listed(parts, _MOST_DESCRIBED)}{scaled}.{stays}"


def describe_leaving(impatience: Impatience, charging: Charging) -> list[str]:
    said = {
        f"Drivers do not join a line of {impatience.max_line} cars.": impatience.max_line is not None,
        f"Drivers leave after {impatience.patience_min or 0:g} min without energy.": impatience.patience_min,
        f"A full car leaves after {charging.max_idle_min:g} min.": charging.max_idle_min < math.inf,
        "Cars share any ceiling on the supply.": charging.when_short == "share",
    }
    return [words for words, holds in said.items() if holds]


def describe_equipment(stations: dict[str, Station]) -> list[str]:
    """A sentence for each of the first few stations."""
    lines = [f"Station {name}: {_equipment(station)}." for name, station in list(stations.items())[:_MOST_DESCRIBED]]
    if (others := len(stations) - len(lines)) > 0:
        lines.append(f"There {'is' if others == 1 else 'are'} {counted(others, 'more station')}.")
    return lines


def unusual_equipment(station: Station) -> list[str]:
    """Whatever makes it differ from perfect units with unlimited power."""
    said = {
        f"{station.site_kw:g} kW in all, with {station.sharing} sharing": station.site_kw < math.inf,
        f"{station.sharing} sharing": station.site_kw == math.inf and station.sharing not in PLAIN_RULES,
        f"{station.overhead_min:g} min of overhead": station.overhead_min > 0,
        f"{station.efficiency:.1%} efficient": station.efficiency < 1,
        f"units work {station.uptime:.1%} of the time, and a repair takes {station.repair_hours:g} h": station.uptime
        < 1,
        f"drivers pay {station.price_per_kwh or 0:g} a kWh": station.price_per_kwh is not None,
        f"an appeal of {station.appeal:.3g}": station.appeal != 1,
        f"run by {station.operator}": station.operator,
        f"of the kind {station.kind}": station.kind,
        f"{station.without_ccs} without a CCS plug": station.without_ccs,
    }
    return [words for words, holds in said.items() if holds]


def _equipment(station: Station) -> str:
    units = ", ".join(f"{counted(group.count, 'unit')} of {group.kw:g} kW" for group in station.groups)
    return "; ".join([units, *unusual_equipment(station)])
