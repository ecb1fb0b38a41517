"""What the formulas are told of each station of a scenario, and where that departs from what they assume."""

import math
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.queues import FluidWaits, fluid_waits
from roadwatt.models.queues.days.calendar import is_random
from roadwatt.models.queues.days.day import ChargeMix, StationDay
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.queues.days.visitors import UsualVisits, local_at, local_visitors, visitors_by_station
from roadwatt.models.queues.service import Service
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import GivenSeries
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.models.traffic.station_loads import station_loads
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import Visits


@dataclass(frozen=True, eq=False)
class ExpectedStation:
    name: str
    cars: Floats
    """In each step."""
    step_min: float
    service: Service
    inexact: list[str]
    """Why the random-arrival formula is only an estimate here."""

    @property
    def fluid(self) -> FluidWaits:
        return fluid_waits(self.cars, self.step_min, self.service.capacity_per_min)

    @property
    def peak_load(self) -> float:
        """The most cars that arrive in one stay, over those that the station can serve in that time."""
        edges_min = np.arange(len(self.cars) + 1) * self.step_min
        arrived = np.concatenate([[0.0], np.cumsum(self.cars)])
        most = float((np.interp(edges_min + self.service.stay_min, edges_min, arrived) - arrived).max())
        return most / (self.service.capacity_per_min * self.service.stay_min)


def expected_stations(scenario: Scenario) -> list[ExpectedStation]:
    """Arrivals are on steps of about a minute, because travel times move a peak to anywhere within a slot."""
    clock = scenario.clock
    charging = scenario.charging
    parts = math.ceil(clock.slot_min)
    fine = replace(clock, slot_min=clock.slot_min / parts)
    visitors = visitors_by_station(scenario.visits, charging, clock)
    local = local_visitors(scenario.visits, charging, clock)
    chosen = scenario.visits.chosen if scenario.visits else {}
    for column, name in enumerate(scenario.sites):
        visitors[name] = visitors.get(name, []) + local_at(column, local, chosen)
    arrivals = np.zeros((fine.max_slots, len(scenario.sites)))
    routes = None
    if scenario.traffic:
        assert scenario.assignment
        routes = scenario.assignment.routes
        days = Timetable(scenario.traffic, clock, scenario.visits).days(routes, scenario.stations, chosen)
        on_steps = replace(scenario, clock=fine, traffic=_on_steps(scenario.traffic, clock, fine), visits=None)
        arrivals = station_loads(on_steps).arrivals
    else:
        days = [_day_of_visits(visitors.get(name, []), charging) for name in scenario.sites]
    within = fine.within_horizon(slice(0, fine.max_slots))
    expected = []
    for cars, day, (name, station) in zip(arrivals.T, days, scenario.stations.items(), strict=True):
        reasons = _traffic_reasons(scenario, routes, name) if routes and cars.any() else {}
        for own in visitors.get(name, []):
            cars = cars + _repeated(own.per_hour.mean(clock), clock, fine) * within * (own.scale * fine.slot_hours)
        service = day.service(station) if day.charges else Service(station.units, charging.minutes)
        reasons |= _visit_reasons(scenario.visits, name) | _station_reasons(station, service, charging)
        reasons["drivers leave the line"] = bool(scenario.impatience)
        expected.append(ExpectedStation(name, cars, fine.slot_min, service, [why for why in reasons if reasons[why]]))
    return expected


def has_randomness(scenario: Scenario) -> bool:
    """Whether two replications can differ in their waits."""
    traffic = scenario.traffic
    visits = scenario.visits
    if scenario.charging.model == "exponential" or any(station.uptime < 1 for station in scenario.stations.values()):
        return True
    if visits and (visits.rates or visits.local or visits.scale is not None or len(visits.vehicles) > 1):
        return True
    if traffic is None:
        return False
    assert scenario.assignment
    shares = scenario.assignment.routes.share
    drawn_routes = bool(((shares > 0) & (shares < 1 - 1e-12)).any())
    return _poisson(traffic) or is_random(traffic.demand.profile) or drawn_routes or traffic.travel_time_cv > 0


def _day_of_visits(visitors: list[UsualVisits], charging: Charging) -> StationDay:
    charges = ChargeMix([own.charges for own in visitors], charging.model) if visitors else None
    return StationDay(np.zeros(DAY_MIN), np.zeros(DAY_MIN), charging.minutes, 0.0, charges=charges)


def _on_steps(traffic: Traffic, clock: Clock, fine: Clock) -> Traffic:
    demand = replace(traffic.demand, profile=GivenSeries(_repeated(traffic.demand.profile.mean(clock), clock, fine)))
    weather = traffic.weather
    if weather:
        weather = replace(weather, temperature_c=GivenSeries(_repeated(weather.temperature_c.mean(clock), clock, fine)))
    return replace(traffic, demand=demand, weather=weather)


def _repeated(by_slot: Floats, clock: Clock, fine: Clock) -> Floats:
    return np.resize(np.repeat(by_slot, round(clock.slot_min / fine.slot_min)), fine.max_slots)


def _poisson(traffic: Traffic) -> bool:
    return traffic.demand.listed is None and traffic.demand.arrivals == "poisson"


def _traffic_reasons(scenario: Scenario, routes: Routes, name: str) -> dict[str, bool]:
    traffic = scenario.traffic
    assert traffic
    later_stops = routes.stops[routes.share > 0, 1:]
    return {
        "departures are listed or evenly spaced, not Poisson": not _poisson(traffic),
        "the demand profile is itself random": is_random(traffic.demand.profile),
        "the temperature changes who stops": any(vehicle.band for vehicle in traffic.vehicles),
        "random travel times spread the peaks": traffic.travel_time_cv > 0,
        "queue-aware drivers avoid queues": "queue-aware" in mixture_of(scenario),
        "cars that come from an earlier station are not Poisson": bool((later_stops == traffic.index[name]).any()),
    }


def _visit_reasons(visits: Visits | None, name: str) -> dict[str, bool]:
    if visits is None:
        return {}
    return {
        "the log's arrivals are taken as Poisson at their usual rate": bool(visits.log and name in visits.log.stations),
        "cars stay for a given time": visits.stay_at(name),
        "the rate of visits is itself random": name in visits.rates and is_random(visits.rates[name].per_hour),
    }


def _station_reasons(station: Station, service: Service, charging: Charging) -> dict[str, bool]:
    exponential = charging.model == "exponential" and not station.overhead_min
    return {
        "charge times are neither all equal nor exponential": service.stay_scv > 1e-9 and not exponential,
        "the units differ in power": charging.by_power and len({group.kw for group in station.groups}) > 1,
        "cars share the site's power": shares_power(station, charging),
        "units fail": service.fails,
    }


def shares_power(station: Station, charging: Charging) -> bool:
    """Whether `site_kw` can ever slow a car. Charges of a set duration draw whatever that takes."""
    units_kw = sum(group.count * group.kw for group in station.groups) if charging.by_power else math.inf
    return station.site_kw < units_kw
