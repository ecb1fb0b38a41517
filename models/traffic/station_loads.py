"""What each station should expect in each slot if nobody waits and nothing fails."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from roadwatt.models.arrays import Floats, Ints, matches
from roadwatt.models.clock import Clock
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.demand import Demand
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.routing import station_nodes
from roadwatt.models.visits.loads import visit_loads

_STEP_MIN = 1.0


@dataclass(frozen=True, eq=False)
class StationLoads:
    """A row for each of the clock's `max_slots` slots and a column for each station."""

    arrivals: Floats
    energy_kwh: Floats
    """Spread evenly over each charge's mean duration."""


def station_loads(scenario: Scenario) -> StationLoads:
    """Of a prepared scenario's trips and visits. The cars of a warm-up are left out."""
    arrivals, energy_kwh = np.zeros((2, scenario.clock.max_slots, len(scenario.stations)))
    if scenario.traffic:
        assert scenario.assignment
        routes = scenario.assignment.routes
        arrivals, energy_kwh = _trip_loads(scenario.traffic.demand, routes, station_nodes(scenario), scenario.clock)
    if scenario.visits:
        for column, (name, station) in enumerate(scenario.stations.items()):
            cars, kwh = visit_loads(scenario.visits, scenario.charging, name, column, station, scenario.clock)
            arrivals[:, column] += cars
            energy_kwh[:, column] += kwh
    return StationLoads(arrivals, energy_kwh)


def expected_draw_kwh(scenario: Scenario) -> Floats:
    """By slot and station, what the site draws for its cars, with the units' losses."""
    return np.asarray(station_loads(scenario).energy_kwh / [own.efficiency for own in scenario.stations.values()])


def _trip_loads(demand: Demand, routes: Routes, nodes: Ints, clock: Clock) -> tuple[Floats, Floats]:
    """Mean travel and charging times are used, and times are resolved to about a minute."""
    steps_per_slot = max(1, round(clock.slot_min / _STEP_MIN))
    step_min = clock.slot_min / steps_per_slot
    steps = clock.max_slots * steps_per_slot
    route, stop = np.nonzero(routes.stops != NO_STOP)
    if demand.listed is None:
        share_of_step = np.clip(clock.horizon_min / step_min - np.arange(steps), 0, 1)
        leaving = np.repeat(demand.profile.mean(clock), steps_per_slot) * share_of_step * (step_min / 60)
        cars = demand.flow_per_hour[routes.pair[route]]
        depart_min = np.zeros(len(route))
    else:
        leaving = np.ones(1)
        trip, visit = matches(demand.listed.pair, routes.pair[route])
        route = route[visit]
        stop = stop[visit]
        cars = np.ones(len(route))
        depart_min = demand.listed.depart_min[trip]
    cars = cars * routes.share[route]
    begin = (depart_min + routes.arrive_after_min[route, stop]) / step_min
    length = np.maximum(routes.charge_min[route, stop] / step_min, 1e-3)
    rate_kwh = cars * routes.energy_kwh[route, stop] / length
    node = routes.stops[route, stop]
    # For each slot's last step, `leaving` in all the steps up to it.
    padded = np.concatenate([np.zeros(steps + steps_per_slot), leaving, np.zeros(steps - len(leaving))])
    before = sliding_window_view(padded, steps + steps_per_slot + 1)[steps_per_slot - 1 :: steps_per_slot]

    def by_slot(response: Floats) -> Floats:
        """The convolution with `leaving`, summed over each slot."""
        reach = np.flatnonzero(np.abs(response) > 1e-12).max(initial=0) + 1
        over_slot = np.convolve(response[:reach], np.ones(steps_per_slot))
        return np.asarray(np.einsum("ij,j->i", before[:, -len(over_slot) :], over_slot[::-1].copy()).clip(min=0))

    arrivals, energy_kwh = np.zeros((2, clock.max_slots, len(nodes)))
    for column, station in enumerate(nodes):
        at = node == station
        # A listed car arrives at an instant, and a flow's cars all through a step.
        arrive = begin[at] if demand.listed is None else np.floor(begin[at] + 1e-9)
        arrivals[:, column] = by_slot(_split(arrive, cars[at], steps))
        switching = _split(begin[at], rate_kwh[at], steps) - _split(begin[at] + length[at], rate_kwh[at], steps)
        charging = np.cumsum(switching)
        energy_kwh[:, column] = by_slot(np.where(charging > 1e-12 * charging.max(), charging, 0.0))
    return arrivals, energy_kwh


def _split(position: Floats, weight: Floats, steps: int) -> Floats:
    """Share each weight between the two whole steps around its position."""
    low = np.floor(position)
    where = np.minimum(np.concatenate([low, low + 1]), steps).astype(np.int64)
    shares = np.concatenate([weight * (low + 1 - position), weight * (position - low)])
    return np.bincount(where, weights=shares, minlength=steps + 1)[:steps].astype(np.float64)
