"""A measure is defined once, and its interval stays within its range."""

import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_helpers import chain, findings, page, printed_findings, table
from scipy import stats

import roadwatt
from roadwatt.outputs.analysis import catalogue
from roadwatt.outputs.analysis.catalogue import MEASURES, measures_in
from roadwatt.outputs.analysis.measures import Caveat, Measure
from roadwatt.outputs.store.tables import TABLES


@given(st.lists(st.floats(0, 1), min_size=2, max_size=6), st.sampled_from(list(MEASURES.values())))
def test_an_interval_is_students_cut_to_the_measures_range(values, measure):
    found = measure.of(pd.DataFrame({measure.column: values}))
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    floor = -float("inf") if measure.within == "any" else 0
    assert found.low == pytest.approx(max(sum(values) / len(values) - half, floor), abs=1e-6)
    assert found.low <= found.mean <= found.high <= (1 if measure.within in ("fraction", "share") else float("inf"))


def test_a_cost_may_be_negative_only_where_it_can_be():
    rows = pd.DataFrame({"energy_cost": [1.0, 9.0], "network_cost": [-1.0, 9.0]})
    assert MEASURES["energy_cost"].of(rows).low == 0
    assert MEASURES["energy_cost"].of(rows.assign(sold_kwh=5.0)).low == pytest.approx(5 - 12.7062 * 4)
    assert MEASURES["network_cost"].of(rows).low == pytest.approx(4 - 12.7062 * 5)


@pytest.mark.parametrize(
    ("column", "value", "text", "heading"),
    [
        ("sessions", 1, "1 charging stop", "Charging stops"),
        ("network_cost", 1234.5, "1,234 EUR a day", "Network cost (EUR a day)"),
        ("unserved_trips_per_day", 2, "2 unserved trips a day", "Unserved trips a day"),
        ("held_up_share", 0.5, "50%", "Stops held up by a blackout (%)"),
        ("wait_mean_min", 0.5, "30 s", "Mean wait (min)"),
    ],
)
def test_a_value_in_words(column, value, text, heading):
    measure = measures_in("EUR")[column]
    assert (measure.say(value), measure.heading) == (text, heading)


def test_every_number_in_a_summary_has_an_entry_and_every_caveat_a_figure():
    bookkeeping = {"slots", "iterations", "siting_cost_per_day", "simultaneous_slots", "checks"}
    bookkeeping |= {name for name in TABLES["summary"].columns if re.search("rank|^(square_)?error|^stay|^long_", name)}
    stored = {name for name, (kind, _) in TABLES["summary"].columns.items() if kind in ("int", "float")}
    assert stored - bookkeeping - set(MEASURES) == set()
    assert {name for own in MEASURES.values() if own.caveat for name in own.caveat.qualifies} <= set(MEASURES)


def test_one_entry_shows_a_new_measure_in_terminal_report_and_sweep(monkeypatch):
    entry = Measure("slots", "Steps taken", noun="step", caveat=Caveat(("network_cost",), "{}", "took"))
    monkeypatch.setitem(MEASURES, "slots", entry)
    measures_in.cache_clear()
    try:
        run = roadwatt.run(chain(["A"]))
        sweep = roadwatt.sweep(chain(["A"]), {"time.slot_min": [10, 20]}, workers=1)
        printed = printed_findings(run)
    finally:
        catalogue.measures_in.cache_clear()
    steps = f"{run.summary.slots[0]} steps"
    assert printed["Also"] == f"Steps taken: {steps}."
    assert re.search(f"network costs .* This took {steps}", findings(page(run)))
    assert [int(row["Steps taken"]) for row in table(page(sweep), "Values")] == list(sweep.summary.slots)
