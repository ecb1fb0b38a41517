import dataclasses
import subprocess
import sys
import threading
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from energy_helpers import by_slot, case, cost, run

from roadwatt.models.errors import InputError, PolicyError
from roadwatt.models.scenario import PolicyChoice
from roadwatt.policies.base import Policy
from roadwatt.policies.builtin.adaptive import Adaptive
from roadwatt.policies.registry import BUILT_IN, choose, fingerprint, label, lineup, resolve

SETTINGS = case([10, 30, 30], {"A": {"battery_kwh": 20, "load_kw": 5}, "B": {}})
CHEAP_COST = 10 * (5 + 10)  # Fills the battery at 10, and meets both dear slots from it.
CHEAP = """\
from roadwatt import Policy

class Cheap(Policy):
    def decide(self, slot):
        return slot.balance(50.0 if slot.price < 20 else -slot.deficit_kwh)
"""


@pytest.fixture
def written(tmp_path):
    def write(text, name="my.py"):
        (tmp_path / name).write_text(text)
        return f"{tmp_path / name}:Cheap"

    return write


def test_a_policy_comes_from_a_file_a_class_or_an_object(written):
    @dataclasses.dataclass(frozen=True)
    class Below(Policy):
        price: float = 20

        def decide(self, slot):
            return slot.balance(50.0 if slot.price < self.price else -slot.deficit_kwh)

    policies = (written(CHEAP), Below, Below(25))
    assert [cost(SETTINGS, policy) for policy in policies] == [CHEAP_COST] * 3
    assert list(map(label, policies)) == ["Cheap", "Below", "Below"]
    assert fingerprint(Below) == fingerprint(Below(20)) != fingerprint(Below(25))


def test_a_policy_comes_from_an_entry_point(tmp_path, written, monkeypatch):
    written(CHEAP, "thrifty_plugin.py")
    (info := tmp_path / "thrifty-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: thrifty\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[roadwatt.policies]\nthrifty = thrifty_plugin:Cheap\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert cost(SETTINGS | {"policy": "thrifty"}, None) == CHEAP_COST
    with pytest.raises(InputError, match="Did you mean 'thrifty'"):
        resolve("thrifti")


def test_a_file_and_its_neighbour_travel_to_a_process_that_has_neither(tmp_path, written):
    written("def limit():\n    return 20\n", "my_limits.py")
    name = written("import my_limits\n" + CHEAP.replace("< 20", "< my_limits.limit()"))
    policy = resolve(name)
    written("def limit():\n    return 2000\n", "my_limits.py")
    assert fingerprint(name) != fingerprint(policy)
    for file in tmp_path.glob("*.py"):
        file.unlink()
    code = (
        "import pickle, sys; from types import SimpleNamespace; from roadwatt.policies.registry import fresh;"
        "print(fresh(pickle.load(sys.stdin.buffer)).decide(SimpleNamespace(price=30, deficit_kwh=5, balance=str)))"
    )
    done = subprocess.run([sys.executable, "-c", code], input=cloudpickle.dumps(policy), capture_output=True)
    assert done.stdout.strip() == b"-5", done.stderr


def test_no_memory_survives_into_the_next_replication(written):
    text = CHEAP.replace("    def decide(self, slot):\n", "    seen = []\n    def decide(self, slot):\n{}")
    policy = resolve(written(text.format("        self.seen.append(0)\n        assert len(self.seen) <= 3\n")))
    assert [cost(SETTINGS, policy) for _ in range(2)] == [CHEAP_COST] * 2


def test_a_fingerprint_follows_the_code_and_nothing_else(written):
    before = [fingerprint(name) for name in (*BUILT_IN, written(CHEAP))]
    lineup([*BUILT_IN], PolicyChoice())
    assert [fingerprint(name) for name in (*BUILT_IN, written(CHEAP))] == before
    assert fingerprint(written(CHEAP.replace("20", "21"))) not in before


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 / (slot.index - 1) and slot.balance(0)", r"slot 1: ZeroDivisionError: .*my.py, line 5"),
        ("slot.balance(float('nan'))", r"slot 0: the wish given to balance is NaN at site A .*my.py, line 5"),
        ("slot.balance([1, 2, 3])", r"slot 0: .* has shape \(3,\); .* each of the 2 sites .*my.py, line 5"),
        ("slot.balance(None)", r"slot 0: .* must be numbers, not None"),
        ("None", r"slot 0: decide must return slot.balance\(...\) or a Dispatch, not None .*my.py, line 4"),
        ("slot.level_kwh.fill(20)", r"slot 0: ValueError: .*read-only"),
        ("slot.sizes.battery_kwh.fill(99)", r"slot 0: ValueError: .*read-only"),
        ("setattr(slot, 'price', 0)", r"slot 0: FrozenInstanceError"),
        ("__import__('sys').exit(0)", r"slot 0: SystemExit"),
    ],
)
def test_a_failing_policy_is_named_with_its_slot_and_line(written, body, message):
    with pytest.raises(PolicyError, match=f"policy Cheap, {message}"):
        run(SETTINGS, written(CHEAP[: CHEAP.index("return")] + f"return {body}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def broken(:\n", r"failed to load: .*my.py, line 1"),
        ("import no_such_module\n", r"failed to load: ModuleNotFoundError.*my.py, line 1"),
        (CHEAP.replace("Cheap", "Cheep"), "has no class 'Cheap'. Did you mean 'Cheep'"),
        (CHEAP.replace("(Policy)", ""), "must be a subclass of roadwatt.Policy"),
        (CHEAP.replace("decide", "choose"), "it must define decide"),
        (CHEAP + "    def __init__(self, limit): ...\n", "could not be created: .*'limit'"),
    ],
)
def test_a_faulty_file_is_refused(written, text, message):
    with pytest.raises(InputError, match=message):
        resolve(written(text))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("adaptiv", "Did you mean 'adaptive'"),
        ("offline", "needs the whole future"),
        ("missing.py:Cheap", "cannot read missing.py"),
        (PolicyChoice("my.py:Cheap"), "a scenario never runs code"),
        (PolicyChoice("lookahead", {"known_price_hours": 1}), "Did you mean 'known_prices_hours'"),
        (PolicyChoice("backup", {"level": 1}), "no parameter 'level'. It takes none"),
        (PolicyChoice("adaptive", {"reserve": 40}), "policy adaptive: reserve must be a number from 0 to 1, not 40"),
        (PolicyChoice("lookahead", {"horizon_hours": "day"}), "must be a number"),
        (print, "give a name"),
    ],
)
def test_a_bad_choice_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        resolve(policy)


