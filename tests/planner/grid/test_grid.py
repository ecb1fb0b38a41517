import math
from dataclasses import replace

import numpy as np
import pytest
from grid_helpers import cable_feeder, loss_kw
from planner_helpers import fork
from scipy.optimize import minimize_scalar

from roadwatt.models.errors import InputError, NoPlanError
from roadwatt.models.grid.power_flow import PowerFlow
from roadwatt.models.plan import Costs
from roadwatt.planner import steered as planning
from roadwatt.planner.grid.cone import ConeCost
from roadwatt.planner.grid.feeder_day import FeederDay, every
from roadwatt.planner.plan import make_plan

GRID = {"planner.method": "three-stage", "planner.gap": 0, "grid": {"case": "ieee33", "buses": {"B": 18, "D": 33}}}
B_KW, D_KW = 24 * (0.6 * 42 + 14), 24 * (0.6 * 42 + 15.4)
"""If every car charges there."""


def with_feeder(scenario, **changes):
    return replace(scenario, grid=replace(scenario.grid, feeder=replace(scenario.grid.feeder, **changes)))


def ac_flow(scenario, kw_at_bus):
    feeder = scenario.grid.feeder
    load_kw = feeder.load_kw.copy()
    for bus, kw in kw_at_bus.items():
        load_kw[feeder.index[bus]] += kw
    return PowerFlow(feeder).solve(load_kw[None], feeder.load_kvar[None])


def varied(scenario, kind):
    feeder = scenario.grid.feeder
    buses, lines = np.arange(len(feeder.buses)), np.arange(len(feeder.tail))
    turned = lines % 3 == 0
    changes = {
        "plain": {},
        "reversed": {
            "tail": np.where(turned, feeder.head, feeder.tail),
            "head": np.where(turned, feeder.tail, feeder.head),
        },
        "shunts": {
            "shunt_kvar": 200.0 * (buses == 29),
            "shunt_kw": 50.0 * (buses == 9),
            "b_pu": 1e-4 + 0 * feeder.r_pu,
            "g_pu": 1e-5 + 0 * feeder.r_pu,
        },
        "tap": {"ratio": np.where(lines == 5, 0.98, 1.0)},
        "high": {"source_v_pu": 1.05 * feeder.source_v_pu},
        "generation": {"generation_kw": 2500.0 * (buses == 17)},
    }
    return with_feeder(scenario, **changes[kind])


@pytest.mark.parametrize("kind", ["plain", "reversed", "shunts", "tap", "high", "generation"])
def test_the_cone_program_prices_as_the_ac_flow_does_and_its_cuts_lie_below(kind):
    scenario = varied(fork({**GRID, "grid.v_min_pu": 0.8}), kind)
    day = FeederDay(scenario.grid, scenario.clock, ["B", "D"], every(720))
    shape = np.array([0.5, 1.5])
    cone, points = ConeCost(day, shape, Costs()), np.array([[0.0, 0], [200, 50], [10, 300], [100, 100]])
    priced = [cone(point) for point in points]
    for point, (cost, _) in zip(points, priced, strict=True):
        true = np.dot(day.added(day.solve(np.outer(shape, point))), [0.105, 1050])
        # Above 1 pu the deviation follows a tangent, which is close but not exact.
        assert cost == pytest.approx(true, abs=25 if kind in ("high", "generation") else 0.01)
        assert all(cut.constant + cut.slope @ point <= cost + 0.01 for _, cut in priced)


