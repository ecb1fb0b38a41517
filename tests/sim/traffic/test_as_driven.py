"""Speeds, reserves, last charges and stations beside the road, against sums on paper and a separate search."""

import heapq
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roadwatt
from tests.choice_helpers import erlang_c
from tests.engine_helpers import edges, nodes_of, simulated
from tests.queue_helpers import assert_within_error
from tests.scenario_helpers import refusal

BY_SPEED = [[72, 1.12], [90, 1], [121, 0.77]]
TWO_SIDES = {
    "roads": {"edges": [["A", "M", 100], ["M", "C", 100]]},
    "demand": {"flows": [["A", "C", 10], ["C", "A", 2]]},
    "charging": {"model": "exponential", "minutes": 20},
    "routing": "choice",
    "stations": {"East": {"at": "M", "towards": "C", "units": 4}, "West": {"at": "M", "towards": "A", "units": 4}},
}


def roads_table(links):
    return pd.DataFrame(links, columns=["from", "to", "length_km", "speed_kmh"])


def one_car(changes=None):
    links = [["A", "B", 100, 121], ["A", "Lane", 40, 50], ["Lane", "B", 40, 50], ["B", "C", 200, 72]]
    vehicles = {"range_km": 400, "kwh_per_km": 0.2, "soc_origin": 0.5, "soc_destination": 0.2}
    scenario = {
        "roads": {"file": roads_table(links), "route": "quickest"},
        "demand": {"trips": [["A", "C", 0]]},
        "vehicles": vehicles | {"range_by_speed": BY_SPEED},
        "stations": {"B": 1},
    }
    return simulated(scenario, changes)


def test_a_car_takes_the_fast_road_and_pays_for_it_in_charge():
    soc = 0.5 - 100 / (400 * 0.77)
    stop = one_car().sessions.iloc[0]
    assert (stop.arrive_min, stop.soc_arrival, stop.energy_kwh) == pytest.approx((6000 / 121, soc, 80 * (1 - soc)))
    assert one_car({"roads.route": "shortest"}).sessions.soc_arrival[0] == pytest.approx(0.5 - 80 / (400 * 1.12))


@pytest.mark.parametrize("margin", [0, 0.1])
def test_the_last_charge_takes_what_reaches_the_destination(margin):
    needed = 0.2 + margin + 200 / (400 * 1.12) - (0.5 - 100 / (400 * 0.77))
    stop = one_car({"drivers": {"last_charge": "needed", "soc_margin": margin}}).sessions.iloc[0]
    assert stop.energy_kwh == pytest.approx(80 * needed)


def test_a_station_that_is_reached_below_the_reserve_is_out_of_reach():
    assert one_car({"vehicles.soc_reserve": 0.17}).trips.outcome[0] == "arrived"
    assert one_car({"vehicles.soc_reserve": 0.18}).trips.outcome[0] == "unservable"


def test_the_way_off_the_road_costs_time_energy_and_detour():
    plain = one_car()
    off = one_car({"stations": {"Mall": {"at": "B", "access_km": 2, "units": 1}}})
    assert off.sessions.arrive_min[0] - plain.sessions.arrive_min[0] == pytest.approx(3, abs=1e-4)
    assert off.sessions.energy_kwh[0] - plain.sessions.energy_kwh[0] == pytest.approx(2 * 0.2 / 1.12)
    assert off.trips.detour_km[0] == pytest.approx(4)


def test_two_service_areas_are_two_queues():
    runs = [simulated(TWO_SIDES, {"time.days": 100, "demand.flows.0.2": 8}, number).sessions for number in range(12)]
    assert_within_error(erlang_c(8, 4, 20)[1], [own.wait_min[own.station == "East"].mean() for own in runs])
    assert pd.concat(runs).query("station == 'West'").wait_min.mean() < 0.1


@pytest.mark.parametrize("routing", ["planned", "choice"])
def test_the_planner_sizes_each_side_for_its_own_traffic(routing):
    sides = {name: {"at": "M", "towards": own["towards"]} for name, own in TWO_SIDES["stations"].items()}
    plan = roadwatt.plan(TWO_SIDES, set={"stations": None, "routing": routing, "planner.candidates": sides})
    assert {name: own.sessions_per_day for name, own in plan.forecast.items()} == pytest.approx(
        {"East": 240, "West": 48}
    )
    assert plan.layout["East"] > plan.layout["West"]
    again = roadwatt.load(TWO_SIDES, {"stations": plan, "routing": routing})
    assert [again.roads.nodes[own.towards] for own in again.roads.spurs.values()] == ["C", "A"]


