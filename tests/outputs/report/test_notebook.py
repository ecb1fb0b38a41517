"""What a notebook shows."""

from pathlib import Path

from report_helpers import AWKWARD_NAMES, chain, plain

import roadwatt

SCRIPT = AWKWARD_NAMES[0]


def test_results_show_their_findings_and_stations(cases):
    shown = plain(roadwatt.run(cases / "corridor.yaml", report=False)._repr_html_())
    assert "8 charging stops on 4 trips, at 2 stations with 2 units. They wait 12.5 min on average" in shown
    assert "station_summary" in shown


def test_a_plan_shows_its_size_and_cost_and_names_stay_text():
    keys = chain(["A", SCRIPT], stations=None, name=SCRIPT, currency="<b>")
    plan = roadwatt.plan(keys)
    assert f"1 station and {plan.units} units" in plain(plan._repr_html_())
    assert f"cost {plan.total_cost_per_day:.0f} money units a day" in plain(plan._repr_html_())
    for html in (plan._repr_html_(), roadwatt.run(keys, report=False)._repr_html_()):
        assert ("<script" in html, "<b>" in html, SCRIPT in plain(html)) == (False, False, True)


def test_a_folder_of_format_1_is_shown_too():
    results = roadwatt.open_results(Path(__file__).parents[2] / "api" / "format_1" / "results")
    assert "The plan supposes steering" in plain(results._repr_html_())
