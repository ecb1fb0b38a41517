"""The pages say what the tables hold, and leave out what does not apply."""

import shutil

import pytest
from report_helpers import chain, findings, numbers, page, table

import roadwatt


def figures(results):
    return {file.stem for file in (results.path / "figures").iterdir()}


def test_a_case_worked_on_paper(cases):
    results = roadwatt.run(cases / "corridor.yaml")
    html = page(results)
    # Eight stops; waits of 15 and 30 minutes at B, and of 15, 20 and 20 at C.
    assert "8 charging stops on 4 trips, at 2 stations with 2 units. They wait 12.5 min on average" in findings(html)
    waits = {row["Station"]: numbers(row["Mean wait (min)"])[0] for row in table(html, "Each station")}
    assert waits == {"B": round(45 / 4), "C": round(55 / 4)}
    assert figures(results) == {"road_map", "station_waits", "station_use", "waits_by_hour", "busiest_station", "costs"}
    assert "Feeder" not in html


def test_the_page_is_rebuilt_from_the_folder_alone(cases, cli, tmp_path):
    scenario = shutil.copy(cases / "everything.yaml", tmp_path / "s.yaml")
    results = roadwatt.run(scenario, 2, workers=1, out="first")
    scenario.unlink()
    shutil.copytree("first", "second", ignore=shutil.ignore_patterns("report.html", "figures"))
    assert cli("report", "second")[0] == 0
    assert page(roadwatt.open_results("second")) == page(results)
    assert {"voltages", "line_losses", "energy_flows"} < figures(results)


def test_a_summary_alone_gives_a_page_that_says_what_it_lacks(cases):
    results = roadwatt.run(cases / "everything.yaml", keep="summary")
    assert "Only some tables were kept" in page(results)
    assert figures(results) == {"road_map", "station_waits", "station_use", "costs"}


def test_a_plan_names_the_pairs_that_it_cannot_serve():
    roads = {"edges": [["A", "B", 100], ["B", "Far", 900]]}
    roadwatt.plan({"roads": roads, "demand": {"flows": [["A", "B", 5], ["A", "Far", 2]]}}, out="plan")
    html = page(roadwatt.open_results("plan"))
    assert 48 in numbers(findings(html))
    assert ">Far<" in html


def test_a_run_sets_the_plan_beside_the_outcome_and_the_quickest_way():
    results = roadwatt.run(chain(["A", "B"], stations=None), keep="summary")
    rows = {row["For a day"]: row for row in table(page(results), "Predicted beside simulated")}
    assert numbers(rows["Charging stops"]["Predicted"]) == [24 * (4 + 5)]
    assert numbers(rows["Charging stops"]["Simulated"]) == [6 * results.summary.sessions[0]]
    assert "quickest way" in findings(page(results))


def test_a_comparison_ranks_the_paper_case_and_calls_the_claim_a_claim(cases):
    html = page(roadwatt.compare(cases / "two-sites.yaml", policies=["single-online", "multi-online"]))
    rows = table(html, "The cheapest first")
    costs = [(row["Policy"], numbers(row["Cost (money units)"])[0]) for row in rows]
    assert costs == [("multi-online", 2043), ("single-online", 2073), ("no-storage", 3110), ("offline", 1174)]
    assert numbers(rows[0]["Ratio to the optimum"]) == [round(2043 / 1173.75, 2)]
    assert numbers(rows[0]["Possible saving captured (%)"]) == [round(100 * (3110 - 2043) / (3110 - 1173.75), 1)]
    assert "not a guarantee" in findings(html)


def test_no_ratio_is_given_to_an_optimum_that_earns_money():
    keys = {"time": {"hours": 2}, "microgrids": {"count": 1, "renewable_kw": 9}, "market": {"price": 0.2}}
    html = page(roadwatt.compare(keys, policies=["backup"]))
    assert "Ratio to the optimum" not in table(html, "The cheapest first")[0]
    assert "no ratio to it is given" in html


@pytest.mark.parametrize("more", [{}, {"demand.peak_per_hour": [9, 18]}])
@pytest.mark.slow
def test_a_sweep_shows_points_without_a_plan_with_their_reason(more):
    results = roadwatt.sweep(chain(["A", "B"], stations=None), {"planner.max_units": [1, 50], **more}, job="plan")
    reasons = table(page(results), "The limit that binds")
    assert {row["planner.max_units"] for row in reasons} == {"1"}
    assert all("max_units cannot keep the wait" in row["Reason"] for row in reasons)
    assert figures(results)
