"""The planner, the equilibrium and the simulator agree on what an itinerary costs, and with a sum done by hand."""

from itertools import pairwise

import numpy as np
import pytest
from engine_helpers import edges, nodes_of, simulated
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import roadwatt
from roadwatt.models.roads.itineraries import measure_routes, padded
from roadwatt.models.traffic.choice.legs import least_to_go_min
from roadwatt.models.traffic.choice.options import StopOptions
from roadwatt.models.traffic.choice.trips import legs_to
from roadwatt.models.traffic.drivers import PRICE_MINDED, ROUTINGS
from roadwatt.planner.build_problem import sites_of, trips_at
from roadwatt.planner.free.flows import TripFlows

VALUE_PER_HOUR = 15
STATION = st.fixed_dictionaries(
    {
        "units": st.just(9),
        "kw": st.sampled_from([50, 150]),
        "overhead_min": st.sampled_from([0, 4]),
        "price_per_kwh": st.sampled_from([0.2, 0.5, 0.9]),
    }
)


@pytest.mark.parametrize("routing", ROUTINGS)
@settings(max_examples=12)
@given(edges(), st.data(), st.sampled_from(["power", "curve"]), st.sampled_from([0.8, 1.0]))
def test_an_itinerary_has_one_time_energy_and_price(routing, links, data, model, to_soc):
    names = nodes_of(links)
    stations = {name: data.draw(STATION) for name in names}
    keys = {
        "roads": {"edges": links},
        "demand": {"trips": [[origin, end, 0] for origin in names[:2] for end in names if end != origin]},
        "vehicles": {"range_km": 200, "soc_origin": 0.4, "soc_destination": 0.3, "max_kw": 100},
        "charging": {"model": model, "to_soc": to_soc},
        "drivers": {"value_per_hour": VALUE_PER_HOUR},
        "routing": routing,
        "planner": {"existing": stations, "max_detour": 10},
    }
    scenario = roadwatt.load(keys)
    run = simulated(keys, {"stations": roadwatt.plan(scenario) if routing == "planned" else stations})
    traffic, sites = run.scenario.traffic, sites_of(scenario)
    groups, priced = trips_at(sites), routing in PRICE_MINDED
    equilibrium, planner = legs_to(traffic, run.scenario.stations, priced), TripFlows(sites, groups, {routing: 1.0})
    stopping = run.trips[run.trips.stops > 0]
    assume(len(stopping))
    for trip in stopping.itertuples():
        sessions = run.sessions[run.sessions.trip == trip.trip].sort_values("arrive_min")
        prices = np.array([stations[name]["price_per_kwh"] for name in sessions.station])
        minutes, kwh = trip.arrive_min - trip.depart_min - trip.wait_min, sessions.energy_kwh.to_numpy()
        way = [traffic.index[name] for name in (trip.origin, *sessions.station)]
        by_hand = [0.14 * traffic.distances.km[leg] for leg in pairwise(way)]
        by_hand[0] += (to_soc - 0.4) * 28
        assert kwh == pytest.approx(by_hand)

        group = np.flatnonzero((groups.origin == way[0]) & (groups.destination == traffic.index[trip.destination]))
        stops = padded([way[1:]])  # Every node has a station, so nodes are also columns.
        chosen_min = equilibrium.minutes_of(group, stops).sum() + equilibrium.last_min[equilibrium.end[group], way[-1]]
        assert chosen_min == pytest.approx(minutes + priced * 60 * (prices @ kwh) / VALUE_PER_HOUR)
        if routing in ("quickest", "queue-aware"):  # The driver may pass a stop that would pay but is not needed.
            assert chosen_min >= equilibrium.least_min[group] - 1e-6
        if routing == "queue-aware":
            assert chosen_min == pytest.approx(equilibrium.least_min[group])

        routes = measure_routes(traffic, groups.pair[group], 0 * group, np.ones(1), stops, None, run.scenario.stations)
        usage = planner.usage(StopOptions(group, stops, np.zeros(1)), np.arange(len(names)))
        assert usage.energy_kwh[0] == pytest.approx(kwh)
        assert routes.energy_kwh[0] @ prices == pytest.approx(prices @ kwh)
        for stay_min in (usage.stay_min, routes.charge_min + routes.overhead_min):
            assert stay_min.sum() + routes.leg_min.sum() + routes.final_min == pytest.approx(minutes)


def test_queue_aware_drivers_mind_prices_in_the_run_as_in_the_plan():
    """D is 6 minutes farther, but its 39 kWh cost 23 less, which is worth an hour and a half."""
    keys = {
        "time": {"days": 3},
        "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 108]]},
        "demand": {"flows": [["A", "C", 30]]},
        "routing": "queue-aware",
        "drivers": {"value_per_hour": VALUE_PER_HOUR},
        "planner": {
            "existing": {"B": {"units": 2, "price_per_kwh": 0.9}, "D": {"units": 2, "price_per_kwh": 0.3}},
            "candidates": ["B", "D"],
        },
    }
    plan = roadwatt.plan(keys)
    runs = [simulated(keys, {"stations": plan}, replication) for replication in range(10)]
    assert {station for run in runs for station in run.sessions.station} == {"D"}
    assert np.mean([run.summary.network_cost for run in runs]) == pytest.approx(plan.total_cost_per_day, rel=0.1)


@pytest.mark.parametrize("stations", [4, 400])
def test_the_time_to_go_takes_no_stop_after_one_from_which_the_car_can_finish(stations):
    """Stations 0 and 1 reach each other and 2, which can finish in 60 min, or in 10 by a needless stop at 3."""
    hop_min = np.full((1, stations, stations), np.inf)
    hop_min[0, [0, 1, 0, 1, 2], [1, 0, 2, 2, 3]] = 1, 1, 30, 35, 5
    last_min = np.full((1, stations), np.inf)
    last_min[0, 2:4] = 60, 5
    assert least_to_go_min(hop_min, np.zeros(1, int), last_min)[0, :4].tolist() == [90, 91, 60, 5]
