import pytest
from energy_helpers import by_slot, compared

from roadwatt.scenarios.load import load


def rows(sinks):
    return {name: sink.frame("summary").iloc[0] for name, sink in sinks.items()}


def test_blackout_delay_and_total_cost_on_paper(cases):
    found = rows(compared(cases / "blackout.yaml", ["backup"], **{"microgrids.battery_kwh": 500}))
    # Without a battery two cars pause for an hour and the third waits an hour. Without the outage nobody waits.
    assert {name: row.blackout_delay_min for name, row in found.items()} == pytest.approx(
        {"no-storage": 180, "backup": 0, "offline": 180}
    )
    assert found["no-storage"].total_cost == pytest.approx(0.1 * 3 * 37.8 + 5 * 180)
    assert found["backup"].total_cost == pytest.approx(0.1 * (3 * 37.8 + 85.05 * (1 / 0.95**2 - 1)))


def test_each_policy_is_bounded_on_its_own_demand(cases):
    found = rows(compared(cases / "blackout.yaml", ["backup"], **{"microgrids.battery_kwh": 500}))
    assert found["offline"].energy_cost == found["no-storage"].offline_cost == pytest.approx(0.1 * 3 * 37.8)
    assert found["backup"].offline_cost == pytest.approx(found["backup"].energy_cost)


def test_waiting_that_a_weak_connection_causes_is_not_laid_to_the_blackout(cases):
    late = [{"station": "B", "start_min": 460, "minutes": 20}]
    row = rows(compared(cases / "blackout.yaml", ["backup"], outages=late, **{"microgrids.grid_kw": 60}))["backup"]
    assert row.paused_total_min > 30
    assert row.blackout_delay_min == 0


def test_policies_share_their_draws_and_their_length():
    long_blackout = [{"station": "all", "start_min": 480, "minutes": 600}]
    sinks = compared(load("storm", {"time.days": None, "time.hours": 10, "outages": long_blackout}), ["backup"])
    assert len({row.slots for row in rows(sinks).values()}) == 1
    for column in ("price", "renewable_kwh", "connected"):
        assert all((by_slot(sink, column) == by_slot(sinks["offline"], column)).all() for sink in sinks.values())
    assert (by_slot(sinks["offline"], "demand_kwh") == by_slot(sinks["no-storage"], "demand_kwh")).all()
    with_battery, without = (sinks[name].frame("trips").sort_values("trip") for name in ("backup", "no-storage"))
    assert with_battery.depart_min.tolist() == without.depart_min.tolist()
    assert with_battery.arrive_min.max() < without.arrive_min.max()
