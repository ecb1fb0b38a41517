"""A policy that is named in the call gets the scenario's parameters, or a warning says that nobody does."""

from pathlib import Path

import pytest

import roadwatt

SITE = {
    "time": {"days": 2, "slot_min": 60},
    "microgrids": {"count": 1, "battery_kwh": 100, "load_kw": 10},
    "market": {"price": [0.1, 0.4]},
}
CODE = """
import roadwatt
class Cheap(roadwatt.Policy):
    def __init__(self, below=0.0):
        self.below = below
    def decide(self, slot):
        return slot.balance(50.0 if slot.price < self.below else -slot.deficit_kwh)
"""


@pytest.fixture
def cheap(tmp_path):
    Path(tmp_path, "cheap.py").write_text(CODE, encoding="utf-8")
    return f"{tmp_path / 'cheap.py'}:Cheap"


@pytest.mark.parametrize("own", [{}, {"name": "adaptive", "reserve": 0.5}])
def test_every_job_hands_the_parameter_on(cheap, own):
    site, quietly = SITE | {"policy": own | {"below": 0.2}}, {"report": False, "workers": 1}
    cost, without = (
        roadwatt.run(SITE, policy={"name": cheap, "below": below}, **quietly).summary.energy_cost[0]
        for below in (0.2, 0)
    )
    assert cost < 0.7 * without
    assert roadwatt.run(site, policy=cheap, **quietly).summary.energy_cost[0] == cost
    swept = roadwatt.sweep(site, {"policy.below": [0, 0.2]}, policies=[cheap], **quietly)
    assert swept.summary.energy_cost.tolist() == [without, cost]
    compared = roadwatt.compare(site, policies=[cheap, "adaptive"], **quietly)
    assert compared.summary.set_index("policy").energy_cost["Cheap"] == cost


def test_a_parameter_that_no_policy_takes_is_named(cheap):
    results = roadwatt.run(SITE | {"policy": {"belwo": 0.2}}, policy=cheap, report=False)
    assert "policy.belwo: this has no effect on Cheap." in results.info["warnings"]
