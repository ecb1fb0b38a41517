"""The power flow of each slot, against pandapower's own copy of the 33-bus feeder."""

import numpy as np
import pytest
from engine_helpers import simulated

SCENARIO = {
    "time": {"hours": 4, "slot_min": 30},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 150], ["C", "D", 120]]},
    "demand": {"flows": [["A", "D", 8], ["D", "A", 5]]},
    "stations": {"B": 5, "C": 5},
    "grid": {
        "case": "ieee33",
        "buses": {"B": 18, "C": 25},
        "load_profile": {"values": [0.6, 1, 0.8, 0.7], "step_min": 60},
    },
    "outages": [{"line": [6, 7], "start_min": 120, "minutes": 60}],
}


def test_every_slot_agrees_with_pandapower():
    pp = pytest.importorskip("pandapower")
    from pandapower.networks import case33bw

    run, net = simulated(SCENARIO), case33bw()
    stations = {name: pp.create_load(net, bus - 1, 0) for name, bus in SCENARIO["grid"]["buses"].items()}
    line = net.line.index[(net.line.from_bus == 5) & (net.line.to_bus == 6)]
    for slot in run.grid.itertuples():
        net.load.loc[:31, "scaling"] = [0.6, 1, 0.8, 0.7][slot.slot // 2 % 4]
        for station in run.stations.query(f"slot == {slot.slot}").itertuples():
            net.load.loc[stations[station.station], "p_mw"] = station.charged_kwh * 2 / 1000
        net.line.loc[line, "in_service"] = slot.slot not in (4, 5)
        pp.runpp(net, numba=False, tolerance_mva=1e-10)
        v_pu = net.res_bus.vm_pu
        assert run.buses.query(f"slot == {slot.slot}").v_pu.tolist() == pytest.approx(v_pu.fillna(0).tolist(), abs=1e-6)
        losses_kw = (net.res_line.pl_mw[:32].fillna(0) * 1000).tolist()
        assert run.lines.query(f"slot == {slot.slot}").loss_kw.tolist() == pytest.approx(losses_kw, rel=1e-4, abs=1e-6)
        assert slot.loss_kw == pytest.approx(sum(losses_kw), rel=1e-4)
        assert (slot.v_min_pu, slot.v_deviation_pu) == pytest.approx((v_pu.min(), (v_pu - 1).abs().sum()), abs=1e-6)
        assert slot.import_kw == pytest.approx(net.res_ext_grid.p_mw.sum() * 1000, rel=1e-5)
    behind = run.stations.query("station == 'B'").charged_kwh.tolist()
    assert behind[3] > 0
    assert behind[4:6] == [0, 0]


@pytest.mark.parametrize("scale", [1, 75])
def test_the_published_figures_of_the_33_bus_feeder(scale):
    run = simulated({"time": {"hours": 1}, "grid": {"case": "ieee33", "scale": scale}})
    assert run.grid.loss_kw[0] == pytest.approx(202.677 * scale, rel=1e-5)
    assert run.buses.sort_values("v_pu").iloc[0][["bus", "v_pu"]].tolist() == [18, pytest.approx(0.913090, abs=1e-6)]
    assert run.summary.loss_kwh == pytest.approx(202.677 * scale, rel=1e-5)


def test_a_slot_that_does_not_converge_is_counted_and_spoils_no_other():
    grid = {"case": "ieee33", "load_profile": {"values": [1, 30, 1], "step_min": 20}}
    run = simulated({"time": {"hours": 1}, "grid": grid})
    assert run.grid.converged.tolist() == [True, False, True]
    assert np.isnan(run.grid.loss_kw[1])
    assert run.summary.slots_not_converged == 1
    assert run.summary.loss_kwh == pytest.approx(202.677 * 2 / 3, rel=1e-5)


def test_a_feeder_that_never_converges_has_no_losses_to_tell():
    run = simulated({"time": {"hours": 1}, "grid": {"case": "ieee33", "load_profile": 30}})
    assert np.isnan([run.summary.loss_kwh, run.summary.v_min_pu]).all()
    assert (run.summary.slots_not_converged, run.summary.under_voltage_share) == (3, 1)


LATE_CAR = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
    "time": {"start": "2024-06-03 17:00", "hours": 2},
    "demand": {"trips": [["A", "C", 100]]},
    "stations": {"B": 1},
    "grid": {"case": "ieee33", "buses": {"B": 2}, "v_min_pu": 0.93, "load_profile": [0.5] * 17 + [1, 1] + [0.5] * 5},
}


def test_shares_and_losses_cover_the_horizon_only():
    run = simulated(LATE_CAR)
    assert len(run.grid) > 6
    assert (run.summary.under_voltage_share, run.summary.slots_over_limits) == (1, 6)
    assert run.summary.loss_kwh == pytest.approx(2 * 202.677, rel=1e-5)
    # The car charges after the horizon, and still pays for the losses that it adds.
    assert 0 < run.summary.added_loss_kwh == pytest.approx((run.grid.loss_kw - run.grid.base_loss_kw).sum() / 3)


def test_a_slot_that_the_horizon_cuts_counts_in_part():
    run = simulated({"time": {"hours": 0.5}, "grid": "ieee33"})
    assert run.summary.loss_kwh == pytest.approx(202.677 / 2, rel=1e-5)


def test_a_limit_that_the_last_car_breaks_after_the_horizon_is_counted_apart():
    run = simulated(LATE_CAR, {"grid.buses.B": 18, "grid.load_profile": 1, "grid.v_min_pu": 0.913})
    assert run.summary.slots_over_limits == 0
    assert run.summary.late_slots_over_limits == (run.stations.charged_kwh > 1).sum() > 0


def test_an_outage_in_one_area_leaves_the_other_alone():
    areas = {"grid.copies": 2, "grid.buses": {"B": 118, "C": 225}, "outages.0.line": [101, 102]}
    run = simulated(SCENARIO, areas)
    during = run.buses.query("slot == 4").set_index("bus")
    assert during.live.tolist() == [True] + [False] * 32 + [True] * 33
    assert during.load_kw[225] > 0.8 * 420
    charged = run.stations.query("slot == 4").set_index("station").charged_kwh
    assert charged["B"] == 0 < charged["C"]


def test_network_cost_is_the_six_terms_for_a_day():
    run = simulated(SCENARIO)
    bare = simulated(
        {key: SCENARIO[key] for key in ("grid", "outages")} | {"time": {"hours": len(run.grid) / 2, "slot_min": 30}},
        {"grid.buses": None, "grid.load_profile.values": [0.6, 1, 0.8, 0.7] * 8},
    )
    added = run.grid[["loss_kw", "v_deviation_pu"]].sum() - bare.grid[["loss_kw", "v_deviation_pu"]].sum()
    running = (
        5 * (run.sessions.wait_min + run.sessions.paused_min).sum()
        + (0.105 * added.loss_kw + 1050 * added.v_deviation_pu) / 2
    )
    assert run.summary.network_cost == pytest.approx((2 * 163_000 + 10 * 23_500) / 3650 + 6 * running)