@pytest.mark.parametrize("most_listed", [0, 100])
def test_shares_match_a_direct_search_on_the_ac_flow(most_listed, monkeypatch):
    monkeypatch.setattr(planning, "MOST_LISTED", most_listed)
    scenario = fork(
        {
            **GRID,
            "grid.v_min_pu": 0.7,
            "planner.costs.voltage_per_pu_hour": 10,
            "planner.costs.station": 0,
            "planner.costs.detour_per_km": 0.005,
        }
    )

    def hourly(share):
        flows, base = ac_flow(scenario, {18: share * B_KW, 33: (1 - share) * D_KW}), ac_flow(scenario, {})
        grid = 0.105 * (flows.loss_kw - base.loss_kw) + 10 * (flows.v_deviation_pu - base.v_deviation_pu)
        return grid.item() + 24 * (1 - share) * 20 * 0.005

    best, plan = minimize_scalar(hourly, bounds=(0, 1)), make_plan(scenario)
    assert 0.05 < best.x < 0.95
    assert plan.siting_cost_per_day == pytest.approx(24 * best.fun, rel=2e-4)
    assert 0.98 * 24 * best.fun <= plan.bound_per_day <= 24 * best.fun * (1 + 1e-6)
    assert plan.forecast["B"].sessions_per_day == pytest.approx(576 * best.x, abs=15)
    terms = plan.loss_cost_per_day + plan.voltage_cost_per_day + plan.detour_cost_per_day
    assert terms == pytest.approx(plan.siting_cost_per_day, rel=1e-5)
    assert plan.grid.base_loss_kwh == pytest.approx(24 * 202.677, rel=1e-5)


@pytest.mark.parametrize("most_listed", [0, 100])
@pytest.mark.parametrize("limit", ["voltage", "import", "rating"])
def test_a_limit_that_binds_is_filled_and_the_rest_goes_off_the_feeder(limit, most_listed, monkeypatch):
    monkeypatch.setattr(planning, "MOST_LISTED", most_listed)
    free = {"planner.costs.voltage_per_pu_hour": 0, "planner.costs.loss_per_kwh": 0, "planner.costs.station": 0}
    changes = {**GRID, **free, "grid.buses": {"B": 18}, "grid.v_min_pu": 0.9 if limit == "voltage" else 0.5}
    scenario = fork({**changes, "grid.import_max_kw": 4400 if limit == "import" else math.inf})
    if limit == "rating":
        scenario = with_feeder(scenario, rating_kva=np.where(scenario.grid.feeder.head == 17, 400, np.inf))
    plan = make_plan(scenario)
    flows = ac_flow(scenario, {18: plan.forecast["B"].energy_kwh_per_day / 24})
    used = {
        "voltage": 0.9 / flows.v_min_pu[0],
        "import": flows.import_kw[0] / 4400,
        "rating": flows.line_kva[0, 16] / 400,
    }
    assert 0.9995 < used[limit] <= 1
    notes = " ".join(plan.notes)
    assert "1 of 2 candidates" in notes
    assert "sits on a limit" in notes


def test_the_ac_check_catches_load_that_arrives_in_the_feeders_peak():
    """Cars leave while the feeder is quiet, which is when siting counts them, but charge when it is busy."""
    timing = {"demand.profile": [0] * 8 + [1] + [0] * 15, "grid.load_profile": [0.2] * 9 + [1] * 15}
    scenario = fork({**GRID, **timing, "grid.buses": {"B": 18}, "planner.costs.detour_per_km": 100})
    plan = make_plan(scenario)
    assert plan.iterations > 1
    assert 0.9 <= plan.grid.v_min_pu < 0.902


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, r"voltage at bus \d+ goes below grid.v_min_pu \(0.9\)"),
        ({"grid.v_min_pu": 0.5, "grid.import_max_kw": 4000}, r"grid.import_max_kw \(4,000\)"),
        ({"grid.v_min_pu": 0.5, "grid.import_max_kvar": 2450}, "grid.import_max_kvar"),
        ({"grid.v_min_pu": 0.95}, "even without any station, the voltage at bus 18"),
        ({"grid.import_max_kw": 1000}, "even without any station, the substation"),
        ({"grid.load_profile": 9}, "even without any station, the feeder cannot carry"),
        ({"demand.peak_per_hour": 280}, "grid.v_min_pu"),
    ],
)
def test_no_plan_names_the_grid_limit(changes, cause):
    with pytest.raises(NoPlanError, match=cause):
        make_plan(fork({**GRID, **changes}))