def test_an_object_that_cannot_be_copied_is_refused():
    policy = Adaptive()
    policy.lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied"):
        resolve(policy)


def test_a_slot_leads_to_no_later_value():
    class Curious(Policy):
        known_prices_hours = 1

        def decide(self, slot):
            arrays = [value for value in vars(slot).values() if isinstance(value, np.ndarray)]
            assert all(777 not in (array if array.base is None else array.base) for array in arrays)
            return slot.balance(slot.known_prices)

    sink = run(case([1, 2, 777], {"A": {"battery_kwh": 20, "load_kw": [0, 0, 777]}}), Curious, **{"time.hours": 1})
    assert by_slot(sink, "charge_kwh").tolist() == [[2]]


def test_naming_the_scenarios_policy_keeps_its_parameters():
    own = PolicyChoice("lookahead", {"known_prices_hours": 24})
    assert choose("lookahead", own).known_prices_hours == 24
    assert list(map(label, lineup([], own))) == [name for name in BUILT_IN if name != "peak-shaving"]
    assert lineup([], own)[-1].known_prices_hours == 24


def test_a_lineup_has_the_baseline_no_repeats_and_distinct_labels():
    policies = lineup(["adaptive", Adaptive, Adaptive(reserve=0.5), "offline", "no-storage"], PolicyChoice())
    assert list(map(label, policies)) == ["no-storage", "adaptive", "adaptive (reserve=0.5)"]
    assert list(map(label, lineup(policies, PolicyChoice()))) == ["no-storage", "adaptive", "adaptive (reserve=0.5)"]


@pytest.mark.parametrize(("name", "as_released"), [("DayAhead", 2363.1984962406013), ("ByHand", 2207.5)])
def test_a_policy_file_of_the_first_release_costs_what_it_did_and_runs_under_a_tariff(cases, name, as_released):
    policy = f"{Path(__file__).parent / 'released/day_ahead.py'}:{name}"
    plain, billed = (
        run(cases / "two-sites.yaml", policy, **changes).frame("summary").iloc[0]
        for changes in ({}, {"market.tariff": {"demand_per_kw_month": 10}})
    )
    assert (plain.energy_cost, billed.energy_cost) == pytest.approx((as_released, as_released), rel=1e-9)
    assert billed.demand_charge > 0
