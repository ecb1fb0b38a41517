"""Each heuristic of the search, on a case that goes wrong without it."""

import numpy as np
import pytest
from choice_helpers import small_network
from planner_helpers import STATION, fork

from roadwatt.planner.build_problem import sites_of, trips_at
from roadwatt.planner.free import flows, planning, search
from roadwatt.planner.plan import make_plan

DEAR_B = {"routing": "quickest", "planner.candidates": {"B": {"station_cost": 5_000_000}, "D": {}}}


def test_a_station_is_moved_where_neither_opening_nor_closing_one_helps(monkeypatch):
    """The search starts at B. Quickest drivers would not use a second station at D, and cannot do without any."""
    monkeypatch.setattr(planning, "_STEER_FIRST_UP_TO", 0)
    plan = make_plan(fork(DEAR_B))
    assert list(plan.layout) == ["D"]
    assert plan.station_cost_per_day == pytest.approx(STATION)


def test_the_search_starts_from_the_steered_plan(monkeypatch):
    monkeypatch.setattr(search.LayoutSearch, "improve", lambda self, start, tries: start)
    assert list(make_plan(fork(DEAR_B)).layout) == ["D"]


def test_the_grid_estimate_learns_from_a_layout_that_keeps_the_voltage_only_on_the_mean_day(monkeypatch):
    monkeypatch.setattr(planning, "_STEER_FIRST_UP_TO", 0)
    changes = {"routing": "quickest", "grid": {"case": "ieee33", "buses": {"B": 18}, "v_min_pu": 0.84}}
    changes |= {"planner.costs": {"voltage_per_pu_hour": 0, "detour_per_km": 0.3}, "demand.flows": [["A", "C", 20]]}
    plan = make_plan(fork(changes | {"planner.grid_confidence": 0.99}))
    assert (list(plan.layout), plan.iterations) == (["D"], 2)


def test_the_wait_tables_learn_that_a_station_lacks_power():
    """24 cars an hour need 940 kW. The tables know only units, so B alone seems to do."""
    plan = make_plan(fork({"routing": "choice", "planner.existing": {"B": {"units": 14, "site_kw": 900}}}))
    assert list(plan.layout) == ["B", "D"]


def test_drivers_who_watch_the_queues_get_spare_units_on_the_quickest_way():
    both = {"planner.existing": {"B": 1, "D": 1}, "drivers.scale_min": 30}
    watching, choosing = (make_plan(fork(both | {"routing": routing})) for routing in ("queue-aware", "choice"))
    assert watching.layout["B"] > choosing.layout["B"]
    assert watching.layout["D"] == choosing.layout["D"]


def test_after_a_move_only_the_trips_near_it_are_listed_again(monkeypatch):
    monkeypatch.setattr(flows, "_REUSE_FROM_CELLS", 0)
    sites = sites_of(small_network(2, 9, {"routing": "quickest"}))
    trips = trips_at(sites)
    trips = trips[planning.TripReach(sites, trips).servable]
    lister = flows.TripFlows(sites, trips, {"quickest": 1.0})
    every, listed_groups = lister.listed(np.arange(9), None, None), []
    quickest_options = flows.quickest_options
    monkeypatch.setattr(
        flows, "quickest_options", lambda legs: listed_groups.append(len(legs.pair)) or quickest_options(legs)
    )
    for closed in range(9):
        fewer = np.delete(np.arange(9), closed)
        reused, afresh = lister.listed(fewer, None, every), lister.listed(fewer, None, None)
        assert (reused is None) == (afresh is None)
        if afresh:
            assert reused.options.minutes == pytest.approx(afresh.options.minutes)
    assert sum(listed_groups[::2]) < 0.5 * sum(listed_groups[1::2])
