"""Units add no power, so a plan neither buys them behind a full connection nor blames their number."""

import pytest

import roadwatt

SIDE = {
    "roads": {"edges": [["A", "B", 80], ["B", "C", 70], ["C", "E", 100], ["A", "D", 95]]},
    "demand": {"flows": [["A", "E", 4]]},
    "visits": {"D": {"per_hour": 3, "energy_kwh": 30}},
    "charging": {"model": "power"},
}


@pytest.mark.parametrize("routing", ["planned", "choice"])
def test_no_unit_is_added_where_site_kw_binds(routing):
    """D's visitors need 90 kW of its 100, which one unit can draw."""
    plan = roadwatt.plan(SIDE | {"routing": routing, "planner": {"existing": {"D": {"units": 2, "site_kw": 100}}}})
    assert plan.layout["D"] == 2
    assert any(note.startswith("site_kw (100 kW) binds at D") for note in plan.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"planner.existing.D": {"units": 2, "site_kw": 80}}, r"at D, where site_kw \(80 kW\) binds"),
        ({"planner.existing.D": {"units": 2, "site_kw": 80}, "routing": "choice"}, "at D.* its site_kw of 80 kW"),
        (
            {"planner": {"max_units": 2, "existing": {"D": 2}}, "visits.D.per_hour": 9},
            "at D, where planner.max_units binds",
        ),
        (
            {"visits": None, "planner": {"candidates": ["B", "C"], "existing": {"B": {"units": 2, "site_kw": 20}}}},
            r"site_kw \(20 kW\) cannot keep the wait .* at B",
        ),
    ],
)
@pytest.mark.slow
def test_without_a_plan_the_limit_that_binds_is_named(changes, words):
    with pytest.raises(roadwatt.NoPlanError, match=words):
        roadwatt.plan(SIDE, set=changes)
