"""A page calls no policy the cheapest by chance, and its figures agree with each other."""

import pandas as pd
import pytest

import roadwatt
from roadwatt.outputs.analysis.catalogue import measure_of
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.ranking import ranked, rivals
from roadwatt.outputs.jobs import findings_of, tables_of


def test_rivals_are_those_whose_paired_difference_may_be_zero():
    """B costs 1, 1 and 4 more: 2 +- 4.3. C costs 9, 10 and 11 more: 10 +- 2.5, though the runs differ by 100."""
    costs = {"A": [100, 200, 300], "B": [101, 201, 304], "C": [109, 210, 311], "offline": [0, 0, 0]}
    rows = pd.DataFrame(costs).melt(var_name="policy", value_name="total_cost", ignore_index=False)
    assert rivals(ranked(rows)) == ["B"]


def test_a_storm_names_no_winner_and_shows_each_policys_own_optimum():
    data = JobData(roadwatt.compare("storm", 2, policies=["backup", "adaptive"], workers=1, report=False))
    assert findings_of(data)[0].text.startswith("No policy is the cheapest beyond chance")
    (table,) = tables_of(data)
    assert any(header.startswith("Least possible bill") for header in table.headers)
    assert "own least possible bill" in table.note


def test_a_share_of_stops_that_was_never_seen_is_bounded_by_the_stops():
    rows = pd.DataFrame({"held_up_share": [0.0] * 3, "sessions": [290] * 3})
    assert measure_of("held_up_share").of(rows).high == pytest.approx(3 / 870, rel=0.01)
