"""Drivers who choose, against Erlang C on paper and an equilibrium found by enumeration."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from choice_helpers import Enumerated, erlang_c, small_network
from engine_helpers import simulated
from hypothesis import given, settings
from hypothesis import strategies as st

import roadwatt
from roadwatt.models.preparation import prepare
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.traffic.choice import equilibrium
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate

TWO_WAYS = {
    "time": {"days": 30},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 108]]},
    "demand": {"flows": [["A", "C", 30]]},
    "charging": {"model": "exponential", "minutes": 20},
    "stations": {"B": 6, "D": 8},
    "routing": "choice",
}
AMPLE = {"stations": {"B": 60, "D": 60}}


def share_at_b(changes=None, routing="choice"):
    scenario = roadwatt.load(TWO_WAYS, changes)
    routes = prepare(scenario).assignment.by_routing[routing]
    return routes.share[routes.stops[:, 0] == scenario.traffic.index["B"]].sum()


def logit(saved_min, scale_min=5):
    return 1 / (1 + math.exp(-saved_min / scale_min))


def test_two_ways_gives_the_values_on_paper():
    scenario = roadwatt.load(TWO_WAYS)
    settled = equilibrium.Equilibrium(scenario.traffic, scenario.clock, None).settle(scenario.stations, WaitModel())
    assert share_at_b() == pytest.approx(0.4749, abs=1e-4)
    assert settled.wait_min == pytest.approx([8.006, 1.504], abs=0.005)


def test_simulated_drivers_follow_the_shares():
    stops = simulated(TWO_WAYS, {"time.days": 10}).sessions.station
    assert (stops == "B").mean() == pytest.approx(0.4749, abs=4 * (0.25 / len(stops)) ** 0.5)


@pytest.mark.parametrize(
    ("changes", "saved_min"),
    [
        ({}, 6),
        ({"stations.B": {"units": 60, "overhead_min": 4}}, 2),
        # A car takes 39.2 kWh at either station, and 0.1 more for each is worth 7.84 minutes at 30 an hour.
        ({"stations.B": {"units": 60, "price_per_kwh": 0.6}, "charging.price_per_kwh": 0.5}, 6),
        (
            {"stations.B": {"units": 60, "price_per_kwh": 0.6}, "charging.price_per_kwh": 0.5}
            | {"drivers.value_per_hour": 30},
            6 - 7.84,
        ),
        ({"charging": {"model": "power", "kw": 150}, "stations.B": {"units": 60, "kw": 100}}, 6 - 7.84),
    ],
)
def test_drivers_weigh_time_power_and_price(changes, saved_min):
    assert share_at_b(AMPLE | changes) == pytest.approx(logit(saved_min), abs=1e-6)


def test_the_quickest_way_knows_each_stations_power():
    slow = {"routing": "quickest", "charging": {"model": "power", "kw": 150}, "stations.B": {"units": 6, "kw": 100}}
    assert share_at_b(slow, "quickest") == 0


@pytest.mark.parametrize(
    ("changes", "others_at_b", "choosing"),
    [
        ({"visits": {"B": {"per_hour": 5, "energy_kwh": 30}}}, 5, 30),
        ({"routing": {"choice": 0.7, "quickest": 0.3}}, 9, 21),
    ],
)
def test_visits_and_other_drivers_lengthen_the_usual_wait(changes, others_at_b, choosing):
    share = share_at_b(changes)
    at_b, at_d = erlang_c(others_at_b + choosing * share, 6, 20)[1], erlang_c(choosing * (1 - share), 8, 20)[1]
    assert share == pytest.approx(logit(6 + at_d - at_b), abs=2e-3)


def test_drivers_know_that_shared_power_slows_them():
    """With units to spare nobody waits, but cars that share 600 kW are a processor-sharing queue of 4 servers."""
    share = share_at_b(AMPLE | {"charging": {"model": "power", "kw": 150}, "stations.B": {"units": 60, "site_kw": 600}})
    assert share == pytest.approx(logit(6 - erlang_c(30 * share, 4, 60 * 39.2 / 150)[1]), abs=0.02)


def test_a_far_station_takes_those_who_find_no_room():
    """D is an hour farther, well outside the first list of itineraries, and B can serve only 9 of the 30 an hour."""
    share = share_at_b({"roads.edges.3": ["D", "C", 180], "stations": {"B": 3, "D": 30}})
    assert share == pytest.approx(logit(60 - erlang_c(30 * share, 3, 20)[1]), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_shares_match_an_equilibrium_found_by_enumeration(seed):
    scenario = small_network(seed, changes={"drivers.scale_min": 3 + 4 * seed})
    slow = Enumerated(scenario, list(scenario.planner.candidates))
    units = np.ceil(slow.per_hour(np.zeros(len(slow.names))) / 3 + 0.3).astype(int).tolist()
    routes = prepare(replace(scenario, layout=dict(zip(slow.names, units, strict=True)))).assignment.routes
    found = {
        (pair, vehicle, tuple(stops[stops >= 0])): share / scenario.traffic.vehicles[vehicle].share
        for pair, vehicle, stops, share in zip(routes.pair, routes.vehicle, routes.stops, routes.share, strict=True)
    }
    assert {key for key in found if key[2]} <= set(slow.keys)
    assert [found.get(key, 0) for key in slow.keys] == pytest.approx(slow.shares(slow.waits(units)), abs=0.005)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.lists(st.integers(0, 6), min_size=6, max_size=6), st.sampled_from([1, 5, 200]))
def test_shares_sum_to_one_however_crowded_and_every_way_can_be_driven(seed, units, scale_min):
    layout = {str(node): count for node, count in enumerate(units) if count}
    scenario = replace(small_network(seed, 6, {"drivers.scale_min": scale_min}), layout=layout)
    routes, traffic = prepare(scenario).assignment.routes, scenario.traffic
    assert np.bincount(routes.pair, routes.share) == pytest.approx(1)
    for row in np.flatnonzero(routes.servable):
        origin, destination = (ends[routes.pair[row]] for ends in (traffic.demand.origin, traffic.demand.destination))
        stops = routes.stops[row, : routes.stop_count[row]].tolist()
        assert traffic.graphs[routes.vehicle[row]].allows(origin, stops, destination)


def test_a_sample_of_the_itineraries_loads_the_stations_as_all_do(monkeypatch):
    def sessions():
        scenario = roadwatt.load("benchmark", {"stations": dict.fromkeys(range(1, 26), 500), "routing": "choice"})
        settled = equilibrium.Equilibrium(scenario.traffic, scenario.clock, None).settle(scenario.stations, WaitModel())
        return len(settled.routes.pair), np.array([day.sessions for day in settled.days])

    listed, exact = sessions()
    monkeypatch.setattr(equilibrium, "MOST_OPTIONS", 3000)
    kept, sampled = sessions()
    assert kept < 0.6 * listed
    assert np.abs(sampled - exact).sum() < 0.02 * exact.sum()


def test_the_equilibrium_is_found_once_and_travels_to_workers(monkeypatch):
    scenario = prepare(roadwatt.load(TWO_WAYS))
    larger = prepare(replace(scenario, layout={"B": 9, "D": 8}))
    assert larger.assignment.routes.share[0] > scenario.assignment.routes.share[0]
    monkeypatch.setattr(equilibrium.Equilibrium, "settle", None)
    simulate(pickle.loads(pickle.dumps(scenario)), 0, sink := MemorySink())
    at_b = (sink.frame("sessions").station == "B").mean()
    assert at_b == pytest.approx(scenario.assignment.routes.share[0], abs=0.05)


@pytest.mark.parametrize(
    ("routing", "message"),
    [({"choice": 0.7, "quickest": 0.7}, "sum to 1"), ({"choise": 1}, "Did you mean 'choice'"), (3, "shares of them")],
)
def test_a_wrong_routing_is_explained(routing, message):
    with pytest.raises(roadwatt.InputError, match=message):
        roadwatt.load(TWO_WAYS, {"routing": routing})


def test_one_long_road_needs_few_itineraries():
    stations = {f"A-B-{number}": 9 for number in range(1, 100)}
    keys = {"roads": {"edges": [["A", "B", 1000]], "split_km": 10}, "demand": {"flows": [["A", "B", 1], ["B", "A", 1]]}}
    routes = prepare(roadwatt.load(keys | {"stations": stations, "routing": "choice"})).assignment.routes
    assert len(routes.pair) < 12_000
    assert np.bincount(routes.pair, routes.share) == pytest.approx([1, 1])