def test_a_mesh_or_a_held_voltage_is_refused_unless_no_candidate_is_on_it():
    scenario = fork(GRID)
    feeder = scenario.grid.feeder
    meshed = with_feeder(scenario, closed=np.arange(len(feeder.closed)) < 33)
    with pytest.raises(InputError, match="meshed: line 21-8 closes a loop"):
        make_plan(meshed)
    assert list(make_plan(replace(meshed, grid=replace(meshed.grid, buses={}))).layout) == ["B"]
    with pytest.raises(InputError, match="holds the voltage at bus 10"):
        make_plan(with_feeder(scenario, held_v_pu=np.where(feeder.buses == 10, 0.97, np.nan)))
    with pytest.raises(InputError, match="no closed line leads to the bus of B"):
        make_plan(with_feeder(scenario, closed=feeder.closed & (feeder.head != 17)))


def two_areas(changes):
    return fork({**GRID, "grid.copies": 2, "grid.buses": {"B": 118, "D": 218}, **changes})


def test_each_area_is_filled_to_its_own_limit():
    """One feeder cannot carry all the cars at bus 18, but two can."""
    free = {"planner.costs.voltage_per_pu_hour": 0, "planner.costs.loss_per_kwh": 0, "grid.v_min_pu": 0.86}
    with pytest.raises(NoPlanError, match="v_min_pu"):
        make_plan(fork({**GRID, **free, "grid.buses": {"B": 18, "D": 18}}))
    plan = make_plan(two_areas(free))
    alone = ac_flow(fork(GRID), {18: plan.forecast["B"].energy_kwh_per_day / 24})
    assert list(plan.layout) == ["B", "D"]
    assert 0.86 <= alone.v_min_pu[0] < 0.8602


def test_the_import_limit_is_that_of_each_substation():
    limited = {"planner.costs.voltage_per_pu_hour": 0, "grid.v_min_pu": 0.5, "grid.import_max_kw": 4600}
    scenario = two_areas(limited | {"planner.costs.detour_per_km": 1})
    plan = make_plan(scenario)
    drawn_kw = {scenario.grid.buses[node]: each.energy_kwh_per_day / 24 for node, each in plan.forecast.items()}
    first, second = ac_flow(scenario, drawn_kw).substation_kw[0]
    assert second < 4598 < first <= 4600


@pytest.mark.filterwarnings("ignore:::pandapower")
def test_switches_twin_transformers_and_a_rating_of_current():
    pp = pytest.importorskip("pandapower")
    net = cable_feeder(pp)
    for coupled in (0, 4):
        twin = pp.create_bus(net, net.bus.vn_kv[coupled])
        pp.create_switches(net, [coupled] * 2, [twin] * 2, "b")
    pp.create_ext_grid(net, 5, vm_pu=1.02)
    pp.create_transformer(net, 5, 1, "25 MVA 110/20 kV")
    pp.create_switch(net, 1, pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV"), "t", closed=False)
    net.line.loc[2, "max_i_ka"] = 0.06
    costs = {"planner.costs.voltage_per_pu_hour": 0, "planner.costs.station": 0, "planner.costs.detour_per_km": 1}
    plan = make_plan(fork({**GRID, **costs, "grid": {"file": net, "buses": {"B": 6}}}))
    pp.runpp(net, numba=False)
    base_kw = loss_kw(net)
    pp.create_load(net, 6, plan.forecast["B"].energy_kwh_per_day / 24_000)
    pp.runpp(net, numba=False)
    assert 99.95 < net.res_line.loading_percent[2] <= 100
    assert plan.loss_cost_per_day == pytest.approx(0.105 * 24 * (loss_kw(net) - base_kw), rel=1e-4)
    assert plan.siting_cost_per_day == pytest.approx(plan.loss_cost_per_day + plan.detour_cost_per_day, rel=1e-5)
