"""Warnings of input that is valid but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from roadwatt.models.calibration.stays import charge_minutes, with_stays
from roadwatt.models.roads.network import Roads
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.visits import VisitLog, Visits
from roadwatt.scenarios.check.grid import grid_doubts
from roadwatt.scenarios.check.region import cut_off
from roadwatt.scenarios.formats.text import counted

_SLOWEST_KMH = 5
_FASTEST_KMH = 200
_MOST_KWH_PER_KM = 5
_SHORT_TRIP_KM = 5


def doubts(scenario: Scenario) -> list[str]:
    found: list[str] = []
    traffic = scenario.traffic
    if scenario.roads:
        found += _roads(scenario.roads, max(car.range_km for car in (traffic.vehicles if traffic else [Vehicle()])))
    if scenario.visits and scenario.visits.log and scenario.charging.by_power and not scenario.fitted:
        found += _stays(scenario, scenario.visits, scenario.visits.log)
    if traffic and "demand" in scenario.source.stated:
        found += _trips(scenario, traffic.between_ends)
    if scenario.grid:
        found += grid_doubts(scenario.grid, scenario.sites, scenario.has_cars)
    return found


def _roads(roads: Roads, range_km: float) -> Iterator[str]:
    if (long := roads.length_km > range_km).any():
        link = int(roads.length_km.argmax())
        yield (
            f"roads: {counted(long.sum(), 'one-way link')} longer than the range of {range_km:g} km, up to "
            f"{roads.length_km[link]:,.1f} km from {roads.nodes[roads.tail[link]]} to {roads.nodes[roads.head[link]]}. "
            "Cars charge only at nodes: add some with `split_km`, or check `length_unit`."
        )
    yield from cut_off(roads)
    hours = roads.drive_min.sum() / 60
    if hours and not _SLOWEST_KMH <= (speed := roads.length_km.sum() / hours) <= _FASTEST_KMH:
        yield f"roads: the speed is {speed:,.3g} km/h overall. Check the units of length, time and speed."


def _stays(scenario: Scenario, visits: Visits, log: VisitLog) -> Iterator[str]:
    stations = scenario.stations
    sample = with_stays(log, 300)
    if len(sample.station) and not visits.stay_at() and stations.keys() >= set(log.stations):
        overhead_min = np.array([stations[name].overhead_min for name in log.stations])[sample.station]
        modelled = float((charge_minutes(sample, stations, visits.vehicles, scenario.charging) + overhead_min).mean())
        if abs(modelled - (logged := float(sample.stay_min.mean()))) > 0.15 * logged:
            yield (
                f"visits: these cars and units make a stay last about {modelled:,.0f} min, but the log's last "
                f"{logged:,.0f}, so the waits will be wrong too. `roadwatt calibrate` fits the stays to the log."
            )


def _trips(scenario: Scenario, traffic: Traffic) -> Iterator[str]:
    demand = traffic.demand
    km = traffic.distances.km[demand.origin, demand.destination]
    if (apart := np.isinf(km)).any():
        first = int(apart.argmax())
        yield (
            f"demand: no road joins {counted(apart.sum(), 'pair')}, such as {traffic.nodes[demand.origin[first]]} to "
            f"{traffic.nodes[demand.destination[first]]}. Their trips will be unservable."
        )
    short = demand.flow_per_hour[km < _SHORT_TRIP_KM].sum() / max(demand.flow_per_hour.sum(), 1e-300)
    if short > 0.5 and "demand.gravity" in scenario.source.stated and km[~apart].max(initial=0) > 10 * _SHORT_TRIP_KM:
        yield (
            f"demand: {short:.0%} of the trips are under {_SHORT_TRIP_KM} km, since gravity favours places that lie "
            "side by side. Leave short trips out with `demand.min_km`, or join such places with `places.zone_km`."
        )
    reach_km = [car.range_km * (car.soc_origin - car.soc_destination) for car in traffic.vehicles]
    if not apart.all() and km[~apart].max() <= min(reach_km):
        yield (
            f"demand: no trip needs to charge. The longest is {km[~apart].max():,.4g} km, and cars go "
            f"{min(reach_km):,.4g} km before they are down to `soc_destination`. Check the unit of length."
        )
    elif scenario.layout is not None and not scenario.layout:
        yield "stations: there are none, so every trip that needs a charge will be unservable."
    for car in traffic.vehicles:
        if car.kwh_per_km > _MOST_KWH_PER_KM:
            yield f"vehicles: {car.name} uses {car.kwh_per_km:g} kWh a km, which looks like kWh/100 km or Wh/km."
        if car.soc_reserve >= traffic.charging.to_soc:
            yield f"vehicles: {car.name} has a `soc_reserve` of `charging.to_soc` or more, so it can stop only once."
        if car.soc_destination > traffic.charging.to_soc:
            yield f"vehicles: {car.name} must arrive with more than `charging.to_soc`, so no stop can help it."
