import copy

import numpy as np
import pytest
from energy_helpers import FLOWS, audit, by_slot, compared, least_slot_cost, random_cases, run, sizes_of
from hypothesis import given, settings
from hypothesis import strategies as st

from roadwatt.policies.base import Policy
from roadwatt.policies.registry import BUILT_IN


class Erratic(Policy):
    def __init__(self, seed, **options):
        self.random, self.options = np.random.default_rng(seed), options

    def decide(self, slot):
        wishes = self.random.choice([-np.inf, -9, -2, 0, 3, 11, np.inf], len(slot.level_kwh))
        return slot.balance(wishes, **self.options)


@given(random_cases(), st.integers(0, 99))
def test_every_policy_keeps_the_rules_and_none_beats_the_optimum(case, seed):
    sinks = compared(case, [*BUILT_IN, Erratic(seed), Erratic(seed, share=False, sell=False)])
    assert len(sinks) == len(BUILT_IN) + 3
    for name, sink in sinks.items():
        audit(case, sink, batteries=name != "no-storage")
        summary = sink.frame("summary").iloc[0]
        assert summary.energy_cost >= summary.offline_cost - 1e-3, name


@given(random_cases(), st.integers(0, 99))
def test_balance_routes_at_least_cost(case, seed):
    sink = run(case, Erratic(seed))
    for slot, costs in enumerate(by_slot(sink, "cost")):
        assert costs.sum() == pytest.approx(least_slot_cost(case, sink, slot), abs=1e-5)


@given(random_cases(), st.integers(0, 99), st.booleans())
def test_nothing_goes_unserved_while_energy_is_in_reach(case, seed, share):
    sink, size = run(case, Erratic(seed, share=share)), sizes_of(case)
    flow = {name: by_slot(sink, f"{name}_kwh") for name in FLOWS}
    battery = np.minimum(by_slot(sink, "level_kwh"), size["discharge_kw"] - flow["discharge"])
    grid = np.where(by_slot(sink, "connected"), size["grid_kw"] - flow["bought"], 0)
    spare = battery + grid + flow["curtailed"] + flow["sold"] + flow["charge"] > 1e-6
    anyone_can_send = (spare & (flow["sent"] < size["link_kw"] - 1e-6)).any(axis=1, keepdims=True)
    in_reach = spare | (anyone_can_send & (flow["received"] < size["link_kw"] - 1e-6))
    assert not (in_reach & (flow["unserved"] > 1e-6)).any()


def with_other_future(case, first):
    """Other prices, loads and outages from slot `first` on."""
    other = copy.deepcopy(case)
    sites = other["microgrids"]["sites"]
    for series in (
        other["market"]["price"],
        *(site[key] for site in sites.values() for key in ("load_kw", "renewable_kw")),
    ):
        series["values"][first:] = [abs(37 - 2 * value) for value in series["values"][first:]]
    other["outages"].append({"station": "all", "start_min": 60 * first + 60, "minutes": 120})
    return other


@pytest.mark.parametrize(
    "policy",
    [
        {"name": "multi-online", "rho": 0.3, "k": 0.8},
        {"name": "single-online", "rho": 0.3},
        *(name for name in BUILT_IN if not name.endswith("online")),
    ],
    ids=str,
)
@settings(max_examples=settings().max_examples // 5)
@given(case=random_cases(max_slots=40), share=st.floats(0.3, 0.9))
def test_the_future_never_changes_a_past_decision(policy, case, share):
    first = int(share * case["time"]["hours"])
    one, other = (run(version, policy).frame("energy") for version in (case, with_other_future(case, first)))
    assert one[one.slot < first].equals(other[other.slot < first])
    assert not one.equals(other)
