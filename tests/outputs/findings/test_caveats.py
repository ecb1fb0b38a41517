"""No headline hides what matters: each such fact stands beside the figure that it qualifies, in every output."""

import json
import re

import pytest
from energy_helpers import FAR_LINK
from report_helpers import finding, headline, numbers, page, printed_findings, table

import roadwatt

TWO_PAIRS = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["C", "D", 240]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.1},
    "demand": {"flows": [["A", "C", 12], ["A", "D", 12]]},
    "planner": {"candidates": ["B", "C"]},
}
ONE_STATION = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 200]]},
    "demand": {"flows": [["A", "C", 12]]},
    "vehicles": {"range_km": 350, "soc_origin": 0.8, "soc_destination": 0.1},
    "stations": {"B": 5},
}
THIN_CONNECTION = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]]},
    "demand": {"trips": [["A", "C", 0]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
    "charging": {"model": "power", "kw": 150},
    "stations": {"B": 1},
    "microgrids": {"grid_kw": 7},
    "market": {"price": 0.1},
}


@pytest.fixture(autouse=True)
def _pages_without_pictures(monkeypatch):
    """Drawing takes nearly all of a report's time, and these tests read its words."""
    monkeypatch.setattr("roadwatt.outputs.report.build._pictures", lambda *_: ())


def said(results, topic):
    """A finding, after checking that the terminal and the report word it alike."""
    text = finding(page(results), topic)
    assert printed_findings(results)[topic] == text
    return text


def test_a_plan_sweep_says_that_its_cheaper_point_leaves_out_half_the_trips():
    results = roadwatt.sweep(TWO_PAIRS, {"vehicles.range_km": [250, 300]}, job="plan", workers=1)
    text = said(results, "Results")
    assert f"With vehicles.range_km = 250, it leaves out {24 * 12} unserved trips a day" in text
    assert "serves less demand" in text
    rows = table(page(results), "Values")
    assert [row["Unserved trips a day"] for row in rows] == ["288", "0"]
    assert float(rows[0]["Planned cost (money units a day)"]) < float(rows[1]["Planned cost (money units a day)"])
    rings = [line for line in roadwatt.figures.sweep(results).axes[0].lines if line.get_label() == "Caveat"]
    assert list(rings[0].get_xdata()) == [250]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_heat_map_marks_the_points_with_unserved_trips():
    vary = {"vehicles.range_km": [150, 250, 350], "stations.B": [5, 6]}
    results = roadwatt.sweep(ONE_STATION, vary, set={"time.hours": 2}, workers=1, report=False)
    (stars,) = roadwatt.figures.sweep(results, "network_cost").axes[0].lines
    assert stars.get_xydata().round().tolist() == [[0, 0], [0, 1]]


def test_a_run_sweep_shows_no_wait_where_no_trip_can_be_made_and_no_cost_below_0(cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(ONE_STATION))
    _, printed = cli(
        "sweep", "a.json", "--vary", "vehicles.range_km=150,250,350", "-n", 3, "--workers", 1, "--out", "a"
    )
    results = roadwatt.open_results("a")
    stranded, *served = table(page(results), "Means over the replications")
    trips = results.summary.query("`vehicles.range_km` == 150").trips.mean()
    assert (stranded["Mean wait (min)"], numbers(stranded["Unserved trips"])[0]) == ("-", round(trips))
    assert all(numbers(row["Network cost (money units a day)"])[1] == 0 for row in served)
    assert "serves less demand" in said(results, "Results")
    assert "Unserved trips" in printed
    assert "(-" not in printed.partition("Variant")[0]  # Differences may be negative.
    assert results.intervals().query("measure == 'network_cost'").low.min() == 0


def test_a_sweep_of_the_demand_itself_says_that_the_cheapest_point_has_fewer_trips():
    results = roadwatt.sweep(ONE_STATION, {"demand.peak_per_hour": [3, 12]}, workers=1)
    few, many = results.summary.trips
    assert f"serves less demand: {few} trips against {many}" in said(results, "Results")


def test_a_pause_stands_beside_a_wait_of_0():
    # 35 kWh take 300 minutes at 7 kW, and would take 14 at 150 kW.
    results = roadwatt.run(THIN_CONNECTION)
    assert re.search(r"Nobody waits.* 286 min .* paused", said(results, "Waits"))
    assert re.match(r"0 min .* 286 min .* paused", headline(page(results), "mean wait"))
    assert table(page(results), "Each station")[0]["Paused or slowed (min)"] == "286"


def test_a_sweep_shows_pauses_beside_the_wait():
    results = roadwatt.sweep(THIN_CONNECTION, {"microgrids.grid_kw": [7, 150]}, workers=1)
    assert re.search(r"grid_kw = 7, it leaves out 286 min", said(results, "Results"))
    assert [row["Paused or slowed (min)"] for row in table(page(results), "Values")] == ["286", "0"]


def test_unserved_trips_stand_beside_every_cost_of_a_run_a_plan_and_a_comparison():
    short_range = {"vehicles.range_km": 250, "time.hours": 6}
    run = roadwatt.run(TWO_PAIRS, set=short_range)
    unserved = f"{run.summary.trips_unservable[0]} unserved trips"
    assert all(unserved in text for text in (said(run, "Cost"), said(run, "Waits")))
    assert unserved in headline(page(run), "a day in capital and drivers&#39; time")
    roadwatt.plan(TWO_PAIRS, set=short_range, out="plan")
    assert "288 unserved trips a day" in said(roadwatt.open_results("plan"), "Cost")
    energy = {"microgrids.battery_kwh": 10, "market.price": 0.1}
    compared = roadwatt.compare(TWO_PAIRS, set=short_range | energy, policies=["backup"])
    assert unserved in said(compared, "Ranking")


def test_energy_that_came_over_a_link_stands_beside_the_outage_that_it_hid():
    # For 4 hours, 12 cars an hour take 35 kWh each.
    for results in (roadwatt.run(FAR_LINK), roadwatt.compare(FAR_LINK, policies=["no-storage"])):
        assert re.search(r"no driver\. This rests on 1,680 kWh that came over links", said(results, "Outages"))


def test_outages_that_the_slot_lengthens_say_by_how_much():
    keys = {
        "time": {"hours": 4, "slot_min": 60},
        "microgrids": {"count": 1, "load_kw": 100},
        "market": {"price": 0.1},
        "outages": [{"station": "all", "start_min": 70, "minutes": 3}],
        "policy": "no-storage",
    }
    assert re.search(r"for 1 hour\b.* 20 times as long as stated", said(roadwatt.run(keys), "Outages"))


def test_a_prediction_for_other_inputs_says_which():
    plan = roadwatt.plan(TWO_PAIRS)
    results = roadwatt.run(TWO_PAIRS, set={"stations": plan, "demand.peak_per_hour": 72, "time.hours": 4})
    assert re.search(r"predicted .* made for other inputs: .*demand\.peak_per_hour", said(results, "Cost"))


@pytest.mark.parametrize(("loads", "text"), [([1, 9], "leaves out 1 time slot in"), ([9, 9], "not known")])
def test_slots_without_a_power_flow_stand_beside_the_losses(loads, text):
    keys = {"time": {"hours": 2, "slot_min": 60}, "grid": {"case": "ieee33"}}
    results = roadwatt.run(keys, set={"grid.load_profile": {"values": loads, "step_min": 60}})
    assert text in said(results, "Feeder")
