import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planner_helpers import STATION, brute_force, drive, fork, line, random_scenario

from roadwatt.models.progress import silent
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.planner import steered as planning
from roadwatt.planner.build_problem import set_up, sites_of, trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.plan import make_plan
from roadwatt.planner.problem import Prices
from roadwatt.planner.siting import corridors, search
from roadwatt.planner.siting.exact import site_exactly
from roadwatt.planner.siting.search import site_by_search
from roadwatt.planner.sizing.cost_curves import convex_fit
from roadwatt.scenarios.load import load

THREE_STAGE = {"planner.method": "three-stage"}


def watch():
    started = Deadline(600, silent)
    started.start_round()
    return started


@pytest.mark.parametrize(
    ("seed", "method", "changes"),
    [
        *((seed, "three-stage", {}) for seed in range(4)),
        (4, "joint", {}),
        (5, "joint", {"planner.max_units": 9}),
        (6, "joint", {"planner.max_units": 8, "planner.costs.wait_per_min": 0.05}),
        (7, "joint", {"charging": {"model": "power", "kw": 50}}),
    ],
)
def test_siting_matches_brute_force_and_the_search_brackets_it(seed, method, changes):
    scenario = random_scenario(seed, method, changes=changes)
    sites = sites_of(scenario)
    setup = set_up(sites, trips_at(sites), WaitModel(), watch())
    problem = setup.problem
    least = brute_force(scenario, problem)
    best, bound = site_exactly(problem, problem.trips.listed(10_000), 1e-6, watch(), None, -math.inf)
    assert best.cost == pytest.approx(least, rel=1e-5)
    assert least * (1 - 1e-4) <= bound <= least * (1 + 1e-9)
    found, bound = site_by_search(problem, setup.corridors, setup.first, 0.01, watch(), None, -math.inf)
    assert 0.85 * least <= bound <= least * (1 + 1e-9)
    assert least * (1 - 1e-9) <= found.cost <= 1.02 * least


@given(st.integers(0, 10_000), st.sampled_from([0.8, 1.0]), st.sampled_from([1.0, 1.3, math.inf]))
def test_corridors_find_listed_itineraries_and_never_overprice_them(seed, to_soc, max_detour):
    scenario = random_scenario(seed, "three-stage", 9, {"charging.to_soc": to_soc, "planner.max_detour": max_detour})
    trips, random = trips_at(sites_of(scenario)), np.random.default_rng(seed)
    listed, graph = trips.listed(100_000), corridors.corridors_of(trips, watch())
    prices = Prices(0.03, 0.1, random.uniform(0, 200, 9), random.uniform(0, 2, 9))
    visits = trips.stopovers(listed)
    at_stops = (
        0.1 * visits.sessions
        + visits.erlangs * prices.erlangs[visits.site]
        + visits.power_kw * prices.power[visits.site]
    )
    costs = np.bincount(visits.itinerary, at_stops) + 0.03 * trips.per_day[listed.group] * visits.routes.detour_km
    least = np.full(len(trips), np.inf)
    np.minimum.at(least, listed.group, costs)
    assert (graph.cheapest(graph.leg_costs(prices), graph.final_costs(prices))[0] <= least + 1e-7).all()
    found, found_costs = graph.itineraries(prices)
    assert set(found.group) == set(listed.group)
    for group, stops, cost in zip(found.group, found.stops, found_costs, strict=True):
        row = trips.of_group(group, 10_000).index(tuple(stops[stops >= 0]))
        assert cost == pytest.approx(costs[listed.group == group][row])


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from([0, 20_000]), st.sampled_from([0.8, 1.0]))
def test_every_share_can_be_driven_and_the_forecast_adds_up(seed, most_listed, to_soc):
    scenario = random_scenario(seed, "three-stage", 7, {"charging.to_soc": to_soc, "planner.gap": 0.02})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "MOST_LISTED", most_listed)
        patch.setattr(planning, "THREE_STAGE_GAP", 0.02)
        plan = make_plan(scenario)
    traffic, trips = scenario.traffic, trips_at(sites_of(scenario))
    per_day = {trips.names(group): trips.per_day[group] for group in range(len(trips))}
    vehicles = {vehicle.name: vehicle for vehicle in traffic.vehicles}
    covered, energy_kwh = dict.fromkeys(per_day, 0.0), dict.fromkeys(plan.layout, 0.0)
    for part in plan.shares:
        origin, *stops, destination = (traffic.index[node] for node in (part.origin, *part.stops, part.destination))
        km, energies = drive(scenario, origin, stops, destination, vehicles[part.vehicle])
        assert km <= 1.5 * traffic.distances.km[origin, destination] + 1e-6
        covered[part.origin, part.destination, part.vehicle] += part.share
        for stop, kwh in zip(part.stops, energies, strict=True):
            energy_kwh[stop] += kwh * part.share * per_day[part.origin, part.destination, part.vehicle]
    for left in plan.unserved:
        covered[left.origin, left.destination, left.vehicle] += 1
    assert list(covered.values()) == pytest.approx([1] * len(covered))
    assert {node: one.energy_kwh_per_day for node, one in plan.forecast.items()} == pytest.approx(energy_kwh)
    assert plan.siting_cost_per_day == pytest.approx(plan.station_cost_per_day + plan.detour_cost_per_day)
    assert plan.bound_per_day == pytest.approx(plan.siting_cost_per_day * (1 - plan.gap))