def test_the_bother_of_a_stop_weighs_against_itineraries_with_more_of_them():
    scenario = {
        "roads": {"edges": [["A", "B", 50], ["B", "C", 50], ["C", "D", 100], ["D", "E", 150]]},
        "demand": {"flows": [["A", "E", 1]]},
        "vehicles": {"soc_origin": 0.4, "soc_destination": 0.1},
        "charging": {"minutes": 5},
        "routing": "choice",
        "stations": {"B": 50, "C": 50, "D": 50},
    }
    for bother_min in (0, 10):
        routes = simulated(scenario, {"drivers.stop_min": bother_min}).scenario.assignment.routes
        once, twice = (routes.share[routes.stop_count == count].sum() for count in (1, 2))
        assert twice / once == pytest.approx(np.exp(-(5 + bother_min) / 5), rel=1e-3)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        ({"East": {"at": "N", "units": 1}}, "'N' is not a node"),
        ({"East": {"at": "M", "towards": "Z", "units": 1}}, "'Z' is not a node"),
        ({"East": {"at": "M", "towards": "M", "units": 1}}, "no road leads from M towards M"),
        ({"A": {"at": "M", "units": 1}}, "Rename the station"),
    ],
)
def test_a_station_that_stands_nowhere_is_refused(station, words):
    assert words in refusal(TWO_SIDES, {"stations": station})


def test_one_name_cannot_stand_on_both_sides():
    existing = {"East": {"at": "M", "towards": "A", "units": 1}}
    assert "stands elsewhere" in refusal(TWO_SIDES, {"planner.existing": existing})


def test_a_station_has_the_bus_of_its_node():
    grid = roadwatt.load(TWO_SIDES, {"grid": {"case": "ieee33", "buses": {"M": 5, "West": 7}}}).grid
    assert (grid.buses["East"], grid.buses["West"]) == (5, 7)


def quickest_way(links, start, first, end, not_from):
    """The links from `start`, by `first` if given, to `end`, without turning round; as (km, km/h). None if none."""
    if start == end and (first is None or not_from is None or first == not_from):
        return []
    ways = [(one, other, km, kmh) for a, b, km, kmh in links for one, other in ((a, b), (b, a))]
    heap = [
        (km / kmh, tail, head, [(km, kmh)]) for tail, head, km, kmh in ways if tail == start and first in (None, head)
    ]
    heapq.heapify(heap)
    seen = set()
    while heap:
        hours, before, here, driven = heapq.heappop(heap)
        if here == end and before != not_from:
            return driven
        if (before, here) not in seen:
            seen.add((before, here))
            for tail, head, km, kmh in ways:
                if tail == here and head != before:
                    heapq.heappush(heap, (hours + km / kmh, tail, head, [*driven, (km, kmh)]))
    return None


@st.composite
def real_roads(draw):
    # No two ways take equally long, so the quickest is unique.
    links = [
        [a, b, km, draw(st.sampled_from([60, 90, 120])) + 0.7 * n**0.5] for n, (a, b, km) in enumerate(draw(edges()))
    ]
    nodes = nodes_of(links)
    stations = {}
    for number in range(draw(st.integers(2, 8))):
        at, other = draw(st.permutations(draw(st.sampled_from(links))[:2]))
        place = {"towards": draw(st.sampled_from([None, other])), "access_km": draw(st.sampled_from([0, 2.5]))}
        stations[f"S{number}"] = {"at": at, "units": 2, **place}
    vehicles = {"range_km": 260, "kwh_per_km": 0.2, "soc_origin": 0.7, "soc_destination": 0.2, "soc_reserve": 0.1}
    return links, {
        "time": {"hours": 6},
        "roads": {"file": roads_table(links), "route": "quickest"},
        "demand": {"flows": [[one, other, 0.7] for one in nodes for other in nodes if one != other]},
        "vehicles": vehicles | {"range_by_speed": BY_SPEED},
        "charging": {"model": "curve", "to_soc": 0.8},
        "drivers": {"last_charge": "needed", "stop_min": 5},
        "routing": draw(st.sampled_from(["quickest", "choice", "queue-aware"])),
        "stations": stations,
    }


@settings(max_examples=40)
@given(real_roads())
def test_every_car_keeps_its_reserve_and_its_side_and_its_energy_adds_up(drawn):
    links, scenario = drawn
    run = simulated(scenario)
    stops_of = dict(list(run.sessions.groupby("trip")))
    for trip in run.trips.query("outcome == 'arrived'").itertuples():
        stops = list(stops_of[trip.trip].sort_values("arrive_min").itertuples()) if trip.stops else []
        ends = [{"at": node, "towards": None, "access_km": 0} for node in (trip.origin, trip.destination)]
        places = [ends[0], *(scenario["stations"][stop.station] for stop in stops), ends[1]]
        soc = 0.7
        total_km = 0
        for (left, reached), stop in zip(pairwise(places), [*stops, None], strict=True):
            way = quickest_way(links, left["at"], left["towards"], reached["at"], reached["towards"])
            assert way is not None
            way += [(left["access_km"] + reached["access_km"], 40)]
            soc -= sum(km / (260 * np.interp(kmh, *zip(*BY_SPEED, strict=True))) for km, kmh in way)
            total_km += sum(km for km, _ in way)
            if stop:
                assert stop.soc_arrival == pytest.approx(soc, abs=1e-6)
                assert soc >= 0.1 - 1e-6
                soc += stop.energy_kwh / 52
        assert trip.distance_km == pytest.approx(total_km)
        assert soc >= 0.2 - 1e-6
        if stops and stops[-1].energy_kwh > 1e-3:  # A slower road by way of a station can make the charge needless.
            assert soc == pytest.approx(0.2, abs=1e-5)