def test_the_benchmark_has_the_reference_siting():
    plan = make_plan(load("benchmark", {**THREE_STAGE, "planner.max_units": 1000}))
    assert plan.siting_cost_per_day == pytest.approx(7311.4, rel=1e-3)
    assert " ".join(plan.layout) == "1 2 3 4 5 7 8 10 11 12 16 18 19 21 22 24"
    assert (plan.iterations, plan.notes) == (1, ())
    assert plan.gap <= 5e-4


def test_a_cheaper_candidate_wins_once_it_pays_for_the_detour():
    detour = 24 * 24 * 20 * 0.03
    for dearer, node in ((0.9, "B"), (1.1, "D")):
        candidates = {"B": {"station_cost": dearer * detour * 3650}, "D": {"station_cost": 0}}
        plan = make_plan(fork({**THREE_STAGE, "planner.candidates": candidates}))
        assert list(plan.layout) == [node]
        assert plan.siting_cost_per_day == pytest.approx(min(dearer, 1) * detour)


def test_ties_go_to_fewer_stops():
    plan = make_plan(line({**THREE_STAGE, "planner.existing": {"A": 20, "B": 20, "C": 20}}))
    assert [part.stops for part in plan.shares] == [("B",)]
    assert plan.layout == {"A": 20, "B": 20, "C": 20}
    assert plan.total_cost_per_day == 0


def test_a_stop_in_a_zone_may_be_a_short_cut():
    """The search's graph must hold every itinerary even where distances break the triangle inequality."""
    scenario = line({"roads.edges": [["A", "Z", 100], ["Z", "B", 250], ["B", "C", 100], ["A", "C", 400]]})
    roads = scenario.traffic.roads
    object.__setattr__(roads, "zones", np.array([node == "Z" for node in roads.nodes]))
    scenario.traffic.__dict__.pop("distances", None)
    scenario.traffic.__dict__.pop("graphs", None)
    plan = make_plan(scenario)
    assert [part.stops for part in plan.shares] == [("Z", "B")]
    assert plan.station_cost_per_day == pytest.approx(2 * STATION)


def test_a_convex_cost_is_fitted_exactly_and_a_concave_one_by_a_line():
    works = np.array([1.0, 2, 4, 6, 8])
    convex = np.maximum(3 + 2 * works, 10 * works - 29)
    intercepts, slopes = convex_fit(works, convex, np.ones(5))
    assert (intercepts + slopes * works[:, None]).max(axis=1) == pytest.approx(convex)
    intercepts, slopes = convex_fit(works, np.sqrt(works), np.ones(5))
    assert [*slopes, *intercepts] == pytest.approx(np.polyfit(works, np.sqrt(works), 1))


def test_thinning_out_finds_the_best_siting_where_single_moves_stop_short():
    sites = sites_of(random_scenario(5, "joint", 12))
    setup = set_up(sites, trips_at(sites), WaitModel(), watch())
    best = site_exactly(setup.problem, setup.problem.trips.listed(100_000), 1e-6, watch(), None, -math.inf)[0]
    found = site_by_search(setup.problem, setup.corridors, setup.first, 0.005, watch(), None, -math.inf)[0]
    assert found.cost == pytest.approx(best.cost, rel=0.005)


def test_single_moves_lead_from_a_station_at_every_site_to_near_the_best(monkeypatch):
    monkeypatch.setattr(search._Search, "thin_out", lambda self, opening: self.best)
    sites = sites_of(random_scenario(3, "joint", 12))
    setup = set_up(sites, trips_at(sites), WaitModel(), watch())
    best = site_exactly(setup.problem, setup.problem.trips.listed(100_000), 1e-6, watch(), None, -math.inf)[0]
    found = site_by_search(setup.problem, setup.corridors, setup.first, 0.005, watch(), None, -math.inf)[0]
    assert found.cost == pytest.approx(best.cost, rel=0.005)
